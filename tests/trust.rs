//! What is trusted, and what is not: the kernel's shortcuts, the disk cache and foreign functions.

use std::fs;

use crate::support::{SHORTCUTS, Scratch, messages, repository, run};

fn check_false_proof(scratch: &Scratch) {
    let store = repository("tests/cases/false-proof");
    let run = scratch.henk(&["check", "--store", store.to_str().unwrap()]);
    assert_eq!(run.fails(1, &["coerce:3:", "type mismatch"]).stdout, "6 terms checked, 3 failed\n");
}

#[test]
fn two_instances_of_one_function_type_differ_after_a_long_comparison() {
    SHORTCUTS.into_iter().for_each(|setting| check_false_proof(&Scratch::new().with_shortcuts(setting)));
}

/// The file is what format version 1 wrote on accepting the false proof.
#[test]
fn no_verdict_of_an_earlier_kernel_is_believed() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.cache()).unwrap();
    fs::copy(repository("tests/trust/released-verdicts"), scratch.cache().join("verdicts-0")).unwrap();
    check_false_proof(&scratch);
}

#[test]
fn both_checkers_look_for_a_family_in_normal_forms() {
    for file in ["Eta", "Unfolded", "Elim"].map(|name| repository(&format!("tests/trust/{name}.hk"))) {
        Scratch::new().henk(&["audit", "--file", file.to_str().unwrap()]).output();
    }
}

#[test]
fn a_switch_that_does_not_exist_is_refused() {
    for setting in ["memo", "memo=on", "memos=off"] {
        Scratch::new().with_shortcuts(setting).henk(&["type", "*"]).fails(2, &[setting]);
    }
}

/// Each of these saves more steps than the budget has, on a term of its own.
#[test]
fn a_shortcut_that_is_off_is_not_taken() {
    let equal = |ty: &str, left: &str, right: &str| {
        format!("λ(P : ({ty}) → *) → λ(p : P ({left})) → (λ(q : P ({right})) → q) p")
    };
    let tree = |depth| format!("λ(A : *) → λ(f : A → A → A) → {depth} A (λ(x : A) → f x x)");
    let large = "#Nat/pow 10 12";
    for (with, without, term) in [
        ("congruence=off", "congruence=off,identity=off", equal("#Nat", "#large", "#large")),
        (
            "congruence=off",
            "congruence=off,memo=off",
            equal("∀(A : *) → (A → A → A) → A → A", &tree("40"), &tree("#Nat/Succ 39")),
        ),
        ("", "congruence=off", equal("#Nat", large, large)),
        ("congruence=off", "congruence=off,literals=off", equal("#Nat", "1000000000000", "1000000000000")),
    ] {
        let henk = |setting| {
            let scratch = Scratch::store(&[("large", large)]).with_shortcuts(setting);
            scratch.henk(&["type", "--fuel", "1000000", &term])
        };
        henk(with).output();
        henk(without).fails(3, &["ran out of steps"]);
    }
}

#[test]
fn the_build_fails_if_trusted_code_is_not_where_it_is_hashed() {
    let scratch = Scratch::new();
    run(scratch.command("rustc").args(["--edition", "2024", "-o", "script"]).arg(repository("build.rs")), "")
        .output();
    let script = || scratch.command(scratch.path("script"));
    run(script().current_dir(repository("")), "").output();
    run(&mut script(), "").fails(1, &["cannot read src/kernel"]);
}

#[test]
fn a_foreign_function_that_gives_a_proof_is_a_postulate() {
    let common = "import Std/Bool
import Std/List
import Std/Logic
import Std/Maybe
import Std/Nat
import Std/Order
record Small : Type := (value : Nat) (small : AtMost value 9)
data Rose (A : Type) : Type := (Node : A -> List (Rose A) -> Rose A)
data Tagged : Type -> Type := (Tag : (A : Type) -> A -> Tagged A)
data Holding : (Nat -> Prop) -> Type := (Hold : (P : Nat -> Prop) -> P 0 -> Holding P)
data Vector (A : Type) : Nat -> Type := (None : Vector A 0) (More : (n : Nat) -> A -> Vector A n -> Vector A (Succ n))
data Is (A : Type) : Type -> Type := (Same : Is A A)
def Either (b : Bool) (A B : Type) : Type := case b | True -> A | False -> B
";
    let aliases: String = (0..40).map(|at| format!("def Wide{} := Wide{at} * Wide{at}\n", at + 1)).collect();
    let common = format!("{common}def Wide0 := Nat\n{aliases}");
    let postulates = [
        "Nat * Absurd",
        "Nat -> Maybe (List Small)",
        "Rose (Rose Small)",
        "Nat * (Nat -> Small)",
        "(X : Type) -> (Absurd -> X) -> X",
        "#List/@ Small",
        "(Small -> Nat) -> Nat",
        "(b : Bool) -> Either b Nat Small",
        "Tagged Small",
        "Is Small Nat",
        "Holding (AtMost 1)",
        "(P : Prop) -> Nat * P",
    ];
    let programs = [
        "Nat -> List Nat",
        "Small -> Nat",
        "(n : Nat) -> AtMost n 9 -> Nat",
        "(Nat -> Small) -> Nat",
        "(A : Type) -> Rose A -> Rose (Rose A)",
        "(b : Bool) -> Either b Nat Bool",
        "Vector Nat 1000",
        "Wide40",
        "#List/@ #Nat/@",
    ];
    let types = postulates.iter().chain(&programs).enumerate();
    let declarations: String =
        types.map(|(at, ty)| format!("foreign f{at} : {ty} := \"m\" \"f\"\n")).collect();
    let scratch = Scratch::store(&[("F.hk", &format!("{common}{declarations}"))]);
    let first = common.lines().count() + 1;
    for _cold_then_warm in 0..2 {
        let run = scratch.henk(&["check", "--message-format", "json"]);
        run.output();
        let warnings = messages(&run).into_iter().filter(|message| message["level"] == "warning");
        let lines: Vec<_> = warnings.map(|warning| warning["line"].as_u64().unwrap() as usize).collect();
        assert_eq!(lines, Vec::from_iter(first..first + postulates.len()));
    }
    let is_postulate =
        |at| scratch.henk(&["assumptions", &format!("#F/f{at}")]).output().contains("postulate");
    assert_eq!([0, postulates.len()].map(is_postulate), [true, false]);
    assert!(scratch.henk(&["extract", "F/f1", "-o", "ebin"]).stderr.contains("#F/f1 is a postulate"));
}

#[test]
fn large_numbers_are_paid_for_before_they_are_made() {
    let power = "import Std/Nat\ndef even : 2 ^ 2 ^ 200 % 2 == 0 := refl";
    let copies = "import Std/List\nimport Std/Nat
def go (n x : Nat) (seen : List Nat) : Nat :=
  case n | Zero -> if x % 2 == 0 then (case seen | [] -> 0 | _ -> 1) else 0 | Succ k -> go k (Succ x) (x :: seen)
def one : go 20000 (2 ^ 64000) [] == 1 := refl";
    for (text, fuel) in [(power, u64::MAX), (copies, 10_000_000)] {
        Scratch::store(&[("M.hk", text)])
            .henk(&["check", "--fuel", &fuel.to_string()])
            .fails(3, &["ran out of steps"]);
    }
}
