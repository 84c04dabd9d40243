//! Taking terms apart and putting them together, without counting binders by hand.

use crate::base::stack::deep;
use crate::kernel::{Binder, List, Machine, Name, Node, Term, Thunk};

pub type Bind = fn(Name, Term, Term) -> Term;

/// The head of an application, and its arguments in order.
pub fn spine(mut term: &Term) -> (&Term, Vec<&Term>) {
    let mut arguments = Vec::new();
    while let Node::Apply(function, argument) = term.node() {
        arguments.push(argument);
        term = function;
    }
    arguments.reverse();
    (term, arguments)
}

/// Replaces each variable, given its index and the number of binders passed on the way to it.
fn replace(term: &Term, passed: u32, with: &mut impl FnMut(u32, u32) -> Term) -> Term {
    deep(|| {
        let (binder, bind): (&Binder, Bind) = match term.node() {
            Node::Variable(index) => return with(*index, passed),
            Node::Apply(function, argument) => {
                return replace(function, passed, with).apply([replace(argument, passed, with)]);
            }
            Node::Let(Binder { name, domain, body }, value) => {
                let [domain, value] = [domain, value].map(|part| replace(part, passed, with));
                return Term::binding(name.clone(), domain, value, replace(body, passed + 1, with));
            }
            Node::Lambda(binder) => (binder, Term::lambda),
            Node::Pi(binder) => (binder, Term::pi),
            Node::Sort(_) | Node::Reference(_) | Node::Number(_) | Node::Text(_) => return term.clone(),
        };
        let domain = replace(&binder.domain, passed, with);
        bind(binder.name.clone(), domain, replace(&binder.body, passed + 1, with))
    })
}

/// The body of a binder without that binder, unless it uses the variable.
pub fn strengthen(body: &Term) -> Option<Term> {
    let mut is_used = false;
    let outside = replace(body, 0, &mut |index, passed| {
        is_used |= index == passed;
        Term::variable(if index > passed { index - 1 } else { index })
    });
    (!is_used).then_some(outside)
}

/// The term under `by` more binders.
pub fn lifted(term: &Term, by: u32) -> Term {
    replace(term, 0, &mut |index, passed| Term::variable(if index >= passed { index + by } else { index }))
}

/// The value of a term under `depth` binders.
pub fn value_of<'t>(machine: &mut Machine<'t>, depth: u32, term: Term) -> Thunk<'t> {
    machine.delay(machine.hold(term), &(0..depth).map(Thunk::variable).fold(List::default(), List::push))
}

/// A variable that is free for now. Its index is one that no binder could have, and it keeps that
/// index wherever it is put, until `close` binds it.
#[derive(Clone)]
pub struct Local {
    index: u32,
    pub name: Name,
    pub ty: Term,
}

/// The supply of locals.
#[derive(Default)]
pub struct Locals(u32);

impl Locals {
    pub fn fresh(&mut self, name: &str, ty: Term) -> Local {
        self.0 += 1;
        Local { index: u32::MAX - self.0, name: name.into(), ty }
    }

    /// Opens up to `limit` variables of a closed function type, and gives them and the rest of it.
    pub fn open(&mut self, ty: &Term, limit: usize, unnamed: &str) -> (Vec<Local>, Term) {
        let (mut opened, mut rest) = (Vec::new(), ty.clone());
        while let (Node::Pi(binder), true) = (rest.node(), opened.len() < limit) {
            let name = if &*binder.name == "_" { unnamed } else { &binder.name };
            let local = self.fresh(name, binder.domain.clone());
            rest = local.enter(&binder.body);
            opened.push(local);
        }
        (opened, rest)
    }
}

impl Local {
    pub fn term(&self) -> Term {
        Term::variable(self.index)
    }

    pub fn is(&self, term: &Term) -> bool {
        matches!(term.node(), Node::Variable(index) if *index == self.index)
    }

    /// The same variable at another type.
    pub fn at(&self, ty: Term) -> Self {
        Self { ty, ..self.clone() }
    }

    /// The body of an outermost binder, with this for its variable.
    pub fn enter(&self, body: &Term) -> Term {
        replace(body, 0, &mut |index, passed| {
            Term::variable(if index == passed { self.index } else { index })
        })
    }

    fn bind(&self, body: &Term) -> Term {
        replace(body, 0, &mut |index, passed| {
            Term::variable(if index == self.index { passed } else { index })
        })
    }
}

pub fn terms(locals: &[Local]) -> Vec<Term> {
    locals.iter().map(Local::term).collect()
}

pub fn lambdas(locals: &[Local], body: Term) -> Term {
    let close = |body, local: &Local| Term::lambda(local.name.clone(), local.ty.clone(), local.bind(&body));
    locals.iter().rev().fold(body, close)
}

pub fn pis(locals: &[Local], body: Term) -> Term {
    let close = |body, local: &Local| Term::pi(local.name.clone(), local.ty.clone(), local.bind(&body));
    locals.iter().rev().fold(body, close)
}

/// As `pis`, with a plain arrow for each variable that nothing mentions.
pub fn arrows(locals: &[Local], body: Term) -> Term {
    locals.iter().rev().fold(body, |body, local| {
        let body = local.bind(&body);
        let name = if strengthen(&body).is_some() { "_".into() } else { local.name.clone() };
        Term::pi(name, local.ty.clone(), body)
    })
}
