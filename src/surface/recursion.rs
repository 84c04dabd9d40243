//! Structural recursion, compiled to eliminators.
//!
//! A body is elaborated once with the function as a variable, to see its calls. One argument must get
//! smaller in all of them. The body is then elaborated again, inside the eliminator of that argument,
//! with induction hypotheses for the calls. Where calls go deeper than the constructor's own fields,
//! it is given a table of the results for all smaller values instead; see `tables`, and `nested` for
//! calls that go through containers.

use std::rc::Rc;

use super::expression::sole_constructor;
use super::library::{Rules, short_name};
use super::local::{Local, Variable, terms};
use super::nested::Descent;
use super::settle::Task;
use super::split::{Arm, Filler, Plan, Subject};
use super::state::{Elaborator, Refinement, Result};
use super::term::{Node, Term};
use super::tree::Expression;
use crate::diagnostic::Diagnostic;
use crate::kernel::{Name, Role};
use crate::source::Span;
use crate::stack::deep;

const THROUGH_CONTAINERS: &str = "a part inside a list or another container is reached by `case`, or by giving \
    the container and the function to a definition such as `map`";

type FieldNames = Vec<Vec<Option<Name>>>;

pub struct Recursion {
    pub function: Local,
    /// False if the body is sure not to name the function.
    may_recur: bool,
    parameters: Vec<Local>,
    /// The slots of the parameters.
    slots: Vec<usize>,
    calls: Vec<Rc<Call>>,
    /// The parameters that a `case` was on, in order, with the names that it gave to each constructor's fields.
    inspected: Vec<(usize, FieldNames)>,
    /// Set for the second elaboration.
    scheme: Option<Scheme>,
}

#[derive(Clone)]
struct Scheme {
    subject: usize,
    /// The parameters that a hypothesis takes.
    changing: Vec<usize>,
    /// How many equations it takes after them.
    equations: usize,
    /// The slots of the hypotheses by field, or that of the table alone.
    hypotheses: Vec<Option<usize>>,
    reach: Reach,
}

/// How far into the subject the calls go.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Fields,
    Deeper,
    /// Into containers, as the call at this place must.
    Nested(Span),
}

pub struct Call {
    pub span: Span,
    arguments: Vec<Term>,
    /// What is known of the parameters at the call, and the hypotheses there.
    known: Vec<Term>,
    hypotheses: Vec<Option<Term>>,
}

/// One step down into a value: a field, its position among the recursive ones, and its arguments.
pub type Step = (usize, usize, Vec<Term>);

impl Recursion {
    pub fn new(elaborator: &mut Elaborator<'_>, function: Local, parameters: &[Local], body: Span) -> Self {
        let may_recur =
            !function.name.is_ascii() || elaborator.host.source.text[body.range()].contains(&*function.name);
        let slots = parameters.iter().map(|local| elaborator.slot(None, local.term())).collect();
        let (calls, inspected, scheme) = Default::default();
        Self { function, may_recur, parameters: parameters.to_vec(), slots, calls, inspected, scheme }
    }
}

impl<'a> Elaborator<'a> {
    pub fn is_compiling_recursion(&self) -> bool {
        self.recursion.as_ref().is_some_and(|recursion| recursion.scheme.is_some())
    }

    /// Whether to tell branches what a variable is, when no type depends on it.
    pub fn may_need_value(&mut self, variable: &Local) -> bool {
        let Some(recursion) = &self.recursion else { return false };
        let is_needed = self.refinement == Refinement::Thorough
            || match &recursion.scheme {
                Some(scheme) => self.value(recursion.slots[scheme.subject]).mentions([variable]),
                None => recursion.may_recur,
            };
        if !is_needed {
            self.refinement = Refinement::Spared;
        }
        is_needed
    }

    pub fn note_inspection(&mut self, value: &Term, names: &FieldNames) {
        if let Some(recursion) = &mut self.recursion {
            let is_it = |slot: &usize| {
                value.variable().is_some() && self.slots[*slot].1.variable() == value.variable()
            };
            recursion
                .inspected
                .extend(recursion.slots.iter().position(is_it).map(|position| (position, names.clone())));
        }
    }

