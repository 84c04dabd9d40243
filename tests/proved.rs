//! The standard library of the higher language, and the proved examples.

use crate::support::{Scratch, repository, run};

/// A store that holds a copy of the examples.
fn examples() -> Scratch {
    let scratch = Scratch::store(&[]);
    run(scratch.command("cp").arg("-R").arg(repository("examples/Proved")).arg("."), "").output();
    scratch
}

#[test]
fn the_theorems_rest_on_no_assumption() {
    let scratch = examples();
    let nothing = scratch.henk(&["assumptions", "#Nat/add"]).output().to_owned();
    for theorem in [
        "Sort/sortIsCorrect",
        "Compiler/compileIsCorrect",
        "Ledger/transferKeepsTheTotal",
        "Ledger/transferNeverOverdraws",
        "Bank/main",
        "MergeSort/mergeSortIsCorrect",
        "Euclid/euclidIsGreatest",
        "Split/splitLosesNoCent",
    ] {
        assert_eq!(scratch.henk(&["assumptions", &format!("#Proved/{theorem}")]).output(), nothing);
    }
}

#[test]
fn erlang_calls_the_examples() {
    let scratch = examples();
    scratch.extract(&[]);
    scratch.henk(&["extract", "-o", "ebin", "--runtime"]).output();
    run(scratch.capped("erlc").args(["-Werror", "-o", "ebin", "Proved/proved_tests.erl"]), "").output();
    assert!(scratch.erl("ok = eunit:test(proved_tests)").output().contains("7 tests passed"));
}

#[test]
fn a_wrong_edit_fails_with_a_counterexample() {
    for (file, right, wrong) in [
        ("Sort", "then x :: y :: rest", "then x :: rest"),
        ("Sort", "else y :: insert x rest", "else x :: insert y rest"),
        ("Compiler", "operate operator left right :: below", "operate operator right left :: below"),
        ("Compiler", "compileOnto left (compileOnto right", "compileOnto right (compileOnto left"),
        ("Ledger", "if amount <= balance ledger payer", "if amount <= balance ledger payer + 1"),
        ("Ledger", "[] -> [Holds who amount]", "[] -> []"),
        ("Split", "each + 1 ::", "each ::"),
    ] {
        let (scratch, path) = (examples(), format!("Proved/{file}.hk"));
        let text = scratch.read(&path);
        assert!(text.contains(right), "{right}");
        scratch.write(&path, text.replacen(right, wrong, 1));
        scratch.henk(&["check", &format!("Proved/{file}")]).fails(1, &["counterexample: ", &path]);
    }
}

#[test]
fn the_library_is_native_in_erlang() {
    let scratch = Scratch::new();
    scratch.extract(&["Std"]);
    let calls = "Big = 1 bsl 80, io:write([std_nat_api:mul(Big, Big) bsr 159, std_nat_api:sub(3, Big), \
        std_order_api:decideAtMost(Big, Big + 1), std_order_api:decideBelow(Big, Big), \
        std_order_api:decideEqual(Big, Big), std_list_api:reverse([a, b]), std_bool_api:'and'(true, false), \
        std_church_api:show(Big bsr 77), std_church_api:read(\"42\")])";
    assert_eq!(scratch.erl(calls).output(), "[2,0,'Yes','No','Yes',[b,a],false,[56],{just,42}]");
}
