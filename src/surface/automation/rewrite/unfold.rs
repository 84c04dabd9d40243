//! Unfolding a call, which is done only if it gets past every `case` at the head of the function's body.

use super::{Blocker, Rewriter, Rewritten, deeper};
use crate::surface::automation::logic::{
    Class, Expr, Node, Operation, Rewrites, Unfolding, reflexivity, with_subject,
};

/// A recursive function is not unfolded along a larger literal.
const LARGEST_UNFOLDED: u128 = 32;
/// Arithmetic is not taken apart into `Succ` at a larger one.
const SMALL: u128 = 2;
/// Std's lemmas say more of these than their bodies do.
const SEALED: [&str; 6] = [
    "#Std/Bytes/byte",
    "#Std/Bytes/byteValue",
    "#Std/Bytes/writeUnsigned",
    "#Std/Text/char",
    "#Std/Text/codePoint",
    "#Std/Text/readUtf8",
];

impl<'t> Rewriter<'_, 't> {
    pub(super) fn computed(&mut self, term: Expr<'t>) -> Option<Rewritten<'t>> {
        let is_call = term.is_closed() && term.unfolding().is_some() && term.class() == Class::Data;
        let value = self.tester.as_mut().filter(|_| is_call && !is_container(term))?.computed(term)?;
        Some((value, Rewrites::default()))
    }

    pub(super) fn unfold(&mut self, call: Expr<'t>) -> Option<Rewritten<'t>> {
        let (unfolding, mut rewrites) = (call.unfolding(), Rewrites::default());
        let equation = unfolding.and_then(|unfolding| unfolding.equation);
        if !may_unfold(call) || equation.is_some() && self.lemmas.is_none() {
            return None;
        }
        let Some(mut body) = call.unfolded().or(call.elimination().map(|_| call)) else {
            self.note(call, call, false);
            return None;
        };
        if let Some((equation, unfolding)) = equation.zip(unfolding) {
            (call.arguments().len() == unfolding.arity).then_some(())?;
            rewrites = Rewrites::by(equation.apply(call.arguments()), call, body, false);
        }
        let mut is_inner =
            unfolding.is_none_or(|unfolding| unfolding.subject.is_some() || !unfolding.is_recursive);
        // The last term that is reached without rewriting.
        let mut computed = body;
        while body.elimination().is_some() && !opens_container(body) {
            let (next, steps) = self.branch(call, body, is_inner)?;
            (body, rewrites, is_inner) = (next, rewrites.then(steps), true);
            computed = if rewrites.is_empty() { body } else { computed };
        }
        if opens_container(body) {
            return None;
        }
        if unfolding.is_some_and(Unfolding::goes_deeper) {
            let first = deeper::unfolding(call, computed)?;
            rewrites = (first.is_empty() || self.lemmas.is_some()).then_some(first)?.then(rewrites);
        }
        // `decideAtMost m n` says more than the `reflect` that it stands for, which nothing can unblock.
        let takes_proofs =
            |term: Expr<'t>| term.arguments().iter().any(|argument| argument.class() == Class::Proof);
        if unfolding.is_some() && body.unfolding().is_some() && takes_proofs(body) && !takes_proofs(call) {
            let (normal, steps) = self.normal(body);
            let is_progress =
                normal.head() != body.head() || self.blockers.contains_key(&normal) || !is_decision(normal);
            return is_progress.then(|| (normal, rewrites.then(steps)));
        }
        Some((body, rewrites))
    }

    /// The branch that a `case` in the body of a call takes.
    fn branch(&mut self, call: Expr<'t>, case: Expr<'t>, is_inner: bool) -> Option<Rewritten<'t>> {
        let (stuck, rewrites) = self.with_normal_operands(case);
        if let Some(branch) = stuck.unfolded() {
            return Some((branch, rewrites));
        }
        let subject = stuck.arguments()[stuck.subject()?];
        let Some(fact) = named_equation(stuck) else {
            self.note(call, stuck, is_inner);
            return None;
        };
        let (term, steps) = self.normal(subject);
        if term.constructor_index().is_none() {
            self.blockers.insert(call, Blocker { term, call, is_inner });
            return None;
        }
        let (decided, steps) = with_subject(stuck, fact, term, steps.equation(subject))?;
        Some((decided.unfolded()?, rewrites.then(steps)))
    }

    fn note(&mut self, call: Expr<'t>, stuck: Expr<'t>, is_inner: bool) {
        let Some(position) = stuck.subject() else { return };
        let term = stuck.arguments()[position];
        // A goal is split on whether the segment matches, which says more than the test inside does.
        if call.is_named("#Std/Bytes/readBytes") {
            return;
        }
        if term.class() == Class::Data && (term.is_variable() || !stuck.depends_on(position)) {
            self.blockers
                .insert(call, Blocker { term, call, is_inner: is_inner && call.operation().is_none() });
        }
    }
}

