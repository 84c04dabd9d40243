//! Calculating with big integers. `5 Nat Succ x`, five successors of `x`, is called a numeral here.

use num_bigint::BigUint;
use num_traits::{Pow, Zero};

use super::expression::{Expression, Shape, Spine};
use super::{Auditor, Meaning, literal};
use crate::base::stack::deep;
use crate::kernel::Stop;

/// With more successors than this, a call that must end up stuck is not reduced.
const MANY: u8 = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Sum,
    Difference,
    Product,
    Order,
    Equality,
    Modulo,
    Quotient,
    /// `b` to the power `a`.
    Power,
}

/// A definition `f` that satisfies the equations of its kind, which recurse on the `a` of `f a b`.
pub struct Calculator {
    pub kind: Kind,
    pub function: usize,
    /// Whether it is written `f b a`.
    pub is_flipped: bool,
    pub ty: Expression,
    pub zero: Expression,
    pub successor: Expression,
    /// False and true, if it is a test.
    pub truths: [usize; 2],
    /// `f (Succ a) b`, with `a` and `b` loose.
    pub step: Expression,
}

pub enum Calculation {
    Done(Expression),
    /// It never gets to a constructor. This is what it would take one step to.
    Stuck(Expression),
    /// Only its body can say.
    Unknown,
}

/// So many successors of the rest, or of zero.
struct Counted(BigUint, Option<Expression>);

impl Calculator {
    pub fn call(&self, a: Expression, b: Expression) -> Expression {
        Expression::constant(self.function).apply(if self.is_flipped { [b, a] } else { [a, b] })
    }

    pub fn shares_numbers(&self, other: &Self) -> bool {
        matches!((self.ty.shape(), other.ty.shape()), (Shape::Constant(own), Shape::Constant(other)) if own == other)
    }

    fn numeral(&self, count: BigUint, rest: Option<Expression>) -> Expression {
        let parts = [self.ty.clone(), self.successor.clone(), rest.unwrap_or_else(|| self.zero.clone())];
        numeral(count, parts)
    }
}

fn numeral(count: BigUint, [ty, successor, rest]: [Expression; 3]) -> Expression {
    if count.is_zero() { rest } else { Expression::from(Shape::Number(count)).apply([ty, successor, rest]) }
}

