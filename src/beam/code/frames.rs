//! Stack frames. A path gets one at its first call, and the size is known only once every path that
//! shares it has been generated, so instructions hold a frame's number until `resolve`.

use super::instruction::{Instruction, Opcode, Operand, Register};
use super::registers::{Bank, Content};

#[derive(Default)]
pub struct Frames {
    /// Frames whose paths meet must have one size. Each points towards the one that holds it.
    parents: Vec<usize>,
    sizes: Vec<usize>,
}

impl Frames {
    pub fn open(&mut self) -> usize {
        self.parents.push(self.parents.len());
        self.sizes.push(0);
        self.parents.len() - 1
    }

    pub fn grow(&mut self, frame: usize, size: usize) {
        let root = self.root(frame);
        self.sizes[root] = self.sizes[root].max(size);
    }

    pub fn unite(&mut self, frame: usize, other: usize) {
        let other = self.root(other);
        self.grow(frame, self.sizes[other]);
        self.parents[other] = self.root(frame);
    }

    fn root(&mut self, mut frame: usize) -> usize {
        while self.parents[frame] != frame {
            self.parents[frame] = self.parents[self.parents[frame]];
            frame = self.parents[frame];
        }
        frame
    }

    /// Clears the slots of a new frame that hold nothing yet, as the collector reads them all.
    pub fn clear_rest(frame: usize, slots: &Bank) -> Instruction {
        let written = (0..slots.0.len()).filter(|&index| slots.get(index) != Content::Empty);
        let written = written.map(|index| Register::Y(index).into()).collect();
        Opcode::INIT_YREGS.with([Operand::Number(frame), Operand::List(written)])
    }

    /// Puts sizes in the place of frames' numbers.
    pub fn resolve(&mut self, code: &mut Vec<Instruction>) {
        code.retain_mut(|Instruction { opcode, operands }| {
            match (*opcode, &mut operands[..]) {
                (Opcode::ALLOCATE | Opcode::DEALLOCATE, [Operand::Number(frame), ..])
                | (Opcode::CALL_LAST | Opcode::CALL_EXT_LAST, [.., Operand::Number(frame)]) => {
                    *frame = self.size(*frame);
                }
                (Opcode::INIT_YREGS, [Operand::Number(frame), Operand::List(written)]) => {
                    let slots = (0..self.size(*frame)).map(|index| Register::Y(index).into());
                    let rest: Vec<Operand> = slots.filter(|slot| !written.contains(slot)).collect();
                    if rest.is_empty() {
                        return false;
                    }
                    *operands = vec![Operand::List(rest)];
                }
                _ => {}
            }
            true
        });
    }

    fn size(&mut self, frame: usize) -> usize {
        let root = self.root(frame);
        self.sizes[root]
    }
}
