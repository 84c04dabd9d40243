//! Checks finished code for the faults that OTP's validator and loader let through, and that would
//! corrupt the heap, leak stack or hang the VM. No file is written from code that fails.

use super::Routine;
use super::instruction::{Instruction, Opcode, Operand, Register};
use crate::base::diagnostic::Result;
use crate::beam::bug;
use crate::beam::prepare::MAXIMUM_ARITY;

/// `x1023` loads, but the loader uses it for its own ends.
const REGISTERS: usize = 1023;

pub fn verify(routine: &Routine) -> Result<()> {
    match fault(routine) {
        Some(fault) => Err(bug(format!("`{}` {fault}", routine.entry.name))),
        None => Ok(()),
    }
}

fn fault(Routine { entry, code, .. }: &Routine) -> Option<&'static str> {
    if entry.arity > MAXIMUM_ARITY {
        return Some("has too many parameters");
    }
    let mut reserved = (0, 0);
    for (index, Instruction { opcode, operands }) in code.iter().enumerate() {
        if !operands.iter().all(is_in_range) {
            return Some("needs too many registers");
        }
        let (words, funs) = match (*opcode, &operands[..]) {
            (Opcode::TEST_HEAP, [Operand::Heap { words, funs }, _]) if reserved == (0, 0) => {
                reserved = (*words, *funs);
                continue;
            }
            (Opcode::PUT_LIST, _) => (2, 0),
            (Opcode::PUT_TUPLE2, [_, Operand::List(fields)]) => (fields.len() + 1, 0),
            (Opcode::MAKE_FUN3, [Operand::Fun(fun), _, Operand::List(captured)]) => {
                if fun.captured != captured.len() || fun.captured > fun.entry.arity {
                    return Some("makes a fun that does not fit its table entry");
                }
                (captured.len(), 1)
            }
            (Opcode::MOVE | Opcode::GET_HD | Opcode::GET_TL | Opcode::GET_TUPLE_ELEMENT, _) => continue,
            _ if reserved != (0, 0) => return Some("does not use the heap that it reserves"),
            (Opcode::SELECT_VAL, [.., Operand::List(choices)]) if is_mixed(choices) => {
                return Some("selects among atoms and integers at once");
            }
            (Opcode::CALL_FUN, _) if is_broken_tail_call(&code[index + 1..]) => {
                return Some("breaks up the tail call of a fun");
            }
            _ => continue,
        };
        if words > reserved.0 || funs > reserved.1 {
            return Some("builds more than it has reserved");
        }
        reserved = (reserved.0 - words, reserved.1 - funs);
    }
    let is_closed = code.last().is_some_and(|last| last.opcode.is_final());
    (!is_closed).then_some("runs past its end")
}

fn is_in_range(operand: &Operand) -> bool {
    match operand {
        Operand::Register(Register::X(index) | Register::Y(index)) => *index < REGISTERS,
        Operand::List(items) => items.iter().all(is_in_range),
        _ => true,
    }
}

fn is_mixed(choices: &[Operand]) -> bool {
    let mut kinds = choices.iter().filter_map(|choice| match choice {
        Operand::Constant(term) => Some(std::mem::discriminant(&**term)),
        _ => None,
    });
    kinds.next().is_some_and(|first| kinds.any(|kind| kind != first))
}

/// A label may stand there, where several paths end in one `return`, but a line never does.
fn is_broken_tail_call(rest: &[Instruction]) -> bool {
    let opcodes = rest.iter().map(|instruction| instruction.opcode);
    let next: Vec<Opcode> = opcodes.take(2).collect();
    matches!(next[..], [Opcode::LINE, Opcode::DEALLOCATE])
        || matches!(next[..], [Opcode::DEALLOCATE, after] if after != Opcode::RETURN)
}
