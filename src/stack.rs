//! Stack growth, so that the depth of a term is bounded by memory and not by a thread's stack.

use std::cell::Cell;

const RED_ZONE: usize = 256 * 1024;
const SEGMENT: usize = 32 * 1024 * 1024;

thread_local! {
    /// Above this address there is known to be room, which is much quicker to see than to ask `stacker`.
    static FLOOR: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Runs `work` with room to recurse. Every function that recurses over its input goes through this.
#[inline]
pub fn deep<T>(work: impl FnOnce() -> T) -> T {
    if here() > FLOOR.get() { work() } else { with_room(work) }
}

#[inline(always)]
fn here() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

#[cold]
#[inline(never)]
fn with_room<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE, SEGMENT, || {
        let _outer = Floor::measure();
        work()
    })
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
