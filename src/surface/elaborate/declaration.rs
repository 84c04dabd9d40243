//! Declarations: each is elaborated, and handed to the kernel.

use std::sync::Arc;

use super::Elaborator;
use crate::base::source::Span;
use crate::kernel::{Arena, Definition, Name};
use crate::surface::context::Result;
use crate::surface::syntax::tree::{Declaration, Expression, Form, Word};
use crate::surface::term::{Local, Term};

/// A name that a declaration gives, where it does, and its definition or why there is none.
pub type Member = (Word, Span, std::result::Result<Arc<Definition>, String>);

impl Elaborator<'_> {
    /// What each declares, of one declaration or a `mutual` block. With none, `errors` says why.
    pub fn declarations(&mut self, block: &[Declaration]) -> Option<Vec<Vec<Member>>> {
        let outcome = match (&block[0].form, block) {
            (Form::Definition(_), _) => self.definitions(block),
            (_, [declaration]) => self.members(declaration).map(|members| vec![members]),
            _ => self.families(block),
        };
        self.conclude(block[0].name.span, outcome)
    }

    /// A closed term on its own.
    pub fn term(&mut self, name: Name, expression: &Expression) -> Option<Arc<Definition>> {
        let outcome = self.infer(expression).and_then(|(term, ty)| {
            self.complete()?;
            self.define(expression.span, name, &ty, &term, None)
        });
        self.conclude(expression.span, outcome)
    }

    pub(super) fn conclude<T>(&mut self, place: Span, outcome: Result<T>) -> Option<T> {
        let problem = match outcome {
            Ok(made) => return Some(made).filter(|_| self.errors.is_empty()),
            Err(problem) => problem.at(self.host.source.at(place)),
        };
        self.report(problem);
        self.report_holes();
        None
    }

    /// Binds the parameters, and gives them with the type after the `:`.
    pub(super) fn signature(&mut self, declaration: &Declaration) -> Result<(Vec<Local>, Term)> {
        let parameters =
            self.telescope(&declaration.parameters)?.into_iter().map(|(local, _)| local).collect();
        let result = match (&declaration.ty, &declaration.form) {
            (Some(ty), _) => self.ty(ty)?.0,
            (None, Form::Data(_) | Form::Record(_)) => Term::sort(1),
            (None, _) => self.type_metavariable(declaration.name.span),
        };
        self.solve_by_guessing()?;
        Ok((parameters, result))
    }

    fn members(&mut self, declaration: &Declaration) -> Result<Vec<Member>> {
        let target = match &declaration.form {
            Form::Import | Form::Variants(_) | Form::Operator(..) | Form::Definition(_) => {
                return Ok(Vec::new());
            }
            Form::Data(_) | Form::Record(_) => return self.family(declaration),
            Form::Postulate => None,
            Form::Foreign(target) => Some(target),
        };
        let (parameters, result) = self.signature(declaration)?;
        self.complete()?;
        let definition = self.assume(declaration, &self.pi(&parameters, &result), target)?;
        Ok(vec![(declaration.name.clone(), declaration.span, Ok(definition))])
    }

    pub(super) fn assume(
        &mut self,
        declaration: &Declaration,
        ty: &Term,
        target: Option<&[Word; 2]>,
    ) -> Result<Arc<Definition>> {
        let name = self.reference_to(&declaration.name.text);
        let (lowered, arena) = (self.lowered(declaration.name.span, ty)?, Arena::new());
        let mut machine = self.machine(&arena);
        let verdict = match target {
            Some(target) => machine.foreign(name, &lowered, target.each_ref().map(|word| word.text.clone())),
            None => machine.postulate(name, &lowered),
        };
        let definition = verdict.map_err(|flaw| self.flawed(declaration, &[], &mut machine, flaw))?;
        self.record(&definition, ty, None, None);
        Ok(definition)
    }
}
