//! Strict positivity: where a family may stand in the types of its constructors' fields.
//!
//! A field is free of the family, or is a function from such types to the family, or to a container: an
//! earlier family with this one in its parameters, each of whose fields is then strictly positive too.

use std::sync::Arc;

use super::scheme::member;
use super::{Family, Flaw};
use crate::base::stack::deep;
use crate::kernel::{Head, List, Machine, Stop, Term, Thunk, Value};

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
            match self.machine.whnf(ty)? {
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
            let ty = self.machine.delay(self.machine.hold(constructor.ty()), &List::default());
            let mut ty = self.machine.instantiate(ty, parameters.clone())?;
            let mut depth = outer;
            while let Value::Pi(binder, scope) = self.machine.whnf(ty.clone())? {
                let domain = self.machine.delay(&binder.domain, &scope);
                if let flaw @ (Occurrence::Negative | Occurrence::Misplaced) = self.field(depth, domain)? {
                    return Ok(flaw);
                }
                ty = self.machine.delay(&binder.body, &scope.push(Thunk::variable(depth)));
                depth += 1;
            }
            // Or an equation such as `Id Type T X` would make the family stand wherever `X` does.
            let (_, _, indices) = member(&self.machine.whnf(ty)?).ok_or(Flaw::Malformed)?;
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

    fn is_free(&mut self, depth: u32, thunk: Thunk<'t>) -> Result<bool, Stop> {
        Ok(!self.machine.occurs(&|term, depth| term.mentions(depth - 1 - FAMILY), depth, thunk)?)
    }
}

impl<'t> Machine<'t> {
    /// Whether the family stands in the normal form of a value, as it does not in `K Nat T`. `is_in` tells
    /// whether it is written in a term at a depth, and only the parts in which it is are unfolded.
    pub(super) fn occurs(
        &mut self,
        is_in: &dyn Fn(&Term, u32) -> bool,
        depth: u32,
        thunk: Thunk<'t>,
    ) -> Result<bool, Stop> {
        if !is_in(&self.quote(depth, thunk.clone(), &|_| true)?, depth) {
            return Ok(false);
        }
        deep(|| match self.whnf(thunk)? {
            Value::Pi(binder, scope) | Value::Lambda(binder, scope) => {
                let domain = self.delay(&binder.domain, &scope);
                let body = self.delay(&binder.body, &scope.push(Thunk::variable(depth)));
                Ok(self.occurs(is_in, depth, domain)? || self.occurs(is_in, depth + 1, body)?)
            }
            Value::Rigid(head, arguments) => {
                let is_head =
                    is_in(&self.quote(depth, Value::Rigid(head, List::default()).into(), &|_| true)?, depth);
                arguments
                    .to_vec()
                    .into_iter()
                    .try_fold(is_head, |found, argument| Ok(found || self.occurs(is_in, depth, argument)?))
            }
            Value::Sort(_) | Value::Folded(_) => Ok(false),
        })
    }
}
