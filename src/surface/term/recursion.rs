//! What is known of a recursive function that has no `Rules`: one that goes deeper than a constructor's
//! fields, recurs on several arguments or by a measure, or is one of a `mutual` block.

use std::sync::Arc;

use super::Term;
use crate::kernel::Definition;

#[derive(Clone)]
pub struct Recursion {
    pub arity: usize,
    /// A function of the parameters: the body as it is written, with its calls as calls.
    pub body: Term,
    pub guard: Guard,
    /// The numbers after `decreasing`, as functions of the parameters.
    pub measures: Vec<Term>,
    /// The proof `f.eq_def` that the function equals `body` at all arguments.
    pub equation: Option<Arc<Definition>>,
    /// The proof `f.induct`: a claim holds of all arguments if it does at each leaf of `body`, given that it does at the calls there.
    pub induction: Option<Arc<Definition>>,
}

/// When a call unfolds.
#[derive(Clone)]
pub enum Guard {
    /// To `body`, once the arguments are known far enough to tell whether they fit each of these rows.
    Rows(Vec<Row>),
    /// To the kernel's term, once the arguments at these positions have no variables.
    Closed(Vec<usize>),
}

/// Patterns for the arguments at some positions. They are tried in order, as far as they fit.
pub type Row = Vec<(usize, Pattern)>;

#[derive(Clone, PartialEq, Eq)]
pub enum Pattern {
    Any,
    /// With patterns for its first fields.
    Constructor(usize, Vec<Pattern>),
}

impl Pattern {
    pub fn constructor(&self) -> Option<usize> {
        if let Self::Constructor(index, _) = self { Some(*index) } else { None }
    }
}
