//! `IO` and `IOI` programs, made ready to run: at once under `erl`, or later as an escript.

use std::io;
use std::path::Path;

use super::arguments::TermArgument;
use super::{Failure, Outcome, Session};
use crate::erase::{Curried, Effects, Export, effects};
use crate::extract::{Format, Output};
use crate::host::{self, Ending, Entry, Program};
use crate::output;

const MODULE: &str = "Program";
const FUNCTION: &str = "main";

pub fn run(session: &Session, term: &TermArgument) -> Outcome {
    let (modules, entry) = compile(session, term)?;
    execute(session, &Program { modules: &modules, module: MODULE, function: FUNCTION, entry })
}

/// Runs a program on this process's standard input and output.
pub fn execute(session: &Session, program: &Program<'_>) -> Outcome {
    session.console.settle();
    match host::run(program, io::stdin().lock(), io::stdout().lock())? {
        Ending::Finished => Ok(()),
        Ending::ClosedOutput => Err(Failure::ClosedPipe),
    }
}

pub fn write_escript(session: &Session, term: &TermArgument, path: &Path) -> Outcome {
    let (modules, entry) = compile(session, term)?;
    let script = host::escript(&Program { modules: &modules, module: MODULE, function: FUNCTION, entry })?;
    Ok(output::write_executable(path, &script)?)
}

fn compile(session: &Session, term: &TermArgument) -> Outcome<(Vec<Output>, Entry)> {
    let (store, item) = session.erasable(|store| Ok(term.check(store)?))?;
    let entry = match effects(store, &item)? {
        Effects::Finite => Entry::Io,
        Effects::Endless => Entry::Ioi,
    };
    let module = Curried::new(store).module(MODULE.into(), &[Export { name: FUNCTION.into(), item }])?;
    Ok((module.iter().map(|module| Format::Beam.render(module)).collect::<Result<_, _>>()?, entry))
}
