//! `henk serve`: the checker behind an Erlang port, with packets in the external term format.
//!
//! A request is `{Id, Operation, [Binary]}`. Its answer is `{Id, {ok, Value, Paths}}`, where a change
//! to any of the paths may change the value, or `{Id, {error, Map}}`. Answers come in any order.
//! `{Id, cancel, []}` stops the work on a request, whose answer is then of no use.

use std::collections::HashMap;
use std::io::{self, BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use eetf::Term;
use rustc_hash::FxHashMap;

use super::operations::Service;
use super::packet::{self, atom, binary, integer, list, tuple};
use super::workers::Workers;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::base::encoding::displayable;
use crate::base::parallel::lock;
use crate::store::Monitor;

struct Request {
    id: Term,
    operation: String,
    arguments: Vec<Vec<u8>>,
}

struct Server<W> {
    service: Service,
    /// The requests that have no answer yet, by the text of their numbers.
    open: Mutex<FxHashMap<String, Arc<Monitor>>>,
    output: Mutex<W>,
}

/// Answers requests until the input closes. Work that is then under way is not waited for.
pub fn serve(service: Service, mut input: impl BufRead, output: impl Write + Send + 'static) -> Result<()> {
    let server = Arc::new(Server { service, open: Mutex::default(), output: output.into() });
    let workers = Arc::new(Workers::default());
    while let Some(bytes) = packet::receive(&mut input).map_err(|_| not_a_request())? {
        let request = Request::decode(&bytes).ok_or_else(not_a_request)?;
        if request.operation != "cancel" {
            let monitor = Arc::new(Monitor::default());
            lock(&server.open).insert(request.id.to_string(), monitor.clone());
            let server = server.clone();
            // If the output has closed, the input is about to.
            let started = workers.submit(move || _ = server.answer(request, monitor));
            started.map_err(|error| Diagnostic::environment(format!("cannot start a thread: {error}")))?;
        } else if let Some(monitor) = lock(&server.open).get(&request.id.to_string()) {
            monitor.interrupted.store(true, Ordering::Relaxed);
        }
    }
    Ok(())
}

fn not_a_request() -> Diagnostic {
    Diagnostic::usage("standard input does not hold a request")
        .note("`henk serve` is started by the Erlang application henk, from `henk extract --runtime`")
}

impl Request {
    fn decode(bytes: &[u8]) -> Option<Self> {
        let Term::Tuple(request) = Term::decode(bytes).ok()? else { return None };
        let parts: [Term; 3] = request.elements.try_into().ok()?;
        let [id, Term::Atom(operation), Term::List(arguments)] = parts else { return None };
        let arguments = arguments.elements.into_iter().map(|argument| match argument {
            Term::Binary(argument) => Some(argument.bytes),
            _ => None,
        });
        Some(Self { id, operation: operation.name, arguments: arguments.collect::<Option<_>>()? })
    }
}

impl<W: Write> Server<W> {
    /// Even a bug must not leave the caller waiting.
    fn perform(&self, operation: &str, arguments: &[Vec<u8>], monitor: Arc<Monitor>) -> Result<(Term, Term)> {
        catch_unwind(AssertUnwindSafe(|| self.service.perform(operation, arguments, monitor))).unwrap_or_else(
            |_| {
                Err(Diagnostic::environment("the checker failed on this request")
                    .note("This is a bug in henk."))
            },
        )
    }

    fn answer(&self, Request { id, operation, arguments }: Request, monitor: Arc<Monitor>) -> io::Result<()> {
        let answer = self.perform(&operation, &arguments, monitor);
        lock(&self.open).remove(&id.to_string());
        let answer = match answer {
            Ok((value, paths)) => tuple([atom("ok"), value, paths]),
            Err(problem) => tuple([atom("error"), reason(&problem)]),
        };
        let bytes = packet::encode(&tuple([id, answer]))?;
        packet::send(&mut *lock(&self.output), &bytes)
    }
}

fn reason(problem: &Diagnostic) -> Term {
    let kind = match problem.fault {
        Fault::Rejected => "rejected",
        Fault::Usage => "usage",
        Fault::Limit => "limit",
        Fault::Environment => "environment",
    };
    let text = |text: &String| binary(displayable(text));
    let notes = list(problem.notes.iter().map(text));
    let mut fields = vec![("kind", atom(kind)), ("message", text(&problem.message)), ("notes", notes)];
    if let Some(location) = &problem.location {
        let (line, column) = location.source.line_and_column(location.span.start);
        fields.extend([
            ("file", text(&location.source.name)),
            ("line", integer(line)),
            ("column", integer(column)),
        ]);
    }
    eetf::Map::from(fields.into_iter().map(|(key, value)| (atom(key), value)).collect::<HashMap<_, _>>())
        .into()
}
