//! `[dependencies]` in a manifest: stores by path, and by git URL and commit.

use std::fs;

use crate::support::{HENK, Scratch, run};

fn depend(scratch: &Scratch, folder: &str, lines: &str) {
    scratch.write(&format!("{folder}/henk.toml"), format!("[dependencies]\n{lines}"));
}

/// Commits all that is in a folder, and gives the hash.
fn commit(scratch: &Scratch, folder: &str) -> String {
    let line = "git init -q; git add -A; git -c user.name=t -c user.email=t@localhost commit -qm t; git rev-parse HEAD";
    run(scratch.command("sh").args(["-ec", line]).current_dir(scratch.path(folder)), "").output().into()
}

#[test]
fn a_dependency_sees_its_own_dependencies_and_not_its_user() {
    let scratch = Scratch::store(&[
        ("Util/n", "1"),
        ("Main.hk", "import Lib\ndef sum : #Nat/@ := #Nat/add twice #Util/n"),
        ("vendor/lib/Util/n", "10"),
        ("vendor/lib/Lib.hk", "def twice : #Nat/@ := #Nat/mul #Base/two #Util/n"),
        ("vendor/lib/up", "#Main/sum"),
        ("vendor/lib/out", "../../Util/n"),
        ("vendor/base/Base/two", "(2)"),
    ]);
    depend(&scratch, ".", r#"lib = { path = "vendor/lib" }"#);
    depend(&scratch, "vendor/lib", "base = { path = \"../base\" }\nitself = { path = \".\" }");
    assert_eq!(scratch.henk(&["eval", "#Main/sum"]).output(), "21");
    assert_eq!(scratch.henk(&["check"]).output(), "2 terms checked, 0 failed");
    scratch.henk(&["eval", "#up"]).fails(1, &["cannot find `#Main/sum`", "vendor/lib/up:1:1"]);
    scratch.henk(&["eval", "#out"]).fails(1, &["outside the store"]);
    scratch.henk(&["extract", "-o", "ebin"]).output();
    assert!(!scratch.path("ebin/lib_api.beam").exists());

    scratch.henk(&["mv", "Base", "Other"]).fails(1, &["dependency"]);
    scratch.henk(&["fmt", "Base"]).fails(2, &["not a file that can be rewritten"]);
    scratch.henk(&["mv", "Util", "Tool"]).output();
    scratch.write("vendor/base/Base/two", "3");
    scratch.henk(&["extract", "-o", "ebin"]).output();
    assert_eq!(scratch.erl("io:write(main_api:sum())").output(), "31");
    scratch.write("vendor/base/Base/two", "* *");
    scratch.henk(&["check"]).fails(1, &["base/Base/two:1:1"]);
}

#[test]
fn a_name_that_two_dependencies_have_is_ambiguous() {
    let scratch = Scratch::store(&[("a/x", "1"), ("a/y", "#x"), ("b/x", "2")]);
    depend(&scratch, ".", "a = { path = \"a\" }\nb = { path = \"b\" }");
    scratch.henk(&["eval", "#x"]).fails(1, &["both have #x", "`a`", "`b`"]);
    assert_eq!(scratch.henk(&["eval", "#y"]).output(), "1");
}

#[test]
fn a_commit_is_fetched_once_and_never_by_the_erlang_application() {
    let scratch = Scratch::store(&[("target/a $(lib)/terms/Lib/n", "1")]);
    let first = commit(&scratch, "target/a $(lib)");
    scratch.write("target/a $(lib)/terms/Lib/n", "2");
    commit(&scratch, "target/a $(lib)");
    scratch.henk(&["extract", "Unit", "--runtime", "-o", "ebin"]).output();
    depend(
        &scratch,
        ".",
        &format!(r#"lib = {{ git = "target/a $(lib)", commit = "{first}", path = "terms" }}"#),
    );

    let load = r##"io:format("~ts", [case henk:load("#Lib/n", "#Nat/@") of
        {ok, M} -> integer_to_list(M:main()); {error, #{message := Why}} -> Why end])"##;
    assert!(scratch.erl(load).output().ends_with("has not been fetched"));
    let without_git = || run(scratch.command(HENK).args(["eval", "#Lib/n"]).env("PATH", ""), "");
    without_git().fails(4, &["cannot find `git`", "henk.toml:2:"]);
    assert_eq!(scratch.henk(&["eval", "#Lib/n"]).output(), "1");

    fs::remove_dir_all(scratch.path("target")).unwrap();
    scratch.henk(&["cache", "clear"]).output();
    assert_eq!(without_git().output(), "1");
    assert_eq!(scratch.erl(load).output(), "1");
}

#[test]
fn a_faulty_dependency_is_refused_at_its_place() {
    let scratch = Scratch::store(&[("lib/inner/henk.toml", "[dependencies]\nup = { path = \"../..\" }")]);
    let (real, absent) = (commit(&scratch, "lib"), "1".repeat(40));
    for (entry, code, phrase) in [
        ("path = \"nowhere\"".into(), 1, "nowhere is no folder"),
        (String::new(), 1, "needs a `path`, or"),
        ("git = \"lib\"".into(), 1, "needs a `commit`"),
        ("git = \"lib\", branch = \"main\"".into(), 1, "unknown field `branch`"),
        ("git = \"lib\", commit = \"../main\"".into(), 1, "whole hash"),
        (format!("git = \"--version\", commit = \"{real}\""), 1, "is not a URL"),
        (format!("git = \"ext::true\", commit = \"{real}\""), 4, "not allowed"),
        (format!("git = \"nowhere\", commit = \"{real}\""), 4, "cannot fetch nowhere"),
        (format!("git = \"lib\", commit = \"{absent}\""), 1, "has no commit 1111"),
        (format!("git = \"lib\", commit = \"{real}\", path = \"..\""), 1, "outside the repository"),
        (
            format!("git = \"lib\", commit = \"{real}\", path = \"inner\""),
            1,
            "`up` leads outside the repository",
        ),
    ] {
        depend(&scratch, ".", &format!("lib = {{ {entry} }}"));
        scratch.henk(&["check"]).fails(code, &[phrase, "henk.toml:2:"]);
    }
    assert_eq!(fs::read_dir(scratch.cache().join("git")).unwrap().count(), 1);
}
