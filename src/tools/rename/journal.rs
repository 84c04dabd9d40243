//! The steps of a move, noted in the root before they are taken, so that they can be undone even after a kill.
//!
//! Each line is one step. Undoing a step that was never taken does nothing, and a line goes once it is undone.

use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::output::{Locked, relative, unwritable};
use crate::store::{MOVING, Options};
use crate::tools::saved;

/// Its paths start from the root.
#[derive(Serialize, Deserialize)]
pub(super) enum Step {
    Rewrite { path: PathBuf, old: Vec<u8>, new: Vec<u8> },
    Rename { from: PathBuf, to: PathBuf },
    MakeFolder(PathBuf),
}

pub(super) struct Journal {
    root: PathBuf,
    file: fs::File,
    /// Each step, and where its line starts.
    steps: Vec<(Step, u64)>,
    _lock: Locked,
}

/// Undoes any move that was killed in one of the roots, and tells of each.
pub fn recover(options: &Options) -> Result<Vec<String>> {
    let roots: Vec<_> =
        options.folders()?.iter().filter_map(|it| Path::new(".").join(it).canonicalize().ok()).collect();
    let mut undone = Vec::new();
    for root in roots.iter().filter(|root| root.join(MOVING).is_file() && !root.join(MOVING).is_symlink()) {
        if let Some(journal) = Journal::left_in(root, &roots)? {
            let stuck = |reason| Diagnostic::environment("cannot undo an interrupted `henk mv`").note(reason);
            journal.undo().map_err(stuck)?;
            undone.push(format!("undid an interrupted `henk mv` in {}", root.display()));
        }
    }
    Ok(undone)
}

impl Journal {
    pub fn start(root: &Path) -> Result<Self> {
        let (lock, path) = (Locked::new(root), root.join(MOVING));
        let file = fs::File::create_new(&path).map_err(|error| unwritable(&path, error))?;
        Ok(Self { root: root.into(), file, steps: Vec::new(), _lock: lock })
    }

    /// There is none if the move was only slow, and has now ended.
    fn left_in(root: &Path, roots: &[PathBuf]) -> Result<Option<Self>> {
        let (lock, path) = (Locked::new(root), root.join(MOVING));
        let file = match fs::File::options().write(true).open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened.map_err(|error| unwritable(&path, error))?,
        };
        let (mut steps, mut start) = (Vec::new(), 0);
        let bytes = fs::read(&path).map_err(|error| unwritable(&path, error))?;
        // A step whose line is not whole was never begun.
        for line in bytes.split_inclusive(|byte| *byte == b'\n').filter(|line| line.ends_with(b"\n")) {
            let step = serde_json::from_slice(line).ok().filter(|step: &Step| step.stays_in(root, roots));
            let refused = || {
                Diagnostic::environment(format!(
                    "cannot undo the interrupted `henk mv` in {}",
                    path.display()
                ))
                .note("it is damaged, or names a file outside the roots: give the same `--store` as then")
            };
            steps.push((step.ok_or_else(refused)?, start));
            start += line.len() as u64;
        }
        Ok(Some(Self { root: root.into(), file, steps, _lock: lock }))
    }

    pub fn path(&self, absolute: &Path) -> PathBuf {
        relative(&self.root, absolute)
    }

    pub fn note(&mut self, step: Step) -> io::Result<()> {
        let (start, line) = (self.file.metadata()?.len(), serde_json::to_string(&step)? + "\n");
        self.file.write_all(line.as_bytes())?;
        self.steps.push((step, start));
        Ok(())
    }

    pub fn finish(self) -> io::Result<()> {
        fs::remove_file(self.root.join(MOVING))
    }

    /// A failure leaves the rest in the journal, for the next command.
    pub fn undo(mut self) -> Result<(), String> {
        let journal = self.root.join(MOVING);
        let stuck = |path: &Path, error| {
            let advice = format!("mend that, or remove {} to leave all as it is", journal.display());
            format!("{} could not be put back as it was: {error}\n{advice}", path.display())
        };
        while let Some((step, start)) = self.steps.pop() {
            let undone = step.undo(&self.root).and_then(|()| self.file.set_len(start));
            undone.map_err(|error| stuck(step.paths()[0], error))?;
        }
        self.finish().map_err(|error| stuck(&journal, error))
    }
}

impl Step {
    fn paths(&self) -> Vec<&Path> {
        match self {
            Self::Rewrite { path, .. } | Self::MakeFolder(path) => vec![path],
            Self::Rename { from, to } => vec![from, to],
        }
    }

    /// A journal may have come with a store from elsewhere, and must reach no other file, nor one such as `.git/config`.
    fn stays_in(&self, root: &Path, roots: &[PathBuf]) -> bool {
        let is_visible = |part: Component<'_>| {
            let name = part.as_os_str().to_string_lossy();
            !name.starts_with('.') || name.starts_with(MOVING)
        };
        self.paths().into_iter().map(|path| root.join(path)).all(|path| {
            let real = path
                .ancestors()
                .find_map(|start| Some(start.canonicalize().ok()?.join(path.strip_prefix(start).ok()?)));
            let mut inside =
                real.iter().flat_map(|real| roots.iter().filter_map(|it| real.strip_prefix(it).ok()));
            inside.any(|inside| inside.components().all(is_visible))
        })
    }

    fn undo(&self, root: &Path) -> io::Result<()> {
        let exists = |path: &Path| root.join(path).symlink_metadata().is_ok();
        match self {
            Self::Rewrite { path, old, new } => {
                let path = root.join(path);
                saved::remove_staged(&path);
                match fs::read(&path)? {
                    found if found == *old => Ok(()),
                    // A file with several names is written in place, and so may be cut short.
                    found if new.starts_with(&found) => saved::replace(&path, old),
                    _ => Err(io::Error::other("it has been edited since")),
                }
            }
            Self::Rename { from, to } if exists(to) && exists(from) => {
                Err(io::ErrorKind::AlreadyExists.into())
            }
            Self::Rename { from, to } if exists(to) => fs::rename(root.join(to), root.join(from)),
            Self::MakeFolder(folder) if exists(folder) => fs::remove_dir(root.join(folder)),
            _ => Ok(()),
        }
    }
}
