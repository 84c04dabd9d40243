//! Numbers, which are kept as polynomials in normal form, and formulas about them.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{Euclid, One, Signed, ToPrimitive, Zero};

use crate::base::stack::deep;

/// A higher power of two is left as it is written.
const LARGEST_EXPONENT: u32 = 1 << 16;

/// A variable of the logic. Each is bound once in a program, so none is ever captured.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub usize);

/// The name that messages give to each symbol.
#[derive(Default)]
pub struct Symbols(RefCell<Vec<String>>);

impl Symbols {
    pub fn fresh(&self, name: &str) -> Symbol {
        let symbol = self.next();
        self.0.borrow_mut().push(name.into());
        symbol
    }

    pub fn next(&self) -> Symbol {
        Symbol(self.0.borrow().len())
    }

    pub fn name(&self, symbol: Symbol) -> String {
        self.0.borrow()[symbol.0].clone()
    }

    pub fn rename(&self, symbol: Symbol, name: String) {
        self.0.borrow_mut()[symbol.0] = name;
    }
}

/// The coefficient of each product of atoms. None is zero, and the atoms of a product are in order.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Number(Rc<BTreeMap<Vec<Atom>, BigInt>>);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    Variable(Symbol),
    /// Euclid's, whose remainder is never negative. Nothing is known of it when the divisor is zero.
    Quotient(Number, Number),
    /// Two to this power, which is 0 if that is negative.
    Power(Number),
    If(Formula, Number, Number),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Formula {
    Constant(bool),
    /// A truth value, or its negation.
    Variable(Symbol, bool),
    Compare(Number, Relation, Number),
    And(Rc<[Formula]>),
    Or(Rc<[Formula]>),
}

/// What to put for variables. It leaves those for which it has nothing.
pub trait Rewrite {
    fn number(&self, symbol: Symbol) -> Option<Number>;

    fn formula(&self, symbol: Symbol) -> Option<Formula>;
}

impl From<Atom> for Number {
    fn from(atom: Atom) -> Self {
        Self::sum([(vec![atom], BigInt::one())])
    }
}

impl From<Symbol> for Number {
    fn from(symbol: Symbol) -> Self {
        Atom::Variable(symbol).into()
    }
}

impl Number {
    pub fn constant(value: impl Into<BigInt>) -> Self {
        Self::sum([(Vec::new(), value.into())])
    }

    fn sum(terms: impl IntoIterator<Item = (Vec<Atom>, BigInt)>) -> Self {
        let mut sum = BTreeMap::<_, BigInt>::new();
        terms.into_iter().for_each(|(product, factor)| *sum.entry(product).or_default() += factor);
        sum.retain(|_, factor| !factor.is_zero());
        Self(sum.into())
    }

    pub fn terms(&self) -> impl Iterator<Item = (&Vec<Atom>, &BigInt)> + Clone {
        self.0.iter()
    }

