//! The words of the core language: white space, names, references and literals.
//! Each parser takes the rest of the text and starts exactly at its token.

use std::sync::Arc;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while, take_while_m_n, take_while1};
use nom::character::complete::{char, digit1, one_of, satisfy};
use nom::combinator::{map_opt, opt, recognize, value, verify};
use nom::error::{ErrorKind, ParseError};
use nom::multi::many0_count;
use nom::sequence::delimited;
use nom::{IResult, Parser};
use num_bigint::BigUint;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::encoding::stray_byte;
use crate::base::source::{Source, Span};
use crate::base::watch;
use crate::kernel::Name;

/// Reading a number takes time quadratic in its digits.
const MAXIMUM_DIGITS: usize = 500_000;

pub type Outcome<'a, T> = IResult<&'a str, T, Mistake>;

/// Where parsing stopped. A plain "not this token" has no `problem`, and so costs no allocation.
#[derive(Debug)]
pub struct Mistake {
    /// The length of the text that was left.
    pub remaining: usize,
    pub problem: Option<Box<Diagnostic>>,
}

impl ParseError<&str> for Mistake {
    fn from_error_kind(input: &str, _: ErrorKind) -> Self {
        Self { remaining: input.len(), problem: None }
    }

    fn append(_: &str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

/// Ends the parse with a problem at the start of `input`.
#[cold]
pub fn fail(input: &str, problem: Diagnostic) -> nom::Err<Mistake> {
    nom::Err::Failure(Mistake { remaining: input.len(), problem: Some(Box::new(problem)) })
}

/// What a failed parse of `source` has to say, at its place.
pub fn report(source: &Arc<Source>, error: nom::Err<Mistake>) -> Diagnostic {
    let mistake = match error {
        nom::Err::Error(mistake) | nom::Err::Failure(mistake) => mistake,
        nom::Err::Incomplete(_) => Mistake { remaining: 0, problem: None },
    };
    let text = &source.text;
    let start = text.len() - mistake.remaining;
    let span = match text[start..].chars().next() {
        Some(first) => Span::new(start, start + first.len_utf8()),
        None => Span::new(text.trim_end().len(), text.trim_end().len()),
    };
    let problem =
        mistake.problem.map_or_else(|| Diagnostic::rejected("this is not a term"), |problem| *problem);
    problem.or_coded(Code::Syntax).at(source.at(span))
}

/// Ends the parse because the start of `input` is not `wanted`.
#[cold]
pub fn expected(input: &str, wanted: &str) -> nom::Err<Mistake> {
    let Some(first) = input.chars().next() else {
        return fail(
            input,
            Diagnostic::rejected(format!("expected {wanted}, found the end of the text"))
                .coded(Code::Unfinished),
        );
    };
    if let Some(byte) = stray_byte(first) {
        return fail(input, not_unicode(byte));
    }
    let found = match word(input) {
        Ok((_, word)) => format!("`{}`", word.chars().take(40).collect::<String>()),
        Err(_) if first.is_control() => format!("the character U+{:04X}", u32::from(first)),
        Err(_) => format!("`{}`", arrow(input).map_or(first.to_string(), |(_, arrow)| arrow.into())),
    };
    let problem = Diagnostic::rejected(format!("expected {wanted}, found {found}"));
    fail(input, lookalike(first).into_iter().fold(problem, Diagnostic::note))
}

/// What word processors and other languages put in place of our symbols.
fn lookalike(character: char) -> Option<&'static str> {
    Some(match character {
        '“' | '”' | '„' | '‟' | '«' | '»' => {
            "this is a curly quote: text goes between straight ones, `\"like this\"`"
        }
        '‘' | '’' | '‚' => {
            "this is a curly quote: a name or a shell command needs the straight one, `'`"
        }
        '—' | '–' | '−' | '‐' | '‑' | '―' => {
            "this is a typographic dash: a comment starts with two hyphens, `--`, and an arrow is `->`"
        }
        '\x1B' => "this looks like a terminal's colour code",
        '`' => "this looks like Markdown: leave out the backticks",
        '\0' => "this looks like a binary file, or like damaged UTF-16; save it as UTF-8",
        _ => return None,
    })
}

pub fn not_unicode(byte: u8) -> Diagnostic {
    Diagnostic::rejected(format!("the byte 0x{byte:02X} is not UTF-8"))
        .note("only a comment may be in a legacy code page; save the file as UTF-8")
}

/// Zero-width spaces and stray byte-order marks count, since nobody can see them.
pub fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200B}' | '\u{2060}' | '\u{FEFF}')
}

