//! What terms evaluate to. Values belong to one thread and borrow the terms that they came from.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use num_bigint::BigUint;

use super::{Binder, Definition, Term};
use crate::base::stack::free;

/// A term with nothing left to do at its head, unless it is `Folded`.
#[derive(Clone)]
pub enum Value<'t> {
    Sort(u32),
    Lambda(&'t Binder, List<'t>),
    Pi(&'t Binder, List<'t>),
    /// Something that cannot compute, with its arguments.
    Rigid(Head<'t>, List<'t>),
    Folded(Rc<Folded<'t>>),
}

#[derive(Clone, Copy)]
pub enum Head<'t> {
    /// A bound variable, by the number of binders outside its own.
    Variable(u32),
    /// A definition with no body.
    Constant(&'t Arc<Definition>),
    /// The first argument is applied to the others but is no function. Only unchecked terms get here.
    Misapplied,
}

/// A reference, a literal or a `let`-bound variable with its arguments, kept beside its lazy unfolding.
pub struct Folded<'t> {
    pub head: Named<'t>,
    pub arguments: List<'t>,
    /// This without its last argument, so that both share the work of unfolding. See also `is_settled`.
    pub(super) function: Option<Rc<Folded<'t>>>,
    /// The value with only the head unfolded.
    pub(super) stepped: OnceCell<Value<'t>>,
    /// The value unfolded until it is settled, or no longer `Folded`.
    pub(super) unfolded: OnceCell<Value<'t>>,
}

#[derive(Clone)]
pub enum Named<'t> {
    /// A definition and its body.
    Reference(&'t Arc<Definition>, &'t Term),
    Number(Rc<BigUint>),
    Text(&'t str),
    /// `Machine::force` sees through it, and so does `Machine::quote`.
    Local(Rc<Local<'t>>),
}

/// The variable of a `let` that has been entered. It carries its value, so it may outlive the `let`.
pub struct Local<'t> {
    pub(super) binder: &'t Binder,
    /// The environment of the `let` itself.
    pub(super) scope: List<'t>,
    pub(super) value: Thunk<'t>,
}

impl Drop for Local<'_> {
    fn drop(&mut self) {
        let parts =
            (std::mem::take(&mut self.scope), std::mem::replace(&mut self.value, Value::Sort(0).into()));
        free(parts);
    }
}

impl<'t> Folded<'t> {
    pub(super) fn value(head: Named<'t>, arguments: List<'t>, function: Option<Rc<Self>>) -> Value<'t> {
        let (stepped, unfolded) = (OnceCell::new(), OnceCell::new());
        Value::Folded(Rc::new(Self { head, arguments, function, stepped, unfolded }))
    }

    /// Whether evaluation leaves it as it is: a numeral, or an operation on numbers that is known to be stuck.
    #[inline]
    pub(super) fn is_settled(&self) -> bool {
        self.function.is_none() && !self.arguments.is_empty()
    }
}

impl Drop for Folded<'_> {
    fn drop(&mut self) {
        let parts = (self.function.take(), self.stepped.take(), self.unfolded.take());
        free(parts);
    }
}

impl PartialEq for Head<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Variable(left), Self::Variable(right)) => left == right,
            (Self::Constant(left), Self::Constant(right)) => Arc::ptr_eq(left, right),
            _ => false,
        }
    }
}

impl PartialEq for Named<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Reference(left, _), Self::Reference(right, _)) => Arc::ptr_eq(left, right),
            (Self::Number(left), Self::Number(right)) => left == right,
            (Self::Text(left), Self::Text(right)) => left == right,
            (Self::Local(left), Self::Local(right)) => Rc::ptr_eq(left, right),
            _ => false,
        }
    }
}

/// A value that is computed when it is first needed, and only once.
#[derive(Clone)]
pub struct Thunk<'t>(pub(super) Rc<RefCell<State<'t>>>);

#[derive(Clone)]
pub(super) enum State<'t> {
    Delayed(&'t Term, List<'t>),
    Done(Value<'t>),
}

impl<'t> Thunk<'t> {
    pub(super) fn new(state: State<'t>) -> Self {
        Self(Rc::new(RefCell::new(state)))
    }

    pub fn variable(level: u32) -> Self {
        Value::Rigid(Head::Variable(level), List::default()).into()
    }

    pub(super) fn is_shared(&self) -> bool {
        Rc::strong_count(&self.0) > 1
    }

    /// Whether it is this variable of a `let`, with no arguments.
    pub(super) fn is_local(&self, local: &Rc<Local<'t>>) -> bool {
        matches!(&*self.0.borrow(), State::Done(Value::Folded(folded))
            if folded.arguments.is_empty() && folded.head == Named::Local(local.clone()))
    }

    /// Tells this thunk from every other that is alive.
    pub fn address(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }
}

