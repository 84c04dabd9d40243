//! The arithmetic that is done while code is written: on literals, and by laws such as `x + 0 = x`.

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::Builder;
use crate::compile::native::residual::{Atom, Operator, Variable};
use crate::ir::Constructor;
use crate::ir::Primitive::{
    self, Add, Append, BitAnd, BitOr, BitXor, Divide, Equal, Less, LessOrEqual, Multiply, Remainder,
    ShiftLeft, ShiftRight, Subtract,
};

/// A larger number is left to be computed at run time, so that it takes no room in the code.
const LITERAL_BITS: u64 = 256;

impl Builder {
    pub(super) fn algebra(&mut self, operator: &Operator, left: &Atom, right: &Atom) -> Option<Atom> {
        let primitive = match operator {
            Operator::Primitive(primitive) => *primitive,
            Operator::SignedAdd => Add,
            _ => return None,
        };
        if let (Less | LessOrEqual | Equal, Some(left), Some(right)) =
            (primitive, self.value(left), self.value(right))
        {
            return fold(operator, left, right);
        }
        match (primitive, left, right) {
            (Equal, ..) if left == right => Some(Atom::boolean(true)),
            (Equal, ..) if let Some(truth) = self.are_equal_constants(left, right) => {
                Some(Atom::boolean(truth))
            }
            (Equal, ..) if let Some(test) = self.emptiness(left, right) => Some(test),
            (Equal, _, Atom::Integer(value)) => {
                let (_, base, amount) = self.offset(left)?;
                Some(self.primitive(Equal, base.clone(), Atom::Integer(value - amount)))
            }
            (Equal, truth, Atom::Variable(test)) | (Equal, Atom::Variable(test), truth)
                if *truth == Atom::boolean(true) =>
            {
                let is_comparison =
                    matches!(self.definitions.get(test)?.0, Operator::Primitive(Less | LessOrEqual | Equal));
                is_comparison.then_some(Atom::Variable(*test))
            }
            // What is appended to the empty list need not be a list, so no other constant will do.
            (Append, Atom::Constant(Constructor::Nil), other)
            | (Append, other, Atom::Constant(Constructor::Nil)) => Some(other.clone()),
            (Add | Subtract | ShiftLeft | ShiftRight, _, Atom::Integer(zero)) if zero.is_zero() => {
                Some(left.clone())
            }
            (Multiply, _, Atom::Integer(zero)) if zero.is_zero() => Some(right.clone()),
            (Multiply | Divide, _, Atom::Integer(one)) if one.is_one() => Some(left.clone()),
            (Add, _, Atom::Integer(amount)) => self.displace(operator, left, amount),
            (Subtract, _, Atom::Integer(amount)) => self.displace(operator, left, &-amount),
            (LessOrEqual, ..) => {
                let (_, base, _) = self.offset(left).filter(|(.., amount)| amount.is_one())?;
                Some(self.primitive(Less, base.clone(), right.clone()))
            }
            // `k - (k - x)`, as when a negative integer is made and then taken apart.
            (Subtract, _, Atom::Variable(difference)) => match self.definitions.get(difference)? {
                (Operator::Primitive(Subtract), operands) if operands[0] == *left => {
                    Some(operands[1].clone())
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// Notes the value of a number in the arm where it has been found equal to a literal.
    pub(super) fn note_truth(&mut self, test: Variable) {
        if let Some((Operator::Primitive(Equal), operands)) = self.definitions.get(&test)
            && let [Atom::Variable(number), Atom::Integer(value)] = &operands[..]
        {
            self.values.insert(*number, (value.clone(), self.place));
        }
    }

    /// Whether a comparison on the way here has shown that a number is not 0.
    pub(super) fn was_found_nonzero(&self, number: &Atom) -> bool {
        let [zero, one] = [0, 1].map(Atom::number);
        self.was_any_found([
            (Equal, [number, &zero], false),
            (Less, [&zero, number], true),
            (LessOrEqual, [&one, number], true),
        ])
    }

    /// The same for `left >= right`.
    pub fn was_found_at_least(&self, left: &Atom, right: &Atom) -> bool {
        self.was_any_found([(Less, [left, right], false), (LessOrEqual, [right, left], true)])
    }

    fn was_any_found<const N: usize>(&self, tests: [(Primitive, [&Atom; 2], bool); N]) -> bool {
        tests.into_iter().any(|(primitive, operands, outcome)| {
            let test = self.computed.get(&(primitive.into(), operands.map(Atom::clone).into()));
            test.is_some_and(|(test, place)| {
                self.is_visible(*place) && self.resolve(test.clone()) == Atom::boolean(outcome)
            })
        })
    }

    /// Only comparisons ask. Elsewhere the variable stays, so that a loop is still seen to pass it on unchanged.
    fn value<'a>(&'a self, atom: &'a Atom) -> Option<&'a BigInt> {
        if let Atom::Integer(value) = atom {
            return Some(value);
        }
        self.values
            .get(&atom.variable()?)
            .filter(|(_, place)| self.is_visible(*place))
            .map(|(value, _)| value)
    }

    /// `atom + amount` as one step with a positive literal, unless it is written so already.
    fn displace(&mut self, operator: &Operator, atom: &Atom, amount: &BigInt) -> Option<Atom> {
        let (base, total, is_natural) = match self.offset(atom) {
            // An operand of `Add` is natural, and so is a number that is larger than one.
            Some((earlier, base, inner)) => {
                let is_natural = *earlier == Add.into() || (*operator == Add.into() && inner.is_negative());
                (base.clone(), inner + amount, is_natural)
            }
            None if amount.is_positive() == operator.is_addition() => return None,
            None => (atom.clone(), amount.clone(), false),
        };
        Some(match (total.is_negative(), is_natural) {
            (true, _) => self.primitive(Subtract, base, Atom::Integer(-total)),
            (false, true) => self.primitive(Add, base, Atom::Integer(total)),
            (false, false) => self.primitive(Operator::SignedAdd, base, Atom::Integer(total)),
        })
    }

    /// An atom as another plus a literal of either sign, and the operator that made it.
    pub(super) fn offset(&self, atom: &Atom) -> Option<(&Operator, &Atom, BigInt)> {
        let (operator, operands) = self.definitions.get(&atom.variable()?)?;
        let (base, amount) = operator.offset(operands)?;
        Some((operator, base, amount))
    }
}

impl Operator {
    /// The variable and the amount, if it adds a literal to a variable or subtracts one from it.
    pub fn offset<'a>(&self, operands: &'a [Atom]) -> Option<(&'a Atom, BigInt)> {
        let [base @ Atom::Variable(_), Atom::Integer(amount)] = operands else { return None };
        match self {
            Self::Primitive(Subtract) => Some((base, -amount)),
            _ => self.is_addition().then(|| (base, amount.clone())),
        }
    }
}

/// With the VM's meaning: division rounds towards zero, and a shift to the right rounds down.
pub fn fold(operator: &Operator, left: &BigInt, right: &BigInt) -> Option<Atom> {
    if left.bits().max(right.bits()) > LITERAL_BITS {
        return None;
    }
    let Operator::Primitive(primitive) = operator else {
        return operator.is_addition().then(|| Atom::Integer(left + right));
    };
    Some(Atom::Integer(match primitive {
        Add => left + right,
        Multiply => left * right,
        Subtract => left - right,
        Divide if !right.is_zero() => left / right,
        Remainder if !right.is_zero() => left % right,
        BitAnd => left & right,
        BitOr => left | right,
        BitXor => left ^ right,
        ShiftLeft => left << right.to_u64().filter(|distance| *distance <= LITERAL_BITS)?,
        ShiftRight => left >> right.to_u64()?,
        Less => return Some(Atom::boolean(left < right)),
        LessOrEqual => return Some(Atom::boolean(left <= right)),
        Equal => return Some(Atom::boolean(left == right)),
        _ => return None,
    }))
}
