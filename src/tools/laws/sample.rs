//! Making a closed, well-typed value by a plan.

use fastrand::Rng;

use super::choices::Chooser;
use super::inductive::{Candidate, Instance};
use super::literals::Literals;
use super::plan::{Attempt, Encoding, Obstacle, Part, Plan, Planner, Way};
use super::size::{SMALLEST, Size};
use crate::base::stack::deep;
use crate::kernel::{Node, Term};

/// The characters of texts, simplest first. Those of the law's own literals follow.
const ALPHABET: &str = "abc 019\nZ-\té";
const EDGES: &str = "\0\u{7f}\u{80}\u{7ff}\u{800}\u{d7ff}\u{e000}\u{ffff}\u{10000}\u{10ffff}";

/// The parts that one case may have. Only a type that is itself enormous needs more.
const PARTS: usize = 20_000;

pub struct Sample {
    pub term: Term,
    pub view: View,
}

/// How a sample is shown.
pub enum View {
    /// As `henk eval` shows a value of this type.
    Value(Term),
    /// As the term that it is.
    Term,
    /// A function, by the result for each kind of argument.
    Cases(Vec<(String, Sample)>),
}

pub struct Sampler<'a, 'm, 't> {
    pub planner: &'a mut Planner<'m, 't>,
    pub chooser: Chooser,
    size: Size,
    literals: &'a Literals,
    alphabet: Vec<char>,
    /// Those drawn so far.
    pub numbers: Vec<u128>,
    parts: usize,
}

impl<'a, 'm, 't> Sampler<'a, 'm, 't> {
    pub fn new(planner: &'a mut Planner<'m, 't>, chooser: Chooser, literals: &'a Literals) -> Self {
        let own = literals.characters.iter().copied().filter(|character| !ALPHABET.contains(*character));
        let alphabet = ALPHABET.chars().chain(own).collect();
        Self { planner, chooser, size: SMALLEST, literals, alphabet, numbers: Vec::new(), parts: 0 }
    }

    pub fn sample(&mut self, ty: Term, size: Size) -> Attempt<Sample> {
        self.size = size;
        let plan = self.planner.plan(ty)?;
        self.value(&plan, self.size.length)
    }

    pub fn value(&mut self, plan: &Plan, length: usize) -> Attempt<Sample> {
        let term = match &plan.way {
            Way::Fixed(term) => return Ok(Sample { term: term.clone(), view: View::Term }),
            Way::Function(..) => return self.function(plan, length),
            Way::Inductive(instance) => {
                let nodes = self.chooser.steer(length);
                let term = self.inductive(plan, instance, nodes, length)?;
                if instance.family.sort == 0 {
                    return Ok(Sample { term, view: View::Term });
                }
                term
            }
            Way::Number => Node::Number(self.part(plan, |sampler| Ok(sampler.number()))?.into()).into(),
            Way::Character => Node::Number(self.part(plan, |sampler| Ok(sampler.character()))?.into()).into(),
            Way::Encoded(encoding) => {
                let nodes = self.chooser.steer(length);
                let body = self.constructed(plan, encoding, 0, nodes, length)?;
                let binders = encoding.binders.iter().rev();
                binders.fold(body, |body, (name, ty)| Term::lambda(name.clone(), ty.clone(), body))
            }
        };
        Ok(Sample { term, view: View::Value(plan.ty.clone()) })
    }

    /// Makes something that shrinking may treat as a whole.
    pub fn part<T>(&mut self, plan: &Plan, make: impl FnOnce(&mut Self) -> Attempt<T>) -> Attempt<T> {
        self.parts += 1;
        if self.parts > PARTS {
            return Err(Obstacle::Unsupported(plan.ty.clone(), "the values that hold it are too large"));
        }
        let span = self.chooser.open();
        let made = deep(|| make(self));
        self.chooser.close(span);
        made
    }

