//! What each branch of an elimination must give.
//!
//! Where the subject's indices are distinct variables they are simply replaced. Otherwise each branch
//! gets equations between the constructor's indices and the subject's, which are then solved.

use super::motive::Motive;
use super::proofs::tuple;
use super::subject::Subject;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Local, Term, terms};

pub struct Plan {
    pub motive: Motive,
    /// The proofs of the equations that come before the goal, at the subject itself.
    pub proofs: Vec<Term>,
}

impl Plan {
    /// What the eliminator is applied to after its subject.
    pub fn passed(&self) -> Vec<Term> {
        [terms(&self.motive.copied()), self.proofs.clone()].concat()
    }
}

impl Context<'_> {
    /// `changing` are variables to be taken as arguments whether or not their types change.
    pub fn plan(&mut self, subject: &Subject, goal: &Term, changing: &[Local]) -> Result<Plan> {
        self.work_at(subject.span);
        let (abstracts, targets) = (self.bind_member(subject)?, subject.targets());
        let variables: Vec<_> = targets.iter().filter_map(Term::variable).collect();
        let are_distinct =
            variables.iter().enumerate().all(|(position, local)| !variables[..position].contains(local));
        if are_distinct && subject.indices.iter().all(|index| index.variable().is_some()) {
            let motive = self.motive(&targets, &abstracts, goal, changing)?;
            let replaced = || {
                variables.iter().copied().chain(motive.dependants.iter().map(|dependant| &dependant.local))
            };
            if subject.indices.is_empty()
                || !subject.parameters.iter().any(|parameter| parameter.mentions(replaced()))
            {
                return Ok(Plan { motive, proofs: Vec::new() });
            }
        }

        let matters = match subject.value.variable() {
            Some(local) => {
                let later = self.scope.live(local.depth);
                later
                    .iter()
                    .map(|other| &other.ty)
                    .chain([goal])
                    .any(|ty| self.instantiate(ty).mentions([local]))
                    || subject.needs_value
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
                .push(equation.head().apply([ty.clone(), tuple(&ty, &targets[..count])]).sole_constructor());
            equations.push(self.bind_hidden("equation", equation));
        }
        let goal = self.pi(&equations, goal);
        self.retire([&abstracts[..], &equations].concat());
        let motive = Motive { abstracts, ..self.motive(&[], &[], &goal, changing)? };
        Ok(Plan { motive, proofs })
    }

    /// The motive of a plan, as a function.
    pub fn motive_of(&self, plan: &Plan) -> Term {
        self.lambda(&plan.motive.abstracts, &plan.motive.body)
    }
}
