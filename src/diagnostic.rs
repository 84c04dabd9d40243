//! The one shape in which every part of the program reports a failure.

use crate::source::Location;

pub type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// Whose fault a failure is. The numbers are the exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// The input was rejected, or the program failed.
    Rejected = 1,
    /// The command was called wrongly.
    Usage = 2,
    /// A limit was reached.
    Limit = 3,
    /// The environment is at fault: no `erl`, a full disk.
    Environment = 4,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub fault: Fault,
    pub message: String,
    pub location: Option<Location>,
    /// Paragraphs shown under the source line: details, and what to do.
    pub notes: Vec<String>,
}

impl Diagnostic {
    pub fn new(fault: Fault, message: impl Into<String>) -> Self {
        Self { fault, message: message.into(), location: None, notes: Vec::new() }
    }

    pub fn rejected(message: impl Into<String>) -> Self {
        Self::new(Fault::Rejected, message)
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(Fault::Usage, message)
    }

    pub fn limit(message: impl Into<String>) -> Self {
        Self::new(Fault::Limit, message)
    }

    pub fn environment(message: impl Into<String>) -> Self {
        Self::new(Fault::Environment, message)
    }

    /// Places the failure, unless a more exact place is already known.
    pub fn at(mut self, location: Location) -> Self {
        self.location.get_or_insert(location);
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }
}
