//! Erasure by sort. Types always go, and proofs go from programs.
//!
//! A λ has the class of its body and an application that of its function, because a product whose
//! codomain is in `*0` or `*1` stays there. So one pass from the leaves up classifies every part,
//! and only the annotations of binders are ever given to the kernel.

mod proofs;

use std::sync::Arc;

use super::untyped::{Node, NodeId, Untyped, VariableId};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stack::deep;
use crate::kernel::{self, Binder, Context, Definition, Machine, Reason, Rejection, Stop, Term};
use crate::store::{Item, Store};

/// What a term is, by the sort of its type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Proof,
    Program,
    /// A type, a family of types, a kind, and so on up.
    Type,
}

impl Class {
    fn of_members(sort: u32) -> Self {
        match sort {
            0 => Self::Proof,
            1 => Self::Program,
            _ => Self::Type,
        }
    }

    /// Whether an argument of this class is still passed to a function of that one.
    fn is_passed_to(self, function: Self) -> bool {
        self == Self::Program || (self, function) == (Self::Proof, Self::Proof)
    }
}

/// What becomes of the body of a λ that binds a proof, in a program.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Bodies {
    Stay,
    /// It is put off, where that repeats no work.
    Wait,
}

/// The erasure of an item's normal form.
pub fn erased_normal_form(store: &Store, item: &Item) -> Result<Untyped> {
    let is_a_type = || {
        let problem = Diagnostic::rejected("this is a type, so erasure leaves nothing of it");
        problem.at(item.source.at(item.span)).note("`henk norm` shows its normal form")
    };
    let normal = store.normalize(item, &item.term())?;
    erase(store, &normal).map_err(|stop| item.stopped("erasing", stop))?.ok_or_else(is_a_type)
}

/// What is left of a closed, checked term, unless it is a type.
pub fn erase(store: &Store, term: &Term) -> Result<Option<Untyped>, Stop> {
    erase_with(store, term, Bodies::Stay)
}

/// The same, for code that is to be run.
pub(super) fn erase_to_run(store: &Store, term: &Term) -> Result<Option<Untyped>, Stop> {
    erase_with(store, term, Bodies::Wait)
}

fn erase_with(store: &Store, term: &Term, bodies: Bodies) -> Result<Option<Untyped>, Stop> {
    store.with_machine(|machine| {
        let term = machine.hold(term.clone());
        let mut eraser = Eraser {
            machine,
            bodies,
            guarded: Vec::new(),
            result: Untyped::default(),
            variables: Vec::new(),
            used: Default::default(),
            known: Default::default(),
        };
        let class = eraser.term(&Context::default(), term)?;
        Ok((class != Class::Type).then_some(eraser.result))
    })
}

struct Eraser<'a, 't> {
    machine: &'a mut Machine<'t>,
    bodies: Bodies,
    result: Untyped,
    /// The nodes of the result that stood under the binder of a proof, in order.
    guarded: Vec<usize>,
    /// Those in scope, the outermost first.
    variables: Vec<(VariableId, Class)>,
    /// The variables that the result mentions.
    used: rustc_hash::FxHashSet<usize>,
    known: rustc_hash::FxHashMap<*const Definition, Class>,
}

