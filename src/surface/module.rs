//! A whole file: each declaration in turn, going on after those that fail.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::context::{Context, Level};
use super::elaborate::{Elaborator, Findings, Occurrence};
use super::host::Host;
use super::resolve::{Names, Resolution};
use super::syntax::tree::{Declaration, Expression, Form, Parsed, Word};
use crate::base::diagnostic::{Code, Diagnostic, Fault};
use crate::base::source::Span;
use crate::base::watch;
use crate::kernel::{Definition, Name};

#[derive(Default)]
pub struct Module {
    /// Each with the place of its declaration; a constructor or a field has its own.
    pub definitions: Vec<(Span, Arc<Definition>)>,
    /// Definitions that the elaborator made for its own use.
    pub helpers: Vec<Arc<Definition>>,
    /// These three are in the order of the text, and cover the declarations that fail too.
    pub occurrences: Vec<Occurrence>,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

pub fn elaborate(host: &Host<'_>, parsed: &Parsed) -> Module {
    let (mut names, mut module) = (Names::default(), Module::default());
    names.declared =
        parsed.declarations.iter().flat_map(Declaration::names).map(|name| (name.text, name.span)).collect();
    let mut mistakes = parsed.mistakes.iter().peekable();
    for declaration in &parsed.declarations {
        let is_earlier = |(_, problem): &&(_, Diagnostic)| start(problem) <= declaration.span.start;
        for name in std::iter::from_fn(|| mistakes.next_if(is_earlier)).filter_map(|(name, _)| name.as_ref())
        {
            names.own.entry(name.text.clone()).or_insert(Err("its declaration does not parse".into()));
        }
        if let Form::Import = declaration.form {
            (host.import)(&declaration.name.text).into_iter().for_each(|found| names.import(found));
        } else if let Err(cause) = watch::catch(|| module.declare(host, declaration, &mut names)) {
            module.errors.push(Diagnostic::from(cause).at(host.source.at(declaration.name.span)));
            break;
        }
        if module.errors.last().is_some_and(|problem| problem.fault == Fault::Limit)
            && (host.budget.watch)().is_err()
        {
            break;
        }
    }
    module.errors.extend(parsed.mistakes.iter().map(|(_, problem)| problem.clone()));
    [&mut module.errors, &mut module.warnings].into_iter().for_each(put_in_order);
    module.occurrences.sort_by_key(|(span, _)| span.start);
    module.occurrences.dedup_by_key(|(span, _)| span.start);
    module
}

/// Elaborates and checks one closed term, in which the definitions `opened` go by their short names.
/// The warnings come second.
pub fn elaborate_term(
    host: &Host<'_>,
    name: Name,
    term: &Expression,
    opened: Vec<Arc<Definition>>,
) -> (Result<Arc<Definition>, Vec<Diagnostic>>, Vec<Diagnostic>) {
    let mut names = Names::default();
    opened.into_iter().for_each(|definition| names.import(definition));
    let resolution = Resolution::of_term(term, &|name| names.constructor(name).is_some());
    let (outcome, mut findings) =
        attempts(host, &names, (term.span, &resolution), |elaborator| elaborator.term(name.clone(), term));
    put_in_order(&mut findings.warnings);
    (outcome, findings.warnings)
}

impl Module {
    fn declare(&mut self, host: &Host<'_>, declaration: &Declaration, names: &mut Names) {
        let (given, mut seen) = (declaration.names(), FxHashSet::default());
        if let Some(Word { text, span }) =
            given.iter().find(|name| names.own.contains_key(&name.text) || !seen.insert(&name.text))
        {
            let problem = Diagnostic::rejected(format!("`{text}` is already declared in this file"));
            self.errors.push(problem.coded(Code::Duplicate).at(host.source.at(*span)));
        } else {
            let resolution = Resolution::of(declaration, &|name| names.constructor(name).is_some(), "");
            let (outcome, mut findings) =
                attempts(host, names, (declaration.name.span, &resolution), |elaborator| {
                    elaborator.declaration(declaration)
                });
            self.occurrences.append(&mut findings.occurrences);
            self.warnings.append(&mut findings.warnings);
            self.helpers.append(&mut findings.helpers);
            findings
                .stand_in
                .into_iter()
                .for_each(|postulate| names.add_stand_in(declaration.name.text.clone(), postulate));
            let members = outcome.map_err(|errors| self.errors.extend(errors)).unwrap_or_default();
            for (name, span, made) in members.into_iter().filter(|(name, ..)| &*name.text != "_") {
                self.definitions.extend(made.iter().map(|definition| (span, definition.clone())));
                names.own.insert(name.text, made);
            }
        }
        for name in given {
            names.own.entry(name.text).or_insert(Err("its declaration fails".into()));
        }
    }
}

/// Does the work once, unless it fails while some `case` has withheld a refinement; see `Level`. If
/// every level fails, the errors are those of the highest that has the fewest.
fn attempts<T>(
    host: &Host<'_>,
    names: &Names,
    (place, resolution): (Span, &Resolution),
    work: impl Fn(&mut Elaborator<'_>) -> Option<T>,
) -> (Result<T, Vec<Diagnostic>>, Findings) {
    let attempt = |level| {
        let mut elaborator = Elaborator::new(Context::new(host, names, level, place), resolution);
        let made = work(&mut elaborator);
        let mut errors = std::mem::take(&mut elaborator.errors);
        put_in_order(&mut errors);
        (made.ok_or(errors), elaborator.refinement.withheld, elaborator.findings)
    };
    let is_rejection = |errors: &[Diagnostic]| errors.iter().all(|problem| problem.fault == Fault::Rejected);
    let (mut best, mut withheld, mut findings) = attempt(Level::default());
    while let (Err(errors), Some(level)) = (&best, withheld)
        && is_rejection(errors)
        && errors.iter().any(|problem| problem.code.is_some_and(may_need_refinement))
    {
        let (outcome, found);
        (outcome, withheld, found) = attempt(level);
        if outcome.as_ref().err().is_none_or(|others| is_rejection(others) && others.len() <= errors.len()) {
            (best, findings) = (outcome, found);
        }
    }
    (best, findings)
}

fn may_need_refinement(code: Code) -> bool {
    !matches!(
        code,
        Code::UnknownName
            | Code::NotFound
            | Code::Unusable
            | Code::Duplicate
            | Code::Syntax
            | Code::Consequence
    )
}

/// A branch is checked at each leaf that it reaches, so one error may have been found several times.
fn put_in_order(problems: &mut Vec<Diagnostic>) {
    if problems.iter().any(|problem| problem.code != Some(Code::Consequence)) {
        problems.retain(|problem| problem.code != Some(Code::Consequence));
    }
    problems.sort_by_key(start);
    problems.dedup_by_key(|problem| (problem.location.as_ref().map(|location| location.span), problem.code));
}

fn start(problem: &Diagnostic) -> usize {
    problem.location.as_ref().map_or(0, |location| location.span.start)
}
