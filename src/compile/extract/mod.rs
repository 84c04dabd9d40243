//! Extraction: from checked terms to the files of Erlang modules.

mod explain;
mod names;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::compile::native::{Homes, Native};
use crate::compile::{Curried, Export};
use crate::store::{EXTENSION, File, Store, attempt, split};
use crate::{beam, ir, jvc};
pub use names::{Names, check_prefix};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Beam,
    Erlang,
    Assembly,
    Core,
}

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
/// names them.
pub fn drop_laws(files: &mut Vec<Arc<File>>, targets: &[String]) -> usize {
    let has_laws = |path: &str| path.trim_start_matches('#').split('/').any(|part| part == "Laws");
    let are_wanted = targets.iter().any(|target| has_laws(target));
    files.extract_if(.., |file| !are_wanted && has_laws(split(file.path()).0)).count()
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

pub struct Extracted {
    pub outputs: Vec<Output>,
    /// A line for each term, if it was asked for.
    pub explanation: String,
}

/// Checks the files, and gives those of their modules, or every reason why there are none.
/// `names` holds those of any other modules that will stand beside these.
pub fn modules(
    store: &Store,
    files: &[Arc<File>],
    mut names: Names,
    format: Format,
    explains: bool,
) -> Result<Extracted, Vec<Diagnostic>> {
    let groups = by_module(files);
    // JuvixCore has no calls between modules.
    let links = format != Format::Core && store.options().optimises;
    let homes = if links { homes(&groups, &names) } else { Homes::default() };
    let (curried, native) = (Curried::new(store), Native::new(store).with_homes(homes));
    let build = |unit: &Unit| {
        let curried = curried.module(names.curried(&unit.folder), &unit.exports)?;
        let native = native.module(names.native(&unit.folder), &unit.exports)?;
        let explanation = if explains { explain::unit(unit, &native) } else { String::new() };
        let modules = curried.into_iter().chain(Some(native.module).filter(|it| !it.functions.is_empty()));
        store.options().monitor.begin("writing", unit.shown.as_str().into());
        let rendered = modules.map(|module| Ok((format.render(&module)?, module.name)));
        Ok((rendered.collect::<Result<Vec<_>>>()?, explanation))
    };
    let built = store.check_and(files, &groups, |group| {
        let attempt = |unit: &Unit| attempt("compiling", &unit.describe(), || build(unit));
        units(group).iter().map(|unit| (unit.describe(), attempt(unit))).collect::<Vec<_>>()
    });
    let failures = store.failures(files);
    let Some(built) = built.filter(|_| failures.is_empty()) else { return Err(failures) };

    let (mut outputs, mut explanation, mut problems) = (Vec::new(), String::new(), Vec::new());
    for (description, built) in built.into_iter().flatten() {
        let claimed = built.and_then(|(modules, explained)| {
            explanation += &explained;
            modules
                .into_iter()
                .map(|(output, name)| names.claim(&name, description.clone()).map(|()| output))
                .collect()
        });
        match claimed {
            Ok::<Vec<_>, _>(modules) => outputs.extend(modules),
            Err(problem) => problems.push(problem),
        }
    }
    if problems.is_empty() { Ok(Extracted { outputs, explanation }) } else { Err(problems) }
}

impl Unit {
    fn describe(&self) -> String {
        match self.exports.first() {
            Some(export) => format!("{} (which holds {})", self.shown, export.item.source.name),
            None => self.shown.clone(),
        }
    }
}
