//! Call-by-need evaluation to weak head normal form, on a machine with its own stack.

mod constant;

use std::rc::Rc;
use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::budget::{Meter, push};
use super::convert::Verdicts;
use super::value::{Local, State};
use super::{
    Arithmetic, Binder, Budget, Definition, Folded, Head, List, Named, Node, Shortcuts, Stop, Term, Thunk,
    Universes, Value,
};
use crate::base::stack::deep;

/// Holds the terms that a machine builds, so that its values can borrow them.
pub type Arena = typed_arena::Arena<Term>;

/// The state of one job: checking a definition, or normalising one.
pub struct Machine<'t> {
    pub(super) universes: Universes,
    pub(super) shortcuts: Shortcuts,
    pub(super) meter: Meter<'t>,
    pub(super) verdicts: Verdicts<'t>,
    pub(super) zero: Rc<BigUint>,
    /// The type of numbers and its successor, for each operation met.
    pub(super) prefixes: FxHashMap<*const Arithmetic, List<'t>>,
    arena: &'t Arena,
    /// One thunk for each definition met, so that it is unfolded at most once.
    references: FxHashMap<*const Definition, Thunk<'t>>,
    /// The next argument is the last. Those below `floor` are not for the value being computed.
    arguments: Vec<Thunk<'t>>,
    floor: usize,
    /// What wants the value being computed, each with the floor that was in force before it.
    waiting: Vec<(Waiting<'t>, usize)>,
    /// The newest variables of the term being evaluated. They join its environment only if a closure
    /// needs them, so that calling a function that only passes its arguments on allocates nothing.
    locals: Vec<Thunk<'t>>,
}

/// What to do on meeting a reference or a literal at the head.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Keep,
    Unfold,
}

