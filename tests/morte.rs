//! `henk morte` as a stand-in for the Morte compiler.

use std::fs;

use crate::support::{HENK, Run, Scratch, run, shared};

const ID: &str = "λ(a : *) → λ(x : a) → x";

fn morte(scratch: &Scratch, arguments: &[&str], input: &str) -> Run {
    scratch.henk_with_input(&[&["morte"], arguments].concat(), input)
}

#[test]
fn mortes_own_cases_match_byte_for_byte() {
    let Some(folder) = shared("cases/morte") else { return };
    let (scratch, paths) = (Scratch::new(), fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()));
    let cases: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "mt")).collect();
    assert_eq!(cases.len(), 19);
    for case in cases {
        let [input, stdout, stderr] = ["mt", "stdout", "stderr"]
            .map(|extension| fs::read_to_string(case.with_extension(extension)).unwrap());
        let file = case.to_str().unwrap();
        let whole = morte(&scratch, &[], &input);
        assert_eq!((whole.code, &whole.stdout, &whole.stderr), (Some(0), &stdout, &stderr), "{file}");

        let (ty, normal_form) = (stderr.trim_end(), stdout.trim_end());
        assert_eq!(morte(&scratch, &["typecheck"], &input).output(), ty, "{file}");
        assert_eq!(morte(&scratch, &["normalize"], &input).output(), normal_form, "{file}");
        assert_eq!(scratch.henk(&["type", "--file", file]).output(), ty, "{file}");
        assert_eq!(scratch.henk(&["norm", "--file", file]).output(), normal_form, "{file}");
    }
}

#[cfg(unix)]
#[test]
fn the_binary_is_morte_when_it_is_called_so() {
    let scratch = Scratch::new();
    std::os::unix::fs::symlink(HENK, scratch.path("morte")).unwrap();
    let called = |arguments: &[&str]| run(scratch.command(scratch.path("morte")).args(arguments), ID);
    let whole = called(&["--ascii"]);
    assert_eq!(whole.output(), r"\(a : *) -> \(x : a) -> x");
    assert_eq!(whole.stderr, "forall (a : *) -> forall (x : a) -> a\n\n");
    assert_eq!(called(&["typecheck"]).output(), "∀(a : *) → ∀(x : a) → a");
    assert_eq!(called(&["--ascii", "typecheck"]).output(), called(&["typecheck", "--ascii"]).output());
}

#[test]
fn imports_start_from_the_importing_file() {
    let scratch = Scratch::new();
    scratch.write("id", ID);
    scratch.write("lib/near", "../id");
    scratch.write("lib/hash", "#near");
    scratch.write("lib/deep/@", "./../hash");
    scratch.write("lib/folder/@", "./hash");
    scratch.write("lib/(odd)", "#deep");
    let absolute = scratch.path("lib/near").display().to_string();
    for path in
        ["#id", "./lib/hash", "#lib/deep", "./lib/folder", "./lib/(odd)", &absolute, &format!("#{absolute}")]
    {
        assert_eq!(morte(&scratch, &[], &format!("({path} )")).output(), ID, "{path}");
    }
    morte(&scratch, &[], "(./id)").fails(1, &["expected `)`"]);
    morte(&scratch, &[], "./Lib/near").fails(1, &["./lib/near", "case"]);
    morte(&scratch, &[], "./lib").fails(1, &["no file `@`"]);
}

#[test]
fn resolve_puts_imports_in_place_and_checks_only_them() {
    let scratch = Scratch::new();
    scratch.write("redex", "(λ(a : *) → a) ./Unit");
    scratch.write("Unit", "∀(a : *) → a → a");
    scratch.write("open", "x");
    let resolved = morte(&scratch, &["resolve"], "free ./redex *");
    assert_eq!(resolved.output(), "free ((λ(a : *) → a) (∀(a : *) → a → a)) *");
    morte(&scratch, &["resolve"], "λ(x : *) → ./open")
        .fails(1, &["unbound variable `x`", "imported at <stdin>:1:12"]);
    morte(&scratch, &["typecheck"], "./Unit").fails(1, &["does not resolve imports"]);
}

#[test]
fn normalize_neither_resolves_nor_checks() {
    let normalize = |input| morte(&Scratch::new(), &["normalize", "--fuel", "100000"], input);
    assert_eq!(
        normalize("(λ(x : *) → f x (g x) x) ./missing").output(),
        "f ./missing (g ./missing ) ./missing"
    );
    assert_eq!(normalize("(λ(y : *) → λ(x : □) → y x@2 x x) x").output(), "λ(x : □) → x@1 x@2 x x");
    assert_eq!(normalize("(λ(x : *) → x x) *").output(), "* *");
    assert_eq!(normalize("https://example.invalid/id").output(), "https://example.invalid/id");
    normalize("(λ(x : *) → x x) (λ(x : *) → x x)").fails(3, &["--fuel"]);
    normalize("x@4000000000").fails(3, &["free variables"]);
}

#[test]
fn mortes_rules_hold() {
    let scratch = Scratch::new();
    scratch.write("kind", "*");
    scratch.write("henk.toml", "a manifest is nothing to Morte");
    assert_eq!(morte(&scratch, &["--ascii"], "./kind").stderr, "BOX\n\n");
    for term in ["□", "λ(x : *) → *", "λ(x : *) → ./kind", "λ(x : BOX) → x"] {
        morte(&scratch, &[], term).fails(1, &["`□` has no type"]);
    }
    for term in ["42", "\"text\"", "*0"] {
        morte(&scratch, &[], term).fails(1, &["Morte has no literals"]);
    }
    morte(&scratch, &[], "#Nat/add").fails(1, &["cannot find `#Nat/add`"]);
    morte(&scratch, &["--universes", "predicative"], "*").fails(2, &["--universes"]);
}

#[test]
fn cycles_are_listed_and_shared_imports_are_checked_once() {
    let scratch = Scratch::new();
    scratch.write("a", "./b");
    scratch.write("b", "./folder/../a");
    morte(&scratch, &[], "./a").fails(1, &["cycle", "./b is imported at ./a:1:1"]);

    scratch.write("t0", "∀(a : *) → a");
    (1..=60).for_each(|number| scratch.write(&format!("t{number}"), format!("./t{0} → ./t{0}", number - 1)));
    assert_eq!(morte(&scratch, &[], "(λ(a : *) → ./t0 ) ./t60").output(), "∀(a : *) → a");
    morte(&scratch, &["resolve"], "./t60").fails(3, &["larger than"]);
}
