//! Recognises the expressions for which Erlang has a syntax of its own.

use rustc_hash::FxHashMap;

use crate::base::stack::deep;
use crate::ir::{Branch, Constructor, Expression, Node, Pattern, Primitive};

/// The tests of module `erlang` that take one value and cannot fail.
const TYPE_TESTS: [&str; 7] =
    ["is_atom", "is_binary", "is_boolean", "is_function", "is_integer", "is_list", "is_tuple"];

pub enum Logic<'a> {
    And(&'a Expression, &'a Expression),
    Or(&'a Expression, &'a Expression),
    Not(&'a Expression),
}

pub fn boolean(expression: &Expression) -> Option<bool> {
    match expression.node() {
        Node::Construct(Constructor::Named(name), fields) if fields.is_empty() => name.parse().ok(),
        _ => None,
    }
}

pub fn boolean_pattern(pattern: &Pattern) -> Option<bool> {
    match pattern {
        Pattern::Constructor(Constructor::Named(name), fields) if fields.is_empty() => name.parse().ok(),
        _ => None,
    }
}

/// A `case` on `true` and `false`: its subject, and its branches in that order.
pub fn conditional(node: &Node) -> Option<[&Expression; 3]> {
    let Node::Case(subject, branches) = node else { return None };
    let [first, second]: &[Branch; 2] = branches[..].try_into().ok()?;
    match (boolean_pattern(&first.pattern)?, boolean_pattern(&second.pattern)?) {
        (true, false) => Some([subject, &first.body, &second.body]),
        (false, true) => Some([subject, &second.body, &first.body]),
        _ => None,
    }
}

pub fn logic(node: &Node) -> Option<Logic<'_>> {
    let [subject, yes, no] = conditional(node)?;
    // A chain of statements reads better as a branch than as an operand.
    let is_operand = |branch: &Expression| match branch.node() {
        Node::Let(..) | Node::Fail(_) | Node::Refuse { .. } => false,
        inner @ Node::Case(..) => logic(inner).is_some(),
        _ => true,
    };
    match (boolean(yes), boolean(no)) {
        (Some(false), Some(true)) => Some(Logic::Not(subject)),
        (_, Some(false)) if is_operand(yes) => Some(Logic::And(subject, yes)),
        (Some(true), _) if is_operand(no) => Some(Logic::Or(subject, no)),
        _ => None,
    }
}

/// The operands, if this is a comparison or a type test.
pub fn test(node: &Node) -> Option<&[Expression]> {
    match node {
        Node::Primitive(primitive, arguments)
            if primitive.is_test() || *primitive == Primitive::IsFunction =>
        {
            Some(arguments)
        }
        Node::Foreign { module, function, arguments }
            if &**module == "erlang" && arguments.len() == 1 && TYPE_TESTS.contains(&&**function) =>
        {
            Some(arguments)
        }
        _ => None,
    }
}

/// Whether this may stand as a guard and cannot fail. A guard would turn a failure into `false`.
pub fn is_guard(expression: &Expression) -> bool {
    match logic(expression.node()) {
        Some(Logic::And(left, right) | Logic::Or(left, right)) => is_guard(left) && is_guard(right),
        Some(Logic::Not(inner)) => is_guard(inner),
        None => test(expression.node()).is_some_and(|operands| operands.iter().all(is_simple)),
    }
}

pub fn is_simple(expression: &Expression) -> bool {
    match expression.node() {
        Node::Variable(_) | Node::Integer(_) | Node::String(_) => true,
        Node::Construct(_, fields) => fields.is_empty(),
        _ => false,
    }
}

/// Counts the uses of each variable.
pub fn count_uses(expression: &Expression, uses: &mut FxHashMap<u32, usize>) {
    if let Node::Variable(name) = expression.node() {
        *uses.entry(name.id).or_default() += 1;
    }
    for child in expression.node().children() {
        deep(|| count_uses(child, uses));
    }
}
