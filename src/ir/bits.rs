//! Erlang's bit syntax: the segments from which a bitstring is built, and by which one is matched.

use num_bigint::BigInt;

use super::{Expression, Node, Variable};

/// `Value:Size/Format`. The value is an `Expression` in a term and a `Field` in a pattern.
///
/// Building cuts an integer or a bitstring to its size, and raises `badarg` for what does not fit the format.
/// Matching never raises, and a pattern must take the whole of its subject.
#[derive(Clone, Debug)]
pub struct Segment<T> {
    pub value: T,
    pub format: Format,
    /// An integer has one and a code point has none. A bitstring without one is all of the value, or in a
    /// pattern, where it must come last, all that is left. In a pattern it is an integer or a variable,
    /// which an earlier segment may bind.
    pub size: Option<Expression>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    /// Its size counts bits.
    Integer {
        signed: bool,
        little: bool,
    },
    /// `/binary`, whose size counts bytes.
    Bytes,
    /// `/bitstring`, whose size counts bits.
    Bits,
    Utf8,
}

#[derive(Clone, Debug)]
pub enum Field {
    Variable(Variable),
    /// Only for an integer or a code point.
    Integer(BigInt),
}

impl Format {
    pub const UNSIGNED: Self = Self::Integer { signed: false, little: false };

    /// The bits for each one of a segment's size.
    pub fn unit(self) -> u64 {
        if self == Self::Bytes { 8 } else { 1 }
    }

    pub fn is_bitstring(self) -> bool {
        matches!(self, Self::Bytes | Self::Bits)
    }

    /// The words after the `/` in Erlang.
    pub fn specifiers(self) -> &'static [&'static str] {
        match self {
            Self::Integer { signed: false, little: false } => &[],
            Self::Integer { signed: false, little: true } => &["little"],
            Self::Integer { signed: true, little: false } => &["signed"],
            Self::Integer { signed: true, little: true } => &["signed", "little"],
            Self::Bytes => &["binary"],
            Self::Bits => &["bitstring"],
            Self::Utf8 => &["utf8"],
        }
    }
}

impl<T> Segment<T> {
    /// An unsigned big-endian integer.
    pub fn integer(value: T, bits: u64) -> Self {
        Self { value, format: Format::UNSIGNED, size: Some(Node::Integer(bits.into()).into()) }
    }

    /// The number of bits, if the size is a constant.
    pub fn bits(&self) -> Option<u64> {
        let Node::Integer(size) = self.size.as_ref()?.bare() else { return None };
        u64::try_from(size).ok()?.checked_mul(self.format.unit())
    }

    pub fn is_whole_bytes(&self) -> bool {
        matches!(self.format, Format::Bytes | Format::Utf8) || self.bits().is_some_and(|bits| bits % 8 == 0)
    }

    pub fn is_rest(&self) -> bool {
        self.format.is_bitstring() && self.size.is_none()
    }
}

impl Segment<Field> {
    /// The segments that match these very bytes.
    pub fn literal(bytes: &[u8]) -> impl Iterator<Item = Self> {
        bytes.iter().map(|&byte| Self::integer(Field::Integer(byte.into()), 8))
    }

    pub fn variable(&self) -> Option<&Variable> {
        if let Field::Variable(variable) = &self.value { Some(variable) } else { None }
    }
}
