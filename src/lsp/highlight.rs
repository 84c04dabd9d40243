//! Semantic tokens. The resolver tells variables from definitions, and outlines tell what kind each of those is.

use gen_lsp_types::{Range, TextDocumentIdentifier};
use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde_json::{Value, json};

use super::document::{Document, Language};
use super::query::Query;
use crate::base::diagnostic::Result;
use crate::base::source::Span;
use crate::core::token;
use crate::kernel::Name;
use crate::store::{Outline, Symbol, SymbolKind};
use crate::surface::resolve::Resolution;
use crate::surface::{self, Lexeme};

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Keyword,
    Comment,
    Number,
    Text,
    Operator,
    Module,
    Type,
    Constructor,
    Function,
    Field,
    Parameter,
    Variable,
    Hole,
}

/// In the order of `Class`.
pub fn legend() -> Value {
    let types = "keyword comment number string operator namespace type enumMember function property parameter variable macro";
    json!({ "tokenTypes": Vec::from_iter(types.split(' ')), "tokenModifiers": ["declaration"] })
}

/// With whether it declares its name.
type Token = (Span, Class, bool);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Params {
    text_document: TextDocumentIdentifier,
    range: Option<Range>,
}

pub fn tokens(query: &Query, params: Params) -> Result<Option<Value>> {
    let Some(document) = query.document(&params.text_document) else { return Ok(None) };
    let (text, wanted) = (&document.text, params.range.map(|range| document.text.span(range)));
    let mut tokens = if document.language == Language::Higher {
        higher(query, &document)
    } else {
        core(&text.source.text)
    };
    tokens
        .retain(|(span, ..)| wanted.is_none_or(|wanted| span.start < wanted.end && wanted.start < span.end));
    tokens.sort_by_key(|(span, ..)| span.start);
    let (mut data, mut done) = (Vec::new(), 0);
    for (span, class, is_declaration) in tokens {
        let (between, length) =
            (&text.source.text[done..span.start], |text| query.server.client.encoding.length(text));
        let lines = between.matches('\n').count() as u32;
        let distance = length(between.rsplit('\n').next().unwrap_or_default());
        done = span.start;
        let first_line = text.source.text[span.range()].lines().next().unwrap_or_default();
        data.extend([lines, distance, length(first_line), class as u32, is_declaration.into()]);
    }
    Ok(Some(json!({ "data": data })))
}

fn class(symbol: &Symbol) -> Class {
    match symbol.kind {
        SymbolKind::Constructor => Class::Constructor,
        SymbolKind::Field => Class::Field,
        SymbolKind::Operator => Class::Operator,
        SymbolKind::Data | SymbolKind::Record => Class::Type,
        SymbolKind::Function if symbol.result.as_deref() == Some("Type") => Class::Type,
        SymbolKind::Function => Class::Function,
    }
}

