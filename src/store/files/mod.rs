//! A tree of term files, on disk or embedded in the binary. Unsaved buffers stand in for files on disk.
//!
//! Names are looked up in listings of folders and never handed to the file system to interpret, so
//! they match the same way everywhere: exact in case, and however their accents are composed.

mod buffers;
mod disk;
mod prelude;

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;

use super::manifest::{MANIFEST, Manifest};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding;
use crate::base::parallel::lock;
use crate::base::source::Source;
use crate::core::token::composed;
use crate::kernel::Name;
pub use buffers::Buffers;
pub(super) use disk::Stamp;
pub use prelude::copy_prelude;

pub struct Root {
    /// Absolute, and through no link. The prelude has none.
    folder: Option<PathBuf>,
    /// The folder as the user knows it.
    shown: PathBuf,
    searched: bool,
    /// Its name in the first manifest that depends on it.
    dependency: Option<String>,
    /// The positions of the roots that its files see, nearest first, each with its distance in dependencies.
    pub(super) scope: Vec<(usize, usize)>,
    buffers: Buffers,
    /// The prelude's is read when it is first needed, which in most runs is never.
    manifest: OnceLock<Manifest>,
    listings: Mutex<FxHashMap<String, Result<Arc<Listing>>>>,
}

pub(super) type Listing = FxHashMap<Name, Child>;

#[derive(Clone)]
pub(super) struct Child {
    pub kind: Kind,
    /// Where it really is, if it is a link that leads somewhere.
    pub link: Option<PathBuf>,
    /// Its name on disk, where that is spelt otherwise.
    spelling: Option<OsString>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    File,
    Folder,
    /// It cannot be read as either, for this reason.
    Unusable(&'static str),
}

impl Child {
    fn plain(kind: Kind) -> Self {
        Self { kind, link: None, spelling: None }
    }
}

impl Root {
    pub(super) fn open(folder: &Path, buffers: &Buffers) -> Result<Self> {
        let mut root = Self { searched: true, ..Self::beside(folder, buffers)? };
        if root.on_disk(MANIFEST).is_some_and(|path| path.is_file() || buffers.holds(&path)) {
            root.manifest = Manifest::parse(&root.read(MANIFEST)?)?.into();
        }
        Ok(root)
    }

    /// A folder that only `./` references reach.
    pub(super) fn beside(folder: &Path, buffers: &Buffers) -> Result<Self> {
        let absolute = Path::new(".").join(folder).canonicalize().and_then(|absolute| {
            if absolute.is_dir() { Ok(absolute) } else { Err(io::ErrorKind::NotADirectory.into()) }
        });
        let absolute = absolute
            .map_err(|error| encoding::unreadable(&format!("the folder {}", folder.display()), &error))?;
        let shown = folder.strip_prefix(".").unwrap_or(folder).to_owned();
        Ok(Self { buffers: buffers.clone(), ..Self::new(Some(absolute), shown, false) })
    }

    pub(super) fn prelude() -> Self {
        Self::new(None, "<prelude>".into(), true)
    }

    fn new(folder: Option<PathBuf>, shown: PathBuf, searched: bool) -> Self {
        let (dependency, scope, buffers, manifest, listings) = Default::default();
        Self { folder, shown, searched, dependency, scope, buffers, manifest, listings }
    }

    pub(super) fn named(self, dependency: &str) -> Self {
        Self { dependency: Some(dependency.into()), ..self }
    }

    pub(super) fn seeing(self, scope: impl IntoIterator<Item = (usize, usize)>) -> Self {
        Self { scope: scope.into_iter().collect(), ..self }
    }

    pub fn dependency(&self) -> Option<&str> {
        self.dependency.as_deref()
    }

    /// Whether it is the user's to walk and to change, as a dependency and the prelude are not.
    pub fn is_own(&self) -> bool {
        !self.is_prelude() && self.dependency.is_none()
    }

