//! Lowers patterns of bits. The rest of a match is not a value but a `Cursor`, and becomes a sub binary
//! only on a path that needs one.

use std::collections::BTreeMap;

use num_bigint::BigInt;

use super::Lowering;
use crate::base::stack::deep;
use crate::beam::code::graph::{Operation, Read, Value};
use crate::beam::code::instruction::{Opcode, Operand};
use crate::beam::code::matching::{Arms, constants};
use crate::beam::term::Term;
use crate::ir::{Branch, Expression, Field, Format, Node, Pattern, Segment, Variable};

/// Literals in a row are read as one integer of up to so many bits.
const LITERAL_BITS: u64 = 32;

/// The bits from a position in a match context to its end.
#[derive(Clone)]
pub struct Cursor {
    pub context: Value,
    position: Value,
    /// The bitstring at which the match began, unless that is known to be a binary.
    untested: Option<Value>,
    /// The bits read since then, modulo 8, if that is known.
    offset: Option<u64>,
}

impl Cursor {
    pub fn is_binary(&self) -> bool {
        self.untested.is_none() && self.offset == Some(0)
    }
}

/// What is left of a branch's pattern, and the branch's block.
#[derive(Clone, Copy)]
struct Row<'a> {
    segments: &'a [Segment<Field>],
    block: usize,
}

impl Row<'_> {
    fn after(self, count: usize) -> Self {
        Self { segments: &self.segments[count..], ..self }
    }

    fn literal(&self) -> Option<&BigInt> {
        if let Field::Integer(value) = &self.segments.first()?.value { Some(value) } else { None }
    }

    /// Whether one read serves both.
    fn starts_like(&self, other: &Self) -> bool {
        self.segments.first().zip(other.segments.first()).is_some_and(|(left, right)| {
            (left.format, left.bits()) == (right.format, right.bits())
                && (left.bits().is_some() || left.format == Format::Utf8)
        })
    }

    /// The number, the bits and the joint value of the literals at the start.
    fn literals(&self) -> (usize, u64, BigInt) {
        let (mut count, mut total, mut joint) = (0, 0, BigInt::ZERO);
        for segment in self.segments {
            match (&segment.value, segment.format, segment.bits()) {
                (Field::Integer(value), Format::UNSIGNED, Some(bits)) if bits <= LITERAL_BITS - total => {
                    (count, total, joint) = (count + 1, total + bits, (joint << bits) + value);
                }
                _ => break,
            }
        }
        (count, total, joint)
    }
}

