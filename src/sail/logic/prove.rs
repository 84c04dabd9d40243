//! Validity. The facts and the goal's denial go to the procedure behind `by arith`, and the kernel checks its
//! refutation. That procedure sees a power of two or a product as an unknown, so a model that gives one a wrong
//! value is ruled out by a lemma, and it is asked again.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::{Atom, Formula, Number, Relation, Rewrite, Symbol};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::{Context, Term};
use crate::store::Store;
use crate::surface::constraints::{self, Answer, Constraint, Refuted};

/// Enough to try each width up to 128.
const ROUNDS: usize = 160;
/// Lemmas on products seldom settle anything after so many.
const ROUNDS_WITH_PRODUCTS: usize = 10;
/// For all the rounds together, and for multiplying facts. A million take about 0.1 s.
const STEPS: u64 = 5_000_000;
const MULTIPLYING_STEPS: u64 = 500_000;
const HIGHEST_TRIED_EXPONENT: u32 = 4096;

#[derive(Clone)]
pub enum Verdict {
    Proved,
    Refuted(Model),
    Undecided,
}

/// A truth value is true if its number is above 0.
#[derive(Clone)]
pub struct Model {
    pub values: BTreeMap<Symbol, BigInt>,
    pub booleans: BTreeSet<Symbol>,
}

#[derive(Clone)]
pub struct Obligation {
    pub span: Span,
    /// Those that share a variable with the goal, directly or through each other, unless others were needed.
    pub facts: Vec<Formula>,
    /// What was used of the meaning of powers and products.
    pub lemmas: Vec<Formula>,
    pub goal: Formula,
    pub verdict: Verdict,
}

pub struct Prover<'s> {
    store: &'s Store,
    standard: FxHashMap<&'static str, Term>,
    /// The facts that each goal has been proved from, with the lemmas.
    proved: BTreeMap<(Formula, Vec<Formula>), Vec<Formula>>,
}

impl Rewrite for Model {
    fn number(&self, symbol: Symbol) -> Option<Number> {
        Some(Number::constant(self.values.get(&symbol).cloned().unwrap_or_default()))
    }

    fn formula(&self, symbol: Symbol) -> Option<Formula> {
        Some(Formula::Constant(self.values.get(&symbol).is_some_and(|value| *value > BigInt::ZERO)))
    }
}

impl<'s> Prover<'s> {
    pub fn new(store: &'s Store) -> Self {
        Self { store, standard: FxHashMap::default(), proved: BTreeMap::new() }
    }

    /// Each fact comes with its symbols.
    pub fn decide(
        &mut self,
        span: Span,
        facts: &[(Formula, BTreeSet<Symbol>)],
        goal: Formula,
    ) -> Result<Obligation> {
        let mut obligation =
            Obligation { span, facts: Vec::new(), lemmas: Vec::new(), goal, verdict: Verdict::Proved };
        if obligation.goal.truth() == Some(true) {
            return Ok(obligation);
        }
        let (mut reached, mut is_near) = (obligation.goal.symbols(), vec![false; facts.len()]);
        let mut count = None;
        while count.replace(reached.len()) != Some(reached.len()) {
            for (is_near, (_, symbols)) in is_near.iter_mut().zip(facts).rev() {
                if !*is_near && symbols.iter().any(|symbol| reached.contains(symbol)) {
                    *is_near = true;
                    reached.extend(symbols);
                }
            }
        }
        let those = |wanted: bool| {
            Vec::from_iter(
                facts
                    .iter()
                    .zip(&is_near)
                    .filter(|(_, near)| **near == wanted)
                    .map(|(fact, _)| fact.0.clone()),
            )
        };
        obligation.facts = those(true);
        (obligation.verdict, obligation.lemmas) = self.validity(&obligation.facts, &obligation.goal)?;
        // The other facts matter only if they contradict each other, as in a branch that is never taken.
        if !matches!(obligation.verdict, Verdict::Proved)
            && let (Verdict::Proved, lemmas) = self.validity(&those(false), &Formula::Constant(false))?
        {
            return Ok(Obligation { facts: those(false), lemmas, verdict: Verdict::Proved, ..obligation });
        }
        Ok(obligation)
    }

