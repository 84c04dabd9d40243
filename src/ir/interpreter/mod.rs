//! Runs the IR without Erlang. Calls live on a stack of the interpreter's own, so a tail call takes no
//! space and recursion is as deep as memory allows.

mod bits;
mod compile;
mod foreign;
mod operations;
mod value;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::ir::{FunctionId, Module, Origin, Primitive};
pub use bits::Bits;
use compile::{Instruction, Operand, Program};
use operations::Context;
pub use value::Value;

/// All that a program can reach outside itself. A closure is a world that only watches.
pub trait World {
    /// Told now and then how many more steps have been spent. An error stops the program.
    fn watch(&mut self, steps: u64) -> Result<()>;

    fn write(&mut self, _text: &str) -> Result<()> {
        Err(Diagnostic::rejected("this program cannot write here"))
    }

    /// The next line with its line end, or nothing at the end of input.
    fn read_line(&mut self) -> Result<Option<String>> {
        Ok(None)
    }
}

impl<F: FnMut(u64) -> Result<()>> World for F {
    fn watch(&mut self, steps: u64) -> Result<()> {
        self(steps)
    }
}

/// Why a call gave no value.
pub enum Halt {
    /// The program failed, for the reason that the VM would give.
    Raised { reason: Value, origin: Origin },
    /// The world or a limit stopped it.
    Stopped(Diagnostic),
}

impl From<Halt> for Diagnostic {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Stopped(problem) => problem,
            Halt::Raised { reason, origin } => {
                let name = reason.named().map_or("an error", |(name, _)| name);
                Self::rejected(format!("the program raised {name} at {}:{}", origin.file, origin.line))
            }
        }
    }
}

/// A `Halt` that does not know its place yet.
enum Trap {
    Raise(Value),
    Stop(Box<Diagnostic>),
}

impl From<Diagnostic> for Trap {
    fn from(problem: Diagnostic) -> Self {
        Self::Stop(Box::new(problem))
    }
}

impl Trap {
    fn error(name: &str) -> Self {
        Self::Raise(Value::atom(name))
    }

    fn about(name: &str, culprit: Value) -> Self {
        Self::Raise(Value::Tuple([Value::atom(name), culprit].into_iter().collect()))
    }
}

pub struct Interpreter<'w> {
    program: Program,
    context: Context<'w>,
}

impl<'w> Interpreter<'w> {
    pub fn new(module: &Module, world: &'w mut dyn World) -> Result<Self> {
        Ok(Self { program: compile::compile(module)?, context: Context::new(world) })
    }

    pub fn call(&mut self, function: FunctionId, arguments: Vec<Value>) -> Result<Value, Halt> {
        match self.program.routines.get(function.0) {
            Some(routine) if routine.arity == arguments.len() => self.run(function.0 as u32, arguments),
            _ => Err(Halt::Stopped(Diagnostic::rejected("no function takes these arguments"))),
        }
    }

    fn run(&mut self, routine: u32, stack: Vec<Value>) -> Result<Value, Halt> {
        let at = Place { routine, next: 0, base: 0 };
        let mut machine = Machine { program: &self.program, stack, at, callers: Vec::new() };
        machine.run(&mut self.context).map_err(|trap| match trap {
            Trap::Stop(problem) => Halt::Stopped(*problem),
            Trap::Raise(reason) => {
                let Place { routine, next, .. } = machine.at;
                let origin = self.program.routines[routine as usize].origins[next as usize - 1];
                Halt::Raised { reason, origin: self.program.origins[origin as usize].clone() }
            }
        })
    }
}

#[inline]
fn callee(program: &Program, fun: &Value, arity: usize) -> Result<u32, Trap> {
    match fun {
        Value::Fun(routine, _) if program.routines[*routine as usize].arity == arity => Ok(*routine),
        Value::Fun(..) => Err(Trap::about("badarity", fun.clone())),
        _ => Err(Trap::about("badfun", fun.clone())),
    }
}

#[derive(Clone, Copy)]
struct Place {
    routine: u32,
    next: u32,
    base: usize,
}

struct Machine<'p> {
    program: &'p Program,
    stack: Vec<Value>,
    at: Place,
    callers: Vec<Place>,
}

impl<'p> Machine<'p> {
    #[inline(always)]
    fn peek(&self, operand: Operand) -> &Value {
        match operand {
            Operand::Local(slot) | Operand::Temporary(slot) => &self.stack[self.at.base + slot as usize],
            Operand::Constant(position) => &self.program.constants[position as usize],
            Operand::Captured(position) => match &self.stack[self.at.base] {
                Value::Fun(_, captured) => &captured[position as usize],
                other => other,
            },
        }
    }

    #[inline(always)]
    fn read(&mut self, operand: Operand) -> Value {
        match (operand, self.peek(operand)) {
            (_, Value::Small(number)) => Value::Small(*number),
            (Operand::Temporary(slot), _) => std::mem::take(&mut self.stack[self.at.base + slot as usize]),
            (_, value) => value.clone(),
        }
    }

    fn read_all<C: FromIterator<Value>>(&mut self, operands: &[Operand]) -> C {
        operands.iter().map(|operand| self.read(*operand)).collect()
    }

