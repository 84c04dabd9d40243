//! `step x (below x)` becomes a recursive function, with no table.
//!
//! The body of that function is `step x table`, where `table` is a suspended `below x`. Reading it unfolds
//! `below` by one constructor, and where that gives `step y (below y)` the function calls itself on `y`.
//! The table is kept if it is used in any other way, or if two calls would repeat work, as those of `fib` would.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::loops::{Counts, Loop};
use super::value::{Environment, Function, Recursion, Value};
use super::{Arguments, Specialiser};
use crate::base::stack::deep;
use crate::compile::native::code::{Code, Tabulation};
use crate::compile::native::entry::Entry;
use crate::compile::native::mode::Mode;
use crate::compile::native::residual::{Atom, Block, Operation, Operator, Variable};

impl Specialiser<'_, '_> {
    /// `parts` are the arguments of `step`, and `call` is the whole as it is written.
    pub(super) fn tabulated(
        &mut self,
        (tabulation, parts, call): (&Arc<Tabulation>, &[Code], &Code),
        environment: &Environment,
        mut arguments: Arguments,
    ) -> Value {
        if self.mode != Mode::FASTEST || !self.may_retry() {
            return self.evaluate(call, environment, arguments);
        }
        let (before, after) = parts.split_at(tabulation.fixed + tabulation.subjects + 1);
        arguments.extend(after.iter().rev().map(|part| Value::delay(part, environment)));
        let mut arguments: Arguments = arguments.into_iter().map(|argument| self.share(argument)).collect();
        let before: Vec<_> = before.iter().map(|part| Value::delay(part, environment)).collect();
        let (fixed, subjects) = before[..before.len() - 1].split_at(tabulation.fixed);
        let fixed: Vec<_> = fixed.iter().map(|value| self.share(value.clone())).collect();
        if let Some(written) = self.write_recursion(tabulation, &fixed, arguments.len()) {
            arguments.extend(subjects.iter().rev().cloned());
            return self.start_loop(written, arguments);
        }
        arguments.extend(before.into_iter().rev());
        self.apply(Value::global(&tabulation.step, self.mode), arguments)
    }

    /// None if the table has to be made.
    fn write_recursion(
        &mut self,
        tabulation: &Arc<Tabulation>,
        fixed: &[Value],
        waiting: usize,
    ) -> Option<Loop> {
        let counts = Counts { own: tabulation.subjects, waiting, certain: 0 };
        let written = self.write_loop(counts, true, |this, function, mut given| {
            let (tabulation, fixed, arity) = (tabulation.clone(), fixed.to_vec(), given.len());
            let own = given.split_off(arity - tabulation.subjects);
            let recursion = Rc::new(Recursion { tabulation, fixed, function, arity });
            given.push(this.table(&recursion, own.clone()));
            given.extend(own.into_iter().chain(recursion.fixed.iter().rev().cloned()));
            this.recursions.push(recursion.clone());
            let result = this.evaluate(&recursion.tabulation.step.written, &Environment::default(), given);
            let result = this.reify(result);
            this.recursions.pop();
            result.into()
        });
        let (function, parameters, block) = &written;
        let is_kept = self.needed_tables.contains(function)
            || overlaps(*function, tabulation.subjects - 1, parameters, block);
        (!is_kept).then_some(written)
    }

    /// The table for these subjects, the first last.
    pub(super) fn table(&mut self, recursion: &Rc<Recursion>, subjects: Arguments) -> Value {
        Value::Table(recursion.clone(), subjects.into_iter().rev().map(|it| self.reify(it)).collect())
    }

    /// Runs `below` for one constructor. The tables for that constructor's fields are suspended again.
    pub(super) fn unfold(&mut self, recursion: &Rc<Recursion>, subjects: &[Atom]) -> Value {
        let (tabulation, subjects) = (&recursion.tabulation, subjects.iter().cloned().map(Value::Atom));
        let of_below = recursion.fixed.iter().cloned().chain(subjects.clone());
        let of_below = of_below.fold(Environment::default(), Environment::push);
        let of_eliminator = tabulation.eliminator_arguments.iter().map(|it| Value::delay(it, &of_below));
        let of_eliminator = of_eliminator.fold(Environment::default(), Environment::push);
        let given = subjects.rev().chain([Value::Function(Function::Table(recursion.clone()))]).collect();
        let table = self.evaluate(&tabulation.unfolding, &of_eliminator, given);
        self.native(table)
    }

