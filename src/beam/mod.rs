//! The back end: IR to `.beam` bytes, Erlang source or an assembly listing.
//!
//! All three start from `prepare`, which brings a module within the VM's limits. `code` turns the
//! result into instructions, which `assembler` encodes and `listing` prints; `text` writes it as Erlang.

mod abstract_code;
mod assembler;
mod code;
mod listing;
mod metadata;
mod names;
mod opacity;
mod prepare;
mod spelling;
mod term;
#[cfg(test)]
mod tests;
mod text;
mod types;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::ir::{Module, Record};
pub use spelling::is_keyword;
pub use types::is_built_in_type;

/// The contents of a `.beam` file. The same module gives the same bytes.
pub fn bytecode(module: &Module) -> Result<Vec<u8>> {
    assembler::assemble(&prepare::prepare(module)?)
}

/// Erlang source that compiles without warnings.
pub fn erlang(module: &Module) -> Result<String> {
    text::write(prepare::prepare(module)?)
}

/// The `.hrl` file that declares these records of a module.
pub fn header(module: &Module, records: &[Record]) -> Result<String> {
    text::header::write(module, records)
}

/// The module's types and each function's signature, if it has one, as Erlang writes them, one a line.
pub fn specifications(module: &Module) -> (Vec<String>, Vec<Option<String>>) {
    text::specifications(module)
}

/// The instructions of `bytecode` as a `.S` file, which `erlc` accepts.
pub fn assembly(module: &Module) -> Result<String> {
    listing::write(&prepare::prepare(module)?)
}

/// A broken invariant: our fault, or that of the pass that made the IR.
fn bug(what: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::rejected(format!("cannot generate code: {what}")).note("This is a bug in henk.")
}
