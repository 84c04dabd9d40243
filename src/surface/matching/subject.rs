//! The value that is taken apart, and variables for the parts of its type.

use std::sync::Arc;

use crate::base::source::Span;
use crate::kernel::{Family, Name};
use crate::surface::context::{Context, Generic, Result};
use crate::surface::term::{Binder, Local, Node, Term, lift, terms};

#[derive(Clone)]
pub struct Subject {
    pub span: Span,
    pub value: Term,
    pub family: Arc<Family>,
    pub parameters: Vec<Term>,
    pub indices: Vec<Term>,
    /// Whether branches must know the value even if no type depends on it; see `Level::Values`.
    pub needs_value: bool,
}

impl Subject {
    /// The indices and the value.
    pub fn targets(&self) -> Vec<Term> {
        [&self.indices[..], std::slice::from_ref(&self.value)].concat()
    }

    pub fn constructor(&self, index: usize) -> Term {
        Term::constant(&self.family.constructors[index].definition()).apply(self.parameters.clone())
    }

    /// The family, applied to the parameters.
    pub fn family_type(&self) -> Term {
        Term::constant(&self.family.definition()).apply(self.parameters.clone())
    }

    /// Another of its family: the one that `bind_member` has bound.
    pub fn at(&self, member: &[Local]) -> Self {
        let mut indices = terms(member);
        Self { value: indices.remove(member.len() - 1), indices, ..self.clone() }
    }
}

impl Context<'_> {
    /// None, unless the type is an inductive one.
    pub fn subject(&mut self, span: Span, value: &Term, ty: &Term) -> Result<Option<Subject>> {
        let ty = self.known_type(ty)?;
        let Some(family) = ty.family().cloned() else { return Ok(None) };
        let mut parameters = self.instantiate(&ty).arguments();
        if parameters.len() != family.parameters + family.indices {
            return Ok(None);
        }
        let mut indices = parameters.split_off(family.parameters);
        for index in &mut indices {
            *index = self.whnf_core(index)?;
        }
        Ok(Some(Subject {
            span,
            value: self.instantiate(value),
            family,
            parameters,
            indices,
            needs_value: false,
        }))
    }

    /// Binds any indices and any value of the subject's family.
    pub fn bind_member(&mut self, subject: &Subject) -> Result<Vec<Local>> {
        let ty = self.apply_type(&lift(subject.family.ty()), &subject.parameters)?;
        let (mut locals, _) = self.open_many(&ty, subject.family.indices)?;
        let ty = subject.family_type().apply(terms(&locals));
        locals.push(self.bind_hidden("value", ty));
        Ok(locals)
    }

    /// Binds a constructor's fields. Gives them, and the indices and the value that they make.
    pub fn bind_fields(
        &mut self,
        subject: &Subject,
        index: usize,
        names: &[Option<Name>],
    ) -> Result<(Vec<Local>, Vec<Term>)> {
        let constructor = &subject.family.constructors[index];
        let global = self.global(&constructor.definition());
        let (mut ty, mut fields) = (self.apply_type(&global.ty, &subject.parameters)?, Vec::new());
        while fields.len() < constructor.fields.len()
            && let Node::Pi(binder) = self.whnf(&ty)?.node()
        {
            let name = names.get(fields.len()).cloned().flatten().unwrap_or(binder.name.clone());
            let (field, rest) = self.open(&Binder { name, ..binder.clone() });
            fields.push(field);
            ty = rest;
        }
        let mut values: Vec<_> =
            self.whnf(&ty)?.arguments().into_iter().skip(subject.parameters.len()).collect();
        values.push(subject.constructor(index).apply(terms(&fields)));
        Ok((fields, values))
    }

    /// Binds a recursive field's arguments. Gives them, and the indices and the value of its result.
    pub fn bind_descent(
        &mut self,
        family: &Family,
        field: &Local,
        arity: usize,
    ) -> Result<(Vec<Local>, Vec<Term>)> {
        let (arguments, ty) = self.open_many(&field.ty, arity)?;
        let mut values: Vec<_> = self.whnf(&ty)?.arguments().into_iter().skip(family.parameters).collect();
        values.push(field.term().apply(terms(&arguments)));
        Ok((arguments, values))
    }

    /// An eliminator with its parameters and its motive.
    pub fn eliminator_for(
        &mut self,
        subject: &Subject,
        abstracts: &[Local],
        body: &Term,
        recursive: bool,
    ) -> Result<Term> {
        self.work_at(subject.span);
        let sort = self.eventual_type(body)?;
        let head =
            self.instance(Generic::Eliminator { family: subject.family.clone(), recursive }, vec![sort])?;
        Ok(head.apply(subject.parameters.clone()).apply([self.lambda(abstracts, body)]))
    }
}
