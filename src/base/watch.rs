//! Stops any phase when memory runs short or the user interrupts, without each having to ask.
//!
//! A thread works under a [`Watch`]. Every recursion passes [`checkpoint`], by way of `stack::deep`, which now and
//! then consults the watch and unwinds to the nearest [`catch`]. That is no panic: it prints nothing, and all is
//! freed on the way. So a `static` that is computed by recursion must be a `OnceLock`; a `LazyLock` would be poisoned.

use std::cell::{Cell, RefCell};
use std::collections::TryReserveError;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

/// Reading the clock is too slow for every checkpoint, and measuring memory for every reading of the clock.
const CHECKPOINTS_BETWEEN_POLLS: u32 = 512;
const TIME_BETWEEN_CHECKS: Duration = Duration::from_millis(4);

/// Memory is measured for the whole process, so a job that has grown by less is not held to blame.
const BLAMELESS_GROWTH: u64 = 128 << 20;

/// The system's limits count what is reserved, which can be nearly twice what is in use. Reaching
/// one would end the process.
pub static ALLOWED_MEMORY: LazyLock<Option<u64>> = LazyLock::new(|| {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, getrlimit};
        let limits = [Resource::Data, Resource::As].map(|resource| getrlimit(resource).current);
        limits.into_iter().flatten().min().map(|limit| limit / 20 * 11)
    }
    #[cfg(not(unix))]
    None
});

thread_local! {
    static CURRENT: RefCell<Option<Watch>> = const { RefCell::new(None) };
    static COUNTDOWN: Cell<u32> = const { Cell::new(CHECKPOINTS_BETWEEN_POLLS) };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cancelled {
    Memory,
    Interrupted,
}

/// The limits on one job.
pub struct Watch {
    interrupted: Arc<AtomicBool>,
    /// The most resident bytes, and the fewest that have been seen during this job.
    most: u64,
    least: Cell<u64>,
    next_check: Cell<Option<Instant>>,
}

impl Watch {
    pub fn new(interrupted: Arc<AtomicBool>, bytes: u64) -> Self {
        let most = bytes.min(ALLOWED_MEMORY.unwrap_or(u64::MAX));
        Self { interrupted, most, least: u64::MAX.into(), next_check: None.into() }
    }

    /// The limits that this thread works under, for a new job.
    pub fn inherited() -> Option<Self> {
        CURRENT
            .with_borrow(|watch| watch.as_ref().map(|watch| Self::new(watch.interrupted.clone(), watch.most)))
    }

    /// Whether the job may go on.
    pub fn check(&self) -> Result<(), Cancelled> {
        self.check_against(self.most)
    }

    fn check_against(&self, most: u64) -> Result<(), Cancelled> {
        self.check_interruption()?;
        let resident = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem as u64);
        self.least.set(self.least.get().min(resident));
        let is_to_blame = resident - self.least.get() > BLAMELESS_GROWTH.min(most / 16);
        if resident > most && is_to_blame { Err(Cancelled::Memory) } else { Ok(()) }
    }

    fn check_interruption(&self) -> Result<(), Cancelled> {
        if self.interrupted.load(Ordering::Relaxed) { Err(Cancelled::Interrupted) } else { Ok(()) }
    }

    /// It allows a little more than `check`, since code that asks for itself, as the kernel does, can say where it was.
    fn check_if_due(&self) -> Result<(), Cancelled> {
        let now = Instant::now();
        match self.next_check.get() {
            Some(due) if now < due => Ok(()),
            due => {
                self.next_check.set(Some(now + TIME_BETWEEN_CHECKS));
                due.map_or(Ok(()), |_| self.check_against(self.most.saturating_add(self.most / 16)))
            }
        }
    }

    /// Runs a job under these limits.
    pub fn run<T>(self, job: impl FnOnce() -> T) -> Result<T, Cancelled> {
        self.check_interruption()?;
        under(Some(self), || caught(job))
    }
}

/// Runs `work` with this as the thread's watch, or with none.
pub fn under<T>(watch: Option<Watch>, work: impl FnOnce() -> T) -> T {
    struct Outer(Option<Watch>);
    impl Drop for Outer {
        fn drop(&mut self) {
            CURRENT.set(self.0.take());
        }
    }
    let _outer = Outer(CURRENT.replace(watch));
    work()
}

/// Runs a part of the work as a job of its own, which fails alone.
pub fn catch<T>(job: impl FnOnce() -> T) -> Result<T, Cancelled> {
    match Watch::inherited() {
        Some(watch) => watch.run(job),
        None => caught(job),
    }
}

fn caught<T>(job: impl FnOnce() -> T) -> Result<T, Cancelled> {
    catch_unwind(AssertUnwindSafe(job))
        .map_err(|payload| payload.downcast().map_or_else(|panic| resume_unwind(panic), |cause| *cause))
}

/// Gives up the job.
#[cold]
pub fn cancel(cause: Cancelled) -> ! {
    resume_unwind(Box::new(cause))
}

/// For each turn of a loop that may be long, if it does not recurse.
#[inline]
pub fn checkpoint() {
    if COUNTDOWN.with(|left| left.replace(left.get().wrapping_sub(1))) == 0 {
        poll();
    }
}

/// For a step that is slow in itself.
#[cold]
#[inline(never)]
pub fn poll() {
    COUNTDOWN.set(CHECKPOINTS_BETWEEN_POLLS);
    let verdict = CURRENT.with_borrow(|watch| watch.as_ref().map_or(Ok(()), Watch::check_if_due));
    // To unwind from a destructor that unwinding has called would abort.
    if let Err(cause) = verdict
        && cfg!(panic = "unwind")
        && !std::thread::panicking()
    {
        cancel(cause);
    }
}

/// Takes what `try_reserve` gives. A buffer doubles at one stroke, so the system may refuse before the watch does.
#[inline]
pub fn reserved(outcome: Result<(), TryReserveError>) {
    outcome.unwrap_or_else(|_| cancel(Cancelled::Memory));
}

/// For a vector that grows with the input.
#[inline]
pub fn push<T>(items: &mut Vec<T>, item: T) {
    checkpoint();
    reserved(items.try_reserve(1));
    items.push(item);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::parallel;
    use crate::base::stack::deep;

    fn spin() {
        loop {
            deep(|| ());
        }
    }

    #[test]
    fn an_interruption_stops_every_thread_of_a_job() {
        let interrupted = Arc::new(AtomicBool::new(false));
        let job = || {
            parallel::map(&[(); 8], |()| {
                interrupted.store(true, Ordering::Relaxed);
                spin();
            })
        };
        assert_eq!(Watch::new(interrupted.clone(), u64::MAX).run(job), Err(Cancelled::Interrupted));
    }

    #[test]
    fn a_part_that_takes_too_much_fails_alone() {
        let mut hoard = Vec::new();
        let runaway = || (0..1 << 24).for_each(|_| push(&mut hoard, [1u8; 64]));
        let job = || (catch(runaway), catch(|| 7));
        assert_eq!(Watch::new(Arc::default(), 1 << 20).run(job), Ok((Err(Cancelled::Memory), Ok(7))));
    }

    #[test]
    fn a_panic_is_not_taken_for_a_limit() {
        assert!(catch_unwind(|| catch(|| resume_unwind(Box::new("a bug")))).is_err());
    }
}
