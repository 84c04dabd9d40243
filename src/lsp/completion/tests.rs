//! Deletes subterms of Std and the examples, and looks for the head of each among the first five completions.

use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_server::Message;
use serde_json::{Value, from_value, json};

use super::*;
use crate::core::Style;
use crate::lsp::server::{Client, Server};
use crate::lsp::transport::{Output, read};
use crate::lsp::{checker, document::uri_of};
use crate::store::{Effort, Options};
use crate::surface::tree::{Expression, Form, Kind};

fn modules(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let each = |path: PathBuf| if path.is_dir() { modules(&path) } else { vec![path] };
    paths.into_iter().flat_map(each).filter(|path| Language::of(path) == Language::Higher).collect()
}

/// The label that would bring a term back. A literal, a `_` and a reference have none.
fn head(text: &str, term: &Expression) -> Option<String> {
    let written = &text[term.span.range()];
    let keyword = |word: &str| written.starts_with(word).then(|| word.to_owned());
    match &*term.kind {
        Kind::Name(name) if written == &**name || &**name == "[]" && written.starts_with('[') => {
            Some(name.to_string())
        }
        Kind::Apply(function, _) => match &*function.kind {
            // The tail of a list in brackets is not written.
            Kind::Name(_) if function.span.range().is_empty() => {
                (function.span.start == term.span.start).then(|| "::".into())
            }
            Kind::Name(name) => Some(name.trim_end_matches('_').into()),
            _ => None,
        },
        Kind::Product(..) => Some("*".into()),
        Kind::Sort(_) => Some(written.into()),
        Kind::Pi(..) => Some("->".into()),
        Kind::Pair(..) => keyword("(").map(|_| "(,)".into()),
        Kind::Record(..) => Some("{…}".into()),
        Kind::By(method, _) => Some(format!("by {}", method.keyword())),
        Kind::Function(..) => keyword("fun"),
        Kind::Case(..) => keyword("case"),
        Kind::If(..) => keyword("if"),
        Kind::Let(..) => keyword("let"),
        Kind::Have(..) => keyword("have"),
        Kind::Rewrite(..) => keyword("rewrite"),
        _ => None,
    }
}

/// Every subterm of the body of a definition that has a head, with that.
fn subterms(text: &str, observed: &Observed<'_, '_>) -> Vec<(Span, String)> {
    let bodies = observed
        .block
        .iter()
        .filter_map(|it| if let Form::Definition(body) = &it.form { Some(body) } else { None });
    let (mut pending, mut found): (Vec<_>, _) = (bodies.collect(), Vec::new());
    while let Some(term) = pending.pop() {
        found.extend(head(text, term).map(|head| (term.span, head)));
        match &*term.kind {
            Kind::Apply(_, arguments) => pending.extend(arguments.iter().map(|argument| &argument.value)),
            Kind::Case(subject, branches, _) => {
                pending.extend(
                    branches.iter().flat_map(|it| it.guard.iter().chain([&it.body])).chain([subject]),
                );
            }
            Kind::Product(..) => pending.extend(term.factors()),
            Kind::Eliminator(_) => {}
            _ => pending.extend(term.parts()),
        }
    }
    found
}

/// Of one subterm in so many, the share whose head is among the first five.
fn share(one_in: u32) -> f64 {
    let ((input, output), mut random) = (std::io::pipe().unwrap(), fastrand::Rng::with_seed(19));
    let (mut input, client) = (BufReader::new(input), Client::new(&Value::Null));
    let server = Arc::new(Server::new(Options::default(), Style::Unicode, client, Output::start(output).0));
    let checked = server.clone();
    std::thread::spawn(move || checker::run(&checked));
    let (repository, mut hits, mut total) = (Path::new(env!("CARGO_MANIFEST_DIR")), 0, 0);
    for path in ["prelude/Std", "examples"].into_iter().flat_map(|folder| modules(&repository.join(folder))) {
        let (uri, text) = (uri_of(&path), std::fs::read_to_string(&path).unwrap());
        server.open(
            from_value(json!({ "uri": uri, "languageId": "henk", "version": 1, "text": text })).unwrap(),
        );
        while !matches!(read(&mut input), Some(Ok(Message::Notification(it))) if it.params["uri"] == *uri.0) {
        }
        let query = Query::new(&server);
        let (document, mut all) = (query.documents[&uri.0].clone(), Vec::new());
        let draft = query.draft(&document, document.source().clone()).unwrap();
        let mut gather = |observed: &mut Observed<'_, '_>| all.extend(subterms(&text, observed));
        draft.observe((&query.options, Effort::Quick), &|_| true, &mut gather).unwrap();
        for (span, head) in all.into_iter().filter(|_| random.u32(..one_in) == 0) {
            let source = document.with_text(format!("{} {}", &text[..span.start], &text[span.end..]));
            let (_, offers) =
                offers(&query, &document, &Site::new(&source, span.start).unwrap(), &|_| true).unwrap();
            let rank = offers.iter().position(|offer| offer.label == head);
            (hits, total) = (hits + u32::from(rank.is_some_and(|rank| rank < 5)), total + 1);
            if rank.is_none_or(|rank| rank >= 5) {
                let (first, line) =
                    (offers.iter().take(5).map(|it| &it.label), source.line_and_column(span.start));
                println!(
                    "{}:{line:?}: `{head}` is at {rank:?}, after {:?}",
                    path.display(),
                    Vec::from_iter(first)
                );
            }
        }
    }
    server.stop();
    println!("the head is among the first five for {hits} of {total} deleted subterms");
    f64::from(hits) / f64::from(total)
}

#[test]
fn the_head_of_a_deleted_subterm_is_mostly_among_the_first_five() {
    assert!(share(30) >= 0.8);
}

#[test]
#[ignore = "`make bench` runs it"]
fn so_it_is_over_all_subterms() {
    assert!(share(1) >= 0.8);
}
