//! The verdict on one file whose imports have theirs.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::file::Outcome;
use super::resolve::not_found;
use super::{File, Import, Item, Options, Store, comments, stopped};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::parallel::lock;
use crate::core;
use crate::kernel::{Name, Reason, Term, Universes};

/// The steps that may go into finding out whether another hierarchy accepts a term.
const SECOND_OPINION_FUEL: u64 = 20_000_000;

impl Store {
    pub(super) fn check_file(&self, file: &Arc<File>) -> Outcome {
        if let Some(Err(problem)) = file.loaded.get() {
            return Outcome::Rejected(vec![problem.clone()]);
        }
        let mut meanings = FxHashMap::default();
        for (index, import) in file.imports().iter().enumerate() {
            match self.imported(import).outcome.get() {
                Some(Outcome::Accepted { .. }) => _ = meanings.insert(&import.text, import),
                Some(Outcome::Blocked { cause, .. }) => {
                    return Outcome::Blocked { import: index, cause: *cause };
                }
                Some(Outcome::Rejected(_)) | None => {
                    return Outcome::Blocked { import: index, cause: import.position };
                }
            }
        }
        self.check_higher(file).unwrap_or_else(|| {
            self.check_term(file, &meanings).unwrap_or_else(|problem| Outcome::Rejected(vec![problem]))
        })
    }

    fn check_term(&self, file: &Arc<File>, meanings: &FxHashMap<&Name, &Import>) -> Result<Outcome> {
        let (source, name) = (file.source()?, file.name());
        self.options.monitor.begin("checking", name.clone());
        let kept = file.loaded.get().and_then(|loaded| lock(&loaded.as_ref().ok()?.parsed).take());
        let parsed = kept.map_or_else(|| core::parse(&source), Ok)?;
        let mut meaning = |text: &Name| {
            let import = meanings.get(text).ok_or_else(|| not_found(text))?;
            Ok(Term::reference(&self.meaning_for(file, &self.imported(import), text)?))
        };
        let term = core::lower(&source, &parsed.expression, &mut meaning)?;

        let (definition, recalled) = self.with_machine(|machine| {
            let verdict = self.verdicts.define(
                machine,
                name.clone(),
                None,
                machine.hold(term),
                file.is_cached() && self.memory(file).is_none(),
            );
            verdict.map_err(|rejection| {
                let (part, names) = parsed.expression.follow(&rejection.path);
                let of_sorts = matches!(*rejection.reason, Reason::Mismatch { of_sorts: true, .. });
                let problem = match *rejection.reason {
                    Reason::Stopped(stop) => stopped("checking", &name, stop),
                    reason => core::explain(machine, &names, reason),
                };
                let hint = of_sorts.then(|| self.hierarchy_hint(file)).flatten();
                hint.into_iter().fold(problem.at(source.at(part.span)), Diagnostic::note)
            })
        })?;

        let (path, documentation) = (file.path().clone(), comments::of_term(&source, &parsed));
        let item = Item {
            file: path.clone(),
            path,
            definition,
            span: parsed.expression.span,
            source,
            documentation,
            is_higher: false,
            is_private: false,
            is_opaque: false,
            is_record: false,
        };
        if file.position.is_some() {
            lock(&self.table).items.insert(Arc::as_ptr(&item.definition).addr(), item.clone());
        }
        Ok(Outcome::Accepted { items: vec![item], recalled })
    }

    /// Names a hierarchy that accepts a file which this one rejects.
    fn hierarchy_hint(&self, file: &File) -> Option<String> {
        // A sibling's own failures are never shown, and asking for their hints would not end.
        if self.is_sibling {
            return None;
        }
        let hierarchies = [
            (Universes::Stratified, "`--universes stratified`, the default"),
            (Universes::Predicative, "`--universes predicative`"),
            (Universes::Impredicative, "`--universes impredicative`, but that hierarchy is inconsistent"),
        ];
        let others = hierarchies.into_iter().zip(&self.siblings);
        others.filter(|((universes, _), _)| *universes != self.options.universes).find_map(
            |((universes, flag), sibling)| {
                let sibling = sibling.get_or_init(|| {
                    let fuel = self.options.fuel.min(SECOND_OPINION_FUEL);
                    let options = Options { universes, fuel, cache: None, ..self.options.clone() };
                    Box::new(Self { is_sibling: true, ..Self::over(self.roots.clone(), false, options) })
                });
                let twin = match file.root() {
                    Some(root) if file.position.is_some() => sibling.entry(root, file.path()),
                    root => File::of_text(file.source().ok()?, root.cloned()),
                };
                sibling.check(std::slice::from_ref(&twin));
                twin.is_accepted().then(|| format!("only the hierarchy rejects this: it checks under {flag}"))
            },
        )
    }
}
