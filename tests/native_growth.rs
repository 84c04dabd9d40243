//! Extracted code stays in proportion to its source, and takes no longer than the recursion that was written.

use crate::support::{HENK, Scratch, run, seeds};

const IMPORTS: &str = "import Std/Bool\nimport Std/List\nimport Std/Nat\n";

fn store(definitions: &str) -> Scratch {
    Scratch::store(&[("M.hk", &format!("{IMPORTS}{definitions}\n"))])
}

fn source(scratch: &Scratch, module: &str) -> String {
    scratch.henk(&["extract", "--emit", "erl", "-o", "src"]).output();
    scratch.read(&format!("src/{module}.erl"))
}

#[test]
fn deep_recursion_needs_no_table() {
    let scratch = Scratch::store(&[("M.hk", include_str!("values/DeepRecursion.hk"))]);
    let text = source(&scratch, "m_api");
    assert!(text.contains("evens_loop([X, _ | R]) -> [X | evens_loop(R)]."), "{text}");
    // Every table ends in this atom.
    assert!(!text.contains("unit1"), "{text}");
}

/// Without their tables these would make some 2^100 calls.
#[test]
fn overlapping_calls_keep_their_table() {
    let scratch = store(
        "def fib (n : Nat) : Nat := case n | 0 -> 0 | 1 -> 1 | Succ (Succ k) -> add (fib (Succ k)) (fib k)
def best (xs : List Nat) : Nat := case xs | Cons x (Cons y r) -> add (best (Cons y r)) (best r) | _ -> 1
def times (n : Nat) (f : Nat -> Nat) : Nat := case n | Zero -> 0 | Succ k -> add (f k) (times k f)
def inside (n : Nat) : Nat := case n | Succ (Succ k) -> times n (fun i -> sub (inside k) i) | _ -> 0
def ones (n : Nat) : List Nat := case n | Zero -> Nil | Succ k -> Cons 1 (ones k)",
    );
    let value = |term| scratch.henk(&["eval", "--fuel", "20000000", term]).output().to_owned();
    assert_eq!(value("#M/fib 200"), "280571172992510140037611932413038677189525");
    assert_eq!(value("#M/best (#M/ones 199)"), "280571172992510140037611932413038677189525");
    assert_eq!(value("#M/inside 200"), "0");
}

/// A pattern of a tree. Its subtrees go into `parts`, and its numbers into `numbers`.
fn pattern(
    random: &mut fastrand::Rng,
    depth: usize,
    parts: &mut Vec<String>,
    numbers: &mut Vec<String>,
) -> String {
    if depth == 0 || random.u8(..4) == 0 {
        parts.push(format!("t{}", parts.len()));
        return parts[parts.len() - 1].clone();
    }
    numbers.push(format!("x{}", numbers.len()));
    let number = numbers[numbers.len() - 1].clone();
    let [left, right] = [(); 2].map(|()| pattern(random, depth - 1, parts, numbers));
    parts.push(format!("(Node {left} {number} {right})"));
    parts[parts.len() - 1].clone()
}

fn expression(
    random: &mut fastrand::Rng,
    depth: usize,
    name: &str,
    parts: &[String],
    numbers: &[String],
) -> String {
    let choice = if depth == 0 { 0 } else { random.u8(1..7) };
    let [a, b, c] = [(); 3].map(|()| {
        if depth == 0 { String::new() } else { expression(random, depth - 1, name, parts, numbers) }
    });
    match choice {
        0 if random.bool() => format!("({name} {} s)", parts[random.usize(..parts.len())]),
        0 => numbers[random.usize(..numbers.len())].clone(),
        1 => format!("(add {a} {b})"),
        2 => format!("(sub {a} {b})"),
        3 => format!("(if leq {a} 3 then {b} else {c})"),
        4 => format!("(case {a} | Zero -> {b} | Succ k -> k)"),
        5 => format!("({name} {} (Succ s))", parts[random.usize(..parts.len())]),
        _ => a,
    }
}

fn tree(random: &mut fastrand::Rng, depth: usize) -> String {
    if depth == 0 || random.u8(..7) == 0 {
        return "'Leaf'".into();
    }
    format!("{{'Node', {}, {}, {}}}", tree(random, depth - 1), random.u8(..6), tree(random, depth - 1))
}

