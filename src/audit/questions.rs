//! Questions about bare terms and declarations, for tests that hold the kernel and the audit to each
//! other. Each has the whole budget, after the definitions that it mentions have been audited.

use std::rc::Rc;
use std::sync::Arc;

use super::expression::{Binding, Expression, Shape};
use super::family::Inductive;
use super::{Auditor, Meaning, Verdict, refuse};
use crate::base::stack::deep;
use crate::kernel::{Binder, Declaration, Definition, Node, Term};

impl Auditor<'_> {
    /// The type of a closed term.
    pub fn infer(&mut self, term: &Term) -> Verdict<Term> {
        self.prepare(vec![term])?;
        self.export(&self.type_of(&self.import(term, 0)?)?)
    }

    /// Checks that `ty` is a closed type, and that `body` has it.
    pub fn check(&mut self, body: &Term, ty: &Term) -> Verdict<()> {
        self.prepare(vec![body, ty])?;
        let ty = self.import(ty, 0)?;
        self.sort_of(&ty)?;
        self.has_type(&self.import(body, 0)?, &ty)
    }

    /// Whether two closed terms are equal up to reduction and η. Their types are not checked.
    pub fn convertible(&mut self, left: &Term, right: &Term) -> Verdict<bool> {
        self.prepare(vec![left, right])?;
        Ok(self.equal(&self.import(left, 0)?, &self.import(right, 0)?)?)
    }

    /// Checks a declaration. The result has its uniform `parameters` and its `reach`.
    pub fn declare(&mut self, declaration: &Declaration) -> Verdict<Rc<Inductive>> {
        let Declaration { name, ty, parameters, constructors } = declaration;
        self.prepare(constructors.iter().map(|(_, ty)| ty).chain([ty]).collect())?;
        let constant = self.add(name.clone(), self.import(ty, 0)?, Meaning::Opaque);
        let constructors = constructors.iter().map(|(name, ty)| {
            Ok((name.clone(), self.substitute(&self.import(ty, 1)?, &[Expression::constant(constant)])?))
        });
        let family = self.admit_family(constant, *parameters, constructors.collect::<Verdict<_>>()?)?;
        self.eliminator(&family, 0, true)?;
        Ok(family)
    }

    /// Whether a definition is found to satisfy the equations of some arithmetic.
    pub fn calculates(&mut self, definition: &Arc<Definition>) -> Verdict<bool> {
        self.definition(definition)?;
        Ok(self.calculators.contains_key(&self.constant(definition)?))
    }

    fn prepare(&mut self, terms: Vec<&Term>) -> Verdict<()> {
        self.meter.refill();
        self.mentioned(terms)?.iter().try_for_each(|definition| self.definition(definition))?;
        self.meter.refill();
        Ok(())
    }

    /// A closed term as the kernel writes it.
    fn export(&self, term: &Expression) -> Verdict<Term> {
        self.meter.spend(1)?;
        let inside = |part| deep(|| self.export(part));
        Ok(match term.shape() {
            Shape::Sort(level) => Node::Sort(*level),
            Shape::Bound(index) => Node::Variable(*index as u32),
            Shape::Free(_) => return refuse("a variable has no binder"),
            Shape::Constant(constant) => {
                match self.met.iter().find(|met| self.constant(met) == Ok(*constant)) {
                    Some(definition) => Node::Reference(definition.clone()),
                    None => return refuse("a constant has no definition"),
                }
            }
            Shape::Number(number) => Node::Number(number.clone()),
            Shape::Apply(function, argument) => Node::Apply(inside(function)?, inside(argument)?),
            Shape::Let(name, ty, value, body) => {
                return Ok(Term::binding(name.clone(), inside(ty)?, inside(value)?, inside(body)?));
            }
            Shape::Bind(binding, name, domain, body) => {
                let binder = Binder { name: name.clone(), domain: inside(domain)?, body: inside(body)? };
                if *binding == Binding::Pi { Node::Pi(binder) } else { Node::Lambda(binder) }
            }
        }
        .into())
    }
}
