//! Renaming a declaration of a `.hk` module where it is written without `#`: in that module, and in
//! those that import it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Edit;
use super::future::{Future, Place};
use crate::diagnostic::{Diagnostic, Result};
use crate::kernel::Name;
use crate::source::Source;
use crate::store::{File, Store, split};
use crate::surface;
use crate::surface::tree::{Declaration, Form, Parsed, Word};
use crate::tools::EXTENSION;
use crate::tools::names::{binders_in_patterns, constructors, declared, mentions};

pub fn edits(
    store: &Store,
    future: &Future,
    file: &File,
    source: &Arc<Source>,
    parsed: &Parsed,
) -> Result<Vec<Edit>> {
    let request = &future.request;
    let home = Place { root: request.root, path: format!("{}{EXTENSION}", split(&request.old).0) };
    let is_home = Place::of(store, file) == home;
    let imports: Vec<_> = (parsed.declarations.iter().filter(|found| matches!(found.form, Form::Import)))
        .filter_map(|import| store.resolve(Some(file), &super::import_reference(&import.name.text)).ok())
        .filter_map(|module| {
            Some((Place::of(store, &module) == home, surface::parse(&module.source().ok()?)))
        })
        .collect();
    if !request.moves.is_empty() || !(is_home || imports.iter().any(|(is_home, _)| *is_home)) {
        return Ok(Vec::new());
    }
    let imported = imports.iter().flat_map(|(_, module)| &module.declarations);
    let constructors: FxHashSet<&str> =
        imported.chain(&parsed.declarations).flat_map(constructors).map(|word| &*word.text).collect();
    let others = imports.iter().filter(|(is_home, _)| !is_home).flat_map(|(_, module)| &module.declarations);
    let elsewhere: FxHashSet<&str> = others.flat_map(declared).map(|word| &*word.text).collect();

    let mut edits = Vec::new();
    for (old, new) in &request.renames {
        let renaming = Renaming { source, old: split(old).1, new: split(new).1, constructors: &constructors };
        // A module's own declaration hides an imported one, from where it stands.
        let mut is_meant = !is_home;
        for declaration in &parsed.declarations {
            let own = declared(declaration).into_iter().find(|word| *word.text == *renaming.old);
            let makes = matches!(declaration.form, Form::Record(_))
                && renaming.old.strip_suffix(".Make") == Some(&declaration.name.text);
            is_meant = if own.is_some() || makes { is_home } else { is_meant };
            if !is_meant {
                continue;
            }
            let words = renaming.mentions(declaration)?;
            if let Some(word) = words.first().filter(|_| !is_home && elsewhere.contains(renaming.old)) {
                return Err(renaming.refusal(word, format!("two imports declare `{}`", renaming.old)));
            }
            edits.extend(words.iter().chain(own).map(|word| (word.span, renaming.new.to_owned())));
        }
    }
    Ok(edits)
}

struct Renaming<'a> {
    source: &'a Arc<Source>,
    old: &'a str,
    new: &'a str,
    constructors: &'a FxHashSet<&'a str>,
}

impl Renaming<'_> {
    /// Where a declaration uses the old name, unless the new one already means something in it.
    fn mentions(&self, declaration: &Declaration) -> Result<Vec<Word>> {
        let is_constructor = |name: &str| self.constructors.contains(name);
        let found = mentions(declaration, &is_constructor, self.new);
        let variables = match is_constructor(self.old) {
            true => binders_in_patterns(declaration, &is_constructor),
            false => Vec::new(),
        };
        let is_new = |name: &Name| **name == *self.new;
        let mut words =
            found.iter().map(|mention| &mention.word).chain(declared(declaration)).chain(&variables);
        if let Some(word) = words.find(|word| is_new(&word.text)) {
            return Err(self.refusal(word, format!("`{}` already means something else here", self.new)));
        }
        let found: Vec<_> = found.into_iter().filter(|mention| *mention.word.text == *self.old).collect();
        match found.iter().find(|mention| mention.is_rival_bound) {
            Some(mention) => {
                Err(self.refusal(&mention.word, format!("the variable `{}` would capture this", self.new)))
            }
            None => Ok(found.into_iter().map(|mention| mention.word).collect()),
        }
    }

    fn refusal(&self, word: &Word, message: String) -> Diagnostic {
        Diagnostic::rejected(message).at(self.source.at(word.span))
    }
}
