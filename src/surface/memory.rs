//! Reuse by declaration, for a file that is being edited. A declaration keeps what came of it while its text is
//! the same, and each name and reference that it looked up still means the very same definitions.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::host::Host;
use super::module::{Made, Module, Observer, walk};
use super::resolve::{Names, is_operator};
use super::syntax::WORDS;
use super::syntax::tree::{Declaration, Fixity, Kind, Method, Parsed};
use super::term::{Node, Term};
use crate::base::diagnostic::Code;
use crate::base::source::{Location, Span};
use crate::base::stack::deep;
use crate::kernel::{Budget, Definition, Name};

/// How many passes an entry is kept without being used. Text that is being typed fails and checks by turns.
const PASSES: u64 = 8;

/// For a question: about a tenth of a second of the kernel's work.
pub const QUICK_FUEL: u64 = 3_000_000;

#[derive(Clone, Default)]
pub struct Memory {
    /// The `WORDS` that imports had made names, which decide how a text parses.
    words: Vec<&'static str>,
    passes: u64,
    /// By the first name of the block, each with the last pass that used it.
    entries: FxHashMap<Name, Vec<(u64, Arc<Entry>)>>,
}

struct Entry {
    /// From the start of its first line, since columns matter.
    text: Box<str>,
    start: usize,
    is_mutual: bool,
    names: Vec<(Name, Meaning)>,
    references: Vec<(Name, Option<Same>)>,
    /// Those marked `@[simp]`, if it may use them.
    lemmas: Option<Vec<Same>>,
    /// All of them, if it has messages, since any may be printed.
    operators: Option<Vec<(Name, Same)>>,
    made: Made,
}

/// Equal only to itself. It is held, so that its address stays its own.
#[derive(Clone)]
struct Same(Arc<Definition>);

impl PartialEq for Same {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

#[derive(PartialEq)]
struct Meaning {
    candidates: Vec<Same>,
    own: Option<Result<(), String>>,
    fixity: Option<Fixity>,
}

impl Meaning {
    fn of(names: &Names, name: &str) -> Self {
        Self {
            candidates: names.candidates(name).into_iter().map(Same).collect(),
            own: names.own.get(name).map(|own| own.clone().map(drop)),
            fixity: is_operator(name).then(|| names.fixity(name)).flatten(),
        }
    }
}

/// The meanings of references, which stay the same for a whole pass.
type Resolved = FxHashMap<Name, Option<Same>>;

impl Memory {
    /// As `surface::elaborate`, for a text that was parsed with these words as names.
    pub fn elaborate(&mut self, host: &Host<'_>, parsed: &mut Parsed, words: &[&'static str]) -> Module {
        if self.words != words {
            *self = Self { words: words.to_vec(), ..Self::default() };
        }
        let (pass, mut resolved) = (self.passes + 1, Resolved::default());
        let module = walk(host, parsed, Module::default(), |module, _, block| {
            let key = block[0].name.text.clone();
            let made = match self.find(host, module, block, &mut resolved) {
                Some((position, made)) => {
                    self.entries.entry(key).or_default()[position].0 = pass;
                    made
                }
                None => {
                    let entry = self.make(host, module, block);
                    let made = entry.made.clone();
                    if entry.lasts(module, block) && (host.budget.watch)().is_ok() {
                        self.entries.entry(key).or_default().push((pass, entry.into()));
                    }
                    made
                }
            };
            module.take(block, made);
        });
        // A pass that was cut short has not come to all that is still of use.
        if (host.budget.watch)().is_ok() {
            self.passes = pass;
        }
        self.entries.retain(|_, entries| {
            entries.retain(|(used, _)| used + PASSES > self.passes);
            // Passes that are cut short age nothing.
            entries.drain(..entries.len().saturating_sub(2 * PASSES as usize));
            !entries.is_empty()
        });
        module
    }

