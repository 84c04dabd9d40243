//! A function on its own, with one argument that gets smaller in every call.

use std::sync::Arc;

use super::analysis::{Body, Reach};
use super::hypotheses::{Callee, Calls};
use super::nested::Descent;
use super::tables::Tables;
use crate::kernel::Definition;
use crate::surface::context::{Context, Result, Slot};
use crate::surface::matching::{Arm, Split, Subject};
use crate::surface::term::{Local, Rules, Term, terms};

/// How the calls are made.
struct Scheme<'s> {
    body: &'s Body,
    callee: Callee,
    reach: Reach,
    /// The slots of the parameter that gets smaller, and of the body.
    subject: Slot,
    term: Slot,
}

/// A function of the parameters with no calls in it, and its rules.
pub(super) fn compile(
    context: &mut Context<'_>,
    body: &Body,
    (position, reach): (usize, Reach),
    helpers: &mut Vec<Arc<Definition>>,
) -> Result<(Term, Option<Rules>)> {
    context.scope = body.scope.clone();
    let (parameters, span) = (&body.parameters, body.calls[0].span);
    let subject = context.subject(span, &parameters[position].term(), &parameters[position].ty)?;
    let subject = Subject { needs_value: true, ..subject.ok_or_else(|| context.unjustified(span))? };
    let changing = context.changing(&subject, body)?;
    context.require_uniform(&subject, &changing)?;
    let plan = context.scoped(|this| this.plan(&subject, &body.goal, &changing))?;
    let callee = Callee::new(&body.function, parameters, position, &plan);
    let [slot, term] =
        [subject.value.clone(), context.instantiate(&body.term)].map(|it| context.slots.add(it));
    let scheme = Scheme { body, callee, reach, subject: slot, term };
    if reach == Reach::Deeper {
        let fixed: Vec<_> = parameters.iter().filter(|local| !changing.contains(local)).cloned().collect();
        let motive = context.motive_of(&plan);
        let mut tables = Tables { context, name: &body.function.name, helpers };
        let function = tables.tabulate((&subject, &motive), &fixed, &|mut context, targets, table| {
            let method = context.branch(&plan, targets, |context, goal, is_possible| {
                if is_possible { scheme.method(context, &[Some(table)]) } else { Ok(goal) }
            })?;
            context.solve_by_guessing()?;
            Ok(context.lambda(&method.copies, &method.body))
        })?;
        return Ok((
            context.lambda(parameters, &function.call(&subject.targets()).apply(plan.passed())),
            None,
        ));
    }
    let names = body.inspected.iter().find(|(inspected, _)| *inspected == position);
    let names = names.map_or(&[][..], |(_, names)| names);
    let mut fill = |context: &mut Context<'_>, arm: Arm| {
        if arm.is_possible { scheme.method(context, &arm.hypotheses) } else { Ok(arm.goal) }
    };
    let (term, rules) = context.recursor(&subject, &plan, parameters, names, &mut fill)?;
    let Reach::Nested(span) = reach else { return Ok((term, rules)) };
    let replaced = Descent::replace_calls(context, &scheme.callee, &term.call(&terms(parameters)))?;
    let (term, is_faithful) =
        replaced.ok_or_else(|| context.unjustified(span).note(super::THROUGH_CONTAINERS))?;
    Ok((context.lambda(parameters, &term), rules.filter(|_| is_faithful)))
}

impl Scheme<'_> {
    /// The body, with the hypotheses by field, or else with the table alone.
    fn method(&self, context: &mut Context<'_>, by_field: &[Option<Slot>]) -> Result<Term> {
        let call = |context: &mut Context<'_>, _: &Local, arguments| self.call(context, by_field, arguments);
        let (hypotheses, span) = (by_field.iter().flatten().copied().collect(), self.body.calls[0].span);
        Calls { context, call: &call, watched: &[self.subject], hypotheses, span }.body(self.term)
    }

    fn call(
        &self,
        context: &mut Context<'_>,
        hypotheses: &[Option<Slot>],
        arguments: Vec<Term>,
    ) -> Result<Term> {
        let (part, whole) = (arguments.get(self.callee.subject), context.slots.get(self.subject));
        let path = part.map(|part| context.path(&whole, part)).transpose()?.flatten();
        let value = |position: usize| hypotheses[position].map(|slot| context.slots.get(slot));
        let hypothesis = match (path.as_deref(), self.reach) {
            (Some(path), Reach::Deeper) => value(0).map(|table| context.look_up(&table, path)).transpose()?,
            (Some([(field, _, given)]), _) => value(*field).map(|hypothesis| hypothesis.apply(given.clone())),
            (_, Reach::Nested(_)) => return Ok(self.callee.function.term().apply(arguments)),
            _ => None,
        };
        let hypothesis = hypothesis.ok_or_else(|| context.unjustified(self.body.calls[0].span))?;
        self.callee.saturate(context, hypothesis, &arguments)
    }
}
