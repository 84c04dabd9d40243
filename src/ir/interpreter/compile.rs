//! Turns a module into instructions for a stack machine, with every variable resolved to its place.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::value::Value;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stack::deep;
use crate::ir::{
    Branch, Constructor, Expression, Field, Format, Lambda, Module, Name, Node, Origin, Pattern, Primitive,
    Segment, Variable,
};

/// Slots count from the base of the frame. A fun's frame holds the fun itself in slot 0.
#[derive(Clone, Copy)]
pub enum Operand {
    Local(u32),
    /// A slot that is read only once, so its value can be moved out.
    Temporary(u32),
    Captured(u32),
    Constant(u32),
}

/// An instruction that gives a value pushes it. One that tests goes on, or else jumps to `otherwise`.
pub enum Instruction {
    /// A primitive of one operand has `[]` for its second.
    Primitive(Primitive, Operand, Operand),
    Cons(Operand, Operand),
    Tuple(Box<[Operand]>),
    /// The format, the value and the size of each segment.
    Bitstring(Box<[(Format, Operand, Option<Operand>)]>),
    Close(u32, Box<[Operand]>),
    /// A function of the same `letrec` as the fun in the slot. They share what they capture, and do not
    /// hold each other, so there are no cycles to collect.
    Sibling {
        routine: u32,
        slot: u32,
    },
    Foreign(Box<(Name, Name)>, Box<[Operand]>),
    Call {
        routine: u32,
        arguments: Box<[Operand]>,
        tail: bool,
    },
    /// The fun is the first operand.
    Apply {
        operands: Box<[Operand]>,
        tail: bool,
    },
    Test {
        primitive: Primitive,
        left: Operand,
        right: Operand,
        otherwise: u32,
    },
    /// Pushes the head and the tail.
    OpenCons {
        subject: Operand,
        otherwise: u32,
    },
    /// Pushes the fields after the tag.
    OpenTuple {
        subject: Operand,
        tag: Option<Rc<str>>,
        fields: u32,
        otherwise: u32,
    },
    /// Pushes the value of the first segment, and the rest.
    OpenSegment {
        subject: Operand,
        format: Format,
        size: Option<Operand>,
        otherwise: u32,
    },
    /// Cuts the frame back to this height, after a pattern that has matched in part.
    Cut(u32),
    /// Ends a branch: cuts the frame back to `height` and pushes the result.
    Leave {
        result: Operand,
        height: u32,
        target: u32,
    },
    Return(Operand),
    Raise(Operand),
    NoMatch(Operand),
}

#[derive(Default)]
pub struct Routine {
    pub arity: usize,
    pub instructions: Vec<Instruction>,
    /// For each instruction, its position in `Program::origins`.
    pub origins: Vec<u32>,
}

/// The first routines are the module's functions, in their order.
#[derive(Default)]
pub struct Program {
    pub routines: Vec<Routine>,
    pub constants: Vec<Value>,
    pub origins: Vec<Origin>,
}

const NIL: Operand = Operand::Constant(0);

pub fn compile(module: &Module) -> Result<Program> {
    let mut compiler = Compiler::default();
    compiler.program.constants.push(Value::Nil);
    compiler.program.routines.resize_with(module.functions.len(), Routine::default);
    for (position, function) in module.functions.iter().enumerate() {
        compiler.enter(&function.origin);
        compiler.program.routines[position] = compiler.routine(&function.parameters, &function.body, 0);
        if let Some(variable) = compiler.group.captured.first() {
            let message = format!("`{}` is not bound in `{}`", variable.name, function.name);
            return Err(Diagnostic::rejected(message).note("This is a bug in henk."));
        }
    }
    Ok(compiler.program)
}

#[derive(Default)]
struct Compiler {
    program: Program,
    atoms: FxHashSet<Rc<str>>,
    origin: u32,
    frame: Frame,
    group: Group,
}

/// The routine being written.
#[derive(Default)]
struct Frame {
    routine: Routine,
    height: u32,
    locals: FxHashMap<u32, Operand>,
}

