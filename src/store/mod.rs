//! Stores of terms, one a file. A [`Store`] is a table shared by threads, in which each file is read
//! and checked at most once, and only when it is needed. It is a snapshot: `Store::revise` gives the next.

mod check;
pub mod comments;
mod dependencies;
mod digest;
mod editing;
mod elaborate;
mod file;
mod files;
mod fingerprint;
mod foreign;
mod git;
mod higher;
mod implied;
mod lazy;
mod limits;
mod manifest;
mod outline;
mod proofs;
mod report;
mod resolve;
mod revision;
mod schedule;
mod texts;
mod types;
mod verdicts;
mod walk;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding;
use crate::base::parallel::lock;
use crate::kernel::{Arena, Budget, Definition, Machine, Name, Named, Node, Stop, Term, Universes};
use crate::surface::Library;
pub use digest::{Digest, Digests};
pub use editing::{Draft, Effort};
pub use file::{File, Import, Item};
pub use files::{Buffers, Root, copy_prelude, join, split};
pub use higher::EXTENSION;
pub use implied::is_for_automation;
pub use limits::{DEFAULT_FUEL, Monitor, attempt, stopped, watch};
pub use manifest::{MANIFEST, check_prefix, read as read_manifest};
pub use outline::{Outline, Symbol, SymbolKind};
pub use report::abridged;
pub use resolve::normalize;
use verdicts::Verdicts;
pub use verdicts::{cache_folder, clear_cache};
pub use walk::{ENCODED, MOVING, is_skipped_path};

#[derive(Clone)]
pub struct Options {
    /// With none, the folder of the nearest manifest, or else the working directory.
    pub roots: Vec<PathBuf>,
    pub prelude: bool,
    /// Whether a git dependency that is not in the cache folder yet may be fetched.
    pub fetches: bool,
    pub buffers: Buffers,
    pub universes: Universes,
    /// The steps allowed for each piece of work on each term.
    pub fuel: u64,
    /// Where verdicts are kept between runs.
    pub cache: Option<PathBuf>,
    pub monitor: Arc<Monitor>,
    /// Only tests turn it off, to compare native code with and without its optional rewrites.
    pub optimises: bool,
    /// Whether the prelude is checked only as far as it is used. It is for a command that checks its
    /// files once, and reads no others of the store; see `lazy`.
    pub is_lazy: bool,
}

impl Default for Options {
    fn default() -> Self {
        let (roots, buffers, universes, monitor) = Default::default();
        Self {
            roots,
            prelude: true,
            fetches: false,
            buffers,
            universes,
            fuel: DEFAULT_FUEL,
            cache: None,
            monitor,
            optimises: true,
            is_lazy: false,
        }
    }
}

impl Options {
    /// The folders of the roots that are named or implied.
    pub fn folders(&self) -> Result<Vec<PathBuf>> {
        Ok(if self.roots.is_empty() {
            vec![manifest::nearest()?.unwrap_or_default()]
        } else {
            self.roots.clone()
        })
    }
}

pub struct Store {
    options: Options,
    /// In the order in which `#` references are looked up.
    roots: Vec<Arc<Root>>,
    /// Whether the user named the roots or marked one with a manifest, so that they may be walked.
    deliberate: bool,
    table: Mutex<Table>,
    /// Held while files are loaded and checked, so that no two callers do the same work.
    scheduling: Mutex<()>,
    /// Shared by all the revisions of a store.
    verdicts: Arc<Verdicts>,
    library: Library,
    reach: Mutex<lazy::Reach>,
    /// The `.hk` files that may be imported. Only a message or an editor needs them.
    modules: OnceLock<Vec<Arc<File>>>,
    /// Shared by all the revisions of a store.
    outlines: Arc<outline::Outlines>,
    /// Only an editor's store has them.
    memories: Option<editing::Memories>,
    /// The same roots under each hierarchy, to tell whether another would accept a term.
    siblings: [OnceLock<Box<Store>>; 3],
    is_sibling: bool,
}

