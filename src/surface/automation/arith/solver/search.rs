//! Case splits. A disjunction is split only when a model of the other facts breaks it, and a split that
//! its first case turns out not to need is dropped.

use num_bigint::BigInt;
use num_integer::Integer;

use super::elimination::{Gap, Outcome, eliminate};
use super::{Formula, Linear, OutOfSteps, Refutation, Shape, Steps, Verdict};
use crate::base::stack::deep;

type Found = Result<Verdict, OutOfSteps>;

/// The product of two forms, if each of its monomials has a variable.
pub type Multiply<'a> = &'a dyn Fn(&Linear, &Linear) -> Option<Linear>;

struct Search<'a> {
    facts: Vec<Formula>,
    variables: usize,
    multiply: Option<Multiply<'a>>,
    steps: &'a mut Steps,
}

/// Every variable of the `facts` is below `variables`.
pub fn solve(facts: &[Formula], variables: usize, steps: &mut Steps) -> Found {
    Search { facts: Vec::new(), variables, multiply: None, steps }.assuming(facts, Search::solve)
}

/// Where variables stand for products: a model is also ruled out if it breaks the product of two inequalities.
pub fn solve_multiplying(
    facts: &[Formula],
    variables: usize,
    multiply: Multiply<'_>,
    steps: &mut Steps,
) -> Found {
    Search { facts: Vec::new(), variables, multiply: Some(multiply), steps }.assuming(facts, Search::solve)
}

impl Search<'_> {
    fn assuming(&mut self, facts: &[Formula], solve: impl FnOnce(&mut Self) -> Found) -> Found {
        let height = self.facts.len();
        facts.iter().for_each(|fact| fact.push_onto(&mut self.facts));
        let found = deep(|| solve(self));
        self.facts.truncate(height);
        found
    }

    fn solve(&mut self) -> Found {
        self.solve_with(Self::branch)
    }

    fn solve_with(&mut self, on_gap: impl FnOnce(&mut Self, Gap) -> Found) -> Found {
        self.steps.spend(self.facts.len() as u64)?;
        match eliminate(&self.facts, self.variables, self.steps)? {
            Outcome::Contradiction(derivation) => {
                Ok(Verdict::Unsatisfiable(Refutation::contradiction(derivation)))
            }
            Outcome::Model(values) => match self.broken_disjunction(&values) {
                Some(disjunction) => self.cases(true, &disjunction, &|this, _| this.solve()),
                None => self.multiply_facts(values),
            },
            Outcome::Gap(gap) => match self.broken_disjunction(&gap.nearby) {
                Some(disjunction) => self.cases(true, &disjunction, &|this, _| this.solve()),
                None => on_gap(self, *gap),
            },
        }
    }

    fn multiply_facts(&mut self, values: Vec<BigInt>) -> Found {
        let Some((factors, product)) = self.broken_product(&values)? else {
            return Ok(Verdict::Satisfied(values));
        };
        Ok(match self.assuming(std::slice::from_ref(&product), Self::solve)? {
            Verdict::Unsatisfiable(rest) if rest.uses(&product) => {
                Verdict::Unsatisfiable(Refutation::product(factors, product, rest))
            }
            settled => settled,
        })
    }

    fn broken_product(&mut self, values: &[BigInt]) -> Result<Option<([Formula; 2], Formula)>, OutOfSteps> {
        let Some(multiply) = self.multiply else { return Ok(None) };
        let inequalities: Vec<_> = self.facts.iter().filter_map(|fact| Some((fact, fact.form()?))).collect();
        for (count, (one, left)) in inequalities.iter().enumerate() {
            for (other, right) in &inequalities[..=count] {
                self.steps.spend(left.size() * right.size())?;
                if let Some(product) = multiply(left, right).filter(|product| !product.holds(values)) {
                    return Ok(Some(([*one, *other].map(Formula::clone), Formula::non_negative(product))));
                }
            }
        }
        Ok(None)
    }

    /// One that has not been split.
    fn broken_disjunction(&self, values: &[BigInt]) -> Option<Formula> {
        let is_split = |side: &Formula| {
            let mut parts = Vec::new();
            side.push_onto(&mut parts);
            parts.iter().all(|part| self.facts.iter().any(|fact| fact.address() == part.address()))
        };
        let is_broken = |fact: &&Formula| match fact.shape() {
            Shape::Or(first, second) => !fact.holds(values) && !is_split(first) && !is_split(second),
            _ => false,
        };
        self.facts.iter().rev().find(is_broken).cloned()
    }

    /// `solve` is told whether it is in the first case.
    fn cases(
        &mut self,
        is_fact: bool,
        disjunction: &Formula,
        solve: &dyn Fn(&mut Self, bool) -> Found,
    ) -> Found {
        let Shape::Or(first, second) = disjunction.shape() else { return solve(self, true) };
        let mut case =
            |side, is_first| self.assuming(std::slice::from_ref(side), |this| solve(this, is_first));
        let first_case = match case(first, true)? {
            Verdict::Unsatisfiable(refutation) if refutation.uses(first) => refutation,
            settled => return Ok(settled),
        };
        let second_case = match case(second, false)? {
            Verdict::Unsatisfiable(refutation) if refutation.uses(second) => refutation,
            settled => return Ok(settled),
        };
        Ok(Verdict::Unsatisfiable(Refutation::cases(
            is_fact,
            [first, second],
            disjunction,
            [first_case, second_case],
        )))
    }

    fn split(&mut self, form: Linear, solve: &dyn Fn(&mut Self, bool) -> Found) -> Found {
        let complement = Formula::non_negative(form.complement());
        self.cases(false, &Formula::non_negative(form).or(&complement), solve)
    }

    /// Pugh's dark shadow: bounds `ax + L` and `-bx + U` leave room for an integer if `bL + aU >= (a - 1)(b - 1)`.
    /// Otherwise each of them has only a few values.
    fn branch(&mut self, Gap { bounds, .. }: Gap) -> Found {
        let [(a, near), (b, far)] =
            if bounds[0].0 <= bounds[1].0 { [&bounds[0], &bounds[1]] } else { [&bounds[1], &bounds[0]] };
        let (near, room) = (near.derivation.form(), (a - 1) * (b - 1));
        let shadow =
            near.combined(b, a, far.derivation.form()).minus(&Linear::constant(BigInt::clone(&room)));
        let most: BigInt = (room - 1) / b;
        self.split(shadow, &|this, is_dark| {
            if is_dark { this.solve() } else { this.bisect(near, &BigInt::ZERO, &most) }
        })
    }

    /// The facts imply that `form` is between `least` and `most`. Halves that range until it is an equality.
    fn bisect(&mut self, form: &Linear, least: &BigInt, most: &BigInt) -> Found {
        let at_most = |bound: &BigInt| Linear::constant(bound.clone()).minus(form);
        if least == most {
            return self.split(at_most(most), &|this, _| this.solve());
        }
        self.solve_with(|this, _| {
            let middle = (least + most).div_floor(&2.into());
            this.split(at_most(&middle), &|this, is_low| {
                if is_low {
                    this.bisect(form, least, &middle)
                } else {
                    this.bisect(form, &(&middle + 1), most)
                }
            })
        })
    }
}
