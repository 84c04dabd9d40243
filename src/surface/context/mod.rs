//! What every stage works in: the variables in scope, the metavariables, and the constraints on them.
//! It can reduce, type and unify terms, and knows nothing of the source's tree.

mod arithmetic;
mod constraint;
mod define;
mod guard;
mod literal;
mod metavariable;
mod notes;
mod recall;
mod reduce;
mod report;
mod sharing;
mod slots;
mod speculate;
mod typing;
mod unify;

use std::ops::DerefMut;
use std::sync::Arc;

use constraint::Constraints;
pub use constraint::Generic;
pub use literal::Literal;
use metavariable::Metavariables;
pub use metavariable::Source;
pub use notes::{Goal, Note};
use rustc_hash::FxHashMap;
pub use slots::{Slot, Slots};
pub use speculate::Known;

use super::host::Host;
use super::resolve::Names;
use super::term::{Binder, Builtin, Global, Local, Node, Scope, Term, Variable};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::{Arena, Definition, Family, Machine, Stop, Universes};

pub type Result<T> = std::result::Result<T, Box<Diagnostic>>;

/// How many of the kernel's steps one of the elaborator's is worth.
const STEP_COST: u64 = 100;
/// An editor's question leaves the kernel little fuel, but needs the whole of a long declaration read.
const STEPS_FOR_A_QUESTION: u64 = 1_000_000;
const STEPS_BETWEEN_WATCHES: u64 = 1 << 14;

/// The state of elaborating one declaration.
pub struct Context<'a> {
    pub host: &'a Host<'a>,
    pub names: &'a Names,
    pub scope: Scope,
    pub slots: Slots,
    pub refinement: Refinement,
    pub closed_equations: ClosedEquations,
    /// The errors after which the work went on.
    pub errors: Vec<Diagnostic>,
    /// Only for a declaration that an editor asks about.
    pub notes: Option<Vec<Note>>,
    metavariables: Metavariables,
    constraints: Constraints,
    caches: Caches,
    /// Whether there has been a text literal.
    has_text: bool,
    steps: u64,
    step_limit: u64,
}

/// By address. The terms are held so that the addresses stay theirs.
#[derive(Default)]
struct Caches {
    globals: FxHashMap<usize, Arc<Global>>,
    reduced: FxHashMap<usize, [Term; 2]>,
    verdicts: FxHashMap<[usize; 2], (bool, [Term; 2])>,
    /// Large types with metavariables that were made equal since the last roll-back, and whether cautiously.
    unified: FxHashMap<([usize; 2], bool), [Term; 2]>,
}

/// How much a `case` tells its branches. More is not always better: it takes larger proofs, and a `let`
/// whose type is refined loses its value. So a declaration gets the next level only if it fails without.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// What the goal and the types of variables depend on.
    #[default]
    Types,
    /// Also the value of a variable whose indices are not distinct variables. At this level alone a
    /// `case` is kept as written: it passes on the dependants that it does not use, so it equals one that does.
    Values,
    /// Also the types and values of `let`s, and the variable that a subject computes to.
    Everything,
    /// Also which number each value is that a number pattern of up to 1000 does not match, by a branch for each.
    Unary,
}

#[derive(Default)]
pub struct Refinement {
    pub level: Level,
    /// The lowest level at which some branch would have been told more.
    pub withheld: Option<Level>,
}

impl Refinement {
    /// Whether branches are told what this level tells. If not, that is noted.
    pub fn reaches(&mut self, level: Level) -> bool {
        if self.level < level {
            self.withheld = Some(self.withheld.map_or(level, |withheld| withheld.min(level)));
        }
        self.level >= level
    }

    /// Whether a `case` is to keep the plain form that it first had. If not, that is noted.
    pub fn keeps_as_written(&mut self) -> bool {
        self.reaches(Level::Values) && self.level == Level::Values
    }
}

/// What becomes of a closed equation that takes long to decide. The kernel is going to compute it in any case.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum ClosedEquations {
    #[default]
    Decide,
    Assume,
    /// One has been assumed, so if the declaration fails it must be elaborated again.
    Assumed,
}

/// A place to come back to, with the variables and slots that were in scope there.
pub struct Mark(Scope, slots::Mark);

impl<'a> Context<'a> {
    pub fn new(host: &'a Host<'a>, names: &'a Names, level: Level, span: Span) -> Self {
        let (scope, slots, errors, metavariables, caches) = Default::default();
        let (refinement, constraints) = (Refinement { level, withheld: None }, Constraints::new(span));
        let least = host.proves_only.map_or(0, |_| STEPS_FOR_A_QUESTION);
        let (steps, step_limit) = (0, least.max(host.budget.fuel / STEP_COST));
        Self {
            host,
            names,
            scope,
            slots,
            refinement,
            closed_equations: ClosedEquations::default(),
            errors,
            notes: None,
            metavariables,
            constraints,
            caches,
            has_text: false,
            steps,
            step_limit,
        }
    }

