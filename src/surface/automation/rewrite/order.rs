//! The lexicographic path order, which says in which direction an equation simplifies.

use std::cmp::Ordering;

use crate::base::stack::deep;
use crate::surface::automation::logic::{Class, Expr, LARGEST_SUCCESSOR, Node};

/// Terms larger than this are compared by size.
const LARGEST: u32 = 200;

/// Whether the first term is greater, whatever its unknowns stand for.
pub fn is_greater<'t>(left: Expr<'t>, right: Expr<'t>) -> bool {
    left.pool().spend(1);
    if left == right || left.is_unknown() || left.pool().is_exhausted() && !left.has_unknowns() {
        return false;
    }
    if right.is_unknown() {
        return left.contains(right);
    }
    if left.size().max(right.size()) > LARGEST {
        return left.size() > right.size();
    }
    let (own, others) = (parts(left), parts(right));
    let is_above = |parts: &[Expr<'t>]| parts.iter().all(|part| deep(|| is_greater(left, *part)));
    let has_greater =
        |parts: &[Expr<'t>]| parts.iter().any(|part| *part == right || deep(|| is_greater(*part, right)));
    match precedence(head(left), head(right)) {
        Ordering::Greater => is_above(&others),
        Ordering::Less => has_greater(&own),
        Ordering::Equal => match own.iter().zip(&others).position(|(own, other)| own != other) {
            Some(at) if deep(|| is_greater(own[at], others[at])) => is_above(&others[at + 1..]),
            Some(at) => has_greater(&own[at + 1..]),
            None => own.len() > others.len(),
        },
    }
}

/// A literal that `Succ n` matches counts as that.
fn head(term: Expr<'_>) -> Expr<'_> {
    let is_successor = term.number().is_some_and(|number| (1..=LARGEST_SUCCESSOR).contains(&number));
    is_successor.then(|| term.construction()).flatten().map_or(term.head(), |own| own.constructor)
}

/// The argument that it recurses on comes first, so that defining equations are in order.
fn parts(term: Expr<'_>) -> Vec<Expr<'_>> {
    if head(term) != term.head() {
        return term.fields();
    }
    let subject = term.subject();
    let others = (0..term.arguments().len()).filter(|position| Some(*position) != subject);
    let all = subject.into_iter().chain(others).map(|position| term.arguments()[position]);
    all.filter(|part| part.class() == Class::Data).collect()
}

fn precedence<'t>(left: Expr<'t>, right: Expr<'t>) -> Ordering {
    if left == right { Ordering::Equal } else { rank(left).cmp(&rank(right)).then(left.cmp(&right)) }
}

/// A function ranks above those that it calls, and `length` above the `+` and `++` that it turns into each other.
fn rank(head: Expr<'_>) -> (u8, u128) {
    let Some(definition) = head.definition() else {
        return match head.node() {
            Node::Number(number, _) => (0, number),
            _ => (1, 0),
        };
    };
    let Some(unfolding) = head.unfolding() else { return (2, 0) };
    let is_tail_recursive = unfolding.results.iter().any(|result| result.head() == head);
    let height = 2 * u128::from(definition.height()) + u128::from(is_tail_recursive);
    match head.operation() {
        Some(_) => (3, height),
        None if is_operator(head) => (4, height),
        None => (5, height),
    }
}

/// Whether it takes two values of a type and gives a third.
fn is_operator(head: Expr<'_>) -> bool {
    let (mut ty, mut heads) = (head.ty(), Vec::new());
    while let Node::Pi(domain, body) = ty.node() {
        heads.extend((!matches!(domain.node(), Node::Sort(_))).then_some(domain.head()));
        ty = body;
    }
    heads == [ty.head(); 2]
}
