//! Constraints: work that waits until some metavariable is solved.

use std::rc::Rc;
use std::sync::Arc;

use super::{Context, Literal, Result, Source};
use crate::base::diagnostic::{Code, Fault};
use crate::base::source::Span;
use crate::kernel::{Definition, Family, NoEliminator};
use crate::surface::term::{Builtin, Local, Node, Scope, Term};

pub(super) struct Constraints {
    pub postponed: Vec<Postponed>,
    /// Of the work under way.
    pub origin: Rc<Origin>,
    /// Whether a constraint with several solutions is given the likeliest.
    pub is_guessing: bool,
    /// While this is set, arguments are not guessed from results; it says whether something was left undone.
    pub cautious: Option<bool>,
    /// A solution that was refused for its type, that type, and the one that it needed.
    pub misfit: Option<[Term; 3]>,
}

pub(super) struct Origin {
    pub span: Span,
    /// The expected type and the one found.
    pub types: Option<[Term; 2]>,
}

#[derive(Clone)]
pub(super) struct Postponed {
    constraint: Constraint,
    scope: Scope,
    pub origin: Rc<Origin>,
}

/// The first term of each but `Equal` is the metavariable that gets the result.
#[derive(Clone)]
pub(super) enum Constraint {
    Equal(Term, Term),
    TypeOf(Term, Term),
    /// With the sorts that choose it.
    Instance(Term, Generic, Vec<Term>),
    /// With its type.
    Literal(Term, Literal, Term),
}

/// A constant that comes once for each choice of sorts.
#[derive(Clone)]
pub enum Generic {
    Id,
    Sigma,
    Eliminator { family: Arc<Family>, recursive: bool },
}

impl Constraints {
    pub fn new(span: Span) -> Self {
        let origin = Rc::new(Origin { span, types: None });
        Self { postponed: Vec::new(), origin, is_guessing: false, cautious: None, misfit: None }
    }
}