    fn code(&self) -> &'p [Instruction] {
        &self.program.routines[self.at.routine as usize].instructions
    }

    #[inline(always)]
    fn enter(&mut self, routine: u32, operands: &[Operand], tail: bool) {
        let top = self.stack.len();
        for operand in operands {
            let value = self.read(*operand);
            self.stack.push(value);
        }
        if tail {
            let base = self.at.base;
            (0..operands.len()).for_each(|position| self.stack.swap(base + position, top + position));
            self.cut(base + operands.len());
        } else {
            self.callers.push(self.at);
            self.at.base = top;
        }
        (self.at.routine, self.at.next) = (routine, 0);
    }

    /// `truncate`, without a call of `drop` for each value that owns nothing.
    #[inline(always)]
    fn cut(&mut self, height: usize) {
        while self.stack.len() > height {
            if let plain @ Some(Value::Small(_) | Value::Nil) = self.stack.pop() {
                std::mem::forget(plain);
            }
        }
    }

    #[inline(always)]
    fn open(&mut self, fields: Option<value::Fields>, skipped: usize, otherwise: u32) {
        match fields {
            Some(fields) => self.stack.extend_from_slice(&fields[skipped..]),
            None => self.at.next = otherwise,
        }
    }

    fn run(&mut self, context: &mut Context) -> Result<Value, Trap> {
        let mut code = self.code();
        loop {
            let instruction = &code[self.at.next as usize];
            self.at.next += 1;
            context.ticks += 1;
            let value = match instruction {
                Instruction::Primitive(Primitive::IsFunction, fun, arity) => {
                    let Value::Small(arity @ 0..) = self.peek(*arity) else {
                        return Err(Trap::error("badarg"));
                    };
                    context.boolean(callee(self.program, self.peek(*fun), *arity as usize).is_ok())
                }
                Instruction::Primitive(primitive, left, right) => {
                    let (left, right) = (self.peek(*left), self.peek(*right));
                    if let Some(number) = operations::small(*primitive, left, right) {
                        self.stack.push(Value::Small(number));
                        continue;
                    }
                    context.primitive(*primitive, left, right)?
                }
                Instruction::Cons(head, tail) => Value::cons(self.read(*head), self.read(*tail)),
                Instruction::Tuple(fields) => Value::Tuple(self.read_all(fields)),
                Instruction::Bitstring(segments) => {
                    let mut whole = Bits::default();
                    for &(format, value, size) in segments {
                        context.put(
                            &mut whole,
                            format,
                            self.peek(value),
                            size.map(|size| self.peek(size)),
                        )?;
                    }
                    whole.into()
                }
                Instruction::OpenSegment { subject, format, size, otherwise } => {
                    match context.take(self.peek(*subject), *format, size.map(|size| self.peek(size)))? {
                        Some(parts) => self.stack.extend(parts),
                        None => self.at.next = *otherwise,
                    }
                    continue;
                }
                Instruction::Cut(height) => {
                    self.cut(self.at.base + *height as usize);
                    continue;
                }
                Instruction::Close(routine, captured) => Value::Fun(*routine, self.read_all(captured)),
                Instruction::Sibling { routine, slot } => match self.peek(Operand::Local(*slot)) {
                    Value::Fun(_, captured) => Value::Fun(*routine, captured.clone()),
                    other => other.clone(),
                },
                Instruction::Foreign(name, arguments) => {
                    let arguments: Vec<_> = self.read_all(arguments);
                    context.foreign(&name.0, &name.1, &arguments)?
                }
                Instruction::Call { routine, arguments, tail } => {
                    context.spend(0)?;
                    self.enter(*routine, arguments, *tail);
                    code = self.code();
                    continue;
                }
                Instruction::Apply { operands, tail } => {
                    context.spend(0)?;
                    let routine = callee(self.program, self.peek(operands[0]), operands.len() - 1)?;
                    self.enter(routine, operands, *tail);
                    code = self.code();
                    continue;
                }
                Instruction::Test { primitive, left, right, otherwise } => {
                    if !context.test(*primitive, self.peek(*left), self.peek(*right))? {
                        self.at.next = *otherwise;
                    }
                    continue;
                }
                Instruction::OpenCons { subject, otherwise } => {
                    let cell =
                        if let Value::Cons(cell) = self.peek(*subject) { Some(cell.clone()) } else { None };
                    self.open(cell, 0, *otherwise);
                    continue;
                }
                Instruction::OpenTuple { subject, tag, fields, otherwise } => {
                    let skipped = usize::from(tag.is_some());
                    let tuple = match self.peek(*subject) {
                        Value::Tuple(tuple) if tuple.len() == skipped + *fields as usize => Some(tuple),
                        _ => None,
                    };
                    let tagged = tuple.filter(|tuple| {
                        tag.as_ref().is_none_or(|tag| matches!(&tuple[0], Value::Atom(atom) if atom == tag))
                    });
                    self.open(tagged.cloned(), skipped, *otherwise);
                    continue;
                }
                Instruction::Leave { result, height, target } => {
                    let result = self.read(*result);
                    self.cut(self.at.base + *height as usize);
                    self.at.next = *target;
                    result
                }
                Instruction::Return(result) => {
                    let result = self.read(*result);
                    self.cut(self.at.base);
                    let Some(caller) = self.callers.pop() else { return Ok(result) };
                    self.at = caller;
                    code = self.code();
                    result
                }
                Instruction::Raise(reason) => return Err(Trap::Raise(self.read(*reason))),
                Instruction::NoMatch(subject) => return Err(Trap::about("case_clause", self.read(*subject))),
            };
            self.stack.push(value);
        }
    }
}
