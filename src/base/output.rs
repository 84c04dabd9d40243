//! Changing a set of files in a folder: all of them, each whole, or none.
//!
//! The new files are written into a subfolder, then a plan of the renames, and only then does anything move.
//! So after a kill, the next run finishes the work if it finds the plan, and otherwise throws it away.

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::parallel;

const STAGE: &str = ".henk-writing";
const PLAN: &str = "plan";

/// A folder that no other henk changes while this lives.
pub struct Locked {
    path: PathBuf,
    _lock: Option<fs::File>,
}

/// Each name's file in the stage is called by its position in the two lists together.
#[derive(Serialize, Deserialize)]
struct Plan {
    removed: Vec<String>,
    written: Vec<String>,
}

/// Writes the files whose contents differ from what is there. Names are paths inside the folder.
pub fn write_all(folder: &Path, files: &[(String, Vec<u8>)]) -> Result<()> {
    Locked::create(folder)?.change(files, Vec::new()).map(drop)
}

/// Deals with what a killed run has left in a folder, and tells what it did.
pub fn recover(folder: &Path) -> Result<Option<String>> {
    if folder.join(STAGE).exists() { Locked::new(folder).recover() } else { Ok(None) }
}

impl Locked {
    /// Waits for any other henk. Where the file system has no locks, there is no waiting.
    pub fn new(folder: &Path) -> Self {
        let lock = fs::File::open(Path::new(".").join(folder)).ok();
        #[cfg(unix)]
        let lock = lock.filter(|it| rustix::fs::flock(it, rustix::fs::FlockOperation::LockExclusive).is_ok());
        Self { path: folder.into(), _lock: lock }
    }

