//! Running one law on many cases, and reporting the simplest on which it fails.

use std::mem::discriminant;

use fastrand::Rng;

use super::choices::{Chooser, Tape, shrink};
use super::judge::{Judge, Verdict, signature};
use super::literals::Literals;
use super::plan::{Attempt, Obstacle, Planner};
use super::sample::{Sample, Sampler, View};
use super::size::{LARGEST, MODEST, Probe, SMALLEST, Size};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stack::deep;
use crate::compile::evaluate;
use crate::compile::native::{Native, Runner};
use crate::core::{Style, print};
use crate::kernel::{Arena, Budget, Machine, Name, Stop, Term};
use crate::store::{Item, Store};

/// Church numerals are unary, so a law can be cheap on 5 and hopeless on 50. A case gets this many
/// steps at first; one that needs more is set aside, and later cases are made smaller.
const FIRST_FUEL: u64 = 200_000;
/// A case may go beyond its size to probe a literal. It then gets this times the square of its
/// largest number as well, which pays for comparing that number.
const FUEL_FOR_LITERALS: u64 = 40;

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
pub fn test(store: &Store, native: &Native<'_>, law: &Item, settings: &Settings) -> Result<Passed> {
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
    let mut judge = Judge { runner: Runner::new(native, law), truth, budget };
    let literals = Literals::of(law.definition.body(), &mut judge, planner.machine)
        .map_err(|stop| law.stopped("testing", stop))?;
    let seed = blake3::Hasher::new()
        .update(&settings.seed.to_le_bytes())
        .update(law.definition.name().as_bytes())
        .finalize();
    let random =
        Rng::with_seed(seed.as_bytes().iter().take(8).fold(0, |seed, byte| seed << 8 | u64::from(*byte)));
    let mut trial = Trial { store, law, settings, planner, judge, names, literals, random, reach: u128::MAX };
    let (passed, ceiling) = trial.run_small()?;
    trial.run_large(ceiling)?;
    Ok(passed)
}

struct Trial<'a, 't> {
    store: &'a Store,
    law: &'a Item,
    settings: &'a Settings,
    planner: Planner<'a, 't>,
    judge: Judge<'a, 't>,
    names: Vec<Name>,
    literals: Literals,
    random: Rng,
    /// The kernel has run out of fuel on a large case with a number above this, and is spared others like it.
    reach: u128,
}

struct Case {
    arguments: Vec<Sample>,
    tape: Tape,
    largest_number: u128,
}

impl Trial<'_, '_> {
    /// The cases that the kernel must finish. Also gives the size that it could afford.
    fn run_small(&mut self) -> Result<(Passed, Size)> {
        let budget = self.judge.budget;
        let (wanted, mut fuel) = match self.names.is_empty() {
            true => (1, budget.fuel),
            false => (self.settings.cases, FIRST_FUEL.min(budget.fuel)),
        };
        let (mut passed, mut ceiling) = (Passed { cases: 0, costly: 0 }, LARGEST);
        let mut misses = 0;
        while passed.cases < wanted {
            // Small values meet a condition more often, and larger ones may be needed to meet it at all.
            let stage = if misses == 0 { passed.cases } else { self.random.u32(..wanted) };
            let (size, chooser) =
                (Size::of_case(stage, wanted, ceiling), Chooser::random(self.random.fork()));
            let case = match self.case(chooser, budget.fuel, |_| size) {
                Err(Obstacle::Empty(_)) if misses < MISSES => {
                    misses += 1;
                    continue;
                }
                case => case.map_err(|obstacle| self.obstructed(obstacle))?,
            };
            misses = 0;
            let largest = case.largest_number as u64;
            let probe = if largest > size.number { largest } else { 0 };
            let allowed = fuel.saturating_add(FUEL_FOR_LITERALS * probe * probe).min(budget.fuel);
            match self.verdict(&case, allowed) {
                Ok((Some(Verdict::Holds), true)) => passed.cases += 1,
                Ok((Some(Verdict::Holds) | None, _)) if fuel < budget.fuel => {
                    passed.costly += 1;
                    let is_modest = largest <= MODEST.number && ceiling.length <= MODEST.length;
                    ceiling = ceiling.below(largest, if is_modest { SMALLEST } else { MODEST });
                    fuel = fuel.saturating_mul(if is_modest { 4 } else { 1 }).min(budget.fuel);
                }
                Ok((Some(Verdict::Holds) | None, _)) => return Err(self.stopped(Stop::Fuel, &case)),
                Ok((Some(verdict), _)) => return Err(self.failure(case, verdict, allowed)),
                Err(stop) => return Err(self.stopped(stop, &case)),
            }
        }
        Ok((passed, ceiling))
    }

    /// The law's constants, and then as many cases again with large numbers: in each argument in turn, and then in all.
    /// Each turn finds out how many bits it can afford, since a law may count up to one argument and only compare another.
    fn run_large(&mut self, ceiling: Size) -> Result<()> {
        let (wanted, count) = (self.settings.cases, self.names.len());
        let mut turns: Vec<_> = (0..count).map(Some).chain([None]).map(|focus| (focus, u128::BITS)).collect();
        for probe in Probe::around(&self.literals.numbers).into_iter().filter(|_| count > 0) {
            for (focus, bits) in turns.iter_mut().filter(|(_, bits)| probe.number.ilog2() < *bits) {
                let small = Size::of_case(0, wanted, ceiling);
                self.try_large(small, *focus, bits, Some(probe))?;
            }
        }
        let mut done = 0;
        for attempt in 0..wanted.saturating_mul(4) as usize {
            turns.retain(|(_, bits)| count > 0 && *bits > ceiling.number.ilog2());
            let Some(turn) = attempt.checked_rem(turns.len()).filter(|_| done < wanted) else { break };
            let (focus, bits) = &mut turns[turn];
            done += u32::from(self.try_large(Size::of_case(done, wanted, ceiling), *focus, bits, None)?);
        }
        Ok(())
    }

