//! Families such as `Fin`, `Vec` and `AtMost`, whose indices only count constructors.
//! They are tested by arithmetic, since a number may be too large to count down.

use super::answer::{Answer, Question};
use super::checker::{Checker, Written};
use super::pattern::MOST_DEPTH;
use crate::compile::native::code::{Code, Level, Node};
use crate::compile::native::layout::Tag;
use crate::compile::shape::Class;
use crate::ir::Primitive::{self, Add, Equal, Length, LessOrEqual, Remainder, Subtract};
use crate::kernel::{Family, Head, Named, Role, Stop, Thunk, Value};

/// A number that is a variable, or zero, plus an amount.
type Offset = (Option<u32>, u32);

/// The numbers that a family starts at, and what its one step adds to each.
type Progression = (Vec<Offset>, Vec<u32>);

/// A family of numbers or lists whose one index grows by one with each link, as `Fin` and `Vec` do.
#[derive(Clone, Copy)]
pub struct Measure {
    is_list: bool,
    /// The least index of the end.
    start: u32,
    /// Whether the index is the size, or only a bound on it.
    pub is_exact: bool,
}

impl Measure {
    pub fn of(self, value: Code) -> Code {
        plus(if self.is_list { Node::Primitive(Length, vec![value]).into() } else { value }, self.start)
    }

    pub fn fits(self, size: Code, index: Code) -> Answer {
        Answer::test(on(if self.is_exact { Equal } else { LessOrEqual }, size, index))
    }
}

fn on(primitive: Primitive, left: Code, right: Code) -> Code {
    Node::Primitive(primitive, vec![left, right]).into()
}

fn plus(number: Code, amount: u32) -> Code {
    on(Add, number, Code::number(amount))
}

/// The numbers in a constructor's conclusion, and in its recursive field if it has one.
struct Rule {
    conclusion: Vec<Offset>,
    premise: Option<Vec<Offset>>,
}

impl Rule {
    /// What it adds to each number, if it does nothing else.
    fn step(&self) -> Option<Vec<u32>> {
        let premise = self.premise.as_ref()?;
        let steps = premise.iter().zip(&self.conclusion).map(|(before, after)| {
            let is_alone = premise.iter().filter(|other| other.0 == before.0).count() == 1;
            (before.0.is_some() && *before == (after.0, 0) && is_alone).then_some(after.1)
        });
        steps.collect()
    }
}

