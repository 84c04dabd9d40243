//! The library's interface. It speaks in text and bytes, so that all behind it is free to change.

use std::fmt;
use std::path::PathBuf;

use crate::base::diagnostic::Diagnostic;
use crate::compile::extract;
use crate::core::{Style, print};
use crate::store::{self, Item, Options};
use crate::{base::encoding, compile};

/// A store of terms, with the prelude behind it, under the default hierarchy and budget.
///
/// It reads and checks each file at most once, so it does not see later edits. Threads may share it.
///
/// ```
/// let store = henk::Store::open(["examples"])?;
/// assert_eq!(store.type_of("#Nat/add 2 3")?, "#Nat/@");
/// assert_eq!(store.erase("#Bool/True")?, "λ True → λ False → True");
/// assert_eq!(store.normalize("#id (#Bool → #Bool) #Bool/not")?, store.normalize("#Bool/not")?);
/// assert!(store.check(&["Nat"]).is_ok());
/// assert!(store.extract(&["Bool"])?.iter().any(|(name, _)| name == "Bool.beam"));
///
/// let error = store.type_of("#Nat/add *").unwrap_err();
/// assert!(error.to_string().starts_with("<term>:1:10: type mismatch"));
/// assert_eq!(error.exit_code(), 1);
/// # Ok::<(), henk::Error>(())
/// ```
pub struct Store(store::Store);

/// One or more failures, each with its place and cause.
#[derive(Debug)]
pub struct Error(Vec<Diagnostic>);

impl Store {
    /// With no roots, the folder of the nearest `henk.toml` is the root, or else the working directory.
    pub fn open(roots: impl IntoIterator<Item = impl Into<PathBuf>>) -> Result<Self, Error> {
        let roots = roots.into_iter().map(Into::into).collect();
        Ok(Self(store::Store::open(Options { roots, ..Options::default() })?))
    }

    /// Checks modules and terms; with none, all of the roots.
    pub fn check(&self, targets: &[&str]) -> Result<(), Error> {
        self.0.options().watched(|| {
            let files = self.files(targets)?;
            self.0.check(&files);
            let failures = self.0.failures(&files);
            if failures.is_empty() { Ok(()) } else { Err(Error(failures)) }
        })
    }

    /// The type of a term, with references left folded.
    pub fn type_of(&self, term: &str) -> Result<String, Error> {
        self.with_item(term, |item| Ok(self.0.show_type(item, None, Style::Unicode)?))
    }

    /// The normal form of a term.
    pub fn normalize(&self, term: &str) -> Result<String, Error> {
        self.with_item(term, |item| Ok(print(&self.0.normalize(item, &item.term())?, Style::Unicode)))
    }

    /// The normal form of a term, without its types and proofs.
    pub fn erase(&self, term: &str) -> Result<String, Error> {
        self.with_item(term, |item| Ok(compile::erased_normal_form(&self.0, item)?.print(Style::Unicode)))
    }

    /// The names and contents of the `.beam` files for modules and terms.
    pub fn extract(&self, targets: &[&str]) -> Result<Vec<(String, Vec<u8>)>, Error> {
        self.0.options().watched(|| {
            let files = self.files(targets)?;
            extract::bytecode(&self.0, &files).map_err(Error)
        })
    }

    fn with_item(
        &self,
        term: &str,
        show: impl FnOnce(&Item) -> Result<String, Error>,
    ) -> Result<String, Error> {
        self.0.options().watched(|| show(&self.0.term(encoding::read(term.as_bytes(), "<term>")?)?))
    }

    fn files(&self, targets: &[&str]) -> Result<Vec<std::sync::Arc<store::File>>, Diagnostic> {
        self.0.targets(&targets.iter().map(ToString::to_string).collect::<Vec<_>>())
    }
}

impl Error {
    /// The code with which the `henk` command would exit: 1 for rejected input, 2 for a wrong call,
    /// 3 for a limit, 4 for the environment.
    pub fn exit_code(&self) -> u8 {
        self.0.iter().map(|problem| problem.fault as u8).max().unwrap_or(1)
    }
}

impl From<Diagnostic> for Error {
    fn from(problem: Diagnostic) -> Self {
        Self(vec![problem])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let paragraphs = self.0.iter().flat_map(|problem| {
            let place = problem.location.as_ref().map_or_else(String::new, |location| {
                let (line, column) = location.source.line_and_column(location.span.start);
                format!("{}:{line}:{column}: ", location.source.name)
            });
            [place + &problem.message].into_iter().chain(problem.notes.iter().cloned())
        });
        formatter.write_str(&paragraphs.collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Error {}
