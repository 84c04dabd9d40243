//! The budget. Every loop and every recursion of the audit spends from it.

use std::cell::Cell;

use crate::kernel::Stop;

const STEPS_BETWEEN_WATCHES: u64 = 1 << 16;
/// What failed attempts may waste before any other work has been done.
const GRACE: u64 = 1_000_000;

pub struct Meter<'a> {
    fuel: u64,
    watch: &'a dyn Fn() -> Result<(), Stop>,
    spent: Cell<u64>,
    /// The fuel, or less during an attempt.
    limit: Cell<u64>,
    wasted: Cell<u64>,
}

impl<'a> Meter<'a> {
    pub fn new(fuel: u64, watch: &'a dyn Fn() -> Result<(), Stop>) -> Self {
        Self { fuel, watch, spent: 0.into(), limit: fuel.into(), wasted: 0.into() }
    }

    pub fn refill(&mut self) {
        *self = Self::new(self.fuel, self.watch);
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    pub fn spend(&self, steps: usize) -> Result<(), Stop> {
        let before = self.spent.replace(self.spent.get() + steps as u64);
        if self.spent.get() > self.limit.get() {
            return Err(Stop::Fuel);
        }
        let is_due = before / STEPS_BETWEEN_WATCHES != self.spent.get() / STEPS_BETWEEN_WATCHES;
        if is_due { (self.watch)() } else { Ok(()) }
    }

    /// Spends for work that is yet to be done, or else all that is left.
    pub fn reserve(&self, steps: u64) -> Result<(), Stop> {
        let left = self.limit.get().saturating_sub(self.spent.get());
        self.spend(steps.min(left.saturating_add(1)) as usize)
    }

    /// Whether `test` says yes soon enough. Attempts that fail take at most about half of all steps.
    pub fn attempt(&self, test: impl FnOnce() -> Result<bool, Stop>) -> Result<bool, Stop> {
        let (start, limit, wasted) = (self.spent.get(), self.limit.get(), self.wasted.get());
        self.limit.set(limit.min(start + (GRACE + start / 2).saturating_sub(wasted) / 2));
        let outcome = test();
        self.limit.set(limit);
        match outcome {
            Ok(false) | Err(Stop::Fuel) => {
                self.wasted.set(wasted + self.spent.get() - start);
                self.spend(1).map(|()| false)
            }
            outcome => outcome,
        }
    }
}
