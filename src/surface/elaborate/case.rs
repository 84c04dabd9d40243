//! `case` and `if`.

use super::Elaborator;
use super::rows::Matching;
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::surface::context::{Level, Result, Stage};
use crate::surface::matching::{Abstraction, Arm, Split, Subject};
use crate::surface::syntax::tree::{Branch, Expression, Kind, Word};
use crate::surface::term::{Local, Node, Term, Variable};

impl Elaborator<'_> {
    pub(super) fn conditional(
        &mut self,
        condition: &Expression,
        arms: [&Expression; 2],
        goal: &Term,
    ) -> Result<Term> {
        let outcome = self.condition(condition);
        let Some(test) = self.recover(outcome)? else {
            return self.without_calls(|this| {
                this.check(arms[0], &Term::error()).and(this.check(arms[1], &Term::error()))
            });
        };
        let wants_fact = self.resolution.wants_facts(arms[0].span.to(arms[1].span));
        self.decide(&test, wants_fact, goal, &mut |this, holds, goal| {
            this.check(arms[usize::from(!holds)], goal)
        })
    }

    /// Goes both ways from a condition. `fill` is told whether it holds.
    pub(super) fn decide(
        &mut self,
        (subject, is_reversed): &(Subject, bool),
        wants_fact: bool,
        goal: &Term,
        fill: &mut dyn FnMut(&mut Self, bool, &Term) -> Result<Term>,
    ) -> Result<Term> {
        let mut split = |this: &mut Self, subject: &Subject, goal: &Term| {
            this.split(subject, goal, &[], None, &mut |this, Arm { constructor, goal, .. }| {
                fill(this, constructor == usize::from(*is_reversed), &goal)
            })
        };
        if wants_fact && self.leaves_fact(subject)? {
            self.with_fact(subject, goal, |this, subject, goal, _| split(this, subject, goal))
        } else {
            split(self, subject, goal)
        }
    }

    /// The subject, and whether `then` is for its second constructor.
    pub(super) fn condition(&mut self, condition: &Expression) -> Result<(Subject, bool)> {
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
            let note = match self.whnf(&ty)?.node() {
                Node::Sort(0) => {
                    "; to use `==` as a test at this type, declare `infix 4 == := f` for a function that gives `Bool`"
                }
                _ => "",
            };
            return Err(self.about_type(problem, &ty, |ty| format!("its type is `{ty}`{note}")));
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
        if self.body.is_some() && !subject.indices.is_empty() && value.variable().is_some() {
            // A recursive call is seen to be on a smaller value only if the value is known.
            subject.needs_value = self.is_recursive() || self.refinement.reaches(Level::Values);
        }
        Ok(Some(subject))
    }

    pub(super) fn case(
        &mut self,
        span: Span,
        subject: &Expression,
        branches: &[Branch],
        equation: Option<&Word>,
        goal: &Term,
    ) -> Result<Term> {
        let mut matching = Matching::new(span, subject, branches, self.resolution.wants_facts(span));
        let outcome = self.scoped(|this| this.match_subject(&mut matching, subject, equation, goal));
        if let Some(term) = self.recover(outcome)? {
            return Ok(term);
        }
        // What the patterns would bind and refine is not known, but other errors can still be found.
        for (_, Branch { pattern, guard, body }) in
            branches.iter().enumerate().filter(|(branch, _)| !matching.is_taken(*branch))
        {
            self.scoped(|this| {
                this.bind_to_errors(pattern);
                equation.iter().for_each(|name| this.slots.add_named(&name.text, Term::error()));
                let mut parts = guard.iter().chain([body]);
                this.without_calls(|this| {
                    parts.try_for_each(|part| this.check(part, &Term::error()).map(drop))
                })
            })?;
        }
        Ok(Term::error())
    }

    fn match_subject(
        &mut self,
        matching: &mut Matching<'_>,
        subject: &Expression,
        equation: Option<&Word>,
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
        let (mut value, mut abstraction, mut lets) =
            (self.instantiate(&value), Abstraction::new(goal), Vec::new());
        if let Some(name) = equation.filter(|name| matching.wants_facts || self.resolution.is_used(name)) {
            self.work_at(subject.span);
            matching.has_equation = true;
            value = self.name_equation(&mut abstraction, name, (&value, &ty))?;
        }
        if matching.is_guarded || matching.is_binding && value.construction().is_some() {
            value = self.map_components(&value, &mut |this, part| this.computed_once(part, &mut lets))?;
        }
        let term = self.match_rows(matching, subject, (&value, &ty), &abstraction.goal)?;
        let term = self.lets(&lets, term);
        Ok(if matching.has_equation { abstraction.close(self, &term) } else { term })
    }

    /// A `let` for a value that a pattern's variable would otherwise compute at each mention.
    fn computed_once(&mut self, value: &Term, lets: &mut Vec<Local>) -> Result<Term> {
        if matches!(value.node(), Node::Local(_)) || !self.is_computed(value)? {
            return Ok(value.clone());
        }
        let ty = self.eventual_type(value)?;
        lets.push(self.scope.bind(Variable { value: Some(value.clone()), ..Variable::hidden("value", ty) }));
        Ok(lets[lets.len() - 1].term())
    }

    fn bind_to_errors(&mut self, pattern: &Expression) {
        for name in self.pattern_variables(pattern) {
            self.slots.add_named(&name.text, Term::error());
        }
    }
}
