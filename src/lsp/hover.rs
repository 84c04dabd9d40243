//! Hover: a type as it is written, its comment and its Erlang signature; on a hole, the goal.

use std::sync::Arc;
use std::time::Duration;

use gen_lsp_types::{Contents, Hover, MarkupContent, MarkupKind, TextDocumentPositionParams};

use super::completion::readable;
use super::mentions::{self, Declared, Mention, Target};
use super::query::{Query, touches};
use crate::base::diagnostic::Result;
use crate::base::encoding::displayable;
use crate::base::source::Span;
use crate::beam;
use crate::compile::Export;
use crate::compile::extract::Names;
use crate::compile::native::{Compiled, Native, Outcome};
use crate::kernel::{Definition, Name, Node};
use crate::store::{Draft, Item, SymbolKind, split};
use crate::surface::observe::Observed;
use crate::surface::{self, Lexeme};

/// How long compiling may take to find a signature, and how many lines of a declaration are shown.
const COMPILING: Duration = Duration::from_secs(2);
const LINES: usize = 24;

pub fn hover(query: &Query, params: TextDocumentPositionParams) -> Result<Option<Hover>> {
    let Some((document, offset)) = query.place(&params) else { return Ok(None) };
    let draft = query.draft(&document, readable(&document, offset))?;
    // Now the outline is made from the tree that the draft holds; later the text would be parsed again.
    draft.store.outline(&draft.file);
    let found = match draft.file.is_higher() {
        true => query.ask(&draft, offset, |observed| in_block(query, &draft, observed, offset))?.flatten(),
        false => mentions::at(&mentions::all(query, &draft, &|_| true)?, offset).and_then(|mention| {
            let written = |span: Span| &draft.source.text[span.range()];
            let variable =
                mention.ty.map(|ty| code("henk", &format!("{} : {}", written(mention.span), written(ty))));
            Some((mention.span, variable.or_else(|| global(query, &draft, mention, None))?))
        }),
    };
    let import = || {
        let mention = mentions::imports(&draft).find(|mention| touches(mention.span, offset))?;
        Some((mention.span, code("text", &mentions::declared(&draft, &mention)?.source.name)))
    };
    Ok(found.or_else(import).map(|(span, value)| Hover {
        contents: Contents::MarkupContent(MarkupContent {
            kind: MarkupKind::Markdown,
            value: displayable(&value),
        }),
        range: Some(document.text.range(span)),
    }))
}

fn in_block(
    query: &Query,
    draft: &Draft,
    observed: &mut Observed<'_, '_>,
    offset: usize,
) -> Option<(Span, String)> {
    let typed =
        |span: Span, ty: String| code("henk", &format!("{} : {ty}", &draft.source.text[span.range()]));
    let all = mentions::of_block(draft, observed);
    match mentions::at(&all, offset) {
        Some(mention @ Mention { span, target: Target::Global(_), definition, .. }) => {
            let ty =
                definition.as_ref().map(|found| observed.type_of(found)).or_else(|| observed.type_at(*span));
            Some((*span, global(query, draft, mention, ty)?))
        }
        Some(Mention { span, target, .. }) => {
            let namesakes = all.iter().filter(|other| other.target == *target).map(|other| other.span);
            Some((
                *span,
                typed(*span, [*span].into_iter().chain(namesakes).find_map(|at| observed.type_at(at))?),
            ))
        }
        None => observed.goal_at(offset).map(|(span, goal)| (span, code("henk", &goal))).or_else(|| {
            // A built-in, such as `refl`.
            let mut tokens =
                surface::tokens(&draft.source, |_| ()).take_while(|token| token.span.start <= offset);
            let name = tokens.find(|it| {
                touches(it.span, offset) && matches!(it.lexeme, Lexeme::Name(_) | Lexeme::Operator(_))
            })?;
            Some((name.span, typed(name.span, observed.type_at(name.span)?)))
        }),
    }
}

