//! Native modules, called from the real `erl`.

use crate::support::generate::normal_value;
use crate::support::{Scratch, repository, seeds};

/// Binds `Bad`, which asserts that a call raises `badarg`.
const BAD: &str = "Bad = fun(F) -> try F() of V -> error({accepted, F, V}) catch error:badarg -> ok end end";

fn extracted(files: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::store(files);
    scratch.extract(&[]);
    scratch
}

fn prelude(targets: &[&str]) -> Scratch {
    let scratch = Scratch::store(&[]);
    scratch.extract(targets);
    scratch
}

/// The normaliser runs the Church definition, and Erlang the replacement.
#[test]
fn each_trusted_entry_agrees_with_its_church_definition() {
    let scratch = Scratch::store(&[]);
    let truth = |call: &str| format!("#List/pure #Nat/@ ({call} #Nat/@ 1 0)");
    let mut entries: Vec<(&str, String)> = Vec::new();
    entries.extend(
        ["add", "mul", "sub", "div", "mod"].map(|it| (it, format!("#List/pure #Nat/@ (#Nat/{it} m n)"))),
    );
    entries.extend(["leq", "less", "eq"].map(|it| (it, truth(&format!("#Nat/{it} m n")))));
    entries.extend([
        ("even", truth("#Nat/even m")),
        ("pred", "#List/pure #Nat/@ (#Nat/pred m)".into()),
        ("pow", "#List/pure #Nat/@ (#Nat/pow (#Nat/min m 3) (#Nat/min n 6))".into()),
        ("pow", "#List/pure #Nat/@ (#power (#Nat/min m 3) (#Nat/min n 6))".into()),
        ("append", "#List/append #Nat/@ (#List/range m) (#List/range n)".into()),
        ("tail", "#List/tail #Nat/@ (#List/range m) #String/@ (#id #String/@) (#List/pure #Nat/@ 99)".into()),
    ]);
    scratch.write("power", r"\(m : #Nat/@) -> \(n : #Nat/@) -> \(N : *) -> n (N -> N) (m N)");
    for (index, (_, body)) in entries.iter().enumerate() {
        scratch.write(&format!("Entry/e{index}"), format!(r"\(m : #Nat/@) -> \(n : #Nat/@) -> {body}"));
    }
    let explanation = scratch.extract(&["Entry", "--explain"]).stdout;
    for (index, (name, _)) in entries.iter().enumerate() {
        let (_, after) = explanation.split_once(&format!("Entry/e{index}: ")).unwrap();
        let trusted = after.lines().nth(1).and_then(|line| line.strip_prefix("  trusted: "));
        assert!(
            trusted.is_some_and(|names| names.split(", ").any(|it| it == *name)),
            "{name}: {explanation}"
        );
    }

    for seed in seeds() {
        let mut random = fastrand::Rng::with_seed(seed);
        let edges = (0..3).flat_map(|m| (0..3).map(move |n| (m, n)));
        let pairs: Vec<(u32, u32)> =
            edges.chain((0..16).map(|_| (random.u32(0..24), random.u32(0..12)))).collect();
        let listed: Vec<_> = pairs.iter().map(|(m, n)| format!("{{{m}, {n}}}")).collect();
        let run = scratch.erl(&format!(
            r#"[io:format("~w~n", [lists:append([[7 | apply(entry_api, list_to_atom("e" ++ integer_to_list(I)), [M, N])] || {{M, N}} <- [{}]])])
                || I <- lists:seq(0, {})]"#,
            listed.join(", "),
            entries.len() - 1
        ));
        for (index, (name, _)) in entries.iter().enumerate() {
            let all = pairs.iter().rfold("(#List/Nil #Nat/@)".to_owned(), |rest, (m, n)| {
                format!("(#List/Cons #Nat/@ 7 (#List/append #Nat/@ (#Entry/e{index} {m} {n}) {rest}))")
            });
            assert_eq!(
                run.output().lines().nth(index),
                Some(&*normal_value(&scratch, &all)),
                "{name} on {pairs:?}"
            );
        }
    }
}

