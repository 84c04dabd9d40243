//! Applications. Implicit arguments are put in, the result is matched with the expected type, and the
//! arguments are then checked in the order in which their types become known.

use std::sync::Arc;

use super::Elaborator;
use super::expression::Typed;
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::Family;
use crate::surface::context::{Generic, Result, Source};
use crate::surface::recursion::Call;
use crate::surface::syntax::tree::{Argument, Expression, Kind};
use crate::surface::term::{Binder, Builtin, Node, Term, lift};

/// An argument that is not checked yet.
struct Waiting<'e> {
    position: usize,
    expression: &'e Expression,
    ty: Term,
}

/// An application, as far as its arguments have been taken.
struct Spine<'e> {
    ty: Term,
    values: Vec<Term>,
    waiting: Vec<Waiting<'e>>,
    rest: &'e [Argument],
}

/// An argument that had to be inferred first, to choose the function.
type Early<'e> = Option<(&'e Expression, Typed)>;

impl Elaborator<'_> {
    pub fn application(
        &mut self,
        span: Span,
        head: &Expression,
        arguments: &[Argument],
        expected: Option<&Term>,
    ) -> Result<Typed> {
        let outcome = self.head(head, arguments, expected);
        let ((function, ty), early) =
            self.recover(outcome)?.unwrap_or(((Term::error(), Term::error()), None));
        let mut spine = Spine { ty, values: Vec::new(), waiting: Vec::new(), rest: arguments };
        let outcome = self.take_arguments(head.span, &mut spine, &early);
        let is_whole = self.recover(outcome)?.is_some() && spine.rest.is_empty();
        let Spine { ty, mut values, mut waiting, rest } = spine;
        if !is_whole || ty.is_error() {
            self.check_waiting(&mut waiting, &mut values)?;
            rest.iter().try_for_each(|argument| self.check(&argument.value, &Term::error()).map(drop))?;
            return Ok((Term::error(), Term::error()));
        }

        let unmatched = match expected {
            Some(expected) if waiting.is_empty() || !self.anticipate(span, expected, &ty)? => Some(expected),
            _ => None,
        };
        self.check_waiting(&mut waiting, &mut values)?;
        if let Some((body, slots)) =
            self.body.as_mut().filter(|(body, _)| function.variable() == Some(&body.function))
        {
            let known = slots.iter().map(|slot| self.context.slots.get(*slot)).collect();
            body.calls.push(Call { span, arguments: values.clone(), known });
        }
        unmatched.map(|expected| self.expect(span, expected, &ty)).transpose()?;
        Ok((function.apply(values), ty))
    }

    /// Finds a place for each argument, and a metavariable for each implicit one that is left out.
    fn take_arguments<'e>(&mut self, head: Span, spine: &mut Spine<'e>, early: &Early<'e>) -> Result<()> {
        loop {
            let mut reduced = self.whnf(&spine.ty)?;
            if let Some(next) =
                spine.rest.first().filter(|_| !matches!(reduced.node(), Node::Pi(_)) && !reduced.is_error())
            {
                self.check_waiting(&mut spine.waiting, &mut spine.values)?;
                reduced = self.function_whnf(next.value.span, &spine.ty)?;
            }
            let (binder, value) = match (reduced.node(), spine.rest.first()) {
                (Node::Pi(binder), next) if binder.implicit && next.is_none_or(|next| !next.implicit) => {
                    let what = format!("the implicit argument `{}`", binder.name);
                    (binder, self.metavariable(Some(binder.domain.clone()), Source::Inferred(what), head))
                }
                (Node::Pi(binder), Some(argument)) => {
                    spine.rest = &spine.rest[1..];
                    (binder, self.take_argument(binder, argument, spine, early)?)
                }
                (_, Some(extra)) if !reduced.is_error() => {
                    let problem = self.error(Code::Arity, extra.value.span, "this argument is one too many");
                    return Err(self.about_type(problem, &spine.ty, |ty| {
                        format!("what it is given to has the type `{ty}`, and is no function")
                    }));
                }
                _ => return Ok(()),
            };
            spine.ty = binder.body.instantiate(std::slice::from_ref(&value));
            spine.values.push(value);
        }
    }

    /// The argument, or what holds its place until it is checked.
    fn take_argument<'e>(
        &mut self,
        binder: &Binder,
        argument: &'e Argument,
        spine: &mut Spine<'e>,
        early: &Early<'e>,
    ) -> Result<Term> {
        let (expression, ty) = (&argument.value, &binder.domain);
        match early {
            _ if argument.implicit && !binder.implicit && !binder.body.is_error() => {
                Err(self.error(Code::Arity, expression.span, "there is no implicit argument here").into())
            }
            Some((inferred, (value, found))) if std::ptr::eq(*inferred, expression) => {
                self.expect(expression.span, ty, found).map(|()| value.clone())
            }
            _ if matches!(*expression.kind, Kind::Blank) => self.check(expression, ty),
            _ => {
                spine.waiting.push(Waiting { position: spine.values.len(), expression, ty: ty.clone() });
                let is_mentioned = binder.body.loose() > 0;
                Ok(if is_mentioned {
                    self.metavariable(Some(ty.clone()), Source::Reserved, expression.span)
                } else {
                    ty.clone()
                })
            }
        }
    }

    fn check_waiting(&mut self, waiting: &mut Vec<Waiting<'_>>, values: &mut [Term]) -> Result<()> {
        while !waiting.is_empty() {
            self.solve_constraints()?;
            let mut next = 0;
            while next < waiting.len() && !self.is_ready(&waiting[next])? {
                next += 1;
            }
            let Waiting { position, expression, ty } = waiting.remove(next % waiting.len());
            let value = self.check(expression, &ty)?;
            if !values[position].is(&ty) {
                self.assign_reserved(&values[position], &value)?;
            }
            values[position] = value;
        }
        self.solve_constraints()
    }

    /// Whether enough is known of an argument's type for it to be checked well.
    fn is_ready(&mut self, Waiting { expression, ty, .. }: &Waiting<'_>) -> Result<bool> {
        let ty = self.whnf_core(ty)?;
        Ok(match &*expression.kind {
            Kind::Function(groups, _) => {
                let ty = self.instantiate(&ty);
                let is_known = !ty.is_flexible()
                    && ty.binders().0.iter().all(|binder| !binder.domain.has_metavariables());
                is_known || groups.iter().all(|group| group.ty.is_some())
            }
            Kind::Case(..) | Kind::If(..) => !self.instantiate(&ty).has_metavariables(),
            Kind::Name(name) if self.is_built_in(name) => !self.instantiate(&ty).has_metavariables(),
            Kind::Pair(..) | Kind::Number(_) | Kind::Text(_) => !ty.is_flexible(),
            Kind::Name(name) if self.names.candidates(name).len() > 1 => !ty.is_flexible(),
            _ => !ty.is_flexible() || ty.head().is(&ty),
        })
    }

    fn head<'e>(
        &mut self,
        head: &Expression,
        arguments: &'e [Argument],
        expected: Option<&Term>,
    ) -> Result<(Typed, Early<'e>)> {
        let term = match &*head.kind {
            Kind::Name(name) if self.is_built_in(name) => {
                return self.built_in(head.span, name, arguments, expected);
            }
            Kind::Name(name) => self.named(head.span, name, expected)?,
            Kind::Reference(reference) => self.reference(head.span, reference)?,
            Kind::Eliminator(ty) => {
                let named = match &*ty.kind {
                    Kind::Name(name) if &**name == "Id" && self.is_built_in(name) => {
                        self.builtin(Builtin::Id(1))?
                    }
                    _ => self.head(ty, &[], None)?.0.0,
                };
                let Some(family) = named.family().filter(|_| named.head().is(&named)) else {
                    return Err(self
                        .error(Code::NotData, ty.span, "`elim` must be followed by the name of a data type")
                        .into());
                };
                return Ok((self.eliminator(head.span, family)?, None));
            }
            _ => return Ok((self.infer(head)?, None)),
        };
        self.work_at(head.span);
        Ok(((term.clone(), self.eventual_type(&term)?), None))
    }

    /// An eliminator whose sort its motive will choose.
    fn eliminator(&mut self, span: Span, family: &Arc<Family>) -> Result<Typed> {
        self.work_at(span);
        let sort = self.type_metavariable(span);
        let mut ty = lift(self.eliminator_into(span, family, 0, true)?.ty());
        // The hypotheses of nested fields take motives too, which are where two sorts' eliminators differ.
        if family.is_nested() && family.reach > 0 {
            let into_programs = self.eliminator_into(span, family, 1, true)?;
            ty = with_differences(&ty, &lift(into_programs.ty()), &sort);
        }
        let ty = ty.with_binders(None, &|position, binder| {
            if position == family.parameters {
                binder.domain = binder.domain.with_binders(Some(&sort), &|_, _| {});
            }
        });
        Ok((self.instance(Generic::Eliminator { family: family.clone(), recursive: true }, vec![sort])?, ty))
    }

    fn built_in<'e>(
        &mut self,
        span: Span,
        name: &str,
        arguments: &'e [Argument],
        expected: Option<&Term>,
    ) -> Result<(Typed, Early<'e>)> {
        self.work_at(span);
        if name == "Id" {
            let sort = self.type_metavariable(span);
            let sides = Term::arrow(Term::bound(0), Term::arrow(Term::bound(1), Term::sort(0)));
            let ty = Term::binder(Node::Pi, "A", sort.clone(), sides);
            return Ok(((self.instance(Generic::Id, vec![sort])?, ty), None));
        }
        // The type of a pair or of a proof says which sorts are meant.
        let mut explicit =
            arguments.iter().filter(|argument| !argument.implicit).map(|argument| &argument.value);
        let subject = explicit.nth(if name == "J" { 2 } else { 0 }).filter(|_| name != "refl");
        let early = subject.map(|subject| Ok::<_, Box<_>>((subject, self.infer(subject)?))).transpose()?;
        let witness = match (&early, expected.map(|expected| self.whnf(expected)).transpose()?) {
            (Some((_, (_, ty))), _) => Some(self.known_type(ty)?),
            (None, Some(expected)) => match expected.node() {
                Node::Pi(binder) => Some(self.whnf(&binder.domain)?),
                _ => Some(expected),
            },
            (None, None) => None,
        };
        let builtin = witness.as_ref().and_then(Term::definition).and_then(Builtin::of);
        let term = match (name, builtin) {
            ("fst" | "snd", Some(Builtin::Sigma(first, second))) => {
                self.builtin(Builtin::Projection(usize::from(name == "snd"), first, second))?
            }
            ("fst" | "snd", _) => self.builtin(Builtin::Projection(usize::from(name == "snd"), 1, 1))?,
            _ => {
                let id = self.builtin(
                    builtin.filter(|found| matches!(found, Builtin::Id(_))).unwrap_or(Builtin::Id(1)),
                )?;
                if let Some(family) = id.family().filter(|_| name == "J") {
                    let (term, ty) = self.eliminator(span, family)?;
                    return Ok(((term, ty.with_implicit(&|position| matches!(position, 0 | 1 | 4))), early));
                }
                id.sole_constructor()
            }
        };
        Ok(((term.clone(), self.eventual_type(&term)?), early))
    }
}

/// A type with `sort` wherever another of the same shape has a different sort.
fn with_differences(ty: &Term, other: &Term, sort: &Term) -> Term {
    deep(|| match (ty.node(), other.node()) {
        (Node::Sort(level), Node::Sort(other)) if level != other => sort.clone(),
        (Node::Pi(binder), Node::Pi(other)) => {
            let domain = with_differences(&binder.domain, &other.domain, sort);
            Node::Pi(Binder {
                domain,
                body: with_differences(&binder.body, &other.body, sort),
                ..binder.clone()
            })
            .into()
        }
        _ => ty.clone(),
    })
}
