//! The `.hk` modules of the embedded prelude, elaborated only as far as a program can reach. Most of Std is
//! lemmas that a given program never mentions, and checking them all would be most of a short run.
//!
//! Reach goes by words. A word wants each declaration of that name in the modules that its file can see, and
//! a wanted declaration's words want more. The words of the other files start it off, and so do the programs
//! of a module that is being extracted. What is asked for later, by its reference, is elaborated then.
//! Nothing here is trusted: a declaration that is left out does not exist, and the kernel checks all that do.

use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::file::Outcome;
use super::implied::{is_for_automation, is_implied};
use super::{File, Item, Store};
use crate::base::diagnostic::Result;
use crate::base::parallel::{self, lock};
use crate::base::source::{Source, Span};
use crate::kernel::{Definition, Name};
use crate::surface::resolve::Interface;
use crate::surface::tree::{Declaration, Expression, Form, Kind, Link, Parsed};
use crate::surface::{self, Memo};

/// What the elaborator looks for without its being written: the usual types of literals, the test
/// that a number in a pattern stands for, and the constructors of a list in brackets.
const IMPLIED: [&str; 6] = ["Bool", "Nat", "Int", "List", "eq", "::"];
/// Any of these wants each lemma that is marked `@[simp]`.
const LEMMA_USERS: [&str; 3] = ["simp", "auto", "decreasing"];
/// In a type, each of these makes a proposition.
const RELATIONS: [&str; 9] = ["==", "!=", "<", "<=", ">", ">=", "&&", "||", "<->"];

/// A module's position in the store's table, and that of a declaration in the module.
type Place = (usize, usize);
type Wanted = Arc<FxHashSet<Place>>;

#[derive(Default)]
pub(super) struct Reach {
    wanted: Wanted,
    /// What was wanted when the latest check began.
    planned: Wanted,
    modules: FxHashMap<usize, Arc<File>>,
    /// The modules that the files which are not lazy can see.
    visible: FxHashSet<usize>,
    /// The declarations that each word wants.
    places: FxHashMap<Name, Vec<Place>>,
}

pub(super) struct LazyModule {
    position: usize,
    /// Itself, and the files whose names or operators may hold in it.
    visible: FxHashSet<usize>,
    /// For each declaration, its text and the words that want it.
    declarations: Vec<(Span, Vec<Name>)>,
    /// Whether it is being extracted, and so gives its items as soon as it is checked.
    is_target: bool,
    progress: Mutex<Progress>,
    /// What other files import. It changes only between checks, so messages do not depend on threads.
    published: Mutex<Arc<Interface>>,
    /// Set if the whole module is asked for after all.
    pub items: OnceLock<Vec<Item>>,
}

#[derive(Default)]
struct Progress {
    parsed: Parsed,
    memo: Memo,
    /// How many declarations were wanted in all when it was last elaborated, and which of its own.
    reached: Option<usize>,
    wanted: Vec<bool>,
    /// How many operators and lemmas its imports gave it to pass on.
    inherited: usize,
    interface: Arc<Interface>,
    items: Vec<Item>,
    helpers: Vec<Arc<Definition>>,
}

impl Reach {
    fn wanted_by(&self, word: &str) -> impl Iterator<Item = Place> + use<'_> {
        self.places.get(word).into_iter().flatten().copied()
    }

    /// What these words want of one module.
    fn within<'w>(&self, lazy: &LazyModule, words: impl IntoIterator<Item = &'w Name>) -> Vec<Place> {
        let places = words.into_iter().flat_map(|word| self.wanted_by(word));
        places.filter(|(module, _)| *module == lazy.position).collect()
    }

    fn extend(&mut self, mut pending: Vec<Place>) -> Wanted {
        while let Some(place @ (module, index)) = pending.pop() {
            let file = &self.modules[&module];
            if let (false, Some(lazy), Ok(source)) =
                (self.wanted.contains(&place), file.lazy.get(), file.source())
            {
                Arc::make_mut(&mut self.wanted).insert(place);
                let words = words_at(&source, lazy.declarations[index].0);
                let places = words.iter().flat_map(|word| self.wanted_by(word));
                pending.extend(places.filter(|(module, _)| lazy.visible.contains(module)));
            }
        }
        self.wanted.clone()
    }
}

