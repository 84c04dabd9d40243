//! A function by an eliminator, and the rules by which the elaborator unfolds it.

use crate::surface::context::{Context, Result};
use crate::surface::matching::{Arm, FieldNames, Plan, Split, Subject};
use crate::surface::term::{Local, Node, Rules, Term, terms};

impl<'a> Context<'a> {
    /// A function of `parameters` by the subject's eliminator, and its rules if it has a plain motive.
    pub(super) fn recursor(
        &mut self,
        subject: &Subject,
        plan: &Plan,
        parameters: &[Local],
        names: &FieldNames,
        fill: &mut dyn FnMut(&mut Context<'a>, Arm) -> Result<Term>,
    ) -> Result<(Term, Option<Rules>)> {
        let mut stage = &mut *self;
        let term = stage.induction(subject, plan, names, &mut |stage, arm| fill(stage, arm))?;
        self.solve_by_guessing()?;
        let term = self.instantiate(&term).unmarked();
        let function = self.lambda(parameters, &term.apply(plan.passed()));
        let position = parameters.iter().position(|local| subject.value.variable() == Some(local));
        let Some(position) = position.filter(|_| plan.proofs.is_empty()) else { return Ok((function, None)) };
        let methods = term.arguments().into_iter().skip(subject.parameters.len() + 1);
        let results = (0..subject.family.constructors.len()).zip(methods);
        let results = results.map(|method| self.scoped(|this| this.rule(subject, plan, parameters, method)));
        Ok((
            function,
            Some(Rules {
                arity: parameters.len(),
                subject: position,
                results: results.collect::<Result<_>>()?,
            }),
        ))
    }

    /// A method, with calls of the function in place of its hypotheses.
    fn rule(
        &mut self,
        subject: &Subject,
        plan: &Plan,
        parameters: &[Local],
        (index, method): (usize, Term),
    ) -> Result<Term> {
        let function = self.bind_hidden("function", Term::sort(0));
        let copied = plan.motive.copied();
        let ((fields, _), mut arguments) = (self.bind_fields(subject, index, &[])?, Vec::new());
        for (field, shape) in fields.iter().zip(&subject.family.constructors[index].fields) {
            arguments.push(field.term());
            // The method makes no use of a nested field's hypothesis yet, so anything can stand for it.
            arguments.extend(shape.is_nested.then(|| field.term()));
            let Some(arity) = shape.recursive else { continue };
            let (taken, values) = self.bind_descent(&subject.family, field, arity)?;
            let rest = self.motive_of(plan).call(&values);
            let (changing, _) = self.open_many(&rest, copied.len())?;
            let targets = subject.targets();
            let old = targets.iter().filter_map(Term::variable).chain(&copied).cloned();
            let substitution: Vec<_> = old.zip(values.into_iter().chain(terms(&changing))).collect();
            let call = function.term().apply(terms(parameters)).replace(&substitution);
            arguments.push(self.lambda(&[taken, changing].concat(), &call));
        }
        let result = self.instantiate(&method.call(&[arguments, plan.passed()].concat()));
        // Calls through containers are still in it.
        let result = result.rewrite(&mut |term, _| match term.node() {
            _ if !term.has_calls() => Some(term.clone()),
            Node::Local(_) => Some(function.term()),
            _ => None,
        });
        Ok(result.close(&[&[function], parameters, &fields].concat()))
    }
}
