//! Words that are keywords only where they fit, and only while nothing is called so. A program may have
//! a variable `by`, a field `end` or a function `rewrite`.

use super::{Parser, Result};
use crate::surface::syntax::lex::{DECLARATIONS, Lexeme};
use crate::surface::syntax::tree::{Method, Parsed};

pub const WORDS: [&str; 17] = [
    "by",
    "arith",
    "simp",
    "auto",
    "have",
    "rewrite",
    "as",
    "with",
    "decreasing",
    "private",
    "opaque",
    "mutual",
    "end",
    "when",
    // The operators that bit syntax gives way to. The last is `<<` before its operand.
    "<<",
    "<<>>",
    "<<_",
];

/// Sets of `WORDS`, a bit for each.
#[derive(Clone, Copy, Default)]
pub struct Words {
    /// The names that the file has imported or declared so far.
    declared: u32,
    /// Those that have stood as names in this declaration.
    local: u32,
    /// Whether none is a keyword in this declaration, `when` included.
    are_all_names: bool,
    pub is_in_mutual: bool,
}

fn bit(word: &str) -> u32 {
    WORDS.iter().position(|known| *known == word).map_or(0, |position| 1 << position)
}

impl Words {
    pub fn with_names(names: &[&str]) -> Self {
        let mut words = Self::default();
        names.iter().for_each(|name| words.declare(name));
        words
    }

    pub fn declare(&mut self, name: &str) {
        self.declared |= bit(name);
    }

    pub fn use_as_name(&mut self, name: &str) {
        self.local |= bit(name);
    }

    pub fn is_name(self, word: &str) -> bool {
        self.are_all_names || (self.declared | self.local) & bit(word) != 0
    }
}

impl Parser<'_> {
    /// Reads a declaration. If it has a mistake, it is read again with every word as a name: a tool that
    /// looks at one file cannot know that `rewrite` is imported.
    pub(super) fn either_way<T>(&mut self, rule: impl Fn(&mut Self) -> Result<T>) -> Result<T> {
        let (start, references) = (self.position, self.parsed.references.len());
        let Parsed { automation, binary, text_segment, segment_pattern, .. } = self.parsed;
        let attempt = |this: &mut Self, are_all_names| {
            (this.position, this.parsed.automation, this.recovery) = (start, automation, None);
            (this.parsed.binary, this.parsed.text_segment) = (binary, text_segment);
            this.parsed.segment_pattern = segment_pattern;
            this.parsed.references.truncate(references);
            this.words = Words { local: 0, are_all_names, ..this.words };
            let outcome = rule(this);
            let is_clean =
                outcome.is_ok() && this.recovery.as_ref().is_none_or(|found| found.mistakes.is_empty());
            (outcome, is_clean)
        };
        let (mut outcome, is_clean) = attempt(self, false);
        let read = &self.tokens[start..self.position];
        if !is_clean && read.iter().any(|token| matches!(&token.lexeme, Lexeme::Name(name) | Lexeme::Operator(name) if bit(name) != 0))
        {
            outcome = match attempt(self, true) {
                (outcome, true) => outcome,
                _ => attempt(self, false).0,
            };
        }
        self.words.are_all_names = false;
        outcome
    }

    /// Whether the name at this distance is a keyword there.
    pub(super) fn is_keyword(&self, distance: usize, word: &str) -> bool {
        let (next, after) = (distance + 1, distance + 2);
        let is_free = || !self.words.is_name(word);
        let may_end = || self.around.word == Some(word);
        match word {
            "by" => {
                self.method(next).is_some_and(|method| is_free() || !self.words.is_name(method.keyword()))
            }
            "have" | "rewrite" => is_free(),
            "decreasing" => may_end() && is_free(),
            "as" => may_end() && is_free() && self.sees_binder(next),
            "with" => may_end() && self.sees_binder(next) && self.sees_at(after, ":="),
            // Whether it is a variable of the pattern depends on the constructor, so `desugar` decides.
            "when" => may_end() && !self.words.are_all_names && !self.sees_at(next, "->"),
            "private" | "mutual" => self.sees_plain_declaration(next) && is_free(),
            "opaque" => {
                let is_before_type = self.sees_at(next, "data") || self.sees_at(next, "record");
                is_before_type && is_free()
            }
            "end" => {
                let is_last =
                    self.position + next + 1 >= self.tokens.len() || self.sees_plain_declaration(next);
                self.words.is_in_mutual && is_last && (self.ahead(distance).starts_line || is_free())
            }
            "infixl" | "infixr" | "infix" | "prefix" => {
                matches!(
                    (&self.ahead(next).lexeme, &self.ahead(after).lexeme),
                    (Lexeme::Number(_), Lexeme::Operator(_))
                ) && self.sees_at(distance + 3, ":=")
            }
            _ => false,
        }
    }

    pub(super) fn method(&self, distance: usize) -> Option<Method> {
        let Lexeme::Name(name) = &self.ahead(distance).lexeme else { return None };
        Method::ALL.into_iter().find(|method| *method.keyword() == **name)
    }

    fn sees_plain_declaration(&self, distance: usize) -> bool {
        let is_modifier = |distance| matches!(&self.ahead(distance).lexeme, Lexeme::Name(name) if matches!(&**name, "private" | "opaque" | "mutual"));
        let distance =
            (distance..distance + 2).find(|distance| !is_modifier(*distance)).unwrap_or(distance + 2);
        match &self.ahead(distance).lexeme {
            Lexeme::Fixed(word) => DECLARATIONS.contains(word) || *word == "@[",
            Lexeme::Name(word) => {
                matches!(&**word, "infixl" | "infixr" | "infix" | "prefix") && self.is_keyword(distance, word)
            }
            _ => false,
        }
    }

    pub(super) fn is_between_declarations(&self) -> bool {
        match &self.ahead(0).lexeme {
            Lexeme::Name(word) if matches!(&**word, "private" | "opaque" | "mutual" | "end") => {
                self.is_keyword(0, word)
            }
            _ => self.is_done() || self.sees_plain_declaration(0),
        }
    }
}
