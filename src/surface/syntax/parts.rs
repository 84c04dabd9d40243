//! The expressions directly inside a node of the tree, for walks that treat most forms alike.

use super::tree::{Binding, Branch, Declaration, Expression, Form, Group, Kind, Link, Segment, Variant};

/// Defines the walk once to read and once to change.
macro_rules! parts {
    ($name:ident $(, $mutable:tt)?) => {
        impl Expression {
            /// In the order of the text.
            pub fn $name(&$($mutable)? self) -> Vec<&$($mutable)? Self> {
                match &$($mutable)? *self.kind {
                    Kind::Sort(_) | Kind::Name(_) | Kind::Reference(_) | Kind::Number(_) | Kind::Negative(_)
                    | Kind::Text(_) | Kind::Blank | Kind::Hole(_) | Kind::Error => Vec::new(),
                    Kind::Function(groups, body) | Kind::Pi(groups, body) | Kind::Sigma(groups, body) => {
                        Group::$name(groups).chain([body]).collect()
                    }
                    Kind::Chain(links) => links.into_iter().filter_map(|link| match link {
                        Link::Operand(operand) => Some(operand),
                        Link::Infix(_) | Link::Prefix(_) => None,
                    }).collect(),
                    Kind::List(all) | Kind::Alternatives(all) | Kind::By(_, all) => {
                        all.into_iter().collect()
                    }
                    Kind::Binary(segments) => segments.into_iter().flat_map(|Segment { value, size, .. }| {
                        [value].into_iter().chain(size)
                    }).collect(),
                    Kind::Product(inner, _) | Kind::Field(inner, _) | Kind::Eliminator(inner) => vec![inner],
                    Kind::Pair(first, second) | Kind::Assertion(first, second) => vec![first, second],
                    Kind::Record(base, fields) => {
                        base.into_iter().chain(fields.into_iter().map(|field| &$($mutable)? field.value)).collect()
                    }
                    Kind::Apply(head, arguments) => {
                        [head].into_iter().chain(arguments.into_iter().map(|next| &$($mutable)? next.value)).collect()
                    }
                    Kind::Let(bindings, body) => bindings.into_iter().flat_map(Binding::$name).chain([body]).collect(),
                    Kind::Have(binding, body) => binding.$name().chain([body]).collect(),
                    Kind::If(condition, consequence, otherwise) => vec![condition, consequence, otherwise],
                    Kind::Case(subject, branches, _) => {
                        let branches = branches.into_iter().flat_map(|Branch { pattern, guard, body }| {
                            [pattern].into_iter().chain(guard).chain([body])
                        });
                        [subject].into_iter().chain(branches).collect()
                    }
                    Kind::Rewrite(rules, body) => {
                        rules.into_iter().map(|rule| &$($mutable)? rule.proof).chain([body]).collect()
                    }
                }
            }
        }

        impl Declaration {
            pub fn $name(&$($mutable)? self) -> Vec<&$($mutable)? Expression> {
                let Self { parameters, ty, measure, form, .. } = self;
                let mut parts: Vec<_> = Group::$name(parameters).chain(ty).chain(measure).collect();
                match form {
                    Form::Import | Form::Postulate | Form::Foreign(_) => {}
                    Form::Data(members) | Form::Record(members) => parts.extend(Group::$name(members)),
                    Form::Variants(variants) => parts.extend(
                        variants.into_iter().flat_map(|Variant { fields, ty, .. }| Group::$name(fields).chain(ty)),
                    ),
                    Form::Definition(body) | Form::Operator(_, body) => parts.push(body),
                }
                parts
            }
        }

        impl Group {
            fn $name(groups: &$($mutable)? [Self]) -> impl Iterator<Item = &$($mutable)? Expression> {
                groups.into_iter().flat_map(|Self { pattern, ty, .. }| pattern.into_iter().chain(ty))
            }
        }

        impl Binding {
            fn $name(&$($mutable)? self) -> impl Iterator<Item = &$($mutable)? Expression> {
                let Self { pattern, parameters, ty, value, .. } = self;
                pattern.into_iter().chain(Group::$name(parameters)).chain(ty).chain([value])
            }
        }
    };
}

parts!(parts);
parts!(parts_mut, mut);
