//! Renaming a term or a module. The whole change is planned, and every reference is known to keep its
//! meaning, before a byte is written.

mod apply;
mod declaration;
mod journal;
mod manifest;
mod moved;
mod request;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::saved::Saved;
use super::{EXTENSION, is_higher};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Source, Span};
use crate::core::{self, token};
use crate::kernel::Name;
use crate::store::{File, Store};
use crate::surface::{self, tree::Form, tree::Word};
pub use journal::recover;
use moved::{MovedStore, Place};
use request::Request;

pub struct Plan {
    /// What moves, as messages name it.
    pub from: String,
    pub to: String,
    pub rewrites: Vec<Rewrite>,
    pub warnings: Vec<String>,
    moves: Vec<(PathBuf, PathBuf)>,
    /// The `.hk` files that check, where they will be. Only a check shows that their names mean what they did.
    accepted: Vec<Place>,
    /// The folder of the root, which is never removed for being empty.
    root: PathBuf,
    /// Each reference as it will be: the file that holds it, its text, and what it must mean.
    expected: Vec<(Place, Name, Place)>,
}

pub struct Rewrite {
    pub saved: Saved,
    /// In the order of the text.
    pub edits: Vec<Edit>,
}

pub type Edit = (Span, String);
type Edited = (Arc<Source>, Vec<Edit>);

impl Rewrite {
    pub fn new_text(&self) -> String {
        edited(&self.saved.source.text, &self.edits)
    }
}

/// A text after these edits, which are in its order.
pub fn edited(old: &str, edits: &[Edit]) -> String {
    let (mut text, mut done) = (String::new(), 0);
    for (span, replacement) in edits {
        text.extend([&old[done..span.start], replacement]);
        done = span.end;
    }
    text + &old[done..]
}

pub fn plan(store: &Store, old: &str, new: &str) -> Result<Plan, Vec<Diagnostic>> {
    planner(store, old, new)?.finish().map_err(|problem| vec![problem])
}

/// For an editor, which does the writing: the edits of each text, and then the files and folders that move.
pub struct Changes {
    pub edits: BTreeMap<PathBuf, Edited>,
    pub moves: Vec<(PathBuf, PathBuf)>,
}

pub fn changes(store: &Store, old: &str, new: &str) -> Result<Changes, Vec<Diagnostic>> {
    let Planner { after, plan, mut edits, .. } = planner(store, old, new)?;
    after.check_names().map_err(|problem| vec![problem])?;
    edits.retain(|_, (_, edits)| !edits.is_empty());
    Ok(Changes { edits, moves: plan.moves })
}

fn planner<'a>(store: &'a Store, old: &str, new: &str) -> Result<Planner<'a>, Vec<Diagnostic>> {
    let files = all_files(store).map_err(|problem| vec![problem])?;
    let after = MovedStore::new(store, Request::new(store, old, new).map_err(|problem| vec![problem])?);
    let (root, request) = (after.root(), &after.request);
    let (from, to, moves) = (root.show(&request.old), root.show(&request.new), request.moves.clone());
    let (rewrites, warnings, expected, accepted) = Default::default();
    let root = root.folder().unwrap_or(".".as_ref()).to_owned();
    let plan = Plan { from, to, rewrites, warnings, moves, accepted, root, expected };
    let mut planner = Planner { store, after, plan, edits: BTreeMap::new() };

    let mut problems: Vec<_> = files.iter().filter_map(|file| planner.file(file).err()).collect();
    problems.extend(planner.manifest().err());
    if problems.is_empty() { Ok(planner) } else { Err(problems) }
}

/// What a walk finds, and what that imports though a walk skips it.
fn all_files(store: &Store) -> Result<Vec<Arc<File>>> {
    store.load(&store.targets(&[])?);
    let mut files = store.files();
    let is_declaration =
        |file: &File| !file.is_higher() && file.source().is_ok_and(|source| is_higher(&source));
    files.retain(|file| file.root().is_some_and(|root| root.is_own()) && !is_declaration(file));
    files.sort_by_cached_key(|file| file.on_disk());
    Ok(files)
}

struct Planner<'a> {
    store: &'a Store,
    after: MovedStore<'a>,
    plan: Plan,
    /// By where each file really is, since links may give it several names.
    edits: BTreeMap<PathBuf, Edited>,
}

