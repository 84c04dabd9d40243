//! Code actions and formatting. What an action would write is formatted and elaborated first, and is offered only
//! if it brings no new error but holes.

use std::sync::Arc;
use std::time::Duration;

use gen_lsp_types::{CodeActionParams, TextDocumentIdentifier, TextEdit};
use serde::Deserialize;
use serde_json::{Value, json};

use super::completion::{self, Site, dependants, import_of};
use super::document::{Document, Language};
use super::query::{Query, touches};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::{Source, Span};
use crate::core::nearest;
use crate::store::comments::documenting;
use crate::store::{Draft, Effort};
use crate::surface::observe::Observed;
use crate::surface::resolve::prefix_name;
use crate::surface::tree::{Expression, Kind};
use crate::surface::{self, Lexeme};
use crate::tools::format::format;
use crate::tools::rename::{Edit, edited};

pub const KINDS: [&str; 3] = [FIX, REWRITE, EXTRACT];
const FIX: &str = "quickfix";
const REWRITE: &str = "refactor.rewrite";
const EXTRACT: &str = "refactor.extract";

/// How long `auto` may search when the user has asked, and when the editor only wants to know whether to show a sign.
const PROVING: [Duration; 2] = [Duration::from_secs(15), Duration::from_millis(500)];

/// How many variables are offered for splitting, how many terms that search finds are tried, and how many offered.
const SUBJECTS: usize = 12;
const TRIED: usize = 8;
const FILLINGS: usize = 3;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Formatting {
    text_document: TextDocumentIdentifier,
}

/// A text that does not parse is left as it is; its diagnostics say why.
pub fn format_document(query: &Query, params: Formatting) -> Result<Option<Vec<TextEdit>>> {
    let document = query.document(&params.text_document);
    Ok(document.and_then(|it| Some(it.text.edits_to(&format(it.source(), query.server.style).ok()?))))
}

struct Actions<'q> {
    query: &'q Query,
    document: Arc<Document>,
    draft: Draft,
    params: CodeActionParams,
    /// The declaration or the `mutual` block under the cursor, and how many errors it has that are not holes.
    block: Span,
    errors: usize,
    found: Vec<Value>,
}

/// What the elaborator says of a hole.
struct Hole {
    span: Span,
    owner: String,
    subjects: Vec<String>,
    fillings: Vec<String>,
    lemmas: Vec<(String, String)>,
}

pub fn actions(query: &Query, params: CodeActionParams) -> Result<Vec<Value>> {
    let Some(document) = query.document(&params.text_document) else { return Ok(Vec::new()) };
    let (wanted, draft) =
        (document.text.span(params.range), query.draft(&document, document.source().clone())?);
    let mut actions = Actions { query, document, draft, params, block: wanted, errors: 0, found: Vec::new() };
    let text = &actions.draft.source.text;
    let start = wanted.end - text[wanted.range()].trim_start().len();
    let look = |observed: &mut Observed<'_, '_>| {
        let block = observed.block[0].span.to(observed.block[observed.block.len() - 1].span);
        let is_near = |span: Span| span.start <= wanted.end && wanted.start <= span.end;
        let placed = observed
            .errors
            .iter()
            .chain(observed.warnings)
            .filter_map(|it| Some((it.code?, it.location.as_ref()?.span)));
        let mut problems: Vec<_> = placed.collect();
        // Many editors ask with only the cursor, which may be anywhere on the line.
        let is_on_line =
            |span: Span| !text[span.end.min(wanted.start)..span.start.max(wanted.start)].contains('\n');
        let has_near = problems.iter().any(|(_, span)| is_near(*span));
        problems.retain(|(_, span)| is_near(*span) || !has_near && is_on_line(*span));
        let hole =
            problems.iter().find(|(code, _)| *code == Code::Hole).map(|(_, span)| Hole::new(observed, *span));
        (block, count(observed.errors), problems, hole, missing(observed, text, wanted))
    };
    let seen = if actions.document.language == Language::Higher {
        query.ask(&actions.draft, start, look)?
    } else {
        None
    };
    let (block, errors, problems, hole, missing) = seen.unwrap_or_default();
    (actions.block, actions.errors) = (block, errors);
    actions.correct_paths(wanted)?;
    for (code, span) in problems {
        if matches!(code, Code::UnknownName | Code::Literal) {
            actions.add_import(span);
        }
        if matches!(code, Code::UnknownName | Code::Pattern | Code::PatternVariable) {
            actions.correct(span)?;
        }
    }
    missing.into_iter().try_for_each(|(case, patterns)| actions.add_branches(case, &patterns))?;
    hole.into_iter().try_for_each(|hole| actions.at_hole(&hole))?;
    Ok(actions.found)
}

