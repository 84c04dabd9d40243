//! What a move changes in `henk.toml`: the terms that have operators, and the paths that are ignored.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;
use toml::Spanned;

use super::Edited;
use super::moved::{MovedStore, last_segment};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding;
use crate::base::source::Span;
use crate::core::token::composed;
use crate::store::{MANIFEST, join, read_manifest, split};

#[derive(Deserialize)]
struct Paths {
    #[serde(default)]
    ignore: Vec<Spanned<String>>,
    #[serde(default)]
    operators: BTreeMap<Spanned<String>, Vec<String>>,
}

pub fn edits(after: &MovedStore) -> Result<Option<(PathBuf, Edited)>> {
    let Some(path) = after.root().on_disk(MANIFEST).filter(|path| path.is_file()) else {
        return Ok(None);
    };
    check_operators(after)?;
    let source = encoding::read_file(&path, &after.root().show(MANIFEST))?;
    let paths: Paths = read_manifest(&source)?;
    let terms = paths.operators.keys().map(|term| (term, 0));
    // A pattern with no `/` inside it matches at any depth, so it has no place to follow.
    let patterns =
        paths.ignore.iter().filter(|pattern| pattern.get_ref().trim_end_matches('/').contains('/'));
    let anchor = |pattern: &str| {
        ["./", "/"].into_iter().find(|anchor| pattern.starts_with(anchor)).map_or(0, str::len)
    };
    let mut edits = Vec::new();
    for (written, anchor) in terms.chain(patterns.map(|pattern| (pattern, anchor(pattern.get_ref())))) {
        let (anchor, old) = written.get_ref().split_at(anchor);
        let (old, span) = (composed(old), written.span());
        let new = after.moved(&old);
        if new != *old {
            edits.push((
                Span::new(span.start, span.end),
                toml::Value::from(format!("{anchor}{new}")).to_string(),
            ));
        }
    }
    edits.sort_by_key(|(span, _)| span.start);
    Ok(Some((path, (source, edits))))
}

/// An operator belongs to the folder of its term, where another term may have it already.
fn check_operators(after: &MovedStore) -> Result<()> {
    let mut taken = BTreeMap::new();
    for (alias, term) in after.root().aliases().filter(|(alias, _)| alias.ends_with(']')) {
        let term = after.moved(term);
        let alias = join(split(&term).0, last_segment(alias));
        if let Some(other) = taken.insert(alias.clone(), term.clone()) {
            return Err(Diagnostic::rejected(format!("#{alias} would mean both #{other} and #{term}"))
                .note(format!("give one of them another operator in {}", after.root().show(MANIFEST))));
        }
    }
    Ok(())
}
