//! Whether a law holds of one case, by the kernel and by the native code.

use std::sync::Arc;

use super::plan::Planner;
use crate::compile::native::{Run, Runner};
use crate::compile::shape::{self, Recognition};
use crate::kernel::{
    Budget, Constructor, Context, Definition, Head, List, Machine, Name, Reason, Role, Stop, Term, Thunk,
    Value,
};
use crate::store::Item;

/// The steps that the native code gets, for one case or one constant.
const NATIVE_FUEL: u64 = 500_000;

/// Which of the two constructors of a law's result means that it holds.
#[derive(Clone, Copy)]
pub enum Truth {
    Encoded(usize),
    Inductive(usize),
}

/// The names of a law's arguments, and how to read its result.
pub fn signature(planner: &mut Planner<'_, '_>, law: &Item) -> Result<Option<(Vec<Name>, Truth)>, Stop> {
    let (mut context, mut ty, mut names) =
        (Context::default(), planner.delay(law.definition.ty()), Vec::new());
    loop {
        if let Recognition::Data(data) = shape::recognise(planner.machine, &context, &ty)?
            && let [first, second] = &data.constructors[..]
            && first.fields.is_empty()
            && second.fields.is_empty()
        {
            return Ok(Some((names, Truth::Encoded(second.name.eq_ignore_ascii_case("true").into()))));
        }
        if let Some((family, _)) = planner.family(&ty)?
            && family.constructors.len() == 2
            && family.constructors.iter().all(|constructor| constructor.fields.is_empty())
        {
            let is_true = |constructor: &Constructor| constructor.short_name().eq_ignore_ascii_case("true");
            return Ok(family
                .constructors
                .iter()
                .position(is_true)
                .map(|truth| (names, Truth::Inductive(truth))));
        }
        let Some(arrow) = shape::arrow(planner.machine, &context, &ty)? else { return Ok(None) };
        names.push(arrow.name.clone());
        (context, ty) = (arrow.inner, arrow.codomain);
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum Verdict {
    Holds,
    Fails,
    /// The native code gives false, and the kernel could not afford the case.
    FailsNatively,
    /// The result is neither true nor false, since it rests on a postulate.
    Stuck,
    /// What each of the two does.
    Disagreement(String),
}

impl Verdict {
    /// The native code gives a position, which is `truth` if the law holds.
    fn of(by_kernel: Option<bool>, natively: Run<usize>, truth: usize) -> Option<Self> {
        Some(match (by_kernel, natively) {
            (_, Run::Crashed(how)) => Self::Disagreement(format!("in the native code {how}")),
            (Some(holds), Run::Gave(position)) if holds != (position == truth) => {
                Self::Disagreement(format!("the kernel gives {holds}, and the native code gives {}", !holds))
            }
            (Some(true), _) => Self::Holds,
            (Some(false), _) => Self::Fails,
            (None, Run::Gave(position)) if position == truth => Self::Holds,
            (None, Run::Gave(_)) => Self::FailsNatively,
            (None, Run::Unfinished) => return None,
        })
    }
}

pub struct Judge<'a, 't> {
    pub runner: Runner<'a>,
    pub truth: Truth,
    /// All that the user allows.
    pub budget: Budget<'t>,
}

impl<'t> Judge<'_, 't> {
    /// The verdict on a call of the law, and whether the kernel gave it within its fuel. With no fuel, the native code
    /// decides alone.
    pub fn verdict(
        &mut self,
        machine: &mut Machine<'t>,
        call: &Term,
        fuel: u64,
    ) -> Result<(Option<Verdict>, bool), Stop> {
        let (Truth::Encoded(truth) | Truth::Inductive(truth)) = self.truth;
        let by_kernel = match self.by_kernel(machine, call, fuel) {
            Ok(Some(position)) => Some(position == truth),
            Ok(None) => return Ok((Some(Verdict::Stuck), true)),
            Err(Stop::Fuel) => None,
            Err(stop) => return Err(stop),
        };
        let natively = match self.define(machine, call)? {
            Some(definition) => self.runner.constructor(&definition, NATIVE_FUEL.min(self.budget.fuel))?,
            None => Run::Unfinished,
        };
        Ok((Verdict::of(by_kernel, natively, truth), by_kernel.is_some()))
    }

    /// The value of a closed term without its sign, if it is a number that is quickly computed.
    pub fn magnitude(&mut self, machine: &mut Machine<'t>, term: &Term) -> Result<Option<u128>, Stop> {
        let Some(definition) = self.define(machine, term)? else { return Ok(None) };
        Ok(self
            .runner
            .number(&definition, NATIVE_FUEL)?
            .and_then(|number| number.magnitude().try_into().ok()))
    }

    /// None if the term costs too much to check, as it may when a type computes with a large number.
    fn define(&self, machine: &mut Machine<'t>, term: &Term) -> Result<Option<Arc<Definition>>, Stop> {
        machine.refuel(Budget { fuel: NATIVE_FUEL, ..self.budget });
        match machine
            .define("a case".into(), machine.hold(term.clone()))
            .map_err(|rejection| *rejection.reason)
        {
            Err(Reason::Stopped(stop)) if stop != Stop::Fuel => Err(stop),
            defined => Ok(defined.ok()),
        }
    }

    /// The position of the result's constructor, if it has one.
    fn by_kernel(&self, machine: &mut Machine<'t>, call: &Term, fuel: u64) -> Result<Option<usize>, Stop> {
        machine.refuel(Budget { fuel, ..self.budget });
        // Variables stand for the two constructors of an encoded result, and a third for its carrier.
        let scope = (0..3).fold(List::default(), |scope, level| scope.push(Thunk::variable(level)));
        let result = match self.truth {
            Truth::Encoded(_) => call.clone().apply([0, 2, 1].map(Term::variable)),
            Truth::Inductive(_) => call.clone(),
        };
        let result = machine.delay(machine.hold(result), &scope);
        Ok(match machine.whnf(result)? {
            Value::Rigid(Head::Variable(level), _) => Some(level as usize),
            Value::Rigid(Head::Constant(constant), _) => match constant.role() {
                Some(Role::Constructor(_, position)) => Some(*position),
                _ => None,
            },
            _ => None,
        })
    }
}

/// No law can show this while the compiler is right.
#[test]
fn a_disagreement_outweighs_either_verdict() {
    for (by_kernel, position) in [(true, 1), (false, 0)] {
        let how = format!("the kernel gives {by_kernel}, and the native code gives {}", !by_kernel);
        assert_eq!(Verdict::of(Some(by_kernel), Run::Gave(position), 0), Some(Verdict::Disagreement(how)));
    }
    for by_kernel in [Some(true), Some(false), None] {
        let verdict = Verdict::of(by_kernel, Run::Crashed("it raised".into()), 0);
        assert!(matches!(verdict, Some(Verdict::Disagreement(_))));
    }
}
