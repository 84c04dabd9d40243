//! What the elaborator knows of checked definitions, and the way between its terms and the kernel's.

use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Binder, Case, Node, Recursion, Term, builtin};
use crate::base::parallel::lock;
use crate::base::stack::deep;
use crate::kernel::{self, Definition, Name, Role};

/// Shared by the files of a store.
#[derive(Default)]
pub struct Library(Mutex<FxHashMap<usize, Arc<Global>>>);

pub struct Global {
    pub definition: Arc<Definition>,
    /// With its implicit binders.
    pub ty: Term,
    pub body: Option<Term>,
    pub rules: Option<Rules>,
    /// It is set once all the functions of a `mutual` block are defined.
    pub recursion: OnceLock<Recursion>,
    /// Of a function that recurses on deeper parts than fields: its body with calls as calls, which it equals at each leaf.
    pub written: OnceLock<Term>,
    /// Of a mutual data type and its members, the other types that are given to it wherever it is named.
    pub presets: OnceLock<Vec<Term>>,
    pub has_text: bool,
    /// Of a record, by the names of its fields.
    pub projections: OnceLock<Vec<(Name, Arc<Definition>)>>,
}

/// How a recursive function computes, with its recursive calls written as calls. It unfolds only
/// at a constructor, which keeps eliminators out of goals and lets calls be compared by their arguments.
pub struct Rules {
    pub arity: usize,
    /// The argument that it recurses on.
    pub subject: usize,
    /// One a constructor. The loose variables are the function, its arguments and the fields.
    pub results: Vec<Term>,
}

impl Clone for Library {
    fn clone(&self) -> Self {
        Self(lock(&self.0).clone().into())
    }
}

impl Library {
    pub fn insert(&self, global: Global) -> Arc<Global> {
        let address = Arc::as_ptr(&global.definition).addr();
        lock(&self.0).entry(address).or_insert(Arc::new(global)).clone()
    }

    /// A copy that knows only the definitions at these addresses.
    pub fn restricted(&self, addresses: &FxHashSet<usize>) -> Self {
        let mut globals = lock(&self.0).clone();
        globals.retain(|address, _| addresses.contains(address));
        Self(globals.into())
    }

    /// The definitions of this name. An earlier revision of a file may have left one too.
    pub fn named(&self, name: &str) -> Vec<Arc<Definition>> {
        let globals = lock(&self.0);
        globals
            .values()
            .map(|global| &global.definition)
            .filter(|found| **found.name() == *name)
            .cloned()
            .collect()
    }

    pub fn unfolding_equation(&self, definition: &Arc<Definition>) -> Option<Arc<Definition>> {
        lock(&self.0).get(&Arc::as_ptr(definition).addr())?.recursion.get()?.equation.clone()
    }

    pub fn has_text(&self, definition: &Arc<Definition>) -> bool {
        lock(&self.0).get(&Arc::as_ptr(definition).addr()).is_some_and(|global| global.has_text)
    }

    pub fn get(&self, definition: &Arc<Definition>) -> Arc<Global> {
        if let Some(global) = lock(&self.0).get(&Arc::as_ptr(definition).addr()) {
            return global.clone();
        }
        let implicit = match definition.role() {
            Some(Role::Constructor(family, _)) => family.parameters,
            _ if builtin::is_projection(definition) => 2,
            _ => 0,
        };
        let ty = lift(definition.ty()).with_implicit(&|position| position < implicit);
        self.insert(Global {
            definition: definition.clone(),
            ty,
            body: definition.body().map(lift),
            rules: None,
            presets: OnceLock::new(),
            recursion: OnceLock::new(),
            has_text: false,
            written: OnceLock::new(),
            projections: OnceLock::new(),
        })
    }
}

impl Global {
    /// Which fields are implicit, if it is a constructor.
    pub fn implicit_fields(&self) -> Vec<bool> {
        let Some(Role::Constructor(family, index)) = self.definition.role() else { return Vec::new() };
        let written = self.ty.binders().0.into_iter().skip(family.parameters).map(|binder| binder.implicit);
        written.chain(std::iter::repeat(false)).take(family.constructors[*index].fields.len()).collect()
    }
}

pub fn lift(term: &kernel::Term) -> Term {
    let binder =
        |form, old: &kernel::Binder| Term::binder(form, &old.name, lift(&old.domain), lift(&old.body));
    deep(|| match term.node() {
        kernel::Node::Sort(level) => Term::sort(*level),
        kernel::Node::Variable(index) => Term::bound(*index),
        kernel::Node::Lambda(old) => binder(Node::Lambda, old),
        kernel::Node::Pi(old) => binder(Node::Pi, old),
        kernel::Node::Apply(function, argument) => lift(function).apply([lift(argument)]),
        kernel::Node::Let(old, value) => {
            let (name, domain, body) = (old.name.clone(), lift(&old.domain), lift(&old.body));
            Node::Let(Binder { name, implicit: false, domain, body }, lift(value)).into()
        }
        kernel::Node::Reference(definition) => Term::constant(definition),
        kernel::Node::Number(number) => Node::Number(number.clone()).into(),
        kernel::Node::Text(text) => Node::Text(text.clone()).into(),
    })
}

/// None, if it has free variables, metavariables or errors.
pub fn lower(term: &Term) -> Option<kernel::Term> {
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
        Node::Let(old, value) => {
            kernel::Term::binding(old.name.clone(), part(&old.domain)?, part(value)?, part(&old.body)?)
        }
        Node::Case(Case { elimination: inner, .. }) | Node::Branch(inner) => part(inner)?,
        Node::Local(_) | Node::Metavariable(_) | Node::Error => return None,
    };
    if term.is_shared() {
        done.insert(term.address(), lowered.clone());
    }
    Some(lowered)
}
