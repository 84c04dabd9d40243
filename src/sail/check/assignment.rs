//! Mutable variables. Each keeps the type that it is declared with, which is thus the invariant of any loop.

use super::{Checker, Expect, Local, Typed};
use crate::base::diagnostic::{Code, Result};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::sail::core::{Layout, Statement, Value, Variable};
use crate::sail::logic::{Number, Symbols};

use crate::sail::syntax::tree::{Expression, Form, Placed};
use crate::sail::types::Type;

/// `var done = false` may become `true`.
fn any_truth(ty: &Type, symbols: &Symbols) -> Type {
    match ty {
        Type::Bool(_) => Type::boolean(symbols),
        Type::Tuple(parts) => {
            Type::Tuple(parts.iter().map(|part| deep(|| any_truth(part, symbols))).collect())
        }
        _ => ty.clone(),
    }
}

impl Checker<'_> {
    /// Whether an assignment to it declares variables.
    pub(super) fn is_new(&self, target: &Expression) -> bool {
        deep(|| match &target.form {
            Form::Name(name) => self.local(name).is_none(),
            Form::Typed(inner, _) => self.is_new(inner),
            Form::Tuple(parts) => parts.iter().all(|part| self.is_new(part)),
            _ => false,
        })
    }

    pub(super) fn declaration(&mut self, target: &Expression, value: &Expression) -> Result<()> {
        if let Form::Typed(inner, syntax) = &target.form {
            let ty = self.ty(syntax)?;
            let value = self.check(value, &ty)?.value;
            return self.declare(inner, value, ty);
        }
        let (first, typed) = (self.program.symbols.next(), self.expression(value, Expect::Nothing)?);
        let declared =
            self.latest.clone().filter(|(it, _)| matches!(typed.value, Value::Variable(own) if own == *it));
        let ty = match declared {
            // A quotient's type has an existential only to say something of the divisor.
            Some((_, Type::Exists(binders, body)))
                if !body.mentions(&|it| binders.variables.iter().any(|(own, _)| *own == it)) =>
            {
                typed.ty.clone()
            }
            Some((_, ty)) => ty,
            None => typed.ty.clone(),
        };
        // The type of `x + 1`, for a mutable `x`, is about a reading that nothing else can name.
        let is_unnamed = matches!(ty, Type::Int(_)) && ty.mentions(&|symbol| symbol >= first);
        let ty = if is_unnamed { ty.widened(&self.program.symbols) } else { ty };
        self.declare_parts(target, typed, Some(ty))
    }

    fn declare_parts(&mut self, target: &Expression, typed: Typed, declared: Option<Type>) -> Result<()> {
        deep(|| match &target.form {
            Form::Typed(inner, syntax) => {
                let ty = self.ty(syntax)?;
                self.conform(target.span, &typed.ty, &ty)?;
                self.declare(inner, typed.value, ty)
            }
            Form::Tuple(targets) => {
                let types = if let Some(Type::Tuple(types)) = &declared { &**types } else { &[] };
                let mut parts =
                    targets.iter().zip(self.parts(target.span, typed, targets.len())?).enumerate();
                parts.try_for_each(|(position, (target, part))| {
                    self.declare_parts(target, part, types.get(position).cloned())
                })
            }
            _ => {
                let ty = declared.unwrap_or(typed.ty);
                let ty = any_truth(&ty, &self.program.symbols);
                self.declare(target, typed.value, ty)
            }
        })
    }

    fn declare(&mut self, target: &Expression, value: Value, ty: Type) -> Result<()> {
        let span = target.span;
        if let (Form::Tuple(_), Type::Tuple(_)) = (&target.form, &ty) {
            let typed = self.ascribe(span, Typed { value, ty: ty.clone() }, &ty);
            return self.declare_parts(target, typed, Some(ty));
        }
        let Form::Name(name) = &target.form else {
            return Err(self.error(Code::Declaration, span, "expected the name of a new variable"));
        };
        if self.local(name).is_some() {
            return Err(self.error(
                Code::Duplicate,
                span,
                format!("`{name}` is bound already, and a `var` may not hide it"),
            ));
        }
        let variable = self.variable(name, Layout::of(&ty));
        self.push(span, variable, Statement::Value(value));
        self.bind(&Placed { span, form: name.clone() }, Local::Mutable(variable, ty))
    }

    fn mutable(&self, target: &Expression) -> Result<(Variable, Type)> {
        let span = target.span;
        let name = match &target.form {
            Form::Name(name) => name,
            Form::Vector(_) => return Err(self.unsupported(span, "an assignment to a vector of variables")),
            Form::Call(name, _) if &*name.form == "@" => {
                return Err(self.unsupported(span, "an assignment to a concatenation"));
            }
            Form::Call(name, _) if name.form.starts_with(char::is_alphabetic) => {
                return Err(self.unsupported(span, "an assignment to a call"));
            }
            _ => return Err(self.error(Code::Declaration, span, "this cannot be assigned to")),
        };
        match self.local(name) {
            Some(Local::Mutable(variable, ty)) => Ok((*variable, ty.clone())),
            Some(Local::Immutable(_)) => Err(self
                .error(Code::Declaration, span, format!("`{name}` is immutable"))
                .note("only a variable declared with `var` can be assigned to")),
            None => {
                Err(self.unknown("mutable variable", name, span, self.locals.iter().map(|(name, _)| name)))
            }
        }
    }

    pub(super) fn assignment(&mut self, target: &Expression, value: &Expression) -> Result<Typed> {
        match &target.form {
            Form::Name(_) => {
                let (variable, ty) = self.mutable(target)?;
                let is_single = matches!(&ty, Type::Int(_));
                let advice =
                    "a `var` with no type has that of its first value; give it one, as in `var x : int = 0`";
                let value = self.check(value, &ty).map_err(|it| {
                    if is_single && it.code == Some(Code::Unproved) { it.note(advice) } else { it }
                })?;
                self.emit(target.span, Statement::Assign(variable, value.value));
            }
            _ => {
                let hint = self.target_type(target);
                let typed = self.expression(value, hint.as_ref().map_or(Expect::Nothing, Expect::Hint))?;
                self.store(target, (value.span, typed))?;
            }
        }
        Ok(Typed::UNIT)
    }

    /// As far as it shows without running anything.
    fn target_type(&mut self, target: &Expression) -> Option<Type> {
        deep(|| match &target.form {
            Form::Name(_) => self.mutable(target).ok().map(|(_, ty)| ty),
            Form::Typed(inner, _) => self.target_type(inner),
            Form::Tuple(parts) => Some(Type::Tuple(
                parts.iter().map(|part| self.target_type(part).unwrap_or(Type::Never)).collect(),
            )),
            Form::Call(_, arguments) if arguments.len() == 3 => {
                let recorded = self.obligations.len();
                let width = self.block(|this| {
                    let difference = this.integer(&arguments[1])?.1.minus(&this.integer(&arguments[2])?.1);
                    Ok(Typed { value: Value::UNIT, ty: Type::Bits(difference.plus(&Number::constant(1))) })
                });
                self.obligations.truncate(recorded);
                width.ok().map(|(_, ty, _)| ty)
            }
            _ => None,
        })
    }

    fn store(&mut self, target: &Expression, (span, typed): (Span, Typed)) -> Result<()> {
        deep(|| match &target.form {
            Form::Tuple(targets) => {
                let parts = self.parts(target.span, typed, targets.len())?;
                targets.iter().zip(parts).try_for_each(|(target, part)| self.store(target, (span, part)))
            }
            Form::Typed(inner, syntax) => {
                let ty = self.ty(syntax)?;
                self.conform(span, &typed.ty, &ty)?;
                let typed = self.ascribe(span, typed, &ty);
                self.store(inner, (span, typed))
            }
            // `v[i] = b` is `v = [v with i = b]`.
            Form::Call(name, arguments) if matches!(&*name.form, "vector_access" | "vector_subrange") => {
                if matches!(arguments[0].form, Form::Call(..)) {
                    return Err(self.unsupported(target.span, "an assignment to a part of a part"));
                }
                self.mutable(&arguments[0])?;
                let form =
                    if arguments.len() == 2 { "vector_update" } else { "vector_update_subrange" }.into();
                let name = Placed { span: name.span, form };
                let indices =
                    arguments[1..].iter().map(|it| Ok((it.span, self.expression(it, Expect::Nothing)?)));
                let mut operands = indices.collect::<Result<Vec<_>>>()?;
                operands.insert(0, (target.span, self.expression(&arguments[0], Expect::Nothing)?));
                operands.push((span, typed));
                let whole =
                    self.resolve(target.span, &name, &self.callees(&name)?, &operands, Expect::Nothing)?;
                self.store(&arguments[0], (span, whole))
            }
            _ => {
                let (variable, ty) = self.mutable(target)?;
                self.conform(span, &typed.ty, &ty)?;
                self.emit(target.span, Statement::Assign(variable, typed.value));
                Ok(())
            }
        })
    }
}
