//! `let`, tried on both checkers. Cost is bounded by fuel, which counts steps.

use super::*;
use crate::audit::{Auditor, Objection};

const FUEL: u64 = 2_000_000;

fn variable(index: u32) -> Term {
    Term::variable(index)
}

/// The domain and the codomain are written in one scope.
fn arrow(from: u32, to: u32) -> Term {
    Term::pi("_", variable(from), variable(to + 1))
}

/// `let t = base in let t = t → t in … body`, with 61 `let`s.
fn doubling(base: Term, body: Term) -> Term {
    let body = (0..60).fold(body, |body, _| Term::binding("t", Term::sort(1), arrow(0, 0), body));
    Term::binding("t", Term::sort(1), base, body)
}

fn over_types(body: Term) -> Term {
    Term::lambda("A", Term::sort(1), Term::lambda("B", Term::sort(1), body))
}

/// Whether the kernel accepts a term. The type that it infers must be one that the term has.
fn is_accepted(term: &Term, fuel: u64) -> bool {
    let arena = Arena::new();
    let machine = &mut Machine::new(&arena, Universes::Stratified, Budget { fuel, watch: &|| Ok(()) });
    match machine.define("case".into(), term).map_err(|rejection| *rejection.reason) {
        Ok(made) => assert!(machine.define_as("again".into(), machine.hold(made.ty().clone()), term).is_ok()),
        Err(Reason::Stopped(stop)) => panic!("{stop:?}"),
        Err(_) => return false,
    }
    true
}

#[track_caller]
fn both_say(verdict: bool, term: &Term, fuel: u64) {
    assert_eq!(is_accepted(term, fuel), verdict);
    let audited = Auditor::new(Universes::Stratified, fuel, &|| Ok(())).infer(term).map(drop);
    assert!(
        if verdict { audited.is_ok() } else { matches!(audited, Err(Objection::Refused(_))) },
        "{audited:?}"
    );
}

#[test]
fn a_type_sees_the_value_of_a_let_and_not_of_a_redex() {
    // `λ(a : t) → (λ(a : B) → a) a`
    let cast =
        Term::lambda("a", variable(0), Term::lambda("a", variable(2), variable(0)).apply([variable(0)]));
    both_say(true, &over_types(Term::binding("t", Term::sort(1), variable(0), cast.clone())), FUEL);
    both_say(false, &over_types(Term::binding("t", Term::sort(1), variable(1), cast.clone())), FUEL);
    both_say(false, &over_types(Term::lambda("t", Term::sort(1), cast).apply([variable(0)])), FUEL);
}

#[test]
fn the_value_must_have_the_declared_type() {
    both_say(true, &Term::binding("t", Term::sort(2), Term::sort(1), Term::sort(0)), FUEL);
    both_say(false, &Term::binding("t", Term::sort(1), Term::sort(1), Term::sort(0)), FUEL);
}

#[test]
fn doubling_lets_stay_folded_under_a_lambda_whose_type_is_inferred() {
    // `λ(f : t₆₀) → λ(x : t₅₉) → f x`, and the same with `x : t₅₈`.
    for (verdict, index) in [(true, 2), (false, 3)] {
        let call = Term::lambda("x", variable(index), variable(1).apply([variable(0)]));
        both_say(verdict, &over_types(doubling(variable(0), Term::lambda("f", variable(0), call))), FUEL);
    }
}

#[test]
fn two_chains_of_doubling_lets_are_compared_once() {
    // `λ(x : t₆₀) → (λ(y : u₆₀) → y) x`, where `u₀` is `t₀`, and where it is not.
    for (verdict, base) in [(true, 61), (false, 62)] {
        let cast =
            Term::lambda("x", variable(61), Term::lambda("y", variable(1), variable(0)).apply([variable(0)]));
        both_say(verdict, &over_types(doubling(variable(0), doubling(variable(base), cast))), FUEL);
    }
}

#[test]
fn a_type_that_has_left_its_lets_is_read_back_with_new_ones() {
    // `λ(f : B → ∀(C : *) → let … in t₆₀) → λ(b : B) → f b`, whose `let`s must stay inside the binder of `C`.
    let ty = Term::pi("_", variable(0), Term::pi("C", Term::sort(1), doubling(variable(0), variable(0))));
    let call = Term::lambda("b", variable(1), variable(1).apply([variable(0)]));
    both_say(true, &over_types(Term::lambda("f", ty.clone(), call)), FUEL);
    // With `f b A` they stand outside every binder of the type.
    let call = Term::lambda("b", variable(1), variable(1).apply([variable(0), variable(3)]));
    both_say(true, &over_types(Term::lambda("f", ty, call)), FUEL);
}

#[test]
fn long_chains_take_linear_time() {
    const LENGTH: u32 = 100_000;
    let fuel = 100 * u64::from(LENGTH);
    // `λ(f : B → B) → λ(x : B) → let x = f x in … x`
    let values = (0..LENGTH).rev().fold(variable(0), |body, outer| {
        Term::binding("x", variable(outer + 2), variable(outer + 1).apply([variable(0)]), body)
    });
    let values = over_types(Term::lambda("f", arrow(0, 0), Term::lambda("x", variable(1), values)));
    both_say(true, &values, fuel);
    // `let t = t → t in λ(x : t) → …`, in turn.
    let in_turn = (0..LENGTH).fold(variable(0), |body, _| {
        Term::binding("t", Term::sort(1), arrow(1, 1), Term::lambda("x", variable(0), body))
    });
    both_say(true, &over_types(in_turn), fuel);
}

#[test]
fn a_value_is_computed_once() {
    // `let b = true in let b = b Bool b b in … b`, where each use of `b` would compute the one before it twice.
    let boolean = Term::pi("R", Term::sort(1), Term::pi("_", variable(0), arrow(1, 1)));
    let truth = Term::lambda(
        "R",
        Term::sort(1),
        Term::lambda("t", variable(0), Term::lambda("f", variable(1), variable(1))),
    );
    let both = variable(0).apply([boolean.clone(), variable(0), variable(0)]);
    let body = (0..200).fold(variable(0), |body, _| Term::binding("b", boolean.clone(), both.clone(), body));
    let term = Term::binding("b", boolean, truth.clone(), body);
    for shortcuts in ["", "all=off", "fast_conversion=forced"] {
        let arena = Arena::new();
        let mut machine =
            Machine::new(&arena, Universes::Stratified, Budget { fuel: 20_000, watch: &|| Ok(()) })
                .with_shortcuts(shortcuts.parse().unwrap());
        let [left, right] = [&term, &truth].map(|term| machine.delay(term, &List::default()));
        assert_eq!(machine.convertible(0, left, right), Ok(true), "{shortcuts}");
    }
}
