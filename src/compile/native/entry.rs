//! The code of a definition, and what decides whether it is inlined.

use std::sync::Arc;

use super::code::Code;
use super::mode::Mode;
use crate::kernel::Definition;

/// Together these bound what one mention of a definition can add to the code.
const MOST_WEIGHT: usize = 1500;
const MOST_HEIGHT: usize = 16;

/// No more than a call would be.
const SLIGHT_WEIGHT: usize = 30;
/// For code with no loop, which gains from seeing its arguments and where its result goes.
const STRAIGHT_WEIGHT: usize = 200;

/// A set of rows of the trusted table, by position.
pub type Replacements = u128;

/// A definition that is a program.
pub struct Entry {
    pub definition: Arc<Definition>,
    /// As its source has it.
    pub written: Code,
    /// From the trusted table. It works on native values only.
    pub replacement: Option<Code>,
    /// The row for inductive data whose equations it satisfies.
    pub meaning: Option<&'static str>,
    pub interface: Interface,
    pub traits: Traits,
    /// The most modules that a chain of calls from it can enter, or 0 if too few are extracted for that to matter.
    pub module_depth: usize,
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
    /// Whether it takes or gives `Bytes` or `Text`.
    pub has_binaries: bool,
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
    /// Whether it makes or reads Church data whose tags each module chooses for itself, as it does for `Maybe`.
    pub has_local_tags: bool,
    pub has_text: bool,
    /// Whether it mentions something that has no code.
    pub may_refuse: bool,
    pub replacements: Replacements,
}

impl Traits {
    pub fn include(&mut self, entry: &Entry) {
        let other = entry.traits;
        if entry.is_counted_inline() {
            self.loops |= other.loops;
            self.builds_in_loop |= other.builds_in_loop;
            self.height = self.height.max(other.height + 1);
        }
        self.size = self.size.saturating_add(other.size);
        self.reshapes |= other.reshapes;
        self.is_dependent |= other.is_dependent;
        self.has_local_tags |= other.has_local_tags;
        self.has_text |= other.has_text;
        self.may_refuse |= other.may_refuse;
        self.replacements |= other.replacements;
    }
}

impl Entry {
    pub fn new(definition: &Arc<Definition>, written: Code, interface: Interface, traits: Traits) -> Self {
        Self {
            definition: definition.clone(),
            written,
            replacement: None,
            meaning: None,
            interface,
            traits,
            module_depth: 0,
        }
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
        if self.is_counted_inline() { self.weight() } else { 0 }
    }

    /// A loop on binaries is called. A small function around it is then inlined, so that their appends become one.
    fn is_counted_inline(&self) -> bool {
        let is_called =
            self.interface.has_binaries && self.interface.consumed.is_empty() && !self.gains_inline();
        self.may_inline() && (self.is_primitive(Mode::FASTEST) || !is_called)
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
