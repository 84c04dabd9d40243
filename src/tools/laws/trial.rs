//! Running one law on many cases, and reporting the simplest on which it fails.

use std::sync::Arc;

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::choices::{Chooser, Tape, shrink};
use super::plan::{Attempt, Obstacle, Planner};
use super::sample::{Literals, Sample, Sampler, Size, View};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stack::deep;
use crate::compile::evaluate;
use crate::compile::shape::{self, Recognition};
use crate::core::{Style, print};
use crate::kernel::{
    Arena, Budget, Constructor, Context, Head, List, Machine, Name, Node, Role, Stop, Term, Thunk, Value,
};
use crate::store::{Item, Store};

/// Church numerals are unary, so a law can be cheap on 5 and hopeless on 50. A case gets this many
/// steps at first; one that needs more is set aside, and later cases are made smaller.
const FIRST_FUEL: u64 = 200_000;
const LARGEST: Size = Size { number: 300, literal: 2_000, length: 16 };
/// A case may go beyond its size to probe a literal. It then gets this times the square of its
/// largest number as well, which pays for comparing that number.
const FUEL_FOR_LITERALS: u64 = 40;
/// Below this size, cases get more steps instead.
const MODEST: Size = Size { number: 8, literal: 8, length: 5 };
const SMALLEST: Size = Size { number: 3, literal: 3, length: 3 };

/// The cases in a row that may come to nothing because a dependent type turns out to be empty.
const MISSES: u32 = 1000;

pub struct Settings {
    pub seed: u64,
    pub cases: u32,
    pub style: Style,
}

pub struct Passed {
    pub cases: u32,
    /// The cases that were set aside for their cost, and made up for by smaller ones.
    pub costly: u32,
}

/// The cases depend on the seed and on the law's path, but not on which other laws are tested.
pub fn test(store: &Store, law: &Item, settings: &Settings) -> Result<Passed> {
    store.options().monitor.begin("testing", law.definition.name().clone());
    let (arena, watch) = (Arena::new(), store.watch());
    let budget = Budget { fuel: store.options().fuel, watch: &watch };
    let mut machine = Machine::new(&arena, store.options().universes, budget);
    let mut planner = Planner::new(&mut machine, store);

    let signature = signature(&mut planner, law).map_err(|stop| law.stopped("testing", stop))?;
    let Some((names, truth)) = signature else {
        let ty = store.show_type(law, store.file_of(law).as_deref(), settings.style)?;
        return Err(Diagnostic::rejected(format!("{} is not a law", law.definition.name()))
            .at(law.source.at(law.span))
            .note(format!("its type is {ty}"))
            .note("a term in a Laws folder takes any arguments and gives a Bool; keep helpers elsewhere"));
    };
    Trial { store, law, settings, planner, budget, names, truth, literals: literals(law) }.run()
}

/// Which of the two constructors of a law's result means that it holds.
#[derive(Clone, Copy)]
enum Truth {
    Encoded(usize),
    Inductive(usize),
}

/// The names of a law's arguments, and how to read its result.
fn signature(planner: &mut Planner<'_, '_>, law: &Item) -> Result<Option<(Vec<Name>, Truth)>, Stop> {
    let (mut context, mut ty, mut names) =
        (Context::default(), planner.delay(law.definition.ty()), Vec::new());
    loop {
        if let Recognition::Data(data) = shape::recognise(planner.machine, &context, &ty)?
            && let [first, second] = &data.constructors[..]
            && first.fields.is_empty()
            && second.fields.is_empty()
        {
            return Ok(Some((names, Truth::Encoded(second.name.eq_ignore_ascii_case("true").into()))));
        }
        if let Some((family, _)) = planner.family(&ty)?
            && family.constructors.len() == 2
            && family.constructors.iter().all(|constructor| constructor.fields.is_empty())
        {
            let is_true = |constructor: &Constructor| constructor.short_name().eq_ignore_ascii_case("true");
            return Ok(family
                .constructors
                .iter()
                .position(is_true)
                .map(|truth| (names, Truth::Inductive(truth))));
        }
        let Some(arrow) = shape::arrow(planner.machine, &context, &ty)? else { return Ok(None) };
        names.push(arrow.name.clone());
        (context, ty) = (arrow.inner, arrow.codomain);
    }
}

fn literals(law: &Item) -> Literals {
    let (mut literals, mut seen) = (Literals::default(), FxHashSet::default());
    let mut pending: Vec<_> = law.definition.body().into_iter().collect();
    while let Some(term) = pending.pop() {
        match term.node() {
            Node::Number(number) => literals.numbers.extend(u64::try_from(number)),
            Node::Text(text) => literals.characters.extend(text.chars()),
            Node::Reference(definition) if seen.insert(Arc::as_ptr(definition)) => {
                pending.extend(definition.body())
            }
            Node::Lambda(binder) => pending.push(&binder.body),
            Node::Let(binder, value) => pending.extend([&binder.body, value]),
            Node::Apply(function, argument) => pending.extend([function, argument]),
            Node::Sort(_) | Node::Variable(_) | Node::Pi(_) | Node::Reference(_) => {}
        }
    }
    literals.numbers.sort_unstable();
    literals.numbers.dedup();
    literals.characters.sort_unstable();
    literals.characters.dedup();
    literals
}