fn higher(query: &Query, document: &Document) -> Vec<Token> {
    let (source, parsed) = (document.source(), surface::parse(document.source()));
    let own = Outline::new(source, &parsed);
    let mut globals = FxHashMap::<Name, Class>::from_iter([
        ("Id".into(), Class::Type),
        ("refl".into(), Class::Constructor),
    ]);
    if let Ok(store) = query.store_for(document, &query.options)
        && let Ok(file) = store.file_at(&document.path)
    {
        for outline in own
            .imports
            .iter()
            .filter_map(|module| store.outline(&*store.imported_module(&file, module).ok()?))
        {
            let public = outline.symbols.iter().filter(|symbol| !symbol.is_private);
            globals.extend(public.map(|symbol| (symbol.name.text.clone(), class(symbol))));
        }
    }
    globals.extend(own.symbols.iter().map(|symbol| (symbol.name.text.clone(), class(symbol))));
    let global = |name: &str| globals.get(name).or_else(|| globals.get(name.rsplit('.').next()?)).copied();

    // By where each name starts, with its length.
    let mut known = FxHashMap::<usize, (usize, Class, bool)>::default();
    for declaration in &parsed.declarations {
        let resolution = Resolution::of(declaration, &|name| global(name) == Some(Class::Constructor), "");
        for binder in &resolution.variables {
            let is_parameter =
                declaration.parameters.iter().flat_map(|group| &group.names).any(|it| it.span == binder.span);
            let class = if is_parameter { Class::Parameter } else { Class::Variable };
            known.insert(binder.span.start, (binder.span.range().len(), class, true));
        }
        for (span, binder) in &resolution.uses {
            let binder = known.get(binder).map(|(length, class, _)| (span.start, (*length, *class, false)));
            known.extend(binder);
        }
    }
    known.extend(
        own.symbols
            .iter()
            .rev()
            .map(|it| (it.name.span.start, (it.name.span.range().len(), class(it), true))),
    );

    let (mut tokens, mut is_attribute) =
        (Vec::from_iter(parsed.comments.iter().map(|it| (*it, Class::Comment, false))), false);
    for token in surface::tokens(source, |_| ()) {
        let (span, follows_mark) =
            (token.span, std::mem::replace(&mut is_attribute, matches!(token.lexeme, Lexeme::Fixed("@["))));
        if let Some((length, class, is_declaration)) = known.get(&span.start).copied() {
            let end = (span.start + length).min(span.end);
            let is_field = source.text.get(end..span.end).is_some_and(|rest| rest.starts_with('.'));
            tokens.push((
                Span::new(span.start, if is_field { end } else { span.end }),
                class,
                is_declaration,
            ));
            tokens.extend(is_field.then(|| (Span::new(end + 1, span.end), Class::Field, false)));
            continue;
        }
        let is_word = |name: &str| {
            follows_mark
                || surface::WORDS.contains(&name)
                || surface::tree::Side::ALL.iter().any(|it| it.keyword() == name)
        };
        let class = match &token.lexeme {
            Lexeme::Fixed(word) if word.starts_with(char::is_alphabetic) => Class::Keyword,
            Lexeme::Fixed("->" | ":=" | ":" | "|" | "=") | Lexeme::Operator(_) => Class::Operator,
            Lexeme::Name(name) => {
                global(name).unwrap_or(if is_word(name) { Class::Keyword } else { Class::Function })
            }
            Lexeme::Field(_) => Class::Field,
            Lexeme::Sort(_) => Class::Type,
            Lexeme::Path(_) => Class::Module,
            Lexeme::Reference(_) => Class::Function,
            Lexeme::Hole(_) => Class::Hole,
            Lexeme::Number(_) => Class::Number,
            Lexeme::Text(_) => Class::Text,
            _ => continue,
        };
        tokens.push((span, class, false));
    }
    tokens
}

fn core(text: &str) -> Vec<Token> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let after = |outcome: Option<&str>, class| outcome.map(|after| (after.len(), class));
        let word = token::word(rest).ok().map(|(_, word)| word);
        let found = after(token::comment(rest).ok().map(|it| it.0), Class::Comment)
            .or_else(|| after(token::reference(rest).ok().map(|it| it.0), Class::Function))
            .or_else(|| after(token::text(rest).ok().map(|it| it.0), Class::Text))
            .or_else(|| after(token::arrow(rest).ok().map(|it| it.0), Class::Operator))
            .or_else(|| after(rest.strip_prefix(['λ', 'Π', '∀', '\\']), Class::Keyword))
            .or_else(|| {
                after(
                    rest.strip_prefix(['*', '□'])
                        .map(|it| it.trim_start_matches(|next: char| next.is_ascii_digit())),
                    Class::Type,
                )
            })
            .or_else(|| after(token::number(rest).ok().map(|it| it.0), Class::Number))
            .or_else(|| {
                word.map(|word| {
                    (rest.len() - word.len(), if word == "forall" { Class::Keyword } else { Class::Variable })
                })
            })
            .filter(|(left, _)| *left < rest.len());
        let (start, left) =
            (text.len() - rest.len(), found.map_or(rest.len() - first.len_utf8(), |(left, _)| left));
        tokens.extend(found.map(|(_, class)| (Span::new(start, text.len() - left), class, false)));
        rest = &text[text.len() - left..];
    }
    tokens
}
