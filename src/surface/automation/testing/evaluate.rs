//! Strict evaluation. Values are terms, and the value of a closed call is remembered with it.

use super::Tester;
use crate::base::stack::deep;
use crate::surface::automation::logic::{Class, Expr, Node, Operation};

/// The calls that one evaluation may make, which are not remembered yet.
pub(super) const FUEL: u32 = 1500;

impl<'t> Tester<'t> {
    /// The value of a closed term, if it is plain data and is found soon.
    pub fn computed(&mut self, term: Expr<'t>) -> Option<Expr<'t>> {
        self.fuel = 20 * FUEL;
        self.value(term, &[]).filter(|value| self.is_plain(*value) && !value.contains(self.erased))
    }

    /// The value of a function at some values.
    pub fn applied(&mut self, function: Expr<'t>, arguments: &[Expr<'t>]) -> Option<Expr<'t>> {
        self.fuel = FUEL / 4;
        self.call(function, arguments)
    }

    pub fn value_under(&mut self, assignment: &[(Expr<'t>, Expr<'t>)], term: Expr<'t>) -> Option<Expr<'t>> {
        (self.assignment, self.fuel) = (assignment.to_vec(), FUEL);
        self.value(term, &[])
    }

    /// Whether a value equals no other: it is made of constructors.
    pub(super) fn is_plain(&self, value: Expr<'t>) -> bool {
        let is_made = || {
            value.constructor_index().is_some() && value.fields().iter().all(|field| self.is_plain(*field))
        };
        value == self.erased || value.number().is_some() || deep(is_made)
    }

    /// `scope` has the values of the loose variables.
    pub(super) fn value(&mut self, term: Expr<'t>, scope: &[Expr<'t>]) -> Option<Expr<'t>> {
        match term.node() {
            Node::Bound(index) => scope.iter().nth_back(index as usize).copied(),
            Node::Variable(..) => {
                self.assignment.iter().find(|(own, _)| *own == term).map(|(_, value)| *value)
            }
            Node::Number(..) | Node::Sort(_) => Some(term),
            Node::Lambda(..) | Node::Pi(..) | Node::Let(..) => Some(self.captured(term, scope)),
            Node::Constant(_) | Node::Apply(..) => {
                if let Some(known) = term.memory().value.get() {
                    return Some(known);
                }
                let value = deep(|| self.application(term, scope))?;
                term.memory().value.set(term.is_closed().then_some(value));
                Some(value)
            }
        }
    }

    fn captured(&self, term: Expr<'t>, scope: &[Expr<'t>]) -> Expr<'t> {
        term.instantiate(scope).substitute(&self.assignment)
    }

    fn values(&mut self, terms: &[Expr<'t>], scope: &[Expr<'t>]) -> Option<Vec<Expr<'t>>> {
        terms.iter().map(|term| self.value(*term, scope)).collect()
    }

    fn application(&mut self, term: Expr<'t>, scope: &[Expr<'t>]) -> Option<Expr<'t>> {
        let (head, arguments) = (term.head(), term.arguments());
        if head == self.erased || head.symbol().is_some() && head.class() == Class::Proof {
            return Some(self.erased);
        }
        let Some(eliminator) = term.elimination() else {
            let function = if head.symbol().is_some() { head } else { self.value(head, scope)? };
            let values = self.values(arguments, scope)?;
            return self.call(function, &values);
        };
        let (family, arity) = (&eliminator.family, eliminator.arity());
        let subject = self.value(arguments[arity - 1], scope)?;
        let (index, fields) = match &family.constructors[..] {
            [only] if family.sort == 0 && !eliminator.recursive => (0, vec![self.erased; only.fields.len()]),
            _ => (subject.constructor_index()?, subject.fields()),
        };
        if eliminator.recursive {
            self.fuel = self.fuel.checked_sub(1)?;
            return self.value(self.captured(term, scope).with_argument(arity - 1, subject).unfolded()?, &[]);
        }
        let passed = self.values(&arguments[arity..], scope)?;
        self.enter(arguments[family.parameters + 1 + index], scope, &[fields, passed].concat())
    }

    /// The value of a term applied to values, which makes no closure if the term is a λ.
    fn enter(&mut self, mut body: Expr<'t>, scope: &[Expr<'t>], arguments: &[Expr<'t>]) -> Option<Expr<'t>> {
        let mut taken = 0;
        while let (Node::Lambda(_, inner), true) = (body.node(), taken < arguments.len()) {
            (body, taken) = (inner, taken + 1);
        }
        let value = if taken == 0 {
            self.value(body, scope)
        } else {
            self.value(body, &[scope, &arguments[..taken]].concat())
        };
        if taken == arguments.len() { value } else { self.call(value?, &arguments[taken..]) }
    }

    fn call(&mut self, function: Expr<'t>, arguments: &[Expr<'t>]) -> Option<Expr<'t>> {
        if function == self.erased {
            return Some(function);
        }
        if let Node::Lambda(..) = function.node() {
            self.fuel = self.fuel.checked_sub(1)?;
            return self.enter(function, &[], arguments);
        }
        let call = function.apply(arguments);
        if let Some(known) = call.memory().value.get() {
            return Some(known);
        }
        let value = self.result(call)?;
        call.memory().value.set(Some(value));
        Some(value)
    }

    /// The arguments of the call are values.
    fn result(&mut self, call: Expr<'t>) -> Option<Expr<'t>> {
        if call.head() == self.arbitrary {
            return self.arbitrary_result(call);
        }
        if call.elimination().is_some() {
            return self.application(call, &[]);
        }
        match (call.operation(), call.arguments()) {
            (Some(operation), [left, right]) if operation < Operation::AtMost => {
                return operate(operation, call, left.number()?, right.number()?);
            }
            _ => {}
        }
        let Some(unfolding) = call.unfolding() else { return Some(call) };
        let Some((taken, rest)) = call.arguments().split_at_checked(unfolding.arity) else {
            return Some(call);
        };
        self.fuel = self.fuel.checked_sub(1)?;
        self.pool.spend(2);
        match unfolding.subject.map(|position| taken[position]) {
            Some(subject) => {
                let result = *unfolding.results.get(subject.constructor_index()?)?;
                self.enter(result, &[taken, &subject.fields()].concat(), rest)
            }
            None => self.enter(unfolding.results[0], taken, rest),
        }
    }
}

/// None, if the result is too large.
fn operate(operation: Operation, call: Expr<'_>, left: u128, right: u128) -> Option<Expr<'_>> {
    let ty = call.head().ty().after(call.arguments());
    Some(ty.numeral(match operation {
        Operation::Add => left.checked_add(right)?,
        Operation::Sub => left.saturating_sub(right),
        Operation::Mul => left.checked_mul(right)?,
        Operation::Div => left.checked_div(right).unwrap_or(0),
        Operation::Mod => left.checked_rem(right).unwrap_or(left),
        Operation::Pow => left.checked_pow(right.try_into().ok()?)?,
        Operation::Min => left.min(right),
        Operation::Max => left.max(right),
        Operation::Leq => return ty.constructor(usize::from(left > right)),
        Operation::Eq => return ty.constructor(usize::from(left != right)),
        Operation::AtMost | Operation::Other => return None,
    }))
}
