//! What needs no type: references, imports, and the names of modules that are not imported yet.

use std::sync::Arc;

use gen_lsp_types::CompletionItemKind as Kind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Offer, Site};
use crate::base::source::{Source, Span};
use crate::kernel::Name;
use crate::lsp::mentions;
use crate::store::comments::documenting;
use crate::store::{
    Draft, EXTENSION, Outline, Symbol, SymbolKind, is_for_automation, join, normalize, split,
};
use crate::surface::observe::{Observed, hole};
use crate::surface::{self, Lexeme};

/// The path that is being typed, and whether it follows `import`.
pub fn path_at(site: &Site<'_>) -> Option<(Span, bool)> {
    let line = site.line_before();
    let is_import =
        line.trim_start().strip_prefix("import ").is_some_and(|rest| !rest.trim_start().contains(' '));
    let path = line
        .rsplit(|next: char| next.is_whitespace() || "(){},".contains(next))
        .next()?
        .trim_start_matches('[');
    let is_reference = ["#", "./", "../"].iter().any(|start| path.starts_with(start));
    (is_import || is_reference).then(|| (Span::new(site.offset - path.len(), site.offset), is_import))
}

/// What the last part of a path may be. After `import`, whole paths are offered too.
pub fn paths(draft: &Draft, typed: &str, is_import: bool) -> Vec<Offer> {
    let (store, start) = (&draft.store, &typed[..typed.rfind(['/', '#']).map_or(0, |end| end + 1)]);
    let home = if typed.starts_with('.') { split(draft.file.path()).0 } else { "" };
    let Some(folder) = normalize(home, start.trim_start_matches('#')) else { return Vec::new() };
    let mut offers = Vec::new();
    if is_import && !typed.starts_with(['.', '#']) {
        let modules = store.modules().iter().filter(|file| file.path() != draft.file.path());
        offers
            .extend(modules.map(|file| Offer::plain(file.path().trim_end_matches(EXTENSION), Kind::Module)));
    }
    for (name, is_folder) in store.names_in(&folder) {
        let path = join(&folder, &name);
        match name.strip_suffix(EXTENSION) {
            _ if path == **draft.file.path() || is_for_automation(&path) => {}
            Some(module) => offers.push(Offer::plain(
                &format!("{start}{module}{}", if is_import { "" } else { "/" }),
                Kind::Module,
            )),
            None if is_folder && (!is_import || typed.starts_with('.')) => {
                offers.push(Offer::plain(&format!("{start}{name}/"), Kind::Folder))
            }
            None if !is_import => offers.push(Offer::plain(&format!("{start}{name}"), Kind::Function)),
            None => {}
        }
    }
    let module =
        store.resolve(Some(&draft.file), &format!("#{folder}{EXTENSION}")).ok().filter(|_| !is_import);
    if let Some(outline) = module.and_then(|module| store.outline(&module)) {
        let public = outline.symbols.iter().filter(|it| !it.is_private && it.kind != SymbolKind::Operator);
        offers.extend(
            public.map(|symbol| described(&outline, symbol, &format!("{start}{}", symbol.name.text))),
        );
    }
    let mut seen = FxHashSet::default();
    offers.retain(|offer| seen.insert(offer.label.clone()));
    offers
}

fn described(outline: &Outline, symbol: &Symbol, label: &str) -> Offer {
    let kind = match symbol.kind {
        SymbolKind::Data | SymbolKind::Record => Kind::Struct,
        SymbolKind::Constructor => Kind::Constructor,
        SymbolKind::Field => Kind::Field,
        SymbolKind::Function | SymbolKind::Operator => Kind::Function,
    };
    let heading = symbol
        .heading
        .map(|span| Vec::from_iter(outline.source.text[span.range()].split_whitespace()).join(" "));
    Offer { detail: heading, documentation: symbol.documentation.clone(), ..Offer::plain(label, kind) }
}

