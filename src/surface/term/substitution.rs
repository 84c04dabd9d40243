//! Putting terms in the place of variables, and the traversal that all such changes share.

use rustc_hash::FxHashMap;

use super::{Binder, Case, Local, Metavariable, Node, Term};
use crate::base::stack::deep;

pub type Substitution = Vec<(Local, Term)>;

/// Small terms are quicker to walk twice than to remember.
const UNREMEMBERED: usize = 200;

impl Term {
    /// Applies it, giving its λs their arguments.
    pub fn call(&self, arguments: &[Self]) -> Self {
        self.call_in(true, arguments)
    }

    fn call_in(&self, reduces: bool, arguments: &[Self]) -> Self {
        let (mut body, mut taken) = (self, 0);
        while let (Node::Lambda(binder), true) = (body.node(), taken < arguments.len()) {
            (body, taken) = (&binder.body, taken + 1);
        }
        body.instantiate_in(reduces, &arguments[..taken]).apply(arguments[taken..].iter().cloned())
    }

    /// Gives values to its innermost loose variables, the outermost of them first.
    pub fn instantiate(&self, values: &[Self]) -> Self {
        self.instantiate_in(true, values)
    }

    fn instantiate_in(&self, reduces: bool, values: &[Self]) -> Self {
        let visit = &mut |term: &Self, binders| match term.node() {
            _ if term.loose() <= binders || values.is_empty() => Some(term.clone()),
            Node::Bound(index) => Some(match values.iter().nth_back((index - binders) as usize) {
                Some(value) => value.shifted(binders),
                None => Self::bound(index - values.len() as u32),
            }),
            _ => None,
        };
        Rewriting::new(reduces, visit).term(self, 0)
    }

    fn shifted(&self, by: u32) -> Self {
        self.rewrite(&mut |term, binders| match term.node() {
            _ if term.loose() <= binders || by == 0 => Some(term.clone()),
            Node::Bound(index) => Some(Self::bound(index + by)),
            _ => None,
        })
    }

    /// Replaces free variables, in what its metavariables will turn out to be as well.
    pub fn substitute(&self, substitution: &[(Local, Self)]) -> Self {
        self.replace_in(true, substitution)
    }

    /// Replaces the free variables that can be seen, which leaves its metavariables easy to solve.
    pub fn replace(&self, substitution: &[(Local, Self)]) -> Self {
        self.replace_in(false, substitution)
    }

    fn replace_in(&self, in_metavariables: bool, substitution: &[(Local, Self)]) -> Self {
        let lowest = substitution.iter().map(|(local, _)| local.depth).min().unwrap_or(u32::MAX);
        let visit = &mut |term: &Self, binders| match term.node() {
            _ if term.top() < lowest => Some(term.clone()),
            Node::Local(local) => {
                substitution.iter().find(|(old, _)| old == local).map(|(_, new)| new.shifted(binders))
            }
            Node::Metavariable(metavariable) if in_metavariables => {
                let moved = substitution.iter().map(|(old, new)| (old.clone(), new.shifted(binders)));
                Some(Node::Metavariable(metavariable.and_then(moved.collect())).into())
            }
            _ => None,
        };
        let counts_binders = substitution.iter().any(|(_, new)| new.loose() > 0);
        Rewriting { counts_binders, ..Rewriting::new(true, visit) }.term(self, 0)
    }

    /// Turns free variables into loose ones, as `instantiate` expects them.
    pub fn close(&self, locals: &[Local]) -> Self {
        let bound = locals.iter().rev().zip(0..).filter(|(local, _)| local.depth <= self.top());
        self.substitute(&bound.map(|(local, index)| (local.clone(), Self::bound(index))).collect::<Vec<_>>())
    }

    /// Whether one of these variables can be seen in it.
    pub fn mentions<'a>(&self, locals: impl IntoIterator<Item = &'a Local>) -> bool {
        let locals: Vec<_> = locals.into_iter().collect();
        let (lowest, mut is_found) =
            (locals.iter().map(|local| local.depth).min().unwrap_or(u32::MAX), false);
        self.visit(&mut |term| {
            is_found |= matches!(term.node(), Node::Local(local) if locals.contains(&local));
            !is_found && term.top() >= lowest
        });
        is_found
    }

    /// Shows its parts to `visit`, which says whether to look inside each.
    pub fn visit(&self, visit: &mut dyn FnMut(&Self) -> bool) {
        let visit = &mut |term: &Self, _| (!visit(term)).then(|| term.clone());
        Rewriting { counts_binders: false, ..Rewriting::new(false, visit) }.term(self, 0);
    }

    /// Rebuilds it with the parts that `visit` answers for, which is told how many binders they are
    /// under. A function that takes the place of a variable is given its arguments. Sharing is kept.
    pub fn rewrite(&self, visit: &mut dyn FnMut(&Self, u32) -> Option<Self>) -> Self {
        Rewriting::new(true, visit).term(self, 0)
    }

    /// With each λ that is applied given its arguments, once.
    pub fn without_redexes(&self) -> Self {
        self.rewrite(&mut |term, _| {
            let parts = |term: &Term| deep(|| term.without_redexes());
            match term.head().node() {
                Node::Let(binder, value) if term.head().is(term) => {
                    Some(parts(&binder.body).instantiate(&[parts(value)]))
                }
                Node::Lambda(_) if !term.head().is(term) => {
                    Some(parts(term.head()).call(&term.arguments().iter().map(parts).collect::<Vec<_>>()))
                }
                _ => None,
            }
        })
    }

    /// Without the marks of case trees.
    pub fn unmarked(&self) -> Self {
        let visit = &mut |term: &Self, _| (!term.has_cases()).then(|| term.clone());
        Rewriting { counts_binders: false, keeps_marks: false, ..Rewriting::new(false, visit) }.term(self, 0)
    }
}

