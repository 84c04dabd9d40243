//! The function that finds an index of a family's member is the same wherever it is needed, so it is written once.
//! A family with several indices needs it in each branch of each test, and it takes three attempts to write.

use super::answer::{Answer, Question};
use super::checker::{Checker, Key, Mode, Search, Written};
use crate::erase::native::code::{Code, Level, Node};
use crate::erase::shape::Class;
use crate::kernel::Stop;

impl<'t> Checker<'_, 't> {
    /// What `write` gives for this key and these arguments.
    pub fn reusing(
        &mut self,
        key: &Key<'t>,
        arguments: Vec<Code>,
        write: impl FnOnce(&mut Self, Vec<Code>) -> Written,
    ) -> Written {
        if !self.is_self_contained(key)? {
            return write(self, arguments);
        }
        for position in 0..self.searches.len() {
            let search = self.searches[position].clone();
            if self.are_same_key(&search.key, key)? && self.afford(search.steps) {
                self.has_gap |= search.has_gap;
                let Some(function) = search.function else { return Ok(key.question.vacuous()) };
                return Ok(Answer {
                    code: Node::Loop(function, arguments).into(),
                    outcomes: search.outcomes,
                });
            }
        }
        let (steps, mentions) = (self.steps, self.outer_mentions());
        let (answer, has_gap) = self.watching(|this| write(this, arguments))?;
        self.has_gap |= has_gap;
        let function =
            if let Node::Loop(function, _) = answer.code.node() { Some(function.clone()) } else { None };
        let is_vacuous = matches!(answer.code.node(), Node::Construct(..)) && !answer.outcomes.may_succeed;
        if (function.is_some() || is_vacuous) && self.outer_mentions() == mentions && self.afford(0) {
            let (key, outcomes, steps) = (key.clone(), answer.outcomes, self.steps - steps);
            self.searches.push(Search { key, function, outcomes, has_gap, steps });
        }
        Ok(answer)
    }

    /// Whether the function depends on nothing around it but the types that the caller chooses.
    fn is_self_contained(&mut self, key: &Key<'t>) -> Result<bool, Stop> {
        if self.funs > 0
            || self.is_inside_nested()
            || self.loops.iter().any(|it| it.key.question != Question::Holds)
        {
            return Ok(false);
        }
        let depth = self.context.depth();
        for mode in &key.modes {
            let Mode::Fixed(value) = mode else { continue };
            let term = self.machine().quote(depth, value.clone(), &|_| true)?;
            for index in (0..depth).filter(|index| term.mentions(*index)) {
                let Some(ty) = self.context.types.get(index).cloned() else { return Ok(false) };
                if depth - 1 - index >= self.parameters || self.class(&ty)? != Class::Type(0) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// How often the variables in scope have been mentioned, but for the first, which stands for missing values.
    fn outer_mentions(&self) -> usize {
        let scope = &self.lowerer.scope;
        (1..scope.depth()).map(|level| scope.mentions(Level(level))).sum()
    }
}