    pub fn step(&mut self) -> Result<()> {
        self.steps += 1;
        if self.steps > self.step_limit {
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
        let entry = self.caches.globals.entry(Arc::as_ptr(definition).addr());
        entry.or_insert_with(|| self.host.library.get(definition)).clone()
    }

    pub fn builtin(&self, builtin: Builtin) -> Result<Term> {
        Ok(Term::constant(&builtin.definition()?))
    }

    /// Which fields of a constructor are implicit.
    pub fn implicit_fields(&mut self, family: &Family, index: usize) -> Vec<bool> {
        self.global(&family.constructors[index].definition()).implicit_fields()
    }

    pub fn mark(&self) -> Mark {
        Mark(self.scope.clone(), self.slots.mark())
    }

    /// Forgets the variables, slots and refinements since the mark.
    pub fn restore(&mut self, Mark(scope, slots): Mark) {
        self.scope = scope;
        self.slots.restore(slots);
    }

    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.mark();
        let result = deep(|| work(self));
        self.restore(mark);
        result
    }

    /// Binds a variable of the elaborator's own.
    pub fn bind_hidden(&mut self, name: &str, ty: Term) -> Local {
        self.scope.bind(Variable::hidden(name, ty))
    }

    /// Binds a binder's variable, and gives its body.
    pub fn open(&mut self, binder: &Binder) -> (Local, Term) {
        self.scope.open(binder, None)
    }

    /// Binds at most `count` variables of a function type, and gives the rest of it.
    pub fn open_many(&mut self, ty: &Term, count: usize) -> Result<(Vec<Local>, Term)> {
        let (mut locals, mut ty) = (Vec::new(), ty.clone());
        while locals.len() < count
            && let Node::Pi(binder) = self.whnf(&ty)?.node()
        {
            let (local, body) = self.open(binder);
            locals.push(local);
            ty = body;
        }
        Ok((locals, ty))
    }

    /// A variable that has a value is bound by a `let`.
    pub fn lambda(&self, locals: &[Local], body: &Term) -> Term {
        self.bind_in(Node::Lambda, locals, body)
    }

    pub fn pi(&self, locals: &[Local], body: &Term) -> Term {
        self.bind_in(Node::Pi, locals, body)
    }

    /// Binds variables that have values, one at a time, which is linear even if there are many.
    pub fn lets(&self, locals: &[Local], body: Term) -> Term {
        locals.iter().rev().fold(body, |body, local| self.lambda(std::slice::from_ref(local), &body))
    }

    fn bind_in(&self, form: fn(Binder) -> Node, locals: &[Local], body: &Term) -> Term {
        let closed = |term: &Term, count: usize| match term.top() {
            0 if !term.has_metavariables() => term.clone(),
            _ => self.instantiate(term).close(&locals[..count]),
        };
        locals.iter().enumerate().rev().fold(closed(body, locals.len()), |body, (position, local)| {
            let binder = Binder {
                name: local.name.clone(),
                implicit: local.implicit,
                domain: closed(&local.ty, position),
                body,
            };
            match &local.value {
                Some(value) => Node::Let(binder, closed(value, position)).into(),
                None => form(binder).into(),
            }
        })
    }
}

pub fn stopped(stop: Stop) -> Box<Diagnostic> {
    Box::new(stop.into())
}

/// A stage of the front end: something that works in a context, and has state of its own beside it.
pub trait Stage<'a>: DerefMut<Target = Context<'a>> + Sized {
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.mark();
        let result = deep(|| work(self));
        self.restore(mark);
        result
    }

    /// Rebuilds a λ, ∀ or `let` from what `map` makes of its parts. The binder's variable is left in scope.
    fn map_binder(
        &mut self,
        term: &Term,
        binder: &Binder,
        map: impl Fn(&mut Self, &Term) -> Result<Term>,
    ) -> Result<Term> {
        let value = if let Node::Let(_, value) = term.node() { Some(map(self, value)?) } else { None };
        let binder = Binder { domain: map(self, &binder.domain)?, ..binder.clone() };
        let (local, body) = self.scope.open(&binder, value);
        let body = map(self, &body)?;
        Ok(if let Node::Pi(_) = term.node() {
            self.pi(&[local], &body)
        } else {
            self.lambda(&[local], &body)
        })
    }
}

impl<'a, S: DerefMut<Target = Context<'a>>> Stage<'a> for S {}
