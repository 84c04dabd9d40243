//! `henk diff`: what counts as a change, and that finding out stays cheap.

use crate::support::{Run, Scratch};

fn stores<P: AsRef<str>, T: AsRef<str>>(old: &[(P, T)], new: &[(P, T)]) -> Scratch {
    let scratch = Scratch::new();
    for (folder, files) in [("old", old), ("new", new)] {
        scratch.write(&format!("{folder}/henk.toml"), "");
        for (path, text) in files {
            scratch.write(&format!("{folder}/{}", path.as_ref()), format!("{}\n", text.as_ref()));
        }
    }
    scratch
}

fn diff(old: &[(&str, &str)], new: &[(&str, &str)]) -> Run {
    stores(old, new).henk(&["diff", "old", "new"])
}

fn headings(run: &Run) -> Vec<&str> {
    run.stdout.lines().filter(|line| !line.is_empty() && !line.starts_with(' ')).collect()
}

#[test]
fn each_kind_of_change_is_shown_with_its_users() {
    let users = [("twice", "#Nat/add #n #n"), ("top", "#Nat/Succ #twice"), ("same", "#Nat/mul 0 #n")];
    let old = [("n", "2"), ("gone", "\"a\""), ("type", "1"), ("text", "#Nat/add 1 1")];
    let new = [("n", "3"), ("fresh", "#Nat/Succ"), ("type", "#Bool/True"), ("text", "-- Two.\n2")];
    let run = diff(&[&old[..], &users].concat(), &[&new[..], &users].concat());
    assert_eq!(run.code, Some(1));
    let expected = [
        "added: #fresh",
        "removed: #gone",
        "normal form changed: #n",
        "text only: #text",
        "normal form changed: #top",
        "normal form changed: #twice",
        "type changed: #type",
        "1 added, 1 removed, 1 type changed, 3 normal form changed, 1 text only, 1 unchanged",
    ];
    assert_eq!(headings(&run), expected);
    for part in [
        "#n\n  -2\n  +3\n  used by: #same, #twice\n  and through them by: #top\n",
        "  -#Nat/add 2 2\n  +#Nat/add 3 3\n  because of: #n\n",
        "  -#Nat/add 1 1\n  +-- Two.\n  +2\n",
    ] {
        assert!(run.stdout.contains(part), "{}", run.stdout);
    }
}

#[test]
fn only_what_breaks_users_fails() {
    diff(&[("n", "2")], &[("n", "3"), ("m", "4")]).output();
    diff(&[("n", "2"), ("m", "4")], &[("n", "2")]).fails(1, &[]);
    let renamed =
        diff(&[("id", "λ(a : *) → λ(f : a → a) → f")], &[("id", "λ(b : *) → λ(g : b → b) → λ(x : b) → g x")]);
    assert!(renamed.output().ends_with("1 text only, 0 unchanged"));
    assert_eq!(diff(&[("n", "2")], &[("n", "2")]).output(), "1 unchanged");
    Scratch::new().henk(&["diff", ".", "missing"]).fails(2, &["missing"]);
}

#[test]
fn a_type_that_changes_under_its_name_is_seen() {
    let id = ("id", "λ(x : #T) → x");
    let run = diff(&[("T", "#Nat/@"), id], &[("T", "#Bool/@"), id]);
    assert!(
        run.stdout.contains("type changed: #id\n  -∀(x : #Nat/@) → #Nat/@\n  +∀(x : #Bool/@) → #Bool/@"),
        "{run:?}"
    );
}

#[test]
fn operators_are_names_too() {
    let with = |operators| [("M/f", "1"), ("M/g", "#Bool/True"), ("henk.toml", operators)];
    let old = with("[operators]\n\"M/f\" = [\"+\", \"-\", \"&\"]");
    let run = diff(&old, &with("[operators]\n\"M/f\" = [\"&\"]\n\"M/g\" = [\"-\"]"));
    assert_eq!(headings(&run)[..2], ["removed: #M/[+]", "type changed: #M/[-]"]);
}

#[test]
fn terms_that_do_not_check_are_never_called_unchanged() {
    let run =
        diff(&[("a", "1"), ("b", "#a"), ("c", "* *"), ("d", "(")], &[("a", "* *"), ("b", "#a"), ("c", "2")]);
    run.fails(1, &["new/a:1:1"]);
    let expected = ["fails to check: #a", "fails to check: #b", "failed before: #c", "removed: #d"];
    assert_eq!(headings(&run)[..4], expected);
    diff(&[("a", "* *")], &[("a", "* *")]).fails(1, &["new/a"]);
}

/// Each term is the one before it twice over, so the last has a normal form of 2⁶⁰ parts.
fn tower(base: &str, link: &str) -> Vec<(String, String)> {
    let storeys = (1..=60).map(|level| (format!("n{level}"), link.replace('_', &format!("#n{}", level - 1))));
    [("n0".into(), base.into())].into_iter().chain(storeys).collect()
}

#[test]
fn shared_definitions_and_huge_literals_are_not_unfolded() {
    let scratch =
        stores(&tower("1", "#Nat/add _ _"), &tower("#Nat/Succ 0", "(λ(n : #Nat/@) → #Nat/add n n) _"));
    assert!(scratch.henk(&["diff", "old", "new"]).output().ends_with("61 text only, 0 unchanged"));
    let run = diff(
        &[("n", "1000000000000"), ("m", "999999999999")],
        &[("n", "1000000000001"), ("m", "(999999999999)")],
    );
    assert_eq!(headings(&run)[..2], ["text only: #m", "normal form changed: #n"]);
}

#[test]
fn a_comparison_that_runs_out_of_fuel_says_so() {
    let scratch = stores(&tower("1", "#Nat/add _ _"), &tower("2", "#Nat/add _ _"));
    let run = scratch.henk(&["diff", "old", "new", "--fuel", "10000000"]);
    assert!(
        run.output().contains("normal form changed: #n3\n")
            && run.stdout.contains("normal form undecided: #n60\n")
    );
    assert!(run.stdout.ends_with(" 0 unchanged\n") && run.stderr.contains("--fuel"));

    let proof = |number| format!("λ(p : #Nat/@ → *) → λ(x : p (#Nat/Succ {number})) → x");
    let scratch = stores(&[("t", proof(1u64 << 40))], &[("t", proof((1 << 40) + 1))]);
    let run = scratch.henk(&["diff", "old", "new", "--fuel", "10000000"]);
    assert_eq!((run.code, headings(&run)[0]), (Some(3), "type undecided: #t"));
}
