//! Arithmetic on numerals, for the definitions whose equations `recognise` has checked.
//!
//! Each rule here does at once what those equations would do one successor at a time. Where none applies, the
//! definition's own body is evaluated.

mod recognise;

use std::sync::{Arc, LazyLock};

use num_bigint::BigUint;
use num_traits::{One, Pow, ToPrimitive, Zero};
pub(super) use recognise::recognise;

use super::evaluate::Mode;
use super::numeral::{Count, length, successors};
use super::shortcuts::Switch;
use super::value::State;
use super::{Definition, Folded, Head, List, Machine, Named, Stop, Term, Thunk, Value};

/// A function of two numbers. It recurses on the left one, so that is the exponent of a power.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Add,
    /// It stops at zero.
    Subtract,
    Multiply,
    AtMost,
    Equal,
    /// By zero, it gives zero.
    Divide,
    /// By zero, it gives the dividend.
    Remainder,
    Power,
}

/// What a definition is known to compute. Its terms are the kernel's own, and closed unless they say otherwise.
pub struct Arithmetic {
    pub operation: Operation,
    /// Whether the definition takes the right operand first.
    pub is_swapped: bool,
    /// The type of numbers, its successor and its zero.
    pub numbers: [Term; 3],
    /// False and true, for a comparison.
    pub truths: Option<[Term; 2]>,
    /// `λ m n → v m n`, where the variable is to be the definition as a constant; see `Machine::operate`.
    entry: Term,
    /// Its value at a successor. The variables are the definition, the predecessor and the right operand.
    step: Term,
}

pub enum Answer {
    Number(BigUint),
    Truth(bool),
}

/// An operation that is stuck under more successors than this is left folded.
const FEW: u32 = 32;

impl Operation {
    /// The steps that `answer` is charged, before it takes any memory.
    pub fn cost(self, left: &BigUint, right: &BigUint) -> u64 {
        let product = |left: u64, right: u64| {
            left.checked_mul(right)
                .map_or(u64::MAX, |steps| (steps / 8).saturating_add(left).saturating_add(right))
        };
        match self {
            Self::Multiply | Self::Divide | Self::Remainder => product(length(left), length(right)),
            Self::Power if right.bits() > 1 => {
                let words = left.to_u64().unwrap_or(u64::MAX).saturating_mul(right.bits()) / 64;
                product(words, words)
            }
            _ => length(left) + length(right),
        }
    }

    pub fn answer(self, left: &BigUint, right: &BigUint) -> Answer {
        Answer::Number(match self {
            Self::AtMost => return Answer::Truth(left <= right),
            Self::Equal => return Answer::Truth(left == right),
            Self::Add => left + right,
            Self::Subtract => left - right.min(left),
            Self::Multiply => left * right,
            Self::Divide if right.is_zero() => BigUint::ZERO,
            Self::Divide => left / right,
            Self::Remainder if right.is_zero() => left.clone(),
            Self::Remainder => left % right,
            Self::Power if left.is_zero() => BigUint::one(),
            Self::Power if right.bits() <= 1 => right.clone(),
            Self::Power => Pow::pow(right, left),
        })
    }
}

impl Arithmetic {
    /// Operands in the order of the definition's arguments, or the other way about.
    pub fn ordered<T>(&self, [first, second]: [T; 2]) -> [T; 2] {
        if self.is_swapped { [second, first] } else { [first, second] }
    }

    /// What the definition unfolds to: a function that hands both its arguments to `Machine::operate`.
    pub(super) fn meaning<'t>(&'t self, definition: &'t Arc<Definition>) -> State<'t> {
        let constant = Value::Rigid(Head::Constant(definition), List::default());
        State::Delayed(&self.entry, List::default().push(constant.into()))
    }
}

/// A definition that has both its operands.
struct Call<'t> {
    definition: &'t Arc<Definition>,
    body: &'t Term,
    arithmetic: &'t Arithmetic,
    /// The type and its successor.
    prefix: List<'t>,
    left: Thunk<'t>,
    right: Thunk<'t>,
}

impl<'t> Machine<'t> {
    /// The value of a definition with arithmetic at these two arguments.
    pub(super) fn operate(
        &mut self,
        mode: Mode,
        definition: &'t Arc<Definition>,
        arguments: [Thunk<'t>; 2],
    ) -> Result<Option<Thunk<'t>>, Stop> {
        use Operation::{Add, Divide, Equal, Power, Remainder};
        let Some(call) = self.call_of(definition, arguments) else { return Ok(None) };
        let operation = call.arithmetic.operation;
        let is_strict = matches!(operation, Divide | Remainder | Power);
        let left = self.count(mode, &call.prefix, &call.left, is_strict)?;
        Ok(Some(if operation == Add && left.is_literal {
            successors(&call.prefix, left.count, call.right)
        } else if left.count.is_zero() && !(operation == Equal && left.is_literal) {
            self.by_body(call)
        } else if operation == Add {
            let rest = self.again(&call, left.rest, call.right.clone());
            successors(&call.prefix, left.count, rest)
        } else {
            let right = self.count(mode, &call.prefix, &call.right, is_strict)?;
            self.meter.afford(operation.cost(&left.count, &right.count))?;
            match left.is_literal && right.is_literal {
                true => self.answer(&call, operation.answer(&left.count, &right.count), left.rest),
                false => self.operate_on_open(call, left, right),
            }
        }))
    }

