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
use problem::Problem;
use report::Report;
use search::Prover;

use super::context::{Context, Result};
use super::syntax::tree::Method;
use super::term::{Local, Term, Variable};
use crate::base::diagnostic::Code;
use crate::base::source::Span;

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
    if goal.has_errors()
        || context.scope.live(0).iter().any(|local| context.instantiate(&local.ty).has_errors())
    {
        return Err(context.error(Code::Consequence, span, "the goal or a hypothesis has errors").into());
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
    let pool = Pool::new(context.host);
    let problem = Problem::read(&pool, context, goal, hints)?;
    let mut decide = |statement: &Term| {
        matches!(arith::decide(context, statement, &[], Effort::Quick), Ok(Outcome::Proved(())))
    };
    let mut prover = Prover::new(&pool, &mut decide);
    let (outcome, tester) = (problem.solve(&mut prover, method), prover.tester);
    match outcome {
        Ok(proof) => write(context, proof, problem.meanings),
        Err(failure) => {
            let diagnostic =
                Report { context, tester: &tester, meanings: problem.meanings }.of(span, method, failure);
            Err(context.blamed(diagnostic, goal))
        }
    }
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
