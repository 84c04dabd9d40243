//! Follows `reduce`: drops what nothing uses, puts a value back in place of its name where the order
//! of evaluation allows, and moves a `case` into the branches of its subject.

use rustc_hash::{FxHashMap, FxHashSet};

use super::constants::{is_atomic, matches};
use super::{Binding, Supply, enclose, fits, placed};
use crate::base::stack::deep;
use crate::ir::{Branch, Expression, Node, Origin, Primitive};

/// A branch of at most this many nodes may be copied.
const SMALL_BRANCH: usize = 5;

/// How many nodes of a subject are searched for its results.
const LONGEST_SEARCH: usize = 48;

/// Tells whether a `case` was moved, which leaves work for another round.
pub fn bindings(whole: &mut Expression, harmless: &FxHashSet<u32>, supply: &mut Supply) -> bool {
    let mut inliner = Inliner { uses: FxHashMap::default(), harmless, supply, reshaped: false };
    inliner.count(whole, 1);
    inliner.block(whole);
    inliner.reshaped
}

struct Inliner<'m> {
    uses: FxHashMap<u32, i64>,
    harmless: &'m FxHashSet<u32>,
    supply: &'m mut Supply,
    reshaped: bool,
}

impl Inliner<'_> {
    fn count(&mut self, expression: &Expression, change: i64) {
        for node in expression.nodes() {
            if let Node::Variable(variable) = node {
                *self.uses.entry(variable.id).or_default() += change;
            }
        }
    }

    fn uses(&self, id: u32) -> i64 {
        self.uses.get(&id).copied().unwrap_or(0)
    }

    fn block(&mut self, block: &mut Expression) {
        let mut bindings = Vec::new();
        let mut result = Expression::from(block.take());
        loop {
            result = match result.into_node() {
                Node::Let(_, value, unreachable) if value.bare().is_failure() => {
                    self.count(&unreachable, -1);
                    value
                }
                Node::Let(variable, value, body) => {
                    bindings.push(Binding::Value(variable, value));
                    body
                }
                Node::LetRec(functions, body) => {
                    bindings.push(Binding::Functions(functions));
                    body
                }
                last => {
                    result = last.into();
                    break;
                }
            };
        }
        self.inner_blocks(&mut result);
        let live = self.live(bindings);
        let mut nested = Vec::new();
        for mut binding in live.into_iter().rev() {
            if let Binding::Value(_, value) = &mut binding {
                self.nest(value, &mut nested, None);
            }
            nested.push(binding);
        }
        self.nest(&mut result, &mut nested, None);
        *block = enclose(nested, result);
    }

    /// The bindings that are needed, last first: dropping one may leave an earlier one unused.
    fn live(&mut self, bindings: Vec<Binding>) -> Vec<Binding> {
        let mut live = Vec::new();
        for mut binding in bindings.into_iter().rev() {
            match &mut binding {
                Binding::Value(name, value)
                    if self.uses(name.id) == 0 && self.harmless.contains(&name.id) =>
                {
                    self.count(value, -1);
                    continue;
                }
                Binding::Value(_, value) => self.inner_blocks(value),
                Binding::Functions(functions) => {
                    functions.iter_mut().for_each(|(_, lambda)| deep(|| self.block(&mut lambda.body)));
                }
            }
            live.push(binding);
        }
        live
    }

    fn inner_blocks(&mut self, step: &mut Expression) {
        deep(|| match step.node_mut() {
            Node::At(_, step) => self.inner_blocks(step),
            Node::Lambda(lambda) => self.block(&mut lambda.body),
            Node::Case(_, branches) => branches.iter_mut().for_each(|branch| self.block(&mut branch.body)),
            _ => {}
        });
    }

    /// Moves the latest bindings into a step that uses them in the same order, and that alone uses them.
    fn nest(&mut self, step: &mut Expression, earlier: &mut Vec<Binding>, origin: Option<&Origin>) {
        match step.node_mut() {
            Node::At(origin, step) => self.nest(step, earlier, Some(origin)),
            Node::Variable(_) => self.substitute(step, earlier),
            Node::Lambda(_) => {}
            Node::Case(subject, branches) => {
                self.substitute(subject, earlier);
                if self.distribute(subject, branches, origin) {
                    *step = subject.take().into();
                }
            }
            node => {
                node.children_mut().into_iter().rev().for_each(|operand| self.substitute(operand, earlier));
                merge_additions(node);
            }
        }
    }

    fn substitute(&mut self, operand: &mut Expression, earlier: &mut Vec<Binding>) {
        let Node::Variable(used) = operand.node() else { return };
        let is_wanted =
            |binding: &mut Binding| matches!(binding, Binding::Value(name, _) if name.id == used.id);
        if self.uses(used.id) == 1
            && let Some(Binding::Value(_, value)) = earlier.pop_if(is_wanted)
        {
            *operand = value;
        }
    }

    /// Puts a `case` around each result of its subject, with the branches that the result may take.
    fn distribute(
        &mut self,
        subject: &mut Expression,
        branches: &mut [Branch],
        origin: Option<&Origin>,
    ) -> bool {
        if !matches!(subject.bare(), Node::Case(..)) {
            return false;
        }
        let Some(results) = results(subject) else { return false };
        let choices: Vec<_> = results.iter().map(|result| candidates(result.bare(), branches)).collect();
        let mut takers = vec![0_usize; branches.len()];
        choices.iter().flatten().for_each(|branch| takers[*branch] += 1);
        let decided =
            |result: &&&mut Expression| matches!(result.bare(), Node::Construct(..) | Node::Integer(_));
        let copies: usize = takers.iter().map(|takers| takers.saturating_sub(1)).sum();
        if results.len() - results.iter().filter(decided).count() > 1
            || branches
                .iter()
                .zip(&takers)
                .any(|(branch, takers)| *takers > 1 && !fits(&branch.body, SMALL_BRANCH))
            || !self.supply.afford(results.len() + copies * SMALL_BRANCH)
        {
            return false;
        }
        for (branch, _) in branches.iter().zip(&takers).filter(|(_, takers)| **takers == 0) {
            self.count(&branch.body, -1);
        }
        for (result, choice) in results.into_iter().zip(choices) {
            let taken = choice.into_iter().map(|position| {
                takers[position] -= 1;
                let Branch { pattern, body } = &mut branches[position];
                let branch = |body| Branch { pattern: pattern.clone(), body };
                if takers[position] == 0 {
                    vec![branch(body.take().into())]
                } else {
                    self.copy(branch(body.clone()))
                }
            });
            *result = placed(origin, Node::Case(result.take().into(), taken.flatten().collect()));
        }
        self.reshaped = true;
        true
    }

    /// The branch with variables of its own.
    fn copy(&mut self, branch: Branch) -> Vec<Branch> {
        let mut holder = Expression::from(Node::Case(Node::Integer(0.into()).into(), vec![branch]));
        holder.renumber(&mut self.supply.next_id);
        self.count(&holder, 1);
        if let Node::Case(_, branches) = holder.into_node() { branches } else { Vec::new() }
    }
}

