//! The state in which tests are written: the variables of a type, and which of them have values.

use std::sync::Arc;

use super::answer::{Answer, Outcomes, Question};
use crate::base::stack::deep;
use crate::compile::native::code::{Code, Entered, Level, Scope};
use crate::compile::native::entry::Traits;
use crate::compile::native::library::Library;
use crate::compile::native::lower::Lowerer;
use crate::compile::native::mode::Strategy;
use crate::compile::shape::{self, Class, Mention};
use crate::kernel::{Context, Definition, Family, Head, Machine, Name, Role, Stop, Thunk};

/// How many types one function's tests may look into. The rest is left to the caller.
const MOST_STEPS: usize = 20_000;

/// Where a variable that has no value is bound: outside everything else.
const MISSING: Level = Level(0);

pub type Written = Result<Answer, Stop>;

/// A function behind the tests of its type.
pub struct Guarded {
    pub code: Code,
    /// Those of the definitions that the tests compute with.
    pub traits: Traits,
    /// The conditions that are not tested.
    pub untested: Vec<String>,
}

pub struct Checker<'a, 't> {
    pub lowerer: Lowerer<'a, 't>,
    /// The one whose type is tested.
    pub definition: &'a Arc<Definition>,
    pub strategy: Strategy,
    pub context: Context<'t>,
    pub names: Vec<Name>,
    /// The type variables below this level are chosen by the caller, and stand for plain Erlang terms.
    pub parameters: u32,
    pub loops: Vec<OpenLoop<'t>>,
    /// The variables that stand for propositions, and are taken to be true or false.
    pub truths: Vec<(u32, bool)>,
    /// The premises of a constructor that is only being tried, as far as they are not known to hold. What
    /// computes with one could reach an impossible branch.
    pub unproved: Vec<u32>,
    /// Whether something has been taken to hold, and no remark says so yet.
    pub has_gap: bool,
    /// How many funs the value is a result of. No index is recovered from such a value.
    pub funs: usize,
    pub untested: Vec<String>,
    /// The propositions that the test under way may find false.
    pub needs: Vec<String>,
    /// The nested families whose fields are being looked into, with their parameters.
    entered: Vec<(&'t Family, Vec<Thunk<'t>>)>,
    pub searches: Vec<Search<'t>>,
    pub steps: usize,
}

/// A closed function that finds an index, and what writing it cost.
#[derive(Clone)]
pub struct Search<'t> {
    pub key: Key<'t>,
    /// Which of the export's parameters had values.
    pub known: Vec<bool>,
    /// None if it would never find one.
    pub function: Option<Code>,
    pub outcomes: Outcomes,
    pub has_gap: bool,
    pub steps: usize,
}

/// A recursive function that is being written.
pub struct OpenLoop<'t> {
    pub key: Key<'t>,
    pub function: Level,
    /// What its own calls are taken to give.
    pub outcomes: Outcomes,
    pub funs: usize,
    /// The variables that the branch under way has called it on.
    pub visited: Vec<u32>,
}

/// What a recursive function is for.
#[derive(Clone)]
pub struct Key<'t> {
    pub question: Question,
    pub head: Head<'t>,
    pub modes: Vec<Mode<'t>>,
}

impl Key<'_> {
    pub fn is_nested(&self) -> bool {
        let role = if let Head::Constant(head) = self.head { head.role() } else { None };
        matches!(role, Some(Role::Family(family)) if family.is_nested())
    }
}

/// How an argument of a type reaches the code that tests it.
#[derive(Clone)]
pub enum Mode<'t> {
    /// The code is written for this very argument.
    Fixed(Thunk<'t>),
    Passed,
    Unknown,
    Proof,
}

/// A value, or an erased proof, that must have a type.
pub struct Goal<'t> {
    pub ty: Thunk<'t>,
    pub value: Option<Level>,
}

