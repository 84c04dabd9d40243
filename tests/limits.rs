//! Inputs of extreme size. Nothing here is timed: work that was quadratic or exponential would run
//! out of fuel, or never end.

use std::sync::{Condvar, Mutex};

use crate::support::{Scratch, nest};

const DEPTH: usize = 1_000_000;

/// The largest tests take a few gigabytes each, so only two run at a time. One that waits keeps a core idle.
static FREE_TURNS: (Mutex<u8>, Condvar) = (Mutex::new(2), Condvar::new());

struct Turn;

impl Turn {
    fn take() -> Self {
        *FREE_TURNS.1.wait_while(FREE_TURNS.0.lock().unwrap(), |free| *free == 0).unwrap() -= 1;
        Self
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        *FREE_TURNS.0.lock().unwrap() += 1;
        FREE_TURNS.1.notify_one();
    }
}

/// Checks, prints and extracts a term, whose normal form is itself unless another is given.
fn survives(term: &str, normal: Option<&str>) {
    let _turn = Turn::take();
    let scratch = Scratch::store(&[("M/deep", term)]);
    assert!(scratch.henk(&["norm", "#M/deep"]).output() == normal.unwrap_or(term));
    scratch.henk(&["type", "#M/deep"]).output();
    scratch.henk(&["extract", "-o", "ebin"]).output();
}

#[test]
fn deep_in_arguments() {
    survives(&format!("λ(N : *) → λ(s : N → N) → λ(z : N) → {}", nest("s (", "s z", ")", DEPTH)), None);
}

#[test]
fn deep_in_references() {
    let normal = format!(
        "λ(Nat : *) → λ(Succ : Nat → Nat) → λ(Zero : Nat) → {}",
        nest("Succ (", "Succ Zero", ")", DEPTH - 1)
    );
    survives(&nest("#Nat/Succ (", "#Nat/Zero", ")", DEPTH), Some(&normal));
}

#[test]
fn deep_in_bodies() {
    survives(&format!("λ(a : *) → λ(first : a) → {}", nest("λ(x : a) → ", "first", "", DEPTH)), None);
}

#[test]
fn deep_in_domains() {
    survives(&format!("λ(a : *) → {}", nest("(", "a → a", ") → a", DEPTH)), None);
}

#[test]
fn deep_in_functions_and_codomains() {
    let arrows = nest("a → ", "a", "", DEPTH);
    survives(&format!("λ(a : *) → λ(x : a) → λ(f : {arrows}) → {}", nest("", "f", " x", DEPTH)), None);
}

#[test]
fn deep_in_redexes_and_brackets() {
    survives(
        &format!("λ(a : *) → λ(x : a) → {}", nest("(λ(x : a) → ", "x", ") x", DEPTH)),
        Some("λ(a : *) → λ(x : a) → x"),
    );
    survives(&nest("(", "*", ")", DEPTH), Some("*"));
}

#[test]
fn a_deep_fault_has_a_short_message() {
    let _turn = Turn::take();
    let arrows = |last| nest("a → ", last, "", DEPTH);
    let term = format!("λ(a : *) → λ(b : *) → λ(f : {}) → (λ(g : {}) → g) f", arrows("a"), arrows("b"));
    for (term, phrase) in [
        (term, "mismatch"),
        (nest("#Nat/Succ (", "*", ")", DEPTH), "mismatch"),
        (nest("(", "*", "", DEPTH), "`)`"),
    ] {
        assert!(Scratch::store(&[("bad", &term)]).henk(&["check"]).fails(1, &[phrase]).stderr.len() < 4000);
    }
}

#[test]
fn a_file_that_is_too_large_is_refused() {
    let scratch = Scratch::store(&[]);
    std::fs::File::create(scratch.path("large")).unwrap().set_len((256 << 20) + 1).unwrap();
    scratch.henk(&["check"]).fails(3, &["large", "256 MiB"]);
}

#[test]
fn a_long_chain_of_imports() {
    let _turn = Turn::take();
    let (scratch, length) = (Scratch::store(&[("M/n0", "#Nat/Zero")]), DEPTH / 10);
    for link in 1..=length {
        scratch.write(&format!("M/n{link}"), format!("#Nat/Succ #M/n{}", link - 1));
    }
    let last = format!("#M/n{length}");
    assert_eq!(scratch.henk(&["norm", &last]).output().matches("Succ").count(), length + 1);
    crate::support::run(
        scratch.capped_at(3_000_000, crate::support::HENK).args(["extract", &last, "-o", "ebin"]),
        "",
    )
    .output();
    assert_eq!(scratch.erl(&format!("io:write(m_api:n{length}())")).output(), length.to_string());
    for (first, phrase) in [("* *", "not a function"), (&last, "cycle")] {
        scratch.write("M/n0", first);
        assert!(scratch.henk(&["check", &last]).fails(1, &[phrase, "more"]).stderr.len() < 4000);
    }
}

