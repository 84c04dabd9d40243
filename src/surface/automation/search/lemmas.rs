//! The closed statements that are known: marked lemmas, hints, and conjectures that have been proved.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::arithmetic::is_arithmetic;
use super::{Effort, Prover, Sequent};
use crate::surface::automation::logic::Expr;
use crate::surface::automation::rewrite::{Clause, Direction, Rule, Rules, is_greater, reduced};

/// The steps that a conjecture gets, by how many inductions it may nest.
const STEPS: [u64; 4] = [0, 150_000, 500_000, 1_500_000];
/// How many rounds of tests a conjecture must pass.
pub(super) const ROUNDS: u32 = 120;

#[derive(Default)]
pub(super) struct Lemmas<'t> {
    pub rules: Rules<'t>,
    /// For backward chaining.
    pub clauses: Vec<Rc<Clause<'t>>>,
    /// Those that the user named, which are used in every way.
    pub hints: Vec<Rc<Clause<'t>>>,
    /// Conjectures that say what a function is in terms of others, as a rule from its call.
    pub definitions: Vec<Rc<Rule<'t>>>,
    /// Those whose instances tell `arith` something.
    pub bounds: Vec<Rc<Clause<'t>>>,
    /// A variable for each conjecture that has been proved, and its proof, which may use earlier ones.
    pub proved: Vec<(Expr<'t>, Expr<'t>)>,
    attempts: FxHashMap<Expr<'t>, Attempt<'t>>,
    /// Whether the goal is being proved by `auto`.
    pub may_conjecture: bool,
}

#[derive(Clone, Copy)]
enum Attempt<'t> {
    Proved(Expr<'t>),
    Refuted,
    Open,
    /// With so many inductions.
    Failed(u8),
}

impl<'t> Lemmas<'t> {
    fn add(&mut self, proof: Expr<'t>, direction: Direction) -> Vec<Rc<Clause<'t>>> {
        let clauses = Clause::all(proof);
        for clause in &clauses {
            clause.rules(direction).into_iter().for_each(|rule| self.rules.add(rule));
            let is_equation = clause.conclusion.equation().is_some();
            if !is_equation || !clause.premises.is_empty() {
                self.clauses.push(clause.clone());
            }
            let has_bound = clause.premises.iter().any(|premise| is_arithmetic(reduced(premise.ty())));
            if has_bound || !is_equation && is_arithmetic(clause.conclusion) {
                self.bounds.push(clause.clone());
            }
        }
        clauses
    }

    /// What failed may succeed with the lemmas that have been found since.
    pub fn forget_failures(&mut self) {
        for attempt in self.attempts.values_mut().filter(|attempt| matches!(attempt, Attempt::Failed(_))) {
            *attempt = Attempt::Failed(0);
        }
    }
}

impl<'t> Prover<'t, '_> {
    pub fn add_marked(&mut self, proof: Expr<'t>) {
        self.lemmas.add(proof, Direction::Written);
    }

    pub fn add_hint(&mut self, proof: Expr<'t>) {
        let clauses = self.lemmas.add(proof, Direction::Written);
        self.lemmas.bounds.retain(|bound| !clauses.iter().any(|clause| Rc::ptr_eq(clause, bound)));
        self.lemmas.hints.extend(clauses);
    }

    /// Binds the conjectures that a proof uses.
    pub(super) fn with_lemmas(&self, proof: Expr<'t>) -> Expr<'t> {
        self.lemmas
            .proved
            .iter()
            .rev()
            .fold(proof, |proof, (variable, value)| proof.with_let(*variable, || *value))
    }

    /// A small lemma that any branch may ask for, and that is tested first.
    pub(super) fn tested_lemma(&mut self, statement: Expr<'t>, effort: Effort) -> Option<Expr<'t>> {
        self.lemmas.may_conjecture.then_some(())?;
        self.passes_tests(statement).then(|| self.lemma(statement, effort.inductions.max(1)))?
    }

    /// A closed statement is tested once.
    pub(super) fn passes_tests(&mut self, statement: Expr<'t>) -> bool {
        if let Some(attempt) = self.lemmas.attempts.get(&statement) {
            return !matches!(attempt, Attempt::Refuted);
        }
        let passes = self.tester.passes_closed(statement, ROUNDS).is_some_and(|passed| passed > 0);
        if !self.pool.is_exhausted() {
            self.lemmas
                .attempts
                .insert(statement, if passes { Attempt::Failed(0) } else { Attempt::Refuted });
        }
        passes
    }

    /// Proves a closed statement, and keeps it for the rest of the search.
    pub(super) fn lemma(&mut self, statement: Expr<'t>, inductions: u8) -> Option<Expr<'t>> {
        match self.lemmas.attempts.get(&statement) {
            Some(Attempt::Proved(variable)) => return Some(*variable),
            Some(Attempt::Failed(tried)) if *tried < inductions => {}
            None if !self.pool.is_exhausted() => {}
            _ => return None,
        }
        self.lemmas.attempts.insert(statement, Attempt::Open);
        let (pool, open, stuck) = (self.pool, std::mem::take(&mut self.open), self.stuck.take());
        let proof = (1..=inductions).find_map(|inductions| {
            let effort = Effort { inductions, is_whole: true, ..Effort::SIMP };
            pool.within(STEPS[usize::from(inductions).min(3)], || {
                self.prove(Sequent::new(Vec::new(), statement), effort)
            })
        });
        (self.open, self.stuck) = (open, stuck);
        let Some(proof) = proof else {
            self.lemmas.attempts.insert(statement, Attempt::Failed(inductions));
            return None;
        };
        let variable = statement.variable("lemma");
        self.lemmas.proved.push((variable, proof));
        let clauses = self.lemmas.add(variable, Direction::Simplifying);
        self.lemmas.definitions.extend(
            clauses
                .iter()
                .flat_map(|clause| clause.rules(Direction::Both))
                .filter(|rule| is_definition(rule)),
        );
        self.lemmas.attempts.insert(statement, Attempt::Proved(variable));
        Some(variable)
    }
}

/// Whether it does away with a function, as `reverseOnto xs ys = reverse xs ++ ys` does, against the order.
fn is_definition(rule: &Rule<'_>) -> bool {
    let mut parts = Vec::new();
    rule.left.gather_operands(&mut parts);
    let operands: usize = parts.iter().map(|part| part.operands().len()).sum();
    let is_general = operands + 1 == parts.len()
        && parts.iter().all(|part| part.is_unknown() || part.unfolding().is_some());
    is_general
        && parts.iter().any(|part| !part.is_unknown() && !rule.right.contains(part.head()))
        && !is_greater(rule.left, rule.right)
}