    fn validity(&mut self, facts: &[Formula], goal: &Formula) -> Result<(Verdict, Vec<Formula>)> {
        let key = (goal.clone(), facts.to_vec());
        if let Some(lemmas) = self.proved.get(&key) {
            return Ok((Verdict::Proved, lemmas.clone()));
        }
        let denial = Formula::all(facts.iter().cloned().chain([goal.negated()]));
        let mut problem = Problem::default();
        denial.conjuncts().iter().for_each(|fact| problem.assume(fact));
        problem.relate_powers();
        let (mut steps, mut multiplying_steps) = (STEPS, MULTIPLYING_STEPS);
        for round in 0..ROUNDS {
            let mut answer = constraints::solve(&problem.constraints, false, &mut steps);
            if let Answer::Model(values) = &answer {
                let model = problem.model(values);
                if denial.rewritten(&model).truth() == Some(true) {
                    return Ok((Verdict::Refuted(model), problem.lemmas));
                }
                let has_products = values.iter().any(|(product, _)| product.len() > 1);
                match (round == 0 && has_products)
                    .then(|| constraints::solve(&problem.constraints, true, &mut multiplying_steps))
                {
                    Some(refuted @ Answer::Refuted(_)) => answer = refuted,
                    _ if (!has_products || round < ROUNDS_WITH_PRODUCTS) && problem.correct(values) => {
                        continue;
                    }
                    _ => break,
                }
            }
            let Answer::Refuted(refuted) = answer else { break };
            self.certify(&refuted)?;
            self.proved.insert(key, problem.lemmas.clone());
            return Ok((Verdict::Proved, problem.lemmas));
        }
        Ok((Verdict::Undecided, problem.lemmas))
    }

    /// Always the embedded prelude's, whatever the store's own roots hold.
    fn standard(&mut self, path: &'static str) -> Result<Term> {
        if let Some(term) = self.standard.get(path) {
            return Ok(term.clone());
        }
        let root = self.store.roots().last();
        let file = root.map(|root| self.store.locate(root, &format!("Std/{path}"))).transpose()?.flatten();
        let item = file.map(|file| self.store.item(&file)).transpose()?.filter(|item| item.is_standard());
        let item =
            item.ok_or_else(|| Diagnostic::usage("checking a .sail file needs the built-in prelude"))?;
        Ok(self.standard.entry(path).or_insert(item.term()).clone())
    }

    fn certify(&mut self, refuted: &Refuted) -> Result<()> {
        let (test, truth) = (refuted.test(&mut |path| self.standard(path))?, self.standard("Bool/True")?);
        let is_accepted = self.store.with_machine(|machine| {
            let (test, truth, context) = (machine.hold(test), machine.hold(truth), Context::default());
            let is_typed = machine.infer(&context, test).is_ok();
            let [test, truth] = [test, truth].map(|term| machine.delay(term, &Default::default()));
            if is_typed { machine.convertible(0, test, truth) } else { Ok(false) }
        })?;
        let refusal = || Diagnostic::rejected("the kernel does not accept the certificate of a constraint");
        is_accepted.then_some(()).ok_or_else(refusal)
    }
}

/// Formulas as constraints on numbered unknowns, one for each atom.
#[derive(Default)]
struct Problem {
    atoms: Vec<Atom>,
    unknowns: BTreeMap<Atom, usize>,
    booleans: BTreeSet<Symbol>,
    constraints: Vec<Constraint>,
    lemmas: Vec<Formula>,
}

type Values = [(Vec<usize>, BigInt)];

impl Problem {
    fn assume(&mut self, formula: &Formula) {
        let constraint = self.constraint(formula);
        self.constraints.push(constraint);
    }

    fn lemma(&mut self, formula: Formula) {
        if !self.lemmas.contains(&formula) {
            self.lemmas.push(formula.clone());
            self.assume(&formula);
        }
    }

    fn constraint(&mut self, formula: &Formula) -> Constraint {
        let one = Number::constant(1);
        let mut at_most = |left: &Number, right: &Number| self.non_negative(&right.minus(left));
        match formula {
            Formula::Constant(true) => Constraint::All(Vec::new()),
            Formula::Constant(false) => Constraint::Any(Vec::new()),
            Formula::Variable(symbol, truth) => {
                self.booleans.insert(*symbol);
                let is_true = one.is(Relation::AtMost, &(*symbol).into());
                self.constraint(&if *truth { is_true } else { is_true.negated() })
            }
            Formula::Compare(left, relation, right) => match relation {
                Relation::AtMost => at_most(left, right),
                Relation::AtLeast => at_most(right, left),
                Relation::Less => at_most(&left.plus(&one), right),
                Relation::Greater => at_most(&right.plus(&one), left),
                Relation::Equal => Constraint::All(vec![at_most(left, right), at_most(right, left)]),
                Relation::Unequal => {
                    Constraint::Any(vec![at_most(&left.plus(&one), right), at_most(&right.plus(&one), left)])
                }
            },
            Formula::And(parts) | Formula::Or(parts) => {
                let parts = parts.iter().map(|part| deep(|| self.constraint(part))).collect();
                if matches!(formula, Formula::And(_)) {
                    Constraint::All(parts)
                } else {
                    Constraint::Any(parts)
                }
            }
        }
    }

    fn non_negative(&mut self, number: &Number) -> Constraint {
        let terms = number.terms().map(|(product, factor)| {
            let mut unknowns: Vec<_> = product.iter().map(|atom| self.unknown(atom)).collect();
            unknowns.sort_unstable();
            if product.len() > 1 {
                let factors = product.iter().cloned().map(Number::from);
                let whole = factors.clone().fold(Number::constant(1), |whole, factor| whole.times(&factor));
                self.lemma(
                    Formula::all(factors.map(|factor| factor.is_natural())).implies(whole.is_natural()),
                );
            }
            (unknowns, factor.clone())
        });
        Constraint::NonNegative(terms.collect())
    }

