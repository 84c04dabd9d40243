//! The commands that maintain a store: `fmt`, `diff`, `mv`, `doc` and `repl`.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Subcommand;
use signal_hook::consts::TERM_SIGNALS;

use super::arguments::TargetArguments;
use super::console::count;
use super::{Failure, Outcome, Session};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::base::source::Source;
use crate::core::Style;
use crate::kernel::Name;
use crate::store::{File, Options, Store, attempt};
use crate::tools::diff::{self, Change, Kind};
use crate::tools::format::format;
use crate::tools::saved::{self, Saved};
use crate::tools::{rename, site};
use crate::{base::encoding, base::parallel, tools};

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
    /// Compare two stores by meaning; exit with 1 if a type changed or a term went
    #[command(after_help = "Examples:\n  henk diff ../released .\n  henk diff old new --store vendor")]
    Diff {
        /// The folder of the store as it was
        old: PathBuf,
        /// The folder of the store as it is
        new: PathBuf,
    },
    /// Rename a term or a module, and rewrite every reference to it
    #[command(after_help = "Examples:\n  henk mv Tree/size Tree/count\n  henk mv Tree Data/Tree --dry-run")]
    Mv {
        /// A term or a module, such as List/map or List
        old: String,
        /// Its whole new name
        new: String,
        /// Write nothing: show what would change
        #[arg(long)]
        dry_run: bool,
    },
    /// Write a site that documents modules and all that they use
    #[command(after_help = "Examples:\n  henk doc -o site\n  henk doc List Nat -o site")]
    Doc {
        #[command(flatten)]
        targets: TargetArguments,
        /// The folder to write to: a new or empty one, or one that this command wrote before
        #[arg(short, long, value_name = "DIR")]
        output: PathBuf,
    },
    /// Try terms out, one after another
    #[command(after_help = "Examples:\n  henk repl\n  echo ':search #List/@ a -> #Nat/@' | henk repl")]
    Repl,
}

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        match self {
            Self::Fmt { targets, check } if targets.targets == ["-"] => format_input(session, check),
            Self::Fmt { targets, check } => format_files(session, &targets, check),
            Self::Diff { old, new } => compare(session, old, new),
            Self::Mv { old, new, dry_run } => move_term(session, &old, &new, dry_run),
            Self::Repl => super::repl::run(session),
            Self::Doc { targets, output } => {
                session.recover_output(&output)?;
                let store = session.store()?;
                let terms = site::write(store, &targets.checked(store)?, &output, session.style)?;
                let front = output.join("index.html");
                session.console.remark(&format!(
                    "{} documented in {}",
                    count(terms, "term"),
                    front.display()
                ));
                Ok(())
            }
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
    let formatted = attempt("formatting", &source.name, || format(&source, style))?;
    if formatted == source.text {
        return Ok(None);
    }
    if check {
        return Ok(Some(patch(&source, &formatted)));
    }
    let no_file = || Diagnostic::usage(format!("{} is not a file that can be rewritten", source.name));
    let saved = Saved::open(
        &file.on_disk().filter(|_| file.root().is_some_and(|root| root.is_own())).ok_or_else(no_file)?,
        source.clone(),
    )?;
    saved::replace(&saved.path, &saved.with_text(&formatted))
        .map_err(|error| Diagnostic::environment(format!("cannot write {}: {error}", source.name)))?;
    Ok(Some(format!("{}\n", source.name)))
}

fn patch(source: &Source, new: &str) -> String {
    format!("--- {0}\n+++ {0}\n{1}", source.name, tools::difference(&source.text, new))
}

fn compare(session: &Session, old: PathBuf, new: PathBuf) -> Outcome {
    let open = |folder| {
        let roots = [folder].into_iter().chain(session.options.roots.iter().cloned()).collect();
        Store::open(Options { roots, ..session.options.clone() })
    };
    let comparison = diff::compare(&open(old)?, &open(new)?, session.style)?;
    let trouble = session.console.report(&comparison.problems);

    let mut counts = BTreeMap::<Kind, usize>::new();
    comparison.changes.iter().for_each(|change| *counts.entry(change.kind).or_default() += 1);
    let totals: String = counts.iter().map(|(kind, number)| format!("{number} {}, ", kind.label())).collect();
    let changes: String = comparison.changes.iter().map(describe).collect();
    let shown = session.console.line(&format!("{changes}{totals}{} unchanged", comparison.unchanged));
    if counts.contains_key(&Kind::TypeUndecided) || counts.contains_key(&Kind::NormalFormUndecided) {
        session.console.remark("an undecided term used up its share of the steps; `--fuel` allows more");
    }
    // That something is known to be broken says more than that something else is undecided.
    let fault = trouble.or(counts.keys().filter_map(|kind| kind.fault()).min());
    fault.map_or(shown, |fault| Err(Failure::Reported(fault)))
}

fn describe(change: &Change) -> String {
    const LONGEST_LIST: usize = 40;
    let list = |title: &str, paths: &[Name]| {
        let names: Vec<_> = paths.iter().take(LONGEST_LIST).map(|path| format!("#{path}")).collect();
        match paths.len() {
            0 => String::new(),
            1..=LONGEST_LIST => format!("  {title}: {}\n", names.join(", ")),
            all => format!("  {title}: {} and {} more\n", names.join(", "), all - LONGEST_LIST),
        }
    };
    let lines = change.difference.lines().filter(|line| !line.starts_with('\\')).enumerate();
    let lines = lines.filter_map(|(position, line)| match line.starts_with("@@") {
        true => (position > 0).then(|| "  ...\n".into()),
        false => Some(format!("  {line}\n")),
    });
    [
        format!("{}: #{}\n", change.kind.label(), change.path),
        lines.collect(),
        list("because of", &change.causes),
        list("used by", &change.users),
        list("and through them by", &change.indirect_users),
        "\n".into(),
    ]
    .concat()
}

fn move_term(session: &Session, old: &str, new: &str, dry_run: bool) -> Outcome {
    let plan = rename::plan(session.store()?, old, new)?;
    plan.warnings.iter().for_each(|warning| session.console.warn(warning));
    session.console.stop_if_denied()?;
    if !dry_run {
        // Ending now would leave half a move, and the rest takes only a moment.
        for signal in TERM_SIGNALS {
            _ = signal_hook::flag::register(*signal, Arc::default());
        }
        plan.apply(&session.options)?;
    }
    let (moved, rewrote) = if dry_run { ("would move", "rewrite") } else { ("moved", "rewrote") };
    for rewrite in plan.rewrites.iter().filter(|_| dry_run) {
        session.console.write(&patch(&rewrite.saved.source, &rewrite.new_text()))?;
    }
    let references = count(plan.rewrites.iter().map(|rewrite| rewrite.edits.len()).sum(), "reference");
    let files = count(plan.rewrites.len(), "file");
    session
        .console
        .line(&format!("{moved} {} to {} and {rewrote} {references} in {files}", plan.from, plan.to))
}
