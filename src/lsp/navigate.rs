//! From a name to its declaration, and to its other mentions.

use std::sync::Arc;
use std::time::Duration;

use gen_lsp_types::{Location, ReferenceParams, TextDocumentPositionParams};
use lsp_server::Notification;
use serde_json::{Value, json};

use super::completion::readable;
use super::document::Document;
use super::mentions::{self, Mention, Target};
use super::query::{Query, touches};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Source, Span};
use crate::store::{Draft, EXTENSION};

/// How long the check of one file may take, when others that may mention a name import it.
pub const CHECKING: Duration = Duration::from_secs(5);

/// The name under the cursor, among the mentions of its declaration.
pub struct Cursor {
    pub document: Arc<Document>,
    pub draft: Draft,
    pub mention: Mention,
    pub around: Vec<Mention>,
}

impl Cursor {
    pub fn new(query: &Query, params: &TextDocumentPositionParams) -> Result<Option<Self>> {
        let Some((document, offset)) = query.place(params) else { return Ok(None) };
        Self::in_text(query, document.source().clone(), document, offset)
    }

    fn in_text(
        query: &Query,
        source: Arc<Source>,
        document: Arc<Document>,
        offset: usize,
    ) -> Result<Option<Self>> {
        let draft = query.draft(&document, source)?;
        let around = mentions::all(query, &draft, &|span| touches(span, offset))?;
        Ok(mentions::at(&around, offset).cloned().map(|mention| Self { document, draft, mention, around }))
    }

    pub fn written(&self) -> &str {
        &self.draft.source.text[self.mention.span.range()]
    }

    pub fn namesakes(&self) -> impl Iterator<Item = &Mention> {
        self.around.iter().filter(|other| other.target == self.mention.target)
    }
}

pub fn definition(query: &Query, params: TextDocumentPositionParams) -> Result<Option<Location>> {
    let Some((document, offset)) = query.place(&params) else { return Ok(None) };
    let Some(cursor) = Cursor::in_text(query, readable(&document, offset), document, offset)? else {
        return Ok(None);
    };
    let place = match cursor.mention.target {
        Target::Variable(_) => {
            cursor.namesakes().find(|it| it.is_declaration).map(|it| (cursor.draft.source.clone(), it.span))
        }
        Target::Global(_) => {
            mentions::declared(&cursor.draft, &cursor.mention).map(|it| (it.source.clone(), it.span()))
        }
    };
    Ok(place.and_then(|(source, span)| query.locations(&source, [span]).pop()))
}

pub fn highlights(query: &Query, params: TextDocumentPositionParams) -> Result<Vec<Value>> {
    let Some(cursor) = Cursor::new(query, &params)? else { return Ok(Vec::new()) };
    let found = match &cursor.mention.target {
        Target::Variable(_) => cursor.namesakes().cloned().collect(),
        target => in_file(query, &cursor.draft, target, &words(target, cursor.written()))?,
    };
    Ok(found.iter().map(|mention| json!({ "range": cursor.document.text.range(mention.span) })).collect())
}

pub fn references(query: &Query, params: ReferenceParams) -> Result<Vec<Location>> {
    let Some(cursor) = Cursor::new(query, &params.text_document_position_params)? else {
        return Ok(Vec::new());
    };
    let mut found = match &cursor.mention.target {
        Target::Variable(_) => vec![(cursor.draft.source.clone(), cursor.namesakes().cloned().collect())],
        target => in_store(query, &cursor.document, target, cursor.written())?,
    };
    let mut locations = Vec::new();
    let has_declaration =
        found.iter().flat_map(|(_, mentions)| mentions).any(|mention| mention.is_declaration);
    if !params.context.include_declaration {
        found.iter_mut().for_each(|(_, mentions)| mentions.retain(|mention| !mention.is_declaration));
    } else if let Some(declared) =
        mentions::declared(&cursor.draft, &cursor.mention).filter(|_| !has_declaration)
    {
        locations.extend(query.locations(&declared.source, [declared.span()]));
    }
    for (source, mentions) in found {
        locations.extend(query.locations(&source, mentions.iter().map(|mention| mention.span)));
    }
    Ok(locations)
}

/// The mentions of a global in each of the user's files that has any.
pub fn in_store(
    query: &Query,
    document: &Document,
    target: &Target,
    written: &str,
) -> Result<Vec<(Arc<Source>, Vec<Mention>)>> {
    let drafts = query.within(CHECKING, |options| -> Result<_> {
        let store = query.store_for(document, options)?;
        let (mut files, own) = (store.targets(&[]).unwrap_or_default(), store.file_at(&document.path)?);
        let open = query.documents.values().filter(|open| open.path.parent() == document.path.parent());
        for file in open.filter_map(|open| store.file_at(&open.path).ok()).chain([own]) {
            files.extend((!files.iter().any(|known| Arc::ptr_eq(known, &file))).then_some(file));
        }
        // A name may also be written as an operator that stands for it.
        let mut words = words(target, written);
        for outline in store.modules().iter().filter_map(|file| store.outline(file)) {
            let operators =
                outline.symbols.iter().filter(|symbol| symbol.kind == crate::store::SymbolKind::Operator);
            let text = |span: Span| &outline.source.text[span.range()];
            let own: Vec<_> = operators.filter(|it| text(it.span).ends_with(&words[0])).collect();
            words.extend(own.iter().map(|operator| text(operator.name.span).to_owned()));
        }
        let sources = files.iter().filter_map(|file| Some((file, file.source().ok()?)));
        let likely = sources.filter(|(_, source)| words.iter().any(|word| source.text.contains(word)));
        let drafts: Vec<_> = likely.map(|(file, source)| store.draft(file, source)).collect();
        let higher = drafts.iter().filter(|draft| draft.file.is_higher());
        let imports: Vec<_> =
            higher.flat_map(|draft| draft.file.imports()).map(|it| store.imported(it)).collect();
        _ = options.watched(|| {
            store.check(&imports);
            Ok::<_, Diagnostic>(())
        });
        if store.watch()().is_err() && !query.is_cancelled() {
            let params =
                json!({ "type": 2, "message": "a check takes too long, so some references may be missing" });
            query.server.output.send(Notification::new("window/showMessage".into(), params));
        }
        Ok((drafts, words))
    });
    let ((drafts, words), mut found) = (drafts?, Vec::new());
    for draft in drafts {
        let mentions = in_file(query, &draft, target, &words)?;
        found.extend((!mentions.is_empty()).then_some((draft.source, mentions)));
    }
    Ok(found)
}

fn in_file(query: &Query, draft: &Draft, target: &Target, words: &[String]) -> Result<Vec<Mention>> {
    let is_likely = |span: Span| words.iter().any(|word| draft.source.text[span.range()].contains(word));
    Ok(mentions::all(query, draft, &is_likely)?
        .into_iter()
        .filter(|mention| mention.target == *target)
        .collect())
}

/// A text that mentions a global holds one of these. The first is its own name.
fn words(target: &Target, written: &str) -> Vec<String> {
    let name = if let Target::Global(name) = target { name } else { written };
    let name = name.trim_end_matches("/@").trim_end_matches(EXTENSION);
    vec![name.rsplit(['/', '.', '#']).next().unwrap_or(name).into(), written.into()]
}
