//! Why some facts cannot all hold, as the search finds it. A fact is known by its address.

use std::cell::OnceCell;
use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::FxHashSet;

use super::{Formula, Linear};
use crate::base::stack::deep;

/// Why a form is at least zero.
pub struct Derivation {
    pub rule: Rule,
    form: OnceCell<Linear>,
}

pub enum Rule {
    Given(Formula),
    /// With factors above zero.
    Sum([(BigInt, Rc<Derivation>); 2]),
    /// Divided by the divisor of its coefficients, and rounded down.
    Tightened(Rc<Derivation>),
}

pub struct Refutation {
    pub step: Step,
    /// The facts that it rests on, less those that its own cases add.
    uses: FxHashSet<usize>,
}

pub enum Step {
    /// It derives a constant below zero.
    Contradiction(Rc<Derivation>),
    /// Of a disjunction that is a fact, or else of a form and its complement.
    Cases { is_fact: bool, disjunction: Formula, cases: Box<[Refutation; 2]> },
    /// The rest may use the product of two facts.
    Product { factors: [Formula; 2], product: Formula, rest: Box<Refutation> },
}

impl Derivation {
    pub fn new(rule: Rule) -> Rc<Self> {
        Rc::new(Self { rule, form: OnceCell::new() })
    }

    /// In the problem's own variables, whichever the elimination has changed to.
    pub fn form(&self) -> &Linear {
        self.form.get_or_init(|| {
            deep(|| match &self.rule {
                Rule::Given(fact) => fact.form().cloned().unwrap_or_default(),
                Rule::Sum([(a, first), (b, second)]) => first.form().combined(a, b, second.form()),
                Rule::Tightened(loose) => loose.form().divided(&loose.form().divisor()),
            })
        })
    }
}

impl Refutation {
    pub(super) fn contradiction(derivation: Rc<Derivation>) -> Self {
        let (mut uses, mut seen) = (FxHashSet::default(), FxHashSet::default());
        let mut waiting = vec![&derivation];
        while let Some(next) = waiting.pop() {
            match &next.rule {
                _ if !seen.insert(Rc::as_ptr(next)) => {}
                Rule::Given(fact) => uses.extend([fact.address()]),
                Rule::Sum(parts) => waiting.extend(parts.iter().map(|(_, part)| part)),
                Rule::Tightened(loose) => waiting.push(loose),
            }
        }
        Self { step: Step::Contradiction(derivation), uses }
    }

    pub(super) fn cases(
        is_fact: bool,
        sides: [&Formula; 2],
        disjunction: &Formula,
        cases: [Self; 2],
    ) -> Self {
        let mut uses = FxHashSet::from_iter(is_fact.then(|| disjunction.address()));
        for (side, case) in sides.into_iter().zip(&cases) {
            let added = parts(side);
            uses.extend(case.uses.iter().filter(|used| !added.contains(used)));
        }
        Self { step: Step::Cases { is_fact, disjunction: disjunction.clone(), cases: cases.into() }, uses }
    }

    pub(super) fn product(factors: [Formula; 2], product: Formula, mut rest: Self) -> Self {
        let mut uses = std::mem::take(&mut rest.uses);
        uses.remove(&product.address());
        uses.extend(factors.iter().map(Formula::address));
        Self { step: Step::Product { factors, product, rest: rest.into() }, uses }
    }

    pub fn uses(&self, fact: &Formula) -> bool {
        parts(fact).iter().any(|part| self.uses.contains(part))
    }
}

fn parts(fact: &Formula) -> Vec<usize> {
    let mut parts = Vec::new();
    fact.push_onto(&mut parts);
    parts.iter().map(Formula::address).collect()
}
