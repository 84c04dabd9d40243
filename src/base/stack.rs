//! Stack growth, so that the depth of a term is bounded by memory and not by a thread's stack.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::base::watch::{self, Cancelled};

const RED_ZONE: usize = 256 * 1024;
const SEGMENT: usize = 32 * 1024 * 1024;

/// What new work must leave unmapped, so that the heap can grow and what has been built can be freed.
const HEADROOM: usize = 2 * SEGMENT;

thread_local! {
    /// Above this address there is known to be room, which is much quicker to see than to ask `stacker`.
    static FLOOR: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Runs `work` with room to recurse. Every function that recurses over its input goes through this, so it
/// is also where the job is cancelled if it reaches a limit.
#[inline]
pub fn deep<T>(work: impl FnOnce() -> T) -> T {
    watch::checkpoint();
    if here() > FLOOR.get() { work() } else { work_with_room(work) }
}

/// Drops the parts of a recursive value. It is for destructors, which must not unwind: with no memory left
/// for the stack, it leaks them.
#[inline]
pub fn free<T>(parts: T) {
    if here() > FLOOR.get() { drop(parts) } else { free_with_room(parts) }
}

/// For the main thread, whose stack is mapped only as it is used. Under a `ulimit` on address space that can be
/// refused, with a segmentation fault, so there `work` gets a stack that is mapped beforehand.
pub fn premapped<T>(work: impl FnOnce() -> T) -> T {
    if watch::ALLOWED_MEMORY.is_none() {
        return work();
    }
    let size = [SEGMENT / 4, 2 * RED_ZONE].into_iter().find(|size| can_map(*size));
    stacker::grow(size.unwrap_or_else(|| watch::cancel(Cancelled::Memory)), || {
        let _outer = Floor::measure();
        work()
    })
}

/// `stacker` panics if the system refuses, so ask first.
fn can_map(bytes: usize) -> bool {
    memmap2::MmapMut::map_anon(bytes + RED_ZONE).is_ok()
}

#[inline(always)]
fn here() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

#[cold]
#[inline(never)]
fn work_with_room<T>(work: impl FnOnce() -> T) -> T {
    let (mut work, mut result) = (Some(work), None);
    with_room(HEADROOM, &mut || result = work.take().map(|work| work()));
    result.unwrap_or_else(|| watch::cancel(Cancelled::Memory))
}

#[cold]
#[inline(never)]
fn free_with_room<T>(parts: T) {
    let mut parts = Some(parts);
    with_room(0, &mut || parts = None);
    std::mem::forget(parts);
}

/// Calls `work`, unless that needs a new segment and the system has none to give with `headroom` to spare.
fn with_room(headroom: usize, work: &mut dyn FnMut()) {
    let mut has_started = false;
    let mut start = || {
        has_started = true;
        let _outer = Floor::measure();
        work();
    };
    if stacker::remaining_stack().is_some_and(|left| left >= RED_ZONE) {
        return start();
    }
    // Another thread may take the last of the memory in between, and then `stacker` does panic.
    if can_map(SEGMENT + headroom)
        && let Err(payload) = catch_unwind(AssertUnwindSafe(|| stacker::grow(SEGMENT, start)))
        && has_started
    {
        resume_unwind(payload);
    }
}

/// The floor of the segment that was in use before, which comes back when this is dropped.
struct Floor(usize);

impl Floor {
    fn measure() -> Self {
        let end = stacker::remaining_stack().map(|left| here().saturating_sub(left));
        Self(FLOOR.replace(end.map_or(usize::MAX, |end| end + RED_ZONE)))
    }
}

impl Drop for Floor {
    fn drop(&mut self) {
        FLOOR.set(self.0);
    }
}
