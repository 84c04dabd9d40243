//! Steps on binaries as bit syntax. A test and the reads under it become one pattern, patterns that follow each other
//! and fail alike become one, and so do the parts of a nest of appends.

use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};
use rustc_hash::FxHashMap;

use super::Emitter;
use crate::base::stack::deep;
use crate::compile::native::bits::{Bits, Extent, Reading};
use crate::compile::native::residual::{Arm, Atom, Body, Operation, Operator, Variable, boolean};
use crate::ir::{Branch, Expression, Field, Format, Node, Pattern, Primitive, Segment};

/// A wider integer is read after its test. One that is too large for the VM would make the pattern fail.
const MOST_MATCHED_BYTES: u64 = 1024;

/// A segment at the start of a binary, by its extent and operands.
type Place = (Extent, Vec<Atom>);

#[derive(Default)]
pub struct Binaries {
    /// Each is written out wherever it is used.
    constants: FxHashMap<Variable, Arc<[u8]>>,
    /// The tests that wait for their `case`.
    tests: FxHashMap<Variable, Place>,
    /// The patterns around the code that is being written.
    open: FxHashMap<Place, Bound>,
    /// How often each variable that they bind has been written.
    mentions: FxHashMap<u32, usize>,
}

/// The first steps to ask for a pattern's value and its rest lend it their variables.
#[derive(Default)]
struct Bound {
    value: Option<(Reading, Variable)>,
    rest: Option<Variable>,
}

impl Binaries {
    pub fn constant(&self, variable: Variable) -> Option<Expression> {
        let bytes = self.constants.get(&variable)?;
        Some(match str::from_utf8(bytes) {
            Ok(text)
                if !text.is_empty() && !text.contains(|it: char| it.is_control() && !it.is_whitespace()) =>
            {
                Node::String(text.into()).into()
            }
            _ => Node::Bitstring(literal(bytes)).into(),
        })
    }

    pub fn mention(&mut self, id: u32) {
        self.mentions.entry(id).and_modify(|count| *count += 1);
    }

    fn is_mentioned_once(&self, field: &Field, by: &Expression) -> bool {
        matches!((field, by.node()), (Field::Variable(bound), Node::Variable(used))
            if bound.id == used.id && self.mentions.get(&bound.id) == Some(&1))
    }

    /// Takes into a pattern the test that its branch starts with, if failing that is like failing the pattern.
    /// Gives what both then do on failure. `empty` is known to be empty where the pattern alone fails.
    fn absorb(
        &self,
        segments: &mut Vec<Segment<Field>>,
        body: &mut Expression,
        otherwise: &Expression,
        empty: Option<&Expression>,
    ) -> Option<Expression> {
        let Node::Case(subject, branches) = body.node_mut() else { return None };
        let [first, second] = &mut branches[..] else { return None };
        let (passed, failed) = if is_truth(&second.pattern) { (second, first) } else { (first, second) };
        if !are_alike(&failed.body, otherwise, empty)
            || matches!(failed.pattern, Pattern::Bitstring(_) | Pattern::Integer(_))
        {
            return None;
        }
        let (tested, literal) = match (subject.node(), &mut passed.pattern) {
            (_, Pattern::Bitstring(more)) => {
                segments.pop_if(|rest| rest.is_rest() && self.is_mentioned_once(&rest.value, subject))?;
                segments.append(more);
                let failure = failed.body.take().into();
                *body = passed.body.take().into();
                return Some(failure);
            }
            (_, Pattern::Integer(literal)) => (&*subject, &*literal),
            (Node::Primitive(Primitive::Equal, operands), pattern) if is_truth(pattern) => {
                let Node::Integer(literal) = operands[1].node() else { return None };
                (&operands[0], literal)
            }
            _ => return None,
        };
        let segment = segments
            .iter_mut()
            .find(|it| self.is_mentioned_once(&it.value, tested) && may_be(it, literal))?;
        segment.value = Field::Integer(literal.clone());
        let failure = failed.body.take().into();
        *body = passed.body.take().into();
        Some(failure)
    }
}

/// The size in a pattern cannot be an expression, so each width counts as used once more.
pub fn name_widths(body: &Body, uses: &mut [usize]) {
    body.block.visit(&mut |_, operation| {
        if let Operation::Simple(Operator::Bits(Bits::Starts(_) | Bits::Read(..) | Bits::Rest(_)), operands) =
            operation
            && let [_, Atom::Variable(width)] = operands[..]
        {
            uses[width] += 1;
        }
    });
}

