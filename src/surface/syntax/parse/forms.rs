//! The forms that start with a keyword, each from just after it.

use super::{Around, Parser, Result};
use crate::base::stack::deep;
use crate::surface::syntax::tree::{Branch, Expression, Kind, Rule};

impl Parser<'_> {
    pub(super) fn eliminator(&mut self) -> Result<Kind> {
        deep(|| self.atom(false))?.map(Kind::Eliminator).ok_or_else(|| self.expected("a data type"))
    }

    pub(super) fn function(&mut self) -> Result<Kind> {
        let groups = self.groups_or_patterns()?;
        if groups.is_empty() {
            return Err(self.expected("a name"));
        }
        self.require("->")?;
        Ok(Kind::Function(groups, self.expression()?))
    }

    pub(super) fn bindings(&mut self) -> Result<Kind> {
        let bindings = self.separated(",", Self::let_binding)?;
        self.require("in")?;
        Ok(Kind::Let(bindings, self.expression()?))
    }

    pub(super) fn fact(&mut self) -> Result<Kind> {
        let binding = Box::new(self.have_binding()?);
        self.require("in")?;
        Ok(Kind::Have(binding, self.expression()?))
    }

    pub(super) fn rewriting(&mut self) -> Result<Kind> {
        let rule = |this: &mut Self| {
            Ok(Rule { is_reversed: this.takes("<-") || this.takes("←"), proof: this.enclosed()? })
        };
        let rules = self.separated(",", rule)?;
        self.require("in")?;
        Ok(Kind::Rewrite(rules, self.expression()?))
    }

    pub(super) fn automation(&mut self) -> Result<Kind> {
        let method = self.method(0).ok_or_else(|| self.expected("`arith`, `simp` or `auto`"))?;
        self.parsed.automation.get_or_insert(self.tokens[self.position - 1].span);
        self.position += 1;
        Ok(Kind::By(method, if self.takes("[") { self.elements()? } else { Vec::new() }))
    }

    pub(super) fn conditional(&mut self) -> Result<Kind> {
        let condition = self.enclosed()?;
        self.require("then")?;
        let consequence = self.enclosed()?;
        self.require("else")?;
        Ok(Kind::If(condition, consequence, self.expression()?))
    }

    pub(super) fn case(&mut self) -> Result<Kind> {
        let subject = self.before("as")?;
        let is_named = self.within(Around { bar: None, word: Some("as") }, |this| this.takes("as"));
        let equation = is_named.then(|| self.binder()).transpose()?;
        let (outer, mut branches) = (self.around.bar, Vec::new());
        while self.sees("|") && !self.is_outer(outer, branches.is_empty()) {
            self.around.bar = Some(self.position);
            self.position += 1;
            let (pattern, guard) = self.pattern_and_guard()?;
            self.require("->")?;
            let start = self.position;
            let body = self.expression().or_else(|problem| self.recover(start, problem, "|"))?;
            branches.push(Branch { pattern, guard, body });
        }
        self.around.bar = outer;
        Ok(Kind::Case(subject, branches, equation))
    }

    #[inline(never)]
    fn pattern_and_guard(&mut self) -> Result<(Expression, Option<Expression>)> {
        let (start, around) = (self.position, Around { bar: None, word: Some("when") });
        let (pattern, has_guard) =
            self.within(around, |this| this.pattern().map(|pattern| (pattern, this.takes("when"))))?;
        self.note_segments(start);
        Ok((pattern, has_guard.then(|| self.within(Around::default(), Self::chain)).transpose()?))
    }

    pub(super) fn pattern(&mut self) -> Result<Expression> {
        let start = self.ahead(0).span;
        let mut all = self.separated("|", Self::chain)?;
        Ok(if all.len() == 1 {
            all.remove(0)
        } else {
            Expression::new(self.since(start), Kind::Alternatives(all))
        })
    }

    /// A `|` that starts a line, and is indented no further than the branch around this `case`, ends it.
    fn is_outer(&self, outer: Option<usize>, is_first: bool) -> bool {
        let next = self.ahead(0);
        outer.map(|outer| &self.tokens[outer]).is_some_and(|outer| {
            next.starts_line
                && next.column <= outer.column
                && (outer.starts_line
                    || !is_first && self.around.bar.is_some_and(|own| next.column < self.tokens[own].column))
        })
    }
}
