//! The elaborator, by files: each in `elaborator/accept` must pass the audit, and each in `elaborator/messages`
//! has a snapshot of its source and of what is said about it. `cargo insta review` shows a change.

use std::fs;

use crate::support::{Scratch, repository};

#[test]
fn each_program_is_accepted_by_both_checkers() {
    let store = repository("tests/elaborator/accept");
    let run = Scratch::new().henk(&["audit", "--store", store.to_str().unwrap()]);
    assert!(run.output().ends_with("0 failed, 0 assumptions") && run.stderr.is_empty(), "{run:?}");
}

#[test]
fn messages() {
    for file in fs::read_dir(repository("tests/elaborator/messages")).unwrap().map(Result::unwrap) {
        let (name, source) =
            (file.file_name().into_string().unwrap(), fs::read_to_string(file.path()).unwrap());
        let run = Scratch::store(&[(&name, &source)]).henk(&["check"]);
        let report = format!("{source}\n----- exit code {}\n{}", run.code.unwrap(), run.stderr);
        insta::assert_snapshot!(name.trim_end_matches(".hk"), report);
    }
}

/// A change in the shape of terms can silently defeat the optimiser or the table of replacements.
#[test]
fn extracted_code() {
    let (scratch, examples) = (Scratch::new(), repository("examples"));
    let targets = ["Proved/Sort", "Proved/Ledger", "Proved/Compiler", "Std/List", "Std/Nat"];
    scratch
        .henk(
            &[
                &["extract", "--store", examples.to_str().unwrap(), "--emit", "erl", "-o", "src"],
                &targets[..],
            ]
            .concat(),
        )
        .output();
    for module in targets.map(|target| format!("{}_api", target.to_lowercase().replace('/', "_"))) {
        insta::assert_snapshot!(&*module, scratch.read(&format!("src/{module}.erl")));
    }
}

fn check(text: &str) {
    let header = "import Std/Bool\nimport Std/Nat\n";
    Scratch::store(&[("M.hk", &format!("{header}{text}"))]).henk(&["check", "--fuel", "100000000"]).output();
}

#[test]
fn sixty_doubling_lets_are_checked_wherever_they_stand() {
    for symbol in ["*", "->"] {
        let step = |at| format!("let T{0} = T{at} {symbol} T{at}, U{0} = U{at} {symbol} U{at} in\n", at + 1);
        let lets = format!("let T0 = A, U0 = A in {}", String::from_iter((0..60).map(step)));
        check(&format!(
            "def inBody (A : Type) : Nat := {lets} let same (x : T60) : U60 = x in 0
             def inferred (A : Type) := {lets} fun (x : T60) -> (x : U60)
             def inSignature (A : Type) : {lets} T60 -> U60 := fun x -> x
             def Behind (A : Type) : Type := {lets} T60 -> U60
             def behind : Behind Nat := fun x -> inSignature Nat x"
        ));
    }
}

#[test]
fn a_long_let_is_checked() {
    let bindings = String::from_iter((0..20_000).map(|at| format!(", x{} = Succ x{at}", at + 1)));
    check(&format!("def f (n : Nat) : Nat := let x0 = n{bindings} in x20000"));
}

#[test]
fn branches_that_test_separate_fields_do_not_multiply() {
    const RULES: usize = 40;
    let row = |at: usize| {
        format!("| Flags {}True True {}-> {}\n", "_ _ ".repeat(at), "_ _ ".repeat(RULES - 1 - at), at + 1)
    };
    let flags = |set: &[usize]| {
        String::from_iter((0..2 * RULES).map(|at| if set.contains(&at) { " True" } else { " False" }))
    };
    check(&format!(
        "data F : Type := (Flags : {}F)\ndef rule (f : F) : Nat := case f\n{}| _ -> 0\n\
         def first : Id Nat (rule (Flags{})) 6 := refl\ndef none : Id Nat (rule (Flags{})) 0 := refl",
        "Bool -> ".repeat(2 * RULES),
        String::from_iter((0..RULES).map(row)),
        flags(&[0, 3, 10, 11, 78, 79]),
        flags(&[1, 2, 79]),
    ));
}
