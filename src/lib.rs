//! A checker for a pure type system that turns proven programs into Erlang bytecode.

#![deny(clippy::panic, clippy::print_stderr, clippy::print_stdout, clippy::unwrap_used)]

mod audit;
mod base;
mod beam;
mod cli;
mod compat;
mod compile;
mod core;
mod facade;
mod host;
mod ir;
mod jvc;
mod kernel;
mod lsp;
mod sail;
mod store;
mod surface;
mod tools;

pub use facade::{Error, Store};

/// The `henk` binary's entry point, which is no part of the library's interface.
#[doc(hidden)]
pub use cli::main as command_line;
