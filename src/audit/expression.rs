//! The audit's own terms, which are locally nameless: a variable is an index while its binder is
//! around it, and becomes a [`Local`] when the binder is opened. Only terms with no loose index are
//! ever substituted, so nothing needs shifting.

use std::cell::OnceCell;
use std::hash::BuildHasher;
use std::rc::Rc;

use num_bigint::BigUint;
use rustc_hash::FxBuildHasher;

use crate::kernel::Name;

#[derive(Clone)]
pub struct Expression(Rc<Summarised>);

pub enum Shape {
    Sort(u32),
    Bound(usize),
    Free(Local),
    /// A position in the auditor's list of constants.
    Constant(usize),
    Number(BigUint),
    Apply(Expression, Expression),
    /// With its domain and its body.
    Bind(Binding, Name, Expression, Expression),
    /// With its type, its value and its body.
    Let(Name, Expression, Expression, Expression),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binding {
    Lambda,
    Pi,
}

/// A variable whose binder has been opened. It carries its type, so there is no context.
#[derive(Clone)]
pub struct Local {
    /// From 1 up, and never used twice.
    pub serial: u64,
    pub name: Name,
    pub ty: Expression,
    /// What it unfolds to, if its binder was a `let`.
    pub value: Option<Expression>,
}

/// A head that is no application, with its arguments.
pub struct Spine {
    pub head: Expression,
    pub arguments: Vec<Expression>,
}

struct Summarised {
    shape: Shape,
    loose: usize,
    newest: u64,
    hash: u64,
    reduct: OnceCell<Box<Spine>>,
}

impl From<Shape> for Expression {
    fn from(shape: Shape) -> Self {
        let hash = |tag: u8, first: u64, second: u64| FxBuildHasher.hash_one((tag, first, second));
        let (loose, newest, hash) = match &shape {
            Shape::Sort(level) => (0, 0, hash(0, u64::from(*level), 0)),
            Shape::Bound(index) => (index + 1, 0, hash(1, *index as u64, 0)),
            Shape::Free(local) => (0, local.serial, hash(2, local.serial, 0)),
            Shape::Constant(constant) => (0, 0, hash(3, *constant as u64, 0)),
            Shape::Number(number) => (0, 0, FxBuildHasher.hash_one(number)),
            Shape::Apply(function, argument) => (
                function.loose().max(argument.loose()),
                function.newest().max(argument.newest()),
                hash(4, function.hash(), argument.hash()),
            ),
            Shape::Bind(_, _, domain, body) => (
                domain.loose().max(body.loose().saturating_sub(1)),
                domain.newest().max(body.newest()),
                hash(5, domain.hash(), body.hash()),
            ),
            Shape::Let(_, ty, value, body) => (
                ty.loose().max(value.loose()).max(body.loose().saturating_sub(1)),
                ty.newest().max(value.newest()).max(body.newest()),
                hash(6, value.hash(), body.hash()),
            ),
        };
        Self(Rc::new(Summarised { shape, loose, newest, hash, reduct: OnceCell::new() }))
    }
}

impl Expression {
    pub fn shape(&self) -> &Shape {
        &self.0.shape
    }

    /// How many binders it needs around it.
    pub fn loose(&self) -> usize {
        self.0.loose
    }

    /// The highest serial of its locals, or 0.
    pub fn newest(&self) -> u64 {
        self.0.newest
    }

    /// Terms whose hashes differ are not spelt alike. Nothing is concluded from hashes that agree.
    pub fn hash(&self) -> u64 {
        self.0.hash
    }

    /// Tells it from every other expression that is alive.
    pub fn address(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }

    pub fn apply(self, arguments: impl IntoIterator<Item = Self>) -> Self {
        arguments.into_iter().fold(self, |function, argument| Shape::Apply(function, argument).into())
    }

    pub fn constant(constant: usize) -> Self {
        Shape::Constant(constant).into()
    }

    /// Whether it stands in more than one place, as a substituted argument may, or did when it was reduced.
    pub fn is_shared(&self) -> bool {
        Rc::strong_count(&self.0) > 1 || self.0.reduct.get().is_some()
    }

    /// Its weak head normal form, if it is shared and has been reduced.
    pub fn reduct(&self) -> &OnceCell<Box<Spine>> {
        &self.0.reduct
    }

    /// Moves its parts out, unless something else holds it.
    fn release(&mut self, parts: &mut Vec<Self>) {
        let Some(node) = Rc::get_mut(&mut self.0) else { return };
        if let Some(reduct) = node.reduct.take() {
            parts.extend(reduct.arguments.into_iter().chain([reduct.head]));
        }
        match std::mem::replace(&mut node.shape, Shape::Sort(0)) {
            Shape::Apply(first, last) | Shape::Bind(_, _, first, last) => parts.extend([last, first]),
            Shape::Let(_, ty, value, body) => parts.extend([body, value, ty]),
            Shape::Free(local) => parts.extend(local.value.into_iter().chain([local.ty])),
            Shape::Sort(_) | Shape::Bound(_) | Shape::Constant(_) | Shape::Number(_) => {}
        }
    }
}

/// A loop, so that freeing a deep term takes no stack.
impl Drop for Expression {
    #[inline]
    fn drop(&mut self) {
        if Rc::strong_count(&self.0) == 1 && !matches!(self.shape(), Shape::Sort(_)) {
            let mut parts = Vec::new();
            self.release(&mut parts);
            while let Some(mut part) = parts.pop() {
                part.release(&mut parts);
            }
        }
    }
}

impl Spine {
    pub fn term(self) -> Expression {
        self.head.apply(self.arguments)
    }
}

impl Local {
    pub fn term(&self) -> Expression {
        Shape::Free(self.clone()).into()
    }
}

pub fn terms(locals: &[Local]) -> Vec<Expression> {
    locals.iter().map(Local::term).collect()
}