enum Waiting<'t> {
    Thunk(Thunk<'t>),
    Unfolding(Rc<Folded<'t>>),
}

impl<'t> Machine<'t> {
    pub fn new(arena: &'t Arena, universes: Universes, budget: Budget<'t>) -> Self {
        let (verdicts, references, waiting) = Default::default();
        let (arguments, locals) = (Vec::with_capacity(16), Vec::with_capacity(16));
        let (meter, shortcuts) = (Meter::new(budget), Shortcuts::chosen());
        Self {
            universes,
            shortcuts,
            meter,
            verdicts,
            zero: Rc::default(),
            prefixes: FxHashMap::default(),
            arena,
            references,
            arguments,
            floor: 0,
            waiting,
            locals,
        }
    }

    #[cfg(test)]
    pub fn with_shortcuts(self, shortcuts: Shortcuts) -> Self {
        Self { shortcuts, ..self }
    }

    /// What is left of the budget.
    pub fn budget(&self) -> Budget<'t> {
        self.meter.rest()
    }

    /// Replaces what is left of the budget.
    pub fn refuel(&mut self, budget: Budget<'t>) {
        self.meter = Meter::new(budget);
    }

    /// Keeps a term alive for as long as the machine's values.
    pub fn hold(&self, term: Term) -> &'t Term {
        self.arena.alloc(term)
    }

    /// The same for a definition, which `Head::Constant` borrows.
    pub fn hold_definition(&self, definition: Arc<Definition>) -> &'t Arc<Definition> {
        let Node::Reference(held) = self.hold(Node::Reference(definition).into()).node() else {
            unreachable!()
        };
        held
    }

    /// The value of `term`, to be computed when it is needed.
    pub fn delay(&mut self, term: &'t Term, environment: &List<'t>) -> Thunk<'t> {
        self.suspend(term, &mut environment.clone())
    }

    /// The weak head normal form, with a reference or literal at its head left `Folded`.
    pub fn force(&mut self, thunk: Thunk<'t>) -> Result<Value<'t>, Stop> {
        let mut value = self.force_in(Mode::Keep, thunk)?;
        while let Value::Folded(folded) = &value
            && let Named::Local(_) = folded.head
        {
            self.meter.spend(1)?;
            value = self.step(folded)?;
        }
        Ok(value)
    }

    /// The weak head normal form, which is never `Folded`.
    pub fn whnf(&mut self, thunk: Thunk<'t>) -> Result<Value<'t>, Stop> {
        let value = self.force_in(Mode::Keep, thunk)?;
        self.unfold(value)
    }

    /// Unfolds a value until it is not `Folded`.
    pub fn unfold(&mut self, mut value: Value<'t>) -> Result<Value<'t>, Stop> {
        while let Value::Folded(folded) = &value {
            value = if folded.is_settled() { self.step(folded)? } else { self.settle_value(value)? };
        }
        Ok(value)
    }

    /// The weak head normal form, but for what is settled. With `Mode::Keep` the thunk keeps its name.
    #[inline]
    pub(super) fn settle(&mut self, mode: Mode, thunk: Thunk<'t>) -> Result<Value<'t>, Stop> {
        let value = self.force_in(mode, thunk)?;
        self.settle_value(value)
    }

    #[inline]
    pub(super) fn settle_value(&mut self, value: Value<'t>) -> Result<Value<'t>, Stop> {
        match &value {
            Value::Folded(folded) if !folded.is_settled() => {
                self.run(Mode::Unfold, |_| Ok(State::Done(value)))
            }
            _ => Ok(value),
        }
    }

    pub fn apply(&mut self, function: Value<'t>, argument: Thunk<'t>) -> Result<Value<'t>, Stop> {
        self.run(Mode::Keep, |machine| {
            machine.arguments.push(argument);
            Ok(State::Done(function))
        })
    }

    /// Unfolds the head and no more.
    pub fn step(&mut self, folded: &Folded<'t>) -> Result<Value<'t>, Stop> {
        if let Some(value) = folded.stepped.get() {
            return Ok(value.clone());
        }
        self.meter.spend(folded.head.cost())?;
        let has_arithmetic = self.shortcuts.arithmetic.is_on();
        if let Some(numeral) = folded.numeral().filter(|_| has_arithmetic || folded.is_settled()) {
            // It is not remembered, or a long recursion would leave every number that it passed in memory.
            return Ok(numeral.constructed());
        }
        let value = if folded.is_settled() {
            let unfolded = self.step_stuck(folded)?.unwrap_or_else(unbound);
            self.force_in(Mode::Keep, unfolded)?
        } else if let (Some(function), Some(argument)) = (&folded.function, folded.arguments.get(0)) {
            let function = deep(|| self.step(function))?;
            self.apply(function, argument.clone())?
        } else {
            self.run(Mode::Keep, |_| Ok(folded.head.meaning(has_arithmetic)))?
        };
        Ok(folded.stepped.get_or_init(|| value).clone())
    }

    /// A thunk that has a value already gives it as it is, whatever the mode.
    #[inline]
    pub(super) fn force_in(&mut self, mode: Mode, thunk: Thunk<'t>) -> Result<Value<'t>, Stop> {
        if let State::Done(value) = &*thunk.0.borrow() {
            return Ok(value.clone());
        }
        self.run(mode, |machine| machine.enter(thunk))
    }

    /// Evaluates what `start` sets going. Thunks keep their terms until they have values, so a run
    /// that is stopped leaves them all usable.
    #[inline]
    fn run(
        &mut self,
        mode: Mode,
        start: impl FnOnce(&mut Self) -> Result<State<'t>, Stop>,
    ) -> Result<Value<'t>, Stop> {
        let (floor, arguments, waiting) = (self.floor, self.arguments.len(), self.waiting.len());
        self.floor = arguments;
        let result = start(self).and_then(|state| self.transitions(mode, state, waiting));
        if result.is_err() {
            self.arguments.truncate(arguments);
            self.waiting.truncate(waiting);
            self.locals.clear();
        }
        self.floor = floor;
        result
    }

    fn transitions(&mut self, mode: Mode, mut state: State<'t>, base: usize) -> Result<Value<'t>, Stop> {
        loop {
            let value = match state {
                State::Delayed(term, environment) => self.descend(mode, term, environment)?,
                State::Done(value) => value,
            };
            state = match value {
                Value::Folded(folded) if mode == Mode::Unfold && !folded.is_settled() => {
                    self.start_unfolding(folded)?
                }
                Value::Rigid(Head::Constant(constant), given) if self.arguments.len() > self.floor => {
                    self.apply_constant(mode, constant, given)?
                }
                value => match self.next_argument() {
                    Some(argument) => self.give(value, argument),
                    None if self.waiting.len() == base => return Ok(value),
                    None => State::Done(self.deliver(value)),
                },
            };
        }
    }

    /// Goes down the left of a term, giving arguments to its λs and pushing its own, and on into its
    /// head, until that is no function to call and no thunk to enter. Nearly all time is spent here.
    #[inline(always)]
    fn descend(
        &mut self,
        mode: Mode,
        mut term: &'t Term,
        mut environment: List<'t>,
    ) -> Result<Value<'t>, Stop> {
        loop {
            while let Node::Lambda(binder) = term.node() {
                let Some(argument) = self.next_argument() else {
                    return Ok(Value::Lambda(binder, self.capture(&mut environment)));
                };
                self.locals.push(argument);
                term = &binder.body;
            }
            let mut steps = 0;
            while let Node::Apply(function, argument) = term.node() {
                let argument = self.suspend(argument, &mut environment);
                push(&mut self.arguments, argument)?;
                (term, steps) = (function, steps + 1);
            }
            self.meter.spend(steps)?;
            let head = match term.node() {
                Node::Lambda(_) => continue,
                Node::Pi(binder) => return Ok(Value::Pi(binder, self.capture(&mut environment))),
                Node::Let(binder, value) => {
                    self.enter_let(mode, binder, value, &mut environment)?;
                    term = &binder.body;
                    continue;
                }
                _ => self.suspend(term, &mut environment),
            };
            while self.locals.pop().is_some() {}
            drop(environment);
            (term, environment) = match self.call(mode, &head) {
                Some(body) => body,
                None => match self.enter(head)? {
                    State::Delayed(term, environment) => (term, environment),
                    State::Done(value) => return Ok(value),
                },
            };
        }
    }

    /// A name keeps its whole environment alive, so a computation at full speed names only types.
    #[inline(never)]
    fn enter_let(
        &mut self,
        mode: Mode,
        binder: &'t Binder,
        value: &'t Term,
        environment: &mut List<'t>,
    ) -> Result<(), Stop> {
        let variable = if mode == Mode::Keep || matches!(binder.domain.node(), Node::Sort(_)) {
            let scope = self.capture(environment);
            self.delay_named(binder, value, scope)
        } else {
            self.suspend(value, environment)
        };
        push(&mut self.locals, variable)?;
        self.meter.spend(1)
    }

    /// What the variable of a `let` stands for: its value, folded unless that is as short as a name.
    pub(super) fn delay_named(&mut self, binder: &'t Binder, term: &'t Term, scope: List<'t>) -> Thunk<'t> {
        let value = self.delay(term, &scope);
        match term.node() {
            Node::Sort(_) | Node::Variable(_) | Node::Reference(_) | Node::Number(_) | Node::Text(_) => value,
            _ => Named::Local(Rc::new(Local { binder, scope, value })).thunk(),
        }
    }

    /// Gives the next argument to a head that is known to be a λ, without copying the value out.
    #[inline(always)]
    fn call(&mut self, mode: Mode, head: &Thunk<'t>) -> Option<(&'t Term, List<'t>)> {
        let state = head.0.borrow();
        let function = match &*state {
            State::Done(Value::Folded(folded)) if mode == Mode::Unfold => folded.unfolded.get()?,
            State::Done(value) => value,
            State::Delayed(..) => return None,
        };
        let Value::Lambda(binder, environment) = function else { return None };
        let argument = self.next_argument()?;
        self.locals.push(argument);
        Some((&binder.body, environment.clone()))
    }

    #[inline(always)]
    fn suspend(&mut self, term: &'t Term, environment: &mut List<'t>) -> Thunk<'t> {
        if let Node::Variable(index) = *term.node() {
            let found = match (index as usize).checked_sub(self.locals.len()) {
                Some(outer) => environment.get(outer as u32),
                None => self.locals.iter().nth_back(index as usize),
            };
            return found.cloned().unwrap_or_else(unbound);
        }
        self.suspend_compound(term, environment)
    }

    #[inline(never)]
    fn suspend_compound(&mut self, term: &'t Term, environment: &mut List<'t>) -> Thunk<'t> {
        match term.node() {
            Node::Reference(definition) => self.mention(definition),
            Node::Sort(level) => Value::Sort(*level).into(),
            Node::Lambda(binder) => Value::Lambda(binder, self.capture(environment)).into(),
            Node::Number(number) => Named::number(number.clone()).thunk(),
            Node::Text(text) => Named::Text(text).thunk(),
            _ => Thunk::new(State::Delayed(term, self.capture(environment))),
        }
    }

    #[inline]
    pub(super) fn mention(&mut self, definition: &'t Arc<Definition>) -> Thunk<'t> {
        match self.references.get(&Arc::as_ptr(definition)) {
            Some(thunk) => thunk.clone(),
            None => self.first_mention(definition),
        }
    }

    #[cold]
    fn first_mention(&mut self, definition: &'t Arc<Definition>) -> Thunk<'t> {
        let thunk = match definition.body() {
            Some(body) => Named::Reference(definition, body).thunk(),
            None => Value::Rigid(Head::Constant(definition), List::default()).into(),
        };
        self.references.insert(Arc::as_ptr(definition), thunk.clone());
        thunk
    }

    /// The whole environment, for a closure to keep.
    #[inline(always)]
    fn capture(&mut self, environment: &mut List<'t>) -> List<'t> {
        if !self.locals.is_empty() {
            *environment = self.locals.drain(..).fold(std::mem::take(environment), List::push);
        }
        environment.clone()
    }

    /// Starts on a thunk. One that nobody else holds need not remember its value, which is what
    /// lets long computations run in little memory.
    #[inline(always)]
    fn enter(&mut self, thunk: Thunk<'t>) -> Result<State<'t>, Stop> {
        match Rc::try_unwrap(thunk.0) {
            Ok(state) => Ok(state.into_inner()),
            Err(shared) => {
                let state = shared.borrow().clone();
                if let State::Delayed(..) = state {
                    self.wait(Waiting::Thunk(Thunk(shared)))?;
                }
                Ok(state)
            }
        }
    }

    #[inline(always)]
    fn next_argument(&mut self) -> Option<Thunk<'t>> {
        if self.arguments.len() > self.floor { self.arguments.pop() } else { None }
    }

    #[inline(always)]
    fn wait(&mut self, waiting: Waiting<'t>) -> Result<(), Stop> {
        push(&mut self.waiting, (waiting, std::mem::replace(&mut self.floor, self.arguments.len())))
    }

    /// Hands a value to the latest thing that waits for one.
    #[inline(always)]
    fn deliver(&mut self, value: Value<'t>) -> Value<'t> {
        if let Some((waiting, floor)) = self.waiting.pop() {
            self.floor = floor;
            match waiting {
                Waiting::Thunk(thunk) if thunk.is_shared() => _ = thunk.0.replace(State::Done(value.clone())),
                Waiting::Thunk(_) => {}
                Waiting::Unfolding(folded) => _ = folded.unfolded.set(value.clone()),
            }
        }
        value
    }

    #[inline(always)]
    fn start_unfolding(&mut self, folded: Rc<Folded<'t>>) -> Result<State<'t>, Stop> {
        if let Some(value) = folded.unfolded.get() {
            return Ok(State::Done(value.clone()));
        }
        self.meter.spend(folded.head.cost())?;
        let has_arithmetic = self.shortcuts.arithmetic.is_on();
        if has_arithmetic && let Some(numeral) = self.take_numeral(&folded) {
            return self.enter(numeral);
        }
        if Rc::strong_count(&folded) > 1 {
            self.wait(Waiting::Unfolding(folded.clone()))?;
        }
        if let (Some(function), Some(argument)) = (&folded.function, folded.arguments.get(0)) {
            push(&mut self.arguments, argument.clone())?;
            return Ok(State::Done(Value::Folded(function.clone())));
        }
        Ok(folded.head.meaning(has_arithmetic))
    }

    /// Applies a value to one argument.
    #[inline(always)]
    fn give(&mut self, function: Value<'t>, argument: Thunk<'t>) -> State<'t> {
        State::Done(match function {
            Value::Lambda(binder, environment) => {
                self.locals.push(argument);
                return State::Delayed(&binder.body, environment);
            }
            Value::Rigid(head, arguments) => Value::Rigid(head, arguments.push(argument)),
            Value::Folded(folded) => {
                Folded::value(folded.head.clone(), folded.arguments.clone().push(argument), Some(folded))
            }
            Value::Sort(_) | Value::Pi(..) => {
                Value::Rigid(Head::Misapplied, List::default().push(function.into()).push(argument))
            }
        })
    }
}

/// Stands for a variable with no binder, which typing refuses. It equals nothing.
#[cold]
fn unbound<'t>() -> Thunk<'t> {
    Value::Rigid(Head::Misapplied, List::default()).into()
}
