//! Finding terms by type: those that have it, and those that have it once their type arguments are chosen.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::kernel::{List, Machine, Node, Stop, Term, Thunk, Value};
use crate::store::{Item, Store};

/// The steps that trying one term may take.
const FUEL: u64 = 300_000;

/// How many parts of the wanted type are tried as type arguments.
const MOST_CHOICES: usize = 10;

/// The matches, with those that need the fewest arguments first.
pub fn search(store: &Store, wanted: &Item, items: Vec<Item>) -> Result<Vec<Item>> {
    let is_type = store.with_machine(|machine| {
        let kind = machine.delay(machine.hold(wanted.definition.ty().clone()), &List::default());
        machine.whnf(kind).map(|kind| matches!(kind, Value::Sort(_)))
    })?;
    let Some(ty) = wanted.definition.body().filter(|_| is_type) else {
        return Err(Diagnostic::rejected("this is not a type").at(wanted.source.at(wanted.span)));
    };
    let mut found = Vec::new();
    for item in items {
        store.watch()()?;
        let arguments = store.with_fuel(FUEL, |machine| fit(machine, ty, item.definition.ty()));
        found.extend(arguments.ok().flatten().map(|arguments| (arguments, item)));
    }
    found.sort_by_key(|(arguments, _)| *arguments);
    Ok(found.into_iter().map(|(_, item)| item).collect())
}

/// The number of type arguments with which a term of type `offered` has the type `wanted`.
fn fit<'t>(machine: &mut Machine<'t>, wanted: &Term, offered: &Term) -> Result<Option<usize>, Stop> {
    let [mut wanted, offered] =
        [wanted, offered].map(|ty| machine.delay(machine.hold(ty.clone()), &List::default()));
    if machine.convertible(0, wanted.clone(), offered.clone())? {
        return Ok(Some(0));
    }
    let mut depth = 0;
    while let Some(body) = instantiate(machine, &wanted, Thunk::variable(depth))? {
        (wanted, depth) = (body, depth + 1);
    }
    let choices = parts(machine, depth, wanted.clone())?;
    let (mut instances, mut arguments) = (vec![offered], 0);
    while !instances.is_empty() {
        let mut next = Vec::new();
        for instance in instances {
            if machine.convertible(depth, wanted.clone(), instance.clone())? {
                return Ok(Some(arguments));
            }
            for choice in &choices {
                next.extend(instantiate(machine, &instance, choice.clone())?);
            }
        }
        (instances, arguments) = (next, arguments + 1);
    }
    Ok(None)
}

/// What follows a leading `∀(a : *)`. A reference stays folded, since every encoded type starts with one.
fn instantiate<'t>(
    machine: &mut Machine<'t>,
    ty: &Thunk<'t>,
    argument: Thunk<'t>,
) -> Result<Option<Thunk<'t>>, Stop> {
    Ok(match machine.force(ty.clone())? {
        Value::Pi(binder, scope) if matches!(binder.domain.node(), Node::Sort(1)) && &*binder.name != "_" => {
            Some(machine.delay(&binder.body, &scope.push(argument)))
        }
        _ => None,
    })
}

/// The different types that stand between the arrows of a type, and their arguments.
fn parts<'t>(machine: &mut Machine<'t>, depth: u32, ty: Thunk<'t>) -> Result<Vec<Thunk<'t>>, Stop> {
    let (mut parts, mut pending) = (Vec::<Thunk>::new(), vec![ty]);
    'pending: while let Some(part) = pending.pop().filter(|_| parts.len() < MOST_CHOICES) {
        match machine.force(part.clone())? {
            Value::Pi(binder, scope) => {
                pending.push(machine.delay(&binder.body, &scope.clone().push(Thunk::variable(depth))));
                pending.push(machine.delay(&binder.domain, &scope));
                continue;
            }
            Value::Folded(folded) => pending.extend(folded.arguments.to_vec()),
            Value::Rigid(_, arguments) => pending.extend(arguments.to_vec()),
            Value::Sort(_) | Value::Lambda(..) => continue,
        }
        for known in &parts {
            if machine.convertible(depth + 1, known.clone(), part.clone())? {
                continue 'pending;
            }
        }
        parts.push(part);
    }
    Ok(parts)
}
