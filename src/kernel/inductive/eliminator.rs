//! A family's eliminators, and how they compute.

use std::sync::{Arc, PoisonError};

use super::scheme::{self, Rule};
use super::{Family, Role, constant};
use crate::kernel::value::State;
use crate::kernel::{Arena, Budget, Definition, Head, List, Machine, Stop, Thunk, Value};
use crate::stack::deep;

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

impl Family {
    /// None, if the family may not be eliminated into this sort.
    pub fn eliminator(self: &Arc<Self>, sort: u32, recursive: bool) -> Option<Arc<Definition>> {
        self.definition.universes.axiom(sort).filter(|_| sort <= self.reach)?;
        self.made(sort, recursive).ok()
    }

    pub(super) fn made(self: &Arc<Self>, sort: u32, recursive: bool) -> Result<Arc<Definition>, Stop> {
        let (recursive, universes) = (recursive && self.is_recursive(), self.definition.universes);
        let mut made = self.eliminators.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(eliminator) = made.get(&(sort, recursive)) {
            return Ok(eliminator.clone());
        }
        let (arena, budget) = (Arena::new(), Budget { fuel: u64::MAX, watch: &|| Ok(()) });
        let (ty, rules) = scheme::write(&mut Machine::new(&arena, universes, budget), self, sort, recursive)?;
        let name = format!("{}.{}{sort}", self.definition.name(), if recursive { "elim" } else { "case" });
        let role = Role::Eliminator(Eliminator { family: self.clone(), sort, recursive, rules });
        Ok(made.entry((sort, recursive)).or_insert(constant(name.into(), ty, universes, role.into())).clone())
    }
}

impl Eliminator {
    /// The number of arguments, of which the last is the value.
    pub fn arity(&self) -> usize {
        self.family.parameters + self.family.constructors.len() + self.family.indices + 2
    }
}

impl<'t> Machine<'t> {
    /// Gives a constant one more argument. An eliminator computes once it has a constructor to look at.
    #[inline(never)]
    pub(in crate::kernel) fn give_constant(
        &mut self,
        constant: &'t Arc<Definition>,
        mut arguments: List<'t>,
        argument: Thunk<'t>,
    ) -> Result<State<'t>, Stop> {
        if let Some(Role::Eliminator(eliminator)) = constant.role()
            && arguments.len() as usize + 1 == eliminator.arity()
            && let Value::Rigid(Head::Constant(head), fields) = deep(|| self.expose(argument.clone()))?
            && let Some(Role::Constructor(family, index)) = head.role()
            && Arc::ptr_eq(family, &eliminator.family)
        {
            self.meter.spend(4 + u64::from(fields.len()))?;
            for _ in 0..family.indices {
                arguments = arguments.pop().map(|(earlier, _)| earlier).unwrap_or_default();
            }
            let itself = Value::Rigid(Head::Constant(constant), arguments.clone()).into();
            let fields = fields.to_vec().into_iter().skip(family.parameters);
            return Ok(State::Delayed(
                &eliminator.rules[*index].result,
                fields.fold(arguments.push(itself), List::push),
            ));
        }
        Ok(State::Done(Value::Rigid(Head::Constant(constant), arguments.push(argument))))
    }
}
