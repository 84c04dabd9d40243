//! The layout of the core language.

use pretty::Arena;

use super::page::{Document, Page, SMALL};
use crate::core::{Binding, Expression, Kind, Parsed, Style};

/// So many calls of one function, each ending in the next, are written as a column.
const SHORTEST_COLUMN: usize = 3;

pub fn lay_out(text: &str, parsed: &Parsed, style: Style) -> String {
    let arena = Arena::new();
    let mut page = Page::new(&arena, text, &parsed.comments);
    let document =
        page.opening(parsed.expression.span.start) + Layout { style }.file(&mut page, &parsed.expression);
    page.finish(document)
}

#[derive(Clone, Copy)]
struct Layout {
    style: Style,
}

impl Layout {
    /// The binders that open a file stand one to a line, behind a margin of arrows.
    fn file<'a>(self, page: &mut Page<'a>, whole: &'a Expression) -> Document<'a> {
        let (binders, body) = binders(whole);
        if binders.is_empty() {
            return self.term(page, whole);
        }
        let arrow = self.style.arrow();
        let margin = arrow.chars().count() + 1;
        let mut document = page.if_broken(" ".repeat(margin));
        for (binder, binding) in binders {
            document += page.indented(margin, |page| self.binder(page, binder, binding));
            document = document + page.line(binding.body.span.start) + arrow + " ";
        }
        (document + page.indented(margin, |page| self.term(page, body))).group()
    }

    fn term<'a>(self, page: &mut Page<'a>, term: &'a Expression) -> Document<'a> {
        let written = page.written(term.span);
        match &*term.kind {
            Kind::Lambda(_) | Kind::Pi(_) => self.abstraction(page, term),
            Kind::Apply(..) => self.application(page, term),
            Kind::Sort(level) if !written.starts_with('*') => page.word(self.style.sort(*level)),
            Kind::Variable { name, skip: 0 } => page.word(&**name),
            Kind::Variable { name, skip } => page.word(format!("{name}@{skip}")),
            Kind::Sort(_) | Kind::Reference(_) | Kind::Number(_) | Kind::Text(_) => page.word(written),
        }
    }

    /// Inner binders fill their lines. The body of a function starts a new one, unless all fits.
    fn abstraction<'a>(self, page: &mut Page<'a>, term: &'a Expression) -> Document<'a> {
        let (binders, body) = binders(term);
        let head = self.binder_run(page, &binders);
        let body = match *term.kind {
            Kind::Lambda(_) => page.indented(2, |page| page.line(body.span.start) + self.term(page, body)),
            _ => page.indented(0, |page| page.line(body.span.start) + self.term(page, body)).group(),
        };
        (head + body).group()
    }

    fn binder_run<'a>(self, page: &mut Page<'a>, binders: &[(&'a Expression, &'a Binding)]) -> Document<'a> {
        binders.iter().enumerate().fold(page.nothing(), |run, (position, (binder, binding))| {
            let line = if position == 0 { page.nothing() } else { page.line(binder.span.start) };
            run + (line + self.binder(page, binder, binding) + " " + self.style.arrow()).group()
        })
    }

    /// All of a binder that stands before its arrow.
    fn binder<'a>(self, page: &mut Page<'a>, binder: &'a Expression, binding: &'a Binding) -> Document<'a> {
        let domain = &binding.domain;
        let symbol = match *binder.kind {
            Kind::Lambda(_) => self.style.lambda(),
            _ if &*binding.name != "_" => self.style.pi(),
            _ if is_binder(domain) => return self.bracketed(page, domain),
            _ => return page.indented(0, |page| self.term(page, domain)),
        };
        let domain = page
            .indented(4, |page| page.line(domain.span.start) + self.term(page, domain) + page.bracket(")"));
        (page.word(format!("{symbol}({} :", binding.name)) + domain).group()
    }

    fn application<'a>(self, page: &mut Page<'a>, term: &'a Expression) -> Document<'a> {
        let calls = column(term);
        if calls.len() >= SHORTEST_COLUMN {
            return self.column(page, &calls);
        }
        self.call(page, term)
    }

    fn call<'a>(self, page: &mut Page<'a>, term: &'a Expression) -> Document<'a> {
        let (function, arguments) = spine(term);
        let function = self.argument(page, function);
        let one = |page: &mut Page<'a>, at: usize| {
            page.line(arguments[at].span.start) + self.argument(page, arguments[at])
        };
        page.call(function, &arguments, |argument| is_small(argument), one)
    }

    /// The cells of a list, or the steps of a program, go down the page and not across it.
    fn column<'a>(self, page: &mut Page<'a>, calls: &[(&'a Expression, &'a Expression)]) -> Document<'a> {
        let (mut document, mut open, mut is_argument) = (page.nothing(), 0, false);
        for (position, (call, last)) in calls.iter().enumerate() {
            let (binders, next) = binders(last);
            let is_final = position + 1 == calls.len();
            let indent = if position > 0 && is_argument { 2 } else { 0 };
            document += page.indented(indent, |page| {
                let line = if position == 0 { page.nothing() } else { page.line(call.span.start) };
                let bracket = if is_argument { "(" } else { "" };
                let call = line + bracket + page.indented(bracket.len(), |page| self.call(page, call));
                if binders.is_empty() {
                    return call;
                }
                let continuation = |page: &mut Page<'a>| {
                    page.line(last.span.start)
                        + "("
                        + page.indented(1, |page| self.binder_run(page, &binders))
                };
                call + page.indented(2, continuation).group()
            });
            open += usize::from(is_argument) + usize::from(!binders.is_empty());
            is_argument = binders.is_empty();
            if is_final {
                document += page.indented(if is_argument { 2 } else { 0 }, |page| {
                    let line = page.line(next.span.start);
                    line + if is_argument { self.argument(page, next) } else { self.term(page, next) }
                });
            }
        }
        (document + page.close_many(open)).group()
    }

    fn argument<'a>(self, page: &mut Page<'a>, term: &'a Expression) -> Document<'a> {
        let is_compound = is_binder(term) || matches!(*term.kind, Kind::Apply(..));
        if is_compound { self.bracketed(page, term) } else { self.term(page, term) }
    }

    fn bracketed<'a>(self, page: &mut Page<'a>, term: &'a Expression) -> Document<'a> {
        page.enclosed(["(", ")"], |page| self.term(page, term))
    }
}

