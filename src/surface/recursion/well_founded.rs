//! Recursion by a measure. For `f`, and likewise for the tuple of a `mutual` block:
//!
//! ```text
//! f.step x recur  =  the body, which calls `recur y falls`
//! f.table v ends  =  λ y falls → f.step y (f.table (measure y) (next y falls))     by induction on ends = Ending next
//! f x             =  f.step x (f.table (measure x) (ends (measure x)))
//! ```
//!
//! `f.eq_def` follows from `f.unfolds`: whatever the proof `ends`, each entry of a table is the result of `f`.

use std::sync::Arc;

use super::congruence::{Congruence, Hypothesis};
use super::measure::{Order, Relation};
use super::principle::Justification;
use super::unfolding::unless_rejected;
use super::{Body, Definitions};
use crate::kernel::Definition;
use crate::surface::context::{Context, Result};
use crate::surface::matching::tuple;
use crate::surface::term::{Guard, Local, Node, Recursion, Term, terms};

struct Fixpoint<'f> {
    order: &'f Order,
    bodies: &'f [Body],
    steps: Vec<Term>,
    /// A function from a measure to the type of its table.
    table_type: Term,
}

impl Definitions<'_> {
    /// `hypotheses` has, for each body, the variables that its calls call.
    pub fn by_measure(
        &mut self,
        context: &mut Context<'_>,
        order: &Order,
        hypotheses: &[Vec<Local>],
    ) -> Result<()> {
        let (bodies, mut steps) = (self.bodies, Vec::new());
        for (body, hypotheses) in bodies.iter().zip(hypotheses) {
            let all = [&body.parameters[..], hypotheses].concat();
            let (ty, step) = (context.pi(&all, &body.goal), context.lambda(&all, &body.term));
            steps.push(self.helper(context, body, "step", (&ty, &step))?);
        }
        let mut fixpoint = Fixpoint { order, bodies, steps, table_type: Term::error() };
        fixpoint.table_type = context.scoped(|this| fixpoint.table_type(this))?;
        let (ty, table) = context.scoped(|this| fixpoint.table(this))?;
        let table = self.helper(context, &bodies[0], "table", (&ty, &table))?;
        let mut functions = Vec::new();
        for (position, body) in bodies.iter().enumerate() {
            let given = terms(&body.parameters);
            let measure = order.value(position, &given);
            let smaller = table.apply([measure.clone(), order.whole().ends.apply([measure.clone()])]);
            let call =
                fixpoint.steps[position].apply(given).apply(fixpoint.entries(context, &measure, &smaller)?);
            functions.push(self.define(context, body, &context.lambda(&body.parameters, &call), None)?);
        }
        let equations = context.scoped(|this| self.equations(this, &fixpoint, &table, &functions));
        let mut equations = unless_rejected(equations)?.into_iter().flatten();
        for (function, measure) in functions.iter().zip(&order.measures) {
            let (body, equation) = equations.next().unzip();
            let body = body.or_else(|| context.global(function).body.clone()).unwrap_or_else(Term::error);
            let guard = Guard::Closed(measure.reads.clone());
            let mut recursion = Recursion::new(measure.arity, body, guard, equation);
            recursion.measures = measure.numbers.iter().map(|number| context.instantiate(number)).collect();
            if let ([body], Some(_)) = (bodies, &recursion.equation) {
                let by = Justification::Measure(order, &hypotheses[0][0]);
                recursion.induction = self.principle(context, body, function, &by)?;
            }
            context.record_recursion(function, recursion);
        }
        Ok(())
    }

    pub(super) fn helper(
        &mut self,
        context: &mut Context<'_>,
        body: &Body,
        part: &str,
        (ty, term): (&Term, &Term),
    ) -> Result<Term> {
        let name = context.reference_to(&format!("{}.{part}", body.function.name));
        self.helpers.push(context.define(body.span, name, ty, term, None)?);
        Ok(Term::constant(&self.helpers[self.helpers.len() - 1]))
    }

    /// The body of each function as it is written, and the proof that the function equals it.
    fn equations(
        &mut self,
        context: &mut Context<'_>,
        fixpoint: &Fixpoint<'_>,
        table: &Term,
        functions: &[Arc<Definition>],
    ) -> Result<Vec<(Term, Arc<Definition>)>> {
        let (bodies, functions) = (self.bodies, Vec::from_iter(functions.iter().map(Term::constant)));
        let mut written = Vec::new();
        for (position, body) in bodies.iter().enumerate() {
            if context.known_level(body.span, &body.goal)? == 0 && bodies.len() == 1 {
                return Ok(Vec::new());
            }
            let (plain, claim, proof) =
                context.scoped(|this| fixpoint.step_agrees(this, position, &functions))?;
            written.push((plain, self.helper(context, body, "step_eq", (&claim, &proof))?));
        }
        let unfolding = Unfolding { fixpoint, table, functions: &functions, written: &written };
        let (claim, proof) = context.scoped(|this| unfolding.tables_agree(this))?;
        let agrees = self.helper(context, &bodies[0], "unfolds", (&claim, &proof))?;
        let mut equations = Vec::new();
        for (position, body) in bodies.iter().enumerate() {
            let (given, plain) = (terms(&body.parameters), &written[position].0);
            let measure = fixpoint.order.value(position, &given);
            let ends = fixpoint.order.whole().ends.apply([measure.clone()]);
            let proof = unfolding.step(
                context,
                (position, &given),
                &ends,
                &agrees.apply([measure, ends.clone(), ends.clone()]),
            )?;
            let claim = context
                .equation_type(&body.goal, [functions[position].apply(given.clone()), plain.call(&given)])?;
            let (claim, proof) =
                (context.pi(&body.parameters, &claim), context.lambda(&body.parameters, &proof));
            self.helper(context, body, "eq_def", (&claim, &proof))?;
            equations.push((plain.clone(), self.helpers[self.helpers.len() - 1].clone()));
        }
        Ok(equations)
    }
}

