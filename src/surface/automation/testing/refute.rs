//! Looks for values at which the facts hold and the goal does not.

use super::evaluate::FUEL;
use super::{Assignment, Tester, is_small};
use crate::base::stack::deep;
use crate::surface::automation::logic::{Class, Expr, Node, variables_of};

/// How often a counterexample is made smaller, at most.
const SHRINKS: usize = 400;
/// After so many tests have run out of fuel, only small values are tried.
const UNFINISHED: u32 = 2;

impl<'t> Tester<'t> {
    /// Notes the numbers in some terms and in the functions that they call, so that tests come near them.
    pub fn note_constants(&mut self, terms: &[Expr<'t>]) {
        let (mut pending, mut seen) = (terms.to_vec(), Vec::new());
        while let Some(term) = pending.pop() {
            term.visit(&mut |part| {
                match part.node() {
                    Node::Number(number @ 3.., _) if !self.constants.contains(&number) => {
                        self.constants.push(number)
                    }
                    Node::Apply(..) if is_literal_list(part) => {
                        self.literals.extend((!self.literals.contains(&part)).then_some(part));
                    }
                    Node::Constant(_) if part.operation().is_none() && !seen.contains(&part) => {
                        seen.push(part);
                        pending.extend(part.unfolding().iter().flat_map(|unfolding| &unfolding.results));
                    }
                    _ => {}
                }
                true
            });
        }
    }

    /// In how many rounds the facts and the goal held. None, if in one the facts did and the goal did not.
    pub fn passes(&mut self, facts: &[Expr<'t>], goal: Expr<'t>, rounds: u32) -> Option<u32> {
        let (variables, mut passed) = (variables_of(facts.iter().copied().chain([goal])), 0);
        let (pool, mut unfinished) = (self.pool, 0);
        for round in (0..rounds).take_while(|_| !pool.is_exhausted()) {
            if unfinished >= UNFINISHED && !is_small(round) {
                continue;
            }
            let applies = self.prepare(&variables, facts, round).is_some()
                && facts.iter().all(|fact| self.holds(*fact) == Some(true));
            match applies.then(|| self.holds(goal)).flatten() {
                Some(false) => return None,
                verdict => passed += u32::from(verdict.is_some()),
            }
            unfinished += u32::from(self.fuel == 0);
            if unfinished >= 3 * UNFINISHED {
                break;
            }
            // Few rounds are needed where the facts are easy to meet.
            if passed > rounds / 3 {
                break;
            }
        }
        Some(passed)
    }

    /// As `passes`, for a statement that starts with its variables and premises.
    pub fn passes_closed(&mut self, statement: Expr<'t>, rounds: u32) -> Option<u32> {
        let (variables, goal) = statement.open(usize::MAX);
        let proofs = variables.into_iter().filter(|variable| variable.class() == Class::Proof);
        self.passes(&Vec::from_iter(proofs.map(Expr::ty)), goal, rounds)
    }

    /// Small values at which the facts surely hold and the goal surely does not.
    pub fn counterexample(
        &mut self,
        variables: &[Expr<'t>],
        facts: &[Expr<'t>],
        goal: Expr<'t>,
        rounds: u32,
    ) -> Option<Assignment<'t>> {
        let pool = self.pool;
        (0..rounds)
            .take_while(|_| !pool.is_exhausted())
            .find(|round| self.prepare(variables, facts, *round).is_some() && self.refutes(facts, goal))?;
        let mut best = self.assignment.clone();
        for _ in 0..SHRINKS {
            let found = self.smaller_assignments(&best).into_iter().find(|candidate| {
                self.assignment.clone_from(candidate);
                self.solve_equations(facts);
                weight(&self.assignment) < weight(&best) && self.is_well_typed() && self.refutes(facts, goal)
            });
            if found.is_none() {
                break;
            }
            best = self.assignment.clone();
        }
        self.assignment = best.into_iter().map(|(variable, value)| (variable, self.watched(value))).collect();
        self.refutes(facts, goal).then(|| self.assignment.clone())
    }

    /// The arguments at which an arbitrary function has been called, with its results. None, for any other value.
    pub fn table(&self, function: Expr<'t>) -> Option<Vec<(&'t [Expr<'t>], Expr<'t>)>> {
        let calls = self.calls.iter().filter(|call| call.arguments().starts_with(function.arguments()));
        let results = calls.filter_map(|call| Some((&call.arguments()[2..], call.memory().value.get()?)));
        (function.head() == self.arbitrary).then(|| results.collect())
    }

    fn refutes(&mut self, facts: &[Expr<'t>], goal: Expr<'t>) -> bool {
        self.fuel = 8 * FUEL;
        facts.iter().all(|fact| self.is_surely(*fact, true)) && self.is_surely(goal, false)
    }

    fn prepare(&mut self, variables: &[Expr<'t>], facts: &[Expr<'t>], round: u32) -> Option<()> {
        self.assign(variables, round)?;
        self.fuel = FUEL;
        let before = self.assignment.clone();
        self.solve_equations(facts);
        (self.assignment == before || self.is_well_typed()).then_some(())
    }

    /// Whether each value still has the type of its variable, which may depend on another, as `Vec A n` does.
    fn is_well_typed(&mut self) -> bool {
        self.assignment.clone().into_iter().all(|(variable, value)| {
            let is_dependent =
                || variables_of([variable.ty()]).iter().any(|other| other.class() == Class::Data);
            variable.class() != Class::Data
                || variable.ty().is_closed()
                || !is_dependent()
                || self.value(variable.ty(), &[]).is_some_and(|ty| Some(ty) == self.value(value.ty(), &[]))
        })
    }

    /// Chance would seldom meet a fact such as `transfer before = Just after`, so it gives `after` its value.
    fn solve_equations(&mut self, facts: &[Expr<'t>]) {
        for [left, right] in facts.iter().filter_map(|fact| fact.equation()) {
            let is_pattern = |side: Expr<'t>| {
                !side.is_closed() && (side.is_variable() || side.constructor_index().is_some())
            };
            let (pattern, other) = if is_pattern(right) { (right, left) } else { (left, right) };
            if is_pattern(pattern)
                && let Some(value) = self.value(other, &[])
            {
                self.destructure(pattern, value);
            }
        }
    }

    fn destructure(&mut self, pattern: Expr<'t>, value: Expr<'t>) {
        if let Some(entry) = self.assignment.iter_mut().find(|(variable, _)| *variable == pattern) {
            entry.1 = value;
        } else if !pattern.is_closed()
            && pattern.constructor_index().is_some_and(|own| Some(own) == value.constructor_index())
        {
            pattern
                .fields()
                .into_iter()
                .zip(value.fields())
                .for_each(|(part, value)| deep(|| self.destructure(part, value)));
        }
    }

    /// With one value smaller, or with one number smaller wherever it stands.
    fn smaller_assignments(&self, assignment: &Assignment<'t>) -> Vec<Assignment<'t>> {
        let (mut all, mut numbers) = (Vec::new(), Vec::new());
        for (position, (_, value)) in assignment.iter().enumerate() {
            for smaller in self.smaller(*value) {
                all.push(assignment.clone());
                all.last_mut().into_iter().for_each(|changed| changed[position].1 = smaller);
            }
            value.visit(&mut |part| {
                numbers.extend((part.number().is_some() && !numbers.contains(&part)).then_some(part));
                part.constructor_index().is_some()
            });
        }
        // Two lists of one length stay so if both lose an element.
        let shortened = |value: Expr<'t>| {
            self.free_fields(value).into_iter().map(|(_, field)| field).find(|field| field.ty() == value.ty())
        };
        all.push(
            assignment
                .iter()
                .map(|(variable, value)| (*variable, shortened(*value).unwrap_or(*value)))
                .collect(),
        );
        for (old, new) in
            numbers.into_iter().flat_map(|old| self.smaller(old).into_iter().map(move |new| (old, new)))
        {
            all.push(
                assignment
                    .iter()
                    .map(|(variable, value)| (*variable, self.exchanged(*value, old, new)))
                    .collect(),
            );
        }
        all
    }

    /// The fields of a value that can change without breaking a proof or an index.
    fn free_fields(&self, value: Expr<'t>) -> Vec<(usize, Expr<'t>)> {
        let is_free = value.constructor_index().is_some()
            && value.ty().family().is_some_and(|family| family.indices == 0);
        if is_free { value.operands() } else { Vec::new() }
    }

    fn exchanged(&self, value: Expr<'t>, old: Expr<'t>, new: Expr<'t>) -> Expr<'t> {
        let start = if value == old { new } else { value };
        self.free_fields(value).into_iter().fold(start, |value, (position, field)| {
            value.with_argument(position, deep(|| self.exchanged(field, old, new)))
        })
    }

    fn smaller(&self, value: Expr<'t>) -> Vec<Expr<'t>> {
        if let Node::Number(number, ty) = value.node() {
            let gaps = std::iter::successors(Some(number), |gap| Some(gap / 2)).take_while(|gap| *gap > 0);
            return gaps.map(|gap| ty.numeral(number - gap)).collect();
        }
        // The proof in a byte holds for any smaller number, and that in a character for most.
        if let [number, _] = value.fields()[..]
            && value.arguments().get(1).is_some_and(|claim| mentions_element_test(*claim))
        {
            let valid = |it: &Expr<'t>| it.number().is_some_and(|it| !(0xD800..0xE000).contains(&it));
            return self
                .smaller(number)
                .into_iter()
                .filter(valid)
                .map(|it| value.with_argument(2, it))
                .collect();
        }
        let fields = self.free_fields(value);
        let parts = fields
            .iter()
            .map(|(_, field)| *field)
            .filter(|field| field.constructor_index().is_some() && field.ty() == value.ty());
        let changed = fields.iter().flat_map(|(position, field)| {
            deep(|| self.smaller(*field)).into_iter().map(|smaller| value.with_argument(*position, smaller))
        });
        parts.chain(changed).collect()
    }
}

fn mentions_element_test(claim: Expr<'_>) -> bool {
    let mut is_found = false;
    claim.visit(&mut |part| {
        is_found |= part.is_named("#Std/Bytes/isByte") || part.is_named("#Std/Text/isScalar");
        !is_found
    });
    is_found
}

fn is_literal_list(mut term: Expr<'_>) -> bool {
    while term.is_named("#Std/List/Cons") {
        let [first, rest] = term.fields()[..] else { return false };
        if first.number().is_none() || rest.is_named("#Std/List/Nil") {
            return first.number().is_some();
        }
        term = rest;
    }
    false
}

/// The size of the values, and then the sum of their numbers.
fn weight(assignment: &Assignment<'_>) -> (u32, u128) {
    let mut sum = 0u128;
    for (_, value) in assignment {
        value.visit(&mut |part| {
            sum = sum.saturating_add(part.number().unwrap_or(0));
            true
        });
    }
    (assignment.iter().map(|(_, value)| value.size()).sum(), sum)
}
