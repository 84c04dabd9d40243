//! `case` and `if`. Nested patterns become nested eliminations, and the first branch that fits is taken.

use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::Zero;

use super::builtin::Builtin;
use super::library::short_name;
use super::names::constructor_named;
use super::split::{Arm, Subject};
use super::state::{Elaborator, Purpose, Result};
use super::term::{Node, Term};
use super::tree::{Branch, Expression, Kind, Word};
use crate::diagnostic::Diagnostic;
use crate::kernel::{Definition, Family, Name, Role};
use crate::source::Span;
use crate::stack::deep;

/// A number in a pattern is a nest of as many eliminations.
const LARGEST_NUMBER: u32 = 1000;

#[derive(Clone)]
enum Pattern<'e> {
    Written(&'e Expression),
    /// What is left of a number after some successors.
    Number(Span, BigUint),
}

/// What is left to match of one branch. Its patterns and its names are for the values in slots.
#[derive(Clone)]
struct Row<'e> {
    branch: usize,
    patterns: Vec<(usize, Pattern<'e>)>,
    names: Vec<(Word, usize)>,
}

/// A constructor, and the pattern for each of its fields that has one.
type Shape<'e> = (usize, Vec<Option<Pattern<'e>>>);

struct Matching<'e> {
    span: Span,
    branches: &'e [Branch],
    /// The slot of the subject, if all its constructors must be covered although its own can be seen.
    opaque: Option<usize>,
    taken: Vec<bool>,
    /// In a second round, the branches that were not taken: those that are impossible are checked too.
    idle: Option<Vec<bool>>,
    /// The way to here: slots, their constructors and the slots of the fields.
    path: Vec<(usize, Arc<Family>, usize, Vec<usize>)>,
}

