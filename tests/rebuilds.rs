//! Extracting into a folder again: what is compiled, what has gone stale, and what a killed run leaves.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::support::{HENK, Run, Scratch, program, run};

fn extract(scratch: &Scratch, arguments: &[&str]) -> Run {
    let extraction = scratch.henk(&[&["extract", "-o", "ebin"], arguments].concat());
    extraction.output();
    extraction
}

/// Every file and folder under one, hidden or not.
fn tree(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            files.extend(
                tree(&entry.path()).into_iter().map(|(path, bytes)| (format!("{name}/{path}"), bytes)),
            );
        }
        files.insert(name, fs::read(entry.path()).unwrap_or_default());
    }
    files
}

fn names(scratch: &Scratch) -> String {
    let names = tree(&scratch.path("ebin")).into_keys().filter(|name| !name.starts_with('.'));
    names.collect::<Vec<_>>().join(" ")
}

/// Extracts, holds the folder to what a first run with no cache gives, and tells how much was compiled.
#[track_caller]
fn rebuild(scratch: &Scratch, arguments: &[&str]) -> String {
    let summary = extract(scratch, &[arguments, &["--clean"]].concat()).stderr;
    _ = fs::remove_dir_all(scratch.path("target"));
    scratch.henk(&[&["extract", "-o", "target", "--no-cache"], arguments].concat()).output();
    assert!(tree(&scratch.path("ebin")) == tree(&scratch.path("target")), "{summary}");
    summary.trim_end().rsplit_once("unchanged; ").map_or("all", |(_, work)| work).into()
}

#[test]
fn only_what_depends_on_a_change_is_compiled() {
    let scratch = Scratch::store(&[
        ("A/x", "#Nat/add 1 2"),
        ("B/y", "#Nat/mul #A/x 2"),
        ("C.hk", "def z : #Nat/@ := #B/y"),
        ("D/w", "7"),
    ]);
    assert_eq!(rebuild(&scratch, &[]), "all");
    assert_eq!(rebuild(&scratch, &[]), "0 of 4 modules compiled");
    for (path, text, compiled) in [
        ("B/y", "#Nat/mul #A/x 3", 2),
        ("A/x", "#Nat/add 1 3", 3),
        ("D/w", "-- Seven.\n7", 1),
        ("D/v", "8", 1),
        ("ebin/b_api.beam", "edited", 1),
    ] {
        scratch.write(path, text);
        assert_eq!(rebuild(&scratch, &[]), format!("{compiled} of 4 modules compiled"), "{path}");
    }
    fs::remove_file(scratch.path("ebin/D.beam")).unwrap();
    assert_eq!(rebuild(&scratch, &[]), "1 of 4 modules compiled");
    // This takes the place of the prelude's.
    scratch.write("Nat/mul", "λ(a : #Nat) → λ(b : #Nat) → a");
    assert_eq!(rebuild(&scratch, &[]), "3 of 5 modules compiled");
    for manifest in ["[operators]\n\"D/w\" = [\"+\"]", "[erlang]\nprefix = \"shop_\""] {
        scratch.write("henk.toml", manifest);
        assert_eq!(rebuild(&scratch, &[]), "all");
    }
    assert!(names(&scratch).split(' ').all(|name| name.starts_with("shop_")));

    scratch.write("A/x", "* *");
    scratch.henk(&["extract", "-o", "ebin"]).fails(1, &["A/x:1:1", "B/y:1:10: not checked"]);
}

#[test]
fn other_settings_and_another_binary_reuse_nothing() {
    let scratch = Scratch::store(&[("A/x", "#Nat/add 1 2")]);
    assert!(!extract(&scratch, &[]).stderr.contains("compiled"));
    assert!(extract(&scratch, &["--explain"]).stdout.contains("a_api:x()"));
    scratch.henk(&["extract", "-o", "ebin", "--fuel", "1"]).fails(3, &[]);
    scratch.henk(&["extract", "-o", "ebin", "--no-prelude"]).fails(1, &["#Nat/add"]);
    let other = scratch.cache().join("other");
    run(scratch.command("cp").arg(HENK).arg(&other), "").output();
    let again = run(scratch.command(other).args(["extract", "-o", "ebin"]), "");
    assert_eq!(again.stderr, "2 files in ebin: 0 written, 2 unchanged\n");
}

#[test]
fn a_module_that_calls_another_follows_whether_that_is_extracted_too() {
    let scratch = Scratch::store(&[("M0/f", "λ(n : #Nat) → #Nat/add n 1")]);
    for number in 1..40 {
        let call = format!("#M{}/f", number - 1);
        scratch
            .write(&format!("M{number}/f"), format!("λ(n : #Nat) → {call} (#Nat/add ({call} n) {number})"));
    }
    extract(&scratch, &["M39"]);
    let alone = fs::read(scratch.path("ebin/m39_api.beam")).unwrap();
    extract(&scratch, &[]);
    assert!(fs::read(scratch.path("ebin/m39_api.beam")).unwrap() != alone);
    extract(&scratch, &["M39"]);
    assert!(fs::read(scratch.path("ebin/m39_api.beam")).unwrap() == alone);
}