#[derive(Default)]
struct Table {
    files: Vec<Arc<File>>,
    /// By the address of the root, and the path in it.
    positions: FxHashMap<(usize, Name), usize>,
    /// By the address of the definition.
    items: FxHashMap<usize, Item>,
    /// The positions of the accepted files, each after those that it imports.
    accepted: Vec<usize>,
}

impl Store {
    pub fn open(options: Options) -> Result<Self> {
        let folders = options.folders()?;
        let deliberate = !options.roots.is_empty() || folders[0].join(MANIFEST).is_file();
        Ok(Self::over(dependencies::roots(&folders, &options)?, deliberate, options))
    }

    fn over(roots: Vec<Arc<Root>>, deliberate: bool, options: Options) -> Self {
        let verdicts = Arc::new(Verdicts::new(&options));
        let (table, scheduling, library, modules, siblings) = Default::default();
        Self {
            options,
            roots,
            deliberate,
            table,
            scheduling,
            verdicts,
            library,
            reach: Mutex::default(),
            modules,
            outlines: Arc::default(),
            memories: None,
            siblings,
            is_sibling: false,
        }
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    pub fn roots(&self) -> &[Arc<Root>] {
        &self.roots
    }

    /// What the first root wants in front of the name of each Erlang module.
    pub fn prefix(&self) -> &str {
        self.roots.first().map_or("", |root| &root.manifest().prefix)
    }

    /// Whether the first root wants functions and tags in snake_case.
    pub fn is_snake(&self) -> bool {
        self.roots.first().is_some_and(|root| root.manifest().is_snake)
    }

    /// Whether a type has its tags in snake_case. A dependency chooses for its own types, so that its values
    /// are the same in its own modules and in those of its users.
    pub fn has_snake_tags(&self, item: &Item) -> bool {
        let root = self.file_of(item).and_then(|file| file.root().cloned());
        root.filter(|root| root.dependency().is_some())
            .map_or(self.is_snake(), |root| root.manifest().is_snake)
    }

    /// The file at a path on disk, which need not be under a root.
    pub fn file_at(&self, path: &Path) -> Result<Arc<File>> {
        let (name, buffers) = (path.display().to_string(), &self.options.buffers);
        if !path.is_file() && !buffers.holds(path) {
            // A pipe, as from a shell's `<(…)`, or else the error that reading gives.
            return Ok(File::of_text(encoding::read_file(path, &name)?, None));
        }
        let (folder, file_name) = (path.parent().unwrap_or(path), path.file_name().unwrap_or_default());
        let own = Root::beside(folder, buffers)?;
        let whole = own.folder().unwrap_or(folder).join(file_name);
        Ok(match self.locate_on_disk(None, &whole) {
            Ok(Some(file)) => file,
            _ => File::of_text(buffers.read(path, &name)?, Some(Arc::new(own))),
        })
    }

    /// Checks a file that holds one term, or a `.hk` file that defines `main`.
    pub fn item(&self, file: &Arc<File>) -> Result<Item> {
        self.check(std::slice::from_ref(file));
        match file.items() {
            [item] if file.is_accepted() => Ok(item.clone()),
            items => {
                let main = items.iter().find(|item| split(&item.path).1 == "main");
                main.cloned().ok_or_else(|| self.failure(file))
            }
        }
    }

    /// Where a definition of this store came from.
    pub fn item_of(&self, definition: &Arc<Definition>) -> Option<Item> {
        lock(&self.table).items.get(&Arc::as_ptr(definition).addr()).cloned()
    }

    /// The file that holds an item, unless that is a text.
    pub fn file_of(&self, item: &Item) -> Option<Arc<File>> {
        let table = lock(&self.table);
        let positions = self
            .roots
            .iter()
            .filter_map(|root| table.positions.get(&(Arc::as_ptr(root).addr(), item.file.clone())));
        let is_holder =
            |file: &&Arc<File>| file.source().is_ok_and(|source| Arc::ptr_eq(&source, &item.source));
        positions.map(|position| &table.files[*position]).find(is_holder).cloned()
    }

    /// What a reference in `from` means, if that checks.
    pub fn named(&self, from: Option<&File>, reference: &str) -> Option<Arc<Definition>> {
        Some(self.item(&self.resolve(from, reference).ok()?).ok()?.definition)
    }

    /// Every file that has been asked for so far.
    pub fn files(&self) -> Vec<Arc<File>> {
        lock(&self.table).files.clone()
    }

    /// Runs one job on a kernel that has this store's hierarchy and budget.
    pub fn with_machine<T>(&self, job: impl for<'t> FnOnce(&mut Machine<'t>) -> T) -> T {
        self.with_fuel(self.options.fuel, job)
    }

