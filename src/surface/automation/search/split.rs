//! The main loop: what is done with a goal, in order of cost.

use super::close::congruence;
use super::sequent::Elimination;
use super::simplify::{Frame, Simplified};
use super::{Effort, Origin, Prover, Sequent};
use crate::base::stack::deep;
use crate::surface::automation::logic::{Class, Expr, Node, Unfolding};
use crate::surface::automation::rewrite::Blocker;

/// How many different splits on recursive data are tried at one goal.
const CHOICES: usize = 3;

/// Unfolding can make a goal that is small with its sharing and vast without. No more is done for one above this size.
const LARGEST: u32 = 20_000;

/// What the calls of the goal and of the facts wait for, with the origin of each.
pub(super) struct Blockers<'t>(pub Vec<(Blocker<'t>, Origin)>);

impl<'t> Blockers<'t> {
    /// The term that must be known first, for a blocker to be.
    pub fn innermost(&self, mut term: Expr<'t>) -> Expr<'t> {
        for _ in 0..self.0.len() {
            let Some((inner, _)) = self.0.iter().find(|(blocker, _)| blocker.call == term) else { break };
            term = inner.term;
        }
        term
    }

    /// A test or a value that is not recursive, and that waits for no other such.
    fn finite(&self, latest: Origin) -> Option<(Expr<'t>, Origin)> {
        let is_wanted = |blocker: &Blocker<'t>| is_finite(blocker.term) && !is_endless(blocker);
        let (first, origin) =
            self.0.iter().find(|(blocker, origin)| *origin <= latest && is_wanted(blocker))?;
        let mut term = first.term;
        for _ in 0..self.0.len() {
            let Some((inner, _)) = self.0.iter().find(|(inner, _)| inner.call == term && is_wanted(inner))
            else {
                break;
            };
            term = inner.term;
        }
        Some((term, *origin))
    }

    /// The other terms to split on, the most promising first, each with whether a function can wait on such for ever.
    fn choices(&self) -> Vec<(Expr<'t>, bool)> {
        let mut ranked = Vec::new();
        for (blocker, origin) in self.0.iter().filter(|(blocker, _)| blocker.call.operation().is_none()) {
            let is_recursive = blocker.call.unfolding().is_some_and(|unfolding| unfolding.is_recursive)
                && !is_on_element(blocker);
            let (innermost, late) = (self.innermost(blocker.term), *origin != Origin::Given);
            if blocker.is_inner || is_endless(blocker) {
                ranked.push((
                    if blocker.term.is_variable() { 0 } else { 2 },
                    late,
                    blocker.term,
                    is_recursive,
                ));
            }
            if innermost.is_variable() {
                ranked.push((if blocker.is_inner { 1 } else { 3 }, late, innermost, true));
            } else if !blocker.is_inner && blocker.term.operation().is_some() {
                ranked.push((4, late, blocker.term, true));
            }
        }
        ranked.sort_by_key(|(rank, late, ..)| (*late, *rank));
        let mut choices: Vec<(Expr<'t>, bool)> = Vec::new();
        for (_, _, term, is_recursive) in ranked {
            if choices.len() < CHOICES && choices.iter().all(|(known, _)| *known != term) {
                choices.push((term, is_recursive));
            }
        }
        choices
    }
}

fn is_finite(term: Expr<'_>) -> bool {
    term.sort().family().is_some_and(|family| !family.is_recursive())
}

/// Whether a deeper recursion on other data waits for a number in that, as the pattern `7 :: 0 :: rest` does.
/// The splits end at the literal.
fn is_on_element<'t>(blocker: &Blocker<'t>) -> bool {
    let is_it = |argument: &Expr<'t>| argument.sort().has_numerals() && argument.contains(blocker.term);
    blocker.call.unfolding().is_some_and(Unfolding::goes_deeper)
        && blocker.term.is_variable()
        && blocker.term.sort().has_numerals()
        && !blocker.call.arguments().iter().any(is_it)
}

fn is_endless(blocker: &Blocker<'_>) -> bool {
    blocker.call.unfolding().is_some_and(|unfolding| !unfolding.measures.is_empty())
}

/// The test in a statement such as `test = True`, or either of `first = second`.
fn test_in(statement: Expr<'_>) -> Option<Expr<'_>> {
    let test = statement.equation()?.into_iter().find(|side| side.constructor_index().is_none())?;
    test.sort().family()?.constructors.iter().all(|constructor| constructor.fields.is_empty()).then_some(test)
}

impl<'t> Prover<'t, '_> {
    pub(super) fn prove(&mut self, sequent: Sequent<'t>, effort: Effort) -> Option<Expr<'t>> {
        self.prove_within(sequent, Vec::new(), effort)
    }

    pub(super) fn prove_within(
        &mut self,
        mut sequent: Sequent<'t>,
        mut frames: Vec<Frame<'t>>,
        effort: Effort,
    ) -> Option<Expr<'t>> {
        if self.pool.is_exhausted() {
            return None;
        }
        let proof = deep(|| match self.simplify(&mut sequent, &mut frames, effort) {
            Simplified::Proved(proof) => Some(proof),
            Simplified::Eliminated(elimination) => {
                self.prove_branches(elimination, Effort { cases: effort.cases.saturating_sub(1), ..effort })
            }
            Simplified::Normal => self.prove_normal(&sequent, effort),
        })?;
        Some(frames.into_iter().rev().fold(proof, |proof, frame| frame.around(proof)))
    }

    pub(super) fn prove_branches(
        &mut self,
        elimination: Elimination<'t>,
        effort: Effort,
    ) -> Option<Expr<'t>> {
        let mut arguments = Vec::new();
        for (variables, branch) in elimination.branches {
            arguments.push(self.prove(branch, effort)?.lambda(&variables));
        }
        Some(elimination.head.apply(&[arguments, elimination.arguments].concat()))
    }

