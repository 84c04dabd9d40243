//! Which inductive families may be declared, and into which sorts each may be eliminated.

use std::rc::Rc;

use super::expression::{Expression, Local, Shape, Spine};
use super::positivity::Positivity;
use super::{Auditor, Meaning, Verdict, refuse};
use crate::kernel::{Name, Universes};

/// What the audit has found out about a family.
pub struct Inductive {
    pub constant: usize,
    /// How many of the declared parameters never change in a recursive field. The others count as
    /// indices, and as the first fields of each constructor.
    pub parameters: usize,
    /// The highest sort that it may be eliminated into.
    pub reach: u32,
    pub constructors: Vec<Variant>,
}

pub struct Variant {
    pub constant: usize,
    /// For each field, whether it holds the family.
    pub recursive: Vec<bool>,
}

/// A type that is a family, applied.
pub struct Instance {
    pub family: Rc<Inductive>,
    pub parameters: Vec<Expression>,
    pub indices: Vec<Expression>,
}

impl Auditor<'_> {
    /// Makes a family of an opaque constant. Each constructor's type starts with the `declared` parameters.
    pub(super) fn admit_family(
        &mut self,
        constant: usize,
        declared: usize,
        constructors: Vec<(Name, Expression)>,
    ) -> Verdict<Rc<Inductive>> {
        let sort = self.sort_of_family(constant, declared)?;
        let (mut parameters, mut largest, mut recursive) = (declared, 0, Vec::new());
        for (name, ty) in &constructors {
            self.sort_of(ty)?;
            let (binders, conclusion) = self.telescope(ty)?;
            let Some((own, fields)) = binders.split_at_checked(declared) else {
                return refuse(format!("{name} does not start with the parameters"));
            };
            let mut positivity = Positivity::new(self, constant, name, own);
            // A parameter that changes is a field too, but its size does not count: this shows that it
            // stands in the value's type, so the value hides nothing by holding it.
            if positivity.passed_on(&conclusion)? != Some(declared) {
                return refuse(format!("{name} does not end in its family, applied to the parameters"));
            }
            let holds = fields.iter().map(|field| positivity.field(&field.ty));
            recursive.push([vec![false; declared], holds.collect::<Verdict<_>>()?].concat());
            parameters = parameters.min(positivity.uniform);
            largest = largest.max(self.largest_sort(fields)?);
            if sort >= 2 && largest > sort {
                return refuse(format!("{name} has a field in `*{largest}`, too large for `*{sort}`"));
            }
        }
        // An impredicative family must not give back what it could not hold predicatively, and a proof
        // must not tell which proof it is.
        let reach = match sort {
            0 if constructors.len() > 1 || largest > 0 => 0,
            1 if largest > 1 => 1,
            _ => u32::MAX,
        };
        let variants = constructors.into_iter().zip(recursive).enumerate();
        let variants = variants.map(|(index, ((name, ty), recursive))| Variant {
            constant: self.add(name, ty, Meaning::Constructor { family: constant, index }),
            recursive: recursive[parameters..].to_vec(),
        });
        let family = Rc::new(Inductive { constant, parameters, reach, constructors: variants.collect() });
        self.constants[constant].meaning = Meaning::Family(family.clone());
        Ok(family)
    }

    fn sort_of_family(&self, constant: usize, declared: usize) -> Verdict<u32> {
        if self.universes != Universes::Stratified {
            return refuse("only the stratified hierarchy has inductive families");
        }
        self.sort_of(&self.constants[constant].ty)?;
        let (binders, end) = self.telescope(&self.constants[constant].ty)?;
        match end.head.shape() {
            Shape::Sort(sort) if binders.len() >= declared => Ok(*sort),
            _ => refuse("a family's type must take its parameters and end in a sort"),
        }
    }

    fn largest_sort(&self, fields: &[Local]) -> Verdict<u32> {
        fields.iter().try_fold(0, |largest, field| Ok(self.sort_of(&field.ty)?.max(largest)))
    }

    pub(super) fn instance(&self, ty: &Spine) -> Option<Instance> {
        let Meaning::Family(family) = self.meaning(&ty.head)? else { return None };
        let (parameters, indices) = ty.arguments.split_at_checked(family.parameters)?;
        Some(Instance { family: family.clone(), parameters: parameters.to_vec(), indices: indices.to_vec() })
    }

    /// A constructor's fields at these parameters, and the indices of the value that it makes.
    pub(super) fn fields(
        &self,
        constructor: &Variant,
        parameters: &[Expression],
    ) -> Verdict<(Vec<Local>, Vec<Expression>)> {
        let (fields, conclusion) = self.telescope(&self.specialise(constructor.constant, parameters)?)?;
        Ok((fields, conclusion.arguments.into_iter().skip(parameters.len()).collect()))
    }
}
