//! What OTP's tools find in a module: specs, types and documentation.

use super::build::*;
use super::quality::sample;
use super::{Batch, erlang};
use crate::ir::{Module, Signature, Type, TypeDeclaration};

#[test]
fn the_shell_shows_documentation_and_beam_lib_reads_every_chunk() {
    let script = r#"true = code:add_patha(filename:dirname(File)),
        {ok, Docs} = code:get_doc(M),
        Show = fun(Text) -> unicode:characters_to_list(Text) end,
        Fib = Show(shell_docs:render(M, fib, Docs, #{ansi => false})),
        [true = string:find(Fib, Part) =/= nomatch || Part <- ["The Fibonacci numbers.", "non_neg_integer()"]],
        true = string:find(Show(shell_docs:render(M, insert, Docs)), "insert(Y, Xs)") =/= nomatch,
        true = string:find(Show(shell_docs:render(M, Docs)), "A little of everything.") =/= nomatch,
        true = string:find(Show(shell_docs:render_type(M, tree, Docs)), "'Leaf'") =/= nomatch,
        ok = c:h(M, fib), ok = c:h(M, compose, 0),
        {ok, {M, [_]}} = beam_lib:version(File),
        {ok, {M, _}} = beam_lib:md5(File),
        {ok, {M, [{locals, [_ | _]}, {compile_info, _}]}} = beam_lib:chunks(File, [locals, compile_info]),
        {ok, Bytes} = file:read_file(File),
        {ok, {M, Stripped}} = beam_lib:strip(Bytes),
        {module, M} = code:load_binary(M, File, Stripped),
        55 = M:fib(10)"#;
    let batch = Batch::new("documentation");
    batch.add_bytecode(&sample(), script);
    batch.run();
}

#[test]
fn dialyzer_trusts_the_specs() {
    let batch = Batch::new("dialyzer");
    batch.write(
        "caller.erl",
        "-module(caller).\n-export([good/0, bad/0]).\n\
         good() -> sample:mirror({'Leaf', sample:fib(3)}).\nbad() -> sample:fib(three).\n",
    );
    let script = r#"{ok, caller} = compile:file(caller, [debug_info]),
        Warnings = dialyzer:run([{analysis_type, plt_build}, {output_plt, "plt"}, {get_warnings, true}, {files, [File, "caller.beam"]}]),
        [{warn_failing_call, {_, {4, _}}, {call, [sample, fib | _]}}] =
            [Warning || {Kind, _, _} = Warning <- Warnings, Kind =/= warn_return_no_exit, Kind =/= warn_unknown]"#;
    batch.add_bytecode(&sample(), script);
    batch.run();
}

#[test]
fn awkward_types_draw_no_warning() {
    let variable = |name: &str| Type::Variable(name.into());
    let declared = |name: &str, arguments| Type::Declared(name.into(), arguments);
    let declaration = |name: &str, parameters: &[&str], definition| TypeDeclaration {
        opaque: false,
        name: name.into(),
        parameters: parameters.iter().map(|&name| name.into()).collect(),
        definition,
    };
    let types = vec![
        declaration("list", &["a"], Type::List(Box::new(variable("a")))),
        declaration("Unused", &["a", "A", "a", "_"], Type::Tuple(vec![variable("A"), variable("stray")])),
        declaration("end", &[], Type::Union(Vec::new())),
    ];
    let arrow =
        Type::Function(Box::new(Signature { parameters: vec![variable("it's")], result: variable("once") }));
    let parameters = vec![
        declared("list", vec![variable("it's")]),
        Type::Union(vec![arrow, Type::Tuple(vec![variable("either")]), variable("either")]),
        (0..1000).fold(Type::Builtin("tuple"), |inner, _| Type::List(Box::new(inner))),
    ];
    let mut function = export("f", &many(3), nil());
    function.signature = Some(Signature { parameters, result: declared("missing", Vec::new()) });
    let module = Module { types, ..module("awkward", [function]) };
    let source = erlang(&module).unwrap();
    assert!(
        source.contains("-type list_1(A) :: [A].")
            && source.contains("fun((ItS) -> term()) | {term()} | term()"),
        "{source}"
    );
    let script = "[] = M:f(1, 2, 3), Output =:= beam andalso begin
        {ok, {M, [{abstract_code, {_, Forms}}]}} = beam_lib:chunks(File, [abstract_code]),
        {ok, M, _, []} = compile:forms(Forms, [return]) end";
    let batch = Batch::new("types");
    batch.add(&module, script);
    batch.run();
}
