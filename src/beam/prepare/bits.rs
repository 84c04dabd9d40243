//! Joins what the VM can build or match at once, cuts what is too wide, and finds the patterns of bits that
//! can never match.

use num_bigint::{BigInt, Sign};

use crate::ir::{Branch, Expression, Field, Format, Node, Pattern, Segment};

/// The most operands, besides integers, that wait in registers for one bitstring.
const MOST_OPERANDS: usize = 128;

/// A bitstring of too many segments is built by appending some at a time.
pub fn build(segments: Vec<Segment<Expression>>) -> Expression {
    let (mut part, mut operands) = (Vec::new(), 0);
    for segment in spliced(segments) {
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

/// `<<A/binary, <<X:8>>/binary>>` is `<<A/binary, X:8>>`, unless an effect could come between their failures.
fn spliced(segments: Vec<Segment<Expression>>) -> impl Iterator<Item = Segment<Expression>> {
    let is_inert =
        |part: &Expression| matches!(part.node(), Node::Variable(_) | Node::Integer(_) | Node::String(_));
    let (mut last_first, mut may_splice) = (Vec::new(), true);
    for mut segment in segments.into_iter().rev() {
        let (start, is_whole) = (last_first.len(), segment.is_rest());
        match segment.value.node_mut() {
            Node::Bitstring(inner)
                if may_splice
                    && is_whole
                    && (segment.format == Format::Bits || inner.iter().all(Segment::is_whole_bytes)) =>
            {
                last_first.extend(inner.drain(..).rev());
            }
            _ => last_first.push(segment),
        }
        may_splice &=
            last_first[start..].iter().all(|added| is_inert(&added.value) && added.size.iter().all(is_inert));
    }
    last_first.into_iter().rev()
}

/// The branches of a `case` on bits, with those of a `case` on the same variable in its default branch, so
/// that they all share one match context.
pub fn alternatives<'a>(subject: &Expression, mut branches: &'a [Branch]) -> Vec<&'a Branch> {
    let mut all = Vec::new();
    while let [first @ .., Branch { pattern: Pattern::Any, body }] = branches
        && first.iter().any(|branch| matches!(branch.pattern, Pattern::Bitstring(_)))
        && let (Node::Variable(name), Node::Case(again, more)) = (subject.node(), body.node())
        && matches!(again.node(), Node::Variable(same) if same.id == name.id)
    {
        all.extend(first);
        branches = more;
    }
    all.extend(branches);
    all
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
        (Field::Integer(value), Format::Integer { signed: false, .. }, _) => value.sign() != Sign::Minus,
        (_, format, _) => !format.is_bitstring(),
    }
}

fn covers(earlier: &[Segment<Field>], later: &[Segment<Field>]) -> bool {
    let size = |segment: &Segment<Field>| match segment.size.as_ref().map(Expression::bare) {
        Some(Node::Variable(name)) => Err((name.id, segment.format.unit())),
        _ => Ok(segment.bits()),
    };
    let (earlier, fits) = match earlier {
        [start @ .., rest] if rest.is_rest() && rest.format == Format::Bits => {
            (start, start.len() <= later.len())
        }
        _ => (earlier, earlier.len() == later.len()),
    };
    fits && earlier.iter().zip(later).all(|(earlier, later)| {
        let is_alike = earlier.format == later.format;
        size(earlier) == size(later)
            && match (&earlier.value, &later.value) {
                (Field::Variable(_), _) => is_alike || (earlier.size.is_some() && later.size.is_some()),
                (Field::Integer(left), Field::Integer(right)) => is_alike && left == right,
                _ => false,
            }
    })
}
