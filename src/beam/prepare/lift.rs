//! Lambda lifting: each `letrec`, and each `let` of a lambda that is only ever called, becomes
//! functions of the module, which take their free variables after their own parameters.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Program, variable};
use crate::base::stack::deep;
use crate::beam::names;
use crate::ir::{Expression, FunctionId, Lambda, Name, Node, Origin, Variable};

pub fn function(program: &mut Program, id: FunctionId) {
    let function = &mut program.functions[id.0];
    let mut body = Expression::from(function.body.take());
    let origin = function.origin.clone();
    let mut only_called = FxHashMap::default();
    find_only_called(&body, &mut only_called);
    let mut lifter =
        Lifter { parent: function.name.clone(), program, only_called, lifted: FxHashMap::default() };
    lifter.visit(&mut body, &origin);
    program.functions[id.0].body = body;
}

/// Finds the let-bound lambdas, with their arities, that are never used as values.
fn find_only_called(expression: &Expression, found: &mut FxHashMap<u32, usize>) {
    let mut children = expression.node().children();
    match expression.node() {
        Node::Variable(name) => {
            found.remove(&name.id);
        }
        Node::Let(name, value, _) => {
            if let Node::Lambda(lambda) = value.node() {
                found.insert(name.id, lambda.parameters.len());
            }
        }
        Node::Apply(function, arguments) => {
            if let Node::Variable(name) = function.node()
                && found.get(&name.id) == Some(&arguments.len())
            {
                children.remove(0);
            }
        }
        _ => {}
    }
    for child in children {
        deep(|| find_only_called(child, found));
    }
}

struct Lifted {
    id: FunctionId,
    parameters: Vec<Variable>,
    captured: Rc<[Variable]>,
}

impl Lifted {
    fn call(&self, mut arguments: Vec<Expression>) -> Expression {
        arguments.extend(self.captured.iter().map(variable));
        Node::Call(self.id, arguments).into()
    }
}

struct Lifter<'a> {
    program: &'a mut Program,
    parent: Name,
    only_called: FxHashMap<u32, usize>,
    lifted: FxHashMap<u32, Lifted>,
}

impl Lifter<'_> {
    fn visit(&mut self, expression: &mut Expression, origin: &Origin) {
        deep(|| {
            if let Some(replacement) = self.replacement(expression.node_mut(), origin) {
                *expression = replacement;
            }
        });
    }

    fn replacement(&mut self, node: &mut Node, origin: &Origin) -> Option<Expression> {
        match node {
            Node::Variable(name) => {
                let lifted = self.lifted.get(&name.id)?;
                let fresh = |name: &Variable| self.program.variables.fresh(name.name.clone());
                let parameters: Vec<_> = lifted.parameters.iter().map(fresh).collect();
                let body = lifted.call(parameters.iter().map(variable).collect());
                Some(Node::Lambda(Lambda { parameters, body }).into())
            }
            Node::Apply(function, arguments) => {
                arguments.iter_mut().for_each(|argument| self.visit(argument, origin));
                if let Node::Variable(name) = function.node()
                    && let Some(lifted) = self.lifted.get(&name.id)
                    && lifted.parameters.len() == arguments.len()
                {
                    return Some(lifted.call(std::mem::take(arguments)));
                }
                self.visit(function, origin);
                None
            }
            Node::Let(name, value, body) if self.only_called.contains_key(&name.id) => {
                let Node::Lambda(lambda) = value.take() else {
                    return None;
                };
                Some(self.lift(vec![(name.clone(), lambda)], body, origin))
            }
            Node::LetRec(members, body) => Some(self.lift(std::mem::take(members), body, origin)),
            Node::At(origin, inner) => {
                self.visit(inner, origin);
                None
            }
            _ => {
                node.children_mut().into_iter().for_each(|child| self.visit(child, origin));
                None
            }
        }
    }

    fn lift(
        &mut self,
        members: Vec<(Variable, Lambda)>,
        body: &mut Expression,
        origin: &Origin,
    ) -> Expression {
        let mut bound: FxHashSet<u32> = members.iter().map(|(name, _)| name.id).collect();
        let mut free = BTreeMap::new();
        for (_, lambda) in &members {
            bound.extend(lambda.parameters.iter().map(|name| name.id));
            self.find_free(&lambda.body, &mut bound, &mut free);
        }
        let captured: Rc<[Variable]> = free.into_values().collect();
        let mut ids = Vec::new();
        for (name, Lambda { parameters, body }) in members {
            let id = self.program.add(self.name(&name.name), origin, body);
            self.program.functions[id.0].parameters = [&parameters[..], &captured].concat();
            self.lifted.insert(name.id, Lifted { id, parameters, captured: captured.clone() });
            ids.push(id);
        }
        for id in ids {
            let mut body = Expression::from(self.program.functions[id.0].body.take());
            self.visit(&mut body, origin);
            self.program.functions[id.0].body = body;
        }
        self.visit(body, origin);
        body.take().into()
    }

    fn name(&self, hint: &str) -> Name {
        let hint = hint.replace(|letter: char| !letter.is_alphanumeric() && letter != '_', "");
        if hint == *self.parent || !hint.contains(char::is_alphanumeric) {
            self.parent.clone()
        } else {
            format!("{}_{hint}", names::stem(&self.parent)).into()
        }
    }

    /// A function that is lifted already stands for the variables that it captures.
    fn find_free(
        &self,
        expression: &Expression,
        bound: &mut FxHashSet<u32>,
        free: &mut BTreeMap<u32, Variable>,
    ) {
        let ids = |names: &[Variable]| names.iter().map(|name| name.id).collect::<Vec<_>>();
        match expression.node() {
            Node::Variable(name) if !bound.contains(&name.id) => {
                let lifted = self.lifted.get(&name.id);
                let names = lifted.map_or(std::slice::from_ref(name), |lifted| &lifted.captured);
                free.extend(names.iter().map(|name| (name.id, name.clone())));
            }
            Node::Lambda(lambda) => bound.extend(ids(&lambda.parameters)),
            Node::Let(name, ..) => bound.extend([name.id]),
            Node::LetRec(members, _) => {
                for (name, lambda) in members {
                    bound.insert(name.id);
                    bound.extend(ids(&lambda.parameters));
                }
            }
            Node::Case(_, branches) => {
                bound.extend(
                    branches.iter().flat_map(|branch| branch.pattern.variables()).map(|name| name.id),
                );
            }
            _ => {}
        }
        for child in expression.node().children() {
            deep(|| self.find_free(child, bound, free));
        }
    }
}
