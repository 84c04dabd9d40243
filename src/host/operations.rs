//! What `henk serve` does for each request. Each has a store of its own, so it sees the files as they are.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use eetf::Term;

use super::packet::{self, binary, list, tuple};
use super::{load, tokens};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::compile::erased_normal_form;
use crate::compile::extract::{self, Output};
use crate::kernel::Universes;
use crate::store::{MANIFEST, Monitor, Options, Store};
use crate::{base::encoding, base::output};

pub struct Service {
    pub options: Options,
    /// The budget for terms that arrive from elsewhere.
    pub load_fuel: u64,
}

impl Service {
    /// The value, and the paths on which it depends.
    pub(super) fn perform(
        &self,
        operation: &str,
        arguments: &[Vec<u8>],
        monitor: Arc<Monitor>,
    ) -> Result<(Term, Term)> {
        let options = Options { monitor, fetches: false, ..self.options.clone() };
        options.watched(|| self.dispatch(operation, arguments, options.clone()))
    }

    fn dispatch(&self, operation: &str, arguments: &[Vec<u8>], options: Options) -> Result<(Term, Term)> {
        let erasable = Options { universes: Universes::Stratified, ..options.clone() };
        let read = |text: &[u8]| encoding::read(text, "<term>");
        let no_paths = |value| (value, list([]));
        match (operation, arguments) {
            ("parse", [text]) => tokens::parsed(&read(text)?).map(no_paths),
            ("type" | "norm", [text]) => {
                let store = Store::open(options)?;
                let item = store.term(read(text)?)?;
                let term = if operation == "type" { item.definition.ty().clone() } else { item.term() };
                Ok((tokens::typed(&store.normalize(&item, &term)?)?, paths(&store)))
            }
            ("erase", [text]) => {
                let store = Store::open(erasable)?;
                let item = store.term(read(text)?)?;
                let erased = tokens::untyped(&erased_normal_form(&store, &item)?)?;
                Ok((tuple([erased, tokens::typed(&store.folded_type(&item)?)?]), paths(&store)))
            }
            ("extract", [target, folder @ ..]) => {
                let modules = modules(&Store::open(erasable)?, &String::from_utf8_lossy(target))?;
                for folder in folder {
                    output::write_all(Path::new(&*String::from_utf8_lossy(folder)), &modules)?;
                }
                Ok(no_paths(packet::modules(&modules)))
            }
            ("load", [source, ty]) => {
                let store = Store::open(Options { fuel: self.load_fuel, cache: None, ..erasable })?;
                Ok(no_paths(packet::modules([&load::module(&store, source, ty)?])))
            }
            _ => Err(Diagnostic::usage(format!(
                "henk {} has no operation `{operation}`",
                env!("CARGO_PKG_VERSION")
            ))
            .note("the Erlang application may be newer than the binary")),
        }
    }
}

fn modules(store: &Store, target: &str) -> Result<Vec<Output>> {
    // The paper names a module by its folder on disk, as in `priv/normal/IOI`.
    let under_a_root = || {
        let folder = Path::new(target).canonicalize().ok()?;
        let path = store.roots().iter().find_map(|root| folder.strip_prefix(root.folder()?).ok())?;
        store.targets(&[format!("./{}", path.to_str()?)]).ok()
    };
    let targets = [target.into()];
    let mut files = store.targets(&targets).or_else(|problem| under_a_root().ok_or(problem))?;
    extract::drop_laws(&mut files, &targets);
    extract::bytecode(store, &files).map_err(first)
}

pub(super) fn first(problems: Vec<Diagnostic>) -> Diagnostic {
    let others = problems.len().saturating_sub(1);
    let first = problems.into_iter().next().unwrap_or_else(|| Diagnostic::rejected("extraction failed"));
    if others == 0 {
        first
    } else {
        first.note(format!("`henk check` and `henk extract` show {others} more"))
    }
}

/// Each file that was read, and each place where a new file would take over from one of them.
fn paths(store: &Store) -> Term {
    let files = store.files();
    let mut paths: BTreeSet<PathBuf> = files.iter().filter_map(|file| file.on_disk()).collect();
    for root in store.roots().iter().filter_map(|root| root.folder()) {
        paths.insert(root.join(MANIFEST));
        for file in &files {
            paths.extend(Path::new(&**file.path()).ancestors().map(|path| root.join(path)));
        }
    }
    if store.options().roots.is_empty() {
        let here = std::env::current_dir().unwrap_or_default();
        paths.extend(here.ancestors().map(|folder| folder.join(MANIFEST)));
    }
    list(paths.iter().map(|path| binary(path.as_os_str().as_encoded_bytes())))
}