    pub(super) fn manifest(&self) -> &Manifest {
        // The prelude's tests find any fault in its manifest, by using each of its operators.
        let embedded = || Manifest::parse(&self.read(MANIFEST).ok()?).ok();
        self.manifest.get_or_init(|| self.is_prelude().then(embedded).flatten().unwrap_or_default())
    }

    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    pub fn is_prelude(&self) -> bool {
        self.folder.is_none()
    }

    /// Whether `#` references are looked up here.
    pub fn is_searched(&self) -> bool {
        self.searched
    }

    /// The paths, such as `Nat/[+]`, that the manifest makes other names of the term at `path`.
    pub fn aliases_of(&self, path: &str) -> impl Iterator<Item = &str> {
        self.manifest()
            .aliases
            .iter()
            .filter(move |(_, alias)| alias.target == path)
            .map(|(alias, _)| &**alias)
    }

    /// Each path that the manifest makes another name of a term, with the path of that term.
    pub fn aliases(&self) -> impl Iterator<Item = (&str, &str)> {
        self.manifest().aliases.iter().map(|(path, alias)| (&**path, &*alias.target))
    }

    /// How messages name a path.
    pub fn show(&self, path: &str) -> String {
        let shown = if path.is_empty() { self.shown.clone() } else { self.shown.join(path) };
        if shown.as_os_str().is_empty() { ".".into() } else { shown.display().to_string() }
    }

    pub fn on_disk(&self, path: &str) -> Option<PathBuf> {
        let mut found = self.folder.clone()?;
        if path.is_ascii() {
            return Some(found.join(path));
        }
        for prefix in prefixes(path) {
            let spelling = self.child(prefix).ok().flatten().and_then(|child| child.spelling);
            found.push(spelling.unwrap_or_else(|| split(prefix).1.into()));
        }
        Some(found)
    }

    pub(super) fn read(&self, path: &str) -> Result<Arc<Source>> {
        let name = self.show(path);
        match self.on_disk(path) {
            Some(on_disk) => self.buffers.read(&on_disk, &name),
            None => prelude::read(path, &name),
        }
    }

    /// There is none for a buffer, nor in the prelude.
    pub(super) fn stamp(&self, path: &str) -> Option<Stamp> {
        Stamp::of(&self.on_disk(path).filter(|on_disk| !self.buffers.holds(on_disk))?)
    }

    /// What is at a path whose parent is known to be a folder.
    pub(super) fn child(&self, path: &str) -> Result<Option<Child>> {
        let (folder, name) = split(path);
        Ok(self.listing(folder)?.get(name).cloned())
    }

    pub(super) fn listing(&self, folder: &str) -> Result<Arc<Listing>> {
        if let Some(listing) = lock(&self.listings).get(folder) {
            return listing.clone();
        }
        let listing = match self.on_disk(folder) {
            Some(on_disk) => self.list(&on_disk).map_err(|error| {
                Diagnostic::environment(format!("cannot list the folder {}: {error}", self.show(folder)))
            }),
            None => Ok(prelude::list(folder)),
        };
        lock(&self.listings).entry(folder.into()).or_insert(listing.map(Arc::new)).clone()
    }

    fn list(&self, folder: &Path) -> io::Result<Listing> {
        let mut listing = disk::list(folder)?;
        for name in self.buffers.names_in(folder) {
            let unsaved = Child { spelling: Some(name.into()), ..Child::plain(Kind::File) };
            listing.entry(composed(&name.to_string_lossy())).or_insert(unsaved);
        }
        Ok(listing)
    }
}

/// `A`, `A/B` and `A/B/c`, for `A/B/c`.
pub(super) fn prefixes(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('/').map(|(slash, _)| &path[..slash]).chain([path]).filter(|prefix| !prefix.is_empty())
}

/// The folder of a path, and its last part.
pub fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

pub fn join(folder: &str, name: &str) -> String {
    if folder.is_empty() { name.into() } else { format!("{folder}/{name}") }
}