fn words_at(source: &Source, span: Span) -> FxHashSet<Name> {
    surface::words(&Source::new(&source.name, &source.text[span.range()]))
}

/// The members of a `mutual` are one declaration. An operator is wanted with its meaning too, to print that.
fn keys(declaration: &Declaration, parsed: &Parsed, source: &Source) -> Vec<Name> {
    let block = parsed.declarations.iter().filter(|other| other.mutual == declaration.mutual);
    let members: Vec<_> = if declaration.mutual.is_some() { block.collect() } else { vec![declaration] };
    let mut keys: Vec<_> = members.iter().flat_map(|member| member.names()).map(|name| name.text).collect();
    if let Form::Operator(_, meaning) = &declaration.form {
        keys.push(declaration.name.text.clone());
        keys.extend(words_at(source, meaning.span));
    }
    if members.iter().any(|member| member.is_simp) {
        keys.extend(LEMMA_USERS.map(Name::from));
    }
    keys
}

/// What a declaration gives when it has all its arguments.
fn conclusion(declaration: &Declaration) -> Option<&Kind> {
    let mut ty: &Expression = declaration.ty.as_ref()?;
    while let Kind::Pi(_, codomain) = &*ty.kind {
        ty = codomain;
    }
    Some(&ty.kind)
}

/// The names that these modules declare as propositions or predicates, and as nothing else.
fn predicates<'f>(modules: impl Iterator<Item = &'f Arc<File>>) -> FxHashSet<Name> {
    let [mut predicates, mut others] = <[FxHashSet<_>; 2]>::default();
    for lazy in modules.filter_map(|file| file.lazy.get()) {
        for declaration in &lock(&lazy.progress).parsed.declarations {
            let is_predicate = matches!(conclusion(declaration), Some(Kind::Sort(0)));
            (if is_predicate { &mut predicates } else { &mut others }).insert(declaration.name.text.clone());
        }
    }
    &predicates - &others
}

/// Whether a definition is plainly a proof, which leaves no code.
fn is_theorem(declaration: &Declaration, predicates: &FxHashSet<Name>) -> bool {
    let is_relation = |link: &Link| matches!(link, Link::Infix(word) if RELATIONS.contains(&&*word.text));
    let is_predicate = |head: &Kind| matches!(head, Kind::Name(name) if predicates.contains(name));
    matches!(declaration.form, Form::Definition(_))
        && conclusion(declaration).is_some_and(|conclusion| match conclusion {
            Kind::Chain(links) => links.iter().any(is_relation),
            Kind::Apply(head, _) => is_predicate(&head.kind),
            other => is_predicate(other),
        })
}

impl File {
    /// Whether its items may lack its theorems.
    pub fn is_abridged(&self) -> bool {
        self.lazy.get().is_some_and(|lazy| lazy.is_target)
    }
}

impl LazyModule {
    fn keys(&self) -> impl Iterator<Item = &Name> {
        self.declarations.iter().flat_map(|(_, keys)| keys)
    }

    /// The words that want all of it but its theorems.
    fn programs(&self, predicates: &FxHashSet<Name>) -> Vec<&Name> {
        let progress = lock(&self.progress);
        let declarations = progress.parsed.declarations.iter().zip(&self.declarations);
        let programs = declarations.filter(|(declaration, _)| !is_theorem(declaration, predicates));
        programs.flat_map(|(_, (_, keys))| keys).collect()
    }

    pub fn declares(&self, name: &str) -> bool {
        lock(&self.published).definitions.iter().any(|(own, _)| &**own == name)
    }

    pub fn interface(&self, is_for_prelude: bool) -> Arc<Interface> {
        if is_for_prelude { lock(&self.progress).interface.clone() } else { lock(&self.published).clone() }
    }
}

