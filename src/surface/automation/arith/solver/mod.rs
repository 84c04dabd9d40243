//! Decides formulas of linear arithmetic on integers, with a certificate or a model. It knows nothing of terms.
//!
//! `search` splits disjunctions and branches on integers, `elimination` works on each conjunction, and
//! `certificate` puts what they find in the form that `Std/Arith` checks.

mod certificate;
mod elimination;
mod linear;
mod refutation;
mod search;
#[cfg(test)]
mod tests;

use std::rc::Rc;

pub use certificate::{Certificate, certificate};
pub use linear::Linear;
use num_bigint::BigInt;
pub use refutation::Refutation;
pub use search::{solve, solve_multiplying};

use crate::base::stack::{deep, free};

#[derive(Clone)]
pub struct Formula(Rc<Shape>);

pub enum Shape {
    True,
    NonNegative(Linear),
    And(Formula, Formula),
    Or(Formula, Formula),
}

pub enum Verdict {
    Unsatisfiable(Refutation),
    /// A value for each variable.
    Satisfied(Vec<BigInt>),
}

/// The steps that are left.
pub struct Steps(pub u64);

pub struct OutOfSteps;

impl Steps {
    pub fn spend(&mut self, steps: u64) -> Result<(), OutOfSteps> {
        let left = self.0.checked_sub(steps);
        self.0 = left.unwrap_or(0);
        left.map(drop).ok_or(OutOfSteps)
    }
}

impl From<Shape> for Formula {
    fn from(shape: Shape) -> Self {
        Self(Rc::new(shape))
    }
}

impl Drop for Formula {
    fn drop(&mut self) {
        if let Some(shape @ (Shape::And(..) | Shape::Or(..))) = Rc::get_mut(&mut self.0) {
            free(std::mem::replace(shape, Shape::True));
        }
    }
}

impl Formula {
    pub fn non_negative(form: Linear) -> Self {
        Shape::NonNegative(form).into()
    }

    pub fn and(&self, other: &Self) -> Self {
        Shape::And(self.clone(), other.clone()).into()
    }

    pub fn or(&self, other: &Self) -> Self {
        Shape::Or(self.clone(), other.clone()).into()
    }

    pub fn shape(&self) -> &Shape {
        &self.0
    }

    /// What it says is at least zero, if it is an inequality.
    fn form(&self) -> Option<&Linear> {
        if let Shape::NonNegative(form) = self.shape() { Some(form) } else { None }
    }

    fn address(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }

    /// Adds the parts of a conjunction to a stack of facts, the first on top.
    fn push_onto(&self, facts: &mut Vec<Self>) {
        match self.shape() {
            Shape::And(first, second) => deep(|| {
                second.push_onto(facts);
                first.push_onto(facts);
            }),
            _ => facts.push(self.clone()),
        }
    }

    pub fn holds(&self, values: &[BigInt]) -> bool {
        match self.shape() {
            Shape::True => true,
            Shape::NonNegative(form) => form.holds(values),
            Shape::And(first, second) => deep(|| first.holds(values) && second.holds(values)),
            Shape::Or(first, second) => deep(|| first.holds(values) || second.holds(values)),
        }
    }

    /// The same formula about other forms.
    pub fn map(&self, change: &mut impl FnMut(&Linear) -> Linear) -> Self {
        match self.shape() {
            Shape::True => self.clone(),
            Shape::NonNegative(form) => Self::non_negative(change(form)),
            Shape::And(first, second) => deep(|| first.map(change).and(&second.map(change))),
            Shape::Or(first, second) => deep(|| first.map(change).or(&second.map(change))),
        }
    }
}
