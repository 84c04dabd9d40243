//! `henk audit`, which checks terms with the kernel and then again with the second checker.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use clap::Args;

use super::arguments::TargetArguments;
use super::console::count;
use super::proofs::show_assumption;
use super::{Failure, Outcome, Session, juvix};
use crate::audit::{Auditor, Doubt, Objection};
use crate::base::diagnostic::{Diagnostic, Fault};
use crate::base::watch;
use crate::kernel::{Definition, Name, Role};
use crate::store::{File, Item, Options, Store, abridged, stopped};

const EXAMPLES: &str = "\
It never uses the disk cache. It exits with 1 if either checker refuses a term, and with 3 if a budget runs out.

Examples:
  henk audit
  henk audit Std/Nat List/map
  henk audit --file Proof.hk --fuel 10000000000";

/// Check terms again with a second, independent checker, and list their assumptions
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Command {
    #[command(flatten)]
    targets: TargetArguments,
}

/// A definition that the audit reached.
struct Finding {
    definition: Arc<Definition>,
    doubt: Option<Doubt>,
    /// Where it is written. For a helper or an eliminator, the first target that reached it.
    place: Item,
}

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        juvix::refuse(&self.targets.file)?;
        let store = Box::leak(Box::new(Store::open(Options { cache: None, ..session.options.clone() })?));
        let files = self.targets.files(store)?;
        store.check(&files);
        let mut problems = store.failures(&files);
        session.console.warnings(&store.warnings(&files));
        session.console.report(&problems);

        let findings = watch::catch(|| audit(store, &files)).map_err(|cause| {
            match session.options.monitor.activity() {
                Some((work, name)) => stopped(work, &name, cause.into()),
                None => cause.into(),
            }
        })?;
        let objections: Vec<_> =
            findings.iter().filter_map(|finding| objection(finding, &findings)).collect();
        session.console.report(&objections);
        problems.extend(objections);

        let failed = files.iter().filter(|file| !file.is_accepted()).count();
        let summary = summarise(session, store, &findings, failed);
        verdict(&problems).map_or(summary, |fault| Err(Failure::Reported(fault)))
    }
}

fn audit(store: &Store, files: &[Arc<File>]) -> Vec<Finding> {
    let Options { universes, fuel, monitor, .. } = store.options();
    // Each definition gets a new watch, so that it is not blamed for the memory of an earlier one.
    let watch = RefCell::new(store.watch());
    let announce = |name: &Name| {
        monitor.begin("auditing", name.clone());
        *watch.borrow_mut() = store.watch();
    };
    let ask = || watch.borrow()();
    let mut auditor = Auditor::new(*universes, *fuel, &ask);
    auditor.announce = &announce;

    let mut findings = Vec::new();
    monitor.total.store(files.len(), Ordering::Relaxed);
    for (done, file) in files.iter().enumerate() {
        monitor.done.store(done, Ordering::Relaxed);
        let named = file.items().iter().map(|item| (&item.definition, item));
        let helpers = file.helpers().iter().filter_map(|helper| Some((helper, file.items().first()?)));
        for (definition, item) in named.chain(helpers) {
            _ = auditor.definition(definition);
            let reached = auditor.findings(findings.len()).map(|(definition, doubt)| Finding {
                definition: definition.clone(),
                doubt: doubt.cloned(),
                place: store.item_of(definition).unwrap_or_else(|| item.clone()),
            });
            findings.extend(reached);
        }
    }
    findings
}

/// The error for a definition that is itself at fault, with the others that rest on it.
fn objection(Finding { definition, doubt, place }: &Finding, all: &[Finding]) -> Option<Diagnostic> {
    let is_blamed = |doubt: &&Doubt| Arc::ptr_eq(&doubt.culprit, definition);
    let name = definition.name();
    let mut problem = match &doubt.as_ref().filter(is_blamed)?.objection {
        Objection::Refused(reason) => Diagnostic::rejected(format!("the audit refuses {name}"))
            .note(reason)
            .note("the kernel accepted it, so the two checkers disagree: this is a bug in henk"),
        Objection::Stopped(stop) => stopped("auditing", name, *stop)
            .note("the kernel accepted it, but the audit can neither vouch for it nor refuse it"),
    };
    let resting = all.iter().filter(|other| other.doubt.as_ref().filter(is_blamed).is_some());
    let resting: Vec<_> = resting.filter(|other| !Arc::ptr_eq(&other.definition, definition)).collect();
    if !resting.is_empty() {
        let names = abridged(&resting, |other| other.definition.name().to_string());
        problem = problem.note(format!("these rest on it, and are not vouched for either:\n{names}"));
    }
    Some(problem.at(place.source.at(place.span)))
}

fn summarise(session: &Session, store: &Store, findings: &[Finding], failed: usize) -> Outcome {
    let is_assumed = |finding: &&Finding| {
        matches!(finding.definition.role(), Some(Role::Postulate | Role::Foreign { .. }))
    };
    let mut assumptions: Vec<_> = findings.iter().filter(is_assumed).collect();
    assumptions.sort_by_key(|finding| finding.definition.name());
    for finding in &assumptions {
        show_assumption(session, store, &finding.definition)?;
    }
    let doubts = || findings.iter().filter_map(|finding| finding.doubt.as_ref());
    let refused = doubts().filter(|doubt| matches!(doubt.objection, Objection::Refused(_))).count();
    let undecided = match doubts().count() - refused {
        0 => String::new(),
        undecided => format!(", {undecided} not vouched for"),
    };
    let (terms, assumed) = (count(findings.len() + failed, "term"), count(assumptions.len(), "assumption"));
    session.console.line(&format!("{terms} audited, {} failed{undecided}, {assumed}", failed + refused))
}

/// A refusal outranks a budget that ran out. A file that was passed over for a failing import is no
/// refusal, and has no place.
fn verdict(problems: &[Diagnostic]) -> Option<Fault> {
    let is_refusal = |problem: &Diagnostic| problem.fault == Fault::Rejected && problem.location.is_some();
    match problems.iter().map(|problem| problem.fault).max()? {
        Fault::Limit if problems.iter().any(is_refusal) => Some(Fault::Rejected),
        gravest => Some(gravest),
    }
}