#[test]
fn a_warning_is_given_each_time() {
    let scratch = Scratch::store(&[("DSS/x", "1")]);
    scratch.write(
        "F.hk",
        "import Std/Nat\nimport Std/Id\nforeign lie : Nat -> (n : Nat) * Id Nat n 0 := \"m\" \"f\"",
    );
    for _ in 0..2 {
        extract(&scratch, &[]).fails(0, &["gives a proof", "Erlang/OTP has a module 'DSS' too"]);
    }
    assert!(!extract(&scratch, &["DSS", "--prefix", "my_"]).stderr.contains("warning"));
}

#[test]
fn clean_removes_stale_modules_and_nothing_else() {
    let scratch = Scratch::store(&[("Gone/x", "1"), ("Typed/x", "1"), ("Taken/x", "1"), ("Kept/x", "1")]);
    scratch.write("Kept/Laws/holds", "#Bool/True");
    scratch.write("target/other/Other/x", "1");
    for arguments in
        [&["Kept/Laws"][..], &["Bool"], &["Kept", "--prefix", "p_"], &["--store", "target/other"], &[]]
    {
        assert!(!extract(&scratch, arguments).stderr.contains("warning"));
    }
    scratch.write("ebin/by_hand.beam", "mine");
    scratch.write("ebin/taken_api.beam", "mine too");
    scratch.write("Typed/x", "#Nat");
    ["Gone", "Taken"].into_iter().for_each(|folder| fs::remove_dir_all(scratch.path(folder)).unwrap());

    let before = tree(&scratch.path("ebin"));
    scratch.henk(&["extract", "-o", "ebin", "--deny-warnings"]).fails(1, &["4 warnings"]);
    assert!(tree(&scratch.path("ebin")) == before);
    let stale = [
        "ebin/gone_api.beam is stale: its source, Gone, is gone",
        "ebin/typed_api.beam is stale: Typed has lost",
    ];
    for _ in 0..2 {
        extract(&scratch, &[]).fails(0, &stale);
    }
    extract(&scratch, &["--clean", "--deny-warnings"]).fails(0, &["removed ebin/Gone.beam"]);
    assert_eq!(
        names(&scratch),
        "Bool.beam Kept.Laws.beam Kept.beam Other.beam Typed.beam bool_api.beam by_hand.beam kept_api.beam \
         kept_laws_api.beam other_api.beam p_Kept.beam p_kept_api.beam taken_api.beam"
    );
    fs::remove_dir_all(scratch.path("target/other")).unwrap();
    extract(&scratch, &["--clean"]).fails(0, &["removed ebin/other_api.beam"]);
}

#[test]
fn a_damaged_record_removes_nothing() {
    let scratch = Scratch::store(&[("Odd\t%#/x", "1"), ("A/x", "1")]);
    extract(&scratch, &[]);
    let record = scratch.read("ebin/.henk-extracted");
    scratch.write("ebin/.henk-extracted", record.replace("A.beam", "../ebin/A.beam").replace('\n', "\r\n"));
    ["A", "Odd\t%#"].into_iter().for_each(|folder| fs::remove_dir_all(scratch.path(folder)).unwrap());
    extract(&scratch, &["--clean"]).fails(0, &["line 2 of ebin/.henk-extracted is damaged"]);
    assert_eq!(names(&scratch), "A.beam");
}

#[test]
fn one_term_does_not_replace_a_whole_module() {
    let scratch = Scratch::store(&[("M/a", "1"), ("M/b", "2"), ("M/c", "3")]);
    scratch.write("H.hk", "def a : #Nat/@ := 1\ndef b : #Nat/@ := 2");
    extract(&scratch, &["M/a", "H"]);
    extract(&scratch, &["M/b", "H/a"]).fails(0, &["2 more files taken in"]);
    let exports = "io:write([lists:sort([F || {F, 0} <- M:module_info(exports), F /= module_info]) || M <- [m_api, h_api]])";
    assert_eq!(scratch.erl(exports).output(), "[[a,b],[a,b]]");
    extract(&scratch, &["--file", "M/c"]).fails(0, &["ebin/m_api.beam is replaced by a module without M/a"]);
    scratch.write("target/M/d", "4");
    extract(&scratch, &["--store", "target"]).fails(0, &["without M/c", "another store"]);
}

