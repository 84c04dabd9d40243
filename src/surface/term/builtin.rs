//! The families that every file has. Sorts are not cumulative, so each comes once for every choice
//! of sorts, as in `#Builtin/Sigma1_0`. The kernel checks them like any others.

use std::sync::{Arc, LazyLock, Mutex};

use rustc_hash::FxHashMap;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::parallel::lock;
use crate::core;
use crate::kernel::{
    Arena, Budget, Declaration, Definition, Family, Machine, NoEliminator, Node, Role, Term, Universes,
};

const PREFIX: &str = "#Builtin/";
/// They are small, and the same for every user.
const BUDGET: Budget<'_> = Budget { fuel: u64::MAX, watch: &|| Ok(()) };

/// By induction: `none` and `more` are told apart by a proposition, and `more` is undone by a `case`.
const ACYCLIC: &str = "
#Count.elim0 (λ(n : #Count) → #Id1 #Count n (#more n) → #Absurd)
  (λ(e : #Id1 #Count #none (#more #none)) →
    #Id1.case0 #Count #none
      (λ(n : #Count) → λ(_ : #Id1 #Count #none n) → #Count.case2 (λ(_ : #Count) → *0) #Unit0 (λ(_ : #Count) → #Absurd) n)
      #unit0 (#more #none) e)
  (λ(k : #Count) → λ(smaller : #Id1 #Count k (#more k) → #Absurd) → λ(e : #Id1 #Count (#more k) (#more (#more k))) →
    smaller (#Id1.case0 #Count (#more k)
      (λ(n : #Count) → λ(_ : #Id1 #Count (#more k) n) →
        #Id1 #Count k (#Count.case1 (λ(_ : #Count) → #Count) #none (λ(m : #Count) → m) n))
      (#refl1 #Count k) (#more (#more k)) e))";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Builtin {
    Absurd,
    /// The natural numbers, and the proof that none is its own successor.
    Count,
    Acyclic,
    Unit(u32),
    Id(u32),
    Sigma(u32, u32),
    /// The first part of a pair, or the second.
    Projection(usize, u32, u32),
}

static MADE: LazyLock<Mutex<FxHashMap<Builtin, Arc<Definition>>>> = LazyLock::new(Mutex::default);

impl Builtin {
    pub fn definition(self) -> Result<Arc<Definition>> {
        if let Some(made) = lock(&MADE).get(&self) {
            return Ok(made.clone());
        }
        let made = self.make().ok_or_else(|| Diagnostic::rejected("this sort is too high"))?;
        Ok(lock(&MADE).entry(self).or_insert(made).clone())
    }

    /// Which of them a definition is.
    pub fn of(definition: &Arc<Definition>) -> Option<Self> {
        let builtin = Self::named(definition.name().strip_prefix(PREFIX)?)?;
        lock(&MADE).get(&builtin).is_some_and(|made| Arc::ptr_eq(made, definition)).then_some(builtin)
    }

    /// The one with this name, or with a constructor of this name.
    fn named(name: &str) -> Option<Self> {
        let (stem, sorts) =
            name.split_at(name.find(|next: char| next.is_ascii_digit()).unwrap_or(name.len()));
        let sorts: Vec<u32> =
            sorts.split_terminator('_').map(|sort| sort.parse().ok()).collect::<Option<_>>()?;
        Some(match (stem, &sorts[..]) {
            ("Absurd", []) => Self::Absurd,
            ("Count" | "none" | "more", []) => Self::Count,
            ("acyclic", []) => Self::Acyclic,
            ("Unit" | "unit", &[sort]) => Self::Unit(sort),
            ("Id" | "refl", &[sort]) => Self::Id(sort),
            ("Sigma" | "Pair", &[first, second]) => Self::Sigma(first, second),
            ("fst", &[first, second]) => Self::Projection(0, first, second),
            ("snd", &[first, second]) => Self::Projection(1, first, second),
            _ => return None,
        })
    }

    fn make(self) -> Option<Arc<Definition>> {
        let parts = |i, j| format!("(A : *{i}) → ∀(B : A → *{j}) →");
        match self {
            Self::Absurd => family("Absurd", 0, "*0", &[]),
            Self::Count => family("Count", 0, "*1", &[("none", "T"), ("more", "T → T")]),
            Self::Acyclic => {
                let body = term(&ACYCLIC.replace('#', PREFIX))?;
                machine(&Arena::new()).define(format!("{PREFIX}acyclic").into(), &body).ok()
            }
            Self::Unit(i) => family(&format!("Unit{i}"), 0, &format!("*{i}"), &[(&format!("unit{i}"), "T")]),
            Self::Id(i) => {
                let refl = (&*format!("refl{i}"), &*format!("∀(A : *{i}) → ∀(a : A) → T A a a"));
                family(&format!("Id{i}"), 2, &format!("∀(A : *{i}) → ∀(a : A) → ∀(b : A) → *0"), &[refl])
            }
            Self::Sigma(i, j) => {
                let pair = format!("∀{} ∀(first : A) → ∀(second : B first) → T A B", parts(i, j));
                let ty = format!("∀{} *{}", parts(i, j), i.max(j));
                family(&format!("Sigma{i}_{j}"), 2, &ty, &[(&format!("Pair{i}_{j}"), &pair)])
            }
            Self::Projection(part, i, j) => {
                let (sigma, second) =
                    (format!("{PREFIX}Sigma{i}_{j}"), format!("B ({PREFIX}fst{i}_{j} A B p)"));
                let (name, sort, result, field) = [("fst", i, "A", "a"), ("snd", j, &*second, "b")][part];
                let head = format!("{} ∀(p : {sigma} A B) →", parts(i, j));
                let ty = term(&format!("∀{head} {result}"))?;
                let body = term(&format!(
                    "λ{} {sigma}.case{sort} A B (λ(p : {sigma} A B) → {result}) (λ(a : A) → λ(b : B a) → {field}) p",
                    head.replace('∀', "λ")
                ))?;
                let name = format!("{PREFIX}{name}{i}_{j}").into();
                machine(&Arena::new()).define_as(name, &ty, &body).ok()
            }
        }
    }
}

/// The built-in definition that a reference means.
pub fn builtin(reference: &str) -> Option<Arc<Definition>> {
    let name = reference.strip_prefix(PREFIX)?;
    let definition = Builtin::named(name.split('.').next()?)?.definition().ok()?;
    if definition.short_name() == name {
        return Some(definition);
    }
    let Role::Family(family) = definition.role()? else { return None };
    let mut constructors = family.constructors.iter().map(|constructor| constructor.definition());
    constructors
        .find(|constructor| constructor.short_name() == name)
        .or_else(|| eliminator_named(family, name, BUDGET).ok()?)
}

/// The eliminator of a family that has a name such as `Nat.elim1`.
pub fn eliminator_named(
    family: &Arc<Family>,
    name: &str,
    budget: Budget<'_>,
) -> Result<Option<Arc<Definition>>> {
    let suffix = name.strip_prefix(family.definition().short_name()).unwrap_or_default();
    let sort = suffix.strip_prefix(".elim").or_else(|| suffix.strip_prefix(".case"));
    match sort
        .and_then(|sort| Some(family.eliminator(sort.parse().ok()?, suffix.starts_with(".elim"), budget)))
    {
        None | Some(Err(NoEliminator::OutOfReach)) => Ok(None),
        Some(made) => Ok(Some(made?)),
    }
}

/// The name of a definition in the higher language, where sorts are no part of it.
pub fn plain_name(definition: &Arc<Definition>) -> &str {
    let owner = match definition.role() {
        Some(Role::Constructor(family, _)) => &family.definition(),
        _ => definition,
    };
    let name = definition.short_name();
    if Builtin::of(owner).is_some() {
        name.trim_end_matches(|next: char| !next.is_alphabetic())
    } else {
        name
    }
}

pub(super) fn is_projection(definition: &Arc<Definition>) -> bool {
    matches!(Builtin::of(definition), Some(Builtin::Projection(..)))
}

fn machine(arena: &Arena) -> Machine<'_> {
    Machine::new(arena, Universes::Stratified, BUDGET)
}

fn term(text: &str) -> Option<Term> {
    core::read(text, |reference| builtin(reference).as_ref().map(Term::reference)).ok()
}

/// In the constructors' types the family is called `T`.
fn family(name: &str, parameters: usize, ty: &str, written: &[(&str, &str)]) -> Option<Arc<Definition>> {
    let mut constructors = Vec::new();
    for (name, ty) in written {
        let function = term(&format!("λ(T : *) → {ty}"))?;
        let Node::Lambda(binder) = function.node() else { return None };
        constructors.push((format!("{PREFIX}{name}").into(), binder.body.clone()));
    }
    let declaration =
        Declaration { name: format!("{PREFIX}{name}").into(), ty: term(ty)?, parameters, constructors };
    let family = machine(&Arena::new()).declare(&declaration).ok()?;
    Some(family.definition())
}
