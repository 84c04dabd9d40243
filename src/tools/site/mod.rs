//! A store's reference manual, as a flat folder of pages that need no server.

mod code;
mod graph;
mod pages;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::index::{address, uses};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::core::Style;
use crate::kernel::Definition;
use crate::store::{File, Item, Store, split};
use crate::{base::output, base::parallel};

/// Backup tools, and a walk of a store, skip a folder that holds this.
const TAG: (&str, &str) = (
    "CACHEDIR.TAG",
    "Signature: 8a477f597d28d172789f06886806bc55\n# `henk doc` writes this folder, and can write it again.\n",
);

/// The hexadecimal digits that end the name of a module's page.
const DIGEST: usize = 10;

struct Site<'a> {
    store: &'a Store,
    style: Style,
    title: String,
    modules: Vec<Module>,
    /// The positions of a definition's module, and of its term in that.
    places: FxHashMap<usize, (usize, usize)>,
}

struct Module {
    path: String,
    /// Whether it is here only for the terms that the others use, as a module of the prelude is.
    is_borrowed: bool,
    page: String,
    /// The comment that opens its `.hk` file.
    comment: Option<String>,
    terms: Vec<Entry>,
    /// The positions of the modules that it uses, each with the number of uses.
    uses: BTreeMap<usize, usize>,
}

struct Entry {
    item: Item,
    anchor: String,
    operators: Vec<String>,
    uses: Vec<Item>,
    users: Vec<Item>,
}

/// Writes the pages for these checked files and for all that they use, and tells how many terms that is.
pub fn write(store: &Store, files: &[Arc<File>], folder: &Path, style: Style) -> Result<usize> {
    check_folder(folder)?;
    let site = Site::new(store, files, style);
    let positions: Vec<_> = (0..site.modules.len()).collect();
    let pages = parallel::map(&positions, |at| Ok((site.modules[*at].page.clone(), site.module_page(*at)?)));
    let mut pages: Vec<_> = pages.into_iter().collect::<Result<_>>()?;
    let shared = [
        TAG,
        ("index.html", &site.index_page()),
        ("names.js", &site.names()),
        ("search.js", include_str!("search.js")),
        ("style.css", include_str!("style.css")),
    ]
    .map(|(name, text)| (name.to_owned(), text.to_owned()));
    pages.extend(shared);
    let pages: Vec<_> = pages.into_iter().map(|(name, text)| (name, text.into_bytes())).collect();
    output::write_all(folder, &pages)?;
    remove_stale_pages(folder, &site)?;
    Ok(site.places.len())
}

/// The tag would hide whatever else the folder held.
fn check_folder(folder: &Path) -> Result<()> {
    let is_ours = fs::read(folder.join(TAG.0)).is_ok_and(|tag| tag == TAG.1.as_bytes());
    if is_ours || names_in(folder).all(|name| name.starts_with('.')) {
        return Ok(());
    }
    Err(Diagnostic::usage(format!("{} holds files that `henk doc` did not write", folder.display()))
        .note("name a new or empty folder for the site"))
}

fn remove_stale_pages(folder: &Path, site: &Site) -> Result<()> {
    let current: FxHashSet<_> = site.modules.iter().map(|module| &module.page).collect();
    let is_page = |name: &String| {
        let digest = name.strip_suffix(".html").and_then(|stem| stem.rsplit('-').next());
        digest.is_some_and(|digest| digest.len() == DIGEST)
            && fs::read_to_string(folder.join(name)).is_ok_and(|page| page.contains(pages::GENERATOR))
    };
    names_in(folder).filter(|name| !current.contains(name) && is_page(name)).try_for_each(|name| {
        let path = folder.join(name);
        fs::remove_file(&path)
            .map_err(|error| Diagnostic::environment(format!("cannot remove {}: {error}", path.display())))
    })
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into())
}

