//! The `.hk` declarations of a session. They are one module, which is checked afresh with each entry.

use std::sync::Arc;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Location, Source, Span};
use crate::kernel::Name;
use crate::store::{EXTENSION, File, Item, Store, split};
use crate::surface::tree::Declaration;
use crate::tools::parse_higher;

const NAME: &str = "<repl>";

/// A printed type or signature, with the session's declarations under the names that they were given.
pub fn unqualified(text: &str) -> String {
    text.replace(&format!("{NAME}/"), "")
}

#[derive(Clone, Default)]
pub struct Module {
    entries: Vec<Entry>,
    /// All the entries as one text, which is accepted.
    pub file: Option<Arc<File>>,
    /// Those about the latest entry.
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone)]
struct Entry {
    /// What its first declaration defines or imports.
    name: Name,
    /// What the session put in front of the user's text.
    prefix: String,
    source: Arc<Source>,
}

impl Module {
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Adds declarations, in place of the entry that started with the same name if there is one.
    pub fn declare(&mut self, store: &Store, source: Arc<Source>) -> Result<Vec<Item>> {
        let parsed = parse_higher(&source)?;
        let Some(first) = parsed.declarations.first() else { return Ok(Vec::new()) };
        self.enter(store, Entry { name: first.name.text.clone(), prefix: String::new(), source })?;
        Ok(parsed
            .declarations
            .iter()
            .flat_map(Declaration::written_names)
            .filter_map(|word| self.item(&word.text))
            .collect())
    }

    pub fn define(&mut self, store: &Store, name: Name, source: Arc<Source>) -> Result<Item> {
        self.enter(store, Entry { prefix: format!("def {name} :=\n"), name: name.clone(), source })?;
        self.item(&name).ok_or_else(|| Diagnostic::rejected(format!("`{name}` cannot be declared")))
    }

    /// The same entries over another store, without those that fail there.
    pub fn reload(&self, store: &Store) -> (Self, Vec<Diagnostic>) {
        let mut fresh = Self::default();
        let problems = self.entries.iter().filter_map(|entry| {
            let problem = fresh.enter(store, entry.clone()).err()?;
            Some(problem.note(format!("`{}` is no longer in the session", entry.name)))
        });
        let problems = problems.collect();
        fresh.warnings.clear();
        (fresh, problems)
    }

    pub fn items(&self) -> &[Item] {
        self.file.as_ref().map_or(&[], |file| file.items())
    }

    fn item(&self, name: &str) -> Option<Item> {
        self.items().iter().rfind(|item| split(&item.path).1 == name).cloned()
    }

    fn enter(&mut self, store: &Store, entry: Entry) -> Result<()> {
        let (mut entries, latest) = (self.entries.clone(), entry.source.clone());
        match entries.iter_mut().find(|earlier| earlier.name == entry.name) {
            Some(earlier) => *earlier = entry,
            None => entries.push(entry),
        }
        let (mut text, mut starts) = (String::new(), Vec::new());
        for Entry { prefix, source, .. } in &entries {
            text += prefix;
            starts.push((text.len(), source));
            text.extend([&source.text, "\n\n"]);
        }
        let whole = Source::new(format!("{NAME}{EXTENSION}"), text);
        let as_typed = |problem| relocated(problem, &whole, &starts);
        let file = store.declarations(whole.clone()).map_err(as_typed)?;
        let is_new = |place: &Location| Arc::ptr_eq(&place.source, &latest);
        let warnings = store.warnings(std::slice::from_ref(&file)).into_iter().map(as_typed);
        let warnings = warnings.filter(|warning| warning.location.as_ref().is_some_and(is_new)).collect();
        *self = Self { entries, file: Some(file), warnings };
        Ok(())
    }
}

/// Moves each place in the whole text to the entry that holds it. `starts` has the entries with their offsets.
fn relocated(mut problem: Diagnostic, whole: &Arc<Source>, starts: &[(usize, &Arc<Source>)]) -> Diagnostic {
    let moved = |place: Location| {
        if !Arc::ptr_eq(&place.source, whole) {
            return Some(place);
        }
        let (start, source) =
            starts.iter().find(|(start, source)| place.span.start <= start + source.text.len())?;
        let inside = |offset: usize| offset.saturating_sub(*start).min(source.text.len());
        Some(source.at(Span::new(inside(place.span.start), inside(place.span.end))))
    };
    problem.location = problem.location.and_then(moved);
    problem.labels =
        problem.labels.into_iter().filter_map(|(place, text)| Some((moved(place)?, text))).collect();
    problem
}
