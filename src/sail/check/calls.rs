//! Calls of functions, constructors and overloaded names, and the forms that only look like calls.

use std::rc::Rc;

use super::{Callable, Callee, Checker, Expect, Typed};
use crate::base::diagnostic::{Code, Diagnostic, Fault, Result};
use crate::base::source::Span;
use crate::sail::core::{Case, Failure, Origin, Statement, Value};
use crate::sail::logic::{Formula, Number, Verdict};
use crate::sail::subtyping::{Matching, same_base};
use crate::sail::syntax::tree::{Expression, Form, Kind, Literal, Word};
use crate::sail::types::{Argument, Instance, Scheme, Substitution, Type};

/// A callee, with the types of the arguments as this call writes them.
struct Candidate {
    callee: Callee,
    scheme: Rc<Scheme>,
    /// The implicit parameters that are left out.
    omitted: usize,
    parameters: Vec<Type>,
}

/// The arguments that have been checked.
pub type Arguments = Vec<(Span, Typed)>;

impl Checker<'_> {
    pub(super) fn arity(&self, span: Span, name: &str, wanted: usize, given: usize) -> Diagnostic {
        let plural = if wanted == 1 { "" } else { "s" };
        self.error(
            Code::Arity,
            span,
            format!("`{name}` takes {wanted} argument{plural}, but is given {given}"),
        )
    }

    pub(super) fn callees(&self, name: &Word) -> Result<Vec<Callee>> {
        let callees = self.callables.get(&name.form).map(|meant| meant.callees().to_vec());
        callees.ok_or_else(|| self.unknown("function", &name.form, name.span, self.callables.keys()))
    }

    /// Whether it is a call with no arguments of a primitive or a constructor.
    fn is_constant(&self, expression: &Expression) -> bool {
        let Form::Call(name, arguments) = &expression.form else { return false };
        matches!(arguments[..], [Expression { form: Form::Literal(Literal::Unit), .. }])
            && match self.callables.get(&name.form) {
                Some(Callable::One(Callee::Function(it))) => {
                    matches!(self.program.functions[*it].origin, Origin::Primitive(_))
                }
                other => matches!(other, Some(Callable::One(_))),
            }
    }

    fn scheme(&self, callee: Callee) -> Rc<Scheme> {
        match callee {
            Callee::Function(function) => self.program.functions[function].scheme.clone(),
            Callee::Constructor(position, constructor) => {
                let (union, variable) =
                    (&self.program.unions[position], |(it, kind): &(_, _)| Argument::variable(*it, *kind));
                let result =
                    Type::Union(position, union.binders.variables.iter().map(variable).collect(), None);
                let parameters = vec![union.constructors[constructor].1.clone()];
                Rc::new(Scheme { binders: union.binders.clone(), parameters, implicits: 0, result })
            }
        }
    }

    fn candidate(&self, callee: Callee, count: usize, is_unit: bool) -> Option<Candidate> {
        let scheme = self.scheme(callee);
        let (omitted, parameters) = match &scheme.parameters[..] {
            all if is_unit && all.len() == scheme.implicits => (all.len(), vec![Type::Unit]),
            all if all.len() == count => (0, all.to_vec()),
            all if all.len() == count + scheme.implicits => {
                (scheme.implicits, all[scheme.implicits..].to_vec())
            }
            _ => return None,
        };
        Some(Candidate { callee, scheme, omitted, parameters })
    }

    pub(super) fn call(
        &mut self,
        span: Span,
        name: &Word,
        syntax: &[Expression],
        expect: Expect<'_>,
    ) -> Result<Typed> {
        let mut arguments = Arguments::new();
        match (&*name.form, syntax) {
            ("assert", [condition, message @ ..]) if message.len() < 2 => {
                return self.assert(span, condition, message.first());
            }
            ("exit", [unit]) => {
                self.check(unit, &Type::Unit)?;
                return Ok(Typed {
                    value: self.emit(span, Statement::Abort(Failure::Exit)),
                    ty: Type::Never,
                });
            }
            ("_prove" | "_not_prove", [claim]) => return self.demand(span, claim, &*name.form == "_prove"),
            ("&" | "|" | "and_bool" | "or_bool", [left, right]) => {
                let hint = expect
                    .ty()
                    .filter(|ty| matches!(ty, Type::Bits(_)))
                    .map_or(Expect::Nothing, Expect::Hint);
                let first = self.expression(left, hint)?;
                if let Type::Bool(truth) = first.ty {
                    return self.short_circuit(
                        span,
                        (first.value, truth),
                        right,
                        matches!(&*name.form, "&" | "and_bool"),
                    );
                }
                arguments.push((left.span, first));
            }
            _ => {}
        }
        let callees = self.callees(name)?;
        if let ([callee @ Callee::Constructor(..)], [_, _, ..]) = (&callees[..], syntax) {
            let candidate = self.candidates(span, name, &[*callee], 1, false)?.remove(0);
            let hint = self.hint(&candidate, &[], expect);
            let payload = self.tuple(syntax, hint.as_ref().map_or(Expect::Nothing, Expect::Hint))?;
            return self.resolve(span, name, &callees, &vec![(span, payload)], expect);
        }
        let is_unit = matches!(syntax, [Expression { form: Form::Literal(Literal::Unit), .. }]);
        let mut candidates = self.candidates(span, name, &callees, syntax.len(), is_unit)?;
        if let [left, right] = syntax
            && arguments.is_empty()
            && matches!(&*name.form, "==" | "!=" | "+" | "-" | "^")
            && self.is_constant(left)
        {
            // It has no effect, so it can wait for its type, as in `zeros() == x`.
            let second = self.expression(
                right,
                expect.ty().filter(|ty| matches!(ty, Type::Bits(_))).map_or(Expect::Nothing, Expect::Hint),
            )?;
            arguments =
                vec![(left.span, self.expression(left, Expect::Hint(&second.ty))?), (right.span, second)];
        }
        for argument in &syntax[arguments.len()..] {
            candidates.retain(|candidate| fits(candidate, &arguments));
            let hint = candidates.iter().find_map(|candidate| self.hint(candidate, &arguments, expect));
            arguments.push((
                argument.span,
                self.expression(argument, hint.as_ref().map_or(Expect::Nothing, Expect::Hint))?,
            ));
        }
        self.resolve(span, name, &callees, &arguments, expect)
    }

    fn candidates(
        &self,
        span: Span,
        name: &Word,
        callees: &[Callee],
        count: usize,
        is_unit: bool,
    ) -> Result<Vec<Candidate>> {
        let candidates: Vec<_> =
            callees.iter().filter_map(|callee| self.candidate(*callee, count, is_unit)).collect();
        match callees.first().filter(|_| candidates.is_empty()).map(|first| self.scheme(*first)) {
            Some(scheme) => {
                Err(self.arity(span, &name.form, scheme.parameters.len() - scheme.implicits, count))
            }
            None => Ok(candidates),
        }
    }

    /// Takes the first callee that accepts the arguments.
    pub(super) fn resolve(
        &mut self,
        span: Span,
        name: &Word,
        callees: &[Callee],
        arguments: &Arguments,
        expect: Expect<'_>,
    ) -> Result<Typed> {
        let is_unit = matches!(arguments[..], [(_, Typed { ty: Type::Unit, .. })]);
        let mut candidates = self.candidates(span, name, callees, arguments.len(), is_unit)?;
        if candidates.len() > 1 {
            candidates.retain(|candidate| fits(candidate, arguments));
            let gives = |it: &Candidate| !matches!(expect, Expect::Check(ty) if !same_base(ty, &it.scheme.result, &|_| true));
            if candidates.iter().any(gives) {
                candidates.retain(gives);
            }
        }
        let (recorded, mut failure) = (self.obligations.len(), None);
        for candidate in &candidates {
            self.obligations.truncate(recorded);
            match self.apply(span, name, candidate, arguments, expect) {
                Err(problem) if problem.fault == Fault::Rejected => failure = Some(problem),
                outcome => return outcome,
            }
        }
        Err(failure.unwrap_or_else(|| {
            let types =
                arguments.iter().map(|(_, typed)| self.show(&typed.ty.widened(&self.program.symbols)));
            let message =
                format!("no meaning of `{}` takes ({})", name.form, Vec::from_iter(types).join(", "));
            self.error(Code::TypeMismatch, span, message)
        }))
    }

    /// Values for the callee's variables. For a number the arguments come first, and for a type what is expected.
    fn instantiate(
        &self,
        candidate: &Candidate,
        arguments: &[(Span, Typed)],
        expect: Expect<'_>,
    ) -> Substitution {
        let (Scheme { binders, result, .. }, symbols) = (&*candidate.scheme, &self.program.symbols);
        let mut matching = Matching::new(binders.variables.iter().map(|(symbol, _)| *symbol), symbols);
        let mut wanted = matching.clone();
        candidate
            .parameters
            .iter()
            .zip(arguments)
            .for_each(|(parameter, (_, it))| matching.types(parameter, &it.ty));
        matching.constraint(&binders.constraint, false);
        matching.solve();
        if let Some(mut expected) = expect.ty().filter(|expected| same_base(expected, result, &|_| true)) {
            let mut hidden = Vec::new();
            while let (Type::Exists(binders, body), false) = (expected, matches!(result, Type::Variable(_))) {
                hidden.extend(binders.variables.iter().map(|(symbol, _)| *symbol));
                expected = body;
            }
            wanted
                .solution
                .0
                .extend(matching.solution.0.clone().into_iter().filter(|(_, it)| it.kind() != Kind::Type));
            wanted.types(result, expected);
            let usable = wanted
                .solve()
                .0
                .into_iter()
                .filter(|(_, it)| !it.mentions(&|symbol| hidden.contains(&symbol)));
            matching.solution.0.extend(usable);
        }
        matching.solve()
    }

    /// The type of the next argument, if it is known already.
    fn hint(&self, candidate: &Candidate, arguments: &[(Span, Typed)], expect: Expect<'_>) -> Option<Type> {
        let (parameter, variables) =
            (&candidate.parameters[arguments.len()], &candidate.scheme.binders.variables);
        let solution = self.instantiate(candidate, arguments, expect);
        let is_unsolved =
            |symbol| variables.iter().any(|(own, _)| *own == symbol) && !solution.0.contains_key(&symbol);
        let known = |ty: &Type| {
            (!ty.mentions(&is_unsolved)).then(|| ty.substituted(&solution, &self.program.symbols))
        };
        match parameter {
            Type::Tuple(parts) => {
                Some(Type::Tuple(parts.iter().map(|part| known(part).unwrap_or(Type::Never)).collect()))
            }
            _ => known(parameter),
        }
    }

    fn apply(
        &mut self,
        span: Span,
        name: &Word,
        candidate: &Candidate,
        arguments: &Arguments,
        expect: Expect<'_>,
    ) -> Result<Typed> {
        let Candidate { callee, scheme, omitted, parameters } = candidate;
        let is_free = |symbol| scheme.binders.variables.iter().any(|(own, _)| *own == symbol);
        for (parameter, (span, Typed { ty, .. })) in parameters.iter().zip(arguments) {
            if !same_base(ty, parameter, &is_free) {
                return Err(self.mismatch(*span, &self.show(parameter), ty));
            }
        }
        let solution = self.instantiate(candidate, arguments, expect);
        if let Some((symbol, _)) =
            scheme.binders.variables.iter().find(|(it, _)| !solution.0.contains_key(it))
        {
            let message = format!(
                "cannot infer {} for this call of `{}`",
                self.program.symbols.name(*symbol),
                name.form
            );
            return Err(self
                .error(Code::CannotInfer, span, message)
                .note("give the call a type, as in `(f(x) : bits(32))`"));
        }
        for (parameter, (span, Typed { ty, .. })) in parameters.iter().zip(arguments) {
            self.conform(*span, ty, &parameter.substituted(&solution, &self.program.symbols))?;
        }
        self.prove(span, scheme.binders.constraint.rewritten(&solution), |_, _| {
            format!("this call does not meet the constraint of `{}`", name.form)
        })?;
        let mut values = Vec::new();
        for parameter in &scheme.parameters[..*omitted] {
            if let Type::Int(number) = parameter {
                values.push(self.size(span, &number.rewritten(&solution))?);
            }
        }
        values.extend(arguments.iter().map(|(_, typed)| typed.value.clone()));
        values.truncate(scheme.parameters.len());
        Ok(match *callee {
            Callee::Constructor(union, constructor) => {
                let types =
                    scheme.binders.variables.iter().map(|(symbol, _)| solution.0[symbol].clone()).collect();
                let payloads =
                    [(constructor, (arguments[0].1.ty.clone(), Formula::TRUE))].into_iter().collect();
                let instance = Instance {
                    tag: Number::constant(constructor),
                    payloads: std::cell::RefCell::new(payloads),
                };
                let value = self.emit(span, Statement::Construct(union, constructor, values.remove(0)));
                Typed { value, ty: Type::Union(union, types, Some(instance.into())) }
            }
            Callee::Function(function) => {
                let statement = match self.program.functions[function].origin {
                    Origin::Primitive(primitive) => Statement::Primitive(primitive, values),
                    _ => Statement::Call(function, values),
                };
                self.emit_typed(span, statement, &scheme.result.substituted(&solution, &self.program.symbols))
            }
        })
    }

    /// It tests, and then assumes.
    fn assert(&mut self, span: Span, condition: &Expression, message: Option<&Expression>) -> Result<Typed> {
        let (value, truth) = self.condition(condition)?;
        let nothing = Value::Literal(Literal::String("".into()));
        let message =
            message.map_or(Ok(nothing), |message| self.check(message, &Type::String).map(|it| it.value))?;
        let statement = match (&truth, Failure::Assertion(message)) {
            (Formula::Constant(false), failure) => Statement::Abort(failure),
            (_, failure) => Statement::Test(value, Case::Literal(Literal::Bool(true)), Some(failure)),
        };
        self.emit(span, statement);
        self.assume(&truth);
        Ok(Typed::UNIT)
    }

    /// `_prove`, or `_not_prove`, which demands values that break the claim. Neither runs anything.
    fn demand(&mut self, span: Span, claim: &Expression, is_to_hold: bool) -> Result<Typed> {
        let Form::Constraint(claim) = &claim.form else {
            return Err(self.error(Code::TypeMismatch, claim.span, "expected `constraint(…)`"));
        };
        let goal = self.formula(claim)?;
        if is_to_hold {
            return self.prove(span, goal, |_, _| "cannot prove this".into()).map(|()| Typed::UNIT);
        }
        let obligation = self.prover.decide(span, &self.facts, goal)?;
        let is_refuted = matches!(obligation.verdict, Verdict::Refuted(_));
        self.obligations.push(obligation);
        if is_refuted {
            Ok(Typed::UNIT)
        } else {
            Err(self.error(Code::Unproved, span, "no values are found that break this"))
        }
    }
}

/// Whether the arguments so far have the base types that it wants.
fn fits(candidate: &Candidate, arguments: &Arguments) -> bool {
    candidate
        .parameters
        .iter()
        .zip(arguments)
        .all(|(parameter, (_, typed))| same_base(&typed.ty, parameter, &|_| true))
}
