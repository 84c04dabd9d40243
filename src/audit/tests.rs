//! The audit on terms and declarations that the kernel would not hand it.

use super::*;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Source;
use crate::core;
use crate::kernel::{Arena, Budget, Declaration, Machine, Node, Term};

const FUEL: u64 = 50_000_000;

fn budget() -> Budget<'static> {
    Budget { fuel: FUEL, watch: &|| Ok(()) }
}

fn auditor(universes: Universes) -> Auditor<'static> {
    Auditor::new(universes, FUEL, &|| Ok(()))
}

fn kernel(arena: &Arena) -> Machine<'_> {
    Machine::new(arena, Universes::Stratified, budget())
}

/// The definitions that texts may mention.
#[derive(Default)]
struct Library(Vec<Arc<Definition>>);

impl Library {
    fn term(&self, text: &str) -> Term {
        let source = Source::new("<test>", text);
        let mut resolve = |name: &Name| {
            let found = self.0.iter().find(|definition| definition.name() == name);
            found.map(Term::reference).ok_or_else(|| Diagnostic::rejected(&**name))
        };
        core::lower(&source, &core::parse(&source).unwrap().expression, &mut resolve).unwrap()
    }

    /// In the constructors' types the family is called `T`.
    fn declaration(&self, name: &str, parameters: usize, ty: &str, constructors: &[&str]) -> Declaration {
        let constructor = |(index, text)| match self.term(&format!("λ(T : *) → {text}")).node() {
            Node::Lambda(binder) => (format!("{name}{index}").into(), binder.body.clone()),
            _ => unreachable!(),
        };
        let constructors = constructors.iter().enumerate().map(constructor).collect();
        Declaration { name: name.into(), ty: self.term(ty), parameters, constructors }
    }

    fn declare(&mut self, name: &str, parameters: usize, ty: &str, constructors: &[&str]) -> Arc<Family> {
        let declaration = self.declaration(name, parameters, ty, constructors);
        let family = kernel(&Arena::new()).declare(&declaration).ok().unwrap();
        self.0.push(family.definition());
        self.0.extend(family.constructors.iter().map(|constructor| constructor.definition()));
        family
    }

    /// A definition that the kernel has not looked at.
    fn assert(&mut self, name: &str, ty: &str, body: &str) -> Arc<Definition> {
        let (ty, body) = (self.term(ty), self.term(body));
        self.0.push(kernel(&Arena::new()).recall_as(name.into(), &ty, &body).ok().unwrap());
        self.0.last().unwrap().clone()
    }
}

fn term(text: &str) -> Term {
    Library::default().term(text)
}

#[track_caller]
fn refused<T>(verdict: Verdict<T>, phrase: &str) {
    match verdict.map(drop) {
        Err(Objection::Refused(reason)) => {
            assert!(reason.contains(phrase), "{phrase:?} is not in {reason:?}")
        }
        other => panic!("{other:?} is no refusal for {phrase:?}"),
    }
}

#[test]
fn bad_terms_are_refused() {
    let mut auditor = auditor(Universes::Stratified);
    for (text, reason) in [
        ("λ(w : *) → w w", "not a function"),
        ("λ(a : *) → λ(x : a) → λ(y : x) → y", "`x` is not a type"),
        ("λ(a : *) → λ(x : a) → λ(a : *) → λ(f : a → a) → f x", "mismatch"),
        ("(λ(unused : * → *) → *) (λ(t : *) → t t)", "not a function"),
        ("(λ(a : *) → a) *", "mismatch"),
        ("λ(p : *0) → (λ(a : *) → a) p", "mismatch"),
    ] {
        refused(auditor.infer(&term(text)), reason);
    }
    refused(auditor.infer(&Term::lambda("x", Term::sort(1), Term::variable(1))), "no binder");
    refused(auditor.infer(&Term::sort(u32::MAX)), "has no type");
    refused(auditor.check(&term("1"), &term("1")), "not a type");
}

#[test]
fn each_hierarchy_has_its_own_sorts() {
    use Universes::*;
    let texts = ["*0", "∀(a : *) → a", "∀(a : *2) → a"];
    for (universes, sorts) in [(Stratified, [2, 1, 3]), (Impredicative, [1, 1, 2]), (Predicative, [1, 2, 3])]
    {
        for (text, sort) in texts.iter().zip(sorts) {
            let ty = auditor(universes).infer(&term(text)).unwrap();
            assert!(matches!(ty.node(), Node::Sort(found) if *found == sort), "{text} in {universes:?}");
        }
    }
    assert_eq!(auditor(Constructions).check(&term("λ(a : *) → a"), &term("* → *")), Ok(()));
    for text in ["*0", "*2", "λ(a : *) → *"] {
        refused(auditor(Constructions).infer(&term(text)), "has no type");
    }
}

