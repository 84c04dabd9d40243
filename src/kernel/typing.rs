//! The typing rules. A term is evaluated only after it has been checked, and only if a type needs it.

use super::value::State;
use super::{Binder, List, Machine, Node, Stop, Term, Thunk, Value, literal};
use crate::base::stack::deep;

/// The variables in scope.
#[derive(Clone, Default)]
pub struct Context<'t> {
    pub values: List<'t>,
    pub types: List<'t>,
}

impl<'t> Context<'t> {
    pub fn depth(&self) -> u32 {
        self.values.len()
    }

    /// This context with one more variable, of type `ty`.
    pub fn bind(&self, ty: Thunk<'t>) -> Self {
        Self {
            values: self.values.clone().push(Thunk::variable(self.depth())),
            types: self.types.clone().push(ty),
        }
    }
}

/// Why a term has no type, and where.
pub struct Rejection<'t> {
    pub reason: Box<Reason<'t>>,
    /// The way from the part at fault out to the whole term.
    pub path: Vec<Step>,
}

pub enum Reason<'t> {
    Mismatch {
        expected: Thunk<'t>,
        found: Thunk<'t>,
        /// Whether two sorts differed, without which the hierarchy cannot be to blame.
        of_sorts: bool,
    },
    /// The part is applied to an argument, but has this type.
    NotAFunction(Thunk<'t>),
    /// The part stands for a type, but has this type, which is no sort.
    NotAType(Thunk<'t>),
    /// This sort is the top of the hierarchy.
    UntypedSort(u32),
    Unbound,
    /// The part is a definition that was checked under another hierarchy.
    OtherUniverses,
    Stopped(Stop),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Domain,
    Body,
    Function,
    /// An argument, or the value of a `let`.
    Argument,
}

impl<'t> From<Reason<'t>> for Rejection<'t> {
    fn from(reason: Reason<'t>) -> Self {
        Self { reason: Box::new(reason), path: Vec::new() }
    }
}

impl From<Stop> for Rejection<'_> {
    fn from(stop: Stop) -> Self {
        Reason::Stopped(stop).into()
    }
}

type Judgement<'t, T> = Result<T, Rejection<'t>>;

fn within<'t, T>(step: Step, rule: impl FnOnce() -> Judgement<'t, T>) -> Judgement<'t, T> {
    deep(rule).map_err(|mut rejection| {
        rejection.path.push(step);
        rejection
    })
}

/// Whether a term is being checked, or has been and only its type is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trust {
    Nothing,
    WellTyped,
}

impl<'t> Machine<'t> {
    /// Checks a term and gives its type.
    pub fn infer(&mut self, context: &Context<'t>, term: &'t Term) -> Judgement<'t, Thunk<'t>> {
        self.infer_with(Trust::Nothing, context, term)
    }

    /// The type of a term that is known to have one. It does not look into arguments.
    pub fn type_of(&mut self, context: &Context<'t>, term: &'t Term) -> Judgement<'t, Thunk<'t>> {
        self.infer_with(Trust::WellTyped, context, term)
    }

