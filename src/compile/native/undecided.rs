//! Whether a function type can become Church data while a program runs, as `∀(a : *) → a → m a` does
//! when `m` is the identity. If it can, and such a value is passed at run time, Church data stays functions.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::base::watch::checkpoint;
use crate::compile::shape::{self, Class, Mention};
use crate::kernel::{Context, Definition, Head, Machine, Node, Stop, Thunk, Value};

/// Whether this type, family or kind, given as an argument, could turn an undecided type into data. It
/// cannot if it takes no family, keeps all of its arguments and ends in none of them, as `List` does.
pub fn may_reshape<'t>(
    machine: &mut Machine<'t>,
    context: &Context<'t>,
    mut value: Thunk<'t>,
    ty: &Thunk<'t>,
) -> Result<bool, Stop> {
    let (arrows, sort) = shape::telescope(machine, context, ty)?;
    let (Value::Sort(0 | 1), last) = (sort, arrows.last()) else { return Ok(true) };
    let Some(last) = last else { return Ok(false) };
    let parameters = context.depth()..last.inner.depth();
    for (level, arrow) in parameters.clone().zip(&arrows) {
        // `λ(f) → λ(a) → f a → Nat` keeps `a` only if `f` does, and `f` may be given inside a type.
        if matches!(shape::class(machine, &arrow.inner, &arrow.domain)?, Class::Type(1..)) {
            return Ok(true);
        }
        let function = machine.force(value)?;
        value = machine.apply(function, Thunk::variable(level))?.into();
    }
    for level in parameters.clone() {
        if shape::mention(machine, level, parameters.end, &value)? == Mention::None {
            return Ok(true);
        }
    }
    let (_, end) = shape::telescope(machine, &last.inner, &value)?;
    Ok(matches!(end, Value::Rigid(Head::Variable(level), _) if parameters.contains(&level)))
}

/// Whether something other than a family of types could make a type compute, so that `may_reshape` has
/// not seen all: a constructor, or a term of a sort above `*`. Types and proofs are searched too.
pub fn is_beyond_families(definition: &Arc<Definition>) -> bool {
    let Some(body) = definition.body() else { return true };
    let (mut pending, mut seen) = (vec![body, definition.ty()], FxHashSet::default());
    while let Some(term) = pending.pop() {
        checkpoint();
        if !seen.insert(std::ptr::from_ref(term.node())) {
            continue;
        }
        match term.node() {
            Node::Sort(2..) => return true,
            Node::Reference(other) => match other.body() {
                Some(body) => pending.push(body),
                None => return true,
            },
            Node::Lambda(binder) | Node::Pi(binder) => pending.extend([&binder.domain, &binder.body]),
            Node::Let(binder, value) => pending.extend([&binder.domain, value, &binder.body]),
            Node::Apply(function, argument) => pending.extend([function, argument]),
            Node::Sort(_) | Node::Variable(_) | Node::Number(_) | Node::Text(_) => {}
        }
    }
    false
}
