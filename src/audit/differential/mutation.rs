//! Small changes to a term, made with no regard for types.

use fastrand::Rng;

use crate::kernel::{Binder, Node, Term};

/// Changes one node. `others` are closed terms that may take its place.
pub fn mutate(term: &Term, others: &[Term], random: &mut Rng) -> Term {
    at(term, random.usize(..size(term)), &mut |part| change(part, others, random))
}

fn size(term: &Term) -> usize {
    match term.node() {
        Node::Lambda(binder) | Node::Pi(binder) => 1 + size(&binder.domain) + size(&binder.body),
        Node::Apply(function, argument) => 1 + size(function) + size(argument),
        Node::Let(binder, value) => 1 + size(&binder.domain) + size(value) + size(&binder.body),
        _ => 1,
    }
}

/// Changes the node that is this far into the term, counting in prefix order with the value of a `let` last.
fn at(term: &Term, position: usize, change: &mut dyn FnMut(&Term) -> Term) -> Term {
    let mut inside = |first: &Term, second: &Term| match (position - 1).checked_sub(size(first)) {
        None => (at(first, position - 1, change), second.clone()),
        Some(position) => (first.clone(), at(second, position, change)),
    };
    match term.node() {
        Node::Lambda(binder) | Node::Pi(binder) if position > 0 => {
            let (domain, body) = inside(&binder.domain, &binder.body);
            let bind = if let Node::Pi(_) = term.node() { Term::pi } else { Term::lambda };
            bind(binder.name.clone(), domain, body)
        }
        Node::Apply(function, argument) if position > 0 => {
            let (function, argument) = inside(function, argument);
            function.apply([argument])
        }
        Node::Let(binder, value) if position > 0 && position <= size(&binder.domain) + size(&binder.body) => {
            let (ty, body) = inside(&binder.domain, &binder.body);
            Term::binding(binder.name.clone(), ty, value.clone(), body)
        }
        Node::Let(Binder { name, domain, body }, value) if position > 0 => {
            let value = at(value, position - 1 - size(domain) - size(body), change);
            Term::binding(name.clone(), domain.clone(), value, body.clone())
        }
        _ => change(term),
    }
}

fn change(term: &Term, others: &[Term], random: &mut Rng) -> Term {
    let leaf = match random.u8(..4) {
        0 => Term::sort(random.u32(..4)),
        1 => random.choice(others).unwrap().clone(),
        _ => Term::variable(random.u32(..4)),
    };
    match (random.u8(..8), term.node()) {
        (0, _) => leaf,
        (1, _) => term.clone().apply([leaf]),
        (2, Node::Sort(_) | Node::Reference(_)) => Term::pi("x", leaf, term.clone()),
        (_, Node::Sort(_)) => Term::sort(random.u32(..4)),
        (_, Node::Variable(index)) => Term::variable(random.u32(index.saturating_sub(2)..index + 3)),
        (_, Node::Number(_)) => Node::Number(random.u8(..5).into()).into(),
        (_, Node::Text(_)) => leaf,
        (_, Node::Reference(definition)) => definition.body().cloned().unwrap_or(leaf),
        (2 | 3, Node::Lambda(binder)) => Term::pi("x", binder.domain.clone(), binder.body.clone()),
        (2 | 3, Node::Pi(binder)) => Term::lambda("x", binder.domain.clone(), binder.body.clone()),
        // Without a shift, so that variables are captured by the wrong binders.
        (4 | 5, Node::Lambda(binder) | Node::Pi(binder)) => binder.body.clone(),
        (_, Node::Lambda(binder) | Node::Pi(binder)) => binder.domain.clone(),
        // The body no longer sees the value.
        (2..=4, Node::Let(binder, value)) => {
            Term::lambda("x", binder.domain.clone(), binder.body.clone()).apply([value.clone()])
        }
        (5, Node::Let(binder, _)) => binder.body.clone(),
        (_, Node::Let(binder, _)) => Term::binding("x", binder.domain.clone(), leaf, binder.body.clone()),
        (2 | 3, Node::Apply(function, _)) => function.clone(),
        (4 | 5, Node::Apply(_, argument)) => argument.clone(),
        (_, Node::Apply(function, last)) => match function.node() {
            Node::Apply(head, first) => head.clone().apply([last.clone(), first.clone()]),
            _ => function.clone().apply([term.clone()]),
        },
    }
}
