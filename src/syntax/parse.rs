//! The grammar of the core language.

use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, peek, value};
use nom::sequence::preceded;

use super::token::{self, Mistake, Outcome, expected, fail, keyword};
use super::{Binding, Expression, Kind};
use crate::diagnostic::{Diagnostic, Result};
use crate::kernel::Name;
use crate::source::{Source, Span};
use crate::stack::deep;

/// The most brackets, binders or arguments that may stand one inside another: a million and some.
const MAXIMUM_DEPTH: u32 = 1 << 20;

pub struct Parsed {
    pub expression: Expression,
    /// Each from its `--` up to its line end, in the order of the text.
    pub comments: Vec<Span>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Henk,
    /// A path runs to the next white space, and there are no literals or numbered sorts.
    Morte,
}

pub fn parse(source: &Arc<Source>) -> Result<Parsed> {
    parse_as(Dialect::Henk, source)
}

pub fn parse_as(dialect: Dialect, source: &Arc<Source>) -> Result<Parsed> {
    let mut grammar = Grammar { dialect, source, comments: Vec::new(), underscore: "_".into() };
    match grammar.whole(&source.text) {
        Ok((_, expression)) => Ok(Parsed { expression, comments: grammar.comments }),
        Err(error) => Err(token::report(source, error)),
    }
}

/// Each rule starts at a token and consumes the white space after its last one.
struct Grammar<'a> {
    dialect: Dialect,
    source: &'a Arc<Source>,
    comments: Vec<Span>,
    underscore: Name,
}

#[derive(Clone, Copy, Default)]
struct Depth {
    brackets: u32,
    binders: u32,
}

/// An expression, and its span with the brackets around it.
struct Phrase {
    expression: Expression,
    outer: Span,
}

impl From<Expression> for Phrase {
    fn from(expression: Expression) -> Self {
        Self { outer: expression.span, expression }
    }
}

type Bind = fn(Binding) -> Kind;

