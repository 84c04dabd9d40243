//! One elimination: a branch for each constructor, each in a scope refined by what it tells.
//!
//! Where the subject's indices are distinct variables they are simply replaced. Otherwise each branch
//! gets equations between the constructor's indices and the subject's, which are then solved.

use std::sync::Arc;

use super::equations::Solution;
use super::expression::sole_constructor;
use super::library::{binders, lift};
use super::local::{Local, Variable, terms};
use super::motive::Motive;
use super::settle::Generic;
use super::state::{Elaborator, Result};
use super::term::{Binder, Node, Term};
use crate::kernel::{Family, Name};
use crate::source::Span;

pub struct Subject {
    pub span: Span,
    pub value: Term,
    pub family: Arc<Family>,
    pub parameters: Vec<Term>,
    pub indices: Vec<Term>,
}

/// What each branch must give, for a value with any indices.
pub struct Plan {
    /// The indices and the value.
    pub abstracts: Vec<Local>,
    pub motive: Motive,
    /// The proofs of the equations that come before the goal, at the subject itself.
    pub proofs: Vec<Term>,
}

pub struct Arm {
    pub constructor: usize,
    /// The slots of the fields, and of the induction hypotheses of those that have one.
    pub fields: Vec<usize>,
    pub hypotheses: Vec<Option<usize>>,
    pub goal: Term,
    /// If not, what is made for the arm is not used.
    pub is_possible: bool,
}

pub type Filler<'f, 'a> = &'f mut dyn FnMut(&mut Elaborator<'a>, Arm) -> Result<Term>;

impl Plan {
    pub fn passed(&self) -> Vec<Term> {
        [self.motive.passed(), self.proofs.clone()].concat()
    }
}

impl Subject {
    /// The indices and the value.
    pub fn targets(&self) -> Vec<Term> {
        [&self.indices[..], std::slice::from_ref(&self.value)].concat()
    }

    pub fn constructor(&self, index: usize) -> Term {
        Term::constant(&self.family.constructors[index].definition).apply(self.parameters.clone())
    }
}

impl<'a> Elaborator<'a> {
    /// None, unless the type is an inductive one.
    pub fn subject(&mut self, span: Span, value: &Term, ty: &Term) -> Result<Option<Subject>> {
        let ty = self.known_type(ty)?;
        let Some(family) = ty.family().cloned() else { return Ok(None) };
        let mut parameters = self.fill(&ty).arguments();
        if parameters.len() != family.parameters + family.indices {
            return Ok(None);
        }
        let mut indices = parameters.split_off(family.parameters);
        for index in &mut indices {
            *index = self.simplify(index)?;
        }
        Ok(Some(Subject { span, value: self.fill(value), family, parameters, indices }))
    }

    pub fn implicit_fields(&mut self, family: &Family, index: usize) -> Vec<bool> {
        let constructor = &family.constructors[index];
        let global = self.global(&constructor.definition);
        let written = binders(&global.ty).0.into_iter().skip(family.parameters).map(|binder| binder.implicit);
        written.chain(std::iter::repeat(false)).take(constructor.fields.len()).collect()
    }

    /// Binds any indices and any value of the subject's family.
    pub fn bind_member(&mut self, subject: &Subject) -> Result<Vec<Local>> {
        let family = Term::constant(&subject.family.definition);
        let ty = self.specialise(&lift(subject.family.definition.ty()), &subject.parameters)?;
        let (mut locals, _) = self.open_many(&ty, subject.family.indices)?;
        let ty = family.apply(subject.parameters.clone()).apply(terms(&locals));
        locals.push(self.scope.bind(Variable::hidden("value", ty)));
        Ok(locals)
    }

    /// Binds a constructor's fields. Gives them, and the indices and the value that they make.
    pub fn bind_fields(
        &mut self,
        subject: &Subject,
        index: usize,
        names: &[Option<Name>],
    ) -> Result<(Vec<Local>, Vec<Term>)> {
        let constructor = &subject.family.constructors[index];
        let global = self.global(&constructor.definition);
        let (mut ty, mut fields) = (self.specialise(&global.ty, &subject.parameters)?, Vec::new());
        while fields.len() < constructor.fields.len()
            && let Node::Pi(binder) = self.expose(&ty)?.node()
        {
            let name = names.get(fields.len()).cloned().flatten().unwrap_or(binder.name.clone());
            let (field, rest) = self.open(&Binder { name, ..binder.clone() });
            fields.push(field);
            ty = rest;
        }
        let mut values: Vec<_> =
            self.expose(&ty)?.arguments().into_iter().skip(subject.parameters.len()).collect();
        values.push(subject.constructor(index).apply(terms(&fields)));
        Ok((fields, values))
    }

