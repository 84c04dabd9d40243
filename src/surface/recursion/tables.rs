//! Recursion on deeper parts of a value, through a table of the results for all that is smaller.

use std::sync::Arc;

use super::analysis::Step;
use crate::base::diagnostic::Code;
use crate::kernel::{Definition, Family};
use crate::surface::context::{Context, Result, Slot};
use crate::surface::matching::{Arm, Subject, tuple};
use crate::surface::term::{Builtin, Local, Rules, Term, terms};

impl<'a> Context<'a> {
    /// A table has an entry for each recursive field: the result there, and the table for that field.
    pub(super) fn look_up(&mut self, table: &Term, path: &[Step]) -> Result<Term> {
        let mut term = table.clone();
        for (step, (_, rank, arguments)) in path.iter().enumerate() {
            for part in std::iter::repeat_n(1, *rank).chain([0]) {
                term = self.part(&term, part)?;
            }
            term = self.part(&term.apply(arguments.clone()), usize::from(step + 1 < path.len()))?;
        }
        Ok(term)
    }

    /// The variables that these terms mention, or that the types of those do, the outermost first.
    pub(super) fn free_variables(&self, terms: &[Term], except: &[Local]) -> Vec<Local> {
        let (mut mentioning, mut found) = (terms.to_vec(), Vec::new());
        for local in self.scope.locals().filter(|local| !except.contains(local)) {
            if mentioning.iter().any(|term| term.mentions([local])) {
                mentioning.push(self.instantiate(&local.ty));
                found.insert(0, local.clone());
            }
        }
        found
    }

    /// One part of a tuple, whose type has `count` parts that do not depend on one another.
    pub(super) fn component(
        &mut self,
        (ty, count): (&Term, usize),
        position: usize,
        tuple: &Term,
    ) -> Result<Term> {
        let (mut ty, mut rest) = (ty.clone(), tuple.clone());
        for _ in 0..position {
            rest = self.project(&ty, 1, &rest)?;
            ty = ty.arguments()[1].call(&[Term::error()]);
        }
        if position + 1 < count { self.project(&ty, 0, &rest) } else { Ok(rest) }
    }

    pub(super) fn components(&mut self, (ty, count): (&Term, usize), tuple: &Term) -> Result<Vec<Term>> {
        (0..count).map(|position| self.component((ty, count), position, tuple)).collect()
    }

    fn part(&mut self, pair: &Term, part: usize) -> Result<Term> {
        let ty = self.eventual_type(pair)?;
        let ty = self.whnf(&ty)?;
        self.project(&ty, part, pair)
    }

    /// For each recursive field, what `entry` makes of it and of its hypothesis, bound over the field's arguments.
    fn entries(&mut self, family: &Arc<Family>, arm: &Arm, entry: Entry<'_, 'a>) -> Result<Vec<Term>> {
        let mut entries = Vec::new();
        for (position, shape) in family.constructors[arm.constructor].fields.iter().enumerate() {
            let field = self.slots.get(arm.fields[position]);
            let (Some(arity), Some(field), Some(hypothesis)) =
                (shape.recursive, field.variable(), arm.hypotheses[position])
            else {
                continue;
            };
            let (arguments, values) = self.bind_descent(family, field, arity)?;
            let (body, bind) = entry(self, &values, self.slots.get(hypothesis).apply(terms(&arguments)))?;
            entries.push(bind(self, &arguments, &body));
        }
        Ok(entries)
    }
}

/// Gives the function's body, from the indices and the value, and the slot of their table.
type Fill<'f, 'a> = &'f dyn Fn(&mut Context<'a>, &[Term], Slot) -> Result<Term>;

/// Course-of-values recursion, by three definitions beside the function: `Below` is the type of tables,
/// `step` is the body, which takes a table, and `below` makes a table.
pub(super) struct Tables<'c, 'a> {
    pub context: &'c mut Context<'a>,
    pub name: &'c str,
    pub helpers: &'c mut Vec<Arc<Definition>>,
}

