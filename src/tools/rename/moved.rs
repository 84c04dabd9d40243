//! The store as it will be after a move: what each reference will mean there, and how to spell one
//! so that it means what it did.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::request::Request;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::core::token;
use crate::store::{File, Root, Store, join, normalize, split};

/// A root, by its position in the store, and a path under it.
#[derive(Clone, PartialEq, Eq)]
pub struct Place {
    pub root: usize,
    pub path: String,
}

impl Place {
    pub fn of(store: &Store, file: &File) -> Self {
        let is_own = |root| file.root().is_some_and(|own| Arc::ptr_eq(own, root));
        Self {
            root: store.roots().iter().position(is_own).unwrap_or_default(),
            path: file.path().to_string(),
        }
    }
}

pub struct MovedStore<'a> {
    store: &'a Store,
    pub request: Request,
}

impl<'a> MovedStore<'a> {
    pub fn new(store: &'a Store, request: Request) -> Self {
        Self { store, request }
    }

    pub fn root(&self) -> &'a Arc<Root> {
        &self.store.roots()[self.request.root]
    }

    /// Where a path under the root that changes will be.
    pub fn moved(&self, path: &str) -> String {
        self.request
            .renames
            .iter()
            .find_map(|(old, new)| rebase(path, old, new))
            .unwrap_or_else(|| path.into())
    }

    /// Where a file will be.
    pub fn place(&self, file: &File) -> Place {
        let place = Place::of(self.store, file);
        if place.root == self.request.root { Place { path: self.moved(&place.path), ..place } } else { place }
    }

    /// Fails if a moved term could not be reached by its new name, and tells of the terms that one will hide.
    pub fn check_names(&self) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for file in self.store.files() {
            let place = self.place(&file);
            if place.path == **file.path() {
                continue;
            }
            let name = format!("#{}", place.path);
            match self.search(&place.path) {
                Some(found) if found != place => {
                    let message = format!("{name} would mean {}, whose root comes first", self.show(&found));
                    return Err(Diagnostic::rejected(message));
                }
                _ => {}
            }
            if let Ok(hidden) = self.store.find(&name).map(|hidden| Place::of(self.store, &hidden))
                && hidden.root > self.request.root
            {
                warnings.push(format!("{name} now hides {}", self.show(&hidden)));
            }
        }
        warnings.sort();
        Ok(warnings)
    }

    /// The reference most like `text` with which `holder` will reach `target`.
    pub fn spell(&self, holder: &File, text: &str, target: &Place) -> Result<String> {
        let home = self.place(holder);
        let meant = self.resolve(&home, text);
        if meant.as_ref() == Some(target) {
            return Ok(text.into());
        }
        let (folder, name) = split(&target.path);
        let last = last_segment(text);
        // A folder that stood for its `@`, or an operator, stays one where it can.
        let short =
            if name == "@" && last != "@" && !folder.is_empty() { Some(folder.to_owned()) } else { None };
        let operator = token::operator(last).is_ok().then(|| join(folder, last));
        let mut spellings =
            operator.into_iter().chain(short).chain([target.path.clone()]).filter_map(|path| {
                if text.starts_with('#') {
                    Some(format!("#{path}"))
                } else {
                    self.relative(&home, target.root, &path)
                }
            });
        spellings.find(|spelling| self.resolve(&home, spelling).as_ref() == Some(target)).ok_or_else(|| {
            let instead =
                self.search(&target.path).or(meant).map_or("nothing".into(), |place| self.show(&place));
            Diagnostic::rejected(format!(
                "after the move this would mean {instead}, and not {}",
                self.show(target)
            ))
            .note("choose a name that no root has yet")
        })
    }

    fn show(&self, place: &Place) -> String {
        self.store.roots()[place.root].show(&place.path)
    }

    fn absolute(&self, root: usize, path: &str) -> Option<PathBuf> {
        Some(self.store.roots()[root].folder()?.join(path))
    }

    fn relative(&self, home: &Place, root: usize, path: &str) -> Option<String> {
        let (from, to) = (self.absolute(home.root, split(&home.path).0)?, self.absolute(root, path)?);
        // The last part is always written, since `./` alone is no reference.
        let shared =
            from.components().zip(to.parent()?.components()).take_while(|(from, to)| from == to).count();
        let up = from.components().count() - shared;
        let down: Vec<_> = to.iter().skip(shared).map(|part| part.to_string_lossy()).collect();
        Some(if up == 0 { "./".into() } else { "../".repeat(up) } + &down.join("/"))
    }

    fn resolve(&self, home: &Place, text: &str) -> Option<Place> {
        if let Some(path) = text.strip_prefix('#') {
            return self.search(&normalize("", path)?);
        }
        let folder = split(&home.path).0;
        if let Some(path) = normalize(folder, text) {
            return self.locate(home.root, &path);
        }
        let mut path = self.absolute(home.root, folder)?;
        for segment in Path::new(text) {
            if segment == ".." { _ = path.pop() } else { path.push(segment) }
        }
        let mut roots = self.store.roots().iter().enumerate();
        let (root, inside) =
            roots.find_map(|(at, root)| Some((at, path.strip_prefix(root.folder()?).ok()?)))?;
        self.locate(root, &normalize("", &inside.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"))?)
    }

    fn search(&self, path: &str) -> Option<Place> {
        (0..self.store.roots().len()).find_map(|root| self.locate(root, path))
    }

    fn locate(&self, root: usize, path: &str) -> Option<Place> {
        let now =
            |path: &str| Some(self.store.locate(&self.store.roots()[root], path).ok()??.path().to_string());
        if root != self.request.root {
            return now(path).map(|path| Place { root, path });
        }
        let is_file = |path: &String| {
            let earlier = self.request.renames.iter().filter_map(|(old, new)| rebase(path, new, old));
            earlier
                .chain([path.clone()])
                .any(|before| self.moved(&before) == *path && now(&before) == Some(before))
        };
        let found = [path.to_owned(), join(path, "@")].into_iter().find(is_file).or_else(|| {
            let operator = last_segment(path);
            let mut terms = self.root().aliases().filter(|(alias, _)| last_segment(alias) == operator);
            let moved = terms.find(|(_, term)| join(split(&self.moved(term)).0, operator) == path)?;
            Some(self.moved(&now(moved.0)?))
        });
        found.map(|path| Place { root, path })
    }
}

/// The last part of a path. An operator such as `[</>]` is one part.
pub fn last_segment(path: &str) -> &str {
    let starts = [0].into_iter().chain(path.match_indices('/').map(|(slash, _)| slash + 1));
    let operator =
        starts.map(|start| &path[start..]).find(|rest| matches!(token::operator(rest), Ok(("", _))));
    operator.unwrap_or_else(|| split(path.trim_end_matches('/')).1)
}

fn rebase(path: &str, from: &str, to: &str) -> Option<String> {
    path.strip_prefix(from)
        .filter(|rest| rest.is_empty() || rest.starts_with('/'))
        .map(|rest| format!("{to}{rest}"))
}