impl Context<'_> {
    pub(super) fn postpone(&mut self, constraint: Constraint) {
        let (scope, origin) = (self.scope.clone(), self.constraints.origin.clone());
        self.constraints.postponed.push(Postponed { constraint, scope, origin });
    }

    pub fn postponed_count(&self) -> usize {
        self.constraints.postponed.len()
    }

    /// Names the place of the work that follows.
    pub fn work_at(&mut self, span: Span) {
        self.constraints.origin = Rc::new(Origin { span, types: None });
    }

    pub fn place(&self) -> Span {
        self.constraints.origin.span
    }

    /// Whether a variable may yet become a part of some solution.
    pub fn is_constrained(&self, local: &Local) -> bool {
        self.constraints.postponed.iter().any(|postponed| match &postponed.constraint {
            Constraint::Equal(left, right) => {
                [left, right].iter().any(|side| self.instantiate(side).mentions([local]))
            }
            _ => false,
        })
    }

    fn unify_at(&mut self, span: Span, expected: &Term, found: &Term) -> Result<bool> {
        self.constraints.origin = Rc::new(Origin { span, types: Some([expected.clone(), found.clone()]) });
        self.constraints.misfit = None;
        self.unify(expected, found)
    }

    /// Whether the types can be made equal. If not, nothing has changed.
    pub fn attempt(&mut self, span: Span, expected: &Term, found: &Term) -> Result<bool> {
        let before = self.checkpoint();
        let holds = self.unify_at(span, expected, found)?;
        if !holds {
            self.roll_back(&before);
        }
        Ok(holds)
    }

    /// Learns from the expected type what is certain. True, if nothing is left to compare.
    pub fn anticipate(&mut self, span: Span, expected: &Term, found: &Term) -> Result<bool> {
        self.constraints.cautious = Some(false);
        let holds = self.attempt(span, expected, found);
        Ok((self.constraints.cautious.take() == Some(false)) & holds?)
    }

    /// Makes the types equal, or fails with nothing changed.
    pub fn expect(&mut self, span: Span, expected: &Term, found: &Term) -> Result<()> {
        let before = self.checkpoint();
        if !self.unify_at(span, expected, found)? {
            let problem = self.mismatch();
            self.roll_back(&before);
            return Err(problem);
        }
        if self.metavariables.trail.len() > before.trail { self.solve_constraints() } else { Ok(()) }
    }

    /// Solves the constraints that have one solution.
    pub fn solve_constraints(&mut self) -> Result<()> {
        let mut before = None;
        while before.replace(self.metavariables.trail.len()) != Some(self.metavariables.trail.len()) {
            for postponed in std::mem::take(&mut self.constraints.postponed) {
                self.resume(postponed)?;
            }
        }
        Ok(())
    }

    /// Solves the constraints, one guess at a time where there is no single answer. Literals are guessed last.
    pub fn solve_by_guessing(&mut self) -> Result<()> {
        self.solve_constraints()?;
        for of_literals in [false, true, false] {
            let mut position = 0;
            while let Some(postponed) = self.constraints.postponed.get(position) {
                if matches!(postponed.constraint, Constraint::Literal(..)) && !of_literals {
                    position += 1;
                    continue;
                }
                let (before, mut later) =
                    (self.metavariables.trail.len(), self.constraints.postponed.split_off(position));
                self.constraints.is_guessing = true;
                let outcome = self.resume(later.remove(0));
                self.constraints.is_guessing = false;
                outcome?;
                position = self.constraints.postponed.len();
                self.constraints.postponed.append(&mut later);
                if self.metavariables.trail.len() > before {
                    self.solve_constraints()?;
                    position = 0;
                }
            }
        }
        Ok(())
    }

    /// Solves all that is left, and reports the holes and what cannot be inferred.
    pub fn finish(&mut self) -> Result<()> {
        self.solve_by_guessing()?;
        while let Some((sort, level)) = self.undecided_sort() {
            self.expect(self.place(), &sort, &Term::sort(level))?;
            self.solve_by_guessing()?;
        }
        self.report_unsolved();
        Ok(())
    }

    /// The sort of an eliminator that nothing has chosen, and the one to give it: `Type`, where that is allowed.
    fn undecided_sort(&self) -> Option<(Term, u32)> {
        self.constraints.postponed.iter().filter(|_| self.errors.is_empty()).find_map(|postponed| {
            let Constraint::Instance(_, Generic::Eliminator { family, .. }, sorts) = &postponed.constraint
            else {
                return None;
            };
            let sort = self.instantiate(&sorts[0]);
            let Node::Metavariable(metavariable) = sort.node() else { return None };
            let is_free = metavariable.substitution.is_empty() && !self.is_reserved(metavariable.id);
            is_free.then(|| (sort.clone(), family.reach.min(1)))
        })
    }

    pub(super) fn is_reserved(&self, id: usize) -> bool {
        matches!(self.metavariables.entries[id].source, Source::Reserved)
    }

    /// A constraint that fails is reported here, since the part that it came from is long done.
    fn resume(&mut self, Postponed { constraint, scope, origin }: Postponed) -> Result<()> {
        let outer = (
            std::mem::replace(&mut self.scope, scope),
            std::mem::replace(&mut self.constraints.origin, origin),
        );
        self.step()?;
        match self.solve_constraint(constraint.clone()) {
            Err(problem) if problem.fault == Fault::Rejected => {
                // After an error, a guess may well be wrong.
                if self.errors.is_empty() || !self.constraints.is_guessing {
                    self.report(*problem);
                }
                if let Constraint::Instance(result, ..) | Constraint::Literal(result, ..) = &constraint {
                    self.assign_reserved(result, &Term::error())?;
                }
            }
            outcome => outcome?,
        }
        (self.scope, self.constraints.origin) = outer;
        Ok(())
    }

    /// Solves a constraint, or postpones it.
    fn solve_constraint(&mut self, constraint: Constraint) -> Result<()> {
        let (result, value) = match &constraint {
            Constraint::Equal(left, right) => {
                return if self.unify(left, right)? { Ok(()) } else { Err(self.mismatch()) };
            }
            Constraint::TypeOf(result, term) => match self.type_of(term)? {
                Some(ty) => return self.solve_constraint(Constraint::Equal(result.clone(), ty)),
                None => (result, None),
            },
            Constraint::Instance(result, generic, sorts) => (result, self.choose(generic, sorts)?),
            Constraint::Literal(result, literal, ty) => (result, self.literal_at(literal, ty)?),
        };
        match value {
            Some(value) => self.assign_reserved(result, &value)?,
            None => self.postpone(constraint),
        }
        Ok(())
    }

    /// The result of a constraint: at once, or as a metavariable.
    pub(super) fn eventually(
        &mut self,
        ty: Option<Term>,
        constraint: impl FnOnce(Term) -> Constraint,
    ) -> Result<Term> {
        let result = self.metavariable(ty, Source::Reserved, self.place());
        self.solve_constraint(constraint(result.clone()))?;
        Ok(self.instantiate(&result))
    }

    pub fn eventual_type(&mut self, term: &Term) -> Result<Term> {
        Ok(self.type_of(term)?.unwrap_or_else(|| {
            let result = self.type_metavariable(self.place());
            self.postpone(Constraint::TypeOf(result.clone(), term.clone()));
            result
        }))
    }

    /// The weak head normal form of a type that is needed now, by guessing if need be.
    pub fn known_type(&mut self, ty: &Term) -> Result<Term> {
        let reduced = self.whnf(ty)?;
        if !self.is_blocked(&reduced)? {
            return Ok(reduced);
        }
        self.solve_by_guessing()?;
        self.whnf(ty)
    }

    /// The sort of a type, which is needed now.
    pub fn known_level(&mut self, span: Span, ty: &Term) -> Result<u32> {
        if let Some(level) = self.level_of(ty)? {
            return Ok(level);
        }
        self.solve_by_guessing()?;
        self.level_of(ty)?
            .ok_or_else(|| self.cannot_infer(span).note("give one, as in `(term : type)`").into())
    }

    pub fn instance(&mut self, generic: Generic, sorts: Vec<Term>) -> Result<Term> {
        self.eventually(None, |result| Constraint::Instance(result, generic, sorts))
    }

    fn choose(&mut self, generic: &Generic, sorts: &[Term]) -> Result<Option<Term>> {
        let mut levels = Vec::new();
        for sort in sorts {
            let reduced = self.whnf(sort)?;
            match reduced.node() {
                Node::Sort(level) => levels.push(*level),
                _ if reduced.is_error() => return Ok(Some(Term::error())),
                _ if self.is_blocked(&reduced)? => return Ok(None),
                _ => {
                    let problem = self.error(Code::NotAType, self.place(), "a type is needed here");
                    return Err(self.about_type(problem, sort, |sort| {
                        format!("what stands for one has the type `{sort}`")
                    }));
                }
            }
        }
        Ok(Some(match generic {
            Generic::Id => self.builtin(Builtin::Id(levels[0]))?,
            Generic::Sigma => self.builtin(Builtin::Sigma(levels[0], levels[1]))?,
            Generic::Eliminator { family, recursive } => {
                Term::constant(&self.eliminator_into(self.place(), family, levels[0], *recursive)?)
            }
        }))
    }

    pub fn eliminator_into(
        &mut self,
        span: Span,
        family: &Arc<Family>,
        level: u32,
        recursive: bool,
    ) -> Result<Arc<Definition>> {
        family.eliminator(level, recursive, self.host.budget).map_err(|cause| match cause {
            NoEliminator::OutOfReach => self.out_of_reach(span, family, level).into(),
            cause => Box::new(cause.into()),
        })
    }
}
