//! The rows for Church data. A definition is known by being equal to one of these.

use std::sync::{Arc, OnceLock};

use super::operations::{self, Native};
use crate::compile::native::code::Code;
use crate::compile::native::encoding;
use crate::compile::native::layout::Shape;
use crate::compile::native::library::Library;
use crate::compile::shape::Kind;
use crate::core;
use crate::ir::Primitive;
use crate::kernel::{Arena, Budget, Definition, List, Machine, Reason, Stop, Term, Universes};

/// For the comparison with each row.
const FUEL: u64 = 50_000;

/// Each name, its Church definition, and its native one. Those with none only help to write the others.
pub const TABLE: [(&str, &str, Option<Native>); 25] = [
    ("N", "∀(N : *) → (N → N) → N → N", None),
    ("B", "∀(B : *) → B → B → B", None),
    ("L", "λ(a : *) → ∀(L : *) → (a → L → L) → L → L", None),
    ("M", "λ(a : *) → ∀(M : *) → (a → M) → M → M", None),
    ("P", "λ(a : *) → λ(b : *) → ∀(P : *) → (a → b → P) → P", None),
    ("pair", "λ(a : *) → λ(b : *) → λ(x : a) → λ(y : b) → λ(P : *) → λ(p : a → b → P) → p x y", None),
    ("true", "λ(B : *) → λ(t : B) → λ(f : B) → t", None),
    ("false", "λ(B : *) → λ(t : B) → λ(f : B) → f", None),
    ("succ", "λ(n : #N) → λ(N : *) → λ(s : N → N) → λ(z : N) → s (n N s z)", None),
    ("nil", "λ(a : *) → λ(L : *) → λ(c : a → L → L) → λ(n : L) → n", None),
    (
        "add",
        "λ(m : #N) → λ(n : #N) → λ(N : *) → λ(s : N → N) → λ(z : N) → m N s (n N s z)",
        Some(operations::add),
    ),
    ("mul", "λ(m : #N) → λ(n : #N) → λ(N : *) → λ(s : N → N) → m N (n N s)", Some(operations::multiply)),
    ("pow", "λ(m : #N) → λ(n : #N) → n #N (#mul m) 1", Some(operations::power)),
    ("pow", "λ(m : #N) → λ(n : #N) → λ(N : *) → n (N → N) (m N)", Some(operations::power)),
    (
        "pred",
        "λ(n : #N) → λ(N : *) → λ(s : N → N) → λ(z : N) → n ((N → N) → N) \
         (λ(below : (N → N) → N) → λ(last : N → N) → last (below s)) (λ(_ : N → N) → z) (λ(x : N) → x)",
        Some(|scope, given| {
            let number = scope.mention(given[0]);
            scope.matching(&Shape::number().layout(), number, |scope, _, below| {
                below.first().map_or(Code::number(0), |below| scope.mention(*below))
            })
        }),
    ),
    ("sub", "λ(m : #N) → λ(n : #N) → n #N #pred m", Some(operations::monus)),
    ("leq", "λ(m : #N) → λ(n : #N) → #sub m n #B (λ(_ : #B) → #false) #true", Some(operations::at_most)),
    ("less", "λ(m : #N) → #leq (#succ m)", Some(operations::less)),
    ("eq", "λ(m : #N) → λ(n : #N) → #leq m n #B (#leq n m) #false", Some(operations::equal)),
    (
        "div",
        "λ(m : #N) → λ(n : #N) → m (#P #N #N) (λ(p : #P #N #N) → p (#P #N #N) (λ(q : #N) → λ(r : #N) → \
         #eq (#succ r) n (#P #N #N) (#pair #N #N (#succ q) 0) (#pair #N #N q (#succ r)))) \
         (#pair #N #N 0 0) #N (λ(q : #N) → λ(r : #N) → q)",
        Some(operations::divide),
    ),
    (
        "mod",
        "λ(m : #N) → λ(n : #N) → m #N (λ(r : #N) → #eq (#succ r) n #N 0 (#succ r)) 0",
        Some(operations::remainder),
    ),
    (
        "even",
        "λ(n : #N) → n #B (λ(b : #B) → b #B #false #true) #true",
        Some(|scope, given| operations::is_even(scope.mention(given[0]))),
    ),
    (
        "append",
        "λ(a : *) → λ(x : #L a) → λ(y : #L a) → λ(L : *) → λ(c : a → L → L) → λ(n : L) → x L c (y L c n)",
        Some(|scope, given| operations::on(scope, Primitive::Append, &given[1..])),
    ),
    (
        "cons",
        "λ(a : *) → λ(x : a) → λ(l : #L a) → λ(L : *) → λ(c : a → L → L) → λ(n : L) → c x (l L c n)",
        None,
    ),
    (
        "tail",
        "λ(a : *) → λ(l : #L a) → l (#P (#L a) (#M (#L a))) \
         (λ(x : a) → λ(p : #P (#L a) (#M (#L a))) → p (#P (#L a) (#M (#L a))) \
           (λ(rest : #L a) → λ(_ : #M (#L a)) → #pair (#L a) (#M (#L a)) (#cons a x rest) \
             (λ(M : *) → λ(just : #L a → M) → λ(_ : M) → just rest))) \
         (#pair (#L a) (#M (#L a)) (#nil a) (λ(M : *) → λ(_ : #L a → M) → λ(nothing : M) → nothing)) \
         (#M (#L a)) (λ(_ : #L a) → λ(tail : #M (#L a)) → tail)",
        Some(|scope, given| {
            let (list, maybe) = (scope.mention(given[1]), Arc::new(Shape(vec![vec![Kind::Plain], vec![]])));
            scope.matching(&Shape::list().layout(), list, |scope, position, fields| {
                let rest = scope.mention_all(fields.get(1..).unwrap_or_default());
                encoding::construct(scope, &maybe, position, rest)
            })
        }),
    ),
];

