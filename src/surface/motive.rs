//! Motives: the goal, and every variable whose type would change, with some terms made abstract.

use rustc_hash::FxHashMap;

use super::local::{Local, Variable};
use super::state::{Elaborator, Result};
use super::term::{Binder, Node, Substitution, Term};
use super::unify::have_one_head;
use crate::stack::deep;

/// How many parts of a goal are looked at, and how often a term is unfolded, in search of it.
const SEARCH_LIMIT: usize = 50_000;
const SPELLINGS: usize = 8;

pub struct Motive {
    /// The terms made abstract, and the variables that take their places.
    pub targets: Vec<Term>,
    pub abstracts: Vec<Local>,
    pub dependants: Vec<Local>,
    /// The goal, as a function of the dependants.
    pub body: Term,
    /// Whether a target that is no variable was found.
    pub is_found: bool,
}

struct Search {
    spellings: Vec<Term>,
    replacement: Term,
    /// A term that holds the target has a variable at least this deep.
    top: u32,
    done: FxHashMap<usize, (Term, Option<Term>)>,
}

impl Motive {
    /// What the eliminator is applied to after its subject.
    pub fn passed(&self) -> Vec<Term> {
        self.dependants.iter().filter(|local| local.value.is_none()).map(Local::term).collect()
    }
}

