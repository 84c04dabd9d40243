//! First-order matching and unification, which give values to unknowns.

use super::{Expr, Node};
use crate::base::stack::deep;

/// A larger literal does not match `Succ n`, or a rule would take it apart one at a time.
pub const LARGEST_SUCCESSOR: u128 = 8;

#[derive(Clone, Default)]
pub struct Bindings<'t>(pub Vec<(Expr<'t>, Expr<'t>)>);

impl<'t> Bindings<'t> {
    pub fn get(&self, unknown: Expr<'t>) -> Option<Expr<'t>> {
        self.0.iter().find(|(bound, _)| *bound == unknown).map(|(_, value)| *value)
    }

    pub fn of(pattern: Expr<'t>, term: Expr<'t>) -> Option<Self> {
        let mut bindings = Self::default();
        bindings.matches(pattern, term).then_some(bindings)
    }

    pub fn apply(&self, pattern: Expr<'t>) -> Expr<'t> {
        pattern.substitute(&self.0)
    }

    /// Makes the pattern equal to the term. After a failure it may hold more than it did.
    pub fn matches(&mut self, pattern: Expr<'t>, term: Expr<'t>) -> bool {
        if !pattern.has_unknowns() {
            return pattern == term;
        }
        if pattern.is_variable() {
            let known = self.get(pattern);
            self.0.extend(known.is_none().then_some((pattern, term)));
            return known.map_or(term.loose() == 0, |known| known == term);
        }
        if pattern.head().is_unknown() {
            // In `f x` the function must be known already, since its type does not show.
            let Some(function) = self.get(pattern.head()).filter(|head| !head.has_unknowns()) else {
                return false;
            };
            return self.matches(function.apply(pattern.arguments()), term);
        }
        pairwise(pattern, term, &mut |pattern, term| self.matches(pattern, term))
    }

    /// With its unknowns replaced, and those in their values too.
    pub fn resolve(&self, mut term: Expr<'t>) -> Expr<'t> {
        while term.has_unknowns() {
            let next = self.apply(term);
            if next == term {
                break;
            }
            term = next;
        }
        term
    }

    /// As `matches`, with unknowns on both sides.
    pub fn unifies(&mut self, left: Expr<'t>, right: Expr<'t>) -> bool {
        let (left, right) = (self.resolve(left), self.resolve(right));
        if left == right || !(left.has_unknowns() || right.has_unknowns()) {
            return left == right;
        }
        let (unknown, value) = if right.is_unknown() { (right, left) } else { (left, right) };
        if unknown.is_unknown() {
            let fits = value.loose() == 0 && !value.contains(unknown);
            self.0.extend(fits.then_some((unknown, value)));
            return fits;
        }
        !left.head().is_unknown()
            && !right.head().is_unknown()
            && pairwise(left, right, &mut |left, right| self.unifies(left, right))
    }
}

/// Whether two terms have one form, and their parts are related.
fn pairwise<'t>(
    left: Expr<'t>,
    right: Expr<'t>,
    related: &mut impl FnMut(Expr<'t>, Expr<'t>) -> bool,
) -> bool {
    deep(|| match (left.node(), right.node()) {
        (Node::Apply(head, first), Node::Apply(other, second)) => {
            head == other
                && first.len() == second.len()
                && first.iter().zip(second).all(|(a, b)| related(*a, *b))
        }
        (Node::Number(1..=LARGEST_SUCCESSOR, _), Node::Apply(..))
        | (Node::Apply(..), Node::Number(1..=LARGEST_SUCCESSOR, _)) => {
            let is_same = matches!((left.construction(), right.construction()), (Some(a), Some(b)) if a.constructor == b.constructor);
            is_same && related(left.fields()[0], right.fields()[0])
        }
        (Node::Lambda(a, first), Node::Lambda(b, second)) | (Node::Pi(a, first), Node::Pi(b, second)) => {
            related(a, b) && related(first, second)
        }
        _ => false,
    })
}
