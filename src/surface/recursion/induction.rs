//! One step of a lexicographic order: an induction that gives the results of several functions at once.
//!
//! Functions on one type share a motive, the tuple of their results. One on a container of that type, as
//! `sizes : List Tree -> Nat` is beside `size`, has its methods given to the hypothesis of each nested field.

use std::cell::RefCell;

use super::hypotheses::Calls;
use super::lexicographic::{Function, Helpers, Solution, solve};
use super::members::{Kind, Member};
use super::nested::{Descent, Hypotheses};
use super::sizes::{Edge, Size};
use super::tables::Tables;
use crate::base::diagnostic::Code;
use crate::surface::context::{Context, Result, Slot};
use crate::surface::matching::{Split, tuple};
use crate::surface::term::{Local, Node, Pattern, Purpose, Row, Term, Variable, lift, terms};

pub(super) struct Induction<'i> {
    helpers: &'i Helpers<'i>,
    pub members: &'i [Member],
    edges: &'i [Edge],
    /// The type that is eliminated, and then its containers.
    pub kinds: &'i [Kind],
    /// For each member, the rows that the inductions inside its methods have added.
    rows: &'i RefCell<Vec<Vec<Row>>>,
}

/// Where a method finds the results for smaller values.
pub(super) enum Results {
    /// The tuple for each field that has one.
    Fields(Vec<Option<Slot>>),
    Table(Slot),
}

