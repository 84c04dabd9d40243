//! The names that a file has declared or imported.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::source::Span;
use crate::kernel::{Definition, Family, Name, Role};

const BUILT_IN: [&str; 5] = ["Id", "refl", "J", "fst", "snd"];

#[derive(Default)]
pub struct Names {
    /// A name that was declared but cannot be used has the reason.
    pub own: FxHashMap<Name, Result<Arc<Definition>, String>>,
    imported: FxHashMap<Name, Vec<Arc<Definition>>>,
    /// Where the file declares each name, further down too.
    pub declared: FxHashMap<Name, Span>,
    /// The addresses of the postulates that stand in for definitions whose bodies fail.
    stand_ins: FxHashSet<usize>,
}

impl Names {
    pub fn import(&mut self, definition: Arc<Definition>) {
        let namesakes = self.imported.entry(definition.short_name().into()).or_default();
        if !namesakes.iter().any(|other| Arc::ptr_eq(other, &definition)) {
            namesakes.push(definition);
        }
    }

    /// What a name may mean: the file's own definition hides imported ones. A constructor may also
    /// be written after its type, as in `List.Nil`.
    pub fn candidates(&self, name: &str) -> Vec<Arc<Definition>> {
        let plain = |name| match self.own.get(name) {
            Some(own) => own.iter().cloned().collect(),
            None => self.imported.get(name).cloned().unwrap_or_default(),
        };
        let mut found: Vec<_> = plain(name);
        if let Some((ty, member)) = name.rsplit_once('.').filter(|_| found.is_empty()) {
            found.extend(plain(ty).iter().filter_map(|ty| match ty.role()? {
                Role::Family(family) => constructor_named(family, member),
                _ => None,
            }));
        }
        found
    }

    /// The first of a name's candidates that is a constructor.
    pub fn constructor(&self, name: &str) -> Option<Arc<Definition>> {
        self.candidates(name).into_iter().find(|found| matches!(found.role(), Some(Role::Constructor(..))))
    }

    pub fn is_built_in(&self, name: &str) -> bool {
        BUILT_IN.contains(&name) && !self.own.contains_key(name) && !self.imported.contains_key(name)
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.own.keys().chain(self.imported.keys()).map(|name| &**name).chain(BUILT_IN)
    }

    pub fn add_stand_in(&mut self, name: Name, postulate: Arc<Definition>) {
        self.stand_ins.insert(Arc::as_ptr(&postulate).addr());
        self.own.insert(name, Ok(postulate));
    }

    pub fn is_stand_in(&self, definition: &Arc<Definition>) -> bool {
        self.stand_ins.contains(&Arc::as_ptr(definition).addr())
    }
}

pub fn constructor_named(family: &Family, name: &str) -> Option<Arc<Definition>> {
    Some(family.constructors.iter().find(|constructor| constructor.short_name() == name)?.definition())
}
