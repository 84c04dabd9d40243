//! The higher language, through the command line.

use crate::support::{SHORTCUTS, Scratch, failed_files, repository};
use serde::Deserialize;

const NAT: &str = "data Nat : Type := (Zero : Nat) (Succ : Nat -> Nat)
def add (m n : Nat) : Nat := case m | Zero -> n | Succ k -> Succ (add k n)
";

#[derive(Deserialize)]
struct Cases {
    #[serde(default)]
    common: String,
    case: Vec<Case>,
}

#[derive(Deserialize)]
struct Case {
    name: String,
    source: String,
    good: String,
    bad: String,
    reason: String,
}

fn check(text: impl AsRef<[u8]>) -> crate::support::Run {
    let scratch = Scratch::new();
    scratch.write("T.hk", text);
    scratch.henk(&["check", "--file", "T.hk"])
}

/// The cases of a file that are not judged as it says.
fn misjudged(text: &str) -> Result<String, toml::de::Error> {
    let (Cases { common, case }, mut report) = (toml::from_str(text)?, String::new());
    for Case { name, source, good, bad, reason } in case {
        let [good, bad] =
            [good, bad].map(|filling| check(common.clone() + &source.replace("HERE", &filling)));
        if good.code != Some(0) {
            report += &format!("{name}: the good one is rejected\n{}", good.stderr);
        }
        if bad.code != Some(1) || !bad.stderr.contains(&reason) {
            report += &format!("{name}: the bad one is not rejected with {reason:?}\n{}", bad.stderr);
        }
    }
    Ok(report)
}

#[test]
fn no_shortcut_of_the_kernel_changes_a_verdict() {
    // Without congruence, such literals would be compared in unary.
    const HUGE: &str = "1000000000000";
    let (mut files, mut bad_files) = (Vec::new(), std::collections::BTreeSet::new());
    for text in [include_str!("higher/cases.toml"), include_str!("higher/attacks.toml")] {
        let Cases { common, case } = toml::from_str(text).unwrap();
        for Case { source, good, bad, .. } in
            case.into_iter().filter(|case| !case.source.contains(HUGE) && !case.good.contains(HUGE))
        {
            bad_files.insert(format!("T{}.hk", files.len() + 1));
            files.extend([good, bad].map(|filling| common.clone() + &source.replace("HERE", &filling)));
        }
    }
    files.extend(
        [include_str!("higher/Features.hk"), include_str!("higher/Nested.hk")]
            .map(|text| text.lines().filter(|line| !line.contains(HUGE)).collect::<Vec<_>>().join("\n")),
    );
    for shortcuts in SHORTCUTS {
        let scratch = Scratch::store(&[]).with_shortcuts(shortcuts);
        files.iter().enumerate().for_each(|(number, text)| scratch.write(&format!("T{number}.hk"), text));
        let run = scratch.henk(&["check", "--message-format", "json"]);
        assert_eq!(failed_files(run.fails(1, &[])), bad_files, "{shortcuts}");
        // Some proofs are within the budget only if congruence is tried first. Those on text need the kernel's
        // arithmetic, since they count up to U+10FFFF.
        let on_text = ["Text", "IO", "Ordering", "Codec"];
        let costly = match shortcuts {
            "all=off" | "all=forced" | "congruence=off" | "fast_conversion=forced" => {
                [&on_text[..], &["Bytes", "Map", "Set", "Bank", "Euclid", "MergeSort"]].concat()
            }
            "arithmetic=off" => on_text.to_vec(),
            _ => Vec::new(),
        };
        for (store, folder) in [("prelude", "Std"), ("examples", "Proved")] {
            let (path, mut targets) = (repository(store), Vec::new());
            if !costly.is_empty() {
                let inner = modules(&path.join(folder)).filter(|name| !costly.contains(&&**name));
                targets.extend(inner.map(|name| format!("{folder}/{name}")));
                targets.extend(modules(&path).filter(|name| name != folder));
            }
            let targets = targets.iter().map(String::as_str);
            scratch
                .henk(&Vec::from_iter(
                    ["check", "--store", path.to_str().unwrap()].into_iter().chain(targets),
                ))
                .output();
        }
    }
}

/// The modules and terms that stand directly in a folder, but for stores of their own.
fn modules(folder: &std::path::Path) -> impl Iterator<Item = String> + use<> {
    let names =
        std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names
        .map(|name| name.trim_end_matches(".hk").to_owned())
        .filter(|name| !name.contains('.') && !["mix", "rebar3", "sail", "services"].contains(&&**name))
}

#[test]
fn each_case_is_rejected_for_its_reason_alone() {
    let report = misjudged(include_str!("higher/cases.toml")).unwrap();
    assert!(report.is_empty(), "{report}");
}

#[test]
fn nothing_false_is_proved() {
    let report = misjudged(include_str!("higher/attacks.toml")).unwrap();
    assert!(report.is_empty(), "{report}");
}

#[test]
fn the_whole_language_is_accepted_afresh_and_from_the_cache() {
    let text = std::fs::read_to_string(repository("tests/higher/Features.hk")).unwrap();
    let scratch = Scratch::store(&[("Features.hk", &text)]);
    let (first, second) = (scratch.henk(&["check"]), scratch.henk(&["check"]));
    assert_eq!(first.output(), second.output());
    assert!(second.stderr.contains("0 checked again"), "{}", second.stderr);
}

#[test]
fn one_run_reports_every_definition_that_fails() {
    let text = format!(
        "{NAT}def a : Nat := Nat\ndef b : Nat := (Zero\ndef c : Nat := add a 1\ndef d : Nat := addd\ndef e := b\n"
    );
    let run = check(text);
    run.fails(1, &["T.hk:3:16", "expected `)`", "did you mean `add`?", "`b` cannot be used"]);
    assert!(!run.stderr.contains("def c : Nat := add a 1\n   |                ^"), "{}", run.stderr);
    assert_eq!(run.stderr.matches("error").count(), 4, "{}", run.stderr);
}

