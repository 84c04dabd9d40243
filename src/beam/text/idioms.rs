//! Rewrites an expression into the forms that an Erlang programmer would choose.

use rustc_hash::FxHashMap;

use super::shapes::{self, Logic};
use crate::base::stack::deep;
use crate::beam::prepare::reachable_branches;
use crate::ir::{Branch, Constructor, Expression, Node, Pattern, Primitive};

/// Afterwards there is no `At`, and every `case` has a branch.
pub fn rewrite(expression: &mut Expression) {
    let mut uses = FxHashMap::default();
    shapes::count_uses(expression, &mut uses);
    visit(expression, &mut uses);
    comparisons_to_patterns(expression);
}

fn visit(expression: &mut Expression, uses: &mut FxHashMap<u32, usize>) {
    for child in expression.node_mut().children_mut() {
        deep(|| visit(child, uses));
    }
    if let Node::Let(name, value, body) = expression.node_mut()
        && let Node::Case(subject, _) = body.node_mut()
        && matches!(subject.node(), Node::Variable(only) if only.id == name.id && uses.get(&name.id) == Some(&1))
        && !matches!(value.node(), Node::Let(..) | Node::Case(..))
    {
        std::mem::swap(subject, value);
        *expression = body.take().into();
    }
    match expression.node_mut() {
        Node::At(_, inner) => *expression = inner.take().into(),
        Node::Case(subject, branches) if branches.is_empty() => {
            let reason =
                Node::Construct(Constructor::Named("case_clause".into()), vec![subject.take().into()]);
            *expression = Node::Fail(reason.into()).into();
        }
        Node::Let(name, value, body) if !uses.contains_key(&name.id) && is_pure(value) => {
            forget(value, uses);
            *expression = body.take().into();
        }
        Node::Case(subject, branches) if is_boolean(subject) => {
            if let [first, Branch { pattern: other @ Pattern::Any, .. }] = &mut branches[..]
                && let Some(value) = shapes::boolean_pattern(&first.pattern)
            {
                *other = Pattern::Constructor(Constructor::Named((!value).to_string().into()), Vec::new());
            }
            // Nothing is left for the branches after `true` and `false`.
            if branches.iter().take_while(|branch| shapes::boolean_pattern(&branch.pattern).is_some()).count()
                == 2
            {
                branches.truncate(2);
            }
            if let Some([subject, yes, no]) = shapes::conditional(expression.node())
                && (shapes::boolean(yes), shapes::boolean(no)) == (Some(true), Some(false))
            {
                *expression = subject.clone();
            }
        }
        _ => {}
    }
}

fn is_pure(expression: &Expression) -> bool {
    match expression.node() {
        Node::Variable(_) | Node::Integer(_) | Node::String(_) | Node::Lambda(_) => true,
        Node::Construct(_, fields) => deep(|| fields.iter().all(is_pure)),
        node => shapes::test(node).is_some_and(|operands| operands.iter().all(is_pure)),
    }
}

/// Takes the uses in a dropped expression out of the count.
fn forget(dropped: &Expression, uses: &mut FxHashMap<u32, usize>) {
    let mut gone = FxHashMap::default();
    shapes::count_uses(dropped, &mut gone);
    for (id, count) in gone {
        uses.entry(id).and_modify(|left| *left -= count);
        if uses.get(&id) == Some(&0) {
            uses.remove(&id);
        }
    }
}

fn is_boolean(expression: &Expression) -> bool {
    match shapes::logic(expression.node()) {
        Some(Logic::And(_, last) | Logic::Or(_, last)) => is_boolean(last),
        Some(Logic::Not(_)) => true,
        None => shapes::test(expression.node()).is_some() || shapes::boolean(expression).is_some(),
    }
}

/// `case N =:= 0 of true -> …` is `case N of 0 -> …`, and a chain of those is one `case`.
fn comparisons_to_patterns(expression: &mut Expression) {
    let is_plain =
        shapes::conditional(expression.node()).is_some() && shapes::logic(expression.node()).is_none();
    for child in expression.node_mut().children_mut() {
        deep(|| comparisons_to_patterns(child));
    }
    let Node::Case(subject, branches) = expression.node_mut() else { return };
    if is_plain
        && let Node::Primitive(Primitive::Equal, operands) = subject.node_mut()
        && let [value, constant] = &mut operands[..]
        && let Node::Integer(constant) = constant.node()
    {
        branches.sort_by_key(|branch| shapes::boolean_pattern(&branch.pattern) == Some(false));
        (branches[0].pattern, branches[1].pattern) = (Pattern::Integer(constant.clone()), Pattern::Any);
        *subject = value.take().into();
    }
    if let Node::Variable(name) = subject.node()
        && let Some(Branch { pattern: Pattern::Any, body }) = branches.last_mut()
        && let Node::Case(again, more) = body.node_mut()
        && matches!(again.node(), Node::Variable(same) if same.id == name.id)
    {
        let more = std::mem::take(more);
        branches.pop();
        branches.extend(more);
        let mut is_reachable = reachable_branches(branches.iter()).into_iter();
        branches.retain(|_| is_reachable.next() == Some(true));
    }
}
