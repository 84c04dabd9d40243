//! Puts induction hypotheses in the place of recursive calls, inside one method of the eliminator.
//!
//! The method knows the subject's constructor, so a `case` on the subject gives way to its branch. Any
//! other `case` that refines variables around a call is compiled again from its tree, since it must now
//! refine the hypotheses too: in `case k | Succ j -> …` the hypothesis about `k` becomes one about `Succ j`.
//! The branches themselves are not elaborated again.

use std::ops::{Deref, DerefMut};

use crate::base::source::Span;
use crate::surface::context::{Context, Level, Result, Slot, Stage};
use crate::surface::matching::{Plan, Split};
use crate::surface::term::{Case, Local, Node, Purpose, Term, terms};

/// A function, as its induction hypotheses stand for it.
pub(super) struct Callee {
    pub function: Local,
    pub arity: usize,
    /// The position of the parameter that gets smaller.
    pub subject: usize,
    /// The parameters that a hypothesis takes, and how many equations it takes after them.
    pub changing: Vec<usize>,
    equations: usize,
}

impl Callee {
    pub fn new(function: &Local, parameters: &[Local], subject: usize, plan: &Plan) -> Self {
        let position = |local: &Local| parameters.iter().position(|other| other == local);
        let changing = plan.motive.copied().iter().filter_map(position).collect();
        Self {
            function: function.clone(),
            arity: parameters.len(),
            subject,
            changing,
            equations: plan.proofs.len(),
        }
    }

    /// Gives a hypothesis those of a call's arguments that it takes, under a λ for any that the call lacks.
    pub fn saturate(&self, context: &mut Context<'_>, hypothesis: Term, arguments: &[Term]) -> Result<Term> {
        let ty = context.apply_type(&self.function.ty, arguments)?;
        let (missing, _) = context.open_many(&ty, self.arity.saturating_sub(arguments.len()))?;
        let arguments = [arguments, &terms(&missing)].concat();
        let mut term = hypothesis.apply(self.changing.iter().map(|position| arguments[*position].clone()));
        for _ in 0..self.equations {
            let ty = context.eventual_type(&term)?;
            if let Node::Pi(binder) = context.whnf(&ty)?.node() {
                term = term.apply([binder.domain.sole_constructor()]);
            }
        }
        Ok(context.lambda(&missing, &term.apply(arguments.into_iter().skip(self.arity))))
    }
}

/// Gives what takes the place of a function with these arguments.
type Replace<'c> = &'c dyn Fn(&mut Context<'_>, &Local, Vec<Term>) -> Result<Term>;

pub(super) struct Calls<'c, 'a> {
    pub context: &'c mut Context<'a>,
    pub call: Replace<'c>,
    /// The slots of the parameters that may get smaller.
    pub watched: &'c [Slot],
    pub hypotheses: Vec<Slot>,
    pub span: Span,
}

impl<'a> Deref for Calls<'_, 'a> {
    type Target = Context<'a>;

    fn deref(&self) -> &Context<'a> {
        self.context
    }
}

impl DerefMut for Calls<'_, '_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.context
    }
}

impl Calls<'_, '_> {
    pub fn body(&mut self, body: Slot) -> Result<Term> {
        let body = self.take(body);
        self.term(&body)
    }

    /// Empties the slot for the rest of the scope, so that no later `case` spends time on it.
    fn take(&mut self, slot: Slot) -> Term {
        let term = self.slots.get(slot);
        self.slots.overwrite(slot, Term::sort(0));
        term
    }

    fn term(&mut self, term: &Term) -> Result<Term> {
        if !term.has_calls() && !term.has_cases() {
            return Ok(term.clone());
        }
        self.step()?;
        self.scoped(|this| match term.node() {
            Node::Lambda(binder) | Node::Pi(binder) | Node::Let(binder, _) => {
                this.map_binder(term, binder, Self::term)
            }
            Node::Case(case) => this.case(case),
            Node::Branch(body) => this.term(body),
            // An inferred argument may hold a `case` that has lost its mark.
            _ if term.eliminator().is_some_and(|it| !it.recursive && is_on_constructor(term, it.arity())) => {
                let reduced = this.whnf_core(term)?;
                this.term(&reduced)
            }
            _ => this.application(term),
        })
    }