/// From `--` up to the end of the line.
pub fn comment(input: &str) -> Outcome<'_, &str> {
    recognize((tag("--"), take_till(|character| character == '\n'))).parse(input)
}

pub fn arrow(input: &str) -> Outcome<'_, &str> {
    alt((tag("->"), tag("→"))).parse(input)
}

/// Any one token or comment, as it is written.
pub fn any(input: &str) -> Outcome<'_, &str> {
    let sort = recognize((char('*'), opt(small_number)));
    let symbol = alt((arrow, tag("\\/"), tag("|~|"), recognize(one_of("\\∀□():@"))));
    let literal = alt((digits, recognize(text)));
    match opt(alt((comment, operator, word, recognize(reference), sort, symbol, literal))).parse(input)? {
        (rest, Some(token)) => Ok((rest, token)),
        (_, None) => Err(expected(input, "a token")),
    }
}

/// A name or a keyword.
pub fn word(input: &str) -> Outcome<'_, &str> {
    let starts = |character: char| character.is_alphabetic() || character == '_';
    let continues = |character: char| {
        character.is_alphanumeric()
            || matches!(character, '_' | '\'' | '.')
            || !character.is_ascii() && is_combining_mark(character)
    };
    recognize((satisfy(starts), take_while(continues))).parse(input)
}

pub fn keyword<'a>(keyword: &'static str) -> impl Parser<&'a str, Output = &'a str, Error = Mistake> {
    verify(word, move |word: &str| word == keyword)
}

pub fn is_operator_symbol(character: char) -> bool {
    match character {
        '!' | '#' | '$' | '%' | '&' | '*' | '+' | '.' | '/' | '<' | '=' | '>' | '?' | '@' | '\\' | '^'
        | '|' | '-' | '~' | ':' | ',' => true,
        // The stroke of a decomposed `≠`.
        '\u{338}' => true,
        // Unicode's arrows and mathematical operators.
        '¬'
        | '±'
        | '·'
        | '×'
        | '÷'
        | '\u{2190}'..='\u{22FF}'
        | '\u{27C0}'..='\u{27FF}'
        | '\u{2900}'..='\u{2AFF}' => true,
        _ => false,
    }
}

fn bracketed_operator<'a>(
    open: char,
    close: char,
) -> impl Parser<&'a str, Output = &'a str, Error = Mistake> {
    recognize(delimited(char(open), take_while1(is_operator_symbol), char(close)))
}

/// `(&&)` or `[>>=]`. `(#@)`, `(./@)` and `(../@)` are references in brackets.
pub fn operator(input: &str) -> Outcome<'_, &str> {
    let is_operator = |text: &str| text != "(#@)" && !text.ends_with("./@)");
    alt((verify(bracketed_operator('(', ')'), is_operator), bracketed_operator('[', ']'))).parse(input)
}

pub fn name(input: &str) -> Outcome<'_, Name> {
    let plain = verify(word, |word: &str| !matches!(word, "λ" | "Π" | "forall" | "BOX"));
    alt((plain, operator)).map(composed).parse(input)
}

/// Accents are composed, so that a name means the same however a keyboard or a file system spelt it.
pub fn composed(text: &str) -> Name {
    if text.is_ascii() { text.into() } else { text.nfc().collect::<String>().into() }
}

/// `#Module/name`, `./file` or `../file`.
pub fn reference(input: &str) -> Outcome<'_, Name> {
    reference_before(&[], input)
}

/// A reference that these characters end, as white space and brackets do.
pub fn reference_before<'a>(delimiters: &[char], input: &'a str) -> Outcome<'a, Name> {
    let (mut rest, _) = alt((tag("#"), tag("./"), tag("../"))).parse(input)?;
    let start = rest.len();
    loop {
        let ends =
            |next: char| is_space(next) || matches!(next, '(' | ')' | '/') || delimiters.contains(&next);
        (rest, _) = (many0_count(bracketed_operator('(', ')')), take_till(ends)).parse(rest)?;
        let Some(next) = rest.strip_prefix('/') else {
            break;
        };
        rest = next;
    }
    path_between(input, start, rest)
}

/// A path or a URL as Morte has them: up to the next white space.
pub fn morte_path(input: &str) -> Outcome<'_, Name> {
    let (after, _) =
        alt((tag("#"), tag("./"), tag("../"), tag("/"), tag("http://"), tag("https://"))).parse(input)?;
    path_between(input, after.len(), take_till(is_space)(after)?.0)
}

