//! The one shape in which every part of the program reports a failure.

use serde::Serialize;

use crate::base::source::Location;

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

/// What kind of problem it is. Code that must tell problems apart goes by this, and never by a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Code {
    Syntax,
    /// A syntax error that more text at the end could mend.
    Unfinished,
    /// A reference, an import or a target leads to nothing.
    NotFound,
    OutsideStore,
    /// What is at a path cannot be a file of a store, as a broken link cannot.
    UnusableFile,
    ImportCycle,
    /// The file is not checked, since something that it imports fails.
    FailedImport,
    Manifest,
    UnknownName,
    /// The name is declared, but its declaration fails.
    Unusable,
    Ambiguous,
    Duplicate,
    TypeMismatch,
    NotAType,
    /// There are too many arguments or parameters, or one is implicit that should not be.
    Arity,
    Literal,
    CannotInfer,
    Hole,
    /// A value is taken apart that is not of a data type.
    NotData,
    Pattern,
    /// A warning: a variable in a pattern looks like a constructor.
    PatternVariable,
    MissingBranch,
    UnreachableBranch,
    /// A `rewrite` cannot use its equation.
    Rewrite,
    /// A type is eliminated into a sort that it may not be.
    OutOfReach,
    Termination,
    /// `by` finds no proof.
    Unproved,
    Positivity,
    Universe,
    Declaration,
    KernelRejection,
    /// A warning: a foreign function gives a proof, and so is a postulate.
    ForeignProof,
    /// A warning: an extracted module no longer comes from any source.
    StaleModule,
    /// A warning: an extracted module takes the place of one with other terms.
    ReplacedModule,
    /// A warning: an extracted module has the name of one of OTP's.
    OtpModule,
    /// It only follows from another error, and is not shown.
    Consequence,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub fault: Fault,
    pub code: Option<Code>,
    pub message: String,
    pub location: Option<Location>,
    /// Other places that bear on it, each with what to say there.
    pub labels: Vec<(Location, &'static str)>,
    /// Paragraphs shown under the source line: details, and what to do.
    pub notes: Vec<String>,
}

impl Diagnostic {
    pub fn new(fault: Fault, message: impl Into<String>) -> Self {
        Self {
            fault,
            code: None,
            message: message.into(),
            location: None,
            labels: Vec::new(),
            notes: Vec::new(),
        }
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

    pub fn coded(mut self, code: Code) -> Self {
        self.code = Some(code);
        self
    }

    /// Gives it a code, unless a more exact one is already known.
    pub fn or_coded(mut self, code: Code) -> Self {
        self.code.get_or_insert(code);
        self
    }

    pub fn label(mut self, location: Location, text: &'static str) -> Self {
        self.labels.push((location, text));
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }
}
