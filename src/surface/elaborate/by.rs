//! `by method [hint, …]`.

use super::Elaborator;
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::surface::automation;
use crate::surface::context::{Note, Result};
use crate::surface::syntax::tree::{Expression, Kind, Method};
use crate::surface::term::Term;

impl Elaborator<'_> {
    pub(super) fn by(
        &mut self,
        span: Span,
        method: Method,
        written: &[Expression],
        goal: &Term,
    ) -> Result<Term> {
        let mut hints = Vec::new();
        for hint in written {
            let outcome = self.hint(hint);
            hints.extend(self.recover(outcome)?.unwrap_or_else(|| vec![Term::error()]));
        }
        if hints.iter().any(|hint| self.instantiate(hint).has_errors()) {
            return Ok(Term::error());
        }
        if self.host.proves_only.is_some_and(|place| !place.range().contains(&span.start)) {
            return Err(self.error(Code::Consequence, span, "this proof is not searched for").into());
        }
        automation::prove(self, span, method, goal, &hints).inspect(|_| self.note(|_| Note::Proved(span)))
    }

    /// A name alone keeps its implicit parameters, and stands for all that it may mean, as `addCommutes` does
    /// for the laws of both `Nat` and `Int`.
    fn hint(&mut self, hint: &Expression) -> Result<Vec<Term>> {
        match &*hint.kind {
            Kind::Name(name) if self.slots.named(name).is_none() && self.names.candidates(name).len() > 1 => {
                let candidates = self.names.candidates(name);
                self.findings
                    .occurrences
                    .extend(candidates.iter().map(|candidate| (hint.span, candidate.clone())));
                Ok(candidates.iter().map(Term::constant).collect())
            }
            _ => Ok(vec![self.head(hint, &[], None)?.0]),
        }
    }
}
