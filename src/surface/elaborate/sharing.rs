//! Keeps a long `case` from multiplying. In
//!
//! ```text
//! case (a, b, c, d) | (True, True, _, _) -> 1 | (_, _, True, True) -> 2 | _ -> 0
//! ```
//!
//! the last two rows are reached both where `a` is false and where `b` is. They can be matched first, and
//! once, and each leaf that no earlier row fits can fall back on them.

use super::Elaborator;
use super::patterns::Pattern;
use super::rows::{Matching, Row};
use crate::surface::context::{Result, Slot, Stage};
use crate::surface::matching::Subject;
use crate::surface::syntax::tree::Kind;
use crate::surface::term::{Builtin, Local, Node, Purpose, Term};

/// With no more rows than this, the tree is written out.
const SHORT: usize = 6;
/// With more later rows than this the tree could double too often, so they are shared even if they would
/// have used what the earlier rows test.
const MANY: usize = 10;

#[derive(Default)]
pub struct Sharing<'e> {
    /// The innermost last.
    fallbacks: Vec<Fallback<'e>>,
    policy: Policy,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Policy {
    /// Only where the term is the same as if they were written out.
    #[default]
    IfIndependent,
    Never,
    Always,
}

/// The rows that follow those in hand.
struct Fallback<'e> {
    rows: Vec<Row<'e>>,
    /// The slots of their term, and of its type.
    term: Slot,
    goal: Slot,
    is_used: bool,
}

