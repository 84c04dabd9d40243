//! Equality up to αβη. Two values are compared head first and only as far as they agree.
//!
//! Applications of one definition are often equal because their arguments are, which is far cheaper
//! to see than by unfolding; but they may be equal anyway, so trying the arguments is a guess.
//! Guesses, and unfolding one definition at a time in search of one, are paid for from an allowance
//! of steps. Where it has run out, everything below is unfolded at full speed. The allowance
//! changes how long an answer takes and never the answer.

use std::cmp::Ordering;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::evaluate::Mode;
use super::numeral::length;
use super::shortcuts::Switch;
use super::{Binder, Folded, List, Machine, Named, Stop, Thunk, Value, fast_conversion};
use crate::base::stack::deep;

/// The steps that one path down a comparison may waste.
const ALLOWANCE: u64 = 100_000;
/// How much dearer a step is when references are kept folded.
const FOLDED_STEP: u64 = 16;
/// What a guess earns by finding equal heads again, so that equal texts of any size are seen as such.
const REWARD: u64 = 32;
/// A comparison that is still going after this many steps of plain unfolding goes to `fast_conversion`.
const WARM_UP: u64 = 20_000;
/// A comparison cheaper than this is not worth remembering.
const MEMORABLE: u64 = 64;

#[derive(Default)]
pub(super) struct Verdicts<'t> {
    /// By the addresses of two thunks, which are held so that the addresses stay theirs. Without
    /// it, a value that shares its parts would be compared as the tree that it stands for.
    known: FxHashMap<(usize, usize), (bool, [Thunk<'t>; 2])>,
    /// How often one of them has been used.
    recalled: u64,
    /// Whether two different sorts have met, which another hierarchy might have avoided.
    pub sorts_differed: bool,
}

#[derive(Clone, Copy)]
struct Place {
    /// The number of variables in scope.
    depth: u32,
    allowance: u64,
    /// Whether fast conversion is still to be considered for this part.
    may_go_fast: bool,
}

/// What is left of a comparison once the heads have been dealt with.
enum Rest<'t> {
    Verdict(bool),
    Compare(Thunk<'t>, Thunk<'t>),
}

impl<'t> Machine<'t> {
    /// Compares two types, or two values of one type, under `depth` binders.
    pub fn convertible(&mut self, depth: u32, left: Thunk<'t>, right: Thunk<'t>) -> Result<bool, Stop> {
        let allowance = if self.shortcuts.congruence.is_on() { ALLOWANCE } else { 0 };
        let may_go_fast = self.shortcuts.fast_conversion == Switch::Normal;
        self.equal(Place { depth, allowance, may_go_fast }, left, right)
    }

