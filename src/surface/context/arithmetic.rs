//! Large numbers in reduction and unification. The kernel says which definitions are arithmetic, and computes
//! what is closed. Small numbers beside a variable go by the definitions, one successor at a time.

use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::Zero;

use super::{Context, Result, STEP_COST, stopped};
use crate::base::stack::deep;
use crate::kernel::{self, Answer, Arena, Arithmetic, Budget, Definition, List, Operation, Role, Stop};
use crate::surface::term::{Node, Term, lift};

/// Up to this many successors are taken off one by one.
const FEW: u32 = 32;
/// The kernel's steps for a closed number that may not be needed.
const SPECULATION: u64 = 1 << 20;

/// `count + rest`, or a literal if there is no rest.
struct Offset {
    count: BigUint,
    rest: Option<Term>,
}

/// An operation with both its operands, of which it recurses on the left.
struct Call<'d> {
    definition: &'d Arc<Definition>,
    arithmetic: &'d Arithmetic,
    left: Term,
    right: Term,
}

pub(super) enum Computed {
    To(Term),
    /// It would unfold to a stuck term as deep as its left operand is large. This is the part that it waits for.
    Stuck(Term),
    ByDefinition,
}

impl<'d> Call<'d> {
    fn of(term: &'d Term) -> Option<Self> {
        let definition = term.definition()?;
        let arithmetic = definition.arithmetic()?;
        let [left, right] = arithmetic.ordered(term.arguments().try_into().ok()?);
        Some(Self { definition, arithmetic, left, right })
    }

    fn with(&self, left: Term, right: Term) -> Term {
        Term::constant(self.definition).apply(self.arithmetic.ordered([left, right]))
    }

    fn term(&self, Offset { count, rest }: Offset) -> Term {
        let [ty, successor, zero] = self.arithmetic.numbers.each_ref().map(lift);
        let literal = |count, end| Term::from(Node::Number(count)).apply([ty, successor, end]);
        match rest {
            None => literal(count, zero),
            Some(rest) if count.is_zero() => rest,
            Some(rest) => match self.addition() {
                Some((sum, arithmetic)) => {
                    Term::constant(sum).apply(arithmetic.ordered([literal(count, zero), rest]))
                }
                None => literal(count, rest),
            },
        }
    }

    /// The addition of these numbers, if it is at hand, since `5 + x` reads better than `5 Nat Succ x`.
    fn addition(&self) -> Option<(&Arc<Definition>, &Arithmetic)> {
        let written = [Some(self.definition), self.left.definition(), self.right.definition()];
        let called = self.definition.body().into_iter().flat_map(kernel::Term::references);
        let ty = lift(&self.arithmetic.numbers[0]);
        written.into_iter().flatten().chain(called).find_map(|definition| {
            let arithmetic = definition.arithmetic().filter(|found| found.operation == Operation::Add)?;
            lift(&arithmetic.numbers[0]).has_same_head(&ty).then_some((definition, arithmetic))
        })
    }
}

impl Offset {
    fn is_large(&self) -> bool {
        self.count > FEW.into()
    }

    fn less(self, fewer: &BigUint) -> Self {
        Self { count: self.count - fewer, ..self }
    }
}

