//! Two stores compared by meaning, term by term.

mod translation;

use std::collections::BTreeSet;
use std::sync::Arc;

use super::format::format_term;
use super::index::{Index, uses};
use super::{difference, is_higher};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::core::Style;
use crate::kernel::{Name, Term};
use crate::store::{File, Item, Store};
use translation::{Translation, Verdict};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Added,
    Removed,
    TypeChanged,
    NormalFormChanged,
    TextOnly,
    /// The fuel ran out before the types were found equal or different.
    TypeUndecided,
    NormalFormUndecided,
    /// The new file does not check.
    Fails,
    /// The old file did not check, so there is nothing to compare with.
    Repaired,
}

impl Kind {
    pub fn label(self) -> &'static str {
        match self {
            Self::Added => "added",
            Self::Removed => "removed",
            Self::TypeChanged => "type changed",
            Self::NormalFormChanged => "normal form changed",
            Self::TextOnly => "text only",
            Self::TypeUndecided => "type undecided",
            Self::NormalFormUndecided => "normal form undecided",
            Self::Fails => "fails to check",
            Self::Repaired => "failed before",
        }
    }

    /// How the comparison ends when users of the old store may be broken.
    pub fn fault(self) -> Option<Fault> {
        match self {
            Self::Removed | Self::TypeChanged | Self::Fails => Some(Fault::Rejected),
            Self::TypeUndecided => Some(Fault::Limit),
            _ => None,
        }
    }
}

pub struct Change {
    pub path: Name,
    pub kind: Kind,
    /// Lines that start with `-`, `+` or a space.
    pub difference: String,
    /// The changed terms that it mentions, if its own text is as it was.
    pub causes: Vec<Name>,
    pub users: Vec<Name>,
    pub indirect_users: Vec<Name>,
}

pub struct Comparison {
    pub changes: Vec<Change>,
    pub unchanged: usize,
    /// Why files of the new store fail.
    pub problems: Vec<Diagnostic>,
}

/// Compares the first root of one store with that of the other.
pub fn compare(old_store: &Store, new_store: &Store, style: Style) -> Result<Comparison> {
    let (old_files, new_files) = (own_files(old_store)?, own_files(new_store)?);
    let (old, new) = (Index::new(old_store, &old_files), Index::new(new_store, &new_files));
    let translation = Translation::new(new_store, new.items.values().map(|item| &item.definition));
    let mut sides = Sides { old: &old, new: &new, old_store, new_store, translation, style };

    let (mut changes, mut unchanged) = (Vec::new(), 0);
    for path in old.items.keys().chain(new.items.keys()).collect::<BTreeSet<_>>() {
        match (old.items.get(path), new.items.get(path)) {
            // Its file is reported as a whole.
            (Some(item), None) if new.failed.contains_key(&item.file) => {}
            (before, after) => match sides.term(before, after) {
                Some((kind, difference)) => changes.push(sides.change(path, kind, difference)),
                None => unchanged += 1,
            },
        }
    }
    for path in old.operators.keys().chain(new.operators.keys()).collect::<BTreeSet<_>>() {
        changes.extend(sides.operator(path).map(|(kind, difference)| sides.change(path, kind, difference)));
    }
    for (path, file) in &new.failed {
        let before = old_files.binary_search_by(|old| old.path().cmp(path)).ok().map(|at| &old_files[at]);
        let text = |file: &Arc<File>| file.source().map(|source| source.text.clone()).unwrap_or_default();
        let shown = before.map(|before| difference(&text(before), &text(file)));
        changes.push(sides.change(path, Kind::Fails, shown.unwrap_or_default()));
    }
    let repaired: BTreeSet<_> = new.items.values().flat_map(|item| [&item.file, &item.path]).collect();
    for path in old.failed.keys().filter(|path| !new.failed.contains_key(*path) && !repaired.contains(path)) {
        changes.push(sides.change(path, Kind::Removed, String::new()));
    }
    changes.sort_by(|left, right| left.path.cmp(&right.path));
    sides.find_causes(&mut changes);
    Ok(Comparison { changes, unchanged, problems: new_store.failures(&new_files) })
}

/// Sorted by path.
fn own_files(store: &Store) -> Result<Vec<Arc<File>>> {
    let mut files = store.roots().first().map_or(Ok(Vec::new()), |root| store.module(root, ""))?;
    files.sort_by(|left, right| left.path().cmp(right.path()));
    Ok(files)
}

