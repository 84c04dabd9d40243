//! Lowers the building of a bitstring to one `bs_create_bin`, with its constant bytes joined.

use num_bigint::{BigInt, Sign};

use super::Lowering;
use crate::beam::code::graph::{Operation, Value};
use crate::beam::code::variants::appends_bytes;
use crate::beam::term::Term;
use crate::ir::{Expression, Format, Segment};

/// Up to so many constant bytes are put as one small integer.
const INTEGER_BYTES: usize = 7;
/// A wider constant is left to run time, so that a short source cannot make a large literal.
const FOLDED_BITS: u64 = 128;

/// A segment as the instruction takes it. The size of all of a bitstring is `all`.
type Part = (Format, [Value; 2]);

impl Lowering<'_> {
    pub(super) fn bitstring(&mut self, segments: &[Segment<Expression>]) -> Option<Value> {
        let (mut parts, mut bytes) = (Vec::new(), Vec::new());
        for segment in segments {
            let value = self.value(&segment.value)?;
            if let Some(constant) = constant_bytes(segment, &value) {
                bytes.extend(constant);
                continue;
            }
            parts.extend(constant_part(std::mem::take(&mut bytes)));
            let size = match &segment.size {
                Some(size) => self.value(size).map(|size| self.size(size))?,
                None => Term::atom(if segment.is_rest() { "all" } else { "undefined" }).into(),
            };
            let fits = matches!((&value, segment.format), (Value::Constant(term), Format::Integer { .. })
                if matches!(**term, Term::Integer(_)));
            parts.push((segment.format, [if fits { value } else { self.builder.in_register(value) }, size]));
        }
        if parts.is_empty() {
            return Some(Term::Binary(bytes).into());
        }
        parts.extend(constant_part(bytes));
        let is_private = appends_bytes(segments)
            && matches!(&parts[0], (Format::Bytes, [first, size])
            if self.is_private(first) && *size == Term::atom("all").into());
        let (formats, operands): (_, Vec<_>) = parts.into_iter().unzip();
        let whole = self.builder.add(Operation::Bitstring { formats, is_private }, operands.concat());
        self.private.extend(whole.local().filter(|_| is_private));
        Some(whole)
    }

    pub(super) fn is_private(&self, value: &Value) -> bool {
        value.local().is_some_and(|local| self.private.contains(&local))
    }

    /// The loader refuses some constant sizes for which the instruction should only fail.
    pub(super) fn size(&mut self, size: Value) -> Value {
        match &size {
            Value::Constant(term) if matches!(&**term, Term::Integer(size) if u16::try_from(size).is_ok()) => {
                size
            }
            _ => self.builder.in_register(size),
        }
    }
}

fn constant_bytes(segment: &Segment<Expression>, value: &Value) -> Option<Vec<u8>> {
    let Value::Constant(term) = value else { return None };
    match (&**term, segment.format) {
        (Term::Binary(bytes), _) if segment.is_rest() => Some(bytes.clone()),
        (Term::Integer(code), Format::Utf8) => {
            Some(char::from_u32(code.try_into().ok()?)?.to_string().into())
        }
        (Term::Integer(number), Format::Integer { little, .. }) => {
            let bits = segment.bits().filter(|&bits| bits % 8 == 0 && bits <= FOLDED_BITS)?;
            let mut bytes = number.to_signed_bytes_le();
            bytes.resize(bits as usize / 8, if number.sign() == Sign::Minus { 0xFF } else { 0 });
            if !little {
                bytes.reverse();
            }
            Some(bytes)
        }
        _ => None,
    }
}

fn constant_part(bytes: Vec<u8>) -> Option<Part> {
    let (format, operands) = match bytes.len() {
        0 => return None,
        count @ ..=INTEGER_BYTES => (
            Format::UNSIGNED,
            [BigInt::from_bytes_be(Sign::Plus, &bytes), (8 * count).into()].map(Term::Integer),
        ),
        _ => (Format::Bytes, [Term::Binary(bytes), Term::atom("all")]),
    };
    Some((format, operands.map(Value::from)))
}