impl<'a> Site<'a> {
    fn new(store: &'a Store, files: &[Arc<File>], style: Style) -> Self {
        let folder = store.roots().first().and_then(|root| root.folder()?.file_name());
        let title = folder.map_or("Store".into(), |name| name.to_string_lossy().into());
        let modules = modules(store, files);
        let mut site = Self { store, style, title, modules, places: FxHashMap::default() };
        for (module, contents) in site.modules.iter().enumerate() {
            let terms = contents.terms.iter().enumerate();
            site.places.extend(terms.map(|(term, entry)| (address(&entry.item.definition), (module, term))));
        }
        let mut places: Vec<_> = site.places.values().copied().collect();
        places.sort_unstable();
        for (module, term) in places {
            let user = site.modules[module].terms[term].item.clone();
            for used in site.modules[module].terms[term].uses.clone() {
                let Some(&(other, used)) = site.places.get(&address(&used.definition)) else { continue };
                site.modules[other].terms[used].users.push(user.clone());
                if other != module {
                    *site.modules[module].uses.entry(other).or_default() += 1;
                }
            }
        }
        site
    }

    fn link(&self, definition: &Arc<Definition>) -> Option<String> {
        let (module, term) = *self.places.get(&address(definition))?;
        Some(format!("{}#{}", self.modules[module].page, self.modules[module].terms[term].anchor))
    }
}

fn modules(store: &Store, files: &[Arc<File>]) -> Vec<Module> {
    let mut items: Vec<_> = files.iter().flat_map(|file| file.items()).cloned().collect();
    let (own, mut seen): (_, FxHashSet<_>) =
        (items.len(), items.iter().map(|item| address(&item.definition)).collect());
    let mut grouped = BTreeMap::<_, Vec<Entry>>::new();
    let mut next = 0;
    while let Some(item) = items.get(next).cloned() {
        let uses = uses(store, &item);
        items.extend(uses.iter().filter(|used| seen.insert(address(&used.definition))).cloned());
        let entry = Entry {
            operators: operators(store, &item),
            anchor: String::new(),
            uses,
            users: Vec::new(),
            item,
        };
        grouped.entry((next >= own, split(&entry.item.path).0.to_owned())).or_default().push(entry);
        next += 1;
    }
    let modules = grouped.into_iter().map(|((is_borrowed, path), mut terms)| {
        // A module's own type comes first. The terms of one file keep the order in which they are written.
        terms.sort_by_key(|Entry { item, .. }| {
            (split(&item.path).1 != "@", item.file.clone(), item.span.start)
        });
        let mut taken = FxHashSet::default();
        for (position, entry) in terms.iter_mut().enumerate() {
            let anchor = anchor(split(&entry.item.path).1);
            entry.anchor = if taken.insert(anchor.clone()) { anchor } else { format!("{anchor}-{position}") };
        }
        let comment =
            terms.iter().find(|entry| entry.item.is_higher).and_then(|entry| opening_comment(&entry.item));
        Module {
            page: page_name(&path, is_borrowed),
            comment,
            path,
            is_borrowed,
            terms,
            uses: BTreeMap::new(),
        }
    });
    modules.collect()
}

/// One that stands right above a declaration is about that, and not about the module.
fn opening_comment(item: &Item) -> Option<String> {
    let (paragraph, _) = item.source.text.trim_start().split_once("\n\n")?;
    let lines: Option<Vec<_>> = paragraph.lines().map(|line| Some(line.strip_prefix("--")?.trim())).collect();
    Some(lines?.join("\n"))
}

fn operators(store: &Store, item: &Item) -> Vec<String> {
    let file = store.file_of(item);
    let aliases = file.iter().filter_map(|file| file.root()).flat_map(|root| root.aliases_of(&item.path));
    aliases.filter(|alias| alias.ends_with(']')).map(String::from).collect()
}

/// Safe on every file system and in a link. The digest keeps apart what the readable part does not.
fn page_name(module: &str, is_borrowed: bool) -> String {
    let words =
        module.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let readable: String = words.flat_map(|word| [word, "-"]).flat_map(str::chars).take(60).collect();
    let digest = blake3::hash(&[module.as_bytes(), &[u8::from(is_borrowed)]].concat()).to_hex();
    let dash = if readable.is_empty() || readable.ends_with('-') { "" } else { "-" };
    format!("{readable}{dash}{}.html", &digest[..DIGEST])
}

fn anchor(name: &str) -> String {
    let safe = |byte: u8| {
        if byte.is_ascii_alphanumeric() { char::from(byte).into() } else { format!("_{byte:02x}") }
    };
    ["term.".into()].into_iter().chain(name.bytes().map(safe)).collect()
}
