//! The tokens of a `.hk` file. Names, references and literals are spelt as in the core language.

use std::sync::Arc;

use num_bigint::BigUint;

use crate::diagnostic::Diagnostic;
use crate::kernel::Name;
use crate::source::{Source, Span};
use crate::syntax::token::{self, Outcome};

pub const DECLARATIONS: [&str; 6] = ["import", "data", "record", "def", "postulate", "foreign"];
const KEYWORDS: [&str; 9] = ["fun", "let", "in", "if", "then", "else", "case", "elim", "_"];
const SYMBOLS: [&str; 11] = [":=", "->", "(", ")", "{", "}", ":", ",", "|", "*", "="];

#[derive(Clone, Debug)]
pub enum Lexeme {
    /// A keyword or a symbol.
    Fixed(&'static str),
    Name(Name),
    Sort(u32),
    /// What follows `import`.
    Path(Name),
    Reference(Name),
    Hole(Name),
    Number(BigUint),
    Text(Box<str>),
    Mistake(Box<Diagnostic>),
    /// A character that starts no token, or the end of the text.
    Other,
}

pub struct Token {
    pub lexeme: Lexeme,
    pub span: Span,
    pub column: usize,
    pub starts_line: bool,
}

/// The tokens, of which the last is the end of the text, and the comments.
pub fn lex(source: &Arc<Source>) -> (Vec<Token>, Vec<Span>) {
    let (mut tokens, mut comments): (Vec<Token>, _) = (Vec::new(), Vec::new());
    let (mut rest, mut column, mut starts_line) = (source.text.as_str(), 0, true);
    let offset = |rest: &str| source.text.len() - rest.len();
    while let Some(first) = rest.chars().next() {
        let (start, mut after) = (offset(rest), &rest[first.len_utf8()..]);
        if let Ok((end, _)) = token::comment(rest) {
            comments.push(Span::new(start, offset(end)));
            rest = end;
            continue;
        }
        if token::is_space(first) {
            starts_line |= first == '\n';
            column = match first {
                '\n' => 0,
                '\t' => column / 8 * 8 + 8,
                _ => column + usize::from(first.is_whitespace()),
            };
            rest = after;
            continue;
        }
        let is_path = matches!(tokens.last(), Some(Token { lexeme: Lexeme::Fixed("import"), .. }));
        let lexeme = match if is_path && !starts_line { path(rest) } else { lexeme(rest) } {
            Ok((end, lexeme)) => {
                after = end;
                lexeme
            }
            Err(nom::Err::Failure(token::Mistake { remaining, problem: Some(problem) })) => {
                let at = source.text.len() - remaining;
                let width = source.text[at..].chars().next().map_or(0, char::len_utf8);
                after = &rest[rest.find('\n').unwrap_or(rest.len())..];
                Lexeme::Mistake(Box::new(problem.at(source.at(Span::new(at, at + width)))))
            }
            Err(_) => Lexeme::Other,
        };
        let span = Span::new(start, offset(after));
        tokens.push(Token { lexeme, span, column, starts_line });
        (rest, column, starts_line) = (after, column + source.text[span.range()].chars().count(), false);
    }
    let end = Span::new(source.text.len(), source.text.len());
    tokens.push(Token { lexeme: Lexeme::Other, span: end, column, starts_line });
    (tokens, comments)
}

fn path(input: &str) -> Outcome<'_, Lexeme> {
    let length = input.find(token::is_space).unwrap_or(input.len());
    let path = input[..length].split("--").next().unwrap_or_default();
    Ok((&input[path.len()..], Lexeme::Path(token::composed(path))))
}

fn lexeme(input: &str) -> Outcome<'_, Lexeme> {
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| input.starts_with(**symbol)) {
        return Ok((&input[symbol.len()..], Lexeme::Fixed(symbol)));
    }
    if let Ok((rest, _)) = token::arrow(input) {
        return Ok((rest, Lexeme::Fixed("->")));
    }
    if let Some(rest) = input.strip_prefix('?') {
        let length = rest.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(rest.len());
        return Ok((&rest[length..], Lexeme::Hole(token::composed(&rest[..length]))));
    }
    if input.starts_with('"') {
        return token::text(input).map(|(rest, text)| (rest, Lexeme::Text(text.into())));
    }
    if input.starts_with(|first: char| first.is_ascii_digit()) {
        return token::number(input).map(|(rest, number)| (rest, Lexeme::Number(number)));
    }
    if let Ok((rest, word)) = token::word(input) {
        let keyword = DECLARATIONS.iter().chain(&KEYWORDS).find(|keyword| **keyword == word);
        let plain = || sort(word).map_or_else(|| Lexeme::Name(token::composed(word)), Lexeme::Sort);
        return Ok((rest, keyword.map_or_else(plain, |keyword| Lexeme::Fixed(keyword))));
    }
    // Here a comma and a brace end a reference too.
    let (rest, _) = token::reference(input)?;
    let whole = &input[..input.len() - rest.len()];
    let reference = whole.split([',', '{', '}']).next().unwrap_or(whole);
    Ok((&input[reference.len()..], Lexeme::Reference(token::composed(reference))))
}

fn sort(word: &str) -> Option<u32> {
    match word {
        "Prop" => Some(0),
        "Type" => Some(1),
        _ => word.strip_prefix("Type").filter(|level| !level.starts_with('0'))?.parse().ok(),
    }
}
