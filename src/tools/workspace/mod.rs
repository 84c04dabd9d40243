//! A store, and the names that a session at the REPL has defined on top of it.

mod module;

use std::cell::RefCell;
use std::sync::Arc;

use super::index::Index;
use super::search::search;
use super::type_of;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::base::source::Source;
use crate::base::stack::deep;
use crate::core::{self, Expression, Kind, Open, Scope, Style, print, token};
use crate::kernel::{Name, Reason, Term};
use crate::store::{File, Item, Options, Store};
use crate::surface;
use module::{Module, unqualified};

/// The name under which a `.hk` term that is only to be looked at is declared.
const ANONYMOUS: &str = "it'";

pub struct Workspace {
    pub store: Arc<Store>,
    /// In the order of their definition. A later one hides an earlier, but those that used that still do.
    locals: Vec<Item>,
    module: Module,
    /// Those about what has been entered, until they are taken.
    warnings: RefCell<Vec<Diagnostic>>,
}

impl Workspace {
    pub fn open(options: Options) -> Result<Self> {
        Ok(Self::over(Store::open(options)?))
    }

    fn over(store: Store) -> Self {
        let (locals, module, warnings) = Default::default();
        Self { store: Arc::new(store), locals, module, warnings }
    }

    pub fn take_warnings(&self) -> Vec<Diagnostic> {
        self.warnings.take()
    }

    /// Takes in the changes to the files, and defines each name again. Those that now fail are dropped, and told of.
    pub fn reload(&mut self) -> Result<Vec<Diagnostic>> {
        let mut fresh = Self::over(self.store.revise(self.store.options().buffers.clone())?);
        let problems = self.locals.iter().filter_map(|local| {
            let problem = fresh.define_core(local.path.clone(), local.source.clone()).err()?;
            Some(problem.note(format!("`{}` is no longer defined", local.path)))
        });
        let mut problems: Vec<_> = problems.collect();
        let (module, dropped) = self.module.reload(&fresh.store);
        fresh.module = module;
        problems.extend(dropped);
        // What an interruption cut short has not failed.
        self.store.watch()()?;
        fresh.take_warnings();
        *self = fresh;
        Ok(problems)
    }

    /// Adds `.hk` declarations to the session, and gives what they define.
    pub fn declare(&mut self, source: Arc<Source>) -> Result<Vec<Item>> {
        let items = self.module.declare(&self.store, source)?;
        self.warnings.get_mut().append(&mut self.module.warnings);
        Ok(items)
    }

    pub fn define(&mut self, name: Name, source: Arc<Source>) -> Result<Item> {
        if self.is_higher(&source) {
            let item = self.module.define(&self.store, name, source)?;
            self.warnings.get_mut().append(&mut self.module.warnings);
            return Ok(item);
        }
        self.define_core(name, source)
    }

    fn define_core(&mut self, name: Name, source: Arc<Source>) -> Result<Item> {
        let item = self.item(name.clone(), source.clone(), false).or_else(|problem| {
            let item = self.fallback(source, problem)?;
            let definition = self
                .store
                .with_machine(|machine| machine.define(name.clone(), machine.hold(item.term())).ok());
            Ok::<_, Diagnostic>(Item {
                path: name,
                definition: definition.unwrap_or(item.definition.clone()),
                is_higher: false,
                ..item
            })
        })?;
        self.locals.push(item.clone());
        Ok(item)
    }

    pub fn term(&self, source: Arc<Source>) -> Result<Item> {
        self.unnamed(&mut self.module.clone(), source, false)
    }

    /// The type of a term, in the names of the session.
    pub fn show_type(&self, source: Arc<Source>, style: Style) -> Result<String> {
        let mut module = self.module.clone();
        let item = self.unnamed(&mut module, source, false)?;
        Ok(unqualified(&self.store.show_type(&item, module.file.as_deref(), style)?))
    }

    /// The name and the type of an item.
    pub fn signature(&self, item: &Item, style: Style) -> Result<String> {
        let ty = type_of(&self.store, item, self.module.file.as_deref(), |ty| print(ty, style))?;
        Ok(unqualified(&format!("{} : {}", item.definition.name(), ty.as_deref().unwrap_or("…"))))
    }

    /// The terms of a type. In one of the core language, each unbound name stands for any type.
    pub fn search(&self, source: Arc<Source>) -> Result<Vec<Item>> {
        // The session's data types are made anew with each entry, and the type must be about the same ones.
        let mut module = self.module.clone();
        let wanted = self.unnamed(&mut module, source, true)?;
        let own = self
            .core_locals()
            .chain(module.items())
            .filter(|item| !Arc::ptr_eq(&item.definition, &wanted.definition));
        let stored = Index::new(&self.store, &Self::files(&self.store)).items.into_values();
        search(&self.store, &wanted, own.cloned().chain(stored).collect())
    }