    fn number(&mut self) -> u128 {
        let draw = |random: &mut Rng| self.size.draw(random, &self.numbers, &self.literals.numbers);
        let number = self.chooser.choose_wide(u128::MAX, draw);
        self.numbers.push(number);
        number
    }

    fn character(&mut self) -> u32 {
        let most = self.alphabet.len() as u64 - 1;
        self.alphabet[self.chooser.choose(most, |random| random.u64(..=most)) as usize].into()
    }

    /// Picks a constructor, given the number of recursive fields and of all fields that each has.
    /// It is a recursive one, if there is any, exactly when `nodes` is not 0.
    fn constructor(&mut self, fields: &[(usize, usize)], nodes: usize) -> usize {
        let mut order: Vec<_> = (0..fields.len()).collect();
        order.sort_by_key(|&position| fields[position]);
        let (leaves, all) = (fields.iter().filter(|(branches, _)| *branches == 0).count(), fields.len());
        let range = if leaves == 0 || (nodes > 0 && leaves < all) { leaves..all } else { 0..leaves };
        let pick = |random: &mut Rng| match self.size.probe {
            Some(probe) if range.len() == 2 => range.start as u64 + probe.side,
            _ => random.u64(range.start as u64..range.end as u64),
        };
        order[self.chooser.choose(all as u64 - 1, pick) as usize]
    }

    /// The nodes that go to the next of `branches` recursive fields, out of those that are `left`.
    fn share(&mut self, left: &mut usize, branches: &mut usize) -> usize {
        let share = if *branches > 1 { self.chooser.steer(*left) } else { *left };
        (*left, *branches) = (*left - share, branches.saturating_sub(1));
        share
    }

    /// The body of an encoded value, `depth` binders inside those of its constructors.
    fn constructed(
        &mut self,
        plan: &Plan,
        encoding: &Encoding,
        depth: usize,
        nodes: usize,
        length: usize,
    ) -> Attempt<Term> {
        self.part(plan, |sampler| {
            let variants = &encoding.variants;
            let fields: Vec<_> =
                variants.iter().map(|variant| (variant.branches(), variant.parts.len())).collect();
            let position = sampler.constructor(&fields, nodes);
            let (mut left, mut branches) = (nodes.saturating_sub(1), fields[position].0);
            // Values inside a recursive one are shorter, or a list of lists of lists would be huge.
            let inner =
                if fields.iter().any(|(branches, _)| *branches > 0) { length.div_ceil(3) } else { length };
            let mut term = Term::variable((depth + variants.len() - 1 - position) as u32);
            for part in &variants[position].parts {
                term = term.apply([match part {
                    Part::Plain(plan) => sampler.value(plan, inner)?.term,
                    Part::Recursive(domains) => {
                        let nodes = sampler.share(&mut left, &mut branches);
                        let body =
                            sampler.constructed(plan, encoding, depth + domains.len(), nodes, length)?;
                        lambdas(domains.iter(), body)
                    }
                }]);
            }
            Ok(term)
        })
    }

    /// A byte or a character: a number, and the proof that it is one.
    fn element(&mut self, plan: &Plan, pair: &Instance, is_text: bool) -> Attempt<Term> {
        let number =
            self.part(plan, |sampler| Ok(if is_text { sampler.code_point() } else { sampler.byte() }))?;
        let numbers = self.planner.plan(pair.parameters[0].clone())?;
        let Way::Inductive(instance) = &numbers.way else { return Err(Obstacle::Empty(plan.ty.clone())) };
        let number = Term::from(Node::Number(number.into())).apply([
            numbers.ty.clone(),
            instance.constructor(1),
            instance.constructor(0),
        ]);
        let claim = self.planner.delay(&pair.parameters[1].clone().apply([number.clone()]));
        let claim = self.planner.quote(0, &claim)?;
        let claim = self.planner.plan(claim)?;
        Ok(pair.constructor(0).apply([number, self.value(&claim, 0)?.term]))
    }

