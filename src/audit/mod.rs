//! A second checker, written straight from the rules, which shares no logic with the kernel.
//!
//! It reads the kernel's terms and believes nothing that the kernel worked out about them. Each
//! definition is copied into the audit's own terms and checked once, after all that it mentions.
//! Read `expression`, `substitution`, `literal`, `reduction`, `conversion` and `typing` for the pure type
//! system, then `family`, `positivity` and `eliminator` for inductive families, and `equations` and `arithmetic`
//! for their numbers.

mod arithmetic;
mod conversion;
#[cfg(test)]
mod differential;
mod eliminator;
mod equations;
mod exchange;
mod expression;
mod family;
mod literal;
mod meter;
mod positivity;
#[cfg(test)]
mod questions;
mod reduction;
mod substitution;
#[cfg(test)]
mod tests;
mod typing;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::stack::deep;
use crate::kernel::{Constructor, Definition, Family, Name, Role, Stop, Universes};
use arithmetic::Calculator;
use eliminator::Rules;
use expression::{Expression, Shape};
use family::Inductive;
use meter::Meter;

pub type Verdict<T> = Result<T, Objection>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Objection {
    /// A rule is broken, for this reason.
    Refused(String),
    /// The budget ran out, so nothing is known.
    Stopped(Stop),
}

/// Why the audit does not vouch for a definition.
#[derive(Clone)]
pub struct Doubt {
    /// The definition itself, or one that it rests on.
    pub culprit: Arc<Definition>,
    pub objection: Objection,
}

pub struct Auditor<'a> {
    /// Told of each definition as its check begins.
    pub announce: &'a dyn Fn(&Name),
    universes: Universes,
    meter: Meter<'a>,
    /// How many locals have been made.
    locals: Cell<u64>,
    /// Terms that took long to find equal, by their addresses. They are held so that those stay taken.
    equal_pairs: RefCell<FxHashMap<[usize; 2], [Expression; 2]>>,
    constants: Vec<Constant>,
    /// By the constant that each is.
    calculators: BTreeMap<usize, Calculator>,
    /// By family, sort and whether they recur.
    eliminators: FxHashMap<(usize, u32, bool), usize>,
    /// The constant that each definition became, by its address. `met` keeps the addresses taken.
    findings: FxHashMap<*const Definition, Result<usize, Doubt>>,
    met: Vec<Arc<Definition>>,
}

struct Constant {
    name: Name,
    ty: Expression,
    meaning: Meaning,
}

enum Meaning {
    Defined(Expression),
    /// An assumption, or a family whose constructors are being checked.
    Opaque,
    Family(Rc<Inductive>),
    Constructor {
        family: usize,
        index: usize,
    },
    Eliminator(Rules),
}

impl From<Stop> for Objection {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

fn refuse<T>(reason: impl Into<String>) -> Verdict<T> {
    Err(Objection::Refused(reason.into()))
}

impl<'a> Auditor<'a> {
    /// Each definition may take `fuel` steps. `watch` is asked now and then whether to go on.
    pub fn new(universes: Universes, fuel: u64, watch: &'a dyn Fn() -> Result<(), Stop>) -> Self {
        let (locals, equal_pairs, constants, eliminators, findings, met) = Default::default();
        let meter = Meter::new(fuel, watch);
        Self {
            announce: &|_| (),
            universes,
            meter,
            locals,
            equal_pairs,
            constants,
            calculators: BTreeMap::new(),
            eliminators,
            findings,
            met,
        }
    }

    /// Audits a definition and all that it reaches, but for what has been audited already.
    pub fn definition(&mut self, definition: &Arc<Definition>) -> Verdict<()> {
        self.visit(definition).map(drop).map_err(|doubt| doubt.objection)
    }

    /// The definitions that have been reached, after the first `known`, each with any doubt about it.
    pub fn findings(&self, known: usize) -> impl Iterator<Item = (&Arc<Definition>, Option<&Doubt>)> {
        self.met.iter().skip(known).map(|met| (met, self.findings[&Arc::as_ptr(met)].as_ref().err()))
    }

    fn visit(&mut self, definition: &Arc<Definition>) -> Result<usize, Doubt> {
        let address = Arc::as_ptr(definition);
        if let Some(finding) = self.findings.get(&address) {
            return finding.clone();
        }
        let blame = |objection| Doubt { culprit: definition.clone(), objection };
        self.met.push(definition.clone());
        self.findings.insert(address, Err(blame(Objection::Refused("it rests on itself".into()))));
        self.meter.refill();
        let finding = self.dependencies(definition).map_err(|stop| blame(stop.into())).and_then(|needed| {
            // All of them are audited, even after a failure, so that no refusal and no assumption is missed.
            let doubts = needed.iter().filter_map(|needed| deep(|| self.visit(needed)).err());
            doubts
                .min_by_key(|doubt| matches!(doubt.objection, Objection::Stopped(_)))
                .map_or(Ok(()), Err)?;
            (self.announce)(definition.name());
            self.meter.refill();
            self.equal_pairs.take();
            self.admit(definition).map_err(blame)
        });
        self.findings.insert(address, finding.clone());
        finding
    }

