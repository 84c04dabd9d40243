//! The disk cache: the set of terms that the kernel has accepted before.
//!
//! A key is a hash of a kernel term (see `fingerprint`), of the hierarchy and of the kernel's own
//! code, and a key is all that is stored. So a damaged file cannot say anything false: it can only
//! hold keys that match nothing. Each run adds one file of sorted keys, by renaming, and no file is
//! ever changed, so processes need no locks. Any failure here costs time and is not reported.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use super::fingerprint::{Fingerprints, Key};
use super::{DEFAULT_FUEL, Options, proofs};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::parallel::lock;
use crate::kernel::{Definition, Machine, Name, Rejection, Shortcuts, Term};

/// The cache is bounded: past this, the oldest verdicts go.
const MAXIMUM_BYTES: usize = 16 << 20;
/// Past this many files, the newer half are merged into one.
const MAXIMUM_FILES: usize = 16;
const PREFIX: &str = "verdicts-";

pub(super) struct Verdicts {
    pub folder: Option<PathBuf>,
    pub has_new_proofs: AtomicBool,
    pub fingerprints: Fingerprints,
    /// The newest first.
    stored: OnceLock<Vec<Vec<u8>>>,
    fresh: Mutex<Vec<Key>>,
}

/// `HENK_CACHE_DIR`, or else a folder in the user's cache folder.
pub fn cache_folder() -> Option<PathBuf> {
    let chosen = std::env::var_os("HENK_CACHE_DIR").filter(|folder| !folder.is_empty());
    chosen.map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("henk")))
}

/// Removes the cache's own files from a folder, and nothing else.
pub fn clear_cache(folder: &Path) -> Result<()> {
    let clear =
        |folder: &Path, prefix| own_files(folder, prefix)?.iter().try_for_each(|(path, _)| remove(path));
    let cleared = clear(folder, PREFIX).and_then(|()| clear(&proofs::folder_in(folder), proofs::PREFIX));
    cleared.map_err(|error| {
        Diagnostic::environment(format!("cannot clear the cache in {}: {error}", folder.display()))
    })
}

impl Verdicts {
    pub fn new(options: &Options) -> Self {
        // A budget below the default is a question of its own: whether the term fits in it.
        let (fuel, kernel) = (options.fuel.min(DEFAULT_FUEL), env!("HENK_KERNEL"));
        let fingerprints =
            Fingerprints::new(&format!("{kernel} {:?} {fuel} {:?}", options.universes, Shortcuts::chosen()));
        let (has_new_proofs, stored, fresh) = Default::default();
        Self { folder: options.cache.clone(), has_new_proofs, fingerprints, stored, fresh }
    }

    /// Has the kernel define a closed term, and tells whether the cache saved it from checking the term.
    pub fn define<'t>(
        &self,
        machine: &mut Machine<'t>,
        name: Name,
        ty: Option<&'t Term>,
        body: &'t Term,
        is_cached: bool,
    ) -> Result<(Arc<Definition>, bool), Rejection<'t>> {
        let key = (is_cached && self.folder.is_some()).then(|| self.fingerprints.of_judgement(ty, body));
        let is_recalled = key.is_some_and(|key| self.contains(&key));
        let definition = match (ty, is_recalled) {
            (Some(ty), true) => machine.recall_as(name, ty, body),
            (Some(ty), false) => machine.define_as(name, ty, body),
            (None, true) => machine.recall(name, body),
            (None, false) => machine.define(name, body),
        }?;
        if let Some(key) = key {
            self.fingerprints.insert(&definition, key);
            lock(&self.fresh).extend((!is_recalled).then_some(key));
        }
        Ok((definition, is_recalled))
    }

    /// Lets go of what is known about definitions that no longer exist.
    pub fn forget_dropped(&self) {
        self.fingerprints.forget_dropped();
    }

    pub(super) fn contains(&self, key: &Key) -> bool {
        let Some(folder) = &self.folder else {
            return false;
        };
        let stored = self.stored.get_or_init(|| {
            let files = within_bound(own_files(folder, PREFIX).unwrap_or_default(), MAXIMUM_BYTES as u64).0;
            files.iter().filter_map(|path| fs::read(path).ok()).collect()
        });
        stored.iter().any(|bytes| bytes.as_chunks().0.binary_search(key).is_ok())
    }

    /// Saves keys that stand for something other than a verdict.
    pub fn add(&self, keys: impl Iterator<Item = Key>) {
        lock(&self.fresh).extend(keys);
        self.save();
    }

    pub fn save(&self) {
        if let Some(folder) =
            self.folder.as_ref().filter(|_| self.has_new_proofs.swap(false, Ordering::Relaxed))
        {
            _ = proofs::drop_oldest(folder);
        }
        let fresh = std::mem::take(&mut *lock(&self.fresh));
        if let Some(folder) = self.folder.as_ref().filter(|_| !fresh.is_empty()) {
            _ = fs::create_dir_all(folder).and_then(|()| write(folder, fresh)).and_then(|()| compact(folder));
        }
    }
}

fn write(folder: &Path, mut keys: Vec<Key>) -> io::Result<()> {
    keys.truncate(MAXIMUM_BYTES / size_of::<Key>());
    keys.sort_unstable();
    keys.dedup();
    // What a kill leaves half written has the prefix too, so it is merged or removed in its turn.
    let mut file = tempfile::Builder::new().prefix(PREFIX).tempfile_in(folder)?;
    file.write_all(keys.as_flattened())?;
    file.persist(folder.join(format!("{PREFIX}{}", &blake3::hash(keys.as_flattened()).to_hex()[..32])))?;
    Ok(())
}

fn compact(folder: &Path) -> io::Result<()> {
    let (kept, unwanted) = within_bound(own_files(folder, PREFIX)?, MAXIMUM_BYTES as u64);
    if kept.len() > MAXIMUM_FILES {
        let mut keys = Vec::new();
        for path in &kept[..kept.len() - MAXIMUM_FILES / 2] {
            keys.extend(fs::read(path).unwrap_or_default().as_chunks::<32>().0);
            remove(path)?;
        }
        write(folder, keys)?;
    }
    unwanted.iter().try_for_each(|path| remove(path))
}

/// The newest files that fit in the bound, and the rest.
pub(super) fn within_bound(
    files: Vec<(PathBuf, fs::Metadata)>,
    mut room: u64,
) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let (mut kept, mut rest) = (Vec::new(), Vec::new());
    for (path, metadata) in files {
        match room.checked_sub(metadata.len()) {
            Some(left) => {
                room = left;
                kept.push(path);
            }
            None => rest.push(path),
        }
    }
    (kept, rest)
}

/// The newest first. Times decide only what is dropped first, and never a verdict.
pub(super) fn own_files(folder: &Path, prefix: &str) -> io::Result<Vec<(PathBuf, fs::Metadata)>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let own = entries.flatten().filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix));
    let mut files: Vec<_> = own.filter_map(|entry| Some((entry.path(), entry.metadata().ok()?))).collect();
    files.retain(|(_, metadata)| metadata.is_file());
    files.sort_by_key(|(_, metadata)| std::cmp::Reverse(metadata.modified().ok()));
    Ok(files)
}

/// Another process may have been quicker.
pub(super) fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(
        |error| {
            if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) }
        },
    )
}
