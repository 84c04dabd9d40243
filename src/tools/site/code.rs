//! A term's comment, type, source and erased form as HTML. All of the user's text passes through `escape`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Site;
use crate::base::encoding::displayable;
use crate::base::source::{Source, Span};
use crate::compile::erase;
use crate::core::{self, token};
use crate::kernel::{Definition, Stop, Universes};
use crate::store::Item;
use crate::surface::{self, Printed};
use crate::tools::format::format_term;
use crate::tools::{READABLE, core_type, readable};

/// The bytes of one text that a page shows.
const LONGEST: usize = 100_000;
const TOO_LONG: &str = "<i>too long to show</i>";

/// Safe between tags and in a quoted attribute.
pub fn escape(text: &str) -> String {
    let is_unprintable = |character: char| character.is_control() && !matches!(character, '\n' | '\t');
    html_escape::encode_quoted_attribute(&displayable(text).replace(is_unprintable, "\u{FFFD}")).into()
}

enum Mark {
    Comment,
    Link(Arc<Definition>),
}

impl Site<'_> {
    /// Paragraphs, in which an indented one keeps its layout and `code` may be a reference.
    pub(super) fn comment(&self, comment: &str) -> String {
        let paragraphs = comment.split("\n\n").filter(|paragraph| !paragraph.trim().is_empty());
        let paragraph = |text: &str| match text.lines().all(|line| line.starts_with("  ")) {
            true => format!("<pre>{}</pre>", escape(text)),
            false => format!("<p>{}</p>", self.sentence(text)),
        };
        paragraphs.map(paragraph).collect()
    }

    pub(super) fn sentence(&self, mut text: &str) -> String {
        let mut html = String::new();
        while let Some((before, (code, after))) =
            text.split_once('`').and_then(|(before, rest)| Some((before, rest.split_once('`')?)))
        {
            let target = code.starts_with('#').then(|| self.store.named(None, code)).flatten();
            let code = target.map_or_else(|| escape(code), |target| self.linked(code, &target));
            html += &format!("{}<code>{code}</code>", escape(before));
            text = after;
        }
        html + &escape(text)
    }

    pub(super) fn linked(&self, text: &str, definition: &Arc<Definition>) -> String {
        self.link(definition)
            .map_or_else(|| escape(text), |link| format!("<a href=\"{link}\">{}</a>", escape(text)))
    }

    pub(super) fn signature(&self, item: &Item) -> Result<String, Stop> {
        let file = self.store.file_of(item);
        if let Some(Printed { text, references, .. }) =
            self.store.higher_type(item, file.as_deref(), READABLE as usize)
        {
            let links = references.into_iter().map(|(span, meant)| (span, Mark::Link(meant)));
            return Ok(self.marked(&text, Span::new(0, text.len()), links.collect()));
        }
        let Some(ty) = core_type(self.store, item)? else { return Ok(TOO_LONG.into()) };
        let source = Source::new("", format_term(&ty, self.style).trim_end());
        let written = core::parse(&source).ok();
        let named: FxHashMap<_, _> = ty.references().into_iter().map(|used| (used.name(), used)).collect();
        let references = written.iter().flat_map(|parsed| parsed.expression.references());
        let links =
            references.filter_map(|(span, name)| Some((span, Mark::Link((*named.get(name)?).clone()))));
        Ok(self.marked(&source.text, Span::new(0, source.text.len()), links.collect()))
    }

    pub(super) fn source(&self, item: &Item) -> String {
        let (text, file) = (&item.source.text, self.store.file_of(item));
        if item.is_higher {
            let occurrences = file.as_ref().map_or(&[][..], |file| file.occurrences());
            let [first, last] = [item.span.start, item.span.end]
                .map(|offset| occurrences.partition_point(|(span, _)| span.start < offset));
            let links =
                occurrences[first..last].iter().map(|(span, meant)| (*span, Mark::Link(meant.clone())));
            let comments = surface::parse(&Source::new("", &text[item.span.range()])).comments.into_iter();
            let start = item.span.start;
            let comments =
                comments.map(|span| (Span::new(start + span.start, start + span.end), Mark::Comment));
            return self.marked(text, item.span, links.chain(comments).collect());
        }
        let Ok(parsed) = core::parse(&item.source) else { return escape(text) };
        let links = parsed.expression.references().into_iter().filter_map(|(span, reference)| {
            Some((span, Mark::Link(self.store.named(file.as_deref(), reference)?)))
        });
        let comments = parsed.comments.iter().map(|span| (*span, Mark::Comment));
        // The comments that open the file are shown above, as its documentation.
        let start = parsed.comments.iter().fold(0, |start, comment| {
            if text[start..comment.start].chars().all(token::is_space) { comment.end } else { start }
        });
        let start = text.len() - text[start..].trim_start_matches('\n').len();
        self.marked(text, Span::new(start, text.trim_end().len().max(start)), links.chain(comments).collect())
    }

    /// The erased normal form or, where that is too long, the term itself erased. A type or a constant has neither.
    pub(super) fn erased(&self, item: &Item) -> Result<Option<String>, Stop> {
        let is_erasable = self.store.options().universes == Universes::Stratified;
        let Some(body) = item.definition.body().filter(|_| is_erasable) else { return Ok(None) };
        // A `.hk` definition unfolds to eliminators, which soon say less than its own body does.
        let fuel = if item.is_higher { READABLE / 10 } else { READABLE };
        let normal = readable(self.store, fuel, |machine| {
            let thunk = machine.delay(machine.hold(item.term()), &Default::default());
            machine.normalize(0, thunk)
        })?;
        let text = match erase(self.store, normal.as_ref().unwrap_or(body)) {
            Err(Stop::Fuel) => return Ok(Some(TOO_LONG.into())),
            erased => erased?.map(|erased| erased.print(self.style)),
        };
        Ok(text.map(|text| self.marked(&text, Span::new(0, text.len()), Vec::new())))
    }

    fn marked(&self, text: &str, shown: Span, mut marks: Vec<(Span, Mark)>) -> String {
        let cut = (shown.start + LONGEST..shown.end).find(|end| text.is_char_boundary(*end));
        let (mut html, mut done, end) = (String::new(), shown.start, cut.unwrap_or(shown.end));
        marks.sort_by_key(|(span, _)| span.start);
        for (span, mark) in marks {
            if span.start < done || span.end > end {
                continue;
            }
            html += &escape(&text[done..span.start]);
            html += &match mark {
                Mark::Comment => format!("<span class=\"comment\">{}</span>", escape(&text[span.range()])),
                Mark::Link(definition) => self.linked(&text[span.range()], &definition),
            };
            done = span.end;
        }
        html + &escape(&text[done..end])
            + if cut.is_some() { "\n<i>the rest is too long to show</i>" } else { "" }
    }
}
