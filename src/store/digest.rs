//! Telling, without checking a file, that it and all that it imports are as they were in an earlier run.

use std::sync::Arc;

use blake3::{Hash, Hasher};
use rustc_hash::FxHashMap;

use super::{File, Store};
use crate::kernel::Shortcuts;

/// A hash of several values, which no other list of values shares.
#[derive(Clone, Default)]
pub struct Digest(Hasher);

impl Digest {
    pub fn add(&mut self, part: impl AsRef<[u8]>) -> &mut Self {
        self.0.update(&part.as_ref().len().to_le_bytes()).update(part.as_ref());
        self
    }

    pub fn finish(&self) -> Hash {
        self.0.finalize()
    }
}

/// The digest of each file's place, text and label, and of those of all that it imports.
pub struct Digests(FxHashMap<usize, Option<Hash>>);

impl Digests {
    /// There is none if the file or an import cannot be read, or is in a cycle or in no root.
    pub fn of(&self, file: &Arc<File>) -> Option<Hash> {
        *self.0.get(&file.position?)?
    }
}

impl Store {
    /// Loads the files. `label` gives anything else about a file on which the caller's work depends.
    pub fn digests<'a>(&self, files: &[Arc<File>], label: impl Fn(&Arc<File>) -> &'a str) -> Digests {
        self.load(files);
        let mut digests = Digests(FxHashMap::default());
        let mut pending: Vec<_> = files.iter().map(|file| (file.clone(), false)).collect();
        while let Some((file, is_ready)) = pending.pop() {
            let Some(position) = file.position else { continue };
            if is_ready {
                digests.0.insert(position, self.digest(&file, label(&file), &digests));
            } else if let std::collections::hash_map::Entry::Vacant(unseen) = digests.0.entry(position) {
                unseen.insert(None);
                pending.push((file.clone(), true));
                pending.extend(file.imports().iter().map(|import| (self.imported(import), false)));
            }
        }
        digests
    }

    fn digest(&self, file: &File, label: &str, digests: &Digests) -> Option<Hash> {
        if matches!(file.loaded.get(), Some(Err(_))) {
            return None;
        }
        let (mut digest, folder) = (Digest::default(), file.root()?.folder());
        digest.add(folder.map_or(&[][..], |folder| folder.as_os_str().as_encoded_bytes()));
        digest.add(&**file.path()).add(&file.source().ok()?.text).add(label);
        for import in file.imports() {
            digest.add(digests.0.get(&import.position)?.as_ref()?.as_bytes());
        }
        Some(digest.finish())
    }

    /// A digest of all but the files that bears on work in this store. There is none without a disk cache.
    pub fn circumstances(&self) -> Option<Digest> {
        let (options, mut digest) = (&self.options, Digest::default());
        options.cache.as_ref()?;
        let binary = std::env::current_exe().ok()?;
        let built =
            binary.metadata().and_then(|it| Ok((it.len(), it.modified()?, it.created().ok()))).ok()?;
        let settings = (options.universes, options.fuel, options.optimises, Shortcuts::chosen());
        digest.add(format!("{} {binary:?} {built:?} {settings:?}", env!("CARGO_PKG_VERSION")));
        for root in &self.roots {
            digest.add(format!(
                "{:?}",
                (root.folder(), Vec::from_iter(root.aliases()), root.manifest().is_snake)
            ));
        }
        Some(digest)
    }

    /// Whether an earlier run has noted this in the disk cache.
    pub fn is_remembered(&self, fact: Hash) -> bool {
        self.verdicts.contains(fact.as_bytes())
    }

    pub fn remember(&self, facts: impl IntoIterator<Item = Hash>) {
        self.verdicts.add(facts.into_iter().map(Into::into));
    }
}
