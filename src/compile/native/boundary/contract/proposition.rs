//! Decides the propositions whose proofs are erased, where their definitions say how.

use std::sync::Arc;

use super::answer::{Answer, Question};
use super::checker::{Checker, Key, Mode, Written};
use super::family::Opened;
use super::pattern::MOST_DEPTH;
use crate::base::stack::deep;
use crate::compile::native::code::Level;
use crate::compile::native::inductive::Storage;
use crate::compile::shape::Class;
use crate::kernel::{Definition, Eliminator, Family, Head, List, Role, Stop, Thunk, Value};

impl<'t> Checker<'_, 't> {
    /// False only if the proposition has no proof. If it may be true without one, there is a gap.
    pub fn decide(&mut self, proposition: &Thunk<'t>) -> Written {
        if self.is_exhausted() {
            return self.gap(Question::Holds);
        }
        let (head, arguments) = match self.machine().whnf(proposition.clone())? {
            Value::Pi(..) => return self.scoped(|this| this.universal(proposition)),
            Value::Rigid(head, arguments) => (head, arguments.to_vec()),
            _ => return self.gap(Question::Holds),
        };
        deep(|| match head {
            Head::Variable(level) => match self.truths.iter().find(|it| it.0 == level) {
                Some((_, truth)) => Ok(Answer::boolean(*truth)),
                None => self.gap(Question::Holds),
            },
            Head::Constant(constant) => match constant.role() {
                Some(Role::Family(family)) => self.predicate(family, &arguments),
                Some(Role::Eliminator(eliminator)) => self.computed(constant, eliminator, &arguments),
                _ => self.gap(Question::Holds),
            },
            _ => self.gap(Question::Holds),
        })
    }

    /// An implication, or a statement about all propositions, as the connectives of the core language are.
    fn universal(&mut self, proposition: &Thunk<'t>) -> Written {
        let Some((name, domain)) = self.domain(proposition)? else { return self.gap(Question::Holds) };
        let premise = match self.class(&domain)? {
            Class::Proof => match self.watching(|this| this.decide(&domain))? {
                (premise, false) => Some(premise),
                (_, true) => return self.gap(Question::Holds),
            },
            _ if matches!(self.machine().whnf(domain.clone())?, Value::Sort(0)) => None,
            _ => return self.gap(Question::Holds),
        };
        let (level, variable) = (self.context.depth(), self.bind(name, domain, None));
        let conclusion = self.instantiate(proposition.clone(), &[variable])?;
        if let Some(premise) = premise {
            return Ok(premise.choose(self.decide(&conclusion)?, Answer::boolean(true)));
        }
        [false, true].into_iter().try_fold(Answer::boolean(true), |all, truth| {
            self.truths.push((level, truth));
            let answer = self.decide(&conclusion);
            self.truths.pop();
            Ok(all.and(answer?))
        })
    }

    fn predicate(&mut self, family: &'t Arc<Family>, arguments: &[Thunk<'t>]) -> Written {
        // Nothing here sees that a premise inside a container is about something smaller.
        if family.is_nested() {
            return self.gap(Question::Holds);
        }
        if let Some(answer) = self.arithmetic(family, arguments)? {
            return Ok(answer);
        }
        let instance = self.instance(family, arguments)?;
        if instance.modes.iter().any(|mode| matches!(mode, Mode::Unknown))
            || !self.scoped(|this| this.is_directed(family, &arguments[..family.parameters]))?
        {
            return self.gap(Question::Holds);
        }
        self.traverse(Question::Holds, family, instance, None)
    }

    /// Whether trying the constructors takes one pass: one index shrinks in every recursive premise, to
    /// parts that do not overlap, and no two constructors with such premises apply to the same indices.
    fn is_directed(&mut self, family: &'t Family, parameters: &[Thunk<'t>]) -> Result<bool, Stop> {
        let (mut shrinking, mut earlier): (Vec<_>, Vec<Opened<'t>>) =
            ((0..family.indices).collect(), Vec::new());
        for (position, constructor) in family.constructors.iter().enumerate() {
            if constructor.fields.iter().all(|field| field.recursive.is_none()) {
                continue;
            }
            let (opened, mut premises) =
                (self.open(family, position, parameters, &[])?, Vec::<Vec<_>>::new());
            for ((ty, _), field) in opened.fields.iter().zip(&constructor.fields) {
                let indices = match field.recursive {
                    None => continue,
                    Some(0) => self.indices(family, ty)?,
                    Some(_) => return Ok(false),
                };
                for index in std::mem::take(&mut shrinking) {
                    let part = &indices[index];
                    let mut shrinks = self.is_inside(part, &opened.indices[index])?;
                    for other in premises.iter().map(|earlier| &earlier[index]) {
                        shrinks &= !(self.are_equal(part, other)?
                            || self.is_inside(part, other)?
                            || self.is_inside(other, part)?);
                    }
                    shrinking.extend(shrinks.then_some(index));
                }
                premises.push(indices);
            }
            for other in &earlier {
                if !self.clash(other.indices.iter().cloned().zip(opened.indices.iter().cloned()).collect())? {
                    return Ok(false);
                }
            }
            earlier.push(opened);
        }
        Ok(earlier.is_empty() || !shrinking.is_empty())
    }

    fn is_inside(&mut self, part: &Thunk<'t>, whole: &Thunk<'t>) -> Result<bool, Stop> {
        let mut pending = vec![whole.clone()];
        for _ in 0..MOST_DEPTH {
            let Some(whole) = pending.pop() else { break };
            for field in self.construction(&whole)?.map(|it| it.fields).unwrap_or_default() {
                if self.are_equal(part, &field)? {
                    return Ok(true);
                }
                pending.push(field);
            }
        }
        Ok(false)
    }

    /// Whether the two sides of some pair are seen to differ in a constructor.
    fn clash(&mut self, mut pairs: Vec<(Thunk<'t>, Thunk<'t>)>) -> Result<bool, Stop> {
        for _ in 0..MOST_DEPTH {
            let Some((left, right)) = pairs.pop() else { break };
            if let (Some(left), Some(right)) = (self.construction(&left)?, self.construction(&right)?) {
                if left.position != right.position {
                    return Ok(true);
                }
                pairs.extend(left.fields.into_iter().zip(right.fields));
            }
        }
        Ok(false)
    }

    /// A proposition that is defined by a `case` or a recursion on data.
    fn computed(
        &mut self,
        constant: &'t Arc<Definition>,
        eliminator: &'t Eliminator,
        arguments: &[Thunk<'t>],
    ) -> Written {
        let family = &eliminator.family;
        if family.indices > 0 || family.sort == 0 || arguments.len() < eliminator.arity() {
            return self.gap(Question::Holds);
        }
        let (fixed, varying) = arguments.split_at(eliminator.arity() - 1);
        let mut passed = Vec::new();
        for argument in varying {
            let Some(ty) = self.type_of(argument)? else { return self.gap(Question::Holds) };
            match (self.class(&ty)?, self.compute(argument)?) {
                (Class::Program | Class::Proof, Some(code)) => passed.push(code),
                _ => return self.gap(Question::Holds),
            }
        }
        let modes =
            fixed.iter().cloned().map(Mode::Fixed).chain(varying.iter().map(|_| Mode::Passed)).collect();
        let key = Key { question: Question::Holds, head: Head::Constant(constant), modes };
        // Two calls on one part, at every level, would take exponential time.
        if let (Some(position), Some(part)) = (self.open_loop(&key)?, self.variable(&varying[0])?) {
            if self.loops[position].visited.contains(&part) {
                return self.gap(Question::Holds);
            }
            self.loops[position].visited.push(part);
        }
        let function = Value::Rigid(key.head, fixed.iter().cloned().fold(List::default(), List::push));
        let inductive = self.lowerer.library.inductive(family)?;
        let (answer, has_gap) = self.watching(|this| {
            this.function(key, eliminator.recursive, passed, &mut |this, given| {
                let mut branches = Vec::new();
                for (position, tag) in inductive.layout.0.iter().enumerate() {
                    if let Some(own) = this.loops.last_mut().filter(|_| eliminator.recursive) {
                        own.visited.clear();
                    }
                    branches.push(this.under(tag.arity(), |this, stored| {
                        let subject =
                            this.construct(family, position, &fixed[..family.parameters], stored)?;
                        let proposition = this.machine().apply(function.clone(), subject)?;
                        this.decide_at(proposition, &given[1..])
                    })?);
                }
                Ok(Answer::matching(&inductive.layout, this.scope().mention(given[0]), branches))
            })
        })?;
        // A recursive call may stand under a negation, which is right only of an exact answer.
        if has_gap && eliminator.recursive {
            return self.gap(Question::Holds);
        }
        self.has_gap |= has_gap;
        Ok(answer)
    }

    /// A constructor applied to new variables, which have these values.
    fn construct(
        &mut self,
        family: &'t Family,
        position: usize,
        parameters: &[Thunk<'t>],
        stored: &[Level],
    ) -> Result<Thunk<'t>, Stop> {
        let (first, inductive) =
            (self.open(family, position, parameters, &[])?.first, self.lowerer.library.inductive(family)?);
        let fields = (first..).zip(&inductive.storage[position]).filter(|it| matches!(it.1, Storage::Stored));
        fields.zip(stored).for_each(|((variable, _), value)| self.learn(variable, *value));
        let arguments = parameters.iter().cloned().chain((first..self.context.depth()).map(Thunk::variable));
        let head = Head::Constant(self.machine().hold_definition(family.constructors[position].definition()));
        Ok(Value::Rigid(head, arguments.fold(List::default(), List::push)).into())
    }

    fn decide_at(&mut self, mut predicate: Value<'t>, values: &[Level]) -> Written {
        for value in values {
            let Some(ty) = self.type_of(&predicate.clone().into())? else { return self.gap(Question::Holds) };
            let Some((name, domain)) = self.domain(&ty)? else { return self.gap(Question::Holds) };
            let variable = self.bind(name, domain, Some(*value));
            predicate = self.machine().apply(predicate, variable)?;
        }
        self.decide(&predicate.into())
    }
}
