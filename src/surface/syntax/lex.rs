//! The tokens of a `.hk` file. Names, references and texts are spelt as in the core language.

use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::FxHashSet;

use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::{Source, Span};
use crate::base::watch;
use crate::core::token::{self, Outcome};
use crate::kernel::Name;

pub const DECLARATIONS: [&str; 6] = ["import", "data", "record", "def", "postulate", "foreign"];
const KEYWORDS: [&str; 9] = ["fun", "let", "in", "if", "then", "else", "case", "elim", "_"];
const SYMBOLS: [&str; 10] = [":=", "->", "(", ")", "{", "}", "@[", "[", "]", ","];
/// These are operators only as parts of longer ones, such as `::`.
const SIGNS: [&str; 3] = [":", "|", "="];

/// These end a reference here, though not in the core language.
const REFERENCE_ENDS: [char; 3] = [',', '{', '}'];

#[derive(Clone, Debug)]
pub enum Lexeme {
    /// A keyword or a symbol.
    Fixed(&'static str),
    Name(Name),
    Operator(Name),
    /// `.name`
    Field(Name),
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
    let (mut all, mut comments) = (Vec::new(), Vec::new());
    tokens(source, |comment| watch::push(&mut comments, comment))
        .for_each(|token| watch::push(&mut all, token));
    (all, comments)
}

/// The references in a text, whether or not it parses.
pub fn references(source: &Arc<Source>) -> impl Iterator<Item = Name> {
    tokens(source, |_| ()).filter_map(|token| match token.lexeme {
        Lexeme::Reference(text) => Some(text),
        _ => None,
    })
}

/// The names and operators in a text, but for those of attributes. `List.Nil` gives both its parts, and
/// a reference its last.
pub fn words(source: &Arc<Source>) -> FxHashSet<Name> {
    let (mut words, mut is_attribute) = (FxHashSet::default(), false);
    for Token { lexeme, .. } in tokens(source, |_| ()) {
        match (std::mem::replace(&mut is_attribute, matches!(lexeme, Lexeme::Fixed("@["))), lexeme) {
            (false, Lexeme::Name(word) | Lexeme::Reference(word)) if word.contains(['.', '/']) => {
                words.extend(word.rsplit('/').take(1).flat_map(|last| last.split('.')).map(Name::from));
            }
            (false, Lexeme::Name(word) | Lexeme::Operator(word) | Lexeme::Field(word)) => {
                _ = words.insert(word)
            }
            _ => {}
        }
    }
    words
}

/// The tokens one at a time, up to the one for the end of the text. `comment` is told of each that is passed.
pub fn tokens(source: &Arc<Source>, mut comment: impl FnMut(Span)) -> impl Iterator<Item = Token> {
    let (mut left, mut column, mut starts_line, mut is_path) = (Some(source.text.as_str()), 0, true, false);
    let mut open_lists = 0_usize;
    let offset = |rest: &str| source.text.len() - rest.len();
    std::iter::from_fn(move || {
        watch::checkpoint();
        let mut rest = left.take()?;
        while let Some(first) = rest.chars().next() {
            if let Ok((end, _)) = token::comment(rest) {
                comment(Span::new(offset(rest), offset(end)));
                rest = end;
            } else if token::is_space(first) {
                starts_line |= first == '\n';
                column = match first {
                    '\n' => 0,
                    '\t' => column / 8 * 8 + 8,
                    _ => column + usize::from(first.is_whitespace()),
                };
                rest = &rest[first.len_utf8()..];
            } else {
                break;
            }
        }
        let (after, lexeme) = lexeme_or_mistake(source, rest, is_path && !starts_line, open_lists > 0);
        match lexeme {
            Lexeme::Fixed("[") => open_lists += 1,
            Lexeme::Fixed("]") => open_lists = open_lists.saturating_sub(1),
            _ => {}
        }
        let token = Token { lexeme, span: Span::new(offset(rest), offset(after)), column, starts_line };
        column += source.text[token.span.range()].chars().count();
        (starts_line, is_path) = (false, matches!(token.lexeme, Lexeme::Fixed("import")));
        left = (!rest.is_empty()).then_some(after);
        Some(token)
    })
}

/// A mistake takes the rest of its line.
fn lexeme_or_mistake<'a>(
    source: &Arc<Source>,
    input: &'a str,
    is_path: bool,
    is_in_list: bool,
) -> (&'a str, Lexeme) {
    let Some(first) = input.chars().next() else { return (input, Lexeme::Other) };
    match if is_path { path(input) } else { lexeme(input, is_in_list) } {
        Ok(found) => found,
        Err(nom::Err::Failure(token::Mistake { remaining, problem: Some(problem) })) => {
            let at = source.text.len() - remaining;
            let width = source.text[at..].chars().next().map_or(0, char::len_utf8);
            let problem = problem.or_coded(Code::Syntax).at(source.at(Span::new(at, at + width)));
            (&input[input.find('\n').unwrap_or(input.len())..], Lexeme::Mistake(Box::new(problem)))
        }
        Err(_) => (&input[first.len_utf8()..], Lexeme::Other),
    }
}