impl<'a, 't> Checker<'a, 't> {
    pub fn new(
        library: &'a Library<'a>,
        machine: &'a mut Machine<'t>,
        definition: &'a Arc<Definition>,
        strategy: Strategy,
    ) -> Self {
        let (context, names, loops, truths, untested, entered, unproved) = Default::default();
        let lowerer = Lowerer::new(library, machine);
        let (parameters, has_gap, funs, steps) = Default::default();
        Self {
            lowerer,
            definition,
            strategy,
            context,
            names,
            parameters,
            loops,
            truths,
            unproved,
            has_gap,
            funs,
            untested,
            needs: Vec::new(),
            entered,
            searches: Vec::new(),
            steps,
        }
    }

    pub fn run(mut self, write: impl FnOnce(&mut Self) -> Result<Code, Stop>) -> Result<Guarded, Stop> {
        let code = self.under(1, |this, _| write(this).map(Answer::test))?.code.apply(vec![Code::erased()]);
        Ok(Guarded { code, traits: self.lowerer.traits, untested: self.untested })
    }

    pub fn machine(&mut self) -> &mut Machine<'t> {
        self.lowerer.machine
    }

    pub fn scope(&mut self) -> &mut Scope {
        &mut self.lowerer.scope
    }

    pub fn is_exhausted(&mut self) -> bool {
        self.steps += 1;
        self.steps > MOST_STEPS
    }

    /// Takes this many steps, if there are enough left. They also bound the size of the code.
    pub fn afford(&mut self, steps: usize) -> bool {
        let has_enough = self.steps + steps <= MOST_STEPS;
        self.steps += if has_enough { steps } else { 0 };
        has_enough
    }

    pub fn is_inside_nested(&self) -> bool {
        !self.entered.is_empty()
    }

    /// The answer for what cannot be decided.
    pub fn gap(&mut self, question: Question) -> Written {
        self.has_gap |= question == Question::Holds;
        Ok(question.vacuous())
    }

    /// Also tells whether the job left a gap, which is then no longer pending.
    pub fn watching<T>(&mut self, job: impl FnOnce(&mut Self) -> Result<T, Stop>) -> Result<(T, bool), Stop> {
        let outer = std::mem::take(&mut self.has_gap);
        let result = job(self)?;
        Ok((result, std::mem::replace(&mut self.has_gap, outer)))
    }

    /// Adds a variable to the context, and gives it.
    pub fn bind(&mut self, name: &Name, ty: Thunk<'t>, value: Option<Level>) -> Thunk<'t> {
        self.context = self.context.bind(ty);
        self.names.push(name.clone());
        self.lowerer.levels.push(value.unwrap_or(MISSING));
        Thunk::variable(self.context.depth() - 1)
    }

    /// Moves to a longer context, whose new variables have no values.
    pub fn extend(&mut self, context: &Context<'t>) {
        self.context = context.clone();
        self.names.resize(context.depth() as usize, "_".into());
        self.lowerer.levels.resize(context.depth() as usize, MISSING);
    }

    pub fn learn(&mut self, variable: u32, value: Level) {
        self.lowerer.levels[variable as usize] = value;
        self.lowerer.scope.suggest(value, &self.names[variable as usize]);
    }

    pub fn value_of(&self, variable: u32) -> Option<Level> {
        Some(self.lowerer.levels[variable as usize]).filter(|level| level.0 != MISSING.0)
    }

    /// Looks into a family, unless it is nested and this is already inside it.
    pub fn entering<T>(
        &mut self,
        family: &'t Family,
        parameters: &[Thunk<'t>],
        job: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        for (_, open) in self.entered.iter().filter(|(other, _)| std::ptr::eq(*other, family)) {
            if self.lowerer.machine.all_convertible(self.context.depth(), open, parameters)? {
                return Ok(None);
            }
        }
        let outer = self.entered.len();
        self.entered.extend(family.is_nested().then(|| (family, parameters.to_vec())));
        let result = job(self);
        self.entered.truncate(outer);
        result.map(Some)
    }

    /// Forgets afterwards what the job binds and learns.
    pub fn scoped<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let (context, levels) = (self.context.clone(), self.lowerer.levels.clone());
        let result = deep(|| job(self));
        self.names.truncate(levels.len());
        (self.context, self.lowerer.levels) = (context, levels);
        result
    }

    pub fn lambda(
        &mut self,
        entered: Entered,
        count: usize,
        body: impl FnOnce(&mut Self, &[Level]) -> Written,
    ) -> Written {
        let opened = self.scope().open(entered);
        let levels: Vec<_> = (0..count).map(|_| self.scope().bind("_".into())).collect();
        let answer = self.scoped(|this| body(this, &levels))?;
        Ok(answer.map(|body| self.scope().close(opened, body, false)))
    }

    /// A λ that is entered once.
    pub fn under(&mut self, count: usize, body: impl FnOnce(&mut Self, &[Level]) -> Written) -> Written {
        self.lambda(Entered::Once, count, body)
    }

    pub fn define(&mut self, value: Code, body: impl FnOnce(&mut Self, Level) -> Written) -> Written {
        Ok(self.under(1, |this, given| body(this, given[0]))?.map(|body| body.apply(vec![value])))
    }

    /// The first domain of a function type, and its binder's name.
    pub fn domain(&mut self, ty: &Thunk<'t>) -> Result<Option<(&'t Name, Thunk<'t>)>, Stop> {
        Ok(shape::arrow(self.lowerer.machine, &self.context, ty)?.map(|arrow| (arrow.name, arrow.domain)))
    }

    /// What is left of a function type after these arguments.
    pub fn instantiate(&mut self, ty: Thunk<'t>, arguments: &[Thunk<'t>]) -> Result<Thunk<'t>, Stop> {
        Ok(shape::found_type(self.machine().instantiate(ty.clone(), arguments.iter().cloned()))?
            .unwrap_or(ty))
    }

    pub fn class(&mut self, ty: &Thunk<'t>) -> Result<Class, Stop> {
        shape::class(self.lowerer.machine, &self.context, ty)
    }

    pub fn mentions(&mut self, value: &Thunk<'t>, variable: u32) -> Result<bool, Stop> {
        Ok(shape::mention(self.lowerer.machine, variable, self.context.depth(), value)? != Mention::None)
    }

    pub fn are_equal(&mut self, left: &Thunk<'t>, right: &Thunk<'t>) -> Result<bool, Stop> {
        self.lowerer.machine.convertible(self.context.depth(), left.clone(), right.clone())
    }

    pub fn type_of(&mut self, value: &Thunk<'t>) -> Result<Option<Thunk<'t>>, Stop> {
        let machine = &mut *self.lowerer.machine;
        let term = machine.quote(self.context.depth(), value.clone(), &|_| true)?;
        shape::found_type(machine.type_of(&self.context, machine.hold(term)))
    }

    /// The code of a term, unless it needs a variable that has no value, an unproved premise or a postulate.
    pub fn compute(&mut self, value: &Thunk<'t>) -> Result<Option<Code>, Stop> {
        let Some(ty) = self.type_of(value)? else { return Ok(None) };
        let lowerer = &mut self.lowerer;
        let term = lowerer.machine.quote(self.context.depth(), value.clone(), &|_| true)?;
        if self.unproved.iter().any(|premise| term.mentions(self.context.depth() - 1 - premise)) {
            return Ok(None);
        }
        let (traits, missed): (Traits, _) = (lowerer.traits, lowerer.scope.mentions(MISSING));
        let code = lowerer.argument(&self.context, lowerer.machine.hold(term), ty)?;
        if lowerer.traits.may_refuse || lowerer.scope.mentions(MISSING) > missed {
            lowerer.traits = traits;
            return Ok(None);
        }
        Ok(Some(code))
    }
}
