//! The grammar of the core language. The parser keeps a stack of its own, so that depth costs it little.

use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, peek, value};
use nom::sequence::preceded;

use super::nesting::{MAXIMUM_DEPTH, too_deep};
use super::token::{self, Mistake, Outcome, expected, fail, keyword};
use super::{Binding, Expression, Kind};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::{Source, Span};
use crate::base::watch;
use crate::kernel::Name;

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
    let (comments, pending, brackets) = Default::default();
    let mut grammar = Grammar { dialect, source, comments, underscore: "_".into(), pending, brackets };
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
    /// What is waiting for the term that is being read, the innermost last.
    pending: Vec<Pending>,
    /// How many of those are in brackets. The others are the bodies of binders.
    brackets: usize,
}

/// A form that lacks a term. `start` is the offset of the form, and `open` that of its bracket.
enum Pending {
    /// `f a (…`
    Operand { open: usize, application: Application },
    /// `λ(x : …`
    Domain { start: usize, open: usize, bind: Bind, name: Name },
    /// `λ(x : A) → …` or `A → …`
    Body { start: usize, bind: Bind, name: Name, domain: Expression },
}

/// Where the parser stands.
enum State {
    BeforeTerm,
    After(Phrase),
}

/// As much of an application as has been read, which may be nothing.
#[derive(Default)]
struct Application {
    phrase: Option<Phrase>,
    arguments: u32,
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
        match self.term(input)? {
            ("", phrase) => Ok(("", phrase.expression)),
            (rest, _) if rest.starts_with(')') => {
                Err(fail(rest, Diagnostic::rejected("this `)` closes nothing")))
            }
            (rest, _) => Err(unfinished(rest, "the end of the term")),
        }
    }

    fn term(&mut self, mut input: &'a str) -> Outcome<'a, Phrase> {
        let mut state = State::BeforeTerm;
        loop {
            (input, state) = match state {
                State::BeforeTerm => self.begin(input)?,
                State::After(phrase) => match self.pending.pop() {
                    Some(pending) => self.resume(input, pending, phrase)?,
                    None => return Ok((input, phrase)),
                },
            };
        }
    }

    fn begin(&mut self, input: &'a str) -> Outcome<'a, State> {
        let Ok((rest, bind)) = quantifier(input) else {
            return self.operands(input, Application::default());
        };
        let open = self.skip(rest);
        let rest = self.symbol(open, char('('), "`(`, as in `λ(x : A) → x`")?;
        let (rest, name) = token::name(rest).map_err(|_| expected(rest, "a name"))?;
        let rest = self.skip(rest);
        let rest = self.symbol(rest, char(':'), "`:` and a type")?;
        self.descend(rest, Pending::Domain { start: self.offset(input), open: self.offset(open), bind, name })
    }

    /// The parts of an application, up to a bracket or its end.
    fn operands(&mut self, mut input: &'a str, mut application: Application) -> Outcome<'a, State> {
        loop {
            let start = self.offset(input);
            if input.starts_with('(') && token::operator(input).is_err() {
                let inside = self.skip(&input[1..]);
                return self.descend(inside, Pending::Operand { open: start, application });
            }
            let (rest, Some(leaf)) = self.leaf(input)? else { break };
            input = self.apply(rest, &mut application, start, leaf)?;
        }
        let phrase = application.phrase.ok_or_else(|| expected(input, "a term"))?;
        let Ok((rest, _)) = token::arrow(input) else {
            return Ok((input, State::After(phrase)));
        };
        let (rest, name) = (self.skip(rest), self.underscore.clone());
        let Phrase { expression: domain, outer } = phrase;
        self.descend(rest, Pending::Body { start: outer.start, bind: Kind::Pi, name, domain })
    }

    /// Adds an operand that runs, with any brackets, from `start` up to `rest`.
    #[inline(always)]
    fn apply(
        &mut self,
        rest: &'a str,
        application: &mut Application,
        start: usize,
        expression: Expression,
    ) -> Result<&'a str, nom::Err<Mistake>> {
        watch::checkpoint();
        let (outer, rest) = (Span::new(start, self.offset(rest)), self.skip(rest));
        application.phrase = Some(match application.phrase.take() {
            None => Phrase { expression, outer },
            Some(_) if application.arguments == MAXIMUM_DEPTH => {
                return Err(fail(rest, too_deep(MAXIMUM_DEPTH)));
            }
            Some(function) => {
                application.arguments += 1;
                Expression::new(function.outer.to(outer), Kind::Apply(function.expression, expression)).into()
            }
        });
        Ok(rest)
    }

    /// Puts a form aside, to read the term that it lacks.
    #[inline(always)]
    fn descend(&mut self, input: &'a str, pending: Pending) -> Outcome<'a, State> {
        self.brackets += usize::from(!matches!(pending, Pending::Body { .. }));
        watch::push(&mut self.pending, pending);
        if self.brackets.max(self.pending.len() - self.brackets) > MAXIMUM_DEPTH as usize {
            return Err(fail(input, too_deep(MAXIMUM_DEPTH)));
        }
        Ok((input, State::BeforeTerm))
    }

    /// Gives a form the term that it lacked.
    fn resume(&mut self, input: &'a str, pending: Pending, phrase: Phrase) -> Outcome<'a, State> {
        match pending {
            Pending::Operand { open, mut application } => {
                let rest = self.close(input, open)?;
                let rest = self.apply(rest, &mut application, open, phrase.expression)?;
                self.operands(rest, application)
            }
            Pending::Domain { start, open, bind, name } => {
                let rest = self.close(input, open)?;
                let rest = self.skip(rest);
                let rest = self.symbol(rest, token::arrow, "`→` or `->`")?;
                self.descend(rest, Pending::Body { start, bind, name, domain: phrase.expression })
            }
            Pending::Body { start, bind, name, domain } => {
                watch::checkpoint();
                let kind = bind(Binding { name, domain, body: phrase.expression });
                Ok((input, State::After(Expression::new(Span::new(start, phrase.outer.end), kind).into())))
            }
        }
    }

    /// Passes the `)` for the bracket at `open`, but not the space after it.
    fn close(&mut self, input: &'a str, open: usize) -> Result<&'a str, nom::Err<Mistake>> {
        self.brackets -= 1;
        match input.strip_prefix(')') {
            Some(rest) => Ok(rest),
            None if input.is_empty() => Err(never_closed(&self.source.text[open..])),
            None => Err(unfinished(input, "`)`")),
        }
    }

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
    fail(
        open,
        Diagnostic::rejected("expected `)` to close this bracket, found the end of the text")
            .coded(Code::Unfinished),
    )
}