    pub fn create(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|error| unwritable(folder, error))?;
        let locked = Self::new(folder);
        locked.recover()?;
        Ok(locked)
    }

    /// Removes some files and writes others. Gives the names of those that did not hold their contents already.
    pub fn change(&self, files: &[(String, Vec<u8>)], removed: Vec<String>) -> Result<Vec<String>> {
        let is_there = parallel::map(files, |(name, contents)| holds(&self.path.join(name), contents));
        let changed = files.iter().zip(is_there).filter(|(_, is_there)| !is_there).map(|(file, _)| file);
        let changed: Vec<_> = (removed.len()..).zip(changed).collect();
        let plan = Plan { removed, written: changed.iter().map(|(_, (name, _))| name.clone()).collect() };
        if plan.removed.is_empty() && plan.written.is_empty() {
            return Ok(plan.written);
        }
        let stage = self.path.join(STAGE);
        fs::create_dir(&stage).map_err(|error| unwritable(&self.path, error))?;
        let outcome = self.stage(&plan, &changed).and_then(|()| self.carry_out(&plan));
        if outcome.is_err() && fs::remove_file(stage.join(PLAN)).is_ok() {
            self.put_back(&plan);
        }
        _ = self.clear_stage();
        outcome.map(|()| plan.written)
    }

    /// A full disk stops the run here, while it is harmless.
    fn stage(&self, plan: &Plan, changed: &[(usize, &(String, Vec<u8>))]) -> Result<()> {
        let staged = parallel::map(changed, |(position, (name, contents))| {
            let (new, target) = (self.staged(*position), self.path.join(name));
            let written = fs::write(&new, contents).and_then(|()| keep(&target, &new.with_extension("old")));
            written.map_err(|error| unwritable(&target, error))
        });
        staged.into_iter().collect::<Result<()>>()?;
        let whole = self.path.join(STAGE).join(PLAN);
        let draft = whole.with_extension("new");
        let write = || fs::write(&draft, serde_json::to_vec(plan)?).and_then(|()| fs::rename(&draft, &whole));
        write().map_err(|error| unwritable(&self.path, error))
    }

    /// It passes over what an earlier attempt has done. Removals go first, as a new name may differ only in case.
    fn carry_out(&self, plan: &Plan) -> Result<()> {
        plan.names().try_for_each(|(position, name)| {
            let (staged, target) = (self.staged(position), self.path.join(name));
            let moved = match (position < plan.removed.len(), staged.exists()) {
                (true, false) if target.exists() => fs::rename(&target, &staged),
                (false, true) => {
                    let subfolder = target.parent().filter(|parent| *parent != self.path);
                    subfolder.map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::rename(&staged, &target))
                }
                _ => Ok(()),
            };
            moved.map_err(|error| unwritable(&target, error))
        })
    }

    fn put_back(&self, plan: &Plan) {
        for (position, name) in plan.names() {
            let (staged, target) = (self.staged(position), self.path.join(name));
            let old = staged.with_extension("old");
            _ = match (position < plan.removed.len(), staged.exists()) {
                (true, true) => fs::rename(staged, target),
                (false, false) if old.exists() => fs::rename(old, target),
                (false, false) => fs::remove_file(target),
                _ => Ok(()),
            };
        }
    }

    fn recover(&self) -> Result<Option<String>> {
        let (stage, folder) = (self.path.join(STAGE), self.path.display());
        let Ok(found) = stage.symlink_metadata() else { return Ok(None) };
        let damaged = || {
            Diagnostic::environment(format!(
                "an interrupted run has left {}, which is damaged",
                stage.display()
            ))
            .note("remove it, and write all of the folder's files again")
        };
        let done = match fs::read(stage.join(PLAN)) {
            _ if !found.is_dir() => return Err(damaged()),
            Ok(bytes) => {
                let plan = serde_json::from_slice(&bytes).ok();
                let plan = plan.filter(|plan: &Plan| plan.names().all(|(_, name)| self.is_inside(name)));
                self.carry_out(&plan.ok_or_else(damaged)?)?;
                format!("finished an interrupted run that was replacing files in {folder}")
            }
            Err(_) => format!("cleared away what an interrupted run had left in {folder}"),
        };
        self.clear_stage().map_err(|error| unwritable(&stage, error))?;
        Ok(Some(done))
    }

    /// A plan may have come with a folder from elsewhere.
    fn is_inside(&self, name: &str) -> bool {
        let mut folders = Path::new(name).ancestors().skip(1).filter(|folder| *folder != Path::new(""));
        Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
            && !folders.any(|folder| self.path.join(folder).is_symlink())
    }

    /// The plan goes first, since it tells by the staged files what is still to do.
    fn clear_stage(&self) -> io::Result<()> {
        _ = fs::remove_file(self.path.join(STAGE).join(PLAN));
        fs::remove_dir_all(self.path.join(STAGE))
    }

    fn staged(&self, position: usize) -> PathBuf {
        self.path.join(STAGE).join(position.to_string())
    }
}

impl Plan {
    fn names(&self) -> impl Iterator<Item = (usize, &String)> {
        self.removed.iter().chain(&self.written).enumerate()
    }
}

/// Writes one file that may be run.
pub fn write_executable(path: &Path, contents: &[u8]) -> Result<()> {
    let folder = Path::new(".").join(path.parent().unwrap_or(path));
    let write = || {
        fs::create_dir_all(&folder)?;
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o777));
        let mut file = builder.prefix(".henk-").tempfile_in(&folder)?;
        io::Write::write_all(&mut file, contents)?;
        file.persist(path).map(drop).map_err(io::Error::from)
    };
    write().map_err(|error| unwritable(path, error))
}

pub fn unwritable(path: &Path, error: io::Error) -> Diagnostic {
    Diagnostic::environment(format!("cannot write {}: {error}", path.display()))
}

/// The way from one absolute path to another, neither of which passes through a link.
pub fn relative(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(left, right)| left == right).count();
    from.components().skip(shared).map(|_| Component::ParentDir).chain(to.components().skip(shared)).collect()
}

fn holds(path: &Path, contents: &[u8]) -> bool {
    let has_size =
        fs::metadata(path).is_ok_and(|found| found.is_file() && found.len() == contents.len() as u64);
    has_size && fs::read(path).is_ok_and(|found| found == contents)
}

/// Keeps a file under a second name, if it exists, so that it can be put back.
fn keep(path: &Path, copy: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        Ok(found) if found.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        found => found.and_then(|_| fs::hard_link(path, copy).or_else(|_| fs::copy(path, copy).map(drop))),
    }
}
