//! The layout of the terms of `.hk` files.

use super::page::{Document, Page, SMALL};
use crate::surface::resolve::is_operator;
use crate::surface::tree::{Argument, Binding, Branch, Expression, Group, Kind, Link, Rule, Segment, Word};

/// Parameters fill their lines, and a type that does not fit after them starts its own.
pub fn signature<'a>(
    page: &mut Page<'a>,
    parameters: &'a [Group],
    ty: Option<&'a Expression>,
    sign: &'a str,
) -> Document<'a> {
    page.indented(4, |page| {
        let parameters = filled(page, parameters);
        let ty = ty.map(|ty| page.line(ty.span.start) + ": " + page.indented(2, |page| term(page, ty)));
        parameters + (ty.unwrap_or(page.nothing()) + sign).group()
    })
}

fn filled<'a>(page: &mut Page<'a>, groups: &'a [Group]) -> Document<'a> {
    page.each(groups, |page, next| (page.line(next.span.start) + group(page, next)).group())
}

/// Of a constructor in the short form, where a type may stand alone.
pub fn field<'a>(page: &mut Page<'a>, field: &'a Group) -> Document<'a> {
    match &field.ty {
        Some(ty) if field.names.is_empty() => operand(page, ty, Strength::Atom),
        _ => group(page, field),
    }
}

fn in_brackets<'a>(page: &mut Page<'a>, inside: &'a Expression) -> Document<'a> {
    match *inside.kind {
        Kind::Pair(..) | Kind::Assertion(..) => term(page, inside),
        _ => page.enclosed(["(", ")"], |page| term(page, inside)),
    }
}

pub fn group<'a>(page: &mut Page<'a>, group: &'a Group) -> Document<'a> {
    if let Some(pattern) = &group.pattern {
        return in_brackets(page, pattern);
    }
    let names = group.names.iter().map(|name| &*name.text).collect::<Vec<_>>().join(" ");
    let (open, close) = if group.implicit { ("{", "}") } else { ("(", ")") };
    match &group.ty {
        None if group.implicit => page.word(format!("{{{names}}}")),
        None => page.word(names),
        Some(ty) => {
            let ty = page.indented(4, |page| below(page, ty) + page.bracket(close));
            (page.bracket(open) + names + " :" + ty).group()
        }
    }
}

/// A term after a space, or on the next line.
pub fn below<'a>(page: &mut Page<'a>, next: &'a Expression) -> Document<'a> {
    page.line(next.span.start) + term(page, next)
}

/// How tightly a term holds together, and so where it may stand without brackets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Strength {
    /// It takes in all that follows it.
    Open,
    /// `(x : A) * B`, which takes in all up to an arrow.
    Product,
    Chain,
    Call,
    Eliminator,
    Atom,
}

fn strength(term: &Expression) -> Strength {
    match &*term.kind {
        Kind::Function(..)
        | Kind::Pi(..)
        | Kind::Let(..)
        | Kind::If(..)
        | Kind::Case(..)
        | Kind::Have(..)
        | Kind::Rewrite(..)
        | Kind::Alternatives(_) => Strength::Open,
        Kind::Chain(_) | Kind::By(..) => Strength::Chain,
        Kind::Sigma(..) => Strength::Product,
        Kind::Apply(..) => Strength::Call,
        Kind::Eliminator(_) => Strength::Eliminator,
        _ => Strength::Atom,
    }
}

fn operand<'a>(page: &mut Page<'a>, operand: &'a Expression, needed: Strength) -> Document<'a> {
    match strength(operand) < needed {
        true => page.enclosed(["(", ")"], |page| term(page, operand)),
        false => page.indented(0, |page| term(page, operand)),
    }
}

