//! Work that begets more work, spread over the machine's cores.

use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

static CORES: LazyLock<usize> = LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));

/// As large as a main thread's, so that ordinary terms never need the stack to grow.
const STACK: usize = 8 << 20;

/// A panic is a bug that ends the program, so there is nothing to protect from a poisoned lock.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on each job and on each that it returns. A thread starts only when a job waits for one.
pub fn drain<T: Send>(mut jobs: Vec<T>, work: impl Fn(T) -> Vec<T> + Sync) {
    jobs.reverse();
    let pool =
        Pool { state: Mutex::new(State { jobs, busy: 0, threads: 1 }), changed: Condvar::new(), work: &work };
    thread::scope(|scope| pool.serve(scope));
}

/// `work` on each item, with the results in the items' order.
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let results = Mutex::new(Vec::with_capacity(items.len()));
    drain((0..items.len()).collect(), |position| {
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
    work: &'a (dyn Fn(T) -> Vec<T> + Sync),
}

struct State<T> {
    jobs: Vec<T>,
    busy: usize,
    threads: usize,
}

impl<T: Send> Pool<'_, T> {
    fn serve<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let mut state = lock(&self.state);
        loop {
            let Some(job) = state.jobs.pop() else {
                if state.busy == 0 {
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
                let started =
                    thread::Builder::new().stack_size(STACK).spawn_scoped(scope, || self.serve(scope));
                state.threads += usize::from(started.is_ok());
            }
            drop(state);
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| (self.work)(job)));
            state = lock(&self.state);
            state.busy -= 1;
            match outcome {
                Ok(more) => state.jobs.extend(more),
                // The others must not wait for ever for this job.
                Err(panic) => {
                    self.changed.notify_all();
                    std::panic::resume_unwind(panic);
                }
            }
        }
    }
}
