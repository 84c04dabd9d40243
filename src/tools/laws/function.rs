//! Making functions. One tells small numbers from the rest, and data by its constructor and its fields.

use fastrand::Rng;

use super::inductive::Instance;
use super::plan::{Attempt, Encoding, Parameter, Part, Plan, Way};
use super::sample::{Sample, Sampler, View, lambdas};
use crate::kernel::{Name, NoEliminator, Term};

/// How many times, one inside another, a function may look at an argument.
const LOOKS: usize = 3;

/// How many small numbers a function may tell from the rest.
const ROWS: u64 = 5;

/// A case analysis of variable 0: `head`, then a function of each constructor's fields, then `last`.
struct Analysis {
    head: Term,
    branches: Vec<(Name, Vec<Parameter>)>,
    last: Option<Term>,
}

impl Sampler<'_, '_, '_> {
    pub fn function(&mut self, plan: &Plan, length: usize) -> Attempt<Sample> {
        self.curried(&[], plan, length.div_ceil(3), LOOKS)
    }

    /// A function of `parameters`, and then of those that `result` has.
    fn curried(
        &mut self,
        parameters: &[Parameter],
        result: &Plan,
        length: usize,
        looks: usize,
    ) -> Attempt<Sample> {
        let Some((first, rest)) = parameters.split_first() else {
            return match &result.way {
                Way::Function(first, result) => {
                    self.curried(std::slice::from_ref(first), result, length, looks)
                }
                _ => self.value(result, length),
            };
        };
        let answer = arrows(rest.iter().map(|parameter| &parameter.ty), result.ty.clone());
        let way = first.plan.as_ref().filter(|_| looks > 0).map(|plan| &plan.way);
        let analysis = match way {
            Some(Way::Encoded(encoding)) => Some(fold(encoding, &answer)),
            Some(Way::Inductive(instance)) => self.case(instance, &first.ty, &answer)?,
            _ => None,
        };
        let most = if let Some(Way::Number) = way { ROWS } else { analysis.is_some().into() };
        self.part(result, |sampler| {
            let pick = |random: &mut Rng| if random.u8(..8) == 0 { 0 } else { random.u64(1..=ROWS) };
            let rows = sampler.chooser.choose(most, pick);
            let (looks, mut cases) = (looks - usize::from(rows > 0), Vec::new());
            let terms =
                |cases: &[(String, Sample)]| cases.iter().map(|(_, case)| case.term.clone()).collect();
            let body = if let Some(Analysis { head, branches, last }) = analysis.filter(|_| rows > 0) {
                for (name, fields) in branches {
                    let all = [&fields, rest].concat();
                    cases.push((name.to_string(), sampler.curried(&all, result, length, looks)?));
                }
                head.apply(terms(&cases)).apply(last)
            } else {
                for label in (0..rows).map(|row| row.to_string()).chain(["_".into()]) {
                    cases.push((label, sampler.curried(rest, result, length, looks)?));
                }
                lookup(&answer, terms(&cases))
            };
            Ok(Sample { term: Term::lambda("x", first.ty.clone(), body), view: View::Cases(cases) })
        })
    }

    /// None, for a family that has indices or dependent fields, or that programs may not look into.
    fn case(&mut self, instance: &Instance, ty: &Term, answer: &Term) -> Attempt<Option<Analysis>> {
        let family = &instance.family;
        let eliminator = match family.eliminator(1, false, self.planner.machine.budget()) {
            Ok(eliminator) if family.indices == 0 => eliminator,
            Err(NoEliminator::Stopped(stop)) => return Err(stop.into()),
            _ => return Ok(None),
        };
        let mut branches = Vec::new();
        for (candidate, constructor) in instance.candidates.iter().zip(&family.constructors) {
            let Some(types) = candidate.types.iter().cloned().collect::<Option<Vec<_>>>() else {
                return Ok(None);
            };
            let fields = types.into_iter().map(|ty| self.planner.parameter(ty)).collect::<Result<_, _>>()?;
            branches.push((constructor.short_name().into(), fields));
        }
        let motive = Term::lambda("_", ty.clone(), answer.clone());
        let head = Term::reference(&eliminator).apply(instance.parameters.clone()).apply([motive]);
        Ok(Some(Analysis { head, branches, last: Some(Term::variable(0)) }))
    }
}

/// An encoded value is its own fold. What that gives for the recursive fields is not looked at.
fn fold(encoding: &Encoding, answer: &Term) -> Analysis {
    let parameter = |part: &Part| match part {
        Part::Plain(plan) => Parameter { ty: plan.ty.clone(), plan: Some(plan.clone()) },
        Part::Recursive(domains) => Parameter { ty: arrows(domains.iter(), answer.clone()), plan: None },
    };
    let variants = encoding.variants.iter();
    let branches =
        variants.map(|variant| (variant.name.clone(), variant.parts.iter().map(parameter).collect()));
    Analysis { head: Term::variable(0).apply([answer.clone()]), branches: branches.collect(), last: None }
}

/// The row that the number in variable 0 names, or the last. Each step of the number moves the rows up by one.
fn lookup(ty: &Term, mut rows: Vec<Term>) -> Term {
    if rows.len() == 1 {
        return rows.remove(0);
    }
    let (count, types) = (rows.len() as u32, || std::iter::repeat_n(ty, rows.len()));
    let reader = arrows(types(), ty.clone());
    let moved = Term::variable(count).apply((0..count - 1).rev().chain([0]).map(Term::variable));
    let step = Term::lambda("next", reader.clone(), lambdas(types(), moved));
    let first = lambdas(types(), Term::variable(count - 1));
    Term::variable(0).apply([reader, step, first]).apply(rows)
}

fn arrows<'a>(domains: impl DoubleEndedIterator<Item = &'a Term>, result: Term) -> Term {
    domains.rev().fold(result, |result, domain| Term::pi("_", domain.clone(), result))
}
