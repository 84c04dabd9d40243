//! Reduction to weak head normal form.

use num_bigint::BigUint;
use num_traits::Zero;

use super::arithmetic::Computed;
use super::{Context, Result};
use crate::base::stack::deep;
use crate::kernel::Role;
use crate::surface::term::{Binder, Case, Node, Term, lift};

impl Context<'_> {
    /// Reduces the head as far as it goes without unfolding a name there.
    pub fn whnf_core(&mut self, term: &Term) -> Result<Term> {
        let mut term = term.clone();
        loop {
            let next = match term.head().node() {
                Node::Metavariable(metavariable) => {
                    let solution = self.metavariables.entries[metavariable.id].solution.as_ref();
                    solution.map(|solution| {
                        solution.substitute(&metavariable.substitution).call(&term.arguments())
                    })
                }
                Node::Lambda(_) if !term.head().is(&term) => Some(term.head().call(&term.arguments())),
                Node::Let(binder, value) => {
                    Some(binder.body.instantiate(std::slice::from_ref(value)).call(&term.arguments()))
                }
                Node::Case(Case { elimination: inner, .. }) | Node::Branch(inner) => {
                    Some(inner.apply(term.arguments()))
                }
                Node::Constant(definition) if matches!(definition.role(), Some(Role::Eliminator(_))) => {
                    self.eliminate(&term)?
                }
                _ => None,
            };
            let Some(next) = next else { return Ok(term) };
            self.step()?;
            term = next;
        }
    }

    /// The weak head normal form.
    pub fn whnf(&mut self, term: &Term) -> Result<Term> {
        if let Some([_, reduced]) = self.caches.reduced.get(&term.address()) {
            return Ok(reduced.clone());
        }
        let steps = self.steps;
        let mut reduced = self.whnf_core(term)?;
        while let Some(next) = self.unfold(&reduced)? {
            reduced = self.whnf_core(&next)?;
        }
        if self.steps > steps && !term.has_metavariables() {
            self.caches.reduced.insert(term.address(), [term.clone(), reduced.clone()]);
        }
        Ok(reduced)
    }

    pub fn eliminate(&mut self, term: &Term) -> Result<Option<Term>> {
        let Some(eliminator) = term.eliminator() else { return Ok(None) };
        let (arguments, arity) = (term.arguments(), eliminator.arity());
        let Some((index, fields)) = self.constructor_at(&arguments, arity - 1)? else { return Ok(None) };
        let family = &eliminator.family;
        if family.constructors.get(index).is_none_or(|constructor| constructor.fields.len() != fields.len()) {
            return Ok(None);
        }
        let leading = &arguments[..arity - 1 - family.indices];
        let values = [leading, &[term.head().apply(leading.to_vec())], &fields].concat();
        Ok(Some(lift(&eliminator.rules[index].result).instantiate(&values).call(&arguments[arity..])))
    }

    fn constructor_at(&mut self, arguments: &[Term], position: usize) -> Result<Option<(usize, Vec<Term>)>> {
        let Some(argument) = arguments.get(position) else { return Ok(None) };
        Ok(deep(|| self.whnf(argument))?.construction().map(|(_, index, fields)| (index, fields)))
    }

    /// Replaces the name or the literal at the head by its meaning, unless that leads nowhere.
    pub fn unfold(&mut self, term: &Term) -> Result<Option<Term>> {
        match self.compute(term)? {
            Computed::To(result) => Ok(Some(result)),
            Computed::Stuck(_) => Ok(None),
            Computed::ByDefinition => self.unfold_definition(term),
        }
    }

    pub(super) fn unfold_definition(&mut self, term: &Term) -> Result<Option<Term>> {
        let meaning = match term.head().node() {
            Node::Local(local) => local.value.clone(),
            Node::Number(number) => Some(number_meaning(number)),
            Node::Text(text) => Some(text_meaning(text)),
            Node::Constant(definition) if definition.body().is_some() => {
                let global = self.global(definition);
                if let Some(recursion) = global.recursion.get() {
                    return self.unfold_guarded(&global, recursion, term);
                }
                if let Some(rules) = &global.rules {
                    let arguments = term.arguments();
                    let Some((taken, rest)) = arguments.split_at_checked(rules.arity) else {
                        return Ok(None);
                    };
                    let Some((index, fields)) = self.constructor_at(taken, rules.subject)? else {
                        return Ok(None);
                    };
                    self.step()?;
                    let values = [std::slice::from_ref(term.head()), taken, &fields].concat();
                    return Ok(rules.results.get(index).map(|result| result.instantiate(&values).call(rest)));
                }
                global.body.clone()
            }
            _ => None,
        };
        let Some(meaning) = meaning else { return Ok(None) };
        self.step()?;
        Ok(Some(meaning.call(&term.arguments())))
    }

    /// Whether a term in weak head normal form may compute further once some metavariable is solved.
    pub fn is_blocked(&mut self, term: &Term) -> Result<bool> {
        Ok(self.stuck_on(term)?.is_flexible())
    }

    /// The innermost part whose constructor a term in weak head normal form needs to go on, or else the term itself.
    pub fn stuck_on(&mut self, term: &Term) -> Result<Term> {
        let mut term = term.clone();
        while let Some(definition) = term.definition() {
            let subject = match definition.role() {
                Some(Role::Eliminator(eliminator)) => Some(eliminator.arity() - 1),
                _ => self.global(definition).rules.as_ref().map(|rules| rules.subject),
            };
            let subject = match self.global(definition).recursion.get() {
                Some(recursion) => self.guarded_on(recursion, &term)?,
                None => subject.and_then(|position| term.arguments().get(position).cloned()),
            };
            let Some(subject) = self.stuck_operand(&term)?.or(subject) else { break };
            term = self.whnf(&subject)?;
        }
        Ok(term)
    }

    /// Reduces everywhere in a term, without unfolding a name.
    pub fn reduce_inside(&mut self, term: &Term) -> Result<Term> {
        self.step()?;
        let term = self.whnf_core(term)?;
        self.scoped(|this| match term.node() {
            Node::Lambda(binder) | Node::Pi(binder) => {
                let domain = this.reduce_inside(&binder.domain)?;
                let (local, body) = this.open(&Binder { domain, ..binder.clone() });
                let body = this.reduce_inside(&body)?;
                Ok(if let Node::Pi(_) = term.node() {
                    this.pi(&[local], &body)
                } else {
                    this.lambda(&[local], &body)
                })
            }
            _ => term.arguments().iter().try_fold(term.head().clone(), |call, argument| {
                Ok(call.apply([this.reduce_inside(argument)?]))
            }),
        })
    }
}

