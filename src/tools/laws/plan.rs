//! From a closed type to the way in which its values are made.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::inductive::Instance;
use crate::base::stack::deep;
use crate::compile::shape::{self, Class, Data, Kind, Recognition};
use crate::core::{Style, print};
use crate::kernel::{Context, List, Machine, Name, Named, Node, Reason, Stop, Term, Thunk, Value};
use crate::store::Store;

/// Why there is no value.
#[derive(Clone)]
pub enum Obstacle {
    Stopped(Stop),
    /// The type, and what is the matter with it.
    Unsupported(Term, &'static str),
    /// No value of this type was found. Other choices may lead to another type, as from `Fin 0` to `Fin 1`.
    Empty(Term),
}

impl From<Stop> for Obstacle {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

pub type Attempt<T> = Result<T, Obstacle>;

pub struct Plan {
    pub ty: Term,
    pub way: Way,
}

pub enum Way {
    /// One term serves: the type that a type variable stands for, or the equality on numbers.
    Fixed(Term),
    Number,
    Character,
    Encoded(Encoding),
    Inductive(Instance),
    /// The function can tell its arguments apart only if they have a plan.
    Function(Parameter, Rc<Plan>),
}

#[derive(Clone)]
pub struct Parameter {
    pub ty: Term,
    pub plan: Option<Rc<Plan>>,
}

/// A Böhm–Berarducci type.
pub struct Encoding {
    /// The carrier and the constructors, with their types.
    pub binders: Vec<(Name, Term)>,
    pub variants: Vec<Variant>,
}

pub struct Variant {
    pub name: Name,
    pub parts: Vec<Part>,
}

pub enum Part {
    Plain(Rc<Plan>),
    /// The type itself, as a function of arguments of these types.
    Recursive(Vec<Term>),
}

impl Variant {
    pub fn branches(&self) -> usize {
        self.parts.iter().filter(|part| matches!(part, Part::Recursive(_))).count()
    }
}

pub struct Planner<'a, 't> {
    pub machine: &'a mut Machine<'t>,
    /// `#Nat/@` and `#Nat/eq`, if the store has them.
    numbers: Option<Term>,
    equality: Option<Term>,
    /// By the type's text and the definitions that it names, since two roots may use one name.
    plans: FxHashMap<(String, Vec<usize>), Attempt<Rc<Plan>>>,
}

impl<'a, 't> Planner<'a, 't> {
    pub fn new(machine: &'a mut Machine<'t>, store: &Store) -> Self {
        let [numbers, equality] =
            ["#Nat/@", "#Nat/eq"].map(|name| Some(store.item(&store.find(name).ok()?).ok()?.term()));
        Self { machine, numbers, equality, plans: FxHashMap::default() }
    }

    pub fn delay(&mut self, term: &Term) -> Thunk<'t> {
        self.machine.delay(self.machine.hold(term.clone()), &List::default())
    }

    /// The normal form of a value under `depth` binders, with its references left folded.
    pub fn quote(&mut self, depth: u32, value: &Thunk<'t>) -> Result<Term, Stop> {
        self.machine.quote(depth, value.clone(), &|_| true)
    }

    /// The type of the argument that a function type takes first, if it is one.
    pub fn domain(&mut self, ty: &Thunk<'t>) -> Result<Option<Term>, Stop> {
        let arrow = shape::arrow(self.machine, &Context::default(), ty)?;
        arrow.map(|arrow| self.quote(0, &arrow.domain)).transpose()
    }