impl<'t> Eraser<'_, 't> {
    /// Appends the erasure of a term to the result, unless it is a type.
    fn term(&mut self, context: &Context<'t>, term: &'t Term) -> Result<Class, Stop> {
        let (class, leaf) = match term.node() {
            kernel::Node::Sort(_) | kernel::Node::Pi(_) => return Ok(Class::Type),
            kernel::Node::Lambda(binder) => return deep(|| self.lambda(context, binder)),
            kernel::Node::Apply(..) => return deep(|| self.application(context, term)),
            kernel::Node::Let(binder, value) => return deep(|| self.binding(context, binder, value)),
            kernel::Node::Variable(index) => {
                let (variable, class) = self.variables[self.variables.len() - 1 - *index as usize];
                self.used.extend((class != Class::Type).then_some(variable.0));
                (class, Node::Variable(variable))
            }
            kernel::Node::Reference(definition) => {
                (self.definition(definition)?, Node::Reference(definition.clone()))
            }
            kernel::Node::Number(number) => (Class::Program, Node::Number(number.clone())),
            kernel::Node::Text(text) => (Class::Program, Node::Text((**text).into())),
        };
        if class != Class::Type {
            self.result.add(leaf);
        }
        Ok(class)
    }

    fn lambda(&mut self, context: &Context<'t>, binder: &'t Binder) -> Result<Class, Stop> {
        let (variable, bound) = (self.result.variable(&binder.name), self.members(context, &binder.domain)?);
        let inner = context.bind(self.machine.delay(&binder.domain, &context.values));
        self.variables.push((variable, bound));
        let class = self.term(&inner, &binder.body)?;
        self.variables.pop();
        if class != Class::Type && bound.is_passed_to(class) {
            self.result.add(Node::Lambda(variable, self.result.root()));
        } else if (self.bodies, bound, class) == (Bodies::Wait, Class::Proof, Class::Program) {
            self.assume(context, &inner, binder)?;
        }
        Ok(class)
    }

    /// `(λx. body) value`, or the body alone if the value is erased or only types use it.
    fn binding(&mut self, context: &Context<'t>, binder: &'t Binder, value: &'t Term) -> Result<Class, Stop> {
        let (variable, bound) = (self.result.variable(&binder.name), self.members(context, &binder.domain)?);
        let inner = self.machine.bind_value(context, binder, value);
        self.variables.push((variable, bound));
        let class = self.term(&inner, &binder.body)?;
        self.variables.pop();
        if class != Class::Type && bound.is_passed_to(class) && self.used.contains(&variable.0) {
            let function = self.result.add(Node::Lambda(variable, self.result.root()));
            self.term(context, value)?;
            self.result.add(Node::Apply(function, self.result.root()));
        }
        Ok(class)
    }

    fn application(&mut self, context: &Context<'t>, mut head: &'t Term) -> Result<Class, Stop> {
        let mut terms = Vec::new();
        while let kernel::Node::Apply(function, argument) = head.node() {
            terms.push(argument);
            head = function;
        }
        terms.reverse();
        let class = self.term(context, head)?;
        if class == Class::Type {
            return Ok(class);
        }
        let (function, mut arguments) = (self.result.root(), Vec::new());
        for term in &terms {
            let (before, own) = (self.result.nodes.len(), self.term(context, term)?);
            arguments.push(if own.is_passed_to(class) {
                Some(self.result.root())
            } else {
                self.result.nodes.truncate(before);
                self.guarded.truncate(self.guarded.partition_point(|node| *node < before));
                None
            });
        }
        let arguments = self.choose_first(context, head, &terms, arguments)?;
        self.call(function, arguments);
        Ok(class)
    }

    /// An argument that is erased is `None`.
    fn call(&mut self, function: NodeId, arguments: Vec<Option<NodeId>>) -> NodeId {
        let passed = arguments.into_iter().flatten();
        passed.fold(function, |function, argument| self.result.add(Node::Apply(function, argument)))
    }

    fn definition(&mut self, definition: &'t Arc<Definition>) -> Result<Class, Stop> {
        if let Some(class) = self.known.get(&Arc::as_ptr(definition)) {
            return Ok(*class);
        }
        let class = self.members(&Context::default(), definition.ty())?;
        self.known.insert(Arc::as_ptr(definition), class);
        Ok(class)
    }

    /// The class of the terms that have this type.
    fn members(&mut self, context: &Context<'t>, ty: &'t Term) -> Result<Class, Stop> {
        match self.machine.sort_of(context, ty) {
            Ok(sort) => Ok(Class::of_members(sort)),
            Err(Rejection { reason, .. }) => match *reason {
                Reason::Stopped(stop) => Err(stop),
                // The type of a checked term can fail to have a sort only by being the highest sort.
                _ => Ok(Class::Type),
            },
        }
    }
}
