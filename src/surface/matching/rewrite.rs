//! Rewrites a goal with an equation: finds the first instance of one side, and replaces it wherever it stands.

use super::proofs::Equation;
use crate::base::stack::deep;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Local, Node, Term};

/// How many parts of a goal are looked at while it is unfolded in search of an instance.
const SEARCH_LIMIT: usize = 20_000;

/// Why a goal is left as it was.
pub enum Obstacle {
    NotFound,
    /// With the instance that other types depend on.
    IllTyped(Term),
}

/// One step, from a goal to `goal`.
pub struct Rewriting {
    /// That what is put in equals what was there.
    equation: Equation,
    /// The goal, as a function of the part that changes.
    motive: Term,
    pub goal: Term,
}

impl Rewriting {
    /// A term of the old goal, from one of the new.
    pub fn around(self, context: &mut Context<'_>, body: Term) -> Result<Term> {
        context.along(&self.equation, body, &mut |_, end, _| Ok(self.motive.call(&[end])))
    }
}

/// A search for an instance of a pattern, whose metavariables are the unknowns.
struct Search {
    pattern: Term,
    /// An instance has no variable deeper than this, since it must make sense outside the goal's binders.
    depth: u32,
    unfolds: bool,
    visits: usize,
    /// The unknowns, and their values in the part in hand.
    values: Vec<(Term, Term)>,
}

