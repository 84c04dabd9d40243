//! The layout of `.hk` files.

use pretty::Arena;

use super::page::{Document, Page, SMALL};
use crate::surface::tree::{Argument, Binding, Branch, Declaration, Expression, Form, Group, Kind, Parsed};

pub fn lay_out(text: &str, parsed: &Parsed) -> String {
    let arena = Arena::new();
    let mut page = Page::new(&arena, text, &parsed.comments);
    let mut document = page.opening(parsed.declarations.first().map_or(text.len(), |first| first.span.start));
    for (position, next) in parsed.declarations.iter().enumerate() {
        if position > 0 {
            document += page.paragraph(next.span.start);
        }
        document += declaration(&mut page, next);
        document +=
            page.closing(next.span, parsed.declarations.get(position + 1).map(|after| after.span.start));
    }
    page.finish(document)
}

fn declaration<'a>(page: &mut Page<'a>, declaration: &'a Declaration) -> Document<'a> {
    let Declaration { name, parameters, ty, form, .. } = declaration;
    let (keyword, sign) = match form {
        Form::Import => return page.word("import ") + page.written(name.span),
        Form::Data(constructors) if constructors.is_empty() => ("data ", ""),
        Form::Data(_) => ("data ", " :="),
        Form::Record(_) => ("record ", " :="),
        Form::Definition(_) => ("def ", " :="),
        Form::Postulate => ("postulate ", ""),
        Form::Foreign(_) => ("foreign ", " :="),
    };
    let head = page.word(keyword) + &*name.text + signature(page, parameters, ty.as_ref(), sign);
    let body = page.indented(2, |page| match form {
        Form::Import | Form::Postulate => page.nothing(),
        Form::Data(constructors) => members(page, constructors, Page::new_line),
        Form::Record(fields) => members(page, fields, Page::line),
        Form::Definition(body) => below(page, body),
        Form::Foreign([module, function]) => {
            page.line(module.span.start) + page.written(module.span) + " " + page.written(function.span)
        }
    });
    (head + body).group()
}

/// Constructors or fields, each after a `line`.
fn members<'a>(
    page: &mut Page<'a>,
    all: &'a [Group],
    line: fn(&mut Page<'a>, usize) -> Document<'a>,
) -> Document<'a> {
    let mut document = page.nothing();
    for (position, member) in all.iter().enumerate() {
        if position > 0 {
            document += page.closing(all[position - 1].span, Some(member.span.start));
        }
        document = document + line(page, member.span.start) + group(page, member);
    }
    document
}

/// Parameters fill their lines, and a type that does not fit after them starts its own.
fn signature<'a>(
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

fn group<'a>(page: &mut Page<'a>, group: &'a Group) -> Document<'a> {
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
fn below<'a>(page: &mut Page<'a>, next: &'a Expression) -> Document<'a> {
    page.line(next.span.start) + term(page, next)
}

/// How tightly a term holds together, and so where it may stand without brackets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Strength {
    /// It takes in all that follows it.
    Open,
    Product,
    Call,
    Eliminator,
    Atom,
}

fn strength(term: &Expression) -> Strength {
    match &*term.kind {
        Kind::Function(..) | Kind::Pi(..) | Kind::Let(..) | Kind::If(..) | Kind::Case(..) => Strength::Open,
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

fn term<'a>(page: &mut Page<'a>, whole: &'a Expression) -> Document<'a> {
    match &*whole.kind {
        Kind::Name(name) => page.word(&**name),
        Kind::Blank => page.word("_"),
        Kind::Sort(_)
        | Kind::Reference(_)
        | Kind::Number(_)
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
        Kind::Let(..) => bindings(page, whole),
        Kind::If(..) => conditional(page, whole),
        Kind::Assertion(value, ty) => {
            let ty = |page: &mut Page<'a>| {
                page.line(ty.span.start) + ": " + page.indented(2, |page| term(page, ty))
            };
            page.enclosed(["(", ")"], |page| term(page, value) + ty(page)).group()
        }
        // Only its indentation tells an inner `case` from an outer one, and that has stopped growing.
        Kind::Case(subject, branches) if page.is_crowded() => {
            page.enclosed(["(", ")"], |page| case(page, subject, branches))
        }
        Kind::Case(subject, branches) => case(page, subject, branches),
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

/// What stands before an arrow or a star and binds nothing.
fn domain<'a>(page: &mut Page<'a>, ty: &'a Expression, of: Strength) -> Document<'a> {
    let head = if let Kind::Apply(function, _) = &*ty.kind { function } else { ty };
    match (&*ty.kind, &*head.kind) {
        // It would be read as a binder.
        (_, Kind::Assertion(..)) => page.enclosed(["(", ")"], |page| term(page, ty)),
        (Kind::Sigma(groups, _), _)
            if of == Strength::Open && groups.iter().all(|group| group.names.is_empty()) =>
        {
            operand(page, ty, Strength::Product)
        }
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
            let Argument { implicit, value } = &arguments[position];
            let line = page.line(value.span.start);
            line + if *implicit {
                page.enclosed(["{", "}"], |page| term(page, value))
            } else {
                operand(page, value, Strength::Atom)
            }
        },
    )
}

/// Each `let` of a run ends its line with `in`.
fn bindings<'a>(page: &mut Page<'a>, mut rest: &'a Expression) -> Document<'a> {
    let mut document = page.nothing();
    while let Kind::Let(bindings, body) = &*rest.kind {
        let (mut all, mut end) = (page.word("let "), None);
        for Binding { name, parameters, ty, value } in bindings {
            all += page.indented(if bindings.len() > 1 { 4 } else { 0 }, |page| {
                let line =
                    if end.is_some() { page.word(",") + page.line(name.span.start) } else { page.nothing() };
                let head = page.word(&*name.text) + signature(page, parameters, ty.as_ref(), " =");
                line + (head + page.indented(2, |page| below(page, value))).group()
            });
            end = Some(value.span.end);
        }
        let keyword = page.token_after(end.unwrap_or_default());
        document = document + (all + page.line(keyword) + "in").group() + page.line(body.span.start);
        rest = body;
    }
    (document + page.indented(0, |page| term(page, rest))).group()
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

fn case<'a>(page: &mut Page<'a>, subject: &'a Expression, branches: &'a [Branch]) -> Document<'a> {
    let head = page.word("case ") + page.indented(5, |page| operand(page, subject, Strength::Product));
    head + page.each(branches, |page, Branch { pattern, body }| {
        let line = page.new_line(pattern.span.start);
        let branch = page
            .indented(2, |page| operand(page, pattern, Strength::Call) + " ->" + below(page, body).group());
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
            Kind::Name(name) | Kind::Reference(name) | Kind::Hole(name) => name.chars().count(),
            Kind::Sort(_) | Kind::Number(_) | Kind::Text(_) | Kind::Blank => term.span.range().len(),
            _ => return false,
        };
    }
    width <= SMALL
}
