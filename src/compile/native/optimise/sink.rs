//! Moves each step into the branches that need it, so that the others do not pay for it.

use rustc_hash::FxHashMap;

use crate::base::stack::deep;
use crate::compile::native::residual::{Atom, Block, Body, Names, Operation, Operator, Step, Variable};
use crate::ir::Primitive;

/// What becomes of a loop's call of itself whose result every branch needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recursion {
    Stays,
    /// In some of the branches it may then be a tail call.
    Sinks,
}

/// The moves allowed for each variable. Beyond them steps stay where they are, which is only slower.
const MOVES_FOR_VARIABLE: usize = 8;

type Free = FxHashMap<Variable, bool>;

/// Copies of a step keep its variable.
pub fn body(body: &mut Body, recursion: Recursion) {
    find_free_variables(&mut body.block);
    let moves = 1000 + MOVES_FOR_VARIABLE * body.names.0.len();
    Sinker { names: &mut body.names, recursion, moves, loops: Vec::new() }.block(&mut body.block)
}

/// Fills in `Block::free`. Each block lists what the blocks inside it read, which is quadratic at worst.
pub(super) fn find_free_variables(block: &mut Block) {
    let mut free: Free = block.result.variable().map(|result| (result, true)).into_iter().collect();
    for (variable, operation) in block.steps.iter_mut().rev() {
        operation.blocks_mut().for_each(|block| deep(|| find_free_variables(block)));
        note(&mut free, *variable, operation);
    }
    block.free = free;
}

/// Puts a step in front of the code that has these free variables.
fn note(free: &mut Free, variable: Variable, operation: &Operation) {
    let is_needed = free.remove(&variable) == Some(true);
    reads(variable, operation, |read, always| *free.entry(read).or_default() |= always && is_needed);
}

/// Each free variable of a step, and whether every path through it needs that one.
fn reads(variable: Variable, operation: &Operation, mut read: impl FnMut(Variable, bool)) {
    operation.operands().for_each(|operand| read(operand, true));
    match operation {
        Operation::Simple(..) => {}
        Operation::Case(_, arms) => {
            for arm in arms {
                for free in arm.block.free.keys().filter(|free| !arm.pattern.variables().contains(free)) {
                    read(*free, arms.iter().all(|other| always_needs(&other.block, *free)));
                }
            }
        }
        Operation::Lambda(parameters, block) | Operation::Function(parameters, block) => {
            block
                .free
                .keys()
                .filter(|it| **it != variable && !parameters.contains(it))
                .for_each(|it| read(*it, false));
        }
    }
}

/// A block that only fails may as well need anything.
fn always_needs(block: &Block, variable: Variable) -> bool {
    block.free.get(&variable) == Some(&true)
        || matches!(block.last(), Some(Operation::Simple(Operator::Fail(_), _)))
}

struct Sinker<'a> {
    names: &'a mut Names,
    recursion: Recursion,
    moves: usize,
    /// The functions around the block.
    loops: Vec<Variable>,
}

