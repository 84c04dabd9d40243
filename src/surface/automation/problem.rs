//! A goal and its scope in the terms of the search, and the tests that come before and after that.

use super::arith::{self, Hypothesis};
use super::logic::{Class, Expr, Pool, Reader, variables_of};
use super::search::{Fact, Origin, Prover, Sequent};
use super::testing::Assignment;
use crate::surface::context::{Context, Result};
use crate::surface::syntax::tree::Method;
use crate::surface::term::{Local, Node, Term};

/// The rounds of tests, and their steps, before the search and after it has failed.
const FIRST_TESTS: (u32, u64) = (200, 300_000);
const LAST_TESTS: (u32, u64) = (4000, 3_000_000);

pub struct Problem<'t> {
    sequent: Sequent<'t>,
    /// The hints that say nothing of the variables in scope. The others are facts.
    hints: Vec<Expr<'t>>,
    marked: Vec<Expr<'t>>,
    /// What a counterexample must meet. A fact that has a proof of its own holds anyway.
    assumed: Vec<Expr<'t>>,
    /// What each variable stands for.
    pub meanings: Vec<(Expr<'t>, Term)>,
}

/// Why there is no proof.
pub enum Failure<'t> {
    Refuted(Assignment<'t>),
    Stuck(Sequent<'t>),
}

impl<'t> Problem<'t> {
    pub fn read(pool: &'t Pool<'t>, context: &mut Context<'_>, goal: &Term, named: &[Local]) -> Result<Self> {
        let mut reader = Reader::new(pool);
        reader.know(context.scope.locals().map(|local| {
            let value = local.value.as_ref().map(|value| context.instantiate(value));
            (local.clone(), context.instantiate(&local.ty), value)
        }));
        let (mut facts, mut hints, mut assumed, mut meanings) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for Hypothesis { proof, claim } in arith::hypotheses(context)? {
            let claim = context.instantiate(&claim);
            if claim.has_metavariables() {
                // It is no use to the search, and no values can be seen to meet it.
                assumed.push(pool.opaque(claim));
                continue;
            }
            let (local, variable) = match proof.node() {
                Node::Local(local) => (Some(local), reader.local(local)),
                _ => (None, reader.read(&claim).variable("h")),
            };
            meanings.push((variable, proof.clone()));
            assumed.extend(local.is_none_or(|local| local.value.is_none()).then_some(variable.ty()));
            let is_lemma = variable.ty().is_closed() && variable.ty().whnf().is_quantified();
            if is_lemma && local.is_some_and(|local| named.contains(local)) {
                hints.push(variable);
            } else {
                facts.push(Fact { proof: variable, origin: Origin::Given });
            }
        }
        let sequent = Sequent::new(facts, reader.read(goal));
        meanings.extend(reader.variables.iter().map(|(variable, local)| (*variable, local.term())));
        let marked = context.names.interface.lemmas.iter().map(|lemma| pool.constant(lemma));
        let marked = marked.filter(|lemma| lemma.class() == Class::Proof).collect();
        Ok(Self { sequent, hints, marked, assumed, meanings })
    }

    pub fn prove(&self, prover: &mut Prover<'t, '_>, method: Method) -> Option<Expr<'t>> {
        self.hints.iter().for_each(|hint| prover.add_hint(*hint));
        self.marked.iter().for_each(|lemma| prover.add_marked(*lemma));
        if method == Method::Auto { prover.auto(&self.sequent) } else { prover.simp(&self.sequent) }
    }

    pub fn solve(
        &self,
        prover: &mut Prover<'t, '_>,
        method: Method,
    ) -> std::result::Result<Expr<'t>, Failure<'t>> {
        let goal = self.sequent.goal;
        let statements = [&self.assumed[..], &[goal]].concat();
        let mut variables = variables_of(statements.iter().copied());
        variables.sort();
        prover.tester.note_constants(&statements);
        let refute = |prover: &mut Prover<'t, '_>, (rounds, steps)| {
            let found = goal
                .pool()
                .within(steps, || prover.tester.counterexample(&variables, &self.assumed, goal, rounds));
            found.map_or(Ok(()), |values| Err(Failure::Refuted(values)))
        };
        if method == Method::Auto {
            refute(prover, FIRST_TESTS)?;
        }
        if let Some(proof) = self.prove(prover, method) {
            return Ok(proof);
        }
        refute(prover, LAST_TESTS)?;
        Err(Failure::Stuck(prover.stuck.take().unwrap_or_else(|| self.sequent.clone())))
    }
}