impl Auditor<'_> {
    /// What a call comes to. The arguments are in the order in which they are written.
    pub(super) fn calculate(
        &self,
        this: &Calculator,
        [first, second]: [&Expression; 2],
    ) -> Result<Calculation, Stop> {
        let (a, b) = if this.is_flipped { (second, first) } else { (first, second) };
        let Counted(m, x) = self.counted(this, a)?;
        if m.is_zero() {
            return Ok(Calculation::Unknown);
        }
        let again = |rest: Option<Expression>| rest.map(|rest| this.call(rest, b.clone()));
        if this.kind == Kind::Sum {
            return Ok(Calculation::Done(this.numeral(m, again(x).or(Some(b.clone())))));
        }
        let Counted(n, y) = self.counted(this, b)?;
        self.meter.reserve(cost(this.kind, &m, &n))?;
        let is_stuck = match (this.kind, &x, &y) {
            (_, None, None) => return Ok(Calculation::Done(on_literals(this, m, n))),
            (Kind::Product, _, None) => return Ok(Calculation::Done(this.numeral(m * n, again(x)))),
            (Kind::Difference | Kind::Order | Kind::Equality, ..) if !n.is_zero() => {
                let least = m.clone().min(n.clone());
                return Ok(Calculation::Done(
                    this.call(this.numeral(m - &least, x), this.numeral(n - &least, y)),
                ));
            }
            (Kind::Product, ..) => n.is_zero(),
            (Kind::Modulo | Kind::Quotient, Some(_), _) => y.is_some() || !n.is_zero(),
            (Kind::Modulo, None, _) if m < n => return Ok(Calculation::Done(a.clone())),
            (Kind::Quotient, None, _) if m < n => return Ok(Calculation::Done(this.zero.clone())),
            (Kind::Modulo | Kind::Quotient, None, _) => true,
            _ => false,
        };
        if m <= MANY.into() || !(is_stuck || this.kind == Kind::Product) {
            return Ok(Calculation::Unknown);
        }
        let step = self.substitute(&this.step, &[this.numeral(m - 1u8, x), b.clone()])?;
        Ok(if is_stuck { Calculation::Stuck(step) } else { Calculation::Done(step) })
    }

    /// Division and powers use all of their operands. The others may need only the first constructor, so
    /// the rest is counted only if that is quick.
    fn counted(&self, this: &Calculator, number: &Expression) -> Result<Counted, Stop> {
        let mut counted = Counted(BigUint::ZERO, Some(number.clone()));
        if self.count_more(&mut counted)? {
            let mut finish = || {
                while self.count_more(&mut counted)? {}
                Ok(true)
            };
            match this.kind {
                Kind::Modulo | Kind::Quotient | Kind::Power => finish()?,
                _ => self.meter.attempt(finish)?,
            };
        }
        Ok(counted)
    }

    /// Counts at least one more successor, if there is one.
    fn count_more(&self, Counted(count, rest): &mut Counted) -> Result<bool, Stop> {
        let Some(number) = rest else { return Ok(false) };
        self.meter.spend(literal::cost(count))?;
        if let Some((more, [.., inner])) = self.as_numeral(&spine(number)).filter(|(more, _)| !more.is_zero())
        {
            *count += more;
            *rest = Some(inner.clone());
            return Ok(true);
        }
        let Spine { head, mut arguments } = deep(|| self.whnf(number))?;
        if !matches!(self.meaning(&head), Some(Meaning::Constructor { .. })) {
            return Ok(false);
        }
        *rest = arguments.pop();
        *count += u8::from(rest.is_some());
        Ok(rest.is_some())
    }

    fn as_numeral<'s>(&self, spine: &'s Spine) -> Option<(&'s BigUint, &'s [Expression; 3])> {
        let (Shape::Number(count), parts) =
            (spine.head.shape(), <&[_; 3]>::try_from(&spine.arguments[..]).ok()?)
        else {
            return None;
        };
        matches!(self.meaning(&parts[1]), Some(Meaning::Constructor { .. })).then_some((count, parts))
    }

    /// Two numerals of one constructor, less the successors that both have. Constructors are injective.
    pub(super) fn cancel(&self, left: &Spine, right: &Spine) -> Result<Option<[Expression; 2]>, Stop> {
        let (Some((m, left)), Some((n, right))) = (self.as_numeral(left), self.as_numeral(right)) else {
            return Ok(None);
        };
        self.meter.spend(literal::cost(m) + literal::cost(n))?;
        let least = m.min(n);
        let is_due = self.equal(&left[1], &right[1])?;
        Ok(is_due.then(|| [numeral(m - least, left.clone()), numeral(n - least, right.clone())]))
    }
}

/// The head and the arguments of a term with at most three.
fn spine(term: &Expression) -> Spine {
    let (mut head, mut arguments) = (term, Vec::new());
    while let (Shape::Apply(function, argument), 0..3) = (head.shape(), arguments.len()) {
        arguments.insert(0, argument.clone());
        head = function;
    }
    Spine { head: head.clone(), arguments }
}

/// `m` is not zero.
fn on_literals(this: &Calculator, m: BigUint, n: BigUint) -> Expression {
    let truth = |holds| Expression::constant(this.truths[usize::from(holds)]);
    let result = match this.kind {
        Kind::Order => return truth(m <= n),
        Kind::Equality => return truth(m == n),
        Kind::Sum => m + n,
        Kind::Difference if m < n => BigUint::ZERO,
        Kind::Difference => m - n,
        Kind::Product => m * n,
        Kind::Modulo => {
            if n.is_zero() {
                m
            } else {
                m % n
            }
        }
        Kind::Quotient => {
            if n.is_zero() {
                n
            } else {
                m / n
            }
        }
        Kind::Power => {
            if n < 2u8.into() {
                n
            } else {
                Pow::pow(n, m)
            }
        }
    };
    this.numeral(result, None)
}

/// Long multiplication takes the product of two lengths, and a power no more than the square of its own.
fn cost(kind: Kind, m: &BigUint, n: &BigUint) -> u64 {
    let [left, right] = match kind {
        Kind::Power if *n > 1u8.into() => [u64::try_from(m * n.bits() / 256u32).unwrap_or(u64::MAX); 2],
        Kind::Product | Kind::Modulo | Kind::Quotient => [m, n].map(|number| literal::cost(number) as u64),
        _ => [1, (literal::cost(m) + literal::cost(n)) as u64],
    };
    left.saturating_mul(right)
}
