//! Where a `case` gives constructors only to have them taken apart, sends each branch straight on.

use num_traits::Zero;

use crate::base::stack::deep;
use crate::compile::native::residual::{
    Arm, Atom, Block, Body, Operation, Operator, Pattern, Step, Variable,
};

const MOST_LEAVES: usize = 16;
/// How far back the `case` may stand.
const MOST_DISTANCE: usize = 8;
/// An arm of no more simple steps than this may be copied.
const MOST_COPIED: usize = 3;

/// Whether anything changed. Copies of a step keep its variable.
pub fn body(body: &mut Body) -> bool {
    let mut threader = Threader { uses: body.uses(), has_changed: false };
    threader.block(&mut body.block);
    threader.has_changed
}

struct Threader {
    uses: Vec<usize>,
    has_changed: bool,
}

/// Where a branch goes.
enum Route {
    Arm(usize, Vec<Atom>),
    Fails,
    Unknown,
}

impl Threader {
    fn block(&mut self, block: &mut Block) {
        for (variable, mut operation) in std::mem::take(&mut block.steps) {
            operation.blocks_mut().for_each(|inner| deep(|| self.block(inner)));
            let recent = (0..block.steps.len()).rev().take(MOST_DISTANCE);
            for position in recent {
                let (source, Operation::Case(..)) = block.steps[position] else { continue };
                if self.uses[source] != 1 || !operation.operands().any(|operand| operand == source) {
                    continue;
                }
                let mut first = Block::new(vec![block.steps.remove(position)], Atom::Variable(source));
                let is_joined = join(&mut first, source, variable, &mut operation);
                let Some(step) = first.steps.pop() else { break };
                if is_joined {
                    (self.has_changed, operation) = (true, step.1);
                    break;
                }
                block.steps.insert(position, step);
            }
            block.steps.push((variable, operation));
        }
    }
}

/// Continues each path of `first`, which gives `source`, with the step that uses it.
fn join(first: &mut Block, source: Variable, variable: Variable, second: &mut Operation) -> bool {
    let Some(leaves) = first.leaves(MOST_LEAVES) else { return false };
    let Operation::Case(_, arms) = second else {
        // A loop that is given a tuple can then take its parts instead, and a field needs no tuple.
        let constructs = |leaf: &&mut Block| {
            matches!(leaf.definition(&leaf.result), Some(Operation::Simple(Operator::Construct(_), _)))
        };
        let is_worthwhile = matches!(second, Operation::Simple(Operator::Jump(_) | Operator::Field(..), _))
            && leaves.iter().any(constructs);
        for leaf in
            leaves.into_iter().filter(|leaf| is_worthwhile && !matches!(route(leaf, &[]), Route::Fails))
        {
            continue_with(leaf, source, (variable, second.clone()));
        }
        return is_worthwhile;
    };

    let routes: Vec<_> = leaves.iter().map(|leaf| route(leaf, arms)).collect();
    let unknown = routes.iter().filter(|route| matches!(route, Route::Unknown)).count();
    let mut copies = vec![unknown; arms.len()];
    routes.iter().for_each(|route| {
        if let Route::Arm(arm, _) = route {
            copies[*arm] += 1
        }
    });
    let is_slight = |arm: &Arm| {
        arm.block.steps.len() <= MOST_COPIED && arm.block.steps.iter().all(|(_, it)| it.is_simple())
    };
    if unknown == routes.len() || arms.iter().zip(&copies).any(|(arm, copies)| *copies > 1 && !is_slight(arm))
    {
        return false;
    }
    let mut take = |position: usize| {
        let Arm { pattern, block } = &mut arms[position];
        Arm {
            pattern: pattern.clone(),
            block: if copies[position] > 1 { block.clone() } else { block.take() },
        }
    };
    for (leaf, route) in leaves.into_iter().zip(routes) {
        match route {
            Route::Fails => {}
            Route::Unknown => {
                let arms = (0..copies.len()).map(&mut take).collect();
                continue_with(leaf, source, (variable, Operation::Case(Atom::Variable(source), arms)));
            }
            Route::Arm(position, fields) => {
                let Arm { pattern, mut block } = take(position);
                leaf.steps
                    .extend(pattern.variables().iter().copied().zip(fields.into_iter().map(Operation::copy)));
                leaf.steps.append(&mut block.steps);
                leaf.result = block.result.clone();
            }
        }
    }
    true
}

fn continue_with(leaf: &mut Block, source: Variable, step: Step) {
    let earlier = std::mem::replace(&mut leaf.result, Atom::Variable(step.0));
    leaf.steps.extend([(source, Operation::copy(earlier)), step]);
}

fn route(leaf: &Block, arms: &[Arm]) -> Route {
    let find = |fields: &[Atom], test: &dyn Fn(&Pattern) -> bool| {
        arms.iter()
            .position(|arm| test(&arm.pattern))
            .map_or(Route::Unknown, |arm| Route::Arm(arm, fields.to_vec()))
    };
    match (&leaf.result, leaf.definition(&leaf.result)) {
        (Atom::Constant(constructor), _) => find(&[], &|pattern| pattern.admits(constructor, 0)),
        (Atom::Integer(zero), _) if zero.is_zero() => find(&[], &|pattern| matches!(pattern, Pattern::Zero)),
        (Atom::Integer(_), _) => find(&[], &|pattern| matches!(pattern, Pattern::Positive)),
        (_, Some(Operation::Simple(Operator::Construct(constructor), fields))) => {
            find(fields, &|pattern| pattern.admits(constructor, fields.len()))
        }
        (_, Some(Operation::Simple(Operator::Fail(_), _))) => Route::Fails,
        _ => Route::Unknown,
    }
}
