//! The disk cache of found proofs: a file for each, after a checksum. It is not trusted, since the kernel
//! checks whatever comes from it. Any failure here costs a search and is not reported.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::fingerprint::Key;
use super::verdicts::{Verdicts, own_files, remove, within_bound};
use crate::kernel::Definition;
use crate::surface::Proofs;

pub(super) const PREFIX: &str = "proof-";
/// Past this, the oldest proofs go.
const MAXIMUM_BYTES: u64 = 128 << 20;

/// They have a folder of their own, so that a run without automation need not list them.
pub(super) fn folder_in(cache: &Path) -> PathBuf {
    cache.join("proofs")
}

pub(super) fn drop_oldest(cache: &Path) -> io::Result<()> {
    within_bound(own_files(&folder_in(cache), PREFIX)?, MAXIMUM_BYTES)
        .1
        .iter()
        .try_for_each(|path| remove(path))
}

impl Verdicts {
    /// Another release may search otherwise, and whether a file checks must not depend on which ran before.
    fn path_of(&self, key: &Key) -> Option<PathBuf> {
        let name = blake3::keyed_hash(key, env!("CARGO_PKG_VERSION").as_bytes()).to_hex();
        Some(folder_in(self.folder.as_ref()?).join(format!("{PREFIX}{}", &name[..32])))
    }
}

impl Proofs for Verdicts {
    fn fingerprint(&self, definition: &Arc<Definition>) -> Key {
        self.fingerprints.of_definition(definition)
    }

    fn find(&self, key: &Key) -> Option<Vec<u8>> {
        let bytes = fs::read(self.path_of(key)?).ok()?;
        let (checksum, proof) = bytes.split_first_chunk::<32>()?;
        (blake3::keyed_hash(key, proof) == *checksum).then(|| proof.to_vec())
    }

    fn keep(&self, key: &Key, proof: &[u8]) {
        let write = |path: PathBuf| -> io::Result<()> {
            let folder = path.parent().unwrap_or(&path);
            fs::create_dir_all(folder)?;
            let mut file = tempfile::Builder::new().prefix(PREFIX).tempfile_in(folder)?;
            file.write_all(&[blake3::keyed_hash(key, proof).as_bytes(), proof].concat())?;
            Ok(_ = file.persist(&path)?)
        };
        if self.path_of(key).is_some_and(|path| write(path).is_ok()) {
            self.has_new_proofs.store(true, Ordering::Relaxed);
        }
    }
}
