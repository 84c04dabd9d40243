//! The bit instructions. These are the ones that OTP 25 to 29 all load.

use super::{RAISE, Selector};
use crate::beam::code::graph::{Local, Read};
use crate::beam::code::instruction::{Opcode, Operand, Register};
use crate::beam::code::registers::Registers;
use crate::beam::term::Term;
use crate::ir::Format;

impl Selector<'_> {
    /// Gives the registers after a read that succeeds, where only the `needed` locals are live.
    pub(super) fn read(
        &mut self,
        read: Read,
        target: Local,
        needed: &[Local],
        mut operands: Vec<Operand>,
        no: usize,
    ) -> Registers {
        let flags = |format| match format {
            Format::Integer { signed, little } => Operand::Flags { signed, little },
            _ => Operand::Flags { signed: false, little: false },
        };
        let details = |format: Format| [Operand::Number(format.unit() as usize), flags(format)];
        let opcode = match read {
            Read::Start => Opcode::BS_START_MATCH3,
            Read::Binary => {
                operands.push(Term::atom("all").into());
                operands.extend(details(Format::Bytes));
                Opcode::BS_GET_BINARY2
            }
            Read::Segment(Format::Utf8) => {
                operands.push(flags(Format::Utf8));
                Opcode::BS_GET_UTF8
            }
            Read::Segment(format) => {
                operands.extend(details(format));
                match format {
                    _ if !needed.contains(&target) => Opcode::BS_SKIP_BITS2,
                    Format::Integer { .. } => Opcode::BS_GET_INTEGER2,
                    _ => Opcode::BS_GET_BINARY2,
                }
            }
        };
        operands.insert(0, Operand::Block(no));
        if opcode == Opcode::BS_SKIP_BITS2 {
            self.emit(opcode, operands);
            return self.registers.clone();
        }
        operands.insert(2, self.registers.collect(&mut self.code));
        let mut after = self.registers.clone();
        // A context may take the register of its bitstring, which a failure leaves as it was.
        let mut source = None;
        if let (Read::Start, Operand::Register(Register::X(index))) = (read, &operands[1]) {
            after.forget(|local| !needed.contains(&local));
            source = Some(*index);
        }
        let index = after.x.place(target, self.wishes.get(&target).copied().into_iter().chain(source));
        operands.push(Register::X(index).into());
        self.emit(opcode, operands);
        after
    }
}

/// The operands of `bs_create_bin` before its target, and the list after it. Each format has a value and a size.
pub fn creation(
    formats: &[Format],
    is_private: bool,
    operands: &[Operand],
    live: Operand,
) -> (Vec<Operand>, Operand) {
    let mut list = Vec::new();
    for (index, (&format, pair)) in formats.iter().zip(operands.chunks(2)).enumerate() {
        let kind = match (format, pair) {
            _ if index == 0 && is_private => "private_append",
            (Format::Integer { .. }, _) => "integer",
            (Format::Utf8, _) => "utf8",
            (_, [Operand::Register(_), size]) if index == 0 && *size == Term::atom("all").into() => "append",
            _ => "binary",
        };
        let unit = if format == Format::Utf8 { 0 } else { format.unit() as usize };
        let is_little = matches!(format, Format::Integer { little: true, .. });
        let flags = Term::list(is_little.then(|| Term::atom("little")));
        list.extend([
            Term::atom(kind).into(),
            Operand::Number(index + 1),
            Operand::Number(unit),
            flags.into(),
        ]);
        list.extend_from_slice(pair);
    }
    (vec![RAISE, Operand::Number(0), live, Operand::Number(1)], Operand::List(list))
}
