//! Carrying out a plan. Each step is noted, and all are undone if a later one fails or if the store,
//! opened afresh, is not as planned.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::moved::Place;
use super::{Plan, Rewrite};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::store::{Options, Store};
use crate::tools::saved::{self, Staged};

enum Step<'a> {
    Rewrote(&'a Rewrite),
    Renamed(PathBuf, PathBuf),
    MadeFolder(PathBuf),
}

impl Plan {
    pub fn apply(&self, options: &Options) -> Result<()> {
        let mut steps = Vec::new();
        let Err(problem) = self.change(&mut steps).and_then(|()| self.confirm(options)) else {
            // `remove_dir` takes only a folder that the move has left empty.
            for (old, _) in &self.moves {
                _ = old
                    .ancestors()
                    .skip(1)
                    .take_while(|folder| *folder != self.root)
                    .try_for_each(fs::remove_dir);
            }
            return Ok(());
        };
        let stuck: Vec<_> = steps.into_iter().rev().filter_map(|step| step.undo().err()).collect();
        Err(problem.note(if stuck.is_empty() { "nothing was changed".into() } else { stuck.join("\n") }))
    }

    fn change<'a>(&'a self, steps: &mut Vec<Step<'a>>) -> Result<()> {
        let unwritable = |rewrite: &Rewrite, error: io::Error| {
            Diagnostic::environment(format!("cannot write {}: {error}", rewrite.saved.source.name))
        };
        // All is written before anything is replaced, so a full disk stops the move while that is harmless.
        let staged = self.rewrites.iter().map(|rewrite| {
            Staged::new(&rewrite.saved.path, &rewrite.saved.with_edits(&rewrite.edits))
                .map_err(|error| unwritable(rewrite, error))
        });
        for (staged, rewrite) in staged.collect::<Result<Vec<_>>>()?.into_iter().zip(&self.rewrites) {
            staged.commit().map_err(|error| unwritable(rewrite, error))?;
            steps.push(Step::Rewrote(rewrite));
        }
        self.moves.iter().try_for_each(|(old, new)| relocate(old, new, steps)).map_err(|error| {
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
fn relocate(old: &Path, new: &Path, steps: &mut Vec<Step>) -> io::Result<()> {
    let aside = old.with_file_name(format!(".henk-moving-{}", std::process::id()));
    rename(old, &aside, steps)?;
    let missing: Vec<_> = new.ancestors().skip(1).take_while(|folder| !folder.exists()).collect();
    for folder in missing.into_iter().rev() {
        fs::create_dir(folder)?;
        steps.push(Step::MadeFolder(folder.into()));
    }
    rename(&aside, new, steps)
}

fn rename(from: &Path, to: &Path, steps: &mut Vec<Step>) -> io::Result<()> {
    if to.symlink_metadata().is_ok() {
        return Err(io::ErrorKind::AlreadyExists.into());
    }
    fs::rename(from, to)?;
    steps.push(Step::Renamed(from.into(), to.into()));
    Ok(())
}

impl Step<'_> {
    fn undo(self) -> Result<(), String> {
        let (path, undone) = match &self {
            Self::Rewrote(Rewrite { saved, .. }) => (&saved.path, saved::replace(&saved.path, &saved.bytes)),
            Self::Renamed(from, to) => (to, fs::rename(to, from)),
            Self::MadeFolder(folder) => (folder, fs::remove_dir(folder)),
        };
        undone.map_err(|error| format!("{} could not be put back as it was: {error}", path.display()))
    }
}
