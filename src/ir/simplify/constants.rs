//! What can be told from literals alone.

use num_traits::{ToPrimitive, Zero};

use crate::ir::{Constructor, Node, Pattern, Primitive};

/// Larger integers are left to run time, so that folding cannot blow up the code.
const LARGEST_FOLDED_BITS: u64 = 255;

/// Whether a node costs nothing to repeat.
pub fn is_atomic(node: &Node) -> bool {
    match node {
        Node::Variable(_) => true,
        Node::Integer(number) => number.bits() <= LARGEST_FOLDED_BITS,
        Node::Construct(_, fields) => fields.is_empty(),
        _ => false,
    }
}

pub fn boolean(truth: bool) -> Node {
    Node::Construct(Constructor::Named(if truth { "true" } else { "false" }.into()), Vec::new())
}

/// Whether a value of this form matches, if the form tells.
pub fn matches(value: &Node, pattern: &Pattern) -> Option<bool> {
    use Constructor::{Named, Tuple};
    match (value, pattern) {
        (_, Pattern::Any) => Some(true),
        (Node::Integer(number), Pattern::Integer(wanted)) => Some(number == wanted),
        (Node::Construct(built, fields), Pattern::Constructor(wanted, variables)) => match (built, wanted) {
            // A named constructor with fields is a tuple too.
            (Named(_), Tuple) if fields.len() + 1 == variables.len() => None,
            (Tuple, Named(_)) if fields.len() == variables.len() + 1 => None,
            _ => Some(built == wanted && fields.len() == variables.len()),
        },
        (Node::String(_), Pattern::Bitstring(_)) => None,
        (Node::Integer(_) | Node::Construct(..) | Node::String(_) | Node::Lambda(_), _) => Some(false),
        _ => None,
    }
}

/// The value of a primitive on operands of these forms, if it has one and they tell it.
pub fn fold(primitive: Primitive, operands: &[&Node]) -> Option<Node> {
    let number = match (primitive, operands) {
        (_, [Node::Integer(left), Node::Integer(right)]) => match primitive {
            Primitive::Add => left + right,
            Primitive::Subtract => left - right,
            Primitive::Multiply => left * right,
            Primitive::Divide if !right.is_zero() => left / right,
            Primitive::Remainder if !right.is_zero() => left % right,
            Primitive::BitAnd => left & right,
            Primitive::BitOr => left | right,
            Primitive::BitXor => left ^ right,
            Primitive::ShiftLeft => left << right.to_u8()?,
            Primitive::ShiftRight => left >> right.to_u8()?,
            Primitive::Less => return Some(boolean(left < right)),
            Primitive::LessOrEqual => return Some(boolean(left <= right)),
            Primitive::Equal => return Some(boolean(left == right)),
            _ => return None,
        },
        (Primitive::Equal, [other, Node::Construct(constructor, fields)])
        | (Primitive::Equal, [Node::Construct(constructor, fields), other])
            if fields.is_empty() =>
        {
            return matches(other, &Pattern::Constructor(constructor.clone(), Vec::new())).map(boolean);
        }
        (Primitive::IsInteger, [Node::Construct(..)]) => return Some(boolean(false)),
        (Primitive::Length, [Node::Construct(Constructor::Nil, _)]) => 0.into(),
        _ => return None,
    };
    Some(Node::Integer(number)).filter(is_atomic)
}
