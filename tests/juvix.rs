//! JuvixCore programs, interpreted and on the VM. A test is added by adding a `.jvc` file and its
//! `.out` to `tests/juvix`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Run, Scratch, repository, run, shared};

const MODES: [&str; 2] = ["eval", "run"];

fn programs(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let programs: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|found| found == "jvc")).collect();
    assert!(!programs.is_empty());
    programs
}

fn henk(command: &[&str], text: &str, input: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("p.jvc", text);
    scratch.henk_with_input(&[command, &["--file", "p.jvc"]].concat(), input)
}

/// Each program gives its output in both modes, and extracts to a module that the validator accepts.
fn give_their_output(folder: &Path) {
    let scratch = Scratch::new();
    let programs = programs(folder);
    for (position, path) in programs.iter().enumerate() {
        let (file, expected) =
            (path.to_str().unwrap(), fs::read_to_string(path.with_extension("out")).unwrap());
        for mode in MODES {
            let run = scratch.henk(&[mode, "--file", file]);
            assert_eq!((run.code, &*run.stderr, &run.stdout), (Some(0), "", &expected), "{mode} {file}");
        }
        scratch.henk(&["extract", "--file", file, "--emit", "erl", "-o", "src"]).output();
        if position + 1 < programs.len() {
            scratch.henk(&["extract", "--file", file, "-o", "ebin"]).output();
        } else {
            scratch.extract(&["--file", file]);
        }
    }
    let sources = fs::read_dir(scratch.path("src")).unwrap().map(|entry| entry.unwrap().path());
    let sources = sources.filter(|path| path.extension().is_some());
    assert_eq!(
        run(scratch.capped("erlc").args(["+warnings_as_errors", "-o", "src"]).args(sources), "").output(),
        ""
    );
}

#[test]
fn our_programs_give_their_output() {
    give_their_output(&repository("tests/juvix"));
}

#[test]
fn juvixs_programs_give_their_output() {
    if let Some(folder) = shared("cases/juvix/positive") {
        give_their_output(&folder);
    }
}

#[test]
fn juvixs_bad_programs_fail_at_a_place() {
    let scratch = Scratch::new();
    for path in shared("cases/juvix/negative").iter().flat_map(|folder| programs(folder)) {
        let file = path.to_str().unwrap();
        for mode in MODES {
            scratch.henk(&[mode, "--file", file]).fails(1, &[&format!("{file}:")]);
        }
    }
}

#[test]
fn a_failure_has_the_same_words_and_place_in_both_modes() {
    // Through `hide`, nothing is known about a value until the program runs.
    let start = "def hide := \\x if trace 0 = 0 then x else hide x;\n";
    for (program, column, message) in [
        ("1 + 7 / hide 0", 7, "division by zero"),
        ("let unused := 7 % hide 0 in 1", 17, "division by zero"),
        ("\"größe\" >>> 1 + hide true * 2", 27, "this operation needs two integers"),
        ("hide \"a\" < \"b\"", 10, "this operation needs two integers"),
        ("1 + hide 3 4", 5, "cannot apply `3`, which is not a function"),
        ("def call := \\f if f = 0 then call 1 else f 1; call (hide \"f\")", 42, "cannot apply `\"f\"`"),
        ("return 1 >>= hide 2", 10, "cannot apply `2`"),
        ("if hide zero then 1 else 2", 4, "but this one is `zero`"),
        ("case hide (suc zero) of { zero := 1 }", 1, "no matching branch for `suc zero`"),
        ("case hide (\\x x) of { zero := 1; _ := 2 }", 1, "`case` needs a constructor"),
        ("match hide true, 2 with { false, _ := 1 }", 1, "no matching branch for `true`, `2`"),
        ("strToInt (hide \"1_0\")", 1, "needs a string of digits, but was given `\"1_0\"`"),
        ("strConcat \"a\" (hide 1)", 1, "needs two strings"),
        ("hide 1 + fail \"no\" + 1 / 0", 10, "failure: no"),
        ("hide 1 >>> (⊥ : Int)", 13, "evaluation reached ⊥"),
        ("def later; hide 1 >>> later", 23, "`later` is declared but never defined"),
    ] {
        let [interpreted, compiled] = MODES.map(|mode| henk(&[mode], &format!("{start}{program}"), ""));
        interpreted.fails(1, &[message, &format!("p.jvc:2:{column}\n")]);
        assert_eq!(interpreted.stdout, "0\n", "{program}");
        assert_eq!(
            (compiled.code, compiled.stdout, compiled.stderr),
            (Some(1), interpreted.stdout, interpreted.stderr)
        );
    }
}

#[test]
fn a_mistake_in_the_text_is_placed_and_explained() {
    for (program, place, message) in [
        ("def f := \\x x-1;", "1:13", "a subtraction needs spaces"),
        ("def f := g; def g := 1;", "1:10", "declare it first: `def g;`"),
        ("def total := 1; totl", "1:17", "did you mean `total`?"),
        ("def f := 1;\ndef f := 2;", "2:5", "already defined, on line 1"),
        ("case zero of { suc := 1 }", "1:16", "`suc` has 1 field, but this pattern gives it 0"),
        ("case zero of { nil := 1 }", "1:16", "`nil` is not a constructor"),
        ("match 1, 2 with { x := 1 }", "1:19", "a pattern for each of 2 values"),
        ("letrec[f g] g := 1; f := 2; in 0", "1:13", "the definition of `f`"),
        ("1 {- open", "1:3", "no closing `-}`"),
        ("\"open", "1:1", "no closing `\"`"),
        ("(1 +\n", "1:5", "found the end of the file"),
        ("foreign \"erlang\" \"halt\" 0", "1:1", "`foreign` is not declared"),
    ] {
        henk(&["eval"], program, "").fails(1, &[&format!("p.jvc:{place}\n"), message]);
    }
}

