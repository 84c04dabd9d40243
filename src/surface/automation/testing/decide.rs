//! Whether a closed proposition holds.

use super::Tester;
use super::generate::forced_fields;
use crate::base::stack::deep;
use crate::surface::automation::logic::{Expr, Node, Operation};

/// How many values are tried for a quantified variable.
const WITNESSES: u32 = 12;

impl<'t> Tester<'t> {
    /// None, if it is not known.
    pub(super) fn holds(&mut self, statement: Expr<'t>) -> Option<bool> {
        self.fuel = self.fuel.checked_sub(1)?;
        let statement = self.value(statement, &[])?;
        if let Some([left, right]) = statement.equation() {
            return (left == right || self.is_plain(left) && self.is_plain(right)).then_some(left == right);
        }
        match (statement.node(), statement.arguments()) {
            (Node::Pi(..), _) => deep(|| self.holds_for_all(statement)),
            (_, [low, high]) if statement.operation() == Some(Operation::AtMost) => {
                Some(low.number()? <= high.number()?)
            }
            // Its rule of transitivity would leave a search with no way to say no.
            (_, [_, first, second]) if statement.is_named("#Std/List/Permutation") => {
                Some(self.sorted_elements(*first)? == self.sorted_elements(*second)?)
            }
            _ => {
                let count = statement.family()?.constructors.len();
                self.any(count, |this, index| deep(|| this.holds_by(statement, index)))
            }
        }
    }

    /// Whether it has this truth value, beyond doubt.
    pub(super) fn is_surely(&mut self, statement: Expr<'t>, truth: bool) -> bool {
        self.judged(|this| this.holds(statement)) == (Some(truth), false)
    }

    /// A verdict, and whether it is a guess.
    fn judged(&mut self, work: impl FnOnce(&mut Self) -> Option<bool>) -> (Option<bool>, bool) {
        let before = std::mem::take(&mut self.has_guessed);
        (work(self), std::mem::replace(&mut self.has_guessed, before))
    }

    fn any(&mut self, count: usize, mut holds: impl FnMut(&mut Self, usize) -> Option<bool>) -> Option<bool> {
        let (mut verdict, mut is_guess) = (Some(false), false);
        for index in 0..count {
            match self.judged(|this| holds(this, index)) {
                (Some(true), guessed) => {
                    self.has_guessed |= guessed;
                    return Some(true);
                }
                (found, guessed) => (verdict, is_guess) = (verdict.and(found), is_guess || guessed),
            }
        }
        self.has_guessed |= is_guess;
        verdict
    }

    fn holds_for_all(&mut self, statement: Expr<'t>) -> Option<bool> {
        let Node::Pi(domain, body) = statement.node() else { return None };
        if domain.level() == 0 {
            let conclusion = body.instantiate(&[self.erased]);
            return self.any(2, |this, part| {
                if part == 0 { this.holds(domain).map(|holds| !holds) } else { this.holds(conclusion) }
            });
        }
        let fails = self.for_some(domain, statement, |this, value| {
            this.holds(body.instantiate(&[value])).map(|holds| !holds)
        });
        fails.map(|fails| !fails)
    }

    /// Whether some value of a type passes a test. Those in `near` are tried first.
    fn for_some(
        &mut self,
        ty: Expr<'t>,
        near: Expr<'t>,
        mut passes: impl FnMut(&mut Self, Expr<'t>) -> Option<bool>,
    ) -> Option<bool> {
        let (ty, mut values) = (self.value(ty, &[])?, Vec::new());
        let constructors = &ty.family().map_or(&[][..], |family| &family.constructors);
        let is_enumeration = ty.arguments().is_empty()
            && ty.family().is_some()
            && constructors.iter().all(|own| own.fields.is_empty());
        if is_enumeration {
            values.extend((0..constructors.len()).filter_map(|index| ty.constructor(index)));
        } else {
            near.visit(&mut |part| {
                values.extend(
                    (part.is_closed() && part.constructor_index().is_some() && part.ty() == ty)
                        .then_some(part),
                );
                true
            });
            if ty.has_numerals() {
                let largest =
                    values.iter().filter_map(|value| value.number()).max().unwrap_or(0).clamp(4, 40);
                values.extend((0..=largest + 1).map(|number| ty.numeral(number)));
            }
            values.extend((0..WITNESSES).filter_map(|round| self.sample(ty, round, 0)));
            values.sort();
            values.dedup();
        }
        let verdict = self.any(values.len(), |this, index| passes(this, values[index]));
        self.has_guessed |= verdict != Some(true) && !is_enumeration;
        verdict
    }

    fn holds_by(&mut self, statement: Expr<'t>, index: usize) -> Option<bool> {
        let (constructor, count) =
            (statement.constructor(index)?, statement.family()?.constructors[index].fields.len());
        match forced_fields(constructor, count, statement) {
            Some(forced) => self.has_fields(constructor.ty(), &forced, statement),
            None => Some(false),
        }
    }

    /// Whether the rest of a constructor's type can be given fields that make it the statement.
    fn has_fields(
        &mut self,
        rest: Expr<'t>,
        forced: &[Option<Expr<'t>>],
        statement: Expr<'t>,
    ) -> Option<bool> {
        let (Node::Pi(domain, _), Some((first, later))) = (rest.node(), forced.split_first()) else {
            let found = self.value(rest, &[])?;
            let mut pairs =
                found.arguments().iter().zip(statement.arguments()).skip(statement.family()?.parameters);
            return pairs.try_fold(true, |all, (own, other)| {
                (own == other || self.is_plain(*own) && self.is_plain(*other)).then_some(all && own == other)
            });
        };
        let with = |this: &mut Self, field| this.has_fields(rest.after(&[field]), later, statement);
        match first {
            Some(field) => with(self, *field),
            None if domain.level() > 0 => self.for_some(domain, statement, with),
            // The conclusion is looked at before the premises, which may be costly.
            None => self
                .any(2, |this, part| {
                    if part == 0 { with(this, this.erased) } else { this.holds(domain) }.map(|holds| !holds)
                })
                .map(|fails| !fails),
        }
    }

    fn sorted_elements(&self, mut list: Expr<'t>) -> Option<Vec<Expr<'t>>> {
        let mut elements = Vec::new();
        self.is_plain(list).then_some(())?;
        while let [first, rest] = list.fields()[..] {
            elements.push(first);
            list = rest;
        }
        elements.sort();
        Some(elements)
    }
}