impl Elaborator<'_> {
    /// At most one target is not a variable. It is made abstract in the goal and in the hypotheses if
    /// that is well typed, else in the goal alone, else nowhere. `changing` count as dependants.
    pub fn motive(
        &mut self,
        targets: &[Term],
        abstracts: &[Local],
        goal: &Term,
        changing: &[Local],
    ) -> Result<Motive> {
        if let Some(position) = targets.iter().position(|target| target.variable().is_none()) {
            let unfolded = self.unfolded.clone();
            for in_hypotheses in [true, false] {
                let mut search = self.search(&targets[position], abstracts[position].term())?;
                let motive =
                    self.generalise(targets, abstracts, goal, changing, Some((&mut search, in_hypotheses)))?;
                if motive.is_found && (motive.body.has_unknowns() || self.is_well_typed(&motive.body)?) {
                    return Ok(motive);
                }
                self.unfolded.clone_from(&unfolded);
                if !motive.is_found {
                    break;
                }
            }
        }
        self.generalise(targets, abstracts, goal, changing, None)
    }

    fn generalise(
        &mut self,
        targets: &[Term],
        abstracts: &[Local],
        goal: &Term,
        changing: &[Local],
        mut search: Option<(&mut Search, bool)>,
    ) -> Result<Motive> {
        let variables = targets
            .iter()
            .zip(abstracts)
            .filter_map(|(old, new)| Some((old.variable()?.clone(), new.term())));
        let mut substitution: Substitution = variables.collect();
        let depths = substitution.iter().map(|(local, _)| local).chain(changing).map(|local| local.depth - 1);
        let depth = depths.chain(search.as_ref().map(|(search, _)| search.top)).min().unwrap_or(u32::MAX);
        let (goal, mut dependants, mut copies, mut is_found) =
            (self.fill(goal), Vec::new(), Vec::new(), false);
        let mark = self.mark();
        for local in self.scope.live(depth) {
            if abstracts.contains(&local) || substitution.iter().any(|(old, _)| *old == local) {
                continue;
            }
            let old = self.fill(&local.ty);
            let found = match &mut search {
                Some((search, true)) if !local.hidden && local.value.is_none() => self.find(search, &old)?,
                _ => None,
            };
            is_found |= found.is_some();
            let ty = found.unwrap_or_else(|| old.clone()).replace(&substitution);
            let new = match local.value.as_ref().map(|value| self.fill(value)) {
                None if !ty.is(&old) || changing.contains(&local) => {
                    let copy = self.scope.bind(Variable { ty, ..Variable::clone(&local) });
                    copies.push(copy.clone());
                    copy.term()
                }
                Some(value)
                    if !ty.is(&old)
                        || goal.mentions([&local]) && !value.replace(&substitution).is(&value) =>
                {
                    self.look_into(&local);
                    value.replace(&substitution)
                }
                _ => continue,
            };
            substitution.push((local.clone(), new));
            dependants.push(local);
        }
        let found = search.map(|(search, _)| self.find(search, &goal)).transpose()?.flatten();
        is_found |= found.is_some();
        let body = self.pi(&copies, &found.unwrap_or(goal).replace(&substitution));
        self.restore(mark);
        Ok(Motive { targets: targets.to_vec(), abstracts: abstracts.to_vec(), dependants, body, is_found })
    }

    /// Goes into a branch in which the targets have these values. Gives the new dependants and the goal.
    pub fn enter(&mut self, motive: &Motive, values: &[Term]) -> (Vec<Local>, Term) {
        let abstracts: Substitution = motive.abstracts.iter().cloned().zip(values.iter().cloned()).collect();
        let variables = motive
            .targets
            .iter()
            .zip(values)
            .filter_map(|(old, new)| Some((old.variable()?.clone(), new.clone())));
        let (mut substitution, mut copies): (Substitution, _) = (variables.collect(), Vec::new());
        let mut goal = motive.body.replace(&abstracts);
        for local in &motive.dependants {
            let new = match (&local.value, goal.clone().node()) {
                (None, Node::Pi(binder)) => {
                    let copy =
                        self.scope.bind(Variable { ty: binder.domain.clone(), ..Variable::clone(local) });
                    goal = binder.body.instantiate(&[copy.term()]);
                    copies.push(copy.clone());
                    copy.term()
                }
                (value, _) => self.fill(value.as_ref().unwrap_or(&local.term())).replace(&substitution),
            };
            substitution.push((local.clone(), new));
        }
        if !substitution.is_empty() {
            for slot in 0..self.slots.len() {
                let old = self.fill(&self.slots[slot].1);
                let new = old.replace(&substitution);
                if !new.is(&old) {
                    self.overwrite(slot, new);
                }
            }
            self.retire(substitution.into_iter().map(|(old, _)| old).collect());
        }
        (copies, goal)
    }

    pub fn retire(&mut self, retires: Vec<Local>) {
        self.scope.bind(Variable { retires, ..Variable::hidden("_", Term::sort(0)) });
    }

    fn search(&mut self, target: &Term, replacement: Term) -> Result<Search> {
        let (mut spellings, mut next) = (Vec::new(), Some(self.fill(target)));
        while let Some(spelling) = next.filter(|_| spellings.len() < SPELLINGS) {
            let simple = self.simplify(&spelling)?;
            if !spellings.is_empty() && simple.construction().is_some() {
                break;
            }
            // A closed term may take long to compute, and has nothing to be found under another name.
            next = if simple.top() > 0 { self.unfold(&simple)? } else { None };
            spellings.push(simple);
        }
        let top = spellings.iter().map(Term::top).min().unwrap_or(0);
        Ok(Search { spellings, replacement, top, done: FxHashMap::default() })
    }

    /// The term with the target replaced, and unfolded just where that reveals it. None, if it is not there.
    fn find(&mut self, search: &mut Search, term: &Term) -> Result<Option<Term>> {
        if term.top() < search.top || search.done.len() > SEARCH_LIMIT {
            return Ok(None);
        }
        if let Some((_, found)) = search.done.get(&term.address()) {
            return Ok(found.clone());
        }
        // Entered first, so that a search that keeps unfolding reaches the limit.
        search.done.insert(term.address(), (term.clone(), None));
        let found = deep(|| self.find_afresh(search, term))?;
        search.done.insert(term.address(), (term.clone(), found.clone()));
        Ok(found)
    }

    fn find_afresh(&mut self, search: &mut Search, term: &Term) -> Result<Option<Term>> {
        let term = self.simplify(term)?;
        for spelling in &search.spellings {
            if have_one_head(spelling, &term) && self.are_equal(spelling, &term)? {
                return Ok(Some(search.replacement.clone()));
            }
        }
        if let Node::Lambda(binder) | Node::Pi(binder) = term.node() {
            return self.scoped(|this| {
                let domain = this.find(search, &binder.domain)?;
                let is_changed = domain.is_some();
                let (local, body) =
                    this.open(&Binder { domain: domain.unwrap_or(binder.domain.clone()), ..binder.clone() });
                let body = this.find(search, &body)?.or(is_changed.then_some(body));
                let bind = if matches!(term.node(), Node::Pi(_)) { Self::pi } else { Self::lambda };
                Ok(body.map(|body| bind(this, &[local], &body)))
            });
        }
        let (mut arguments, mut is_changed) = (term.arguments(), false);
        for argument in &mut arguments {
            if let Some(found) = self.find(search, argument)? {
                (*argument, is_changed) = (found, true);
            }
        }
        let direct = is_changed.then(|| term.head().apply(arguments));
        let current = direct.as_ref().unwrap_or(&term);
        let is_worth_unfolding =
            current.top() > 0 && !matches!(term.head().node(), Node::Number(_) | Node::Text(_));
        let unfolded = if is_worth_unfolding { self.unfold(current)? } else { None };
        Ok(unfolded.map(|unfolded| self.find(search, &unfolded)).transpose()?.flatten().or(direct))
    }
}