    /// What is left of a function type once it has this argument.
    pub fn given(&mut self, ty: Thunk<'t>, argument: &Term) -> Result<Thunk<'t>, Stop> {
        let argument = self.delay(argument);
        self.machine.instantiate(ty.clone(), [argument]).or_else(|rejection| match *rejection.reason {
            Reason::Stopped(stop) => Err(stop),
            _ => Ok(ty),
        })
    }

    pub fn plan(&mut self, ty: Term) -> Attempt<Rc<Plan>> {
        let addresses = ty.references().into_iter().map(|definition| Arc::as_ptr(definition).addr());
        let key = (print(&ty, Style::Ascii), addresses.collect());
        if let Some(plan) = self.plans.get(&key) {
            return plan.clone();
        }
        let plan = deep(|| self.way(&ty)).map(|way| Rc::new(Plan { ty, way }));
        if !matches!(plan, Err(Obstacle::Stopped(_))) {
            self.plans.insert(key, plan.clone());
        }
        plan
    }

    pub fn parameter(&mut self, ty: Term) -> Result<Parameter, Stop> {
        match self.plan(ty.clone()) {
            Err(Obstacle::Stopped(stop)) => Err(stop),
            plan => Ok(Parameter { ty, plan: plan.ok() }),
        }
    }

    fn way(&mut self, ty: &Term) -> Attempt<Way> {
        let (thunk, context) = (self.delay(ty), Context::default());
        let unsupported = |why| Obstacle::Unsupported(ty.clone(), why);
        if let Some((family, arguments)) = self.family(&thunk)? {
            return self.inductive(ty, family, &arguments.to_vec());
        }
        match shape::class(self.machine, &context, &thunk)? {
            Class::Type(_) => return Ok(Way::Fixed(self.instance(&thunk)?)),
            Class::Proof => return Err(unsupported("it is a proposition")),
            Class::Program => {}
        }
        if self.is_called(&thunk, "#Eq")? {
            let other = || unsupported("the only equality that is supplied is #Nat/eq");
            let equality = self.machine.hold(self.equality.clone().ok_or_else(other)?);
            self.machine.check(&context, equality, thunk).map_err(|_| other())?;
            return Ok(Way::Fixed(equality.clone()));
        }
        if let Recognition::Data(data) = shape::recognise(self.machine, &context, &thunk)? {
            return self.encoded(ty, &thunk, &data);
        }
        let arrow = shape::arrow(self.machine, &context, &thunk)?;
        let arrow = arrow.ok_or_else(|| unsupported("nothing is known of its values"))?;
        let (domain, codomain) = (self.quote(0, &arrow.domain)?, self.quote(1, &arrow.codomain)?);
        if !is_closed(&codomain, 0) {
            return Err(unsupported("it is polymorphic or dependent, and no plain data type"));
        }
        Ok(Way::Function(self.parameter(domain)?, self.plan(codomain)?))
    }

    /// The type, or family of types, that stands for any of this kind: numbers, whatever the arguments.
    fn instance(&mut self, kind: &Thunk<'t>) -> Result<Term, Stop> {
        let (arrows, end) = shape::telescope(self.machine, &Context::default(), kind)?;
        let mut instance = match end {
            Value::Sort(0) => {
                Term::pi("P", Term::sort(0), Term::pi("_", Term::variable(0), Term::variable(1)))
            }
            Value::Sort(level @ 2..) => Term::sort(level - 1),
            _ => self.numbers()?,
        };
        for arrow in arrows.iter().rev() {
            instance = Term::lambda("_", self.quote(arrow.inner.depth() - 1, &arrow.domain)?, instance);
        }
        Ok(instance)
    }

    /// The type of literals, by its usual name if that has the usual meaning.
    fn numbers(&mut self) -> Result<Term, Stop> {
        let successor = Term::pi("_", Term::variable(0), Term::variable(1));
        let constructors =
            Term::pi("Succ", successor, Term::pi("Zero", Term::variable(1), Term::variable(2)));
        let written = Term::pi("Nat", Term::sort(1), constructors);
        let Some(named) = self.numbers.clone() else { return Ok(written) };
        let (left, right) = (self.delay(&named), self.delay(&written));
        Ok(if self.machine.convertible(0, left, right)? { named } else { written })
    }

    /// Whether a type unfolds through this reference. Equalities and texts have no shape of their own.
    fn is_called(&mut self, ty: &Thunk<'t>, name: &str) -> Result<bool, Stop> {
        let mut value = self.machine.force(ty.clone())?;
        while let Value::Folded(folded) = value {
            if matches!(folded.head, Named::Reference(definition, _) if &**definition.name() == name) {
                return Ok(true);
            }
            value = self.machine.step(&folded)?;
        }
        Ok(false)
    }

    fn encoded(&mut self, ty: &Term, thunk: &Thunk<'t>, data: &Data<'t>) -> Attempt<Way> {
        let closed = |planner: &mut Self, depth, field: &Thunk<'t>| {
            let field = planner.quote(depth, field)?;
            let dependent = || {
                Obstacle::Unsupported(ty.clone(), "the type of one of its fields depends on another field")
            };
            is_closed(&field, 0).then_some(field).ok_or_else(dependent)
        };
        let is_text = self.is_called(thunk, "#String/@")?;
        let mut variants = Vec::new();
        for constructor in &data.constructors {
            let mut parts = Vec::new();
            for field in &constructor.fields {
                parts.push(if let Kind::Recursive(_) = field.kind {
                    let (arrows, _) = shape::telescope(self.machine, &field.context, &field.ty)?;
                    let domains =
                        arrows.iter().map(|arrow| closed(self, arrow.inner.depth() - 1, &arrow.domain));
                    Part::Recursive(domains.collect::<Attempt<_>>()?)
                } else {
                    let ty = closed(self, field.context.depth(), &field.ty)?;
                    Part::Plain(match self.plan(ty.clone())? {
                        plan if is_text && matches!(plan.way, Way::Number) => {
                            Rc::new(Plan { ty, way: Way::Character })
                        }
                        plan => plan,
                    })
                });
            }
            variants.push(Variant { name: constructor.name.clone(), parts });
        }
        if variants.iter().all(|variant| variant.branches() > 0) {
            return Err(Obstacle::Empty(ty.clone()));
        }
        if let [successor, zero] = &variants[..]
            && matches!(&successor.parts[..], [Part::Recursive(domains)] if domains.is_empty())
            && zero.parts.is_empty()
        {
            return Ok(Way::Number);
        }
        let mut binders = Vec::new();
        for arrow in shape::telescope(self.machine, &Context::default(), thunk)?.0 {
            binders.push((arrow.name.clone(), self.quote(arrow.inner.depth() - 1, &arrow.domain)?));
        }
        Ok(Way::Encoded(Encoding { binders, variants }))
    }
}

pub fn is_closed(term: &Term, depth: u32) -> bool {
    deep(|| match term.node() {
        Node::Variable(index) => *index < depth,
        Node::Lambda(binder) | Node::Pi(binder) => {
            is_closed(&binder.domain, depth) && is_closed(&binder.body, depth + 1)
        }
        Node::Let(binder, value) => {
            is_closed(&binder.domain, depth) && is_closed(value, depth) && is_closed(&binder.body, depth + 1)
        }
        Node::Apply(function, argument) => is_closed(function, depth) && is_closed(argument, depth),
        Node::Sort(_) | Node::Reference(_) | Node::Number(_) | Node::Text(_) => true,
    })
}
