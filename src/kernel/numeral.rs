//! Numbers of an inductive type. `5 Nat Succ x` is a *numeral*: it stands for five `Succ`s around `x`, and
//! is kept that way however large the count, until something needs to see a constructor.

use std::rc::Rc;
use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::Zero;

use super::budget::push;
use super::evaluate::Mode;
use super::value::State;
use super::{Definition, Folded, Head, List, Machine, Named, Role, Stop, Thunk, Value};
use crate::base::stack::deep;

pub(super) struct Numeral<'a, 't> {
    /// Never zero.
    pub count: &'a BigUint,
    pub successor: &'t Arc<Definition>,
    /// The type and the successor.
    pub prefix: &'a List<'t>,
    pub rest: &'a Thunk<'t>,
}

/// A number as far as it has been evaluated: `count` successors of `rest`.
pub(super) struct Count<'t> {
    pub count: Rc<BigUint>,
    pub rest: Thunk<'t>,
    /// Whether `rest` is zero. If not, and the count is zero, then `rest` is stuck.
    pub is_literal: bool,
}

impl<'t> Folded<'t> {
    pub(super) fn numeral(&self) -> Option<Numeral<'_, 't>> {
        let Named::Number(count) = &self.head else { return None };
        let (prefix, rest) = self.arguments.split().filter(|(prefix, _)| prefix.len() == 2)?;
        let successor = prefix.get(0)?.constructor()?;
        (!count.is_zero()).then_some(Numeral { count, successor, prefix, rest })
    }
}

impl<'t> Thunk<'t> {
    /// The constructor that it is known to be, with no arguments.
    pub(super) fn constructor(&self) -> Option<&'t Arc<Definition>> {
        match &*self.0.borrow() {
            State::Done(Value::Rigid(Head::Constant(constant), arguments)) if arguments.is_empty() => {
                matches!(constant.role(), Some(Role::Constructor(..))).then_some(*constant)
            }
            _ => None,
        }
    }

    fn is_name(&self) -> bool {
        matches!(&*self.0.borrow(), State::Done(Value::Folded(folded)) if !matches!(folded.head, Named::Number(_)))
    }
}

/// `count` successors of `rest`.
pub(super) fn successors<'t>(prefix: &List<'t>, count: impl Into<Rc<BigUint>>, rest: Thunk<'t>) -> Thunk<'t> {
    let count = count.into();
    match (count.bits(), prefix.get(0).and_then(Thunk::constructor)) {
        (0, _) => rest,
        (1, Some(successor)) => Value::Rigid(Head::Constant(successor), List::default().push(rest)).into(),
        _ => Folded::value(Named::Number(count), prefix.clone().push(rest), None).into(),
    }
}

impl<'t> Numeral<'_, 't> {
    /// The same number with `fewer` of its successors taken off.
    pub fn less(&self, fewer: &BigUint) -> Thunk<'t> {
        successors(self.prefix, self.count - fewer, self.rest.clone())
    }

    pub fn constructed(&self) -> Value<'t> {
        let predecessor = successors(self.prefix, self.count - 1u8, self.rest.clone());
        Value::Rigid(Head::Constant(self.successor), List::default().push(predecessor))
    }
}

/// The steps that it takes to add or to copy a number.
pub(super) fn length(number: &BigUint) -> u64 {
    1 + number.bits() / 64
}

impl<'t> Machine<'t> {
    /// Evaluates a number of a type that has only a zero and a successor.
    ///
    /// The function that asks may need no more than the outermost constructor, as in `leq 1 (fib 100)`. So unless
    /// `is_needed`, looking further is speculation, which ends early if it takes long.
    pub(super) fn count(
        &mut self,
        mode: Mode,
        prefix: &List<'t>,
        number: &Thunk<'t>,
        is_needed: bool,
    ) -> Result<Count<'t>, Stop> {
        let mut found = Count { count: self.zero.clone(), rest: number.clone(), is_literal: false };
        if !self.count_next(mode, &mut found)? {
            return Ok(found);
        }
        // Each shared number on the way becomes a numeral, so that nobody walks that way again.
        let mut passed = Vec::new();
        let mut walk = |this: &mut Self| {
            push(&mut passed, (number.clone(), this.zero.clone()))?;
            loop {
                let shared = found.rest.is_shared().then(|| (found.rest.clone(), found.count.clone()));
                if !this.count_next(mode, &mut found)? {
                    return Ok(());
                }
                shared.map_or(Ok(()), |shared| push(&mut passed, shared))?;
            }
        };
        if is_needed {
            walk(self)?
        } else {
            self.speculate(walk)?
        }
        for (thunk, above) in passed.into_iter().filter(|(thunk, _)| !thunk.is_name()) {
            self.meter.spend(length(&found.count))?;
            let count = if above.is_zero() { found.count.clone() } else { Rc::new(&*found.count - &*above) };
            // `Succ (Succ x)` reads better as it is, and is no longer a walk.
            if count.bits() <= 2 {
                break;
            }
            let numeral = Folded::value(Named::Number(count), prefix.clone().push(found.rest.clone()), None);
            thunk.0.replace(State::Done(numeral));
        }
        Ok(found)
    }

    /// Moves the outermost successors of `found.rest` into the count, and tells whether there may be more.
    fn count_next(&mut self, mode: Mode, found: &mut Count<'t>) -> Result<bool, Stop> {
        self.meter.spend(length(&found.count))?;
        match deep(|| self.settle(mode, found.rest.clone()))? {
            Value::Folded(folded) => {
                let (Some(numeral), Named::Number(count)) = (folded.numeral(), &folded.head) else {
                    return Ok(false);
                };
                self.meter.spend(length(count) - 1)?;
                match found.count.is_zero() {
                    true => found.count = count.clone(),
                    false => *Rc::make_mut(&mut found.count) += numeral.count,
                }
                found.rest = numeral.rest.clone();
            }
            Value::Rigid(Head::Constant(head), fields)
                if matches!(head.role(), Some(Role::Constructor(..))) =>
            {
                if let Some(predecessor) = fields.get(0) {
                    *Rc::make_mut(&mut found.count) += 1u8;
                    found.rest = predecessor.clone();
                    return Ok(true);
                }
                found.is_literal = true;
                return Ok(false);
            }
            _ => return Ok(false),
        }
        found.is_literal = found.rest.constructor().is_some();
        Ok(!found.is_literal)
    }

    /// Does work that may not be needed, for as long as the meter allows.
    fn speculate(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        if self.meter.deadline.is_some() {
            return work(self);
        }
        if let Some(steps) = self.meter.patience()
            && self.attempt(steps, work)?.is_none()
        {
            self.meter.lose_patience();
        }
        Ok(())
    }
}
