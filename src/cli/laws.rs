//! The commands for a store's first steps and its upkeep by laws: `new` and `test`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use clap::{Subcommand, value_parser};
use rustc_hash::FxHashSet;

use super::console::count;
use super::{Failure, Outcome, Session};
use crate::base::parallel;
use crate::compile::native::Native;
use crate::store::attempt;
use crate::tools::laws::{self, Passed, Settings};
use crate::tools::new;

#[derive(Subcommand)]
pub enum Command {
    /// Start a store with a manifest, one program and one law
    #[command(after_help = "Examples:\n  henk new hello\n  henk new .\n  henk new shop --template rebar3")]
    New {
        /// The folder, which is made if it does not exist; no file in it is overwritten
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Start a project with a .hk module, a proof and a test instead
        #[arg(long, value_name = "KIND", value_enum)]
        template: Option<new::Template>,
    },
    /// Run the laws, the terms in Laws folders, on generated arguments
    #[command(
        after_help = "Examples:\n  henk test\n  henk test List Nat/gcd\n  henk test --seed 7 --cases 1000"
    )]
    Test {
        /// Modules or laws; a target that holds no law stands for the laws that use it [default: all of the roots]
        #[arg(value_name = "TARGET")]
        targets: Vec<String>,
        /// Another seed gives other cases
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
        /// The cases for each law
        #[arg(long, value_name = "N", default_value_t = 100, value_parser = value_parser!(u32).range(1..))]
        cases: u32,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        match self {
            Self::New { folder, template } => {
                for path in new::create(&folder, template, session.style)? {
                    session.console.line(&path.display().to_string())?;
                }
                session.console.remark(&format!("in that folder, try {}", new::first_steps(template)));
                Ok(())
            }
            Self::Test { targets, seed, cases } => {
                test(session, &targets, &Settings { seed, cases, style: session.style })
            }
        }
    }
}

fn test(session: &Session, targets: &[String], settings: &Settings) -> Outcome {
    let store = session.store()?;
    let mut files = store.targets(targets)?;
    store.check(&files);
    session.console.warnings(&store.warnings(&files));
    let mut found = laws::among(&files);
    for target in targets {
        let own = store.targets(std::slice::from_ref(target))?;
        if laws::among(&own).is_empty() && own.iter().all(|file| file.is_accepted()) {
            let (about, unchecked) = laws::about(store, &own)?;
            if about.is_empty() {
                session.console.warn(&format!("no law mentions {target}"));
            }
            found.extend(about);
            files.extend(unchecked);
        }
    }
    let mut seen = FxHashSet::default();
    found.retain(|law| seen.insert(Arc::as_ptr(&law.definition).addr()));
    files.retain(|file| !file.is_accepted() && seen.insert(Arc::as_ptr(file).addr()));
    if found.is_empty() && files.is_empty() && targets.is_empty() {
        session.console.warn("there are no laws: a law is a term in a Laws folder, of type A → … → Bool");
    }

    let monitor = &store.options().monitor;
    monitor.done.store(0, Ordering::Relaxed);
    monitor.total.store(found.len(), Ordering::Relaxed);
    let native = Native::new(store);
    let outcomes = parallel::map(&found, |law| {
        let outcome = attempt("testing", law.definition.name(), || laws::test(store, &native, law, settings));
        monitor.done.fetch_add(1, Ordering::Relaxed);
        outcome
    });
    let (mut problems, mut total, mut failed) = (store.failures(&files), Passed { cases: 0, costly: 0 }, 0);
    for outcome in outcomes {
        match outcome {
            Ok(passed) => {
                total = Passed { cases: total.cases + passed.cases, costly: total.costly + passed.costly }
            }
            Err(problem) => {
                problems.push(problem);
                failed += 1;
            }
        }
    }
    let fault = session.console.report(&problems);
    let mut summary = format!("{} tested, {failed} failed", count(found.len(), "law"));
    if !files.is_empty() {
        summary += &format!("; {} could not be checked", count(files.len(), "file"));
    }
    let summary = session.console.line(&summary);
    if total.costly > 0 {
        let costly = count(total.costly as usize, "costly case");
        session.console.remark(&format!("{costly} gave way to smaller ones"));
    }
    fault.map_or(summary, |fault| Err(Failure::Reported(fault)))
}
