//! A family's eliminators, and the check of their rules. `evaluate::constant` applies those.

use std::sync::{Arc, PoisonError};

use super::scheme::{self, Rule, member};
use super::{Family, Flaw, Role, constant};
use crate::kernel::{
    Arena, Budget, Context, Definition, List, Machine, Reason, Rejection, Stop, Term, Thunk, Universes, Value,
};

/// Its arguments are the parameters, the motive, a method for each constructor, the indices and the
/// value. A method takes its constructor's fields. If the eliminator is `recursive`, each field that
/// holds the family is followed by its hypothesis.
pub struct Eliminator {
    pub family: Arc<Family>,
    /// The sort of the motive's results.
    pub sort: u32,
    pub recursive: bool,
    /// What it computes to at each constructor.
    pub rules: Vec<Rule>,
}

/// Why a family has no such eliminator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoEliminator {
    /// The family may not be eliminated into this sort.
    OutOfReach,
    /// What was written for it does not check, which is a fault of the kernel.
    IllTyped,
    Stopped(Stop),
}

impl From<Flaw<'_>> for NoEliminator {
    fn from(flaw: Flaw<'_>) -> Self {
        match flaw {
            Flaw::IllTyped(Rejection { reason, .. }) => match *reason {
                Reason::Stopped(stop) => Self::Stopped(stop),
                _ => Self::IllTyped,
            },
            _ => Self::IllTyped,
        }
    }
}

impl From<NoEliminator> for Flaw<'_> {
    fn from(cause: NoEliminator) -> Self {
        if let NoEliminator::Stopped(stop) = cause { stop.into() } else { Self::Malformed }
    }
}

impl Family {
    /// The eliminator into a sort. It is written and checked when it is asked for, unless something holds it.
    pub fn eliminator(
        self: &Arc<Self>,
        sort: u32,
        recursive: bool,
        budget: Budget<'_>,
    ) -> Result<Arc<Definition>, NoEliminator> {
        let (recursive, universes) = (recursive && self.is_recursive(), Universes::Stratified);
        if sort > self.reach || universes.axiom(sort).is_none() {
            return Err(NoEliminator::OutOfReach);
        }
        let mut made = self.eliminators.lock().unwrap_or_else(PoisonError::into_inner);
        made.entry((sort, recursive)).or_default().get_or_make(|| {
            let arena = Arena::new();
            let machine = &mut Machine::new(&arena, universes, budget);
            let (ty, rules) = scheme::write(machine, self, sort, recursive)?;
            machine.check_eliminator(self, &ty, &rules)?;
            let name = format!("{}.{}{sort}", self.name(), if recursive { "elim" } else { "case" });
            let role = Role::Eliminator(Eliminator { family: self.clone(), sort, recursive, rules });
            Ok(constant(name.into(), ty, universes, role))
        })
    }
}

impl Eliminator {
    /// The number of arguments, of which the last is the value.
    pub fn arity(&self) -> usize {
        self.family.parameters + self.family.constructors.len() + self.family.indices + 2
    }
}

impl<'t> Machine<'t> {
    /// Checks that an eliminator's type is one, and that each rule has the type of the call that it replaces.
    pub(super) fn check_eliminator(
        &mut self,
        family: &Family,
        ty: &Term,
        rules: &[Rule],
    ) -> Result<(), Flaw<'t>> {
        let (mut context, ty) = (Context::default(), self.hold(ty.clone()));
        self.check_type(&context, ty)?;
        let ty = self.delay(ty, &List::default());
        let itself =
            self.bind_domains(&mut context, ty, family.parameters + 1 + family.constructors.len())?;
        let parameters = || (0..family.parameters as u32).map(Thunk::variable);
        if rules.len() != family.constructors.len() {
            return Err(Flaw::Malformed);
        }
        for (constructor, rule) in family.constructors.iter().zip(rules) {
            let (mut context, head) =
                (context.bind(itself.clone()), Term::reference(&constructor.definition()));
            let ty = self.infer(&context, self.hold(head.clone()))?;
            let ty = self.instantiate(ty, parameters())?;
            let first_field = context.depth();
            let conclusion = self.bind_domains(&mut context, ty, constructor.fields.len())?;
            let (_, _, indices) = member(&self.whnf(conclusion)?).ok_or(Flaw::Malformed)?;

            let levels = (0..family.parameters as u32).chain(first_field..context.depth());
            let value = head.apply(levels.map(|level| Term::variable(context.depth() - 1 - level)));
            let value = self.delay(self.hold(value), &context.values);
            let expected = self.instantiate(itself.clone(), indices.into_iter().chain([value]))?;
            self.check(&context, self.hold(rule.result.clone()), expected)?;
        }
        Ok(())
    }

    /// Binds the first `count` variables of a function type, and gives the rest of it.
    fn bind_domains(
        &mut self,
        context: &mut Context<'t>,
        mut ty: Thunk<'t>,
        count: usize,
    ) -> Result<Thunk<'t>, Flaw<'t>> {
        for _ in 0..count {
            let Value::Pi(pi, scope) = self.whnf(ty)? else { return Err(Flaw::Malformed) };
            let variable = Thunk::variable(context.depth());
            *context = context.bind(self.delay(&pi.domain, &scope));
            ty = self.delay(&pi.body, &scope.push(variable));
        }
        Ok(ty)
    }
}
