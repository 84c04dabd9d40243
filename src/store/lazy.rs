//! The `.hk` modules of the embedded prelude, elaborated only as far as a program can reach. Most of Std is
//! lemmas that a given program never mentions, and checking them all would be most of a short run.
//!
//! Reach goes by words. A declaration is wanted if one of its names is, and then so is every word in its text.
//! The words of the other files start it off. What is asked for later, by its reference, is elaborated then.
//! Nothing here is trusted: a declaration that is left out does not exist, and the kernel checks all that do.

use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashSet;

use super::file::Outcome;
use super::{File, Item, Store};
use crate::base::diagnostic::Result;
use crate::base::parallel::lock;
use crate::base::source::{Location, Source};
use crate::kernel::{Definition, Name};
use crate::surface::resolve::Interface;
use crate::surface::tree::{Declaration, Form, Parsed};
use crate::surface::{self, Memo};

/// What the elaborator looks for without its being written: the usual types of literals, the test
/// that a number in a pattern stands for, and the constructors of a list in brackets.
const IMPLIED: [&str; 6] = ["Bool", "Nat", "Int", "List", "eq", "::"];
/// Any of these wants each lemma that is marked `@[simp]`.
const LEMMA_USERS: [&str; 3] = ["simp", "auto", "decreasing"];

#[derive(Default)]
pub(super) struct Reach {
    words: Arc<FxHashSet<Name>>,
    /// The words when the latest check began.
    planned: Arc<FxHashSet<Name>>,
    modules: Vec<Arc<File>>,
    /// The declarations that no word has reached yet.
    unreached: Vec<(Arc<[Name]>, Location)>,
}

pub(super) struct LazyModule {
    /// For each declaration, the words that want it.
    keys: Vec<Arc<[Name]>>,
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
    /// How many words it has been elaborated for, and which declarations they want.
    words: usize,
    wanted: Vec<bool>,
    /// How many operators and lemmas its imports gave it to pass on.
    inherited: usize,
    interface: Arc<Interface>,
    items: Vec<Item>,
    helpers: Vec<Arc<Definition>>,
}

impl Reach {
    fn extend(&mut self, words: impl IntoIterator<Item = Name>) -> Arc<FxHashSet<Name>> {
        let known = Arc::make_mut(&mut self.words);
        known.extend(words);
        loop {
            let reached: Vec<_> = self
                .unreached
                .extract_if(.., |(keys, _)| keys.iter().any(|key| known.contains(key)))
                .collect();
            if reached.is_empty() {
                return self.words.clone();
            }
            for (_, Location { source, span }) in reached {
                known.extend(surface::words(&Source::new(&source.name, &source.text[span.range()])));
            }
        }
    }
}

/// The members of a `mutual` are one declaration. An operator is wanted with its meaning too, to print that.
fn keys(declaration: &Declaration, parsed: &Parsed, source: &Source) -> Arc<[Name]> {
    let block = parsed.declarations.iter().filter(|other| other.mutual == declaration.mutual);
    let members: Vec<_> = if declaration.mutual.is_some() { block.collect() } else { vec![declaration] };
    let mut keys: Vec<_> = members.iter().flat_map(|member| member.names()).map(|name| name.text).collect();
    if let Form::Operator(_, meaning) = &declaration.form {
        keys.push(declaration.name.text.clone());
        keys.extend(surface::words(&Source::new(
            &source.name,
            &source.text[meaning.span.start..meaning.span.end],
        )));
    }
    if members.iter().any(|member| member.is_simp) {
        keys.extend(LEMMA_USERS.map(Name::from));
    }
    keys.into()
}

impl LazyModule {
    pub fn declares(&self, name: &str) -> bool {
        lock(&self.published).definitions.iter().any(|(own, _)| &**own == name)
    }

    pub fn interface(&self, is_for_prelude: bool) -> Arc<Interface> {
        if is_for_prelude { lock(&self.progress).interface.clone() } else { lock(&self.published).clone() }
    }
}

