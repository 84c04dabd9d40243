//! Compiles a recursive definition to eliminators. Its body has been elaborated once, to a case tree with
//! the function as a variable.
//!
//! `analysis` finds the argument that gets smaller in every call. The body then goes into the methods of
//! that argument's eliminator, where `hypotheses` puts an induction hypothesis in the place of each call.
//! Calls that go deeper than a constructor's own fields take `tables`, and those through containers `nested`.

mod analysis;
mod hypotheses;
mod nested;
mod recursor;
mod tables;

use std::sync::Arc;

use analysis::Reach;
pub use analysis::{Body, Call};
use hypotheses::{Calls, Scheme};
use nested::Descent;

use super::context::{Context, Result};
use super::matching::{Arm, Subject};
use super::term::{Rules, Term, terms};
use crate::base::diagnostic::Code;
use crate::kernel::Definition;

const THROUGH_CONTAINERS: &str = "a part inside a list or another container is reached by `case`, or by giving \
    the container and the function to a definition such as `map`";

pub struct Compiled {
    /// A function of the parameters, with no calls in it.
    pub term: Term,
    pub rules: Option<Rules>,
    /// The definitions that were made on the way, which the source does not name.
    pub helpers: Vec<Arc<Definition>>,
}

/// Fails unless some argument gets smaller in every call. It is all that can be done for a body with errors.
pub fn check(context: &mut Context<'_>, body: &Body) -> Result<()> {
    if body.calls.is_empty() { Ok(()) } else { context.decreasing(body).map(drop) }
}

pub fn compile(context: &mut Context<'_>, body: &Body) -> Result<Compiled> {
    let (parameters, mut helpers) = (&body.parameters, Vec::new());
    let Some(&Call { span, .. }) = body.calls.first() else {
        return Ok(Compiled { term: context.lambda(parameters, &body.term), rules: None, helpers });
    };
    let (position, reach) = context.decreasing(body)?;
    let subject = context.subject(span, &parameters[position].term(), &parameters[position].ty)?;
    let subject = Subject { needs_value: true, ..subject.ok_or_else(|| context.unjustified(span))? };
    let changing = context.changing(&subject, body)?;
    if subject.parameters.iter().any(|parameter| parameter.mentions(&changing)) {
        let name = subject.family.short_name();
        let message = format!("the parameters of `{name}` must stay the same in recursive calls");
        return Err(context.error(Code::Termination, span, message).into());
    }
    let plan = context.scoped(|this| this.plan(&subject, &body.goal, &changing))?;
    let scheme = Scheme::new(context, body, &plan, (position, reach));
    let fill = |context: &mut Context<'_>, hypotheses, goal, is_possible| match is_possible {
        true => Calls { context, scheme: &scheme, hypotheses }.body(),
        false => Ok(goal),
    };
    if reach == Reach::Deeper {
        let fixed: Vec<_> = parameters.iter().filter(|local| !changing.contains(local)).cloned().collect();
        let mut tables = tables::Tables { context, name: &body.function.name, helpers: &mut helpers };
        let term = tables.tabulate(&subject, &plan, &fixed, &fill)?.apply(plan.passed());
        return Ok(Compiled { term: context.lambda(parameters, &term), rules: None, helpers });
    }
    let names = body
        .inspected
        .iter()
        .find(|(inspected, _)| *inspected == position)
        .map_or(&[][..], |(_, names)| names);
    let mut fill =
        |context: &mut Context<'_>, arm: Arm| fill(context, arm.hypotheses, arm.goal, arm.is_possible);
    let (term, rules) = context.recursor(&subject, &plan, parameters, names, &mut fill)?;
    let Reach::Nested(span) = reach else { return Ok(Compiled { term, rules, helpers }) };
    let replaced = Descent::replace_calls(context, &scheme, &term.call(&terms(parameters)))?;
    let (term, is_faithful) = replaced.ok_or_else(|| context.unjustified(span).note(THROUGH_CONTAINERS))?;
    Ok(Compiled { term: context.lambda(parameters, &term), rules: rules.filter(|_| is_faithful), helpers })
}
