//! Reduction that stops at arithmetic. The elaborator's own would unfold `86400000 + a` one `Succ` at a time.

use std::sync::Arc;

use num_bigint::BigInt;

use super::Reader;
use crate::base::stack::deep;
use crate::kernel::Definition;
use crate::surface::automation::arith::symbol::{Symbol, numeral, standard};
use crate::surface::context::Result;
use crate::surface::term::{Case, Node, Term};

impl Reader<'_, '_> {
    /// Unfolds until the head is a symbol, a constructor or stuck. An operation on literals is computed.
    pub(super) fn head_form(&mut self, term: &Term) -> Result<Term> {
        if let Some((_, known)) = self.head_forms.get(&term.address()) {
            return Ok(known.clone());
        }
        self.context.step()?;
        let reduced = deep(|| match self.reduced_once(term)? {
            Some(next) => self.head_form(&next),
            None => Ok(term.clone()),
        })?;
        self.head_forms.insert(term.address(), (term.clone(), reduced.clone()));
        Ok(reduced)
    }

    pub(super) fn reduced_once(&mut self, term: &Term) -> Result<Option<Term>> {
        if let Some((symbol, arguments)) = Symbol::of(term) {
            return self.computed(term, symbol, &arguments);
        }
        let arguments = term.arguments();
        Ok(match term.head().node() {
            Node::Lambda(_) if !arguments.is_empty() => Some(term.head().call(&arguments)),
            Node::Let(binder, value) => {
                Some(binder.body.instantiate(std::slice::from_ref(value)).call(&arguments))
            }
            Node::Case(Case { elimination: inner, .. }) | Node::Branch(inner) => Some(inner.apply(arguments)),
            Node::Local(local) => local.value.as_ref().map(|value| value.apply(arguments)),
            Node::Metavariable(_) => {
                Some(self.context.instantiate(term)).filter(|solved| !solved.is_flexible())
            }
            Node::Number(_) if term.numeral().is_some() => None,
            // A Church numeral adds its count to any number that it is given in place of `Zero`.
            Node::Number(count) if arguments.len() == 3 && is_successor(&arguments[1], &arguments[2]) => {
                let count = numeral(self.context, count.clone())?;
                Some(standard(self.context, "Nat/add")?.apply([count, arguments[2].clone()]))
            }
            Node::Constant(_) if term.eliminator().is_some() => self.eliminated(term)?,
            Node::Constant(definition) if self.is_recursive(definition) => self.unfolded_call(term)?,
            _ => self.context.unfold(term)?,
        })
    }

    fn is_recursive(&mut self, definition: &Arc<Definition>) -> bool {
        let global = self.context.global(definition);
        global.rules.is_some() || global.recursion.get().is_some()
    }

    fn unfolded_call(&mut self, term: &Term) -> Result<Option<Term>> {
        if !self.may_unfold() {
            return Ok(None);
        }
        let unfolded = self.context.unfold(term)?;
        self.unfoldings -= u32::from(unfolded.is_some());
        Ok(unfolded)
    }

    fn may_unfold(&mut self) -> bool {
        self.is_cut_short |= self.unfoldings == 0;
        self.unfoldings > 0
    }

    fn eliminated(&mut self, term: &Term) -> Result<Option<Term>> {
        let Some(eliminator) = term.eliminator() else { return Ok(None) };
        let position = eliminator.arity() - 1;
        let Some(subject) = term.arguments().get(position).cloned() else { return Ok(None) };
        let subject = self.head_form(&subject)?;
        if subject.construction().is_none() && subject.numeral().is_none()
            || eliminator.recursive && !self.may_unfold()
        {
            return Ok(None);
        }
        self.unfoldings -= u32::from(eliminator.recursive);
        self.context.eliminate(&with_argument(term, position, subject))
    }

