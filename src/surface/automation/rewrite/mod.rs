//! Normal forms: unfolding by defining equations, and conditional rewriting with facts and lemmas.
//!
//! A call unfolds only if it gets past every `case` at the head of its body. If not it stays as it is,
//! and the term whose constructor it waits for is noted as its blocker.

mod deeper;
mod order;
mod rule;
mod unfold;

use std::rc::Rc;

pub use order::is_greater;
pub use rule::{Clause, Direction, Rule, Rules};
use rustc_hash::FxHashMap;

use super::logic::{Bindings, Class, Expr, Node, Rewrites, reflexivity};
use super::testing::Tester;
use crate::base::stack::deep;

/// The unfoldings and rewrites that one rewriter may do, so that rules which loop come to an end.
const FUEL: u32 = 3000;
const LARGEST: u32 = 100_000;
/// How deep the conditions of rules may nest.
const CONDITIONS: u32 = 2;

pub type Rewritten<'t> = (Expr<'t>, Rewrites<'t>);

#[derive(Clone, Copy)]
pub struct Blocker<'t> {
    pub term: Expr<'t>,
    pub call: Expr<'t>,
    /// Whether the call has already taken a constructor apart, as `take (Succ n) xs` has.
    pub is_inner: bool,
}

#[derive(Default)]
pub struct Rewriter<'r, 't> {
    lemmas: Option<&'r Rules<'t>>,
    local: Vec<Rc<Rule<'t>>>,
    /// Proofs, which meet the conditions of rules.
    facts: Vec<Expr<'t>>,
    tester: Option<&'r mut Tester<'t>>,
    done: FxHashMap<Expr<'t>, Rewritten<'t>>,
    blockers: FxHashMap<Expr<'t>, Blocker<'t>>,
    used: u32,
    conditions: u32,
}

