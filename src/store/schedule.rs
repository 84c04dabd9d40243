//! The order of work: load files and all that they import, break cycles, then check each file as
//! soon as its imports are done. Nothing here recurses, so a chain of imports may be of any length.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use super::file::{Loaded, Outcome};
use super::{File, Import, Store, higher};
use crate::diagnostic::Result;
use crate::parallel::{self, lock};
use crate::syntax;

impl Store {
    /// Gives each of the files, and all that they import, a verdict.
    pub fn check(&self, files: &[Arc<File>]) {
        let _turn = lock(&self.scheduling);
        let pending = self.load_unchecked(files);
        let graph = Graph::new(self, &pending);
        self.options.monitor.total.fetch_add(pending.len(), Ordering::Relaxed);

        let ready = (0..pending.len()).filter(|node| graph.waiting[*node].load(Ordering::Relaxed) == 0);
        parallel::drain(ready.collect(), |node| {
            let file = &pending[node];
            file.outcome.get_or_init(|| self.judge(file));
            self.options.monitor.done.fetch_add(1, Ordering::Relaxed);
            let is_last = |dependant: &usize| graph.waiting[*dependant].fetch_sub(1, Ordering::AcqRel) == 1;
            graph.dependants[node].iter().copied().filter(is_last).collect()
        });
        self.verdicts.save();
    }

    /// Reads and parses the files and all that they import, so that `File::imports` answers.
    pub fn load(&self, files: &[Arc<File>]) {
        let _turn = lock(&self.scheduling);
        self.load_unchecked(files);
    }

    /// The files that were reached and have no verdict yet, in an order that threads do not affect.
    fn load_unchecked(&self, files: &[Arc<File>]) -> Vec<Arc<File>> {
        let reached = Mutex::new(FxHashMap::default());
        let is_new = |file: &Arc<File>| {
            file.outcome.get().is_none()
                && lock(&reached).insert(Arc::as_ptr(file).addr(), file.clone()).is_none()
        };
        parallel::drain(files.iter().filter(|file| is_new(file)).cloned().collect(), |file| {
            file.loaded.get_or_init(|| self.parse(&file));
            file.imports().iter().map(|import| self.imported(import)).filter(is_new).collect()
        });
        let mut reached: Vec<_> = lock(&reached).drain().map(|(_, file)| file).collect();
        reached.sort_by(|left, right| left.path().cmp(right.path()));
        reached
    }

    fn parse(&self, file: &File) -> Result<Loaded> {
        self.options.monitor.begin("reading", file.path().clone());
        if let Some(loaded) = self.load_higher(file) {
            return loaded;
        }
        let source = file.source()?;
        let parsed = syntax::parse(&source)?;
        let (mut imports, mut seen) = (Vec::new(), FxHashSet::default());
        for (span, text) in parsed.expression.references() {
            if seen.insert(text) {
                let target = self.resolve(Some(file), text).map_err(|problem| problem.at(source.at(span)))?;
                imports.extend(higher::import(text, span, &target));
            }
        }
        Ok(Loaded { imports, parsed: Mutex::new(Some(parsed)) })
    }
}

/// Who waits for whom, among the files that have no verdict. Nodes are positions in their list.
struct Graph {
    waiting: Vec<AtomicUsize>,
    dependants: Vec<Vec<usize>>,
}

impl Graph {
    fn new(store: &Store, files: &[Arc<File>]) -> Self {
        let nodes: FxHashMap<_, _> =
            files.iter().enumerate().map(|(node, file)| (file.position, node)).collect();
        let node_of = |import: &Import| nodes.get(&Some(import.position)).copied();
        let mut imports: Vec<Vec<usize>> =
            files.iter().map(|file| file.imports().iter().filter_map(node_of).collect()).collect();

        // The file that closes a cycle is rejected for it, and the rest of the cycle fails by importing it.
        for_each_cycle(&mut imports, |cycle| {
            if let Some(last) = cycle.last() {
                files[*last].outcome.get_or_init(|| Outcome::Rejected(vec![store.cycle(files, cycle)]));
            }
        });

        let mut dependants = vec![Vec::new(); files.len()];
        for (node, imported) in imports.iter().enumerate() {
            imported.iter().for_each(|import| dependants[*import].push(node));
        }
        Self { waiting: imports.iter().map(|imported| imported.len().into()).collect(), dependants }
    }
}

/// Reports cycles, in each of which the last node imports the first, and removes that node's edges.
fn for_each_cycle(imports: &mut [Vec<usize>], mut report: impl FnMut(&[usize])) {
    #[derive(Clone, Copy)]
    enum Visit {
        NotYet,
        /// It is at this position of the path.
        Open(usize),
        Done,
    }
    let mut visits = vec![Visit::NotYet; imports.len()];
    let (mut path, mut followed) = (Vec::new(), vec![0; imports.len()]);
    for start in 0..imports.len() {
        let mut next = Some(start);
        loop {
            match next.map(|node| (node, visits[node])) {
                Some((node, Visit::NotYet)) => {
                    visits[node] = Visit::Open(path.len());
                    path.push(node);
                }
                Some((_, Visit::Open(position))) => {
                    report(&path[position..]);
                    path.last().into_iter().for_each(|last| imports[*last].clear());
                }
                Some((_, Visit::Done)) => {}
                None => path.pop().into_iter().for_each(|node| visits[node] = Visit::Done),
            }
            let Some(&node) = path.last() else { break };
            next = imports[node].get(followed[node]).copied();
            followed[node] += 1;
        }
    }
}
