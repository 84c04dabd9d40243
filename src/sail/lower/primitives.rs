//! The library's primitives. Their operands are within the bounds that library.sail gives, so nothing is tested but
//! a divisor.

use num_traits::{Signed, Zero};

use super::Lowering;
use super::code::{self, Frame, Operand, atom, binary, choice, constant, integer, is_atom, segment, unary};
use crate::ir::Primitive::{
    Add, BitAnd, BitOr, BitSize, BitXor, Divide, Equal, Less, LessOrEqual, Multiply, Remainder, ShiftLeft,
    ShiftRight, Subtract,
};
use crate::ir::{self, Expression, Format, Node, Segment};
use crate::sail::core::{Layout, Primitive};

fn ones(width: Expression) -> Expression {
    binary(Subtract, binary(ShiftLeft, integer(1), width), integer(1))
}

pub fn masked(value: Expression, width: Expression) -> Expression {
    binary(BitAnd, value, ones(width))
}

fn not(truth: Expression) -> Expression {
    choice(truth, atom("false"), atom("true"))
}

fn width(vector: &Operand) -> Expression {
    if let Layout::Word(width) = vector.layout { integer(width) } else { unary(BitSize, vector.code.clone()) }
}

fn whole_segment(vector: &Operand) -> Segment<Expression> {
    match vector.layout {
        Layout::Word(width) => Segment::integer(vector.code.clone(), width),
        _ => segment(vector.code.clone(), Format::Bits, None),
    }
}

/// The vector of a number that is from 0 to `2 ^ width - 1`.
fn exact(value: Expression, width: Expression, layout: &Layout) -> Expression {
    if let Layout::Word(_) = layout {
        value
    } else {
        Node::Bitstring(vec![segment(value, Format::UNSIGNED, Some(width))]).into()
    }
}

/// The vector of any integer's lowest bits.
fn wrapped(value: Expression, width: Expression, layout: &Layout) -> Expression {
    if let Layout::Word(width) = layout {
        masked(value, integer(*width))
    } else {
        exact(value, width, layout)
    }
}