impl<'t> Checker<'_, 't> {
    fn offset(&mut self, term: &Thunk<'t>) -> Result<Option<Offset>, Stop> {
        let mut term = term.clone();
        for amount in 0..MOST_DEPTH as u32 {
            let Some(mut construction) = self.construction(&term)? else {
                return Ok(self.variable(&term)?.map(|variable| (Some(variable), amount)));
            };
            match construction.layout.0[construction.position] {
                Tag::Zero => return Ok(Some((None, amount))),
                Tag::Successor => term = construction.fields.swap_remove(0),
                _ => break,
            }
        }
        Ok(None)
    }

    fn is_number(&mut self, ty: &Thunk<'t>) -> Result<bool, Stop> {
        let Value::Rigid(Head::Constant(constant), _) = self.machine().whnf(ty.clone())? else {
            return Ok(false);
        };
        let Some(Role::Family(family)) = constant.role() else { return Ok(false) };
        let is_plain =
            family.indices == 0 && family.constructors.iter().map(|it| it.fields.len()).sum::<usize>() == 1;
        Ok(is_plain && self.lowerer.library.inductive(family)?.layout.is_natural())
    }

    /// A constructor as a rule about the family's arguments after the `fixed` ones. None if it has
    /// another field than those numbers, its recursive one and this many elements that ignore them.
    fn rule(
        &mut self,
        family: &'t Family,
        position: usize,
        fixed: &[Thunk<'t>],
        elements: usize,
    ) -> Result<Option<Rule>, Stop> {
        let (first, opened) = (self.context.depth(), self.open(family, position, fixed, &[])?);
        let counted = family.parameters - fixed.len();
        let numbers = |this: &mut Self, indices: &[Thunk<'t>]| {
            let parameters = (first..).take(counted).map(|variable| Ok(Some((Some(variable), 0))));
            parameters
                .chain(indices.iter().map(|it| this.offset(it)))
                .collect::<Result<Option<Vec<_>>, Stop>>()
        };
        let Some(conclusion) = numbers(self, &opened.indices)? else { return Ok(None) };
        if conclusion.iter().any(|(variable, _)| variable.is_some_and(|variable| variable < first)) {
            return Ok(None);
        }
        let (mut premise, mut others) = (None, 0);
        let fields = (first..).zip(&opened.fields).skip(counted).zip(&family.constructors[position].fields);
        for ((variable, (ty, class)), field) in fields {
            if field.recursive == Some(0) && premise.is_none() {
                let indices = self.indices(family, ty)?;
                let Some(found) = numbers(self, &indices)? else { return Ok(None) };
                premise = Some(found);
            } else if conclusion.iter().all(|it| it.0 != Some(variable)) {
                others += 1;
                for earlier in first..variable {
                    others += usize::from(self.mentions(ty, earlier)?);
                }
                others += usize::from(*class != Class::Program);
            }
        }
        Ok((others == if premise.is_some() { elements } else { 0 }).then_some(Rule { conclusion, premise }))
    }

    fn progression(
        &mut self,
        family: &'t Family,
        arguments: &[Thunk<'t>],
        fixed: usize,
        elements: usize,
    ) -> Result<Option<Progression>, Stop> {
        if family.constructors.len() != 2 {
            return Ok(None);
        }
        for argument in &arguments[fixed..] {
            let Some(ty) = self.type_of(argument)? else { return Ok(None) };
            if !self.is_number(&ty)? {
                return Ok(None);
            }
        }
        let mut rule =
            |position| self.scoped(|this| this.rule(family, position, &arguments[..fixed], elements));
        let (Some(first), Some(second)) = (rule(0)?, rule(1)?) else { return Ok(None) };
        let (start, link) = if first.premise.is_none() { (first, second) } else { (second, first) };
        Ok(link.step().filter(|_| start.premise.is_none()).map(|step| (start.conclusion, step)))
    }

    pub fn measure(&mut self, family: &'t Family, arguments: &[Thunk<'t>]) -> Result<Option<Measure>, Stop> {
        let layout = self.lowerer.library.inductive(family)?.layout.clone();
        let is_list = layout.is_list();
        if family.indices != 1 || !(is_list || layout.is_natural()) {
            return Ok(None);
        }
        Ok(match self.progression(family, arguments, family.parameters, usize::from(is_list))? {
            Some((start, step)) if step == [1] => {
                let (variable, start) = start[0];
                Some(Measure { is_list, start, is_exact: variable.is_none() })
            }
            _ => None,
        })
    }

    /// Whether the elements of a measured family need no test.
    pub fn are_elements_free(&mut self, family: &'t Family, arguments: &[Thunk<'t>]) -> Result<bool, Stop> {
        let mut are_free = true;
        for (position, constructor) in family.constructors.iter().enumerate() {
            self.under(1, |this, element| {
                let opened = this.open(family, position, &arguments[..family.parameters], &[])?;
                for ((ty, _), _) in
                    opened.fields.iter().zip(&constructor.fields).filter(|it| it.1.recursive.is_none())
                {
                    are_free &= !this.ask(Question::Holds, ty, element[0])?.outcomes.may_fail;
                }
                Ok(Answer::raise())
            })?;
        }
        Ok(are_free)
    }

    /// Decides the orders on numbers, in their usual definitions, and predicates such as being even.
    pub fn arithmetic(
        &mut self,
        family: &'t Family,
        arguments: &[Thunk<'t>],
    ) -> Result<Option<Answer>, Stop> {
        let Some((mut start, mut step)) = self.progression(family, arguments, 0, 0)? else { return Ok(None) };
        let numbers = arguments.iter().map(|argument| self.compute(argument));
        let Some(mut numbers) = numbers.collect::<Result<Option<Vec<_>>, _>>()? else { return Ok(None) };
        if step == [1, 0] || matches!(start[..], [(Some(_), _), (None, _)]) {
            start.reverse();
            step.reverse();
            numbers.reverse();
        }
        let is_known = match (&start[..], &step[..]) {
            ([_], [step]) => *step > 0,
            ([(None, _), _], [1, 1]) => true,
            ([(left @ Some(_), _), (right, _)], [0, 1]) => left == right,
            _ => false,
        };
        if !is_known {
            return Ok(None);
        }
        let test = self.under(numbers.len(), |this, given| {
            let mut number = |position: usize| this.scope().mention(given[position]);
            let (variable, least) = start[0];
            let rest = match (&start[1..], step[0]) {
                ([], step) if variable.is_none() => {
                    let remainder = on(Remainder, number(0), Code::number(step));
                    Answer::test(on(Equal, remainder, Code::number(least % step)))
                }
                ([], _) => Answer::boolean(true),
                ([(variable, gap), ..], _) => {
                    let order = if variable.is_some() { LessOrEqual } else { Equal };
                    Answer::test(on(order, plus(number(0), *gap), plus(number(1), least)))
                }
            };
            if least == 0 {
                return Ok(rest);
            }
            Ok(Answer::test(on(LessOrEqual, Code::number(least), number(0))).and(rest))
        })?;
        Ok(Some(test.map(|test| test.apply(numbers))))
    }

    /// A sum as the code of one side, which can be computed, and its other side.
    pub fn sum(&mut self, term: &Thunk<'t>) -> Result<Option<(Code, Thunk<'t>)>, Stop> {
        let mut value = self.machine().force(term.clone())?;
        while let Value::Folded(folded) = value {
            if let (Named::Reference(definition, _), [left, right]) =
                (&folded.head, &folded.arguments.to_vec()[..])
                && let Some(entry) = self.lowerer.library.entry(definition)?
                && entry.meaning == Some("add")
            {
                return Ok(match self.compute(left)? {
                    Some(amount) => Some((amount, right.clone())),
                    None => self.compute(right)?.map(|amount| (amount, left.clone())),
                });
            }
            value = self.machine().step(&folded)?;
        }
        Ok(None)
    }

    /// Goes on with the difference, if there is one.
    pub fn subtracting(
        &mut self,
        question: Question,
        whole: Level,
        amount: Code,
        then: impl FnOnce(&mut Self, Level) -> Written,
    ) -> Written {
        self.define(amount, |this, amount| {
            let is_enough = Node::Primitive(LessOrEqual, this.scope().mention_all(&[amount, whole])).into();
            let difference = Node::Primitive(Subtract, this.scope().mention_all(&[whole, amount])).into();
            Ok(Answer::test(is_enough).choose(this.define(difference, then)?, question.refuted()))
        })
    }
}
