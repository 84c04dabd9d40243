//! The order of work: load files and all that they import, break cycles, then check each file as
//! soon as its imports are done. Nothing here recurses, so a chain of imports may be of any length.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use super::file::{Loaded, Outcome};
use super::{EXTENSION, File, Import, Store, higher, stopped};
use crate::base::diagnostic::Result;
use crate::base::parallel::{self, lock};
use crate::base::source::Span;
use crate::{base::watch, core};

impl Store {
    /// Gives each of the files, and all that they import, a verdict.
    pub fn check(&self, files: &[Arc<File>]) {
        self.check_and(files, &[], true, |_| ());
    }

    /// As `check`, and does `work` on each group of those files as soon as it is accepted, while others
    /// are still being checked. Work stops at the first failure. It must not itself check anything.
    /// Unless it `needs_theorems`, those of the embedded prelude are left out where no program mentions them.
    pub fn check_and<T: Send>(
        &self,
        files: &[Arc<File>],
        groups: &[Vec<Arc<File>>],
        needs_theorems: bool,
        work: impl Fn(&[Arc<File>]) -> T + Sync,
    ) -> Option<Vec<T>> {
        let _turn = lock(&self.scheduling);
        let pending = self.load_unchecked(files);
        if self.options.is_lazy {
            let targets: Vec<_> = files.iter().chain(groups.iter().flatten()).collect();
            self.plan_reach(&pending, &targets, needs_theorems);
        }
        let graph = Graph::new(self, &pending, groups);
        self.options.monitor.total.fetch_add(graph.waiting.len(), Ordering::Relaxed);
        let has_failed = AtomicBool::new(false);
        let results: Vec<_> = groups.iter().map(|_| Mutex::new(None)).collect();

        let job = |node: usize| (graph.urgency[node], Reverse(node));
        let ready = (0..graph.waiting.len()).filter(|node| graph.waiting[*node].load(Ordering::Relaxed) == 0);
        parallel::drain(ready.map(job).collect(), |(_, Reverse(node))| {
            if let Some(file) = pending.get(node) {
                file.outcome.get_or_init(|| {
                    attempt_on("checking", file, || Ok(self.check_file(file)))
                        .unwrap_or_else(|problem| Outcome::Rejected(vec![problem]))
                });
                lock(&self.table).accepted.extend(file.position.filter(|_| file.is_accepted()));
                has_failed.fetch_or(!file.is_accepted(), Ordering::Relaxed);
            } else {
                let (group, result) = (&groups[node - pending.len()], &results[node - pending.len()]);
                if !has_failed.load(Ordering::Relaxed) && group.iter().all(|file| file.is_accepted()) {
                    *lock(result) = Some(work(group));
                }
            }
            self.options.monitor.done.fetch_add(1, Ordering::Relaxed);
            let is_last = |dependant: &usize| graph.waiting[*dependant].fetch_sub(1, Ordering::AcqRel) == 1;
            graph.dependants[node].iter().copied().filter(is_last).map(job).collect()
        });
        self.verdicts.save();
        results.iter().map(|result| lock(result).take()).collect()
    }

    /// Reads and parses the files and all that they import, so that `File::imports` answers.
    pub fn load(&self, files: &[Arc<File>]) {
        let _turn = lock(&self.scheduling);
        self.load_unchecked(files);
    }

    /// The files that were reached and have no verdict yet, in an order that threads do not affect.
    fn load_unchecked(&self, files: &[Arc<File>]) -> Vec<Arc<File>> {
        let reached = Mutex::new((Vec::new(), FxHashSet::default()));
        // A file's job is its place among those reached.
        let reach = |file: Arc<File>| {
            let (files, seen) = &mut *lock(&reached);
            (file.outcome.get().is_none() && seen.insert(Arc::as_ptr(&file).addr())).then(|| {
                files.push(file);
                Reverse(files.len() - 1)
            })
        };
        parallel::drain(files.iter().cloned().filter_map(reach).collect(), |Reverse(place)| {
            let file = lock(&reached).0[place].clone();
            file.loaded.get_or_init(|| attempt_on("reading", &file, || self.parse(&file)));
            file.imports().iter().filter_map(|import| reach(self.imported(import))).collect()
        });
        let mut reached = std::mem::take(&mut lock(&reached).0);
        reached.sort_by(|left, right| left.path().cmp(right.path()));
        reached
    }

