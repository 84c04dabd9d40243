//! Chooses among the candidates for a name, and says what may be meant by one that has none.

use std::sync::Arc;

use super::Elaborator;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::core::nearest;
use crate::kernel::Definition;
use crate::surface::context::Result;
use crate::surface::resolve::Operator;
use crate::surface::syntax::tree::{Expression, Fixity, Kind, Word};
use crate::surface::term::{Builtin, Term};

impl Elaborator<'_> {
    /// The value of a variable, or the function being defined.
    fn local_named(&self, name: &str) -> Option<Term> {
        let function =
            self.body.as_ref().map(|(body, _)| &body.function).filter(|function| &*function.name == name);
        self.slots.named(name).or_else(|| Some(function?.term()))
    }

    pub(super) fn is_built_in(&self, name: &str) -> bool {
        self.names.is_built_in(name) && self.local_named(name).is_none()
    }

    pub(super) fn is_unbound(&self, name: &str) -> bool {
        self.local_named(name).is_none()
            && self.names.candidates(name).is_empty()
            && !self.names.own.contains_key(name)
    }

    pub(super) fn occurrence(&mut self, span: Span, definition: &Arc<Definition>) -> Term {
        self.findings.occurrences.push((span, definition.clone()));
        Term::constant(definition)
    }

    pub(super) fn reference(&mut self, span: Span, reference: &str) -> Result<Term> {
        let definition =
            (self.host.resolve)(reference).map_err(|problem| problem.at(self.host.source.at(span)))?;
        Ok(self.occurrence(span, &definition))
    }

    /// An operator's declaration. `Id` is the one built-in name that it may stand for.
    pub fn operator(&mut self, symbol: &Word, fixity: Fixity, target: &Expression) -> Option<Operator> {
        let outcome = match &*target.kind {
            Kind::Name(name) if &**name == "Id" && self.is_built_in(name) => self.builtin(Builtin::Id(1)),
            Kind::Name(name) => self.named(target.span, name, None),
            Kind::Reference(reference) => self.reference(target.span, reference),
            _ => Ok(Term::error()),
        };
        let meaning = self.conclude(target.span, outcome)?.definition()?.clone();
        Some(Operator { symbol: symbol.text.clone(), fixity, meaning })
    }

    /// Among constructors of one name, the expected type chooses.
    pub(super) fn named(&mut self, span: Span, name: &str, expected: Option<&Term>) -> Result<Term> {
        if let Some(value) = self.local_named(name) {
            return Ok(value);
        }
        if let Some(expected) = expected.filter(|_| self.names.constructor(name).is_some())
            && let Some(constructor) = self
                .whnf(expected)?
                .binders()
                .1
                .family()
                .and_then(|family| self.names.constructor_in(family, name))
        {
            return Ok(self.occurrence(span, &constructor));
        }
        let problem = match (&self.names.candidates(name)[..], self.names.own.get(name)) {
            ([definition], _) => return Ok(self.occurrence(span, definition)),
            (_, Some(Err(reason))) => {
                self.error(Code::Unusable, span, format!("`{name}` cannot be used, since {reason}"))
            }
            ([], _) => self.unbound(span, name),
            (candidates, _) => {
                let choices: Vec<_> = candidates.iter().map(|found| format!("`{}`", found.name())).collect();
                let problem = self.error(Code::Ambiguous, span, format!("`{name}` is ambiguous"));
                let problem = problem.note(format!("write {}", choices.join(" or ")));
                match expected.filter(|_| self.names.constructor(name).is_some()) {
                    Some(expected) => return Err(self.blamed(problem, expected)),
                    None => problem,
                }
            }
        };
        Err(problem.into())
    }

    fn unbound(&self, span: Span, name: &str) -> Diagnostic {
        let problem = self.error(Code::UnknownName, span, format!("unknown name `{name}`"));
        if let Some(later) = self.names.declared.get(name).filter(|declared| declared.start > span.start) {
            return problem
                .label(self.host.source.at(*later), "declared here")
                .note(format!("`{name}` is declared further down; a name must be declared before it is used, so declarations cannot be mutual"));
        }
        let imports: Vec<_> =
            (self.host.modules_with)(name).iter().map(|module| format!("`import {module}`")).collect();
        let import = (!imports.is_empty()).then(|| {
            format!("it is declared in a module that this file does not import: add {}", imports.join(" or "))
        });
        let near = || {
            Some(format!("did you mean `{}`?", nearest(name, self.slots.names().chain(self.names.all()))?))
        };
        problem.note(
            import
                .or_else(near)
                .unwrap_or_else(|| "a name must be imported or declared before it is used".into()),
        )
    }
}
