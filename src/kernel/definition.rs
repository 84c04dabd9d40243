//! Closed terms that the kernel has accepted, under a name.

use std::fmt;
use std::sync::Arc;

use super::{Context, Machine, Name, Rejection, Term, Universes};

pub struct Definition {
    name: Name,
    /// A constant has no body, and so never unfolds.
    body: Option<Term>,
    ty: Term,
    pub(super) universes: Universes,
    /// Greater than that of every definition it mentions. Conversion unfolds the higher side first.
    pub(super) height: u32,
}

impl Definition {
    /// The reference that means this definition, such as `#List/map`.
    pub fn name(&self) -> &Name {
        &self.name
    }

    pub fn body(&self) -> Option<&Term> {
        self.body.as_ref()
    }

    /// The type, which need not be in normal form.
    pub fn ty(&self) -> &Term {
        &self.ty
    }
}

impl fmt::Debug for Definition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}

impl<'t> Machine<'t> {
    /// Checks a closed term.
    pub fn define(&mut self, name: Name, body: &'t Term) -> Result<Arc<Definition>, Rejection<'t>> {
        let ty = self.infer(&Context::default(), body)?;
        self.accept(name, body, ty)
    }

    /// Defines a term that `define` is known to accept, without checking it again.
    /// The caller is trusted: this is for the cache of verdicts and for nothing else.
    pub fn recall(&mut self, name: Name, body: &'t Term) -> Result<Arc<Definition>, Rejection<'t>> {
        let ty = self.type_of(&Context::default(), body)?;
        self.accept(name, body, ty)
    }

    fn accept(
        &mut self,
        name: Name,
        body: &Term,
        ty: super::Thunk<'t>,
    ) -> Result<Arc<Definition>, Rejection<'t>> {
        let ty = self.type_as_term(&Context::default(), ty)?;
        let highest = body.references().iter().map(|definition| definition.height).max();
        let height = highest.unwrap_or(0).saturating_add(1);
        Ok(Arc::new(Definition { name, body: Some(body.clone()), ty, universes: self.universes, height }))
    }
}
