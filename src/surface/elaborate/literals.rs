//! Literal patterns as a chain of tests: `case n | 200 -> a | 404 -> b | _ -> c` is
//! `if eq n 200 then a else if eq n 404 then b else c`, whatever the size of the numbers.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Elaborator;
use super::coverage::Step;
use super::facts::fact;
use super::patterns::{LARGEST_UNARY, Pattern, Value, integer_parts};
use super::rows::{Matching, Row};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::surface::context::{Level, Literal, Result, Slot, Stage};
use crate::surface::matching::{Abstraction, Split, Subject};
use crate::surface::term::{Node, Term};

/// The types whose literals are tested: a module, its type, the test, and the proof that what passes is equal.
const EQUALITIES: [[&str; 4]; 5] = [
    ["#Std/Nat", "Nat", "eq", "idOfEq"],
    ["#Std/Int", "Int", "eq", "eqSound"],
    ["#Std/List", "List", "eqText", "idOfEqText"],
    ["#Std/Bytes", "Bytes", "eq", "eqSound"],
    ["#Std/Text", "Text", "eq", "eqSound"],
];

/// With more tests than this, a branch is not told of those that have failed before it.
const MOST_FACTS: usize = 64;

pub struct Equality {
    test: Term,
    /// A reference, since few patterns need it.
    soundness: String,
}

/// Rows whose patterns for one slot are all literals, or match anything.
pub struct Column<'e> {
    equality: Equality,
    slot: Slot,
    /// Without those patterns.
    rows: Vec<Row<'e>>,
    /// Each literal, in order, with the positions of its rows.
    literals: Vec<(Span, Value<'e>, Vec<usize>)>,
    /// The positions of the rows that fit any value.
    others: Vec<usize>,
}

impl<'e> Column<'e> {
    fn fitting(&self, own: &[usize]) -> Vec<Row<'e>> {
        let mut positions = [own, &self.others].concat();
        positions.sort_unstable();
        positions.into_iter().map(|position| self.rows[position].clone()).collect()
    }

    /// A number that none of its literals is.
    fn unlisted(&self) -> Option<Value<'e>> {
        let listed: FxHashSet<_> = self.literals.iter().map(|(_, value, _)| value).collect();
        let mut numbers = (0..).map(|number: usize| Value::Number(number.into()));
        numbers
            .find(|number| !listed.contains(number))
            .filter(|_| matches!(self.literals[0].1, Value::Number(_)))
    }
}

