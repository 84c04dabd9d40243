//! The way between the elaborator's terms and those of the search.

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::symbol::Source;
use super::{Class, Expr, Node, Pool};
use crate::base::stack::deep;
use crate::surface::term::{self, Binder, Case, Local, Term};

pub struct Reader<'t> {
    pool: &'t Pool<'t>,
    /// By address. The terms are held so that the addresses stay theirs.
    done: FxHashMap<usize, (Term, Expr<'t>)>,
    locals: FxHashMap<usize, Expr<'t>>,
    known: FxHashMap<usize, (Term, Option<Term>)>,
    /// The variable that stands for each of the elaborator's.
    pub variables: Vec<(Expr<'t>, Local)>,
    literals: Vec<(Term, Expr<'t>)>,
}

impl<'t> Reader<'t> {
    pub fn new(pool: &'t Pool<'t>) -> Self {
        let (done, locals, known, variables, literals) = Default::default();
        Self { pool, done, locals, known, variables, literals }
    }

    /// A `let` gives way to its value.
    pub fn read(&mut self, term: &Term) -> Expr<'t> {
        if let Some((_, done)) = self.done.get(&term.address()) {
            return *done;
        }
        let done = deep(|| self.parts(term));
        self.done.insert(term.address(), (term.clone(), done));
        done
    }

    fn parts(&mut self, term: &Term) -> Expr<'t> {
        let pool = self.pool;
        match term.node() {
            term::Node::Sort(level) => pool.make(Node::Sort(*level)),
            term::Node::Bound(index) => pool.bound(*index),
            term::Node::Local(local) => self.local(local),
            term::Node::Constant(definition) => pool.constant(definition),
            term::Node::Apply(..) => {
                if let Some(call) = self.folded(term) {
                    return self.read(&call);
                }
                let arguments: Vec<_> = term.arguments().iter().map(|argument| self.read(argument)).collect();
                match term.numeral().and_then(ToPrimitive::to_u128).filter(|_| arguments[0].has_numerals()) {
                    Some(number) => arguments[0].numeral(number),
                    None => self.read(term.head()).apply(&arguments),
                }
            }
            term::Node::Lambda(binder) => {
                pool.make(Node::Lambda(self.read(&binder.domain), self.read(&binder.body)))
            }
            term::Node::Pi(binder) => pool.make(Node::Pi(self.read(&binder.domain), self.read(&binder.body))),
            term::Node::Let(binder, value) => self.read(&binder.body).instantiate(&[self.read(value)]),
            term::Node::Case(Case { elimination: inner, .. }) | term::Node::Branch(inner) => self.read(inner),
            _ => {
                if let Some((_, known)) = self.literals.iter().find(|(known, _)| known.has_same_head(term)) {
                    return *known;
                }
                self.literals.push((term.clone(), pool.opaque(term.clone())));
                self.literals[self.literals.len() - 1].1
            }
        }
    }

    /// The call of `f` from which `f.step` and a table have come. A `case` on a test unfolds its goal that far.
    fn folded(&self, term: &Term) -> Option<Term> {
        let (library, given) = (self.pool.host.library, term.arguments());
        let name = term.definition()?.name().strip_suffix(".step")?;
        library.named(name).into_iter().find_map(|function| {
            let global = library.get(&function);
            let (mut body, mut arity) = (global.written.get().and(global.body.as_ref())?, 0);
            while let term::Node::Lambda(binder) = body.node() {
                (body, arity) = (&binder.body, arity + 1);
            }
            let passed = body.arguments();
            let later = given.get(passed.len()..).filter(|_| body.has_same_head(term))?;
            let argument = |index| {
                let is_parameter = |own: &Term| matches!(own.node(), term::Node::Bound(own) if *own == index);
                Some(given[passed.iter().position(is_parameter)?].clone())
            };
            let arguments: Vec<_> = (0..arity).rev().map(argument).collect::<Option<_>>()?;
            Some(Term::constant(&function).apply(arguments).apply(later.to_vec()))
        })
    }

    /// Says what a variable's type and value are, with no metavariables in them. Others are taken as they stand.
    pub fn know(&mut self, locals: impl Iterator<Item = (Local, Term, Option<Term>)>) {
        self.known.extend(locals.map(|(local, ty, value)| (local.address(), (ty, value))));
    }

    /// A proof stays a variable even if it has a value.
    pub fn local(&mut self, local: &Local) -> Expr<'t> {
        if let Some(known) = self.locals.get(&local.address()) {
            return *known;
        }
        let (ty, value) =
            self.known.remove(&local.address()).unwrap_or_else(|| (local.ty.clone(), local.value.clone()));
        let variable = self.read(&ty).variable(&local.name);
        let value = value.filter(|value| variable.class() != Class::Proof && !value.has_metavariables());
        let read = value.map_or(variable, |value| self.read(&value));
        self.variables.push((variable, local.clone()));
        self.locals.insert(local.address(), read);
        read
    }
}

/// Writes the proof of a closed statement that was deferred.
pub type Prove<'p> = &'p mut dyn FnMut(&Term) -> Term;

pub struct Writer<'t, 'p> {
    /// It starts with a term for each free variable.
    done: FxHashMap<Expr<'t>, Term>,
    prove: Prove<'p>,
    has_zero_literals: bool,
}

impl<'t, 'p> Writer<'t, 'p> {
    pub fn new(variables: impl IntoIterator<Item = (Expr<'t>, Term)>, prove: Prove<'p>) -> Self {
        Self { done: variables.into_iter().collect(), prove, has_zero_literals: false }
    }

    /// For messages, where `0` reads better than `Zero`.
    pub fn with_zero_literals(self) -> Self {
        Self { has_zero_literals: true, ..self }
    }

    pub fn write(&mut self, term: Expr<'t>) -> Term {
        if let Some(done) = self.done.get(&term) {
            return done.clone();
        }
        let done = deep(|| self.parts(term));
        self.done.insert(term, done.clone());
        done
    }

    fn parts(&mut self, term: Expr<'t>) -> Term {
        match term.node() {
            Node::Sort(level) => Term::sort(level),
            Node::Bound(index) => Term::bound(index),
            Node::Variable(..) => Term::error(),
            Node::Constant(symbol) => match &symbol.source {
                Source::Definition(definition) => Term::constant(definition),
                Source::Opaque(term) => term.clone(),
                Source::Deferred(statement) => {
                    let statement = self.write(*statement);
                    (self.prove)(&statement)
                }
            },
            Node::Number(number, ty) => {
                let constructor = |number| {
                    let index = ty.numeral(number).constructor_index();
                    let constructor =
                        ty.family().zip(index).map(|(family, index)| &family.constructors[index]);
                    constructor
                        .map_or_else(Term::error, |constructor| Term::constant(&constructor.definition()))
                };
                match number {
                    0 if !self.has_zero_literals => constructor(0),
                    _ => Term::from(term::Node::Number(number.into())).apply([
                        self.write(ty),
                        constructor(1),
                        constructor(0),
                    ]),
                }
            }
            Node::Apply(head, arguments) => {
                self.write(head).apply(arguments.iter().map(|part| self.write(*part)))
            }
            Node::Lambda(domain, body) => {
                Term::binder(term::Node::Lambda, "x", self.write(domain), self.write(body))
            }
            Node::Pi(domain, body) => Term::binder(term::Node::Pi, "x", self.write(domain), self.write(body)),
            Node::Let(ty, value, body) => {
                let (domain, body) = (self.write(ty), self.write(body));
                term::Node::Let(
                    Binder { name: "fact".into(), implicit: false, domain, body },
                    self.write(value),
                )
                .into()
            }
        }
    }
}
