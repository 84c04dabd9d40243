//! Pattern unification. What it cannot decide yet is postponed.

use std::sync::Arc;

use super::library::{binders, lower};
use super::local::Local;
use super::settle::Task;
use super::state::{Change, Elaborator, Purpose, Result, stopped};
use super::term::{Node, Substitution, Term, Unknown};
use crate::kernel::{Arena, List, Role};
use crate::stack::deep;

pub struct Checkpoint {
    trail: usize,
    pending: usize,
    unknowns: usize,
}

/// What stands in the way of a solution.
#[derive(Default)]
struct Obstacles {
    /// Variables that it may not use.
    escaping: Vec<Local>,
    is_cyclic: bool,
    is_ambiguous: bool,
    unknowns: Vec<Unknown>,
}

impl Elaborator<'_> {
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { trail: self.trail.len(), pending: self.pending.len(), unknowns: self.unknowns.len() }
    }

    pub fn roll_back(&mut self, checkpoint: &Checkpoint) {
        for change in self.trail.drain(checkpoint.trail..) {
            match change {
                Change::Solved(id) => self.unknowns[id].solution = None,
                Change::Banned(id) => _ = self.unknowns[id].banned.pop(),
            }
        }
        self.pending.truncate(checkpoint.pending);
        self.unknowns.truncate(checkpoint.unknowns);
    }

    /// Whether two terms are equal as they stand.
    pub fn are_equal(&mut self, left: &Term, right: &Term) -> Result<bool> {
        let (before, cautious) = (self.checkpoint(), self.cautious.take());
        let holds = self.unify(left, right)?;
        self.cautious = cautious;
        let is_outright = self.trail.len() == before.trail && self.pending.len() == before.pending;
        self.roll_back(&before);
        Ok(holds && is_outright)
    }

    /// False if the terms cannot be made equal.
    pub fn unify(&mut self, left: &Term, right: &Term) -> Result<bool> {
        if left.is(right) {
            return Ok(true);
        }
        let key = [left.address(), right.address()];
        if let Some((verdict, _)) = self.verdicts.get(&key) {
            return Ok(*verdict);
        }
        let (unfoldings, steps) = (self.unfoldings, self.steps);
        let verdict = deep(|| self.compare(left.clone(), right.clone()))?;
        if self.steps > steps + 16
            && self.unfoldings == unfoldings
            && !left.has_unknowns()
            && !right.has_unknowns()
        {
            self.verdicts.insert(key, (verdict, [left.clone(), right.clone()]));
        }
        Ok(verdict)
    }

    fn compare(&mut self, mut left: Term, mut right: Term) -> Result<bool> {
        loop {
            self.step()?;
            (left, right) = (self.simplify(&left)?, self.simplify(&right)?);
            match (left.node(), right.node()) {
                _ if left.is(&right) => return Ok(true),
                _ if left.is_flexible() || right.is_flexible() => {
                    return self.compare_flexible(&left, &right);
                }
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
            let is_alike = have_one_head(&left, &right);
            let eliminates =
                matches!(left.definition().and_then(|head| head.role()), Some(Role::Eliminator(_)));
            if is_alike && heights[0].is_none() && !eliminates {
                return self.unify_all(&left.arguments(), &right.arguments());
            }
            if is_alike {
                // Equal arguments are a guess, since the function need not be injective.
                let before = self.checkpoint();
                let holds = self.unify_all(&left.arguments(), &right.arguments())?;
                let is_rash = self.cautious.is_some() && self.trail.len() > before.trail;
                if holds && !is_rash && (self.forcing || self.pending.len() == before.pending) {
                    return Ok(true);
                }
                self.roll_back(&before);
                if holds && !is_rash {
                    return Ok(self.postpone(&left, &right));
                }
            }
            let unfolded_left = if heights[0] >= heights[1] { self.unfold(&left)? } else { None };
            let is_due = heights[1] >= heights[0] || unfolded_left.is_none();
            (left, right) = match (unfolded_left, if is_due { self.unfold(&right)? } else { None }) {
                (None, None) => match self.unfold(&left)? {
                    Some(left) => (left, right),
                    None if self.cautious.is_some() && (left.has_unknowns() || right.has_unknowns()) => {
                        self.cautious = Some(true);
                        return Ok(true);
                    }
                    None if self.is_blocked(&left)? || self.is_blocked(&right)? => {
                        return Ok(self.postpone(&left, &right));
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
        if let (Some(left), Some(right)) = (numeral(left), numeral(right)) {
            return Ok(Some(left == right));
        }
        let computes = |term: &Term| term.definition().is_some_and(|head| head.body().is_some());
        if !computes(left) && !computes(right) {
            return Ok(None);
        }
        let terms = [left, right].map(|term| self.fill(term));
        if terms.iter().any(|term| term.top() > 0 || term.has_unknowns()) {
            return Ok(None);
        }
        let ([Some(left), Some(right)], arena) = (terms.each_ref().map(lower), Arena::new()) else {
            return Ok(None);
        };
        let mut machine = self.machine(&arena);
        let [left, right] = [&left, &right].map(|term| machine.delay(term, &List::default()));
        machine.convertible(0, left, right).map(Some).map_err(stopped)
    }

    fn postpone(&mut self, left: &Term, right: &Term) -> bool {
        self.defer(Task::Equal(left.clone(), right.clone()));
        true
    }

    fn compare_flexible(&mut self, left: &Term, right: &Term) -> Result<bool> {
        let id = |term: &Term| {
            if let Node::Unknown(unknown) = term.head().node() { Some(unknown.id) } else { None }
        };
        if let (Node::Unknown(first), Node::Unknown(second)) = (left.head().node(), right.head().node())
            && first.id == second.id
        {
            let parts = |unknown: &Unknown, term: &Term| {
                let changed = first.substitution.iter().chain(&second.substitution);
                let images = changed.map(|(local, _)| local.term().replace(&unknown.substitution));
                images.chain(term.arguments()).collect::<Vec<_>>()
            };
            let (before, parts) = (self.checkpoint(), [parts(first, left), parts(second, right)]);
            if parts[0].len() == parts[1].len() && self.unify_all(&parts[0], &parts[1])? {
                return Ok(true);
            }
            self.roll_back(&before);
            return Ok(self.postpone(left, right));
        }
        // The later unknown is solved if it can be, since it has the wider scope.
        let (first, second) = if id(left) > id(right) { (left, right) } else { (right, left) };
        for (flexible, other) in [(first, second), (second, first)] {
            if let Some(verdict) = self.solve(flexible, other)? {
                return Ok(verdict);
            }
        }
        if self.forcing
            && let (Node::Apply(left, left_last), Node::Apply(right, right_last)) =
                (left.node(), right.node())
        {
            let before = self.checkpoint();
            if self.unify(left_last, right_last)?
                && self.unify(left, right)?
                && self.pending.len() == before.pending
            {
                return Ok(true);
            }
            self.roll_back(&before);
        }
        Ok(self.postpone(left, right))
    }

    /// None, if the equation does not settle the unknown at the head of `flexible`.
    fn solve(&mut self, flexible: &Term, value: &Term) -> Result<Option<bool>> {
        let Node::Unknown(unknown) = flexible.head().node() else { return Ok(None) };
        if matches!(self.unknowns[unknown.id].purpose, Purpose::Reserved) {
            return Ok(None);
        }
        let (mut renaming, mut parameters) = (Substitution::new(), Vec::new());
        for (local, image) in self.relevant(unknown) {
            match self.simplify(&image)?.variable() {
                Some(image) if renaming.iter().all(|(other, _)| other != image) => {
                    renaming.push((image.clone(), local.term()));
                }
                _ if self.forcing => {}
                _ => return Ok(None),
            }
        }
        for argument in flexible.arguments() {
            match self.simplify(&argument)?.variable() {
                Some(local) if !parameters.contains(local) => parameters.push(local.clone()),
                _ => return Ok(None),
            }
        }
        let given: Vec<_> = renaming.iter().map(|(image, _)| image).chain(&parameters).cloned().collect();

        let (mut value, mut is_exposed) = (self.fill(value), false);
        let inner = loop {
            let obstacles = self.obstacles(unknown, &given, &value);
            let values =
                obstacles.escaping.iter().filter_map(|local| Some((local.clone(), self.look_into(local)?)));
            let values: Vec<_> = values.collect();
            if !values.is_empty() {
                value = self.fill(&value.replace(&values));
            } else if obstacles.escaping.is_empty() && !obstacles.is_cyclic {
                if obstacles.is_ambiguous && !self.forcing {
                    return Ok(None);
                }
                break obstacles.unknowns;
            } else if !std::mem::replace(&mut is_exposed, true) {
                let exposed = self.expose(&value)?;
                value = self.fill(&exposed).without_redexes();
                if value.is_flexible() {
                    return Ok(None);
                }
            } else {
                let is_final = self.forcing || !value.has_unknowns() || obstacles.is_cyclic;
                return Ok(is_final.then_some(false));
            }
        };
        inner.iter().for_each(|inner| self.narrow(inner, unknown, &given));
        let solution = self.lambda(&parameters, &value).substitute(&renaming);
        self.assign(unknown.id, solution).map(Some)
    }

    /// The part of an unknown's substitution that its solution can be affected by.
    fn relevant(&self, unknown: &Unknown) -> Substitution {
        let banned = &self.unknowns[unknown.id].banned;
        let matters = |(local, _): &&(Local, Term)| local.value.is_none() && !banned.contains(local);
        unknown.substitution.iter().filter(matters).cloned().collect()
    }

    /// Whether a variable means itself in the solution of this mention of an unknown.
    fn sees(&self, unknown: &Unknown, local: &Local) -> bool {
        unknown.scope.holds(local)
            && !self.unknowns[unknown.id].banned.contains(local)
            && unknown.substitution.iter().all(|(changed, _)| changed != local)
    }

    fn obstacles(&self, unknown: &Unknown, given: &[Local], value: &Term) -> Obstacles {
        let (mut found, mut values) = (Obstacles::default(), vec![value.clone()]);
        while let Some(value) = values.pop() {
            value.rewrite(&mut |term, _| {
                match term.node() {
                    _ if term.top() == 0 && !term.has_unknowns() => {}
                    Node::Local(local) => match (given.contains(local), self.sees(unknown, local)) {
                        (true, true) => found.is_ambiguous = true,
                        (false, false) if !found.escaping.contains(local) => {
                            found.escaping.push(local.clone())
                        }
                        _ => {}
                    },
                    Node::Unknown(inner) => {
                        found.is_cyclic |= inner.id == unknown.id;
                        found.unknowns.push(inner.clone());
                        values.extend(self.relevant(inner).into_iter().map(|(_, image)| image));
                    }
                    _ => return None,
                }
                Some(term.clone())
            });
        }
        found
    }

    /// Keeps from `inner` the variables that the solution of `outer`, which holds it, may not use.
    fn narrow(&mut self, inner: &Unknown, outer: &Unknown, given: &[Local]) {
        let beyond = inner.scope.locals().take_while(|local| !outer.scope.holds(local));
        let changed = outer.substitution.iter().map(|(local, _)| local);
        let suspects: Vec<_> =
            beyond.chain(changed).chain(&self.unknowns[outer.id].banned).cloned().collect();
        for local in suspects {
            if !given.contains(&local) && self.sees(inner, &local) {
                self.unknowns[inner.id].banned.push(local);
                self.trail.push(Change::Banned(inner.id));
            }
        }
    }

    /// Fills in an unknown that only held a place.
    pub fn fulfil(&mut self, reserved: &Term, value: &Term) -> Result<()> {
        let (Node::Unknown(unknown), value) = (reserved.node(), self.fill(value)) else { return Ok(()) };
        if value.has_unknowns() && self.obstacles(unknown, &[], &value).is_cyclic {
            return Err(self
                .error(self.unknowns[unknown.id].span, "this would have to be a part of its own type")
                .into());
        }
        self.unknowns[unknown.id].solution = Some(value);
        self.trail.push(Change::Solved(unknown.id));
        Ok(())
    }

    /// Both sides of an equation have one type, except that sorts may differ; so only those are compared.
    fn assign(&mut self, id: usize, solution: Term) -> Result<bool> {
        self.unknowns[id].solution = Some(solution.clone());
        self.trail.push(Change::Solved(id));
        let Some(ty) = self.unknowns[id].ty.as_ref().map(|ty| self.fill(ty)) else { return Ok(true) };
        if !ty.has_unknowns() && !matches!(binders(&ty).1.node(), Node::Sort(_)) {
            return Ok(true);
        }
        let outer = std::mem::replace(&mut self.scope, self.unknowns[id].scope.clone());
        let found = self.eventual_type(&solution)?;
        let holds = self.unify(&ty, &found)?;
        if !holds {
            let [solution, found, ty] = self.show_all([&solution, &found, &ty]);
            self.clue =
                Some(format!("`{solution}` has the type `{found}`, but would have to have the type `{ty}`"));
        }
        self.scope = outer;
        Ok(holds)
    }
}

impl Term {
    /// With each λ that is applied given its arguments, once.
    pub fn without_redexes(&self) -> Self {
        self.rewrite(&mut |term, _| {
            let Node::Lambda(_) = term.head().node() else { return None };
            let parts = |term: &Term| deep(|| term.without_redexes());
            let arguments: Vec<_> = term.arguments().iter().map(parts).collect();
            (!arguments.is_empty()).then(|| parts(term.head()).call(&arguments))
        })
    }
}

/// The number that a term is a literal of, at an inductive type.
pub fn numeral(term: &Term) -> Option<&num_bigint::BigUint> {
    let Node::Number(number) = term.head().node() else { return None };
    let is_constructor = |part: &Term| matches!(part.node(), Node::Constant(head) if matches!(head.role(), Some(Role::Constructor(..))));
    matches!(&term.arguments()[..], [_, successor, zero] if is_constructor(successor) && is_constructor(zero))
        .then_some(number)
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

pub fn have_one_head(left: &Term, right: &Term) -> bool {
    let is_same = match (left.head().node(), right.head().node()) {
        (Node::Sort(left), Node::Sort(right)) => left == right,
        (Node::Local(left), Node::Local(right)) => left == right,
        (Node::Constant(left), Node::Constant(right)) => Arc::ptr_eq(left, right),
        (Node::Number(left), Node::Number(right)) => left == right,
        (Node::Text(left), Node::Text(right)) => left == right,
        _ => false,
    };
    is_same && left.arguments().len() == right.arguments().len()
}