impl Induction<'_> {
    pub fn solve(
        context: &mut Context<'_>,
        helpers: &Helpers<'_>,
        functions: &[Function],
        edges: &[Edge],
    ) -> Result<Vec<Solution>> {
        let members = context.members(functions, edges)?;
        let (kinds, mut solutions) = (context.kinds(&members)?, Vec::new());
        for root in 0..kinds.len() {
            let rows = RefCell::new(vec![Vec::new(); members.len()]);
            let induction =
                Induction { helpers, members: &members, edges, kinds: &kinds[root..], rows: &rows };
            let (is_deep, kind) = (induction.is_deep(), &kinds[root]);
            let results = if is_deep { induction.tabulate(context) } else { induction.eliminate(context) }?;
            induction.require_no_calls(context, &results)?;
            for function in kind.members.iter().copied() {
                let Member { parameters, subject, plan, .. } = &members[function];
                let targets = subject.targets();
                let term = kind.project(context, function, &targets, &results.call(&targets))?;
                let term = context.lambda(parameters, &term.apply(plan.passed()));
                solutions.push(Solution { function, term, rows: induction.rows_of(function, is_deep) });
            }
        }
        Ok(solutions)
    }

    fn size(&self, edge: &Edge) -> Size {
        edge.size(self.members[edge.callee].callee.subject, self.members[edge.caller].callee.subject)
    }

    fn is_deep(&self) -> bool {
        let is_own = |edge: &&Edge| self.kinds[0].members.contains(&edge.callee);
        self.edges.iter().filter(is_own).any(|edge| self.size(edge) == Size::Deeper)
    }

    /// A body computes as it reads once each `case` that stands between it and a result is decided.
    fn rows_of(&self, member: usize, is_deep: bool) -> Vec<Row> {
        let subject = self.members[member].callee.subject;
        let own = self.edges.iter().filter(|edge| edge.caller == member);
        let inner = own.filter(|edge| is_deep || self.size(edge) == Size::Unknown);
        let mut rows = vec![vec![(subject, Pattern::Constructor(0, Vec::new()))]];
        let deeper = inner.map(|edge| vec![(subject, edge.known[subject].clone())]);
        for row in deeper.chain(self.rows.borrow()[member].clone()) {
            if !rows.contains(&row) {
                rows.push(row);
            }
        }
        rows
    }

    fn require_no_calls(&self, context: &Context<'_>, term: &Term) -> Result<()> {
        let mut members = self.kinds.iter().flat_map(|kind| &kind.members);
        let Some(callee) = members.find(|it| term.mentions([&self.members[**it].callee.function])) else {
            return Ok(());
        };
        let calls = self.edges.iter().filter(|edge| edge.callee == *callee);
        let doubtful = calls.min_by_key(|edge| match self.size(edge) {
            Size::Unknown => 0,
            Size::Deeper => 1,
            _ => 2,
        });
        let problem = context.unjustified(doubtful.unwrap_or(&self.edges[0]).span);
        Err(problem.note(super::THROUGH_CONTAINERS).into())
    }

    fn tabulate(&self, context: &mut Context<'_>) -> Result<Term> {
        let kind = &self.kinds[0];
        let mut mentioned = vec![kind.motive.clone(), kind.subject.family_type()];
        for member in self.members {
            mentioned.push(context.lambda(&self.varying(member), &context.slots.get(member.body)));
        }
        let own: Vec<_> = self.members.iter().map(|member| member.callee.function.clone()).collect();
        let fixed = context.free_variables(&mentioned, &own);
        let (mut made, name) = (Vec::new(), self.helpers.next_name());
        let function = Tables { context, name: &name, helpers: &mut made }.tabulate(
            (&kind.subject, &kind.motive),
            &fixed,
            &|context, targets, table| {
                let term = self.results(context, kind, (None, targets), &Results::Table(table))?;
                self.require_no_calls(context, &term).map(|()| term)
            },
        );
        self.helpers.made.borrow_mut().extend(made);
        function
    }

    /// The parameters that are not the same in every call.
    fn varying(&self, Member { parameters, subject, plan, .. }: &Member) -> Vec<Local> {
        let (targets, copied) = (subject.targets(), plan.motive.copied());
        let varies =
            |local: &&Local| copied.contains(local) || targets.iter().any(|it| it.variable() == Some(local));
        parameters.iter().filter(varies).cloned().collect()
    }

    /// A function of the indices and the value, which gives the tuple of the first kind.
    fn eliminate(&self, context: &mut Context<'_>) -> Result<Term> {
        let Kind { subject, level, .. } = &self.kinds[0];
        let eliminator = context.eliminator_into(subject.span, &subject.family, *level, true)?;
        let ty = context.apply_type(&lift(eliminator.ty()), &subject.parameters)?;
        let principle = Term::constant(&eliminator).apply(subject.parameters.clone());
        self.by_principle(context, &self.kinds[0], &principle, &ty)
    }

    /// Gives a kind's motive and methods to an induction principle of the type `ty`.
    fn by_principle(
        &self,
        context: &mut Context<'_>,
        kind: &Kind,
        principle: &Term,
        ty: &Term,
    ) -> Result<Term> {
        context.scoped(|context| {
            let (wanted, _) = context.open_many(ty, 1 + kind.subject.family.constructors.len())?;
            if !matches!(wanted[0].ty.binders().1.node(), Node::Sort(level) if *level == kind.level) {
                let message = "functions on a type and on its container must give results of one sort";
                let note = "they must be all programs or all proofs; `decreasing` has no such limit";
                return Err(context.error(Code::Termination, kind.subject.span, message).note(note).into());
            }
            let mut term = principle.apply([kind.motive.clone()]);
            for (constructor, method) in wanted[1..].iter().enumerate() {
                // With the motive left abstract, the type of a method ends where its arguments do.
                let count = context.scoped(|this| this.open_many(&method.ty, usize::MAX))?.0.len();
                let (motive, ty) = (wanted[0].clone(), &method.ty);
                let method = context.scoped(|this| {
                    let targets = this.scoped(|this| -> Result<_> {
                        let (binders, conclusion) = this.open_many(ty, count)?;
                        Ok(conclusion.close(&binders))
                    })?;
                    let (binders, _) =
                        this.open_many(&ty.replace(&[(motive, kind.motive.clone())]), count)?;
                    let targets = targets.instantiate(&terms(&binders)).arguments();
                    let body = self.method(this, kind, (constructor, &targets), &binders)?;
                    Ok::<_, Box<_>>(this.lambda(&binders, &body))
                })?;
                term = term.apply([method]);
            }
            Ok(term)
        })
    }

    /// The body of a method. Among its binders, a hypothesis follows the field that it is about.
    fn method(
        &self,
        context: &mut Context<'_>,
        kind: &Kind,
        (constructor, targets): (usize, &[Term]),
        binders: &[Local],
    ) -> Result<Term> {
        let fields = targets.last().and_then(Term::construction).map_or(Vec::new(), |(_, _, fields)| fields);
        let is_field = |local: &Local| fields.iter().any(|field| field.variable() == Some(local));
        let (mut slots, mut parts, mut pending) = (Vec::new(), Vec::new(), Vec::new());
        for (position, field) in binders.iter().enumerate().filter(|(_, local)| is_field(local)) {
            let Some(hypothesis) = binders.get(position + 1).filter(|next| !is_field(next)) else {
                slots.push(None);
                continue;
            };
            parts.push((field.clone(), hypothesis.term()));
            if self.is_direct(context, field, hypothesis)? {
                slots.push(Some(context.slots.add(hypothesis.term())));
                continue;
            }
            context.retire(vec![hypothesis.clone()]);
            // The tuple for a container takes all of its methods, so it is written only if it is used.
            let results = self.kind_of(context, &field.term())?.map(|(kind, targets)| {
                let results = context.bind_hidden("recur", kind.motive.call(&targets));
                pending.push((results.clone(), kind, hypothesis));
                context.slots.add(results.term())
            });
            slots.push(results);
        }
        let mut body = self.results(context, kind, (Some(constructor), targets), &Results::Fields(slots))?;
        if self.require_no_calls(context, &body).is_err() {
            let family = &self.kinds[0].subject.family;
            body = Descent::replace_in(context, self, (family, kind.level), parts, &body)?.unwrap_or(body);
        }
        for (results, kind, hypothesis) in pending {
            if body.mentions([&results]) {
                let value = self.by_principle(context, kind, &hypothesis.term(), &hypothesis.ty)?;
                body = body.replace(&[(results, value)]);
            }
        }
        Ok(body)
    }

    /// Whether a hypothesis is a tuple of results, and not a container's induction principle.
    fn is_direct(&self, context: &mut Context<'_>, field: &Local, hypothesis: &Local) -> Result<bool> {
        context.scoped(|context| {
            let arguments = terms(&context.open_many(&field.ty, usize::MAX)?.0);
            let Some((kind, targets)) = self.kind_of(context, &field.term().apply(arguments.clone()))? else {
                return Ok(false);
            };
            let ty = context.apply_type(&hypothesis.ty, &arguments)?;
            context.are_equal(&ty, &kind.motive.call(&targets))
        })
    }

    /// The kind of a value, with its indices and itself.
    pub fn kind_of(&self, context: &mut Context<'_>, value: &Term) -> Result<Option<(&Kind, Vec<Term>)>> {
        let ty = context.eventual_type(value)?;
        let Some(subject) = context.subject(context.place(), value, &ty)? else { return Ok(None) };
        let position = context.position_of(&subject, self.kinds.iter().map(|kind| &kind.subject))?;
        Ok(position.map(|position| (&self.kinds[position], subject.targets())))
    }

    /// The tuple of a kind's results at these indices and this value, whose constructor may be known.
    fn results(
        &self,
        context: &mut Context<'_>,
        kind: &Kind,
        (constructor, targets): (Option<usize>, &[Term]),
        smaller: &Results,
    ) -> Result<Term> {
        let mut here = Vec::new();
        for member in kind.members.iter().map(|member| &self.members[*member]) {
            let ty = context.motive_of(&member.plan).call(targets);
            let variable = Variable::new(member.callee.function.name.clone(), ty);
            here.push(context.scope.bind(Variable { purpose: Purpose::Itself, ..variable }));
        }
        let slots: Vec<_> = here.iter().map(|variable| context.slots.add(variable.term())).collect();
        let mut functions = Vec::new();
        for (member, variable) in kind.members.iter().map(|member| &self.members[*member]).zip(here) {
            let term = context.scoped(|mut context| -> Result<Term> {
                let method = context.branch(&member.plan, targets, |context, goal, is_possible| {
                    if is_possible { self.body(context, member, (kind, &slots), smaller) } else { Ok(goal) }
                })?;
                context.solve_by_guessing()?;
                Ok(context.lambda(&method.copies, &method.body))
            })?;
            functions.push(Function { variable, arity: member.callee.changing.len(), term });
        }
        let edges = self.remaining(kind, constructor);
        let (mut solved, mut values) = (Vec::new(), vec![Term::error(); functions.len()]);
        for Solution { function, term, rows } in solve(context, self.helpers, &functions, &edges)? {
            values[function] = term.replace(&solved);
            solved.push((functions[function].variable.clone(), values[function].clone()));
            self.note_rows(kind.members[function], constructor, rows);
        }
        Ok(tuple(&kind.motive.call(targets), &values).unmarked())
    }

    fn body(
        &self,
        context: &mut Context<'_>,
        member: &Member,
        here: (&Kind, &[Slot]),
        smaller: &Results,
    ) -> Result<Term> {
        let hypotheses = match smaller {
            Results::Fields(slots) => slots.iter().flatten().copied().collect(),
            Results::Table(slot) => vec![*slot],
        };
        let call = |context: &mut Context<'_>, function: &Local, arguments: Vec<Term>| {
            let resolved = self.call(context, (member, here, smaller), function, &arguments)?;
            Ok(resolved.unwrap_or_else(|| function.term().apply(arguments)))
        };
        let (watched, span) = (&member.slots, member.subject.span);
        Calls { context, call: &call, watched, hypotheses, span }.body(member.body)
    }

    /// The calls among a kind's members that leave the subject alone, and that a constructor's method has.
    fn remaining(&self, kind: &Kind, constructor: Option<usize>) -> Vec<Edge> {
        let remains = |edge: &&Edge| {
            let known = edge.known[self.members[edge.caller].callee.subject].constructor();
            self.size(edge) == Size::Equal && known.zip(constructor).is_none_or(|(known, own)| known == own)
        };
        let changing = |member: usize| &self.members[member].callee.changing;
        let edges = self.edges.iter().filter(remains);
        edges
            .filter_map(|it| it.restricted(changing(it.callee), changing(it.caller)).among(&kind.members))
            .collect()
    }

    fn note_rows(&self, member: usize, constructor: Option<usize>, rows: Vec<Row>) {
        let callee = &self.members[member].callee;
        let first = constructor.map(|index| (callee.subject, Pattern::Constructor(index, Vec::new())));
        for row in rows {
            let row = row.into_iter().map(|(position, pattern)| (callee.changing[position], pattern));
            self.rows.borrow_mut()[member].push(first.clone().into_iter().chain(row).collect());
        }
    }

    /// What takes the place of a call in a member's body. None, if it is on no field and on no equal value.
    fn call(
        &self,
        context: &mut Context<'_>,
        (caller, (own, here), smaller): (&Member, (&Kind, &[Slot]), &Results),
        function: &Local,
        arguments: &[Term],
    ) -> Result<Option<Term>> {
        let Some((number, kind)) = self.member_for(function) else { return Ok(None) };
        let callee = &self.members[number].callee;
        let Some(part) = arguments.get(callee.subject) else { return Ok(None) };
        let whole = context.slots.get(caller.slots[caller.callee.subject]);
        let results = match (context.path(&whole, part)?, smaller) {
            (Some(path), Results::Table(table)) => Some(context.look_up(&context.slots.get(*table), &path)?),
            (Some(path), Results::Fields(slots)) => match &path[..] {
                [(field, _, given)] => slots[*field].map(|slot| context.slots.get(slot).apply(given.clone())),
                _ => None,
            },
            (None, _)
                if let Some(position) = own.members.iter().position(|it| *it == number)
                    && context.are_equal(&whole, part)? =>
            {
                let function = context.slots.get(here[position]);
                return callee.saturate(context, function, arguments).map(Some);
            }
            (None, Results::Fields(slots)) => {
                context.field_position(&whole, part)?.and_then(|field| Some(context.slots.get(slots[field]?)))
            }
            (None, Results::Table(_)) => None,
        };
        results.map(|results| self.select(context, (number, kind), &results, arguments)).transpose()
    }

    fn member_for(&self, function: &Local) -> Option<(usize, &Kind)> {
        let number = self.members.iter().position(|member| member.callee.function == *function)?;
        Some((number, self.kinds.iter().find(|kind| kind.members.contains(&number))?))
    }

    /// A call of a member, from the tuple of results for its subject.
    fn select(
        &self,
        context: &mut Context<'_>,
        (number, kind): (usize, &Kind),
        results: &Term,
        arguments: &[Term],
    ) -> Result<Term> {
        let callee = &self.members[number].callee;
        let targets =
            self.kind_of(context, &arguments[callee.subject])?.map_or(Vec::new(), |(_, found)| found);
        let function = kind.project(context, number, &targets, results)?;
        callee.saturate(context, function, arguments)
    }
}

