//! Extraction: from checked terms to the files of Erlang modules.

mod destination;
mod explain;
mod names;
mod record;
mod reuse;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::parallel;
use crate::compile::native::{Homes, Native, Settings};
use crate::compile::{Curried, Export};
use crate::store::{EXTENSION, File, Store, attempt, is_for_automation, split};
use crate::{beam, ir, jvc};
pub use destination::Destination;
pub use names::{Names, hides_otp};
use reuse::Reuse;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Beam,
    Erlang,
    Assembly,
    Core,
}

const HEADER: &str = ".hrl";

/// A file's name and contents.
pub type Output = (String, Vec<u8>);

impl Format {
    fn extension(self) -> &'static str {
        match self {
            Self::Beam => "beam",
            Self::Erlang => "erl",
            Self::Assembly => "S",
            Self::Core => "jvc",
        }
    }

    pub fn render(self, module: &ir::Module) -> Result<Output> {
        let contents = match self {
            Self::Beam => beam::bytecode(module)?,
            Self::Erlang => beam::erlang(module)?.into_bytes(),
            Self::Assembly => beam::assembly(module)?.into_bytes(),
            Self::Core => jvc::print(module)?.into_bytes(),
        };
        Ok((format!("{}.{}", module.name, self.extension()), contents))
    }
}

/// The terms of one folder, or of one `.hk` file, which become a curried and a native module.
struct Unit {
    /// Under the root; empty for the root itself.
    folder: String,
    /// How messages name it.
    shown: String,
    exports: Vec<Export>,
}

/// Takes out the laws, and counts them. They are a store's tests, so they are shipped only when a target
/// names them. So are the modules behind `by arith`, which no program calls.
pub fn drop_laws(files: &mut Vec<Arc<File>>, targets: &[String]) -> usize {
    if !targets.iter().any(|target| target.contains("Std/Arith")) {
        files.retain(|file| !is_for_automation(file.path()));
    }
    let has_laws = |path: &str| path.trim_start_matches('#').split('/').any(|part| part == "Laws");
    let are_wanted = targets.iter().any(|target| has_laws(target));
    files.extract_if(.., |file| !are_wanted && has_laws(split(file.path()).0)).count()
}

/// Takes out the prelude's modules on binaries, which JuvixCore cannot hold. Tells whether there were any.
pub fn drop_binaries(files: &mut Vec<Arc<File>>, targets: &[String]) -> bool {
    let is_dropped = |file: &mut Arc<File>| {
        let module = folder_of(file);
        ["Std/Bytes", "Std/Text", "Std/IO"].contains(&module) && !targets.iter().any(|it| it.contains(module))
    };
    files.extract_if(.., is_dropped).count() > 0
}

/// The files that go into each module, which can be told before they are checked.
fn by_module(files: &[Arc<File>]) -> Vec<Vec<Arc<File>>> {
    let mut groups: BTreeMap<&str, Vec<_>> = BTreeMap::new();
    for file in files {
        groups.entry(folder_of(file)).or_default().push(file.clone());
    }
    groups.into_values().collect()
}

fn folder_of(file: &File) -> &str {
    file.path().strip_suffix(EXTENSION).filter(|_| file.is_higher()).unwrap_or(split(file.path()).0)
}

/// The native module of each file, but for those whose terms another file may shadow.
fn homes(groups: &[Vec<Arc<File>>], names: &Names) -> Homes {
    let has_no_namesakes = |group: &&Vec<Arc<File>>| {
        let paths: BTreeSet<_> =
            group.iter().filter(|file| !file.is_higher()).map(|file| file.path()).collect();
        group.len() == 1 || paths.len() == group.len()
    };
    let files = groups.iter().filter(has_no_namesakes).flatten().filter(|file| file.root().is_some());
    Homes(files.map(|file| (Arc::as_ptr(file).addr(), names.native(folder_of(file)).into())).collect())
}

