//! A tree of term files, on disk or embedded in the binary.
//!
//! Names are looked up in listings of folders and never handed to the file system to interpret, so
//! they match the same way everywhere: exact in case, and however their accents are composed.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use std::{fs, io};

use include_dir::{Dir, DirEntry, include_dir};
use rustc_hash::FxHashMap;

use super::manifest::{MANIFEST, Manifest};
use crate::diagnostic::{Diagnostic, Result};
use crate::encoding;
use crate::kernel::Name;
use crate::parallel::lock;
use crate::source::Source;
use crate::syntax::token::composed;

static PRELUDE: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/prelude");

pub struct Root {
    /// Absolute, and through no link. The prelude has none.
    folder: Option<PathBuf>,
    /// The folder as the user knows it.
    shown: PathBuf,
    searched: bool,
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

impl Root {
    pub(super) fn open(folder: &Path) -> Result<Self> {
        let mut root = Self { searched: true, ..Self::beside(folder)? };
        if root.on_disk(MANIFEST).is_some_and(|path| path.is_file()) {
            root.manifest = Manifest::parse(&root.read(MANIFEST)?)?.into();
        }
        Ok(root)
    }

    /// A folder that only `./` references reach.
    pub(super) fn beside(folder: &Path) -> Result<Self> {
        let absolute = Path::new(".").join(folder).canonicalize().and_then(|absolute| {
            if absolute.is_dir() { Ok(absolute) } else { Err(io::ErrorKind::NotADirectory.into()) }
        });
        let absolute = absolute
            .map_err(|error| encoding::unreadable(&format!("the folder {}", folder.display()), &error))?;
        let shown = folder.strip_prefix(".").unwrap_or(folder).to_owned();
        Ok(Self::new(Some(absolute), shown, false))
    }

    pub(super) fn prelude() -> Self {
        Self::new(None, "<prelude>".into(), true)
    }

    fn new(folder: Option<PathBuf>, shown: PathBuf, searched: bool) -> Self {
        Self { folder, shown, searched, manifest: OnceLock::new(), listings: Mutex::default() }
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
        if let Some(on_disk) = self.on_disk(path) {
            return encoding::read_file(&on_disk, &name);
        }
        match embedded(path).and_then(DirEntry::as_file) {
            Some(file) => encoding::read(file.contents(), &name),
            None => Err(encoding::unreadable(&name, &io::ErrorKind::NotFound.into())),
        }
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
            Some(on_disk) => list(&on_disk).map_err(|error| {
                Diagnostic::environment(format!("cannot list the folder {}: {error}", self.show(folder)))
            }),
            None => Ok(list_embedded(folder)),
        };
        lock(&self.listings).entry(folder.into()).or_insert(listing.map(Arc::new)).clone()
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

fn list(folder: &Path) -> io::Result<Listing> {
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

/// Goes down folder by folder; the crate's own search visits every file.
fn embedded(path: &str) -> Option<&'static DirEntry<'static>> {
    let (mut entries, mut found) = (PRELUDE.entries(), None);
    for prefix in prefixes(path) {
        found = entries.iter().find(|entry| entry.path().as_os_str() == prefix);
        entries = found?.children();
    }
    found
}

fn list_embedded(folder: &str) -> Listing {
    let folder = if folder.is_empty() { Some(&PRELUDE) } else { embedded(folder).and_then(DirEntry::as_dir) };
    let children = folder.into_iter().flat_map(Dir::entries).map(|entry| {
        let kind = if matches!(entry, DirEntry::Dir(_)) { Kind::Folder } else { Kind::File };
        let name = entry.path().file_name().unwrap_or_default().to_string_lossy();
        (name.into(), Child { kind, link: None, spelling: None })
    });
    children.collect()
}
