//! From the text of a reference to a file, without ever leaving the roots.

use std::path::{Component, Path};
use std::sync::Arc;

use super::files::{Kind, join, prefixes, split};
use super::{EXTENSION, File, Root, Store};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::core::{nearest, token};

impl Store {
    /// The file that a reference means in a text that is in no file.
    pub fn find(&self, reference: &str) -> Result<Arc<File>> {
        self.resolve(None, reference)
    }

    /// The file that a reference means when `from` holds it.
    pub fn resolve(&self, from: Option<&File>, reference: &str) -> Result<Arc<File>> {
        let explained = || not_found(reference).note(self.advice(from, reference, Spelling::Reference));
        self.look_up(from, reference)?.ok_or_else(explained)
    }

    /// As `resolve`, but a reference that leads to nothing is no error.
    pub(super) fn look_up(&self, from: Option<&File>, reference: &str) -> Result<Option<Arc<File>>> {
        let home = from.and_then(File::root);
        let found = match reference.strip_prefix('#') {
            Some(path) => self.search(home, &normalize("", path).ok_or_else(|| outside(reference))?)?,
            None => self.relative(from, reference).and_then(|(root, path)| self.locate(root, &path))?,
        };
        Ok(found.or_else(|| self.built_in(reference)))
    }

    /// The roots that a file under `home` can see, with their distances. No dependency sees its users.
    fn scope<'a>(&'a self, home: Option<&'a Arc<Root>>) -> impl Iterator<Item = (&'a Arc<Root>, usize)> {
        let scope = &home.filter(|home| home.is_searched()).unwrap_or(&self.roots[0]).scope;
        scope.iter().map(|(position, distance)| (&self.roots[*position], *distance))
    }

    fn visible<'a>(&'a self, home: Option<&'a Arc<Root>>) -> impl Iterator<Item = &'a Arc<Root>> {
        self.scope(home).map(|(root, _)| root)
    }

    /// The nearest root wins. Dependencies have no order, so two that are as near may not both have the path.
    fn search(&self, home: Option<&Arc<Root>>, path: &str) -> Result<Option<Arc<File>>> {
        let mut scope = self.scope(home);
        while let Some((root, distance)) = scope.next() {
            let Some(file) = self.locate(root, path)? else { continue };
            let mut rivals = scope.take_while(|(_, other)| distance > 0 && *other == distance);
            let Some((rival, _)) = rivals.find(|(rival, _)| matches!(self.locate(rival, path), Ok(Some(_))))
            else {
                return Ok(Some(file));
            };
            let [first, second] = [root, rival].map(|root| root.dependency().unwrap_or_default());
            let problem = format!("the dependencies `{first}` and `{second}` both have #{path}");
            return Err(Diagnostic::rejected(problem).coded(Code::Ambiguous));
        }
        Ok(None)
    }

    /// The root that a `./` or `../` reference leads into, and the path under it.
    fn relative<'a>(&'a self, from: Option<&'a File>, reference: &str) -> Result<(&'a Arc<Root>, String)> {
        let home = from.and_then(File::root);
        let folder = from.map_or("", |file| split(file.path()).0);
        if let (Some(home), Some(path)) = (home, normalize(folder, reference))
            && home.is_searched()
        {
            return Ok((home, path));
        }
        let start = match home {
            Some(home) => home.on_disk(folder),
            None => Path::new(".").canonicalize().ok(),
        };
        let mut path = start.ok_or_else(|| outside(reference))?;
        for segment in segments(reference) {
            if segment == ".." { _ = path.pop() } else { path.push(segment) }
        }
        self.enclosing(home, &path).ok_or_else(|| outside(reference))
    }

    /// The first root that holds an absolute path, or else `home`, and the path under it.
    fn enclosing<'a>(&'a self, home: Option<&'a Arc<Root>>, path: &Path) -> Option<(&'a Arc<Root>, String)> {
        self.visible(home).chain(home).find_map(|root| {
            let parts = path.strip_prefix(root.folder()?).ok()?.components().map(Component::as_os_str);
            let parts: Vec<_> = parts.map(|part| token::composed(&part.to_string_lossy())).collect();
            Some((root, parts.join("/")))
        })
    }

    pub(super) fn locate_on_disk(&self, home: Option<&Arc<Root>>, path: &Path) -> Result<Option<Arc<File>>> {
        self.enclosing(home, path).map_or(Ok(None), |(root, path)| self.locate(root, &path))
    }

    /// The term at a path under one root: a file, a folder's `@`, or what the manifest means by it.
    pub fn locate(&self, root: &Arc<Root>, path: &str) -> Result<Option<Arc<File>>> {
        let shortened = self.without_loops(root, path)?;
        let path = shortened.as_deref().unwrap_or(path);
        if let Some(file) = self.locate_file(root, path)? {
            return Ok(Some(file));
        }
        let Some(alias) = root.manifest().aliases.get(path) else {
            return self.higher_member(root, path);
        };
        let target =
            normalize("", &alias.target).map(|target| self.locate_file(root, &target)).transpose()?;
        let missing = || {
            Diagnostic::rejected(format!("#{path} stands for #{}, which is not in this store", alias.target))
                .coded(Code::NotFound)
        };
        target.flatten().map(Some).ok_or_else(|| missing().at(alias.location.clone()))
    }

    /// A path through links, without the parts that only lead back to a folder already passed. With a link
    /// `here` to `.`, the path `here/a` is `a`. Else one file would have endless paths, which hides a cycle.
    fn without_loops(&self, root: &Arc<Root>, path: &str) -> Result<Option<String>> {
        let (folder, name) = split(path);
        let children = || prefixes(folder).map_while(|prefix| root.child(prefix).ok()?);
        let Some(start) = root.folder().filter(|_| children().any(|child| child.link.is_some())) else {
            return Ok(None);
        };
        self.kind(root, folder)?;
        // Each part that is kept, with the real folder that it leads to.
        let (mut trail, mut children) = (vec![("", start.to_owned())], children().fuse());
        for part in folder.split('/') {
            let link = children.next().and_then(|child| child.link);
            let real = link.unwrap_or_else(|| trail[trail.len() - 1].1.join(part));
            match trail.iter().position(|(_, passed)| *passed == real) {
                Some(passed) => trail.truncate(passed + 1),
                None => trail.push((part, real)),
            }
        }
        Ok(Some(trail[1..].iter().map(|(part, _)| *part).chain([name]).collect::<Vec<_>>().join("/")))
    }

    fn locate_file(&self, root: &Arc<Root>, path: &str) -> Result<Option<Arc<File>>> {
        Ok(match self.kind(root, path)? {
            Some(Kind::File) => Some(self.entry(root, path)),
            Some(_) => {
                let path = join(path, "@");
                (self.kind(root, &path)? == Some(Kind::File)).then(|| self.entry(root, &path))
            }
            None => None,
        })
    }

    /// Whether anything at all is at a path.
    pub fn has(&self, root: &Arc<Root>, path: &str) -> bool {
        !matches!(self.kind(root, path), Ok(None))
    }

    /// Whether a path is a file or a folder. Each link on the way must stay within the roots.
    pub(super) fn kind(&self, root: &Arc<Root>, path: &str) -> Result<Option<Kind>> {
        let mut kind = Kind::Folder;
        for prefix in prefixes(path) {
            let child = if kind == Kind::Folder { root.child(prefix)? } else { None };
            let Some(child) = child else { return Ok(None) };
            if let Kind::Unusable(reason) = child.kind {
                return Err(
                    Diagnostic::rejected(format!("{} {reason}", root.show(prefix))).coded(Code::UnusableFile)
                );
            }
            if child.link.is_some_and(|target| self.enclosing(Some(root), &target).is_none()) {
                let problem = format!("{} is a link that leads outside the store", root.show(prefix));
                return Err(Diagnostic::rejected(problem).coded(Code::OutsideStore).note(ADD_A_ROOT));
            }
            kind = child.kind;
        }
        Ok(Some(kind))
    }

    /// What to tell someone whose reference leads to nothing.
    pub(super) fn advice(&self, from: Option<&File>, reference: &str, spelling: Spelling) -> String {
        let home = from.and_then(File::root);
        let advise = |path: &str, (root, near): (&Arc<Root>, String)| match near == path {
            true => format!("{} is a folder with no file `@` to stand for it", root.show(path)),
            false => suggestion(root, path, &near, spelling),
        };
        let Some(path) = reference.strip_prefix('#') else {
            let place = self.relative(from, reference).ok();
            let advice =
                place.and_then(|(root, path)| Some(advise(&path, (root, self.correct(root, &path)?))));
            return advice
                .unwrap_or_else(|| "such a path starts from the folder of the file that holds it".into());
        };
        let path = normalize("", path).unwrap_or_default();
        self.nearest_path(self.visible(home), &path).map(|near| advise(&path, near)).unwrap_or_else(|| {
            let roots: Vec<_> = self.visible(home).map(|root| root.show("")).collect();
            format!("it was looked for in {}", roots.join(", "))
        })
    }

    /// Of the paths that exist under some roots, the one most like `path`.
    pub(super) fn nearest_path<'a>(
        &self,
        roots: impl Iterator<Item = &'a Arc<Root>>,
        path: &str,
    ) -> Option<(&'a Arc<Root>, String)> {
        let guesses = roots.filter_map(|root| Some((root, self.correct(root, path)?)));
        guesses.min_by_key(|(_, near)| strsim::osa_distance(near, path))
    }

    /// The path with each part replaced by the nearest name that exists.
    fn correct(&self, root: &Arc<Root>, path: &str) -> Option<String> {
        segments(path).into_iter().try_fold(String::new(), |folder, segment| {
            (self.kind(root, &folder).ok()?? == Kind::Folder).then_some(())?;
            let listing = root.listing(&folder).ok()?;
            let names = || listing.keys().map(|name| &**name);
            let stem = || {
                names().filter(|name| name.rsplit_once('.').is_some_and(|(stem, _)| stem == segment)).min()
            };
            let near = if listing.contains_key(segment) {
                Some(segment)
            } else {
                nearest(segment, names()).or_else(stem)
            };
            Some(join(&folder, near?))
        })
    }
}

