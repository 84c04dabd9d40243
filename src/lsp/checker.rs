//! The thread that checks the open documents, the one edited last first. Any change interrupts it, and it starts again.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use gen_lsp_types::{PublishDiagnosticsParams, Uri};
use lsp_server::Notification;

use super::diagnostics::shown;
use super::document::{Document, Language};
use super::server::{Documents, Project, Server};
use crate::base::diagnostic::{Code, Diagnostic, Fault, Result};
use crate::base::parallel::lock;
use crate::compile::native::Native;
use crate::store::{Effort, File, Options, Store};
use crate::tools::laws::{self, Settings};

/// How long a check runs before what is known so far is shown.
const PATIENCE: Duration = Duration::from_secs(2);

/// An editor that watches no files has them looked at so often, and for at most one part in `POLL_SHARE` of the time.
const POLL: Duration = Duration::from_secs(1);
const POLL_SHARE: u32 = 30;

/// How many a law is tested on.
const CASES: u32 = 100;

/// The errors and the warnings.
type Problems = (Vec<Diagnostic>, Vec<Diagnostic>);

struct Round<'a> {
    server: &'a Server,
    revision: u64,
    documents: Documents,
    /// What each document was last sent, with the revision at which it had changed.
    published: &'a Mutex<HashMap<Uri, (u64, PublishDiagnosticsParams)>>,
}

