//! `.hk` files in a store. `Std/Nat.hk` is the module `Std/Nat`, and `#Std/Nat/add` is one of its
//! definitions. Asked for on its own, a definition is a file of one item that imports its module.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashSet;

use super::file::{Loaded, Outcome};
use super::files::{Kind, split};
use super::resolve::{Spelling, not_found};
use super::{File, Import, Item, Root, Store, implied};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::parallel::lock;
use crate::base::source::{Source, Span};
use crate::core::nearest;
use crate::kernel::{Definition, Name, Role};
use crate::surface;
use crate::surface::tree::{Form, Word};

pub const EXTENSION: &str = ".hk";

impl File {
    /// Whether it is a whole `.hk` file.
    pub fn is_higher(&self) -> bool {
        self.path().ends_with(EXTENSION) && self.holder.get().is_none()
    }

    /// Whether it is a module of the prelude in the binary.
    pub(super) fn is_embedded(&self) -> bool {
        self.is_higher() && self.root().is_some_and(|root| root.is_prelude())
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
            None if file.is_higher() || file.is_higher_term => self.higher_imports(file, false),
            None => return None,
        };
        Some(imports.map(|imports| Loaded { imports, parsed: Mutex::new(None) }))
    }

    /// A reference that leads nowhere is left for its own definition to report. A `lenient` reading passes
    /// over a module that is not there too.
    pub(super) fn higher_imports(&self, file: &File, is_lenient: bool) -> Result<Vec<Import>> {
        let source = file.source()?;
        let parsed =
            if file.is_higher_term { surface::parse_term(&source)?.1 } else { surface::parse(&source) };
        let modules = parsed.declarations.iter().filter(|found| matches!(found.form, Form::Import));
        let modules: Vec<_> = modules.map(|import| import.name.span).collect();
        let (mut imports, mut seen) = (Vec::new(), FxHashSet::default());
        for Word { text, span } in parsed.references.iter().filter(|reference| seen.insert(&reference.text)) {
            if modules.contains(span) {
                let module = match self.imported_module(file, text) {
                    Err(_) if is_lenient => continue,
                    found => found.map_err(|problem| problem.at(source.at(*span)))?,
                };
                imports
                    .extend(import(text, *span, &module).map(|import| Import { is_module: true, ..import }));
            } else if let Ok(Some(target)) = self.look_up(Some(file), text) {
                imports.extend(import(text, *span, &target));
            }
        }
        for (place, reference) in implied::modules(file, &parsed) {
            if let Ok(Some(module)) = self.look_up(Some(file), reference) {
                imports.extend(import(&reference.into(), place, &module));
            }
        }
        *lock(&file.declarations) = Some(parsed);
        Ok(imports)
    }

    pub fn imported_module(&self, from: &File, module: &str) -> Result<Arc<File>> {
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

    /// What a reference means, once the file that it imports is accepted.
    pub(super) fn meaning(&self, file: &File, reference: &str) -> Result<Arc<Definition>> {
        let (name, mut items) = (split(reference).1, file.items().iter().map(|item| &item.definition));
        match file.lazy.get() {
            Some(lazy) => {
                let [definitions, helpers] = self.demand_definition(file, lazy, name)?;
                self.member(file, reference, definitions.iter(), &helpers)
            }
            None if file.is_higher() => self.member(file, reference, items, file.helpers()),
            None => items.next().cloned().ok_or_else(|| not_found(reference)),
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
}

pub(super) fn item(
    file: &File,
    source: &Arc<Source>,
    path: Name,
    definition: Arc<Definition>,
    span: Span,
) -> Item {
    Item {
        path,
        definition,
        source: source.clone(),
        span,
        file: file.path().clone(),
        documentation: None,
        is_higher: true,
        is_private: false,
        is_opaque: false,
        is_record: false,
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

pub(super) fn module_name(file: &File) -> String {
    let name = file.name();
    name.strip_suffix(EXTENSION).unwrap_or(&name).into()
}
