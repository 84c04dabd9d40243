//! The tools that maintain a store.

pub mod diff;
pub mod encode;
pub mod format;
mod index;
pub mod laws;
pub mod new;
pub mod rename;
pub mod saved;
mod search;
pub mod site;
pub mod workspace;

use std::sync::Arc;
use std::time::Duration;

use similar::TextDiff;

use crate::base::diagnostic::Result;
use crate::base::encoding::displayable;
use crate::base::source::Source;
use crate::kernel::{Machine, Stop, Term};
use crate::store::{EXTENSION, File, Item, Store};
use crate::surface::{self, tree::Declaration};

/// The lines in which two texts differ, in the unified format, without the names of files.
pub fn difference(old: &str, new: &str) -> String {
    // Past this, a longer difference is better than a longer wait.
    const TIMEOUT: Duration = Duration::from_secs(2);
    displayable(&TextDiff::configure().timeout(TIMEOUT).diff_lines(old, new).unified_diff().to_string())
}

/// A normal form that takes more steps than this is too long to read.
const READABLE: u64 = 50_000;

/// The result of a job, unless it takes more steps than `fuel` and so would be too long to read.
fn readable<T>(
    store: &Store,
    fuel: u64,
    job: impl for<'t> FnOnce(&mut Machine<'t>) -> Result<T, Stop>,
) -> Result<Option<T>, Stop> {
    match store.with_fuel(fuel, job) {
        Err(Stop::Fuel) => Ok(None),
        other => other.map(Some),
    }
}

/// An item's type in the core language, with its references folded, if it is short enough to read.
fn core_type(store: &Store, item: &Item) -> Result<Option<Term>, Stop> {
    readable(store, READABLE, |machine| {
        let thunk = machine.delay(machine.hold(item.definition.ty().clone()), &Default::default());
        machine.quote(0, thunk, &|_| true)
    })
}

/// An item's type for a list of many. One of the core language is written by `core`, if it is short enough.
fn type_of(
    store: &Store,
    item: &Item,
    scope: Option<&File>,
    core: impl Fn(&Term) -> String,
) -> Result<Option<String>, Stop> {
    match store.higher_type(item, scope, READABLE as usize) {
        Some(printed) => Ok(Some(printed.text)),
        None => Ok(core_type(store, item)?.as_ref().map(core)),
    }
}

/// Whether a text is in the `.hk` language. One that is in no file is, if it starts with a declaration.
fn is_higher(source: &Source) -> bool {
    source.name.ends_with(EXTENSION)
        || source.name.starts_with('<') && surface::starts_with_declaration(&source.text)
}

/// A `.hk` text, if all of it parses.
fn parse_higher(source: &Arc<Source>) -> Result<surface::tree::Parsed> {
    let parsed = surface::parse(source);
    parsed.mistakes.first().map(|(_, problem)| problem.clone()).map_or(Ok(parsed), Err)
}

/// The references to what a file defines, as far as that can be told without checking it.
pub fn references_to(file: &File) -> Vec<String> {
    let name = file.name();
    let Some(module) = name.strip_suffix(EXTENSION) else { return vec![name.to_string()] };
    let declarations = file.source().map(|source| surface::parse(&source).declarations).unwrap_or_default();
    declarations
        .iter()
        .flat_map(Declaration::written_names)
        .map(|word| format!("{module}/{}", word.text))
        .collect()
}
