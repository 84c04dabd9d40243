//! From a graph to instructions, choosing registers on the way.
//!
//! A value stays in its X register until a call would lose it, and only then moves to the frame.

mod bits;

use rustc_hash::FxHashMap;

use super::Unit;
use super::frames::Frames;
use super::graph::{Block, Callee, Exit, Graph, Local, Operation, Statement, Value};
use super::instruction::{Import, Instruction, Line, Opcode, Operand, Register};
use super::registers::{Bank, Content, Registers, shuffle};
use crate::base::diagnostic::Result;

const RAISE: Operand = Operand::Label(0);

/// The body of a function, with jumps to `Operand::Block`s.
pub fn select(graph: Graph, unit: &mut Unit) -> Result<Vec<Instruction>> {
    let Graph { mut blocks, order, wishes, .. } = graph;
    let arguments = blocks[0].parameters.iter().copied().map(Content::Live).collect();
    let mut selector = Selector {
        unit,
        wishes,
        frames: Frames::default(),
        registers: Registers { x: Bank(arguments), ..Registers::default() },
        code: Vec::new(),
        done: blocks.iter().map(|_| Done::default()).collect(),
    };
    for &index in &order {
        selector.block(index, std::mem::take(&mut blocks[index]), &blocks)?;
    }
    let mut code = Vec::with_capacity(selector.done.iter().map(|done| 1 + done.code.len()).sum());
    for index in order {
        code.push(Opcode::LABEL.with([Operand::Block(index)]));
        code.append(&mut selector.done[index].code);
    }
    selector.frames.resolve(&mut code);
    Ok(code)
}

/// A block as it ends. One that jumps is finished by its target, which knows the registers to fill.
#[derive(Default)]
struct Done {
    code: Vec<Instruction>,
    registers: Registers,
    /// The block to which a read leads if it succeeds, and the registers there.
    success: Option<(usize, Registers)>,
    arguments: Vec<Value>,
}

struct Selector<'a> {
    unit: &'a mut Unit,
    wishes: FxHashMap<Local, usize>,
    frames: Frames,
    registers: Registers,
    code: Vec<Instruction>,
    done: Vec<Done>,
}

