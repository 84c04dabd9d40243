//! Unfolds a function by its `Recursion`, so that goals show calls and not eliminators.

use super::{Context, Result};
use crate::base::stack::deep;
use crate::surface::term::{Global, Guard, Node, Pattern, Recursion, Row, Term};

enum Fit {
    Yes,
    No,
    /// It depends on the constructor of this term.
    Unknown(Term),
}

impl Context<'_> {
    /// None, while the guard holds the call back.
    pub(super) fn unfold_guarded(
        &mut self,
        global: &Global,
        recursion: &Recursion,
        call: &Term,
    ) -> Result<Option<Term>> {
        let arguments = call.arguments();
        let meaning = match &recursion.guard {
            Guard::Rows(rows) => (arguments.len() >= recursion.arity
                && self.blocker(rows, &arguments)?.is_none())
            .then_some(&recursion.body),
            Guard::Closed(positions) => {
                let mut is_closed = true;
                for position in positions {
                    let Some(argument) = arguments.get(*position) else { return Ok(None) };
                    // `0 % b` computes to a number, although it has a variable.
                    is_closed = is_closed
                        && (self.is_closed(argument)
                            || deep(|| self.whnf(argument)).map(|it| self.is_closed(&it))?);
                }
                global.body.as_ref().filter(|_| is_closed)
            }
        };
        self.step()?;
        Ok(meaning.map(|meaning| meaning.call(&arguments)))
    }

    /// The part of a call's arguments that must be known better for it to unfold.
    pub(super) fn guarded_on(&mut self, recursion: &Recursion, call: &Term) -> Result<Option<Term>> {
        let arguments = call.arguments();
        match &recursion.guard {
            Guard::Rows(rows) => self.blocker(rows, &arguments),
            Guard::Closed(positions) => {
                let mut found = None;
                for argument in positions.iter().filter_map(|position| arguments.get(*position)) {
                    self.instantiate(argument).visit(&mut |part| {
                        if part.is_flexible() || part.is_error() {
                            found = Some(part.head().clone());
                        }
                        found.is_none() && (part.has_metavariables() || part.has_errors())
                    });
                }
                Ok(found)
            }
        }
    }

    /// The first part of the arguments whose constructor a row asks for, and which has none.
    pub fn blocker(&mut self, rows: &[Row], arguments: &[Term]) -> Result<Option<Term>> {
        for row in rows {
            let pairs =
                row.iter().filter_map(|(position, pattern)| Some((pattern, arguments.get(*position)?)));
            if let Fit::Unknown(part) = self.fit(pairs.collect())? {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    fn fit(&mut self, pairs: Vec<(&Pattern, &Term)>) -> Result<Fit> {
        for (pattern, term) in pairs {
            let Pattern::Constructor(wanted, patterns) = pattern else { continue };
            let value = deep(|| self.whnf(term))?;
            let fit = match value.construction() {
                Some((_, index, fields)) if index == *wanted => {
                    deep(|| self.fit(patterns.iter().zip(&fields).collect()))?
                }
                Some(_) => Fit::No,
                None => Fit::Unknown(value),
            };
            if !matches!(fit, Fit::Yes) {
                return Ok(fit);
            }
        }
        Ok(Fit::Yes)
    }

    /// Whether it has no variables but those of `let`s, whose values have none.
    fn is_closed(&self, term: &Term) -> bool {
        let (term, mut is_closed) = (self.instantiate(term), true);
        term.visit(&mut |part| {
            if let Node::Local(local) = part.node() {
                is_closed &= local.value.as_ref().is_some_and(|value| deep(|| self.is_closed(value)));
            }
            is_closed && part.top() > 0
        });
        is_closed && !term.has_metavariables() && !term.has_errors()
    }
}
