//! The chunks that tools read: `Dbgi`, with the specs for Dialyzer, and `Docs`, for the shell's `h`.

use std::collections::HashMap;

use beam_file::chunk::{CInfChunk, DbgiChunk, DocsChunk, StandardChunk};
use eetf::Term;

use super::prepare::origin_of;
use super::spelling;
use super::term::{encode, external_list};
use super::types::{Types, Variables};
use crate::base::diagnostic::Result;
use crate::ir::{Function, Module, Name, Origin, Signature, Type, TypeDeclaration};

pub fn chunks(module: &Module) -> Result<[StandardChunk; 3]> {
    let types = Types::new(module);
    let exported = || module.functions.iter().filter(|function| function.exported);
    let exports = exported().map(|function| name_and_arity(&function.name, function.parameters.len()));
    let declared = types.declarations.iter();
    let exported_types = declared.map(|declared| name_and_arity(&declared.name, declared.parameters.len()));
    let mut forms = vec![
        file(&origin_of(module)),
        attribute("module", atom(&module.name)),
        attribute("export", list(exports)),
        attribute("export_type", list(exported_types)),
    ];
    let mut entries = Vec::new();
    for declaration in &types.declarations {
        let form = declaration_form(declaration);
        entries.push(entry("type", &declaration.name, &declaration.parameters, None, Some(&form)));
        forms.push(form);
    }
    for function in exported() {
        let spec = types.signature(function).map(|signature| spec(function, &signature));
        let mut variables = Variables::default();
        let parameters: Vec<_> = function.parameters.iter().map(|name| variables.add(&name.name)).collect();
        let documentation = function.documentation.as_deref();
        entries.push(entry("function", &function.name, &parameters, documentation, spec.as_ref()));
        forms.push(file(&function.origin));
        forms.extend(spec);
        forms.push(stub(function));
    }
    let debug = tuple([atom("debug_info_v1"), atom("erl_abstract_code"), tuple([list(forms), list([])])]);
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
        StandardChunk::Dbgi(DbgiChunk { term: encode(&debug)? }),
        StandardChunk::Docs(DocsChunk { term: encode(&documentation)? }),
    ])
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

fn file(origin: &Origin) -> Term {
    attribute(
        "file",
        tuple([
            list(origin.file.chars().map(|letter| integer(letter as usize))),
            integer(origin.line as usize),
        ]),
    )
}

fn name_and_arity(name: &str, arity: usize) -> Term {
    tuple([atom(name), integer(arity)])
}

fn spec(function: &Function, signature: &Signature) -> Term {
    let name = name_and_arity(&function.name, function.parameters.len());
    attribute("spec", tuple([name, list([function_type(signature)])]))
}

/// Dialyzer needs a body for each spec, and trusts the spec only if the body is `nif_error`.
fn stub(function: &Function) -> Term {
    let literal = |name| node("atom", [atom(name)]);
    let callee = node("remote", [literal("erlang"), literal("nif_error")]);
    let body = node("call", [callee, list([literal("stub")])]);
    let parameters = function.parameters.iter().map(|_| node("var", [atom("_")]));
    let clause = node("clause", [list(parameters), list([]), list([body])]);
    let arity = integer(function.parameters.len());
    node("function", [atom(&function.name), arity, list([clause])])
}

fn declaration_form(TypeDeclaration { name, parameters, definition }: &TypeDeclaration) -> Term {
    let parameters = parameters.iter().map(|name| node("var", [atom(name)]));
    attribute("type", tuple([atom(name), type_form(definition), list(parameters)]))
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
