//! The `.hk` language. Nothing here is trusted: the kernel checks all that it produces.

mod lex;
mod parse;
pub mod tree;

pub use parse::{parse, parse_term};
