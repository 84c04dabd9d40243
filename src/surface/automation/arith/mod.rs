//! `by arith`: linear arithmetic on `Nat` and `Int`.
//!
//! `read` turns a goal into formulas, `solver` refutes its denial or finds a model, and `write` makes a term
//! in which `Std/Arith` checks the refutation by computing.

pub mod constraints;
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
pub use symbol::standard;

use crate::base::source::Span;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Builtin, Local, Node, Purpose, Term};

/// How deep inside records and pairs proofs are looked for.
const NESTING: u32 = 4;

#[derive(Clone)]
pub struct Hypothesis {
    pub proof: Term,
    pub claim: Term,
}

#[derive(Clone, Copy)]
pub enum Effort {
    /// For a search that asks often, and has other things to try.
    Quick,
    /// For a search that has failed without multiplying facts.
    Multiplying,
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
    /// For the linear problem, and then for each attempt on its products. A million take about 0.1 s.
    fn steps(self) -> (u64, u64) {
        match self {
            Self::Quick => (100_000, 0),
            Self::Multiplying => (100_000, 300_000),
            Self::Full => (20_000_000, 2_000_000),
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
    if context.instantiate(goal).has_metavariables() {
        context.solve_by_guessing()?;
    }
    let (goal, hypotheses) = (context.instantiate(goal), hypotheses(context)?);
    match prove(context, &goal, &hypotheses, Effort::Full)? {
        Outcome::Proved(proof) => Ok(proof),
        outcome => Err(report::failure(context, span, &goal, &outcome)?),
    }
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

/// The proof that a variable is, or those that it holds.
fn hypothesis(context: &mut Context<'_>, local: &Local) -> Result<Vec<Hypothesis>> {
    let (ty, mut found) = (context.instantiate(&local.ty), Vec::new());
    gather_proofs(context, (local.term(), ty), NESTING, &mut found)?;
    Ok(found)
}

fn gather_proofs(
    context: &mut Context<'_>,
    (value, ty): (Term, Term),
    depth: u32,
    found: &mut Vec<Hypothesis>,
) -> Result<()> {
    match context.level_of(&ty)? {
        Some(0) => found.push(Hypothesis { proof: value, claim: ty }),
        // The bounds of these are known of `byteValue b` and `codePoint c`.
        _ if matches!(ty.standard_path(), Some("Bytes/Byte" | "Text/Char")) => {}
        Some(1..) if depth > 0 => {
            let ty = read::head_form(context, &ty)?;
            for projection in projections(context, &ty)? {
                let field = projection.apply(ty.arguments()).apply([value.clone()]);
                let Some(ty) = context.type_of(&field)? else { continue };
                gather_proofs(context, (field, ty), depth - 1, found)?;
            }
        }
        _ => {}
    }
    Ok(())
}

/// Those of a pair or a record.
fn projections(context: &mut Context<'_>, ty: &Term) -> Result<Vec<Term>> {
    if let Some((first @ 1, second @ ..=1)) = ty.pair_sorts() {
        return (0..2).map(|part| context.builtin(Builtin::Projection(part, first, second))).collect();
    }
    let Some(family) = ty.family().filter(|family| !family.is_recursive()) else { return Ok(Vec::new()) };
    let global = context.global(&family.definition());
    Ok(global.projections.get().into_iter().flatten().map(|(_, field)| Term::constant(field)).collect())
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
        if let Some(level @ 1..) = context.level_of(goal)? {
            let absurd = standard(context, "Logic/Absurd")?;
            let (_, outcome) = search(context, &absurd, hypotheses, effort)?;
            return outcome.map(|found| {
                let proof = write(context, found)?;
                from_absurd(context, proof, goal, level)
            });
        }
        let (locals, outcome) = search(context, goal, hypotheses, effort)?;
        outcome.map(|found| write(context, found).map(|proof| context.lambda(&locals, &proof)))
    })
}

/// A value of any type, in the sort `level`.
pub fn from_absurd(context: &mut Context<'_>, proof: Term, ty: &Term, level: u32) -> Result<Term> {
    let absurd = standard(context, "Logic/Absurd")?;
    let Some(family) = absurd.family() else { return Ok(Term::error()) };
    let eliminator = context.eliminator_into(context.place(), family, level, false)?;
    Ok(Term::constant(&eliminator).apply([Term::binder(Node::Lambda, "_", absurd, ty.clone()), proof]))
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
    while let Some((local, rest)) = introduce(context, &goal)? {
        hypotheses.extend(hypothesis(context, &local)?);
        locals.push(local);
        goal = rest;
    }
    let (mut problem, claim) = read::read(context, &goal, &hypotheses)?;
    let outcome = refute(&mut problem, &claim, effort);
    Ok((locals, outcome.map(|refutation| Ok(Found { problem, goal, claim, refutation }))?))
}

/// A `let` keeps its name: a chain of them may be exponentially large when it is written out.
fn introduce(context: &mut Context<'_>, goal: &Term) -> Result<Option<(Local, Term)>> {
    if let Node::Let(binder, value) = goal.node() {
        return Ok(Some(context.scope.open(binder, Some(value.clone()))));
    }
    Ok(if let Node::Pi(binder) = read::head_form(context, goal)?.node() {
        Some(context.open(binder))
    } else {
        None
    })
}

/// Refutes the denial of a claim. Facts are multiplied only when all else has failed.
fn refute(problem: &mut Problem, claim: &Claim, effort: Effort) -> Outcome<Refutation> {
    let facts = problem.facts.iter().map(|fact| &fact.formula);
    let formulas: Vec<_> = [&claim.when_false].into_iter().chain(facts).cloned().collect();
    let (linear, nonlinear) = effort.steps();
    let model = match solver::solve(&formulas, problem.monomials.all().len(), &mut Steps(linear)) {
        Ok(Verdict::Unsatisfiable(refutation)) => return Outcome::Proved(refutation),
        Ok(Verdict::Satisfied(model)) => model,
        Err(OutOfSteps) => return Outcome::GaveUp,
    };
    let counterexample = counterexample::counterexample(problem, &formulas, &model, &mut Steps(nonlinear));
    if !counterexample.has_wrong_products {
        return Outcome::Refuted(counterexample);
    }
    problem.monomials.add_pairs_of_factors();
    let multiply = |left: &_, right: &_| problem.monomials.known_product(left, right);
    match solver::solve_multiplying(
        &formulas,
        problem.monomials.all().len(),
        &multiply,
        &mut Steps(nonlinear),
    ) {
        Ok(Verdict::Unsatisfiable(refutation)) => Outcome::Proved(refutation),
        _ => Outcome::Refuted(counterexample),
    }
}