impl Lowering<'_> {
    /// Makes the sub binary that a variable stands for, if it is the rest of a match.
    pub(super) fn sub_binary(&mut self, name: &Variable) -> Option<Value> {
        let cursor = self.cursors.get(&name.id)?.clone();
        self.seek(&cursor);
        let value = self.builder.add(Operation::Rest, vec![cursor.context]);
        self.values.insert(name.id, value.clone());
        self.sub_binaries.push(name.id);
        Some(value)
    }

    /// Forgets the sub binaries that were made inside, as the code that follows may be reached without them.
    pub(super) fn on_one_path<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.sub_binaries.len();
        let result = lower(self);
        for id in self.sub_binaries.split_off(mark) {
            self.values.remove(&id);
        }
        result
    }

    /// Chooses among branches of which some match bits. Gives the subject's cursor, which holds in those.
    pub(super) fn match_bits(
        &mut self,
        subject: &Expression,
        branches: &[Branch],
        arms: &Arms,
    ) -> Option<Cursor> {
        let miss = self.builder.block();
        let (cursor, whole) = match self.cursor_of(subject) {
            Some(cursor) => (cursor, None),
            None => {
                let whole = self.value(subject)?;
                let whole = self.builder.in_register(whole);
                let context = self.builder.read(Read::Start, vec![whole.clone()], miss);
                (self.cursor(context, Some(whole.clone()), Some(0)), Some(whole))
            }
        };
        let rows = branches.iter().zip(&arms.blocks).filter_map(|(branch, &block)| match &branch.pattern {
            Pattern::Bitstring(segments) => Some(Row { segments, block }),
            _ => None,
        });
        self.rows(&cursor, &rows.collect::<Vec<_>>(), miss);
        if self.builder.enter(miss).is_some() {
            match (whole, arms.any) {
                (None, Some(any)) => self.builder.jump(any, Vec::new()),
                (whole, _) => {
                    let whole = whole.or_else(|| self.on_one_path(|this| this.value(subject)))?;
                    arms.dispatch(&mut self.builder, whole);
                }
            }
        }
        Some(cursor)
    }

    pub(super) fn cursor_of(&self, expression: &Expression) -> Option<Cursor> {
        if let Node::Variable(name) = expression.node() { self.cursors.get(&name.id).cloned() } else { None }
    }

    /// At the place where the context is now.
    pub(super) fn cursor(&mut self, context: Value, untested: Option<Value>, offset: Option<u64>) -> Cursor {
        let position = self.builder.add(Operation::GetPosition, vec![context.clone()]);
        Cursor { context, position, untested, offset }
    }

    pub(super) fn seek(&mut self, cursor: &Cursor) {
        self.builder.add(Operation::SetPosition, vec![cursor.context.clone(), cursor.position.clone()]);
    }

    /// Tries each group of rows in turn, by a function that is told where to go if none of them matches.
    fn in_turn<'r>(
        &mut self,
        groups: impl Iterator<Item = &'r [Row<'r>]>,
        miss: usize,
        attempt: impl Fn(&mut Self, &[Row], usize),
    ) {
        for group in groups {
            let next = self.builder.block();
            deep(|| attempt(self, group, next));
            if self.builder.enter(next).is_none() {
                return;
            }
        }
        self.builder.jump(miss, Vec::new());
    }

    fn rows(&mut self, cursor: &Cursor, rows: &[Row], miss: usize) {
        self.in_turn(rows.chunk_by(Row::starts_like), miss, |this, rows, miss| {
            this.alike(cursor, rows, miss)
        });
    }

    /// For rows that start alike.
    fn alike(&mut self, cursor: &Cursor, rows: &[Row], miss: usize) {
        let Some(first) = rows[0].segments.first() else {
            self.seek(cursor);
            let (context, none) = (vec![cursor.context.clone()], vec![Operand::Number(0)]);
            let no = self.builder.test(Opcode::BS_TEST_TAIL2, context, none);
            self.builder.divert(no, miss);
            return self.builder.jump(rows[0].block, Vec::new());
        };
        if first.is_rest() {
            self.rest(cursor.clone(), first, miss);
            return self.builder.jump(rows[0].block, Vec::new());
        }
        if let ([row], (count @ 2.., bits, joint)) = (rows, rows[0].literals()) {
            let Some((value, after)) = self.read(cursor, &Segment::integer((), bits), miss) else { return };
            return self.choose(&after, &value, [(&joint, vec![row.after(count)])].into(), miss);
        }
        let Some((value, after)) = self.read(cursor, first, miss) else { return };
        let runs = rows.chunk_by(|left, right| left.literal().is_some() == right.literal().is_some());
        self.in_turn(runs, miss, |this, run, miss| {
            let (mut choices, mut others) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
            for row in run {
                this.values.extend(row.segments[0].variable().map(|name| (name.id, value.clone())));
                row.literal()
                    .map_or(&mut others, |literal| choices.entry(literal).or_default())
                    .push(row.after(1));
            }
            if others.is_empty() {
                this.choose(&after, &value, choices, miss)
            } else {
                this.rows(&after, &others, miss)
            }
        });
    }

    /// Goes on with the rows whose literal is the value that was read.
    fn choose(&mut self, cursor: &Cursor, value: &Value, choices: BTreeMap<&BigInt, Vec<Row>>, miss: usize) {
        let blocks: Vec<usize> = choices.keys().map(|_| self.builder.block()).collect();
        let keys = choices.keys().map(|&key| Term::Integer(key.clone())).zip(blocks.iter().copied());
        constants(&mut self.builder, value, &keys.collect::<Vec<_>>());
        self.builder.jump(miss, Vec::new());
        for (rows, block) in choices.values().zip(blocks) {
            self.builder.enter(block);
            self.rows(cursor, rows, miss);
        }
    }

    fn read<T>(&mut self, cursor: &Cursor, segment: &Segment<T>, miss: usize) -> Option<(Value, Cursor)> {
        let mut arguments = vec![cursor.context.clone()];
        if let Some(size) = &segment.size {
            let size = self.on_one_path(|this| this.value(size))?;
            arguments.push(self.size(size));
        }
        self.seek(cursor);
        let value = self.builder.read(Read::Segment(segment.format), arguments, miss);
        let odd_bits = if segment.is_whole_bytes() { Some(0) } else { segment.bits() };
        let offset = cursor.offset.zip(odd_bits).map(|(offset, bits)| (offset + bits % 8) % 8);
        Some((value, self.cursor(cursor.context.clone(), cursor.untested.clone(), offset)))
    }

    /// OTP 29 has no `bs_test_unit`, so whole bytes are told from the subject and from what has been read.
    fn rest(&mut self, mut cursor: Cursor, segment: &Segment<Field>, miss: usize) {
        if segment.format == Format::Bytes {
            match (cursor.offset.replace(0), cursor.untested.take()) {
                (Some(0), None) => {}
                (Some(0), Some(whole)) => {
                    let no = self.builder.test(Opcode::IS_BINARY, vec![whole], Vec::new());
                    self.builder.divert(no, miss);
                }
                _ => {
                    self.seek(&cursor);
                    let rest = self.builder.read(Read::Binary, vec![cursor.context.clone()], miss);
                    self.values.extend(segment.variable().map(|name| (name.id, rest)));
                }
            }
        }
        self.cursors.extend(segment.variable().map(|name| (name.id, cursor)));
    }
}
