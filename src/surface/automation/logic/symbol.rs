//! Constants: what each is, and how it computes.

use std::cell::OnceCell;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Expr, Node, Pool, Reader};
use crate::kernel::{Definition, Eliminator, Family, Role};
use crate::surface::term::{Builtin, Term, lift};

pub struct Symbol<'t> {
    id: usize,
    pub(super) source: Source<'t>,
    pub(super) is_successor: bool,
    pub operation: Option<Operation>,
    builtin: Option<Builtin>,
    class: OnceCell<Class>,
    /// For each argument, whether no type depends on it.
    pub(super) independent: OnceCell<Vec<bool>>,
    unfolding: OnceCell<Option<Unfolding<'t>>>,
}

pub(super) enum Source<'t> {
    Definition(Arc<Definition>),
    /// A term that the search cannot see into, such as a Church numeral.
    Opaque(Term),
    /// A proof of a closed statement, which is to be written only if it is used.
    Deferred(Expr<'t>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Proof,
    Data,
    /// A type or a proposition, or a function that gives one.
    Type,
}

/// What Std's arithmetic is made of. These are left for `arith`, and run natively in tests.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operation {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Pow,
    Min,
    Max,
    Leq,
    Eq,
    AtMost,
    /// One that runs by its definition.
    Other,
}

pub struct Unfolding<'t> {
    pub arity: usize,
    /// The argument that must be a constructor, if there is a result for each of those.
    pub subject: Option<usize>,
    /// Their loose variables are the arguments, and then the constructor's fields.
    pub results: Vec<Expr<'t>>,
    /// A proof that a call equals its result, where that does not hold by computation.
    pub equation: Option<Expr<'t>>,
    /// The numbers after `decreasing`, as functions of the arguments. With any, it could be unfolded for ever.
    pub measures: Vec<Expr<'t>>,
    pub is_recursive: bool,
}

pub struct Construction<'t> {
    pub index: usize,
    /// The constructor, applied to the parameters of its family.
    pub constructor: Expr<'t>,
    pub fields: Vec<Expr<'t>>,
}

impl Unfolding<'_> {
    /// Whether it recurs on a part of a part, as `half` does.
    pub fn goes_deeper(&self) -> bool {
        self.is_recursive && self.subject.is_none() && self.equation.is_none()
    }
}

impl Operation {
    /// The search is not trusted, so a name is enough to go by.
    fn named(name: &str) -> Option<Self> {
        Some(match name.strip_prefix("#Std/")?.split_once('/')? {
            ("Nat", "add") => Self::Add,
            ("Nat", "sub") => Self::Sub,
            ("Nat", "mul") => Self::Mul,
            ("Nat", "div") => Self::Div,
            ("Nat", "mod") => Self::Mod,
            ("Nat", "pow") => Self::Pow,
            ("Nat", "min") => Self::Min,
            ("Nat", "max") => Self::Max,
            ("Nat", "leq") => Self::Leq,
            ("Nat", "eq") => Self::Eq,
            ("Order", "AtMost") => Self::AtMost,
            ("Nat", "pred" | "gcd" | "bitAnd" | "bitOr" | "bitXor")
            | (
                "Int",
                "add" | "sub" | "mul" | "div" | "mod" | "pow" | "min" | "max" | "leq" | "eq" | "neg" | "abs"
                | "magnitude" | "difference" | "toNat" | "quot" | "rem" | "gcd" | "bitAnd",
            ) => Self::Other,
            _ => return None,
        })
    }
}

/// The positions of zero and the successor, if the family is shaped like `Nat`.
fn numeral_shape(family: &Family) -> Option<[usize; 2]> {
    let is_plain = family.sort == 1 && family.parameters + family.indices == 0;
    let [first, second] = &family.constructors[..] else { return None };
    match (&first.fields[..], &second.fields[..]) {
        ([], [field]) if is_plain && field.recursive == Some(0) => Some([0, 1]),
        ([field], []) if is_plain && field.recursive == Some(0) => Some([1, 0]),
        _ => None,
    }
}

