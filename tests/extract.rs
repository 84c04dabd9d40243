//! Erasure, curried modules, and the files that `extract` writes.

use std::fs;

use crate::support::{Scratch, repository, run};

/// Binds `N` to a function that reads a Church numeral.
const READ: &str = "N = fun(Church) -> (Church(fun(X) -> X + 1 end))(0) end";

fn numbers(scratch: &Scratch, calls: &str) -> String {
    scratch.erl(&format!("{READ}, io:format(\"~w\", [[N(Value) || Value <- [{calls}]]])")).output().into()
}

fn listing(scratch: &Scratch, folder: &str) -> Vec<(String, Vec<u8>)> {
    let entries = fs::read_dir(scratch.path(folder)).unwrap().map(Result::unwrap);
    let mut files: Vec<_> = entries
        .map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap_or_default()))
        .collect();
    files.sort();
    files
}

#[test]
fn erasure_goes_by_sort() {
    let scratch = Scratch::new();
    for (term, erased) in [
        ("#List/Cons", "λ Head → λ Tail → λ Cons → λ Nil → Cons Head (Tail Cons Nil)"),
        ("λ(k : □) → λ(t : k) → λ(a : *) → λ(x : a) → x", "λ x → x"),
        (
            "λ(p : *0) → λ(h : p) → λ(a : *) → λ(f : p → a → a) → λ(x : a) → λ(x : a) → f h x@1",
            "λ f → λ x → λ x → f x@1",
        ),
        ("λ(p : *0) → λ(h : p) → λ(n : #Nat) → h", "λ h → λ n → h"),
        ("λ(x : *) → λ(x : x) → λ(x : *) → x@1", "λ x → x"),
    ] {
        assert_eq!(scratch.henk(&["erase", term]).output(), erased);
    }
    assert_eq!(scratch.henk(&["erase", "--ascii", "#Bool/True"]).output(), r"\ True -> \ False -> True");
    scratch.henk(&["erase", "#List/@"]).fails(1, &["this is a type"]);
}

#[test]
fn folders_become_modules_that_need_no_other() {
    let big = format!("{}0{}", "#Nat/Succ (".repeat(300), ")".repeat(300));
    let scratch = Scratch::store(&[
        ("top", "1"),
        ("A/B/x", "#Nat/add #top #Big/n"),
        ("Big/n", &big),
        ("lists/x", "3"),
        ("T/@", "*"),
    ]);
    scratch.extract(&[]);
    fs::remove_file(scratch.path("ebin/Big.beam")).unwrap();
    assert_eq!(numbers(&scratch, "'Root':top(), 'A.B':x(), 'henk.lists':x()"), "[1,301,3]");
    assert_eq!(
        scratch.erl("io:write([F || {F, _} <- 'T':module_info(exports), F /= module_info])").output(),
        "[]"
    );
    scratch.extract(&["Nat", "--prefix", "my_"]);
    let calls = ["'[*]'", "'(+)'", "mul"]
        .map(|name| format!("(('my_Nat':{name}())('my_Nat':'Two'()))('henk.lists':x())"));
    assert_eq!(numbers(&scratch, &calls.join(", ")), "[6,5,6]");
}

#[test]
fn any_name_works_in_every_form() {
    let names = ["end", "maybe", "it's", "größe", "(&&)", "_", "a b", "back\\slash", "record_info", "0"];
    let scratch = Scratch::store(&[]);
    let mut calls = Vec::new();
    for (number, name) in names.iter().enumerate() {
        let binder = if name.contains([' ', '\\', '0']) { "x" } else { name };
        scratch.write(&format!("M/{name}"), format!("λ({binder} : #Nat) → #Nat/add {binder} {number}"));
        let code_points: Vec<_> = name.chars().map(u32::from).collect();
        calls.push(format!("('M':(list_to_atom({code_points:?}))())(fun(_) -> fun(Z) -> Z end end)"));
    }
    scratch.extract(&[]);
    assert_eq!(numbers(&scratch, &calls.join(", ")), "[0,1,2,3,4,5,6,7,8,9]");
    for (form, file) in [("erl", "_build/M.erl"), ("asm", "_build/M.S")] {
        fs::remove_file(scratch.path("ebin/M.beam")).unwrap();
        scratch.henk(&["extract", "--emit", form, "-o", "_build"]).output();
        run(scratch.capped("erlc").args(["+warnings_as_errors", "-o", "ebin", file]), "").output();
        assert_eq!(numbers(&scratch, &calls.join(", ")), "[0,1,2,3,4,5,6,7,8,9]");
    }
}

#[test]
fn the_limits_of_the_vm_are_not_the_users() {
    let binders: String = (0..1100).map(|number| format!("λ(x{number} : a) → ")).collect();
    let sum = (0..1100).map(|number| format!("f x{number} (")).collect::<String>() + "x0" + &")".repeat(1100);
    let deep =
        format!("λ(N : *) → λ(s : N → N) → λ(z : N) → {}z{}", "s (".repeat(65_536), ")".repeat(65_536));
    let scratch = Scratch::store(&[
        ("M/wide", &format!("λ(a : *) → {binders}λ(f : a → a → a) → {sum}")),
        ("M/deep", &deep),
    ]);
    scratch.extract(&[]);
    let wide = "(lists:foldl(fun(X, F) -> F(X) end, 'M':wide(), lists:seq(1, 1100)))(fun(A) -> fun(B) -> A + B end end)";
    assert_eq!(scratch.erl(&format!("io:write({wide})")).output(), "605551");
    assert_eq!(numbers(&scratch, "'M':deep()"), "[65536]");
}