    fn application(&mut self, term: &Term) -> Result<Term> {
        let arguments =
            term.arguments().iter().map(|argument| self.term(argument)).collect::<Result<Vec<_>>>()?;
        match term.head().node() {
            Node::Local(local) if local.purpose == Purpose::Itself => {
                (self.call)(self.context, local, arguments)
            }
            _ if arguments.is_empty() => Ok(term.clone()),
            _ => Ok(self.term(term.head())?.apply(arguments)),
        }
    }

    /// Whether a `case` is compiled again. One that has been copied into a type may then come out in two
    /// ways, so at `Level::Values` it is left as it is, unless it bears on the calls.
    fn must_refine(&mut self, case: &Case) -> bool {
        let has_indices = case.elimination.eliminator().is_some_and(|it| it.family.indices > 0);
        let can_refine = case.elimination.has_calls() && (has_indices || !case.refined().is_empty());
        can_refine && (self.bears_on_calls(case) || !self.refinement.keeps_as_written())
    }

    /// Whether a `case` tells its branches something of the value that gets smaller, or of a hypothesis.
    fn bears_on_calls(&self, case: &Case) -> bool {
        let mut variables = Vec::new();
        for term in case.refined() {
            term.visit(&mut |part| {
                if let Node::Local(local) = part.node() {
                    variables.push(local.clone());
                }
                part.top() > 0
            });
        }
        let hypotheses = self.hypotheses.iter().map(|slot| self.slots.get(*slot));
        let mut types = hypotheses.filter_map(|hypothesis| Some(hypothesis.head().variable()?.ty.clone()));
        self.watches(&variables) || types.any(|ty| ty.mentions(&variables))
    }

    fn watches(&self, variables: &[Local]) -> bool {
        self.watched.iter().any(|slot| self.slots.get(*slot).mentions(variables))
    }

    fn case(&mut self, case: &Case) -> Result<Term> {
        let Some(written) = case.subject() else { return self.application(&case.elimination) };
        let must_refine = self.must_refine(case);
        // A subject that now computes would not be found in the goal again.
        let value =
            if must_refine || written.numeral().is_some() { self.whnf(&written)? } else { written.clone() };
        if let Some((_, constructor, fields)) =
            value.construction().filter(|_| must_refine || !case.is_opaque)
            && let Some((_, Some(branch))) = case.branches().nth(constructor).map(|branch| branch())
        {
            return self.term(&branch.instantiate(&fields));
        }
        if !must_refine {
            return self.application(&case.elimination);
        }

        let (value, goal, span) = (self.term(&written)?, self.term(&case.goal)?, self.span);
        let ty = self.eventual_type(&value)?;
        let mut subject = self.subject(span, &value, &ty)?.ok_or_else(|| self.cannot_infer(span))?;
        subject.needs_value =
            self.refinement.level >= Level::Values || self.watches(value.variable().cloned().as_slice());
        let (names, branches): (Vec<_>, Vec<_>) = case.branches().map(|branch| branch()).unzip();
        let branches: Vec<_> =
            branches.into_iter().map(|branch| branch.map(|branch| self.slots.add(branch))).collect();
        self.split(&subject, &goal, &names, None, &mut |this, arm| {
            let mut branches: Vec<_> = branches.iter().map(|slot| slot.map(|slot| this.take(slot))).collect();
            match branches.swap_remove(arm.constructor) {
                _ if !arm.is_possible => Ok(arm.goal),
                Some(branch) => {
                    let fields: Vec<_> = arm.fields.iter().map(|slot| this.slots.get(*slot)).collect();
                    this.term(&branch.instantiate(&fields))
                }
                None => Err(this
                    .unjustified(span)
                    .note("a branch that is left out is not impossible for smaller values")
                    .into()),
            }
        })
    }
}

fn is_on_constructor(elimination: &Term, arity: usize) -> bool {
    elimination.arguments().get(arity - 1).is_some_and(|subject| subject.construction().is_some())
}
