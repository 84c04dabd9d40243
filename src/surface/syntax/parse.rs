//! The parser of `.hk` files. After a mistake that `recovery` cannot confine, it starts again at the next declaration.

mod recovery;

use std::sync::Arc;

use recovery::Recovery;

use super::depth;
use super::lex::{DECLARATIONS, Lexeme, Token, lex};
use super::tree::{Argument, Binding, Branch, Declaration, Expression, Form, Group, Kind, Parsed, Word};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::{Source, Span};
use crate::base::stack::deep;
use crate::core::token;

type Result<T> = std::result::Result<T, Box<Diagnostic>>;

pub fn parse(source: &Arc<Source>) -> Parsed {
    if let Err(problem) = depth::check(source) {
        let (declarations, comments, references) = Default::default();
        return Parsed { declarations, comments, mistakes: vec![(None, problem)], references };
    }
    let (mut parser, comments) = Parser::new(source);
    let (mut declarations, mut mistakes) = (Vec::new(), Vec::new());
    while !parser.is_done() {
        let start = parser.position;
        let outcome = parser.declaration();
        mistakes.extend(
            parser.recovery.take().into_iter().flat_map(|it| it.mistakes).map(|problem| (None, problem)),
        );
        match outcome {
            Ok(declaration) => declarations.push(declaration),
            Err(problem) => {
                parser.position = start + 1;
                mistakes.push((parser.name().ok(), *problem));
                while !parser.is_between_declarations() {
                    parser.position += 1;
                }
            }
        }
    }
    Parsed { declarations, comments, mistakes, references: parser.references }
}

/// A text that is one term, and its references.
pub fn parse_term(source: &Arc<Source>) -> crate::base::diagnostic::Result<(Expression, Vec<Word>)> {
    depth::check(source)?;
    let (mut parser, _) = Parser::new(source);
    match parser.expression() {
        Ok(term) if parser.is_done() => Ok((term, parser.references)),
        Ok(_) => Err(*parser.expected("the end of the term")),
        Err(problem) => Err(*problem),
    }
}