    /// Does work whose result is not used, so that its calls do not count.
    pub fn without_calls<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.recursion.as_ref().map_or(0, |recursion| recursion.calls.len());
        let result = work(self);
        self.recursion.iter_mut().for_each(|recursion| recursion.calls.truncate(count));
        result
    }

    pub fn recursive_call(&mut self, span: Span, arguments: Vec<Term>, ty: &Term) -> Result<Term> {
        let Some(recursion) = &self.recursion else { return Err(self.unjustified(span).into()) };
        let (function, count) = (recursion.function.term(), recursion.parameters.len());
        let known = recursion.slots.iter().map(|slot| self.value(*slot)).collect();
        let slots = recursion.scheme.iter().flat_map(|scheme| &scheme.hypotheses);
        let hypotheses = slots.map(|slot| slot.map(|slot| self.value(slot))).collect();
        if let Some(recursion) = self.recursion.as_mut().filter(|recursion| recursion.scheme.is_none()) {
            recursion.calls.push(Rc::new(Call { span, arguments: arguments.clone(), known, hypotheses }));
            return Ok(function.apply(arguments));
        }
        self.work_at(span);
        let mut call = Call { span, arguments, known, hypotheses };
        if let Some(Scheme { reach: Reach::Nested(_), subject, .. }) = self.scheme()
            && self.descent(&call, subject)?.is_none_or(|path| path.len() > 1)
        {
            return Ok(function.apply(call.arguments));
        }
        self.scoped(|this| {
            let (missing, ty) = this.open_many(ty, count.saturating_sub(call.arguments.len()))?;
            call.arguments.extend(terms(&missing));
            let call = Rc::new(call);
            let term = this.eventually(Some(ty), |result| Task::Call(result, call))?;
            Ok(this.lambda(&missing, &term))
        })
    }

    /// What stands for a call. None, until its argument is seen to be smaller.
    pub fn hypothesis(&mut self, call: &Call) -> Result<Option<Term>> {
        let Some(scheme) = self.scheme() else { return Ok(None) };
        let Some(path) = self.descent(call, scheme.subject)? else { return Ok(None) };
        let found = match (&path[..], scheme.reach == Reach::Deeper) {
            ([(field, _, arguments)], false) => {
                call.hypotheses[*field].as_ref().map(|found| found.apply(arguments.clone()))
            }
            (_, false) => None,
            (_, true) => call.hypotheses[0].as_ref().map(|table| self.look_up(table, &path)).transpose()?,
        };
        found.map(|hypothesis| self.pass_to(hypothesis, &call.arguments)).transpose()
    }

    fn scheme(&self) -> Option<Scheme> {
        self.recursion.as_ref()?.scheme.clone()
    }

    /// Gives a hypothesis those of a call's arguments that it takes.
    pub fn pass_to(&mut self, hypothesis: Term, arguments: &[Term]) -> Result<Term> {
        let (Some(recursion), Some(scheme)) = (&self.recursion, self.scheme()) else { return Ok(hypothesis) };
        let extra = arguments.iter().skip(recursion.parameters.len()).cloned();
        let mut term = hypothesis.apply(scheme.changing.iter().map(|position| arguments[*position].clone()));
        for _ in 0..scheme.equations {
            let ty = self.eventual_type(&term)?;
            if let Node::Pi(binder) = self.expose(&ty)?.node() {
                term = term.apply([sole_constructor(&binder.domain)]);
            }
        }
        Ok(term.apply(extra))
    }

    /// The way from a parameter down to the call's argument for it.
    fn descent(&mut self, call: &Call, position: usize) -> Result<Option<Vec<Step>>> {
        let Some(argument) = call.arguments.get(position) else { return Ok(None) };
        let argument = self.fill(argument);
        let path = self.descend(&call.known[position], &argument)?;
        Ok(path.map(|path| path.into_iter().rev().collect()))
    }

    fn descend(&mut self, whole: &Term, part: &Term) -> Result<Option<Vec<Step>>> {
        let whole = self.simplify(whole)?;
        let Some((family, index, values)) = whole.construction() else { return Ok(None) };
        let fields = family.constructors[index].fields.iter().enumerate();
        let recursive = fields.filter_map(|(field, shape)| Some((field, shape.recursive?)));
        for (rank, (field, arity)) in recursive.enumerate() {
            let arguments = if arity == 0 { Vec::new() } else { self.expose(part)?.arguments() };
            let value = values[field].apply(arguments.clone());
            if arguments.len() == arity && self.are_equal(&value, part)? {
                return Ok(Some(vec![(field, rank, arguments)]));
            }
            if let Some(mut path) = deep(|| self.descend(&values[field], part))? {
                path.push((field, rank, Vec::new()));
                return Ok(Some(path));
            }
        }
        Ok(None)
    }

    pub fn unjustified(&self, span: Span) -> Diagnostic {
        self.error(span, "this recursive call is not on a smaller value").note(
            "recursion must be structural: one and the same argument must, in every call, be a part of \
             that parameter which a `case` has taken out",
        )
    }

    /// The function, once its body has been elaborated as `plain` and its calls are known.
    pub fn recursive_function(
        &mut self,
        body: &Expression,
        goal: &Term,
        plain: &Term,
    ) -> Result<(Term, Option<Rules>)> {
        let Some(recursion) = &self.recursion else { return Ok((plain.clone(), None)) };
        let (parameters, calls) = (recursion.parameters.clone(), recursion.calls.clone());
        if calls.is_empty() {
            return Ok((self.lambda(&parameters, plain), None));
        }
        let (position, reach) = self.decreasing(&calls)?;
        let span = calls[0].span;
        let Some(subject) = self.subject(span, &parameters[position].term(), &parameters[position].ty)?
        else {
            return Err(self.unjustified(span).into());
        };
        let changing = self.changing(&subject, &parameters, &calls)?;
        if subject.parameters.iter().any(|parameter| parameter.mentions(&changing)) {
            let message = format!(
                "the parameters of `{}` must stay the same in recursive calls",
                short_name(&subject.family.definition)
            );
            return Err(self.error(span, message).into());
        }
        let plan = self.scoped(|this| this.plan(&subject, goal, &changing))?;
        let passed = plan
            .motive
            .dependants
            .iter()
            .filter_map(|local| parameters.iter().position(|other| other == local));
        let scheme = Scheme {
            subject: position,
            changing: passed.collect(),
            equations: plan.proofs.len(),
            hypotheses: Vec::new(),
            reach,
        };
        let mut fill = |this: &mut Self, hypotheses: Vec<Option<usize>>, goal: Term, is_possible: bool| {
            this.recursion.iter_mut().for_each(|recursion| {
                recursion.scheme = Some(Scheme { hypotheses: hypotheses.clone(), ..scheme.clone() })
            });
            if is_possible { this.check(body, &goal) } else { Ok(goal) }
        };
        if reach == Reach::Deeper {
            let fixed: Vec<_> =
                parameters.iter().filter(|local| !changing.contains(local)).cloned().collect();
            let term = self.scoped(|this| this.tabulate(&subject, &plan, &fixed, &mut fill))?;
            return Ok((self.lambda(&parameters, &term.apply(plan.passed())), None));
        }
        let mut fill = |this: &mut Self, arm: Arm| fill(this, arm.hypotheses, arm.goal, arm.is_possible);
        let (function, rules) = self.recursor(&subject, &plan, &parameters, &mut fill)?;
        let Reach::Nested(span) = reach else { return Ok((function, rules)) };
        let (term, is_faithful) = self
            .without_nested_calls(&function.call(&terms(&parameters)), position)?
            .ok_or_else(|| self.unjustified(span).note(THROUGH_CONTAINERS))?;
        Ok((self.lambda(&parameters, &term), rules.filter(|_| is_faithful)))
    }

    /// An elimination of the parameter at `position`, with hypotheses for the calls that are left in it.
    fn without_nested_calls(&mut self, term: &Term, position: usize) -> Result<Option<(Term, bool)>> {
        let role = term.definition().and_then(|head| head.role());
        let (Some(Role::Eliminator(eliminator)), Some(recursion)) = (role, &self.recursion) else {
            return Ok(None);
        };
        let (function, arity) = (recursion.function.clone(), recursion.parameters.len());
        let (mut descent, mut arguments) =
            (Descent::new(self, function, (arity, position), eliminator), term.arguments());
        let methods =
            arguments.iter_mut().skip(eliminator.family.parameters + 1).take(eliminator.rules.len());
        for (constructor, method) in methods.enumerate() {
            let Some(replaced) = descent.method(constructor, method)? else { return Ok(None) };
            *method = replaced;
        }
        Ok(Some((term.head().apply(arguments), descent.is_faithful)))
    }

    /// The parameter to recurse on, and how far into it the calls go.
    fn decreasing(&mut self, calls: &[Rc<Call>]) -> Result<(usize, Reach)> {
        let inspected =
            self.recursion.iter().flat_map(|recursion| &recursion.inspected).map(|(position, _)| *position);
        let (mut tried, mut furthest, mut nested) = (Vec::new(), 0, None);
        let inspected: Vec<_> = inspected.collect();
        for position in inspected.iter().copied().chain(0..calls[0].known.len()) {
            // An index may get smaller along with a nested value, but to recur on it is to need it at run time.
            if tried.contains(&position) || nested.is_some() && !inspected.contains(&position) {
                continue;
            }
            tried.push(position);
            let mut depths = Vec::new();
            for call in calls {
                let Some(path) = self.descent(call, position)? else { break };
                depths.push(path.len());
            }
            if depths.len() == calls.len() {
                let is_deep = depths.iter().any(|depth| *depth > 1);
                return Ok((position, if is_deep { Reach::Deeper } else { Reach::Fields }));
            }
            let inspected = self.simplify(&calls[depths.len()].known[position])?;
            if inspected.construction().is_some_and(|(family, ..)| family.is_nested()) {
                nested.get_or_insert((position, Reach::Nested(calls[depths.len()].span)));
            }
            furthest = furthest.max(depths.len());
        }
        nested.ok_or_else(|| self.unjustified(calls[furthest].span).into())
    }

    /// The parameters that some call changes, and those whose types mention them.
    fn changing(
        &mut self,
        subject: &Subject,
        parameters: &[Local],
        calls: &[Rc<Call>],
    ) -> Result<Vec<Local>> {
        let mut changing = Vec::new();
        for (position, local) in parameters.iter().enumerate() {
            let mut changes = subject.targets().iter().any(|target| target.variable() == Some(local))
                || self.fill(&local.ty).mentions(&changing);
            for call in calls {
                changes = changes
                    || !call
                        .arguments
                        .get(position)
                        .map_or(Ok(false), |given| self.are_equal(given, &call.known[position]))?;
            }
            changing.extend(changes.then(|| local.clone()));
        }
        Ok(changing)
    }

    /// A function of `parameters` by the subject's eliminator, and its rules if it has a plain motive.
    pub fn recursor(
        &mut self,
        subject: &Subject,
        plan: &Plan,
        parameters: &[Local],
        fill: Filler<'_, 'a>,
    ) -> Result<(Term, Option<Rules>)> {
        let is_subject = |recursion: &Recursion, position: usize| {
            subject.value.variable() == Some(&recursion.parameters[position])
        };
        let inspection = self
            .recursion
            .as_ref()
            .and_then(|recursion| recursion.inspected.iter().find(|it| is_subject(recursion, it.0)));
        let names = inspection.map(|(_, names)| names.clone()).unwrap_or_default();
        let term = self.eliminate_by(subject, plan, true, &names, fill)?;
        self.finish()?;
        let function = self.lambda(parameters, &term.apply(plan.passed()));
        let position = parameters.iter().position(|local| subject.value.variable() == Some(local));
        let Some(position) = position.filter(|_| plan.proofs.is_empty()) else { return Ok((function, None)) };
        let methods = self.fill(&term).arguments().into_iter().skip(subject.parameters.len() + 1);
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
        let function = self.scope.bind(Variable::hidden("function", Term::sort(0)));
        let ((fields, _), mut arguments) = (self.bind_fields(subject, index, &[])?, Vec::new());
        for (field, shape) in fields.iter().zip(&subject.family.constructors[index].fields) {
            arguments.push(field.term());
            // The method makes no use of a nested field's hypothesis yet, so anything can stand for it.
            arguments.extend(shape.is_nested.then(|| field.term()));
            let Some(arity) = shape.recursive else { continue };
            let (taken, values) = self.bind_descent(&subject.family, field, arity)?;
            let rest = self.motive_of(plan).call(&values);
            let (changing, _) = self.open_many(&rest, plan.motive.dependants.len())?;
            let targets = subject.targets();
            let old = targets.iter().filter_map(Term::variable).chain(&plan.motive.dependants).cloned();
            let substitution: Vec<_> = old.zip(values.into_iter().chain(terms(&changing))).collect();
            let call = function.term().apply(terms(parameters)).replace(&substitution);
            arguments.push(self.lambda(&[taken, changing].concat(), &call));
        }
        let result = self.fill(&method.call(&[arguments, plan.passed()].concat()));
        let called = self.recursion.iter().map(|recursion| (recursion.function.clone(), function.term()));
        let result = result.replace(&called.collect::<Vec<_>>());
        Ok(result.close(&[&[function], parameters, &fields].concat()))
    }
}
