//! Makes a recursion that builds a binary from its end take linear time.
//!
//! `f(x) = a ++ f(y)` copies the whole result at each level. It becomes `g(x, front) = g(y, front ++ a)`, where the
//! VM appends in place. The functions that `f` goes through on its way back to itself gain the parameter too.

use rustc_hash::{FxHashMap, FxHashSet};

use super::bits::Bits;
use super::optimise;
use super::residual::{Arm, Atom, Block, Body, Names, Operation, Operator, Pattern, Variable};
use crate::base::stack::deep;
use crate::ir::{Primitive, components};

/// Nothing in the body may be dead.
pub fn body(body: &mut Body) {
    let uses = body.uses();
    let gaining = gaining(body, &uses);
    if gaining.is_empty() {
        return;
    }
    let empty = body.names.fresh();
    body.block.visit_mut(&mut |_, operation| match operation {
        Operation::Simple(Operator::Jump(target), arguments) if gaining.contains(target) => {
            arguments.push(Atom::Variable(empty))
        }
        _ => {}
    });
    let mut rewriter = Rewriter { uses: &uses, gaining: &gaining, names: &mut body.names };
    body.block.visit_mut(&mut |variable, operation| match operation {
        Operation::Function(parameters, block) if gaining.contains(&variable) => {
            let front = rewriter.names.fresh();
            rewriter.names.suggest(&Atom::Variable(front), &"Front".into());
            parameters.push(front);
            rewriter.block(Atom::Variable(front), block);
        }
        _ => {}
    });
    body.block.steps.insert(0, (empty, Operation::Simple(Bits::empty().into(), Vec::new())));
    optimise::prune(body);
}

/// The position of the step of this block that gives an atom, if nothing else reads that.
fn own_step(block: &Block, uses: &[usize], atom: &Atom) -> Option<usize> {
    let wanted = atom.variable().filter(|variable| uses.get(*variable) == Some(&1))?;
    block.steps.iter().rposition(|(variable, _)| *variable == wanted)
}

/// A call that gives the end of a function's result.
struct Ending {
    target: Variable,
    is_appended: bool,
    /// Whether all that it passes on is divided, so that the recursion is short, as that of a varint is.
    is_short: bool,
}

fn endings(block: &Block, uses: &[usize], mut is_appended: bool, found: &mut Vec<Ending>) {
    let mut end = &block.result;
    while let Some(position) = own_step(block, uses, end) {
        match &block.steps[position].1 {
            Operation::Simple(Operator::Bits(Bits::Append), parts) => (is_appended, end) = (true, &parts[1]),
            Operation::Simple(Operator::Jump(target), arguments) => {
                let is_short = arguments.iter().all(|argument| {
                    matches!(
                        block.definition(argument),
                        Some(Operation::Simple(
                            Operator::Primitive(Primitive::Divide | Primitive::ShiftRight),
                            _
                        ))
                    )
                });
                return found.push(Ending { target: *target, is_appended, is_short });
            }
            Operation::Case(_, arms) => {
                return arms.iter().for_each(|arm| deep(|| endings(&arm.block, uses, is_appended, found)));
            }
            _ => return,
        }
    }
}

/// The functions that end in each other in a circle, with an append on the way.
fn gaining(body: &Body, uses: &[usize]) -> FxHashSet<Variable> {
    let mut functions = Vec::new();
    body.block.visit(&mut |variable, operation| {
        if let Operation::Function(_, block) = operation {
            let mut found = Vec::new();
            endings(block, uses, false, &mut found);
            functions.push((variable, found));
        }
    });
    let positions: FxHashMap<Variable, usize> = functions.iter().map(|(it, _)| *it).zip(0..).collect();
    let targets =
        |found: &[Ending]| found.iter().filter_map(|it| positions.get(&it.target).copied()).collect();
    let edges: Vec<Vec<usize>> = functions.iter().map(|(_, found)| targets(found)).collect();
    let mut gaining = FxHashSet::default();
    for circle in components(&edges, 0..edges.len()) {
        let members: FxHashSet<_> = circle.members.iter().map(|member| functions[*member].0).collect();
        let all = circle.members.iter().flat_map(|member| &functions[*member].1);
        let inner: Vec<_> = all.filter(|ending| members.contains(&ending.target)).collect();
        if inner.iter().any(|it| it.is_appended) && !inner.iter().all(|it| it.is_short) {
            gaining.extend(members);
        }
    }
    gaining
}

struct Rewriter<'a> {
    uses: &'a [usize],
    gaining: &'a FxHashSet<Variable>,
    names: &'a mut Names,
}

impl Rewriter<'_> {
    /// Makes the block give `front ++ result`. Each step that it replaces is written again at the end.
    fn block(&mut self, mut front: Atom, block: &mut Block) {
        let append = |front, back| Operation::Simple(Bits::Append.into(), vec![front, back]);
        let mut end = block.result.clone();
        while let Some(position) = own_step(block, self.uses, &end) {
            let (variable, mut operation) = block.steps.remove(position);
            match &mut operation {
                Operation::Simple(Operator::Bits(Bits::Append), parts) => {
                    block.finish(self.names, append(front, parts[0].clone()));
                    (front, end) = (block.result.clone(), parts[1].clone());
                    continue;
                }
                Operation::Simple(Operator::Bits(Bits::Constant(bytes)), _) if bytes.is_empty() => {
                    return block.result = front;
                }
                Operation::Simple(Operator::Bits(Bits::WriteInteger { .. } | Bits::WriteCharacter), _) => {
                    block.steps.insert(position, (variable, operation));
                    return block.finish(self.names, append(front, end));
                }
                Operation::Simple(Operator::Jump(target), arguments) if self.gaining.contains(target) => {
                    arguments.pop();
                    arguments.push(front);
                }
                Operation::Case(_, arms) => {
                    arms.iter_mut().for_each(|arm| deep(|| self.block(front.clone(), &mut arm.block)))
                }
                Operation::Simple(Operator::Fail(_), _) => {}
                _ => {
                    block.steps.insert(position, (variable, operation));
                    break;
                }
            }
            block.steps.push((variable, operation));
            return block.result = end;
        }
        // Where a `case` refines the type of the result, it is known to be a binary only after something was appended.
        let size = Operation::Simple(Operator::Primitive(Primitive::ByteSize), vec![front.clone()]);
        block.finish(self.names, size);
        let mut appended = Block::new(Vec::new(), Atom::ERASED);
        appended.finish(self.names, append(front, end.clone()));
        let arms = vec![
            Arm { pattern: Pattern::Zero, block: Block::new(Vec::new(), end) },
            Arm { pattern: Pattern::Positive, block: appended },
        ];
        block.finish(self.names, Operation::Case(block.result.clone(), arms));
    }
}
