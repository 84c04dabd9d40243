//! Backward chaining: facts, lemmas and the constructors of inductive predicates, used as rules.

use std::rc::Rc;

use super::arithmetic::is_arithmetic;
use super::simplify::Frame;
use super::{Effort, Fact, Origin, Prover, Sequent};
use crate::base::stack::deep;
use crate::surface::automation::logic::{Bindings, Class, Expr, contradiction, variables_of};
use crate::surface::automation::rewrite::{Clause, reduced};

/// The steps that may go into one goal.
const STEPS: u64 = 30_000;
/// How many terms are tried for an unknown that unification does not find.
const WITNESSES: usize = 12;

/// An unknown proof, and how deep its rules may nest.
type Subgoal<'t> = (Expr<'t>, u8);

impl<'t> Prover<'t, '_> {
    pub(super) fn by_rules(&mut self, sequent: &Sequent<'t>, effort: Effort) -> Option<Expr<'t>> {
        if effort.rules == 0 || self.open.contains(&sequent.goal) {
            return None;
        }
        self.open.push(sequent.goal);
        let (pool, unknown) = (self.pool, sequent.goal.unknown());
        // The outermost goal tries short proofs first, since transitivity makes the long ones many.
        let mut depths = if self.open.len() == 1 { 1 } else { effort.rules }..=effort.rules;
        let steps = if effort.splits < Effort::SIMP.splits { STEPS / 5 } else { STEPS };
        let found = pool.within(if self.open.len() == 1 { steps } else { STEPS }, || {
            depths.find_map(|depth| self.resolve(sequent, (unknown, depth), &[], &Bindings::default()))
        });
        self.open.pop();
        Some(found?.resolve(unknown))
    }

    /// Proves a goal that has the same facts, with no split.
    fn prove_premise(&mut self, sequent: &Sequent<'t>, premise: Expr<'t>, rules: u8) -> Option<Expr<'t>> {
        let key = (premise, sequent.facts.iter().map(|fact| fact.proof).collect(), self.lemmas.proved.len());
        if self.caches.unproved.get(&key).is_some_and(|tried| *tried >= rules) {
            return None;
        }
        let is_hopeless = rules > 1 && self.fails_a_test(sequent, premise);
        let proof = (!is_hopeless)
            .then(|| self.prove(sequent.with_goal(premise), Effort { rules, ..Effort::default() }))
            .flatten();
        self.caches.unproved.extend(proof.is_none().then_some((key, rules)));
        proof
    }

    /// It is asked only of inductive predicates, whose rules can go on for long.
    fn fails_a_test(&mut self, sequent: &Sequent<'t>, goal: Expr<'t>) -> bool {
        let (quantified, ground): (Vec<&Fact<'t>>, _) =
            sequent.facts.iter().partition(|fact| fact.statement().is_quantified());
        let is_predicate =
            goal.operation().is_none() && goal.family().is_some_and(|family| family.is_recursive());
        let facts: Vec<_> = ground.into_iter().map(Fact::statement).collect();
        is_predicate
            && quantified.iter().all(|fact| fact.origin != Origin::Given)
            && self.tester.passes(&facts, goal, 6).is_none()
    }

    /// Replaces an implication by its conclusion, if its premise can be proved.
    pub(super) fn discharge(
        &mut self,
        sequent: &mut Sequent<'t>,
        frames: &mut Vec<Frame<'t>>,
        effort: Effort,
    ) -> bool {
        for fact in sequent.facts.clone() {
            let Some([premise, conclusion]) = fact.statement().implication() else { continue };
            let mut others = sequent.without(fact.proof);
            if let Some(proof) = self.prove_premise(&others, premise, effort.rules.saturating_sub(1)) {
                // No rewriting could have met this premise, so the conclusion is as new as a hypothesis.
                let origin =
                    if is_arithmetic(premise) { fact.origin.min(Origin::Induction) } else { fact.origin };
                others.have([fact.proof.apply(&[proof]), conclusion], origin, frames);
                *sequent = others;
                return true;
            }
        }
        false
    }

    /// Gives each unknown proof a value. Those whose statements are fully known come first.
    fn solve(
        &mut self,
        sequent: &Sequent<'t>,
        pending: &[Subgoal<'t>],
        bindings: &Bindings<'t>,
    ) -> Option<Bindings<'t>> {
        let statement = |(unknown, _): &Subgoal<'t>| reduced(bindings.resolve(unknown.ty()));
        let rank = |position: &usize| match statement(&pending[*position]) {
            known if !known.has_unknowns() => 0,
            open if is_arithmetic(open) => 2,
            _ => 1,
        };
        let Some(position) = (0..pending.len()).min_by_key(rank) else { return Some(bindings.clone()) };
        let (next, later) = (pending[position], [&pending[..position], &pending[position + 1..]].concat());
        if bindings.get(next.0).is_some() {
            return self.solve(sequent, &later, bindings);
        }
        let (statement, mut extended) = (statement(&next), bindings.clone());
        if !statement.has_unknowns() {
            extended.0.push((next.0, self.prove_premise(sequent, statement, next.1)?));
            return self.solve(sequent, &later, &extended);
        }
        deep(|| self.resolve(sequent, next, &later, bindings)).or_else(|| {
            let unknown = variables_of([statement])
                .into_iter()
                .find(|own| own.is_unknown() && bindings.get(*own).is_none())?;
            witnesses(sequent, reduced(bindings.resolve(unknown.ty()))).into_iter().find_map(|witness| {
                (next.1 > 0 && !self.pool.is_exhausted() && is_guessable(statement)).then_some(())?;
                let mut extended = bindings.clone();
                extended.0.push((unknown, witness));
                self.solve(sequent, pending, &extended)
            })
        })
    }

    /// Tries each clause whose conclusion fits.
    fn resolve(
        &mut self,
        sequent: &Sequent<'t>,
        (unknown, depth): Subgoal<'t>,
        later: &[Subgoal<'t>],
        bindings: &Bindings<'t>,
    ) -> Option<Bindings<'t>> {
        let statement = reduced(bindings.resolve(unknown.ty()));
        for clause in self.clauses_for(sequent, statement) {
            let is_absurdity = statement.is_empty() && clause.conclusion.is_empty();
            let may_fit = is_absurdity || bindings.clone().unifies(clause.conclusion, statement);
            if !may_fit || depth == 0 && !clause.premises.is_empty() || self.pool.is_exhausted() {
                continue;
            }
            let (clause, mut extended) = (clause.renamed(), bindings.clone());
            let proof = match is_absurdity {
                true => contradiction(clause.proof, clause.conclusion, statement)?,
                false if extended.unifies(clause.conclusion, statement) => clause.proof,
                false => continue,
            };
            extended.0.push((unknown, proof));
            let premises = clause.premises.iter().map(|premise| (*premise, depth - 1));
            let pending: Vec<_> = premises.chain(later.iter().copied()).collect();
            let found =
                self.solve(sequent, &pending, &extended).and_then(|found| completed(sequent, &clause, found));
            if found.is_some() {
                return found;
            }
        }
        None
    }

    fn clauses_for(&mut self, sequent: &Sequent<'t>, statement: Expr<'t>) -> Vec<Rc<Clause<'t>>> {
        let mut clauses: Vec<_> = sequent.facts.iter().flat_map(|fact| self.clauses(fact.proof)).collect();
        clauses.extend(self.lemmas.clauses.iter().cloned());
        // `arith` knows more of its own predicates than their constructors say.
        if let Some(family) = statement.family().filter(|_| statement.operation().is_none()) {
            for constructor in &family.constructors {
                clauses.extend(self.constructor_clause(self.pool.constant(&constructor.definition())));
            }
        }
        clauses.retain(|clause| {
            clause.conclusion.head() == statement.head()
                || clause.conclusion.is_empty() && statement.is_empty()
        });
        clauses.sort_by_key(|clause| clause.premises.len());
        clauses
    }

    fn constructor_clause(&mut self, constructor: Expr<'t>) -> Vec<Rc<Clause<'t>>> {
        self.caches.clauses.entry(constructor).or_insert_with(|| vec![Clause::whole(constructor)]).clone()
    }
}

