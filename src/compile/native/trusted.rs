//! The trusted table: Church definitions whose native code is written by hand.
//!
//! Nothing proves that the two columns agree, so a mistake here is a wrong value in extracted code.
//! `tests/native.rs` compares them on random arguments. A definition is replaced if the kernel finds
//! it equal to an entry, whatever it is called, and never because of its name.

use std::sync::{Arc, OnceLock};

use super::code::{Code, Entered, Level, Node, Scope};
use super::encoding;
use super::entry::{Entry, Replacements, Traits};
use super::layout::{Shape, Tag};
use super::library::Library;
use super::residual::boolean;
use crate::compile::shape::{self, Kind};
use crate::core;
use crate::ir::Primitive::{
    self, Add, Append, BitAnd, Divide, Equal, Less, LessOrEqual, Multiply, Remainder, ShiftRight, Subtract,
};
use crate::kernel::{
    Arena, Budget, Context, Definition, Family, Head, List, Machine, Reason, Role, Stop, Term, Thunk,
    Universes, Value,
};

/// The body of a native definition, given its arguments.
type Native = fn(&mut Scope, &[Level]) -> Code;

/// Each name, its Church definition, and its native one. Those with none only help to write the others.
const TABLE: [(&str, &str, Option<Native>); 25] = [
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
        Some(|scope, given| on(scope, Add, given)),
    ),
    (
        "mul",
        "λ(m : #N) → λ(n : #N) → λ(N : *) → λ(s : N → N) → m N (n N s)",
        Some(|scope, given| on(scope, Multiply, given)),
    ),
    ("pow", "λ(m : #N) → λ(n : #N) → n #N (#mul m) 1", Some(power)),
    ("pow", "λ(m : #N) → λ(n : #N) → λ(N : *) → n (N → N) (m N)", Some(power)),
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
    (
        "sub",
        "λ(m : #N) → λ(n : #N) → n #N #pred m",
        Some(|scope, given| {
            on(scope, LessOrEqual, given).choose(Code::number(0), on(scope, Subtract, given))
        }),
    ),
    (
        "leq",
        "λ(m : #N) → λ(n : #N) → #sub m n #B (λ(_ : #B) → #false) #true",
        Some(|scope, given| on(scope, LessOrEqual, given)),
    ),
    ("less", "λ(m : #N) → #leq (#succ m)", Some(|scope, given| on(scope, Less, given))),
    (
        "eq",
        "λ(m : #N) → λ(n : #N) → #leq m n #B (#leq n m) #false",
        Some(|scope, given| on(scope, Equal, given)),
    ),
    (
        "div",
        "λ(m : #N) → λ(n : #N) → m (#P #N #N) (λ(p : #P #N #N) → p (#P #N #N) (λ(q : #N) → λ(r : #N) → \
         #eq (#succ r) n (#P #N #N) (#pair #N #N (#succ q) 0) (#pair #N #N q (#succ r)))) \
         (#pair #N #N 0 0) #N (λ(q : #N) → λ(r : #N) → q)",
        Some(|scope, given| is_zero(scope, given[1], Code::number(0), Divide, given)),
    ),
    (
        "mod",
        "λ(m : #N) → λ(n : #N) → m #N (λ(r : #N) → #eq (#succ r) n #N 0 (#succ r)) 0",
        Some(|scope, given| {
            let dividend = scope.mention(given[0]);
            is_zero(scope, given[1], dividend, Remainder, given)
        }),
    ),
    (
        "even",
        "λ(n : #N) → n #B (λ(b : #B) → b #B #false #true) #true",
        Some(|scope, given| is_even(scope, given[0])),
    ),
    (
        "append",
        "λ(a : *) → λ(x : #L a) → λ(y : #L a) → λ(L : *) → λ(c : a → L → L) → λ(n : L) → x L c (y L c n)",
        Some(|scope, given| on(scope, Append, &given[1..])),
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

fn on(scope: &mut Scope, primitive: Primitive, operands: &[Level]) -> Code {
    Node::Primitive(primitive, scope.mention_all(operands)).into()
}

fn with_one(scope: &mut Scope, primitive: Primitive, number: Level) -> Code {
    Node::Primitive(primitive, vec![scope.mention(number), Code::number(1)]).into()
}

fn is_even(scope: &mut Scope, number: Level) -> Code {
    Node::Primitive(Equal, vec![with_one(scope, BitAnd, number), Code::number(0)]).into()
}

/// `then` if the number is 0, and otherwise the primitive.
fn is_zero(scope: &mut Scope, number: Level, then: Code, otherwise: Primitive, operands: &[Level]) -> Code {
    let number = scope.mention(number);
    let positive = scope.unnamed(Entered::Once, 1, |scope, _| on(scope, otherwise, operands));
    Node::Match(Shape::number().layout(), number, vec![positive, then]).into()
}

/// By squaring.
fn power(scope: &mut Scope, given: &[Level]) -> Code {
    let exponent = scope.mention_all(&given[1..]);
    scope.looping(exponent, |scope, again, exponent| {
        let number = scope.mention(exponent[0]);
        let positive = scope.unnamed(Entered::Once, 1, |scope, _| {
            let root = scope.mention(again).apply(vec![with_one(scope, ShiftRight, exponent[0])]);
            scope.define(root, |scope, root| {
                let square = on(scope, Multiply, &[root, root]);
                scope.define(square, |scope, square| {
                    is_even(scope, exponent[0])
                        .choose(scope.mention(square), on(scope, Multiply, &[square, given[0]]))
                })
            })
        });
        Node::Match(Shape::number().layout(), number, vec![positive, Code::number(1)]).into()
    })
}

pub fn names(replacements: Replacements) -> Vec<&'static str> {
    let mut names: Vec<_> = (0..)
        .zip(TABLE)
        .filter(|(position, _)| replacements >> position & 1 == 1)
        .map(|(_, it)| it.0)
        .collect();
    names.dedup();
    names
}

