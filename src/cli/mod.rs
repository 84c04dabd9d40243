//! The command line: the only code that prints or decides an exit code.

mod arguments;
mod audit;
mod compile;
mod console;
mod exhaustion;
mod invocation;
mod juvix;
mod laws;
mod lsp;
mod maintain;
mod manual;
mod morte;
mod program;
mod proofs;
mod repl;
mod sail;
mod service;
mod session;
mod typing;
mod words;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::base::diagnostic::{Diagnostic, Fault};
use crate::base::stack;
use arguments::Common;
use session::Session;

/// Checks terms of a pure type system and turns them into Erlang bytecode.
#[derive(Parser)]
#[command(name = "henk", version, after_help = EXAMPLES, arg_required_else_help = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  henk check --store .                   check every term under this folder
  henk type '#List/map'                  show a term's type
  henk eval '#Nat/add 2 3'               compute a value
  henk extract List -o ebin              write the module List as .beam files
  henk run '#Morte/recursive'            run an IO program under erl

Exit codes: 0 done, 1 input rejected or program failed, 2 wrong call, 3 a limit reached, 4 the environment.";

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Typing(typing::Command),
    Audit(audit::Command),
    #[command(flatten)]
    Maintain(maintain::Command),
    #[command(flatten)]
    Laws(laws::Command),
    #[command(flatten)]
    Compile(compile::Command),
    #[command(flatten)]
    Proofs(proofs::Command),
    Serve(service::Serve),
    Lsp(lsp::Command),
    Morte(morte::Command),
    Words(words::Command),
    #[command(flatten)]
    Manual(manual::Command),
}

/// How a command ends when it does not succeed.
enum Failure {
    Problems(Vec<Diagnostic>),
    /// All has been said; only the exit code is left.
    Reported(Fault),
    /// Nobody reads the output any more, which is no fault.
    ClosedPipe,
}

type Outcome<T = ()> = Result<T, Failure>;

impl From<Diagnostic> for Failure {
    fn from(problem: Diagnostic) -> Self {
        Self::Problems(vec![problem])
    }
}

impl From<Vec<Diagnostic>> for Failure {
    fn from(problems: Vec<Diagnostic>) -> Self {
        Self::Problems(problems)
    }
}

pub fn main() -> ExitCode {
    exhaustion::exit_on_failed_allocation();
    exhaustion::survive_file_size_limit();
    let arguments = match invocation::parse(std::env::args_os().collect()) {
        Ok(arguments) => arguments,
        Err(code) => return code,
    };
    let is_lazy = matches!(
        arguments.command,
        Command::Typing(_) | Command::Audit(_) | Command::Laws(_) | Command::Compile(_)
    );
    let session = Session::new(arguments.common, is_lazy);
    if let Err(problem) = session::choose_shortcuts() {
        return session.console.finish(Err(problem.into()));
    }
    let outcome = session.options.watched(|| stack::premapped(|| run(arguments.command, &session)));
    session.console.finish(outcome)
}

fn run(command: Command, session: &Session) -> Outcome {
    session.console.stop_if_denied()?;
    if !matches!(command, Command::Lsp(_) | Command::Morte(_) | Command::Manual(_)) {
        session.recover_roots()?;
    }
    match command {
        Command::Typing(command) => command.run(session),
        Command::Audit(command) => command.run(session),
        Command::Maintain(command) => command.run(session),
        Command::Laws(command) => command.run(session),
        Command::Compile(command) => command.run(session),
        Command::Proofs(command) => command.run(session),
        Command::Serve(command) => command.run(session),
        Command::Lsp(command) => command.run(session),
        Command::Morte(command) => command.run(session),
        Command::Words(command) => command.run(session),
        Command::Manual(command) => command.run(session),
    }
}
