//! The types of terms that have been elaborated.

use super::reduce::{church_number, church_text};
use super::{Context, Result};
use crate::base::stack::deep;
use crate::kernel::Universes;
use crate::surface::term::{Case, Local, Node, Term};

impl Context<'_> {
    /// None, while metavariables hide it.
    pub fn type_of(&mut self, term: &Term) -> Result<Option<Term>> {
        self.derive_type(false, term)
    }

    pub fn is_well_typed(&mut self, term: &Term) -> Result<bool> {
        Ok(self.derive_type(true, term)?.is_some())
    }

    /// The sort of a type.
    pub fn level_of(&mut self, ty: &Term) -> Result<Option<u32>> {
        self.sort_level(false, ty)
    }

    fn sort_level(&mut self, checks: bool, ty: &Term) -> Result<Option<u32>> {
        let Some(sort) = deep(|| self.derive_type(checks, ty))? else { return Ok(None) };
        Ok(if let Node::Sort(level) = self.whnf(&sort)?.node() { Some(*level) } else { None })
    }

    /// With `checks`, it is also None for a term that is ill typed.
    fn derive_type(&mut self, checks: bool, term: &Term) -> Result<Option<Term>> {
        self.step()?;
        Ok(match term.node() {
            Node::Sort(level) => Universes::Stratified.axiom(*level).map(Term::sort),
            Node::Bound(_) => None,
            Node::Local(local) => Some(local.ty.clone()),
            Node::Constant(definition) => Some(self.global(definition).ty.clone()),
            Node::Number(_) => Some(church_number()),
            Node::Text(_) => Some(church_text()),
            Node::Metavariable(metavariable) => match &self.metavariables.entries[metavariable.id] {
                entry if entry.solution.is_some() => {
                    return deep(|| self.derive_type(checks, &self.instantiate(term)));
                }
                entry => entry.ty.as_ref().map(|ty| ty.substitute(&metavariable.substitution)),
            },
            Node::Lambda(binder) if checks && self.sort_level(true, &binder.domain)?.is_none() => None,
            Node::Lambda(binder) => self.scoped(|this| -> Result<_> {
                let (local, body) = this.open(binder);
                Ok(this.derive_type(checks, &body)?.map(|ty| this.pi(&[local], &ty)))
            })?,
            Node::Pi(binder) => {
                let from = self.sort_level(checks, &binder.domain)?;
                let to = self.scoped(|this| {
                    let (_, body) = this.open(binder);
                    this.sort_level(checks, &body)
                })?;
                let level = to.filter(|to| *to <= 1 && !checks);
                level.or(from.zip(to).map(|(from, to)| Universes::Stratified.rule(from, to))).map(Term::sort)
            }
            Node::Let(binder, value) => self.scoped(|this| -> Result<_> {
                if checks && !this.has_type(value, &binder.domain)? {
                    return Ok(None);
                }
                let (local, body) = this.scope.open(binder, Some(value.clone()));
                Ok(this.derive_type(checks, &body)?.map(|ty| this.outside_lets(&[local], &ty)))
            })?,
            Node::Case(Case { elimination: inner, .. }) | Node::Branch(inner) => {
                return deep(|| self.derive_type(checks, inner));
            }
            Node::Error => Some(term.clone()),
            Node::Apply(..) => return deep(|| self.application_type(checks, term)),
        })
    }

    /// A type with the values of these `let`s in place of their names.
    pub fn outside_lets(&self, locals: &[Local], ty: &Term) -> Term {
        locals.iter().rev().fold(self.instantiate(ty), |ty, local| {
            ty.substitute(&Vec::from_iter(
                local.value.as_ref().map(|value| (local.clone(), self.instantiate(value))),
            ))
        })
    }

    fn has_type(&mut self, term: &Term, ty: &Term) -> Result<bool> {
        self.derive_type(true, term)?.map_or(Ok(false), |found| self.are_equal(ty, &found))
    }

    fn application_type(&mut self, checks: bool, term: &Term) -> Result<Option<Term>> {
        let Some(mut ty) = self.derive_type(checks, term.head())? else { return Ok(None) };
        for argument in term.arguments() {
            let reduced = self.whnf(&ty)?;
            let Node::Pi(binder) = reduced.node() else { return Ok(reduced.is_error().then_some(reduced)) };
            if checks && !self.has_type(&argument, &binder.domain)? {
                return Ok(None);
            }
            ty = binder.body.instantiate(&[argument]);
        }
        Ok(Some(ty))
    }

    /// What is left of a function type after these arguments.
    pub fn apply_type(&mut self, ty: &Term, arguments: &[Term]) -> Result<Term> {
        arguments.iter().try_fold(ty.clone(), |ty, argument| match self.whnf(&ty)?.node() {
            Node::Pi(binder) => Ok(binder.body.instantiate(std::slice::from_ref(argument))),
            _ => Ok(ty),
        })
    }
}
