//! Signature help, and inlay hints for what has been inferred.

use gen_lsp_types::{InlayHintParams, TextDocumentPositionParams};
use serde_json::{Value, json};

use super::completion::Site;
use super::document::Language;
use super::mentions;
use super::query::{Query, touches};
use crate::base::diagnostic::Result;
use crate::base::source::Span;
use crate::store::{Draft, Effort};
use crate::surface::observe::Observed;
use crate::surface::resolve::is_operator;
use crate::surface::tree::Kind;

/// A longer hint is cut short.
const WIDTH: usize = 40;

pub fn signature(query: &Query, params: TextDocumentPositionParams) -> Result<Option<Value>> {
    let place = query.place(&params).filter(|(document, _)| document.language == Language::Higher);
    let Some((document, offset)) = place else { return Ok(None) };
    let Some(site) = Site::new(document.source(), offset) else { return Ok(None) };
    // Where an argument is yet to be written, a hole stands for it.
    let is_after_bracket = site.word.range().is_empty() && document.source().text[..offset].ends_with(')');
    let placeholder = if site.word.range().is_empty() && !is_after_bracket { "?" } else { site.written() };
    let draft = query.draft(&document, site.mended(placeholder))?;
    Ok(query.ask(&draft, offset, |observed| call_at(query, &draft, observed, offset))?.flatten())
}

fn call_at(query: &Query, draft: &Draft, observed: &mut Observed<'_, '_>, offset: usize) -> Option<Value> {
    let (mut pending, mut calls) =
        (Vec::from_iter(observed.block.iter().flat_map(|it| it.parts())), Vec::new());
    while let Some(part) = pending.pop() {
        match &*part.kind {
            _ if !touches(part.span, offset) => continue,
            Kind::Apply(head, _) if matches!(&*head.kind, Kind::Name(name) if is_operator(name)) => {}
            Kind::Apply(head, arguments) => calls.push((head.span, &arguments[..])),
            // A name alone counts if it is no argument.
            Kind::Name(name) if calls.is_empty() && !is_operator(name) => calls.push((part.span, &[])),
            _ => {}
        }
        pending.extend(part.parts());
    }
    let ((head, arguments), (parameters, result)) = calls.into_iter().rev().find_map(|call| {
        Some((call, observed.signature_at(call.0).filter(|(parameters, _)| !parameters.is_empty())?))
    })?;

    let mut left: Vec<_> = (0..parameters.len()).collect();
    left.retain(|at| {
        !arguments.iter().any(|it| it.name.as_ref().is_some_and(|name| name.text == parameters[*at].name))
    });
    let (mut left, mut active) =
        (left.into_iter(), parameters.iter().position(|parameter| !parameter.implicit));
    for argument in arguments {
        active = match &argument.name {
            Some(name) => parameters.iter().position(|parameter| parameter.name == name.text),
            None => left.find(|at| argument.implicit || !parameters[*at].implicit),
        };
        if offset <= argument.value.span.end || offset <= head.end {
            break;
        }
    }

    let (mut label, mut places) = (draft.source.text[head.range()].to_owned(), Vec::new());
    for parameter in &parameters {
        let length = |text: &str| query.server.client.encoding.length(text);
        label += " ";
        places.push(json!({ "label": [length(&label), length(&label) + length(&parameter.text)] }));
        label += &parameter.text;
    }
    let mut signature = json!({ "label": format!("{label} : {result}"), "parameters": places });
    let named = mentions::of_block(draft, observed).into_iter().find(|mention| mention.span == head);
    let comment = named.and_then(|mention| mentions::declared(draft, &mention)?.symbol?.documentation);
    comment.into_iter().for_each(|comment| signature["documentation"] = (*comment).into());
    Some(
        json!({ "signatures": [signature], "activeSignature": 0, "activeParameter": active.unwrap_or(parameters.len()) }),
    )
}

pub fn inlay_hints(query: &Query, params: InlayHintParams) -> Result<Vec<Value>> {
    let document = query.document(&params.text_document).filter(|it| it.language == Language::Higher);
    let Some(document) = document else { return Ok(Vec::new()) };
    let (text, wanted, mut found) = (&document.text, document.text.span(params.range), Vec::new());
    let overlaps = |span: Span| span.start <= wanted.end && wanted.start <= span.end;
    let draft = query.draft(&document, text.source.clone())?;
    draft.observe((&query.options, Effort::Quick), &overlaps, &mut |observed| {
        found.extend(observed.inferred())
    })?;
    // No argument can be written after an operator, a list, a record or a pair.
    let is_name = |word: &str| word.starts_with('#') || !word.is_empty() && !is_operator(word);
    found.retain(|(span, ..)| touches(wanted, span.end) && is_name(&text.source.text[span.range()]));
    found.sort_by_key(|(span, ..)| span.end);
    let hints = found.into_iter().map(|(span, name, value)| {
        let shown = if value.chars().count() > WIDTH { format!("{value:.WIDTH$}…") } else { value.clone() };
        let (label, whole) = match name {
            Some(name) => (format!("{{{shown}}}"), format!("{name} := {value}")),
            None => (format!("= {shown}"), value),
        };
        json!({ "position": text.position(span.end), "label": label, "tooltip": whole, "kind": 2, "paddingLeft": true })
    });
    Ok(hints.collect())
}
