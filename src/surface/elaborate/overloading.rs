//! Types choose among the meanings of a name or an operator: first the expected type, and then those of
//! the arguments, which are inferred ahead of their turn.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Elaborator;
use super::expression::Typed;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::Definition;
use crate::surface::context::{Known, Result};
use crate::surface::resolve::{is_in_brackets, is_operator, rank};
use crate::surface::syntax::tree::{Argument, Expression, Kind};
use crate::surface::term::{Builtin, Node, Term};

type Candidates = Vec<Arc<Definition>>;

/// The expressions that were inferred ahead of their turn, or that could not be, by their addresses.
#[derive(Default)]
pub struct Peeked {
    results: FxHashMap<usize, Option<Typed>>,
    order: Vec<usize>,
}

impl Peeked {
    pub fn insert(&mut self, expression: &Expression, result: Option<Typed>) {
        self.order.push(address(expression));
        self.results.insert(address(expression), result);
    }

    pub fn has(&self, expression: &Expression) -> bool {
        matches!(self.results.get(&address(expression)), Some(Some(_)))
    }

    pub fn take(&mut self, expression: &Expression) -> Option<Typed> {
        self.results.remove(&address(expression))?
    }

    pub fn mark(&self) -> usize {
        self.order.len()
    }

    /// A branch is checked at each leaf that it reaches, so nothing may be left for the next.
    pub fn forget_since(&mut self, mark: usize) {
        self.order.drain(mark..).for_each(|address| _ = self.results.remove(&address));
    }
}

fn address(expression: &Expression) -> usize {
    std::ptr::from_ref(expression).addr()
}

/// The name at the head of an expression, and its arguments.
fn call(expression: &Expression) -> Option<(&str, &[Argument])> {
    match &*expression.kind {
        Kind::Name(name) => Some((name, &[])),
        Kind::Apply(head, arguments) => {
            call(head).filter(|(_, inner)| inner.is_empty()).map(|(name, _)| (name, &arguments[..]))
        }
        Kind::Product(inner, _) => call(inner),
        _ => None,
    }
}