impl<'a> Tables<'_, 'a> {
    /// A function of the indices and the value, of the type that the motive gives. `fixed` are the parameters that no call changes.
    pub fn tabulate(
        &mut self,
        (subject, motive): (&Subject, &Term),
        fixed: &[Local],
        fill: Fill<'_, 'a>,
    ) -> Result<Term> {
        if subject.family.reach <= 1 {
            let message = "recursion on this type can only be on the fields of its constructors";
            let note = "going deeper takes a type computed from the value, which a proof or a large value cannot give";
            return Err(self.context.error(Code::Termination, subject.span, message).note(note).into());
        }
        let member = self.context.bind_member(subject)?;
        let level = self.context.known_level(subject.span, &motive.call(&terms(&member)))?;
        let (any, parameters, unit) =
            (subject.at(&member), [fixed, &member].concat(), self.context.builtin(Builtin::Unit(level))?);

        let table_type =
            self.by_recursion("Below", &any, &parameters, &Term::sort(level), &mut |this, arm| {
                let entries = this.entries(&any.family, &arm, &mut |this, values, below| {
                    let parts = [motive.call(values), below].map(|ty| this.bind_hidden("_", ty));
                    Ok((this.tuple_type(&parts)?, Context::pi))
                })?;
                let entries: Vec<_> =
                    entries.into_iter().chain([unit.clone()]).map(|ty| this.bind_hidden("_", ty)).collect();
                this.tuple_type(&entries)
            })?;
        let table_type = table_type.apply(terms(fixed));
        let table_here = table_type.apply(terms(&member));

        let (with_table, step) = self.context.scoped(|this| -> Result<_> {
            let table = this.bind_hidden("table", table_here.clone());
            let slot = this.slots.add(table.term());
            let body = fill(this, &terms(&member), slot)?;
            this.solve_by_guessing()?;
            let with_table = [&parameters[..], &[table]].concat();
            let step = this.lambda(&with_table, &body);
            Ok((with_table, step))
        })?;
        let step = self
            .define("step", &with_table, &motive.call(&terms(&member)), (step, None))?
            .apply(terms(fixed));

        let table = self.by_recursion("below", &any, &parameters, &table_here, &mut |this, arm| {
            let mut entries = this.entries(&any.family, &arm, &mut |this, values, below| {
                let parts = [motive.call(values), table_type.apply(values.to_vec())]
                    .map(|ty| this.bind_hidden("_", ty));
                let result = step.apply(values.to_vec()).apply([below.clone()]);
                Ok((tuple(&this.tuple_type(&parts)?, &[result, below]), Context::lambda))
            })?;
            entries.push(unit.sole_constructor());
            Ok(tuple(&this.whnf(&arm.goal)?, &entries))
        })?;
        let table = table.apply(terms(fixed)).apply(terms(&member));
        Ok(self.context.lambda(&member, &step.apply(terms(&member)).apply([table])))
    }

    fn by_recursion(
        &mut self,
        part: &str,
        any: &Subject,
        parameters: &[Local],
        result: &Term,
        fill: &mut dyn FnMut(&mut Context<'a>, Arm) -> Result<Term>,
    ) -> Result<Term> {
        let plan = self.context.scoped(|this| this.plan(any, result, &[]))?;
        let function = self.context.recursor(any, &plan, parameters, &[], fill)?;
        self.define(part, parameters, result, function)
    }

    fn define(
        &mut self,
        part: &str,
        parameters: &[Local],
        result: &Term,
        (body, rules): (Term, Option<Rules>),
    ) -> Result<Term> {
        let (name, ty) = (
            self.context.reference_to(&format!("{}.{part}", self.name)),
            self.context.pi(parameters, result),
        );
        let definition = self.context.define(self.context.place(), name, &ty, &body, rules)?;
        self.helpers.push(definition.clone());
        Ok(Term::constant(&definition))
    }
}

type Bind<'a> = fn(&Context<'a>, &[Local], &Term) -> Term;
type Entry<'f, 'a> = &'f mut dyn FnMut(&mut Context<'a>, &[Term], Term) -> Result<(Term, Bind<'a>)>;
