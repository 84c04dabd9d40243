//! The `.hk` language. Nothing here is trusted: the kernel checks all that it produces.

mod application;
mod builtin;
mod declaration;
mod depth;
mod equations;
mod expression;
mod lex;
mod library;
mod literal;
mod local;
mod matching;
mod motive;
mod names;
mod nested;
mod parse;
mod recursion;
mod reduce;
mod settle;
mod show;
mod split;
mod state;
mod tables;
mod term;
pub mod tree;
mod unify;

use std::sync::Arc;

pub use builtin::{builtin, eliminator_named};
pub use lex::references;
pub use library::{Library, short_name};
use names::Names;
pub use parse::{parse, parse_term};
use state::{Elaborator, Refinement};
use tree::{Declaration, Expression, Form, Parsed, Word};

use crate::diagnostic::{Diagnostic, Fault, Result};
use crate::kernel::{Budget, Definition, Machine, Name, Rejection, Term, assumptions};
use crate::source::{Source, Span};
use crate::watch;

/// What a file is elaborated with.
pub struct Host<'a> {
    pub source: &'a Arc<Source>,
    /// What the references to the file's definitions start with, as in `#Std/Nat`.
    pub module: &'a str,
    pub library: &'a Library,
    /// For each declaration.
    pub budget: Budget<'a>,
    pub define: &'a Define<'a>,
    pub resolve: &'a dyn Fn(&str) -> Result<Arc<Definition>>,
    /// The definitions of the module that an import names.
    pub import: &'a dyn Fn(&str) -> Vec<Arc<Definition>>,
}

/// Has the kernel define a name, of a type, as a body.
pub type Define<'a> =
    dyn for<'t> Fn(&mut Machine<'t>, Name, &'t Term, &'t Term) -> Result<Arc<Definition>, Rejection<'t>> + 'a;

/// A name or a reference in the text, and the definition that it means.
pub type Mention = (Span, Arc<Definition>);

#[derive(Default)]
pub struct Module {
    /// Each with the place of its declaration; a constructor or a field has its own.
    pub definitions: Vec<(Span, Arc<Definition>)>,
    /// Definitions that the elaborator made for its own use.
    pub helpers: Vec<Arc<Definition>>,
    /// In the order of the text, each once.
    pub mentions: Vec<Mention>,
    /// In the order of the text.
    pub failures: Vec<Diagnostic>,
}

/// Elaborates and checks each declaration, going on after those that fail.
pub fn elaborate(host: &Host<'_>, parsed: &Parsed) -> Module {
    let (mut names, mut module) = (Names::default(), Module::default());
    let mut mistakes = parsed.mistakes.iter().peekable();
    for declaration in &parsed.declarations {
        let is_earlier = |(_, problem): &&(_, Diagnostic)| start(problem) <= declaration.span.start;
        for name in std::iter::from_fn(|| mistakes.next_if(is_earlier)).filter_map(|(name, _)| name.as_ref())
        {
            names.own.entry(name.text.clone()).or_insert(Err("its declaration does not parse".into()));
        }
        match declaration.form {
            Form::Import => {
                (host.import)(&declaration.name.text).into_iter().for_each(|found| names.import(found))
            }
            _ => {
                if let Err(cause) = watch::catch(|| declare(host, declaration, &mut names, &mut module)) {
                    module.failures.push(Diagnostic::from(cause).at(host.source.at(declaration.name.span)));
                    break;
                }
            }
        }
        if module.failures.last().is_some_and(|problem| problem.fault == Fault::Limit)
            && (host.budget.watch)().is_err()
        {
            break;
        }
    }
    module.failures.extend(parsed.mistakes.iter().map(|(_, problem)| problem.clone()));
    module.failures.sort_by_key(start);
    module.mentions.sort_by_key(|(span, _)| span.start);
    module.mentions.dedup_by_key(|(span, _)| span.start);
    module
}

/// Elaborates and checks one closed term, in which the definitions `opened` go by their short names.
pub fn elaborate_term(
    host: &Host<'_>,
    name: Name,
    term: &Expression,
    opened: Vec<Arc<Definition>>,
) -> Result<Arc<Definition>> {
    let mut names = Names::default();
    opened.into_iter().for_each(|definition| names.import(definition));
    Elaborator::new(host, &names, term.span)
        .term(name, term)
        .map_err(|problem| problem.at(host.source.at(term.span)))
}

fn start(problem: &Diagnostic) -> usize {
    problem.location.as_ref().map_or(0, |location| location.span.start)
}

fn declare(host: &Host<'_>, declaration: &Declaration, names: &mut Names, module: &mut Module) {
    let (given, place) = (declaration.names(), host.source.at(declaration.name.span));
    let mut seen = rustc_hash::FxHashSet::default();
    if let Some(Word { text, span }) =
        given.iter().find(|name| names.own.contains_key(&name.text) || !seen.insert(&name.text))
    {
        module.failures.push(
            Diagnostic::rejected(format!("`{text}` is already declared in this file"))
                .at(host.source.at(*span)),
        );
        return fail(given, names);
    }
    let mut elaborator = Elaborator::new(host, names, declaration.name.span);
    elaborator.refinement = Refinement::Sparing;
    let mut outcome = elaborator.declaration(declaration);
    if elaborator.refinement == Refinement::Spared
        && outcome.as_ref().is_err_and(|problem| problem.fault == Fault::Rejected)
    {
        elaborator = Elaborator::new(host, names, declaration.name.span);
        outcome = elaborator.declaration(declaration);
    }
    match outcome {
        Ok(members) => {
            module.mentions.append(&mut elaborator.mentions);
            module.helpers.append(&mut elaborator.helpers);
            for (name, span, made) in members.into_iter().filter(|(name, ..)| &*name.text != "_") {
                module.definitions.extend(made.iter().map(|definition| (span, definition.clone())));
                names.own.insert(name.text, made);
            }
        }
        Err(problem) => {
            let mut problems = elaborator.holes();
            if problems.iter().all(|hole| hole.message != problem.message) {
                problems.push(suspect(&elaborator, problem.at(place)));
            }
            module.failures.append(&mut problems);
            let is_definition = matches!(declaration.form, Form::Definition(_));
            let stand_in =
                is_definition.then(|| Elaborator::new(host, names, declaration.span).stand_in(declaration));
            if let Some(Ok(stand_in)) = stand_in {
                names.stand_ins.insert(Arc::as_ptr(&stand_in).addr());
                names.own.insert(declaration.name.text.clone(), Ok(stand_in));
            }
            fail(given, names);
        }
    }
}

fn fail(given: Vec<Word>, names: &mut Names) {
    for name in given {
        names.own.entry(name.text).or_insert(Err("its declaration fails".into()));
    }
}

/// Says if a failure may only follow from an earlier one.
fn suspect(elaborator: &Elaborator<'_>, problem: Diagnostic) -> Diagnostic {
    let stand_ins = &elaborator.names.stand_ins;
    let used =
        elaborator.mentions.iter().filter(|_| !stand_ins.is_empty()).flat_map(|(_, used)| assumptions(used));
    match used.into_iter().find(|assumed| stand_ins.contains(&Arc::as_ptr(assumed).addr())) {
        Some(failed) => problem
            .note(format!("this may be because `{}` fails, and so cannot be unfolded", short_name(&failed))),
        None => problem,
    }
}
