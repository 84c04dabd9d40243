//! Terms as flat lists in postfix order, from which `henk_term` builds trees. `eetf` could not write a deep one.

use std::sync::Arc;

use eetf::Term;

use super::packet::{atom, binary, integer, list, tuple};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;
use crate::base::stack::deep;
use crate::compile::untyped::{Node, NodeId, Untyped, VariableId};
use crate::core::{self, Expression, Kind, Scope, Style};
use crate::{base::watch, kernel};

/// A tree of this many nodes takes about a gigabyte on each side of the port.
const MAXIMUM_TOKENS: usize = 1 << 22;

pub fn parsed(source: &Arc<Source>) -> Result<Term> {
    let mut tokens = Tokens::default();
    tokens.expression(&core::parse(source)?.expression);
    tokens.finish()
}

/// The printer is what knows how each variable must be spelt.
pub fn typed(term: &kernel::Term) -> Result<Term> {
    parsed(&Source::new("<result>", core::print(term, Style::Unicode)))
}

pub fn untyped(term: &Untyped) -> Result<Term> {
    let mut tokens = Tokens { levels: vec![0; term.names.len()], ..Tokens::default() };
    tokens.untyped(term, term.root(), 0);
    tokens.finish()
}

#[derive(Default)]
struct Tokens {
    tokens: Vec<Term>,
    scope: Scope,
    /// For each untyped variable, the number of binders outside its own.
    levels: Vec<u32>,
}

fn named(tag: &str, text: &str) -> Term {
    tuple([atom(tag), binary(text)])
}

fn variable(name: &str, skip: u32) -> Term {
    tuple([atom("var"), binary(name), integer(skip)])
}

impl Tokens {
    fn push(&mut self, token: Term) {
        if self.tokens.len() <= MAXIMUM_TOKENS {
            watch::push(&mut self.tokens, token);
        }
    }

    fn finish(self) -> Result<Term> {
        if self.tokens.len() > MAXIMUM_TOKENS {
            return Err(Diagnostic::limit(format!("the result has more than {MAXIMUM_TOKENS} nodes")));
        }
        Ok(list(self.tokens))
    }

    fn expression(&mut self, expression: &Expression) {
        let mut after = |first, second, token| {
            deep(|| [first, second].map(|part| self.expression(part)));
            token
        };
        let token = match &*expression.kind {
            Kind::Lambda(binding) => after(&binding.domain, &binding.body, named("lambda", &binding.name)),
            Kind::Pi(binding) => after(&binding.domain, &binding.body, named("pi", &binding.name)),
            Kind::Apply(function, argument) => after(function, argument, atom("app")),
            Kind::Sort(level) => tuple([atom("star"), integer(*level)]),
            Kind::Variable { name, skip } => variable(name, *skip),
            Kind::Reference(path) => named("remote", path),
            Kind::Number(number) => tuple([atom("number"), integer(number.clone())]),
            Kind::Text(text) => named("text", text),
        };
        self.push(token);
    }

    fn untyped(&mut self, term: &Untyped, id: NodeId, depth: u32) {
        let token = deep(|| match term.node(id) {
            Node::Variable(id) => {
                let skip = self.scope.spelling(depth - 1 - self.levels[id.0]).map_or(0, |(_, skip)| skip);
                variable(&term.names[id.0], skip)
            }
            Node::Lambda(id, body) => self.lambda(term, *id, *body, depth),
            Node::Apply(function, argument) => {
                self.untyped(term, *function, depth);
                self.untyped(term, *argument, depth);
                atom("app")
            }
            Node::Let(id, value, body) => {
                let function = self.lambda(term, *id, *body, depth);
                self.push(function);
                self.untyped(term, *value, depth);
                atom("app")
            }
            Node::Reference(definition) => named("remote", definition.name()),
            Node::Number(number) => tuple([atom("number"), integer(number.clone())]),
            Node::Text(text) => named("text", text),
        });
        self.push(token);
    }

    /// Pushes the parts of a λ, and gives the token that joins them.
    fn lambda(&mut self, term: &Untyped, id: VariableId, body: NodeId, depth: u32) -> Term {
        self.push(atom("any"));
        self.levels[id.0] = depth;
        self.scope.push(&term.names[id.0]);
        self.untyped(term, body, depth + 1);
        self.scope.pop();
        named("lambda", &term.names[id.0])
    }
}