#[test]
fn conversion_knows_literals_eta_and_domains() {
    let number = "∀(N : *) → (N → N) → N → N";
    let list = format!("λ(L : *) → λ(c : ({number}) → L → L) → λ(n : L) → c 104 (c 955 n)");
    for (left, right, answer) in [
        ("2", "λ(N : *) → λ(s : N → N) → λ(z : N) → s (s z)", true),
        ("1", "λ(N : *) → λ(s : N → N) → s", true),
        ("3", "λ(N : *) → λ(s : N → N) → λ(z : N) → s (s z)", false),
        ("100000000000000000000", "100000000000000000001", false),
        ("\"hλ\"", &list, true),
        ("\"λh\"", &list, false),
        ("λ(a : *) → *", "λ(a : *0) → *", false),
        ("λ(a : *) → a", "∀(a : *) → a", false),
        ("λ(a : *) → λ(b : *) → a → b", "λ(a : *) → λ(b : *) → b → b", false),
    ] {
        for (left, right) in [(left, right), (right, left)] {
            let found = auditor(Universes::Stratified).convertible(&term(left), &term(right));
            assert_eq!(found, Ok(answer), "{left} and {right}");
        }
    }
}

#[test]
fn a_tampered_definition_is_refused_with_all_that_rests_on_it() {
    let mut library = Library::default();
    let falsehood = library.assert("#false", "∀(p : *0) → p", "λ(p : *0) → λ(x : p) → x");
    let user = library.assert("#user", "∀(p : *0) → p", "#false");
    let mut auditor = auditor(Universes::Stratified);
    refused(auditor.definition(&user), "mismatch");
    let blamed = auditor.findings(0).filter(|(_, doubt)| Arc::ptr_eq(&doubt.unwrap().culprit, &falsehood));
    assert_eq!(blamed.count(), 2);
    refused(auditor.definition(&library.assert("#odd", "1", "1")), "not a type");
}

/// The number of uniform parameters and the reach, or a phrase of the refusal.
type Expected = Result<(usize, u32), &'static str>;

const ANY: u32 = u32::MAX;
const DECLARATIONS: &[(usize, &str, &[&str], Expected)] = &[
    (0, "*", &["T", "(#Bool → T) → T"], Ok((0, ANY))),
    (0, "*", &["(T → #Bool) → T"], Err("strictly positive")),
    (0, "*", &["((T → #Bool) → #Bool) → T"], Err("strictly positive")),
    (0, "*", &["∀(F : * → *) → F T → T"], Err("strictly positive")),
    (0, "* → *", &["T (T #Bool)"], Err("strictly positive")),
    (0, "*", &["(#Ignore T → T) → T"], Ok((0, ANY))),
    (0, "*", &["#List (#List T) → T"], Ok((0, ANY))),
    (0, "*", &["#List (#Ignore T) → T"], Ok((0, ANY))),
    (0, "*", &["#List (T → #Bool) → T"], Err("strictly positive")),
    (0, "*", &["#Test T → T"], Err("strictly positive")),
    (0, "*", &["∀(X : *) → #Same T X → T"], Err("strictly positive")),
    (0, "*", &["#Bool"], Err("does not end in its family")),
    (0, "#Bool", &[], Err("end in a sort")),
    (1, "*", &[], Err("end in a sort")),
    (1, "* → *", &["∀(A : *) → T #Bool"], Err("does not end in its family")),
    (1, "* → *", &["T #Bool"], Err("start with the parameters")),
    (0, "*2", &["*2 → T"], Err("too large")),
    (0, "*2", &["* → T"], Ok((0, ANY))),
    (0, "*", &["* → T"], Ok((0, 1))),
    (0, "*0", &[], Ok((0, ANY))),
    (0, "*0", &["T", "T"], Ok((0, 0))),
    (0, "*0", &["#Bool → T"], Ok((0, 0))),
    // A parameter that changes has no size, but an index that looks just like it has.
    (1, "#Bool → *0", &["∀(b : #Bool) → T #Bool0 → T b"], Ok((0, ANY))),
    (0, "#Bool → *0", &["∀(b : #Bool) → T #Bool0 → T b"], Ok((0, 0))),
    (1, "*2 → *2", &["∀(A : *2) → T (A → A) → T A"], Ok((0, ANY))),
    (0, "*2 → *2", &["∀(A : *2) → T (A → A) → T A"], Err("too large")),
    (2, "* → * → *", &["∀(A : *) → ∀(B : *) → #List (T A A) → T A B"], Ok((1, ANY))),
];

