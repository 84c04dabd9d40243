//! The commands that maintain a store: `fmt`, `diff`, `mv` and `doc`.

use std::io;
use std::sync::Arc;

use clap::Subcommand;

use super::arguments::TargetArguments;
use super::console::count;
use super::{Failure, Outcome, Session};
use crate::diagnostic::{Diagnostic, Fault, Result};
use crate::source::Source;
use crate::store::File;
use crate::syntax::Style;
use crate::tools::format::format;
use crate::tools::saved::{self, Saved};
use crate::{encoding, parallel, tools};

#[derive(Subcommand)]
pub enum Command {
    /// Give source files the one layout; the target - formats standard input
    #[command(
        after_help = "Examples:\n  henk fmt\n  henk fmt --check List\n  henk fmt --ascii --file scratch"
    )]
    Fmt {
        #[command(flatten)]
        targets: TargetArguments,
        /// Write nothing: show what would change, and exit with 1 if anything would
        #[arg(long)]
        check: bool,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        match self {
            Self::Fmt { targets, check } if targets.targets == ["-"] => format_input(session, check),
            Self::Fmt { targets, check } => format_files(session, &targets, check),
        }
    }
}

fn format_input(session: &Session, check: bool) -> Outcome {
    let source = encoding::read(io::stdin().lock(), "<stdin>")?;
    let formatted = format(&source, session.style)?;
    if !check {
        return session.console.write_bytes(&saved::to_bytes(&formatted));
    }
    if formatted == source.text {
        return Ok(());
    }
    session.console.write(&patch(&source, &formatted))?;
    Err(Failure::Reported(Fault::Rejected))
}

fn format_files(session: &Session, targets: &TargetArguments, check: bool) -> Outcome {
    let files = targets.files(session.store()?)?;
    let results = parallel::map(&files, |file| format_file(file, session.style, check));
    let (mut changes, mut problems) = (Vec::new(), Vec::new());
    for result in results {
        match result {
            Ok(change) => changes.extend(change),
            Err(problem) => problems.push(problem),
        }
    }
    let fault =
        session.console.report(&problems).or((check && !changes.is_empty()).then_some(Fault::Rejected));
    let shown = session.console.write(&changes.concat());
    let verb = if check { "to format" } else { "formatted" };
    let failed = if problems.is_empty() { String::new() } else { format!(", {} failed", problems.len()) };
    let unchanged = files.len() - changes.len() - problems.len();
    session
        .console
        .remark(&format!("{} {verb}, {unchanged} unchanged{failed}", count(changes.len(), "file")));
    fault.map_or(shown, |fault| Err(Failure::Reported(fault)))
}

/// What there is to show for a file that lacks the layout.
fn format_file(file: &Arc<File>, style: Style, check: bool) -> Result<Option<String>> {
    let source = file.source()?;
    let formatted = format(&source, style)?;
    if formatted == source.text {
        return Ok(None);
    }
    if check {
        return Ok(Some(patch(&source, &formatted)));
    }
    let no_file = || Diagnostic::usage(format!("{} is not a file that can be rewritten", source.name));
    let saved = Saved::open(&file.on_disk().ok_or_else(no_file)?, source.clone())?;
    saved::replace(&saved.path, &saved.with_text(&formatted))
        .map_err(|error| Diagnostic::environment(format!("cannot write {}: {error}", source.name)))?;
    Ok(Some(format!("{}\n", source.name)))
}

fn patch(source: &Source, new: &str) -> String {
    format!("--- {0}\n+++ {0}\n{1}", source.name, tools::difference(&source.text, new))
}
