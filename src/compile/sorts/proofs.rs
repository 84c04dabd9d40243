//! A curried function is not passed its proofs, so `λ(p : P) → work n` would run `work` whether or not `P`
//! is ever proved. This puts that off where no work is repeated, with no change in what a caller passes and gets.

use super::{Class, Eraser};
use crate::compile::shape::{self, Field, Recognition};
use crate::compile::untyped::{Node, NodeId};
use crate::kernel::{Binder, Context, Head, Reason, Stop, Term, Thunk, Value};

impl<'t> Eraser<'_, 't> {
    /// Puts off or notes the body of a proof's binder, which has just been erased, if it is a function at run time.
    pub(super) fn assume(
        &mut self,
        outer: &Context<'t>,
        inner: &Context<'t>,
        binder: &'t Binder,
    ) -> Result<(), Stop> {
        let body = self.result.root();
        if matches!(self.result.node(body), Node::Lambda(..)) || !self.is_function(inner, &binder.body)? {
            return Ok(());
        }
        if self.is_falsehood(outer, &binder.domain)? {
            // No one can give this proof, so there is no result to share.
            let variable = self.result.variable(&"argument".into());
            let argument = self.result.add(Node::Variable(variable));
            let call = self.result.add(Node::Apply(body, argument));
            self.result.add(Node::Lambda(variable, call));
        } else {
            self.guarded.push(body.0);
        }
        Ok(())
    }

    fn is_function(&mut self, context: &Context<'t>, term: &'t Term) -> Result<bool, Stop> {
        let Some(ty) = self.type_of(context, term)? else { return Ok(false) };
        let mut context = context.clone();
        for arrow in shape::telescope(self.machine, &context, &ty)?.0 {
            if self.members_of(&context, arrow.domain)? == Class::Program {
                return Ok(true);
            }
            context = arrow.inner;
        }
        Ok(false)
    }

    /// Whether a proposition is `∀(P : *0) → P`.
    fn is_falsehood(&mut self, context: &Context<'t>, proposition: &'t Term) -> Result<bool, Stop> {
        let proposition = self.machine.delay(proposition, &context.values);
        let (arrows, end) = shape::telescope(self.machine, context, &proposition)?;
        Ok(arrows.len() == 1
            && matches!(end, Value::Rigid(Head::Variable(level), _) if level == context.depth()))
    }

    /// Only one method of a Church choice gets its proof. So
    /// `decision R (λ(p) → a) (λ(q) → b)` becomes `decision (λ _ → a) (λ _ → b) id`, which computes one, once.
    pub(super) fn choose_first(
        &mut self,
        context: &Context<'t>,
        head: &'t Term,
        terms: &[&'t Term],
        mut arguments: Vec<Option<NodeId>>,
    ) -> Result<Vec<Option<NodeId>>, Stop> {
        let Some(last) = arguments.iter().rposition(|it| self.is_guarded(*it)) else { return Ok(arguments) };
        let Some(mut ty) = self.type_of(context, head)? else { return Ok(arguments) };
        let mut ends = Vec::new();
        for (position, term) in terms[..last].iter().enumerate() {
            if let Recognition::Data(data) = shape::recognise(self.machine, context, &ty)?
                && !data.constructors.iter().flat_map(|it| &it.fields).any(|field| field.kind.is_recursive())
                && let Some(methods) = arguments[position + 1..].get_mut(..data.constructors.len())
                && methods.iter().any(|method| self.is_guarded(*method))
            {
                for (method, constructor) in methods.iter_mut().zip(&data.constructors) {
                    let Some(function) = method else { continue };
                    *function = self.suspended(*function, &constructor.fields)?;
                }
                ends.push(position + 1 + data.constructors.len());
            }
            let Value::Pi(binder, scope) = self.machine.whnf(ty)? else { break };
            let value = self.machine.delay(term, &context.values);
            ty = self.machine.delay(&binder.body, &scope.push(value));
        }
        for end in ends.into_iter().rev() {
            let variable = self.result.variable(&"now".into());
            let body = self.result.add(Node::Variable(variable));
            arguments.insert(end, Some(self.result.add(Node::Lambda(variable, body))));
        }
        Ok(arguments)
    }

    /// Whether it is a run of λs that ends in the body of a proof's binder.
    fn is_guarded(&self, argument: Option<NodeId>) -> bool {
        let Some(mut id) = argument else { return false };
        while let Node::Lambda(_, body) = self.result.node(id) {
            id = *body;
        }
        self.guarded.binary_search(&id.0).is_ok()
    }

    /// A method that waits for one more argument after its fields.
    fn suspended(&mut self, method: NodeId, fields: &[Field<'t>]) -> Result<NodeId, Stop> {
        let (mut variables, mut arguments) = (Vec::new(), Vec::new());
        for field in fields {
            arguments.push(match self.members_of(&field.context, field.ty.clone())? {
                Class::Program => {
                    let variable = self.result.variable(&"field".into());
                    variables.push(variable);
                    Some(self.result.add(Node::Variable(variable)))
                }
                Class::Proof | Class::Type => None,
            });
        }
        variables.push(self.result.variable(&"_".into()));
        let body = self.call(method, arguments);
        Ok(variables.into_iter().rfold(body, |body, variable| self.result.add(Node::Lambda(variable, body))))
    }

    fn members_of(&mut self, context: &Context<'t>, ty: Thunk<'t>) -> Result<Class, Stop> {
        let ty = self.machine.quote_folded(context, ty)?;
        self.members(context, self.machine.hold(ty))
    }

    fn type_of(&mut self, context: &Context<'t>, term: &'t Term) -> Result<Option<Thunk<'t>>, Stop> {
        match self.machine.type_of(context, term).map_err(|rejection| *rejection.reason) {
            Ok(ty) => Ok(Some(ty)),
            Err(Reason::Stopped(stop)) => Err(stop),
            Err(_) => Ok(None),
        }
    }
}