/// Whether guessing an unknown of it can do what unification cannot.
fn is_guessable(statement: Expr<'_>) -> bool {
    statement.equation().is_some() || is_arithmetic(statement) || statement.family().is_none()
}

/// Gives any value to the unknowns that nothing has decided.
fn completed<'t>(
    sequent: &Sequent<'t>,
    clause: &Clause<'t>,
    mut bindings: Bindings<'t>,
) -> Option<Bindings<'t>> {
    for unknown in
        variables_of([bindings.resolve(clause.proof)]).into_iter().filter(|variable| variable.is_unknown())
    {
        if bindings.get(unknown).is_none() {
            let witness = *witnesses(sequent, reduced(bindings.resolve(unknown.ty()))).first()?;
            bindings.0.push((unknown, witness));
        }
    }
    Some(bindings)
}

/// Terms of a type: those of the goal and the facts, the smallest values, and what one constructor makes of those.
fn witnesses<'t>(sequent: &Sequent<'t>, ty: Expr<'t>) -> Vec<Expr<'t>> {
    let mut parts = Vec::new();
    for statement in [sequent.goal].into_iter().chain(sequent.facts.iter().map(|fact| fact.statement())) {
        statement.gather_operands(&mut parts);
    }
    parts.extend(sequent.variables());
    let of_type = |ty: Expr<'t>| {
        parts.iter().copied().filter(move |part| part.class() == Class::Data && reduced(part.ty()) == ty)
    };
    let mut found: Vec<_> = of_type(ty).collect();
    for index in
        0..ty.family().filter(|family| family.indices == 0).map_or(0, |family| family.constructors.len())
    {
        let mut partial: Vec<_> = ty.constructor(index).into_iter().collect();
        while let Some(&[field]) = partial.first().map(|first| first.ty().open(1).0).as_deref() {
            let fields: Vec<_> = of_type(field.ty()).filter(|part| part.is_variable()).collect();
            partial = partial
                .iter()
                .flat_map(|head| fields.iter().map(|field| head.apply(&[*field])))
                .take(WITNESSES)
                .collect();
        }
        found.extend(partial);
    }
    found.extend(ty.has_numerals().then(|| ty.numeral(1)));
    found.sort_by_key(|witness| (witness.size(), *witness));
    found.dedup();
    found.truncate(WITNESSES);
    found
}
