//! The text of a `.hk` file: its tokens, its parser and its tree.

mod depth;
mod lex;
mod parse;
mod parts;
pub mod tree;

pub use lex::{Lexeme, is_name, references, tokens, words};
pub use parse::{WORDS, parse, parse_term, parse_with, starts_with_declaration};
