//! A term as it was written, with its names and its places in the text.

use num_bigint::BigUint;

use crate::base::source::Span;
use crate::base::stack::free;
use crate::kernel::{Name, Step};

#[derive(Debug)]
pub struct Expression {
    /// Without the brackets around it.
    pub span: Span,
    pub kind: Box<Kind>,
}

#[derive(Debug)]
pub enum Kind {
    Sort(u32),
    /// `name@skip`. An unbound `(*)` is the sort in brackets.
    Variable {
        name: Name,
        skip: u32,
    },
    Lambda(Binding),
    /// An arrow binds `_`.
    Pi(Binding),
    Apply(Expression, Expression),
    /// As written, with its `#`, `./` or `../`.
    Reference(Name),
    Number(BigUint),
    Text(Box<str>),
}

#[derive(Debug)]
pub struct Binding {
    pub name: Name,
    pub domain: Expression,
    pub body: Expression,
}

impl Expression {
    pub fn new(span: Span, kind: Kind) -> Self {
        Self { span, kind: Box::new(kind) }
    }

    /// Every reference, in the order of the text.
    pub fn references(&self) -> Vec<(Span, &Name)> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(expression) = pending.pop() {
            match &*expression.kind {
                Kind::Reference(path) => found.push((expression.span, path)),
                Kind::Lambda(binding) | Kind::Pi(binding) => pending.extend([&binding.body, &binding.domain]),
                Kind::Apply(function, argument) => pending.extend([argument, function]),
                Kind::Sort(_) | Kind::Variable { .. } | Kind::Number(_) | Kind::Text(_) => {}
            }
        }
        found
    }

    /// The part that a rejection's path leads to, and the names in scope there, the outermost first.
    pub fn follow(&self, path: &[Step]) -> (&Self, Vec<Name>) {
        let (mut part, mut names) = (self, Vec::new());
        for step in path.iter().rev() {
            part = match (&*part.kind, step) {
                (Kind::Lambda(binding) | Kind::Pi(binding), Step::Domain) => &binding.domain,
                (Kind::Lambda(binding) | Kind::Pi(binding), Step::Body) => {
                    names.push(binding.name.clone());
                    &binding.body
                }
                (Kind::Apply(function, _), Step::Function) => function,
                (Kind::Apply(_, argument), Step::Argument) => argument,
                _ => break,
            };
        }
        (part, names)
    }
}

impl Drop for Expression {
    fn drop(&mut self) {
        let kind = std::mem::replace(&mut *self.kind, Kind::Sort(0));
        free(kind);
    }
}
