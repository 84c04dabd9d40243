//! Leaving alone the modules that an earlier run has written.
//!
//! The disk cache holds one hash for "these sources, under this binary and these settings, gave these files".
//! So the output folder is not trusted: a file that was edited, removed or put there gives another hash.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use blake3::Hash;

use super::Output;
use crate::compile::native::Homes;
use crate::store::{Digest, Digests, File, Store};

pub(super) struct Reuse<'a> {
    store: &'a Store,
    folder: &'a Path,
    circumstances: Digest,
    digests: Digests,
}

impl<'a> Reuse<'a> {
    pub fn new(
        store: &'a Store,
        folder: &'a Path,
        files: &[Arc<File>],
        homes: &Homes,
        tests_opaque: bool,
    ) -> Option<Self> {
        let mut circumstances = store.circumstances()?;
        circumstances.add([u8::from(tests_opaque)]);
        let home = |file: &Arc<File>| homes.0.get(&Arc::as_ptr(file).addr()).map_or("", |name| &**name);
        Some(Self { store, folder, circumstances, digests: store.digests(files, home) })
    }

    /// What the folder holds under the `names` that a group's outputs can have, if that is up to date.
    pub fn recall(&self, group: &[Arc<File>], names: &[String]) -> Option<Vec<Output>> {
        let read = |name: &String| {
            let path = Some(self.folder.join(name)).filter(|path| path.is_file())?;
            Some((name.clone(), fs::read(path).ok()?))
        };
        let outputs: Vec<_> = names.iter().filter_map(read).collect();
        self.store.is_remembered(self.fact(group, names, &outputs)?).then_some(outputs)
    }

    /// There is none for a group with a warning, which must be given each time.
    pub fn fact(&self, group: &[Arc<File>], names: &[String], outputs: &[Output]) -> Option<Hash> {
        let mut digest = self.circumstances.clone();
        digest.add(names.join("/"));
        for file in group {
            digest.add(self.digests.of(file)?.as_bytes());
        }
        for (name, contents) in outputs {
            digest.add(name).add(contents);
        }
        self.store.warnings(group).is_empty().then(|| digest.finish())
    }
}