    /// Binds a recursive field's arguments. Gives them, and the indices and the value of its result.
    pub fn bind_descent(
        &mut self,
        family: &Family,
        field: &Local,
        arity: usize,
    ) -> Result<(Vec<Local>, Vec<Term>)> {
        let (arguments, ty) = self.open_many(&field.ty, arity)?;
        let mut values: Vec<_> = self.expose(&ty)?.arguments().into_iter().skip(family.parameters).collect();
        values.push(field.term().apply(terms(&arguments)));
        Ok((arguments, values))
    }

    /// `changing` are variables to be taken as arguments whether or not their types change.
    pub fn plan(&mut self, subject: &Subject, goal: &Term, changing: &[Local]) -> Result<Plan> {
        self.work_at(subject.span);
        let (abstracts, targets) = (self.bind_member(subject)?, subject.targets());
        let variables: Vec<_> = targets.iter().filter_map(Term::variable).collect();
        let are_distinct =
            variables.iter().enumerate().all(|(position, local)| !variables[..position].contains(local));
        if are_distinct && subject.indices.iter().all(|index| index.variable().is_some()) {
            let motive = self.motive(&targets, &abstracts, goal, changing)?;
            let replaced = || variables.iter().copied().chain(&motive.dependants);
            if subject.indices.is_empty()
                || !subject.parameters.iter().any(|parameter| parameter.mentions(replaced()))
            {
                return Ok(Plan { abstracts, motive, proofs: Vec::new() });
            }
        }

        let matters = match subject.value.variable() {
            Some(local) => {
                let later = self.scope.live(local.depth);
                later.iter().map(|other| &other.ty).chain([goal]).any(|ty| self.fill(ty).mentions([local]))
                    || self.may_need_value(local)
            }
            None => false,
        };
        // The indices have an equation of their own, in case the one with the value cannot be solved.
        let counts = matters.then_some(targets.len()).into_iter().chain([subject.indices.len()]);
        let (mut equations, mut proofs) = (Vec::new(), Vec::new());
        for count in counts {
            let ty = self.tuple_type(&abstracts[..count])?;
            let sides = [tuple(&ty, &terms(&abstracts[..count])), tuple(&ty, &targets[..count])];
            let equation = self.equation_type(&ty, sides)?;
            proofs
                .push(sole_constructor(&equation.head().apply([ty.clone(), tuple(&ty, &targets[..count])])));
            equations.push(self.scope.bind(Variable::hidden("equation", equation)));
        }
        let goal = self.pi(&equations, goal);
        self.retire([&abstracts[..], &equations].concat());
        let motive = Motive { abstracts: abstracts.clone(), ..self.motive(&[], &[], &goal, changing)? };
        Ok(Plan { abstracts, motive, proofs })
    }

    /// The motive of a plan, as a function.
    pub fn motive_of(&mut self, plan: &Plan) -> Term {
        self.lambda(&plan.abstracts, &plan.motive.body)
    }

    /// An eliminator with its parameters and its motive.
    pub fn eliminator_for(
        &mut self,
        subject: &Subject,
        abstracts: &[Local],
        body: &Term,
        recursive: bool,
    ) -> Result<Term> {
        self.work_at(subject.span);
        let sort = self.eventual_type(body)?;
        let head =
            self.instance(Generic::Eliminator { family: subject.family.clone(), recursive }, vec![sort])?;
        Ok(head.apply(subject.parameters.clone()).apply([self.lambda(abstracts, body)]))
    }

    /// What a plan asks for at these indices and this value. `fill` is told the goal, and whether it can arise.
    pub fn branch(
        &mut self,
        plan: &Plan,
        values: &[Term],
        fill: &mut dyn FnMut(&mut Self, Term, bool) -> Result<Term>,
    ) -> Result<Term> {
        let (mut binders, mut goal) = self.enter(&plan.motive, values);
        let mut equations = Vec::new();
        while equations.len() < plan.proofs.len()
            && let Node::Pi(binder) = goal.clone().node()
        {
            equations.push(self.scope.bind(Variable::hidden("equation", binder.domain.clone())));
            goal = binder.body.instantiate(&terms(&equations[equations.len() - 1..]));
        }
        binders.extend(equations.clone());
        let Solution { frames, goal, absurdity } = self.solve_equations(&equations, goal)?;
        let body = fill(self, goal, absurdity.is_none())?;
        let body =
            frames.iter().rev().fold(absurdity.unwrap_or(body), |body, frame| frame.around(self, &body));
        Ok(self.lambda(&binders, &body))
    }

