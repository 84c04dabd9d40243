//! The paper's chain of words, and the commands that share their names with words.

use crate::support::Scratch;

const CONS: &str = r"\ Head -> \ Tail -> \ Cons -> \ Nil -> Cons Head (Tail Cons Nil)";

fn chain(scratch: &Scratch, words: &str, last: &str) -> crate::support::Run {
    scratch.henk(&words.split(' ').chain([last]).collect::<Vec<_>>())
}

#[test]
fn words_apply_from_right_to_left() {
    let scratch = Scratch::new();
    let id = "λ(a : *) → λ(x : a) → x";
    for (words, last, expected) in [
        ("print fst erase norm a", "#List/Cons", CONS),
        ("fst erase a", "#List/Cons", CONS),
        ("--no-cache print fst erase parse str", "#List/Cons", CONS),
        ("print snd erase a", id, "forall (a : *) -> forall (x : a) -> a"),
        ("erase a", id, r"{\ x -> x, forall (a : *) -> forall (x : a) -> a}"),
        ("type a", "#Nat/add 1 2", "#Nat/@"),
        ("type type a", id, "*"),
        (
            "norm type a",
            "#Nat/add 1 2",
            "forall (Nat : *) -> forall (Succ : Nat -> Nat) -> forall (Zero : Nat) -> Nat",
        ),
        ("norm a", "#id #Nat/@ 1", r"\(Nat : *) -> \(Succ : Nat -> Nat) -> Succ"),
        ("print a", "λ(x : *) → (#Missing/term (y@1)) -- unchecked", r"\(x : *) -> #Missing/term y@1"),
        ("a", "type", "type"),
        ("str", "λ(x:*2)→#A/b \"a b\" 7 -- comment", "λ\n(\nx\n:\n*2\n)\n→\n#A/b\n\"a b\"\n7"),
    ] {
        assert_eq!(chain(&scratch, words, last).output(), expected, "{words}");
    }
    assert_eq!(scratch.henk_with_input(&["type", "a", "-"], "*0").output(), "BOX");
}

#[test]
fn commands_keep_their_meaning() {
    let scratch = Scratch::new();
    assert_eq!(scratch.henk(&["type", "*"]).output(), "□");
    assert_eq!(scratch.henk(&["erase", "--store", ".", "#id"]).output(), "λ x → x");
    scratch.henk(&["norm", "a"]).fails(1, &["unbound variable `a`"]);
    assert!(scratch.henk(&["help"]).output().contains("Usage: henk"));
    assert!(scratch.henk(&["help", "type"]).output().contains("--expand"));
    let help = scratch.henk(&["help", "me"]);
    let listed: Vec<_> = help.output().lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(listed.join(" "), "a type erase norm file str parse fst snd print debug mode modes help");
}

#[test]
fn a_file_keeps_its_name_and_its_folder() {
    let scratch = Scratch::new();
    scratch.write("my terms/Unit", "∀(a : *) → a → a\n");
    scratch.write("my terms/alias", "./Unit\n");
    scratch.write("my terms/wrong", "\n* *");
    assert_eq!(chain(&scratch, "file", "my terms/alias").output(), "./Unit");
    assert_eq!(chain(&scratch, "norm parse str file", "my terms/alias").output(), "forall (a : *) -> a -> a");
    chain(&scratch, "type a file", "my terms/wrong").fails(1, &["my terms/wrong:2:1"]);
    chain(&scratch, "a file", "missing").fails(2, &["cannot read missing"]);
}

#[test]
fn a_mode_is_a_store() {
    let scratch = Scratch::new();
    scratch.write("priv/setoids/Sort", "*3");
    scratch.write("posets/henk.toml", "");
    scratch.write("posets/Sort", "*4");
    scratch.write("other/Sort", "*5");
    assert_eq!(scratch.henk(&["modes"]).output(), "normal\nposets\nsetoids");
    assert_eq!(chain(&scratch, "mode setoids norm a", "#Sort").output(), "*3");
    assert_eq!(chain(&scratch, "norm a #Sort mode", "posets").output(), "*4");
    assert_eq!(chain(&scratch, "mode", "normal").output(), "ok");
    chain(&scratch, "mode", "girard").fails(2, &["no mode `girard`", "normal, posets, setoids"]);
}

#[test]
fn debug_shows_each_step_apart_from_the_result() {
    let scratch = Scratch::new();
    let run = chain(&scratch, "debug true type a", "(*0)");
    assert_eq!((run.output(), &*run.stderr), ("BOX", "a: *0\ntype: BOX\n"));
    assert_eq!(chain(&scratch, "debug false type a", "*0").stderr, "");
}

#[test]
fn a_broken_chain_names_the_word() {
    let scratch = Scratch::new();
    chain(&scratch, "fst a", "*").fails(2, &["`fst` takes a pair, but is given a term"]);
    chain(&scratch, "norm fst erase a", "#id")
        .fails(2, &["`norm` takes a term, but is given an untyped term"]);
    chain(&scratch, "type nrom a", "*").fails(2, &["did you mean `norm`?"]);
    chain(&scratch, "print", "norm").fails(2, &["`norm` needs something"]);
    chain(&scratch, "print a", "(*").fails(1, &["expected `)`"]);
    chain(&scratch, "str", "x — y").fails(1, &["typographic dash"]);
    chain(&scratch, "norm a", "* *").fails(1, &["not a function"]);
}
