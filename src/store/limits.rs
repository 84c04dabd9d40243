//! What stops a runaway, and how the outside world watches and interrupts the work.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex};

use crate::kernel::{Name, Stop};
use crate::parallel::lock;

/// Somewhat under a minute of evaluation.
pub const DEFAULT_FUEL: u64 = 1_500_000_000;

/// The memory that goes with the default fuel. More fuel brings more memory in proportion.
const DEFAULT_MEMORY: u64 = 2560 << 20;

/// Memory is measured for the whole process, so a job that has grown by less is not held to blame.
const BLAMELESS_GROWTH: u64 = 128 << 20;

/// The system's limits count what is reserved, which can be nearly twice what is in use. Reaching
/// one would end the process with no message.
static ALLOWED_MEMORY: LazyLock<u64> = LazyLock::new(|| {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, getrlimit};
        let limits = [Resource::Data, Resource::As].map(|resource| getrlimit(resource).current);
        limits.into_iter().flatten().min().map_or(u64::MAX, |limit| limit / 20 * 11)
    }
    #[cfg(not(unix))]
    u64::MAX
});

#[derive(Default)]
pub struct Monitor {
    /// Set it, from a signal handler say, to stop the work under way.
    pub interrupted: Arc<AtomicBool>,
    pub done: AtomicUsize,
    pub total: AtomicUsize,
    activity: Mutex<Option<(&'static str, Name)>>,
}

impl Monitor {
    /// Says what is being done, and to what.
    pub fn begin(&self, work: &'static str, name: Name) {
        *lock(&self.activity) = Some((work, name));
    }

    /// Says that nothing is under way of which progress should be shown.
    pub fn rest(&self) {
        *lock(&self.activity) = None;
    }

    pub fn activity(&self) -> Option<(&'static str, Name)> {
        lock(&self.activity).clone()
    }
}

pub fn watch(monitor: Arc<Monitor>, fuel: u64) -> impl Fn() -> Result<(), Stop> {
    let limit = DEFAULT_MEMORY.max((fuel / (DEFAULT_FUEL >> 10)).saturating_mul(DEFAULT_MEMORY >> 10));
    let limit = limit.min(*ALLOWED_MEMORY);
    let least = Cell::new(u64::MAX);
    move || {
        if monitor.interrupted.load(Ordering::Relaxed) {
            return Err(Stop::Interrupted);
        }
        let resident = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem as u64);
        least.set(least.get().min(resident));
        if resident > limit && resident - least.get() > BLAMELESS_GROWTH { Err(Stop::Memory) } else { Ok(()) }
    }
}
