//! Chooses the next argument of a lexicographic order: a parameter of each function, such that no call
//! makes it larger and some call makes it smaller. Any such choice will do, since it only removes calls.

use super::sizes::{Edge, Size};
use crate::base::diagnostic::Diagnostic;
use crate::base::stack::deep;
use crate::surface::context::{Context, Result};
use crate::surface::term::Pattern;

/// What a parameter's type is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    NoData,
    Data,
    /// It holds itself inside a container.
    Nested,
}

struct Search<'s> {
    shapes: &'s [Vec<Shape>],
    edges: &'s [Edge],
    /// Whether a call may be on a part that only unfolding will show, as in `map size children`.
    is_hopeful: bool,
    chosen: Vec<usize>,
}

impl Context<'_> {
    /// For each function, the position of its subject.
    pub(super) fn subjects(&mut self, shapes: &[Vec<Shape>], edges: &[Edge]) -> Result<Vec<usize>> {
        for is_hopeful in [false, true] {
            let mut search = Search { shapes, edges, is_hopeful, chosen: Vec::new() };
            if search.extend(self)? {
                return Ok(search.chosen);
            }
        }
        Err(self.no_order(edges).into())
    }

    fn no_order(&self, edges: &[Edge]) -> Diagnostic {
        if let Some(edge) = edges.iter().find(|edge| !edge.shrinks_something()) {
            return self.unjustified(edge.span);
        }
        let (last, others) = (&edges[edges.len() - 1], &edges[..edges.len() - 1]);
        others.iter().fold(self.unjustified(last.span), |problem, edge| {
            problem.label(self.host.source.at(edge.span), "no order of the arguments suits this call as well")
        })
    }
}

impl Search<'_> {
    fn extend(&mut self, context: &mut Context<'_>) -> Result<bool> {
        context.step()?;
        let function = self.chosen.len();
        let Some(shapes) = self.shapes.get(function) else { return Ok(self.makes_progress()) };
        let mut positions: Vec<_> = (0..shapes.len()).filter(|it| shapes[*it] != Shape::NoData).collect();
        // A parameter that every call has taken apart is one that the body looks at first.
        let own = || self.edges.iter().filter(|edge| edge.caller == function);
        positions.sort_by_key(|position| own().filter(|edge| edge.known[*position] == Pattern::Any).count());
        for position in positions {
            self.chosen.push(position);
            if self.edges.iter().all(|edge| self.allows(edge)) && deep(|| self.extend(context))? {
                return Ok(true);
            }
            self.chosen.pop();
        }
        Ok(false)
    }

    fn size(&self, edge: &Edge) -> Option<Size> {
        Some(edge.size(*self.chosen.get(edge.callee)?, *self.chosen.get(edge.caller)?))
    }

    fn allows(&self, edge: &Edge) -> bool {
        self.size(edge) != Some(Size::Unknown)
            || self.is_hopeful && edge.known[self.chosen[edge.caller]] != Pattern::Any
    }

    fn makes_progress(&self) -> bool {
        let is_nested = |(position, shapes): (&usize, &Vec<Shape>)| shapes[*position] == Shape::Nested;
        self.edges.iter().any(|edge| self.size(edge) != Some(Size::Equal))
            && (!self.is_hopeful || self.chosen.iter().zip(self.shapes).any(is_nested))
    }
}
