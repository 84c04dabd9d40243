//! No value is a part of itself: `n = Succ n` is absurd, and so is `t = Node l (Node t r)`.
//!
//! The proof counts how many times a value goes round the way that leads from the one side to the
//! variable. That side goes round once more than the variable, and no number is its own successor.

use super::proofs::Equation;
use super::split::{Arm, Split};
use super::subject::Subject;
use crate::base::stack::deep;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Builtin, Local, Node, Term};

/// A constructor and one of its fields, for each step down.
pub(super) type Path = Vec<(usize, usize)>;

/// The proof takes time in the square of its length.
pub(super) const LONGEST_CYCLE: usize = 256;

impl Context<'_> {
    /// The way down to a variable through recursive fields, the last step first.
    pub(super) fn path_to(&mut self, variable: &Local, whole: &Term) -> Result<Option<Path>> {
        let whole = self.whnf(whole)?;
        let Some((family, index, values)) = whole.construction().filter(|(family, ..)| family.reach > 1)
        else {
            return Ok((whole.variable() == Some(variable)).then(Vec::new));
        };
        for (position, (field, value)) in family.constructors[index].fields.iter().zip(&values).enumerate() {
            if field.recursive == Some(0)
                && value.top() >= variable.depth
                && let Some(mut path) = deep(|| self.path_to(variable, value))?
            {
                path.push((index, position));
                return Ok(Some(path));
            }
        }
        Ok(None)
    }

    /// A proof of `Absurd`. The variable is on this side of the equation.
    pub(super) fn refute_cycle(&mut self, equation: &Equation, side: usize, mut path: Path) -> Result<Term> {
        let subject = self.subject(self.place(), &equation.sides[side], &equation.ty)?;
        let subject = subject.ok_or_else(|| self.cannot_infer(self.place()))?;
        path.reverse();
        let (rounds, start, count) = (
            self.scoped(|this| this.rounds(&subject, &path))?,
            self.count(0)?,
            self.builtin(Builtin::Count)?,
        );
        let measure =
            |value: &Term| rounds.apply(subject.indices.clone()).apply([value.clone(), start.clone()]);
        let left = measure(&equation.sides[0]);
        let base = self.reflexivity(&count, &left)?;
        let proof = self.along(equation, base, &mut |this, end, _| {
            this.equation_type(
                &count,
                if side == 0 { [left.clone(), measure(&end)] } else { [measure(&end), left.clone()] },
            )
        })?;
        Ok(self.builtin(Builtin::Acyclic)?.apply([measure(&subject.value), proof]))
    }

    /// A function of the indices, a value and a position in the path: how often the value passes its start from there.
    fn rounds(&mut self, subject: &Subject, path: &Path) -> Result<Term> {
        let (member, count) = (self.bind_member(subject)?, self.builtin(Builtin::Count)?);
        let any = subject.at(&member);
        let plan = self.scoped(|this| this.plan(&any, &Term::arrow(count.clone(), count.clone()), &[]))?;
        let mut stage = &mut *self;
        let term = stage.induction(&any, &plan, &[], &mut |this, arm| this.rounds_at(&arm, path))?;
        Ok(self.lambda(&member, &term))
    }

    /// `λ position. case position | 0 -> … | 1 -> …`, which goes on where the path has this constructor.
    fn rounds_at(&mut self, arm: &Arm, path: &Path) -> Result<Term> {
        let (count, none) = (self.builtin(Builtin::Count)?, self.count(0)?);
        let subject =
            self.subject(self.place(), &none, &count)?.ok_or_else(|| self.cannot_infer(self.place()))?;
        let abstracts = self.bind_member(&subject)?;
        let case = self.eliminator_for(&subject, &abstracts, &count, false)?;
        let mut later = Term::binder(Node::Lambda, "position", count.clone(), none.clone());
        for (position, (constructor, field)) in path.iter().enumerate().rev() {
            let next = self.count((position + 1) % path.len())?;
            let hypothesis =
                arm.hypotheses.get(*field).copied().flatten().filter(|_| *constructor == arm.constructor);
            let here = match hypothesis.map(|slot| self.slots.get(slot).apply([next])) {
                Some(rounds) if position == 0 => subject.constructor(1).apply([rounds]),
                rounds => rounds.unwrap_or_else(|| none.clone()),
            };
            later = Term::binder(
                Node::Lambda,
                "position",
                count.clone(),
                case.apply([here, later, Term::bound(0)]),
            );
        }
        Ok(later)
    }

    fn count(&mut self, number: usize) -> Result<Term> {
        let count = self.builtin(Builtin::Count)?;
        let numeral = count.family().and_then(|family| self.numeral_at(number.into(), family));
        numeral.ok_or_else(|| self.cannot_infer(self.place()).into())
    }
}