impl Elaborator<'_> {
    /// Whether a pattern is `_`. Guards make rows fall through more often, so beside them a variable counts too.
    fn is_blank(&self, matching: &Matching<'_>, pattern: &Pattern<'_>) -> bool {
        let Pattern::Written(written) = pattern else { return false };
        match &*written.kind {
            Kind::Name(name) if matching.is_guarded => {
                name.starts_with(char::is_lowercase)
                    && &**name != "refl"
                    && self.names.constructor(name).is_none()
            }
            kind => matches!(kind, Kind::Blank),
        }
    }

    /// As `divide`, with the rows after the last that tests this slot shared, where that is worth it.
    pub(super) fn divide_sharing<'e>(
        &mut self,
        matching: &mut Matching<'e>,
        slot: Slot,
        subject: &Subject,
        mut rows: Vec<Row<'e>>,
        goal: &Term,
    ) -> Result<Term> {
        let Some((first, tested)) = self.first_shared(matching, slot, subject, &rows, goal) else {
            return self.divide(matching, slot, subject, rows, goal);
        };
        let (taken, errors, calls) = (matching.taken.clone(), self.errors.len(), self.calls());
        let shared = self.rows(matching, rows[first..].to_vec(), goal)?;
        let is_independent = self.errors.len() == errors
            && (matching.is_guarded || !shared.has_calls() && !self.instantiate(&shared).mentions(&tested));
        if !is_independent && matching.sharing.policy != Policy::Always {
            (matching.taken, matching.sharing.policy) = (taken, Policy::Never);
            self.errors.truncate(errors);
            self.forget_calls(calls);
            return self.divide(matching, slot, subject, rows, goal);
        }

        let newly_taken: Vec<_> =
            (0..taken.len()).filter(|branch| matching.taken[*branch] && !taken[*branch]).collect();
        self.scoped(|this| {
            // It waits for a unit, or a strict language would compute it on every path.
            let (unit, is_small) =
                (this.builtin(Builtin::Unit(1))?, matches!(shared.node(), Node::Constant(_)));
            let delayed =
                (!is_small).then(|| this.bind_hidden("otherwise", Term::arrow(unit.clone(), goal.clone())));
            let term = delayed
                .as_ref()
                .map_or(shared.clone(), |delayed| delayed.term().apply([unit.sole_constructor()]));
            let (term, ty) = (this.slots.add(term), this.slots.add(goal.clone()));
            matching.sharing.fallbacks.push(Fallback {
                rows: rows.split_off(first),
                term,
                goal: ty,
                is_used: false,
            });
            let tree = this.divide(matching, slot, subject, rows, goal)?;
            let is_used = matching.sharing.fallbacks.pop().is_some_and(|fallback| fallback.is_used);
            newly_taken.iter().for_each(|branch| matching.taken[*branch] = is_used);
            Ok(match delayed.filter(|_| is_used) {
                Some(delayed) => {
                    this.lambda(&[delayed], &tree).apply([Term::binder(Node::Lambda, "_", unit, shared)])
                }
                None => tree,
            })
        })
    }

    /// Where the rows start that may be shared: they have `_` for this slot, and the last fits anything.
    /// Also the variables that the earlier rows test, on which no type may depend.
    fn first_shared(
        &self,
        matching: &mut Matching<'_>,
        slot: Slot,
        subject: &Subject,
        rows: &[Row<'_>],
        goal: &Term,
    ) -> Option<(usize, Vec<Local>)> {
        let tests =
            |row: &Row<'_>| row.pattern(slot).is_some_and(|pattern| !self.is_blank(matching, pattern));
        let first = rows.iter().rposition(tests).map(|last| last + 1).filter(|first| *first < rows.len())?;
        let last = rows.last()?;
        let is_last_total = matching.branches[last.branch].guard.is_none()
            && last.patterns.iter().all(|(_, pattern)| self.is_blank(matching, pattern));
        let sharing = &mut matching.sharing;
        if rows.len() - first > MANY {
            sharing.policy = Policy::Always;
        }
        let is_wanted =
            sharing.policy == Policy::Always || sharing.policy == Policy::IfIndependent && rows.len() > SHORT;
        let is_total = !sharing.fallbacks.is_empty() || is_last_total;
        if !is_wanted || !is_total || matching.idle.is_some() || !subject.indices.is_empty() {
            return None;
        }
        let patterns = rows[..first]
            .iter()
            .flat_map(|row| &row.patterns)
            .filter(|(_, pattern)| !self.is_blank(matching, pattern));
        let local = |slot: Slot| match self.slots.get(slot).node() {
            Node::Local(local) if local.value.is_none() || matching.is_guarded => Some(local.clone()),
            _ => None,
        };
        let mut tested: Vec<_> = patterns.map(|(slot, _)| local(*slot)).collect::<Option<_>>()?;
        tested.dedup();
        let later = self.scope.live(tested.iter().map(|local| local.depth).min()?);
        let mut types = later
            .iter()
            .filter(|local| local.purpose != Purpose::Fact)
            .map(|local| &local.ty)
            .chain([goal])
            .map(|ty| self.instantiate(ty));
        (!types.any(|ty| ty.has_metavariables() || ty.mentions(&tested))).then_some((first, tested))
    }

    /// The term of the shared rows, unless the goal has been refined in a way that it has not.
    pub(super) fn fall_back(&mut self, matching: &mut Matching<'_>, goal: &Term) -> Result<Option<Term>> {
        let Some(fallback) = matching.sharing.fallbacks.last_mut() else { return Ok(None) };
        let term = self.slots.get(fallback.term);
        let ty = if term.top() == 0 { self.eventual_type(&term)? } else { self.slots.get(fallback.goal) };
        fallback.is_used = true;
        Ok(self.are_equal(&ty, goal)?.then_some(term))
    }

    /// What the shared rows give here, if there are any.
    pub(super) fn later_rows(&mut self, matching: &mut Matching<'_>, goal: &Term) -> Result<Option<Term>> {
        if let Some(term) = self.fall_back(matching, goal)? {
            return Ok(Some(term));
        }
        let Some(fallback) = matching.sharing.fallbacks.pop() else { return Ok(None) };
        let term = self.rows(matching, fallback.rows.clone(), goal);
        matching.sharing.fallbacks.push(fallback);
        term.map(Some)
    }
}
