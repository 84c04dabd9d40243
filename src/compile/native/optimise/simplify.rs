//! Writes a body again through the builder, with new variables, inlining what is called only once.

use rustc_hash::FxHashMap;

use crate::base::stack::deep;
use crate::compile::native::builder::Builder;
use crate::compile::native::residual::{Arm, Atom, Block, Body, Operation, Operator, Pattern, Variable};

/// The new body, and whether it has lost a call or a test.
pub fn body(body: &Body) -> (Body, bool) {
    let mut calls = vec![0; body.names.0.len()];
    body.block.visit(&mut |_, operation| match operation {
        Operation::Simple(Operator::Jump(function), _) => calls[*function] += 1,
        Operation::Simple(Operator::Apply, operands) => {
            operands[0].variable().into_iter().for_each(|it| calls[it] += 1)
        }
        _ => {}
    });
    let (builder, values) = (Builder::default(), vec![Atom::ERASED; calls.len()]);
    let mut simplifier = Simplifier {
        old: body,
        uses: body.uses(),
        calls,
        builder,
        values,
        inlined: FxHashMap::default(),
        has_changed: false,
    };
    let parameters = simplifier.rename(&body.parameters);
    let result = simplifier.block(&body.block);
    (simplifier.builder.finish(parameters, result), simplifier.has_changed)
}

struct Simplifier<'a> {
    old: &'a Body,
    uses: Vec<usize>,
    calls: Vec<usize>,
    builder: Builder,
    /// What each old variable has become.
    values: Vec<Atom>,
    inlined: FxHashMap<Variable, (&'a [Variable], &'a Block)>,
    has_changed: bool,
}

impl<'a> Simplifier<'a> {
    fn set(&mut self, variable: Variable, value: Atom) {
        if let Some(name) = &self.old.names.0[variable] {
            self.builder.names.suggest(&value, name);
        }
        self.values[variable] = value;
    }

    fn rename(&mut self, variables: &[Variable]) -> Vec<Variable> {
        let renamed = self.builder.variables(variables.len());
        variables.iter().zip(&renamed).for_each(|(old, new)| self.set(*old, Atom::Variable(*new)));
        renamed
    }

    fn atom(&self, atom: &Atom) -> Atom {
        atom.variable().map_or(atom, |variable| &self.values[variable]).clone()
    }

    fn block(&mut self, block: &'a Block) -> Atom {
        for (variable, operation) in &block.steps {
            let value = deep(|| self.operation(*variable, operation));
            self.set(*variable, value);
        }
        self.atom(&block.result)
    }

    fn inline(&mut self, variables: &[Variable], values: Vec<Atom>, block: &'a Block) -> Atom {
        self.has_changed = true;
        variables.iter().zip(values).for_each(|(variable, value)| self.set(*variable, value));
        self.block(block)
    }

    fn operation(&mut self, variable: Variable, operation: &'a Operation) -> Atom {
        match operation {
            Operation::Simple(operator, operands) => self.simple(operator, operands),
            Operation::Case(subject, arms) => self.case(self.atom(subject), arms),
            Operation::Lambda(parameters, block) | Operation::Function(parameters, block) => {
                // The one call is not its own, since nothing here is dead.
                let is_called_once = self.uses[variable] == 1 && self.calls[variable] == 1;
                let is_slight = matches!(operation, Operation::Function(..))
                    && block.steps.len() <= 1
                    && block.steps.iter().all(|(_, it)| {
                        matches!(
                            it,
                            Operation::Simple(
                                Operator::Primitive(_)
                                    | Operator::SignedAdd
                                    | Operator::Construct(_)
                                    | Operator::Call(_),
                                _
                            )
                        )
                    });
                if is_called_once || is_slight {
                    self.inlined.insert(variable, (parameters, block));
                    return Atom::ERASED;
                }
                let (renamed, parameters, entry) =
                    (self.rename(&[variable])[0], self.rename(parameters), self.builder.enter());
                let result = self.block(block);
                let kind = if let Operation::Lambda(..) = operation {
                    Operation::Lambda
                } else {
                    Operation::Function
                };
                let operation = kind(parameters, self.builder.leave(entry, result));
                self.builder.define(renamed, operation)
            }
        }
    }

    fn simple(&mut self, operator: &Operator, old: &[Atom]) -> Atom {
        let mut operands: Vec<_> = old.iter().map(|operand| self.atom(operand)).collect();
        let callee = match operator {
            Operator::Jump(function) => Some(*function),
            Operator::Apply => old[0].variable(),
            _ => None,
        };
        if let Some((parameters, block)) = callee.and_then(|callee| self.inlined.get(&callee)).copied() {
            return self.inline(
                parameters,
                operands.split_off(usize::from(*operator == Operator::Apply)),
                block,
            );
        }
        let operator = match operator {
            Operator::Jump(function) => {
                Operator::Jump(self.values[*function].variable().unwrap_or(*function))
            }
            other => other.clone(),
        };
        self.builder.simple(operator, operands)
    }

    fn case(&mut self, subject: Atom, arms: &'a [Arm]) -> Atom {
        if let Some((position, fields)) = self.builder.select(&subject, arms.iter().map(|arm| &arm.pattern)) {
            return self.inline(arms[position].pattern.variables(), fields, &arms[position].block);
        }
        let arms = arms.iter().map(|arm| {
            let pattern = match &arm.pattern {
                Pattern::Constructor(constructor, fields) => {
                    Pattern::Constructor(constructor.clone(), self.rename(fields))
                }
                other => other.clone(),
            };
            let entry = self.builder.enter_arm(&subject, &pattern);
            let result = self.block(&arm.block);
            Arm { pattern, block: self.builder.leave(entry, result) }
        });
        let arms = arms.collect();
        self.builder.case(subject, arms)
    }
}