impl Elaborator<'_> {
    pub(super) fn is_overloaded(&self, expression: &Expression) -> bool {
        call(expression).is_some_and(|(name, _)| {
            self.slots.named(name).is_none() && self.names.candidates(name).len() > 1
        })
    }

    /// Whether it applies an operator or is a list, which may fit several types. `A * B` does not count.
    pub(super) fn has_operator(&self, expression: &Expression) -> bool {
        call(expression)
            .is_some_and(|(name, _)| is_operator(name) && (name != "*" || self.is_overloaded(expression)))
    }

    pub(super) fn choose(
        &mut self,
        (span, name): (Span, &str),
        arguments: &[Argument],
        expected: Option<&Term>,
    ) -> Result<Arc<Definition>> {
        let fitting = self.fitting((span, name), arguments, expected)?;
        let mut best = if fitting.is_empty() { self.names.candidates(name) } else { fitting.clone() };
        if is_operator(name) && best.len() > 1 && best.iter().any(|found| !self.gives_proposition(found)) {
            best.retain(|found| !self.gives_proposition(found));
        }
        if best.len() > 1 && best.iter().any(|found| self.suits_calls(found, arguments)) {
            best.retain(|found| self.suits_calls(found, arguments));
        }
        if best.len() > 1 {
            let lowest = best.iter().map(|found| rank(found)).min();
            best.retain(|found| Some(rank(found)) == lowest);
        }
        match &best[..] {
            _ if fitting.is_empty() && (is_operator(name) || best.len() > 1) => {
                Err(self.none_fits((span, name), arguments, expected))
            }
            [first, others @ ..] if others.is_empty() || is_operator(name) => Ok(first.clone()),
            _ => {
                let choices: Vec<_> = best.iter().map(|found| format!("`{}`", found.name())).collect();
                let problem = self.error(Code::Ambiguous, span, format!("`{name}` is ambiguous"));
                let problem = problem.note(format!("write {}", choices.join(" or ")));
                Err(match expected.filter(|_| self.names.constructor(name).is_some()) {
                    Some(expected) => self.blamed(problem, expected),
                    None => problem.into(),
                })
            }
        }
    }

    /// False, if an argument is an overloaded call of which no meaning gives the data type that is wanted. In
    /// `member k (insert k set)`, the `insert` of maps gives a function and that of sets a set, so no map is there.
    fn suits_calls(&mut self, candidate: &Arc<Definition>, arguments: &[Argument]) -> bool {
        let are_plain = |all: &[Argument]| all.iter().all(|it| !it.implicit && it.name.is_none());
        let mut calls = arguments.iter().enumerate().filter(|_| are_plain(arguments));
        calls.all(|(position, Argument { value, .. })| {
            let inner = call(value).filter(|(_, given)| self.is_overloaded(value) && are_plain(given));
            let wanted = self.type_after(candidate, position);
            let wanted =
                wanted.as_ref().and_then(|ty| ty.binders().0.first().and_then(|it| it.domain.family()));
            let Some(((name, given), wanted)) = inner.zip(wanted).filter(|((name, _), _)| !is_operator(name))
            else {
                return true;
            };
            self.names.candidates(name).iter().any(|meaning| {
                self.type_after(meaning, given.len()).is_none_or(|ty| {
                    !matches!(ty.node(), Node::Pi(_))
                        && ty.family().is_none_or(|own| Arc::ptr_eq(own, wanted))
                })
            })
        })
    }

    /// The type that is left after so many explicit arguments, with loose variables for those.
    fn type_after(&mut self, definition: &Arc<Definition>, mut count: usize) -> Option<Term> {
        let mut ty = self.global(definition).ty.clone();
        while let Node::Pi(binder) = ty.clone().node()
            && (binder.implicit || count > 0)
        {
            (ty, count) = (binder.body.clone(), count - usize::from(!binder.implicit));
        }
        (count == 0).then_some(ty)
    }

    /// The candidates that the types allow. Only as many arguments are looked at as it takes to leave one.
    fn fitting(
        &mut self,
        (span, name): (Span, &str),
        arguments: &[Argument],
        expected: Option<&Term>,
    ) -> Result<Candidates> {
        let mut known: Vec<_> = arguments
            .iter()
            .map(|Argument { implicit, name, .. }| Known {
                implicit: *implicit,
                name: name.as_ref().map(|name| &*name.text),
                ty: None,
            })
            .collect();
        let mut candidates = self.allowed(span, self.names.candidates(name), &known, expected)?;
        // A `case` is better checked against a type, so it is inferred only if nothing else tells.
        let mut order: Vec<_> = (0..arguments.len()).collect();
        order.sort_by_key(|position| {
            matches!(*arguments[*position].value.kind, Kind::Case(..) | Kind::If(..) | Kind::Let(..))
        });
        for position in order {
            if candidates.len() > 1
                && let Some(ty) = self.peek(&arguments[position].value)?
            {
                known[position].ty = Some(ty);
                candidates = self.allowed(span, candidates, &known, expected)?;
            }
        }
        Ok(candidates)
    }

    fn allowed(
        &mut self,
        span: Span,
        candidates: Candidates,
        known: &[Known<'_>],
        expected: Option<&Term>,
    ) -> Result<Candidates> {
        let mut allowed = Vec::new();
        for candidate in candidates {
            let ty = self.global(&candidate).ty.clone();
            // `a == b` leaves out the type.
            let ty = if is_equality(&candidate) { ty.with_implicit(&|position| position == 0) } else { ty };
            if self.may_take(span, &ty, known, expected)? {
                allowed.push(candidate);
            }
        }
        Ok(allowed)
    }

    /// The type that an expression has wherever it stands; `1 + 2` has none. The term is kept for the
    /// expression's turn, and so is a failure, or nested operators would take exponential time.
    pub(super) fn peek(&mut self, expression: &Expression) -> Result<Option<Term>> {
        if let Some(known) = self.peeked.results.get(&address(expression)) {
            return Ok(known.as_ref().map(|(_, ty)| ty.clone()));
        }
        if matches!(
            *expression.kind,
            Kind::Number(_)
                | Kind::Text(_)
                | Kind::Blank
                | Kind::Hole(_)
                | Kind::Function(..)
                | Kind::Pair(..)
                | Kind::By(..)
        ) || matches!(&*expression.kind, Kind::Name(name) if self.is_built_in(name))
        {
            return Ok(None);
        }
        let (before, calls, occurrences) = (self.snapshot(), self.calls(), self.findings.occurrences.len());
        let peeked = self.peeked.mark();
        let is_undecided = match call(expression).filter(|_| self.is_overloaded(expression)) {
            Some((name, arguments)) => {
                deep(|| self.fitting((expression.span, name), arguments, None))?.len() > 1
                    && !self.is_type_product(expression, None)?
            }
            None => false,
        };
        let typed = if is_undecided { None } else { Some(self.infer(expression)?) };
        let ty = typed.as_ref().map(|(_, ty)| self.whnf(ty)).transpose()?;
        let typed = typed.filter(|_| {
            !self.has_failed_since(&before) && ty.is_some_and(|ty| !ty.is_flexible() && !ty.is_error())
        });
        if typed.is_none() {
            self.go_back(before);
            self.forget_calls(calls);
            self.findings.occurrences.truncate(occurrences);
            self.peeked.forget_since(peeked);
        }
        self.peeked.insert(expression, typed.clone());
        Ok(typed.map(|(_, ty)| ty))
    }

    /// Whether `a * b` is a type of pairs. It is, unless something in or around it is a value.
    pub(super) fn is_type_product(&mut self, product: &Expression, expected: Option<&Term>) -> Result<bool> {
        let is_sort = |ty: &Term| matches!(ty.node(), Node::Sort(_));
        if !matches!(*product.kind, Kind::Product(..)) {
            return Ok(false);
        }
        if let Some(expected) = expected.map(|ty| self.whnf(ty)).transpose()?
            && !expected.is_error()
            && !self.is_blocked(&expected)?
        {
            return Ok(is_sort(&expected));
        }
        for factor in product.factors() {
            if matches!(*factor.kind, Kind::Number(_)) {
                return Ok(false);
            }
            if let Some(ty) = self.peek(factor)? {
                return Ok(is_sort(&self.whnf(&ty)?));
            }
            if call(factor).is_some_and(|(name, _)| is_operator(name) && name != "*") {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether an expression ends in an operator that may make a proposition, as `let k = 2 in k <= n` does.
    pub(super) fn may_be_proposition(&mut self, expression: &Expression) -> bool {
        deep(|| match &*expression.kind {
            Kind::Let(_, body) | Kind::Have(_, body) => self.may_be_proposition(body),
            Kind::If(_, first, second) => self.may_be_proposition(first) || self.may_be_proposition(second),
            Kind::Case(_, branches, _) => branches.iter().any(|branch| self.may_be_proposition(&branch.body)),
            Kind::Apply(..) => call(expression).is_some_and(|(name, _)| {
                is_operator(name)
                    && self.names.candidates(name).iter().any(|found| self.gives_proposition(found))
            }),
            _ => false,
        })
    }

    fn gives_proposition(&mut self, definition: &Arc<Definition>) -> bool {
        matches!(self.global(definition).ty.binders().1.node(), Node::Sort(0))
    }

    fn none_fits(
        &mut self,
        (span, name): (Span, &str),
        arguments: &[Argument],
        expected: Option<&Term>,
    ) -> Box<Diagnostic> {
        let what =
            if is_in_brackets(span) { "a list".into() } else { format!("`{}`", name.trim_end_matches('_')) };
        let mut problem = self.error(Code::TypeMismatch, span, format!("no meaning of {what} fits here"));
        let types: Vec<_> =
            arguments.iter().map(|argument| self.peek(&argument.value).ok().flatten()).collect();
        if types.iter().any(Option::is_some) {
            let shown: Vec<_> = types
                .iter()
                .map(|ty| ty.as_ref().map_or("`_`".into(), |ty| format!("`{}`", self.show(ty))))
                .collect();
            problem = problem.note(format!("it is given {}", shown.join(" and ")));
        }
        if let Some(expected) = expected.filter(|expected| !self.instantiate(expected).is_flexible()) {
            problem = problem.note(format!("it should give `{}`", self.show(expected)));
        }
        let mut meanings = Vec::new();
        for found in self.names.candidates(name) {
            let ty = self.global(&found).ty.clone();
            meanings.push(format!(
                "{} : {}",
                if is_equality(&found) { "Id" } else { found.name() },
                self.show(&ty)
            ));
        }
        let known: Vec<_> = types.into_iter().flatten().collect();
        let hint = if let [first, second] = &known[..] { self.conversion_hint(first, second) } else { None };
        let own = (name == "==" || name == "!=").then(|| {
            format!("at another type, use `case`, or declare `infix 4 {name} := f` for a test of your own")
        });
        hint.or(own)
            .into_iter()
            .fold(problem.note(format!("it may mean:\n{}", meanings.join("\n"))), Diagnostic::note)
            .into()
    }
}

pub(super) fn is_equality(definition: &Arc<Definition>) -> bool {
    matches!(Builtin::of(definition), Some(Builtin::Id(_)))
}
