//! `decreasing`. A body is elaborated with the results for all smaller measures in scope, so each `case` refines them.
//! A call takes one of those, and gives it a proof that the measure falls.

use std::rc::Rc;

use super::Elaborator;
use crate::base::diagnostic::{Code, Diagnostic, Fault};
use crate::base::source::Span;
use crate::surface::automation;
use crate::surface::automation::arith::{self, Counterexample, Effort, Outcome};
use crate::surface::context::{Context, Result, Slot, Stage};
use crate::surface::recursion::{Measure, Order};
use crate::surface::syntax::tree::{Declaration, Expression, Kind, Method};
use crate::surface::term::{Local, Node, Purpose, Term, Variable, terms};

/// What the calls in one body need.
#[derive(Clone)]
pub(super) struct Smaller {
    order: Rc<Order>,
    /// The slots of the hypothesis for each function, and of each number in the body's own measure.
    hypotheses: Vec<Slot>,
    numbers: Vec<Slot>,
}

impl Elaborator<'_> {
    pub(super) fn order(&mut self, block: &[Declaration]) -> Result<Rc<Order>> {
        let mut measures = Vec::new();
        for declaration in block {
            let Some(written) = &declaration.measure else {
                let message = format!("`{}` needs a measure too", declaration.name.text);
                let problem = self.error(Code::Termination, declaration.name.span, message);
                return Err(problem
                    .note("in a `mutual` block, every function has `decreasing` or none does")
                    .into());
            };
            measures.push(self.scoped(|this| this.measure(declaration, written))?);
        }
        self.complete()?;
        Ok(Rc::new(Order::new(self, measures)?))
    }

    fn measure(&mut self, declaration: &Declaration, mut written: &Expression) -> Result<Measure> {
        let (mut parameters, mut goal) = self.signature(declaration)?;
        self.absorb_functions(declaration, &mut parameters, &mut goal)?;
        let (number, mut numbers) = (self.standard("Nat/Nat")?, Vec::new());
        while let Kind::Pair(first, rest) = &*written.kind {
            numbers.push(self.number(first, &number)?);
            written = rest;
        }
        numbers.push(self.number(written, &number)?);
        self.solve_by_guessing()?;
        let numbers: Vec<_> = numbers.iter().map(|number| self.instantiate(number)).collect();
        let is_read =
            |position: &usize| numbers.iter().any(|number| number.mentions([&parameters[*position]]));
        let reads = (0..parameters.len()).filter(is_read).collect();
        let numbers = numbers.iter().map(|number| self.lambda(&parameters, number)).collect();
        Ok(Measure { arity: parameters.len(), numbers, reads })
    }

    fn number(&mut self, written: &Expression, ty: &Term) -> Result<Term> {
        let errors = self.errors.len();
        let number = self.check(written, ty)?;
        for problem in self.errors[errors..].iter_mut().filter(|it| it.code == Some(Code::TypeMismatch)) {
            problem
                .notes
                .push("a measure is a `Nat` of Std/Nat, such as `length xs`, or a tuple of them".into());
        }
        Ok(number)
    }

    /// Binds the hypotheses of the body at a position in its block.
    pub(super) fn assume_smaller(
        &mut self,
        order: &Rc<Order>,
        position: usize,
        parameters: &[Local],
    ) -> Result<Vec<Local>> {
        let numbers = order.numbers(position, &terms(parameters));
        let (bound, mut hypotheses) = (order.value(position, &terms(parameters)), Vec::new());
        for (callee, function) in self.functions.clone().iter().enumerate() {
            let ty = order.smaller(self, (callee, function), &bound)?;
            hypotheses.push(self.bind_hidden("recur", ty));
        }
        let numbers = numbers.into_iter().map(|number| self.slots.add(number)).collect();
        let slots = hypotheses.iter().map(|local| self.slots.add(local.term())).collect();
        self.smaller = Some(Smaller { order: order.clone(), hypotheses: slots, numbers });
        Ok(hypotheses)
    }

    pub(super) fn decreasing_call(
        &mut self,
        span: Span,
        Smaller { order, hypotheses, numbers }: &Smaller,
        callee: usize,
        mut arguments: Vec<Term>,
    ) -> Result<Term> {
        self.scoped(|this| {
            let (arity, function) = (order.measures[callee].arity, this.functions[callee].clone());
            let ty = this.apply_type(&function.ty, &arguments)?;
            let (missing, _) = this.open_many(&ty, arity.saturating_sub(arguments.len()))?;
            arguments.extend(terms(&missing));
            let rest = arguments.split_off(arity);
            let new = order.numbers(callee, &arguments);
            if new.iter().any(|number| this.instantiate(number).has_metavariables()) {
                this.solve_by_guessing()?;
            }
            let old = numbers.iter().map(|slot| this.slots.get(*slot));
            let pairs: Vec<_> =
                new.iter().zip(old).map(|(new, old)| [new, &old].map(|it| this.instantiate(it))).collect();
            if pairs.iter().flatten().any(|number| number.has_errors() || number.has_metavariables()) {
                let code = if this.errors.is_empty() { Code::CannotInfer } else { Code::Consequence };
                return Err(this
                    .error(code, span, "cannot infer the arguments that this call's measure needs")
                    .into());
            }
            let proof = this.falls(span, order, &pairs, 0)?;
            let call = this.slots.get(hypotheses[callee]).apply(arguments).apply([proof]).apply(rest);
            Ok(this.lambda(&missing, &call))
        })
    }

    /// Proves that the new numbers from a position on come before the old ones, if those before it have not fallen.
    fn falls(&mut self, span: Span, order: &Order, pairs: &[[Term; 2]], position: usize) -> Result<Term> {
        let (is_last, [new, old]) = (position + 1 == pairs.len(), pairs[position].clone());
        let at_most = self.standard("Order/AtMost")?;
        let relation = if is_last { self.standard("Order/Below")? } else { at_most.clone() };
        let goal = relation.apply([new.clone(), old.clone()]);
        let first = match prove(self, span, &goal)? {
            Outcome::Proved(proof) => proof,
            outcome => {
                let notes = arith::notes(self, &outcome);
                return Err(does_not_fall(self, span, order, (pairs, position), notes)?.into());
            }
        };
        if is_last {
            return Ok(first);
        }
        let rest = self.scoped(|this| -> Result<Term> {
            let stays = this.scope.bind(Variable::new("_", at_most.apply([old, new])));
            let rest = this.falls(span, order, pairs, position + 1)?;
            Ok(this.lambda(&[stays], &rest))
        })?;
        Ok(order.pair_below(position, pairs).apply([first, rest]))
    }
}

