//! Brings the bit syntax within the VM's limits, and finds the patterns of bits that can never match.

use num_bigint::{BigInt, Sign};

use crate::ir::{Expression, Field, Format, Node, Segment};

/// The most operands, besides integers, that wait in registers for one bitstring.
const MOST_OPERANDS: usize = 128;

/// A bitstring of too many segments is built by appending some at a time.
pub fn build(segments: Vec<Segment<Expression>>) -> Expression {
    let (mut part, mut operands) = (Vec::new(), 0);
    for segment in segments {
        if operands >= MOST_OPERANDS {
            part = vec![Segment { value: Node::Bitstring(part).into(), format: Format::Bits, size: None }];
            operands = 0;
        }
        let parts = [&segment.value].into_iter().chain(&segment.size);
        operands += parts.filter(|part| !matches!(part.node(), Node::Integer(_))).count();
        part.push(segment);
    }
    Node::Bitstring(part).into()
}

/// The patterns of a `case` so far.
#[derive(Default)]
pub struct Earlier<'a>(Vec<&'a [Segment<Field>]>);

impl<'a> Earlier<'a> {
    /// Adds a pattern, unless it is plain that no value gets as far as matching it.
    pub fn insert(&mut self, pattern: &'a [Segment<Field>]) -> bool {
        let is_new = pattern.iter().all(can_match) && !self.0.iter().any(|earlier| covers(earlier, pattern));
        self.0.extend(is_new.then_some(pattern));
        is_new
    }
}

fn can_match(segment: &Segment<Field>) -> bool {
    let has_constant_size = matches!(segment.size.as_ref().map(Expression::bare), Some(Node::Integer(_)));
    match (&segment.value, segment.format, segment.bits()) {
        (_, _, None) if has_constant_size => false,
        (Field::Variable(_), ..) => true,
        (Field::Integer(code), Format::Utf8, _) => {
            u32::try_from(code).ok().and_then(char::from_u32).is_some()
        }
        (Field::Integer(value), Format::Integer { signed, .. }, Some(bits)) => match value.sign() {
            Sign::NoSign => true,
            Sign::Plus => value.bits() + u64::from(signed) <= bits,
            Sign::Minus => signed && (value + BigInt::from(1)).bits() < bits,
        },
        (_, format, _) => !format.is_bitstring(),
    }
}

fn covers(earlier: &[Segment<Field>], later: &[Segment<Field>]) -> bool {
    let size = |segment: &Segment<Field>| match segment.size.as_ref().map(Expression::bare) {
        Some(Node::Variable(name)) => Err(name.id),
        _ => Ok(segment.bits()),
    };
    earlier.len() == later.len()
        && earlier.iter().zip(later).all(|(earlier, later)| {
            (earlier.format, size(earlier)) == (later.format, size(later))
                && match (&earlier.value, &later.value) {
                    (Field::Variable(_), _) => true,
                    (Field::Integer(left), Field::Integer(right)) => left == right,
                    _ => false,
                }
        })
}
