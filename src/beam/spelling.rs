//! Erlang's tokens. Whatever text goes in comes out as one token that means that text.

use std::fmt::{Display, Write};

use num_bigint::BigInt;

const KEYWORDS: [&str; 29] = [
    "after", "and", "andalso", "band", "begin", "bnot", "bor", "bsl", "bsr", "bxor", "case", "catch", "cond",
    "div", "else", "end", "fun", "if", "let", "maybe", "not", "of", "or", "orelse", "receive", "rem", "try",
    "when", "xor",
];

pub fn is_keyword(name: &str) -> bool {
    KEYWORDS.contains(&name)
}

pub fn atom(name: &str) -> String {
    let is_bare = name.starts_with(|first: char| first.is_ascii_lowercase())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
        && !is_keyword(name);
    if is_bare { name.to_owned() } else { quoted(name, '\'') }
}

pub fn string(text: &str) -> String {
    quoted(&text.replace(is_unreadable, "\u{fffd}"), '"')
}

pub fn binary(text: &str) -> String {
    if text.is_empty() {
        "<<>>".to_owned()
    } else if text.is_ascii() {
        format!("<<{}>>", string(text))
    } else if text.contains(is_unreadable) {
        format!("<<{}>>", joined(text.bytes(), ","))
    } else {
        format!("<<{}/utf8>>", string(text))
    }
}

pub fn integer(value: &BigInt) -> String {
    // Decimal digits take quadratic time to find, and nobody reads that many.
    if value.bits() <= 1 << 16 {
        value.to_string()
    } else {
        let sign = if *value < BigInt::ZERO { "-" } else { "" };
        format!("{sign}16#{:X}", value.magnitude())
    }
}

/// A variable that recalls `hint`: `acc` is `Acc`, `left-tree` is `LeftTree`, `n'` is `N`.
pub fn variable(hint: &str) -> String {
    let mut name = String::new();
    let words = hint.split(|letter: char| !letter.is_ascii_alphanumeric() && !is_latin(letter));
    for word in words {
        let mut letters = word.chars();
        name.extend(letters.next().into_iter().flat_map(char::to_uppercase));
        name.extend(letters);
    }
    // The capitals of a few Latin-1 letters lie outside it.
    name.retain(|letter| letter.is_ascii() || is_latin(letter));
    if !name.starts_with(char::is_uppercase) {
        name.insert(0, 'X');
    }
    name.chars().take(40).collect()
}

/// Each line of `text` as a comment.
pub fn comment(text: &str) -> String {
    let lines = text.trim_end().lines().map(|line| {
        let line = line.replace(|letter: char| letter.is_control() || is_unreadable(letter), " ");
        format!("%% {line}").trim_end().to_owned() + "\n"
    });
    lines.collect()
}

pub fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    let mut text = String::new();
    for (index, item) in items.into_iter().enumerate() {
        let separator = if index == 0 { "" } else { separator };
        let _ = write!(text, "{separator}{item}");
    }
    text
}

/// Erlang's scanner refuses these two characters, even as escapes.
pub fn is_unreadable(letter: char) -> bool {
    matches!(letter, '\u{fffe}' | '\u{ffff}')
}

fn is_latin(letter: char) -> bool {
    ('À'..='ÿ').contains(&letter) && letter.is_alphabetic()
}

fn quoted(text: &str, quote: char) -> String {
    let mut token = String::from(quote);
    for letter in text.chars() {
        match letter {
            '\n' => token.push_str("\\n"),
            '\r' => token.push_str("\\r"),
            '\t' => token.push_str("\\t"),
            _ if letter == quote || letter == '\\' => token.extend(['\\', letter]),
            _ if letter.is_control() || (letter.is_whitespace() && letter != ' ') => {
                let _ = write!(token, "\\x{{{:X}}}", u32::from(letter));
            }
            _ => token.push(letter),
        }
    }
    token.push(quote);
    token
}
