//! A `.hk` file as it was written, with the place of every name and comment.

use num_bigint::BigUint;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::free;
use crate::kernel::Name;

#[derive(Debug, Default)]
pub struct Parsed {
    pub declarations: Vec<Declaration>,
    /// From each `--` to the end of its line, in order.
    pub comments: Vec<Span>,
    /// In order. One that loses its whole declaration has that one's name, if that much was read.
    pub mistakes: Vec<(Option<Word>, Diagnostic)>,
    /// Every import, and every reference in a term, in order. An import's text has no `#`.
    pub references: Vec<Word>,
    /// The first place where it leaves a proof to automation, by `by` or `decreasing`.
    pub automation: Option<Span>,
    /// The first place where it compares two terms, as in `a <= b`.
    pub comparison: Option<Span>,
    /// The first place where it has a list, or an operator that cannot be the `*` of a pair type.
    pub operator: Option<Span>,
    /// The first `<<`, the first segment that is `/text` or `/utf8`, and the first pattern with segments or a prefix.
    pub binary: Option<Span>,
    pub text_segment: Option<Span>,
    pub segment_pattern: Option<Span>,
}

#[derive(Clone, Debug)]
pub struct Word {
    pub text: Name,
    pub span: Span,
}

#[derive(Debug)]
pub struct Declaration {
    pub span: Span,
    /// For an import, its path, and for an operator, its symbol.
    pub name: Word,
    pub parameters: Vec<Group>,
    pub ty: Option<Expression>,
    pub form: Form,
    /// What follows `decreasing`.
    pub measure: Option<Expression>,
    /// From `mutual` to `end`, if it stands between those.
    pub mutual: Option<Span>,
    pub is_private: bool,
    pub is_opaque: bool,
    /// Whether it is marked `@[simp]`.
    pub is_simp: bool,
}

#[derive(Debug)]
pub enum Form {
    Import,
    /// The constructors.
    Data(Vec<Group>),
    /// The short form of `data`. `desugar` makes it `Data`.
    Variants(Vec<Variant>),
    /// The fields.
    Record(Vec<Group>),
    Definition(Expression),
    Postulate,
    /// The Erlang module and function.
    Foreign([Word; 2]),
    /// With the name or the reference that it stands for.
    Operator(Fixity, Expression),
}

/// `Node (left : Tree A) A`, and the type that it makes if that is written. A bare field has no names.
#[derive(Debug)]
pub struct Variant {
    pub span: Span,
    pub name: Word,
    pub fields: Vec<Group>,
    pub ty: Option<Expression>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fixity {
    pub side: Side,
    /// From 0, the loosest, to 9.
    pub precedence: u8,
}

/// Where a run of operators starts to group. `Prefix` stands before its one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
    Neither,
    Prefix,
}

impl Side {
    pub const ALL: [Self; 4] = [Self::Left, Self::Right, Self::Neither, Self::Prefix];

    pub fn keyword(self) -> &'static str {
        match self {
            Self::Left => "infixl",
            Self::Right => "infixr",
            Self::Neither => "infix",
            Self::Prefix => "prefix",
        }
    }
}

