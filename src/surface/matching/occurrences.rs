//! Finds a term in a goal, also where it shows only after unfolding, and puts a variable in its place.

use rustc_hash::FxHashMap;

use crate::base::stack::deep;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Binder, Node, Term};

/// How many parts of a goal are looked at, and how often the target is unfolded, in search of it.
const SEARCH_LIMIT: usize = 50_000;
const SPELLINGS: usize = 8;

pub struct Search {
    spellings: Vec<Term>,
    replacement: Term,
    /// A term that holds the target has a variable at least this deep.
    pub top: u32,
    /// How far it unfolds. It goes down a step each time that it reaches the limit.
    reach: Reach,
    done: FxHashMap<(usize, Reach), (Term, Option<Term>)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Reach {
    Everywhere,
    /// Not in the branches of a `case` that is stuck, which may hold whole algorithms.
    OutsideBranches,
    Nowhere,
}

impl Search {
    /// Whether an occurrence may have been missed.
    pub fn has_given_up(&self) -> bool {
        self.reach == Reach::Nowhere
    }
}

impl Context<'_> {
    pub(super) fn search(&mut self, target: &Term, replacement: Term) -> Result<Search> {
        let (mut spellings, mut next) = (Vec::new(), Some(self.instantiate(target)));
        while let Some(spelling) = next.filter(|_| spellings.len() < SPELLINGS) {
            let simple = self.whnf_core(&spelling)?;
            if !spellings.is_empty() && simple.construction().is_some() {
                break;
            }
            // A closed term may take long to compute, and has nothing to be found under another name.
            next = if simple.top() > 0 { self.unfold(&simple)? } else { None };
            spellings.push(simple);
        }
        let top = spellings.iter().map(Term::top).min().unwrap_or(0);
        Ok(Search { spellings, replacement, top, reach: Reach::Everywhere, done: FxHashMap::default() })
    }

    /// The term with the target replaced, and unfolded just where that reveals it. None, if it is not there.
    pub(super) fn abstract_occurrences(&mut self, search: &mut Search, term: &Term) -> Result<Option<Term>> {
        let found = self.find(search, search.reach, term)?;
        if search.done.len() <= SEARCH_LIMIT || search.has_given_up() {
            return Ok(found);
        }
        search.reach =
            if search.reach == Reach::Everywhere { Reach::OutsideBranches } else { Reach::Nowhere };
        search.done.clear();
        Ok(self.abstract_occurrences(search, found.as_ref().unwrap_or(term))?.or(found))
    }

    fn find(&mut self, search: &mut Search, reach: Reach, term: &Term) -> Result<Option<Term>> {
        if term.top() < search.top || search.done.len() > SEARCH_LIMIT {
            return Ok(None);
        }
        if let Some((_, found)) = search.done.get(&(term.address(), reach)) {
            return Ok(found.clone());
        }
        // Entered first, so that a search that keeps unfolding reaches the limit.
        search.done.insert((term.address(), reach), (term.clone(), None));
        let found = deep(|| self.find_afresh(search, reach, term))?;
        search.done.insert((term.address(), reach), (term.clone(), found.clone()));
        Ok(found)
    }

    fn find_afresh(&mut self, search: &mut Search, reach: Reach, term: &Term) -> Result<Option<Term>> {
        let term = self.whnf_core(term)?;
        for spelling in &search.spellings {
            if spelling.has_same_head(&term) && self.are_equal(spelling, &term)? {
                return Ok(Some(search.replacement.clone()));
            }
        }
        if let Node::Lambda(binder) | Node::Pi(binder) = term.node() {
            return self.scoped(|this| {
                let domain = this.find(search, reach, &binder.domain)?;
                let is_changed = domain.is_some();
                let (local, body) =
                    this.open(&Binder { domain: domain.unwrap_or(binder.domain.clone()), ..binder.clone() });
                let body = this.find(search, reach, &body)?.or(is_changed.then_some(body));
                let bind = if matches!(term.node(), Node::Pi(_)) { Self::pi } else { Self::lambda };
                Ok(body.map(|body| bind(this, &[local], &body)))
            });
        }
        let (mut arguments, mut is_changed) = (term.arguments(), false);
        let subject = term.eliminator().map(|eliminator| eliminator.arity() - 1);
        for (position, argument) in arguments.iter_mut().enumerate() {
            let is_left_folded =
                reach == Reach::OutsideBranches && subject.is_some_and(|subject| position < subject);
            let reach = if is_left_folded { Reach::Nowhere } else { reach };
            if let Some(found) = self.find(search, reach, argument)? {
                (*argument, is_changed) = (found, true);
            }
        }
        let direct = is_changed.then(|| term.head().apply(arguments));
        let current = direct.as_ref().unwrap_or(&term);
        let is_worth_unfolding = reach != Reach::Nowhere
            && current.top() > 0
            && !matches!(term.head().node(), Node::Number(_) | Node::Text(_));
        let unfolded = if is_worth_unfolding { self.unfold(current)? } else { None };
        Ok(unfolded.map(|unfolded| self.find(search, reach, &unfolded)).transpose()?.flatten().or(direct))
    }
}
