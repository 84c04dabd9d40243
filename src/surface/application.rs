//! Applications. Implicit arguments are put in, the result is matched with the expected type, and the
//! arguments are then checked in the order in which their types become known.

use std::sync::Arc;

use super::builtin::Builtin;
use super::expression::{Typed, sole_constructor};
use super::library::{binders, lift, rebuilt, with_implicit};
use super::settle::Generic;
use super::state::{Elaborator, Purpose, Result};
use super::term::{Binder, Node, Term};
use super::tree::{Argument, Expression, Kind};
use crate::kernel::Family;
use crate::source::Span;
use crate::stack::deep;

/// An argument that is not checked yet.
struct Waiting<'e> {
    position: usize,
    expression: &'e Expression,
    ty: Term,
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
        let ((function, mut ty), early) = self.head(head, arguments, expected)?;
        let (mut values, mut waiting, mut rest) = (Vec::new(), Vec::new(), arguments);
        loop {
            let mut exposed = self.expose(&ty)?;
            if let Some(next) = rest.first().filter(|_| !matches!(exposed.node(), Node::Pi(_))) {
                self.check_waiting(&mut waiting, &mut values)?;
                exposed = self.expose_function(next.value.span, &ty)?;
            }
            let (binder, value) = match (exposed.node(), rest.first()) {
                (Node::Pi(binder), next) if binder.implicit && next.is_none_or(|next| !next.implicit) => {
                    let what = format!("the implicit argument `{}`", binder.name);
                    (binder, self.unknown(Some(binder.domain.clone()), Purpose::Inferred(what), head.span))
                }
                (Node::Pi(binder), Some(Argument { implicit, value: expression })) => {
                    rest = &rest[1..];
                    let value = match &early {
                        _ if *implicit && !binder.implicit => {
                            return Err(self
                                .error(expression.span, "there is no implicit argument here")
                                .into());
                        }
                        Some((inferred, (value, found))) if std::ptr::eq(*inferred, expression) => {
                            self.expect(expression.span, &binder.domain, found)?;
                            value.clone()
                        }
                        _ if matches!(*expression.kind, Kind::Blank) => {
                            self.check(expression, &binder.domain)?
                        }
                        _ => {
                            waiting.push(Waiting {
                                position: values.len(),
                                expression,
                                ty: binder.domain.clone(),
                            });
                            if binder.body.loose() > 0 {
                                self.unknown(Some(binder.domain.clone()), Purpose::Reserved, expression.span)
                            } else {
                                binder.domain.clone()
                            }
                        }
                    };
                    (binder, value)
                }
                (_, None) => break,
                (_, Some(extra)) => {
                    let note =
                        format!("what it is given to has the type `{}`, and is no function", self.show(&ty));
                    return Err(self
                        .error(extra.value.span, "this argument is one too many")
                        .note(note)
                        .into());
                }
            };
            ty = binder.body.instantiate(std::slice::from_ref(&value));
            values.push(value);
        }

        let unmatched = match expected {
            Some(expected) if waiting.is_empty() || !self.anticipate(span, expected, &ty)? => Some(expected),
            _ => None,
        };
        self.check_waiting(&mut waiting, &mut values)?;
        unmatched.map(|expected| self.expect(span, expected, &ty)).transpose()?;
        let recurs =
            self.recursion.as_ref().is_some_and(|recursion| function.variable() == Some(&recursion.function));
        let term = if recurs { self.recursive_call(span, values, &ty)? } else { function.apply(values) };
        Ok((term, ty))
    }

    /// Learns from the expected type what is certain. True, if nothing is left to compare.
    fn anticipate(&mut self, span: Span, expected: &Term, found: &Term) -> Result<bool> {
        self.cautious = Some(false);
        let holds = self.attempt(span, expected, found)?;
        Ok(self.cautious.take() == Some(false) && holds)
    }

    fn check_waiting(&mut self, waiting: &mut Vec<Waiting<'_>>, values: &mut [Term]) -> Result<()> {
        while !waiting.is_empty() {
            self.wake()?;
            let mut next = 0;
            while next < waiting.len() && !self.is_ready(&waiting[next])? {
                next += 1;
            }
            let Waiting { position, expression, ty } = waiting.remove(next % waiting.len());
            let value = self.check(expression, &ty)?;
            if !values[position].is(&ty) {
                self.fulfil(&values[position], &value)?;
            }
            values[position] = value;
        }
        self.wake()
    }

    /// Whether enough is known of an argument's type for it to be checked well.
    fn is_ready(&mut self, Waiting { expression, ty, .. }: &Waiting<'_>) -> Result<bool> {
        let ty = self.simplify(ty)?;
        Ok(match &*expression.kind {
            Kind::Function(groups, _) => {
                let ty = self.fill(&ty);
                let is_known =
                    !ty.is_flexible() && binders(&ty).0.iter().all(|binder| !binder.domain.has_unknowns());
                is_known || groups.iter().all(|group| group.ty.is_some())
            }
            Kind::Case(..) | Kind::If(..) => !self.fill(&ty).has_unknowns(),
            Kind::Name(name) if self.is_built_in(name) => !self.fill(&ty).has_unknowns(),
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
                        .error(ty.span, "`elim` must be followed by the name of a data type")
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
        let sort = self.unknown_type(span);
        let mut ty = lift(self.eliminator_into(span, family, 0, true)?.ty());
        // The hypotheses of nested fields take motives too, which are where two sorts' eliminators differ.
        if family.is_nested() && family.reach > 0 {
            let into_programs = self.eliminator_into(span, family, 1, true)?;
            ty = with_differences(&ty, &lift(into_programs.ty()), &sort);
        }
        let (outer, conclusion) = binders(&ty);
        let ty = rebuilt(&outer, conclusion, &|position, binder| {
            if position == family.parameters {
                binder.domain = rebuilt(&binders(&binder.domain).0, &sort, &|_, _| {});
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
            let sort = self.unknown_type(span);
            let sides = Term::arrow(Term::bound(0), Term::arrow(Term::bound(1), Term::sort(0)));
            let ty = Term::binder(Node::Pi, "A", sort.clone(), sides);
            return Ok(((self.instance(Generic::Id, vec![sort])?, ty), None));
        }
        // The type of a pair or of a proof says which sorts are meant.
        let mut explicit =
            arguments.iter().filter(|argument| !argument.implicit).map(|argument| &argument.value);
        let subject = explicit.nth(if name == "J" { 2 } else { 0 }).filter(|_| name != "refl");
        let early = subject.map(|subject| Ok::<_, Box<_>>((subject, self.infer(subject)?))).transpose()?;
        let witness = match (&early, expected.map(|expected| self.expose(expected)).transpose()?) {
            (Some((_, (_, ty))), _) => Some(self.known_type(ty)?),
            (None, Some(expected)) => match expected.node() {
                Node::Pi(binder) => Some(self.expose(&binder.domain)?),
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
                    return Ok((
                        (term, with_implicit(&ty, &|position| matches!(position, 0 | 1 | 4))),
                        early,
                    ));
                }
                sole_constructor(&id)
            }
        };
        Ok(((term.clone(), self.eventual_type(&term)?), early))
    }

    /// Exposes a type that is needed now, guessing if it must.
    pub fn known_type(&mut self, ty: &Term) -> Result<Term> {
        let exposed = self.expose(ty)?;
        if !self.is_blocked(&exposed)? {
            return Ok(exposed);
        }
        self.force()?;
        self.expose(ty)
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
