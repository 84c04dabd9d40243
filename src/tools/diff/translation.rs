//! Comparing the definitions of two stores.
//!
//! To the kernel, the two copies of an unchanged definition are strangers, which it would unfold down
//! to the last λ. So old definitions are carried over to the new store, the lowest first: one that
//! equals its namesake becomes that namesake, and any other is restated in terms of what was carried
//! over before it. Each comparison then sees at once all that the two sides share.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::stack::deep;
use crate::kernel::{Binder, Definition, Eliminator, Family, Name, Named, Node, Role, Stop, Term};
use crate::store::Store;
use crate::tools::READABLE;
use crate::tools::index::{address, references};

/// One comparison gets this part of the fuel, since a change may set off a great many.
const SHARE: u64 = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Same,
    TypeChanged,
    ValueChanged,
    TypeUndecided,
    ValueUndecided,
}

pub struct Translation<'a> {
    store: &'a Store,
    /// All that the new terms rest on. Two roots may each have a definition of one name.
    namesakes: FxHashMap<Name, Vec<Arc<Definition>>>,
    /// What stands for each old definition in the new store.
    carried: FxHashMap<usize, Arc<Definition>>,
    verdicts: FxHashMap<(usize, usize), Verdict>,
    /// The definitions, on both sides, that have a namesake which is not known to be equal.
    changed: FxHashSet<usize>,
    /// The old definitions that used up their fuel, and those that rest on one.
    costly: FxHashSet<usize>,
}

impl<'a> Translation<'a> {
    pub fn new(store: &'a Store, new: impl IntoIterator<Item = &'a Arc<Definition>>) -> Self {
        let (namesakes, carried, verdicts, changed, costly) = Default::default();
        let mut translation = Self { store, namesakes, carried, verdicts, changed, costly };
        let (mut pending, mut seen): (Vec<_>, _) = (new.into_iter().cloned().collect(), FxHashSet::default());
        while let Some(definition) = pending.pop() {
            if seen.insert(address(&definition)) {
                translation.namesakes.entry(definition.name().clone()).or_default().push(definition.clone());
                pending.extend(references(&definition).into_iter().cloned());
                if let Some(Role::Family(family)) = definition.role() {
                    pending.extend(family.constructors.iter().map(|constructor| constructor.definition()));
                }
            }
        }
        translation
    }

    pub fn compare(&mut self, old: &Arc<Definition>, new: &Arc<Definition>) -> Verdict {
        self.carry(old);
        self.verdict(old, new)
    }

    /// The normal forms of an old and a new term, if they are short, with what did not change left folded.
    pub fn normal_forms(&mut self, old: &Term, new: &Term) -> Option<[Term; 2]> {
        let old = self.restate(old);
        let keep = |head: &Named| match head {
            Named::Reference(definition, _) => !self.changed.contains(&address(definition)),
            _ => true,
        };
        let normal = |term: &Term| {
            self.store.with_fuel(READABLE, |machine| {
                let thunk = machine.delay(machine.hold(term.clone()), &Default::default());
                machine.quote(0, thunk, &keep)
            })
        };
        Some([normal(&old).ok()?, normal(new).ok()?])
    }

    fn carry(&mut self, old: &Arc<Definition>) -> Arc<Definition> {
        if let Some(carried) = self.carried.get(&address(old)) {
            return carried.clone();
        }
        match old.role() {
            Some(Role::Family(family)) => return self.carry_family(family),
            Some(Role::Constructor(family, _) | Role::Eliminator(Eliminator { family, .. })) => {
                let carried = self.carry(&family.definition());
                let member = match (old.role(), carried.role()) {
                    (Some(Role::Constructor(_, at)), Some(Role::Family(family))) => {
                        family.constructors.get(*at).map(|constructor| constructor.definition())
                    }
                    (Some(Role::Eliminator(old)), Some(Role::Family(family))) => self
                        .store
                        .with_machine(|machine| family.eliminator(old.sort, old.recursive, machine.budget()))
                        .ok(),
                    _ => None,
                };
                return member.unwrap_or_else(|| old.clone());
            }
            _ => {}
        }
        for mentioned in references(old) {
            deep(|| self.carry(mentioned));
            if self.costly.contains(&address(mentioned)) {
                self.costly.insert(address(old));
            }
        }
        let namesakes = self.namesakes.get(old.name()).cloned().unwrap_or_default();
        let equal = namesakes.iter().find(|new| self.verdict(old, new) == Verdict::Same).cloned();
        let carried = equal.unwrap_or_else(|| {
            let restated = self.redefine(old).unwrap_or_else(|| old.clone());
            if !namesakes.is_empty() {
                self.changed.extend(namesakes.iter().chain([&restated]).map(address));
            }
            restated
        });
        self.carried.insert(address(old), carried.clone());
        carried
    }

