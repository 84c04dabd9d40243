//! Linear forms with integer coefficients.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// By rising variable, with no coefficient zero.
pub type Coefficients = Vec<(usize, BigInt)>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linear {
    pub terms: Coefficients,
    pub constant: BigInt,
}

impl Linear {
    pub fn constant(constant: impl Into<BigInt>) -> Self {
        Self { terms: Vec::new(), constant: constant.into() }
    }

    pub fn variable(variable: usize) -> Self {
        Self { terms: vec![(variable, BigInt::one())], constant: BigInt::zero() }
    }

    pub fn as_constant(&self) -> Option<&BigInt> {
        self.terms.is_empty().then_some(&self.constant)
    }

    pub fn coefficient(&self, variable: usize) -> Option<&BigInt> {
        self.terms.binary_search_by_key(&variable, |(own, _)| *own).ok().map(|at| &self.terms[at].1)
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().map(|(variable, _)| *variable)
    }

    /// `own * self + factor * other`.
    pub fn combined(&self, own: &BigInt, factor: &BigInt, other: &Self) -> Self {
        let (mut left, mut right) = (self.terms.iter().peekable(), other.terms.iter().peekable());
        let mut terms = Vec::with_capacity(self.terms.len() + other.terms.len());
        loop {
            let order = match (left.peek(), right.peek()) {
                (None, None) => break,
                (Some((first, _)), Some((second, _))) => first.cmp(second),
                (Some(_), None) => Ordering::Less,
                (None, Some(_)) => Ordering::Greater,
            };
            let first = left.next_if(|_| order.is_le()).map(|(variable, value)| (*variable, value * own));
            let second =
                right.next_if(|_| order.is_ge()).map(|(variable, value)| (*variable, value * factor));
            let sum = first.into_iter().chain(second).reduce(|(variable, a), (_, b)| (variable, a + b));
            terms.extend(sum.filter(|(_, value)| !value.is_zero()));
        }
        Self { terms, constant: &self.constant * own + &other.constant * factor }
    }

    pub fn plus_times(&self, factor: &BigInt, other: &Self) -> Self {
        self.combined(&BigInt::one(), factor, other)
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.plus_times(&BigInt::one(), other)
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus_times(&-BigInt::one(), other)
    }

    pub fn scaled(&self, factor: &BigInt) -> Self {
        Self::default().plus_times(factor, self)
    }

    /// The form that is at least zero just where this one is not.
    pub fn complement(&self) -> Self {
        Self::constant(-1).minus(self)
    }

    /// The greatest common divisor of the coefficients, or one if there are none.
    pub fn divisor(&self) -> BigInt {
        let mut divisor = BigInt::zero();
        for (_, coefficient) in &self.terms {
            divisor = gcd(&divisor, coefficient);
            if divisor.is_one() {
                break;
            }
        }
        divisor.max(BigInt::one())
    }

    /// Rounded down: `2x - 3 >= 0` holds of the same integers as `x - 2 >= 0`.
    pub fn divided(&self, divisor: &BigInt) -> Self {
        let terms = self.terms.iter().map(|(variable, value)| (*variable, value / divisor)).collect();
        Self { terms, constant: self.constant.div_floor(divisor) }
    }

    pub fn value(&self, values: &[BigInt]) -> BigInt {
        self.terms
            .iter()
            .fold(self.constant.clone(), |sum, (variable, factor)| sum + factor * &values[*variable])
    }

    pub fn holds(&self, values: &[BigInt]) -> bool {
        !self.value(values).is_negative()
    }

    /// In machine words, which is what working on it costs.
    pub fn size(&self) -> u64 {
        self.terms
            .iter()
            .map(|(_, value)| value)
            .chain([&self.constant])
            .map(|value| 1 + value.bits() / 64)
            .sum()
    }
}

pub fn gcd(left: &BigInt, right: &BigInt) -> BigInt {
    match (left.to_i64(), right.to_i64()) {
        (Some(left), Some(right)) => left.unsigned_abs().gcd(&right.unsigned_abs()).into(),
        _ if right.is_zero() => left.abs(),
        _ => gcd(right, &(left % right)),
    }
}