fn over_numbers(form: fn(Binder) -> Node, body: Term) -> Term {
    let zero = Term::binder(form, "Zero", Term::bound(1), body);
    let successor = Term::binder(form, "Succ", Term::arrow(Term::bound(0), Term::bound(1)), zero);
    Term::binder(form, "Nat", Term::sort(1), successor)
}

fn over_texts(form: fn(Binder) -> Node, body: Term) -> Term {
    let cons = Term::arrow(church_number(), Term::arrow(Term::bound(1), Term::bound(2)));
    let nil = Term::binder(form, "Nil", Term::bound(1), body);
    Term::binder(form, "List", Term::sort(1), Term::binder(form, "Cons", cons, nil))
}

pub(super) fn church_text() -> Term {
    over_texts(Node::Pi, Term::bound(2))
}

pub(super) fn church_number() -> Term {
    over_numbers(Node::Pi, Term::bound(2))
}

fn folded(literal: Node) -> Term {
    Term::from(literal).apply([2, 1, 0].map(Term::bound))
}

fn number_meaning(number: &BigUint) -> Term {
    let successor = || Term::bound(1).apply([folded(Node::Number(number - 1u8))]);
    over_numbers(Node::Lambda, if number.is_zero() { Term::bound(0) } else { successor() })
}

fn text_meaning(text: &str) -> Term {
    let mut rest = text.chars();
    let first = rest.next().map(|first| Node::Number(u32::from(first).into()).into());
    let cons = |first| Term::bound(1).apply([first, folded(Node::Text(rest.as_str().into()))]);
    over_texts(Node::Lambda, first.map_or(Term::bound(0), cons))
}
