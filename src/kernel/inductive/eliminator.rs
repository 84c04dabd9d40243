//! The types of a family's eliminators, and how they compute.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Constructor, Family, Role, constant};
use crate::kernel::value::State;
use crate::kernel::{Definition, Head, List, Machine, Name, Stop, Term, Thunk, Value};
use crate::stack::deep;

/// Its arguments are the parameters, the motive, a method for each constructor, the indices and the
/// value. A method takes its constructor's fields. If the eliminator is `recursive`, each recursive
/// field `f` is followed by its hypothesis, `λ arguments → eliminator … (f arguments)`.
pub struct Eliminator {
    pub family: Arc<Family>,
    /// The sort of the motive's results.
    pub sort: u32,
    pub recursive: bool,
}

/// What all the eliminators of a family share, whatever their sort.
pub(super) struct Schemes {
    /// The parameters, the indices and the value.
    binders: Telescope,
    /// Without and with recursion.
    variants: [Scheme; 2],
    /// Each is made once, since constants are equal by address.
    made: Mutex<BTreeMap<(u32, bool), Arc<Definition>>>,
}

struct Scheme {
    /// What follows the parameters and the motive in the eliminator's type.
    rest: Term,
    /// What it computes to at each constructor. The variables are its arguments before the indices,
    /// itself applied to those, and the fields.
    rules: Vec<Term>,
}

impl Family {
    /// None, if the family may not be eliminated into this sort.
    pub fn eliminator(self: &Arc<Self>, sort: u32, recursive: bool) -> Option<Arc<Definition>> {
        let universes = self.definition.universes;
        if sort > self.reach || universes.axiom(sort).is_none() {
            return None;
        }
        let recursive = recursive && self.is_recursive();
        let mut made = self.schemes.made.lock().unwrap_or_else(PoisonError::into_inner);
        let definition = made.entry((sort, recursive)).or_insert_with(|| {
            let mut binders = self.schemes.binders.clone();
            let motive = binders.close(self.parameters, Term::pi, Term::sort(sort));
            let rest = self.schemes.variants[usize::from(recursive)].rest.clone();
            let ty = binders.close(0, Term::pi, Term::pi("P", motive, rest));
            let name =
                format!("{}.{}{sort}", self.definition.name(), if recursive { "elim" } else { "case" });
            let role = Role::Eliminator(Eliminator { family: self.clone(), sort, recursive });
            constant(name.into(), ty, universes, role.into())
        });
        Some(definition.clone())
    }
}

impl Eliminator {
    /// The number of arguments, of which the last is the value.
    pub fn arity(&self) -> usize {
        self.family.parameters + self.family.constructors.len() + self.family.indices + 2
    }

    /// What it computes to at a constructor; see `Scheme::rules`.
    pub fn rule(&self, constructor: usize) -> &Term {
        &self.family.schemes.variants[usize::from(self.recursive)].rules[constructor]
    }
}

/// Binders that have been opened, each written under those before it.
#[derive(Clone, Default)]
pub(super) struct Telescope(Vec<(Name, Term)>);

impl Telescope {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Binds a variable and gives its level.
    fn push(&mut self, name: impl Into<Name>, domain: Term) -> usize {
        self.0.push((name.into(), domain));
        self.len() - 1
    }

    fn variable(&self, level: usize) -> Term {
        Term::variable((self.len() - 1 - level) as u32)
    }

