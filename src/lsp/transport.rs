//! Messages on a pipe. `lsp_server`'s own reader ends at a malformed message, so this one finds the next.

use std::io::{BufRead, Read, Write};
use std::sync::mpsc::{Sender, channel};
use std::thread::{self, JoinHandle};

use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

use crate::base::encoding::MAXIMUM_BYTES;

const LENGTH: &str = "content-length:";

/// The next message, or the answer to one that is malformed. None, at the end of the input.
pub fn read(input: &mut impl BufRead) -> Option<Result<Message, Value>> {
    let refusal = |id: &Value, code: ErrorCode, message: String| json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code as i32, "message": message } });
    let (mut length, mut bytes) = (None, Vec::new());
    let length = loop {
        bytes.clear();
        input.take(MAXIMUM_BYTES).read_until(b'\n', &mut bytes).ok().filter(|count| *count > 0)?;
        let line = String::from_utf8_lossy(&bytes).to_ascii_lowercase();
        // After a wrong length, what is left of that message stands before the header.
        match (line.rsplit_once(LENGTH), length) {
            (Some((_, number)), _) => length = number.trim().parse().ok().filter(|it| *it <= MAXIMUM_BYTES),
            (None, Some(length)) if line.trim().is_empty() => break length,
            _ => {}
        }
    };
    bytes.clear();
    input.take(length).read_to_end(&mut bytes).ok()?;
    let value: Value = match serde_json::from_str(&String::from_utf8_lossy(&bytes)) {
        Ok(value) => value,
        Err(error) => return Some(Err(refusal(&Value::Null, ErrorCode::ParseError, error.to_string()))),
    };
    let id = value["id"].clone();
    Some(match serde_json::from_value(value) {
        Ok(Message::Notification(_)) if !id.is_null() => {
            Err(refusal(&id, ErrorCode::InvalidRequest, "an id is a text or a 32-bit integer".into()))
        }
        Ok(message) => Ok(message),
        Err(_) => {
            Err(refusal(&id, ErrorCode::InvalidRequest, "this is no request and no notification".into()))
        }
    })
}

/// A thread does the writing, so that a client which is slow to read holds up nobody.
#[derive(Clone)]
pub struct Output(Sender<Option<Vec<u8>>>);

impl Output {
    pub fn start(mut output: impl Write + Send + 'static) -> (Self, JoinHandle<()>) {
        let (sender, receiver) = channel::<Option<Vec<u8>>>();
        let write = move || {
            let mut messages = receiver.iter().map_while(|message| message);
            _ = messages.try_for_each(|bytes| output.write_all(&bytes).and_then(|()| output.flush()));
        };
        (Self(sender), thread::spawn(write))
    }

    pub fn send(&self, message: impl Into<Message>) {
        let mut bytes = Vec::new();
        if message.into().write(&mut bytes).is_ok() {
            _ = self.0.send(Some(bytes));
        }
    }

    /// For an answer with no id, which `Message` cannot hold.
    pub fn send_raw(&self, message: &Value) {
        let text = message.to_string();
        _ = self.0.send(Some(format!("Content-Length: {}\r\n\r\n{text}", text.len()).into()));
    }

    pub fn close(&self) {
        _ = self.0.send(None);
    }
}
