//! `henk morte`, which stands in for the Morte compiler.

use std::io;
use std::time::Duration;

use clap::{Args, Subcommand};

use super::{Outcome, Session};
use crate::base::diagnostic::Diagnostic;
use crate::base::encoding;
use crate::compat::morte::Morte;
use crate::kernel::Universes;

const EXAMPLES: &str = "\
With no command, the type goes to standard error and the normal form to standard output.
A link to henk that is called morte does the same.

Examples:
  henk morte < program.mt
  henk morte resolve < program.mt | henk morte typecheck --ascii";

/// Read a term from standard input as the Morte compiler does
#[derive(Args)]
#[command(version, after_help = EXAMPLES)]
pub struct Command {
    #[command(subcommand)]
    job: Option<Job>,
    /// The time allowed for fetching all the terms that are imported by URL
    #[arg(long, value_name = "SECONDS", default_value_t = 60, global = true)]
    timeout: u32,
}

#[derive(Subcommand)]
enum Job {
    /// Show the term with its imports in place
    Resolve,
    /// Show the type of a term that has no imports
    Typecheck,
    /// Show the normal form, without resolving imports or checking
    Normalize,
}

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        let options = &session.options;
        if !options.roots.is_empty() || options.universes != Universes::default() {
            let problem = Diagnostic::usage("`morte` takes neither `--store` nor `--universes`");
            return Err(problem.note("its imports are paths, and its only sorts are `*` and `□`").into());
        }
        let timeout = Duration::from_secs(self.timeout.into());
        let morte =
            Morte { fuel: options.fuel, monitor: options.monitor.clone(), style: session.style, timeout };
        let source = encoding::read(io::stdin().lock(), "<stdin>")?;
        session.console.line(&match self.job {
            Some(Job::Resolve) => morte.resolve(&source)?,
            Some(Job::Typecheck) => morte.typecheck(&source)?,
            Some(Job::Normalize) => morte.normalize(&source)?,
            None => {
                let (ty, normal_form) = morte.compile(&source)?;
                session.console.remark(&(ty + "\n"));
                normal_form
            }
        })
    }
}
