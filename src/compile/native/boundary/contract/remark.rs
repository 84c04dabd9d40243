//! Says which conditions are left to the caller, and which one a call has broken, in the names of the source.

use super::checker::{Checker, Goal, Written};
use crate::compile::native::code::Code;
use crate::kernel::{Stop, Thunk};

const MOST_NEEDS: usize = 4;

impl<'t> Checker<'_, 't> {
    /// Remarks on a type if its test leaves a gap that no remark on one of its parts covers.
    pub fn remarking(&mut self, ty: &Thunk<'t>, test: impl FnOnce(&mut Self) -> Written) -> Written {
        let (answer, has_gap) = self.watching(test)?;
        if has_gap {
            self.remark(ty)?;
        }
        Ok(answer)
    }

    pub fn remark(&mut self, ty: &Thunk<'t>) -> Result<(), Stop> {
        let term = self.lowerer.machine.quote(self.context.depth(), ty.clone(), &|_| true)?;
        let text = self.lowerer.library.store.show_briefly(&self.names, &term);
        if !self.untested.contains(&text) {
            self.untested.push(text);
        }
        Ok(())
    }

    pub fn show(&mut self, ty: &Thunk<'t>) -> Result<String, Stop> {
        let term = self.lowerer.machine.quote(self.context.depth(), ty.clone(), &|_| true)?;
        Ok(self.lowerer.library.store.show_beside(self.definition, &self.names, &term))
    }

    /// Tests a proposition, and notes it for the message of a refusal, in place of its own parts.
    pub fn need(&mut self, proposition: &Thunk<'t>) -> Written {
        let outer = self.needs.len();
        let answer = self.remarking(proposition, |this| this.decide(proposition))?;
        self.needs.truncate(outer);
        if answer.outcomes.may_fail && outer < MOST_NEEDS {
            let text = self.show(proposition)?;
            self.needs.extend(Some(text).filter(|text| !self.needs.contains(text)));
        }
        Ok(answer)
    }

    /// For an export whose parameters at the positions `owners` have failed their test. Of the arguments that were
    /// `passed`, it blames the last on which those depend.
    pub fn refusal(&mut self, goals: &[Goal<'t>], owners: &[usize], passed: &[usize]) -> Result<Code, Stop> {
        let (mut types, mut blamed) = (Vec::new(), None);
        for (Goal { ty, value }, owner) in goals.iter().zip(owners) {
            if value.is_some() {
                types.push(format!("{} : {}", self.names[*owner].clone(), self.show(ty)?));
            }
            for (argument, position) in (1..).zip(passed) {
                if position == owner || self.mentions(ty, *position as u32)? {
                    blamed = blamed.max(Some(argument));
                }
            }
        }
        let parts = [types.join(", "), self.needs.join(" and ")];
        let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
        Ok(Code::refusal(blamed, format!("breaks the condition {}", parts.join(", where "))))
    }
}
