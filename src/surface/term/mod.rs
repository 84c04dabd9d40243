//! The elaborator's terms: the kernel's, with named free variables, metavariables and implicit binders,
//! and with marks that keep the shape of each `case`. A variable that is bound inside a term is an index.

mod binary;
mod builtin;
mod library;
mod local;
mod recursion;
mod serial;
mod substitution;

use std::sync::Arc;

pub use binary::{Binary, outcome_lemma};
pub use builtin::{Builtin, builtin, eliminator_named, plain_name};
pub use library::{Global, Library, Rules, lift, lower};
pub use local::{Local, Purpose, Scope, Variable, terms};
use num_bigint::BigUint;
pub use recursion::{Guard, Pattern, Recursion, Row};
pub use serial::Serial;
pub use substitution::Substitution;

use crate::base::stack::free;
use crate::kernel::{Definition, Eliminator, Family, Name, Role};

#[derive(Clone)]
pub struct Term(Arc<Shared>);

struct Shared {
    node: Node,
    summary: Summary,
    has_constant_head: bool,
}

pub enum Node {
    Sort(u32),
    Bound(u32),
    Local(Local),
    Constant(Arc<Definition>),
    Metavariable(Metavariable),
    Apply(Term, Term),
    Lambda(Binder),
    Pi(Binder),
    /// The binder, and the value of its variable.
    Let(Binder, Term),
    Number(BigUint),
    Text(Box<str>),
    Case(Case),
    /// Marks where the user's term starts in a method of a `Case`. It means the term inside.
    Branch(Term),
    /// Stands for a part whose error has been reported. It has every type, and equals every term.
    Error,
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
pub struct Metavariable {
    pub id: usize,
    pub scope: Scope,
    /// To be done to the solution.
    pub substitution: Substitution,
    /// The name of the `?hole` that it is.
    pub hole: Option<Name>,
}

/// One node of a case tree. It means its elimination, and keeps what is needed to compile it again.
#[derive(Clone)]
pub struct Case {
    /// An eliminator with all its arguments, and then the variables and proofs that its methods take.
    pub elimination: Term,
    pub goal: Term,
    /// Whether the subject was written as a constructor, as in `case Just (f x)`, and is not to be copied.
    pub is_opaque: bool,
}

/// What is known of a term without walking it.
#[derive(Clone, Copy, Default)]
struct Summary {
    loose: u32,
    top: u32,
    size: u32,
    holds: u8,
}

const METAVARIABLES: u8 = 1;
const ERRORS: u8 = 2;
const CASES: u8 = 4;
const CALLS: u8 = 8;

impl Summary {
    fn holding(holds: u8) -> Self {
        Self { holds, ..Self::default() }
    }

    fn and(self, term: &Term) -> Self {
        self.and_under(0, term)
    }

    fn and_under(self, binders: u32, term: &Term) -> Self {
        let Self { loose, top, size, holds } = term.0.summary;
        Self {
            loose: self.loose.max(loose.saturating_sub(binders)),
            top: self.top.max(top),
            size: self.size.saturating_add(size).saturating_add(1),
            holds: self.holds | holds,
        }
    }

    fn of(node: &Node) -> Self {
        let none = Self::default();
        match node {
            Node::Bound(index) => Self { loose: index + 1, ..none },
            Node::Local(local) => Self {
                top: local.depth,
                ..Self::holding(if local.purpose == Purpose::Itself { CALLS } else { 0 })
            },
            Node::Metavariable(Metavariable { scope, substitution, .. }) => {
                let own = Self { top: scope.depth(), ..Self::holding(METAVARIABLES) };
                substitution.iter().fold(own, |summary, (_, term)| summary.and(term))
            }
            Node::Apply(function, argument) => none.and(function).and(argument),
            Node::Lambda(binder) | Node::Pi(binder) => none.and(&binder.domain).and_under(1, &binder.body),
            Node::Let(binder, value) => none.and(&binder.domain).and(value).and_under(1, &binder.body),
            Node::Case(case) => Self::holding(CASES).and(&case.elimination).and(&case.goal),
            Node::Branch(body) => Self::holding(CASES).and(body),
            Node::Error => Self::holding(ERRORS),
            Node::Sort(_) | Node::Constant(_) | Node::Number(_) | Node::Text(_) => none,
        }
    }
}

impl From<Node> for Term {
    fn from(node: Node) -> Self {
        let has_constant_head = match &node {
            Node::Apply(function, _) => function.0.has_constant_head,
            other => matches!(other, Node::Constant(_)),
        };
        Self(Arc::new(Shared { summary: Summary::of(&node), node, has_constant_head }))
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

    pub fn error() -> Self {
        Node::Error.into()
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
        self.0.summary.loose
    }

    /// No free variable in it is deeper than this.
    pub fn top(&self) -> u32 {
        self.0.summary.top
    }

    /// The nodes of its tree below the root, as far as they can be counted.
    pub fn size(&self) -> u32 {
        self.0.summary.size
    }

    /// Solved ones count, until they are instantiated.
    pub fn has_metavariables(&self) -> bool {
        self.0.summary.holds & METAVARIABLES != 0
    }

    pub fn has_errors(&self) -> bool {
        self.0.summary.holds & ERRORS != 0
    }

    /// Whether it has the marks of a case tree.
    pub fn has_cases(&self) -> bool {
        self.0.summary.holds & CASES != 0
    }

    /// Whether it mentions the function that is being defined.
    pub fn has_calls(&self) -> bool {
        self.0.summary.holds & CALLS != 0
    }

    fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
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
        matches!(self.head().node(), Node::Metavariable(_))
    }

