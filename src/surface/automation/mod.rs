//! The proofs that `by` finds. Nothing here is trusted: it writes ordinary terms, which the kernel checks.
//!
//! `simp` and `auto` work on terms of their own. Imports run one way, down this list: `report`, `problem`,
//! `search`, `rewrite`, `testing`, `logic`. docs/automation.md says what the methods can do.

pub mod arith;
mod logic;
mod problem;
mod report;
mod rewrite;
mod search;
mod testing;

use arith::{Effort, Outcome};
use logic::{Expr, Pool, Writer};
use problem::{Failure, Problem};
use report::Report;
use search::Prover;

use super::context::{Context, Result};
use super::syntax::tree::Method;
use super::term::{Local, Term, Variable};
use crate::base::diagnostic::Code;
use crate::base::source::Span;

/// After so many questions that `arith` cannot answer, it multiplies no more facts.
const FAILED_QUESTIONS: u32 = 16;

/// A `by simp` or a `by auto`, with its hints in scope.
#[derive(Clone, Copy)]
struct Request<'r> {
    span: Span,
    method: Method,
    hints: &'r [Local],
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
            let request = Request { span, method, hints: &locals };
            match known_goal(context, span, goal)? {
                (goal, 0) => recall_or_search(context, request, &goal)?,
                (ty, level) => by_contradiction(context, request, (&ty, level))?,
            }
        };
        Ok(context.lambda(&locals, &proof))
    })
}

fn recall_or_search(context: &mut Context<'_>, request: Request<'_>, goal: &Term) -> Result<Term> {
    let marked: Vec<_> = context.names.interface.lemmas.iter().map(Term::constant).collect();
    context.recalling(request.method.keyword(), goal, &marked, |context| {
        context.scoped(|context| introduce_and_search(context, request, goal))
    })
}

/// A value in a branch that cannot be reached.
fn by_contradiction(
    context: &mut Context<'_>,
    request: Request<'_>,
    (ty, level): (&Term, u32),
) -> Result<Term> {
    let absurd = arith::standard(context, "Logic/Absurd")?;
    match recall_or_search(context, request, &absurd) {
        Err(problem) if problem.code == Some(Code::Unproved) => {
            let message =
                format!("this is no proposition, and `{}` finds no contradiction", request.method.keyword());
            let problem = context.error(Code::Unproved, request.span, message);
            Err(context.about_type(problem, ty, |goal| format!("the goal is {goal}")))
        }
        proof => arith::from_absurd(context, proof?, ty, level),
    }
}

/// The goal's own variables are bound here, so that a counterexample can name them.
fn introduce_and_search(context: &mut Context<'_>, request: Request<'_>, goal: &Term) -> Result<Term> {
    let (locals, goal) = context.open_many(goal, goal.binders().0.len())?;
    let proof = search(context, request, &goal)?;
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

/// With its sort.
fn known_goal(context: &mut Context<'_>, span: Span, goal: &Term) -> Result<(Term, u32)> {
    if context.instantiate(goal).has_metavariables() {
        context.solve_by_guessing()?;
    }
    let goal = context.instantiate(goal);
    if goal.has_errors()
        || context.scope.live(0).iter().any(|local| context.instantiate(&local.ty).has_errors())
    {
        return Err(context.error(Code::Consequence, span, "the goal or a hypothesis has errors").into());
    }
    let problem = match context.level_of(&goal)? {
        _ if goal.has_metavariables() => {
            context.error(Code::CannotInfer, span, "cannot infer what is to be proved here")
        }
        Some(level) => return Ok((goal, level)),
        _ => context.error(Code::Unproved, span, "only a proposition can be proved"),
    };
    Err(context.about_type(problem, &goal, |goal| format!("the goal is {goal}")))
}

fn search(context: &mut Context<'_>, request: Request<'_>, goal: &Term) -> Result<Term> {
    let (Request { span, method, hints }, pool) = (request, Pool::new(context.host));
    let problem = Problem::read(&pool, context, goal, hints)?;
    let mut has_met_products = false;
    let mut decide = |statement: &Term| {
        let outcome = arith::decide(context, statement, &[], Effort::Quick);
        has_met_products |= matches!(&outcome, Ok(Outcome::Refuted(found)) if found.has_wrong_products);
        matches!(outcome, Ok(Outcome::Proved(())))
    };
    let mut prover = Prover::new(&pool, &mut decide);
    let (outcome, tester) = (problem.solve(&mut prover, method), prover.tester);
    if matches!(outcome, Err(Failure::Stuck(_)))
        && has_met_products
        && let Some(proof) = simp_multiplying(context, &pool, &problem)
    {
        return write(context, proof, problem.meanings, Effort::Multiplying);
    }
    match outcome {
        Ok(proof) => write(context, proof, problem.meanings, Effort::Quick),
        Err(failure) => {
            let diagnostic =
                Report { context, tester: &tester, meanings: problem.meanings }.of(span, method, failure);
            Err(context.blamed(diagnostic, goal))
        }
    }
}

/// Multiplying facts is too slow for every question of a search, so it is left for a last attempt.
fn simp_multiplying<'t>(
    context: &mut Context<'_>,
    pool: &'t Pool<'t>,
    problem: &Problem<'t>,
) -> Option<Expr<'t>> {
    let mut failures = 0;
    let mut decide = |statement: &Term| {
        let effort = if failures < FAILED_QUESTIONS { Effort::Multiplying } else { Effort::Quick };
        let is_proved = matches!(arith::decide(context, statement, &[], effort), Ok(Outcome::Proved(())));
        failures += u32::from(!is_proved);
        is_proved
    };
    problem.prove(&mut Prover::new(pool, &mut decide), Method::Simp)
}

fn write<'t>(
    context: &mut Context<'_>,
    proof: Expr<'t>,
    meanings: Vec<(Expr<'t>, Term)>,
    effort: Effort,
) -> Result<Term> {
    let mut problem = None;
    let mut prove = |statement: &Term| match arith::prove(context, statement, &[], effort) {
        Ok(Outcome::Proved(proof)) => proof,
        outcome => {
            problem = problem.take().or(outcome.err());
            Term::error()
        }
    };
    let proof = Writer::new(meanings, &mut prove).write(proof);
    problem.map_or(Ok(proof), Err)
}
