//! Loads and checks what a term imports, each file once.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Morte, parse, paths};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding;
use crate::base::source::{Location, Source};
use crate::base::stack::deep;
use crate::core::{self, Expression};
use crate::kernel::{Name, Term};
use crate::store::abridged;

/// The meanings of the paths in one term.
#[derive(Default)]
pub struct Imports {
    files: FxHashMap<Name, Imported>,
    /// The text that putting them in place would add.
    pub bytes: u64,
}

#[derive(Clone)]
struct Imported {
    /// A reference, so that a file which is imported often is checked and evaluated once.
    folded: Term,
    inline: Term,
    bytes: u64,
}

impl Imports {
    /// For a term that is in no file, whose paths start from the working directory.
    pub fn of(morte: &Morte, source: &Arc<Source>, expression: &Expression) -> Result<Self> {
        let mut loader = Loader { morte, files: FxHashMap::default(), chain: Vec::new() };
        loader.imports(Path::new(""), source, expression).map_err(|problem| {
            // A failure leaves the chain as it was.
            loader.chain.reverse();
            let lines = abridged(&loader.chain, |(file, Location { source, span })| {
                let (line, column) = source.line_and_column(span.start);
                format!("{} is imported at {}:{line}:{column}", file.display(), source.name)
            });
            if lines.is_empty() { *problem } else { problem.note(lines) }
        })
    }

    pub fn folded(&self, path: &Name) -> Result<Term> {
        Ok(self.get(path)?.folded.clone())
    }

    pub fn inline(&self, path: &Name) -> Result<Term> {
        Ok(self.get(path)?.inline.clone())
    }

    fn get(&self, path: &Name) -> Result<&Imported> {
        self.files.get(path).ok_or_else(|| Diagnostic::rejected(format!("cannot find `{path}`")))
    }
}

struct Loader<'a> {
    morte: &'a Morte,
    /// By their true paths. One that is still being loaded has no meaning yet.
    files: FxHashMap<PathBuf, Option<Imported>>,
    /// The files being loaded, the outermost first, and where each is imported.
    chain: Vec<(PathBuf, Location)>,
}

impl Loader<'_> {
    fn imports(
        &mut self,
        importer: &Path,
        source: &Arc<Source>,
        expression: &Expression,
    ) -> Result<Imports, Box<Diagnostic>> {
        let mut imports = Imports::default();
        for (span, path) in expression.references() {
            if !imports.files.contains_key(path) {
                let file = paths::locate(importer, path).map_err(|problem| problem.at(source.at(span)))?;
                imports.files.insert(path.clone(), deep(|| self.load(file, source.at(span)))?);
            }
            imports.bytes = imports.bytes.saturating_add(imports.get(path)?.bytes);
        }
        Ok(imports)
    }

    fn load(&mut self, file: PathBuf, place: Location) -> Result<Imported, Box<Diagnostic>> {
        let (name, identity) = (file.display().to_string(), paths::identity(&file));
        match self.files.get(&identity) {
            Some(Some(imported)) => return Ok(imported.clone()),
            Some(None) => {
                let problem = format!("these imports form a cycle: {name} imports itself");
                return Err(Diagnostic::rejected(problem).at(place).into());
            }
            None => self.files.insert(identity.clone(), None),
        };
        self.chain.push((file.clone(), place));
        let source = encoding::read_file(&file, &name)?;
        let expression = parse(&source)?;
        let imports = self.imports(&file, &source, &expression)?;
        let imported = Imported {
            folded: Term::reference(&self.morte.define(&source, &expression, &imports)?),
            inline: core::lower(&source, &expression, &mut |path| imports.inline(path))?,
            bytes: imports.bytes.saturating_add(expression.span.range().len() as u64),
        };
        self.chain.pop();
        self.files.insert(identity, Some(imported.clone()));
        Ok(imported)
    }
}
