//! What literals mean: a number is a Church numeral, and a text is the Church list of its code points.

use num_bigint::BigUint;

use super::expression::{Binding, Expression, Shape};
use super::meter::Meter;
use crate::kernel::Stop;

fn bound(index: usize) -> Expression {
    Shape::Bound(index).into()
}

fn bind(binding: Binding, name: &str, domain: Expression, body: Expression) -> Expression {
    Shape::Bind(binding, name.into(), domain, body).into()
}

/// `(Nat : *) (Succ : Nat → Nat) (Zero : Nat)`, bound around `body`.
fn over_numerals(binding: Binding, body: Expression) -> Expression {
    let successor = bind(Binding::Pi, "_", bound(0), bound(1));
    let body = bind(binding, "Succ", successor, bind(binding, "Zero", bound(1), body));
    bind(binding, "Nat", Shape::Sort(1).into(), body)
}

pub fn number_type() -> Expression {
    over_numerals(Binding::Pi, bound(2))
}

/// 0 is `λ Nat Succ Zero → Zero`, and 3 is `λ Nat Succ Zero → Succ (2 Nat Succ Zero)`.
pub fn number(number: &BigUint) -> Expression {
    if *number == BigUint::ZERO {
        return over_numerals(Binding::Lambda, bound(0));
    }
    let rest = Expression::from(Shape::Number(number - 1u8)).apply([2, 1, 0].map(bound));
    over_numerals(Binding::Lambda, bound(1).apply([rest]))
}

/// `λ(List : *) (Cons : Number → List → List) (Nil : List) → Cons 104 (Cons 105 Nil)` for `"hi"`.
pub fn text(text: &str, meter: &Meter) -> Result<Expression, Stop> {
    let code = |character| Shape::Number(u32::from(character).into()).into();
    let list = text.chars().try_rfold(bound(0), |rest, character| {
        meter.spend(4).map(|()| bound(1).apply([code(character), rest]))
    })?;
    let cons = bind(Binding::Pi, "_", number_type(), bind(Binding::Pi, "_", bound(1), bound(2)));
    let body = bind(Binding::Lambda, "Cons", cons, bind(Binding::Lambda, "Nil", bound(1), list));
    Ok(bind(Binding::Lambda, "List", Shape::Sort(1).into(), body))
}

/// The steps that it takes to copy or compare a number.
pub fn cost(number: &BigUint) -> usize {
    1 + number.iter_u64_digits().len() / 4
}
