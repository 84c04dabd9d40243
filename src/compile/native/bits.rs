//! The operations on binaries that `Bytes` and `Text` are compiled to.
//!
//! Each is a step of its own, so the optimiser needs to know nothing of them. `emit` joins a test and the reads
//! under it into one pattern, and a nest of appends into one construction.

use std::sync::Arc;

use super::residual::{Atom, Operator};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Bits {
    Constant(Arc<[u8]>),
    /// Of an integer and a width in bytes, to which it is cut.
    WriteInteger {
        is_little: bool,
    },
    /// Of a Unicode scalar value.
    WriteCharacter,
    Append,
    IsUtf8,
    /// Whether a binary starts with a segment.
    Starts(Extent),
    /// That segment's value. It relies on the test, as `Rest` does.
    Read(Extent, Reading),
    /// What follows the segment.
    Rest(Extent),
}

/// How far a segment reaches.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Extent {
    /// The second operand is the number of its bytes.
    Sized,
    Utf8,
    /// In a binary that is known to be UTF-8, which lacks one only if it is empty.
    Character,
    Literal(Arc<[u8]>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reading {
    Integer { is_signed: bool, is_little: bool },
    Bytes,
    CodePoint,
}

/// What the constructors of a binary type take one at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unit {
    Byte,
    Character,
}

impl Bits {
    pub fn empty() -> Self {
        Self::Constant([].into())
    }
}

impl From<Bits> for Operator {
    fn from(bits: Bits) -> Self {
        Self::Bits(bits)
    }
}

impl Unit {
    pub fn extent(self) -> Extent {
        if self == Self::Byte { Extent::Sized } else { Extent::Character }
    }

    pub fn read(self) -> Bits {
        let byte = Reading::Integer { is_signed: false, is_little: false };
        Bits::Read(self.extent(), if self == Self::Byte { byte } else { Reading::CodePoint })
    }

    pub fn write(self) -> Bits {
        if self == Self::Byte { Bits::WriteInteger { is_little: false } } else { Bits::WriteCharacter }
    }

    /// What each of its operations takes: an input or a value, and then the width if there is one.
    pub fn operands(self, first: Atom) -> Vec<Atom> {
        if self == Self::Byte { vec![first, Atom::number(1)] } else { vec![first] }
    }
}
