//! One elimination, with a method for each constructor.

use super::equations::Solution;
use super::motive::Method;
use super::plan::Plan;
use super::subject::Subject;
use crate::kernel::Name;
use crate::surface::context::{Context, Result, Slot, Stage};
use crate::surface::term::{Case, Local, Node, Term, lift, terms};

/// For each constructor, the names that the source gives to its fields.
pub type FieldNames = [Vec<Option<Name>>];

pub struct Arm {
    pub constructor: usize,
    /// The fields, and the induction hypotheses of those that have one.
    pub fields: Vec<Slot>,
    pub hypotheses: Vec<Option<Slot>>,
    pub goal: Term,
    /// If not, what is made for the arm is not used.
    pub is_possible: bool,
}

/// A term of the goal that will do for some constructors, as long as nothing is refined.
pub struct Otherwise<'d> {
    pub term: Term,
    pub covers: &'d dyn Fn(usize) -> bool,
}

pub type Filler<'f, S> = &'f mut dyn FnMut(&mut S, Arm) -> Result<Term>;

pub trait Split<'a>: Stage<'a> {
    /// A node of a case tree.
    fn split(
        &mut self,
        subject: &Subject,
        goal: &Term,
        names: &FieldNames,
        default: Option<Otherwise<'_>>,
        fill: Filler<'_, Self>,
    ) -> Result<Term> {
        let plan = self.scoped(|this| this.plan(subject, goal, &[]))?;
        let is_plain = plan.passed().is_empty() && !plan.motive.body.mentions(&plan.motive.abstracts);
        let default = default
            .filter(|_| is_plain)
            .map(|default| (Term::from(Node::Branch(default.term)), default.covers));
        let mut methods = Vec::new();
        for constructor in 0..subject.family.constructors.len() {
            let names = names.get(constructor).map_or(&[][..], Vec::as_slice);
            methods.push(self.scoped(|this| match &default {
                Some((body, covers)) if covers(constructor) => {
                    this.constant_method(subject, constructor, body)
                }
                _ => this.method(subject, &plan, false, (constructor, names), &mut |this, arm| {
                    Ok(Node::Branch(fill(this, arm)?).into())
                }),
            })?);
        }
        let elimination = self.elimination(subject, &plan.motive, methods)?.apply(plan.proofs);
        Ok(Node::Case(Case {
            elimination,
            goal: goal.clone(),
            is_opaque: subject.value.construction().is_some(),
        })
        .into())
    }

    /// The recursive eliminator, applied as far as the subject.
    fn induction(
        &mut self,
        subject: &Subject,
        plan: &Plan,
        names: &FieldNames,
        fill: Filler<'_, Self>,
    ) -> Result<Term> {
        let mut term = self.eliminator_for(subject, &plan.motive.abstracts, &plan.motive.body, true)?;
        for constructor in 0..subject.family.constructors.len() {
            let names = names.get(constructor).map_or(&[][..], Vec::as_slice);
            let Method { fields, copies, body, .. } =
                self.scoped(|this| this.method(subject, plan, true, (constructor, names), fill))?;
            term = term.apply([self.lambda(&[fields, copies].concat(), &body)]);
        }
        Ok(term.apply(subject.targets()))
    }

    fn method(
        &mut self,
        subject: &Subject,
        plan: &Plan,
        recursive: bool,
        (constructor, names): (usize, &[Option<Name>]),
        fill: Filler<'_, Self>,
    ) -> Result<Method> {
        let (locals, values) = self.bind_fields(subject, constructor, names)?;
        let fields: Vec<_> = locals.iter().map(|local| self.slots.add(local.term())).collect();
        let (binders, hypotheses) = match recursive {
            true => self.bind_hypotheses(subject, plan, constructor, &locals)?,
            false => (locals, Vec::new()),
        };
        self.work_at(subject.span);
        let method = self.branch(plan, &values, |this, goal, is_possible| {
            fill(this, Arm { constructor, fields, hypotheses, goal, is_possible })
        })?;
        Ok(Method { fields: binders, ..method })
    }

    /// What a plan asks for at these indices and this value. `fill` is told the goal, and whether it can arise.
    fn branch(
        &mut self,
        plan: &Plan,
        values: &[Term],
        fill: impl FnOnce(&mut Self, Term, bool) -> Result<Term>,
    ) -> Result<Method> {
        let (copies, whole_goal) = self.enter(&plan.motive, values);
        let (mut equations, mut goal) = (Vec::new(), whole_goal.clone());
        while equations.len() < plan.proofs.len()
            && let Node::Pi(binder) = goal.clone().node()
        {
            equations.push(self.bind_hidden("equation", binder.domain.clone()));
            goal = binder.body.instantiate(&terms(&equations[equations.len() - 1..]));
        }
        let Solution { frames, goal, absurdity } = self.solve_equations(&equations, goal)?;
        let body = fill(self, goal, absurdity.is_none())?;
        let body = frames
            .into_iter()
            .rev()
            .try_fold(absurdity.unwrap_or(body), |body, frame| frame.around(self, body))?;
        Ok(Method { fields: Vec::new(), copies, goal: whole_goal, body: self.lambda(&equations, &body) })
    }
}

