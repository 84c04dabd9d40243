//! A whole file: each declaration in turn, going on after those that fail.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::context::{ClosedEquations, Context, Level};
use super::elaborate::{Elaborator, Findings, Member, Occurrence};
use super::host::Host;
use super::resolve::{Clash, Desugarer, Interface, Names, Resolution};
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
    /// Those of `definitions` that other modules do not see.
    pub private: Vec<Arc<Definition>>,
    /// As they stand at the end of the file.
    pub names: Names,
    /// The names of the fields of its records.
    fields: FxHashSet<Name>,
    memo: Option<Memo>,
    /// These three are in the order of the text, and cover the declarations that fail too.
    pub occurrences: Vec<Occurrence>,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

/// What the declarations of a file have made, by where each starts.
#[derive(Default)]
pub struct Memo(FxHashMap<usize, Vec<Member>>);

pub fn elaborate(host: &Host<'_>, parsed: &mut Parsed) -> Module {
    elaborate_wanted(host, parsed, Module::default(), &|_| true)
}

/// Elaborates only the `wanted` declarations, which must mention no others. Those in the memo are not done again.
pub fn elaborate_part(host: &Host<'_>, parsed: &mut Parsed, wanted: &[bool], memo: &mut Memo) -> Module {
    let start = Module { memo: Some(std::mem::take(memo)), ..Module::default() };
    let mut module = elaborate_wanted(host, parsed, start, &|position| wanted[position]);
    *memo = module.memo.take().unwrap_or_default();
    let omitted =
        parsed.declarations.iter().zip(wanted).filter(|(each, wanted)| !**wanted && !each.is_private);
    module.names.interface.omitted =
        omitted.flat_map(|(each, _)| each.names()).map(|name| name.text).collect();
    module
}

