//! The record of what extraction has written into a folder, and from what.
//!
//! It has a line for each file, whose fields are parted by tabs and have `%XX` for a percent sign or a control
//! character. The build tools' plugins read the first field.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::{fs, io};

use super::Output;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding;

pub const RECORD: &str = ".henk-extracted";
const HEADING: &str = "# henk extract wrote these files: name, hash, --prefix, store, module and sources.\n";

#[derive(Default)]
pub(super) struct Record {
    pub entries: BTreeMap<String, Entry>,
    /// A warning, if some lines could not be read.
    pub damage: Option<Diagnostic>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub hash: String,
    /// `=P` for `--prefix P`. A prefix from the manifest is part of the source, and is not noted.
    pub flag: String,
    /// The way from the folder to the root, a name such as `<prelude>`, or nothing for the runtime.
    pub root: String,
    pub module: String,
    /// Under the root.
    pub sources: Vec<String>,
}

pub(super) fn hash(contents: &[u8]) -> String {
    blake3::hash(contents).to_hex()[..32].into()
}

impl Record {
    pub fn read(folder: &Path) -> Result<Self> {
        let (path, mut record) = (folder.join(RECORD), Self::default());
        let text = match fs::read(&path) {
            Ok(bytes) => encoding::decode(&bytes),
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                return Ok(record);
            }
            Err(error) => return Err(encoding::unreadable(&path.display().to_string(), &error)),
        };
        let lines =
            (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('#'));
        for (number, line) in lines {
            match parse(line) {
                Some((name, entry)) => _ = record.entries.insert(name, entry),
                None => {
                    let problem =
                        Diagnostic::rejected(format!("line {number} of {} is damaged", path.display()));
                    record
                        .damage
                        .get_or_insert(problem.note("`--clean` will not remove the file that it named"));
                }
            }
        }
        Ok(record)
    }

    pub fn output(&self) -> Output {
        let mut text = String::from(HEADING);
        for (name, Entry { hash, flag, root, module, sources }) in &self.entries {
            let fields = [name, hash, flag, root, module].into_iter().chain(sources);
            text += &(fields.map(|field| escape(field)).collect::<Vec<_>>().join("\t") + "\n");
        }
        (RECORD.into(), text.into_bytes())
    }
}

fn parse(line: &str) -> Option<(String, Entry)> {
    let mut fields = line.split('\t').map(unescape).collect::<Option<Vec<_>>>()?.into_iter();
    let [name, hash, flag, root, module] = [(); 5].map(|()| fields.next());
    let name = name.filter(|name| Path::new(name).file_name() == Some(name.as_ref()))?;
    let hash = hash.filter(|hash| hash.len() == 32 && hash.bytes().all(|digit| digit.is_ascii_hexdigit()))?;
    Some((name, Entry { hash, flag: flag?, root: root?, module: module?, sources: fields.collect() }))
}

fn escape(field: &str) -> String {
    field.chars().fold(String::new(), |mut text, letter| {
        match letter.is_ascii_control() || matches!(letter, '%' | '#') {
            true => _ = write!(text, "%{:02X}", letter as u8),
            false => text.push(letter),
        }
        text
    })
}

fn unescape(field: &str) -> Option<String> {
    let mut parts = field.split('%');
    let start = parts.next()?.to_owned();
    parts.try_fold(start, |mut text, part| {
        let (digits, rest) = part.split_at_checked(2)?;
        text.push(u8::from_str_radix(digits, 16).ok()?.into());
        Some(text + rest)
    })
}
