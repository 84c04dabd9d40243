//! Tells the prelude's own definitions from others of the same name.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::library::{Library, look_up, record};
use crate::kernel::{Definition, Role};

impl Library<'_> {
    /// Whether a definition means what it does in the prelude. A store may have a `Std/Nat` of its own, so all that
    /// the definition rests on must stand in the prelude's files too, or in exact copies of them.
    pub fn is_standard(&self, wanted: &Arc<Definition>) -> bool {
        if let Some(known) = look_up(&self.standard, wanted) {
            return known;
        }
        let (mut pending, mut seen) = (vec![wanted.clone()], FxHashSet::default());
        let (mut files, mut is_standard) = (FxHashSet::default(), self.store.item_of(wanted).is_some());
        while let Some(definition) = pending.pop().filter(|_| is_standard) {
            if look_up(&self.standard, &definition) == Some(true) || !seen.insert(Arc::as_ptr(&definition)) {
                continue;
            }
            // What has no item is built in, or was written by the elaborator for the definition that led here.
            is_standard = self
                .store
                .item_of(&definition)
                .is_none_or(|item| !files.insert(Arc::as_ptr(&item.source)) || item.is_standard());
            for term in definition.body().into_iter().chain([definition.ty()]) {
                pending.extend(term.references().into_iter().cloned());
            }
            if let Some(Role::Family(family)) = definition.role() {
                pending.extend(family.constructors.iter().map(|constructor| constructor.definition()));
            }
        }
        record(&self.standard, wanted, is_standard)
    }
}
