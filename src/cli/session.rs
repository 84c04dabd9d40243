//! What every command starts from: the shared options, turned into a store and a console.

use std::io;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use super::arguments::{Common, Hierarchy, TargetArguments, TermArgument};
use super::console::Console;
use super::{Failure, Outcome};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;
use crate::base::{encoding, output};
use crate::core::Style;
use crate::kernel::{Shortcuts, Universes};
use crate::store::{Buffers, File, Item, Monitor, Options, Store, cache_folder};
use crate::tools::rename;

pub struct Session {
    pub options: Options,
    pub style: Style,
    pub console: Console,
}

impl Session {
    pub fn new(common: Common, is_lazy: bool) -> Self {
        let monitor = Arc::new(Monitor::default());
        let console = Console::new(common.message_format, &monitor).denying_warnings(common.deny_warnings);
        if common.universes == Hierarchy::Impredicative {
            console
                .warn("the impredicative hierarchy is inconsistent: it accepts proofs of false statements");
        }
        let options = Options {
            roots: common.stores,
            prelude: !common.no_prelude,
            fetches: true,
            buffers: Buffers::default(),
            universes: common.universes.into(),
            fuel: common.fuel,
            cache: if common.no_cache { None } else { cache_folder() },
            monitor,
            optimises: std::env::var_os("HENK_OPTIMISER").is_none_or(|setting| setting != "off"),
            is_lazy,
        };
        Self { options, style: if common.ascii { Style::Ascii } else { Style::Unicode }, console }
    }

    /// The store, for a command that ends the process. Freeing it term by term would only add time.
    pub fn store(&self) -> Result<&'static Store> {
        open(self.options.clone())
    }

    pub fn store_with(&self, buffers: Buffers) -> Result<&'static Store> {
        open(Options { buffers, ..self.options.clone() })
    }

    /// Undoes a move that a killed run has left half done in the roots.
    pub fn recover_roots(&self) -> Result<()> {
        rename::recover(&self.options)?.iter().for_each(|done| self.console.remark(done));
        Ok(())
    }

    /// Finishes or throws away what a killed run was writing into a folder.
    pub fn recover_output(&self, folder: &Path) -> Result<()> {
        output::recover(folder)?.iter().for_each(|done| self.console.remark(done));
        Ok(())
    }

    /// Checks terms for erasure, which is right only under the stratified hierarchy. Under another
    /// they are checked twice, and refused unless both accept them.
    pub fn erasable<T>(&self, check: impl Fn(&Store) -> Outcome<T>) -> Outcome<(&'static Store, T)> {
        let store = self.store()?;
        let checked = check(store)?;
        if self.options.universes == Universes::Stratified {
            return Ok((store, checked));
        }
        let store = open(Options { universes: Universes::Stratified, ..self.options.clone() })?;
        match check(store) {
            Err(Failure::Problems(mut problems)) => {
                let refusal = "only terms that also check under `--universes stratified` can be erased";
                problems.push(Diagnostic::rejected(refusal));
                Err(problems.into())
            }
            checked => Ok((store, checked?)),
        }
    }
}

/// For tests: sets the kernel's switches as `HENK_SHORTCUTS` says.
pub fn choose_shortcuts() -> Result<()> {
    let settings = std::env::var("HENK_SHORTCUTS").unwrap_or_default();
    let wrong = |setting| Diagnostic::usage(format!("HENK_SHORTCUTS has no setting `{setting}`"));
    settings.parse().map(Shortcuts::choose).map_err(wrong)
}

fn open(options: Options) -> Result<&'static Store> {
    Ok(Box::leak(Box::new(Store::open(options)?)))
}

/// Read once, however often the term is checked.
static STANDARD_INPUT: LazyLock<Result<Arc<Source>>> =
    LazyLock::new(|| encoding::read(io::stdin().lock(), "<stdin>"));

/// Standard input as the buffer of a file, if there is one.
pub fn input_as(file: Option<&Path>) -> Result<Buffers> {
    let mut buffers = Buffers::default();
    if let Some(path) = file {
        buffers.insert(path, &STANDARD_INPUT.clone()?.text)?;
    }
    Ok(buffers)
}

impl TermArgument {
    /// Tells the warnings about the term or its file, and not those about what it imports.
    pub fn check(&self, session: &Session, store: &Store) -> Outcome<Item> {
        super::juvix::refuse(&self.file)?;
        let files = vec![match (&self.file, self.text.as_deref().unwrap_or("-")) {
            (Some(path), _) => store.file_at(path)?,
            (None, "-") => store.term_file(STANDARD_INPUT.clone()?),
            (None, text) => store.term_file(encoding::read(text.as_bytes(), "<term>")?),
        }];
        store.check(&files);
        session.console.warnings(&store.warnings(&files));
        let item = store.item(&accepted(store, files)?[0])?;
        session.console.stop_if_denied()?;
        Ok(item)
    }
}

impl TargetArguments {
    pub fn files(&self, store: &Store) -> Result<Vec<Arc<File>>> {
        match &self.file {
            Some(path) => Ok(vec![store.file_at(path)?]),
            None => store.targets(&self.targets),
        }
    }

    /// The files, if every one of them is accepted.
    pub fn checked(&self, store: &Store) -> Outcome<Vec<Arc<File>>> {
        accepted(store, self.files(store)?)
    }
}

/// Checks the files, and gives them back if none fails.
pub fn accepted(store: &Store, files: Vec<Arc<File>>) -> Outcome<Vec<Arc<File>>> {
    store.check(&files);
    let failures = store.failures(&files);
    if failures.is_empty() { Ok(files) } else { Err(failures.into()) }
}
