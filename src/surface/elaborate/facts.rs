//! What a body is told: by `have`, by `case e as h`, and by the tests that lead to it.

use super::Elaborator;
use super::expression::Typed;
use crate::base::stack::deep;
use crate::surface::context::{Level, Result, Slot, Stage};
use crate::surface::matching::{Abstraction, Subject};
use crate::surface::syntax::tree::{Binding, Expression, Word};
use crate::surface::term::{Node, Purpose, Term, Variable};

impl Elaborator<'_> {
    /// Unlike a `let`, it hides its value, so a `case` refines it as it does a parameter.
    pub(super) fn have(
        &mut self,
        binding: &Binding,
        body: &Expression,
        expected: Option<&Term>,
    ) -> Result<Typed> {
        let Binding { name, parameters, ty, value, .. } = binding;
        let (proof, statement) = self.function(name.span, parameters, ty.as_ref(), value, None)?;
        let local = self.declare(Variable::new(name.text.clone(), statement));
        let (term, ty) = self.typed(body, expected)?;
        let outside = || self.instantiate(&ty).substitute(&[(local.clone(), proof.clone())]);
        let ty = expected.cloned().unwrap_or_else(outside);
        Ok((self.lambda(&[local], &term).apply([proof]), ty))
    }

    /// Does `work` on a variable that is known to equal the subject. It is given the slot of that fact.
    /// If it makes no use of the fact, the term is as if it had been given the subject.
    pub(super) fn with_fact(
        &mut self,
        subject: &Subject,
        goal: &Term,
        work: impl FnOnce(&mut Self, &Subject, &Term, Slot) -> Result<Term>,
    ) -> Result<Term> {
        self.scoped(|this| {
            let (mut abstraction, ty) = (Abstraction::new(goal), subject.family_type());
            let value = abstraction.generalise(this, &subject.value, &ty)?;
            let fact = abstraction.remember(this, &ty, [subject.value.clone(), value.clone()], fact)?;
            let slot = this.slots.add(fact.term());
            let body = work(this, &Subject { value, ..subject.clone() }, &abstraction.goal, slot)?;
            let body = this.instantiate(&body);
            Ok(if body.mentions([&fact]) {
                abstraction.close(this, &body)
            } else {
                abstraction.undo(this, &body)
            })
        })
    }

    /// Whether a `case` on it would tell its branches something that no variable's value says.
    pub(super) fn leaves_fact(&mut self, subject: &Subject) -> Result<bool> {
        Ok(subject.indices.is_empty() && subject.family.sort > 0 && self.is_computed(&subject.value)?)
    }

    /// Whether it is neither a variable, under any name, nor a constructor or a literal.
    pub(super) fn is_computed(&mut self, value: &Term) -> Result<bool> {
        let mut value = self.whnf_core(value)?;
        while let Node::Local(local) = value.node() {
            let Some(meaning) = local.value.clone() else { return Ok(false) };
            value = self.whnf_core(&meaning)?;
        }
        Ok(value.construction().is_none() && value.numeral().is_none())
    }

    /// Binds the `h` of `case e as h`, and gives what to match in the place of `e`.
    pub(super) fn name_equation(
        &mut self,
        abstraction: &mut Abstraction,
        name: &Word,
        (value, ty): (&Term, &Term),
    ) -> Result<Term> {
        // A hypothesis about `e` is most often meant to be used with `h`, and so to stay as it is.
        abstraction.reaches_hypotheses = self.refinement.reaches(Level::Values);
        let general = self.map_components(value, &mut |this, part| {
            let ty = this.eventual_type(part)?;
            if this.is_computed(part)? { abstraction.generalise(this, part, &ty) } else { Ok(part.clone()) }
        })?;
        let variable = |statement| Variable::new(name.text.clone(), statement);
        let equation = abstraction.remember(self, ty, [value.clone(), general.clone()], variable)?;
        self.slots.add_named(&name.text, equation.term());
        Ok(general)
    }

    /// Changes each component of a tuple that is written out, or else the whole value.
    pub(super) fn map_components(
        &mut self,
        value: &Term,
        change: &mut dyn FnMut(&mut Self, &Term) -> Result<Term>,
    ) -> Result<Term> {
        let is_pair = value
            .construction()
            .is_some_and(|(family, ..)| Term::constant(&family.definition()).pair_sorts().is_some());
        match &value.arguments()[..] {
            [left, right, first, second]
                if is_pair && matches!(right.node(), Node::Lambda(binder) if binder.body.loose() == 0) =>
            {
                let first = deep(|| self.map_components(first, change))?;
                let second = deep(|| self.map_components(second, change))?;
                Ok(value.head().apply([left.clone(), right.clone(), first, second]))
            }
            _ => change(self, value),
        }
    }
}

/// A hypothesis that has no name, for automation.
pub(super) fn fact(statement: Term) -> Variable {
    Variable { purpose: Purpose::Fact, ..Variable::new("fact", statement) }
}