impl Elaborator<'_> {
    pub fn conditional(
        &mut self,
        condition: &Expression,
        arms: [&Expression; 2],
        goal: &Term,
    ) -> Result<Term> {
        let (value, ty) = self.infer(condition)?;
        if let ([boolean], true) = (&self.names.candidates("Bool")[..], self.expose(&ty)?.is_flexible()) {
            self.expect(condition.span, &Term::constant(boolean), &ty)?;
        }
        let subject = self
            .subject(condition.span, &value, &ty)?
            .filter(|subject| subject.family.constructors.len() == 2);
        let Some(subject) = subject else {
            let note = format!("its type is `{}`", self.show(&ty));
            return Err(self
                .error(condition.span, "a condition must be of a type with two constructors")
                .note(note)
                .into());
        };
        let names =
            [0, 1].map(|index| short_name(&subject.family.constructors[index].definition).to_lowercase());
        let is_reversed = matches!(&*names[1], "true" | "yes") || matches!(&*names[0], "false" | "no");
        let is_boolean = names.iter().any(|name| matches!(&**name, "true" | "yes" | "false" | "no"));
        if !is_boolean && subject.family.is_recursive() {
            let note = format!("its type is `{}`; use `case`", self.show(&ty));
            return Err(self
                .error(condition.span, "a condition cannot be of a recursive type")
                .note(note)
                .into());
        }
        let arm = |constructor: usize| arms[constructor ^ usize::from(is_reversed)];
        if let Some((_, constructor, _)) = value.construction().filter(|_| self.is_compiling_recursion()) {
            return self.check(arm(constructor), goal);
        }
        self.split(&subject, goal, &[], &mut |this, Arm { constructor, goal, .. }| {
            this.check(arm(constructor), &goal)
        })
    }

    pub fn case(
        &mut self,
        span: Span,
        subject: &Expression,
        branches: &[Branch],
        goal: &Term,
    ) -> Result<Term> {
        let (value, ty) = self.infer(subject)?;
        self.wake()?;
        self.scoped(|this| {
            let slot = this.slot(None, this.fill(&value));
            let opaque = (!matches!(*subject.kind, Kind::Name(_) | Kind::Pair(..))).then_some(slot);
            let taken = vec![false; branches.len()];
            let span = Span::new(span.start, subject.span.end);
            let mut matching = Matching { span, branches, opaque, taken, idle: None, path: Vec::new() };
            let rows = branches.iter().enumerate().map(|(branch, Branch { pattern, .. })| Row {
                branch,
                patterns: vec![(slot, Pattern::Written(pattern))],
                names: Vec::new(),
            });
            let rows: Vec<_> = rows.collect();
            if rows.is_empty() {
                let subject = this.inspected(subject.span, &value, &ty)?;
                return this.divide(&mut matching, slot, &subject, Vec::new(), goal);
            }
            let term = this.rows(&mut matching, rows.clone(), goal)?;
            if matching.taken.contains(&false) && !this.is_compiling_recursion() {
                matching.idle = Some(matching.taken.iter().map(|taken| !taken).collect());
                this.without_calls(|this| this.rows(&mut matching, rows, goal))?;
                if let Some(branch) = matching.taken.iter().position(|taken| !taken) {
                    let problem = this.error(branches[branch].pattern.span, "this branch is never taken");
                    return Err(problem.note("the branches before it cover all that it matches").into());
                }
            }
            Ok(term)
        })
    }

    fn inspected(&mut self, span: Span, value: &Term, ty: &Term) -> Result<Subject> {
        self.subject(span, value, ty)?.ok_or_else(|| {
            let note = format!("the value has the type `{}`, which is not a data type", self.show(ty));
            self.error(span, "this value has no constructors to match").note(note).into()
        })
    }

    fn rows<'e>(&mut self, matching: &mut Matching<'e>, mut rows: Vec<Row<'e>>, goal: &Term) -> Result<Term> {
        self.step()?;
        let Some(first) = rows.first_mut() else { return self.uncovered(matching, goal) };
        while let Some((slot, pattern)) = first.patterns.first().cloned() {
            let ty = self.eventual_type(&self.value(slot))?;
            if self.shape(&pattern, &ty)?.is_some() {
                let subject = self.inspected(matching.span, &self.value(slot), &ty)?;
                return deep(|| self.divide(matching, slot, &subject, rows, goal));
            }
            first.patterns.remove(0);
            first.bind(&pattern, slot);
        }
        let Row { branch, names, .. } = &rows[0];
        if matching.idle.as_ref().is_some_and(|idle| !idle[*branch]) {
            return Ok(goal.clone());
        }
        matching.taken[*branch] = true;
        self.scoped(|this| {
            for (position, (name, slot)) in names.iter().enumerate() {
                if names[..position].iter().any(|(earlier, _)| earlier.text == name.text) {
                    return Err(this
                        .error(name.span, format!("`{}` is bound twice in this pattern", name.text))
                        .into());
                }
                this.slot(Some(&name.text), this.value(*slot));
            }
            this.check(&matching.branches[*branch].body, goal).map_err(|problem| match matching.idle {
                Some(_) => problem.note("this branch is impossible, and may be left out").into(),
                None => problem,
            })
        })
    }

    /// Goes on by the constructors of the value in a slot.
    fn divide<'e>(
        &mut self,
        matching: &mut Matching<'e>,
        slot: usize,
        subject: &Subject,
        rows: Vec<Row<'e>>,
        goal: &Term,
    ) -> Result<Term> {
        let ty = self.eventual_type(&subject.value)?;
        let (count, opaque) = (subject.family.constructors.len(), matching.opaque);
        let (mut shaped, mut names) = (Vec::new(), vec![Vec::new(); count]);
        for mut row in rows {
            let position = row.patterns.iter().position(|(other, _)| *other == slot);
            let pattern = position.map(|position| row.patterns.remove(position).1);
            let shape = pattern.as_ref().map(|pattern| self.shape(pattern, &ty)).transpose()?.flatten();
            match (&shape, pattern) {
                (Some((constructor, fields)), _) if names[*constructor].is_empty() => {
                    names[*constructor] =
                        fields.iter().map(|field| Some(field.as_ref()?.name()?.text)).collect();
                }
                (None, Some(pattern)) => row.bind(&pattern, slot),
                _ => {}
            }
            shaped.push((row, shape));
        }

        let mut fill = |this: &mut Self, Arm { constructor, fields, goal, is_possible, .. }: Arm| {
            let is_idle = |row: &Row<'_>| matching.idle.as_ref().is_some_and(|idle| idle[row.branch]);
            let fitting = shaped.iter().filter_map(|(row, shape)| match shape {
                None => is_possible.then(|| row.clone()),
                Some((own, patterns)) => (*own == constructor && (is_possible || is_idle(row))).then(|| {
                    let inner = fields
                        .iter()
                        .zip(patterns)
                        .filter_map(|(slot, pattern)| Some((*slot, pattern.clone()?)));
                    Row { patterns: inner.chain(row.patterns.iter().cloned()).collect(), ..row.clone() }
                }),
            });
            let fitting: Vec<_> = fitting.collect();
            if fitting.is_empty() && !is_possible {
                return Ok(goal);
            }
            // A name for the whole value must not compute it again.
            if this.value(slot).construction().is_none() && subject.indices.is_empty() {
                let whole =
                    subject.constructor(constructor).apply(fields.iter().map(|field| this.value(*field)));
                this.overwrite(slot, whole);
            }
            matching.path.push((slot, subject.family.clone(), constructor, fields));
            let term = this.rows(matching, fitting, &goal);
            matching.path.pop();
            term
        };
        self.note_inspection(&subject.value, &names);
        let is_literal = matches!(subject.value.head().node(), Node::Number(_));
        let value = if is_literal { self.expose(&subject.value)? } else { subject.value.clone() };
        let Some((_, known, values)) = value.construction().filter(|_| opaque != Some(slot)) else {
            return self.split(subject, goal, &names, &mut fill);
        };
        let mut result = goal.clone();
        for (constructor, names) in names.iter().enumerate() {
            let is_possible = constructor == known;
            let term = self.scoped(|this| {
                let unseen = |this: &mut Self| {
                    Ok::<_, Box<_>>(super::local::terms(&this.bind_fields(subject, constructor, names)?.0))
                };
                let values = if is_possible { values.clone() } else { unseen(this)? };
                let fields = values.into_iter().map(|value| this.slot(None, value)).collect();
                fill(
                    this,
                    Arm { constructor, fields, hypotheses: Vec::new(), goal: goal.clone(), is_possible },
                )
            })?;
            if is_possible {
                result = term;
            }
        }
        Ok(result)
    }

    /// No branch is left. That is right if some field met on the way can have no value.
    fn uncovered(&mut self, matching: &Matching<'_>, goal: &Term) -> Result<Term> {
        if matching.idle.is_some() {
            return Ok(goal.clone());
        }
        for slot in matching.path.iter().flat_map(|(_, _, _, fields)| fields) {
            let value = self.value(*slot);
            let ty = self.eventual_type(&value)?;
            let Some(subject) = self.subject(matching.span, &value, &ty)? else { continue };
            let level = self.level_of(goal)?.unwrap_or(0);
            if subject.indices.is_empty() && !subject.family.constructors.is_empty()
                || level > subject.family.reach
            {
                continue;
            }
            let mut is_empty = true;
            let term = self.split(&subject, goal, &[], &mut |_, arm| {
                is_empty &= !arm.is_possible;
                Ok(arm.goal)
            })?;
            if is_empty {
                return Ok(term);
            }
        }
        let missing =
            matching.path.first().map_or("_".into(), |(slot, ..)| self.witness(matching, *slot, false));
        Err(self.error(matching.span, format!("this `case` has no branch for `{missing}`")).into())
    }

    /// A pattern for what the path says of a slot.
    fn witness(&mut self, matching: &Matching<'_>, slot: usize, is_argument: bool) -> String {
        let Some((_, family, constructor, fields)) = matching.path.iter().find(|(other, ..)| *other == slot)
        else {
            return "_".into();
        };
        let is_pair = matches!(Builtin::of(&family.definition), Some(Builtin::Sigma(..)));
        let explicit =
            fields.iter().zip(self.implicit_fields(family, *constructor)).filter(|(_, implicit)| !implicit);
        let parts: Vec<_> =
            explicit.map(|(field, _)| deep(|| self.witness(matching, *field, !is_pair))).collect();
        let name = super::show::plain_name(&family.constructors[*constructor].definition);
        match (is_pair, parts.is_empty(), is_argument) {
            (true, ..) => format!("({})", parts.join(", ")),
            (_, true, _) => name.into(),
            (_, _, true) => format!("({name} {})", parts.join(" ")),
            _ => format!("{name} {}", parts.join(" ")),
        }
    }

    /// None, for a pattern that matches anything.
    fn shape<'e>(&mut self, pattern: &Pattern<'e>, ty: &Term) -> Result<Option<Shape<'e>>> {
        let expression = match pattern {
            Pattern::Written(expression) => *expression,
            Pattern::Number(span, number) => return self.number_shape(*span, number, ty).map(Some),
        };
        let (head, arguments) = match &*expression.kind {
            Kind::Blank => return Ok(None),
            Kind::Number(number) => return self.number_shape(expression.span, number, ty).map(Some),
            Kind::Pair(first, second) if Self::pair_sorts(&self.known_type(ty)?).is_some() => {
                return Ok(Some((0, vec![Some(Pattern::Written(first)), Some(Pattern::Written(second))])));
            }
            Kind::Pair(..) => return Err(self.misfit(expression.span, "a pair", ty).into()),
            Kind::Apply(head, arguments) => (head, &arguments[..]),
            _ => (expression, &[][..]),
        };
        let constructor = self.pattern_head(head, ty)?;
        let Some(Role::Constructor(family, index)) = constructor.as_ref().and_then(|found| found.role())
        else {
            if arguments.is_empty() && matches!(*head.kind, Kind::Name(_)) {
                return Ok(None);
            }
            return Err(self.error(head.span, "this is not a constructor").into());
        };
        self.require_family(head.span, family, *index, ty)?;
        let (implicit, mut arguments) = (self.implicit_fields(family, *index), arguments.iter().peekable());
        let fields = implicit.iter().map(|implicit| arguments.next_if(|next| next.implicit == *implicit));
        let fields: Vec<_> = fields.map(|field| field.map(|field| Pattern::Written(&field.value))).collect();
        if arguments.next().is_some()
            || fields.iter().zip(&implicit).any(|(field, implicit)| field.is_none() && !implicit)
        {
            let count = implicit.iter().filter(|implicit| !**implicit).count();
            let name = super::show::plain_name(&family.constructors[*index].definition);
            let message = format!("`{name}` has {count} explicit field{}", if count == 1 { "" } else { "s" });
            return Err(self.error(expression.span, message).into());
        }
        Ok(Some((*index, fields)))
    }

    /// The constructor that the head of a pattern names, if it names one.
    fn pattern_head(&mut self, head: &Expression, ty: &Term) -> Result<Option<Arc<Definition>>> {
        let name = match &*head.kind {
            Kind::Reference(reference) => {
                return Ok(self.reference(head.span, reference)?.definition().cloned());
            }
            Kind::Name(name) => name,
            _ => return Ok(None),
        };
        let is_constructor = |found: &Arc<Definition>| matches!(found.role(), Some(Role::Constructor(..)));
        let in_scope = self.names.candidates(name).into_iter().find(is_constructor);
        let exposed = self.expose(ty)?;
        if &**name == "refl" && constructor_named(&exposed, name).is_none() && in_scope.is_none() {
            let id =
                exposed.definition().and_then(Builtin::of).filter(|found| matches!(found, Builtin::Id(_)));
            return Ok(super::expression::sole_constructor(&self.builtin(id.unwrap_or(Builtin::Id(1)))?)
                .definition()
                .cloned());
        }
        if let (Some(Err(_)), None) = (self.names.own.get(name), exposed.family()) {
            self.named(head.span, name, None)?;
        }
        Ok(constructor_named(&exposed, name).or(in_scope).inspect(|found| _ = self.mention(head.span, found)))
    }

    /// A constructor in a pattern says what an unknown type is.
    fn require_family(&mut self, span: Span, family: &Arc<Family>, index: usize, ty: &Term) -> Result<()> {
        if self.expose(ty)?.is_flexible() {
            let mut member = Term::constant(&family.definition);
            for _ in 0..family.parameters + family.indices {
                member = member.apply([self.unknown(
                    None,
                    Purpose::Inferred("the type of this pattern".into()),
                    span,
                )]);
            }
            self.expect(span, ty, &member)?;
        }
        if self.known_type(ty)?.family().is_some_and(|own| Arc::ptr_eq(own, family)) {
            return Ok(());
        }
        let name = super::show::plain_name(&family.constructors[index].definition);
        Err(self.misfit(span, &format!("`{name}`"), ty).into())
    }

    fn misfit(&mut self, span: Span, pattern: &str, ty: &Term) -> Diagnostic {
        let message = format!("{pattern} cannot match a value of the type `{}`", self.show(ty));
        self.error(span, message)
    }

    fn number_shape<'e>(&mut self, span: Span, number: &BigUint, ty: &Term) -> Result<Shape<'e>> {
        let family = self.known_type(ty)?.family().cloned();
        let Some((family, [zero, successor])) =
            family.and_then(|family| Some((family.clone(), self.chain_shape(&family, 1)?)))
        else {
            return Err(self.misfit(span, "a number", ty).into());
        };
        if *number > BigUint::from(LARGEST_NUMBER) {
            return Err(self
                .error(span, format!("a number in a pattern must be at most {LARGEST_NUMBER}"))
                .into());
        }
        let index = if number.is_zero() { zero } else { successor };
        let field = |implicit: bool| (!implicit).then(|| Pattern::Number(span, number - 1u8));
        Ok((index, self.implicit_fields(&family, index).into_iter().map(field).collect()))
    }
}

impl Pattern<'_> {
    fn name(&self) -> Option<Word> {
        let Self::Written(expression) = self else { return None };
        let Kind::Name(text): &Kind = &expression.kind else { return None };
        Some(Word { text: Name::clone(text), span: expression.span })
    }
}

impl Row<'_> {
    fn bind(&mut self, pattern: &Pattern<'_>, slot: usize) {
        self.names.extend(pattern.name().map(|name| (name, slot)));
    }
}