impl Context<'_> {
    /// A proof of `b = a`, from one of `a = b`, and its statement.
    pub fn reversed(&mut self, proof: Term, statement: &Term) -> Result<(Term, Term)> {
        let equation = self.stated(proof, statement)?;
        self.symmetry(&equation)
    }

    /// Replaces the left side of `statement` by the right, or the other way round.
    pub fn rewrite(
        &mut self,
        (proof, statement): (Term, Term),
        is_reversed: bool,
        goal: &Term,
    ) -> Result<std::result::Result<Rewriting, Obstacle>> {
        let goal = self.reduce_inside(&self.instantiate(goal))?;
        let Equation { ty, sides, .. } = self.stated(proof.clone(), &statement)?;
        let pattern = self.reduce_inside(&sides[usize::from(is_reversed)])?;
        if !self.solve_by_matching(&pattern, &goal)? {
            return Ok(Err(Obstacle::NotFound));
        }
        let instance = self.instantiate(&pattern);
        let motive = self.scoped(|this| -> Result<_> {
            let variable = this.bind_hidden("value", this.instantiate(&ty));
            let Some(body) = this.without_instance(&instance, &variable, &goal)? else {
                return Ok(Err(Obstacle::NotFound));
            };
            let is_sound = body.has_metavariables() || this.is_well_typed(&body)?;
            Ok(if is_sound { Ok(this.lambda(&[variable], &body)) } else { Err(Obstacle::IllTyped(instance)) })
        })?;
        let (proof, statement) =
            if is_reversed { (proof, statement) } else { self.reversed(proof, &statement)? };
        let equation = self.stated(proof, &statement)?;
        Ok(motive.map(|motive| Rewriting { goal: motive.call(&equation.sides[..1]), equation, motive }))
    }

    /// Solves the pattern's unknowns by its first instance. The goal is unfolded only if it shows none.
    fn solve_by_matching(&mut self, pattern: &Term, goal: &Term) -> Result<bool> {
        if !pattern.has_metavariables() {
            return Ok(true);
        }
        for unfolds in [false, true] {
            let (pattern, depth) = (pattern.clone(), self.scope.depth());
            let mut search = Search { pattern, depth, unfolds, visits: 0, values: Vec::new() };
            if self.find_instance(&mut search, goal)? {
                for (unknown, value) in search.values {
                    self.expect(self.place(), &unknown, &value)?;
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Looks at the whole before its parts, and at those from the left.
    fn find_instance(&mut self, search: &mut Search, term: &Term) -> Result<bool> {
        self.step()?;
        search.visits += 1;
        if search.unfolds && search.visits > SEARCH_LIMIT {
            return Ok(false);
        }
        let (term, pattern) = (self.whnf_core(term)?, search.pattern.clone());
        search.values.clear();
        if pattern.has_same_head(&term) && self.matches(search, &pattern, &term)? {
            return Ok(true);
        }
        self.scoped(|this| {
            let parts = match term.node() {
                Node::Lambda(binder) | Node::Pi(binder) => vec![binder.domain.clone(), this.open(binder).1],
                _ if term.numeral().is_some() => return Ok(false),
                _ => term.arguments(),
            };
            for part in &parts {
                if this.find_instance(search, part)? {
                    return Ok(true);
                }
            }
            let unfolded = if search.unfolds && term.top() > 0 { this.unfold(&term)? } else { None };
            unfolded.map_or(Ok(false), |unfolded| this.find_instance(search, &unfolded))
        })
    }

    /// Unlike unification, it never waits and never unfolds the pattern, so it fails on all but an instance.
    fn matches(&mut self, search: &mut Search, pattern: &Term, term: &Term) -> Result<bool> {
        self.step()?;
        let term = self.whnf_core(term)?;
        if !pattern.has_metavariables() {
            return self.are_equal(pattern, &term);
        }
        match (pattern.node(), term.node()) {
            (Node::Metavariable(unknown), _) => {
                let is_it = |other: &Term| matches!(other.node(), Node::Metavariable(other) if other.id == unknown.id);
                if let Some((_, earlier)) = search.values.iter().find(|(other, _)| is_it(other)) {
                    return self.are_equal(earlier, &term);
                }
                search.values.push((pattern.clone(), term.clone()));
                Ok(term.top() <= search.depth)
            }
            (Node::Apply(function, argument), Node::Apply(other, last)) if pattern.is_flexible() => {
                deep(|| Ok(self.matches(search, function, other)? && self.matches(search, argument, last)?))
            }
            (Node::Lambda(left), Node::Lambda(right)) | (Node::Pi(left), Node::Pi(right)) => {
                self.scoped(|this| {
                    let (local, body) = this.open(right);
                    Ok(this.matches(search, &left.domain, &right.domain)?
                        && this.matches(search, &left.body.instantiate(&[local.term()]), &body)?)
                })
            }
            _ if pattern.has_same_head(&term) => {
                let mut pairs = pattern.arguments().into_iter().zip(term.arguments());
                pairs.try_fold(true, |holds, (pattern, term)| {
                    Ok(holds && deep(|| self.matches(search, &pattern, &term))?)
                })
            }
            _ if search.unfolds || term.numeral().is_some() => {
                self.unfold(&term)?.map_or(Ok(false), |term| deep(|| self.matches(search, pattern, &term)))
            }
            _ => Ok(false),
        }
    }

    /// The goal with a variable for each occurrence that shows, or else for those that unfolding reveals.
    fn without_instance(&mut self, instance: &Term, variable: &Local, goal: &Term) -> Result<Option<Term>> {
        let mut outcome = Ok(());
        let replaced = goal.rewrite(&mut |part, _| match self.is_occurrence(instance, part) {
            Ok(true) => Some(variable.term()),
            Ok(false) => part.numeral().map(|_| part.clone()),
            Err(problem) => {
                outcome = Err(problem);
                Some(part.clone())
            }
        });
        outcome?;
        if !replaced.is(goal) {
            return Ok(Some(replaced));
        }
        let mut search = self.search(instance, variable.term())?;
        self.abstract_occurrences(&mut search, goal)
    }

    fn is_occurrence(&mut self, instance: &Term, part: &Term) -> Result<bool> {
        if part.loose() > 0 || !instance.has_same_head(part) {
            return Ok(false);
        }
        let mut pairs = instance.arguments().into_iter().zip(part.arguments());
        pairs.try_fold(true, |holds, (left, right)| Ok(holds && self.are_equal(&left, &right)?))
    }
}
