//! The names of a module's functions in a store that asks for snake_case, and its records.

use rustc_hash::{FxHashMap, FxHashSet};

use super::form::{Form, Signature};
use super::layout::Tag;
use super::library::Library;
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::compile::Export;
use crate::compile::snake::snake;
use crate::ir::{self, Constructor, Name, Record};
use crate::kernel::Role;
use crate::store::Item;

/// The exports so far, under their names in snake_case.
#[derive(Default)]
pub struct Namer<'a>(FxHashMap<Name, Vec<(&'a Export, usize)>>);

impl<'a> Namer<'a> {
    /// A constructor may share its name with a function of another arity, as `Deposit` and `deposit` often will.
    pub fn name(&mut self, export: &'a Export, signature: &Signature, arity: usize) -> Result<Name> {
        let is_operator = export.name.starts_with(['[', '(']);
        let name: Name = if is_operator { export.name.clone() } else { snake(&export.name).into() };
        let is_constructor = |it: &Export| matches!(it.item.definition.role(), Some(Role::Constructor(..)));
        let earlier = self.0.entry(name.clone()).or_default();
        let clashes = |(other, its_arity): &&(&Export, usize)| {
            other.name != export.name
                && (*its_arity == arity || is_constructor(other) == is_constructor(export))
        };
        if let Some((other, _)) = earlier.iter().find(clashes) {
            let (line, _) = other.item.source.line_and_column(other.item.span.start);
            let note = format!("`{}` is at {}:{line}", other.name, other.item.source.name);
            return Err(clash(&export.item, &other.name, &export.name).note(note));
        }
        earlier.push((export, arity));
        check_tags(&export.item, signature).map(|()| name)
    }
}

/// The constructors of a type from another module may be exported by no module.
fn check_tags(item: &Item, signature: &Signature) -> Result<()> {
    let mut pending: Vec<_> =
        signature.parameters.iter().flat_map(|it| &it.form).chain([&signature.result]).collect();
    let mut seen = FxHashSet::default();
    while let Some(form) = pending.pop() {
        if let Form::Data(data) = form {
            if data.opaque.is_some() || !seen.insert(std::sync::Arc::as_ptr(data)) {
                continue;
            }
            let mut names: FxHashMap<String, &Name> = FxHashMap::default();
            for (variant, tag) in data.variants.iter().zip(&data.layout.0) {
                let is_renamed =
                    matches!(tag, Tag::Data(Constructor::Named(atom), _) if *atom != variant.name);
                match names.insert(snake(&variant.name), &variant.name) {
                    Some(other) if is_renamed && *other != variant.name => {
                        let note =
                            format!("they are constructors of `{}`, which this type mentions", data.name);
                        return Err(clash(item, other, &variant.name).note(note));
                    }
                    _ => {}
                }
            }
        }
        pending.extend(form.parts());
    }
    Ok(())
}

fn clash(item: &Item, first: &str, second: &str) -> Diagnostic {
    Diagnostic::rejected(format!("`{first}` and `{second}` are both `{}` in snake_case", snake(second)))
        .coded(Code::Duplicate)
        .at(item.source.at(item.span))
}

/// The Erlang record that a function makes, if it is the constructor of one. `types` are those of its arguments.
pub fn record(
    library: &Library<'_>,
    item: &Item,
    signature: &Signature,
    types: &[ir::Type],
) -> Result<Option<Record>> {
    let is_constructor = matches!(item.definition.role(), Some(Role::Constructor(..)));
    let data = signature
        .result
        .data()
        .filter(|_| is_constructor && item.is_record && library.store.has_snake_tags(item));
    let Some([Tag::Data(Constructor::Named(name), count @ 1..)]) = data.map(|data| &data.layout.0[..]) else {
        return Ok(None);
    };
    // The record's own parameters come first.
    let given = signature.parameters.iter().filter(|parameter| parameter.form.is_some());
    let (mut fields, mut written) = (Vec::new(), FxHashMap::default());
    for (position, (field, ty)) in (1..=*count).rev().zip(given.rev().zip(types.iter().rev())) {
        let own = if &*field.name == "_" { format!("field{position}") } else { snake(&field.name) };
        if let Some(other) = written.insert(own.clone(), &field.name) {
            return Err(clash(item, &field.name, other));
        }
        fields.insert(0, (own.into(), ty.clone()));
    }
    Ok(Some(Record { name: name.clone(), fields }))
}