    pub fn quote<'t>(&self, machine: &mut Machine<'t>, thunk: Thunk<'t>) -> Result<Term, Stop> {
        machine.quote(self.len() as u32, thunk, &|_| true)
    }

    /// Binds the first variable of a function type, and gives its type and the rest.
    fn open_one<'t>(
        &mut self,
        machine: &mut Machine<'t>,
        ty: &Value<'t>,
    ) -> Result<Option<(Thunk<'t>, Value<'t>)>, Stop> {
        let Value::Pi(binder, scope) = ty else { return Ok(None) };
        let domain = machine.delay(&binder.domain, scope);
        let level = self.push(binder.name.clone(), self.quote(machine, domain.clone())?);
        let rest = machine.delay(&binder.body, &scope.clone().push(Thunk::variable(level as u32)));
        Ok(Some((domain, machine.expose(rest)?)))
    }

    /// Binds all the variables of a function type, and gives its conclusion.
    pub fn open<'t>(&mut self, machine: &mut Machine<'t>, ty: Thunk<'t>) -> Result<Value<'t>, Stop> {
        let mut ty = machine.expose(ty)?;
        while let Some((_, rest)) = self.open_one(machine, &ty)? {
            ty = rest;
        }
        Ok(ty)
    }

    /// Takes off all but the first `kept` binders, and puts them around `body`.
    pub fn close(&mut self, kept: usize, bind: fn(Name, Term, Term) -> Term, body: Term) -> Term {
        self.0.drain(kept..).rev().fold(body, |body, (name, domain)| bind(name, domain, body))
    }

    /// `head`, applied to the variables from the level `first` on.
    fn applied_from(&self, first: usize, head: Term) -> Term {
        head.apply((first..self.len()).map(|level| self.variable(level)))
    }
}

/// A field's level, and its type if it has a hypothesis.
type BoundField<'t> = (usize, Option<Thunk<'t>>);

/// Writes one scheme. The first variables of `binders` are the parameters and the motive.
struct Writer<'a, 't> {
    machine: &'a mut Machine<'t>,
    binders: Telescope,
    parameters: usize,
    recursive: bool,
}

