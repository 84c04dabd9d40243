//! Strict positivity. The type of a field is free of the family, or is `∀(x : A) → … → R` with each `A`
//! free of it, where `R` is the family at arguments that are free of it, or a container: an earlier
//! family whose fields are strictly positive at its parameters, and whose indices are free of the family.

use super::expression::{Binding, Expression, Local, Shape, Spine};
use super::family::Instance;
use super::{Auditor, Verdict, refuse};
use crate::base::stack::deep;
use crate::kernel::{Name, Stop};

/// The check of one constructor.
pub struct Positivity<'a> {
    auditor: &'a Auditor<'a>,
    family: usize,
    constructor: &'a Name,
    parameters: &'a [Local],
    /// How many parameters every occurrence so far has passed on unchanged.
    pub uniform: usize,
    /// The containers whose fields are being checked, with their parameters.
    entered: Vec<(usize, Vec<Expression>)>,
}

impl<'a> Positivity<'a> {
    pub fn new(auditor: &'a Auditor, family: usize, constructor: &'a Name, parameters: &'a [Local]) -> Self {
        Self { auditor, family, constructor, parameters, uniform: parameters.len(), entered: Vec::new() }
    }

    /// Checks the type of a field, and tells whether it holds the family.
    pub fn field(&mut self, ty: &Expression) -> Verdict<bool> {
        let auditor = self.auditor;
        if self.is_free(ty)? {
            return Ok(false);
        }
        let reduced = auditor.whnf(ty)?;
        if let Shape::Bind(Binding::Pi, name, domain, body) = reduced.head.shape() {
            self.require_free(std::slice::from_ref(domain))?;
            let body = auditor.substitute(body, &[auditor.local(name.clone(), domain.clone()).term()])?;
            return deep(|| self.field(&body));
        }
        match (self.passed_on(&reduced)?, auditor.instance(&reduced)) {
            (Some(passed), _) => self.uniform = self.uniform.min(passed),
            (None, Some(container)) => deep(|| self.container(container))?,
            (None, None) => return self.misplaced(ty),
        }
        Ok(true)
    }

    /// If a type is the family, how many of its first arguments are the constructor's own parameters.
    pub fn passed_on(&self, ty: &Spine) -> Verdict<Option<usize>> {
        if !matches!(ty.head.shape(), Shape::Constant(head) if *head == self.family) {
            return Ok(None);
        }
        self.require_free(&ty.arguments)?;
        let mut passed = 0;
        while let (Some(parameter), Some(argument)) = (self.parameters.get(passed), ty.arguments.get(passed))
            && self.auditor.equal(&parameter.term(), argument)?
        {
            passed += 1;
        }
        Ok(Some(passed))
    }

    fn container(&mut self, Instance { family, parameters, indices }: Instance) -> Verdict<()> {
        self.require_free(&indices)?;
        for (entered, given) in &self.entered {
            self.auditor.meter.spend(1)?;
            if *entered == family.constant && self.auditor.all_equal(given, &parameters)? {
                return Ok(());
            }
        }
        self.entered.push((family.constant, parameters.clone()));
        for constructor in &family.constructors {
            let (fields, indices) = self.auditor.fields(constructor, &parameters)?;
            fields.iter().try_for_each(|field| self.field(&field.ty).map(drop))?;
            // Otherwise a field of the type `Id Type T X` would let `X` stand for the family `T`.
            self.require_free(&indices)?;
        }
        self.entered.pop();
        Ok(())
    }

    fn require_free(&self, terms: &[Expression]) -> Verdict<()> {
        terms.iter().try_for_each(|term| if self.is_free(term)? { Ok(()) } else { self.misplaced(term) })
    }

    fn misplaced<T>(&self, term: &Expression) -> Verdict<T> {
        let (constructor, term) = (self.constructor, self.auditor.show(term));
        refuse(format!("{constructor} is not strictly positive: its family may not stand in `{term}` there"))
    }

    fn is_free(&self, term: &Expression) -> Result<bool, Stop> {
        Ok(!self.auditor.occurs(self.family, term)?)
    }
}

impl Auditor<'_> {
    /// Whether a constant stands in the normal form of a term. A part that does not name it is left alone.
    pub(super) fn occurs(&self, constant: usize, term: &Expression) -> Result<bool, Stop> {
        let mut pending = vec![term.clone()];
        while let Some(term) = pending.pop() {
            if !self.names(constant, &term)? {
                continue;
            }
            let Spine { head, arguments } = self.whnf(&term)?;
            match head.shape() {
                Shape::Constant(found) if *found == constant => return Ok(true),
                Shape::Bind(_, name, domain, body) => {
                    let variable = self.local(name.clone(), domain.clone()).term();
                    pending.extend([domain.clone(), self.substitute(body, &[variable])?]);
                }
                _ => {}
            }
            pending.extend(arguments);
        }
        Ok(false)
    }

    fn names(&self, constant: usize, term: &Expression) -> Result<bool, Stop> {
        self.meter.spend(1)?;
        Ok(match term.shape() {
            Shape::Constant(found) => *found == constant,
            Shape::Apply(first, second) | Shape::Bind(_, _, first, second) => {
                deep(|| self.names(constant, first))? || deep(|| self.names(constant, second))?
            }
            Shape::Let(_, ty, value, body) => {
                [ty, value, body].into_iter().try_fold(false, |found, part| {
                    Ok::<_, Stop>(found || deep(|| self.names(constant, part))?)
                })?
            }
            _ => false,
        })
    }
}
