//! Carrying out a plan. Each step is noted, and all are undone if a later one fails or if the store,
//! opened afresh, is not as planned.

use std::fs;
use std::io;
use std::path::Path;

use super::journal::{Journal, Step};
use super::moved::Place;
use super::{Plan, Rewrite};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::output::unwritable;
use crate::store::{MOVING, Options, Store};
use crate::tools::saved::Staged;

impl Plan {
    pub fn apply(&self, options: &Options) -> Result<()> {
        let mut journal = Journal::start(&self.root)?;
        if let Err(problem) = self.change(&mut journal).and_then(|()| self.confirm(options)) {
            return Err(problem.note(journal.undo().err().unwrap_or_else(|| "nothing was changed".into())));
        }
        journal.finish().map_err(|error| unwritable(&self.root, error))?;
        // `remove_dir` takes only a folder that the move has left empty.
        for (old, _) in &self.moves {
            _ = old
                .ancestors()
                .skip(1)
                .take_while(|folder| *folder != self.root)
                .try_for_each(fs::remove_dir);
        }
        Ok(())
    }

    fn change(&self, journal: &mut Journal) -> Result<()> {
        let failed = |rewrite: &Rewrite, error| unwritable(rewrite.saved.source.name.as_ref(), error);
        // All is written before anything is replaced, so a full disk stops the move while that is harmless.
        let staged = self.rewrites.iter().map(|rewrite @ Rewrite { saved, edits }| {
            let (path, new) = (journal.path(&saved.path), saved.with_edits(edits));
            let noted = journal.note(Step::Rewrite { path, old: saved.bytes.clone(), new: new.clone() });
            noted.and_then(|()| Staged::new(&saved.path, &new)).map_err(|error| failed(rewrite, error))
        });
        for (staged, rewrite) in staged.collect::<Result<Vec<_>>>()?.into_iter().zip(&self.rewrites) {
            staged.commit().map_err(|error| failed(rewrite, error))?;
        }
        self.moves.iter().try_for_each(|(old, new)| relocate(old, new, journal)).map_err(|error| {
            Diagnostic::environment(format!("cannot move {} to {}: {error}", self.from, self.to))
        })
    }

    /// Links, and roots that lie inside one another, can make the store differ from the plan's idea of it.
    fn confirm(&self, options: &Options) -> Result<()> {
        let store = Store::open(options.clone())?;
        for (holder, text, target) in &self.expected {
            let root = &store.roots()[holder.root];
            let found =
                store.locate(root, &holder.path)?.map(|file| store.resolve(Some(&file), text)).transpose()?;
            if found.is_none_or(|found| Place::of(&store, &found) != *target) {
                let holder = root.show(&holder.path);
                return Err(Diagnostic::rejected(format!(
                    "after the move, `{text}` in {holder} would change its meaning"
                )));
            }
        }
        let files = self
            .accepted
            .iter()
            .filter_map(|file| store.locate(&store.roots()[file.root], &file.path).transpose());
        let files = files.collect::<Result<Vec<_>>>()?;
        store.check(&files);
        let failure = store.failures(&files).into_iter().next();
        failure.map_or(Ok(()), |problem| Err(problem.note("this is how the store would be after the move")))
    }
}

/// By way of a third name, since the new one may lie inside the old or differ from it only in case.
fn relocate(old: &Path, new: &Path, journal: &mut Journal) -> io::Result<()> {
    let aside = old.with_file_name(format!("{MOVING}-{}", std::process::id()));
    rename(old, &aside, journal)?;
    let missing: Vec<_> = new.ancestors().skip(1).take_while(|folder| !folder.exists()).collect();
    for folder in missing.into_iter().rev() {
        journal.note(Step::MakeFolder(journal.path(folder)))?;
        fs::create_dir(folder)?;
    }
    rename(&aside, new, journal)
}

fn rename(from: &Path, to: &Path, journal: &mut Journal) -> io::Result<()> {
    if to.symlink_metadata().is_ok() {
        return Err(io::ErrorKind::AlreadyExists.into());
    }
    journal.note(Step::Rename { from: journal.path(from), to: journal.path(to) })?;
    fs::rename(from, to)
}