    fn unnamed(&self, module: &mut Module, source: Arc<Source>, is_open: bool) -> Result<Item> {
        match self.is_higher(&source) {
            true => {
                let item = module.define(&self.store, ANONYMOUS.into(), source)?;
                self.warnings.borrow_mut().append(&mut module.warnings);
                Ok(item)
            }
            false => self
                .item(source.name.as_str().into(), source.clone(), is_open)
                .or_else(|problem| self.fallback(source, problem)),
        }
    }

    /// As the commands do, it reads a term in the `.hk` language if it fails as a core term.
    fn fallback(&self, source: Arc<Source>, problem: Diagnostic) -> Result<Item> {
        let file = if self.uses_local(&source) { None } else { self.store.higher_term(&source, &problem) };
        let file = file.ok_or(problem)?;
        self.warnings.borrow_mut().extend(self.store.warnings(std::slice::from_ref(&file)));
        self.store.item(&file)
    }

    /// Many terms parse in both languages. Once there are declarations such a term is read as `.hk`,
    /// unless it uses a name that was given to a core term.
    fn is_higher(&self, source: &Arc<Source>) -> bool {
        let is_core = || {
            core::parse(source).is_ok()
                && !has_keyword(&source.text)
                && (self.module.is_empty() || self.uses_local(source))
        };
        surface::parse_term(source).err().is_none_or(|problem| problem.fault == Fault::Limit) && !is_core()
    }

    fn uses_local(&self, source: &Arc<Source>) -> bool {
        core::parse(source).is_ok_and(|mut parsed| {
            self.bind(&mut parsed.expression, &mut Scope::default());
            parsed.expression.references().iter().any(|(_, name)| self.local(name).is_some())
        })
    }

    /// The session's names that are not hidden.
    pub fn locals(&self) -> impl Iterator<Item = &Item> {
        self.core_locals().chain(self.module.items())
    }

    fn core_locals(&self) -> impl Iterator<Item = &Item> {
        let is_visible =
            |local: &&Item| self.local(&local.path).is_some_and(|found| std::ptr::eq(found, *local));
        self.locals.iter().filter(is_visible)
    }

    /// The files of every root that may be walked, the prelude's included.
    pub fn files(store: &Store) -> Vec<Arc<File>> {
        let prelude =
            store.roots().iter().filter(|root| root.is_prelude()).map(|root| store.module(root, ""));
        [store.targets(&[])].into_iter().chain(prelude).flatten().flatten().collect()
    }

    fn local(&self, name: &str) -> Option<&Item> {
        self.locals.iter().rfind(|local| *local.path == *name)
    }

    fn item(&self, name: Name, source: Arc<Source>, is_open: bool) -> Result<Item> {
        let mut expression = core::parse(&source)?.expression;
        self.bind(&mut expression, &mut Scope::default());
        if is_open {
            expression = Open::close(&source, expression)?;
        }
        let mut meaning =
            |text: &Name| self.local(text).map_or_else(|| self.referenced(text), |local| Ok(local.term()));
        let term = core::lower(&source, &expression, &mut meaning)?;
        self.store.options().monitor.begin("checking", name.clone());
        let definition = self.store.with_machine(|machine| {
            machine.define(name.clone(), machine.hold(term)).map_err(|rejection| {
                let (part, names) = expression.follow(&rejection.path);
                let problem = match *rejection.reason {
                    Reason::Stopped(stop) => stop.into(),
                    reason => core::explain(machine, &names, reason),
                };
                problem.at(source.at(part.span))
            })
        })?;
        let file = source.name.as_str().into();
        Ok(Item {
            path: name,
            definition,
            span: expression.span,
            source,
            file,
            documentation: None,
            is_higher: false,
            is_private: false,
            is_opaque: false,
            is_record: false,
        })
    }

    fn referenced(&self, reference: &str) -> Result<Term> {
        Ok(self.store.item(&self.store.find(reference)?)?.term())
    }

    /// Makes a reference of each variable that reaches past its binders to a name of the session.
    fn bind(&self, expression: &mut Expression, scope: &mut Scope) {
        deep(|| match &mut *expression.kind {
            Kind::Lambda(binding) | Kind::Pi(binding) => {
                self.bind(&mut binding.domain, scope);
                scope.push(&binding.name);
                self.bind(&mut binding.body, scope);
                scope.pop();
            }
            Kind::Apply(function, argument) => {
                self.bind(function, scope);
                self.bind(argument, scope);
            }
            Kind::Variable { name, skip } if *skip == scope.count(name) && self.local(name).is_some() => {
                *expression.kind = Kind::Reference(name.clone());
            }
            _ => {}
        });
    }
}

/// The core language would take `if a then b else c` for an application.
fn has_keyword(mut text: &str) -> bool {
    let mut tokens = std::iter::from_fn(|| {
        let word;
        (text, word) = token::any(text.trim_start_matches(token::is_space)).ok()?;
        Some(word)
    });
    tokens.any(|word| matches!(word, "fun" | "if" | "elim"))
}