pub fn term<'a>(page: &mut Page<'a>, whole: &'a Expression) -> Document<'a> {
    match &*whole.kind {
        Kind::Name(name) if is_operator(name) => page.word(format!("({name})")),
        Kind::Name(name) => page.word(&**name),
        Kind::Blank => page.word("_"),
        Kind::Sort(_)
        | Kind::Reference(_)
        | Kind::Number(_)
        | Kind::Negative(_)
        | Kind::Product(..)
        | Kind::Text(_)
        | Kind::Hole(_)
        | Kind::Error => page.word(page.written(whole.span)),
        Kind::Function(groups, body) => {
            let head = page.word("fun") + page.indented(4, |page| filled(page, groups)) + " ->";
            (head + page.indented(2, |page| below(page, body))).group()
        }
        Kind::Pi(..) => operators(page, whole, " ->", Strength::Open),
        Kind::Sigma(..) => operators(page, whole, " *", Strength::Product),
        Kind::Pair(..) => page.enclosed(["(", ")"], |page| tuple(page, whole)).group(),
        Kind::Apply(function, arguments) => call(page, function, arguments),
        Kind::Chain(links) => chain(page, links),
        Kind::List(elements) => list(page, elements),
        Kind::Binary(segments) if segments.is_empty() => page.word("<<>>"),
        Kind::Binary(segments) => {
            let all =
                page.indented(2, |page| separated(page, segments, ",", |next| next.span.start, segment));
            page.word("<<") + all + ">>"
        }
        Kind::Field(value, name) if matches!(*value.kind, Kind::Field(..) | Kind::Record(..)) => {
            page.indented(0, |page| term(page, value)) + "." + &*name.text
        }
        Kind::Field(value, name) => in_brackets(page, value) + "." + &*name.text,
        Kind::Record(base, fields) => record(page, base.as_ref(), fields),
        Kind::Alternatives(all) => separated(
            page,
            all,
            " |",
            |next| next.span.start,
            |page, next| operand(page, next, Strength::Chain),
        ),
        Kind::By(method, hints) if hints.is_empty() => page.word("by ") + method.keyword(),
        Kind::By(method, hints) => page.word("by ") + method.keyword() + " " + list(page, hints),
        Kind::Let(..) | Kind::Have(..) | Kind::Rewrite(..) => bindings(page, whole),
        Kind::If(..) => conditional(page, whole),
        Kind::Assertion(value, ty) => {
            let ty = |page: &mut Page<'a>| {
                page.line(ty.span.start) + ": " + page.indented(2, |page| term(page, ty))
            };
            page.enclosed(["(", ")"], |page| term(page, value) + ty(page)).group()
        }
        // Only its indentation tells an inner `case` from an outer one, and that has stopped growing.
        Kind::Case(subject, branches, name) if page.is_crowded() => {
            page.enclosed(["(", ")"], |page| case(page, subject, name.as_ref(), branches))
        }
        Kind::Case(subject, branches, name) => case(page, subject, name.as_ref(), branches),
        Kind::Eliminator(family) => page.word("elim ") + operand(page, family, Strength::Atom),
    }
}

/// A run of arrows, or of stars, fills its lines.
fn operators<'a>(
    page: &mut Page<'a>,
    mut rest: &'a Expression,
    sign: &'a str,
    own: Strength,
) -> Document<'a> {
    let (mut document, mut line) = (page.nothing(), page.nothing());
    while let (Kind::Pi(groups, next), Strength::Open) | (Kind::Sigma(groups, next), Strength::Product) =
        (&*rest.kind, own)
    {
        let left = match &groups[..] {
            [Group { names, ty: Some(ty), .. }] if names.is_empty() => domain(page, ty, own),
            [first, others @ ..] => group(page, first) + filled(page, others),
            [] => page.nothing(),
        };
        document += (line + left + sign).group();
        (line, rest) = (page.line(next.span.start), next);
    }
    document + (line + operand(page, rest, own)).group()
}

/// Lines are filled, and break after an operator.
fn chain<'a>(page: &mut Page<'a>, links: &'a [Link]) -> Document<'a> {
    let (mut document, mut pending) = (page.nothing(), page.nothing());
    for (position, link) in links.iter().enumerate() {
        let next = links.get(position + 1);
        match (link, next) {
            (Link::Infix(symbol), Some(next)) => {
                document += (pending + " " + &*symbol.text).group();
                pending = page.line(match next {
                    Link::Operand(next) => next.span.start,
                    Link::Infix(next) | Link::Prefix(next) => next.span.start,
                });
            }
            // Two symbols side by side would be one, or a comment.
            (Link::Prefix(symbol) | Link::Infix(symbol), _) => {
                pending =
                    pending + &*symbol.text + if matches!(next, Some(Link::Prefix(_))) { " " } else { "" };
            }
            (Link::Operand(last), None) if matches!(*last.kind, Kind::Sigma(..)) => {
                pending += page.indented(0, |page| term(page, last))
            }
            (Link::Operand(inner), Some(Link::Infix(symbol))) if &*symbol.text == "*" => {
                pending += domain(page, inner, Strength::Call)
            }
            (Link::Operand(inner), _) => pending += operand(page, inner, Strength::Call),
        }
    }
    document + pending.group()
}