impl Sinker<'_> {
    fn block(&mut self, block: &mut Block) {
        // All three are in reverse order. A user is a position in `kept`, or none if there are several.
        let (mut pending, mut kept) = (std::mem::take(&mut block.steps), Vec::<Step>::new());
        let mut arrivals: FxHashMap<(usize, usize), Vec<Step>> = FxHashMap::default();
        let mut users: FxHashMap<Variable, Option<usize>> =
            block.result.variable().map(|it| (it, None)).into_iter().collect();
        while let Some((variable, mut operation)) = pending.pop() {
            let mut position = kept.len();
            let takers =
                users.get(&variable).copied().flatten().filter(|_| self.moves > 0).and_then(|user| {
                    position = user;
                    let (function, step) = &kept[user];
                    let caller = users.get(function).copied().flatten();
                    let is_called_once =
                        caller.is_some_and(|caller| kept[caller].1.jump_to(*function).is_some());
                    if is_called_once && is_only_for_exits(variable, &operation, *function, step) {
                        return Some(vec![0]);
                    }
                    self.takers(variable, &operation, step)
                });
            let Some(takers) = takers else {
                use_at(&mut users, kept.len(), variable, &operation);
                kept.push((variable, operation));
                continue;
            };
            if takers.len() > 1 && !operation.is_simple() {
                // Too large to copy, so each branch calls it.
                let (function, mut body) = (self.names.fresh(), Block::new(Vec::new(), Atom::ERASED));
                body.finish(
                    self.names,
                    std::mem::replace(
                        &mut operation,
                        Operation::Simple(Operator::Jump(function), Vec::new()),
                    ),
                );
                body.free = body.result.variable().map(|result| (result, true)).into_iter().collect();
                note(&mut body.free, body.steps[0].0, &body.steps[0].1);
                pending.push((function, Operation::Function(Vec::new(), body)));
            }
            self.moves = self.moves.saturating_sub(takers.len());
            use_at(&mut users, position, variable, &operation);
            if let Operation::Function(_, block) = &mut kept[position].1 {
                // It goes straight to the exit, so that no budget can leave it to be run on every turn.
                note(&mut block.free, variable, &operation);
                let exits = block.steps.iter_mut().flat_map(|(_, case)| case.blocks_mut());
                if let Some(exit) = exits.into_iter().find(|exit| exit.free.contains_key(&variable)) {
                    note(&mut exit.free, variable, &operation);
                    exit.steps.insert(0, (variable, operation));
                }
                continue;
            }
            let mut blocks: Vec<_> = kept[position].1.blocks_mut().collect();
            let copies = std::iter::repeat_n(operation, takers.len());
            for (taker, operation) in takers.into_iter().zip(copies) {
                note(&mut blocks[taker].free, variable, &operation);
                arrivals.entry((position, taker)).or_default().push((variable, operation));
            }
        }
        for (position, (variable, operation)) in kept.iter_mut().enumerate() {
            let outer = self.loops.len();
            self.loops.extend(matches!(operation, Operation::Function(..)).then_some(*variable));
            for (arm, inner) in operation.blocks_mut().enumerate() {
                inner.steps.splice(..0, arrivals.remove(&(position, arm)).into_iter().flatten().rev());
                deep(|| self.block(inner));
            }
            self.loops.truncate(outer);
        }
        kept.reverse();
        block.steps = kept;
    }

    /// The arms that a step should move into, given its only user.
    fn takers(&self, variable: Variable, operation: &Operation, user: &Operation) -> Option<Vec<usize>> {
        let Operation::Case(subject, arms) = user else { return None };
        let takers: Vec<_> =
            (0..arms.len()).filter(|arm| arms[*arm].block.free.contains_key(&variable)).collect();
        let is_wanted = match operation {
            _ if subject.variable() == Some(variable) => false,
            _ if takers.len() == 1 => true,
            Operation::Lambda(..) | Operation::Function(..) | Operation::Simple(Operator::Text(_), _) => {
                false
            }
            Operation::Simple(Operator::Jump(target), _)
                if self.recursion == Recursion::Sinks && self.loops.last() == Some(target) =>
            {
                true
            }
            Operation::Simple(Operator::Primitive(Primitive::Add | Primitive::Subtract), operands)
                if self.recursion == Recursion::Sinks && operands[1].variable().is_none() =>
            {
                true
            }
            _ => !arms.iter().all(|arm| always_needs(&arm.block, variable)),
        };
        is_wanted.then_some(takers)
    }
}

/// Whether a call is needed only where a loop ends, which happens once. The loop may then end without it.
fn is_only_for_exits(
    variable: Variable,
    operation: &Operation,
    function: Variable,
    user: &Operation,
) -> bool {
    let (Operation::Simple(Operator::Jump(_), _), Operation::Function(_, block)) = (operation, user) else {
        return false;
    };
    let [(_, Operation::Case(subject, arms))] = &block.steps[..] else { return false };
    let goes_on = |block: &Block| block.free.contains_key(&function);

    let needing: Vec<_> = arms.iter().filter(|arm| arm.block.free.contains_key(&variable)).collect();
    matches!(needing[..], [exit] if !goes_on(&exit.block))
        && subject.variable() != Some(variable)
        && most_calls(function, block) <= 1
}

/// On any one path, where a call inside another function counts as many.
fn most_calls(function: Variable, block: &Block) -> usize {
    let calls = block.steps.iter().map(|(_, operation)| match operation {
        Operation::Case(_, arms) => {
            arms.iter().map(|arm| deep(|| most_calls(function, &arm.block))).max().unwrap_or(0)
        }
        Operation::Lambda(_, inner) | Operation::Function(_, inner) => {
            2 * usize::from(inner.free.contains_key(&function))
        }
        Operation::Simple(..) => usize::from(operation.jump_to(function).is_some()),
    });
    calls.sum()
}

fn use_at(
    users: &mut FxHashMap<Variable, Option<usize>>,
    position: usize,
    variable: Variable,
    operation: &Operation,
) {
    reads(variable, operation, |read, _| {
        users
            .entry(read)
            .and_modify(|user| *user = user.filter(|user| *user == position))
            .or_insert(Some(position));
    });
}
