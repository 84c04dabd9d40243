//! Rewrites the forms that only abbreviate others, once the operators and constructors in scope are known.

use super::measures;
use super::names::{CONS, NIL, Names};
use super::operators::{Clash, associate};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::Role;
use crate::surface::syntax::tree::{
    Argument, Binding, Branch, Declaration, Expression, Form, Group, Kind, Variant, Word,
};
use crate::surface::term::Library;

pub struct Desugarer<'a> {
    names: &'a Names,
    library: &'a Library,
    /// Each has left an error node.
    pub clashes: Vec<Clash>,
}

impl<'a> Desugarer<'a> {
    pub fn new(names: &'a Names, library: &'a Library) -> Self {
        Self { names, library, clashes: Vec::new() }
    }

    pub fn declaration(&mut self, declaration: &mut Declaration) {
        declaration.parts_mut().into_iter().for_each(|part| self.expression(part));
        if declaration.measure.is_none() {
            declaration.measure = measures::inferred(self.names, declaration);
        }
        if let Form::Variants(variants) = &mut declaration.form {
            let variants = std::mem::take(variants).into_iter();
            declaration.form =
                Form::Data(variants.map(|variant| constructor(declaration, variant)).collect());
        }
    }

    pub fn expression(&mut self, expression: &mut Expression) {
        expression.parts_mut().into_iter().for_each(|part| deep(|| self.expression(part)));
        let span = expression.span;
        *expression.kind = match std::mem::replace(&mut *expression.kind, Kind::Error) {
            Kind::Chain(links) => associate(self.names, links).map_or_else(
                |clash| {
                    self.clashes.push(clash);
                    Kind::Error
                },
                Expression::into_kind,
            ),
            Kind::List(elements) => list(span, elements).into_kind(),
            Kind::Function(groups, body) => function(groups, body),
            Kind::Let(bindings, body) => lets(span, bindings, body).into_kind(),
            Kind::Case(subject, mut branches, equation) => {
                branches.iter_mut().for_each(|branch| self.take_guard_as_fields(branch));
                Kind::Case(subject, branches, equation)
            }
            kind => kind,
        };
    }

    /// In `| Stamp when who -> …` the word `when` is a variable, if the constructor has two fields.
    fn take_guard_as_fields(&self, branch: &mut Branch) {
        let Some(guard) = &branch.guard else { return };
        let (head, given) = match &*branch.pattern.kind {
            Kind::Apply(head, arguments) => (head, explicit(arguments)),
            _ => (&branch.pattern, 0),
        };
        let Kind::Name(name) = &*head.kind else { return };
        let spread = if let Kind::Apply(_, arguments) = &*guard.kind { 1 + explicit(arguments) } else { 1 };
        let constructors = self
            .names
            .candidates(name)
            .into_iter()
            .filter(|found| matches!(found.role(), Some(Role::Constructor(..))));
        let fields =
            |found| self.library.get(&found).implicit_fields().iter().filter(|implicit| !**implicit).count();
        let lacking = constructors.map(|found| fields(found).saturating_sub(given)).min();
        let Some(lacking) = lacking.filter(|lacking| [2, 1 + spread].contains(lacking)) else { return };

        let (Some(guard), whole) = (branch.guard.take(), &mut branch.pattern) else { return };
        let (end, word) =
            (guard.span, Word { text: "when".into(), span: Span::new(whole.span.end, guard.span.start) });
        let (head, mut arguments) = spine(std::mem::replace(whole, Expression::new(end, Kind::Error)));
        let (first, rest) = if lacking == 1 + spread { spine(guard) } else { (guard, Vec::new()) };
        arguments.extend([Expression::name(word), first].map(Argument::plain).into_iter().chain(rest));
        *whole = Expression::new(head.span.to(end), Kind::Apply(head, arguments));
    }
}

fn explicit(arguments: &[Argument]) -> usize {
    arguments.iter().filter(|argument| !argument.implicit).count()
}

fn spine(expression: Expression) -> (Expression, Vec<Argument>) {
    let span = expression.span;
    match expression.into_kind() {
        Kind::Apply(head, arguments) => (head, arguments),
        kind => (Expression::new(span, kind), Vec::new()),
    }
}

/// `Node (left : Tree A) A` is `(Node : (left : Tree A) -> A -> Tree A)`.
fn constructor(family: &Declaration, Variant { span, name, fields, ty }: Variant) -> Group {
    let here = |word: &Word| Expression::name(Word { text: word.text.clone(), span: name.span });
    let result = ty.unwrap_or_else(|| {
        let parameters = family.parameters.iter().flat_map(|group| {
            group
                .names
                .iter()
                .map(|name| Argument { implicit: group.implicit, ..Argument::plain(here(name)) })
        });
        Expression::new(name.span, Kind::Apply(here(&family.name), parameters.collect()))
    });
    let ty = if fields.is_empty() { result } else { Expression::new(span, Kind::Pi(fields, result)) };
    Group { names: vec![name], ..Group::unnamed(span, ty) }
}

/// Whether the `::` or `[]` at this place comes from a list in brackets.
pub fn is_in_brackets(name: Span) -> bool {
    name.start == name.end
}

/// The names stand at the opening bracket and have no width, since the text does not spell them.
fn list(span: Span, elements: Vec<Expression>) -> Expression {
    let word =
        |text: &str| Expression::name(Word { text: text.into(), span: Span::new(span.start, span.start) });
    elements.into_iter().rev().fold(word(NIL), |rest, element| {
        word(CONS).apply(Span::new(element.span.start, span.end), [element, rest])
    })
}

fn case(subject: Expression, pattern: Expression, body: Expression) -> Expression {
    let span = pattern.span.to(body.span);
    Expression::new(span, Kind::Case(subject, vec![Branch { pattern, guard: None, body }], None))
}

/// `(a, b) : T` as a pattern and a type.
fn typed_pattern(pattern: Expression) -> (Expression, Option<Expression>) {
    let span = pattern.span;
    match pattern.into_kind() {
        Kind::Assertion(pattern, ty) => (pattern, Some(ty)),
        kind => (Expression::new(span, kind), None),
    }
}

/// `fun (a, b) -> e` is `fun x -> case x | (a, b) -> e`, for an `x` that the text cannot spell.
fn function(mut groups: Vec<Group>, mut body: Expression) -> Kind {
    for (position, group) in groups.iter_mut().enumerate().rev() {
        let Some((pattern, ty)) = group.pattern.take().map(typed_pattern) else { continue };
        let name = Word { text: format!("argument {}", position + 1).into(), span: group.span };
        body = case(Expression::name(name.clone()), pattern, body);
        *group = Group { ty, ..Group::bare(name) };
    }
    Kind::Function(groups, body)
}

/// `let (q, r) = v in e` is `case v | (q, r) -> e`.
fn lets(span: Span, mut bindings: Vec<Binding>, mut body: Expression) -> Expression {
    let plain = |bindings: Vec<Binding>, body| {
        if bindings.is_empty() { body } else { Expression::new(span, Kind::Let(bindings, body)) }
    };
    while let Some(position) = bindings.iter().rposition(|binding| binding.pattern.is_some()) {
        body = plain(bindings.split_off(position + 1), body);
        let Some(Binding { pattern: Some(pattern), ty, value, .. }) = bindings.pop() else { break };
        let (pattern, inner) = typed_pattern(pattern);
        let subject = ty
            .into_iter()
            .chain(inner)
            .fold(value, |value, ty| Expression::new(value.span, Kind::Assertion(value, ty)));
        body = case(subject, pattern, body);
    }
    plain(bindings, body)
}
