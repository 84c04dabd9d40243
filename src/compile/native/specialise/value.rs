//! What is known of a value while its code is being written.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use crate::base::jump_list::JumpList;
use crate::base::stack::free;
use crate::compile::native::builder::Place;
use crate::compile::native::code::{Code, Eliminator, Node, Tabulation};
use crate::compile::native::encoding::Encoding;
use crate::compile::native::entry::Entry;
use crate::compile::native::mode::Mode;
use crate::compile::native::residual::{Atom, Variable};
use crate::ir::Constructor;

/// A value is shared if using it again does no work again. One that is not has one owner.
#[derive(Clone)]
pub enum Value {
    Atom(Atom),
    /// Never shared.
    Delayed(Code, Environment),
    /// A Church value that no one has looked at yet. Never shared.
    Build(Rc<Encoding>, Code, Environment),
    Data(Rc<Data>),
    Function(Function),
    Partial(Rc<Partial>),
    /// The table for these subjects, which is made only as far as it is read. Always shared.
    Table(Rc<Recursion>, Rc<[Atom]>),
}

/// Something that does nothing until it has all of its arguments. Always shared.
#[derive(Clone)]
pub enum Function {
    Closure(Rc<Closure>),
    /// With the number of its λs.
    Global(Arc<Entry>, usize),
    Fold(Rc<Encoding>),
    /// With the number of arguments that it waits for.
    Eliminator(Arc<Eliminator>, usize),
    /// A loop that is being written, and the number of its parameters.
    Loop(Variable, usize),
    /// Takes subjects, and gives their `Value::Table`.
    Table(Rc<Recursion>),
}

/// A loop that is being written in place of a table.
pub struct Recursion {
    pub tabulation: Arc<Tabulation>,
    pub fixed: Vec<Value>,
    pub function: Variable,
    pub arity: usize,
}

pub struct Closure {
    pub code: Code,
    pub environment: Environment,
    /// A block in which all that it mentions is in scope.
    pub home: Place,
    pub was_inlined: Cell<bool>,
    /// The local functions that stand for it, by their number of parameters.
    pub outlines: RefCell<Vec<(usize, Variable)>>,
    pub reified: OnceCell<Atom>,
}

pub struct Data {
    pub constructor: Constructor,
    pub fields: Vec<Value>,
    /// Where it was shared, if it has been.
    pub home: Option<Place>,
    pub reified: OnceCell<Atom>,
}

pub struct Partial {
    pub function: Value,
    pub argument: Value,
    pub missing: usize,
    /// The loop at its head, if there is one.
    pub open_loop: Option<Variable>,
    /// Where it was shared, if it has been.
    pub home: Option<Place>,
    pub reified: OnceCell<Atom>,
}

impl Value {
    pub const ERASED: Self = Self::Atom(Atom::ERASED);

    pub fn delay(code: &Code, environment: &Environment) -> Self {
        match code.node() {
            Node::Variable(index) => environment.get(*index),
            Node::Erased => Self::ERASED,
            _ => Self::Delayed(code.clone(), environment.clone()),
        }
    }

    pub fn global(entry: &Arc<Entry>, mode: Mode) -> Self {
        Self::Function(Function::Global(entry.clone(), entry.code(mode).arity()))
    }

    /// Its code, if it is written out here.
    pub fn code(&self) -> Option<&Code> {
        match self {
            Self::Delayed(code, _) => Some(code),
            Self::Function(Function::Closure(closure)) => Some(&closure.code),
            _ => None,
        }
    }

    /// The λ itself, if it is Church data that is written out here.
    pub fn as_encoded(&self) -> Option<Self> {
        let Self::Delayed(code, environment) = self else { return None };
        let Node::Build(_, encoded) = code.node() else { return None };
        Some(Self::delay(encoded, environment))
    }

    /// How many arguments it is seen to take before it does any work, at every instance of its type.
    pub fn awaited(&self) -> usize {
        let code = match self {
            Self::Function(Function::Global(entry, _)) if entry.replacement.is_none() => Some(&entry.written),
            _ => self.code(),
        };
        match code.and_then(Code::lambda) {
            Some(lambda) if lambda.is_undecided => 0,
            Some(lambda) => lambda.binders.len(),
            None if self.open_loop().is_some() => 0,
            None => self.missing().unwrap_or(0),
        }
    }

    /// The loop that it is a call of, if that call still lacks arguments.
    pub fn open_loop(&self) -> Option<Variable> {
        match self {
            Self::Partial(partial) => partial.open_loop,
            Self::Function(Function::Loop(function, _)) => Some(*function),
            _ => None,
        }
    }

    /// How many more arguments it needs, if it is known to be a function.
    pub fn missing(&self) -> Option<usize> {
        Some(match self {
            Self::Partial(partial) => partial.missing,
            Self::Function(Function::Closure(closure)) => closure.code.arity(),
            Self::Function(Function::Fold(encoding)) => encoding.eliminator.arity,
            Self::Function(
                Function::Global(_, arity) | Function::Eliminator(_, arity) | Function::Loop(_, arity),
            ) => *arity,
            Self::Function(Function::Table(recursion)) => recursion.tabulation.subjects,
            Self::Atom(_) | Self::Delayed(..) | Self::Build(..) | Self::Data(_) | Self::Table(..) => {
                return None;
            }
        })
    }

    /// Whether the two are seen to be one value.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Atom(left), Self::Atom(right)) => left == right,
            (Self::Data(left), Self::Data(right)) => Rc::ptr_eq(left, right),
            (Self::Partial(left), Self::Partial(right)) => Rc::ptr_eq(left, right),
            (Self::Function(left), Self::Function(right)) if left.is(right) => true,
            _ => {
                let [left, right] = [self, other].map(|value| value.code().and_then(Code::erased_arity));
                left.is_some() && left == right
            }
        }
    }
}

impl Function {
    fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Closure(left), Self::Closure(right)) => Rc::ptr_eq(left, right),
            (Self::Global(left, _), Self::Global(right, _)) => Arc::ptr_eq(left, right),
            _ => false,
        }
    }
}

impl From<Atom> for Value {
    fn from(atom: Atom) -> Self {
        Self::Atom(atom)
    }
}

/// The values of the variables in scope, the innermost on top.
#[derive(Clone, Default)]
pub struct Environment(Option<Rc<Link>>);

struct Link {
    value: Value,
    rest: Environment,
    jump: Environment,
    length: usize,
}

impl JumpList for Environment {
    fn length(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.length)
    }

    fn rest_and_jump(&self) -> Option<(&Self, &Self)> {
        self.0.as_ref().map(|link| (&link.rest, &link.jump))
    }
}

impl Environment {
    pub fn push(self, value: Value) -> Self {
        Self(Some(Rc::new(Link {
            value,
            jump: self.next_jump().clone(),
            length: self.length() + 1,
            rest: self,
        })))
    }

    fn get(&self, index: usize) -> Value {
        self.truncated(self.length() - index).0.as_ref().map_or(Value::ERASED, |link| link.value.clone())
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        let parts =
            (std::mem::replace(&mut self.value, Value::ERASED), self.rest.0.take(), self.jump.0.take());
        free(parts);
    }
}

impl Drop for Data {
    fn drop(&mut self) {
        let fields = std::mem::take(&mut self.fields);
        free(fields);
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        let parts =
            [&mut self.function, &mut self.argument].map(|part| std::mem::replace(part, Value::ERASED));
        free(parts);
    }
}
