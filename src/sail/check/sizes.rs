//! The run-time values of numbers and constraints in types: `sizeof`, `constraint` and implicit arguments.
//! Each is computed from the values in scope whose types mention its variables.

use super::{Checker, Typed};
use crate::base::diagnostic::{Code, Result};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::sail::core::{Layout, Primitive, Statement, Value};
use crate::sail::logic::{Atom, Formula, Number, Symbol};
use crate::sail::syntax::tree::Literal;
use crate::sail::types::Type;

/// A value, or a part of one, that is a number or has it as its length. A truth value is listed by its symbol.
#[derive(Clone)]
pub struct Carrier {
    number: Number,
    is_length: bool,
    whole: Value,
    /// For each tuple on the way to the part, its position and the tuple's size.
    path: Vec<(usize, usize)>,
}

fn carriers(ty: &Type, whole: &Value, path: &[(usize, usize)], found: &mut Vec<Carrier>) {
    let number = match ty {
        Type::Int(number) | Type::Bits(number) if number.as_constant().is_none() => number.clone(),
        Type::Bool(Formula::Variable(symbol, true)) => (*symbol).into(),
        Type::Tuple(parts) => {
            for (position, part) in parts.iter().enumerate() {
                deep(|| carriers(part, whole, &[path, &[(position, parts.len())]].concat(), found));
            }
            return;
        }
        _ => return,
    };
    found.push(Carrier {
        number,
        is_length: matches!(ty, Type::Bits(_)),
        whole: whole.clone(),
        path: path.into(),
    });
}

fn integer(value: impl Into<num_bigint::BigInt>) -> Value {
    Value::Literal(Literal::Integer(value.into()))
}

impl Checker<'_> {
    pub(super) fn carry(&mut self, typed: &Typed) {
        carriers(&typed.ty, &typed.value, &[], &mut self.carriers);
    }

    pub(super) fn primitive<const N: usize>(
        &mut self,
        span: Span,
        primitive: Primitive,
        arguments: [Value; N],
    ) -> Value {
        self.emit(span, Statement::Primitive(primitive, arguments.into()))
    }

    fn read(&mut self, span: Span, Carrier { is_length, whole, path, .. }: Carrier) -> Value {
        let part = path.into_iter().fold(whole, |tuple, (position, size)| {
            let parts: Vec<_> = (0..size).map(|_| self.variable("part", Layout::Plain)).collect();
            self.emit(span, Statement::Project(tuple, parts.clone()));
            Value::Variable(parts[position])
        });
        if is_length { self.primitive(span, Primitive::Length, [part]) } else { part }
    }

    /// A carrier of `factor * symbol + rest`. With `may_chain`, `rest` may have variables that are carried alone.
    fn solution(&self, symbol: Symbol, may_chain: bool) -> Option<(Carrier, Number, Number)> {
        self.carriers.iter().find_map(|carrier| {
            let (factor, rest) = carrier.number.linear_in(symbol)?;
            let is_known = |other| may_chain && self.solution(other, false).is_some();
            rest.symbols().into_iter().all(is_known).then(|| (carrier.clone(), factor, rest))
        })
    }

    fn symbol_value(&mut self, span: Span, symbol: Symbol) -> Result<Value> {
        let Some((carrier, factor, rest)) =
            self.solution(symbol, false).or_else(|| self.solution(symbol, true))
        else {
            let message =
                format!("the value of {} is not known at run time", self.program.symbols.name(symbol));
            let advice = "give the function a parameter such as `int('n)`, `implicit('n)` or `bits('n)`";
            return Err(self.error(Code::CannotInfer, span, message).note(advice));
        };
        let mut value = self.read(span, carrier);
        for (primitive, operand, neutral) in
            [(Primitive::Subtract, rest, 0), (Primitive::Quotient, factor, 1)]
        {
            if operand != Number::constant(neutral) {
                let operand = self.size(span, &operand)?;
                value = self.primitive(span, primitive, [value, operand]);
            }
        }
        Ok(value)
    }

    pub(super) fn size(&mut self, span: Span, number: &Number) -> Result<Value> {
        if let Some(carrier) = self.carriers.iter().find(|carrier| carrier.number == *number) {
            return Ok(self.read(span, carrier.clone()));
        }
        let mut sum = None;
        for (product, factor) in number.terms() {
            let mut term = (product.is_empty() || *factor != 1.into()).then(|| integer(factor.clone()));
            for atom in product {
                let next = deep(|| self.atom_value(span, atom))?;
                term = Some(
                    term.into_iter()
                        .fold(next, |next, term| self.primitive(span, Primitive::Multiply, [next, term])),
                );
            }
            sum = sum
                .into_iter()
                .chain(term)
                .reduce(|sum, term| self.primitive(span, Primitive::Add, [sum, term]));
        }
        Ok(sum.unwrap_or_else(|| integer(0)))
    }

    fn atom_value(&mut self, span: Span, atom: &Atom) -> Result<Value> {
        let statement = match atom {
            Atom::Variable(symbol) => return self.symbol_value(span, *symbol),
            Atom::Power(exponent) => {
                Statement::Primitive(Primitive::PowerOfTwo, vec![self.size(span, exponent)?])
            }
            Atom::Quotient(left, right) => Statement::Primitive(
                Primitive::Quotient,
                vec![self.size(span, left)?, self.size(span, right)?],
            ),
            Atom::If(test, first, second) => {
                let test = self.truth(span, test)?;
                return self.choose(span, test, |this, is_first| {
                    this.size(span, if is_first { first } else { second })
                });
            }
        };
        Ok(self.emit(span, statement))
    }

    fn choose(
        &mut self,
        span: Span,
        test: Value,
        branch: impl Fn(&mut Self, bool) -> Result<Value>,
    ) -> Result<Value> {
        let mut block =
            |is_first| self.block(|this| Ok(Typed { value: branch(this, is_first)?, ty: Type::Unit }));
        let blocks = [block(true)?.0, block(false)?.0];
        Ok(self.emit(span, Statement::If(test, blocks.into())))
    }

    pub(super) fn truth(&mut self, span: Span, formula: &Formula) -> Result<Value> {
        let constant = |truth| Ok(Value::Literal(Literal::Bool(truth)));
        deep(|| match formula {
            Formula::Constant(truth) => constant(*truth),
            Formula::Variable(symbol, true) => self.symbol_value(span, *symbol),
            Formula::Variable(symbol, false) => {
                self.symbol_value(span, *symbol).map(|it| self.primitive(span, Primitive::Not, [it]))
            }
            Formula::Compare(left, relation, right) => {
                let sides = [self.size(span, left)?, self.size(span, right)?];
                Ok(self.primitive(span, (*relation).into(), sides))
            }
            Formula::And(parts) | Formula::Or(parts) => {
                let is_and = matches!(formula, Formula::And(_));
                parts.iter().try_fold(Value::Literal(Literal::Bool(is_and)), |so_far, part| {
                    self.choose(span, so_far, |this, truth| {
                        if truth == is_and { this.truth(span, part) } else { constant(truth) }
                    })
                })
            }
        })
    }
}
