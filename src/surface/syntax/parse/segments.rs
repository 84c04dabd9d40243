//! Erlang's bit syntax: `<<tag:8, n:16/little, body:n/bytes>>`. Its brackets are operator tokens, since a program
//! may declare `<<` and `>>` for itself.

use super::{Around, Parser, Result};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::surface::syntax::lex::Lexeme;
use crate::surface::syntax::tree::{Content, Expression, Kind, Link, Segment, Word};

impl Parser<'_> {
    /// Whether a binary starts here. After an operand, `<<` with a space behind it is an operator.
    pub(super) fn sees_binary(&self, is_first: bool) -> bool {
        if self.sees("<<>>") {
            return !self.words.is_name("<<>>");
        }
        let (end, next) = (self.ahead(0).span.end, self.ahead(1));
        let is_declared = self.words.is_name("<<");
        self.sees("<<")
            && !self.sees_at(1, ")")
            && !self.words.is_name("<<_")
            && (is_first || !is_declared && next.span.start == end)
    }

    #[inline(never)]
    pub(super) fn binary(&mut self) -> Result<Kind> {
        let opening = self.tokens[self.position - 1].span;
        self.parsed.binary.get_or_insert(opening);
        if &self.source.text[opening.range()] == "<<>>" || self.takes(">>") {
            return Ok(Kind::Binary(Vec::new()));
        }
        let segments = self.separated(",", |this| deep(|| this.segment()))?;
        if self.takes(">>") {
            return Ok(Kind::Binary(segments));
        }
        let note = match &self.ahead(0).lexeme {
            Lexeme::Operator(symbol) if symbol.starts_with(">>") => "put a space after the `>>`",
            _ => "a segment is `value:size/type`; a value or a size of several words needs brackets",
        };
        Err(self.expected("`,` or `>>`").note(note).into())
    }

    fn segment(&mut self) -> Result<Segment> {
        let start = self.ahead(0).span;
        let value = if self.sees("-") {
            let links = vec![Link::Prefix(self.operator()?), Link::Operand(self.part("a value")?)];
            Expression::new(self.since(start), Kind::Chain(links))
        } else {
            self.part("a value")?
        };
        let size = self.takes(":").then(|| self.within(Around::default(), |this| this.part("a size")));
        let size = size.transpose()?;
        let specifier = |this: &mut Self| {
            this.word(
                "a type such as `bytes`",
                |it| if let Lexeme::Name(name) = it { Some(name) } else { None },
            )
        };
        let specifiers = if self.takes("/") { self.separated("-", specifier)? } else { Vec::new() };
        let content = self.content(&specifiers)?;
        if matches!(content, Content::Text | Content::Utf8) {
            self.parsed.text_segment.get_or_insert(start);
        }
        Ok(Segment { span: self.since(start), value, size, specifiers, content })
    }

    fn part(&mut self, wanted: &str) -> Result<Expression> {
        self.atom(true)?.ok_or_else(|| self.expected(wanted))
    }

    fn content(&self, specifiers: &[Word]) -> Result<Content> {
        let refuse = |span: Span, message: String| {
            Box::new(Diagnostic::rejected(message).coded(Code::Syntax).at(self.source.at(span)))
        };
        // The type, the sign and the order of the bytes.
        let mut chosen: [Option<&Word>; 3] = [None; 3];
        for word in specifiers {
            let aspect = match &*word.text {
                "integer" | "bytes" | "binary" | "text" | "utf8" => 0,
                "signed" | "unsigned" => 1,
                "big" | "little" => 2,
                other => {
                    let note = "it may be `bytes`, `text`, `utf8`, `signed` or `little`; the last two combine with `-`";
                    return Err(refuse(word.span, format!("a segment cannot be `{other}`"))
                        .note(note)
                        .into());
                }
            };
            if let Some(earlier) = chosen[aspect].replace(word) {
                return Err(refuse(word.span, format!("`{}` cannot follow `{}`", word.text, earlier.text)));
            }
        }
        let [ty, sign, order] = chosen.map(|word| word.map(|word| &*word.text));
        match (ty, chosen[1].or(chosen[2])) {
            (None | Some("integer"), _) => {
                Ok(Content::Integer { is_signed: sign == Some("signed"), is_little: order == Some("little") })
            }
            (_, Some(word)) => Err(refuse(word.span, format!("only a number can be `{}`", word.text))),
            (Some("text"), None) => Ok(Content::Text),
            (Some("utf8"), None) => Ok(Content::Utf8),
            _ => Ok(Content::Bytes),
        }
    }

    /// Notes a pattern, read from `start` to here, that takes a binary or a text apart.
    pub(super) fn note_segments(&mut self, start: usize) {
        let tokens = &self.tokens[start..self.position];
        let is_segment = |position: usize| match &tokens[position].lexeme {
            Lexeme::Operator(symbol) if &**symbol == "++" => {
                matches!(tokens[position.saturating_sub(1)].lexeme, Lexeme::Text(_))
            }
            Lexeme::Operator(symbol) => &**symbol == "<<" && self.parsed.binary.is_some(),
            _ => false,
        };
        let found = (0..tokens.len()).find(|position| is_segment(*position));
        self.parsed.segment_pattern = self.parsed.segment_pattern.or(found.map(|found| tokens[found].span));
    }
}
