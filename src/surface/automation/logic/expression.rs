//! Hash-consed terms, and the pool that holds them and counts the steps of a search.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap};
use typed_arena::Arena;

use super::symbol::Symbol;
use crate::surface::host::Host;

/// Terms are ordered and hashed by the time at which they were made, which is the same on every machine.
#[derive(Clone, Copy)]
pub struct Expr<'t>(pub(super) &'t Data<'t>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node<'n, 't> {
    Sort(u32),
    Bound(u32),
    /// Its name and its type.
    Variable(&'t str, Expr<'t>),
    Constant(&'t Symbol<'t>),
    /// A closed value of a type shaped like `Nat`, which is never written with constructors.
    Number(u128, Expr<'t>),
    /// The head is no application.
    Apply(Expr<'t>, &'n [Expr<'t>]),
    Lambda(Expr<'t>, Expr<'t>),
    Pi(Expr<'t>, Expr<'t>),
    /// The type, the value and the body. Only proofs have these.
    Let(Expr<'t>, Expr<'t>, Expr<'t>),
}

pub(super) struct Data<'t> {
    node: Node<'t, 't>,
    id: u32,
    summary: Summary,
    pool: &'t Pool<'t>,
    /// An earlier term with the same hash.
    collision: Option<Expr<'t>>,
    memory: Memory<'t>,
}

#[derive(Clone, Copy, Default)]
struct Summary {
    loose: u32,
    size: u32,
    /// A bit for each variable, which it shares with others.
    variables: u64,
    has_unknowns: bool,
}

#[derive(Default)]
pub struct Memory<'t> {
    pub(super) ty: Cell<Option<Expr<'t>>>,
    pub(super) unfolded: Cell<Option<Expr<'t>>>,
    pub reduced: Cell<Option<Expr<'t>>>,
    pub value: Cell<Option<Expr<'t>>>,
}

pub struct Pool<'t> {
    pub(super) host: &'t Host<'t>,
    pub(super) symbols: Arena<Symbol<'t>>,
    /// By the address of the definition.
    pub(super) constants: RefCell<FxHashMap<usize, Expr<'t>>>,
    /// By the statement.
    pub(super) deferred: RefCell<FxHashMap<Expr<'t>, Expr<'t>>>,
    nodes: Arena<Data<'t>>,
    arguments: Arena<Expr<'t>>,
    names: Arena<u8>,
    table: RefCell<FxHashMap<u64, Expr<'t>>>,
    count: Cell<u32>,
    variables: Cell<u32>,
    steps: Cell<u64>,
    limit: Cell<u64>,
}

impl<'t> Pool<'t> {
    pub fn new(host: &'t Host<'t>) -> Self {
        let (symbols, constants, deferred, nodes, arguments, names, table, count, variables, steps) =
            Default::default();
        let limit = Cell::new(u64::MAX);
        Self {
            host,
            symbols,
            constants,
            deferred,
            nodes,
            arguments,
            names,
            table,
            count,
            variables,
            steps,
            limit,
        }
    }

    pub fn spend(&self, steps: u64) {
        self.steps.set(self.steps.get() + steps);
    }

    pub fn steps(&self) -> u64 {
        self.steps.get()
    }

    pub fn is_exhausted(&self) -> bool {
        self.steps.get() > self.limit.get()
    }

    /// Does work that is to stop after so many steps, if the limit around it does not come first.
    pub fn within<T>(&self, steps: u64, work: impl FnOnce() -> T) -> T {
        let outer = self.limit.get();
        self.limit.set(outer.min(self.steps() + steps));
        let result = work();
        self.limit.set(outer);
        result
    }

    pub fn make(&'t self, node: Node<'_, 't>) -> Expr<'t> {
        self.spend(1);
        let hash = FxBuildHasher.hash_one(node);
        let first = self.table.borrow().get(&hash).copied();
        let mut candidate = first;
        while let Some(known) = candidate {
            if known.node() == node {
                return known;
            }
            candidate = known.0.collision;
        }
        let made = self.allocate(node, Summary::of(node), first);
        self.table.borrow_mut().insert(hash, made);
        made
    }

    fn allocate(&'t self, node: Node<'_, 't>, summary: Summary, collision: Option<Expr<'t>>) -> Expr<'t> {
        self.spend(2);
        let node = match node {
            Node::Apply(head, arguments) => {
                Node::Apply(head, &*self.arguments.alloc_extend(arguments.iter().copied()))
            }
            Node::Sort(level) => Node::Sort(level),
            Node::Bound(index) => Node::Bound(index),
            Node::Variable(name, ty) => Node::Variable(name, ty),
            Node::Constant(symbol) => Node::Constant(symbol),
            Node::Number(number, ty) => Node::Number(number, ty),
            Node::Lambda(domain, body) => Node::Lambda(domain, body),
            Node::Pi(domain, body) => Node::Pi(domain, body),
            Node::Let(ty, value, body) => Node::Let(ty, value, body),
        };
        let id = self.count.replace(self.count.get() + 1);
        Expr(self.nodes.alloc(Data { node, id, summary, pool: self, collision, memory: Memory::default() }))
    }

