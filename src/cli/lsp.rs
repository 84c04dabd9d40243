//! `henk lsp`, which an editor runs.

use std::io::{self, IsTerminal};

use clap::Args;

use super::{Failure, Outcome, Session};
use crate::base::diagnostic::{Diagnostic, Fault};
use crate::lsp;

/// Answer an editor in the Language Server Protocol, on standard input and output
#[derive(Args)]
#[command(after_help = "Examples:\n  henk lsp                    what the editor is told to run\n  \
                        henk lsp --fuel 50000000    gives up sooner on a term that runs away")]
pub struct Command {
    /// Some editors pass it, and it changes nothing
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        if io::stdin().is_terminal() {
            let problem = Diagnostic::usage("`henk lsp` talks to an editor, not to a terminal");
            return Err(problem.note("tell the editor to run it for `.hk` files").into());
        }
        // The protocol wants a failure if the server was not told to shut down.
        let was_shut_down =
            lsp::serve(session.options.clone(), session.style, io::stdin().lock(), io::stdout());
        if was_shut_down { Ok(()) } else { Err(Failure::Reported(Fault::Rejected)) }
    }
}
