//! Recursion through a container, as in `Node children -> sum (map size children)`.
//!
//! Such calls are elaborated with the function as a variable, and replaced afterwards. What a field is
//! given to is unfolded until it is an elimination of that field, and the field's hypothesis then does
//! the same elimination with a result at hand for each member of the family.

use std::sync::Arc;

use super::local::{Local, terms};
use super::state::{Elaborator, Result};
use super::term::{Binder, Node, Term};
use crate::kernel::{Eliminator, Family, Role};
use crate::stack::deep;

pub struct Descent<'e, 'a> {
    elaborator: &'e mut Elaborator<'a>,
    function: Local,
    /// How many parameters it has, and which of them gets smaller.
    arity: usize,
    subject: usize,
    family: Arc<Family>,
    sort: u32,
    /// The fields in scope that hold the family, with their hypotheses.
    parts: Vec<(Local, Local)>,
    /// Whether the result still computes exactly as the body reads, even on variables.
    pub is_faithful: bool,
}

impl<'e, 'a> Descent<'e, 'a> {
    pub fn new(
        elaborator: &'e mut Elaborator<'a>,
        function: Local,
        (arity, subject): (usize, usize),
        eliminator: &Eliminator,
    ) -> Self {
        let (family, sort) = (eliminator.family.clone(), eliminator.sort);
        Self { elaborator, function, arity, subject, family, sort, parts: Vec::new(), is_faithful: true }
    }

