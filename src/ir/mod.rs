//! The untyped intermediate language: call-by-value λ-calculus with integers, bitstrings, primitives,
//! constructors, `case`, `let` and `letrec`. Its values are Erlang's.
//!
//! Evaluation goes left to right: the function, then each argument, then the call.

mod bits;
mod graph;
pub mod interpreter;
mod signature;
pub mod simplify;
#[cfg(test)]
mod tests;
mod walk;

use std::sync::Arc;

use num_bigint::BigInt;

use crate::base::stack::{deep, free};
pub use bits::{Field, Format, Segment};
pub use graph::components;
pub use signature::{Record, Signature, Type, TypeDeclaration};

pub type Name = Arc<str>;

/// A set of functions that needs no other module, apart from what it calls as `Foreign`.
#[derive(Clone, Debug, Default)]
pub struct Module {
    pub name: String,
    pub functions: Vec<Function>,
    /// The named types that the signatures mention.
    pub types: Vec<TypeDeclaration>,
    pub documentation: Option<String>,
}

/// A position in `Module::functions`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(pub usize);

#[derive(Clone, Debug)]
pub struct Function {
    /// An exported function has exactly this name. For a local one it is a hint, which the back
    /// end shortens and makes unique.
    pub name: Name,
    pub exported: bool,
    pub parameters: Vec<Variable>,
    pub body: Expression,
    /// Where stack traces and the back end's errors point.
    pub origin: Origin,
    pub signature: Option<Signature>,
    pub documentation: Option<String>,
}

/// A place in a source file. Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub file: Name,
    pub line: u32,
    pub column: u32,
}

/// No two binders in one function share an `id`. The name is a hint for printed code: any text.
#[derive(Clone, Debug)]
pub struct Variable {
    pub id: u32,
    pub name: Name,
}

/// A tree of `Node`s that can be cloned and dropped at any depth.
#[derive(Debug)]
pub struct Expression(Box<Node>);

#[derive(Clone, Debug)]
pub enum Node {
    Variable(Variable),
    Integer(BigInt),
    /// A UTF-8 binary.
    String(Name),
    Lambda(Lambda),
    /// Calls a fun that takes exactly these arguments.
    Apply(Expression, Vec<Expression>),
    /// Calls a function of this module with all of its arguments.
    Call(FunctionId, Vec<Expression>),
    /// Calls `module:function`, which may have effects.
    Foreign {
        module: Name,
        function: Name,
        arguments: Vec<Expression>,
    },
    Primitive(Primitive, Vec<Expression>),
    Construct(Constructor, Vec<Expression>),
    /// `<<…>>`. Each value is evaluated before its size, and all before anything is built.
    Bitstring(Vec<Segment<Expression>>),
    /// Takes the first branch that matches, and raises `{case_clause, Value}` if none does.
    Case(Expression, Vec<Branch>),
    Let(Variable, Expression, Expression),
    /// Functions that may call each other.
    LetRec(Vec<(Variable, Lambda)>, Expression),
    /// Raises an error with this reason.
    Fail(Expression),
    /// `erlang:error(badarg, Arguments, [{error_info, #{cause => Cause, function => Formatter}}])`, which the
    /// shell explains by calling the module's `format_error/2`, or the formatter if there is one.
    Refuse {
        /// Integers, strings and constructors only. It is not one of the node's children.
        cause: Expression,
        arguments: Option<Vec<Expression>>,
        formatter: Option<Name>,
    },
    /// Failures inside are reported at this place. It does not end tail position.
    At(Origin, Expression),
}

#[derive(Clone, Debug)]
pub struct Lambda {
    pub parameters: Vec<Variable>,
    pub body: Expression,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub pattern: Pattern,
    pub body: Expression,
}

#[derive(Clone, Debug)]
pub enum Pattern {
    /// One variable for each field.
    Constructor(Constructor, Vec<Variable>),
    Integer(BigInt),
    Bitstring(Vec<Segment<Field>>),
    Any,
}

/// The number of fields is that of the arguments, or of the pattern's variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constructor {
    /// The atom when there is no field, else `{Atom, Field…}`. Booleans are `true` and `false`.
    Named(Name),
    Tuple,
    Nil,
    Cons,
}

/// The VM's own operations, with its meaning and its errors. Comparisons and tests give booleans.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    Add,
    Subtract,
    Multiply,
    /// `div`, which rounds towards zero.
    Divide,
    /// `rem`
    Remainder,
    /// `band`
    BitAnd,
    /// `bor`
    BitOr,
    /// `bxor`
    BitXor,
    /// `bsl`
    ShiftLeft,
    /// `bsr`
    ShiftRight,
    Less,
    LessOrEqual,
    /// `=:=`
    Equal,
    IsInteger,
    /// `is_function(Value, Arity)`
    IsFunction,
    /// `length/1`
    Length,
    /// `++`
    Append,
    IsBinary,
    IsBitstring,
    ByteSize,
    BitSize,
}

