//! Asks `arith` about the arithmetic in a goal. Every other term is made a variable first, so that
//! one answer serves many goals, and the proof is written only if it is used in the end.

use super::{Prover, Sequent};
use crate::base::stack::deep;
use crate::surface::automation::logic::{Class, Expr, Writer, contradiction};
use crate::surface::term::{Builtin, Term};

/// What one question counts as.
const STEPS: u64 = 4000;

pub(super) fn is_number_type(ty: Expr<'_>) -> bool {
    ty.is_named("#Std/Nat/Nat") || ty.is_named("#Std/Int/Int")
}

/// Whether it compares numbers.
pub(super) fn is_arithmetic(statement: Expr<'_>) -> bool {
    match statement.equation() {
        Some(sides) => {
            is_number_type(statement.arguments()[0]) || sides.iter().any(|side| side.operation().is_some())
        }
        None => statement.operation().is_some(),
    }
}

fn is_connective(statement: Expr<'_>) -> bool {
    statement.implication().is_some()
        || statement.is_named("#Std/Logic/And")
        || statement.is_named("#Std/Logic/Or")
}

/// Whether it is made of connectives and comparisons.
fn is_formula(statement: Expr<'_>) -> bool {
    let has_parts =
        || statement.operands().into_iter().all(|(_, part)| part.is_empty() || deep(|| is_formula(part)));
    is_arithmetic(statement) || is_connective(statement) && has_parts()
}

/// Each variable, and the term that it stands for.
#[derive(Default)]
struct Atoms<'t>(Vec<(Expr<'t>, Expr<'t>)>);

impl<'t> Atoms<'t> {
    fn skeleton(&mut self, term: Expr<'t>) -> Expr<'t> {
        if term.class() == Class::Type || term.operation().is_some() || term.constructor_index().is_some() {
            let parts = term.operands().into_iter();
            return parts.fold(term, |term, (position, part)| {
                term.with_operand(position, deep(|| self.skeleton(part)))
            });
        }
        let position = self.0.iter().position(|(_, atom)| *atom == term).unwrap_or_else(|| {
            self.0.push((term.sort().variable("x"), term));
            self.0.len() - 1
        });
        self.0[position].0
    }
}

impl<'t> Prover<'t, '_> {
    /// A goal that is not arithmetic is proved only if the facts contradict each other.
    pub(super) fn by_arithmetic(&mut self, sequent: &Sequent<'t>, goal: Expr<'t>) -> Option<Expr<'t>> {
        let facts: Vec<_> = sequent.facts.iter().filter(|fact| is_formula(fact.statement())).collect();
        let wanted = if is_formula(goal) {
            goal
        } else {
            facts.first().map(|_| self.pool.builtin(Builtin::Absurd))?
        };
        let mut atoms = Atoms::default();
        let premises: Vec<_> = facts.iter().map(|fact| atoms.skeleton(fact.statement())).collect();
        let body =
            premises.into_iter().rev().fold(atoms.skeleton(wanted), |body, premise| premise.arrow(body));
        let (variables, terms): (Vec<_>, Vec<_>) = atoms.0.into_iter().unzip();
        let lemma = self.arithmetic_lemma(body.for_all(&variables))?;
        let proof =
            lemma.apply(&terms.into_iter().chain(facts.iter().map(|fact| fact.proof)).collect::<Vec<_>>());
        if wanted == goal { Some(proof) } else { contradiction(proof, wanted, goal) }
    }

    /// A proof of a closed statement.
    pub(super) fn arithmetic_lemma(&mut self, statement: Expr<'t>) -> Option<Expr<'t>> {
        if let Some(known) = self.caches.arithmetic.get(&statement) {
            return *known;
        }
        let is_proved = statement.is_closed() && self.tester.passes_closed(statement, 16).is_some() && {
            self.pool.spend(STEPS);
            (self.decide)(&Writer::new([], &mut |_| Term::error()).write(statement))
        };
        let lemma = is_proved.then(|| self.pool.deferred(statement));
        self.caches.arithmetic.insert(statement, lemma);
        lemma
    }
}
