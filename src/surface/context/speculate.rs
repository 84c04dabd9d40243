//! Work that may be taken back whole, for choosing among the meanings of a name.

use super::constraint::Postponed;
use super::metavariable::Checkpoint;
use super::{Context, Result, Source};
use crate::base::source::Span;
use crate::surface::term::{Node, Term};

/// Unlike a checkpoint, it survives the solving of constraints.
pub struct Snapshot {
    checkpoint: Checkpoint,
    postponed: Vec<Postponed>,
    errors: usize,
}

/// What is known of one argument of a call.
pub struct Known<'e> {
    pub implicit: bool,
    pub name: Option<&'e str>,
    pub ty: Option<Term>,
}

impl Context<'_> {
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            checkpoint: self.checkpoint(),
            postponed: self.constraints.postponed.clone(),
            errors: self.errors.len(),
        }
    }

    pub fn has_failed_since(&self, snapshot: &Snapshot) -> bool {
        self.errors.len() > snapshot.errors
    }

    pub fn go_back(&mut self, snapshot: Snapshot) {
        self.roll_back(&snapshot.checkpoint);
        self.constraints.postponed = snapshot.postponed;
        self.errors.truncate(snapshot.errors);
    }

    /// False only if a function of this type cannot take these arguments and give what is expected.
    pub fn may_take(
        &mut self,
        span: Span,
        ty: &Term,
        arguments: &[Known<'_>],
        expected: Option<&Term>,
    ) -> Result<bool> {
        let before = self.checkpoint();
        let verdict = self.fits(span, ty.clone(), arguments, expected);
        self.roll_back(&before);
        verdict
    }

    fn fits(
        &mut self,
        span: Span,
        mut ty: Term,
        arguments: &[Known<'_>],
        expected: Option<&Term>,
    ) -> Result<bool> {
        let (mut named, mut rest): (Vec<_>, Vec<_>) =
            arguments.iter().rev().partition(|next| next.name.is_some());
        while let Node::Pi(binder) = self.whnf(&ty)?.node() {
            let by_name =
                named.iter().position(|next| next.name == Some(&binder.name)).map(|at| named.remove(at));
            let given = by_name.or_else(|| rest.pop_if(|next| next.implicit == binder.implicit));
            match given {
                Some(Known { ty: Some(found), .. }) if !self.may_unify(span, &binder.domain, found)? => {
                    return Ok(false);
                }
                None if !binder.implicit && (named.is_empty() || !rest.is_empty()) => break,
                _ => {}
            }
            let source = if binder.implicit { Source::Internal } else { Source::Reserved };
            ty = binder.body.instantiate(&[self.metavariable(None, source, span)]);
        }
        match expected {
            _ if !rest.is_empty() || !named.is_empty() => self.whnf(&ty).and_then(|ty| self.is_blocked(&ty)),
            Some(expected) => self.may_unify(span, expected, &ty),
            None => Ok(true),
        }
    }

    /// It keeps no solution, since that may be a guess which another argument would contradict.
    fn may_unify(&mut self, span: Span, expected: &Term, found: &Term) -> Result<bool> {
        let before = self.checkpoint();
        let verdict = self.attempt(span, expected, found);
        self.roll_back(&before);
        verdict
    }
}
