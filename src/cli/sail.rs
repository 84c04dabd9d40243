//! `check`, `eval`, `run` and `extract` on a MiniSail file.

use std::path::{Path, PathBuf};

use super::console::count;
use super::{Failure, Outcome, Session, juvix};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::compile::extract::{Format, Names, Output};
use crate::sail::{self, Checked, Lowered};
use crate::store::{Buffers, Options, Store, attempt};

/// The path given to `--file`, if it is that of a MiniSail file.
pub fn file(path: &Option<PathBuf>) -> Option<&Path> {
    path.as_deref().filter(|path| {
        path.extension().is_some_and(|found| found.eq_ignore_ascii_case(&sail::EXTENSION[1..]))
    })
}

pub fn only_for_sail() -> Diagnostic {
    Diagnostic::usage("`--emit smt` writes the constraints of a MiniSail program")
        .note("give one with `--file F.sail`")
}

/// The certificates are about the prelude, so the store has it whatever the options say.
fn read(session: &Session, path: &Path, buffers: &Buffers) -> Result<(&'static Store, Checked)> {
    let options = Options { prelude: true, universes: Default::default(), ..session.options.clone() };
    let (store, name) = (&*Box::leak(Box::new(Store::open(options)?)), path.display().to_string());
    Ok((store, attempt("checking", &name, || sail::check(store, &buffers.read(path, &name)?))?))
}

fn accepted(session: &Session, path: &Path) -> Outcome<(&'static Store, Checked)> {
    let (store, checked) = read(session, path, &Buffers::default())?;
    if checked.problems.is_empty() { Ok((store, checked)) } else { Err(checked.problems.into()) }
}

/// With `emits_smt`, the obligations take the place of the summary.
pub fn check(session: &Session, path: &Path, buffers: &Buffers, emits_smt: bool) -> Outcome {
    let (_, checked) = read(session, path, buffers)?;
    let fault = session.console.report(&checked.problems);
    let summary = match emits_smt {
        true => session.console.write(&checked.script()),
        false => session.console.line(&format!(
            "{} checked, {} failed",
            count(checked.count, "definition"),
            checked.problems.len()
        )),
    };
    fault.map_or(summary, |fault| Err(Failure::Reported(fault)))
}

pub fn evaluate(session: &Session, path: &Path) -> Outcome {
    let (store, Checked { program, .. }) = accepted(session, path)?;
    let module =
        attempt("compiling", &program.source.name, || sail::application(store, &program, String::new()))?;
    juvix::interpret(session, &program.source.name, |world| sail::interpret(&program, &module, world))
}

pub fn run(session: &Session, path: &Path) -> Outcome {
    let (store, Checked { program, .. }) = accepted(session, path)?;
    juvix::execute(session, &program.source, |name| sail::application(store, &program, name))
}

/// With no format, it gives the obligations.
pub fn extract(session: &Session, path: &Path, mut names: Names, format: Option<Format>) -> Outcome<Output> {
    let (store, checked) = accepted(session, path)?;
    let (name, source) =
        (names.native(&path.file_stem().unwrap_or_default().to_string_lossy()), &checked.program.source);
    names.claim(&name, source.name.clone())?;
    let Some(format) = format else { return Ok((format!("{name}.smt2"), checked.script().into_bytes())) };
    Ok(attempt("compiling", &source.name, || {
        let Lowered { module, warnings } = sail::library(store, &checked.program, name)?;
        session.console.warnings(&warnings);
        format.render(&module)
    })?)
}
