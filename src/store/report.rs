//! Why files failed, with the imports that lead to each fault.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::file::Outcome;
use super::{File, Import, Store};
use crate::base::diagnostic::{Code, Diagnostic};

/// How many links are shown at each end of a long chain of imports.
const ENDS: usize = 12;

impl Store {
    /// Every failure among checked files. Each fault is told in full once, and a file that fails
    /// only through what it imports gets one line.
    pub fn failures(&self, files: &[Arc<File>]) -> Vec<Diagnostic> {
        let mut told: FxHashSet<_> = files.iter().filter_map(|file| file.position).collect();
        let (mut faults, mut consequences) = (Vec::new(), Vec::new());
        for file in files {
            match file.outcome.get() {
                Some(Outcome::Rejected(problems)) => faults.extend_from_slice(problems),
                Some(Outcome::Blocked { cause, .. }) if told.insert(*cause) => {
                    faults.extend(self.traced(file))
                }
                Some(Outcome::Blocked { import, .. }) => {
                    let import = &file.imports()[*import];
                    let message = format!(
                        "{}: not checked, since it imports {}, which fails",
                        place(file, import),
                        import.text
                    );
                    consequences.push(Diagnostic::rejected(message).coded(Code::FailedImport));
                }
                Some(Outcome::Accepted { .. }) | None => {}
            }
        }
        faults.extend(consequences);
        faults
    }

    /// The first reason for which a file gives no term.
    pub(super) fn failure(&self, file: &Arc<File>) -> Diagnostic {
        let no_term = || Diagnostic::rejected(format!("{} does not hold exactly one term", file.name()));
        self.traced(file).into_iter().next().unwrap_or_else(no_term)
    }

    /// The faults at the end of a file's chain of failing imports.
    fn traced(&self, file: &Arc<File>) -> Vec<Diagnostic> {
        let (mut file, mut chain) = (file.clone(), Vec::new());
        while let Some(Outcome::Blocked { import, .. }) = file.outcome.get() {
            let next = self.imported(&file.imports()[*import]);
            chain.extend(file.holder.get().is_none().then(|| (file.clone(), *import)));
            file = next;
        }
        let Some(Outcome::Rejected(problems)) = file.outcome.get() else {
            return Vec::new();
        };
        chain.reverse();
        let lines = abridged(&chain, |(file, import)| {
            let import = &file.imports()[*import];
            format!("{} is imported at {}", import.text, place(file, import))
        });
        let note = (!chain.is_empty()).then_some(lines);
        problems.iter().map(|problem| note.iter().fold(problem.clone(), Diagnostic::note)).collect()
    }

    /// The failure of the last of `cycle`, which are positions in `files`, for importing the first.
    pub(super) fn cycle(&self, files: &[Arc<File>], cycle: &[usize]) -> Diagnostic {
        let (first, last) = (&files[cycle[0]], &files[cycle[cycle.len() - 1]]);
        let shown = |file: &File| {
            file.source().map_or_else(|_| file.path().to_string(), |source| source.name.clone())
        };
        let chain = abridged(cycle, |node| format!("{} imports", shown(&files[*node])));
        let problem = Diagnostic::rejected("these imports form a cycle")
            .coded(Code::ImportCycle)
            .note(format!("{chain}\n{}", shown(first)));
        match (last.source(), last.imports().iter().find(|import| Some(import.position) == first.position)) {
            (Ok(source), Some(import)) => problem.at(source.at(import.span)),
            _ => problem,
        }
    }
}

fn place(file: &File, import: &Import) -> String {
    let Ok(source) = file.source() else {
        return file.path().to_string();
    };
    let (line, column) = source.line_and_column(import.span.start);
    format!("{}:{line}:{column}", source.name)
}

/// A line for each link, without the middle of a long chain.
pub fn abridged<T>(chain: &[T], line: impl Fn(&T) -> String) -> String {
    let omitted = chain.len().saturating_sub(2 * ENDS);
    let (start, end) =
        if omitted > 1 { (&chain[..ENDS], &chain[ENDS + omitted..]) } else { (chain, &[][..]) };
    let gap = (omitted > 1).then(|| format!("… {omitted} more …"));
    start.iter().map(&line).chain(gap).chain(end.iter().map(&line)).collect::<Vec<_>>().join("\n")
}
