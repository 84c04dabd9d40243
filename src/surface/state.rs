//! The state of elaborating one declaration: its scope, its unknowns and the work that waits for them.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Host;
use super::builtin::Builtin;
use super::library::Global;
use super::local::{Local, Scope, Variable};
use super::names::Names;
use super::recursion::Recursion;
use super::settle::{Origin, Pending};
use super::term::{Binder, Node, Term, Unknown};
use crate::diagnostic::Diagnostic;
use crate::kernel::{Arena, Definition, Machine, Name, Stop, Universes};
use crate::source::Span;
use crate::stack::deep;

pub type Result<T> = std::result::Result<T, Box<Diagnostic>>;

/// How many of the kernel's steps one of the elaborator's is worth.
const STEP_COST: u64 = 100;
const STEPS_BETWEEN_WATCHES: u64 = 1 << 14;

pub struct Elaborator<'a> {
    pub host: &'a Host<'a>,
    pub names: &'a Names,
    /// The definitions that the source has named.
    pub mentions: Vec<super::Mention>,
    /// The definitions made on the way, which the source does not name.
    pub helpers: Vec<Arc<Definition>>,
    pub scope: Scope,
    /// Values that `case` keeps up to date as it refines variables. Some of them have names.
    pub slots: Vec<(Option<Name>, Term)>,
    pub named_slots: FxHashMap<Name, Vec<usize>>,
    /// What slots held before they were refined.
    overwritten: Vec<(usize, Term)>,
    pub unknowns: Vec<Entry>,
    /// The unknowns that were changed, in order, so that a guess can be taken back.
    pub trail: Vec<Change>,
    pub pending: Vec<Pending>,
    pub origin: Rc<Origin>,
    /// Whether constraints with several solutions are given the likeliest.
    pub forcing: bool,
    /// While this is set, arguments are not guessed from results; it says whether something was left undone.
    pub cautious: Option<bool>,
    /// What to add to the next mismatch.
    pub clue: Option<String>,
    /// The `let` variables whose values typing has looked at, and how often it has.
    pub unfolded: FxHashSet<usize>,
    pub unfoldings: usize,
    /// By address. The terms are held so that the addresses stay theirs.
    pub exposed: FxHashMap<usize, [Term; 2]>,
    pub verdicts: FxHashMap<[usize; 2], (bool, [Term; 2])>,
    pub recursion: Option<Recursion>,
    pub refinement: Refinement,
    globals: FxHashMap<usize, Arc<Global>>,
    pub steps: u64,
}

/// Whether a `case` on a variable with awkward indices tells its branches what the variable is, even
/// where neither a type nor a recursive call depends on that. It takes large proofs and is seldom needed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Refinement {
    Thorough,
    Sparing,
    /// It is sparing, and some branch has gone without.
    Spared,
}

pub struct Entry {
    /// A type that is to be inferred has none, since its sort is not known.
    pub ty: Option<Term>,
    pub solution: Option<Term>,
    pub scope: Scope,
    /// Variables of its scope that the solution may not use.
    pub banned: Vec<Local>,
    pub purpose: Purpose,
    pub span: Span,
}

#[derive(Clone)]
pub enum Purpose {
    /// Written as `_`, or left out: what messages call it.
    Inferred(String),
    Hole(Name),
    /// Inferred, but of no interest in itself.
    Internal,
    /// Stands for a term that is not elaborated yet, so unification must not solve it.
    Reserved,
}

pub enum Change {
    Solved(usize),
    Banned(usize),
}

pub struct Mark {
    scope: Scope,
    slots: usize,
    overwritten: usize,
}

impl<'a> Elaborator<'a> {
    pub fn new(host: &'a Host<'a>, names: &'a Names, span: Span) -> Self {
        Self {
            host,
            names,
            mentions: Vec::new(),
            helpers: Vec::new(),
            scope: Scope::default(),
            slots: Vec::new(),
            named_slots: FxHashMap::default(),
            overwritten: Vec::new(),
            unknowns: Vec::new(),
            trail: Vec::new(),
            pending: Vec::new(),
            origin: Rc::new(Origin { span, types: None }),
            forcing: false,
            cautious: None,
            clue: None,
            unfolded: FxHashSet::default(),
            unfoldings: 0,
            exposed: FxHashMap::default(),
            verdicts: FxHashMap::default(),
            recursion: None,
            refinement: Refinement::Thorough,
            globals: FxHashMap::default(),
            steps: 0,
        }
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::rejected(message).at(self.host.source.at(span))
    }

    pub fn step(&mut self) -> Result<()> {
        self.steps += 1;
        if self.steps > self.host.budget.fuel / STEP_COST {
            return Err(stopped(Stop::Fuel));
        }
        if self.steps.is_multiple_of(STEPS_BETWEEN_WATCHES) {
            (self.host.budget.watch)().map_err(stopped)?;
        }
        Ok(())
    }

