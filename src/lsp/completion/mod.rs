//! Completion. The word under the cursor is made a hole, and what can have the type of that hole is offered.

mod paths;
mod rank;
mod site;

use gen_lsp_types::{
    CompletionItem, CompletionItemKind as Kind, CompletionItemTextEdit, CompletionList, Documentation,
    InsertTextFormat, TextDocumentPositionParams,
};
pub use paths::{dependants, import_of};
use rank::Position;
pub use site::{Site, readable};

use super::document::{Document, Language};
use super::mentions::{self, Target};
use super::query::{Query, touches};
use crate::base::diagnostic::Result;
use crate::base::source::{Source, Span};
use crate::core;
use crate::kernel::{Name, Role};
use crate::store::Draft;
use crate::surface::observe::{Observed, Origin, Suggestion};
use crate::surface::resolve::is_operator;
use crate::surface::{self, Lexeme, tree};

/// The list is incomplete, so an editor asks again as the user types.
const MOST: usize = 200;
const MOST_NOT_IMPORTED: usize = 50;

/// A name that nothing is likely to have.
const UNKNOWN: &str = "x'unknown";

const DECLARATIONS: [&str; 13] = [
    "def",
    "data",
    "record",
    "import",
    "private",
    "opaque",
    "postulate",
    "foreign",
    "mutual",
    "end",
    "infixl",
    "infixr",
    "infix",
];

pub struct Offer {
    pub label: String,
    /// With its holes.
    text: String,
    kind: Kind,
    detail: Option<String>,
    documentation: Option<Name>,
    /// The module that has to be imported for it.
    pub import: Option<Name>,
}

impl Offer {
    fn plain(label: &str, kind: Kind) -> Self {
        Self {
            label: label.into(),
            text: label.into(),
            kind,
            detail: None,
            documentation: None,
            import: None,
        }
    }
}

pub fn complete(query: &Query, params: TextDocumentPositionParams) -> Result<Option<CompletionList>> {
    let Some((document, offset)) = query.place(&params) else { return Ok(None) };
    let Some(site) = Site::new(document.source(), offset) else { return Ok(None) };
    let typed = site.typed().rsplit('.').next().unwrap_or_default().to_lowercase();
    let (span, offers) = offers(query, &document, &site, &|name| has_letters(name, &typed))?;
    let (text, has_snippets) = (&document.text, query.server.client.has_snippets);
    let items = offers.into_iter().enumerate().map(|(rank, offer)| {
        let is_snippet = has_snippets && offer.text.contains('?');
        let new = if is_snippet { snippet(&offer.text) } else { offer.text };
        let import = offer.import.map(|module| import_of(&text.source, &module));
        CompletionItem {
            kind: Some(offer.kind),
            detail: offer.detail,
            documentation: offer.documentation.map(|comment| Documentation::String(comment.to_string())),
            sort_text: Some(format!("{rank:04}")),
            // An editor compares this with the text that is to be replaced.
            filter_text: site
                .written()
                .starts_with('?')
                .then(|| format!("{}{}", site.written(), offer.label)),
            insert_text_format: is_snippet.then_some(InsertTextFormat::Snippet),
            text_edit: Some(CompletionItemTextEdit::TextEdit(text.edit(span, &new))),
            additional_text_edits: import.map(|(span, import)| vec![text.edit(span, &import)]),
            label: offer.label,
            ..Default::default()
        }
    });
    Ok(Some(CompletionList {
        is_incomplete: true,
        item_defaults: None,
        apply_kind: None,
        items: items.collect(),
    }))
}

/// Whether a name has the letters that are typed, in order, and one of its words starts with the first.
fn has_letters(name: &str, typed: &str) -> bool {
    let Some(first) = typed.chars().next() else { return true };
    let starts = name
        .char_indices()
        .filter(|(at, next)| *at == 0 || next.is_uppercase() || name[..*at].ends_with('.'));
    starts.map(|(at, _)| &name[at..]).any(|rest| {
        let mut letters = rest.chars().flat_map(char::to_lowercase).peekable();
        letters.peek() == Some(&first) && typed.chars().all(|letter| letters.any(|own| own == letter))
    })
}