/// The expressions whose value may be that of the whole, if they are few and near.
fn results(expression: &mut Expression) -> Option<Vec<&mut Expression>> {
    let (mut results, mut pending) = (Vec::new(), vec![expression]);
    for _ in 0..LONGEST_SEARCH {
        let Some(expression) = pending.pop() else { return Some(results) };
        let node = expression.bare();
        if !matches!(node, Node::Let(..) | Node::LetRec(..) | Node::Case(..)) && !node.is_failure() {
            results.push(expression);
            continue;
        }
        match expression.node_mut() {
            Node::At(_, body) | Node::Let(_, _, body) | Node::LetRec(_, body) => pending.push(body),
            Node::Case(_, branches) => pending.extend(branches.iter_mut().map(|branch| &mut branch.body)),
            _ => {}
        }
    }
    None
}

/// The positions of the branches that a value of this form may take.
fn candidates(value: &Node, branches: &[Branch]) -> Vec<usize> {
    let verdict = |position: &usize| matches(value, &branches[*position].pattern);
    let end = (0..branches.len()).find(|position| verdict(position) == Some(true));
    (0..end.map_or(branches.len(), |last| last + 1))
        .filter(|position| verdict(position) != Some(false))
        .collect()
}

/// `(x + 1) + 2` becomes `x + 3`, which fails just when the first addition would.
fn merge_additions(node: &mut Node) {
    if let Node::Primitive(Primitive::Add, outer) = node
        && let [left, right] = outer.as_mut_slice()
        && let (Node::Primitive(Primitive::Add, inner), Node::Integer(second)) =
            (left.node_mut(), right.node())
        && let Some(Node::Integer(first)) = inner.last_mut().map(Expression::node_mut)
        && is_atomic(right.node())
    {
        *first += second;
        *node = left.take();
    }
}
