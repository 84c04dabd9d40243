//! Building IR. Code is written from the outside in: each step leaves a frame, and the frames are put round the last
//! expression at the end.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use rustc_hash::FxHashSet;

use super::Lowering;
use crate::base::stack::deep;
use crate::ir::{
    Branch, Constructor, Expression, Field, Format, Lambda, Node, Pattern, Primitive, Segment, Variable,
};
use crate::sail::core::Layout;

pub enum Frame {
    Let(Variable, Expression),
    /// The rest runs if the subject matches, and else the last part does, if it can fail to.
    Match(Expression, Pattern, Option<Expression>),
    /// The rest is a local function with these parameters, which the expression calls, and which may call itself.
    Label(Variable, Vec<Variable>, Expression),
}

/// A value with the way that it is held. The expression may be repeated.
#[derive(Clone)]
pub struct Operand {
    pub code: Expression,
    pub layout: Layout,
}

pub fn plain(code: Expression) -> Operand {
    Operand { code, layout: Layout::Plain }
}

pub fn integer(value: impl Into<BigInt>) -> Expression {
    Node::Integer(value.into()).into()
}

pub fn constant(expression: &Expression) -> Option<&BigInt> {
    if let Node::Integer(value) = expression.node() { Some(value) } else { None }
}

pub fn text(text: &str) -> Expression {
    Node::String(text.into()).into()
}

pub fn named(name: &str, fields: Vec<Expression>) -> Expression {
    Node::Construct(Constructor::Named(name.into()), fields).into()
}

pub fn atom(name: &str) -> Expression {
    named(name, Vec::new())
}

pub fn tuple(parts: Vec<Expression>) -> Expression {
    Node::Construct(Constructor::Tuple, parts).into()
}

pub fn read(variable: &Variable) -> Expression {
    Node::Variable(variable.clone()).into()
}

pub fn branch(pattern: Pattern, body: Expression) -> Branch {
    Branch { pattern, body }
}

pub fn is_atom(name: &str) -> Pattern {
    Pattern::Constructor(Constructor::Named(name.into()), Vec::new())
}

pub fn when(name: &str, body: Expression) -> Branch {
    branch(is_atom(name), body)
}

pub fn choice(test: Expression, first: Expression, second: Expression) -> Expression {
    Node::Case(test, vec![when("true", first), when("false", second)]).into()
}

pub fn unary(primitive: Primitive, operand: Expression) -> Expression {
    Node::Primitive(primitive, vec![operand]).into()
}

/// Widths and offsets are mostly constants, and what is built from them depends on seeing that.
pub fn binary(primitive: Primitive, left: Expression, right: Expression) -> Expression {
    use Primitive::{Add, BitOr, ShiftLeft, ShiftRight, Subtract};
    match (primitive, constant(&left), constant(&right)) {
        (Add, Some(left), Some(right)) => integer(left + right),
        (Subtract, Some(left), Some(right)) => integer(left - right),
        (Add | Subtract | BitOr | ShiftLeft | ShiftRight, _, Some(zero)) if zero.is_zero() => left,
        (Add | BitOr, Some(zero), _) if zero.is_zero() => right,
        (ShiftLeft, Some(value), Some(by)) if by.bits() <= 8 && *by >= BigInt::ZERO => {
            integer(value << by.to_u32().unwrap_or(0))
        }
        _ => Node::Primitive(primitive, vec![left, right]).into(),
    }
}

pub fn segment<T>(value: T, format: Format, size: Option<Expression>) -> Segment<T> {
    Segment { value, format, size }
}

pub fn concatenation(strings: Vec<Expression>) -> Expression {
    Node::Bitstring(strings.into_iter().map(|string| segment(string, Format::Bytes, None)).collect()).into()
}

pub fn foreign(module: &str, function: &str, argument: Expression) -> Expression {
    Node::Foreign { module: module.into(), function: function.into(), arguments: vec![argument] }.into()
}

pub fn print(string: Expression) -> Expression {
    foreign("io", "put_chars", string)
}

/// The first so many bits of some bytes.
pub fn bitstring(bytes: &[u8], size: u64) -> Expression {
    let segments = bytes.iter().zip((0..size).step_by(8)).map(|(byte, start)| {
        let bits = (size - start).min(8);
        Segment::integer(integer(byte >> (8 - bits)), bits)
    });
    Node::Bitstring(segments.collect()).into()
}

fn is_same(left: &Expression, right: &Expression) -> bool {
    match (left.node(), right.node()) {
        (Node::Variable(left), Node::Variable(right)) => left.id == right.id,
        (Node::Integer(left), Node::Integer(right)) => left == right,
        (Node::Primitive(one, left), Node::Primitive(other, right)) => {
            one == other && left.iter().zip(right).all(|(left, right)| deep(|| is_same(left, right)))
        }
        _ => false,
    }
}

/// The arms of a `match` that test one subject in turn become one `case`, which the VM does by a table.
fn case(subject: Expression, first: Branch, otherwise: Option<Expression>) -> Expression {
    let is_repeated = |later: &Branch| match (&first.pattern, &later.pattern) {
        (Pattern::Integer(one), Pattern::Integer(other)) => one == other,
        (Pattern::Constructor(one, _), Pattern::Constructor(other, _)) => one == other,
        _ => false,
    };
    let mut branches = match otherwise.map(Expression::into_node) {
        Some(Node::Case(same, later)) if is_same(&subject, &same) => {
            later.into_iter().filter(|it| !is_repeated(it)).collect()
        }
        otherwise => Vec::from_iter(otherwise.map(|body| branch(Pattern::Any, body.into()))),
    };
    branches.insert(0, first);
    Node::Case(subject, branches).into()
}