impl Emitter {
    /// Whether a step needs no code where it stands. `is_tested` says that a `case` of its block is on its result.
    pub(super) fn is_put_aside(
        &mut self,
        variable: Variable,
        bits: &Bits,
        operands: &[Atom],
        is_tested: bool,
    ) -> bool {
        let Binaries { constants, tests, open, mentions } = &mut self.binaries;
        let lender = match bits {
            Bits::Constant(bytes) => return constants.insert(variable, bytes.clone()).is_none(),
            Bits::Starts(extent) if is_tested && self.uses[variable] == 1 => {
                return tests.insert(variable, (extent.clone(), operands.into())).is_none();
            }
            Bits::Read(extent, reading) if is_matched(*reading, operands) => open
                .get_mut(&(extent.clone(), operands.into()))
                .map(|bound| *bound.value.get_or_insert((*reading, variable)))
                .and_then(|(first, lender)| (first == *reading).then_some(lender)),
            Bits::Rest(extent) => open
                .get_mut(&(extent.clone(), operands.into()))
                .map(|bound| *bound.rest.get_or_insert(variable)),
            _ => None,
        };
        let Some(lender) = lender else { return false };
        self.same.insert(variable, lender);
        mentions.entry(lender as u32).or_insert(0);
        true
    }

    /// None, unless the subject is a test that has been put aside.
    pub(super) fn binary_case(&mut self, subject: &Atom, arms: &[Arm]) -> Option<Node> {
        let place = self.binaries.tests.remove(&subject.variable()?)?;
        let arm = |truth| arms.iter().find(|arm| arm.pattern.admits(&boolean(truth), 0));
        let write = |this: &mut Self, truth| match arm(truth) {
            Some(arm) => deep(|| this.block(&arm.block)),
            None => this.simple(&Operator::Fail(None), &[]).into(),
        };
        let outer = self.binaries.open.insert(place.clone(), Bound::default());
        let mut body = write(self, true);
        let bound = self.binaries.open.remove(&place).unwrap_or_default();
        self.binaries.open.extend(outer.map(|outer| (place.clone(), outer)));
        let (mut otherwise, input) = (write(self, false), self.atom(&place.1[0]));

        let lacks_only_if_empty = place.0 == Extent::Character || place.1.get(1) == Some(&Atom::number(1));
        let mut segments = if lacks_only_if_empty && bound.value.is_none() && bound.rest.is_none() {
            std::mem::swap(&mut body, &mut otherwise);
            Vec::new()
        } else {
            let size = place.1.get(1).map(|width| self.atom(width));
            self.segments(&place.0, size, bound)
        };
        let mut empty = (lacks_only_if_empty && !segments.is_empty()).then_some(&input);
        while let Some(failure) = self.binaries.absorb(&mut segments, &mut body, &otherwise, empty.take()) {
            otherwise = failure;
        }

        let mut branches = vec![Branch { pattern: Pattern::Bitstring(segments), body }];
        match otherwise.node_mut() {
            Node::Case(again, others)
                if are_alike(again, &input, None) && matches!(others[0].pattern, Pattern::Bitstring(_)) =>
            {
                branches.append(others)
            }
            _ => branches.push(Branch { pattern: Pattern::Any, body: otherwise }),
        }
        Some(Node::Case(input, branches))
    }

    fn fresh(&mut self, name: &str) -> Variable {
        self.names.push(name.into());
        self.names.len() - 1
    }

    fn segments(
        &mut self,
        extent: &Extent,
        width: Option<Expression>,
        Bound { value, rest }: Bound,
    ) -> Vec<Segment<Field>> {
        let mut field = |variable: Option<Variable>| {
            let variable = variable.unwrap_or_else(|| self.fresh("_"));
            Field::Variable(self.variable(variable))
        };
        let (reading, value) = value.unzip();
        let mut segments = match (extent, reading) {
            (Extent::Literal(bytes), _) => Segment::literal(bytes).collect(),
            (Extent::Sized, Some(Reading::Integer { is_signed: signed, is_little: little })) => {
                vec![Segment {
                    value: field(value),
                    format: Format::Integer { signed, little },
                    size: width.map(in_bits),
                }]
            }
            (Extent::Sized, _) => vec![Segment { value: field(value), format: Format::Bytes, size: width }],
            _ => vec![Segment { value: field(value), format: Format::Utf8, size: None }],
        };
        segments.push(Segment { value: field(rest), format: Format::Bytes, size: None });
        segments
    }

