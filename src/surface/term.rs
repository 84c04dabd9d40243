//! The elaborator's terms: the kernel's, with named free variables, unknowns and implicit binders.

use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::local::{Local, Scope};
use crate::kernel::{Definition, Family, Name, Role};
use crate::stack::{deep, free};

#[derive(Clone)]
pub struct Term(Arc<Shared>);

struct Shared {
    node: Node,
    loose: u32,
    top: u32,
    has_unknowns: bool,
    has_constant_head: bool,
}

pub enum Node {
    Sort(u32),
    Bound(u32),
    Local(Local),
    Constant(Arc<Definition>),
    Unknown(Unknown),
    Apply(Term, Term),
    Lambda(Binder),
    Pi(Binder),
    Number(BigUint),
    Text(Box<str>),
}

#[derive(Clone)]
pub struct Binder {
    pub name: Name,
    pub implicit: bool,
    pub domain: Term,
    pub body: Term,
}

/// A term yet to be inferred, which may use the variables of its scope.
#[derive(Clone)]
pub struct Unknown {
    pub id: usize,
    pub scope: Scope,
    /// To be done to the solution.
    pub substitution: Substitution,
}

pub type Substitution = Vec<(Local, Term)>;

/// Small terms are quicker to walk twice than to remember.
const UNREMEMBERED: usize = 200;

impl From<Node> for Term {
    fn from(node: Node) -> Self {
        let facts =
            |term: &Term, binders| (term.loose().saturating_sub(binders), term.top(), term.has_unknowns());
        let both = |(a, b, c): (u32, u32, bool), (d, e, f)| (a.max(d), b.max(e), c | f);
        let (loose, top, has_unknowns) = match &node {
            Node::Bound(index) => (index + 1, 0, false),
            Node::Local(local) => (0, local.depth, false),
            Node::Unknown(Unknown { scope, substitution, .. }) => {
                substitution.iter().map(|(_, term)| facts(term, 0)).fold((0, scope.depth(), true), both)
            }
            Node::Apply(function, argument) => both(facts(function, 0), facts(argument, 0)),
            Node::Lambda(binder) | Node::Pi(binder) => both(facts(&binder.domain, 0), facts(&binder.body, 1)),
            Node::Sort(_) | Node::Constant(_) | Node::Number(_) | Node::Text(_) => (0, 0, false),
        };
        let has_constant_head = match &node {
            Node::Apply(function, _) => function.0.has_constant_head,
            other => matches!(other, Node::Constant(_)),
        };
        Self(Arc::new(Shared { node, loose, top, has_unknowns, has_constant_head }))
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        if !matches!(self.node, Node::Sort(_) | Node::Bound(_) | Node::Constant(_)) {
            free(std::mem::replace(&mut self.node, Node::Sort(0)));
        }
    }
}

impl Term {
    pub fn sort(level: u32) -> Self {
        Node::Sort(level).into()
    }

    pub fn bound(index: u32) -> Self {
        Node::Bound(index).into()
    }

    pub fn constant(definition: &Arc<Definition>) -> Self {
        Node::Constant(definition.clone()).into()
    }

    pub fn binder(form: fn(Binder) -> Node, name: &str, domain: Self, body: Self) -> Self {
        form(Binder { name: name.into(), implicit: false, domain, body }).into()
    }

    pub fn arrow(domain: Self, body: Self) -> Self {
        Self::binder(Node::Pi, "_", domain, body)
    }

    pub fn node(&self) -> &Node {
        &self.0.node
    }

    /// How many binders it needs around it.
    pub fn loose(&self) -> u32 {
        self.0.loose
    }

    /// No free variable in it is deeper than this.
    pub fn top(&self) -> u32 {
        self.0.top
    }

    /// Solved ones count, until they are filled in.
    pub fn has_unknowns(&self) -> bool {
        self.0.has_unknowns
    }

    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn head(&self) -> &Self {
        let mut head = self;
        while let Node::Apply(function, _) = head.node() {
            head = function;
        }
        head
    }

    pub fn arguments(&self) -> Vec<Self> {
        let (mut head, mut arguments) = (self, Vec::new());
        while let Node::Apply(function, argument) = head.node() {
            arguments.push(argument.clone());
            head = function;
        }
        arguments.reverse();
        arguments
    }

    pub fn is_flexible(&self) -> bool {
        matches!(self.head().node(), Node::Unknown(_))
    }

    /// The variable that it is, unless a `let` binds that.
    pub fn variable(&self) -> Option<&Local> {
        match self.node() {
            Node::Local(local) if local.value.is_none() => Some(local),
            _ => None,
        }
    }

    pub fn definition(&self) -> Option<&Arc<Definition>> {
        if let Node::Constant(definition) = self.head().node() { Some(definition) } else { None }
    }

    pub fn family(&self) -> Option<&Arc<Family>> {
        if let Role::Family(family) = self.definition()?.role()? { Some(family) } else { None }
    }

    /// The family, the position and the fields of the constructor that it is a whole application of.
    pub fn construction(&self) -> Option<(&Arc<Family>, usize, Vec<Self>)> {
        let Role::Constructor(family, index) = self.definition()?.role()? else { return None };
        let fields = self.arguments().get(family.parameters..)?.to_vec();
        (fields.len() == family.constructors[*index].fields.len()).then_some((family, *index, fields))
    }

