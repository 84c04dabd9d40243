//! Constant Erlang terms, in the external format and as text.

use std::collections::VecDeque;
use std::fmt;

use num_bigint::BigInt;

use super::{bug, spelling};
use crate::base::diagnostic::Result;
use crate::ir::{Constructor, Name};

/// Lists are flat and `prepare` bounds all other nesting, so a term is never deep.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Integer(BigInt),
    Atom(Name),
    Binary(Name),
    Nil,
    /// At least one element, and the tail.
    List(VecDeque<Term>, Box<Term>),
    Tuple(Vec<Term>),
}

impl Term {
    pub fn atom(name: &str) -> Self {
        Self::Atom(name.into())
    }

    pub fn integer(value: impl Into<BigInt>) -> Self {
        Self::Integer(value.into())
    }

    pub fn tuple(elements: impl IntoIterator<Item = Self>) -> Self {
        Self::Tuple(elements.into_iter().collect())
    }

    pub fn list(elements: impl IntoIterator<Item = Self>) -> Self {
        let elements: VecDeque<_> = elements.into_iter().collect();
        if elements.is_empty() { Self::Nil } else { Self::List(elements, Box::new(Self::Nil)) }
    }

    pub fn construct(constructor: &Constructor, mut fields: Vec<Self>) -> Self {
        match constructor {
            Constructor::Named(name) if fields.is_empty() => Self::Atom(name.clone()),
            Constructor::Named(name) => {
                fields.insert(0, Self::Atom(name.clone()));
                Self::Tuple(fields)
            }
            Constructor::Tuple => Self::Tuple(fields),
            Constructor::Nil => Self::Nil,
            Constructor::Cons => {
                let (mut elements, tail) = match fields.pop().unwrap_or(Self::Nil) {
                    Self::List(elements, tail) => (elements, tail),
                    tail => (VecDeque::new(), Box::new(tail)),
                };
                for head in fields {
                    elements.push_front(head);
                }
                Self::List(elements, tail)
            }
        }
    }

    /// Whether the term fits in a machine word, so that repeating it costs nothing.
    pub fn is_immediate(&self) -> bool {
        match self {
            Self::Integer(value) => value.bits() < 60,
            Self::Atom(_) | Self::Nil => true,
            _ => false,
        }
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        encode(&self.external())
    }

    fn external(&self) -> eetf::Term {
        match self {
            Self::Integer(value) => match i32::try_from(value) {
                Ok(value) => eetf::FixInteger { value }.into(),
                Err(_) => eetf::BigInteger { value: value.clone() }.into(),
            },
            Self::Atom(name) => eetf::Atom::from(&**name).into(),
            Self::Binary(text) => eetf::Binary::from(text.as_bytes()).into(),
            Self::Nil => eetf::List::nil().into(),
            Self::List(elements, tail) => {
                external_list(elements.iter().map(Self::external).collect(), tail.external())
            }
            Self::Tuple(elements) => {
                eetf::Tuple::from(elements.iter().map(Self::external).collect::<Vec<_>>()).into()
            }
        }
    }
}

/// The external term format, as `term_to_binary/1` writes it.
pub fn encode(term: &eetf::Term) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    term.encode(&mut bytes).map_err(bug)?;
    Ok(bytes)
}

/// Never `eetf::List`, which writes negative numbers as bytes, nor `ByteList`, whose length wraps at 16 bits.
pub fn external_list(elements: Vec<eetf::Term>, tail: eetf::Term) -> eetf::Term {
    if elements.is_empty() { tail } else { eetf::ImproperList { elements, last: Box::new(tail) }.into() }
}

impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => out.write_str(&spelling::integer(value)),
            Self::Atom(name) => out.write_str(&spelling::atom(name)),
            Self::Binary(text) => out.write_str(&spelling::binary(text)),
            Self::Nil => out.write_str("[]"),
            Self::List(elements, tail) => match **tail {
                Self::Nil => write!(out, "[{}]", spelling::joined(elements, ",")),
                _ => write!(out, "[{}|{tail}]", spelling::joined(elements, ",")),
            },
            Self::Tuple(elements) => write!(out, "{{{}}}", spelling::joined(elements, ",")),
        }
    }
}
