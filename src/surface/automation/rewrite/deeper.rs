//! A function that recurs on a part of a part looks its calls up in a table, which passes through each `case`
//! on the way. It computes to its body as written only once those are decided, so short of that the equation
//! is proved by cases.

use crate::base::stack::deep;
use crate::surface::automation::logic::{Expr, Rewrites, by_cases, reflexivity};

/// How a call becomes its body. None, if that would take a split on a value on which a type depends.
pub(super) fn unfolding<'t>(call: Expr<'t>, body: Expr<'t>) -> Option<Rewrites<'t>> {
    Some(match awaited(call, body) {
        None => Rewrites::default(),
        Some(_) => Rewrites::by(equation(call, body)?, call, body, false),
    })
}

fn equation<'t>(call: Expr<'t>, body: Expr<'t>) -> Option<Expr<'t>> {
    let Some(subject) = awaited(call, body) else { return Some(reflexivity(call)) };
    call.pool().spend(body.size().into());
    let mut arguments = call.arguments().iter().enumerate();
    if call.pool().is_exhausted() || arguments.any(|(at, own)| call.depends_on(at) && own.contains(subject)) {
        return None;
    }
    let (ty, claim, mut is_proved) = (subject.sort(), call.equals(body).abstracted(subject), true);
    let proof = by_cases((subject, ty), claim, |index, fields| {
        let sides = ty.constructor(index).and_then(|own| claim.instantiate(&[own.apply(fields)]).equation());
        let proof = sides.and_then(|[call, body]| deep(|| equation(call, body)));
        is_proved &= proof.is_some();
        proof.unwrap_or(claim)
    });
    proof.filter(|_| is_proved)
}

/// A part of an argument on which there is still a `case` around a recursive call.
fn awaited<'t>(call: Expr<'t>, body: Expr<'t>) -> Option<Expr<'t>> {
    let mut found = None;
    body.visit(&mut |term| {
        let Some(position) = term.elimination().and(term.subject()) else { return found.is_none() };
        if found.is_some() || !term.contains(call.head()) {
            return false;
        }
        if let Some(branch) = term.unfolded() {
            found = deep(|| awaited(call, branch));
            return false;
        }
        found = Some(term.arguments()[position])
            .filter(|subject| call.arguments().iter().any(|argument| is_part(*subject, *argument)));
        found.is_none()
    });
    found
}

fn is_part<'t>(part: Expr<'t>, whole: Expr<'t>) -> bool {
    part == whole
        || whole.number().is_none() && whole.fields().into_iter().any(|field| deep(|| is_part(part, field)))
}
