//! What the layouts of both languages are built from: line breaks that carry the comments, and
//! indentation that stops growing.
//!
//! A comment belongs to the first line break that the layout offers after it, and forces that break.
//! It then stands exactly at that break, so a second run finds it there again. One that no break of its
//! own declaration follows goes below that, indented, where it cannot document the next.

use pretty::{Arena, Doc, DocAllocator, DocBuilder};

use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::token::{comment, is_space};
use crate::store::comments::{column, documenting, line_ends_before};

const WIDTH: usize = 100;

/// Past this indentation, lines are filled and no longer indented, so output grows as the input does.
const DEEPEST_INDENT: usize = 56;

/// An argument up to this wide, such as a type, may stay on the line of its function.
pub const SMALL: usize = 30;

pub type Document<'a> = DocBuilder<'a, Arena<'a>>;

/// Its methods must be called in the order of the text, since comments are handed out in that order.
pub struct Page<'a> {
    arena: &'a Arena<'a>,
    text: &'a str,
    comments: &'a [Span],
    indent: usize,
}

impl<'a> Page<'a> {
    pub fn new(arena: &'a Arena<'a>, text: &'a str, comments: &'a [Span]) -> Self {
        Self { arena, text, comments, indent: 0 }
    }

    pub fn nothing(&self) -> Document<'a> {
        self.arena.nil()
    }

    pub fn word(&self, word: impl Into<std::borrow::Cow<'a, str>>) -> Document<'a> {
        self.arena.text(word)
    }

    pub fn written(&self, span: Span) -> &'a str {
        &self.text[span.range()]
    }

    pub fn follows_bracket(&self, span: Span) -> bool {
        self.text[..span.start].trim_end_matches(is_space).ends_with('(')
    }

    /// A word that is there only if the group around it is broken.
    pub fn if_broken(&self, word: impl Into<std::borrow::Cow<'a, str>>) -> Document<'a> {
        self.word(word).flat_alt(self.nothing())
    }

    /// A space or a line break, before what starts at `next` in the text.
    pub fn line(&mut self, next: usize) -> Document<'a> {
        match self.has_comment_before(next) {
            true => self.new_line(next),
            false if self.is_crowded() => self.arena.softline(),
            false => self.arena.line(),
        }
    }

    /// A line break in any case.
    pub fn new_line(&mut self, next: usize) -> Document<'a> {
        self.trailing_comment(next) + self.arena.hardline() + self.comment_lines(next)
    }

    /// A line break between declarations, which keeps an empty line.
    pub fn paragraph(&mut self, next: usize) -> Document<'a> {
        let line = self.trailing_comment(next) + self.arena.hardline();
        let first = self.comments.first().map_or(next, |comment| comment.start.min(next));
        let gap = if line_ends_before(self.text, first) > 1 { self.arena.hardline() } else { self.nothing() };
        line + gap + self.comment_lines(next)
    }

    /// The comments that are left of a declaration or a member: those inside it, and those indented below it.
    /// The next one starts at `next`.
    pub fn closing(&mut self, own: Span, next: Option<usize>) -> Document<'a> {
        let (text, end) = (self.text, next.unwrap_or(self.text.len()));
        if !self.has_comment_before(end) {
            return self.nothing();
        }
        let margin =
            next.into_iter().fold(column(text, own.start), |margin, next| margin.min(column(text, next)));
        let documentation =
            next.map_or(self.comments.len(), |next| documenting(text, self.comments, next).start);
        let is_inside =
            |comment: &Span| comment.start < own.end || line_ends_before(text, comment.start) == 0;
        let is_own = |(position, comment): &(usize, &Span)| {
            comment.start < end
                && (is_inside(comment) || *position < documentation && column(text, comment.start) > margin)
        };
        let count = self.comments.iter().enumerate().take_while(is_own).count();
        let Some(last) =
            self.comments[..count].last().filter(|last| count > 1 || line_ends_before(text, last.start) > 0)
        else {
            return self.nothing();
        };
        let mut lines = self.trailing_comment(last.start);
        while let Some((comment, rest)) =
            self.comments.split_first().filter(|(first, _)| first.start <= last.start)
        {
            // Members have no empty lines between them, so after one a comment would document the next.
            if self.indent == 0 && !is_inside(comment) && line_ends_before(text, comment.start) > 1 {
                lines += self.arena.hardline();
            }
            lines = lines + self.arena.hardline() + self.comment(*comment);
            self.comments = rest;
        }
        lines.nest(2)
    }

    /// Where the first token after `offset` starts that is not a closing bracket.
    pub fn token_after(&self, offset: usize) -> usize {
        let mut rest = &self.text[offset..];
        loop {
            rest = rest.trim_start_matches(|next| is_space(next) || next == ')');
            match comment(rest) {
                Ok((after, _)) => rest = after,
                Err(_) => return self.text.len() - rest.len(),
            }
        }
    }

    pub fn each<T>(
        &mut self,
        parts: &'a [T],
        mut one: impl FnMut(&mut Self, &'a T) -> Document<'a>,
    ) -> Document<'a> {
        parts.iter().fold(self.nothing(), |all, part| all + one(self, part))
    }

    /// Small arguments stay by the function. From the first large one on, each has its own line.
    /// `one` lays out an argument with the line break before it.
    pub fn call<T>(
        &mut self,
        function: Document<'a>,
        arguments: &[T],
        is_small: impl Fn(&T) -> bool,
        mut one: impl FnMut(&mut Self, usize) -> Document<'a>,
    ) -> Document<'a> {
        let small = arguments.iter().take_while(|argument| is_small(argument)).count();
        let arguments = self.indented(2, |page| {
            (0..arguments.len()).fold(page.nothing(), |all, position| {
                let argument = one(page, position);
                all + if position < small { argument.group() } else { argument }
            })
        });
        (function + arguments).group()
    }

    pub fn enclosed(
        &mut self,
        [open, close]: [&'static str; 2],
        inside: impl FnOnce(&mut Self) -> Document<'a>,
    ) -> Document<'a> {
        self.bracket(open) + self.indented(1, |page| inside(page) + page.bracket(close))
    }

    /// The comments that open the text, whose first token is at `next`.
    pub fn opening(&mut self, next: usize) -> Document<'a> {
        self.comment_lines(next)
    }

    /// Where lines are filled, one may break before a bracket, since any number can follow one another.
    pub fn bracket(&self, bracket: &'static str) -> Document<'a> {
        if self.is_crowded() { self.arena.softline_().append(bracket) } else { self.word(bracket) }
    }

    /// Any number of closing round brackets, on as many lines as they need.
    pub fn close_many(&self, count: usize) -> Document<'a> {
        const RUN: usize = 20;
        let runs = (0..count).step_by(RUN).map(|done| ")".repeat(RUN.min(count - done)));
        self.arena.intersperse(runs, self.arena.softline_())
    }

    pub fn indented(&mut self, by: usize, inside: impl FnOnce(&mut Self) -> Document<'a>) -> Document<'a> {
        let by = if self.is_crowded() { 0 } else { by };
        self.indent += by;
        let document = deep(|| inside(self));
        self.indent -= by;
        document.nest(by as isize)
    }

    /// The text of the whole document, with the comments that are left after it.
    pub fn finish(mut self, document: Document<'a>) -> String {
        let document = document + self.paragraph(self.text.len());
        let rendered = document.pretty(WIDTH).to_string();
        let lines = rendered.trim_matches('\n').split_terminator('\n');
        lines.flat_map(|line| [line.trim_end_matches(' '), "\n"]).collect()
    }

    pub fn is_crowded(&self) -> bool {
        self.indent >= DEEPEST_INDENT
    }

    fn has_comment_before(&self, next: usize) -> bool {
        self.comments.first().is_some_and(|comment| comment.start < next)
    }

    /// A comment that shares its line with code stays at the end of a line, where it takes no room.
    fn trailing_comment(&mut self, next: usize) -> Document<'a> {
        match self.comments.split_first() {
            Some((comment, rest))
                if comment.start < next && line_ends_before(self.text, comment.start) == 0 =>
            {
                self.comments = rest;
                let text = self.arena.alloc(Doc::OwnedText(format!(" {}", self.comment(*comment)).into()));
                DocBuilder(self.arena, Doc::RenderLen(0, text).into())
            }
            _ => self.nothing(),
        }
    }

    /// Each comment on a line of its own. An empty line after one is kept.
    fn comment_lines(&mut self, next: usize) -> Document<'a> {
        let (taken, rest) =
            self.comments.split_at(self.comments.partition_point(|comment| comment.start < next));
        self.comments = rest;
        let gap = |wanted: bool| if wanted { self.arena.hardline() } else { self.nothing() };
        taken.iter().fold(self.nothing(), |lines, comment| {
            let after = &self.text[comment.end..];
            let space = &after[..after.len() - after.trim_start_matches(is_space).len()];
            lines
                + self.word(self.comment(*comment))
                + self.arena.hardline()
                + gap(space.matches('\n').count() > 1)
        })
    }

    fn comment(&self, span: Span) -> &'a str {
        comment_text(self.text, span)
    }
}

/// A comment without the blanks at the end of its line.
pub fn comment_text(text: &str, span: Span) -> &str {
    text[span.range()].trim_end_matches([' ', '\t'])
}
