//! From a path as Morte writes it to a file. There are no roots: any file may be imported.

use std::path::{Component, Path, PathBuf};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::core::token::composed;

/// The file that `written` means in the file `importer`.
pub fn locate(importer: &Path, written: &str) -> Result<PathBuf> {
    let path = written.strip_prefix('#').unwrap_or(written);
    let folder = importer.parent().unwrap_or(Path::new(""));
    // A file `@` stands for its folder, so what lies beside that folder is in reach too.
    let outer = importer.ends_with("@").then(|| folder.join(".."));
    let candidates: Vec<_> =
        [folder.to_owned()].into_iter().chain(outer).map(|from| collapse(&from.join(path))).collect();
    let find = |alike: &dyn Fn(&str, &str) -> bool| {
        candidates.iter().find_map(|candidate| term_file(respell(candidate, alike)?))
    };
    find(&|written, actual| *written == *composed(actual)).ok_or_else(|| {
        let problem = Diagnostic::rejected(format!("cannot find `{written}`"));
        let in_other_case =
            find(&|written, actual| written.to_lowercase() == composed(actual).to_lowercase());
        problem.note(match (in_other_case, &candidates[0]) {
            (Some(near), _) => {
                format!("did you mean {}? Upper and lower case differ in paths", near.display())
            }
            (None, path) if path.is_dir() => {
                format!("{} is a folder with no file `@` to stand for it", path.display())
            }
            (None, path) => format!("there is no file {}", path.display()),
        })
    })
}

/// The same for every path to one file. A link to a file keeps its own, since imports start from there.
pub fn identity(file: &Path) -> PathBuf {
    let folder = file.parent().and_then(|folder| folder.canonicalize().ok());
    folder.zip(file.file_name()).map_or_else(|| file.to_owned(), |(folder, name)| folder.join(name))
}

fn term_file(path: PathBuf) -> Option<PathBuf> {
    Some(if path.is_dir() { path.join("@") } else { path }).filter(|path| path.is_file())
}

/// Without `.`, and without each `..` that follows a name. A relative path starts with `.` or `..`.
fn collapse(path: &Path) -> PathBuf {
    let mut parts = Vec::new();
    for part in path.components() {
        match (part, parts.last()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    let lead = matches!(parts.first(), None | Some(Component::Normal(_))).then_some(Component::CurDir);
    lead.into_iter().chain(parts).collect()
}

/// The path with each part that does not exist replaced by a name that does and is alike.
fn respell(path: &Path, alike: &dyn Fn(&str, &str) -> bool) -> Option<PathBuf> {
    path.components().try_fold(PathBuf::new(), |folder, part| {
        let exact = folder.join(part);
        if exact.exists() {
            return Some(exact);
        }
        let names = folder.read_dir().ok()?.flatten().map(|entry| entry.file_name());
        let written = composed(&part.as_os_str().to_string_lossy());
        Some(folder.join(names.filter(|name| alike(&written, &name.to_string_lossy())).min()?))
    })
}
