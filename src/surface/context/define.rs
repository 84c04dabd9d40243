//! Handing finished terms to the kernel. A term with an error or a metavariable in it never gets there.

use std::sync::{Arc, OnceLock};

use super::{Context, Result, stopped};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::core;
use crate::kernel::{self, Arena, Definition, Machine, Name, Reason, Rejection, Step};
use crate::surface::term::{Global, Recursion, Rules, Term, lower};

impl Context<'_> {
    /// The reference to one of the file's own definitions.
    pub fn reference_to(&self, name: &str) -> Name {
        format!("{}/{name}", self.host.module).into()
    }

    pub fn lowered(&mut self, span: Span, term: &Term) -> Result<kernel::Term> {
        let term = self.with_shared_types(&self.instantiate(term))?;
        let problem = || {
            self.error(Code::CannotInfer, span, "cannot infer all the types here").note("give more of them")
        };
        lower(&term).ok_or_else(|| problem().into())
    }

    /// Keeps what the kernel does not: which binders are implicit, and how a recursive function unfolds.
    pub fn record(&self, definition: &Arc<Definition>, ty: &Term, body: Option<&Term>, rules: Option<Rules>) {
        let finished = |term| self.instantiate(term).unmarked();
        self.host.library.insert(Global {
            definition: definition.clone(),
            ty: finished(ty),
            body: body.map(finished),
            has_text: self.has_text,
            written: OnceLock::new(),
            projections: OnceLock::new(),
            recursion: OnceLock::new(),
            presets: OnceLock::new(),
            rules,
        });
    }

    pub fn record_recursion(&mut self, definition: &Arc<Definition>, recursion: Recursion) {
        self.global(definition).recursion.get_or_init(|| recursion);
    }

    /// Solves what is left. It fails if there has been any error, since nothing may then go to the kernel.
    pub fn complete(&mut self) -> Result<()> {
        self.finish()?;
        if self.errors.is_empty() {
            Ok(())
        } else {
            Err(self.error(Code::Consequence, self.place(), "this has errors").into())
        }
    }

    pub fn define(
        &mut self,
        span: Span,
        name: Name,
        ty: &Term,
        body: &Term,
        rules: Option<Rules>,
    ) -> Result<Arc<Definition>> {
        let (lowered_type, lowered, arena) =
            (self.lowered(span, ty)?, self.lowered(span, body)?, Arena::new());
        let mut machine = self.machine(&arena);
        let verdict = (self.host.define)(&mut machine, name, &lowered_type, &lowered);
        let definition = verdict.map_err(|rejection| self.rejected(span, &mut machine, rejection))?;
        self.record(&definition, ty, Some(body), rules);
        Ok(definition)
    }

    /// What the elaborator let through and the kernel does not.
    pub fn rejected<'t>(
        &self,
        span: Span,
        machine: &mut Machine<'t>,
        rejection: Rejection<'t>,
    ) -> Box<Diagnostic> {
        if let Reason::Stopped(stop) = *rejection.reason {
            return stopped(stop);
        }
        let binders = rejection.path.iter().filter(|step| **step == Step::Body).count();
        let names: Vec<Name> = (0..binders).map(|level| format!("x{level}").into()).collect();
        let Diagnostic { message, notes, .. } = core::explain(machine, &names, *rejection.reason);
        let problem = self.error(Code::KernelRejection, span, format!("the kernel rejects this: {message}"));
        Box::new(notes.into_iter().fold(problem, Diagnostic::note))
    }
}
