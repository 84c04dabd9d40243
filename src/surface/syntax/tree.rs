//! A `.hk` file as it was written, with the place of every name and comment.

use num_bigint::BigUint;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::free;
use crate::kernel::Name;

#[derive(Debug)]
pub struct Parsed {
    pub declarations: Vec<Declaration>,
    /// From each `--` to the end of its line, in order.
    pub comments: Vec<Span>,
    /// In order. One that loses its whole declaration has that one's name, if that much was read.
    pub mistakes: Vec<(Option<Word>, Diagnostic)>,
    /// Every import, and every reference in a term, in order. An import's text has no `#`.
    pub references: Vec<Word>,
}

#[derive(Clone, Debug)]
pub struct Word {
    pub text: Name,
    pub span: Span,
}

#[derive(Debug)]
pub struct Declaration {
    pub span: Span,
    /// For an import, its path.
    pub name: Word,
    pub parameters: Vec<Group>,
    pub ty: Option<Expression>,
    pub form: Form,
}

#[derive(Debug)]
pub enum Form {
    Import,
    /// The constructors.
    Data(Vec<Group>),
    /// The fields.
    Record(Vec<Group>),
    Definition(Expression),
    Postulate,
    /// The Erlang module and function.
    Foreign([Word; 2]),
}

/// `(x y : A)`, `{x y : A}`, `{x}` or `x`.
#[derive(Debug)]
pub struct Group {
    pub span: Span,
    pub names: Vec<Word>,
    pub implicit: bool,
    pub ty: Option<Expression>,
}

#[derive(Debug)]
pub struct Expression {
    /// Without the brackets around it.
    pub span: Span,
    pub kind: Box<Kind>,
}

#[derive(Debug)]
pub enum Kind {
    Sort(u32),
    Name(Name),
    /// As written, with its `#`, `./` or `../`.
    Reference(Name),
    Number(BigUint),
    Text(Box<str>),
    /// `_`
    Blank,
    /// `?name`
    Hole(Name),
    Function(Vec<Group>, Expression),
    /// A plain arrow has one group, with no names.
    Pi(Vec<Group>, Expression),
    /// So has a plain `A * B`.
    Sigma(Vec<Group>, Expression),
    /// `(a, b, c)` is `(a, (b, c))`.
    Pair(Expression, Expression),
    Apply(Expression, Vec<Argument>),
    Let(Vec<Binding>, Expression),
    If(Expression, Expression, Expression),
    Assertion(Expression, Expression),
    Case(Expression, Vec<Branch>),
    Eliminator(Expression),
    /// A part that does not parse, of which `Parsed::mistakes` tells.
    Error,
}

#[derive(Debug)]
pub struct Argument {
    pub implicit: bool,
    pub value: Expression,
}

/// `name parameters : ty = value`, in a `let`.
#[derive(Debug)]
pub struct Binding {
    pub name: Word,
    pub parameters: Vec<Group>,
    pub ty: Option<Expression>,
    pub value: Expression,
}

/// A pattern is an expression made of names, references, `_`, numbers, pairs and applications.
#[derive(Debug)]
pub struct Branch {
    pub pattern: Expression,
    pub body: Expression,
}

impl Expression {
    pub fn new(span: Span, kind: Kind) -> Self {
        Self { span, kind: Box::new(kind) }
    }

    pub(super) fn into_kind(mut self) -> Kind {
        std::mem::replace(&mut self.kind, Kind::Blank)
    }
}

impl Drop for Expression {
    fn drop(&mut self) {
        let kind = std::mem::replace(&mut *self.kind, Kind::Blank);
        free(kind);
    }
}

impl Declaration {
    /// The names that it gives.
    pub fn names(&self) -> Vec<Word> {
        let (made, members) = match &self.form {
            Form::Import => return Vec::new(),
            Form::Data(members) => (None, &members[..]),
            Form::Record(members) => (Some(self.record_constructor()), &members[..]),
            _ => (None, &[][..]),
        };
        let members = members.iter().flat_map(|group| group.names.iter().cloned());
        [self.name.clone()].into_iter().chain(made).chain(members).filter(|name| &*name.text != "_").collect()
    }

    /// The names that it writes for what it defines.
    pub fn written_names(&self) -> Vec<&Word> {
        match &self.form {
            Form::Import => Vec::new(),
            Form::Data(members) | Form::Record(members) => {
                [&self.name].into_iter().chain(members.iter().flat_map(|member| &member.names)).collect()
            }
            _ => vec![&self.name],
        }
    }

    pub fn record_constructor(&self) -> Word {
        Word { text: format!("{}.Make", self.name.text).into(), span: self.name.span }
    }
}