impl Store {
    /// Makes lazy the prelude's modules among those about to be checked, and finds what the other files want
    /// of them. The `targets` stay whole if their theorems are needed.
    pub(super) fn plan_reach(&self, pending: &[Arc<File>], targets: &[&Arc<File>], needs_theorems: bool) {
        for file in pending.iter().filter(|file| file.is_embedded()) {
            let is_target = targets.iter().any(|target| Arc::ptr_eq(target, file));
            if !(is_target && needs_theorems) {
                self.make_lazy(file, is_target);
            }
        }
        if lock(&self.reach).modules.is_empty() {
            return;
        }
        let places = self.first_wanted(pending);
        let earlier: Vec<_> = {
            let reach = &mut *lock(&self.reach);
            let wanted = reach.extend(places);
            let has_grown = std::mem::replace(&mut reach.planned, wanted).len() < reach.planned.len();
            reach.modules.values().filter(|_| has_grown).cloned().collect()
        };
        // A failure shows as the absence of what is wanted.
        earlier.iter().filter(|file| file.is_accepted()).for_each(|file| _ = self.check_lazy(file));
        let checked = targets.iter().filter(|file| file.is_accepted());
        for (file, lazy) in checked.filter_map(|file| Some((file, file.lazy.get()?))) {
            if self.demand(file, lazy, lazy.keys()).is_ok() {
                lazy.items.get_or_init(|| lock(&lazy.progress).items.clone());
            }
        }
    }

    /// What the words of these files want, and the programs of those that are being extracted.
    fn first_wanted(&self, files: &[Arc<File>]) -> Vec<Place> {
        let is_written = |file: &&Arc<File>| {
            (file.is_higher() || file.is_higher_term)
                && file.lazy.get().is_none()
                && !file.imports().is_empty()
        };
        let written: Vec<_> = files.iter().filter(is_written).collect();
        let words = parallel::map(&written, |file| file.source().map(|source| surface::words(&source)));
        let opened: Vec<_> = written.iter().flat_map(|file| self.opened(file)).collect();

        let reach = &mut *lock(&self.reach);
        reach.visible.extend(opened.iter().filter_map(|file| file.lazy.get()).flat_map(|lazy| &lazy.visible));
        let mentioned = words.iter().flatten().flatten().flat_map(|word| reach.wanted_by(word));
        let mut places: Vec<_> = mentioned.filter(|(module, _)| reach.visible.contains(module)).collect();
        places.extend(IMPLIED.into_iter().flat_map(|word| reach.wanted_by(word)));
        let targets: Vec<_> =
            files.iter().filter_map(|file| file.lazy.get()).filter(|it| it.is_target).collect();
        let predicates = predicates(reach.modules.values().filter(|_| !targets.is_empty()));
        places.extend(targets.into_iter().flat_map(|lazy| reach.within(lazy, lazy.programs(&predicates))));
        places
    }

    /// A file's imports, but for the module behind `by`, which is only asked for definitions by reference.
    fn opened(&self, file: &File) -> impl Iterator<Item = Arc<File>> {
        let imports = file.imports().iter().map(|import| (is_implied(&import.text), self.imported(import)));
        imports
            .filter(|(is_implied, file)| !(*is_implied && is_for_automation(file.path())))
            .map(|(_, file)| file)
    }

    fn make_lazy(&self, file: &Arc<File>, is_target: bool) {
        let (Ok(source), Some(position)) = (file.source(), file.position) else { return };
        let Some(parsed) = lock(&file.declarations).take() else { return };
        let (mut visible, mut pending) = (FxHashSet::default(), vec![file.clone()]);
        while let Some(next) = pending.pop() {
            if next.position.is_some_and(|position| visible.insert(position)) {
                pending.extend(self.opened(&next).filter(|import| import.is_higher()));
            }
        }
        let declarations: Vec<_> =
            parsed.declarations.iter().map(|each| (each.span, keys(each, &parsed, &source))).collect();
        let reach = &mut *lock(&self.reach);
        for (index, (_, keys)) in declarations.iter().enumerate() {
            keys.iter().for_each(|key| reach.places.entry(key.clone()).or_default().push((position, index)));
        }
        reach.modules.insert(position, file.clone());
        let progress = Mutex::new(Progress { parsed, ..Progress::default() });
        file.lazy.get_or_init(|| LazyModule {
            position,
            visible,
            declarations,
            is_target,
            progress,
            published: Mutex::default(),
            items: OnceLock::new(),
        });
    }

