//! Past the stated depth, every language refuses a text with its place, and needs little memory to do so.
//! The unit tests of `surface::depth` and `jvc::depth` go through every way of nesting, at a small limit.

use crate::support::{HENK, Run, Scratch, nest, run};

const DEPTH: usize = 1 << 20;

/// Of which henk allows itself 55%.
const CAP: u32 = 900_000;

fn henk(scratch: &Scratch, arguments: &[&str], input: &str) -> Run {
    run(scratch.capped_at(CAP, HENK).args(arguments), input)
}

fn check(file: &str, text: &str) -> Run {
    henk(&Scratch::store(&[(file, text)]), &["check", "--file", file], "")
}

/// Nests each shape once too often, after `start`.
fn refuses(file: &str, start: &str, limit: usize, shapes: &[(&str, &str)]) {
    for (before, after) in shapes {
        let text = start.to_owned() + &nest(before, "x", after, limit + 1);
        let (place, message) = (format!("{file}:1:"), format!("nested more than {limit} deep"));
        check(file, &text).fails(3, &[&place, &message]);
    }
}

#[test]
fn core_terms() {
    refuses(
        "deep",
        "",
        DEPTH,
        &[("(", ")"), ("(", ""), ("λ(x:*)→", ""), ("∀(x:", ")→x"), ("*→", ""), ("", " *")],
    );
}

#[test]
fn higher_terms() {
    refuses("Deep.hk", "def a := ", DEPTH, &[("(", ")"), ("let x=", "")]);
    refuses("Deep.hk", "def a := (", DEPTH, &[("#a,", "")]);
    refuses("Deep.hk", "def a := case x | ", DEPTH, &[("S(", ")")]);
}

#[test]
fn juvixcore() {
    refuses("deep.jvc", "\\x ", 2 * DEPTH, &[("(", ")"), ("", "+x")]);
}

#[test]
fn every_way_in() {
    let (scratch, core) = (Scratch::store(&[]), nest("(", "*", ")", 5_000_000));
    for command in [&["type", "-"][..], &["fmt", "-"], &["morte"], &["repl"]] {
        henk(&scratch, command, &core).fails(3, &[":1:104857", "nested more than"]);
    }
    let higher = nest("fun x->", "#Std/Nat/Zero", "", DEPTH + 1);
    let declaration = format!("def a := {higher}");
    for (command, text) in
        [(&["type", "-"][..], &higher), (&["repl"], &higher), (&["fmt", "-"], &declaration)]
    {
        henk(&scratch, command, text).fails(3, &[":1:", "nested more than"]);
    }
}

#[test]
fn the_stated_depth_itself_is_accepted() {
    check("deep", &nest("(", "*", ")", DEPTH)).output();
    let scratch = Scratch::store(&[]);
    scratch.write("Deep.hk", format!("def a := {}", nest("(", "Type", ")", DEPTH)));
    scratch.write("deep.jvc", nest("(", "1", ")", DEPTH));
    for file in ["Deep.hk", "deep.jvc"] {
        run(scratch.capped(HENK).args(["check", "--file", file]), "").output();
    }
}