/// Many rules are kept out of line, so that a level of nesting takes only the stack that its own form needs.
struct Parser<'a> {
    source: &'a Arc<Source>,
    tokens: Vec<Token>,
    position: usize,
    references: Vec<Word>,
    /// The `|` of the branch being read, unless a bracket has been opened since.
    bar: Option<usize>,
    /// Only in the body of a definition.
    recovery: Option<Recovery>,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Arc<Source>) -> (Self, Vec<Span>) {
        let (tokens, comments) = lex(source);
        (Self { source, tokens, position: 0, references: Vec::new(), bar: None, recovery: None }, comments)
    }

    fn ahead(&self, distance: usize) -> &Token {
        &self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    fn is_done(&self) -> bool {
        self.position + 1 >= self.tokens.len()
    }

    fn is_between_declarations(&self) -> bool {
        self.is_done() || DECLARATIONS.iter().any(|keyword| self.sees(keyword))
    }

    fn sees(&self, fixed: &str) -> bool {
        matches!(self.ahead(0).lexeme, Lexeme::Fixed(found) if found == fixed)
    }

    fn takes(&mut self, fixed: &str) -> bool {
        let seen = self.sees(fixed);
        self.position += usize::from(seen);
        seen
    }

    #[inline(never)]
    fn require(&mut self, fixed: &str) -> Result<()> {
        if self.takes(fixed) { Ok(()) } else { Err(self.expected(&format!("`{fixed}`"))) }
    }

    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position - 1].span)
    }

    #[inline(never)]
    fn expected(&self, wanted: &str) -> Box<Diagnostic> {
        let Token { lexeme, span, .. } = self.ahead(0);
        let problem = match (lexeme, token::expected(&self.source.text[span.range()], wanted)) {
            (Lexeme::Mistake(problem), _) => return problem.clone(),
            (Lexeme::Other, nom::Err::Failure(token::Mistake { problem: Some(problem), .. })) => *problem,
            _ => Diagnostic::rejected(format!(
                "expected {wanted}, found `{:.40}`",
                &self.source.text[span.range()]
            )),
        };
        Box::new(problem.or_coded(Code::Syntax).at(self.source.at(*span)))
    }

    fn word(&mut self, wanted: &str, pick: fn(&Lexeme) -> Option<&str>) -> Result<Word> {
        let text = pick(&self.ahead(0).lexeme).ok_or_else(|| self.expected(wanted))?.into();
        let span = self.ahead(0).span;
        self.position += 1;
        Ok(Word { text, span })
    }

    fn name(&mut self) -> Result<Word> {
        self.word("a name", |lexeme| if let Lexeme::Name(name) = lexeme { Some(name) } else { None })
    }

    fn text(&mut self) -> Result<Word> {
        let wanted = "an Erlang module and function, each in quotes";
        self.word(wanted, |lexeme| if let Lexeme::Text(text) = lexeme { Some(text) } else { None })
    }

    fn declaration(&mut self) -> Result<Declaration> {
        let start = self.ahead(0).span;
        let Some(keyword) = DECLARATIONS.into_iter().find(|keyword| self.takes(keyword)) else {
            return Err(self.expected("`import`, `data`, `record`, `def`, `postulate` or `foreign`"));
        };
        if keyword == "import" {
            let name = self.word("a module, such as `Std/Nat`", |lexeme| match lexeme {
                Lexeme::Path(path) => Some(path.trim_start_matches('#')),
                _ => None,
            })?;
            self.references.push(name.clone());
            let span = self.since(start);
            return Ok(Declaration { span, name, parameters: Vec::new(), ty: None, form: Form::Import });
        }
        self.bar = None;
        let (name, parameters) = (self.name()?, self.groups()?);
        let ty = self.annotation()?;
        if ty.is_none() && !matches!(keyword, "def" | "data" | "record") {
            return Err(self.expected("`:`"));
        }
        if keyword != "postulate" && !(keyword == "data" && self.is_between_declarations()) {
            self.require(":=")?;
        }
        let form = match keyword {
            "data" => Form::Data(self.members()?),
            "record" => Form::Record(self.members()?),
            "def" => Form::Definition(self.body()?),
            "foreign" => Form::Foreign([self.text()?, self.text()?]),
            _ => Form::Postulate,
        };
        if !self.is_between_declarations() {
            return Err(self.expected("the next declaration"));
        }
        Ok(Declaration { span: self.since(start), name, parameters, ty, form })
    }

    fn members(&mut self) -> Result<Vec<Group>> {
        let members = self.typed_groups()?;
        if self.is_between_declarations() {
            return Ok(members);
        }
        let note = "each constructor or field stands in brackets with its type: `data Colour : Type := (Red : Colour) (Green : Colour)`";
        Err(self.expected("`(name : type)`").note(note).into())
    }

    fn annotation(&mut self) -> Result<Option<Expression>> {
        self.takes(":").then(|| self.enclosed()).transpose()
    }

    fn sees_binder(&self, distance: usize) -> bool {
        matches!(self.ahead(distance).lexeme, Lexeme::Name(_) | Lexeme::Fixed("_"))
    }

    fn binder(&mut self) -> Result<Word> {
        if self.sees("_") { self.word("`_`", |_| Some("_")) } else { self.name() }
    }

    /// Whether `(x y :` or `{x y :` comes next.
    fn sees_typed_group(&self) -> bool {
        let after = (1..).find(|distance| !self.sees_binder(*distance)).unwrap_or(1);
        (self.sees("(") || self.sees("{"))
            && after > 1
            && matches!(self.ahead(after).lexeme, Lexeme::Fixed(":"))
    }

    #[inline(never)]
    fn typed_groups(&mut self) -> Result<Vec<Group>> {
        std::iter::from_fn(|| self.sees_typed_group().then(|| self.group())).collect()
    }

    fn groups(&mut self) -> Result<Vec<Group>> {
        std::iter::from_fn(|| (self.sees("(") || self.sees("{") || self.sees_binder(0)).then(|| self.group()))
            .collect()
    }

    #[inline(never)]
    fn group(&mut self) -> Result<Group> {
        let (span, implicit) = (self.ahead(0).span, self.takes("{"));
        if !implicit && !self.takes("(") {
            return Ok(Group { span, names: vec![self.binder()?], implicit, ty: None });
        }
        let mut names = vec![self.binder()?];
        while self.sees_binder(0) {
            names.push(self.binder()?);
        }
        if !implicit && !self.sees(":") {
            return Err(self.expected("`:`"));
        }
        let ty = self.annotation()?;
        self.require(if implicit { "}" } else { ")" })?;
        Ok(Group { span: self.since(span), names, implicit, ty })
    }

    /// An expression that a bracket or a keyword will end, so that no `|` in it is an outer one.
    fn enclosed(&mut self) -> Result<Expression> {
        let outer = self.bar.take();
        let expression = self.expression();
        self.bar = outer;
        expression
    }

    fn expression(&mut self) -> Result<Expression> {
        deep(|| self.operators(true))
    }

    /// A product, or with `arrows` a function type too.
    fn operators(&mut self, arrows: bool) -> Result<Expression> {
        let start = self.ahead(0).span;
        let mut groups = self.typed_groups()?;
        if groups.is_empty() || !(self.sees("*") || arrows && self.sees("->")) {
            let left = self.application(groups)?;
            if !(self.sees("*") || arrows && self.sees("->")) {
                return Ok(left);
            }
            groups = vec![self.unnamed(start, left)];
        }
        self.product_or_arrow(start, groups, arrows)
    }

    /// From the `*` or `->` that follows `groups`.
    #[inline(never)]
    fn product_or_arrow(&mut self, start: Span, mut groups: Vec<Group>, arrows: bool) -> Result<Expression> {
        if self.takes("*") {
            let kind = Kind::Sigma(groups, deep(|| self.operators(false))?);
            let product = Expression::new(self.since(start), kind);
            if !(arrows && self.sees("->")) {
                return Ok(product);
            }
            groups = vec![self.unnamed(start, product)];
        }
        self.require("->")?;
        let kind = Kind::Pi(groups, self.expression()?);
        Ok(Expression::new(self.since(start), kind))
    }

    #[inline(never)]
    fn unnamed(&self, start: Span, ty: Expression) -> Group {
        Group { span: self.since(start), names: Vec::new(), implicit: false, ty: Some(ty) }
    }

    /// `groups` looked like binders, but no arrow follows them: they are assertions.
    #[inline(never)]
    fn assertions(&self, groups: Vec<Group>) -> Result<Vec<Argument>> {
        let assertion = |Group { span, names, implicit, ty }| {
            let mut names = names.into_iter().map(|Word { text, span }| {
                Expression::new(span, if &*text == "_" { Kind::Blank } else { Kind::Name(text) })
            });
            let (Some(head), Some(ty), false) = (names.next(), ty, implicit) else {
                return Err(self.expected("`->`"));
            };
            let value = applied(head, names.map(|value| Argument { implicit, value }).collect(), None);
            Ok(Argument { implicit, value: Expression::new(span, Kind::Assertion(value, ty)) })
        };
        groups.into_iter().map(assertion).collect()
    }

    fn application(&mut self, groups: Vec<Group>) -> Result<Expression> {
        let start = groups.first().map_or(self.ahead(0).span, |group| group.span);
        let mut parts = self.assertions(groups)?;
        loop {
            if !parts.is_empty() && self.takes("{") {
                parts.push(Argument { implicit: true, value: self.enclosed()? });
                self.require("}")?;
            } else if let Some(value) = self.atom()? {
                parts.push(Argument { implicit: false, value });
            } else if parts.is_empty() {
                return Err(self.expected("a term"));
            } else {
                return Ok(applied(parts.remove(0).value, parts, Some(self.since(start))));
            }
        }
    }

    fn atom(&mut self) -> Result<Option<Expression>> {
        let span = self.ahead(0).span;
        let form = match self.ahead(0).lexeme {
            Lexeme::Fixed("(") => {
                let inside = self.position + 1;
                return self.bracketed().or_else(|problem| self.recover(inside, problem, ")")).map(Some);
            }
            Lexeme::Fixed("elim") => Self::eliminator,
            Lexeme::Fixed("fun") => Self::function,
            Lexeme::Fixed("let") => Self::bindings,
            Lexeme::Fixed("if") => Self::conditional,
            Lexeme::Fixed("case") => Self::case,
            _ => return Ok(self.leaf()),
        };
        self.position += 1;
        let kind = form(self)?;
        Ok(Some(Expression::new(self.since(span), kind)))
    }

    #[inline(never)]
    fn leaf(&mut self) -> Option<Expression> {
        let span = self.ahead(0).span;
        let kind = match self.ahead(0).lexeme.clone() {
            Lexeme::Name(name) => Kind::Name(name),
            Lexeme::Sort(level) => Kind::Sort(level),
            Lexeme::Number(number) => Kind::Number(number),
            Lexeme::Text(text) => Kind::Text(text),
            Lexeme::Hole(name) => Kind::Hole(name),
            Lexeme::Reference(text) => {
                self.references.push(Word { text: text.clone(), span });
                Kind::Reference(text)
            }
            Lexeme::Fixed("_") => Kind::Blank,
            _ => return None,
        };
        self.position += 1;
        Some(Expression::new(span, kind))
    }

    fn bracketed(&mut self) -> Result<Expression> {
        let start = self.ahead(0).span;
        self.position += 1;
        let first = self.enclosed()?;
        if self.takes(")") { Ok(first) } else { self.tuple_or_assertion(start, first) }
    }

    /// The rest of `(a, b)` or `(a : A)`.
    #[inline(never)]
    fn tuple_or_assertion(&mut self, start: Span, first: Expression) -> Result<Expression> {
        let (mut last, mut earlier) = (first, Vec::new());
        while self.takes(",") {
            earlier.push(std::mem::replace(&mut last, self.enclosed()?));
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

    fn eliminator(&mut self) -> Result<Kind> {
        deep(|| self.atom())?.map(Kind::Eliminator).ok_or_else(|| self.expected("a data type"))
    }

    fn function(&mut self) -> Result<Kind> {
        let groups = self.groups()?;
        if groups.is_empty() {
            return Err(self.expected("a name"));
        }
        self.require("->")?;
        Ok(Kind::Function(groups, self.expression()?))
    }

    fn bindings(&mut self) -> Result<Kind> {
        let mut bindings = Vec::new();
        while bindings.is_empty() || self.takes(",") {
            let (name, parameters, ty) = (self.binder()?, self.groups()?, self.annotation()?);
            if !self.takes(":=") {
                self.require("=")?;
            }
            bindings.push(Binding { name, parameters, ty, value: self.enclosed()? });
        }
        self.require("in")?;
        Ok(Kind::Let(bindings, self.expression()?))
    }

    fn conditional(&mut self) -> Result<Kind> {
        let condition = self.enclosed()?;
        self.require("then")?;
        let consequence = self.enclosed()?;
        self.require("else")?;
        Ok(Kind::If(condition, consequence, self.expression()?))
    }

    fn case(&mut self) -> Result<Kind> {
        let (subject, outer, mut branches) = (self.enclosed()?, self.bar, Vec::new());
        while self.sees("|") && !self.is_outer(outer, branches.is_empty()) {
            self.bar = Some(self.position);
            self.position += 1;
            let pattern = self.application(Vec::new())?;
            self.require("->")?;
            let start = self.position;
            branches.push(Branch {
                pattern,
                body: self.expression().or_else(|problem| self.recover(start, problem, "|"))?,
            });
        }
        self.bar = outer;
        Ok(Kind::Case(subject, branches))
    }

    /// A `|` that starts a line, and is indented no further than the branch around this `case`, ends it.
    fn is_outer(&self, outer: Option<usize>, is_first: bool) -> bool {
        let next = self.ahead(0);
        outer.map(|outer| &self.tokens[outer]).is_some_and(|outer| {
            next.starts_line
                && next.column <= outer.column
                && (outer.starts_line
                    || !is_first && self.bar.is_some_and(|own| next.column < self.tokens[own].column))
        })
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
