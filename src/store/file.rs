//! A file of a store, and what has become known about it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use super::files::{Root, Stamp};
use super::lazy::LazyModule;
use super::outline::Outline;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Source, Span};
use crate::core::Parsed;
use crate::kernel::{Definition, Name};
use crate::surface::resolve::{Interface, Names};
use crate::surface::{self, Occurrence};

#[derive(Default)]
pub struct File {
    /// A text has a root only if it was read with `--file`: the folder that it came from.
    root: Option<Arc<Root>>,
    path: Name,
    /// Its place in the store's table. A text has none, so nothing can import it.
    pub(super) position: Option<usize>,
    pub(super) source: OnceLock<Result<Arc<Source>>>,
    /// What it had on disk just before it was read.
    pub(super) stamp: OnceLock<Option<Stamp>>,
    pub(super) loaded: OnceLock<Result<Loaded>>,
    pub(super) outcome: OnceLock<Outcome>,
    /// For one definition of a `.hk` file, that file.
    pub(super) holder: OnceLock<Arc<File>>,
    /// For a `.hk` file, the definitions that its text does not name.
    pub(super) helpers: OnceLock<Vec<Arc<Definition>>>,
    pub(super) occurrences: OnceLock<Vec<Occurrence>>,
    pub(super) warnings: OnceLock<Vec<Diagnostic>>,
    /// For a `.hk` file, its declarations, from when it is loaded until it is checked.
    pub(super) declarations: Mutex<Option<surface::tree::Parsed>>,
    /// For a `.hk` file, the short names that hold at its end.
    pub(super) names: OnceLock<Arc<Names>>,
    /// For a `.hk` file that fails in an editor, what importing it would give so far.
    pub(super) partial: OnceLock<Arc<Interface>>,
    pub(super) outline: OnceLock<Option<Arc<Outline>>>,
    pub(super) lazy: OnceLock<LazyModule>,
    /// Whether it is a text that holds one term of the higher language.
    pub(super) is_higher_term: bool,
}

pub(super) struct Loaded {
    /// Each reference once, in the order of the text.
    pub imports: Vec<Import>,
    /// Given up when the file is checked.
    pub parsed: Mutex<Option<Parsed>>,
}

#[derive(Clone)]
pub struct Import {
    /// The reference as it is written, and its first place.
    pub text: Name,
    pub span: Span,
    /// Whether it follows `import`, and so gives the short names of a module.
    pub(super) is_module: bool,
    pub(super) position: usize,
}

pub(super) enum Outcome {
    Accepted {
        items: Vec<Item>,
        /// Whether every verdict came from the disk cache.
        recalled: bool,
    },
    Rejected(Vec<Diagnostic>),
    /// This import fails, in the end because of the file at `cause` in the table.
    Blocked {
        import: usize,
        cause: usize,
    },
}

/// A checked definition, and where it is written.
#[derive(Clone)]
pub struct Item {
    /// Under its root, as in `List/map`.
    pub path: Name,
    pub definition: Arc<Definition>,
    pub source: Arc<Source>,
    pub span: Span,
    /// The path of its file under its root, which is the same on every machine.
    pub file: Name,
    /// The comment that stands before it, without the dashes.
    pub documentation: Option<Name>,
    /// Whether it is written in the `.hk` language.
    pub is_higher: bool,
    pub is_private: bool,
    /// These two are true of all that such a declaration gives: the type, its constructors and its fields.
    pub is_opaque: bool,
    pub is_record: bool,
}

impl File {
    pub(super) fn under(root: Arc<Root>, path: Name, position: usize) -> Arc<Self> {
        Arc::new(Self { root: Some(root), path, position: Some(position), ..Self::default() })
    }

    pub(super) fn of_text(source: Arc<Source>, root: Option<Arc<Root>>) -> Arc<Self> {
        let path = source.name.rsplit(std::path::is_separator).next().unwrap_or_default().into();
        Arc::new(Self { root, path, source: Ok(source).into(), ..Self::default() })
    }

    pub(super) fn of_higher_term(source: Arc<Source>) -> Arc<Self> {
        let path = source.name.as_str().into();
        Arc::new(Self { path, source: Ok(source).into(), is_higher_term: true, ..Self::default() })
    }

    /// Another text for the same path, which nothing can import.
    pub(super) fn with_text(&self, source: Arc<Source>) -> Self {
        Self {
            root: self.root.clone(),
            path: self.path.clone(),
            source: Ok(source).into(),
            ..Self::default()
        }
    }

    /// The `.hk` file of which it is one definition.
    pub fn holder(&self) -> Option<&Arc<Self>> {
        self.holder.get()
    }

    pub fn root(&self) -> Option<&Arc<Root>> {
        self.root.as_ref()
    }

    /// Under its root, with `/` between the parts.
    pub fn path(&self) -> &Name {
        &self.path
    }

    /// The reference that means this file.
    pub fn name(&self) -> Name {
        match &self.root {
            Some(root) if root.is_searched() => format!("#{}", self.path).into(),
            Some(_) => format!("./{}", self.path).into(),
            None => self.path.clone(),
        }
    }

    /// Where it is on disk; nowhere, for the embedded prelude and for a text.
    pub fn on_disk(&self) -> Option<PathBuf> {
        self.root.as_ref()?.on_disk(self.holder.get().map_or(&self.path, |module| &module.path))
    }

    pub fn source(&self) -> Result<Arc<Source>> {
        let read = || match &self.root {
            Some(root) => {
                self.stamp.get_or_init(|| root.stamp(&self.path));
                root.read(&self.path)
            }
            None => Ok(Source::new(&*self.path, "")),
        };
        self.source.get_or_init(read).clone()
    }

    /// What it refers to, once it has been loaded without an error.
    pub fn imports(&self) -> &[Import] {
        match self.loaded.get() {
            Some(Ok(loaded)) => &loaded.imports,
            _ => &[],
        }
    }

    /// Texts are seldom seen twice, and the prelude takes less time to check than the cache to open.
    pub(super) fn is_cached(&self) -> bool {
        self.position.is_some() && self.root().is_some_and(|root| !root.is_prelude())
    }

    pub fn is_accepted(&self) -> bool {
        matches!(self.outcome.get(), Some(Outcome::Accepted { .. }))
    }

    pub fn is_recalled(&self) -> bool {
        matches!(self.outcome.get(), Some(Outcome::Accepted { recalled: true, .. }))
    }

    /// The definitions that the elaborator made for it, which its text does not name.
    pub fn helpers(&self) -> &[Arc<Definition>] {
        self.helpers.get().map_or(&[], Vec::as_slice)
    }

    /// What it defines, once it has been accepted.
    pub fn items(&self) -> &[Item] {
        match self.outcome.get() {
            Some(Outcome::Accepted { items, .. }) => {
                self.lazy.get().and_then(|lazy| lazy.items.get()).unwrap_or(items)
            }
            _ => &[],
        }
    }
}