fn is_binder(term: &Expression) -> bool {
    matches!(*term.kind, Kind::Lambda(_) | Kind::Pi(_))
}

/// The binders that a term starts with, and what is under them.
fn binders(mut term: &Expression) -> (Vec<(&Expression, &Binding)>, &Expression) {
    let mut found = Vec::new();
    while let Kind::Lambda(binding) | Kind::Pi(binding) = &*term.kind {
        found.push((term, binding));
        term = &binding.body;
    }
    (found, term)
}

fn spine(mut term: &Expression) -> (&Expression, Vec<&Expression>) {
    let mut arguments = Vec::new();
    while let Kind::Apply(function, argument) = &*term.kind {
        arguments.push(argument);
        term = function;
    }
    arguments.reverse();
    (term, arguments)
}

/// The calls of one function that each end in the next, directly or under a `λ`: each without its
/// last argument, and that argument.
fn column(mut term: &Expression) -> Vec<(&Expression, &Expression)> {
    let name = |term| match &*spine(term).0.kind {
        Kind::Reference(name) | Kind::Variable { name, .. } => Some(name),
        _ => None,
    };
    let (function, mut calls) = (name(term), Vec::new());
    while let Kind::Apply(call, last) = &*term.kind
        && function.is_some()
        && name(term) == function
        && !matches!(*last.kind, Kind::Pi(_))
    {
        calls.push((call, last));
        term = binders(last).1;
    }
    calls
}

/// Decided from the tree alone, so that it does not depend on how the term was laid out before.
fn is_small(term: &Expression) -> bool {
    let (mut width, mut pending) = (0, vec![term]);
    while let Some(term) = pending.pop().filter(|_| width <= SMALL) {
        width += match &*term.kind {
            Kind::Pi(binding) if &*binding.name == "_" => {
                pending.extend([&binding.domain, &binding.body]);
                3
            }
            Kind::Lambda(_) | Kind::Pi(_) => return false,
            Kind::Apply(function, argument) => {
                pending.extend([function, argument]);
                if matches!(*argument.kind, Kind::Apply(..)) { 3 } else { 1 }
            }
            Kind::Reference(name) | Kind::Variable { name, .. } => name.chars().count(),
            Kind::Sort(_) => 1,
            Kind::Number(_) | Kind::Text(_) => term.span.range().len(),
        };
    }
    width <= SMALL
}

/// Whether two terms differ in nothing but their layout.
pub fn same(left: &Expression, right: &Expression) -> bool {
    let mut pending = vec![(left, right)];
    while let Some((left, right)) = pending.pop() {
        match (&*left.kind, &*right.kind) {
            (Kind::Lambda(left), Kind::Lambda(right)) | (Kind::Pi(left), Kind::Pi(right))
                if left.name == right.name =>
            {
                pending.extend([(&left.domain, &right.domain), (&left.body, &right.body)]);
            }
            (Kind::Apply(function, argument), Kind::Apply(other_function, other_argument)) => {
                pending.extend([(function, other_function), (argument, other_argument)]);
            }
            (Kind::Variable { name, skip }, Kind::Variable { name: other, skip: other_skip })
                if (name, skip) == (other, other_skip) => {}
            (Kind::Sort(left), Kind::Sort(right)) if left == right => {}
            (Kind::Reference(left), Kind::Reference(right)) if left == right => {}
            (Kind::Number(left), Kind::Number(right)) if left == right => {}
            (Kind::Text(left), Kind::Text(right)) if left == right => {}
            _ => return false,
        }
    }
    true
}
