//! What binds names: groups such as `(x y : A)`, and the bindings of `let` and `have`.

use super::{Parser, Result};
use crate::surface::syntax::lex::Lexeme;
use crate::surface::syntax::tree::{Binding, Expression, Group, Word};

impl Parser<'_> {
    pub(super) fn annotation(&mut self) -> Result<Option<Expression>> {
        self.takes(":").then(|| self.enclosed()).transpose()
    }

    pub(super) fn sees_binder(&self, distance: usize) -> bool {
        matches!(self.ahead(distance).lexeme, Lexeme::Name(_) | Lexeme::Fixed("_"))
    }

    pub(super) fn binder(&mut self) -> Result<Word> {
        if self.sees("_") { self.word("`_`", |_| Some("_")) } else { self.name() }
    }

    /// Whether `(x y :` or `{x y :` comes next.
    pub(super) fn sees_typed_group(&mut self) -> bool {
        if !self.sees("(") && !self.sees("{") {
            return false;
        }
        let after = (1..).find(|distance| !self.sees_binder(*distance)).unwrap_or(1);
        after > 1 && self.sees_at(after, ":") && !self.only_looks_like_group(after)
    }

    /// `(have h : P := …` and `(by arith : P)`, where the `:` is at this distance.
    fn only_looks_like_group(&mut self, distance: usize) -> bool {
        let (start, is_fact) = (self.position, self.sees_at(1, "have"));
        if !is_fact && !self.sees_at(1, "by") {
            return false;
        }
        self.skip(start + distance, &[":=", "let"]);
        let is_term = if is_fact { self.sees(":=") } else { !self.sees_at(1, "->") && !self.sees_at(1, "*") };
        self.position = start;
        is_term
    }

    #[inline(never)]
    pub(super) fn typed_groups(&mut self) -> Result<Vec<Group>> {
        std::iter::from_fn(|| self.sees_typed_group().then(|| self.group())).collect()
    }

    fn sees_group(&self) -> bool {
        self.sees("(") || self.sees("{") || self.sees_binder(0) && !self.is_between_declarations()
    }

    pub(super) fn groups(&mut self) -> Result<Vec<Group>> {
        std::iter::from_fn(|| self.sees_group().then(|| self.group())).collect()
    }

    /// After `fun`, a bracket that is no group holds a pattern.
    pub(super) fn groups_or_patterns(&mut self) -> Result<Vec<Group>> {
        let mut groups = Vec::new();
        while self.sees_group() {
            let is_lone_name = self.sees_binder(1) && self.sees_at(2, ")");
            groups.push(if self.sees("(") && !self.sees_typed_group() && !is_lone_name {
                let (name, pattern) = self.pattern_binder()?;
                Group { pattern, ..Group::bare(name) }
            } else {
                self.group()?
            });
        }
        Ok(groups)
    }

    /// A pattern in brackets, and a blank name at its place.
    fn pattern_binder(&mut self) -> Result<(Word, Option<Expression>)> {
        let (start, first) = (self.ahead(0).span, self.position);
        let pattern = self.bracketed()?;
        self.note_segments(first);
        Ok((Word { text: "_".into(), span: self.since(start) }, Some(pattern)))
    }

    #[inline(never)]
    pub(super) fn group(&mut self) -> Result<Group> {
        let (span, implicit) = (self.ahead(0).span, self.takes("{"));
        if !implicit && !self.takes("(") {
            return self.binder().map(Group::bare);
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
        Ok(Group { span: self.since(span), names, implicit, ty, pattern: None })
    }

    pub(super) fn let_binding(&mut self) -> Result<Binding> {
        if !self.sees("(") {
            let (name, parameters) = (self.binder()?, self.groups()?);
            return self.binding(name, parameters);
        }
        let (name, pattern) = self.pattern_binder()?;
        Ok(Binding { pattern, ..self.binding(name, Vec::new())? })
    }

    /// A fact that only automation uses needs no name: `have : P := …`.
    pub(super) fn have_binding(&mut self) -> Result<Binding> {
        let is_unnamed = self.sees(":") || self.sees(":=");
        let name =
            if is_unnamed { Word { text: "_".into(), span: self.ahead(0).span } } else { self.binder()? };
        let parameters = self.groups()?;
        self.binding(name, parameters)
    }

    fn binding(&mut self, name: Word, parameters: Vec<Group>) -> Result<Binding> {
        let ty = self.annotation()?;
        if !self.takes(":=") {
            self.require("=")?;
        }
        Ok(Binding { name, parameters, ty, value: self.enclosed()?, pattern: None })
    }
}