fn path(input: &str) -> Outcome<'_, Lexeme> {
    let length = input.find(token::is_space).unwrap_or(input.len());
    let path = input[..length].split("--").next().unwrap_or_default();
    Ok((&input[path.len()..], Lexeme::Path(token::composed(path))))
}

fn lexeme(input: &str, is_in_list: bool) -> Outcome<'_, Lexeme> {
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| input.starts_with(**symbol)) {
        return Ok((&input[symbol.len()..], Lexeme::Fixed(symbol)));
    }
    if let Ok((rest, _)) = token::arrow(input) {
        return Ok((rest, Lexeme::Fixed("->")));
    }
    if let Some(symbol) = operator(input) {
        let sign = SIGNS.into_iter().find(|sign| *sign == symbol);
        return Ok((
            &input[symbol.len()..],
            sign.map_or_else(|| Lexeme::Operator(token::composed(symbol)), Lexeme::Fixed),
        ));
    }
    if let Some(Ok((rest, word))) = input.strip_prefix('.').map(token::word) {
        return Ok((rest, Lexeme::Field(token::composed(word))));
    }
    if let Some(rest) = input.strip_prefix('?') {
        let length = rest.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(rest.len());
        return Ok((&rest[length..], Lexeme::Hole(token::composed(&rest[..length]))));
    }
    if input.starts_with('"') {
        return token::text(input).map(|(rest, text)| (rest, Lexeme::Text(text.into())));
    }
    if input.starts_with(|first: char| first.is_ascii_digit()) {
        return number(input).map(|(rest, number)| (rest, Lexeme::Number(number)));
    }
    if let Ok((rest, word)) = token::word(input) {
        let keyword = DECLARATIONS.iter().chain(&KEYWORDS).find(|keyword| **keyword == word);
        let plain = || sort(word).map_or_else(|| Lexeme::Name(token::composed(word)), Lexeme::Sort);
        return Ok((rest, keyword.map_or_else(plain, |keyword| Lexeme::Fixed(keyword))));
    }
    let (rest, _) = token::reference_before(&REFERENCE_ENDS, input)?;
    let whole = &input[..input.len() - rest.len()];
    let reference = whole.split(REFERENCE_ENDS).next().unwrap_or(whole);
    let reference = if is_in_list { before_closing(reference) } else { reference };
    Ok((&input[reference.len()..], Lexeme::Reference(token::composed(reference))))
}

/// Up to a `]` that the reference did not open: `#Monad/[>>=]` has its own.
fn before_closing(reference: &str) -> &str {
    let mut open = 0;
    let closes = |character| {
        open += i64::from(character == '[') - i64::from(character == ']');
        open < 0
    };
    &reference[..reference.find(closes).unwrap_or(reference.len())]
}

/// The longest run of symbols, short of a comment and of the sign of a number: `a*-1` is `a * -1`.
fn operator(input: &str) -> Option<&str> {
    let is_symbol = |next| token::is_operator_symbol(next) && !"?#.,@\\→∀−".contains(next);
    let run = &input[..input.find(|next| !is_symbol(next)).unwrap_or(input.len())];
    let run = run.split("--").next().filter(|run| !run.is_empty())?;
    let is_sign = run.len() > 1 && input[run.len()..].starts_with(|next: char| next.is_ascii_digit());
    Some(run.strip_suffix('-').filter(|_| is_sign).unwrap_or(run))
}

/// `42`, `1_000`, `0xFF`, `0o17` or `0b101`.
fn number(input: &str) -> Outcome<'_, BigUint> {
    let prefixes = [("0x", 16), ("0o", 8), ("0b", 2)].into_iter();
    let prefixed = prefixes.filter_map(|(prefix, radix)| Some((input.strip_prefix(prefix)?, radix))).next();
    let (digits, radix) = prefixed.unwrap_or((input, 10));
    let length = digits.find(|next: char| !next.is_digit(radix) && next != '_').unwrap_or(digits.len());
    let (digits, rest) = digits.split_at(digits[..length].trim_end_matches('_').len());
    if digits.is_empty() || digits.starts_with('_') || rest.starts_with(|next: char| next.is_ascii_digit()) {
        return Err(token::expected(
            if digits.starts_with('_') { digits } else { rest },
            &format!("a digit in base {radix}"),
        ));
    }
    token::value_of(input, digits, radix, rest)
}

/// Whether a word can be a variable, as a keyword cannot.
pub fn is_name(word: &str) -> bool {
    matches!(lexeme(word, false), Ok(("", Lexeme::Name(_))))
}

fn sort(word: &str) -> Option<u32> {
    match word {
        "Prop" => Some(0),
        "Type" => Some(1),
        _ => word.strip_prefix("Type").filter(|level| !level.starts_with('0'))?.parse().ok(),
    }
}
