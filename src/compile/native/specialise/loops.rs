//! Folds become recursive functions. The arguments that wait for a fold's result become parameters too.

use rustc_hash::{FxHashMap, FxHashSet};

use super::value::{Environment, Function, Value};
use super::{Arguments, Specialiser};
use crate::base::stack::deep;
use crate::compile::native::code::{Code, Node};
use crate::compile::native::residual::{Atom, Block, MOST_NESTING, Operation, Operator, Variable};

const MOST_EXTRA_PARAMETERS: usize = 32;

/// The arguments of a loop.
pub struct Counts {
    pub own: usize,
    /// Those that wait for its result, which become parameters too if they can.
    pub waiting: usize,
    /// A result's type may depend on the subject or on an argument, so a recursive call may take fewer arguments
    /// than the first call. More than these are right only if every call is seen to pass them.
    pub certain: usize,
}

/// A recursive function that is not yet part of the code: its variable, its parameters and its body.
pub type Loop = (Variable, Vec<Variable>, Block);

impl Specialiser<'_, '_> {
    pub(super) fn looping(
        &mut self,
        code: &Code,
        environment: &Environment,
        first: Vec<Atom>,
        arguments: Arguments,
    ) -> Value {
        let is_own = |deep: &Code| matches!(deep.lambda().map(|it| it.body.node()), Some(Node::Loop(own, _)) if own.is(code));
        let certain =
            self.open_eliminators.last().filter(|(deep, _)| is_own(deep)).map_or(0, |(_, certain)| *certain);
        let may_retry = self.may_retry();
        let mut arguments: Arguments = arguments.into_iter().map(|argument| self.share(argument)).collect();
        let counts = Counts { own: first.len(), waiting: arguments.len(), certain };
        let written = self.write_loop(counts, may_retry, |this, function, mut given| {
            given.push(Value::Function(Function::Loop(function, given.len())));
            this.evaluate(code, environment, given)
        });
        arguments.extend(first.into_iter().rev().map(Value::Atom));
        self.start_loop(written, arguments)
    }

    /// Whether a loop may be written a second time, which doubles the work on the loops inside it.
    pub(super) fn may_retry(&self) -> bool {
        self.fuel > 0 && self.open_loops < MOST_NESTING
    }

    /// `body` gets the loop's variable and its parameters, the first last.
    pub(super) fn write_loop(
        &mut self,
        Counts { own, waiting, certain }: Counts,
        may_retry: bool,
        body: impl Fn(&mut Self, Variable, Arguments) -> Value,
    ) -> Loop {
        let mut extra = waiting.min(MOST_EXTRA_PARAMETERS);
        if !may_retry {
            extra = extra.min(certain);
        }
        loop {
            let function = self.builder.names.fresh();
            self.open_loops += 1;
            let (parameters, block) =
                self.abstraction(own + extra, |this, given| body(this, function, given));
            self.open_loops -= 1;
            if extra > certain && self.escaped.contains(&function) {
                extra = certain;
            } else if may_retry && extra > 0 && repeats_work(function, &block, own - 1, &parameters[own..]) {
                extra = 0;
            } else {
                return (function, parameters, block);
            }
        }
    }

    pub(super) fn start_loop(&mut self, (function, parameters, block): Loop, arguments: Arguments) -> Value {
        let arity = parameters.len();
        self.builder.define(function, Operation::Function(parameters, block));
        self.jump(function, arity, arguments)
    }
}

/// In `f (Succ k) = let y = work k in λx → f k (f k (x + y))`, the work is done once for each `k`. With `x` as a
/// parameter of the loop it would be done at each call, which matters if one part is visited twice.
fn repeats_work(function: Variable, block: &Block, subject: usize, extra: &[Variable]) -> bool {
    let mut parts = FxHashSet::default();
    block.visit(&mut |_, operation| {
        parts.extend(operation.jump_to(function).map(|arguments| &arguments[subject]))
    });
    let is_revisited =
        |part: &Atom| Visits { function, subject, part, inner: FxHashMap::default() }.block(block).0 > 1;
    works_early(block, &mut extra.iter().copied().collect()) && parts.into_iter().any(is_revisited)
}

/// Whether there is a call that depends on none of the `late` variables.
fn works_early(block: &Block, late: &mut FxHashSet<Variable>) -> bool {
    block.steps.iter().any(|(variable, operation)| {
        let mut is_late = operation.operands().any(|operand| late.contains(&operand));
        let is_early = match operation {
            Operation::Simple(
                Operator::Call(_) | Operator::Jump(_) | Operator::Apply | Operator::Foreign(..),
                _,
            ) => !is_late,
            Operation::Case(_, arms) if !is_late => {
                arms.iter().any(|arm| deep(|| works_early(&arm.block, late)))
            }
            _ => false,
        };
        for block in operation.blocks() {
            is_late |= block.result.variable().is_some_and(|result| late.contains(&result));
            if !matches!(operation, Operation::Case(..)) {
                block.visit(&mut |_, inner| {
                    is_late |= inner.operands().any(|operand| late.contains(&operand))
                });
            }
        }
        late.extend(is_late.then_some(*variable));
        is_early
    })
}

/// Counts the calls of a loop on one part of its subject.
struct Visits<'a> {
    function: Variable,
    subject: usize,
    part: &'a Atom,
    /// What a call of each inner function comes to.
    inner: FxHashMap<Variable, (usize, bool)>,
}

impl Visits<'_> {
    /// The most on any path, where an inner loop's call of itself counts as one; and whether there is any.
    fn block(&mut self, block: &Block) -> (usize, bool) {
        block.steps.iter().fold((0, false), |(count, any), (variable, operation)| {
            let (more, found) = deep(|| self.operation(*variable, operation));
            (count.saturating_add(more), any || found)
        })
    }

    fn operation(&mut self, variable: Variable, operation: &Operation) -> (usize, bool) {
        match operation {
            Operation::Simple(Operator::Jump(target), arguments) if *target == self.function => {
                let is_visit = arguments[self.subject] == *self.part;
                (usize::from(is_visit), is_visit)
            }
            Operation::Simple(Operator::Jump(target), _) => {
                self.inner.get(target).copied().unwrap_or_default()
            }
            Operation::Simple(..) => (0, false),
            Operation::Case(_, arms) => arms
                .iter()
                .map(|arm| self.block(&arm.block))
                .fold((0, false), |most, it| (most.0.max(it.0), most.1 || it.1)),
            Operation::Lambda(_, block) => {
                if self.block(block).1 {
                    (2, true)
                } else {
                    (0, false)
                }
            }
            Operation::Function(_, block) => {
                self.inner.insert(variable, (1, false));
                let (count, any) = self.block(block);
                self.inner.insert(variable, if any { (count, true) } else { (0, false) });
                (0, false)
            }
        }
    }
}
