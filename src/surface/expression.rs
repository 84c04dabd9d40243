//! From expressions to terms. Types flow both ways: down where they are known, up where they are not.

use super::builtin::Builtin;
use super::literal::Literal;
use super::local::{Local, Variable};
use super::settle::Generic;
use super::state::{Elaborator, Purpose, Result};
use super::term::{Node, Term};
use super::tree::{Binding, Expression, Group, Kind, Word};
use crate::kernel::Universes;
use crate::source::Span;
use crate::stack::deep;

/// A term and its type.
pub type Typed = (Term, Term);

impl Elaborator<'_> {
    pub fn check(&mut self, expression: &Expression, expected: &Term) -> Result<Term> {
        self.scoped(|this| {
            let (mut locals, mut expected) = (Vec::new(), expected.clone());
            if !matches!(&*expression.kind, Kind::Function(..)) {
                this.bind_implicit(&mut locals, &mut expected)?;
            }
            let (term, _) = this.elaborate(expression, Some(&expected))?;
            Ok(if locals.is_empty() { term } else { this.lambda(&locals, &term) })
        })
    }

    pub fn infer(&mut self, expression: &Expression) -> Result<Typed> {
        deep(|| self.elaborate(expression, None))
    }

    fn typed(&mut self, expression: &Expression, expected: Option<&Term>) -> Result<Typed> {
        match expected {
            Some(expected) => Ok((self.check(expression, expected)?, expected.clone())),
            None => self.infer(expression),
        }
    }

    /// A type and its sort.
    pub fn ty(&mut self, expression: &Expression) -> Result<Typed> {
        if let Kind::Blank = *expression.kind {
            self.work_at(expression.span);
            let ty = self.unknown(None, Purpose::Inferred("this type".into()), expression.span);
            return Ok((ty.clone(), self.eventual_type(&ty)?));
        }
        let (ty, sort) = self.infer(expression)?;
        let exposed = self.expose(&sort)?;
        if matches!(exposed.node(), Node::Sort(_)) || self.is_blocked(&exposed)? {
            return Ok((ty, exposed));
        }
        let note = format!("its type should be a sort such as `Type`, but is `{}`", self.show(&sort));
        Err(self.error(expression.span, "this is not a type").note(note).into())
    }

    fn elaborate(&mut self, expression: &Expression, expected: Option<&Term>) -> Result<Typed> {
        let span = expression.span;
        self.step()?;
        let goal = |this: &mut Self| expected.cloned().unwrap_or_else(|| this.unknown_type(span));
        let checked = |this: &mut Self, build: &mut dyn FnMut(&mut Self, &Term) -> Result<Term>| {
            let goal = goal(this);
            Ok((build(this, &goal)?, goal))
        };
        let (term, ty) = match &*expression.kind {
            Kind::Sort(level) => match Universes::Stratified.axiom(*level) {
                Some(above) => (Term::sort(*level), Term::sort(above)),
                None => return Err(self.error(span, "this sort is too high").into()),
            },
            Kind::Pi(groups, body) => self.scoped(|this| this.function_type(span, groups, body))?,
            Kind::Sigma(groups, body) => self.scoped(|this| this.pair_type(span, groups, body))?,
            Kind::Assertion(value, ty) => {
                let (ty, _) = self.ty(ty)?;
                (self.check(value, &ty)?, ty)
            }
            Kind::Apply(head, arguments) => return self.application(span, head, arguments, expected),
            Kind::Name(_) | Kind::Reference(_) | Kind::Eliminator(_) => {
                return self.application(span, expression, &[], expected);
            }
            Kind::Function(groups, body) => return self.function(span, groups, None, body, expected),
            Kind::Let(bindings, body) => return self.scoped(|this| this.bindings(bindings, body, expected)),
            Kind::Pair(first, second) => return self.pair(span, first, second, expected),
            Kind::Blank => {
                let purpose = Purpose::Inferred("this `_`".into());
                return checked(self, &mut |this, goal| {
                    Ok(this.unknown(Some(goal.clone()), purpose.clone(), span))
                });
            }
            Kind::Hole(name) => {
                let purpose = Purpose::Hole(name.clone());
                return checked(self, &mut |this, goal| {
                    Ok(this.unknown(Some(goal.clone()), purpose.clone(), span))
                });
            }
            Kind::Number(number) => {
                return checked(self, &mut |this, goal| {
                    this.literal(span, Literal::Number(number.clone()), goal)
                });
            }
            Kind::Text(text) => {
                return checked(self, &mut |this, goal| {
                    this.literal(span, Literal::Text(text.clone()), goal)
                });
            }
            Kind::Case(subject, branches) => {
                return checked(self, &mut |this, goal| this.case(span, subject, branches, goal));
            }
            Kind::If(condition, consequence, alternative) => {
                return checked(self, &mut |this, goal| {
                    this.conditional(condition, [consequence, alternative], goal)
                });
            }
        };
        if let Some(expected) = expected {
            self.expect(span, expected, &ty)?;
        }
        Ok((term, ty))
    }

    /// The type that a group gives to one of its names. All of them are read before any name is bound.
    fn domains(&mut self, group: &Group) -> Result<Vec<(Word, Option<Typed>)>> {
        let ty = group.ty.as_ref().map(|ty| self.ty(ty)).transpose()?;
        let unnamed = group.names.is_empty().then(|| Word { text: "_".into(), span: group.span });
        Ok(group.names.iter().cloned().chain(unnamed).map(|name| (name, ty.clone())).collect())
    }

    fn inferred_domain(&mut self, name: &Word) -> Term {
        self.unknown(None, Purpose::Inferred(format!("the type of `{}`", name.text)), name.span)
    }

    /// Binds the names of the groups, and gives each with the sort of its type, if that was written.
    pub fn telescope(&mut self, groups: &[Group]) -> Result<Vec<(Local, Option<Term>)>> {
        let mut locals = Vec::new();
        for group in groups {
            for (name, typed) in self.domains(group)? {
                let (ty, sort) = typed.unzip();
                let ty = ty.unwrap_or_else(|| self.inferred_domain(&name));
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
        let locals = self.telescope(groups)?;
        let (mut ty, mut sort) = self.ty(body)?;
        self.work_at(span);
        for (local, _) in locals.iter().rev() {
            let sorts = vec![self.eventual_type(&local.ty)?, sort];
            let second = self.lambda(std::slice::from_ref(local), &ty);
            ty = self.instance(Generic::Sigma, sorts)?.apply([local.ty.clone(), second]);
            sort = self.eventual_type(&ty)?;
        }
        Ok((ty, sort))
    }

    /// The sorts of the parts of an exposed type of pairs.
    pub fn pair_sorts(ty: &Term) -> Option<(u32, u32)> {
        if let Builtin::Sigma(first, second) = Builtin::of(&ty.family()?.definition)? {
            Some((first, second))
        } else {
            None
        }
    }

    fn pair(
        &mut self,
        span: Span,
        first: &Expression,
        second: &Expression,
        expected: Option<&Term>,
    ) -> Result<Typed> {
        let exposed = expected.map(|expected| self.expose(expected)).transpose()?;
        let (ty, values) = if let Some(ty) = exposed.filter(|ty| Self::pair_sorts(ty).is_some())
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
        Ok((sole_constructor(&ty).apply(values), ty))
    }

    /// The sort of a type, which is needed now.
    pub fn known_level(&mut self, span: Span, ty: &Term) -> Result<u32> {
        if let Some(level) = self.level_of(ty)? {
            return Ok(level);
        }
        self.force()?;
        self.level_of(ty)?.ok_or_else(|| {
            self.error(span, "cannot infer the types here").note("give one, as in `(term : type)`").into()
        })
    }

    /// Binds the implicit variables that a type starts with. The source cannot mention them.
    pub fn bind_implicit(&mut self, locals: &mut Vec<Local>, ty: &mut Term) -> Result<()> {
        while let Node::Pi(binder) = self.expose(ty)?.node()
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
                let exposed = self.expose_function(name.span, ty)?;
                let Node::Pi(binder) = exposed.node() else {
                    let note = format!("the type expected here is `{}`", self.show(ty));
                    return Err(self.error(name.span, "this parameter is one too many").note(note).into());
                };
                if group.implicit && !binder.implicit {
                    return Err(self
                        .error(name.span, "this parameter is not implicit in the expected type")
                        .into());
                }
                if let Some((written, _)) = &written {
                    self.expect(group.ty.as_ref().map_or(name.span, |ty| ty.span), &binder.domain, written)?;
                }
                let domain = written.map_or_else(|| binder.domain.clone(), |(written, _)| written);
                let local =
                    self.declare(Variable { implicit: group.implicit, ..Variable::new(name.text, domain) });
                *ty = binder.body.instantiate(&[local.term()]);
                locals.push(local);
            }
        }
        Ok(())
    }

    /// Exposes a type that should be a function's. If it is unknown, it becomes a plain arrow.
    pub fn expose_function(&mut self, span: Span, ty: &Term) -> Result<Term> {
        let mut exposed = self.expose(ty)?;
        if self.is_blocked(&exposed)? {
            self.wake()?;
            exposed = self.expose(ty)?;
        }
        if exposed.is_flexible() {
            exposed = Term::arrow(self.unknown_type(span), self.unknown_type(span));
            self.expect(span, ty, &exposed)?;
        }
        Ok(exposed)
    }

    fn function(
        &mut self,
        span: Span,
        groups: &[Group],
        result: Option<&Expression>,
        body: &Expression,
        expected: Option<&Term>,
    ) -> Result<Typed> {
        if let Some(expected) = expected
            && !self.expose(expected)?.is_flexible()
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
        expected.map(|expected| self.expect(span, expected, &ty)).transpose()?;
        Ok((term, ty))
    }

    /// The kernel has no `let`. One becomes a λ applied to the value, which computes it once; but where
    /// types depend on what the value is, it is written in place of its name.
    fn bindings(
        &mut self,
        bindings: &[Binding],
        body: &Expression,
        expected: Option<&Term>,
    ) -> Result<Typed> {
        let mut locals = Vec::new();
        for Binding { name, parameters, ty, value } in bindings {
            let (value, ty) = self.function(name.span, parameters, ty.as_ref(), value, None)?;
            let variable = Variable { value: Some(value.clone()), ..Variable::new(name.text.clone(), ty) };
            locals.push((self.declare(variable), value));
        }
        let (mut term, mut ty) = self.typed(body, expected)?;
        self.wake()?;
        for (local, value) in locals.into_iter().rev() {
            let substitution = [(local.clone(), self.fill(&value))];
            term = self.fill(&term);
            // While something is unknown, typing may yet have to look at the value.
            let may_matter = self.pending.iter().any(|pending| pending.compares_under(&local));
            term = if may_matter || self.unfolded.contains(&local.address()) {
                term.substitute(&substitution)
            } else {
                self.lambda(&[local], &term).apply([value])
            };
            if expected.is_none() {
                ty = self.fill(&ty).substitute(&substitution);
            }
        }
        Ok((term, ty))
    }
}

/// The first constructor of an exposed type, applied to its parameters.
pub fn sole_constructor(ty: &Term) -> Term {
    let found = ty.family().and_then(|family| Some((family.constructors.first()?, family.parameters)));
    found.map_or_else(
        || ty.clone(),
        |(constructor, count)| {
            Term::constant(&constructor.definition).apply(ty.arguments().into_iter().take(count))
        },
    )
}
