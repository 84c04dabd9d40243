//! Testing laws: terms in a `Laws` folder, of type `A → … → Bool`, run on generated arguments.
//!
//! The kernel runs each case, and so does the native code, which can afford larger numbers. The two must agree.

mod choices;
mod function;
mod inductive;
mod judge;
mod literals;
mod plan;
mod sample;
mod size;
mod trial;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::base::diagnostic::Result;
use crate::store::{File, Item, Store};
pub use trial::{Passed, Settings, test};

const FOLDER: &str = "Laws";

/// Whether a term at this path should be a law.
pub fn is_law(path: &str) -> bool {
    path.rsplit('/').skip(1).any(|folder| folder == FOLDER)
}

/// The laws among these checked files, in order.
pub fn among(files: &[Arc<File>]) -> Vec<Item> {
    files
        .iter()
        .flat_map(|file| file.items())
        .filter(|item| is_law(&item.path) && !item.is_private)
        .cloned()
        .collect()
}

/// The laws, anywhere in the roots of these checked files, that mention one of their terms.
/// It also gives the files of laws that could not be checked, since they may mention one too.
pub fn about(store: &Store, files: &[Arc<File>]) -> Result<(Vec<Item>, Vec<Arc<File>>)> {
    let mut candidates = Vec::new();
    for root in store.roots() {
        if files.iter().filter_map(|file| file.root()).any(|own| Arc::ptr_eq(own, root)) {
            candidates.extend(store.module(root, "")?);
        }
    }
    candidates.retain(|file| file.path().split('/').any(|part| part.trim_end_matches(".hk") == FOLDER));
    store.check(&candidates);
    let subjects: FxHashSet<_> =
        files.iter().flat_map(|file| file.items()).map(|item| Arc::as_ptr(&item.definition)).collect();
    let mut laws = among(&candidates);
    laws.retain(|law| {
        let mut mentioned = law.definition.body().into_iter().flat_map(|body| body.references());
        mentioned.any(|definition| subjects.contains(&Arc::as_ptr(definition)))
    });
    candidates.retain(|file| !file.is_accepted());
    Ok((laws, candidates))
}