    pub fn split(
        &mut self,
        subject: &Subject,
        goal: &Term,
        names: &[Vec<Option<Name>>],
        fill: Filler<'_, 'a>,
    ) -> Result<Term> {
        let plan = self.scoped(|this| this.plan(subject, goal, &[]))?;
        Ok(self.eliminate_by(subject, &plan, false, names, fill)?.apply(plan.passed()))
    }

    /// The eliminator, applied as far as the subject.
    pub fn eliminate_by(
        &mut self,
        subject: &Subject,
        plan: &Plan,
        recursive: bool,
        names: &[Vec<Option<Name>>],
        fill: Filler<'_, 'a>,
    ) -> Result<Term> {
        let mut term = self.eliminator_for(subject, &plan.abstracts, &plan.motive.body, recursive)?;
        for index in 0..subject.family.constructors.len() {
            let names = names.get(index).map_or(&[][..], Vec::as_slice);
            let method = self.scoped(|this| this.method(subject, plan, recursive, (index, names), fill))?;
            term = term.apply([method]);
        }
        Ok(term.apply(subject.targets()))
    }

    fn method(
        &mut self,
        subject: &Subject,
        plan: &Plan,
        recursive: bool,
        (constructor, names): (usize, &[Option<Name>]),
        fill: Filler<'_, 'a>,
    ) -> Result<Term> {
        let (locals, values) = self.bind_fields(subject, constructor, names)?;
        let (mut binders, mut fields, mut hypotheses) = (Vec::new(), Vec::new(), Vec::new());
        for (local, field) in locals.iter().zip(&subject.family.constructors[constructor].fields) {
            binders.push(local.clone());
            fields.push(self.slot(None, local.term()));
            if recursive && field.is_nested {
                let ty = self.nested_hypothesis(subject, plan, constructor, &binders)?;
                binders.push(self.scope.bind(Variable::hidden("recur", ty)));
                // Only `nested` uses it, and no `case` is to carry it along.
                self.retire(binders[binders.len() - 1..].to_vec());
            }
            let Some(arity) = field.recursive.filter(|_| recursive) else {
                hypotheses.push(None);
                continue;
            };
            let ty = self.scoped(|this| -> Result<Term> {
                let (arguments, values) = this.bind_descent(&subject.family, local, arity)?;
                let result = this.motive_of(plan).call(&values);
                Ok(this.pi(&arguments, &result))
            })?;
            let hypothesis = self.scope.bind(Variable::hidden("recur", ty));
            hypotheses.push(Some(self.slot(None, hypothesis.term())));
            binders.push(hypothesis);
        }
        self.work_at(subject.span);
        let body = self.branch(plan, &values, &mut |this, goal, is_possible| {
            fill(
                this,
                Arm {
                    constructor,
                    fields: fields.clone(),
                    hypotheses: hypotheses.clone(),
                    goal,
                    is_possible,
                },
            )
        })?;
        Ok(self.lambda(&binders, &body))
    }

    /// The type of the next variable of a method, after `binders`, as the kernel has it.
    fn nested_hypothesis(
        &mut self,
        subject: &Subject,
        plan: &Plan,
        constructor: usize,
        binders: &[Local],
    ) -> Result<Term> {
        let level = self.known_level(subject.span, &plan.motive.body)?;
        let eliminator = self.eliminator_into(subject.span, &subject.family, level, true)?;
        // No type depends on a method, so the motive can stand in for those before this one.
        let leading = [subject.parameters.clone(), vec![self.motive_of(plan); 1 + constructor]].concat();
        [leading, terms(binders)].iter().try_fold(lift(eliminator.ty()), |ty, arguments| {
            let rest = self.specialise(&ty, arguments)?;
            Ok(if let Node::Pi(next) = rest.node() { next.domain.clone() } else { rest })
        })
    }
}

/// Values as one of a type made by `tuple_type`.
pub fn tuple(ty: &Term, values: &[Term]) -> Term {
    match (values, &ty.arguments()[..]) {
        ([value], _) => value.clone(),
        ([first, rest @ ..], [_, second]) => {
            let rest = crate::stack::deep(|| tuple(&second.call(std::slice::from_ref(first)), rest));
            sole_constructor(ty).apply([first.clone(), rest])
        }
        _ => sole_constructor(ty),
    }
}
