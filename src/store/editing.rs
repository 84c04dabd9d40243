//! A store under an editor. Each open file has a memory of its declarations, which passes from one revision to
//! the next, and a draft of a file can be asked about while the store is still being checked.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::file::{Loaded, Outcome};
use super::{File, Options, Store, limits};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::parallel::lock;
use crate::base::source::{Source, Span};
use crate::kernel::{Budget, Name};
use crate::surface::observe::Observed;
use crate::surface::resolve::Names;
use crate::surface::tree::Parsed;
use crate::surface::{Host, Memory, Module, QUICK_FUEL};

/// By the path on disk.
pub(super) type Memories = Mutex<FxHashMap<std::path::PathBuf, Arc<Memory>>>;

/// Another text for a `.hk` file of a store. Nothing that comes of it is a verdict.
pub struct Draft {
    pub store: Arc<Store>,
    pub file: Arc<File>,
    pub source: Arc<Source>,
}

/// How much work a question may take.
#[derive(Clone, Copy)]
pub enum Effort {
    /// No proof is searched for, and the kernel gives up early.
    Quick,
    /// The `by` at this place has the store's fuel.
    Proving(Span),
}

impl Store {
    /// With `is_walked` false, the root is only the folder of some loose file, and may hold anything.
    pub fn for_editor(options: Options, is_walked: bool) -> Result<Self> {
        let memories =
            Mutex::new(options.buffers.paths().map(|path| (path.clone(), Arc::default())).collect());
        Ok(Self { deliberate: is_walked, memories: Some(memories), ..Self::open(options)? })
    }

    pub(super) fn memory(&self, file: &File) -> Option<Arc<Memory>> {
        lock(self.memories.as_ref()?).get(&file.on_disk()?).cloned()
    }

    /// Takes over the memories of the open files, and gives them. A file that fails is checked again in every
    /// revision, so it has one too.
    pub(super) fn take_memories(&mut self, earlier: &Self) -> Vec<Arc<Memory>> {
        let Some(mut memories) = earlier.memories.as_ref().map(|memories| lock(memories).clone()) else {
            return Vec::new();
        };
        let files = earlier.files();
        let failed = files
            .iter()
            .filter(|file| file.is_higher() && matches!(file.outcome.get(), Some(Outcome::Rejected(_))));
        let failed: Vec<_> = failed.filter_map(|file| file.on_disk()).collect();
        memories.retain(|path, _| self.options.buffers.holds(path) || failed.contains(path));
        failed
            .into_iter()
            .chain(self.options.buffers.paths().cloned())
            .for_each(|path| _ = memories.entry(path).or_default());
        let all = memories.values().cloned().collect();
        self.memories = Some(memories.into());
        all
    }

    pub(super) fn elaborate_again(
        &self,
        file: &File,
        host: &Host<'_>,
        memory: &Memory,
        (parsed, words): (&mut Parsed, &[&'static str]),
    ) -> Module {
        let mut memory = memory.clone();
        let module = memory.elaborate(host, parsed, words);
        if let Some((memories, path)) = self.memories.as_ref().zip(file.on_disk()) {
            lock(memories).insert(path, memory.into());
        }
        module
    }

    /// A file with a hole fails, but those that import it can still be asked about.
    pub(super) fn keep_partial(&self, file: &File, names: &Names) {
        if self.memories.is_some() {
            let mut interface = names.interface.clone();
            let own = names.own.iter().filter_map(|(name, own)| Some((name.clone(), own.clone().ok()?)));
            interface.definitions.extend(own.filter(|(_, definition)| names.is_stand_in(definition)));
            file.partial.get_or_init(|| interface.into());
        }
    }

    /// Gives a verdict to all that a file imports, and tells whether each of those was elaborated. The imports of a
    /// `.hk` file count even if one of them leads nowhere.
    pub fn check_imports(self: &Arc<Self>, file: &Arc<File>) -> bool {
        self.load(std::slice::from_ref(file));
        let has_failed = file.is_higher() && matches!(file.loaded.get(), Some(Err(_)));
        let draft = file.source().ok().filter(|_| has_failed).map(|source| self.draft(file, source).file);
        let imports = draft.as_ref().unwrap_or(file).imports().iter().map(|import| self.imported(import));
        let imports: Vec<_> = imports.collect();
        self.check(&imports);
        imports.iter().all(|import| !matches!(import.outcome.get(), Some(Outcome::Blocked { .. })))
    }

    /// The errors in a checked file. One that fails by an import has that at the import.
    pub fn errors(&self, file: &Arc<File>) -> Vec<Diagnostic> {
        let causes = self.failures(std::slice::from_ref(file));
        let (Some(Outcome::Blocked { import, .. }), Ok(source)) = (file.outcome.get(), file.source()) else {
            return causes;
        };
        let import = &file.imports()[*import];
        let mut problem =
            Diagnostic::rejected(format!("not checked, since it imports {}, which fails", import.text));
        for cause in causes.into_iter().take(1) {
            problem.labels.extend(cause.location.map(|place| (place, "the first error")));
            problem.notes.push(cause.message);
        }
        vec![problem.coded(Code::FailedImport).at(source.at(import.span))]
    }

    /// It checks nothing, and so never waits for a check.
    pub fn draft(self: &Arc<Self>, file: &File, source: Arc<Source>) -> Draft {
        let file = Arc::new(file.with_text(source.clone()));
        if file.is_higher() {
            let loaded = |imports| Loaded { imports, parsed: Mutex::new(None) };
            file.loaded.get_or_init(|| self.higher_imports(&file, true).map(loaded));
        }
        Draft { store: self.clone(), file, source }
    }
}

impl Draft {
    /// Whether all that it imports has a verdict.
    pub fn is_ready(&self) -> bool {
        self.file.imports().iter().all(|import| self.store.imported(import).outcome.get().is_some())
    }

    /// What the references to its definitions start with.
    pub fn module(&self) -> Name {
        super::higher::module_name(&self.file).into()
    }

    /// Elaborates the declarations that are `wanted`, under the limits of `options`, and shows each to the
    /// observer. Gives the mistakes of the parser.
    pub fn observe(
        &self,
        (options, effort): (&Options, Effort),
        wanted: &dyn Fn(Span) -> bool,
        observer: &mut dyn FnMut(&mut Observed<'_, '_>),
    ) -> Result<Vec<Diagnostic>> {
        let (store, (mut parsed, _)) = (&self.store, self.store.parsed(&self.file)?);
        let memory = store.memory(&self.file).unwrap_or_default();
        // What it defines is of no use to the store.
        let (library, watch) = (store.library.clone(), limits::watch(options.monitor.clone(), options.fuel));
        let (fuel, place) = match effort {
            Effort::Quick => (options.fuel.min(QUICK_FUEL), Span::default()),
            Effort::Proving(place) => (options.fuel, place),
        };
        store.with_host(&self.file, |host| {
            let host = Host {
                library: &library,
                budget: Budget { fuel, watch: &watch },
                modules_with: &|_| Vec::new(),
                proves_only: Some(place),
                ..host.clone()
            };
            memory.observe(&host, &mut parsed, wanted, observer);
        })?;
        Ok(parsed.mistakes.into_iter().map(|(_, problem)| problem).collect())
    }
}