    pub(super) fn bits(&mut self, bits: &Bits, mut operands: Vec<Expression>) -> Node {
        let whole = |value| Segment { value, format: Format::Bytes, size: None };
        match bits {
            Bits::Constant(_) | Bits::Append => Node::Bitstring(Vec::from_iter(
                operands.into_iter().flat_map(|part| match part.into_node() {
                    Node::Bitstring(segments) => segments,
                    Node::String(text) => literal(text.as_bytes()),
                    other => vec![whole(other.into())],
                }),
            )),
            Bits::WriteInteger { is_little } => {
                let (size, format) =
                    (operands.pop().map(in_bits), Format::Integer { signed: false, little: *is_little });
                Node::Bitstring(vec![Segment { value: operands.remove(0), format, size }])
            }
            Bits::WriteCharacter => {
                Node::Bitstring(vec![Segment { format: Format::Utf8, ..whole(operands.remove(0)) }])
            }
            // It gives the very binary if that is UTF-8, and a tuple if not.
            Bits::IsUtf8 => {
                operands.push(super::constant("utf8").into());
                let (module, function) = ("unicode".into(), "characters_to_binary".into());
                Node::Primitive(
                    Primitive::IsBinary,
                    vec![Node::Foreign { module, function, arguments: operands }.into()],
                )
            }
            Bits::Starts(extent) | Bits::Read(extent, _) | Bits::Rest(extent) => {
                self.lone_match(bits, extent, operands.remove(0), operands.pop())
            }
        }
    }

    /// For a test that no `case` is on, and for a read that no pattern around it binds.
    fn lone_match(
        &mut self,
        bits: &Bits,
        extent: &Extent,
        input: Expression,
        width: Option<Expression>,
    ) -> Node {
        let part = self.fresh("Part");
        let (bound, body) = match bits {
            Bits::Read(_, reading) => (Bound { value: Some((*reading, part)), rest: None }, None),
            Bits::Rest(_) => (Bound { value: None, rest: Some(part) }, None),
            _ => (Bound::default(), Some(super::constant("true"))),
        };
        let mut segments = self.segments(extent, width, bound);
        let computed =
            segments[0].size.as_mut().filter(|size| matches!(size.node(), Node::Primitive(..))).map(|size| {
                let variable = self.fresh("Size");
                (variable, std::mem::replace(size, Node::Variable(self.variable(variable)).into()))
            });
        let failed =
            body.as_ref().map(|_| Branch { pattern: Pattern::Any, body: super::constant("false").into() });
        let body = body.unwrap_or(Node::Variable(self.variable(part))).into();
        let matched = Branch { pattern: Pattern::Bitstring(segments), body };
        let case = Node::Case(input, [matched].into_iter().chain(failed).collect());
        match computed {
            Some((variable, size)) => Node::Let(self.variable(variable), size, case.into()),
            None => case,
        }
    }
}

/// Whether the pattern of its test may bind this read.
fn is_matched(reading: Reading, operands: &[Atom]) -> bool {
    !matches!(reading, Reading::Integer { .. })
        || matches!(&operands[1], Atom::Integer(width) if *width <= MOST_MATCHED_BYTES.into())
}

fn literal(bytes: &[u8]) -> Vec<Segment<Expression>> {
    bytes.iter().map(|byte| Segment::integer(Node::Integer((*byte).into()).into(), 8)).collect()
}

fn in_bits(width: Expression) -> Expression {
    match width.node() {
        Node::Integer(bytes) => Node::Integer(bytes * 8).into(),
        _ => Node::Primitive(Primitive::Multiply, vec![width, Node::Integer(8.into()).into()]).into(),
    }
}

fn is_truth(pattern: &Pattern) -> bool {
    matches!(pattern, Pattern::Constructor(constructor, _) if *constructor == boolean(true))
}

/// Whether a segment can have this value. In a pattern, one that it cannot have might be cut to size.
fn may_be(segment: &Segment<Field>, literal: &BigInt) -> bool {
    match segment.format {
        Format::Integer { signed: false, .. } => {
            !literal.is_negative() && segment.bits() >= Some(literal.bits())
        }
        Format::Utf8 => literal.to_u32().and_then(char::from_u32).is_some(),
        _ => false,
    }
}

/// Whether two expressions are seen to be the same, where the left may say `empty` for `<<>>`. None that binds a
/// variable is.
fn are_alike(left: &Expression, right: &Expression, empty: Option<&Expression>) -> bool {
    let has_same_head = match (left.node(), right.node()) {
        (Node::Variable(left), Node::Variable(right)) => left.id == right.id,
        (Node::Variable(_), Node::Bitstring(_)) => empty.is_some_and(|empty| are_alike(left, empty, None)),
        (Node::Integer(left), Node::Integer(right)) => left == right,
        (Node::String(left), Node::String(right)) => left == right,
        (Node::Construct(left, _), Node::Construct(right, _)) => left == right,
        (Node::Primitive(left, _), Node::Primitive(right, _)) => left == right,
        (Node::Call(left, _), Node::Call(right, _)) => left == right,
        (Node::Bitstring(left), Node::Bitstring(right)) => left.is_empty() && right.is_empty(),
        (Node::Apply(..), Node::Apply(..)) => true,
        _ => false,
    };
    let (left, right) = (left.node().children(), right.node().children());
    has_same_head
        && left.len() == right.len()
        && left.into_iter().zip(right).all(|(left, right)| deep(|| are_alike(left, right, empty)))
}
