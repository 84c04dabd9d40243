//! Goes through a function in the order of evaluation, naming each intermediate value and reducing
//! what the names are known to stand for. In the result every operand is atomic.

use num_traits::{One, Zero};
use rustc_hash::{FxHashMap, FxHashSet};

use super::constants::{boolean, fold, is_atomic, matches};
use super::occurrences::Occurrences;
use super::{Binding, SMALL_FUNCTION, Supply, enclose, fits, placed, weight};
use crate::base::stack::deep;
use crate::ir::{Branch, Expression, Lambda, Node, Origin, Pattern, Primitive, Variable};

/// How many copied functions may be open at once. A fun that is applied to itself would never end.
const DEEPEST_INLINING: u32 = 4;

pub struct Reduced {
    pub progressed: bool,
    /// The variables whose values can neither fail nor have an effect.
    pub harmless: FxHashSet<u32>,
}

pub fn reduce(whole: &mut Expression, templates: &[Option<Lambda>], supply: &mut Supply) -> Reduced {
    let mut reducer = Reducer {
        templates,
        supply,
        occurrences: Occurrences::default(),
        replacements: FxHashMap::default(),
        forms: FxHashMap::default(),
        integers: FxHashSet::default(),
        bindings: Vec::new(),
        origin: None,
        inlining: 0,
        outcome: Reduced { progressed: false, harmless: FxHashSet::default() },
    };
    reducer.occurrences.visit(whole);
    *whole = reducer.block(whole.take().into());
    reducer.outcome
}

struct Reducer<'m> {
    templates: &'m [Option<Lambda>],
    supply: &'m mut Supply,
    occurrences: Occurrences,
    /// What to put for a variable: something atomic, or else a value that moves to its only use.
    replacements: FxHashMap<u32, Node>,
    /// What a variable is known to be: a constructor, a test, an integer or a small λ.
    forms: FxHashMap<u32, Node>,
    integers: FxHashSet<u32>,
    /// Those of the block being written.
    bindings: Vec<Binding>,
    origin: Option<Origin>,
    inlining: u32,
    outcome: Reduced,
}

