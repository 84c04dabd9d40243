//! What the elaborator knows of checked definitions, and the way between its terms and the kernel's.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::builtin;
use super::term::{Binder, Node, Term};
use crate::kernel::{self, Definition, Role};
use crate::parallel::lock;
use crate::stack::deep;

/// Shared by the files of a store.
#[derive(Default)]
pub struct Library(Mutex<FxHashMap<usize, Arc<Global>>>);

pub(super) struct Global {
    pub definition: Arc<Definition>,
    /// With its implicit binders.
    pub ty: Term,
    pub body: Option<Term>,
    pub rules: Option<Rules>,
}

/// How a recursive function computes, with its recursive calls written as calls. It unfolds only
/// at a constructor, which keeps eliminators out of goals and lets calls be compared by their arguments.
pub(super) struct Rules {
    pub arity: usize,
    /// The argument that it recurses on.
    pub subject: usize,
    /// One a constructor. The loose variables are the function, its arguments and the fields.
    pub results: Vec<Term>,
}

impl Library {
    pub(super) fn insert(&self, global: Global) -> Arc<Global> {
        let address = Arc::as_ptr(&global.definition).addr();
        lock(&self.0).entry(address).or_insert(Arc::new(global)).clone()
    }

    pub(super) fn get(&self, definition: &Arc<Definition>) -> Arc<Global> {
        if let Some(global) = lock(&self.0).get(&Arc::as_ptr(definition).addr()) {
            return global.clone();
        }
        let implicit = match definition.role() {
            Some(Role::Constructor(family, _)) => family.parameters,
            _ if builtin::is_projection(definition) => 2,
            _ => 0,
        };
        let ty = with_implicit(&lift(definition.ty()), &|position| position < implicit);
        self.insert(Global {
            definition: definition.clone(),
            ty,
            body: definition.body().map(lift),
            rules: None,
        })
    }
}

/// The binders that a function type starts with, and the rest.
pub(super) fn binders(mut ty: &Term) -> (Vec<&Binder>, &Term) {
    let mut binders = Vec::new();
    while let Node::Pi(binder) = ty.node() {
        binders.push(binder);
        ty = &binder.body;
    }
    (binders, ty)
}

/// A function type with its binders changed, each knowing its position, and another conclusion.
pub(super) fn rebuilt(binders: &[&Binder], conclusion: &Term, change: &dyn Fn(usize, &mut Binder)) -> Term {
    binders.iter().enumerate().rev().fold(conclusion.clone(), |body, (position, binder)| {
        let mut binder = Binder { body, ..(*binder).clone() };
        change(position, &mut binder);
        Node::Pi(binder).into()
    })
}

pub(super) fn with_implicit(ty: &Term, is_implicit: &dyn Fn(usize) -> bool) -> Term {
    let (binders, conclusion) = binders(ty);
    rebuilt(&binders, conclusion, &|position, binder| binder.implicit |= is_implicit(position))
}

pub(super) fn lift(term: &kernel::Term) -> Term {
    let binder =
        |form, old: &kernel::Binder| Term::binder(form, &old.name, lift(&old.domain), lift(&old.body));
    deep(|| match term.node() {
        kernel::Node::Sort(level) => Term::sort(*level),
        kernel::Node::Variable(index) => Term::bound(*index),
        kernel::Node::Lambda(old) => binder(Node::Lambda, old),
        kernel::Node::Pi(old) => binder(Node::Pi, old),
        kernel::Node::Apply(function, argument) => lift(function).apply([lift(argument)]),
        kernel::Node::Reference(definition) => Term::constant(definition),
        kernel::Node::Number(number) => Node::Number(number.clone()).into(),
        kernel::Node::Text(text) => Node::Text(text.clone()).into(),
    })
}

/// None, if it has free variables or unknowns.
pub(super) fn lower(term: &Term) -> Option<kernel::Term> {
    lower_shared(term, &mut FxHashMap::default())
}

fn lower_shared(term: &Term, done: &mut FxHashMap<usize, kernel::Term>) -> Option<kernel::Term> {
    if let Some(lowered) = done.get(&term.address()) {
        return Some(lowered.clone());
    }
    let mut part = |part| deep(|| lower_shared(part, done));
    let lowered = match term.node() {
        Node::Sort(level) => kernel::Term::sort(*level),
        Node::Bound(index) => kernel::Term::variable(*index),
        Node::Constant(definition) => kernel::Term::reference(definition),
        Node::Apply(function, argument) => part(function)?.apply([part(argument)?]),
        Node::Lambda(old) => kernel::Term::lambda(old.name.clone(), part(&old.domain)?, part(&old.body)?),
        Node::Pi(old) => kernel::Term::pi(old.name.clone(), part(&old.domain)?, part(&old.body)?),
        Node::Number(number) => kernel::Node::Number(number.clone()).into(),
        Node::Text(text) => kernel::Node::Text(text.clone()).into(),
        Node::Local(_) | Node::Unknown(_) => return None,
    };
    done.insert(term.address(), lowered.clone());
    Some(lowered)
}

/// The last part of a definition's reference.
pub fn short_name(definition: &Definition) -> &str {
    definition.name().rsplit('/').next().unwrap_or_default()
}
