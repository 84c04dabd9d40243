//! The meaning of number and text literals. They unfold by one constructor at a time, so a literal
//! costs what is used of it.

use std::rc::Rc;
use std::sync::LazyLock;

use num_bigint::BigUint;
use num_traits::Zero;

use super::value::State;
use super::{Folded, List, Named, Term, Thunk};

type Bind = fn(&'static str, Term, Term) -> Term;

/// `Nat`, `Succ` and `Zero`, bound around `body`.
fn over_numbers(bind: Bind, body: Term) -> Term {
    let successor = Term::pi("_", Term::variable(0), Term::variable(1));
    bind("Nat", Term::sort(1), bind("Succ", successor, bind("Zero", Term::variable(1), body)))
}

/// `List`, `Cons` and `Nil`, bound around `body`.
fn over_texts(bind: Bind, body: Term) -> Term {
    let cons = Term::pi("_", NUMBER.clone(), Term::pi("_", Term::variable(1), Term::variable(2)));
    bind("List", Term::sort(1), bind("Cons", cons, bind("Nil", Term::variable(1), body)))
}

/// The variable just outside the three binders, applied to all of them.
fn folded_rest() -> Term {
    Term::variable(3).apply([2, 1, 0].map(Term::variable))
}

pub static NUMBER: LazyLock<Term> = LazyLock::new(|| over_numbers(Term::pi, Term::variable(2)));
pub static ZERO: LazyLock<Term> = LazyLock::new(|| over_numbers(Term::lambda, Term::variable(0)));
pub static SUCCESSOR: LazyLock<Term> =
    LazyLock::new(|| over_numbers(Term::lambda, Term::variable(1).apply([folded_rest()])));

pub static TEXT: LazyLock<Term> = LazyLock::new(|| over_texts(Term::pi, Term::variable(2)));
pub static NIL: LazyLock<Term> = LazyLock::new(|| over_texts(Term::lambda, Term::variable(0)));
pub static CONS: LazyLock<Term> =
    LazyLock::new(|| over_texts(Term::lambda, Term::variable(1).apply([Term::variable(4), folded_rest()])));

static NEWEST: LazyLock<Term> = LazyLock::new(|| Term::variable(0));

impl<'t> Named<'t> {
    pub(super) fn number(number: BigUint) -> Self {
        Self::Number(Rc::new(number))
    }

    pub(super) fn thunk(self) -> Thunk<'t> {
        Folded::value(self, List::default(), None).into()
    }

    /// What the name stands for: a term, and the values of its variables.
    pub(super) fn meaning(&self, has_arithmetic: bool) -> State<'t> {
        let empty = List::default();
        let (term, environment): (&Term, _) = match self {
            Self::Reference(definition, body) => match definition.arithmetic() {
                Some(arithmetic) if has_arithmetic => return arithmetic.meaning(definition),
                _ => (body, empty),
            },
            Self::Local(local) => (&NEWEST, empty.push(local.value.clone())),
            Self::Number(number) if number.is_zero() => (&ZERO, empty),
            Self::Number(number) => (&SUCCESSOR, empty.push(Self::number(&**number - 1u8).thunk())),
            Self::Text(text) => {
                let mut rest = text.chars();
                let Some(first) = rest.next() else {
                    return State::Delayed(&NIL, empty);
                };
                let first = Self::number(u32::from(first).into());
                (&CONS, empty.push(first.thunk()).push(Self::Text(rest.as_str()).thunk()))
            }
        };
        State::Delayed(term, environment)
    }

    /// The steps that `meaning` is charged, which grow with the digits that it copies.
    pub(super) fn cost(&self) -> u64 {
        match self {
            Self::Number(number) => 8 + number.bits() / 256,
            Self::Text(_) => 8,
            Self::Reference(..) | Self::Local(_) => 1,
        }
    }
}