    fn scaled_terms<'a>(&'a self, by: &'a BigInt) -> impl Iterator<Item = (Vec<Atom>, BigInt)> {
        self.terms().map(move |(product, factor)| (product.clone(), factor * by))
    }

    pub fn as_constant(&self) -> Option<BigInt> {
        self.0.keys().all(Vec::is_empty).then(|| self.0.values().sum())
    }

    pub fn as_symbol(&self) -> Option<Symbol> {
        let Atom::Variable(symbol) = self.0.keys().next()?.first()? else { return None };
        (*self == Self::from(*symbol)).then_some(*symbol)
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::sum(self.scaled_terms(&BigInt::one()).chain(other.scaled_terms(&BigInt::one())))
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self::sum(self.scaled_terms(&BigInt::one()).chain(other.scaled_terms(&-BigInt::one())))
    }

    pub fn negated(&self) -> Self {
        Self::default().minus(self)
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::sum(self.terms().flat_map(|(left, factor)| {
            other.scaled_terms(factor).map(move |(mut product, factor)| {
                crate::base::watch::checkpoint();
                product.extend(left.iter().cloned());
                product.sort();
                (product, factor)
            })
        }))
    }

    pub fn quotient(&self, divisor: &Self) -> Self {
        match divisor.as_constant().filter(|divisor| !divisor.is_zero()) {
            Some(by)
                if self.terms().all(|(product, factor)| product.is_empty() || (factor % &by).is_zero()) =>
            {
                Self::sum(self.terms().map(|(product, factor)| (product.clone(), factor.div_euclid(&by))))
            }
            _ => Atom::Quotient(self.clone(), divisor.clone()).into(),
        }
    }

    pub fn remainder(&self, divisor: &Self) -> Self {
        self.minus(&divisor.times(&self.quotient(divisor)))
    }

    pub fn power_of_two(&self) -> Self {
        let exponent = self.as_constant();
        match exponent.as_ref().and_then(BigInt::to_u32) {
            Some(small @ ..=LARGEST_EXPONENT) => Self::constant(BigInt::one() << small),
            _ if exponent.is_some_and(|exponent| exponent.is_negative()) => Self::default(),
            _ => Atom::Power(self.clone()).into(),
        }
    }

    pub fn choice(condition: &Formula, first: &Self, second: &Self) -> Self {
        match condition.truth() {
            Some(truth) => if truth { first } else { second }.clone(),
            None if first == second => first.clone(),
            None => Atom::If(condition.clone(), first.clone(), second.clone()).into(),
        }
    }

    pub fn is(&self, relation: Relation, other: &Self) -> Formula {
        Formula::Compare(self.clone(), relation, other.clone())
    }

    pub fn is_natural(&self) -> Formula {
        Self::default().is(Relation::AtMost, self)
    }

    /// `(c, rest)`, if this is `c * symbol + rest` and `rest` does not mention the symbol.
    pub fn linear_in(&self, symbol: Symbol) -> Option<(Self, Self)> {
        let factor = Self::constant(self.0.get(&[Atom::Variable(symbol)][..])?.clone());
        let rest = self.minus(&factor.times(&symbol.into()));
        (!rest.symbols().contains(&symbol)).then_some((factor, rest))
    }

    pub fn rewritten(&self, with: &dyn Rewrite) -> Self {
        let atom = |atom: &Atom| match atom {
            Atom::Variable(symbol) => with.number(*symbol).unwrap_or_else(|| (*symbol).into()),
            Atom::Quotient(left, right) => left.rewritten(with).quotient(&right.rewritten(with)),
            Atom::Power(exponent) => exponent.rewritten(with).power_of_two(),
            Atom::If(test, first, second) => {
                Self::choice(&test.rewritten(with), &first.rewritten(with), &second.rewritten(with))
            }
        };
        let products = self.terms().map(|(product, factor)| {
            product
                .iter()
                .fold(Self::constant(factor.clone()), |so_far, next| so_far.times(&deep(|| atom(next))))
        });
        products.fold(Self::default(), |sum, product| sum.plus(&product))
    }

    /// Shows it every atom, and a truth value as if it were one.
    pub fn visit(&self, see: &mut dyn FnMut(&Atom)) {
        for atom in self.0.keys().flatten() {
            deep(|| match atom {
                Atom::Variable(_) => {}
                Atom::Power(exponent) => exponent.visit(see),
                Atom::Quotient(left, right) => [left, right].iter().for_each(|part| part.visit(see)),
                Atom::If(test, first, second) => {
                    test.visit(see);
                    [first, second].iter().for_each(|part| part.visit(see));
                }
            });
            see(atom);
        }
    }

    pub fn symbols(&self) -> BTreeSet<Symbol> {
        self.is_natural().symbols()
    }

    /// Its atoms when it is written out, and one more for every 1,024 bits of its coefficients.
    pub fn size(&self) -> usize {
        self.is_natural().size() + self.0.values().map(|factor| factor.bits() as usize / 1024).sum::<usize>()
    }
}

impl Relation {
    pub const SIGNS: [(Self, &str); 6] = [
        (Self::Equal, "=="),
        (Self::Unequal, "!="),
        (Self::Less, "<"),
        (Self::AtMost, "<="),
        (Self::Greater, ">"),
        (Self::AtLeast, ">="),
    ];

