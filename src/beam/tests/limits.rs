//! Programs beyond each of the VM's limits.

use num_bigint::BigInt;

use super::build::*;
use super::{Batch, assembly, bytecode, erlang};
use crate::base::diagnostic::Fault;
use crate::ir::{Constructor, Expression, Module, Node, Pattern, Primitive, Variable};

/// A way to nest, as the body of `run(F, N)` at a given depth, and a script that checks it. Scripts
/// see the depth as `D`, and `run` applied to the successor function and 0 as `R`.
type Nesting = (&'static str, fn(usize, &Variable, &Variable) -> Expression, &'static str);

fn nest(depth: usize, inner: Expression, mut wrap: impl FnMut(Expression) -> Expression) -> Expression {
    (0..depth).fold(inner, |inner, _| wrap(inner))
}

/// Binds each name to `f` of the one before it, the first to `f(n)`.
fn counting(names: &[Variable], f: &Variable, n: &Variable, body: Expression) -> Expression {
    (0..names.len()).rfold(body, |body, index| {
        let previous = index.checked_sub(1).map_or(n, |previous| &names[previous]);
        bind(&names[index], apply(get(f), [get(previous)]), body)
    })
}

const NESTINGS: [Nesting; 16] = [
    ("argument", |d, f, n| nest(d, get(n), |e| apply(get(f), [e])), "D = R"),
    ("left", |d, _, n| nest(d, get(n), |e| add(e, int(1))), "D = R"),
    ("right", |d, f, n| nest(d, get(n), |e| add(apply(get(f), [get(n)]), e)), "D = R"),
    (
        "value",
        |d, f, n| {
            nest(d, get(n), |e| {
                let x = name("x");
                bind(&x, e, apply(get(f), [get(&x)]))
            })
        },
        "D = R",
    ),
    ("subject", |d, _, n| nest(d, get(n), |e| if_zero(e, int(1), get(n))), "R = D rem 2"),
    ("branch", |d, f, n| nest(d, get(n), |e| if_zero(apply(get(f), [get(n)]), int(1), e)), "0 = R"),
    ("place", |d, f, n| nest(d, apply(get(f), [get(n)]), |e| at("Store/term", 2, e)), "1 = R"),
    ("failure", |d, _, n| lambda([], nest(d, get(n), fail)), "{0, _, _} = henk_backend:failure(R)"),
    ("elements", |d, _, n| nest(d, nil(), |e| cons(get(n), e)), "R = lists:duplicate(D, 0)"),
    (
        "constant_list",
        |d, _, _| list((0..d).map(|index| int(index % 300))),
        "R = [I rem 300 || I <- lists:seq(0, D - 1)]",
    ),
    (
        "constant_tree",
        |d, _, _| nest(d, nil(), |e| data("s", [e])),
        "R = lists:foldl(fun(_, T) -> {s, T} end, [], lists:seq(1, D))",
    ),
    (
        "live",
        |d, f, n| {
            let xs = many(d);
            counting(&xs, f, n, list(xs.iter().map(get)))
        },
        "R = lists:seq(1, D)",
    ),
    (
        "captured",
        |d, _, _| {
            let xs = many(d);
            xs.iter().rfold(list(xs.iter().map(get)), |body, x| lambda([x], body))
        },
        "L = lists:seq(1, D), L = lists:foldl(fun(X, F) -> F(X) end, R, L)",
    ),
    (
        "function",
        |d, _, n| {
            let [again, x] = names(["again", "x"]);
            let calls = nest(d, get(&again), |e| apply(e, [get(n)]));
            letrec([(again.clone(), abstraction(&[x], get(&again)))], calls)
        },
        "true = is_function(R, 1)",
    ),
    (
        "letrec",
        |d, f, n| {
            nest(d, get(n), |e| {
                let [go, k] = names(["go", "k"]);
                let body = if_zero(get(&k), apply(get(f), [e]), apply(get(&go), [less_one(&k)]));
                letrec([(go.clone(), abstraction(&[k], body))], apply(get(&go), [int(1)]))
            })
        },
        "D = R",
    ),
    (
        "fields",
        |d, _, n| {
            let xs = many(d);
            let pair = |x: &Variable| Pattern::Constructor(Constructor::Tuple, vec![x.clone(), name("_")]);
            let subject = || foreign("erlang", "make_tuple", [int(2), get(n)]);
            xs.iter().rfold(list(xs.iter().map(get)), |body, x| case(subject(), [(pair(x), body)]))
        },
        "R = lists:duplicate(D, 0)",
    ),
];