/// `(x y : A)`, `{x y : A}`, `{x}` or `x`.
#[derive(Debug)]
pub struct Group {
    pub span: Span,
    pub names: Vec<Word>,
    pub implicit: bool,
    pub ty: Option<Expression>,
    /// In place of names, as in `fun (a, b) ->`. `desugar` makes it a `case`.
    pub pattern: Option<Expression>,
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
    /// Minus this number, which is not zero. Only `desugar` makes it.
    Negative(BigUint),
    Text(Box<str>),
    /// `_`
    Blank,
    /// `?name`
    Hole(Name),
    Function(Vec<Group>, Expression),
    /// A plain arrow has one group, with no names.
    Pi(Vec<Group>, Expression),
    /// `(x : A) * B`
    Sigma(Vec<Group>, Expression),
    /// Operands and operators as they stand. `desugar` makes `a + b` the name `+` applied to `a` and `b`.
    Chain(Vec<Link>),
    /// `a * b * c` with the number of its factors, grouped as for numbers, though they may be types.
    /// Only `desugar` makes it.
    Product(Expression, usize),
    /// `[a, b]`. `desugar` makes it `a :: b :: []`, in which `[]` is a name.
    List(Vec<Expression>),
    /// `<<a, b>>`
    Binary(Vec<Segment>),
    /// `(e).field`. In `p.field` the whole is a `Name`.
    Field(Expression, Word),
    /// `{x := a, y := b}`, or `{e with x := a}`. Each argument has a name.
    Record(Option<Expression>, Vec<Argument>),
    /// `(a, b, c)` is `(a, (b, c))`.
    Pair(Expression, Expression),
    Apply(Expression, Vec<Argument>),
    Let(Vec<Binding>, Expression),
    If(Expression, Expression, Expression),
    Assertion(Expression, Expression),
    /// With the name after `as`.
    Case(Expression, Vec<Branch>, Option<Word>),
    /// `p | q`, in a pattern.
    Alternatives(Vec<Expression>),
    Have(Box<Binding>, Expression),
    Rewrite(Vec<Rule>, Expression),
    /// With the hints in its brackets.
    By(Method, Vec<Expression>),
    Eliminator(Expression),
    /// A part that does not parse, of which `Parsed::mistakes` tells.
    Error,
}

#[derive(Debug)]
pub enum Link {
    Operand(Expression),
    Infix(Word),
    Prefix(Word),
}

/// `value:size/specifiers`, in a binary.
#[derive(Debug)]
pub struct Segment {
    pub span: Span,
    pub value: Expression,
    /// In bits for a number, and otherwise in bytes.
    pub size: Option<Expression>,
    pub specifiers: Vec<Word>,
    /// What the specifiers say.
    pub content: Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Integer { is_signed: bool, is_little: bool },
    Bytes,
    Text,
    Utf8,
}

impl Segment {
    /// Its size, unless that is computed or it is the rest.
    pub fn fixed_size(&self) -> Option<BigUint> {
        match self.size.as_ref().map(|size| &*size.kind) {
            Some(Kind::Number(size)) => Some(size.clone()),
            None if !self.is_rest() => Some(8u8.into()),
            _ => None,
        }
    }

    pub fn is_byte(&self) -> bool {
        matches!(self.content, Content::Integer { is_signed: false, .. })
            && self.fixed_size() == Some(8u8.into())
    }

    /// Whether, in a pattern, it takes all that is left.
    pub fn is_rest(&self) -> bool {
        matches!(self.content, Content::Bytes | Content::Text)
            && self.size.is_none()
            && !matches!(*self.value.kind, Kind::Text(_))
    }
}

#[derive(Debug)]
pub struct Argument {
    pub implicit: bool,
    /// In `(name := value)`.
    pub name: Option<Word>,
    pub value: Expression,
}

/// `p`, or `<- p`, in a `rewrite`.
#[derive(Debug)]
pub struct Rule {
    pub is_reversed: bool,
    pub proof: Expression,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Arith,
    Simp,
    Auto,
}

impl Method {
    pub const ALL: [Self; 3] = [Self::Arith, Self::Simp, Self::Auto];

    pub fn keyword(self) -> &'static str {
        match self {
            Self::Arith => "arith",
            Self::Simp => "simp",
            Self::Auto => "auto",
        }
    }
}

/// `name parameters : ty = value`, in a `let` or a `have`.
#[derive(Debug)]
pub struct Binding {
    pub name: Word,
    pub parameters: Vec<Group>,
    pub ty: Option<Expression>,
    pub value: Expression,
    /// In place of the name, as in `let (q, r) = e`. `desugar` makes it a `case`.
    pub pattern: Option<Expression>,
}