impl Lowering<'_> {
    pub(super) fn fresh(&mut self, name: &str) -> Variable {
        self.next_id += 1;
        Variable { id: self.next_id, name: name.into() }
    }

    /// Computes it now, and gives what stands for its value.
    pub(super) fn name(&mut self, name: &str, value: Expression) -> Expression {
        if matches!(value.node(), Node::Variable(_) | Node::Integer(_)) {
            return value;
        }
        let variable = self.fresh(name);
        self.frames.push(Frame::Let(variable.clone(), value));
        read(&variable)
    }

    pub(super) fn enclosed(&mut self, last: impl FnOnce(&mut Self) -> Expression) -> Expression {
        let height = self.frames.len();
        let last = deep(|| last(self));
        self.frames.split_off(height).into_iter().rfold(last, |rest, frame| match frame {
            Frame::Let(variable, value) if is_same(&rest, &read(&variable)) => value,
            Frame::Let(variable, value) => Node::Let(variable, value, rest).into(),
            Frame::Match(subject, pattern, otherwise) => case(subject, branch(pattern, rest), otherwise),
            Frame::Label(label, parameters, start) => {
                Node::LetRec(vec![(label, Lambda { parameters, body: rest })], start).into()
            }
        })
    }

    pub(super) fn fail(&self, reason: &str, details: Vec<Expression>) -> Expression {
        Node::At(self.origin(), Node::Fail(named(reason, details)).into()).into()
    }

    /// The fields of a tuple or a constructor.
    pub(super) fn fields(
        &mut self,
        subject: Expression,
        constructor: Constructor,
        count: usize,
        otherwise: Option<Expression>,
    ) -> Vec<Expression> {
        let variables: Vec<_> = (0..count).map(|_| self.fresh("part")).collect();
        let fields = variables.iter().map(read).collect();
        self.frames.push(Frame::Match(subject, Pattern::Constructor(constructor, variables), otherwise));
        fields
    }

    pub(super) fn parts(&mut self, Operand { code, layout }: Operand, count: usize) -> Vec<Operand> {
        let fields = match code.into_node() {
            Node::Construct(Constructor::Tuple, parts) if parts.len() == count => parts,
            other => self.fields(other.into(), Constructor::Tuple, count, None),
        };
        fields
            .into_iter()
            .enumerate()
            .map(|(position, code)| Operand { code, layout: layout.part(position).clone() })
            .collect()
    }

    /// Reads these segments of a bitstring, which is known to have them.
    pub(super) fn segments(
        &mut self,
        subject: Expression,
        formats: Vec<(Format, Option<Expression>)>,
    ) -> Vec<Expression> {
        let (mut segments, mut values) = (Vec::new(), Vec::new());
        for (format, size) in formats {
            let (variable, size) = (self.fresh("field"), size.map(|size| self.name("width", size)));
            values.push(read(&variable));
            segments.push(segment(Field::Variable(variable), format, size));
        }
        self.frames.push(Frame::Match(subject, Pattern::Bitstring(segments), None));
        values
    }

    pub(super) fn convert(&mut self, operand: Operand, layout: &Layout) -> Expression {
        deep(|| match (&operand.layout, layout) {
            (from, to) if from == to => operand.code,
            (Layout::Word(width), Layout::Plain) => {
                Node::Bitstring(vec![Segment::integer(operand.code, *width)]).into()
            }
            (Layout::Plain, Layout::Word(width)) => {
                self.segments(operand.code, vec![(Format::UNSIGNED, Some(integer(*width)))]).remove(0)
            }
            (Layout::Tuple(parts), _) | (_, Layout::Tuple(parts)) => {
                let count = parts.len();
                let parts = self.parts(operand, count).into_iter().enumerate();
                tuple(parts.map(|(position, part)| self.convert(part, layout.part(position))).collect())
            }
            // Two widths differ only in a branch that is never taken.
            _ => operand.code,
        })
    }
}

/// Drops the arithmetic that nothing reads, such as the upper bound of a slice of a known width. The simplifier keeps
/// it, since without types it might fail.
pub fn drop_unused(body: &mut Expression) {
    fn sweep(expression: &mut Expression, used: &mut FxHashSet<u32>) {
        match expression.node_mut() {
            Node::Variable(variable) => _ = used.insert(variable.id),
            Node::Let(variable, value, rest) => {
                deep(|| sweep(rest, used));
                let is_pure =
                    |node: &Node| matches!(node, Node::Variable(_) | Node::Integer(_) | Node::Primitive(..));
                if used.contains(&variable.id) || !value.nodes().all(is_pure) {
                    deep(|| sweep(value, used));
                } else {
                    *expression = rest.take().into();
                }
            }
            other => other.children_mut().into_iter().for_each(|child| deep(|| sweep(child, used))),
        }
    }
    sweep(body, &mut FxHashSet::default());
}