fn count(errors: &[Diagnostic]) -> usize {
    errors.iter().filter(|problem| !matches!(problem.code, Some(Code::Hole | Code::Consequence))).count()
}

/// The innermost `case` around the cursor that lacks branches, and their patterns.
fn missing(observed: &Observed<'_, '_>, text: &str, wanted: Span) -> Option<(Span, Vec<String>)> {
    let (mut pending, mut found): (Vec<&Expression>, _) =
        (observed.block.iter().flat_map(|it| it.parts()).collect(), None);
    while let Some(part) = pending.pop() {
        let line_start = text[..part.span.start].rfind('\n').map_or(0, |end| end + 1);
        if matches!(*part.kind, Kind::Case(..)) && line_start <= wanted.end && wanted.start <= part.span.end {
            let patterns = patterns(observed, part.span.start);
            found = (!patterns.is_empty() && text[part.span.range()].starts_with("case"))
                .then_some((part.span, patterns))
                .or(found);
        }
        pending.extend(part.parts());
    }
    found
}

fn patterns(observed: &Observed<'_, '_>, case: usize) -> Vec<String> {
    let mut patterns = Vec::new();
    for (_, pattern) in observed.missing().filter(|(span, _)| span.start == case) {
        patterns.extend((!patterns.iter().any(|known| known == pattern)).then(|| pattern.to_owned()));
    }
    patterns
}

/// With a hole for each, which is called after its constructor.
fn branches(patterns: &[String]) -> String {
    let branch = |pattern: &String| {
        let mut words = pattern.split(|next: char| !next.is_alphanumeric());
        let name = words.find(|word| word.starts_with(char::is_uppercase)).unwrap_or("goal");
        let mut letters = name.chars();
        format!(
            " | {pattern} -> ?{}{}",
            String::from_iter(letters.next().into_iter().flat_map(char::to_lowercase)),
            letters.as_str()
        )
    };
    patterns.iter().map(branch).collect()
}

impl Hole {
    fn new(observed: &mut Observed<'_, '_>, span: Span) -> Self {
        let owner = observed.block.iter().find(|declaration| touches(declaration.span, span.start));
        let lemmas =
            [false, true].into_iter().filter_map(|shows_implicit| observed.lemma(span.start, shows_implicit));
        let lemmas = lemmas
            .map(|(signature, given)| (signature, given.iter().map(|it| format!(" {it}")).collect()))
            .collect();
        Self {
            span,
            owner: owner.map_or("", |declaration| declaration.name.text.trim_matches('_')).into(),
            lemmas,
            subjects: observed
                .subjects(span.start)
                .iter()
                .rev()
                .take(SUBJECTS)
                .rev()
                .map(|it| it.to_string())
                .collect(),
            fillings: observed.search(span.start),
        }
    }
}

