//! The `.hk` language. Nothing here is trusted: the kernel checks all that it produces.
//!
//! Imports run one way, down this list: `memory`, `module`, `observe`, `elaborate`, `recursion`, `matching`, `context`, `print`,
//! `resolve`, `term`, `syntax`. docs/elaborator.md follows a definition through them.

mod automation;
mod context;
mod elaborate;
mod host;
mod matching;
mod memory;
mod module;
pub mod observe;
mod print;
mod recursion;
pub mod resolve;
mod syntax;
mod term;

pub use automation::arith::constraints;
pub use elaborate::Occurrence;
pub use host::{Host, Proofs};
pub use memory::{Memory, QUICK_FUEL};
pub use module::{Memo, Module, elaborate, elaborate_part, elaborate_term};
pub use print::{Printed, Printer};
pub use syntax::{
    Lexeme, WORDS, is_name, parse, parse_term, parse_with, references, starts_with_declaration, tokens, tree,
    words,
};
pub use term::{Library, builtin, eliminator_named};
