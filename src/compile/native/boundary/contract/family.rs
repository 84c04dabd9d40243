//! Writes the function that tests a member of an inductive family, or finds one of its indices, with a branch
//! for each constructor.

use std::sync::Arc;

use super::answer::{Answer, Outcomes, Question};
use super::checker::{Checker, Goal, Key, Mode, OpenLoop, Written};
use crate::compile::native::code::{Code, Entered, Level, Node};
use crate::compile::native::inductive::Storage;
use crate::compile::shape::Class;
use crate::kernel::{Definition, Family, Head, List, Stop, Thunk, Value};

/// A family whose index is a type gets a function for each such type, which may grow without end.
const MOST_INSTANCES: usize = 4;

/// A constructor whose fields have been added to the context.
pub struct Opened<'t> {
    /// The level of the first field.
    pub first: u32,
    pub fields: Vec<(Thunk<'t>, Class)>,
    pub indices: Vec<Thunk<'t>>,
}

/// A family's arguments: how each reaches the code, and those that are passed.
pub struct Instance<'t> {
    pub modes: Vec<Mode<'t>>,
    pub passed: Vec<Code>,
}

impl<'t> Checker<'_, 't> {
    pub fn declared_type(&mut self, definition: &Definition) -> Thunk<'t> {
        let ty = self.machine().hold(definition.ty().clone());
        self.machine().delay(ty, &List::default())
    }

    pub fn instance(&mut self, family: &'t Family, arguments: &[Thunk<'t>]) -> Result<Instance<'t>, Stop> {
        let (mut ty, mut modes, mut passed) =
            (self.declared_type(&family.definition()), Vec::new(), Vec::new());
        let head = Head::Constant(self.machine().hold_definition(family.definition()));
        let open = self.loops.iter().filter(|it| it.key.head == head).count();
        for (position, argument) in arguments.iter().enumerate() {
            let Some((_, domain)) = self.domain(&ty)? else { break };
            modes.push(match self.class(&domain)? {
                _ if position < family.parameters => Mode::Fixed(argument.clone()),
                Class::Proof => Mode::Proof,
                Class::Type(_) => match self.machine().whnf(argument.clone())? {
                    Value::Rigid(Head::Variable(level), _) if level >= self.parameters => Mode::Unknown,
                    _ if open > MOST_INSTANCES => Mode::Unknown,
                    _ => Mode::Fixed(argument.clone()),
                },
                Class::Program => self.compute(argument)?.map_or(Mode::Unknown, |code| {
                    passed.push(code);
                    Mode::Passed
                }),
            });
            ty = self.instantiate(ty, std::slice::from_ref(argument))?;
        }
        Ok(Instance { modes, passed })
    }

    /// Whether a value is a member of a family at these arguments.
    pub fn member(&mut self, family: &'t Arc<Family>, arguments: &[Thunk<'t>], value: Level) -> Written {
        let layout = &self.lowerer.library.inductive(family)?.layout;
        if layout.is_signed() || layout.unit().is_some() {
            return Ok(Answer::boolean(true));
        }
        let (instance, measure) = (self.instance(family, arguments)?, self.measure(family, arguments)?);
        for index in 0..family.indices {
            let position = family.parameters + index;
            if let Mode::Unknown = instance.modes[position] {
                // An unknown index leaves nothing to the caller if every value determines it, as a vector does its
                // length, or if it is a bound, as in `Fin n`, which can be as large as it has to be.
                let is_determined = self.funs == 0
                    && self.is_pattern(&arguments[position])?
                    && (measure.is_some() || !self.index(family, arguments, index, value)?.outcomes.may_fail);
                self.has_gap |= !is_determined;
            }
        }
        match measure {
            Some(measure) if !family.is_nested() && self.are_elements_free(family, arguments)? => {
                let size = measure.of(self.scope().mention(value));
                Ok(instance
                    .passed
                    .into_iter()
                    .next()
                    .map_or(Answer::boolean(true), |it| measure.fits(size, it)))
            }
            _ => self.traverse(Question::Holds, family, instance, Some(value)),
        }
    }

    /// Matches on the value. A proof has no value, so for a proposition each constructor is tried in turn.
    pub fn traverse(
        &mut self,
        question: Question,
        family: &'t Arc<Family>,
        Instance { modes, mut passed }: Instance<'t>,
        value: Option<Level>,
    ) -> Written {
        let (inductive, count) = (self.lowerer.library.inductive(family)?, passed.len());
        let head = Head::Constant(self.machine().hold_definition(family.definition()));
        let key = Key { question, head, modes: modes.clone() };
        passed.extend(value.map(|value| self.scope().mention(value)));
        let write = |this: &mut Self, passed| {
            this.function(key.clone(), family.is_recursive(), passed, &mut |this, given| {
                let (indices, mut branches) = (&given[..count], Vec::new());
                for (position, tag) in inductive.layout.0.iter().enumerate() {
                    branches.push(this.under(value.map_or(0, |_| tag.arity()), |this, stored| {
                        this.constructor(question, family, position, &modes, indices, stored)
                    })?);
                }
                Ok(match given.get(count) {
                    Some(_) if branches.is_empty() => question.refuted(),
                    Some(subject) => {
                        Answer::matching(&inductive.layout, this.scope().mention(*subject), branches)
                    }
                    None => branches.into_iter().rfold(Answer::boolean(false), |rest, first| first.or(rest)),
                })
            })
        };
        if matches!(question, Question::Index(_)) {
            self.reusing(&key, passed, write)
        } else {
            write(self, passed)
        }
    }

    /// Calls the function for this key, which is written here unless it is being written already.
    pub fn function(
        &mut self,
        key: Key<'t>,
        recurs: bool,
        arguments: Vec<Code>,
        body: &mut dyn FnMut(&mut Self, &[Level]) -> Written,
    ) -> Written {
        let (question, count) = (key.question, arguments.len());
        if !recurs {
            return Ok(self.under(count, body)?.map(|function| function.apply(arguments)));
        }
        if let Some(position) = self.open_loop(&key)? {
            let OpenLoop { function, outcomes, funs, .. } = self.loops[position];
            // A test that cannot fail is dropped. An inner test must not be dropped just because an outer
            // one is assumed to succeed.
            let is_assumed = question == Question::Holds
                && (position + 1 < self.loops.len() || funs < self.funs || key.is_nested());
            let code = self.scope().mention(function).apply(arguments);
            return Ok(Answer { code, outcomes: if is_assumed { Outcomes::EITHER } else { outcomes } });
        }
        let mut attempt = |this: &mut Self, outcomes| {
            this.lambda(Entered::Often, 1 + count, |this, given| {
                this.loops.push(OpenLoop {
                    key: key.clone(),
                    function: given[0],
                    outcomes,
                    funs: this.funs,
                    visited: Vec::new(),
                });
                let answer = body(this, &given[1..]);
                this.loops.pop();
                answer
            })
        };
        // By induction, what is true of the body when it is assumed of the calls is true of the function.
        let optimistic = attempt(self, Outcomes::ALWAYS)?;
        let function = match question {
            Question::Holds if !optimistic.outcomes.may_fail => return Ok(question.vacuous()),
            Question::Holds => Answer::test(optimistic.code),
            _ if !optimistic.outcomes.may_fail => Answer { outcomes: Outcomes::ALWAYS, ..optimistic },
            _ if !attempt(self, Outcomes::NEVER)?.outcomes.may_succeed => return Ok(question.vacuous()),
            _ => Answer::test(attempt(self, Outcomes::EITHER)?.code),
        };
        Ok(function.map(|function| Node::Loop(function, arguments).into()))
    }

    pub fn open_loop(&mut self, wanted: &Key<'t>) -> Result<Option<usize>, Stop> {
        for position in (0..self.loops.len()).rev() {
            if self.are_same_key(&self.loops[position].key.clone(), wanted)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    pub fn are_same_key(&mut self, left: &Key<'t>, right: &Key<'t>) -> Result<bool, Stop> {
        let is_alike =
            (left.question, left.head, left.modes.len()) == (right.question, right.head, right.modes.len());
        left.modes.iter().zip(&right.modes).try_fold(is_alike, |agree, modes| match modes {
            _ if !agree => Ok(false),
            (Mode::Fixed(left), Mode::Fixed(right)) => self.are_equal(left, right),
            (left, right) => Ok(std::mem::discriminant(left) == std::mem::discriminant(right)),
        })
    }

    /// Binds the fields of a constructor, with no values. Those in `solved` stand for these types.
    pub fn open(
        &mut self,
        family: &'t Family,
        position: usize,
        parameters: &[Thunk<'t>],
        solved: &[(u32, Thunk<'t>)],
    ) -> Result<Opened<'t>, Stop> {
        let ty = self.declared_type(&family.constructors[position].definition());
        let (mut ty, first, mut fields) =
            (self.instantiate(ty, parameters)?, self.context.depth(), Vec::new());
        while let Some((name, domain)) = self.domain(&ty)? {
            let solution = solved.iter().find(|it| it.0 == self.context.depth()).map(|it| it.1.clone());
            fields.push((domain.clone(), self.class(&domain)?));
            let variable = self.bind(name, domain, None);
            ty = self.instantiate(ty, &[solution.unwrap_or(variable)])?;
        }
        Ok(Opened { first, fields, indices: self.indices(family, &ty)? })
    }

    /// Those of a type that is this family.
    pub fn indices(&mut self, family: &Family, ty: &Thunk<'t>) -> Result<Vec<Thunk<'t>>, Stop> {
        let Value::Rigid(_, arguments) = self.machine().whnf(ty.clone())? else { return Ok(Vec::new()) };
        Ok(arguments.to_vec().into_iter().skip(family.parameters).collect())
    }

    fn constructor(
        &mut self,
        question: Question,
        family: &'t Family,
        position: usize,
        modes: &[Mode<'t>],
        passed: &[Level],
        stored: &[Level],
    ) -> Written {
        let fixed = |mode: &Mode<'t>| if let Mode::Fixed(value) = mode { Some(value.clone()) } else { None };
        let (parameters, modes) = modes.split_at(family.parameters);
        let (parameters, mut solved): (Vec<_>, _) =
            (parameters.iter().filter_map(fixed).collect(), Vec::new());
        let fits = self.scoped(|this| {
            let opened = this.open(family, position, &parameters, &[])?;
            let mut pairs =
                opened.indices.iter().zip(modes).filter_map(|(own, mode)| Some((own, fixed(mode)?)));
            pairs.try_fold(true, |fits, (own, wanted)| {
                Ok::<_, Stop>(fits && this.match_types(question, opened.first, own, &wanted, &mut solved)?)
            })
        })?;
        if !fits {
            return Ok(question.refuted());
        }

        let (opened, inductive) =
            (self.open(family, position, &parameters, &solved)?, self.lowerer.library.inductive(family)?);
        let (mut stored, mut goals, mut unstored) = (stored.iter().copied(), Vec::new(), Vec::new());
        for ((variable, (ty, class)), storage) in
            (opened.first..).zip(&opened.fields).zip(&inductive.storage[position])
        {
            let value = if let Storage::Stored = storage { stored.next() } else { None };
            match (value, class) {
                (Some(value), _) => self.learn(variable, value),
                (None, Class::Program) => unstored.push(variable),
                (None, Class::Type(_)) => {
                    self.has_gap |= family.sort == 0 && solved.iter().all(|it| it.0 != variable)
                }
                (None, Class::Proof) => {}
            }
            goals.extend((value.is_some() || *class == Class::Proof).then(|| Goal { ty: ty.clone(), value }));
        }
        let known = opened.indices.iter().zip(modes).filter(|(_, mode)| matches!(mode, Mode::Passed));
        let mut known: Vec<_> = known.map(|(own, _)| own.clone()).zip(passed.iter().copied()).collect();
        // An index that is a type may have fixed a field that is stored all the same.
        known.extend(
            solved.iter().filter_map(|(field, wanted)| Some((wanted.clone(), self.value_of(*field)?))),
        );

        self.destructure(question, &unstored, &known, &[], &mut |this, computed| {
            let mut unknown: Vec<_> =
                unstored.iter().copied().filter(|it| this.value_of(*it).is_none()).collect();
            match question {
                Question::Holds if family.sort == 0 => {
                    // What the indices do not give is a witness, which only a search could find.
                    let (outer, fields) = (this.unproved.len(), (opened.first..).zip(&opened.fields));
                    let premises: Vec<_> = fields.filter(|(_, (_, class))| *class == Class::Proof).collect();
                    this.unproved.extend(premises.iter().map(|(variable, _)| variable));
                    let (mut answer, is_loose) = this.watching(|this| this.compare_all(computed))?;
                    this.has_gap |= is_loose || !unknown.is_empty();
                    // Only indices that are known to match are known to shrink.
                    for (variable, (ty, _)) in
                        premises.iter().filter(|_| !(is_loose && family.is_recursive()))
                    {
                        let (holds, has_gap) = this.watching(|this| this.decide(ty))?;
                        this.has_gap |= has_gap;
                        // A recursive premise is only as exact as the whole, which is not known yet.
                        let is_recursive = family.constructors[position].fields
                            [(variable - opened.first) as usize]
                            .has_hypothesis();
                        this.unproved
                            .retain(|other| other != variable || has_gap || is_loose || is_recursive);
                        answer = answer.and(holds);
                    }
                    this.unproved.truncate(outer);
                    Ok(answer)
                }
                // The fields come first, since an index may be computed from them.
                Question::Holds => this.recover(&unknown, &goals, &mut |this| {
                    Ok(this.ask_all(question, &goals)?.and(this.compare_all(computed)?))
                }),
                Question::Variable(_) => this.ask_all(question, &goals),
                Question::Index(index) => {
                    for variable in std::mem::take(&mut unknown) {
                        unknown.extend(this.mentions(&opened.indices[index], variable)?.then_some(variable));
                    }
                    // Each variable takes a walk, and two walks of one part at every level would multiply.
                    let fields = opened.fields.iter().zip(&family.constructors[position].fields);
                    for ((ty, _), _) in fields.filter(|(_, field)| field.has_hypothesis()) {
                        let mut walks = 0;
                        for variable in &unknown {
                            walks += usize::from(this.mentions(ty, *variable)?);
                        }
                        if walks > 1 {
                            return Ok(question.vacuous());
                        }
                    }
                    this.recover(&unknown, &goals, &mut |this| {
                        Ok(this.compute(&opened.indices[index])?.map_or(question.vacuous(), Answer::found))
                    })
                }
            }
        })
    }
}
