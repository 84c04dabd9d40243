//! `.hk` files in a store. `Std/Nat.hk` is the module `Std/Nat`, and `#Std/Nat/add` is one of its
//! definitions. Asked for on its own, a definition is a file of one item that imports its module.

use std::cell::Cell;
use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use super::comments::of_declaration;
use super::file::{Loaded, Outcome};
use super::files::{Kind, split};
use super::resolve::{Spelling, not_found};
use super::{File, Import, Item, Root, Store};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::parallel::lock;
use crate::base::source::{Source, Span};
use crate::core::nearest;
use crate::kernel::{Budget, Definition, Name, Role, Universes};
use crate::surface::resolve::{Interface, prefix_name};
use crate::surface::tree::{Fixity, Form, Parsed, Side, Word};
use crate::surface::{self, Host};

pub const EXTENSION: &str = ".hk";

/// The modules that a file may depend on without importing their names: for `<=` as a proposition, for
/// the operators of a text that is in no file, for `by` and for `decreasing`.
const COMPARISONS: &str = "#Std/Order.hk";
const OPERATORS: [&str; 3] = [COMPARISONS, "#Std/Int.hk", "#Std/List.hk"];
const AUTOMATION: &str = "#Std/Arith.hk";
const MEASURES: &str = "#Std/Measure.hk";

impl File {
    /// Whether it is a whole `.hk` file.
    pub fn is_higher(&self) -> bool {
        self.path().ends_with(EXTENSION) && self.holder.get().is_none()
    }

    /// What importing it gives, once it is accepted.
    fn interface(&self, importer: &Self) -> Option<Arc<Interface>> {
        match self.lazy.get() {
            Some(lazy) => Some(lazy.interface(importer.lazy.get().is_some())),
            None => self.names.get().map(|names| names.interface.clone().into()),
        }
    }

    /// Whether it is a module of the prelude in the binary.
    pub(super) fn is_embedded(&self) -> bool {
        self.is_higher() && self.root().is_some_and(|root| root.is_prelude())
    }

    fn declares(&self, name: &str) -> bool {
        self.names.get().is_some_and(|names| names.own.contains_key(name))
            || self.lazy.get().is_some_and(|lazy| lazy.declares(name))
    }

    /// What the names and references in a `.hk` file mean, even if it fails.
    pub fn occurrences(&self) -> &[surface::Occurrence] {
        self.occurrences.get().map_or(&[], Vec::as_slice)
    }
}

impl Store {
    /// The `.hk` file of the module at a path.
    pub(super) fn higher_module(&self, root: &Arc<Root>, module: &str) -> Result<Option<Arc<File>>> {
        let path = format!("{module}{EXTENSION}");
        Ok((self.kind(root, &path)? == Some(Kind::File)).then(|| self.entry(root, &path)))
    }

    /// The definition at a path, if its module is a `.hk` file. Checking tells whether it is there.
    pub(super) fn higher_member(&self, root: &Arc<Root>, path: &str) -> Result<Option<Arc<File>>> {
        Ok(self.higher_module(root, split(path).0)?.map(|module| {
            let member = self.entry(root, path);
            member.source.get_or_init(|| module.source());
            member.holder.get_or_init(|| module);
            member
        }))
    }

    /// A file for one of the definitions that every `.hk` file has, so that printed terms read back.
    pub(super) fn built_in(&self, reference: &str) -> Option<Arc<File>> {
        let (definition, path) = (surface::builtin(reference)?, reference.strip_prefix('#')?);
        let (file, source) = (self.entry(self.roots.last()?, path), Source::new(reference, ""));
        file.source.get_or_init(|| Ok(source.clone()));
        let item = item(&file, &source, file.path().clone(), definition, Span::default());
        file.outcome.get_or_init(|| Outcome::Accepted { items: vec![item], recalled: false });
        Some(file)
    }

    /// What a file imports, unless it is in the core language.
    pub(super) fn load_higher(&self, file: &File) -> Option<Result<Loaded>> {
        let imports = match file.holder.get() {
            Some(module) => Ok(Vec::from_iter(import(&file.name(), Span::default(), module))),
            None if file.is_higher() || file.is_higher_term => self.higher_imports(file),
            None => return None,
        };
        Some(imports.map(|imports| Loaded { imports, parsed: Mutex::new(None) }))
    }

