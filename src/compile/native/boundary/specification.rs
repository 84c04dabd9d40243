//! Forms as Erlang types.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::stack::deep;
use crate::beam::is_built_in_type;
use crate::compile::native::bits::Unit;
use crate::compile::native::form::{Data, Form, Opaque, Signature};
use crate::compile::native::layout::Tag;
use crate::ir::{self, Constructor, Name, Type, TypeDeclaration};
use crate::kernel::Definition;

/// Collects the types that one module declares.
#[derive(Default)]
pub struct Specifier {
    module: Name,
    pub declarations: Vec<TypeDeclaration>,
    declared: FxHashMap<Arc<Data>, Type>,
    /// The name of each opaque family.
    opaque: FxHashMap<Name, Name>,
    /// The opaque families that the module itself declares.
    own: Vec<Name>,
    /// How many declarations have asked for each name.
    taken: FxHashMap<String, usize>,
    /// The data types that are being written, the innermost last. Those that recur have names.
    enclosing: Vec<Option<Type>>,
}

impl Specifier {
    /// The module's own `opaque` types get the first choice of names, since other modules mention them.
    pub fn new<'a>(module: &str, opaque: impl Iterator<Item = &'a Definition> + Clone) -> Self {
        Self {
            module: module.into(),
            own: opaque.clone().map(|family| family.name().clone()).collect(),
            taken: opaque.map(|family| (opaque_name(family.short_name()), 1)).collect(),
            ..Self::default()
        }
    }

    pub fn signature(&mut self, signature: &Signature, omitted: &[usize]) -> ir::Signature {
        let parameters =
            signature.given(omitted).filter_map(|(_, it)| Some(self.ty(it.form.as_ref()?))).collect();
        ir::Signature { parameters, result: self.ty(&signature.result) }
    }

    fn ty(&mut self, form: &Form) -> Type {
        deep(|| match (form, form.element()) {
            (Form::Data(data), _) if let Some(opaque) = &data.opaque => self.opaque(data, opaque),
            (_, Some(element)) => Type::List(Box::new(self.inside(None, |this| this.ty(element)))),
            (Form::Variable(Some(name)), _) => Type::Variable(name.clone()),
            (Form::Variable(None), _) => Type::Builtin("term"),
            (Form::Enclosing(between), _) => self.around(*between).cloned().unwrap_or(Type::Builtin("term")),
            (Form::Function(signature), _) if !signature.is_fun => self.ty(&signature.result),
            (Form::Function(signature), _) => Type::Function(Box::new(self.signature(signature, &[]))),
            (Form::Data(data), _) => self.data(form, data),
        })
    }

    fn around(&self, between: usize) -> Option<&Type> {
        self.enclosing.iter().nth_back(between)?.as_ref()
    }

    fn inside<T>(&mut self, name: Option<Type>, write: impl FnOnce(&mut Self) -> T) -> T {
        self.enclosing.push(name);
        let written = write(self);
        self.enclosing.pop();
        written
    }

    fn data(&mut self, form: &Form, data: &Arc<Data>) -> Type {
        let is_named = |tag: &Tag, names: &[&str]| matches!(tag, Tag::Data(Constructor::Named(name), _) if names.contains(&&**name));
        let is_plain = |tag: &Tag| {
            matches!(tag, Tag::Transparent | Tag::Data(Constructor::Tuple, _))
                || is_named(tag, &["ok", "error", "just", "nothing", "left", "right"])
        };
        let is_recursive = || form.parts().iter().any(|part| part.enclosing().contains(&0));
        match &data.layout.0[..] {
            [] => return Type::Builtin("none"),
            [_, Tag::First(Unit::Byte)] => return Type::Builtin("binary"),
            [_, Tag::First(Unit::Character)] => {
                return Type::Remote("unicode".into(), "unicode_binary".into(), Vec::new());
            }
            _ if data.layout.is_natural() => return Type::Builtin("non_neg_integer"),
            _ if data.layout.is_signed() => return Type::Builtin("integer"),
            tags @ [_, _] if tags.iter().all(|tag| tag.arity() == 0 && is_named(tag, &["true", "false"])) => {
                return Type::Builtin("boolean");
            }
            tags if tags.iter().all(is_plain) && !is_recursive() => {
                return self.inside(None, |this| this.union(data));
            }
            _ => {}
        }
        if let Some(known) = self.declared.get(data) {
            return known.clone();
        }
        let (mut variables, outer) = (Vec::new(), form.enclosing());
        collect_variables(form, &mut variables);
        for ty in outer.iter().filter_map(|between| self.around(*between)) {
            for argument in if let Type::Declared(_, arguments) = ty { &arguments[..] } else { &[] } {
                if let Type::Variable(name) = argument
                    && !variables.contains(name)
                {
                    variables.push(name.clone());
                }
            }
        }
        let name = self.fresh_name(data);
        let declared = Type::Declared(name.clone(), variables.iter().cloned().map(Type::Variable).collect());
        let definition = self.inside(Some(declared.clone()), |this| this.union(data));
        self.declarations.push(TypeDeclaration { name, parameters: variables, definition, opaque: false });
        if outer.is_empty() {
            self.declared.insert(data.clone(), declared.clone());
        }
        declared
    }

    /// Its definition shows only the outermost tags, and so serves for all arguments.
    fn opaque(&mut self, data: &Data, opaque: &Opaque) -> Type {
        let arguments =
            self.inside(None, |this| opaque.arguments.iter().map(|(_, it)| this.ty(it)).collect());
        let own = Name::from(opaque_name(&data.name));
        if let Some(home) = opaque.home.as_ref().filter(|home| **home != self.module) {
            return Type::Remote(home.clone(), own, arguments);
        }
        if !self.opaque.contains_key(&opaque.family) {
            let is_reserved =
                self.own.contains(&opaque.family) && !self.opaque.values().any(|other| *other == own);
            let (name, mut outside) = (if is_reserved { own } else { self.fresh_name(data) }, data.clone());
            outside.fields_mut().for_each(|field| *field = Form::Variable(None));
            let definition = match &data.layout {
                layout if layout.is_natural() => Type::Builtin("non_neg_integer"),
                layout if layout.is_list() => Type::List(Box::new(Type::Builtin("term"))),
                _ => self.union(&outside),
            };
            let parameters = opaque.arguments.iter().map(|(name, _)| name.clone()).collect();
            self.opaque.insert(opaque.family.clone(), name.clone());
            self.declarations.push(TypeDeclaration { name, parameters, definition, opaque: true });
        }
        Type::Declared(self.opaque[&opaque.family].clone(), arguments)
    }

    fn fresh_name(&mut self, data: &Data) -> Name {
        let mut name = snake_case(&data.name);
        while let count @ 2.. = *self.taken.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1) {
            name = format!("{name}_{count}");
        }
        name.into()
    }

    fn union(&mut self, data: &Data) -> Type {
        let variants = data.layout.0.iter().zip(&data.variants).map(|(tag, variant)| {
            let mut fields: Vec<_> = variant.stored().map(|field| self.ty(field)).collect();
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

/// Other modules mention it, so it must be one that the back end has no reason to change.
fn opaque_name(family: &str) -> String {
    let name = snake_case(family);
    if is_built_in_type(&name) { name + "_t" } else { name }
}

/// Collects the type variables that stand in a form.
fn collect_variables(form: &Form, variables: &mut Vec<Name>) {
    if let Form::Variable(name) = form {
        variables.extend(name.clone().filter(|name| !variables.contains(name)));
    }
    form.parts().into_iter().for_each(|part| deep(|| collect_variables(part, variables)));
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
