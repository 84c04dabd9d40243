//! From the targets of a command to files: walking roots and modules, past what is not a term.

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::file::Outcome;
use super::files::{Kind, join, prefixes, split};
use super::resolve::{Spelling, normalize, suggestion};
use super::{File, MANIFEST, Root, Store};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::stack::deep;
use crate::core::token;

const LEFTOVER_ENDINGS: [&str; 9] =
    ["~", ".swp", ".swo", ".bak", ".orig", ".rej", ".tmp", ".md", ":Zone.Identifier"];
const OUTPUT_ENDINGS: [&str; 9] =
    [".beam", ".erl", ".hrl", ".jvc", ".sail", ".smt2", ".app", ".escript", ".dump"];
const SYSTEM_FILES: [&str; 4] = [MANIFEST, "Thumbs.db", "desktop.ini", "Icon\r"];
const LICENCES: [&str; 4] = ["LICENSE", "LICENCE", "COPYING", "UNLICENSE"];
const OUTPUT_FOLDERS: [&str; 4] = ["target", "_build", "ebin", "__MACOSX"];

/// How the manifest of an encoded store starts. Inside another store, such a one is build output.
pub const ENCODED: &str =
    "# Written by `henk encode`, which replaces or removes these files when it runs again:\n";

/// The journal of `henk mv` in a root. What is being moved has this name too, with a dash and a number.
pub const MOVING: &str = ".henk-moving";

impl Store {
    /// The files of these modules and terms, each once and in order; with none, of all the roots.
    /// A module takes in its submodules, and comes from a dependency or the prelude only if no earlier root has it.
    pub fn targets(&self, targets: &[String]) -> Result<Vec<Arc<File>>> {
        let mut files = Vec::new();
        if targets.is_empty() && !self.deliberate {
            let advice =
                format!("name a module or a term, pass `--store DIR`, or mark a store with a {MANIFEST}");
            return Err(Diagnostic::usage("there is no store here to walk").note(advice));
        }
        for root in self.roots.iter().filter(|root| targets.is_empty() && root.is_own()) {
            files.extend(self.module(root, "")?);
        }
        for target in targets {
            files.extend(self.target(target)?);
        }
        let mut seen = FxHashSet::default();
        files.retain(|file| seen.insert(file.position));
        files.retain(|file| file.holder.get().is_none_or(|module| !seen.contains(&module.position)));
        Ok(files)
    }

    /// The files under a folder of one root; the empty path is the root itself.
    pub fn module(&self, root: &Arc<Root>, folder: &str) -> Result<Vec<Arc<File>>> {
        let mut files = Vec::new();
        self.walk(root, folder, &mut Vec::new(), &mut files)?;
        Ok(files)
    }

    fn target(&self, target: &str) -> Result<Vec<Arc<File>>> {
        let written = token::composed(target.strip_prefix('#').unwrap_or(target));
        let path = normalize("", &written).filter(|_| !written.is_empty());
        let outside = || Diagnostic::usage(format!("`{target}` is not a module or a term of the store"));
        let path = path.ok_or_else(outside)?;
        let mut files = Vec::new();
        for root in &self.roots {
            if !root.is_own() && (!files.is_empty() || path.is_empty()) {
                break;
            }
            files.extend(self.higher_module(root, &path)?);
            match self.kind(root, &path)? {
                Some(Kind::Folder) => files.extend(self.module(root, &path)?),
                _ if files.is_empty() => match self.locate(root, &path)? {
                    Some(file) => return Ok(vec![file]),
                    None => continue,
                },
                _ => {}
            }
        }
        if files.is_empty() {
            let near = self.nearest_path(self.roots.iter(), &path).filter(|(_, near)| *near != path);
            let advice = near.map(|(root, near)| suggestion(root, &path, &near, Spelling::Reference));
            let otherwise =
                "a target is a path under a root, such as `List` or `List/map`; `--store DIR` names a root";
            let problem = Diagnostic::rejected(format!("cannot find a module or a term `{target}`"))
                .coded(Code::NotFound);
            return Err(problem.note(advice.unwrap_or_else(|| otherwise.into())));
        }
        Ok(files)
    }

