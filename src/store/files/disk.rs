//! Folders on disk, and telling that a file there has not changed.

use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};
use std::{fs, io};

use super::{Child, Kind, Listing};
use crate::core::token::composed;

/// The coarsest step of a file system's clock. Two writes within one may leave the same times.
const CLOCK_STEP_SECONDS: i64 = 2;

/// While a file has the same stamp it has the same bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    inode: (u64, u64),
    size: u64,
    /// When its bytes or its attributes last changed. No program can set this back.
    changed: (i64, i64),
}

impl Stamp {
    /// A file that has only just changed has none.
    #[cfg(unix)]
    pub(super) fn of(path: &Path) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        let (file, now) = (path.metadata().ok()?, SystemTime::now().duration_since(UNIX_EPOCH).ok()?);
        (file.ctime() + CLOCK_STEP_SECONDS < now.as_secs() as i64).then(|| Self {
            inode: (file.dev(), file.ino()),
            size: file.size(),
            changed: (file.ctime(), file.ctime_nsec()),
        })
    }

    #[cfg(not(unix))]
    pub(super) fn of(_: &Path) -> Option<Self> {
        None
    }
}

pub(super) fn list(folder: &Path) -> io::Result<Listing> {
    let mut listing = Listing::default();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (spelling, mut file_type, mut link) = (entry.file_name(), entry.file_type().ok(), None);
        if file_type.is_some_and(|file_type| file_type.is_symlink()) {
            link = entry.path().canonicalize().ok();
            file_type =
                link.as_ref().and_then(|target| target.metadata().ok()).map(|metadata| metadata.file_type());
        }
        let name = composed(&spelling.to_string_lossy());
        let kind = match file_type {
            _ if spelling.to_str().is_none() => Kind::Unusable("has a name that is not UTF-8"),
            _ if listing.contains_key(&name) => {
                Kind::Unusable("is there twice, with composed and decomposed accents")
            }
            Some(file_type) if file_type.is_file() => Kind::File,
            Some(file_type) if file_type.is_dir() => Kind::Folder,
            Some(_) => Kind::Unusable("is neither a file nor a folder"),
            None => Kind::Unusable("is a link that leads nowhere"),
        };
        let spelling = (spelling != *name).then_some(spelling);
        listing.insert(name, Child { kind, link, spelling });
    }
    Ok(listing)
}
