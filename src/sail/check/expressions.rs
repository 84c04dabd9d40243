//! Synthesis and checking of expressions and blocks.

use super::{Callable, Checker, Expect, Local, TypeVariable, Typed};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::sail::core::{Layout, Primitive, Statement, Value};
use crate::sail::logic::{Formula, Number, Printer};
use crate::sail::subtyping::{equal, inclusion, same_base};
use crate::sail::syntax::tree::{self, Expression, Form, Kind, Literal};
use crate::sail::types::{Argument, Type};

/// A larger number or formula gets a symbol, or a chain of `let`s could double it at each step.
const LARGEST_TERM: usize = 48;

pub fn literal_type(literal: &Literal) -> Type {
    match literal {
        Literal::Unit => Type::Unit,
        Literal::Bool(truth) => Type::Bool(Formula::Constant(*truth)),
        Literal::Integer(value) => Type::Int(Number::constant(value.clone())),
        Literal::Bits(_, width) => Type::Bits(Number::constant(*width)),
        Literal::String(_) => Type::String,
    }
}

impl Checker<'_> {
    pub(super) fn check(&mut self, expression: &Expression, ty: &Type) -> Result<Typed> {
        self.expression(expression, Expect::Check(ty))
    }

    pub(super) fn condition(&mut self, expression: &Expression) -> Result<(Value, Formula)> {
        match self.expression(expression, Expect::Nothing)? {
            Typed { value, ty: Type::Bool(truth) } => Ok((value, truth)),
            Typed { value, ty: Type::Never } => Ok((value, Formula::TRUE)),
            Typed { ty, .. } => Err(self.mismatch(expression.span, "bool", &ty)),
        }
    }

    pub(super) fn integer(&mut self, expression: &Expression) -> Result<(Value, Number)> {
        match self.expression(expression, Expect::Nothing)? {
            Typed { value, ty: Type::Int(number) } => Ok((value, number)),
            Typed { ty, .. } => Err(self.mismatch(expression.span, "int", &ty)),
        }
    }

    pub(super) fn expression(&mut self, expression: &Expression, expect: Expect<'_>) -> Result<Typed> {
        deep(|| {
            let span = expression.span;
            let typed = match &expression.form {
                Form::Block(statements) => return self.statements(span, statements, expect),
                Form::If(parts) => return self.conditional(span, parts, expect),
                Form::Match(subject, arms) => {
                    let (first, subject) =
                        (self.program.symbols.next(), self.expression(subject, Expect::Nothing)?);
                    return self.arms(span, &subject, arms, expect, first);
                }
                _ => self.synthesise(expression, expect)?,
            };
            self.conclude(span, typed, expect)
        })
    }

    fn conclude(&mut self, span: Span, mut typed: Typed, expect: Expect<'_>) -> Result<Typed> {
        self.within_limit(span, typed.ty.size())?;
        if let Expect::Check(ty) = expect {
            self.conform(span, &typed.ty, ty)?;
        }
        match &mut typed.ty {
            Type::Int(number) | Type::Bits(number) if number.size() > LARGEST_TERM => {
                let name = Number::from(self.program.symbols.fresh("value"));
                self.assume(&equal(&name, &std::mem::replace(number, name.clone())));
                self.carry(&typed);
            }
            Type::Bool(truth) if truth.size() > LARGEST_TERM => {
                let name = Formula::Variable(self.program.symbols.fresh("value"), true);
                self.assume(&name.iff(&std::mem::replace(truth, name.clone())));
            }
            Type::Int(number) => {
                typed.value =
                    number.as_constant().map_or(typed.value, |it| Value::Literal(Literal::Integer(it)))
            }
            _ => {}
        }
        Ok(typed)
    }

    fn synthesise(&mut self, expression: &Expression, expect: Expect<'_>) -> Result<Typed> {
        let span = expression.span;
        Ok(match &expression.form {
            Form::Literal(literal) => {
                Typed { value: Value::Literal(literal.clone()), ty: literal_type(literal) }
            }
            Form::Name(name) => match self.local(name).cloned() {
                Some(Local::Immutable(typed)) => typed,
                // Each reading is of some new value, so nothing that is learnt of one holds of the next.
                Some(Local::Mutable(variable, ty)) => {
                    self.emit_typed(span, Statement::Value(Value::Variable(variable)), &ty)
                }
                None if matches!(self.callables.get(name), Some(Callable::One(_))) => {
                    let message = format!(
                        "`{name}` is a function or a constructor, and must be called, as in `{name}()`"
                    );
                    return Err(self.error(Code::TypeMismatch, span, message));
                }
                None => {
                    return Err(self.unknown(
                        "variable",
                        name,
                        span,
                        self.locals.iter().map(|(name, _)| name),
                    ));
                }
            },
            Form::Size(syntax) => match self.meaning(syntax, Kind::Int)? {
                Argument::Formula(truth) => Typed { value: self.truth(span, &truth)?, ty: Type::Bool(truth) },
                _ => {
                    let number = self.number(syntax)?;
                    Typed { value: self.size(span, &number)?, ty: Type::Int(number) }
                }
            },
            Form::Constraint(syntax) => {
                let truth = self.formula(syntax)?;
                Typed { value: self.truth(span, &truth)?, ty: Type::Bool(truth) }
            }
            Form::Tuple(parts) => self.tuple(parts, expect)?,
            Form::Call(name, arguments) => self.call(span, name, arguments, expect)?,
            Form::Vector(items) if items.is_empty() && expect.ty().is_none() => {
                return Err(self.error(Code::CannotInfer, span, "cannot infer the type of an empty vector"));
            }
            Form::Vector(items) => {
                let mut value = Value::Literal(Literal::Bits(0.into(), 0));
                for (count, item) in (1..).zip(items) {
                    let one = Type::Bits(Number::constant(1));
                    let Typed { value: bit, ty } = self.expression(item, Expect::Hint(&one))?;
                    if !matches!(&ty, Type::Bits(width) if *width == Number::constant(1)) {
                        return Err(self.unsupported(span, "a vector of anything but single bits"));
                    }
                    let longer = self.variable("value", Layout::word(count));
                    value =
                        self.push(span, longer, Statement::Primitive(Primitive::Append, vec![value, bit]));
                }
                Typed { value, ty: Type::Bits(Number::constant(items.len())) }
            }
            Form::Typed(inner, syntax) => {
                let ty = self.ty(syntax)?;
                self.check(inner, &ty).map(|typed| self.ascribe(inner.span, typed, &ty))?
            }
            Form::Return(value) => {
                let result = self
                    .result
                    .clone()
                    .ok_or_else(|| self.error(Code::Declaration, span, "`return` is outside any function"))?;
                let value = self.check(value, &result)?.value;
                Typed { value: self.emit(span, Statement::Return(value)), ty: Type::Never }
            }
            Form::Assign(sides) => self.assignment(&sides[0], &sides[1])?,
            Form::While(parts) => self.repetition(span, None, &parts[0], Some(&parts[1]))?,
            Form::Repeat(parts) => self.repetition(span, Some(&parts[0]), &parts[1], None)?,
            Form::Foreach(foreach) => self.foreach(span, foreach)?,
            Form::Block(_) | Form::If(_) | Form::Match(..) => self.expression(expression, expect)?,
        })
    }

    pub(super) fn tuple(&mut self, parts: &[Expression], expect: Expect<'_>) -> Result<Typed> {
        let hints = if let Some(Type::Tuple(hints)) = expect.ty() { &**hints } else { &[] };
        let parts = parts.iter().enumerate().map(|(position, part)| {
            let hint = hints.get(position).filter(|hint| !matches!(hint, Type::Never));
            self.expression(part, hint.map_or(Expect::Nothing, Expect::Hint)).map(|it| (it.value, it.ty))
        });
        let (values, types): (_, Vec<_>) = parts.collect::<Result<_>>()?;
        Ok(Typed { value: Value::Tuple(values), ty: Type::Tuple(types.into()) })
    }

    fn statements(
        &mut self,
        span: Span,
        statements: &[tree::Statement],
        expect: Expect<'_>,
    ) -> Result<Typed> {
        let (mark, mut last, mut shadows) = (self.mark(), None, Vec::new());
        for (position, statement) in statements.iter().enumerate() {
            match statement {
                tree::Statement::Let(start, pattern, value) => {
                    let outer = self.type_variables.len();
                    self.binding(pattern, value)?;
                    let span = start.to(value.span);
                    let (outer, inner) = self.type_variables.split_at(outer);
                    for (name, new) in inner {
                        if let Some((_, old)) = outer.iter().rev().find(|(own, _)| own == name) {
                            self.leak(
                                span,
                                name,
                                old,
                                expect.ty().filter(|_| matches!(expect, Expect::Check(_))),
                            )?;
                            shadows.push((span, name.clone(), new.clone()));
                        }
                    }
                }
                tree::Statement::Var(target, value) => self.declaration(target, value)?,
                tree::Statement::Do(Expression { form: Form::Assign(sides), .. })
                    if self.is_new(&sides[0]) =>
                {
                    self.declaration(&sides[0], &sides[1])?;
                }
                tree::Statement::Do(value) if position + 1 == statements.len() => {
                    last = Some(self.expression(value, expect)?)
                }
                tree::Statement::Do(action) => _ = self.check(action, &Type::Unit)?,
            }
        }
        self.hide(mark);
        let last = last.map_or_else(|| self.conclude(span, Typed::UNIT, expect), Ok)?;
        for (span, name, new) in shadows.iter().filter(|_| !matches!(expect, Expect::Check(_))) {
            self.leak(*span, name, new, Some(&last.ty))?;
        }
        Ok(last)
    }

    /// As in Sail, a type may not mention a variable by a name that means another on one side of the block.
    fn leak(&self, span: Span, name: &str, meaning: &TypeVariable, ty: Option<&Type>) -> Result<()> {
        match (meaning, ty) {
            (TypeVariable::Defined(meaning), Some(ty))
                if ty.mentions(&|symbol| meaning.mentions(&|own| own == symbol)) =>
            {
                let message =
                    format!("the type variable {name} would leak into a scope where it is shadowed");
                Err(self.error(Code::Duplicate, span, message))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn mismatch(&self, span: Span, wanted: &str, found: &Type) -> Diagnostic {
        let found = self.show(&found.widened(&self.program.symbols));
        self.error(Code::TypeMismatch, span, format!("expected {wanted}, but this has type {found}"))
    }

    pub(super) fn conform(&mut self, span: Span, actual: &Type, expected: &Type) -> Result<()> {
        if !same_base(actual, expected, &|_| false) {
            return Err(self.mismatch(span, &self.show(expected), actual));
        }
        self.prove(
            span,
            inclusion(actual, expected, &self.program.symbols),
            |this, printer: &mut Printer<'_>| {
                let [actual, expected] = [actual, expected].map(|ty| ty.show(printer, &this.program.unions));
                format!("{actual} is not a subtype of {expected}")
            },
        )
    }

    /// The value as any one of a type that it has been checked against: an annotation hides the rest.
    pub(super) fn ascribe(&mut self, span: Span, typed: Typed, ty: &Type) -> Typed {
        self.emit_typed(span, Statement::Value(typed.value), ty)
    }
}