    /// Shows the observer each block that is `wanted`. Earlier ones are recalled if they can be, and later ones left out.
    pub fn observe(
        &self,
        host: &Host<'_>,
        parsed: &mut Parsed,
        wanted: &dyn Fn(Span) -> bool,
        observer: Observer<'_>,
    ) {
        let is_wanted = |declaration: &Declaration| wanted(declaration.span);
        let Some(last) = parsed.declarations.iter().rposition(is_wanted) else { return };
        let budget = Budget { fuel: host.budget.fuel.min(QUICK_FUEL), ..host.budget };
        let (quick, mut resolved) = (Host { budget, ..host.clone() }, Resolved::default());
        walk(host, parsed, Module::default(), |module, positions, block| {
            if positions.start <= last {
                let recalled = self.find(host, module, block, &mut resolved).map(|(_, made)| made);
                let observed = block.iter().any(is_wanted).then(|| module.make(host, block, Some(observer)));
                let made = recalled.or(observed).unwrap_or_else(|| module.make(&quick, block, None));
                module.take(block, made);
            }
        });
    }

    /// All that it may give again, of which the library must go on knowing.
    pub fn definitions(&self) -> impl Iterator<Item = &Arc<Definition>> {
        self.entries.values().flatten().flat_map(|(_, entry)| {
            let Made { members, findings, .. } = &entry.made;
            let members = members.iter().flatten().filter_map(|(_, _, made)| made.as_ref().ok());
            members.chain(&findings.helpers).chain(&findings.stand_ins)
        })
    }

    /// The position of an entry that holds for a block, and what it made, with its places in the present text.
    fn find(
        &self,
        host: &Host<'_>,
        module: &Module,
        block: &[Declaration],
        resolved: &mut Resolved,
    ) -> Option<(usize, Made)> {
        let (names, span) = (&module.names, extent(host, block));
        let mut resolves = |(reference, meant): &(Name, Option<Same>)| {
            *resolved.entry(reference.clone()).or_insert_with(|| (host.resolve)(reference).ok().map(Same))
                == *meant
        };
        let mut entries = self.entries.get(&block[0].name.text)?.iter().map(|(_, entry)| entry).enumerate();
        let (position, entry) = entries.rfind(|(_, entry)| {
            *entry.text == host.source.text[span.range()]
                && entry.is_mutual == block[0].mutual.is_some()
                && entry.names.iter().all(|(name, meaning)| Meaning::of(names, name) == *meaning)
                && entry.references.iter().all(&mut resolves)
                && entry.lemmas.as_ref().is_none_or(|old| *old == lemmas(names))
                && entry.operators.as_ref().is_none_or(|old| *old == operators(names))
        })?;
        module.first_duplicate(block).is_none().then(|| (position, entry.moved(host, span.start)))
    }

    /// Elaborates a block, and notes all that it looks up.
    fn make(&self, host: &Host<'_>, module: &mut Module, block: &mut [Declaration]) -> Entry {
        let references = RefCell::new(Resolved::default());
        let resolve = |reference: &str| {
            let meant = (host.resolve)(reference);
            references.borrow_mut().insert(reference.into(), meant.as_ref().ok().cloned().map(Same));
            meant
        };
        module.names.asked = Some(Default::default());
        let mut made = module.make(&Host { resolve: &resolve, ..host.clone() }, block, None);
        let asked = module.names.asked.take().and_then(|asked| asked.into_inner().ok());
        made.findings.stand_ins.iter_mut().for_each(|new| self.keep_stand_in(host, &block[0].name.text, new));

        let (names, span, mut asked): (_, _, FxHashSet<_>) =
            (&module.names, extent(host, block), asked.unwrap_or_default());
        let text = &host.source.text[span.range()];
        asked.extend(block.iter().flat_map(Declaration::names).map(|name| name.text));
        asked.extend(
            WORDS.into_iter().filter(|word| text.contains(word.trim_end_matches('_'))).map(Name::from),
        );
        Entry {
            text: text.into(),
            start: span.start,
            is_mutual: block[0].mutual.is_some(),
            names: asked.into_iter().map(|name| (name.clone(), Meaning::of(names, &name))).collect(),
            references: references.into_inner().into_iter().collect(),
            lemmas: block.iter().any(may_simplify).then(|| lemmas(names)),
            operators: (made.errors.len() + made.findings.warnings.len() > 0).then(|| operators(names)),
            made,
        }
    }

