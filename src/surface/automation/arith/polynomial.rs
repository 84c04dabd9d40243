//! Polynomials, as linear forms whose variables are monomials.

use std::collections::BTreeSet;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::solver::Linear;

const MOST_PAIRED: usize = 8;

/// The atoms that are multiplied, in order.
pub type Monomial = Vec<usize>;

#[derive(Clone, Default)]
pub struct Monomials {
    all: Vec<Monomial>,
    variables: FxHashMap<Monomial, usize>,
}

impl Monomials {
    pub fn all(&self) -> &[Monomial] {
        &self.all
    }

    pub fn form(&mut self, monomial: Monomial) -> Linear {
        if monomial.is_empty() {
            return Linear::constant(1);
        }
        Linear::variable(*self.variables.entry(monomial).or_insert_with_key(|monomial| {
            self.all.push(monomial.clone());
            self.all.len() - 1
        }))
    }

    /// The constant is among them, with the empty monomial.
    pub fn terms(&self, form: &Linear) -> Vec<(Monomial, BigInt)> {
        let terms = form.terms.iter().map(|(variable, factor)| (self.all[*variable].clone(), factor.clone()));
        terms.chain((form.constant != BigInt::ZERO).then(|| (Vec::new(), form.constant.clone()))).collect()
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = (Monomial, BigInt)>) -> Linear {
        terms
            .into_iter()
            .fold(Linear::default(), |sum, (monomial, factor)| sum.plus_times(&factor, &self.form(monomial)))
    }

    pub fn product(&mut self, left: &Linear, right: &Linear) -> Linear {
        match (left.as_constant(), right.as_constant()) {
            (Some(factor), _) => right.scaled(factor),
            (_, Some(factor)) => left.scaled(factor),
            _ => self.sum(self.expanded(left, right)),
        }
    }

    /// None, if it needs a new monomial.
    pub fn known_product(&self, left: &Linear, right: &Linear) -> Option<Linear> {
        self.expanded(left, right).iter().try_fold(Linear::default(), |sum, (monomial, factor)| {
            let form = if monomial.is_empty() {
                Linear::constant(1)
            } else {
                Linear::variable(*self.variables.get(monomial)?)
            };
            Some(sum.plus_times(factor, &form))
        })
    }

    fn expanded(&self, left: &Linear, right: &Linear) -> Vec<(Monomial, BigInt)> {
        let (mut terms, right) = (Vec::new(), self.terms(right));
        for (first, a) in self.terms(left) {
            for (second, b) in &right {
                let mut monomial = [&first[..], second].concat();
                monomial.sort_unstable();
                terms.push((monomial, &a * b));
            }
        }
        terms
    }

    /// Adds the product of each two atoms that are factors: `a * c <= b * d` may be shown by way of `b * c`.
    pub fn add_pairs_of_factors(&mut self) {
        let factors =
            BTreeSet::from_iter(self.all.iter().filter(|monomial| monomial.len() > 1).flatten().copied());
        for first in factors.iter().filter(|_| factors.len() <= MOST_PAIRED) {
            factors.range(first..).for_each(|second| _ = self.form(vec![*first, *second]));
        }
    }
}
