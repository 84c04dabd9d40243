//! `henk serve`, which the Erlang application runs as a port.

use std::io::{self, IsTerminal};

use clap::Args;

use super::{Outcome, Session};
use crate::base::diagnostic::Diagnostic;
use crate::host::{self, Service};

/// Answer the Erlang application henk, on standard input and output
#[derive(Args)]
#[command(after_help = "Examples:\n  henk extract Morte -o ebin --runtime\n  \
                        erl -pa ebin -eval 'henk:print(henk:type(\"#List/map\"))'    starts henk serve itself")]
pub struct Serve {
    /// The steps allowed for the work on one term in henk:load/2
    #[arg(long, value_name = "STEPS", default_value_t = 50_000_000)]
    load_fuel: u64,
}

impl Serve {
    pub fn run(self, session: &Session) -> Outcome {
        if io::stdin().is_terminal() {
            let problem = Diagnostic::usage("`henk serve` talks to an Erlang port, not to a terminal");
            return Err(problem.note("the Erlang application henk starts it when it is needed").into());
        }
        let service = Service { options: session.options.clone(), load_fuel: self.load_fuel };
        Ok(host::serve(service, io::stdin().lock(), io::stdout())?)
    }
}