    /// A reference that leads nowhere is left for its own definition to report.
    fn higher_imports(&self, file: &File) -> Result<Vec<Import>> {
        let source = file.source()?;
        let parsed =
            if file.is_higher_term { surface::parse_term(&source)?.1 } else { surface::parse(&source) };
        let modules = parsed.declarations.iter().filter(|found| matches!(found.form, Form::Import));
        let modules: Vec<_> = modules.map(|import| import.name.span).collect();
        let (mut imports, mut seen) = (Vec::new(), FxHashSet::default());
        for Word { text, span } in parsed.references.iter().filter(|reference| seen.insert(&reference.text)) {
            if modules.contains(span) {
                let module =
                    self.imported_module(file, text).map_err(|problem| problem.at(source.at(*span)))?;
                imports
                    .extend(import(text, *span, &module).map(|import| Import { is_module: true, ..import }));
            } else if let Ok(Some(target)) = self.look_up(Some(file), text) {
                imports.extend(import(text, *span, &target));
            }
        }
        // Std cannot depend on `COMPARISONS` unasked, since that rests on much of it.
        let comparison = parsed.comparison.filter(|_| !file.path().starts_with("Std/"));
        let operator = parsed.operator.filter(|_| file.root().is_none());
        let operators =
            OPERATORS.map(|module| (operator.or(comparison.filter(|_| module == COMPARISONS)), module));
        let measure = parsed.declarations.iter().find_map(|it| Some(it.measure.as_ref()?.span));
        for (place, reference) in
            operators.into_iter().chain([(parsed.automation, AUTOMATION), (measure, MEASURES)])
        {
            if let (Some(place), Ok(Some(module))) =
                (place, place.map_or(Ok(None), |_| self.look_up(Some(file), reference)))
            {
                imports.extend(import(&reference.into(), place, &module));
            }
        }
        if self.options.is_lazy && !imports.is_empty() && !file.is_embedded() {
            lock(&file.words).extend(surface::words(&source));
        }
        *lock(&file.declarations) = Some(parsed);
        Ok(imports)
    }

    pub(super) fn imported_module(&self, from: &File, module: &str) -> Result<Arc<File>> {
        let is_relative = module.starts_with("./") || module.starts_with("../");
        let reference = format!("{}{module}{EXTENSION}", if is_relative { "" } else { "#" });
        let mut found = self.look_up(Some(from), &reference);
        // A file outside the roots may name its neighbours without `./`.
        if !matches!(found, Ok(Some(_)))
            && from.root().is_some_and(|root| !root.is_searched())
            && let Ok(Some(neighbour)) = self.look_up(Some(from), &format!("./{module}{EXTENSION}"))
        {
            found = Ok(Some(neighbour));
        }
        let advice = match found? {
            Some(file) if file.is_higher() => return Ok(file),
            Some(_) => None,
            None => Some(self.advice(Some(from), &reference, Spelling::Import)),
        };
        let problem =
            Diagnostic::rejected(format!("cannot find the module `{module}`")).coded(Code::NotFound).note(
                format!("an import names a `{EXTENSION}` file without its extension; core terms need none"),
            );
        Err(advice.into_iter().fold(problem, Diagnostic::note))
    }

    /// The proof `f.eq_def`, if the elaborator made one for this function.
    pub fn unfolding_equation(&self, definition: &Arc<Definition>) -> Option<Arc<Definition>> {
        self.library.unfolding_equation(definition)
    }

    /// Whether a `.hk` definition was written with a text literal.
    pub fn has_text(&self, definition: &Arc<Definition>) -> bool {
        self.library.has_text(definition)
    }

    /// The other modules that declare a name. The first call reads every `.hk` file of the roots.
    fn modules_with(&self, name: &str, asker: &File) -> Vec<Name> {
        let declarers = self.declarers.get_or_init(|| {
            let roots = self.roots.iter().filter(|root| self.deliberate || root.is_prelude());
            let files = roots
                .flat_map(|root| self.module(root, "").unwrap_or_default())
                .filter(|file| file.is_higher() && !is_for_automation(file.path()));
            let mut declarers: FxHashMap<_, Vec<_>> = FxHashMap::default();
            for (file, source) in files.filter_map(|file| Some((file.path().clone(), file.source().ok()?))) {
                let declarations = surface::parse(&source).declarations;
                let names = declarations.iter().flat_map(|declaration| match declaration.form {
                    Form::Operator(Fixity { side: Side::Prefix, .. }, _) => {
                        vec![prefix_name(&declaration.name.text)]
                    }
                    Form::Operator(..) => vec![declaration.name.text.clone()],
                    _ if declaration.is_private => Vec::new(),
                    _ => declaration.names().into_iter().map(|word| word.text).collect(),
                });
                for name in names.collect::<FxHashSet<_>>() {
                    declarers.entry(name).or_default().push(file.clone());
                }
            }
            declarers
        });
        let others = declarers.get(name).into_iter().flatten().filter(|path| *path != asker.path());
        others.filter_map(|path| Some(path.strip_suffix(EXTENSION)?.into())).take(3).collect()
    }

    /// What a reference means, once the file that it imports is accepted.
    pub(super) fn meaning(&self, file: &File, reference: &str) -> Result<Arc<Definition>> {
        let (name, items) = (split(reference).1, file.items().iter().map(|item| &item.definition));
        match file.lazy.get() {
            Some(lazy) => {
                let [definitions, helpers] = self.demand_definition(file, lazy, name)?;
                self.member(file, reference, definitions.iter(), &helpers)
            }
            None if file.is_higher() => self.member(file, reference, items, file.helpers()),
            None => items.cloned().next().ok_or_else(|| not_found(reference)),
        }
    }

