//! Arrows, operators, applications and brackets. The `inline` attributes keep the stack that a level of
//! brackets takes small.

use super::{Around, Parser, Result};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::surface::syntax::lex::Lexeme;
use crate::surface::syntax::tree::{Argument, Expression, Group, Kind, Link, Word};

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        deep(|| {
            let start = self.ahead(0).span;
            let mut groups = self.typed_groups()?;
            if groups.is_empty() || !self.sees("->") {
                let left = self.chain_after(groups)?;
                if !self.sees("->") {
                    return Ok(left);
                }
                groups = self.domain(start, left);
            }
            self.position += 1;
            let kind = Kind::Pi(groups, self.expression()?);
            Ok(Expression::new(self.since(start), kind))
        })
    }

    #[inline(never)]
    fn domain(&self, start: Span, ty: Expression) -> Vec<Group> {
        vec![Group::unnamed(self.since(start), ty)]
    }

    /// An expression that runs to the next `->`.
    pub(super) fn chain(&mut self) -> Result<Expression> {
        deep(|| self.typed_groups().and_then(|groups| self.chain_after(groups)))
    }

    /// `groups` have been read at its start.
    #[inline(always)]
    fn chain_after(&mut self, groups: Vec<Group>) -> Result<Expression> {
        let start = groups.first().map_or(self.ahead(0).span, |group| group.span);
        if groups.is_empty() && self.sees_prefix() {
            return self.links(start, Vec::new());
        }
        let first = self.operand(groups)?;
        if self.sees_operator() { self.links(start, vec![Link::Operand(first)]) } else { Ok(first) }
    }

    fn sees_operator(&self) -> bool {
        matches!(self.ahead(0).lexeme, Lexeme::Operator(_))
    }

    fn sees_prefix(&self) -> bool {
        self.sees_operator() && !self.sees_binary(true)
    }

    #[inline(never)]
    fn links(&mut self, start: Span, mut links: Vec<Link>) -> Result<Expression> {
        while self.sees_operator() {
            if !self.sees("*") || matches!(self.ahead(1).lexeme, Lexeme::Number(_)) {
                self.parsed.operator.get_or_insert(self.tokens[self.position].span);
            }
            if !links.is_empty() {
                if ["==", "!=", "<", "<=", ">", ">="].iter().any(|symbol| self.sees(symbol)) {
                    self.parsed.comparison.get_or_insert(self.tokens[self.position].span);
                }
                links.push(Link::Infix(self.operator()?));
            }
            while self.sees_prefix() {
                if self.sees("*") {
                    return Err(self.expected("a term"));
                }
                links.push(Link::Prefix(self.operator()?));
            }
            let groups = self.typed_groups()?;
            links.push(Link::Operand(deep(|| self.operand(groups))?));
        }
        Ok(Expression::new(self.since(start), Kind::Chain(links)))
    }

    /// An application, or a type of pairs that binds `groups`.
    #[inline(always)]
    fn operand(&mut self, groups: Vec<Group>) -> Result<Expression> {
        match groups.first().map(|group| group.span) {
            Some(start) if self.takes("*") => self.pair_type(start, groups),
            _ => self.application(groups),
        }
    }

    #[inline(never)]
    fn pair_type(&mut self, start: Span, groups: Vec<Group>) -> Result<Expression> {
        let kind = Kind::Sigma(groups, self.chain()?);
        Ok(Expression::new(self.since(start), kind))
    }

    /// `groups` looked like binders, but no arrow follows them: they are assertions.
    #[inline(never)]
    fn assertions(&self, groups: Vec<Group>) -> Result<Vec<Argument>> {
        let assertion = |Group { span, names, implicit, ty, .. }| {
            let mut names = names.into_iter().map(|Word { text, span }| {
                Expression::new(span, if &*text == "_" { Kind::Blank } else { Kind::Name(text) })
            });
            let (Some(head), Some(ty), false) = (names.next(), ty, implicit) else {
                return Err(self.expected("`->`"));
            };
            let value = applied(head, names.map(Argument::plain).collect(), None);
            Ok(Argument::plain(Expression::new(span, Kind::Assertion(value, ty))))
        };
        groups.into_iter().map(assertion).collect()
    }

    #[inline(always)]
    fn application(&mut self, groups: Vec<Group>) -> Result<Expression> {
        let start = groups.first().map_or(self.ahead(0).span, |group| group.span);
        let head = if groups.is_empty() { self.atom(true)? } else { None };
        self.arguments(start, head, groups)
    }

    /// What follows `head` or `groups`. Its frame is large, and each of a run of `(` would otherwise pay for it.
    #[inline(never)]
    fn arguments(&mut self, start: Span, head: Option<Expression>, groups: Vec<Group>) -> Result<Expression> {
        let mut parts = self.assertions(groups)?;
        parts.extend(head.map(Argument::plain));
        if parts.is_empty() {
            return Err(self.expected("a term"));
        }
        loop {
            if self.sees("{") || self.sees("(") && self.sees_field(1) && !self.sees_at(1, "have") {
                parts.push(self.marked_argument()?);
            } else if let Some(value) = self.atom(false)? {
                parts.push(Argument::plain(value));
            } else {
                return Ok(applied(parts.remove(0).value, parts, Some(self.since(start))));
            }
        }
    }

    fn sees_field(&self, distance: usize) -> bool {
        matches!(self.ahead(distance).lexeme, Lexeme::Name(_)) && self.sees_at(distance + 1, ":=")
    }

    /// `(name := e)` or `{e}`; a record in braces is a plain argument.
    #[inline(never)]
    fn marked_argument(&mut self) -> Result<Argument> {
        if self.takes("(") {
            let argument = self.field()?;
            return self.require(")").map(|()| argument);
        }
        let (value, is_record) = self.braces()?;
        Ok(Argument {
            implicit: !is_record,
            name: None,
            value: if is_record { self.fields_of(value) } else { value },
        })
    }

    fn field(&mut self) -> Result<Argument> {
        let name =
            self.word("a name", |lexeme| if let Lexeme::Name(name) = lexeme { Some(name) } else { None })?;
        self.require(":=")?;
        Ok(Argument { implicit: false, name: Some(name), value: self.enclosed()? })
    }

    /// What stands in braces, and whether that is the fields of a record.
    fn braces(&mut self) -> Result<(Expression, bool)> {
        let start = self.ahead(0).span;
        self.position += 1;
        let base = if self.sees_field(0) { None } else { Some(self.before("with")?) };
        let is_update = self.within(Around { bar: None, word: Some("with") }, |this| this.takes("with"));
        let base = match base {
            Some(value) if !is_update => return self.require("}").map(|()| (value, false)),
            base => base,
        };
        let fields = self.separated(",", Self::field)?;
        self.require("}")?;
        Ok((Expression::new(self.since(start), Kind::Record(base, fields)), true))
    }

    /// Some forms can only start an application.
    pub(super) fn atom(&mut self, is_first: bool) -> Result<Option<Expression>> {
        let span = self.ahead(0).span;
        let form = match &self.ahead(0).lexeme {
            Lexeme::Fixed("(") => {
                let inside = self.position + 1;
                let value = self.bracketed().or_else(|problem| self.recover(inside, problem, ")"))?;
                return Ok(Some(self.fields_of(value)));
            }
            Lexeme::Fixed("{") => return self.record().map(Some),
            Lexeme::Fixed("[") => Self::list,
            Lexeme::Operator(_) if self.sees_binary(is_first) => Self::binary,
            Lexeme::Fixed("elim") => Self::eliminator,
            Lexeme::Fixed("fun") => Self::function,
            Lexeme::Fixed("let") => Self::bindings,
            Lexeme::Fixed("if") => Self::conditional,
            Lexeme::Fixed("case") => Self::case,
            Lexeme::Name(word) if self.is_keyword(0, word) => match &**word {
                "by" if is_first => Self::automation,
                "have" if is_first => Self::fact,
                "rewrite" if is_first => Self::rewriting,
                "by" | "have" | "rewrite" => return Ok(self.leaf()),
                "when" if is_first => return Ok(self.leaf()),
                _ => return Ok(None),
            },
            _ => return Ok(self.leaf()),
        };
        self.position += 1;
        let kind = form(self)?;
        Ok(Some(Expression::new(self.since(span), kind)))
    }

    #[inline(never)]
    fn record(&mut self) -> Result<Expression> {
        let problem = self.expected("a term");
        match self.braces()? {
            (record, true) => Ok(self.fields_of(record)),
            _ => Err(problem),
        }
    }

    fn list(&mut self) -> Result<Kind> {
        self.parsed.operator.get_or_insert(self.tokens[self.position - 1].span);
        self.elements().map(Kind::List)
    }

    /// From after a `[` to after its `]`.
    pub(super) fn elements(&mut self) -> Result<Vec<Expression>> {
        let elements = if self.sees("]") { Vec::new() } else { self.separated(",", Self::enclosed)? };
        if self.sees("|") {
            return Err(self
                .expected("`]`")
                .note("Erlang's `[Head | Tail]` is written `head :: tail`")
                .into());
        }
        self.require("]").map(|()| elements)
    }

    /// `.a.b`, straight after a closing bracket.
    #[inline(never)]
    fn fields_of(&mut self, value: Expression) -> Expression {
        let (Lexeme::Field(path), span) = (self.ahead(0).lexeme.clone(), self.ahead(0).span) else {
            return value;
        };
        self.position += 1;
        let written = self.source.text[span.range()].split('.').skip(1);
        let mut end = span.start;
        path.split('.').zip(written).fold(value, |value, (name, written)| {
            let span = Span::new(end + 1, end + 1 + written.len());
            end = span.end;
            Expression::new(value.span.to(span), Kind::Field(value, Word { text: name.into(), span }))
        })
    }

    #[inline(never)]
    pub(super) fn leaf(&mut self) -> Option<Expression> {
        let span = self.ahead(0).span;
        let kind = match self.ahead(0).lexeme.clone() {
            Lexeme::Name(name) => {
                self.words.use_as_name(&name);
                Kind::Name(name)
            }
            Lexeme::Sort(level) => Kind::Sort(level),
            Lexeme::Number(number) => Kind::Number(number),
            Lexeme::Text(text) => Kind::Text(text),
            Lexeme::Hole(name) => Kind::Hole(name),
            Lexeme::Reference(text) => {
                self.parsed.references.push(Word { text: text.clone(), span });
                Kind::Reference(text)
            }
            Lexeme::Fixed("_") => Kind::Blank,
            _ => return None,
        };
        self.position += 1;
        Some(Expression::new(span, kind))
    }

    pub(super) fn bracketed(&mut self) -> Result<Expression> {
        let start = self.ahead(0).span;
        self.position += 1;
        if self.sees_prefix() && self.sees_at(1, ")") {
            let symbol = self.operator()?;
            self.parsed.operator.get_or_insert(symbol.span);
            self.position += 1;
            return Ok(Expression::name(symbol));
        }
        let first = self.component()?;
        if self.takes(")") { Ok(first) } else { self.tuple_or_assertion(start, first) }
    }

    /// In a pattern it may have alternatives.
    #[inline(always)]
    fn component(&mut self) -> Result<Expression> {
        match self.around.word {
            Some("when") => self.within(Around { bar: None, word: Some("|") }, Self::pattern),
            Some("|") => self.pattern(),
            _ => self.enclosed(),
        }
    }

    /// The rest of `(a, b)` or `(a : A)`.
    #[inline(never)]
    fn tuple_or_assertion(&mut self, start: Span, first: Expression) -> Result<Expression> {
        let (mut last, mut earlier) = (first, Vec::new());
        while self.takes(",") {
            earlier.push(std::mem::replace(&mut last, self.component()?));
        }
        let ty = self.annotation()?;
        self.require(")")?;
        let value = earlier.into_iter().rev().fold(last, |second, first| {
            Expression::new(first.span.to(second.span), Kind::Pair(first, second))
        });
        let kind = match ty {
            Some(ty) => Kind::Assertion(value, ty),
            None => value.into_kind(),
        };
        Ok(Expression::new(self.since(start), kind))
    }
}

#[inline(never)]
fn applied(head: Expression, arguments: Vec<Argument>, span: Option<Span>) -> Expression {
    match arguments.last() {
        Some(last) => {
            Expression::new(span.unwrap_or(head.span.to(last.value.span)), Kind::Apply(head, arguments))
        }
        None => head,
    }
}
