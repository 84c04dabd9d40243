//! From the bytes that editors save to text: the one place where input is decoded.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;

pub const MAXIMUM_BYTES: u64 = 256 << 20;

/// A byte that is not UTF-8 is held as this private-use character plus its value. A comment in an
/// old code page then does no harm and can be written back, and a parser can refuse it elsewhere.
const STRAY_BYTES: u32 = 0x10_FF00;

pub fn stray_byte(character: char) -> Option<u8> {
    u8::try_from(u32::from(character).checked_sub(STRAY_BYTES)?).ok().filter(|byte| !byte.is_ascii())
}

/// The text with a replacement character for each stray byte.
pub fn displayable(text: &str) -> String {
    text.replace(|character| stray_byte(character).is_some(), "\u{FFFD}")
}

/// Reads a file, which messages will call `name`.
pub fn read_file(path: &Path, name: &str) -> Result<Arc<Source>> {
    let file = File::open(path).map_err(|error| unreadable(name, &error))?;
    let size = file.metadata().map_err(|error| unreadable(name, &error))?.len();
    if size > MAXIMUM_BYTES {
        return Err(too_large(name));
    }
    read_sized(file, name, size)
}

pub fn read(reader: impl Read, name: &str) -> Result<Arc<Source>> {
    read_sized(reader, name, 0)
}

fn read_sized(reader: impl Read, name: &str, expected: u64) -> Result<Arc<Source>> {
    let (mut bytes, no_room) = (Vec::new(), || unreadable(name, &io::ErrorKind::OutOfMemory.into()));
    bytes.try_reserve_exact(expected as usize + 1).map_err(|_| no_room())?;
    reader.take(MAXIMUM_BYTES + 1).read_to_end(&mut bytes).map_err(|error| unreadable(name, &error))?;
    if bytes.len() as u64 > MAXIMUM_BYTES {
        return Err(too_large(name));
    }
    // Decoding makes a copy, and could not fail gracefully.
    std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes.len()).map_err(|_| no_room())?;
    Ok(Source::new(name, decode(&bytes)))
}

pub fn unreadable(name: &str, error: &io::Error) -> Diagnostic {
    let message = format!("cannot read {name}: {error}");
    match error.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::IsADirectory | io::ErrorKind::NotADirectory => {
            Diagnostic::usage(message)
        }
        io::ErrorKind::OutOfMemory => Diagnostic::limit(message),
        _ => Diagnostic::environment(message),
    }
}

fn too_large(name: &str) -> Diagnostic {
    Diagnostic::limit(format!("{name} is larger than {} MiB", MAXIMUM_BYTES >> 20))
}

/// UTF-8 or UTF-16, without a byte-order mark, and with every line ending in a line feed.
pub fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let bytes = &bytes[mark..];
    let wide =
        (encoding != UTF_8).then(|| encoding.decode_without_bom_handling_and_without_replacement(bytes));
    let text = wide.flatten().map_or_else(|| keep_stray_bytes(bytes), Into::into);
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// No term holds a zero byte, while in UTF-16 every ASCII character has one.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(256)];
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|byte| **byte == 0).count();
    match (zeros(0), zeros(1)) {
        // A comment in another script has few zeros, or has them on the wrong side.
        _ if matches!(start, [b'-' | b'#', 0, ..]) => UTF_16LE,
        _ if matches!(start, [0, b'-' | b'#', ..]) => UTF_16BE,
        (even, odd) if even.max(odd) * 8 <= start.len() => UTF_8,
        (even, odd) if even > odd => UTF_16BE,
        _ => UTF_16LE,
    }
}

fn keep_stray_bytes(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().filter_map(|byte| char::from_u32(STRAY_BYTES + u32::from(*byte))));
    }
    text
}
