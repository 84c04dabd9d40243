//! Data types that occur inside other data types: checked, evaluated, and called from the real `erl`.

use crate::support::Scratch;

const BAD: &str = "Bad = fun(F) -> try F() of V -> error({accepted, F, V}) catch error:badarg -> ok end end";

fn store() -> Scratch {
    Scratch::store(&[("Nested.hk", include_str!("higher/Nested.hk"))])
}

#[test]
fn values_print_as_they_are_written() {
    let scratch = store();
    let relabelled = scratch.henk(&["eval", "#Nested/depths 0 #Nested/sample"]);
    assert_eq!(relabelled.output(), "Node 0 [Node 1 [Node 2 []], Node 1 []]");
    let document =
        r#"Object [("a", Array [Number 3, Negated (Number 4)]), ("b", Optional (Just (Number 5)))]"#;
    assert_eq!(scratch.henk(&["eval", "#Nested/document"]).output(), document);
}

#[test]
fn functions_give_in_erlang_what_they_are_proved_to() {
    let scratch = store();
    scratch.extract(&[]);
    let calls = "M = nested_api, Leaf = fun(Label) -> {'Node', Label, []} end,
        Sample = {'Node', 1, [{'Node', 2, [Leaf(3)]}, Leaf(4)]}, Sample = M:sample(),
        {4, 4, 3, 25, [1, 2, 3, 4, 0]} =
            {M:size(Sample), M:count(Sample), M:leftmost(Sample), M:twice(Sample), M:flatten(Sample, [0])},
        {'Node', -1, [{'Node', -2, [{'Node', -3, []}]}, {'Node', -4, []}]} = M:relabel(fun(X) -> -X end, Sample),
        {'Node', {'Node', 0, []}, [{'Node', {'Node', 0, [_, _]}, []}, {'Node', {'Node', 0, []}, []}]} =
            M:mirror({'Node', Leaf(7), [Leaf(Leaf(7)), Leaf(Sample)]}),
        {7, 120, 59} = {M:leafSum(Sample), M:weighted(Sample), M:weighted({'Node', 0, [Leaf(5), Leaf(6), Leaf(3)]})},
        100000 = M:leafSum({'Node', 0, lists:duplicate(100000, Leaf(1))}),
        1 = M:leafSum(lists:foldl(fun(N, Tree) -> {'Node', N, [Tree, Leaf(0)]} end, Leaf(1), lists:seq(1, 1000))),
        0 = M:weighted(lists:foldl(fun(N, Tree) -> {'Node', N, [Leaf(0), Tree]} end, Leaf(1), lists:seq(1, 1000))),
        2 = M:grounds({'Above', [{'Above', []}, {'Above', ['Ground', 'Ground']}]}),
        Bad(fun() -> M:grounds({'Above', ['Ground', {'Above', []}]}) end),
        12 = M:total(M:document()),
        3 = M:negations({'Negated', {'Negated', {'Negated', 'Null'}}}),
        2 = M:height({'Grove', Leaf({'Grove', {'Node', 'Leaf', [Leaf('Leaf')]}})}),
        3 = M:variables({'Apply', 2, [{'Variable', 0}, {'Apply', 2, [{'Variable', 0}, {'Variable', 1}]}]}),
        End = {'Moves', fun(_) -> [] end},
        3 = M:plays({'Moves', fun(true) -> [End, End] end}),
        Add = {'Step', fun(A, B) -> A + B end},
        {'Steps', [{'Steps', [{'Step', Again}, _]}, _]} = Four = M:doubled({'Steps', [Add, Add]}),
        {14, 5} = {M:perform(Four, 10), Again(2, 3)},
        x = M:item({'Inside', {'Shelved', 1, {'Inside', {'Shelved', 2, {'Item', x}}}}}),
        {4, 1} = {M:same(Sample, Sample), M:trusting(Leaf(0))},
        100001 = M:size(lists:foldl(fun(N, Tree) -> {'Node', N, [Tree]} end, Leaf(0), lists:seq(1, 100000))),
        Bad(fun() -> M:size({'Node', 1, [{'Node', 2, [leaf]}]}) end),
        Bad(fun() -> M:twice({'Node', 1, [{'Node', 2, [Leaf(-1)]}]}) end),
        Bad(fun() -> M:mirror({'Node', Leaf(7), [Leaf(7)]}) end),
        Bad(fun() -> M:total({'Object', [{\"a\", {'Array', [1]}}]}) end),
        Bad(fun() -> M:height({'Grove', {'Node', 'Leaf', ['Leaf']}}) end),
        Bad(fun() -> M:variables({'Apply', 1, [{'Apply', 2, [{'Variable', 0}]}]}) end),
        Bad(fun() -> M:plays({'Moves', fun(_) -> [End, stop] end}) end),
        Bad(fun() -> M:perform({'Steps', [{'Steps', [{'Step', fun(_, _) -> -1 end}]}]}, 0) end),
        Bad(fun() -> M:same(Sample, Leaf(1)) end)";
    scratch.erl(&format!("{BAD}, {calls}")).output();
}

#[test]
fn the_erlang_source_has_recursive_types_and_no_warnings() {
    let scratch = store();
    scratch.henk(&["extract", "--emit", "erl", "-o", "src"]).output();
    let source = scratch.read("src/nested_api.erl");
    for ty in [
        "cupboard(A) :: {'Item', A} | {'Inside', shelf_2(A)}",
        "shelf_2(A) :: {'Shelved', non_neg_integer(), cupboard(A)}",
    ] {
        assert!(source.contains(ty), "{source}");
    }
    scratch.erl("{ok, _, _, []} = compile:file(\"src/nested_api.erl\", [binary, return])").output();
}

#[test]
fn laws_are_tried_on_them_and_encoding_leaves_them_out() {
    let scratch = store();
    let laws = "import Nested\nimport Std/Bool\nimport Std/Nat\n\
        def counted (tree : Rose Nat) : Bool := eq (size tree) (count tree)\n\
        def small (json : Json) : Bool := leq (total json) (mul 2 (total json))\n";
    scratch.write("Laws/Trees.hk", laws);
    scratch.henk(&["test"]).output();
    scratch.write("Laws/Trees.hk", laws.replace("(count tree)", "1"));
    let refuted = scratch.henk(&["test"]);
    assert!(
        refuted.code == Some(1) && (refuted.stdout.clone() + &refuted.stderr).contains("Node 0 [Node 0 []]"),
        "{refuted:?}"
    );

    let encoded = scratch.henk(&["encode", "Nested", "-o", "core"]);
    assert!((encoded.output().to_owned() + &encoded.stderr).contains("is a nested data type"), "{encoded:?}");
}
