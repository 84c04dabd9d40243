//! MiniSail's core, as the checker leaves it. Every intermediate value has a name, so a block is a chain of
//! `let x = e in s`. It has tuples for pairs, and `return`; of the types only the layouts are left.

use std::rc::Rc;
use std::sync::Arc;

use num_traits::ToPrimitive;

use super::logic::{Relation, Symbols};
use super::syntax::tree::{Literal, Name, Word};
use super::types::{Scheme, Type, Union};
use crate::base::source::{Source, Span};
use crate::base::stack::deep;

/// A bit vector of a constant width up to this is an integer.
const WIDEST_WORD: u64 = 64;

pub struct Program {
    pub source: Arc<Source>,
    pub symbols: Symbols,
    pub unions: Vec<Union>,
    /// The library's come first.
    pub functions: Vec<Function>,
    /// The top-level `let`s, in order.
    pub constants: Vec<Constant>,
    /// The name and the layout of each `Variable`.
    pub variables: Vec<(Name, Layout)>,
}

pub struct Function {
    pub name: Word,
    pub scheme: Rc<Scheme>,
    pub origin: Origin,
    /// The parameters and the body, unless there is only a `val`.
    pub definition: Option<(Vec<Variable>, Block)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Primitive(Primitive),
    Library,
    /// A `val` that names a function of the library.
    External,
    Own,
}

pub struct Constant {
    pub span: Span,
    pub variables: Vec<Variable>,
    /// It gives a tuple with a value for each variable.
    pub body: Block,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(pub usize);

/// How a value is held at run time.
#[derive(Clone, PartialEq, Eq)]
pub enum Layout {
    /// A bit vector of this width, as an unsigned integer.
    Word(u64),
    /// At least one part is not plain.
    Tuple(Vec<Layout>),
    /// Plain, and known beforehand.
    Unit,
    /// As a value of a type variable is: a bit vector is a bitstring.
    Plain,
}

#[derive(Clone)]
pub enum Value {
    Literal(Literal),
    Variable(Variable),
    Tuple(Vec<Value>),
}

pub struct Block {
    pub steps: Vec<Step>,
    /// None, if the last step never gives a value.
    pub result: Option<Value>,
}

/// `let variable = statement in`
pub struct Step {
    pub variable: Variable,
    pub statement: Statement,
    pub span: Span,
}

pub enum Statement {
    /// It also reads a mutable variable, and declares one.
    Value(Value),
    Assign(Variable, Value),
    Primitive(Primitive, Vec<Value>),
    Call(usize, Vec<Value>),
    /// A union, one of its constructors, and the payload.
    Construct(usize, usize, Value),
    /// Binds a variable to each part of a tuple.
    Project(Value, Vec<Variable>),
    /// Binds each variable to so many bits of a vector, from the most significant. The last takes the rest.
    Split(Value, Vec<(Variable, Option<Value>)>),
    /// Goes on if the value is of this case, whose payload it gives. If not, it fails, or with no failure
    /// leaves for the next arm of the `Match` that it is directly in.
    Test(Value, Case, Option<Failure>),
    If(Value, Box<[Block; 2]>),
    Match(Vec<Block>),
    /// The condition and the body.
    While(Box<[Block; 2]>),
    Return(Value),
    Abort(Failure),
}

pub enum Case {
    Literal(Literal),
    Constructor(usize, usize),
}

#[derive(Clone)]
pub enum Failure {
    /// With its message.
    Assertion(Value),
    Match,
    Exit,
}

macro_rules! primitives {
    ($($name:ident)*) => {
        /// library.sail gives their types.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Primitive { $($name),* }

        impl Primitive {
            pub fn named(name: &str) -> Option<Self> {
                [$((stringify!($name), Self::$name)),*].into_iter().find(|(own, _)| *own == name).map(|(_, it)| it)
            }
        }
    };
}

primitives! {
    Add Subtract Multiply Negate Quotient Remainder TruncatedQuotient TruncatedRemainder PowerOfTwo Double Halve
    Less AtMost Greater AtLeast Equal Unequal Not
    Length Unsigned Signed Zeros Ones ToBits IntegerSlice Append Access Slice Subrange Update UpdateSubrange
    ZeroExtend SignExtend ZeroExtendTo SignExtendTo Truncate And Or Xor Complement
    AddBits SubtractBits AddBitsInteger SubtractBitsInteger ShiftLeft ShiftRight ShiftRightSigned
    Print Concatenate Decimal
}

impl From<Relation> for Primitive {
    fn from(relation: Relation) -> Self {
        match relation {
            Relation::Equal => Self::Equal,
            Relation::Unequal => Self::Unequal,
            Relation::Less => Self::Less,
            Relation::AtMost => Self::AtMost,
            Relation::Greater => Self::Greater,
            Relation::AtLeast => Self::AtLeast,
        }
    }
}

impl Layout {
    pub fn word(width: u64) -> Self {
        if width <= WIDEST_WORD { Self::Word(width) } else { Self::Plain }
    }

    pub fn tuple(parts: Vec<Self>) -> Self {
        if parts.iter().all(|part| matches!(part, Self::Plain | Self::Unit)) {
            Self::Plain
        } else {
            Self::Tuple(parts)
        }
    }

    pub fn of(ty: &Type) -> Self {
        match ty.bare() {
            Type::Bits(width) => {
                width.as_constant().and_then(|width| width.to_u64()).map_or(Self::Plain, Self::word)
            }
            Type::Tuple(parts) => Self::tuple(parts.iter().map(|part| deep(|| Self::of(part))).collect()),
            Type::Unit => Self::Unit,
            _ => Self::Plain,
        }
    }

    /// That of a part of a tuple.
    pub fn part(&self, position: usize) -> &Self {
        if let Self::Tuple(parts) = self { parts.get(position).unwrap_or(&Self::Plain) } else { &Self::Plain }
    }
}

impl Value {
    pub const UNIT: Self = Self::Literal(Literal::Unit);
}

impl Statement {
    pub fn blocks(&self) -> &[Block] {
        match self {
            Self::If(_, blocks) | Self::While(blocks) => &**blocks,
            Self::Match(arms) => arms,
            _ => &[],
        }
    }
}

/// The steps of some blocks, and all the steps inside those.
pub fn steps(blocks: &[Block]) -> impl Iterator<Item = &Step> {
    let mut pending: Vec<_> = blocks.iter().flat_map(|block| &block.steps).rev().collect();
    std::iter::from_fn(move || {
        let step = pending.pop()?;
        pending.extend(step.statement.blocks().iter().flat_map(|block| &block.steps).rev());
        Some(step)
    })
}

impl Program {
    /// The functions that a block may call, directly or not, each with the place of a call.
    pub fn reached(&self, block: &Block) -> Vec<(usize, Span)> {
        let (mut reached, mut pending) = (Vec::new(), vec![block]);
        let mut is_seen = vec![false; self.functions.len()];
        while let Some(block) = pending.pop() {
            for step in steps(std::slice::from_ref(block)) {
                if let Statement::Call(callee, _) = step.statement
                    && !std::mem::replace(&mut is_seen[callee], true)
                {
                    reached.push((callee, step.span));
                    pending.extend(self.functions[callee].definition.as_ref().map(|(_, body)| body));
                }
            }
        }
        reached
    }
}
