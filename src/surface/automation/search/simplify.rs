//! The steps that lose nothing: normal forms, introductions, and facts taken apart or substituted.

use std::rc::Rc;

use super::sequent::Elimination;
use super::{Effort, Fact, Origin, Prover, Sequent};
use crate::surface::automation::logic::{
    Class, Expr, Node, Rewrites, by_cases, contradiction, injections, reflexivity, symmetry, variables_of,
};
use crate::surface::automation::rewrite::{Clause, Direction, Rewriter, Rule};
use crate::surface::term::Builtin;

/// Facts that rewrite each other for longer than this are left as they are.
const PASSES: usize = 12;
/// An equation between larger literals is not taken apart one `Succ` at a time.
const LARGEST_PEELED: u128 = 16;

/// What is to go around the proof of the simplified goal. It is written only if that is found.
pub(super) enum Frame<'t> {
    Introduce(Expr<'t>),
    Have(Expr<'t>, Expr<'t>),
    /// A new fact, the variables of the old one, the proof of that, and how it was rewritten.
    Restate(Expr<'t>, Vec<Expr<'t>>, Expr<'t>, Rewrites<'t>),
    Rewrite(Rewrites<'t>),
    /// The goal that `Absurd` has replaced.
    Refute(Expr<'t>),
}

pub(super) enum Simplified<'t> {
    Proved(Expr<'t>),
    Eliminated(Elimination<'t>),
    Normal,
}

impl<'t> Frame<'t> {
    pub fn around(self, proof: Expr<'t>) -> Expr<'t> {
        match self {
            Self::Introduce(variable) => proof.lambda(&[variable]),
            Self::Have(variable, value) => proof.with_let(variable, || value),
            Self::Restate(new, _, old, rewrites) if rewrites.is_empty() => proof.substitute(&[(new, old)]),
            Self::Restate(new, variables, old, rewrites) => {
                proof.with_let(new, || rewrites.forwards(old.apply(&variables)).lambda(&variables))
            }
            Self::Rewrite(rewrites) => rewrites.backwards(proof),
            Self::Refute(goal) => {
                contradiction(proof, goal.pool().builtin(Builtin::Absurd), goal).unwrap_or(proof)
            }
        }
    }
}

impl<'t> Sequent<'t> {
    /// Adds a fact that has a proof.
    pub(super) fn have(
        &mut self,
        [proof, statement]: [Expr<'t>; 2],
        origin: Origin,
        frames: &mut Vec<Frame<'t>>,
    ) {
        let variable = statement.variable("h");
        frames.push(Frame::Have(variable, proof));
        self.assume(variable, origin);
    }
}

impl<'t> Prover<'t, '_> {
    pub(super) fn clauses(&mut self, proof: Expr<'t>) -> Vec<Rc<Clause<'t>>> {
        self.caches.clauses.entry(proof).or_insert_with(|| Clause::all(proof)).clone()
    }

    /// An induction hypothesis such as `f xs = g xs` gives none, since either direction may be the one that is needed.
    fn rules(&mut self, fact: &Fact<'t>) -> &[Rc<Rule<'t>>] {
        if !self.caches.rules.contains_key(&fact.proof) {
            let is_safe = |clause: &&Rc<Clause<'t>>| {
                let sides = clause.conclusion.equation();
                fact.origin == Origin::Given
                    || sides.iter().flatten().any(|side| side.constructor_index().is_some())
            };
            let clauses = self.clauses(fact.proof);
            let rules =
                clauses.iter().filter(is_safe).flat_map(|clause| clause.rules(Direction::Simplifying));
            self.caches.rules.insert(fact.proof, rules.collect());
        }
        &self.caches.rules[&fact.proof]
    }

    /// It rewrites with the lemmas and these facts.
    pub(super) fn rewriter<'f>(&mut self, facts: impl IntoIterator<Item = &'f Fact<'t>>) -> Rewriter<'_, 't>
    where
        't: 'f,
    {
        let (mut rules, mut proofs) = (Vec::new(), Vec::new());
        for fact in facts {
            rules.extend_from_slice(self.rules(fact));
            proofs.push(fact.proof);
        }
        Rewriter::new(&self.lemmas.rules, rules, proofs, &mut self.tester)
    }

    pub(super) fn simplify(
        &mut self,
        sequent: &mut Sequent<'t>,
        frames: &mut Vec<Frame<'t>>,
        effort: Effort,
    ) -> Simplified<'t> {
        loop {
            while let Node::Pi(domain, body) = sequent.goal.node() {
                let variable = domain.variable("x");
                frames.push(Frame::Introduce(variable));
                sequent.goal = body.instantiate(&[variable]);
                if variable.class() == Class::Proof {
                    sequent.assume(variable, Origin::Given);
                }
            }
            for _ in 0..PASSES {
                if let Some(outcome) = self.simplify_facts(sequent, frames, effort) {
                    return outcome;
                }
            }
            sequent.is_settled = true;
            let (goal, rewrites) = self.rewriter(&sequent.facts).normal(sequent.goal);
            frames.push(Frame::Rewrite(rewrites));
            sequent.goal = goal;
            if is_clash(goal) {
                frames.push(Frame::Refute(goal));
                sequent.goal = self.pool.builtin(Builtin::Absurd);
            }
            match goal.equation() {
                Some([left, right]) if left == right => return Simplified::Proved(reflexivity(left)),
                _ if matches!(goal.node(), Node::Pi(..)) => {}
                _ => return Simplified::Normal,
            }
        }
    }

    /// One pass, in which each fact is simplified by the others.
    fn simplify_facts(
        &mut self,
        sequent: &mut Sequent<'t>,
        frames: &mut Vec<Frame<'t>>,
        effort: Effort,
    ) -> Option<Simplified<'t>> {
        if std::mem::replace(&mut sequent.is_settled, true) {
            return None;
        }
        // The latest facts are the likeliest to end the branch.
        for position in (0..sequent.facts.len()).rev() {
            let old = sequent.facts.remove(position);
            let fact = self.restated(old, sequent, frames);
            let (Fact { proof, origin }, statement) = (fact, fact.statement());
            if let Some(proof) = contradiction(proof, statement, sequent.goal) {
                return Some(Simplified::Proved(proof));
            }
            if let Some(parts) = consequences(fact, sequent) {
                parts.into_iter().for_each(|part| sequent.have(part, origin, frames));
                continue;
            }
            if let Some(elimination) =
                substitution(fact, sequent).or_else(|| inversion(fact, sequent, effort))
            {
                return Some(Simplified::Eliminated(elimination));
            }
            sequent.is_settled &= proof == old.proof;
            sequent.facts.insert(position, fact);
        }
        None
    }

    /// Quantified facts take no part, or they would do away with their own instances.
    fn restated(&mut self, fact: Fact<'t>, others: &Sequent<'t>, frames: &mut Vec<Frame<'t>>) -> Fact<'t> {
        let statement = fact.statement();
        let (variables, body) = if statement.is_quantified() {
            statement.open(leading_variables(statement))
        } else {
            (Vec::new(), statement)
        };
        let ground = others.facts.iter().filter(|other| !other.statement().is_quantified());
        let (normal, rewrites) = self.rewriter(ground).normal(body);
        if normal == body {
            return fact;
        }
        let proof = normal.for_all(&variables).variable(fact.proof.name());
        frames.push(Frame::Restate(proof, variables, fact.proof, rewrites));
        Fact { proof, ..fact }
    }
}

/// How many binders come before the part of a statement that has no more quantifiers.
fn leading_variables(mut statement: Expr<'_>) -> usize {
    let (mut count, (variables, conclusion)) = (0, statement.open(usize::MAX));
    statement = conclusion;
    for (position, variable) in variables.iter().enumerate() {
        let is_used =
            || variables.iter().any(|later| later.ty().contains(*variable)) || statement.contains(*variable);
        if variable.class() != Class::Proof || is_used() {
            count = position + 1;
        }
    }
    count
}

/// Whether it is an equation between different constructors or literals.
fn is_clash(statement: Expr<'_>) -> bool {
    statement.equation().is_some_and(|[left, right]| {
        match (left.constructor_index(), right.constructor_index()) {
            _ if left.number().is_some() && right.number().is_some() => left != right,
            (Some(own), Some(other)) => own != other,
            _ => false,
        }
    })
}

fn is_trivial(statement: Expr<'_>) -> bool {
    match statement.implication() {
        Some([premise, conclusion]) => {
            premise == conclusion || premise.is_empty() || is_clash(premise) || is_trivial(conclusion)
        }
        None => statement.equation().is_some_and(|[left, right]| left == right),
    }
}

/// Simpler facts that say as much, as proofs and statements.
fn consequences<'t>(fact: Fact<'t>, others: &Sequent<'t>) -> Option<Vec<[Expr<'t>; 2]>> {
    let (proof, statement) = (fact.proof, fact.statement());
    let known = |wanted| others.facts.iter().find(|other| other.statement() == wanted);
    if is_trivial(statement) || known(statement).is_some_and(|other| other.origin <= fact.origin) {
        return Some(Vec::new());
    }
    if let Some([left, right]) = statement.equation() {
        if left.is_named("#Std/List/eqText") && right.is_named("#Std/Bool/True") {
            let same = proof.pool().standard("List/idOfEqText")?.apply(left.arguments()).apply(&[proof]);
            return Some(vec![[same, same.ty()]]);
        }
        let is_large =
            left.number().zip(right.number()).is_some_and(|(left, right)| left.min(right) > LARGEST_PEELED);
        return injections(proof, [left, right]).filter(|_| !is_large);
    }
    if let Some([premise, conclusion]) = statement.implication() {
        let given = match premise.equation() {
            Some([left, right]) if left == right => reflexivity(left),
            _ if known(conclusion).is_some() => return Some(Vec::new()),
            _ => known(premise)?.proof,
        };
        return Some(vec![[proof.apply(&[given]), conclusion]]);
    }
    let parts = statement.conjuncts()?.into_iter().enumerate();
    parts
        .map(|(position, part)| {
            Some([by_cases((proof, statement), part, |_, fields| fields[position])?, part])
        })
        .collect()
}

/// Does away with a variable that a fact gives a value.
fn substitution<'t>(fact: Fact<'t>, others: &Sequent<'t>) -> Option<Elimination<'t>> {
    let [left, right] = fact.statement().equation()?;
    let is_solved = |variable: Expr<'t>, value| {
        // An induction hypothesis such as `rev (rev xs) = ys` is more use as it is.
        let is_wanted = fact.origin == Origin::Given
            || !variables_of([others.goal]).contains(&variable)
            || is_pattern(value);
        variable.is_variable() && !variables_of([value]).contains(&variable) && is_wanted
    };
    let subject = match (is_solved(left, right), is_solved(right, left)) {
        (false, false) => return None,
        (true, solves_right) if !solves_right || left > right => {
            (symmetry([left, right], fact.proof), right.equals(left))
        }
        _ => (fact.proof, fact.statement()),
    };
    others.eliminate(subject, None, fact.origin)
}

fn is_pattern(term: Expr<'_>) -> bool {
    term.is_variable() || term.constructor_index().is_some()
}

/// Takes apart a proof of an inductive predicate that at most one constructor can have made.
fn inversion<'t>(fact: Fact<'t>, others: &Sequent<'t>, effort: Effort) -> Option<Elimination<'t>> {
    let statement = fact.statement();
    let family = statement
        .family()
        .filter(|_| effort.cases > 0 && statement.equation().is_none() && statement.operation().is_none())?;
    let mut possible = Vec::new();
    for (index, constructor) in family.constructors.iter().enumerate() {
        let (_, conclusion) = statement.constructor(index)?.ty().open(constructor.fields.len());
        let pairs = || conclusion.arguments().iter().zip(statement.arguments()).skip(family.parameters);
        if pairs().all(|(own, other)| may_be_equal(*own, *other)) {
            // Unless a constructor is used up, a recursive rule would give the same fact again.
            let is_smaller = pairs()
                .any(|(own, other)| own.constructor_index().is_some() && other.constructor_index().is_some());
            possible.push(is_smaller || !constructor.fields.iter().any(|field| field.has_hypothesis()));
        }
    }
    matches!(possible[..], [] | [true])
        .then(|| others.eliminate((fact.proof, statement), None, fact.origin))?
}

fn may_be_equal<'t>(left: Expr<'t>, right: Expr<'t>) -> bool {
    match (left.constructor_index(), right.constructor_index()) {
        _ if left.number().is_some() && right.number().is_some() => left == right,
        (Some(own), Some(other)) => {
            own == other
                && left
                    .fields()
                    .into_iter()
                    .zip(right.fields())
                    .all(|(left, right)| may_be_equal(left, right))
        }
        _ => true,
    }
}
