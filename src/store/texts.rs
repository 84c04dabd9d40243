//! Texts that are in no file, and the choice of the language in which a term is read.

use std::sync::Arc;

use super::{File, Item, Store};
use crate::base::diagnostic::{Code, Diagnostic, Fault, Result};
use crate::base::source::Source;
use crate::kernel::Name;
use crate::surface;

impl Store {
    /// Checks a term. Its `./` references start from the working directory.
    pub fn term(&self, source: Arc<Source>) -> Result<Item> {
        self.item(&self.term_file(source))
    }

    /// A checked file that holds a term, in the core language if it is a term of that.
    pub fn term_file(&self, source: Arc<Source>) -> Arc<File> {
        let core = File::of_text(source.clone(), None);
        self.item(&core).err().and_then(|problem| self.higher_term(&source, &problem)).unwrap_or(core)
    }

    /// A term that has this problem as a core term, checked in the `.hk` language. There is none if it
    /// fails there too and uses no `.hk` definition, since the first problem then says more.
    pub fn higher_term(&self, source: &Arc<Source>, problem: &Diagnostic) -> Option<Arc<File>> {
        let is_rejection = |problem: &Diagnostic| problem.fault == Fault::Rejected;
        let parsed = is_rejection(problem).then(|| surface::parse_term(source))?;
        if parsed.as_ref().is_err_and(is_rejection) {
            return None;
        }
        let has_operator =
            parsed.is_ok_and(|(_, parsed)| parsed.operator.is_some()) && problem.code == Some(Code::Syntax);
        let file = File::of_higher_term(source.clone());
        self.check(std::slice::from_ref(&file));
        let is_higher = |text: Name| self.find(&text).is_ok_and(|file| file.holder.get().is_some());
        (file.is_accepted() || has_operator || surface::references(source).any(is_higher)).then_some(file)
    }

    /// The file of a `.hk` text, if it is accepted.
    pub fn declarations(&self, source: Arc<Source>) -> Result<Arc<File>> {
        let file = File::of_text(source, None);
        self.check(std::slice::from_ref(&file));
        if file.is_accepted() { Ok(file) } else { Err(self.failure(&file)) }
    }
}
