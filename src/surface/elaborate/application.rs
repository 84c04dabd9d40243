//! Applications. Implicit arguments are put in, the result is matched with the expected type, and the
//! arguments are then checked in the order in which their types become known.

use super::Elaborator;
use super::expression::Typed;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::core::nearest;
use crate::kernel::Role;
use crate::surface::context::{Note, Result, Source};
use crate::surface::resolve::{NIL, is_in_brackets, is_operator};
use crate::surface::syntax::tree::{Argument, Expression, Kind, Word};
use crate::surface::term::{Binder, Local, Node, Term};

/// After this many literals of a list have waited for their type, they get the usual one. Each is looked at
/// again for each later element, which would take quadratic time.
const UNTYPED_ELEMENTS: usize = 200;

/// An argument that is not checked yet.
struct Waiting<'e> {
    position: usize,
    expression: &'e Expression,
    ty: Term,
}

/// The arguments that are written, and the record whose fields stand in for any others.
pub struct Arguments<'e> {
    pub written: &'e [Argument],
    pub base: Option<Typed>,
}

/// An application, as far as its arguments have been taken.
struct Spine<'e> {
    ty: Term,
    values: Vec<Term>,
    waiting: Vec<Waiting<'e>>,
    /// What is left of the arguments without a name, the next one last, and of those with one.
    rest: Vec<&'e Argument>,
    named: Vec<(&'e Word, &'e Argument)>,
    base: Option<Typed>,
    /// The parameters that named arguments have passed over. The result is a function of them.
    skipped: Vec<Local>,
}

