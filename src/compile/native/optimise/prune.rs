//! Drops the steps, and the parameters of loops, on which the result does not depend.

use rustc_hash::FxHashMap;

use crate::base::stack::deep;
use crate::compile::native::residual::{Block, Body, Operation, Operator, Variable};

pub fn body(body: &mut Body) {
    let mut parameters: FxHashMap<Variable, Vec<Variable>> = FxHashMap::default();
    // A variable needs another; or an argument does, once both the jump and the parameter are needed.
    let mut needs: Vec<(Variable, Variable, Variable)> = Vec::new();
    body.block.visit(&mut |variable, operation| {
        match operation {
            Operation::Simple(Operator::Jump(target), arguments) => {
                needs.push((variable, variable, *target));
                for (parameter, argument) in parameters.get(target).into_iter().flatten().zip(arguments) {
                    let pairs = argument
                        .variable()
                        .map(|it| [(variable, *parameter, it), (*parameter, variable, it)]);
                    needs.extend(pairs.into_iter().flatten());
                }
                return;
            }
            Operation::Function(own, _) => drop(parameters.insert(variable, own.clone())),
            _ => {}
        }
        let results = operation.blocks().filter_map(|block| block.result.variable());
        needs.extend(operation.operands().chain(results).map(|needed| (variable, variable, needed)));
    });
    needs.sort_unstable();

    let mut live = vec![false; body.names.0.len()];
    let mut pending = Vec::from_iter(body.block.result.variable());
    while let Some(variable) = pending.pop() {
        if !std::mem::replace(&mut live[variable], true) {
            let own = needs[needs.partition_point(|need| need.0 < variable)..]
                .iter()
                .take_while(|need| need.0 == variable);
            pending.extend(own.filter(|need| live[need.1]).map(|need| need.2));
        }
    }
    sweep(&mut body.block, &live, &parameters);
}

fn sweep(block: &mut Block, live: &[bool], parameters: &FxHashMap<Variable, Vec<Variable>>) {
    block.steps.retain(|(variable, _)| live[*variable]);
    for (_, operation) in &mut block.steps {
        match operation {
            Operation::Function(own, _) => own.retain(|parameter| live[*parameter]),
            Operation::Simple(Operator::Jump(target), arguments) => {
                let mut own = parameters.get(target).into_iter().flatten();
                arguments.retain(|_| own.next().is_some_and(|parameter| live[*parameter]));
            }
            _ => {}
        }
        operation.blocks_mut().for_each(|block| deep(|| sweep(block, live, parameters)));
    }
}
