//! Says which conditions are left to the caller, in the names of the source.

use super::checker::{Checker, Written};
use crate::kernel::{Stop, Thunk};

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
}
