//! Pure untyped λ-terms that may still mention definitions and literals: what erasure gives.

use std::sync::Arc;

use num_bigint::BigUint;

use crate::base::stack::deep;
use crate::core::{Scope, Style, token};
use crate::kernel::{Definition, Name};

/// A tree laid out in one vector, so that no depth makes it costly to free.
#[derive(Default)]
pub struct Untyped {
    /// Children come before their parents, and the root is last.
    pub nodes: Vec<Node>,
    /// The name of each variable. Each has exactly one binder.
    pub names: Vec<Name>,
}

#[derive(Clone, Copy)]
pub struct NodeId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct VariableId(pub usize);

#[derive(Clone)]
pub enum Node {
    Variable(VariableId),
    Lambda(VariableId, NodeId),
    Apply(NodeId, NodeId),
    /// The variable, its value, and the body.
    Let(VariableId, NodeId, NodeId),
    Reference(Arc<Definition>),
    Number(BigUint),
    Text(Arc<str>),
}

impl Untyped {
    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.root()
    }

    pub fn variable(&mut self, name: &Name) -> VariableId {
        self.names.push(name.clone());
        VariableId(self.names.len() - 1)
    }

    pub fn root(&self) -> NodeId {
        NodeId(self.nodes.len() - 1)
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }

    pub fn references(&self) -> impl Iterator<Item = &Arc<Definition>> {
        self.nodes.iter().filter_map(|node| match node {
            Node::Reference(definition) => Some(definition),
            _ => None,
        })
    }

    /// As `λ Head → λ Tail → …`.
    pub fn print(&self, style: Style) -> String {
        let (scope, text) = Default::default();
        let mut printer =
            Printer { term: self, style, scope, levels: vec![0; self.names.len()], depth: 0, text };
        printer.node(self.root());
        printer.text
    }
}

struct Printer<'a> {
    term: &'a Untyped,
    style: Style,
    scope: Scope,
    /// For each variable, the number of binders outside its own.
    levels: Vec<u32>,
    depth: u32,
    text: String,
}

impl Printer<'_> {
    fn node(&mut self, id: NodeId) {
        let term = self.term;
        deep(|| match term.node(id) {
            Node::Variable(variable) => match self.scope.spelling(self.depth - 1 - self.levels[variable.0]) {
                Some((name, skip @ 1..)) => self.text += &format!("{name}@{skip}"),
                _ => self.text += &term.names[variable.0],
            },
            Node::Lambda(variable, body) => self.lambda(*variable, *body),
            Node::Apply(function, argument) => {
                self.bracketed(matches!(term.node(*function), Node::Lambda(..)), |printer| {
                    printer.node(*function)
                });
                self.argument(*argument);
            }
            Node::Let(variable, value, body) => {
                self.bracketed(true, |printer| printer.lambda(*variable, *body));
                self.argument(*value);
            }
            Node::Reference(definition) => self.text += definition.name(),
            Node::Number(number) => self.text += &number.to_string(),
            Node::Text(text) => self.text += &token::quoted(text, self.style == Style::Ascii),
        });
    }

    fn lambda(&mut self, variable: VariableId, body: NodeId) {
        let name = &self.term.names[variable.0];
        self.text.extend([self.style.lambda(), " ", name, " ", self.style.arrow(), " "]);
        self.levels[variable.0] = self.depth;
        self.scope.push(name);
        self.depth += 1;
        self.node(body);
        self.depth -= 1;
        self.scope.pop();
    }

    fn argument(&mut self, argument: NodeId) {
        self.text.push(' ');
        let is_compound =
            matches!(self.term.node(argument), Node::Lambda(..) | Node::Apply(..) | Node::Let(..));
        self.bracketed(is_compound, |printer| printer.node(argument));
    }

    fn bracketed(&mut self, is_needed: bool, inside: impl FnOnce(&mut Self)) {
        self.text.extend(is_needed.then_some('('));
        inside(self);
        self.text.extend(is_needed.then_some(')'));
    }
}
