//! The language server. One thread reads messages and keeps the documents, one checks them, and each request has
//! a thread of its own. docs/editors.md says how they keep out of each other's way.
//!
//! Imports run one way, down this list: this file; the features; `mentions`; `query`; `checker`; `diagnostics`;
//! `server`; `document`, `text` and `transport`.

mod actions;
mod checker;
mod completion;
mod diagnostics;
mod document;
mod highlight;
mod hints;
mod hover;
mod mentions;
mod navigate;
mod outline;
mod query;
mod rename;
mod server;
mod text;
mod transport;

use std::io::{BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::{self, JoinHandle};

use gen_lsp_types::{DidChangeTextDocumentParams, DidOpenTextDocumentParams};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, from_value, json};

use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::core::Style;
use crate::store::{Monitor, Options};
use query::Query;
use server::{Client, Server};
use transport::Output;

/// As large as a main thread's, so that ordinary terms never need the stack to grow.
const STACK: usize = 8 << 20;

/// These can take long, and an edit makes their answers useless.
const OUTDATED_BY_EDITS: [&str; 2] = ["textDocument/codeAction", "textDocument/inlayHint"];

struct Running {
    id: RequestId,
    is_outdated_by_edits: bool,
    monitor: Arc<Monitor>,
    thread: JoinHandle<()>,
}

struct Connection {
    options: Options,
    style: Style,
    output: Output,
    server: Option<Arc<Server>>,
    running: Vec<Running>,
    is_shut_down: bool,
}

/// Serves until the input ends or says `exit`, and tells whether it was asked to shut down first.
pub fn serve(
    options: Options,
    style: Style,
    mut input: impl BufRead,
    output: impl Write + Send + 'static,
) -> bool {
    let (output, writer) = Output::start(output);
    let mut connection =
        Connection { options, style, output, server: None, running: Vec::new(), is_shut_down: false };
    while let Some(message) = transport::read(&mut input) {
        connection.running.retain(|request| !request.thread.is_finished());
        match message {
            Ok(Message::Request(request)) => connection.request(request),
            Ok(Message::Notification(notification)) if notification.method == "exit" => break,
            Ok(Message::Notification(notification)) => connection.notification(notification),
            Ok(Message::Response(_)) => {}
            Err(answer) => connection.output.send_raw(&answer),
        }
    }
    connection.server.iter().for_each(|server| server.stop());
    connection.output.close();
    _ = writer.join();
    connection.is_shut_down
}

impl Connection {
    fn request(&mut self, Request { id, method, params }: Request) {
        let refusal =
            |code: ErrorCode, message: &str| Response::new_err(id.clone(), code as i32, message.into());
        let response = match (&*method, &self.server) {
            _ if self.is_shut_down => refusal(ErrorCode::InvalidRequest, "the server has shut down"),
            ("initialize", None) => Response::new_ok(id, self.initialize(&params)),
            ("initialize", _) => refusal(ErrorCode::InvalidRequest, "the server is initialized already"),
            (_, None) => refusal(ErrorCode::ServerNotInitialized, "`initialize` must come first"),
            ("shutdown", _) => {
                self.running.drain(..).for_each(|request| _ = request.thread.join());
                self.is_shut_down = true;
                Response::new_ok(id, ())
            }
            (_, Some(server)) => {
                let (query, output, own) = (Query::new(server), self.output.clone(), id.clone());
                let (monitor, is_outdated_by_edits) =
                    (query.options.monitor.clone(), OUTDATED_BY_EDITS.contains(&&*method));
                let work = move || output.send(respond(&query, own, &method, params));
                match thread::Builder::new().stack_size(STACK).spawn(work) {
                    Ok(thread) => {
                        return self.running.push(Running { id, is_outdated_by_edits, monitor, thread });
                    }
                    Err(error) => {
                        refusal(ErrorCode::InternalError, &format!("cannot start a thread: {error}"))
                    }
                }
            }
        };
        self.output.send(response);
    }

