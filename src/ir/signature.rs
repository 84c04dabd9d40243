//! Erlang types, which the IR carries to `-spec` and `-type` without looking at them.

use num_bigint::BigInt;

use super::Name;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub parameters: Vec<Type>,
    pub result: Type,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TypeDeclaration {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub definition: Type,
    /// Whether other modules must not look inside it.
    pub opaque: bool,
}

impl TypeDeclaration {
    pub fn attribute(&self) -> &'static str {
        if self.opaque { "opaque" } else { "type" }
    }
}

/// A tuple that starts with the name, and then has these fields.
pub struct Record {
    pub name: Name,
    pub fields: Vec<(Name, Type)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    /// One of Erlang's own types that has no parameter: `term`, `boolean`, `non_neg_integer`.
    Builtin(&'static str),
    /// A type variable, under any name; the back end spells it as Erlang needs.
    Variable(Name),
    Atom(Name),
    List(Box<Type>),
    Tuple(Vec<Type>),
    Union(Vec<Type>),
    Function(Box<Signature>),
    /// One of the module's `TypeDeclaration`s.
    Declared(Name, Vec<Type>),
    /// `module:name(…)`
    Remote(Name, Name, Vec<Type>),
    /// A bitstring of exactly so many bits. `Builtin("binary")` is any binary.
    Bits(u32),
    /// The integers from the first to the second, which must be the greater.
    Range(BigInt, BigInt),
}

impl Type {
    /// What it is made of, one level down.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let (parts, last) = match self {
            Self::Builtin(_) | Self::Variable(_) | Self::Atom(_) | Self::Bits(_) | Self::Range(..) => {
                (&[][..], None)
            }
            Self::List(element) => (&[][..], Some(&**element)),
            Self::Tuple(parts)
            | Self::Union(parts)
            | Self::Declared(_, parts)
            | Self::Remote(_, _, parts) => (&parts[..], None),
            Self::Function(signature) => (&signature.parameters[..], Some(&signature.result)),
        };
        parts.iter().chain(last)
    }
}