    pub fn sign(self) -> &'static str {
        Self::SIGNS[self as usize].1
    }

    fn negated(self) -> Self {
        [Self::Unequal, Self::Equal, Self::AtLeast, Self::Greater, Self::AtMost, Self::Less][self as usize]
    }

    /// Whether it holds of two numbers that have this difference.
    fn holds(self, difference: &BigInt) -> bool {
        match self {
            Self::Equal => difference.is_zero(),
            Self::Less => difference.is_negative(),
            Self::Greater => difference.is_positive(),
            _ => !self.negated().holds(difference),
        }
    }
}

impl Formula {
    pub const TRUE: Self = Self::Constant(true);

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::joined(true, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::joined(false, parts)
    }

    fn joined(is_and: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Self::Constant(truth) if truth == is_and => {}
                Self::Constant(_) => return part,
                Self::And(inner) if is_and => kept.extend(inner.iter().cloned()),
                Self::Or(inner) if !is_and => kept.extend(inner.iter().cloned()),
                _ => kept.push(part),
            }
        }
        match &kept[..] {
            [] => Self::Constant(is_and),
            [only] => only.clone(),
            _ if is_and => Self::And(kept.into()),
            _ => Self::Or(kept.into()),
        }
    }

    pub fn negated(&self) -> Self {
        deep(|| match self {
            Self::Constant(truth) => Self::Constant(!truth),
            Self::Variable(symbol, truth) => Self::Variable(*symbol, !truth),
            Self::Compare(left, relation, right) => left.is(relation.negated(), right),
            Self::And(parts) => Self::any(parts.iter().map(Self::negated)),
            Self::Or(parts) => Self::all(parts.iter().map(Self::negated)),
        })
    }

    pub fn implies(&self, other: Self) -> Self {
        Self::any([self.negated(), other])
    }

    pub fn iff(&self, other: &Self) -> Self {
        if self == other {
            Self::TRUE
        } else {
            Self::all([self.implies(other.clone()), other.implies(self.clone())])
        }
    }

    pub fn conjuncts(&self) -> &[Self] {
        match self {
            Self::And(parts) => parts,
            Self::Constant(true) => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// Its value, if that can be computed without knowing the variables.
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Constant(truth) => Some(*truth),
            Self::Variable(..) => None,
            Self::Compare(left, relation, right) => Some(relation.holds(&left.minus(right).as_constant()?)),
            Self::And(parts) | Self::Or(parts) => {
                let decisive = matches!(self, Self::Or(_));
                let truths: Vec<_> = parts.iter().map(|part| deep(|| part.truth())).collect();
                if truths.contains(&Some(decisive)) {
                    Some(decisive)
                } else {
                    (!truths.contains(&None)).then_some(!decisive)
                }
            }
        }
    }

    pub fn rewritten(&self, with: &dyn Rewrite) -> Self {
        deep(|| match self {
            Self::Constant(_) => self.clone(),
            Self::Variable(symbol, truth) => match with.formula(*symbol) {
                Some(formula) if *truth => formula,
                Some(formula) => formula.negated(),
                None => self.clone(),
            },
            Self::Compare(left, relation, right) => {
                left.rewritten(with).is(*relation, &right.rewritten(with))
            }
            Self::And(parts) => Self::all(parts.iter().map(|part| part.rewritten(with))),
            Self::Or(parts) => Self::any(parts.iter().map(|part| part.rewritten(with))),
        })
    }

    pub fn visit(&self, see: &mut dyn FnMut(&Atom)) {
        match self {
            Self::Constant(_) => {}
            Self::Variable(symbol, _) => see(&Atom::Variable(*symbol)),
            Self::Compare(left, _, right) => [left, right].iter().for_each(|side| side.visit(see)),
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| deep(|| part.visit(see))),
        }
    }

    pub fn symbols(&self) -> BTreeSet<Symbol> {
        let mut symbols = BTreeSet::new();
        self.visit(&mut |atom| {
            if let Atom::Variable(symbol) = atom {
                symbols.insert(*symbol);
            }
        });
        symbols
    }

    /// How many atoms and connectives it has when it is written out.
    pub fn size(&self) -> usize {
        let mut size = 0;
        match self {
            Self::And(parts) | Self::Or(parts) => {
                size = parts.iter().map(|part| 1 + deep(|| part.size())).sum()
            }
            _ => self.visit(&mut |_| size += 1),
        }
        size
    }
}
