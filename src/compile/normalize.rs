//! Normalises an untyped term, if that is cheap and the result is small.
//!
//! The plain normal form can be slower than its source, since β copies an argument's work to each of
//! its uses. So this evaluates by value and names each application that gets stuck. Afterwards a name
//! that is never used is dropped, and one that is used once, and not under a λ, is replaced by its value.

use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::untyped::{Node, NodeId, Untyped, VariableId};
use crate::base::stack::deep;
use crate::kernel::{Definition, Name};

/// The nodes by which a result may exceed twice its source. No larger definition is unfolded.
pub const ALLOWANCE: usize = 200;

/// `unfold` gives the code of each definition that is small enough to stand in for its name.
pub fn normalize<'a>(
    source: &'a Untyped,
    unfold: &dyn Fn(&Arc<Definition>) -> Option<&'a Untyped>,
) -> Option<Untyped> {
    let size = 2 * source.nodes.len() + ALLOWANCE;
    let (named, bindings, scopes, references) = Default::default();
    let mut normalizer =
        Normalizer { unfold, fuel: 8 * size, named, bindings, scopes, references, result: "result".into() };
    normalizer.block(|normalizer| normalizer.evaluate(source, source.root(), None))?;
    Some(inline_lets(&normalizer.named)).filter(|normal| normal.nodes.len() <= size)
}

/// A position in `Normalizer::scopes`.
type Scope = Option<usize>;

