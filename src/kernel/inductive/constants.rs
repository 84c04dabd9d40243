//! The definitions that stand for a family, its constructors and its eliminators.
//!
//! Each of them holds its family, so the family must not hold them, or none could ever be freed. It remembers
//! each for as long as something else holds it, and makes it again after that. Constants are equal by
//! address, and this keeps that true: two definitions of one constant are never alive at once.

use std::convert::Infallible;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::{Constructor, Family, Role};
use crate::base::stack::deep;
use crate::kernel::definition::last_part;
use crate::kernel::{Binder, Definition, Name, Node, Term, Universes};

/// A definition that is remembered without being kept alive.
#[derive(Default)]
pub(super) struct Remembered(Mutex<Weak<Definition>>);

impl Remembered {
    pub fn get_or_make<E>(
        &self,
        make: impl FnOnce() -> Result<Arc<Definition>, E>,
    ) -> Result<Arc<Definition>, E> {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        slot.upgrade().map_or_else(|| make().inspect(|made| *slot = Arc::downgrade(made)), Ok)
    }
}

/// What it takes to make the definition of a family or of a constructor.
pub(super) struct Blueprint {
    name: Name,
    /// In a constructor's, the one free variable is the family.
    ty: Term,
    family: Weak<Family>,
    definition: Remembered,
}

impl Blueprint {
    pub fn new(name: Name, ty: Term, family: &Weak<Family>) -> Self {
        Self { name, ty, family: family.clone(), definition: Remembered::default() }
    }

    fn definition(&self, describe: impl FnOnce(Arc<Family>) -> (Term, Role)) -> Arc<Definition> {
        let Ok(definition) = self.definition.get_or_make(|| {
            let (ty, role) =
                describe(self.family.upgrade().expect("a blueprint is borrowed from its family"));
            Ok::<_, Infallible>(constant(self.name.clone(), ty, Universes::Stratified, role))
        });
        definition
    }
}

impl Family {
    pub fn definition(&self) -> Arc<Definition> {
        self.blueprint.definition(|family| (self.ty().clone(), Role::Family(family)))
    }

    pub fn name(&self) -> &Name {
        &self.blueprint.name
    }

    pub fn short_name(&self) -> &str {
        last_part(self.name())
    }

    pub fn ty(&self) -> &Term {
        &self.blueprint.ty
    }
}

impl Constructor {
    pub fn definition(&self) -> Arc<Definition> {
        self.blueprint.definition(|family| {
            let ty = substitute(&self.blueprint.ty, 0, &Term::reference(&family.definition()));
            (ty, Role::Constructor(family, self.position))
        })
    }

    pub fn name(&self) -> &Name {
        &self.blueprint.name
    }

    pub fn short_name(&self) -> &str {
        last_part(self.name())
    }

    pub fn ty(&self) -> Term {
        self.definition().ty().clone()
    }
}

pub(super) fn constant(name: Name, ty: Term, universes: Universes, role: Role) -> Arc<Definition> {
    Arc::new(Definition { name, body: None, ty, universes, height: 0, role: Some(role), arithmetic: None })
}

/// Puts a closed term for the outermost free variable, which has this index.
fn substitute(term: &Term, index: u32, value: &Term) -> Term {
    let part = |part| deep(|| substitute(part, index, value));
    let binder = |old: &Binder| Binder {
        name: old.name.clone(),
        domain: deep(|| substitute(&old.domain, index, value)),
        body: deep(|| substitute(&old.body, index + 1, value)),
    };
    match term.node() {
        Node::Variable(found) if *found == index => value.clone(),
        Node::Lambda(old) => Node::Lambda(binder(old)).into(),
        Node::Pi(old) => Node::Pi(binder(old)).into(),
        Node::Let(old, bound) => Node::Let(binder(old), part(bound)).into(),
        Node::Apply(function, argument) => part(function).apply([part(argument)]),
        Node::Variable(_) | Node::Sort(_) | Node::Reference(_) | Node::Number(_) | Node::Text(_) => {
            term.clone()
        }
    }
}
