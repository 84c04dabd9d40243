//! Finds out whether a definition is an arithmetical operation, by checking its equations on variables.
//!
//! Conversion survives substitution, so the equations then hold of all numbers, and they leave one function
//! only. Names play no part. Where an equation calls another operation, any that the body mentions may serve.

use std::sync::Arc;

use super::{Arithmetic, Operation};
use crate::kernel::{
    Arena, Budget, Definition, Family, Head, List, Machine, Name, Node, Role, Term, Thunk, Universes, Value,
};

/// The steps that recognition may take. They are not the caller's, so the outcome depends on the definition alone.
const BUDGET: Budget = Budget { fuel: 20_000, watch: &|| Ok(()) };
/// How many definitions deep the operations that a body calls are looked for.
const HELPER_DEPTH: usize = 3;

/// The arithmetic of a closed term, which has been checked to have this type.
pub fn recognise(ty: &Term, body: &Term) -> Option<Arithmetic> {
    let arena = Arena::new();
    let mut machine = Machine::new(&arena, Universes::Stratified, BUDGET);
    let (family, result) = signature(&mut machine, ty)?;
    let [zero, successor] = [[0, 1], [1, 0]].into_iter().find_map(|order| {
        let [zero, successor] = order.map(|index| &family.constructors[index]);
        let is_successor = matches!(successor.fields[..], [field] if field.recursive == Some(0));
        (zero.fields.is_empty() && is_successor).then(|| [zero, successor].map(|each| each.definition()))
    })?;
    let numbers = [family.definition(), successor, zero].each_ref().map(Term::reference);
    let mut candidate = Candidate { machine, body, numbers, is_swapped: false };

    let (operations, truths): (&[_], _) = if Arc::ptr_eq(family, result) {
        use Operation::{Add, Divide, Multiply, Power, Remainder, Subtract};
        (&[Add, Subtract, Multiply, Remainder, Divide, Power], vec![None])
    } else if result.constructors.iter().all(|constructor| constructor.fields.is_empty()) {
        let truths =
            |order: [usize; 2]| order.map(|index| Term::reference(&result.constructors[index].definition()));
        (&[Operation::AtMost, Operation::Equal], vec![Some(truths([0, 1])), Some(truths([1, 0]))])
    } else {
        return None;
    };
    for is_swapped in [false, true] {
        candidate.is_swapped = is_swapped;
        for (&operation, truths) in
            operations.iter().flat_map(|each| truths.iter().map(move |truths| (each, truths)))
        {
            if let Some(step) = candidate.satisfies(operation, truths.as_ref()) {
                let (entry, truths) = (entry(body, &candidate.numbers[0]), truths.clone());
                return Some(Arithmetic {
                    operation,
                    is_swapped,
                    numbers: candidate.numbers,
                    truths,
                    entry,
                    step,
                });
            }
        }
    }
    None
}

/// The families `N` and `R`, if the type is `N → N → R` and each has two constructors and no arguments.
fn signature<'t>(machine: &mut Machine<'t>, ty: &'t Term) -> Option<(&'t Arc<Family>, &'t Arc<Family>)> {
    let family = |machine: &mut Machine<'t>, ty| match machine.whnf(ty).ok()? {
        Value::Rigid(Head::Constant(constant), arguments) if arguments.is_empty() => match constant.role()? {
            Role::Family(family) if family.sort == 1 && family.constructors.len() == 2 => Some(family),
            _ => None,
        },
        _ => None,
    };
    let (mut ty, mut domains) = (machine.delay(ty, &List::default()), Vec::new());
    for level in 0..2 {
        let Value::Pi(binder, scope) = machine.whnf(ty).ok()? else { return None };
        let domain = machine.delay(&binder.domain, &scope);
        domains.push(family(machine, domain)?);
        ty = machine.delay(&binder.body, &scope.push(Thunk::variable(level)));
    }
    Some((domains[0], family(machine, ty)?)).filter(|_| Arc::ptr_eq(domains[0], domains[1]))
}

/// `λ m n → v m n`, with the names that the body gives its arguments.
fn entry(body: &Term, ty: &Term) -> Term {
    let split = |term: &Term| match term.node() {
        Node::Lambda(binder) => (binder.name.clone(), binder.body.clone()),
        _ => (Name::from("n"), term.clone()),
    };
    let (first, inner) = split(body);
    let call = Term::variable(2).apply([1, 0].map(Term::variable));
    Term::lambda(first, ty.clone(), Term::lambda(split(&inner).0, ty.clone(), call))
}

struct Candidate<'t> {
    machine: Machine<'t>,
    body: &'t Term,
    numbers: [Term; 3],
    is_swapped: bool,
}

/// In an equation the variables are the function itself, `a` and `b`.
fn variables() -> [Term; 3] {
    [2, 1, 0].map(Term::variable)
}

