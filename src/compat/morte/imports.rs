//! Loads and checks what a term imports, each file and URL once.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::remote::{Answer, Client, Url};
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
        let mut loader = Loader {
            morte,
            client: Client::new(morte.timeout),
            terms: FxHashMap::default(),
            chain: Vec::new(),
        };
        loader.imports(&Place::File(PathBuf::new()), source, expression).map_err(|problem| {
            // A failure leaves the chain as it was.
            loader.chain.reverse();
            let lines = abridged(&loader.chain, |(name, Location { source, span })| {
                let (line, column) = source.line_and_column(span.start);
                format!("{name} is imported at {}:{line}:{column}", source.name)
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

#[derive(Clone, PartialEq, Eq, Hash)]
enum Place {
    File(PathBuf),
    Url(Url),
}

/// A term that has been read, and the place from which its own imports start.
type Read = (Place, Arc<Source>, Expression);

struct Loader<'a> {
    morte: &'a Morte,
    client: Client,
    /// By their true paths, or the URLs at which they are looked for. One that is still being loaded has no meaning yet.
    terms: FxHashMap<Vec<Place>, Option<Imported>>,
    /// The terms being loaded, the outermost first, and where each is imported.
    chain: Vec<(String, Location)>,
}

impl Loader<'_> {
    fn imports(
        &mut self,
        importer: &Place,
        source: &Arc<Source>,
        expression: &Expression,
    ) -> Result<Imports, Box<Diagnostic>> {
        let mut imports = Imports::default();
        for (span, path) in expression.references() {
            if !imports.files.contains_key(path) {
                imports.files.insert(path.clone(), deep(|| self.import(importer, path, source.at(span)))?);
            }
            imports.bytes = imports.bytes.saturating_add(imports.get(path)?.bytes);
        }
        Ok(imports)
    }

    fn import(&mut self, importer: &Place, written: &str, at: Location) -> Result<Imported, Box<Diagnostic>> {
        let path = written.strip_prefix('#').unwrap_or(written);
        let urls = match (Url::parse(path), importer) {
            (Some(url), _) => vec![url],
            (None, Place::Url(url)) if path.starts_with('/') => {
                let problem = Diagnostic::rejected(format!("{url} cannot import the local file `{written}`"));
                return Err(problem
                    .at(at)
                    .note("a fetched term may import only URLs and relative paths")
                    .into());
            }
            (None, Place::Url(url)) => url.neighbours(path),
            (None, Place::File(importer)) => {
                let file = paths::locate(importer, written).map_err(|problem| problem.at(at.clone()))?;
                let name = file.display().to_string();
                return self.load(vec![Place::File(paths::identity(&file))], name.clone(), at, |_| {
                    let source = encoding::read_file(&file, &name)?;
                    Ok((Place::File(file), source.clone(), parse(&source)?))
                });
            }
        };
        self.load(urls.iter().cloned().map(Place::Url).collect(), urls[0].to_string(), at.clone(), |loader| {
            loader.fetch(&urls).map_err(|problem| problem.at(at))
        })
    }

    /// As in Morte, a URL that is refused, or holds something else than a term, may be that of a folder.
    fn fetch(&mut self, urls: &[Url]) -> Result<Read> {
        let (mut unreadable, mut refusal) = (None, None);
        for url in urls.iter().flat_map(|url| [Some(url.clone()), url.folder_term()]).flatten() {
            self.morte.monitor.begin("fetching", url.to_string().into());
            match self.client.get(&url)? {
                Answer::Found(place, source) => match parse(&source) {
                    Ok(expression) => return Ok((Place::Url(place), source, expression)),
                    Err(problem) => _ = unreadable.get_or_insert(problem),
                },
                Answer::Refused(problem) => _ = refusal.get_or_insert(problem),
            }
        }
        Err(unreadable.or(refusal).unwrap_or_else(|| Diagnostic::rejected("there is no URL to fetch")))
    }

    fn load(
        &mut self,
        identity: Vec<Place>,
        name: String,
        at: Location,
        read: impl FnOnce(&mut Self) -> Result<Read>,
    ) -> Result<Imported, Box<Diagnostic>> {
        match self.terms.get(&identity) {
            Some(Some(imported)) => return Ok(imported.clone()),
            Some(None) => {
                let problem = format!("these imports form a cycle: {name} imports itself");
                return Err(Diagnostic::rejected(problem).at(at).into());
            }
            None => self.terms.insert(identity.clone(), None),
        };
        self.chain.push((name, at));
        let (place, source, expression) = read(self)?;
        let imports = self.imports(&place, &source, &expression)?;
        let imported = Imported {
            folded: Term::reference(&self.morte.define(&source, &expression, &imports)?),
            inline: core::lower(&source, &expression, &mut |path| imports.inline(path))?,
            bytes: imports.bytes.saturating_add(expression.span.range().len() as u64),
        };
        self.chain.pop();
        self.terms.insert(identity, Some(imported.clone()));
        Ok(imported)
    }
}
