//! Which argument gets smaller in every recursive call, and which others change.

use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::Name;
use crate::surface::context::{Context, Result};
use crate::surface::matching::Subject;
use crate::surface::term::{Local, Scope, Term};

const BY_MEASURE: &str =
    "if a number gets smaller instead, say which: `def f (a b : Nat) : Nat decreasing a + b := …`";

/// A definition as it was elaborated.
#[derive(Clone)]
pub struct Body {
    /// Of its name.
    pub span: Span,
    /// The variable that stands for the function itself.
    pub function: Local,
    pub parameters: Vec<Local>,
    /// The one that the parameters are bound in.
    pub scope: Scope,
    pub goal: Term,
    pub term: Term,
    /// The calls that the source has.
    pub calls: Vec<Call>,
    /// The parameters that a `case` was on, in order, with the names that it gave to each constructor's fields.
    pub inspected: Vec<(usize, Vec<Vec<Option<Name>>>)>,
}

#[derive(Clone)]
pub struct Call {
    pub span: Span,
    /// The function itself, or another of its `mutual` block.
    pub callee: Local,
    pub arguments: Vec<Term>,
    /// What the `case`s around the call have found each parameter to be.
    pub known: Vec<Term>,
}

/// How far into the subject the calls go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    Fields,
    Deeper,
    /// Into containers, as the call at this place must.
    Nested(Span),
}

/// One step down into a value: a field, its position among the recursive ones, and its arguments.
pub(super) type Step = (usize, usize, Vec<Term>);

impl Context<'_> {
    /// The way from a parameter down to the call's argument for it.
    pub(super) fn descent(&mut self, call: &Call, position: usize) -> Result<Option<Vec<Step>>> {
        let Some(argument) = call.arguments.get(position) else { return Ok(None) };
        self.path(&call.known[position], argument)
    }

    pub(super) fn path(&mut self, whole: &Term, part: &Term) -> Result<Option<Vec<Step>>> {
        let path = self.descend(whole, &self.instantiate(part))?;
        Ok(path.map(|path| path.into_iter().rev().collect()))
    }

    fn descend(&mut self, whole: &Term, part: &Term) -> Result<Option<Vec<Step>>> {
        let whole = self.whnf_core(whole)?;
        let Some((family, index, values)) = whole.construction() else { return Ok(None) };
        let fields = family.constructors[index].fields.iter().enumerate();
        let recursive = fields.filter_map(|(field, shape)| Some((field, shape.recursive?)));
        for (rank, (field, arity)) in recursive.enumerate() {
            let arguments = if arity == 0 { Vec::new() } else { self.whnf(part)?.arguments() };
            let value = values[field].apply(arguments.clone());
            if arguments.len() == arity && self.are_equal(&value, part)? {
                return Ok(Some(vec![(field, rank, arguments)]));
            }
            if let Some(mut path) = deep(|| self.descend(&values[field], part))? {
                path.push((field, rank, Vec::new()));
                return Ok(Some(path));
            }
        }
        Ok(None)
    }

    pub(super) fn unjustified(&self, span: Span) -> Diagnostic {
        self.error(Code::Termination, span, "this recursive call is not on a smaller value")
            .note(
                "an argument must be a part of its parameter which a `case` has taken out, while those on \
                 which the other calls recur first stay as they are",
            )
            .note(BY_MEASURE)
    }

    /// The parameter to recurse on, and how far into it the calls go.
    pub(super) fn decreasing(&mut self, body: &Body) -> Result<(usize, Reach)> {
        let (calls, inspected) =
            (&body.calls, Vec::from_iter(body.inspected.iter().map(|(position, _)| *position)));
        let (mut tried, mut furthest, mut nested) = (Vec::new(), 0, None);
        for position in inspected.iter().copied().chain(0..calls[0].known.len()) {
            // An index may get smaller along with a nested value, but to recur on it is to need it at run time.
            if tried.contains(&position) || nested.is_some() && !inspected.contains(&position) {
                continue;
            }
            tried.push(position);
            let mut depths = Vec::new();
            for call in calls {
                let Some(path) = self.descent(call, position)? else { break };
                depths.push(path.len());
            }
            if depths.len() == calls.len() {
                let is_deep = depths.iter().any(|depth| *depth > 1);
                return Ok((position, if is_deep { Reach::Deeper } else { Reach::Fields }));
            }
            let inspected = self.whnf_core(&calls[depths.len()].known[position])?;
            if inspected.construction().is_some_and(|(family, ..)| family.is_nested()) {
                nested.get_or_insert((position, Reach::Nested(calls[depths.len()].span)));
            }
            furthest = furthest.max(depths.len());
        }
        nested.ok_or_else(|| self.unjustified(calls[furthest].span).into())
    }

    /// The parameters that some call changes, and those whose types mention them.
    pub(super) fn changing(
        &mut self,
        subject: &Subject,
        Body { parameters, calls, .. }: &Body,
    ) -> Result<Vec<Local>> {
        let mut changing = Vec::new();
        for (position, local) in parameters.iter().enumerate() {
            let mut changes = subject.targets().iter().any(|target| target.variable() == Some(local))
                || self.instantiate(&local.ty).mentions(&changing);
            for call in calls {
                changes = changes
                    || !call
                        .arguments
                        .get(position)
                        .map_or(Ok(false), |given| self.are_equal(given, &call.known[position]))?;
            }
            changing.extend(changes.then(|| local.clone()));
        }
        Ok(changing)
    }
}
