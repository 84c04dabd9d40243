//! Induction on a variable that blocks evaluation, or on the proof of an inductive predicate.

use super::split::Blockers;
use super::{Effort, Origin, Prover, Sequent};
use crate::base::stack::deep;
use crate::surface::automation::logic::{Class, Expr, Node, Unfolding, by_cases, variables_of};
use crate::surface::automation::rewrite::Blocker;
use crate::surface::term::Builtin;

/// How many variables are tried.
const CHOICES: usize = 3;

impl<'t> Prover<'t, '_> {
    pub(super) fn by_induction(&mut self, sequent: &Sequent<'t>, effort: Effort) -> Option<Expr<'t>> {
        let effort = Effort { inductions: effort.inductions.checked_sub(1)?, is_whole: false, ..effort };
        let mut sequent = sequent.clone();
        // They would only weaken the hypothesis, and are made again where they are needed.
        sequent.facts.retain(|fact| fact.origin != Origin::Instance);
        let blockers = self.blockers(&sequent);
        if let Some(proof) = measures(&blockers)
            .into_iter()
            .find_map(|measure| self.induct_on_measure(&sequent, measure, effort))
        {
            return Some(proof);
        }
        subjects(&sequent, &blockers).into_iter().find_map(|subject| {
            let goes_deeper = |(blocker, _): &(Blocker<'t>, _)| {
                blocker.call.unfolding().is_some_and(Unfolding::goes_deeper)
                    && blockers.innermost(blocker.term) == subject
            };
            let proof =
                blockers.0.iter().any(goes_deeper).then(|| self.induct_by_twos(&sequent, subject, effort));
            let is_mutual = |(blocker, _): &(Blocker<'t>, _)| {
                blocker.call.unfolding().is_some_and(|own| own.equation.is_some() && own.arity == 1)
            };
            let last_resort = |this: &mut Self| {
                blockers.0.iter().any(is_mutual).then(|| this.induct_by_twos(&sequent, subject, effort))?
            };
            proof.flatten().or_else(|| self.induct(&sequent, subject, effort)).or_else(|| last_resort(self))
        })
    }

    /// A function such as `merge` recurs on a second argument while the first stays, so one induction along
    /// it is two that are nested. The inner one is on a variable of which no hypothesis speaks yet.
    pub(super) fn by_inner_induction(
        &mut self,
        sequent: &Sequent<'t>,
        blockers: &Blockers<'t>,
        effort: Effort,
    ) -> Option<Expr<'t>> {
        let hypotheses: Vec<_> =
            sequent.facts.iter().filter(|fact| fact.origin == Origin::Induction).collect();
        let (blocker, _) = blockers.0.iter().find(|(blocker, origin)| {
            let is_lexicographic =
                blocker.call.unfolding().is_some_and(|own| own.equation.is_some() && own.measures.is_empty());
            let is_new = hypotheses.iter().all(|fact| !fact.statement().contains(blocker.term));
            *origin == Origin::Given
                && is_lexicographic
                && blocker.is_inner
                && blocker.term.is_variable()
                && is_new
        })?;
        let mut sequent = sequent.clone();
        sequent.facts.retain(|fact| fact.origin != Origin::Instance);
        let effort =
            Effort { splits: effort.splits.checked_sub(1).filter(|_| !hypotheses.is_empty())?, ..effort };
        self.induct(&sequent, blocker.term, effort)
    }

    /// The first induction that would be tried, and no other.
    pub(super) fn by_likeliest_induction(
        &mut self,
        sequent: &Sequent<'t>,
        effort: Effort,
    ) -> Option<Expr<'t>> {
        let subject = *subjects(sequent, &self.blockers(sequent)).first()?;
        self.induct(sequent, subject, effort)
    }

    fn induct(&mut self, sequent: &Sequent<'t>, subject: Expr<'t>, effort: Effort) -> Option<Expr<'t>> {
        let sequent = sequent.without(subject);
        let changing = self.changing(&sequent, subject);
        self.prove_branches(
            sequent.eliminate((subject, subject.sort()), Some(&changing), Origin::Given)?,
            effort,
        )
    }

    /// The claim is proved wherever the measure is below a bound, by induction on the bound.
    fn induct_on_measure(
        &mut self,
        sequent: &Sequent<'t>,
        measure: Expr<'t>,
        effort: Effort,
    ) -> Option<Expr<'t>> {
        let (ty, below) = (measure.sort(), self.pool.standard("Order/Below")?);
        let (bound, successor) = (ty.variable("bound"), ty.numeral(1).construction()?.constructor);
        let (mut bounded, fact) = (sequent.clone(), below.apply(&[measure, bound]).variable("h"));
        let mut changing = self.changing(sequent, bound);
        changing
            .extend(variables_of([measure]).into_iter().filter(|variable| variable.class() == Class::Data));
        bounded.assume(fact, Origin::Given);
        let cases = bounded.eliminate((bound, ty), Some(&changing), Origin::Given)?;
        let proof = self.prove_branches(cases, Effort { splits: effort.splits + 1, ..effort })?;
        let start = successor.apply(&[measure]);
        Some(
            proof.substitute(&[
                (bound, start),
                (fact, self.pool.standard("Order/atMostItself")?.apply(&[start])),
            ]),
        )
    }

    /// For a function such as `half`, which takes two steps at a time: `P n` and `P (Succ n)` are proved together.
    fn induct_by_twos(
        &mut self,
        sequent: &Sequent<'t>,
        subject: Expr<'t>,
        effort: Effort,
    ) -> Option<Expr<'t>> {
        let ty = subject.sort();
        let (index, position) = sole_recursive_field(ty)?;
        let dependants = sequent.dependants(&[subject], &self.changing(sequent, subject));
        let (claim, constructor) = (sequent.goal.for_all(&dependants), ty.constructor(index)?);
        let mut fields = constructor.ty().open(usize::MAX).0;
        fields[position] = subject;
        let next = claim.substitute(&[(subject, constructor.apply(&fields))]);
        fields.remove(position);
        let second = self.pool.make(Node::Lambda(claim, next.for_all(&fields)));
        let both = self.pool.builtin(Builtin::Sigma(0, 0)).apply(&[claim, second]);

        let outer =
            dependants.iter().fold(sequent.with_goal(both), |outer, variable| outer.without(*variable));
        let (cases, mut methods) = (outer.eliminate((subject, ty), Some(&[]), Origin::Given)?, Vec::new());
        for (constructor, (variables, branch)) in cases.branches.into_iter().enumerate() {
            let parts = branch.goal.conjuncts()?;
            let first = if constructor == index {
                let (hypothesis, others) =
                    (variables[position + 1], [&variables[..position], &variables[position + 2..]].concat());
                by_cases((hypothesis, hypothesis.ty()), parts[0], |_, known| known[1].apply(&others))?
            } else {
                self.prove(branch.with_goal(parts[0]), effort)?
            };
            let second = self.prove(branch.with_goal(parts[1]), effort)?;
            methods.push(branch.goal.constructor(0)?.apply(&[first, second]).lambda(&variables));
        }
        let proof = cases.head.apply(&[methods, cases.arguments].concat());
        Some(by_cases((proof, both), claim, |_, parts| parts[0])?.apply(&dependants))
    }

    /// The variables for all values of which the hypothesis is to hold.
    fn changing(&mut self, sequent: &Sequent<'t>, subject: Expr<'t>) -> Vec<Expr<'t>> {
        let mut changing = Vec::new();
        for statement in [sequent.goal].into_iter().chain(sequent.facts.iter().map(|fact| fact.statement())) {
            self.gather_changing(statement, false, &mut changing);
        }
        // An earlier hypothesis stays as it is, unless it is about the subject.
        let statements = sequent.facts.iter().map(|fact| fact.statement());
        let fixed: Vec<_> = statements.filter(|own| own.is_quantified() && !own.contains(subject)).collect();
        changing.retain(|variable| !fixed.iter().any(|statement| statement.contains(*variable)));
        changing
    }

    /// The variables in arguments that recursive calls change. The hypothesis must hold for all values of those.
    fn gather_changing(&mut self, term: Expr<'t>, is_changing: bool, found: &mut Vec<Expr<'t>>) {
        if term.is_variable() && is_changing && !found.contains(&term) {
            found.push(term);
        }
        for (position, operand) in term.operands() {
            let is_changing = match (term.unfolding(), term.family()) {
                _ if term.operation().is_some() && term.subject() != Some(position) => is_changing,
                (Some(_), _) if term.subject() == Some(position) => {
                    operand.is_variable() || operand.constructor_index().is_some()
                }
                (Some(_), _) => is_changing || self.changes(term.head(), position),
                (_, Some(family)) => family.is_recursive(),
                _ => is_changing,
            };
            deep(|| self.gather_changing(operand, is_changing, found));
        }
    }

    fn changes(&mut self, function: Expr<'t>, position: usize) -> bool {
        self.caches.changing.entry(function).or_insert_with(|| changed_arguments(function)).get(position)
            != Some(&false)
    }
}

