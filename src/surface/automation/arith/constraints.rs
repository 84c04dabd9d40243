//! The procedure for a caller that has polynomials and no terms. A refutation comes as a closed test,
//! `refutes certificate facts`. If the kernel computes it to `True`, `refutesSound` says that the facts have no model.

use num_bigint::{BigInt, BigUint};
use num_traits::Signed;

use super::polynomial::{Monomial, Monomials};
use super::solver::{self, Certificate, Formula, Linear, Refutation, Shape, Steps, Verdict};
use crate::base::diagnostic::Result;
use crate::base::stack::deep;
use crate::kernel::{Node, Term};

/// A statement about integer unknowns, which are numbered.
#[derive(Clone)]
pub enum Constraint {
    /// A sum of multiples of products. The unknowns of each product are in order.
    NonNegative(Vec<(Monomial, BigInt)>),
    All(Vec<Constraint>),
    Any(Vec<Constraint>),
}

pub enum Answer {
    Refuted(Refuted),
    /// A value for each unknown and each product of them. A product need not have the value of its factors.
    Model(Vec<(Monomial, BigInt)>),
    GaveUp,
}

pub struct Refuted {
    monomials: Monomials,
    /// Those that the certificate uses.
    facts: Vec<Formula>,
    certificate: Certificate,
}

/// Looks for integers at which all the facts hold, and takes what it spends from `steps`.
pub fn solve(facts: &[Constraint], multiplies: bool, steps: &mut u64) -> Answer {
    let mut monomials = Monomials::default();
    let mut facts: Vec<_> = facts.iter().map(|fact| formula(&mut monomials, fact)).collect();
    let mut left = Steps(*steps);
    let verdict = if multiplies {
        monomials.add_pairs_of_factors();
        let multiply = |left: &_, right: &_| monomials.known_product(left, right);
        solver::solve_multiplying(&facts, monomials.all().len(), &multiply, &mut left)
    } else {
        solver::solve(&facts, monomials.all().len(), &mut left)
    };
    *steps = left.0;
    match verdict {
        Ok(Verdict::Unsatisfiable(refutation)) => {
            facts.retain(|fact| Refutation::uses(&refutation, fact));
            let certificate = solver::certificate(&refutation, &facts);
            Answer::Refuted(Refuted { monomials, facts, certificate })
        }
        Ok(Verdict::Satisfied(values)) => {
            Answer::Model(monomials.all().iter().cloned().zip(values).collect())
        }
        Err(_) => Answer::GaveUp,
    }
}

fn formula(monomials: &mut Monomials, constraint: &Constraint) -> Formula {
    let mut parts = |parts: &[Constraint]| {
        Vec::from_iter(parts.iter().rev().map(|part| deep(|| formula(monomials, part)))).into_iter()
    };
    match constraint {
        Constraint::All(all) => parts(all).reduce(|rest, part| part.and(&rest)).unwrap_or(Shape::True.into()),
        Constraint::Any(any) => (parts(any).reduce(|rest, part| part.or(&rest)))
            .unwrap_or_else(|| Formula::non_negative(Linear::constant(-1))),
        Constraint::NonNegative(terms) => Formula::non_negative(monomials.sum(terms.iter().cloned())),
    }
}

