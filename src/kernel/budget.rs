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

pub(super) struct Meter<'t> {
    budget: Budget<'t>,
    pub spent: u64,
    /// Where the guess under way must give up; see `convert`.
    pub deadline: Option<u64>,
    /// No limit can be reached before this, so most steps cost one comparison.
    checkpoint: u64,
    next_watch: u64,
}

impl<'t> Meter<'t> {
    pub fn new(budget: Budget<'t>) -> Self {
        Self { budget, spent: 0, deadline: None, checkpoint: 0, next_watch: STEPS_BETWEEN_WATCHES }
    }

    #[inline]
    pub fn spend(&mut self, steps: u64) -> Result<(), Stop> {
        self.spent = self.spent.wrapping_add(steps);
        if self.spent < self.checkpoint { Ok(()) } else { self.review() }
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
        let limit = self.budget.fuel.min(self.deadline.unwrap_or(u64::MAX));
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
