//! Chooses the branch of a `case`: at once where the value is known, and otherwise by tests.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::graph::{Exit, Operation, Value};
use super::instruction::{Opcode, Operand};
use crate::beam::term::Term;
use crate::ir::{Branch, Constructor, Name, Pattern};

/// Up to this many tuple patterns, testing each in turn beats selecting on the arity and the tag.
const FEW_TUPLES: usize = 3;

/// The blocks of a `case`. That of a branch takes the fields of its pattern.
#[derive(Default)]
pub struct Arms {
    /// One for each branch.
    pub blocks: Vec<usize>,
    /// Takes a value that has to be tested.
    pub unknown: usize,
    /// The patterns that have no field, in their order, and the same for looking up.
    constants: Vec<(Term, usize)>,
    by_constant: FxHashMap<Term, usize>,
    cons: Option<usize>,
    tuples: BTreeMap<usize, Tuples>,
    pub any: Option<usize>,
}

/// The patterns for tuples of one size. `prepare` has left no tagged one after the plain one.
#[derive(Default)]
struct Tuples {
    tagged: BTreeMap<Name, usize>,
    plain: Option<usize>,
}

impl Arms {
    pub fn new(builder: &mut Builder, branches: &[Branch]) -> Self {
        let mut arms = Self { unknown: builder.block(), ..Self::default() };
        for branch in branches {
            let block = builder.block();
            arms.blocks.push(block);
            match &branch.pattern {
                Pattern::Bitstring(_) => {}
                Pattern::Any => arms.any = Some(block),
                Pattern::Integer(value) => arms.constants.push((Term::Integer(value.clone()), block)),
                Pattern::Constructor(Constructor::Cons, _) => arms.cons = Some(block),
                Pattern::Constructor(Constructor::Tuple, fields) => {
                    arms.tuples.entry(fields.len()).or_default().plain = Some(block);
                }
                Pattern::Constructor(Constructor::Named(tag), fields) if !fields.is_empty() => {
                    arms.tuples.entry(fields.len() + 1).or_default().tagged.insert(tag.clone(), block);
                }
                Pattern::Constructor(constructor, _) => {
                    arms.constants.push((Term::construct(constructor, Vec::new()), block));
                }
            }
        }
        arms.by_constant = arms.constants.iter().cloned().collect();
        arms
    }

    /// The branch for a value, where that is plain without a test.
    pub fn for_value(&self, value: &Value) -> Option<usize> {
        match value {
            Value::Constant(term) if term.is_immediate() => self.by_constant.get(term).copied().or(self.any),
            _ => None,
        }
    }

    /// The branch whose pattern is this very constructor, which then need not be built.
    pub fn for_constructor(&self, constructor: &Constructor, fields: usize) -> Option<usize> {
        match constructor {
            Constructor::Cons => self.cons,
            Constructor::Tuple => self.tuples.get(&fields).filter(|tuples| tuples.tagged.is_empty())?.plain,
            Constructor::Named(tag) if fields > 0 => self.tuples.get(&(fields + 1))?.tagged.get(tag).copied(),
            Constructor::Named(_) | Constructor::Nil => None,
        }
    }

    /// Tests `subject`. Patterns with fields come first, as recursion mostly takes those.
    pub fn dispatch(&self, builder: &mut Builder, subject: Value) {
        let subject = builder.in_register(subject);
        let mut tests = Tests { builder, subject: &subject };
        if let Some(block) = self.cons {
            let no = tests.test(Opcode::IS_NONEMPTY_LIST, Vec::new());
            tests.take(block, [Operation::Head, Operation::Tail]);
            tests.builder.resume(no);
        }
        tests.tuples(&self.tuples);
        tests.constants(&self.constants);
        match self.any {
            Some(block) => builder.jump(block, Vec::new()),
            None => builder.end(Exit::NoMatch(builder.line.clone()), vec![subject]),
        }
    }
}

/// Jumps to the block of the constant that `subject` is, and goes on where it is none of them.
pub fn constants(builder: &mut Builder, subject: &Value, constants: &[(Term, usize)]) {
    Tests { builder, subject }.constants(constants);
}

/// Each group of tests ends in the block where none of them has matched.
struct Tests<'a> {
    builder: &'a mut Builder,
    subject: &'a Value,
}

