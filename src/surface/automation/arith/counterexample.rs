//! The values that break a goal. The solver takes a product for an unknown of its own, so its model is real
//! only if every product has the value that its factors give it.

use num_bigint::BigInt;

use super::polynomial::Monomials;
use super::read::{Kind, Problem};
use super::solver::{Formula, Linear, Steps, Verdict, solve};
use crate::surface::term::Term;

/// What is tried for a factor, after the value that the model gives it.
const TRIED: [i8; 8] = [1, 2, 0, -1, 3, -2, 5, 10];

pub struct Counterexample {
    /// For the variables and the opaque atoms.
    pub values: Vec<(Term, BigInt)>,
    /// Whether the hypotheses hold at these values and the goal does not, whatever the other variables are.
    pub is_real: bool,
    /// The numbers that were taken for unknowns, and the propositions that were passed over.
    pub opaque: Vec<Term>,
    /// Whether no values were found at which the products are right.
    pub has_wrong_products: bool,
}

pub fn counterexample(
    problem: &Problem,
    formulas: &[Formula],
    model: &[BigInt],
    steps: &mut Steps,
) -> Counterexample {
    let fixed = vec![None; problem.atoms.len()];
    let found = with_right_products(&problem.monomials, formulas, model, fixed.clone(), steps);
    let has_wrong_products = found.is_none();
    let values = found.unwrap_or_else(|| atom_values(&problem.monomials, model, &fixed));
    let shown = problem.atoms.iter().zip(values).filter(|(atom, _)| atom.kind != Kind::Defined);
    let mut values: Vec<_> = shown.map(|(atom, value)| (atom.term.clone(), value)).collect();
    values.sort_by_key(|(term, _)| term.top());
    let unknowns = problem.atoms.iter().filter(|atom| atom.kind == Kind::Opaque).map(|atom| &atom.term);
    let opaque: Vec<_> = unknowns.chain(&problem.unread).cloned().collect();
    Counterexample { values, is_real: opaque.is_empty() && !has_wrong_products, opaque, has_wrong_products }
}

fn atom_values(monomials: &Monomials, model: &[BigInt], fixed: &[Option<BigInt>]) -> Vec<BigInt> {
    let mut values: Vec<_> = fixed.iter().map(|value| value.clone().unwrap_or_default()).collect();
    for (monomial, value) in monomials.all().iter().zip(model) {
        if let [atom] = monomial[..]
            && fixed[atom].is_none()
        {
            values[atom] = value.clone();
        }
    }
    values
}

/// Values of the atoms at which the formulas hold. Fixes one factor after another, which makes the formulas linear.
fn with_right_products(
    monomials: &Monomials,
    formulas: &[Formula],
    model: &[BigInt],
    mut fixed: Vec<Option<BigInt>>,
    steps: &mut Steps,
) -> Option<Vec<BigInt>> {
    let values = atom_values(monomials, model, &fixed);
    let products =
        monomials.all().iter().map(|monomial| monomial.iter().map(|atom| &values[*atom]).product());
    let products: Vec<BigInt> = products.collect();
    if formulas.iter().all(|formula| formula.holds(&products)) {
        return Some(values);
    }
    let unfixed =
        |monomial: &[usize]| Vec::from_iter(monomial.iter().copied().filter(|atom| fixed[*atom].is_none()));
    let factor = monomials.all().iter().map(|monomial| unfixed(monomial)).find(|atoms| atoms.len() > 1)?[0];
    let others = TRIED.into_iter().map(BigInt::from).filter(|value| *value != values[factor]);
    for value in [values[factor].clone()].into_iter().chain(others) {
        fixed[factor] = Some(value);
        let mut monomials = monomials.clone();
        let formulas: Vec<_> = formulas
            .iter()
            .map(|formula| formula.map(&mut |form| specialised(&mut monomials, form, &fixed)))
            .collect();
        if let Verdict::Satisfied(model) = solve(&formulas, monomials.all().len(), steps).ok()?
            && let Some(values) = with_right_products(&monomials, &formulas, &model, fixed.clone(), steps)
        {
            return Some(values);
        }
    }
    None
}

fn specialised(monomials: &mut Monomials, form: &Linear, fixed: &[Option<BigInt>]) -> Linear {
    let terms = monomials.terms(form).into_iter().map(|(mut monomial, factor)| {
        let factor = factor * monomial.iter().filter_map(|atom| fixed[*atom].as_ref()).product::<BigInt>();
        monomial.retain(|atom| fixed[*atom].is_none());
        (monomial, factor)
    });
    monomials.sum(terms)
}
