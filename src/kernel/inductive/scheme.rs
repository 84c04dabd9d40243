//! Writes the type of an eliminator, and what it computes to at each constructor.
//!
//! The hypothesis for a field that holds the family is the motive at that field. The hypothesis for a
//! field that holds it inside another family, the container, is the container's own induction principle
//! at that field, in which each field that holds the family has a hypothesis in its turn.
//!
//! For `data Tree := (Node : List Tree -> Tree)`, and any motive `P`, the one method has the type
//!
//! ```text
//! ∀(children : List Tree) →
//!   (∀(Q : List Tree → *) → Q Nil →
//!      (∀(t : Tree) → P t → ∀(rest : List Tree) → Q rest → Q (Cons t rest)) → Q children) →
//!   P (Node children)
//! ```
//!
//! and `Tree.elim P method (Node children)` computes to
//!
//! ```text
//! method children (λ Q nil cons → List.elim Q nil (λ t → cons t (Tree.elim P method t)) children)
//! ```

use std::sync::Arc;

use super::telescope::Telescope;
use super::{Constructor, Family, Flaw, Role};
use crate::base::stack::deep;
use crate::kernel::{Definition, Head, List, Machine, Term, Thunk, Value};

pub struct Rule {
    /// Its variables are the eliminator's arguments before the indices, the eliminator applied to those,
    /// and the fields.
    pub result: Term,
    /// The result as a closed function of those variables.
    pub function: Term,
}

pub(super) fn write<'t>(
    machine: &mut Machine<'t>,
    family: &Family,
    sort: u32,
    recursive: bool,
) -> Result<(Term, Vec<Rule>), Flaw<'t>> {
    let parameters = (0..family.parameters as u32).map(Thunk::variable).collect();
    Writer { machine, family, parameters, sort, recursive, binders: Telescope::default() }.eliminator()
}

struct Writer<'a, 't> {
    machine: &'a mut Machine<'t>,
    family: &'a Family,
    parameters: Vec<Thunk<'t>>,
    sort: u32,
    recursive: bool,
    /// They start with the parameters and the motive.
    binders: Telescope,
}

/// Whether it is the types of hypotheses that are wanted, or their values.
#[derive(Clone, Copy)]
enum Mode {
    Types,
    /// With the level of the eliminator itself.
    Values(usize),
}

/// A constructor's fields, once they are bound.
struct Fields<'t> {
    own: Vec<Term>,
    with_hypotheses: Vec<Term>,
    conclusion: Value<'t>,
}

