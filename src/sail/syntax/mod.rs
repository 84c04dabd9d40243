//! The subset of Sail's concrete syntax. The rest of Sail is recognised far enough to be named.

mod definitions;
mod expressions;
mod parser;
mod token;
pub mod tree;

pub use definitions::parse;
pub use parser::unsupported;