    /// While a body is being typed its signature stays, and with the same stand-in its users need no new check.
    fn keep_stand_in(&self, host: &Host<'_>, key: &str, new: &mut Arc<Definition>) {
        let ty = host.library.get(new).ty.clone();
        let entries = self.entries.get(key).into_iter().flatten().rev();
        let mut earlier = entries.flat_map(|(_, entry)| &entry.made.findings.stand_ins);
        if let Some(old) =
            earlier.find(|old| old.name() == new.name() && are_alike(&host.library.get(old).ty, &ty))
        {
            *new = old.clone();
        }
    }
}

impl Entry {
    /// What is said of an unknown name rests on every other name, and a duplicate is not elaborated at all.
    fn lasts(&self, module: &Module, block: &[Declaration]) -> bool {
        !self
            .made
            .errors
            .iter()
            .any(|problem| matches!(problem.code, Some(Code::UnknownName | Code::NotFound)))
            && module.first_duplicate(block).is_none()
    }

    fn moved(&self, host: &Host<'_>, start: usize) -> Made {
        let shift = |span: &mut Span| {
            let moved = |offset: usize| (offset + start).saturating_sub(self.start);
            *span = Span::new(moved(span.start), moved(span.end));
        };
        let mut made = self.made.clone();
        for (name, span, _) in made.members.iter_mut().flatten() {
            [&mut name.span, span].into_iter().for_each(shift);
        }
        made.findings.occurrences.iter_mut().for_each(|(span, _)| shift(span));
        for problem in made.errors.iter_mut().chain(&mut made.findings.warnings) {
            let places = problem.location.iter_mut().chain(problem.labels.iter_mut().map(|(place, _)| place));
            for Location { source, span } in places.filter(|place| place.source.name == host.source.name) {
                *source = host.source.clone();
                shift(span);
            }
        }
        made
    }
}

fn extent(host: &Host<'_>, block: &[Declaration]) -> Span {
    let whole = block[0].span.to(block[block.len() - 1].span);
    Span::new(host.source.text[..whole.start].rfind('\n').map_or(0, |end| end + 1), whole.end)
}

fn lemmas(names: &Names) -> Vec<Same> {
    names.interface.lemmas.iter().cloned().map(Same).collect()
}

fn operators(names: &Names) -> Vec<(Name, Same)> {
    names.interface.operators.iter().map(|each| (each.symbol.clone(), Same(each.meaning.clone()))).collect()
}

fn may_simplify(declaration: &Declaration) -> bool {
    let mut pending = declaration.parts();
    while let Some(part) = pending.pop() {
        if let Kind::By(Method::Simp | Method::Auto, _) = *part.kind {
            return true;
        }
        pending.extend(part.parts());
    }
    declaration.measure.is_some()
}

/// Whether two closed terms are written the same, with the same names for their variables.
fn are_alike(left: &Term, right: &Term) -> bool {
    deep(|| match (left.node(), right.node()) {
        (Node::Bound(left), Node::Bound(right)) => left == right,
        (Node::Apply(left, first), Node::Apply(right, second)) => {
            are_alike(left, right) && are_alike(first, second)
        }
        (Node::Pi(left), Node::Pi(right)) | (Node::Lambda(left), Node::Lambda(right)) => {
            (&left.name, left.implicit) == (&right.name, right.implicit)
                && are_alike(&left.domain, &right.domain)
                && are_alike(&left.body, &right.body)
        }
        (Node::Apply(..), _) => false,
        _ => left.has_same_head(right),
    })
}
