//! Which comments are documentation.

use std::ops::Range;

use crate::base::source::{Source, Span};
use crate::core::{self, Parsed};
use crate::kernel::Name;

/// The comments that open a file.
pub(super) fn of_term(source: &Source, parsed: &Parsed) -> Option<Name> {
    let mut end = 0;
    let opening = parsed.comments.iter().take_while(|comment| {
        let between = &source.text[std::mem::replace(&mut end, comment.end)..comment.start];
        between.chars().all(core::token::is_space)
    });
    comment_text(source, &parsed.comments[..opening.count()])
}

/// Comments without their dashes.
fn comment_text(source: &Source, comments: &[Span]) -> Option<Name> {
    let lines: Vec<_> =
        comments.iter().map(|comment| source.text[comment.range()].trim_start_matches('-')).collect();
    let lines: Vec<_> = lines.iter().map(|line| line.strip_prefix(' ').unwrap_or(line).trim_end()).collect();
    let text = crate::base::encoding::displayable(lines.join("\n").trim());
    (!text.is_empty()).then(|| text.into())
}

pub(super) fn of_declaration(source: &Source, comments: &[Span], declaration: Span) -> Option<Name> {
    comment_text(source, &comments[documenting(&source.text, comments, declaration.start)])
}

/// Which comments document the declaration at `start`: those on the lines just above it. If they follow
/// other code at once, those that are indented further than the declaration belong to that code.
pub fn documenting(text: &str, comments: &[Span], start: usize) -> Range<usize> {
    let last = comments.partition_point(|comment| comment.start < start);
    let (mut first, mut top) = (last, start);
    while let Some(comment) = first.checked_sub(1).map(|earlier| comments[earlier])
        && line_ends_before(text, top) == 1
        && text[comment.end..top].chars().all(core::token::is_space)
        && line_before(text, comment.start).chars().all(core::token::is_space)
    {
        (first, top) = (first - 1, comment.start);
    }
    if first < last && line_ends_before(text, top) == 1 && !text[..top].trim().is_empty() {
        let is_deeper = |comment: &&Span| column(text, comment.start) > column(text, start);
        first += comments[first..last].iter().take_while(is_deeper).count();
    }
    first..last
}

/// From 0, in characters.
pub fn column(text: &str, offset: usize) -> usize {
    line_before(text, offset).chars().count()
}

fn line_before(text: &str, offset: usize) -> &str {
    text[..offset].rsplit('\n').next().unwrap_or_default()
}

/// How many there are in the white space that ends at `offset`.
pub fn line_ends_before(text: &str, offset: usize) -> usize {
    let before = &text[..offset];
    before[before.trim_end_matches(core::token::is_space).len()..].matches('\n').count()
}
