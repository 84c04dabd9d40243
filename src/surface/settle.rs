//! Work that waits for unknowns to be solved, and what is said when it cannot be done.

use std::rc::Rc;
use std::sync::Arc;

use super::builtin::Builtin;
use super::library::short_name;
use super::literal::Literal;
use super::local::{Local, Scope};
use super::recursion::Call;
use super::state::{Elaborator, Purpose, Result};
use super::term::{Node, Term};
use crate::diagnostic::Diagnostic;
use crate::kernel::{Definition, Family, NoEliminator};
use crate::source::Span;

pub struct Origin {
    pub span: Span,
    /// The expected type and the one found.
    pub types: Option<[Term; 2]>,
}

pub struct Pending {
    task: Task,
    scope: Scope,
    origin: Rc<Origin>,
}

/// The first term of each but `Equal` is the unknown that gets the result.
#[derive(Clone)]
pub enum Task {
    Equal(Term, Term),
    TypeOf(Term, Term),
    /// With the sorts that choose it.
    Instance(Term, Generic, Vec<Term>),
    /// With its type.
    Literal(Term, Literal, Term),
    Call(Term, Rc<Call>),
}

/// A constant that comes once for each choice of sorts.
#[derive(Clone)]
pub enum Generic {
    Id,
    Sigma,
    Eliminator { family: Arc<Family>, recursive: bool },
}

impl Pending {
    pub fn compares_under(&self, local: &Local) -> bool {
        matches!(self.task, Task::Equal(..)) && self.scope.holds(local)
    }
}

