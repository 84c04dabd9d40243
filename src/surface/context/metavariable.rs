//! Metavariables: terms that are yet to be inferred, and their solutions.

use rustc_hash::FxHashMap;

use super::Context;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::Name;
use crate::surface::term::{Local, Metavariable, Node, Scope, Term};

#[derive(Default)]
pub(super) struct Metavariables {
    pub entries: Vec<Entry>,
    /// The changes to them, in order, so that a guess can be taken back.
    pub trail: Vec<Change>,
}

pub(super) struct Entry {
    /// A type that is to be inferred has none, since its sort is not known.
    pub ty: Option<Term>,
    pub solution: Option<Term>,
    pub scope: Scope,
    /// Variables of its scope that the solution may not use.
    pub banned: Vec<Local>,
    pub source: Source,
    pub span: Span,
}

/// Why there is a metavariable.
#[derive(Clone)]
pub enum Source {
    /// Written as `_`, or left out: what messages call it.
    Inferred(String),
    Hole(Name),
    /// Inferred, but of no interest in itself.
    Internal,
    /// Stands for a term that is not elaborated yet, so unification must not solve it.
    Reserved,
}

pub(super) enum Change {
    Solved(usize),
    Banned(usize),
}

pub(super) struct Checkpoint {
    pub trail: usize,
    pub postponed: usize,
    entries: usize,
    notes: usize,
}

impl Metavariables {
    pub fn solve(&mut self, id: usize, solution: Term) {
        self.entries[id].solution = Some(solution);
        self.trail.push(Change::Solved(id));
    }

    fn instantiate(&self, term: &Term, done: &mut FxHashMap<usize, Term>) -> Term {
        term.rewrite(&mut |term, _| match term.node() {
            _ if !term.has_metavariables() => Some(term.clone()),
            Node::Metavariable(Metavariable { id, substitution, .. }) => {
                let solution = self.entries[*id].solution.as_ref()?;
                let solution =
                    done.get(id).cloned().unwrap_or_else(|| deep(|| self.instantiate(solution, done)));
                done.insert(*id, solution.clone());
                let substitution =
                    substitution.iter().map(|(old, new)| (old.clone(), self.instantiate(new, done)));
                Some(solution.substitute(&substitution.collect::<Vec<_>>()))
            }
            _ => None,
        })
    }
}

impl Context<'_> {
    pub fn metavariable(&mut self, ty: Option<Term>, source: Source, span: Span) -> Term {
        let (id, scope) = (self.metavariables.entries.len(), self.scope.clone());
        let hole = if let Source::Hole(name) = &source { Some(name.clone()) } else { None };
        self.metavariables.entries.push(Entry {
            ty,
            solution: None,
            scope: scope.clone(),
            banned: Vec::new(),
            source,
            span,
        });
        Node::Metavariable(Metavariable { id, scope, substitution: Vec::new(), hole }).into()
    }

    pub fn type_metavariable(&mut self, span: Span) -> Term {
        self.metavariable(None, Source::Internal, span)
    }

    /// Puts in the solutions found so far.
    pub fn instantiate(&self, term: &Term) -> Term {
        self.metavariables.instantiate(term, &mut FxHashMap::default())
    }

    pub(super) fn checkpoint(&self) -> Checkpoint {
        let Metavariables { entries, trail } = &self.metavariables;
        let (postponed, notes) = (self.constraints.postponed.len(), self.notes.as_ref().map_or(0, Vec::len));
        Checkpoint { trail: trail.len(), postponed, entries: entries.len(), notes }
    }

    pub(super) fn roll_back(&mut self, checkpoint: &Checkpoint) {
        let Metavariables { entries, trail } = &mut self.metavariables;
        for change in trail.drain(checkpoint.trail..) {
            match change {
                Change::Solved(id) => entries[id].solution = None,
                Change::Banned(id) => _ = entries[id].banned.pop(),
            }
        }
        entries.truncate(checkpoint.entries);
        self.notes.iter_mut().for_each(|notes| notes.truncate(checkpoint.notes));
        self.constraints.postponed.truncate(checkpoint.postponed);
        self.caches.unified = Default::default();
    }
}
