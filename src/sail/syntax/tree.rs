//! A program as it is written.

use num_bigint::BigInt;

use crate::base::source::Span;
pub use crate::ir::Name;

#[derive(Clone)]
pub struct Placed<T> {
    pub span: Span,
    pub form: T,
}

pub type Word = Placed<Name>;
pub type Type = Placed<TypeForm>;
pub type Pattern = Placed<PatternForm>;
pub type Expression = Placed<Form>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Literal {
    Unit,
    Bool(bool),
    Integer(BigInt),
    /// The value and the width.
    Bits(BigInt, u64),
    String(Name),
}

/// Types, numbers and constraints share one grammar, and kinds tell them apart.
pub enum TypeForm {
    Wildcard,
    Number(BigInt),
    Variable(Name),
    /// A name or an operator, with its arguments if it has any.
    Apply(Word, Vec<Type>),
    Tuple(Vec<Type>),
    Set(Vec<BigInt>),
    Exists(Quantifier, Box<Type>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Int,
    Bool,
    Type,
}

#[derive(Default)]
pub struct Quantifier {
    pub variables: Vec<(Word, Option<Kind>)>,
    pub constraint: Option<Box<Type>>,
}

pub enum PatternForm {
    Wildcard,
    Literal(Literal),
    Name(Name),
    /// `'n` binds both `n` and `'n`.
    TypeVariable(Name),
    Tuple(Vec<Pattern>),
    Constructor(Word, Box<Pattern>),
    Typed(Box<Pattern>, Type),
    /// `p as x`, or `p as int('n)`.
    As(Box<Pattern>, Type),
    Concatenation(Vec<Pattern>),
    /// `[a, b]`, of single bits.
    Vector(Vec<Pattern>),
}

pub enum Form {
    Literal(Literal),
    Name(Name),
    /// `sizeof(n)`, or a type variable.
    Size(Type),
    Constraint(Type),
    Tuple(Vec<Expression>),
    /// Operators, indexing and slicing are calls too. A call has at least one argument, which may be `()`.
    Call(Word, Vec<Expression>),
    Vector(Vec<Expression>),
    Typed(Box<Expression>, Type),
    /// `let p = e in b` is a block too.
    Block(Vec<Statement>),
    Assign(Box<[Expression; 2]>),
    If(Box<[Expression; 3]>),
    Match(Box<Expression>, Vec<Arm>),
    While(Box<[Expression; 2]>),
    /// The body, and the condition that ends it.
    Repeat(Box<[Expression; 2]>),
    Foreach(Box<Foreach>),
    Return(Box<Expression>),
}

pub enum Statement {
    Let(Span, Pattern, Expression),
    Var(Expression, Expression),
    Do(Expression),
}

pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expression>,
    pub body: Expression,
}

pub struct Foreach {
    pub counter: Word,
    pub from: Expression,
    pub to: Expression,
    pub step: Expression,
    pub is_rising: bool,
    pub body: Expression,
}

pub struct Signature {
    pub quantifier: Quantifier,
    pub parameters: Vec<Type>,
    pub result: Type,
}

/// What a `function` says of its own type, beside the types in its pattern.
pub struct Annotation {
    pub quantifier: Option<Quantifier>,
    pub result: Option<Type>,
}

pub struct Definition {
    pub name: Word,
    pub body: Body,
}

pub enum Body {
    Include,
    /// With the name of the library's function, if it is bound to one.
    Val(Option<Name>, Signature),
    Function(Annotation, Vec<Arm>),
    Union(Quantifier, Vec<(Word, Type)>),
    Synonym(Quantifier, Option<Kind>, Type),
    Overload(Vec<Word>),
    Let(Pattern, Expression),
}
