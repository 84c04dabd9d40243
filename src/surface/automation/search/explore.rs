//! Theory exploration: small terms over the functions of the goal are sorted by their values in tests, and
//! two that always agree are conjectured to be equal.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::arithmetic::is_number_type;

use super::signature::{Function, algebraic_laws, signature};
use super::{Effort, Prover, Sequent};
use crate::surface::automation::logic::{Bindings, Expr, Node, variables_of};
use crate::surface::automation::testing::{Assignment, is_small};

/// The rounds of tests, of which those with small numbers tell terms apart.
const TESTS: u32 = 36;
/// What an equation gets for each induction.
const STEPS: u64 = 70_000;
/// The size of `(a + b) + c`. Smaller laws often need that one, so they get no great effort before it.
pub(super) const ASSOCIATIVITY: usize = 5;
/// After so many failures, no more equations are tried with lemmas of their own.
const MOST_FAILURES: usize = 8;
/// How many terms of one size are kept to build on.
const MOST_TERMS: usize = 2500;

#[derive(Clone)]
struct Entry<'t> {
    term: Expr<'t>,
    values: Rc<[Expr<'t>]>,
}

pub(super) struct Explorer<'t> {
    functions: Vec<Function<'t>>,
    laws: Vec<Expr<'t>>,
    tests: Vec<Assignment<'t>>,
    /// One of each class, by type and size.
    terms: FxHashMap<(Expr<'t>, usize), Vec<Entry<'t>>>,
    classes: FxHashMap<(Expr<'t>, Rc<[Expr<'t>]>), Expr<'t>>,
    size: usize,
    /// Equations that have passed their tests and have no proof yet.
    unproved: Vec<[Expr<'t>; 2]>,
}