    /// A method of the family's own eliminator, without calls. None, if some call is on no smaller value.
    pub fn method(&mut self, constructor: usize, method: &Term) -> Result<Option<Term>> {
        self.scoped(|this| {
            let (family, mut binders, mut body) = (this.family.clone(), Vec::new(), method.clone());
            for field in &family.constructors[constructor].fields {
                for _ in 0..1 + usize::from(field.has_hypothesis()) {
                    let Node::Lambda(binder) = body.node() else { return Ok(None) };
                    let (local, inner) = this.elaborator.open(binder);
                    binders.push(local);
                    body = inner;
                }
                if let ([.., part, hypothesis], true) = (&binders[..], field.has_hypothesis()) {
                    this.parts.push((part.clone(), hypothesis.clone()));
                }
            }
            Ok(this.term(&body)?.map(|body| this.elaborator.lambda(&binders, &body)))
        })
    }

    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, parts) = (self.elaborator.mark(), self.parts.len());
        let result = deep(|| work(self));
        self.elaborator.restore(mark);
        self.parts.truncate(parts);
        result
    }

    fn term(&mut self, term: &Term) -> Result<Option<Term>> {
        if !term.mentions([&self.function]) {
            return Ok(Some(term.clone()));
        }
        self.elaborator.step()?;
        self.scoped(|this| match term.node() {
            Node::Lambda(binder) | Node::Pi(binder) => {
                let Some(domain) = this.term(&binder.domain)? else { return Ok(None) };
                let (local, body) = this.elaborator.open(&Binder { domain, ..binder.clone() });
                let bind =
                    if matches!(term.node(), Node::Pi(_)) { Elaborator::pi } else { Elaborator::lambda };
                Ok(this.term(&body)?.map(|body| bind(this.elaborator, &[local], &body)))
            }
            _ if term.head().variable() == Some(&this.function) => this.call(term),
            Node::Apply(..) => match (this.term(term.head())?, this.all(&term.arguments())?) {
                (Some(head), Some(arguments)) => Ok(Some(head.apply(arguments))),
                _ => this.unfolded(term),
            },
            _ => Ok(None),
        })
    }

    fn all(&mut self, terms: &[Term]) -> Result<Option<Vec<Term>>> {
        terms.iter().map(|term| self.term(term).transpose()).collect::<Option<_>>().transpose()
    }

    /// The hypothesis for a value, if it is a part or what a part gives, and the family of that value.
    fn hypothesis(&mut self, value: &Term) -> Result<Option<(Term, Arc<Family>)>> {
        let value = self.elaborator.expose(value)?;
        let found = self.parts.iter().find(|(part, _)| value.head().variable() == Some(part));
        let Some((_, hypothesis)) = found.cloned() else { return Ok(None) };
        let Some(ty) = self.elaborator.type_of(&value)? else { return Ok(None) };
        let family = self.elaborator.expose(&ty)?.family().cloned();
        Ok(family
            .zip(self.all(&value.arguments())?)
            .map(|(family, given)| (hypothesis.term().apply(given), family)))
    }

    fn call(&mut self, call: &Term) -> Result<Option<Term>> {
        let Some(ty) = self.elaborator.type_of(call)? else { return Ok(None) };
        let (missing, ty) =
            self.elaborator.open_many(&ty, self.arity.saturating_sub(call.arguments().len()))?;
        let call = call.apply(terms(&missing));
        let Some(smaller) = call.arguments().get(self.subject).cloned() else { return Ok(None) };
        let result = match self.hypothesis(&smaller)? {
            Some((hypothesis, family)) if Arc::ptr_eq(&family, &self.family) => {
                let arguments = self.all(&call.arguments())?;
                arguments.map(|arguments| self.elaborator.pass_to(hypothesis, &arguments)).transpose()?
            }
            _ => self.projection(&call, &smaller, &ty)?,
        };
        Ok(result.map(|result| self.elaborator.lambda(&missing, &result)))
    }

    /// A call on a field of a pair or a record that is a part. That part is taken apart first.
    fn projection(&mut self, call: &Term, smaller: &Term, ty: &Term) -> Result<Option<Term>> {
        let elaborator = &mut *self.elaborator;
        let exposed = elaborator.expose(smaller)?;
        let Some(whole) = elaborator.awaited(&exposed)?.variable().cloned() else { return Ok(None) };
        let subject =
            elaborator.subject(elaborator.origin.span, &whole.term(), &whole.ty)?.filter(|subject| {
                subject.family.constructors.len() == 1
                    && subject.indices.is_empty()
                    && !Arc::ptr_eq(&subject.family, &self.family)
            });
        let Some(subject) = subject else { return Ok(None) };
        let (abstracts, (fields, value)) =
            (elaborator.bind_member(&subject)?, elaborator.bind_fields(&subject, 0, &[])?);
        let motive = ty.replace(&[(whole.clone(), abstracts[0].term())]);
        let method = elaborator.lambda(&fields, &call.replace(&[(whole.clone(), value[0].clone())]));
        let case = elaborator.eliminator_for(&subject, &abstracts, &motive, false)?;
        self.is_faithful = false;
        self.unfolded(&case.apply([method, whole.term()]))
    }

    /// An application whose calls are not on parts as it stands.
    fn unfolded(&mut self, term: &Term) -> Result<Option<Term>> {
        let arguments = term.arguments();
        if let Some(Role::Eliminator(eliminator)) = term.definition().and_then(|head| head.role()) {
            return self.elimination(eliminator, &arguments);
        }
        let is_part = |argument: &Term| argument.mentions(self.parts.iter().map(|(part, _)| part));
        let meaning = match term.head().node() {
            Node::Lambda(_) => Some(term.head().clone()),
            Node::Constant(definition) => self.elaborator.global(definition).body.clone(),
            _ => None,
        };
        // Calls can come to be on parts only if both are passed, or a `let` names either.
        let may_help = match term.head().node() {
            Node::Lambda(_) => arguments.iter().any(|given| {
                is_part(given) && given.variable().is_some() || given.mentions([&self.function])
            }),
            _ => arguments.iter().any(|given| is_part(given) && !given.mentions([&self.function])),
        };
        match meaning.filter(|_| may_help) {
            Some(meaning) => self.term(&meaning.call(&arguments)),
            None => Ok(None),
        }
    }

    fn elimination(&mut self, eliminator: &Eliminator, arguments: &[Term]) -> Result<Option<Term>> {
        let container = &eliminator.family;
        let Some((own, passed)) = arguments.split_at_checked(eliminator.arity()) else { return Ok(None) };
        let Some((hypothesis, _)) = self.hypothesis(&own[own.len() - 1])? else { return Ok(None) };
        if Arc::ptr_eq(container, &self.family) || eliminator.sort != self.sort.min(container.reach) {
            return Ok(None);
        }
        self.is_faithful &= eliminator.recursive == container.is_recursive();
        let (Some(motive), Some(passed), Some(ty)) = (
            self.term(&own[container.parameters])?,
            self.all(passed)?,
            self.elaborator.type_of(&hypothesis)?,
        ) else {
            return Ok(None);
        };
        // With the motive left abstract, the type of each method ends where its arguments do.
        let (wanted, _) = self.elaborator.open_many(&ty, 1 + container.constructors.len())?;
        let mut result = hypothesis.apply([motive.clone()]);
        for (index, (wanted_method, method)) in
            wanted[1..].iter().zip(&own[container.parameters + 1..]).enumerate()
        {
            let extended = self.scoped(|this| this.extended(eliminator, index, &wanted_method.ty, method))?;
            let Some(extended) = extended else { return Ok(None) };
            result = result.apply([extended.replace(&[(wanted[0].clone(), motive.clone())])]);
        }
        Ok(Some(result.apply(passed)))
    }

    /// A method for a container, at the type `ty` that has hypotheses for the family too.
    fn extended(
        &mut self,
        eliminator: &Eliminator,
        index: usize,
        ty: &Term,
        method: &Term,
    ) -> Result<Option<Term>> {
        let (binders, conclusion) = self.elaborator.open_many(ty, usize::MAX)?;
        let made = conclusion.arguments().pop();
        let Some((_, _, fields)) = made.as_ref().and_then(Term::construction) else { return Ok(None) };
        let is_field = |local: &&Local| fields.iter().any(|field| field.variable() == Some(local));
        let (mut arguments, mut rest) = (Vec::new(), binders.iter().peekable());
        for shape in &eliminator.family.constructors[index].fields {
            let Some(field) = rest.next() else { return Ok(None) };
            arguments.push(field.term());
            match rest.next_if(|next| !is_field(next)) {
                Some(own) if shape.has_hypothesis() => {
                    arguments.extend(eliminator.recursive.then(|| own.term()))
                }
                Some(hypothesis) => self.parts.push((field.clone(), hypothesis.clone())),
                None => {}
            }
        }
        Ok(self.term(&method.call(&arguments))?.map(|body| self.elaborator.lambda(&binders, &body)))
    }
}
