//! From the branches of a `case` to a case tree. Nested patterns become nested eliminations, and the
//! first branch that fits is taken. A branch is checked at each leaf that it reaches, with all that is known there.

use std::sync::Arc;

use super::Elaborator;
use super::patterns::{Pattern, Shape};
use super::sharing::Sharing;
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::{Family, Name};
use crate::surface::context::{Result, Slot, Stage};
use crate::surface::matching::{Arm, Otherwise, Split, Subject};
use crate::surface::syntax::tree::{Branch, Expression, Kind, Word};
use crate::surface::term::{Builtin, Node, Term, plain_name, terms};

/// What is left to match of one branch. Its patterns and its names are for the values in slots.
#[derive(Clone)]
pub struct Row<'e> {
    branch: usize,
    pub patterns: Vec<(Slot, Pattern<'e>)>,
    names: Vec<(Word, Slot)>,
}

pub struct Matching<'e> {
    span: Span,
    branches: &'e [Branch],
    /// The slot of the subject, if all its constructors must be covered although its own can be seen.
    opaque: Option<Slot>,
    pub taken: Vec<bool>,
    /// In a second round, the branches that were not taken: those that are impossible are checked too.
    pub idle: Option<Vec<bool>>,
    /// The way to here: slots, their constructors and the slots of the fields.
    path: Vec<(Slot, Arc<Family>, usize, Vec<Slot>)>,
    pub sharing: Sharing<'e>,
    is_incomplete: bool,
}

impl<'e> Matching<'e> {
    pub fn new(span: Span, branches: &'e [Branch]) -> Self {
        let taken = vec![false; branches.len()];
        Self {
            span,
            branches,
            opaque: None,
            taken,
            idle: None,
            path: Vec::new(),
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
            let never_taken = matching.branches.iter().zip(&matching.taken).filter(|(_, taken)| !**taken);
            for (Branch { pattern, .. }, _) in never_taken {
                let problem = self.error(Code::UnreachableBranch, pattern.span, "this branch is never taken");
                self.report(problem.note("the branches before it cover all that it matches"));
            }
        }
        Ok(term)
    }

    fn inspected(&mut self, span: Span, value: &Term, ty: &Term) -> Result<Subject> {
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
        let Some(first) = rows.first_mut() else { return self.no_rows(matching, goal) };
        while let Some((slot, pattern)) = first.patterns.first().cloned() {
            let value = self.slots.get(slot);
            let ty = self.eventual_type(&value)?;
            if self.shape(&pattern, &ty)?.is_some() {
                let subject = self.inspected(matching.span, &value, &ty)?;
                return deep(|| self.divide_sharing(matching, slot, &subject, rows, goal));
            }
            first.patterns.remove(0);
            first.names.extend(pattern.name().map(|name| (name, slot)));
        }
        if matching.idle.is_some() && !matching.is_idle(&rows[0]) {
            return Ok(goal.clone());
        }
        self.scoped(|this| this.leaf(matching, &rows[0], goal))
    }

