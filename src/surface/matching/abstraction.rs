//! Puts variables in the place of terms, so that a `case` on them can be remembered by an equation:
//!
//! ```text
//! (fun (b : Bool) (fact : Id Bool (leq m n) b) -> case b | True -> … | False -> …) (leq m n) refl
//! ```
//!
//! The equation is a dependant like any other, so each branch has it at its own constructor.

use crate::surface::context::{Context, Result};
use crate::surface::term::{Local, Substitution, Term, Variable};

pub struct Abstraction {
    /// Each variable, and what it stands for outside.
    arguments: Substitution,
    /// In terms of the variables.
    pub goal: Term,
    /// Whether they are replaced in the types of variables too.
    pub reaches_hypotheses: bool,
}

impl Abstraction {
    pub fn new(goal: &Term) -> Self {
        Self { arguments: Vec::new(), goal: goal.clone(), reaches_hypotheses: true }
    }

    /// Binds a variable that takes the place of a term in the goal.
    pub fn generalise(&mut self, context: &mut Context<'_>, value: &Term, ty: &Term) -> Result<Term> {
        let variable = context.bind_hidden("value", ty.clone());
        let motive = context.motive_reaching(
            self.reaches_hypotheses,
            std::slice::from_ref(value),
            std::slice::from_ref(&variable),
            &self.goal,
            &[],
        )?;
        let (copies, goal) = context.enter(&motive, &[variable.term()]);
        self.goal = goal;
        self.add(variable.clone(), value);
        copies.into_iter().zip(motive.copied()).for_each(|(copy, old)| self.add(copy, &old.term()));
        Ok(variable.term())
    }

    /// Binds a proof that a term equals its generalised form. `variable` is given the statement.
    pub fn remember(
        &mut self,
        context: &mut Context<'_>,
        ty: &Term,
        sides: [Term; 2],
        variable: impl FnOnce(Term) -> Variable,
    ) -> Result<Local> {
        let statement = context.equation_type(ty, sides)?;
        let local = context.scope.bind(variable(statement.clone()));
        self.add(local.clone(), &statement.sole_constructor());
        Ok(local)
    }

    fn add(&mut self, local: Local, value: &Term) {
        let value = value.replace(&self.arguments);
        self.arguments.push((local, value));
    }

    /// A term of the goal as it was, from one of the new goal. Each term is computed once.
    pub fn close(self, context: &Context<'_>, body: &Term) -> Term {
        let (locals, values): (Vec<_>, Vec<_>) = self.arguments.into_iter().unzip();
        context.lambda(&locals, body).apply(values)
    }

    /// As `close`, but with the terms back in their places, as if they had never been generalised.
    pub fn undo(self, context: &Context<'_>, body: &Term) -> Term {
        context.instantiate(body).substitute(&self.arguments)
    }
}