/// A larger definition, or one that takes longer to compare, is left as it is written. That is the only
/// `Stop` that is not passed up, and it can cost nothing but speed.
const MOST_SIZE: usize = 2000;
const FUEL: u64 = 50_000;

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

/// The entry with the table's code, if the table has its meaning.
pub fn replace(library: &Library<'_>, mut entry: Entry) -> Result<Entry, Stop> {
    let arity = entry.interface.arity;
    if entry.definition.body().is_none() || entry.traits.size > MOST_SIZE || !(1..=3).contains(&arity) {
        return Ok(entry);
    }
    let found = match by_equations(library, &entry.definition) {
        Ok(Some(name)) => TABLE.iter().position(|entry| entry.0 == name),
        Ok(None) => by_definition(library, &entry.definition)?,
        Err(Stop::Fuel) => None,
        Err(stop) => return Err(stop),
    };
    if let Some((position, Some(native))) = found.map(|position| (position, TABLE[position].2)) {
        entry.replacement = Some(Scope::default().unnamed(Entered::Often, arity, native));
        entry.traits = Traits { replacements: 1 << position, size: entry.traits.size, ..Traits::default() };
    }
    Ok(entry)
}

fn briefly<T>(library: &Library<'_>, job: impl for<'t> FnOnce(&mut Machine<'t>) -> T) -> T {
    let (arena, watch) = (Arena::new(), library.store.watch());
    job(&mut Machine::new(&arena, Universes::Stratified, Budget { fuel: FUEL, watch: &watch }))
}

/// Under `depth` binders, whose variables stand for anything.
fn are_equal(machine: &mut Machine<'_>, depth: u32, terms: [Term; 2]) -> Result<bool, Stop> {
    let variables = (0..depth).map(Thunk::variable).fold(List::default(), List::push);
    let [left, right] = terms.map(|term| machine.delay(machine.hold(term), &variables));
    machine.convertible(depth, left, right)
}

fn by_definition(library: &Library<'_>, definition: &Arc<Definition>) -> Result<Option<usize>, Stop> {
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
            Ok(has_type && are_equal(&mut machine, 0, [definition, church].map(Term::reference))?)
        });
        match verdict {
            Ok(true) => return Ok(Some(position)),
            Ok(false) | Err(Stop::Fuel) => {}
            Err(stop) => return Err(stop),
        }
    }
    Ok(None)
}

/// On inductive numbers an entry is known by the equations that determine it.
fn by_equations(library: &Library<'_>, definition: &Arc<Definition>) -> Result<Option<&'static str>, Stop> {
    briefly(library, |machine| {
        let ty = machine.delay(machine.hold(definition.ty().clone()), &List::default());
        let (arrows, end) = shape::telescope(machine, &Context::default(), &ty)?;
        let [first, second] = &arrows[..] else { return Ok(None) };
        let families = [machine.whnf(first.domain.clone())?, machine.whnf(second.domain.clone())?, end]
            .map(plain_family);
        let [Some(number), Some(other), Some(result)] = families else { return Ok(None) };
        let constructor = |family: &Family, tag: Tag| {
            let position = library.inductive(family)?.layout.0.iter().position(|it| *it == tag);
            let found = position
                .map(|position| &family.constructors[position])
                .filter(|it| it.fields.len() == tag.arity());
            Ok::<_, Stop>(found.map(|it| Term::reference(&it.definition())))
        };
        let (Some(zero), Some(successor), true) = (
            constructor(number, Tag::Zero)?,
            constructor(number, Tag::Successor)?,
            Arc::ptr_eq(number, other),
        ) else {
            return Ok(None);
        };
        let (m, n) = (Term::variable(1), Term::variable(0));
        let next = |number: &Term| successor.clone().apply([number.clone()]);
        let at = |left: &Term, right: &Term| Term::reference(definition).apply([left.clone(), right.clone()]);
        let equations = |both: &Term, first: &Term, second: &Term| {
            let ends =
                [(at(&zero, &zero), both), (at(&zero, &next(&n)), first), (at(&next(&m), &zero), second)];
            ends.map(|(left, right)| [left, right.clone()])
                .into_iter()
                .chain([[at(&next(&m), &next(&n)), at(&m, &n)]])
                .collect()
        };
        let truth = |value| constructor(result, Tag::Data(boolean(value), 0));
        let candidates: Vec<(_, Vec<[Term; 2]>)> = match (truth(true)?, truth(false)?) {
            (Some(yes), Some(no)) => vec![
                ("leq", equations(&yes, &yes, &no)),
                ("less", equations(&no, &yes, &no)),
                ("eq", equations(&yes, &no, &no)),
            ],
            _ if Arc::ptr_eq(number, result) => vec![
                ("add", vec![[at(&zero, &n), n.clone()], [at(&next(&m), &n), next(&at(&m, &n))]]),
                ("sub", equations(&zero, &zero, &next(&m))),
            ],
            _ => Vec::new(),
        };
        for (name, equations) in candidates {
            if equations
                .into_iter()
                .try_fold(true, |all, sides| Ok::<_, Stop>(all && are_equal(machine, 2, sides)?))?
            {
                return Ok(Some(name));
            }
        }
        Ok(None)
    })
}

/// A family of programs with no parameter and no index.
fn plain_family<'t>(ty: Value<'t>) -> Option<&'t Arc<Family>> {
    let Value::Rigid(Head::Constant(constant), arguments) = ty else { return None };
    let Some(Role::Family(family)) = constant.role() else { return None };
    (arguments.is_empty() && family.sort == 1).then_some(family)
}
