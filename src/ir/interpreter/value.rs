//! The interpreter's values, which are Erlang's terms.

use std::ops::Deref;
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::Bits;
use crate::ir::Constructor;

#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Nil,
    Small(i64),
    /// An integer that does not fit `Small`. `Value::from` chooses between the two.
    Big(Rc<BigInt>),
    Bits(Rc<Bits>),
    Atom(Rc<str>),
    /// The head and the tail.
    Cons(Fields),
    Tuple(Fields),
    /// A routine of the interpreter that made it, and the values that it captured.
    Fun(u32, Fields),
}

/// Shared values that are dropped without recursion.
#[derive(Clone)]
pub struct Fields(Rc<[Value]>);

impl Value {
    pub fn atom(name: &str) -> Self {
        Self::Atom(name.into())
    }

    pub fn text(text: &str) -> Self {
        text.as_bytes().into()
    }

    pub fn cons(head: Self, tail: Self) -> Self {
        Self::Cons(Fields(Rc::new([head, tail])))
    }

    pub fn list(items: impl DoubleEndedIterator<Item = Self>) -> Self {
        items.rfold(Self::Nil, |tail, head| Self::cons(head, tail))
    }

    pub fn construct(constructor: &Constructor, fields: Vec<Self>) -> Self {
        match constructor {
            Constructor::Named(name) if fields.is_empty() => Self::atom(name),
            Constructor::Named(name) => Self::Tuple([Self::atom(name)].into_iter().chain(fields).collect()),
            Constructor::Tuple => Self::Tuple(fields.into_iter().collect()),
            Constructor::Nil => Self::Nil,
            Constructor::Cons => Self::Cons(fields.into_iter().collect()),
        }
    }

    pub fn integer(&self) -> Option<BigInt> {
        match self {
            Self::Small(number) => Some((*number).into()),
            Self::Big(number) => Some(BigInt::clone(number)),
            _ => None,
        }
    }

    /// The name and the fields of what `Constructor::Named` builds.
    pub fn named(&self) -> Option<(&str, &[Self])> {
        match self {
            Self::Atom(name) => Some((name, &[])),
            Self::Tuple(fields) => match &**fields {
                [Self::Atom(name), fields @ ..] if !fields.is_empty() => Some((name, fields)),
                _ => None,
            },
            _ => None,
        }
    }

    /// The items of a proper list.
    pub fn items(&self) -> Option<Vec<&Self>> {
        let (mut items, mut rest) = (Vec::new(), self);
        while let Self::Cons(cell) = rest {
            items.push(&cell[0]);
            rest = &cell[1];
        }
        matches!(rest, Self::Nil).then_some(items)
    }

    fn into_fields(self) -> Option<Fields> {
        match self {
            Self::Cons(fields) | Self::Tuple(fields) | Self::Fun(_, fields) => Some(fields),
            _ => None,
        }
    }
}

impl From<BigInt> for Value {
    fn from(number: BigInt) -> Self {
        number.to_i64().map_or_else(|| Self::Big(Rc::new(number)), Self::Small)
    }
}

impl Fields {
    pub(super) fn is_same(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    /// Empties fields that nobody else holds, and hands over those inside that would be freed with them.
    fn dismantle(&mut self, next: &mut Option<Self>, later: &mut Vec<Self>) {
        for value in Rc::get_mut(&mut self.0).into_iter().flatten() {
            if let Some(inner) = std::mem::take(value).into_fields()
                && Rc::strong_count(&inner.0) == 1
            {
                later.extend(next.replace(inner));
            }
        }
    }
}

impl Deref for Fields {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0
    }
}

impl FromIterator<Value> for Fields {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

impl Drop for Fields {
    #[inline]
    fn drop(&mut self) {
        if Rc::strong_count(&self.0) == 1 {
            // A chain needs only `next`, so freeing a list allocates nothing.
            let (mut next, mut later) = (None, Vec::new());
            self.dismantle(&mut next, &mut later);
            while let Some(mut fields) = next.take().or_else(|| later.pop()) {
                fields.dismantle(&mut next, &mut later);
            }
        }
    }
}
