//! The constants in a law and in what it refers to, which is where its edge cases tend to be.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::judge::Judge;
use super::plan::is_closed;
use crate::kernel::{Machine, Node, Stop, Term};

/// How many closed terms, such as `24 * 60 * 60`, are computed to see whether they are numbers.
const MOST_COMPUTED: usize = 100;

#[derive(Default)]
pub struct Literals {
    /// Without their signs.
    pub numbers: Vec<u128>,
    pub characters: Vec<char>,
}

impl Literals {
    pub fn of<'t>(
        law: Option<&Term>,
        judge: &mut Judge<'_, 't>,
        machine: &mut Machine<'t>,
    ) -> Result<Self, Stop> {
        let (mut literals, mut seen, mut closed) = (Self::default(), FxHashSet::default(), Vec::new());
        let mut pending: VecDeque<_> = law.into_iter().collect();
        while let Some(term) = pending.pop_front() {
            match term.node() {
                Node::Number(number) => literals.numbers.extend(u128::try_from(number)),
                Node::Text(text) => literals.characters.extend(text.chars()),
                Node::Reference(definition) if seen.insert(Arc::as_ptr(definition)) => {
                    pending.extend(definition.body())
                }
                Node::Lambda(binder) => pending.push_back(&binder.body),
                Node::Let(binder, value) => pending.extend([&binder.body, value]),
                Node::Apply(..) => {
                    let mut head = term;
                    while let Node::Apply(function, argument) = head.node() {
                        pending.push_back(argument);
                        head = function;
                    }
                    pending.push_back(head);
                    let is_call =
                        matches!(head.node(), Node::Reference(function) if function.body().is_some());
                    closed.extend(
                        (is_call && closed.len() < MOST_COMPUTED && is_closed(term, 0)).then_some(term),
                    );
                }
                Node::Sort(_) | Node::Variable(_) | Node::Pi(_) | Node::Reference(_) => {}
            }
        }
        for term in closed {
            literals.numbers.extend(judge.magnitude(machine, term)?);
        }
        literals.numbers.sort_unstable();
        literals.numbers.dedup();
        literals.characters.sort_unstable();
        literals.characters.dedup();
        Ok(literals)
    }
}
