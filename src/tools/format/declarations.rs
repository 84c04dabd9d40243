//! The layout of a `.hk` file and its declarations.

use pretty::Arena;

use super::higher::{below, field, group, signature, term};
use super::page::{Document, Page};
use crate::base::source::Span;
use crate::surface::tree::{Declaration, Fixity, Form, Group, Parsed, Variant};

/// What stands at the margin: a declaration, or the `mutual` or `end` around some.
enum Entry<'a> {
    Declaration(&'a Declaration),
    Keyword(Span),
}

pub fn lay_out(text: &str, parsed: &Parsed) -> String {
    let mut entries = Vec::new();
    for block in parsed.declarations.chunk_by(|first, second| first.mutual == second.mutual) {
        let around = block[0].mutual;
        entries
            .extend(around.map(|block| Entry::Keyword(Span::new(block.start, block.start + "mutual".len()))));
        entries.extend(block.iter().map(Entry::Declaration));
        entries.extend(around.map(|block| Entry::Keyword(Span::new(block.end - "end".len(), block.end))));
    }
    let span = |entry: &Entry<'_>| match entry {
        Entry::Declaration(declaration) => declaration.span,
        Entry::Keyword(span) => *span,
    };
    let arena = Arena::new();
    let mut page = Page::new(&arena, text, &parsed.comments);
    let mut document = page.opening(entries.first().map_or(text.len(), |first| span(first).start));
    for (position, next) in entries.iter().enumerate() {
        if position > 0 {
            document += page.paragraph(span(next).start);
        }
        document += match next {
            Entry::Declaration(next) => declaration(&mut page, next),
            Entry::Keyword(span) => page.word(page.written(*span)),
        };
        document += page.closing(span(next), entries.get(position + 1).map(|after| span(after).start));
    }
    page.finish(document)
}

fn declaration<'a>(page: &mut Page<'a>, declaration: &'a Declaration) -> Document<'a> {
    let Declaration { name, parameters, ty, form, measure, .. } = declaration;
    let (keyword, sign) = match form {
        Form::Import => return page.word("import ") + page.written(name.span),
        Form::Operator(Fixity { side, precedence }, target) => {
            return page.word(format!("{} {precedence} {} := ", side.keyword(), name.text))
                + term(page, target);
        }
        Form::Data(constructors) if constructors.is_empty() => ("data ", ""),
        Form::Data(_) | Form::Variants(_) => ("data ", " :="),
        Form::Record(_) => ("record ", " :="),
        Form::Definition(_) => ("def ", " :="),
        Form::Postulate => ("postulate ", ""),
        Form::Foreign(_) => ("foreign ", " :="),
    };
    let marks = [
        (declaration.is_simp, "@[simp] "),
        (declaration.is_private, "private "),
        (declaration.is_opaque, "opaque "),
    ];
    let marks: String = marks.into_iter().filter_map(|(is_marked, mark)| is_marked.then_some(mark)).collect();
    let mut head = page.word(marks) + keyword + &*name.text;
    head += signature(page, parameters, ty.as_ref(), if measure.is_some() { "" } else { sign });
    if let Some(measure) = measure {
        head += page
            .indented(4, |page| page.line(measure.span.start) + "decreasing " + term(page, measure) + sign)
            .group();
    }
    let body = page.indented(2, |page| match form {
        Form::Import | Form::Postulate | Form::Operator(..) => page.nothing(),
        Form::Data(constructors) => members(page, constructors, Page::new_line),
        Form::Variants(all) => variants(page, all),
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

/// On one line, or each on its own after a `|`.
fn variants<'a>(page: &mut Page<'a>, all: &'a [Variant]) -> Document<'a> {
    let mut document = page.nothing();
    for (position, Variant { span, name, fields, ty }) in all.iter().enumerate() {
        if position > 0 {
            document += page.closing(all[position - 1].span, Some(span.start));
        }
        document = document
            + page.line(span.start)
            + if position == 0 { page.if_broken("| ") } else { page.word("| ") };
        let rest = page.indented(4, |page| {
            page.each(fields, |page, next| (page.line(next.span.start) + field(page, next)).group())
        });
        document = document + &*name.text + rest + signature(page, &[], ty.as_ref(), "");
    }
    document
}
