//! Pattern unification. What it cannot decide yet is postponed.

use super::constraint::Constraint;
use super::metavariable::Change;
use super::{ClosedEquations, Context, Result, stopped};
use crate::base::diagnostic::Code;
use crate::base::stack::deep;
use crate::kernel::{self, Arena, Budget, List, Role, Stop};
use crate::surface::term::{Local, Metavariable, Node, Substitution, Term, lower};

/// The steps that a closed equation is given before it may be assumed.
const QUICK: u64 = 30_000;

/// What stands in the way of a solution.
#[derive(Default)]
struct Obstacles {
    /// Variables that it may not use.
    escaping: Vec<Local>,
    is_cyclic: bool,
    is_ambiguous: bool,
    metavariables: Vec<Metavariable>,
}

impl Context<'_> {
    /// Whether two terms are equal as they stand.
    pub fn are_equal(&mut self, left: &Term, right: &Term) -> Result<bool> {
        let (before, cautious) = (self.checkpoint(), self.constraints.cautious.take());
        let closed_equations = std::mem::take(&mut self.closed_equations);
        let holds = self.unify(left, right);
        (self.constraints.cautious, self.closed_equations) = (cautious, closed_equations);
        let holds = holds?;
        let is_outright = self.metavariables.trail.len() == before.trail
            && self.constraints.postponed.len() == before.postponed;
        self.roll_back(&before);
        Ok(holds && is_outright)
    }

    /// False if the terms cannot be made equal.
    pub fn unify(&mut self, left: &Term, right: &Term) -> Result<bool> {
        if left.is(right) {
            return Ok(true);
        }
        let key = [left.address(), right.address()];
        if let Some((verdict, _)) = self.caches.verdicts.get(&key) {
            return Ok(*verdict);
        }
        let (steps, is_cautious) = (self.steps, self.constraints.cautious.is_some());
        let is_large = is_large_type(left) && is_large_type(right);
        if is_large && self.caches.unified.contains_key(&(key, is_cautious)) {
            self.constraints.cautious = is_cautious.then_some(true);
            return Ok(true);
        }
        let verdict = deep(|| self.compare(left.clone(), right.clone()))?;
        if self.steps > steps + 16 && !left.has_metavariables() && !right.has_metavariables() {
            self.caches.verdicts.insert(key, (verdict, [left.clone(), right.clone()]));
        } else if is_large && verdict {
            self.caches.unified.insert((key, is_cautious), [left.clone(), right.clone()]);
        }
        Ok(verdict)
    }

    fn compare(&mut self, mut left: Term, mut right: Term) -> Result<bool> {
        loop {
            self.step()?;
            (left, right) = (self.whnf_core(&left)?, self.whnf_core(&right)?);
            match (left.node(), right.node()) {
                _ if left.is(&right) => return Ok(true),
                _ if left.is_flexible() || right.is_flexible() => {
                    return self.compare_flexible(&left, &right);
                }
                _ if left.is_error() || right.is_error() => return Ok(true),
                (Node::Pi(left), Node::Pi(right)) => {
                    return Ok(self.unify(&left.domain, &right.domain)?
                        && self.scoped(|this| {
                            let (local, body) = this.open(left);
                            this.unify(&body, &right.body.instantiate(&[local.term()]))
                        })?);
                }
                (Node::Lambda(binder), _) | (_, Node::Lambda(binder)) => {
                    return self.scoped(|this| {
                        let variable = [this.open(binder).0.term()];
                        this.unify(&left.call(&variable), &right.call(&variable))
                    });
                }
                _ => {}
            }
            let heights = [height(&left), height(&right)];
            if let Some(verdict) = self.compare_closed(&left, &right)? {
                return Ok(verdict);
            }
            if let Some(rests) = self.cancel(&left, &right)? {
                [left, right] = rests;
                continue;
            }
            let is_alike = left.has_same_head(&right);
            let eliminates =
                matches!(left.definition().and_then(|head| head.role()), Some(Role::Eliminator(_)));
            if is_alike && heights[0].is_none() && !eliminates {
                return self.unify_all(&left.arguments(), &right.arguments());
            }
            if is_alike {
                // Equal arguments are a guess, since the function need not be injective.
                let before = self.checkpoint();
                let holds = self.unify_all(&left.arguments(), &right.arguments())?;
                let is_rash =
                    self.constraints.cautious.is_some() && self.metavariables.trail.len() > before.trail;
                if holds
                    && !is_rash
                    && (self.constraints.is_guessing || self.constraints.postponed.len() == before.postponed)
                {
                    return Ok(true);
                }
                self.roll_back(&before);
                if holds && !is_rash {
                    return Ok(self.postpone_equation(&left, &right));
                }
            }
            let are_stuck =
                is_alike && self.stuck_operand(&left)?.is_some() && self.stuck_operand(&right)?.is_some();
            if are_stuck && self.constraints.cautious.is_none() {
                let may_move = self.is_blocked(&left)? || self.is_blocked(&right)?;
                return Ok(may_move && self.postpone_equation(&left, &right));
            }
            let unfolded_left = if heights[0] >= heights[1] { self.unfold(&left)? } else { None };
            let is_due = heights[1] >= heights[0] || unfolded_left.is_none();
            (left, right) = match (unfolded_left, if is_due { self.unfold(&right)? } else { None }) {
                (None, None) => match self.unfold(&left)? {
                    Some(left) => (left, right),
                    None if self.constraints.cautious.is_some()
                        && (left.has_metavariables() || right.has_metavariables()) =>
                    {
                        self.constraints.cautious = Some(true);
                        return Ok(true);
                    }
                    None if self.stuck_on(&left)?.is_error() || self.stuck_on(&right)?.is_error() => {
                        return Ok(true);
                    }
                    None if self.is_blocked(&left)? || self.is_blocked(&right)? => {
                        return Ok(self.postpone_equation(&left, &right));
                    }
                    None => {
                        return if is_alike && !eliminates {
                            Ok(false)
                        } else {
                            self.compare_stuck(&left, &right)
                        };
                    }
                },
                (new_left, new_right) => (new_left.unwrap_or(left), new_right.unwrap_or(right)),
            };
        }
    }

    /// Two recursive functions, or one and an eliminator, are equal if they are written alike.
    fn compare_stuck(&mut self, left: &Term, right: &Term) -> Result<bool> {
        // The body of such an operation would be run for each of its successors, so it takes one step only.
        for (stuck, other) in [(left, right), (right, left)] {
            if self.stuck_operand(stuck)?.is_some() {
                let stepped = self.unfold_definition(stuck)?.filter(|_| other.eliminator().is_some());
                return stepped.map_or(Ok(false), |stepped| self.unify(&stepped, other));
            }
        }
        let mut raw =
            |term: &Term| Some(self.global(term.definition()?).body.as_ref()?.call(&term.arguments()));
        let is_computing = |term: &Term| {
            term.definition().is_some_and(|head| matches!(head.role(), None | Some(Role::Eliminator(_))))
        };
        match (raw(left), raw(right)) {
            _ if !is_computing(left) || !is_computing(right) => Ok(false),
            (None, None) => Ok(false),
            (new_left, new_right) => {
                self.unify(new_left.as_ref().unwrap_or(left), new_right.as_ref().unwrap_or(right))
            }
        }
    }

    fn unify_all(&mut self, left: &[Term], right: &[Term]) -> Result<bool> {
        left.iter().zip(right).try_fold(true, |holds, (left, right)| Ok(holds && self.unify(left, right)?))
    }

    /// The kernel is far quicker at computing, so it is asked about terms that it can be given.
    fn compare_closed(&mut self, left: &Term, right: &Term) -> Result<Option<bool>> {
        if let (Some(left), Some(right)) = (left.numeral(), right.numeral()) {
            return Ok(Some(left == right));
        }
        let computes = |term: &Term| term.definition().is_some_and(|head| head.body().is_some());
        if !computes(left) && !computes(right) {
            return Ok(None);
        }
        let terms = [left, right].map(|term| self.instantiate(term));
        if !terms.iter().all(is_closed) {
            return Ok(None);
        }
        let (Some(left), Some(right), arena) =
            (self.closed(&terms[0])?, self.closed(&terms[1])?, Arena::new())
        else {
            return Ok(None);
        };
        let mut machine = self.machine(&arena);
        let may_assume = self.closed_equations != ClosedEquations::Decide;
        if may_assume {
            machine.refuel(Budget { fuel: QUICK.min(self.host.budget.fuel), ..self.host.budget });
        }
        let [left, right] = [&left, &right].map(|term| machine.delay(term, &List::default()));
        match machine.convertible(0, left, right) {
            Err(Stop::Fuel) if may_assume => {
                self.closed_equations = ClosedEquations::Assumed;
                Ok(Some(true))
            }
            verdict => verdict.map(Some).map_err(stopped),
        }
    }

    /// The term as the kernel's, if it has no variables and nothing is missing from it.
    pub(super) fn closed(&mut self, term: &Term) -> Result<Option<kernel::Term>> {
        let term = self.instantiate(term);
        Ok(if is_closed(&term) { lower(&self.with_shared_types(&term)?) } else { None })
    }

    fn postpone_equation(&mut self, left: &Term, right: &Term) -> bool {
        self.postpone(Constraint::Equal(left.clone(), right.clone()));
        true
    }

    fn compare_flexible(&mut self, left: &Term, right: &Term) -> Result<bool> {
        let id = |term: &Term| {
            if let Node::Metavariable(metavariable) = term.head().node() {
                Some(metavariable.id)
            } else {
                None
            }
        };
        if let (Node::Metavariable(first), Node::Metavariable(second)) =
            (left.head().node(), right.head().node())
            && first.id == second.id
        {
            let parts = |metavariable: &Metavariable, term: &Term| {
                let changed = first.substitution.iter().chain(&second.substitution);
                let images = changed.map(|(local, _)| local.term().replace(&metavariable.substitution));
                images.chain(term.arguments()).collect::<Vec<_>>()
            };
            let (before, parts) = (self.checkpoint(), [parts(first, left), parts(second, right)]);
            if parts[0].len() == parts[1].len() && self.unify_all(&parts[0], &parts[1])? {
                return Ok(true);
            }
            self.roll_back(&before);
            return Ok(self.postpone_equation(left, right));
        }
        // The later metavariable is solved if it can be, since it has the wider scope.
        let (first, second) = if id(left) > id(right) { (left, right) } else { (right, left) };
        for (flexible, other) in [(first, second), (second, first)] {
            if let Some(verdict) = self.solve(flexible, other)? {
                return Ok(verdict);
            }
        }
        if self.constraints.is_guessing
            && let (Node::Apply(left, left_last), Node::Apply(right, right_last)) =
                (left.node(), right.node())
        {
            let before = self.checkpoint();
            if self.unify(left_last, right_last)?
                && self.unify(left, right)?
                && self.constraints.postponed.len() == before.postponed
            {
                return Ok(true);
            }
            self.roll_back(&before);
        }
        Ok(self.postpone_equation(left, right))
    }

    /// None, if the equation does not determine the metavariable at the head of `flexible`.
    fn solve(&mut self, flexible: &Term, value: &Term) -> Result<Option<bool>> {
        let Node::Metavariable(metavariable) = flexible.head().node() else { return Ok(None) };
        if self.is_reserved(metavariable.id) {
            return Ok(None);
        }
        let (mut renaming, mut parameters) = (Substitution::new(), Vec::new());
        for (local, image) in self.relevant(metavariable) {
            match self.whnf_core(&image)?.variable() {
                Some(image) if renaming.iter().all(|(other, _)| other != image) => {
                    renaming.push((image.clone(), local.term()));
                }
                _ if self.constraints.is_guessing => {}
                _ => return Ok(None),
            }
        }
        for argument in flexible.arguments() {
            match self.whnf_core(&argument)?.variable() {
                Some(local) if !parameters.contains(local) => parameters.push(local.clone()),
                _ => return Ok(None),
            }
        }
        let given: Vec<_> = renaming.iter().map(|(image, _)| image).chain(&parameters).cloned().collect();

        let (mut value, mut is_reduced) = (self.instantiate(value), false);
        let inner = loop {
            let obstacles = self.obstacles(metavariable, &given, &value);
            let values =
                obstacles.escaping.iter().filter_map(|local| Some((local.clone(), local.value.clone()?)));
            let values: Vec<_> = values.collect();
            if !values.is_empty() {
                value = self.instantiate(&value.replace(&values));
            } else if obstacles.escaping.is_empty() && !obstacles.is_cyclic {
                if obstacles.is_ambiguous && !self.constraints.is_guessing {
                    return Ok(None);
                }
                // A term that is yet to be elaborated cannot be told to do without a variable.
                let is_reserved =
                    |inner: &&Metavariable| self.is_reserved(inner.id) && !self.constraints.is_guessing;
                let mut reserved = obstacles.metavariables.iter().filter(is_reserved);
                if reserved.any(|inner| {
                    self.out_of_scope(inner, metavariable, &given).iter().any(|local| local.value.is_some())
                }) {
                    return Ok(None);
                }
                break obstacles.metavariables;
            } else if !std::mem::replace(&mut is_reduced, true) {
                let reduced = self.whnf(&value)?;
                value = self.instantiate(&reduced).without_redexes();
                if value.is_flexible() {
                    return Ok(None);
                }
            } else {
                let is_final =
                    self.constraints.is_guessing || !value.has_metavariables() || obstacles.is_cyclic;
                return Ok(is_final.then_some(false));
            }
        };
        for inner in inner {
            for local in self.out_of_scope(&inner, metavariable, &given) {
                self.metavariables.entries[inner.id].banned.push(local);
                self.metavariables.trail.push(Change::Banned(inner.id));
            }
        }
        let solution = self.lambda(&parameters, &value).substitute(&renaming);
        self.assign(metavariable.id, solution).map(Some)
    }

    /// The part of a metavariable's substitution that its solution can be affected by.
    fn relevant(&self, metavariable: &Metavariable) -> Substitution {
        let banned = &self.metavariables.entries[metavariable.id].banned;
        let matters = |(local, _): &&(Local, Term)| local.value.is_none() && !banned.contains(local);
        metavariable.substitution.iter().filter(matters).cloned().collect()
    }

    /// Whether a variable means itself in the solution of this mention of a metavariable.
    fn sees(&self, metavariable: &Metavariable, local: &Local) -> bool {
        metavariable.scope.holds(local)
            && !self.metavariables.entries[metavariable.id].banned.contains(local)
            && metavariable.substitution.iter().all(|(changed, _)| changed != local)
    }

    fn obstacles(&self, metavariable: &Metavariable, given: &[Local], value: &Term) -> Obstacles {
        let (mut found, mut values) = (Obstacles::default(), vec![value.clone()]);
        while let Some(value) = values.pop() {
            value.rewrite(&mut |term, _| {
                match term.node() {
                    _ if term.top() == 0 && !term.has_metavariables() => {}
                    Node::Local(local) => match (given.contains(local), self.sees(metavariable, local)) {
                        (true, true) => found.is_ambiguous = true,
                        (false, false) if !found.escaping.contains(local) => {
                            found.escaping.push(local.clone())
                        }
                        _ => {}
                    },
                    Node::Metavariable(inner) => {
                        found.is_cyclic |= inner.id == metavariable.id;
                        found.metavariables.push(inner.clone());
                        values.extend(self.relevant(inner).into_iter().map(|(_, image)| image));
                    }
                    _ => return None,
                }
                Some(term.clone())
            });
        }
        found
    }

    /// The variables that `inner` could use, and that the solution of `outer`, which holds it, may not.
    fn out_of_scope(&self, inner: &Metavariable, outer: &Metavariable, given: &[Local]) -> Vec<Local> {
        let beyond = inner.scope.locals().take_while(|local| !outer.scope.holds(local));
        let changed = outer.substitution.iter().map(|(local, _)| local);
        let suspects = beyond.chain(changed).chain(&self.metavariables.entries[outer.id].banned);
        suspects.filter(|local| !given.contains(local) && self.sees(inner, local)).cloned().collect()
    }

    /// Solves a metavariable that only held a place.
    pub fn assign_reserved(&mut self, reserved: &Term, value: &Term) -> Result<()> {
        let (Node::Metavariable(metavariable), value) = (reserved.node(), self.instantiate(value)) else {
            return Ok(());
        };
        if value.has_metavariables() && self.obstacles(metavariable, &[], &value).is_cyclic {
            return Err(self
                .error(
                    Code::TypeMismatch,
                    self.metavariables.entries[metavariable.id].span,
                    "this would have to be a part of its own type",
                )
                .into());
        }
        self.metavariables.solve(metavariable.id, value);
        Ok(())
    }

    /// Both sides of an equation have one type, except that sorts may differ; so only those are compared.
    fn assign(&mut self, id: usize, solution: Term) -> Result<bool> {
        self.metavariables.solve(id, solution.clone());
        let Some(ty) = self.metavariables.entries[id].ty.as_ref().map(|ty| self.instantiate(ty)) else {
            return Ok(true);
        };
        if !ty.has_metavariables() && !matches!(ty.binders().1.node(), Node::Sort(_)) {
            return Ok(true);
        }
        let outer = std::mem::replace(&mut self.scope, self.metavariables.entries[id].scope.clone());
        let found = self.eventual_type(&solution)?;
        let holds = self.unify(&ty, &found)?;
        if !holds {
            self.constraints.misfit = Some([solution, found, ty]);
        }
        self.scope = outer;
        Ok(holds)
    }
}

fn is_closed(term: &Term) -> bool {
    term.top() == 0 && !term.has_metavariables() && !term.has_errors()
}

/// The higher of two heads is unfolded first. One that never unfolds has none.
fn height(term: &Term) -> Option<u32> {
    match term.head().node() {
        Node::Local(local) => local.value.as_ref().map(|_| u32::MAX),
        Node::Constant(definition) => definition.body().map(|_| definition.height()),
        Node::Number(_) | Node::Text(_) => Some(0),
        _ => None,
    }
}

/// A function type or a family's, whose parts may be shared. An equation between two is never itself postponed.
fn is_large_type(term: &Term) -> bool {
    let is_family = || matches!(term.definition().and_then(|head| head.role()), Some(Role::Family(_)));
    term.size() > 256 && (matches!(term.node(), Node::Pi(_)) || is_family())
}