pub fn run(server: &Server) {
    let (mut done, mut pause, published) = (0, POLL, Mutex::new(HashMap::new()));
    loop {
        let waited =
            server.changed.wait_timeout_while(lock(&server.state), pause, |state| state.revision == done);
        let (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let (is_poll, start) = (state.revision == done, Instant::now());
        if state.is_stopped {
            return;
        } else if is_poll && server.client.watches_files {
            continue;
        }
        server.options.monitor.interrupted.store(false, Ordering::Relaxed);
        done = state.revision;
        let round =
            Round { server, revision: done, documents: state.documents.clone(), published: &published };
        // Freeing the earlier stores takes a while, so they are held until the diagnostics are out.
        let (folders, _earlier) = (state.folders.clone(), state.stores.clone());
        drop(state);
        lock(&published).retain(|uri: &Uri, _| round.documents.contains_key(&uri.0));
        round.run(&folders);
        pause = if is_poll { POLL.max(start.elapsed() * POLL_SHARE) } else { POLL };
    }
}

impl Round<'_> {
    fn is_interrupted(&self) -> bool {
        self.server.options.monitor.interrupted.load(Ordering::Relaxed)
    }

    fn run(&self, folders: &[std::path::PathBuf]) {
        let (server, mut stores) = (self.server, HashMap::<Project, Result<Arc<Store>>>::new());
        let mut documents: Vec<_> =
            self.documents.values().filter(|it| it.language != Language::Other).collect();
        documents.sort_by_key(|document| Reverse(document.revision));
        let mut with_holes = Vec::new();
        for document in documents {
            let project = server.project(document.path.parent().unwrap_or(&document.path), folders);
            let store = stores.entry(project.clone()).or_insert_with(|| {
                let store = server.store(&project, &self.documents, &server.options.monitor)?;
                lock(&server.state).stores.insert(project, store.clone());
                Ok(store)
            });
            let check = || server.options.watched(|| self.check(document, &store.clone()?));
            let outcome = catch_unwind(AssertUnwindSafe(check))
                .unwrap_or_else(|_| Err(Diagnostic::environment("the check has failed by a fault in henk")));
            if self.is_interrupted() {
                return;
            }
            let problems = outcome.unwrap_or_else(|problem| (vec![problem], Vec::new()));
            self.publish(document, &problems);
            with_holes.extend(
                store.clone().ok().filter(|_| problems.0.iter().any(|it| it.code == Some(Code::Hole))),
            );
        }
        lock(&server.state).stores.retain(|project, _| stores.contains_key(project));
        // `auto` is likely to be tried on a hole, and then need not wait for its lemmas.
        for store in with_holes {
            _ = server.options.watched(|| store.find("#Std/Arith.hk").map(|lemmas| store.check(&[lemmas])));
        }
    }

    fn check(&self, document: &Document, store: &Arc<Store>) -> Result<Problems> {
        if document.language == Language::Sail {
            return Ok((crate::sail::diagnostics(store, document.source()), Vec::new()));
        }
        let file = store.file_at(&document.path)?;
        let are_elaborated = store.check_imports(&file);
        if !self.is_interrupted() {
            let state = &mut *lock(&self.server.state);
            // An earlier store may still know what an import that is not checked declares.
            let earlier =
                state.bases.get(&document.uri).filter(|_| !are_elaborated).map(|(_, store)| store.clone());
            if state.documents.contains_key(&document.uri.0) {
                state.bases.insert(document.uri.clone(), (self.revision, earlier.unwrap_or(store.clone())));
            }
            self.server.changed.notify_all();
        }
        let (files, options) = ([file], Options { monitor: Arc::default(), ..self.server.options.clone() });
        std::thread::scope(|scope| {
            let ((finished, waiting), (file, options)) = (channel::<()>(), (&files[0], &options));
            scope.spawn(move || {
                if waiting.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                    _ = options.watched(|| self.publish_so_far(document, store, file, options));
                }
            });
            store.check(&files);
            options.monitor.interrupted.store(true, Ordering::Relaxed);
            drop(finished);
        });
        // A law that fails its test still checks, so its counterexample is a warning.
        let (native, settings) =
            (Native::new(store), Settings { seed: 0, cases: CASES, style: self.server.style });
        let broken = laws::among(&files)
            .into_iter()
            .filter_map(|law| laws::test(store, &native, &law, &settings).err());
        Ok((store.errors(&files[0]), store.warnings(&files).into_iter().chain(broken).collect()))
    }

    /// A term that runs away would hide all else for as long as its fuel lasts, so the rest is found with little.
    fn publish_so_far(
        &self,
        document: &Document,
        store: &Arc<Store>,
        file: &File,
        options: &Options,
    ) -> Result<()> {
        let (mut errors, mut slow) = (Vec::new(), Vec::new());
        let notice = |place| {
            let problem = Diagnostic::limit("this takes many steps, and is still being checked").at(place);
            problem.note("it may be running away; an edit stops the check, and so does the end of its fuel")
        };
        if document.language == Language::Core {
            slow.push(notice(document.source().at(Default::default())));
        } else {
            let draft = store.draft(file, document.source().clone());
            let mistakes = draft.observe((options, Effort::Quick), &|_| true, &mut |observed| {
                for problem in
                    observed.errors.iter().filter(|problem| problem.code != Some(Code::Consequence))
                {
                    match problem.fault {
                        Fault::Limit => slow.extend(problem.location.clone().map(notice)),
                        _ => errors.push(problem.clone()),
                    }
                }
            })?;
            errors.extend(mistakes);
        }
        if !slow.is_empty() && !options.monitor.interrupted.load(Ordering::Relaxed) {
            self.publish(document, &(errors, slow));
        }
        Ok(())
    }

    fn publish(&self, document: &Document, (errors, warnings): &Problems) {
        let diagnostics = shown(self.server, (document, &self.documents), errors, warnings);
        let params = PublishDiagnosticsParams {
            uri: document.uri.clone(),
            version: Some(document.version),
            diagnostics,
        };
        // Under the lock, so that nothing follows a later change or the closing of the document.
        let state = lock(&self.server.state);
        let sent = (document.revision.max(state.outside_revision), params.clone());
        if state.revision == self.revision
            && lock(self.published).insert(document.uri.clone(), sent.clone()) != Some(sent)
        {
            self.server.output.send(Notification::new("textDocument/publishDiagnostics".into(), params));
        }
    }
}
