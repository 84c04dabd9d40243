//! Data types, recognised by the shape of their normal form and never by their names.
//!
//! A Böhm–Berarducci type is `∀(X : *) → C₁ → … → Cₙ → X`, where each constructor's type takes some
//! fields and gives `X`, and a field either does not mention `X` or is a function that ends in it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::stack::deep;
use crate::kernel::{
    Binder, Context, Definition, Head, List, Machine, Name, Named, Reason, Rejection, Role, Stop, Thunk,
    Value,
};

pub enum Recognition<'t> {
    Data(Data<'t>),
    /// It is no data type as it stands, but giving values to its variables might make it one.
    Undecided,
    Other,
}

pub struct Data<'t> {
    /// The name of the binder `X`.
    pub name: Name,
    pub constructors: Vec<Constructor<'t>>,
}

pub struct Constructor<'t> {
    pub name: Name,
    pub fields: Vec<Field<'t>>,
}

pub struct Field<'t> {
    pub kind: Kind,
    pub ty: Thunk<'t>,
    /// Where `ty` makes sense: under `X` and the earlier fields.
    pub context: Context<'t>,
}

/// No substitution into a type changes the kinds of its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Plain,
    Proof,
    /// The type itself, or a function from this many arguments to it.
    Recursive(usize),
}

impl Kind {
    pub fn is_recursive(self) -> bool {
        matches!(self, Self::Recursive(_))
    }
}

/// What a term is, by its type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Program,
    Proof,
    /// A type, or a function from this many arguments to one.
    Type(usize),
}

impl Class {
    /// How many arguments it takes if it is a family of types, and otherwise 0.
    pub fn family_arity(self) -> usize {
        if let Self::Type(arity) = self { arity } else { 0 }
    }
}

/// A function type, with a new variable for its argument.
pub struct Arrow<'t> {
    pub name: &'t Name,
    pub domain: Thunk<'t>,
    pub codomain: Thunk<'t>,
    /// The context with that variable.
    pub inner: Context<'t>,
}

pub fn arrow<'t>(
    machine: &mut Machine<'t>,
    context: &Context<'t>,
    ty: &Thunk<'t>,
) -> Result<Option<Arrow<'t>>, Stop> {
    Ok(match machine.whnf(ty.clone())? {
        Value::Pi(binder, scope) => Some(open(machine, context, binder, scope)),
        _ => None,
    })
}

fn open<'t>(
    machine: &mut Machine<'t>,
    context: &Context<'t>,
    binder: &'t Binder,
    scope: List<'t>,
) -> Arrow<'t> {
    let domain = machine.delay(&binder.domain, &scope);
    let variable = Thunk::variable(context.depth());
    let codomain = machine.delay(&binder.body, &scope.push(variable.clone()));
    let inner = Context {
        values: context.values.clone().push(variable),
        types: context.types.clone().push(domain.clone()),
    };
    Arrow { name: &binder.name, inner, domain, codomain }
}

/// The arrows that a type starts with, and what they end in.
pub fn telescope<'t>(
    machine: &mut Machine<'t>,
    context: &Context<'t>,
    ty: &Thunk<'t>,
) -> Result<(Vec<Arrow<'t>>, Value<'t>), Stop> {
    let mut arrows: Vec<Arrow<'t>> = Vec::new();
    loop {
        let (context, ty) = arrows.last().map_or((context, ty), |last| (&last.inner, &last.codomain));
        match machine.whnf(ty.clone())? {
            Value::Pi(binder, scope) => arrows.push(open(machine, context, binder, scope)),
            end => return Ok((arrows, end)),
        }
    }
}

/// The class of the terms that have this type.
pub fn class<'t>(machine: &mut Machine<'t>, context: &Context<'t>, ty: &Thunk<'t>) -> Result<Class, Stop> {
    let (mut inner, mut ty) = (context.clone(), ty.clone());
    loop {
        return Ok(match machine.whnf(ty)? {
            Value::Pi(binder, scope) => {
                Arrow { inner, codomain: ty, .. } = open(machine, &inner, binder, scope);
                continue;
            }
            Value::Sort(_) => Class::Type((inner.depth() - context.depth()) as usize),
            Value::Rigid(head, given) if sort(machine, &inner, head, &given)? == Some(0) => Class::Proof,
            _ => Class::Program,
        });
    }
}