/// Groups the terms of accepted files by module. Where two roots have one name, the earlier wins,
/// as it does for references.
fn units(files: &[Arc<File>]) -> Vec<Unit> {
    let mut units: BTreeMap<String, (String, BTreeMap<ir::Name, Export>)> = BTreeMap::new();
    for aliases in [false, true] {
        for (file, item) in files.iter().flat_map(|file| {
            file.items().iter().filter(|item| !item.is_private).map(move |item| (file, item))
        }) {
            let (folder, name) = item.path.rsplit_once('/').unwrap_or(("", &item.path));
            let shown = || file.root().map_or_else(|| item.source.name.clone(), |root| root.show(folder));
            let (_, exports) = units.entry(folder.into()).or_insert_with(|| (shown(), BTreeMap::new()));
            let names: Vec<&str> = match file.root() {
                _ if !aliases => vec![name],
                Some(root) => {
                    root.aliases_of(&item.path).map(|alias| &alias[item.path.len() - name.len()..]).collect()
                }
                None => Vec::new(),
            };
            let is_shadowed =
                exports.get(name).is_some_and(|first| !Arc::ptr_eq(&first.item.definition, &item.definition));
            for name in names.into_iter().filter(|_| !is_shadowed) {
                exports
                    .entry(name.into())
                    .or_insert_with(|| Export { name: name.into(), item: item.clone() });
            }
        }
    }
    let unit = |(folder, (shown, exports)): (String, (String, BTreeMap<_, Export>))| {
        let mut exports: Vec<_> = exports.into_values().collect();
        // A term's own name comes before its operators, so that its code stands under that name.
        exports.sort_by_key(|export| !export.item.path.ends_with(&*export.name));
        Unit { folder, shown, exports }
    };
    units.into_iter().map(unit).collect()
}

/// The files that go into one module, and what has come of them.
pub struct Built {
    files: Vec<Arc<File>>,
    pub outputs: Vec<Output>,
    /// A line for each term, if it was asked for.
    pub explanation: String,
    /// Whether the outputs are those of an earlier run.
    pub is_reused: bool,
}

pub struct Extraction<'a> {
    pub store: &'a Store,
    /// It holds the names of any other modules that will stand beside these.
    pub names: Names,
    pub format: Format,
    pub explains: bool,
    pub tests_opaque: bool,
    /// Where an earlier run may have left modules that are still up to date.
    pub earlier: Option<&'a Path>,
}

/// The `.beam` files of these files' modules.
pub fn bytecode(store: &Store, files: &[Arc<File>]) -> Result<Vec<Output>, Vec<Diagnostic>> {
    let names = Names::new(store.prefix());
    let (explains, tests_opaque, earlier) = Default::default();
    let modules =
        Extraction { store, names, format: Format::Beam, explains, tests_opaque, earlier }.modules(files)?;
    Ok(modules
        .into_iter()
        .flat_map(|module| module.outputs)
        .filter(|output| module_of(output).is_some())
        .collect())
}

