//! `henk audit`: the second checker accepts what the kernel rightly accepts, and says what it could not do.

use std::fs;

use crate::support::{Run, Scratch, messages, repository, shared};

fn table(path: &str) -> toml::Table {
    toml::from_str(&fs::read_to_string(repository(path)).unwrap()).unwrap()
}

/// Asserts that at least `least` terms were audited, and that all passed.
#[track_caller]
fn passes(run: &Run, least: usize) {
    let summary = run.output().lines().last().unwrap();
    let audited: usize = summary.split(' ').next().unwrap().parse().unwrap();
    assert!(audited >= least && summary.contains(" 0 failed"), "{summary}");
}

#[test]
fn every_accepted_core_case_passes() {
    let tables = ["tests/cases/terms.toml", "tests/cases/syntax.toml"].map(table);
    let cases = || tables.iter().flat_map(|table| table["case"].as_array().unwrap());
    for universes in ["stratified", "impredicative", "predicative"] {
        let is_wanted = |case: &&toml::Value| {
            let own = case.get("universes").map_or("stratified", |own| own.as_str().unwrap());
            case.get("rejected").is_none() && own == universes
        };
        let scratch = Scratch::store(&[("sort", "*")]);
        for (index, case) in cases().filter(is_wanted).enumerate() {
            scratch.write(&format!("case{index}"), case["term"].as_str().unwrap());
        }
        passes(&scratch.henk(&["audit", "--universes", universes]), cases().filter(is_wanted).count());
    }
}

#[test]
fn every_accepted_higher_case_passes() {
    for table in ["tests/higher/cases.toml", "tests/higher/attacks.toml"].map(table) {
        let common = table.get("common").map_or("", |common| common.as_str().unwrap());
        let (scratch, cases) = (Scratch::store(&[]), table["case"].as_array().unwrap());
        for (index, case) in cases.iter().enumerate() {
            let source = case["source"].as_str().unwrap().replace("HERE", case["good"].as_str().unwrap());
            scratch.write(&format!("Case{index}.hk"), format!("{common}{source}"));
        }
        passes(&scratch.henk(&["audit"]), cases.len());
    }
}

#[test]
fn the_modules_of_the_other_suites_pass() {
    for folder in ["tests/higher", "tests/encode", "tests/native_conditions"] {
        let scratch = Scratch::store(&[]);
        for path in fs::read_dir(repository(folder)).unwrap().map(|entry| entry.unwrap().path()) {
            if path.extension().is_some_and(|extension| extension == "hk") {
                scratch.write(path.file_name().unwrap().to_str().unwrap(), fs::read(&path).unwrap());
            }
        }
        passes(&scratch.henk(&["audit"]), 100);
    }
}

#[test]
fn mortes_cases_pass() {
    let Some(folder) = shared("cases/morte") else { return };
    let scratch = Scratch::store(&[]);
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|extension| extension == "mt") {
            scratch.write(path.file_stem().unwrap().to_str().unwrap(), fs::read(&path).unwrap());
        }
    }
    passes(&scratch.henk(&["audit"]), 19);
}

#[test]
fn the_hierarchy_is_the_one_asked_for() {
    let store = repository("tests/cases/hurkens");
    let audit = |universes| {
        Scratch::new().henk(&["audit", "--store", store.to_str().unwrap(), "--universes", universes])
    };
    passes(&audit("impredicative"), 11);
    audit("stratified").fails(1, &["sigma:1:16"]);
}

/// Each proof takes 2ⁿ steps or more, unless arguments are reduced once and only when they are needed.
#[test]
fn proofs_by_computation_pass() {
    let text = "import Std/Bool\nimport Std/List\nimport Std/Nat
def upTo (n : Nat) : List Nat := case n | Zero -> Nil | Succ k -> Cons k (upTo k)
def power (b n : Nat) : Nat := case n | Zero -> 1 | Succ k -> mul b (power b k)
def remainder (n m : Nat) : Nat :=
  case n | Zero -> 0 | Succ k -> let r = remainder k m in (if leq m (Succ r) then 0 else Succ r)
def greatest : Id Nat (foldr max 0 (reverse (upTo 60))) 59 := refl
def left : Id Nat (remainder 200 7) 4 := refl
def huge : Id Nat (power 2 (add 50 50)) (power 2 100) := refl";
    passes(&Scratch::store(&[("T.hk", text)]).henk(&["audit", "--fuel", "20000000"]), 6);
}

#[test]
fn assumptions_are_listed_and_the_cache_is_left_alone() {
    let text = "import Std/Nat
postulate secret : Nat
foreign least : Nat -> Nat -> Nat := \"erlang\" \"min\"
postulate unused : Nat
def both : Nat := least secret 1";
    let scratch = Scratch::store(&[("T.hk", text)]);
    let run = scratch.henk(&["audit", "T/both"]);
    assert!(!scratch.cache().exists());
    let (listed, summary) = run.output().rsplit_once('\n').unwrap();
    assert_eq!(listed, scratch.henk(&["assumptions", "#T/both"]).output());
    assert!(summary.ends_with("0 failed, 2 assumptions"), "{summary}");
    assert!(scratch.henk(&["audit", "--file", "T.hk"]).output().contains("postulate #T/unused"));
}

/// The kernel remembers its verdict on a part that a type shares. The audit compares all 2⁴⁰ copies.
#[test]
fn a_budget_that_runs_out_names_the_terms_and_spares_the_others() {
    let scratch = Scratch::store(&[("id", "λ(a : *) → a")]);
    // The kernel takes some 70,000 steps over this, and the audit twice as many.
    scratch.write("twice", "λ(f : * → *) → λ(a : *) → f (f a)");
    let idle = (0..14).fold("#id".to_owned(), |inner, _| format!("#twice ({inner})"));
    let slow = format!("λ(a : *) → λ(x : {idle} a) → (λ(y : a) → a) x");
    scratch.write("slow", slow);
    scratch.write("user", "#slow");
    scratch.write("valid", "λ(a : *) → #id a");
    let audit = |more: &[&str]| scratch.henk(&[&["audit", "--fuel", "100000"], more].concat());
    let run = audit(&[]);
    run.fails(3, &["ran out of steps while auditing #slow", "slow:1:1", "--fuel", "#user"]);
    assert_eq!(run.stdout, "5 terms audited, 0 failed, 2 not vouched for, 0 assumptions\n");
    let errors = messages(&audit(&["--message-format", "json"]));
    assert_eq!((errors.len(), &errors[0]["code"], &errors[0]["file"]), (1, &3.into(), &"slow".into()));

    scratch.write("wrong", "* *");
    audit(&[]).fails(1, &["wrong:1:1", "not a function", "while auditing #slow"]);
}
