//! Puts the tests around functions: those that Erlang calls, and those that it gives.

use super::answer::{Answer, Question};
use super::checker::{Checker, Goal, Written};
use crate::compile::native::code::{Code, Entered, Level, Node};
use crate::compile::native::form::{Form, Signature};
use crate::compile::native::inductive::Storage;
use crate::compile::shape::{self, Class, Recognition};
use crate::kernel::{Constructor, Head, Role, Stop, Thunk, Value};

impl<'t> Checker<'_, 't> {
    pub fn export(
        &mut self,
        mut ty: Thunk<'t>,
        signature: &Signature,
        mut call: Code,
        omitted: &[usize],
    ) -> Result<Code, Stop> {
        self.parameters = signature.parameters.len() as u32;
        let function = self.lambda(Entered::Often, signature.parameters.len(), |this, given| {
            let (mut goals, mut owners, mut funs) = (Vec::new(), Vec::new(), Vec::new());
            for (position, (parameter, level)) in signature.parameters.iter().zip(given).enumerate() {
                let Some((name, domain)) = this.domain(&ty)? else { break };
                let value = (parameter.form.is_some() && !omitted.contains(&position)).then_some(*level);
                let is_fun = value.is_some() && matches!(parameter.form, Some(Form::Function(_)));
                if !is_fun && (value.is_some() || this.class(&domain)? == Class::Proof) {
                    goals.push(Goal { ty: domain.clone(), value });
                    owners.push(position);
                }
                funs.push(is_fun.then(|| domain.clone()));
                let variable = this.bind(name, domain, value);
                ty = this.instantiate(ty, &[variable])?;
            }
            this.remark_on_funs(&ty)?;

            // The call is written once, however many ways there are to recover the indices.
            let unknown: Vec<_> = omitted.iter().map(|position| *position as u32).collect();
            let passed: Vec<_> = signature.given(omitted).map(|(position, _)| position).collect();
            let mut tests = Vec::new();
            for run in this.runs(&unknown, &goals)? {
                let (goals, owners) = (&goals[run.clone()], &owners[run]);
                this.needs.clear();
                let holds =
                    this.recover(&unknown, goals, &mut |this| this.ask_all(Question::Holds, goals))?;
                if holds.outcomes.may_fail {
                    tests.push((holds.code, this.refusal(goals, owners, &passed)?));
                }
            }
            for (position, (level, fun)) in given.iter().zip(&funs).enumerate() {
                if let Some((_, shape)) = signature.opening.as_ref().filter(|(at, _)| *at == position) {
                    call = Node::Fold(shape.clone(), call).into();
                }
                call = call.apply(vec![match fun {
                    Some(ty) => this.guard_among(ty, *level, &unknown, &goals)?,
                    None => this.scope().mention(*level),
                }]);
            }
            Ok(Answer::test(
                tests.into_iter().rfold(call, |rest, (holds, refusal)| holds.choose(rest, refusal)),
            ))
        })?;
        Ok(function.code)
    }

    /// Guards a fun whose type may hold indices that are recovered from the other arguments.
    fn guard_among(
        &mut self,
        ty: &Thunk<'t>,
        fun: Level,
        unknown: &[u32],
        goals: &[Goal<'t>],
    ) -> Result<Code, Stop> {
        let mut wanted = Vec::new();
        for variable in unknown {
            wanted.extend(self.mentions(ty, *variable)?.then_some(*variable));
        }
        Ok(self.recover(&wanted, goals, &mut |this| this.guard(ty, fun))?.code)
    }

    /// A function that Erlang gives, with a test of each result. The answer may fail if any result is tested.
    pub fn guard(&mut self, ty: &Thunk<'t>, fun: Level) -> Written {
        let count = self.scoped(|this| this.enter(ty, &[]))?.0.len();
        self.funs += 1;
        let guarded = self.lambda(Entered::Often, count, |this, given| {
            let (domains, result) = this.enter(ty, given)?;
            domains.iter().try_for_each(|domain| this.remark_on_funs(domain))?;
            let call = this.scope().mention(fun).apply(this.scope().mention_all(given));
            this.define(call, |this, value| {
                let holds = this.ask(Question::Holds, &result, value)?;
                let refusal =
                    Code::refusal(None, format!("a result is not of the type {}", this.show(&result)?));
                Ok(holds.map(|holds| holds.choose(this.scope().mention(value), refusal)))
            })
        })?;
        self.funs -= 1;
        Ok(if guarded.outcomes.may_fail { guarded } else { guarded.map(|_| self.scope().mention(fun)) })
    }

    /// Whether a fun of this type could give something that breaks it.
    pub fn needs_guard(&mut self, ty: &Thunk<'t>) -> Result<bool, Stop> {
        Ok(self.under(1, |this, fun| this.guard(ty, fun[0]))?.outcomes.may_fail)
    }

    /// Binds a function's parameters, to as many values as there are. Gives their types and its result's.
    fn enter(&mut self, ty: &Thunk<'t>, values: &[Level]) -> Result<(Vec<Thunk<'t>>, Thunk<'t>), Stop> {
        let (mut domains, mut ty) = (Vec::new(), ty.clone());
        while !matches!(shape::recognise(self.lowerer.machine, &self.context, &ty)?, Recognition::Data(_))
            && let Some((name, domain)) = self.domain(&ty)?
        {
            let variable = self.bind(name, domain.clone(), values.get(domains.len()).copied());
            ty = self.instantiate(ty, &[variable])?;
            domains.push(domain);
        }
        Ok((domains, ty))
    }

    /// Lists as left to the caller the conditions of the funs inside a value that goes to Erlang. Their arguments
    /// are tested only for their forms.
    fn remark_on_funs(&mut self, ty: &Thunk<'t>) -> Result<(), Stop> {
        if self.is_exhausted() || self.class(ty)? != Class::Program {
            return Ok(());
        }
        if let Recognition::Data(data) = shape::recognise(self.lowerer.machine, &self.context, ty)? {
            return data.constructors.iter().flat_map(|it| &it.fields).try_for_each(|field| {
                self.scoped(|this| {
                    this.extend(&field.context);
                    this.remark_on_funs(&field.ty)
                })
            });
        }
        match self.machine().whnf(ty.clone())? {
            Value::Pi(..) => self.remark_on_fun(ty, true),
            Value::Rigid(Head::Constant(constant), arguments) => {
                let Some(Role::Family(family)) = constant.role() else { return Ok(()) };
                let (inductive, arguments) = (self.lowerer.library.inductive(family)?, arguments.to_vec());
                if inductive.is_opaque {
                    return Ok(());
                }
                let parameters = &arguments[..family.parameters];
                let remark_on_fields = |this: &mut Self, (position, constructor): (usize, &Constructor)| {
                    this.scoped(|this| {
                        let opened = this.open(family, position, parameters, &[])?;
                        let mut fields =
                            opened.fields.iter().zip(&constructor.fields).zip(&inductive.storage[position]);
                        fields.try_for_each(|(((ty, _), field), storage)| match (storage, field.recursive) {
                            (Storage::Stored, None) => this.remark_on_funs(ty),
                            (Storage::Stored, Some(1..)) => this.remark_on_fun(ty, false),
                            _ => Ok(()),
                        })
                    })
                };
                let mut constructors = family.constructors.iter().enumerate();
                self.entering(family, parameters, |this| {
                    constructors.try_for_each(|each| remark_on_fields(this, each))
                })
                .map(drop)
            }
            _ => Ok(()),
        }
    }

    fn remark_on_fun(&mut self, ty: &Thunk<'t>, with_result: bool) -> Result<(), Stop> {
        let count = self.scoped(|this| this.enter(ty, &[]))?.0.len();
        let holds = self.under(count, |this, given| {
            let ((domains, result), mut goals) = (this.enter(ty, given)?, Vec::new());
            for (ty, level) in domains.into_iter().zip(given) {
                match this.class(&ty)? {
                    Class::Program => goals.push(Goal { ty, value: Some(*level) }),
                    Class::Proof => goals.push(Goal { ty, value: None }),
                    Class::Type(_) => {}
                }
            }
            if with_result {
                this.remark_on_funs(&result)?;
            }
            this.ask_all(Question::Holds, &goals)
        })?;
        if holds.outcomes.may_fail { self.remark(ty) } else { Ok(()) }
    }
}