impl Fixpoint<'_> {
    fn functions(&self) -> impl Iterator<Item = (usize, &Local)> {
        self.bodies.iter().map(|body| &body.function).enumerate()
    }

    /// `Ends A R`.
    fn ends_type(&self, context: &Context<'_>) -> Result<Term> {
        let Relation { ty, below, .. } = self.order.whole();
        Ok(context.standard("Measure/Ends")?.apply([ty.clone(), below.clone()]))
    }

    /// Binds a measure, and the proof that chains from it end.
    fn bind_measure(&self, context: &mut Context<'_>) -> Result<[Local; 2]> {
        let measure = context.bind_hidden("measure", self.order.whole().ty.clone());
        let ty = self.ends_type(context)?.apply([measure.term()]);
        Ok([measure, context.bind_hidden("ends", ty)])
    }

    fn table_type(&self, context: &mut Context<'_>) -> Result<Term> {
        let (measure, mut parts) =
            (context.bind_hidden("measure", self.order.whole().ty.clone()), Vec::new());
        for function in self.functions() {
            let ty = self.order.smaller(context, function, &measure.term())?;
            parts.push(context.bind_hidden("_", ty));
        }
        let tuple = context.tuple_type(&parts)?;
        Ok(context.lambda(&[measure], &tuple))
    }

    /// The part for each function, of the table at a measure.
    fn entries(&self, context: &mut Context<'_>, measure: &Term, table: &Term) -> Result<Vec<Term>> {
        context.components((&self.table_type.call(std::slice::from_ref(measure)), self.steps.len()), table)
    }

    /// The type and the body of `table`.
    fn table(&self, context: &mut Context<'_>) -> Result<(Term, Term)> {
        let targets = self.bind_measure(context)?;
        let (result, span) = (self.table_type.call(&[targets[0].term()]), self.bodies[0].span);
        let subject = context
            .subject(span, &targets[1].term(), &targets[1].ty)?
            .ok_or_else(|| context.cannot_infer(span))?;
        let eliminator = context.eliminator_for(&subject, &targets, &result, true)?;
        let ty = context.eventual_type(&eliminator)?;
        let (method, _) = context.open_many(&ty, 1)?;
        let (binders, tuple_type) = context.open_many(&method[0].ty, 3)?;
        let mut parts = Vec::new();
        for function in self.functions() {
            parts.push(context.scoped(|context| -> Result<Term> {
                let (own, _) = self.order.bind_smaller(context, function, &binders[0].term())?;
                let (given, falls) = (terms(&own[..own.len() - 1]), own[own.len() - 1].term());
                let measure = self.order.value(function.0, &given);
                let entries =
                    self.entries(context, &measure, &binders[2].term().apply([measure.clone(), falls]))?;
                Ok(context.lambda(&own, &self.steps[function.0].apply(given).apply(entries)))
            })?);
        }
        let method = context.lambda(&binders, &tuple(&tuple_type, &parts));
        Ok((
            context.pi(&targets, &result),
            context.lambda(&targets, &eliminator.apply([method]).apply(terms(&targets))),
        ))
    }

    /// The body as it is written; and the claim and the proof that the step equals it, if its hypotheses are right.
    fn step_agrees(
        &self,
        context: &mut Context<'_>,
        position: usize,
        functions: &[Term],
    ) -> Result<(Term, Term, Term)> {
        let (step, arity) = (&self.steps[position], self.order.measures[position].arity);
        let ty = context.eventual_type(step)?;
        let (mut binders, goal) = context.open_many(&ty, arity + functions.len())?;
        let (call, mut hypotheses) = (step.apply(terms(&binders)), Vec::new());
        for ((variable, function), measure) in
            binders[arity..].iter().zip(functions).zip(&self.order.measures)
        {
            hypotheses.push(Hypothesis::assume(context, variable, function, measure.arity)?);
        }
        binders.extend(hypotheses.iter().map(|hypothesis| hypothesis.agrees.clone()));
        let body = context.unfold(&call)?.unwrap_or_else(|| call.clone());
        let (plain, proof) = Congruence { context, hypotheses }.plain(&body, &goal)?;
        let claim = context.equation_type(&goal, [call, plain.clone()])?;
        Ok((
            context.lambda(&binders[..arity], &plain),
            context.pi(&binders, &claim),
            context.lambda(&binders, &proof),
        ))
    }
}