impl Actions<'_> {
    fn text(&self) -> &str {
        &self.document.source().text
    }

    fn wants(&self, kind: &str) -> bool {
        let is_asked = |asked| json!(asked).as_str().is_some_and(|asked| kind.starts_with(asked));
        self.params.context.only.as_ref().is_none_or(|only| only.iter().any(is_asked))
    }

    fn offer(&mut self, title: String, kind: &str, place: Span, text: &str) {
        let is_fixed = |problem: &&gen_lsp_types::Diagnostic| {
            self.document.text.span(problem.range).start == place.start
        };
        let fixed: Vec<_> = self.params.context.diagnostics.iter().filter(is_fixed).collect();
        let changes = json!({ &self.document.uri.0: self.document.text.edits_to(text) });
        let action =
            json!({ "title": title, "kind": kind, "diagnostics": fixed, "edit": { "changes": changes } });
        let is_new = self.found.iter().all(|earlier| earlier["edit"] != action["edit"]);
        self.found.extend((is_new && self.wants(kind)).then_some(action));
    }

    /// The text after edits in or just before the block, with the declarations that they touch formatted.
    /// The place of the block comes second.
    fn rewritten(&self, edits: &[Edit]) -> Option<(String, Span)> {
        let (text, first) = (edited(self.text(), edits), edits.first()?.0.start);
        let (start, rest) = (self.block.start.min(first), self.text().len() - self.block.end);
        let own = Source::new(&self.draft.source.name, &text[start..text.len() - rest]);
        // In a `mutual` block, the neighbours are formatted too.
        let formatted = format(&own, self.query.server.style).ok()?;
        let place = Span::new(start, start + formatted.trim_end().len());
        Some(([&text[..start], formatted.trim_end(), &text[text.len() - rest..]].concat(), place))
    }

    /// Offers edits if they leave at most so many errors.
    fn attempt(&mut self, title: String, kind: &str, edits: &[Edit], allowed: usize) -> Result<bool> {
        let Some((text, block)) = self.rewritten(edits).filter(|_| self.wants(kind)) else {
            return Ok(false);
        };
        let draft = self.draft.store.draft(&self.draft.file, self.document.with_text(text));
        let (mut errors, overlaps) = (None, |span: Span| span.start < block.end && block.start < span.end);
        draft.observe((&self.query.options, Effort::Quick), &overlaps, &mut |observed| {
            *errors.get_or_insert(0) += count(observed.errors);
        })?;
        let checks = errors.is_some_and(|errors| errors <= allowed);
        if checks {
            self.offer(title, kind, edits[edits.len() - 1].0, &draft.source.text);
        }
        Ok(checks)
    }

    fn at_hole(&mut self, Hole { span, owner, subjects, fillings, lemmas }: &Hole) -> Result<()> {
        // The formatter drops the brackets that are not needed.
        let fill = |term: &str| (*span, format!("({term})"));
        let mut offered = 0;
        for term in fillings.iter().take(TRIED) {
            if offered < FILLINGS {
                offered += usize::from(self.attempt(
                    format!("Fill the hole with `{term}`"),
                    FIX,
                    &[fill(term)],
                    self.errors,
                )?);
            }
        }
        self.prove(*span)?;
        for name in subjects {
            let bare = self.document.with_text(edited(self.text(), &[fill(&format!("case {name}"))]));
            let draft = self.draft.store.draft(&self.draft.file, bare);
            let patterns =
                self.query.ask(&draft, span.start, |observed| patterns(observed, span.start + 1))?;
            let case = format!("case {name}{}", branches(&patterns.unwrap_or_default()));
            self.attempt(format!("Split on `{name}`"), REWRITE, &[fill(&case)], self.errors)?;
        }

        let (parsed, words) = (surface::parse(&self.draft.source), surface::words(&self.draft.source));
        let stem = if owner.is_empty() { "lemma".into() } else { format!("{owner}Lemma") };
        let mut names = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}{number}")));
        let name = names.find(|name| !words.contains(&**name)).unwrap_or_default();
        let own = parsed.declarations.iter().find(|declaration| touches(declaration.span, span.start));
        let start = own.map_or(self.block.start, |own| own.mutual.unwrap_or(own.span).start);
        let comment = parsed.comments[documenting(self.text(), &parsed.comments, start)].first();
        let start = comment.map_or(start, |comment| comment.start);
        self.block = own.and_then(|own| own.mutual).unwrap_or(self.block);
        for (signature, arguments) in lemmas {
            let lemma = format!("def {name}{signature} := {}\n\n", &self.text()[span.range()]);
            let edits = [(Span::new(start, start), lemma), fill(&format!("{name}{arguments}"))];
            if self.attempt("Make a lemma of this goal".into(), EXTRACT, &edits, self.errors)? {
                break;
            }
        }
        Ok(())
    }

    /// The search has a store of its own, since `by` needs modules that the file may not have used so far.
    fn prove(&mut self, hole: Span) -> Result<()> {
        let edits = [(hole, "(by auto)".to_owned())];
        let Some((text, _)) = self.rewritten(&edits).filter(|_| self.wants(FIX)) else { return Ok(()) };
        let is_unasked = json!(self.params.context.trigger_kind) == 2;
        let proves = self.query.within(PROVING[usize::from(is_unasked)], |options| {
            let store = self.query.store_for(&self.document, options)?;
            let draft = store.draft(
                &*store.file_at(&self.document.path)?,
                self.document.with_text(edited(self.text(), &edits)),
            );
            let (place, mut proves) = (Span::new(hole.start, hole.start + edits[0].1.len()), false);
            options.watched(|| {
                store.check_imports(&draft.file);
                draft.observe(
                    (options, Effort::Proving(place)),
                    &|span| touches(span, hole.start),
                    &mut |observed| {
                        let has_failed = |it: &Diagnostic| {
                            it.location.as_ref().is_some_and(|at| touches(place, at.span.start))
                        };
                        proves = observed.is_proved(place)
                            && count(observed.errors) <= self.errors
                            && !observed.errors.iter().any(has_failed);
                    },
                )?;
                Ok::<_, Diagnostic>(proves)
            })
        });
        if proves.unwrap_or(false) {
            self.offer("Fill the hole by `auto`".into(), FIX, hole, &text);
        }
        Ok(())
    }

    fn add_branches(&mut self, case: Span, patterns: &[String]) -> Result<()> {
        // The last branch may be a `case` itself, so it is the first `|` of this one that the new ones go under.
        let (text, end) = (self.text(), Span::new(case.end, case.end));
        let own = Source::new("", &text[case.range()]);
        let bar = surface::tokens(&own, |_| ()).find(|token| matches!(token.lexeme, Lexeme::Fixed("|")));
        let column = bar.map_or(0, |bar| crate::store::comments::column(text, case.start + bar.span.start));
        // Literals that are left out may be endless.
        for patterns in [patterns, &["_".into()]] {
            let new = format!("\n{}{})", " ".repeat(column), branches(patterns).trim_start());
            let edits = [(Span::new(case.start, case.start), "(".into()), (end, new)];
            if self.attempt("Add the missing branches".into(), FIX, &edits, self.errors.saturating_sub(1))? {
                break;
            }
        }
        Ok(())
    }

    fn add_import(&mut self, span: Span) {
        let written = crate::core::token::composed(&self.text()[span.range()]);
        let names = match &*written {
            "" => vec!["::".into()],
            number if number.starts_with('-') && number.len() > 1 => vec![prefix_name("-")],
            _ => vec![
                written.clone(),
                prefix_name(&written),
                written.split('.').next().unwrap_or_default().into(),
            ],
        };
        let (store, file) = (&self.draft.store, &self.draft.file);
        let declarers = names
            .iter()
            .map(|name| Vec::from_iter(store.modules_with(name, file)))
            .find(|all| !all.is_empty());
        let importers = dependants(&self.draft);
        let imported = store.outline(file).map(|outline| outline.imports.clone()).unwrap_or_default();
        for module in
            declarers.into_iter().flatten().filter(|it| !importers.contains(it) && !imported.contains(it))
        {
            let text = edited(self.text(), &[import_of(&self.draft.source, &module)]);
            self.offer(format!("Add `import {module}`"), FIX, span, &text);
        }
    }

    /// Offers the nearest of what completion would put there.
    fn correct(&mut self, span: Span) -> Result<()> {
        let source = self.document.source().clone();
        let Some(site) = Site::new(&source, span.end) else { return Ok(()) };
        let is_near = |name: &str| {
            nearest(site.typed().rsplit('.').next().unwrap_or_default(), [name.trim_end_matches('/')])
                .is_some()
        };
        let (place, offers) = completion::offers(self.query, &self.document, &site, &is_near)?;
        let labels = offers
            .iter()
            .filter(|offer| offer.import.is_none())
            .map(|offer| offer.label.trim_end_matches('/'));
        let written = &source.text[place.range()];
        if let Some(near) = nearest(written, labels.filter(|label| *label != written && !label.contains(' ')))
        {
            let edits = [(place, near.into())];
            let is_in_block = self.block.start < place.start && place.end <= self.block.end;
            let formatted = is_in_block.then(|| self.rewritten(&edits)).flatten();
            let text = formatted.map_or_else(|| edited(&source.text, &edits), |(text, _)| text);
            self.offer(format!("Change to `{near}`"), FIX, span, &text);
        }
        Ok(())
    }

    /// For the references and imports here that lead nowhere.
    fn correct_paths(&mut self, wanted: Span) -> Result<()> {
        let (source, store, file) =
            (self.document.source().clone(), self.draft.store.clone(), self.draft.file.clone());
        let tokens = surface::tokens(&source, |_| ()).take_while(|token| token.span.start <= wanted.end);
        for token in tokens.filter(|token| wanted.start <= token.span.end) {
            let is_missing = match &token.lexeme {
                Lexeme::Path(module) => store.imported_module(&file, module.trim_start_matches('#')).is_err(),
                Lexeme::Reference(reference) => {
                    store.resolve(Some(&file), reference).ok().is_none_or(|found| {
                        let outline = found.holder().and_then(|module| store.outline(module));
                        outline
                            .is_some_and(|outline| outline.find(crate::store::split(reference).1).is_none())
                    })
                }
                _ => false,
            };
            is_missing.then(|| self.correct(token.span)).transpose()?;
        }
        Ok(())
    }
}
