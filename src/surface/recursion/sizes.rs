//! The call graph of some functions, with how the arguments of each call compare with the caller's parameters.

use super::analysis::{Body, Call};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Pattern, Term};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Size {
    Equal,
    Field,
    /// A part of a field, reached by fields of the same type.
    Deeper,
    Unknown,
}

#[derive(Clone)]
pub(super) struct Edge {
    pub span: Span,
    pub caller: usize,
    pub callee: usize,
    /// For each argument, its size beside each parameter.
    sizes: Vec<Vec<Size>>,
    /// What each parameter is known to be at the call.
    pub known: Vec<Pattern>,
}

impl Edge {
    pub fn size(&self, argument: usize, parameter: usize) -> Size {
        self.sizes.get(argument).map_or(Size::Unknown, |sizes| sizes[parameter])
    }

    pub fn keeps(&self, position: usize) -> bool {
        self.size(position, position) == Size::Equal
    }

    pub fn shrinks_something(&self) -> bool {
        self.sizes.iter().flatten().any(|size| matches!(size, Size::Field | Size::Deeper))
    }

    /// The same call, between functions that take only the parameters at these positions.
    pub fn restricted(&self, arguments: &[usize], parameters: &[usize]) -> Self {
        let sizes = |argument: &usize| parameters.iter().map(|it| self.size(*argument, *it)).collect();
        let known = parameters.iter().map(|position| self.known[*position].clone()).collect();
        Self { sizes: arguments.iter().map(sizes).collect(), known, ..*self }
    }

    /// The same call, with the functions numbered as in `members`. None, unless both are there.
    pub fn among(&self, members: &[usize]) -> Option<Self> {
        let number = |function: usize| members.iter().position(|member| *member == function);
        Some(Self { caller: number(self.caller)?, callee: number(self.callee)?, ..self.clone() })
    }
}

impl Context<'_> {
    pub(super) fn edges(&mut self, bodies: &[Body]) -> Result<Vec<Edge>> {
        let mut edges = Vec::new();
        for (caller, body) in bodies.iter().enumerate() {
            for call in &body.calls {
                let Some(callee) = bodies.iter().position(|it| it.function == call.callee) else { continue };
                let known = call.known.iter().map(|value| self.pattern(value)).collect::<Result<_>>()?;
                let sizes = self.sizes(call, bodies.len() == 1)?;
                edges.push(Edge { span: call.span, caller, callee, sizes, known });
            }
        }
        Ok(edges)
    }

    /// A function on its own recurs only on arguments that stay in their places.
    fn sizes(&mut self, call: &Call, is_alone: bool) -> Result<Vec<Vec<Size>>> {
        let mut sizes = vec![vec![Size::Unknown; call.known.len()]; call.arguments.len()];
        for (argument, (given, row)) in call.arguments.iter().zip(&mut sizes).enumerate() {
            let given = self.instantiate(given);
            for (parameter, known) in call.known.iter().enumerate() {
                if !is_alone || argument == parameter {
                    row[parameter] = self.size(&given, known)?;
                }
            }
        }
        Ok(sizes)
    }

    fn size(&mut self, part: &Term, whole: &Term) -> Result<Size> {
        Ok(match self.path(whole, part)? {
            Some(path) if path.len() > 1 => Size::Deeper,
            Some(_) => Size::Field,
            None if self.are_equal(part, whole)? => Size::Equal,
            None if self.field_position(whole, part)?.is_some() => Size::Field,
            None => Size::Unknown,
        })
    }

    /// Which field of a value a term is, whatever its type.
    pub(super) fn field_position(&mut self, whole: &Term, part: &Term) -> Result<Option<usize>> {
        let fields = self.whnf_core(whole)?.construction().map_or(Vec::new(), |(_, _, fields)| fields);
        for (position, field) in fields.iter().enumerate() {
            if self.are_equal(field, part)? && self.have_one_type(field, part)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    /// Literals of two types compare equal.
    fn have_one_type(&mut self, left: &Term, right: &Term) -> Result<bool> {
        let types = [self.eventual_type(left)?, self.eventual_type(right)?];
        Ok(left.variable().is_some() || self.are_equal(&types[0], &types[1])?)
    }

    fn pattern(&mut self, value: &Term) -> Result<Pattern> {
        let value = self.whnf_core(value)?;
        let Some((_, index, fields)) = value.construction() else { return Ok(Pattern::Any) };
        let fields = fields.iter().map(|field| deep(|| self.pattern(field)));
        Ok(Pattern::Constructor(index, fields.collect::<Result<_>>()?))
    }
}
