//! The functions whose laws are explored.

use crate::surface::automation::logic::{Class, Expr, Node, Operation};
use crate::surface::automation::rewrite::reduced;

const MOST_FUNCTIONS: usize = 20;

/// A function with its type arguments, or a constant or a variable.
#[derive(Clone)]
pub(super) struct Function<'t> {
    pub head: Expr<'t>,
    pub parameters: Vec<Expr<'t>>,
    pub result: Expr<'t>,
}

impl<'t> Function<'t> {
    /// None, unless all its other arguments are plain data.
    fn of(call: Expr<'t>) -> Option<Self> {
        let types = call
            .arguments()
            .iter()
            .take_while(|argument| argument.loose() == 0 && argument.class() == Class::Type);
        let head = call.head().apply(&types.map(|ty| reduced(*ty)).collect::<Vec<_>>());
        let (mut ty, mut parameters) = (head.sort(), Vec::new());
        while let Node::Pi(domain, body) = ty.node() {
            (body.loose() == 0 && domain.level() == 1).then_some(())?;
            parameters.push(reduced(domain));
            ty = body.whnf();
        }
        (ty.level() == 1).then(|| Self { head, parameters, result: reduced(ty) })
    }

    /// The terms that it can be at once: its results, with variables for its arguments and fields.
    fn bodies(&self) -> Vec<Expr<'t>> {
        let variables: Vec<_> = self.parameters.iter().map(|ty| ty.variable("x")).collect();
        let call = self.head.apply(&variables);
        let Some(position) = call.subject() else { return call.unfolded().into_iter().collect() };
        let ty = call.arguments()[position].sort();
        let constructors = (0..ty.family().map_or(0, |family| family.constructors.len()))
            .filter_map(|index| ty.constructor(index));
        let values = constructors.map(|constructor| constructor.apply(&constructor.ty().open(usize::MAX).0));
        values.filter_map(|value| call.with_argument(position, value).unfolded()).collect()
    }
}

/// The recursive functions that some statements call, directly or not, and the constructors of their recursive types.
pub(super) fn signature<'t>(statements: &[Expr<'t>]) -> Vec<Function<'t>> {
    let (mut pending, mut seen, mut functions) = (statements.to_vec(), Vec::new(), Vec::new());
    while !pending.is_empty() && functions.len() < MOST_FUNCTIONS {
        let mut calls = Vec::new();
        pending.remove(0).visit(&mut |part| {
            calls.extend((part.unfolding().is_some() && !part.arguments().is_empty()).then_some(part));
            part.symbol().is_none() || part.class() != Class::Proof
        });
        for call in calls {
            let Some(function) = Function::of(call) else { continue };
            if seen.contains(&function.head) {
                continue;
            }
            seen.push(function.head);
            let is_wanted = match call.operation() {
                Some(operation) => !function.result.is_named("#Std/Bool/Bool") && operation != Operation::Pow,
                None => {
                    pending.extend(function.bodies());
                    let is_choice = function.parameters.iter().all(|ty| *ty == function.result);
                    call.unfolding().is_some_and(|unfolding| unfolding.is_recursive)
                        || is_choice && function.parameters.len() == 2
                }
            };
            functions.extend(is_wanted.then_some(function));
        }
    }
    let mut types: Vec<_> = functions
        .iter()
        .flat_map(|function| function.parameters.iter().copied().chain([function.result]))
        .collect();
    types.sort();
    types.dedup();
    for ty in types {
        let Some(family) = ty.family() else { continue };
        let is_wanted =
            |index: &usize| family.is_recursive() || family.constructors[*index].fields.is_empty();
        let constructors = (0..family.constructors.len()).filter(is_wanted);
        functions.extend(constructors.filter_map(|index| Function::of(ty.constructor(index)?)));
    }
    functions
}

/// The statements that each binary operator associates, and that it distributes over the others. Exploration would
/// come to these late, and commutativity would by then have put them into forms that are of less use.
pub(super) fn algebraic_laws<'t>(functions: &[Function<'t>]) -> Vec<Expr<'t>> {
    let is_operator = |own: &&Function<'t>| {
        own.parameters == [own.result; 2] && own.head.unfolding().is_some() && own.head.operation().is_none()
    };
    let mut operators: Vec<_> = functions.iter().filter(is_operator).collect();
    operators.sort_by_key(|own| own.head.definition().map(|definition| definition.height()));
    let mut laws = Vec::new();
    for (position, operator) in operators.iter().enumerate() {
        let variables @ [a, b, c] = ["a", "b", "c"].map(|name| operator.result.variable(name));
        let times = |left, right| operator.head.apply(&[left, right]);
        let mut equations = Vec::new();
        for lower in operators[..position].iter().filter(|lower| lower.result == operator.result) {
            let plus = |left, right| lower.head.apply(&[left, right]);
            equations.push([times(plus(a, b), c), plus(times(a, c), times(b, c))]);
            equations.push([times(a, plus(b, c)), plus(times(a, b), times(a, c))]);
        }
        equations.extend([
            [times(times(a, b), c), times(a, times(b, c))],
            [times(a, times(b, c)), times(b, times(a, c))],
        ]);
        laws.extend(equations.into_iter().map(|[left, right]| left.equals(right).for_all(&variables)));
    }
    laws
}
