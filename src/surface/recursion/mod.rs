//! Compiles recursive definitions to eliminators. Each body has been elaborated once, to a case tree with
//! the functions as variables.
//!
//! Most often `analysis` finds one argument that gets smaller in every call, and `single` puts the body into the
//! methods of its eliminator, where `hypotheses` puts an induction hypothesis in the place of each call. Calls that
//! go deeper than a constructor's own fields take `tables`, and those through containers `nested`.
//! `lexicographic` does the same for several functions and several arguments, and `measure` for `decreasing`.

mod analysis;
mod congruence;
mod hypotheses;
mod induction;
mod lexicographic;
mod measure;
mod members;
mod nested;
mod order;
mod principle;
mod recursor;
mod single;
mod sizes;
mod tables;
mod unfolding;
mod well_founded;

use std::sync::Arc;

use analysis::Reach;
pub use analysis::{Body, Call};
use lexicographic::{Function, Helpers, Solution, circles};
pub use measure::{Measure, Order};

use principle::Justification;

use super::context::{Context, Result};
use super::term::{Guard, Recursion, Rules, Substitution, Term};
use crate::base::diagnostic::Fault;
use crate::kernel::Definition;

const THROUGH_CONTAINERS: &str = "a part inside a list or another container is reached by `case`, or by giving \
    the container and the function to a definition such as `map`";

/// The functions of a declaration or a `mutual` block, as they are handed to the kernel.
pub struct Definitions<'b> {
    bodies: &'b [Body],
    /// The variable of each function that is done, with its definition.
    done: Substitution,
    /// The definitions that were made on the way, which the source does not name.
    pub helpers: Vec<Arc<Definition>>,
}

/// Fails unless the calls can be put in an order. It is all that can be done for a body with errors.
pub fn check(context: &mut Context<'_>, bodies: &[Body]) -> Result<()> {
    let [body] = bodies else { return Ok(()) };
    if body.calls.is_empty() || context.decreasing(body).is_ok() {
        return Ok(());
    }
    let edges = context.edges(bodies)?;
    edges
        .iter()
        .find(|edge| !edge.shrinks_something())
        .map_or(Ok(()), |edge| Err(context.unjustified(edge.span).into()))
}

impl<'b> Definitions<'b> {
    pub fn new(bodies: &'b [Body]) -> Self {
        Self { bodies, done: Vec::new(), helpers: Vec::new() }
    }

    /// In the order of the bodies.
    pub fn made(&self) -> impl Iterator<Item = Arc<Definition>> {
        self.bodies.iter().filter_map(|body| body.function.term().replace(&self.done).definition().cloned())
    }

    pub fn structural(&mut self, context: &mut Context<'_>) -> Result<()> {
        let bodies = self.bodies;
        let calls = bodies.iter().enumerate().flat_map(|(caller, body)| {
            let callee = |call: &Call| bodies.iter().position(|other| other.function == call.callee);
            body.calls.iter().filter_map(move |call| Some((caller, callee(call)?)))
        });
        for members in circles(bodies.len(), calls) {
            let circle: Vec<_> =
                members.iter().map(|member| self.with_done(context, &bodies[*member])).collect();
            match &circle[..] {
                [body] => self.alone(context, body)?,
                _ => self.lexicographic(context, &circle)?,
            }
        }
        Ok(())
    }

    /// A body in which the functions that are done are constants.
    fn with_done(&self, context: &Context<'_>, body: &Body) -> Body {
        let finished = |term: &Term| context.instantiate(term).replace(&self.done);
        let calls = body.calls.iter().filter(|call| self.done.iter().all(|(done, _)| *done != call.callee));
        let calls = calls
            .map(|call| Call { arguments: call.arguments.iter().map(finished).collect(), ..call.clone() });
        Body { term: finished(&body.term), calls: calls.collect(), ..body.clone() }
    }

