//! Folds become recursive functions. The arguments that wait for a fold's result become parameters too.

use rustc_hash::{FxHashMap, FxHashSet};

use super::value::{Environment, Function, Value};
use super::{Arguments, Specialiser};
use crate::erase::native::code::{Code, Node};
use crate::erase::native::residual::{Atom, Block, MOST_NESTING, Operation, Operator, Variable};
use crate::stack::deep;

const MOST_EXTRA_PARAMETERS: usize = 32;

impl Specialiser<'_, '_> {
    pub(super) fn looping(
        &mut self,
        code: &Code,
        environment: &Environment,
        first: Vec<Atom>,
        arguments: Arguments,
    ) -> Value {
        let (own, mut extra) = (first.len(), arguments.len().min(MOST_EXTRA_PARAMETERS));
        // A result's type may depend on the subject or on an argument, so a recursive call may take fewer
        // arguments than this one. More than are certain are right only if every call is seen to pass them.
        let is_own = |deep: &Code| matches!(deep.lambda().map(|it| it.body.node()), Some(Node::Loop(own, _)) if own.is(code));
        let certain =
            self.promises.last().filter(|(deep, _)| is_own(deep)).map_or(0, |(_, certain)| *certain);
        let may_retry = self.fuel > 0 && self.open_loops < MOST_NESTING;
        if !may_retry {
            extra = extra.min(certain);
        }
        let mut arguments: Arguments = arguments.into_iter().map(|argument| self.share(argument)).collect();
        arguments.extend(first.into_iter().rev().map(Value::Atom));
        loop {
            let function = self.builder.names.fresh();
            self.open_loops += 1;
            let (parameters, block) = self.abstraction(own + extra, |this, mut given| {
                given.push(Value::Function(Function::Loop(function, own + extra)));
                this.evaluate(code, environment, given)
            });
            self.open_loops -= 1;
            if extra > certain && self.escaped.contains(&function) {
                extra = certain;
                continue;
            }
            if may_retry && extra > 0 && repeats_work(function, &block, own - 1, &parameters[own..]) {
                extra = 0;
                continue;
            }
            self.builder.define(function, Operation::Function(parameters, block));
            return self.jump(function, own + extra, arguments);
        }
    }
}

/// A fold whose carrier is a function may do work before it takes the argument, once for all calls.
/// As parameters, the arguments make each call do it, which matters if a part is visited twice.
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
