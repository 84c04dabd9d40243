//! Keeps `erlc` from warning about code that it can see will fail or never run.
//!
//! Such code is legal in the IR, and on OTP 25 no option stops those warnings from counting as
//! errors. So a value that `erlc` might see through is passed through an identity function first.
//! A program that was simplified beforehand has hardly any.

use rustc_hash::FxHashMap;

use super::shapes;
use crate::ir::{
    Branch, Expression, Function, FunctionId, Lambda, Name, Node, Origin, Pattern, Primitive, Variable,
};
use crate::stack::deep;

/// Says whether it has made any call of `veil`.
pub fn draw(body: &mut Expression, veil: FunctionId) -> bool {
    let mut seer =
        Seer { veil, is_veil_used: false, variables: FxHashMap::default(), uses: FxHashMap::default() };
    shapes::count_uses(body, &mut seer.uses);
    seer.visit(body);
    seer.is_veil_used
}

pub fn function(name: Name, origin: Origin) -> Function {
    let value = Variable { id: 0, name: "value".into() };
    Function {
        name,
        exported: false,
        body: Node::Variable(value.clone()).into(),
        parameters: vec![value],
        origin,
        signature: None,
        documentation: Some(
            "Hides a value from the compiler, which would warn of a failure or a dead branch.".to_owned(),
        ),
    }
}

/// The most that `erlc` may know of a value.
#[derive(Clone, Copy, PartialEq)]
enum Sight {
    Nothing,
    /// That it is a boolean, but not which.
    Boolean,
    /// The value itself, in these three cases.
    Truth,
    Integer,
    Fun(usize),
    /// Anything, up to the value itself.
    Shape,
    /// That there is none.
    Failure,
}

impl Sight {
    fn is_sharp(self) -> bool {
        !matches!(self, Self::Nothing | Self::Boolean | Self::Failure)
    }
}

struct Seer {
    veil: FunctionId,
    is_veil_used: bool,
    variables: FxHashMap<u32, Sight>,
    uses: FxHashMap<u32, usize>,
}

impl Seer {
    fn hide(&mut self, expression: &mut Expression) {
        self.is_veil_used = true;
        *expression = Node::Call(self.veil, vec![expression.take().into()]).into();
    }

    /// For an expression that something follows, which a sure failure would make dead code.
    fn operand(&mut self, expression: &mut Expression) -> Sight {
        let sight = self.visit(expression);
        if sight != Sight::Failure {
            return sight;
        }
        let mut delayed =
            Node::Lambda(Lambda { parameters: Vec::new(), body: expression.take().into() }).into();
        self.hide(&mut delayed);
        *expression = Node::Apply(delayed, Vec::new()).into();
        Sight::Nothing
    }

    fn binding(&mut self, name: &Variable, value: &mut Expression) {
        let mut sight = self.operand(value);
        let mut result = &*value;
        while let Node::Let(_, _, body) = result.node() {
            result = body;
        }
        let is_hidden = match result.node() {
            // What a `case` reveals of one name would hold for the other.
            Node::Variable(_) => true,
            node @ (Node::Apply(..) | Node::Call(..) | Node::Foreign { .. } | Node::Primitive(..))
                if shapes::test(node).is_none() =>
            {
                false
            }
            _ => !self.uses.contains_key(&name.id),
        };
        if is_hidden {
            self.hide(value);
            sight = Sight::Nothing;
        }
        self.variables.insert(name.id, sight);
    }

    fn visit(&mut self, expression: &mut Expression) -> Sight {
        if shapes::boolean(expression).is_some() {
            return Sight::Truth;
        }
        deep(|| self.node(expression.node_mut()))
    }