fn nested((kind, body, script): Nesting, depth: usize) -> (Module, String) {
    let [f, n] = names(["f", "n"]);
    let module = module(&format!("{kind}_{depth}"), [export("run", [&f, &n], body(depth, &f, &n))]);
    (module, format!("D = {depth}, R = M:run(fun(X) -> X + 1 end, 0), {script}"))
}

#[test]
fn nesting_in_any_position_works_in_every_output() {
    let batch = Batch::new("nesting");
    for nesting in NESTINGS {
        let (module, script) = nested(nesting, if nesting.0 == "right" { 1100 } else { 300 });
        batch.add(&module, &script);
        let (module, script) = nested(nesting, 2500);
        batch.add_bytecode(&module, &script);
    }
    batch.run();
}

#[test]
fn a_numeral_and_a_list_may_be_65536_deep() {
    let batch = Batch::new("numeral");
    for nesting in NESTINGS.into_iter().filter(|nesting| matches!(nesting.0, "argument" | "constant_list")) {
        let (module, script) = nested(nesting, 65_536);
        batch.add_bytecode(&module, &script);
        assert!(erlang(&module).unwrap().len() > 65_536);
    }
    batch.run();
}

#[test]
fn output_grows_in_step_with_depth() {
    for nesting in NESTINGS {
        let [small, large] = [800, 2400].map(|depth| {
            let module = nested(nesting, depth).0;
            assembly(&module).unwrap().len() + erlang(&module).unwrap().len()
        });
        assert!(large < small * 4, "{}: {small} then {large} bytes", nesting.0);
    }
}

#[test]
#[ignore = "takes minutes and gigabytes: `make test-depth`"]
fn nesting_may_be_a_million_deep() {
    for nesting in NESTINGS {
        let (module, script) = nested(nesting, 1_000_000);
        let batch = Batch::new(&module.name);
        batch.write("million_deep", "");
        batch.add_bytecode(&module, &script);
        batch.run();
    }
}

/// Ways to be wide, in the form of `NESTINGS`.
const WIDTHS: [Nesting; 7] = [
    (
        "closure",
        |d, f, n| {
            let (xs, y) = (many(d), name("y"));
            counting(&xs, f, n, lambda([&y], tuple(xs.iter().chain([&y]).map(get))))
        },
        "T = list_to_tuple(lists:seq(1, D + 1)), T = R(D + 1)",
    ),
    (
        "parameters",
        |d, f, n| {
            let (xs, g) = (many(d), name("g"));
            let escaped =
                foreign("erlang", "hd", [cons(lambda(&xs, list(xs.iter().chain([n]).map(get))), get(f))]);
            let is_fun = primitive(Primitive::IsFunction, [get(&g), int(d)]);
            bind(&g, escaped, cons(is_fun, apply(get(&g), (0..d).map(|index| apply(get(f), [int(index)])))))
        },
        "R = [true | lists:seq(1, D)] ++ [0]",
    ),
    (
        "loop",
        |d, f, n| {
            let (xs, go) = (many(d), name("go"));
            let rotated = xs[1..].iter().chain(&xs[..1]).map(get);
            let body = if_zero(get(&xs[0]), list(xs.iter().chain([n, f]).map(get)), apply(get(&go), rotated));
            letrec([(go.clone(), abstraction(&xs, body))], apply(get(&go), (0..d).rev().map(int)))
        },
        "[0, _ | L] = lists:reverse(lists:droplast(R)), L = lists:seq(2, D - 1) ++ [0]",
    ),
    (
        "pattern",
        |d, f, _| {
            let xs = many(d);
            let subject = data("wide", (0..d).map(|index| apply(get(f), [int(index)])).collect::<Vec<_>>());
            case(
                subject,
                [(tagged("wide", &xs[1..]), nil()), (tagged("wide", &xs), list(xs.iter().map(get)))],
            )
        },
        "R = lists:seq(1, D)",
    ),
    (
        "branches",
        |d, f, n| {
            let xs = many(d);
            let branches = xs.iter().enumerate().map(|(index, x)| (Pattern::Integer(index.into()), get(x)));
            let y = name("y");
            counting(&xs, f, n, lambda([&y], case(get(&y), branches)))
        },
        "L = lists:seq(1, D), L = [R(I - 1) || I <- L]",
    ),
    (
        "members",
        |d, f, n| {
            let members = many(d);
            let lambdas = members.iter().enumerate().map(|(index, member)| {
                let k = name("k");
                let next = members.get(index + 1).map_or(get(f), get);
                (member.clone(), abstraction(std::slice::from_ref(&k), apply(next, [add(get(&k), int(1))])))
            });
            letrec(lambdas.collect::<Vec<_>>(), apply(get(&members[0]), [get(n)]))
        },
        "R = D + 1",
    ),
    (
        "redex",
        |d, f, _| {
            let xs = many(d);
            apply(lambda(&xs, list(xs.iter().map(get))), (0..d).map(|index| apply(get(f), [int(index)])))
        },
        "R = lists:seq(1, D)",
    ),
];

