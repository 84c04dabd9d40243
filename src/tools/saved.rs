//! Rewriting a user's file in the form in which it was saved: its encoding, its line ends, its
//! permissions and its links.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempPath;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding::{self, stray_byte};
use crate::base::source::{Source, Span};

/// A file's bytes beside their text.
pub struct Saved {
    /// Through no link, so that a link stays one when the file is replaced.
    pub path: PathBuf,
    pub source: Arc<Source>,
    pub bytes: Vec<u8>,
    encoding: Encoding,
    /// The length of the byte-order mark.
    mark: usize,
}

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    /// UTF-8 with bytes of a legacy code page in it.
    Mixed,
    Utf16(fn(u16) -> [u8; 2]),
}

impl Encoding {
    fn push(self, character: char, bytes: &mut Vec<u8>) {
        match (self, stray_byte(character)) {
            (Self::Utf16(order), _) => {
                bytes.extend(character.encode_utf16(&mut [0; 2]).iter().flat_map(|unit| order(*unit)))
            }
            (Self::Mixed, Some(byte)) => bytes.push(byte),
            _ => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }

    fn encode(self, text: &str) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(text.len());
        text.chars().for_each(|character| self.push(character, &mut bytes));
        bytes
    }

    /// What is left of `bytes` after those that were read as `text`, if they were in this encoding.
    fn skip<'a>(self, text: &str, mut bytes: &'a [u8]) -> Option<&'a [u8]> {
        let line_ends = LINE_ENDS.map(|end| self.encode(end));
        for (position, line) in text.split('\n').enumerate() {
            if position > 0 {
                bytes = line_ends.iter().find_map(|end| bytes.strip_prefix(&**end))?;
            }
            bytes = bytes.strip_prefix(&*self.encode(line))?;
        }
        Some(bytes)
    }
}

const LINE_ENDS: [&str; 3] = ["\r\n", "\r", "\n"];

impl Saved {
    /// The file at `path`, which was read as `source`.
    pub fn open(path: &Path, source: Arc<Source>) -> Result<Self> {
        let unreadable = |error| encoding::unreadable(&source.name, &error);
        let path = path.canonicalize().map_err(unreadable)?;
        let bytes = fs::read(&path).map_err(unreadable)?;
        let encodings = [
            Encoding::Utf8,
            Encoding::Mixed,
            Encoding::Utf16(u16::to_le_bytes),
            Encoding::Utf16(u16::to_be_bytes),
        ];
        let form = encodings.into_iter().find_map(|encoding| {
            let body = bytes.strip_prefix(&*encoding.encode("\u{FEFF}")).unwrap_or(&bytes);
            encoding.skip(&source.text, body)?.is_empty().then_some((encoding, bytes.len() - body.len()))
        });
        let Some((encoding, mark)) = form else {
            return Err(Diagnostic::rejected(format!(
                "{} cannot be written back as it was saved",
                source.name
            ))
            .note("it has changed since it was read, or its encoding is neither UTF-8 nor UTF-16"));
        };
        Ok(Self { path, source, bytes, encoding, mark })
    }

    /// The bytes with some spans of the text replaced, and every other byte as it is.
    pub fn with_edits(&self, edits: &[(Span, String)]) -> Vec<u8> {
        let (mut bytes, mut rest) = (self.bytes[..self.mark].to_vec(), &self.bytes[self.mark..]);
        let mut done = 0;
        for (span, replacement) in edits {
            let at = self.encoding.skip(&self.source.text[done..span.start], rest).unwrap_or_default();
            bytes.extend(&rest[..rest.len() - at.len()]);
            bytes.extend(self.encoding.encode(replacement));
            rest = self.encoding.skip(&self.source.text[span.range()], at).unwrap_or_default();
            done = span.end;
        }
        [&bytes, rest].concat()
    }

    /// Another text, saved as this one is, with the line end of its first line.
    pub fn with_text(&self, text: &str) -> Vec<u8> {
        let first_line = self.source.text.split('\n').next().unwrap_or_default();
        let rest = self.encoding.skip(first_line, &self.bytes[self.mark..]).unwrap_or_default();
        let line_end = LINE_ENDS.into_iter().find(|end| rest.starts_with(&self.encoding.encode(end)));
        [&self.bytes[..self.mark], &self.encoding.encode(&text.replace('\n', line_end.unwrap_or("\n")))]
            .concat()
    }
}

const STAGED: &str = ".henk-staged-";

/// New contents for a file, complete on disk but not yet in its place.
pub struct Staged {
    temporary: TempPath,
    path: PathBuf,
}

impl Staged {
    /// The contents get the permissions and the owner of the file at `path`.
    pub fn new(path: &Path, bytes: &[u8]) -> io::Result<Self> {
        let (folder, like) = (path.parent().unwrap_or(path), path.metadata()?);
        let mut file = tempfile::Builder::new().prefix(STAGED).tempfile_in(folder)?;
        file.write_all(bytes)?;
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may give a file away; anyone else's becomes their own, as it does in an editor.
            _ = fchown(file.as_file(), Some(like.uid()), Some(like.gid()));
        }
        file.as_file().set_permissions(like.permissions())?;
        Ok(Self { temporary: file.into_temp_path(), path: path.into() })
    }

    pub fn commit(self) -> io::Result<()> {
        // A rename would part the file from its other names. The staged copy has shown that there is room.
        if has_other_names(&self.path) {
            return fs::write(&self.path, fs::read(&self.temporary)?);
        }
        Ok(self.temporary.persist(&self.path)?)
    }
}

#[cfg(unix)]
fn has_other_names(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| std::os::unix::fs::MetadataExt::nlink(&metadata) > 1)
}

#[cfg(not(unix))]
fn has_other_names(_: &Path) -> bool {
    false
}

/// Removes what a killed run has staged beside a file.
pub fn remove_staged(path: &Path) {
    let beside = path.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    for staged in beside.filter(|entry| entry.file_name().to_string_lossy().starts_with(STAGED)) {
        _ = fs::remove_file(staged.path());
    }
}

/// Gives an existing file new contents, whole or not at all.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    Staged::new(path, bytes)?.commit()
}

/// UTF-8, with the bytes of a legacy code page as they were read.
pub fn to_bytes(text: &str) -> Vec<u8> {
    Encoding::Mixed.encode(text)
}
