//! The search for a proof of a goal from facts.
//!
//! `simplify` takes the steps that lose nothing, and `close` tries to finish without splitting. Then the
//! goal is split on what blocks it. Where that is not enough, `generalise` and `explore` conjecture
//! lemmas, and `induction` proves them.

mod arithmetic;
mod chain;
mod close;
mod explore;
mod generalise;
mod induction;
mod instances;
mod lemmas;
mod segments;
mod sequent;
mod signature;
mod simplify;
mod split;
mod strategy;

use std::rc::Rc;

use lemmas::Lemmas;
use rustc_hash::FxHashMap;
pub use sequent::{Fact, Origin, Sequent};

use super::logic::{Expr, Pool};
use super::rewrite::{Clause, Rule};
use super::testing::Tester;
use crate::surface::term::Term;

/// Says whether `arith` proves a closed statement.
pub type Decide<'p> = &'p mut dyn FnMut(&Term) -> bool;

pub struct Prover<'t, 'p> {
    pool: &'t Pool<'t>,
    pub tester: Tester<'t>,
    decide: Decide<'p>,
    lemmas: Lemmas<'t>,
    caches: Caches<'t>,
    /// The goals that `chain` is working on, which it is not to set itself again.
    open: Vec<Expr<'t>>,
    /// The goal at which the latest attempt stopped.
    pub stuck: Option<Sequent<'t>>,
}

#[derive(Default)]
struct Caches<'t> {
    /// By the proof of the fact.
    clauses: FxHashMap<Expr<'t>, Vec<Rc<Clause<'t>>>>,
    rules: FxHashMap<Expr<'t>, Vec<Rc<Rule<'t>>>>,
    /// By the closed statement.
    arithmetic: FxHashMap<Expr<'t>, Option<Expr<'t>>>,
    /// By the goal, its facts and the number of lemmas: the depth to which rules have failed.
    unproved: FxHashMap<(Expr<'t>, Vec<Expr<'t>>, usize), u8>,
    /// By the function: which arguments its recursive calls change.
    changing: FxHashMap<Expr<'t>, Vec<bool>>,
}

/// How many more steps of each kind may be nested in one another.
#[derive(Clone, Copy, Default)]
struct Effort {
    /// Splits on a test, or on a value that is not recursive. These are never taken back.
    cases: u8,
    /// Splits on recursive data.
    splits: u8,
    inductions: u8,
    /// Uses of a lemma or a constructor whose premises are then to be proved.
    rules: u8,
    /// Whether the goal is a statement as it was written or conjectured, which is best for induction.
    is_whole: bool,
}

impl Effort {
    const SIMP: Self = Self { cases: 40, splits: 2, inductions: 0, rules: 4, is_whole: false };

    fn without_induction(self) -> Self {
        Self { inductions: 0, is_whole: false, ..self }
    }
}

impl<'t, 'p> Prover<'t, 'p> {
    pub fn new(pool: &'t Pool<'t>, decide: Decide<'p>) -> Self {
        let (lemmas, caches, open, stuck) = Default::default();
        Self { pool, tester: Tester::new(pool), decide, lemmas, caches, open, stuck }
    }
}
