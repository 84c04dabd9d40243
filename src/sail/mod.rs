//! MiniSail: a subset of Sail, checked with refinement types and lowered to the IR. See docs/sail.md.
//!
//! Imports run one way, down this list: `lower`, `check`, `subtyping`, `core`, `types`, `logic`, `syntax`.

mod check;
mod core;
mod logic;
mod lower;
mod subtyping;
mod syntax;
mod types;

use std::sync::Arc;

pub use check::{Checked, check};
pub use lower::{Lowered, application, interpret, library};

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Source;
use crate::store::{Store, attempt};

pub const EXTENSION: &str = ".sail";

/// What `henk check` says of a source.
pub fn diagnostics(store: &Store, source: &Arc<Source>) -> Vec<Diagnostic> {
    attempt("checking", &source.name, || check(store, source))
        .map_or_else(|problem| vec![problem], |it| it.problems)
}

impl Checked {
    /// The obligations in SMT-LIB.
    pub fn script(&self) -> String {
        logic::script(&self.program.source, &self.program.symbols, &self.obligations)
    }
}
