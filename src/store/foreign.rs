//! Tells a foreign function that only computes from one that is a postulate, because it hands over a proof.
//! `foreign lie : Nat * Absurd` is in `Type`, and yet `snd lie` proves anything.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{File, Store};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::stack::deep;
use crate::kernel::{
    Budget, Context, Definition, Family, Head, List, Machine, Node, Rejection, Role, Term, Thunk, Value,
};

/// A type that takes more steps than this to search is taken to hold a proof.
const FUEL: u64 = 5_000_000;

impl Store {
    /// Whether it is a foreign function from which a proof can be had: in its result at any depth, or
    /// in what it passes to a function that it is given.
    pub fn gives_proof(&self, definition: &Definition) -> bool {
        matches!(definition.role(), Some(Role::Foreign { .. }))
            && self.with_machine(|machine| {
                machine.refuel(Budget { fuel: FUEL, ..machine.budget() });
                let ty = machine.delay(machine.hold(definition.ty().clone()), &List::default());
                let mut search = Search { machine, entered: Vec::new(), searched: FxHashSet::default() };
                search.finds_proof(&Context::default(), Giver::Erlang, ty).unwrap_or(true)
            })
    }

    /// What is doubtful in these files, though it is accepted.
    pub fn warnings(&self, files: &[Arc<File>]) -> Vec<Diagnostic> {
        let items = files.iter().flat_map(|file| file.items());
        let warn = |item: &super::Item| {
            let name = item.definition.name();
            Diagnostic::rejected(format!(
                "the foreign function {name} is a postulate, since it gives a proof"
            ))
            .coded(Code::ForeignProof)
            .at(item.source.at(item.span))
            .note("no Erlang code can vouch for a proof, so it is assumed, and a false one proves anything")
            .note(
                "to assume nothing, give the function a type of plain data, and decide the proposition here",
            )
        };
        let elaborated = files.iter().filter_map(|file| file.warnings.get()).flatten().cloned();
        elaborated.chain(items.filter(|item| self.gives_proof(&item.definition)).map(warn)).collect()
    }
}

/// Who makes the values of a type. It changes sides to the left of each arrow.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Giver {
    Erlang,
    Caller,
}

struct Search<'a, 't> {
    machine: &'a mut Machine<'t>,
    /// The families whose fields are being searched, with their parameters.
    entered: Vec<(&'t Arc<Family>, Giver, Vec<Thunk<'t>>)>,
    /// The definitions that have been met without arguments. Aliases can double a type at each step.
    searched: FxHashSet<(*const Definition, Giver)>,
}

type Found<'t> = Result<bool, Rejection<'t>>;

impl<'t> Search<'_, 't> {
    /// Searches a type, or something that a type is computed from.
    fn finds_proof(&mut self, context: &Context<'t>, giver: Giver, part: Thunk<'t>) -> Found<'t> {
        let written = self.written(context, part.clone())?;
        if let Node::Reference(definition) = written.node()
            && !self.searched.insert((Arc::as_ptr(definition), giver))
        {
            return Ok(false);
        }
        let ty = self.machine.type_of(context, written)?;
        let exposed = self.machine.whnf(ty.clone())?;
        if let Value::Sort(0) = exposed {
            return Ok(giver == Giver::Erlang);
        }
        // A program, such as the length of a vector, has no type inside it.
        let ty = self.written(context, ty)?;
        if self.machine.sort_of(context, ty)? <= 1 {
            return Ok(false);
        }
        let other = if giver == Giver::Erlang { Giver::Caller } else { Giver::Erlang };
        let (value, variable) = (self.machine.whnf(part)?, Thunk::variable(context.depth()));
        deep(|| match (value, exposed) {
            (function, Value::Pi(pi, scope)) => {
                let (domain, result) =
                    (self.machine.delay(&pi.domain, &scope), self.machine.apply(function, variable)?);
                self.finds_proof(&context.bind(domain), giver, result.into())
            }
            (Value::Pi(pi, scope), _) => {
                let (domain, body) = (
                    self.machine.delay(&pi.domain, &scope),
                    self.machine.delay(&pi.body, &scope.push(variable)),
                );
                Ok(self.finds_proof(context, other, domain.clone())?
                    || self.finds_proof(&context.bind(domain), giver, body)?)
            }
            (Value::Rigid(head, arguments), _) => {
                let mut arguments = arguments.to_vec();
                if let Head::Constant(constant) = head
                    && let Some(Role::Family(family)) = constant.role()
                    && self.in_fields(
                        context,
                        giver,
                        family,
                        arguments.drain(..family.parameters).collect(),
                    )?
                {
                    return Ok(true);
                }
                self.in_either(context, arguments)
            }
            _ => Ok(false),
        })
    }

    fn in_fields(
        &mut self,
        outer: &Context<'t>,
        giver: Giver,
        family: &'t Arc<Family>,
        parameters: Vec<Thunk<'t>>,
    ) -> Found<'t> {
        for (_, _, earlier) in
            self.entered.iter().filter(|entry| Arc::ptr_eq(entry.0, family) && entry.1 == giver)
        {
            if self.machine.all_convertible(outer.depth(), earlier, &parameters)? {
                return Ok(false);
            }
        }
        self.entered.push((family, giver, parameters.clone()));
        for constructor in &family.constructors {
            let ty = self.machine.delay(self.machine.hold(constructor.ty()), &List::default());
            let (mut ty, mut context) = (self.machine.instantiate(ty, parameters.clone())?, outer.clone());
            while let Value::Pi(binder, scope) = self.machine.whnf(ty.clone())? {
                let field = self.machine.delay(&binder.domain, &scope);
                if self.finds_proof(&context, giver, field.clone())? {
                    return Ok(true);
                }
                ty = self.machine.delay(&binder.body, &scope.push(Thunk::variable(context.depth())));
                context = context.bind(field);
            }
            // As an equation does, a constructor can turn a parameter into an index.
            if let Value::Rigid(_, arguments) = self.machine.whnf(ty)?
                && self.in_either(&context, arguments.to_vec().split_off(family.parameters))?
            {
                return Ok(true);
            }
        }
        self.entered.pop();
        Ok(false)
    }

    /// An index, or a branch of a `case` that is stuck, may end up on either side.
    fn in_either(&mut self, context: &Context<'t>, parts: Vec<Thunk<'t>>) -> Found<'t> {
        let mut sides =
            parts.into_iter().flat_map(|part| [(Giver::Erlang, part.clone()), (Giver::Caller, part)]);
        sides.try_fold(false, |found, (giver, part)| Ok(found || self.finds_proof(context, giver, part)?))
    }

    fn written(&mut self, context: &Context<'t>, part: Thunk<'t>) -> Result<&'t Term, Rejection<'t>> {
        let term = self.machine.quote(context.depth(), part, &|_| true)?;
        Ok(self.machine.hold(term))
    }
}
