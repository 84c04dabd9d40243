//! Reads `case` and `match`, which differ in that only `match` nests its patterns.

use super::{Parser, Result};
use crate::base::diagnostic::Code;
use crate::base::stack::deep;
use crate::jvc::token::Token;
use crate::jvc::tree::{Arm, BinderId, Match, Role};

/// Where a pattern stands, which decides what a bare name means.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    /// A constructor here takes its fields.
    Whole,
    MatchField,
    /// A name here is always a variable.
    CaseField,
}

impl Parser {
    #[inline(never)]
    pub(super) fn case(&mut self) -> Result<Match> {
        let subjects = vec![self.term()?];
        self.expect("of")?;
        Ok(Match { subjects, result: None, arms: self.arms(1, Position::CaseField)?, is_case: true })
    }

    #[inline(never)]
    pub(super) fn matching(&mut self) -> Result<Match> {
        let mut subjects = vec![self.annotated()?];
        while self.accept(",")? {
            subjects.push(self.annotated()?);
        }
        self.expect("with")?;
        let result = if self.accept(":")? { Some(self.term_before_braces()?) } else { None };
        let arms = self.arms(subjects.len(), Position::MatchField)?;
        Ok(Match { subjects, result, arms, is_case: false })
    }

    fn arms(&mut self, width: usize, fields: Position) -> Result<Vec<Arm>> {
        let mut arms = Vec::new();
        if self.accept("{")? {
            while !self.accept("}")? {
                arms.push(self.scoped(|this| this.arm(width, fields))?);
                if !self.sees("}") {
                    self.expect(";")?;
                }
            }
            return Ok(arms);
        }
        // Without braces, a `;` belongs to the arms only if another arm follows it.
        loop {
            arms.push(self.scoped(|this| this.arm(width, fields))?);
            let before = self.cursor.clone();
            let goes_on = self.accept(";")? && self.scoped(|this| this.patterns(width, fields)).is_ok();
            self.cursor = before;
            if !goes_on {
                return Ok(arms);
            }
            self.advance()?;
        }
    }

    fn arm(&mut self, width: usize, fields: Position) -> Result<Arm> {
        Ok(Arm { patterns: self.patterns(width, fields)?, body: self.term()? })
    }

    /// All of an arm that comes before its body.
    #[inline(never)]
    fn patterns(&mut self, width: usize, fields: Position) -> Result<Vec<BinderId>> {
        let start = self.cursor.span;
        let mut patterns = vec![self.typed_pattern(fields)?];
        while self.accept(",")? {
            patterns.push(self.typed_pattern(fields)?);
        }
        if self.sees("->") {
            return Err(self.expected("`:=`").note("older versions of Juvix wrote `->` in a branch").into());
        }
        let span = start.to(self.cursor.previous);
        if patterns.len() != width {
            let message = format!("expected a pattern for each of {width} values, found {}", patterns.len());
            return Err(self.reject(Code::Pattern, span, message));
        }
        let first = &self.program[patterns[0]];
        if fields == Position::CaseField && first.shape.is_none() && *first.name != *"_" {
            return Err(self.reject(Code::Pattern, span, format!("`{}` is not a constructor", first.name)));
        }
        self.expect(":=")?;
        Ok(patterns)
    }

    fn typed_pattern(&mut self, fields: Position) -> Result<BinderId> {
        let pattern = deep(|| self.pattern(Position::Whole, fields))?;
        if let Some(annotation) = self.annotation()? {
            self.program.binders[pattern.0].annotation = Some(annotation);
        }
        Ok(pattern)
    }

    fn pattern(&mut self, position: Position, fields: Position) -> Result<BinderId> {
        if self.accept("(")? {
            let pattern = self.typed_pattern(Position::MatchField)?;
            self.expect(")")?;
            return Ok(pattern);
        }
        let (name, span) = self.name().map_err(|_| self.expected("a pattern"))?;
        let global = self.globals.get(&name).copied().filter(|_| position != Position::CaseField);
        let role = global.map(|global| (global, self.program[global].role));
        let Some((constructor, Role::Constructor { fields: wanted, .. })) = role else {
            if position == Position::Whole && matches!(self.cursor.token, Token::Name(_)) {
                return Err(self.reject(Code::Pattern, span, format!("`{name}` is not a constructor")));
            }
            let binder = self.binder((name, span), None);
            if self.accept("@")? {
                let inner = deep(|| self.pattern(Position::MatchField, fields))?;
                // The outer name takes the place of the inner pattern's `_`.
                if *self.program[inner].name != *"_" {
                    return Err(self.reject(
                        Code::Pattern,
                        self.program[inner].span,
                        "expected a constructor after `@`",
                    ));
                }
                self.program.binders[binder.0].shape = self.program.binders[inner.0].shape.take();
                self.program.binders[binder.0].annotation = self.program[inner].annotation;
            }
            self.enter(binder);
            return Ok(binder);
        };
        let mut arguments = Vec::new();
        while position == Position::Whole && matches!(self.cursor.token, Token::Name(_) | Token::Fixed("(")) {
            arguments.push(self.pattern(fields, fields)?);
        }
        let span = span.to(self.cursor.previous);
        if arguments.len() != wanted {
            let noun = if wanted == 1 { "field" } else { "fields" };
            let message =
                format!("`{name}` has {wanted} {noun}, but this pattern gives it {}", arguments.len());
            return Err(self.reject(Code::Pattern, span, message));
        }
        let binder = self.binder(("_".into(), span), None);
        self.program.binders[binder.0].shape = Some((constructor, arguments));
        Ok(binder)
    }
}
