//! The chunks that tools read: `Dbgi`, with the specs and the code for Dialyzer, xref and `cover`,
//! and `Docs`, for the shell's `h`.

use std::collections::HashMap;

use beam_file::chunk::{CInfChunk, DbgiChunk, DocsChunk, StandardChunk};
use eetf::Term;
use rustc_hash::FxHashSet;

use super::abstract_code::Forms;
use super::opacity;
use super::prepare::origin_of;
use super::spelling;
use super::term::{encode, external_list};
use super::types::{Types, Variables};
use crate::base::diagnostic::Result;
use crate::ir::{Function, Module, Name, Signature, Type, TypeDeclaration};

pub fn chunks(module: &Module) -> Result<[StandardChunk; 3]> {
    let types = Types::new(module);
    let (mut forms, mut entries) = (Forms::new(module), Vec::new());
    let main_file = main_file(module);
    heading(module, &types, &main_file).iter().try_for_each(|form| forms.attribute(form))?;
    for declaration in &types.declarations {
        let form = declaration_form(declaration);
        entries.push(entry("type", &declaration.name, &declaration.parameters, None, Some(&form)));
        forms.attribute(&form)?;
    }
    let own_files: FxHashSet<_> = exported(module).map(|function| &function.origin.file).collect();
    let (mut current, is_disguised) = (&main_file, opacity::has_remote_types(module));
    for function in &module.functions {
        let name = if own_files.contains(&function.origin.file) { &main_file } else { &function.origin.file };
        if std::mem::replace(&mut current, name) != name {
            forms.attribute(&file(name))?;
        }
        if function.exported {
            let spec = types.signature(function).map(|signature| spec(function, &signature));
            let mut variables = Variables::default();
            let parameters: Vec<_> = function.parameters.iter().map(|it| variables.add(&it.name)).collect();
            let documentation = function.documentation.as_deref();
            entries.push(entry("function", &function.name, &parameters, documentation, spec.as_ref()));
            spec.iter().try_for_each(|spec| forms.attribute(spec))?;
        }
        match is_disguised && function.signature.is_some() {
            true => forms.function(&opacity::disguised(function)),
            false => forms.function(function),
        }
    }
    let documentation = tuple([
        atom("docs_v1"),
        integer(0),
        atom("erlang"),
        binary("text/markdown"),
        text(module.documentation.as_deref()),
        map(None),
        list(entries),
    ]);
    let options = list([tuple([atom("options"), list([])])]);
    Ok([
        StandardChunk::CInf(CInfChunk { term: encode(&options)? }),
        StandardChunk::Dbgi(DbgiChunk { term: forms.finish() }),
        StandardChunk::Docs(DocsChunk { term: encode(&documentation)? }),
    ])
}

fn exported(module: &Module) -> impl Iterator<Item = &Function> {
    module.functions.iter().filter(|function| function.exported)
}

/// `cover` counts the code of one file only, so the terms of a folder all stand under the folder's name.
fn main_file(module: &Module) -> Name {
    let first = origin_of(module).file;
    if exported(module).all(|function| function.origin.file == first) {
        return first;
    }
    first.rsplit_once('/').map_or(".", |(folder, _)| folder).into()
}

/// Dialyzer is to report faults in the callers, and not a test at the boundary that the spec makes needless.
fn heading(module: &Module, types: &Types, main_file: &str) -> [Term; 6] {
    let function = |function: &Function| name_and_arity(&function.name, function.parameters.len());
    let declared = types.declarations.iter().map(|it| name_and_arity(&it.name, it.parameters.len()));
    [
        file(main_file),
        attribute("module", atom(&module.name)),
        attribute("export", list(exported(module).map(function))),
        attribute("export_type", list(declared)),
        attribute("compile", atom("no_auto_import")),
        attribute("dialyzer", tuple([atom("nowarn_function"), list(module.functions.iter().map(function))])),
    ]
}

/// The shell hides an entry that has no text, and its signature is worth showing, so it gets an empty one.
fn text(documentation: Option<&str>) -> Term {
    map(Some((binary("en"), binary(documentation.unwrap_or_default()))))
}