    fn member<'d>(
        &self,
        file: &File,
        reference: &str,
        definitions: impl Iterator<Item = &'d Arc<Definition>> + Clone,
        helpers: &'d [Arc<Definition>],
    ) -> Result<Arc<Definition>> {
        let (name, mut found) = (split(reference).1, None);
        for definition in definitions.clone().chain(helpers) {
            found = match definition.role() {
                _ if definition.short_name() == name => Some(definition.clone()),
                Some(Role::Family(family)) => {
                    self.with_machine(|machine| surface::eliminator_named(family, name, machine.budget()))?
                }
                _ => None,
            };
            if found.is_some() {
                break;
            }
        }
        found.ok_or_else(|| {
            let problem = not_found(reference);
            problem.note(match nearest(name, definitions.map(|definition| definition.short_name())) {
                Some(near) => format!("did you mean `{}/{near}`?", module_name(file)),
                None => format!("{} defines no `{name}`", file.path()),
            })
        })
    }

    /// What a reference in a file means. Only a text that is in no file may name a private definition.
    pub(super) fn meaning_for(
        &self,
        asker: &File,
        target: &File,
        reference: &str,
    ) -> Result<Arc<Definition>> {
        let definition = self.meaning(target, reference)?;
        if asker.root().is_some() && self.item_of(&definition).is_some_and(|item| item.is_private) {
            let message = format!("`{}` is private to {}", definition.short_name(), target.path());
            return Err(Diagnostic::rejected(message).coded(Code::NotFound));
        }
        Ok(definition)
    }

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
        let is_imported = |word: &&str| {
            let modules = file.imports().iter().filter(|import| import.is_module);
            modules.map(|import| self.imported(import)).any(|module| module.declares(word))
        };
        let words: Vec<_> = surface::WORDS.into_iter().filter(is_imported).collect();
        let parsed = lock(&file.declarations).take().filter(|_| words.is_empty());
        let mut parsed = parsed.unwrap_or_else(|| surface::parse_with(&source, &words));
        if parsed.declarations.is_empty() && parsed.mistakes.is_empty() {
            let problem = Diagnostic::rejected(format!("{} is empty: it holds no declaration", source.name))
                .coded(Code::Syntax);
            return Err(problem.at(source.at(Span::default())));
        }
        let (module, recalled) = self.with_host(file, |host| surface::elaborate(host, &mut parsed))?;
        file.occurrences.get_or_init(|| module.occurrences);
        file.warnings.get_or_init(|| module.warnings);
        if !module.errors.is_empty() {
            return Ok(Outcome::Rejected(module.errors));
        }
        file.helpers.get_or_init(|| module.helpers);
        file.names.get_or_init(|| module.names.into());
        Ok(Outcome::Accepted {
            items: self.items_of(file, &parsed, module.definitions, &module.private)?,
            recalled,
        })
    }

    fn elaborate_term(&self, file: &File) -> Result<Outcome> {
        // The modules that it refers to are open, and so are those that they import.
        let written = file
            .imports()
            .iter()
            .filter(|import| !OPERATORS.contains(&&*import.text) && &*import.text != AUTOMATION);
        let modules: Vec<_> =
            written.map(|import| self.imported(import)).filter(|file| file.is_higher()).collect();
        let further = modules
            .iter()
            .flat_map(|module| module.imports())
            .filter(|import| ![AUTOMATION, MEASURES].contains(&&*import.text));
        let further: Vec<_> = further.map(|import| self.imported(import)).collect();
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
        let host = Host {
            source: &source,
            module: &module_name(file),
            library: &self.library,
            budget: Budget { fuel: self.options.fuel, watch: &self.watch() },
            define: &|machine, name, ty, body| {
                let (definition, is_recalled) =
                    self.verdicts.define(machine, name, Some(ty), body, file.is_cached())?;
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
            modules_with: &|name| self.modules_with(name, file),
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
            Item { documentation, is_private, ..item(file, &source, path.into(), definition, span) }
        });
        let items: Vec<_> = items.collect();
        lock(&self.table)
            .items
            .extend(items.iter().map(|item| (Arc::as_ptr(&item.definition).addr(), item.clone())));
        Ok(items)
    }
}

fn item(file: &File, source: &Arc<Source>, path: Name, definition: Arc<Definition>, span: Span) -> Item {
    Item {
        path,
        definition,
        source: source.clone(),
        span,
        file: file.path().clone(),
        documentation: None,
        is_higher: true,
        is_private: false,
    }
}

/// A definition in a `.hk` file is imported by importing the file.
pub(super) fn import(text: &Name, span: Span, target: &Arc<File>) -> Option<Import> {
    Some(Import {
        text: text.clone(),
        span,
        is_module: false,
        position: target.holder.get().unwrap_or(target).position?,
    })
}

fn module_name(file: &File) -> String {
    let name = file.name();
    name.strip_suffix(EXTENSION).unwrap_or(&name).into()
}

/// Its lemmas have everyday names, such as `sum`, which are not what a user has failed to import.
fn is_for_automation(path: &str) -> bool {
    path == &AUTOMATION[1..] || path.starts_with("Std/Arith/")
}
