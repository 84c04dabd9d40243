//! From a closed type to the way in which its values are made.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::erase::shape::{self, Class, Data, Kind, Recognition};
use crate::kernel::{Context, List, Machine, Name, Named, Node, Stop, Term, Thunk, Value};
use crate::stack::deep;
use crate::syntax::{Style, print};

/// Why there is no value.
#[derive(Clone)]
pub enum Obstacle {
    Stopped(Stop),
    /// The type, and what is the matter with it.
    Unsupported(Term, &'static str),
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
    /// `#Nat/eq`, if the store has it.
    equality: Option<Term>,
    /// By the type's text and the definitions that it names, since two roots may use one name.
    plans: FxHashMap<(String, Vec<usize>), Attempt<Rc<Plan>>>,
}

impl<'a, 't> Planner<'a, 't> {
    pub fn new(machine: &'a mut Machine<'t>, equality: Option<Term>) -> Self {
        Self { machine, equality, plans: FxHashMap::default() }
    }

    pub fn delay(&mut self, term: &Term) -> Thunk<'t> {
        self.machine.delay(self.machine.hold(term.clone()), &List::default())
    }

    /// The normal form of a value under `depth` binders, with its references left folded.
    pub fn quote(&mut self, depth: u32, value: &Thunk<'t>) -> Result<Term, Stop> {
        self.machine.quote(depth, value.clone(), &|_| true)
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

    fn numbers(&mut self) -> Result<Term, Stop> {
        let zero = self.machine.hold(Node::Number(0u8.into()).into());
        let ty = self.machine.infer(&Context::default(), zero).map_err(|_| Stop::Fuel)?;
        self.quote(0, &ty)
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
        let unsupported = |why| Obstacle::Unsupported(ty.clone(), why);
        let closed = |planner: &mut Self, depth, field: &Thunk<'t>| {
            let field = planner.quote(depth, field)?;
            let dependent = || unsupported("the type of one of its fields depends on another field");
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
            return Err(unsupported("it has no values"));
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

fn is_closed(term: &Term, depth: u32) -> bool {
    deep(|| match term.node() {
        Node::Variable(index) => *index < depth,
        Node::Lambda(binder) | Node::Pi(binder) => {
            is_closed(&binder.domain, depth) && is_closed(&binder.body, depth + 1)
        }
        Node::Apply(function, argument) => is_closed(function, depth) && is_closed(argument, depth),
        Node::Sort(_) | Node::Reference(_) | Node::Number(_) | Node::Text(_) => true,
    })
}
