//! The symbols of a document and of the workspace, which need no check.

use std::collections::HashSet;
use std::path::Path;

use gen_lsp_types::{DocumentSymbolParams, Location, SymbolKind as Kind, WorkspaceSymbolParams};
use serde_json::{Value, json};

use super::document::Language;
use super::query::Query;
use crate::base::diagnostic::Result;
use crate::base::source::Span;
use crate::store::{EXTENSION, Outline, Symbol, SymbolKind, split};
use crate::surface;
use crate::tools::workspace::Workspace;

/// An editor asks again as the user types.
const MOST: usize = 500;

fn kind(symbol: &Symbol) -> Kind {
    match symbol.kind {
        SymbolKind::Function => Kind::Function,
        SymbolKind::Data => Kind::Enum,
        SymbolKind::Record => Kind::Struct,
        SymbolKind::Constructor => Kind::EnumMember,
        SymbolKind::Field => Kind::Field,
        SymbolKind::Operator => Kind::Operator,
    }
}

/// With their names as they are written, which `Record.Make` is not.
fn written(outline: &Outline) -> impl Iterator<Item = (&str, &Symbol)> {
    let all = outline.symbols.iter().map(|symbol| (&outline.source.text[symbol.name.span.range()], symbol));
    all.filter(|(name, symbol)| symbol.parent.as_deref() != Some(*name) || *symbol.name.text == **name)
}

fn flat(name: &str, kind: Kind, container: Option<&str>, location: &Location) -> Value {
    let mut symbol = json!({ "name": name, "kind": kind, "location": location });
    container.into_iter().for_each(|container| symbol["containerName"] = container.into());
    symbol
}

pub fn document_symbols(query: &Query, params: DocumentSymbolParams) -> Result<Vec<Value>> {
    let Some(document) = query.document(&params.text_document) else { return Ok(Vec::new()) };
    let (text, nests) = (&document.text, query.server.client.nests_symbols);
    let entry = |name: &str, kind, parent, whole: Span, own: Span| match nests {
        true => {
            json!({ "name": name, "kind": kind, "range": text.range(whole), "selectionRange": text.range(own), "children": [] })
        }
        false => flat(name, kind, parent, &Location { uri: document.uri.clone(), range: text.range(whole) }),
    };
    if document.language == Language::Core {
        let name = document.path.file_name().unwrap_or_default().to_string_lossy();
        return Ok(vec![entry(
            &name,
            Kind::Function,
            None,
            Span::new(0, text.source.text.len()),
            Span::default(),
        )]);
    }
    let (outline, mut symbols) =
        (Outline::new(&text.source, &surface::parse(&text.source)), Vec::<Value>::new());
    for (name, symbol) in written(&outline) {
        let entry = entry(name, kind(symbol), symbol.parent.as_deref(), symbol.span, symbol.name.span);
        match symbols
            .last_mut()
            .filter(|_| nests && symbol.parent.is_some())
            .and_then(|it| it["children"].as_array_mut())
        {
            Some(siblings) => siblings.push(entry),
            None => symbols.push(entry),
        }
    }
    Ok(symbols)
}

/// Those whose names have the letters of the query in order, the closest first. The prelude's follow the user's own.
pub fn workspace_symbols(query: &Query, params: WorkspaceSymbolParams) -> Result<Vec<Value>> {
    let wanted = params.query.to_lowercase();
    let distance = |name: &str| {
        let name = name.to_lowercase();
        let mut letters = name.chars();
        let has_letters = wanted.chars().all(|letter| letters.any(|own| own == letter));
        has_letters.then(|| (!name.contains(&wanted), name != wanted, !name.starts_with(&wanted)))
    };
    let (mut projects, mut seen, mut found) = (HashSet::new(), HashSet::new(), Vec::new());
    let open = query.documents.values().filter_map(|document| document.path.parent());
    for folder in open.chain(query.folders.iter().map(AsRef::<Path>::as_ref)) {
        let is_new = projects.insert(query.server.project(folder, &query.folders));
        let Some(store) = is_new.then(|| query.store(folder, &query.options).ok()).flatten() else {
            continue;
        };
        let open = query.documents.values().filter(|document| document.path.parent() == Some(folder));
        let open =
            open.filter(|it| it.language == Language::Higher).filter_map(|it| store.file_at(&it.path).ok());
        for file in Workspace::files(&store).into_iter().chain(store.modules().iter().cloned()).chain(open) {
            let is_own = file.root().is_some_and(|root| root.is_own());
            if !seen.insert((file.on_disk(), file.path().clone())) || wanted.is_empty() && !is_own {
                continue;
            }
            let module = file.path().trim_end_matches(EXTENSION).to_owned();
            if let Some(outline) = store.outline(&file) {
                found.extend(written(&outline).filter_map(|(name, symbol)| {
                    let place = outline.source.at(symbol.name.span);
                    Some(((distance(name)?, !is_own), name.to_owned(), kind(symbol), module.clone(), place))
                }));
            } else if let Some(distance) =
                distance(&module).filter(|_| Language::of(module.as_ref()) == Language::Core)
            {
                let (folder, place) =
                    (split(&module).0.to_owned(), file.source().map(|it| it.at(Span::default())));
                found.extend(place.map(|place| ((distance, !is_own), module, Kind::Function, folder, place)));
            }
        }
    }
    found.sort_by_key(|(rank, ..)| *rank);
    let located = found.into_iter().take(MOST).filter_map(|(_, name, kind, container, place)| {
        Some(flat(&name, kind, Some(&container), &query.locations(&place.source, [place.span]).pop()?))
    });
    Ok(located.collect())
}