#[test]
fn a_command_for_terms_says_what_takes_a_program() {
    for command in [&["norm"][..], &["extract", "--escript", "-o", "p"]] {
        henk(command, "1", "").fails(2, &["p.jvc is a JuvixCore program", "check, eval, run"]);
    }
}

#[test]
fn lines_are_read_without_their_ends() {
    let echo = "def echo := readLn >>= \\line write (strConcat line \"|\") >> echo; echo";
    for mode in MODES {
        let run = henk(&[mode], echo, "größe\r\n\nlast");
        assert_eq!(run.fails(1, &["`readLn` reached the end of the input"]).stdout, "größe||last|");
    }
}

#[test]
fn a_runaway_is_stopped() {
    for program in ["def loop := loop; loop", "(\\x x x) (\\x x x)", "def deep := \\n 1 + deep n; deep 0"] {
        henk(&["eval", "--fuel", "300000"], program, "").fails(3, &["ran out of steps", "p.jvc", "--fuel"]);
    }
    henk(&["check"], "def T := (\\x x x) (\\x x x); def t : T := 1;", "").fails(3, &["too many steps"]);
}

#[test]
fn deeply_nested_text_is_read_checked_and_run() {
    const DEPTH: usize = 30_000;
    let sum = format!("def f := \\x {}x{}; f 1", "x + (".repeat(DEPTH), ")".repeat(DEPTH));
    let lets = format!("let x := trace 1 in {} x", "let x := x + 1 in ".repeat(DEPTH));
    for program in [sum, lets] {
        assert!(henk(&["eval"], &program, "").output().ends_with(&(DEPTH + 1).to_string()));
        henk(&["check"], &program, "").output();
    }
}

#[test]
fn types_are_checked_only_when_asked() {
    let start = "type List { nil : Π A : Type, List A; cons : Π A : Type, A → List A → List A };
                 def id : Π A : Type, A → A := \\A \\x x;\n";
    for program in [
        "def f := \\x x x; f 1 2",
        "def Endo := \\A A → A; def g : Endo Int := id Int; g 1 + id Any \"anything\"",
        "def k : Π B : Type, Π A : Type, B → A → B := \\A \\B \\a \\b a; \\(A : Type) \\(a : A) (k A Int a 1 : A)",
        "def head : List Int → Int := \\l match l with { cons T (x : T) _ := x; _ := ⊥ : Int };",
        "letrec A : Type := Int in id A 1 + 1",
    ] {
        henk(&["check"], &format!("{start}{program}"), "").output();
    }
    for (program, message) in [
        ("id Int \"one\"", "expected Int\n"),
        ("cons Int 1 (nil String)", "found List String"),
        ("def bad : Π A : Type, Π B : Type, A → B := \\A \\B \\a a;", "expected B\n"),
        ("def f : Int → Int := \\n if n then 1 else 2;", "expected Bool\n"),
        ("def f : Int → Int := \\n if true then n else \"n\";", "found String"),
        ("def f : List Int → Int := \\l case l of { zero := 1 };", "`zero` is not a constructor of List Int"),
        ("def f : List String → Int := \\l case l of { cons _ x _ := x };", "found String"),
        ("def n : 1 := 1;", "expected a type"),
        ("def T : Type := Type;", "found Type 1"),
        ("type Odd { odd : Int };", "expected Odd"),
        ("def n : Int; def n : String := \"\";", "found String"),
        ("1 = \"1\"", "found String"),
    ] {
        let text = format!("{start}{program}");
        henk(&["check"], &text, "").fails(1, &["p.jvc:3:", message]);
        henk(&["eval"], &text, "").output();
    }
}

#[test]
fn erlang_can_call_an_extracted_program() {
    let scratch = Scratch::new();
    scratch.write("Sums.jvc", "def add := \\a \\b a + b; def main := suc zero; def half := \\n 1 / n; main");
    scratch.extract(&["--file", "Sums.jvc"]);
    let calls = "ok = 'Sums':main(), 5 = 'Sums':add(2, 3), {'EXIT', {Reason, _}} = (catch 'Sums':half(0)),
                 io:put_chars('Sums':format_error(Reason))";
    assert_eq!(scratch.erl(calls).output(), "suc zero\ndivision by zero");
}

#[test]
fn awkward_names_read_back_from_core() {
    let two = "λ(N : *) → λ(zero : N → N) → λ(if : N) → zero (zero if)";
    let scratch =
        Scratch::store(&["M/let", "M/true", "M/it's", "M/a.b", "M/a_b", "M/0"].map(|name| (name, two)));
    scratch.henk(&["extract", "--emit", "core", "-o", "_build"]).output();
    let uses =
        ["let'", "true'", "it's", "a_b", "a_b2", "_0"].map(|name| format!("{name} (+ 1) 0")).join(" + ");
    assert_eq!(henk(&["eval"], &(scratch.read("_build/M.jvc") + &uses), "").output(), "12");
}

#[test]
fn the_whole_prelude_reads_back_from_core() {
    let scratch = Scratch::new();
    scratch
        .henk(&[
            "extract",
            "--store",
            repository("prelude").to_str().unwrap(),
            "--emit",
            "core",
            "-o",
            "core",
        ])
        .output();
    for path in programs(&scratch.path("core")) {
        assert_eq!(scratch.henk(&["eval", "--file", path.to_str().unwrap()]).output(), "");
    }
}
