//! `henk encode` and `henk assumptions`.

use crate::support::Scratch;

const PROGRAMS: &str = include_str!("encode/Programs.hk");
const LIMITS: &str = include_str!("encode/Limits.hk");

fn store() -> Scratch {
    Scratch::store(&[("Programs.hk", PROGRAMS), ("Limits.hk", LIMITS)])
}

/// Runs a command on the encoded store, with nothing beside it.
fn alone(scratch: &Scratch, arguments: &[&str]) -> String {
    scratch.henk(&[arguments, &["--no-prelude", "--store", "core"]].concat()).output().to_owned()
}

#[test]
fn encoded_programs_give_the_values_of_the_originals() {
    let scratch = store();
    assert!(scratch.henk(&["encode", "Programs", "-o", "core"]).output().ends_with(" 0 left out"));
    scratch.henk(&["encode", "-o", "core"]).output();
    assert!(alone(&scratch, &["check"]).ends_with(" 0 failed"));
    let expected = scratch.henk(&["norm", "42"]);
    for (module, text) in [("Programs", PROGRAMS), ("Limits", LIMITS)] {
        let names: Vec<_> = text.split_whitespace().filter(|word| word.starts_with("is42")).collect();
        assert!(!names.is_empty());
        for term in names.iter().map(|name| format!("#{module}/{name}")) {
            assert_eq!(scratch.henk(&["norm", &term]).output(), expected.output(), "{term}");
            assert_eq!(alone(&scratch, &["norm", &term]), expected.output(), "{term}, encoded");
        }
    }
}

#[test]
fn a_data_type_is_encoded_as_it_is_declared() {
    let scratch = store();
    scratch.henk(&["encode", "Programs", "-o", "core"]).output();
    for (term, expected) in [
        ("Nat", "∀(Nat : *) → ∀(Zero : Nat) → ∀(Succ : Nat → Nat) → Nat"),
        ("Bool", "∀(Bool : *) → ∀(True : Bool) → ∀(False : Bool) → Bool"),
        ("List", "λ(A : *) → ∀(List : *) → ∀(Nil : List) → ∀(Cons : A → List → List) → List"),
    ] {
        assert_eq!(alone(&scratch, &["norm", &format!("#Programs/{term}")]), expected);
    }
    assert!(scratch.read("core/Programs/mul").contains("#Programs/add"));
    alone(&scratch, &["fmt", "--check"]);
}

#[test]
fn what_has_no_encoding_is_listed_with_the_reason() {
    let scratch = store();
    let run = scratch.henk(&["encode", "Limits", "-o", "core"]);
    let reasons = [
        ("Key", "is a postulate"),
        ("secret", "is a postulate"),
        ("hash", "is a foreign function"),
        ("digest", "rests on #Limits/hash, which is a foreign function"),
        ("addZero", "needs induction"),
        ("twice", "rests on #Limits/addZero, which needs induction"),
        ("Choice", "needs large elimination"),
        ("replicate", "needs induction"),
    ];
    for (name, reason) in reasons {
        assert!(run.output().contains(&format!("left out: #Limits/{name} {reason}")), "{}", run.stdout);
        assert!(!scratch.path(&format!("core/Limits/{name}")).exists());
    }
    assert!(run.output().ends_with(&format!(" {} left out", reasons.len())), "{}", run.stdout);
}

#[test]
fn the_proved_examples_run_without_their_proofs() {
    let scratch = Scratch::store(&[(
        "Use.hk",
        "import Proved/Sort\nimport Std/Church\ndef sorted : #String/@ := toString (sort \"henk\")",
    )]);
    let examples = crate::support::repository("examples");
    scratch
        .henk(&[
            "encode",
            "Use",
            "Proved",
            "--store",
            ".",
            "--store",
            examples.to_str().unwrap(),
            "-o",
            "core",
        ])
        .output();
    assert_eq!(alone(&scratch, &["eval", "#Use/sorted"]), format!("{:?}", b"ehkn"));
    let bank = ["run", "#Proved/Bank/main", "--no-prelude", "--store", "core"];
    assert_eq!(scratch.henk_with_input(&bank, "1 2 30\n2 1 31\n1\n").output(), "done\nrefused\n70");
}

#[test]
fn two_terms_of_one_name_stay_apart() {
    let scratch = Scratch::store(&[
        ("Nat/Succ", "λ(n : #Nat/@) → n"),
        ("seven", "#Nat/Succ (#List/length #Nat/@ \"letters\")"),
    ]);
    scratch.henk(&["encode", "-o", "core"]).output();
    assert_eq!(alone(&scratch, &["norm", "#seven"]), scratch.henk(&["norm", "7"]).output());
    assert_eq!(alone(&scratch, &["norm", "#Nat/Succ 1"]), scratch.henk(&["norm", "1"]).output());
}

#[test]
fn a_second_run_replaces_its_own_files_and_no_others() {
    let scratch = Scratch::store(&[("one", "1"), ("two", "2"), ("mine/one", "100")]);
    scratch.henk(&["encode", "one", "two", "-o", "core"]).output();
    scratch.write("core/notes.md", "kept");
    scratch.henk(&["encode", "one", "-o", "core"]).output();
    assert!(!scratch.path("core/two").exists());
    assert_eq!(scratch.read("core/notes.md"), "kept");
    assert_eq!(scratch.henk(&["check"]).output(), "3 terms checked, 0 failed");

    scratch.henk(&["encode", "one", "two", "-o", "mine"]).fails(2, &["is in the way"]);
    assert_eq!(scratch.read("mine/one"), "100");
    assert!(!scratch.path("mine/two").exists());
}

#[test]
fn nothing_is_written_if_a_target_does_not_check() {
    let scratch = Scratch::store(&[("good", "1"), ("bad", "* *")]);
    scratch.henk(&["encode", "-o", "core"]).fails(1, &["bad"]);
    assert!(!scratch.path("core").exists());
}

#[test]
fn assumptions_come_with_their_types_and_places() {
    let scratch = store();
    let expected = "\
postulate #Limits/Key : *
  at Limits.hk:5:1
foreign #Limits/hash : #Limits/Key → #Programs/Nat := \"erlang\" \"phash2\"
  at Limits.hk:9:1
postulate #Limits/secret : #Limits/Key
  at Limits.hk:7:1";
    assert_eq!(scratch.henk(&["assumptions", "#Programs/pred #Limits/digest"]).output(), expected);
    assert_eq!(scratch.henk(&["assumptions", "#Limits/twice"]).output(), "no assumptions");
}

#[test]
fn a_let_is_substituted_only_where_a_type_needs_its_value() {
    let doubling: String = (0..60).map(|level| format!(", T{} = T{level} -> T{level}", level + 1)).collect();
    let again = doubling.replace('T', "U");
    let lets = format!(
        "def shared (n : #Nat/@) : #Nat/@ := let T = #Nat/@, m : T = #Nat/add n n in #Nat/mul m m\n\
         def huge : #Nat/@ := let T0 = #Nat/@{doubling}, U0 = T0{again}, f (x : T60) : U60 = x in 1\n"
    );
    let scratch = Scratch::store(&[("Lets.hk", &lets)]);
    let encoded = scratch.henk(&["encode", "-o", "core"]);
    assert!(encoded.output().contains("#Lets/huge reaches a limit when encoded"));
    let expected = "λ(n : #Nat/@) → (λ(m : #Nat/@) → #Nat/mul m m) (#Nat/add n n)";
    assert_eq!(scratch.read("core/Lets/shared").trim_end(), expected);
}