/// With the optimiser off, the table is made as the kernel would make it.
#[test]
fn generated_deep_recursions_agree_with_their_tables() {
    const FUNCTIONS: usize = 24;
    for seed in seeds() {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut text = "data Tree : Type := (Leaf : Tree) (Node : Tree -> Nat -> Tree -> Tree)".to_owned();
        for name in (0..FUNCTIONS).map(|index| format!("f{index}")) {
            let (mut parts, mut numbers) = (Vec::new(), vec!["s".to_owned()]);
            let [left, right] = [2, 1].map(|depth| pattern(random, depth, &mut parts, &mut numbers));
            let body = expression(random, 2, &name, &parts, &numbers);
            text += &format!(
                "\ndef {name} (t : Tree) (s : Nat) : Nat := case t | Node {left} _ {right} -> {body} | _ -> Succ s"
            );
        }
        let (scratch, trees) = (store(&text), [(); 8].map(|()| tree(random, 5)).join(", "));
        let [on, off] = ["on", "off"].map(|optimiser| {
            run(scratch.capped(HENK).env("HENK_OPTIMISER", optimiser).args(["extract", "-o", "ebin"]), "").output();
            let calls = format!(
                r#"io:write([apply(m_api, list_to_atom("f" ++ integer_to_list(I)), [T, 1]) || I <- lists:seq(0, {FUNCTIONS} - 1), T <- [{trees}]])"#
            );
            scratch.erl(&calls).output().to_owned()
        });
        assert_eq!(on, off, "{text}");
    }
}

#[test]
fn rows_that_test_separate_fields_are_written_once() {
    let rows = (0..24).map(|row| {
        format!(" | Flags {}True True {}-> {}", "_ _ ".repeat(row), "_ _ ".repeat(23 - row), 9000 + row)
    });
    let scratch = store(&format!(
        "data F : Type := (Flags : {}F)\ndef rule (f : F) : Nat := case f{} | _ -> 0",
        "Bool -> ".repeat(48),
        rows.collect::<String>()
    ));
    // The elaborator shares only long runs of rows.
    let text = source(&scratch, "m_api");
    assert!((9000..9012u32).all(|result| text.matches(&result.to_string()).count() == 1), "{text}");
    scratch.extract(&[]);
    scratch
        .erl("[true = 9000 + R =:= m_api:rule(list_to_tuple(['Flags' | [I div 2 =:= R orelse I rem 2 =:= 0 || I <- lists:seq(0, 47)]])) || R <- lists:seq(0, 23)]")
        .output();
}

#[test]
fn wide_types_give_narrow_code() {
    let each = |count, part: &dyn Fn(usize) -> String| (0..count).map(part).collect::<String>();
    let scratch = store(&format!(
        "record R : Type :={}\ndata T : Type :={} (With : Nat -> T)
def same (a b : T) : Bool := case (a, b){} | _ -> False
def number (a : T) : Nat := case a | C7 -> 7 | With n -> n | _ -> 0",
        each(150, &|index| format!(" (x{index} : Nat)")),
        each(50, &|index| format!(" (C{index} : T)")),
        each(50, &|index| format!(" | (C{index}, C{index}) -> True")),
    ));
    let text = source(&scratch, "m_api");
    assert!(text.matches("'C20'").count() < 20 && text.matches("element(").count() < 1000, "{text}");
    scratch.extract(&[]);
    scratch
        .erl(
            r#"Ts = [{'With', 3} | [list_to_atom("C" ++ integer_to_list(I)) || I <- lists:seq(0, 49)]],
            [true = (A =:= B andalso is_atom(A)) =:= m_api:same(A, B) || A <- Ts, B <- Ts],
            [3, 7] = [N || T <- Ts, N <- [m_api:number(T)], N > 0],
            141 = m_api:x141(apply(m_api, hd([F || {F, 150} <- m_api:module_info(exports)]), lists:seq(0, 149)))"#,
        )
        .output();
}

#[test]
fn a_long_chain_of_modules_is_linked_and_not_copied() {
    let scratch = store("def f0 (idle x : Nat) : Nat := x");
    for index in 1..=120 {
        let earlier = if index == 1 { "M".into() } else { format!("M{}", index - 1) };
        let body = format!("case x | Zero -> {} | Succ k -> f{} x k", 1000 + index, index - 1);
        let text = format!("import {earlier}\n{IMPORTS}def f{index} (idle x : Nat) : Nat := {body}\n");
        scratch.write(&format!("M{index}.hk"), text);
    }
    let calls = "[1120, 1050, 1001, 80] = [m120_api:f120(0, X) || X <- [0, 70, 119, 200]]";
    assert!(!source(&scratch, "m120_api").contains("1050"));
    assert!(!scratch.read("src/m30_api.erl").contains("unchecked"));
    scratch.extract(&[]);
    scratch.erl(calls).output();

    // One that is extracted again by itself still serves those that call it.
    scratch.extract(&["M119"]);
    scratch.erl(calls).output();

    // A module that is extracted alone stands alone.
    std::fs::remove_dir_all(scratch.path("ebin")).unwrap();
    scratch.extract(&["M120"]);
    scratch.erl(calls).output();
}
