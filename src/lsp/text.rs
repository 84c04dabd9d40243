//! Between offsets and an editor's positions. The front end sees every line end as a line feed, which moves no position.

use std::sync::Arc;

use gen_lsp_types::{Position, Range, TextEdit};
use similar::{DiffTag, TextDiff};

use crate::base::source::{Source, Span};

/// What a position counts within its line.
#[derive(Clone, Copy)]
pub enum Encoding {
    Utf8,
    Utf16,
    Utf32,
}

impl Encoding {
    pub const ALL: [Self; 3] = [Self::Utf8, Self::Utf16, Self::Utf32];

    pub fn name(self) -> &'static str {
        ["utf-8", "utf-16", "utf-32"][self as usize]
    }

    fn width(self, character: char) -> usize {
        [character.len_utf8(), character.len_utf16(), 1][self as usize]
    }

    pub fn length(self, text: &str) -> u32 {
        (if text.is_ascii() { text.len() } else { text.chars().map(|next| self.width(next)).sum() }) as u32
    }
}

pub struct Text {
    pub source: Arc<Source>,
    /// What the editor ends a line with.
    line_end: &'static str,
    starts: Vec<usize>,
    encoding: Encoding,
}

impl Text {
    pub fn new(source: Arc<Source>, encoding: Encoding) -> Self {
        Self { starts: line_starts(&source.text), source, line_end: "\n", encoding }
    }

    /// Of a text as the editor has it.
    pub fn of_raw(name: String, raw: &str, encoding: Encoding) -> Self {
        let line_end = if raw.contains("\r\n") { "\r\n" } else { "\n" };
        let text =
            if raw.contains('\r') { raw.replace("\r\n", "\n").replace('\r', "\n") } else { raw.into() };
        Self { line_end, ..Self::new(Source::new(name, text), encoding) }
    }

    pub fn offset(&self, position: Position) -> usize {
        offset(&self.source.text, &self.starts, position, self.encoding)
    }

    pub fn span(&self, range: Range) -> Span {
        let [start, end] = [range.start, range.end].map(|position| self.offset(position));
        Span::new(start.min(end), start.max(end))
    }

    pub fn position(&self, offset: usize) -> Position {
        let text = &self.source.text;
        let offset = (0..=offset.min(text.len())).rfind(|at| text.is_char_boundary(*at)).unwrap_or_default();
        let line = self.starts.partition_point(|start| *start <= offset) - 1;
        Position { line: line as u32, character: self.encoding.length(&text[self.starts[line]..offset]) }
    }

    pub fn range(&self, span: Span) -> Range {
        Range { start: self.position(span.start), end: self.position(span.end) }
    }

    pub fn edit(&self, span: Span, text: &str) -> TextEdit {
        TextEdit { range: self.range(span), new_text: text.replace('\n', self.line_end) }
    }

    /// Edits of whole lines that make it another text, so that the editor's marks on the rest stay.
    pub fn edits_to(&self, new: &str) -> Vec<TextEdit> {
        let [old, new] = [&*self.source.text, new].map(|text| Vec::from_iter(text.split_inclusive('\n')));
        let start = |line: usize| self.starts.get(line).copied().unwrap_or(self.source.text.len());
        let difference =
            TextDiff::configure().timeout(std::time::Duration::from_secs(1)).diff_slices(&old, &new);
        let mut changes: Vec<(Span, String)> = Vec::new();
        let mut line = 0;
        for change in difference.ops() {
            let span = Span::new(start(line), start(line + change.old_range().len()));
            line += change.old_range().len();
            match changes.last_mut() {
                _ if change.tag() == DiffTag::Equal => {}
                Some((last, text)) if last.end == span.start => {
                    (*last, *text) = (last.to(span), text.clone() + &new[change.new_range()].concat());
                }
                _ => changes.push((span, new[change.new_range()].concat())),
            }
        }
        changes.iter().map(|(span, text)| self.edit(*span, text)).collect()
    }
}

/// Makes an editor's change to its own text, whatever that ends its lines with.
pub fn splice(raw: &mut String, range: Range, new: &str, encoding: Encoding) {
    let starts = line_starts(raw);
    let [start, end] = [range.start, range.end].map(|position| offset(raw, &starts, position, encoding));
    raw.replace_range(start.min(end)..start.max(end), new);
}

fn line_starts(text: &str) -> Vec<usize> {
    let bytes = text.as_bytes();
    let is_end = |at: &usize| bytes[*at] == b'\n' || bytes[*at] == b'\r' && bytes.get(at + 1) != Some(&b'\n');
    [0].into_iter().chain((0..bytes.len()).filter(is_end).map(|end| end + 1)).collect()
}

/// A position past the end of its line is at that end, and one inside a character is before it.
fn offset(text: &str, starts: &[usize], position: Position, encoding: Encoding) -> usize {
    let Some(&start) = starts.get(position.line as usize) else { return text.len() };
    let mut passed = 0;
    let found = text[start..].char_indices().find(|(_, next)| {
        passed += encoding.width(*next);
        passed > position.character as usize || matches!(next, '\n' | '\r')
    });
    found.map_or(text.len(), |(at, _)| start + at)
}