/// The funs that share one set of captured values: a λ alone, or those of a `letrec`.
#[derive(Default)]
struct Group {
    members: FxHashMap<u32, u32>,
    captured: Vec<Variable>,
    positions: FxHashMap<u32, u32>,
}

impl Operand {
    fn shared(self) -> Self {
        if let Self::Temporary(slot) = self { Self::Local(slot) } else { self }
    }
}

impl Compiler {
    /// Makes this the place of the instructions to come, and gives the place before.
    fn enter(&mut self, origin: &Origin) -> u32 {
        self.program.origins.push(origin.clone());
        std::mem::replace(&mut self.origin, self.program.origins.len() as u32 - 1)
    }

    fn routine(&mut self, parameters: &[Variable], body: &Expression, first_slot: u32) -> Routine {
        let outer = std::mem::replace(&mut self.frame, Frame { height: first_slot, ..Frame::default() });
        self.frame.routine.arity = parameters.len();
        self.bind_pushed(parameters);
        self.expression(body, true);
        std::mem::replace(&mut self.frame, outer).routine
    }

    fn bind_pushed(&mut self, variables: &[Variable]) {
        for variable in variables {
            self.frame.locals.insert(variable.id, Operand::Local(self.frame.height));
            self.frame.height += 1;
        }
    }

    fn emit(&mut self, instruction: Instruction) -> usize {
        self.frame.routine.origins.push(self.origin);
        self.frame.routine.instructions.push(instruction);
        self.frame.routine.instructions.len() - 1
    }

    fn push(&mut self, instruction: Instruction) -> Operand {
        self.emit(instruction);
        self.frame.height += 1;
        Operand::Temporary(self.frame.height - 1)
    }

    /// Makes an earlier instruction jump to the next one.
    fn land(&mut self, jump: usize) {
        let here = self.frame.routine.instructions.len() as u32;
        if let Instruction::Test { otherwise: target, .. }
        | Instruction::OpenCons { otherwise: target, .. }
        | Instruction::OpenTuple { otherwise: target, .. }
        | Instruction::OpenSegment { otherwise: target, .. }
        | Instruction::Leave { target, .. } = &mut self.frame.routine.instructions[jump]
        {
            *target = here;
        }
    }

    fn constant(&mut self, value: Value) -> Operand {
        self.program.constants.push(value);
        Operand::Constant(self.program.constants.len() as u32 - 1)
    }

    /// Equal atoms share their text, so that most comparisons need not read it.
    fn atom(&mut self, name: &str) -> Rc<str> {
        let atom = self.atoms.get(name).cloned().unwrap_or_else(|| name.into());
        self.atoms.insert(atom.clone());
        atom
    }

    fn variable(&mut self, variable: &Variable) -> Operand {
        if let Some(operand) = self.frame.locals.get(&variable.id) {
            return *operand;
        }
        if let Some(&routine) = self.group.members.get(&variable.id) {
            return self.push(Instruction::Sibling { routine, slot: 0 });
        }
        let Group { captured, positions, .. } = &mut self.group;
        Operand::Captured(*positions.entry(variable.id).or_insert_with(|| {
            captured.push(variable.clone());
            captured.len() as u32 - 1
        }))
    }

