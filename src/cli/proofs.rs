//! The commands about what proofs rest on, and doing without them: `assumptions` and `encode`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Subcommand;

use super::arguments::{TargetArguments, TermArgument};
use super::console::count;
use super::{Outcome, Session};
use crate::kernel::{Definition, Role, assumptions};
use crate::store::Store;
use crate::tools::encode;

#[derive(Subcommand)]
pub enum Command {
    /// List the postulates and foreign functions that a term rests on
    #[command(
        after_help = "Examples:\n  henk assumptions '#Std/Nat/addCommutes'\n  henk assumptions --file Bank/main"
    )]
    Assumptions(TermArgument),
    /// Lower programs to a self-contained core store, with no inductive types
    #[command(
        after_help = "Examples:\n  henk encode Std/List -o core\n  henk encode Std/Nat/add Std/Nat/mul -o core"
    )]
    Encode {
        #[command(flatten)]
        targets: TargetArguments,
        /// The folder of the new store
        #[arg(short, long, value_name = "DIR")]
        output: PathBuf,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        match self {
            Self::Assumptions(term) => list_assumptions(session, &term),
            Self::Encode { targets, output } => {
                session.recover_output(&output)?;
                let store = session.store()?;
                let files = targets.checked(store)?;
                let items: Vec<_> = files.iter().flat_map(|file| file.items()).cloned().collect();
                let encoding = encode::encode(store, &items)?;
                let terms = encode::write(store, &encoding, &output, session.style)?;
                for (item, obstacle) in &encoding.left_out {
                    session.console.line(&format!("left out: {} {obstacle}", item.definition.name()))?;
                }
                let (terms, left_out) = (count(terms, "term"), encoding.left_out.len());
                session.console.line(&format!(
                    "{terms} written to {} and checked, {left_out} left out",
                    output.display()
                ))
            }
        }
    }
}

fn list_assumptions(session: &Session, term: &TermArgument) -> Outcome {
    let store = session.store()?;
    let found = assumptions(&term.check(session, store)?.definition);
    if found.is_empty() {
        return session.console.line("no assumptions");
    }
    found.iter().try_for_each(|assumption| show_assumption(session, store, assumption))
}

pub fn show_assumption(session: &Session, store: &Store, assumption: &Arc<Definition>) -> Outcome {
    let statement = format!("{} : {}", assumption.name(), store.show_assumed(assumption, session.style));
    session.console.line(&match assumption.role() {
        Some(Role::Foreign { module, function }) => format!("foreign {statement} := {module:?} {function:?}"),
        _ => format!("postulate {statement}"),
    })?;
    if let Some(item) = store.item_of(assumption) {
        let (line, column) = item.source.line_and_column(item.span.start);
        session.console.line(&format!("  at {}:{line}:{column}", item.source.name))?;
    }
    if store.gives_proof(assumption) {
        session.console.line("  it is a postulate, since it gives a proof")?;
    }
    Ok(())
}