    /// Compares two lists of arguments for one function, the earliest first.
    pub fn all_convertible(
        &mut self,
        depth: u32,
        left: &[Thunk<'t>],
        right: &[Thunk<'t>],
    ) -> Result<bool, Stop> {
        left.iter().zip(right).try_fold(left.len() == right.len(), |so_far, (left, right)| {
            Ok(so_far && self.convertible(depth, left.clone(), right.clone())?)
        })
    }

    fn equal(&mut self, place: Place, left: Thunk<'t>, right: Thunk<'t>) -> Result<bool, Stop> {
        let may_recur = left.is_shared() && right.is_shared();
        let pair = may_recur.then(|| [left.clone(), right.clone()]);
        let before = self.meter.spent;
        let verdict = deep(|| self.compare(place, left, right))?;
        let memorable = match self.shortcuts.memo {
            Switch::Off => u64::MAX,
            Switch::Normal => MEMORABLE,
            Switch::Forced => 0,
        };
        if let Some(pair) = pair.filter(|_| self.meter.spent - before > memorable) {
            self.verdicts.known.insert((pair[0].address(), pair[1].address()), (verdict, pair));
        }
        Ok(verdict)
    }

    /// Loops on the last part of each pair of values, so a long chain takes no stack and is freed on the way.
    fn compare(&mut self, mut place: Place, mut left: Thunk<'t>, mut right: Thunk<'t>) -> Result<bool, Stop> {
        loop {
            self.meter.spend(1)?;
            if left.is_shared() && right.is_shared() {
                if left.address() == right.address() && self.shortcuts.identity.is_on() {
                    return Ok(true);
                }
                if let Some((verdict, _)) = self.verdicts.known.get(&(left.address(), right.address())) {
                    self.verdicts.recalled += 1;
                    return Ok(*verdict);
                }
            }
            if self.shortcuts.fast_conversion == Switch::Forced
                && let Some(verdict) = fast_conversion::equal(self, place.depth, [&left, &right])?
            {
                return Ok(verdict);
            }
            let mode = if place.allowance > 0 { Mode::Keep } else { Mode::Unfold };
            let values = (self.force_in(mode, left)?, self.force_in(mode, right)?);
            match self.compare_heads(&mut place, values)? {
                Rest::Verdict(verdict) => return Ok(verdict),
                Rest::Compare(next_left, next_right) => (left, right) = (next_left, next_right),
            }
        }
    }

    fn compare_heads(
        &mut self,
        place: &mut Place,
        mut values: (Value<'t>, Value<'t>),
    ) -> Result<Rest<'t>, Stop> {
        loop {
            if place.allowance == 0 && place.may_go_fast && self.meter.deadline.is_none() {
                place.may_go_fast = false;
                return self.compare_unfolded(*place, values.0.into(), values.1.into());
            }
            values = match values {
                (Value::Rigid(left_head, left), Value::Rigid(right_head, right)) => {
                    if left_head != right_head {
                        return Ok(Rest::Verdict(false));
                    }
                    return self.compare_arguments(*place, left, right);
                }
                (Value::Sort(left), Value::Sort(right)) => {
                    self.verdicts.sorts_differed |= left != right;
                    return Ok(Rest::Verdict(left == right));
                }
                (Value::Pi(left, left_scope), Value::Pi(right, right_scope)) => {
                    return self.compare_binders(place, [(left, left_scope), (right, right_scope)]);
                }
                (Value::Lambda(left, left_scope), Value::Lambda(right, right_scope))
                    if !self.shortcuts.domains.is_on() =>
                {
                    return self.compare_binders(place, [(left, left_scope), (right, right_scope)]);
                }
                // Both sides have one type, so the domains are equal and need no comparing.
                (left @ Value::Lambda(..), right) | (left, right @ Value::Lambda(..)) => {
                    let variable = place.bind();
                    let left = self.open(left, variable.clone())?;
                    return Ok(Rest::Compare(left, self.open(right, variable)?));
                }
                (Value::Folded(left), Value::Folded(right)) => {
                    if let Some(rest) = self.compare_numerals(&left, &right)? {
                        return Ok(rest);
                    }
                    if let Some(verdict) = self.compare_folded(place, &left, &right)? {
                        return Ok(Rest::Verdict(verdict));
                    }
                    let order = height(&left).cmp(&height(&right));
                    let (left, right) = (Value::Folded(left), Value::Folded(right));
                    match order {
                        Ordering::Greater => (self.advance(place, left)?, right),
                        Ordering::Less => (left, self.advance(place, right)?),
                        Ordering::Equal => (self.advance(place, left)?, self.advance(place, right)?),
                    }
                }
                (left @ Value::Folded(_), right) => (self.advance(place, left)?, right),
                (left, right @ Value::Folded(_)) => (left, self.advance(place, right)?),
                _ => return Ok(Rest::Verdict(false)),
            };
        }
    }

    fn compare_binders(
        &mut self,
        place: &mut Place,
        pair: [(&'t Binder, List<'t>); 2],
    ) -> Result<Rest<'t>, Stop> {
        let [left, right] = pair.each_ref().map(|(binder, scope)| self.delay(&binder.domain, scope));
        if !self.equal(*place, left, right)? {
            return Ok(Rest::Verdict(false));
        }
        let variable = place.bind();
        let [left, right] =
            pair.map(|(binder, scope)| self.delay(&binder.body, &scope.push(variable.clone())));
        Ok(Rest::Compare(left, right))
    }

