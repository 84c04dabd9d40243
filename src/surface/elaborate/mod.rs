//! From the tree of a declaration to terms, in one pass. An error ends only the part that it is in:
//! that part becomes `Term::error`, which fits everywhere, and the rest is still checked.

mod application;
mod by;
mod case;
mod coverage;
mod declaration;
mod decreasing;
mod definition;
mod expression;
mod facts;
mod family;
mod heads;
mod literals;
mod mutual;
mod names;
mod overloading;
mod patterns;
mod records;
mod rewrite;
mod rows;
mod segment_patterns;
mod segments;
mod sharing;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

pub use declaration::Member;
use decreasing::Smaller;
use overloading::Peeked;

use super::context::{Context, Result, Slot};
use super::recursion::Body;
use super::resolve::Resolution;
use super::term::Local;
use crate::base::diagnostic::{Diagnostic, Fault};
use crate::base::source::Span;
use crate::kernel::Definition;

/// A name or a reference in the text, and the definition that it means.
pub type Occurrence = (Span, Arc<Definition>);

pub struct Elaborator<'a> {
    context: Context<'a>,
    resolution: &'a Resolution,
    /// The definition whose body is being elaborated, as far as it is known, and the slots of its parameters.
    body: Option<(Body, Vec<Slot>)>,
    /// The variables for the functions of its `mutual` block, or for itself alone.
    functions: Vec<Local>,
    smaller: Option<Smaller>,
    peeked: Peeked,
    pub findings: Findings,
}

/// What is learnt of a declaration, whether or not it checks.
#[derive(Clone, Default)]
pub struct Findings {
    pub occurrences: Vec<Occurrence>,
    pub warnings: Vec<Diagnostic>,
    /// The definitions made on the way, which the source does not name.
    pub helpers: Vec<Arc<Definition>>,
    /// A postulate of the type of each definition whose body fails, so that its users can still be checked.
    pub stand_ins: Vec<Arc<Definition>>,
}

impl<'a> Elaborator<'a> {
    pub fn new(context: Context<'a>, resolution: &'a Resolution) -> Self {
        Self {
            context,
            resolution,
            body: None,
            functions: Vec::new(),
            smaller: None,
            peeked: Peeked::default(),
            findings: Findings::default(),
        }
    }

    /// Reports an error in the source and goes on. A limit ends the declaration.
    fn recover<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(problem) if problem.fault == Fault::Rejected => {
                self.report(*problem);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Does work whose result is not used, so that its recursive calls do not count.
    fn without_calls<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.calls();
        let result = work(self);
        self.forget_calls(count);
        result
    }

    fn calls(&self) -> usize {
        self.body.as_ref().map_or(0, |(body, _)| body.calls.len())
    }

    fn forget_calls(&mut self, kept: usize) {
        self.body.iter_mut().for_each(|(body, _)| body.calls.truncate(kept));
    }
}

impl<'a> Deref for Elaborator<'a> {
    type Target = Context<'a>;

    fn deref(&self) -> &Context<'a> {
        &self.context
    }
}

impl DerefMut for Elaborator<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.context
    }
}