    /// A dependency may lie inside the store that uses it.
    fn is_dependency(&self, root: &Root, path: &str) -> bool {
        let mut dependencies = self.roots.iter().filter(|other| other.dependency().is_some());
        dependencies.any(|other| other.folder() == root.on_disk(path).as_deref())
    }

    /// `links` holds the targets of the links that led here, so that a loop of them is noticed.
    fn walk(
        &self,
        root: &Arc<Root>,
        folder: &str,
        links: &mut Vec<PathBuf>,
        files: &mut Vec<Arc<File>>,
    ) -> Result<()> {
        let listing = root.listing(folder)?;
        let mut children: Vec<_> = listing.iter().collect();
        children.sort_by_key(|(name, _)| *name);
        for (name, child) in children {
            let path = join(folder, name);
            if name.strip_prefix(MOVING).is_some_and(|rest| rest.starts_with('-')) {
                let problem = format!("an interrupted `henk mv` has left terms in {}", root.show(&path));
                return Err(Diagnostic::environment(problem).note("give that its old name, or its new one"));
            }
            if is_skipped(root, &path, child.kind) || self.is_dependency(root, &path) {
                continue;
            }
            let holds_this_folder =
                |target: &PathBuf| root.on_disk(folder).is_some_and(|here| here.starts_with(target));
            let kind = match &child.link {
                Some(target) if links.contains(target) || holds_this_folder(target) => Err(
                    Diagnostic::rejected(format!("{} is a link to a folder that holds it", root.show(&path)))
                        .coded(Code::UnusableFile),
                ),
                None if !matches!(child.kind, Kind::Unusable(_)) => Ok(Some(child.kind)),
                _ => self.kind(root, &path),
            };
            match kind {
                Ok(Some(Kind::Folder)) => {
                    let outer = links.len();
                    links.extend(child.link.clone());
                    deep(|| self.walk(root, &path, links, files))?;
                    links.truncate(outer);
                }
                Ok(_) => files.push(self.entry(root, &path)),
                // It fails like any other file, so that the rest of the store is still checked.
                Err(problem) => {
                    let file = self.entry(root, &path);
                    file.source.get_or_init(|| Err(problem.clone()));
                    file.outcome.get_or_init(|| Outcome::Rejected(vec![problem]));
                    files.push(file);
                }
            }
        }
        Ok(())
    }
}

/// Whether a walk would pass by a file or a folder at this path, or one of the folders above it.
pub fn is_skipped_path(root: &Root, path: &str, is_folder: bool) -> bool {
    let kind = |prefix| if is_folder || prefix != path { Kind::Folder } else { Kind::File };
    prefixes(path).any(|prefix| is_skipped(root, prefix, kind(prefix)))
}

fn is_skipped(root: &Root, path: &str, kind: Kind) -> bool {
    let name = split(path).1;
    if name.starts_with('.') || root.manifest().ignore.is_match(path) {
        return true;
    }
    if kind == Kind::Folder {
        let is_tagged = || root.listing(path).is_ok_and(|listing| listing.contains_key("CACHEDIR.TAG"));
        let is_encoded = || {
            root.listing(path).is_ok_and(|listing| listing.contains_key(MANIFEST))
                && root.read(&join(path, MANIFEST)).is_ok_and(|manifest| manifest.text.starts_with(ENCODED))
        };
        return OUTPUT_FOLDERS.contains(&name) || is_tagged() || is_encoded();
    }
    let is_licence = |licence: &&str| {
        let lower = licence.to_lowercase() + ".txt";
        name.strip_prefix(licence).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '-', '_']))
            || name.eq_ignore_ascii_case(&lower)
    };
    LEFTOVER_ENDINGS.iter().chain(&OUTPUT_ENDINGS).any(|ending| name.ends_with(ending))
        || name.starts_with('#') && name.ends_with('#')
        || SYSTEM_FILES.contains(&name)
        || LICENCES.iter().any(is_licence)
        || name.ends_with(".S") && is_listing(root, path)
}

/// `Nat.S` is a fair name for a term, so an assembly listing is told by how it starts.
fn is_listing(root: &Root, path: &str) -> bool {
    let mut first = [0];
    let read = root.on_disk(path).map(|path| std::fs::File::open(path)?.read_exact(&mut first));
    matches!((read, first), (Some(Ok(())), [b'%' | b'{']))
}