/// Gives a definition of the prelude by its path under `Std`.
pub type Standard<'a> = &'a mut dyn FnMut(&'static str) -> Result<Term>;

impl Refuted {
    /// A closed term of type `Bool`.
    pub fn test(&self, standard: Standard<'_>) -> Result<Term> {
        let mut writer = Writer { standard, monomials: &self.monomials, unknowns: Vec::new() };
        let mut stack = writer.apply("Arith/Certificate/Always", [])?;
        for fact in self.facts.iter().rev() {
            let fact = writer.formula(fact)?;
            stack = writer.apply("Arith/Certificate/push", [fact, stack])?;
        }
        let certificate = writer.certificate(&self.certificate)?;
        writer.apply("Arith/Certificate/refutes", [certificate, stack])
    }
}

struct Writer<'w, 's> {
    standard: Standard<'s>,
    monomials: &'w Monomials,
    /// In the order in which the test numbers them.
    unknowns: Vec<usize>,
}

impl Writer<'_, '_> {
    fn apply<const N: usize>(&mut self, name: &'static str, arguments: [Term; N]) -> Result<Term> {
        Ok((self.standard)(name)?.apply(arguments))
    }

    fn natural(&mut self, number: impl Into<BigUint>) -> Result<Term> {
        let parts = [self.apply("Nat/Nat", [])?, self.apply("Nat/Succ", [])?, self.apply("Nat/Zero", [])?];
        Ok(Term::from(Node::Number(number.into())).apply(parts))
    }

    fn formula(&mut self, formula: &Formula) -> Result<Term> {
        let (name, first, second) = match formula.shape() {
            Shape::True => return self.apply("Arith/Certificate/Always", []),
            Shape::NonNegative(form) => {
                let polynomial = self.polynomial(form)?;
                return self.apply("Arith/Certificate/NotNegative", [polynomial]);
            }
            Shape::And(first, second) => ("Arith/Certificate/Conjunction", first, second),
            Shape::Or(first, second) => ("Arith/Certificate/Disjunction", first, second),
        };
        let parts = [deep(|| self.formula(first))?, deep(|| self.formula(second))?];
        self.apply(name, parts)
    }

    fn certificate(&mut self, certificate: &Certificate) -> Result<Term> {
        let (name, first, cases) = match certificate {
            Certificate::Cases(fact, cases) => ("Arith/Certificate/Cases", self.natural(*fact)?, cases),
            Certificate::Split(form, cases) => ("Arith/Certificate/Split", self.polynomial(form)?, cases),
            Certificate::Product([one, other], rest) => {
                let fields = [self.natural(*one)?, self.natural(*other)?, deep(|| self.certificate(rest))?];
                return self.apply("Arith/Certificate/Product", fields);
            }
            Certificate::Contradiction { multiples, constant } => {
                let constant = self.natural(constant.magnitude().clone())?;
                let mut sum = self.apply("Arith/Certificate/Number", [constant])?;
                for (factor, fact) in multiples {
                    let fields = [self.natural(factor.magnitude().clone())?, self.natural(*fact)?, sum];
                    sum = self.apply("Arith/Certificate/Multiple", fields)?;
                }
                return self.apply("Arith/Certificate/Contradiction", [sum]);
            }
        };
        let fields = [first, deep(|| self.certificate(&cases[0]))?, deep(|| self.certificate(&cases[1]))?];
        self.apply(name, fields)
    }

    fn polynomial(&mut self, form: &Linear) -> Result<Term> {
        let mut terms = self.monomials.terms(form);
        for (monomial, _) in &mut terms {
            for unknown in monomial.iter_mut() {
                *unknown = self.unknowns.iter().position(|known| known == unknown).unwrap_or_else(|| {
                    self.unknowns.push(*unknown);
                    self.unknowns.len() - 1
                });
            }
            monomial.sort_unstable();
        }
        self.horner(terms, 0)
    }

    /// `p + x * q`, where `x` is the unknown at `position`, and `p` has only later ones.
    fn horner(&mut self, terms: Vec<(Monomial, BigInt)>, position: usize) -> Result<Term> {
        match &terms[..] {
            [] => return self.apply("Arith/Polynomial/Empty", []),
            [(monomial, constant)] if monomial.is_empty() => {
                let name = if constant.is_negative() { "Int/NegSucc" } else { "Int/OfNat" };
                let size = self.natural(constant.magnitude() - u8::from(constant.is_negative()))?;
                let integer = self.apply(name, [size])?;
                return self.apply("Arith/Polynomial/Constant", [integer]);
            }
            _ => {}
        }
        let (mut with, without): (Vec<_>, _) =
            terms.into_iter().partition(|(monomial, _)| monomial.first() == Some(&position));
        with.iter_mut().for_each(|(monomial, _)| _ = monomial.remove(0));
        let parts = [deep(|| self.horner(without, position + 1))?, deep(|| self.horner(with, position))?];
        self.apply("Arith/Polynomial/Horner", parts)
    }
}