    /// Whether a case with large numbers in this argument, or in all, was run. If it costs too much, `bits` falls.
    fn try_large(
        &mut self,
        small: Size,
        focus: Option<usize>,
        bits: &mut u32,
        probe: Option<Probe>,
    ) -> Result<bool> {
        let (fuel, large) = (FIRST_FUEL.min(self.judge.budget.fuel), Size { bits: *bits, probe, ..small });
        let size = |position| if focus.is_none_or(|focus| focus == position) { large } else { small };
        let chooser = Chooser::random(self.random.fork());
        let spent = match self.case(chooser, fuel, size) {
            Ok(case) if case.largest_number <= small.number.into() => return Ok(false),
            Ok(case) => match self.verdict(&case, fuel).map_err(|stop| self.stopped(stop, &case))? {
                (Some(Verdict::Holds), by_kernel) => {
                    self.reach = self.reach.min(if by_kernel { u128::MAX } else { case.largest_number / 2 });
                    return Ok(true);
                }
                (Some(verdict), _) => return Err(self.failure(case, verdict, fuel)),
                (None, _) => u128::BITS - case.largest_number.leading_zeros(),
            },
            Err(Obstacle::Empty(_)) => return Ok(false),
            // A type depends on the number, as the length of a vector does.
            Err(Obstacle::Unsupported(..) | Obstacle::Stopped(Stop::Fuel)) => *bits / 2,
            Err(Obstacle::Stopped(stop)) => return Err(self.law.stopped("testing", stop)),
        };
        *bits = spent.min(*bits) * 7 / 8;
        Ok(false)
    }

    /// `size` is asked for each argument, by its position.
    fn case(&mut self, chooser: Chooser, fuel: u64, size: impl Fn(usize) -> Size) -> Attempt<Case> {
        self.planner.machine.refuel(Budget { fuel, ..self.judge.budget });
        let (mut ty, mut arguments) = (self.planner.delay(self.law.definition.ty()), Vec::new());
        let mut sampler = Sampler::new(&mut self.planner, chooser, &self.literals);
        while arguments.len() < self.names.len()
            && let Some(domain) = sampler.planner.domain(&ty)?
        {
            let argument = sampler.sample(domain, size(arguments.len()))?;
            ty = sampler.planner.given(ty, &argument.term)?;
            arguments.push(argument);
        }
        let largest_number = sampler.numbers.iter().copied().max().unwrap_or(0);
        Ok(Case { arguments, tape: sampler.chooser.tape, largest_number })
    }

    fn verdict(&mut self, case: &Case, fuel: u64) -> Result<(Option<Verdict>, bool), Stop> {
        let call = self.law.term().apply(case.arguments.iter().map(|argument| argument.term.clone()));
        self.judge.verdict(
            self.planner.machine,
            &call,
            if case.largest_number > self.reach { 0 } else { fuel },
        )
    }

    fn failure(&mut self, mut simplest: Case, mut verdict: Verdict, fuel: u64) -> Diagnostic {
        let name = self.law.definition.name();
        if !matches!(verdict, Verdict::Stuck)
            && let Err(stop) = self.shrink(&mut simplest, &mut verdict, fuel)
        {
            return self.law.stopped("testing", stop);
        }
        let (message, note) = match verdict {
            Verdict::Holds | Verdict::Fails => (format!("the law {name} does not hold"), None),
            Verdict::FailsNatively => (
                format!("the law {name} does not hold"),
                Some(
                    "the native code gives false; these numbers are too large for the kernel to confirm it"
                        .into(),
                ),
            ),
            Verdict::Stuck => (
                format!("the law {name} does not compute"),
                Some("its result rests on a term that has no body".into()),
            ),
            Verdict::Disagreement(how) => (
                format!("the kernel and the native code disagree on the law {name}"),
                Some(format!("{how}; this is a bug in henk, and extracted code may be wrong")),
            ),
        };
        note.into_iter().fold(self.with_arguments(self.problem(message), &simplest), Diagnostic::note)
    }

    /// Looks for a simpler case that fails in the same way, or that the kernel confirms.
    fn shrink(&mut self, simplest: &mut Case, verdict: &mut Verdict, fuel: u64) -> Result<(), Stop> {
        shrink(simplest.tape.clone(), |chooser| {
            let case = match self.case(chooser, fuel, |_| LARGEST) {
                Ok(case) if case.tape.is_simpler_than(&simplest.tape) => case,
                Err(Obstacle::Stopped(Stop::Interrupted)) => return Err(Stop::Interrupted),
                _ => return Ok(None),
            };
            let found = match self.verdict(&case, fuel) {
                Ok((found, false)) => {
                    self.reach = self.reach.min((case.largest_number / 2).max(LARGEST.literal.into()));
                    found
                }
                Ok((found, true)) => found,
                Err(Stop::Interrupted) => return Err(Stop::Interrupted),
                Err(_) => None,
            };
            let is_alike = |found: &Verdict| {
                discriminant(found) == discriminant(verdict)
                    || matches!((&*verdict, found), (Verdict::FailsNatively, Verdict::Fails))
            };
            let Some(found) = found.filter(is_alike) else { return Ok(None) };
            (*simplest, *verdict) = (case, found);
            Ok(Some(simplest.tape.clone()))
        })
    }

    fn stopped(&mut self, stop: Stop, case: &Case) -> Diagnostic {
        self.with_arguments(self.law.stopped("testing", stop), case)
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
        self.planner.machine.refuel(self.judge.budget);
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
