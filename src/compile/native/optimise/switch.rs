//! Joins a chain of tests of one number into a single `case`, which the VM does by a table.
//!
//! `if x == 200 then a else if x == 404 then b else c` becomes `case x of 200 → a; 404 → b; _ → c`. So do nested
//! tests of `x`, `x - 1`, `x - 2` for 0.

use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::stack::deep;
use crate::compile::native::residual::{Arm, Atom, Block, Body, Operation, Pattern, Step, Variable};
use crate::ir::Primitive;

/// Whether anything changed. The old tests are left dead.
pub fn body(body: &mut Body) -> bool {
    let mut joiner = Joiner::default();
    body.block.visit(&mut |variable, operation| joiner.note(variable, operation));
    joiner.block(&mut body.block);
    joiner.has_changed
}

/// A variable and a literal.
type Pair = (Variable, BigInt);

#[derive(Default)]
struct Joiner {
    /// The variables that are another plus a literal, and those that say whether another equals one.
    offsets: FxHashMap<Variable, Pair>,
    equalities: FxHashMap<Variable, Pair>,
    has_changed: bool,
}

/// A `case` that takes one arm if a number has one value, and otherwise its other arm.
struct Test {
    subject: Variable,
    value: BigInt,
    arm: usize,
}

impl Joiner {
    fn note(&mut self, variable: Variable, operation: &Operation) {
        let Operation::Simple(operator, operands) = operation else { return };
        if let Some((Atom::Variable(base), amount)) = operator.offset(operands) {
            self.offsets.insert(variable, (*base, amount));
        } else if let [Atom::Variable(number), Atom::Integer(value)]
        | [Atom::Integer(value), Atom::Variable(number)] = &operands[..]
            && *operator == Primitive::Equal.into()
        {
            self.equalities.insert(variable, (*number, value.clone()));
        }
    }

    fn test(&self, operation: &Operation) -> Option<Test> {
        let Operation::Case(Atom::Variable(tested), arms) = operation else { return None };
        let ((number, value), arm) = match &arms[..] {
            [Arm { pattern: Pattern::Zero, .. }, _] => ((*tested, BigInt::ZERO), 0),
            [first, _] => {
                let is_second = first.pattern.constant() != Some(Atom::boolean(true));
                (self.equalities.get(tested)?.clone(), usize::from(is_second))
            }
            _ => return None,
        };
        let (subject, amount) = self.offsets.get(&number).cloned().unwrap_or((number, BigInt::ZERO));
        Some(Test { subject, value: value - amount, arm })
    }

    fn block(&mut self, block: &mut Block) {
        for (variable, mut operation) in std::mem::take(&mut block.steps) {
            self.join(&mut operation, &mut block.steps);
            operation.blocks_mut().for_each(|inner| deep(|| self.block(inner)));
            block.steps.push((variable, operation));
        }
    }

    /// The local functions that stand between the tests go to the end of `before`, and the other steps to the last arm.
    fn join(&mut self, operation: &mut Operation, before: &mut Vec<Step>) {
        let Some(first) = self.test(operation) else { return };
        let Operation::Case(_, old) = operation else { return };
        let (subject, mut moved) = (first.subject, FxHashSet::default());
        let Some(second) = self.next(subject, &old[1 - first.arm].block, &mut moved) else { return };

        let (mut seen, mut arms, mut steps) = (FxHashSet::default(), Vec::new(), Vec::new());
        let mut split = |test: Test, old: &mut [Arm]| {
            if seen.insert(test.value.clone()) {
                arms.push(Arm { pattern: Pattern::Integer(test.value), block: old[test.arm].block.take() });
            }
            old[1 - test.arm].block.take()
        };
        let (mut rest, mut next) = (split(first, old), Some(second));
        while let Some(test) = next
            && let Some((_, Operation::Case(_, mut old))) = rest.steps.pop()
        {
            for step in rest.steps.drain(..) {
                if moved.contains(&step.0) { &mut steps } else { &mut *before }.push(step);
            }
            rest = split(test, &mut old);
            next = self.next(subject, &rest, &mut moved);
        }
        rest.steps.splice(..0, steps);
        arms.push(Arm { pattern: Pattern::Any, block: rest });
        (*operation, self.has_changed) = (Operation::Case(Atom::Variable(subject), arms), true);
    }

    /// The test that a block ends in, if it can join those of this subject. `moved` gains the steps that only the
    /// last arm will have.
    fn next(&self, subject: Variable, block: &Block, moved: &mut FxHashSet<Variable>) -> Option<Test> {
        let last = block.last()?;
        let test = self.test(last).filter(|test| test.subject == subject)?;
        for (variable, operation) in &block.steps[..block.steps.len() - 1] {
            if !matches!(operation, Operation::Function(_, body) if !reads_any(body, moved)) {
                moved.insert(*variable);
            }
        }
        (!reads_any(last.blocks().nth(test.arm)?, moved)).then_some(test)
    }
}

fn reads_any(block: &Block, variables: &FxHashSet<Variable>) -> bool {
    let mut reads = block.result.variable().is_some_and(|result| variables.contains(&result));
    block.visit(&mut |_, operation| {
        let results = operation.blocks().filter_map(|block| block.result.variable());
        reads |= operation.operands().chain(results).any(|variable| variables.contains(&variable));
    });
    reads
}
