//! The parser of `.hk` files. After a mistake that `recovery` cannot confine, it starts again at the next declaration.

mod binders;
mod declaration;
mod expression;
mod forms;
mod recovery;
mod segments;
mod words;

use std::sync::Arc;

use recovery::Recovery;
pub use words::WORDS;
use words::Words;

use super::depth;
use super::lex::{Lexeme, Token, lex};
use super::tree::{Expression, Parsed, Word};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::{Source, Span};
use crate::core::token;

type Result<T> = std::result::Result<T, Box<Diagnostic>>;

pub fn parse(source: &Arc<Source>) -> Parsed {
    parse_with(source, &[])
}

/// For a file that imports definitions whose names are among `WORDS`.
pub fn parse_with(source: &Arc<Source>, imported: &[&str]) -> Parsed {
    if let Err(problem) = depth::check(source) {
        return Parsed { mistakes: vec![(None, problem)], ..Parsed::default() };
    }
    let mut parser = Parser::new(source, Words::with_names(imported));
    parser.declarations();
    parser.parsed
}

/// Whether a text starts as a file does, and not as a term.
pub fn starts_with_declaration(text: &str) -> bool {
    let mut lines = text.lines().map(|line| line.trim_matches(token::is_space));
    let first = lines.find(|line| !line.is_empty() && token::comment(line).is_err()).unwrap_or_default();
    let source = Source::new("", first.chars().take(200).collect::<String>());
    let parser = Parser::new(&source, Words::default());
    first == "mutual" || !parser.is_done() && parser.is_between_declarations()
}

/// A text that is one term, and what it refers to.
pub fn parse_term(source: &Arc<Source>) -> crate::base::diagnostic::Result<(Expression, Parsed)> {
    depth::check(source)?;
    let mut parser = Parser::new(source, Words::default());
    let whole = |parser: &mut Parser<'_>| {
        let term = parser.expression()?;
        if parser.is_done() { Ok(term) } else { Err(parser.expected("the end of the term")) }
    };
    let term = parser.either_way(whole).map_err(|problem| *problem)?;
    Ok((term, parser.parsed))
}

/// Many rules are kept out of line, so that a level of nesting takes only the stack that its own form needs.
struct Parser<'a> {
    source: &'a Arc<Source>,
    tokens: Vec<Token>,
    position: usize,
    parsed: Parsed,
    words: Words,
    around: Around,
    /// Only in the body of a definition.
    recovery: Option<Recovery>,
}

/// What may end the expression being read. A bracket hides it until that is closed.
#[derive(Clone, Copy, Default)]
struct Around {
    /// The `|` of the branch being read.
    bar: Option<usize>,
    /// `when`, `as`, `with` or `decreasing`; or `|`, inside the brackets of a pattern.
    word: Option<&'static str>,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Arc<Source>, words: Words) -> Self {
        let (tokens, comments) = lex(source);
        let parsed = Parsed { comments, ..Parsed::default() };
        Self { source, tokens, position: 0, parsed, words, around: Around::default(), recovery: None }
    }

    fn ahead(&self, distance: usize) -> &Token {
        &self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    fn is_done(&self) -> bool {
        self.position + 1 >= self.tokens.len()
    }

    fn sees(&self, fixed: &str) -> bool {
        self.sees_at(0, fixed)
    }

    fn sees_at(&self, distance: usize, fixed: &str) -> bool {
        match &self.ahead(distance).lexeme {
            Lexeme::Fixed(found) => *found == fixed,
            Lexeme::Operator(found) => **found == *fixed,
            Lexeme::Name(found) => **found == *fixed && self.is_keyword(distance, found),
            _ => false,
        }
    }

    fn sees_opening(&self) -> bool {
        matches!(self.ahead(0).lexeme, Lexeme::Fixed("(" | "{" | "[" | "@["))
    }

    fn sees_closing(&self) -> bool {
        matches!(self.ahead(0).lexeme, Lexeme::Fixed(")" | "}" | "]"))
    }

    fn takes(&mut self, fixed: &str) -> bool {
        let seen = self.sees(fixed);
        self.position += usize::from(seen);
        seen
    }

    #[inline(never)]
    fn require(&mut self, fixed: &str) -> Result<()> {
        if self.takes(fixed) { Ok(()) } else { Err(self.expected(&format!("`{fixed}`"))) }
    }

    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position - 1].span)
    }

    #[inline(never)]
    fn expected(&self, wanted: &str) -> Box<Diagnostic> {
        let Token { lexeme, span, .. } = self.ahead(0);
        let problem = match (lexeme, token::expected(&self.source.text[span.range()], wanted)) {
            (Lexeme::Mistake(problem), _) => return problem.clone(),
            (Lexeme::Other, nom::Err::Failure(token::Mistake { problem: Some(problem), .. })) => *problem,
            _ => Diagnostic::rejected(format!(
                "expected {wanted}, found `{:.40}`",
                &self.source.text[span.range()]
            )),
        };
        Box::new(problem.or_coded(Code::Syntax).at(self.source.at(*span)))
    }

    fn word(&mut self, wanted: &str, pick: fn(&Lexeme) -> Option<&str>) -> Result<Word> {
        let text = pick(&self.ahead(0).lexeme).ok_or_else(|| self.expected(wanted))?.into();
        let span = self.ahead(0).span;
        self.position += 1;
        Ok(Word { text, span })
    }

    fn name(&mut self) -> Result<Word> {
        let name =
            self.word("a name", |lexeme| if let Lexeme::Name(name) = lexeme { Some(name) } else { None })?;
        self.words.use_as_name(&name.text);
        Ok(name)
    }

    fn operator(&mut self) -> Result<Word> {
        self.word(
            "an operator",
            |lexeme| if let Lexeme::Operator(symbol) = lexeme { Some(symbol) } else { None },
        )
    }

    /// One or more, with this sign between them.
    fn separated<T>(&mut self, sign: &str, mut one: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut all = vec![one(self)?];
        while self.takes(sign) {
            all.push(one(self)?);
        }
        Ok(all)
    }

    #[inline(always)]
    fn within<T>(&mut self, around: Around, rule: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.around, around);
        let result = rule(self);
        self.around = outer;
        result
    }

    /// An expression that a bracket or a keyword will end, so that no `|` in it is an outer one.
    #[inline(always)]
    fn enclosed(&mut self) -> Result<Expression> {
        self.within(Around::default(), Self::expression)
    }

    /// An expression that this word may end.
    fn before(&mut self, word: &'static str) -> Result<Expression> {
        self.within(Around { bar: None, word: Some(word) }, Self::expression)
    }
}