impl Store {
    /// Makes lazy the prelude's modules among those about to be checked, but for the `targets`, and finds
    /// what the other files want of them.
    pub(super) fn plan_reach(&self, pending: &[Arc<File>], targets: &[&Arc<File>]) {
        let is_target = |file: &&Arc<File>| targets.iter().any(|target| Arc::ptr_eq(target, file));
        for file in pending.iter().filter(|file| file.is_embedded()) {
            match file.source() {
                Ok(source) if is_target(&file) => lock(&file.words).extend(surface::words(&source)),
                _ => self.make_lazy(file),
            }
        }

        let written = pending.iter().filter(|file| file.lazy.get().is_none());
        let words = written.flat_map(|file| std::mem::take(&mut *lock(&file.words)));
        let words = lock(&self.reach).extend(words.chain(IMPLIED.map(Name::from)));
        let earlier = {
            let reach = &mut *lock(&self.reach);
            let has_grown = std::mem::replace(&mut reach.planned, words.clone()).len() < words.len();
            if has_grown { reach.modules.clone() } else { Vec::new() }
        };
        // A failure shows as the absence of what is wanted.
        earlier.iter().filter(|file| file.is_accepted()).for_each(|file| _ = self.check_lazy(file));
        for (file, lazy) in targets.iter().filter_map(|file| Some((file, file.lazy.get()?))) {
            if self.demand(file, lazy.keys.iter().flat_map(|keys| keys.iter().cloned())).is_ok() {
                lazy.items.get_or_init(|| lock(&lazy.progress).items.clone());
            }
        }
    }

    fn make_lazy(&self, file: &Arc<File>) {
        let (Ok(source), Some(parsed)) = (file.source(), lock(&file.declarations).take()) else { return };
        let keys: Vec<_> = parsed.declarations.iter().map(|each| keys(each, &parsed, &source)).collect();
        let texts = parsed.declarations.iter().map(|each| source.at(each.span));
        lock(&self.reach).unreached.extend(keys.iter().cloned().zip(texts));
        lock(&self.reach).modules.push(file.clone());
        let progress = Mutex::new(Progress { parsed, ..Progress::default() });
        file.lazy.get_or_init(|| LazyModule {
            keys,
            progress,
            published: Mutex::default(),
            items: OnceLock::new(),
        });
    }

    /// The verdict on the wanted part of a lazy module, whose imports have had their turn.
    pub(super) fn check_lazy(&self, file: &File) -> Result<Outcome> {
        let words = lock(&self.reach).planned.clone();
        if let (Some(lazy), Some(interface)) = (file.lazy.get(), self.advance(file, &words)?) {
            *lock(&lazy.published) = interface;
        }
        Ok(Outcome::Accepted { items: Vec::new(), recalled: false })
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
            self.demand(file, [stem.into()])?;
        }
        if !has(stem) {
            self.demand(file, lazy.keys.iter().flat_map(|keys| keys.iter().cloned()))?;
        }
        let progress = lock(&lazy.progress);
        Ok([progress.items.iter().map(|item| item.definition.clone()).collect(), progress.helpers.clone()])
    }

    fn demand(&self, file: &File, words: impl IntoIterator<Item = Name>) -> Result<()> {
        let words = lock(&self.reach).extend(words);
        self.advance(file, &words).map(drop)
    }

    /// Elaborates what these words want of a module if it is lazy, and first of its imports. So locks are
    /// taken in the order of imports.
    fn advance(&self, file: &File, words: &Arc<FxHashSet<Name>>) -> Result<Option<Arc<Interface>>> {
        let Some(lazy) = file.lazy.get() else { return Ok(None) };
        let progress = &mut *lock(&lazy.progress);
        // The set of words only grows.
        if progress.words < words.len() {
            let mut inherited = 0;
            for import in file.imports() {
                let interface = self.advance(&self.imported(import), words)?;
                inherited +=
                    interface.map_or(0, |interface| interface.operators.len() + interface.lemmas.len());
            }
            let wanted: Vec<_> =
                lazy.keys.iter().map(|keys| keys.iter().any(|key| words.contains(key))).collect();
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
                progress.interface = module.names.interface.into();
                (progress.wanted, progress.inherited) = (wanted, inherited);
            }
            progress.words = words.len();
        }
        Ok(Some(progress.interface.clone()))
    }
}