impl<'t> Pool<'t> {
    fn symbol(&'t self, source: Source<'t>, is_successor: bool) -> Expr<'t> {
        let definition = if let Source::Definition(definition) = &source { Some(definition) } else { None };
        let operation = definition.and_then(|definition| Operation::named(definition.name()));
        let (id, builtin) = (self.symbols.len(), definition.and_then(Builtin::of));
        let (class, independent, unfolding) = Default::default();
        let symbol = Symbol { id, source, is_successor, operation, builtin, class, independent, unfolding };
        self.make(Node::Constant(self.symbols.alloc(symbol)))
    }

    pub fn constant(&'t self, definition: &Arc<Definition>) -> Expr<'t> {
        let address = Arc::as_ptr(definition).addr();
        if let Some(known) = self.constants.borrow().get(&address) {
            return *known;
        }
        let numeral = match definition.role() {
            Some(Role::Constructor(family, index)) => {
                numeral_shape(family).map(|[zero, _]| (family, zero == *index))
            }
            _ => None,
        };
        // The symbol holds the definition, so that the address stays its own.
        let symbol = self.symbol(Source::Definition(definition.clone()), matches!(numeral, Some((_, false))));
        let made = match numeral {
            Some((family, true)) => self.constant(&family.definition()).numeral(0),
            _ => symbol,
        };
        self.constants.borrow_mut().insert(address, made);
        made
    }

    /// A constant that equals nothing else.
    pub fn opaque(&'t self, term: Term) -> Expr<'t> {
        self.symbol(Source::Opaque(term), false)
    }

    /// Stands for a proof of a closed statement, until `Writer` asks for that.
    pub fn deferred(&'t self, statement: Expr<'t>) -> Expr<'t> {
        *self
            .deferred
            .borrow_mut()
            .entry(statement)
            .or_insert_with(|| self.symbol(Source::Deferred(statement), false))
    }

    /// A definition of Std, such as `Order/AtMost`.
    pub fn standard(&'t self, path: &str) -> Option<Expr<'t>> {
        Some(self.constant(&(self.host.resolve)(&format!("#Std/{path}")).ok()?))
    }

    pub fn builtin(&'t self, builtin: Builtin) -> Expr<'t> {
        builtin
            .definition()
            .map_or_else(|_| self.opaque(Term::error()), |definition| self.constant(&definition))
    }

    pub fn eliminator(&'t self, family: &Arc<Family>, sort: u32, recursive: bool) -> Option<Expr<'t>> {
        Some(self.constant(&family.eliminator(sort, recursive, self.host.budget).ok()?))
    }

    fn unfolding(&'t self, definition: &Arc<Definition>) -> Option<Unfolding<'t>> {
        let (global, mut reader) = (self.host.library.get(definition), Reader::new(self));
        let itself = Term::constant(definition);
        let plain = |arity, result| Unfolding {
            arity,
            subject: None,
            results: vec![result],
            equation: None,
            measures: Vec::new(),
            is_recursive: false,
        };
        if let Some(rules) = &global.rules {
            let family =
                self.constant(definition).ty().open(rules.arity).0.get(rules.subject)?.sort().family()?;
            let results = rules.results.iter().zip(&family.constructors).map(|(result, constructor)| {
                let loose = (0..(rules.arity + constructor.fields.len()) as u32).rev().map(Term::bound);
                reader
                    .read(&result.instantiate(&[itself.clone()].into_iter().chain(loose).collect::<Vec<_>>()))
            });
            let (subject, results) = (Some(rules.subject), results.collect());
            return Some(Unfolding {
                subject,
                results,
                is_recursive: true,
                ..plain(rules.arity, self.bound(0))
            });
        }
        let recursion = global.recursion.get().filter(|recursion| recursion.equation.is_some());
        let written = recursion.map(|recursion| &recursion.body).or(global.written.get());
        let (mut body, mut arity) = (reader.read(written.or(global.body.as_ref())?), 0);
        while let (Node::Lambda(_, inner), true) =
            (body.node(), recursion.is_none_or(|own| arity < own.arity))
        {
            (body, arity) = (inner, arity + 1);
        }
        Some(Unfolding {
            equation: recursion.and_then(|recursion| Some(self.constant(recursion.equation.as_ref()?))),
            measures: recursion
                .iter()
                .flat_map(|recursion| &recursion.measures)
                .map(|number| reader.read(number))
                .collect(),
            is_recursive: written.is_some(),

            ..plain(arity, body)
        })
    }
}

impl<'t> Symbol<'t> {
    pub(super) fn ty(&self, pool: &'t Pool<'t>) -> Expr<'t> {
        match &self.source {
            Source::Definition(definition) => Reader::new(pool).read(&pool.host.library.get(definition).ty),
            Source::Deferred(statement) => *statement,
            // No family, so that nothing is made of it.
            Source::Opaque(_) => pool.make(Node::Sort(1)),
        }
    }
}

impl<'t> Expr<'t> {
    pub fn symbol(self) -> Option<&'t Symbol<'t>> {
        if let Node::Constant(symbol) = self.head().node() { Some(symbol) } else { None }
    }

    pub fn definition(self) -> Option<&'t Arc<Definition>> {
        if let Source::Definition(definition) = &self.symbol()?.source { Some(definition) } else { None }
    }

    pub fn is_named(self, name: &str) -> bool {
        self.definition().is_some_and(|definition| &**definition.name() == name)
    }

    pub fn operation(self) -> Option<Operation> {
        self.symbol()?.operation
    }

    pub fn family(self) -> Option<&'t Arc<Family>> {
        if let Role::Family(family) = self.definition()?.role()? { Some(family) } else { None }
    }

    /// The eliminator that it applies to a value.
    pub fn elimination(self) -> Option<&'t Eliminator> {
        let Role::Eliminator(eliminator) = self.definition()?.role()? else { return None };
        (self.arguments().len() >= eliminator.arity()).then_some(eliminator)
    }

    /// The sides of the equation that it is.
    pub fn equation(self) -> Option<[Self; 2]> {
        match (self.symbol()?.builtin?, self.arguments()) {
            (Builtin::Id(_), &[_, left, right]) => Some([left, right]),
            _ => None,
        }
    }

    /// Whether it is a type with no constructors, such as `Absurd`.
    pub fn is_empty(self) -> bool {
        self.family().is_some_and(|family| family.constructors.is_empty() && family.indices == 0)
    }

    pub fn has_numerals(self) -> bool {
        self.family().is_some_and(|family| numeral_shape(family).is_some())
    }

    /// The constructor of this type, applied to its parameters.
    pub fn constructor(self, index: usize) -> Option<Self> {
        let family = self.family()?;
        let constructor = self.pool().constant(&family.constructors.get(index)?.definition());
        Some(constructor.apply(self.arguments().get(..family.parameters)?))
    }

    /// Which constructor it is a whole application of.
    pub fn constructor_index(self) -> Option<usize> {
        if let Node::Number(number, ty) = self.node() {
            return Some(numeral_shape(ty.family()?)?[usize::from(number > 0)]);
        }
        let Role::Constructor(family, index) = self.definition()?.role()? else { return None };
        (self.arguments().len() == family.parameters + family.constructors[*index].fields.len())
            .then_some(*index)
    }

    /// The fields of the constructor that it is.
    pub fn fields(self) -> Vec<Self> {
        match (self.node(), self.definition().and_then(|definition| definition.role())) {
            (Node::Number(number @ 1.., ty), _) => vec![ty.numeral(number - 1)],
            (_, Some(Role::Constructor(family, _))) => {
                self.arguments().iter().skip(family.parameters).copied().collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn construction(self) -> Option<Construction<'t>> {
        let (index, fields) = (self.constructor_index()?, self.fields());
        let constructor = match self.node() {
            Node::Number(_, ty) => ty.constructor(index)?,
            _ => self.head().apply(&self.arguments()[..self.arguments().len() - fields.len()]),
        };
        Some(Construction { index, constructor, fields })
    }

    /// Sorts are not cumulative, so the head decides.
    pub fn class(self) -> Class {
        let of_type = |head: Self| match head.ty().level() {
            0 => Class::Proof,
            1 => Class::Data,
            _ => Class::Type,
        };
        match self.head().node() {
            Node::Constant(symbol) => symbol.class.get().copied().unwrap_or_else(|| {
                let class = of_type(self.head());
                *symbol.class.get_or_init(|| class)
            }),
            Node::Number(..) | Node::Bound(_) => Class::Data,
            Node::Sort(_) | Node::Pi(..) => Class::Type,
            Node::Lambda(_, body) | Node::Let(_, _, body) if self.loose() > 0 => body.class(),
            _ => of_type(self.head()),
        }
    }

    /// How the function at its head computes. Proofs do not.
    pub fn unfolding(self) -> Option<&'t Unfolding<'t>> {
        let symbol = self.symbol()?;
        if let Some(known) = symbol.unfolding.get() {
            return known.as_ref();
        }
        let definition = self.definition().filter(|definition| definition.body().is_some());
        let made =
            definition.filter(|_| self.class() != Class::Proof).and_then(|own| self.pool().unfolding(own));
        symbol.unfolding.get_or_init(|| made).as_ref()
    }

    /// The position of the argument that must be a constructor for it to unfold.
    pub fn subject(self) -> Option<usize> {
        match self.elimination() {
            Some(eliminator) => Some(eliminator.arity() - 1),
            None => self.unfolding().filter(|unfolding| self.arguments().len() >= unfolding.arity)?.subject,
        }
    }

    /// One step of computation at its head.
    pub fn unfolded(self) -> Option<Self> {
        if let Some(known) = self.memory().unfolded.get() {
            return Some(known);
        }
        let (index, fields) = match self.subject().map(|position| self.arguments()[position]) {
            Some(subject) => (subject.constructor_index()?, subject.fields()),
            None => (0, Vec::new()),
        };
        let unfolded = match self.elimination() {
            Some(eliminator) => self.eliminated(eliminator, index, &fields),
            None => {
                let unfolding = self.unfolding()?;
                let (taken, rest) = self.arguments().split_at_checked(unfolding.arity)?;
                unfolding.results.get(index)?.instantiate(&[taken, &fields].concat()).apply(rest)
            }
        };
        self.memory().unfolded.set(Some(unfolded));
        Some(unfolded)
    }

    fn eliminated(self, eliminator: &Eliminator, index: usize, fields: &[Self]) -> Self {
        let (family, (taken, rest)) = (&eliminator.family, self.arguments().split_at(eliminator.arity()));
        if !eliminator.recursive {
            return taken[family.parameters + 1 + index].apply(&[fields, rest].concat());
        }
        let leading = &taken[..taken.len() - 1 - family.indices];
        let result = Reader::new(self.pool()).read(&lift(&eliminator.rules[index].result));
        result.instantiate(&[leading, &[self.head().apply(leading)], fields].concat()).apply(rest)
    }
}

impl PartialEq for Symbol<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Symbol<'_> {}

impl Hash for Symbol<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_usize(self.id);
    }
}
