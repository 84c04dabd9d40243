//! Straightens a function's jumps, drops what is then unused, unrolls a tight loop, and numbers the labels.
//!
//! Every jump goes forward, so each step is a single pass.

use rustc_hash::{FxHashMap, FxHashSet};

use super::instruction::{Instruction, Line, Opcode, Operand};

/// The most instructions, besides labels and lines, in a loop that is worth unrolling.
const TIGHT: usize = 32;

/// `entry` is the function's label, `line` the one in force there, and `labels` the last that the module has used.
pub fn optimise(
    mut code: Vec<Instruction>,
    entry: usize,
    line: Line,
    labels: &mut usize,
) -> Vec<Instruction> {
    // Most funs are one block, which no jump leads to.
    if !code.iter().skip(1).any(|instruction| instruction.opcode == Opcode::LABEL) {
        code.retain(|instruction| instruction.opcode != Opcode::LABEL);
        return without_repeated_lines(code, line);
    }
    thread_jumps(&mut code);
    let code = without_unreachable(code);
    let code = without_unreachable(with_fall_through(code));
    let mut code = without_repeated_lines(unrolled(code, entry, &line), line);
    let mut numbers = FxHashMap::default();
    for block in code.iter().filter_map(|instruction| block_of(instruction, Opcode::LABEL)) {
        *labels += 1;
        numbers.insert(block, *labels);
    }
    for instruction in &mut code {
        each_block(&mut instruction.operands, &mut |block| Operand::Label(numbers[&block]));
    }
    code
}

fn block_of(instruction: &Instruction, opcode: Opcode) -> Option<usize> {
    match instruction.operands.first() {
        Some(&Operand::Block(block)) if instruction.opcode == opcode => Some(block),
        _ => None,
    }
}

fn each_block(operands: &mut [Operand], replace: &mut impl FnMut(usize) -> Operand) {
    for operand in operands {
        match operand {
            Operand::Block(block) => *operand = replace(*block),
            Operand::List(items) => each_block(items, replace),
            _ => {}
        }
    }
}

/// A jump to a jump goes straight to the end of the chain.
fn thread_jumps(code: &mut [Instruction]) {
    let mut ends = FxHashMap::default();
    let mut next_jump = None;
    for instruction in code.iter_mut().rev() {
        if let Some(block) = block_of(instruction, Opcode::LABEL) {
            ends.extend(next_jump.map(|end| (block, end)));
        } else {
            let mut end = |block| Operand::Block(*ends.get(&block).unwrap_or(&block));
            each_block(&mut instruction.operands, &mut end);
            next_jump = block_of(instruction, Opcode::JUMP);
        }
    }
}

/// Drops the labels that nothing jumps to, and the jumps that only such a label led to.
fn without_unreachable(mut code: Vec<Instruction>) -> Vec<Instruction> {
    let mut targets = FxHashSet::default();
    let mut is_reached = true;
    code.retain_mut(|instruction| {
        if let Some(block) = block_of(instruction, Opcode::LABEL) {
            is_reached |= targets.contains(&block);
            return targets.contains(&block);
        }
        if !is_reached {
            return false;
        }
        each_block(&mut instruction.operands, &mut |block| {
            targets.insert(block);
            Operand::Block(block)
        });
        is_reached = !instruction.opcode.is_final();
        true
    });
    code
}

/// Drops a jump to the next instruction, and turns round a test that only skips a jump.
fn with_fall_through(code: Vec<Instruction>) -> Vec<Instruction> {
    let mut kept: Vec<Instruction> = Vec::with_capacity(code.len());
    for instruction in code {
        if let Some(here) = block_of(&instruction, Opcode::LABEL)
            && let Some(target) = kept.last().and_then(|last| block_of(last, Opcode::JUMP))
        {
            if target == here {
                kept.pop();
            } else if let [.., test, _] = &mut kept[..]
                && let Some(opposite) = test.opcode.opposite()
                && test.operands[0] == Operand::Block(here)
            {
                (test.opcode, test.operands[0]) = (opposite, Operand::Block(target));
                kept.pop();
            }
        }
        kept.push(instruction);
    }
    kept
}

/// Puts a copy of a small function in place of its tail calls of itself. Going in at a function's
/// start counts a reduction and passes a breakpoint, which is a fifth of the time of such a loop.
fn unrolled(mut code: Vec<Instruction>, entry: usize, line: &Line) -> Vec<Instruction> {
    let is_again = |instruction: &Instruction| {
        instruction.opcode == Opcode::CALL_ONLY && instruction.operands[1] == Operand::Label(entry)
    };
    let work = code.iter().filter(|instruction| !matches!(instruction.opcode, Opcode::LABEL | Opcode::LINE));
    let Some(last) = code.iter().rposition(is_again) else { return code };
    // Big integers wait outside the heap until the process is next scheduled, so a loop that counts half the
    // reductions holds twice the garbage. That costs a growing sum or product more than unrolling gains.
    let may_grow = |instruction: &Instruction| {
        instruction.opcode == Opcode::GC_BIF2
            && !instruction.operands[3..5].iter().any(|operand| matches!(operand, Operand::Constant(_)))
    };
    if work.count() > TIGHT || code.iter().any(may_grow) {
        return code;
    }
    let blocks = code.iter().filter_map(|instruction| block_of(instruction, Opcode::LABEL));
    let (unused, mut copy) = (blocks.max().map_or(0, |block| block + 1), code.clone());
    for instruction in &mut copy {
        each_block(&mut instruction.operands, &mut |block| Operand::Block(unused + block));
    }
    let (second, mut start) =
        (Operand::Block(2 * unused), vec![Opcode::LINE.with([Operand::Line(line.clone())])]);
    if code[..last].iter().any(is_again) {
        start.insert(0, Opcode::LABEL.with([second.clone()]));
    }
    code[..last]
        .iter_mut()
        .filter(|it| is_again(it))
        .for_each(|call| *call = Opcode::JUMP.with([second.clone()]));
    code.splice(last..=last, start.into_iter().chain(copy));
    code
}

/// Drops each line that is in force already.
fn without_repeated_lines(mut code: Vec<Instruction>, mut current: Line) -> Vec<Instruction> {
    code.retain(|instruction| match (instruction.opcode, &instruction.operands[..]) {
        (Opcode::LINE, [Operand::Line(line)]) => std::mem::replace(&mut current, line.clone()) != *line,
        _ => true,
    });
    code
}
