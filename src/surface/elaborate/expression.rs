//! From expressions to terms. Types flow both ways: down where they are known, up where they are not.

use num_bigint::BigUint;

use super::Elaborator;
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::kernel::Universes;
use crate::surface::context::{Generic, Literal, Note, Result, Source, Stage};
use crate::surface::resolve::prefix_name;
use crate::surface::syntax::tree::{Binding, Expression, Group, Kind, Word};
use crate::surface::term::{Builtin, Local, Node, Term, Variable};

/// A term and its type.
pub type Typed = (Term, Term);

impl Elaborator<'_> {
    /// A part that has an error may be ill typed, so none of it is kept.
    pub fn check(&mut self, expression: &Expression, expected: &Term) -> Result<Term> {
        let errors = self.errors.len();
        let outcome = self.scoped(|this| {
            let (mut locals, mut expected) = (Vec::new(), expected.clone());
            if !matches!(&*expression.kind, Kind::Function(..)) {
                this.bind_implicit(&mut locals, &mut expected)?;
            }
            let (term, _) = this.elaborate(expression, Some(&expected))?;
            Ok(if locals.is_empty() { term } else { this.lambda(&locals, &term) })
        });
        Ok(self.recover(outcome)?.filter(|_| self.errors.len() == errors).unwrap_or_else(Term::error))
    }

    pub fn infer(&mut self, expression: &Expression) -> Result<Typed> {
        let outcome = self.scoped(|this| this.elaborate(expression, None));
        self.recover_typed(outcome)
    }

    pub(super) fn recover_typed(&mut self, outcome: Result<Typed>) -> Result<Typed> {
        Ok(self.recover(outcome)?.unwrap_or_else(|| (Term::error(), Term::error())))
    }

    pub(super) fn typed(&mut self, expression: &Expression, expected: Option<&Term>) -> Result<Typed> {
        match expected {
            Some(expected) => Ok((self.check(expression, expected)?, expected.clone())),
            None => self.infer(expression),
        }
    }

    /// A type and its sort.
    pub fn ty(&mut self, expression: &Expression) -> Result<Typed> {
        self.note(|_| Note::Type(expression.span));
        if let Kind::Blank = *expression.kind {
            self.work_at(expression.span);
            let ty = self.metavariable(None, Source::Inferred("this type".into()), expression.span);
            self.note(|_| Note::Inferred(expression.span, None, ty.clone()));
            return Ok((ty.clone(), self.eventual_type(&ty)?));
        }
        if let Kind::Number(_) | Kind::Negative(_) | Kind::Text(_) = *expression.kind {
            return self.recover_typed(Err(self
                .error(Code::NotAType, expression.span, "a literal is not a type")
                .into()));
        }
        let (ty, sort) = match *expression.kind {
            Kind::Product(..) => {
                let outcome = self.scoped(|this| this.plain_pair_type(expression));
                self.recover_typed(outcome)?
            }
            _ if self.may_be_proposition(expression) => self.typed(expression, Some(&Term::sort(0)))?,
            _ => self.infer(expression)?,
        };
        let reduced = self.whnf(&sort)?;
        if matches!(reduced.node(), Node::Sort(_)) || reduced.is_error() || self.is_blocked(&reduced)? {
            return Ok((ty, reduced));
        }
        let problem = self.error(Code::NotAType, expression.span, "this is not a type");
        let hint =
            self.conversion_hint(&Term::sort(0), &sort).map_or(String::new(), |hint| format!("; {hint}"));
        let problem = self.about_type(problem, &sort, |sort| {
            format!("its type should be a sort such as `Type`, but is `{sort}`{hint}")
        });
        self.recover_typed(Err(problem))
    }

    fn elaborate(&mut self, expression: &Expression, expected: Option<&Term>) -> Result<Typed> {
        let span = expression.span;
        self.step()?;
        if let Some((term, ty)) = self.peeked.take(expression) {
            expected.map(|expected| self.expect(span, expected, &ty)).transpose()?;
            return Ok((term, ty));
        }
        let mark = self.peeked.mark();
        let outcome = self.by_form(expression, expected);
        self.peeked.forget_since(mark);
        outcome
    }

    fn by_form(&mut self, expression: &Expression, expected: Option<&Term>) -> Result<Typed> {
        let span = expression.span;
        let (term, ty) = match &*expression.kind {
            Kind::Sort(level) => match Universes::Stratified.axiom(*level) {
                Some(above) => (Term::sort(*level), Term::sort(above)),
                None => return Err(self.error(Code::Universe, span, "this sort is too high").into()),
            },
            Kind::Pi(groups, body) => self.scoped(|this| this.function_type(span, groups, body))?,
            Kind::Sigma(groups, body) => self.scoped(|this| this.pair_type(span, groups, body))?,
            Kind::Product(numbers, _) if !self.is_type_product(expression, expected)? => {
                return self.elaborate(numbers, expected);
            }
            Kind::Product(..) => self.scoped(|this| this.plain_pair_type(expression))?,
            Kind::Negative(number) => self.negative(span, number, expected)?,
            Kind::Binary(segments) => self.binary(segments, expected)?,
            Kind::Record(base, fields) => return self.record_value(span, base.as_ref(), fields, expected),
            Kind::Assertion(value, ty) => {
                let (ty, _) = self.ty(ty)?;
                (self.check(value, &ty)?, ty)
            }
            Kind::Apply(head, arguments) => return self.application(span, head, arguments, expected),
            Kind::Name(_) | Kind::Reference(_) | Kind::Eliminator(_) | Kind::Field(..) => {
                return self.application(span, expression, &[], expected);
            }
            Kind::Function(groups, body) => return self.function(span, groups, None, body, expected),
            Kind::Let(bindings, body) => return self.scoped(|this| this.bindings(bindings, body, expected)),
            Kind::Have(binding, body) => return self.scoped(|this| this.have(binding, body, expected)),
            Kind::Pair(first, second) => return self.pair(span, first, second, expected),
            _ => {
                let goal = expected.cloned().unwrap_or_else(|| self.type_metavariable(span));
                return Ok((self.at_goal(expression, &goal)?, goal));
            }
        };
        if let Some(expected) = expected {
            self.expect(span, expected, &ty)?;
        }
        Ok((term, ty))
    }

    /// The forms that give no type of their own.
    fn at_goal(&mut self, expression: &Expression, goal: &Term) -> Result<Term> {
        let span = expression.span;
        if let Kind::Hole(_) | Kind::By(..) = *expression.kind {
            self.note_goal([span, span], goal, None);
        }
        match &*expression.kind {
            Kind::Blank => {
                let value = self.metavariable(Some(goal.clone()), Source::Inferred("this `_`".into()), span);
                self.note(|_| Note::Inferred(span, None, value.clone()));
                Ok(value)
            }
            Kind::Hole(name) => Ok(self.metavariable(Some(goal.clone()), Source::Hole(name.clone()), span)),
            Kind::Number(number) => self.literal(span, Literal::Number(number.clone()), goal),
            Kind::Text(text) => self.literal(span, Literal::Text(text.clone()), goal),
            Kind::Case(subject, branches, equation) => {
                self.case(span, subject, branches, equation.as_ref(), goal)
            }
            Kind::Rewrite(rules, body) => self.rewriting(rules, body, goal),
            Kind::By(method, hints) => self.by(span, *method, hints, goal),
            Kind::If(condition, consequence, alternative) => {
                self.conditional(condition, [consequence, alternative], goal)
            }
            _ => Err(self.error(Code::Consequence, span, "this does not parse").into()),
        }
    }

    /// `-1` is `NegSucc 0`, at the type that is expected or else at `Int`.
    fn negative(&mut self, span: Span, number: &BigUint, expected: Option<&Term>) -> Result<Typed> {
        let expected =
            expected.map(|expected| self.whnf(expected)).transpose()?.filter(|ty| !ty.is_flexible());
        let negation = self.names.candidates(&prefix_name("-")).first().map(|found| self.global(found));
        let usual = || Some(negation?.ty.binders().1.clone());
        let Some(ty) = expected.or_else(usual) else {
            return Err(self
                .error(Code::Literal, span, "a negative number is an `Int`")
                .note("add `import Std/Int`")
                .into());
        };
        match self.wrapped_number("NegSucc", &(number - 1u8), &ty)? {
            Some(term) => Ok((term, ty)),
            None => {
                let problem = self.error(Code::Literal, span, "a negative number is an `Int`");
                Err(self.about_type(problem, &ty, |ty| format!("the type expected here is `{ty}`")))
            }
        }
    }

    /// The type that a group gives to one of its names. All of them are read before any name is bound.
    fn domains(&mut self, group: &Group) -> Result<Vec<(Word, Option<Typed>)>> {
        let ty = group.ty.as_ref().map(|ty| self.ty(ty)).transpose()?;
        let unnamed = group.names.is_empty().then(|| Word { text: "_".into(), span: group.span });
        Ok(group.names.iter().cloned().chain(unnamed).map(|name| (name, ty.clone())).collect())
    }

    fn inferred_domain(&mut self, name: &Word) -> Term {
        self.metavariable(None, Source::Inferred(format!("the type of `{}`", name.text)), name.span)
    }

    /// Binds the names of the groups, and gives each with the sort of its type, if that was written.
    pub fn telescope(&mut self, groups: &[Group]) -> Result<Vec<(Local, Option<Term>)>> {
        let mut locals = Vec::new();
        for group in groups {
            for (name, typed) in self.domains(group)? {
                let (ty, sort) = typed.unzip();
                let ty = ty.unwrap_or_else(|| self.inferred_domain(&name));
                self.note(|_| Note::Typed(name.span, ty.clone()));
                locals.push((
                    self.declare(Variable { implicit: group.implicit, ..Variable::new(name.text, ty) }),
                    sort,
                ));
            }
        }
        Ok(locals)
    }

    fn function_type(&mut self, span: Span, groups: &[Group], body: &Expression) -> Result<Typed> {
        let (locals, sorts): (Vec<_>, Vec<_>) = self.telescope(groups)?.into_iter().unzip();
        let (body, sort) = self.ty(body)?;
        let ty = self.pi(&locals, &body);
        let level = |sort: &Term| if let Node::Sort(level) = sort.node() { Some(*level) } else { None };
        let rule = |to, from: &Option<Term>| Some(Universes::Stratified.rule(level(from.as_ref()?)?, to));
        self.work_at(span);
        match level(&sort).and_then(|to| sorts.iter().rev().try_fold(to, rule)) {
            Some(level) => Ok((ty, Term::sort(level))),
            None => Ok((ty.clone(), self.eventual_type(&ty)?)),
        }
    }

    fn pair_type(&mut self, span: Span, groups: &[Group], body: &Expression) -> Result<Typed> {
        let locals: Vec<_> = self.telescope(groups)?.into_iter().map(|(local, _)| local).collect();
        self.pairs_over(span, &locals, body)
    }

    /// `A * B * C` is `A * (B * C)`.
    fn plain_pair_type(&mut self, product: &Expression) -> Result<Typed> {
        let (span, factors) = (product.span, product.factors());
        let Some((last, others)) = factors.split_last() else { return Ok((Term::error(), Term::error())) };
        let mut locals = Vec::new();
        for factor in others {
            let (ty, _) = self.ty(factor)?;
            locals.push(self.scope.bind(Variable::new("_", ty)));
        }
        self.pairs_over(span, &locals, last)
    }

    fn pairs_over(&mut self, span: Span, locals: &[Local], last: &Expression) -> Result<Typed> {
        let (mut ty, mut sort) = self.ty(last)?;
        self.work_at(span);
        for local in locals.iter().rev() {
            let sorts = vec![self.eventual_type(&local.ty)?, sort];
            let second = self.lambda(std::slice::from_ref(local), &ty);
            ty = self.instance(Generic::Sigma, sorts)?.apply([local.ty.clone(), second]);
            sort = self.eventual_type(&ty)?;
        }
        Ok((ty, sort))
    }

    fn pair(
        &mut self,
        span: Span,
        first: &Expression,
        second: &Expression,
        expected: Option<&Term>,
    ) -> Result<Typed> {
        let reduced = expected.map(|expected| self.whnf(expected)).transpose()?;
        let (ty, values) = if let Some(ty) = reduced.filter(|ty| ty.pair_sorts().is_some())
            && let [first_type, second_type] = &ty.arguments()[..]
        {
            let first = self.check(first, first_type)?;
            let second = self.check(second, &second_type.call(std::slice::from_ref(&first)))?;
            (ty, [first, second])
        } else {
            let ((first, first_type), (second, second_type)) = (self.infer(first)?, self.infer(second)?);
            let builtin =
                Builtin::Sigma(self.known_level(span, &first_type)?, self.known_level(span, &second_type)?);
            let second_type = Term::binder(Node::Lambda, "_", first_type.clone(), second_type);
            let ty = self.builtin(builtin)?.apply([first_type, second_type]);
            expected.map(|expected| self.expect(span, expected, &ty)).transpose()?;
            (ty, [first, second])
        };
        Ok((ty.sole_constructor().apply(values), ty))
    }

    /// Binds the implicit variables that a type starts with. The source cannot mention them.
    pub fn bind_implicit(&mut self, locals: &mut Vec<Local>, ty: &mut Term) -> Result<()> {
        while let Node::Pi(binder) = self.whnf(ty)?.node()
            && binder.implicit
        {
            let (local, body) = self.open(binder);
            locals.push(local);
            *ty = body;
        }
        Ok(())
    }

    /// Binds a function's parameters to the variables of its type, and leaves the rest of that in `ty`.
    pub fn bind_parameters(
        &mut self,
        groups: &[Group],
        locals: &mut Vec<Local>,
        ty: &mut Term,
    ) -> Result<()> {
        for group in groups {
            for (name, written) in self.domains(group)? {
                if !group.implicit {
                    self.bind_implicit(locals, ty)?;
                }
                let reduced = self.function_whnf(name.span, ty)?;
                let Node::Pi(binder) = reduced.node() else {
                    let problem = self.error(Code::Arity, name.span, "this parameter is one too many");
                    return Err(
                        self.about_type(problem, ty, |ty| format!("the type expected here is `{ty}`"))
                    );
                };
                if group.implicit && !binder.implicit && !binder.body.is_error() {
                    return Err(self
                        .error(Code::Arity, name.span, "this parameter is not implicit in the expected type")
                        .into());
                }
                if let Some((written, _)) = &written {
                    self.expect(group.ty.as_ref().map_or(name.span, |ty| ty.span), &binder.domain, written)?;
                }
                let domain = written.map_or_else(|| binder.domain.clone(), |(written, _)| written);
                self.note(|_| Note::Typed(name.span, domain.clone()));
                let local =
                    self.declare(Variable { implicit: group.implicit, ..Variable::new(name.text, domain) });
                *ty = binder.body.instantiate(&[local.term()]);
                locals.push(local);
            }
        }
        Ok(())
    }

    /// Reduces a type that should be a function's. If it is a metavariable, it becomes a plain arrow.
    pub fn function_whnf(&mut self, span: Span, ty: &Term) -> Result<Term> {
        let mut reduced = self.whnf(ty)?;
        if self.is_blocked(&reduced)? {
            self.solve_constraints()?;
            reduced = self.whnf(ty)?;
        }
        if reduced.is_error() {
            reduced = Term::arrow(Term::error(), Term::error());
        } else if reduced.is_flexible() {
            reduced = Term::arrow(self.type_metavariable(span), self.type_metavariable(span));
            self.expect(span, ty, &reduced)?;
        }
        Ok(reduced)
    }

    pub(super) fn function(
        &mut self,
        span: Span,
        groups: &[Group],
        result: Option<&Expression>,
        body: &Expression,
        expected: Option<&Term>,
    ) -> Result<Typed> {
        if let Some(expected) = expected
            && !self.whnf(expected)?.is_flexible()
        {
            return self.scoped(|this| {
                let (mut locals, mut ty) = (Vec::new(), expected.clone());
                this.bind_parameters(groups, &mut locals, &mut ty)?;
                let body = this.check(body, &ty)?;
                Ok((this.lambda(&locals, &body), expected.clone()))
            });
        }
        let (term, ty) = self.scoped(|this| -> Result<Typed> {
            let locals: Vec<_> = this.telescope(groups)?.into_iter().map(|(local, _)| local).collect();
            let result = result.map(|result| this.ty(result)).transpose()?.map(|(ty, _)| ty);
            let (body, ty) = this.typed(body, result.as_ref())?;
            Ok((this.lambda(&locals, &body), this.pi(&locals, &ty)))
        })?;
        // For a `let` or a `have`, this is the place of its name.
        self.note(|_| Note::Typed(span, ty.clone()));
        expected.map(|expected| self.expect(span, expected, &ty)).transpose()?;
        Ok((term, ty))
    }

    fn bindings(
        &mut self,
        bindings: &[Binding],
        body: &Expression,
        expected: Option<&Term>,
    ) -> Result<Typed> {
        let mut locals = Vec::new();
        for Binding { name, parameters, ty, value, .. } in bindings {
            let (value, ty) = self.function(name.span, parameters, ty.as_ref(), value, None)?;
            locals
                .push(self.declare(Variable { value: Some(value), ..Variable::new(name.text.clone(), ty) }));
        }
        let (term, ty) = self.typed(body, expected)?;
        self.solve_constraints()?;
        let ty = expected.cloned().unwrap_or_else(|| self.outside_lets(&locals, &ty));
        Ok((self.lets(&locals, term), ty))
    }

    /// Binds a variable that the source can mention.
    pub(super) fn declare(&mut self, variable: Variable) -> Local {
        let local = self.scope.bind(variable);
        self.slots.add_named(&local.name, local.term());
        local
    }
}
