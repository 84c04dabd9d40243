//! Recursion over a binary needs no `decreasing`. A byte at a time it is structural. Past a longer segment, as in
//! `case input | <<n:16, rest/bytes>> -> f rest`, it gets the measure `size input`.

use super::names::Names;
use crate::base::stack::deep;
use crate::surface::syntax::tree::{Branch, Content, Declaration, Expression, Form, Kind, Segment};

/// Each type, with its measure.
const MEASURES: [(&str, &str); 2] =
    [("#Std/Bytes/Bytes", "#Std/Bytes/size"), ("#Std/Text/Text", "#Std/Text/length")];

/// How a variable compares with the parameter.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    NoLarger,
    Field,
    /// It is smaller, though not by constructors alone.
    Smaller,
}

/// A measure, if every call is on a smaller part of one parameter, and structural recursion would not see that.
pub fn inferred(names: &Names, declaration: &Declaration) -> Option<Expression> {
    let Form::Definition(body) = &declaration.form else { return None };
    if declaration.mutual.is_some() || declaration.ty.is_none() {
        return None;
    }
    let explicit = declaration.parameters.iter().filter(|group| !group.implicit);
    let parameters = explicit.flat_map(|group| group.names.iter().map(|name| (name, group.ty.as_ref())));
    parameters.enumerate().find_map(|(position, (name, ty))| {
        let measure = measure_of(names, ty?)?;
        let (function, parts) = (&*declaration.name.text, vec![(&*name.text, Part::NoLarger)]);
        let mut walk =
            Walk { function, position, is_text: measure == MEASURES[1].1, parts, calls: Vec::new() };
        walk.term(body);
        let is_needed = walk.calls.contains(&Some(Part::Smaller));
        (is_needed && walk.calls.iter().all(|part| *part >= Some(Part::Field))).then(|| {
            let measure = Expression::new(Default::default(), Kind::Reference(measure.into()));
            measure.apply(name.span, [Expression::name(name.clone())])
        })
    })
}

fn measure_of(names: &Names, ty: &Expression) -> Option<&'static str> {
    let is_meant = |reference: &str| match &*ty.kind {
        Kind::Name(name) => {
            reference.ends_with(&**name) && names.candidates(name).iter().any(|it| **it.name() == *reference)
        }
        kind => matches!(kind, Kind::Reference(written) if **written == *reference),
    };
    MEASURES.into_iter().find(|(ty, _)| is_meant(ty)).map(|(_, measure)| measure)
}

struct Walk<'e> {
    function: &'e str,
    position: usize,
    is_text: bool,
    parts: Vec<(&'e str, Part)>,
    /// What each recursive call passes for the parameter.
    calls: Vec<Option<Part>>,
}

impl<'e> Walk<'e> {
    fn part(&self, term: &Expression) -> Option<Part> {
        let Kind::Name(name) = &*term.kind else { return None };
        self.parts.iter().rfind(|(own, _)| **own == **name).map(|(_, part)| *part)
    }

    fn term(&mut self, term: &'e Expression) {
        deep(|| match &*term.kind {
            Kind::Apply(head, arguments) if matches!(&*head.kind, Kind::Name(name) if **name == *self.function) =>
            {
                let argument = arguments.iter().filter(|argument| !argument.implicit).nth(self.position);
                self.calls.push(argument.and_then(|argument| self.part(&argument.value)));
                arguments.iter().for_each(|argument| self.term(&argument.value));
            }
            Kind::Case(subject, branches, _) => {
                self.term(subject);
                for Branch { pattern, guard, body } in branches {
                    let outer = self.parts.len();
                    self.matched(subject, pattern);
                    guard.iter().chain([body]).for_each(|part| self.term(part));
                    self.parts.truncate(outer);
                }
            }
            _ => term.parts().into_iter().for_each(|part| self.term(part)),
        })
    }

    fn matched(&mut self, subject: &Expression, pattern: &'e Expression) {
        deep(|| match (&*subject.kind, &*pattern.kind, self.part(subject)) {
            (Kind::Pair(first, second), Kind::Pair(left, right), _) => {
                self.matched(first, left);
                self.matched(second, right);
            }
            (_, Kind::Alternatives(all), _) => all.iter().for_each(|one| self.matched(subject, one)),
            (_, _, Some(part)) => self.pattern(pattern, part),
            _ => {}
        })
    }

    fn pattern(&mut self, pattern: &'e Expression, whole: Part) {
        deep(|| match &*pattern.kind {
            Kind::Name(name) => {
                // Of two alternatives, the one that needs the measure counts.
                let other = self.part(pattern).filter(|other| whole == Part::Field && *other > whole);
                self.parts.push((name, other.unwrap_or(whole)));
            }
            Kind::Binary(segments) => {
                let part = segments.iter().map(|it| taken(it, self.is_text)).fold(whole, Part::max);
                let is_read = segments.iter().any(|it| it.size.is_some() && !it.is_byte());
                let part = if part == Part::Field && is_read { Part::Smaller } else { part };
                let inner = segments.iter().filter(|it| matches!(it.content, Content::Bytes | Content::Text));
                inner.for_each(|segment| self.pattern(&segment.value, part));
            }
            _ => {
                let Some((text, rest)) = pattern.text_prefix() else { return };
                self.pattern(rest, whole.max(past_text(text)));
            }
        })
    }
}

fn past_text(text: &str) -> Part {
    match text.len() {
        0 => Part::NoLarger,
        1 => Part::Field,
        _ => Part::Smaller,
    }
}

/// What a segment makes of the others in its pattern.
fn taken(segment: &Segment, is_text: bool) -> Part {
    let size = segment.size.as_ref().map(|size| &*size.kind);
    match (&*segment.value.kind, segment.content, size) {
        (Kind::Text(text), ..) => past_text(text),
        _ if segment.is_byte() => Part::Field,
        (_, Content::Integer { .. }, None) => Part::Smaller,
        (_, Content::Utf8, _) if is_text => Part::Field,
        (_, Content::Utf8, _) => Part::Smaller,
        (_, _, Some(Kind::Number(size))) if size.bits() > 0 => Part::Smaller,
        _ => Part::NoLarger,
    }
}
