//! Stack growth, so that the depth of a term is bounded by memory and not by a thread's stack.

const RED_ZONE: usize = 256 * 1024;
const SEGMENT: usize = 32 * 1024 * 1024;

/// Runs `work` with room to recurse. Every function that recurses over its input goes through this.
#[inline]
pub fn deep<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE, SEGMENT, work)
}