impl<'a> Grammar<'a> {
    fn whole(&mut self, input: &'a str) -> Outcome<'a, Expression> {
        let input = self.skip(input);
        if input.is_empty() {
            let problem = if self.comments.is_empty() { "is empty" } else { "holds only comments" };
            return Err(fail(
                input,
                Diagnostic::rejected(format!("expected a term, but {} {problem}", self.source.name)),
            ));
        }
        match self.term(input, Depth::default())? {
            ("", phrase) => Ok(("", phrase.expression)),
            (rest, _) if rest.starts_with(')') => {
                Err(fail(rest, Diagnostic::rejected("this `)` closes nothing")))
            }
            (rest, _) => Err(unfinished(rest, "the end of the term")),
        }
    }

    fn term(&mut self, input: &'a str, depth: Depth) -> Outcome<'a, Phrase> {
        if depth.brackets.max(depth.binders) > MAXIMUM_DEPTH {
            return Err(too_deep(input));
        }
        deep(|| {
            let (rest, name, bind, domain) = if let Ok((rest, bind)) = quantifier(input) {
                let (rest, (name, domain)) = self.declaration(rest, depth)?;
                (rest, name, bind, domain)
            } else {
                let (rest, phrase) = self.application(input, depth)?;
                let Ok((rest, _)) = token::arrow(rest) else {
                    return Ok((rest, phrase));
                };
                (self.skip(rest), self.underscore.clone(), Kind::Pi as Bind, phrase.expression)
            };
            let (rest, body) = self.term(rest, Depth { binders: depth.binders + 1, ..depth })?;
            let span = Span::new(self.offset(input), body.outer.end);
            Ok((rest, Expression::new(span, bind(Binding { name, domain, body: body.expression })).into()))
        })
    }

    /// `(name : domain) →`
    #[inline(never)]
    fn declaration(&mut self, input: &'a str, depth: Depth) -> Outcome<'a, (Name, Expression)> {
        let open = self.skip(input);
        let rest = self.symbol(open, char('('), "`(`, as in `λ(x : A) → x`")?;
        let (rest, name) = token::name(rest).map_err(|_| expected(rest, "a name"))?;
        let rest = self.skip(rest);
        let rest = self.symbol(rest, char(':'), "`:` and a type")?;
        let (rest, domain) = self.bracketed(open, rest, depth)?;
        let rest = self.skip(rest);
        Ok((self.symbol(rest, token::arrow, "`→` or `->`")?, (name, domain)))
    }

    /// A term and the `)` that closes `open`, but not the space after it.
    fn bracketed(&mut self, open: &'a str, input: &'a str, depth: Depth) -> Outcome<'a, Expression> {
        let (rest, phrase) = self.term(input, Depth { brackets: depth.brackets + 1, ..depth })?;
        match rest.strip_prefix(')') {
            Some(rest) => Ok((rest, phrase.expression)),
            None if rest.is_empty() => Err(never_closed(open)),
            None => Err(unfinished(rest, "`)`")),
        }
    }

    fn application(&mut self, input: &'a str, depth: Depth) -> Outcome<'a, Phrase> {
        let (mut rest, function) = self.atom(input, depth)?;
        let mut function = function.ok_or_else(|| expected(input, "a term"))?;
        for _ in 0..=MAXIMUM_DEPTH {
            let (after, Some(argument)) = self.atom(rest, depth)? else {
                return Ok((rest, function));
            };
            let span = function.outer.to(argument.outer);
            function = Expression::new(span, Kind::Apply(function.expression, argument.expression)).into();
            rest = after;
        }
        Err(too_deep(rest))
    }

    fn atom(&mut self, input: &'a str, depth: Depth) -> Outcome<'a, Option<Phrase>> {
        let (rest, expression) = if input.starts_with('(') && token::operator(input).is_err() {
            let inside = self.skip(&input[1..]);
            self.bracketed(input, inside, depth)?
        } else {
            let (rest, Some(leaf)) = self.leaf(input)? else {
                return Ok((input, None));
            };
            (rest, leaf)
        };
        let outer = Span::new(self.offset(input), self.offset(rest));
        Ok((self.skip(rest), Some(Phrase { expression, outer })))
    }

    // Kept out of line so that the frames of the recursive rules stay small.
    #[inline(never)]
    fn leaf(&self, input: &'a str) -> Outcome<'a, Option<Expression>> {
        // Most attempts are at the end of an application, where nothing else need be tried.
        if input.starts_with([')', '-', '→']) {
            return Ok((input, None));
        }
        let star = preceded(char('*'), opt(token::small_number)).map(|level| level.unwrap_or(1));
        let sort = alt((star, value(2, alt((tag("□"), keyword("BOX"))))));
        let morte = |input| match self.dialect {
            Dialect::Morte => morte_leaf(input),
            Dialect::Henk => nom::combinator::fail().parse(input),
        };
        let (rest, kind) = opt(alt((
            morte,
            variable,
            token::reference.map(Kind::Reference),
            sort.map(Kind::Sort),
            token::number.map(Kind::Number),
            token::text.map(|text| Kind::Text(text.into())),
        )))
        .parse(input)?;
        Ok((rest, kind.map(|kind| Expression::new(Span::new(self.offset(input), self.offset(rest)), kind))))
    }

    fn symbol(
        &mut self,
        input: &'a str,
        mut symbol: impl Parser<&'a str, Error = Mistake>,
        wanted: &str,
    ) -> Result<&'a str, nom::Err<Mistake>> {
        let (rest, _) = symbol.parse(input).map_err(|_| expected(input, wanted))?;
        Ok(self.skip(rest))
    }

    /// Passes white space and comments.
    fn skip(&mut self, mut input: &'a str) -> &'a str {
        loop {
            input = input.trim_start_matches(token::is_space);
            let Ok((rest, _)) = token::comment(input) else {
                return input;
            };
            self.comments.push(Span::new(self.offset(input), self.offset(rest)));
            input = rest;
        }
    }

    fn offset(&self, rest: &str) -> usize {
        self.source.text.len() - rest.len()
    }
}

#[inline(never)]
fn quantifier(input: &str) -> Outcome<'_, Bind> {
    peek(one_of("∀\\|Πfλ")).parse(input)?;
    let pi = alt((tag("∀"), tag("\\/"), tag("|~|"), keyword("Π"), keyword("forall")));
    let lambda = alt((tag("\\"), keyword("λ")));
    alt((value(Kind::Pi as Bind, pi), value(Kind::Lambda as Bind, lambda))).parse(input)
}

/// The leaves that Morte reads otherwise.
fn morte_leaf(input: &str) -> Outcome<'_, Kind> {
    if input.starts_with('"')
        || input.strip_prefix('*').unwrap_or(input).starts_with(|next: char| next.is_ascii_digit())
    {
        return Err(fail(input, Diagnostic::rejected("Morte has no literals and no numbered sorts")));
    }
    token::morte_path.map(Kind::Reference).parse(input)
}

fn variable(input: &str) -> Outcome<'_, Kind> {
    let (rest, name) = token::name(input)?;
    let Some(index) = rest.trim_start_matches(token::is_space).strip_prefix('@') else {
        return Ok((rest, Kind::Variable { name, skip: 0 }));
    };
    let index = index.trim_start_matches(token::is_space);
    match opt(token::small_number).parse(index)? {
        (rest, Some(skip)) => Ok((rest, Kind::Variable { name, skip })),
        (_, None) => Err(expected(index, "a number after `@`")),
    }
}

/// A term has ended at `rest`, where `wanted` should stand.
#[cold]
fn unfinished(rest: &str, wanted: &str) -> nom::Err<Mistake> {
    if quantifier(rest).is_ok() {
        return fail(rest, Diagnostic::rejected("a λ or ∀ that is an argument needs brackets around it"));
    }
    expected(rest, wanted)
}

#[cold]
fn never_closed(open: &str) -> nom::Err<Mistake> {
    fail(open, Diagnostic::rejected("expected `)` to close this bracket, found the end of the text"))
}

#[cold]
fn too_deep(rest: &str) -> nom::Err<Mistake> {
    fail(rest, Diagnostic::limit(format!("this term is nested more than {MAXIMUM_DEPTH} deep")))
}
