//! The front end's diagnostics, as an editor shows them.

use gen_lsp_types::{self as lsp, DiagnosticRelatedInformation, DiagnosticSeverity};
use serde_json::json;

use super::document::Document;
use super::server::{Documents, Server};
use crate::base::diagnostic::{Code, Diagnostic, Fault};
use crate::base::encoding::displayable;
use crate::base::source::{Location, Span};
use crate::surface;
use crate::surface::tree::{Form, Kind};

/// With its place, for the answer to a request that fails.
pub fn told(problem: &Diagnostic) -> String {
    let place = problem.location.as_ref().map(|Location { source, span }| {
        let (line, column) = source.line_and_column(span.start);
        format!("{}:{line}:{column}: ", source.name)
    });
    place.unwrap_or_default() + &message(problem)
}

fn message(problem: &Diagnostic) -> String {
    displayable(&problem.notes.iter().fold(problem.message.clone(), |all, note| all + "\n" + note))
}

pub fn shown(
    server: &Server,
    (document, documents): (&Document, &Documents),
    errors: &[Diagnostic],
    warnings: &[Diagnostic],
) -> Vec<lsp::Diagnostic> {
    let has_unproved = errors.iter().any(|problem| problem.code == Some(Code::Unproved));
    let claims = if has_unproved { claims(document) } else { Vec::new() };
    let errors = errors.iter().map(|problem| (problem, DiagnosticSeverity::Error));
    let all = errors.chain(warnings.iter().map(|problem| (problem, DiagnosticSeverity::Warning)));
    all.map(|(problem, severity)| {
        let is_here = |place: &&Location| place.source.text == document.source().text;
        let own = problem.location.as_ref().filter(is_here).map(|place| place.span);
        let claim =
            claims.iter().find(|(_, proof)| Some(*proof) == own && problem.code == Some(Code::Unproved));
        let elsewhere =
            problem.location.iter().filter(|_| own.is_none()).map(|place| (place, "the fault is here"));
        let labels = problem.labels.iter().map(|(place, text)| (place, *text)).chain(elsewhere);
        let related = labels.filter_map(|(place, text)| {
            let location = server.locations(&place.source, [place.span], documents).pop()?;
            Some(DiagnosticRelatedInformation { location, message: text.into() })
        });
        let code = json!(problem.code)
            .as_str()
            .or((problem.fault == Fault::Limit).then_some("limit"))
            .map(String::from);
        lsp::Diagnostic {
            range: document
                .text
                .range(claim.map(|(claim, proof)| claim.to(*proof)).or(own).unwrap_or_default()),
            severity: Some(severity),
            code: code.map(lsp::Code::String),
            source: Some("henk".into()),
            message: lsp::Message::String(if own.is_some() { message(problem) } else { told(problem) }),
            related_information: Some(related.collect()).filter(|all: &Vec<_>| !all.is_empty()),
            ..Default::default()
        }
    })
    .collect()
}

/// Each claim that is written just before the `by` that is to prove it, with that.
fn claims(document: &Document) -> Vec<(Span, Span)> {
    let (parsed, mut pairs) = (surface::parse(document.source()), Vec::new());
    for declaration in &parsed.declarations {
        if let Form::Definition(body) = &declaration.form {
            pairs.extend(declaration.ty.as_ref().map(|claim| (claim, body)));
        }
        let mut pending = declaration.parts();
        while let Some(part) = pending.pop() {
            if let Kind::Have(binding, _) = &*part.kind {
                pairs.extend(binding.ty.as_ref().map(|claim| (claim, &binding.value)));
            }
            pending.extend(part.parts());
        }
    }
    let automated = pairs.into_iter().filter(|(_, proof)| matches!(*proof.kind, Kind::By(..)));
    automated.map(|(claim, proof)| (claim.span, proof.span)).collect()
}