    fn computed(&mut self, term: &Term, symbol: Symbol, arguments: &[Term]) -> Result<Option<Term>> {
        use Symbol::{Bounded, Defined, Div, Mod, Opaque, Pow, Test};
        if !matches!(symbol, Div | Mod | Pow | Defined(_) | Bounded(_) | Opaque | Test(_)) {
            return Ok(None);
        }
        for argument in arguments {
            if self.constant(argument)?.is_none() {
                return Ok(None);
            }
        }
        let computed = self.context.whnf(term)?;
        Ok((computed.construction().is_some() || computed.numeral().is_some()).then_some(computed))
    }

    /// The value of a term that is made of literals alone.
    pub(super) fn constant(&mut self, term: &Term) -> Result<Option<BigInt>> {
        if let Some((_, known)) = self.constants.get(&term.address()) {
            return Ok(known.clone());
        }
        let reduced = self.head_form(term)?;
        let constant = match Symbol::of(&reduced) {
            Some((symbol, arguments)) => deep(|| self.constant_at(symbol, &arguments))?,
            None => reduced.numeral().map(|number| number.clone().into()),
        };
        self.constants.insert(term.address(), (term.clone(), constant.clone()));
        Ok(constant)
    }

    fn constant_at(&mut self, symbol: Symbol, arguments: &[Term]) -> Result<Option<BigInt>> {
        use Symbol::{Add, Mul, Neg, NegSucc, OfNat, Sub, Succ, Zero};
        let mut values = Vec::new();
        for argument in
            arguments.iter().filter(|_| matches!(symbol, Succ | OfNat | NegSucc | Neg | Add | Sub | Mul))
        {
            values.extend(self.constant(argument)?);
        }
        Ok(match (symbol, &values[..]) {
            (Zero, []) => Some(BigInt::ZERO),
            (Succ, [n]) => Some(n + 1),
            (OfNat, [n]) => Some(n.clone()),
            (NegSucc, [n]) => Some(-n - 1),
            (Neg, [x]) => Some(-x),
            (Add, [x, y]) => Some(x + y),
            (Sub, [x, y]) => Some(x - y),
            (Mul, [x, y]) => Some(x * y),
            _ => None,
        })
    }

    /// Whether two terms have one head form throughout. If so, the kernel takes them for equal.
    pub(super) fn are_same(&mut self, left: &Term, right: &Term) -> Result<bool> {
        if left.is(right) {
            return Ok(true);
        }
        self.context.step()?;
        let (left, right) = (self.head_form(left)?, self.head_form(right)?);
        if let (Some(left), Some(right)) = (self.constant(&left)?, self.constant(&right)?) {
            return Ok(left == right);
        }
        let key = [left.address(), right.address()];
        if let Some(known) = self.comparisons.get(&key) {
            return Ok(*known);
        }
        let are_same = match (left.head().node(), right.head().node()) {
            (Node::Lambda(first), Node::Lambda(second)) | (Node::Pi(first), Node::Pi(second)) => {
                deep(|| self.are_same(&first.domain, &second.domain))? && {
                    let mark = self.context.mark();
                    let (local, body) = self.context.open(first);
                    let are_same = deep(|| self.are_same(&body, &second.body.instantiate(&[local.term()])));
                    self.context.restore(mark);
                    are_same?
                }
            }
            _ if left.has_same_head(&right) => {
                deep(|| self.are_all_same(&left.arguments(), &right.arguments()))?
            }
            _ => false,
        };
        self.comparisons.insert(key, are_same);
        Ok(are_same)
    }

    /// The last first, since calls of one function differ there most often.
    fn are_all_same(&mut self, left: &[Term], right: &[Term]) -> Result<bool> {
        left.iter().zip(right).try_rfold(true, |all, (left, right)| Ok(all && self.are_same(left, right)?))
    }
}

fn is_successor(function: &Term, argument: &Term) -> bool {
    matches!(Symbol::of(&function.apply([argument.clone()])), Some((Symbol::Succ, _)))
}

pub fn with_argument(call: &Term, position: usize, argument: Term) -> Term {
    let mut arguments = call.arguments();
    arguments[position] = argument;
    call.head().apply(arguments)
}
