//! Finishes a long comparison of pure data, several times faster than `convert` could.
//!
//! Once conversion has stopped guessing, names are of no more use, and most of its time goes into
//! counting references and taking arguments one by one. So the two values are compiled to flat
//! closures on a collected heap, and the same lazy evaluation goes on there. Only λs and variables
//! are known here: on meeting anything else it gives up, and `convert` carries on.
//!
//! Each object stands for one value, so an object equals itself. `OPAQUE` objects are the exception:
//! the one that is compiled for `B → False` stands for that type at every `B`. They equal nothing.

mod compile;
mod heap;

use super::budget::{Meter, push, reserve};
use super::{Machine, Shortcuts, Stop, Thunk, literal};
use compile::{Compiler, Make};
use heap::{APPLIED, FORWARD, Heap, NUMBER, OPAQUE, Object, VARIABLE};

/// The verdict on two values of one type under `depth` binders, unless it needs more than λs and variables.
pub fn equal<'t>(machine: &mut Machine<'t>, depth: u32, pair: [&Thunk<'t>; 2]) -> Result<Option<bool>, Stop> {
    let meter = &mut machine.meter;
    let mut compiler = Compiler::default();
    let pair = pair.map(|thunk| compiler.thunk(thunk));
    let numerals = [&literal::ZERO, &literal::SUCCESSOR].map(|term| compiler.header(term));
    let (program, heap) = compiler.finish();
    meter.spend(heap.words.len() as u64 + program.len() as u64)?;
    let (arguments, waiting) = Default::default();
    let mut comparison =
        Comparison { program: &program, numerals, heap, arguments, waiting, pending: vec![(pair, depth)] };
    match comparison.compare(meter, machine.shortcuts) {
        Ok(verdict) => Ok(Some(verdict)),
        Err(None) => Ok(None),
        Err(Some(stop)) => Err(stop),
    }
}

/// `None` is giving up.
type Progress<T> = Result<T, Option<Stop>>;

struct Comparison<'p> {
    program: &'p [compile::Code],
    /// The headers of zero and of a successor.
    numerals: [u32; 2],
    heap: Heap,
    /// The next argument is the last.
    arguments: Vec<Object>,
    /// The thunks being evaluated, each with the number of arguments that are not for it.
    waiting: Vec<(Object, u32)>,
    /// The pairs still to compare, each with the number of binders around it.
    pending: Vec<([Object; 2], u32)>,
}

