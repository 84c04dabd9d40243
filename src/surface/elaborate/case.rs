//! `case` and `if`.

use super::Elaborator;
use super::rows::Matching;
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::surface::context::{Level, Result, Stage};
use crate::surface::matching::{Arm, Split, Subject};
use crate::surface::syntax::tree::{Branch, Expression, Kind};
use crate::surface::term::Term;

impl Elaborator<'_> {
    pub(super) fn conditional(
        &mut self,
        condition: &Expression,
        arms: [&Expression; 2],
        goal: &Term,
    ) -> Result<Term> {
        let outcome = self.condition(condition);
        let Some((subject, is_reversed)) = self.recover(outcome)? else {
            return self.without_calls(|this| {
                this.check(arms[0], &Term::error()).and(this.check(arms[1], &Term::error()))
            });
        };
        self.split(&subject, goal, &[], None, &mut |this, Arm { constructor, goal, .. }| {
            this.check(arms[constructor ^ usize::from(is_reversed)], &goal)
        })
    }

    /// The subject, and whether `then` is for its second constructor.
    fn condition(&mut self, condition: &Expression) -> Result<(Subject, bool)> {
        let (value, ty) = self.infer(condition)?;
        if let ([boolean], true) = (&self.names.candidates("Bool")[..], self.whnf(&ty)?.is_flexible()) {
            self.expect(condition.span, &Term::constant(boolean), &ty)?;
        }
        let subject = self.inspectable(condition.span, &value, &ty)?;
        let Some(subject) = subject.filter(|subject| subject.family.constructors.len() == 2) else {
            let problem = self.error(
                Code::NotData,
                condition.span,
                "a condition must be of a type with two constructors",
            );
            return Err(self.about_type(problem, &ty, |ty| format!("its type is `{ty}`")));
        };
        let names =
            [0, 1].map(|index| subject.family.constructors[index].definition().short_name().to_lowercase());
        let is_boolean = names.iter().any(|name| matches!(&**name, "true" | "yes" | "false" | "no"));
        if !is_boolean && subject.family.is_recursive() {
            let problem =
                self.error(Code::NotData, condition.span, "a condition cannot be of a recursive type");
            return Err(self.about_type(problem, &ty, |ty| format!("its type is `{ty}`; use `case`")));
        }
        Ok((subject, matches!(&*names[1], "true" | "yes") || matches!(&*names[0], "false" | "no")))
    }

    /// None, unless the type is an inductive one.
    pub(super) fn inspectable(&mut self, span: Span, value: &Term, ty: &Term) -> Result<Option<Subject>> {
        let Some(mut subject) = self.subject(span, value, ty)? else { return Ok(None) };
        if value.variable().is_none() && value.top() > 0 && self.refinement.reaches(Level::Everything) {
            subject.value = Some(self.whnf(value)?)
                .filter(|reduced| reduced.variable().is_some())
                .unwrap_or(subject.value);
        }
        if let Some((body, _)) =
            self.body.as_ref().filter(|_| !subject.indices.is_empty() && value.variable().is_some())
        {
            // A recursive call is seen to be on a smaller value only if the value is known.
            subject.needs_value =
                self.resolution.is_free(&body.function.name) || self.refinement.reaches(Level::Values);
        }
        Ok(Some(subject))
    }

    pub(super) fn case(
        &mut self,
        span: Span,
        subject: &Expression,
        branches: &[Branch],
        goal: &Term,
    ) -> Result<Term> {
        let mut matching = Matching::new(Span::new(span.start, subject.span.end), branches);
        let outcome = self.scoped(|this| this.match_subject(&mut matching, subject, goal));
        if let Some(term) = self.recover(outcome)? {
            return Ok(term);
        }
        // What the patterns would bind and refine is not known, but other errors can still be found.
        for (_, Branch { pattern, body, .. }) in
            branches.iter().enumerate().filter(|(branch, _)| !matching.is_taken(*branch))
        {
            self.scoped(|this| {
                this.bind_to_errors(pattern);
                this.without_calls(|this| this.check(body, &Term::error()))
            })?;
        }
        Ok(Term::error())
    }

    fn match_subject(
        &mut self,
        matching: &mut Matching<'_>,
        subject: &Expression,
        goal: &Term,
    ) -> Result<Term> {
        if let Kind::Apply(_, arguments) = &*subject.kind
            && let Some(last) = arguments.last().map(|last| &last.value)
            && let Kind::Name(word) = &*last.kind
            && matches!(&**word, "of" | "with")
            && self.is_unbound(word)
        {
            let problem = self.error(Code::Syntax, last.span, format!("`case` takes no `{word}`"));
            return Err(problem
                .note("the branches follow the subject at once: `case x | Just y -> … | Nothing -> …`")
                .into());
        }
        let (value, ty) = self.infer(subject)?;
        if self.instantiate(&ty).is_error() {
            return Err(self.error(Code::Consequence, subject.span, "this has no type").into());
        }
        self.solve_constraints()?;
        self.match_rows(matching, subject, (&value, &ty), goal)
    }

    fn bind_to_errors(&mut self, pattern: &Expression) {
        deep(|| match &*pattern.kind {
            Kind::Name(name) if self.names.constructor(name).is_none() => {
                self.slots.add_named(name, Term::error())
            }
            Kind::Pair(first, second) => {
                [first, second].into_iter().for_each(|part| self.bind_to_errors(part))
            }
            Kind::Apply(_, arguments) => {
                arguments.iter().for_each(|argument| self.bind_to_errors(&argument.value))
            }
            _ => {}
        });
    }
}
