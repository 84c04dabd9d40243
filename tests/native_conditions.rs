//! Indices and erased propositions at the boundary of native modules, tried from the real `erl`.

use crate::support::{Scratch, repository};

fn store() -> Scratch {
    Scratch::store(&[
        ("Indices.hk", include_str!("native_conditions/Indices.hk")),
        ("Propositions.hk", include_str!("native_conditions/Propositions.hk")),
    ])
}

const MODULES: [&str; 5] = ["Indices", "Propositions", "Std/Vec", "Std/Fin", "Std/Logic"];

/// The calls whose outcomes are not as listed.
fn wrong_calls(scratch: &Scratch) -> String {
    let calls = repository("tests/native_conditions/calls.terms");
    let script = format!(
        "{{ok, [_ | _] = Functions}} = file:consult({calls:?}),
         io:write([{{F, Arguments, Outcome}} || {{M, F, Calls}} <- Functions, {{Arguments, Wanted}} <- Calls,
                   Outcome <- [try apply(M, F, Arguments) catch error:Reason -> Reason end], Outcome =/= Wanted])"
    );
    scratch.erl(&script).output().to_owned()
}

#[test]
fn a_call_that_breaks_its_type_raises_badarg() {
    let scratch = store();
    scratch.extract(&MODULES);
    assert_eq!(wrong_calls(&scratch), "[]");
}

#[test]
fn the_erlang_text_tests_the_same() {
    let scratch = store();
    scratch.henk(&[&["extract", "--emit", "erl", "-o", "ebin"], &MODULES[..]].concat()).output();
    scratch
        .erl(r#"[{ok, _} = compile:file(File, [{outdir, "ebin"}, warnings_as_errors, report]) || File <- filelib:wildcard("ebin/*.erl")]"#)
        .output();
    assert_eq!(wrong_calls(&scratch), "[]");
}

#[test]
fn what_is_not_tested_is_explained() {
    let (explanation, mut term, mut left) = (store().extract(&["--explain"]).stdout, "", Vec::new());
    for line in explanation.lines() {
        match line.strip_prefix("  left to the caller: ") {
            Some(condition) => left.push(format!("{term}: {condition}")),
            None => term = line.split(['/', ':']).nth(1).unwrap_or_default(),
        }
    }
    left.retain(|line| line.starts_with(char::is_lowercase));
    let expected = [
        "branching: Nat -> Branching n",
        "choosers: Nat -> Fin 2",
        "halves: Vec Nat (mul n 2)",
        "loose: Loose t",
        "takers: Fin 2 -> Nat",
        "turns: Turned (Beside a b)",
        "turns: Turned shape",
        "zeros: Format A",
        "balanced: Parity xs",
        "decided: AtMost m 5",
        "decided: Not (AtMost m 5)",
        "everywhere: (x : Nat) -> AtMost x (f x)",
        "fronted: FrontOrZero xs n",
        "guarded: OneOrEmpty xs",
        "hidden: AtMost x secret",
        "multiple: Not ((k : Nat) -> Not (Id Nat n (mul k 3)))",
        "overlapping: Twice n",
        "sameFuns: Id (Nat -> Nat) f g",
        "shuffled: Permutation Nat xs ys",
        "unshuffled: Not (Permutation Nat xs ys)",
    ];
    assert_eq!(left, expected);
}

/// A test at each step of a recursion, or at each level of a tree, would take hours at these sizes.
#[test]
fn a_call_is_tested_in_linear_time() {
    let scratch = store();
    scratch.extract(&MODULES);
    let calls = "Long = lists:seq(1, 1000000), Ones = [1 || _ <- Long],
        Deep = lists:foldl(fun(_, E) -> {'If', {'IsZero', {'Literal', 0}}, E, {'Literal', 0}} end, {'Literal', 0}, Long),
        200 = indices_api:turns(200),
        1 = propositions_api:balanced(lists:duplicate(200, 0)),
        io:write([indices_api:dot(Long, Ones), std_vec_api:lookup(999999, Long), indices_api:size(Deep),
                  propositions_api:sorted(Long), propositions_api:rising(Long)])";
    assert_eq!(scratch.erl(calls).output(), "[500000500000,1000000,4000001,1000000,1000000]");
}
