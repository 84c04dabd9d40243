//! Writes a prepared module as Erlang source.

use crate::diagnostic::Result;
use crate::ir::Module;

pub fn write(module: &Module) -> Result<String> {
    Err(super::bug(format!("no Erlang source for {}", module.name)))
}
