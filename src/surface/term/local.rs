//! Free variables. Each knows those bound before it, so a scope is just its latest variable.

use std::ops::Deref;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Binder, Node, Term};
use crate::base::jump_list::JumpList;
use crate::base::stack::free;
use crate::kernel::Name;

#[derive(Clone)]
pub struct Local(Arc<Link>);

pub struct Link {
    variable: Variable,
    /// From 1.
    pub depth: u32,
    outer: Scope,
    /// A scope further out, so that any is reached in logarithmic time.
    jump: Scope,
}

#[derive(Clone)]
pub struct Variable {
    pub name: Name,
    pub ty: Term,
    /// What a `let` gives it.
    pub value: Option<Term>,
    pub implicit: bool,
    pub purpose: Purpose,
    /// The variables that a `case` has replaced, from here on.
    pub retires: Vec<Local>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Written,
    /// The elaborator's own, of which the user is never told.
    Hidden,
    /// What a test has shown, for automation.
    Fact,
    /// The function that is being defined.
    Itself,
    /// No term mentions it. Its type is an equation that a `case` could not solve, for messages.
    DroppedEquation,
}

#[derive(Clone, Default)]
pub struct Scope(Option<Local>);

impl Variable {
    pub fn new(name: impl Into<Name>, ty: Term) -> Self {
        Self {
            name: name.into(),
            ty,
            value: None,
            implicit: false,
            purpose: Purpose::Written,
            retires: Vec::new(),
        }
    }

    pub fn hidden(name: impl Into<Name>, ty: Term) -> Self {
        Self { purpose: Purpose::Hidden, ..Self::new(name, ty) }
    }
}

impl Deref for Local {
    type Target = Link;

    fn deref(&self) -> &Link {
        &self.0
    }
}

impl Deref for Link {
    type Target = Variable;

    fn deref(&self) -> &Variable {
        &self.variable
    }
}

impl PartialEq for Local {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        let outer = (self.jump.0.take(), self.outer.0.take());
        free(outer);
    }
}

impl Local {
    pub fn term(&self) -> Term {
        Node::Local(self.clone()).into()
    }

    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}

pub fn terms(locals: &[Local]) -> Vec<Term> {
    locals.iter().map(Local::term).collect()
}

impl JumpList for Scope {
    fn length(&self) -> usize {
        self.depth() as usize
    }

    fn rest_and_jump(&self) -> Option<(&Self, &Self)> {
        self.0.as_ref().map(|local| (&local.outer, &local.jump))
    }
}

impl Scope {
    pub fn depth(&self) -> u32 {
        self.0.as_ref().map_or(0, |local| local.depth)
    }

    pub fn bind(&mut self, variable: Variable) -> Local {
        let jump = self.next_jump().clone();
        let local = Local(Arc::new(Link { variable, depth: self.depth() + 1, outer: self.clone(), jump }));
        self.0 = Some(local.clone());
        local
    }

    /// Binds a binder's variable, with its value if it is a `let`'s, and gives its body.
    pub fn open(&mut self, binder: &Binder, value: Option<Term>) -> (Local, Term) {
        let variable = Variable::new(binder.name.clone(), binder.domain.clone());
        let local = self.bind(Variable { implicit: binder.implicit, value, ..variable });
        let body = binder.body.instantiate(&[local.term()]);
        (local, body)
    }

    pub fn holds(&self, wanted: &Local) -> bool {
        self.truncated(wanted.depth as usize).0.as_ref() == Some(wanted)
    }

    /// The latest first.
    pub fn locals(&self) -> impl Iterator<Item = &Local> {
        std::iter::successors(self.0.as_ref(), |local| local.outer.0.as_ref())
    }

    /// The variables deeper than `depth` that no `case` has replaced, the earliest first.
    pub fn live(&self, depth: u32) -> Vec<Local> {
        let (mut live, mut retired) = (Vec::new(), FxHashSet::default());
        for local in self.locals().take_while(|local| local.depth > depth) {
            retired.extend(local.retires.iter().map(Local::address));
            if !retired.contains(&local.address()) {
                live.push(local.clone());
            }
        }
        live.reverse();
        live
    }
}
