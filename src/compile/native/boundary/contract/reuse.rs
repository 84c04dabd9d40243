//! The function that finds an index of a family's member is the same wherever it is needed, so it is written once.
//! A family with several indices needs it in each branch of each test, and it takes three attempts to write.

use super::answer::{Answer, Question};
use super::checker::{Checker, Key, Mode, Search, Written};
use crate::compile::native::code::{Code, Level, Node};
use crate::kernel::Stop;

impl<'t> Checker<'_, 't> {
    /// What `write` gives for this key and these arguments.
    pub fn reusing(
        &mut self,
        key: &Key<'t>,
        arguments: Vec<Code>,
        write: impl FnOnce(&mut Self, Vec<Code>) -> Written,
    ) -> Written {
        let Some(known) = self.known_parameters(key)? else { return write(self, arguments) };
        for position in 0..self.searches.len() {
            let search = self.searches[position].clone();
            if search.known == known && self.are_same_key(&search.key, key)? && self.afford(search.steps) {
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
        let is_closed = function.is_some() && self.outer_mentions() == mentions;
        let is_vacuous = matches!(answer.code.node(), Node::Construct(..)) && !answer.outcomes.may_succeed;
        if (is_vacuous || is_closed) && self.afford(0) {
            let (key, outcomes, steps) = (key.clone(), answer.outcomes, self.steps - steps);
            self.searches.push(Search { key, known, function, outcomes, has_gap, steps });
        }
        Ok(answer)
    }

    /// Which of the export's parameters have values here. None if the function may depend on anything else
    /// around it: on a field, or on a search that is still being written and that it may call.
    fn known_parameters(&mut self, key: &Key<'t>) -> Result<Option<Vec<bool>>, Stop> {
        let may_be_called =
            |open: &Key<'t>| open.question != Question::Holds && (open.head == key.head || open.is_nested());
        if self.funs > 0 || self.is_inside_nested() || self.loops.iter().any(|it| may_be_called(&it.key)) {
            return Ok(None);
        }
        let depth = self.context.depth();
        let parameters = self.parameters.min(depth);
        for mode in &key.modes {
            let Mode::Fixed(value) = mode else { continue };
            let term = self.machine().quote(depth, value.clone(), &|_| true)?;
            if (0..depth - parameters).any(|index| term.mentions(index)) {
                return Ok(None);
            }
        }
        Ok(Some((0..parameters).map(|level| self.value_of(level).is_some()).collect()))
    }

    /// How often the variables in scope have been mentioned, but for the first, which stands for missing values.
    fn outer_mentions(&self) -> usize {
        let scope = &self.lowerer.scope;
        (1..scope.depth()).map(|level| scope.mentions(Level(level))).sum()
    }
}
