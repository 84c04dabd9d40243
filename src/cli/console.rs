//! Standard output for results, and standard error for all else: failures, remarks and progress.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use indicatif::ProgressBar;
use serde_json::json;

use super::arguments::MessageFormat;
use super::{Failure, Outcome};
use crate::base::diagnostic::{Diagnostic, Fault};
use crate::base::encoding::displayable;
use crate::base::source::{Location, Span};
use crate::store::Monitor;

/// Work that ends sooner shows no progress.
const PROGRESS_DELAY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

pub struct Console {
    format: MessageFormat,
    monitor: Arc<Monitor>,
    /// Only on a terminal.
    progress: Option<ProgressBar>,
    denies_warnings: bool,
    /// How many have been told.
    warnings: AtomicUsize,
}

impl Console {
    pub fn new(format: MessageFormat, monitor: &Arc<Monitor>) -> Self {
        let progress =
            (format == MessageFormat::Human && io::stderr().is_terminal()).then(ProgressBar::new_spinner);
        if let Some(progress) = progress.clone() {
            progress
                .set_style(indicatif::ProgressStyle::with_template("{wide_msg}").unwrap_or(progress.style()));
            let monitor = monitor.clone();
            _ = std::thread::Builder::new().spawn(move || show_progress(&progress, &monitor));
        }
        Self { format, monitor: monitor.clone(), progress, denies_warnings: false, warnings: 0.into() }
    }

    pub fn denying_warnings(self, denies_warnings: bool) -> Self {
        Self { denies_warnings, ..self }
    }

    /// Fails if warnings are denied and there has been one. It goes before work that leaves something behind.
    pub fn stop_if_denied(&self) -> Outcome {
        let warnings = self.warnings.load(Ordering::Relaxed);
        if !self.denies_warnings || warnings == 0 {
            return Ok(());
        }
        Err(Diagnostic::rejected(format!("{}, and `--deny-warnings` is given", count(warnings, "warning")))
            .into())
    }

    /// Takes the progress line away, until the next piece of work has lasted long enough.
    pub fn clear_progress(&self) {
        self.monitor.rest();
        if let Some(progress) = self.progress.as_ref().filter(|progress| !progress.message().is_empty()) {
            progress.set_message("");
            progress.finish_and_clear();
        }
    }

    /// Writes a result and a line end.
    pub fn line(&self, text: &str) -> Outcome {
        self.write(text)?;
        self.write("\n")
    }

    pub fn write(&self, text: &str) -> Outcome {
        self.write_bytes(text.as_bytes())
    }

    pub fn write_bytes(&self, bytes: &[u8]) -> Outcome {
        self.clear_progress();
        let mut output = io::stdout().lock();
        output.write_all(bytes).and_then(|()| output.flush()).map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Diagnostic::environment(format!("cannot write to standard output: {error}")).into(),
        })
    }

    /// Says something that is not a result.
    pub fn remark(&self, text: &str) {
        self.say(|| text.into(), || json!({ "level": "note", "message": text }));
    }

    pub fn warn(&self, text: &str) {
        self.warnings.fetch_add(1, Ordering::Relaxed);
        let title = || render(Group::with_title(Level::WARNING.primary_title(text)));
        self.say(title, || json!({ "level": "warning", "message": text }));
    }

    pub fn warnings(&self, warnings: &[Diagnostic]) {
        self.warnings.fetch_add(warnings.len(), Ordering::Relaxed);
        for warning in warnings {
            self.say(|| for_people(Level::WARNING, warning), || for_editors("warning", warning));
        }
    }

    /// Tells the problems, and gives the fault that the exit code should name: the gravest.
    pub fn report(&self, problems: &[Diagnostic]) -> Option<Fault> {
        for problem in problems {
            self.say(|| for_people(Level::ERROR, problem), || for_editors("error", problem));
        }
        problems.iter().map(|problem| problem.fault).max()
    }

    pub(super) fn finish(&self, outcome: Outcome) -> ExitCode {
        self.clear_progress();
        let outcome =
            if let Ok(()) | Err(Failure::ClosedPipe) = outcome { self.stop_if_denied() } else { outcome };
        let fault = match outcome {
            Ok(()) | Err(Failure::ClosedPipe) => None,
            Err(Failure::Reported(fault)) => Some(fault),
            Err(Failure::Problems(problems)) => self.report(&problems).or(Some(Fault::Rejected)),
        };
        fault.map_or(ExitCode::SUCCESS, |fault| ExitCode::from(fault as u8))
    }

    fn say(&self, human: impl FnOnce() -> String, json: impl FnOnce() -> serde_json::Value) {
        self.clear_progress();
        let text = if self.format == MessageFormat::Json { json().to_string() } else { human() };
        // With standard error gone there is nowhere left to complain.
        _ = anstream::stderr().write_all((text + "\n").as_bytes());
    }
}