#[test]
fn declarations_get_the_kernels_verdicts_and_eliminators() {
    let mut library = Library::default();
    library.declare("#Bool", 0, "*", &["T", "T"]);
    library.declare("#List", 1, "* → *", &["∀(A : *) → T A", "∀(A : *) → A → T A → T A"]);
    library.declare("#Test", 1, "* → *", &["∀(A : *) → (A → #Bool) → T A"]);
    library.declare("#Same", 1, "* → * → *0", &["∀(A : *) → T A A"]);
    library.assert("#Ignore", "* → *", "λ(A : *) → #Bool");
    let mut auditor = auditor(Universes::Stratified);
    for (parameters, ty, constructors, expected) in DECLARATIONS {
        println!("{ty} := {constructors:?}");
        let declaration = library.declaration("#T", *parameters, ty, constructors);
        let verdict = auditor.declare(&declaration).map(|family| (family.parameters, family.reach));
        let family = kernel(&Arena::new()).declare(&declaration).ok();
        assert_eq!(family.as_ref().map(|family| (family.parameters, family.reach)), expected.ok());
        match expected {
            Ok(expected) => assert_eq!(verdict, Ok(*expected)),
            Err(phrase) => refused(verdict, phrase),
        }
        for (sort, recursive) in [(0, true), (1, true), (1, false), (2, true)] {
            if let Some(eliminator) =
                family.as_ref().and_then(|family| family.eliminator(sort, recursive, budget()).ok())
            {
                assert_eq!(auditor.definition(&eliminator), Ok(()));
            }
        }
    }
    let unit = library.declaration("#T", 0, "*", &["T"]);
    refused(self::auditor(Universes::Predicative).declare(&unit), "stratified");
}

#[test]
fn a_well_typed_but_false_eliminator_is_refused() {
    let mut library = Library::default();
    let eliminator =
        library.declare("#Bool", 0, "*", &["T", "T"]).eliminator(0, false, budget()).ok().unwrap();
    let Some(Role::Eliminator(claimed)) = eliminator.role() else { unreachable!() };
    let mut auditor = auditor(Universes::Stratified);
    let constant = auditor.visit(&eliminator).ok().unwrap();
    let family = auditor.family(&claimed.family.definition()).unwrap();

    let one_case = library.term("∀(P : #Bool → *0) → P #Bool0 → P #Bool0 → ∀(b : #Bool) → P b");
    auditor.infer(&one_case).unwrap();
    let one_case = auditor.import(&one_case, 0).unwrap();
    refused(auditor.admit_eliminator(&one_case, claimed), "wrong type");

    let [first, second] = [0, 1].map(|index| [&claimed.rules[index].result, &claimed.rules[index].function]);
    assert_eq!(auditor.compare_rules(constant, &family, &[first, second]), Ok(()));
    refused(auditor.compare_rules(constant, &family, &[[second[0], first[1]], second]), "wrongly at #Bool0");
    refused(auditor.compare_rules(constant, &family, &[first, [second[0], first[1]]]), "wrongly at #Bool1");
    refused(auditor.compare_rules(constant, &family, &[first]), "one rule for each");

    let either = auditor.declare(&library.declaration("#Or", 0, "*0", &["T", "T"])).unwrap();
    refused(auditor.eliminator(&either, 1, true), "may not be eliminated");
}

#[test]
fn a_runaway_is_stopped_by_fuel_and_by_the_watch() {
    let (omega, other) = (term("(λ(w : *) → w w) (λ(w : *) → w w)"), term("*"));
    let verdict = Auditor::new(Universes::Stratified, 100_000, &|| Ok(())).convertible(&omega, &other);
    assert_eq!(verdict, Err(Stop::Fuel.into()));
    let mut watched = Auditor::new(Universes::Stratified, u64::MAX, &|| Err(Stop::Interrupted));
    assert_eq!(watched.convertible(&omega, &other), Err(Stop::Interrupted.into()));
    let shared = (0..100).fold(Term::sort(1), |ty, _| Term::pi("_", ty.clone(), ty));
    assert_eq!(watched.infer(&shared).map(drop), Err(Stop::Interrupted.into()));
}

#[test]
fn deep_terms_are_checked_and_freed() {
    const DEPTH: usize = 200_000;
    let calls = (0..DEPTH).fold(Term::variable(0), |inner, _| Term::variable(1).apply([inner]));
    let step = Term::pi("_", Term::variable(0), Term::variable(1));
    let numeral = Term::lambda("s", step, Term::lambda("z", Term::variable(1), calls));
    let numeral = Term::lambda("N", Term::sort(1), numeral);
    let mut auditor = auditor(Universes::Stratified);
    assert_eq!(auditor.check(&numeral, &term("∀(N : *) → (N → N) → N → N")), Ok(()));
    assert_eq!(auditor.convertible(&numeral, &term(&DEPTH.to_string())), Ok(true));
    let binders = (0..DEPTH).fold(Term::sort(1), |body, _| Term::lambda("a", Term::sort(1), body));
    assert!(auditor.infer(&binders).is_ok());
}