    fn parse(&self, file: &File) -> Result<Loaded> {
        self.options.monitor.begin("reading", file.path().clone());
        if let Some(loaded) = self.load_higher(file) {
            return loaded;
        }
        let source = file.source()?;
        let parsed = core::parse(&source).map_err(|problem| {
            match file.path().to_lowercase().ends_with(EXTENSION) {
                true => problem.note(format!(
                    "it was read as a core term: the higher language needs `{EXTENSION}` in lower case"
                )),
                false => problem,
            }
        })?;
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

/// Runs some work on a file, which fails alone if it reaches a limit.
fn attempt_on<T>(work: &str, file: &File, job: impl FnOnce() -> Result<T>) -> Result<T> {
    watch::catch(job).map_err(|cause| {
        let problem = stopped(work, &file.name(), cause.into());
        match file.source.get() {
            Some(Ok(source)) => problem.at(source.at(Span::default())),
            _ => problem,
        }
    })?
}

/// Who waits for whom. The nodes are the files that have no verdict, in order, and then the groups.
struct Graph {
    waiting: Vec<AtomicUsize>,
    dependants: Vec<Vec<usize>>,
    /// The most text on any chain of work that starts at a node. Long chains go first, or all would wait for them.
    urgency: Vec<usize>,
}

impl Graph {
    fn new(store: &Store, files: &[Arc<File>], groups: &[Vec<Arc<File>>]) -> Self {
        let nodes: FxHashMap<_, _> =
            files.iter().enumerate().map(|(node, file)| (file.position, node)).collect();
        let node_of = |import: &Import| nodes.get(&Some(import.position)).copied();
        let mut imports: Vec<Vec<usize>> =
            files.iter().map(|file| file.imports().iter().filter_map(node_of).collect()).collect();
        let members = |group: &Vec<Arc<File>>| -> Vec<_> {
            group.iter().filter_map(|file| nodes.get(&file.position).copied()).collect()
        };
        imports.extend(groups.iter().map(members));

        // The file that closes a cycle is rejected for it, and the rest of the cycle fails by importing it.
        let order = sort_breaking_cycles(&mut imports, |cycle| {
            if let Some(last) = cycle.last() {
                files[*last].outcome.get_or_init(|| Outcome::Rejected(vec![store.cycle(files, cycle)]));
            }
        });

        let mut dependants = vec![Vec::new(); imports.len()];
        for (node, imported) in imports.iter().enumerate() {
            imported.iter().for_each(|import| dependants[*import].push(node));
        }
        let size = |file: &Arc<File>| file.source().map_or(0, |source| source.text.len());
        let mut urgency: Vec<_> =
            files.iter().map(size).chain(groups.iter().map(|group| group.iter().map(size).sum())).collect();
        for node in order.into_iter().rev() {
            urgency[node] += dependants[node].iter().map(|dependant| urgency[*dependant]).max().unwrap_or(0);
        }
        Self { waiting: imports.iter().map(|imported| imported.len().into()).collect(), dependants, urgency }
    }
}

/// The nodes, each after its imports. Reports cycles, in each of which the last node imports the first,
/// and removes that node's edges.
fn sort_breaking_cycles(imports: &mut [Vec<usize>], mut report: impl FnMut(&[usize])) -> Vec<usize> {
    #[derive(Clone, Copy)]
    enum Visit {
        NotYet,
        /// It is at this position of the path.
        Open(usize),
        Done,
    }
    let mut visits = vec![Visit::NotYet; imports.len()];
    let (mut path, mut order, mut followed) = (Vec::new(), Vec::new(), vec![0; imports.len()]);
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
                None => order.extend(path.pop().inspect(|node| visits[*node] = Visit::Done)),
            }
            let Some(&node) = path.last() else { break };
            next = imports[node].get(followed[node]).copied();
            followed[node] += 1;
        }
    }
    order
}