    pub fn apply(&self, arguments: impl IntoIterator<Item = Self>) -> Self {
        arguments.into_iter().fold(self.clone(), |function, argument| Node::Apply(function, argument).into())
    }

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
        self.rewrite_in(reduces, &mut |term, binders| match term.node() {
            _ if term.loose() <= binders || values.is_empty() => Some(term.clone()),
            Node::Bound(index) => Some(match values.iter().nth_back((index - binders) as usize) {
                Some(value) => value.shifted(binders),
                None => Self::bound(index - values.len() as u32),
            }),
            _ => None,
        })
    }

    fn shifted(&self, by: u32) -> Self {
        self.rewrite(&mut |term, binders| match term.node() {
            _ if term.loose() <= binders || by == 0 => Some(term.clone()),
            Node::Bound(index) => Some(Self::bound(index + by)),
            _ => None,
        })
    }

    /// Replaces free variables, in what its unknowns will turn out to be as well.
    pub fn substitute(&self, substitution: &[(Local, Self)]) -> Self {
        self.replace_in(true, substitution)
    }

    /// Replaces the free variables that can be seen, which leaves its unknowns easy to solve.
    pub fn replace(&self, substitution: &[(Local, Self)]) -> Self {
        self.replace_in(false, substitution)
    }

    fn replace_in(&self, in_unknowns: bool, substitution: &[(Local, Self)]) -> Self {
        let lowest = substitution.iter().map(|(local, _)| local.depth).min().unwrap_or(u32::MAX);
        let visit = &mut |term: &Self, binders| match term.node() {
            _ if term.top() < lowest => Some(term.clone()),
            Node::Local(local) => {
                substitution.iter().find(|(old, _)| old == local).map(|(_, new)| new.shifted(binders))
            }
            Node::Unknown(unknown) if in_unknowns => {
                let mut unknown = unknown.clone();
                let moved: Vec<_> =
                    substitution.iter().map(|(old, new)| (old.clone(), new.shifted(binders))).collect();
                for (_, value) in &mut unknown.substitution {
                    *value = deep(|| value.substitute(&moved));
                }
                for (old, new) in moved {
                    if unknown.scope.holds(&old) && unknown.substitution.iter().all(|(done, _)| *done != old)
                    {
                        unknown.substitution.push((old, new));
                    }
                }
                Some(Node::Unknown(unknown).into())
            }
            _ => None,
        };
        let counts_binders = substitution.iter().any(|(_, new)| new.loose() > 0);
        Rewriting { counts_binders, ..Rewriting::new(true, visit) }.term(self, 0)
    }

    /// Turns free variables into loose ones, as `instantiate` expects them.
    pub fn close(&self, locals: &[Local]) -> Self {
        let bound = locals.iter().rev().cloned().zip((0..).map(Self::bound));
        self.substitute(&bound.collect::<Vec<_>>())
    }

    pub fn mentions<'a>(&self, locals: impl IntoIterator<Item = &'a Local>) -> bool {
        let marks: Vec<_> = locals.into_iter().map(|local| (local.clone(), Self::sort(0))).collect();
        !self.replace(&marks).is(self)
    }

    /// Rebuilds it with the parts that `visit` answers for, which is told how many binders they are
    /// under. A function that takes the place of a variable is given its arguments. Sharing is kept.
    pub fn rewrite(&self, visit: &mut dyn FnMut(&Self, u32) -> Option<Self>) -> Self {
        self.rewrite_in(true, visit)
    }

    fn rewrite_in(&self, reduces: bool, visit: &mut dyn FnMut(&Self, u32) -> Option<Self>) -> Self {
        Rewriting::new(reduces, visit).term(self, 0)
    }
}

struct Rewriting<'a> {
    visit: &'a mut dyn FnMut(&Term, u32) -> Option<Term>,
    reduces: bool,
    /// If `visit` has no use for them, a part that is shared at many depths is rewritten once and stays shared.
    counts_binders: bool,
    visited: usize,
    done: FxHashMap<(usize, u32), Term>,
}

impl<'a> Rewriting<'a> {
    fn new(reduces: bool, visit: &'a mut dyn FnMut(&Term, u32) -> Option<Term>) -> Self {
        Self { visit, reduces, counts_binders: true, visited: 0, done: FxHashMap::default() }
    }

    fn term(&mut self, term: &Term, binders: u32) -> Term {
        if let Some(answer) = (self.visit)(term, binders) {
            return answer;
        }
        self.visited += 1;
        if self.visited < UNREMEMBERED {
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
        let (mut changed, inside) = (false, binders + u32::from(self.counts_binders));
        let mut part = |old: &Term, binders| {
            let new = self.term(old, binders);
            changed |= !new.is(old);
            new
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
                    // A λ that was there before is a `let`, whose value must stay shared.
                    Node::Lambda(_) => head.apply(arguments),
                    _ if self.reduces => head.call_in(false, &arguments),
                    _ => head.apply(arguments),
                };
            }
            Node::Lambda(old) | Node::Pi(old) => {
                let (domain, body) = (part(&old.domain, binders), part(&old.body, inside));
                let binder = Binder { name: old.name.clone(), implicit: old.implicit, domain, body };
                if matches!(term.node(), Node::Pi(_)) { Node::Pi(binder) } else { Node::Lambda(binder) }
            }
            Node::Unknown(Unknown { id, scope, substitution }) => {
                let substitution = substitution.iter().map(|(old, new)| (old.clone(), part(new, binders)));
                Node::Unknown(Unknown { id: *id, scope: scope.clone(), substitution: substitution.collect() })
            }
            _ => return term.clone(),
        };
        if changed { node.into() } else { term.clone() }
    }
}
