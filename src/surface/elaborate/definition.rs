//! `def`, alone or in a `mutual` block: each body is elaborated, and then the recursion is compiled.

use std::sync::Arc;

use super::Elaborator;
use super::declaration::Member;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::kernel::Definition;
use crate::surface::context::{Result, Stage};
use crate::surface::recursion::{self, Body, Call, Definitions};
use crate::surface::syntax::tree::{Declaration, Expression, Form, Kind};
use crate::surface::term::{Local, Purpose, Term, Variable};

impl Elaborator<'_> {
    pub(super) fn definitions(&mut self, block: &[Declaration]) -> Result<Vec<Vec<Member>>> {
        let mut known = Vec::new();
        let made = self.define_all(block, &mut known).inspect_err(|_| {
            let stand_ins =
                block.iter().zip(&known).filter_map(|(it, ty)| self.assume(it, ty.as_ref()?, None).ok());
            self.findings.stand_ins = stand_ins.collect();
        })?;
        Ok(block.iter().zip(made).map(|(it, made)| vec![(it.name.clone(), it.span, Ok(made))]).collect())
    }

    /// `known` gets the type of each definition whose signature is sound.
    fn define_all(
        &mut self,
        block: &[Declaration],
        known: &mut Vec<Option<Term>>,
    ) -> Result<Vec<Arc<Definition>>> {
        let has_measure = block.iter().any(|declaration| declaration.measure.is_some());
        // A body may call those after it, and must know their measures.
        if block.len() > 1 || has_measure {
            for declaration in block {
                let (parameters, goal) = self.scoped(|this| this.signature(declaration))?;
                self.bind_function(declaration, (&parameters, &goal), known);
            }
            self.require_types(block)?;
        }
        let order = has_measure.then(|| self.order(block)).transpose()?;
        let (mut bodies, mut hypotheses) = (Vec::new(), Vec::new());
        for (position, declaration) in block.iter().enumerate() {
            bodies.push(self.scoped(|this| {
                let (mut parameters, mut goal) = this.signature(declaration)?;
                if position == this.functions.len() {
                    this.bind_function(declaration, (&parameters, &goal), known);
                }
                let written = this.absorb_functions(declaration, &mut parameters, &mut goal)?;
                if let Some(order) = &order {
                    hypotheses.push(this.assume_smaller(order, position, &parameters)?);
                }
                this.elaborate_body(declaration.name.span, position, (parameters, goal), written)
            })?);
        }
        if let Err(problem) = self.complete() {
            return Err(if has_measure { problem } else { self.termination_error(&mut bodies, problem) });
        }
        for body in &mut bodies {
            (body.goal, body.term) = (self.instantiate(&body.goal), self.instantiate(&body.term));
        }
        let mut definitions = Definitions::new(&bodies);
        match order.filter(|_| bodies.iter().any(|body| !body.calls.is_empty())) {
            Some(order) => definitions.by_measure(self, &order, &hypotheses)?,
            None => definitions.structural(self)?,
        }
        let made = definitions.made().collect();
        self.findings.helpers = definitions.helpers;
        Ok(made)
    }

    fn bind_function(
        &mut self,
        declaration: &Declaration,
        (parameters, goal): (&[Local], &Term),
        known: &mut Vec<Option<Term>>,
    ) {
        let ty = self.pi(parameters, goal);
        known.push((self.errors.is_empty() && !ty.has_metavariables()).then(|| ty.clone()));
        let variable = Variable::new(declaration.name.text.clone(), ty);
        let function = self.context.scope.bind(Variable { purpose: Purpose::Itself, ..variable });
        self.functions.push(function);
    }

    fn require_types(&self, block: &[Declaration]) -> Result<()> {
        let is_unknown =
            |(_, function): &(_, &Local)| self.errors.is_empty() && function.ty.has_metavariables();
        let Some((Declaration { name, .. }, _)) = block.iter().zip(&self.functions).find(is_unknown) else {
            return Ok(());
        };
        let problem = self.error(
            Code::CannotInfer,
            name.span,
            format!("the type of `{}` must be written out", name.text),
        );
        Err(problem
            .note("with `mutual` or `decreasing`, every type is needed before any body is read")
            .into())
    }

    /// The parameters of a `fun` that the body starts with count as the definition's own. Gives the rest of the body.
    pub(super) fn absorb_functions<'e>(
        &mut self,
        declaration: &'e Declaration,
        parameters: &mut Vec<Local>,
        goal: &mut Term,
    ) -> Result<&'e Expression> {
        let Form::Definition(body) = &declaration.form else {
            return Err(self.error(Code::Declaration, declaration.span, "this is no definition").into());
        };
        let (mut written, has_type) = (body, !self.instantiate(goal).is_flexible() || self.is_recursive());
        while let Kind::Function(groups, inner) = &*written.kind
            && declaration.ty.is_some()
            && has_type
        {
            self.bind_parameters(groups, parameters, goal)?;
            written = inner;
        }
        Ok(written)
    }

    pub(super) fn is_recursive(&self) -> bool {
        self.functions.iter().any(|function| self.resolution.is_free(&function.name))
    }

    fn elaborate_body(
        &mut self,
        span: Span,
        position: usize,
        (parameters, goal): (Vec<Local>, Term),
        written: &Expression,
    ) -> Result<Body> {
        let slots = parameters.iter().map(|local| self.slots.add(local.term())).collect();
        let (function, (calls, inspected)) = (self.functions[position].clone(), Default::default());
        let body = Body {
            span,
            function,
            parameters,
            scope: self.scope.clone(),
            goal: goal.clone(),
            term: Term::error(),
            calls,
            inspected,
        };
        self.body = Some((body, slots));
        let term = self.check(written, &goal)?;
        let (body, _) = self.body.take().ok_or_else(|| self.cannot_infer(written.span))?;
        Ok(Body { term, ..body })
    }

    /// What is wrong with the recursion of bodies that have other errors, or else `problem`.
    fn termination_error(&mut self, bodies: &mut [Body], problem: Box<Diagnostic>) -> Box<Diagnostic> {
        // What an argument with an error was meant to be is not known.
        let is_known =
            |term: &Term| !self.instantiate(term).has_errors() && !self.instantiate(term).has_metavariables();
        for body in bodies.iter_mut() {
            body.calls.retain(|call| call.arguments.iter().chain(&call.known).all(is_known));
        }
        recursion::check(self, bodies)
            .err()
            .filter(|_| problem.code == Some(Code::Consequence))
            .unwrap_or(problem)
    }

    /// A function with its arguments. A recursive call is noted, with what is known where it stands.
    pub(super) fn call(&mut self, span: Span, function: &Term, arguments: Vec<Term>) -> Result<Term> {
        let position = self.functions.iter().position(|own| function.variable() == Some(own));
        let (Some(position), Some((body, slots))) = (position, &mut self.body) else {
            return Ok(function.apply(arguments));
        };
        let known = slots.iter().map(|slot| self.context.slots.get(*slot)).collect();
        body.calls.push(Call {
            span,
            callee: self.functions[position].clone(),
            arguments: arguments.clone(),
            known,
        });
        match self.smaller.clone() {
            Some(smaller) => self.decreasing_call(span, &smaller, position, arguments),
            None => Ok(function.apply(arguments)),
        }
    }

    /// `f.eq_def` or `f.induct`, unless the name means something else.
    pub(super) fn lemma_named(&mut self, span: Span, name: &str) -> Result<Option<Term>> {
        let Some((owner, part @ ("eq_def" | "induct"))) = name.rsplit_once('.') else { return Ok(None) };
        let functions = self.names.candidates(owner);
        if functions.is_empty()
            || self.slots.named(owner).is_some()
            || !self.names.candidates(name).is_empty()
        {
            return Ok(None);
        }
        for function in functions {
            let global = self.global(&function);
            let lemma = global
                .recursion
                .get()
                .and_then(|it| if part == "induct" { &it.induction } else { &it.equation }.clone());
            if let Some(lemma) = lemma {
                self.occurrence(Span::new(span.start, span.start + owner.len()), &function);
                return Ok(Some(Term::constant(&lemma)));
            }
            if function.body().is_none() && self.names.own.contains_key(owner) && function.role().is_some() {
                return Err(self
                    .error(
                        Code::Unusable,
                        span,
                        format!("`{name}` cannot be used, since `{owner}` has no body"),
                    )
                    .into());
            }
        }
        let problem = self.error(Code::UnknownName, span, format!("`{owner}` has no `{part}`"));
        Err(problem
            .note("a program has one if it is `decreasing` or `mutual`, or recurs on several arguments; any other unfolds by itself")
            .note("none can be proved if a `decreasing` call stands inside a `fun` and uses its variable")
            .into())
    }
}