/// The variables that most calls wait for come first, and then the facts that have an induction.
fn subjects<'t>(sequent: &Sequent<'t>, blockers: &Blockers<'t>) -> Vec<Expr<'t>> {
    let is_recursive = |term: &Expr<'t>| {
        term.is_variable() && term.sort().family().is_some_and(|family| family.is_recursive())
    };
    let mut scores = scores(blockers);
    scores.sort_by_key(|(_, score)| -score);
    let mut subjects: Vec<_> =
        scores.into_iter().map(|(variable, _)| variable).filter(is_recursive).take(CHOICES).collect();
    let given = sequent
        .facts
        .iter()
        .filter(|fact| fact.origin == Origin::Given && fact.statement().operation().is_none());
    for proof in given.map(|fact| fact.proof).filter(is_recursive) {
        // `Permutation xs ys` says nothing to an induction on `xs`.
        let has_free_indices =
            proof.ty().arguments().iter().all(|part| part.is_variable() || part.class() == Class::Type);
        let is_transitive = proof
            .ty()
            .family()
            .into_iter()
            .flat_map(|family| &family.constructors)
            .any(|own| own.fields.iter().filter(|field| field.has_hypothesis()).count() > 1);
        subjects.insert(if has_free_indices && is_transitive { 0 } else { subjects.len() }, proof);
    }
    if subjects.is_empty() {
        subjects.extend(
            sequent
                .variables()
                .into_iter()
                .filter(|variable| variable.class() == Class::Data && is_recursive(variable))
                .take(CHOICES),
        );
    }
    subjects
}

