//! Living with an Erlang VM: the runtime that is embedded in the binary, starting `erl`, and ports.

mod escript;
mod load;
mod operations;
mod packet;
mod run;
mod runtime;
mod serve;
mod tokens;
mod workers;

pub use escript::escript;
pub use operations::Service;
pub use run::{Ending, Entry, Lines, Program, run};
pub use runtime::runtime_files;
pub use serve::serve;
