//! One request: the documents as they were when it came, and a store to answer it from.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use gen_lsp_types::{Location, TextDocumentIdentifier, TextDocumentPositionParams};

use super::document::{Document, Language, path_of};
use super::server::{Documents, Server};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding;
use crate::base::parallel::lock;
use crate::base::source::{Source, Span};
use crate::store::{Draft, Effort, Monitor, Options, Store};
use crate::surface::observe::Observed;

/// A request waits for the imports of its document while files keep getting their verdicts, and then this long.
const PATIENCE: Duration = Duration::from_millis(400);
/// The prelude does not run away, however slow the machine.
const PRELUDE_PATIENCE: Duration = Duration::from_secs(10);
const TICK: Duration = Duration::from_millis(10);

pub struct Query {
    pub server: Arc<Server>,
    pub documents: Documents,
    pub folders: Vec<PathBuf>,
    outside_revision: u64,
    /// With a monitor of its own, by which it is cancelled.
    pub options: Options,
}

impl Query {
    pub fn new(server: &Arc<Server>) -> Self {
        let (state, options) =
            (lock(&server.state), Options { monitor: Arc::default(), ..server.options.clone() });
        let (documents, folders) = (state.documents.clone(), state.folders.clone());
        Self { server: server.clone(), documents, folders, outside_revision: state.outside_revision, options }
    }

    pub fn is_cancelled(&self) -> bool {
        self.options.monitor.interrupted.load(Ordering::Relaxed)
    }

    /// One that is not open is read from disk. None, if it is in neither language.
    pub fn document(&self, TextDocumentIdentifier { uri }: &TextDocumentIdentifier) -> Option<Arc<Document>> {
        let closed = || {
            let path = path_of(&uri.0).filter(|path| path.is_file())?;
            let text = encoding::read_file(&path, "").ok()?.text.clone();
            Some(Document::new(uri.clone(), path, (0, 0), text, self.server.client.encoding).into())
        };
        let document = self.documents.get(&uri.0).cloned().or_else(closed);
        document.filter(|document| matches!(document.language, Language::Higher | Language::Core))
    }

    pub fn place(&self, params: &TextDocumentPositionParams) -> Option<(Arc<Document>, usize)> {
        let document = self.document(&params.text_document)?;
        Some((document.clone(), document.text.offset(params.position)))
    }

    pub fn locations(&self, source: &Arc<Source>, spans: impl IntoIterator<Item = Span>) -> Vec<Location> {
        self.server.locations(source, spans, &self.documents)
    }

    /// A store of its own for the project of a folder, which it may check as `options` allow.
    pub fn store(&self, folder: &Path, options: &Options) -> Result<Arc<Store>> {
        self.server.store(&self.server.project(folder, &self.folders), &self.documents, &options.monitor)
    }

    pub fn store_for(&self, document: &Document, options: &Options) -> Result<Arc<Store>> {
        self.store(document.path.parent().unwrap_or(&document.path), options)
    }

    /// A text for a document, in the checker's latest store that has its imports.
    pub fn draft(&self, document: &Document, source: Arc<Source>) -> Result<Draft> {
        let draft = |store: Arc<Store>| Ok(store.draft(&*store.file_at(&document.path)?, source.clone()));
        let others = self.documents.values().filter(|other| other.uri != document.uri);
        let needed = others.map(|other| other.revision).fold(self.outside_revision, u64::max);
        // An edit seldom changes the imports, so the checker need not have come to it.
        let basis = lock(&self.server.state).bases.get(&document.uri).cloned();
        let recent = basis.filter(|(revision, _)| *revision >= needed).map(|(_, store)| draft(store));
        if let Some(ready) = recent.and_then(Result::ok).filter(Draft::is_ready) {
            return Ok(ready);
        }
        match self
            .documents
            .contains_key(&document.uri.0)
            .then(|| self.basis(document, needed.max(document.revision)))
        {
            Some(Some(store)) => draft(store),
            _ => self.within(PATIENCE * 5, |options| {
                let draft = draft(self.store_for(document, options)?)?;
                _ = options.watched(|| Ok::<_, Diagnostic>(draft.store.check_imports(&draft.file)));
                Ok(draft)
            }),
        }
    }

    /// Waits for the checker to reach a revision. If a slow check holds it up, an earlier store will do.
    fn basis(&self, document: &Document, needed: u64) -> Option<Arc<Store>> {
        let (mut state, mut progress) = (lock(&self.server.state), Progress::new());
        loop {
            let (basis, is_stuck) =
                (state.bases.get(&document.uri), progress.is_stuck(&self.server.options.monitor, PATIENCE));
            if basis.is_some_and(|(revision, _)| *revision >= needed) || is_stuck || self.is_cancelled() {
                return basis.map(|(_, store)| store.clone());
            }
            state = self.server.changed.wait_timeout(state, TICK).unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    /// Does work with options that interrupt it when it has gone this long with no file getting its verdict, or
    /// when the request is cancelled.
    pub fn within<T>(&self, limit: Duration, work: impl FnOnce(&Options) -> T) -> T {
        let options = Options { monitor: Arc::default(), ..self.options.clone() };
        std::thread::scope(|scope| {
            let ((_working, waiting), monitor) = (channel::<()>(), &options.monitor);
            scope.spawn(move || {
                let mut progress = Progress::new();
                while waiting.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    monitor.interrupted.fetch_or(
                        progress.is_stuck(monitor, limit) || self.is_cancelled(),
                        Ordering::Relaxed,
                    );
                }
            });
            work(&options)
        })
    }

    /// Asks a question of the declaration at an offset.
    pub fn ask<T>(
        &self,
        draft: &Draft,
        offset: usize,
        question: impl FnOnce(&mut Observed<'_, '_>) -> T,
    ) -> Result<Option<T>> {
        let (mut question, mut answer) = (Some(question), None);
        draft.observe((&self.options, Effort::Quick), &|span| touches(span, offset), &mut |observed| {
            question.take().into_iter().for_each(|question| answer = Some(question(observed)));
        })?;
        Ok(answer)
    }
}

/// How many files had their verdicts when that last changed, and when it was.
struct Progress(usize, Instant);

impl Progress {
    fn new() -> Self {
        Self(usize::MAX, Instant::now())
    }

    fn is_stuck(&mut self, monitor: &Monitor, limit: Duration) -> bool {
        let done = monitor.done.load(Ordering::Relaxed);
        if done != self.0 {
            *self = Self(done, Instant::now());
        }
        let is_standard =
            monitor.activity().is_some_and(|(_, name)| name.trim_start_matches('#').starts_with("Std/"));
        let is_in_prelude = is_standard && done < monitor.total.load(Ordering::Relaxed);
        self.1.elapsed() > if is_in_prelude { limit.max(PRELUDE_PATIENCE) } else { limit }
    }
}

/// A cursor just after a word is still on it.
pub fn touches(span: Span, offset: usize) -> bool {
    (span.start..=span.end).contains(&offset)
}
