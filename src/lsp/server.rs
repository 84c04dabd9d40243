//! What the threads share: the documents, and the stores that have been checked with them.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Condvar, Mutex, OnceLock};

use gen_lsp_types::{
    DidChangeTextDocumentParams, Location, TextDocumentContentChangeEvent, TextDocumentItem, Uri,
};
use lsp_server::Notification;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::document::{Document, path_of, uri_of};
use super::text::{Encoding, Text, splice};
use super::transport::Output;
use crate::base::diagnostic::Result;
use crate::base::parallel::lock;
use crate::base::source::{Source, Span};
use crate::core::Style;
use crate::store::{Buffers, MANIFEST, Monitor, Options, Store, cache_folder, copy_prelude, is_skipped_path};

/// How the name of a source starts that is in the binary.
const EMBEDDED: &str = "<prelude>";

/// What the editor can do.
pub struct Client {
    pub encoding: Encoding,
    pub has_snippets: bool,
    pub nests_symbols: bool,
    pub moves_files: bool,
    pub watches_files: bool,
}

impl Client {
    pub fn new(params: &Value) -> Self {
        let at = |path: &str| params["capabilities"].pointer(path);
        let list = |path| at(path).and_then(Value::as_array).into_iter().flatten();
        let has = |path| at(path) == Some(&Value::Bool(true));
        let known = |name: &Value| Encoding::ALL.into_iter().find(|encoding| name == encoding.name());
        Self {
            encoding: list("/general/positionEncodings").find_map(known).unwrap_or(Encoding::Utf16),
            has_snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            nests_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            moves_files: list("/workspace/workspaceEdit/resourceOperations").any(|kind| kind == "rename"),
            watches_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
        }
    }
}

/// The roots of a store, and whether they may be walked.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Project(Vec<PathBuf>, bool);

/// By their URIs.
pub type Documents = BTreeMap<String, Arc<Document>>;

#[derive(Default)]
pub struct State {
    pub documents: Documents,
    pub folders: Vec<PathBuf>,
    /// It counts every change.
    pub revision: u64,
    /// The last change that was no edit of an open document.
    pub outside_revision: u64,
    /// The latest store of each project, which may still be under its check.
    pub stores: HashMap<Project, Arc<Store>>,
    /// For each document, the latest store in which its imports have their verdicts, and the revision of that.
    pub bases: HashMap<Uri, (u64, Arc<Store>)>,
    pub is_stopped: bool,
}

pub struct Server {
    /// Its monitor is the checker's, which every change interrupts.
    pub options: Options,
    pub style: Style,
    pub client: Client,
    pub output: Output,
    pub state: Mutex<State>,
    pub changed: Condvar,
    scratch: Mutex<Option<TempDir>>,
    prelude: OnceLock<Option<PathBuf>>,
}

impl Server {
    pub fn new(options: Options, style: Style, client: Client, output: Output) -> Self {
        let roots = options.roots.iter().map(|root| root.canonicalize().unwrap_or(root.clone())).collect();
        let options = Options { roots, monitor: Arc::<Monitor>::default(), ..options };
        let (state, changed, scratch, prelude) = Default::default();
        Self { options, style, client, output, state, changed, scratch, prelude }
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        let state = &mut *lock(&self.state);
        state.revision += 1;
        change(state);
        self.options.monitor.interrupted.store(true, Ordering::Relaxed);
        self.changed.notify_all();
    }

    pub fn open(&self, TextDocumentItem { uri, language_id, version, text }: TextDocumentItem) {
        let stand_in = || {
            let name = uri.0.rsplit(['/', ':']).next().filter(|name| name.contains(|next| next != '.'));
            let has_language =
                name.is_some_and(|name| name.contains('.')) || json!(language_id) == "henk-core";
            let folder = self.scratch()?.join(&blake3::hash(uri.0.as_bytes()).to_hex()[..16]);
            std::fs::create_dir_all(&folder).ok()?;
            Some(folder.join(format!(
                "{}{}",
                name.unwrap_or("Untitled"),
                if has_language { "" } else { ".hk" }
            )))
        };
        let Some(path) = path_of(&uri.0).filter(|path| !path.is_dir()).or_else(stand_in) else { return };
        self.update(|state| {
            let document = Document::new(uri, path, (version, state.revision), text, self.client.encoding);
            state.documents.insert(document.uri.0.clone(), document.into());
        });
    }

    pub fn change(&self, params: DidChangeTextDocumentParams) {
        let (uri, version) =
            (params.text_document.text_document_identifier.uri, params.text_document.version);
        let Some(old) = lock(&self.state).documents.get(&uri.0).cloned() else { return };
        let (mut raw, encoding) = (old.raw.clone(), self.client.encoding);
        for change in params.content_changes {
            match change {
                TextDocumentContentChangeEvent::TextDocumentContentChangePartial(part) => {
                    splice(&mut raw, part.range, &part.text, encoding);
                }
                TextDocumentContentChangeEvent::TextDocumentContentChangeWholeDocument(whole) => {
                    raw = whole.text
                }
            }
        }
        self.update(|state| {
            let document = Document::new(uri, old.path.clone(), (version, state.revision), raw, encoding);
            state.documents.insert(old.uri.0.clone(), document.into());
        });
    }

