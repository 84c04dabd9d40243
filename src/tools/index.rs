//! The checked terms of a store by name, and which of them uses which.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::kernel::{Definition, Name};
use crate::store::{File, Item, Store};

pub struct Index {
    pub items: BTreeMap<Name, Item>,
    /// From a path such as `Nat/[+]` to that of its term.
    pub operators: BTreeMap<Name, Name>,
    /// The files that fail to check, by their paths.
    pub failed: BTreeMap<Name, Arc<File>>,
    users: FxHashMap<Name, BTreeSet<Name>>,
}

impl Index {
    /// Checks the files. Of two terms with one name, the first counts, as it does for a reference.
    pub fn new(store: &Store, files: &[Arc<File>]) -> Self {
        store.check(files);
        let (items, operators, failed, users) = Default::default();
        let mut index = Self { items, operators, failed, users };
        for file in files {
            if !file.is_accepted() {
                index.failed.entry(file.path().clone()).or_insert_with(|| file.clone());
            }
            for item in file.items() {
                index.items.entry(item.path.clone()).or_insert_with(|| item.clone());
                let aliases = file.root().into_iter().flat_map(|root| root.aliases_of(&item.path));
                for alias in aliases.filter(|alias| alias.ends_with(']')) {
                    index.operators.entry(alias.into()).or_insert_with(|| item.path.clone());
                }
            }
        }
        for item in index.items.values() {
            let used: Vec<_> = uses(store, item).into_iter().filter(|used| index.holds(used)).collect();
            for used in used {
                index.users.entry(used.path).or_default().insert(item.path.clone());
            }
        }
        index
    }

    /// Whether this very item is among the terms, and not just one of its name.
    fn holds(&self, item: &Item) -> bool {
        self.items.get(&item.path).is_some_and(|own| Arc::ptr_eq(&own.definition, &item.definition))
    }

    /// The terms that use the one at `path`.
    pub fn users(&self, path: &str) -> impl Iterator<Item = &Name> {
        self.users.get(path).into_iter().flatten()
    }

    /// The terms that depend on the one at `path` only through others.
    pub fn indirect_users(&self, path: &str) -> Vec<Name> {
        let mut pending: Vec<_> = self.users(path).collect();
        let (mut seen, mut found): (FxHashSet<_>, _) = (pending.iter().copied().collect(), Vec::new());
        while let Some(user) = pending.pop() {
            for next in self.users(user).filter(|next| seen.insert(next)) {
                pending.push(next);
                found.push(next.clone());
            }
        }
        found.sort();
        found
    }
}

/// The terms that an item uses, each once and by name.
pub fn uses(store: &Store, item: &Item) -> Vec<Item> {
    let (mut found, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![&item.definition]);
    while let Some(definition) = pending.pop() {
        // The type of a core term is inferred, but that of a declaration is a part of what was written.
        let in_type = if item.is_higher { definition.ty().references() } else { Vec::new() };
        for referenced in
            references(definition).into_iter().chain(in_type).filter(|next| seen.insert(address(next)))
        {
            match store.item_of(referenced) {
                Some(used) => found.push(used),
                // A helper that the elaborator made counts as a part of its user.
                None => pending.push(referenced),
            }
        }
    }
    found.sort_by(|left, right| left.path.cmp(&right.path));
    found
}

/// The definitions in a body, or in the type of a constant, which has none.
pub fn references(definition: &Definition) -> Vec<&Arc<Definition>> {
    definition.body().unwrap_or(definition.ty()).references()
}

/// Tells a definition from every other that is alive.
pub fn address(definition: &Arc<Definition>) -> usize {
    Arc::as_ptr(definition).addr()
}
