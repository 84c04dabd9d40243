//! What `simp` and `auto` try, in which order, and with how many steps.

use super::explore::ASSOCIATIVITY;
use super::{Effort, Prover, Sequent};
use crate::surface::automation::logic::Expr;

const SIMP_STEPS: u64 = 4_000_000;
const AUTO_STEPS: u64 = 14_000_000;
const EXPLORING_STEPS: u64 = 3_000_000;
/// The size of the largest terms that are explored.
const EXPLORED: usize = 7;

impl<'t> Prover<'t, '_> {
    pub fn simp(&mut self, sequent: &Sequent<'t>) -> Option<Expr<'t>> {
        let pool = self.pool;
        pool.within(SIMP_STEPS, || self.prove(sequent.clone(), Effort { splits: 3, ..Effort::SIMP }))
    }

    pub fn auto(&mut self, sequent: &Sequent<'t>) -> Option<Expr<'t>> {
        self.lemmas.may_conjecture = true;
        let pool = self.pool;
        let proof = pool
            .within(AUTO_STEPS, || self.search(sequent))
            .or_else(|| pool.within(SIMP_STEPS / 4, || self.simp(sequent)));
        if proof.is_none() {
            self.stop_after_one_induction(sequent);
        }
        Some(self.with_lemmas(proof?))
    }

    fn search(&mut self, sequent: &Sequent<'t>) -> Option<Expr<'t>> {
        if let Some(proof) = self.attempt(sequent, 1, 100_000).or_else(|| self.attempt(sequent, 2, 250_000)) {
            return Some(proof);
        }
        let (pool, mut explorer) = (self.pool, self.explorer(sequent));
        for size in 1..=EXPLORED {
            let has_learnt = pool.within(EXPLORING_STEPS, || self.explore(&mut explorer));
            let attempts: &[_] = match size {
                ASSOCIATIVITY => &[(1, 300_000), (2, 800_000), (3, 1_200_000)],
                ..ASSOCIATIVITY if has_learnt => &[(1, 50_000)],
                _ if has_learnt => &[(1, 300_000), (2, 600_000)],
                _ => &[],
            };
            self.lemmas.forget_failures();
            if let Some(proof) =
                attempts.iter().find_map(|(inductions, steps)| self.attempt(sequent, *inductions, *steps))
            {
                return Some(proof);
            }
        }
        (3..=4).find_map(|inductions| self.attempt(sequent, inductions, AUTO_STEPS / 6))
    }

    fn attempt(&mut self, sequent: &Sequent<'t>, inductions: u8, steps: u64) -> Option<Expr<'t>> {
        let pool = self.pool;
        let mut prove = |is_whole| {
            pool.within(steps, || {
                self.prove(sequent.clone(), Effort { inductions, is_whole, ..Effort::SIMP })
            })
        };
        prove(true).or_else(|| prove(false))
    }

    /// The case of the likeliest induction that fails says more than the goal does.
    fn stop_after_one_induction(&mut self, sequent: &Sequent<'t>) {
        let (pool, stuck) = (self.pool, self.stuck.clone());
        let Some(start) = stuck.as_ref().or(Some(sequent)) else { return };
        if pool.within(SIMP_STEPS / 4, || self.by_likeliest_induction(start, Effort::SIMP)).is_some() {
            self.stuck = stuck;
        }
    }
}
