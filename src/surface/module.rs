//! A whole file: each declaration in turn, going on after those that fail.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::context::{ClosedEquations, Context, Level};
use super::elaborate::{Elaborator, Findings, Member, Occurrence};
use super::host::Host;
use super::observe::Observed;
use super::resolve::{Clash, Desugarer, Interface, Names, Operator, Resolution};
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

/// What comes of one declaration, or of those of a `mutual` block.
#[derive(Clone, Default)]
pub(super) struct Made {
    pub members: Vec<Vec<Member>>,
    pub operator: Option<Operator>,
    pub errors: Vec<Diagnostic>,
    pub findings: Findings,
}

/// Is shown a block once it has been elaborated.
pub(super) type Observer<'o> = &'o mut dyn FnMut(&mut Observed<'_, '_>);

pub fn elaborate(host: &Host<'_>, parsed: &mut Parsed) -> Module {
    walk(host, parsed, Module::default(), |module, _, block| module.declare(host, block))
}

/// Elaborates only the `wanted` declarations, which must mention no others. Those in the memo are not done again.
pub fn elaborate_part(host: &Host<'_>, parsed: &mut Parsed, wanted: &[bool], memo: &mut Memo) -> Module {
    let start = Module { memo: Some(std::mem::take(memo)), ..Module::default() };
    let mut module = walk(host, parsed, start, |module, positions, block| {
        if wanted[positions].contains(&true) && !block.iter().all(|each| module.recall(each)) {
            module.declare(host, block);
        }
    });
    *memo = module.memo.take().unwrap_or_default();
    let omitted =
        parsed.declarations.iter().zip(wanted).filter(|(each, wanted)| !**wanted && !each.is_private);
    module.names.interface.omitted =
        omitted.flat_map(|(each, _)| each.names()).map(|name| name.text).collect();
    module
}

/// Opens the imports, and gives each other block to `step`, with the positions of its declarations.
pub(super) fn walk(
    host: &Host<'_>,
    parsed: &mut Parsed,
    mut module: Module,
    mut step: impl FnMut(&mut Module, Range<usize>, &mut [Declaration]),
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
        } else if let Err(cause) = watch::catch(|| step(&mut module, positions.clone(), block)) {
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
    let work = |elaborator: &mut Elaborator<'_>| elaborator.term(name.clone(), term);
    let (outcome, Elaborator { mut findings, .. }) = attempts(host, &names, (term.span, &resolution), work);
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
        let made = self.make(host, block, None);
        self.take(block, made);
    }

    pub(super) fn make(
        &self,
        host: &Host<'_>,
        block: &mut [Declaration],
        observer: Option<Observer<'_>>,
    ) -> Made {
        let mut desugarer = Desugarer::new(&self.names, host.library);
        block.iter_mut().for_each(|declaration| desugarer.declaration(declaration));
        let mut errors: Vec<_> = desugarer.clashes.iter().map(|found| clash(host, found)).collect();
        if let Some(Word { text, span }) = self.first_duplicate(block) {
            let problem = Diagnostic::rejected(format!("`{text}` is already declared in this file"));
            errors.push(problem.coded(Code::Duplicate).at(host.source.at(span)));
            return Made { errors, ..Made::default() };
        }
        let resolution = Resolution::of_all(block, &|name| self.names.constructor(name).is_some());
        let (Declaration { name, form, .. }, is_observed) = (&block[0], observer.is_some());
        let (outcome, mut elaborator) = attempts(host, &self.names, (name.span, &resolution), |elaborator| {
            elaborator.notes = is_observed.then(Vec::new);
            Some(match form {
                Form::Operator(fixity, target) => {
                    (Vec::new(), Some(elaborator.operator(name, *fixity, target)?))
                }
                _ => (elaborator.declarations(block)?, None),
            })
        });
        let (members, operator) = outcome.map_err(|found| errors.extend(found)).unwrap_or_default();
        let made = Made { members, operator, errors, findings: std::mem::take(&mut elaborator.findings) };
        if let Some(observer) = observer {
            let own = made.members.iter().flatten().filter_map(|(_, _, made)| made.as_ref().ok());
            let own: Vec<_> = own.chain(&made.findings.stand_ins).cloned().collect();
            let findings = (&made.findings, &own[..], &made.errors[..]);
            observer(&mut Observed::new(&mut elaborator, block, &resolution, findings));
        }
        made
    }

    pub(super) fn take(&mut self, block: &[Declaration], Made { members, operator, errors, findings }: Made) {
        self.errors.extend(errors);
        self.occurrences.extend(findings.occurrences);
        self.warnings.extend(findings.warnings);
        self.helpers.extend(findings.helpers);
        for postulate in findings.stand_ins {
            self.names.add_stand_in(postulate.short_name().into(), postulate);
        }
        operator.iter().for_each(|operator| self.names.add_operator(operator));
        for (declaration, members) in block.iter().zip(members) {
            members.into_iter().for_each(|member| self.add(declaration, member));
        }
        for name in block.iter().flat_map(Declaration::names) {
            self.names.own.entry(name.text).or_insert(Err("its declaration fails".into()));
        }
    }

    /// The first name of a block that is taken.
    pub(super) fn first_duplicate(&self, block: &[Declaration]) -> Option<Word> {
        let mut seen = FxHashSet::default();
        block.iter().find_map(|declaration| self.duplicate(declaration, &mut seen))
    }

    /// The first of its names that is taken. Two records may have a field of one name.
    fn duplicate(&self, declaration: &Declaration, seen: &mut FxHashSet<Name>) -> Option<Word> {
        let is_record = matches!(declaration.form, Form::Record(_));
        declaration.names().into_iter().find(|Word { text, span }| {
            let is_shared = is_record && *span != declaration.name.span && self.fields.contains(text);
            self.names.own.contains_key(text) && !is_shared || !seen.insert(text.clone())
        })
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
fn attempts<'a, T>(
    host: &'a Host<'a>,
    names: &'a Names,
    (place, resolution): (Span, &'a Resolution),
    work: impl Fn(&mut Elaborator<'_>) -> Option<T>,
) -> (Result<T, Vec<Diagnostic>>, Elaborator<'a>) {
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
        (made.ok_or(errors), elaborator.refinement.withheld, elaborator)
    };
    let (mut best, mut withheld, mut elaborator) = attempt(Level::default());
    while let (Err(errors), Some(level)) = (&best, withheld)
        && is_rejection(errors)
        && errors.iter().any(|problem| problem.code.is_some_and(may_need_refinement))
    {
        let (outcome, found);
        (outcome, withheld, found) = attempt(level);
        let is_clearer =
            |others: &Vec<_>| level < Level::Unary && is_rejection(others) && others.len() <= errors.len();
        if outcome.as_ref().err().is_none_or(is_clearer) {
            (best, elaborator) = (outcome, found);
        }
    }
    (best, elaborator)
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