impl Elaborator<'_> {
    /// How to compare values of a reduced type, if it is one of Std's that have literals.
    pub(super) fn equality(&mut self, ty: &Term) -> Result<Option<Equality>> {
        let is_named = |ty: &Term, [module, name, ..]: &[&str; 4]| {
            ty.definition().is_some_and(|head| **head.name() == format!("{module}/{name}"))
        };
        let Some([module, _, test, soundness]) = EQUALITIES.iter().find(|row| is_named(ty, row)) else {
            return Ok(None);
        };
        for element in ty.arguments() {
            if !is_named(&self.whnf(&element)?, &EQUALITIES[0]) {
                return Ok(None);
            }
        }
        let test = (self.host.module != *module).then(|| (self.host.resolve)(&format!("{module}/{test}")));
        let soundness = format!("{module}/{soundness}");
        Ok(test.and_then(|found| found.ok()).map(|test| Equality { test: Term::constant(&test), soundness }))
    }

    /// None, if the subject is to be taken apart by its constructors: some row names one, or all its numbers are small.
    pub(super) fn column<'e>(
        &mut self,
        matching: &Matching<'e>,
        (slot, subject): (Slot, &Subject),
        rows: &[Row<'e>],
    ) -> Result<Option<Column<'e>>> {
        let ty = subject.family_type();
        let is_natural = self.chain_shape(&subject.family, 1).is_some();
        let mut literals = rows.iter().filter_map(|row| row.pattern(slot)?.literal());
        let is_known = subject.value.construction().is_some() && matching.opaque != Some(slot);
        if is_known || !literals.any(|(_, _, is_large)| is_large || !is_natural) {
            return Ok(None);
        }
        let Some(equality) = self.equality(&ty)? else { return Ok(None) };
        let mut column =
            Column { equality, slot, rows: Vec::new(), literals: Vec::new(), others: Vec::new() };
        let mut places = FxHashMap::default();
        for (position, row) in rows.iter().enumerate() {
            let mut row = row.clone();
            let pattern = row.take(slot);
            let shape = pattern.as_ref().map(|pattern| self.shape(pattern, &ty)).transpose()?.flatten();
            match pattern.as_ref().and_then(Pattern::literal) {
                Some((span, value, _)) => {
                    let place = *places.entry(value.clone()).or_insert_with(|| {
                        column.literals.push((span, value, Vec::new()));
                        column.literals.len() - 1
                    });
                    column.literals[place].2.push(position);
                }
                _ if shape.is_some() || self.is_read(pattern.as_ref(), &ty)? => return Ok(None),
                _ => {
                    row.bind(pattern, slot);
                    column.others.push(position);
                }
            }
            column.rows.push(row);
        }
        let is_short =
            |value: &Value<'_>| matches!(value, Value::Number(number) if *number <= LARGEST_UNARY.into());
        let may_be_unary = is_natural
            && !matching.wants_facts
            && !matching.has_equation
            && !matching.is_guarded
            && places.keys().all(is_short);
        Ok((!(may_be_unary && self.refinement.reaches(Level::Unary))).then_some(column))
    }

    pub(super) fn test_literals<'e>(
        &mut self,
        matching: &mut Matching<'e>,
        column: &Column<'e>,
        subject: &Subject,
        goal: &Term,
    ) -> Result<Term> {
        if subject.value.variable().is_some() || subject.value.numeral().is_some() {
            return self.test_from(0, matching, (column, subject), goal);
        }
        self.scoped(|this| {
            let (mut abstraction, ty) = (Abstraction::new(goal), subject.family_type());
            let value = abstraction.generalise(this, &subject.value, &ty)?;
            if matching.wants_facts {
                abstraction.remember(this, &ty, [subject.value.clone(), value.clone()], fact)?;
            }
            this.slots.overwrite(column.slot, value.clone());
            let subject = Subject { value, ..subject.clone() };
            let body = this.test_from(0, matching, (column, &subject), &abstraction.goal)?;
            Ok(abstraction.close(this, &body))
        })
    }

    /// Tests for the literal at this position, and then for the later ones.
    fn test_from<'e>(
        &mut self,
        position: usize,
        matching: &mut Matching<'e>,
        (column, subject): (&Column<'e>, &Subject),
        goal: &Term,
    ) -> Result<Term> {
        let Some((span, value, own)) = column.literals.get(position) else {
            return self.rows_after(
                matching,
                (column.slot, Step::Literal(column.unlisted())),
                column.fitting(&[]),
                goal,
            );
        };
        let sides = [subject.value.clone(), self.literal_term(*span, value, &subject.family_type())?];
        let test = column.equality.test.apply(sides.clone());
        let ty = self.eventual_type(&test)?;
        let test = self.inspected(*span, &test, &ty)?;
        let refines = subject.value.variable().is_some_and(|variable| {
            matching.has_equation
                || self.instantiate(goal).mentions([variable])
                || self.refinement.reaches(Level::Values)
        });
        let keeps_failure = matching.wants_facts && column.literals.len() <= MOST_FACTS;
        let wants_fact = refines || matching.wants_facts;
        let mut split = |this: &mut Self, test: &Subject, goal: &Term, fact: Option<Slot>| {
            this.split(test, goal, &[], None, &mut |this, arm| {
                let fact = fact.map(|slot| this.slots.get(slot));
                if arm.constructor != 0 {
                    let spent = fact.as_ref().and_then(Term::variable).filter(|_| !keeps_failure);
                    spent.into_iter().for_each(|fact| this.retire(vec![fact.clone()]));
                    return deep(|| this.test_from(position + 1, matching, (column, subject), &arm.goal));
                }
                let mut rows = |this: &mut Self, goal: &Term| {
                    this.rows_after(
                        matching,
                        (column.slot, Step::Literal(Some(value.clone()))),
                        column.fitting(own),
                        goal,
                    )
                };
                match fact.filter(|_| refines) {
                    Some(fact) => {
                        let soundness = (this.host.resolve)(&column.equality.soundness)?;
                        let proof = Term::constant(&soundness).apply(sides.clone()).apply([fact]);
                        this.replacing(*span, proof, &arm.goal, &mut rows)
                    }
                    None => rows(this, &arm.goal),
                }
            })
        };
        if wants_fact {
            self.with_fact(&test, goal, |this, test, goal, fact| split(this, test, goal, Some(fact)))
        } else {
            split(self, &test, goal, None)
        }
    }

    /// Does `work` with the variable on the left of an equation replaced by the literal on its right.
    /// The proof takes as many steps to compute as the number is large, so it is left out where no type needs it.
    fn replacing(
        &mut self,
        span: Span,
        proof: Term,
        goal: &Term,
        work: &mut dyn FnMut(&mut Self, &Term) -> Result<Term>,
    ) -> Result<Term> {
        let statement = self.eventual_type(&proof)?;
        let statement = self.whnf(&statement)?;
        let (proof, statement) = self.reversed(proof, &statement)?;
        let equation = self.bind_hidden("equation", statement.clone());
        let subject =
            self.subject(span, &equation.term(), &statement)?.ok_or_else(|| self.cannot_infer(span))?;
        let mut is_goal_changed = false;
        let term = self.split(&subject, goal, &[], None, &mut |this, arm| {
            is_goal_changed = !arm.goal.is(goal);
            work(this, &arm.goal)
        })?;
        if let Node::Case(case) = term.node()
            && case.refined().len() == subject.targets().len()
            && !is_goal_changed
            && !term.has_calls()
            && let Some((_, Some(body))) = case.branches().next().map(|branch| branch())
        {
            return Ok(body);
        }
        Ok(self.lambda(&[equation], &term).apply([proof]))
    }

    fn literal_term(&mut self, span: Span, value: &Value<'_>, ty: &Term) -> Result<Term> {
        match value {
            Value::Text(text) => self.literal(span, Literal::Text((*text).into()), ty),
            Value::Number(number) => {
                let (constructor, field) = integer_parts(number);
                match self.wrapped_number(constructor, &field, ty)? {
                    Some(integer) => Ok(integer),
                    None => self.literal(span, Literal::Number(field), ty),
                }
            }
        }
    }
}