    /// Runs a job that gets less fuel, since it is one of many or only for show.
    pub fn with_fuel<T>(&self, fuel: u64, job: impl for<'t> FnOnce(&mut Machine<'t>) -> T) -> T {
        let (arena, watch) = (Arena::new(), self.watch());
        job(&mut Machine::new(&arena, self.options.universes, Budget { fuel, watch: &watch }))
    }

    /// For a long job to call now and then: it fails on Ctrl-C, and when the job takes too much memory.
    pub fn watch(&self) -> impl Fn() -> Result<(), Stop> + use<> {
        limits::watch(self.options.monitor.clone(), self.options.fuel)
    }

    /// The normal form of a closed term that belongs to `item`, with nothing left folded.
    pub fn normalize(&self, item: &Item, term: &Term) -> Result<Term> {
        self.options.monitor.begin("normalising", item.definition.name().clone());
        let normal = self.with_machine(|machine| {
            let thunk = machine.delay(machine.hold(term.clone()), &Default::default());
            machine.normalize(0, thunk)
        });
        normal.map_err(|stop| item.stopped("normalising", stop))
    }

    /// The type of an item in normal form, with its references left folded. One whose name would
    /// mean another term here, since an earlier root has that name too, is unfolded.
    pub fn folded_type(&self, item: &Item) -> Result<Term> {
        let folded = self.with_machine(|machine| {
            let thunk = machine.delay(machine.hold(item.definition.ty().clone()), &Default::default());
            machine.quote(0, thunk, &|head| match head {
                Named::Reference(definition, _) => !self.is_shadowed(definition),
                _ => true,
            })
        });
        folded.map_err(|stop| item.stopped("normalising the type of", stop))
    }

    fn is_shadowed(&self, definition: &Arc<Definition>) -> bool {
        let name = definition.name();
        let is_own = || self.named(None, name).is_some_and(|meant| Arc::ptr_eq(&meant, definition));
        name.starts_with('#') && self.find(name).is_ok() && !is_own()
    }

    /// The one entry for a path under a root.
    fn entry(&self, root: &Arc<Root>, path: &str) -> Arc<File> {
        let mut table = lock(&self.table);
        let (path, next): (Name, _) = (path.into(), table.files.len());
        let position = *table.positions.entry((Arc::as_ptr(root).addr(), path.clone())).or_insert(next);
        if position == next {
            table.files.push(File::under(root.clone(), path, position));
        }
        table.files[position].clone()
    }

    /// The file that an import names.
    pub fn imported(&self, import: &Import) -> Arc<File> {
        lock(&self.table).files[import.position].clone()
    }
}

impl Item {
    pub fn term(&self) -> Term {
        Term::reference(&self.definition)
    }

    /// Whether its file is the prelude's, or an exact copy at the same path.
    pub fn is_standard(&self) -> bool {
        Root::prelude().read(&self.file).is_ok_and(|standard| standard.text == self.source.text)
    }

    /// The failure of some work on this item, such as "normalising", to finish.
    pub fn stopped(&self, work: &str, stop: Stop) -> Diagnostic {
        // Text such as `#List/map` is better known by that name than as `<term>`.
        let meant = match self.definition.body().map(Term::node) {
            Some(Node::Reference(meant)) if self.source.name.starts_with('<') => meant,
            _ => &self.definition,
        };
        stopped(work, meant.name(), stop).at(self.source.at(self.span))
    }
}
