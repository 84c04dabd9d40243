//! The trusted table: definitions whose native code is written by hand.
//!
//! Nothing proves that a row's code agrees with its meaning, so a mistake here is a wrong value in extracted code.
//! `tests/native.rs`, `tests/native_numbers.rs` and `tests/native_bytes.rs` compare them. A definition is replaced
//! if it is found to have a row's meaning, and never because of its name alone.

mod binaries;
mod church;
mod equations;
mod inductive;
mod operations;

use super::code::{Code, Entered, Scope};
use super::entry::{Entry, Replacements, Traits};
use super::library::Library;
use crate::kernel::Stop;

/// A larger Church definition, or any that takes too long to compare, is left as it is written. That is the only
/// `Stop` that is not passed up, and it can cost nothing but speed.
const MOST_SIZE: usize = 2000;

/// The rows for Church data come first.
pub fn names(replacements: Replacements) -> Vec<&'static str> {
    let rows = church::TABLE.iter().map(|row| row.0).chain(inductive::TABLE.iter().map(|row| row.name));
    let rows = rows.chain(binaries::TABLE.iter().map(|row| row.0));
    let mut names = Vec::new();
    for (position, name) in rows.enumerate() {
        if replacements >> position & 1 == 1 && !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

/// The entry with the table's code, if the table has its meaning.
pub fn replace(library: &Library<'_>, mut entry: Entry) -> Result<Entry, Stop> {
    let arity = entry.interface.arity;
    if entry.definition.body().is_none() || !(1..=4).contains(&arity) {
        return Ok(entry);
    }
    if let Some((position, code)) = binaries::recognise(library, &entry.definition)? {
        return Ok(replaced(entry, church::TABLE.len() + inductive::TABLE.len() + position, code));
    }
    let found = match equations::recognise(library, &entry.definition)? {
        Some(position) => {
            let row = &inductive::TABLE[position];
            entry.meaning = Some(row.name);
            row.native.map(|native| (church::TABLE.len() + position, native))
        }
        None if entry.traits.size > MOST_SIZE || arity > 3 => None,
        None => church::recognise(library, &entry.definition)?
            .and_then(|position| Some((position, church::TABLE[position].2?))),
    };
    Ok(match found {
        Some((position, native)) => {
            replaced(entry, position, Scope::default().unnamed(Entered::Often, arity, native))
        }
        None => entry,
    })
}

fn replaced(entry: Entry, position: usize, code: Code) -> Entry {
    let traits = Traits { replacements: 1 << position, size: entry.traits.size, ..Traits::default() };
    Entry { replacement: Some(code), traits, ..entry }
}
