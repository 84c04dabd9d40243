//! Induction on a variable that blocks evaluation, or on the proof of an inductive predicate.

use super::split::Blockers;
use super::{Effort, Origin, Prover, Sequent};
use crate::base::stack::deep;
use crate::surface::automation::logic::{Class, Expr};

/// How many variables are tried.
const CHOICES: usize = 3;

impl<'t> Prover<'t, '_> {
    pub(super) fn by_induction(&mut self, sequent: &Sequent<'t>, effort: Effort) -> Option<Expr<'t>> {
        let effort = Effort { inductions: effort.inductions.checked_sub(1)?, is_whole: false, ..effort };
        self.subjects(sequent).into_iter().find_map(|subject| self.induct(sequent, subject, effort))
    }

    pub(super) fn induct(
        &mut self,
        sequent: &Sequent<'t>,
        subject: Expr<'t>,
        effort: Effort,
    ) -> Option<Expr<'t>> {
        let mut sequent = sequent.without(subject);
        // They would only weaken the hypothesis, and are made again where they are needed.
        sequent.facts.retain(|fact| fact.origin != Origin::Instance);
        let mut changing = Vec::new();
        for statement in [sequent.goal].into_iter().chain(sequent.facts.iter().map(|fact| fact.statement())) {
            self.gather_changing(statement, false, &mut changing);
        }
        // An earlier hypothesis stays as it is, unless it is about the subject.
        let kept = sequent
            .facts
            .iter()
            .filter(|fact| fact.statement().is_quantified() && !fact.statement().contains(subject));
        let fixed: Vec<_> = kept.map(|fact| fact.statement()).collect();
        changing.retain(|variable| !fixed.iter().any(|statement| statement.contains(*variable)));
        trace!(self, "induct {} on {}: {}", effort.inductions, subject, sequent);
        self.prove_branches(
            sequent.eliminate((subject, subject.sort()), Some(&changing), Origin::Given)?,
            effort,
        )
    }

    /// The variables that most calls wait for come first, and then the facts that have an induction.
    pub(super) fn subjects(&mut self, sequent: &Sequent<'t>) -> Vec<Expr<'t>> {
        let blockers = self.blockers(sequent);
        let mut subjects = scores(&blockers);
        let is_recursive = |term: &Expr<'t>| {
            term.is_variable() && term.sort().family().is_some_and(|family| family.is_recursive())
        };
        subjects.retain(|(variable, _)| is_recursive(variable));
        subjects.sort_by_key(|(_, score)| -score);
        let mut subjects: Vec<_> = subjects.into_iter().map(|(variable, _)| variable).take(CHOICES).collect();
        let given = sequent
            .facts
            .iter()
            .filter(|fact| fact.origin == Origin::Given && fact.statement().operation().is_none());
        subjects.extend(given.map(|fact| fact.proof).filter(is_recursive));
        if subjects.is_empty() {
            subjects.extend(
                sequent
                    .variables()
                    .into_iter()
                    .filter(|variable| variable.class() == Class::Data && is_recursive(variable))
                    .take(CHOICES),
            );
        }
        subjects
    }

    /// The variables in arguments that recursive calls change. The hypothesis must hold for all values of those.
    fn gather_changing(&mut self, term: Expr<'t>, is_changing: bool, found: &mut Vec<Expr<'t>>) {
        if term.is_variable() && is_changing && !found.contains(&term) {
            found.push(term);
        }
        for (position, operand) in term.operands() {
            let is_changing = match (term.unfolding(), term.family()) {
                _ if term.operation().is_some() && term.subject() != Some(position) => is_changing,
                (Some(_), _) if term.subject() == Some(position) => {
                    operand.is_variable() || operand.constructor_index().is_some()
                }
                (Some(_), _) => is_changing || self.changes(term.head(), position),
                (_, Some(family)) => family.is_recursive(),
                _ => is_changing,
            };
            deep(|| self.gather_changing(operand, is_changing, found));
        }
    }

    fn changes(&mut self, function: Expr<'t>, position: usize) -> bool {
        self.caches.changing.entry(function).or_insert_with(|| changed_arguments(function)).get(position)
            != Some(&false)
    }
}

fn scores<'t>(blockers: &Blockers<'t>) -> Vec<(Expr<'t>, i32)> {
    let mut scores: Vec<(Expr<'t>, i32)> = Vec::new();
    for (blocker, origin) in &blockers.0 {
        let variable = blockers.innermost(blocker.term);
        let score = match (origin, blocker.call.operation()) {
            (Origin::Given, None) => 8,
            _ => 1,
        };
        match scores.iter_mut().find(|(known, _)| *known == variable) {
            Some((_, total)) => *total += score,
            None => scores.push((variable, score)),
        }
    }
    scores
}

/// Empty, if the function does not call itself, since it may pass anything to those that it calls.
fn changed_arguments(function: Expr<'_>) -> Vec<bool> {
    let Some(unfolding) = function.unfolding() else { return Vec::new() };
    let ((parameters, _), mut changed) = (function.ty().open(unfolding.arity), Vec::new());
    let family = unfolding.subject.and_then(|position| parameters[position].sort().family());
    for (index, result) in unfolding.results.iter().enumerate() {
        let fields = vec![function; family.map_or(0, |family| family.constructors[index].fields.len())];
        result.instantiate(&[&parameters[..], &fields].concat()).visit(&mut |part| {
            if part.head() == function && part.arguments().len() >= parameters.len() {
                changed.resize(parameters.len(), false);
                for (changed, (old, new)) in changed.iter_mut().zip(parameters.iter().zip(part.arguments())) {
                    *changed |= old != new;
                }
            }
            true
        });
    }
    changed
}
