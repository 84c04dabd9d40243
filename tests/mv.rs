//! `henk mv`: every reference keeps its meaning and every other byte its place, or nothing changes.

use std::fs;
use std::os::unix::fs::symlink;

use crate::support::{Scratch, repository, run};

/// Every name under the folder, and every file's contents.
fn snapshot(scratch: &Scratch) -> String {
    let script = "find . | sort; find . -type f | sort | xargs cat";
    run(scratch.command("sh").args(["-c", script]), "").output().into()
}

#[track_caller]
fn refused(scratch: &Scratch, arguments: &[&str], code: i32, phrases: &[&str]) {
    let before = snapshot(scratch);
    scratch.henk(&[&["mv"], arguments].concat()).fails(code, phrases);
    assert_eq!(snapshot(scratch), before);
}

fn shapes() -> Scratch {
    Scratch::store(&[
        ("A/@", "#Nat/@"),
        ("A/one", "1"),
        ("A/two", "#Nat/add ./one  #A/one -- not #A/one"),
        ("A/far", "λ(x : ./@) → ../B/all"),
        ("A/ones", "\"#A/one\""),
        ("B/all", "λ(x : #A) → λ(y : ../A/) → λ(z : #A/@) → #Nat/add ../A/one (#A/./two)"),
    ])
}

#[test]
fn a_term_is_followed_by_every_kind_of_reference() {
    let scratch = shapes();
    assert_eq!(
        scratch.henk(&["mv", "#A/one", "C/D/uno"]).output(),
        "moved A/one to C/D/uno and rewrote 3 references in 2 files"
    );
    assert_eq!(scratch.read("A/two"), "#Nat/add ../C/D/uno  #C/D/uno -- not #A/one");
    assert_eq!(scratch.read("A/ones"), "\"#A/one\"");
    scratch.henk(&["mv", "A/far", "far"]).output();
    assert_eq!(scratch.read("far"), "λ(x : ./A/@) → ./B/all");
    scratch.henk(&["mv", "A/@", "A/Type"]).output();
    assert!(scratch.read("B/all").starts_with("λ(x : #A/Type) → λ(y : ../A/Type) → λ(z : #A/Type)"));
    scratch.henk(&["mv", "C/D/uno", "C/uno"]).output();
    assert!(!scratch.path("C/D").exists());
    scratch.henk(&["check"]).output();
}

#[test]
fn a_module_takes_all_that_it_holds() {
    let scratch = shapes();
    scratch.write("A/notes.md", "#A/one");
    scratch.henk(&["mv", "A", "A/Inner"]).output();
    assert_eq!(scratch.read("A/Inner/two"), "#Nat/add ./one  #A/Inner/one -- not #A/one");
    assert_eq!(scratch.read("A/Inner/far"), "λ(x : ./@) → ../../B/all");
    assert_eq!(scratch.read("A/Inner/notes.md"), "#A/one");
    let all =
        "λ(x : #A/Inner) → λ(y : ../A/Inner) → λ(z : #A/Inner/@) → #Nat/add ../A/Inner/one (#A/Inner/two)";
    assert_eq!(scratch.read("B/all"), all);
    scratch.henk(&["check"]).output();
}

#[test]
fn a_term_can_become_a_module_or_change_only_its_case() {
    let scratch = Scratch::store(&[("tree", "1"), ("user", "#tree")]);
    scratch.henk(&["mv", "tree", "Tree"]).output();
    scratch.henk(&["mv", "Tree", "Tree/@"]).output();
    assert_eq!([scratch.read("Tree/@"), scratch.read("user")], ["1", "#Tree"]);
}

#[test]
fn operators_and_ignored_paths_follow() {
    let manifest = "# Ours.\nignore = [\"A/*.txt\", \"junk\"]\n[operators]\n'A/add' = [\"+\", \"</>\"] # Sums.\n\"C/f\" = [\"+\"]\n";
    let user = "#A/[+] (#A/(+) 1 2) (./A/[</>] 3 4)";
    let scratch = Scratch::store(&[
        ("henk.toml", manifest),
        ("A/add", "#Nat/add"),
        ("A/x.txt", "("),
        ("C/f", "1"),
        ("user", user),
    ]);
    scratch.henk(&["mv", "A/add", "A/plus"]).output();
    assert_eq!(scratch.read("user"), user);
    scratch.henk(&["mv", "A", "B"]).output();
    assert_eq!(scratch.read("user"), user.replace('A', "B"));
    assert_eq!(scratch.read("henk.toml"), manifest.replace("'A/add'", "\"B/plus\"").replace("A/*", "B/*"));
    scratch.henk(&["check"]).output();
    refused(&scratch, &["B/plus", "C/plus"], 1, &["#C/[+] would mean both"]);
    refused(&scratch, &["B/[+]", "B/sum"], 1, &["is an operator for #B/plus"]);
}

