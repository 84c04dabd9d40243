//! What each register holds at one point of a function, and the moves that change that.

use rustc_hash::FxHashMap;

use super::graph::{Local, Value};
use super::instruction::{Instruction, Opcode, Operand, Register};
use crate::base::diagnostic::Result;
use crate::beam::bug;
use crate::beam::term::Term;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    /// In an X register, nothing that the collector may see. In a Y register, `[]`.
    #[default]
    Empty,
    /// A valid term that is no longer needed.
    Stale,
    Live(Local),
}

/// The X or the Y registers. Those past the end are empty.
#[derive(Clone, Default)]
pub struct Bank(pub Vec<Content>);

impl Bank {
    pub fn get(&self, index: usize) -> Content {
        self.0.get(index).copied().unwrap_or_default()
    }

    pub fn set(&mut self, index: usize, content: Content) {
        if self.0.len() <= index {
            self.0.resize(index + 1, Content::Empty);
        }
        self.0[index] = content;
    }

    pub fn find(&self, local: Local) -> Option<usize> {
        self.0.iter().position(|&content| content == Content::Live(local))
    }

    pub fn is_free(&self, index: usize) -> bool {
        !matches!(self.get(index), Content::Live(_))
    }

    /// Puts `local` in the first of the `wishes` that is free, or else in the lowest free register.
    pub fn place(&mut self, local: Local, wishes: impl IntoIterator<Item = usize>) -> usize {
        let mut candidates = wishes.into_iter().chain(0..self.0.len());
        let index = candidates.find(|&index| self.is_free(index)).unwrap_or(self.0.len());
        self.set(index, Content::Live(local));
        index
    }
}

#[derive(Clone, Default)]
pub struct Registers {
    pub x: Bank,
    pub y: Bank,
    /// The stack frame, if this path has one, as a position in the function's list of them.
    pub frame: Option<usize>,
}

impl Registers {
    pub fn operand(&self, value: &Value) -> Result<Operand> {
        match value {
            Value::Constant(term) => Ok(Operand::Constant(term.clone())),
            Value::Local(local) => {
                let x = self.x.find(*local).map(Register::X);
                let register = x.or_else(|| self.y.find(*local).map(Register::Y));
                register.map(Operand::from).ok_or_else(|| bug("a live value is in no register"))
            }
        }
    }

    pub fn operands(&self, values: &[Value]) -> Result<Vec<Operand>> {
        values.iter().map(|value| self.operand(value)).collect()
    }

    pub fn forget(&mut self, is_dead: impl Fn(Local) -> bool) {
        for content in self.x.0.iter_mut().chain(&mut self.y.0) {
            if matches!(*content, Content::Live(local) if is_dead(local)) {
                *content = Content::Stale;
            }
        }
    }

    /// Gets ready for an instruction that may collect garbage, and gives its count of live X
    /// registers. The collector reads all of those, and spoils the rest.
    pub fn collect(&mut self, code: &mut Vec<Instruction>) -> Operand {
        let last = (0..self.x.0.len()).rfind(|&index| !self.x.is_free(index));
        self.x.0.truncate(last.map_or(0, |last| last + 1));
        for (index, content) in self.x.0.iter_mut().enumerate() {
            if *content == Content::Empty {
                code.push(Opcode::MOVE.with([Term::Nil.into(), Register::X(index).into()]));
                *content = Content::Stale;
            }
        }
        Operand::Number(self.x.0.len())
    }
}

/// Makes all the moves, each from an operand to a register, as if at once. Only the X registers that are
/// targets keep their values.
pub fn shuffle(mut moves: Vec<(Operand, Register)>, code: &mut Vec<Instruction>) {
    let x = |register| if let Register::X(index) = register { index } else { 0 };
    let spare = Register::X(moves.iter().map(|(_, target)| x(*target)).max().unwrap_or(0) + 2);
    moves.retain(|(source, target)| *source != Operand::Register(*target));
    let mut readers = FxHashMap::<Register, usize>::default();
    for (source, _) in &moves {
        if let Operand::Register(source) = source {
            *readers.entry(*source).or_default() += 1;
        }
    }
    while !moves.is_empty() {
        let waiting = moves.len();
        moves.retain(|(source, target)| {
            if readers.get(target).is_some_and(|&count| count > 0) {
                return true;
            }
            if let Operand::Register(source) = source {
                readers.entry(*source).and_modify(|count| *count -= 1);
            }
            code.push(Opcode::MOVE.with([source.clone(), (*target).into()]));
            false
        });
        // Every target is still to be read, so only cycles are left. A swap shortens one.
        if moves.len() == waiting
            && let Some((source, target)) = moves.pop()
        {
            for (other, _) in moves.iter_mut().filter(|(other, _)| *other == target.into()) {
                *other = source.clone();
            }
            moves.retain(|(source, target)| *source != Operand::Register(*target));
            match (&source, target) {
                // The JIT swaps neighbours as one vector, which stalls for up to 30 ns. It would also join two
                // moves between neighbours, so the spare register stands apart.
                (&Operand::Register(Register::X(one)), Register::X(other)) if one.abs_diff(other) == 1 => {
                    let steps = [
                        [source.clone(), spare.into()],
                        [target.into(), source],
                        [spare.into(), target.into()],
                    ];
                    code.extend(steps.map(|step| Opcode::MOVE.with(step)));
                }
                _ => code.push(Opcode::SWAP.with([source, target.into()])),
            }
        }
        // A chain of moves that was met from the wrong end is done in the next round.
        moves.reverse();
    }
}