impl Context<'_> {
    /// What an operation on numbers comes to, where its definition would be slow.
    pub(super) fn compute(&mut self, term: &Term) -> Result<Computed> {
        use Operation::{Add, AtMost, Divide, Equal, Multiply, Remainder, Subtract};
        // A sum unfolds as fast as it is used, and `offset` sees through it.
        let Some(call) = Call::of(term).filter(|call| call.arithmetic.operation != Add) else {
            return Ok(Computed::ByDefinition);
        };
        let left = self.offset(&call.left, call.arithmetic)?;
        if left.count.is_zero() {
            return Ok(Computed::ByDefinition);
        }
        let right = self.offset(&call.right, call.arithmetic)?;
        let (is_large, common) = (left.is_large(), (&left.count).min(&right.count).clone());
        Ok(match (call.arithmetic.operation, &left.rest, &right.rest) {
            (_, None, None) => Computed::To(self.answer(&call, &left.count, &right.count)?),
            (Subtract | AtMost | Equal, ..) if common > FEW.into() => {
                Computed::To(call.with(call.term(left.less(&common)), call.term(right.less(&common))))
            }
            (Multiply, Some(rest), None) if is_large => {
                self.spend(Multiply.cost(&left.count, &right.count))?;
                let rest = Some(call.with(rest.clone(), call.right.clone()));
                Computed::To(call.term(Offset { count: left.count * right.count, rest }))
            }
            (operation @ (Divide | Remainder), Some(rest), None) if is_large && common.is_zero() => {
                let rest = Some(call.with(rest.clone(), call.right.clone()));
                Computed::To(
                    call.term(Offset { count: if operation == Divide { common } else { left.count }, rest }),
                )
            }
            (Remainder, None, _) if left.count < right.count => Computed::To(call.left),
            (Divide, None, _) if left.count < right.count => Computed::To(call.term(left.less(&common))),
            (Divide | Remainder, Some(rest), _) if is_large => Computed::Stuck(rest.clone()),
            (Divide | Remainder, None, Some(rest)) if is_large => Computed::Stuck(rest.clone()),
            _ => Computed::ByDefinition,
        })
    }

    fn answer(&mut self, call: &Call<'_>, left: &BigUint, right: &BigUint) -> Result<Term> {
        let Arithmetic { operation, truths, .. } = call.arithmetic;
        self.spend(operation.cost(left, right))?;
        Ok(match operation.answer(left, right) {
            Answer::Number(count) => call.term(Offset { count, rest: None }),
            Answer::Truth(truth) => {
                truths.as_ref().map_or_else(Term::error, |truths| lift(&truths[usize::from(truth)]))
            }
        })
    }

    /// Charges for steps of the kernel's size.
    fn spend(&mut self, steps: u64) -> Result<()> {
        self.steps = self.steps.saturating_add(steps / STEP_COST);
        self.step()
    }

    /// The successors that a number is known to start with. Its type is the one that `arithmetic` works on.
    fn offset(&mut self, number: &Term, arithmetic: &Arithmetic) -> Result<Offset> {
        let (mut count, mut rest) = (BigUint::ZERO, number.clone());
        loop {
            self.step()?;
            let term = self.whnf_core(&rest)?;
            if let Some(literal) = term.numeral() {
                return Ok(Offset { count: count + literal, rest: None });
            }
            if let Some(closed) = self.closed(&term)? {
                let literal = self.closed_number(&closed, arithmetic, count.is_zero())?;
                let rest = literal.is_none().then_some(rest);
                return Ok(Offset { count: count + literal.unwrap_or_default(), rest });
            }
            if let Some((more, inner)) = successors(&term) {
                (count, rest) = (count + more, inner);
            } else if let Some(sum) =
                Call::of(&term).filter(|call| call.arithmetic.operation == Operation::Add)
            {
                let left = deep(|| self.offset(&sum.left, arithmetic))?;
                count += &left.count;
                match left.rest {
                    None => rest = sum.right,
                    Some(_) if left.count.is_zero() => break,
                    Some(inner) => {
                        return Ok(Offset { count, rest: Some(sum.with(inner, sum.right.clone())) });
                    }
                }
            } else if let Some((_, _, mut fields)) = deep(|| self.whnf(&term))?.construction() {
                let Some(predecessor) = fields.pop() else { return Ok(Offset { count, rest: None }) };
                (count, rest) = (count + 1u8, predecessor);
            } else {
                break;
            }
        }
        Ok(Offset { count, rest: Some(rest) })
    }

    /// None, if it is stuck on an assumption, or takes long and may not be needed.
    fn closed_number(
        &mut self,
        number: &kernel::Term,
        arithmetic: &Arithmetic,
        is_needed: bool,
    ) -> Result<Option<BigUint>> {
        let arena = Arena::new();
        let mut machine = self.machine(&arena);
        if !is_needed {
            machine.refuel(Budget { fuel: SPECULATION, ..self.host.budget });
        }
        let number = machine.delay(number, &List::default());
        match machine.literal(arithmetic, &number) {
            Err(Stop::Fuel) if !is_needed => Ok(None),
            outcome => outcome.map_err(stopped),
        }
    }

    /// Takes the same large number of successors off two numbers: `86400000 + x` and `86400001 + y` are equal
    /// just if `x` and `1 + y` are.
    pub(super) fn cancel(&mut self, left: &Term, right: &Term) -> Result<Option<[Term; 2]>> {
        let sum = |term| Call::of(term).filter(|call| call.arithmetic.operation == Operation::Add);
        let is_sum = |term| sum(term).is_some() || successors(term).is_some();
        if !is_sum(left) || !is_sum(right) {
            return Ok(None);
        }
        let (Some(first), Some(second)) = (self.summands(left)?, self.summands(right)?) else {
            return Ok(None);
        };
        let common = (&first.0).min(&second.0).clone();
        let less = |term: &Term, (count, rest): (BigUint, Term)| match Call::of(term) {
            _ if count == common => rest,
            Some(sum) => sum.term(Offset { count: count - &common, rest: Some(rest) }),
            None => with_successors(term, count - &common, rest),
        };
        Ok((common > FEW.into()).then(|| [less(left, first), less(right, second)]))
    }

    /// The number that a sum starts with, and the rest of it. The right operand is not evaluated.
    fn summands(&mut self, term: &Term) -> Result<Option<(BigUint, Term)>> {
        let Some(sum) = Call::of(term) else { return Ok(successors(term)) };
        let Offset { count, rest } = self.offset(&sum.left, sum.arithmetic)?;
        Ok(Some((count, rest.map_or(sum.right.clone(), |rest| sum.with(rest, sum.right.clone())))))
    }

    /// A number that starts with many successors, as a literal or as a sum of one and the rest.
    /// A large call that is stuck is left as it is.
    pub(super) fn large_number(&mut self, number: &Term) -> Result<Option<Term>> {
        if self.stuck_operand(number)?.is_some() {
            return Ok(Some(number.clone()));
        }
        let reduced = self.whnf(number)?;
        let Some((_, _, fields)) = reduced.construction().filter(|(family, ..)| family.parameters == 0)
        else {
            return Ok(None);
        };
        let [predecessor] = &fields[..] else { return Ok(None) };
        let predecessor = self.whnf_core(predecessor)?;
        if let Some((count, rest)) = successors(&predecessor)
            && predecessor.arguments()[1].has_same_head(reduced.head())
        {
            return Ok((count > FEW.into()).then(|| with_successors(&predecessor, count + 1u8, rest)));
        }
        let Some(sum) = Call::of(&predecessor).filter(|call| call.arithmetic.operation == Operation::Add)
        else {
            return Ok(None);
        };
        if !lift(&sum.arithmetic.numbers[1]).has_same_head(reduced.head()) {
            return Ok(None);
        }
        let offset = self.offset(&reduced, sum.arithmetic)?;
        Ok(offset.is_large().then(|| sum.term(offset)))
    }

    /// The part that an operation waits for, if it is stuck and would unfold to a very deep term. Two calls
    /// of that kind are equal only if their operands are.
    pub(super) fn stuck_operand(&mut self, term: &Term) -> Result<Option<Term>> {
        match Call::of(term) {
            Some(call) if call.arithmetic.operation == Operation::Multiply => {
                if !self.offset(&call.left, call.arithmetic)?.is_large() {
                    return Ok(None);
                }
                Ok(self.offset(&call.right, call.arithmetic)?.rest)
            }
            Some(call) if matches!(call.arithmetic.operation, Operation::Divide | Operation::Remainder) => {
                Ok(if let Computed::Stuck(operand) = self.compute(term)? { Some(operand) } else { None })
            }
            _ => Ok(None),
        }
    }
}

/// A numeral like this one, with another count and rest.
fn with_successors(numeral: &Term, count: BigUint, rest: Term) -> Term {
    Term::from(Node::Number(count)).apply(numeral.arguments().into_iter().take(2).chain([rest]))
}

/// The count and the rest of `5 Nat Succ rest`.
fn successors(term: &Term) -> Option<(BigUint, Term)> {
    let Node::Number(count) = term.head().node() else { return None };
    let [_, successor, rest] = term.arguments().try_into().ok()?;
    let is_constructor = matches!(successor.node(), Node::Constant(head) if matches!(head.role(), Some(Role::Constructor(..))));
    is_constructor.then(|| (count.clone(), rest))
}
