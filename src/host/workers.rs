//! The threads of `henk serve`. They come and go with the work, because the allocator keeps what a thread has
//! freed until that thread ends, and the next request would be charged for it.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::base::parallel::lock;
use crate::base::watch::ALLOWED_MEMORY;

/// More than there are cores, so that a few runaways do not keep quick requests waiting.
const MOST_THREADS: u64 = 16;

/// About what a thread reserves before it has done anything, which a `ulimit` counts.
const MEMORY_OF_A_THREAD: u64 = 128 << 20;

/// After a longer job, which may have taken much memory, a thread does not wait for another.
const SHORT_JOB: Duration = Duration::from_millis(20);
const LONGEST_WAIT: Duration = Duration::from_secs(1);

type Job = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub struct Workers {
    state: Mutex<State>,
    arrived: Condvar,
}

#[derive(Default)]
struct State {
    jobs: VecDeque<Job>,
    threads: u64,
    idle: usize,
}

impl Workers {
    /// Starts a job as soon as a thread is free. It fails only if there is none, and none can be made.
    pub fn submit(self: &Arc<Self>, job: impl FnOnce() + Send + 'static) -> io::Result<()> {
        let most = (ALLOWED_MEMORY.unwrap_or(u64::MAX) / MEMORY_OF_A_THREAD).clamp(2, MOST_THREADS);
        let mut state = lock(&self.state);
        if state.jobs.len() >= state.idle && state.threads < most {
            let workers = self.clone();
            match std::thread::Builder::new().spawn(move || workers.work()) {
                Ok(_) => state.threads += 1,
                Err(error) if state.threads == 0 => return Err(error),
                Err(_) => {}
            }
        }
        state.jobs.push_back(Box::new(job));
        self.arrived.notify_one();
        Ok(())
    }

    fn work(&self) {
        let mut wait = LONGEST_WAIT;
        while let Some(job) = self.next(wait) {
            let start = Instant::now();
            job();
            wait = if start.elapsed() < SHORT_JOB { LONGEST_WAIT } else { Duration::ZERO };
        }
    }

    /// If no job comes in time, the thread is counted out and must end.
    fn next(&self, wait: Duration) -> Option<Job> {
        let mut state = lock(&self.state);
        state.idle += 1;
        let waited = self.arrived.wait_timeout_while(state, wait, |state| state.jobs.is_empty());
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        state.idle -= 1;
        let job = state.jobs.pop_front();
        state.threads -= u64::from(job.is_none());
        job
    }
}
