//! What a failure tells the user.

use num_traits::Zero;

use super::symbol::Symbol;
use super::{Counterexample, Outcome};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::surface::context::{Context, Result};
use crate::surface::term::Term;

pub fn failure(
    context: &mut Context<'_>,
    span: Span,
    goal: &Term,
    outcome: &Outcome<Term>,
) -> Result<Box<Diagnostic>> {
    let (code, message, notes) = match outcome {
        _ if goal.has_errors() || context.scope.locals().any(|local| local.ty.has_errors()) => {
            (Code::Consequence, "the goal or a hypothesis has errors", Vec::new())
        }
        _ if goal.has_metavariables() => {
            (Code::CannotInfer, "cannot infer what is to be proved here", Vec::new())
        }
        _ if context.level_of(goal)? != Some(0) => (
            Code::Unproved,
            "this is no proposition, and `arith` finds no contradiction",
            notes(context, outcome),
        ),
        Outcome::Refuted(found) if found.is_real => {
            (Code::Unproved, "this does not hold", notes(context, outcome))
        }
        _ => (Code::Unproved, "`arith` cannot prove this", notes(context, outcome)),
    };
    let problem = context.error(code, span, message).note(format!("the goal is {}", context.show(goal)));
    Ok(context.blamed(notes.into_iter().fold(problem, |problem, note| problem.note(note)), goal))
}

pub fn notes<P>(context: &mut Context<'_>, outcome: &Outcome<P>) -> Vec<String> {
    let found = match outcome {
        Outcome::Proved(_) => return Vec::new(),
        Outcome::GaveUp => {
            return vec!["`arith` ran out of steps; prove a part of it first, with `have`".into()];
        }
        Outcome::Refuted(found) => found,
    };
    let values = values(context, found);
    if found.is_real {
        return Vec::from_iter(values.map(|values| format!("counterexample: {values}")));
    }
    let mut opaque = Vec::new();
    for term in &found.opaque {
        let shown = format!("`{}`", context.show(&test(term).unwrap_or(term.clone())));
        opaque.extend((!opaque.contains(&shown)).then_some(shown));
    }
    let cause = (!opaque.is_empty()).then(|| format!("`arith` does not look into {}", opaque.join(", ")));
    let effect = match values {
        _ if found.has_wrong_products => {
            Some("it is not linear: `arith` takes each product of variables for an unknown".into())
        }
        values => values.map(|values| format!("so it cannot rule out {values}")),
    };
    cause.into_iter().chain(effect).collect()
}

fn values(context: &mut Context<'_>, found: &Counterexample) -> Option<String> {
    let values = found.values.iter().map(|(term, value)| match test(term) {
        Some(test) => format!("{} = {}", context.show(&test), if value.is_zero() { "False" } else { "True" }),
        None => format!("{} = {value}", context.show(term)),
    });
    values.reduce(|all, next| format!("{all}, {next}"))
}

/// The `Bool` that an atom stands for.
fn test(atom: &Term) -> Option<Term> {
    if let (Symbol::Bit, mut arguments) = Symbol::of(atom)? { arguments.pop() } else { None }
}
