//! The prelude, which is embedded in the binary.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use include_dir::{Dir, DirEntry, include_dir};

use super::{Child, Kind, Listing, prefixes};
use crate::base::diagnostic::Result;
use crate::base::encoding;
use crate::base::source::Source;

static PRELUDE: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/prelude");

pub fn read(path: &str, name: &str) -> Result<Arc<Source>> {
    match embedded(path).and_then(DirEntry::as_file) {
        Some(file) => encoding::read(file.contents(), name),
        None => Err(encoding::unreadable(name, &io::ErrorKind::NotFound.into())),
    }
}

/// Writes the prelude into a folder of its own inside this one, unless it is there already, for an editor to open.
pub fn copy_prelude(parent: &Path) -> io::Result<PathBuf> {
    let (mut hasher, mut pending, mut files) = (blake3::Hasher::new(), vec![&PRELUDE], Vec::new());
    while let Some(folder) = pending.pop() {
        pending.extend(folder.dirs());
        files.extend(folder.files());
    }
    for file in &files {
        hasher.update(file.path().as_os_str().as_encoded_bytes()).update(file.contents());
    }
    let copy = parent.join(format!("prelude-{}", &hasher.finalize().to_hex()[..16]));
    if !copy.is_dir() {
        std::fs::create_dir_all(parent)?;
        let partial = tempfile::tempdir_in(parent)?;
        PRELUDE.extract(partial.path())?;
        for path in files.iter().map(|file| partial.path().join(file.path())) {
            let mut permissions = path.metadata()?.permissions();
            permissions.set_readonly(true);
            std::fs::set_permissions(path, permissions)?;
        }
        // Another server may have been quicker.
        std::fs::rename(partial.path(), &copy).or_else(|error| copy.is_dir().then_some(()).ok_or(error))?;
    }
    copy.canonicalize()
}

/// Goes down folder by folder; the crate's own search visits every file.
fn embedded(path: &str) -> Option<&'static DirEntry<'static>> {
    let (mut entries, mut found) = (PRELUDE.entries(), None);
    for prefix in prefixes(path) {
        found = entries.iter().find(|entry| entry.path().as_os_str() == prefix);
        entries = found?.children();
    }
    found
}

pub fn list(folder: &str) -> Listing {
    let folder = if folder.is_empty() { Some(&PRELUDE) } else { embedded(folder).and_then(DirEntry::as_dir) };
    let children = folder.into_iter().flat_map(Dir::entries).map(|entry| {
        let kind = if matches!(entry, DirEntry::Dir(_)) { Kind::Folder } else { Kind::File };
        let name = entry.path().file_name().unwrap_or_default().to_string_lossy();
        (name.into(), Child::plain(kind))
    });
    children.collect()
}