#[test]
fn a_long_chain_of_calls_keeps_its_value() {
    let (scratch, length) = (Scratch::store(&[("M/f0", "λ(x : #Nat) → x")]), 3000);
    for link in 1..=length {
        scratch.write(
            &format!("M/f{link}"),
            format!("λ(x : #Nat) → #Nat/add (#M/f{} (#Nat/Succ x)) {link}", link - 1),
        );
    }
    scratch.extract(&[&format!("#M/f{length}")]);
    let sum = 5 + length + length * (length + 1) / 2;
    assert_eq!(scratch.erl(&format!("io:write(m_api:f{length}(5))")).output(), sum.to_string());
}

#[test]
fn shared_types_are_not_compared_as_trees() {
    let scratch = Scratch::store(&[("a0", "#Nat"), ("b0", "#Nat"), ("c0", "#Bool")]);
    for (chain, link) in ["a", "b", "c"].into_iter().flat_map(|chain| (1..=60).map(move |link| (chain, link)))
    {
        scratch.write(&format!("{chain}{link}"), format!("#{chain}{0} -> #{chain}{0}", link - 1));
    }
    assert_eq!(scratch.henk(&["check", "--fuel", "1000"]).output(), "183 terms checked, 0 failed");
    let cast =
        |to| scratch.henk(&["type", "--fuel", "100000", &format!("λ(x : #a60) → (λ(y : {to}) → y) x")]);
    assert_eq!(cast("#b60").output(), "∀(x : #a60) → #b60");
    for other in ["#a59", "#c60"] {
        assert!(cast(other).fails(1, &["#a60", other]).stderr.len() < 600);
    }
}

#[test]
fn failed_guesses_do_not_multiply() {
    let scratch = Scratch::new();
    let [left, right] = ["0", "1"].map(|end| nest("#Nat/add 1 (#id #Nat (", end, "))", 2000));
    let term = format!("(λ(p : #Equ #Nat ({left}) ({right})) → p) (#Equ/Refl #Nat ({left}))");
    scratch.henk_with_input(&["type", "--fuel", "5000000", "-"], term).fails(1, &["mismatch"]);
}

/// Each of the many thunks that wait for `b` has one argument more than the next.
#[test]
fn a_long_computation_may_be_stuck_on_a_variable() {
    let _turn = Turn::take();
    let scratch = Scratch::new();
    let flipped = |times: &str| format!("({times} #Bool #Bool/not b)");
    let claim = |left: String, right: String| {
        let term = format!("λ(b : #Bool) → (λ(p : #Equ #Bool {left} {right}) → *) (#Equ/Refl #Bool {left})");
        crate::support::run(scratch.capped(crate::support::HENK).args(["type", &term]), "")
    };
    let [product, turned] = ["#Nat/mul 300 1000", "#Nat/mul 1000 300"].map(flipped);
    assert_eq!(claim(product.clone(), turned).output(), "∀(b : #Bool/@) → □");
    claim(product, flipped("#Nat/Succ (#Nat/mul 1000 300)")).fails(1, &["mismatch"]);
}

#[test]
fn a_runaway_stops() {
    let scratch = Scratch::store(&[("huge", "1000000000000")]);
    scratch
        .write("slow", "(λ(p : #Equ #Bool (#Nat/even #huge) #Bool/True) → p) (#Equ/Refl #Bool #Bool/True)");
    scratch.henk(&["norm", "#huge", "--fuel", "1000000"]).fails(3, &["normalising #huge", "--fuel STEPS"]);
    let check = scratch.henk(&["check", "--fuel", "1000000"]);
    assert_eq!(check.fails(3, &["checking #slow", "--fuel STEPS"]).stdout, "2 terms checked, 1 failed\n");
}

#[test]
fn a_runaway_stops_before_memory_runs_out() {
    let _turn = Turn::take();
    let scratch = Scratch::store(&[("huge", "1000000000000")]);
    scratch.henk(&["norm", "#huge"]).fails(3, &["#huge", "--fuel STEPS"]);
    crate::support::run(scratch.capped(crate::support::HENK).args(["norm", "#huge"]), "")
        .fails(3, &["#huge", "memory"]);
}