    pub fn close(&self, uri: &Uri) {
        self.update(|state| {
            state.outside_revision = state.revision;
            state.bases.remove(uri);
            if state.documents.remove(&uri.0).is_some() {
                let params = json!({ "uri": uri, "diagnostics": [] });
                self.output.send(Notification::new("textDocument/publishDiagnostics".into(), params));
            }
        });
    }

    /// Whether a file is build output or the like. A build would otherwise interrupt the check for as long as it ran.
    pub fn is_skipped(&self, uri: &str) -> bool {
        let Some(path) = path_of(uri).filter(|path| !path.ends_with(MANIFEST)) else { return false };
        let stores: Vec<_> = lock(&self.state).stores.values().cloned().collect();
        let verdicts = stores.iter().flat_map(|store| store.roots()).filter_map(|root| {
            Some(is_skipped_path(root, path.strip_prefix(root.folder()?).ok()?.to_str()?, false))
        });
        verdicts.reduce(|all, next| all && next).unwrap_or(false)
    }

    pub fn note_disk_change(&self) {
        self.update(|state| state.outside_revision = state.revision);
    }

    pub fn change_folders<'v>(
        &self,
        added: impl IntoIterator<Item = &'v Value>,
        removed: impl IntoIterator<Item = &'v Value>,
    ) {
        let folder = |uri: &Value| path_of(uri.as_str()?).filter(|path| path.is_dir());
        let removed: Vec<_> = removed.into_iter().filter_map(folder).collect();
        self.update(|state| {
            state.outside_revision = state.revision;
            state.folders.extend(added.into_iter().filter_map(folder));
            state.folders.retain(|folder| !removed.contains(folder));
        });
    }

    pub fn stop(&self) {
        self.update(|state| state.is_stopped = true);
        lock(&self.scratch).take();
    }

    fn scratch(&self) -> Option<PathBuf> {
        let scratch = &mut *lock(&self.scratch);
        *scratch = scratch.take().or_else(|| TempDir::new().ok());
        scratch.as_ref()?.path().canonicalize().ok()
    }

    /// The roots that were named, if one holds the folder; else that of the nearest manifest; else the editor's
    /// own folder; else this one alone.
    pub fn project(&self, folder: &Path, folders: &[PathBuf]) -> Project {
        if self.options.roots.iter().any(|root| folder.starts_with(root)) {
            return Project(self.options.roots.clone(), true);
        }
        let marked = folder.ancestors().find(|above| above.join(MANIFEST).is_file());
        let root =
            marked.or_else(|| folder.ancestors().find(|above| folders.iter().any(|open| open == above)));
        let roots = [root.unwrap_or(folder).to_owned()].into_iter().chain(self.options.roots.clone());
        Project(roots.collect(), root.is_some())
    }

    /// The next store of a project, as the disk and these documents have it.
    pub fn store(
        &self,
        project: &Project,
        documents: &Documents,
        monitor: &Arc<Monitor>,
    ) -> Result<Arc<Store>> {
        let mut buffers = Buffers::default();
        // A document whose folder has gone fails when it is read.
        documents.values().for_each(|document| _ = buffers.insert(&document.path, &document.source().text));
        let options =
            Options { roots: project.0.clone(), buffers, monitor: monitor.clone(), ..self.options.clone() };
        let earlier = lock(&self.state).stores.get(project).cloned();
        match earlier {
            Some(earlier) => earlier.revise_as(options),
            None => Store::for_editor(options, project.1),
        }
        .map(Arc::new)
    }

    /// An editor opens only files, so the prelude is written to the cache when it is first pointed at.
    pub fn prelude(&self) -> Option<&PathBuf> {
        let cached = || copy_prelude(&cache_folder()?).ok();
        self.prelude.get_or_init(|| cached().or_else(|| copy_prelude(&self.scratch()?).ok())).as_ref()
    }

    pub fn is_in_prelude(&self, path: &Path) -> bool {
        let copies = cache_folder().and_then(|folder| folder.canonicalize().ok());
        copies.iter().chain(self.prelude.get().into_iter().flatten()).any(|folder| path.starts_with(folder))
    }

    pub fn uri(&self, path: &Path, documents: &Documents) -> Uri {
        let real = path.canonicalize().unwrap_or(path.to_owned());
        let open = documents.values().find(|document| document.path == real);
        open.map_or_else(|| uri_of(path), |document| document.uri.clone())
    }

    /// Places in one source, which may be of any file of a store.
    pub fn locations(
        &self,
        source: &Arc<Source>,
        spans: impl IntoIterator<Item = Span>,
        documents: &Documents,
    ) -> Vec<Location> {
        let path = match Path::new(&source.name).strip_prefix(EMBEDDED) {
            Ok(inside) => self.prelude().map(|copy| copy.join(inside)),
            Err(_) => std::path::absolute(&source.name).ok(),
        };
        let Some(uri) = path.map(|path| self.uri(&path, documents)) else { return Vec::new() };
        let text = Text::new(source.clone(), self.client.encoding);
        spans.into_iter().map(|span| Location { uri: uri.clone(), range: text.range(span) }).collect()
    }
}
