//! What definitions reach, and which terms belong to the logic and not to a program.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::terms::spine;
use crate::base::stack::deep;
use crate::kernel::{Constructor, Definition, Node, Role, Term};

/// What a definition mentions, by itself or through others.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub propositions: bool,
    pub constants: bool,
    /// A function that the kernel computes on big integers.
    pub arithmetic: bool,
}

/// Both tables are by the address of the definition.
#[derive(Default)]
pub struct Analysis {
    reaches: FxHashMap<usize, Reach>,
    logical: FxHashMap<usize, bool>,
    /// Every definition that has been asked about, so that its address stays its own.
    held: Vec<Arc<Definition>>,
}

pub fn address(definition: &Arc<Definition>) -> usize {
    Arc::as_ptr(definition).addr()
}

impl Analysis {
    pub fn reach(&mut self, definition: &Arc<Definition>) -> Reach {
        if let Some(reach) = self.reaches.get(&address(definition)) {
            return *reach;
        }
        self.held.push(definition.clone());
        let mut reach = Reach {
            propositions: false,
            constants: definition.role().is_some(),
            arithmetic: definition.arithmetic().is_some(),
        };
        let mut pending: Vec<_> = definition.body().into_iter().chain([definition.ty()]).collect();
        let constructors: Vec<_> = match definition.role() {
            Some(Role::Family(family)) => family.constructors.iter().map(Constructor::ty).collect(),
            _ => Vec::new(),
        };
        pending.extend(&constructors);
        while let Some(term) = pending.pop() {
            match term.node() {
                Node::Sort(level) => reach.propositions |= *level == 0,
                Node::Reference(other) if !Arc::ptr_eq(other, definition) => {
                    let further = deep(|| self.reach(other));
                    reach.propositions |= further.propositions;
                    reach.constants |= further.constants;
                    reach.arithmetic |= further.arithmetic;
                }
                Node::Lambda(binder) | Node::Pi(binder) => pending.extend([&binder.domain, &binder.body]),
                Node::Let(binder, value) => pending.extend([&binder.domain, value, &binder.body]),
                Node::Apply(function, argument) => pending.extend([function, argument]),
                Node::Reference(_) | Node::Variable(_) | Node::Number(_) | Node::Text(_) => {}
            }
        }
        self.reaches.insert(address(definition), reach);
        reach
    }

    pub fn is_logical_definition(&mut self, definition: &Arc<Definition>) -> bool {
        if let Some(known) = self.logical.get(&address(definition)) {
            return *known;
        }
        let mut parts = [definition.ty()].into_iter().chain(definition.body());
        let verdict =
            self.reach(definition).propositions && parts.any(|part| self.is_logical(&mut Vec::new(), part));
        self.logical.insert(address(definition), verdict);
        verdict
    }

    /// Whether a term is a proof, a proposition, a predicate or the type of one. `scope` tells it for
    /// each variable. Sorts are not cumulative, so the head of a term decides.
    pub fn is_logical(&mut self, scope: &mut Vec<bool>, term: &Term) -> bool {
        let (head, arguments) = spine(term);
        deep(|| match head.node() {
            Node::Sort(level) => *level == 0,
            Node::Variable(index) => scope.iter().nth_back(*index as usize) == Some(&true),
            Node::Lambda(binder) | Node::Pi(binder) | Node::Let(binder, _) => {
                let is_logical = self.is_logical(scope, &binder.domain);
                scope.push(is_logical);
                let verdict = self.is_logical(scope, &binder.body);
                scope.pop();
                verdict
            }
            Node::Reference(definition) => match definition.role() {
                Some(Role::Eliminator(eliminator)) if eliminator.sort > 1 => arguments
                    .get(eliminator.family.parameters)
                    .is_some_and(|motive| self.is_logical(scope, motive)),
                _ => self.is_logical_definition(definition),
            },
            Node::Apply(..) | Node::Number(_) | Node::Text(_) => false,
        })
    }
}
