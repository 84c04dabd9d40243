//! What a failure tells the user.

use num_traits::Zero;

use super::Outcome;
use super::symbol::Symbol;
use crate::surface::context::Context;

pub fn notes<P>(context: &mut Context<'_>, outcome: &Outcome<P>) -> Vec<String> {
    let found = match outcome {
        Outcome::Proved(_) => return Vec::new(),
        Outcome::GaveUp => {
            return vec!["`arith` ran out of steps; prove a part of it first, with `have`".into()];
        }
        Outcome::Refuted(found) => found,
    };
    let values = found.values.iter().map(|(term, value)| match Symbol::of(term) {
        Some((Symbol::Bit, test)) => {
            format!("{} = {}", context.show(&test[0]), if value.is_zero() { "False" } else { "True" })
        }
        _ => format!("{} = {value}", context.show(term)),
    });
    let values = values.collect::<Vec<_>>().join(", ");
    if found.is_real {
        return Vec::from_iter((!values.is_empty()).then(|| format!("counterexample: {values}")));
    }
    let mut opaque = Vec::new();
    for term in &found.opaque {
        let term = Symbol::of(term)
            .filter(|(symbol, _)| *symbol == Symbol::Bit)
            .map_or(term.clone(), |(_, test)| test[0].clone());
        let shown = format!("`{}`", context.show(&term));
        opaque.extend((!opaque.contains(&shown)).then_some(shown));
    }
    let mut notes = Vec::from_iter(
        (!opaque.is_empty()).then(|| format!("`arith` does not look into {}", opaque.join(", "))),
    );
    if found.has_wrong_products {
        notes.push("it is not linear: `arith` takes each product of variables for an unknown".into());
    } else if !values.is_empty() {
        notes.push(format!("so it cannot rule out {values}"));
    }
    notes
}
