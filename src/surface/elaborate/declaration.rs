//! Declarations: each is elaborated, its recursion is compiled, and it is handed to the kernel.

use std::sync::Arc;

use super::Elaborator;
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::kernel::{Arena, Definition, Name};
use crate::surface::context::Result;
use crate::surface::recursion::{self, Body, Compiled};
use crate::surface::syntax::tree::{Declaration, Expression, Form, Kind, Word};
use crate::surface::term::{Local, Purpose, Term, Variable};

/// A name that a declaration gives, where it does, and its definition or why there is none.
pub type Member = (Word, Span, std::result::Result<Arc<Definition>, String>);

impl Elaborator<'_> {
    /// What it declares. With none, `errors` says why.
    pub fn declaration(&mut self, declaration: &Declaration) -> Option<Vec<Member>> {
        let outcome = self.members(declaration);
        self.conclude(declaration.name.span, outcome)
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

    /// Solves what is left. It fails if there has been any error, since nothing may then go to the kernel.
    pub(super) fn complete(&mut self) -> Result<()> {
        self.finish()?;
        if self.errors.is_empty() {
            Ok(())
        } else {
            Err(self.error(Code::Consequence, self.place(), "this has errors").into())
        }
    }

    fn members(&mut self, declaration: &Declaration) -> Result<Vec<Member>> {
        let Declaration { name, span, form, .. } = declaration;
        if let Some(place) = declaration.mutual.or(declaration.measure.as_ref().map(|measure| measure.span)) {
            return Err(self
                .error(Code::Declaration, place, "this kind of recursion is not supported")
                .into());
        }
        let parameters: Vec<_> =
            self.telescope(&declaration.parameters)?.into_iter().map(|(local, _)| local).collect();
        let result = match (&declaration.ty, form) {
            (Some(ty), _) => self.ty(ty)?.0,
            (None, Form::Data(_) | Form::Record(_)) => Term::sort(1),
            (None, _) => self.type_metavariable(name.span),
        };
        self.solve_by_guessing()?;
        let ty = self.pi(&parameters, &result);
        let definition = match form {
            Form::Import | Form::Variants(_) | Form::Operator(..) => return Ok(Vec::new()),
            Form::Data(members) | Form::Record(members) => {
                return self.family(declaration, &parameters, &result, members);
            }
            Form::Postulate => self.complete().and_then(|()| self.assume(declaration, &ty, None))?,
            Form::Foreign(target) => {
                self.complete().and_then(|()| self.assume(declaration, &ty, Some(target)))?
            }
            Form::Definition(body) => {
                let is_known = self.errors.is_empty() && !self.instantiate(&ty).has_metavariables();
                self.definition(declaration, parameters, result, body).inspect_err(|_| {
                    self.findings.stand_in =
                        is_known.then(|| self.assume(declaration, &ty, None).ok()).flatten();
                })?
            }
        };
        Ok(vec![(name.clone(), *span, Ok(definition))])
    }

    fn definition(
        &mut self,
        declaration: &Declaration,
        parameters: Vec<Local>,
        goal: Term,
        written: &Expression,
    ) -> Result<Arc<Definition>> {
        let mut body = self.elaborate_body(declaration, parameters, goal, written)?;
        if let Err(problem) = self.complete() {
            // What an argument with an error was meant to be is not known.
            let is_known = |term: &Term| {
                !self.instantiate(term).has_errors() && !self.instantiate(term).has_metavariables()
            };
            body.calls.retain(|call| call.arguments.iter().chain(&call.known).all(is_known));
            return Err(recursion::check(self, &body)
                .err()
                .filter(|_| problem.code == Some(Code::Consequence))
                .unwrap_or(problem));
        }
        body.goal = self.instantiate(&body.goal);
        let Compiled { term, rules, helpers } = recursion::compile(self, &body)?;
        self.complete()?;
        self.findings.helpers = helpers;
        let name = self.reference_to(&declaration.name.text);
        self.define(declaration.name.span, name, &body.function.ty, &term, rules)
    }

    /// The parameters of a `fun` that the body starts with count as the definition's own.
    fn elaborate_body(
        &mut self,
        declaration: &Declaration,
        mut parameters: Vec<Local>,
        mut goal: Term,
        mut written: &Expression,
    ) -> Result<Body> {
        let variable = Variable::new(declaration.name.text.clone(), self.pi(&parameters, &goal));
        let function = self.scope.bind(Variable { purpose: Purpose::Itself, ..variable });
        let has_type = !self.instantiate(&goal).is_flexible() || self.resolution.is_free(&function.name);
        while let Kind::Function(groups, inner) = &*written.kind
            && declaration.ty.is_some()
            && has_type
        {
            self.bind_parameters(groups, &mut parameters, &mut goal)?;
            written = inner;
        }
        let slots = parameters.iter().map(|local| self.slots.add(local.term())).collect();
        let (calls, inspected) = Default::default();
        self.body = Some((
            Body { function, parameters, goal: goal.clone(), term: Term::error(), calls, inspected },
            slots,
        ));
        let term = self.check(written, &goal)?;
        let (body, _) = self.body.take().ok_or_else(|| self.cannot_infer(written.span))?;
        Ok(Body { term, ..body })
    }

    fn assume(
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
