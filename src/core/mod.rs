//! The text of the core language: parsing it, giving its names their meaning, and printing terms.

mod explain;
mod lower;
pub mod nesting;
mod open;
mod parse;
mod print;
mod scope;
pub mod token;
mod tree;

pub use explain::explain;
pub use lower::{lower, read};
pub use open::Open;
pub use parse::{Dialect, Parsed, parse, parse_as};
pub use print::{Style, print, print_in};
pub use scope::{Scope, nearest};
pub use tree::{Binding, Expression, Kind};
