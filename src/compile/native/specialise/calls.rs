//! Decides for each call of a known function whether it is inlined.

use std::sync::Arc;

use super::value::{Closure, Environment, Function, Value};
use super::{Arguments, MOST_PARAMETERS, Specialiser};
use crate::compile::native::code::{Code, Node};
use crate::compile::native::entry::Entry;
use crate::compile::native::residual::{Operation, Operator, Variable};

/// A λ of no more than this weight is copied wherever it is called.
const SLIGHT_WEIGHT: usize = 40;

impl Specialiser<'_, '_> {
    pub(super) fn jump(&mut self, function: Variable, arity: usize, mut arguments: Arguments) -> Value {
        let given = arguments.split_off(arguments.len() - arity);
        let operands = given.into_iter().rev().map(|argument| self.reify(argument)).collect();
        let result = self.builder.simple(Operator::Jump(function), operands);
        self.apply(result.into(), arguments)
    }

    /// The first call is inlined. Later ones share a local function, unless the λ is slight.
    pub(super) fn call_closure(&mut self, closure: &Closure, mut arguments: Arguments) -> Value {
        let is_cheap = !closure.was_inlined.replace(true) || closure.code.weight() <= SLIGHT_WEIGHT;
        let is_too_wide = closure.code.arity() > MOST_PARAMETERS;
        if is_too_wide && self.fuel == 0 {
            // Under a false equation a λ can be its own argument, and would be copied without end.
            arguments = arguments.into_iter().map(|argument| self.reify(argument).into()).collect();
        }
        if (is_cheap && self.fuel > 0) || is_too_wide {
            return self.evaluate(&closure.code, &closure.environment, arguments);
        }
        let arity = if self.fuel > 0 { arguments.len().min(MOST_PARAMETERS) } else { closure.code.arity() };
        let known = closure
            .outlines
            .borrow()
            .iter()
            .find(|(count, _)| *count == arity)
            .map(|(_, function)| *function);
        let function = known.unwrap_or_else(|| {
            let function = self.builder.names.fresh();
            self.at(closure.home, |this| {
                let (parameters, block) = this.abstraction(arity, |this, given| {
                    this.evaluate(&closure.code, &closure.environment, given)
                });
                this.builder.define(function, Operation::Function(parameters, block))
            });
            closure.outlines.borrow_mut().push((arity, function));
            function
        });
        self.jump(function, arity, arguments)
    }

    pub(super) fn call(&mut self, entry: &Arc<Entry>, mut arguments: Arguments) -> Value {
        if let Some(result) = self.recursive_call(entry, &mut arguments) {
            return result;
        }
        let is_produced = |position: &usize| {
            matches!(
                arguments.iter().rev().nth(*position),
                None | Some(Value::Delayed(..) | Value::Build(..))
            )
        };
        let is_one = |argument: &Value| matches!(argument.code().map(Code::node), Some(Node::Number(number)) if number.bits() == 1);
        let gains = entry.gains_inline()
            || (entry.is_small() && arguments.iter().any(is_one))
            || arguments.len() < entry.interface.arity
            || entry.interface.consumed.iter().any(is_produced);
        let is_held_back =
            self.compiler.never_inlined.as_ref().is_some_and(|it| Arc::ptr_eq(it, &entry.definition));
        if entry.is_primitive(self.mode) || (gains && entry.may_inline() && self.fuel > 0 && !is_held_back) {
            return self.evaluate(entry.code(self.mode), &Environment::default(), arguments);
        }
        let arity = arguments.len().min(entry.interface.arity).min(MOST_PARAMETERS);
        let has_instances = entry.interface.takes_functions && self.mode.uses_table() && !is_held_back;
        let known = arguments.iter().rev().take(arity).map(|it| named_function(it).filter(|_| has_instances));
        let worker = self.compiler.instance(entry, &Vec::from_iter(known));
        let worker = worker.unwrap_or_else(|| self.compiler.worker(entry, arity, self.mode));
        self.is_undecided |= worker.convention.is_undecided;
        let given = arguments.split_off(arguments.len() - arity);
        let needed =
            given.into_iter().rev().zip(&worker.convention.needs).filter(|(_, is_needed)| **is_needed);
        let mut operands: Vec<_> = needed.map(|(argument, _)| self.reify(argument)).collect();
        let result = match &worker.convention.immediate {
            Some(constant) => operands.pop().unwrap_or_else(|| constant.clone()),
            None => self.builder.simple(Operator::Call(worker.id), operands),
        };
        self.apply(result.into(), arguments)
    }
}

/// The definition that a value is, if that is a function.
fn named_function(value: &Value) -> Option<Arc<Entry>> {
    let entry = match (value, value.code().map(Code::node)) {
        (Value::Function(Function::Global(entry, _)), _) | (_, Some(Node::Reference(entry))) => entry,
        _ => return None,
    };
    (entry.interface.arity > 0).then(|| entry.clone())
}
