//! Hands match contexts and private binaries from one function of the module to another.

use super::Lowering;
use super::segments::Cursor;
use crate::beam::code::graph::{Callee, Exit, Operation, Read, Value};
use crate::beam::code::variants::{Context, Special, Variant};
use crate::beam::term::Term;
use crate::ir::{Expression, FunctionId, Variable};

/// Each choice of parameters is one more copy of a function.
const MOST_CONTEXTS: usize = 2;
/// The room that the VM's own first append would make.
const FIRST_BYTES: usize = 256;

impl Lowering<'_> {
    /// Opens the parameters that are match contexts. The VM's validator wants to see each one started.
    pub(super) fn receive(&mut self, parameters: &[Variable], contexts: &[Context]) {
        let impossible = self.builder.block();
        let mut started = Vec::new();
        for passed in contexts {
            let id = parameters[passed.parameter].id;
            let parameter = self.values.remove(&id).into_iter().collect();
            started.push((id, self.builder.read(Read::Start, parameter, impossible), passed.is_binary));
        }
        for (id, context, is_binary) in started {
            let cursor = self.cursor(context, None, is_binary.then_some(0));
            self.cursors.insert(id, cursor);
        }
        let current = self.builder.current();
        if self.builder.enter(impossible).is_some() {
            let nothing = self.builder.in_register(Term::Nil.into());
            self.builder.end(Exit::NoMatch(self.builder.line.clone()), vec![nothing]);
        }
        self.builder.resume(current);
    }

    /// The callee and the arguments of a call.
    pub(super) fn pass(
        &mut self,
        function: FunctionId,
        arguments: &[Expression],
    ) -> Option<(Callee, Vec<Value>)> {
        let (mut values, mut special, mut cursors) = (Vec::new(), Special::default(), Vec::<Cursor>::new());
        for (parameter, argument) in arguments.iter().enumerate() {
            if let Some(cursor) = self.cursor_of(argument)
                && self.uses.matched.contains(&(function, parameter))
                && cursors.len() < MOST_CONTEXTS
                && cursors.iter().all(|other| other.context != cursor.context)
            {
                special.contexts.push(Context { parameter, is_binary: cursor.is_binary() });
                values.push(cursor.context.clone());
                cursors.push(cursor);
                continue;
            }
            let mut value = self.value(argument)?;
            if special.private.is_none() && self.uses.appended_to.contains(&(function, parameter)) {
                let is_empty = value == Term::Binary(Vec::new()).into();
                if is_empty {
                    value = self
                        .builder
                        .add(Operation::Call(Callee::NewBinary), vec![Term::integer(FIRST_BYTES).into()]);
                }
                special.private = (is_empty || self.is_private(&value)).then_some(parameter);
            }
            values.push(value);
        }
        // Only now, since another argument may have moved them.
        cursors.iter().for_each(|cursor| self.seek(cursor));
        if special == Special::default() {
            return Some((Callee::Function(function), values));
        }
        Some((Callee::Variant(Variant { function, parameters: special }), values))
    }
}
