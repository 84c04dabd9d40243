//! The names that a file has declared or imported.

use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::parallel::lock;
use crate::base::source::Span;
use crate::kernel::{Definition, Family, Name, Role};
use crate::surface::syntax::tree::{Fixity, Side};

const BUILT_IN: [&str; 5] = ["Id", "refl", "J", "fst", "snd"];

/// What a list in brackets is made of. `[]` is the other constructor of each type that has a `::`.
pub const CONS: &str = "::";
pub const NIL: &str = "[]";

#[derive(Default)]
pub struct Names {
    /// A name that was declared but cannot be used has the reason.
    pub own: FxHashMap<Name, Result<Arc<Definition>, String>>,
    /// The fields of the file's later records that share a name in `own`.
    namesakes: FxHashMap<Name, Vec<Arc<Definition>>>,
    imported: FxHashMap<Name, Vec<Arc<Definition>>>,
    /// Imported names that nothing mentions. They serve only as suggestions.
    omitted: Vec<Name>,
    /// Where the file declares each name, further down too.
    pub declared: FxHashMap<Name, Span>,
    /// The addresses of the postulates that stand in for definitions whose bodies fail.
    stand_ins: FxHashSet<usize>,
    /// What the file passes on to those that import it, so far.
    pub interface: Interface,
    /// The addresses of `interface.lemmas`.
    lemmas: FxHashSet<usize>,
    /// While this is set, it gathers each name that is looked up, so that an editor knows what a declaration rests on.
    pub asked: Option<Mutex<FxHashSet<Name>>>,
}

/// What an `import` gives.
#[derive(Clone, Default)]
pub struct Interface {
    /// The module's own definitions that are not private, each with a name that it goes by.
    pub definitions: Vec<(Name, Arc<Definition>)>,
    /// The names of those that have not been elaborated, since nothing mentions them.
    pub omitted: Vec<Name>,
    /// These two come from the module's imports too, the earliest first. The lemmas are those marked `@[simp]`.
    pub operators: Vec<Operator>,
    pub lemmas: Vec<Arc<Definition>>,
}

/// One meaning of a symbol.
#[derive(Clone)]
pub struct Operator {
    pub symbol: Name,
    pub fixity: Fixity,
    pub meaning: Arc<Definition>,
}

/// The name of a symbol that stands before its operand, which is not that of the symbol between two.
pub fn prefix_name(symbol: &str) -> Name {
    format!("{symbol}_").into()
}

pub fn is_operator(name: &str) -> bool {
    !name.starts_with(|first: char| first.is_alphabetic() || first == '_')
}

impl Interface {
    /// Whether it passes on an operator of this name. A prefix `<<>>` counts as `<<>>` too.
    pub fn has_operator(&self, name: &str) -> bool {
        self.operators.iter().any(|operator| operator.is_named(name) || *operator.symbol == *name)
    }
}

impl Operator {
    fn is_named(&self, name: &str) -> bool {
        let suffix = if self.fixity.side == Side::Prefix { "_" } else { "" };
        name.strip_prefix(&*self.symbol) == Some(suffix)
    }
}

impl Names {
    pub fn import(&mut self, interface: &Interface) {
        for (name, definition) in &interface.definitions {
            self.import_as(name.clone(), definition);
        }
        self.omitted.extend_from_slice(&interface.omitted);
        self.import_operators(interface);
        interface.lemmas.iter().for_each(|lemma| self.add_lemma(lemma));
    }

    pub fn import_as(&mut self, name: Name, definition: &Arc<Definition>) {
        let namesakes = self.imported.entry(name).or_default();
        if !namesakes.iter().any(|other| Arc::ptr_eq(other, definition)) {
            namesakes.push(definition.clone());
        }
    }

    pub fn import_operators(&mut self, interface: &Interface) {
        interface.operators.iter().for_each(|operator| self.add_operator(operator));
    }

    pub fn add_operator(&mut self, new: &Operator) {
        let is_same = |old: &Operator| {
            Arc::ptr_eq(&old.meaning, &new.meaning) && old.symbol == new.symbol && old.fixity == new.fixity
        };
        if !self.interface.operators.iter().any(is_same) {
            self.interface.operators.push(new.clone());
        }
    }