/// The path from `input` up to `rest`. After its prefix, `start` bytes of the text were left.
fn path_between<'a>(input: &'a str, start: usize, rest: &'a str) -> Outcome<'a, Name> {
    if rest.len() == start {
        return Err(expected(rest, "a path, with no space before it"));
    }
    let path = &input[..input.len() - rest.len()];
    match path.char_indices().find_map(|(offset, character)| Some((offset, stray_byte(character)?))) {
        Some((offset, byte)) => Err(fail(&input[offset..], not_unicode(byte))),
        None => Ok((rest, composed(path))),
    }
}

/// Digits that must not run into a name: `2x` is more likely a slip than an application.
fn digits(input: &str) -> Outcome<'_, &str> {
    let (rest, digits) = digit1(input)?;
    end_of_number(rest).map(|(rest, ())| (rest, digits))
}

fn end_of_number(rest: &str) -> Outcome<'_, ()> {
    if word(rest).is_ok() || rest.starts_with('.') && reference(rest).is_err() {
        return Err(expected(rest, "the end of a whole number"));
    }
    Ok((rest, ()))
}

/// The number of a sort, or of the binders that a variable skips.
pub fn small_number(input: &str) -> Outcome<'_, u32> {
    let (rest, digits) = digits(input)?;
    let too_large =
        |_| fail(input, Diagnostic::rejected(format!("this number must be at most {}", u32::MAX)));
    Ok((rest, digits.parse().map_err(too_large)?))
}

pub fn number(input: &str) -> Outcome<'_, BigUint> {
    let (rest, digits) = digit1(input)?;
    value_of(input, digits, 10, rest)
}

/// The number that starts at `input`, has these digits, and is followed by `rest`.
pub fn value_of<'a>(input: &'a str, digits: &str, radix: u32, rest: &'a str) -> Outcome<'a, BigUint> {
    end_of_number(rest)?;
    if digits.len() > MAXIMUM_DIGITS {
        return Err(fail(
            input,
            Diagnostic::limit(format!("this number has more than {MAXIMUM_DIGITS} digits")),
        ));
    }
    if digits.len() > MAXIMUM_DIGITS / 100 {
        watch::poll();
    }
    Ok((rest, BigUint::parse_bytes(digits.as_bytes(), radix).ok_or_else(|| expected(input, "a number"))?))
}

pub fn text(input: &str) -> Outcome<'_, String> {
    let (mut rest, _) = char('"')(input)?;
    let mut text = String::new();
    loop {
        let is_special =
            |character| matches!(character, '"' | '\\' | '\n') || stray_byte(character).is_some();
        let (after, plain) = take_till(is_special)(rest)?;
        text.push_str(plain);
        let next = after.chars().next();
        if let Some(byte) = next.and_then(stray_byte) {
            return Err(fail(after, not_unicode(byte)));
        }
        match next {
            Some('"') => return Ok((&after[1..], text)),
            Some('\\') => {
                let known = r#"the escapes are \n, \r, \t, \\, \" and \u{1F600}"#;
                let unknown = |_| fail(after, Diagnostic::rejected("unknown escape").note(known));
                let (after, character) = escape(&after[1..]).map_err(unknown)?;
                text.push(character);
                rest = after;
            }
            _ => {
                let problem = Diagnostic::rejected("this text has no closing `\"` on its line");
                let curly = plain.contains(['“', '”']).then_some('”').and_then(lookalike);
                return Err(fail(input, curly.into_iter().fold(problem, Diagnostic::note)));
            }
        }
    }
}

fn escape(input: &str) -> Outcome<'_, char> {
    let hexadecimal = take_while_m_n(1, 6, |character: char| character.is_ascii_hexdigit());
    let code_point = |digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?);
    alt((
        value('\n', char('n')),
        value('\r', char('r')),
        value('\t', char('t')),
        char('\\'),
        char('"'),
        map_opt(delimited(tag("u{"), hexadecimal, char('}')), code_point),
    ))
    .parse(input)
}

/// A text literal that reads back as `text`.
pub fn quoted(text: &str, ascii: bool) -> String {
    let mut literal = String::from('"');
    for character in text.chars() {
        match character {
            '\n' | '\r' | '\t' | '\\' | '"' => literal.extend(character.escape_default()),
            _ if character.is_control()
                || stray_byte(character).is_some()
                || (ascii && !character.is_ascii()) =>
            {
                literal.extend(character.escape_unicode());
            }
            _ => literal.push(character),
        }
    }
    literal + "\""
}