/// The constructor and the position, in a type such as `Nat` or `List A`.
fn sole_recursive_field(ty: Expr<'_>) -> Option<(usize, usize)> {
    let constructors = ty
        .family()
        .filter(|family| family.indices == 0 && !family.is_nested())?
        .constructors
        .iter()
        .enumerate();
    let mut fields = constructors.flat_map(|(index, own)| {
        own.fields.iter().enumerate().map(move |(position, field)| (index, position, field.recursive))
    });
    let (index, position, arity) = fields.find(|(.., recursive)| recursive.is_some())?;
    (arity == Some(0) && fields.all(|(.., recursive)| recursive.is_none())).then_some((index, position))
}

/// What falls in the recursion of the first call that has a measure.
fn measures<'t>(blockers: &Blockers<'t>) -> Vec<Expr<'t>> {
    let of_call = |call: Expr<'t>| {
        let unfolding = call.unfolding()?;
        let numbers =
            unfolding.measures.iter().map(|measure| measure.apply(&call.arguments()[..unfolding.arity]));
        Some(Vec::from_iter(numbers.filter(|number| !number.is_closed())))
            .filter(|numbers| !numbers.is_empty())
    };
    blockers
        .0
        .iter()
        .filter(|(_, origin)| *origin == Origin::Given)
        .find_map(|(blocker, _)| of_call(blocker.call))
        .unwrap_or_default()
}

fn scores<'t>(blockers: &Blockers<'t>) -> Vec<(Expr<'t>, i32)> {
    let mut scores: Vec<(Expr<'t>, i32)> = Vec::new();
    for (blocker, origin) in &blockers.0 {
        let variable = blockers.innermost(blocker.term);
        let score = match (origin, blocker.call.operation()) {
            (Origin::Given, None) => 8,
            _ => 1,
        };
        match scores.iter_mut().find(|(known, _)| *known == variable) {
            Some((_, total)) => *total += score,
            None => scores.push((variable, score)),
        }
    }
    scores
}

/// Empty, if the function does not call itself, since it may pass anything to those that it calls.
fn changed_arguments(function: Expr<'_>) -> Vec<bool> {
    let Some(unfolding) = function.unfolding() else { return Vec::new() };
    let ((parameters, _), mut changed) = (function.ty().open(unfolding.arity), Vec::new());
    let family = unfolding.subject.and_then(|position| parameters[position].sort().family());
    for (index, result) in unfolding.results.iter().enumerate() {
        let fields = vec![function; family.map_or(0, |family| family.constructors[index].fields.len())];
        result.instantiate(&[&parameters[..], &fields].concat()).visit(&mut |part| {
            if part.head() == function && part.arguments().len() >= parameters.len() {
                changed.resize(parameters.len(), false);
                for (changed, (old, new)) in changed.iter_mut().zip(parameters.iter().zip(part.arguments())) {
                    *changed |= old != new;
                }
            }
            true
        });
    }
    changed
}
