//! Checking a `.hk` file: what the elaborator is given, and the items that come of its work.

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::comments::of_declaration;
use super::file::Outcome;
use super::higher::{EXTENSION, item, module_name};
use super::implied::{OPERATORS, is_implied};
use super::{File, Item, Store};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::parallel::lock;
use crate::base::source::Span;
use crate::kernel::{Budget, Definition, Universes};
use crate::surface::resolve::Interface;
use crate::surface::tree::{Form, Parsed};
use crate::surface::{self, Host};

impl File {
    /// What importing it gives, once it is accepted.
    fn interface(&self, importer: &Self) -> Option<Arc<Interface>> {
        match self.lazy.get() {
            Some(lazy) => Some(lazy.interface(importer.lazy.get().is_some())),
            None => {
                self.names.get().map(|names| names.interface.clone().into()).or(self.partial.get().cloned())
            }
        }
    }

    fn declares(&self, name: &str) -> bool {
        self.names.get().is_some_and(|names| names.own.contains_key(name))
            || self.names.get().is_some_and(|names| names.interface.has_operator(name))
            || self.lazy.get().is_some_and(|lazy| lazy.declares(name))
    }
}

impl Store {
    /// The verdict on a file whose imports are accepted, unless it is in the core language.
    pub(super) fn check_higher(&self, file: &Arc<File>) -> Option<Outcome> {
        let outcome = match file.holder.get() {
            Some(module) => self.check_member(file, module),
            None if file.is_higher() || file.is_higher_term => self.elaborate(file),
            None => return None,
        };
        Some(outcome.unwrap_or_else(|problem| Outcome::Rejected(vec![problem])))
    }

    fn check_member(&self, file: &File, module: &File) -> Result<Outcome> {
        let (definition, source) = (self.meaning(module, &file.name())?, module.source()?);
        let item = self
            .item_of(&definition)
            .unwrap_or_else(|| item(module, &source, file.path().clone(), definition, Span::default()));
        Ok(Outcome::Accepted { items: vec![item], recalled: module.is_recalled() })
    }

    fn elaborate(&self, file: &Arc<File>) -> Result<Outcome> {
        let source = file.source()?;
        if self.options.universes != Universes::Stratified {
            let problem = Diagnostic::rejected("the higher language has only the stratified hierarchy")
                .coded(Code::Universe);
            return Err(problem.at(source.at(Span::default())).note("leave out `--universes`"));
        }
        self.options.monitor.begin("checking", file.name());
        if file.lazy.get().is_some() {
            return self.check_lazy(file);
        }
        if file.is_higher_term {
            return self.elaborate_term(file);
        }
        let (mut parsed, words) = self.parsed(file)?;
        if parsed.declarations.is_empty() && parsed.mistakes.is_empty() {
            let problem = Diagnostic::rejected(format!("{} is empty: it holds no declaration", source.name))
                .coded(Code::Syntax);
            return Err(problem.at(source.at(Span::default())));
        }
        let (module, recalled) = self.with_host(file, |host| match self.memory(file) {
            Some(memory) => self.elaborate_again(file, host, &memory, (&mut parsed, &words)),
            None => surface::elaborate(host, &mut parsed),
        })?;
        file.occurrences.get_or_init(|| module.occurrences);
        file.warnings.get_or_init(|| module.warnings);
        if !module.errors.is_empty() {
            self.keep_partial(file, &module.names);
            return Ok(Outcome::Rejected(module.errors));
        }
        file.helpers.get_or_init(|| module.helpers);
        file.names.get_or_init(|| module.names.into());
        Ok(Outcome::Accepted {
            items: self.items_of(file, &parsed, module.definitions, &module.private)?,
            recalled,
        })
    }

    /// The declarations of a file, and the `WORDS` that its imports make names.
    pub(super) fn parsed(&self, file: &File) -> Result<(Parsed, Vec<&'static str>)> {
        let is_imported = |word: &&str| {
            let modules = file.imports().iter().filter(|import| import.is_module);
            modules.map(|import| self.imported(import)).any(|module| module.declares(word))
        };
        let words: Vec<_> = surface::WORDS.into_iter().filter(is_imported).collect();
        let (source, parsed) = (file.source()?, lock(&file.declarations).take().filter(|_| words.is_empty()));
        Ok((parsed.unwrap_or_else(|| surface::parse_with(&source, &words)), words))
    }