impl Metavariable {
    /// With one more substitution to be done to its solution.
    fn and_then(&self, later: Substitution) -> Self {
        let mut this = self.clone();
        for (_, value) in &mut this.substitution {
            *value = deep(|| value.substitute(&later));
        }
        for (old, new) in later {
            if this.scope.holds(&old) && this.substitution.iter().all(|(done, _)| *done != old) {
                this.substitution.push((old, new));
            }
        }
        this
    }
}

struct Rewriting<'a> {
    visit: &'a mut dyn FnMut(&Term, u32) -> Option<Term>,
    reduces: bool,
    /// If `visit` has no use for them, a part that is shared at many depths is rewritten once and stays shared.
    counts_binders: bool,
    keeps_marks: bool,
    visited: usize,
    done: FxHashMap<(usize, u32), Term>,
}

impl<'a> Rewriting<'a> {
    fn new(reduces: bool, visit: &'a mut dyn FnMut(&Term, u32) -> Option<Term>) -> Self {
        Self {
            visit,
            reduces,
            counts_binders: true,
            keeps_marks: true,
            visited: 0,
            done: FxHashMap::default(),
        }
    }

    fn term(&mut self, term: &Term, binders: u32) -> Term {
        if let Some(answer) = (self.visit)(term, binders) {
            return answer;
        }
        self.visited += 1;
        if self.visited < UNREMEMBERED || !term.is_shared() {
            return deep(|| self.parts(term, binders));
        }
        if let Some(done) = self.done.get(&(term.address(), binders)) {
            return done.clone();
        }
        let done = deep(|| self.parts(term, binders));
        self.done.insert((term.address(), binders), done.clone());
        done
    }

    fn parts(&mut self, term: &Term, binders: u32) -> Term {
        let (reduces, keeps_marks) = (self.reduces, self.keeps_marks);
        let (mut changed, inside) = (false, binders + u32::from(self.counts_binders));
        let mut part = |old: &Term, binders| {
            let new = self.term(old, binders);
            changed |= !new.is(old);
            new
        };
        let mut binder = |old: &Binder| Binder {
            domain: part(&old.domain, binders),
            body: part(&old.body, inside),
            ..old.clone()
        };
        let node = match term.node() {
            Node::Apply(function, argument) if term.0.has_constant_head => {
                Node::Apply(part(function, binders), part(argument, binders))
            }
            Node::Apply(..) => {
                let head = part(term.head(), binders);
                let arguments: Vec<_> =
                    term.arguments().iter().map(|argument| part(argument, binders)).collect();
                return match term.head().node() {
                    _ if !changed => term.clone(),
                    // A λ that was there before keeps its argument shared.
                    Node::Lambda(_) => head.apply(arguments),
                    _ if reduces => head.call_in(false, &arguments),
                    _ => head.apply(arguments),
                };
            }
            Node::Lambda(old) => Node::Lambda(binder(old)),
            Node::Pi(old) => Node::Pi(binder(old)),
            Node::Let(old, value) => Node::Let(binder(old), part(value, binders)),
            Node::Case(Case { elimination: inner, .. }) | Node::Branch(inner) if !keeps_marks => {
                return part(inner, binders);
            }
            Node::Case(case) => Node::Case(Case {
                elimination: part(&case.elimination, binders),
                goal: part(&case.goal, binders),
                ..*case
            }),
            Node::Branch(body) => Node::Branch(part(body, binders)),
            Node::Metavariable(old) => {
                let substitution =
                    old.substitution.iter().map(|(old, new)| (old.clone(), part(new, binders)));
                Node::Metavariable(Metavariable { substitution: substitution.collect(), ..old.clone() })
            }
            _ => return term.clone(),
        };
        if changed { node.into() } else { term.clone() }
    }
}
