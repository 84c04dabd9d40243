//! Rewriting one term without inductive types. Nothing here is trusted: the kernel checks the result.

use std::sync::Arc;

use super::scheme::Scheme;
use super::terms::{spine, strengthen, value_of};
use super::{Cause, Encoder, Lowered, Part, Proofs};
use crate::base::stack::deep;
use crate::core::token;
use crate::kernel::{Binder, Definition, Eliminator, Name, Named, Node, Role, Stop, Term, Thunk, Value};

pub struct Lowering<'a, 's> {
    encoder: &'a mut Encoder<'s>,
    proofs: Proofs,
    /// The family whose declaration this is, and what stands for it.
    itself: Option<(Arc<Definition>, Term)>,
    /// For each variable of the source, whether it is erased, and its level in the result if not.
    erased: Vec<bool>,
    levels: Vec<u32>,
    /// For each variable of the result, whether it has been mentioned.
    used: Vec<bool>,
}

impl<'a, 's> Lowering<'a, 's> {
    pub fn new(
        encoder: &'a mut Encoder<'s>,
        proofs: Proofs,
        itself: Option<(Arc<Definition>, Term)>,
    ) -> Self {
        Self { encoder, proofs, itself, erased: Vec::new(), levels: Vec::new(), used: Vec::new() }
    }

    fn depth(&self) -> u32 {
        self.used.len() as u32
    }

    fn is_erased(&mut self, term: &Term) -> bool {
        self.proofs == Proofs::Erased && self.encoder.analysis.is_logical(&mut self.erased, term)
    }

    pub fn term(&mut self, term: &Term) -> Lowered<Term> {
        let (head, arguments) = spine(term);
        deep(|| self.application(head, &arguments))
    }

    fn arguments(&mut self, arguments: &[&Term]) -> Lowered<Vec<Term>> {
        let mut kept = Vec::new();
        for argument in arguments {
            if !self.is_erased(argument) {
                kept.push(self.term(argument)?);
            }
        }
        Ok(kept)
    }

    fn application(&mut self, head: &Term, arguments: &[&Term]) -> Lowered<Term> {
        let function = match head.node() {
            Node::Sort(0) if self.proofs == Proofs::Kept => Term::sort(1),
            Node::Variable(index) => {
                let source = self.levels.len() - 1 - *index as usize;
                if self.erased[source] {
                    return Err(Cause::Proof.into());
                }
                self.used[self.levels[source] as usize] = true;
                Term::variable(self.depth() - 1 - self.levels[source])
            }
            Node::Let(binder, _) if self.is_erased(&binder.domain) => self.binder(binder, Term::lambda)?,
            Node::Let(binder, value) => {
                let value = self.term(value)?;
                self.binder(binder, |name, ty, body| Term::binding(name, ty, value, body))?
            }
            Node::Pi(binder) => self.binder(binder, Term::pi)?,
            Node::Lambda(binder) => self.binder(binder, Term::lambda)?,
            Node::Reference(definition) => match (definition.role(), &self.itself) {
                (_, Some((family, itself))) if Arc::ptr_eq(family, definition) => itself.clone(),
                (Some(Role::Eliminator(eliminator)), _) => return self.elimination(eliminator, arguments),
                _ => match self.encoder.reference(definition, self.proofs) {
                    Ok(reference) => reference,
                    // The second part of a pair has an encoding only once the pair's types are known.
                    Err(_) if definition.name().starts_with("#Builtin/snd") && arguments.len() >= 2 => {
                        let instance = self.instance(definition, &arguments[..2])?;
                        return self.term(&instance.apply(arguments[2..].iter().copied().cloned()));
                    }
                    Err(obstacle) => return Err(obstacle),
                },
            },
            Node::Sort(_) | Node::Apply(..) | Node::Number(_) | Node::Text(_) => head.clone(),
        };
        Ok(function.apply(self.arguments(arguments)?))
    }

    /// The body of a definition at these arguments.
    fn instance(&self, definition: &Arc<Definition>, arguments: &[&Term]) -> Lowered<Term> {
        let body = definition.body().ok_or(Cause::Induction)?;
        let (applied, depth) =
            (body.clone().apply(arguments.iter().copied().cloned()), self.levels.len() as u32);
        Ok(self.encoder.store.with_machine(|machine| {
            let value = value_of(machine, depth, applied);
            machine.quote(depth, value, &|_| true)
        })?)
    }

    fn binder(&mut self, binder: &Binder, bind: impl FnOnce(Name, Term, Term) -> Term) -> Lowered<Term> {
        let is_erased = self.is_erased(&binder.domain);
        let domain = if is_erased { None } else { Some(self.term(&binder.domain)?) };
        self.erased.push(is_erased);
        self.levels.push(self.depth());
        self.used.extend(domain.is_some().then_some(false));
        let body = self.term(&binder.body)?;
        self.erased.pop();
        self.levels.pop();
        let Some(domain) = domain else { return Ok(body) };
        let is_used = self.used.pop() == Some(true);
        Ok(bind(
            if is_used && &*binder.name == "_" { "x".into() } else { spellable(&binder.name) },
            domain,
            body,
        ))
    }

