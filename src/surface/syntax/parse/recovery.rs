//! After a mistake in a definition's body, the parser leaves an error node and goes on at the closing bracket
//! or the next branch.

use super::{Parser, Result};
use crate::base::diagnostic::Diagnostic;
use crate::surface::syntax::tree::{Expression, Kind};

pub struct Recovery {
    /// Where the body starts, and whether its brackets are balanced, once that has been asked.
    start: usize,
    is_balanced: Option<bool>,
    pub mistakes: Vec<Diagnostic>,
}

/// Each takes a scan of the part that it is in.
const MISTAKES_IN_A_BODY: usize = 50;

impl Parser<'_> {
    pub(super) fn body(&mut self) -> Result<Expression> {
        let start = self.position;
        self.recovery = Some(Recovery { start, is_balanced: None, mistakes: Vec::new() });
        let body = self.expression().and_then(|body| match self.is_between_declarations() {
            true => Ok(body),
            false => Err(self.expected("the next declaration")),
        });
        body.or_else(|problem| self.recover(start, problem, ""))
    }

    /// Gives up the part from `start` to the next `end` outside brackets, or to the end of those around it.
    /// With a bracket that is never closed it cannot be told where anything ends, so the declaration is lost.
    #[cold]
    pub(super) fn recover(
        &mut self,
        start: usize,
        problem: Box<Diagnostic>,
        end: &str,
    ) -> Result<Expression> {
        let Some(mut recovery) = self.recovery.take() else { return Err(problem) };
        let is_balanced = *recovery
            .is_balanced
            .get_or_insert_with(|| self.skip(recovery.start, &[]) == 0 && self.is_between_declarations());
        let can_recover = is_balanced && recovery.mistakes.len() < MISTAKES_IN_A_BODY;
        recovery.mistakes.extend(can_recover.then(|| (*problem).clone()));
        self.recovery = Some(recovery);
        if !can_recover {
            return Err(problem);
        }
        self.skip(start, &[end]);
        self.position += usize::from(end == ")");
        Ok(Expression::new(self.since(self.tokens[start.min(self.position - 1)].span), Kind::Error))
    }

    /// Goes from `start` to one of `ends` or to a bracket that was opened earlier, and tells how many are open.
    pub(super) fn skip(&mut self, start: usize, ends: &[&str]) -> usize {
        let mut open = 0;
        self.position = start;
        while !self.is_between_declarations() {
            let closes = self.sees_closing();
            if open == 0 && (closes || ends.iter().any(|end| self.sees(end))) {
                break;
            }
            open = open + usize::from(self.sees_opening()) - usize::from(closes);
            self.position += 1;
        }
        open
    }
}