    fn operands<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Expression>) -> Box<[Operand]> {
        expressions.into_iter().map(|expression| self.expression(expression, false)).collect()
    }

    fn two_operands(&mut self, expressions: &[Expression]) -> (Operand, Operand) {
        let operands = self.operands(expressions);
        (operands.first().copied().unwrap_or(NIL), operands.get(1).copied().unwrap_or(NIL))
    }

    /// Gives the place of the result. In tail position the code returns it, and the place means nothing.
    fn expression(&mut self, expression: &Expression, tail: bool) -> Operand {
        deep(|| match expression.node() {
            Node::At(origin, body) => {
                let outer = self.enter(origin);
                let result = self.expression(body, tail);
                self.origin = outer;
                result
            }
            Node::Let(variable, value, body) => {
                let value = self.expression(value, false);
                self.frame.locals.insert(variable.id, value.shared());
                self.expression(body, tail)
            }
            Node::LetRec(functions, body) => {
                self.recursive(functions);
                self.expression(body, tail)
            }
            Node::Case(subject, branches) => self.case(subject, branches, tail),
            Node::Call(function, arguments) => {
                let arguments = self.operands(arguments);
                self.push(Instruction::Call { routine: function.0 as u32, arguments, tail })
            }
            Node::Apply(function, arguments) => {
                let operands = self.operands([function].into_iter().chain(arguments));
                self.push(Instruction::Apply { operands, tail })
            }
            Node::Fail(reason) => {
                let reason = self.expression(reason, false);
                self.push(Instruction::Raise(reason))
            }
            Node::Refuse { arguments, .. } => {
                self.operands(arguments.iter().flatten());
                let reason = self.constant(Value::atom("badarg"));
                self.push(Instruction::Raise(reason))
            }
            _ if tail => {
                let result = self.expression(expression, false);
                self.push(Instruction::Return(result))
            }
            Node::Variable(variable) => self.variable(variable),
            Node::Integer(number) => self.constant(number.clone().into()),
            Node::String(text) => self.constant(Value::text(text)),
            Node::Lambda(lambda) => self.close(&[lambda], FxHashMap::default()),
            Node::Construct(constructor, fields) => self.construct(constructor, fields),
            Node::Bitstring(segments) => {
                let segments = segments.iter().map(|Segment { value, format, size }| {
                    let value = self.expression(value, false);
                    (*format, value, size.as_ref().map(|size| self.expression(size, false)))
                });
                let segments = segments.collect();
                self.push(Instruction::Bitstring(segments))
            }
            Node::Primitive(primitive, arguments) => {
                let (left, right) = self.two_operands(arguments);
                self.push(Instruction::Primitive(*primitive, left, right))
            }
            Node::Foreign { module, function, arguments } => {
                let arguments = self.operands(arguments);
                self.push(Instruction::Foreign(Box::new((module.clone(), function.clone())), arguments))
            }
        })
    }

    fn construct(&mut self, constructor: &Constructor, fields: &[Expression]) -> Operand {
        let tag = match constructor {
            Constructor::Nil => return NIL,
            Constructor::Cons => {
                let (head, tail) = self.two_operands(fields);
                return self.push(Instruction::Cons(head, tail));
            }
            Constructor::Tuple => None,
            Constructor::Named(name) => {
                let atom = Value::Atom(self.atom(name));
                Some(self.constant(atom))
            }
        };
        match tag {
            Some(atom) if fields.is_empty() => atom,
            _ => {
                let fields = self.operands(fields);
                self.push(Instruction::Tuple(tag.into_iter().chain(fields).collect()))
            }
        }
    }

    /// Compiles a group into the next routines, and pushes the first of its funs.
    fn close(&mut self, lambdas: &[&Lambda], members: FxHashMap<u32, u32>) -> Operand {
        let first = self.program.routines.len();
        self.program.routines.resize_with(first + lambdas.len(), Routine::default);
        let outer = std::mem::replace(&mut self.group, Group { members, ..Group::default() });
        for (position, lambda) in lambdas.iter().enumerate() {
            self.program.routines[first + position] = self.routine(&lambda.parameters, &lambda.body, 1);
        }
        let group = std::mem::replace(&mut self.group, outer);
        let captured = group.captured.iter().map(|variable| self.variable(variable)).collect();
        self.push(Instruction::Close(first as u32, captured))
    }

    fn recursive(&mut self, functions: &[(Variable, Lambda)]) {
        let routines = self.program.routines.len() as u32..;
        let members = || functions.iter().map(|(variable, _)| variable.id).zip(routines.clone());
        let lambdas: Vec<_> = functions.iter().map(|(_, lambda)| lambda).collect();
        self.close(&lambdas, members().collect());
        let slot = self.frame.height - 1;
        for (id, routine) in members() {
            let fun = self.push(Instruction::Sibling { routine, slot });
            self.frame.locals.insert(id, fun.shared());
        }
    }

    fn case(&mut self, subject: &Expression, branches: &[Branch], tail: bool) -> Operand {
        let mut exits = Vec::new();
        let height;
        if let Some((primitive, arguments, yes, no)) = comparison(subject, branches) {
            let (left, right) = self.two_operands(arguments);
            height = self.frame.height;
            let test = self.emit(Instruction::Test { primitive, left, right, otherwise: 0 });
            exits.extend(self.branch(yes, height, tail));
            self.land(test);
            exits.extend(self.branch(no, height, tail));
        } else {
            let subject = self.expression(subject, false).shared();
            height = self.frame.height;
            for Branch { pattern, body } in branches {
                let tests = self.pattern(subject, pattern);
                exits.extend(self.branch(body, height, tail));
                tests.into_iter().for_each(|test| self.land(test));
                if let Pattern::Bitstring(_) = pattern {
                    self.emit(Instruction::Cut(height));
                }
            }
            self.emit(Instruction::NoMatch(subject));
        }
        exits.into_iter().for_each(|exit| self.land(exit));
        self.frame.height = height + 1;
        Operand::Temporary(height)
    }

    fn branch(&mut self, body: &Expression, height: u32, tail: bool) -> Option<usize> {
        let result = self.expression(body, tail);
        self.frame.height = height;
        (!tail).then(|| self.emit(Instruction::Leave { result, height, target: 0 }))
    }

    fn pattern(&mut self, subject: Operand, pattern: &Pattern) -> Vec<usize> {
        let equal =
            |right| Instruction::Test { primitive: Primitive::Equal, left: subject, right, otherwise: 0 };
        let test = match pattern {
            Pattern::Any => return Vec::new(),
            Pattern::Bitstring(segments) => return self.segments(subject, segments),
            Pattern::Integer(number) => equal(self.constant(number.clone().into())),
            Pattern::Constructor(constructor, variables) => {
                self.bind_pushed(variables);
                let fields = variables.len() as u32;
                let tuple = |tag| Instruction::OpenTuple { subject, tag, fields, otherwise: 0 };
                match constructor {
                    Constructor::Cons => Instruction::OpenCons { subject, otherwise: 0 },
                    Constructor::Tuple => tuple(None),
                    Constructor::Named(name) if fields > 0 => tuple(Some(self.atom(name))),
                    Constructor::Named(_) | Constructor::Nil => equal(self.construct(constructor, &[])),
                }
            }
        };
        vec![self.emit(test)]
    }

    fn segments(&mut self, mut subject: Operand, segments: &[Segment<Field>]) -> Vec<usize> {
        let equal =
            |left, right| Instruction::Test { primitive: Primitive::Equal, left, right, otherwise: 0 };
        let mut tests = Vec::new();
        for Segment { value, format, size } in segments {
            let size = size.as_ref().map(|size| self.expression(size, false));
            tests.push(self.emit(Instruction::OpenSegment { subject, format: *format, size, otherwise: 0 }));
            let found = Operand::Local(self.frame.height);
            subject = Operand::Local(self.frame.height + 1);
            self.frame.height += 2;
            match value {
                Field::Variable(variable) => _ = self.frame.locals.insert(variable.id, found),
                Field::Integer(number) => {
                    let wanted = self.constant(number.clone().into());
                    tests.push(self.emit(equal(found, wanted)));
                }
            }
        }
        let empty = self.constant(Value::text(""));
        tests.push(self.emit(equal(subject, empty)));
        tests
    }
}

/// A `case` that only chooses by a comparison, whose boolean need never be made.
fn comparison<'e>(
    subject: &'e Expression,
    branches: &'e [Branch],
) -> Option<(Primitive, &'e [Expression], &'e Expression, &'e Expression)> {
    use Primitive::{Equal, IsInteger, Less, LessOrEqual};
    let Node::Primitive(primitive @ (Less | LessOrEqual | Equal | IsInteger), arguments) = subject.node()
    else {
        return None;
    };
    let taken = |truth: &str| {
        branches.iter().find(|branch| match &branch.pattern {
            Pattern::Constructor(Constructor::Named(name), fields) => **name == *truth && fields.is_empty(),
            pattern => matches!(pattern, Pattern::Any),
        })
    };
    let (yes, no) = (taken("true")?, taken("false")?);
    (!std::ptr::eq(yes, no)).then_some((*primitive, arguments, &yes.body, &no.body))
}
