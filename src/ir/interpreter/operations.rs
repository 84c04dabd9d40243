//! The primitives, and the price of each in steps.

use std::borrow::Cow;
use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

use super::{Trap, Value, World};
use crate::base::diagnostic::Diagnostic;
use crate::ir::Primitive;

/// A tick is one instruction, or as much other work. A step takes about as long as one of the kernel's.
const TICKS_IN_A_STEP: u64 = 2;
const TICKS_BETWEEN_WATCHES: u64 = TICKS_IN_A_STEP << 16;

/// About the most that the VM allows.
const MAXIMUM_BITS: u64 = 1 << 26;

/// What an operation needs besides its operands.
pub struct Context<'w> {
    pub world: &'w mut dyn World,
    /// Spent since the world was last told.
    pub ticks: u64,
    booleans: [Value; 2],
}

/// The result of arithmetic that stays within a word.
#[inline(always)]
pub fn small(primitive: Primitive, left: &Value, right: &Value) -> Option<i64> {
    let (&Value::Small(left), &Value::Small(right)) = (left, right) else { return None };
    match primitive {
        Primitive::Add => left.checked_add(right),
        Primitive::Subtract => left.checked_sub(right),
        Primitive::Multiply => left.checked_mul(right),
        Primitive::Divide => left.checked_div(right),
        Primitive::Remainder => left.checked_rem(right),
        Primitive::BitAnd => Some(left & right),
        Primitive::BitOr => Some(left | right),
        Primitive::BitXor => Some(left ^ right),
        Primitive::ShiftRight if right >= 0 => Some(left >> right.min(63)),
        _ => None,
    }
}

pub fn number(value: &Value) -> Option<Cow<'_, BigInt>> {
    match value {
        Value::Big(number) => Some(Cow::Borrowed(number)),
        _ => value.integer().map(Cow::Owned),
    }
}

pub fn words(number: &BigInt) -> u64 {
    number.bits() / 64 + 1
}

pub fn within_limit(bits: u64) -> Result<(), Trap> {
    if bits <= MAXIMUM_BITS {
        return Ok(());
    }
    Err(Diagnostic::limit(format!("an integer would have more than {MAXIMUM_BITS} bits")).into())
}

impl<'w> Context<'w> {
    pub fn new(world: &'w mut dyn World) -> Self {
        Self { world, ticks: 0, booleans: [Value::atom("false"), Value::atom("true")] }
    }

    /// Work is paid for before it is done, so that the world can refuse it.
    #[inline(always)]
    pub fn spend(&mut self, ticks: u64) -> Result<(), Trap> {
        self.ticks += ticks;
        if self.ticks >= TICKS_BETWEEN_WATCHES {
            self.world.watch(std::mem::take(&mut self.ticks) / TICKS_IN_A_STEP)?;
        }
        Ok(())
    }

    pub fn boolean(&self, truth: bool) -> Value {
        self.booleans[usize::from(truth)].clone()
    }

