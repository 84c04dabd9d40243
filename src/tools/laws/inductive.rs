//! Plans for inductive families: which constructors can make a value at given indices.

use std::sync::Arc;

use super::plan::{Attempt, Obstacle, Planner, Way, is_closed};
use crate::base::stack::deep;
use crate::compile::shape;
use crate::kernel::{Context, Definition, Family, Head, List, Role, Stop, Term, Thunk, Value};

/// A family at its parameters and indices.
pub struct Instance {
    pub family: Arc<Family>,
    pub parameters: Vec<Term>,
    pub candidates: Vec<Candidate>,
}

/// A constructor that the indices do not rule out.
pub struct Candidate {
    pub position: usize,
    /// For each field, the value that the indices force on it, if they do.
    pub forced: Vec<Option<Term>>,
    /// For each field, its type, unless that depends on other fields.
    pub types: Vec<Option<Term>>,
}

impl Instance {
    /// A constructor, applied to the parameters.
    pub fn constructor(&self, position: usize) -> Term {
        Term::reference(&self.family.constructors[position].definition()).apply(self.parameters.clone())
    }

    /// The positions of zero and of the successor, if these are the natural numbers.
    pub fn as_numbers(&self) -> Option<(usize, usize)> {
        let [first, second] = &self.family.constructors[..] else { return None };
        match (&first.fields[..], &second.fields[..], self.family.indices) {
            ([], [field], 0) if field.recursive == Some(0) => Some((0, 1)),
            ([field], [], 0) if field.recursive == Some(0) => Some((1, 0)),
            _ => None,
        }
    }
}

impl<'t> Planner<'_, 't> {
    /// The family that a type belongs to, and its arguments.
    pub fn family(&mut self, ty: &Thunk<'t>) -> Result<Option<(Arc<Family>, List<'t>)>, Stop> {
        if let Value::Rigid(Head::Constant(constant), arguments) = self.machine.whnf(ty.clone())?
            && let Some(Role::Family(family)) = constant.role()
        {
            return Ok(Some((family.clone(), arguments)));
        }
        Ok(None)
    }

    /// The type of a constructor's fields and conclusion.
    pub fn constructor_type(&mut self, instance: &Instance, position: usize) -> Result<Thunk<'t>, Stop> {
        let ty = self.delay(&instance.family.constructors[position].ty());
        instance.parameters.iter().try_fold(ty, |ty, parameter| self.given(ty, parameter))
    }

    pub(super) fn inductive(
        &mut self,
        ty: &Term,
        family: Arc<Family>,
        arguments: &[Thunk<'t>],
    ) -> Attempt<Way> {
        let (parameters, indices) = arguments.split_at(family.parameters.min(arguments.len()));
        let parameters =
            parameters.iter().map(|parameter| self.quote(0, parameter)).collect::<Result<_, _>>()?;
        let mut instance = Instance { family: family.clone(), parameters, candidates: Vec::new() };
        'constructors: for position in 0..family.constructors.len() {
            let constructor = self.constructor_type(&instance, position)?;
            let (arrows, conclusion) = shape::telescope(self.machine, &Context::default(), &constructor)?;
            let mut forced = vec![None; arrows.len()];
            if let Value::Rigid(_, own) = conclusion {
                for (pattern, index) in own.to_vec().iter().skip(family.parameters).zip(indices) {
                    if !self.may_match(pattern, index, &mut forced)? {
                        continue 'constructors;
                    }
                }
            }
            let mut types = Vec::new();
            for (depth, arrow) in (0..).zip(&arrows) {
                types.push(Some(self.quote(depth, &arrow.domain)?).filter(|ty| is_closed(ty, 0)));
            }
            instance.candidates.push(Candidate { position, forced, types });
        }
        if instance.candidates.is_empty() {
            return Err(Obstacle::Empty(ty.clone()));
        }
        Ok(Way::Inductive(instance))
    }

    /// Matches constructors against constructors, and notes what the variables must be. What this
    /// cannot decide is left to the comparison of types that follows when a value is made.
    fn may_match(
        &mut self,
        pattern: &Thunk<'t>,
        index: &Thunk<'t>,
        forced: &mut [Option<Term>],
    ) -> Result<bool, Stop> {
        let is_constructor = |constant: &Definition| matches!(constant.role(), Some(Role::Constructor(..)));
        match self.machine.whnf(pattern.clone())? {
            Value::Rigid(Head::Variable(level), arguments) if arguments.is_empty() => {
                if let Some(slot @ None) = forced.get_mut(level as usize) {
                    *slot = Some(self.quote(0, index)?);
                }
            }
            Value::Rigid(Head::Constant(own), patterns) if is_constructor(own) => {
                if let Value::Rigid(Head::Constant(other), parts) = self.machine.whnf(index.clone())?
                    && is_constructor(other)
                {
                    return Ok(Arc::ptr_eq(own, other) && self.all_may_match(&patterns, &parts, forced)?);
                }
            }
            _ => {}
        }
        Ok(true)
    }

    fn all_may_match(
        &mut self,
        patterns: &List<'t>,
        parts: &List<'t>,
        forced: &mut [Option<Term>],
    ) -> Result<bool, Stop> {
        let mut pairs = patterns.to_vec().into_iter().zip(parts.to_vec());
        pairs.try_fold(true, |all, (pattern, part)| {
            Ok(all && deep(|| self.may_match(&pattern, &part, forced))?)
        })
    }
}