impl<'t> Prover<'t, '_> {
    pub(super) fn explorer(&mut self, sequent: &Sequent<'t>) -> Explorer<'t> {
        let statements: Vec<_> =
            [sequent.goal].into_iter().chain(sequent.facts.iter().map(|fact| fact.statement())).collect();
        let mut functions = signature(&statements);
        let mut types: Vec<_> = functions.iter().flat_map(|function| function.parameters.clone()).collect();
        types.sort();
        types.dedup();
        let variables = types.into_iter().flat_map(|ty| {
            let count = match ty.family() {
                Some(family) if family.is_recursive() => 3,
                _ if matches!(ty.node(), Node::Pi(..)) => 1,
                _ => 2,
            };
            (0..count).map(move |_| Function { head: ty.variable("x"), parameters: Vec::new(), result: ty })
        });
        functions.splice(0..0, variables);
        let variables = variables_of(functions.iter().map(|function| function.head));
        let tests = (0..TESTS)
            .filter(|round| is_small(*round))
            .filter_map(|round| self.tester.assign(&variables, round))
            .collect();
        let (terms, classes, size, unproved) = Default::default();
        Explorer { laws: algebraic_laws(&functions), functions, tests, terms, classes, size, unproved }
    }

    /// Goes through the terms of the next size, and proves what it can. Says whether it proved anything.
    pub(super) fn explore(&mut self, explorer: &mut Explorer<'t>) -> bool {
        explorer.size += 1;
        let (count, mut equations) = (self.lemmas.proved.len(), Vec::new());
        for function in explorer.functions.clone() {
            self.enumerate(explorer, &function, &mut equations);
        }
        equations.append(&mut explorer.unproved);
        equations.sort_by_cached_key(|sides| speciality(*sides));
        // What fails is tried again if something else has been proved, and at last with a lemma of its own.
        let mut inductions = 1;
        while inductions <= if explorer.size < ASSOCIATIVITY { 1 } else { 2 } {
            self.lemmas.forget_failures();
            let (before, mut failed) = (self.lemmas.proved.len(), Vec::new());
            for law in explorer.laws.iter().filter(|_| explorer.size >= 3) {
                self.tested_lemma(*law, Effort::default());
            }
            equations.retain(|sides| !self.settles(*sides, inductions, &mut failed));
            inductions += u8::from(inductions == 2 || self.lemmas.proved.len() == before);
        }
        explorer.unproved = equations;
        let mut rewriter = self.rewriter([]);
        let size = explorer.size;
        for function in &explorer.functions {
            let entries = explorer.terms.entry((function.result, size)).or_default();
            entries.retain(|entry| rewriter.is_normal(entry.term));
        }
        self.lemmas.proved.len() > count
    }

    /// Whether nothing more is to be done about an equation. A special case of one that has failed is not tried.
    fn settles(&mut self, [left, right]: [Expr<'t>; 2], inductions: u8, failed: &mut Vec<Expr<'t>>) -> bool {
        if self.pool.is_exhausted() {
            return true;
        }
        let (equation, _) = self.rewriter([]).normal(left.equals(right));
        if equation.equation().is_none_or(|[left, right]| left == right) {
            return true;
        }
        let swapped = right.equals(left);
        let is_special =
            |pattern: &Expr<'t>| [equation, swapped].iter().any(|own| Bindings::of(*pattern, *own).is_some());
        if failed.iter().any(is_special) || inductions > 1 && failed.len() >= MOST_FAILURES {
            return false;
        }
        let statement = equation.for_all(&variables_of([equation]));
        let without_induction = Effort { cases: 4, rules: 1, ..Effort::default() };
        if self.prove(Sequent::new(Vec::new(), equation), without_induction).is_some()
            || !self.passes_tests(statement)
            || self.pool.within(STEPS * u64::from(inductions), || self.lemma(statement, inductions)).is_some()
        {
            return true;
        }
        failed.push(statement.open_with(usize::MAX, Expr::unknown).1);
        false
    }

    fn enumerate(
        &mut self,
        explorer: &mut Explorer<'t>,
        function: &Function<'t>,
        equations: &mut Vec<[Expr<'t>; 2]>,
    ) {
        let heads = explorer.tests.iter().map(|test| self.tester.value_under(test, function.head));
        let Some(heads) = heads.collect::<Option<Vec<_>>>() else { return };
        let mut choices = Vec::new();
        explorer.choose(&function.parameters, explorer.size - 1, &mut Vec::new(), &mut choices);
        let mut rewriter = self.rewriter([]);
        let terms = choices.into_iter().map(|parts| {
            (function.head.apply(&parts.iter().map(|part| part.term).collect::<Vec<_>>()), parts)
        });
        let normal: Vec<_> =
            terms.filter(|(term, _)| !term.pool().is_exhausted() && rewriter.is_normal(*term)).collect();
        for (term, parts) in normal.into_iter().take_while(|_| !function.head.pool().is_exhausted()) {
            let values = heads.iter().enumerate().map(|(test, head)| {
                self.tester.applied(*head, &parts.iter().map(|part| part.values[test]).collect::<Vec<_>>())
            });
            let Some(values) = values.collect::<Option<Rc<[_]>>>() else { continue };
            let known = *explorer.classes.entry((function.result, values.clone())).or_insert(term);
            if known == term {
                explorer
                    .terms
                    .entry((function.result, explorer.size))
                    .or_default()
                    .push(Entry { term, values });
            } else if !is_arithmetic(term)
                || !is_arithmetic(known) && !known.is_variable() && known.number().is_none()
            {
                equations.push([term, known]);
            }
        }
    }
}

/// Laws with many variables and few different functions come first, since the others tend to need them.
fn speciality(sides: [Expr<'_>; 2]) -> (i64, u32) {
    let mut parts = Vec::new();
    sides.iter().for_each(|side| side.gather_operands(&mut parts));
    let mut heads: Vec<_> = parts.iter().filter(|part| !part.is_variable()).map(|part| part.head()).collect();
    heads.sort();
    heads.dedup();
    let variables = parts.iter().filter(|part| part.is_variable()).count();
    (heads.len() as i64 - variables as i64, sides[0].size() + sides[1].size())
}

/// Whether `arith` would see its laws, given those of its parts.
fn is_arithmetic(term: Expr<'_>) -> bool {
    term.operation().is_some() || term.constructor_index().is_some() && is_number_type(term.sort())
}

impl<'t> Explorer<'t> {
    /// The ways to give terms to parameters of these types, whose sizes add up to `size`.
    fn choose(
        &self,
        types: &[Expr<'t>],
        size: usize,
        chosen: &mut Vec<Entry<'t>>,
        all: &mut Vec<Vec<Entry<'t>>>,
    ) {
        let Some((ty, later)) = types.split_first() else {
            all.extend((size == 0).then(|| chosen.clone()));
            return;
        };
        let smallest = if later.is_empty() { size } else { 1 };
        for own in smallest..=size.saturating_sub(later.len()) {
            for entry in self.terms.get(&(*ty, own)).into_iter().flatten() {
                if all.len() >= MOST_TERMS {
                    return;
                }
                ty.pool().spend(1);
                chosen.push(entry.clone());
                self.choose(later, size - own, chosen, all);
                chosen.pop();
            }
        }
    }
}
