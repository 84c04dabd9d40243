//! JuvixCore, the text form of the IR: reading it, its optional types, and printing any module in it.

mod check;
mod depth;
mod lower;
mod parse;
mod places;
mod print;
mod token;
mod tree;

pub use check::check;
pub use lower::{Exports, lower};
pub use parse::parse;
pub use places::{Places, number_places};
pub use print::print;
pub use tree::Program;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::ir::interpreter::{Halt, Interpreter, Value, World};

/// The function of a lowered program that performs it and prints its value.
pub const MAIN: &str = "main";

/// The function of a lowered program that words the reason of a failure, as OTP's modules do.
const EXPLAIN: &str = "format_error";

pub fn interpret(program: &Program, world: &mut dyn World) -> Result<()> {
    let module = lower(program, String::new(), Exports::Nothing);
    let function =
        |name| module.exported(name).ok_or_else(|| Diagnostic::rejected(format!("{name} is missing")));
    let mut interpreter = Interpreter::new(&module, world)?;
    match interpreter.call(function(MAIN)?, Vec::new()) {
        Ok(_) => Ok(()),
        Err(Halt::Stopped(problem)) => Err(problem),
        Err(Halt::Raised { reason, origin }) => {
            match interpreter.call(function(EXPLAIN)?, vec![reason.clone()])? {
                Value::Bits(message) => {
                    let message = String::from_utf8_lossy(&message.bytes()).into_owned();
                    Err(Places::new(&program.source).failure(message, Some(&origin)))
                }
                _ => Err(Halt::Raised { reason, origin }.into()),
            }
        }
    }
}
