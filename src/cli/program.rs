//! `IO` and `IOI` programs, made ready to run: at once under `erl`, or later as an escript.

use std::io::{self, Read};
use std::path::Path;

use super::arguments::TermArgument;
use super::{Failure, Outcome, Session};
use crate::base::output;
use crate::compile::extract::{Format, Output};
use crate::compile::native::Native;
use crate::compile::{Curried, Effects, Export, effects};
use crate::host::{self, Ending, Entry, Program};
use crate::store::{Item, Store};

const MODULE: &str = "Program";
const FUNCTION: &str = "main";

pub fn run(session: &Session, term: &TermArgument) -> Outcome {
    let (store, item) = session.erasable(|store| term.check(session, store))?;
    run_item(session, store, item, io::stdin().lock())
}

pub fn run_item(session: &Session, store: &Store, item: Item, input: impl Read) -> Outcome {
    let (modules, entry) = compile(store, item)?;
    execute_on(session, &Program { modules: &modules, module: MODULE, function: FUNCTION, entry }, input)
}

/// Runs a program on this process's standard input and output.
pub fn execute(session: &Session, program: &Program<'_>) -> Outcome {
    execute_on(session, program, io::stdin().lock())
}

fn execute_on(session: &Session, program: &Program<'_>, input: impl Read) -> Outcome {
    session.console.clear_progress();
    match host::run(program, input, io::stdout().lock())? {
        Ending::Finished => Ok(()),
        Ending::ClosedOutput => Err(Failure::ClosedPipe),
    }
}

pub fn write_escript(session: &Session, term: &TermArgument, path: &Path) -> Outcome {
    let (store, item) = session.erasable(|store| term.check(session, store))?;
    let (modules, entry) = compile(store, item)?;
    let script = host::escript(&Program { modules: &modules, module: MODULE, function: FUNCTION, entry })?;
    Ok(output::write_executable(path, &script)?)
}

fn compile(store: &Store, item: Item) -> Outcome<(Vec<Output>, Entry)> {
    let entry = match effects(store, &item)? {
        Effects::Finite => Entry::Io,
        Effects::Endless => Entry::Ioi,
    };
    // A program whose result has no native form still runs, curried.
    let module = match Native::new(store).closed(MODULE, FUNCTION, &item)? {
        Some(closed) => Some(closed.module),
        None => Curried::new(store).module(MODULE.into(), &[Export { name: FUNCTION.into(), item }])?,
    };
    Ok((module.iter().map(|module| Format::Beam.render(module)).collect::<Result<_, _>>()?, entry))
}
