//! Renaming a declaration of a `.hk` module where it is written without `#`. Types may decide what such
//! a name means, so it is the elaborator that says where the declaration is meant.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Edit;
use super::request::Request;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;
use crate::core::token;
use crate::kernel::{Definition, Role};
use crate::store::{File, Store, split};
use crate::surface::resolve::Resolution;
use crate::surface::tree::{Parsed, Word};

pub fn edits(
    store: &Store,
    request: &Request,
    file: &Arc<File>,
    source: &Arc<Source>,
    parsed: &Parsed,
) -> Result<Vec<Edit>> {
    let (old, new) = (split(&request.old).1, split(&request.new).1);
    let text = token::composed(&source.text);
    let Some(item) = request.declaration.as_ref().filter(|_| text.contains(old) || text.contains(new)) else {
        return Ok(Vec::new());
    };
    store.check(std::slice::from_ref(file));
    if !file.is_accepted() && text.contains(old) {
        let failure = store.failures(std::slice::from_ref(file)).into_iter().next();
        return Err(failure
            .unwrap_or_else(|| Diagnostic::rejected(format!("{} does not check", source.name)))
            .note(format!("{} may use `{old}`, so it has to check first", source.name)));
    }
    let is_target = |definition: &Arc<Definition>| Arc::ptr_eq(definition, &item.definition);
    let (mut edits, mut constructors) = (Vec::new(), FxHashSet::default());
    for (span, meant) in file.occurrences() {
        let written = token::composed(&source.text[span.range()]);
        let family = match meant.role() {
            Some(Role::Constructor(family, _)) => Some(family.definition()),
            _ => None,
        };
        // A constructor may be written after its type, as in `List.Nil`.
        let respelt = match (written.strip_suffix(old), written.strip_prefix(old)) {
            _ if token::reference(&written).is_ok() => None,
            (Some(before), _) if is_target(meant) => Some(format!("{before}{new}")),
            (_, Some(after)) if family.as_ref().is_some_and(is_target) && after.starts_with('.') => {
                (after == ".Make" || split(meant.name()).1 != &*written).then(|| format!("{new}{after}"))
            }
            _ => None,
        };
        edits.extend(respelt.map(|respelt| (*span, respelt)));
        constructors.extend(family.map(|_| written));
    }

    let is_home = Arc::ptr_eq(source, &item.source);
    let is_used = is_home || !edits.is_empty();
    // A constructor takes over a pattern's variable of its name even where it is not used so far.
    let sees_it = is_home || file.imports().iter().any(|import| *store.imported(import).path() == item.file);
    let takes_patterns = sees_it && matches!(item.definition.role(), Some(Role::Constructor(..)));
    let refusal = |word: &Word, message: String| Err(Diagnostic::rejected(message).at(source.at(word.span)));
    for declaration in &parsed.declarations {
        let names = Resolution::of(declaration, &|name| constructors.contains(name), new);
        let (own, free) = (declaration.written_names(), names.free.iter().map(|occurrence| &occurrence.word));
        let rivals = free.clone().chain(own.iter().copied()).filter(|_| is_used);
        let mut rivals = rivals.chain(names.pattern_variables.iter().filter(|_| takes_patterns));
        if let Some(word) = rivals.find(|word| *word.text == *new) {
            return refusal(word, format!("`{new}` already means something else here"));
        }
        // Within its own declaration, or `mutual` block, a name is a variable to the elaborator.
        let is_own = declaration.mutual.unwrap_or(declaration.span).range().contains(&item.span.start);
        if is_home && is_own {
            let is_other = |word: &&Word| file.occurrences().iter().any(|(span, _)| *span == word.span);
            let words = own.into_iter().chain(free.filter(|word| !is_other(word)));
            edits.extend(words.filter(|word| *word.text == *old).map(|word| (word.span, new.to_owned())));
        }
        let mut exposed =
            names.free.iter().filter(|occurrence| occurrence.is_rival_bound && *occurrence.word.text == *old);
        if let Some(occurrence) =
            exposed.find(|occurrence| edits.iter().any(|(span, _)| *span == occurrence.word.span))
        {
            return refusal(&occurrence.word, format!("the variable `{new}` would capture this"));
        }
    }
    Ok(edits)
}