/// What may replace which part of the text, the best first, among the names that are `wanted`.
pub fn offers(
    query: &Query,
    document: &Document,
    site: &Site<'_>,
    wanted: &dyn Fn(&str) -> bool,
) -> Result<(Span, Vec<Offer>)> {
    let (start, written) = (site.word.start, site.written());
    let word = if written.starts_with('?') { site.word } else { Span::new(start, site.offset) };
    let plain = |words: &[&str], kind| {
        words.iter().filter(|it| wanted(it)).map(|it| Offer::plain(it, kind)).collect()
    };
    if let Some((span, is_import)) = paths::path_at(site) {
        let draft = query.draft(document, site.source.clone())?;
        let mut offers = paths::paths(&draft, &site.source.text[span.range()], is_import);
        let folder = site.source.text[span.range()].trim_end_matches(|next| next != '/' && next != '#');
        offers.retain(|offer| offer.label.strip_prefix(folder).is_some_and(wanted));
        return Ok((span, offers));
    } else if document.language == Language::Core {
        return Ok((word, core_variables(query, document, site, wanted)?));
    } else if site.previous == "by" {
        return Ok((word, plain(&tree::Method::ALL.map(tree::Method::keyword), Kind::Keyword)));
    } else if site.line_before() == site.typed()
        && site.open.is_empty()
        && ![":=", "->", "in"].contains(&site.previous)
    {
        return Ok((word, plain(&DECLARATIONS, Kind::Keyword)));
    }
    let ask = |placeholder: &str, question: &dyn Fn(&Draft, &mut Observed<'_, '_>) -> Option<Vec<Offer>>| {
        let draft = query.draft(document, site.mended(placeholder))?;
        query.ask(&draft, start, |observed| question(&draft, observed)).map(Option::flatten)
    };
    let members = |at: usize, observed: &mut Observed<'_, '_>| {
        let mut found = observed.members(at)?;
        found.retain(|member| wanted(&member.label));
        Some(found.iter().map(|member| offer(observed, member)).collect::<Vec<_>>())
    };

    if let Some(dot) = site.typed().rfind('.').map(|dot| dot + 1) {
        let found =
            ask(&format!("{}{UNKNOWN}", &written[..dot]), &|_, observed| members(start + dot, observed))?;
        return Ok((Span::new(start + dot, site.offset), found.unwrap_or_default()));
    }
    let has_value = site.after().trim_start().starts_with(":=");
    let is_label = site.open.last() == Some(&'}') && ["{", ",", "with"].contains(&site.previous);
    if is_label || has_value && site.previous == "(" {
        let rest = if has_value { "" } else { " := ?" };
        if let Some(mut fields) = ask(&format!("{UNKNOWN}{rest}"), &|_, observed| members(start, observed))? {
            fields
                .iter_mut()
                .filter(|_| !has_value)
                .for_each(|field| field.text += &format!(" := ?{}", field.label));
            return Ok((word, fields));
        }
    }
    if let Some(patterns) = patterns(query, document, site, wanted)? {
        return Ok((word, patterns));
    }
    let listed = |draft: &Draft, observed: &mut Observed<'_, '_>, mut found: Vec<Suggestion>| {
        rank::sort(site, (&draft.module(), position(observed, site)), &mut found);
        let mut offers: Vec<_> =
            found.iter().take(MOST).map(|suggestion| offer(observed, suggestion)).collect();
        if !site.typed().is_empty() {
            offers.extend(paths::not_imported(draft, observed, site, MOST_NOT_IMPORTED));
        }
        offers
    };
    let typed = ask("?", &|draft, observed| {
        let found = observed.suggestions(start, wanted)?;
        let (mut offers, position) = (listed(draft, observed, found), position(observed, site));
        for offer in
            offers.iter_mut().filter(|offer| offer.text.contains(' ') && !offer.text.starts_with(['(', '{']))
        {
            let is_call = offer.kind != Kind::Keyword && offer.kind != Kind::Operator;
            if position == Position::Head {
                offer.text = offer.label.clone();
            } else if position == Position::Argument || position == Position::Operand && !is_call {
                offer.text = format!("({})", offer.text);
            }
        }
        Some(offers)
    })?;
    if let Some(offers) = typed {
        return Ok((word, offers));
    }
    // No term stands here, or the declaration is past mending.
    let draft = query.draft(document, site.with_declaration(&format!("def {UNKNOWN} := ?\n")))?;
    let untyped = query.ask(&draft, site.declaration().start + 1, |observed| {
        let found = observed.names(wanted);
        listed(&draft, observed, found)
    })?;
    let mut offers = untyped.unwrap_or_default();
    offers.iter_mut().for_each(|offer| offer.text = offer.label.clone());
    Ok((word, offers))
}

fn offer(observed: &mut Observed<'_, '_>, suggestion: &Suggestion) -> Offer {
    let kind = match &suggestion.origin {
        Origin::Form => Kind::Keyword,
        Origin::Definition(_) if is_operator(&suggestion.label) => Kind::Operator,
        Origin::Variable(_) => Kind::Variable,
        Origin::Field => Kind::Field,
        Origin::Itself => Kind::Function,
        Origin::Definition(definition) => match definition.role() {
            Some(Role::Constructor(..)) => Kind::Constructor,
            Some(Role::Family(_)) => Kind::Struct,
            _ => Kind::Function,
        },
    };
    Offer {
        text: suggestion.text.clone(),
        detail: observed.detail(suggestion),
        ..Offer::plain(&suggestion.label, kind)
    }
}

