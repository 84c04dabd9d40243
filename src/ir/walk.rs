//! Ways to go over an expression that several passes share.

use rustc_hash::FxHashMap;

use super::{Expression, Field, Function, FunctionId, Module, Node, Pattern, Variable};
use crate::base::stack::deep;

impl Module {
    pub fn exported(&self, name: &str) -> Option<FunctionId> {
        self.functions
            .iter()
            .position(|function| function.exported && *function.name == *name)
            .map(FunctionId)
    }
}

impl Function {
    /// The positions of the functions that this one calls.
    pub fn callees(&self) -> Vec<usize> {
        let called = |node: &Node| if let Node::Call(callee, _) = node { Some(callee.0) } else { None };
        self.body.nodes().filter_map(called).collect()
    }
}

impl Expression {
    /// Every node, each before those inside it.
    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?.node();
            pending.extend(node.children().into_iter().rev());
            Some(node)
        })
    }

    /// Changes every node, each before those inside it.
    pub fn rewrite(&mut self, change: &mut impl FnMut(&mut Node)) {
        change(self.node_mut());
        deep(|| self.node_mut().children_mut().into_iter().for_each(|child| child.rewrite(change)));
    }

    /// The node under any number of `At`s.
    pub fn bare(&self) -> &Node {
        let mut node = self.node();
        while let Node::At(_, inner) = node {
            node = inner.node();
        }
        node
    }

    /// Gives the variables that are bound inside new ids, counting from `next`.
    pub fn renumber(&mut self, next: &mut u32) {
        let mut ids = FxHashMap::default();
        self.rewrite(&mut |node| {
            if let Node::Variable(variable) = node {
                variable.id = ids.get(&variable.id).copied().unwrap_or(variable.id);
            }
            for binder in node.binders_mut() {
                ids.insert(std::mem::replace(&mut binder.id, *next), *next);
                *next += 1;
            }
        });
    }
}

impl Node {
    fn binders_mut(&mut self) -> Vec<&mut Variable> {
        match self {
            Self::Lambda(lambda) => lambda.parameters.iter_mut().collect(),
            Self::Let(variable, ..) => vec![variable],
            Self::LetRec(functions, _) => functions
                .iter_mut()
                .flat_map(|(variable, lambda)| [variable].into_iter().chain(&mut lambda.parameters))
                .collect(),
            Self::Case(_, branches) => branches
                .iter_mut()
                .flat_map(|branch| match &mut branch.pattern {
                    Pattern::Constructor(_, variables) => variables.iter_mut().collect(),
                    Pattern::Bitstring(segments) => segments
                        .iter_mut()
                        .filter_map(|segment| match &mut segment.value {
                            Field::Variable(variable) => Some(variable),
                            Field::Integer(_) => None,
                        })
                        .collect(),
                    _ => Vec::new(),
                })
                .collect(),
            _ => Vec::new(),
        }
    }
}
