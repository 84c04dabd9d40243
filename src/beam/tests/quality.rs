//! What the code looks like, and how it uses the stack and the heap.

use super::build::*;
use super::{Batch, assembly, erlang};
use crate::ir::{Expression, Module, Pattern, Primitive, Signature, Type, TypeDeclaration, Variable};

/// Functions of the kind that native modules hold.
pub fn sample() -> Module {
    let [n, a, b, go, count] = names(["n", "a", "b", "go", "count"]);
    let step = apply(get(&go), [less_one(&n), get(&b), add(get(&a), get(&b))]);
    let fib = letrec(
        [(
            go.clone(),
            abstraction(
                &[n.clone(), a.clone(), b.clone()],
                choose(primitive(Primitive::Equal, [get(&n), int(0)]), get(&a), step),
            ),
        )],
        apply(get(&go), [get(&count), int(0), int(1)]),
    );
    let is_natural = choose(
        primitive(Primitive::IsInteger, [get(&count)]),
        primitive(Primitive::LessOrEqual, [int(0), get(&count)]),
        data("false", []),
    );
    let mut fib = export("fib", [&count], choose(is_natural, fib, fail(data("badarg", []))));

    let [y, xs, head, tail] = names(["y", "xs", "head", "tail"]);
    let further = cons(get(&head), call(1, [get(&y), get(&tail)]));
    let placed =
        choose(primitive(Primitive::LessOrEqual, [get(&y), get(&head)]), cons(get(&y), get(&xs)), further);
    let insert =
        export("insert", [&y, &xs], if_empty(get(&xs), cons(get(&y), nil()), [&head, &tail], placed));

    let [tree, left, right, value] = names(["tree", "left", "right", "value"]);
    let node = data("Node", [call(2, [get(&right)]), call(2, [get(&left)])]);
    let branches = [(tagged("Leaf", &[value]), get(&tree)), (tagged("Node", &[left, right]), node)];
    let mut mirror = export("mirror", [&tree], case(get(&tree), branches));

    let [p, d] = names(["p", "d"]);
    let divides = primitive(Primitive::Equal, [primitive(Primitive::Remainder, [get(&p), get(&d)]), int(0)]);
    let rest = choose(
        choose(divides, data("false", []), data("true", [])),
        call(3, [get(&p), add(get(&d), int(1))]),
        data("false", []),
    );
    let prime = export(
        "prime",
        [&p, &d],
        choose(primitive(Primitive::Equal, [get(&p), get(&d)]), data("true", []), rest),
    );

    let [f, g, x] = names(["f", "g", "x"]);
    let composed = lambda([&x], apply(get(&f), [apply(get(&g), [get(&x)])]));
    let compose = export("compose", [], lambda([&f], lambda([&g], composed)));
    let greeting = export("greeting", [], list("Hello".bytes().map(int)));

    let natural = Type::Builtin("non_neg_integer");
    let element = Type::Variable("a".into());
    let tree = Type::Declared("tree".into(), vec![element.clone()]);
    fib.signature = Some(Signature { parameters: vec![natural.clone()], result: natural });
    fib.documentation = Some("The Fibonacci numbers.".to_owned());
    mirror.signature = Some(Signature { parameters: vec![tree.clone()], result: tree.clone() });
    let definition = Type::Union(vec![
        Type::Tuple(vec![Type::Atom("Leaf".into()), element]),
        Type::Tuple(vec![Type::Atom("Node".into()), tree.clone(), tree]),
    ]);
    Module {
        types: vec![TypeDeclaration {
            name: "tree".into(),
            parameters: vec!["a".into()],
            definition,
            opaque: false,
        }],
        documentation: Some("A little of everything.".to_owned()),
        ..module("sample", [fib, insert, mirror, prime, compose, greeting])
    }
}

#[test]
fn source_reads_as_if_written_by_hand() {
    insta::assert_snapshot!("source", erlang(&sample()).unwrap());
}

#[test]
fn values_stay_in_registers_and_frames_are_rare() {
    insta::assert_snapshot!("listing", assembly(&sample()).unwrap());
}

