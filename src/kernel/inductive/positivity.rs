//! Strict positivity: where a family may stand in the types of its constructors' fields.
//!
//! A field is free of the family, or is a function from such types to the family, or to a container: an
//! earlier family with this one in its parameters, each of whose fields is then strictly positive too.

use std::sync::Arc;

use super::scheme::member;
use super::{Family, Flaw};
use crate::kernel::{Head, List, Machine, Stop, Thunk, Value};
use crate::stack::deep;

/// While constructors are checked the family is the outermost variable, and its parameters follow.
const FAMILY: u32 = 0;

/// How a field holds the family.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occurrence {
    Absent,
    /// After this many arguments.
    Direct(usize),
    Nested,
    /// To the left of an arrow.
    Negative,
    /// As an argument of something other than a container, or in an index.
    Misplaced,
}

pub(super) struct Positivity<'a, 't> {
    pub machine: &'a mut Machine<'t>,
    /// The number of parameters.
    declared: usize,
    /// How many of them every occurrence so far has passed on unchanged.
    pub uniform: usize,
    /// The containers whose fields are being looked at, with their parameters.
    entered: Vec<(&'t Arc<Family>, Vec<Thunk<'t>>)>,
}

impl<'a, 't> Positivity<'a, 't> {
    pub fn new(machine: &'a mut Machine<'t>, declared: usize) -> Self {
        Self { machine, declared, uniform: declared, entered: Vec::new() }
    }

    pub fn field(&mut self, outer: u32, mut ty: Thunk<'t>) -> Result<Occurrence, Flaw<'t>> {
        let mut depth = outer;
        while !self.is_free(depth, ty.clone())? {
            match self.machine.expose(ty)? {
                Value::Pi(binder, scope) => {
                    let domain = self.machine.delay(&binder.domain, &scope);
                    if !self.is_free(depth, domain)? {
                        return Ok(Occurrence::Negative);
                    }
                    ty = self.machine.delay(&binder.body, &scope.push(Thunk::variable(depth)));
                    depth += 1;
                }
                end => {
                    let Some(passed) = self.passed_on(depth, &end)? else {
                        return deep(|| self.container(depth, &end));
                    };
                    self.uniform = self.uniform.min(passed);
                    return Ok(Occurrence::Direct((depth - outer) as usize));
                }
            }
        }
        Ok(Occurrence::Absent)
    }

    fn container(&mut self, outer: u32, ty: &Value<'t>) -> Result<Occurrence, Flaw<'t>> {
        let Some((container, parameters, indices)) = member(ty) else { return Ok(Occurrence::Misplaced) };
        if !self.are_free(outer, indices)? {
            return Ok(Occurrence::Misplaced);
        }
        if self.has_entered(outer, container, &parameters)? {
            return Ok(Occurrence::Nested);
        }
        self.entered.push((container, parameters.clone()));
        for constructor in &container.constructors {
            let ty = self.machine.delay(constructor.definition.ty(), &List::default());
            let mut ty = self.machine.instantiate(ty, parameters.clone())?;
            let mut depth = outer;
            while let Value::Pi(binder, scope) = self.machine.expose(ty.clone())? {
                let domain = self.machine.delay(&binder.domain, &scope);
                if let flaw @ (Occurrence::Negative | Occurrence::Misplaced) = self.field(depth, domain)? {
                    return Ok(flaw);
                }
                ty = self.machine.delay(&binder.body, &scope.push(Thunk::variable(depth)));
                depth += 1;
            }
            // Or an equation such as `Id Type T X` would make the family stand wherever `X` does.
            let (_, _, indices) = member(&self.machine.expose(ty)?).ok_or(Flaw::Malformed)?;
            if !self.are_free(depth, indices)? {
                return Ok(Occurrence::Misplaced);
            }
        }
        self.entered.pop();
        Ok(Occurrence::Nested)
    }

    fn has_entered(&mut self, depth: u32, family: &Arc<Family>, given: &[Thunk<'t>]) -> Result<bool, Stop> {
        for (_, parameters) in self.entered.iter().filter(|(other, _)| Arc::ptr_eq(other, family)) {
            if self.machine.all_convertible(depth, parameters, given)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// How many of a type's first arguments are the constructor's first variables in order. None, unless
    /// it is the family, applied to arguments that are free of it.
    pub fn passed_on(&mut self, depth: u32, ty: &Value<'t>) -> Result<Option<usize>, Stop> {
        let Value::Rigid(Head::Variable(FAMILY), arguments) = ty else { return Ok(None) };
        if !self.are_free(depth, arguments.to_vec())? {
            return Ok(None);
        }
        let mut count = 0;
        for (level, argument) in (1..depth).zip(arguments.to_vec()).take(self.declared) {
            if !self.machine.convertible(depth, Thunk::variable(level), argument)? {
                break;
            }
            count += 1;
        }
        Ok(Some(count))
    }

    fn are_free(&mut self, depth: u32, thunks: Vec<Thunk<'t>>) -> Result<bool, Stop> {
        thunks.into_iter().try_fold(true, |free, thunk| Ok(free && self.is_free(depth, thunk)?))
    }

    /// Whether a value does without the family, as it stands or once its head is unfolded.
    fn is_free(&mut self, depth: u32, thunk: Thunk<'t>) -> Result<bool, Stop> {
        if !self.machine.quote(depth, thunk.clone(), &|_| true)?.mentions(depth - 1) {
            return Ok(true);
        }
        let exposed = self.machine.expose(thunk)?;
        Ok(!self.machine.quote(depth, exposed.into(), &|_| true)?.mentions(depth - 1))
    }
}