impl<'a, S: Stage<'a>> Split<'a> for S {}

impl Context<'_> {
    fn constant_method(&mut self, subject: &Subject, constructor: usize, body: &Term) -> Result<Method> {
        let has_fields = !subject.family.constructors[constructor].fields.is_empty();
        let fields = if has_fields { self.bind_fields(subject, constructor, &[])?.0 } else { Vec::new() };
        Ok(Method { fields, copies: Vec::new(), goal: body.clone(), body: body.clone() })
    }

    /// The fields with a hypothesis after each recursive one, and the slots of the hypotheses.
    fn bind_hypotheses(
        &mut self,
        subject: &Subject,
        plan: &Plan,
        constructor: usize,
        fields: &[Local],
    ) -> Result<(Vec<Local>, Vec<Option<Slot>>)> {
        let (mut binders, mut hypotheses) = (Vec::new(), Vec::new());
        for (local, field) in fields.iter().zip(&subject.family.constructors[constructor].fields) {
            binders.push(local.clone());
            if field.is_nested {
                let ty = self.nested_hypothesis(subject, plan, constructor, &binders)?;
                binders.push(self.bind_hidden("recur", ty));
                // Only `nested` uses it, and no `case` is to carry it along.
                self.retire(binders[binders.len() - 1..].to_vec());
            }
            let Some(arity) = field.recursive else {
                hypotheses.push(None);
                continue;
            };
            let ty = self.scoped(|this| -> Result<Term> {
                let (arguments, values) = this.bind_descent(&subject.family, local, arity)?;
                Ok(this.pi(&arguments, &this.motive_of(plan).call(&values)))
            })?;
            let hypothesis = self.bind_hidden("recur", ty);
            hypotheses.push(Some(self.slots.add(hypothesis.term())));
            binders.push(hypothesis);
        }
        Ok((binders, hypotheses))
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
            let rest = self.apply_type(&ty, arguments)?;
            Ok(if let Node::Pi(next) = rest.node() { next.domain.clone() } else { rest })
        })
    }
}

impl Case {
    /// The parameters, the motive, the methods, the indices and the subject; then what is passed on.
    fn parts(&self) -> Option<(Vec<Term>, Vec<Term>)> {
        let mut own = self.elimination.arguments();
        let passed = own.split_off(self.elimination.eliminator()?.arity());
        Some((own, passed))
    }

    pub fn subject(&self) -> Option<Term> {
        self.parts()?.0.pop()
    }

    /// The terms in which its branches may know some variable better: the indices and the subject if they
    /// are variables, and what is passed on. The proofs among that mention the other indices.
    pub fn refined(&self) -> Vec<Term> {
        let (Some((own, mut refined)), Some(eliminator)) = (self.parts(), self.elimination.eliminator())
        else {
            return Vec::new();
        };
        refined.extend(
            own.into_iter()
                .rev()
                .take(eliminator.family.indices + 1)
                .filter(|target| target.variable().is_some()),
        );
        refined
    }

    /// For each constructor, the names of its fields and its branch, if that can arise. In a branch the
    /// fields are loose variables, and each variable that was refined stands in place of its copy.
    pub fn branches(&self) -> impl Iterator<Item = impl FnOnce() -> (Vec<Option<Name>>, Option<Term>)> {
        let (own, passed) = self.parts().unwrap_or_default();
        let family = self.elimination.eliminator().map(|eliminator| &eliminator.family);
        let constructors = family.into_iter().flat_map(|family| &family.constructors);
        let methods = own.into_iter().skip(family.map_or(0, |family| family.parameters + 1));
        constructors.zip(methods).map(move |(constructor, mut body)| {
            let passed = passed.clone();
            move || {
                let mut names = Vec::new();
                while names.len() < constructor.fields.len()
                    && let Node::Lambda(binder) = body.clone().node()
                {
                    names.push(Some(binder.name.clone()));
                    body = binder.body.clone();
                }
                (names, branch_in(body.apply(passed)))
            }
        })
    }
}

/// Goes past the proofs that solve a method's equations, as if each were `refl`.
fn branch_in(mut term: Term) -> Option<Term> {
    loop {
        let arguments = term.arguments();
        term = match (term.head().node(), term.eliminator()) {
            (Node::Branch(body), _) => return Some(body.clone()),
            (Node::Lambda(_), _) if !arguments.is_empty() => term.head().call(&arguments),
            (_, Some(eliminator)) if eliminator.rules.len() == 1 => {
                arguments[eliminator.family.parameters + 1].apply(arguments[eliminator.arity()..].to_vec())
            }
            _ => return None,
        };
    }
}