#[test]
fn replacements_go_by_meaning_and_never_by_name() {
    let number = "(forall (N : *) -> (N -> N) -> N -> N)";
    let plus = format!(
        r"\(a : {number}) -> \(b : {number}) -> \(N : *) -> \(s : N -> N) -> \(z : N) -> a N s (b N s z)"
    );
    let other = plus.replace("a N s (b N s z)", "s (a N s (b N s (b N s z)))");
    let scratch = Scratch::store(&[("Nat/add", &other), ("Mine/plus", &plus)]);
    let explanation = scratch.extract(&["--explain", "--no-prelude"]).stdout;
    assert_eq!(explanation.matches("trusted: add").count(), 1, "{explanation}");
    scratch
        .erl("12 = nat_api:add(3, 4), 2000000000000 = mine_api:plus(1000000000000, 1000000000000)")
        .output();
}

#[test]
fn the_prelude_works_on_plain_data() {
    let calls = r#"
        1000000000000000000 = nat_api:mul(1000000000, 1000000000), 42 = nat_api:'(*)'(6, 7),
        "12345678901234567890" = nat_api:show(12345678901234567890), {just, 12} = nat_api:read("12"),
        nothing = nat_api:read("x"), 1000 = nat_api:gcd(1000000000000, 3000), false = bool_api:'not'(true),
        ok = unit_api:'Make'(), {a, b} = prod_api:'Make'(a, b), {left, x} = either_api:'Left'(x),
        [{1}, {b}] = list_api:map(fun(X) -> {X} end, [1, b]), 6 = list_api:foldl(fun(A, B) -> A + B end, 0, [1, 2, 3]),
        ["a", "bc"] = string_api:words(" a  bc "), anything = root_api:id(anything),
        Pairs = [{I * 7 rem 5, I} || I <- lists:seq(1, 200)],
        true = lists:keysort(1, Pairs) =:= list_api:sort(fun({A, _}, {B, _}) -> A =< B end, Pairs)"#;
    prelude(&["Nat", "Bool", "Unit", "Prod", "Either", "List", "String", "id"]).erl(calls).output();
}

#[test]
fn a_value_outside_its_type_raises_badarg() {
    let calls = r#"
        [Bad(fun() -> nat_api:add(X, 1) end) || X <- [-1, 1.0, a, [], -100000000000000000000]],
        Bad(fun() -> nat_api:mul(0, -1) end), Bad(fun() -> bool_api:'and'(false, maybe) end),
        [Bad(fun() -> nat_api:sum(X) end) || X <- [[1 | 2], [1, -1], [1.5], {}, <<"ab">>]],
        Bad(fun() -> list_api:head([1 | 2]) end), Bad(fun() -> list_api:append([], x) end),
        Bad(fun() -> list_api:map(fun(_, _) -> 1 end, []) end), Bad(fun() -> list_api:filter(fun(_) -> 1 end, [1]) end),
        Bad(fun() -> list_api:bind([1], fun(_) -> [1 | 2] end) end), Bad(fun() -> maybe_api:orElse({just, 1, 2}, nothing) end),
        Bad(fun() -> empty_api:absurd(1) end),
        {'GetLine', Next} = io_api:getLine(), {'Pure', "a"} = Next("a"), Bad(fun() -> Next([-1]) end),
        {'GetLine', Later} = io_api:map(fun(X) -> X end, {'GetLine', fun(_) -> wrong end}), Bad(fun() -> Later("") end)"#;
    prelude(&["Nat", "Bool", "List", "Maybe", "Empty", "IO"]).erl(&format!("{BAD}, {calls}")).output();
}

#[test]
fn types_of_one_shape_keep_their_own_names() {
    let tree = |node: &str, leaf: &str| {
        format!("forall (T : *) -> forall ({node} : T -> T -> T) -> forall ({leaf} : #Colour -> T) -> T")
    };
    let scratch = extracted(&[
        ("Colour", "forall (C : *) -> forall (Red : C) -> forall (Green : C) -> C"),
        ("Tree", &tree("Node", "Leaf")),
        ("Bush", &tree("Fork", "Tip")),
        ("My/same", r"\(tree : #Tree) -> #id #Bush tree"),
        ("My/isRed", r"\(colours : #List/@ #Colour) -> #id (#List/@ #Bool/@) colours"),
        (
            "My/twice",
            r"\(f : #Colour -> #Bool/@ -> #Colour) -> #Maybe/Just (#Bool/@ -> #Colour -> #Bool/@) f",
        ),
        ("My/backwards", r"\(n : #Nat/@) -> \(N : *) -> \(Zero : N) -> \(Succ : N -> N) -> n N Succ Zero"),
    ]);
    let calls = "
        {'Fork', {'Tip', 'Red'}, {'Tip', 'Green'}} = my_api:same({'Node', {'Leaf', 'Red'}, {'Leaf', 'Green'}}),
        Bad(fun() -> my_api:same({'Tip', 'Red'}) end), Bad(fun() -> my_api:same({'Leaf', true}) end),
        [true, false] = my_api:isRed(['Red', 'Green']), 1000000000000 = my_api:backwards(1000000000000),
        {just, F} = my_api:twice(fun('Red', false) -> 'Green' end), false = F(true, 'Green')";
    scratch.erl(&format!("{BAD}, {calls}")).output();
}

