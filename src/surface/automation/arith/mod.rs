//! `by arith`: linear arithmetic on `Nat` and `Int`.
//!
//! `read` turns a goal into formulas, `solver` refutes its denial or finds a model, and `write` makes a term
//! in which `Std/Arith` checks the refutation by computing.

mod counterexample;
mod polynomial;
mod read;
mod report;
mod sketch;
mod solver;
mod symbol;
mod write;

pub use counterexample::Counterexample;
use read::{Claim, Problem};
pub use report::notes;
use solver::{OutOfSteps, Refutation, Steps, Verdict};
use symbol::standard;

use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Builtin, Local, Node, Purpose, Term};

#[derive(Clone)]
pub struct Hypothesis {
    pub proof: Term,
    pub claim: Term,
}

#[derive(Clone, Copy)]
pub enum Effort {
    /// For a search that asks often, and has other things to try.
    Quick,
    Full,
}

pub enum Outcome<P> {
    Proved(P),
    Refuted(Counterexample),
    GaveUp,
}

/// A goal that is proved, but for writing the term.
struct Found {
    problem: Problem,
    goal: Term,
    claim: Claim,
    refutation: Refutation,
}

impl Effort {
    /// For the solver, and then for making a model's products right. A million take about 0.1 s.
    fn steps(self) -> [Steps; 2] {
        match self {
            Self::Quick => [Steps(100_000), Steps(0)],
            Self::Full => [Steps(20_000_000), Steps(1_000_000)],
        }
    }
}

impl<P> Outcome<P> {
    fn map<Q>(self, change: impl FnOnce(P) -> Result<Q>) -> Result<Outcome<Q>> {
        Ok(match self {
            Self::Proved(proof) => Outcome::Proved(change(proof)?),
            Self::Refuted(counterexample) => Outcome::Refuted(counterexample),
            Self::GaveUp => Outcome::GaveUp,
        })
    }
}

pub fn by_arith(context: &mut Context<'_>, span: Span, goal: &Term) -> Result<Term> {
    let hypotheses = hypotheses(context)?;
    let outcome = prove(context, goal, &hypotheses, Effort::Full)?;
    if let Outcome::Proved(proof) = outcome {
        return Ok(proof);
    }
    let is_false = matches!(&outcome, Outcome::Refuted(counterexample) if counterexample.is_real);
    let message = if is_false { "this does not hold" } else { "`arith` cannot prove this" };
    let problem =
        context.error(Code::Unproved, span, message).note(format!("the goal is {}", context.show(goal)));
    let problem = notes(context, &outcome).into_iter().fold(problem, |problem, note| problem.note(note));
    Err(context.blamed(problem, goal))
}

/// Every proof in scope.
pub fn hypotheses(context: &mut Context<'_>) -> Result<Vec<Hypothesis>> {
    let mut hypotheses = Vec::new();
    for local in context.scope.live(0) {
        if !matches!(local.purpose, Purpose::Itself | Purpose::DroppedEquation) {
            hypotheses.extend(hypothesis(context, &local)?);
        }
    }
    Ok(hypotheses)
}

/// A proof, or the one that a value of a subset type holds.
fn hypothesis(context: &mut Context<'_>, local: &Local) -> Result<Option<Hypothesis>> {
    let (value, ty) = (local.term(), context.instantiate(&local.ty));
    match context.level_of(&ty)? {
        Some(0) => return Ok(Some(Hypothesis { proof: value, claim: ty })),
        Some(1) => {}
        _ => return Ok(None),
    }
    let pair = context.whnf(&ty)?;
    if pair.pair_sorts() != Some((1, 0)) {
        return Ok(None);
    }
    let proof = context.builtin(Builtin::Projection(1, 1, 0))?.apply(pair.arguments()).apply([value]);
    Ok(context.type_of(&proof)?.map(|claim| Hypothesis { proof, claim }))
}

/// What is not arithmetic in the goal and the hypotheses is opaque. If they contradict each other, any goal is proved.
pub fn prove(
    context: &mut Context<'_>,
    goal: &Term,
    hypotheses: &[Hypothesis],
    effort: Effort,
) -> Result<Outcome<Term>> {
    let write = |context: &mut Context<'_>, Found { problem, goal, claim, refutation }| {
        write::write(context, &problem, (&goal, &claim), &refutation)
    };
    context.scoped(|context| {
        if context.level_of(goal)? == Some(1) {
            let (_, outcome) = search(context, &standard(context, "Logic/Absurd")?, hypotheses, effort)?;
            let unreachable = standard(context, "Logic/unreachable")?;
            return outcome.map(|found| Ok(unreachable.apply([goal.clone(), write(context, found)?])));
        }
        let (locals, outcome) = search(context, goal, hypotheses, effort)?;
        outcome.map(|found| write(context, found).map(|proof| context.lambda(&locals, &proof)))
    })
}

/// The verdict of `prove` on a proposition, without the term. The proofs of the hypotheses are not looked at.
pub fn decide(
    context: &mut Context<'_>,
    goal: &Term,
    hypotheses: &[Hypothesis],
    effort: Effort,
) -> Result<Outcome<()>> {
    context.scoped(|context| search(context, goal, hypotheses, effort)?.1.map(|_| Ok(())))
}

/// Leaves the variables and premises that the goal starts with in scope.
fn search(
    context: &mut Context<'_>,
    goal: &Term,
    hypotheses: &[Hypothesis],
    effort: Effort,
) -> Result<(Vec<Local>, Outcome<Found>)> {
    let instantiated =
        |known: &Hypothesis| Hypothesis { claim: context.instantiate(&known.claim), ..known.clone() };
    let mut hypotheses: Vec<_> = hypotheses.iter().map(instantiated).collect();
    let (mut locals, mut goal) = (Vec::new(), context.instantiate(goal));
    while let Node::Pi(binder) = read::head_form(context, &goal)?.node() {
        let (local, rest) = context.open(binder);
        hypotheses.extend(hypothesis(context, &local)?);
        locals.push(local);
        goal = rest;
    }
    let (problem, claim) = read::read(context, &goal, &hypotheses)?;
    let facts = problem.facts.iter().map(|fact| &fact.formula);
    let formulas: Vec<_> = [&claim.when_false].into_iter().chain(facts).cloned().collect();
    let [mut steps, mut further] = effort.steps();
    let outcome = match solver::solve(&formulas, problem.monomials.all().len(), &mut steps) {
        Ok(Verdict::Unsatisfiable(refutation)) => Outcome::Proved(Found { problem, goal, claim, refutation }),
        Ok(Verdict::Satisfied(model)) => {
            Outcome::Refuted(counterexample::counterexample(&problem, &formulas, &model, &mut further))
        }
        Err(OutOfSteps) => Outcome::GaveUp,
    };
    Ok((locals, outcome))
}
