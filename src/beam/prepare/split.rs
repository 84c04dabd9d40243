//! Cuts a function that is too deep or too large into pieces, each a function of its own.
//!
//! A piece's *height* bounds the variables and the unfinished operands on any path through it, and
//! with them its registers and what its funs capture. A piece with few free variables takes them as
//! arguments. One with many takes a map from numbers to values, to which each piece adds only its own
//! variables, so the code stays linear in the source where flat closures would be quadratic.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Program, foreign, integer, variable};
use crate::base::diagnostic::Result;
use crate::base::stack::deep;
use crate::ir::{Branch, Constructor, Expression, FunctionId, Lambda, Name, Node, Origin, Variable};

const MOST_HEIGHT: usize = 200;
/// Bounds a piece's height and its parameters together, and stays below the VM's 255.
const MOST_SCOPE: usize = 250;
/// In nodes. The time that `erlc` takes grows faster than a function's size.
const MOST_SIZE: usize = 4000;
/// What a `case` or a `fun` adds to the height, beyond its variables: each indents the Erlang text.
const NESTING: usize = 4;

pub fn function(program: &mut Program, id: FunctionId) -> Result<()> {
    let function = &mut program.functions[id.0];
    let mut body = Expression::from(function.body.take());
    let parameters = function.parameters.clone();
    let origin = function.origin.clone();
    let mut cutter = Cutter { name: function.name.clone(), program, pieces: Vec::new() };
    let measure = cutter.measure(&mut body, &origin);
    if measure.height > 0 && parameters.len() + measure.height > MOST_SCOPE {
        cutter.cut(&mut body, measure, &origin);
    }
    let pieces = cutter.pieces;
    if !pieces.is_empty() {
        let mut needs = FxHashMap::default();
        for (piece, height) in pieces {
            let mut body = Expression::from(program.functions[piece.0].body.take());
            let (parameters, need) = close(program, &mut needs, &mut body, Vec::new(), height);
            let function = &mut program.functions[piece.0];
            (function.parameters, function.body) = (parameters, body);
            needs.insert(piece, need);
        }
        if let Some(free) = close(program, &mut needs, &mut body, parameters, 0).0.first() {
            return Err(super::unbound(&free.name, &origin));
        }
    }
    program.functions[id.0].body = body;
    Ok(())
}

#[derive(Clone, Copy)]
struct Measure {
    height: usize,
    size: usize,
    is_constant: bool,
}

struct Cutter<'a> {
    program: &'a mut Program,
    name: Name,
    /// With their heights. A piece comes before the one that calls it.
    pieces: Vec<(FunctionId, usize)>,
}

impl Cutter<'_> {
    fn measure(&mut self, expression: &mut Expression, origin: &Origin) -> Measure {
        let node = expression.node_mut();
        let inner = match node {
            Node::At(origin, _) => Some(origin.clone()),
            _ => None,
        };
        let origin = inner.as_ref().unwrap_or(origin);
        let is_cons = matches!(node, Node::Construct(Constructor::Cons, _));
        let is_constant = matches!(node, Node::Integer(_) | Node::String(_) | Node::Construct(..));
        let mut whole = Measure { height: 0, size: 1, is_constant };
        let weights = weights(node);
        for (index, (child, mut weight)) in node.children_mut().into_iter().zip(weights).enumerate() {
            let mut part = deep(|| self.measure(child, origin));
            // A constant list is one flat literal, however long.
            if is_cons && index == 1 && whole.is_constant && part.is_constant {
                weight = 0;
            }
            if (part.height > 0 && weight + part.height > MOST_HEIGHT) || part.size > MOST_SIZE {
                part = self.cut(child, part, origin);
            }
            whole.height = whole.height.max(weight + part.height);
            whole.size += part.size;
            whole.is_constant &= part.is_constant;
        }
        if whole.is_constant {
            whole.size = 1;
        }
        whole
    }

    /// Moves an expression to a new function, and leaves a call that still lacks its arguments.
    fn cut(&mut self, expression: &mut Expression, measure: Measure, origin: &Origin) -> Measure {
        let piece = self.program.add(self.name.clone(), origin, expression.take().into());
        self.pieces.push((piece, measure.height));
        *expression = Node::Call(piece, Vec::new()).into();
        Measure { height: 0, size: 1, is_constant: false }
    }
}

/// What the node adds to the height of each child.
fn weights(node: &Node) -> Vec<usize> {
    let lambda = |lambda: &Lambda| NESTING + lambda.parameters.len();
    match node {
        Node::Lambda(function) => vec![lambda(function)],
        Node::Let(..) => vec![1, 1],
        Node::LetRec(members, _) => {
            let bodies = members.iter().map(|(_, function)| lambda(function));
            bodies.chain([1]).map(|weight| weight + members.len()).collect()
        }
        Node::Case(_, branches) => {
            let parts = branches.iter().flat_map(|Branch { pattern, .. }| {
                pattern.sizes().map(|_| 0).chain([NESTING + pattern.variables().len()])
            });
            [1].into_iter().chain(parts).collect()
        }
        // An integer waits in no register.
        Node::Bitstring(_) => {
            let weights = node.children().into_iter().scan(1, |waiting, child| {
                *waiting += usize::from(!matches!(child.node(), Node::Integer(_)));
                Some(*waiting)
            });
            weights.collect()
        }
        _ => (1..=node.children().len()).collect(),
    }
}

