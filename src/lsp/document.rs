//! An open document, and the way between URIs and paths.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gen_lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::text::{Encoding, Text};
use crate::base::source::Source;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Higher,
    Core,
    Sail,
    /// A manifest or a note, which only stands in for its file.
    Other,
}

impl Language {
    pub fn of(path: &Path) -> Self {
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("hk") => Self::Higher,
            Some("sail") => Self::Sail,
            Some("toml" | "md" | "jvc" | "erl") => Self::Other,
            _ => Self::Core,
        }
    }
}

pub struct Document {
    pub uri: Uri,
    /// Through no link. A document that is in no folder has one in a temporary folder.
    pub path: PathBuf,
    pub language: Language,
    pub version: i32,
    /// That of the server when it last changed.
    pub revision: u64,
    /// As the editor has it.
    pub raw: String,
    pub text: Text,
}

impl Document {
    pub fn new(
        uri: Uri,
        path: PathBuf,
        (version, revision): (i32, u64),
        raw: String,
        encoding: Encoding,
    ) -> Self {
        let text = Text::of_raw(path.display().to_string(), &raw, encoding);
        Self { uri, language: Language::of(&path), path, version, revision, raw, text }
    }

    pub fn source(&self) -> &Arc<Source> {
        &self.text.source
    }

    /// Another text under its name.
    pub fn with_text(&self, text: String) -> Arc<Source> {
        Source::new(&self.source().name, text)
    }
}

/// The real path of a `file:` URI, whose folder must exist.
pub fn path_of(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file:")?;
    let rest = rest.strip_prefix("//localhost").or(rest.strip_prefix("//")).unwrap_or(rest);
    let decoded = percent_decode_str(rest).decode_utf8().ok()?;
    let path = Path::new(if cfg!(windows) { decoded.trim_start_matches('/') } else { &decoded });
    path.canonicalize().ok().or_else(|| Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?)))
}

pub fn uri_of(path: &Path) -> Uri {
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    Uri(format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED)))
}
