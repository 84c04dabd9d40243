//! The one layout of source files. No result leaves here until it has been read back and found to
//! hold the same term and the same comments.

mod declarations;
mod higher;
mod outline;
mod page;
mod terms;

use std::sync::Arc;

use super::{is_higher, parse_higher};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Source, Span};
use crate::core::{self, Style};
use crate::kernel::Term;
use outline::outline;

pub fn format(source: &Arc<Source>, style: Style) -> Result<String> {
    if is_higher(source) { format_higher(source) } else { format_core(source, style) }
}

fn format_higher(source: &Arc<Source>) -> Result<String> {
    let before = parse_higher(source)?;
    let formatted = Source::new(&source.name, declarations::lay_out(&source.text, &before));
    let is_faithful = parse_higher(&formatted).is_ok_and(|after| {
        outline(&before) == outline(&after)
            && comments(source, &before.comments).eq(comments(&formatted, &after.comments))
    });
    if is_faithful { Ok(formatted.text.clone()) } else { Err(unfaithful(source)) }
}

fn format_core(source: &Arc<Source>, style: Style) -> Result<String> {
    let before = core::parse(source)?;
    let formatted = Source::new(&source.name, terms::lay_out(&source.text, &before, style));
    let is_faithful = core::parse(&formatted).is_ok_and(|after| {
        terms::same(&before.expression, &after.expression)
            && comments(source, &before.comments).eq(comments(&formatted, &after.comments))
    });
    if is_faithful { Ok(formatted.text.clone()) } else { Err(unfaithful(source)) }
}

fn comments<'a>(source: &'a Source, spans: &'a [Span]) -> impl Iterator<Item = &'a str> {
    spans.iter().map(|span| page::comment_text(&source.text, *span))
}

fn unfaithful(source: &Source) -> Diagnostic {
    Diagnostic::rejected(format!(
        "{} is left as it is: its new layout would not read back the same",
        source.name
    ))
    .note("this is a fault in henk, not in the file")
}

/// A term of the kernel, in the layout of a file.
pub fn format_term(term: &Term, style: Style) -> String {
    let source = Source::new("", core::print(term, style) + "\n");
    // A name that is not a reference, such as that of a text in no file, does not parse.
    core::parse(&source)
        .map_or_else(|_| source.text.clone(), |parsed| terms::lay_out(&source.text, &parsed, style))
}