    /// What must be audited before a definition.
    fn dependencies(&self, definition: &Arc<Definition>) -> Result<Vec<Arc<Definition>>, Stop> {
        let mut terms: Vec<_> = definition.body().into_iter().chain([definition.ty()]).collect();
        let mut needed = Vec::new();
        match definition.role() {
            Some(Role::Family(family)) => {
                let types: Vec<_> = family.constructors.iter().map(Constructor::ty).collect();
                needed = self.mentioned(types.iter().collect())?;
                needed.retain(|other| !Arc::ptr_eq(other, definition));
            }
            Some(Role::Constructor(family, _)) => needed.push(family.definition()),
            Some(Role::Eliminator(eliminator)) => {
                needed.push(eliminator.family.definition());
                terms.extend(eliminator.rules.iter().flat_map(|rule| [&rule.result, &rule.function]));
            }
            Some(Role::Postulate | Role::Foreign { .. }) | None => {}
        }
        needed.extend(self.mentioned(terms)?);
        Ok(needed)
    }

    /// Checks one definition, and gives the constant that stands for it.
    fn admit(&mut self, definition: &Arc<Definition>) -> Verdict<usize> {
        let (name, ty) = (definition.name().clone(), self.import(definition.ty(), 0)?);
        match (definition.body(), definition.role()) {
            (Some(body), None) => {
                // A sort is a type even if it is the topmost, which has no type itself.
                if !matches!(ty.shape(), Shape::Sort(_)) {
                    self.sort_of(&ty)?;
                }
                let body = self.import(body, 0)?;
                self.has_type(&body, &ty)?;
                let constant = self.add(name, ty, Meaning::Defined(body));
                let mut found = None;
                self.meter.attempt(|| {
                    self.calculator(constant).map(|calculator| found = calculator).map(|()| true)
                })?;
                self.calculators.extend(found.map(|calculator| (constant, calculator)));
                Ok(constant)
            }
            (None, Some(role @ (Role::Postulate | Role::Foreign { .. }))) => {
                if self.sort_of(&ty)? != 1 && matches!(role, Role::Foreign { .. }) {
                    return refuse("the type of a foreign function must be in `*1`");
                }
                Ok(self.add(name, ty, Meaning::Opaque))
            }
            (None, Some(Role::Family(family))) => self.admit_declared(definition, ty, family),
            (None, Some(Role::Constructor(family, index))) => {
                match self.family(&family.definition())?.constructors.get(*index) {
                    Some(own) if self.equal(&ty, &self.constants[own.constant].ty)? => Ok(own.constant),
                    _ => refuse("its family has no such constructor"),
                }
            }
            (None, Some(Role::Eliminator(eliminator))) => self.admit_eliminator(&ty, eliminator),
            (Some(_), Some(_)) | (None, None) => refuse("it must have either a body or a role"),
        }
    }

    fn admit_declared(
        &mut self,
        definition: &Arc<Definition>,
        ty: Expression,
        family: &Family,
    ) -> Verdict<usize> {
        // The types of its constructors mention it.
        let constant = self.add(definition.name().clone(), ty, Meaning::Opaque);
        self.findings.insert(Arc::as_ptr(definition), Ok(constant));
        let constructors = family
            .constructors
            .iter()
            .map(|constructor| Ok((constructor.name().clone(), self.import(&constructor.ty(), 0)?)));
        self.admit_family(constant, family.declared, constructors.collect::<Verdict<_>>()?)?;
        Ok(constant)
    }

    fn add(&mut self, name: Name, ty: Expression, meaning: Meaning) -> usize {
        self.constants.push(Constant { name, ty, meaning });
        self.constants.len() - 1
    }

    fn constant(&self, definition: &Arc<Definition>) -> Verdict<usize> {
        match self.findings.get(&Arc::as_ptr(definition)) {
            Some(Ok(constant)) => Ok(*constant),
            _ => refuse(format!("{} has not passed the audit", definition.name())),
        }
    }

    fn family(&self, definition: &Arc<Definition>) -> Verdict<Rc<Inductive>> {
        match &self.constants[self.constant(definition)?].meaning {
            Meaning::Family(family) => Ok(family.clone()),
            _ => refuse(format!("{} is not a family", definition.name())),
        }
    }

    fn meaning(&self, head: &Expression) -> Option<&Meaning> {
        if let Shape::Constant(constant) = head.shape() {
            Some(&self.constants[*constant].meaning)
        } else {
            None
        }
    }
}
