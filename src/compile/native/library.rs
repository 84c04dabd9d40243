//! What has been worked out about each definition of a store, so that all modules and threads share it.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::entry::Entry;
use super::form::Known;
use super::inductive::Inductive;
use super::layout::Shape;
use super::linking::{Convention, Homes};
use crate::base::parallel::lock;
use crate::base::watch::checkpoint;
use crate::compile::shape::{self, Class, Recognition};
use crate::kernel::{Context, Definition, Family, List, Machine, Stop, Thunk};
use crate::store::Store;

/// What `shape::recognise` says of a type, without the types of any fields.
#[derive(Clone)]
pub enum Shaped {
    Data(Arc<Shape>),
    Undecided,
    Other,
}

/// By address. Each definition is held, so that the address stays its own.
pub type Table<T> = Mutex<FxHashMap<usize, (Arc<Definition>, T)>>;

/// Makes a definition's entry, asking the library for those of the definitions that it mentions.
pub type MakeEntry = fn(&Library<'_>, &Arc<Definition>) -> Result<Entry, Stop>;

#[derive(Default)]
pub struct Settings {
    /// For modules that are written together, and so may call each other.
    pub homes: Homes,
    /// Whether a call tests an opaque value in full, and not only its outermost tag.
    pub tests_opaque: bool,
    /// Whether to leave out the function that tells the shell why a call was refused.
    pub omits_formatter: bool,
}

pub struct Library<'a> {
    pub store: &'a Store,
    make_entry: MakeEntry,
    pub settings: Settings,
    /// For the definitions that are called in their own module.
    pub conventions: Table<Convention>,
    pub standard: Table<bool>,
    classes: Table<Class>,
    shapes: Table<Shaped>,
    /// The types that have names, as Erlang gets them and as it gives them.
    pub forms: [Table<Known>; 2],
    entries: Table<Option<Arc<Entry>>>,
    inductives: Table<Arc<Inductive>>,
}

pub fn look_up<T: Clone>(table: &Table<T>, definition: &Arc<Definition>) -> Option<T> {
    lock(table).get(&Arc::as_ptr(definition).addr()).map(|(_, found)| found.clone())
}

/// Two threads may do the same work; both then use the first result.
pub fn record<T: Clone>(table: &Table<T>, definition: &Arc<Definition>, made: T) -> T {
    lock(table).entry(Arc::as_ptr(definition).addr()).or_insert((definition.clone(), made)).1.clone()
}

impl<'a> Library<'a> {
    pub fn new(store: &'a Store, settings: Settings, make_entry: MakeEntry) -> Self {
        let (conventions, standard, classes, shapes, forms, entries, inductives) = Default::default();
        Self {
            store,
            make_entry,
            settings,
            conventions,
            standard,
            classes,
            shapes,
            forms,
            entries,
            inductives,
        }
    }

    /// None for a type or a proof. What it mentions is done first, without recursion.
    pub fn entry(&self, wanted: &Arc<Definition>) -> Result<Option<Arc<Entry>>, Stop> {
        if let Some(found) = look_up(&self.entries, wanted) {
            return Ok(found);
        }
        let mut pending = vec![(wanted, false)];
        while let Some((definition, is_ready)) = pending.pop() {
            if look_up(&self.entries, definition).is_some() {
                continue;
            }
            checkpoint();
            if is_ready {
                record(&self.entries, definition, Some(Arc::new((self.make_entry)(self, definition)?)));
            } else if self.class(definition)? == Class::Program {
                pending.push((definition, true));
                pending.extend(
                    definition.body().iter().flat_map(|body| body.references()).map(|it| (it, false)),
                );
            } else {
                record(&self.entries, definition, None);
            }
        }
        Ok(self.known_entry(wanted))
    }

    /// For a definition that an entry mentions, and that is therefore done.
    pub fn known_entry(&self, definition: &Arc<Definition>) -> Option<Arc<Entry>> {
        look_up(&self.entries, definition).flatten()
    }

    pub fn class(&self, definition: &Arc<Definition>) -> Result<Class, Stop> {
        if let Some(found) = look_up(&self.classes, definition) {
            return Ok(found);
        }
        Ok(record(&self.classes, definition, self.class_afresh(definition)?))
    }

    pub fn class_afresh(&self, definition: &Definition) -> Result<Class, Stop> {
        self.store.with_machine(|machine| {
            let ty = machine.delay(machine.hold(definition.ty().clone()), &List::default());
            shape::class(machine, &Context::default(), &ty)
        })
    }

    /// Whether a type is a Church encoding. Most that are have a name, and are looked into only once.
    pub fn shape<'t>(
        &self,
        machine: &mut Machine<'t>,
        context: &Context<'t>,
        ty: &Thunk<'t>,
    ) -> Result<Shaped, Stop> {
        let name = shape::name(machine, ty)?;
        if let Some(found) = name.and_then(|name| look_up(&self.shapes, name)) {
            return Ok(found);
        }
        let shaped = match shape::recognise(machine, context, ty)? {
            Recognition::Data(data) => Shaped::Data(Shape::of(&data)),
            Recognition::Undecided => Shaped::Undecided,
            Recognition::Other => Shaped::Other,
        };
        Ok(if let Some(name) = name { record(&self.shapes, name, shaped) } else { shaped })
    }

    pub fn inductive(&self, family: &Family) -> Result<Arc<Inductive>, Stop> {
        match look_up(&self.inductives, &family.definition()) {
            Some(found) => Ok(found),
            None => {
                Ok(record(&self.inductives, &family.definition(), Arc::new(Inductive::of(self, family)?)))
            }
        }
    }
}