impl Selector<'_> {
    fn emit(&mut self, opcode: Opcode, operands: impl Into<Vec<Operand>>) {
        crate::base::watch::checkpoint();
        self.code.push(opcode.with(operands));
    }

    fn line(&mut self, line: Line) {
        self.emit(Opcode::LINE, [Operand::Line(line)]);
    }

    fn block(&mut self, index: usize, block: Block, later: &[Block]) -> Result<()> {
        match block.predecessors[..] {
            [] => {}
            [only] => {
                let Done { registers, success, .. } = &mut self.done[only];
                let success = success.take_if(|(yes, _)| *yes == index);
                self.registers = success.map_or_else(|| registers.clone(), |(_, registers)| registers);
            }
            _ => self.join(index, &block)?,
        }
        self.registers.forget(|local| block.live.binary_search(&local).is_err());
        self.code.reserve(4 + 2 * block.statements.len());
        let reservations = reservations(&block.statements);
        for (statement, reservation) in block.statements.into_iter().zip(reservations) {
            if let Some(heap) = reservation {
                let live = self.registers.collect(&mut self.code);
                self.emit(Opcode::TEST_HEAP, [heap, live]);
            }
            self.statement(statement)?;
        }
        let success = self.exit(block.exit, &block.arguments, later)?;
        self.done[index] = Done {
            success,
            code: std::mem::take(&mut self.code),
            registers: std::mem::take(&mut self.registers),
            arguments: block.arguments,
        };
        Ok(())
    }

    fn statement(&mut self, statement: Statement) -> Result<()> {
        let Statement { target, operation, arguments, line, dying } = statement;
        let mut operands = self.registers.operands(&arguments)?;
        let arity = arguments.len();
        let import = |name| Operand::Import(Import::erlang(name, arity));
        // Most instructions end with their target, and some have one operand after it.
        let mut last = None;
        let opcode = match operation {
            Operation::Call(callee) => {
                self.save_and_pass(operands, &dying);
                self.line(line);
                self.call(callee, arity, [Opcode::CALL, Opcode::CALL_EXT], None);
                self.registers.x = Bank(vec![Content::Live(target)]);
                self.registers.forget(|local| dying.contains(&local));
                return Ok(());
            }
            Operation::Arithmetic(name) => {
                let live = self.registers.collect(&mut self.code);
                self.line(line);
                operands.splice(0..0, [RAISE, live, import(name)]);
                [Opcode::GC_BIF1, Opcode::GC_BIF2][arity - 1]
            }
            Operation::Access(name) => {
                self.line(line);
                operands.splice(0..0, [RAISE, import(name)]);
                if arity == 1 { Opcode::BIF1 } else { Opcode::BIF2 }
            }
            Operation::Bitstring { formats, is_private } => {
                let live = self.registers.collect(&mut self.code);
                self.line(line);
                let (first, segments) = bits::creation(&formats, is_private, &operands, live);
                (operands, last) = (first, Some(segments));
                Opcode::BS_CREATE_BIN
            }
            Operation::GetPosition => {
                last = Some(self.registers.collect(&mut self.code));
                Opcode::BS_GET_POSITION
            }
            Operation::Rest => {
                last = Some(self.registers.collect(&mut self.code));
                Opcode::BS_GET_TAIL
            }
            Operation::SetPosition => {
                self.emit(Opcode::BS_SET_POSITION, operands);
                self.registers.forget(|local| dying.contains(&local));
                return Ok(());
            }
            Operation::Copy => Opcode::MOVE,
            // Never one `get_list`: into neighbouring registers the JIT moves both halves as a vector, and
            // reading one back stalls. That makes a walk along a list up to twice as slow.
            Operation::Head => Opcode::GET_HD,
            Operation::Tail => Opcode::GET_TL,
            Operation::Field(index) => {
                operands.push(Operand::Number(index));
                Opcode::GET_TUPLE_ELEMENT
            }
            Operation::Cons => Opcode::PUT_LIST,
            Operation::Tuple => {
                last = Some(Operand::List(std::mem::take(&mut operands)));
                Opcode::PUT_TUPLE2
            }
            Operation::Closure(code) => {
                let fun = Operand::Fun(self.unit.fun(code, arity));
                last = Some(Operand::List(std::mem::replace(&mut operands, vec![fun])));
                Opcode::MAKE_FUN3
            }
        };
        self.registers.forget(|local| dying.contains(&local));
        let index = self.registers.x.place(target, self.wishes.get(&target).copied());
        if dying.contains(&target) {
            self.registers.x.set(index, Content::Stale);
        }
        operands.push(Register::X(index).into());
        operands.extend(last);
        self.emit(opcode, operands);
        Ok(())
    }

    /// Gives the path a frame, and says so if it had none.
    fn open_frame(&mut self) -> (usize, bool) {
        if let Some(frame) = self.registers.frame {
            return (frame, false);
        }
        let frame = self.frames.open();
        let live = self.registers.collect(&mut self.code);
        self.emit(Opcode::ALLOCATE, [Operand::Number(frame), live]);
        self.registers.frame = Some(frame);
        (frame, true)
    }

    /// Moves the arguments of a call into place, and all that outlives it into the frame.
    fn save_and_pass(&mut self, arguments: Vec<Operand>, dying: &[Local]) {
        let (frame, is_new) = self.open_frame();
        self.registers.forget(|local| dying.contains(&local));
        let Registers { x, y, .. } = &mut self.registers;
        let mut moves = Vec::new();
        for (index, content) in x.0.iter().enumerate() {
            if let Content::Live(local) = *content
                && y.find(local).is_none()
            {
                let stale = y.0.iter().position(|&content| content == Content::Stale);
                moves.push((Register::X(index).into(), Register::Y(y.place(local, stale))));
            }
        }
        moves.extend(passing(arguments));
        shuffle(moves, &mut self.code);
        self.frames.grow(frame, y.0.len());
        if is_new {
            self.code.push(Frames::clear_rest(frame, y));
        }
        // A dead value left in the frame would stay in memory for as long as the call runs.
        let mut stale = Vec::new();
        for (index, content) in y.0.iter_mut().enumerate() {
            if *content == Content::Stale {
                stale.push(Register::Y(index).into());
                *content = Content::Empty;
            }
        }
        if !stale.is_empty() {
            self.emit(Opcode::INIT_YREGS, [Operand::List(stale)]);
        }
    }

    /// `opcodes` are for a function of this module and for an import.
    fn call(&mut self, callee: Callee, count: usize, opcodes: [Opcode; 2], frame: Option<usize>) {
        let (opcode, target) = match callee {
            Callee::Function(id) => (opcodes[0], Operand::Label(self.unit.entry(id).label)),
            Callee::Variant(variant) => (opcodes[0], Operand::Label(self.unit.variant(variant))),
            Callee::Import(import) => (opcodes[1], Operand::Import(import)),
            Callee::NewBinary => return self.emit(Opcode::BS_INIT_WRITABLE, []),
            Callee::Fun => return self.emit(Opcode::CALL_FUN, [Operand::Number(count - 1)]),
        };
        let operands = [Operand::Number(count), target].into_iter();
        self.emit(opcode, operands.chain(frame.map(Operand::Number)).collect::<Vec<_>>());
    }

    fn exit(
        &mut self,
        exit: Exit,
        arguments: &[Value],
        later: &[Block],
    ) -> Result<Option<(usize, Registers)>> {
        let mut operands = self.registers.operands(arguments)?;
        match exit {
            Exit::Return => {
                shuffle(passing(operands).collect(), &mut self.code);
                self.leave();
            }
            Exit::Call(callee, line) => self.tail_call(callee, operands, line),
            Exit::NoMatch(line) => {
                self.line(line);
                self.emit(Opcode::CASE_END, operands);
            }
            Exit::Jump(_) => {}
            Exit::Test { test, details, yes, no } => {
                operands.insert(0, Operand::Block(no));
                operands.extend(details);
                self.emit(test, operands);
                self.emit(Opcode::JUMP, [Operand::Block(yes)]);
            }
            Exit::Read { read, target, yes, no } => {
                let registers = self.read(read, target, &later[yes].live, operands, no);
                self.emit(Opcode::JUMP, [Operand::Block(yes)]);
                return Ok(Some((yes, registers)));
            }
            Exit::Select { select, choices, otherwise } => {
                let choices = choices.into_iter().flat_map(|(key, block)| [key, Operand::Block(block)]);
                operands.extend([Operand::Block(otherwise), Operand::List(choices.collect())]);
                self.emit(select, operands);
            }
        }
        Ok(None)
    }

    fn leave(&mut self) {
        if let Some(frame) = self.registers.frame {
            self.emit(Opcode::DEALLOCATE, [Operand::Number(frame)]);
        }
        self.emit(Opcode::RETURN, []);
    }

    fn tail_call(&mut self, callee: Callee, arguments: Vec<Operand>, line: Line) {
        // The loader turns exactly `call_fun`, `deallocate`, `return` into a tail call.
        let is_fun = matches!(callee, Callee::Fun);
        if is_fun {
            self.open_frame();
        }
        let count = arguments.len();
        shuffle(passing(arguments).collect(), &mut self.code);
        if matches!(callee, Callee::Import(_) | Callee::Fun) {
            self.line(line);
        }
        let opcodes = match self.registers.frame {
            Some(_) => [Opcode::CALL_LAST, Opcode::CALL_EXT_LAST],
            None => [Opcode::CALL_ONLY, Opcode::CALL_EXT_ONLY],
        };
        self.call(callee, count, opcodes, self.registers.frame);
        if is_fun {
            self.leave();
        }
    }

    /// Chooses the registers at a block with several ways in, and makes each way fill them.
    fn join(&mut self, index: usize, block: &Block) -> Result<()> {
        let mut layout = self.layout(block);
        let (mut valid_x, mut stale_y) = (vec![true; layout.x.0.len()], Vec::new());
        for &predecessor in &block.predecessors {
            let Done { code, registers, arguments, .. } = std::mem::take(&mut self.done[predecessor]);
            (self.code, self.registers) = (code, registers);
            self.conform(&layout, &block.parameters, &arguments)?;
            self.emit(Opcode::JUMP, [Operand::Block(index)]);
            self.done[predecessor].code = std::mem::take(&mut self.code);
            let Registers { x, y, .. } = &self.registers;
            for (index, is_valid) in valid_x.iter_mut().enumerate() {
                *is_valid &= x.get(index) != Content::Empty;
            }
            stale_y.extend((0..y.0.len()).filter(|&index| y.get(index) != Content::Empty));
        }
        let stale_x = (0..valid_x.len()).filter(|&index| valid_x[index]).collect();
        for (bank, stale) in [(&mut layout.x, stale_x), (&mut layout.y, stale_y)] {
            for index in stale {
                if bank.is_free(index) {
                    bank.set(index, Content::Stale);
                }
            }
        }
        self.registers = layout;
        Ok(())
    }

    /// Follows one way in, which is one with a frame if there is any.
    fn layout(&self, block: &Block) -> Registers {
        let ways = || block.predecessors.iter().map(|&index| &self.done[index]);
        let first = &self.done[block.predecessors[0]];
        let model = ways().find(|way| way.registers.frame.is_some()).unwrap_or(first);
        let mut layout = Registers { frame: model.registers.frame, ..Registers::default() };
        for &local in &block.live {
            let slot = model.registers.y.find(local);
            if let Some(slot) = slot {
                layout.y.set(slot, Content::Live(local));
            }
            if let Some(index) = model.registers.x.find(local)
                && (slot.is_none() || ways().all(|way| way.registers.x.get(index) == Content::Live(local)))
            {
                layout.x.set(index, Content::Live(local));
            }
        }
        for (parameter, argument) in block.parameters.iter().zip(&model.arguments) {
            if block.live.binary_search(parameter).is_ok() {
                let present = argument.local().and_then(|local| model.registers.x.find(local));
                layout.x.place(*parameter, self.wishes.get(parameter).copied().into_iter().chain(present));
            }
        }
        layout
    }

    fn conform(&mut self, layout: &Registers, parameters: &[Local], arguments: &[Value]) -> Result<()> {
        let mut new_frame = None;
        if let Some(shared) = layout.frame {
            let (frame, is_new) = self.open_frame();
            self.frames.unite(shared, frame);
            new_frame = is_new.then_some(frame);
        }
        let mut moves = Vec::new();
        for (index, content) in layout.x.0.iter().enumerate() {
            let Content::Live(local) = *content else {
                continue;
            };
            let position = parameters.iter().position(|&parameter| parameter == local);
            let value = position.map_or(Value::Local(local), |position| arguments[position].clone());
            moves.push((self.registers.operand(&value)?, Register::X(index)));
        }
        for (index, content) in layout.y.0.iter().enumerate() {
            if let Content::Live(local) = *content
                && self.registers.y.get(index) != *content
            {
                moves.push((self.registers.operand(&Value::Local(local))?, Register::Y(index)));
            }
        }
        shuffle(moves, &mut self.code);
        self.code.extend(new_frame.map(|frame| Frames::clear_rest(frame, &layout.y)));
        Ok(())
    }
}

fn passing(arguments: Vec<Operand>) -> impl Iterator<Item = (Operand, Register)> {
    arguments.into_iter().zip((0..).map(Register::X))
}

/// The heap to reserve before each statement: once for all that is built before the next collection.
fn reservations(statements: &[Statement]) -> Vec<Option<Operand>> {
    let mut reservations = vec![None; statements.len()];
    let mut open = None;
    for (index, Statement { operation, arguments, .. }) in statements.iter().enumerate() {
        let (more_words, more_funs) = match operation {
            Operation::Cons => (2, 0),
            Operation::Tuple => (arguments.len() + 1, 0),
            Operation::Closure(_) => (arguments.len(), 1),
            Operation::Copy | Operation::Head | Operation::Tail | Operation::Field(_) => continue,
            _ => {
                open = None;
                continue;
            }
        };
        let (first, words, funs) = open.get_or_insert((index, 0, 0));
        *words += more_words;
        *funs += more_funs;
        reservations[*first] = Some(Operand::Heap { words: *words, funs: *funs });
    }
    reservations
}
