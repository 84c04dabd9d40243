//! The hand-written code of the table's rows.

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive};

use crate::compile::native::builder::Builder;
use crate::compile::native::code::{Code, Entered, Level, Node, Scope, Shortcut};
use crate::compile::native::layout::Shape;
use crate::compile::native::residual::Atom;
use crate::ir::Primitive::{
    self, Add, BitAnd, Divide, Equal, Less, LessOrEqual, Multiply, Remainder, ShiftLeft, ShiftRight, Subtract,
};

/// The body of a native definition, given its arguments.
pub type Native = fn(&mut Scope, &[Level]) -> Code;

pub fn on(scope: &mut Scope, primitive: Primitive, operands: &[Level]) -> Code {
    Node::Primitive(primitive, scope.mention_all(operands)).into()
}

fn binary(primitive: Primitive, left: Code, right: Code) -> Code {
    Node::Primitive(primitive, vec![left, right]).into()
}

pub fn with_shortcut(scope: &mut Scope, shortcut: Shortcut, operands: &[Level], general: Code) -> Code {
    Node::Shortcut(shortcut, scope.mention_all(operands), general).into()
}

pub fn add(scope: &mut Scope, given: &[Level]) -> Code {
    on(scope, Add, given)
}

pub fn add_signed(scope: &mut Scope, given: &[Level]) -> Code {
    Node::SignedAdd(scope.mention_all(given)).into()
}

pub fn subtract(scope: &mut Scope, given: &[Level]) -> Code {
    on(scope, Subtract, given)
}

/// Subtraction that stops at 0.
pub fn monus(scope: &mut Scope, given: &[Level]) -> Code {
    let general = at_most(scope, given).choose(Code::number(0), subtract(scope, given));
    let plain: Shortcut = |builder, operands| {
        let [left, right] = operands else { return None };
        builder
            .was_found_at_least(left, right)
            .then(|| builder.primitive(Subtract, left.clone(), right.clone()))
    };
    with_shortcut(scope, plain, given, general)
}

pub fn multiply(scope: &mut Scope, given: &[Level]) -> Code {
    on(scope, Multiply, given)
}

pub fn at_most(scope: &mut Scope, given: &[Level]) -> Code {
    on(scope, LessOrEqual, given)
}

pub fn less(scope: &mut Scope, given: &[Level]) -> Code {
    on(scope, Less, given)
}

pub fn equal(scope: &mut Scope, given: &[Level]) -> Code {
    on(scope, Equal, given)
}

pub fn is_even(number: Code) -> Code {
    binary(Equal, binary(BitAnd, number, Code::number(1)), Code::number(0))
}

pub fn negate(scope: &mut Scope, given: &[Level]) -> Code {
    binary(Subtract, Code::number(0), scope.mention(given[0]))
}

pub fn complement(scope: &mut Scope, given: &[Level]) -> Code {
    binary(Subtract, Code::number(-1), scope.mention(given[0]))
}

fn is_negative(scope: &mut Scope, integer: Level) -> Code {
    binary(Less, scope.mention(integer), Code::number(0))
}

pub fn absolute(scope: &mut Scope, given: &[Level]) -> Code {
    is_negative(scope, given[0]).choose(negate(scope, given), scope.mention(given[0]))
}

/// On a natural number.
fn if_zero(scope: &mut Scope, number: Level, zero: Code, positive: impl FnOnce(&mut Scope) -> Code) -> Code {
    let (number, positive) =
        (scope.mention(number), scope.unnamed(Entered::Once, 1, |scope, _| positive(scope)));
    Node::Match(Shape::number().layout(), number, vec![positive, zero]).into()
}

pub fn divide(scope: &mut Scope, given: &[Level]) -> Code {
    if_zero(scope, given[1], Code::number(0), |scope| on(scope, Divide, given))
}

pub fn remainder(scope: &mut Scope, given: &[Level]) -> Code {
    let dividend = scope.mention(given[0]);
    if_zero(scope, given[1], dividend, |scope| on(scope, Remainder, given))
}

fn is_zero(scope: &mut Scope, integer: Level) -> Code {
    binary(Equal, scope.mention(integer), Code::number(0))
}

pub fn truncated_quotient(scope: &mut Scope, given: &[Level]) -> Code {
    is_zero(scope, given[1]).choose(Code::number(0), on(scope, Divide, given))
}