impl Primitive {
    /// The name of the function of module `erlang`, which may be an operator.
    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "div",
            Self::Remainder => "rem",
            Self::BitAnd => "band",
            Self::BitOr => "bor",
            Self::BitXor => "bxor",
            Self::ShiftLeft => "bsl",
            Self::ShiftRight => "bsr",
            Self::Less => "<",
            Self::LessOrEqual => "=<",
            Self::Equal => "=:=",
            Self::IsInteger => "is_integer",
            Self::IsFunction => "is_function",
            Self::Length => "length",
            Self::Append => "++",
            Self::IsBinary => "is_binary",
            Self::IsBitstring => "is_bitstring",
            Self::ByteSize => "byte_size",
            Self::BitSize => "bit_size",
        }
    }

    pub fn arity(self) -> usize {
        match self {
            Self::IsInteger | Self::IsBinary | Self::IsBitstring => 1,
            Self::Length | Self::ByteSize | Self::BitSize => 1,
            _ => 2,
        }
    }

    pub fn is_operator(self) -> bool {
        self.arity() == 2 && self != Self::IsFunction
    }

    /// Whether it gives a boolean for any operands.
    pub fn is_test(self) -> bool {
        use Primitive::{Equal, IsBinary, IsBitstring, IsInteger, Less, LessOrEqual};
        matches!(self, Less | LessOrEqual | Equal | IsInteger | IsBinary | IsBitstring)
    }
}

impl Pattern {
    /// The variables that it binds.
    pub fn variables(&self) -> Vec<&Variable> {
        match self {
            Self::Constructor(_, variables) => variables.iter().collect(),
            _ => self.segments().iter().filter_map(Segment::variable).collect(),
        }
    }

    pub fn segments(&self) -> &[Segment<Field>] {
        if let Self::Bitstring(segments) = self { segments } else { &[] }
    }

    pub fn sizes(&self) -> impl Iterator<Item = &Expression> {
        self.segments().iter().flat_map(|segment| &segment.size)
    }

    pub fn sizes_mut(&mut self) -> impl Iterator<Item = &mut Expression> {
        let segments = if let Self::Bitstring(segments) = self { &mut segments[..] } else { &mut [] };
        segments.iter_mut().flat_map(|segment| &mut segment.size)
    }
}

impl Expression {
    pub fn node(&self) -> &Node {
        &self.0
    }

    pub fn node_mut(&mut self) -> &mut Node {
        &mut self.0
    }

    pub fn into_node(mut self) -> Node {
        self.take()
    }

    /// Moves the node out and leaves `[]` in its place.
    pub fn take(&mut self) -> Node {
        std::mem::replace(&mut self.0, Node::Construct(Constructor::Nil, Vec::new()))
    }
}

impl From<Node> for Expression {
    fn from(node: Node) -> Self {
        Self(Box::new(node))
    }
}

impl Clone for Expression {
    fn clone(&self) -> Self {
        deep(|| Self(self.0.clone()))
    }
}

impl Drop for Expression {
    fn drop(&mut self) {
        let node = self.take();
        free(node);
    }
}

impl Node {
    pub fn is_failure(&self) -> bool {
        matches!(self, Self::Fail(_) | Self::Refuse { .. })
    }

    /// The direct subexpressions, in the order in which they are written. The sizes in patterns are among them.
    pub fn children(&self) -> Vec<&Expression> {
        match self {
            Self::Variable(_) | Self::Integer(_) | Self::String(_) => Vec::new(),
            Self::Lambda(Lambda { body, .. }) | Self::Fail(body) | Self::At(_, body) => vec![body],
            Self::Apply(function, arguments) => [function].into_iter().chain(arguments).collect(),
            Self::Call(_, arguments)
            | Self::Foreign { arguments, .. }
            | Self::Primitive(_, arguments)
            | Self::Construct(_, arguments) => arguments.iter().collect(),
            Self::Case(subject, branches) => {
                let parts =
                    branches.iter().flat_map(|Branch { pattern, body }| pattern.sizes().chain([body]));
                [subject].into_iter().chain(parts).collect()
            }
            Self::Bitstring(segments) => segments
                .iter()
                .flat_map(|Segment { value, size, .. }| [value].into_iter().chain(size))
                .collect(),
            Self::Refuse { arguments, .. } => arguments.iter().flatten().collect(),
            Self::Let(_, value, body) => vec![value, body],
            Self::LetRec(functions, body) => {
                functions.iter().map(|(_, lambda)| &lambda.body).chain([body]).collect()
            }
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Expression> {
        match self {
            Self::Variable(_) | Self::Integer(_) | Self::String(_) => Vec::new(),
            Self::Lambda(Lambda { body, .. }) | Self::Fail(body) | Self::At(_, body) => vec![body],
            Self::Apply(function, arguments) => [function].into_iter().chain(arguments).collect(),
            Self::Call(_, arguments)
            | Self::Foreign { arguments, .. }
            | Self::Primitive(_, arguments)
            | Self::Construct(_, arguments) => arguments.iter_mut().collect(),
            Self::Case(subject, branches) => {
                let parts = branches
                    .iter_mut()
                    .flat_map(|Branch { pattern, body }| pattern.sizes_mut().chain([body]));
                [subject].into_iter().chain(parts).collect()
            }
            Self::Bitstring(segments) => segments
                .iter_mut()
                .flat_map(|Segment { value, size, .. }| [value].into_iter().chain(size))
                .collect(),
            Self::Refuse { arguments, .. } => arguments.iter_mut().flatten().collect(),
            Self::Let(_, value, body) => vec![value, body],
            Self::LetRec(functions, body) => {
                functions.iter_mut().map(|(_, lambda)| &mut lambda.body).chain([body]).collect()
            }
        }
    }
}
