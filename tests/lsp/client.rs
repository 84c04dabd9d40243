//! An editor for the tests. It counts positions in UTF-16 unless the server chooses UTF-8.

use std::collections::HashMap;
use std::io::{BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::Scratch;

pub struct Editor {
    pub scratch: Scratch,
    pub server: Child,
    pub capabilities: Value,
    messages: Receiver<Value>,
    /// Those that came while another was awaited.
    unread: Vec<Value>,
    texts: HashMap<String, String>,
    /// For ids and versions alike.
    count: i64,
    versions: HashMap<String, i64>,
}

impl Editor {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let symbols = json!({ "hierarchicalDocumentSymbolSupport": true });
        Self::with(Scratch::store(files), &[], json!({ "textDocument": { "documentSymbol": symbols } }))
    }

    pub fn with(scratch: Scratch, arguments: &[&str], capabilities: Value) -> Self {
        let mut editor = Self::uninitialized(scratch, arguments);
        let answer = editor.request("initialize", json!({ "capabilities": capabilities }));
        editor.capabilities = answer["capabilities"].clone();
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uninitialized(scratch: Scratch, arguments: &[&str]) -> Self {
        let mut command = scratch.command("henk");
        let mut server =
            command.arg("lsp").args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, messages)) = (BufReader::new(server.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            use std::io::{BufRead, Read};
            let mut header = String::new();
            while output.read_line(&mut header).unwrap() > 0 && output.read_line(&mut header).unwrap() > 0 {
                let mut body =
                    vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
                output.read_exact(&mut body).unwrap();
                _ = sender.send(serde_json::from_slice(&body).unwrap());
                header.clear();
            }
        });
        let (capabilities, unread, texts, count, versions) = Default::default();
        Self { scratch, server, capabilities, messages, unread, texts, count, versions }
    }

    pub fn write(&mut self, bytes: &str) {
        self.server.stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
    }

    pub fn frame(&mut self, body: &str) {
        self.write(&format!("Content-Length: {}\r\n\r\n{body}", body.len()));
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.frame(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    pub fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(position) = self.unread.iter().position(&is_wanted) {
                return self.unread.remove(position);
            }
            let next = self.messages.recv_timeout(Duration::from_secs(120));
            self.unread.push(next.unwrap_or_else(|error| panic!("{error}, after {:#?}", self.unread)));
        }
    }

    pub fn send(&mut self, method: &str, params: Value) -> i64 {
        self.count += 1;
        self.frame(
            &json!({ "jsonrpc": "2.0", "id": self.count, "method": method, "params": params }).to_string(),
        );
        self.count
    }

    pub fn response(&mut self, method: &str, params: Value) -> Value {
        let id = self.send(method, params);
        self.receive(|message| message["id"] == id && message.get("method").is_none())
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let response = self.response(method, params);
        response.get("result").unwrap_or_else(|| panic!("{method}: {response}")).clone()
    }

    pub fn uri(&self, path: &str) -> String {
        let real = self.scratch.path("").canonicalize().unwrap().join(path);
        if path.contains(':') {
            path.into()
        } else {
            format!("file://{}", real.display()).replace(' ', "%20")
        }
    }

    pub fn text(&self, path: &str) -> String {
        self.texts.get(path).cloned().unwrap_or_else(|| self.scratch.read(path))
    }

    /// Opens a document with this text, or gives it that.
    pub fn set(&mut self, path: &str, text: &str) {
        if self.texts.contains_key(path) {
            return self.change(path, json!({ "text": text }), text.into());
        }
        self.texts.insert(path.into(), text.into());
        self.versions.insert(path.into(), 0);
        let document = json!({ "uri": self.uri(path), "languageId": "henk", "version": 0, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    pub fn open(&mut self, path: &str) {
        self.set(path, &self.scratch.read(path));
    }

    /// Sends only the part that changes.
    pub fn replace(&mut self, path: &str, old: &str, new: &str) {
        let text = self.text(path);
        let start = text.find(old).unwrap();
        let range =
            json!({ "start": self.position(&text, start), "end": self.position(&text, start + old.len()) });
        self.change(path, json!({ "range": range, "text": new }), text.replacen(old, new, 1));
    }

    fn change(&mut self, path: &str, change: Value, text: String) {
        self.count += 1;
        self.texts.insert(path.into(), text);
        self.versions.insert(path.into(), self.count);
        let document = json!({ "uri": self.uri(path), "version": self.count });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [change] }),
        );
    }

    /// The next diagnostics of the document as it now is.
    pub fn diagnostics(&mut self, path: &str) -> Vec<Value> {
        let (uri, version) = (self.uri(path), self.versions[path]);
        let message = self
            .receive(|message| message["params"]["uri"] == uri && message["params"]["version"] == version);
        message["params"]["diagnostics"].as_array().unwrap().clone()
    }

    /// Those as their codes, each with the text that it is at.
    pub fn problems(&mut self, path: &str) -> Vec<String> {
        let all = self.diagnostics(path);
        all.iter()
            .map(|it| {
                format!("{}: {}", it["code"].as_str().unwrap(), self.slice(&self.text(path), &it["range"]))
            })
            .collect()
    }

    fn width(&self, character: char) -> usize {
        if self.capabilities["positionEncoding"] == "utf-8" {
            character.len_utf8()
        } else {
            character.len_utf16()
        }
    }

    pub fn position(&self, text: &str, offset: usize) -> Value {
        let line = text[..offset].rsplit('\n').next().unwrap();
        json!({ "line": text[..offset].matches('\n').count(), "character": line.chars().map(|it| self.width(it)).sum::<usize>() })
    }

    pub fn offset(&self, text: &str, position: &Value) -> usize {
        let start: usize =
            text.split_inclusive('\n').take(position["line"].as_u64().unwrap() as usize).map(str::len).sum();
        let (mut offset, mut left) = (start, position["character"].as_u64().unwrap() as usize);
        while left > 0 {
            let next = text[offset..].chars().next().unwrap();
            (offset, left) = (offset + next.len_utf8(), left - self.width(next));
        }
        offset
    }

    pub fn slice(&self, text: &str, range: &Value) -> String {
        text[self.offset(text, &range["start"])..self.offset(text, &range["end"])].into()
    }

    /// The parameters for the first place that reads like `around`, in which `^` is the cursor.
    pub fn at(&self, path: &str, around: &str) -> Value {
        let text = self.text(path);
        let start = text.find(&around.replace('^', "")).unwrap_or_else(|| panic!("no `{around}` in\n{text}"));
        let position = self.position(&text, start + around.find('^').unwrap());
        json!({
            "textDocument": { "uri": self.uri(path) },
            "position": position,
            "range": { "start": position, "end": position },
            "context": { "diagnostics": [], "includeDeclaration": true, "triggerKind": 1 },
        })
    }

    pub fn ask(&mut self, method: &str, path: &str, around: &str) -> Value {
        self.request(&format!("textDocument/{method}"), self.at(path, around))
    }

    pub fn hover(&mut self, path: &str, around: &str) -> String {
        self.ask("hover", path, around)["contents"]["value"].as_str().unwrap_or_default().into()
    }

    pub fn edited(&self, path: &str, edits: &Value) -> String {
        let (old, mut edits) = (self.text(path), edits.as_array().unwrap().clone());
        edits.sort_by_key(|edit| self.offset(&old, &edit["range"]["start"]));
        edits.iter().rev().fold(old.clone(), |mut text, edit| {
            let [start, end] = ["start", "end"].map(|end| self.offset(&old, &edit["range"][end]));
            text.replace_range(start..end, edit["newText"].as_str().unwrap());
            text
        })
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

#[track_caller]
pub fn assert_has(text: &str, phrases: &[&str]) {
    assert!(phrases.iter().all(|phrase| text.contains(phrase)), "{phrases:?} should be in\n{text}");
}