    fn compare_arguments(&mut self, place: Place, left: List<'t>, right: List<'t>) -> Result<Rest<'t>, Stop> {
        if left.len() != right.len() {
            return Ok(Rest::Verdict(false));
        }
        let (Some((left_earlier, left)), Some((right_earlier, right))) = (left.pop(), right.pop()) else {
            return Ok(Rest::Verdict(true));
        };
        if left_earlier.is_empty() || self.equal_arguments(place, left_earlier, right_earlier)? {
            return Ok(Rest::Compare(left, right));
        }
        Ok(Rest::Verdict(false))
    }

    /// The earliest first, since the types of the later ones may depend on them.
    fn equal_arguments(&mut self, place: Place, left: List<'t>, right: List<'t>) -> Result<bool, Stop> {
        match deep(|| self.compare_arguments(place, left, right))? {
            Rest::Verdict(verdict) => Ok(verdict),
            Rest::Compare(left, right) => self.equal(place, left, right),
        }
    }

    /// `5 + x` equals `7 + y` if `x` equals `2 + y`, and not otherwise.
    fn compare_numerals(&mut self, left: &Folded<'t>, right: &Folded<'t>) -> Result<Option<Rest<'t>>, Stop> {
        let (Some(left), Some(right)) = (left.numeral(), right.numeral()) else { return Ok(None) };
        if !self.shortcuts.arithmetic.is_on() || !Arc::ptr_eq(left.successor, right.successor) {
            return Ok(None);
        }
        self.meter.spend(length(left.count) + length(right.count))?;
        let common = left.count.min(right.count);
        Ok(Some(Rest::Compare(left.less(common), right.less(common))))
    }

    /// The verdict, where it can be had without unfolding.
    fn compare_folded(
        &mut self,
        place: &mut Place,
        left: &Folded<'t>,
        right: &Folded<'t>,
    ) -> Result<Option<bool>, Stop> {
        if left.arguments.len() != right.arguments.len() {
            return Ok(None);
        }
        if left.arguments.is_empty() {
            return Ok(match (&left.head, &right.head) {
                (Named::Number(_), Named::Number(_)) | (Named::Text(_), Named::Text(_)) => {
                    self.shortcuts.literals.is_on().then(|| left.head == right.head)
                }
                _ => (left.head == right.head && self.shortcuts.identity.is_on()).then_some(true),
            });
        }
        // What is settled takes so long to unfold that a guess is always worth its while.
        let is_stuck = left.is_settled() && right.is_settled() && self.shortcuts.congruence.is_on();
        let allowance = if is_stuck { ALLOWANCE } else { place.allowance };
        if allowance == 0 || left.head != right.head {
            return Ok(None);
        }
        let before = self.meter.spent;
        let is_equal =
            self.guess(Place { allowance, ..*place }, left.arguments.clone(), right.arguments.clone())?;
        place.waste(self.meter.spent - before);
        Ok(is_equal.then_some(true))
    }

    /// Whether the arguments are equal and quickly seen to be. Guesses inside it share its deadline.
    fn guess(&mut self, place: Place, left: List<'t>, right: List<'t>) -> Result<bool, Stop> {
        if let Some(deadline) = &mut self.meter.deadline {
            *deadline += REWARD;
            return self.equal_arguments(place, left, right);
        }
        Ok(self.attempt(place.allowance / 2, |this| this.equal_arguments(place, left, right))? == Some(true))
    }

    /// Compares by plain unfolding, and hands over to fast conversion if that takes long. That
    /// remembers no verdicts, so values that have been seen to share their parts stay here.
    fn compare_unfolded(
        &mut self,
        place: Place,
        left: Thunk<'t>,
        right: Thunk<'t>,
    ) -> Result<Rest<'t>, Stop> {
        let recalled = self.verdicts.recalled;
        let mut verdict = self.attempt(WARM_UP, |this| this.compare(place, left.clone(), right.clone()))?;
        if verdict.is_none() && self.verdicts.recalled == recalled {
            verdict = fast_conversion::equal(self, place.depth, [&left, &right])?;
        }
        Ok(verdict.map_or(Rest::Compare(left, right), Rest::Verdict))
    }

    /// The result of `work`, if it needs no more than `steps`.
    pub(super) fn attempt<T>(
        &mut self,
        steps: u64,
        work: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        self.meter.set_deadline(Some(self.meter.spent.saturating_add(steps)));
        let outcome = work(self);
        self.meter.set_deadline(None);
        match outcome {
            Err(Stop::Fuel) if !self.meter.is_empty() => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn advance(&mut self, place: &mut Place, value: Value<'t>) -> Result<Value<'t>, Stop> {
        let before = self.meter.spent;
        let value = match value {
            Value::Folded(folded) if place.allowance > 0 || folded.is_settled() => self.step(&folded)?,
            value => return self.settle_value(value),
        };
        place.waste(FOLDED_STEP * (self.meter.spent - before + 1));
        Ok(value)
    }

    /// A function applied to a variable: its body if it is a λ, and its η-expansion if not.
    fn open(&mut self, function: Value<'t>, variable: Thunk<'t>) -> Result<Thunk<'t>, Stop> {
        match function {
            Value::Lambda(binder, scope) => Ok(self.delay(&binder.body, &scope.push(variable))),
            function => Ok(self.apply(function, variable)?.into()),
        }
    }
}

impl Place {
    fn waste(&mut self, steps: u64) {
        self.allowance = self.allowance.saturating_sub(steps);
    }

    fn bind<'t>(&mut self) -> Thunk<'t> {
        self.depth += 1;
        Thunk::variable(self.depth - 1)
    }
}

/// The higher name may mention the lower: a `let` stands above every definition and every outer `let`.
fn height(folded: &Folded<'_>) -> u64 {
    match &folded.head {
        // The other side may yet turn out to be the same operation.
        Named::Reference(..) if folded.is_settled() => 0,
        Named::Local(local) => (1 << u32::BITS) + u64::from(local.scope.len()),
        Named::Reference(definition, _) => definition.height.into(),
        Named::Number(_) | Named::Text(_) => 0,
    }
}
