//! Chooses, by a value's type, the code that tests the value or that reads an index off it.

use super::answer::{Answer, Outcomes, Question};
use super::checker::{Checker, Goal, Written};
use crate::base::stack::deep;
use crate::compile::native::code::{Code, Entered, Level, Node};
use crate::compile::native::layout::Shape;
use crate::compile::shape::{self, Class, Kind, Recognition};
use crate::kernel::{Family, Head, Role, Stop, Thunk, Value};

impl<'t> Checker<'_, 't> {
    pub fn ask_all(&mut self, question: Question, goals: &[Goal<'t>]) -> Written {
        let mut answers = Vec::new();
        for Goal { ty, value } in goals {
            answers.push(match value {
                Some(value) => self.ask(question, ty, *value)?,
                None if question == Question::Holds => self.need(ty)?,
                None => question.vacuous(),
            });
        }
        Ok(self.combine(question, answers))
    }

    pub fn combine(&mut self, question: Question, answers: Vec<Answer>) -> Answer {
        answers.into_iter().rfold(question.vacuous(), |rest, first| question.both(self.scope(), first, rest))
    }

    pub fn ask(&mut self, question: Question, ty: &Thunk<'t>, value: Level) -> Written {
        if let Question::Variable(variable) = question
            && !self.mentions(ty, variable)?
        {
            return Ok(question.vacuous());
        }
        self.remarking(ty, |this| deep(|| this.ask_by_type(question, ty, value)))
    }

    fn ask_by_type(&mut self, question: Question, ty: &Thunk<'t>, value: Level) -> Written {
        if self.is_exhausted() {
            return self.gap(question);
        }
        if let Recognition::Data(data) = shape::recognise(self.lowerer.machine, &self.context, ty)? {
            return self.encoded(question, &data, value);
        }
        match self.machine().whnf(ty.clone())? {
            Value::Pi(..) if question == Question::Holds && self.needs_guard(ty)? => self.gap(question),
            Value::Rigid(Head::Constant(constant), arguments) => match (constant.role(), question) {
                (Some(Role::Family(family)), _) if self.is_untested(family)? => {
                    self.opaque(question, family, &arguments.to_vec())
                }
                (Some(Role::Family(family)), Question::Variable(variable)) => {
                    self.search(variable, family, &arguments.to_vec(), value)
                }
                (Some(Role::Family(family)), _) => self.member(family, &arguments.to_vec(), value),
                _ => Ok(question.vacuous()),
            },
            _ => Ok(question.vacuous()),
        }
    }

    fn is_untested(&self, family: &Family) -> Result<bool, Stop> {
        let library = self.lowerer.library;
        Ok(!library.settings.tests_opaque && library.inductive(family)?.is_opaque)
    }

    /// What is inside an opaque value held when it was made. That it was made with these very indices, and with
    /// the parameters that vary from call to call, is left to the caller.
    fn opaque(&mut self, question: Question, family: &'t Family, arguments: &[Thunk<'t>]) -> Written {
        let mut is_left = family.indices > 0;
        for variable in 0..self.context.depth() {
            let Some(ty) = self.type_of(&Thunk::variable(variable))? else { continue };
            for argument in arguments {
                is_left = is_left || self.mentions(argument, variable)? && self.class(&ty)? == Class::Program;
            }
        }
        if is_left { self.gap(question) } else { Ok(question.vacuous()) }
    }

    /// Church data is folded, so a recursive field is its own answer.
    fn encoded(&mut self, question: Question, data: &shape::Data<'t>, value: Level) -> Written {
        let (mut methods, mut is_needed, mut has_funs) = (vec![Code::erased()], false, false);
        for constructor in &data.constructors {
            let method = self.lambda(Entered::Often, constructor.fields.len(), |this, levels| {
                let (mut own, mut recursive) = (Vec::new(), Vec::new());
                for (shape::Field { kind, ty, context }, level) in constructor.fields.iter().zip(levels) {
                    this.extend(context);
                    match (kind, this.class(ty)?) {
                        (Kind::Recursive(0), _) => recursive.push(Answer::test(this.scope().mention(*level))),
                        (Kind::Recursive(_), _) => has_funs = true,
                        (_, Class::Type(_)) => {}
                        (_, class) => {
                            let value = (class == Class::Program).then_some(*level);
                            own.push(this.ask_all(question, &[Goal { ty: ty.clone(), value }])?);
                        }
                    }
                    this.bind(&"_".into(), ty.clone(), (!kind.is_recursive()).then_some(*level));
                }
                let own = this.combine(question, own);
                is_needed |= own.outcomes != question.vacuous().outcomes;
                Ok(this.combine(question, [own].into_iter().chain(recursive).collect()))
            })?;
            methods.push(method.code);
        }
        if !is_needed {
            return Ok(question.vacuous());
        }
        self.has_gap |= has_funs && question == Question::Holds;
        let subject = self.scope().mention(value);
        Ok(Answer {
            code: Code::from(Node::Fold(Shape::of(data), subject)).apply(methods),
            outcomes: Outcomes::EITHER,
        })
    }
}