/// What the proof of `unfolds` is made from.
struct Unfolding<'u> {
    fixpoint: &'u Fixpoint<'u>,
    table: &'u Term,
    functions: &'u [Term],
    /// Each body as it is written, and its `step_eq`.
    written: &'u [(Term, Term)],
}

impl Unfolding<'_> {
    /// The claim that each entry of the table for this measure and this proof is the result of its function.
    fn agreement(&self, context: &mut Context<'_>, measure: &Term, ends: &Term) -> Result<Term> {
        context.scoped(|context| {
            let table = self.table.apply([measure.clone(), ends.clone()]);
            let (entries, mut parts) = (self.fixpoint.entries(context, measure, &table)?, Vec::new());
            for (function, entry) in self.fixpoint.functions().zip(entries) {
                let (own, result) = self.fixpoint.order.bind_smaller(context, function, measure)?;
                let call = self.functions[function.0].apply(terms(&own[..own.len() - 1]));
                let claim = context.equation_type(&result, [entry.apply(terms(&own)), call])?;
                parts.push(context.bind_hidden("_", context.pi(&own, &claim)));
            }
            context.tuple_type(&parts)
        })
    }

    /// The proof that a step on the table for `ends` is the body as written, from the agreement of that table.
    fn step(
        &self,
        context: &mut Context<'_>,
        (position, given): (usize, &[Term]),
        ends: &Term,
        agrees: &Term,
    ) -> Result<Term> {
        let measure = self.fixpoint.order.value(position, given);
        let entries =
            self.fixpoint.entries(context, &measure, &self.table.apply([measure.clone(), ends.clone()]))?;
        let agreement = self.agreement(context, &measure, ends)?;
        let proofs = context.components((&agreement, entries.len()), agrees)?;
        Ok(self.written[position].1.apply(given.to_vec()).apply(entries).apply(proofs))
    }

    /// The claim and the proof of `unfolds`.
    fn tables_agree(&self, context: &mut Context<'_>) -> Result<(Term, Term)> {
        let (order, targets) = (self.fixpoint.order, self.fixpoint.bind_measure(context)?);
        let claim = self.agreement(context, &targets[0].term(), &targets[1].term())?;
        let Relation { ty, below, ends } = order.whole().clone();
        let induction =
            context.standard("Measure/everyProof")?.apply([ty, below, context.lambda(&targets, &claim)]);
        let ty = context.eventual_type(&induction)?;
        let (step, conclusion) = context.open_many(&ty, 1)?;
        let (binders, wanted) = context.open_many(&step[0].ty, 3)?;
        let mut parts = Vec::new();
        for function in self.fixpoint.functions() {
            parts.push(context.scoped(|context| -> Result<Term> {
                let (own, result) = order.bind_smaller(context, function, &binders[0].term())?;
                let (given, falls) = (terms(&own[..own.len() - 1]), own[own.len() - 1].term());
                let measure = order.value(function.0, &given);
                // Both the step on the proof in hand and the function's own step are the body as written.
                let [here, usual] = [
                    binders[1].term().apply([measure.clone(), falls.clone()]),
                    ends.apply([measure.clone()]),
                ]
                .map(|proof| {
                    let agrees = binders[2].term().apply([measure.clone(), falls.clone(), proof.clone()]);
                    self.step(context, (function.0, &given), &proof, &agrees)
                });
                let (here, usual) = (here?, usual?);
                let left = context.eventual_type(&here)?.arguments()[1].clone();
                let claim = context.equation_type(&result, [left, Term::bound(0)])?;
                let motive = Term::binder(Node::Lambda, "end", result, claim);
                let proof = context.backwards(&usual, &motive, here)?;
                Ok(context.lambda(&own, &proof))
            })?);
        }
        let method = context.lambda(&binders, &tuple(&wanted, &parts));
        Ok((conclusion, induction.apply([method])))
    }
}