/// By `arith`, or else by `simp`, which knows the laws of functions such as `length`.
fn prove(context: &mut Context<'_>, span: Span, goal: &Term) -> Result<Outcome<Term>> {
    context.scoped(|context| {
        // In a proof, the claim for smaller measures is in scope too. It says nothing of this measure.
        let mut hypotheses = context.scope.live(0);
        hypotheses.retain(|local| local.purpose == Purpose::Hidden && matches!(local.ty.node(), Node::Pi(_)));
        context.retire(hypotheses);
        let facts = arith::hypotheses(context)?;
        let outcome = arith::prove(context, goal, &facts, Effort::Full)?;
        if matches!(&outcome, Outcome::Proved(_) | Outcome::Refuted(Counterexample { is_real: true, .. })) {
            return Ok(outcome);
        }
        match automation::prove(context, span, Method::Simp, goal, &[]) {
            Err(problem) if problem.fault == Fault::Rejected => Ok(outcome),
            proof => proof.map(Outcome::Proved),
        }
    })
}

fn does_not_fall(
    context: &mut Context<'_>,
    span: Span,
    order: &Order,
    (pairs, position): (&[[Term; 2]], usize),
    notes: Vec<String>,
) -> Result<Diagnostic> {
    // What follows the written numbers is the function's place in its block, which only breaks ties.
    let shown = position.min(order.written - 1);
    let relation = if position + 1 >= pairs.len() { "Order/Below" } else { "Order/AtMost" };
    let goal = context.standard(relation)?.apply(pairs[shown].clone());
    let mut goal = format!("goal: {}", context.show(&goal));
    if shown > 0 {
        goal += ", unless a number before it in the measure falls";
    }
    let problem =
        context.error(Code::Termination, span, "the measure is not shown to fall in this call").note(goal);
    let hint = "a fact that would show it can be put before the call: `have h : … := … in`";
    Ok(notes.into_iter().fold(problem, Diagnostic::note).note(hint))
}
