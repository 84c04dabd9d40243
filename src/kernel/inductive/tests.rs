//! The rules for families, tried on the kernel directly.

use super::*;
use crate::kernel::{Arena, Budget};

/// The family of sort `sort` with one constructor for each field type, or None if it is refused.
fn family(sort: u32, fields: &[Term]) -> Option<Arc<Family>> {
    let constructors =
        fields.iter().map(|field| ("C".into(), Term::pi("_", field.clone(), Term::variable(1))));
    let (ty, constructors) = (Term::sort(sort), constructors.collect());
    let (declaration, arena) =
        (Declaration { name: "T".into(), ty, parameters: 0, constructors }, Arena::new());
    let budget = Budget { fuel: 1_000_000, watch: &|| Ok(()) };
    Machine::new(&arena, Universes::Stratified, budget).declare(&declaration).ok()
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
        [0, 1, 2].map(|target| family.eliminator(target, true).is_some())
    };
    assert_eq!(reaches(0, &[]), [true; 3]);
    assert_eq!(reaches(0, &[Term::variable(0)]), [true; 3]);
    assert_eq!(reaches(0, &[Term::variable(0), Term::variable(0)]), [true, false, false]);
    assert_eq!(reaches(0, &[Term::sort(0)]), [true, false, false]);
    assert_eq!(reaches(1, &[Term::sort(1)]), [true, true, false]);
    assert_eq!(reaches(2, &[Term::sort(1)]), [true; 3]);
}