    pub fn items<'v>(&mut self, list: &'v Value) -> Result<Vec<&'v Value>, Trap> {
        let items = list.items().ok_or_else(|| Trap::error("badarg"))?;
        self.spend(2 * items.len() as u64)?;
        Ok(items)
    }

    pub fn prepend<'v>(
        &mut self,
        last_first: impl Iterator<Item = &'v Value>,
        mut list: Value,
    ) -> Result<Value, Trap> {
        for item in last_first {
            self.spend(2)?;
            list = Value::cons(item.clone(), list);
        }
        Ok(list)
    }

    #[inline(always)]
    pub fn test(&mut self, primitive: Primitive, left: &Value, right: &Value) -> Result<bool, Trap> {
        let order = match (left, right) {
            _ if primitive == Primitive::IsInteger => {
                return Ok(matches!(left, Value::Small(_) | Value::Big(_)));
            }
            (Value::Small(left), Value::Small(right)) => left.cmp(right),
            (Value::Nil, Value::Nil) => Ordering::Equal,
            (Value::Cons(_), Value::Nil) => Ordering::Greater,
            (Value::Atom(left), Value::Atom(right)) if primitive == Primitive::Equal => {
                return Ok(left == right);
            }
            _ => self.compare(left, right)?,
        };
        Ok(match primitive {
            Primitive::Less => order.is_lt(),
            Primitive::LessOrEqual => order.is_le(),
            _ => order.is_eq(),
        })
    }

    /// Erlang's order of terms.
    pub fn compare(&mut self, left: &Value, right: &Value) -> Result<Ordering, Trap> {
        let rank = |value: &Value| match value {
            Value::Small(_) | Value::Big(_) => (0, 0),
            Value::Atom(_) => (1, 0),
            Value::Fun(routine, _) => (2, *routine as usize),
            Value::Tuple(fields) => (3, fields.len()),
            Value::Nil => (4, 0),
            Value::Cons(_) => (5, 0),
            Value::Bits(_) => (6, 0),
        };
        let (mut first, mut pending) = (Some((left, right)), Vec::new());
        while let Some((left, right)) = first.take().or_else(|| pending.pop()) {
            self.spend(1)?;
            let order = match (left, right) {
                _ if rank(left) != rank(right) => rank(left).cmp(&rank(right)),
                (Value::Small(left), Value::Small(right)) => left.cmp(right),
                (Value::Atom(left), Value::Atom(right)) => left.cmp(right),
                (Value::Bits(left), Value::Bits(right)) => self.compare_bits(left, right)?,
                (Value::Cons(left), Value::Cons(right))
                | (Value::Tuple(left), Value::Tuple(right))
                | (Value::Fun(_, left), Value::Fun(_, right)) => {
                    if !left.is_same(right) {
                        pending.extend(left.iter().zip(right.iter()).rev());
                    }
                    Ordering::Equal
                }
                _ => {
                    let (left, right) = (number(left), number(right));
                    self.spend(left.as_deref().map(words).min(right.as_deref().map(words)).unwrap_or(0) / 8)?;
                    left.cmp(&right)
                }
            };
            if order.is_ne() {
                return Ok(order);
            }
        }
        Ok(Ordering::Equal)
    }

    /// Any primitive but `IsFunction`, which needs the program.
    pub fn primitive(&mut self, primitive: Primitive, left: &Value, right: &Value) -> Result<Value, Trap> {
        match primitive {
            Primitive::Less | Primitive::LessOrEqual | Primitive::Equal | Primitive::IsInteger => {
                self.test(primitive, left, right).map(|truth| self.boolean(truth))
            }
            Primitive::IsBinary => Ok(self.boolean(matches!(left, Value::Bits(bits) if bits.is_binary()))),
            Primitive::IsBitstring => Ok(self.boolean(matches!(left, Value::Bits(_)))),
            Primitive::ByteSize | Primitive::BitSize => {
                let Value::Bits(bits) = left else { return Err(Trap::error("badarg")) };
                let unit = if primitive == Primitive::ByteSize { 8 } else { 1 };
                Ok(Value::Small(bits.bit_size().div_ceil(unit) as i64))
            }
            Primitive::Length => Ok(Value::Small(self.items(left)?.len() as i64)),
            Primitive::Append => {
                let items = self.items(left)?;
                self.prepend(items.into_iter().rev(), right.clone())
            }
            _ => {
                let (left, right) = number(left).zip(number(right)).ok_or_else(|| Trap::error("badarith"))?;
                self.arithmetic(primitive, &left, &right).map(Value::from)
            }
        }
    }

    fn arithmetic(&mut self, primitive: Primitive, left: &BigInt, right: &BigInt) -> Result<BigInt, Trap> {
        let (short, long) = (words(left).min(words(right)), words(left).max(words(right)));
        self.spend(8 + long / 8)?;
        match primitive {
            Primitive::Add => Ok(left + right),
            Primitive::Subtract => Ok(left - right),
            Primitive::BitAnd => Ok(left & right),
            Primitive::BitOr => Ok(left | right),
            Primitive::BitXor => Ok(left ^ right),
            Primitive::Multiply => {
                within_limit(left.bits() + right.bits())?;
                self.spend(long * short.isqrt())?;
                Ok(left * right)
            }
            Primitive::Divide | Primitive::Remainder if !right.is_zero() => {
                self.spend((words(left).saturating_sub(words(right)) + 1) * words(right) / 4)?;
                Ok(if primitive == Primitive::Divide { left / right } else { left % right })
            }
            Primitive::ShiftLeft | Primitive::ShiftRight => {
                let distance = right.magnitude().to_u64().unwrap_or(u64::MAX);
                if left.is_zero() || (primitive == Primitive::ShiftLeft) == right.is_negative() {
                    return Ok(left >> distance.min(left.bits()));
                }
                within_limit(left.bits().saturating_add(distance))?;
                self.spend(distance / 512)?;
                Ok(left << distance)
            }
            _ => Err(Trap::error("badarith")),
        }
    }
}