#[test]
fn tail_calls_take_no_stack() {
    let [n, f, go] = names(["n", "f", "go"]);
    let stack = || foreign("henk_backend", "stack", []);
    let counted = |again: Expression| if_zero(get(&n), stack(), again);
    let after_a_call = |again| bind(&name("_"), foreign("erlang", "self", []), again);
    let through_fun = || apply(get(&f), [less_one(&n), get(&f)]);
    let buried = |again| {
        let used: Vec<Variable> = many(600);
        let body = bind(&name("_"), list(used.iter().map(get)), again);
        used.iter().rfold(body, |body, x| bind(x, add(get(&n), int(1)), body))
    };
    let bodies = [
        call(0, [less_one(&n), get(&f)]),
        after_a_call(at("Store/other", 3, call(1, [less_one(&n), get(&f)]))),
        through_fun(),
        after_a_call(at("Store/other", 3, through_fun())),
        bind(&go, through_fun(), get(&go)),
        choose(primitive(Primitive::IsInteger, [get(&n)]), through_fun(), data("false", [])),
        foreign("tail", "f6", [less_one(&n), get(&f)]),
        buried(through_fun()),
    ];
    let functions = bodies
        .into_iter()
        .enumerate()
        .map(|(index, again)| export(&format!("f{index}"), [&n, &f], counted(again)));
    let script = "[true = M:F(3000, fun M:F/2) < M:F(0, none) + 20 || F <- [f0, f1, f2, f3, f4, f5, f6, f7]]";
    let batch = Batch::new("tail");
    batch.add(&module("tail", functions.collect::<Vec<_>>()), script);
    batch.run();
}

#[test]
fn a_frame_keeps_no_dead_value_alive() {
    let [f, large, size] = names(["f", "large", "size"]);
    let measured =
        bind(&size, primitive(Primitive::Length, [get(&large)]), tuple([get(&size), apply(get(&f), [])]));
    let body = bind(
        &large,
        foreign("lists", "seq", [int(1), int(100_000)]),
        bind(&name("_"), apply(get(&f), []), measured),
    );
    let script = "Heap = fun() -> garbage_collect(), garbage_collect(), element(2, process_info(self(), total_heap_size)) end,
        Parent = self(), spawn_link(fun() -> Parent ! M:run(Heap) end),
        receive {100000, Words} -> true = Words < 100000 end";
    let batch = Batch::new("dead");
    batch.add(&module("dead", [export("run", [&f], body)]), script);
    batch.run();
}

#[test]
fn stack_traces_name_the_source() {
    let x = name("x");
    let failures = [
        add(get(&x), int(1)),
        fail(get(&x)),
        tuple([apply(get(&x), [])]),
        apply(get(&x), []),
        case(foreign("erlang", "hd", [list([get(&x)].into_iter())]), [(Pattern::Integer(1.into()), nil())]),
        primitive(Primitive::Append, [get(&x), nil()]),
    ];
    let mut functions = Vec::new();
    for (index, failure) in failures.into_iter().enumerate() {
        let mut placed =
            export(&format!("placed{index}"), [&x], lambda([], at("Größe/列", 70_000, failure.clone())));
        let mut plain = export(&format!("plain{index}"), [&x], lambda([], failure));
        (placed.origin, plain.origin) = (origin("Größe/列", 1), origin("Nat/add", 7));
        functions.extend([placed, plain]);
    }
    let script = r#"Reasons = [badarith, a, {badfun, a}, {badfun, a}, {case_clause, a}, badarg],
        [begin
            Name = list_to_atom(Kind ++ integer_to_list(Index - 1)),
            {Reason, Source, Found} = henk_backend:failure(M:Name(a)),
            true = Found =:= Line orelse Output =:= erl
         end || {Index, Reason} <- lists:enumerate(Reasons),
                {Kind, Source, Line} <- [{"placed", "Größe/列", 70000}, {"plain", "Nat/add", 7}]]"#;
    let batch = Batch::new("traces");
    batch.add(&module("traces", functions), script);
    batch.run();
}
