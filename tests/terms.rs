//! The core language: verdicts, types and normal forms, and what errors say.

use crate::support::{SHORTCUTS, Scratch, repository};
use serde::Deserialize;

#[derive(Deserialize)]
struct Cases {
    case: Vec<Case>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    name: String,
    term: String,
    universes: Option<String>,
    rejected: Option<String>,
    r#type: Option<String>,
    norm: Option<String>,
    /// Whether it takes for ever if everything is unfolded.
    #[serde(default)]
    needs_shortcuts: bool,
}

fn holds(file: &str, shortcuts: &'static str) {
    let cases: Cases = toml::from_str(&std::fs::read_to_string(repository(file)).unwrap()).unwrap();
    let scratch = Scratch::new().with_shortcuts(shortcuts);
    for case in cases.case.into_iter().filter(|case| !case.needs_shortcuts || shortcuts.is_empty()) {
        let universes = case.universes.as_deref().unwrap_or("stratified");
        let henk = |command: &[&str]| {
            scratch.henk(&[command, &["--universes", universes, "--", &case.term]].concat())
        };
        println!("{} {shortcuts}", case.name);
        match &case.rejected {
            Some(kind) => assert_eq!(henk(&["type"]).fails(1, &[kind, "<term>:1:"]).stdout, ""),
            None => {
                assert_eq!(Some(henk(&["type", "--expand"]).output()), case.r#type.as_deref());
                assert_eq!(Some(henk(&["norm"]).output()), case.norm.as_deref());
            }
        }
    }
}

#[test]
fn typing_rules() {
    SHORTCUTS.into_iter().for_each(|shortcuts| holds("tests/cases/terms.toml", shortcuts));
}

#[test]
fn spellings_and_literals() {
    SHORTCUTS[..3].iter().for_each(|shortcuts| holds("tests/cases/syntax.toml", shortcuts));
}

#[test]
fn only_the_impredicative_hierarchy_accepts_hurkens() {
    let store = repository("tests/cases/hurkens");
    for shortcuts in SHORTCUTS {
        let scratch = Scratch::new().with_shortcuts(shortcuts);
        let check = |universes| {
            scratch.henk(&["check", "--store", store.to_str().unwrap(), "--universes", universes]).code
        };
        assert_eq!(
            ["impredicative", "stratified", "predicative"].map(check),
            [0, 1, 1].map(Some),
            "{shortcuts}"
        );
    }
}

#[test]
fn hurkens_is_neither_normalised_nor_extracted() {
    let (scratch, store) = (Scratch::new(), repository("tests/cases/hurkens"));
    let henk =
        |arguments: &[&str]| scratch.henk(&[&["--store", store.to_str().unwrap()], arguments].concat());
    let accepted = henk(&["check", "--universes", "impredicative", "--fuel", "100000"]);
    assert_eq!(accepted.output(), "11 terms checked, 0 failed");
    assert!(accepted.stderr.contains("inconsistent"));
    henk(&["check"]).fails(1, &["sigma:1:16", "checks under `--universes impredicative`"]);
    henk(&["check", "--universes", "predicative"]).fails(1, &["mismatch"]);
    henk(&["norm", "#paradox", "--universes", "impredicative", "--fuel", "1000000"])
        .fails(3, &["#paradox", "--fuel"]);
    henk(&["extract", "-o", "ebin", "--universes", "impredicative"]).fails(1, &["--universes stratified"]);
    assert!(!scratch.path("ebin").exists());
}

#[test]
fn types_keep_their_references() {
    let scratch = Scratch::new();
    assert_eq!(
        scratch.henk(&["type", "λ(f : #Bool → #List #Bool) → f #Bool/True"]).output(),
        "∀(f : #Bool/@ → #List/@ #Bool/@) → #List/@ #Bool/@"
    );
    let huge = scratch.henk(&["type", "λ(p : #Equ #Nat 1000000000000 0) → #Nat/Succ"]);
    assert!(huge.output().starts_with("∀(p : #Equ/@ #Nat/@ 1000000000000 0) → "));
}

#[test]
fn messages() {
    let scratch = Scratch::new();
    let mut transcript = String::new();
    for term in [
        r"\(f : #Nat -> #List/@ #Bool) -> (\(g : #Nat -> #List/@ #Nat) -> g) f",
        r"(\(p : #Equ/@ #Nat 1000000000000 1000000000001) -> p) (#Equ/Refl #Nat 1000000000000)",
        r"#Nat/add (\(a : *) -> \(x : a) -> x)",
        r"\(a : *) -> \(x : a) -> x x",
        r"\(count : #Nat) -> #Nat/Succ cuont",
        "#List/mpa",
        "#list/map",
        "λ(x : *) x",
        "λ(x : *) →\n  (x\n   x",
        r"#id \(x : *) -> x",
        r#""a\qb""#,
        "(λ(a : *) → a) *0",
    ] {
        transcript += &format!("{term}\n{}\n", scratch.henk(&["type", term]).fails(1, &[]).stderr);
    }
    insta::assert_snapshot!(transcript);
}

#[test]
fn options_stand_on_either_side_of_the_command() {
    let scratch = Scratch::new();
    let before = scratch.henk(&["--ascii", "--expand", "--fuel", "5000", "type", "#Bool/True"]);
    assert_eq!(before.output(), "forall (Bool : *) -> forall (True : Bool) -> forall (False : Bool) -> Bool");
    assert_eq!(before.output(), scratch.henk(&["type", "#Bool/True", "--expand", "--ascii"]).output());
    scratch.henk(&["type"]).fails(2, &["TERM"]);
    scratch.henk(&["type", "--file", "missing"]).fails(2, &["missing"]);
    assert_eq!(scratch.henk_with_input(&["type", "-"], "*").output(), "□");
}
