//! What the two names of a move stand for, and whether the new one can be had.

use std::path::PathBuf;
use std::sync::Arc;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;
use crate::core::token;
use crate::store::{Item, Root, Store, is_skipped_path, join, normalize, split};
use crate::surface;
use crate::surface::tree::Declaration;
use crate::tools::{EXTENSION, parse_higher};

pub struct Request {
    /// The position of the root in which `old` becomes `new`.
    pub root: usize,
    pub old: String,
    pub new: String,
    /// Every path that changes, with all that is under it. A module may be a folder and a `.hk` file,
    /// and a record has a constructor.
    pub renames: Vec<(String, String)>,
    /// The files and folders that move. A declaration in a `.hk` file has none.
    pub moves: Vec<(PathBuf, PathBuf)>,
    pub declaration: Option<Item>,
}

impl Request {
    pub fn new(store: &Store, old: &str, new: &str) -> Result<Self> {
        let (old, new) = (path_of(old)?, path_of(new)?);
        let (old, new) = match old.strip_suffix(EXTENSION) {
            Some(old) => (old.to_owned(), new.strip_suffix(EXTENSION).unwrap_or(&new).to_owned()),
            None => (old, new),
        };
        let Some(position) = store.roots().iter().position(|root| is_taken(store, root, &old)) else {
            let term = store.roots().iter().flat_map(|root| root.aliases()).find(|(alias, _)| *alias == old);
            let operator = term.map(|(_, term)| {
                Diagnostic::rejected(format!("`{old}` is an operator for #{term}"))
                    .note("move that term, and its operators follow it")
            });
            let missing = || Diagnostic::rejected(format!("cannot find a module or a term `{old}`"));
            return Err(operator
                .or_else(|| store.targets(std::slice::from_ref(&old)).err())
                .unwrap_or_else(missing));
        };
        let root = &store.roots()[position];
        if root.is_prelude() {
            return Err(Diagnostic::rejected(format!(
                "`{old}` is in the built-in prelude, which cannot change"
            )));
        }
        if let Some(name) = root.dependency() {
            return Err(Diagnostic::rejected(format!(
                "`{old}` is in the dependency `{name}`, which cannot change"
            )));
        }
        let mut request =
            Self { root: position, old, new, renames: Vec::new(), moves: Vec::new(), declaration: None };
        request.check_free(store, root)?;
        let (old, new) = (request.old.clone(), request.new.clone());
        request.renames.push((old.clone(), new.clone()));
        for ending in ["", EXTENSION] {
            let (old, new) = (format!("{old}{ending}"), format!("{new}{ending}"));
            if store.has(root, &old) {
                check_file_name(store, root, &old, &new)?;
                request.moves.extend(root.on_disk(&old).zip(root.on_disk(&new)));
                request.renames.extend((!ending.is_empty()).then_some((old, new)));
            }
        }
        if request.moves.is_empty() {
            request.rename_declaration(store, root)?;
        }
        Ok(request)
    }

    fn check_free(&self, store: &Store, root: &Arc<Root>) -> Result<()> {
        let new = &self.new;
        if is_taken(store, root, new) || root.aliases().any(|(alias, _)| alias == new) {
            let problem = Diagnostic::rejected(format!("{} already exists", root.show(new)));
            let inside = join(new, split(&self.old).1);
            let is_free = is_folder(root, new) && !is_taken(store, root, &inside) && *new != self.old;
            return Err(if is_free {
                problem.note(format!("to move into it, write `{inside}`"))
            } else {
                problem
            });
        }
        Ok(())
    }

    fn rename_declaration(&mut self, store: &Store, root: &Arc<Root>) -> Result<()> {
        let ((module, old), (new_module, new)) = (split(&self.old), split(&self.new));
        let file = format!("{module}{EXTENSION}");
        if module != new_module {
            return Err(Diagnostic::rejected(format!(
                "`{old}` can be renamed only within {}",
                root.show(&file)
            ))
            .note("move its text to the other module in an editor, with the imports that it needs"));
        }
        let trial = parse_higher(&Source::new("", format!("postulate {new} : Type")));
        if !trial.is_ok_and(|trial| trial.declarations.len() == 1 && *trial.declarations[0].name.text == *new)
        {
            return Err(Diagnostic::usage(format!(
                "`{}` is not a name in a {EXTENSION} file",
                new.escape_debug()
            )));
        }
        self.declaration = store.locate(root, &self.old)?.map(|member| store.item(&member)).transpose()?;
        let constructor = store.locate(root, &format!("{}.Make", self.old))?;
        if constructor.is_some_and(|constructor| store.item(&constructor).is_ok()) {
            self.renames.push((format!("{}.Make", self.old), format!("{}.Make", self.new)));
        }
        Ok(())
    }
}

/// Whether a path is that of a file, a folder, a `.hk` module or a declaration in one.
fn is_taken(store: &Store, root: &Arc<Root>, path: &str) -> bool {
    let (module, name) = split(path);
    let is_declared = || {
        let source = store.locate(root, &format!("{module}{EXTENSION}")).ok()??.source().ok()?;
        Some(
            surface::parse(&source)
                .declarations
                .iter()
                .flat_map(Declaration::written_names)
                .any(|word| *word.text == *name),
        )
    };
    store.has(root, path) || store.has(root, &format!("{path}{EXTENSION}")) || is_declared() == Some(true)
}

fn is_folder(root: &Root, path: &str) -> bool {
    root.on_disk(path).is_some_and(|path| path.is_dir())
}

fn check_file_name(store: &Store, root: &Arc<Root>, old: &str, new: &str) -> Result<()> {
    let mut folders = new.match_indices('/').map(|(slash, _)| &new[..slash]);
    if let Some(file) =
        folders.find(|folder| *folder != old && store.has(root, folder) && !is_folder(root, folder))
    {
        return Err(Diagnostic::rejected(format!(
            "{} is a file, so it cannot hold `{new}`",
            root.show(file)
        )));
    }
    let is_spelt = matches!(token::reference(&format!("#{new}")), Ok(("", _)));
    if !is_spelt || new.contains(|character: char| character.is_control() || character == '\\') {
        return Err(Diagnostic::usage(format!("no reference could spell `{}`", new.escape_debug()))
            .note("a path holds no white space or `\\`, and round brackets only around an operator"));
    }
    if new.ends_with(EXTENSION) && !old.ends_with(EXTENSION) {
        return Err(Diagnostic::usage(format!(
            "`{new}` would be read as a file of the {EXTENSION} language"
        )));
    }
    let is_folder = is_folder(root, old);
    if is_skipped_path(root, new, is_folder) && !is_skipped_path(root, old, is_folder) {
        return Err(Diagnostic::usage(format!("a walk of the store would skip `{new}`")).note(
            "hidden files, notes, build output and what the manifest ignores are not taken for terms",
        ));
    }
    Ok(())
}

fn path_of(argument: &str) -> Result<String> {
    let written = token::composed(argument.strip_prefix('#').unwrap_or(argument));
    let path = normalize("", &written).filter(|path| !path.is_empty() && !written.starts_with('/'));
    path.ok_or_else(|| {
        Diagnostic::usage(format!("`{argument}` is not a path in the store"))
            .note("name a term or a module as a reference does, such as `List/map` or `List`")
    })
}
