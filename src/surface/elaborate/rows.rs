//! From the branches of a `case` to a case tree. Nested patterns become nested eliminations, and the
//! first branch that fits is taken. A branch is checked at each leaf that it reaches, with all that is known there.

use rustc_hash::FxHashSet;

use super::Elaborator;
use super::coverage::Step;
use super::patterns::{Pattern, Shape};
use super::segment_patterns::{Reading, Start};
use super::sharing::Sharing;
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::Name;
use crate::surface::context::{Level, Note, Result, Slot, Stage};
use crate::surface::matching::{Arm, Otherwise, Split, Subject};
use crate::surface::syntax::tree::{Branch, Expression, Kind, Word};
use crate::surface::term::{Node, Term, terms};

/// What is left to match of one branch. Its patterns and its names are for the values in slots.
#[derive(Clone)]
pub struct Row<'e> {
    pub branch: usize,
    pub patterns: Vec<(Slot, Pattern<'e>)>,
    pub names: Vec<(Word, Slot)>,
    /// Where the alternatives start that it has been narrowed to.
    chosen: Vec<usize>,
}

impl<'e> Row<'e> {
    pub fn pattern(&self, slot: Slot) -> Option<&Pattern<'e>> {
        self.patterns.iter().find(|(other, _)| *other == slot).map(|(_, pattern)| pattern)
    }

    pub fn take(&mut self, slot: Slot) -> Option<Pattern<'e>> {
        let position = self.patterns.iter().position(|(other, _)| *other == slot)?;
        Some(self.patterns.remove(position).1)
    }

    /// Notes the name of a pattern that matches anything.
    pub fn bind(&mut self, pattern: Option<Pattern<'e>>, slot: Slot) {
        self.names.extend(pattern.and_then(|pattern| pattern.name()).map(|name| (name, slot)));
    }

    /// Adds a row for each alternative that it has for a slot, or else itself.
    fn spread(self, slot: Slot, rows: &mut Vec<Self>) {
        let Some(alternatives) = self.pattern(slot).and_then(Pattern::alternatives) else {
            return rows.push(self);
        };
        for alternative in alternatives {
            let mut row = self.clone();
            let own = row.patterns.iter_mut().filter(|(other, _)| *other == slot);
            own.for_each(|(_, pattern)| *pattern = Pattern::Written(alternative));
            row.chosen.push(alternative.span.start);
            deep(|| row.spread(slot, rows));
        }
    }
}