    /// A family becomes its namesake if both have the same constructors, and else stays a stranger.
    fn carry_family(&mut self, old: &Family) -> Arc<Definition> {
        let fuel = self.store.options().fuel / SHARE;
        for namesake in self.namesakes.get(old.name()).cloned().unwrap_or_default() {
            let Some(Role::Family(new)) = namesake.role() else { continue };
            // The constructors' types mention the family, so it is taken to be the same while they are compared.
            self.carried.insert(address(&old.definition()), namesake.clone());
            let constructors = old.constructors.iter().zip(&new.constructors);
            let mut pairs = [(old.definition(), new.definition())]
                .into_iter()
                .chain(constructors.map(|(old, new)| (old.definition(), new.definition())));
            if (old.parameters, old.constructors.len()) == (new.parameters, new.constructors.len())
                && pairs.all(|(old, new)| {
                    old.name() == new.name() && self.equal(old.ty(), new.ty(), fuel) == Ok(true)
                })
            {
                return namesake.clone();
            }
        }
        self.carried.insert(address(&old.definition()), old.definition());
        old.definition()
    }

    fn is_same_constant(&mut self, old: &Arc<Definition>, new: &Arc<Definition>) -> bool {
        match (old.role(), new.role()) {
            (Some(Role::Postulate), Some(Role::Postulate)) => true,
            (
                Some(Role::Foreign { module, function }),
                Some(Role::Foreign { module: other, function: another }),
            ) => (module, function) == (other, another),
            (Some(Role::Family(_) | Role::Constructor(..)), _) => Arc::ptr_eq(&self.carry(old), new),
            _ => false,
        }
    }

    fn redefine(&mut self, old: &Definition) -> Option<Arc<Definition>> {
        let body = self.restate(old.body()?);
        self.store.with_machine(|machine| machine.define(old.name().clone(), machine.hold(body)).ok())
    }

    fn verdict(&mut self, old: &Arc<Definition>, new: &Arc<Definition>) -> Verdict {
        if let Some(verdict) = self.verdicts.get(&(address(old), address(new))) {
            return *verdict;
        }
        // What rests on a comparison that did not end is unlikely to end either.
        let is_costly = self.costly.contains(&address(old));
        let fuel = self.store.options().fuel / if is_costly { SHARE * SHARE } else { SHARE };
        let verdict = match (self.equal(old.ty(), new.ty(), fuel), old.body(), new.body()) {
            (Err(_), ..) => Verdict::TypeUndecided,
            (Ok(false), ..) => Verdict::TypeChanged,
            (Ok(true), Some(old), Some(new)) => match self.equal(old, new, fuel) {
                Ok(true) => Verdict::Same,
                Ok(false) => Verdict::ValueChanged,
                Err(_) => Verdict::ValueUndecided,
            },
            (Ok(true), None, None) if self.is_same_constant(old, new) => Verdict::Same,
            (Ok(true), ..) => Verdict::ValueChanged,
        };
        if matches!(verdict, Verdict::TypeUndecided | Verdict::ValueUndecided) {
            self.costly.insert(address(old));
        }
        self.verdicts.insert((address(old), address(new)), verdict);
        verdict
    }

    fn equal(&mut self, old: &Term, new: &Term, fuel: u64) -> Result<bool, Stop> {
        let old = self.restate(old);
        if is_written_alike(&old, new) {
            return Ok(true);
        }
        self.store.with_fuel(fuel, |machine| {
            let [old, new] =
                [old, new.clone()].map(|term| machine.delay(machine.hold(term), &Default::default()));
            machine.convertible(0, old, new)
        })
    }

    /// An old term with each of its references carried over.
    fn restate(&mut self, term: &Term) -> Term {
        let mut binder = |binder: &Binder| Binder {
            name: binder.name.clone(),
            domain: self.restate(&binder.domain),
            body: self.restate(&binder.body),
        };
        match term.node() {
            Node::Lambda(inside) => Node::Lambda(deep(|| binder(inside))).into(),
            Node::Pi(inside) => Node::Pi(deep(|| binder(inside))).into(),
            Node::Let(inside, value) => {
                Node::Let(deep(|| binder(inside)), deep(|| self.restate(value))).into()
            }
            Node::Apply(function, argument) => {
                deep(|| self.restate(function).apply([self.restate(argument)]))
            }
            Node::Reference(definition) => Term::reference(&self.carry(definition)),
            Node::Sort(_) | Node::Variable(_) | Node::Number(_) | Node::Text(_) => term.clone(),
        }
    }
}

/// Equality up to the names of binders, which takes no evaluation.
fn is_written_alike(left: &Term, right: &Term) -> bool {
    let mut pending = vec![(left, right)];
    while let Some((left, right)) = pending.pop() {
        match (left.node(), right.node()) {
            (Node::Lambda(left), Node::Lambda(right)) | (Node::Pi(left), Node::Pi(right)) => {
                pending.extend([(&left.domain, &right.domain), (&left.body, &right.body)]);
            }
            (Node::Let(left, value), Node::Let(right, other_value)) => {
                pending.extend([
                    (&left.domain, &right.domain),
                    (value, other_value),
                    (&left.body, &right.body),
                ]);
            }
            (Node::Apply(function, argument), Node::Apply(other_function, other_argument)) => {
                pending.extend([(function, other_function), (argument, other_argument)]);
            }
            (Node::Sort(left), Node::Sort(right)) | (Node::Variable(left), Node::Variable(right))
                if left == right => {}
            (Node::Reference(left), Node::Reference(right)) if Arc::ptr_eq(left, right) => {}
            (Node::Number(left), Node::Number(right)) if left == right => {}
            (Node::Text(left), Node::Text(right)) if left == right => {}
            _ => return false,
        }
    }
    true
}