fn show_progress(progress: &ProgressBar, monitor: &Monitor) {
    let mut busy = Duration::ZERO;
    loop {
        std::thread::sleep(TICK);
        let Some((work, name)) = monitor.activity() else {
            busy = Duration::ZERO;
            continue;
        };
        busy += TICK;
        if busy >= PROGRESS_DELAY {
            let (done, total) = (monitor.done.load(Ordering::Relaxed), monitor.total.load(Ordering::Relaxed));
            let count = if done < total { format!(" [{done}/{total}]") } else { String::new() };
            if progress.is_finished() {
                progress.reset();
            }
            progress.set_message(format!("{work} {}{count} {} s", name.escape_debug(), busy.as_secs()));
        }
    }
}

fn render(group: Group<'_>) -> String {
    Renderer::styled().render(&[group])
}

fn for_people(level: Level<'_>, problem: &Diagnostic) -> String {
    let group = Group::with_title(level.primary_title(displayable(&problem.message)));
    let notes = problem.notes.iter().map(|text| note(text));
    let primary = problem.location.iter().map(|location| (location, None));
    let places: Vec<_> =
        primary.chain(problem.labels.iter().map(|(location, text)| (location, Some(*text)))).collect();
    let (mut snippets, mut columns) = (Vec::new(), Vec::new());
    for (location, label) in places {
        let (line, column) = location.source.line_and_column(location.span.start);
        let (text, span) = excerpt(location);
        columns.push(
            [text[..span.start].chars().count() + 1, column].map(|column| format!(":{line}:{column}\n")),
        );
        let kind = if label.is_some() { AnnotationKind::Context } else { AnnotationKind::Primary };
        let mark = kind.span(span.range()).label(label);
        snippets.push(Snippet::source(text).path(&location.source.name).line_start(line).annotation(mark));
    }
    let end = if snippets.is_empty() { "" } else { "\n" };
    let text = render(group.elements(snippets).elements(notes)) + end;
    // The renderer counts a column in the excerpt, which may start in the middle of the line.
    columns.iter().fold(text, |text, [counted, real]| text.replacen(counted, real, 1))
}

/// Notes quote the user's text, which must not reach the terminal as control characters.
fn note(text: &str) -> annotate_snippets::Message<'_> {
    Level::NOTE.message(
        displayable(text).replace(|character: char| character.is_control() && character != '\n', "\u{FFFD}"),
    )
}

/// The first line of a location, cut down to the neighbourhood of its start, and its span in that.
fn excerpt(Location { source, span }: &Location) -> (String, Span) {
    const BEFORE: usize = 60;
    const AFTER: usize = 100;
    let (before, after) = source.text.split_at_checked(span.start).unwrap_or((&source.text, ""));
    let (before, after) = (before.rsplit('\n').next().unwrap_or(""), after.split('\n').next().unwrap_or(""));
    let (lead, before) =
        match before.char_indices().nth_back(2 * BEFORE).and(before.char_indices().nth_back(BEFORE)) {
            Some((start, _)) => ("…", &before[start..]),
            None => ("", before),
        };
    let (trail, after) = after.char_indices().nth(AFTER).map_or(("", after), |(end, _)| ("…", &after[..end]));
    let (marked, after) = after.split_at_checked(span.end.saturating_sub(span.start)).unwrap_or((after, ""));
    let [before, marked, after] = [before, marked, after].map(displayable);
    let start = lead.len() + before.len();
    (format!("{lead}{before}{marked}{after}{trail}"), Span::new(start, start + marked.len()))
}

fn for_editors(level: &str, problem: &Diagnostic) -> serde_json::Value {
    let notes: Vec<_> = problem.notes.iter().map(|note| displayable(note)).collect();
    let message = displayable(&problem.message);
    let mut object = json!({ "level": level, "message": message, "notes": notes });
    if level == "error" {
        object["code"] = json!(problem.fault as u8);
    }
    if let Some(code) = problem.code {
        object["kind"] = json!(code);
    }
    if !problem.labels.is_empty() {
        let labels =
            problem.labels.iter().map(|(location, text)| placed(json!({ "message": text }), location));
        object["labels"] = labels.collect();
    }
    problem.location.iter().fold(object, placed)
}

fn placed(mut object: serde_json::Value, Location { source, span }: &Location) -> serde_json::Value {
    object["file"] = json!(source.name);
    for (keys, offset) in [(["line", "column"], span.start), (["end_line", "end_column"], span.end)] {
        let (line, column) = source.line_and_column(offset);
        object[keys[0]] = json!(line);
        object[keys[1]] = json!(column);
    }
    object
}

/// `1 term`, `2 terms`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