/// The outer call has one argument more than the recursive one.
#[test]
fn a_fold_may_recur_at_another_type() {
    let carrier = "(forall (a : *) -> #Nat/@ -> (#Nat/@ -> a) -> a)";
    let term = format!(
        r"\(n : #Nat/@) -> n {carrier}
            (\(rest : {carrier}) -> \(a : *) -> \(x : #Nat/@) -> \(out : #Nat/@ -> a) -> out (rest #Nat/@ x #Nat/Succ))
            (\(a : *) -> \(x : #Nat/@) -> \(out : #Nat/@ -> a) -> out x)
            (#Nat/@ -> #Nat/@) 10 #Nat/mul 2"
    );
    extracted(&[("Other/count", &term)]).erl("20 = other_api:count(0), 26 = other_api:count(3)").output();
}

/// Each of these would take years if it were done naively.
#[test]
fn only_what_is_needed_is_computed_and_only_once() {
    let scratch = extracted(&[
        ("Quick/early", r"\(n : #Nat/@) -> #List/all #Nat/@ (#Nat/leq 1) (#List/range n)"),
        (
            "Quick/nested",
            r"\(n : #Nat/@) -> #List/any #Nat/@ (#Nat/eq 3) (#List/bind #Nat/@ #Nat/@ (#List/range n) #List/range)",
        ),
        (
            "Quick/fuelled",
            r"#List/map #Nat/@ #Nat/@ (1000000000000 (#Nat/@ -> #Nat/@)
                (\(again : #Nat/@ -> #Nat/@) -> \(x : #Nat/@) -> #Nat/even x #Nat/@ (again (#Nat/div x 2)) x) (#id #Nat/@))",
        ),
        (
            "Quick/shared",
            r"\(n : #Nat/@) -> n (#Nat/@ -> #Nat/@)
                (\(rest : #Nat/@ -> #Nat/@) -> (\(k : #Nat/@) -> \(y : #Nat/@) -> #Nat/max k (rest (#Nat/Succ y))) (rest 0)) (#id #Nat/@) 0",
        ),
        (
            "Quick/before",
            r"\(n : #Nat/@) -> #Prod/fst #Nat/@ #Nat/@ (n (#Prod/@ #Nat/@ #Nat/@)
                (\(p : #Prod/@ #Nat/@ #Nat/@) -> (\(k : #Nat/@) -> #Prod/Make #Nat/@ #Nat/@ k (#Nat/Succ k)) (#Prod/snd #Nat/@ #Nat/@ p))
                (#Prod/Make #Nat/@ #Nat/@ 0 0))",
        ),
    ]);
    let calls = "
        false = quick_api:early(1000000000000000), true = quick_api:nested(1000000000000000),
        [3, 1] = quick_api:fuelled([48, 1024]), 200 = quick_api:shared(200),
        999999999999999 = quick_api:before(1000000000000000)";
    scratch.erl(calls).output();
}

#[test]
fn the_benchmark_programs_agree_with_their_twins() {
    let (scratch, folder) = (Scratch::new(), repository("benches/native"));
    scratch.extract(&["--store", folder.join("programs").to_str().unwrap()]);
    let calls = format!(
        r#"[{{ok, _}} = compile:file(F, [{{outdir, "ebin"}}]) || F <- [{:?}, {:?}]],
        Numbers = [I * I * 7919 rem 101 || I <- lists:seq(1, 300)],
        [true = bench_api:F(X) =:= by_hand:F(X) || {{F, X}} <- [{{fib, 300}}, {{squares, 1001}}, {{sort, Numbers}}, {{primes, 200}},
            {{words, " a  bc d"}}, {{mirror, {{'Node', {{'Leaf', 1}}, {{'Leaf', 5}}}}}}]],
        {{interpret, [Expression, _]}} = hd(more_by_hand:inputs()),
        [true = apply(more_api, F, X) =:= apply(more_by_hand, F, X) || {{F, X}} <- [{{interpret, [Expression, 9]}}, {{treeSort, [Numbers]}},
            {{collatz, [100]}}, {{triples, [30]}}, {{runs, ["aabccc"]}}, {{ackermann, [3]}}, {{dot, [Numbers]}}]]"#,
        folder.join("by_hand.erl"),
        folder.join("more_by_hand.erl")
    );
    scratch.erl(&calls).output();
}

#[test]
fn code_stays_in_proportion_to_its_source() {
    let scratch = Scratch::store(&[("Deep/f0", r"\(f : #Nat/@ -> #Nat/@) -> \(x : #Nat/@) -> f (f x)")]);
    for level in 1..=60 {
        let below = format!("#Deep/f{}", level - 1);
        scratch.write(&format!("Deep/f{level}"), format!(r"\(f : #Nat/@ -> #Nat/@) -> {below} ({below} f)"));
    }
    scratch.extract(&["Deep/f60", "Deep/f3"]);
    assert!(std::fs::metadata(scratch.path("ebin/deep_api.beam")).unwrap().len() < 600_000);
    scratch.erl("256 = deep_api:f3(fun(X) -> X + 1 end, 0)").output();
}

#[test]
fn comments_become_documentation_and_explanations_give_reasons() {
    let scratch = Scratch::store(&[]);
    scratch.write(
        "rank",
        r"\(f : forall (a : *) -> #List/@ a -> #List/@ a) -> #Nat/sum (f #Nat/@ (#List/range 3))",
    );
    let explanation = scratch.extract(&["Nat/mul", "Monad/join", "Prop/id", "rank", "--explain"]).stdout;
    for line in [
        "rank: no native form: it takes something polymorphic, whose results cannot be tested\n",
        "Nat/mul: nat_api:mul(non_neg_integer(), non_neg_integer()) -> non_neg_integer()\n  trusted: mul\n",
        "Monad/join: no native form: its type rests on a family of types that is not known\n",
        "Prop/id: no native form: it is a proof\n",
    ] {
        assert!(explanation.contains(line), "{explanation}");
    }
    assert!(!scratch.path("ebin/monad_api.beam").exists());
    assert!(scratch.erl("ok = c:h(nat_api, mul)").output().contains("The product of two numbers."));
}

#[test]
fn dialyzer_reports_a_caller_that_passes_the_wrong_type() {
    let scratch = prelude(&["Nat/sum", "Nat/add"]);
    let caller = "-module(caller). -export([good/0, bad/0]).\ngood() -> nat_api:sum([1]).\nbad() -> nat_api:add(1, two).\n";
    scratch.write("caller.erl", caller);
    let analysis = r#"{ok, _} = compile:file("caller.erl", [debug_info]),
        [] = dialyzer:run([{analysis_type, plt_build}, {files, ["ebin/nat_api.beam"]}, {output_plt, "plt"}]),
        [io:put_chars(dialyzer:format_warning(W)) || W <- dialyzer:run([{init_plt, "plt"}, {files, ["caller.beam"]}])]"#;
    let run = scratch.erl(analysis);
    assert!(run.output().contains("nat_api:add") && !run.output().contains("nat_api:sum"), "{}", run.stdout);
}

#[test]
fn values_are_shown_as_people_write_them() {
    let scratch = Scratch::new();
    let tree = r"\(T : *) -> \(Node : T -> T -> T) -> \(Leaf : #Nat/@ -> T) -> Node (Leaf 1) (Leaf 2)";
    for (term, shown) in [
        ("#Nat/add 2 3", "5"),
        ("#Nat/less (#Nat/pow 2 1000) (#Nat/pow 3 1000)", "true"),
        (r#"#List/reverse #Nat/@ "a😀\n""#, r#""\n😀a""#),
        (r#""""#, r#""""#),
        ("#List/map #Nat/@ #Nat/@ (#Nat/add 100) (#List/range 2)", "[100, 101]"),
        (r#"#Prod/Make (#Maybe/@ #Nat/@) #String/@ (#Nat/read "7") (#Nat/show 8)"#, r#"(Just 7, "8")"#),
        ("#List/Nil", "[]"),
        ("#Unit/Make", "()"),
        (tree, "Node (Leaf 1) (Leaf 2)"),
        ("#id", "λ(a : *) → λ(x : a) → x"),
        ("#Prop/@", "*0"),
    ] {
        assert_eq!(scratch.henk(&["eval", term]).output(), shown);
    }
    let endless = "#Nat/sum (#List/range 1000000000000)";
    scratch.henk(&["eval", "--fuel", "1000000", endless]).fails(3, &["evaluating"]);
}
