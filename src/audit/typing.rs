//! The typing rules of the pure type system, and the axioms and rules of its hierarchies.

use super::expression::{Binding, Expression, Shape};
use super::{Auditor, Verdict, literal, refuse};
use crate::base::stack::deep;
use crate::kernel::Universes;

impl Auditor<'_> {
    pub(super) fn type_of(&self, term: &Expression) -> Verdict<Expression> {
        self.meter.spend(1)?;
        match term.shape() {
            Shape::Sort(level) => Ok(Shape::Sort(self.axiom(*level)?).into()),
            Shape::Bound(_) => refuse("a variable has no binder"),
            Shape::Free(local) => Ok(local.ty.clone()),
            Shape::Constant(constant) => Ok(self.constants[*constant].ty.clone()),
            Shape::Number(_) => Ok(literal::number_type()),
            Shape::Apply(function, argument) => deep(|| {
                let (domain, codomain) = self.product(&self.type_of(function)?)?;
                self.has_type(argument, &domain)?;
                Ok(self.substitute(&codomain, std::slice::from_ref(argument))?)
            }),
            Shape::Bind(binding, ..) => deep(|| self.type_of_binders(*binding, term)),
            Shape::Let(..) => deep(|| self.type_of_binders(Binding::Lambda, term)),
        }
    }

    /// A row of λs or of ∀s, with any `let`s among them, is opened at one go, so that its body is copied only once.
    fn type_of_binders(&self, binding: Binding, mut term: &Expression) -> Verdict<Expression> {
        let (mut locals, mut variables, mut sorts) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            let (name, ty, value, body) = match term.shape() {
                Shape::Bind(next, name, domain, body) if *next == binding => (name, domain, None, body),
                Shape::Let(name, ty, value, body) => (name, ty, Some(value), body),
                _ => break,
            };
            let mut local = self.local(name.clone(), self.substitute(ty, &variables)?);
            let sort = self.sort_of(&local.ty)?;
            match value {
                Some(value) => {
                    self.has_type(local.value.insert(self.substitute(value, &variables)?), &local.ty)?
                }
                None => sorts.push(sort),
            }
            variables.push(local.term());
            locals.push(local);
            term = body;
        }
        let body = self.substitute(term, &variables)?;
        if binding == Binding::Pi {
            let sort = sorts.iter().rfold(self.sort_of(&body)?, |to, from| self.rule(*from, to));
            return Ok(Shape::Sort(sort).into());
        }
        // The λ's type must have a sort. Every pair of sorts has a rule, and the type of a term either
        // has a sort or is one, so only a topmost sort can stand in the way.
        let codomain = self.type_of(&body)?;
        if let (Shape::Sort(level), false) = (codomain.shape(), sorts.is_empty()) {
            self.axiom(*level)?;
        }
        // The last `let`s go if the type does not mention them, so a sort is always written as one.
        while locals.pop_if(|local| local.value.is_some() && local.serial > codomain.newest()).is_some() {}
        Ok(self.bind(Binding::Pi, &locals, &codomain)?)
    }

    pub(super) fn has_type(&self, term: &Expression, expected: &Expression) -> Verdict<()> {
        let found = self.type_of(term)?;
        if self.equal(&found, expected)? {
            return Ok(());
        }
        let [term, found, expected] = [term, &found, expected].map(|part| self.show(part));
        refuse(format!("type mismatch in `{term}`\nexpected {expected}\n   found {found}"))
    }

    /// Checks that a term is a type, and gives the level of its sort.
    pub(super) fn sort_of(&self, ty: &Expression) -> Verdict<u32> {
        match self.whnf(&self.type_of(ty)?)?.head.shape() {
            Shape::Sort(level) => Ok(*level),
            _ => refuse(format!("`{}` is not a type", self.show(ty))),
        }
    }

    /// The sort in which `*level` lives.
    fn axiom(&self, level: u32) -> Verdict<u32> {
        let above = match self.universes {
            Universes::Stratified => level.max(1).checked_add(1),
            Universes::Impredicative | Universes::Predicative => level.checked_add(1),
            Universes::Constructions => (level == 1).then_some(2),
        };
        above.map_or_else(|| refuse(format!("`*{level}` has no type")), Ok)
    }

    /// The sort of the functions from a type in `*from` to a type in `*to`.
    fn rule(&self, from: u32, to: u32) -> u32 {
        let is_impredicative = match self.universes {
            Universes::Stratified => to < 2,
            Universes::Impredicative | Universes::Constructions => true,
            Universes::Predicative => false,
        };
        if is_impredicative { to } else { from.max(to) }
    }
}
