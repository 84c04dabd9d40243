//! Which definitions are arithmetic. One is, if the equations in `Auditor::equations` hold of it on variables.

use super::arithmetic::{Calculator, Kind};
use super::expression::{Binding, Expression, Shape};
use super::{Auditor, Meaning};
use crate::kernel::Stop;

/// `f left right = result`.
type Equation = [Expression; 3];

const KINDS: [Kind; 8] = [
    Kind::Sum,
    Kind::Difference,
    Kind::Product,
    Kind::Order,
    Kind::Equality,
    Kind::Modulo,
    Kind::Quotient,
    Kind::Power,
];

impl Auditor<'_> {
    /// What a new definition calculates, if anything.
    pub(super) fn calculator(&self, function: usize) -> Result<Option<Calculator>, Stop> {
        let (operands, result) = self.telescope(&self.constants[function].ty)?;
        let [first, second] = &operands[..] else { return Ok(None) };
        let (ty, result) = (self.whnf(&first.ty)?.term(), result.term());
        let (Some(numbers), Some(results)) = (self.two_constructors(&ty)?, self.two_constructors(&result)?)
        else {
            return Ok(None);
        };
        let [zero, successor] = match numbers {
            [(zero, false), (successor, true)] | [(successor, true), (zero, false)] => [zero, successor],
            _ => return Ok(None),
        };
        let (is_numeric, is_test) = (self.equal(&result, &ty)?, !results[0].1 && !results[1].1);
        if !self.equal(&second.ty, &ty)? {
            return Ok(None);
        }
        let [ty, zero, successor] = [ty, Expression::constant(zero), Expression::constant(successor)];
        for (kind, is_flipped, yes) in
            KINDS.into_iter().flat_map(|kind| [0, 1, 2, 3].map(|way| (kind, way > 1, way % 2)))
        {
            if !(if matches!(kind, Kind::Order | Kind::Equality) { is_test } else { is_numeric && yes == 0 })
            {
                continue;
            }
            let [ty, zero, successor] = [&ty, &zero, &successor].map(Expression::clone);
            let truths = [1 - yes, yes].map(|position| results[position].0);
            let mut calculator = Calculator {
                kind,
                function,
                is_flipped,
                ty,
                zero,
                successor,
                truths,
                step: Shape::Sort(0).into(),
            };
            for equations in self.equations(&calculator) {
                if self.meter.attempt(|| self.hold_of(&calculator, &equations))? {
                    calculator.step = equations[1][2].clone();
                    return Ok(Some(calculator));
                }
            }
        }
        Ok(None)
    }

    /// The constructors of a family with no arguments, if it has two, and whether each is a successor or is bare.
    fn two_constructors(&self, ty: &Expression) -> Result<Option<[(usize, bool); 2]>, Stop> {
        let Some(Meaning::Family(family)) = self.meaning(ty) else { return Ok(None) };
        let mut found = Vec::new();
        for variant in &family.constructors {
            match &self.telescope(&self.constants[variant.constant].ty)?.0[..] {
                [] => found.push((variant.constant, false)),
                [field] if self.equal(&field.ty, ty)? => found.push((variant.constant, true)),
                _ => return Ok(None),
            }
        }
        Ok(found.try_into().ok())
    }

    fn hold_of(&self, calculator: &Calculator, equations: &[Equation]) -> Result<bool, Stop> {
        let variables = ["a", "b"].map(|name| self.local(name, calculator.ty.clone()).term());
        equations.iter().try_fold(true, |all, [left, right, result]| {
            let call = calculator.call(left.clone(), right.clone());
            Ok(all
                && self.equal(&self.substitute(&call, &variables)?, &self.substitute(result, &variables)?)?)
        })
    }

    /// The sets of equations of which any one would do. Their loose variables are `a` and `b`, and the second of
    /// each is for `Succ a`. There is a set for each earlier calculator that could be the one that they call.
    fn equations(&self, this: &Calculator) -> Vec<Vec<Equation>> {
        let [a, b] = [1, 0].map(|index| move || Expression::from(Shape::Bound(index)));
        let (zero, next) = (|| this.zero.clone(), |number| this.successor.clone().apply([number]));
        let [no, yes] = this.truths.map(|truth| move || Expression::constant(truth));
        let again = || this.call(a(), b());
        let recursion = |base, step| vec![[zero(), b(), base], [next(a()), b(), step]];
        let on_both =
            |base, without_b| vec![base, [next(a()), zero(), without_b], [next(a()), next(b()), again()]];
        let earlier = |kind| {
            self.calculators.values().filter(move |other| other.kind == kind && other.shares_numbers(this))
        };
        // `if Succ remainder == b then wrapped else otherwise`.
        let wrapping = |remainder: Expression, wrapped: Expression, otherwise: Expression| {
            earlier(Kind::Equality).filter_map(move |equality| {
                let Meaning::Constructor { family, index } = self.constants[equality.truths[1]].meaning
                else {
                    return None;
                };
                let motive =
                    Shape::Bind(Binding::Lambda, "_".into(), Expression::constant(family), this.ty.clone());
                let mut methods = [otherwise.clone(), otherwise.clone()];
                methods[index] = wrapped.clone();
                let case =
                    Expression::constant(*self.eliminators.get(&(family, 1, false))?).apply([motive.into()]);
                Some(recursion(
                    zero(),
                    case.apply(methods).apply([equality.call(next(remainder.clone()), b())]),
                ))
            })
        };
        match this.kind {
            Kind::Sum => vec![recursion(b(), next(again()))],
            Kind::Difference => vec![on_both([zero(), b(), zero()], next(a()))],
            Kind::Order => vec![on_both([zero(), b(), yes()], no())],
            Kind::Equality => {
                vec![[on_both([zero(), zero(), yes()], no()), vec![[zero(), next(b()), no()]]].concat()]
            }
            Kind::Product => {
                earlier(Kind::Sum).map(|sum| recursion(zero(), sum.call(b(), again()))).collect()
            }
            Kind::Power => earlier(Kind::Product)
                .map(|times| recursion(next(zero()), times.call(b(), again())))
                .collect(),
            Kind::Modulo => wrapping(again(), zero(), next(again())).collect(),
            Kind::Quotient => earlier(Kind::Modulo)
                .flat_map(|modulo| wrapping(modulo.call(a(), b()), next(again()), again()))
                .collect(),
        }
    }
}