#[test]
fn holes_show_the_refined_goal_and_scope() {
    let text = format!(
        "{NAT}def t (m : Nat) (e : Id Nat m m) : Id Nat (add m 0) m := case m | Zero -> ?base | Succ k -> ?step"
    );
    let goals = ["goal: Id Nat (add Zero 0) Zero", "goal: Id Nat (add (Succ k) 0) (Succ k)"];
    check(text).fails(1, &goals).fails(1, &["k : Nat", "e : Id Nat (Succ k) (Succ k)"]);
}

#[test]
fn messages_hide_implicit_arguments() {
    let list = "data List (A : Type) : Type := (Nil : List A) (Cons : A -> List A -> List A)";
    let text = format!("{NAT}{list}\ndef t (x : Nat) : Id (List Nat) (Cons x Nil) Nil := refl");
    check(text).fails(1, &["expected Id (List Nat) (Cons x Nil) Nil"]);
}

#[test]
fn core_terms_and_modules_refer_to_one_another() {
    let scratch = Scratch::store(&[
        ("Lib/N.hk", NAT),
        ("two", "#Lib/N/Succ (#Lib/N/Succ #Lib/N/Zero)"),
        ("Use.hk", "import Lib/N\ndef four : Nat := add #two #two\ndef t : Id Nat four 4 := refl"),
    ]);
    assert_eq!(scratch.henk(&["check"]).output(), "7 terms checked, 0 failed");
    assert_eq!(scratch.henk(&["check", "Lib/N"]).output(), "4 terms checked, 0 failed");
    assert_eq!(scratch.henk(&["check", "Lib/N/add"]).output(), "1 term checked, 0 failed");
    assert_eq!(scratch.henk(&["type", "#Use/four"]).output(), "#Lib/N/Nat");
    assert_eq!(scratch.henk(&["norm", "#Lib/N/add 0 1"]).output(), "#Lib/N/Succ #Lib/N/Zero");
    for term in ["#Lib/N/add", "#Use/t"] {
        let normal = scratch.henk(&["norm", term]);
        assert_eq!(scratch.henk(&["norm", normal.output()]).output(), normal.output());
    }
    scratch.henk(&["check", "Lib/N/ad"]).fails(1, &["did you mean `#Lib/N/add`?"]);
    scratch.henk(&["check", "--universes", "impredicative", "Use"]).fails(1, &["only the stratified"]);
}

#[test]
fn imports_are_checked() {
    let scratch = Scratch::store(&[
        ("A.hk", "import B"),
        ("B.hk", "import A"),
        ("C.hk", "import Missing"),
        ("M.hk", NAT),
        ("N.hk", NAT),
        ("Both.hk", "import M\nimport N\ndef one : #M/Nat := Succ Zero\ndef sum := add"),
    ]);
    let run = scratch.henk(&["check"]);
    run.fails(1, &["form a cycle", "cannot find the module `Missing`", "write `#M/add` or `#N/add`"]);
    assert!(!run.stderr.contains("`Succ` is ambiguous"));
}

#[test]
fn the_cache_tells_a_file_from_its_twin() {
    let scratch = Scratch::store(&[
        ("M.hk", NAT),
        ("N.hk", NAT),
        ("Other", "#M/Nat"),
        ("cast", "λ(n : #M/Nat) → (λ(m : #Other) → m) n"),
    ]);
    scratch.henk(&["check"]).output();
    scratch.write("Other", "#N/Nat");
    scratch.henk(&["check"]).fails(1, &["type mismatch"]);
}

#[test]
fn files_are_read_however_they_were_saved() {
    let text = format!(
        "{NAT}def f (m n : Nat) : Nat :=\n\tcase m\n\t| Zero → case n\n\t\t| _ -> n -- é\n\t| Succ k -> k"
    );
    let wide: Vec<u8> =
        "\u{FEFF}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    for bytes in [
        format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        wide,
    ] {
        assert_eq!(check(bytes).output(), "5 terms checked, 0 failed");
    }
    check("").fails(1, &["is empty"]);
    Scratch::store(&[("LOUD.HK", NAT)]).henk(&["check"]).fails(1, &["needs `.hk` in lower case"]);
}

#[test]
fn a_branch_knows_the_value_of_a_subject_whose_indices_are_not_variables() {
    let text = format!(
        "{NAT}data Fin : Nat -> Type := (Here : {{n : Nat}} -> Fin (Succ n)) (Next : {{n : Nat}} -> Fin n -> Fin (Succ n))
def f (n : Nat) (i : Fin (Succ n)) : Nat :=
  case i | Here -> (let known : Id (Fin (Succ n)) i Here = refl in Zero) | Next _ -> n"
    );
    assert_eq!(check(text).output(), "8 terms checked, 0 failed");
}

#[test]
fn deep_terms_are_checked() {
    const DEPTH: usize = 20_000;
    let nest = |open: &str, middle: &str, close: &str| open.repeat(DEPTH) + middle + &close.repeat(DEPTH);
    let text = format!(
        "{NAT}def a : Nat := {}\ndef b : Type := {}\ndef c (x : Nat) : Nat := {}\ndef d : Nat := {}",
        nest("Succ (", "Zero", ")"),
        nest("Nat -> ", "Nat", ""),
        nest("let x = Succ x in ", "x", ""),
        nest("(", "Zero", ")"),
    );
    assert_eq!(check(text).output(), "8 terms checked, 0 failed");
}