#[test]
fn the_manifests_prefix_is_for_the_preludes_modules_too_and_a_flag_wins() {
    let scratch = Scratch::store(&[("x", "1"), ("henk.toml", "[erlang]\nprefix = \"shop_\"")]);
    extract(&scratch, &[".", "Bool"]);
    extract(&scratch, &["--prefix", ""]);
    assert_eq!(
        names(&scratch),
        "Root.beam root_api.beam shop_Bool.beam shop_Root.beam shop_bool_api.beam shop_root_api.beam"
    );
    scratch.write("henk.toml", "[erlang]\nprefix = \"../\"");
    scratch.henk(&["check"]).fails(1, &["henk.toml:2:10", "slash"]);
}

#[test]
fn a_file_size_limit_is_the_fault_of_the_environment() {
    let scratch = Scratch::store(&[("M/x", "1")]);
    extract(&scratch, &[]);
    let before = tree(&scratch.path(""));
    for arguments in
        [&["extract", "List", "-o", "ebin"][..], &["extract", "--escript", "#Morte/recursive", "-o", "echo"]]
    {
        run(scratch.limited("-f", 1, HENK).args(arguments), "").fails(4, &["cannot write", "File too large"]);
        assert!(tree(&scratch.path("")) == before);
    }
}

/// Kills henk before each of its renames in turn, in a store that `prepare` makes, and has `examine` look at what
/// is left. Gives the number of renames.
fn kill_at_each_rename(
    strace: &Path,
    arguments: &[&str],
    prepare: impl Fn() -> Scratch,
    examine: impl Fn(&Scratch),
) -> usize {
    let is_killed = |call: &str, count: &usize| {
        let (scratch, fault) = (prepare(), format!("inject=?{call}:signal=KILL:when={count}"));
        let options = ["-f", "-e", "trace=/^rename", "-e", &fault, HENK, "--no-cache"];
        let traced = run(scratch.command(strace).args(options).args(arguments), "");
        assert!(matches!(traced.code, None | Some(0)), "{}", traced.stderr);
        traced.code.is_none().then(|| examine(&scratch)).is_some()
    };
    ["rename", "renameat", "renameat2"]
        .map(|call| (1..).take_while(|count| is_killed(call, count)).count())
        .iter()
        .sum()
}

#[test]
fn the_next_run_finishes_or_undoes_a_killed_extraction() {
    let Some(strace) = program(&["strace"]) else { return };
    let prepare = || {
        let scratch = Scratch::store(&[("A/x", "1"), ("Gone/x", "*")]);
        extract(&scratch, &[]);
        scratch.henk(&["extract", "-o", "_build"]).output();
        scratch.write("A/x", "2");
        fs::remove_dir_all(scratch.path("Gone")).unwrap();
        scratch.henk(&["extract", "-o", "target"]).output();
        scratch
    };
    let examine = |scratch: &Scratch| {
        let next = scratch.henk(&["extract", "Missing", "-o", "ebin"]);
        let is_finished = next.fails(1, &["an interrupted run"]).stderr.starts_with("finished");
        assert!(
            tree(&scratch.path("ebin")) == tree(&scratch.path(if is_finished { "target" } else { "_build" }))
        );
    };
    assert_eq!(kill_at_each_rename(&strace, &["extract", "-o", "ebin", "--clean"], prepare, examine), 5);
}

#[test]
fn the_next_command_undoes_a_killed_move() {
    let Some(strace) = program(&["strace"]) else { return };
    let prepare = || Scratch::store(&[("A/x", "1"), ("B/y", "#A/x"), ("C/z", "#A/x")]);
    let examine = |scratch: &Scratch| {
        let check = scratch.henk(&["check"]);
        assert_eq!(check.fails(0, &["undid an interrupted `henk mv`"]).output(), "3 terms checked, 0 failed");
        assert!(tree(&scratch.path("")) == tree(&prepare().path("")));
    };
    assert_eq!(kill_at_each_rename(&strace, &["mv", "A", "Deep/Down/A"], prepare, examine), 4);
}

#[test]
fn leftovers_from_elsewhere_are_refused() {
    let scratch =
        Scratch::store(&[(".henk-moving-77/x", "1"), ("inner/.git/config", "mine"), ("outside", "mine")]);
    scratch.henk(&["check"]).fails(4, &["has left terms in .henk-moving-77"]);
    for path in ["../outside", ".git/config"] {
        scratch.write("inner/.henk-moving", format!("{{\"Rename\":{{\"from\":\"x\",\"to\":\"{path}\"}}}}\n"));
        scratch.henk(&["check", "--store", "inner"]).fails(4, &["outside the roots"]);
    }
    scratch.write("ebin/.henk-writing/plan", r#"{"removed":["../outside"],"written":[]}"#);
    scratch.henk(&["extract", "Bool", "-o", "ebin"]).fails(4, &["damaged"]);
    assert_eq!([scratch.read("outside"), scratch.read("inner/.git/config")], ["mine"; 2]);
}