    /// The verdict on the wanted part of a lazy module, whose imports have had their turn.
    pub(super) fn check_lazy(&self, file: &File) -> Result<Outcome> {
        let wanted = lock(&self.reach).planned.clone();
        if let (Some(lazy), Some(interface)) = (file.lazy.get(), self.advance(file, &wanted)?) {
            *lock(&lazy.published) = interface;
        }
        let items =
            file.lazy.get().filter(|lazy| lazy.is_target).map(|lazy| lock(&lazy.progress).items.clone());
        Ok(Outcome::Accepted { items: items.unwrap_or_default(), recalled: false })
    }

    /// The definitions of a lazy module, named or not, once it has the one with this name if there is one.
    pub(super) fn demand_definition(
        &self,
        file: &File,
        lazy: &LazyModule,
        name: &str,
    ) -> Result<[Vec<Arc<Definition>>; 2]> {
        let has =
            |name: &str| lock(&lazy.progress).items.iter().any(|item| item.definition.short_name() == name);
        // `N.elim1` comes with `N`, and an unknown name is compared with all that there are.
        let stem = name.split('.').next().unwrap_or(name);
        if !has(stem) {
            self.demand(file, lazy, [&stem.into()])?;
        }
        if !has(stem) {
            self.demand(file, lazy, lazy.keys())?;
        }
        let progress = lock(&lazy.progress);
        Ok([progress.items.iter().map(|item| item.definition.clone()).collect(), progress.helpers.clone()])
    }

    fn demand<'w>(
        &self,
        file: &File,
        lazy: &LazyModule,
        words: impl IntoIterator<Item = &'w Name>,
    ) -> Result<()> {
        let places = lock(&self.reach).within(lazy, words);
        let wanted = lock(&self.reach).extend(places);
        self.advance(file, &wanted).map(drop)
    }

    /// Elaborates what is wanted of a module if it is lazy, and first of its imports. So locks are
    /// taken in the order of imports.
    fn advance(&self, file: &File, places: &Wanted) -> Result<Option<Arc<Interface>>> {
        let Some(lazy) = file.lazy.get() else { return Ok(None) };
        let progress = &mut *lock(&lazy.progress);
        // What is wanted only grows.
        if progress.reached < Some(places.len()) {
            let mut inherited = 0;
            for import in file.imports() {
                let interface = self.advance(&self.imported(import), places)?;
                inherited +=
                    interface.map_or(0, |interface| interface.operators.len() + interface.lemmas.len());
            }
            let wanted: Vec<_> =
                (0..lazy.declarations.len()).map(|index| places.contains(&(lazy.position, index))).collect();
            if (&wanted, inherited) != (&progress.wanted, progress.inherited) {
                let Progress { parsed, memo, .. } = progress;
                let module =
                    self.with_host(file, |host| surface::elaborate_part(host, parsed, &wanted, memo))?.0;
                module.errors.into_iter().next().map_or(Ok(()), Err)?;
                let fresh = module.definitions.into_iter().filter(|(_, made)| self.item_of(made).is_none());
                progress.items.extend(self.items_of(
                    file,
                    &progress.parsed,
                    fresh.collect(),
                    &module.private,
                )?);
                progress.items.sort_by_key(|item| item.span.start);
                progress.helpers.extend(module.helpers);
                progress.interface = module.names.interface.clone().into();
                if lazy.is_target {
                    // Its code quotes conditions with its own operators.
                    file.names.get_or_init(|| module.names.into());
                }
                (progress.wanted, progress.inherited) = (wanted, inherited);
            }
            progress.reached = Some(places.len());
        }
        Ok(Some(progress.interface.clone()))
    }
}
