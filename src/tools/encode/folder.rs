//! An encoding as the files of a store, which are read back and checked before any is written.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Component, Path};

use super::Encoding;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::output::write_all;
use crate::core::Style;
use crate::store::{ENCODED, MANIFEST, Options, Store, join};
use crate::tools::format::format_term;

const LISTED: &str = "#   ";

/// Writes the store, and tells how many terms it has.
pub fn write(store: &Store, encoding: &Encoding, folder: &Path, style: Style) -> Result<usize> {
    let mut files = encoding.files(style);
    let terms = files.len();
    let listing: String = files.iter().map(|(path, _)| format!("{LISTED}{path}\n")).collect();
    files.push((MANIFEST.into(), format!("{ENCODED}{listing}").into()));

    let earlier = written_earlier(folder);
    let is_foreign = |(path, contents): &&(String, Vec<u8>)| {
        !earlier.contains(path) && fs::read(folder.join(path)).is_ok_and(|found| found != *contents)
    };
    if let Some((path, _)) = files.iter().find(is_foreign) {
        let message =
            format!("{} is in the way, and henk encode did not write it", folder.join(path).display());
        return Err(Diagnostic::usage(message).note("give -o a folder of its own"));
    }
    verify(store, &files, terms)?;
    write_all(folder, &files)?;

    let current: BTreeSet<_> = files.into_iter().map(|(path, _)| path).collect();
    for stale in earlier.difference(&current).map(|path| folder.join(path)).filter(|path| path.is_file()) {
        fs::remove_file(&stale).map_err(|error| {
            Diagnostic::environment(format!("cannot remove {}: {error}", stale.display()))
        })?;
    }
    Ok(terms)
}

impl Encoding {
    /// A file for each target and for all that those mention.
    fn files(&self, style: Style) -> Vec<(String, Vec<u8>)> {
        let (mut needed, mut pending) = (BTreeMap::new(), self.encoded.iter().collect::<Vec<_>>());
        while let Some(definition) = pending.pop() {
            if let Some(body) = definition.body()
                && needed.insert(definition.name(), body).is_none()
            {
                pending.extend(body.references());
            }
        }
        let folders: BTreeSet<_> =
            needed.keys().flat_map(|name| name.match_indices('/').map(|(end, _)| &name[1..end])).collect();
        let files = needed.iter().map(|(name, body)| {
            let path =
                if folders.contains(&name[1..]) { join(&name[1..], "@") } else { name[1..].to_owned() };
            let lines = self.documentation.get(*name).into_iter().flat_map(|text| text.lines());
            let comment: String =
                lines.map(|line| format!("-- {line}").trim_end().to_owned() + "\n").collect();
            (path, (comment + &format_term(body, style)).into_bytes())
        });
        files.collect()
    }
}

/// The files of an earlier run, as its manifest lists them.
fn written_earlier(folder: &Path) -> BTreeSet<String> {
    let manifest = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    let Some(listing) = manifest.strip_prefix(ENCODED) else { return BTreeSet::new() };
    let is_inside =
        |path: &&str| Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
    let paths = listing.lines().map_while(|line| line.strip_prefix(LISTED)).filter(is_inside);
    paths.chain([MANIFEST]).map(str::to_owned).collect()
}

/// Checks the first `terms` files in a store that has nothing else: no prelude, and no `.hk` file
/// from which an inductive type could come.
fn verify(store: &Store, files: &[(String, Vec<u8>)], terms: usize) -> Result<()> {
    let scratch = tempfile::tempdir()
        .map_err(|error| Diagnostic::environment(format!("cannot make a temporary folder: {error}")))?;
    write_all(scratch.path(), files)?;
    let roots = vec![scratch.path().to_owned()];
    let alone = Store::open(Options { roots, prelude: false, cache: None, ..store.options().clone() })?;
    let read = files[..terms].iter().map(|(path, _)| alone.file_at(&scratch.path().join(path)));
    let read = read.collect::<Result<Vec<_>>>()?;
    alone.check(&read);
    match alone.failures(&read).into_iter().next() {
        Some(problem) => Err(problem.note("this is in the encoded store, so nothing was written")),
        None => Ok(()),
    }
}