    /// The loop's call of itself, if this is `step fixed… subjects… table` with the table for those very subjects.
    pub(super) fn recursive_call(&mut self, entry: &Arc<Entry>, arguments: &mut Arguments) -> Option<Value> {
        let open = self.recursions.iter().rfind(|it| Arc::ptr_eq(&it.tabulation.step, entry))?.clone();
        let position = arguments.len().checked_sub(open.fixed.len() + open.tabulation.subjects + 1)?;
        for argument in &mut arguments[position..] {
            *argument = self.share(argument.clone());
        }
        let Value::Table(recursion, subjects) = &arguments[position] else { return None };
        let mut given = arguments.iter().rev();
        let is_own_table = Rc::ptr_eq(recursion, &open)
            && open.fixed.iter().zip(&mut given).all(|(fixed, given)| fixed.is(given))
            && subjects.iter().zip(given).all(|(subject, given)| {
                let given = self.reify(given.clone());
                self.builder.resolve(given) == self.builder.resolve(subject.clone())
            });
        if !is_own_table {
            return None;
        }
        let passed =
            arguments[..position].iter().cloned().chain(subjects.iter().rev().cloned().map(Value::Atom));
        Some(self.apply(Value::Function(Function::Loop(open.function, open.arity)), passed.collect()))
    }
}

/// A part of the subject, by the positions of the fields that lead to it.
type Path = Vec<usize>;

/// Whether one run of a loop's body may call the loop on two parts of which one holds the other.
fn overlaps(function: Variable, subject: usize, parameters: &[Variable], block: &Block) -> bool {
    let paths = FxHashMap::from_iter([(parameters[subject], Path::new())]);
    Calls { function, subject, paths, local: FxHashMap::default() }.block(block).is_none()
}

/// Lists the parts that a loop may call itself on. None means that two of them overlap.
struct Calls {
    function: Variable,
    /// Its position among the loop's parameters.
    subject: usize,
    paths: FxHashMap<Variable, Path>,
    /// The parts for each local function. It has no entry while its own body is read.
    local: FxHashMap<Variable, Vec<Path>>,
}

impl Calls {
    fn path(&self, atom: &Atom) -> Option<Path> {
        self.paths.get(&atom.variable()?).cloned()
    }

    fn block(&mut self, block: &Block) -> Option<Vec<Path>> {
        let mut parts: Vec<Path> = Vec::new();
        for (variable, operation) in &block.steps {
            let more = deep(|| self.operation(*variable, operation))?;
            if more.iter().any(|new| parts.iter().any(|old| new.starts_with(old) || old.starts_with(new))) {
                return None;
            }
            parts.extend(more);
        }
        Some(parts)
    }

    fn operation(&mut self, variable: Variable, operation: &Operation) -> Option<Vec<Path>> {
        let mut parts = Vec::new();
        match operation {
            // An argument that is not known to be a field, such as `n - 2`, counts as the whole subject.
            Operation::Simple(Operator::Jump(target), arguments) if *target == self.function => {
                parts.push(self.path(&arguments[self.subject]).unwrap_or_default());
            }
            Operation::Simple(Operator::Jump(target), _) => {
                parts.extend(self.local.get(target).into_iter().flatten().cloned());
            }
            // What a field that is a function gives counts as that field.
            Operation::Simple(Operator::Apply, operands) => {
                let path = self.path(&operands[0]);
                self.paths.extend(path.map(|path| (variable, path)));
            }
            Operation::Simple(..) => {}
            Operation::Case(subject, arms) => {
                for arm in arms {
                    if let Some(whole) = self.path(subject) {
                        let fields = arm.pattern.variables().iter().enumerate();
                        self.paths
                            .extend(fields.map(|(position, it)| (*it, [&whole[..], &[position]].concat())));
                    }
                    parts.extend(self.block(&arm.block)?);
                }
                parts.sort_unstable();
                parts.dedup();
            }
            // A fun or an inner loop may run its body many times.
            Operation::Lambda(_, block) | Operation::Function(_, block) => {
                let inner = self.block(block)?;
                if !inner.is_empty()
                    && (matches!(operation, Operation::Lambda(..)) || block.jumps_to(variable) > 0)
                {
                    return None;
                }
                self.local.insert(variable, inner);
            }
        }
        Some(parts)
    }
}
