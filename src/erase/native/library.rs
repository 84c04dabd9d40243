//! The code of each definition, made at most once for a store, and what is known of its worth inline.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::boundary::Known;
use super::code::Code;
use super::compiler::Mode;
use super::inductive::Inductive;
use super::layout::Shape;
use super::lower;
use super::trusted::Replacements;
use crate::erase::shape::{self, Class, Recognition};
use crate::erase::watch::{STEPS_FOR_DEFINITION, Watch};
use crate::kernel::{Context, Definition, Family, List, Machine, Stop, Thunk};
use crate::parallel::lock;
use crate::store::Store;

/// Together these bound what one mention of a definition can add to the code.
const MOST_WEIGHT: usize = 1500;
const MOST_HEIGHT: usize = 16;

/// No more than a call would be.
const SLIGHT_WEIGHT: usize = 30;
/// For code with no loop, which gains from seeing its arguments and where its result goes.
const STRAIGHT_WEIGHT: usize = 200;

/// A definition that is a program.
pub struct Entry {
    pub definition: Arc<Definition>,
    /// As its source has it.
    pub written: Code,
    /// From the trusted table. It works on native values only.
    pub replacement: Option<Code>,
    pub interface: Interface,
    pub traits: Traits,
}

/// What a definition's type says.
#[derive(Default)]
pub struct Interface {
    /// How many arguments it takes before its result may be data.
    pub arity: usize,
    pub takes_functions: bool,
    /// The arguments that are Church lists or trees.
    pub consumed: Vec<usize>,
    pub gives_structure: bool,
}

/// What holds of a definition or of something that it mentions.
#[derive(Clone, Copy, Default)]
pub struct Traits {
    /// These four count only what may be inlined.
    pub loops: bool,
    pub builds_in_loop: bool,
    pub height: usize,
    /// The size of its text with every reference unfolded.
    pub size: usize,
    /// Whether it gives a family of types a value that may turn a function type into a data type.
    pub reshapes: bool,
    /// Whether it takes a value apart with a motive that depends on that value or on its indices.
    pub is_dependent: bool,
    pub has_text: bool,
    /// Whether it mentions something that has no code.
    pub may_refuse: bool,
    pub replacements: Replacements,
}

impl Traits {
    pub fn include(&mut self, entry: &Entry) {
        let other = entry.traits;
        if entry.may_inline() {
            self.loops |= other.loops;
            self.builds_in_loop |= other.builds_in_loop;
            self.height = self.height.max(other.height + 1);
        }
        self.size = self.size.saturating_add(other.size);
        self.reshapes |= other.reshapes;
        self.is_dependent |= other.is_dependent;
        self.has_text |= other.has_text;
        self.may_refuse |= other.may_refuse;
        self.replacements |= other.replacements;
    }
}

impl Entry {
    pub fn new(definition: &Arc<Definition>, written: Code, interface: Interface, traits: Traits) -> Self {
        Self { definition: definition.clone(), written, replacement: None, interface, traits }
    }

    pub fn code(&self, mode: Mode) -> &Code {
        self.replacement.as_ref().filter(|_| mode.uses_table()).unwrap_or(&self.written)
    }

    /// Whether it stands for instructions or a constructor, and so needs no function of its own.
    pub fn is_primitive(&self, mode: Mode) -> bool {
        self.definition.body().is_none() || (self.replacement.is_some() && mode.uses_table())
    }

    fn weight(&self) -> usize {
        self.code(Mode::FASTEST).weight()
    }

    pub fn may_inline(&self) -> bool {
        self.is_primitive(Mode::FASTEST)
            || (self.weight() <= MOST_WEIGHT && self.traits.height <= MOST_HEIGHT)
    }

    pub fn inlined_weight(&self) -> usize {
        if self.may_inline() { self.weight() } else { 0 }
    }

    pub fn is_small(&self) -> bool {
        self.weight() <= STRAIGHT_WEIGHT
    }

    /// Whether a copy is worth more than a call, whatever the arguments.
    pub fn gains_inline(&self) -> bool {
        self.weight() <= if self.traits.loops { SLIGHT_WEIGHT } else { STRAIGHT_WEIGHT }
            || self.interface.takes_functions
            || (self.interface.gives_structure && self.traits.builds_in_loop)
    }
}

/// What `shape::recognise` says of a type, without the types of any fields.
#[derive(Clone)]
pub enum Shaped {
    Data(Arc<Shape>),
    Undecided,
    Other,
}

/// By address. Each definition is held, so that the address stays its own.
pub type Table<T> = Mutex<FxHashMap<usize, (Arc<Definition>, T)>>;

pub struct Library<'a> {
    pub store: &'a Store,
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
    pub fn new(store: &'a Store) -> Self {
        let (classes, shapes, forms, entries, inductives) = Default::default();
        Self { store, classes, shapes, forms, entries, inductives }
    }

    /// None for a type or a proof. What it mentions is done first, without recursion.
    pub fn entry(&self, wanted: &Arc<Definition>) -> Result<Option<Arc<Entry>>, Stop> {
        if let Some(found) = look_up(&self.entries, wanted) {
            return Ok(found);
        }
        let (mut pending, mut watch) = (vec![(wanted, false)], Watch::new(self.store));
        while let Some((definition, is_ready)) = pending.pop() {
            if look_up(&self.entries, definition).is_some() {
                continue;
            }
            watch.spend(STEPS_FOR_DEFINITION)?;
            if is_ready {
                record(&self.entries, definition, Some(Arc::new(lower::definition(self, definition)?)));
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
        let class = self.store.with_machine(|machine| {
            let ty = machine.delay(machine.hold(definition.ty().clone()), &List::default());
            shape::class(machine, &Context::default(), &ty)
        })?;
        Ok(record(&self.classes, definition, class))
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