#[derive(Clone, Copy)]
enum Value<'a> {
    Closure(&'a Untyped, VariableId, NodeId, Scope),
    /// A variable of the result.
    Stuck(VariableId),
    Number(&'a BigUint),
    Text(&'a Arc<str>),
    Character(char),
    /// A literal applied to its first argument, which is the value of this scope.
    Iterating(Literal<'a>, usize),
}

#[derive(Clone, Copy)]
enum Literal<'a> {
    Number(usize),
    Text(&'a str),
}

struct Normalizer<'a, 'u> {
    unfold: &'u dyn Fn(&Arc<Definition>) -> Option<&'a Untyped>,
    fuel: usize,
    named: Untyped,
    /// The applications named so far in the λs that are open.
    bindings: Vec<(VariableId, NodeId)>,
    scopes: Vec<(VariableId, Value<'a>, Scope)>,
    /// The definitions evaluated so far in the λs that are open, so that none is computed twice.
    references: Vec<(&'a Arc<Definition>, Value<'a>)>,
    result: Name,
}

/// Each method gives `None` when the fuel has run out.
impl<'a> Normalizer<'a, '_> {
    fn spend(&mut self, steps: usize) -> Option<()> {
        self.fuel = self.fuel.checked_sub(steps)?;
        Some(())
    }

    fn evaluate(&mut self, code: &'a Untyped, id: NodeId, scope: Scope) -> Option<Value<'a>> {
        self.spend(1)?;
        deep(|| match code.node(id) {
            Node::Variable(variable) => self.look_up(*variable, scope),
            Node::Lambda(variable, body) => Some(Value::Closure(code, *variable, *body, scope)),
            Node::Apply(function, argument) => {
                let (function, argument) =
                    (self.evaluate(code, *function, scope)?, self.evaluate(code, *argument, scope)?);
                self.apply(function, argument)
            }
            Node::Let(variable, value, body) => {
                let value = self.evaluate(code, *value, scope)?;
                self.apply(Value::Closure(code, *variable, *body, scope), value)
            }
            Node::Reference(definition) => self.reference(definition),
            Node::Number(number) => Some(Value::Number(number)),
            Node::Text(text) => Some(Value::Text(text)),
        })
    }

    fn look_up(&mut self, wanted: VariableId, scope: Scope) -> Option<Value<'a>> {
        let links = std::iter::successors(scope, |link| self.scopes[*link].2);
        let (distance, link) = links.enumerate().find(|(_, link)| self.scopes[*link].0 == wanted)?;
        self.spend(distance / 16)?;
        Some(self.scopes[link].1)
    }

    fn reference(&mut self, definition: &'a Arc<Definition>) -> Option<Value<'a>> {
        self.spend(self.references.len() / 16)?;
        if let Some((_, value)) = self.references.iter().find(|(known, _)| Arc::ptr_eq(known, definition)) {
            return Some(*value);
        }
        let value = match (self.unfold)(definition) {
            Some(code) => self.evaluate(code, code.root(), None)?,
            None => self.name(Node::Reference(definition.clone())),
        };
        self.references.push((definition, value));
        Some(value)
    }

    fn apply(&mut self, function: Value<'a>, argument: Value<'a>) -> Option<Value<'a>> {
        self.spend(1)?;
        // A larger literal stays a loop at run time.
        const SMALL: usize = 16;
        let literal = match function {
            Value::Closure(code, variable, body, scope) => {
                self.scopes.push((variable, argument, scope));
                return self.evaluate(code, body, Some(self.scopes.len() - 1));
            }
            Value::Iterating(literal, step) => return self.iterate(literal, self.scopes[step].1, argument),
            Value::Number(number) => number.to_usize().filter(|number| *number <= SMALL).map(Literal::Number),
            Value::Text(text) => (text.len() <= SMALL).then_some(Literal::Text(text)),
            Value::Stuck(_) | Value::Character(_) => None,
        };
        if let Some(literal) = literal {
            self.scopes.push((VariableId(usize::MAX), argument, None));
            return Some(Value::Iterating(literal, self.scopes.len() - 1));
        }
        let application = Node::Apply(self.read_back(function)?, self.read_back(argument)?);
        Some(self.name(application))
    }

    fn iterate(&mut self, literal: Literal<'a>, step: Value<'a>, start: Value<'a>) -> Option<Value<'a>> {
        deep(|| match literal {
            Literal::Number(number) => (0..number).try_fold(start, |value, _| self.apply(step, value)),
            Literal::Text(text) => text.chars().rev().try_fold(start, |rest, character| {
                let step = self.apply(step, Value::Character(character))?;
                self.apply(step, rest)
            }),
        })
    }

    fn name(&mut self, node: Node) -> Value<'a> {
        let variable = self.named.variable(&self.result);
        self.bindings.push((variable, self.named.add(node)));
        Value::Stuck(variable)
    }

    fn read_back(&mut self, value: Value<'a>) -> Option<NodeId> {
        let node = match value {
            Value::Stuck(variable) => Node::Variable(variable),
            Value::Number(number) => Node::Number(number.clone()),
            Value::Character(character) => Node::Number(u32::from(character).into()),
            Value::Text(text) => Node::Text(text.clone()),
            Value::Closure(code, variable, ..) => self.lambda(&code.names[variable.0], value)?,
            Value::Iterating(Literal::Number(_), _) => self.lambda(&"Zero".into(), value)?,
            Value::Iterating(Literal::Text(_), _) => self.lambda(&"Nil".into(), value)?,
        };
        Some(self.named.add(node))
    }

    fn lambda(&mut self, name: &Name, function: Value<'a>) -> Option<Node> {
        let variable = self.named.variable(name);
        Some(Node::Lambda(
            variable,
            deep(|| self.block(|this| this.apply(function, Value::Stuck(variable))))?,
        ))
    }

    /// A value, after the applications that were named on the way to it.
    fn block(&mut self, compute: impl FnOnce(&mut Self) -> Option<Value<'a>>) -> Option<NodeId> {
        let (bindings, references) = (self.bindings.len(), self.references.len());
        let value = compute(self)?;
        let result = self.read_back(value)?;
        self.references.truncate(references);
        let inner = self.bindings.drain(bindings..).rev();
        Some(inner.fold(result, |body, (variable, value)| self.named.add(Node::Let(variable, value, body))))
    }
}

fn inline_lets(named: &Untyped) -> Untyped {
    let (uses, values) = (vec![Uses::Never; named.names.len()], vec![None; named.names.len()]);
    let result = Untyped { nodes: Vec::new(), names: named.names.clone() };
    let mut inliner = Inliner { named, uses, values, result };
    inliner.count(named.root(), 0);
    inliner.copy(named.root());
    inliner.result
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Uses {
    Never,
    /// Under this many λs.
    Once(usize),
    Often,
}

struct Inliner<'a> {
    named: &'a Untyped,
    uses: Vec<Uses>,
    /// For the variables that are to be replaced.
    values: Vec<Option<NodeId>>,
    result: Untyped,
}

impl Inliner<'_> {
    fn count(&mut self, id: NodeId, lambdas: usize) {
        deep(|| match *self.named.node(id) {
            Node::Variable(VariableId(variable)) => {
                self.uses[variable] =
                    if self.uses[variable] == Uses::Never { Uses::Once(lambdas) } else { Uses::Often };
            }
            Node::Lambda(_, body) => self.count(body, lambdas + 1),
            Node::Apply(function, argument) => {
                self.count(function, lambdas);
                self.count(argument, lambdas);
            }
            Node::Let(VariableId(variable), value, body) => {
                self.count(body, lambdas);
                if self.uses[variable] != Uses::Never {
                    self.count(value, lambdas);
                }
                if [Uses::Never, Uses::Once(lambdas)].contains(&self.uses[variable]) {
                    self.values[variable] = Some(value);
                }
            }
            Node::Reference(_) | Node::Number(_) | Node::Text(_) => {}
        });
    }

    fn copy(&mut self, id: NodeId) -> NodeId {
        deep(|| {
            let node = match *self.named.node(id) {
                Node::Variable(variable) => match self.values[variable.0] {
                    Some(value) => return self.copy(value),
                    None => Node::Variable(variable),
                },
                Node::Let(variable, _, body) if self.values[variable.0].is_some() => return self.copy(body),
                Node::Let(variable, value, body) => Node::Let(variable, self.copy(value), self.copy(body)),
                Node::Lambda(variable, body) => Node::Lambda(variable, self.copy(body)),
                Node::Apply(function, argument) => Node::Apply(self.copy(function), self.copy(argument)),
                ref leaf => leaf.clone(),
            };
            self.result.add(node)
        })
    }
}
