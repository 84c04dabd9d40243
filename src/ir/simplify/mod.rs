//! Makes a module smaller and quicker. Effects and failures keep their order and their places, and no
//! work is done more often than before.
//!
//! A round is three passes over a function, each linear: `occurrences` counts uses, `reduce` names every
//! intermediate value and reduces what is known, and `inline` drops and folds back the names.

mod constants;
mod inline;
mod occurrences;
mod reduce;

use super::graph::components;
use super::{Expression, FunctionId, Lambda, Module, Node, Origin, Variable};

/// A function of at most this many nodes is copied to where it is called.
const SMALL_FUNCTION: usize = 20;

/// Each round may uncover work for the next; stopping early only leaves the code less simple.
const ROUNDS: usize = 6;

/// Local functions that nothing calls are removed, so `FunctionId`s from before mean nothing after.
pub fn module(module: &mut Module) {
    let mut templates = vec![None; module.functions.len()];
    for component in reachable(module) {
        for &position in &component.members {
            let function = &mut module.functions[position];
            let parameters = std::mem::take(&mut function.parameters);
            let lambda =
                simplify_function(Lambda { parameters, body: function.body.take().into() }, &templates);
            if !component.recursive && fits(&lambda.body, SMALL_FUNCTION) {
                templates[position] = Some(lambda.clone());
            }
            (function.parameters, function.body) = (lambda.parameters, lambda.body);
        }
    }
    remove_dead_functions(module);
}

fn reachable(module: &Module) -> Vec<super::graph::Component> {
    let calls: Vec<_> = module.functions.iter().map(super::Function::callees).collect();
    components(&calls, (0..calls.len()).filter(|position| module.functions[*position].exported))
}

fn simplify_function(lambda: Lambda, templates: &[Option<Lambda>]) -> Lambda {
    let mut whole = Expression::from(Node::Lambda(lambda));
    let mut size = whole.nodes().count();
    let mut supply = Supply { next_id: 0, allowance: 10 * SMALL_FUNCTION + 2 * size };
    whole.renumber(&mut supply.next_id);
    for _ in 0..ROUNDS {
        let reduced = reduce::reduce(&mut whole, templates, &mut supply);
        let reshaped = inline::bindings(&mut whole, &reduced.harmless, &mut supply);
        let before = std::mem::replace(&mut size, whole.nodes().count());
        if !reduced.progressed && !reshaped && size >= before {
            break;
        }
    }
    match whole.into_node() {
        Node::Lambda(lambda) => lambda,
        other => Lambda { parameters: Vec::new(), body: other.into() },
    }
}

fn remove_dead_functions(module: &mut Module) {
    let mut live: Vec<_> = reachable(module).into_iter().flat_map(|component| component.members).collect();
    live.sort_unstable();
    let mut positions = 0..;
    module.functions.retain(|_| positions.next().is_some_and(|old| live.binary_search(&old).is_ok()));
    for function in &mut module.functions {
        function.body.rewrite(&mut |node| {
            if let Node::Call(callee, _) = node {
                *callee = FunctionId(live.partition_point(|old| *old < callee.0));
            }
        });
    }
}

/// Whether an expression has at most so many nodes, places aside. A long literal counts for several.
fn fits(expression: &Expression, limit: usize) -> bool {
    let mut size = 0;
    expression.nodes().all(|node| {
        size += weight(node);
        size <= limit
    })
}

fn weight(node: &Node) -> usize {
    match node {
        Node::At(..) => 0,
        Node::Integer(number) => 1 + number.bits() as usize / 256,
        Node::String(text) => 1 + text.len() / 32,
        // Never copied, since it must be raised in the frame of its own function.
        Node::Refuse { .. } => SMALL_FUNCTION + 1,
        _ => 1,
    }
}

/// What the passes over one function draw on.
struct Supply {
    next_id: u32,
    /// How many more nodes may be copied. It keeps the result in proportion to the source.
    allowance: usize,
}

impl Supply {
    fn variable(&mut self) -> Variable {
        self.next_id += 1;
        Variable { id: self.next_id - 1, name: "value".into() }
    }

    fn afford(&mut self, nodes: usize) -> bool {
        self.allowance.checked_sub(nodes).map(|left| self.allowance = left).is_some()
    }
}

/// A `let` or `letrec` without its body.
enum Binding {
    Value(Variable, Expression),
    Functions(Vec<(Variable, Lambda)>),
}

fn enclose(bindings: Vec<Binding>, result: Expression) -> Expression {
    bindings.into_iter().rfold(result, |body, binding| match binding {
        Binding::Value(variable, value) => Node::Let(variable, value, body).into(),
        Binding::Functions(functions) => Node::LetRec(functions, body).into(),
    })
}

fn placed(origin: Option<&Origin>, node: Node) -> Expression {
    match origin {
        Some(origin) => Node::At(origin.clone(), node.into()).into(),
        None => node.into(),
    }
}