fn global(query: &Query, draft: &Draft, mention: &Mention, inferred: Option<String>) -> Option<String> {
    let (Target::Global(name), store) = (&mention.target, &draft.store) else { return None };
    let Some(Declared { file, source, symbol }) = mentions::declared(draft, mention) else {
        return Some(code("henk", &format!("{} : {}", &draft.source.text[mention.span.range()], inferred?)));
    };
    let checked = file.items().iter().find(|item| item.definition.name() == name);
    let printed = || {
        // Within its own declaration a data type has no short name yet.
        let inferred = inferred.map(|ty| ty.replace(&format!("{}/", draft.module()), ""));
        let ty = inferred.or_else(|| store.show_type(checked?, Some(&file), query.server.style).ok())?;
        Some(format!("{} : {ty}", if symbol.is_some() { split(name).1 } else { name }))
    };
    let written = symbol.as_ref().and_then(|symbol| symbol.heading).map(|heading| {
        let mut lines: Vec<_> = source.text[heading.range()].trim_end().lines().take(LINES + 1).collect();
        lines.get_mut(LINES).into_iter().for_each(|last| *last = "  …");
        lines.join("\n")
    });
    let mut parts = Vec::from_iter(written.or_else(printed).map(|heading| code("henk", &heading)));
    let comment = symbol
        .as_ref()
        .map_or(checked.and_then(|it| it.documentation.clone()), |it| it.documentation.clone());
    parts.extend(comment.map(|comment| comment.to_string()));
    let is_exported =
        symbol.is_none_or(|it| !it.is_private && !matches!(it.kind, SymbolKind::Data | SymbolKind::Record));
    let definition =
        mention.definition.as_ref().or(checked.map(|item| &item.definition)).filter(|_| is_exported);
    parts.extend(definition.and_then(|found| erlang(query, draft, found)).map(|text| code("erlang", &text)));
    Some(parts.join("\n\n")).filter(|text| !text.is_empty())
}

/// What `henk extract --explain` says of a definition that has a native form.
fn erlang(query: &Query, draft: &Draft, definition: &Arc<Definition>) -> Option<String> {
    let (folder, name) = split(definition.name().trim_start_matches('#'));
    let (module, name) = (Names::new(draft.store.prefix()).native(folder), Name::from(name));
    let item = draft.store.item_of(definition).unwrap_or_else(|| Item {
        path: name.clone(),
        definition: definition.clone(),
        source: draft.source.clone(),
        span: Span::default(),
        file: draft.file.path().clone(),
        documentation: None,
        is_higher: true,
        is_private: false,
        is_opaque: false,
        is_record: false,
    });
    let compile = |definition: Arc<Definition>| {
        let exports = [Export { name: name.clone(), item: Item { definition, ..item.clone() } }];
        let work = || Native::new(&draft.store).module(module.clone(), &exports);
        query.within(COMPILING, |options| options.watched(work)).ok()
    };
    let Compiled { module, outcomes, .. } =
        bodiless(draft, definition).and_then(compile).or_else(|| compile(definition.clone()))?;
    let Outcome::Exported { functions, .. } = outcomes.first()? else { return None };
    let (_, signatures) = beam::specifications(&module);
    let lines: Vec<_> = functions.iter().flat_map(|function| signatures[function.0].as_deref()).collect();
    Some(lines.join("\n")).filter(|text| !text.is_empty())
}

/// A foreign function of the same type, which spares compiling all that the definition calls. There is none if the
/// type may depend on a value, since the body then decides which indices the caller must pass.
fn bodiless(draft: &Draft, definition: &Definition) -> Option<Arc<Definition>> {
    let mut ty = definition.body().map(|_| definition.ty())?;
    while let Node::Pi(binder) = ty.node() {
        (matches!(binder.domain.node(), Node::Sort(_)) || !binder.body.mentions(0)).then_some(())?;
        ty = &binder.body;
    }
    ty.references().iter().all(|used| used.body().is_none()).then_some(())?;
    draft.store.with_machine(|machine| {
        let (ty, target) = (machine.hold(definition.ty().clone()), ["erlang".into(), "apply".into()]);
        machine.foreign(definition.name().clone(), ty, target).ok()
    })
}

fn code(language: &str, text: &str) -> String {
    format!("```{language}\n{text}\n```")
}
