//! What stands at the head of an application: a name, a field, an eliminator or a built-in.

use std::sync::Arc;

use super::Elaborator;
use super::expression::Typed;
use super::overloading::is_equality;
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::Family;
use crate::surface::context::{Generic, Result};
use crate::surface::resolve::is_operator;
use crate::surface::syntax::tree::{Argument, Expression, Kind};
use crate::surface::term::{Binder, Builtin, Node, Term, lift};

impl Elaborator<'_> {
    pub(super) fn head(
        &mut self,
        head: &Expression,
        arguments: &[Argument],
        expected: Option<&Term>,
    ) -> Result<Typed> {
        let term = match &*head.kind {
            Kind::Name(name) if self.is_built_in(name) => {
                return self.built_in(head.span, name, arguments, expected);
            }
            Kind::Name(name) => {
                let term = self.named_for(head.span, name, arguments, expected)?;
                if is_operator(name) && term.definition().is_some_and(is_equality) {
                    let (term, ty) = self.built_in(head.span, "Id", arguments, expected)?;
                    return Ok((term, ty.with_implicit(&|position| position == 0)));
                }
                self.with_presets(term)
            }
            Kind::Field(value, field) => {
                let value = self.infer(value)?;
                self.field(&value, field)?
            }
            Kind::Reference(reference) => {
                let term = self.reference(head.span, reference)?;
                self.with_presets(term)
            }
            Kind::Eliminator(ty) => {
                let named = match &*ty.kind {
                    Kind::Name(name) if &**name == "Id" && self.is_built_in(name) => {
                        self.builtin(Builtin::Id(1))?
                    }
                    _ => self.head(ty, &[], None)?.0,
                };
                let Some(family) = named.family().filter(|_| {
                    named.head().is(&named) || matches!(*ty.kind, Kind::Name(_) | Kind::Reference(_))
                }) else {
                    return Err(self
                        .error(Code::NotData, ty.span, "`elim` must be followed by the name of a data type")
                        .into());
                };
                return self.eliminator(head.span, family);
            }
            _ => return self.infer(head),
        };
        self.work_at(head.span);
        Ok((term.clone(), self.eventual_type(&term)?))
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

    fn built_in(
        &mut self,
        span: Span,
        name: &str,
        arguments: &[Argument],
        expected: Option<&Term>,
    ) -> Result<Typed> {
        self.work_at(span);
        if name == "Id" {
            let sort = self.type_metavariable(span);
            let sides = Term::arrow(Term::bound(0), Term::arrow(Term::bound(1), Term::sort(0)));
            let ty = Term::binder(Node::Pi, "A", sort.clone(), sides);
            return Ok((self.instance(Generic::Id, vec![sort])?, ty));
        }
        // The type of a pair or of a proof says which sorts are meant.
        let mut explicit =
            arguments.iter().filter(|argument| !argument.implicit).map(|argument| &argument.value);
        let subject = explicit.nth(if name == "J" { 2 } else { 0 }).filter(|_| name != "refl");
        let early = subject.map(|subject| self.infer(subject)).transpose()?;
        subject.into_iter().for_each(|subject| self.peeked.insert(subject, early.clone()));
        let witness = match (&early, expected.map(|expected| self.whnf(expected)).transpose()?) {
            (Some((_, ty)), _) => Some(self.known_type(ty)?),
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
                    return Ok((term, ty.with_implicit(&|position| matches!(position, 0 | 1 | 4))));
                }
                id.sole_constructor()
            }
        };
        Ok((term.clone(), self.eventual_type(&term)?))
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