#[test]
fn no_reference_is_captured_and_no_term_is_shadowed() {
    let scratch = Scratch::store(&[("plus", "1"), ("user", "#Nat/add #plus 2")]);
    refused(
        &scratch,
        &["plus", "Nat/add"],
        1,
        &["user:1:1", "would mean Nat/add, and not <prelude>/Nat/add"],
    );
    assert!(scratch.henk(&["mv", "plus", "Nat/mul"]).stderr.contains("#Nat/mul now hides <prelude>/Nat/mul"));

    let scratch = Scratch::new();
    for (path, text) in [("first/x", "1"), ("first/user", "#Nat/add #y ../second/y"), ("second/y", "2")] {
        scratch.write(path, text);
    }
    refused(&scratch, &["y", "x", "--store", "first", "--store", "second"], 1, &["would mean first/x"]);
    scratch.henk(&["mv", "y", "z", "--store", "first", "--store", "second"]).output();
    assert_eq!(scratch.read("first/user"), "#Nat/add #z ../second/z");
}

#[test]
fn bad_names_are_refused() {
    let scratch = shapes();
    refused(&scratch, &["A/one", "A/two"], 1, &["A/two already exists"]);
    refused(&scratch, &["A/one", "B"], 1, &["to move into it, write `B/one`"]);
    refused(&scratch, &["A/one", "A/two/x"], 1, &["A/two is a file"]);
    refused(&scratch, &["A/onr", "x"], 1, &["did you mean `#A/one`"]);
    refused(&scratch, &["List/map", "x"], 1, &["built-in prelude"]);
    for (name, phrase) in [
        ("../out", "not a path"),
        ("a b", "no reference"),
        ("f(x", "no reference"),
        ("x.md", "would skip"),
        ("target/x", "would skip"),
    ] {
        refused(&scratch, &["A/one", name], 2, &[phrase]);
    }
}

#[test]
fn a_file_that_does_not_parse_stops_only_a_move_that_concerns_it() {
    let scratch = shapes();
    scratch.write("broken", "(#A/one");
    refused(&scratch, &["A/one", "x"], 1, &["broken:1:1", "has to parse first"]);
    let other = scratch.henk(&["mv", "A/two", "x"]);
    assert!(other.code == Some(0) && other.stderr.contains("broken does not parse"));
}

#[test]
fn a_dry_run_shows_the_change_and_makes_none() {
    let scratch = Scratch::store(&[("a", "1"), ("b", "#a\n")]);
    let before = snapshot(&scratch);
    let shown = "--- b\n+++ b\n@@ -1 +1 @@\n-#a\n+#c\nwould move a to c and rewrite 1 reference in 1 file";
    assert_eq!(scratch.henk(&["mv", "a", "c", "--dry-run"]).output(), shown);
    assert_eq!(snapshot(&scratch), before);
}

#[test]
fn all_other_bytes_stay() {
    let wide = |text: String| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    let files = |name: &str| {
        let mixed =
            [b"\xEF\xBB\xBF-- \xE9\r\n#Nat/add\r#", name.as_bytes(), b"\n\t#", name.as_bytes(), b" \r\n"]
                .concat();
        [("mixed", mixed), ("wide", wide(format!("\u{FEFF}-- 😀\r\n#{name}\r\n")))]
    };
    let scratch = Scratch::store(&[("a", "1")]);
    files("a").iter().for_each(|(path, bytes)| scratch.write(path, bytes));
    scratch.henk(&["mv", "a", "größe"]).output();
    for (path, bytes) in files("größe") {
        assert_eq!(fs::read(scratch.path(path)).unwrap(), bytes);
    }
}

#[test]
fn a_move_that_would_break_a_link_or_that_fails_is_undone() {
    let scratch = Scratch::store(&[("real", "1"), ("user", "#Nat/add #link #real")]);
    symlink("real", scratch.path("link")).unwrap();
    refused(&scratch, &["real", "other"], 1, &["link is a link into real"]);
    refused(&scratch, &["link", "Deep/link"], 1, &["nothing was changed"]);
    refused(&scratch, &["link", &"x".repeat(300)], 4, &["cannot move", "nothing was changed"]);
}

#[test]
fn the_prelude_survives_moving_its_modules_there_and_back() {
    let scratch = Scratch::new();
    run(scratch.command("cp").arg("-R").arg(repository("prelude/.")).arg("."), "").output();
    let before = snapshot(&scratch);
    for [old, new] in [["Nat", "Data/Natural"], ["List/map", "each"]] {
        scratch.henk(&["mv", "--no-prelude", old, new]).output();
        scratch.henk(&["check", "--no-prelude"]).output();
        scratch.henk(&["mv", "--no-prelude", new, old]).output();
    }
    assert_eq!(snapshot(&scratch), before);
}