    /// Checks that a term is a type, and gives the level of its sort.
    pub(super) fn check_type(&mut self, context: &Context<'t>, term: &'t Term) -> Judgement<'t, u32> {
        self.infer_sort(Trust::Nothing, context, term)
    }

    /// The level of the sort of a type that is known to be one.
    pub fn sort_of(&mut self, context: &Context<'t>, ty: &'t Term) -> Judgement<'t, u32> {
        self.infer_sort(Trust::WellTyped, context, ty)
    }

    /// Checks a term against a type that is known to be one.
    pub fn check(&mut self, context: &Context<'t>, term: &'t Term, expected: Thunk<'t>) -> Judgement<'t, ()> {
        if let Node::Let(binder, value) = term.node() {
            let inner = self.check_binding(Trust::Nothing, context, binder, value)?;
            return within(Step::Body, || self.check(&inner, &binder.body, expected));
        }
        // Going under a λ saves building its type, and places an error more exactly.
        if let Node::Lambda(lambda) = term.node()
            && let Value::Pi(pi, scope) = self.whnf(expected.clone())?
        {
            let domain = self.domain(Trust::Nothing, context, lambda)?;
            let wanted = self.delay(&pi.domain, &scope);
            if self.convertible(context.depth(), wanted, domain.clone())? {
                let codomain = self.delay(&pi.body, &scope.push(Thunk::variable(context.depth())));
                return within(Step::Body, || self.check(&context.bind(domain), &lambda.body, codomain));
            }
        }
        let found = self.infer(context, term)?;
        self.verdicts.sorts_differed = false;
        if self.convertible(context.depth(), expected.clone(), found.clone())? {
            return Ok(());
        }
        Err(Reason::Mismatch { expected, found, of_sorts: self.verdicts.sorts_differed }.into())
    }

    /// The context of the body of a `let`, which is not checked.
    pub fn bind_value(&mut self, context: &Context<'t>, binder: &'t Binder, value: &'t Term) -> Context<'t> {
        Context {
            values: context.values.clone().push(self.delay_named(binder, value, context.values.clone())),
            types: context.types.clone().push(self.delay(&binder.domain, &context.values)),
        }
    }

    /// What is left of a function type once the function has these arguments, which are not checked.
    pub fn instantiate(
        &mut self,
        mut ty: Thunk<'t>,
        arguments: impl IntoIterator<Item = Thunk<'t>>,
    ) -> Judgement<'t, Thunk<'t>> {
        for argument in arguments {
            let Value::Pi(pi, scope) = self.whnf(ty.clone())? else {
                return Err(Reason::NotAFunction(ty).into());
            };
            ty = self.delay(&pi.body, &scope.push(argument));
        }
        Ok(ty)
    }

    fn infer_with(
        &mut self,
        trust: Trust,
        context: &Context<'t>,
        term: &'t Term,
    ) -> Judgement<'t, Thunk<'t>> {
        self.meter.spend(1)?;
        let closed = List::default();
        match term.node() {
            Node::Sort(level) => Ok(Value::Sort(self.sort_above(*level)?).into()),
            Node::Variable(index) => Ok(context.types.get(*index).ok_or(Reason::Unbound)?.clone()),
            Node::Reference(definition) if definition.universes != self.universes => {
                Err(Reason::OtherUniverses.into())
            }
            Node::Reference(definition) => Ok(self.delay(definition.ty(), &closed)),
            Node::Number(_) => Ok(self.delay(&literal::NUMBER, &closed)),
            Node::Text(_) => Ok(self.delay(&literal::TEXT, &closed)),
            Node::Pi(pi) => {
                let from = within(Step::Domain, || self.infer_sort(trust, context, &pi.domain))?;
                let inner = context.bind(self.delay(&pi.domain, &context.values));
                let to = within(Step::Body, || self.infer_sort(trust, &inner, &pi.body))?;
                Ok(Value::Sort(self.universes.rule(from, to)).into())
            }
            Node::Lambda(lambda) => {
                let inner = context.bind(self.domain(trust, context, lambda)?);
                let codomain = within(Step::Body, || {
                    let ty = self.infer_with(trust, &inner, &lambda.body)?;
                    let ty = self.type_as_term(&inner, ty)?;
                    // Every pair of sorts has a rule, so the product is well formed if this has a sort.
                    if let Node::Sort(level) = ty.node() {
                        self.sort_above(*level)?;
                    }
                    Ok(ty)
                })?;
                let pi = self.hold(Term::pi(lambda.name.clone(), lambda.domain.clone(), codomain));
                Ok(self.delay(pi, &context.values))
            }
            Node::Apply(function, argument) => {
                let (pi, scope) = within(Step::Function, || {
                    let ty = self.infer_with(trust, context, function)?;
                    match self.whnf(ty.clone())? {
                        Value::Pi(pi, scope) => Ok((pi, scope)),
                        _ => Err(Reason::NotAFunction(ty).into()),
                    }
                })?;
                if trust == Trust::Nothing {
                    let domain = self.delay(&pi.domain, &scope);
                    within(Step::Argument, || self.check(context, argument, domain))?;
                }
                let argument = self.delay(argument, &context.values);
                Ok(self.delay(&pi.body, &scope.push(argument)))
            }
            Node::Let(binder, value) => self.infer_let(trust, context, binder, value),
        }
    }

    /// The type of the body is that of the whole, since the variable carries its value with it.
    fn infer_let(
        &mut self,
        trust: Trust,
        context: &Context<'t>,
        binder: &'t Binder,
        value: &'t Term,
    ) -> Judgement<'t, Thunk<'t>> {
        let inner = self.check_binding(trust, context, binder, value)?;
        let ty = within(Step::Body, || self.infer_with(trust, &inner, &binder.body))?;
        // A type that is still a term stays one, so that λs and `let`s in turn take linear time.
        Ok(match self.unevaluated(&ty).filter(|(_, scope)| scope.is(&inner.values)) {
            Some((ty, _)) => {
                let ty = Term::binding(binder.name.clone(), binder.domain.clone(), value.clone(), ty.clone());
                self.delay(self.hold(ty), &context.values)
            }
            None => ty,
        })
    }

    fn check_binding(
        &mut self,
        trust: Trust,
        context: &Context<'t>,
        binder: &'t Binder,
        value: &'t Term,
    ) -> Judgement<'t, Context<'t>> {
        if trust == Trust::Nothing {
            let ty = self.domain(trust, context, binder)?;
            within(Step::Argument, || self.check(context, value, ty))?;
        }
        Ok(self.bind_value(context, binder, value))
    }

    fn infer_sort(&mut self, trust: Trust, context: &Context<'t>, term: &'t Term) -> Judgement<'t, u32> {
        let ty = self.infer_with(trust, context, term)?;
        match self.whnf(ty.clone())? {
            Value::Sort(level) => Ok(level),
            _ => Err(Reason::NotAType(ty).into()),
        }
    }

    fn domain(
        &mut self,
        trust: Trust,
        context: &Context<'t>,
        lambda: &'t Binder,
    ) -> Judgement<'t, Thunk<'t>> {
        if trust == Trust::Nothing {
            within(Step::Domain, || self.infer_sort(trust, context, &lambda.domain))?;
        }
        Ok(self.delay(&lambda.domain, &context.values))
    }

    fn sort_above(&self, level: u32) -> Judgement<'t, u32> {
        Ok(self.universes.axiom(level).ok_or(Reason::UntypedSort(level))?)
    }

    /// A type as a term. One that is still a term of this context is used as it is, so the type of a
    /// nest of λs is built in linear time.
    pub(super) fn type_as_term(&mut self, context: &Context<'t>, ty: Thunk<'t>) -> Result<Term, Stop> {
        if let Some((term, scope)) = self.unevaluated(&ty)
            && (scope.is_empty() || scope.is(&context.values))
        {
            return Ok(term.clone());
        }
        self.quote_folded(context, ty)
    }

    fn unevaluated(&self, ty: &Thunk<'t>) -> Option<(&'t Term, List<'t>)> {
        match &*ty.0.borrow() {
            State::Delayed(term, scope) if self.shortcuts.type_reuse.is_on() => Some((term, scope.clone())),
            _ => None,
        }
    }
}
