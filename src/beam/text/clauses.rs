//! Turns nested `case`s into clauses with nested patterns and guards.

use super::shapes::{self, Logic};
use crate::beam::term::Term;
use crate::ir::{Branch, Constructor, Expression, Node, Pattern, Variable};

/// More patterns and guards than this in one clause are harder to read than a nested `case`.
const MOST_CONDITIONS: usize = 4;

#[derive(Clone)]
pub struct Clause<'a> {
    /// What the variables of the head, and those of these patterns in turn, must match.
    pub patterns: Vec<(u32, &'a Pattern)>,
    pub guards: Vec<&'a Expression>,
    pub body: &'a Expression,
}

/// The clauses of a function or a fun.
pub fn of_function<'a>(parameters: &[Variable], body: &'a Expression) -> Vec<Clause<'a>> {
    flatten(parameters, body, true)
}

/// The clauses for one branch of a `case`. Between them they take all that its pattern takes.
pub fn of_branch(branch: &Branch) -> Vec<Clause<'_>> {
    flatten(fields(&branch.pattern), &branch.body, false)
}

/// The variables that can be given patterns of their own, as those of segments cannot.
pub fn fields(pattern: &Pattern) -> &[Variable] {
    match pattern {
        Pattern::Constructor(_, fields) => fields,
        _ => &[],
    }
}

fn flatten<'a>(head: &[Variable], body: &'a Expression, may_be_partial: bool) -> Vec<Clause<'a>> {
    let mut clauses = Vec::new();
    let open: Vec<u32> = head.iter().map(|name| name.id).collect();
    expand(Clause { patterns: Vec::new(), guards: Vec::new(), body }, &open, may_be_partial, &mut clauses);
    clauses.reverse();
    clauses.dedup_by(|earlier, later| later.covers(earlier));
    clauses.reverse();
    clauses
}

impl Clause<'_> {
    /// Whether this clause takes all that the one before it takes, and raises the same error or gives the same atom.
    fn covers(&self, earlier: &Self) -> bool {
        fn starts<T>(whole: &[T], start: &[T], same: impl Fn(&T, &T) -> bool) -> bool {
            start.len() <= whole.len() && start.iter().zip(whole).all(|(left, right)| same(left, right))
        }
        self.outcome().is_some_and(|outcome| earlier.outcome() == Some(outcome))
            && starts(&earlier.patterns, &self.patterns, |left, right| std::ptr::eq(left.1, right.1))
            && starts(&earlier.guards, &self.guards, |left, right| std::ptr::eq(*left, *right))
    }

    /// The constants and the variables that it raises, or the atom that it gives, if that is all it does.
    fn outcome(&self) -> Option<(Term, Option<Vec<u32>>)> {
        let id = |argument: &Expression| {
            if let Node::Variable(name) = argument.node() { Some(name.id) } else { None }
        };
        match self.body.node() {
            Node::Construct(_, fields) if fields.is_empty() => {
                Some((Term::constant(self.body)?, Some(Vec::new())))
            }
            Node::Fail(reason) => Some((Term::constant(reason)?, None)),
            Node::Refuse { cause, arguments, formatter } => {
                let ids = arguments.iter().flatten().map(id).collect::<Option<_>>()?;
                let options = Term::error_options(cause, formatter.as_ref())?;
                Some((Term::tuple([options, Term::integer(arguments.iter().count())]), Some(ids)))
            }
            _ => None,
        }
    }
}

/// `open` are the variables that the head binds and has not tested. Unless the clauses
/// `may_be_partial`, a later one would take the values that they miss, where the `case` fails.
fn expand<'a>(clause: Clause<'a>, open: &[u32], may_be_partial: bool, clauses: &mut Vec<Clause<'a>>) {
    let node = clause.body.node();
    if clause.patterns.len() + clause.guards.len() >= MOST_CONDITIONS || shapes::logic(node).is_some() {
        return clauses.push(clause);
    }
    if let Some([condition, yes, no]) = shapes::conditional(node)
        && shapes::is_guard(condition)
    {
        let mut guarded = Clause { body: yes, ..clause.clone() };
        conjuncts(condition, &mut guarded.guards);
        expand(guarded, open, false, clauses);
        return expand(Clause { body: no, ..clause }, open, may_be_partial, clauses);
    }
    let Node::Case(subject, branches) = node else { return clauses.push(clause) };
    let has_default = matches!(branches.last(), Some(Branch { pattern: Pattern::Any, .. }));
    let subject = match subject.node() {
        Node::Variable(name) if open.contains(&name.id) && (has_default || may_be_partial) => name.id,
        _ => return clauses.push(clause),
    };
    if !branches.iter().all(|branch| binds_own_sizes(&branch.pattern)) {
        return clauses.push(clause);
    }
    let may_overlap = |branch: &Branch| {
        matches!(branch.pattern, Pattern::Constructor(Constructor::Tuple, _) | Pattern::Bitstring(_))
    };
    let last_overlap =
        if has_default { Some(branches.len() - 1) } else { branches.iter().rposition(may_overlap) };
    for (index, Branch { pattern, body }) in branches.iter().enumerate() {
        let mut inner = Clause { body, ..clause.clone() };
        if !matches!(pattern, Pattern::Any) {
            inner.patterns.push((subject, pattern));
        }
        let others = open.iter().copied().filter(|&id| id != subject);
        let open: Vec<u32> = others.chain(fields(pattern).iter().map(|name| name.id)).collect();
        expand(inner, &open, may_be_partial && last_overlap.is_none_or(|last| index >= last), clauses);
    }
}

/// One part of a head cannot take a size from another.
fn binds_own_sizes(pattern: &Pattern) -> bool {
    pattern.sizes().all(|size| match size.node() {
        Node::Variable(name) => pattern.variables().iter().any(|own| own.id == name.id),
        node => matches!(node, Node::Integer(_)),
    })
}

fn conjuncts<'a>(condition: &'a Expression, guards: &mut Vec<&'a Expression>) {
    if let Some(Logic::And(left, right)) = shapes::logic(condition.node()) {
        conjuncts(left, guards);
        conjuncts(right, guards);
    } else {
        guards.push(condition);
    }
}