    fn leaf(
        &mut self,
        matching: &mut Matching<'_>,
        Row { branch, names, .. }: &Row<'_>,
        goal: &Term,
    ) -> Result<Term> {
        matching.taken[*branch] = true;
        for (position, (name, slot)) in names.iter().enumerate() {
            if names[..position].iter().any(|(earlier, _)| earlier.text == name.text) {
                let problem = self.error(
                    Code::Duplicate,
                    name.span,
                    format!("`{}` is bound twice in this pattern", name.text),
                );
                self.report(problem);
            }
            let value = self.slots.get(*slot);
            self.slots.add_named(&name.text, value);
        }
        let errors = self.errors.len();
        let term = self.check(&matching.branches[*branch].body, goal)?;
        for problem in self.errors[errors..].iter_mut().filter(|_| matching.idle.is_some()) {
            problem.notes.push("this branch is impossible, and may be left out".into());
        }
        Ok(term)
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
            let position = row.patterns.iter().position(|(other, _)| *other == slot);
            let pattern = position.map(|position| row.patterns.remove(position).1);
            let shape = pattern.as_ref().map(|pattern| self.shape(pattern, &ty)).transpose()?.flatten();
            match &shape {
                Some((constructor, fields)) if names[*constructor].is_empty() => {
                    names[*constructor] =
                        fields.iter().map(|field| Some(field.as_ref()?.name()?.text)).collect();
                }
                Some(_) => {}
                None => row.names.extend(pattern.and_then(|pattern| pattern.name()).map(|name| (name, slot))),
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
        matching.path.push((slot, subject.family.clone(), constructor, fields));
        let term = self.rows(matching, fitting, &goal);
        matching.path.pop();
        term
    }

    fn note_inspection(&mut self, value: &Term, names: &[Names]) {
        let (Some((body, slots)), Some(variable)) = (&mut self.body, value.variable()) else { return };
        let position =
            slots.iter().position(|slot| self.context.slots.get(*slot).variable() == Some(variable));
        let position = position.filter(|position| body.inspected.iter().all(|(other, _)| other != position));
        body.inspected.extend(position.map(|position| (position, names.to_vec())));
    }

    fn no_rows(&mut self, matching: &mut Matching<'_>, goal: &Term) -> Result<Term> {
        if let Some(term) = self.later_rows(matching, goal)? {
            return Ok(term);
        }
        if matching.idle.is_some() || matching.is_incomplete {
            return Ok(goal.clone());
        }
        if let Some(term) = self.by_empty_field(matching, goal)? {
            return Ok(term);
        }
        let missing =
            matching.path.first().map_or("_".into(), |(slot, ..)| self.witness(matching, *slot, false));
        let problem = self.error(
            Code::MissingBranch,
            matching.span,
            format!("this `case` has no branch for `{missing}`"),
        );
        self.report(problem);
        matching.is_incomplete = true;
        Ok(Term::error())
    }

    /// No branch is needed if some field met on the way can have no value.
    fn by_empty_field(&mut self, matching: &Matching<'_>, goal: &Term) -> Result<Option<Term>> {
        for slot in matching.path.iter().flat_map(|(_, _, _, fields)| fields) {
            let value = self.slots.get(*slot);
            let ty = self.eventual_type(&value)?;
            let Some(subject) = self.inspectable(matching.span, &value, &ty)? else { continue };
            let level = self.level_of(goal)?.unwrap_or(0);
            if subject.indices.is_empty() && !subject.family.constructors.is_empty()
                || level > subject.family.reach
            {
                continue;
            }
            let mut is_empty = true;
            let term = self.split(&subject, goal, &[], None, &mut |_, arm| {
                is_empty &= !arm.is_possible;
                Ok(arm.goal)
            })?;
            if is_empty {
                return Ok(Some(term));
            }
        }
        Ok(None)
    }

    /// A pattern for what the path says of a slot.
    fn witness(&mut self, matching: &Matching<'_>, slot: Slot, is_argument: bool) -> String {
        let Some((_, family, constructor, fields)) = matching.path.iter().find(|(other, ..)| *other == slot)
        else {
            return "_".into();
        };
        let is_pair = matches!(Builtin::of(&family.definition()), Some(Builtin::Sigma(..)));
        let explicit =
            fields.iter().zip(self.implicit_fields(family, *constructor)).filter(|(_, implicit)| !implicit);
        let parts: Vec<_> =
            explicit.map(|(field, _)| deep(|| self.witness(matching, *field, !is_pair))).collect();
        let name = plain_name(&family.constructors[*constructor].definition()).to_owned();
        match (is_pair, parts.is_empty(), is_argument) {
            (true, ..) => format!("({})", parts.join(", ")),
            (_, true, _) => name,
            (_, _, true) => format!("({name} {})", parts.join(" ")),
            _ => format!("{name} {}", parts.join(" ")),
        }
    }
}

/// A row, and what it asks of the value that is being taken apart.
type Shaped<'e> = (Row<'e>, Option<Shape<'e>>);
type Names = Vec<Option<Name>>;
