//! A refutation in the steps that `Std/Arith` checks. Facts are on a stack, and are numbered from its top.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

use super::linear::gcd;
use super::refutation::{Derivation, Refutation, Rule, Step};
use super::{Formula, Linear, Shape};
use crate::base::stack::deep;

pub enum Certificate {
    /// These multiples of facts, and the constant, add up to -1.
    Contradiction { multiples: Vec<(BigInt, usize)>, constant: BigInt },
    /// Each side of the disjunction with this number is pushed in turn.
    Cases(usize, Box<[Certificate; 2]>),
    /// The form is pushed, and then its complement.
    Split(Linear, Box<[Certificate; 2]>),
    /// The product of the facts with these numbers is pushed.
    Product([usize; 2], Box<Certificate>),
}

/// The first of the `facts` is on top.
pub fn certificate(refutation: &Refutation, facts: &[Formula]) -> Certificate {
    let mut stack = Vec::new();
    facts.iter().rev().for_each(|fact| fact.push_onto(&mut stack));
    write(refutation, &mut stack)
}

fn write(refutation: &Refutation, stack: &mut Vec<Formula>) -> Certificate {
    let number = |stack: &[Formula], fact| stack.len() - 1 - position(stack, fact);
    match &refutation.step {
        Step::Contradiction(derivation) => Cuts::write(derivation, stack),
        Step::Product { factors, product, rest } => {
            let rest = write_with(product, rest, stack);
            Certificate::Product(factors.each_ref().map(|factor| number(stack, factor)), rest.into())
        }
        Step::Cases { is_fact, disjunction, cases } => {
            let Shape::Or(first, second) = disjunction.shape() else { return write(&cases[0], stack) };
            let cases = [write_with(first, &cases[0], stack), write_with(second, &cases[1], stack)].into();
            match first.form() {
                Some(form) if !is_fact => Certificate::Split(form.clone(), cases),
                _ => Certificate::Cases(number(stack, disjunction), cases),
            }
        }
    }
}

fn write_with(fact: &Formula, refutation: &Refutation, stack: &mut Vec<Formula>) -> Certificate {
    let height = stack.len();
    fact.push_onto(stack);
    let written = deep(|| write(refutation, stack));
    stack.truncate(height);
    written
}

fn position(stack: &[Formula], fact: &Formula) -> usize {
    stack.iter().rposition(|known| known.address() == fact.address()).unwrap_or_default()
}

/// A sum of facts, by their positions from the bottom, that is `scale` times a derived form.
#[derive(Clone)]
struct Combination {
    facts: Linear,
    scale: BigInt,
}

/// Flattens a derivation to one sum. Each rounding in it becomes a split, whose other side is contradictory.
struct Cuts<'a> {
    stack: &'a [Formula],
    cuts: Vec<(Linear, Certificate)>,
    done: FxHashMap<*const Derivation, Combination>,
}

impl Cuts<'_> {
    fn write(derivation: &Rc<Derivation>, stack: &[Formula]) -> Certificate {
        let mut this = Cuts { stack, cuts: Vec::new(), done: FxHashMap::default() };
        let Combination { facts, scale } = this.combination(derivation);
        let last = contradiction(&facts, &(scale * &derivation.form().constant), this.height());
        this.cuts
            .into_iter()
            .rfold(last, |rest, (form, other)| Certificate::Split(form, [rest, other].into()))
    }

    fn height(&self) -> usize {
        self.stack.len() + self.cuts.len()
    }

    fn combination(&mut self, derivation: &Rc<Derivation>) -> Combination {
        if let Some(done) = self.done.get(&Rc::as_ptr(derivation)) {
            return done.clone();
        }
        let combination = deep(|| match &derivation.rule {
            Rule::Given(fact) => Combination::of(position(self.stack, fact)),
            Rule::Sum([(a, first), (b, second)]) => {
                let (first, second) = (self.combination(first), self.combination(second));
                let facts = first.facts.combined(&(a * &second.scale), &(b * &first.scale), &second.facts);
                let scale = first.scale * second.scale;
                let common = gcd(&facts.divisor(), &scale);
                Combination { facts: facts.divided(&common), scale: scale / common }
            }
            Rule::Tightened(loose) => self.tightened(loose, derivation.form()),
        });
        self.done.insert(Rc::as_ptr(derivation), combination.clone());
        combination
    }

    fn tightened(&mut self, loose: &Rc<Derivation>, tight: &Linear) -> Combination {
        let (Combination { facts, scale }, divisor) = (self.combination(loose), loose.form().divisor());
        let lost = &loose.form().constant - &tight.constant * &divisor;
        if lost.is_zero() {
            return Combination { facts, scale: scale * divisor };
        }
        let position = self.height();
        let facts = facts.plus_times(&(&scale * &divisor), &Linear::variable(position));
        self.cuts.push((tight.clone(), contradiction(&facts, &(scale * (lost - divisor)), position + 1)));
        Combination::of(position)
    }
}

impl Combination {
    fn of(position: usize) -> Self {
        Self { facts: Linear::variable(position), scale: BigInt::one() }
    }
}

fn contradiction(facts: &Linear, total: &BigInt, height: usize) -> Certificate {
    let multiples = facts.terms.iter().map(|(position, factor)| (factor.clone(), height - 1 - position));
    Certificate::Contradiction { multiples: multiples.collect(), constant: -total - 1 }
}
