//! Facts and lemmas as clauses, and equations as rules.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{is_greater, reduced};
use crate::base::stack::deep;
use crate::surface::automation::logic::{Bindings, Class, Expr, by_cases, variables_of};

/// A proof, applied to an unknown for each of its variables and premises.
pub struct Clause<'t> {
    pub proof: Expr<'t>,
    pub unknowns: Vec<Expr<'t>>,
    /// Those of the unknowns that are proofs.
    pub premises: Vec<Expr<'t>>,
    pub conclusion: Expr<'t>,
}

pub struct Rule<'t> {
    pub clause: Rc<Clause<'t>>,
    pub left: Expr<'t>,
    pub right: Expr<'t>,
    pub is_reversed: bool,
    /// Whether it is used only where it makes a term smaller, as commutativity must be.
    pub is_ordered: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// From left to right, unless that would loop.
    Written,
    /// From the greater side to the smaller.
    Simplifying,
    /// Either way, for a search to try.
    Both,
}

/// By the head of their left side.
#[derive(Default)]
pub struct Rules<'t>(FxHashMap<Expr<'t>, Vec<Rc<Rule<'t>>>>);

impl<'t> Rules<'t> {
    pub fn add(&mut self, rule: Rc<Rule<'t>>) {
        self.0.entry(rule.left.head()).or_default().push(rule);
    }

    pub fn about(&self, head: Expr<'t>) -> &[Rc<Rule<'t>>] {
        self.0.get(&head).map_or(&[], Vec::as_slice)
    }
}

impl<'t> Clause<'t> {
    /// One for each part of the conclusion, if that is a conjunction.
    pub fn all(proof: Expr<'t>) -> Vec<Rc<Self>> {
        let mut found = Vec::new();
        Self::gather(proof, proof.ty(), &[], &mut found);
        found
    }

    fn gather(proof: Expr<'t>, statement: Expr<'t>, outer: &[Expr<'t>], found: &mut Vec<Rc<Self>>) {
        let (own, conclusion) = statement.open_with(usize::MAX, Expr::unknown);
        let (proof, unknowns, conclusion) = (proof.apply(&own), [outer, &own].concat(), reduced(conclusion));
        match conclusion.conjuncts() {
            Some(parts) => {
                for (position, part) in parts.into_iter().enumerate() {
                    let projection = by_cases((proof, conclusion), part, |_, fields| fields[position]);
                    projection
                        .into_iter()
                        .for_each(|proof| deep(|| Self::gather(proof, part, &unknowns, found)));
                }
            }
            None => found.push(Self::new(proof, unknowns, conclusion)),
        }
    }

    /// Its conclusion is not taken apart.
    pub fn whole(proof: Expr<'t>) -> Rc<Self> {
        let (unknowns, conclusion) = proof.ty().open_with(usize::MAX, Expr::unknown);
        Self::new(proof.apply(&unknowns), unknowns, reduced(conclusion))
    }

    fn new(proof: Expr<'t>, unknowns: Vec<Expr<'t>>, conclusion: Expr<'t>) -> Rc<Self> {
        let premises = unknowns.iter().copied().filter(|unknown| unknown.class() == Class::Proof).collect();
        Rc::new(Self { proof, unknowns, premises, conclusion })
    }

    /// With new unknowns, so that it can be used twice in one proof.
    pub fn renamed(&self) -> Self {
        let mut renaming = Bindings::default();
        for unknown in &self.unknowns {
            renaming.0.push((*unknown, renaming.apply(unknown.ty()).unknown()));
        }
        let all = |terms: &[Expr<'t>]| terms.iter().map(|term| renaming.apply(*term)).collect();
        let (proof, conclusion) = (renaming.apply(self.proof), renaming.apply(self.conclusion));
        Self { proof, unknowns: all(&self.unknowns), premises: all(&self.premises), conclusion }
    }

    pub fn rules(self: &Rc<Self>, direction: Direction) -> Vec<Rc<Rule<'t>>> {
        let Some([first, second]) = self.conclusion.equation().filter(|[left, right]| left != right) else {
            return Vec::new();
        };
        let rule = |is_reversed, is_ordered| {
            let (left, right) = if is_reversed { (second, first) } else { (first, second) };
            let is_usable = !left.head().is_unknown()
                && self.determines(left, right)
                && (direction == Direction::Both
                    || left.constructor_index().is_none() && !left.is_variable());
            is_usable.then(|| Rc::new(Rule { clause: self.clone(), left, right, is_reversed, is_ordered }))
        };
        let is_value = |side: Expr<'t>, other| {
            side.constructor_index().is_some() && self.unknowns.is_empty() && !loops(other, side)
        };
        let oriented = match direction {
            Direction::Both => None,
            Direction::Written if !loops(first, second) => rule(false, false),
            _ if is_value(second, first) => rule(false, false),
            _ if is_value(first, second) => rule(true, false),
            _ if is_greater(first, second) => rule(false, false),
            _ if is_greater(second, first) => rule(true, false),
            _ => None,
        };
        let is_ordered = direction != Direction::Both;
        oriented.map_or_else(
            || rule(false, is_ordered).into_iter().chain(rule(true, is_ordered)).collect(),
            |rule| vec![rule],
        )
    }

    /// Whether matching one side and the premises gives a value to each unknown of the other.
    fn determines(&self, left: Expr<'t>, right: Expr<'t>) -> bool {
        let known = variables_of(self.premises.iter().copied().chain([left]));
        variables_of([right]).iter().all(|variable| !variable.is_unknown() || known.contains(variable))
    }
}

/// Whether the left side matches a part of the right.
fn loops<'t>(left: Expr<'t>, right: Expr<'t>) -> bool {
    let mut is_found = false;
    right.visit(&mut |part| {
        is_found |= Bindings::of(left, part).is_some();
        !is_found
    });
    is_found
}