/// Items that fill their lines, with a sign after each but the last.
fn separated<'a, T>(
    page: &mut Page<'a>,
    all: &'a [T],
    sign: &'a str,
    start: impl Fn(&T) -> usize,
    one: impl Fn(&mut Page<'a>, &'a T) -> Document<'a>,
) -> Document<'a> {
    (0..all.len()).fold(page.nothing(), |document, position| {
        let line = if position > 0 { page.line(start(&all[position])) } else { page.nothing() };
        let item = page.indented(0, |page| one(page, &all[position]));
        document + (line + item + if position + 1 < all.len() { sign } else { "" }).group()
    })
}

fn list<'a>(page: &mut Page<'a>, elements: &'a [Expression]) -> Document<'a> {
    page.enclosed(["[", "]"], |page| separated(page, elements, ",", |next| next.span.start, term))
}

fn segment<'a>(page: &mut Page<'a>, Segment { value, size, specifiers, .. }: &'a Segment) -> Document<'a> {
    let part = |page: &mut Page<'a>, part: &'a Expression| match &*part.kind {
        // Its last characters would run into those that follow.
        Kind::Binary(_) | Kind::Reference(_) => in_brackets(page, part),
        _ => operand(page, part, Strength::Atom),
    };
    let is_negative = matches!(&*value.kind, Kind::Chain(links) if matches!(&links[..],
        [Link::Prefix(sign), Link::Operand(number)] if &*sign.text == "-" && matches!(*number.kind, Kind::Number(_))));
    let value = if is_negative { term(page, value) } else { part(page, value) };
    let size = size.as_ref().map_or(page.nothing(), |size| page.word(":") + part(page, size));
    let specifiers = specifiers.iter().map(|word| &*word.text).collect::<Vec<_>>().join("-");
    value + size + if specifiers.is_empty() { "" } else { "/" } + specifiers
}

fn record<'a>(page: &mut Page<'a>, base: Option<&'a Expression>, fields: &'a [Argument]) -> Document<'a> {
    page.enclosed(["{", "}"], |page| {
        let base = base.map_or(page.nothing(), |base| {
            operand(page, base, Strength::Chain) + " with" + page.line(start(&fields[0]))
        });
        (base + separated(page, fields, ",", start, named)).group()
    })
}

fn start(argument: &Argument) -> usize {
    argument.name.as_ref().map_or(argument.value.span.start, |name| name.span.start)
}

fn named<'a>(page: &mut Page<'a>, Argument { name, value, .. }: &'a Argument) -> Document<'a> {
    let name = name.as_ref().map_or("", |name| &*name.text);
    (page.word(name) + " :=" + page.indented(2, |page| below(page, value))).group()
}

/// What stands before an arrow or a star and binds nothing.
fn domain<'a>(page: &mut Page<'a>, ty: &'a Expression, of: Strength) -> Document<'a> {
    let head = if let Kind::Apply(function, _) = &*ty.kind { function } else { ty };
    match (&*ty.kind, &*head.kind) {
        // It would be read as a binder.
        (_, Kind::Assertion(..)) => page.enclosed(["(", ")"], |page| term(page, ty)),
        _ if of == Strength::Open => operand(page, ty, Strength::Chain),
        _ => operand(page, ty, Strength::Call),
    }
}

fn tuple<'a>(page: &mut Page<'a>, mut rest: &'a Expression) -> Document<'a> {
    let mut document = page.nothing();
    while let Kind::Pair(first, second) = &*rest.kind {
        document = document + term(page, first) + "," + page.line(second.span.start);
        rest = second;
    }
    document + term(page, rest)
}

fn call<'a>(page: &mut Page<'a>, function: &'a Expression, arguments: &'a [Argument]) -> Document<'a> {
    let function = operand(page, function, Strength::Eliminator);
    page.call(
        function,
        arguments,
        |argument| is_small(&argument.value),
        |page, position| {
            let argument @ Argument { implicit, name, value } = &arguments[position];
            let line = page.line(start(argument));
            line + if name.is_some() {
                page.enclosed(["(", ")"], |page| named(page, argument))
            } else if *implicit {
                page.enclosed(["{", "}"], |page| term(page, value))
            } else if matches!(*value.kind, Kind::Binary(_)) && page.follows_bracket(value.span) {
                // It needs them if the file imports an operator `<<`.
                in_brackets(page, value)
            } else {
                operand(page, value, Strength::Atom)
            }
        },
    )
}

