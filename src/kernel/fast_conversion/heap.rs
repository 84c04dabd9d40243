//! A heap of words with a copying collector (Cheney, "A nonrecursive list compacting algorithm").
//!
//! An object is a header and at least one field. A closure's header is the position of its code in
//! the program, and its fields are the objects that it captures; the other headers are below.

use super::compile::Code;
use crate::kernel::budget::{Stop, reserve};

/// The position of an object's header.
pub type Object = u32;

/// A thunk that has been evaluated, and its value.
pub const FORWARD: u32 = u32::MAX;
/// A function and an argument.
pub const APPLIED: u32 = u32::MAX - 1;
/// Its level.
pub const VARIABLE: u32 = u32::MAX - 2;
/// The two halves of a Church numeral.
pub const NUMBER: u32 = u32::MAX - 3;
/// Something that cannot be evaluated here, or a thunk whose value is on its way.
pub const OPAQUE: u32 = u32::MAX - 4;
/// Where a collection has put it.
const MOVED: u32 = u32::MAX - 5;

/// The fewest words that are added between collections: few enough to stay in a processor's cache.
const NURSERY: usize = 1 << 16;

#[derive(Default)]
pub struct Heap {
    pub words: Vec<u32>,
    /// The objects that code mentions.
    pub constants: Vec<Object>,
    /// The size at which to collect.
    limit: usize,
    spare: Vec<u32>,
}

impl Heap {
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.words.len() > self.limit
    }

    /// Makes sure of the memory and the positions for this many more words, with plenty to spare.
    #[inline(always)]
    pub fn reserve(&mut self, words: usize) -> Result<(), Stop> {
        if self.words.len() + words >= 1 << 31 {
            return Err(Stop::Memory);
        }
        reserve(&mut self.words, words + NURSERY)
    }

    #[inline(always)]
    pub fn add<const SIZE: usize>(&mut self, words: [u32; SIZE]) -> Object {
        let object = self.words.len() as Object;
        self.words.extend_from_slice(&words);
        object
    }

    #[inline(always)]
    pub fn closure(&mut self, header: u32, captured: impl ExactSizeIterator<Item = Object>) -> Object {
        if captured.len() == 0 {
            return self.add([header, 0]);
        }
        let object = self.add([header]);
        self.words.extend(captured);
        object
    }

    /// The header and the first field.
    #[inline(always)]
    pub fn open(&self, object: Object) -> (u32, u32) {
        let first = self.words[object as usize + 1];
        (self.words[object as usize], first)
    }

    #[inline(always)]
    pub fn forward(&mut self, thunk: Object, value: Object) {
        self.words[thunk as usize..][..2].copy_from_slice(&[FORWARD, value]);
    }

    pub fn add_number(&mut self, number: u64) -> Object {
        self.add([NUMBER, number as u32, (number >> 32) as u32])
    }

    pub fn number(&self, object: Object) -> Option<u64> {
        let (header, low) = self.open(object);
        (header == NUMBER).then(|| u64::from(self.words[object as usize + 2]) << 32 | u64::from(low))
    }

    /// Turns a number into zero, or into the successor of the one before it.
    pub fn unfold_number(&mut self, object: Object, [zero, successor]: [u32; 2]) {
        let fewer = self.number(object).and_then(|number| number.checked_sub(1));
        let closure = fewer.map_or([zero, 0], |fewer| [successor, self.add_number(fewer)]);
        self.words[object as usize..][..2].copy_from_slice(&closure);
    }

    pub fn collect<'a>(&'a mut self, program: &'a [Code]) -> Result<Collection<'a>, Stop> {
        std::mem::swap(&mut self.words, &mut self.spare);
        self.words.clear();
        if self.words.capacity() < self.spare.len() + NURSERY {
            // Growing it would copy what it held.
            self.words = Vec::new();
        }
        self.reserve(self.spare.len())?;
        Ok(Collection { heap: self, program })
    }
}

/// Moves what is alive from the heap's `spare` words, which were its own until now.
pub struct Collection<'a> {
    heap: &'a mut Heap,
    program: &'a [Code],
}

impl Collection<'_> {
    /// The number of fields under a header, and how many of them are objects.
    fn fields(&self, header: u32) -> (usize, usize) {
        match (self.program.get(header as usize), header) {
            (Some(code), _) => (code.captures.len().max(1), code.captures.len()),
            (None, APPLIED) => (2, 2),
            (None, NUMBER) => (2, 0),
            (None, _) => (1, 0),
        }
    }

    #[inline(always)]
    pub fn moved(&self, object: Object) -> Option<Object> {
        (self.heap.spare[object as usize] == MOVED).then(|| self.heap.spare[object as usize + 1])
    }

    /// Where an object is from now on.
    #[inline(always)]
    pub fn keep(&mut self, object: Object) -> Object {
        self.moved(object).unwrap_or_else(|| self.copy(object))
    }

    fn copy(&mut self, object: Object) -> Object {
        let mut value = object as usize;
        while self.heap.spare[value] == FORWARD {
            value = self.heap.spare[value + 1] as usize;
        }
        let moved = self.moved(value as Object).unwrap_or_else(|| {
            let (moved, (size, _)) = (self.heap.words.len(), self.fields(self.heap.spare[value]));
            self.heap.words.extend_from_slice(&self.heap.spare[value..=value + size]);
            moved as Object
        });
        for old in [value, object as usize] {
            self.heap.spare[old..][..2].copy_from_slice(&[MOVED, moved]);
        }
        moved
    }

    /// Keeps the constants, and all that the objects kept so far lead to.
    pub fn scan(&mut self) {
        for position in 0..self.heap.constants.len() {
            self.heap.constants[position] = self.keep(self.heap.constants[position]);
        }
        let mut next = 0;
        while let Some(&header) = self.heap.words.get(next) {
            let (size, objects) = self.fields(header);
            for field in next + 1..=next + objects {
                self.heap.words[field] = self.keep(self.heap.words[field]);
            }
            next += 1 + size;
        }
    }

    /// Waiting in proportion to this collection's work keeps the total linear.
    pub fn finish(self, roots: usize) -> Result<(), Stop> {
        let room = NURSERY + 2 * self.heap.words.len() + roots + self.heap.constants.len();
        self.heap.limit = self.heap.words.len() + room;
        self.heap.reserve(room)
    }
}