struct Sides<'a> {
    old: &'a Index,
    new: &'a Index,
    old_store: &'a Store,
    new_store: &'a Store,
    translation: Translation<'a>,
    style: Style,
}

impl Sides<'_> {
    fn term(&mut self, before: Option<&Item>, after: Option<&Item>) -> Option<(Kind, String)> {
        let (before, after) = match (before, after) {
            (Some(before), Some(after)) => (before, after),
            (Some(before), None) => {
                return Some((Kind::Removed, self.signature('-', self.old_store, before)));
            }
            (None, after) => {
                let after = after?;
                let kind =
                    if self.old.failed.contains_key(&after.file) { Kind::Repaired } else { Kind::Added };
                return Some((kind, self.signature('+', self.new_store, after)));
            }
        };
        let (old, new) = (&before.definition, &after.definition);
        let (kind, terms) = match self.translation.compare(old, new) {
            Verdict::Same if text(before) == text(after) => return None,
            Verdict::Same => (Kind::TextOnly, None),
            Verdict::TypeChanged => (Kind::TypeChanged, Some((old.ty(), new.ty()))),
            Verdict::ValueChanged => (Kind::NormalFormChanged, old.body().zip(new.body())),
            Verdict::TypeUndecided => (Kind::TypeUndecided, None),
            Verdict::ValueUndecided => (Kind::NormalFormUndecided, None),
        };
        // What the elaborator makes of a `.hk` declaration is harder to read than its source.
        let terms = terms.filter(|_| !is_higher(&after.source));
        let normal = terms.and_then(|(old, new)| self.translation.normal_forms(old, new));
        let shown = normal.map(|[old, new]| difference(&self.show(&old), &self.show(&new)));
        let shown = shown.filter(|shown| !shown.is_empty());
        Some((kind, shown.unwrap_or_else(|| difference(&text(before), &text(after)))))
    }

    /// An operator is a name that users rely on too, but one that only follows its term is no news.
    fn operator(&mut self, path: &str) -> Option<(Kind, String)> {
        let (old, new) = (self.old, self.new);
        let (before, after) = (old.operators.get(path), new.operators.get(path));
        let fails =
            |index: &Index, term: Option<&Name>| term.is_some_and(|term| index.failed.contains_key(term));
        if before == after
            || (after.is_none() && fails(new, before))
            || (before.is_none() && fails(old, after))
        {
            return None;
        }
        self.term(before.and_then(|term| old.items.get(term)), after.and_then(|term| new.items.get(term)))
    }

    fn signature(&self, sign: char, store: &Store, item: &Item) -> String {
        let shown = super::type_of(store, item, store.file_of(item).as_deref(), |ty| self.show(ty));
        let shown = shown.map_or_else(|stop| Diagnostic::from(stop).message, Option::unwrap_or_default);
        shown.lines().map(|line| format!("{sign}{line}\n")).collect()
    }

    fn show(&self, term: &Term) -> String {
        format_term(term, self.style)
    }

    fn change(&self, path: &Name, kind: Kind, difference: String) -> Change {
        let index = if matches!(kind, Kind::Removed | Kind::Fails) { self.old } else { self.new };
        let (users, indirect_users) = (index.users(path).cloned().collect(), index.indirect_users(path));
        Change { path: path.clone(), kind, difference, causes: Vec::new(), users, indirect_users }
    }

    fn find_causes(&self, changes: &mut [Change]) {
        let changed = changes.iter().filter(|change| change.kind != Kind::TextOnly);
        let changed: BTreeSet<_> = changed.map(|change| change.path.clone()).collect();
        for change in changes {
            if let (Some(before), Some(after)) =
                (self.old.items.get(&change.path), self.new.items.get(&change.path))
                && text(before) == text(after)
            {
                let used = uses(self.new_store, after).into_iter().map(|used| used.path);
                change.causes = used.filter(|used| changed.contains(used)).collect();
            }
        }
    }
}

/// All that is written of an item, its comments included.
fn text(item: &Item) -> String {
    if !is_higher(&item.source) {
        return item.source.text.clone();
    }
    let comment = item.documentation.iter().flat_map(|comment| comment.lines());
    comment.map(|line| format!("-- {line}\n")).collect::<String>()
        + &item.source.text[item.span.range()]
        + "\n"
}
