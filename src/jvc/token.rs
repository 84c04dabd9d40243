//! The words of JuvixCore.

use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while, take_while1};
use nom::character::complete::{char, digit1, hex_digit1, oct_digit1, one_of, satisfy};
use nom::combinator::{map_opt, not, recognize};
use nom::multi::many0_count;
use nom::sequence::{preceded, terminated};
use num_bigint::BigInt;
use unicode_normalization::char::is_combining_mark;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding::stray_byte;
use crate::base::source::{Source, Span};
use crate::core::token::{Outcome, comment, composed, expected, fail, is_space, not_unicode, number, report};
use crate::ir::Name;

#[derive(Clone, PartialEq)]
pub enum Token {
    Name(Name),
    Integer(BigInt),
    String(Name),
    /// A keyword or a piece of punctuation, in its first spelling.
    Fixed(&'static str),
    End,
}

const KEYWORDS: [&str; 16] = [
    "def", "type", "builtin", "let", "letrec", "in", "if", "then", "else", "case", "of", "match", "with",
    "bottom", "Π", "Type",
];

const SYMBOLS: [&str; 26] = [
    "+", "-", "*", "/", "%", "=", "<", "<=", ">", ">=", ">>", ">>=", ">>>", "->", ":=", ":", ";", ",", "@",
    "\\", "(", ")", "{", "}", "[", "]",
];

const SPELLINGS: [(&str, &str); 6] =
    [("λ", "\\"), ("→", "->"), ("≔", ":="), ("Pi", "Π"), ("∀", "Π"), ("⊥", "bottom")];

pub fn fixed(text: &str) -> Option<&'static str> {
    let respelt = SPELLINGS.iter().find(|(spelling, _)| *spelling == text).map(|(_, first)| *first);
    respelt.or_else(|| KEYWORDS.iter().chain(&SYMBOLS).copied().find(|word| *word == text))
}

/// Skips white space and comments. Those between `{-` and `-}` nest.
fn blank(mut input: &str) -> Outcome<'_, ()> {
    loop {
        input = input.trim_start_matches(is_space);
        if let Ok((rest, _)) = comment(input) {
            input = rest;
            continue;
        }
        let Some(mut rest) = input.strip_prefix("{-") else { return Ok((input, ())) };
        let mut depth = 1_usize;
        while depth > 0 {
            let Some(next) = rest.find(['{', '-']) else {
                return Err(fail(input, Diagnostic::rejected("this comment has no closing `-}`")));
            };
            rest = &rest[next..];
            let (opens, closes) = (rest.starts_with("{-"), rest.starts_with("-}"));
            depth = depth + usize::from(opens) - usize::from(closes);
            rest = &rest[1 + usize::from(opens || closes)..];
        }
        input = rest;
    }
}

/// The token that follows `previous`, which stands at `span`, and its own place.
pub fn after(source: &Arc<Source>, previous: &Token, span: Span) -> Result<(Token, Span)> {
    let after = &source.text[span.end..];
    let (start, ()) = blank(after).map_err(|error| report(source, error))?;
    let is_operand = matches!(previous, Token::Integer(_) | Token::Fixed(")"));
    let (rest, token) =
        token(start, is_operand && start.len() == after.len()).map_err(|error| report(source, error))?;
    Ok((token, Span::new(source.text.len() - start.len(), source.text.len() - rest.len())))
}

/// As in Juvix, `f -1` passes a negative number. Right after an operand, as in `2-1`, it subtracts.
fn token(input: &str, touches_operand: bool) -> Outcome<'_, Token> {
    let unsigned = input.strip_prefix('-').filter(|_| !touches_operand).unwrap_or(input);
    if unsigned.starts_with(|character: char| character.is_ascii_digit()) {
        let (rest, magnitude) = number(unsigned)?;
        let magnitude = BigInt::from(magnitude);
        return Ok((rest, Token::Integer(if unsigned.len() < input.len() { -magnitude } else { magnitude })));
    }
    if input.is_empty() {
        return Ok((input, Token::End));
    }
    if input.starts_with('"') {
        return string(input);
    }
    let punctuation = alt((tag(":="), recognize(one_of("\\λ→≔⊥∀:;,@(){}[]"))));
    let (rest, text) =
        alt((punctuation, word, symbols)).parse(input).map_err(|_| expected(input, "a term"))?;
    Ok((rest, fixed(text).map_or_else(|| Token::Name(composed(text)), Token::Fixed)))
}

pub fn starts_name(character: char) -> bool {
    character == '_' || (character.is_alphabetic() && character != 'λ')
}

pub fn continues_name(character: char) -> bool {
    starts_name(character)
        || character.is_numeric()
        || is_combining_mark(character)
        || "'?!".contains(character)
}

/// A hyphen belongs to a name when more of the name follows: `nat-plus`.
fn word(input: &str) -> Outcome<'_, &str> {
    let hyphenated = many0_count((char('-'), take_while1(continues_name)));
    recognize((satisfy(starts_name), take_while(continues_name), hyphenated)).parse(input)
}

fn symbols(input: &str) -> Outcome<'_, &str> {
    let is_symbol = |character| "+-*/%=<>&|^~$#!?".contains(character) || ('∁'..='⊤').contains(&character);
    let negative = || terminated(char('-'), digit1);
    let more = many0_count(preceded((not(tag("--")), not(negative())), satisfy(is_symbol)));
    recognize((satisfy(is_symbol), more)).parse(input)
}

fn string(input: &str) -> Outcome<'_, Token> {
    let (mut rest, mut text) = (&input[1..], String::new());
    loop {
        let is_special =
            |character| matches!(character, '"' | '\\' | '\n') || stray_byte(character).is_some();
        let (after, plain) = take_till(is_special)(rest)?;
        text.push_str(plain);
        match after.chars().next() {
            Some('"') => return Ok((&after[1..], Token::String(text.into()))),
            Some('\\') => {
                let known =
                    r#"the escapes are Haskell's: \n, \t, \r, \\, \", \955, \x3bb, and \& for nothing"#;
                let unknown = |_| fail(after, Diagnostic::rejected("unknown escape").note(known));
                let (after, character) = escape(&after[1..]).map_err(unknown)?;
                text.extend(character);
                rest = after;
            }
            next => {
                return Err(match next.and_then(stray_byte) {
                    Some(byte) => fail(after, not_unicode(byte)),
                    None => fail(input, Diagnostic::rejected("this string has no closing `\"` on its line")),
                });
            }
        }
    }
}

fn escape(input: &str) -> Outcome<'_, Option<char>> {
    const LETTERS: &str = "abtnvfr";
    let code = |radix| move |digits| char::from_u32(u32::from_str_radix(digits, radix).ok()?);
    let character = alt((
        one_of("\\\"'"),
        // These stand for the codes from 7 on, in order.
        map_opt(one_of(LETTERS), |letter| {
            LETTERS.find(letter).map(|position| char::from(7 + position as u8))
        }),
        map_opt(digit1, code(10)),
        map_opt(preceded(char('x'), hex_digit1), code(16)),
        map_opt(preceded(char('o'), oct_digit1), code(8)),
    ));
    alt((character.map(Some), char('&').map(|_| None))).parse(input)
}

/// A literal that reads back as `text`.
pub fn quoted(text: &str) -> String {
    let mut literal = String::from('"');
    for character in text.chars() {
        match character {
            '\n' | '\r' | '\t' | '\\' | '"' => literal.extend(character.escape_default()),
            _ if character.is_control() || stray_byte(character).is_some() => {
                literal += &format!("\\{}\\&", u32::from(character));
            }
            _ => literal.push(character),
        }
    }
    literal + "\""
}
