//! What each name in a text stands for, and where that is declared.

use std::sync::Arc;

use super::query::{Query, touches};
use crate::base::diagnostic::Result;
use crate::base::source::{Source, Span};
use crate::base::stack::deep;
use crate::core;
use crate::kernel::{Definition, Name};
use crate::store::{Draft, EXTENSION, Effort, File, Symbol, split};
use crate::surface::observe::Observed;
use crate::surface::tree::{Form, Kind, Word};

#[derive(Clone, PartialEq)]
pub enum Target {
    /// A definition or a module, by its whole reference.
    Global(Name),
    /// By where its binder starts.
    Variable(usize),
}

#[derive(Clone)]
pub struct Mention {
    pub span: Span,
    pub target: Target,
    pub definition: Option<Arc<Definition>>,
    pub is_declaration: bool,
    /// For a variable of a core term, where its type is written.
    pub ty: Option<Span>,
}

impl Mention {
    fn new(span: Span, target: Target, is_declaration: bool) -> Self {
        Self { span, target, definition: None, is_declaration, ty: None }
    }
}

/// Where a global is declared. A core term and a module have no symbol.
pub struct Declared {
    pub file: Arc<File>,
    pub source: Arc<Source>,
    pub symbol: Option<Symbol>,
}

impl Declared {
    pub fn span(&self) -> Span {
        self.symbol.as_ref().map_or(Span::default(), |symbol| symbol.name.span)
    }
}

pub fn declared(draft: &Draft, mention: &Mention) -> Option<Declared> {
    let (Target::Global(name), store) = (&mention.target, &draft.store) else { return None };
    let (module, short) = split(name);
    let file = match mention.definition.as_ref().and_then(|found| store.file_of(&store.item_of(found)?)) {
        _ if draft.file.is_higher() && *module == *draft.module() => draft.file.clone(),
        Some(file) => file,
        None => {
            store.resolve(Some(&draft.file), name).ok().map(|file| file.holder().cloned().unwrap_or(file))?
        }
    };
    match store.outline(&file).filter(|_| !name.ends_with(EXTENSION)) {
        Some(outline) => Some(Declared {
            symbol: Some(outline.find(short)?.clone()),
            source: outline.source.clone(),
            file,
        }),
        // A built-in has no text.
        None => Some(Declared {
            source: file.source().ok().filter(|it| !it.text.is_empty())?,
            symbol: None,
            file,
        }),
    }
}

/// The mention under the cursor, or else one that ends there.
pub fn at(mentions: &[Mention], offset: usize) -> Option<&Mention> {
    let touched = mentions.iter().filter(|mention| touches(mention.span, offset));
    touched.min_by_key(|mention| (mention.span.end == offset, mention.span.range().len()))
}

/// Those of the declarations that are `wanted`, or of a whole core term, in the order of the text.
pub fn all(query: &Query, draft: &Draft, wanted: &dyn Fn(Span) -> bool) -> Result<Vec<Mention>> {
    let mut mentions = Vec::new();
    if draft.file.is_higher() {
        mentions.extend(imports(draft));
        let mut observer = |observed: &mut Observed<'_, '_>| mentions.extend(of_block(draft, observed));
        draft.observe((&query.options, Effort::Quick), wanted, &mut observer)?;
    } else if let Ok(parsed) = core::parse(&draft.source) {
        of_term(draft, &parsed.expression, &mut (core::Scope::default(), Vec::new()), &mut mentions);
    }
    mentions.sort_by_key(|mention| mention.span.start);
    Ok(mentions)
}

pub fn imports(draft: &Draft) -> impl Iterator<Item = Mention> {
    let is_import = |span: Span| draft.source.text[..span.start].trim_end().ends_with("import");
    let imports = draft.file.imports().iter().filter(move |import| is_import(import.span));
    imports
        .map(|import| Mention::new(import.span, Target::Global(draft.store.imported(import).name()), false))
}

