//! Holds the kernel and the audit to each other, on terms and declarations that no elaborator has seen.
//!
//! A case is a function of its seed. A round is `ROUND` cases; `HENK_FUZZ_ROUNDS` runs more rounds, and
//! `HENK_FUZZ_SEED` others. `tests/faults.rs` shows that these cases catch faults in the kernel.

mod arithmetic;
mod declarations;
mod library;
mod mutation;
mod terms;

use std::collections::BTreeMap;

use fastrand::Rng;

use super::{Auditor, Objection, Verdict};
use crate::core::{Style, print};
use crate::kernel::{
    Arena, Budget, Declaration, Flaw, Machine, NoEliminator, Reason, Rejection, Term, Universes,
};
use library::Library;

const ROUND: u64 = 5000;
const BUDGET: Budget<'_> = Budget { fuel: 3_000_000, watch: &|| Ok(()) };

/// Each case is checked with the first two, and with one of the rest.
const SHORTCUTS: [&str; 14] = [
    "",
    "fast_conversion=forced",
    "all=off",
    "all=forced",
    "all=forced,congruence=off,literals=off",
    "identity=off",
    "memo=off",
    "memo=forced,congruence=off",
    "congruence=off",
    "literals=off",
    "domains=off",
    "type_reuse=off",
    "arithmetic=off",
    "arithmetic=forced",
];

/// Whether both accept a case or both refuse it. None, if a budget ran out.
type Agreement = Option<bool>;

#[test]
fn they_agree_on_equations() {
    hold(Universes::Stratified, ROUND, |case| {
        let claim = terms::claim(case.library, &mut case.random);
        case.term(&claim)
    });
}

#[test]
fn they_agree_on_equations_that_use_the_last_variable() {
    hold(Universes::Stratified, ROUND / 5, |case| {
        let claim = terms::capturing_claim(case.library, &mut case.random);
        case.term(&claim)
    });
}

#[test]
fn they_agree_on_arithmetic() {
    hold(Universes::Stratified, ROUND / 5, arithmetic::compare);
}

#[test]
fn they_agree_on_declarations() {
    hold(Universes::Stratified, ROUND, |case| {
        let mut declaration = case.library.declaration(&declarations::text(&mut case.random));
        if let (0, Some((_, ty))) = (case.random.u8(..4), declaration.constructors.last_mut()) {
            *ty = mutation::mutate(ty, &case.library.terms, &mut case.random);
        }
        case.declaration(&declaration)
    });
}

#[test]
fn they_agree_on_claimed_types() {
    hold(Universes::Stratified, ROUND / 2, |case| {
        let term = case.random.choice(&case.library.terms).unwrap().clone();
        let mut ty = case.auditor.infer(&term).unwrap();
        if case.random.u8(..4) > 0 {
            ty = mutation::mutate(&ty, &case.library.terms, &mut case.random);
        }
        let is_accepted = decided(case.auditor.check(&term, &ty))?.is_ok();
        for shortcuts in case.shortcuts() {
            let arena = Arena::new();
            let verdict = case.machine(&arena, shortcuts).define_as("case".into(), &ty, &term);
            assert_eq!(
                verdict.is_ok(),
                is_accepted,
                "they disagree on seed {} with `{shortcuts}`",
                case.seed
            );
        }
        Some(is_accepted)
    });
}

#[test]
fn they_agree_on_mutated_terms() {
    for universes in
        [Universes::Stratified, Universes::Impredicative, Universes::Predicative, Universes::Constructions]
    {
        hold(universes, ROUND / 2, |case| {
            let mut term = match universes == Universes::Stratified && case.random.bool() {
                true => terms::claim(case.library, &mut case.random),
                false => case.random.choice(&case.library.terms).unwrap().clone(),
            };
            for _ in 0..case.random.u8(1..3) {
                term = mutation::mutate(&term, &case.library.terms, &mut case.random);
            }
            case.term(&term)
        });
    }
}

fn hold(universes: Universes, cases: u64, compare: impl Fn(&mut Case<'_>) -> Agreement) {
    let setting = |name| std::env::var(name).map_or(1, |value| value.parse::<u64>().unwrap());
    let (first, mut counts) = (setting("HENK_FUZZ_SEED"), BTreeMap::new());
    for round in first..first + setting("HENK_FUZZ_ROUNDS") {
        let (library, auditor) =
            (&mut Library::new(universes), &mut Auditor::new(universes, BUDGET.fuel, BUDGET.watch));
        for seed in round * cases..(round + 1) * cases {
            let agreement = compare(&mut Case { seed, random: Rng::with_seed(seed), library, auditor });
            *counts.entry(agreement).or_insert(0) += 1;
        }
    }
    let [undecided, refused, accepted] =
        [None, Some(false), Some(true)].map(|kind| counts.get(&kind).map_or(0, |count| *count));
    println!("{universes:?}: {accepted} accepted, {refused} refused, {undecided} out of budget");
    assert!(accepted.min(refused) * 20 > accepted + refused, "one verdict is hardly tested");
    assert!(undecided * 50 < accepted + refused, "too many cases are not decided");
}

struct Case<'a> {
    seed: u64,
    random: Rng,
    library: &'a mut Library,
    auditor: &'a mut Auditor<'static>,
}

