//! New facts from old: quantified ones at the terms of the goal, and what a test for equality says.

use std::rc::Rc;

use super::simplify::Frame;
use super::split::Blockers;
use super::{Effort, Origin, Prover, Sequent};
use crate::surface::automation::logic::{Bindings, Class, Expr, variables_of};
use crate::surface::automation::rewrite::{Clause, reduced};

/// How many instances of one clause are added, and of all together.
const EACH: usize = 4;
const ALL: usize = 16;

impl<'t> Prover<'t, '_> {
    /// Says whether there were any.
    pub(super) fn add_instances(
        &mut self,
        sequent: &mut Sequent<'t>,
        frames: &mut Vec<Frame<'t>>,
        blockers: &Blockers<'t>,
    ) -> bool {
        if std::mem::replace(&mut sequent.has_instances, true) {
            return false;
        }
        let mut terms = Vec::new();
        let given =
            sequent.facts.iter().filter(|fact| fact.origin != Origin::Instance).map(|fact| fact.statement());
        let hidden =
            blockers.0.iter().filter(|(_, origin)| *origin == Origin::Given).map(|(blocker, _)| blocker.term);
        [sequent.goal]
            .into_iter()
            .chain(given)
            .chain(hidden)
            .for_each(|term| term.gather_operands(&mut terms));

        let quantified = sequent.facts.iter().rev().filter(|fact| fact.statement().is_quantified());
        let mut clauses: Vec<_> = quantified.flat_map(|fact| self.clauses(fact.proof)).collect();
        clauses.extend(self.lemmas.hints.iter().cloned());
        let own = clauses.iter().map(|clause| (clause, triggers(clause, true)));
        let all = own.chain(self.lemmas.bounds.iter().map(|clause| (clause, triggers(clause, false))));
        let count = sequent.facts.len();
        for (clause, triggers) in all {
            let mut found = Vec::new();
            instantiate(clause, &triggers, &terms, &Bindings::default(), &mut found);
            for instance in found.into_iter().take(ALL.saturating_sub(sequent.facts.len() - count)) {
                sequent.have(instance, Origin::Instance, frames);
            }
        }
        sequent.facts.len() > count
    }

    /// From `eq a b = True` comes `a = b`, for any function of which that can be proved. Says whether it did.
    pub(super) fn add_equalities(
        &mut self,
        sequent: &mut Sequent<'t>,
        frames: &mut Vec<Frame<'t>>,
        effort: Effort,
    ) -> bool {
        for fact in sequent.facts.clone() {
            let Some([test, verdict]) = fact.statement().equation() else { continue };
            let [fixed @ .., left, right] = test.arguments() else { continue };
            let is_comparison = verdict.constructor_index().is_some()
                && verdict.arguments().is_empty()
                && verdict.number().is_none();
            if !is_comparison
                || left == right
                || left.class() != Class::Data
                || left.sort() != right.sort()
                || left.sort() == test.sort()
            {
                continue;
            }
            let is_known = |fact: &super::Fact<'t>| {
                fact.statement().equation().is_some_and(|sides| sides.contains(left) && sides.contains(right))
            };
            let function = test.head().apply(fixed);
            if !function.is_closed()
                || test.depends_on(fixed.len())
                || test.depends_on(fixed.len() + 1)
                || sequent.facts.iter().any(is_known)
            {
                continue;
            }
            let pair = [left.sort().variable("x"), left.sort().variable("y")];
            let statement =
                function.apply(&pair).equals(verdict).arrow(pair[0].equals(pair[1])).for_all(&pair);
            let lemma = match test.operation() {
                Some(_) => self.arithmetic_lemma(statement),
                None => self.tested_lemma(statement, effort),
            };
            if let Some(lemma) = lemma {
                sequent.have(
                    [lemma.apply(&[*left, *right, fact.proof]), left.equals(*right)],
                    Origin::Given,
                    frames,
                );
                return true;
            }
        }
        false
    }
}

/// The calls and predicates in a clause whose matches give its unknowns values, the most telling first.
fn triggers<'t>(clause: &Clause<'t>, is_eager: bool) -> Vec<Expr<'t>> {
    let mut found = Vec::new();
    clause.conclusion.gather_operands(&mut found);
    if is_eager {
        clause.premises.iter().for_each(|premise| reduced(premise.ty()).gather_operands(&mut found));
    }
    let is_call = |term: &Expr<'t>| {
        term.constructor_index().is_none() && term.equation().is_none() && !term.arguments().is_empty()
    };
    found.retain(|term| term.has_unknowns() && is_call(term) && !term.head().is_unknown());
    found.sort_by_cached_key(|term| {
        (term.operation().is_some(), std::cmp::Reverse((variables_of([*term]).len(), term.size())))
    });
    if !is_eager {
        let count = variables_of([clause.conclusion]).len();
        found.retain(|term| term.class() == Class::Data && variables_of([*term]).len() == count);
        found.truncate(1);
    }
    found.truncate(6);
    found
}

/// Adds instances, as proofs and statements, in which some of the triggers are among the terms.
fn instantiate<'t>(
    clause: &Rc<Clause<'t>>,
    triggers: &[Expr<'t>],
    terms: &[Expr<'t>],
    bindings: &Bindings<'t>,
    found: &mut Vec<[Expr<'t>; 2]>,
) {
    if found.len() >= EACH {
        return;
    }
    if clause
        .unknowns
        .iter()
        .all(|unknown| clause.premises.contains(unknown) || bindings.get(*unknown).is_some())
    {
        let (mut bindings, mut premises) = (bindings.clone(), Vec::new());
        for premise in &clause.premises {
            if bindings.get(*premise).is_none() {
                premises.push(bindings.apply(premise.ty()).variable("h"));
                bindings.0.push((*premise, premises[premises.len() - 1]));
            }
        }
        let statement = bindings.apply(clause.conclusion).for_all(&premises);
        if found.iter().all(|[_, known]| *known != statement) {
            found.push([bindings.apply(clause.proof).lambda(&premises), statement]);
        }
        return;
    }
    let Some((trigger, later)) = triggers.split_first() else { return };
    // Arithmetic matches too much to be of use once anything else has.
    if trigger.operation().is_some() && !found.is_empty() && bindings.0.is_empty() {
        return;
    }
    for term in terms.iter().filter(|term| term.head() == trigger.head()) {
        term.pool().spend(2);
        let mut extended = bindings.clone();
        if extended.matches(*trigger, *term) && extended.0.len() > bindings.0.len() {
            instantiate(clause, later, terms, &extended, found);
        }
    }
    instantiate(clause, later, terms, bindings, found);
}