    fn node(&mut self, node: &mut Node) -> Sight {
        match node {
            Node::Case(subject, branches) => return self.case(subject, branches),
            Node::Let(name, value, body) => {
                self.binding(name, value);
                return self.visit(body);
            }
            Node::Lambda(lambda) => {
                self.visit(&mut lambda.body);
                return Sight::Fun(lambda.parameters.len());
            }
            _ => {}
        }
        let parts: Vec<Sight> = node.children_mut().into_iter().map(|part| self.operand(part)).collect();
        let is_sharp = parts.iter().all(|part| part.is_sharp());
        match node {
            _ if shapes::test(node).is_some() => {
                if is_sharp {
                    Sight::Truth
                } else {
                    Sight::Boolean
                }
            }
            Node::Variable(name) => self.variables.get(&name.id).copied().unwrap_or(Sight::Nothing),
            Node::Integer(_) => Sight::Integer,
            Node::String(_) | Node::Construct(..) => Sight::Shape,
            Node::Fail(_) => Sight::Failure,
            // A fun that is used only once would be inlined.
            Node::Apply(function, arguments)
                if parts[0] == Sight::Fun(arguments.len())
                    && matches!(function.node(), Node::Variable(name) if self.uses[&name.id] > 1) =>
            {
                Sight::Nothing
            }
            Node::Apply(function, _) if parts[0].is_sharp() => {
                self.hide(function);
                Sight::Nothing
            }
            Node::Primitive(Primitive::Append, _) if parts[0].is_sharp() && !is_sharp => Sight::Shape,
            Node::Primitive(primitive, operands) if is_sharp => {
                if parts.iter().all(|&part| part == Sight::Integer) && is_total(*primitive, operands) {
                    return Sight::Integer;
                }
                self.hide(&mut operands[0]);
                Sight::Nothing
            }
            Node::Foreign { module, arguments, .. } if is_sharp && is_folded(module) => {
                arguments.iter_mut().take(1).for_each(|first| self.hide(first));
                Sight::Nothing
            }
            _ => Sight::Nothing,
        }
    }

    fn case(&mut self, subject: &mut Expression, branches: &mut [Branch]) -> Sight {
        let booleans =
            branches.iter().filter(|branch| shapes::boolean_pattern(&branch.pattern).is_some()).count();
        let has_default = matches!(branches.last(), Some(Branch { pattern: Pattern::Any, .. }));
        let suits_boolean =
            booleans == branches.len() || (has_default && booleans < 2 && booleans + 1 == branches.len());
        let sight = self.operand(subject);
        if sight.is_sharp() || (sight == Sight::Boolean && !suits_boolean) {
            self.hide(subject);
        }
        let tested = match subject.node() {
            Node::Variable(name) => Some(name.id),
            _ => None,
        };
        let mut results = Vec::new();
        for Branch { pattern, body } in branches {
            let learnt = match pattern {
                Pattern::Any if sight == Sight::Boolean => Sight::Truth,
                Pattern::Any => sight,
                Pattern::Integer(_) => Sight::Integer,
                Pattern::Constructor(..) => Sight::Shape,
            };
            self.variables.extend(tested.map(|id| (id, learnt)));
            results.push(self.visit(body));
        }
        self.variables.extend(tested.map(|id| (id, sight)));
        results.retain(|&result| result != Sight::Failure);
        match results[..] {
            [] => Sight::Failure,
            // What follows the `case` may be moved into its only branch that returns.
            [only] => only,
            _ if results.iter().all(|result| matches!(result, Sight::Boolean | Sight::Truth)) => {
                Sight::Boolean
            }
            _ => Sight::Nothing,
        }
    }
}

/// Whether the operation succeeds on these operands, which are integers.
fn is_total(primitive: Primitive, operands: &[Expression]) -> bool {
    let last = operands.last().and_then(|last| match last.node() {
        Node::Integer(value) => i16::try_from(value).ok(),
        _ => None,
    });
    match primitive {
        Primitive::Add | Primitive::Subtract | Primitive::Multiply | Primitive::BitAnd => true,
        Primitive::Divide | Primitive::Remainder => last.is_some_and(|divisor| divisor != 0),
        Primitive::ShiftLeft | Primitive::ShiftRight => last.is_some(),
        _ => false,
    }
}

/// Whether `erlc` runs some of this module's functions itself, when their arguments are constants.
fn is_folded(module: &str) -> bool {
    matches!(module, "erlang" | "lists" | "maps" | "math")
}
