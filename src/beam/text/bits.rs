//! The bit syntax as Erlang text.

use pretty::{Arena, DocAllocator};

use super::layout::{Document, enclosed};
use crate::beam::spelling;
use crate::ir::{Format, Segment};

/// A segment whose value and size are printed already.
pub struct Printed<'a> {
    document: Document<'a>,
    /// The visible ASCII character that it stands for.
    letter: Option<char>,
}

impl<'a> Printed<'a> {
    pub fn new<T>(
        segment: &Segment<T>,
        literal: Option<&num_bigint::BigInt>,
        value: Document<'a>,
        size: Option<Document<'a>>,
    ) -> Self {
        let is_byte = segment.format == Format::UNSIGNED && segment.bits() == Some(8);
        let letter = literal.and_then(|code| u8::try_from(code).ok()).map(char::from);
        let document = match size {
            Some(size) if !is_byte => value + ":" + size,
            _ => value,
        };
        let document = match segment.format.specifiers() {
            [] => document,
            words => document + "/" + words.join("-"),
        };
        Self { document, letter: letter.filter(|letter| is_byte && (' '..='~').contains(letter)) }
    }
}

/// Several characters in a row become a string: `<<"GET ", Rest/binary>>`.
pub fn bitstring<'a>(arena: &'a Arena<'a>, segments: &[Printed<'a>]) -> Document<'a> {
    let runs = segments.chunk_by(|left, right| left.letter.and(right.letter).is_some());
    let runs = runs.map(|run| match run {
        [only] => only.document.clone(),
        _ => arena.text(spelling::string(&run.iter().filter_map(|part| part.letter).collect::<String>())),
    });
    enclosed(arena, "<<", arena.intersperse(runs, arena.text(",") + arena.softline()), ">>")
}