    fn elimination(&mut self, eliminator: &Eliminator, arguments: &[&Term]) -> Lowered<Term> {
        let family = &eliminator.family;
        if eliminator.sort > 1 {
            return Err(Cause::LargeElimination.into());
        }
        let (parameters, rest) = arguments.split_at_checked(family.parameters).ok_or(Cause::Induction)?;
        let (motive, rest) = rest.split_first().ok_or(Cause::Induction)?;
        let (methods, rest) = rest.split_at(rest.len().min(family.constructors.len()));
        if self.proofs == Proofs::Erased && family.sort == 0 {
            // A cast is dropped. Whether the types agree without it is for the kernel to say.
            let ([method], false) = (methods, eliminator.recursive) else { return Err(Cause::Proof.into()) };
            return Ok(self
                .term(method)?
                .apply(self.arguments(rest.get(family.indices + 1..).ok_or(Cause::Proof)?)?));
        }

        let scheme = self.encoder.scheme(family, self.proofs)?;
        let motive = self.term(motive)?;
        let motive = self.without_value(motive, scheme.indices.len())?;
        let (methods, rest) = (self.arguments(methods)?, self.arguments(rest)?);
        if let Some([value, extra @ ..]) = rest.get(scheme.indices.len()..) {
            if scheme.is_transparent {
                return Ok(methods[0].clone().apply(rest));
            }
            if let Some(steps) = steps(&scheme, &methods, eliminator.recursive) {
                return Ok(value.clone().apply([motive]).apply(steps).apply(extra.to_vec()));
            }
        }
        let part = if eliminator.recursive { Part::Recursion } else { Part::Case };
        let helper = Term::reference(&self.encoder.part(&family.definition(), part, self.proofs)?);
        Ok(helper.apply(self.arguments(parameters)?).apply([motive]).apply(methods).apply(rest))
    }

    /// A motive as a function of the indices alone. If it needs the value too, that is induction.
    fn without_value(&self, motive: Term, indices: usize) -> Lowered<Term> {
        let outer = self.depth();
        let found = self.encoder.store.with_machine(|machine| -> Result<_, Stop> {
            let (mut rest, mut binders) = (value_of(machine, outer, motive), Vec::new());
            let inner = outer + indices as u32 + 1;
            for depth in outer..inner {
                let Value::Lambda(binder, scope) = machine.whnf(rest)? else { return Ok(None) };
                let domain = machine.delay(&binder.domain, &scope);
                binders.push((binder.name.clone(), machine.quote(depth, domain, &|_| true)?));
                rest = machine.delay(&binder.body, &scope.push(Thunk::variable(depth)));
            }
            binders.pop();
            let mut body = strengthen(&machine.quote(inner, rest.clone(), &|_| true)?);
            if body.is_none() {
                body =
                    strengthen(&machine.quote(inner, rest, &|head| !matches!(head, Named::Reference(..)))?);
            }
            Ok(body.map(|body| {
                binders.into_iter().rev().fold(body, |body, (name, ty)| Term::lambda(name, ty, body))
            }))
        })?;
        Ok(found.ok_or(Cause::Induction)?)
    }
}

/// The methods as the steps of a plain fold, which they are if they use no recursive field. A fold
/// computes on open terms as the eliminator does, so the types that rest on it still agree.
fn steps(scheme: &Scheme, methods: &[Term], has_hypotheses: bool) -> Option<Vec<Term>> {
    fn step(method: &Term, recursive: &[bool]) -> Option<Term> {
        let (true, [first, rest @ ..]) = (recursive.contains(&true), recursive) else {
            return Some(method.clone());
        };
        let Node::Lambda(field) = method.node() else { return None };
        if *first {
            return deep(|| step(&strengthen(&field.body)?, &[&[false], rest].concat()));
        }
        Some(Term::lambda(field.name.clone(), field.domain.clone(), deep(|| step(&field.body, rest))?))
    }
    if scheme.is_recursive() && !has_hypotheses {
        return None;
    }
    let shapes =
        scheme.constructors.iter().map(|each| each.fields.iter().map(|field| field.recursive.is_some()));
    shapes.zip(methods).map(|(shape, method)| step(method, &shape.collect::<Vec<_>>())).collect()
}

/// A name that the core language reads as a name: its keywords are not those of `.hk` files.
pub fn spellable(name: &str) -> Name {
    let reads = |name: &String| matches!(token::name(name), Ok(("", _)));
    [name.to_owned(), format!("{name}'")].into_iter().find(reads).map_or("x".into(), Name::from)
}
