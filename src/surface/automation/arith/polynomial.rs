//! Polynomials, as linear forms whose variables are monomials.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::solver::Linear;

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
            _ => {
                let (left, right) = (self.terms(left), self.terms(right));
                self.sum(left.iter().flat_map(|(first, a)| {
                    right.iter().map(move |(second, b)| {
                        let mut monomial = [&first[..], second].concat();
                        monomial.sort_unstable();
                        (monomial, a * b)
                    })
                }))
            }
        }
    }
}