impl Extraction<'_> {
    /// Checks the files, and gives their modules, or every reason why there are none.
    pub fn modules(mut self, files: &[Arc<File>]) -> Result<Vec<Built>, Vec<Diagnostic>> {
        let (store, groups) = (self.store, by_module(files));
        // JuvixCore has no calls between modules.
        let links = self.format != Format::Core && store.options().optimises;
        let homes = if links { homes(&groups, &self.names) } else { Homes::default() };
        let reuse =
            self.earlier.and_then(|folder| Reuse::new(store, folder, files, &homes, self.tests_opaque));
        let recalled = parallel::map(&groups, |group| {
            let outputs =
                reuse.as_ref().filter(|_| !self.explains)?.recall(group, &self.file_names(group))?;
            Some(Built { files: group.clone(), outputs, explanation: String::new(), is_reused: true })
        });

        let outdated = groups.into_iter().zip(&recalled).filter(|(_, built)| built.is_none());
        let outdated: Vec<_> = outdated.map(|(group, _)| group).collect();
        let chosen: BTreeSet<_> = outdated.iter().flatten().map(Arc::as_ptr).collect();
        let files: Vec<_> =
            files.iter().filter(|file| chosen.contains(&Arc::as_ptr(file))).cloned().collect();
        // Nor can it call the functions of OTP that a formatter needs.
        let settings =
            Settings { homes, tests_opaque: self.tests_opaque, omits_formatter: self.format == Format::Core };
        let (curried, native) = (Curried::new(store), Native::with(store, settings));
        let compiled = store.check_and(&files, &outdated, self.explains, |group| {
            let built = self.compile(&curried, &native, group)?;
            let fact = reuse.as_ref().and_then(|it| it.fact(group, &self.file_names(group), &built.outputs));
            Ok((built, fact))
        });
        let failures = store.failures(&files);
        let Some(compiled) = compiled.filter(|_| failures.is_empty()) else { return Err(failures) };
        store.remember(compiled.iter().flatten().filter_map(|(_, fact)| *fact));

        let mut compiled = compiled.into_iter().map(|outcome| outcome.map(|(built, _)| built));
        let (mut modules, mut problems) = (Vec::new(), Vec::new());
        for built in recalled.into_iter().filter_map(|built| built.map(Ok).or_else(|| compiled.next())) {
            match built.and_then(|built| self.claim(&built).map(|()| built)) {
                Ok(built) => modules.push(built),
                Err(problem) => problems.push(problem),
            }
        }
        if problems.is_empty() { Ok(modules) } else { Err(problems) }
    }

    fn compile(&self, curried: &Curried<'_>, native: &Native<'_>, group: &[Arc<File>]) -> Result<Built> {
        let (mut outputs, mut explanation) = (Vec::new(), String::new());
        for unit in units(group) {
            attempt("compiling", &describe(group), || {
                let curried = curried.module(self.names.curried(&unit.folder), &unit.exports)?;
                // Without its theorems a module may seem to hold only types, which would give an empty one.
                let curried = curried.filter(|it| !(it.functions.is_empty() && group[0].is_abridged()));
                let native = native.module(self.names.native(&unit.folder), &unit.exports)?;
                explanation.extend(self.explains.then(|| explain::unit(&unit, &native)));
                self.store.options().monitor.begin("writing", unit.shown.as_str().into());
                for module in curried.iter().chain(Some(&native.module).filter(|it| !it.functions.is_empty()))
                {
                    outputs.push(self.format.render(module)?);
                }
                if !native.records.is_empty() && self.format != Format::Core {
                    let header = beam::header(&native.module, &native.records)?;
                    outputs.push((format!("{}{HEADER}", native.module.name), header.into_bytes()));
                }
                Ok(())
            })?;
        }
        Ok(Built { files: group.to_vec(), outputs, explanation, is_reused: false })
    }

    /// The files that a group may give.
    fn file_names(&self, group: &[Arc<File>]) -> [String; 3] {
        let (folder, extension) = (folder_of(&group[0]), self.format.extension());
        let (curried, native) = (self.names.curried(folder), self.names.native(folder));
        [format!("{curried}.{extension}"), format!("{native}.{extension}"), native + HEADER]
    }

    fn claim(&mut self, built: &Built) -> Result<()> {
        built
            .outputs
            .iter()
            .filter_map(module_of)
            .try_for_each(|name| self.names.claim(name, describe(&built.files)))
    }
}

/// A header is no module.
pub fn module_of((name, _): &Output) -> Option<&str> {
    (!name.ends_with(HEADER)).then(|| name.rsplit_once('.').map_or(&**name, |(module, _)| module))
}

/// How messages name the source of a module.
fn describe(group: &[Arc<File>]) -> String {
    let first = &group[0];
    let file = first.source().map_or_else(|_| first.path().to_string(), |source| source.name.clone());
    first.root().map_or(file.clone(), |root| format!("{} (which holds {file})", root.show(folder_of(first))))
}
