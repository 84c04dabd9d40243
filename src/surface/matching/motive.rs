//! Motives: the goal, and every variable whose type would change, with some terms made abstract.

use super::occurrences::Search;
use super::subject::Subject;
use crate::base::stack::deep;
use crate::surface::context::{Context, Level, Result};
use crate::surface::term::{Binder, Local, Node, Purpose, Substitution, Term, Variable, terms};

pub struct Motive {
    /// The terms made abstract, and the variables that take their places.
    pub targets: Vec<Term>,
    pub abstracts: Vec<Local>,
    pub dependants: Vec<Dependant>,
    /// The goal, as a function of the dependants that are copied.
    pub body: Term,
    /// Whether a target that is no variable was found, and whether the search for it was cut short.
    pub is_found: bool,
    pub has_given_up: bool,
}

/// A variable that a branch knows more about.
pub struct Dependant {
    pub local: Local,
    /// Whether each branch takes a copy of it, of a refined type. If not, it is a `let`, and gives way to its value.
    is_copied: bool,
}

/// A branch whose variables are not bound yet.
pub struct Method {
    pub fields: Vec<Local>,
    pub copies: Vec<Local>,
    pub goal: Term,
    pub body: Term,
}

impl Motive {
    pub fn copied(&self) -> Vec<Local> {
        self.dependants
            .iter()
            .filter(|dependant| dependant.is_copied)
            .map(|dependant| dependant.local.clone())
            .collect()
    }

    /// The targets that are variables, each with its value.
    fn substitution(targets: &[Term], values: &[Term]) -> Substitution {
        targets
            .iter()
            .zip(values)
            .filter_map(|(old, new)| Some((old.variable()?.clone(), new.clone())))
            .collect()
    }
}

