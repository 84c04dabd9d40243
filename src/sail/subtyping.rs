//! Subtyping as the validity of a constraint. The variables of a `forall` that is called, and of an existential
//! that is expected, get their values by matching types. That is a guess: the constraint is proved of it afterwards.

use super::logic::{Formula, Number, Relation, Symbol, Symbols};
use super::types::{Argument, Substitution, Type};
use crate::base::stack::deep;

/// Whether two types have one base type. `is_free` tells the variables of `expected` that may stand for any.
pub fn same_base(actual: &Type, expected: &Type, is_free: &dyn Fn(Symbol) -> bool) -> bool {
    deep(|| match (actual.bare(), expected.bare()) {
        (_, Type::Variable(symbol)) if is_free(*symbol) => true,
        (Type::Never, _) => true,
        (Type::Variable(actual), Type::Variable(expected)) => actual == expected,
        (Type::Tuple(actual), Type::Tuple(expected)) => {
            actual.len() == expected.len()
                && actual.iter().zip(&**expected).all(|(it, other)| same_base(it, other, is_free))
        }
        (Type::Union(one, actual, _), Type::Union(other, expected, _)) => {
            one == other
                && actual.iter().zip(&**expected).all(|pair| match pair {
                    (Argument::Type(actual), Argument::Type(expected)) => {
                        same_base(actual, expected, is_free)
                    }
                    _ => true,
                })
        }
        (actual, expected) => std::mem::discriminant(actual) == std::mem::discriminant(expected),
    })
}

pub fn equal(left: &Number, right: &Number) -> Formula {
    if left == right { Formula::TRUE } else { left.is(Relation::Equal, right) }
}

/// What must hold for a value of the open type `actual` to have the type `expected`, of the same base type.
pub fn inclusion(actual: &Type, expected: &Type, symbols: &Symbols) -> Formula {
    deep(|| match (actual, expected) {
        (Type::Never, _) => Formula::TRUE,
        (Type::Exists(..), _) => subtype(actual, expected, symbols),
        (_, Type::Exists(binders, body)) => {
            let (binders, body) = binders.entered(body, symbols);
            let mut matching = Matching::new(binders.variables.iter().map(|(symbol, _)| *symbol), symbols);
            matching.types(&body, actual);
            matching.constraint(&binders.constraint, true);
            let witnesses = matching.solve();
            let body = inclusion(actual, &body.substituted(&witnesses, symbols), symbols);
            Formula::all([binders.constraint.rewritten(&witnesses), body])
        }
        (Type::Int(actual), Type::Int(expected)) | (Type::Bits(actual), Type::Bits(expected)) => {
            equal(actual, expected)
        }
        (Type::Bool(actual), Type::Bool(expected)) => actual.iff(expected),
        (Type::Tuple(actual), Type::Tuple(expected)) => {
            Formula::all(actual.iter().zip(&**expected).map(|(it, other)| inclusion(it, other, symbols)))
        }
        (Type::Union(_, actual, _), Type::Union(_, expected, _)) => {
            Formula::all(actual.iter().zip(&**expected).map(|pair| match pair {
                (Argument::Number(actual), Argument::Number(expected)) => equal(actual, expected),
                (Argument::Formula(actual), Argument::Formula(expected)) => actual.iff(expected),
                (Argument::Type(actual), Argument::Type(expected)) => subtype(actual, expected, symbols),
                _ => Formula::Constant(false),
            }))
        }
        _ => Formula::Constant(same_base(actual, expected, &|_| false)),
    })
}

/// The same for every value of a type that need not be open.
pub fn subtype(actual: &Type, expected: &Type, symbols: &Symbols) -> Formula {
    let mut facts = Vec::new();
    let goal = inclusion(&actual.opened(symbols, &mut facts), expected, symbols);
    Formula::all(facts).implies(goal)
}

/// Finds values for the unknowns of one type from another that has none.
#[derive(Clone)]
pub struct Matching<'s> {
    symbols: &'s Symbols,
    unknowns: Vec<Symbol>,
    pub solution: Substitution,
    /// Numbers that are to be zero.
    equations: Vec<Number>,
    /// Numbers that may be tried at zero: `range(0, 'n)` gives `'n` the value that it is to bound.
    guesses: Vec<Number>,
}

