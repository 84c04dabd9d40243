//! The proofs that `by` finds. Nothing here is trusted: it writes ordinary terms, which the kernel checks.
//!
//! `simp` and `auto` work on terms of their own. Imports run one way, down this list: `report`, `search`,
//! `rewrite`, `testing`, `logic`. docs/automation.md says what the methods can do.

#[macro_use]
mod trace;
pub mod arith;
mod logic;
mod report;
mod rewrite;
mod search;
mod testing;

use arith::{Effort, Hypothesis, Outcome};
use logic::{Class, Expr, Pool, Reader, Writer};
use search::{Fact, Origin, Prover, Sequent};

use super::context::{Context, Result};
use super::syntax::tree::Method;
use super::term::{Local, Node, Term, Variable};
use crate::base::diagnostic::Code;
use crate::base::source::Span;

/// The rounds of tests, and their steps, before the search and after it has failed.
const FIRST_TESTS: (u32, u64) = (200, 500_000);
const LAST_TESTS: (u32, u64) = (4000, 600_000);

/// Why there is no proof.
enum Failure<'t> {
    Refuted(testing::Assignment<'t>),
    Stuck(Sequent<'t>),
}

/// A proof of the goal from the hypotheses in scope, which has no metavariables. A hint is a proof, or a definition.
pub fn prove(
    context: &mut Context<'_>,
    span: Span,
    method: Method,
    goal: &Term,
    hints: &[Term],
) -> Result<Term> {
    context.scoped(|context| {
        let mut locals = Vec::new();
        for hint in hints {
            locals.extend(bind_hint(context, span, hint)?);
        }
        let proof = if method == Method::Arith {
            context.recalling(method.keyword(), goal, &[], |context| arith::by_arith(context, span, goal))?
        } else {
            let goal = known_goal(context, span, goal)?;
            let marked: Vec<_> = context.names.interface.lemmas.iter().map(Term::constant).collect();
            context.recalling(method.keyword(), &goal, &marked, |context| {
                context.scoped(|context| introduce_and_search(context, span, method, &goal, &locals))
            })?
        };
        Ok(context.lambda(&locals, &proof))
    })
}

/// The goal's own variables are bound here, so that a counterexample can name them.
fn introduce_and_search(
    context: &mut Context<'_>,
    span: Span,
    method: Method,
    goal: &Term,
    hints: &[Local],
) -> Result<Term> {
    let (locals, goal) = context.open_many(goal, goal.binders().0.len())?;
    let proof = search(context, span, method, &goal, hints)?;
    Ok(context.lambda(&locals, &proof))
}

/// A definition needs no naming, since every one unfolds.
fn bind_hint(context: &mut Context<'_>, span: Span, hint: &Term) -> Result<Option<Local>> {
    let ty = context.eventual_type(hint)?;
    let ty = context.known_type(&ty)?;
    if context.level_of(&ty)? == Some(0) {
        return Ok(Some(
            context.scope.bind(Variable { value: Some(hint.clone()), ..Variable::hidden("hint", ty) }),
        ));
    }
    if hint.definition().is_some_and(|definition| definition.body().is_some()) {
        return Ok(None);
    }
    let message = format!("the hint `{}` is neither a proof nor a definition", context.show(hint));
    Err(context.error(Code::Unproved, span, message).into())
}

fn known_goal(context: &mut Context<'_>, span: Span, goal: &Term) -> Result<Term> {
    if context.instantiate(goal).has_metavariables() {
        context.solve_by_guessing()?;
    }
    let goal = context.instantiate(goal);
    if goal.has_errors() {
        return Err(context.error(Code::Consequence, span, "the goal has errors").into());
    }
    let problem = match context.level_of(&goal)? {
        _ if goal.has_metavariables() => {
            context.error(Code::CannotInfer, span, "cannot infer what is to be proved here")
        }
        Some(0) => return Ok(goal),
        _ => context.error(Code::Unproved, span, "only a proposition can be proved"),
    };
    Err(context.about_type(problem, &goal, |goal| format!("the goal is {goal}")))
}

fn search(
    context: &mut Context<'_>,
    span: Span,
    method: Method,
    goal: &Term,
    hints: &[Local],
) -> Result<Term> {
    let pool = Pool::new(context.host.library, context.host.budget);
    let (instantiate, hypotheses) =
        (|context: &Context<'_>, term: &Term| context.instantiate(term), arith::hypotheses(context)?);
    let mut reader = Reader::new(&pool);
    reader.know(context.scope.live(0).iter().map(|local| {
        (
            local.clone(),
            instantiate(context, &local.ty),
            local.value.as_ref().map(|value| instantiate(context, value)),
        )
    }));
    let (mut facts, mut lemmas, mut assumed, mut meanings) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for Hypothesis { proof, claim } in hypotheses {
        let claim = context.instantiate(&claim);
        if claim.has_metavariables() || claim.has_errors() {
            continue;
        }
        let local = if let Node::Local(local) = proof.node() { Some(local) } else { None };
        let variable = match local {
            Some(local) => reader.local(local),
            None => reader.read(&claim).variable("h"),
        };
        meanings.push((variable, proof.clone()));
        // What has a proof of its own holds anyway, so a counterexample need not be seen to meet it.
        assumed.extend(local.is_none_or(|local| local.value.is_none()).then_some(variable.ty()));
        if local.is_some_and(|local| hints.contains(local))
            && variable.ty().is_closed()
            && variable.ty().whnf().is_quantified()
        {
            lemmas.push(variable);
        } else {
            facts.push(Fact { proof: variable, origin: Origin::Given });
        }
    }
    let sequent = Sequent::new(facts, reader.read(goal));
    meanings.extend(reader.variables.iter().map(|(variable, local)| (*variable, local.term())));
    let marked: Vec<_> = context.names.interface.lemmas.iter().map(|lemma| pool.constant(lemma)).collect();

    let mut decide = |statement: &Term| {
        matches!(arith::decide(context, statement, &[], Effort::Quick), Ok(Outcome::Proved(())))
    };
    let mut prover = Prover::new(&pool, &mut decide);
    lemmas.into_iter().for_each(|lemma| prover.add_hint(lemma));
    marked
        .into_iter()
        .filter(|lemma| lemma.class() == Class::Proof)
        .for_each(|lemma| prover.add_marked(lemma));
    let outcome = attempt(&mut prover, method, &sequent, &assumed);
    let tester = prover.tester;
    match outcome {
        Ok(proof) => write(context, proof, meanings),
        Err(failure) => {
            let problem = report::Report { context, tester: &tester, meanings }.of(span, method, failure);
            Err(context.blamed(problem, goal))
        }
    }
}

fn attempt<'t>(
    prover: &mut Prover<'t, '_>,
    method: Method,
    sequent: &Sequent<'t>,
    assumed: &[Expr<'t>],
) -> std::result::Result<Expr<'t>, Failure<'t>> {
    let (goal, statements) = (sequent.goal, [assumed, &[sequent.goal]].concat());
    let mut variables = logic::variables_of(statements.iter().copied());
    variables.sort();
    prover.tester.note_constants(&statements);
    let refute = |prover: &mut Prover<'t, '_>, (rounds, steps)| {
        let found =
            goal.pool().within(steps, || prover.tester.counterexample(&variables, assumed, goal, rounds));
        found.map_or(Ok(()), |values| Err(Failure::Refuted(values)))
    };
    if method == Method::Auto {
        refute(prover, FIRST_TESTS)?;
    }
    let proof = if method == Method::Auto { prover.auto(sequent) } else { prover.simp(sequent) };
    trace!(prover, "finished: {} after {} steps", proof.is_some(), goal.pool().steps());
    if let Some(proof) = proof {
        return Ok(proof);
    }
    refute(prover, LAST_TESTS)?;
    Err(Failure::Stuck(prover.stuck.take().unwrap_or_else(|| sequent.clone())))
}

fn write<'t>(context: &mut Context<'_>, proof: Expr<'t>, meanings: Vec<(Expr<'t>, Term)>) -> Result<Term> {
    let mut problem = None;
    let mut prove = |statement: &Term| match arith::prove(context, statement, &[], Effort::Quick) {
        Ok(Outcome::Proved(proof)) => proof,
        outcome => {
            problem = problem.take().or(outcome.err());
            Term::error()
        }
    };
    let proof = Writer::new(meanings, &mut prove).write(proof);
    problem.map_or(Ok(proof), Err)
}