impl Elaborator<'_> {
    pub fn defer(&mut self, task: Task) {
        self.pending.push(Pending { task, scope: self.scope.clone(), origin: self.origin.clone() });
    }

    /// Names the place of the work that follows.
    pub fn work_at(&mut self, span: Span) {
        self.origin = Rc::new(Origin { span, types: None });
    }

    /// Whether the types can be made equal. If not, nothing has changed.
    pub fn attempt(&mut self, span: Span, expected: &Term, found: &Term) -> Result<bool> {
        self.origin = Rc::new(Origin { span, types: Some([expected.clone(), found.clone()]) });
        self.clue = None;
        let before = self.checkpoint();
        let holds = self.unify(expected, found)?;
        if !holds {
            self.roll_back(&before);
        }
        Ok(holds)
    }

    pub fn expect(&mut self, span: Span, expected: &Term, found: &Term) -> Result<()> {
        self.origin = Rc::new(Origin { span, types: Some([expected.clone(), found.clone()]) });
        self.clue = None;
        let before = self.trail.len();
        if !self.unify(expected, found)? {
            return Err(self.mismatch());
        }
        if self.trail.len() > before { self.wake() } else { Ok(()) }
    }

    /// Does the pending work that can be done.
    pub fn wake(&mut self) -> Result<()> {
        let mut before = None;
        while before.replace(self.trail.len()) != Some(self.trail.len()) {
            for pending in std::mem::take(&mut self.pending) {
                self.resume(pending)?;
            }
        }
        Ok(())
    }

    /// Does the pending work, one guess at a time where there is no single answer. Literals are guessed last.
    pub fn force(&mut self) -> Result<()> {
        self.wake()?;
        for of_literals in [false, true, false] {
            let mut position = 0;
            while let Some(pending) = self.pending.get(position) {
                if matches!(pending.task, Task::Literal(..)) && !of_literals {
                    position += 1;
                    continue;
                }
                let (before, mut later) = (self.trail.len(), self.pending.split_off(position));
                self.forcing = true;
                let outcome = self.resume(later.remove(0));
                self.forcing = false;
                outcome?;
                position = self.pending.len();
                self.pending.append(&mut later);
                if self.trail.len() > before {
                    self.wake()?;
                    position = 0;
                }
            }
        }
        Ok(())
    }

    fn resume(&mut self, Pending { task, scope, origin }: Pending) -> Result<()> {
        let outer = (std::mem::replace(&mut self.scope, scope), std::mem::replace(&mut self.origin, origin));
        self.step()?;
        self.perform(task)?;
        (self.scope, self.origin) = outer;
        Ok(())
    }

    /// Does a task, or defers it.
    pub fn perform(&mut self, task: Task) -> Result<()> {
        let (result, value) = match &task {
            Task::Equal(left, right) => {
                return if self.unify(left, right)? { Ok(()) } else { Err(self.mismatch()) };
            }
            Task::TypeOf(result, term) => match self.type_of(term)? {
                Some(ty) => return self.perform(Task::Equal(result.clone(), ty)),
                None => (result, None),
            },
            Task::Instance(result, generic, sorts) => (result, self.choose(generic, sorts)?),
            Task::Literal(result, literal, ty) => (result, self.literal_at(literal, ty)?),
            Task::Call(result, call) => (result, self.hypothesis(call)?),
        };
        match value {
            Some(value) => self.fulfil(result, &value)?,
            None => self.defer(task),
        }
        Ok(())
    }

    /// The result of a task: at once, or as an unknown.
    pub fn eventually(&mut self, ty: Option<Term>, task: impl FnOnce(Term) -> Task) -> Result<Term> {
        let result = self.unknown(ty, Purpose::Reserved, self.origin.span);
        self.perform(task(result.clone()))?;
        Ok(self.fill(&result))
    }

    pub fn eventual_type(&mut self, term: &Term) -> Result<Term> {
        Ok(self.type_of(term)?.unwrap_or_else(|| {
            let result = self.unknown_type(self.origin.span);
            self.defer(Task::TypeOf(result.clone(), term.clone()));
            result
        }))
    }

    pub fn instance(&mut self, generic: Generic, sorts: Vec<Term>) -> Result<Term> {
        self.eventually(None, |result| Task::Instance(result, generic, sorts))
    }

    fn choose(&mut self, generic: &Generic, sorts: &[Term]) -> Result<Option<Term>> {
        let mut levels = Vec::new();
        for sort in sorts {
            let exposed = self.expose(sort)?;
            match exposed.node() {
                Node::Sort(level) => levels.push(*level),
                _ if self.is_blocked(&exposed)? => return Ok(None),
                _ => {
                    let note = format!("what stands for one has the type `{}`", self.show(sort));
                    return Err(self.error(self.origin.span, "a type is needed here").note(note).into());
                }
            }
        }
        Ok(Some(match generic {
            Generic::Id => self.builtin(Builtin::Id(levels[0]))?,
            Generic::Sigma => self.builtin(Builtin::Sigma(levels[0], levels[1]))?,
            Generic::Eliminator { family, recursive } => {
                Term::constant(&self.eliminator_into(self.origin.span, family, levels[0], *recursive)?)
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

    fn out_of_reach(&mut self, span: Span, family: &Family, level: u32) -> Diagnostic {
        let (name, sort) = (short_name(&family.definition), self.show(&Term::sort(level)));
        if family.sort == 0 {
            let note = format!(
                "`{name}` is in `Prop`, and the result's type is in `{sort}`; that is allowed only for a \
                 proposition with no constructor, or with one whose fields are all proofs"
            );
            return self.error(span, "a proof can be inspected only to make another proof").note(note);
        }
        let note = format!(
            "`{name}` is in `Type` but has a field in a higher sort, so it cannot be eliminated into `{sort}`; \
             declare it in `Type2` or above"
        );
        self.error(span, "a large type in `Type` cannot be inspected to make a type").note(note)
    }

    fn mismatch(&mut self) -> Box<Diagnostic> {
        let (problem, clue) = (self.error(self.origin.span, "type mismatch"), self.clue.take());
        Box::new(self.comparison().into_iter().chain(clue).fold(problem, Diagnostic::note))
    }

    fn comparison(&mut self) -> Option<String> {
        let [expected, found] = self.origin.types.clone()?;
        let [expected, found] = self.show_pair([&expected, &found]);
        Some(format!("expected {expected}\n   found {found}"))
    }

    /// Fails unless every unknown has been solved.
    pub fn finish(&mut self) -> Result<()> {
        self.force()?;
        if let Some(hole) = self.holes().into_iter().next() {
            return Err(hole.into());
        }
        if let Some(Task::Call(_, call)) =
            self.pending.iter().map(|pending| &pending.task).find(|task| matches!(task, Task::Call(..)))
        {
            return Err(self.unjustified(call.span).into());
        }
        let unsolved = self.unknowns.iter().enumerate().find_map(|(id, entry)| match &entry.purpose {
            Purpose::Inferred(what) if entry.solution.is_none() => Some((id, format!("cannot infer {what}"))),
            _ => None,
        });
        let waiting = self.pending.first().map(|pending| pending.origin.clone());
        let problem = match (unsolved, &waiting) {
            (Some((id, message)), _) => self.goal(id, message),
            (None, Some(origin)) => self.error(origin.span, "cannot infer the types here"),
            (None, None) => return Ok(()),
        };
        let comparison = waiting.and_then(|origin| {
            self.origin = origin;
            self.comparison()
        });
        let note =
            comparison.map(|comparison| format!("these types could not be compared yet:\n{comparison}"));
        Err(note.into_iter().fold(problem, Diagnostic::note).into())
    }

    /// An error for each place that has a `?hole`.
    pub fn holes(&mut self) -> Vec<Diagnostic> {
        let holes = self.unknowns.iter().enumerate().filter_map(|(id, entry)| match &entry.purpose {
            Purpose::Hole(name) => {
                Some((entry.span.start, id, format!("the hole `?{name}` is still to be filled")))
            }
            _ => None,
        });
        let mut holes: Vec<_> = holes.collect();
        holes.sort();
        holes.dedup_by_key(|(start, ..)| *start);
        holes.into_iter().map(|(_, id, message)| self.goal(id, message)).collect()
    }
}