impl Reducer<'_> {
    fn block(&mut self, expression: Expression) -> Expression {
        let outer = std::mem::take(&mut self.bindings);
        let result = self.value(expression);
        let result = self.reduce_lambda(result);
        enclose(std::mem::replace(&mut self.bindings, outer), result.into())
    }

    /// Adds the bindings that an expression needs, and gives its last step. A λ comes back untouched,
    /// so that its body is gone through once: with its arguments, or else by `reduce_lambda`.
    fn value(&mut self, expression: Expression) -> Node {
        deep(|| match expression.into_node() {
            Node::Variable(variable) => match self.replacements.get(&variable.id) {
                Some(node) if is_atomic(node) => node.clone(),
                _ => self.replacements.remove(&variable.id).unwrap_or(Node::Variable(variable)),
            },
            literal @ (Node::Integer(_) | Node::String(_)) => literal,
            Node::Lambda(Lambda { parameters, body }) => {
                Node::Lambda(Lambda { parameters, body: placed(self.origin.as_ref(), body.into_node()) })
            }
            Node::At(origin, body) => {
                let outer = self.origin.replace(origin);
                let result = self.value(body);
                self.origin = outer;
                result
            }
            Node::Let(variable, value, body) => {
                let value = self.value(value);
                self.bind(variable, value);
                self.value(body)
            }
            Node::LetRec(functions, body) => {
                let functions =
                    functions.into_iter().map(|(name, lambda)| (name, self.lambda(lambda))).collect();
                self.bindings.push(Binding::Functions(functions));
                self.value(body)
            }
            Node::Apply(function, arguments) => self.apply(function, arguments),
            Node::Call(function, arguments) => {
                let template = self.templates[function.0].as_ref().and_then(|lambda| self.copy(lambda));
                match template {
                    Some(lambda) => self.enter(lambda, arguments, 1),
                    None => self.step(|this| Node::Call(function, this.atoms(arguments))),
                }
            }
            Node::Foreign { module, function, arguments } => {
                self.step(|this| Node::Foreign { module, function, arguments: this.atoms(arguments) })
            }
            Node::Fail(reason) => self.step(|this| Node::Fail(this.atom(reason))),
            mut node @ (Node::Bitstring(_) | Node::Refuse { .. }) => {
                self.make_atomic(node.children_mut());
                self.step(|_| node)
            }
            Node::Construct(constructor, fields) => Node::Construct(constructor, self.atoms(fields)),
            Node::Primitive(primitive, operands) => self.primitive(primitive, operands),
            Node::Case(subject, branches) => self.case(subject, branches),
        })
    }

    /// A step that may fail carries its place with it, wherever it is moved.
    fn step(&mut self, build: impl FnOnce(&mut Self) -> Node) -> Node {
        let node = build(self);
        placed(self.origin.as_ref(), node).into_node()
    }

    fn lambda(&mut self, lambda: Lambda) -> Lambda {
        Lambda { parameters: lambda.parameters, body: self.block(lambda.body) }
    }

    fn reduce_lambda(&mut self, node: Node) -> Node {
        if let Node::Lambda(lambda) = node { Node::Lambda(self.lambda(lambda)) } else { node }
    }

    fn atoms(&mut self, expressions: Vec<Expression>) -> Vec<Expression> {
        expressions.into_iter().map(|expression| self.atom(expression)).collect()
    }

    fn make_atomic<'e>(&mut self, operands: impl IntoIterator<Item = &'e mut Expression>) {
        operands.into_iter().for_each(|operand| *operand = self.atom(operand.take().into()));
    }

    fn atom(&mut self, expression: Expression) -> Expression {
        let node = self.value(expression);
        self.name(node)
    }

    fn name(&mut self, node: Node) -> Expression {
        if is_atomic(&node) {
            return node.into();
        }
        let variable = self.supply.variable();
        self.keep(variable.clone(), node);
        Node::Variable(variable).into()
    }

    fn bind(&mut self, variable: Variable, value: Node) {
        let uses = self.occurrences.uses(&variable);
        let moves = match value {
            Node::Lambda(_) => !uses.repeated || !uses.escapes,
            _ => !uses.repeated && self.is_harmless(&value),
        };
        if is_atomic(&value) || (uses.count <= 1 && moves) {
            self.replacements.insert(variable.id, value);
        } else {
            self.keep(variable, value);
        }
    }

    fn keep(&mut self, variable: Variable, value: Node) {
        use Primitive::{Append, Equal, IsBinary, IsBitstring, IsFunction, IsInteger, Less, LessOrEqual};
        let value = Expression::from(self.reduce_lambda(value));
        if self.is_harmless(value.node()) {
            self.outcome.harmless.insert(variable.id);
        }
        match value.bare() {
            Node::Lambda(lambda) if !fits(&lambda.body, SMALL_FUNCTION) => {}
            Node::Primitive(Append | IsBinary | IsBitstring, _) => {}
            form @ (Node::Lambda(_)
            | Node::Construct(..)
            | Node::Primitive(Less | LessOrEqual | Equal | IsInteger | IsFunction, _)) => {
                self.forms.insert(variable.id, form.clone());
            }
            Node::Primitive(..) | Node::Integer(_) => {
                self.integers.insert(variable.id);
            }
            _ => {}
        }
        self.bindings.push(Binding::Value(variable, value));
    }

    fn form<'a>(&'a self, atom: &'a Expression) -> &'a Node {
        match atom.node() {
            node @ Node::Variable(variable) => self.forms.get(&variable.id).unwrap_or(node),
            node => node,
        }
    }

    fn is_integer(&self, atom: &Expression) -> bool {
        matches!(self.form(atom), Node::Integer(_))
            || matches!(atom.node(), Node::Variable(variable) if self.integers.contains(&variable.id))
    }

    fn is_harmless(&self, step: &Node) -> bool {
        match step {
            Node::At(_, step) => self.is_harmless(step.node()),
            Node::Integer(_) | Node::String(_) | Node::Lambda(_) | Node::Construct(..) => true,
            Node::Primitive(primitive, operands) => match primitive {
                _ if primitive.is_test() => true,
                Primitive::Add | Primitive::Subtract | Primitive::Multiply | Primitive::BitAnd => {
                    operands.iter().all(|operand| self.is_integer(operand))
                }
                _ => false,
            },
            _ => false,
        }
    }

    fn copy(&mut self, lambda: &Lambda) -> Option<Lambda> {
        if self.inlining >= DEEPEST_INLINING || !self.supply.afford(lambda.body.nodes().map(weight).sum()) {
            return None;
        }
        let mut copy = Expression::from(Node::Lambda(lambda.clone()));
        copy.renumber(&mut self.supply.next_id);
        self.occurrences.visit(&mut copy);
        if let Node::Lambda(lambda) = copy.into_node() { Some(lambda) } else { None }
    }

    fn enter(&mut self, lambda: Lambda, arguments: Vec<Expression>, copies: u32) -> Node {
        self.outcome.progressed = true;
        for (parameter, argument) in lambda.parameters.into_iter().zip(arguments) {
            let value = self.value(argument);
            self.bind(parameter, value);
        }
        self.inlining += copies;
        let result = self.value(lambda.body);
        self.inlining -= copies;
        result
    }

    fn apply(&mut self, function: Expression, arguments: Vec<Expression>) -> Node {
        let function = match self.value(function) {
            Node::Lambda(lambda) if lambda.parameters.len() == arguments.len() => {
                return self.enter(lambda, arguments, 0);
            }
            other => self.name(other),
        };
        if let Node::Lambda(lambda) = self.form(&function)
            && lambda.parameters.len() == arguments.len()
            && let Some(lambda) = self.copy(&lambda.clone())
        {
            return self.enter(lambda, arguments, 1);
        }
        self.step(|this| Node::Apply(function, this.atoms(arguments)))
    }

    fn primitive(&mut self, primitive: Primitive, operands: Vec<Expression>) -> Node {
        let mut operands = self.atoms(operands);
        let forms: Vec<_> = operands.iter().map(|operand| self.form(operand)).collect();
        if let Some(folded) = fold(primitive, &forms) {
            return folded;
        }
        let kept = match (primitive, forms.as_slice()) {
            (Primitive::IsInteger, _) if self.is_integer(&operands[0]) => return boolean(true),
            (Primitive::Add | Primitive::Subtract, [_, Node::Integer(unit)]) if unit.is_zero() => Some(0),
            (Primitive::Add, [Node::Integer(unit), _]) if unit.is_zero() => Some(1),
            (Primitive::Multiply | Primitive::Divide, [_, Node::Integer(unit)]) if unit.is_one() => Some(0),
            (Primitive::Multiply, [Node::Integer(unit), _]) if unit.is_one() => Some(1),
            _ => None,
        };
        if let Some(kept) = kept.filter(|kept| self.is_integer(&operands[*kept])) {
            return operands[kept].take();
        }
        let node = Node::Primitive(primitive, operands);
        if self.is_harmless(&node) { node } else { self.step(|_| node) }
    }

    fn case(&mut self, subject: Expression, mut branches: Vec<Branch>) -> Node {
        let subject = self.atom(subject);
        let form = self.form(&subject);
        branches.retain(|branch| matches(form, &branch.pattern) != Some(false));
        if let Some(last) = branches.iter().position(|branch| matches(form, &branch.pattern) == Some(true)) {
            branches.truncate(last + 1);
            if last == 0 {
                let fields = if let Node::Construct(_, fields) = form { fields.clone() } else { Vec::new() };
                let Branch { pattern, body } = branches.remove(0);
                if let Pattern::Constructor(_, variables) = pattern {
                    let fields = fields.into_iter().map(Expression::into_node);
                    self.replacements.extend(variables.iter().map(|variable| variable.id).zip(fields));
                }
                self.outcome.progressed = true;
                return self.value(body);
            }
        }
        self.make_atomic(branches.iter_mut().flat_map(|branch| branch.pattern.sizes_mut()));
        let branches = branches.into_iter().map(|branch| self.branch(&subject, branch)).collect();
        self.step(|_| Node::Case(subject, branches))
    }

    /// Inside a branch, the subject is known to have the pattern's form.
    fn branch(&mut self, subject: &Expression, Branch { pattern, body }: Branch) -> Branch {
        let (id, form) = match (subject.node(), &pattern) {
            (Node::Variable(subject), Pattern::Integer(number)) if number.bits() < 64 => {
                (subject.id, Node::Integer(number.clone()))
            }
            (Node::Variable(subject), Pattern::Constructor(constructor, variables)) => {
                let fields = variables.iter().map(|variable| Node::Variable(variable.clone()).into());
                (subject.id, Node::Construct(constructor.clone(), fields.collect()))
            }
            _ => return Branch { pattern, body: self.block(body) },
        };
        let outer = self.forms.insert(id, form);
        let mut proven = None;
        if let Some(Node::Primitive(Primitive::IsInteger, tested)) = &outer
            && let Node::Variable(tested) = tested[0].node()
            && matches(&boolean(true), &pattern) == Some(true)
        {
            proven = self.integers.insert(tested.id).then_some(tested.id);
        }
        let body = self.block(body);
        self.forms.remove(&id);
        self.forms.extend(outer.map(|form| (id, form)));
        if let Some(proven) = proven {
            self.integers.remove(&proven);
        }
        Branch { pattern, body }
    }
}