    pub fn is_error(&self) -> bool {
        self.has_errors() && matches!(self.head().node(), Node::Error)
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

    pub fn eliminator(&self) -> Option<&Eliminator> {
        if let Role::Eliminator(eliminator) = self.definition()?.role()? { Some(eliminator) } else { None }
    }

    /// The family, the position and the fields of the constructor that it is a whole application of.
    pub fn construction(&self) -> Option<(&Arc<Family>, usize, Vec<Self>)> {
        let Role::Constructor(family, index) = self.definition()?.role()? else { return None };
        let fields = self.arguments().get(family.parameters..)?.to_vec();
        (fields.len() == family.constructors[*index].fields.len()).then_some((family, *index, fields))
    }

    /// The number that it is a literal of, at an inductive type.
    pub fn numeral(&self) -> Option<&BigUint> {
        let Node::Number(number) = self.head().node() else { return None };
        let is_constructor = |part: &Self| matches!(part.node(), Node::Constant(head) if matches!(head.role(), Some(Role::Constructor(..))));
        matches!(&self.arguments()[..], [_, successor, zero] if is_constructor(successor) && is_constructor(zero))
            .then_some(number)
    }

    /// The sorts of the parts, if it is a type of pairs.
    pub fn pair_sorts(&self) -> Option<(u32, u32)> {
        if let Builtin::Sigma(first, second) = Builtin::of(&self.family()?.definition())? {
            Some((first, second))
        } else {
            None
        }
    }

    /// The first constructor of this data type, applied to its parameters. An error, if there is none.
    pub fn sole_constructor(&self) -> Self {
        let found = self.family().and_then(|family| Some((family.constructors.first()?, family.parameters)));
        found.map_or_else(Self::error, |(constructor, count)| {
            Self::constant(&constructor.definition()).apply(self.arguments().into_iter().take(count))
        })
    }

    pub fn apply(&self, arguments: impl IntoIterator<Item = Self>) -> Self {
        arguments.into_iter().fold(self.clone(), |function, argument| Node::Apply(function, argument).into())
    }

    /// The binders that a function type starts with, and the rest.
    pub fn binders(&self) -> (Vec<&Binder>, &Self) {
        let (mut ty, mut binders) = (self, Vec::new());
        while let Node::Pi(binder) = ty.node() {
            binders.push(binder);
            ty = &binder.body;
        }
        (binders, ty)
    }

    /// A function type with its binders changed, each knowing its position, and perhaps another conclusion.
    pub fn with_binders(&self, conclusion: Option<&Self>, change: &dyn Fn(usize, &mut Binder)) -> Self {
        let (binders, own) = self.binders();
        binders.iter().enumerate().rev().fold(
            conclusion.unwrap_or(own).clone(),
            |body, (position, binder)| {
                let mut binder = Binder { body, ..(*binder).clone() };
                change(position, &mut binder);
                Node::Pi(binder).into()
            },
        )
    }

    pub fn with_implicit(&self, is_implicit: &dyn Fn(usize) -> bool) -> Self {
        self.with_binders(None, &|position, binder| binder.implicit |= is_implicit(position))
    }

    pub fn has_same_head(&self, other: &Self) -> bool {
        let is_same = match (self.head().node(), other.head().node()) {
            (Node::Sort(left), Node::Sort(right)) => left == right,
            (Node::Local(left), Node::Local(right)) => left == right,
            (Node::Constant(left), Node::Constant(right)) => Arc::ptr_eq(left, right),
            (Node::Number(left), Node::Number(right)) => left == right,
            (Node::Text(left), Node::Text(right)) => left == right,
            _ => false,
        };
        is_same && self.arguments().len() == other.arguments().len()
    }
}