    pub fn machine<'t>(&self, arena: &'t Arena) -> Machine<'t>
    where
        'a: 't,
    {
        Machine::new(arena, Universes::Stratified, self.host.budget)
    }

    pub fn global(&mut self, definition: &Arc<Definition>) -> Arc<Global> {
        let entry = self.globals.entry(Arc::as_ptr(definition).addr());
        entry.or_insert_with(|| self.host.library.get(definition)).clone()
    }

    pub fn builtin(&self, builtin: Builtin) -> Result<Term> {
        Ok(Term::constant(&builtin.definition()?))
    }

    pub fn mark(&self) -> Mark {
        Mark { scope: self.scope.clone(), slots: self.slots.len(), overwritten: self.overwritten.len() }
    }

    /// Forgets the variables, slots and refinements since the mark.
    pub fn restore(&mut self, mark: Mark) {
        for (slot, value) in self.overwritten.drain(mark.overwritten..).rev() {
            self.slots[slot].1 = value;
        }
        for name in self.slots.drain(mark.slots..).filter_map(|(name, _)| name) {
            self.named_slots.get_mut(&name).and_then(Vec::pop);
        }
        self.scope = mark.scope;
    }

    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.mark();
        let result = deep(|| work(self));
        self.restore(mark);
        result
    }

    pub fn slot(&mut self, name: Option<&Name>, value: Term) -> usize {
        if let Some(name) = name {
            self.named_slots.entry(name.clone()).or_default().push(self.slots.len());
        }
        self.slots.push((name.cloned(), value));
        self.slots.len() - 1
    }

    pub fn value(&self, slot: usize) -> Term {
        self.slots[slot].1.clone()
    }

    pub fn overwrite(&mut self, slot: usize, value: Term) {
        self.overwritten.push((slot, std::mem::replace(&mut self.slots[slot].1, value)));
    }

    /// Binds a variable that the source can mention.
    pub fn declare(&mut self, variable: Variable) -> Local {
        let local = self.scope.bind(variable);
        self.slot(Some(&local.name), local.term());
        local
    }

    /// Binds a binder's variable, and gives its body.
    pub fn open(&mut self, binder: &Binder) -> (Local, Term) {
        let variable = Variable::new(binder.name.clone(), binder.domain.clone());
        let local = self.scope.bind(Variable { implicit: binder.implicit, ..variable });
        let body = binder.body.instantiate(&[local.term()]);
        (local, body)
    }

    /// Binds at most `count` variables of a function type, and gives the rest of it.
    pub fn open_many(&mut self, ty: &Term, count: usize) -> Result<(Vec<Local>, Term)> {
        let (mut locals, mut ty) = (Vec::new(), ty.clone());
        while locals.len() < count
            && let Node::Pi(binder) = self.expose(&ty)?.node()
        {
            let (local, body) = self.open(binder);
            locals.push(local);
            ty = body;
        }
        Ok((locals, ty))
    }

    pub fn lambda(&mut self, locals: &[Local], body: &Term) -> Term {
        self.bind_in(Node::Lambda, locals, body)
    }

    pub fn pi(&mut self, locals: &[Local], body: &Term) -> Term {
        self.bind_in(Node::Pi, locals, body)
    }

    fn bind_in(&mut self, form: fn(Binder) -> Node, locals: &[Local], body: &Term) -> Term {
        locals.iter().enumerate().rev().fold(self.fill(body).close(locals), |body, (position, local)| {
            let domain = self.fill(&local.ty).close(&locals[..position]);
            form(Binder { name: local.name.clone(), implicit: local.implicit, domain, body }).into()
        })
    }

    pub fn unknown(&mut self, ty: Option<Term>, purpose: Purpose, span: Span) -> Term {
        let (id, scope) = (self.unknowns.len(), self.scope.clone());
        self.unknowns.push(Entry {
            ty,
            solution: None,
            scope: scope.clone(),
            banned: Vec::new(),
            purpose,
            span,
        });
        Node::Unknown(Unknown { id, scope, substitution: Vec::new() }).into()
    }

    pub fn unknown_type(&mut self, span: Span) -> Term {
        self.unknown(None, Purpose::Internal, span)
    }

    /// Puts in the solutions found so far.
    pub fn fill(&self, term: &Term) -> Term {
        self.fill_shared(term, &mut FxHashMap::default())
    }

    fn fill_shared(&self, term: &Term, filled: &mut FxHashMap<usize, Term>) -> Term {
        term.rewrite(&mut |term, _| match term.node() {
            _ if !term.has_unknowns() => Some(term.clone()),
            Node::Unknown(Unknown { id, substitution, .. }) => {
                let solution = self.unknowns[*id].solution.as_ref()?;
                let solution =
                    filled.get(id).cloned().unwrap_or_else(|| deep(|| self.fill_shared(solution, filled)));
                filled.insert(*id, solution.clone());
                let substitution =
                    substitution.iter().map(|(old, new)| (old.clone(), self.fill_shared(new, filled)));
                Some(solution.substitute(&substitution.collect::<Vec<_>>()))
            }
            _ => None,
        })
    }
}

pub fn stopped(stop: Stop) -> Box<Diagnostic> {
    Box::new(stop.into())
}
