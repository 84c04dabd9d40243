//! The word that is being typed, and a text around it that parses.

use std::sync::Arc;

use crate::base::source::{Source, Span};
use crate::core::token;
use crate::lsp::document::{Document, Language};
use crate::surface::{self, Lexeme};

/// What a form that has been begun may still lack, after the word and at the end of the declaration.
const MIDDLES: [&str; 6] = ["", " then ? else ?", " else ?", " in ?", " -> ?", " = ? in ?"];
const ENDS: [&str; 2] = ["", " := ?"];

pub struct Site<'s> {
    pub source: &'s Arc<Source>,
    pub offset: usize,
    /// The whole word under the cursor, which may be empty.
    pub word: Span,
    /// The lines of its declaration.
    declaration: Span,
    /// The token before the word, and the brackets that are open there as they would be closed.
    pub previous: &'s str,
    pub open: Vec<char>,
}

impl<'s> Site<'s> {
    /// None, in a comment or a text.
    pub fn new(source: &'s Arc<Source>, offset: usize) -> Option<Self> {
        let text = &source.text;
        let is_inside = |next: char| next.is_alphanumeric() && next != 'λ' || "_'.".contains(next);
        let mut start = text[..offset].trim_end_matches(is_inside).len();
        start -= usize::from(text[..start].ends_with('?'));
        let after = text[offset..].strip_prefix('?').filter(|_| start == offset).unwrap_or(&text[offset..]);
        let word = Span::new(
            start,
            text.len() - after.trim_start_matches(|next| is_inside(next) && next != '.').len(),
        );

        let is_boundary = |at: &usize| {
            let line = text[*at..].lines().next().unwrap_or_default();
            line.trim_end() == "end"
                || line.starts_with(|first: char| !token::is_space(first))
                    && surface::starts_with_declaration(line)
        };
        let first = text[..start]
            .rmatch_indices('\n')
            .map(|(end, _)| end + 1)
            .find(|at| *at < start && is_boundary(at));
        let next = text[word.end..].match_indices('\n').map(|(end, _)| word.end + end + 1).find(is_boundary);
        let declaration = Span::new(first.unwrap_or(0), next.unwrap_or(text.len()));

        let before = Source::new("", &text[declaration.start..start]);
        let mut is_in_comment = false;
        let tokens: Vec<_> =
            surface::tokens(&before, |comment| is_in_comment = comment.end == before.text.len()).collect();
        let last = tokens.iter().nth_back(1);
        let is_in_text = last
            .is_some_and(|it| matches!(it.lexeme, Lexeme::Mistake(_)) && it.span.end == before.text.len());
        let previous = last.map_or("", |last| &text[declaration.start..][last.span.range()]);
        let open = unclosed(&before.text);
        (!is_in_comment && !is_in_text).then_some(Self { source, offset, word, declaration, previous, open })
    }

    pub fn written(&self) -> &'s str {
        &self.source.text[self.word.range()]
    }

    /// The part of the word before the cursor. A hole has none.
    pub fn typed(&self) -> &'s str {
        if self.written().starts_with('?') { "" } else { &self.source.text[self.word.start..self.offset] }
    }

    pub fn line_before(&self) -> &'s str {
        self.source.text[..self.offset].rsplit('\n').next().unwrap_or_default()
    }

    pub fn after(&self) -> &'s str {
        &self.source.text[self.word.end..self.declaration.end]
    }

    /// The whole text with something else for the word, and with what its declaration then lacks to parse.
    pub fn mended(&self, placeholder: &str) -> Arc<Source> {
        let before = format!("{}{placeholder}", &self.source.text[self.declaration.start..self.word.start]);
        let ends = surface::tokens(&Source::new("", self.after()), |_| ())
            .map(|token| token.span)
            .collect::<Vec<_>>();
        let (after, comments) = self.after().split_at(ends.iter().nth_back(1).map_or(0, |last| last.end));
        let closers = |text: &str| String::from_iter(unclosed(text).into_iter().rev());
        let (all, earlier) = (closers(&format!("{before}{after}")), closers(&before));
        let (line, below) = after.split_at(after.find('\n').unwrap_or(after.len()));
        // The brackets are closed at the end of the line, at once or at the end, or all that follows is given up.
        let mut ways = vec![(line, &all, below), ("", &all, after), (after, &all, ""), ("", &earlier, "")];
        ways.dedup();
        let rests = ways.iter().flat_map(|(first, closers, last)| {
            let both =
                move |it| [format!("{it}{first}{closers}{last}"), format!("{first}{closers}{it}{last}")];
            MIDDLES.into_iter().flat_map(both)
        });
        let mut texts = rests.flat_map(|rest| ENDS.map(|end| format!("{before}{rest}{end}{comments}")));
        let parses = |text: &String| surface::parse(&Source::new("", text)).mistakes.is_empty();
        self.with_declaration(&texts.find(parses).unwrap_or_else(|| before.clone() + self.after()))
    }

    pub fn with_declaration(&self, new: &str) -> Arc<Source> {
        let text = &self.source.text;
        Source::new(
            &self.source.name,
            [&text[..self.declaration.start], new, &text[self.declaration.end..]].concat(),
        )
    }

    pub fn declaration(&self) -> Span {
        self.declaration
    }
}

/// The text of a document, with the declaration at an offset mended if a bracket is still open in it.
pub fn readable(document: &Document, offset: usize) -> Arc<Source> {
    let site = Site::new(document.source(), offset).filter(|site| {
        document.language == Language::Higher
            && !unclosed(&site.source.text[site.declaration.range()]).is_empty()
    });
    site.map_or_else(|| document.source().clone(), |site| site.mended(site.written()))
}

fn unclosed(text: &str) -> Vec<char> {
    let mut open = Vec::new();
    for token in surface::tokens(&Source::new("", text), |_| ()) {
        match token.lexeme {
            Lexeme::Fixed("(") => open.push(')'),
            Lexeme::Fixed("[" | "@[") => open.push(']'),
            Lexeme::Fixed("{") => open.push('}'),
            Lexeme::Fixed(")" | "]" | "}") => _ = open.pop(),
            _ => {}
        }
    }
    open
}
