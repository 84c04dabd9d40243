//! The rules for families, tried on the kernel directly.

use super::*;
use crate::kernel::{Arena, Budget};

const BUDGET: Budget<'_> = Budget { fuel: 1_000_000, watch: &|| Ok(()) };

/// The family of sort `sort` with one constructor for each field type, or None if it is refused.
fn family(sort: u32, fields: &[Term]) -> Option<Arc<Family>> {
    let constructors =
        fields.iter().map(|field| ("C".into(), Term::pi("_", field.clone(), Term::variable(1))));
    let (ty, constructors) = (Term::sort(sort), constructors.collect());
    let (declaration, arena) =
        (Declaration { name: "T".into(), ty, parameters: 0, constructors }, Arena::new());
    Machine::new(&arena, Universes::Stratified, BUDGET).declare(&declaration).ok()
}

#[test]
fn only_strictly_positive_fields_are_accepted() {
    let (itself, other) = (Term::variable(0), Term::sort(0));
    let negative = Term::pi("_", itself.clone(), other.clone());
    assert!(family(2, &[itself, Term::pi("_", other.clone(), Term::variable(1))]).is_some());
    assert!(family(2, &[Term::pi("_", negative.clone(), other)]).is_none());
    assert!(family(2, &[negative]).is_none());
}

#[test]
fn a_predicative_family_cannot_hold_its_own_sort() {
    assert!(family(3, &[Term::sort(2)]).is_some());
    assert!(family(2, &[Term::sort(2)]).is_none());
}

#[test]
fn eliminators_reach_only_as_far_as_is_sound() {
    let reaches = |sort, fields: &[Term]| {
        let family = family(sort, fields).unwrap();
        [0, 1, 2].map(|target| family.eliminator(target, true, BUDGET).is_ok())
    };
    assert_eq!(reaches(0, &[]), [true; 3]);
    assert_eq!(reaches(0, &[Term::variable(0)]), [true; 3]);
    assert_eq!(reaches(0, &[Term::variable(0), Term::variable(0)]), [true, false, false]);
    assert_eq!(reaches(0, &[Term::sort(0)]), [true, false, false]);
    assert_eq!(reaches(1, &[Term::sort(1)]), [true, true, false]);
    assert_eq!(reaches(2, &[Term::sort(1)]), [true; 3]);
}

#[test]
fn an_eliminator_whose_rules_have_the_wrong_types_is_refused() {
    let (family, arena) = (family(2, &[Term::variable(0), Term::sort(0)]).unwrap(), Arena::new());
    let machine = &mut Machine::new(&arena, Universes::Stratified, BUDGET);
    let (ty, mut rules) = scheme::write(machine, &family, 1, true).ok().unwrap();
    assert!(machine.check_eliminator(&family, &ty, &rules).is_ok());
    assert!(machine.check_eliminator(&family, &ty, &rules[..1]).is_err());
    assert!(machine.check_eliminator(&family, &Term::sort(0), &rules).is_err());
    rules.swap(0, 1);
    assert!(machine.check_eliminator(&family, &ty, &rules).is_err());
}

#[test]
fn an_eliminator_is_made_within_a_budget() {
    let family = family(2, &[Term::variable(0)]).unwrap();
    let made = |fuel| family.eliminator(1, true, Budget { fuel, ..BUDGET }).map(drop);
    assert_eq!([made(10), made(10_000)], [Err(NoEliminator::Stopped(crate::kernel::Stop::Fuel)), Ok(())]);
}
