//! Renaming. A definition or a module is renamed as `henk mv` would, and a variable within its declaration.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gen_lsp_types::{RenameParams, TextDocumentPositionParams};
use serde_json::{Map, Value, json};

use super::document::uri_of;
use super::mentions::{self, Mention, Target};
use super::navigate::{CHECKING, Cursor, in_store};
use super::query::{Query, touches};
use super::text::Text;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Source, Span};
use crate::core::token;
use crate::store::{EXTENSION, join, split};
use crate::surface;
use crate::surface::tree::Kind;
use crate::tools::rename::{Changes, Edit, changes, edited};

pub fn prepare(query: &Query, params: TextDocumentPositionParams) -> Result<Option<Value>> {
    let Some(cursor) = Cursor::new(query, &params)? else { return Ok(None) };
    let span = name_in(query, &cursor)?;
    Ok(Some(
        json!({ "range": cursor.document.text.range(span), "placeholder": cursor.draft.source.text[span.range()] }),
    ))
}

/// The part of the text under the cursor that a new name replaces.
fn name_in(query: &Query, cursor: &Cursor) -> Result<Span> {
    let (Mention { span, target, .. }, written) = (&cursor.mention, cursor.written());
    let Target::Global(whole) = target else {
        return Ok(Span::new(span.start, span.start + written.find('@').unwrap_or(written.len())));
    };
    let is_own = mentions::declared(&cursor.draft, &cursor.mention).is_some_and(|declared| {
        let is_copy = |path: PathBuf| query.server.is_in_prelude(&path);
        declared.file.root().is_some_and(|root| root.is_own())
            && !declared.file.on_disk().is_some_and(is_copy)
    });
    if !is_own {
        return Err(Diagnostic::rejected(format!(
            "`{written}` is not declared in this store, so it cannot be renamed"
        )));
    }
    let name = split(path(whole)).1;
    let start = written.rfind(name).map(|start| span.start + start);
    let start =
        start.ok_or_else(|| Diagnostic::rejected(format!("`{written}` stands for `{name}`; rename that")))?;
    Ok(Span::new(start, start + name.len()))
}

/// As `henk mv` takes it.
fn path(reference: &str) -> &str {
    reference.trim_start_matches('#').trim_end_matches("/@").trim_end_matches(EXTENSION)
}

pub fn rename(query: &Query, params: RenameParams) -> Result<Option<Value>> {
    let Some(cursor) = Cursor::new(query, &params.text_document_position_params)? else { return Ok(None) };
    let (old, new) = (&cursor.draft.source.text[name_in(query, &cursor)?.range()], &params.new_name);
    let Changes { edits, moves } = match &cursor.mention.target {
        _ if old == new => Changes { edits: Default::default(), moves: Vec::new() },
        Target::Variable(_) => variable(query, &cursor, old, new)?,
        Target::Global(whole) => {
            let new = if new.contains('/') { new.clone() } else { join(split(path(whole)).0, new) };
            query.within(CHECKING * 4, |options| {
                let store = query.store_for(&cursor.document, options)?;
                options.watched(|| {
                    changes(&store, path(whole), &new).map_err(|mut problems| problems.swap_remove(0))
                })
            })?
        }
    };
    let texts = edits.iter().map(|(path, (source, edits))| {
        let text = Text::new(source.clone(), query.server.client.encoding);
        let edits: Vec<_> = edits.iter().map(|(span, new)| text.edit(*span, new)).collect();
        (query.server.uri(path, &query.documents), json!(edits))
    });
    if moves.is_empty() {
        return Ok(Some(json!({ "changes": Map::from_iter(texts.map(|(uri, edits)| (uri.0, edits))) })));
    } else if !query.server.client.moves_files {
        return Err(Diagnostic::rejected("this editor cannot move files; use `henk mv`"));
    }
    let texts = texts.map(|(uri, edits)| {
        let version = query.documents.get(&uri.0).map(|document| document.version);
        json!({ "textDocument": { "uri": uri, "version": version }, "edits": edits })
    });
    let moves = moves.iter().map(|(old, new)| {
        json!({ "kind": "rename", "oldUri": query.server.uri(old, &query.documents), "newUri": uri_of(new) })
    });
    Ok(Some(json!({ "documentChanges": Vec::from_iter(texts.chain(moves)) })))
}