impl Planner<'_> {
    fn file(&mut self, file: &Arc<File>) -> Result<()> {
        let path = file.on_disk().unwrap_or_default();
        // A link that leads nowhere holds no references.
        let is_unsaved = self.store.options().buffers.holds(&path);
        let Some(real) = path.canonicalize().ok().or(is_unsaved.then(|| path.clone())) else { return Ok(()) };
        if self.plan.moves.iter().any(|(old, _)| real.starts_with(old) && !path.starts_with(old)) {
            let name = file.root().map(|root| root.show(file.path())).unwrap_or_default();
            return Err(Diagnostic::rejected(format!(
                "{name} is a link into {}, and would break",
                self.plan.from
            ))
            .note("remove the link, and make it again after the move"));
        }
        if !real.is_file() && !is_unsaved {
            return Ok(());
        }
        let source = file.source()?;
        let edits = if is_higher(&source) { self.higher(file, &source)? } else { self.core(file, &source)? };
        match self.edits.get(&real) {
            Some((other, earlier)) if *earlier != edits => Err(Diagnostic::rejected(format!(
                "{} and {} are one file, whose references would have to change in two ways",
                other.name, source.name
            ))),
            Some(_) => Ok(()),
            None => {
                self.edits.insert(real, (source, edits));
                Ok(())
            }
        }
    }

    fn core(&mut self, file: &File, source: &Arc<Source>) -> Result<Vec<Edit>> {
        match core::parse(source) {
            Ok(parsed) => {
                let references = parsed.expression.references().into_iter();
                self.edits(file, source, references.map(|(span, text)| (span, text.clone())).collect())
            }
            Err(problem) => {
                let edits = self.edits(file, source, apparent_references(&source.text))?;
                self.unparsed(source, problem, !edits.is_empty())
            }
        }
    }

    fn higher(&mut self, file: &Arc<File>, source: &Arc<Source>) -> Result<Vec<Edit>> {
        let parsed = surface::parse(source);
        let mut edits = declaration::edits(self.store, &self.after.request, file, source, &parsed)?;
        let imports = parsed.declarations.iter().filter(|found| matches!(found.form, Form::Import));
        let imports: Vec<_> = imports.map(|import| &import.name).collect();
        for Word { text, span } in &imports {
            let old = import_reference(text).into();
            let new = self.respell(file, &old).map_err(|problem| problem.at(source.at(*span)))?;
            let path = new.strip_suffix(EXTENSION).unwrap_or(&new);
            let path =
                if source.text[span.range()].starts_with('#') { path } else { path.trim_start_matches('#') };
            edits.extend((new != old).then(|| (*span, path.into())));
        }
        if let Some((_, problem)) = parsed.mistakes.first() {
            edits.extend(self.edits(file, source, apparent_references(&source.text))?);
            return self.unparsed(source, problem.clone(), !edits.is_empty());
        }
        let references =
            parsed.references.iter().filter(|word| imports.iter().all(|import| import.span != word.span));
        edits.extend(self.edits(
            file,
            source,
            references.map(|word| (word.span, word.text.clone())).collect(),
        )?);
        edits.sort_by_key(|(span, _)| span.start);
        if !edits.is_empty() {
            self.store.check(std::slice::from_ref(file));
            self.plan.accepted.extend(file.is_accepted().then(|| self.after.place(file)));
        }
        Ok(edits)
    }

    fn unparsed(&mut self, source: &Source, problem: Diagnostic, must_change: bool) -> Result<Vec<Edit>> {
        if must_change {
            return Err(problem.note("this file has references that must change, so it has to parse first"));
        }
        self.plan
            .warnings
            .push(format!("{} does not parse, but no reference in it has to change", source.name));
        Ok(Vec::new())
    }

    fn edits(
        &mut self,
        file: &File,
        source: &Arc<Source>,
        references: Vec<(Span, Name)>,
    ) -> Result<Vec<Edit>> {
        let (mut edits, mut spellings) = (Vec::new(), BTreeMap::new());
        for (span, text) in references {
            if !spellings.contains_key(&text) {
                let spelling = self.respell(file, &text).map_err(|problem| problem.at(source.at(span)))?;
                spellings.insert(text.clone(), spelling);
            }
            edits.extend(spellings.get(&text).filter(|new| **new != text).map(|new| (span, new.to_string())));
        }
        Ok(edits)
    }

    fn respell(&mut self, file: &File, text: &Name) -> Result<Name> {
        // What means nothing now has no meaning to keep.
        let Ok(target) = self.store.resolve(Some(file), text) else { return Ok(text.clone()) };
        let (holder, target) = (self.after.place(file), self.after.place(&target));
        let spelling: Name = self.after.spell(file, text, &target)?.into();
        self.plan.expected.push((holder, spelling.clone(), target));
        Ok(spelling)
    }

    fn manifest(&mut self) -> Result<()> {
        self.edits.extend(manifest::edits(&self.after)?);
        Ok(())
    }

    fn finish(mut self) -> Result<Plan> {
        self.plan.warnings.extend(self.after.check_names()?);
        for (path, (source, edits)) in self.edits.into_iter().filter(|(_, (_, edits))| !edits.is_empty()) {
            self.plan.rewrites.push(Rewrite { saved: Saved::open(&path, source)?, edits });
        }
        Ok(self.plan)
    }
}

/// The reference to the file that an import opens.
fn import_reference(path: &str) -> String {
    let is_relative = path.starts_with("./") || path.starts_with("../");
    format!("{}{path}{EXTENSION}", if is_relative { "" } else { "#" })
}

/// All that looks like a reference in a text that does not parse.
fn apparent_references(text: &str) -> Vec<(Span, Name)> {
    let (mut found, mut rest) = (Vec::new(), text);
    while let Some(start) = rest.find(['#', '.']) {
        let start = text.len() - rest.len() + start;
        rest = &text[start + 1..];
        if let Ok((after, reference)) = token::reference(&text[start..]) {
            found.push((Span::new(start, text.len() - after.len()), reference));
            rest = after;
        }
    }
    found
}