#[test]
fn width_of_any_kind_works_in_every_output() {
    let batch = Batch::new("width");
    for nesting in WIDTHS {
        let (module, script) =
            nested(nesting, if matches!(nesting.0, "closure" | "pattern") { 1030 } else { 255 });
        batch.add(&module, &script);
    }
    for width in [60, 128, 129, 200, 245, 254, 256, 1100] {
        for (module, script) in WIDTHS.map(|nesting| nested(nesting, width)) {
            batch.add_bytecode(&module, &script);
        }
    }
    let (most, more, y) = (many(255), many(300), name("y"));
    let functions = [
        export("most", &most, lambda([&y], list(most.iter().chain([&y]).map(get)))),
        local("more", &more, list(more.iter().map(get))),
        export("more", [], call(1, (1..=300).map(int))),
    ];
    let script = "L = lists:seq(1, 256), L = (apply(M, most, lists:droplast(L)))(256), K = lists:seq(1, 300), K = M:more()";
    batch.add(&module("arity", functions), script);
    batch.run();
}

#[test]
fn constants_keep_their_values() {
    let edges = (0..72).flat_map(|bits| [-1, 0].map(|offset| (BigInt::from(1) << bits) + offset));
    let numbers: Vec<BigInt> = edges.flat_map(|edge| [-&edge - 1, edge]).collect();
    let (x, doubled) = (name("x"), many(60));
    let doubling = (0..60).rfold(get(&doubled[59]), |body, index| {
        let half = || if index == 0 { tuple([int(1)]) } else { get(&doubled[index - 1]) };
        bind(&doubled[index], tuple([half(), half()]), body)
    });
    let text = "größe \"\\\n\0\u{85}\u{ffff}😀";
    let functions = [
        export("literal", [], list(numbers.iter().cloned().map(int))),
        export("inline", [&x], list(numbers.iter().map(|number| add(get(&x), int(number.clone()))))),
        export(
            "select",
            [&x],
            case(get(&x), numbers.iter().map(|n| (Pattern::Integer(n.clone()), int(n.clone())))),
        ),
        export("huge", [], int(-(BigInt::from(1) << 70_000_usize))),
        export("bytes", [], list([-1, 2, -300].map(int).into_iter())),
        export("improper", [], cons(int(1), cons(int(2), int(3)))),
        export("binary", [], Node::String(text.into()).into()),
        export("long", [], Node::String("ab".repeat(40_000).into()).into()),
        export("string", [], list("é\"\\\n😀 a".chars().map(|letter| int(u32::from(letter))))),
        export("doubling", [], primitive(Primitive::IsInteger, [doubling])),
    ];
    let script = format!(
        "L = {numbers:?}, L = M:literal(), L = M:inline(0), L = [M:select(N) || N <- L],
        H = -(1 bsl 70000), H = M:huge(), [-1, 2, -300] = M:bytes(), [1, 2 | 3] = M:improper(),
        {:?} = binary_to_list(M:binary()), B = binary:copy(<<\"ab\">>, 40000), B = M:long(),
        [233, 34, 92, 10, 128512, 32, 97] = M:string()",
        text.as_bytes()
    );
    let batch = Batch::new("constants");
    batch.add(&module("constants", &functions[..9]), &script);
    batch.add_bytecode(&module("shared", &functions[9..]), "false = M:doubling()");
    let largest = export("largest", [], int((BigInt::from(1) << (524_280 * 8_usize)) - 1));
    batch.add_bytecode(&module("largest", [largest]), "1 = M:largest() bsr (524280 * 8 - 1)");
    batch.run();
}

#[test]
fn a_number_that_some_releases_cannot_load_is_refused() {
    let number = int(BigInt::from(1) << (524_280 * 8_usize));
    let refusal = bytecode(&module("m", [export("f", [], at("Big/number", 1, number))])).unwrap_err();
    assert_eq!(refusal.fault, Fault::Limit);
    assert_eq!(refusal.message, "Big/number: a number takes 524281 bytes, and Erlang allows 524280");
}