    fn initialize(&mut self, params: &Value) -> Value {
        let server =
            Arc::new(Server::new(self.options.clone(), self.style, Client::new(params), self.output.clone()));
        let folders =
            params["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        server.change_folders(folders.chain([&params["rootUri"]]), []);
        let checked = server.clone();
        if let Err(error) = thread::Builder::new().stack_size(STACK).spawn(move || checker::run(&checked)) {
            self.complain(&format!("cannot start a thread, so nothing will be checked: {error}"));
        }
        let capabilities = json!({
            "positionEncoding": server.client.encoding.name(),
            "textDocumentSync": { "openClose": true, "change": 2, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "documentHighlightProvider": true,
            "renameProvider": { "prepareProvider": true },
            "documentSymbolProvider": true,
            "workspaceSymbolProvider": true,
            "documentFormattingProvider": true,
            "inlayHintProvider": true,
            "signatureHelpProvider": { "triggerCharacters": [" ", "("] },
            "completionProvider": { "triggerCharacters": [".", "#", "/"] },
            "codeActionProvider": { "codeActionKinds": actions::KINDS },
            "semanticTokensProvider": { "legend": highlight::legend(), "full": true, "range": true },
            "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
        });
        self.server = Some(server);
        json!({ "capabilities": capabilities, "serverInfo": { "name": "henk", "version": env!("CARGO_PKG_VERSION") } })
    }

    fn notification(&mut self, Notification { method, params }: Notification) {
        if let Err(error) = self.notified(&method, params) {
            self.complain(&format!("`{method}` is malformed: {error}"));
        }
    }

    fn notified(&self, method: &str, params: Value) -> serde_json::Result<()> {
        let Some(server) = self.server.as_ref().filter(|_| !self.is_shut_down) else { return Ok(()) };
        let cancel = |is_meant: &dyn Fn(&Running) -> bool| {
            let meant = self.running.iter().filter(|request| is_meant(request));
            meant.for_each(|request| request.monitor.interrupted.store(true, Ordering::Relaxed));
        };
        match method {
            "initialized" if server.client.watches_files => {
                let method = "workspace/didChangeWatchedFiles";
                // A core term has no extension.
                let options = json!({ "watchers": [{ "globPattern": "**/*" }] });
                let params = json!({ "registrations": [{ "id": "files", "method": method, "registerOptions": options }] });
                self.output.send(Request::new(0.into(), "client/registerCapability".into(), params));
            }
            "$/cancelRequest" => {
                let id: RequestId = from_value(params["id"].clone())?;
                cancel(&|request| request.id == id);
            }
            "textDocument/didOpen" => {
                server.open(from_value::<DidOpenTextDocumentParams>(params)?.text_document)
            }
            "textDocument/didChange" => {
                cancel(&|request| request.is_outdated_by_edits);
                server.change(from_value::<DidChangeTextDocumentParams>(params)?);
            }
            "textDocument/didClose" => server.close(&from_value(params["textDocument"]["uri"].clone())?),
            "textDocument/didSave" => server.note_disk_change(),
            "workspace/didChangeWatchedFiles" => {
                let mut changes = params["changes"].as_array().into_iter().flatten();
                if changes.any(|change| !change["uri"].as_str().is_some_and(|uri| server.is_skipped(uri))) {
                    server.note_disk_change();
                }
            }
            "workspace/didChangeWorkspaceFolders" => {
                let uris =
                    |key: &str| params["event"][key].as_array().into_iter().flatten().map(|it| &it["uri"]);
                server.change_folders(uris("added"), uris("removed"));
            }
            _ => {}
        }
        Ok(())
    }

    fn complain(&self, message: &str) {
        self.output
            .send(Notification::new("window/logMessage".into(), json!({ "type": 1, "message": message })));
    }
}

fn respond(query: &Query, id: RequestId, method: &str, params: Value) -> Response {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        query.options.watched(|| answer(query, method, params).transpose())
    }));
    let (code, message) = match outcome {
        _ if query.is_cancelled() => (ErrorCode::RequestCanceled, "the request is cancelled".into()),
        Ok(Ok(Some(result))) => return Response::new_ok(id, result),
        Ok(Ok(None)) => (ErrorCode::MethodNotFound, format!("there is no method `{method}`")),
        Ok(Err(problem)) if problem.fault == Fault::Usage => {
            (ErrorCode::InvalidParams, diagnostics::told(&problem))
        }
        Ok(Err(problem)) => (ErrorCode::RequestFailed, diagnostics::told(&problem)),
        Err(_) => (ErrorCode::InternalError, "this is a fault in henk, not in the file".into()),
    };
    Response::new_err(id, code as i32, message)
}

fn answer(query: &Query, method: &str, params: Value) -> Option<Result<Value>> {
    fn call<P: DeserializeOwned, R: Serialize>(
        query: &Query,
        params: Value,
        work: fn(&Query, P) -> Result<R>,
    ) -> Result<Value> {
        let params = from_value(params)
            .map_err(|error| Diagnostic::usage(format!("malformed parameters: {error}")))?;
        Ok(json!(work(query, params)?))
    }
    Some(match method {
        "textDocument/hover" => call(query, params, hover::hover),
        "textDocument/definition" => call(query, params, navigate::definition),
        "textDocument/references" => call(query, params, navigate::references),
        "textDocument/documentHighlight" => call(query, params, navigate::highlights),
        "textDocument/prepareRename" => call(query, params, rename::prepare),
        "textDocument/rename" => call(query, params, rename::rename),
        "textDocument/documentSymbol" => call(query, params, outline::document_symbols),
        "workspace/symbol" => call(query, params, outline::workspace_symbols),
        "textDocument/formatting" => call(query, params, actions::format_document),
        "textDocument/codeAction" => call(query, params, actions::actions),
        "textDocument/completion" => call(query, params, completion::complete),
        "textDocument/signatureHelp" => call(query, params, hints::signature),
        "textDocument/inlayHint" => call(query, params, hints::inlay_hints),
        "textDocument/semanticTokens/full" | "textDocument/semanticTokens/range" => {
            call(query, params, highlight::tokens)
        }
        _ => return None,
    })
}
