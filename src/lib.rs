//! A checker for a pure type system that turns proven programs into Erlang bytecode.

#![deny(clippy::panic, clippy::print_stderr, clippy::print_stdout, clippy::unwrap_used)]

mod audit;
mod beam;
mod cli;
mod diagnostic;
mod encoding;
mod erase;
mod evaluate;
mod extract;
mod facade;
mod host;
mod ir;
mod jump_list;
mod jvc;
mod kernel;
mod morte;
mod output;
mod parallel;
mod source;
mod stack;
mod store;
mod surface;
mod syntax;
mod tools;
mod watch;

pub use facade::{Error, Store};

/// The `henk` binary's entry point, which is no part of the library's interface.
#[doc(hidden)]
pub use cli::main as command_line;
