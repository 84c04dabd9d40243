//! Which of several definitions a name means when the types allow them all. Std can then grow without
//! changing what a program means.

use crate::kernel::Definition;

/// A line has a module and some of its names, or `*` for the rest. Each release adds its names at the end.
const SENIORITY: &str = include_str!("seniority.txt");

/// The lowest wins: a user's definition, and then those of Std from the oldest.
pub fn rank(definition: &Definition) -> usize {
    let (module, name) = definition.name().rsplit_once('/').unwrap_or_default();
    let lists = |line: &str| {
        let mut words = line.split(' ');
        words.next() == Some(module) && words.any(|word| word == name || word == "*")
    };
    SENIORITY.lines().position(lists).map_or(0, |line| line + 1)
}