    pub fn add_lemma(&mut self, lemma: &Arc<Definition>) {
        if self.lemmas.insert(Arc::as_ptr(lemma).addr()) {
            self.interface.lemmas.push(lemma.clone());
        }
    }

    /// Declares a name of the file. Only the field of a record can be declared twice.
    pub fn add(&mut self, name: Name, made: Result<Arc<Definition>, String>) {
        match (self.own.get(&name), made) {
            (Some(Ok(_)), made) if !self.is_stood_in_for(&name) => {
                self.namesakes.entry(name).or_default().extend(made)
            }
            (_, made) => _ = self.own.insert(name, made),
        }
    }

    fn is_stood_in_for(&self, name: &str) -> bool {
        matches!(self.own.get(name), Some(Ok(own)) if self.is_stand_in(own))
    }

    fn note_asked(&self, name: &str) {
        self.asked.iter().for_each(|asked| _ = lock(asked).insert(name.into()));
    }

    fn operators<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Operator> {
        self.note_asked(name);
        self.interface.operators.iter().filter(move |operator| operator.is_named(name))
    }

    /// That of the symbol's latest declaration.
    pub fn fixity(&self, name: &str) -> Option<Fixity> {
        self.operators(name).last().map(|operator| operator.fixity)
    }

    /// The operator to write a definition with.
    pub fn operator_for(&self, definition: &Arc<Definition>) -> Option<&Operator> {
        self.interface.operators.iter().rfind(|operator| Arc::ptr_eq(&operator.meaning, definition))
    }

    /// What a name or an operator may mean: the file's own definition hides imported ones. A constructor
    /// may also be written after its type, as in `List.Nil`.
    pub fn candidates(&self, name: &str) -> Vec<Arc<Definition>> {
        if name == NIL {
            return self.candidates(CONS).iter().filter_map(other_constructor).collect();
        }
        if is_operator(name) {
            return self.operators(name).map(|operator| operator.meaning.clone()).collect();
        }
        name.rsplit_once('.').iter().for_each(|(ty, _)| self.note_asked(ty));
        self.note_asked(name);
        let plain = |name| match self.own.get(name) {
            Some(own) => own.iter().chain(self.namesakes.get(name).into_iter().flatten()).cloned().collect(),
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

    /// The constructor of a family that a name or an operator means, even if the name is not imported.
    pub fn constructor_in(&self, family: &Family, name: &str) -> Option<Arc<Definition>> {
        let is_member = |found: &Arc<Definition>| matches!(found.role(), Some(Role::Constructor(own, _)) if std::ptr::eq(&**own, family));
        constructor_named(family, name).or_else(|| self.candidates(name).into_iter().find(is_member))
    }

    /// The first of a name's candidates that is a constructor.
    pub fn constructor(&self, name: &str) -> Option<Arc<Definition>> {
        self.candidates(name).into_iter().find(|found| matches!(found.role(), Some(Role::Constructor(..))))
    }

    pub fn is_built_in(&self, name: &str) -> bool {
        self.note_asked(name);
        BUILT_IN.contains(&name) && !self.own.contains_key(name) && !self.imported.contains_key(name)
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.own.keys().chain(self.imported.keys()).chain(&self.omitted).map(|name| &**name).chain(BUILT_IN)
    }

    pub fn add_stand_in(&mut self, name: Name, postulate: Arc<Definition>) {
        self.stand_ins.insert(Arc::as_ptr(&postulate).addr());
        self.own.insert(name, Ok(postulate));
    }

    pub fn is_stand_in(&self, definition: &Arc<Definition>) -> bool {
        self.stand_ins.contains(&Arc::as_ptr(definition).addr())
    }
}

fn constructor_named(family: &Family, name: &str) -> Option<Arc<Definition>> {
    Some(family.constructors.iter().find(|constructor| constructor.short_name() == name)?.definition())
}

fn other_constructor(one: &Arc<Definition>) -> Option<Arc<Definition>> {
    match one.role()? {
        Role::Constructor(family, index) if family.constructors.len() == 2 => {
            Some(family.constructors[1 - index].definition())
        }
        _ => None,
    }
}
