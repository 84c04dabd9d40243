//! Binders that have been opened, for writing types and terms about a family.

use super::Flaw;
use crate::kernel::{Machine, Name, Stop, Term, Thunk, Value};

/// Each is written under those before it.
#[derive(Clone, Default)]
pub(super) struct Telescope(Vec<(Name, Term)>);

impl Telescope {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn truncate(&mut self, kept: usize) {
        self.0.truncate(kept);
    }

    /// Binds a variable and gives its level.
    pub fn push(&mut self, name: impl Into<Name>, domain: Term) -> usize {
        self.0.push((name.into(), domain));
        self.len() - 1
    }

    pub fn variable(&self, level: usize) -> Term {
        Term::variable((self.len() - 1 - level) as u32)
    }

    /// The variables from the level `first` on.
    pub fn from(&self, first: usize) -> impl Iterator<Item = Term> {
        (first..self.len()).map(|level| self.variable(level))
    }

    pub fn quote<'t>(&self, machine: &mut Machine<'t>, thunk: Thunk<'t>) -> Result<Term, Stop> {
        machine.quote(self.len() as u32, thunk, &|_| true)
    }

    /// Binds the first variable of a function type. Gives its type and the rest.
    pub fn open_one<'t>(
        &mut self,
        machine: &mut Machine<'t>,
        ty: Value<'t>,
    ) -> Result<(Thunk<'t>, Value<'t>), Flaw<'t>> {
        let Value::Pi(binder, scope) = ty else { return Err(Flaw::Malformed) };
        let domain = machine.delay(&binder.domain, &scope);
        let level = self.push(binder.name.clone(), self.quote(machine, domain.clone())?);
        let rest = machine.delay(&binder.body, &scope.push(Thunk::variable(level as u32)));
        Ok((domain, machine.whnf(rest)?))
    }

    /// Binds all the variables of a type, and gives its conclusion.
    pub fn open<'t>(&mut self, machine: &mut Machine<'t>, ty: Thunk<'t>) -> Result<Value<'t>, Flaw<'t>> {
        let mut ty = machine.whnf(ty)?;
        while let Value::Pi(..) = ty {
            ty = self.open_one(machine, ty)?.1;
        }
        Ok(ty)
    }

    /// Takes off all but the first `kept` binders, and puts them around `body`.
    pub fn close(&mut self, kept: usize, bind: fn(Name, Term, Term) -> Term, body: Term) -> Term {
        self.0.drain(kept..).rev().fold(body, |body, (name, domain)| bind(name, domain, body))
    }
}
