//! `check`, `eval`, `run` and `extract` on a JuvixCore file.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::console::count;
use super::{Failure, Outcome, Session, program};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::base::source::Source;
use crate::compile::extract::{Format, Names, Output};
use crate::host::{self, Entry, Lines};
use crate::ir::Module;
use crate::ir::interpreter::World;
use crate::jvc::{self, Exports, Places, Program};
use crate::kernel::Stop;
use crate::store::{self, Buffers, attempt};
use crate::{base::encoding, base::watch};

/// The path given to `--file`, if it is that of a JuvixCore file.
pub fn file(path: &Option<PathBuf>) -> Option<&Path> {
    path.as_deref().filter(|path| path.extension().is_some_and(|found| found.eq_ignore_ascii_case("jvc")))
}

/// For the commands that work on terms of the core language alone.
pub fn refuse(path: &Option<PathBuf>) -> Result<()> {
    let program = file(path).map(|path| (path, "JuvixCore", "jvc"));
    program.or(super::sail::file(path).map(|path| (path, "MiniSail", "sail"))).map_or(
        Ok(()),
        |(path, language, ending)| {
            Err(Diagnostic::usage(format!(
                "this needs a term, but {} is a {language} program",
                path.display()
            ))
            .note(format!(
                "a .{ending} file can be given to check, eval, run, and extract without --escript"
            )))
        },
    )
}

fn read(path: &Path, buffers: &Buffers) -> Result<Program> {
    let name = path.display().to_string();
    attempt("reading", &name, || jvc::parse(buffers.read(path, &name)?))
}

pub fn check(session: &Session, path: &Path, buffers: &Buffers) -> Outcome {
    let program = read(path, buffers)?;
    let verdicts = attempt("checking", &program.source.name, || Ok(jvc::check(&program)))?;
    let checked = count(verdicts.len(), "term");
    let problems: Vec<_> = verdicts.into_iter().filter_map(Result::err).collect();
    let fault = session.console.report(&problems);
    let summary = session.console.line(&format!("{checked} checked, {} failed", problems.len()));
    fault.map_or(summary, |fault| Err(Failure::Reported(fault)))
}

pub fn evaluate(session: &Session, path: &Path) -> Outcome {
    let program = read(path, &Buffers::default())?;
    interpret(session, &program.source.name, |world| jvc::interpret(&program, world))
}

/// Gives an interpreted program this process's standard input and output.
pub fn interpret(
    session: &Session,
    name: &str,
    program: impl FnOnce(&mut dyn World) -> Result<()>,
) -> Outcome {
    let options = &session.options;
    let mut streams = Streams {
        output: BufWriter::new(io::stdout().lock()),
        input: Lines::new(io::stdin().lock()),
        lines: Vec::new(),
        is_closed: false,
        fuel: options.fuel,
        watch: Box::new(store::watch(options.monitor.clone(), options.fuel)),
    };
    if !io::stdout().is_terminal() {
        options.monitor.begin("evaluating", name.into());
    }
    let ending = watch::catch(|| program(&mut streams)).unwrap_or_else(|cause| Err(cause.into()));
    match ending.and(streams.flush()) {
        Err(_) if streams.is_closed => Err(Failure::ClosedPipe),
        Err(mut problem) if problem.fault == Fault::Limit => {
            problem.message += &format!(" while evaluating {name}");
            Err(problem.into())
        }
        ending => Ok(ending?),
    }
}

pub fn run(session: &Session, path: &Path) -> Outcome {
    let program = read(path, &Buffers::default())?;
    execute(session, &program.source, |name| Ok(jvc::lower(&program, name, Exports::Nothing)))
}

/// Runs a module's `main` under `erl`, and places a failure in the source. `lower` is given the module's name.
pub fn execute(
    session: &Session,
    source: &Arc<Source>,
    lower: impl FnOnce(String) -> Result<Module>,
) -> Outcome {
    const MODULE: &str = "Program";
    let (origins, modules) = attempt("compiling", &source.name, || {
        let mut module = lower(MODULE.into())?;
        Ok((jvc::number_places(&mut module), [Format::Beam.render(&module)?]))
    })?;
    let compiled =
        host::Program { modules: &modules, module: MODULE, function: jvc::MAIN, entry: Entry::Call };
    program::execute(session, &compiled).map_err(|failure| match failure {
        Failure::Problems(problems) => {
            let placed = |problem: Diagnostic| match problem.notes.first().map(|line| line.parse::<usize>()) {
                Some(Ok(line)) => {
                    Places::new(source).failure(problem.message, origins.get(line.wrapping_sub(1)))
                }
                _ => problem,
            };
            Failure::Problems(problems.into_iter().map(placed).collect())
        }
        other => other,
    })
}

pub fn extract(path: &Path, mut names: Names, format: Format) -> Result<Vec<Output>> {
    let program = read(path, &Buffers::default())?;
    let name = names.curried(&path.file_stem().unwrap_or_default().to_string_lossy());
    names.claim(&name, program.source.name.clone())?;
    if format == Format::Core {
        return Ok(vec![(format!("{name}.jvc"), encoding::displayable(&program.source.text).into_bytes())]);
    }
    let compile = || format.render(&jvc::lower(&program, name, Exports::Definitions));
    Ok(vec![attempt("compiling", &program.source.name, compile)?])
}

/// The process's standard input and output, and its limits, as an interpreted program meets them.
struct Streams {
    output: BufWriter<StdoutLock<'static>>,
    input: Lines<io::StdinLock<'static>>,
    /// Read but not yet asked for, the next one last.
    lines: Vec<String>,
    is_closed: bool,
    fuel: u64,
    watch: Box<dyn Fn() -> Result<(), Stop>>,
}

impl Streams {
    fn written(&mut self, result: io::Result<()>) -> Result<()> {
        result.map_err(|error| {
            self.is_closed = error.kind() == io::ErrorKind::BrokenPipe;
            Diagnostic::environment(format!("cannot write to standard output: {error}"))
        })
    }

    fn flush(&mut self) -> Result<()> {
        let result = self.output.flush();
        self.written(result)
    }
}

impl World for Streams {
    /// Output waits no longer than from one watch to the next.
    fn watch(&mut self, steps: u64) -> Result<()> {
        self.flush()?;
        self.fuel = self.fuel.checked_sub(steps).ok_or(Stop::Fuel)?;
        Ok((self.watch)()?)
    }

    fn write(&mut self, text: &str) -> Result<()> {
        let result = self.output.write_all(text.as_bytes());
        self.written(result)
    }

    fn read_line(&mut self) -> Result<Option<String>> {
        if self.lines.is_empty() {
            self.flush()?;
            let batch = self.input.batch()?;
            self.lines =
                String::from_utf8_lossy(&batch).split_inclusive('\n').rev().map(String::from).collect();
        }
        Ok(self.lines.pop())
    }
}