struct Trial<'a, 't> {
    store: &'a Store,
    law: &'a Item,
    settings: &'a Settings,
    planner: Planner<'a, 't>,
    /// All that the user allows.
    budget: Budget<'t>,
    names: Vec<Name>,
    truth: Truth,
    literals: Literals,
}

struct Case {
    arguments: Vec<Sample>,
    tape: Tape,
    largest_number: u64,
}

enum Verdict {
    Holds,
    Fails,
    /// The result is neither true nor false, since it rests on a postulate.
    Stuck,
}

impl<'t> Trial<'_, 't> {
    fn run(mut self) -> Result<Passed> {
        let name = self.law.definition.name();
        let hash = blake3::Hasher::new()
            .update(&self.settings.seed.to_le_bytes())
            .update(name.as_bytes())
            .finalize();
        let mut random =
            Rng::with_seed(hash.as_bytes().iter().take(8).fold(0, |seed, byte| seed << 8 | u64::from(*byte)));
        let (wanted, mut fuel) = match self.names.is_empty() {
            true => (1, self.budget.fuel),
            false => (self.settings.cases, FIRST_FUEL.min(self.budget.fuel)),
        };
        let (mut passed, mut ceiling) = (Passed { cases: 0, costly: 0 }, LARGEST);
        let mut misses = 0;
        while passed.cases < wanted {
            // Small values meet a condition more often, and larger ones may be needed to meet it at all.
            let stage = if misses == 0 { passed.cases } else { random.u32(..wanted) };
            let size = size_of_case(stage, wanted, ceiling);
            let case = match self.case(Chooser::random(random.fork()), size) {
                Err(Obstacle::Empty(_)) if misses < MISSES => {
                    misses += 1;
                    continue;
                }
                case => case.map_err(|obstacle| self.obstructed(obstacle))?,
            };
            misses = 0;
            let probe = if case.largest_number > size.number { case.largest_number } else { 0 };
            let allowed = fuel.saturating_add(FUEL_FOR_LITERALS * probe * probe).min(self.budget.fuel);
            match self.run_case(&case, allowed) {
                Ok(Verdict::Holds) => passed.cases += 1,
                Ok(Verdict::Fails) => return Err(self.failure(case, allowed)),
                Ok(Verdict::Stuck) => {
                    let problem = self.problem(format!("the law {name} does not compute"));
                    return Err(self
                        .with_arguments(problem, &case)
                        .note("its result rests on a term that has no body"));
                }
                Err(Stop::Fuel) if fuel < self.budget.fuel => {
                    passed.costly += 1;
                    let is_modest = case.largest_number <= MODEST.number && ceiling.length <= MODEST.length;
                    let floor = if is_modest { SMALLEST } else { MODEST };
                    let number = (case.largest_number / 3 * 2).max(floor.number);
                    ceiling = Size {
                        number: ceiling.number.min(number),
                        literal: ceiling.literal.min(number),
                        length: ceiling.length.min((ceiling.length * 3 / 4).max(floor.length)),
                    };
                    fuel = fuel.saturating_mul(if is_modest { 4 } else { 1 }).min(self.budget.fuel);
                }
                Err(stop) => return Err(self.with_arguments(self.law.stopped("testing", stop), &case)),
            }
        }
        Ok(passed)
    }

    fn case(&mut self, chooser: Chooser, size: Size) -> Attempt<Case> {
        self.planner.machine.refuel(self.budget);
        let (mut ty, mut arguments) = (self.planner.delay(self.law.definition.ty()), Vec::new());
        let mut sampler = Sampler::new(&mut self.planner, chooser, size, &self.literals);
        while arguments.len() < self.names.len()
            && let Some(domain) = sampler.planner.domain(&ty)?
        {
            let argument = sampler.sample(domain)?;
            ty = sampler.planner.given(ty, &argument.term)?;
            arguments.push(argument);
        }
        let largest_number = sampler.numbers.iter().copied().max().unwrap_or(0);
        Ok(Case { arguments, tape: sampler.chooser.tape, largest_number })
    }

    fn run_case(&mut self, case: &Case, fuel: u64) -> Result<Verdict, Stop> {
        let machine = &mut *self.planner.machine;
        machine.refuel(Budget { fuel, ..self.budget });
        let result = self.law.term().apply(case.arguments.iter().map(|argument| argument.term.clone()));
        // Variables stand for the two constructors of an encoded result, and a third for its carrier.
        let scope = (0..3).fold(List::default(), |scope, level| scope.push(Thunk::variable(level)));
        let result = match self.truth {
            Truth::Encoded(_) => result.apply([0, 2, 1].map(Term::variable)),
            Truth::Inductive(_) => result,
        };
        let result = machine.delay(machine.hold(result), &scope);
        let chosen = match machine.whnf(result)? {
            Value::Rigid(Head::Variable(level), _) => level as usize,
            Value::Rigid(Head::Constant(constant), _) => match constant.role() {
                Some(Role::Constructor(_, position)) => *position,
                _ => return Ok(Verdict::Stuck),
            },
            _ => return Ok(Verdict::Stuck),
        };
        let (Truth::Encoded(truth) | Truth::Inductive(truth)) = self.truth;
        Ok(if chosen == truth { Verdict::Holds } else { Verdict::Fails })
    }

    fn failure(&mut self, mut simplest: Case, fuel: u64) -> Diagnostic {
        let shrunk = shrink(simplest.tape.clone(), |chooser| {
            let case = match self.case(chooser, LARGEST) {
                Ok(case) if case.tape.is_simpler_than(&simplest.tape) => case,
                Err(Obstacle::Stopped(Stop::Interrupted)) => return Err(Stop::Interrupted),
                _ => return Ok(None),
            };
            match self.run_case(&case, fuel) {
                Ok(Verdict::Fails) => simplest = case,
                Err(Stop::Interrupted) => return Err(Stop::Interrupted),
                _ => return Ok(None),
            }
            Ok(Some(simplest.tape.clone()))
        });
        if let Err(stop) = shrunk {
            return self.law.stopped("testing", stop);
        }
        let problem = self.problem(format!("the law {} does not hold", self.law.definition.name()));
        self.with_arguments(problem, &simplest)
    }

    fn problem(&self, message: String) -> Diagnostic {
        Diagnostic::rejected(message).at(self.law.source.at(self.law.span))
    }

    fn obstructed(&self, obstacle: Obstacle) -> Diagnostic {
        let (ty, why) = match obstacle {
            Obstacle::Stopped(stop) => return self.law.stopped("testing", stop),
            Obstacle::Unsupported(ty, why) => (ty, why),
            Obstacle::Empty(ty) => (ty, "none was found"),
        };
        let ty = self.store.show(&ty, self.store.file_of(self.law).as_deref(), self.settings.style);
        self.problem(format!("cannot generate the arguments of {}", self.law.definition.name()))
            .note(format!("no value can be made of {ty}: {why}"))
    }

    fn with_arguments(&mut self, problem: Diagnostic, case: &Case) -> Diagnostic {
        if case.arguments.is_empty() {
            return problem;
        }
        self.planner.machine.refuel(self.budget);
        let mut lines = vec![format!("on these arguments, found with `--seed {}`:", self.settings.seed)];
        for (position, argument) in case.arguments.iter().enumerate() {
            let shown = self.show(argument);
            lines.push(match &*self.names[position] {
                "_" => format!("  argument {} = {shown}", position + 1),
                name => format!("  {name} = {shown}"),
            });
        }
        problem.note(lines.join("\n"))
    }

    /// What `henk eval` prints for a term that is stated to have this type.
    fn evaluated(&mut self, term: &Term, ty: &Term) -> Option<String> {
        let machine = &mut *self.planner.machine;
        let stated = machine.hold(Term::lambda("x", ty.clone(), Term::variable(0)).apply([term.clone()]));
        let definition = machine.define("an argument".into(), stated).ok()?;
        evaluate::show(self.store, &Item { definition, ..self.law.clone() }, self.settings.style).ok()
    }

    fn show(&mut self, sample: &Sample) -> String {
        let style = self.settings.style;
        match &sample.view {
            View::Value(ty) => self.evaluated(&sample.term, ty).unwrap_or_else(|| print(&sample.term, style)),
            View::Term => self.store.show(&sample.term, self.store.file_of(self.law).as_deref(), style),
            View::Cases(cases) => {
                let mut case = |(label, result): &(String, Sample)| {
                    format!("{label} {} {}", style.arrow(), deep(|| self.show(result)))
                };
                format!("{{{}}}", cases.iter().map(&mut case).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

/// Cases grow as the test goes on. Every other one keeps to small numbers, which often coincide.
fn size_of_case(done: u32, wanted: u32, ceiling: Size) -> Size {
    let grown = |most: u64| 2 + most * u64::from(done) / u64::from(wanted);
    let number = grown(if done.is_multiple_of(2) { MODEST.number } else { LARGEST.number });
    let length = grown(LARGEST.length as u64) as usize;
    Size { number: number.min(ceiling.number), literal: ceiling.literal, length: length.min(ceiling.length) }
}
