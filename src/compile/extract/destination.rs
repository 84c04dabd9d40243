//! Bringing a folder of modules up to date: what to keep whole, what has gone stale, and the record of it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::record::{Entry, RECORD, Record, hash};
use super::{Built, Format, HEADER, Output, folder_of};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::output::{self, Locked};
use crate::base::parallel;
use crate::store::{EXTENSION, File, Root, Store, is_skipped_path};

pub struct Destination<'a> {
    pub store: &'a Store,
    pub folder: &'a Path,
    /// As the command line gives it. Modules under several such prefixes may stand side by side.
    pub prefix: Option<&'a str>,
    pub format: Format,
}

/// What is about to happen to the folder.
pub struct Update {
    folder: Locked,
    outputs: Vec<Output>,
    pub removed: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

impl Update {
    /// Gives the number of files that were not as they should be.
    pub fn apply(&self) -> Result<usize> {
        Ok(self
            .folder
            .change(&self.outputs, self.removed.clone())?
            .iter()
            .filter(|name| *name != RECORD)
            .count())
    }
}

/// The open roots, each under the name that the record has for it.
struct Roots<'a> {
    store: &'a Store,
    folder: PathBuf,
}

impl Destination<'_> {
    /// Targets for the other terms that the folder's modules hold, which these files alone would take away.
    pub fn companions(&self, files: &[Arc<File>]) -> Result<Vec<String>> {
        let (record, roots) = (Record::read(self.folder)?, self.roots());
        let mut modules: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for file in files {
            let root = file.root().map(|root| roots.name(root)).unwrap_or_default();
            modules.entry((root, folder_of(file).to_owned())).or_default().push(file.path().to_string());
        }
        let mut targets = BTreeSet::new();
        for (name, entry) in record.entries.iter().filter(|(name, entry)| self.is_alike(name, entry)) {
            let Some(sources) = modules.get(&(entry.root.clone(), entry.module.clone())) else { continue };
            // A definition may have left its `.hk` file, so the whole file stands for it.
            let whole = format!("{}{EXTENSION}", entry.module);
            let lost = roots.lost(entry, sources).filter(|_| self.is_untouched(name, entry));
            targets
                .extend(lost.map(|path| if roots.has(entry, &whole) { whole.clone() } else { path.clone() }));
        }
        Ok(targets.into_iter().collect())
    }

    /// `others` are files that come from no store. With `cleans`, stale modules go, and otherwise they get a warning.
    pub fn update(&self, modules: Vec<Built>, others: Vec<Output>, cleans: bool) -> Result<Update> {
        let folder = Locked::create(self.folder)?;
        let (Record { entries: earlier, damage }, roots) = (Record::read(self.folder)?, self.roots());
        let origins: Vec<_> = modules.iter().map(|module| self.origin(&roots, &module.files)).collect();
        let nowhere = self.origin(&roots, &[]);
        let mut outputs: Vec<(Output, &Entry)> = others.into_iter().map(|other| (other, &nowhere)).collect();
        for (module, origin) in modules.into_iter().zip(&origins) {
            outputs.extend(module.outputs.into_iter().map(|output| (output, origin)));
        }
        let entries = parallel::map(&outputs, |((name, contents), origin)| {
            (name.clone(), Entry { hash: hash(contents), ..Entry::clone(origin) })
        });
        let mut record = Record { entries: entries.into_iter().collect(), damage: None };

        let extracted: BTreeMap<_, _> = origins.iter().map(|it| ((&it.root, &it.module), it)).collect();
        let (mut removed, mut warnings) = (Vec::new(), Vec::from_iter(damage));
        for (name, old) in earlier {
            if let Some(new) = record.entries.get(&name) {
                warnings.extend(self.replacement(&roots, &name, &old, new));
                continue;
            }
            let again = extracted.get(&(&old.root, &old.module)).filter(|_| self.is_alike(&name, &old));
            match roots.staleness(&old, again.copied()) {
                // Somebody has removed it, or has put a file of their own in its place.
                Some(_) if !self.is_untouched(&name, &old) => {}
                Some(_) if cleans => removed.push(name),
                reason => {
                    warnings.extend(reason.map(|reason| self.stale(&name, &reason)));
                    record.entries.insert(name, old);
                }
            }
        }
        let outputs = outputs.into_iter().map(|(output, _)| output).chain([record.output()]).collect();
        Ok(Update { folder, outputs, removed, warnings })
    }

    fn roots(&self) -> Roots<'_> {
        Roots {
            store: self.store,
            folder: Path::new(".").join(self.folder).canonicalize().unwrap_or_default(),
        }
    }

    fn flag(&self) -> String {
        self.prefix.map_or_else(String::new, |prefix| format!("={prefix}"))
    }

    /// The entry of a module's files, but for their hashes. Of several roots, the first counts.
    fn origin(&self, roots: &Roots<'_>, files: &[Arc<File>]) -> Entry {
        let root = files.first().and_then(|file| file.root());
        let own = files.iter().filter(|file| file.root().map(Arc::as_ptr) == root.map(Arc::as_ptr));
        Entry {
            hash: String::new(),
            flag: self.flag(),
            root: root.map(|root| roots.name(root)).unwrap_or_default(),
            module: files.first().map_or("", |file| folder_of(file)).into(),
            sources: Vec::from_iter(own.map(|file| file.path().to_string()).collect::<BTreeSet<_>>()),
        }
    }

    /// Whether a file was written in this form and under this prefix.
    fn is_alike(&self, name: &str, entry: &Entry) -> bool {
        let has_form = name.ends_with(HEADER) || name.rsplit('.').next() == Some(self.format.extension());
        entry.flag == self.flag() && has_form
    }

    fn is_untouched(&self, name: &str, entry: &Entry) -> bool {
        let path = self.folder.join(name);
        path.is_file() && fs::read(path).is_ok_and(|contents| hash(&contents) == entry.hash)
    }

    fn stale(&self, name: &str, reason: &str) -> Diagnostic {
        Diagnostic::rejected(format!("{} is stale: {reason}", self.folder.join(name).display()))
            .coded(Code::StaleModule)
            .note("`--clean` removes it")
    }

    fn replacement(&self, roots: &Roots<'_>, name: &str, old: &Entry, new: &Entry) -> Option<Diagnostic> {
        let kept = if old.root == new.root { &new.sources[..] } else { &[] };
        let lost =
            roots.lost(old, kept).next().filter(|_| old.hash != new.hash && self.is_untouched(name, old))?;
        let message = format!("{} is replaced by a module without {lost}", self.folder.join(name).display());
        let advice = match old.root == new.root {
            true => "extract its terms together to keep them all",
            false => {
                "that came from another store: give one of the two a `prefix` under `[erlang]` in henk.toml"
            }
        };
        Some(Diagnostic::rejected(message).coded(Code::ReplacedModule).note(advice))
    }
}

