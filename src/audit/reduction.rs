//! Reduction to weak head normal form by substitution: β, δ (a name unfolds), ζ (a `let` is
//! substituted) and ι (an eliminator meets a constructor).
//!
//! It is graph reduction: an argument that substitution has put in several places is one term, and is
//! reduced once. Reducing each copy would take 2ⁿ steps to find the greatest of n numbers.

use super::arithmetic::Calculation;
use super::eliminator::Rules;
use super::expression::{Binding, Expression, Local, Shape, Spine};
use super::{Auditor, Meaning, Verdict, literal, refuse};
use crate::base::stack::deep;
use crate::kernel::Stop;

/// What becomes of a defined name or a number at the head.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Names {
    Keep,
    Unfold,
}

impl Auditor<'_> {
    pub(super) fn whnf(&self, term: &Expression) -> Result<Spine, Stop> {
        self.reduce(term.clone(), Vec::new(), Names::Unfold)
    }

    /// Reduces `head` applied to `arguments` until its head does not move.
    pub(super) fn reduce(
        &self,
        mut head: Expression,
        mut arguments: Vec<Expression>,
        names: Names,
    ) -> Result<Spine, Stop> {
        self.meter.spend(arguments.len())?;
        // From here on the next argument is the last.
        arguments.reverse();
        while let Some(next) = self.step(&head, &mut arguments, names)? {
            head = next;
        }
        arguments.reverse();
        Ok(Spine { head, arguments })
    }

    fn step(
        &self,
        head: &Expression,
        stack: &mut Vec<Expression>,
        names: Names,
    ) -> Result<Option<Expression>, Stop> {
        self.meter.spend(1)?;
        match head.shape() {
            Shape::Apply(..) if names == Names::Unfold && head.is_shared() => {
                let Spine { head, arguments } = deep(|| self.reduce_shared(head))?;
                self.meter.spend(arguments.len())?;
                stack.try_reserve(arguments.len()).map_err(|_| Stop::Memory)?;
                stack.extend(arguments.iter().rev().cloned());
                Ok(Some(head.clone()))
            }
            Shape::Apply(function, argument) => {
                stack.try_reserve(1).map_err(|_| Stop::Memory)?;
                stack.push(argument.clone());
                Ok(Some(function.clone()))
            }
            Shape::Bind(Binding::Lambda, ..) if !stack.is_empty() => {
                let (mut body, mut values) = (head, Vec::new());
                while let Shape::Bind(Binding::Lambda, _, _, inner) = body.shape()
                    && let Some(value) = stack.pop()
                {
                    values.push(value);
                    body = inner;
                }
                self.substitute(body, &values).map(Some)
            }
            Shape::Let(..) => {
                let (mut body, mut values) = (head, Vec::new());
                while let Shape::Let(_, _, value, inner) = body.shape() {
                    values.push(self.substitute(value, &values)?);
                    body = inner;
                }
                self.substitute(body, &values).map(Some)
            }
            _ => match self.meaning(head) {
                Some(Meaning::Eliminator(rules)) => self.eliminate(rules, stack),
                _ if names == Names::Unfold => self.unfold_call(head, stack, false),
                _ => Ok(None),
            },
        }
    }

    fn reduce_shared<'t>(&self, application: &'t Expression) -> Result<&'t Spine, Stop> {
        if let Some(reduct) = application.reduct().get() {
            return Ok(reduct);
        }
        let (mut head, mut arguments) = (application, Vec::new());
        while let Shape::Apply(function, argument) = head.shape()
            && (arguments.is_empty() || !head.is_shared())
        {
            arguments.push(argument.clone());
            head = function;
        }
        arguments.reverse();
        let reduct = self.reduce(head.clone(), arguments, Names::Unfold)?;
        Ok(application.reduct().get_or_init(|| Box::new(reduct)))
    }

    /// Unfolds a head, and takes from the stack the arguments that it calculates with. A calculator that is stuck
    /// or lacks an argument moves only if it `must`.
    pub(super) fn unfold_call(
        &self,
        head: &Expression,
        stack: &mut Vec<Expression>,
        must: bool,
    ) -> Result<Option<Expression>, Stop> {
        if let Shape::Constant(constant) = head.shape()
            && let Some(calculator) = self.calculators.get(constant)
        {
            let [.., second, first] = &stack[..] else {
                return if must { self.unfold(head) } else { Ok(None) };
            };
            match self.calculate(calculator, [first, second])? {
                Calculation::Stuck(_) if !must => return Ok(None),
                Calculation::Done(result) | Calculation::Stuck(result) => {
                    stack.truncate(stack.len() - 2);
                    return Ok(Some(result));
                }
                Calculation::Unknown => {}
            }
        }
        self.unfold(head)
    }

    /// What a defined name or a number stands for.
    fn unfold(&self, head: &Expression) -> Result<Option<Expression>, Stop> {
        Ok(match (head.shape(), self.meaning(head)) {
            (Shape::Number(number), _) => {
                self.meter.spend(20 + literal::cost(number))?;
                Some(literal::number(number))
            }
            (Shape::Free(local), _) => local.value.clone(),
            (_, Some(Meaning::Defined(body))) => Some(body.clone()),
            _ => None,
        })
    }

    /// Takes an eliminator's arguments off the stack, if they are all there and the last is a constructor.
    fn eliminate(&self, rules: &Rules, stack: &mut Vec<Expression>) -> Result<Option<Expression>, Stop> {
        let Some(last) = stack.len().checked_sub(rules.leading + rules.indices + 1) else { return Ok(None) };
        let value = deep(|| self.whnf(&stack[last]))?;
        let index = match self.meaning(&value.head) {
            Some(&Meaning::Constructor { family, index }) if family == rules.family => index,
            _ => return Ok(None),
        };
        self.meter.spend(rules.leading)?;
        let mut values: Vec<_> = stack.drain(last..).rev().take(rules.leading).collect();
        values.push(Expression::constant(rules.eliminator).apply(values.iter().cloned()));
        values.extend(value.arguments.into_iter().skip(rules.parameters));
        self.substitute(&rules.results[index], &values).map(Some)
    }

    /// Opens all the `∀`s of a type, and gives their variables and what is left.
    pub(super) fn telescope(&self, ty: &Expression) -> Result<(Vec<Local>, Spine), Stop> {
        let (mut locals, mut rest) = (Vec::new(), self.whnf(ty)?);
        while let Shape::Bind(Binding::Pi, name, domain, body) = rest.head.shape() {
            let local = self.local(name.clone(), domain.clone());
            rest = self.whnf(&self.substitute(body, &[local.term()])?)?;
            locals.push(local);
        }
        Ok((locals, rest))
    }

    /// The domain and the codomain of a function's type.
    pub(super) fn product(&self, ty: &Expression) -> Verdict<(Expression, Expression)> {
        match self.whnf(ty)?.head.shape() {
            Shape::Bind(Binding::Pi, _, domain, body) => Ok((domain.clone(), body.clone())),
            _ => refuse(format!("a value of the type `{}` is not a function", self.show(ty))),
        }
    }

    /// The type of a constant after these arguments, which are not checked.
    pub(super) fn specialise(&self, constant: usize, arguments: &[Expression]) -> Verdict<Expression> {
        arguments.iter().try_fold(self.constants[constant].ty.clone(), |ty, argument| {
            Ok(self.substitute(&self.product(&ty)?.1, std::slice::from_ref(argument))?)
        })
    }
}
