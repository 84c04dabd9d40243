//! Records how a function unfolds, once the kernel has checked the equation that says so.

use std::sync::Arc;

use crate::base::diagnostic::Fault;
use crate::base::source::Span;
use crate::kernel::Definition;
use crate::surface::context::{Context, Result};
use crate::surface::matching::{Split, Subject};
use crate::surface::term::{Guard, Recursion, Row, Term, terms};

impl Context<'_> {
    /// Proves that a structural function equals its `body`, by cases as far as the rows ask and then by computation.
    /// None for a proof, and where a hypothesis has had to pass through a `case` that is not decided by then.
    pub(super) fn structural_equation(
        &mut self,
        span: Span,
        function: &Arc<Definition>,
        (arity, body): (usize, &Term),
        rows: &[Row],
    ) -> Result<Option<Arc<Definition>>> {
        self.scoped(|this| {
            let ty = this.global(function).ty.clone();
            let (parameters, goal) = this.open_many(&ty, arity)?;
            if this.known_level(span, &goal)? == 0 {
                return Ok(None);
            }
            let given = terms(&parameters);
            let claim = this
                .equation_type(&goal, [Term::constant(function).apply(given.clone()), body.call(&given)])?;
            let outcome = this.by_cases(span, rows, &claim).and_then(|proof| {
                this.solve_by_guessing()?;
                this.lemma(
                    span,
                    function,
                    "eq_def",
                    &this.pi(&parameters, &claim),
                    &this.lambda(&parameters, &proof),
                )
            });
            unless_rejected(outcome)
        })
    }

    fn by_cases(&mut self, span: Span, rows: &[Row], claim: &Term) -> Result<Term> {
        let call = claim.arguments().get(1).cloned().ok_or_else(|| self.cannot_infer(span))?;
        let blocker = self.blocker(rows, &call.arguments())?;
        let Some(variable) = blocker.as_ref().and_then(Term::variable) else {
            return Ok(claim.sole_constructor());
        };
        let subject =
            self.subject(span, &variable.term(), &variable.ty)?.ok_or_else(|| self.cannot_infer(span))?;
        let mut stage = &mut *self;
        stage.split(&Subject { needs_value: true, ..subject }, claim, &[], None, &mut |this, arm| {
            this.step()?;
            if arm.is_possible { this.by_cases(span, rows, &arm.goal) } else { Ok(arm.goal) }
        })
    }

    /// Defines `function.part`.
    pub(super) fn lemma(
        &mut self,
        span: Span,
        function: &Definition,
        part: &str,
        claim: &Term,
        proof: &Term,
    ) -> Result<Arc<Definition>> {
        self.define(span, format!("{}.{part}", function.name()).into(), claim, proof, None)
    }
}

impl Recursion {
    pub(super) fn new(arity: usize, body: Term, guard: Guard, equation: Option<Arc<Definition>>) -> Self {
        Self { arity, body, guard, measures: Vec::new(), equation, induction: None }
    }
}

/// A lemma that the source does not ask for may be left out, but a limit still ends the declaration.
pub(super) fn unless_rejected<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(problem) if problem.fault == Fault::Rejected => Ok(None),
        outcome => outcome.map(Some),
    }
}