fn position(observed: &Observed<'_, '_>, site: &Site<'_>) -> Position {
    let start = site.word.start;
    let is_enclosed = ["(", "[", "{", ",", ":="].contains(&site.previous)
        && site.after().trim_start_matches(' ').chars().next().is_none_or(|next| ")]},\n".contains(next));
    let is_hole =
        |part: &tree::Expression| part.span.start == start && matches!(*part.kind, tree::Kind::Hole(_));
    let mut pending: Vec<_> = observed.block.iter().flat_map(|declaration| declaration.parts()).collect();
    while let Some(part) = pending.pop() {
        match &*part.kind {
            tree::Kind::By(_, hints) if hints.iter().any(is_hole) => return Position::Head,
            tree::Kind::Apply(head, _) if is_hole(head) => return Position::Head,
            tree::Kind::Apply(head, arguments)
                if !is_enclosed && arguments.iter().any(|it| is_hole(&it.value)) =>
            {
                let is_operand = matches!(&*head.kind, tree::Kind::Name(name) if is_operator(name));
                return if is_operand { Position::Operand } else { Position::Argument };
            }
            _ => pending.extend(part.parts()),
        }
    }
    if is_enclosed && site.previous == "(" { Position::Bracketed } else { Position::Free }
}

/// After a `|` that starts a new branch, the patterns that the `case` lacks.
fn patterns(
    query: &Query,
    document: &Document,
    site: &Site<'_>,
    wanted: &dyn Fn(&str) -> bool,
) -> Result<Option<Vec<Offer>>> {
    let (text, own) = (&site.source.text, site.declaration());
    let is_last = site.after().lines().next().is_none_or(|rest| rest.trim_matches([' ', ')']).is_empty());
    let Some(bar) = text[..site.word.start].rfind('|').filter(|_| site.previous == "|" && is_last) else {
        return Ok(None);
    };
    let draft =
        query.draft(document, site.with_declaration(&[&text[own.start..bar], site.after()].concat()))?;
    let found = query.ask(&draft, own.start + 1, |observed| {
        let nearest = observed.missing().map(|(span, _)| span.start).filter(|start| *start < bar).max()?;
        let missing = observed.missing().filter(|(span, pattern)| span.start == nearest && wanted(pattern));
        let branch = |pattern| Offer {
            text: format!("{pattern} -> ?branch"),
            ..Offer::plain(pattern, Kind::Constructor)
        };
        Some(missing.map(|(_, pattern)| branch(pattern)).collect())
    })?;
    Ok(found.flatten())
}

/// The variables that a core term binds around the cursor, the latest first.
fn core_variables(
    query: &Query,
    document: &Document,
    site: &Site<'_>,
    wanted: &dyn Fn(&str) -> bool,
) -> Result<Vec<Offer>> {
    let before = format!("{}{UNKNOWN}", &site.source.text[..site.word.start]);
    let ends = (0..=site.open.len()).flat_map(|count| ["", " → *"].map(|end| ")".repeat(count) + end));
    let parsed = ends
        .map(|end| document.with_text(before.clone() + &end))
        .find_map(|it| Some((core::parse(&it).ok()?, it)));
    let Some((parsed, source)) = parsed else { return Ok(Vec::new()) };
    let binders = mentions::all(query, &query.draft(document, source.clone())?, &|_| true)?;
    let (mut part, mut offers) = (Some(&parsed.expression), Vec::<Offer>::new());
    while let Some(term) = part.take().filter(|term| touches(term.span, site.word.start)) {
        match &*term.kind {
            core::Kind::Lambda(binding) | core::Kind::Pi(binding)
                if binding.body.span.start <= site.word.start =>
            {
                let is_named = binders
                    .iter()
                    .any(|it| matches!(it.target, Target::Variable(_)) && it.ty == Some(binding.domain.span));
                let detail = Some(source.text[binding.domain.span.range()].to_owned());
                offers.retain(|outer| *outer.label != *binding.name);
                offers.extend(
                    (is_named && wanted(&binding.name))
                        .then(|| Offer { detail, ..Offer::plain(&binding.name, Kind::Variable) }),
                );
                part = Some(&binding.body);
            }
            core::Kind::Lambda(binding) | core::Kind::Pi(binding) => part = Some(&binding.domain),
            core::Kind::Apply(_, argument) => part = Some(argument),
            _ => {}
        }
    }
    offers.reverse();
    Ok(offers)
}

/// Each hole becomes a place that the editor's cursor visits.
fn snippet(text: &str) -> String {
    let escaped = |text: &str| text.replace('\\', "\\\\").replace('$', "\\$").replace('}', "\\}");
    let source = Source::new("", text);
    let holes = surface::tokens(&source, |_| ()).filter(|token| matches!(token.lexeme, Lexeme::Hole(_)));
    let (mut snippet, mut done) = (String::new(), 0);
    for (place, hole) in holes.enumerate() {
        snippet += &format!(
            "{}${{{}:{}}}",
            escaped(&text[done..hole.span.start]),
            place + 1,
            &text[hole.span.range()]
        );
        done = hole.span.end;
    }
    snippet + &escaped(&text[done..])
}

#[cfg(test)]
mod tests;
