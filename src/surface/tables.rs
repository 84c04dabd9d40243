//! Recursion on deeper parts of a value, through a table of the results for all that is smaller.

use std::sync::Arc;

use super::builtin::Builtin;
use super::expression::sole_constructor;
use super::library::Rules;
use super::local::{Local, Variable, terms};
use super::recursion::Step;
use super::split::{Arm, Plan, Subject, tuple};
use super::state::{Elaborator, Result};
use super::term::Term;
use crate::kernel::Family;

impl<'a> Elaborator<'a> {
    /// A table has an entry for each recursive field: the result there, and the table for that field.
    pub fn look_up(&mut self, table: &Term, path: &[Step]) -> Result<Term> {
        let mut term = table.clone();
        for (step, (_, rank, arguments)) in path.iter().enumerate() {
            for part in std::iter::repeat_n(1, *rank).chain([0]) {
                term = self.part(&term, part)?;
            }
            term = self.part(&term.apply(arguments.clone()), usize::from(step + 1 < path.len()))?;
        }
        Ok(term)
    }

    fn part(&mut self, pair: &Term, part: usize) -> Result<Term> {
        let ty = self.eventual_type(pair)?;
        let ty = self.expose(&ty)?;
        self.project(&ty, part, pair)
    }

    /// Course-of-values recursion: `Below` is the type of tables, `step` the body, `below` makes a table.
    pub fn tabulate(
        &mut self,
        subject: &Subject,
        plan: &Plan,
        fixed: &[Local],
        fill: &mut impl FnMut(&mut Self, Vec<Option<usize>>, Term, bool) -> Result<Term>,
    ) -> Result<Term> {
        let (motive, level) = (self.motive_of(plan), self.known_level(subject.span, &plan.motive.body)?);
        if subject.family.reach <= 1 {
            let problem = self
                .error(subject.span, "recursion on this type can only be on the fields of its constructors");
            return Err(problem.note("going deeper takes a type computed from the value, which a proof or a large value cannot give").into());
        }
        let member = self.bind_member(subject)?;
        let (mut values, parameters) = (terms(&member), [fixed, &member].concat());
        let value = values.remove(member.len() - 1);
        let any = Subject {
            value,
            indices: values,
            family: subject.family.clone(),
            parameters: subject.parameters.clone(),
            ..*subject
        };

        let types = self.scoped(|this| this.plan(&any, &Term::sort(level), &[]))?;
        let table_type = self.recursor(&any, &types, &parameters, &mut |this, arm| {
            let mut entries = this.entries(&any.family, &arm, &mut |this, values, below| {
                let parts = [motive.call(values), below].map(|ty| this.scope.bind(Variable::hidden("_", ty)));
                Ok((this.tuple_type(&parts)?, Self::pi))
            })?;
            entries.push(this.builtin(Builtin::Unit(level))?);
            let entries: Vec<_> =
                entries.into_iter().map(|ty| this.scope.bind(Variable::hidden("_", ty))).collect();
            this.tuple_type(&entries)
        })?;
        let table_type =
            self.helper("Below", &parameters, &Term::sort(level), table_type)?.apply(terms(fixed));

        let (table_here, result) = (table_type.apply(terms(&member)), motive.call(&terms(&member)));
        let step = self.scoped(|this| {
            let table = this.scope.bind(Variable::hidden("table", table_here.clone()));
            let slot = this.slot(None, table.term());
            let body = this.branch(plan, &terms(&member), &mut |this, goal, is_possible| {
                fill(this, vec![Some(slot)], goal, is_possible)
            })?;
            this.finish()?;
            let parameters = [&parameters[..], &[table]].concat();
            let step = (this.lambda(&parameters, &body), None);
            this.helper("step", &parameters, &result, step)
        })?;
        let step = step.apply(terms(fixed));

        let tables = self.scoped(|this| this.plan(&any, &table_here, &[]))?;
        let table = self.recursor(&any, &tables, &parameters, &mut |this, arm| {
            let mut entries = this.entries(&any.family, &arm, &mut |this, values, below| {
                let parts = [motive.call(values), table_type.apply(values.to_vec())];
                let parts = parts.map(|ty| this.scope.bind(Variable::hidden("_", ty)));
                let result = step.apply(values.to_vec()).apply([below.clone()]);
                Ok((tuple(&this.tuple_type(&parts)?, &[result, below]), Self::lambda))
            })?;
            entries.push(sole_constructor(&this.builtin(Builtin::Unit(level))?));
            Ok(tuple(&this.expose(&arm.goal)?, &entries))
        })?;
        let table = self.helper("below", &parameters, &table_here, table)?.apply(terms(fixed));
        Ok(step.apply(subject.targets()).apply([table.apply(subject.targets())]))
    }

    /// For each recursive field, what `entry` makes of it and of its hypothesis, bound over the field's arguments.
    fn entries(&mut self, family: &Arc<Family>, arm: &Arm, entry: Entry<'_, 'a>) -> Result<Vec<Term>> {
        let mut entries = Vec::new();
        for (position, shape) in family.constructors[arm.constructor].fields.iter().enumerate() {
            let field = self.value(arm.fields[position]);
            let (Some(arity), Some(field), Some(hypothesis)) =
                (shape.recursive, field.variable(), arm.hypotheses[position])
            else {
                continue;
            };
            let (arguments, values) = self.bind_descent(family, field, arity)?;
            let (body, bind) = entry(self, &values, self.value(hypothesis).apply(terms(&arguments)))?;
            entries.push(bind(self, &arguments, &body));
        }
        Ok(entries)
    }

    /// Defines a part of the function under a name of its own.
    fn helper(
        &mut self,
        part: &str,
        parameters: &[Local],
        result: &Term,
        (body, rules): (Term, Option<Rules>),
    ) -> Result<Term> {
        let name = self
            .recursion
            .as_ref()
            .map_or(String::new(), |recursion| format!("{}.{part}", recursion.function.name));
        let ty = self.pi(parameters, result);
        let definition = self.define(self.origin.span, &name, &ty, &body, rules)?;
        self.helpers.push(definition.clone());
        Ok(Term::constant(&definition))
    }
}

type Bind<'a> = fn(&mut Elaborator<'a>, &[Local], &Term) -> Term;
type Entry<'f, 'a> = &'f mut dyn FnMut(&mut Elaborator<'a>, &[Term], Term) -> Result<(Term, Bind<'a>)>;
