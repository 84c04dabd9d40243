//! Matches the index that a constructor gives against the one that is wanted.

use std::sync::Arc;

use super::answer::{Answer, Question};
use super::checker::{Checker, Written};
use crate::base::stack::deep;
use crate::compile::native::code::{Level, Node};
use crate::compile::native::inductive::Storage;
use crate::compile::native::layout::Layout;
use crate::compile::native::mode::Strategy;
use crate::compile::shape::{self, Class, Kind, Recognition};
use crate::ir::Primitive;
use crate::kernel::{Family, Head, Role, Stop, Thunk, Value};

/// A term of the type, and the run-time value that it must equal.
pub type Equation<'t> = (Thunk<'t>, Level);

/// A term that starts with a constructor of data.
pub struct Construction<'t> {
    pub layout: Arc<Layout>,
    pub position: usize,
    /// Those that take room.
    pub fields: Vec<Thunk<'t>>,
}

/// A pattern is followed no deeper than this, since `add 1000000 n` is one too.
pub const MOST_DEPTH: usize = 64;

impl<'t> Checker<'_, 't> {
    pub fn variable(&mut self, term: &Thunk<'t>) -> Result<Option<u32>, Stop> {
        Ok(match self.machine().whnf(term.clone())? {
            Value::Rigid(Head::Variable(level), arguments) if arguments.is_empty() => Some(level),
            _ => None,
        })
    }

    pub fn construction(&mut self, term: &Thunk<'t>) -> Result<Option<Construction<'t>>, Stop> {
        let Value::Rigid(Head::Constant(constant), arguments) = self.machine().whnf(term.clone())? else {
            return Ok(None);
        };
        let Some(Role::Constructor(family, position)) = constant.role() else { return Ok(None) };
        let (inductive, position) = (self.lowerer.library.inductive(family)?, *position);
        let storage = &inductive.storage[position];
        if family.sort == 0 || arguments.len() as usize != family.parameters + storage.len() {
            return Ok(None);
        }
        let fields = arguments.to_vec().into_iter().skip(family.parameters).zip(storage);
        let fields = fields.filter(|(_, it)| matches!(it, Storage::Stored)).map(|(field, _)| field).collect();
        Ok(Some(Construction { layout: inductive.layout.clone(), position, fields }))
    }

    /// Whether a term's value gives that of each variable in it that has none.
    pub fn is_pattern(&mut self, term: &Thunk<'t>) -> Result<bool, Stop> {
        let mut pending = vec![term.clone()];
        for _ in 0..MOST_DEPTH {
            let Some(term) = pending.pop() else { return Ok(true) };
            if self.variable(&term)?.is_some() || self.compute(&term)?.is_some() {
                continue;
            }
            match (self.sum(&term)?, self.construction(&term)?) {
                (Some((_, rest)), _) => pending.push(rest),
                (_, Some(construction)) => pending.extend(construction.fields),
                _ => break,
            }
        }
        Ok(false)
    }

    /// Takes the values apart until the `unknown` variables have theirs. `then` gets the equations that are left.
    pub fn destructure(
        &mut self,
        question: Question,
        unknown: &[u32],
        equations: &[Equation<'t>],
        computed: &[Equation<'t>],
        then: &mut dyn FnMut(&mut Self, &[Equation<'t>]) -> Written,
    ) -> Written {
        let Some(((term, value), rest)) = equations.split_first() else { return then(self, computed) };
        let mut is_open = false;
        for variable in unknown {
            is_open = is_open || (self.value_of(*variable).is_none() && self.mentions(term, *variable)?);
        }
        if is_open && let Some(variable) = self.variable(term)? {
            self.learn(variable, *value);
            return self.destructure(question, unknown, rest, computed, then);
        }
        if is_open && let Some((amount, remainder)) = self.sum(term)? {
            return self.subtracting(question, *value, amount, |this, difference| {
                this.destructure(
                    question,
                    unknown,
                    &[&[(remainder, difference)], rest].concat(),
                    computed,
                    then,
                )
            });
        }
        // A literal is compared whole.
        let is_written = matches!(self.machine().force(term.clone())?, Value::Rigid(..));
        if (is_open || is_written)
            && !self.is_exhausted()
            && let Some(construction) = self.construction(term)?
            && (is_open || construction.fields.is_empty())
        {
            return self.expecting(question, &construction, *value, |this, parts| {
                this.destructure(question, unknown, &[parts, rest].concat(), computed, then)
            });
        }
        let computed = [computed, &equations[..1]].concat();
        deep(|| self.destructure(question, unknown, rest, &computed, then))
    }

    /// Goes on with the fields of a value if it is made by this constructor.
    pub fn expecting(
        &mut self,
        question: Question,
        Construction { layout, position, fields }: &Construction<'t>,
        value: Level,
        then: impl FnOnce(&mut Self, &[Equation<'t>]) -> Written,
    ) -> Written {
        let mut branches = Vec::new();
        for tag in &layout.0 {
            branches.push(self.under(tag.arity(), |_, _| Ok(question.refuted()))?);
        }
        branches[*position] = self.under(fields.len(), |this, parts| {
            then(this, &fields.iter().cloned().zip(parts.iter().copied()).collect::<Vec<_>>())
        })?;
        Ok(Answer::matching(layout, self.scope().mention(value), branches))
    }

    pub fn compare_all(&mut self, equations: &[Equation<'t>]) -> Written {
        equations
            .iter()
            .try_fold(Answer::boolean(true), |all, (term, value)| Ok(all.and(self.compare(term, *value)?)))
    }

    fn compare(&mut self, term: &Thunk<'t>, value: Level) -> Written {
        if let Some(ty) = self.type_of(term)?
            && self.is_comparable(&ty)?
            && let Some(code) = self.compute(term)?
        {
            let operands = vec![self.scope().mention(value), code];
            return Ok(Answer::test(Node::Primitive(Primitive::Equal, operands).into()));
        }
        match self.construction(term)? {
            Some(construction) if !construction.layout.is_number() && !self.is_exhausted() => {
                self.expecting(Question::Holds, &construction, value, |this, parts| this.compare_all(parts))
            }
            _ => self.gap(Question::Holds),
        }
    }

    /// Whether the values of a type are equal just when their Erlang terms are.
    fn is_comparable(&mut self, ty: &Thunk<'t>) -> Result<bool, Stop> {
        if self.is_exhausted() {
            return Ok(false);
        }
        if let Recognition::Data(data) = shape::recognise(self.lowerer.machine, &self.context, ty)? {
            let mut fields = data.constructors.iter().flat_map(|it| &it.fields);
            return fields.try_fold(self.strategy == Strategy::Native, |all, field| {
                Ok(all
                    && (matches!(field.kind, Kind::Proof | Kind::Recursive(0))
                        || self.scoped(|this| {
                            this.extend(&field.context);
                            this.is_comparable(&field.ty)
                        })?))
            });
        }
        let (family, arguments) = match self.machine().whnf(ty.clone())? {
            Value::Rigid(Head::Variable(level), arguments) => {
                return Ok(level < self.parameters && arguments.is_empty());
            }
            Value::Rigid(Head::Constant(constant), arguments) => match constant.role() {
                Some(Role::Family(family)) => (family, arguments.to_vec()),
                _ => return Ok(false),
            },
            _ => return Ok(false),
        };
        let parameters = &arguments[..family.parameters];
        Ok(self.entering(family, parameters, |this| this.are_fields_comparable(family, parameters))?
            != Some(false))
    }

    fn are_fields_comparable(&mut self, family: &'t Family, parameters: &[Thunk<'t>]) -> Result<bool, Stop> {
        let inductive = self.lowerer.library.inductive(family)?;
        family.constructors.iter().enumerate().try_fold(true, |all, (position, constructor)| {
            self.scoped(|this| {
                let opened = this.open(family, position, parameters, &[])?;
                let mut fields =
                    opened.fields.iter().zip(&constructor.fields).zip(&inductive.storage[position]);
                fields.try_fold(all, |all, (((ty, class), field), storage)| {
                    let is_free = *class == Class::Proof
                        || field.recursive == Some(0)
                        || matches!(storage, Storage::Forced(..));
                    Ok(all && (is_free || this.is_comparable(ty)?))
                })
            })
        })
    }

    /// Matches an index that is a type, for the fields from the level `first` on. False if it cannot match.
    pub fn match_types(
        &mut self,
        question: Question,
        first: u32,
        own: &Thunk<'t>,
        wanted: &Thunk<'t>,
        solved: &mut Vec<(u32, Thunk<'t>)>,
    ) -> Result<bool, Stop> {
        if let Some(field) = self.variable(own)?.filter(|level| *level >= first) {
            if let Some((_, earlier)) = solved.iter().find(|it| it.0 == field).cloned() {
                return self.match_types(question, first, &earlier, wanted, solved);
            }
            solved.push((field, wanted.clone()));
            return Ok(true);
        }
        if self.are_equal(own, wanted)? {
            return Ok(true);
        }
        let rigid = |value| match value {
            Value::Rigid(head @ Head::Constant(constant), arguments)
                if matches!(constant.role(), Some(Role::Family(_) | Role::Constructor(..))) =>
            {
                Some((Some(head), arguments.to_vec()))
            }
            Value::Pi(..) => Some((None, Vec::new())),
            _ => None,
        };
        match (rigid(self.machine().whnf(own.clone())?), rigid(self.machine().whnf(wanted.clone())?)) {
            (Some((left, _)), Some((right, _))) if left != right => Ok(false),
            (Some((Some(_), own)), Some((_, wanted))) if !self.is_exhausted() => {
                own.iter().zip(&wanted).try_fold(true, |fits, (own, wanted)| {
                    Ok(fits && deep(|| self.match_types(question, first, own, wanted, solved))?)
                })
            }
            _ => self.gap(question).map(|_| true),
        }
    }
}