/// How a piece gets its free variables.
enum Need {
    Arguments(Vec<Variable>),
    Map(FxHashMap<u32, Name>),
}

/// Gives the calls of other pieces in `body` their arguments, and finds its own parameters.
fn close(
    program: &mut Program,
    needs: &mut FxHashMap<FunctionId, Need>,
    body: &mut Expression,
    scope: Vec<Variable>,
    height: usize,
) -> (Vec<Variable>, Need) {
    let mut closer = Closer {
        needs,
        bound: scope.iter().map(|name| name.id).collect(),
        scope,
        free: FxHashMap::default(),
        map: program.variables.fresh("scope"),
        passes_map: false,
    };
    closer.visit(body);
    let Closer { mut bound, free, map, passes_map, .. } = closer;
    if !free.is_empty() && free.len() + height > MOST_SCOPE {
        bound.insert(map.id);
        fetch(body, &bound, &map);
        return (vec![map], Need::Map(free));
    }
    let mut free: Vec<_> = free.into_iter().map(|(id, name)| Variable { id, name }).collect();
    free.sort_by_key(|name| name.id);
    if passes_map {
        let start = store(&free, foreign("maps", "new", Vec::new()));
        *body = Node::Let(map, start, body.take().into()).into();
    }
    (free.clone(), Need::Arguments(free))
}

struct Closer<'a> {
    needs: &'a mut FxHashMap<FunctionId, Need>,
    scope: Vec<Variable>,
    /// Every variable that this piece has bound so far, in scope or not.
    bound: FxHashSet<u32>,
    free: FxHashMap<u32, Name>,
    map: Variable,
    passes_map: bool,
}

impl Closer<'_> {
    fn visit(&mut self, expression: &mut Expression) {
        deep(|| match expression.node_mut() {
            Node::Variable(name) => self.mention(name),
            Node::Call(callee, arguments) if self.needs.contains_key(callee) => {
                *arguments = self.arguments(*callee);
            }
            Node::Lambda(lambda) => self.under(&lambda.parameters, &mut lambda.body),
            Node::Let(name, value, body) => {
                self.visit(value);
                self.under(std::slice::from_ref(name), body);
            }
            Node::LetRec(members, body) => {
                let names: Vec<_> = members.iter().map(|(name, _)| name.clone()).collect();
                for (_, lambda) in members {
                    self.under(&[&names[..], &lambda.parameters].concat(), &mut lambda.body);
                }
                self.under(&names, body);
            }
            Node::Case(subject, branches) => {
                self.visit(subject);
                for branch in branches {
                    let names: Vec<_> = branch.pattern.variables().into_iter().cloned().collect();
                    branch.pattern.sizes_mut().for_each(|size| self.under(&names, size));
                    self.under(&names, &mut branch.body);
                }
            }
            node => node.children_mut().into_iter().for_each(|child| self.visit(child)),
        });
    }

    fn under(&mut self, names: &[Variable], body: &mut Expression) {
        self.bound.extend(names.iter().map(|name| name.id));
        self.scope.extend_from_slice(names);
        self.visit(body);
        self.scope.truncate(self.scope.len() - names.len());
    }

    fn mention(&mut self, name: &Variable) {
        if !self.bound.contains(&name.id) {
            self.free.insert(name.id, name.name.clone());
        }
    }

    fn arguments(&mut self, piece: FunctionId) -> Vec<Expression> {
        match self.needs.remove(&piece) {
            Some(Need::Arguments(names)) => {
                names.iter().for_each(|name| self.mention(name));
                names.iter().map(variable).collect()
            }
            Some(Need::Map(mut needed)) => {
                let own = self.scope.iter().filter(|name| needed.remove(&name.id).is_some());
                let map = store(&own.cloned().collect::<Vec<_>>(), variable(&self.map));
                // The smaller set moves into the larger, or a chain of pieces would be quadratic.
                if needed.len() > self.free.len() {
                    std::mem::swap(&mut needed, &mut self.free);
                }
                self.free.extend(needed);
                self.passes_map = true;
                vec![map]
            }
            None => Vec::new(),
        }
    }
}

fn store(names: &[Variable], map: Expression) -> Expression {
    let put = |map, name: &Variable| foreign("maps", "put", vec![integer(name.id), variable(name), map]);
    names.iter().fold(map, put)
}

/// Reads each variable that is not `bound` from the map.
fn fetch(expression: &mut Expression, bound: &FxHashSet<u32>, map: &Variable) {
    match expression.node_mut() {
        Node::Variable(name) if !bound.contains(&name.id) => {
            *expression = foreign("erlang", "map_get", vec![integer(name.id), variable(map)]);
        }
        node => {
            for child in node.children_mut() {
                deep(|| fetch(child, bound, map));
            }
        }
    }
}
