//! Finds calls of the form `step x (below x)`, where `below` makes a table of results for the parts of `x`.
//! That is how recursion more than one constructor deep is written with eliminators.
//!
//! Only the shape of the code is read. The specialiser then runs `below` on demand, which gives the same
//! value whatever `step` and `below` do.

use std::sync::Arc;

use super::code::{Code, Node, Tabulation};
use super::entry::Entry;
use crate::kernel::Role;

/// The call, marked if it has that form.
pub fn mark(call: Code) -> Code {
    let Node::Apply(function, arguments) = call.node() else { return call };
    let Node::Reference(step) = function.node() else { return call };
    // The arguments of an eliminator are branches, which must not be evaluated ahead.
    if step.definition.body().is_none() {
        return call;
    }
    let found = arguments.iter().enumerate().find_map(|(position, table)| {
        let Node::Apply(below, given) = table.node() else { return None };
        let Node::Reference(below) = below.node() else { return None };
        let has_same_arguments = given.len() == position && given.iter().zip(arguments).all(are_same);
        has_same_arguments.then(|| tabulation(step, below, position))?
    });
    match found {
        Some(tabulation) => Node::Tabulated(Arc::new(tabulation), arguments.clone(), call.clone()).into(),
        None => call,
    }
}

fn are_same((left, right): (&Code, &Code)) -> bool {
    match (left.node(), right.node()) {
        (Node::Variable(left), Node::Variable(right)) => left == right,
        _ => left.erased_arity().is_some() && left.erased_arity() == right.erased_arity(),
    }
}

/// `below` must be `λ fixed… subjects… → eliminator … methods… subjects…`, with `arity` binders.
fn tabulation(step: &Arc<Entry>, below: &Entry, arity: usize) -> Option<Tabulation> {
    let lambda = below.written.lambda().filter(|lambda| lambda.binders.len() == arity)?;
    let Node::Apply(eliminator, arguments) = lambda.body.node() else { return None };
    let Node::Reference(eliminator) = eliminator.node() else { return None };
    let Node::Eliminator(eliminator) = eliminator.written.node() else { return None };
    let Node::Loop(unfolding, subjects) = eliminator.deep.lambda()?.body.node() else { return None };
    if arguments.len() != eliminator.arity || subjects.len() > arity {
        return None;
    }
    // If no method mentions a subject, the hypothesis for a part is `below` of that part.
    let mut passed = arguments.iter().rev().zip(lambda.binders.iter().rev()).take(subjects.len()).enumerate();
    let passes_subjects = passed.all(|(index, (argument, binder))| match argument.node() {
        Node::Variable(variable) => *variable == index && binder.mentions == 1,
        Node::Erased => binder.mentions == 0,
        _ => false,
    });
    let mut mentioned = below.definition.body()?.references().into_iter();
    let is_table = eliminator.methods.iter().all(|method| constructs(&arguments[method.position]))
        && mentioned.any(|definition| Arc::ptr_eq(definition, &step.definition));
    (passes_subjects && is_table).then(|| Tabulation {
        step: step.clone(),
        fixed: arity - subjects.len(),
        subjects: subjects.len(),
        eliminator_arguments: arguments.clone(),
        unfolding: unfolding.clone(),
    })
}

/// Whether a method does nothing but apply a constructor.
fn constructs(method: &Code) -> bool {
    let body = method.lambda().map_or(method, |lambda| &lambda.body);
    let head = if let Node::Apply(head, _) = body.node() { head } else { body };
    matches!(head.node(), Node::Reference(entry) if matches!(entry.definition.role(), Some(Role::Constructor(..))))
}