#[test]
fn output_grows_with_the_source_and_work_is_not_repeated() {
    let scratch = Scratch::store(&[
        ("M/huge", "#Nat/pow 1000000000000 1000000000000"),
        ("M/t0", "2"),
        (
            "M/shared",
            "λ(a : *) → λ(f : a → a → a) → λ(x : a) → 40 a (λ(y : a) → (λ(z : a) → f z z) (f y y)) x",
        ),
    ]);
    for level in 1..60 {
        scratch.write(&format!("M/t{level}"), format!("#Nat/mul #M/t{0} #M/t{0}", level - 1));
    }
    scratch.extract(&[]);
    assert!(fs::metadata(scratch.path("ebin/M.beam")).unwrap().len() < 200_000);
    assert_eq!(numbers(&scratch, "'M':t4()"), "[65536]");
    let counted = "put(calls, 0), (('M':shared())(fun(_) -> fun(_) -> put(calls, get(calls) + 1) end end))(0), io:write(get(calls))";
    assert_eq!(scratch.erl(counted).output(), "80");
}

/// Each term takes `work : Nat → Nat` and a number. The first part of its result is read.
#[test]
fn what_waits_for_a_proof_is_computed_at_most_once_and_not_in_a_dead_branch() {
    let (never, truth) = ("#Leibnitz/@ #Nat 0 1", "#Leibnitz/@ #Nat 0 0");
    let proof = "(#Leibnitz/refl #Nat 0)";
    let beside = |ty: &str, value: &str| format!("#Prod/Make #Nat ({ty}) n ({value})");
    let doubled = |value: &str| format!("#Prod/Make #Nat #Nat ((λ(r : #Nat) → #Nat/add r r) ({value})) n");
    let decision = format!("∀(R : *) → ({truth} → R) → ({never} → R) → R");
    // Too large to be unfolded, so that what it gives is not known where it is used.
    let steps = format!("{}n{}", "work (".repeat(120), ")".repeat(120));
    let cases = [
        (beside("(∀(P : *0) → P) → #Nat", "λ(no : ∀(P : *0) → P) → work n"), [2, 0]),
        (beside(&format!("{never} → #Nat"), &format!("λ(no : {never}) → work n")), [2, 1]),
        (
            beside(
                &format!("{truth} → {never} → #Nat"),
                &format!("(λ(p : {truth}) → λ(q : {truth}) → λ(no : {never}) → work n) {proof}"),
            ),
            [2, 1],
        ),
        (
            beside(&format!("#Nat → {never} → #Nat"), &format!("λ(m : #Nat) → λ(no : {never}) → work n")),
            [2, 0],
        ),
        (doubled(&format!("(λ(f : {truth} → #Nat) → f {proof}) (λ(p : {truth}) → work n)")), [4, 1]),
        // Each of the two steps uses the result of the one before twice.
        (
            doubled(&format!(
                "n ({truth} → #Nat) (λ(rest : {truth} → #Nat) → λ(p : {truth}) → (λ(r : #Nat) → #Nat/add r r) (rest p)) \
                 (λ(p : {truth}) → work n) {proof}"
            )),
            [16, 1],
        ),
        (
            doubled(&format!(
                "(λ(f : {truth} → #Nat) → #Nat/add (f {proof}) (f {proof})) (λ(p : {truth}) → work n)"
            )),
            [8, 1],
        ),
        (doubled(&format!("#Large/steps work n {proof}")), [4, 120]),
        (
            doubled(&format!(
                "n ({decision}) (λ(d : {decision}) → d) (λ(R : *) → λ(yes : {truth} → R) → λ(no : {never} → R) → yes {proof}) \
             #Nat (λ(p : {truth}) → work n) (λ(q : {never}) → work (work 0))"
            )),
            [4, 1],
        ),
    ];
    let scratch = Scratch::store(&[]);
    let parameters = "λ(work : #Nat → #Nat) → λ(n : #Nat) →";
    scratch.write("Large/steps", format!("{parameters} λ(p : {truth}) → {steps}"));
    let mut calls = Vec::new();
    for (index, (body, _)) in cases.iter().enumerate() {
        scratch.write(&format!("K/t{index}"), format!("{parameters} {body}"));
        calls.push(format!("'K':t{index}()"));
    }
    scratch.write(
        "K/given",
        format!("{parameters} {}", beside(&format!("{truth} → #Nat"), &format!("λ(p : {truth}) → work n"))),
    );
    scratch.extract(&[]);
    let run = scratch.erl(&format!(
        "{READ}, Two = fun(S) -> fun(Z) -> S(S(Z)) end end, Work = fun(X) -> put(calls, get(calls) + 1), X end,
         Try = fun(F) -> put(calls, 0), Value = N(((F(Work))(Two))(fun(A) -> fun(_) -> A end end)), [Value, get(calls)] end,
         io:write([Try(F) || F <- [{}]]),
         2 = N(((('K':given())(Work))(Two))(fun(_) -> fun(B) -> B end end))",
        calls.join(", ")
    ));
    assert_eq!(run.output(), format!("{:?}", cases.map(|(_, expected)| expected)).replace(' ', ""));
}

