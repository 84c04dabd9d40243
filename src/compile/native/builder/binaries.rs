//! What is computed on binaries while code is written: constants, and values that need not be built again.

use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::{One, ToPrimitive};

use super::Builder;
use crate::compile::native::bits::{Bits, Unit};
use crate::compile::native::residual::{Arm, Atom, Operator, Pattern};
use crate::ir::{Constructor, Primitive};

/// A longer constant is left to be made at run time, so that appending in a chain cannot fill the memory.
const MOST_FOLDED_BYTES: usize = 256;

impl Builder {
    pub fn bits(&mut self, bits: Bits, operands: Vec<Atom>) -> Atom {
        self.simple(bits.into(), operands)
    }

    pub fn binary(&mut self, bytes: &[u8]) -> Atom {
        self.bits(Bits::Constant(bytes.into()), Vec::new())
    }

    pub fn has_unit(&mut self, unit: Unit, input: Atom) -> Atom {
        self.bits(Bits::Starts(unit.extent()), unit.operands(input))
    }

    /// The operands of the step that gave an atom, if that step has this operator.
    fn made_by(&self, wanted: impl Into<Operator>, atom: &Atom) -> Option<&[Atom]> {
        let (operator, operands) = self.definitions.get(&atom.variable()?)?;
        (*operator == wanted.into()).then_some(operands)
    }

    pub fn constant_bytes(&self, atom: &Atom) -> Option<&Arc<[u8]>> {
        match &self.definitions.get(&atom.variable()?)?.0 {
            Operator::Bits(Bits::Constant(bytes)) => Some(bytes),
            _ => None,
        }
    }

    pub fn constant_numbers(&self, list: &Atom) -> Option<Vec<BigInt>> {
        let (mut numbers, mut rest) = (Vec::new(), list);
        while *rest != Atom::Constant(Constructor::Nil) {
            let [Atom::Integer(number), tail] = self.made_by(Operator::Construct(Constructor::Cons), rest)?
            else {
                return None;
            };
            numbers.push(number.clone());
            rest = tail;
        }
        Some(numbers)
    }

    /// The binary of which a number is the first byte or character.
    pub fn source_of(&self, unit: Unit, number: &Atom) -> Option<&Atom> {
        let operands = self.made_by(unit.read(), number)?;
        operands.first().filter(|input| unit.operands((*input).clone()) == operands)
    }

    pub(super) fn compute_bits(&mut self, bits: &Bits, operands: &[Atom]) -> Option<Atom> {
        match (bits, operands) {
            (Bits::Append, [front, back]) => {
                let mut wholes = [Unit::Byte, Unit::Character].into_iter();
                wholes
                    .find_map(|unit| self.taken_apart(unit, front, back))
                    .or_else(|| self.append(front, back))
            }
            (Bits::WriteCharacter, [Atom::Integer(code)]) => {
                Some(self.binary(char::from_u32(code.to_u32()?)?.to_string().as_bytes()))
            }
            (Bits::WriteInteger { is_little }, [value, Atom::Integer(width)]) => {
                let width = width.to_usize().filter(|width| *width <= MOST_FOLDED_BYTES)?;
                let mask = (BigInt::one() << (8 * width)) - 1;
                if let Atom::Integer(value) = value {
                    let mut bytes = BigInt::to_bytes_le(&(value & mask)).1;
                    bytes.resize(width, 0);
                    if !is_little {
                        bytes.reverse();
                    }
                    return Some(self.binary(&bytes));
                }
                // The segment cuts its value anyway.
                let [whole, cut] = self.made_by(Primitive::BitAnd, value)? else { return None };
                let operands = vec![whole.clone(), operands[1].clone()];
                (*cut == Atom::Integer(mask)).then(|| self.bits(bits.clone(), operands))
            }
            _ => None,
        }
    }

    fn append(&mut self, front: &Atom, back: &Atom) -> Option<Atom> {
        match [front, back].map(|part| self.constant_bytes(part).cloned()) {
            [Some(bytes), _] if bytes.is_empty() => Some(back.clone()),
            [_, Some(bytes)] if bytes.is_empty() => Some(front.clone()),
            [Some(front), Some(back)] if front.len() + back.len() <= MOST_FOLDED_BYTES => {
                Some(self.binary(&[front, back].concat()))
            }
            _ => None,
        }
    }

    /// The binary that has this first unit and this rest. A branch puts them together wherever it mentions the whole.
    fn taken_apart(&self, unit: Unit, front: &Atom, back: &Atom) -> Option<Atom> {
        let written = self.made_by(unit.write(), front)?;
        let whole =
            self.source_of(unit, &written[0]).filter(|_| unit.operands(written[0].clone()) == written)?;
        let known = |bits: Bits, input: &Atom| {
            let (atom, place) = self.computed.get(&(bits.into(), unit.operands(input.clone())))?;
            self.is_visible(*place).then(|| self.resolve(atom.clone()))
        };
        let rest = known(Bits::Rest(unit.extent()), whole)?;
        let are_both_empty = self.constant_bytes(back).is_some_and(|bytes| bytes.is_empty())
            && known(Bits::Starts(unit.extent()), &rest) == Some(Atom::boolean(false));
        (rest == *back || are_both_empty).then(|| whole.clone())
    }

    pub(super) fn are_equal_constants(&self, left: &Atom, right: &Atom) -> Option<bool> {
        Some(self.constant_bytes(left)? == self.constant_bytes(right)?)
    }

    /// `b == <<>>` or `size b == 0` as a match, which needs no binary where a loop has only a position in one.
    pub(super) fn emptiness(&mut self, left: &Atom, right: &Atom) -> Option<Atom> {
        let input = match right {
            _ if *right == Atom::number(0) => self.made_by(Primitive::ByteSize, left)?[0].clone(),
            _ => self.constant_bytes(right).filter(|bytes| bytes.is_empty()).map(|_| left.clone())?,
        };
        let test = self.has_unit(Unit::Byte, input);
        let mut arm = |has_byte: bool| {
            let entry = self.enter();
            Arm { pattern: Pattern::boolean(has_byte), block: self.leave(entry, Atom::boolean(!has_byte)) }
        };
        let arms = vec![arm(true), arm(false)];
        Some(self.case(test, arms))
    }
}
