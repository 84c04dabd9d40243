//! Recovers the indices that nothing passes or stores from the values whose types hold them.

use std::ops::Range;
use std::sync::Arc;

use super::answer::{Answer, Question};
use super::checker::{Checker, Goal, Mode, Written};
use crate::compile::native::code::Level;
use crate::kernel::{Family, Stop, Thunk};

impl<'t> Checker<'_, 't> {
    /// Goes on with as many of the variables as the goals give. Where that depends on the values, as the
    /// length of the rows of a matrix that may have none does, `then` is written both with it and without.
    pub fn recover(
        &mut self,
        unknown: &[u32],
        goals: &[Goal<'t>],
        then: &mut dyn FnMut(&mut Self) -> Written,
    ) -> Written {
        let mut best: Option<(u32, Answer)> = None;
        for variable in unknown {
            if best.as_ref().is_some_and(|(_, found)| !found.outcomes.may_fail) {
                break;
            }
            let found = self.ask_all(Question::Variable(*variable), goals)?;
            if !found.outcomes.may_fail || (found.outcomes.may_succeed && best.is_none()) {
                best = Some((*variable, found));
            }
        }
        let Some((variable, found)) = best else { return then(self) };
        let others: Vec<_> = unknown.iter().copied().filter(|other| *other != variable).collect();
        let with = self.under(1, |this, value| {
            this.learn(variable, value[0]);
            this.recover(&others, goals, then)
        })?;
        let without = found.outcomes.may_fail.then(|| self.recover(&others, goals, then)).transpose()?;
        Ok(found.then(with, without))
    }

    /// Parts the goals into runs that share no variable, so that their ways to recover do not multiply.
    pub fn runs(&mut self, unknown: &[u32], goals: &[Goal<'t>]) -> Result<Vec<Range<usize>>, Stop> {
        let mut ends: Vec<_> = (1..=goals.len()).collect();
        for variable in unknown {
            let mut holders = Vec::new();
            for (position, goal) in goals.iter().enumerate() {
                holders.extend(self.mentions(&goal.ty, *variable)?.then_some(position));
            }
            if let [first, .., last] = holders[..] {
                ends.retain(|end| *end <= first || *end > last);
            }
        }
        Ok([0].iter().chain(&ends).zip(&ends).map(|(start, end)| *start..*end).collect())
    }

    /// Looks for a variable in the indices of a member of a family, and in its parts.
    pub fn search(
        &mut self,
        variable: u32,
        family: &'t Arc<Family>,
        arguments: &[Thunk<'t>],
        value: Level,
    ) -> Written {
        let (question, instance) = (Question::Variable(variable), self.instance(family, arguments)?);
        let (mut answer, mut is_in_parts) = (question.vacuous(), false);
        for (position, (argument, mode)) in arguments.iter().zip(&instance.modes).enumerate() {
            match mode {
                _ if !self.mentions(argument, variable)? => {}
                Mode::Fixed(_) => is_in_parts = true,
                Mode::Unknown => {
                    let found = self.invert(variable, family, arguments, position, value)?;
                    answer = question.both(self.scope(), answer, found);
                }
                Mode::Passed | Mode::Proof => {}
            }
        }
        if is_in_parts && answer.outcomes.may_fail {
            let found = self.traverse(question, family, instance, Some(value))?;
            answer = question.both(self.scope(), answer, found);
        }
        Ok(answer)
    }

    /// Reads a variable off the argument at this position, which is an index.
    fn invert(
        &mut self,
        variable: u32,
        family: &'t Arc<Family>,
        arguments: &[Thunk<'t>],
        position: usize,
        value: Level,
    ) -> Written {
        let question = Question::Variable(variable);
        let inverse = self.under(1, |this, index| {
            let equation = (arguments[position].clone(), index[0]);
            this.destructure(question, &[variable], &[equation], &[], &mut |this, _| {
                Ok(this
                    .value_of(variable)
                    .map_or(question.vacuous(), |it| Answer::found(this.scope().mention(it))))
            })
        })?;
        if !inverse.outcomes.may_succeed {
            return Ok(question.vacuous());
        }
        let index = self.index(family, arguments, position - family.parameters, value)?;
        if !index.outcomes.may_succeed {
            return Ok(question.vacuous());
        }
        let otherwise = index.outcomes.may_fail.then(|| question.vacuous());
        Ok(index.then(inverse, otherwise))
    }

    /// The index that a value has, if it has only one.
    pub fn index(
        &mut self,
        family: &'t Arc<Family>,
        arguments: &[Thunk<'t>],
        index: usize,
        value: Level,
    ) -> Result<Answer, Stop> {
        let question = Question::Index(index);
        match self.measure(family, arguments)? {
            Some(measure) if measure.is_exact => Ok(Answer::found(measure.of(self.scope().mention(value)))),
            Some(_) => Ok(question.vacuous()),
            None => {
                let instance = self.instance(family, arguments)?;
                self.traverse(question, family, instance, Some(value))
            }
        }
    }
}