    fn call_of(&mut self, definition: &'t Arc<Definition>, arguments: [Thunk<'t>; 2]) -> Option<Call<'t>> {
        let (arithmetic, body) = (definition.arithmetic()?, definition.body()?);
        let ([left, right], prefix) = (arithmetic.ordered(arguments), self.prefix(arithmetic));
        Some(Call { definition, body, arithmetic, prefix, left, right })
    }

    fn prefix(&mut self, arithmetic: &'t Arithmetic) -> List<'t> {
        if let Some(prefix) = self.prefixes.get(&std::ptr::from_ref(arithmetic)) {
            return prefix.clone();
        }
        let [ty, successor, _] = &arithmetic.numbers;
        let prefix = List::default().push(self.closed(ty)).push(self.closed(successor));
        self.prefixes.insert(arithmetic, prefix.clone());
        prefix
    }

    /// The value of a number of the type that `arithmetic` works on, unless it is stuck or takes long to count.
    pub fn literal(
        &mut self,
        arithmetic: &'t Arithmetic,
        number: &Thunk<'t>,
    ) -> Result<Option<BigUint>, Stop> {
        let prefix = self.prefix(arithmetic);
        let found = self.count(Mode::Unfold, &prefix, number, false)?;
        Ok(found.is_literal.then(|| (*found.count).clone()))
    }

    fn answer(&mut self, call: &Call<'t>, answer: Answer, zero: Thunk<'t>) -> Thunk<'t> {
        match (answer, &call.arithmetic.truths) {
            (Answer::Number(number), _) => successors(&call.prefix, number, zero),
            (Answer::Truth(truth), truths) => self.closed(
                &truths.as_ref().expect("a comparison is recognised with its truths")[usize::from(truth)],
            ),
        }
    }

    /// The rules for operands of which one at least is not a literal.
    fn operate_on_open(&mut self, call: Call<'t>, left: Count<'t>, right: Count<'t>) -> Thunk<'t> {
        let few = if self.shortcuts.arithmetic == Switch::Forced { 0 } else { FEW };
        let (is_large, common) = (*left.count > few.into(), (&left.count).min(&right.count));
        let is_stuck = match call.arithmetic.operation {
            // `leq (5 + x) (7 + y)` is `leq x (2 + y)`.
            Operation::Subtract | Operation::AtMost | Operation::Equal if !common.is_zero() => {
                let [left, right] = [&left, &right]
                    .map(|side| successors(&call.prefix, &*side.count - &**common, side.rest.clone()));
                return self.again(&call, left, right);
            }
            // `(5 + x) * 7` is `35 + x * 7`.
            Operation::Multiply if right.is_literal => {
                let rest = self.again(&call, left.rest, call.right.clone());
                return successors(&call.prefix, &*left.count * &*right.count, rest);
            }
            Operation::Multiply if is_large && !right.count.is_zero() => return self.by_step(call, left),
            Operation::Multiply => true,
            // Each step compares the remainder so far with the divisor.
            Operation::Divide | Operation::Remainder if right.is_literal => !right.count.is_zero(),
            // `40 % (41 + y)` is 40.
            Operation::Remainder if left.is_literal && left.count < right.count => return call.left,
            Operation::Divide if left.is_literal && left.count < right.count => return left.rest,
            Operation::Divide | Operation::Remainder => true,
            _ => false,
        };
        if !(is_stuck && is_large) {
            return self.by_body(call);
        }
        let operands = call.arithmetic.ordered([successors(&call.prefix, left.count, left.rest), call.right]);
        let arguments = operands.into_iter().fold(List::default(), List::push);
        Folded::value(Named::Reference(call.definition, call.body), arguments, None).into()
    }

    /// Unfolds an operation that was left folded, by one successor.
    pub(super) fn step_stuck(&mut self, folded: &Folded<'t>) -> Result<Option<Thunk<'t>>, Stop> {
        let (Named::Reference(definition, _), Ok(arguments)) =
            (&folded.head, folded.arguments.to_vec().try_into())
        else {
            return Ok(None);
        };
        let Some(call) = self.call_of(definition, arguments) else { return Ok(None) };
        let left = self.count(Mode::Keep, &call.prefix, &call.left, true)?;
        Ok(Some(self.by_step(call, left)))
    }

    fn by_step(&mut self, call: Call<'t>, left: Count<'t>) -> Thunk<'t> {
        let predecessor = successors(&call.prefix, &*left.count - 1u8, left.rest);
        let variables = [self.mention(call.definition), predecessor, call.right];
        self.delay(&call.arithmetic.step, &variables.into_iter().fold(List::default(), List::push))
    }

    fn by_body(&mut self, call: Call<'t>) -> Thunk<'t> {
        let body = self.closed(call.body);
        body.applied(call.arithmetic.ordered([call.left, call.right]))
    }

    fn again(&mut self, call: &Call<'t>, left: Thunk<'t>, right: Thunk<'t>) -> Thunk<'t> {
        self.mention(call.definition).applied(call.arithmetic.ordered([left, right]))
    }

    fn closed(&mut self, term: &'t Term) -> Thunk<'t> {
        self.delay(term, &List::default())
    }
}

impl<'t> Thunk<'t> {
    fn applied(self, [first, second]: [Self; 2]) -> Self {
        static CALL: LazyLock<Term> = LazyLock::new(|| Term::variable(2).apply([1, 0].map(Term::variable)));
        Self::new(State::Delayed(&CALL, List::default().push(self).push(first).push(second)))
    }
}
