//! Well-formedness: from the syntax of a type, a number or a constraint to its meaning.

use super::{Checker, TypeName, TypeVariable};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::sail::logic::{Formula, Number, Relation, Verdict};
use crate::sail::syntax::tree::{self, Kind, Quantifier, TypeForm, Word};
use crate::sail::types::{Argument, Binders, Type};

/// Synonyms and tuples can double a type with each line.
const LARGEST_TYPE: usize = 10_000;

const BUILT_IN: [&str; 10] =
    ["int", "atom", "nat", "range", "bool", "atom_bool", "bit", "bitvector", "unit", "string"];

pub fn is_built_in(name: &str) -> bool {
    BUILT_IN.contains(&name)
}

fn described(kind: Kind) -> &'static str {
    match kind {
        Kind::Int => "a number",
        Kind::Bool => "a constraint",
        Kind::Type => "a type",
    }
}

impl Checker<'_> {
    pub(super) fn ty(&mut self, syntax: &tree::Type) -> Result<Type> {
        match self.meaning(syntax, Kind::Type)? {
            Argument::Type(ty) => Ok(ty),
            other => Err(self.wrong_kind(syntax.span, Kind::Type, &other)),
        }
    }

    pub(super) fn number(&mut self, syntax: &tree::Type) -> Result<Number> {
        match self.meaning(syntax, Kind::Int)? {
            Argument::Number(number) => Ok(number),
            other => Err(self.wrong_kind(syntax.span, Kind::Int, &other)),
        }
    }

    pub(super) fn formula(&mut self, syntax: &tree::Type) -> Result<Formula> {
        match self.meaning(syntax, Kind::Bool)? {
            Argument::Formula(formula) => Ok(formula),
            other => Err(self.wrong_kind(syntax.span, Kind::Bool, &other)),
        }
    }

    pub(super) fn argument(&mut self, syntax: &tree::Type, kind: Kind) -> Result<Argument> {
        let argument = self.meaning(syntax, kind)?;
        if argument.kind() == kind {
            Ok(argument)
        } else {
            Err(self.wrong_kind(syntax.span, kind, &argument))
        }
    }

    fn wrong_kind(&self, span: Span, wanted: Kind, found: &Argument) -> Diagnostic {
        let message = format!("expected {}, but this is {}", described(wanted), described(found.kind()));
        self.error(Code::NotAType, span, message)
    }

    pub(super) fn within_limit(&self, span: Span, size: usize) -> Result<()> {
        let message = || format!("this type has more than {LARGEST_TYPE} parts");
        let problem = || Diagnostic::limit(message()).at(self.program.source.at(span));
        (size <= LARGEST_TYPE).then_some(()).ok_or_else(problem)
    }

    /// Reads something with a quantifier's variables in scope, and its constraint assumed.
    pub(super) fn quantified<T>(
        &mut self,
        quantifier: &Quantifier,
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Binders, T)> {
        let (mark, mut symbols) = (self.mark(), Vec::new());
        for (position, (name, kind)) in quantifier.variables.iter().enumerate() {
            if let Some((earlier, _)) =
                quantifier.variables[..position].iter().find(|(it, _)| it.form == name.form)
            {
                return Err(self.duplicate(name, "is bound twice", earlier.span));
            }
            let symbol = self.program.symbols.fresh(&name.form);
            self.kinds.extend(kind.map(|kind| (symbol, kind)));
            self.type_variables.push((name.form.clone(), TypeVariable::Quantified(symbol)));
            symbols.push(symbol);
        }
        let constraint = quantifier.constraint.as_ref().map_or(Ok(Formula::TRUE), |it| self.formula(it))?;
        self.assume(&constraint);
        let inside = inside(self)?;
        self.restore(mark);
        let variables =
            symbols.into_iter().map(|symbol| (symbol, *self.kinds.get(&symbol).unwrap_or(&Kind::Int)));
        Ok((Binders { variables: variables.collect(), constraint }, inside))
    }

    /// It may be of another kind than `wanted`, which only settles that of a variable's first use.
    pub(super) fn meaning(&mut self, syntax: &tree::Type, wanted: Kind) -> Result<Argument> {
        let span = syntax.span;
        let meaning = deep(|| {
            Ok::<_, Diagnostic>(match &syntax.form {
                TypeForm::Wildcard => {
                    return Err(self.error(Code::NotAType, span, "`_` stands for a type only after `as`"));
                }
                TypeForm::Number(number) => Argument::Number(Number::constant(number.clone())),
                TypeForm::Variable(name) => {
                    match self.type_variables.iter().rev().find(|(own, _)| own == name) {
                        Some((_, TypeVariable::Defined(argument))) => argument.clone(),
                        Some((_, TypeVariable::Quantified(symbol))) => {
                            Argument::variable(*symbol, *self.kinds.entry(*symbol).or_insert(wanted))
                        }
                        None => return Err(self.unknown("type variable", name, span, std::iter::empty())),
                    }
                }
                TypeForm::Tuple(parts) => Argument::Type(Type::Tuple(
                    parts.iter().map(|part| self.ty(part)).collect::<Result<_>>()?,
                )),
                TypeForm::Set(members) => {
                    Argument::Type(Type::integer(&self.program.symbols, |value| membership(value, members)))
                }
                TypeForm::Exists(_, body) if matches!(body.form, TypeForm::Exists(..)) => {
                    return Err(self.error(Code::NotAType, body.span, "existentials cannot be nested"));
                }
                TypeForm::Exists(quantifier, body) => {
                    let (binders, body) = self.quantified(quantifier, |this| this.ty(body))?;
                    if binders.variables.iter().any(|(_, kind)| *kind == Kind::Type) {
                        return Err(self.error(
                            Code::NotAType,
                            span,
                            "an existential binds numbers and constraints, and no type",
                        ));
                    }
                    Argument::Type(Type::Exists(binders, body.into()))
                }
                TypeForm::Apply(name, arguments) => match self.types.get(&name.form).cloned() {
                    Some(meant) => self.declared_type(span, name, meant, arguments)?,
                    None => self.built_in(span, name, arguments)?,
                },
            })
        })?;
        self.within_limit(span, meaning.size()).map(|()| meaning)
    }

    fn declared_type(
        &mut self,
        span: Span,
        name: &Word,
        meant: TypeName,
        syntax: &[tree::Type],
    ) -> Result<Argument> {
        let binders = match &meant {
            TypeName::Union(union) => self.program.unions[*union].binders.clone(),
            TypeName::Synonym(binders, _) => binders.clone(),
        };
        if binders.variables.len() != syntax.len() {
            return Err(self.arity(span, &name.form, binders.variables.len(), syntax.len()));
        }
        let arguments =
            syntax.iter().zip(&binders.variables).map(|(argument, (_, kind))| self.argument(argument, *kind));
        let arguments = arguments.collect::<Result<Vec<_>>>()?;
        let substitution = binders.applied_to(&arguments);
        self.prove(span, binders.constraint.rewritten(&substitution), |_, _| {
            format!("these arguments do not meet the constraint of `{}`", name.form)
        })?;
        let mut pending = match &meant {
            TypeName::Union(union) => {
                self.program.unions[*union].constructors.iter().map(|(_, ty)| ty.clone()).collect()
            }
            TypeName::Synonym(_, Argument::Type(ty)) => vec![ty.clone()],
            TypeName::Synonym(..) => Vec::new(),
        };
        while let Some(ty) = pending.pop() {
            match ty {
                Type::Bits(width) => self.possible_width(span, &width.rewritten(&substitution))?,
                Type::Tuple(parts) => pending.extend(parts.iter().cloned()),
                _ => {}
            }
        }
        Ok(match meant {
            TypeName::Union(union) => Argument::Type(Type::Union(union, arguments.into(), None)),
            TypeName::Synonym(_, body) => body.substituted(&substitution, &self.program.symbols),
        })
    }

    /// Sail takes `forall 'n. bits('n)`, so a width is refused only if it must be negative.
    fn possible_width(&mut self, span: Span, width: &Number) -> Result<()> {
        let is_negative = width.is_natural().negated();
        let mut is_proved = |goal| {
            self.prover.decide(span, &self.facts, goal).map(|it| matches!(it.verdict, Verdict::Proved))
        };
        let is_wrong = match is_negative.truth() {
            Some(truth) => truth,
            None => {
                self.library.is_some() && is_proved(is_negative)? && !is_proved(Formula::Constant(false))?
            }
        };
        if is_wrong {
            Err(self.error(Code::NotAType, span, "the width of a bit vector cannot be negative"))
        } else {
            Ok(())
        }
    }

    fn built_in(&mut self, span: Span, name: &Word, arguments: &[tree::Type]) -> Result<Argument> {
        let is_order = |order: &tree::Type, word: &str| matches!(&order.form, TypeForm::Apply(it, _) if *it.form == *word);
        Ok(Argument::Type(match (&*name.form, arguments) {
            ("unit", []) => Type::Unit,
            ("string", []) => Type::String,
            ("bit", []) => Type::Bits(Number::constant(1)),
            ("bool", []) => Type::boolean(&self.program.symbols),
            ("bool" | "atom_bool", [truth]) => Type::Bool(self.formula(truth)?),
            ("int", []) => Type::integer(&self.program.symbols, |_| Formula::TRUE),
            ("nat", []) => Type::integer(&self.program.symbols, Number::is_natural),
            ("int" | "atom", [value]) => Type::Int(self.number(value)?),
            ("range", [low, high]) => {
                let (low, high) = (self.number(low)?, self.number(high)?);
                Type::integer(&self.program.symbols, |value| {
                    Formula::all([low.is(Relation::AtMost, value), value.is(Relation::AtMost, &high)])
                })
            }
            ("bitvector", [_, order]) if is_order(order, "inc") => {
                return Err(self.unsupported(order.span, "the order `inc`"));
            }
            ("bitvector", [width, order @ ..])
                if order.len() < 2 && order.iter().all(|it| is_order(it, "dec")) =>
            {
                let width = self.number(width)?;
                self.possible_width(span, &width).map(|()| Type::Bits(width))?
            }
            ("implicit", _) => {
                return Err(self.error(
                    Code::NotAType,
                    span,
                    "only the first parameters in a `val` can be implicit",
                ));
            }
            (outside @ ("vector" | "list" | "real" | "itself" | "string_literal"), _) => {
                return Err(self.unsupported(span, &format!("the type `{outside}`")));
            }
            (known, _) if is_built_in(known) => {
                return Err(self.error(
                    Code::Arity,
                    span,
                    format!("`{known}` does not take these arguments"),
                ));
            }
            _ => return self.operation(span, name, arguments),
        }))
    }

    /// A number or a constraint.
    fn operation(&mut self, span: Span, name: &Word, arguments: &[tree::Type]) -> Result<Argument> {
        let relation = Relation::SIGNS.iter().find(|(_, sign)| **sign == *name.form);
        if let (Some((relation, _)), [left, right]) = (relation, arguments) {
            return Ok(Argument::Formula(match (self.meaning(left, Kind::Int)?, relation) {
                (Argument::Number(left), _) => left.is(*relation, &self.number(right)?),
                (Argument::Formula(left), Relation::Equal) => left.iff(&self.formula(right)?),
                (Argument::Formula(left), Relation::Unequal) => left.iff(&self.formula(right)?).negated(),
                (other, _) => return Err(self.wrong_kind(left.span, Kind::Int, &other)),
            }));
        }
        let formula = |formula| Ok(Argument::Formula(formula));
        Ok(Argument::Number(match (&*name.form, arguments) {
            ("true" | "false", []) => return formula(Formula::Constant(&*name.form == "true")),
            ("not" | "~", [only]) => return formula(self.formula(only)?.negated()),
            ("&", [left, right]) => {
                return formula(Formula::all([self.formula(left)?, self.formula(right)?]));
            }
            ("|", [left, right]) => {
                return formula(Formula::any([self.formula(left)?, self.formula(right)?]));
            }
            ("-->", [left, right]) => return formula(self.formula(left)?.implies(self.formula(right)?)),
            ("in", [value, tree::Type { form: TypeForm::Set(members), .. }]) => {
                return formula(membership(&self.number(value)?, members));
            }
            ("+", [left, right]) => self.number(left)?.plus(&self.number(right)?),
            ("-", [left, right]) => self.number(left)?.minus(&self.number(right)?),
            ("*", [left, right]) => self.number(left)?.times(&self.number(right)?),
            ("div", [left, right]) => self.number(left)?.quotient(&self.number(right)?),
            ("mod", [left, right]) => self.number(left)?.remainder(&self.number(right)?),
            ("-", [only]) => self.number(only)?.negated(),
            ("abs", [only]) => {
                self.number(only).map(|it| Number::choice(&it.is_natural(), &it, &it.negated()))?
            }
            ("if", [test, first, second]) => {
                let (test, first) = (self.formula(test)?, self.meaning(first, Kind::Int)?);
                let Argument::Number(first) = first else {
                    return Err(self.unsupported(span, "an `if` that chooses no number"));
                };
                Number::choice(&test, &first, &self.number(second)?)
            }
            ("^", [base, exponent]) if self.number(base)? == Number::constant(2) => {
                self.number(exponent)?.power_of_two()
            }
            ("^", _) => return Err(self.unsupported(span, "in a type, a power of anything but 2")),
            _ => return Err(self.unknown("type", &name.form, name.span, self.types.keys())),
        }))
    }
}

fn membership(value: &Number, members: &[num_bigint::BigInt]) -> Formula {
    Formula::any(members.iter().map(|member| value.is(Relation::Equal, &Number::constant(member.clone()))))
}
