//! The commands that need only the kernel: `check`, `type`, `norm` and `cache`.

use clap::Subcommand;

use super::arguments::{TargetArguments, TermArgument};
use super::console::count;
use super::session::input_as;
use super::{Failure, Outcome, Session, juvix, sail};
use crate::core::print;
use crate::store::{Store, cache_folder, clear_cache};

#[derive(Subcommand)]
pub enum Command {
    /// Check modules or terms, and report every failure
    #[command(
        after_help = "Examples:\n  henk check\n  henk check List Nat/add\n  henk check --store lib --store vendor"
    )]
    Check {
        #[command(flatten)]
        targets: TargetArguments,
        /// Take the text of --file from standard input, as for an editor's unsaved buffer
        #[arg(long, requires = "file", conflicts_with = "targets")]
        stdin: bool,
        /// Write the constraints of a .sail file to standard output, in SMT-LIB
        #[arg(long, value_name = "FORM", value_parser = ["smt"])]
        emit: Option<String>,
    },
    /// Show the type of a term
    #[command(after_help = "Examples:\n  henk type '#List/map'\n  henk type --expand '#Nat/add 1'")]
    Type {
        #[command(flatten)]
        term: TermArgument,
        /// Show the type's normal form, with references unfolded
        #[arg(long)]
        expand: bool,
    },
    /// Show the normal form of a term
    #[command(after_help = "Examples:\n  henk norm '#Nat/add 2 3'\n  henk norm --ascii --file List/map")]
    Norm(TermArgument),
    /// Manage the disk cache of verdicts
    #[command(
        subcommand,
        after_help = "Examples:\n  henk cache clear\n  HENK_CACHE_DIR=/tmp/cache henk cache clear"
    )]
    Cache(CacheCommand),
}

#[derive(Subcommand)]
pub enum CacheCommand {
    /// Forget every verdict
    Clear,
}

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        match self {
            Self::Check { targets, stdin, emit } => {
                let buffers = input_as(targets.file.as_deref().filter(|_| stdin))?;
                if let Some(path) = sail::file(&targets.file) {
                    return sail::check(session, path, &buffers, emit.is_some());
                }
                match juvix::file(&targets.file) {
                    _ if emit.is_some() => Err(sail::only_for_sail().into()),
                    Some(path) => juvix::check(session, path, &buffers),
                    None => check(session, session.store_with(buffers)?, &targets),
                }
            }
            Self::Type { term, expand } => {
                let store = session.store()?;
                let item = term.check(session, store)?;
                session.console.line(&match expand {
                    true => print(&store.normalize(&item, item.definition.ty())?, session.style),
                    false => store.show_type(&item, None, session.style)?,
                })
            }
            Self::Norm(term) => {
                let store = session.store()?;
                let item = term.check(session, store)?;
                session.console.line(&print(&store.normalize(&item, &item.term())?, session.style))
            }
            Self::Cache(CacheCommand::Clear) => {
                Ok(cache_folder().map_or(Ok(()), |folder| clear_cache(&folder))?)
            }
        }
    }
}

fn check(session: &Session, store: &Store, targets: &TargetArguments) -> Outcome {
    let files = targets.files(store)?;
    store.check(&files);
    session.console.warnings(&store.warnings(&files));
    let fault = session.console.report(&store.failures(&files));

    let passed: usize = files.iter().map(|file| file.items().len()).sum();
    let recalled: usize = files.iter().filter(|file| file.is_recalled()).map(|file| file.items().len()).sum();
    let failed = files.iter().filter(|file| !file.is_accepted()).count();
    let summary =
        session.console.line(&format!("{} checked, {failed} failed", count(passed + failed, "term")));
    if recalled > 0 {
        session
            .console
            .remark(&format!("{recalled} from the cache, {} checked again", passed + failed - recalled));
    }
    fault.map_or(summary, |fault| Err(Failure::Reported(fault)))
}
