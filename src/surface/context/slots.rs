//! Values that `case` keeps up to date. In the branch `Succ k` of `case n`, a slot that held `add n 1`
//! holds `add (Succ k) 1`. Each name of the source stands for a slot.

use rustc_hash::FxHashMap;

use crate::kernel::Name;
use crate::surface::term::Term;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slot(usize);

#[derive(Default)]
pub struct Slots {
    values: Vec<(Option<Name>, Term)>,
    named: FxHashMap<Name, Vec<Slot>>,
    /// What slots held before they were refined.
    overwritten: Vec<(Slot, Term)>,
}

pub struct Mark {
    values: usize,
    overwritten: usize,
}

impl Slots {
    pub fn add(&mut self, value: Term) -> Slot {
        self.values.push((None, value));
        Slot(self.values.len() - 1)
    }

    pub fn add_named(&mut self, name: &Name, value: Term) {
        self.named.entry(name.clone()).or_default().push(Slot(self.values.len()));
        self.values.push((Some(name.clone()), value));
    }

    pub fn get(&self, slot: Slot) -> Term {
        self.values[slot.0].1.clone()
    }

    pub fn named(&self, name: &str) -> Option<Term> {
        self.named.get(name)?.last().map(|slot| self.get(*slot))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.values.iter().filter_map(|(name, _)| name.as_deref())
    }

    pub fn all(&self) -> impl Iterator<Item = Slot> + use<> {
        (0..self.values.len()).map(Slot)
    }

    pub fn overwrite(&mut self, slot: Slot, value: Term) {
        self.overwritten.push((slot, std::mem::replace(&mut self.values[slot.0].1, value)));
    }

    pub(super) fn mark(&self) -> Mark {
        Mark { values: self.values.len(), overwritten: self.overwritten.len() }
    }

    pub(super) fn restore(&mut self, mark: Mark) {
        for (slot, value) in self.overwritten.drain(mark.overwritten..).rev() {
            self.values[slot.0].1 = value;
        }
        for name in self.values.drain(mark.values..).filter_map(|(name, _)| name) {
            self.named.get_mut(&name).and_then(Vec::pop);
        }
    }
}