impl<'t> Writer<'_, 't> {
    /// A constant's type after the parameters.
    fn specialised(&mut self, definition: &Definition) -> Result<Value<'t>, Stop> {
        let mut ty = self.machine.delay(self.machine.hold(definition.ty().clone()), &List::default());
        for level in 0..self.parameters as u32 {
            if let Value::Pi(binder, scope) = self.machine.expose(ty.clone())? {
                ty = self.machine.delay(&binder.body, &scope.push(Thunk::variable(level)));
            }
        }
        self.machine.expose(ty)
    }

    fn with_parameters(&self, definition: &Arc<Definition>) -> Term {
        Term::reference(definition).apply((0..self.parameters).map(|level| self.binders.variable(level)))
    }

    /// The variable `function`, applied to the indices of the type `member` and to `value`.
    fn at(&mut self, function: usize, member: Value<'t>, value: Term) -> Result<Term, Stop> {
        let mut term = self.binders.variable(function);
        if let Value::Rigid(_, arguments) = member {
            for index in arguments.to_vec().into_iter().skip(self.parameters) {
                term = term.apply([self.binders.quote(self.machine, index)?]);
            }
        }
        Ok(term.apply([value]))
    }

    /// `function` at the results of a recursive field, under binders for the field's arguments.
    fn hypothesis(
        &mut self,
        function: usize,
        (field, ty): (usize, Thunk<'t>),
        bind: fn(Name, Term, Term) -> Term,
    ) -> Result<Term, Stop> {
        let outer = self.binders.len();
        let member = self.binders.open(self.machine, ty)?;
        let body =
            self.at(function, member, self.binders.applied_from(outer, self.binders.variable(field)))?;
        Ok(self.binders.close(outer, bind, body))
    }

    /// Binds the fields, calling `after` on each recursive one. Gives them, and the conclusion.
    fn fields(
        &mut self,
        constructor: &Constructor,
        after: impl Fn(&mut Self, (usize, Thunk<'t>)) -> Result<(), Stop>,
    ) -> Result<(Vec<BoundField<'t>>, Value<'t>), Stop> {
        let (mut ty, mut fields) = (self.specialised(&constructor.definition)?, Vec::new());
        while let Some((domain, rest)) = self.binders.open_one(self.machine, &ty)? {
            let level = self.binders.len() - 1;
            let recurs = self.recursive && constructor.fields[fields.len()].recursive.is_some();
            if recurs {
                after(self, (level, domain.clone()))?;
            }
            fields.push((level, recurs.then_some(domain)));
            ty = rest;
        }
        Ok((fields, ty))
    }

    fn method(&mut self, constructor: &Constructor) -> Result<Term, Stop> {
        let (outer, motive) = (self.binders.len(), self.parameters);
        let (fields, member) = self.fields(constructor, |writer, field| {
            let hypothesis = writer.hypothesis(motive, field, Term::pi)?;
            writer.binders.push("_", hypothesis);
            Ok(())
        })?;
        let fields = fields.iter().map(|(level, _)| self.binders.variable(*level));
        let value = self.with_parameters(&constructor.definition).apply(fields);
        let result = self.at(motive, member, value)?;
        Ok(self.binders.close(outer, Term::pi, result))
    }

    fn rule(&mut self, method: usize, constructor: &Constructor) -> Result<Term, Stop> {
        // A rule is never typed, so the type of this variable does not matter.
        let itself = self.binders.push("_", Term::sort(0));
        let (fields, _) = self.fields(constructor, |_, _| Ok(()))?;
        let mut rule = self.binders.variable(method);
        for (level, ty) in fields {
            let hypothesis = ty.map(|ty| self.hypothesis(itself, (level, ty), Term::lambda)).transpose()?;
            rule = rule.apply([self.binders.variable(level)]).apply(hypothesis);
        }
        self.binders.0.truncate(itself);
        Ok(rule)
    }

    /// Binds the indices and a value of the family.
    fn bind_value(&mut self, family: &Arc<Definition>) -> Result<(), Stop> {
        let (outer, arity) = (self.binders.len(), self.specialised(family)?);
        self.binders.open(self.machine, arity.into())?;
        self.binders.push("value", self.binders.applied_from(outer, self.with_parameters(family)));
        Ok(())
    }

    fn scheme(mut self, family: &Arc<Definition>, constructors: &[Constructor]) -> Result<Scheme, Stop> {
        let motive = self.binders.push("P", Term::sort(0));
        for constructor in constructors {
            let method = self.method(constructor)?;
            self.binders.push("_", method);
        }
        let rules =
            (motive + 1..).zip(constructors).map(|(method, constructor)| self.rule(method, constructor));
        let (rules, indices) = (rules.collect::<Result<_, _>>()?, self.binders.len());
        self.bind_value(family)?;
        let result = self.binders.applied_from(indices, self.binders.variable(motive));
        Ok(Scheme { rest: self.binders.close(motive + 1, Term::pi, result), rules })
    }
}

impl<'t> Machine<'t> {
    pub(super) fn schemes(
        &mut self,
        family: &Arc<Definition>,
        parameters: usize,
        constructors: &[Constructor],
    ) -> Result<Schemes, Stop> {
        let (mut binders, ty) = (Telescope::default(), self.hold(family.ty().clone()));
        let ty = self.delay(ty, &List::default());
        binders.open(self, ty)?;
        binders.0.truncate(parameters);
        let [plain, recursive] = [false, true].map(|recursive| {
            Writer { machine: self, binders: binders.clone(), parameters, recursive }
                .scheme(family, constructors)
        });
        let mut writer = Writer { machine: self, binders, parameters, recursive: false };
        writer.bind_value(family)?;
        Ok(Schemes { binders: writer.binders, variants: [plain?, recursive?], made: Mutex::default() })
    }

    /// Gives a constant one more argument. An eliminator computes once it has a constructor to look at.
    #[inline(never)]
    pub(in crate::kernel) fn give_constant(
        &mut self,
        constant: &'t Arc<Definition>,
        mut arguments: List<'t>,
        argument: Thunk<'t>,
    ) -> Result<State<'t>, Stop> {
        if let Some(Role::Eliminator(eliminator)) = constant.role()
            && arguments.len() as usize + 1 == eliminator.arity()
            && let Value::Rigid(Head::Constant(head), fields) = deep(|| self.expose(argument.clone()))?
            && let Some(Role::Constructor(family, index)) = head.role()
            && Arc::ptr_eq(family, &eliminator.family)
        {
            self.meter.spend(4 + u64::from(fields.len()))?;
            for _ in 0..family.indices {
                arguments = arguments.pop().map(|(earlier, _)| earlier).unwrap_or_default();
            }
            let itself = Value::Rigid(Head::Constant(constant), arguments.clone()).into();
            let fields = fields.to_vec().into_iter().skip(family.parameters);
            return Ok(State::Delayed(
                eliminator.rule(*index),
                fields.fold(arguments.push(itself), List::push),
            ));
        }
        Ok(State::Done(Value::Rigid(Head::Constant(constant), arguments.push(argument))))
    }
}
