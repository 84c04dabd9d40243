//! What every other part stands on: sources, diagnostics, reading and writing files, the stack and threads.

pub mod diagnostic;
pub mod encoding;
pub mod jump_list;
pub mod output;
pub mod parallel;
pub mod source;
pub mod stack;
pub mod watch;