fn spread(slot: Slot, rows: Vec<Row<'_>>) -> Vec<Row<'_>> {
    let mut spread = Vec::with_capacity(rows.len());
    rows.into_iter().for_each(|row| row.spread(slot, &mut spread));
    spread
}

pub struct Matching<'e> {
    pub span: Span,
    pub branches: &'e [Branch],
    /// Whether it is the pattern of a `let` or a `fun`.
    pub is_binding: bool,
    pub is_guarded: bool,
    pub wants_facts: bool,
    /// Whether `as` names an equation about the subject.
    pub has_equation: bool,
    /// The slot of the subject, if all its constructors must be covered although its own can be seen.
    pub opaque: Option<Slot>,
    pub taken: Vec<bool>,
    /// Where the alternatives start that have been taken.
    pub chosen: FxHashSet<usize>,
    /// In a second round, the branches that were not taken: those that are impossible are checked too.
    pub idle: Option<Vec<bool>>,
    /// The way to here, and how many guards have failed on it.
    pub path: Vec<(Slot, Step<'e>)>,
    pub failed_guards: usize,
    pub sharing: Sharing<'e>,
    pub is_incomplete: bool,
}

impl<'e> Matching<'e> {
    pub fn new(whole: Span, subject: &Expression, branches: &'e [Branch], wants_facts: bool) -> Self {
        // Only there does the pattern come before the subject.
        let binding =
            branches.first().map(|branch| branch.pattern.span).filter(|span| span.start < subject.span.end);
        Self {
            span: binding.unwrap_or_else(|| Span::new(whole.start, subject.span.end)),
            branches,
            is_binding: binding.is_some(),
            is_guarded: branches.iter().any(|branch| branch.guard.is_some()),
            wants_facts,
            has_equation: false,
            opaque: None,
            taken: vec![false; branches.len()],
            chosen: FxHashSet::default(),
            idle: None,
            path: Vec::new(),
            failed_guards: 0,
            sharing: Sharing::default(),
            is_incomplete: false,
        }
    }

    pub fn is_taken(&self, branch: usize) -> bool {
        self.taken[branch]
    }

    fn is_idle(&self, row: &Row<'_>) -> bool {
        self.idle.as_ref().is_some_and(|idle| idle[row.branch])
    }
}

impl Elaborator<'_> {
    pub(super) fn match_rows(
        &mut self,
        matching: &mut Matching<'_>,
        subject: &Expression,
        (value, ty): (&Term, &Term),
        goal: &Term,
    ) -> Result<Term> {
        let slot = self.context.slots.add(self.context.instantiate(value));
        matching.opaque = (!matches!(*subject.kind, Kind::Name(_) | Kind::Pair(..))).then_some(slot);
        let rows = matching.branches.iter().enumerate().map(|(branch, Branch { pattern, .. })| Row {
            branch,
            patterns: vec![(slot, Pattern::Written(pattern))],
            names: Vec::new(),
            chosen: Vec::new(),
        });
        let rows: Vec<_> = rows.collect();
        if rows.is_empty() {
            let subject = self.inspected(subject.span, value, ty)?;
            return self.divide(matching, slot, &subject, Vec::new(), goal);
        }
        let term = self.rows(matching, rows.clone(), goal)?;
        if matching.taken.contains(&false) {
            matching.idle = Some(matching.taken.iter().map(|taken| !taken).collect());
            self.without_calls(|this| this.rows(matching, rows, goal))?;
        }
        self.report_untaken(matching);
        Ok(term)
    }

    pub(super) fn inspected(&mut self, span: Span, value: &Term, ty: &Term) -> Result<Subject> {
        self.inspectable(span, value, ty)?.ok_or_else(|| {
            let problem = self.error(Code::NotData, span, "this value has no constructors to match");
            self.about_type(problem, ty, |ty| {
                format!("the value has the type `{ty}`, which is not a data type")
            })
        })
    }

    pub(super) fn rows<'e>(
        &mut self,
        matching: &mut Matching<'e>,
        mut rows: Vec<Row<'e>>,
        goal: &Term,
    ) -> Result<Term> {
        self.step()?;
        if self.refinement.level == Level::Unary && !self.errors.is_empty() {
            // Only success counts at this level, and there may be a thousand leaves to go.
            return Ok(Term::error());
        }
        if rows.is_empty() {
            return self.no_rows(matching, goal);
        }
        while let Some((slot, pattern)) = rows[0].patterns.first().cloned() {
            if pattern.alternatives().is_some() {
                rows = spread(slot, rows);
                continue;
            }
            let value = self.slots.get(slot);
            let ty = self.eventual_type(&value)?;
            if let Pattern::Element(_) = pattern {
                self.open_element(slot, &ty, &mut rows)?;
                continue;
            }
            if let Some(Start::Read(reading, _)) = self.start(&pattern, &ty)? {
                // A size may use any variable that stands before it.
                let patterns = &mut rows[0].patterns;
                let is_earlier = |(_, other): &(_, Pattern<'_>)| other.span().start < reading.span().start;
                if let Some(earlier) =
                    patterns[1..].iter().position(is_earlier).filter(|_| reading.is_computed())
                {
                    patterns[..earlier + 2].rotate_right(1);
                    continue;
                }
                return deep(|| {
                    self.divide_reading(matching, (slot, &ty), reading, spread(slot, rows), goal)
                });
            }
            if self.shape(&pattern, &ty)?.is_some() {
                let subject = self.inspected(matching.span, &value, &ty)?;
                return deep(|| self.divide_sharing(matching, slot, &subject, rows, goal));
            }
            let pattern = rows[0].take(slot);
            rows[0].bind(pattern, slot);
        }
        let (first, branches) = (rows.remove(0), matching.branches);
        let is_done = matching.idle.is_some() && !matching.is_idle(&first);
        match &branches[first.branch].guard {
            Some(_) if is_done => deep(|| self.rows(matching, rows, goal)),
            Some(guard) => self.guarded(matching, (&first, guard), rows, goal),
            None if is_done => Ok(goal.clone()),
            None => self.scoped(|this| this.leaf(matching, &first, goal)),
        }
    }

    /// Whole texts are compared, if no row takes one apart.
    fn divide_reading<'e>(
        &mut self,
        matching: &mut Matching<'e>,
        (slot, ty): (Slot, &Term),
        reading: Reading<'e>,
        rows: Vec<Row<'e>>,
        goal: &Term,
    ) -> Result<Term> {
        let subject = self.inspected(matching.span, &self.slots.get(slot), ty)?;
        match self.column(matching, (slot, &subject), &rows)? {
            Some(column) => self.test_literals(matching, &column, &subject, goal),
            None => self.read_segment(matching, (slot, ty), reading, rows, goal),
        }
    }

    /// Goes on with the rows that fit what a slot has been found to hold.
    pub(super) fn rows_after<'e>(
        &mut self,
        matching: &mut Matching<'e>,
        step: (Slot, Step<'e>),
        rows: Vec<Row<'e>>,
        goal: &Term,
    ) -> Result<Term> {
        matching.path.push(step);
        let term = self.rows(matching, rows, goal);
        matching.path.pop();
        term
    }

    /// A row whose patterns fit. Where its guard fails, the later rows go on from all that is known here.
    fn guarded<'e>(
        &mut self,
        matching: &mut Matching<'e>,
        (row, guard): (&Row<'e>, &Expression),
        mut later: Vec<Row<'e>>,
        goal: &Term,
    ) -> Result<Term> {
        let test = self.scoped(|this| {
            this.bind_names(matching, row);
            this.condition(guard)
        })?;
        self.decide(&test, matching.wants_facts, goal, &mut |this, holds, goal| {
            if holds {
                return this.leaf(matching, row, goal);
            }
            matching.failed_guards += 1;
            let term = this.rows(matching, std::mem::take(&mut later), goal);
            matching.failed_guards -= 1;
            term
        })
    }

    fn leaf(&mut self, matching: &mut Matching<'_>, row: &Row<'_>, goal: &Term) -> Result<Term> {
        matching.taken[row.branch] = true;
        matching.chosen.extend(&row.chosen);
        self.bind_names(matching, row);
        let errors = self.errors.len();
        let term = self.check(&matching.branches[row.branch].body, goal)?;
        for problem in self.errors[errors..].iter_mut().filter(|_| matching.idle.is_some()) {
            problem.notes.push("this branch is impossible, and may be left out".into());
        }
        Ok(term)
    }

    fn bind_names(&mut self, matching: &Matching<'_>, Row { branch, names, chosen, .. }: &Row<'_>) {
        for (position, (name, slot)) in names.iter().enumerate() {
            if names[..position].iter().any(|(earlier, _)| earlier.text == name.text) {
                let message = format!("`{}` is bound twice in this pattern", name.text);
                let problem = self.error(Code::Duplicate, name.span, message);
                self.report(problem);
            }
            let value = self.slots.get(*slot);
            self.note(|_| Note::Matched(name.span, value.clone()));
            self.slots.add_named(&name.text, value);
        }
        if chosen.is_empty() {
            return;
        }
        for name in self.pattern_variables(&matching.branches[*branch].pattern) {
            // Any other may be a constructor that is not imported.
            let is_variable = self.resolution.is_used(&name)
                || !name.text.starts_with(char::is_uppercase) && &*name.text != "refl";
            if is_variable && names.iter().all(|(bound, _)| bound.text != name.text) {
                let message = format!("`{}` is not bound by every alternative", name.text);
                let problem = self.error(Code::Pattern, name.span, message);
                self.report(problem.note("alternatives must bind the same variables"));
                self.slots.add_named(&name.text, Term::error());
            }
        }
    }

    /// Goes on by the constructors of the value in a slot.
    pub(super) fn divide<'e>(
        &mut self,
        matching: &mut Matching<'e>,
        slot: Slot,
        subject: &Subject,
        rows: Vec<Row<'e>>,
        goal: &Term,
    ) -> Result<Term> {
        let rows = spread(slot, rows);
        if let Some(column) = self.column(matching, (slot, subject), &rows)? {
            return self.test_literals(matching, &column, subject, goal);
        }
        if matching.wants_facts && self.leaves_fact(subject)? {
            return self.with_fact(subject, goal, |this, subject, goal, _| {
                this.slots.overwrite(slot, subject.value.clone());
                this.divide(matching, slot, subject, rows, goal)
            });
        }
        let (shaped, names) = self.shapes(slot, subject, rows)?;
        self.note_inspection(&subject.value, &names);
        let is_literal = matches!(subject.value.head().node(), Node::Number(_));
        let value = if is_literal { self.whnf(&subject.value)? } else { subject.value.clone() };
        if let Some((_, known, values)) = value.construction().filter(|_| matching.opaque != Some(slot)) {
            let mut result = goal.clone();
            for (constructor, names) in names
                .iter()
                .enumerate()
                .filter(|(index, _)| *index == known || matching.idle.is_some())
                .collect::<Vec<_>>()
            {
                let is_possible = constructor == known;
                let term = self.scoped(|this| {
                    let values = if is_possible {
                        values.clone()
                    } else {
                        terms(&this.bind_fields(subject, constructor, names)?.0)
                    };
                    let fields = values.into_iter().map(|value| this.slots.add(value)).collect();
                    let arm =
                        Arm { constructor, fields, hypotheses: Vec::new(), goal: goal.clone(), is_possible };
                    this.arm(matching, (slot, subject), &shaped, arm)
                })?;
                result = if is_possible { term } else { result };
            }
            return Ok(result);
        }
        let mut has_rows = vec![shaped.iter().any(|(_, shape)| shape.is_none()); names.len()];
        shaped
            .iter()
            .filter_map(|(_, shape)| shape.as_ref())
            .for_each(|(constructor, _)| has_rows[*constructor] = true);
        let term = if has_rows.contains(&false) { self.fall_back(matching, goal)? } else { None };
        let covers = |constructor: usize| !has_rows[constructor];
        let default = term.map(|term| Otherwise { term, covers: &covers });
        self.split(subject, goal, &names, default, &mut |this, arm| {
            this.arm(matching, (slot, subject), &shaped, arm)
        })
    }

    /// Takes each row's pattern for a slot. Also gives, for each constructor, the first names for its fields.
    fn shapes<'e>(
        &mut self,
        slot: Slot,
        subject: &Subject,
        rows: Vec<Row<'e>>,
    ) -> Result<(Vec<Shaped<'e>>, Vec<Names>)> {
        let ty = self.eventual_type(&subject.value)?;
        let (mut shaped, mut names) = (Vec::new(), vec![Vec::new(); subject.family.constructors.len()]);
        for mut row in rows {
            if self.is_read(row.pattern(slot), &ty)? {
                shaped.push((row, None));
                continue;
            }
            let pattern = row.take(slot);
            let shape = pattern.as_ref().map(|pattern| self.shape(pattern, &ty)).transpose()?.flatten();
            match &shape {
                Some((constructor, fields)) if names[*constructor].is_empty() => {
                    names[*constructor] =
                        fields.iter().map(|field| Some(field.as_ref()?.name()?.text)).collect();
                }
                Some(_) => {}
                None => row.bind(pattern, slot),
            }
            shaped.push((row, shape));
        }
        Ok((shaped, names))
    }

    /// Goes on with the rows that fit one constructor.
    fn arm<'e>(
        &mut self,
        matching: &mut Matching<'e>,
        (slot, subject): (Slot, &Subject),
        shaped: &[Shaped<'e>],
        arm: Arm,
    ) -> Result<Term> {
        let Arm { constructor, fields, goal, is_possible, .. } = arm;
        let fitting = shaped.iter().filter_map(|(row, shape)| match shape {
            None => (is_possible || matching.is_idle(row)).then(|| row.clone()),
            Some((own, patterns)) => {
                (*own == constructor && (is_possible || matching.is_idle(row))).then(|| {
                    let inner = fields
                        .iter()
                        .zip(patterns)
                        .filter_map(|(slot, pattern)| Some((*slot, pattern.clone()?)));
                    Row { patterns: inner.chain(row.patterns.iter().cloned()).collect(), ..row.clone() }
                })
            }
        });
        let fitting: Vec<_> = fitting.collect();
        if fitting.is_empty() && !is_possible {
            return Ok(goal);
        }
        // A name for the whole value must not compute it again.
        if self.slots.get(slot).construction().is_none() && subject.indices.is_empty() {
            let whole =
                subject.constructor(constructor).apply(fields.iter().map(|field| self.slots.get(*field)));
            self.slots.overwrite(slot, whole);
        }
        let step = Step::Constructor(subject.family.clone(), constructor, fields);
        self.rows_after(matching, (slot, step), fitting, &goal)
    }

    fn note_inspection(&mut self, value: &Term, names: &[Names]) {
        let (Some((body, slots)), Some(variable)) = (&mut self.body, value.variable()) else { return };
        let position =
            slots.iter().position(|slot| self.context.slots.get(*slot).variable() == Some(variable));
        let position = position.filter(|position| body.inspected.iter().all(|(other, _)| other != position));
        body.inspected.extend(position.map(|position| (position, names.to_vec())));
    }
}

/// A row, and what it asks of the value that is being taken apart.
type Shaped<'e> = (Row<'e>, Option<Shape<'e>>);
type Names = Vec<Option<Name>>;