impl Hypotheses for Induction<'_> {
    fn callee(&self, function: &Local) -> Option<&super::hypotheses::Callee> {
        self.member_for(function).map(|(number, _)| &self.members[number].callee)
    }

    fn apply(
        &self,
        context: &mut Context<'_>,
        function: &Local,
        hypothesis: &Term,
        arguments: &[Term],
    ) -> Result<Option<Term>> {
        let Some((number, kind)) = self.member_for(function) else { return Ok(None) };
        let part = &arguments[self.members[number].callee.subject];
        let Some((_, targets)) = self.kind_of(context, part)? else { return Ok(None) };
        let ty = context.eventual_type(hypothesis)?;
        let results = match context.are_equal(&ty, &kind.motive.call(&targets))? {
            true => hypothesis.clone(),
            false => self.by_principle(context, kind, hypothesis, &ty)?,
        };
        self.select(context, (number, kind), &results, arguments).map(Some)
    }
}

impl Kind {
    /// A member's part of the tuple at these indices and this value.
    fn project(
        &self,
        context: &mut Context<'_>,
        member: usize,
        targets: &[Term],
        tuple: &Term,
    ) -> Result<Term> {
        let position = self.members.iter().position(|other| *other == member).unwrap_or(0);
        context.component((&self.motive.call(targets), self.members.len()), position, tuple)
    }
}