    fn prove_normal(&mut self, sequent: &Sequent<'t>, effort: Effort) -> Option<Expr<'t>> {
        let goal = sequent.goal;
        if let Some(fact) = sequent.facts.iter().find(|fact| fact.statement() == goal) {
            return Some(fact.proof);
        }
        if let Some(parts) = goal.conjuncts() {
            let proofs: Option<Vec<_>> =
                parts.into_iter().map(|part| self.prove(sequent.with_goal(part), effort)).collect();
            return match proofs {
                // Each part may need the other as a hypothesis.
                None if effort.is_whole => self.by_induction(sequent, effort),
                proofs => Some(goal.constructor(0)?.apply(&proofs?)),
            };
        }
        if let Some([left, right]) =
            goal.equation().filter(|sides| sides.iter().all(|side| side.constructor_index().is_some()))
            && let Some(pairs) = congruence(left, right)
        {
            return pairs.prove(|left, right| self.prove(sequent.with_goal(left.equals(right)), effort));
        }
        if effort.is_whole {
            let proof = self.prove_stuck(sequent, Effort { splits: 1, ..effort.without_induction() });
            return proof.or_else(|| self.by_induction(sequent, effort));
        }
        self.prove_stuck(sequent, effort)
    }

    fn prove_stuck(&mut self, sequent: &Sequent<'t>, effort: Effort) -> Option<Expr<'t>> {
        let sizes = sequent.facts.iter().map(|fact| fact.statement().size());
        if sizes.fold(sequent.goal.size(), u32::saturating_add) > LARGEST {
            return None;
        }
        let Some(cases) = effort.cases.checked_sub(1) else { return self.close(sequent, effort) };
        let (next, blockers) = (Effort { cases, ..effort }, self.blockers(sequent));
        let (mut extended, mut frames) = (sequent.clone(), Vec::new());
        if self.add_outcomes(&mut extended, &mut frames)
            || self.add_cancelled(&mut extended, &mut frames)
            || self.add_reading(&mut extended, &mut frames, &blockers)
        {
            return self.prove_within(extended, frames, next);
        }
        // A long chain of rules is better looked for after the split.
        let rules = if blockers.finite(Origin::Given).is_some() { 1 } else { effort.rules };
        if let Some(proof) = self.close(sequent, Effort { rules, ..effort }) {
            return Some(proof);
        }
        if self.add_equalities(&mut extended, &mut frames, effort) {
            return self.prove_within(extended, frames, next);
        }
        let split = |(term, origin): (Expr<'t>, Origin)| sequent.eliminate((term, term.sort()), None, origin);
        if let Some(elimination) = blockers.finite(Origin::Given).and_then(split) {
            return self.prove_branches(elimination, next);
        }
        if self.discharge(&mut extended, &mut frames, effort)
            || self.add_instances(&mut extended, &mut frames, &blockers)
        {
            return self.prove_within(extended, frames, next);
        }
        let late = blockers.finite(Origin::Instance).or_else(|| open_test(sequent));
        if let Some(elimination) = disjunction(sequent).or_else(|| late.and_then(split)) {
            return self.prove_branches(elimination, next);
        }
        let proof = self.choose(sequent, &blockers, next);
        if proof.is_none() {
            self.stuck = Some(sequent.clone());
        }
        proof
    }

    /// The steps that may have to be taken back.
    fn choose(&mut self, sequent: &Sequent<'t>, blockers: &Blockers<'t>, effort: Effort) -> Option<Expr<'t>> {
        if let Some(proof) =
            self.by_law_of_tests(sequent).or_else(|| self.by_inner_induction(sequent, blockers, effort))
        {
            return Some(proof);
        }
        let mut choices = blockers.choices();
        let has_two_tests = sequent
            .goal
            .equation()
            .is_some_and(|sides| sides.iter().all(|side| side.constructor_index().is_none()));
        choices.extend(test_in(sequent.goal).filter(|_| has_two_tests).map(|test| (test, true)));
        if choices.is_empty() {
            // The calls may be under a binder, as in `Exists (fun x -> In x xs)`.
            let is_hidden = |variable: &Expr<'t>| {
                let mut hidden =
                    sequent.goal.arguments().iter().filter(|part| matches!(part.node(), Node::Lambda(..)));
                variable.class() == Class::Data
                    && variable.sort().family().is_some()
                    && hidden.any(|part| part.contains(*variable))
            };
            choices.extend(
                sequent
                    .variables()
                    .into_iter()
                    .filter(is_hidden)
                    .take(CHOICES)
                    .map(|variable| (variable, true)),
            );
        }
        let by_splitting = |this: &mut Self, choices: &[(Expr<'t>, bool)], effort: Effort| {
            choices.iter().find_map(|(term, is_recursive)| {
                let splits = effort.splits.checked_sub(u8::from(*is_recursive || effort.inductions > 0))?;
                this.prove_branches(
                    sequent.eliminate((*term, term.sort()), None, Origin::Given)?,
                    Effort { splits, ..effort },
                )
            })
        };
        let proof = by_splitting(self, &choices, effort.without_induction());
        if proof.is_some() || effort.inductions == 0 {
            return proof;
        }
        let has_hypotheses = sequent
            .facts
            .iter()
            .any(|fact| fact.origin == Origin::Induction || fact.statement().is_quantified());
        let proof = self.by_lemma(sequent, effort);
        // Without a hypothesis to keep, the goal itself has been tried as a lemma.
        if proof.is_some() || !has_hypotheses {
            return proof;
        }
        choices.retain(|(term, _)| term.is_variable() || is_finite(*term));
        by_splitting(self, &choices[..choices.len().min(2)], effort)
            .or_else(|| self.by_induction(sequent, effort))
    }

    pub(super) fn blockers(&mut self, sequent: &Sequent<'t>) -> Blockers<'t> {
        let ground = || sequent.facts.iter().filter(|fact| !fact.statement().is_quantified());
        let mut rewriter = self.rewriter(ground());
        let mut found = Vec::new();
        for (statement, origin) in [(sequent.goal, Origin::Given)]
            .into_iter()
            .chain(ground().map(|fact| (fact.statement(), fact.origin)))
        {
            // A fact rewrites itself away, but its calls are looked at first.
            rewriter.normal(statement);
            found.extend(rewriter.blockers(statement).into_iter().map(|blocker| (blocker, origin)));
        }
        found.retain(|(blocker, _)| blocker.term.constructor_index().is_none());
        Blockers(found)
    }
}

/// A fact such as `Or P Q`, taken apart.
fn disjunction<'t>(sequent: &Sequent<'t>) -> Option<Elimination<'t>> {
    sequent.facts.iter().find_map(|fact| {
        fact.statement().family().filter(|family| !family.is_recursive() && family.constructors.len() > 1)?;
        sequent.without(fact.proof).eliminate((fact.proof, fact.statement()), None, fact.origin)
    })
}

/// A test on which a fact is conditional, or which would prove a part of a disjunction.
fn open_test<'t>(sequent: &Sequent<'t>) -> Option<(Expr<'t>, Origin)> {
    let premises = sequent.facts.iter().filter(|fact| !fact.statement().is_quantified());
    let premises = premises.filter_map(|fact| Some((fact.statement().implication()?[0], fact.origin)));
    let parts = sequent.goal.arguments().iter().filter(|part| part.ty().node() == Node::Sort(0));
    premises
        .chain(parts.map(|part| (*part, Origin::Given)))
        .find_map(|(statement, origin)| Some((test_in(statement)?, origin)))
}