impl Case<'_> {
    fn shortcuts(&mut self) -> [&'static str; 3] {
        [SHORTCUTS[0], SHORTCUTS[1], self.random.choice(&SHORTCUTS[2..]).unwrap()]
    }

    fn machine<'t>(&self, arena: &'t Arena, shortcuts: &str) -> Machine<'t> {
        Machine::new(arena, self.library.universes, BUDGET).with_shortcuts(shortcuts.parse().unwrap())
    }

    /// Compares the verdicts, the types and the normal form.
    fn term(&mut self, term: &Term) -> Agreement {
        let shortcuts = self.shortcuts();
        self.term_with(&shortcuts, term)
    }

    fn term_with(&mut self, settings: &[&str], term: &Term) -> Agreement {
        let (audited, seed) = (decided(self.auditor.infer(term))?, self.seed);
        for shortcuts in settings {
            let about = || {
                format!("they disagree on seed {seed} with `{shortcuts}`: {}", print(term, Style::Unicode))
            };
            let arena = Arena::new();
            let mut machine = self.machine(&arena, shortcuts);
            let definition = match machine.define("case".into(), term) {
                Err(rejection) if is_stopped(&rejection) => return None,
                verdict => verdict.ok(),
            };
            assert_eq!(definition.is_some(), audited.is_ok(), "{}\n{:?}", about(), audited.as_ref().err());
            if let (Some(definition), Ok(ty)) = (definition, &audited) {
                assert!(self.auditor.convertible(definition.ty(), ty).ok()?, "{}\nits types differ", about());
                if shortcuts.is_empty() && seed % 4 == 0 {
                    let value = machine.delay(term, &Default::default());
                    let normal_form = machine.normalize(0, value).ok()?;
                    assert!(
                        self.auditor.convertible(term, &normal_form).ok()?,
                        "{}\nits value differs",
                        about()
                    );
                }
            }
        }
        Some(audited.is_ok())
    }

    /// Compares the verdicts, the uniform parameters, and the eliminators with their rules.
    fn declaration(&mut self, declaration: &Declaration) -> Agreement {
        let (audited, seed) = (decided(self.auditor.declare(declaration))?, self.seed);
        for shortcuts in self.shortcuts() {
            let about = || {
                let types = declaration
                    .constructors
                    .iter()
                    .map(|(_, ty)| Term::lambda("T", declaration.ty.clone(), ty.clone()));
                let types: Vec<_> = types.map(|ty| print(&ty, Style::Unicode)).collect();
                format!(
                    "they disagree on seed {seed} with `{shortcuts}`: {} parameters\n{}",
                    declaration.parameters,
                    types.join("\n")
                )
            };
            let arena = Arena::new();
            let family = match self.machine(&arena, shortcuts).declare(declaration) {
                Err(Flaw::IllTyped(rejection)) if is_stopped(&rejection) => return None,
                verdict => verdict.ok(),
            };
            assert_eq!(family.is_some(), audited.is_ok(), "{}\n{:?}", about(), audited.as_ref().err());
            let (Some(family), Ok(own)) = (family, &audited) else { continue };
            assert_eq!((family.parameters, family.reach), (own.parameters, own.reach), "{}", about());
            let sort = self.random.u32(..4);
            match family.eliminator(sort, self.random.u8(..4) > 0, BUDGET) {
                Ok(eliminator) => {
                    assert_eq!(decided(self.auditor.definition(&eliminator))?, Ok(()), "{}", about())
                }
                Err(NoEliminator::Stopped(_)) => return None,
                Err(cause) => {
                    assert!(cause == NoEliminator::OutOfReach && sort > own.reach, "{}\n{cause:?}", about())
                }
            }
        }
        Some(audited.is_ok())
    }
}

fn decided<T>(verdict: Verdict<T>) -> Option<Verdict<T>> {
    (!matches!(verdict, Err(Objection::Stopped(_)))).then_some(verdict)
}

fn is_stopped(rejection: &Rejection<'_>) -> bool {
    matches!(*rejection.reason, Reason::Stopped(_))
}
