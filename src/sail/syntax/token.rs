//! Sail's tokens.

use std::sync::Arc;

use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::{Source, Span};

const OPERATOR_CHARACTERS: &str = "!%&*+-./:<=>@^|";
/// The longer ones come first.
const BRACKETS: [&str; 13] = ["{|", "|}", "[|", "|]", "$[", "(", ")", "[", "]", "{", "}", ",", ";"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A name or a keyword.
    Word,
    /// `'n`
    TypeVariable,
    Number,
    /// `0xFF`, `0b101`
    Bits,
    Text,
    Operator,
    Bracket,
    /// A line that starts with `$`.
    Directive,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'s> {
    pub kind: Kind,
    pub text: &'s str,
    pub span: Span,
}

/// The last token is `Kind::End`.
pub fn tokens(source: &Arc<Source>) -> Result<Vec<Token<'_>>> {
    let (mut tokens, mut start) = (Vec::<Token<'_>>::new(), 0);
    loop {
        let rest = source.text[start..].trim_start();
        start = source.text.len() - rest.len();
        if rest.is_empty() {
            let end = tokens.last().map_or(0, |last| last.span.end);
            tokens.push(Token { kind: Kind::End, text: "", span: Span::new(end, end) });
            return Ok(tokens);
        }
        let (kind, length) = next(rest).map_err(|message| {
            let span = Span::new(start, start + rest.chars().next().map_or(0, char::len_utf8));
            Diagnostic::rejected(message).coded(Code::Syntax).at(source.at(span))
        })?;
        let span = Span::new(start, start + length);
        tokens.extend(kind.map(|kind| Token { kind, text: &rest[..length], span }));
        start = span.end;
    }
}

/// The kind and the length of the first token. A comment has no kind.
fn next(text: &str) -> Result<(Option<Kind>, usize), String> {
    let word_end = |from: usize| {
        let is_inside = |letter: char| letter.is_ascii_alphanumeric() || "_?'#".contains(letter);
        text[from..].find(|letter| !is_inside(letter)).map_or(text.len(), |end| from + end)
    };
    let line = || text.find('\n').unwrap_or(text.len());
    if let Some(bracket) = BRACKETS.iter().find(|bracket| text.starts_with(**bracket)) {
        return Ok((Some(Kind::Bracket), bracket.len()));
    }
    let (kind, length) = match text.as_bytes() {
        [b'/', b'/', ..] => return Ok((None, line())),
        [b'/', b'*', ..] => return Ok((None, comment(text).ok_or("this comment is never closed")?)),
        [b'$', ..] => (Kind::Directive, before_comment(&text[..line()]).trim_end().len()),
        [b'"', ..] => (Kind::Text, string(text).ok_or("this string is never closed")?),
        [b'\'', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Kind::TypeVariable, word_end(1)),
        [b'0', b'x' | b'b', ..] => (Kind::Bits, word_end(0)),
        [b'0'..=b'9', ..] => (Kind::Number, word_end(0)),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'?', ..] => (Kind::Word, word_end(0)),
        [b'~', ..] => (Kind::Word, 1),
        _ => {
            let end = text.find(|letter| !OPERATOR_CHARACTERS.contains(letter)).unwrap_or(text.len());
            match before_comment(&text[..end]).len() {
                0 => {
                    return Err(format!(
                        "the character {:?} has no meaning here",
                        text.chars().next().unwrap_or(' ')
                    ));
                }
                // As in `<_u`.
                end if text[end..].starts_with('_') && word_end(end) > end + 1 => {
                    (Kind::Operator, word_end(end))
                }
                end => (Kind::Operator, end),
            }
        }
    };
    Ok((Some(kind), length))
}

fn before_comment(text: &str) -> &str {
    &text[..["//", "/*"].iter().filter_map(|start| text.find(start)).min().unwrap_or(text.len())]
}

/// Comments nest.
fn comment(text: &str) -> Option<usize> {
    let (mut depth, mut end) = (1usize, 2);
    while depth > 0 {
        match text.as_bytes().get(end..end + 2)? {
            b"/*" => (depth, end) = (depth + 1, end + 2),
            b"*/" => (depth, end) = (depth - 1, end + 2),
            _ => end += 1,
        }
    }
    Some(end)
}

fn string(text: &str) -> Option<usize> {
    let mut end = 1;
    loop {
        match text.as_bytes().get(end)? {
            b'"' => return Some(end + 1),
            b'\\' => end += 2,
            _ => end += 1,
        }
    }
}

/// What a string token means, unless it has an escape that is unknown or is not of an ASCII character.
pub fn unescaped(token: &str) -> Option<String> {
    let (mut text, mut rest) = (String::new(), &token[1..token.len() - 1]);
    while let Some((plain, escape)) = rest.split_once('\\') {
        text += plain;
        let code = |digits: Option<&str>, radix| u8::from_str_radix(digits?, radix).ok().filter(u8::is_ascii);
        let (letter, length) = match *escape.as_bytes().first()? {
            b'\n' | b'\r' => {
                rest = escape.trim_start();
                continue;
            }
            b'n' => (b'\n', 1),
            b't' => (b'\t', 1),
            b'r' => (b'\r', 1),
            b'b' => (8, 1),
            b'x' => (code(escape.get(1..3), 16)?, 3),
            letter @ (b'\\' | b'"' | b'\'') => (letter, 1),
            _ => (code(escape.get(..3), 10)?, 3),
        };
        text.push(letter.into());
        rest = &escape[length..];
    }
    Some(text + rest)
}
