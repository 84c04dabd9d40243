//! Closed terms that the kernel has accepted, under a name.

use std::fmt;
use std::sync::Arc;

use super::arithmetic::recognise;
use super::{Arithmetic, Context, Machine, Name, Rejection, Role, Term, Universes};

pub struct Definition {
    pub(super) name: Name,
    /// A constant has no body, and so never unfolds.
    pub(super) body: Option<Term>,
    pub(super) ty: Term,
    pub(super) universes: Universes,
    /// Greater than that of every definition it mentions. Conversion unfolds the higher side first.
    pub(super) height: u32,
    pub(super) role: Option<Role>,
    pub(super) arithmetic: Option<Box<Arithmetic>>,
}

impl Definition {
    /// The reference that means this definition, such as `#List/map`.
    pub fn name(&self) -> &Name {
        &self.name
    }

    /// The last part of its reference, such as `map`.
    pub fn short_name(&self) -> &str {
        last_part(&self.name)
    }

    pub fn body(&self) -> Option<&Term> {
        self.body.as_ref()
    }

    pub fn height(&self) -> u32 {
        self.height
    }

    /// What it is, if it has no body.
    pub fn role(&self) -> Option<&Role> {
        self.role.as_ref()
    }

    /// The operation on numbers whose equations it satisfies, if any.
    pub fn arithmetic(&self) -> Option<&Arithmetic> {
        self.arithmetic.as_deref()
    }

    /// The type, which need not be in normal form.
    pub fn ty(&self) -> &Term {
        &self.ty
    }
}

pub(super) fn last_part(reference: &str) -> &str {
    reference.rsplit('/').next().unwrap_or_default()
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

    /// Checks a closed term against the type that it is to have.
    pub fn define_as(
        &mut self,
        name: Name,
        ty: &'t Term,
        body: &'t Term,
    ) -> Result<Arc<Definition>, Rejection<'t>> {
        let context = Context::default();
        self.check_type(&context, ty)?;
        let expected = self.delay(ty, &context.values);
        self.check(&context, body, expected)?;
        self.recall_as(name, ty, body)
    }

    /// To `define_as` what `recall` is to `define`, and as trusted.
    pub fn recall_as(
        &mut self,
        name: Name,
        ty: &'t Term,
        body: &'t Term,
    ) -> Result<Arc<Definition>, Rejection<'t>> {
        let ty = self.delay(ty, &Context::default().values);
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
        let arithmetic = recognise(&ty, body).map(Box::new);
        let (body, universes) = (Some(body.clone()), self.universes);
        Ok(Arc::new(Definition { name, body, ty, universes, height, role: None, arithmetic }))
    }
}
