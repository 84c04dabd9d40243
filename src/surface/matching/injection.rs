//! Constructors are injective: from `Cons x xs = Cons y ys` to `(x, xs) = (y, ys)`.

use super::proofs::{Equation, Fact, tuple};
use super::split::Split;
use super::subject::Subject;
use crate::base::stack::deep;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Builtin, Local, Term, terms};

/// The type of the pairs whose first parts are the constructions, and their second parts.
pub(super) type Rest<'r> = Option<(&'r Term, [Term; 2])>;

impl Context<'_> {
    /// From equal constructions to equal fields. With `rest`, the constructions are the first parts of
    /// pairs of that type, and those second parts stay on after the fields.
    pub(super) fn inject(
        &mut self,
        equation: &Equation,
        (subject, index, mut fields): (&Subject, usize, [Vec<Term>; 2]),
        rest: Rest<'_>,
    ) -> Result<Fact> {
        let pair = rest.as_ref().map(|(pair, _)| *pair);
        for (fields, second) in fields.iter_mut().zip(rest.into_iter().flat_map(|(_, seconds)| seconds)) {
            fields.push(second);
        }
        let (second_type, mut ty) = (pair.and_then(|pair| pair.arguments().pop()), equation.ty.clone());
        let template = self.along(equation, Term::sort(0), &mut |this, end, _| {
            let first = pair.map_or(Ok(end.clone()), |pair| this.project(pair, 0, &end))?;
            let second = pair.map(|pair| this.project(pair, 1, &end)).transpose()?;
            let proposition =
                this.discriminate((subject, index), first, second_type.as_ref(), &mut |this, locals| {
                    ty = this.tuple_type(locals)?;
                    this.equation_type(&ty, [tuple(&ty, &fields[0]), tuple(&ty, &terms(locals))])
                })?;
            Ok(proposition.apply(second))
        })?;
        // The base can be written only now that the type of the tuples is known.
        let (mut arguments, sides) =
            (template.arguments(), fields.each_ref().map(|fields| tuple(&ty, fields)));
        arguments[3] = self.reflexivity(&ty, &sides[0])?;
        let statement = self.equation_type(&ty, sides)?;
        Ok((template.head().apply(arguments), statement))
    }

    /// As `inject`, but without the fields that the indices determine. From `Next {n} i = Next {n} j` in
    /// `Fin (Succ n)` that would give `(n, i) = (n, j)`, and without K there is no way on from there to `i = j`.
    /// So the constructions are taken apart at their own indices, where `n` is known. None, if that gains nothing.
    pub(super) fn inject_at_indices(
        &mut self,
        equation: &Equation,
        (subject, index, fields): (&Subject, usize, &[Vec<Term>; 2]),
        rest: &Rest<'_>,
    ) -> Result<Option<Fact>> {
        let forced = self.scoped(|this| this.forced_fields(subject, index))?;
        if !forced.contains(&true) && rest.is_none() || subject.indices.is_empty() {
            return Ok(None);
        }
        let Some(predicate) =
            self.scoped(|this| this.same_fields(subject, (index, &forced), &fields[0], rest))?
        else {
            return Ok(None);
        };
        let [left, right] = [0, 1].map(|side| {
            let second = rest.iter().map(|(_, seconds)| seconds[side].clone());
            self.whnf(
                &predicate.apply([subject.constructor(index).apply(fields[side].clone())]).apply(second),
            )
        });
        let (left, statement) = (left?, right?);
        if !left.has_same_head(&statement)
            || !matches!(left.definition().and_then(Builtin::of), Some(Builtin::Id(_)))
        {
            return Ok(None);
        }
        let proof = self.along(equation, left.sole_constructor(), &mut |this, end, _| match rest {
            Some((pair, _)) => {
                Ok(predicate.apply([this.project(pair, 0, &end)?, this.project(pair, 1, &end)?]))
            }
            None => Ok(predicate.apply([end])),
        })?;
        Ok(Some((proof, statement)))
    }

    /// The predicate, on a value and on any second part, that it is made by this constructor from these fields.
    fn same_fields(
        &mut self,
        subject: &Subject,
        (index, forced): (usize, &[bool]),
        fields: &[Term],
        rest: &Rest<'_>,
    ) -> Result<Option<Term>> {
        let mut locals =
            vec![self.bind_hidden("value", subject.family_type().apply(subject.indices.clone()))];
        let mut left: Vec<_> = fields
            .iter()
            .zip(forced)
            .filter(|(_, forced)| !**forced)
            .map(|(field, _)| field.clone())
            .collect();
        if let Some((pair, [second, _])) = rest {
            let ty = pair.arguments()[1].call(&[locals[0].term()]);
            locals.push(self.bind_hidden("rest", ty));
            left.push(second.clone());
        }
        let [left, second] = [left, terms(&locals[1..])]
            .map(|values| Vec::from_iter(values.into_iter().map(|value| self.slots.add(value))));
        let (subject, mut is_well_typed) = (Subject { value: locals[0].term(), ..subject.clone() }, false);
        let mut stage = &mut *self;
        let body = stage.split(&subject, &Term::sort(0), &[], None, &mut |this, arm| {
            let own = arm.fields.iter().zip(forced).filter(|(_, forced)| !**forced).map(|(slot, _)| slot);
            let right: Option<Vec<_>> =
                own.chain(&second).map(|slot| this.slots.get(*slot).variable().cloned()).collect();
            let Some(right) = right.filter(|_| arm.constructor == index && arm.is_possible) else {
                return this.builtin(Builtin::Absurd);
            };
            let (ty, left) =
                (this.tuple_type(&right)?, Vec::from_iter(left.iter().map(|slot| this.slots.get(*slot))));
            let statement = this.equation_type(&ty, [tuple(&ty, &left), tuple(&ty, &terms(&right))])?;
            is_well_typed = this.is_well_typed(&statement)?;
            Ok(statement)
        })?;
        Ok(is_well_typed.then(|| self.lambda(&locals, &body).unmarked()))
    }

    /// Which fields of a constructor stand in the indices that it gives, under constructors alone.
    fn forced_fields(&mut self, subject: &Subject, index: usize) -> Result<Vec<bool>> {
        let (fields, values) = self.bind_fields(subject, index, &[])?;
        let mut found = Vec::new();
        values[..subject.indices.len()]
            .iter()
            .try_for_each(|index| self.pattern_variables(index, &mut found))?;
        Ok(fields.iter().map(|field| found.contains(field)).collect())
    }

    fn pattern_variables(&mut self, term: &Term, found: &mut Vec<Local>) -> Result<()> {
        if term.top() == 0 {
            return Ok(());
        }
        let term = self.whnf(term)?;
        found.extend(term.variable().cloned());
        let fields = term.construction().filter(|(family, ..)| family.reach > 1).map(|(_, _, fields)| fields);
        fields.iter().flatten().try_for_each(|field| deep(|| self.pattern_variables(field, found)))
    }
}