impl<'t> Writer<'_, 't> {
    fn eliminator(mut self) -> Result<(Term, Vec<Rule>), Flaw<'t>> {
        let (family, motive) = (self.family, self.family.parameters);
        let mut ty = self.specialised(&family.definition(), &[])?;
        for _ in 0..motive {
            ty = self.binders.open_one(self.machine, ty)?.1;
        }
        let sort = Term::sort(self.sort);
        let motive_type = self.over_members(|_, _| sort)?;
        self.binders.push("P", motive_type);
        for constructor in &family.constructors {
            let method = self.method(constructor)?;
            self.binders.push("_", method);
        }
        let result =
            self.over_members(|binders, first| binders.variable(motive).apply(binders.from(first)))?;

        let (itself, mut rules) = (self.binders.push("itself", result.clone()), Vec::new());
        for (method, constructor) in (motive + 1..).zip(&family.constructors) {
            let fields = self.own_fields(constructor, Mode::Values(itself))?;
            let result = self.binders.variable(method).apply(fields.with_hypotheses);
            let function = self.binders.close(itself + 1, Term::lambda, result.clone());
            rules.push(Rule { result, function: self.binders.clone().close(0, Term::lambda, function) });
        }
        self.binders.truncate(itself);
        Ok((self.binders.close(0, Term::pi, result), rules))
    }

    /// A constant's type after these arguments.
    fn specialised(&mut self, constant: &Definition, arguments: &[Thunk<'t>]) -> Result<Value<'t>, Flaw<'t>> {
        let ty = self.machine.delay(self.machine.hold(constant.ty().clone()), &List::default());
        let ty = self.machine.instantiate(ty, arguments.iter().cloned())?;
        Ok(self.machine.whnf(ty)?)
    }

    fn applied(&mut self, head: Term, arguments: &[Thunk<'t>]) -> Result<Term, Flaw<'t>> {
        let arguments = arguments.iter().map(|argument| self.binders.quote(self.machine, argument.clone()));
        Ok(head.apply(arguments.collect::<Result<Vec<_>, _>>()?))
    }

    /// For all indices and for each value of the family, `body`, which is told the first of their levels.
    fn over_members(&mut self, body: impl FnOnce(&Telescope, usize) -> Term) -> Result<Term, Flaw<'t>> {
        let (first, family, parameters) =
            (self.binders.len(), &self.family.definition(), self.parameters.clone());
        let indices = self.specialised(family, &parameters)?;
        self.binders.open(self.machine, indices.into())?;
        let member = self.applied(Term::reference(family), &parameters)?.apply(self.binders.from(first));
        self.binders.push("value", member);
        let body = body(&self.binders, first);
        Ok(self.binders.close(first, Term::pi, body))
    }

    fn method(&mut self, constructor: &Constructor) -> Result<Term, Flaw<'t>> {
        let (outer, parameters) = (self.binders.len(), self.parameters.clone());
        let Fields { own, conclusion, .. } = self.own_fields(constructor, Mode::Types)?;
        let (_, _, indices) = member(&conclusion).ok_or(Flaw::Malformed)?;
        let value = self.applied(Term::reference(&constructor.definition()), &parameters)?.apply(own);
        let result = self.applied(self.binders.variable(parameters.len()), &indices)?.apply([value]);
        Ok(self.binders.close(outer, Term::pi, result))
    }

    fn own_fields(&mut self, constructor: &Constructor, mode: Mode) -> Result<Fields<'t>, Flaw<'t>> {
        let ty = self.specialised(&constructor.definition(), &self.parameters.clone())?;
        self.fields(constructor, ty, false, mode)
    }

    /// Binds the fields that `ty` starts with. For a container it is the type of a method, which has
    /// the container's own hypotheses already.
    fn fields(
        &mut self,
        constructor: &Constructor,
        mut ty: Value<'t>,
        is_container: bool,
        mode: Mode,
    ) -> Result<Fields<'t>, Flaw<'t>> {
        // The levels of each field and of any hypothesis bound after it, and its type if it holds the family.
        let mut bound = Vec::new();
        for field in &constructor.fields {
            let (level, domain);
            (level, (domain, ty)) = (self.binders.len(), self.binders.open_one(self.machine, ty)?);
            let holds_family = match is_container {
                true => !field.has_hypothesis() && self.holds_family(&domain)?,
                false => field.has_hypothesis() && self.recursive,
            };
            if is_container && field.has_hypothesis() {
                ty = self.binders.open_one(self.machine, ty)?.1;
            } else if holds_family && matches!(mode, Mode::Types) {
                let hypothesis = self.hypothesis(level, domain.clone(), mode)?;
                self.binders.push("_", hypothesis);
            }
            bound.push((level..self.binders.len(), holds_family.then_some(domain)));
        }
        let (mut own, mut with_hypotheses) = (Vec::new(), Vec::new());
        for (levels, domain) in bound {
            own.push(self.binders.variable(levels.start));
            with_hypotheses.extend(levels.clone().map(|level| self.binders.variable(level)));
            if let (Some(domain), Mode::Values(_)) = (domain, mode) {
                with_hypotheses.push(self.hypothesis(levels.start, domain, mode)?);
            }
        }
        Ok(Fields { own, with_hypotheses, conclusion: ty })
    }

    /// Whether a container's field has the family in it.
    fn holds_family(&mut self, ty: &Thunk<'t>) -> Result<bool, Flaw<'t>> {
        let is_in = |term: &Term, _| {
            term.references().iter().any(|found| Arc::ptr_eq(found, &self.family.definition()))
        };
        Ok(self.machine.occurs(&is_in, self.binders.len() as u32, ty.clone())?)
    }

    /// The hypothesis for the field at a level, under binders for the field's own arguments.
    fn hypothesis(&mut self, field: usize, ty: Thunk<'t>, mode: Mode) -> Result<Term, Flaw<'t>> {
        let outer = self.binders.len();
        let conclusion = self.binders.open(self.machine, ty)?;
        let arguments = outer..self.binders.len();
        let (family, parameters, indices) = member(&conclusion).ok_or(Flaw::Malformed)?;
        let function = match mode {
            _ if !std::ptr::eq(&**family, self.family) => deep(|| self.induction(family, &parameters, mode))?,
            Mode::Types => self.binders.variable(self.family.parameters),
            Mode::Values(itself) => self.binders.variable(itself),
        };
        let value = self.binders.variable(field).apply(arguments.map(|level| self.binders.variable(level)));
        let body = self.applied(function, &indices)?.apply([value]);
        Ok(self.binders.close(outer, if let Mode::Types = mode { Term::pi } else { Term::lambda }, body))
    }

    /// Binds a motive and methods for a container. Gives that motive, or the elimination that proves it.
    fn induction(
        &mut self,
        container: &Arc<Family>,
        parameters: &[Thunk<'t>],
        mode: Mode,
    ) -> Result<Term, Flaw<'t>> {
        let eliminator = container.eliminator(self.sort.min(container.reach), true, self.machine.budget())?;
        // Or it would be written again for the next field.
        let eliminator = self.machine.hold_definition(eliminator);
        let (motive, ty) = (self.binders.len(), self.specialised(eliminator, parameters)?);
        let (mut ty, mut methods) = (self.binders.open_one(self.machine, ty)?.1, Vec::new());
        for constructor in &container.constructors {
            let (level, method);
            (level, (method, ty)) = (self.binders.len(), self.binders.open_one(self.machine, ty)?);
            self.binders.truncate(level);
            let method = self.machine.whnf(method)?;
            let conclusion = self.fields(constructor, method.clone(), true, Mode::Types)?.conclusion;
            let conclusion = self.binders.quote(self.machine, conclusion.into())?;
            let extended = self.binders.close(level, Term::pi, conclusion);
            methods.push((self.binders.push("_", extended), method));
        }
        if let Mode::Types = mode {
            return Ok(self.binders.variable(motive));
        }
        let mut term =
            self.applied(Term::reference(eliminator), parameters)?.apply([self.binders.variable(motive)]);
        for (constructor, (level, method)) in container.constructors.iter().zip(methods) {
            let outer = self.binders.len();
            let arguments = self.fields(constructor, method, true, mode)?.with_hypotheses;
            let call = self.binders.variable(level).apply(arguments);
            term = term.apply([self.binders.close(outer, Term::lambda, call)]);
        }
        Ok(term)
    }
}

/// The family of a type, with its parameters and its indices.
pub(super) fn member<'t>(ty: &Value<'t>) -> Option<(&'t Arc<Family>, Vec<Thunk<'t>>, Vec<Thunk<'t>>)> {
    let Value::Rigid(Head::Constant(constant), arguments) = ty else { return None };
    let Role::Family(family) = constant.role()? else { return None };
    let arguments = arguments.to_vec();
    let (parameters, indices) = arguments.split_at_checked(family.parameters)?;
    Some((family, parameters.to_vec(), indices.to_vec()))
}
