//! Work that begets more work, spread over the machine's cores.

use std::any::Any;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};
use std::time::Duration;

use crate::base::stack::deep;
use crate::base::watch::{self, Watch};

static CORES: LazyLock<usize> = LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));

/// As large as a main thread's, so that ordinary terms never need the stack to grow.
const STACK: usize = 8 << 20;

/// A thread's first job costs it about this much in setting up, so the second thread sits out work that
/// ends sooner.
const HESITATION: Duration = Duration::from_micros(700);

/// A cancelled job poisons the locks that it holds, but a table takes only finished entries, so it is still sound.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on each job and on each that it returns, the greatest first. A thread starts only when
/// a job waits for one, and works under the caller's watch. If a job unwinds, so does the caller.
pub fn drain<T: Ord + Send>(jobs: Vec<T>, work: impl Fn(T) -> Vec<T> + Sync) {
    let state = Mutex::new(State { jobs: jobs.into(), busy: 0, threads: 1, unwinding: None });
    let pool = Pool { state, changed: Condvar::new(), finished: Condvar::new(), work: &work };
    thread::scope(|scope| pool.serve(scope));
    if let Some(payload) = lock(&pool.state).unwinding.take() {
        std::panic::resume_unwind(payload);
    }
}

/// `work` on each item, with the results in the items' order.
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let results = Mutex::new(Vec::with_capacity(items.len()));
    drain((0..items.len()).map(Reverse).collect(), |Reverse(position)| {
        let result = work(&items[position]);
        lock(&results).push((position, result));
        Vec::new()
    });
    let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.sort_by_key(|(position, _)| *position);
    results.into_iter().map(|(_, result)| result).collect()
}

struct Pool<'a, T> {
    state: Mutex<State<T>>,
    changed: Condvar,
    finished: Condvar,
    work: &'a (dyn Fn(T) -> Vec<T> + Sync),
}

struct State<T> {
    jobs: BinaryHeap<T>,
    busy: usize,
    threads: usize,
    /// From the first job that was cancelled or panicked. No other starts after it.
    unwinding: Option<Box<dyn Any + Send>>,
}

impl<T: Ord + Send> Pool<'_, T> {
    fn join<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let is_early =
            |state: &mut State<T>| state.threads == 2 && (state.busy > 0 || !state.jobs.is_empty());
        drop(self.finished.wait_timeout_while(lock(&self.state), HESITATION, is_early));
        self.serve(scope);
    }

    fn serve<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let mut state = lock(&self.state);
        loop {
            let Some(job) = state.jobs.pop() else {
                if state.busy == 0 {
                    self.finished.notify_all();
                    return self.changed.notify_all();
                }
                state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            state.busy += 1;
            if !state.jobs.is_empty() && state.busy < state.threads {
                self.changed.notify_one();
            } else if !state.jobs.is_empty() && state.threads < *CORES {
                // If no thread is to be had, those that there are do the work.
                let watch = Watch::inherited();
                let join = || watch::under(watch, || self.join(scope));
                let started = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, join);
                state.threads += usize::from(started.is_ok());
            }
            drop(state);
            let outcome =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| deep(|| (self.work)(job))));
            state = lock(&self.state);
            state.busy -= 1;
            match outcome {
                Ok(more) => state.jobs.extend(more),
                Err(payload) => _ = state.unwinding.get_or_insert(payload),
            }
            if state.unwinding.is_some() {
                state.jobs.clear();
            }
        }
    }
}