impl Lowering<'_> {
    fn unsigned(&mut self, vector: &Operand) -> Expression {
        match vector.layout {
            Layout::Word(_) => vector.code.clone(),
            _ => self.segments(vector.code.clone(), vec![(Format::UNSIGNED, Some(width(vector)))]).remove(0),
        }
    }

    fn signed(&mut self, vector: &Operand) -> Expression {
        match vector.layout {
            Layout::Word(0) => integer(0),
            Layout::Word(width) => {
                let sign = || integer(1u64 << (width - 1));
                binary(Subtract, binary(BitXor, vector.code.clone(), sign()), sign())
            }
            _ => {
                let format = Format::Integer { signed: true, little: false };
                self.segments(vector.code.clone(), vec![(format, Some(width(vector)))]).remove(0)
            }
        }
    }

    /// `count` bits, of which the lowest is at `low`.
    fn slice(&mut self, vector: &Operand, low: Expression, count: Expression, layout: &Layout) -> Expression {
        let (count, format) = if let Layout::Word(count) = layout {
            (integer(*count), Format::UNSIGNED)
        } else {
            (count, Format::Bits)
        };
        let above = binary(Subtract, binary(Subtract, width(vector), count.clone()), low.clone());
        if let Layout::Word(_) = vector.layout {
            let shifted = binary(ShiftRight, vector.code.clone(), low);
            return if constant(&above).is_some_and(Zero::is_zero) {
                exact(shifted, count, layout)
            } else {
                wrapped(shifted, count, layout)
            };
        }
        self.segments(
            vector.code.clone(),
            vec![(Format::Bits, Some(above)), (format, Some(count)), (Format::Bits, None)],
        )
        .remove(1)
    }

    fn update(&mut self, vector: &Operand, low: Expression, part: &Operand, layout: &Layout) -> Expression {
        if let Layout::Word(_) = vector.layout {
            let hole = binary(BitXor, binary(ShiftLeft, ones(width(part)), low.clone()), ones(width(vector)));
            let placed = binary(ShiftLeft, self.unsigned(part), low);
            return exact(
                binary(BitOr, binary(BitAnd, vector.code.clone(), hole), placed),
                width(vector),
                layout,
            );
        }
        let above = binary(Subtract, binary(Subtract, width(vector), width(part)), low);
        let old = self.segments(
            vector.code.clone(),
            vec![(Format::Bits, Some(above)), (Format::Bits, Some(width(part))), (Format::Bits, None)],
        );
        let kept = |position: usize| segment(old[position].clone(), Format::Bits, None);
        self.convert(code::plain(Node::Bitstring(vec![kept(0), whole_segment(part), kept(2)]).into()), layout)
    }

    /// Euclid's division rounds so that the remainder is not negative, and the VM's rounds towards zero.
    fn divide(&mut self, primitive: Primitive, left: Expression, right: Expression) -> Expression {
        let known = constant(&right).filter(|divisor| divisor.is_positive());
        let shift =
            known.and_then(|divisor| divisor.trailing_zeros().filter(|zeros| zeros + 1 == divisor.bits()));
        if known.is_none() {
            let failure = self.fail("division_by_zero", Vec::new());
            self.frames.push(Frame::Match(
                binary(Equal, right.clone(), integer(0)),
                is_atom("false"),
                Some(failure),
            ));
        }
        let operation = |primitive| binary(primitive, left.clone(), right.clone());
        let (truncated, step) = match (primitive, shift) {
            (Primitive::TruncatedQuotient, _) => return operation(Divide),
            (Primitive::TruncatedRemainder, _) => return operation(Remainder),
            (Primitive::Quotient, Some(shift)) => return binary(ShiftRight, left, integer(shift)),
            (_, Some(shift)) => return masked(left, integer(shift)),
            (Primitive::Quotient, _) => (self.name("quotient", operation(Divide)), integer(-1)),
            _ => (self.name("remainder", operation(Remainder)), right.clone()),
        };
        let moved = |direction: ir::Primitive| binary(direction, truncated.clone(), step.clone());
        let adjusted = if known.is_some() {
            moved(Add)
        } else {
            choice(binary(Less, integer(0), right.clone()), moved(Add), moved(Subtract))
        };
        let unless_exact =
            choice(binary(Equal, operation(Remainder), integer(0)), truncated.clone(), adjusted);
        choice(binary(Less, left.clone(), integer(0)), unless_exact, truncated)
    }

    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        operands: &[Operand],
        layout: &Layout,
    ) -> Expression {
        use Primitive as Own;
        let (first, last) = (&operands[0], &operands[operands.len() - 1]);
        let code = |position: usize| operands[position].code.clone();
        let count = |high, low| binary(Add, binary(Subtract, high, low), integer(1));
        match primitive {
            Own::Add => binary(Add, code(0), code(1)),
            Own::Subtract => binary(Subtract, code(0), code(1)),
            Own::Multiply => binary(Multiply, code(0), code(1)),
            Own::Negate => binary(Subtract, integer(0), code(0)),
            Own::Quotient | Own::Remainder | Own::TruncatedQuotient | Own::TruncatedRemainder => {
                self.divide(primitive, code(0), code(1))
            }
            Own::PowerOfTwo => binary(ShiftLeft, integer(1), code(0)),
            Own::Double => binary(ShiftLeft, code(0), code(1)),
            Own::Halve => binary(ShiftRight, code(0), code(1)),
            Own::Less => binary(Less, code(0), code(1)),
            Own::AtMost => binary(LessOrEqual, code(0), code(1)),
            Own::Greater => binary(Less, code(1), code(0)),
            Own::AtLeast => binary(LessOrEqual, code(1), code(0)),
            Own::Equal => {
                let shared = if let Layout::Word(_) = last.layout { &last.layout } else { &first.layout };
                binary(Equal, self.convert(first.clone(), shared), self.convert(last.clone(), shared))
            }
            Own::Unequal => not(self.primitive(Own::Equal, operands, layout)),
            Own::Not => not(code(0)),
            Own::Length => width(first),
            Own::Unsigned => self.unsigned(first),
            Own::Signed => self.signed(first),
            Own::Zeros => exact(integer(0), code(0), layout),
            Own::Ones => wrapped(integer(-1), code(0), layout),
            Own::ToBits => wrapped(code(1), code(0), layout),
            Own::IntegerSlice => wrapped(binary(ShiftRight, code(1), code(2)), code(0), layout),
            Own::Append if *layout == Layout::Plain => {
                Node::Bitstring(operands.iter().map(whole_segment).collect()).into()
            }
            Own::Append => {
                binary(BitOr, binary(ShiftLeft, self.unsigned(first), width(last)), self.unsigned(last))
            }
            Own::Access => self.slice(first, code(1), integer(1), layout),
            Own::Slice => self.slice(first, code(1), code(2), layout),
            Own::Subrange => self.slice(first, code(2), count(code(1), code(2)), layout),
            Own::Truncate => self.slice(first, integer(0), code(1), layout),
            Own::Update => self.update(first, code(1), last, layout),
            Own::UpdateSubrange => self.update(first, code(2), last, layout),
            Own::ZeroExtend => exact(self.unsigned(first), code(1), layout),
            Own::ZeroExtendTo => exact(self.unsigned(last), code(0), layout),
            Own::SignExtend => wrapped(self.signed(first), code(1), layout),
            Own::SignExtendTo => wrapped(self.signed(last), code(0), layout),
            Own::And => {
                exact(binary(BitAnd, self.unsigned(first), self.unsigned(last)), width(first), layout)
            }
            Own::Or => exact(binary(BitOr, self.unsigned(first), self.unsigned(last)), width(first), layout),
            Own::Xor => {
                exact(binary(BitXor, self.unsigned(first), self.unsigned(last)), width(first), layout)
            }
            Own::Complement => {
                exact(binary(BitXor, self.unsigned(first), ones(width(first))), width(first), layout)
            }
            Own::AddBits => {
                wrapped(binary(Add, self.unsigned(first), self.unsigned(last)), width(first), layout)
            }
            Own::SubtractBits => {
                wrapped(binary(Subtract, self.unsigned(first), self.unsigned(last)), width(first), layout)
            }
            Own::AddBitsInteger => wrapped(binary(Add, self.unsigned(first), code(1)), width(first), layout),
            Own::SubtractBitsInteger => {
                wrapped(binary(Subtract, self.unsigned(first), code(1)), width(first), layout)
            }
            Own::ShiftLeft => {
                // The bits that would fall off go first, so the number never outgrows the vector.
                let (value, kept) = (self.unsigned(first), binary(ShiftRight, ones(width(first)), code(1)));
                exact(binary(ShiftLeft, binary(BitAnd, value, kept), code(1)), width(first), layout)
            }
            Own::ShiftRight => exact(binary(ShiftRight, self.unsigned(first), code(1)), width(first), layout),
            Own::ShiftRightSigned => {
                wrapped(binary(ShiftRight, self.signed(first), code(1)), width(first), layout)
            }
            Own::Print => code::print(code(0)),
            Own::Concatenate => code::concatenation(vec![code(0), code(1)]),
            Own::Decimal => code::foreign("erlang", "integer_to_binary", code(0)),
        }
    }
}
