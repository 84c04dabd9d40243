//! The chunks that tools read: `Dbgi`, with the specs for Dialyzer, and `Docs`, for the shell's `h`.

use beam_file::chunk::{CInfChunk, DbgiChunk, DocsChunk, StandardChunk};

use super::prepare::origin_of;
use super::spelling;
use super::term::Term;
use super::types::{Types, Variables};
use crate::diagnostic::Result;
use crate::ir::{Function, Module, Name, Origin, Signature, Type, TypeDeclaration};

pub fn chunks(module: &Module) -> Result<[StandardChunk; 3]> {
    let types = Types::new(module);
    let exported = || module.functions.iter().filter(|function| function.exported);
    let exports = exported().map(|function| name_and_arity(&function.name, function.parameters.len()));
    let declared = types.declarations.iter();
    let exported_types = declared.map(|declared| name_and_arity(&declared.name, declared.parameters.len()));
    let mut forms = vec![
        file(&origin_of(module)),
        attribute("module", Term::atom(&module.name)),
        attribute("export", Term::list(exports)),
        attribute("export_type", Term::list(exported_types)),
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
    let debug = Term::tuple([
        Term::atom("debug_info_v1"),
        Term::atom("erl_abstract_code"),
        Term::tuple([Term::list(forms), Term::Nil]),
    ]);
    let documentation = Term::tuple([
        Term::atom("docs_v1"),
        Term::integer(0),
        Term::atom("erlang"),
        Term::Binary("text/markdown".into()),
        text(module.documentation.as_deref()),
        Term::Map(None),
        Term::list(entries),
    ]);
    let options = Term::list([Term::tuple([Term::atom("options"), Term::Nil])]);
    Ok([
        StandardChunk::CInf(CInfChunk { term: options.encode()? }),
        StandardChunk::Dbgi(DbgiChunk { term: debug.encode()? }),
        StandardChunk::Docs(DocsChunk { term: documentation.encode()? }),
    ])
}

/// The shell hides an entry that has no text, and its signature is worth showing, so it gets an empty one.
fn text(documentation: Option<&str>) -> Term {
    Term::map(Term::Binary("en".into()), Term::Binary(documentation.unwrap_or_default().into()))
}

fn entry(
    kind: &str,
    name: &str,
    parameters: &[Name],
    documentation: Option<&str>,
    form: Option<&Term>,
) -> Term {
    let heading = format!("{}({})", spelling::atom(name), spelling::joined(parameters, ", "));
    Term::tuple([
        Term::tuple([Term::atom(kind), Term::atom(name), Term::integer(parameters.len())]),
        Term::integer(0),
        Term::list([Term::Binary(heading.into())]),
        text(documentation),
        form.map_or(Term::Map(None), |form| Term::map(Term::atom("signature"), Term::list([form.clone()]))),
    ])
}

/// A node of Erlang's abstract format.
fn node<const N: usize>(tag: &str, parts: [Term; N]) -> Term {
    Term::tuple([Term::atom(tag), Term::integer(1)].into_iter().chain(parts))
}

fn attribute(name: &str, value: Term) -> Term {
    node("attribute", [Term::atom(name), value])
}

fn file(origin: &Origin) -> Term {
    attribute("file", Term::tuple([Term::string(&origin.file), Term::integer(origin.line)]))
}

fn name_and_arity(name: &str, arity: usize) -> Term {
    Term::tuple([Term::atom(name), Term::integer(arity)])
}

fn spec(function: &Function, signature: &Signature) -> Term {
    let name = name_and_arity(&function.name, function.parameters.len());
    attribute("spec", Term::tuple([name, Term::list([function_type(signature)])]))
}

/// Dialyzer needs a body for each spec, and trusts the spec only if the body is `nif_error`.
fn stub(function: &Function) -> Term {
    let atom = |name| node("atom", [Term::atom(name)]);
    let callee = node("remote", [atom("erlang"), atom("nif_error")]);
    let body = node("call", [callee, Term::list([atom("stub")])]);
    let parameters = function.parameters.iter().map(|_| node("var", [Term::atom("_")]));
    let clause = node("clause", [Term::list(parameters), Term::Nil, Term::list([body])]);
    let arity = Term::integer(function.parameters.len());
    node("function", [Term::Atom(function.name.clone()), arity, Term::list([clause])])
}

fn declaration_form(TypeDeclaration { name, parameters, definition }: &TypeDeclaration) -> Term {
    let parameters = parameters.iter().map(|name| node("var", [Term::Atom(name.clone())]));
    attribute("type", Term::tuple([Term::Atom(name.clone()), type_form(definition), Term::list(parameters)]))
}

fn built_in(name: &str, arguments: Term) -> Term {
    node("type", [Term::atom(name), arguments])
}

fn type_forms(types: &[Type]) -> Term {
    Term::list(types.iter().map(type_form))
}

fn function_type(signature: &Signature) -> Term {
    let parameters = built_in("product", type_forms(&signature.parameters));
    built_in("fun", Term::list([parameters, type_form(&signature.result)]))
}

fn type_form(type_: &Type) -> Term {
    match type_ {
        Type::Builtin(name @ ("tuple" | "map")) => built_in(name, Term::atom("any")),
        Type::Builtin(name) => built_in(name, Term::Nil),
        Type::Variable(name) => node("var", [Term::Atom(name.clone())]),
        Type::Atom(name) => node("atom", [Term::Atom(name.clone())]),
        Type::List(element) => built_in("list", Term::list([type_form(element)])),
        Type::Tuple(elements) => built_in("tuple", type_forms(elements)),
        Type::Union(choices) => built_in("union", type_forms(choices)),
        Type::Function(signature) => function_type(signature),
        Type::Declared(name, arguments) => {
            node("user_type", [Term::Atom(name.clone()), type_forms(arguments)])
        }
    }
}
