//! Any text works as a name, or is refused with the file that it comes from.

use super::build::*;
use super::{Batch, assembly, bytecode, erlang};
use crate::ir::{Function, Module, Pattern, Primitive};

const AWKWARD: [&str; 22] = [
    "end",
    "maybe",
    "else",
    "it's",
    "größe",
    "(&&)",
    "_",
    "",
    " ",
    "a\nb",
    "a\"b",
    "a\\b",
    "a\0b",
    "Ünder",
    "ÿß",
    "列表",
    "😀",
    "-f/0-fun-0-",
    "record_info",
    "coding: latin-1",
    "?MODULE",
    "1",
];

fn spelled(name: &str) -> String {
    format!("list_to_atom({:?})", name.chars().map(u32::from).collect::<Vec<_>>())
}

#[test]
fn any_text_is_a_name() {
    let batch = Batch::new("names");
    let longest = "é".repeat(127) + "a";
    let (mut functions, mut script) = (Vec::new(), Vec::new());
    for text in AWKWARD.into_iter().chain([&*longest]) {
        let [a, b, c, go, d] = names([text; 5]);
        let inner = abstraction(std::slice::from_ref(&d), call(functions.len() + 1, [get(&d), get(&a)]));
        let body = letrec([(go.clone(), inner)], lambda([&b], data(text, [apply(get(&go), [get(&b)])])));
        let mut function = export(text, [&a], body);
        (function.origin.file, function.documentation) = (text.into(), Some(text.to_owned()));
        functions.push(function);
        functions.push(local(
            &text.repeat(3),
            [&a, &b],
            case(get(&a), [(tagged(text, std::slice::from_ref(&c)), tuple([get(&c), get(&b)]))]),
        ));
        script.push(format!("(fun(A) -> {{A, {{2, 1}}}} = (M:A(1))({{A, 2}}) end)({})", spelled(text)));
    }
    let documentation = Some("coding: latin-1".to_owned());
    batch.add(&Module { documentation, ..module("It's größe.(&&)", functions) }, &script.join(",\n"));
    batch.add_bytecode(&module("Список", [export("f", [], int(1))]), "1 = M:f()");
    batch.add_bytecode(
        &module(&"m".repeat(250), [export("record_info", &many(2), int(1))]),
        "1 = M:record_info(a, b)",
    );
    batch.run();
}

#[test]
fn names_of_built_in_functions_are_free_to_use() {
    let [x, y] = names(["x", "y"]);
    let functions = [
        export("length", [&x], data("own", [primitive(Primitive::Length, [get(&x)])])),
        export("min", [&x, &y], call(0, [list([get(&x), get(&y)].into_iter())])),
        export("apply", [&x, &y], call(1, [get(&x), get(&y)])),
        export(
            "error",
            [&x],
            choose(primitive(Primitive::IsInteger, [get(&x)]), call(4, [get(&x)]), fail(get(&x))),
        ),
        export(
            "is_integer",
            [&x],
            tuple([call(5, [get(&x)]), call(6, [get(&x)]), call(7, []), call(8, [get(&x), get(&x)])]),
        ),
        local("hd", [&x], add(get(&x), int(1))),
        local("hd", [&x], add(get(&x), int(2))),
        local("module_info", [], int(3)),
        local("record_info", [&x, &y], call(9, [get(&x), data("tag", [])])),
        export("is_record", [&x, &y], get(&y)),
        export("module_info", [&x, &y], lambda([&y], call(0, [get(&y)]))),
    ];
    let script = "{own, 1} = M:length([a]), {own, 2} = M:apply(a, b), {2, 3, 3, tag} = M:error(1),
        {a, _, _} = henk_backend:failure(fun() -> M:error(a) end), {own, 0} = (M:module_info(1, 2))([]),
        M = M:module_info(module), [_ | _] = M:module_info()";
    let batch = Batch::new("built_in");
    let module = module("built_in", functions);
    batch.add(&module, script);
    batch.add_forms(&module);
    batch.run();
}

#[test]
fn what_cannot_work_is_refused_with_its_file() {
    let long = "é".repeat(128);
    let one = |function: Function| module("m", [function]);
    let cases = [
        (one(export("module_info", [], nil())), "`module_info` cannot be exported"),
        (one(export(&long, [], nil())), "is 256 bytes long, and Erlang allows 255"),
        (one(export("f", [], data(&long, []))), "the constructor `ééé"),
        (
            one(export("f", [], case(nil(), [(tagged(&long, &[]), nil()), (Pattern::Any, nil())]))),
            "the constructor",
        ),
        (one(export("\u{ffff}", [], nil())), "which Erlang cannot read"),
        (one(export("f", &many(256), nil())), "`f` takes 256 arguments"),
        (module("m", [export("f", [], nil()), export("f", [], nil())]), "`f/0` is exported twice"),
        (module(&"m".repeat(251), [export("f", [], nil())]), "is 251 bytes long, and Erlang allows 250"),
        (module("a/b", [export("f", [], nil())]), "no file can hold a module called 'a/b'"),
        (one(export("f", [], get(&name("stray")))), "`stray` is not in scope"),
        (one(export("f", [], call(0, [nil()]))), "wrong number of arguments"),
    ];
    for (module, expected) in cases {
        for refusal in [bytecode(&module).err(), erlang(&module).err(), assembly(&module).err()] {
            let message = refusal.unwrap().message;
            assert!(message.contains("Store/term") && message.contains(expected), "{message}");
        }
    }
    for module in [module("Список", [export("f", [], nil())]), one(export("record_info", &many(2), nil()))]
    {
        assert!(erlang(&module).unwrap_err().message.starts_with("Store/term: "));
    }
}