/// Those modules have not been checked, so a name is left out only if its type, as written, is plainly another.
pub fn not_imported(
    draft: &Draft,
    observed: &mut Observed<'_, '_>,
    site: &Site<'_>,
    most: usize,
) -> Vec<Offer> {
    let (expected, typed, mut offers) = (observed.expected_head(site.word.start), site.typed(), Vec::new());
    let imported: Vec<_> =
        mentions::imports(draft).map(|mention| &draft.source.text[mention.span.range()]).collect();
    let (store, mut importers) = (&draft.store, None);
    for file in store.modules().iter().filter(|file| file.path() != draft.file.path()) {
        let module = file.path().trim_end_matches(EXTENSION);
        let Some(outline) = store.outline(file).filter(|_| !imported.contains(&module)) else { continue };
        for symbol in outline.symbols.iter().filter(|it| !it.is_private && it.name.text.starts_with(typed)) {
            let is_data = |name: &str| {
                let own = outline
                    .find(name)
                    .is_some_and(|it| matches!(it.kind, SymbolKind::Data | SymbolKind::Record));
                own || name == "Type" || observed.is_data_type(name)
            };
            let is_other = match (expected.as_deref(), symbol.result.as_deref()) {
                (Some(expected), Some("==" | "<=" | "<")) => {
                    observed.is_data_type(expected) && !observed.expects_proof(site.word.start)
                }
                (Some(expected), Some(result)) => is_data(result) && result != expected,
                _ => false,
            };
            if is_other
                || offers.len() >= most
                || importers.get_or_insert_with(|| dependants(draft)).contains(module)
            {
                continue;
            }
            let holes = symbol.parameters.iter().map(|name| format!(" {}", hole(name)));
            let offer = described(&outline, symbol, &symbol.name.text);
            offers.push(Offer {
                text: offer.label.clone() + &String::from_iter(holes),
                detail: Some(format!(
                    "import {module}{}",
                    offer.detail.map_or(String::new(), |it| format!(": {it}"))
                )),
                import: Some(module.into()),
                ..offer
            });
        }
    }
    offers
}

/// The modules that import this one, at any distance. To import one of them would close a cycle.
pub fn dependants(draft: &Draft) -> FxHashSet<Name> {
    let (store, mut importers) = (&draft.store, FxHashMap::<String, Vec<Name>>::default());
    for file in store.modules().iter().filter(|file| file.path() != draft.file.path()) {
        for import in store.outline(file).iter().flat_map(|outline| &outline.imports) {
            let path = normalize(if import.starts_with('.') { split(file.path()).0 } else { "" }, import);
            importers
                .entry(path.unwrap_or_default())
                .or_default()
                .push(file.path().trim_end_matches(EXTENSION).into());
        }
    }
    let (mut found, mut pending) =
        (FxHashSet::default(), vec![Name::from(draft.file.path().trim_end_matches(EXTENSION))]);
    while let Some(module) = pending.pop() {
        pending.extend(
            importers.remove(&*module).into_iter().flatten().filter(|next| found.insert(next.clone())),
        );
    }
    found
}

/// Where the import of a module goes, and its text: in order among those that open the file, or else before all.
pub fn import_of(source: &Arc<Source>, module: &str) -> (Span, String) {
    let (text, mut comments) = (&source.text, Vec::new());
    let (mut last, mut first) = (None, text.len());
    for token in surface::tokens(source, |comment| comments.push(comment)) {
        match &token.lexeme {
            Lexeme::Fixed("import") => first = first.min(token.span.start),
            Lexeme::Path(path) if **path < *module => last = Some(token.span.end),
            Lexeme::Path(_) => {}
            _ => {
                first = first.min(token.span.start);
                break;
            }
        }
    }
    let at = |offset| Span::new(offset, offset);
    match last {
        Some(end) => {
            (at(end + text[end..].find('\n').unwrap_or(text.len() - end)), format!("\nimport {module}"))
        }
        None if text[first..].starts_with("import") => (at(first), format!("import {module}\n")),
        None => {
            let above = documenting(text, &comments, first);
            let start = comments[above].first().map_or(first, |comment| comment.start);
            (at(start), format!("import {module}\n\n"))
        }
    }
}