impl<'s> Matching<'s> {
    pub fn new(unknowns: impl Iterator<Item = Symbol>, symbols: &'s Symbols) -> Self {
        let (solution, equations, guesses) = Default::default();
        Self { symbols, unknowns: unknowns.collect(), solution, equations, guesses }
    }

    pub fn types(&mut self, pattern: &Type, actual: &Type) {
        deep(|| match (pattern, actual) {
            (_, Type::Never) => {}
            (Type::Variable(symbol), _) if self.unknowns.contains(symbol) => {
                let ty = match self.solution.0.get(symbol) {
                    // As in `(1, x) == (2, y)`.
                    Some(Argument::Type(earlier))
                        if !same_base(actual, earlier, &|_| false)
                            || subtype(actual, earlier, self.symbols).truth() == Some(true) =>
                    {
                        return;
                    }
                    Some(Argument::Type(earlier)) => earlier.widened(self.symbols),
                    _ => actual.clone(),
                };
                self.solution.0.insert(*symbol, Argument::Type(ty));
            }
            (Type::Exists(binders, body), _) => {
                let (binders, body) = binders.entered(body, self.symbols);
                self.unknowns.extend(binders.variables.iter().map(|(symbol, _)| symbol));
                self.types(&body, actual);
                self.constraint(&binders.constraint, true);
            }
            (Type::Int(pattern), Type::Int(actual)) | (Type::Bits(pattern), Type::Bits(actual)) => {
                self.equations.push(pattern.minus(actual))
            }
            (Type::Bool(pattern), Type::Bool(actual)) => self.formulas(pattern, actual),
            (Type::Tuple(patterns), Type::Tuple(parts)) => {
                patterns.iter().zip(&**parts).for_each(|(it, part)| self.types(it, part))
            }
            (Type::Union(_, patterns, _), Type::Union(_, arguments, _)) => {
                patterns.iter().zip(&**arguments).for_each(|pair| match pair {
                    (Argument::Number(pattern), Argument::Number(actual)) => {
                        self.equations.push(pattern.minus(actual))
                    }
                    (Argument::Formula(pattern), Argument::Formula(actual)) => self.formulas(pattern, actual),
                    (Argument::Type(pattern), Argument::Type(actual)) => self.types(pattern, actual),
                    _ => {}
                });
            }
            _ => {}
        });
    }

    fn formulas(&mut self, pattern: &Formula, actual: &Formula) {
        if let Formula::Variable(symbol, truth) = pattern
            && self.unknowns.contains(symbol)
        {
            let value = if *truth { actual.clone() } else { actual.negated() };
            self.solution.0.entry(*symbol).or_insert(Argument::Formula(value));
        }
    }

    pub fn constraint(&mut self, constraint: &Formula, may_guess: bool) {
        let one = Number::constant(1);
        for part in constraint.conjuncts() {
            match part {
                Formula::Compare(left, Relation::Equal, right) => self.equations.push(left.minus(right)),
                Formula::Compare(left, relation, right) if may_guess => self.guesses.push(match relation {
                    Relation::Less => left.plus(&one).minus(right),
                    Relation::Greater => left.minus(&one).minus(right),
                    _ => left.minus(right),
                }),
                _ => {}
            }
        }
    }

    pub fn is_unsolved(&self, symbol: Symbol) -> bool {
        self.unknowns.contains(&symbol) && !self.solution.0.contains_key(&symbol)
    }

    /// Solves each equation that has one unknown, and then the guesses, the latest first.
    pub fn solve(&mut self) -> Substitution {
        while let Some((symbol, value)) =
            self.equations.iter().chain(self.guesses.iter().rev()).find_map(|zero| self.root(zero))
        {
            self.solution.0.insert(symbol, Argument::Number(value));
        }
        self.solution.clone()
    }

    fn root(&self, zero: &Number) -> Option<(Symbol, Number)> {
        zero.symbols().into_iter().find(|symbol| self.is_unsolved(*symbol))?;
        let zero = zero.rewritten(&self.solution);
        let [symbol] =
            Vec::from_iter(zero.symbols().into_iter().filter(|symbol| self.is_unsolved(*symbol)))[..]
        else {
            return None;
        };
        let (factor, rest) = zero.linear_in(symbol)?;
        Some((symbol, rest.negated().quotient(&factor)))
    }
}
