//! From a term as written to the kernel's: names become indices, and references their definitions.
//! The two trees have one shape, which is how a rejection finds its way back to the text.

use std::sync::Arc;

use super::{Binding, Expression, Kind, Scope, nearest};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;
use crate::base::stack::deep;
use crate::kernel::{Binder, Name, Node, Term};

/// `resolve` gives the meaning of a reference, from its text.
pub fn lower(
    source: &Arc<Source>,
    expression: &Expression,
    resolve: &mut dyn FnMut(&Name) -> Result<Term>,
) -> Result<Term> {
    Lowering { source, scope: Scope::default(), resolve }.term(expression).map_err(|problem| *problem)
}

/// A term that is written in henk's own code.
pub fn read(text: &str, resolve: impl Fn(&str) -> Option<Term>) -> Result<Term> {
    let source = Source::new("<built in>", text);
    let missing = |reference: &str| Diagnostic::rejected(format!("cannot find `{reference}`"));
    lower(&source, &super::parse(&source)?.expression, &mut |name| resolve(name).ok_or_else(|| missing(name)))
}

struct Lowering<'a> {
    source: &'a Arc<Source>,
    scope: Scope,
    resolve: &'a mut dyn FnMut(&Name) -> Result<Term>,
}

impl Lowering<'_> {
    fn term(&mut self, expression: &Expression) -> Result<Term, Box<Diagnostic>> {
        let leaf = match &*expression.kind {
            Kind::Lambda(binding) => return Ok(Node::Lambda(deep(|| self.binder(binding))?).into()),
            Kind::Pi(binding) => return Ok(Node::Pi(deep(|| self.binder(binding))?).into()),
            Kind::Apply(function, argument) => {
                return deep(|| Ok(self.term(function)?.apply([self.term(argument)?])));
            }
            Kind::Sort(level) => Ok(Term::sort(*level)),
            Kind::Number(number) => Ok(Node::Number(number.clone()).into()),
            Kind::Text(text) => Ok(Node::Text(text.clone()).into()),
            Kind::Reference(path) => (self.resolve)(path),
            Kind::Variable { name, skip } => self.variable(name, *skip),
        };
        leaf.map_err(|problem| Box::new(problem.at(self.source.at(expression.span))))
    }

    fn binder(&mut self, binding: &Binding) -> Result<Binder, Box<Diagnostic>> {
        let domain = self.term(&binding.domain)?;
        self.scope.push(&binding.name);
        let body = self.term(&binding.body)?;
        self.scope.pop();
        Ok(Binder { name: binding.name.clone(), domain, body })
    }

    #[inline(never)]
    fn variable(&self, name: &str, skip: u32) -> Result<Term> {
        if let Some(index) = self.scope.index(name, skip) {
            return Ok(Term::variable(index));
        }
        if (name, skip) == ("(*)", 0) {
            return Ok(Term::sort(1));
        }
        let written = if skip == 0 { name.to_owned() } else { format!("{name}@{skip}") };
        let problem = Diagnostic::rejected(format!("unbound variable `{written}`"));
        Err(match (self.scope.count(name), nearest(name, self.scope.names())) {
            (0, Some(near)) => problem.note(format!("did you mean `{near}`?")),
            (0, None) if name.starts_with(['λ', 'Π']) => problem.note("a binder is written `λ(x : A) → x`"),
            (0, None) => problem.note("a term of the store is written with `#`, as in `#Nat/add`"),
            (1, _) => problem.note(format!("only one binder in scope is called `{name}`")),
            (count, _) => problem.note(format!("only {count} binders in scope are called `{name}`")),
        })
    }
}
