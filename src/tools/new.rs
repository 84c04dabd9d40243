//! `henk new`: the files of a store that is ready to run and to test.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::format::format;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;
use crate::core::Style;
use crate::store::MANIFEST;

pub const PROGRAM: &str = "#Main/main";

const SETTINGS: &str = "\
# This file marks the root of a store: #Main/main is the file Main/main beside it.

# Files and folders here that are not terms, as in .gitignore.
ignore = []
";

const TERMS: [(&str, &str); 3] = [
    (
        "Main/greeting",
        r#"-- The greeting for a name.
λ(name : #String/@) → #List/append #Nat/@ "Hello, " (#List/append #Nat/@ name "!")"#,
    ),
    (
        "Main/main",
        r#"-- Greets the world.
#IO/putLine (#Main/greeting "world")"#,
    ),
    (
        "Main/Laws/greeting",
        r#"-- A greeting is eight characters longer than the name in it.
λ(name : #String/@) →
#Nat/eq (#List/length #Nat/@ (#Main/greeting name)) (#Nat/add 8 (#List/length #Nat/@ name))"#,
    ),
];

/// Writes all of the files or none, over nothing, and gives their paths.
pub fn create(folder: &Path, style: Style) -> Result<Vec<PathBuf>> {
    let mut files = vec![(folder.join(MANIFEST), SETTINGS.to_owned())];
    for (path, text) in TERMS {
        files.push((folder.join(path), format(&Source::new(path, text), style)?));
    }
    for (path, _) in &files {
        let is_in_the_way =
            |place: &&Path| fs::symlink_metadata(place).is_ok() && (place == path || !place.is_dir());
        if let Some(place) = path.ancestors().find(is_in_the_way) {
            return Err(Diagnostic::rejected(format!("{} already exists", place.display()))
                .note("`henk new` overwrites nothing; name another folder"));
        }
    }
    let mut made = Vec::new();
    for (path, text) in &files {
        if let Err(error) = write(path, text, &mut made) {
            for path in made.iter().rev() {
                _ = fs::remove_file(path).or_else(|_| fs::remove_dir(path));
            }
            return Err(Diagnostic::environment(format!("cannot write {}: {error}", path.display())));
        }
    }
    Ok(files.into_iter().map(|(path, _)| path).collect())
}

/// Adds to `made` each folder and file that was not there before.
fn write(path: &Path, text: &str, made: &mut Vec<PathBuf>) -> io::Result<()> {
    let folders: Vec<_> = path.ancestors().skip(1).filter(|folder| !folder.as_os_str().is_empty()).collect();
    for folder in folders.into_iter().rev().filter(|folder| !folder.is_dir()) {
        fs::create_dir(folder)?;
        made.push(folder.into());
    }
    let mut file = fs::File::create_new(path)?;
    made.push(path.into());
    file.write_all(text.as_bytes())
}