    /// Half of them are small or near a constant of the law, as lengths and tags are.
    fn byte(&mut self) -> u32 {
        let draw = |random: &mut Rng| match random.u8(..4) {
            0 => random.u8(..).into(),
            1 => [0, 127, 128, 255][random.usize(..4)],
            _ => self.size.draw(random, &self.numbers, &self.literals.numbers) % 256,
        };
        self.chooser.choose_wide(255, draw) as u32
    }

    /// One of the alphabet, of the law's literals, or at the edge of a length in UTF-8.
    fn code_point(&mut self) -> u32 {
        let own =
            self.literals.numbers.iter().filter_map(|number| char::from_u32((*number).try_into().ok()?));
        let all: Vec<_> = self.alphabet.iter().copied().chain(own).chain(EDGES.chars()).collect();
        let (most, plain) = (all.len() as u64 - 1, self.alphabet.len() as u64 - 1);
        let pick = |random: &mut Rng| {
            let most = if random.bool() { plain } else { most };
            random.u64(..=most)
        };
        all[self.chooser.choose(most, pick) as usize].into()
    }

    fn inductive(&mut self, plan: &Plan, instance: &Instance, nodes: usize, length: usize) -> Attempt<Term> {
        self.part(plan, |sampler| {
            if let Some((zero, successor)) = instance.as_numbers() {
                let constructors = [successor, zero].map(|position| instance.constructor(position));
                return Ok(Term::from(Node::Number(sampler.number().into()))
                    .apply([plan.ty.clone()])
                    .apply(constructors));
            }
            let fields_of = |candidate: &Candidate| &instance.family.constructors[candidate.position].fields;
            let shapes = instance.candidates.iter().map(fields_of);
            let shapes: Vec<_> = shapes
                .map(|fields| (fields.iter().filter(|field| field.has_hypothesis()).count(), fields.len()))
                .collect();
            let chosen = sampler.constructor(&shapes, nodes);
            let (candidate, mut left, mut branches) =
                (&instance.candidates[chosen], nodes.saturating_sub(1), shapes[chosen].0);
            let inner = if instance.family.is_recursive() { length.div_ceil(3) } else { length };

            let family = instance.family.definition();
            let [is_bytes, is_text] =
                ["#Std/Bytes/Bytes", "#Std/Text/Text"].map(|name| **family.name() == *name);
            let mut term = instance.constructor(candidate.position);
            let mut ty = sampler.planner.constructor_type(instance, candidate.position)?;
            for (field, forced) in fields_of(candidate).iter().zip(&candidate.forced) {
                let value = match (forced, sampler.planner.domain(&ty)?) {
                    (Some(value), _) => value.clone(),
                    (None, None) => break,
                    (None, Some(domain)) => {
                        let plan = sampler.planner.plan(domain)?;
                        match (&plan.way, field.recursive) {
                            (Way::Inductive(pair), None) if is_bytes || is_text => {
                                sampler.element(&plan, pair, is_text)?
                            }
                            (Way::Inductive(instance), Some(_)) => {
                                let nodes = sampler.share(&mut left, &mut branches);
                                sampler.inductive(&plan, instance, nodes, length)?
                            }
                            // A function holds many values of the family, so each must be very small.
                            (_, Some(_)) => sampler.value(&plan, length / 8)?.term,
                            (_, None) if field.is_nested => sampler.value(&plan, length / 2)?.term,
                            (_, None) => sampler.value(&plan, inner)?.term,
                        }
                    }
                };
                ty = sampler.planner.given(ty, &value)?;
                term = term.apply([value]);
            }
            let wanted = sampler.planner.delay(&plan.ty);
            if instance.family.indices > 0 && !sampler.planner.machine.convertible(0, ty, wanted)? {
                return Err(Obstacle::Empty(plan.ty.clone()));
            }
            Ok(term)
        })
    }
}

/// The types are closed, so putting them under binders changes nothing in them.
pub fn lambdas<'a>(domains: impl DoubleEndedIterator<Item = &'a Term>, body: Term) -> Term {
    domains.rev().fold(body, |body, domain| Term::lambda("_", domain.clone(), body))
}