impl Context<'_> {
    /// At most one target is not a variable. It is made abstract in the goal and in the hypotheses if
    /// that is well typed, else in the goal alone, else nowhere. `changing` count as dependants.
    pub(super) fn motive(
        &mut self,
        targets: &[Term],
        abstracts: &[Local],
        goal: &Term,
        changing: &[Local],
    ) -> Result<Motive> {
        self.motive_reaching(true, targets, abstracts, goal, changing)
    }

    /// As `motive`, but the hypotheses are searched only if that is asked for.
    pub(super) fn motive_reaching(
        &mut self,
        hypotheses: bool,
        targets: &[Term],
        abstracts: &[Local],
        goal: &Term,
        changing: &[Local],
    ) -> Result<Motive> {
        if let Some(position) = targets.iter().position(|target| target.variable().is_none()) {
            for in_hypotheses in hypotheses.then_some(true).into_iter().chain([false]) {
                let mut search = self.search(&targets[position], abstracts[position].term())?;
                let motive = self.scoped(|this| {
                    this.generalise(targets, abstracts, goal, changing, Some((&mut search, in_hypotheses)))
                })?;
                if !motive.is_found || motive.body.has_metavariables() || self.is_well_typed(&motive.body)? {
                    return Ok(motive);
                }
            }
            // To replace the subject would break the goal, so branches are not told of it.
            let motive = self.scoped(|this| this.generalise(targets, abstracts, goal, changing, None))?;
            return Ok(Motive { has_given_up: true, ..motive });
        }
        self.scoped(|this| this.generalise(targets, abstracts, goal, changing, None))
    }

    fn generalise(
        &mut self,
        targets: &[Term],
        abstracts: &[Local],
        goal: &Term,
        changing: &[Local],
        mut search: Option<(&mut Search, bool)>,
    ) -> Result<Motive> {
        let mut substitution = Motive::substitution(targets, &terms(abstracts));
        let depths = substitution.iter().map(|(local, _)| local).chain(changing).map(|local| local.depth - 1);
        let depth = depths.chain(search.as_ref().map(|(search, _)| search.top)).min().unwrap_or(u32::MAX);
        let (goal, mut dependants, mut copies, mut is_found) =
            (self.instantiate(goal), Vec::new(), Vec::new(), false);
        for local in self.scope.live(depth) {
            if abstracts.contains(&local) || substitution.iter().any(|(old, _)| *old == local) {
                continue;
            }
            let old = self.instantiate(&local.ty);
            let found = match &mut search {
                Some((search, true))
                    if local.purpose == Purpose::Written
                        && (local.value.is_none() || self.refinement.reaches(Level::Everything)) =>
                {
                    self.abstract_occurrences(search, &old)?
                }
                _ => None,
            };
            let (is_copied, ty) = (
                local.value.is_none() || found.is_some(),
                found.as_ref().unwrap_or(&old).replace(&substitution),
            );
            is_found |= found.is_some();
            let new = match local.value.as_ref().filter(|_| !is_copied).map(|value| self.instantiate(value)) {
                None if !ty.is(&old) || changing.contains(&local) => {
                    copies.push(self.scope.bind(Variable { ty, value: None, ..Variable::clone(&local) }));
                    copies[copies.len() - 1].term()
                }
                Some(value) if !ty.is(&old) => value.replace(&substitution),
                Some(value)
                    if value.mentions(substitution.iter().map(|(old, _)| old))
                        && (goal.mentions([&local]) || self.refinement.reaches(Level::Everything)) =>
                {
                    value.replace(&substitution)
                }
                _ => continue,
            };
            substitution.push((local.clone(), new));
            dependants.push(Dependant { local, is_copied });
        }
        let found = search
            .as_mut()
            .map(|(search, _)| self.abstract_occurrences(search, &goal))
            .transpose()?
            .flatten();
        let (is_found, has_given_up) =
            (is_found || found.is_some(), search.is_some_and(|(search, _)| search.has_given_up()));
        let body = self.pi(&copies, &found.unwrap_or(goal).replace(&substitution));
        Ok(Motive {
            targets: targets.to_vec(),
            abstracts: abstracts.to_vec(),
            dependants,
            body,
            is_found,
            has_given_up,
        })
    }

    /// Goes into a branch in which the targets have these values. Gives the copies of the dependants, and the goal.
    pub(super) fn enter(&mut self, motive: &Motive, values: &[Term]) -> (Vec<Local>, Term) {
        let abstracts: Substitution = motive.abstracts.iter().cloned().zip(values.iter().cloned()).collect();
        let (mut substitution, mut copies) = (Motive::substitution(&motive.targets, values), Vec::new());
        let mut goal = motive.body.replace(&abstracts);
        for Dependant { local, is_copied } in &motive.dependants {
            let new = match goal.clone().node() {
                Node::Pi(binder) if *is_copied => {
                    let copy = self.scope.bind(Variable {
                        ty: binder.domain.clone(),
                        value: None,
                        ..Variable::clone(local)
                    });
                    goal = binder.body.instantiate(&[copy.term()]);
                    copies.push(copy.clone());
                    copy.term()
                }
                _ => self.instantiate(local.value.as_ref().unwrap_or(&local.term())).replace(&substitution),
            };
            substitution.push((local.clone(), new));
        }
        if !substitution.is_empty() {
            self.refine_slots(&substitution);
            self.retire(substitution.into_iter().map(|(old, _)| old).collect());
        }
        let mut pairs = motive.targets.iter().zip(values).filter(|_| motive.has_given_up);
        if let Some((target, value)) = pairs.find(|(target, _)| target.variable().is_none()) {
            self.note_dropped([target.clone(), value.clone()]);
        }
        (copies, goal)
    }

    /// The values are rewritten as one term, since they share their parts: under `Succ (Succ k)` a slot holds each.
    fn refine_slots(&mut self, substitution: &Substitution) {
        let lowest = substitution.iter().map(|(local, _)| local.depth).min().unwrap_or(u32::MAX);
        let values = self.slots.all().map(|slot| (slot, self.slots.get(slot)));
        let (slots, values): (Vec<_>, Vec<_>) = values.filter(|(_, value)| value.top() >= lowest).unzip();
        let old = self.instantiate(&Term::sort(0).apply(values));
        let new = old.replace(substitution);
        for (slot, (old, new)) in slots.into_iter().zip(old.arguments().into_iter().zip(new.arguments())) {
            if !new.is(&old) {
                self.slots.overwrite(slot, new);
            }
        }
    }

    /// Takes variables out of the scope that later eliminations refine.
    pub fn retire(&mut self, retires: Vec<Local>) {
        self.scope.bind(Variable { retires, ..Variable::hidden("_", Term::sort(0)) });
    }

    /// Notes, for messages, an equation that holds here and cannot be used.
    pub(super) fn note_dropped(&mut self, sides: [Term; 2]) {
        let variable = Variable::hidden("_", Term::sort(0).apply(sides));
        let local = self.scope.bind(Variable { purpose: Purpose::DroppedEquation, ..variable });
        self.retire(vec![local]);
    }

    /// The eliminator, applied to these methods, to the subject and to the dependants that some method uses.
    /// One that none uses is left out, or `if b then x else y` would be another term beside each fact about `b`.
    pub(super) fn elimination(
        &mut self,
        subject: &Subject,
        motive: &Motive,
        mut methods: Vec<Method>,
    ) -> Result<Term> {
        let (originals, mut kept) = (motive.copied(), vec![methods.is_empty(); motive.copied().len()]);
        for method in methods.iter_mut().filter(|method| !method.copies.is_empty()) {
            method.body = self.instantiate(&method.body);
        }
        for position in (0..kept.len()).rev() {
            kept[position] |= methods.iter().any(|Method { copies, goal, body, .. }| {
                let later = copies.iter().zip(&kept).skip(position + 1).filter(|(_, is_kept)| **is_kept);
                let mut types = later.map(|(copy, _)| &copy.ty).chain([goal]).map(|ty| self.instantiate(ty));
                let copy = &copies[position];
                body.mentions([copy]) || types.any(|ty| ty.mentions([copy])) || self.is_constrained(copy)
            });
        }
        if kept.contains(&false) && self.refinement.keeps_as_written() {
            kept.fill(true);
        }
        let body = without_unkept(&motive.body, &originals, &kept);
        let mut term = self.eliminator_for(subject, &motive.abstracts, &body, false)?;
        for Method { fields, copies, body, .. } in methods {
            let method = without_unkept(&self.lambda(&copies, &body), &originals, &kept);
            term = term.apply([self.lambda(&fields, &method)]);
        }
        let passed =
            originals.iter().zip(kept).filter(|(_, is_kept)| *is_kept).map(|(local, _)| local.term());
        Ok(term.apply(subject.targets()).apply(passed))
    }
}

/// A λ or a function type without some of its first binders, whose variables it does not use.
fn without_unkept(term: &Term, originals: &[Local], kept: &[bool]) -> Term {
    let (Node::Lambda(binder) | Node::Pi(binder), true) = (term.node(), kept.contains(&false)) else {
        return term.clone();
    };
    let body = deep(|| without_unkept(&binder.body, &originals[1..], &kept[1..]));
    match term.node() {
        _ if !kept[0] => body.instantiate(&[originals[0].term()]),
        Node::Pi(_) => Node::Pi(Binder { body, ..binder.clone() }).into(),
        _ => Node::Lambda(Binder { body, ..binder.clone() }).into(),
    }
}
