//! Constant Erlang terms, in the external format and as text.

use std::collections::VecDeque;
use std::fmt;

use num_bigint::BigInt;

use super::{bug, spelling};
use crate::base::diagnostic::Result;
use crate::base::stack::deep;
use crate::ir::{Constructor, Expression, Name, Node};

const SMALL_TUPLE: u8 = 104;
const LARGE_TUPLE: u8 = 105;
const LIST: u8 = 108;
const MAP: u8 = 116;
const VERSION: u8 = 131;

/// Lists are flat and `prepare` bounds all other nesting, so a term is never deep.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Integer(BigInt),
    Atom(Name),
    Binary(Vec<u8>),
    Nil,
    /// At least one element, and the tail.
    List(VecDeque<Term>, Box<Term>),
    Tuple(Vec<Term>),
    Map(Vec<[Term; 2]>),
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

    /// The value of an expression that is made of literals and constructors.
    pub fn constant(expression: &Expression) -> Option<Self> {
        match expression.bare() {
            Node::Integer(value) => Some(Self::Integer(value.clone())),
            Node::String(text) => Some(Self::Binary(text.as_bytes().into())),
            Node::Construct(constructor, fields) => {
                let fields = deep(|| fields.iter().map(Self::constant).collect::<Option<_>>())?;
                Some(Self::construct(constructor, fields))
            }
            _ => None,
        }
    }

    /// The last argument of `erlang:error/3` for a `Node::Refuse`.
    pub fn error_options(cause: &Expression, formatter: Option<&Name>) -> Option<Self> {
        let mut entries = vec![[Self::atom("cause"), Self::constant(cause)?]];
        entries.extend(formatter.map(|name| [Self::atom("function"), Self::Atom(name.clone())]));
        Some(Self::list([Self::tuple([Self::atom("error_info"), Self::Map(entries)])]))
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
        let mut bytes = vec![VERSION];
        self.write(&mut bytes).map(|()| bytes)
    }

    /// `eetf` writes only the leaves, since the order of its maps changes from run to run.
    fn write(&self, bytes: &mut Vec<u8>) -> Result<()> {
        let leaf = |term: eetf::Term| encode(&term).map(|encoded| (encoded[1..].to_vec(), Vec::new()));
        let sized = |tag: u8, size: usize| [&[tag][..], &(size as u32).to_be_bytes()].concat();
        let (start, parts): (_, Vec<&Self>) = match self {
            Self::Integer(value) => match i32::try_from(value) {
                Ok(value) => leaf(eetf::FixInteger { value }.into())?,
                Err(_) => leaf(eetf::BigInteger { value: value.clone() }.into())?,
            },
            Self::Atom(name) => leaf(eetf::Atom::from(&**name).into())?,
            Self::Binary(bytes) => leaf(eetf::Binary::from(&bytes[..]).into())?,
            Self::Nil => leaf(eetf::List::nil().into())?,
            Self::List(elements, tail) => {
                (sized(LIST, elements.len()), elements.iter().chain([&**tail]).collect())
            }
            Self::Tuple(elements) => match u8::try_from(elements.len()) {
                Ok(size) => (vec![SMALL_TUPLE, size], elements.iter().collect()),
                Err(_) => (sized(LARGE_TUPLE, elements.len()), elements.iter().collect()),
            },
            Self::Map(entries) => (sized(MAP, entries.len()), entries.iter().flatten().collect()),
        };
        bytes.extend(start);
        parts.into_iter().try_for_each(|part| part.write(bytes))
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
            Self::Binary(bytes) => match std::str::from_utf8(bytes) {
                Ok(text) => out.write_str(&spelling::binary(text)),
                Err(_) => write!(out, "<<{}>>", spelling::joined(bytes, ",")),
            },
            Self::Map(entries) => {
                let entries = entries.iter().map(|[key, value]| format!("{key} => {value}"));
                write!(out, "#{{{}}}", spelling::joined(entries, ","))
            }
            Self::Nil => out.write_str("[]"),
            Self::List(elements, tail) => match **tail {
                Self::Nil => write!(out, "[{}]", spelling::joined(elements, ",")),
                _ => write!(out, "[{}|{tail}]", spelling::joined(elements, ",")),
            },
            Self::Tuple(elements) => write!(out, "{{{}}}", spelling::joined(elements, ",")),
        }
    }
}
