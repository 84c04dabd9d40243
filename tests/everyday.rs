//! The everyday syntax in each tool, and released programs that use its words as names.

use std::fs;

use crate::support::{Scratch, repository, run};

fn copy_of(files: &[&str]) -> Scratch {
    let scratch = Scratch::store(&[]);
    run(scratch.command("cp").arg("-R").args(files.iter().map(|file| repository(file))).arg("."), "")
        .output();
    scratch
}

#[test]
fn released_programs_keep_their_meaning_and_survive_formatting() {
    let scratch = copy_of(&["tests/released/."]);
    let checked = scratch.henk(&["check"]).output().to_owned();
    scratch.henk(&["fmt"]).output();
    assert_eq!(scratch.henk(&["check"]).output(), checked);
}

#[test]
fn every_module_of_std_has_a_seniority() {
    let ranks = fs::read_to_string(repository("src/surface/resolve/seniority.txt")).unwrap();
    for file in fs::read_dir(repository("prelude/Std")).unwrap().map(|file| file.unwrap().file_name()) {
        let module = file.to_str().unwrap().strip_suffix(".hk");
        assert!(module.is_none_or(|module| ranks.contains(&format!("#Std/{module} *\n"))), "{file:?}");
    }
}

#[test]
fn formatting_keeps_every_form_and_settles() {
    let scratch = copy_of(&["tests/elaborator/accept/."]);
    scratch.henk(&["fmt"]).output();
    scratch.henk(&["fmt", "--check"]).output();
}

#[test]
fn formatting_lays_out_the_new_forms() {
    let written = "mutual def f(n:Nat):Nat decreasing n:=case n as h|0|1 when a&&b->[1,-2]|_->{r with x:=(g r).y}\n\
        @[simp]private def p:=have:q:=by simp[a,b]in rewrite<-a,b in k(x:=1)\nend data T:=|A|B Nat(x:T)\ninfixl 6<+>:=f";
    let scratch = Scratch::store(&[(
        "M.hk",
        &written.replace("<+>:=", "<+> :=").replace("|_", "| _").replace(":=|", ":= |"),
    )]);
    scratch.henk(&["fmt"]).output();
    insta::assert_snapshot!(scratch.read("M.hk"));
}

#[test]
fn renaming_follows_fields_and_operators() {
    let scratch = copy_of(&["tests/elaborator/accept/Everyday.hk"]);
    for (old, new) in [
        ("funds", "money"),
        ("pay", "spend"),
        ("Account", "Wallet"),
        ("owner", "who"),
        ("Tree", "Bush"),
        ("car", "van"),
    ] {
        scratch.henk(&["mv", &format!("Everyday/{old}"), &format!("Everyday/{new}")]).output();
    }
    scratch.henk(&["check"]).output();
    let text = scratch.read("Everyday.hk");
    for line in [
        "{account with money := account.money - amount}",
        "infixl 6 <+> := spend",
        "Car.owner van, Wallet.who opened",
    ] {
        assert!(text.contains(line), "{line} is not in:\n{text}");
    }
}

#[test]
fn renaming_reaches_forward_in_a_mutual_block() {
    let parity = "import Std/Bool\nimport Std/Nat\nmutual
def isEven (n : Nat) : Bool := case n | 0 -> True | Succ k -> isOdd k
def isOdd (n : Nat) : Bool := case n | 0 -> False | Succ k -> isEven k
end";
    let scratch = Scratch::store(&[("M.hk", parity)]);
    scratch.henk(&["mv", "M/isOdd", "M/odd"]).output();
    assert_eq!(scratch.read("M.hk"), parity.replace("isOdd", "odd"));
}

const LIBRARY: &str = "import Std/Nat
private def double (n : Nat) : Nat := n * 2
def scale (a b : Nat) : Nat := double a * b
infixl 7 ** := scale
";

#[test]
fn a_private_definition_is_neither_imported_nor_exported() {
    let scratch = Scratch::store(&[
        ("Lib.hk", LIBRARY),
        ("Use.hk", "import Lib\ndef twelve := 2 ** 3"),
        ("ByName.hk", "import Lib\ndef four := double 2"),
        ("ByReference.hk", "def four := #Lib/double 2"),
        ("core", "#Lib/double"),
    ]);
    scratch.henk(&["check", "ByName"]).fails(1, &["unknown name `double`"]);
    for file in ["ByReference", "core"] {
        scratch.henk(&["check", file]).fails(1, &["`double` is private to Lib.hk"]);
    }
    scratch.extract(&["Lib", "Use"]);
    let calls = "io:write({use_api:twelve(), [Name || {Name, _} <- lib_api:module_info(exports), Name =/= module_info]})";
    assert_eq!(scratch.erl(calls).output(), "{12,[format_error,scale]}");
}

#[test]
fn a_term_outside_any_file_has_the_operators_of_std() {
    let scratch = Scratch::new();
    for (term, value) in [
        ("24 * 60", "1440"),
        ("1 - -2 * 3", "7"),
        ("1 - 2", "0"),
        ("2 ^ 64 > 0xFF", "true"),
        ("(gcd 4 6 - 5 : Int)", "-3"),
    ] {
        assert_eq!(scratch.henk(&["eval", term]).output(), value);
    }
}

#[test]
fn the_repl_takes_the_new_declarations_and_shows_operators() {
    let entries = "import Std/Bool\nimport Std/Nat
private def plus (a b : Nat) := a + b
infixl 5 +++ := plus
1 +++ 2
@[simp] def unit (a : Nat) : 0 + a <= a := by arith
mutual
def isEven (n : Nat) : Bool := case n | 0 -> True | Succ k -> isOdd k
def isOdd (n : Nat) : Bool := case n | 0 -> False | Succ k -> isEven k
end
isOdd 7
";
    let run = Scratch::new().henk_with_input(&["repl"], entries);
    let lines: Vec<_> = run.output().lines().collect();
    assert_eq!([lines[1], lines[2], lines[5]], ["3", "unit : (a : Nat) -> 0 + a <= a", "true"]);
}

#[test]
fn a_change_of_precedence_is_a_change_of_meaning() {
    let scratch = Scratch::new();
    for (folder, precedence) in [("old", "7"), ("new", "5")] {
        scratch.write(&format!("{folder}/Lib.hk"), LIBRARY.replace('7', precedence));
        scratch.write(&format!("{folder}/Use.hk"), "import Lib\ndef value := 1 + 2 ** 3");
    }
    assert!(scratch.henk(&["diff", "old", "new"]).stdout.contains("normal form changed: #Use/value"));
}

#[test]
fn a_proof_about_large_numbers_is_left_out_of_an_encoding() {
    let scratch = Scratch::store(&[(
        "M.hk",
        "import Std/Nat\ndef next (n : Nat) := n + 1\ndef word : 2 ^ 64 == 2 * 2 ^ 63 := refl",
    )]);
    let run = scratch.henk(&["encode", "M", "-o", "core", "--fuel", "100000000"]);
    assert!(run.output().contains("left out: #M/word reaches a limit"), "{run:?}");
    assert_eq!(scratch.henk(&["eval", "--store", "core", "#M/next (#M/next #Std/Nat/Zero)"]).code, Some(0));
}

#[test]
fn long_chains_and_lists_are_checked() {
    let (sum, list) = (vec!["x"; 5_000].join(" + "), vec!["1"; 5_000].join(", "));
    let text = format!(
        "import Std/Int\nimport Std/List\nimport Std/Vec\ndef f (x : Int) := {sum} < 0\ndef ones := [{list}]"
    );
    Scratch::store(&[("M.hk", &text)]).henk(&["check"]).output();
}