#[test]
fn a_stack_trace_names_the_terms_file() {
    let scratch = Scratch::store(&[("M/twice", "-- Twice.\nλ(a : *) → λ(f : a → a) → λ(x : a) → f (f x)")]);
    scratch.extract(&[]);
    let failing = "try (('M':twice())(no_fun))(1) catch error:{badfun, no_fun}:S -> io:format(\"~p\", [element(4, hd(S))]) end";
    assert_eq!(scratch.erl(failing).output(), r#"[{file,"M/twice"},{line,2}]"#);
}

#[test]
fn a_failed_run_names_the_source_and_changes_nothing() {
    let long = "n".repeat(251);
    let cases: [(&[&str], &[&str]); 5] = [
        (&["M/module_info"], &["M/module_info"]),
        (&[&format!("{long}/x")], &[&long, "250"]),
        (&["A/B/x", "A.B/y"], &["collide", "A/B/x", "A.B/y"]),
        (&["Tree/x", "TREE/y"], &["collide", "Tree/x", "TREE/y"]),
        (&["x", "Root/y"], &["collide", "Root/y"]),
    ];
    for (files, phrases) in cases {
        let scratch = Scratch::store(&[("Old/x", "1")]);
        scratch.henk(&["extract", "-o", "ebin"]).output();
        let before = listing(&scratch, "ebin");
        scratch.write("Old/x", "2");
        files.iter().for_each(|file| scratch.write(file, "3"));
        scratch.henk(&["extract", "-o", "ebin"]).fails(1, phrases);
        assert_eq!(listing(&scratch, "ebin"), before);
    }

    let scratch =
        Scratch::store(&[("A/x", "1"), ("B/x", "1"), ("ebin/A.beam", "old"), ("ebin/B.beam/in the way", "")]);
    let before = listing(&scratch, "ebin");
    scratch.henk(&["extract", "-o", "ebin"]).fails(4, &["B.beam"]);
    assert_eq!(listing(&scratch, "ebin"), before);
    scratch.henk(&["extract", "-o", "ebin", "--prefix", "../"]).fails(2, &["prefix"]);
}

#[test]
fn the_same_terms_give_the_same_bytes_anywhere_and_without_erlang() {
    let [first, second] = [(); 2].map(|()| {
        let scratch = Scratch::store(&[("M/x", "#List/sort #Nat #Nat/leq \"text\"")]);
        let arguments = [
            "extract",
            "M",
            "List",
            "Nat",
            "IO",
            "-o",
            "ebin",
            "--store",
            scratch.path("").to_str().unwrap(),
        ]
        .map(String::from);
        run(scratch.command(crate::support::HENK).env("PATH", "").args(arguments), "").output();
        listing(&scratch, "ebin")
    });
    assert!(first == second);
}

#[test]
fn std_gives_the_same_modules_without_its_theorems_but_a_stores_own_are_checked() {
    let scratch = Scratch::store(&[]);
    scratch.henk(&["extract", "Std", "-o", "abridged"]).output();
    scratch
        .henk(&["extract", "Std", "-o", "whole", "--store", repository("prelude").to_str().unwrap()])
        .output();
    let [abridged, whole] = ["abridged", "whole"].map(|folder| listing(&scratch, folder).split_off(1));
    let differing =
        abridged.iter().chain(&whole).filter(|file| !abridged.contains(file) || !whole.contains(file));
    assert_eq!(Vec::from_iter(differing.map(|(name, _)| name)), [""; 0]);
    assert!(
        scratch.henk(&["extract", "Std/Nat", "-o", "ebin", "--explain"]).output().contains("addCommutes")
    );

    scratch.write("M.hk", "import Std/Nat\ndef one : Nat := 1\ndef wrong (n : Nat) : n + 1 == n := by arith");
    scratch.henk(&["extract", ".", "Std/Nat", "-o", "ebin"]).fails(1, &["counterexample"]);
}

#[test]
fn laws_are_extracted_only_by_name() {
    let scratch = Scratch::store(&[("M/x", "1"), ("M/Laws/holds", "#Bool/True")]);
    assert!(scratch.extract(&[]).stderr.contains("1 law left out"));
    assert!(!scratch.path("ebin/M.Laws.beam").exists());
    scratch.extract(&["M/Laws"]);
    assert!(scratch.path("ebin/M.Laws.beam").exists());

    scratch.write("M/Laws/broken", "* *");
    for hierarchy in ["stratified", "impredicative"] {
        assert!(scratch.extract(&["--universes", hierarchy]).stderr.contains("2 laws left out"));
    }
}
