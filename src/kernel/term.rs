//! Terms of the core language. They are immutable and shared between threads.

use std::sync::Arc;

use num_bigint::BigUint;

use super::Definition;
use crate::base::stack::free;

pub type Name = Arc<str>;

#[derive(Clone, Debug)]
pub struct Term(Arc<Node>);

#[derive(Debug)]
pub enum Node {
    Sort(u32),
    /// How many binders lie between the variable and its own.
    Variable(u32),
    Lambda(Binder),
    Pi(Binder),
    Apply(Term, Term),
    /// `let name : domain = value in body`, with the value last. Types in the body see the value.
    Let(Binder, Term),
    Reference(Arc<Definition>),
    /// A Church numeral.
    Number(BigUint),
    /// The Church list of these code points.
    Text(Box<str>),
}

#[derive(Debug)]
pub struct Binder {
    /// Kept for printing only.
    pub name: Name,
    pub domain: Term,
    pub body: Term,
}

impl Term {
    #[inline]
    pub fn node(&self) -> &Node {
        &self.0
    }

    /// Whether anything else holds this very term.
    pub fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    pub fn sort(level: u32) -> Self {
        Node::Sort(level).into()
    }

    pub fn variable(index: u32) -> Self {
        Node::Variable(index).into()
    }

    pub fn lambda(name: impl Into<Name>, domain: Self, body: Self) -> Self {
        Node::Lambda(Binder { name: name.into(), domain, body }).into()
    }

    pub fn pi(name: impl Into<Name>, domain: Self, body: Self) -> Self {
        Node::Pi(Binder { name: name.into(), domain, body }).into()
    }

    pub fn binding(name: impl Into<Name>, ty: Self, value: Self, body: Self) -> Self {
        Node::Let(Binder { name: name.into(), domain: ty, body }, value).into()
    }

    pub fn reference(definition: &Arc<Definition>) -> Self {
        Node::Reference(definition.clone()).into()
    }

    pub fn apply(self, arguments: impl IntoIterator<Item = Self>) -> Self {
        arguments.into_iter().fold(self, |function, argument| Node::Apply(function, argument).into())
    }

    /// Whether the free variable with this index stands in it.
    pub fn mentions(&self, index: u32) -> bool {
        let mut pending = vec![(self, index)];
        while let Some((term, index)) = pending.pop() {
            match term.node() {
                Node::Variable(found) if *found == index => return true,
                Node::Lambda(binder) | Node::Pi(binder) => {
                    pending.extend([(&binder.domain, index), (&binder.body, index + 1)]);
                }
                Node::Apply(function, argument) => pending.extend([(function, index), (argument, index)]),
                Node::Let(binder, value) => {
                    pending.extend([(&binder.domain, index), (value, index), (&binder.body, index + 1)]);
                }
                Node::Variable(_) | Node::Sort(_) | Node::Reference(_) | Node::Number(_) | Node::Text(_) => {}
            }
        }
        false
    }

    /// Every mention of a definition in the term itself.
    pub fn references(&self) -> Vec<&Arc<Definition>> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(term) = pending.pop() {
            match term.node() {
                Node::Reference(definition) => found.push(definition),
                Node::Lambda(binder) | Node::Pi(binder) => pending.extend([&binder.body, &binder.domain]),
                Node::Apply(function, argument) => pending.extend([argument, function]),
                Node::Let(binder, value) => pending.extend([&binder.body, value, &binder.domain]),
                Node::Sort(_) | Node::Variable(_) | Node::Number(_) | Node::Text(_) => {}
            }
        }
        found
    }
}

impl From<Node> for Term {
    fn from(node: Node) -> Self {
        Self(Arc::new(node))
    }
}

/// Loops on the last part, so a numeral or a list takes no stack.
impl Drop for Term {
    fn drop(&mut self) {
        let mut next = self.take_parts();
        while let Some(node) = next.take() {
            if let Node::Apply(first, mut last)
            | Node::Lambda(Binder { domain: first, body: mut last, .. })
            | Node::Pi(Binder { domain: first, body: mut last, .. }) = node
            {
                // The first may hold the last too, and another thread may let go of it at any time.
                free(first);
                next = last.take_parts();
                free(last);
            } else {
                free(node);
            }
        }
    }
}

impl Term {
    /// The node, if it leads to other terms and nothing else holds it.
    fn take_parts(&mut self) -> Option<Node> {
        if self.is_shared() || matches!(self.node(), Node::Sort(_) | Node::Variable(_)) {
            return None;
        }
        Some(std::mem::replace(Arc::get_mut(&mut self.0)?, Node::Sort(0)))
    }
}

#[test]
fn a_deep_term_whose_parts_are_shared_is_freed() {
    let leaf = Term::variable(0);
    drop((0..1_000_000).fold(leaf.clone(), |term, _| term.clone().apply([term])));
    assert_eq!(Arc::strong_count(&leaf.0), 1);
}
