//! Putting terms in the place of variables, and binding variables.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Expr, Node};
use crate::base::stack::deep;

/// Small terms are quicker to walk twice than to remember.
const UNREMEMBERED: u32 = 100;

struct Mapping<'t, F> {
    /// Answers for a part, under so many binders, or lets its own parts be asked about.
    visit: F,
    done: FxHashMap<(Expr<'t>, u32), Expr<'t>>,
}

impl<'t, F: FnMut(Expr<'t>, u32) -> Option<Expr<'t>>> Mapping<'t, F> {
    fn term(&mut self, term: Expr<'t>, binders: u32) -> Expr<'t> {
        if let Some(answer) = (self.visit)(term, binders) {
            return answer;
        }
        if term.size() < UNREMEMBERED {
            return self.parts(term, binders);
        }
        if let Some(done) = self.done.get(&(term, binders)) {
            return *done;
        }
        let done = deep(|| self.parts(term, binders));
        self.done.insert((term, binders), done);
        done
    }

    fn parts(&mut self, term: Expr<'t>, binders: u32) -> Expr<'t> {
        term.pool().make(match term.node() {
            Node::Apply(head, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(|part| self.term(*part, binders)).collect();
                return self.term(head, binders).apply(&arguments);
            }
            Node::Lambda(domain, body) => {
                Node::Lambda(self.term(domain, binders), self.term(body, binders + 1))
            }
            Node::Pi(domain, body) => Node::Pi(self.term(domain, binders), self.term(body, binders + 1)),
            Node::Let(ty, value, body) => {
                Node::Let(self.term(ty, binders), self.term(value, binders), self.term(body, binders + 1))
            }
            _ => return term,
        })
    }
}

impl<'t> Expr<'t> {
    fn map(self, visit: impl FnMut(Self, u32) -> Option<Self>) -> Self {
        Mapping { visit, done: FxHashMap::default() }.term(self, 0)
    }

    /// Gives values to its innermost loose variables, the outermost of them first.
    pub fn instantiate(self, values: &[Self]) -> Self {
        self.map(|term, binders| match term.node() {
            _ if term.loose() <= binders => Some(term),
            Node::Bound(index) => Some(match values.iter().nth_back((index - binders) as usize) {
                Some(value) => value.shifted(binders),
                None => self.pool().bound(index - values.len() as u32),
            }),
            _ => None,
        })
    }

    fn shifted(self, by: u32) -> Self {
        self.map(|term, binders| match term.node() {
            _ if term.loose() <= binders || by == 0 => Some(term),
            Node::Bound(index) => Some(self.pool().bound(index + by)),
            _ => None,
        })
    }

    /// Replaces variables by terms that have no loose variables.
    pub fn substitute(self, values: &[(Self, Self)]) -> Self {
        let bits = values.iter().fold(0, |bits, (variable, _)| bits | variable.variable_bits());
        self.map(|term, _| match term.variable_bits() & bits {
            0 => Some(term),
            _ if term.is_variable() => values.iter().find(|(old, _)| *old == term).map(|(_, new)| *new),
            _ => None,
        })
    }

    /// Turns variables into loose ones, as `instantiate` expects them.
    fn close(self, variables: &[Self]) -> Self {
        let bits = variables.iter().fold(0, |bits, variable| bits | variable.variable_bits());
        self.map(|term, binders| match term.variable_bits() & bits {
            0 => Some(term),
            _ if term.is_variable() => {
                let index = variables.iter().rev().position(|variable| *variable == term)?;
                Some(self.pool().bound(binders + index as u32))
            }
            _ => None,
        })
    }

    /// With a loose variable wherever the part is. Neither has one yet.
    pub fn abstracted(self, part: Self) -> Self {
        self.map(|term, binders| (term == part).then(|| self.pool().bound(binders)))
    }

    fn bind(self, form: fn(Self, Self) -> Node<'t, 't>, variables: &[Self]) -> Self {
        variables.iter().enumerate().rev().fold(self.close(variables), |body, (position, variable)| {
            self.pool().make(form(variable.ty().close(&variables[..position]), body))
        })
    }

    /// The function of these variables whose body it is.
    pub fn lambda(self, variables: &[Self]) -> Self {
        self.bind(Node::Lambda, variables)
    }

    pub fn for_all(self, variables: &[Self]) -> Self {
        self.bind(Node::Pi, variables)
    }

    /// With a `let` around it, if it uses the variable.
    pub fn with_let(self, variable: Self, value: impl FnOnce() -> Self) -> Self {
        match self.close(&[variable]) {
            body if body == self => self,
            body => self.pool().make(Node::Let(variable.ty(), value(), body)),
        }
    }

    /// Shows it and its parts to `visit`, which says whether to look inside each.
    pub fn visit(self, visit: &mut impl FnMut(Self) -> bool) {
        self.visit_unseen(visit, &mut FxHashSet::default());
    }

    fn visit_unseen(self, visit: &mut impl FnMut(Self) -> bool, seen: &mut FxHashSet<u32>) {
        if (self.size() >= UNREMEMBERED && !seen.insert(self.id())) || !visit(self) {
            return;
        }
        let mut each = |parts: &[Self]| parts.iter().for_each(|part| part.visit_unseen(visit, seen));
        deep(|| match self.node() {
            Node::Apply(head, arguments) => {
                each(&[head]);
                each(arguments);
            }
            Node::Lambda(domain, body) | Node::Pi(domain, body) => each(&[domain, body]),
            Node::Let(ty, value, body) => each(&[ty, value, body]),
            _ => {}
        });
    }

    pub fn contains(self, part: Self) -> bool {
        let (bits, mut is_found) = (part.variable_bits(), false);
        self.visit(&mut |term| {
            is_found |= term == part;
            !is_found && term.size() > part.size() && term.variable_bits() & bits == bits
        });
        is_found
    }
}

/// The variables of some terms in the order in which they occur, each after those of its type.
pub fn variables_of<'t>(terms: impl IntoIterator<Item = Expr<'t>>) -> Vec<Expr<'t>> {
    fn gather<'t>(term: Expr<'t>, found: &mut Vec<Expr<'t>>) {
        term.visit(&mut |part| {
            if part.is_variable() && !found.contains(&part) {
                gather(part.ty(), found);
                found.push(part);
            }
            part.variable_bits() != 0
        });
    }
    let mut found = Vec::new();
    terms.into_iter().for_each(|term| gather(term, &mut found));
    found
}
