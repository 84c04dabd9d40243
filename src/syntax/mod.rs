//! The text of the core language: parsing it, giving its names their meaning, and printing terms.

mod explain;
mod lower;
mod parse;
mod print;
mod scope;
pub mod token;
mod tree;

pub use explain::explain;
pub use lower::lower;
pub use parse::{Parsed, parse};
pub use print::{Style, print, print_in};
pub use scope::{Scope, nearest};
pub use tree::{Binding, Expression, Kind};
