//! Call-by-need evaluation to weak head normal form, on a machine with its own stack.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::budget::Meter;
use super::convert::Verdicts;
use super::value::State;
use super::{Budget, Definition, Folded, Head, List, Named, Node, Stop, Term, Thunk, Universes, Value};
use crate::stack::deep;

/// Holds the terms that a machine builds, so that its values can borrow them.
pub type Arena = typed_arena::Arena<Term>;

/// The state of one job: checking a definition, or normalising one.
pub struct Machine<'t> {
    pub(super) universes: Universes,
    pub(super) meter: Meter<'t>,
    pub(super) verdicts: Verdicts<'t>,
    arena: &'t Arena,
    stack: Vec<Frame<'t>>,
    /// One thunk for each definition met, so that it is unfolded at most once.
    references: FxHashMap<*const Definition, Thunk<'t>>,
}

/// What to do on meeting a reference or a literal at the head.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Keep,
    Unfold,
}

/// What waits for the value being computed.
enum Frame<'t> {
    Argument(Thunk<'t>),
    Update(Thunk<'t>),
    Unfolding(Rc<Folded<'t>>),
}

impl<'t> Machine<'t> {
    pub fn new(arena: &'t Arena, universes: Universes, budget: Budget<'t>) -> Self {
        let (verdicts, stack, references) = Default::default();
        Self { universes, meter: Meter::new(budget), verdicts, arena, stack, references }
    }

    /// Replaces what is left of the budget.
    pub fn refuel(&mut self, budget: Budget<'t>) {
        self.meter = Meter::new(budget);
    }

    /// Keeps a term alive for as long as the machine's values.
    pub fn hold(&self, term: Term) -> &'t Term {
        self.arena.alloc(term)
    }

    /// The value of `term`, to be computed when it is needed.
    #[inline]
    pub fn delay(&mut self, term: &'t Term, environment: &List<'t>) -> Thunk<'t> {
        match term.node() {
            Node::Variable(index) => environment.get(*index).cloned().unwrap_or_else(unbound),
            Node::Apply(..) | Node::Pi(_) | Node::Sort(_) => {
                Thunk::new(State::Delayed(term, environment.clone()))
            }
            Node::Lambda(binder) => Value::Lambda(binder, environment.clone()).into(),
            Node::Reference(definition) => self.reference(definition),
            Node::Number(number) => Named::number(number.clone()).thunk(),
            Node::Text(text) => Named::Text(text).thunk(),
        }
    }

    fn reference(&mut self, definition: &'t Arc<Definition>) -> Thunk<'t> {
        let entry = self.references.entry(Arc::as_ptr(definition));
        let thunk = entry.or_insert_with(|| match definition.body() {
            Some(body) => Named::Reference(definition, body).thunk(),
            None => Value::Rigid(Head::Constant(definition), List::default()).into(),
        });
        thunk.clone()
    }

    /// The weak head normal form, with a reference or literal at its head left `Folded`.
    pub fn force(&mut self, thunk: Thunk<'t>) -> Result<Value<'t>, Stop> {
        self.force_in(Mode::Keep, thunk)
    }

    /// The weak head normal form, which is never `Folded`.
    pub fn expose(&mut self, thunk: Thunk<'t>) -> Result<Value<'t>, Stop> {
        let value = self.force(thunk)?;
        self.unfold(value)
    }

    /// Unfolds a value until it is not `Folded`.
    pub fn unfold(&mut self, value: Value<'t>) -> Result<Value<'t>, Stop> {
        self.run(Mode::Unfold, State::Done(value), self.stack.len())
    }

    pub fn apply(&mut self, function: Value<'t>, argument: Thunk<'t>) -> Result<Value<'t>, Stop> {
        self.stack.push(Frame::Argument(argument));
        self.run(Mode::Keep, State::Done(function), self.stack.len() - 1)
    }

    /// Unfolds the head and no more.
    pub fn step(&mut self, folded: &Folded<'t>) -> Result<Value<'t>, Stop> {
        if let Some(value) = folded.stepped.get() {
            return Ok(value.clone());
        }
        self.meter.spend(folded.head.cost())?;
        let value = if let (Some(function), Some(argument)) = (&folded.function, folded.arguments.get(0)) {
            let function = deep(|| self.step(function))?;
            self.apply(function, argument.clone())?
        } else {
            let (term, environment) = folded.head.meaning();
            self.run(Mode::Keep, State::Delayed(term, environment), self.stack.len())?
        };
        Ok(folded.stepped.get_or_init(|| value).clone())
    }

    /// A thunk that has a value already gives it as it is, whatever the mode.
    #[inline]
    pub(super) fn force_in(&mut self, mode: Mode, thunk: Thunk<'t>) -> Result<Value<'t>, Stop> {
        let base = self.stack.len();
        match self.enter(thunk) {
            State::Done(value) => Ok(value),
            delayed => self.run(mode, delayed, base),
        }
    }

    /// Starts on a thunk. One that nobody else holds need not remember its value, which is what
    /// lets long computations run in little memory.
    #[inline(always)]
    fn enter(&mut self, thunk: Thunk<'t>) -> State<'t> {
        match Rc::try_unwrap(thunk.0) {
            Ok(state) => state.into_inner(),
            Err(shared) => {
                let state = shared.borrow().clone();
                if let State::Delayed(..) = state {
                    self.stack.push(Frame::Update(Thunk(shared)));
                }
                state
            }
        }
    }

    /// Runs until the frames above `base` are used up. Thunks keep their terms until they have
    /// values, so a run that is stopped leaves them all usable.
    fn run(&mut self, mode: Mode, state: State<'t>, base: usize) -> Result<Value<'t>, Stop> {
        let result = self.transitions(mode, state, base);
        self.stack.truncate(base);
        result
    }

    #[inline(always)]
    fn transitions(&mut self, mode: Mode, mut state: State<'t>, base: usize) -> Result<Value<'t>, Stop> {
        loop {
            state = match state {
                State::Delayed(term, environment) => self.descend(term, environment, base)?,
                State::Done(Value::Folded(folded)) if mode == Mode::Unfold => self.start_unfolding(folded)?,
                State::Done(value) => match self.pop_above(base) {
                    None => return Ok(value),
                    Some(Frame::Argument(argument)) => give(value, argument),
                    Some(Frame::Update(thunk)) => {
                        thunk.0.replace(State::Done(value.clone()));
                        State::Done(value)
                    }
                    Some(Frame::Unfolding(folded)) => {
                        State::Done(folded.unfolded.get_or_init(|| value).clone())
                    }
                },
            };
        }
    }

    #[inline(always)]
    fn pop_above(&mut self, base: usize) -> Option<Frame<'t>> {
        if self.stack.len() > base { self.stack.pop() } else { None }
    }

    /// Goes down the left of a term, pushing arguments and giving them to λs, until it meets a leaf.
    #[inline(always)]
    fn descend(
        &mut self,
        mut term: &'t Term,
        mut environment: List<'t>,
        base: usize,
    ) -> Result<State<'t>, Stop> {
        loop {
            match term.node() {
                Node::Apply(function, argument) => {
                    self.meter.spend(1)?;
                    let argument = self.delay(argument, &environment);
                    self.stack.push(Frame::Argument(argument));
                    term = function;
                }
                Node::Lambda(binder) => match self.pop_above(base) {
                    Some(Frame::Argument(argument)) => {
                        environment = environment.push(argument);
                        term = &binder.body;
                    }
                    other => {
                        self.stack.extend(other);
                        return Ok(State::Done(Value::Lambda(binder, environment)));
                    }
                },
                Node::Pi(binder) => return Ok(State::Done(Value::Pi(binder, environment))),
                Node::Sort(level) => return Ok(State::Done(Value::Sort(*level))),
                Node::Variable(_) | Node::Reference(_) | Node::Number(_) | Node::Text(_) => {
                    let thunk = self.delay(term, &environment);
                    drop(environment);
                    return Ok(self.enter(thunk));
                }
            }
        }
    }

    fn start_unfolding(&mut self, folded: Rc<Folded<'t>>) -> Result<State<'t>, Stop> {
        if let Some(value) = folded.unfolded.get() {
            return Ok(State::Done(value.clone()));
        }
        self.meter.spend(folded.head.cost())?;
        if Rc::strong_count(&folded) > 1 {
            self.stack.push(Frame::Unfolding(folded.clone()));
        }
        if let (Some(function), Some(argument)) = (&folded.function, folded.arguments.get(0)) {
            self.stack.push(Frame::Argument(argument.clone()));
            return Ok(State::Done(Value::Folded(function.clone())));
        }
        let (term, environment) = folded.head.meaning();
        Ok(State::Delayed(term, environment))
    }
}

/// Applies a value to one argument.
#[inline(always)]
fn give<'t>(function: Value<'t>, argument: Thunk<'t>) -> State<'t> {
    State::Done(match function {
        Value::Lambda(binder, environment) => {
            return State::Delayed(&binder.body, environment.push(argument));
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

/// Stands for a variable with no binder, which typing refuses. It equals nothing.
#[cold]
fn unbound<'t>() -> Thunk<'t> {
    Value::Rigid(Head::Misapplied, List::default()).into()
}
