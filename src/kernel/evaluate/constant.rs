//! What constants do with the arguments on the machine's stack: eliminators and operations on numbers compute,
//! and a literal that is given constructors becomes a numeral.

use std::sync::Arc;

use super::{Machine, Mode};
use crate::base::stack::deep;
use crate::kernel::numeral::successors;
use crate::kernel::value::State;
use crate::kernel::{Definition, Eliminator, Folded, Head, List, Named, Role, Stop, Thunk, Value};

impl<'t> Machine<'t> {
    /// Applies a constant, which has been `given` some arguments already, to those on the stack.
    #[inline(never)]
    pub(super) fn apply_constant(
        &mut self,
        mode: Mode,
        constant: &'t Arc<Definition>,
        given: List<'t>,
    ) -> Result<State<'t>, Stop> {
        if let Some(Role::Eliminator(eliminator)) = constant.role()
            && let Some(subject) = self.argument_at(eliminator.arity() - 1, &given)
            && let Some((index, fields)) = deep(|| self.construction(mode, eliminator, subject))?
        {
            return self.eliminate(constant, eliminator, given, index, &fields);
        }
        if constant.arithmetic().is_some()
            && let [Some(first), Some(second)] = [0, 1].map(|position| self.argument_at(position, &given))
        {
            self.arguments.truncate(self.arguments.len() - 2);
            let result = self.operate(mode, constant, [first, second])?;
            return self.enter(result.unwrap_or_else(super::unbound));
        }
        let all = self.arguments.drain(self.floor..).rev().fold(given, List::push);
        Ok(State::Done(Value::Rigid(Head::Constant(constant), all)))
    }

    /// An argument by its position among all of them, if it is on the stack.
    #[inline(always)]
    fn argument_at(&self, position: usize, given: &List<'t>) -> Option<Thunk<'t>> {
        self.arguments[self.floor..].iter().nth_back(position.checked_sub(given.len() as usize)?).cloned()
    }

    /// The position of a subject's constructor in the eliminator's family, and all that constructor's arguments.
    #[inline(always)]
    fn construction(
        &mut self,
        mode: Mode,
        Eliminator { family, .. }: &Eliminator,
        subject: Thunk<'t>,
    ) -> Result<Option<(usize, List<'t>)>, Stop> {
        let value = match self.settle(mode, subject)? {
            Value::Folded(folded) if folded.numeral().is_some() => self.step(&folded)?,
            value => value,
        };
        let Value::Rigid(Head::Constant(head), fields) = value else { return Ok(None) };
        let Some(Role::Constructor(own, index)) = head.role() else { return Ok(None) };
        let is_whole = |fields: &List<'t>| {
            fields.len() as usize == own.parameters + own.constructors[*index].fields.len()
        };
        Ok((Arc::ptr_eq(own, family) && is_whole(&fields)).then_some((*index, fields)))
    }

    /// Starts on the rule for a constructor. Its variables are the arguments before the indices, the eliminator
    /// applied to those, and the fields.
    #[inline(always)]
    fn eliminate(
        &mut self,
        constant: &'t Arc<Definition>,
        eliminator: &'t Eliminator,
        mut given: List<'t>,
        index: usize,
        fields: &List<'t>,
    ) -> Result<State<'t>, Stop> {
        self.meter.spend(4 + u64::from(fields.len()))?;
        let (family, top) = (&eliminator.family, self.arguments.len());
        let (leading, missing) =
            (eliminator.arity() - 1 - family.indices, eliminator.arity() - given.len() as usize);
        let mut taken = self.arguments.drain(top - missing..).rev();
        while given.len() as usize > leading {
            given = given.pop().map(|(earlier, _)| earlier).unwrap_or_default();
        }
        let more = taken.by_ref().take(leading - given.len() as usize);
        if eliminator.recursive {
            given = more.fold(given, List::push);
            self.locals.push(Value::Rigid(Head::Constant(constant), given.clone()).into());
        } else {
            // Its rules never mention the eliminator, so the subject may hold that place.
            self.locals.extend(more);
            self.locals.extend(taken.next_back());
        }
        let own = (0..fields.len() - family.parameters as u32).rev();
        self.locals.extend(own.filter_map(|position| fields.get(position).cloned()));
        Ok(State::Delayed(&eliminator.rules[index].result, given))
    }

    /// The settled form of a literal that has a constructor for its successor, in its arguments or on the stack.
    #[inline(always)]
    pub(super) fn take_numeral(&mut self, folded: &Folded<'t>) -> Option<Thunk<'t>> {
        let Named::Number(count) = &folded.head else { return None };
        if !folded.arguments.is_empty() {
            return folded
                .numeral()
                .map(|numeral| successors(numeral.prefix, count.clone(), numeral.rest.clone()));
        }
        self.arguments[self.floor..].last_chunk::<3>()?[1].constructor()?;
        let prefix = List::default().push(self.arguments.pop()?).push(self.arguments.pop()?);
        Some(successors(&prefix, count.clone(), self.arguments.pop()?))
    }
}
