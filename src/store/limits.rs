//! What stops a runaway, and how the outside world watches and interrupts the work.

use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};

use super::Options;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::parallel::lock;
use crate::base::stack::deep;
use crate::base::watch::Watch;
use crate::kernel::{Name, Stop};

/// Somewhat under a minute of evaluation.
pub const DEFAULT_FUEL: u64 = 1_500_000_000;

/// Enough to extract a term that is a million deep. More fuel than the default brings more memory in proportion.
const DEFAULT_MEMORY: u64 = 3 << 30;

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

fn limits(monitor: &Monitor, fuel: u64) -> Watch {
    let memory = DEFAULT_MEMORY.max((fuel / (DEFAULT_FUEL >> 10)).saturating_mul(DEFAULT_MEMORY >> 10));
    Watch::new(monitor.interrupted.clone(), memory)
}

pub fn watch(monitor: Arc<Monitor>, fuel: u64) -> impl Fn() -> Result<(), Stop> {
    let watch = limits(&monitor, fuel);
    move || Ok(watch.check()?)
}

impl Options {
    /// Runs a whole command or request, in every phase of which the limits then hold.
    pub fn watched<T, E: From<Diagnostic>>(&self, job: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        // Outside any `deep`, each call of it and of `free` would have to ask how much stack is left.
        limits(&self.monitor, self.fuel).run(|| deep(job)).map_err(Diagnostic::from)?
    }
}

/// Runs some work on a named thing, such as "reading" a file, which fails alone if it reaches a limit.
pub fn attempt<T>(work: &str, name: &str, job: impl FnOnce() -> Result<T>) -> Result<T> {
    crate::base::watch::catch(job).map_err(|cause| stopped(work, name, cause.into()))?
}

/// The failure of some work on a named term to finish.
pub fn stopped(work: &str, name: &str, stop: Stop) -> Diagnostic {
    let mut problem = Diagnostic::from(stop);
    problem.message = format!("{} while {work} {name}", problem.message);
    problem
}