    fn alone(&mut self, context: &mut Context<'_>, body: &Body) -> Result<()> {
        if body.calls.is_empty() {
            let term = context.lambda(&body.parameters, &body.term);
            return self.define(context, body, &term, None).map(drop);
        }
        let (outcome, may_be_lexicographic) = match context.decreasing(body) {
            Ok(order) => {
                let outcome = context.scoped(|this| single::compile(this, body, order, &mut self.helpers));
                (outcome, matches!(order.1, Reach::Nested(_)))
            }
            Err(problem) if problem.fault == Fault::Rejected => {
                return self.lexicographic(context, std::slice::from_ref(body));
            }
            Err(problem) => return Err(problem),
        };
        match outcome {
            Ok((term, rules)) => {
                let definition = self.define(context, body, &term, rules)?;
                let global = context.global(&definition);
                if global.rules.is_none() {
                    global.written.get_or_init(|| {
                        context.lambda(&body.parameters, &body.term).replace(&self.done).unmarked()
                    });
                }
                Ok(())
            }
            Err(problem) if may_be_lexicographic && problem.fault == Fault::Rejected => {
                let outcome = self.lexicographic(context, std::slice::from_ref(body));
                unfolding::unless_rejected(outcome)?.ok_or(problem)
            }
            Err(problem) => Err(problem),
        }
    }

    fn lexicographic(&mut self, context: &mut Context<'_>, circle: &[Body]) -> Result<()> {
        let function = |body: &Body| Function {
            variable: body.function.clone(),
            arity: body.parameters.len(),
            term: context.lambda(&body.parameters, &body.term),
        };
        let (functions, edges) = (Vec::from_iter(circle.iter().map(function)), context.edges(circle)?);
        let (made, tables) = Default::default();
        let helpers = Helpers { name: &circle[0].function.name, made, tables };
        let solutions = context.scoped(|this| lexicographic::solve(this, &helpers, &functions, &edges))?;
        self.helpers.extend(helpers.made.into_inner());
        let mut defined = Vec::new();
        for Solution { function, term, rows } in solutions {
            defined.push((
                function,
                self.define(context, &circle[function], &term.replace(&self.done), None)?,
                rows,
            ));
        }
        let mut recursions = Vec::new();
        for (function, definition, rows) in defined {
            let (Function { arity, term, .. }, span) = (&functions[function], circle[function].span);
            let body = term.replace(&self.done).unmarked();
            if let Some(equation) = context.structural_equation(span, &definition, (*arity, &body), &rows)? {
                self.helpers.push(equation.clone());
                recursions
                    .push((definition, Recursion::new(*arity, body, Guard::Rows(rows), Some(equation))));
            }
        }
        if let ([body], [(definition, recursion)]) = (circle, &mut recursions[..]) {
            let (name, (made, tables)) = (format!("{}.induct", body.function.name), Default::default());
            let helpers = Helpers { name: &name, made, tables };
            recursion.induction =
                self.principle(context, body, definition, &Justification::Structural(&helpers))?;
            self.helpers.extend(helpers.made.into_inner());
        }
        recursions.into_iter().for_each(|(definition, it)| context.record_recursion(&definition, it));
        Ok(())
    }

    /// `f.induct`, where it can be proved.
    fn principle(
        &mut self,
        context: &mut Context<'_>,
        body: &Body,
        function: &Arc<Definition>,
        by: &Justification<'_>,
    ) -> Result<Option<Arc<Definition>>> {
        let made = context.scoped(|this| this.principle(body, &Term::constant(function), by));
        let lemma =
            made.and_then(|(claim, proof)| context.lemma(body.span, function, "induct", &claim, &proof));
        Ok(unfolding::unless_rejected(lemma)?.inspect(|lemma| self.helpers.push(lemma.clone())))
    }

    fn define(
        &mut self,
        context: &mut Context<'_>,
        body: &Body,
        term: &Term,
        rules: Option<Rules>,
    ) -> Result<Arc<Definition>> {
        context.complete()?;
        let name = context.reference_to(&body.function.name);
        let definition = context.define(body.span, name, &body.function.ty, term, rules)?;
        self.done.push((body.function.clone(), Term::constant(&definition)));
        Ok(definition)
    }
}