/// The definition that a type is no more than a reference to.
pub fn name<'t>(machine: &mut Machine<'t>, ty: &Thunk<'t>) -> Result<Option<&'t Arc<Definition>>, Stop> {
    let Value::Folded(folded) = machine.force(ty.clone())? else { return Ok(None) };
    let Named::Reference(definition, _) = folded.head else { return Ok(None) };
    Ok(folded.arguments.is_empty().then_some(definition))
}

/// The type that the kernel found, or none if it found a fault, which it does not in a checked term.
pub fn found_type<'t>(judgement: Result<Thunk<'t>, Rejection<'t>>) -> Result<Option<Thunk<'t>>, Stop> {
    match judgement.map_err(|rejection| *rejection.reason) {
        Ok(ty) => Ok(Some(ty)),
        Err(Reason::Stopped(stop)) => Err(stop),
        Err(_) => Ok(None),
    }
}

/// The sort of a type that cannot compute.
fn sort<'t>(
    machine: &mut Machine<'t>,
    context: &Context<'t>,
    head: Head<'t>,
    arguments: &List<'t>,
) -> Result<Option<u32>, Stop> {
    let ty = match head {
        Head::Variable(level) => {
            context.depth().checked_sub(level + 1).and_then(|index| context.types.get(index)).cloned()
        }
        Head::Constant(constant) => Some(machine.delay(constant.ty(), &List::default())),
        Head::Misapplied => None,
    };
    let Some(ty) = ty else { return Ok(None) };
    let Some(ty) = found_type(machine.instantiate(ty, arguments.to_vec()))? else { return Ok(None) };
    Ok(if let Value::Sort(level) = machine.whnf(ty)? { Some(level) } else { None })
}

/// Whether a type is a Böhm–Berarducci encoding. `Data` and `Other` stay true under substitution.
pub fn recognise<'t>(
    machine: &mut Machine<'t>,
    context: &Context<'t>,
    ty: &Thunk<'t>,
) -> Result<Recognition<'t>, Stop> {
    let Value::Pi(binder, scope) = machine.whnf(ty.clone())? else { return Ok(Recognition::Other) };
    let domain = machine.delay(&binder.domain, &scope);
    let doubtful = match machine.whnf(domain)? {
        Value::Sort(1) => false,
        // A variable that stands for a kind may become `*`.
        Value::Rigid(head, arguments)
            if may_compute(head) && sort(machine, context, head, &arguments)? == Some(2) =>
        {
            true
        }
        _ => return Ok(Recognition::Other),
    };
    let first = open(machine, context, binder, scope);
    let mut reader = Reader { machine, carrier: context.depth(), doubtful };
    let (mut constructors, name) = (Vec::new(), first.name.clone());
    let (mut context, mut rest) = (first.inner, first.codomain);
    while let Some(next) = arrow(reader.machine, &context, &rest)? {
        let Some(fields) = reader.fields(&context, &next.domain)? else { return Ok(Recognition::Other) };
        constructors.push(Constructor { name: next.name.clone(), fields });
        (context, rest) = (next.inner, next.codomain);
    }
    let end = reader.machine.whnf(rest)?;
    Ok(match (reader.may_be_carrier(&context, end)?, reader.doubtful) {
        (false, _) => Recognition::Other,
        (true, true) => Recognition::Undecided,
        (true, false) => Recognition::Data(Data { name, constructors }),
    })
}

fn may_compute(head: Head<'_>) -> bool {
    match head {
        Head::Constant(constant) => matches!(constant.role(), Some(Role::Eliminator(_))),
        Head::Variable(_) | Head::Misapplied => true,
    }
}

struct Reader<'a, 't> {
    machine: &'a mut Machine<'t>,
    /// The level of `X`.
    carrier: u32,
    doubtful: bool,
}