    fn elaborate_term(&self, file: &File) -> Result<Outcome> {
        // The modules that it refers to or takes operators from are open, and so are those that they import.
        let named = |file: &File| -> Vec<_> {
            let written = file.imports().iter().filter(|import| !is_implied(&import.text));
            written.map(|import| self.imported(import)).filter(|module| module.is_higher()).collect()
        };
        let mut modules = named(file);
        let standard = file.imports().iter().filter(|import| OPERATORS.contains(&&*import.text));
        modules.extend(standard.map(|import| self.imported(import)));
        let further: Vec<_> = modules.iter().flat_map(|module| named(module)).collect();
        let opened: Vec<_> =
            modules.iter().chain(&further).filter_map(|module| module.interface(file)).collect();

        let (mut term, _) = surface::parse_term(&file.source()?)?;
        let work = |host: &Host<'_>| {
            surface::elaborate_term(host, file.name(), &mut term, opened.iter().map(Arc::as_ref))
        };
        let ((outcome, warnings), _) = self.with_host(file, work)?;
        file.warnings.get_or_init(|| warnings);
        Ok(match outcome {
            Ok(definition) => {
                let item = item(file, &file.source()?, file.path().clone(), definition, term.span);
                Outcome::Accepted { items: vec![item], recalled: false }
            }
            Err(errors) => Outcome::Rejected(errors),
        })
    }

    /// Does the elaborator's work on a file, and tells whether all its verdicts came from the cache.
    pub(super) fn with_host<T>(&self, file: &File, work: impl FnOnce(&Host<'_>) -> T) -> Result<(T, bool)> {
        let source = file.source()?;
        // None until the kernel is given a definition.
        let recalled = Cell::new(None);
        let imports: FxHashMap<_, _> =
            file.imports().iter().map(|import| (&*import.text, self.imported(import))).collect();
        let interfaces: FxHashMap<_, _> =
            imports.iter().filter_map(|(text, module)| Some((*text, module.interface(file)?))).collect();
        // A verdict for each key that is pressed would only push better ones out of the cache.
        let keeps_verdicts = file.is_cached() && self.memory(file).is_none();
        let host = Host {
            source: &source,
            module: &module_name(file),
            library: &self.library,
            budget: Budget { fuel: self.options.fuel, watch: &self.watch() },
            define: &|machine, name, ty, body| {
                let (definition, is_recalled) =
                    self.verdicts.define(machine, name, Some(ty), body, keeps_verdicts)?;
                recalled.set(Some(is_recalled && recalled.get() != Some(false)));
                Ok(definition)
            },
            resolve: &|reference| match imports.get(reference) {
                Some(imported) => self.meaning_for(file, imported, reference),
                // Automation names what its own module has imported.
                None => {
                    let found = self.resolve(Some(file), reference)?;
                    self.meaning(found.holder.get().unwrap_or(&found), reference)
                }
            },
            proofs: (file.is_cached() && self.options.cache.is_some()).then_some(&*self.verdicts),
            modules_with: &|name| self.modules_with(name, file).take(3).collect(),
            proves_only: None,
            imports: interfaces.iter().map(|(text, interface)| (*text, &**interface)).collect(),
            implied: OPERATORS.iter().filter_map(|module| Some(&**interfaces.get(module)?)).collect(),
        };
        Ok((work(&host), recalled.get() == Some(true)))
    }

    /// The items for a file's definitions, which the store then knows.
    pub(super) fn items_of(
        &self,
        file: &File,
        parsed: &Parsed,
        definitions: Vec<(Span, Arc<Definition>)>,
        private: &[Arc<Definition>],
    ) -> Result<Vec<Item>> {
        let (source, stem) = (file.source()?, file.path().strip_suffix(EXTENSION).unwrap_or(file.path()));
        let items = definitions.into_iter().map(|(span, definition)| {
            let path = format!("{stem}/{}", definition.short_name());
            let documentation = of_declaration(&source, &parsed.comments, span);
            let is_private = private.iter().any(|private| Arc::ptr_eq(private, &definition));
            let before = parsed.declarations.partition_point(|it| it.span.start <= span.start);
            let declaration = parsed.declarations[..before].last();
            let is_opaque = declaration.is_some_and(|it| it.is_opaque);
            let is_record = declaration.is_some_and(|it| matches!(it.form, Form::Record(_)));
            Item {
                documentation,
                is_private,
                is_opaque,
                is_record,
                ..item(file, &source, path.into(), definition, span)
            }
        });
        let items: Vec<_> = items.collect();
        lock(&self.table)
            .items
            .extend(items.iter().map(|item| (Arc::as_ptr(&item.definition).addr(), item.clone())));
        Ok(items)
    }
}
