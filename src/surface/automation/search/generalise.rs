//! Lemmas conjectured from a goal that is stuck: the goal itself, with fewer facts and with variables in the
//! place of terms, as far as tests allow.

use super::close::congruence;
use super::lemmas::ROUNDS;
use super::{Effort, Origin, Prover, Sequent};
use crate::base::stack::deep;
use crate::surface::automation::logic::{Class, Expr, Node, contradiction, variables_of};
use crate::surface::term::Builtin;

/// How many forms of the goal are generalised, and how many conjectures are tried.
const FORMS: usize = 6;
const TRIED: usize = 4;
/// A term that occurs more often is replaced everywhere or nowhere.
const MOST_OCCURRENCES: u32 = 5;
const LARGEST: u32 = 150;

#[derive(Clone)]
struct Conjecture<'t> {
    /// The proof in the goal at hand, and the statement here.
    facts: Vec<(Expr<'t>, Expr<'t>)>,
    goal: Expr<'t>,
    /// What each new variable stands for. It may mention earlier ones.
    values: Vec<(Expr<'t>, Expr<'t>)>,
}

impl<'t> Conjecture<'t> {
    fn statements(&self) -> Vec<Expr<'t>> {
        self.facts.iter().map(|(_, statement)| *statement).collect()
    }

    fn variables(&self) -> Vec<Expr<'t>> {
        variables_of([self.goal].into_iter().chain(self.statements()))
    }

    /// The terms that a variable might replace, the largest first.
    fn terms(&self) -> Vec<Expr<'t>> {
        let mut terms = Vec::new();
        [self.goal].into_iter().chain(self.statements()).for_each(|part| part.gather_operands(&mut terms));
        let is_verdict = |term: &Expr<'t>| {
            term.constructor_index().is_some()
                && term.sort().family().is_some_and(|family| !family.is_recursive())
        };
        terms.retain(|term| {
            term.class() == Class::Data && !matches!(term.sort().node(), Node::Pi(..)) && !is_verdict(term)
        });
        terms.sort_by_key(|term| std::cmp::Reverse(term.size()));
        terms
    }

    fn statement(&self) -> Expr<'t> {
        self.facts
            .iter()
            .rev()
            .fold(self.goal, |body, (_, premise)| premise.arrow(body))
            .for_all(&self.variables())
    }

    /// With `a` for `b`, in place of a fact `R a b` where the goal is about `R` too. If `R` is transitive,
    /// as `Permutation` is, that may be all that is needed.
    fn with_relation_used(&self) -> Option<Self> {
        let is_relation = self.goal.family()?.is_recursive() && self.goal.operation().is_none();
        let position =
            self.facts.iter().position(|(_, fact)| is_relation && fact.head() == self.goal.head())?;
        let mut special = self.clone();
        let &[.., first, second] = special.facts.remove(position).1.arguments() else { return None };
        (second.is_variable() && first.ty() == second.ty())
            .then(|| special.replaced(second, first, u32::MAX).0)
    }

    /// The proof of the goal at hand.
    fn instance(&self, lemma: Expr<'t>) -> Expr<'t> {
        let value = |variable| {
            self.values.iter().rev().fold(variable, |term: Expr<'t>, pair| term.substitute(&[*pair]))
        };
        let arguments =
            self.variables().into_iter().map(value).chain(self.facts.iter().map(|(proof, _)| *proof));
        lemma.apply(&arguments.collect::<Vec<_>>())
    }

    /// With a new variable at those occurrences of a term whose bits are set. It also counts them all.
    fn replaced(&self, old: Expr<'t>, new: Expr<'t>, chosen: u32) -> (Self, u32) {
        let mut count = 0;
        let goal = replace(self.goal, [old, new], chosen, &mut count);
        let facts = self
            .facts
            .iter()
            .map(|(proof, fact)| (*proof, replace(*fact, [old, new], chosen, &mut count)))
            .collect();
        (Self { facts, goal, values: [&self.values[..], &[(new, old)]].concat() }, count)
    }
}

fn replace<'t>(term: Expr<'t>, [old, new]: [Expr<'t>; 2], chosen: u32, count: &mut u32) -> Expr<'t> {
    if term == old {
        *count += 1;
        return if chosen >> (*count - 1).min(31) & 1 == 1 { new } else { old };
    }
    if term.size() <= old.size() {
        return term;
    }
    term.operands().into_iter().fold(term, |term, (position, operand)| {
        match deep(|| replace(operand, [old, new], chosen, count)) {
            same if same == operand => term,
            changed => term.with_operand(position, changed),
        }
    })
}

impl<'t> Prover<'t, '_> {
    pub(super) fn by_lemma(&mut self, sequent: &Sequent<'t>, effort: Effort) -> Option<Expr<'t>> {
        let mut variants = self.variants(sequent);
        variants.retain(|(goal, _)| goal.size() <= LARGEST);
        variants[1.min(sequent.facts.len())..].sort_by_key(|(goal, _)| goal.size());
        let mut candidates = Vec::new();
        for (form, (goal, _)) in variants.iter().enumerate().take(FORMS) {
            for (is_fallback, conjecture, core) in self.conjectures(sequent, *goal) {
                candidates.push((is_fallback, conjecture.statement(), form, conjecture, core));
            }
        }
        candidates.sort_by_key(|(is_fallback, statement, ..)| (*is_fallback, statement.size()));
        candidates.dedup_by_key(|(_, statement, ..)| *statement);
        candidates.into_iter().take(TRIED).find_map(|(_, statement, form, conjecture, core)| {
            if let Some(special) =
                conjecture.with_relation_used().filter(|special| self.is_plausible(special))
                && self.lemma(special.statement(), effort.inductions).is_some()
                && let Some(proof) = self.close(sequent, effort)
            {
                return Some(proof);
            }
            let (lemma, (goal, rewrites)) = (self.lemma(statement, effort.inductions)?, &variants[form]);
            Some(rewrites.backwards(from_core(*goal, core, conjecture.instance(lemma))?))
        })
    }

    /// A law such as `lteq a b = False -> lteq b a = True`, about nothing but tests on variables. It is so small
    /// that it does not count as a nested induction.
    pub(super) fn by_law_of_tests(&mut self, sequent: &Sequent<'t>) -> Option<Expr<'t>> {
        let is_test = |statement: Expr<'t>| {
            statement.equation().is_some_and(|[test, verdict]| {
                let is_flat =
                    test.arguments().iter().all(|part| part.is_variable() && part.sort().has_numerals());
                is_flat
                    && test.unfolding().is_some()
                    && test.operation().is_none()
                    && verdict.is_closed()
                    && verdict.number().is_none()
            })
        };
        let facts = sequent.facts.iter().map(|fact| (fact.proof, fact.statement()));
        let facts: Vec<_> = facts.filter(|(_, fact)| self.lemmas.may_conjecture && is_test(*fact)).collect();
        let goal = if is_test(sequent.goal) {
            sequent.goal
        } else {
            facts.first().map(|_| self.pool.builtin(Builtin::Absurd))?
        };
        let law = Some(Conjecture { facts, goal, values: Vec::new() })
            .filter(|law| self.lemmas.may_conjecture && self.is_plausible(law))?;
        let law = self.with_fewest_facts(law);
        from_core(sequent.goal, goal, law.instance(self.lemma(law.statement(), 1)?))
    }

    /// Each with whether it is only a last resort, and with the part of the goal that it proves.
    fn conjectures(
        &mut self,
        sequent: &Sequent<'t>,
        goal: Expr<'t>,
    ) -> Vec<(bool, Conjecture<'t>, Expr<'t>)> {
        let mut facts: Vec<_> =
            sequent.facts.iter().filter(|fact| !fact.statement().is_quantified()).collect();
        facts.sort_by_key(|fact| (fact.origin, fact.statement().size()));
        // A hypothesis that is an equation has done its work in the forms of the goal.
        let is_verdict = |side: &Expr<'t>| side.constructor_index().is_some() && side.fields().is_empty();
        facts.retain(|fact| {
            fact.origin == Origin::Given
                || fact.statement().equation().is_none_or(|sides| sides.iter().any(is_verdict))
        });
        let facts = facts.into_iter().map(|fact| (fact.proof, fact.statement())).collect();
        let whole = Conjecture { facts, goal, values: Vec::new() };
        let mut cores: Vec<_> = std::iter::successors(Some(goal), |goal| inner_equation(*goal)).collect();
        cores.push(self.pool.builtin(Builtin::Absurd));
        let Some(base) = cores
            .iter()
            .rev()
            .map(|core| Conjecture { goal: *core, ..whole.clone() })
            .find(|own| self.is_plausible(own))
        else {
            return Vec::new();
        };
        let general = self.without_common_terms(base.clone());
        let general = self.with_fewest_facts(general);
        let general = self.most_general(general);
        let linked = general.facts.is_empty().then(|| self.with_facts_linked(&base)).flatten();
        let (core, plain) = (base.goal, self.with_fewest_facts(base));
        let linked = linked.map(|linked| (false, linked, core));
        let other = (plain.facts.len() < general.facts.len())
            .then(|| (false, self.most_general(plain.clone()), core));
        [(false, general, core), (true, plain, core)].into_iter().chain(other).chain(linked).collect()
    }

    fn is_plausible(&mut self, conjecture: &Conjecture<'t>) -> bool {
        let proofs = conjecture.variables().into_iter().filter(|variable| variable.class() == Class::Proof);
        let facts: Vec<_> = conjecture.statements().into_iter().chain(proofs.map(Expr::ty)).collect();
        let rounds = if facts.is_empty() { ROUNDS } else { 2 * ROUNDS };
        !self.pool.is_exhausted()
            && self
                .tester
                .passes(&facts, conjecture.goal, rounds)
                .is_some_and(|passed| passed > 0 || conjecture.goal.is_empty())
    }

    fn with_fewest_facts(&mut self, mut conjecture: Conjecture<'t>) -> Conjecture<'t> {
        for position in (0..conjecture.facts.len()).rev() {
            let mut fewer = conjecture.clone();
            fewer.facts.remove(position);
            if self.is_plausible(&fewer) {
                conjecture = fewer;
            }
        }
        conjecture
    }

    /// This comes before facts are dropped, since `sorted (sort xs)` is no use until `sort xs` is any list.
    fn without_common_terms(&mut self, mut conjecture: Conjecture<'t>) -> Conjecture<'t> {
        for term in conjecture
            .terms()
            .into_iter()
            .filter(|term| !term.is_variable() && term.constructor_index().is_none())
        {
            let (everywhere, count) = conjecture.replaced(term, term.sort().variable("x"), u32::MAX);
            if count > 1 && everywhere.goal != conjecture.goal && self.is_plausible(&everywhere) {
                conjecture = everywhere;
            }
        }
        conjecture
    }

    /// All the occurrences of a term are tried before some of them.
    fn most_general(&mut self, mut conjecture: Conjecture<'t>) -> Conjecture<'t> {
        for term in conjecture.terms() {
            let new = term.sort().variable("x");
            let (everywhere, count) = conjecture.replaced(term, new, u32::MAX);
            if count > 0 && !term.is_variable() && self.is_plausible(&everywhere) {
                conjecture = self.apart(everywhere, new, count);
            } else {
                conjecture = self.apart(conjecture, term, count);
            }
        }
        conjecture
    }

    /// Tells a variable apart in both the goal and a fact, which is then needed: from `subset xs xs` and
    /// the goal `subset xs (x :: xs)` comes `subset ys xs -> subset ys (x :: xs)`.
    fn with_facts_linked(&mut self, base: &Conjecture<'t>) -> Option<Conjecture<'t>> {
        let related = |(_, fact): &(Expr<'t>, Expr<'t>)| {
            fact.operands().first().map(|(_, own)| own.head())
                == base.goal.operands().first().map(|(_, own)| own.head())
        };
        let base = Conjecture {
            facts: base.facts.iter().copied().filter(related).take(1).collect(),
            ..base.clone()
        };
        base.facts.first()?;
        base.terms().into_iter().filter(|term| term.is_variable()).find_map(|variable| {
            let new = variable.sort().variable("x");
            let count = Some(base.replaced(variable, new, 0).1)
                .filter(|count| (4..=MOST_OCCURRENCES).contains(count))?;
            let candidates = (1..1 << (count - 1)).map(|chosen| base.replaced(variable, new, chosen).0);
            let mut linked = candidates.filter(|own| {
                own.goal.contains(new) && own.goal.contains(variable) && own.facts[0].1.contains(new)
            });
            linked.find(|candidate| self.is_plausible(candidate))
        })
    }

    /// Tells apart the occurrences of a term that need not be the same.
    fn apart(&mut self, conjecture: Conjecture<'t>, term: Expr<'t>, count: u32) -> Conjecture<'t> {
        if !(2..=MOST_OCCURRENCES).contains(&count) {
            return conjecture;
        }
        let new = term.sort().variable("x");
        // For a variable, a choice and its complement come to the same.
        let choices = 1..if term.is_variable() { 1 << (count - 1) } else { (1 << count) - 1 };
        let mut candidates = choices.map(|chosen| conjecture.replaced(term, new, chosen).0);
        candidates.find(|candidate| self.is_plausible(candidate)).unwrap_or(conjecture)
    }
}

/// `a = b`, from `f a = f b`.
fn inner_equation(goal: Expr<'_>) -> Option<Expr<'_>> {
    let [left, right] = goal.equation()?;
    let [(_, left, right)] = congruence(left, right)?.differences[..] else { return None };
    Some(left.equals(right))
}

/// A proof of the goal, from one of an equation inside it or of `Absurd`.
fn from_core<'t>(goal: Expr<'t>, core: Expr<'t>, proof: Expr<'t>) -> Option<Expr<'t>> {
    if goal == core {
        return Some(proof);
    }
    if core.is_empty() {
        return contradiction(proof, core, goal);
    }
    let [left, right] = goal.equation()?;
    congruence(left, right)?.prove(|left, right| deep(|| from_core(left.equals(right), core, proof)))
}
