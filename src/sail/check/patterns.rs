//! Patterns, as a chain of tests and bindings.

use super::expressions::literal_type;
use super::{Callable, Callee, Checker, Expect, Local, TypeVariable, Typed};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::sail::core::{Case, Failure, Layout, Origin, Statement, Value};
use crate::sail::logic::{Formula, Number, Relation, Symbol};
use crate::sail::subtyping::{equal, same_base};
use crate::sail::syntax::tree::{
    self, Expression, Literal, Name, Pattern, PatternForm, Placed, TypeForm, Word,
};
use crate::sail::types::{Argument, Type};

/// The state of one whole pattern.
pub struct Matcher {
    /// None in an arm, which leaves for the next.
    failure: Option<Failure>,
    /// How many facts there were before it.
    facts: usize,
    /// The symbols from this one on may take the names that it binds.
    first: Symbol,
    names: Vec<Word>,
    /// For each test, what holds if that is the one that fails.
    pub misses: Vec<Formula>,
}

impl Matcher {
    pub(super) fn new(checker: &Checker<'_>, failure: Option<Failure>, first: Symbol) -> Self {
        Self { failure, facts: checker.facts.len(), first, names: Vec::new(), misses: Vec::new() }
    }
}

impl Checker<'_> {
    /// `let pattern = value`
    pub(super) fn binding(&mut self, pattern: &Pattern, value: &Expression) -> Result<()> {
        let first = self.program.symbols.next();
        let (pattern, typed) = match &pattern.form {
            PatternForm::Typed(inner, syntax) => {
                let ty = self.ty(syntax)?;
                (&**inner, self.check(value, &ty).map(|typed| self.ascribe(value.span, typed, &ty))?)
            }
            _ => (pattern, self.expression(value, Expect::Nothing)?),
        };
        self.pattern(pattern, typed, &mut Matcher::new(self, Some(Failure::Match), first))
    }

    pub(super) fn bind(&mut self, name: &Word, local: Local) -> Result<()> {
        let what = match self.callables.get(&name.form) {
            Some(Callable::One(Callee::Constructor(..))) => {
                format!("a constructor; to match it, write `{}()`", name.form)
            }
            Some(Callable::One(Callee::Function(it)))
                if matches!(self.program.functions[*it].origin, Origin::Own | Origin::External) =>
            {
                "the name of a function".into()
            }
            _ => {
                self.locals.push((name.form.clone(), local));
                return Ok(());
            }
        };
        Err(self.error(
            Code::Duplicate,
            name.span,
            format!("`{}` cannot be a variable, since it is {what}", name.form),
        ))
    }

    fn once(&self, name: &Name, span: Span, matcher: &mut Matcher) -> Result<Word> {
        let word = Placed { span, form: name.clone() };
        if let Some(earlier) = matcher.names.iter().find(|earlier| earlier.form == *name) {
            return Err(self.duplicate(&word, "is bound twice in this pattern", earlier.span));
        }
        matcher.names.push(word.clone());
        Ok(word)
    }

    fn bind_value(
        &mut self,
        name: &Name,
        span: Span,
        Typed { value, ty }: Typed,
        matcher: &mut Matcher,
    ) -> Result<()> {
        let (word, variable) = (self.once(name, span, matcher)?, self.variable(name, Layout::of(&ty)));
        self.name_value(&ty, matcher.first, name);
        let value = self.push(span, variable, Statement::Value(value));
        self.bind(&word, Local::Immutable(Typed { value, ty }))
    }

    /// `truth` is what the test shows, if the logic can say it.
    fn test(
        &mut self,
        span: Span,
        (value, case): (Value, Case),
        layout: Layout,
        truth: Option<Formula>,
        matcher: &mut Matcher,
    ) -> Value {
        let so_far = self.facts[matcher.facts..].iter().map(|(fact, _)| fact.clone());
        matcher.misses.push(Formula::all(so_far.chain(truth.as_ref().map(Formula::negated))));
        truth.iter().for_each(|truth| self.assume(truth));
        let payload = self.variable("payload", layout);
        self.push(span, payload, Statement::Test(value, case, matcher.failure.clone()))
    }

    pub(super) fn literal_test(
        &mut self,
        span: Span,
        value: Value,
        literal: Literal,
        truth: Option<Formula>,
        matcher: &mut Matcher,
    ) {
        self.test(span, (value, Case::Literal(literal)), Layout::Plain, truth, matcher);
    }

    pub(super) fn parts(&mut self, span: Span, subject: Typed, count: usize) -> Result<Vec<Typed>> {
        let types = match &subject.ty {
            Type::Tuple(types) if types.len() == count => types,
            other => return Err(self.unmatched(span, &format!("a tuple of {count}"), other)),
        };
        let values = if let Value::Tuple(values) = subject.value {
            values
        } else {
            let variables: Vec<_> = types.iter().map(|ty| self.variable("part", Layout::of(ty))).collect();
            self.emit(span, Statement::Project(subject.value, variables.clone()));
            variables.into_iter().map(Value::Variable).collect()
        };
        Ok(values.into_iter().zip(types.iter().cloned()).map(|(value, ty)| Typed { value, ty }).collect())
    }

    fn unmatched(&self, span: Span, wanted: &str, found: &Type) -> Diagnostic {
        let found = self.show(&found.widened(&self.program.symbols));
        self.error(
            Code::Pattern,
            span,
            format!("this pattern is for {wanted}, but the value has type {found}"),
        )
    }

    pub(super) fn pattern(&mut self, pattern: &Pattern, subject: Typed, matcher: &mut Matcher) -> Result<()> {
        let span = pattern.span;
        deep(|| match &pattern.form {
            PatternForm::Wildcard => Ok(()),
            PatternForm::Name(name) => self.bind_value(name, span, subject, matcher),
            PatternForm::TypeVariable(name) => {
                let subject = self.type_pattern(
                    &Placed { span, form: TypeForm::Variable(name.clone()) },
                    subject,
                    matcher,
                )?;
                self.bind_value(&name[1..].into(), span, subject, matcher)
            }
            PatternForm::Literal(literal) => {
                let truth = match (literal_type(literal), &subject.ty) {
                    (Type::Unit, Type::Unit) => return Ok(()),
                    (Type::Int(own), Type::Int(number)) => Some(number.is(Relation::Equal, &own)),
                    (Type::Bool(own), Type::Bool(truth)) => Some(truth.iff(&own)),
                    (own, other) if same_base(other, &own, &|_| false) => {
                        self.conform(span, &own, other).map(|()| None)?
                    }
                    (own, other) => {
                        return Err(self.unmatched(
                            span,
                            &self.show(&own.widened(&self.program.symbols)),
                            other,
                        ));
                    }
                };
                self.literal_test(span, subject.value, literal.clone(), truth, matcher);
                Ok(())
            }
            PatternForm::Tuple(patterns) => {
                let parts = self.parts(span, subject, patterns.len())?;
                patterns
                    .iter()
                    .zip(parts)
                    .try_for_each(|(pattern, part)| self.pattern(pattern, part, matcher))
            }
            PatternForm::Typed(inner, syntax) => {
                let ty = self.ty(syntax)?;
                self.conform(span, &subject.ty, &ty)?;
                let subject = self.ascribe(inner.span, subject, &ty);
                self.pattern(inner, subject, matcher)
            }
            PatternForm::As(inner, Placed { form: TypeForm::Apply(name, arguments), .. })
                if arguments.is_empty() =>
            {
                self.pattern(inner, subject.clone(), matcher)?;
                self.bind_value(&name.form, name.span, subject, matcher)
            }
            PatternForm::As(inner, syntax) => {
                let subject = self.type_pattern(syntax, subject, matcher)?;
                self.pattern(inner, subject, matcher)
            }
            PatternForm::Constructor(name, inner) => {
                let payload = self.payload(name, subject, matcher)?;
                self.pattern(inner, payload, matcher)
            }
            PatternForm::Concatenation(parts) => {
                let widths = parts.iter().map(|part| self.width(part)).collect::<Result<_>>()?;
                self.split(span, subject, parts, widths, matcher)
            }
            PatternForm::Vector(parts) => {
                self.split(span, subject, parts, vec![Some(Number::constant(1)); parts.len()], matcher)
            }
        })
    }

    fn payload(&mut self, name: &Word, subject: Typed, matcher: &mut Matcher) -> Result<Typed> {
        self.callees(name)?;
        let Some(&Callable::One(Callee::Constructor(position, constructor))) = self.callables.get(&name.form)
        else {
            return Err(self.error(
                Code::Pattern,
                name.span,
                format!("`{}` is not a constructor", name.form),
            ));
        };
        let (union, symbols) = (&self.program.unions[position], &self.program.symbols);
        let (arguments, instance) = match &subject.ty {
            Type::Union(own, arguments, Some(instance)) if *own == position => (arguments, instance),
            other => return Err(self.unmatched(name.span, &union.name, other)),
        };
        let declared =
            union.constructors[constructor].1.substituted(&union.binders.applied_to(arguments), symbols);
        let (ty, facts) = (instance.payloads.borrow_mut().entry(constructor))
            .or_insert_with(|| {
                let mut facts = Vec::new();
                (declared.opened(symbols, &mut facts), Formula::all(facts))
            })
            .clone();
        let (tag, count) = (&instance.tag, Number::constant(union.constructors.len()));
        self.assume(&Formula::all([tag.is_natural(), tag.is(Relation::Less, &count)]));
        let truth = tag.is(Relation::Equal, &Number::constant(constructor));
        let case = (subject.value, Case::Constructor(position, constructor));
        let payload = Typed { value: self.test(name.span, case, Layout::of(&ty), Some(truth), matcher), ty };
        self.assume(&facts);
        self.carry(&payload);
        Ok(payload)
    }

    /// The width that a part of a concatenation says it has.
    fn width(&mut self, pattern: &Pattern) -> Result<Option<Number>> {
        deep(|| {
            Ok(match &pattern.form {
                PatternForm::Literal(Literal::Bits(_, width)) => Some(Number::constant(*width)),
                PatternForm::Vector(parts) => Some(Number::constant(parts.len())),
                PatternForm::As(inner, _) => self.width(inner)?,
                PatternForm::Typed(_, syntax) => {
                    if let Type::Bits(width) = self.ty(syntax)? {
                        Some(width)
                    } else {
                        None
                    }
                }
                PatternForm::Concatenation(parts) => {
                    let widths =
                        parts.iter().map(|part| self.width(part)).collect::<Result<Option<Vec<_>>>>()?;
                    widths.map(|widths| widths.iter().fold(Number::default(), |sum, width| sum.plus(width)))
                }
                _ => None,
            })
        })
    }

    /// The paper's `split`. One part may leave its width unsaid, and takes the rest.
    fn split(
        &mut self,
        span: Span,
        subject: Typed,
        parts: &[Pattern],
        widths: Vec<Option<Number>>,
        matcher: &mut Matcher,
    ) -> Result<()> {
        let Type::Bits(whole) = &subject.ty else { return Err(self.unmatched(span, "bits", &subject.ty)) };
        if let Some((second, _)) = parts.iter().zip(&widths).filter(|(_, width)| width.is_none()).nth(1) {
            return Err(self
                .error(Code::CannotInfer, second.span, "cannot infer the width of this part")
                .note("give it a type, as in `x : bits(4)`"));
        }
        let rest = widths.iter().flatten().fold(whole.clone(), |rest, width| rest.minus(width));
        let widths: Vec<_> = widths.into_iter().map(|width| width.unwrap_or_else(|| rest.clone())).collect();
        let sum = widths.iter().fold(Number::default(), |sum, width| sum.plus(width));
        let bounds = widths.iter().map(Number::is_natural).filter(|bound| bound.truth() != Some(true));
        self.prove(span, Formula::all(bounds.chain([equal(&sum, whole)])), |_, printer| {
            format!("the widths of these parts do not add up to {}", printer.number(whole))
        })?;
        let (mut fields, mut pending) = (Vec::new(), Vec::new());
        for (part, width) in parts.iter().zip(widths) {
            let ty = Type::Bits(width.clone());
            let variable = self.variable("field", Layout::of(&ty));
            fields.push((
                variable,
                (fields.len() + 1 < parts.len()).then(|| self.size(part.span, &width)).transpose()?,
            ));
            pending.push((part, Typed { value: Value::Variable(variable), ty }));
        }
        self.emit(span, Statement::Split(subject.value, fields));
        // The constant parts are tested before any other is computed.
        pending.sort_by_key(|(part, _)| !matches!(part.form, PatternForm::Literal(_)));
        pending.into_iter().try_for_each(|(part, typed)| self.pattern(part, typed, matcher))
    }

    /// `as 'n`, `as int('n)`, `as bits('n)`: names what the value's type has there.
    fn type_pattern(
        &mut self,
        syntax: &tree::Type,
        mut subject: Typed,
        matcher: &mut Matcher,
    ) -> Result<Typed> {
        subject.ty = self.name_parts(syntax, &subject.ty, matcher)?;
        self.carry(&subject);
        Ok(subject)
    }

    fn name_parts(&mut self, syntax: &tree::Type, ty: &Type, matcher: &mut Matcher) -> Result<Type> {
        deep(|| {
            Ok(match (&syntax.form, ty) {
                (TypeForm::Wildcard, _) => ty.clone(),
                (TypeForm::Variable(_), Type::Int(number)) => {
                    Type::Int(self.name_number(syntax, number, matcher)?)
                }
                (TypeForm::Variable(name), Type::Bool(truth)) => {
                    self.once(name, syntax.span, matcher)?;
                    self.type_variables
                        .push((name.clone(), TypeVariable::Defined(Argument::Formula(truth.clone()))));
                    ty.clone()
                }
                (TypeForm::Tuple(parts), Type::Tuple(types)) if parts.len() == types.len() => Type::Tuple(
                    parts
                        .iter()
                        .zip(&**types)
                        .map(|(part, ty)| self.name_parts(part, ty, matcher))
                        .collect::<Result<_>>()?,
                ),
                (TypeForm::Apply(name, inner), _) if inner.len() == 1 => match (&*name.form, ty) {
                    ("int" | "atom", Type::Int(_)) | ("bool" | "atom_bool", Type::Bool(_)) => {
                        self.name_parts(&inner[0], ty, matcher)?
                    }
                    ("bits" | "bitvector", Type::Bits(width)) => {
                        Type::Bits(self.name_number(&inner[0], width, matcher)?)
                    }
                    (_, Type::Union(..)) => {
                        return Err(self.unsupported(syntax.span, "a union in a type pattern"));
                    }
                    _ => return Err(self.unmatched(syntax.span, &format!("`{}`", name.form), ty)),
                },
                _ => return Err(self.unmatched(syntax.span, "another type", ty)),
            })
        })
    }

    fn name_number(&mut self, syntax: &tree::Type, number: &Number, matcher: &mut Matcher) -> Result<Number> {
        let name = match &syntax.form {
            TypeForm::Wildcard => return Ok(number.clone()),
            TypeForm::Variable(name) => self.once(name, syntax.span, matcher)?.form,
            _ => return Err(self.error(Code::Pattern, syntax.span, "expected a type variable or `_`")),
        };
        let named = if number.as_constant().is_some() {
            number.clone()
        } else {
            self.program.symbols.fresh(&name).into()
        };
        self.assume(&equal(&named, number));
        self.type_variables.push((name, TypeVariable::Defined(Argument::Number(named.clone()))));
        Ok(named)
    }
}
