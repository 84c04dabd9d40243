//! Writing a set of files into a folder: all of them, each whole, or none.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::parallel;

/// Writes the files whose contents differ from what is there, and tells how many those were.
/// Names are paths inside the folder.
pub fn write_all(folder: &Path, files: &[(String, Vec<u8>)]) -> Result<usize> {
    let failed = |path: &Path, error: io::Error| {
        Diagnostic::environment(format!("cannot write {}: {error}", path.display()))
    };
    fs::create_dir_all(folder).map_err(|error| failed(folder, error))?;
    let changed: Vec<_> =
        files.iter().filter(|(name, contents)| !holds(&folder.join(name), contents)).collect();
    if changed.is_empty() {
        return Ok(0);
    }

    // Everything is written before anything is replaced, so a full disk stops the run while it is harmless.
    let stage = tempfile::Builder::new()
        .prefix(".henk-")
        .tempdir_in(folder)
        .map_err(|error| failed(folder, error))?;
    let numbered: Vec<_> = changed.iter().enumerate().collect();
    let moves = parallel::map(&numbered, |(position, (name, contents))| {
        let (new, target) = (stage.path().join(position.to_string()), folder.join(name));
        fs::write(&new, contents).map_err(|error| failed(&target, error))?;
        let old = keep(&target, new.with_extension("old")).map_err(|error| failed(&target, error))?;
        Ok((new, target, old))
    });
    let moves = moves.into_iter().collect::<Result<Vec<_>>>()?;
    for (done, (new, target, _)) in moves.iter().enumerate() {
        let subfolder = target.parent().filter(|parent| *parent != folder);
        if let Err(error) =
            subfolder.map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::rename(new, target))
        {
            for (_, target, old) in &moves[..done] {
                _ = old.as_ref().map_or_else(|| fs::remove_file(target), |old| fs::rename(old, target));
            }
            return Err(failed(target, error));
        }
    }
    Ok(changed.len())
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
    write().map_err(|error| Diagnostic::environment(format!("cannot write {}: {error}", path.display())))
}

fn holds(path: &Path, contents: &[u8]) -> bool {
    let has_size =
        fs::metadata(path).is_ok_and(|found| found.is_file() && found.len() == contents.len() as u64);
    has_size && fs::read(path).is_ok_and(|found| found == contents)
}

/// Keeps a file under a second name, if it exists, so that it can be put back.
fn keep(path: &Path, copy: PathBuf) -> io::Result<Option<PathBuf>> {
    match fs::symlink_metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        found => found?,
    };
    fs::hard_link(path, &copy).or_else(|_| fs::copy(path, &copy).map(drop))?;
    Ok(Some(copy))
}
