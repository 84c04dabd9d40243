//! Bounds on the kernel's work, so that no term can make it run for ever.

/// Why the kernel gave no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Fuel,
    Memory,
    Interrupted,
}

/// For a vector that a runaway can fill. It doubles at one stroke, so the system may refuse before `watch` does.
#[inline(always)]
pub(super) fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), Stop> {
    if items.capacity() - items.len() < more { grow(items, more) } else { Ok(()) }
}

/// Growing copies, so for a moment a vector takes twice its size. Sizes run through 1.3 GiB and 2.6 GiB,
/// and the default budget ends between them: no copy takes a runaway past 4 GiB.
#[cold]
fn grow<T>(items: &mut Vec<T>, more: usize) -> Result<(), Stop> {
    const SMALLEST: usize = 21 * 8;
    let bytes = SMALLEST * ((items.len() + more) * size_of::<T>()).div_ceil(SMALLEST).next_power_of_two();
    items.try_reserve_exact(bytes / size_of::<T>() - items.len()).map_err(|_| Stop::Memory)
}

#[inline(always)]
pub(super) fn push<T>(items: &mut Vec<T>, item: T) -> Result<(), Stop> {
    reserve(items, 1).map(|()| items.push(item))
}

#[derive(Clone, Copy)]
pub struct Budget<'t> {
    pub fuel: u64,
    /// Asked now and then whether to go on. The kernel cannot see memory or signals itself.
    pub watch: &'t dyn Fn() -> Result<(), Stop>,
}

const STEPS_BETWEEN_WATCHES: u64 = 1 << 17;
/// The steps that speculation may take before it has ever failed.
const PATIENCE: u64 = 1 << 20;

pub(super) struct Meter<'t> {
    budget: Budget<'t>,
    pub spent: u64,
    /// Where the guess under way must give up; see `convert`.
    pub deadline: Option<u64>,
    /// No limit can be reached before this, so most steps cost one comparison.
    checkpoint: u64,
    next_watch: u64,
    /// The steps that one speculation may take, and when the next may start.
    patience: u64,
    patient_from: u64,
}

impl<'t> Meter<'t> {
    pub fn new(budget: Budget<'t>) -> Self {
        let (next_watch, patience) = (STEPS_BETWEEN_WATCHES, PATIENCE.min(budget.fuel / 8));
        Self { budget, spent: 0, deadline: None, checkpoint: 0, next_watch, patience, patient_from: 0 }
    }

    #[inline]
    pub fn spend(&mut self, steps: u64) -> Result<(), Stop> {
        self.spent = self.spent.wrapping_add(steps);
        if self.spent < self.checkpoint { Ok(()) } else { self.review() }
    }

    /// Spends for work that is yet to be done. If that is beyond the limit, no more than the limit is lost.
    pub fn afford(&mut self, steps: u64) -> Result<(), Stop> {
        let left = self.limit().saturating_sub(self.spent);
        if steps > left { self.spend(left.saturating_add(1)).and(Err(Stop::Fuel)) } else { self.spend(steps) }
    }

    pub fn patience(&self) -> Option<u64> {
        (self.spent >= self.patient_from).then_some(self.patience)
    }

    /// After a failure as many steps go to work that is needed, and then speculation gets twice as many.
    pub fn lose_patience(&mut self) {
        self.patient_from = self.spent.saturating_add(self.patience);
        self.patience = self.patience.saturating_mul(2);
    }

    fn limit(&self) -> u64 {
        self.budget.fuel.min(self.deadline.unwrap_or(u64::MAX))
    }

    pub fn set_deadline(&mut self, deadline: Option<u64>) {
        self.deadline = deadline;
        self.checkpoint = 0;
    }

    /// What has not been spent.
    pub fn rest(&self) -> Budget<'t> {
        Budget { fuel: self.budget.fuel.saturating_sub(self.spent), ..self.budget }
    }

    pub fn is_empty(&self) -> bool {
        self.spent > self.budget.fuel
    }

    #[cold]
    fn review(&mut self) -> Result<(), Stop> {
        let limit = self.limit();
        if self.spent > limit {
            return Err(Stop::Fuel);
        }
        if self.spent >= self.next_watch {
            self.next_watch = self.spent + STEPS_BETWEEN_WATCHES;
            (self.budget.watch)()?;
        }
        self.checkpoint = limit.min(self.next_watch);
        Ok(())
    }
}
