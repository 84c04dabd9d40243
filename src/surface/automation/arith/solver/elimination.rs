//! Fourier–Motzkin elimination on a conjunction of inequalities, with tightening and elimination of equalities.

use std::rc::Rc;

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use super::linear::{Coefficients, gcd};
use super::refutation::{Derivation, Rule};
use super::{Formula, Linear, OutOfSteps, Steps};

/// A form that is at least zero.
#[derive(Clone)]
pub struct Row {
    form: Linear,
    pub derivation: Rc<Derivation>,
    ancestry: Ancestry,
}

/// The rows that one is a sum of, and their variables, as sets of bits. Empty until a projection numbers the rows.
#[derive(Clone, Default)]
struct Ancestry {
    rows: BigUint,
    variables: BigUint,
}

pub enum Outcome {
    Contradiction(Rc<Derivation>),
    Model(Vec<BigInt>),
    Gap(Box<Gap>),
}

/// Two bounds on a variable that leave no integer between them, at the values chosen for the others.
pub struct Gap {
    /// Each with the size of the variable's coefficient in it.
    pub bounds: [(BigInt, Row); 2],
    /// Values that break few of the inequalities.
    pub nearby: Vec<BigInt>,
}

/// What is undone, last first, to build a model.
enum Undo {
    Eliminated(usize, Vec<Row>),
    /// The variable was replaced by itself plus the form.
    Shifted(usize, Linear),
}

enum Halt {
    Contradiction(Rc<Derivation>),
    OutOfSteps,
}

/// The strongest bound from below and from above on one sum of variables.
type Bounds = [Option<Row>; 2];

struct System<'a> {
    /// By their coefficients, negated if the first is negative. The order of iteration depends on no address.
    rows: FxHashMap<Coefficients, Bounds>,
    history: Vec<Undo>,
    variables: usize,
    steps: &'a mut Steps,
}

/// Looks only at those of the `facts` that are inequalities.
pub fn eliminate(facts: &[Formula], variables: usize, steps: &mut Steps) -> Result<Outcome, OutOfSteps> {
    let mut system = System { rows: FxHashMap::default(), history: Vec::new(), variables, steps };
    match system.run(facts) {
        Ok(()) => Ok(system.model()),
        Err(Halt::Contradiction(derivation)) => Ok(Outcome::Contradiction(derivation)),
        Err(Halt::OutOfSteps) => Err(OutOfSteps),
    }
}

impl From<OutOfSteps> for Halt {
    fn from(_: OutOfSteps) -> Self {
        Self::OutOfSteps
    }
}

impl Row {
    fn sum(&self, own: BigInt, factor: BigInt, other: &Self) -> Self {
        let form = self.form.combined(&own, &factor, &other.form);
        let rule = Rule::Sum([(own, self.derivation.clone()), (factor, other.derivation.clone())]);
        let ancestry = Ancestry {
            rows: &self.ancestry.rows | &other.ancestry.rows,
            variables: &self.ancestry.variables | &other.ancestry.variables,
        };
        Self { form, derivation: Derivation::new(rule), ancestry }
    }

    fn coefficient(&self, variable: usize) -> &BigInt {
        static ZERO: BigInt = BigInt::ZERO;
        self.form.coefficient(variable).unwrap_or(&ZERO)
    }

    /// The least sum of two rows in which a variable cancels.
    fn resolved(&self, other: &Self, variable: usize) -> Self {
        let (own, others) = (self.coefficient(variable), other.coefficient(variable));
        let common = gcd(own, others);
        self.sum(others.abs() / &common, own.abs() / common, other)
    }

    fn tightened(self) -> Self {
        let divisor = self.form.divisor();
        if divisor.is_one() {
            return self;
        }
        let derivation = Derivation::new(Rule::Tightened(self.derivation));
        Self { form: self.form.divided(&divisor), derivation, ..self }
    }

    /// Imbert's test: a sum of more rows than it takes to cancel its lost variables follows from smaller sums.
    fn is_redundant(&self) -> bool {
        self.ancestry.rows.count_ones() + self.form.terms.len() as u64
            > self.ancestry.variables.count_ones() + 1
    }
}

