//! Loops that allocate less: sums gather in a parameter, and tuples are passed as their parts.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::compile::native::residual::{
    Arm, Atom, Block, Body, Names, Operation, Operator, Pattern, Variable, atoms,
};
use crate::ir::Constructor;
use crate::ir::Primitive::{Add, Equal, Multiply, Subtract};

const MOST_LEAVES: usize = 256;
const MOST_PARAMETERS: usize = 64;

/// Makes a function that does nothing but start another, which has these parameters and this body.
pub fn delegate(
    names: &mut Names,
    start: &mut Block,
    inner: Variable,
    function: (Vec<Variable>, Block),
    arguments: Vec<Atom>,
) {
    start.steps.push((inner, Operation::Function(function.0, function.1)));
    start.finish(names, Operation::Simple(Operator::Jump(inner), arguments));
}

/// `f(x) = a + f(y)` becomes `g(x, sum) = g(y, sum + a)`, and likewise for products.
pub fn accumulate(body: &mut Body) -> bool {
    let (uses, names, mut has_changed) = (body.uses(), &mut body.names, false);
    body.block.visit_loops(&mut |function, parameters, block| {
        let calls = block.jumps_to(function);
        for (operator, unit) in [(Add.into(), 0), (Operator::SignedAdd, 0), (Multiply.into(), 1)] {
            let Some(leaves) = block.leaves(MOST_LEAVES) else { return };
            let sums: Vec<_> =
                leaves.iter().map(|leaf| sum(leaf, &leaf.result, function, &operator, &uses)).collect();
            if sums.iter().flatten().count() != calls
                || sums.iter().flatten().all(|(terms, _)| terms.is_empty())
            {
                continue;
            }
            let (inner, total) = (names.fresh(), names.fresh());
            names.suggest(&Atom::Variable(total), &"Total".into());
            for (leaf, sum) in leaves.into_iter().zip(sums) {
                if sum.is_none() && !is_number(leaf) {
                    // With dependent types this result may be no number, and then nothing was added to it.
                    let (mut other, result) = (Block::new(Vec::new(), Atom::ERASED), leaf.result.clone());
                    other.finish(
                        names,
                        Operation::primitive(operator.clone(), Atom::Variable(total), result.clone()),
                    );
                    leaf.finish(
                        names,
                        Operation::primitive(Equal, Atom::Variable(total), Atom::number(unit)),
                    );
                    let arms = [(true, Block::new(Vec::new(), result)), (false, other)];
                    let arms = arms.map(|(outcome, block)| Arm { pattern: Pattern::boolean(outcome), block });
                    leaf.finish(names, Operation::Case(leaf.result.clone(), arms.into()));
                    continue;
                }
                let (terms, arguments) = sum
                    .map_or_else(|| (vec![leaf.result.clone()], None), |(terms, call)| (terms, Some(call)));
                leaf.result = Atom::Variable(total);
                for term in terms {
                    leaf.finish(names, Operation::primitive(operator.clone(), leaf.result.clone(), term));
                }
                // The old call is dead now, and must not count as one.
                leaf.steps
                    .iter_mut()
                    .filter(|(_, it)| it.jump_to(function).is_some())
                    .for_each(|(_, it)| *it = Operation::copy(Atom::number(unit)));
                if let Some(mut arguments) = arguments {
                    arguments.push(leaf.result.clone());
                    leaf.finish(names, Operation::Simple(Operator::Jump(inner), arguments));
                }
            }
            let outer: Vec<_> = parameters.iter().map(|parameter| names.like(*parameter)).collect();
            let arguments = atoms(&outer).into_iter().chain([Atom::number(unit)]).collect();
            let own = std::mem::replace(parameters, outer).into_iter().chain([total]).collect();
            let old = block.take();
            delegate(names, block, inner, (own, old), arguments);
            has_changed = true;
            return;
        }
    });
    has_changed
}

fn is_number(leaf: &Block) -> bool {
    matches!(leaf.result, Atom::Integer(_))
        || matches!(
            leaf.last(),
            Some(Operation::Simple(
                Operator::Primitive(Add | Multiply | Subtract) | Operator::SignedAdd | Operator::Fail(_),
                _
            ))
        )
}

/// An atom as some terms combined with one call of the function: the terms, and the call's arguments.
fn sum(
    leaf: &Block,
    atom: &Atom,
    function: Variable,
    operator: &Operator,
    uses: &[usize],
) -> Option<(Vec<Atom>, Vec<Atom>)> {
    const MOST_TERMS: usize = 8;
    let mut pending = vec![(atom, Vec::new())];
    while let Some((atom, terms)) = pending.pop() {
        match leaf.definition(atom).filter(|_| atom.variable().is_some_and(|it| uses.get(it) == Some(&1))) {
            Some(Operation::Simple(Operator::Jump(target), arguments)) if *target == function => {
                return Some((terms, arguments.clone()));
            }
            Some(Operation::Simple(found, operands)) if found == operator && terms.len() < MOST_TERMS => {
                pending.extend(
                    [0, 1]
                        .map(|side| (&operands[side], [&terms[..], &operands[1 - side..2 - side]].concat())),
                );
            }
            _ => {}
        }
    }
    None
}