impl Tests<'_> {
    fn test(&mut self, test: Opcode, details: Vec<Operand>) -> usize {
        self.builder.test(test, vec![self.subject.clone()], details)
    }

    fn take(&mut self, block: usize, fields: impl IntoIterator<Item = Operation>) {
        let read = |field| self.builder.add(field, vec![self.subject.clone()]);
        let fields = fields.into_iter().map(read).collect();
        self.builder.jump(block, fields);
    }

    fn merge(&mut self, blocks: impl IntoIterator<Item = usize>) {
        let merged = self.builder.block();
        for block in blocks {
            self.builder.resume(block);
            self.builder.jump(merged, Vec::new());
        }
        self.builder.enter(merged);
    }

    fn tuples(&mut self, sizes: &BTreeMap<usize, Tuples>) {
        if sizes.values().map(|tuples| tuples.tagged.len()).sum::<usize>() > FEW_TUPLES
            || sizes.len() > FEW_TUPLES
        {
            return self.many_tuples(sizes);
        }
        for (&size, tuples) in sizes.iter().rev() {
            for (tag, &block) in &tuples.tagged {
                let details = vec![Operand::Number(size), Term::Atom(tag.clone()).into()];
                let no = self.test(Opcode::IS_TAGGED_TUPLE, details);
                self.take(block, (1..size).map(Operation::Field));
                self.builder.resume(no);
            }
            if let Some(block) = tuples.plain {
                let no_tuple = self.test(Opcode::IS_TUPLE, Vec::new());
                let other_size = self.test(Opcode::TEST_ARITY, vec![Operand::Number(size)]);
                self.take(block, (0..size).map(Operation::Field));
                self.merge([no_tuple, other_size]);
            }
        }
    }

    fn many_tuples(&mut self, sizes: &BTreeMap<usize, Tuples>) {
        let no_tuple = self.test(Opcode::IS_TUPLE, Vec::new());
        let keys = sizes.keys().map(|&size| Operand::Number(size)).collect();
        let (starts, other_size) = self.builder.select(Opcode::SELECT_TUPLE_ARITY, self.subject, keys);
        let mut misses = vec![no_tuple, other_size];
        for ((&size, tuples), mut rest) in sizes.iter().zip(starts) {
            if !tuples.tagged.is_empty() {
                self.builder.resume(rest);
                let tag = self.builder.add(Operation::Field(0), vec![self.subject.clone()]);
                let keys = tuples.tagged.keys().map(|tag| Term::Atom(tag.clone()).into()).collect();
                let (starts, other_tag) = self.builder.select(Opcode::SELECT_VAL, &tag, keys);
                for (start, &block) in starts.into_iter().zip(tuples.tagged.values()) {
                    self.builder.resume(start);
                    self.take(block, (1..size).map(Operation::Field));
                }
                rest = other_tag;
            }
            match tuples.plain {
                Some(block) => {
                    self.builder.resume(rest);
                    self.take(block, (0..size).map(Operation::Field));
                }
                None => misses.push(rest),
            }
        }
        self.merge(misses);
    }

    fn constants(&mut self, constants: &[(Term, usize)]) {
        // The loader never returns from a `select_val` that mixes atoms and integers.
        let (mut atoms, mut integers, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for constant in constants {
            match &constant.0 {
                Term::Atom(_) => atoms.push(constant),
                Term::Integer(_) if constant.0.is_immediate() => integers.push(constant),
                _ => others.push(constant),
            }
        }
        for group in [atoms, integers] {
            if group.len() <= 2 {
                others.extend(group);
                continue;
            }
            let keys = group.iter().map(|(term, _)| term.clone().into()).collect();
            let (starts, otherwise) = self.builder.select(Opcode::SELECT_VAL, self.subject, keys);
            for (start, (_, block)) in starts.into_iter().zip(group) {
                self.builder.resume(start);
                self.take(*block, []);
            }
            self.builder.resume(otherwise);
        }
        for (term, block) in others {
            let no = match term {
                Term::Nil => self.test(Opcode::IS_NIL, Vec::new()),
                _ => self.test(Opcode::IS_EQ_EXACT, vec![term.clone().into()]),
            };
            self.take(*block, []);
            self.builder.resume(no);
        }
    }
}