/// The normal form by computation alone.
pub fn reduced(term: Expr<'_>) -> Expr<'_> {
    term.memory().reduced.get().unwrap_or_else(|| {
        let (normal, _) = Rewriter::default().normal(term);
        term.memory().reduced.set(Some(normal));
        normal
    })
}

impl<'r, 't> Rewriter<'r, 't> {
    pub fn new(
        lemmas: &'r Rules<'t>,
        local: Vec<Rc<Rule<'t>>>,
        facts: Vec<Expr<'t>>,
        tester: &'r mut Tester<'t>,
    ) -> Self {
        Self { lemmas: Some(lemmas), local, facts, tester: Some(tester), ..Self::default() }
    }

    pub fn normal(&mut self, term: Expr<'t>) -> Rewritten<'t> {
        if let Some(done) = self.done.get(&term) {
            return done.clone();
        }
        term.pool().spend(2);
        let done = deep(|| {
            let (inner, first) = self.with_normal_operands(term);
            let Some((next, second)) = self.step(inner) else { return (inner, first) };
            let (normal, third) = self.normal(next);
            (normal, first.then(second).then(third))
        });
        self.done.insert(done.0, (done.0, Rewrites::default()));
        self.done.insert(term, done.clone());
        done
    }

    /// Whether nothing can be done at the head of a term whose operands are normal.
    pub fn is_normal(&mut self, term: Expr<'t>) -> bool {
        self.used = 0;
        self.step(term).is_none()
    }

    /// What the calls in a normal term wait for, the outermost calls first.
    pub fn blockers(&self, term: Expr<'t>) -> Vec<Blocker<'t>> {
        let (mut parts, mut found, mut next) = (Vec::new(), Vec::new(), 0);
        term.gather_operands(&mut parts);
        while let Some(part) = parts.get(next).copied() {
            if let Some(blocker) = self.blockers.get(&part) {
                found.push(*blocker);
                blocker.term.gather_operands(&mut parts);
            }
            next += 1;
        }
        found
    }

    fn with_normal_operands(&mut self, term: Expr<'t>) -> Rewritten<'t> {
        let (mut current, mut rewrites) = (term, Rewrites::default());
        let parts = match (term.node(), term.elimination()) {
            (Node::Pi(..), _) => term.operands(),
            (Node::Apply(..), _) if term.class() == Class::Proof => Vec::new(),
            (_, Some(eliminator)) => vec![(eliminator.arity() - 1, term.arguments()[eliminator.arity() - 1])],
            _ => term.arguments().iter().copied().enumerate().collect(),
        };
        for (position, part) in parts {
            let (mut normal, mut steps) = self.normal(part);
            if !steps.is_empty() && term.implication().is_none() && current.depends_on(position) {
                (normal, steps) = (reduced(part), Rewrites::default());
            }
            if normal != part {
                rewrites = rewrites.then(steps.at_operand(current, position));
                current = current.with_operand(position, normal);
            }
        }
        (current, rewrites)
    }

    /// One step at the head of a term whose operands are normal.
    fn step(&mut self, term: Expr<'t>) -> Option<Rewritten<'t>> {
        let is_exhausted = self.used > FUEL
            || self.lemmas.is_some() && (term.pool().is_exhausted() || term.size() > LARGEST);
        if is_exhausted
            || matches!(term.node(), Node::Sort(_) | Node::Lambda(..) | Node::Pi(..) | Node::Number(..))
        {
            return None;
        }
        let step = self.computed(term).or_else(|| self.unfold(term)).or_else(|| self.rewrite(term))?;
        self.used += 1;
        Some(step)
    }

    fn rewrite(&mut self, term: Expr<'t>) -> Option<Rewritten<'t>> {
        let head = term.head();
        for index in 0..self.local.len() {
            if self.local[index].left.head() == head
                && let Some(step) = self.apply(&self.local[index].clone(), term)
            {
                return Some(step);
            }
        }
        let rules = self.lemmas?.about(head);
        unfold::with_small_literal(term).or_else(|| rules.iter().find_map(|rule| self.apply(rule, term)))
    }

    /// Rewrites a whole term with one rule.
    pub fn apply(&mut self, rule: &Rule<'t>, term: Expr<'t>) -> Option<Rewritten<'t>> {
        term.pool().spend(1);
        let mut bindings = Bindings::of(rule.left, term)?;
        if !self.meets(&rule.clause.premises, &mut bindings) {
            return None;
        }
        let (result, proof) = (bindings.apply(rule.right), bindings.apply(rule.clause.proof));
        let is_progress = if rule.is_ordered { is_greater(term, result) } else { term != result };
        (is_progress && !proof.has_unknowns())
            .then(|| (result, Rewrites::by(proof, term, result, rule.is_reversed)))
    }

    /// Finds a proof for each premise. One that still has unknowns must match a fact.
    fn meets(&mut self, premises: &[Expr<'t>], bindings: &mut Bindings<'t>) -> bool {
        let Some((premise, later)) = premises.split_first() else { return true };
        if bindings.get(*premise).is_some() {
            return self.meets(later, bindings);
        }
        let statement = bindings.apply(reduced(premise.ty()));
        if statement.has_unknowns() {
            return self.facts.clone().into_iter().any(|fact| {
                let mut extended = bindings.clone();
                extended.0.push((*premise, fact));
                let is_met = extended.matches(statement, fact.ty()) && self.meets(later, &mut extended);
                if is_met {
                    *bindings = extended;
                }
                is_met
            });
        }
        let Some(proof) = self.proves(statement) else { return false };
        bindings.0.push((*premise, proof));
        self.meets(later, bindings)
    }

    /// A proof of a statement whose normal form is a fact, or holds by reflexivity.
    pub fn proves(&mut self, statement: Expr<'t>) -> Option<Expr<'t>> {
        if self.conditions >= CONDITIONS {
            return None;
        }
        self.conditions += 1;
        let (normal, rewrites) = self.normal(statement);
        self.conditions -= 1;
        let proof = match normal.equation() {
            Some([left, right]) if left == right => reflexivity(left),
            _ => *self.facts.iter().find(|fact| fact.ty() == normal)?,
        };
        Some(rewrites.backwards(proof))
    }
}
