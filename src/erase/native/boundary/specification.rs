//! Forms as Erlang types.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::form::{Data, Form, Signature};
use crate::erase::native::layout::Tag;
use crate::ir::{self, Constructor, Name, Type, TypeDeclaration};
use crate::stack::deep;

/// Collects the types that one module declares.
#[derive(Default)]
pub struct Specifier {
    pub declarations: Vec<TypeDeclaration>,
    declared: FxHashMap<Arc<Data>, Type>,
    /// How many declarations have asked for each name.
    taken: FxHashMap<String, usize>,
}

impl Specifier {
    pub fn signature(&mut self, signature: &Signature, omitted: &[usize]) -> ir::Signature {
        self.function(signature, omitted, None)
    }

    fn function(&mut self, signature: &Signature, omitted: &[usize], itself: Option<&Type>) -> ir::Signature {
        let given =
            signature.parameters.iter().enumerate().filter(|(position, _)| !omitted.contains(position));
        let parameters =
            given.filter_map(|(_, parameter)| Some(self.ty(parameter.form.as_ref()?, None))).collect();
        ir::Signature { parameters, result: self.ty(&signature.result, itself) }
    }

    fn ty(&mut self, form: &Form, itself: Option<&Type>) -> Type {
        deep(|| match (form, form.element()) {
            (_, Some(element)) => Type::List(Box::new(self.ty(element, None))),
            (Form::Variable(Some(name)), _) => Type::Variable(name.clone()),
            (Form::Variable(None), _) => Type::Builtin("term"),
            (Form::Itself, _) => itself.cloned().unwrap_or(Type::Builtin("term")),
            (Form::Function(signature), _) if !signature.is_fun => self.ty(&signature.result, itself),
            (Form::Function(signature), _) => Type::Function(Box::new(self.function(signature, &[], itself))),
            (Form::Data(data), _) => self.data(form, data),
        })
    }

    fn data(&mut self, form: &Form, data: &Arc<Data>) -> Type {
        let is_named = |tag: &Tag, names: &[&str]| matches!(tag, Tag::Data(Constructor::Named(name), _) if names.contains(&&**name));
        let is_plain = |tag: &Tag| {
            matches!(tag, Tag::Transparent | Tag::Data(Constructor::Tuple, _))
                || is_named(tag, &["ok", "just", "nothing", "left", "right"])
        };
        let mut variables = Vec::new();
        let is_recursive = survey(form, &mut variables, true);
        match &data.layout.0[..] {
            [] => return Type::Builtin("none"),
            _ if data.layout.is_number() => return Type::Builtin("non_neg_integer"),
            tags @ [_, _] if tags.iter().all(|tag| tag.arity() == 0 && is_named(tag, &["true", "false"])) => {
                return Type::Builtin("boolean");
            }
            tags if !is_recursive && tags.iter().all(is_plain) => return self.union(data, None),
            _ => {}
        }
        if let Some(known) = self.declared.get(data) {
            return known.clone();
        }
        let mut name = snake_case(&data.name);
        while let count @ 2.. = *self.taken.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1) {
            name = format!("{name}_{count}");
        }
        let declared =
            Type::Declared(name.as_str().into(), variables.iter().cloned().map(Type::Variable).collect());
        let definition = self.union(data, Some(&declared));
        self.declarations.push(TypeDeclaration { name: name.into(), parameters: variables, definition });
        self.declared.insert(data.clone(), declared.clone());
        declared
    }

    fn union(&mut self, data: &Data, itself: Option<&Type>) -> Type {
        let variants = data.layout.0.iter().zip(&data.variants).map(|(tag, variant)| {
            let mut fields: Vec<_> = variant.stored().map(|field| self.ty(field, itself)).collect();
            match tag {
                Tag::Data(Constructor::Named(name), 0) => return Type::Atom(name.clone()),
                Tag::Data(Constructor::Named(name), _) => fields.insert(0, Type::Atom(name.clone())),
                Tag::Transparent => return fields.swap_remove(0),
                _ => {}
            }
            Type::Tuple(fields)
        });
        let mut variants: Vec<_> = variants.collect();
        if variants.len() == 1 { variants.swap_remove(0) } else { Type::Union(variants) }
    }
}

/// Collects the type variables, and tells whether the outermost data recurs.
fn survey(form: &Form, variables: &mut Vec<Name>, is_outermost: bool) -> bool {
    let mut any = |parts: Vec<&Form>| {
        parts.into_iter().map(|part| deep(|| survey(part, variables, false))).max().unwrap_or(false)
    };
    match form {
        Form::Itself => true,
        Form::Function(signature) => {
            any(signature.parameters.iter().flat_map(|it| &it.form).chain([&signature.result]).collect())
        }
        Form::Data(data) => {
            any(data.variants.iter().flat_map(|variant| variant.stored()).collect()) && is_outermost
        }
        Form::Variable(name) => {
            variables.extend(name.clone().filter(|name| !variables.contains(name)));
            false
        }
    }
}

pub fn snake_case(name: &str) -> String {
    let (mut words, mut after_lower) = (String::new(), false);
    for letter in name.chars().take(60) {
        if letter.is_uppercase() && after_lower {
            words.push('_');
        }
        after_lower = letter.is_lowercase();
        if letter.is_alphanumeric() { words.extend(letter.to_lowercase()) } else { words.push('_') }
    }
    words
}
