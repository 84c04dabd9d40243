//! Structural recursion in general: several functions, on several arguments.
//!
//! One argument of each function is chosen, and an `Induction` on it removes the calls that make it smaller.
//! In each method the calls that leave it alone remain. They are a smaller problem of the same kind, on
//! the other arguments: `merge` is an induction on `xs`, whose method for `Cons` is an induction on `ys`.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::induction::Induction;
use super::sizes::Edge;
use crate::base::stack::deep;
use crate::ir::components;
use crate::kernel::Definition;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Local, Row, Term};

#[derive(Clone)]
pub(super) struct Function {
    /// What the calls call.
    pub variable: Local,
    pub arity: usize,
    /// A λ of the parameters, around a case tree.
    pub term: Term,
}

pub(super) struct Solution {
    pub function: usize,
    /// It calls only the functions whose solutions come before it.
    pub term: Term,
    /// The term computes as the body reads, once the arguments are known as far as these rows ask.
    pub rows: Vec<Row>,
}

/// The definitions that are made on the way, and the name that theirs start with.
pub(super) struct Helpers<'h> {
    pub name: &'h str,
    pub made: RefCell<Vec<Arc<Definition>>>,
    pub tables: Cell<usize>,
}

impl Helpers<'_> {
    /// One function may need several tables.
    pub fn next_name(&self) -> String {
        format!("{}.table{}", self.name, self.tables.replace(self.tables.get() + 1))
    }
}

/// The functions that call each other in a circle, each group after those that it calls.
pub(super) fn circles(count: usize, edges: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut callees = vec![Vec::new(); count];
    edges.for_each(|(caller, callee)| callees[caller].push(callee));
    components(&callees, 0..count).into_iter().map(|component| component.members).collect()
}

pub(super) fn solve(
    context: &mut Context<'_>,
    helpers: &Helpers<'_>,
    functions: &[Function],
    edges: &[Edge],
) -> Result<Vec<Solution>> {
    let mut solutions = Vec::new();
    for members in circles(functions.len(), edges.iter().map(|edge| (edge.caller, edge.callee))) {
        let edges: Vec<_> = edges.iter().filter_map(|edge| edge.among(&members)).collect();
        let functions: Vec<_> = members.iter().map(|member| functions[*member].clone()).collect();
        let found = match edges.is_empty() {
            true => vec![Solution { function: 0, term: functions[0].term.clone(), rows: Vec::new() }],
            false => deep(|| context.scoped(|this| Induction::solve(this, helpers, &functions, &edges)))?,
        };
        solutions.extend(found.into_iter().map(|it| Solution { function: members[it.function], ..it }));
    }
    Ok(solutions)
}