/// A parameter that is taken apart, and is always given a new tuple or itself, becomes the tuple's parts.
pub fn unbox(body: &mut Body) -> bool {
    let mut made: FxHashMap<Variable, (Constructor, usize)> = FxHashMap::default();
    let mut taken: FxHashMap<Variable, (Constructor, usize)> = FxHashMap::default();
    let mut calls: FxHashMap<Variable, Vec<Vec<Atom>>> = FxHashMap::default();
    body.block.visit(&mut |variable, operation| match operation {
        Operation::Simple(Operator::Construct(constructor), fields) => {
            drop(made.insert(variable, (constructor.clone(), fields.len())))
        }
        Operation::Simple(Operator::Field(constructor, arity, _), subject) => {
            taken.extend(subject[0].variable().map(|subject| (subject, (constructor.clone(), *arity))));
        }
        Operation::Simple(Operator::Jump(function), arguments) => {
            calls.entry(*function).or_default().push(arguments.clone())
        }
        _ => {}
    });

    let (names, mut opened) =
        (&mut body.names, FxHashMap::<Variable, Vec<Option<&(Constructor, usize)>>>::default());
    body.block.visit_loops(&mut |function, parameters, block| {
        let tuples = parameters.iter().enumerate().map(|(position, parameter)| {
            taken.get(parameter).filter(|tuple| {
                let mut given = calls
                    .get(&function)
                    .into_iter()
                    .flatten()
                    .map(|arguments| arguments[position].variable());
                given.all(|argument| {
                    argument.is_some_and(|it| it == *parameter || made.get(&it) == Some(tuple))
                })
            })
        });
        let tuples: Vec<_> = tuples.collect();
        if tuples.iter().all(Option::is_none)
            || tuples.iter().map(|it| it.map_or(1, |it| it.1)).sum::<usize>() > MOST_PARAMETERS
        {
            return;
        }
        for (parameter, tuple) in std::mem::take(parameters).into_iter().zip(&tuples) {
            let Some((constructor, arity)) = tuple else {
                parameters.push(parameter);
                continue;
            };
            let parts: Vec<_> = (0..*arity).map(|_| names.fresh()).collect();
            block.steps.insert(
                0,
                (parameter, Operation::Simple(Operator::Construct(constructor.clone()), atoms(&parts))),
            );
            parameters.extend(parts);
        }
        opened.insert(function, tuples);
    });
    if opened.is_empty() {
        return false;
    }

    let mut pending = vec![&mut body.block];
    while let Some(block) = pending.pop() {
        for (variable, mut operation) in std::mem::take(&mut block.steps) {
            if let Operation::Simple(Operator::Jump(function), arguments) = &mut operation
                && let Some(tuples) = opened.get(function)
            {
                for (argument, tuple) in std::mem::take(arguments).into_iter().zip(tuples) {
                    let Some((constructor, arity)) = tuple else {
                        arguments.push(argument);
                        continue;
                    };
                    for position in 0..*arity {
                        let (part, field) =
                            (names.fresh(), Operator::Field(constructor.clone(), *arity, position));
                        block.steps.push((part, Operation::Simple(field, vec![argument.clone()])));
                        arguments.push(Atom::Variable(part));
                    }
                }
            }
            block.steps.push((variable, operation));
        }
        pending.extend(block.steps.iter_mut().flat_map(|(_, operation)| operation.blocks_mut()));
    }
    true
}

/// A loop that gives a tuple of which only one part is ever read gives that part.
pub fn narrow(body: &mut Body) -> bool {
    let uses = body.uses();
    let mut made: FxHashMap<Variable, (Constructor, usize)> = FxHashMap::default();
    let mut results: FxHashMap<Variable, Variable> = FxHashMap::default();
    // For each function: the reads of its results that take no field, and the fields that are taken.
    let mut reads: FxHashMap<Variable, (usize, Vec<(Variable, Operator)>)> = FxHashMap::default();
    body.block.visit(&mut |variable, operation| match operation {
        Operation::Simple(Operator::Construct(constructor), fields) => {
            drop(made.insert(variable, (constructor.clone(), fields.len())))
        }
        Operation::Simple(Operator::Jump(function), _) => {
            results.insert(variable, *function);
            reads.entry(*function).or_default().0 += uses[variable];
        }
        Operation::Simple(field @ Operator::Field(..), subject) => {
            if let Some(read) = subject[0].variable().and_then(|it| reads.get_mut(results.get(&it)?)) {
                read.0 -= 1;
                read.1.push((variable, field.clone()));
            }
        }
        _ => {}
    });

    let (names, mut copies) = (&mut body.names, FxHashSet::default());
    body.block.visit_loops(&mut |function, _, block| {
        let Some((others, fields)) = reads.get(&function) else { return };
        let Some((_, field @ Operator::Field(constructor, arity, _))) = fields.first() else { return };
        let Some(mut leaves) = block.leaves(MOST_LEAVES) else { return };
        let count = leaves.len();
        leaves.retain(|leaf| leaf.last().and_then(|last| last.jump_to(function)).is_none());
        let constructs = |leaf: &&mut Block| {
            leaf.result.variable().and_then(|it| made.get(&it)) == Some(&(constructor.clone(), *arity))
        };
        if *others == count - leaves.len()
            && fields.iter().all(|(_, other)| other == field)
            && leaves.iter().all(constructs)
        {
            for leaf in leaves {
                leaf.finish(names, Operation::Simple(field.clone(), vec![leaf.result.clone()]));
            }
            copies.extend(fields.iter().map(|(variable, _)| *variable));
        }
    });
    body.block.visit_mut(&mut |variable, operation| {
        if let (Operation::Simple(operator, _), true) = (operation, copies.contains(&variable)) {
            *operator = Operator::Copy;
        }
    });
    !copies.is_empty()
}