fn entry(
    kind: &str,
    name: &str,
    parameters: &[Name],
    documentation: Option<&str>,
    form: Option<&Term>,
) -> Term {
    let heading = format!("{}({})", spelling::atom(name), spelling::joined(parameters, ", "));
    tuple([
        tuple([atom(kind), atom(name), integer(parameters.len())]),
        integer(0),
        list([binary(&heading)]),
        text(documentation),
        map(form.map(|form| (atom("signature"), list([form.clone()])))),
    ])
}

/// A node of Erlang's abstract format.
fn node<const N: usize>(tag: &str, parts: [Term; N]) -> Term {
    tuple([atom(tag), integer(1)].into_iter().chain(parts))
}

fn attribute(name: &str, value: Term) -> Term {
    node("attribute", [atom(name), value])
}

fn file(name: &str) -> Term {
    attribute("file", tuple([list(name.chars().map(|letter| integer(letter as usize))), integer(1)]))
}

fn name_and_arity(name: &str, arity: usize) -> Term {
    tuple([atom(name), integer(arity)])
}

fn spec(function: &Function, signature: &Signature) -> Term {
    let name = name_and_arity(&function.name, function.parameters.len());
    attribute("spec", tuple([name, list([function_type(signature)])]))
}

fn declaration_form(declaration: &TypeDeclaration) -> Term {
    let TypeDeclaration { name, parameters, definition, .. } = declaration;
    let parameters = parameters.iter().map(|name| node("var", [atom(name)]));
    attribute(declaration.attribute(), tuple([atom(name), type_form(definition), list(parameters)]))
}

fn built_in(name: &str, arguments: Term) -> Term {
    node("type", [atom(name), arguments])
}

fn type_forms(types: &[Type]) -> Term {
    list(types.iter().map(type_form))
}

fn function_type(signature: &Signature) -> Term {
    let parameters = built_in("product", type_forms(&signature.parameters));
    built_in("fun", list([parameters, type_form(&signature.result)]))
}

fn type_form(type_: &Type) -> Term {
    match type_ {
        Type::Builtin(name @ ("tuple" | "map")) => built_in(name, atom("any")),
        Type::Builtin(name) => built_in(name, list([])),
        Type::Variable(name) => node("var", [atom(name)]),
        Type::Atom(name) => node("atom", [atom(name)]),
        Type::List(element) => built_in("list", list([type_form(element)])),
        Type::Tuple(elements) => built_in("tuple", type_forms(elements)),
        Type::Union(choices) => built_in("union", type_forms(choices)),
        Type::Function(signature) => function_type(signature),
        Type::Range(low, high) => {
            let bounds =
                [low, high].map(|bound| node("integer", [eetf::BigInteger { value: bound.clone() }.into()]));
            built_in("range", list(bounds))
        }
        Type::Bits(bits) => {
            built_in("binary", list([*bits as usize, 0].map(|size| node("integer", [integer(size)]))))
        }
        Type::Remote(module, name, arguments) => node(
            "remote_type",
            [list([node("atom", [atom(module)]), node("atom", [atom(name)]), type_forms(arguments)])],
        ),
        Type::Declared(name, arguments) => node("user_type", [atom(name), type_forms(arguments)]),
    }
}

fn atom(name: &str) -> Term {
    eetf::Atom::from(name).into()
}

fn integer(value: usize) -> Term {
    eetf::FixInteger { value: value.try_into().unwrap_or(i32::MAX) }.into()
}

fn binary(text: &str) -> Term {
    eetf::Binary::from(text.as_bytes()).into()
}

fn tuple(elements: impl IntoIterator<Item = Term>) -> Term {
    eetf::Tuple::from(Vec::from_iter(elements)).into()
}

fn list(elements: impl IntoIterator<Item = Term>) -> Term {
    external_list(elements.into_iter().collect(), eetf::List::nil().into())
}

/// Of one key at most, as `eetf` writes more in an order that changes from run to run.
fn map(entry: Option<(Term, Term)>) -> Term {
    eetf::Map::from(HashMap::from_iter(entry)).into()
}