fn elaborate_wanted(
    host: &Host<'_>,
    parsed: &mut Parsed,
    mut module: Module,
    is_wanted: &dyn Fn(usize) -> bool,
) -> Module {
    module.names.declared =
        parsed.declarations.iter().flat_map(Declaration::names).map(|name| (name.text, name.span)).collect();
    host.implied.iter().for_each(|interface| module.names.import_operators(interface));
    let mut mistakes = parsed.mistakes.iter().peekable();
    let (mut positions, is_one_block) = (0..0, |first: &Declaration, next: &Declaration| {
        first.mutual.is_some() && first.mutual == next.mutual
    });
    for block in parsed.declarations.chunk_by_mut(is_one_block) {
        let (declaration, place) = (&block[0], block[0].name.span);
        positions = positions.end..positions.end + block.len();
        let is_earlier = |(_, problem): &&(_, Diagnostic)| start(problem) <= declaration.span.start;
        for name in std::iter::from_fn(|| mistakes.next_if(is_earlier)).filter_map(|(name, _)| name.as_ref())
        {
            module.names.own.entry(name.text.clone()).or_insert(Err("its declaration does not parse".into()));
        }
        if let Form::Import = declaration.form {
            host.imports
                .get(&*declaration.name.text)
                .into_iter()
                .for_each(|found| module.names.import(found));
        } else if !positions.clone().any(is_wanted) || block.iter().all(|each| module.recall(each)) {
            continue;
        } else if let Err(cause) = watch::catch(|| module.declare(host, block)) {
            module.errors.push(Diagnostic::from(cause).at(host.source.at(place)));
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

/// Elaborates and checks one closed term, in which the modules `opened` are imported. The warnings come second.
pub fn elaborate_term<'a>(
    host: &Host<'_>,
    name: Name,
    term: &mut Expression,
    opened: impl Iterator<Item = &'a Interface>,
) -> (Result<Arc<Definition>, Vec<Diagnostic>>, Vec<Diagnostic>) {
    let mut names = Names::default();
    host.implied.iter().for_each(|interface| names.import_operators(interface));
    opened.for_each(|interface| names.import(interface));
    let mut desugarer = Desugarer::new(&names, host.library);
    desugarer.expression(term);
    if !desugarer.clashes.is_empty() {
        return (Err(desugarer.clashes.iter().map(|found| clash(host, found)).collect()), Vec::new());
    }
    let resolution = Resolution::of_term(term, &|name| names.constructor(name).is_some());
    let (outcome, mut findings) =
        attempts(host, &names, (term.span, &resolution), |elaborator| elaborator.term(name.clone(), term));
    put_in_order(&mut findings.warnings);
    (outcome, findings.warnings)
}

fn clash(host: &Host<'_>, Clash(first, second): &Clash) -> Diagnostic {
    let message = format!("`{}` cannot follow `{}` without brackets", second.text, first.text);
    let note =
        "they bind equally tightly, and do not group to one side; a range is written `a <= b && b < c`";
    Diagnostic::rejected(message).coded(Code::Syntax).at(host.source.at(second.span)).note(note)
}

impl Module {
    /// One declaration, or those of a `mutual` block.
    fn declare(&mut self, host: &Host<'_>, block: &mut [Declaration]) {
        let mut desugarer = Desugarer::new(&self.names, host.library);
        block.iter_mut().for_each(|declaration| desugarer.declaration(declaration));
        self.errors.extend(desugarer.clashes.iter().map(|found| clash(host, found)));
        let (declaration, mut seen) = (&block[0], FxHashSet::default());
        if let Some(Word { text, span }) = block.iter().find_map(|it| self.duplicate(it, &mut seen)) {
            let problem = Diagnostic::rejected(format!("`{text}` is already declared in this file"));
            self.errors.push(problem.coded(Code::Duplicate).at(host.source.at(span)));
        } else if let Form::Operator(fixity, target) = &declaration.form {
            let work =
                |elaborator: &mut Elaborator<'_>| elaborator.operator(&declaration.name, *fixity, target);
            self.run(host, block, work).iter().for_each(|operator| self.names.add_operator(operator));
        } else {
            let made = self.run(host, block, |elaborator| elaborator.declarations(block));
            for (declaration, members) in block.iter().zip(made.into_iter().flatten()) {
                members.into_iter().for_each(|member| self.add(declaration, member));
            }
        }
        for name in block.iter().flat_map(Declaration::names) {
            self.names.own.entry(name.text).or_insert(Err("its declaration fails".into()));
        }
    }

    /// The first of its names that is taken. Two records may have a field of one name.
    fn duplicate(&self, declaration: &Declaration, seen: &mut FxHashSet<Name>) -> Option<Word> {
        let is_record = matches!(declaration.form, Form::Record(_));
        declaration.names().into_iter().find(|Word { text, span }| {
            let is_shared = is_record && *span != declaration.name.span && self.fields.contains(text);
            self.names.own.contains_key(text) && !is_shared || !seen.insert(text.clone())
        })
    }

    /// Does the work of a declaration, and keeps what is found on the way.
    fn run<T>(
        &mut self,
        host: &Host<'_>,
        block: &[Declaration],
        work: impl Fn(&mut Elaborator<'_>) -> Option<T>,
    ) -> Option<T> {
        let resolution = Resolution::of_all(block, &|name| self.names.constructor(name).is_some());
        let (outcome, mut findings) = attempts(host, &self.names, (block[0].name.span, &resolution), work);
        self.occurrences.append(&mut findings.occurrences);
        self.warnings.append(&mut findings.warnings);
        self.helpers.append(&mut findings.helpers);
        for postulate in findings.stand_ins {
            self.names.add_stand_in(postulate.short_name().into(), postulate);
        }
        outcome.map_err(|errors| self.errors.extend(errors)).ok()
    }

    /// Adds what an earlier pass made of a declaration, if it made anything.
    fn recall(&mut self, declaration: &Declaration) -> bool {
        let members = self.memo.as_mut().and_then(|memo| memo.0.remove(&declaration.span.start));
        members.map(|members| members.into_iter().for_each(|member| self.add(declaration, member))).is_some()
    }

    fn add(&mut self, declaration: &Declaration, (name, span, made): Member) {
        if let Some(Memo(memo)) = &mut self.memo {
            memo.entry(declaration.span.start).or_default().push((name.clone(), span, made.clone()));
        }
        if &*name.text == "_" {
            return;
        }
        if matches!(declaration.form, Form::Record(_)) && name.span != declaration.name.span {
            self.fields.insert(name.text.clone());
        }
        if let Ok(definition) = &made {
            if declaration.is_simp {
                self.names.add_lemma(definition);
            }
            if declaration.is_private {
                self.private.push(definition.clone());
            } else {
                self.names.interface.definitions.push((name.text.clone(), definition.clone()));
            }
            self.definitions.push((span, definition.clone()));
        }
        self.names.add(name.text, made);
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
    let is_rejection = |errors: &[Diagnostic]| errors.iter().all(|problem| problem.fault == Fault::Rejected);
    let attempt = |level| {
        let elaborate = |closed_equations| {
            let mut elaborator = Elaborator::new(Context::new(host, names, level, place), resolution);
            elaborator.closed_equations = closed_equations;
            (work(&mut elaborator), elaborator)
        };
        let (mut made, mut elaborator) = elaborate(ClosedEquations::Assume);
        if made.is_none()
            && elaborator.closed_equations == ClosedEquations::Assumed
            && is_rejection(&elaborator.errors)
        {
            (made, elaborator) = elaborate(ClosedEquations::Decide);
        }
        let mut errors = std::mem::take(&mut elaborator.errors);
        put_in_order(&mut errors);
        (made.ok_or(errors), elaborator.refinement.withheld, elaborator.findings)
    };
    let (mut best, mut withheld, mut findings) = attempt(Level::default());
    while let (Err(errors), Some(level)) = (&best, withheld)
        && is_rejection(errors)
        && errors.iter().any(|problem| problem.code.is_some_and(may_need_refinement))
    {
        let (outcome, found);
        (outcome, withheld, found) = attempt(level);
        let is_clearer =
            |others: &Vec<_>| level < Level::Unary && is_rejection(others) && others.len() <= errors.len();
        if outcome.as_ref().err().is_none_or(is_clearer) {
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