/// The checked Church definitions, as far as they check, which a test shows is all the way.
fn checked(library: &Library<'_>) -> Result<&'static [Arc<Definition>], Stop> {
    static CHECKED: OnceLock<Vec<Arc<Definition>>> = OnceLock::new();
    if let Some(checked) = CHECKED.get() {
        return Ok(checked);
    }
    let (mut checked, watch) = (Vec::<Arc<Definition>>::new(), library.store.watch());
    for (name, text, _) in TABLE {
        let earlier =
            |reference: &str| checked.iter().find(|it| **it.name() == reference[1..]).map(Term::reference);
        let Ok(term) = core::read(text, earlier) else { break };
        let arena = Arena::new();
        let mut machine =
            Machine::new(&arena, Universes::Stratified, Budget { fuel: u64::MAX, watch: &watch });
        match machine.define(name.into(), machine.hold(term)).map_err(|rejection| *rejection.reason) {
            Ok(definition) => checked.push(definition),
            Err(Reason::Stopped(stop)) => return Err(stop),
            Err(_) => break,
        }
    }
    Ok(CHECKED.get_or_init(|| checked))
}

/// A position in the table.
pub fn recognise(library: &Library<'_>, definition: &Arc<Definition>) -> Result<Option<usize>, Stop> {
    let (arena, watch) = (Arena::new(), library.store.watch());
    let budget = Budget { fuel: FUEL, watch: &watch };
    // One machine and one thunk serve all the entries, so that the type is unfolded once.
    let mut machine = Machine::new(&arena, Universes::Stratified, budget);
    let ty = machine.delay(definition.ty(), &List::default());
    for (position, church) in
        checked(library)?.iter().enumerate().filter(|(position, _)| TABLE[*position].2.is_some())
    {
        machine.refuel(budget);
        let wanted = machine.delay(church.ty(), &List::default());
        let verdict = machine.convertible(0, ty.clone(), wanted).and_then(|has_type| {
            let [left, right] = [definition, church]
                .map(|it| machine.delay(machine.hold(Term::reference(it)), &List::default()));
            Ok(has_type && machine.convertible(0, left, right)?)
        });
        match verdict {
            Ok(true) => return Ok(Some(position)),
            Ok(false) | Err(Stop::Fuel) => {}
            Err(stop) => return Err(stop),
        }
    }
    Ok(None)
}
