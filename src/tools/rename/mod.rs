//! Renaming a term or a module. The whole change is planned, and every reference is known to keep its
//! meaning, before a byte is written.

mod apply;
mod future;
mod manifest;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::saved::Saved;
use crate::diagnostic::{Diagnostic, Result};
use crate::kernel::Name;
use crate::source::{Source, Span};
use crate::store::{File, Store};
use crate::syntax::{self, token};
use future::{Future, Place};

pub struct Plan {
    /// What moves, as messages name it.
    pub from: String,
    pub to: String,
    pub rewrites: Vec<Rewrite>,
    pub warnings: Vec<String>,
    paths: (PathBuf, PathBuf),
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

impl Rewrite {
    pub fn new_text(&self) -> String {
        let (old, mut text, mut done) = (&self.saved.source.text, String::new(), 0);
        for (span, replacement) in &self.edits {
            text.extend([&old[done..span.start], replacement]);
            done = span.end;
        }
        text + &old[done..]
    }
}

pub fn plan(store: &Store, old: &str, new: &str) -> Result<Plan, Vec<Diagnostic>> {
    let files = all_files(store).map_err(|problem| vec![problem])?;
    let future = Future::new(store, old, new).map_err(|problem| vec![problem])?;
    let (from, to) = (future.root().show(&future.old), future.root().show(&future.new));
    let (paths, root) = (future.paths_on_disk(), future.root().folder().unwrap_or(".".as_ref()).to_owned());
    let plan =
        Plan { from, to, rewrites: Vec::new(), warnings: Vec::new(), paths, root, expected: Vec::new() };
    let mut planner = Planner { store, future, plan, edits: BTreeMap::new() };

    let mut problems: Vec<_> = files.iter().filter_map(|file| planner.file(file).err()).collect();
    problems.extend(planner.manifest().err());
    if problems.is_empty() { planner.finish().map_err(|problem| vec![problem]) } else { Err(problems) }
}

/// What a walk finds, and what that imports though a walk skips it.
fn all_files(store: &Store) -> Result<Vec<Arc<File>>> {
    store.load(&store.targets(&[])?);
    let mut files = store.files();
    files.retain(|file| file.on_disk().is_some());
    files.sort_by_cached_key(|file| file.on_disk());
    Ok(files)
}

struct Planner<'a> {
    store: &'a Store,
    future: Future<'a>,
    plan: Plan,
    /// By where each file really is, since links may give it several names.
    edits: BTreeMap<PathBuf, (Arc<Source>, Vec<Edit>)>,
}

impl Planner<'_> {
    fn file(&mut self, file: &Arc<File>) -> Result<()> {
        let path = file.on_disk().unwrap_or_default();
        // A link that leads nowhere holds no references.
        let Ok(real) = path.canonicalize() else { return Ok(()) };
        if real.starts_with(&self.plan.paths.0) && !path.starts_with(&self.plan.paths.0) {
            let name = file.root().map(|root| root.show(file.path())).unwrap_or_default();
            return Err(Diagnostic::rejected(format!(
                "{name} is a link into {}, and would break",
                self.plan.from
            ))
            .note("remove the link, and make it again after the move"));
        }
        if !real.is_file() {
            return Ok(());
        }
        let source = file.source()?;
        let edits = match references(&source) {
            Ok(references) => self.edits(file, &source, references)?,
            Err(problem) => {
                if !self.edits(file, &source, apparent_references(&source.text))?.is_empty() {
                    return Err(
                        problem.note("this file has references that must change, so it has to parse first")
                    );
                }
                self.plan
                    .warnings
                    .push(format!("{} does not parse, but no reference in it has to change", source.name));
                Vec::new()
            }
        };
        match self.edits.get(&real) {
            Some((other, earlier)) if *earlier != edits => Err(Diagnostic::rejected(format!(
                "{} and {} are one file, whose references would have to change in two ways",
                other.name, source.name
            ))),
            Some(_) => Ok(()),
            None => Ok(_ = self.edits.insert(real, (source, edits))),
        }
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
        let (holder, target) = (self.future.place(file), self.future.place(&target));
        let spelling: Name = self.future.spell(file, text, &target)?.into();
        self.plan.expected.push((holder, spelling.clone(), target));
        Ok(spelling)
    }

    fn manifest(&mut self) -> Result<()> {
        if let Some((path, source, edits)) = manifest::edits(&self.future)? {
            self.edits.insert(path, (source, edits));
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Plan> {
        self.plan.warnings.extend(self.future.check_names()?);
        for (path, (source, edits)) in self.edits.into_iter().filter(|(_, (_, edits))| !edits.is_empty()) {
            self.plan.rewrites.push(Rewrite { saved: Saved::open(&path, source)?, edits });
        }
        Ok(self.plan)
    }
}

fn references(source: &Arc<Source>) -> Result<Vec<(Span, Name)>> {
    let parsed = syntax::parse(source)?;
    Ok(parsed.expression.references().into_iter().map(|(span, text)| (span, text.clone())).collect())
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