impl<'t> From<Value<'t>> for Thunk<'t> {
    fn from(value: Value<'t>) -> Self {
        Self::new(State::Done(value))
    }
}

/// A persistent stack of thunks, the latest first: an environment, or the arguments of a head.
/// Pushing takes constant time and indexing logarithmic time (Myers, "An applicative random-access stack").
#[derive(Clone, Default)]
pub struct List<'t>(Option<Rc<Link<'t>>>);

#[derive(Clone)]
struct Link<'t> {
    thunk: Thunk<'t>,
    rest: List<'t>,
    /// A link further down, where that is not just `rest`.
    jump: List<'t>,
    length: u32,
}

/// Walking a list this short is quicker than keeping its jumps.
const SHORT: u32 = 24;

impl<'t> List<'t> {
    pub fn len(&self) -> u32 {
        self.0.as_ref().map_or(0, |link| link.length)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        self.0.as_ref().map(Rc::as_ptr) == other.0.as_ref().map(Rc::as_ptr)
    }

    #[inline]
    pub fn push(self, thunk: Thunk<'t>) -> Self {
        let length = self.len() + 1;
        let jump = if length > SHORT { self.next_jump() } else { Self(None) };
        Self(Some(Rc::new(Link { thunk, rest: self, jump, length })))
    }

    fn next_jump(&self) -> Self {
        let (near, far) = (self.jump(), self.jump().jump());
        if self.len() - near.len() == near.len() - far.len() { far.clone() } else { Self(None) }
    }

    fn jump(&self) -> &Self {
        self.0.as_ref().map_or(self, |link| if link.jump.is_empty() { &link.rest } else { &link.jump })
    }

    #[inline]
    pub fn get(&self, index: u32) -> Option<&Thunk<'t>> {
        let mut link = self.0.as_deref()?;
        if index < SHORT {
            for _ in 0..index {
                link = link.rest.0.as_deref()?;
            }
            return Some(&link.thunk);
        }
        let wanted = link.length.checked_sub(index)?;
        while link.length != wanted {
            link = match link.jump.0.as_deref() {
                Some(far) if far.length >= wanted => far,
                _ => link.rest.0.as_deref()?,
            };
        }
        Some(&link.thunk)
    }

    pub(super) fn split(&self) -> Option<(&Self, &Thunk<'t>)> {
        self.0.as_deref().map(|link| (&link.rest, &link.thunk))
    }

    /// The earlier items and the latest.
    pub fn pop(mut self) -> Option<(Self, Thunk<'t>)> {
        let link = Rc::unwrap_or_clone(self.0.take()?);
        Some((link.rest, link.thunk))
    }

    /// The items, the earliest first.
    pub fn to_vec(&self) -> Vec<Thunk<'t>> {
        let links = std::iter::successors(self.0.as_deref(), |link| link.rest.0.as_deref());
        let mut items: Vec<_> = links.map(|link| link.thunk.clone()).collect();
        items.reverse();
        items
    }
}

impl Drop for List<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(link) = self.0.take().filter(|link| Rc::strong_count(link) == 1) {
            release(link);
        }
    }
}

/// Every long chain of values runs through links. A runaway fills the memory with one, so freeing it must take
/// no more, not even stack: a list that hangs from the top link is rotated, link by link, to stand before it.
fn release(mut top: Rc<Link<'_>>) {
    while let Some(link) = Rc::get_mut(&mut top) {
        link.jump.0 = None;
        let Some(hanging) = Rc::get_mut(&mut link.thunk.0).and_then(|state| state.get_mut().own_list())
        else {
            let Some(rest) = link.rest.0.take() else { return };
            top = rest;
            continue;
        };
        if let Some(mut first) = hanging.0.take()
            && let Some(first_link) = Rc::get_mut(&mut first)
        {
            hanging.0 = first_link.rest.0.take();
            first_link.rest.0 = Some(top);
            top = first;
        }
    }
}

impl<'t> State<'t> {
    /// A list that is not empty, and that would be dropped with this.
    #[inline]
    fn own_list(&mut self) -> Option<&mut List<'t>> {
        match self {
            Self::Delayed(_, list) => Some(list).filter(|list| !list.is_empty()),
            Self::Done(Value::Folded(folded)) => {
                let Folded { arguments, function, stepped, unfolded, .. } = Rc::get_mut(folded)?;
                *function = None;
                let results = [stepped, unfolded].into_iter().filter_map(|cell| cell.get_mut()?.list());
                results.chain([arguments]).find(|list| !list.is_empty())
            }
            Self::Done(value) => value.list().filter(|list| !list.is_empty()),
        }
    }
}

impl<'t> Value<'t> {
    fn list(&mut self) -> Option<&mut List<'t>> {
        match self {
            Self::Lambda(_, list) | Self::Pi(_, list) | Self::Rigid(_, list) => Some(list),
            Self::Sort(_) | Self::Folded(_) => None,
        }
    }
}
