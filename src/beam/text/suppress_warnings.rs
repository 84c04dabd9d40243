//! Keeps `erlc` from warning about code that it can see will fail or never run.
//!
//! Such code is legal in the IR, and on OTP 25 no option stops those warnings from counting as
//! errors. So a value that `erlc` might see through is passed through an identity function first.
//! A program that was simplified beforehand has hardly any.

use rustc_hash::FxHashMap;

use super::shapes;
use crate::base::stack::deep;
use crate::ir::{
    Branch, Expression, Format, Function, FunctionId, Lambda, Name, Node, Origin, Pattern, Primitive,
    Segment, Variable,
};

/// Says whether it has made any call of `opaque`.
pub fn hide_known_values(body: &mut Expression, opaque: FunctionId) -> bool {
    let mut analysis = Analysis {
        opaque,
        is_opaque_used: false,
        variables: FxHashMap::default(),
        uses: FxHashMap::default(),
    };
    shapes::count_uses(body, &mut analysis.uses);
    analysis.visit(body);
    analysis.is_opaque_used
}

pub fn opaque_function(name: Name, origin: Origin) -> Function {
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
enum Knowledge {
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

impl Knowledge {
    fn may_cause_warning(self) -> bool {
        !matches!(self, Self::Nothing | Self::Boolean | Self::Failure)
    }
}

struct Analysis {
    opaque: FunctionId,
    is_opaque_used: bool,
    variables: FxHashMap<u32, Knowledge>,
    uses: FxHashMap<u32, usize>,
}

impl Analysis {
    fn hide(&mut self, expression: &mut Expression) {
        self.is_opaque_used = true;
        *expression = Node::Call(self.opaque, vec![expression.take().into()]).into();
    }

    /// For an expression that something follows, which a sure failure would make dead code.
    fn operand(&mut self, expression: &mut Expression) -> Knowledge {
        let knowledge = self.visit(expression);
        if knowledge != Knowledge::Failure {
            return knowledge;
        }
        let mut delayed =
            Node::Lambda(Lambda { parameters: Vec::new(), body: expression.take().into() }).into();
        self.hide(&mut delayed);
        *expression = Node::Apply(delayed, Vec::new()).into();
        Knowledge::Nothing
    }

    fn binding(&mut self, name: &Variable, value: &mut Expression) {
        let mut knowledge = self.operand(value);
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
            knowledge = Knowledge::Nothing;
        }
        self.variables.insert(name.id, knowledge);
    }

    fn visit(&mut self, expression: &mut Expression) -> Knowledge {
        if shapes::boolean(expression).is_some() {
            return Knowledge::Truth;
        }
        deep(|| self.node(expression.node_mut()))
    }

    fn node(&mut self, node: &mut Node) -> Knowledge {
        match node {
            Node::Case(subject, branches) => return self.case(subject, branches),
            Node::Let(name, value, body) => {
                self.binding(name, value);
                return self.visit(body);
            }
            Node::Bitstring(segments) => return self.bitstring(segments),
            Node::Lambda(lambda) => {
                self.visit(&mut lambda.body);
                return Knowledge::Fun(lambda.parameters.len());
            }
            _ => {}
        }
        let parts: Vec<Knowledge> = node.children_mut().into_iter().map(|part| self.operand(part)).collect();
        let may_cause_warning = parts.iter().all(|part| part.may_cause_warning());
        match node {
            _ if shapes::test(node).is_some() => {
                if may_cause_warning {
                    Knowledge::Truth
                } else {
                    Knowledge::Boolean
                }
            }
            Node::Variable(name) => self.variables.get(&name.id).copied().unwrap_or(Knowledge::Nothing),
            Node::Integer(_) => Knowledge::Integer,
            Node::String(_) | Node::Construct(..) => Knowledge::Shape,
            Node::Fail(_) | Node::Refuse { .. } => Knowledge::Failure,
            // A fun that is used only once would be inlined.
            Node::Apply(function, arguments)
                if parts[0] == Knowledge::Fun(arguments.len())
                    && matches!(function.node(), Node::Variable(name) if self.uses[&name.id] > 1) =>
            {
                Knowledge::Nothing
            }
            Node::Apply(function, _) if parts[0].may_cause_warning() => {
                self.hide(function);
                Knowledge::Nothing
            }
            Node::Primitive(Primitive::Append, _) if parts[0].may_cause_warning() && !may_cause_warning => {
                Knowledge::Shape
            }
            Node::Primitive(primitive, operands) if may_cause_warning => {
                if parts.iter().all(|&part| part == Knowledge::Integer) && is_total(*primitive, operands) {
                    return Knowledge::Integer;
                }
                self.hide(&mut operands[0]);
                Knowledge::Nothing
            }
            Node::Foreign { module, arguments, .. } if may_cause_warning && is_folded(module) => {
                arguments.iter_mut().take(1).for_each(|first| self.hide(first));
                Knowledge::Nothing
            }
            _ => Knowledge::Nothing,
        }
    }

    fn bitstring(&mut self, segments: &mut [Segment<Expression>]) -> Knowledge {
        let mut is_constant = true;
        for segment in segments {
            let fits = match (segment.format, segment.value.node()) {
                (Format::Integer { .. }, Node::Integer(_)) => true,
                (Format::Utf8, Node::Integer(code)) => {
                    code.try_into().ok().and_then(char::from_u32).is_some()
                }
                (_, Node::String(_)) => segment.is_rest(),
                _ => false,
            };
            let has_fit_size = segment.bits().is_some();
            let size = segment.size.as_mut().map(|size| (size, has_fit_size));
            for (part, fits) in [(&mut segment.value, fits)].into_iter().chain(size) {
                is_constant &= fits;
                if self.operand(part).may_cause_warning() && !fits {
                    self.hide(part);
                }
            }
        }
        if is_constant { Knowledge::Shape } else { Knowledge::Nothing }
    }

    fn case(&mut self, subject: &mut Expression, branches: &mut [Branch]) -> Knowledge {
        let booleans =
            branches.iter().filter(|branch| shapes::boolean_pattern(&branch.pattern).is_some()).count();
        let has_default = matches!(branches.last(), Some(Branch { pattern: Pattern::Any, .. }));
        let suits_boolean =
            booleans == branches.len() || (has_default && booleans < 2 && booleans + 1 == branches.len());
        let knowledge = self.operand(subject);
        if knowledge.may_cause_warning() || (knowledge == Knowledge::Boolean && !suits_boolean) {
            self.hide(subject);
        }
        let tested = match subject.node() {
            Node::Variable(name) => Some(name.id),
            _ => None,
        };
        let mut results = Vec::new();
        for Branch { pattern, body } in branches {
            let learnt = match pattern {
                Pattern::Any if knowledge == Knowledge::Boolean => Knowledge::Truth,
                Pattern::Any => knowledge,
                Pattern::Integer(_) => Knowledge::Integer,
                Pattern::Bitstring(_) if !pattern.variables().is_empty() => knowledge,
                Pattern::Constructor(..) | Pattern::Bitstring(_) => Knowledge::Shape,
            };
            self.variables.extend(tested.map(|id| (id, learnt)));
            results.push(self.visit(body));
        }
        self.variables.extend(tested.map(|id| (id, knowledge)));
        results.retain(|&result| result != Knowledge::Failure);
        match results[..] {
            [] => Knowledge::Failure,
            // What follows the `case` may be moved into its only branch that returns.
            [only] => only,
            _ if results.iter().all(|result| matches!(result, Knowledge::Boolean | Knowledge::Truth)) => {
                Knowledge::Boolean
            }
            _ => Knowledge::Nothing,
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
        Primitive::Add | Primitive::Subtract | Primitive::Multiply => true,
        Primitive::BitAnd | Primitive::BitOr | Primitive::BitXor => true,
        Primitive::Divide | Primitive::Remainder => last.is_some_and(|divisor| divisor != 0),
        Primitive::ShiftLeft | Primitive::ShiftRight => last.is_some(),
        _ => false,
    }
}

/// Whether `erlc` runs some of this module's functions itself, when their arguments are constants.
fn is_folded(module: &str) -> bool {
    matches!(module, "erlang" | "lists" | "maps" | "math")
}
