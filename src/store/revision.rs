//! From one snapshot of a store to the next. An accepted file keeps its result if its text is the same
//! and each of its imports still leads to the same definitions. Any other file is checked when it is
//! next needed, one that failed too: its messages may rest on any file, or on an interruption.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashSet;

use super::file::{Loaded, Outcome};
use super::{Buffers, File, Import, Item, Options, Store, higher};
use crate::base::diagnostic::Result;
use crate::base::parallel::lock;
use crate::kernel::Definition;

impl Store {
    /// The store as the disk and these buffers now have it. This one stays as it is, and dropping it
    /// frees all that the new one has not taken over.
    pub fn revise(&self, buffers: Buffers) -> Result<Self> {
        self.revise_as(Options { buffers, ..self.options.clone() })
    }

    /// As `revise`, with options that differ only in their buffers and their monitor.
    pub fn revise_as(&self, options: Options) -> Result<Self> {
        let mut next = Self::open(options)?;
        next.deliberate &= self.deliberate || self.memories.is_none();
        next.outlines = self.outlines.clone();
        let remembered = next.take_memories(self);
        self.verdicts.forget_dropped();
        next.verdicts = self.verdicts.clone();
        let accepted: Vec<_> = {
            let table = lock(&self.table);
            table.accepted.iter().map(|position| table.files[*position].clone()).collect()
        };
        let kept = accepted.iter().filter(|file| next.take_over(self, file).is_some());
        let definitions = kept.flat_map(|file| definitions(file).chain(file.helpers()));
        let definitions = definitions.chain(remembered.iter().flat_map(|memory| memory.definitions()));
        let addresses: FxHashSet<_> = definitions.map(|definition| Arc::as_ptr(definition).addr()).collect();
        next.library = self.library.restricted(&addresses);
        Ok(next)
    }

    /// Gives a file the result that it had in an earlier revision, if that still holds. Its imports have had their turn.
    fn take_over(&self, earlier: &Self, old: &File) -> Option<()> {
        // One definition of a `.hk` file has no result of its own.
        let old_root = old.root().filter(|root| root.is_searched() && old.holder.get().is_none())?;
        let root = self.roots.iter().find(|root| root.folder() == old_root.folder())?;
        let file = self.locate(root, old.path()).ok()??;
        has_same_text(old, &file).then_some(())?;
        // A file that has just been opened in an editor has yet to fill its memory.
        (!file.is_higher() || earlier.memory(old).is_some() || self.memory(&file).is_none()).then_some(())?;
        let imports =
            old.imports().iter().map(|import| self.reimport(&file, import, &earlier.imported(import)));
        let imports = imports.collect::<Option<_>>()?;

        file.loaded.get_or_init(|| Ok(Loaded { imports, parsed: Mutex::new(None) }));
        file.helpers.get_or_init(|| old.helpers().to_vec());
        if let Some(names) = old.names.get() {
            file.names.get_or_init(|| names.clone());
        }
        file.occurrences.get_or_init(|| old.occurrences().to_vec());
        file.warnings.get_or_init(|| old.warnings.get().cloned().unwrap_or_default());
        file.outcome
            .get_or_init(|| Outcome::Accepted { items: old.items().to_vec(), recalled: old.is_recalled() });
        let table = &mut *lock(&self.table);
        let entry = |item: &Item| (Arc::as_ptr(&item.definition).addr(), item.clone());
        table.items.extend(old.items().iter().map(entry));
        table.accepted.extend(file.position);
        Some(())
    }

    /// An import of an earlier revision, if it leads to the same definitions in this one.
    fn reimport(&self, file: &File, import: &Import, old_target: &File) -> Option<Import> {
        let target = match import.is_module {
            true => self.imported_module(file, &import.text).ok()?,
            false => self.look_up(Some(file), &import.text).ok()??,
        };
        let import = Import {
            position: higher::import(&import.text, import.span, &target)?.position,
            ..import.clone()
        };
        let target = self.imported(&import);
        let is_same = definitions(&target).map(Arc::as_ptr).eq(definitions(old_target).map(Arc::as_ptr));
        // A module may declare nothing but operators.
        let is_same =
            is_same && target.names.get().map(Arc::as_ptr) == old_target.names.get().map(Arc::as_ptr);
        (target.is_accepted() && is_same).then_some(import)
    }
}

/// If so, the two then share it. The new one is read only if its stamp does not tell.
fn has_same_text(old: &File, new: &File) -> bool {
    let (Some(root), Ok(source), true) = (new.root(), old.source(), new.path() == old.path()) else {
        return false;
    };
    let stamp = *new.stamp.get_or_init(|| root.stamp(new.path()));
    let is_untouched = root.is_prelude() || stamp.is_some() && Some(&stamp) == old.stamp.get();
    let read = new.source.get_or_init(|| match is_untouched {
        true => Ok(source.clone()),
        false => {
            root.read(new.path()).map(|read| if read.text == source.text { source.clone() } else { read })
        }
    });
    read.as_ref().is_ok_and(|read| Arc::ptr_eq(read, &source))
}

fn definitions(file: &File) -> impl Iterator<Item = &Arc<Definition>> {
    file.items().iter().map(|item| &item.definition)
}

#[cfg(test)]
mod tests;