pub fn of_block(draft: &Draft, observed: &Observed<'_, '_>) -> Vec<Mention> {
    let (text, module, mut mentions) = (&draft.source.text, draft.module(), Vec::new());
    let own = |span, name: &str, owner: &str, is_declaration| {
        // A field whose name is taken is called after its record.
        let named =
            |name: &str| observed.definitions.iter().find(|found| found.short_name() == name).cloned();
        let definition = named(name).or_else(|| named(&format!("{owner}.{name}")));
        let whole =
            definition.as_ref().map_or_else(|| format!("{module}/{name}").into(), |it| it.name().clone());
        Mention { definition, ..Mention::new(span, Target::Global(whole), is_declaration) }
    };
    for declaration in observed.block {
        let owner = &declaration.name.text;
        mentions
            .extend(declaration.written_names().iter().map(|name| own(name.span, &name.text, owner, true)));
    }
    mentions.extend(observed.occurrences.iter().map(|(span, definition)| Mention {
        definition: Some(definition.clone()),
        ..Mention::new(*span, Target::Global(definition.name().clone()), false)
    }));
    // Within its own block a name is a variable to the elaborator.
    for declaration in observed.block {
        let (names, owner) = (declaration.written_names(), &declaration.name.text);
        let free = observed.resolution.free.iter().map(|occurrence| &occurrence.word);
        let recursive = free.filter(|word| names.iter().any(|name| name.text == word.text));
        mentions.extend(recursive.map(|word| own(word.span, &word.text, owner, false)));
    }
    // Abbreviations bring names that the text does not spell.
    let is_written =
        |word: &&Word| &*word.text != "_" && *core::token::composed(&text[word.span.range()]) == *word.text;
    let binders: Vec<_> = observed.resolution.variables.iter().filter(is_written).collect();
    let alternatives = alternatives(observed);
    let target = |binder: &Word| {
        let around = alternatives.iter().find(|pattern| pattern.range().contains(&binder.span.start));
        let is_twin = |other: &&&Word| {
            other.text == binder.text && around.is_some_and(|it| it.range().contains(&other.span.start))
        };
        Target::Variable(
            around.and_then(|_| binders.iter().find(is_twin)).map_or(binder.span.start, |it| it.span.start),
        )
    };
    mentions.extend(binders.iter().map(|binder| Mention::new(binder.span, target(binder), true)));
    let by_start: rustc_hash::FxHashMap<_, _> =
        binders.iter().map(|binder| (binder.span.start, *binder)).collect();
    for (span, binder) in
        observed.resolution.uses.iter().filter_map(|(span, start)| Some((span, by_start.get(start)?)))
    {
        // In `p.x`, only `p` is the variable.
        let written = &text[binder.span.range()];
        let span = text[span.range()]
            .starts_with(written)
            .then(|| Span::new(span.start, span.start + written.len()));
        mentions.extend(span.map(|span| Mention::new(span, target(binder), false)));
    }
    let mut seen = rustc_hash::FxHashSet::default();
    mentions.retain(|mention| mention.span.start < mention.span.end && seen.insert(mention.span.start));
    mentions
}

/// The patterns with alternatives, the outermost first. Each alternative binds the same variables.
fn alternatives(observed: &Observed<'_, '_>) -> Vec<Span> {
    let bodies = observed.block.iter().filter(|declaration| matches!(declaration.form, Form::Definition(_)));
    let (mut pending, mut found) =
        (Vec::from_iter(bodies.flat_map(|declaration| declaration.parts())), Vec::new());
    while let Some(part) = pending.pop() {
        found.extend(matches!(*part.kind, Kind::Alternatives(_)).then_some(part.span));
        pending.extend(part.parts());
    }
    found
}

/// `scope` has the names in scope, and the mention of each one's binder.
fn of_term(
    draft: &Draft,
    term: &core::Expression,
    scope: &mut (core::Scope, Vec<Mention>),
    mentions: &mut Vec<Mention>,
) {
    deep(|| match &*term.kind {
        core::Kind::Reference(reference) => {
            let file = draft.store.resolve(Some(&draft.file), reference).ok();
            mentions.extend(file.map(|file| Mention::new(term.span, Target::Global(file.name()), false)));
        }
        core::Kind::Variable { name, skip } => {
            let binder = scope.0.index(name, *skip).and_then(|index| scope.1.iter().nth_back(index as usize));
            mentions.extend(binder.map(|binder| Mention {
                span: term.span,
                is_declaration: false,
                ..binder.clone()
            }));
        }
        core::Kind::Lambda(binding) | core::Kind::Pi(binding) => {
            let (start, domain) = (term.span.start, binding.domain.span);
            let before = draft.source.text.get(start..domain.start).unwrap_or_default();
            let written =
                before.find('(').and_then(|open| Some(start + open + before[open..].find(&*binding.name)?));
            let span = written.map_or(Span::default(), |start| Span::new(start, start + binding.name.len()));
            let binder =
                Mention { ty: Some(domain), ..Mention::new(span, Target::Variable(span.start), true) };
            mentions.extend(written.map(|_| binder.clone()));
            of_term(draft, &binding.domain, scope, mentions);
            scope.0.push(&binding.name);
            scope.1.push(binder);
            of_term(draft, &binding.body, scope, mentions);
            scope.0.pop();
            scope.1.pop();
        }
        core::Kind::Apply(function, argument) => {
            [function, argument].into_iter().for_each(|part| of_term(draft, part, scope, mentions));
        }
        core::Kind::Sort(_) | core::Kind::Number(_) | core::Kind::Text(_) => {}
    });
}
