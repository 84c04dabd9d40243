//! Terms that are shown or normalised without being checked, and so may have free variables and
//! references that mean nothing yet.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Binding, Expression, Kind, Scope, Style, lower, print_in};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Source, Span};
use crate::base::stack::deep;
use crate::kernel::{Name, Node, Term};

/// `x@n` alone needs n + 1 binders, so their number must be bounded apart from the size of the text.
const MAXIMUM_FREE: u64 = 1 << 20;

pub struct Open {
    /// The term under one ∀ for each thing that is free in it, which normalising leaves in place.
    pub closed: Term,
    free: usize,
}

impl Open {
    /// `resolve` gives the meaning of each reference.
    pub fn resolved(
        source: &Arc<Source>,
        expression: Expression,
        resolve: &mut dyn FnMut(&Name) -> Result<Term>,
    ) -> Result<Self> {
        Self::new(source, expression, None, resolve)
    }

    /// Each reference is one more free variable, which prints as it was written and then `ending`.
    pub fn unresolved(source: &Arc<Source>, expression: Expression, ending: &str) -> Result<Self> {
        let mut refuse = |path: &Name| Err(Diagnostic::rejected(format!("cannot find `{path}`")));
        Self::new(source, expression, Some(ending), &mut refuse)
    }

    /// The expression under `∀(x : *)` for each variable that is free in it.
    pub fn close(source: &Arc<Source>, expression: Expression) -> Result<Expression> {
        Ok(Self::wrap(source, expression, None)?.0)
    }

    fn new(
        source: &Arc<Source>,
        expression: Expression,
        ending: Option<&str>,
        resolve: &mut dyn FnMut(&Name) -> Result<Term>,
    ) -> Result<Self> {
        let (wrapped, free) = Self::wrap(source, expression, ending)?;
        Ok(Self { closed: lower(source, &wrapped, resolve)?, free })
    }

    fn wrap(
        source: &Arc<Source>,
        mut expression: Expression,
        ending: Option<&str>,
    ) -> Result<(Expression, usize)> {
        let mut search = Search { scope: Scope::default(), needed: BTreeMap::new(), ending };
        search.visit(&mut expression);
        let free: u64 = search.needed.values().sum();
        if free > MAXIMUM_FREE {
            let problem = format!("the free variables of this term reach past {MAXIMUM_FREE} binders");
            return Err(Diagnostic::limit(problem).at(source.at(expression.span)));
        }
        let names = search.needed.into_iter().flat_map(|(name, count)| vec![name; count as usize]);
        let wrapped = names.fold(expression, |body, name| {
            let domain = Expression::new(Span::default(), Kind::Sort(1));
            Expression::new(body.span, Kind::Pi(Binding { name, domain, body }))
        });
        Ok((wrapped, free as usize))
    }

    pub fn print(&self, style: Style) -> String {
        let (mut names, mut term) = (Vec::new(), &self.closed);
        while let (true, Node::Pi(binder)) = (names.len() < self.free, term.node()) {
            names.push(binder.name.clone());
            term = &binder.body;
        }
        print_in(&names, term, style)
    }
}

struct Search<'a> {
    scope: Scope,
    /// How many more binders of each name it takes to close the term.
    needed: BTreeMap<Name, u64>,
    /// What follows the text of a reference in its name, if references are to become variables.
    ending: Option<&'a str>,
}

impl Search<'_> {
    fn visit(&mut self, expression: &mut Expression) {
        if let Kind::Reference(path) = &*expression.kind
            && let Some(ending) = self.ending
        {
            *expression.kind = Kind::Variable { name: format!("{path}{ending}").into(), skip: 0 };
        }
        deep(|| match &mut *expression.kind {
            Kind::Lambda(binding) | Kind::Pi(binding) => {
                self.visit(&mut binding.domain);
                self.scope.push(&binding.name);
                self.visit(&mut binding.body);
                self.scope.pop();
            }
            Kind::Apply(function, argument) => {
                self.visit(function);
                self.visit(argument);
            }
            // Unbound, this one is the sort in brackets.
            Kind::Variable { name, skip: 0 } if &**name == "(*)" => {}
            Kind::Variable { name, skip } => {
                if let Some(beyond) = skip.checked_sub(self.scope.count(name)) {
                    let needed = self.needed.entry(name.clone()).or_default();
                    *needed = (*needed).max(u64::from(beyond) + 1);
                }
            }
            Kind::Sort(_) | Kind::Reference(_) | Kind::Number(_) | Kind::Text(_) => {}
        });
    }
}