    fn variable(&'t self, name: &str, ty: Expr<'t>, has_unknowns: bool) -> Expr<'t> {
        let variables = 1 << (self.variables.replace(self.variables.get() + 1) % u64::BITS);
        let summary = Summary { loose: 0, size: 1, variables, has_unknowns };
        self.allocate(Node::Variable(self.names.alloc_str(name), ty), summary, None)
    }

    pub fn bound(&'t self, index: u32) -> Expr<'t> {
        self.make(Node::Bound(index))
    }
}

impl Summary {
    fn of(node: Node<'_, '_>) -> Self {
        let leaf = Self { size: 1, ..Self::default() };
        match node {
            Node::Bound(index) => Self { loose: index + 1, ..leaf },
            Node::Apply(head, arguments) => {
                arguments.iter().fold(head.0.summary, |all, part| all.and(*part, 0))
            }
            Node::Lambda(domain, body) | Node::Pi(domain, body) => leaf.and(domain, 0).and(body, 1),
            Node::Let(ty, value, body) => leaf.and(ty, 0).and(value, 0).and(body, 1),
            _ => leaf,
        }
    }

    fn and(self, part: Expr<'_>, binders: u32) -> Self {
        let other = part.0.summary;
        Self {
            loose: self.loose.max(other.loose.saturating_sub(binders)),
            size: self.size.saturating_add(other.size),
            variables: self.variables | other.variables,
            has_unknowns: self.has_unknowns || other.has_unknowns,
        }
    }
}

impl<'t> Expr<'t> {
    pub fn node(self) -> Node<'t, 't> {
        self.0.node
    }

    pub fn id(self) -> u32 {
        self.0.id
    }

    pub fn pool(self) -> &'t Pool<'t> {
        self.0.pool
    }

    pub fn memory(self) -> &'t Memory<'t> {
        &self.0.memory
    }

    /// How many binders it needs around it.
    pub fn loose(self) -> u32 {
        self.0.summary.loose
    }

    pub fn size(self) -> u32 {
        self.0.summary.size
    }

    pub(super) fn variable_bits(self) -> u64 {
        self.0.summary.variables
    }

    pub fn is_closed(self) -> bool {
        self.variable_bits() == 0 && self.loose() == 0
    }

    pub fn has_unknowns(self) -> bool {
        self.0.summary.has_unknowns
    }

    pub fn is_variable(self) -> bool {
        matches!(self.node(), Node::Variable(..))
    }

    pub fn is_unknown(self) -> bool {
        self.has_unknowns() && self.is_variable()
    }

    pub fn name(self) -> &'t str {
        if let Node::Variable(name, _) = self.node() { name } else { "x" }
    }

    /// A new variable of this type.
    pub fn variable(self, name: &str) -> Self {
        self.pool().variable(name, self, false)
    }

    /// A new variable of this type, to which matching may give a value.
    pub fn unknown(self) -> Self {
        self.pool().variable("x", self, true)
    }

    /// The number at this type.
    pub fn numeral(self, number: u128) -> Self {
        self.pool().make(Node::Number(number, self))
    }

    pub fn number(self) -> Option<u128> {
        if let Node::Number(number, _) = self.node() { Some(number) } else { None }
    }

    pub fn head(self) -> Self {
        if let Node::Apply(head, _) = self.node() { head } else { self }
    }

    pub fn arguments(self) -> &'t [Self] {
        if let Node::Apply(_, arguments) = self.node() { arguments } else { &[] }
    }

    /// Applies it, giving its λs their arguments.
    pub fn apply(self, arguments: &[Self]) -> Self {
        match (self.node(), arguments) {
            (_, []) => self,
            (Node::Apply(head, first), _) => {
                self.pool().make(Node::Apply(head, &[first, arguments].concat()))
            }
            (Node::Lambda(..), _) => {
                let (mut body, mut taken) = (self, 0);
                while let (Node::Lambda(_, inner), true) = (body.node(), taken < arguments.len()) {
                    (body, taken) = (inner, taken + 1);
                }
                body.instantiate(&arguments[..taken]).apply(&arguments[taken..])
            }
            (Node::Constant(symbol), [argument]) if symbol.is_successor => match argument.node() {
                Node::Number(number, ty) if number < u128::MAX => ty.numeral(number + 1),
                _ => self.pool().make(Node::Apply(self, arguments)),
            },
            _ => self.pool().make(Node::Apply(self, arguments)),
        }
    }

    pub fn with_argument(self, position: usize, argument: Self) -> Self {
        let mut arguments = self.arguments().to_vec();
        arguments[position] = argument;
        self.head().apply(&arguments)
    }

    /// The type of functions from it to a type that has no loose variables.
    pub fn arrow(self, result: Self) -> Self {
        self.pool().make(Node::Pi(self, result))
    }
}

impl PartialEq for Expr<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.id == other.0.id
    }
}

impl Eq for Expr<'_> {}

impl PartialOrd for Expr<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Expr<'_> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.id.cmp(&other.0.id)
    }
}

impl Hash for Expr<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u32(self.0.id);
    }
}