/// Std's containers are known by their laws, which no longer apply once a container is taken apart.
fn is_container(term: Expr<'_>) -> bool {
    let ty = term.sort();
    ["#Std/Map/Map", "#Std/Set/Set", "#Std/Queue/Queue"].iter().any(|name| ty.is_named(name))
}

/// Whether it is a constructor of a container, or a `case` on one.
fn opens_container(body: Expr<'_>) -> bool {
    match body.elimination() {
        Some(eliminator) => is_container(body.arguments()[eliminator.arity() - 1]),
        None => body.constructor_index().is_some() && is_container(body),
    }
}

/// Whether its type is about a proposition.
fn is_decision(term: Expr<'_>) -> bool {
    term.sort().arguments().iter().any(|part| part.ty().node() == Node::Sort(0))
}

/// The position of the `refl` that `case e as h` passes to its branches, if nothing else there depends on `e`.
fn named_equation<'t>(case: Expr<'t>) -> Option<usize> {
    let (position, arguments) = (case.subject()?, case.arguments());
    let subject = arguments[position];
    let is_refl = |argument: &Expr<'t>| argument.head() == reflexivity(subject).head();
    let fact = position
        + 1
        + arguments[position + 1..].iter().position(is_refl).filter(|_| !subject.is_variable())?;
    let any = subject.ty().variable("x");
    let (passed, result) = case
        .head()
        .apply(&[&arguments[..position], &[any]].concat())
        .ty()
        .open(arguments.len() - position - 1);
    let mut types = passed.iter().map(|variable| variable.ty()).chain([result]).zip(position + 1..);
    types
        .all(|(ty, at)| {
            if at == fact { ty.equation().is_some_and(|[_, right]| right == any) } else { !ty.contains(any) }
        })
        .then_some(fact)
}

/// Arithmetic unfolds only along a `Succ` that is written, and nothing along a large literal.
fn may_unfold(call: Expr<'_>) -> bool {
    let literal = || call.arguments()[call.subject()?].number();
    match call.operation() {
        Some(Operation::Add) => literal().is_none_or(|number| number <= SMALL),
        Some(Operation::Mul | Operation::Pow) => literal().is_none_or(|number| number <= 1),
        Some(Operation::Sub | Operation::Leq | Operation::Eq) => {
            call.arguments().iter().filter_map(|argument| argument.number()).all(|number| number <= SMALL)
        }
        Some(_) => false,
        None if SEALED.iter().any(|name| call.is_named(name)) => false,
        None => literal().is_none_or(|number| {
            number <= LARGEST_UNFOLDED || call.elimination().is_some_and(|eliminator| !eliminator.recursive)
        }),
    }
}

/// `n + 1` is `Succ n`, on which a function of it can go on. `arith` gives the proof.
pub(super) fn with_small_literal(term: Expr<'_>) -> Option<Rewritten<'_>> {
    let &[number, literal] = term.arguments() else { return None };
    let count = match (term.operation()?, literal.number()?) {
        (Operation::Add, count @ ..=SMALL) | (Operation::Sub, count @ 0) => count,
        _ => return None,
    };
    let (any, successor) = (literal.ty().variable("n"), literal.ty().numeral(1).construction()?.constructor);
    let after = |start| (0..count).fold(start, |sum, _| successor.apply(&[sum]));
    let law = term.pool().deferred(term.with_argument(0, any).equals(after(any)).for_all(&[any]));
    Some((after(number), Rewrites::by(law.apply(&[number]), term, after(number), false)))
}