impl Comparison<'_> {
    /// The verdict on two objects, where it can be had without evaluating them.
    fn known(&self, shortcuts: Shortcuts, left: Object, right: Object) -> Option<bool> {
        if left == right && self.heap.open(left).0 != OPAQUE && shortcuts.identity.is_on() {
            return Some(true);
        }
        Some(self.heap.number(left)? == self.heap.number(right)?).filter(|_| shortcuts.literals.is_on())
    }

    fn compare(&mut self, meter: &mut Meter<'_>, shortcuts: Shortcuts) -> Progress<bool> {
        let mut frame = [0; 256];
        while let Some(&([left, right], depth)) = self.pending.last() {
            meter.spend(1)?;
            if let Some(is_equal) = self.known(shortcuts, left, right) {
                if !is_equal {
                    return Ok(false);
                }
                self.pending.pop();
                continue;
            }
            let left = if self.heap.is_full() { self.collect(left)? } else { left };
            // The pair stays pending while it is evaluated, since a collection moves it.
            let top = self.pending.len() - 1;
            let left_head = self.evaluate(meter, &mut frame, left)?;
            let count = self.arguments.len();
            let right_head = self.evaluate(meter, &mut frame, self.pending[top].0[1])?;
            let (pair, _) = self.pending.swap_remove(top);

            if left_head.is_none() || right_head.is_none() {
                let variable = self.heap.add([VARIABLE, depth]);
                self.pending
                    .push((pair.map(|function| self.heap.add([APPLIED, function, variable])), depth + 1));
            } else if left_head == right_head && self.arguments.len() == 2 * count {
                let (left, right) = self.arguments.split_at(count);
                for (left, right) in left.iter().zip(right) {
                    push(&mut self.pending, ([*left, *right], depth))?;
                }
            } else {
                return Ok(false);
            }
            self.arguments.clear();
        }
        Ok(true)
    }

    /// Runs until `head` is a variable, whose level it gives, or a function that lacks arguments.
    /// Either way its arguments are left on the stack.
    #[inline(never)]
    fn evaluate(
        &mut self,
        meter: &mut Meter<'_>,
        frame: &mut [Object; 256],
        mut head: Object,
    ) -> Progress<Option<u32>> {
        let (program, base) = (self.program, self.arguments.len());
        let mut floor = base;
        loop {
            let (header, first) = self.heap.open(head);
            let Some(code) = program.get(header as usize) else {
                match header {
                    FORWARD => head = first,
                    APPLIED => {
                        meter.spend(1)?;
                        push(&mut self.arguments, self.heap.words[head as usize + 2])?;
                        head = first;
                    }
                    NUMBER => self.heap.unfold_number(head, self.numerals),
                    VARIABLE => {
                        self.heap.reserve(3 * (self.arguments.len() - base))?;
                        self.deliver(head, usize::MAX);
                        return Ok(Some(first));
                    }
                    _ => return Err(None),
                }
                continue;
            };
            if self.arguments.len() - floor < code.arity {
                floor = self.deliver(head, code.arity).unwrap_or(base);
                if self.arguments.len() - floor < code.arity {
                    return Ok(None);
                }
            }
            if let Some(chosen) = code.chosen {
                let rest = self.arguments.len() - code.arity;
                head = self.arguments[rest + chosen];
                self.arguments.truncate(rest);
                continue;
            }
            if self.heap.is_full() {
                head = self.collect(head)?;
                floor = self.waiting.last().map_or(base, |(_, floor)| *floor as usize);
            }
            meter.spend(code.cost)?;

            let mut slot = 0u8;
            let mut load = |object| {
                frame[usize::from(slot)] = object;
                slot = slot.wrapping_add(1);
            };
            self.heap.words[head as usize + 1..][..code.captures.len()]
                .iter()
                .for_each(|object| load(*object));
            if code.arity == 0 {
                floor = self.arguments.len();
                push(&mut self.waiting, (head, floor.try_into().map_err(|_| Stop::Memory)?))?;
                self.heap.words[head as usize] = OPAQUE;
            } else {
                let rest = self.arguments.len() - code.arity;
                self.arguments[rest..].iter().for_each(|object| load(*object));
                self.arguments.truncate(rest);
            }
            for (slot, make) in &code.makes {
                frame[usize::from(*slot)] = match make {
                    Make::Constant(position) => self.heap.constants[*position],
                    Make::Closure(header, slots) => {
                        self.heap.closure(*header, slots.iter().map(|slot| frame[usize::from(*slot)]))
                    }
                };
            }
            reserve(&mut self.arguments, code.pushes.len())?;
            self.arguments.extend(code.pushes.iter().map(|slot| frame[usize::from(*slot)]));
            head = frame[usize::from(code.head)];
        }
    }

    /// Gives a value to each waiting thunk that has fewer than `arity` arguments for `head`, and tells the floor
    /// of the next. Each value is the one before it with more arguments, so they share their parts.
    #[inline(always)]
    fn deliver(&mut self, head: Object, arity: usize) -> Option<usize> {
        let (mut value, mut end) = (head, self.arguments.len());
        loop {
            let (thunk, floor) = self.waiting.last().map(|&(thunk, floor)| (thunk, floor as usize))?;
            if self.arguments.len() - floor >= arity {
                return Some(floor);
            }
            for argument in self.arguments[floor..end].iter().rev() {
                value = self.heap.add([APPLIED, value, *argument]);
            }
            self.heap.forward(thunk, value);
            self.waiting.pop();
            end = floor;
        }
    }

    /// Keeps what can be reached, and tells where `head` has gone.
    #[cold]
    fn collect(&mut self, head: Object) -> Result<Object, Stop> {
        let mut collection = self.heap.collect(self.program)?;
        let head = collection.keep(head);
        let pairs = self.pending.iter_mut().flat_map(|(pair, _)| pair);
        self.arguments.iter_mut().chain(pairs).for_each(|root| *root = collection.keep(*root));
        collection.scan();
        // A thunk that nothing else holds need not be given its value.
        self.waiting.retain_mut(|(thunk, _)| collection.moved(*thunk).map(|moved| *thunk = moved).is_some());
        collection.finish(self.arguments.len() + self.pending.len()).map(|()| head)
    }
}