impl Candidate<'_> {
    /// Checks an operation's equations, and gives the right side of the one for `f (Succ a) b`.
    fn satisfies(&mut self, operation: Operation, truths: Option<&[Term; 2]>) -> Option<Term> {
        let ([_, a, b], [_, successor, zero]) = (variables(), self.numbers.clone());
        let next = |number: &Term| successor.clone().apply([number.clone()]);
        let (recursion, [no, yes]) =
            (self.call(&a, &b), truths.cloned().unwrap_or([zero.clone(), zero.clone()]));

        let (right, at_zero) = match operation {
            Operation::Add => (&b, b.clone()),
            Operation::AtMost => (&b, yes),
            Operation::Equal => (&zero, yes),
            Operation::Power => (&b, next(&zero)),
            _ => (&b, zero.clone()),
        };
        if !self.holds(&zero, right, &at_zero) {
            return None;
        }
        let steps = match operation {
            Operation::Add => vec![next(&recursion)],
            Operation::Multiply => self.helper_calls(Operation::Add, &b, &recursion),
            Operation::Power => self.helper_calls(Operation::Multiply, &b, &recursion),
            Operation::Remainder => self.wrapping(&recursion, [next(&recursion), zero.clone()]),
            Operation::Divide => {
                let remainders = self.helper_calls(Operation::Remainder, &a, &b);
                remainders
                    .iter()
                    .flat_map(|so_far| self.wrapping(so_far, [recursion.clone(), next(&recursion)]))
                    .collect()
            }
            Operation::Subtract | Operation::AtMost | Operation::Equal => {
                let without_right = if operation == Operation::Subtract { next(&a) } else { no.clone() };
                let holds = self.holds(&next(&a), &zero, &without_right)
                    && self.holds(&next(&a), &next(&b), &recursion)
                    && (operation != Operation::Equal || self.holds(&zero, &next(&b), &no));
                return holds.then(|| self.call(&next(&a), &b));
            }
        };
        steps.into_iter().find(|step| self.holds(&next(&a), &b, step))
    }

    fn call(&self, left: &Term, right: &Term) -> Term {
        let [function, ..] = variables();
        function.apply(if self.is_swapped { [right, left] } else { [left, right] }.map(Term::clone))
    }

    /// Whether `f left right` is `result`, whatever `a` and `b` are.
    fn holds(&mut self, left: &Term, right: &Term, result: &Term) -> bool {
        let (call, machine) = (self.call(left, right), &mut self.machine);
        let values = [machine.delay(self.body, &List::default()), Thunk::variable(0), Thunk::variable(1)];
        let values = values.into_iter().fold(List::default(), List::push);
        let [call, result] = [call, result.clone()].map(|term| machine.delay(machine.hold(term), &values));
        machine.convertible(2, call, result) == Ok(true)
    }

    /// Each way to write `if Succ so_far == b then wrapped else unwrapped`.
    fn wrapping(&self, so_far: &Term, [unwrapped, wrapped]: [Term; 2]) -> Vec<Term> {
        let ([ty, successor, _], [.., b]) = (&self.numbers, variables());
        let choice = |(equal, arithmetic): (&Arc<Definition>, &Arithmetic)| {
            let Node::Reference(yes) = arithmetic.truths.as_ref()?[1].node() else { return None };
            let Role::Constructor(truth, position) = yes.role()? else { return None };
            let motive = Term::lambda("_", Term::reference(&truth.definition()), ty.clone());
            let methods = [0, 1].map(|index| if index == *position { &wrapped } else { &unwrapped }.clone());
            let test = Term::reference(equal)
                .apply(arithmetic.ordered([successor.clone().apply([so_far.clone()]), b.clone()]));
            Some(
                Term::reference(&truth.eliminator(1, false, BUDGET).ok()?)
                    .apply([motive])
                    .apply(methods)
                    .apply([test]),
            )
        };
        self.helpers(Operation::Equal).into_iter().filter_map(choice).collect()
    }

    fn helper_calls(&self, operation: Operation, left: &Term, right: &Term) -> Vec<Term> {
        let call = |(helper, arithmetic): (_, &Arithmetic)| {
            Term::reference(helper).apply(arithmetic.ordered([left.clone(), right.clone()]))
        };
        self.helpers(operation).into_iter().map(call).collect()
    }

    /// The definitions near the body that are this operation, on the same type of numbers.
    fn helpers(&self, operation: Operation) -> Vec<(&Arc<Definition>, &Arithmetic)> {
        let (mut near, mut known) = (self.body.references(), 0);
        for depth in 1..=HELPER_DEPTH {
            let mut seen = rustc_hash::FxHashSet::default();
            near.retain(|definition| seen.insert(Arc::as_ptr(definition)));
            let bodies: Vec<_> = near[known..].iter().filter_map(|definition| definition.body()).collect();
            known = near.len();
            near.extend(bodies.into_iter().filter(|_| depth < HELPER_DEPTH).flat_map(Term::references));
        }
        let is_on_numbers = |arithmetic: &Arithmetic| {
            Arc::ptr_eq(arithmetic.numbers[0].references()[0], self.numbers[0].references()[0])
        };
        let found = near.into_iter().filter_map(|definition| Some((definition, definition.arithmetic()?)));
        found
            .filter(|(_, arithmetic)| arithmetic.operation == operation && is_on_numbers(arithmetic))
            .collect()
    }
}