impl System<'_> {
    fn run(&mut self, facts: &[Formula]) -> Result<(), Halt> {
        for fact in facts {
            if let Some(form) = fact.form() {
                let derivation = Derivation::new(Rule::Given(fact.clone()));
                self.add(Row { form: form.clone(), derivation, ancestry: Ancestry::default() })?;
            }
        }
        let mut is_numbered = false;
        loop {
            self.steps.spend(self.rows.len() as u64)?;
            if let Some(equality) = self.best_equality() {
                self.use_equality(&equality)?;
                is_numbered = false;
            } else if let Some(variable) = self.best_variable() {
                if !std::mem::replace(&mut is_numbered, true) {
                    self.number_rows();
                }
                self.project(variable)?;
            } else {
                return Ok(());
            }
        }
    }

    fn add(&mut self, row: Row) -> Result<(), Halt> {
        self.steps.spend(4 * row.form.size())?;
        let row = row.tightened();
        let Some((_, first)) = row.form.terms.first() else {
            return if row.form.constant.is_negative() {
                Err(Halt::Contradiction(row.derivation))
            } else {
                Ok(())
            };
        };
        let is_upper = first.is_negative();
        let signed =
            |(variable, value): &(usize, BigInt)| (*variable, if is_upper { -value } else { value.clone() });
        let bounds = self.rows.entry(row.form.terms.iter().map(signed).collect()).or_default();
        let own = &mut bounds[usize::from(is_upper)];
        if own.as_ref().is_none_or(|known| row.form.constant < known.form.constant) {
            *own = Some(row);
        }
        match bounds {
            [Some(lower), Some(upper)] if (&lower.form.constant + &upper.form.constant).is_negative() => {
                Err(Halt::Contradiction(lower.sum(BigInt::one(), BigInt::one(), upper).derivation))
            }
            _ => Ok(()),
        }
    }

    fn number_rows(&mut self) {
        for (row, number) in self.rows.values_mut().flatten().flatten().zip(0..) {
            row.ancestry = Ancestry::default();
            row.ancestry.rows.set_bit(number, true);
            row.form.variables().for_each(|variable| row.ancestry.variables.set_bit(variable as u64, true));
        }
    }

    fn take_rows_with(&mut self, variable: usize) -> Vec<Row> {
        let taken = self.rows.extract_if(|terms, _| terms.iter().any(|(own, _)| *own == variable));
        taken.flat_map(|(_, bounds)| bounds).flatten().collect()
    }

    /// The two sides of the equality that has the smallest coefficient, and then the fewest.
    fn best_equality(&self) -> Option<[Row; 2]> {
        let equalities = self.rows.values().filter_map(|bounds| match bounds {
            [Some(lower), Some(upper)] if width(bounds)?.is_zero() => Some([lower, upper]),
            _ => None,
        });
        let best = equalities.min_by_key(|&[row, _]| {
            (row.form.terms.iter().map(|(_, value)| value.magnitude()).min(), row.form.terms.len())
        });
        best.map(|sides| sides.map(Row::clone))
    }

    /// Solves it for a variable whose coefficient is 1 or -1. Without one, a step of Euclid's algorithm
    /// makes the coefficients smaller: `3x + 7y` is `3x' + y`, where `x = x' - 2y`.
    fn use_equality(&mut self, sides: &[Row; 2]) -> Result<(), Halt> {
        let terms = &sides[0].form.terms;
        let Some((variable, least)) = terms.iter().rev().min_by_key(|(_, value)| value.magnitude()) else {
            return Ok(());
        };
        if !least.magnitude().is_one() {
            let others = terms.iter().filter(|(other, _)| other != variable);
            let terms = others.map(|(other, value)| (*other, -rounded_quotient(value, least))).collect();
            return self.shift(*variable, Linear { terms, constant: BigInt::zero() });
        }
        for row in self.take_rows_with(*variable) {
            let opposite = &sides[usize::from(row.coefficient(*variable).sign() == least.sign())];
            self.add(row.resolved(opposite, *variable))?;
        }
        self.history.push(Undo::Eliminated(*variable, sides.to_vec()));
        Ok(())
    }

    /// A change of variables that maps integers onto integers, so derivations stay as they are.
    fn shift(&mut self, variable: usize, by: Linear) -> Result<(), Halt> {
        for row in self.take_rows_with(variable) {
            self.add(Row { form: row.form.plus_times(row.coefficient(variable), &by), ..row })?;
        }
        self.history.push(Undo::Shifted(variable, by));
        Ok(())
    }

    /// The variable that adds the fewest rows, among those whose elimination loses nothing if there are any.
    fn best_variable(&self) -> Option<usize> {
        // For its lower bounds and its upper ones: how many, and the bits of the largest coefficient.
        let mut uses = vec![[(0i64, 0); 2]; self.variables];
        for row in self.rows.values().flatten().flatten() {
            for (variable, value) in &row.form.terms {
                let (count, bits) = &mut uses[*variable][usize::from(value.is_negative())];
                (*count, *bits) = (*count + 1, value.bits().max(*bits));
            }
        }
        let used = uses.into_iter().enumerate().filter(|(_, [lower, upper])| lower.0 + upper.0 > 0);
        let best = used.min_by_key(|(_, [(lower, lower_bits), (upper, upper_bits)])| {
            (*lower_bits.min(upper_bits).max(&1), lower * upper - lower - upper)
        });
        best.map(|(variable, _)| variable)
    }

    fn project(&mut self, variable: usize) -> Result<(), Halt> {
        let rows = self.take_rows_with(variable);
        for lower in rows.iter().filter(|row| row.coefficient(variable).is_positive()) {
            for upper in rows.iter().filter(|row| row.coefficient(variable).is_negative()) {
                let sum = lower.resolved(upper, variable);
                if sum.is_redundant() { self.steps.spend(sum.form.size())? } else { self.add(sum)? }
            }
        }
        self.history.push(Undo::Eliminated(variable, rows));
        Ok(())
    }

    /// Gives each variable, the last to be eliminated first, the value nearest zero that its bounds allow.
    fn model(self) -> Outcome {
        let (mut values, mut gap) = (vec![BigInt::zero(); self.variables], None);
        for undo in self.history.iter().rev() {
            match undo {
                Undo::Shifted(variable, by) => {
                    let shift = by.value(&values);
                    values[*variable] += shift;
                }
                Undo::Eliminated(variable, rows) => {
                    let [lower, upper] = tightest(*variable, rows, &values);
                    if let (Some((least, lower)), Some((most, upper))) = (&lower, &upper)
                        && (least + most).is_positive()
                    {
                        let bound = |row: &Row| (row.coefficient(*variable).abs(), row.clone());
                        gap.get_or_insert_with(|| [bound(lower), bound(upper)]);
                    }
                    let above_zero = |bound: Option<(BigInt, _)>| {
                        bound.map_or(BigInt::ZERO, |(by, _)| by.max(BigInt::ZERO))
                    };
                    values[*variable] = above_zero(lower) - above_zero(upper);
                }
            }
        }
        match gap {
            Some(bounds) => Outcome::Gap(Box::new(Gap { bounds, nearby: values })),
            None => Outcome::Model(values),
        }
    }
}

/// The least value of a variable and the least value of its negation, with the rows that say so. It must be zero in `values`.
fn tightest<'a>(variable: usize, rows: &'a [Row], values: &[BigInt]) -> [Option<(BigInt, &'a Row)>; 2] {
    [false, true].map(|is_upper| {
        let rows = rows.iter().filter(|row| row.coefficient(variable).is_negative() == is_upper);
        let bounds =
            rows.map(|row| (-row.form.value(values).div_floor(&row.coefficient(variable).abs()), row));
        bounds.max_by(|(first, _), (second, _)| first.cmp(second))
    })
}

/// How far apart the bounds are.
fn width([lower, upper]: &Bounds) -> Option<BigInt> {
    Some(&lower.as_ref()?.form.constant + &upper.as_ref()?.form.constant)
}

fn rounded_quotient(dividend: &BigInt, divisor: &BigInt) -> BigInt {
    (dividend + dividend + divisor).div_floor(&(divisor + divisor))
}