impl Roots<'_> {
    fn name(&self, root: &Root) -> String {
        match (root.dependency(), root.folder()) {
            (Some(name), _) => format!("<dependency {name}>"),
            (_, Some(folder)) => {
                Path::new(".").join(output::relative(&self.folder, folder)).display().to_string()
            }
            _ => root.show(""),
        }
    }

    /// Whether a source is still there. One in a root that cannot be looked at is taken to be.
    fn has(&self, entry: &Entry, path: &str) -> bool {
        if let Some(root) = self.store.roots().iter().find(|root| self.name(root) == entry.root) {
            return !is_skipped_path(root, path, false) && !matches!(self.store.locate(root, path), Ok(None));
        }
        let exists = |path: &str| self.folder.join(&entry.root).join(path).try_exists().unwrap_or(true);
        !entry.root.starts_with('.') || exists(path) || exists(&format!("{}{EXTENSION}", entry.module))
    }

    /// The sources of an entry that are still there, and that `kept` does not take in.
    fn lost<'e>(&'e self, entry: &'e Entry, kept: &'e [String]) -> impl Iterator<Item = &'e String> {
        let kept: BTreeSet<_> = kept.iter().collect();
        let is_whole = kept.contains(&format!("{}{EXTENSION}", entry.module));
        entry.sources.iter().filter(move |path| !is_whole && !kept.contains(path) && self.has(entry, path))
    }

    /// Why a file that this run has not written is stale. `again` is its module, if this run has extracted that.
    fn staleness(&self, old: &Entry, again: Option<&Entry>) -> Option<String> {
        let module = if old.module.is_empty() { "the root of the store" } else { &old.module };
        match again {
            _ if old.root.is_empty() => None,
            Some(new) if self.lost(old, &new.sources).next().is_none() => {
                Some(format!("{module} has lost that form, or has another prefix"))
            }
            _ if self.lost(old, &[]).next().is_none() => Some(format!("its source, {module}, is gone")),
            _ => None,
        }
    }
}
