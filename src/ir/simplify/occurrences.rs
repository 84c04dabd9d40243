//! Counts the uses of each variable, and cuts each `letrec` down to what is really recursive.

use rustc_hash::FxHashMap;

use super::{Binding, enclose};
use crate::base::stack::deep;
use crate::ir::graph::components;
use crate::ir::{Expression, Lambda, Node, Variable};

#[derive(Clone, Copy, Default)]
pub struct Uses {
    pub count: u32,
    /// How many λs stand around the binder.
    depth: u32,
    /// A use stands under a λ that the binder does not, so it may be reached many times.
    pub repeated: bool,
    /// A use is something other than the function of a call.
    pub escapes: bool,
}

#[derive(Default)]
pub struct Occurrences {
    uses: FxHashMap<u32, Uses>,
    depth: u32,
    /// For a function of a `letrec`, its position in `groups` and its position in the group.
    members: FxHashMap<u32, (usize, usize)>,
    /// For each `letrec` being analysed, the members that each part so far refers to.
    groups: Vec<Vec<Vec<usize>>>,
}

impl Occurrences {
    pub fn uses(&self, variable: &Variable) -> Uses {
        self.uses.get(&variable.id).copied().unwrap_or_default()
    }

    pub fn visit(&mut self, expression: &mut Expression) {
        deep(|| match expression.node_mut() {
            Node::Variable(variable) => self.count(variable, true),
            Node::Lambda(lambda) => self.lambda(lambda),
            Node::Apply(function, arguments) => {
                match function.node_mut() {
                    Node::Variable(variable) => self.count(variable, false),
                    Node::Lambda(Lambda { parameters, body }) if parameters.len() == arguments.len() => {
                        parameters.iter().for_each(|parameter| self.bind(parameter));
                        self.visit(body);
                    }
                    _ => self.visit(function),
                }
                arguments.iter_mut().for_each(|argument| self.visit(argument));
            }
            Node::Let(variable, value, body) => {
                self.bind(variable);
                self.visit(value);
                self.visit(body);
            }
            Node::LetRec(functions, body) => {
                *expression = self.recursive(std::mem::take(functions), body.take().into());
            }
            node => node.children_mut().into_iter().for_each(|child| self.visit(child)),
        });
    }

    fn bind(&mut self, variable: &Variable) {
        self.uses.insert(variable.id, Uses { depth: self.depth, ..Uses::default() });
    }

    fn count(&mut self, variable: &Variable, escapes: bool) {
        let uses = self.uses.entry(variable.id).or_default();
        uses.count += 1;
        uses.repeated |= uses.depth != self.depth;
        uses.escapes |= escapes;
        if let Some(&(group, member)) = self.members.get(&variable.id)
            && let Some(part) = self.groups[group].last_mut()
        {
            part.push(member);
        }
    }

    fn lambda(&mut self, lambda: &mut Lambda) {
        self.depth += 1;
        lambda.parameters.iter().for_each(|parameter| self.bind(parameter));
        self.visit(&mut lambda.body);
        self.depth -= 1;
    }

    fn recursive(&mut self, mut functions: Vec<(Variable, Lambda)>, mut body: Expression) -> Expression {
        let group = self.groups.len();
        self.groups.push(Vec::new());
        for (member, (variable, _)) in functions.iter().enumerate() {
            self.bind(variable);
            self.members.insert(variable.id, (group, member));
        }
        for (_, lambda) in &mut functions {
            self.groups[group].push(Vec::new());
            self.lambda(lambda);
        }
        self.groups[group].push(Vec::new());
        self.visit(&mut body);
        for (variable, _) in &functions {
            self.members.remove(&variable.id);
        }
        let mut references = self.groups.pop().unwrap_or_default();
        let roots = references.pop().unwrap_or_default();
        let mut functions: Vec<_> = functions.into_iter().map(Some).collect();
        let mut bindings = Vec::new();
        for component in components(&references, roots) {
            let members = component.members.iter().filter_map(|member| functions[*member].take());
            if component.recursive {
                bindings.push(Binding::Functions(members.collect()));
            } else {
                bindings
                    .extend(members.map(|(name, lambda)| Binding::Value(name, Node::Lambda(lambda).into())));
            }
        }
        enclose(bindings, body)
    }
}
