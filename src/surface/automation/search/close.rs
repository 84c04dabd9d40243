//! Ends a branch with no further split: by equations used either way, by congruence, by arithmetic or by rules.

use std::rc::Rc;

use super::arithmetic::is_number_type;
use super::{Effort, Origin, Prover, Sequent};
use crate::base::stack::deep;
use crate::surface::automation::logic::{Class, Expr, Rewrites, reflexivity};
use crate::surface::automation::rewrite::{Direction, Rewriter, Rewritten, Rule};

/// How many forms of one goal are looked at, and how many equations may be used in a row.
const VARIANTS: usize = 24;
const IN_A_ROW: usize = 3;

/// Two uses of one function, with the arguments in which they differ.
pub(super) struct Congruence<'t> {
    function: Expr<'t>,
    arguments: Vec<Expr<'t>>,
    pub differences: Vec<(usize, Expr<'t>, Expr<'t>)>,
}

pub(super) fn congruence<'t>(left: Expr<'t>, right: Expr<'t>) -> Option<Congruence<'t>> {
    let spine = |term: Expr<'t>| match term.construction().filter(|_| term.number().is_some()) {
        Some(construction) => (construction.constructor, construction.fields),
        None => (term.head(), term.arguments().to_vec()),
    };
    let ((function, arguments), (other, others)) = (spine(left), spine(right));
    let pairs = arguments.iter().zip(&others).enumerate().filter(|(_, (own, other))| own != other);
    let differences: Vec<_> = pairs.map(|(position, (own, other))| (position, *own, *other)).collect();
    let is_free = |(position, own, _): &(usize, Expr<'t>, _)| {
        left.number().is_some() || own.class() == Class::Data && !left.depends_on(*position)
    };
    let fits = function == other && arguments.len() == others.len() && differences.iter().all(is_free);
    fits.then_some(Congruence { function, arguments, differences })
}

impl<'t> Congruence<'t> {
    pub fn prove(
        mut self,
        mut prove: impl FnMut(Expr<'t>, Expr<'t>) -> Option<Expr<'t>>,
    ) -> Option<Expr<'t>> {
        let (left, mut rewrites) = (self.function.apply(&self.arguments), Rewrites::default());
        for (position, own, other) in self.differences {
            self.arguments[position] = left.pool().bound(0);
            let step = Rewrites::by(prove(own, other)?, own, other, false);
            rewrites = rewrites.then(step.inside(|| self.function.apply(&self.arguments)));
            self.arguments[position] = other;
        }
        Some(rewrites.equation(left))
    }
}

impl<'t> Prover<'t, '_> {
    pub(super) fn close(&mut self, sequent: &Sequent<'t>, effort: Effort) -> Option<Expr<'t>> {
        if let Some(proof) = self.by_arithmetic(sequent, sequent.goal) {
            return Some(proof);
        }
        let variants = self.variants(sequent);
        let is_plain = |goal: Expr<'t>| goal.equation().is_some_and(|[left, right]| left == right);
        let best = variants.iter().filter(|(goal, _)| is_plain(*goal)).chain(&variants);
        for (position, (goal, rewrites)) in best.enumerate() {
            let proof = match goal.equation() {
                Some([left, right]) => self.equal(sequent, left, right, position < 4),
                None => None,
            };
            let assumed =
                || sequent.facts.iter().find(|fact| fact.statement() == *goal).map(|fact| fact.proof);
            let by_rules =
                |this: &mut Self| (position < 2).then(|| this.by_rules(&sequent.with_goal(*goal), effort))?;
            if let Some(proof) = proof.or_else(assumed).or_else(|| by_rules(self)) {
                return Some(rewrites.backwards(proof));
            }
        }
        None
    }

    /// Proves two terms equal if they differ only in numbers that arithmetic shows to be.
    fn equal(
        &mut self,
        sequent: &Sequent<'t>,
        left: Expr<'t>,
        right: Expr<'t>,
        computes: bool,
    ) -> Option<Expr<'t>> {
        if left == right {
            return Some(reflexivity(left));
        }
        let is_new = computes && is_number_type(left.sort()) && left.equals(right) != sequent.goal;
        if is_new && let Some(proof) = self.by_arithmetic(sequent, left.equals(right)) {
            return Some(proof);
        }
        let pairs = congruence(left, right).filter(|_| computes && left.number().is_none())?;
        pairs.prove(|left, right| deep(|| self.equal(sequent, left, right, computes)))
    }

    /// The goal, and the normal forms that hypotheses and hints make of it, used in either direction.
    pub(super) fn variants(&mut self, sequent: &Sequent<'t>) -> Vec<Rewritten<'t>> {
        let rules = self.reversible_rules(sequent);
        let mut found = vec![(sequent.goal, Rewrites::default())];
        if rules.is_empty() {
            return found;
        }
        let (mut rewriter, mut start) = (self.rewriter(&sequent.facts), 0);
        for _ in 0..IN_A_ROW {
            let end = found.len();
            for (index, rule) in (start..end).flat_map(|index| rules.iter().map(move |rule| (index, rule))) {
                let (goal, earlier) = found[index].clone();
                for (position, side) in goal.operands() {
                    let (new, rewrites) = everywhere(&mut rewriter, rule, side);
                    if new == side || found.len() >= VARIANTS {
                        continue;
                    }
                    let (normal, later) = rewriter.normal(goal.with_operand(position, new));
                    if normal.size() <= 3 * sequent.goal.size() + 20
                        && found.iter().all(|(known, _)| *known != normal)
                    {
                        found.push((
                            normal,
                            earlier.clone().then(rewrites.at_operand(goal, position)).then(later),
                        ));
                    }
                }
            }
            start = end;
        }
        found
    }

    fn reversible_rules(&mut self, sequent: &Sequent<'t>) -> Vec<Rc<Rule<'t>>> {
        let mut clauses = Vec::new();
        for fact in sequent.facts.iter().rev().filter(|fact| fact.origin != Origin::Instance) {
            clauses.extend(self.clauses(fact.proof));
        }
        clauses.extend(self.lemmas.hints.iter().cloned());
        let is_value = |side: &Expr<'t>| side.constructor_index().is_some() && side.fields().is_empty();
        clauses
            .retain(|clause| clause.conclusion.equation().is_some_and(|sides| !sides.iter().any(is_value)));
        clauses
            .iter()
            .flat_map(|clause| clause.rules(Direction::Both))
            .chain(self.lemmas.definitions.iter().cloned())
            .collect()
    }
}

/// Uses a rule once at each outermost place where it fits.
fn everywhere<'t>(rewriter: &mut Rewriter<'_, 't>, rule: &Rule<'t>, term: Expr<'t>) -> Rewritten<'t> {
    rewriter.apply(rule, term).unwrap_or_else(|| {
        term.operands().into_iter().fold(
            (term, Rewrites::default()),
            |(term, rewrites), (position, operand)| match deep(|| everywhere(rewriter, rule, operand)) {
                (new, _) if new == operand => (term, rewrites),
                (new, steps) => {
                    (term.with_operand(position, new), rewrites.then(steps.at_operand(term, position)))
                }
            },
        )
    })
}
