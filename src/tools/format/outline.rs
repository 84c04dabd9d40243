//! A `.hk` file without its layout, so that two can be compared.

use std::mem::discriminant;

use crate::base::stack::deep;
use crate::surface::tree::{Expression, Form, Group, Kind, Parsed};

/// Every node in prefix order, each with what tells it from others and with the number of its parts.
pub fn outline(parsed: &Parsed) -> Vec<String> {
    let mut outline = Outline(Vec::new());
    for declaration in &parsed.declarations {
        outline.0.push(format!("{:?} {}", discriminant(&declaration.form), declaration.name.text));
        outline.groups(&declaration.parameters);
        outline.terms(&declaration.ty);
        match &declaration.form {
            Form::Import | Form::Postulate => {}
            Form::Data(members) | Form::Record(members) => outline.groups(members),
            Form::Definition(body) => outline.terms([body]),
            Form::Foreign(words) => outline.0.extend(words.iter().map(|word| word.text.to_string())),
        }
    }
    outline.0
}

struct Outline(Vec<String>);

impl Outline {
    fn groups(&mut self, groups: &[Group]) {
        self.0.push(groups.len().to_string());
        for Group { names, implicit, ty, .. } in groups {
            self.0.push(format!("{implicit} {:?}", names.iter().map(|name| &name.text).collect::<Vec<_>>()));
            self.terms(ty);
        }
    }

    fn terms<'a>(&mut self, terms: impl IntoIterator<Item = &'a Expression>) {
        let terms: Vec<_> = terms.into_iter().collect();
        self.0.push(terms.len().to_string());
        terms.into_iter().for_each(|term| deep(|| self.term(&term.kind)));
    }

    fn term(&mut self, kind: &Kind) {
        self.0.push(format!("{:?}", discriminant(kind)));
        match kind {
            Kind::Sort(_)
            | Kind::Name(_)
            | Kind::Reference(_)
            | Kind::Number(_)
            | Kind::Text(_)
            | Kind::Blank
            | Kind::Error
            | Kind::Hole(_) => {
                self.0.push(format!("{kind:?}"));
            }
            Kind::Function(groups, body) | Kind::Pi(groups, body) | Kind::Sigma(groups, body) => {
                self.groups(groups);
                self.terms([body]);
            }
            Kind::Pair(first, second) | Kind::Assertion(first, second) => self.terms([first, second]),
            Kind::Apply(function, arguments) => {
                self.0.push(
                    arguments.iter().map(|argument| if argument.implicit { '{' } else { '(' }).collect(),
                );
                self.terms(arguments.iter().map(|argument| &argument.value).chain([function]));
            }
            Kind::Let(bindings, body) => {
                self.terms(bindings.iter().map(|binding| &binding.value).chain([body]));
                for binding in bindings {
                    self.0.push(binding.name.text.to_string());
                    self.groups(&binding.parameters);
                    self.terms(&binding.ty);
                }
            }
            Kind::If(condition, consequence, otherwise) => self.terms([condition, consequence, otherwise]),
            Kind::Case(subject, branches) => {
                self.terms(
                    branches.iter().flat_map(|branch| [&branch.pattern, &branch.body]).chain([subject]),
                );
            }
            Kind::Eliminator(family) => self.terms([family]),
        }
    }
}