/// Each `let`, `have` or `rewrite` of a run ends its line with `in`.
fn bindings<'a>(page: &mut Page<'a>, mut rest: &'a Expression) -> Document<'a> {
    let mut document = page.nothing();
    loop {
        let (all, last, body) = match &*rest.kind {
            Kind::Let(all, body) => {
                (page.word("let ") + definitions(page, all, " ="), all.last().map(|last| &last.value), body)
            }
            Kind::Have(fact, body) => (
                page.word("have ") + definitions(page, std::slice::from_ref(fact), " :="),
                Some(&fact.value),
                body,
            ),
            Kind::Rewrite(rules, body) => {
                let rule = |page: &mut Page<'a>, Rule { is_reversed, proof }: &'a Rule| {
                    page.word(if *is_reversed { "<- " } else { "" }) + term(page, proof)
                };
                let all =
                    page.indented(8, |page| separated(page, rules, ",", |rule| rule.proof.span.start, rule));
                (page.word("rewrite ") + all, rules.last().map(|last| &last.proof), body)
            }
            _ => return (document + page.indented(0, |page| term(page, rest))).group(),
        };
        let keyword = page.token_after(last.map_or(0, |last| last.span.end));
        document = document + (all + page.line(keyword) + "in").group() + page.line(body.span.start);
        rest = body;
    }
}

fn definitions<'a>(page: &mut Page<'a>, all: &'a [Binding], sign: &'a str) -> Document<'a> {
    let mut document = page.nothing();
    for (position, Binding { name, parameters, ty, value, pattern }) in all.iter().enumerate() {
        document += page.indented(if all.len() > 1 { 4 } else { 0 }, |page| {
            let line =
                if position > 0 { page.word(",") + page.line(name.span.start) } else { page.nothing() };
            let left = pattern.as_ref().map_or(page.word(&*name.text), |pattern| in_brackets(page, pattern));
            let head = left + signature(page, parameters, ty.as_ref(), sign);
            line + (head + page.indented(2, |page| below(page, value))).group()
        });
    }
    document
}

fn conditional<'a>(page: &mut Page<'a>, mut rest: &'a Expression) -> Document<'a> {
    let (mut document, mut space) = (page.nothing(), "");
    while let Kind::If(condition, consequence, otherwise) = &*rest.kind {
        let head = page.word(space) + "if " + page.indented(3, |page| term(page, condition)) + " then";
        let arm = head + page.indented(2, |page| below(page, consequence));
        document = document + arm.group() + page.line(page.token_after(consequence.span.end)) + "else";
        (rest, space) = (otherwise, " ");
    }
    (document + page.indented(2, |page| below(page, rest)).group()).group()
}

fn case<'a>(
    page: &mut Page<'a>,
    subject: &'a Expression,
    name: Option<&Word>,
    branches: &'a [Branch],
) -> Document<'a> {
    let head = page.word("case ") + page.indented(5, |page| operand(page, subject, Strength::Product));
    let head = head + name.map_or(String::new(), |name| format!(" as {}", name.text));
    head + page.each(branches, |page, Branch { pattern, guard, body }| {
        let line = page.new_line(pattern.span.start);
        let branch = page.indented(2, |page| {
            let needed =
                if let Kind::Alternatives(_) = *pattern.kind { Strength::Open } else { Strength::Chain };
            let pattern = operand(page, pattern, needed);
            // `when` may yet be a variable of the pattern, and the brackets after it those of a field.
            let guard = guard.as_ref().map_or(page.nothing(), |guard| {
                let needed = if page.follows_bracket(guard.span) { Strength::Atom } else { Strength::Chain };
                page.word(" when ") + page.indented(4, |page| operand(page, guard, needed))
            });
            pattern + guard + " ->" + below(page, body).group()
        });
        line + "| " + branch
    })
}

/// Decided from the tree alone, so that it does not depend on how the term was laid out before.
fn is_small(term: &Expression) -> bool {
    let (mut width, mut pending) = (0, vec![term]);
    while let Some(term) = pending.pop().filter(|_| width <= SMALL) {
        width += match &*term.kind {
            Kind::Apply(function, arguments) => {
                pending
                    .extend(arguments.iter().take(SMALL).map(|argument| &argument.value).chain([function]));
                arguments.len() + 1
            }
            Kind::Pair(first, second) => {
                pending.extend([first, second]);
                3
            }
            Kind::Chain(_) | Kind::List(_) | Kind::Binary(_) => {
                let parts = term.parts();
                pending.extend(parts.iter().take(SMALL));
                2 * parts.len() + 2
            }
            Kind::By(method, hints) if hints.is_empty() => method.keyword().len() + 5,
            Kind::Name(name) | Kind::Reference(name) | Kind::Hole(name) => name.chars().count(),
            Kind::Sort(_) | Kind::Number(_) | Kind::Text(_) | Kind::Blank => term.span.range().len(),
            _ => return false,
        };
    }
    width <= SMALL
}
