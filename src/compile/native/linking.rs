//! Which definitions are called in their own module, and not copied into each module that needs them.
//!
//! Copies let a module stand alone. But in a chain of modules that each call the one before, they would add up
//! to the square of its length, so beyond a certain depth modules that are extracted together call each other.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::entry::Entry;
use super::residual::Atom;
use crate::ir::Name;
use crate::store::{Item, Store};

/// The `Entry::module_depth` from which a definition is not copied.
const LINKED_DEPTH: usize = 32;

/// An atom holds 255 characters.
const LONGEST_NAME: usize = 200;

/// The name of the native module that each file goes into, by the file's address.
#[derive(Default)]
pub struct Homes(pub FxHashMap<usize, Name>);

/// An export that tests nothing. Its name holds a space, so no term has the same.
pub struct Link {
    pub module: Name,
    pub function: Name,
}

/// What a caller has to know of a definition's own function.
#[derive(Clone)]
pub struct Convention {
    /// The arguments that it takes; nothing computes with the others.
    pub needs: Vec<bool>,
    /// Its result, if it computes nothing: a constant, or else the one argument that it needs.
    pub immediate: Option<Atom>,
    pub is_undecided: bool,
}

impl Homes {
    pub fn of(&self, store: &Store, item: &Item) -> Option<Name> {
        self.0.get(&Arc::as_ptr(&store.file_of(item)?).addr()).cloned()
    }

    pub fn link(&self, store: &Store, entry: &Entry) -> Option<Link> {
        let is_portable = !entry.traits.has_local_tags && !entry.traits.may_refuse;
        if entry.module_depth < LINKED_DEPTH || !is_portable {
            return None;
        }
        let item = store.item_of(&entry.definition).filter(|item| !item.is_private)?;
        let module = self.of(store, &item)?;
        let name = item.path.rsplit('/').next().filter(|name| name.len() <= LONGEST_NAME)?;
        Some(Link { module, function: format!("unchecked {name}").into() })
    }
}
