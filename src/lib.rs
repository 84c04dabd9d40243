//! A checker for a pure type system that turns proven programs into Erlang bytecode.

mod beam;
mod diagnostic;
mod ir;
mod jvc;
mod source;
mod stack;
