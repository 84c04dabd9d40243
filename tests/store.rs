//! Roots, references, aliases, cycles and walking.

use std::os::unix::fs::symlink;

use crate::support::Scratch;

#[test]
fn a_reference_names_a_file_exactly() {
    let scratch = Scratch::store(&[
        ("T/@", "*3"),
        ("T/test.first", "*4"),
        ("T/0", "*5"),
        ("T/[>>=].Aut", "*6"),
        ("T/(&&)", "*7"),
        ("T/near", "./0"),
        ("T/Deep/far", "../test.first"),
    ]);
    for (reference, sort) in [
        ("#T", "*3"),
        ("(#T/@)", "*3"),
        ("#T/test.first", "*4"),
        ("#T/[>>=].Aut", "*6"),
        ("(#T/(&&))", "*7"),
        ("#T/near", "*5"),
        ("./T/Deep/far", "*4"),
    ] {
        assert_eq!(scratch.henk(&["norm", reference]).output(), sort, "{reference}");
    }
    scratch.henk(&["norm", "#T/test"]).fails(1, &["did you mean `#T/test.first`?"]);
    scratch.henk(&["norm", "#T/Deep"]).fails(1, &["no file `@`"]);
}

#[test]
fn roots_are_searched_in_order_and_the_prelude_keeps_to_itself() {
    let scratch = Scratch::new();
    for (path, text) in [("a/x", "*3"), ("b/x", "*4"), ("b/y", "#x"), ("a/Nat/@", "*")] {
        scratch.write(path, text);
    }
    assert_eq!(scratch.henk(&["norm", "#y", "--store", "a", "--store", "b"]).output(), "*3");
    assert_eq!(scratch.henk(&["norm", "#y", "--store", "b", "--store", "a"]).output(), "*4");
    // `#Nat/@` would mean the store's own here, so the prelude's is written out.
    assert!(scratch.henk(&["type", "#Nat/add 1 2", "--store", "a"]).output().starts_with("∀(Nat : *)"));
    scratch.henk(&["type", "#Nat/add", "--no-prelude"]).fails(1, &["cannot find `#Nat/add`"]);
    scratch.henk(&["check", "--store", "nowhere"]).fails(2, &["nowhere"]);
}

#[test]
fn the_nearest_manifest_marks_the_root() {
    let scratch = Scratch::store(&[("A/x", "*"), ("A/B/bad", "x")]);
    let run = crate::support::run(
        scratch.command(crate::support::HENK).current_dir(scratch.path("A/B")).arg("check"),
        "",
    );
    assert_eq!(run.fails(1, &["../../A/B/bad:1:1"]).stdout, "2 terms checked, 1 failed\n");
    Scratch::new().henk(&["check"]).fails(2, &["--store DIR", "henk.toml"]);
}

#[test]
fn a_manifest_gives_operators_and_ignores_files() {
    let scratch = Scratch::store(&[("M/times", "*5"), ("notes/todo", "not a term"), ("M/a.txt", "nor this")]);
    scratch
        .write("henk.toml", "ignore = [\"notes/\", \"*.txt\"]\n[operators]\n\"M/times\" = [\"*\", \"</>\"]");
    for reference in ["#M/[*]", "#M/(*)", "#M/[</>]"] {
        assert_eq!(scratch.henk(&["norm", reference]).output(), "*5");
    }
    assert_eq!(scratch.henk(&["check"]).output(), "1 term checked, 0 failed");

    scratch.write("henk.toml", "\nignored = []");
    scratch.henk(&["check"]).fails(1, &["henk.toml:2:1", "unknown field `ignored`"]);
    scratch.write("henk.toml", "[operators]\n\"M/gone\" = [\"+\"]");
    scratch.henk(&["norm", "#M/[+]"]).fails(1, &["henk.toml:2:", "#M/gone"]);
}

#[test]
fn walking_skips_only_what_is_no_term() {
    let scratch = Scratch::store(&[("Nat.S", "*"), ("license", "*"), ("M/target", "*")]);
    for name in
        [".hidden", ".git/HEAD", "x~", "#x#", "x.bak", "README.md", "LICENSE-MIT", "ebin/x", "M.beam", "M.S"]
    {
        scratch.write(name, "% not a term");
    }
    assert_eq!(scratch.henk(&["check"]).output(), "3 terms checked, 0 failed");
}

#[test]
fn no_import_leaves_the_roots() {
    let scratch = Scratch::new();
    for (path, text) in
        [("secret", "*"), ("s/up", "../secret"), ("s/hash", "#../secret"), ("s/real", "*"), ("s/M/x", "*")]
    {
        scratch.write(path, text);
    }
    for (target, link) in [
        ("../secret", "s/link"),
        ("..", "s/folder"),
        ("real", "s/inside"),
        ("gone", "s/broken"),
        ("..", "s/M/loop"),
    ] {
        symlink(target, scratch.path(link)).unwrap();
    }
    for reference in ["#up", "#hash", "#link", "#folder/secret"] {
        scratch.henk(&["norm", reference, "--store", "s"]).fails(1, &["outside the store"]);
    }
    assert_eq!(scratch.henk(&["norm", "#inside", "--store", "s"]).output(), "*");
    assert_eq!(scratch.henk(&["norm", "#up", "--store", "s", "--store", "."]).output(), "*");
    let run = scratch.henk(&["check", "--store", "s"]);
    run.fails(1, &["s/broken is a link that leads nowhere", "s/M/loop is a link to a folder that holds it"]);
    assert_eq!(run.stdout, "9 terms checked, 6 failed\n");
}

#[test]
fn a_file_outside_the_roots_imports_from_its_own_folder() {
    let scratch = Scratch::new();
    for (path, text) in [
        ("s/x", "*"),
        ("f/main", "./Sub/x"),
        ("f/Sub/x", "../y"),
        ("f/y", "#x"),
        ("f/out", "../z"),
        ("z", "*"),
    ] {
        scratch.write(path, text);
    }
    assert_eq!(scratch.henk(&["norm", "--file", "f/main", "--store", "s"]).output(), "*");
    scratch.henk(&["norm", "--file", "f/out", "--store", "s"]).fails(1, &["f/out:1:1", "outside the store"]);
}

#[test]
fn cycles_list_their_files() {
    let scratch =
        Scratch::store(&[("a", "#b"), ("b", "#c"), ("c", "\n#a"), ("d", "#d"), ("e", "#a"), ("fine", "*")]);
    let run = scratch.henk(&["check"]);
    run.fails(1, &["cycle", "c:2:1", "a imports", "b imports", "c imports", "d imports", "e:1:1"]);
    assert_eq!(run.stdout, "6 terms checked, 5 failed\n");
}

#[test]
fn a_failure_shows_the_imports_that_led_to_it() {
    let scratch =
        Scratch::store(&[("bad", "-- wrong\n* *"), ("middle", "#bad"), ("top", "  #middle"), ("other", "y")]);
    let chain = ["bad:2:1", "#bad is imported at middle:1:1", "#middle is imported at top:1:3"];
    scratch.henk(&["check", "top"]).fails(1, &chain);
    scratch.henk(&["type", "#top"]).fails(1, &chain);
    let all = scratch.henk(&["check"]);
    assert_eq!(
        all.fails(1, &["bad:2:1", "other:1:1", "top:1:3"]).stderr.matches("not a function").count(),
        1
    );
    scratch.henk(&["check", "#tpo"]).fails(1, &["did you mean `#top`?"]);
}
