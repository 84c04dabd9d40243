//! Holds the kernel to a naive checker: well-typed terms are mutated, and both must give the same
//! verdicts, types and normal forms. `HENK_FUZZ_ROUNDS` makes it run longer, and `HENK_FUZZ_SEED` elsewhere.

mod mutate;
mod naive;
mod term;

use std::collections::BTreeSet;

use crate::support::{SHORTCUTS, Scratch, failed_files};
use fastrand::Rng;
use mutate::Mutator;
use naive::{Checker, Failure};
use term::{Binder, Node, Term, alike, apply, bind, parse, print, size, variable};

const MUTANTS: usize = 1500;
const NORMAL_FORMS: usize = 30;
const LARGEST: usize = 300;

struct Case {
    name: String,
    term: Term,
    /// What the naive checker says.
    ty: Option<Term>,
}

#[test]
fn stratified() {
    compare("stratified");
}

#[test]
fn impredicative() {
    compare("impredicative");
}

#[test]
fn predicative() {
    compare("predicative");
}

fn compare(hierarchy: &'static str) {
    let rounds = move || crate::support::seeds().for_each(|seed| round(hierarchy, seed));
    // The naive checker recurses as deep as its budget lets it.
    std::thread::Builder::new().stack_size(256 << 20).spawn(rounds).unwrap().join().unwrap();
}

fn round(hierarchy: &'static str, seed: u64) {
    let (mut checker, mut random) = (Checker::new(hierarchy), Rng::with_seed(seed));
    let mut cases = define_seeds(&mut checker);
    add_mutants(&checker, &mut random, &mut cases);
    let accepted: Vec<_> = cases.iter().filter(|case| case.ty.is_some()).collect();
    let share = accepted.len() * 100 / cases.len();
    assert!((20..80).contains(&share), "{share}% are well typed, so one verdict is hardly tested");

    let scratch = Scratch::store(&[]);
    cases.iter().for_each(|case| scratch.write(&case.name, print(&case.term)));
    let options = ["--no-prelude", "--no-cache", "--universes", hierarchy];
    let scratch = SHORTCUTS.into_iter().rev().fold(scratch, |scratch, shortcuts| {
        let scratch = scratch.with_shortcuts(shortcuts);
        let run = scratch.henk(&[&["check", "--message-format", "json"], &options[..]].concat());
        let rejected = failed_files(run.fails(1, &[]));
        for Case { name, term, ty } in &cases {
            let about = || format!("seed {seed} {shortcuts}: is this accepted?\n{}", print(term));
            assert_eq!(!rejected.contains(name), ty.is_some(), "{}", about());
        }
        let failed = cases.len() - accepted.len();
        assert_eq!(run.stdout, format!("{} terms checked, {failed} failed\n", cases.len()));
        scratch
    });

    let henk = |command: &[&str]| scratch.henk(&[command, &options].concat());
    let (originals, mutants) = accepted.split_at(checker.definitions.len());
    for Case { name, term, ty } in originals.iter().chain(random.choose_multiple(mutants, NORMAL_FORMS)) {
        let (reference, about) = (format!("#{name}"), format!("seed {seed}: {}", print(term)));
        if let Ok(normal_form) = checker.normal_form(term) {
            assert_eq!(henk(&["norm", &reference]).output(), print(&normal_form), "{about}");
        }
        if let Some(Ok(ty)) = ty.as_ref().map(|ty| checker.normal_form(ty)) {
            let run = henk(&["type", "--expand", &reference]);
            assert!(alike(&parse(run.output()), &ty), "{about}\n{}\n{}", run.stdout, print(&ty));
        }
    }
}

/// Each of the seeds is well typed under some hierarchy.
fn define_seeds(checker: &mut Checker) -> Vec<Case> {
    let define = |line: &str| {
        let (name, text) = line.split_once(" = ").unwrap();
        let (name, term) = (name.to_owned(), parse(text));
        let verdict = checker.type_of(&[], &term);
        assert_ne!(verdict.as_ref().err(), Some(&Failure::TooHard), "{name}");
        checker.definitions.extend(verdict.clone().ok().map(|ty| (name.clone(), (term.clone(), ty))));
        Case { name, term, ty: verdict.ok() }
    };
    include_str!("seeds.txt").lines().map(define).collect()
}

/// A mutant that is well typed is mutated further, and is also claimed to equal its parent.
fn add_mutants(checker: &Checker, random: &mut Rng, cases: &mut Vec<Case>) {
    let (seeds, mut seen) = (cases.len(), BTreeSet::new());
    let mut parents: Vec<_> = cases.iter().map(|case| case.term.clone()).collect();
    let mut add = |cases: &mut Vec<Case>, term: &Term| {
        if size(term) > LARGEST || !seen.insert(print(term)) {
            return None;
        }
        let ty = match checker.type_of(&[], term) {
            Err(Failure::TooHard) => return None,
            verdict => verdict.ok(),
        };
        cases.push(Case { name: format!("mutant{}", cases.len()), term: term.clone(), ty: ty.clone() });
        ty
    };
    while cases.len() < MUTANTS {
        let among = if random.bool() { seeds } else { parents.len() };
        let parent = parents[random.usize(..among)].clone();
        let mutant = Mutator { checker, random }.mutate(&parent);
        if let Some(ty) = add(cases, &mutant) {
            add(cases, &claim_equal(ty, parent, mutant.clone()));
            parents.push(mutant);
        }
    }
}

/// `λ(P : ty → *) → λ(p : P left) → (λ(q : P right) → q) p`, for closed terms.
fn claim_equal(ty: Term, left: Term, right: Term) -> Term {
    let cast = apply(bind(Binder::Lambda, "q", apply(variable(1), right), variable(0)), variable(0));
    let predicate = bind(Binder::Pi, "_", ty, Node::Sort(1).into());
    bind(Binder::Lambda, "P", predicate, bind(Binder::Lambda, "p", apply(variable(0), left), cast))
}
