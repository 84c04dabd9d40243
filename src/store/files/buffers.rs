//! Texts that are not saved, and stand in for files on disk.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::diagnostic::Result;
use crate::base::encoding;
use crate::base::source::Source;

/// By their real paths, so that a buffer is found through any link to its file.
#[derive(Clone, Default)]
pub struct Buffers(BTreeMap<PathBuf, Arc<str>>);

impl Buffers {
    /// The file need not exist, but its folder must.
    pub fn insert(&mut self, path: &Path, text: &str) -> Result<()> {
        let real =
            real_path(path).map_err(|error| encoding::unreadable(&path.display().to_string(), &error))?;
        self.0.insert(real, text.into());
        Ok(())
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.0.keys()
    }

    pub fn holds(&self, path: &Path) -> bool {
        self.text(path).is_some()
    }

    /// The buffer of a file, or else the file. Messages will call it `name`.
    pub fn read(&self, path: &Path, name: &str) -> Result<Arc<Source>> {
        self.text(path).map_or_else(|| encoding::read_file(path, name), |text| Ok(Source::new(name, text)))
    }

    /// The names of the buffers in a folder.
    pub(super) fn names_in(&self, folder: &Path) -> impl Iterator<Item = &OsStr> {
        let folder = if self.0.is_empty() { None } else { folder.canonicalize().ok() };
        self.0
            .keys()
            .filter(move |path| path.parent() == folder.as_deref())
            .filter_map(|path| path.file_name())
    }

    fn text(&self, path: &Path) -> Option<&str> {
        // Finding the real path takes a system call for each of its parts.
        let is_namesake = self.0.keys().any(|held| held.file_name() == path.file_name());
        let may_be_held = is_namesake || !self.0.is_empty() && path.is_symlink();
        if may_be_held { Some(self.0.get(&real_path(path).ok()?)?) } else { None }
    }
}

fn real_path(path: &Path) -> io::Result<PathBuf> {
    let path = Path::new(".").join(path);
    match (path.canonicalize(), path.parent().zip(path.file_name())) {
        (Ok(real), _) if real.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        (Err(_), Some((folder, name))) => Ok(folder.canonicalize()?.join(name)),
        (real, _) => real,
    }
}
