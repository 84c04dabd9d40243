//! A declaration that has just been elaborated with notes, and the questions that an editor asks of it.
//! The answers are plain text, so nothing outside `surface` deals in its terms.

mod goals;
mod suggest;

use std::sync::Arc;

pub use suggest::{Fit, Origin, Suggestion, hole};

use super::context::{ClosedEquations, Context, Goal, Note};
use super::elaborate::{Findings, Occurrence};
use super::resolve::Resolution;
use super::syntax::tree::Declaration;
use super::term::{Node, Term};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::kernel::{Definition, Name};

pub struct Observed<'o, 'a> {
    context: &'o mut Context<'a>,
    notes: Vec<Note>,
    /// One declaration or those of a `mutual` block, with their abbreviations expanded.
    pub block: &'o [Declaration],
    pub resolution: &'o Resolution,
    pub occurrences: &'o [Occurrence],
    /// What it defines, or the postulates that stand in.
    pub definitions: &'o [Arc<Definition>],
    pub errors: &'o [Diagnostic],
    pub warnings: &'o [Diagnostic],
}

/// A parameter as it would be written, such as `{A : Type}`.
pub struct Parameter {
    pub name: Name,
    pub implicit: bool,
    pub text: String,
}

impl<'o, 'a> Observed<'o, 'a> {
    pub(super) fn new(
        context: &'o mut Context<'a>,
        block: &'o [Declaration],
        resolution: &'o Resolution,
        (findings, definitions, errors): (&'o Findings, &'o [Arc<Definition>], &'o [Diagnostic]),
    ) -> Self {
        let notes = context.notes.take().unwrap_or_default();
        context.closed_equations = ClosedEquations::Assume;
        let Findings { occurrences, warnings, .. } = findings;
        Self { context, notes, block, resolution, occurrences, definitions, errors, warnings }
    }

    pub fn type_of(&mut self, definition: &Arc<Definition>) -> String {
        let ty = self.context.global(definition).ty.clone();
        self.context.show(&ty)
    }

    /// The type of the binder or the name that stands exactly here.
    pub fn type_at(&mut self, place: Span) -> Option<String> {
        let ty = self.noted_type(place)?;
        Some(self.context.show(&ty))
    }

    fn noted_type(&mut self, place: Span) -> Option<Term> {
        self.notes.iter().find_map(|note| match note {
            Note::Typed(span, ty) if *span == place => Some(ty.clone()).filter(|ty| !ty.is_error()),
            Note::Matched(span, value) if *span == place => {
                self.context.briefly(|this| this.type_of(value))?
            }
            _ => None,
        })
    }

    /// The parameters and the result of the function that is named here.
    pub fn signature_at(&mut self, place: Span) -> Option<(Vec<Parameter>, String)> {
        let ty = self.noted_type(place)?;
        let (mut ty, mut printer, mut parameters) =
            (self.context.instantiate(&ty), self.context.printer(), Vec::new());
        while let Node::Pi(binder) = ty.clone().node() {
            let (local, body) = self.context.open(binder);
            let domain = printer.print(&self.context.presentable(&binder.domain));
            let text = match (binder.implicit, &*binder.name) {
                (true, _) => format!("{{{} : {domain}}}", printer.name(&local)),
                (false, "_") => format!("(_ : {domain})"),
                (false, _) => format!("({} : {domain})", printer.name(&local)),
            };
            parameters.push(Parameter { name: binder.name.clone(), implicit: binder.implicit, text });
            ty = body;
        }
        Some((parameters, printer.print(&self.context.presentable(&ty))))
    }

    /// What has been inferred for each `_`, and for each implicit argument with the place of its function.
    pub fn inferred(&mut self) -> Vec<(Span, Option<Name>, String)> {
        let mut found: Vec<(Span, Option<Name>, String)> = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        for note in &self.notes {
            // A branch is checked at each leaf that it reaches.
            if let Note::Inferred(span, name, value) = note
                && !self.context.instantiate(value).has_metavariables()
                && !self.context.instantiate(value).has_errors()
                && seen.insert((*span, name.clone()))
            {
                found.push((*span, name.clone(), self.context.show(value)));
            }
        }
        found
    }

    /// The start of each `case` that lacks a branch, with the pattern for that.
    pub fn missing(&self) -> impl Iterator<Item = (Span, &str)> {
        self.notes.iter().filter_map(|note| match note {
            Note::Missing(span, pattern) => Some((*span, pattern.as_str())),
            _ => None,
        })
    }

    /// The hole or the `by` at an offset, with its goal and the variables in scope.
    pub fn goal_at(&mut self, offset: usize) -> Option<(Span, String)> {
        let goal = self.goals(offset).find(|goal| goal.given.is_none())?.clone();
        let ty = Some(goal.ty.clone()).filter(|_| !self.is_type(&goal));
        Some((goal.span, self.context.show_goal(ty, &goal.scope)))
    }

    /// Whether the `by` in this part of the text has found its proof.
    pub fn is_proved(&self, part: Span) -> bool {
        let count = |is_meant: fn(&Note) -> Option<Span>| {
            self.notes.iter().filter_map(is_meant).filter(|span| part.range().contains(&span.start)).count()
        };
        let proofs = count(|note| if let Note::Proved(span) = note { Some(*span) } else { None });
        proofs > 0 && proofs == count(|note| if let Note::Goal(goal) = note { Some(goal.span) } else { None })
    }

    fn goals(&self, offset: usize) -> impl Iterator<Item = &Goal> {
        self.notes.iter().filter_map(move |note| match note {
            Note::Goal(goal) if (goal.span.start..=goal.span.end).contains(&offset) => Some(goal),
            _ => None,
        })
    }

    /// Finds a goal, and goes into its scope.
    fn enter(&mut self, offset: usize) -> Option<Goal> {
        let goal = self.goals(offset).next()?.clone();
        self.context.scope = goal.scope.clone();
        Some(Goal { ty: self.context.instantiate(&goal.ty), ..goal })
    }

    /// Whether any type may stand there, of whatever sort.
    fn is_type(&self, goal: &Goal) -> bool {
        self.notes.iter().any(|note| matches!(note, Note::Type(span) if *span == goal.whole))
    }
}
