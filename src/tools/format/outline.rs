//! A `.hk` file without its layout, so that two can be compared.

use std::mem::discriminant;

use crate::base::stack::deep;
use crate::surface::tree::{
    Argument, Binding, Declaration, Expression, Form, Group, Kind, Link, Parsed, Word,
};

/// Every node in prefix order, each with what tells it from others and with the number of its parts.
pub fn outline(parsed: &Parsed) -> Vec<String> {
    let mut outline = Vec::new();
    for (position, declaration) in parsed.declarations.iter().enumerate() {
        let joins = position > 0 && parsed.declarations[position - 1].mutual == declaration.mutual;
        outline.push(format!("{joins} {}", heading(declaration)));
        add(&mut outline, declaration.parts());
    }
    outline
}

fn add(outline: &mut Vec<String>, terms: Vec<&Expression>) {
    outline.push(terms.len().to_string());
    for term in terms {
        outline.push(format!("{:?} {}", discriminant(&*term.kind), details(&term.kind)));
        deep(|| add(outline, term.parts()));
    }
}

fn heading(declaration: &Declaration) -> String {
    let Declaration { name, parameters, ty, form, measure, mutual, is_private, is_opaque, is_simp, .. } =
        declaration;
    let details = match form {
        Form::Import | Form::Postulate | Form::Definition(_) => String::new(),
        Form::Data(members) | Form::Record(members) => groups(members),
        Form::Variants(all) => {
            each(all, |one| format!("{} {} {}", one.name.text, groups(&one.fields), one.ty.is_some()))
        }
        Form::Foreign(words) => each(words, |word| word.text.to_string()),
        Form::Operator(fixity, _) => format!("{fixity:?}"),
    };
    let marks = [ty.is_some(), measure.is_some(), mutual.is_some(), *is_private, *is_opaque, *is_simp];
    format!("{:?} {} {marks:?} {} {details}", discriminant(form), name.text, groups(parameters))
}

/// All that a node holds besides its parts.
fn details(kind: &Kind) -> String {
    match kind {
        Kind::Sort(_)
        | Kind::Name(_)
        | Kind::Reference(_)
        | Kind::Number(_)
        | Kind::Negative(_)
        | Kind::Text(_)
        | Kind::Hole(_) => format!("{kind:?}"),
        Kind::Function(all, _) | Kind::Pi(all, _) | Kind::Sigma(all, _) => groups(all),
        Kind::Chain(links) => each(links, |link| match link {
            Link::Operand(_) => String::new(),
            Link::Infix(symbol) | Link::Prefix(symbol) => symbol.text.to_string(),
        }),
        Kind::Binary(segments) => each(segments, |segment| {
            format!("{} {}", segment.size.is_some(), each(&segment.specifiers, |word| word.text.to_string()))
        }),
        Kind::Field(_, name) => name.text.to_string(),
        Kind::Apply(_, all) | Kind::Record(_, all) => {
            each(all, |Argument { implicit, name, .. }| format!("{implicit} {}", optional(name)))
        }
        Kind::Let(bindings, _) => each(bindings, binding),
        Kind::Have(fact, _) => binding(fact),
        Kind::Case(_, branches, name) => {
            each(branches, |branch| branch.guard.is_some().to_string()) + optional(name)
        }
        Kind::Rewrite(rules, _) => each(rules, |rule| rule.is_reversed.to_string()),
        Kind::By(method, _) => method.keyword().into(),
        Kind::Blank
        | Kind::Error
        | Kind::Product(..)
        | Kind::List(_)
        | Kind::Pair(..)
        | Kind::If(..)
        | Kind::Assertion(..)
        | Kind::Alternatives(_)
        | Kind::Eliminator(_) => String::new(),
    }
}

fn each<T>(all: &[T], one: impl Fn(&T) -> String) -> String {
    format!("{:?}", all.iter().map(one).collect::<Vec<_>>())
}

fn optional(name: &Option<Word>) -> &str {
    name.as_ref().map_or("", |name| &name.text)
}

fn groups(all: &[Group]) -> String {
    each(all, |Group { names, implicit, ty, pattern, .. }| {
        format!(
            "{:?} {}",
            [*implicit, ty.is_some(), pattern.is_some()],
            each(names, |name| name.text.to_string())
        )
    })
}

fn binding(Binding { name, parameters, ty, pattern, .. }: &Binding) -> String {
    format!("{} {} {} {}", name.text, groups(parameters), ty.is_some(), pattern.is_some())
}
