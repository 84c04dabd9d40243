//! Constant Erlang terms, in the external format and as text.

use std::collections::{HashMap, VecDeque};
use std::fmt;

use num_bigint::BigInt;

use super::{bug, spelling};
use crate::diagnostic::Result;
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
    /// A map of one key at most, as `eetf` writes more in an order that changes from run to run.
    Map(Option<Box<(Term, Term)>>),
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

    pub fn string(text: &str) -> Self {
        Self::list(text.chars().map(|letter| Self::integer(u32::from(letter))))
    }

    pub fn map(key: Self, value: Self) -> Self {
        Self::Map(Some(Box::new((key, value))))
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

    /// The external term format, as `term_to_binary/1` writes it.
    pub fn encode(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.external().encode(&mut bytes).map_err(bug)?;
        Ok(bytes)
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
            // Never `eetf::List`, which writes negative numbers as bytes, nor `ByteList`, whose
            // length wraps at 16 bits.
            Self::List(elements, tail) => eetf::ImproperList {
                elements: elements.iter().map(Self::external).collect(),
                last: Box::new(tail.external()),
            }
            .into(),
            Self::Tuple(elements) => {
                eetf::Tuple::from(elements.iter().map(Self::external).collect::<Vec<_>>()).into()
            }
            Self::Map(entry) => {
                let entries = entry.iter().map(|entry| (entry.0.external(), entry.1.external()));
                eetf::Map::from(entries.collect::<HashMap<_, _>>()).into()
            }
        }
    }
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
            Self::Map(None) => out.write_str("#{}"),
            Self::Map(Some(entry)) => write!(out, "#{{{} => {}}}", entry.0, entry.1),
        }
    }
}