    /// A new atom brings the facts that define it.
    fn unknown(&mut self, atom: &Atom) -> usize {
        if let Some(known) = self.unknowns.get(atom) {
            return *known;
        }
        let (unknown, this, zero) = (self.atoms.len(), Number::from(atom.clone()), Number::default());
        self.atoms.push(atom.clone());
        self.unknowns.insert(atom.clone(), unknown);
        match atom {
            Atom::Variable(_) => {}
            Atom::If(test, first, second) => {
                self.assume(&test.implies(this.is(Relation::Equal, first)));
                self.assume(&test.negated().implies(this.is(Relation::Equal, second)));
            }
            Atom::Quotient(dividend, divisor) => {
                let rest = dividend.minus(&divisor.times(&this));
                if divisor.as_constant().is_none() {
                    let signs = Formula::all([dividend.is_natural(), zero.is(Relation::Less, divisor)]);
                    self.lemma(
                        signs.implies(Formula::all([this.is_natural(), this.is(Relation::AtMost, dividend)])),
                    );
                }
                for size in [divisor.clone(), divisor.negated()] {
                    let bounds = Formula::all([rest.is_natural(), rest.is(Relation::Less, &size)]);
                    let is_positive = zero.is(Relation::Less, &size);
                    self.assume(&is_positive.truth().map_or(is_positive, Formula::Constant).implies(bounds));
                }
            }
            Atom::Power(exponent) => {
                self.lemma(exponent.is_natural().implies(exponent.is(Relation::Less, &this)));
                self.lemma(exponent.is_natural().negated().implies(this.is(Relation::Equal, &zero)));
            }
        }
        unknown
    }

    fn relate_powers(&mut self) {
        let exponent =
            |atom: &Atom| if let Atom::Power(exponent) = atom { Some(exponent.clone()) } else { None };
        let exponents: Vec<_> = self.atoms.iter().filter_map(exponent).collect();
        for (low, high) in exponents.iter().flat_map(|low| exponents.iter().map(move |high| (low, high))) {
            if low != high {
                let (small, large) = (low.power_of_two(), high.power_of_two());
                let (double, next) = (small.plus(&small), low.plus(&Number::constant(1)));
                self.lemma(low.is(Relation::AtMost, high).implies(small.is(Relation::AtMost, &large)));
                self.lemma(low.is(Relation::Less, high).implies(double.is(Relation::AtMost, &large)));
                let is_next = Formula::all([low.is_natural(), next.is(Relation::Equal, high)]);
                self.lemma(is_next.implies(double.is(Relation::Equal, &large)));
            }
        }
    }

    fn value(values: &Values, unknown: usize) -> BigInt {
        values
            .iter()
            .find(|(product, _)| *product == [unknown])
            .map(|(_, value)| value.clone())
            .unwrap_or_default()
    }

    fn model(&self, values: &Values) -> Model {
        let variables = self.atoms.iter().enumerate().filter_map(|(unknown, atom)| match atom {
            Atom::Variable(symbol) => Some((*symbol, Self::value(values, unknown))),
            _ => None,
        });
        Model { values: variables.collect(), booleans: self.booleans.clone() }
    }

    /// Adds lemmas that these values break, and says whether there were any.
    fn correct(&mut self, values: &Values) -> bool {
        let (model, before) = (self.model(values), self.lemmas.len());
        for (product, value) in values {
            let factors: Vec<Number> =
                product.iter().map(|unknown| self.atoms[*unknown].clone().into()).collect();
            if let [unknown] = product[..]
                && let Atom::Power(exponent) = self.atoms[unknown].clone()
                && let Some(Ok(at @ ..=HIGHEST_TRIED_EXPONENT)) =
                    exponent.rewritten(&model).as_constant().map(u32::try_from)
            {
                let at = Number::constant(at);
                for relation in [Relation::AtMost, Relation::AtLeast] {
                    self.lemma(
                        exponent.is(relation, &at).implies(factors[0].is(relation, &at.power_of_two())),
                    );
                }
            } else if *value != product.iter().map(|unknown| Self::value(values, *unknown)).product() {
                for (position, unknown) in product.iter().enumerate() {
                    let at = Number::constant(Self::value(values, *unknown));
                    let others = factors.iter().enumerate().filter(|(other, _)| *other != position);
                    let rest = others.fold(Number::constant(1), |rest, (_, factor)| rest.times(factor));
                    let same = rest.times(&factors[position]).is(Relation::Equal, &rest.times(&at));
                    self.lemma(factors[position].is(Relation::Equal, &at).implies(same));
                }
            }
        }
        self.lemmas.len() > before
    }
}
