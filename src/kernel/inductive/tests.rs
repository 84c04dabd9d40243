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

/// `List (A : *) := Nil | Cons A (List A)`, and `Tree := Node (List Tree)`.
fn list_and_tree() -> [Arc<Family>; 2] {
    let (variable, star) = (Term::variable, || Term::sort(1));
    let declare = |ty, parameters, types: Vec<Term>| {
        let constructors = types.into_iter().map(|ty| ("C".into(), ty)).collect();
        let (declaration, arena) =
            (Declaration { name: "T".into(), ty, parameters, constructors }, Arena::new());
        Machine::new(&arena, Universes::Stratified, BUDGET).declare(&declaration).ok().unwrap()
    };
    let itself = |fields| variable(fields + 1).apply([variable(fields)]);
    let cons = Term::pi("_", variable(0), Term::pi("_", itself(1), itself(2)));
    let list = declare(
        Term::pi("A", star(), star()),
        1,
        [itself(0), cons].map(|ty| Term::pi("A", star(), ty)).into(),
    );
    let children = Term::reference(&list.definition()).apply([variable(0)]);
    [list, declare(star(), 0, vec![Term::pi("_", children, variable(1))])]
}

#[test]
fn a_family_lives_exactly_as_long_as_its_constants() {
    type Constant = fn(&Arc<Family>) -> Arc<Definition>;
    let constants: [Constant; 3] = [
        |tree| tree.definition(),
        |tree| tree.constructors[0].definition(),
        |tree| tree.eliminator(1, true, BUDGET).unwrap(),
    ];
    for constant in constants {
        let families = list_and_tree();
        let (term, weak) =
            (Term::reference(&constant(&families[1])), families.each_ref().map(Arc::downgrade));
        drop(families);
        let [_, tree] = weak.each_ref().map(|family| family.upgrade().unwrap());
        assert!(Arc::ptr_eq(term.references()[0], &constant(&tree)));
        // The others are made again, and still fit the one that was kept.
        let all = constants.map(|constant| constant(&tree));
        let mut auditor = crate::audit::Auditor::new(Universes::Stratified, BUDGET.fuel, BUDGET.watch);
        all.iter().for_each(|definition| auditor.definition(definition).unwrap());
        drop((auditor, all, tree, term));
        assert!(weak.iter().all(|family| family.upgrade().is_none()));
    }
}
