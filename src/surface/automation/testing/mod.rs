//! Runs statements on generated values. It prunes the search, and finds the counterexamples that users see.

mod decide;
mod evaluate;
mod generate;
mod refute;

pub use generate::is_small;
use rustc_hash::FxHashMap;

use super::logic::{Expr, Pool};
use crate::surface::term::Term;

/// A value for each variable.
pub type Assignment<'t> = Vec<(Expr<'t>, Expr<'t>)>;

pub struct Tester<'t> {
    pool: &'t Pool<'t>,
    /// The value of every proof.
    erased: Expr<'t>,
    /// Applied to a function type and a seed, it is some function of that type.
    arbitrary: Expr<'t>,
    /// The calls of such functions in a counterexample.
    calls: Vec<Expr<'t>>,
    assignment: Assignment<'t>,
    /// The calls that the present test may still make.
    fuel: u32,
    /// Whether a verdict since this was last cleared rests on a sample of values, and so may be wrong.
    has_guessed: bool,
    /// Numbers that the statement or its functions mention.
    constants: Vec<u128>,
    /// The texts and other lists of literals that they mention.
    literals: Vec<Expr<'t>>,
    /// By type, round and the rank of the variable.
    samples: FxHashMap<(Expr<'t>, u32, u32), Option<Expr<'t>>>,
}

impl<'t> Tester<'t> {
    pub fn new(pool: &'t Pool<'t>) -> Self {
        let (erased, arbitrary) = (pool.opaque(Term::error()), pool.opaque(Term::error()));
        let (calls, assignment, constants, literals, samples) = Default::default();
        Self {
            pool,
            erased,
            arbitrary,
            calls,
            assignment,
            fuel: 0,
            has_guessed: false,
            constants,
            literals,
            samples,
        }
    }
}
