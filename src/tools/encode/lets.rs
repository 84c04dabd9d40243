//! Writing `let`s in the core language, which has none.
//!
//! `let x = v in b` becomes `(λx. b) v`, which computes `v` once. But a type in `b` cannot see the value of a
//! λ's variable, so where the kernel rejects that, `v` is put in the place of `x`.

use std::ops::Range;

use super::terms::lifted;
use super::{Cause, Lowered};
use crate::base::stack::deep;
use crate::kernel::{Binder, Node, Term};

/// How many nodes substitution may write in one definition. Each `let` can double their number.
const MOST_NODES: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Let,
    Redex,
    Substituted,
}

/// What `check` makes of some closed terms, once they are without `let`s.
pub fn remove<T>(terms: &[Term], check: impl Fn(&[Term]) -> Lowered<T>) -> Lowered<T> {
    let mut forms = Vec::new();
    let outcome = check(&rewrite(terms, &mut forms)?);
    if outcome.is_ok() || forms.is_empty() {
        return outcome;
    }
    check(terms)?;
    forms.fill(Form::Let);
    let all = 0..forms.len();
    choose_redexes(&mut forms, all, &|forms| rewrite(terms, forms).and_then(|terms| check(&terms)).is_ok());
    forms.iter_mut().filter(|form| **form == Form::Let).for_each(|form| *form = Form::Substituted);
    check(&rewrite(terms, &mut forms)?)
}

/// Makes redexes of as many of these `let`s as it can, by bisection.
fn choose_redexes(forms: &mut Vec<Form>, range: Range<usize>, checks: &dyn Fn(&mut Vec<Form>) -> bool) {
    forms[range.clone()].fill(Form::Redex);
    if checks(forms) {
        return;
    }
    forms[range.clone()].fill(Form::Let);
    if range.len() > 1 {
        let middle = range.start.midpoint(range.end);
        choose_redexes(forms, range.start..middle, checks);
        choose_redexes(forms, middle..range.end, checks);
    }
}

/// `forms` has one for each `let` in the order met. Where it runs out, it is extended with redexes.
fn rewrite(terms: &[Term], forms: &mut Vec<Form>) -> Lowered<Vec<Term>> {
    let mut rewriting = Rewriting { forms, met: 0, scope: Vec::new(), written: 0, substituted: 0 };
    terms.iter().map(|term| rewriting.term(term, 0)).collect()
}

/// What a variable becomes.
struct Replacement {
    term: Term,
    /// How many binders are around that term.
    depth: u32,
    nodes: usize,
}

struct Rewriting<'a> {
    forms: &'a mut Vec<Form>,
    met: usize,
    scope: Vec<Replacement>,
    /// How many nodes have been written, and how many of those by substitution.
    written: usize,
    substituted: usize,
}

impl Rewriting<'_> {
    fn term(&mut self, term: &Term, depth: u32) -> Lowered<Term> {
        self.written += 1;
        deep(|| match term.node() {
            Node::Variable(index) => self.variable(*index, depth),
            Node::Lambda(binder) => Ok(Node::Lambda(self.binder(binder, depth)?).into()),
            Node::Pi(binder) => Ok(Node::Pi(self.binder(binder, depth)?).into()),
            Node::Apply(function, argument) => {
                Ok(self.term(function, depth)?.apply([self.term(argument, depth)?]))
            }
            Node::Let(binder, value) => self.binding(binder, value, depth),
            Node::Sort(_) | Node::Reference(_) | Node::Number(_) | Node::Text(_) => Ok(term.clone()),
        })
    }

    fn variable(&mut self, index: u32, depth: u32) -> Lowered<Term> {
        let replacement = self.scope.iter().nth_back(index as usize).ok_or(Cause::Conversion)?;
        self.written += replacement.nodes;
        self.substituted += replacement.nodes;
        if self.substituted > MOST_NODES {
            return Err(Cause::Limit("its `let`s are too large to write out".into()).into());
        }
        Ok(lifted(&replacement.term, depth - replacement.depth))
    }

    fn binder(&mut self, binder: &Binder, depth: u32) -> Lowered<Binder> {
        let domain = self.term(&binder.domain, depth)?;
        let itself = Replacement { term: Term::variable(0), depth: depth + 1, nodes: 0 };
        Ok(Binder { name: binder.name.clone(), domain, body: self.under(itself, &binder.body)? })
    }

    fn under(&mut self, replacement: Replacement, body: &Term) -> Lowered<Term> {
        let depth = replacement.depth;
        self.scope.push(replacement);
        let body = self.term(body, depth);
        self.scope.pop();
        body
    }

    fn binding(&mut self, binder: &Binder, value: &Term, depth: u32) -> Lowered<Term> {
        if self.met == self.forms.len() {
            self.forms.push(Form::Redex);
        }
        let (form, before) = (self.forms[self.met], self.written);
        self.met += 1;
        let value = self.term(value, depth)?;
        match form {
            Form::Let => Ok(Node::Let(self.binder(binder, depth)?, value).into()),
            Form::Redex => Ok(Term::from(Node::Lambda(self.binder(binder, depth)?)).apply([value])),
            Form::Substituted => {
                let nodes = self.written - before;
                // The type is dropped, but the `let`s in it have their places in the order.
                self.term(&binder.domain, depth)?;
                self.under(Replacement { term: value, depth, nodes }, &binder.body)
            }
        }
    }
}