/// A pattern is an expression made of names, references, `_`, literals, pairs, applications and alternatives.
#[derive(Debug)]
pub struct Branch {
    pub pattern: Expression,
    /// What follows `when`.
    pub guard: Option<Expression>,
    pub body: Expression,
}

impl Expression {
    pub fn new(span: Span, kind: Kind) -> Self {
        Self { span, kind: Box::new(kind) }
    }

    pub fn name(Word { text, span }: Word) -> Self {
        Self::new(span, Kind::Name(text))
    }

    /// Applied to explicit arguments.
    pub fn apply(self, span: Span, arguments: impl IntoIterator<Item = Self>) -> Self {
        Self::new(span, Kind::Apply(self, arguments.into_iter().map(Argument::plain).collect()))
    }

    /// The `a`, `b` and `c` of `a * b * c`.
    pub fn factors(&self) -> Vec<&Self> {
        let Kind::Product(whole, count) = &*self.kind else { return vec![self] };
        let (mut rest, mut factors) = (whole, Vec::new());
        while let Kind::Apply(_, operands) = &*rest.kind
            && let ([left, right], true) = (&operands[..], factors.len() + 1 < *count)
        {
            factors.push(&right.value);
            rest = &left.value;
        }
        [rest].into_iter().chain(factors.into_iter().rev()).collect()
    }

    /// The parts of `"GET " ++ rest`.
    pub fn text_prefix(&self) -> Option<(&str, &Self)> {
        let Kind::Apply(head, arguments) = &*self.kind else { return None };
        let [start, rest] = &arguments[..] else { return None };
        match (&*head.kind, &*start.value.kind) {
            (Kind::Name(symbol), Kind::Text(text)) if &**symbol == "++" => Some((text, &rest.value)),
            _ => None,
        }
    }

    pub fn into_kind(mut self) -> Kind {
        std::mem::replace(&mut self.kind, Kind::Blank)
    }
}

impl Argument {
    pub fn plain(value: Expression) -> Self {
        Self { implicit: false, name: None, value }
    }
}

impl Group {
    /// The `A` of `A -> B`.
    pub fn unnamed(span: Span, ty: Expression) -> Self {
        Self { span, names: Vec::new(), implicit: false, ty: Some(ty), pattern: None }
    }

    pub fn bare(name: Word) -> Self {
        Self { span: name.span, names: vec![name], implicit: false, ty: None, pattern: None }
    }
}

impl Drop for Expression {
    fn drop(&mut self) {
        let kind = std::mem::replace(&mut *self.kind, Kind::Blank);
        free(kind);
    }
}

impl Declaration {
    pub fn new(span: Span, name: Word, form: Form) -> Self {
        let (parameters, ty, measure, mutual, is_private, is_opaque, is_simp) = Default::default();
        Self { span, name, parameters, ty, form, measure, mutual, is_private, is_opaque, is_simp }
    }

    /// The names that it gives.
    pub fn names(&self) -> Vec<Word> {
        let mut names: Vec<_> = self.written_names().into_iter().cloned().collect();
        if let Form::Record(_) = self.form {
            names.insert(1, self.record_constructor());
        }
        names.retain(|name| &*name.text != "_");
        names
    }

    /// The names that it writes for what it defines.
    pub fn written_names(&self) -> Vec<&Word> {
        let members = match &self.form {
            Form::Import | Form::Operator(..) => return Vec::new(),
            Form::Data(members) | Form::Record(members) => {
                members.iter().flat_map(|member| &member.names).collect()
            }
            Form::Variants(variants) => variants.iter().map(|variant| &variant.name).collect(),
            Form::Definition(_) | Form::Postulate | Form::Foreign(_) => Vec::new(),
        };
        [vec![&self.name], members].concat()
    }

    pub fn record_constructor(&self) -> Word {
        Word { text: format!("{}.Make", self.name.text).into(), span: self.name.span }
    }
}