impl Elaborator<'_> {
    pub fn application(
        &mut self,
        span: Span,
        head: &Expression,
        arguments: &[Argument],
        expected: Option<&Term>,
    ) -> Result<Typed> {
        if self.notes.is_some() && matches!(*head.kind, Kind::Hole(_)) {
            let explicit = arguments.iter().filter(|argument| !argument.implicit);
            let given = explicit.map(|argument| self.peek(&argument.value)).collect::<Result<_>>()?;
            let goal = expected.cloned().unwrap_or_else(|| self.type_metavariable(span));
            self.note_goal([head.span, span], &goal, Some(given));
        }
        let outcome = self.head(head, arguments, expected);
        let function = self.recover_typed(outcome)?;
        self.note(|_| Note::Typed(head.span, function.1.clone()));
        let typed =
            self.apply(span, (head.span, function), Arguments { written: arguments, base: None }, expected)?;
        if is_in_brackets(head.span) && self.postponed_count() > UNTYPED_ELEMENTS {
            self.solve_by_guessing()?;
        }
        Ok(typed)
    }

    pub(super) fn apply(
        &mut self,
        span: Span,
        (head, (function, ty)): (Span, Typed),
        Arguments { written, base }: Arguments<'_>,
        expected: Option<&Term>,
    ) -> Result<Typed> {
        let rest = written.iter().rev().filter(|argument| argument.name.is_none()).collect();
        let named: Vec<_> =
            written.iter().filter_map(|argument| Some((argument.name.as_ref()?, argument))).collect();
        named.iter().for_each(|(name, _)| self.mention_field(&function, name));
        let (values, waiting, skipped) = Default::default();
        let mut spine = Spine { ty, values, waiting, rest, named, base, skipped };
        let outcome = self
            .take_arguments(head, &mut spine)
            .and_then(|()| self.require_all(span, &function, &spine, written, expected));
        let is_whole = self.recover(outcome)?.is_some() && spine.rest.is_empty();
        let Spine { ty, mut values, mut waiting, rest, named, skipped, .. } = spine;
        if !is_whole || ty.is_error() {
            self.check_waiting(&mut waiting, &mut values)?;
            let mut left = rest.into_iter().rev().chain(named.into_iter().map(|(_, argument)| argument));
            left.try_for_each(|argument| self.check(&argument.value, &Term::error()).map(drop))?;
            return Ok((Term::error(), Term::error()));
        }

        let mut unmatched = match expected {
            Some(expected)
                if waiting.is_empty() || !skipped.is_empty() || !self.anticipate(span, expected, &ty)? =>
            {
                Some(expected)
            }
            _ => None,
        };
        // Automation comes last, when even the expected type has told what it is to prove.
        let mut proofs: Vec<_> =
            waiting.extract_if(.., |next| matches!(*next.expression.kind, Kind::By(..))).collect();
        self.check_waiting(&mut waiting, &mut values)?;
        if !proofs.is_empty() {
            unmatched
                .take_if(|_| skipped.is_empty())
                .map(|expected| self.expect(span, expected, &ty))
                .transpose()?;
            self.check_waiting(&mut proofs, &mut values)?;
        }
        let call = self.call(span, &function, values)?;
        let (term, ty) = match &skipped[..] {
            [] => (call, ty),
            skipped => (self.lambda(skipped, &call), self.pi(skipped, &ty)),
        };
        unmatched.map(|expected| self.expect(span, expected, &ty)).transpose()?;
        Ok((term, ty))
    }

    /// Finds a place for each argument, and a metavariable for each implicit one that is left out.
    fn take_arguments(&mut self, head: Span, spine: &mut Spine<'_>) -> Result<()> {
        loop {
            let mut reduced = self.whnf(&spine.ty)?;
            if let Some(next) =
                spine.rest.last().filter(|_| !matches!(reduced.node(), Node::Pi(_)) && !reduced.is_error())
            {
                self.check_waiting(&mut spine.waiting, &mut spine.values)?;
                reduced = self.function_whnf(next.value.span, &spine.ty)?;
            }
            let Node::Pi(binder) = reduced.node() else {
                let Some(extra) = spine.rest.last().filter(|_| !reduced.is_error()) else { return Ok(()) };
                let problem = self.error(Code::Arity, extra.value.span, "this argument is one too many");
                return Err(self.about_type(problem, &spine.ty, |ty| {
                    format!("what it is given to has the type `{ty}`, and is no function")
                }));
            };
            let Some(value) = self.take_argument(head, binder, spine)? else { return Ok(()) };
            spine.ty = binder.body.instantiate(std::slice::from_ref(&value));
            spine.values.push(value);
        }
    }

    /// The argument for a parameter, or what holds its place until it is checked.
    fn take_argument(&mut self, head: Span, binder: &Binder, spine: &mut Spine<'_>) -> Result<Option<Term>> {
        let ty = &binder.domain;
        let by_name = spine
            .named
            .iter()
            .position(|(name, _)| name.text == binder.name)
            .map(|at| spine.named.remove(at).1);
        let Some(argument) = by_name.or_else(|| spine.rest.pop_if(|next| next.implicit || !binder.implicit))
        else {
            return self.left_out(head, binder, spine);
        };
        let expression = &argument.value;
        if argument.implicit && !binder.implicit && !binder.body.is_error() {
            return Err(self
                .error(Code::Arity, expression.span, "there is no implicit argument here")
                .into());
        }
        if matches!(*expression.kind, Kind::Blank) || self.peeked.has(expression) {
            return self.check(expression, ty).map(Some);
        }
        spine.waiting.push(Waiting { position: spine.values.len(), expression, ty: ty.clone() });
        let is_mentioned = binder.body.loose() > 0;
        Ok(Some(if is_mentioned {
            self.metavariable(Some(ty.clone()), Source::Reserved, expression.span)
        } else {
            ty.clone()
        }))
    }

    /// What stands for an argument that is not written. None, if the application ends before it.
    fn left_out(&mut self, head: Span, binder: &Binder, spine: &mut Spine<'_>) -> Result<Option<Term>> {
        if let Some(base) = &spine.base
            && let Some(kept) = self.field_of(base, &binder.name)?
        {
            let ty = self.eventual_type(&kept)?;
            let note = |problem: Box<Diagnostic>| {
                problem
                    .note(format!("the field `{}` depends on one that changes, so give it too", binder.name))
            };
            return self
                .check_waiting(&mut spine.waiting, &mut spine.values)
                .and_then(|()| self.expect(head, &binder.domain, &ty).map_err(|problem| note(problem).into()))
                .map(|()| Some(kept));
        }
        if binder.implicit {
            let what = format!("the implicit argument `{}`", binder.name);
            let value = self.metavariable(Some(binder.domain.clone()), Source::Inferred(what), head);
            self.note(|_| Note::Inferred(head, Some(binder.name.clone()), value.clone()));
            return Ok(Some(value));
        }
        if spine.named.is_empty() {
            return Ok(None);
        }
        spine.skipped.push(self.bind_hidden(&binder.name, binder.domain.clone()));
        Ok(spine.skipped.last().map(Local::term))
    }

    /// Each name must be that of a parameter. Where arguments are named, one may be left out only to make a function.
    fn require_all(
        &mut self,
        span: Span,
        function: &Term,
        spine: &Spine<'_>,
        written: &[Argument],
        expected: Option<&Term>,
    ) -> Result<()> {
        if written.iter().all(|argument| argument.name.is_none()) || spine.ty.is_error() {
            return Ok(());
        }
        if let Some((Word { text, span }, _)) = spine.named.first() {
            let ty = self.eventual_type(function)?;
            let parameters: Vec<_> =
                ty.binders().0.iter().map(|binder| &*binder.name).filter(|name| *name != "_").collect();
            let what = if function
                .definition()
                .is_some_and(|found| matches!(found.role(), Some(Role::Constructor(..))))
            {
                "field"
            } else {
                "argument"
            };
            let problem = match parameters.contains(&&**text) {
                true => self.error(Code::Arity, *span, format!("`{text}` is given twice")),
                false => self.error(Code::Arity, *span, format!("there is no {what} `{text}`")),
            };
            let near = nearest(text, parameters).filter(|near| *near != &**text);
            return Err(near
                .iter()
                .fold(problem, |problem, near| problem.note(format!("did you mean `{near}`?")))
                .into());
        }
        let rest = self.whnf(&spine.ty)?;
        let missing = spine.skipped.first().map(|local| &local.name).or(rest
            .binders()
            .0
            .first()
            .map(|binder| &binder.name));
        match (missing, expected.map(|expected| self.whnf(expected)).transpose()?) {
            (Some(missing), Some(expected)) if expected.family().is_some() => {
                Err(self.error(Code::Arity, span, format!("`{missing}` is not given")).into())
            }
            _ => Ok(()),
        }
    }

    fn check_waiting(&mut self, waiting: &mut Vec<Waiting<'_>>, values: &mut [Term]) -> Result<()> {
        while !waiting.is_empty() {
            self.solve_constraints()?;
            let mut next = 0;
            while next < waiting.len() && !self.is_ready(&waiting[next])? {
                next += 1;
            }
            // In `1 + 2 == x + 1` it is the right side that tells the type.
            let count = waiting.len();
            while (count..2 * count).contains(&next)
                && count > 1
                && !self.tells_its_type(waiting[next - count].expression)?
            {
                next += 1;
            }
            let Waiting { position, expression, ty } = waiting.remove(next % count);
            let value = self.check(expression, &ty)?;
            if !values[position].is(&ty) {
                self.assign_reserved(&values[position], &value)?;
            }
            values[position] = value;
        }
        self.solve_constraints()
    }

    fn tells_its_type(&mut self, expression: &Expression) -> Result<bool> {
        Ok(self.has_operator(expression) && self.peek(expression)?.is_some())
    }

    /// Whether enough is known of an argument's type for it to be checked well.
    fn is_ready(&mut self, Waiting { expression, ty, .. }: &Waiting<'_>) -> Result<bool> {
        let ty = self.whnf_core(ty)?;
        Ok(match &*expression.kind {
            Kind::Function(groups, _) => {
                let ty = self.instantiate(&ty);
                let is_known = !ty.is_flexible()
                    && ty.binders().0.iter().all(|binder| !binder.domain.has_metavariables());
                is_known || groups.iter().all(|group| group.ty.is_some())
            }
            Kind::Case(..) | Kind::If(..) | Kind::By(..) | Kind::Rewrite(..) | Kind::Have(..) => {
                !self.instantiate(&ty).has_metavariables()
            }
            Kind::Name(name) if self.is_built_in(name) => !self.instantiate(&ty).has_metavariables(),
            Kind::Pair(..) | Kind::Record(None, _) | Kind::Number(_) | Kind::Text(_) => !ty.is_flexible(),
            Kind::Name(name) if is_operator(name) && name.as_ref() != NIL => {
                !self.instantiate(&ty).has_metavariables()
            }
            Kind::Name(_) if self.is_overloaded(expression) => !ty.is_flexible(),
            _ if ty.is_flexible() && self.has_operator(expression) => false,
            _ => !ty.is_flexible() || ty.head().is(&ty),
        })
    }
}