impl<'t> Reader<'_, 't> {
    fn fields(&mut self, context: &Context<'t>, ty: &Thunk<'t>) -> Result<Option<Vec<Field<'t>>>, Stop> {
        let (arrows, end) = telescope(self.machine, context, ty)?;
        if !self.may_be_carrier(arrows.last().map_or(context, |last| &last.inner), end)? {
            return Ok(None);
        }
        let (mut fields, mut context) = (Vec::new(), context.clone());
        for Arrow { domain, inner, .. } in arrows {
            let Some(kind) = self.kind(&context, &domain)? else { return Ok(None) };
            fields.push(Field { kind, ty: domain, context });
            context = inner;
        }
        Ok(Some(fields))
    }

    fn kind(&mut self, context: &Context<'t>, ty: &Thunk<'t>) -> Result<Option<Kind>, Stop> {
        let whole = mention(self.machine, self.carrier, context.depth(), ty)?;
        if whole != Mention::Certain {
            self.doubtful |= whole == Mention::Possible;
            let is_proof = class(self.machine, context, ty)? == Class::Proof;
            return Ok(Some(if is_proof { Kind::Proof } else { Kind::Plain }));
        }
        let (arrows, end) = telescope(self.machine, context, ty)?;
        for arrow in &arrows {
            match mention(self.machine, self.carrier, arrow.inner.depth(), &arrow.domain)? {
                Mention::None => {}
                Mention::Possible => self.doubtful = true,
                Mention::Certain => return Ok(None),
            }
        }
        let fits = self.may_be_carrier(arrows.last().map_or(context, |last| &last.inner), end)?;
        Ok(fits.then_some(Kind::Recursive(arrows.len())))
    }

    fn may_be_carrier(&mut self, context: &Context<'t>, end: Value<'t>) -> Result<bool, Stop> {
        if matches!(end, Value::Rigid(Head::Variable(level), _) if level == self.carrier) {
            return Ok(true);
        }
        let possible =
            mention(self.machine, self.carrier, context.depth(), &end.into())? == Mention::Possible;
        self.doubtful |= possible;
        Ok(possible)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mention {
    None,
    /// Only among the arguments of something unknown, which may yet drop them.
    Possible,
    Certain,
}

/// Whether the normal form of a value under `depth` binders has the variable of this level.
pub fn mention<'t>(
    machine: &mut Machine<'t>,
    level: u32,
    depth: u32,
    value: &Thunk<'t>,
) -> Result<Mention, Stop> {
    Search { machine, level, seen: FxHashMap::default() }.thunk(depth, value.clone())
}

struct Search<'a, 't> {
    machine: &'a mut Machine<'t>,
    level: u32,
    /// By address, with the thunk held so that the address stays its own.
    seen: FxHashMap<usize, (Mention, Thunk<'t>)>,
}

impl<'t> Search<'_, 't> {
    fn thunk(&mut self, depth: u32, thunk: Thunk<'t>) -> Result<Mention, Stop> {
        if let Some((mention, _)) = self.seen.get(&thunk.address()) {
            return Ok(*mention);
        }
        let value = self.machine.force(thunk.clone())?;
        let is_leaf = match &value {
            Value::Rigid(_, arguments) => arguments.is_empty(),
            Value::Folded(folded) => folded.arguments.is_empty(),
            other => matches!(other, Value::Sort(_)),
        };
        let mention = deep(|| self.value(depth, value))?;
        if !is_leaf {
            self.seen.insert(thunk.address(), (mention, thunk));
        }
        Ok(mention)
    }

    fn value(&mut self, depth: u32, value: Value<'t>) -> Result<Mention, Stop> {
        match value {
            Value::Sort(_) => Ok(Mention::None),
            Value::Rigid(Head::Variable(level), _) if level == self.level => Ok(Mention::Certain),
            Value::Rigid(head, arguments) => {
                let most = if may_compute(head) { Mention::Possible } else { Mention::Certain };
                Ok(self.all(depth, arguments.to_vec())?.min(most))
            }
            Value::Lambda(binder, scope) | Value::Pi(binder, scope) => {
                let domain = self.machine.delay(&binder.domain, &scope);
                let body = self.machine.delay(&binder.body, &scope.push(Thunk::variable(depth)));
                self.all(depth + 1, vec![domain, body])
            }
            Value::Folded(folded) if self.all(depth, folded.arguments.to_vec())? == Mention::None => {
                Ok(Mention::None)
            }
            Value::Folded(_) => {
                let unfolded = self.machine.unfold(value)?;
                self.value(depth, unfolded)
            }
        }
    }

    fn all(&mut self, depth: u32, parts: Vec<Thunk<'t>>) -> Result<Mention, Stop> {
        parts.into_iter().try_fold(Mention::None, |most, part| match most {
            Mention::Certain => Ok(most),
            _ => Ok(most.max(self.thunk(depth, part)?)),
        })
    }
}
