//! The functions of one induction, each with its parameters bound and its subject chosen, and the types of those subjects.

use std::sync::Arc;

use super::hypotheses::Callee;
use super::lexicographic::Function;
use super::order::Shape;
use super::sizes::Edge;
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::surface::context::{Context, Result, Slot};
use crate::surface::matching::{Plan, Subject};
use crate::surface::term::{Local, Node, Term, terms};

pub(super) struct Member {
    pub callee: Callee,
    pub parameters: Vec<Local>,
    /// The slots of the parameters, and of the body.
    pub slots: Vec<Slot>,
    pub body: Slot,
    pub subject: Subject,
    pub plan: Plan,
}

/// The members whose subjects are of one type. One induction gives the tuple of their results.
pub(super) struct Kind {
    pub subject: Subject,
    pub members: Vec<usize>,
    pub motive: Term,
    /// The sort of the tuple.
    pub level: u32,
}

impl Context<'_> {
    pub(super) fn members(&mut self, functions: &[Function], edges: &[Edge]) -> Result<Vec<Member>> {
        let (mut opened, mut shapes) = (Vec::<(Vec<Local>, Term)>::new(), Vec::new());
        let shared = if functions.len() > 1 { self.shared_parameters(functions, edges)? } else { 0 };
        for Function { variable, arity, term } in functions {
            let mut parameters = opened.first().map_or(Vec::new(), |(first, _)| first[..shared].to_vec());
            let mut body = term.call(&terms(&parameters));
            while parameters.len() < *arity
                && let Node::Lambda(binder) = body.clone().node()
            {
                let (local, rest) = self.open(binder);
                parameters.push(local);
                body = rest;
            }
            shapes.push(parameters.iter().map(|local| self.shape_of(&local.ty)).collect::<Result<_>>()?);
            opened.push((parameters, body));
            // No `case` is to make a copy of it, which would not be known for the function.
            self.retire(vec![variable.clone()]);
        }
        let positions = self.subjects(&shapes, edges)?;
        let is_fixed = |position: usize| match functions.len() {
            1 => edges.iter().all(|edge| edge.keeps(position)),
            _ => position < shared,
        };
        let members = functions.iter().zip(opened).zip(positions);
        members
            .map(|((function, opened), at)| self.member(edges[0].span, function, opened, at, &is_fixed))
            .collect()
    }

    fn shape_of(&mut self, ty: &Term) -> Result<Shape> {
        Ok(match self.whnf(ty)?.family() {
            Some(family) if family.is_nested() => Shape::Nested,
            Some(_) => Shape::Data,
            None => Shape::NoData,
        })
    }

    /// How many parameters all the functions start with, and pass on as they are.
    fn shared_parameters(&mut self, functions: &[Function], edges: &[Edge]) -> Result<usize> {
        self.scoped(|this| {
            let mut types: Vec<_> = functions.iter().map(|function| function.variable.ty.clone()).collect();
            for position in 0.. {
                if functions.iter().any(|it| it.arity <= position)
                    || !edges.iter().all(|edge| edge.keeps(position))
                {
                    return Ok(position);
                }
                let (first, _) = this.open_many(&types[0], 1)?;
                for ty in &mut types {
                    match (this.whnf(ty)?.node(), &first[..]) {
                        (Node::Pi(binder), [first]) if this.are_equal(&binder.domain, &first.ty)? => {
                            *ty = binder.body.instantiate(&[first.term()]);
                        }
                        _ => return Ok(position),
                    }
                }
            }
            Ok(0)
        })
    }

    fn member(
        &mut self,
        span: Span,
        function: &Function,
        (parameters, body): (Vec<Local>, Term),
        position: usize,
        is_fixed: &dyn Fn(usize) -> bool,
    ) -> Result<Member> {
        let subject = self.subject(span, &parameters[position].term(), &parameters[position].ty)?;
        let subject = Subject { needs_value: true, ..subject.ok_or_else(|| self.unjustified(span))? };
        let mut changing = Vec::new();
        for (position, local) in parameters.iter().enumerate() {
            let is_target = subject.targets().iter().any(|target| target.variable() == Some(local));
            if is_target || !is_fixed(position) || local.ty.mentions(&changing) {
                changing.push(local.clone());
            }
        }
        self.require_uniform(&subject, &changing)?;
        let goal = self.apply_type(&function.variable.ty, &terms(&parameters))?;
        let plan = self.scoped(|this| this.plan(&subject, &goal, &changing))?;
        let callee = Callee::new(&function.variable, &parameters, position, &plan);
        let slots = parameters.iter().map(|local| self.slots.add(local.term())).collect();
        Ok(Member { callee, parameters, slots, body: self.slots.add(body), subject, plan })
    }

    pub(super) fn require_uniform(&self, subject: &Subject, changing: &[Local]) -> Result<()> {
        if subject.parameters.iter().any(|parameter| parameter.mentions(changing)) {
            let name = subject.family.short_name();
            let message = format!("the parameters of `{name}` must stay the same in recursive calls");
            return Err(self.error(Code::Termination, subject.span, message).into());
        }
        Ok(())
    }

    /// A type comes before the containers that hold it.
    pub(super) fn kinds(&mut self, members: &[Member]) -> Result<Vec<Kind>> {
        let mut groups = Vec::<(usize, Subject, Vec<usize>)>::new();
        for (number, Member { subject, .. }) in members.iter().enumerate() {
            match self.position_of(subject, groups.iter().map(|(_, other, _)| other))? {
                Some(found) => groups[found].2.push(number),
                None => groups.push((self.nesting(&subject.family_type())?, subject.clone(), vec![number])),
            }
        }
        groups.sort_by_key(|(nesting, ..)| *nesting);
        groups
            .into_iter()
            .map(|(_, subject, own)| self.scoped(|this| this.kind(members, subject, own)))
            .collect()
    }

    fn kind(&mut self, all: &[Member], subject: Subject, members: Vec<usize>) -> Result<Kind> {
        let targets = self.bind_member(&subject)?;
        let mut parts = Vec::new();
        for member in &members {
            let part = self.motive_of(&all[*member].plan).call(&terms(&targets));
            parts.push(self.bind_hidden("_", part));
        }
        let tuple = self.tuple_type(&parts)?;
        let level = self.known_level(subject.span, &tuple)?;
        Ok(Kind { subject, members, motive: self.lambda(&targets, &tuple), level })
    }

    /// The first of the others that has the subject's family and parameters.
    pub(super) fn position_of<'s>(
        &mut self,
        subject: &Subject,
        others: impl Iterator<Item = &'s Subject>,
    ) -> Result<Option<usize>> {
        for (position, other) in others.enumerate() {
            if Arc::ptr_eq(&other.family, &subject.family)
                && self.are_equal(&other.family_type(), &subject.family_type())?
            {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    /// How deep data types stand inside one another in a type: 2 for `List Tree`.
    fn nesting(&mut self, ty: &Term) -> Result<usize> {
        let ty = self.whnf(ty)?;
        if let Node::Lambda(binder) | Node::Pi(binder) = ty.node() {
            return self.scoped(|this| {
                let (_, body) = this.open(binder);
                this.nesting(&body)
            });
        }
        let Some(family) = ty.family() else { return Ok(0) };
        let mut parameters = ty.arguments().into_iter().take(family.parameters);
        parameters.try_fold(1, |most, parameter| Ok(most.max(1 + deep(|| self.nesting(&parameter))?)))
    }
}