pub fn truncated_remainder(scope: &mut Scope, given: &[Level]) -> Code {
    is_zero(scope, given[1]).choose(scope.mention(given[0]), on(scope, Remainder, given))
}

/// Where `rem` is negative, the quotient moves one away from 0.
pub fn euclidean_quotient(scope: &mut Scope, given: &[Level]) -> Code {
    let (truncated, remainder) = (on(scope, Divide, given), on(scope, Remainder, given));
    let raised = Node::SignedAdd(vec![on(scope, Divide, given), Code::number(1)]).into();
    let lowered = binary(Subtract, on(scope, Divide, given), Code::number(1));
    let moved = is_negative(scope, given[1]).choose(raised, lowered);
    let quotient = binary(Less, remainder, Code::number(0)).choose(moved, truncated);
    let general = is_zero(scope, given[1]).choose(Code::number(0), quotient);
    let shift: Shortcut = |builder, operands| {
        let distance = Atom::Integer(logarithm(&operands[1])?.into());
        Some(builder.primitive(ShiftRight, operands[0].clone(), distance))
    };
    with_shortcut(scope, shift, given, general)
}

pub fn euclidean_remainder(scope: &mut Scope, given: &[Level]) -> Code {
    let truncated = on(scope, Remainder, given);
    let remainder = scope.lambda(Entered::Once, ["remainder"], |scope, own| {
        let operands = [own[0], given[1]];
        let raised =
            is_negative(scope, given[1]).choose(subtract(scope, &operands), add_signed(scope, &operands));
        is_negative(scope, own[0]).choose(raised, scope.mention(own[0]))
    });
    let general = is_zero(scope, given[1]).choose(scope.mention(given[0]), remainder.apply(vec![truncated]));
    let mask: Shortcut = |builder, operands| {
        let mask = Atom::Integer((BigInt::one() << logarithm(&operands[1])?) - 1);
        Some(builder.primitive(BitAnd, operands[0].clone(), mask))
    };
    with_shortcut(scope, mask, given, general)
}

/// The exponent of a literal power of 2.
fn logarithm(atom: &Atom) -> Option<u64> {
    let Atom::Integer(number) = atom else { return None };
    (number.is_positive() && number.magnitude().count_ones() == 1).then(|| number.bits() - 1)
}

/// By squaring. The base may have either sign.
pub fn power(scope: &mut Scope, given: &[Level]) -> Code {
    let exponent = scope.mention_all(&given[1..]);
    let general = scope.looping(exponent, |scope, again, exponent| {
        if_zero(scope, exponent[0], Code::number(1), |scope| {
            let half = binary(ShiftRight, scope.mention(exponent[0]), Code::number(1));
            let root = scope.mention(again).apply(vec![half]);
            scope.define(root, |scope, root| {
                let square = multiply(scope, &[root, root]);
                scope.define(square, |scope, square| {
                    is_even(scope.mention(exponent[0]))
                        .choose(scope.mention(square), multiply(scope, &[square, given[0]]))
                })
            })
        })
    });
    with_shortcut(scope, literal_power, given, general)
}

/// `2 ^ n` is a shift, and a small literal exponent needs no loop.
fn literal_power(builder: &mut Builder, operands: &[Atom]) -> Option<Atom> {
    let [base, exponent] = operands else { return None };
    if *base == Atom::number(2) {
        return Some(builder.primitive(ShiftLeft, Atom::number(1), exponent.clone()));
    }
    let Atom::Integer(exponent) = exponent else { return None };
    let exponent = exponent.to_u8()?;
    Some((0..u8::BITS).rev().fold(Atom::number(1), |root, bit| {
        let square = builder.primitive(Multiply, root.clone(), root);
        if exponent >> bit & 1 == 1 { builder.primitive(Multiply, square, base.clone()) } else { square }
    }))
}

/// Euclid's algorithm, on natural numbers.
pub fn greatest_common_divisor(scope: &mut Scope, given: &[Level]) -> Code {
    let operands = scope.mention_all(given);
    scope.looping(operands, |scope, again, own| {
        let found = scope.mention(own[0]);
        if_zero(scope, own[1], found, |scope| {
            scope.mention(again).apply(vec![scope.mention(own[1]), on(scope, Remainder, own)])
        })
    })
}
