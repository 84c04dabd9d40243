//! The rules of other tools, for the commands that stand in for theirs.

pub mod morte;
