//! Opening binders and closing them again.

use rustc_hash::FxHashMap;

use super::Auditor;
use super::expression::{Binding, Expression, Local, Shape};
use crate::base::stack::deep;
use crate::kernel::{Name, Stop};

impl Auditor<'_> {
    pub(super) fn local(&self, name: impl Into<Name>, ty: Expression) -> Local {
        self.locals.set(self.locals.get() + 1);
        Local { serial: self.locals.get(), name: name.into(), ty, value: None }
    }

    /// Puts values for the loose indices of a term: the last value for the index 0.
    pub(super) fn substitute(&self, term: &Expression, values: &[Expression]) -> Result<Expression, Stop> {
        self.replace(term, 0, &|part, depth| match part.shape() {
            _ if part.loose() <= depth => Some(part.clone()),
            Shape::Bound(index) => values.iter().nth_back(index - depth).cloned(),
            _ => None,
        })
    }

    /// Puts a binder for each of the locals around a term, the first outermost. One with a value gets a `let`.
    pub(super) fn bind(
        &self,
        binding: Binding,
        locals: &[Local],
        body: &Expression,
    ) -> Result<Expression, Stop> {
        let positions: FxHashMap<_, _> = locals.iter().map(|local| local.serial).zip(0..).collect();
        let oldest = locals.iter().map(|local| local.serial).min().unwrap_or(u64::MAX);
        let under = |binders: usize, term| {
            self.replace(term, binders, &|part, depth| match part.shape() {
                _ if part.newest() < oldest => Some(part.clone()),
                Shape::Free(local) => {
                    let position = positions.get(&local.serial).filter(|position| **position < binders)?;
                    Some(Shape::Bound(depth - 1 - position).into())
                }
                _ => None,
            })
        };
        locals.iter().enumerate().try_rfold(under(locals.len(), body)?, |body, (position, local)| {
            let (name, ty) = (local.name.clone(), under(position, &local.ty)?);
            Ok(match &local.value {
                Some(value) => Shape::Let(name, ty, under(position, value)?, body).into(),
                None => Shape::Bind(binding, name, ty, body).into(),
            })
        })
    }

    /// Copies a term, but for the parts that have a `replacement`, which is told how many binders are around.
    fn replace(
        &self,
        term: &Expression,
        depth: usize,
        replacement: &impl Fn(&Expression, usize) -> Option<Expression>,
    ) -> Result<Expression, Stop> {
        self.meter.spend(1)?;
        if let Some(replaced) = replacement(term, depth) {
            return Ok(replaced);
        }
        let inside = |part, depth| deep(|| self.replace(part, depth, replacement));
        Ok(match term.shape() {
            Shape::Apply(function, argument) => inside(function, depth)?.apply([inside(argument, depth)?]),
            Shape::Bind(binding, name, domain, body) => {
                Shape::Bind(*binding, name.clone(), inside(domain, depth)?, inside(body, depth + 1)?).into()
            }
            Shape::Let(name, ty, value, body) => {
                Shape::Let(name.clone(), inside(ty, depth)?, inside(value, depth)?, inside(body, depth + 1)?)
                    .into()
            }
            _ => term.clone(),
        })
    }
}
