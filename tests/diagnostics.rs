//! Kinds and labels of messages, warnings, and unsaved buffers.

use std::os::unix::fs::symlink;

use crate::support::{Scratch, messages};

const JSON: &str = "--message-format=json";
const MISSPELT: &str = "import Std/Bool\ndef f (b : Bool) : Bool := case b | True -> False | Flase -> True\ndef main := f True\n";
const WARNING: &str = "warning: ";

#[test]
fn errors_of_every_language_have_kinds() {
    for (path, text, kind) in [
        ("t", "(*", "unfinished"),
        ("t", "* )", "syntax"),
        ("T.hk", "def a := b", "unknown-name"),
        ("t", "#Nat/add *", "type-mismatch"),
        ("t", "#nowhere", "not-found"),
        ("t", "../up", "outside-store"),
        ("t", "#t", "import-cycle"),
        ("T.hk", "import Nowhere", "not-found"),
        ("T.hk", "def a := Type\ndef a := Type", "duplicate"),
        ("t.jvc", "def f := g;", "unknown-name"),
        ("t.jvc", "def f : Int := true;", "type-mismatch"),
        ("henk.toml", "what = 1", "manifest"),
    ] {
        let run = Scratch::store(&[(path, text)]).henk(&["check", JSON, "--file", path]);
        assert_eq!(messages(run.fails(1, &[]))[0]["kind"], kind, "{text}");
    }
}

#[test]
fn labels_are_shown_in_both_formats() {
    for (path, text) in [("T.hk", "def a := b\ndef b := Type"), ("t.jvc", "def a := b;\ndef  b:= 1;")] {
        let scratch = Scratch::store(&[(path, text)]);
        scratch.henk(&["check", "--file", path]).fails(1, &[text.lines().last().unwrap(), " here"]);
        let label = &messages(&scratch.henk(&["check", JSON, "--file", path]))[0]["labels"][0];
        assert!(label["file"] == path && label["line"] == 2, "{label}");
    }
    let run = Scratch::store(&[("t.jvc", "def a := b; -- def b := 1;")]).henk(&["check", "--file", "t.jvc"]);
    assert!(!run.fails(1, &["not declared"]).stderr.contains("declare it first"));
}

#[test]
fn warnings_are_about_what_is_given_and_can_be_denied() {
    let scratch =
        Scratch::store(&[("M.hk", MISSPELT), ("Laws/L.hk", &MISSPELT.replace("f True", "f False"))]);
    let term = "case #Std/Bool/True | True -> Type | Flase -> Prop";
    let commands: [&[&str]; 6] = [
        &["check"],
        &["type", "--file", "M.hk"],
        &["eval", "--file", "M.hk"],
        &["type", term],
        &["test", "Laws/L"],
        &["extract", "M", "-o", "out"],
    ];
    for command in commands {
        scratch.henk(&[command, &["--deny-warnings"]].concat()).fails(1, &[WARNING]);
        assert!(!scratch.path("out").exists());
        assert!(scratch.henk(command).stderr.contains(WARNING), "{command:?}");
    }
    assert!(scratch.path("out").exists());
    assert_eq!(scratch.henk(&["type", "#M/main", "--deny-warnings"]).output(), "#Std/Bool/Bool");

    let run = scratch.henk_with_input(&["repl"], format!("{MISSPELT}f False\n:reload\n"));
    assert_eq!(run.fails(0, &["<repl>:1:"]).stderr.matches(WARNING).count(), 1);
    scratch.henk_with_input(&["repl", "--deny-warnings"], MISSPELT).fails(1, &["--deny-warnings"]);
}

#[test]
fn a_cycle_through_links_is_a_cycle() {
    let files =
        [("t", "./here/t"), ("T.hk", "import ./here/T"), ("a/t", "./b/t"), ("b/t", "./a/t"), ("fine", "*")];
    let scratch = Scratch::store(&files);
    for (target, link) in [(".", "here"), ("../b", "a/b"), ("../a", "b/a")] {
        symlink(target, scratch.path(link)).unwrap();
    }
    for target in ["t", "T", "a/t"] {
        let run = scratch.henk(&["check", target]);
        assert!(run.fails(1, &["form a cycle"]).stderr.lines().count() < 12, "{}", run.stderr);
    }
    assert_eq!(scratch.henk(&["type", "#here/here/fine"]).output(), "□");
}

#[test]
fn standard_input_stands_in_for_a_file() {
    let scratch = Scratch::store(&[("A.hk", "broken"), ("B.hk", "import A"), ("Lib/t", "*")]);
    let check = |path, text| scratch.henk_with_input(&["check", "--file", path, "--stdin"], text);
    check("A.hk", "import Std/Nat\ndef a := Zero").output();
    check("A.hk", "import B").fails(1, &["form a cycle"]);
    check("Lib/new", "./t -> ./t").output();
    check("new.jvc", "def a := b;").fails(1, &["new.jvc:1:10"]);
    check("Nowhere/t", "*").fails(2, &["Nowhere/t"]);
    assert!(scratch.read("A.hk") == "broken" && !scratch.path("Lib/new").exists());
}