fn variable(query: &Query, cursor: &Cursor, old: &str, new: &str) -> Result<Changes> {
    let (source, is_higher) = (&cursor.draft.source, cursor.draft.file.is_higher());
    if !(if is_higher { surface::is_name(new) } else { matches!(token::name(new), Ok(("", _))) }) {
        return Err(Diagnostic::usage(format!("`{}` is not a name", new.escape_debug())));
    }
    let edits: Vec<Edit> = cursor.namesakes().map(|mention| (mention.span, new.to_owned())).collect();
    let draft = query.draft(&cursor.document, cursor.document.with_text(edited(&source.text, &edits)))?;
    let start = edits.first().map_or(0, |(span, _)| span.start);
    if bindings(&mentions::all(query, &draft, &|span| touches(span, start))?) != bindings(&cursor.around) {
        return Err(Diagnostic::rejected(format!("`{new}` already means something else here")));
    }
    let mut changes = Changes { edits: Default::default(), moves: Vec::new() };
    let labels = if is_higher { labels(query, cursor, start, old)? } else { Vec::new() };
    let labels = labels.into_iter().map(|(source, span)| (source, (span, new.to_owned())));
    for (source, edit) in edits.into_iter().map(|edit| (source.clone(), edit)).chain(labels) {
        changes.edits.entry(Path::new(&source.name).to_owned()).or_insert((source, Vec::new())).1.push(edit);
    }
    Ok(changes)
}

/// What each mention means, in a form that does not depend on the lengths of names.
fn bindings(mentions: &[Mention]) -> Vec<Target> {
    let position = |start: usize| mentions.partition_point(|mention| mention.span.start < start);
    let meant = |mention: &Mention| match mention.target {
        Target::Variable(start) => Target::Variable(position(start)),
        Target::Global(_) => mention.target.clone(),
    };
    mentions.iter().map(meant).collect()
}

/// Where callers name a parameter of a definition, as in `f (old := e)`.
fn labels(query: &Query, cursor: &Cursor, binder: usize, old: &str) -> Result<Vec<(Arc<Source>, Span)>> {
    let (parsed, mut found) = (surface::parse(&cursor.draft.source), Vec::new());
    let has_it = |groups: &[surface::tree::Group]| {
        groups.iter().flat_map(|it| &it.names).any(|it| it.span.start == binder)
    };
    let owner = parsed.declarations.iter().find_map(|declaration| match &declaration.form {
        surface::tree::Form::Variants(all) => {
            all.iter().find(|each| has_it(&each.fields)).map(|each| &each.name)
        }
        _ => has_it(&declaration.parameters).then_some(&declaration.name),
    });
    let Some(owner) = owner else { return Ok(found) };
    let target = Target::Global(format!("{}/{}", cursor.draft.module(), owner.text).into());
    for (source, calls) in in_store(query, &cursor.document, &target, &owner.text)? {
        let parsed = surface::parse(&source);
        let mut pending: Vec<_> =
            parsed.declarations.iter().flat_map(|declaration| declaration.parts()).collect();
        while let Some(part) = pending.pop() {
            if let Kind::Apply(head, arguments) = &*part.kind
                && calls.iter().any(|call| call.span == head.span)
            {
                let names = arguments.iter().filter_map(|argument| argument.name.as_ref());
                found.extend(names.filter(|name| *name.text == *old).map(|name| (source.clone(), name.span)));
            }
            pending.extend(part.parts());
        }
    }
    Ok(found)
}