/// How a path is written: `#Std/Nat.hk` as a reference, and `Std/Nat` after `import`.
#[derive(Clone, Copy)]
pub(super) enum Spelling {
    Reference,
    Import,
}

/// Asks whether `near` was meant by `path`.
pub(super) fn suggestion(root: &Root, path: &str, near: &str, spelling: Spelling) -> String {
    let (sign, written) = match spelling {
        Spelling::Reference => ("#", near),
        Spelling::Import => ("", near.strip_suffix(EXTENSION).unwrap_or(near)),
    };
    let meant = if root.is_searched() { format!("{sign}{written}") } else { root.show(written) };
    let differs_in_case = near.to_lowercase() == path.to_lowercase();
    let remark = if differs_in_case { " Upper and lower case differ in references" } else { "" };
    format!("did you mean `{meant}`?{remark}")
}

pub(super) fn not_found(reference: &str) -> Diagnostic {
    Diagnostic::rejected(format!("cannot find `{reference}`")).coded(Code::NotFound)
}

const ADD_A_ROOT: &str = "to use terms from another folder, make it a root too with `--store DIR`";

fn outside(reference: &str) -> Diagnostic {
    Diagnostic::rejected(format!("`{reference}` leads outside the store"))
        .coded(Code::OutsideStore)
        .note(ADD_A_ROOT)
}

/// The parts of a path, without `.` and empty ones. An operator such as `[</>]` is one part.
fn segments(path: &str) -> Vec<&str> {
    let (mut parts, mut rest) = (Vec::new(), path);
    while !rest.is_empty() {
        let skipped = token::operator(rest).map_or(0, |(_, operator)| operator.len());
        let end = rest[skipped..].find('/').map_or(rest.len(), |slash| skipped + slash);
        parts.extend(Some(&rest[..end]).filter(|part| !matches!(*part, "" | ".")));
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    parts
}

/// `path` as seen from `folder`, unless it climbs above the root.
pub fn normalize(folder: &str, path: &str) -> Option<String> {
    let mut parts = segments(folder);
    for segment in segments(path) {
        if segment == ".." { _ = parts.pop()? } else { parts.push(segment) }
    }
    Some(parts.join("/"))
}
