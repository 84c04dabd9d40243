//! `henk test`: what it generates, how it shrinks, and what it refuses.

use crate::support::dependent::KIT;
use crate::support::{Run, Scratch};

const TREE: &str = "∀(Tree : *) → ∀(Node : Tree → Tree → Tree) → ∀(Leaf : #Nat/@ → Tree) → Tree";

fn test(law: &str) -> Run {
    Scratch::store(&[("Tree/@", TREE), ("Laws/law", law)]).henk(&["test"])
}

/// The lines `name = value` of a failure.
#[track_caller]
fn arguments(run: &Run) -> String {
    run.fails(1, &["does not hold"]);
    let lines = run.stderr.lines().skip_while(|line| !line.contains("on these arguments")).skip(1);
    lines.map(str::trim).take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("; ")
}

#[test]
fn failures_shrink_to_the_simplest_case() {
    let cases = [
        ("λ(n : #Nat/@) → #Nat/less n 37", "n = 37"),
        ("λ(n : #Nat/@) → #Bool/not (#Nat/eq n 420)", "n = 420"),
        ("λ(_ : #Bool/@) → λ(_ : #Bool/@) → #Bool/either _@1 _", "argument 1 = false; argument 2 = false"),
        ("λ(m : #Nat/@) → λ(n : #Nat/@) → #Nat/eq (#Nat/sub m n) (#Nat/sub n m)", "m = 0; n = 1"),
        (
            "λ(m : #Nat/@) → λ(n : #Nat/@) → #Bool/either (#Nat/less m 5) (#Bool/not (#Nat/eq m n))",
            "m = 5; n = 5",
        ),
        ("λ(xs : #List/@ #Nat/@) → #List/Eq #Nat/@ #Nat/eq (#List/reverse #Nat/@ xs) xs", "xs = [0, 1]"),
        ("λ(xs : #List/@ #Bool/@) → #Nat/less (#List/length #Bool/@ xs) 3", "xs = [true, true, true]"),
        (
            "λ(xss : #List/@ (#List/@ #Nat/@)) → #List/all #Nat/@ #Nat/even (#List/concat #Nat/@ xss)",
            "xss = [[1]]",
        ),
        ("λ(text : #String/@) → #Nat/leq (#List/length #String/@ (#String/words text)) 1", r#"text = "a a""#),
        (
            "λ(f : #Nat/@ → #Bool/@) → λ(n : #Nat/@) → #Bool/either (f n) (#Bool/not (f 0))",
            "f = {0 → true, _ → false}; n = 1",
        ),
        ("λ(f : #Bool/@ → #Nat/@) → #Nat/leq (f #Bool/True) (f #Bool/False)", "f = {True → 1, False → 0}"),
    ];
    for (law, simplest) in cases {
        assert_eq!(arguments(&test(law)), simplest, "{law}");
    }
}

#[test]
fn data_of_ones_own_is_printed_as_eval_prints_it() {
    let scratch = Scratch::store(&[
        ("Tree/@", TREE),
        (
            "Tree/Laws/depth",
            "λ(tree : #Tree/@) → tree #Bool/@ (λ(_ : #Bool/@) → λ(r : #Bool/@) → r) #Nat/isZero",
        ),
        ("leaf", "λ(Tree : *) → λ(Node : Tree → Tree → Tree) → λ(Leaf : #Nat/@ → Tree) → Leaf 1"),
    ]);
    let shown = scratch.henk(&["eval", "#leaf"]);
    assert_eq!(arguments(&scratch.henk(&["test"])), format!("tree = {}", shown.output()));
}

#[test]
fn a_polymorphic_law_runs_on_numbers_with_their_equality() {
    let law = |right: &str| {
        test(&format!(
            "λ(a : *) → λ(eq : #Eq a) → λ(xs : #List/@ a) → #List/Eq a eq (#List/reverse a xs) ({right})"
        ))
    };
    assert_eq!(arguments(&law("xs")), "a = #Nat/@; eq = #Nat/eq; xs = [0, 1]");
    let sound = "λ(a : *) → λ(eq : #Eq a) → λ(x : a) → λ(f : a → a) → eq (f x) (f x)";
    assert_eq!(test(sound).output(), "1 law tested, 0 failed");
}

#[test]
fn an_example_runs_once_and_a_program_can_be_an_argument() {
    assert_eq!(test("#Nat/even 4").output(), "1 law tested, 0 failed");
    let failed = test("#Nat/even 5");
    failed.fails(1, &["the law #Laws/law does not hold", "Laws/law:1:1"]);
    assert_eq!(failed.stdout, "1 law tested, 1 failed\n");
    let silent =
        "λ(io : #IO/@ #Unit/@) → #List/null #String/@ (#IO/simulate #Unit/@ io (#List/Nil #String/@))";
    test(silent).fails(1, &["io = "]);
}

#[test]
fn what_cannot_be_tested_is_reported() {
    test("#Nat/add").fails(1, &["#Laws/law is not a law", "its type is ∀(m : #Nat/@)"]);
    test("#Nat/@").fails(1, &["is not a law"]);
    for (ty, why) in [
        ("#Empty/@", "none was found"),
        ("#List/@ (#Prod/@ #Nat/@ #Empty/@)", "of #Empty/@: none was found"),
        ("∀(a : *) → a → #List/@ a", "polymorphic or dependent"),
        ("#Leibnitz/@ #Nat/@ 1 1", "it is a proposition"),
        ("#Exists/@ #Nat/@ (#Equ/@ #Nat/@ 1)", "depends on another field"),
        ("#Eq #Bool/@", "#Nat/eq"),
    ] {
        test(&format!("λ(x : {ty}) → #Bool/True"))
            .fails(1, &["cannot generate the arguments of #Laws/law", why]);
    }
}

#[test]
fn a_broken_file_does_not_hide_the_other_laws() {
    let scratch =
        Scratch::store(&[("Laws/a", "#missing"), ("Laws/b", "#Bool/False"), ("Laws/c", "#Bool/True")]);
    let run = scratch.henk(&["test"]);
    run.fails(1, &["#missing", "#Laws/b does not hold"]);
    assert_eq!(run.stdout, "2 laws tested, 1 failed; 1 file could not be checked\n");
}

#[test]
fn a_target_without_laws_stands_for_those_that_mention_it() {
    let scratch = Scratch::store(&[
        ("A/one", "1"),
        ("A/two", "2"),
        ("A/unused", "3"),
        ("Laws/A/one", "#Nat/odd #A/one"),
        ("Laws/A/two", "#Nat/odd #A/two"),
    ]);
    assert_eq!(scratch.henk(&["test", "A/one", "Laws/A/one"]).output(), "1 law tested, 0 failed");
    assert_eq!(scratch.henk(&["test", "A"]).fails(1, &["#Laws/A/two"]).stdout, "2 laws tested, 1 failed\n");
    scratch.henk(&["test", "A/unused"]).fails(0, &["no law mentions A/unused"]);
    Scratch::store(&[]).henk(&["test"]).fails(0, &["there are no laws"]);
}

#[test]
fn the_seed_alone_decides_the_cases() {
    let scratch = Scratch::store(&[("Laws/coin", "λ(heads : #Bool/@) → heads")]);
    let outcomes = || -> Vec<_> {
        (0..12)
            .map(|seed| scratch.henk(&["test", "--cases", "1", "--seed", &seed.to_string()]).code)
            .collect()
    };
    let first = outcomes();
    assert!(first.contains(&Some(0)) && first.contains(&Some(1)), "{first:?}");
    scratch.write("Laws/another", "λ(n : #Nat/@) → #Bool/True");
    assert_eq!(outcomes(), first);
}

#[test]
fn costly_cases_give_way_until_the_fuel_runs_out() {
    let steep = test("λ(n : #Nat/@) → #Nat/even (#Nat/pow 2 (#Nat/Succ n))");
    assert_eq!(steep.fails(0, &["gave way to smaller ones"]).output(), "1 law tested, 0 failed");
    let hopeless = Scratch::store(&[("Laws/law", "λ(x : #Bool/@) → #Nat/even 1000000000000")]);
    hopeless.henk(&["test", "--fuel", "500000"]).fails(3, &["while testing #Laws/law", "x = "]);
}

#[test]
fn a_store_needs_no_prelude_and_may_put_false_first() {
    let scratch = Scratch::store(&[(
        "Laws/truth",
        "λ(n : ∀(N : *) → N → (N → N) → N) → λ(B : *) → λ(False : B) → λ(True : B) → True",
    )]);
    assert_eq!(scratch.henk(&["test", "--no-prelude"]).output(), "1 law tested, 0 failed");
}

const INDUCTIVE: &str = "
data Bool : Type := (False : Bool) (True : Bool)
data Nat : Type := (Zero : Nat) (Succ : Nat -> Nat)
data List (A : Type) : Type := (Nil : List A) (Cons : A -> List A -> List A)
data Vec (A : Type) : Nat -> Type := (None : Vec A Zero) (More : {n : Nat} -> A -> Vec A n -> Vec A (Succ n))
data Fin : Nat -> Type := (First : {n : Nat} -> Fin (Succ n)) (Next : {n : Nat} -> Fin n -> Fin (Succ n))
postulate oracle : Bool

def leq (m n : Nat) : Bool :=
  case m
  | Zero -> True
  | Succ k -> (case n | Zero -> False | Succ l -> leq k l)
def first (xs : List Nat) : Nat :=
  case xs
  | Nil -> Zero
  | Cons x rest -> x
def all {n : Nat} (xs : Vec Bool n) : Bool :=
  case xs
  | None -> True
  | More x rest -> (case x | False -> False | True -> all rest)
def value {n : Nat} (i : Fin n) : Nat :=
  case i
  | First -> Zero
  | Next j -> Succ (value j)
";

#[test]
fn laws_in_the_higher_language_run_on_inductive_data() {
    let test = |law: &str| {
        let law = format!("import Data\ndef law {law}");
        Scratch::store(&[("Data.hk", INDUCTIVE), ("Laws.hk", &law)]).henk(&["test"])
    };
    for law in [
        "(n : Nat) (i : Fin n) : Bool := leq (Succ (value i)) n",
        "(m n : Nat) (same : Id Nat m n) : Bool := leq n m",
    ] {
        assert_eq!(test(law).output(), "1 law tested, 0 failed", "{law}");
    }
    for (law, simplest) in [
        ("(m n : Nat) : Bool := leq m n", "m = 1; n = 0"),
        ("(xs : List Nat) : Bool := leq (first xs) (Succ Zero)", "xs = [2]"),
        ("(n : Nat) (xs : Vec Bool n) : Bool := all xs", "n = 1; xs = [false]"),
        ("(f : Bool -> Nat) : Bool := leq (f True) (f False)", "f = {False → 0, True → 1}"),
    ] {
        assert_eq!(arguments(&test(law)), simplest, "{law}");
    }
    test("(i : Fin Zero) : Bool := True").fails(1, &["cannot generate", "none was found"]);
    test(": Bool := oracle").fails(1, &["does not compute"]);
}

#[test]
fn what_is_false_only_of_large_numbers_is_found() {
    let unconfirmed = "too large for the kernel";
    let church =
        Scratch::store(&[("Laws/law", "λ(a : #Nat/@) → #Nat/leq a 100000")]).henk(&["test", "--cases", "2"]);
    church.fails(1, &["does not hold", "a = 100001\n", unconfirmed]);
    let cases = [
        ("(a : Nat) : Bool := leq a 100000", "a = 100001"),
        ("(a : Int) : Bool := leq (neg 100000) a", "a = -100001"),
        ("(a : Nat) : Bool := not (eq a (mul 24 (mul 3600 1000)))", "a = 86400000"),
        ("(a : Int) : Bool := a != -(2 ^ 40)", "a = -1099511627776"),
        ("(a : Nat) : Bool := eq (mod a (pow 2 64)) a", "a = 18446744073709551616"),
        ("(a b : Nat) : Bool := less (min a b) 5000000000", "a = 5000000000; b = 5000000000"),
        ("(xs : List Nat) : Bool := less (sum xs) 4294967296", "xs = [4294967296]"),
        // Counting up to one argument does not keep the other small.
        ("(n a : Nat) : Bool := and (eq (length (upTo n)) n) (leq a 3000000000)", "n = 0; a = 3000000001"),
        ("(a n : Nat) (xs : #Std/Vec/Vec Bool n) : Bool := leq a 70000", "a = 70001; n = 0; xs = []"),
    ];
    for (law, simplest) in cases {
        let source = format!(
            "import Std/Bool\nimport Std/Int\nimport Std/List\nimport Std/Nat\nimport Kit\ndef law {law}"
        );
        let run = Scratch::store(&[("Kit.hk", KIT), ("Laws.hk", &source)]).henk(&["test"]);
        assert_eq!(arguments(&run), simplest, "{law}");
        assert!(!run.stderr.contains(unconfirmed), "{law}");
    }
}
