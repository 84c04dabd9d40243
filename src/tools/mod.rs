//! The tools that maintain a store.

pub mod format;
pub mod laws;
pub mod new;
pub mod saved;

use std::time::Duration;

use similar::TextDiff;

use crate::encoding::displayable;

/// The lines in which two texts differ, in the unified format, without the names of files.
pub fn difference(old: &str, new: &str) -> String {
    // Past this, a longer difference is better than a longer wait.
    const PATIENCE: Duration = Duration::from_secs(2);
    displayable(&TextDiff::configure().timeout(PATIENCE).diff_lines(old, new).unified_diff().to_string())
}
