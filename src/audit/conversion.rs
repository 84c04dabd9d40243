//! Equality up to reduction and η. Terms are equal if they are spelt alike, or if they reduce to one
//! head with equal arguments.

use rustc_hash::FxHashSet;

use super::expression::{Binding, Expression, Shape, Spine};
use super::reduction::Names;
use super::{Auditor, Meaning, literal};
use crate::base::stack::deep;
use crate::kernel::Stop;

/// How often names are unfolded one at a time, in the hope that the two heads will meet.
const CAREFUL_UNFOLDINGS: usize = 200;
/// The steps after which a comparison is worth remembering.
const MEMORABLE: u64 = 1000;

/// What is left of a comparison once the heads have been dealt with.
enum Rest {
    Answer(bool),
    Compare(Expression, Expression),
}

impl Auditor<'_> {
    /// Remembers long comparisons of shared terms, since `let b = a → a` would have `a` compared twice.
    pub(super) fn equal(&self, left: &Expression, right: &Expression) -> Result<bool, Stop> {
        let before = self.meter.spent();
        let are_equal = self.reduce_alike(left.clone(), right.clone())?;
        if are_equal && self.meter.spent() - before > MEMORABLE && left.is_shared() && right.is_shared() {
            self.equal_pairs
                .borrow_mut()
                .insert([left.address(), right.address()], [left.clone(), right.clone()]);
        }
        Ok(are_equal)
    }

    fn reduce_alike(&self, mut left: Expression, mut right: Expression) -> Result<bool, Stop> {
        while !self.equal_pairs.borrow().contains_key(&[left.address(), right.address()])
            && !self.identical(&left, &right, &mut FxHashSet::default())?
        {
            let reduced = |term| self.reduce(term, Vec::new(), Names::Keep);
            match deep(|| self.compare(reduced(left)?, reduced(right)?))? {
                Rest::Answer(answer) => return Ok(answer),
                Rest::Compare(next_left, next_right) => (left, right) = (next_left, next_right),
            }
        }
        Ok(true)
    }

    /// Whether two terms are spelt alike, but for the names of their binders. A pair of shared parts that
    /// is in `seen` was alike, or the comparison would have ended there.
    fn identical(
        &self,
        left: &Expression,
        right: &Expression,
        seen: &mut FxHashSet<[usize; 2]>,
    ) -> Result<bool, Stop> {
        self.meter.spend(1)?;
        if left.hash() != right.hash() {
            return Ok(false);
        }
        let is_compound = matches!(left.shape(), Shape::Apply(..) | Shape::Bind(..) | Shape::Let(..));
        if is_compound
            && left.is_shared()
            && right.is_shared()
            && !seen.insert([left.address(), right.address()])
        {
            return Ok(true);
        }
        let mut same = |left, right| deep(|| self.identical(left, right, seen));
        Ok(match (left.shape(), right.shape()) {
            (Shape::Sort(left), Shape::Sort(right)) => left == right,
            (Shape::Bound(left), Shape::Bound(right)) => left == right,
            (Shape::Free(left), Shape::Free(right)) => left.serial == right.serial,
            (Shape::Constant(left), Shape::Constant(right)) => left == right,
            (Shape::Number(left), Shape::Number(right)) => {
                self.meter.spend(literal::cost(left))?;
                left == right
            }
            (Shape::Apply(f, x), Shape::Apply(g, y)) => same(f, g)? && same(x, y)?,
            (Shape::Bind(left, _, a, x), Shape::Bind(right, _, b, y)) => {
                left == right && same(a, b)? && same(x, y)?
            }
            (Shape::Let(_, a, u, x), Shape::Let(_, b, v, y)) => same(a, b)? && same(u, v)? && same(x, y)?,
            _ => false,
        })
    }

    fn compare(&self, mut left: Spine, mut right: Spine) -> Result<Rest, Stop> {
        let mut unfoldings = 0;
        loop {
            let are_bare = left.arguments.is_empty() && right.arguments.is_empty();
            match (left.head.shape(), right.head.shape()) {
                (Shape::Bind(first, name, a, x), Shape::Bind(second, _, b, y)) => {
                    if !(are_bare && first == second && self.equal(a, b)?) {
                        return Ok(Rest::Answer(false));
                    }
                    let variable = [self.local(name.clone(), a.clone()).term()];
                    return Ok(Rest::Compare(self.substitute(x, &variable)?, self.substitute(y, &variable)?));
                }
                // η: a λ equals `f` if the two agree on a new variable.
                (Shape::Bind(Binding::Lambda, name, domain, _), _)
                | (_, Shape::Bind(Binding::Lambda, name, domain, _)) => {
                    let variable = self.local(name.clone(), domain.clone()).term();
                    let left = left.term().apply([variable.clone()]);
                    return Ok(Rest::Compare(left, right.term().apply([variable])));
                }
                (Shape::Number(left), Shape::Number(right)) if are_bare => {
                    return Ok(Rest::Answer(left == right));
                }
                _ => {}
            }
            if let Some([left, right]) = self.cancel(&left, &right)? {
                return Ok(Rest::Compare(left, right));
            }
            let are_alike = left.arguments.len() == right.arguments.len()
                && self.identical(&left.head, &right.head, &mut FxHashSet::default())?;
            let (left_recency, right_recency) = (self.recency(&left.head), self.recency(&right.head));
            if left_recency.is_none() && right_recency.is_none() {
                return match (left.arguments.pop(), right.arguments.pop()) {
                    _ if !(are_alike && self.all_equal(&left.arguments, &right.arguments)?) => {
                        Ok(Rest::Answer(false))
                    }
                    (Some(left), Some(right)) => Ok(Rest::Compare(left, right)),
                    _ => Ok(Rest::Answer(true)),
                };
            }
            // `f x` equals `f y` if `x` equals `y`. It may do so anyway, so a failure here decides nothing.
            if are_alike && self.meter.attempt(|| self.all_equal(&left.arguments, &right.arguments))? {
                return Ok(Rest::Answer(true));
            }
            unfoldings += 1;
            let names = if unfoldings < CAREFUL_UNFOLDINGS { Names::Keep } else { Names::Unfold };
            if left_recency >= right_recency {
                left = self.unfold_head(left, names)?;
            }
            if right_recency >= left_recency {
                right = self.unfold_head(right, names)?;
            }
        }
    }

    /// Whether two lists agree as far as both go.
    pub(super) fn all_equal(&self, left: &[Expression], right: &[Expression]) -> Result<bool, Stop> {
        left.iter().zip(right).try_fold(true, |all, (left, right)| Ok(all && self.equal(left, right)?))
    }

    /// None for a head that does not unfold. The later definition unfolds first, as it may mention the other.
    fn recency(&self, head: &Expression) -> Option<usize> {
        match (head.shape(), self.meaning(head)) {
            (Shape::Number(_), _) => Some(0),
            (Shape::Free(local), _) if local.value.is_some() => {
                Some(self.constants.len() + local.serial as usize)
            }
            (Shape::Constant(position), Some(Meaning::Defined(_))) => Some(position + 1),
            _ => None,
        }
    }

    fn unfold_head(&self, Spine { head, mut arguments }: Spine, names: Names) -> Result<Spine, Stop> {
        arguments.reverse();
        let head = self.unfold_call(&head, &mut arguments, true)?.unwrap_or(head);
        arguments.reverse();
        self.reduce(head, arguments, names)
    }
}
