//! Control flow. A mutable variable stands for its latest value, and is a parameter of each loop and each join
//! before which it may be assigned. Every jump is a tail call, so `return` simply gives its value.

use std::collections::BTreeSet;

use num_bigint::Sign;

use super::Lowering;
use super::code::{self, Frame, Operand, atom, binary, choice, integer, is_atom, plain, read};
use super::primitives::masked;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::ir::{self, Constructor, Expression, Format, Node, Pattern, Primitive};
use crate::sail::core::{Block, Case, Failure, Layout, Statement, Step, Value, Variable, steps};
use crate::sail::syntax::tree::Literal;
use crate::sail::types::Type;

/// What becomes of a block's value.
#[derive(Clone)]
enum Exit {
    Give(Layout),
    /// It is `()`, and this mutable variable's is given instead.
    Read(Variable),
    /// It goes to a label, unless it is `()`, and then these mutable variables do.
    Jump(ir::Variable, Layout, Vec<Variable>),
}

/// Where a failed test of an arm leads.
#[derive(Clone, Copy)]
enum Next<'a> {
    /// With the place of the whole `match`.
    Arms(&'a [Block], &'a Exit, Span),
    Label(&'a Exit),
}

/// How many fields a constructor has in Erlang: none for `unit`, and one for each part of a tuple.
pub fn arity(payload: &Type) -> usize {
    match payload.bare() {
        Type::Unit => 0,
        Type::Tuple(parts) => parts.len(),
        _ => 1,
    }
}

pub fn payload_of(fields: Vec<Expression>) -> Expression {
    match <[_; 1]>::try_from(fields) {
        Ok([only]) => only,
        Err(fields) if fields.is_empty() => atom("ok"),
        Err(fields) => code::tuple(fields),
    }
}

fn literal(literal: &Literal) -> Operand {
    match literal {
        Literal::Unit => plain(atom("ok")),
        Literal::Bool(truth) => plain(atom(&truth.to_string())),
        Literal::Integer(value) => plain(integer(value.clone())),
        Literal::String(text) => plain(code::text(text)),
        Literal::Bits(value, width) if Layout::word(*width) == Layout::Plain => {
            let (_, digits) = (value << (width.next_multiple_of(8) - width)).to_bytes_be();
            let digits = if value.sign() == Sign::NoSign { Vec::new() } else { digits };
            plain(code::bitstring(
                &[vec![0; width.div_ceil(8) as usize - digits.len()], digits].concat(),
                *width,
            ))
        }
        Literal::Bits(value, width) => Operand { code: integer(value.clone()), layout: Layout::Word(*width) },
    }
}

impl<'p> Lowering<'p> {
    pub(super) fn layout(&self, variable: Variable) -> &'p Layout {
        &self.program.variables[variable.0].1
    }

    /// Makes a new variable of the IR stand for it.
    pub(super) fn rebind(&mut self, variable: Variable) -> ir::Variable {
        let new = self.fresh(&self.program.variables[variable.0].0);
        self.values.insert(variable, read(&new));
        new
    }

    fn operand(&self, value: &Value) -> Operand {
        match value {
            Value::Literal(value) => literal(value),
            Value::Variable(variable) => Operand {
                code: self.values.get(variable).cloned().unwrap_or_else(|| atom("ok")),
                layout: self.layout(*variable).clone(),
            },
            Value::Tuple(parts) => {
                let (parts, layouts) = parts
                    .iter()
                    .map(|part| deep(|| self.operand(part)))
                    .map(|it| (it.code, it.layout))
                    .unzip();
                Operand { code: code::tuple(parts), layout: Layout::tuple(layouts) }
            }
        }
    }

    fn value(&mut self, value: &Value, layout: &Layout) -> Expression {
        self.convert(self.operand(value), layout)
    }

    fn bind(&mut self, variable: Variable, operand: Operand) {
        let value = self.convert(operand, self.layout(variable));
        let value = self.name(&self.program.variables[variable.0].0, value);
        self.values.insert(variable, value);
    }

    pub(super) fn body(&mut self, block: &Block, result: Layout) -> Expression {
        self.result = result.clone();
        self.enclosed(|this| this.block(block, &Exit::Give(result), None))
    }

    /// The outer variables that some blocks assign to.
    fn assigned(&self, blocks: &[Block]) -> Vec<Variable> {
        let targets = steps(blocks)
            .filter_map(|step| if let Statement::Assign(it, _) = step.statement { Some(it) } else { None });
        BTreeSet::from_iter(targets.filter(|it| self.values.contains_key(it))).into_iter().collect()
    }

    /// Code on a path of its own, whose assignments what comes next does not see.
    fn aside(&mut self, blocks: &[Block], code: impl FnOnce(&mut Self) -> Expression) -> Expression {
        let saved =
            Vec::from_iter(self.assigned(blocks).into_iter().map(|it| (it, self.values[&it].clone())));
        let code = self.enclosed(code);
        self.values.extend(saved);
        code
    }

    fn leave(&mut self, value: &Value, exit: &Exit) -> Expression {
        match exit {
            Exit::Give(layout) => self.value(value, layout),
            Exit::Read(variable) => self.operand(&Value::Variable(*variable)).code,
            Exit::Jump(label, layout, mutables) => {
                let value = (*layout != Layout::Unit).then(|| self.value(value, layout));
                let mutables = mutables.iter().map(|it| self.operand(&Value::Variable(*it)).code);
                Node::Apply(read(label), value.into_iter().chain(mutables).collect()).into()
            }
        }
    }

    fn block(&mut self, block: &Block, exit: &Exit, next: Option<Next<'_>>) -> Expression {
        if let Some((last, others)) = block.steps.split_last()
            && matches!(
                last.statement,
                Statement::If(..) | Statement::Match(_) | Statement::Return(_) | Statement::Abort(_)
            )
            && block
                .result
                .as_ref()
                .is_none_or(|result| matches!(result, Value::Variable(it) if *it == last.variable))
        {
            others.iter().for_each(|step| self.step(step, next));
            return self.control(last, exit);
        }
        block.steps.iter().for_each(|step| self.step(step, next));
        self.leave(block.result.as_ref().unwrap_or(&Value::UNIT), exit)
    }

    /// A statement that decides where to go on.
    fn control(&mut self, step: &Step, exit: &Exit) -> Expression {
        self.span = self.span.and(Some(step.span));
        match &step.statement {
            Statement::If(test, blocks) => {
                let test = self.operand(test).code;
                let [first, second] = blocks
                    .each_ref()
                    .map(|it| self.aside(std::slice::from_ref(it), |this| this.block(it, exit, None)));
                choice(test, first, second)
            }
            Statement::Return(value) => self.value(value, &self.result.clone()),
            Statement::Abort(failure) => self.failure(failure),
            other => self.aside(other.blocks(), |this| this.arms(other.blocks(), exit, step.span)),
        }
    }

    fn failure(&self, failure: &Failure) -> Expression {
        match failure {
            Failure::Assertion(message) => self.fail("assertion_failed", vec![self.operand(message).code]),
            Failure::Match => self.fail("match_failure", Vec::new()),
            Failure::Exit => self.fail("exit", Vec::new()),
        }
    }

    fn arms(&mut self, arms: &[Block], exit: &Exit, span: Span) -> Expression {
        let Some((first, others)) = arms.split_first() else {
            self.span = self.span.and(Some(span));
            return self.failure(&Failure::Match);
        };
        if first.steps.iter().filter(|step| matches!(step.statement, Statement::Test(_, _, None))).count() < 2
        {
            return self.block(first, exit, Some(Next::Arms(others, exit, span)));
        }
        let (label, mutables) = (self.fresh("otherwise"), self.assigned(std::slice::from_ref(first)));
        let jump = Exit::Jump(label.clone(), Layout::Unit, mutables.clone());
        let start =
            self.aside(std::slice::from_ref(first), |this| this.block(first, exit, Some(Next::Label(&jump))));
        let parameters = mutables.into_iter().map(|it| self.rebind(it)).collect();
        self.frames.push(Frame::Label(label, parameters, start));
        deep(|| self.arms(others, exit, span))
    }

    fn step(&mut self, step: &Step, next: Option<Next<'_>>) {
        self.span = self.span.and(Some(step.span));
        let (variable, program) = (step.variable, self.program);
        let operand = match &step.statement {
            Statement::Value(value) => self.operand(value),
            Statement::Assign(target, value) => return self.bind(*target, self.operand(value)),
            Statement::Primitive(primitive, values) => {
                let (operands, layout) =
                    (Vec::from_iter(values.iter().map(|it| self.operand(it))), self.layout(variable));
                Operand { code: self.primitive(*primitive, &operands, layout), layout: layout.clone() }
            }
            Statement::Call(function, values) => {
                let scheme = &program.functions[*function].scheme;
                let arguments = values
                    .iter()
                    .zip(&scheme.parameters)
                    .map(|(value, ty)| self.value(value, &Layout::of(ty)))
                    .collect();
                let call = self.call(*function, arguments);
                Operand {
                    code: self.name(&program.variables[variable.0].0, call),
                    layout: Layout::of(&scheme.result),
                }
            }
            Statement::Construct(union, constructor, payload) => {
                let (name, ty) = &program.unions[*union].constructors[*constructor];
                let payload = self.value(payload, &Layout::of(ty));
                plain(self.construct(name, ty, payload))
            }
            Statement::Project(tuple, variables) => {
                let parts = self.parts(self.operand(tuple), variables.len());
                return variables.iter().zip(parts).for_each(|(variable, part)| self.bind(*variable, part));
            }
            Statement::Split(whole, fields) => return self.split(self.operand(whole), fields),
            Statement::Test(value, case, failure) => {
                let otherwise = match (failure, next) {
                    (None, Some(Next::Label(jump))) => self.leave(&Value::UNIT, jump),
                    (None, Some(Next::Arms(arms, exit, span))) => {
                        self.aside(arms, |this| this.arms(arms, exit, span))
                    }
                    (failure, _) => self.failure(failure.as_ref().unwrap_or(&Failure::Match)),
                };
                return self.test(variable, self.operand(value), case, otherwise);
            }
            Statement::While(blocks) => return self.repeat(blocks),
            Statement::If(..) | Statement::Match(_) | Statement::Return(_) | Statement::Abort(_) => {
                return self.join(step);
            }
        };
        self.bind(variable, operand);
    }

    /// The payload is in the layout of its declared type.
    pub(super) fn construct(&mut self, name: &str, ty: &Type, payload: Expression) -> Expression {
        let fields = match arity(ty) {
            0 => Vec::new(),
            1 => vec![payload],
            count => self.parts(plain(payload), count).into_iter().map(|part| part.code).collect(),
        };
        code::named(name, fields)
    }

    fn test(&mut self, payload: Variable, subject: Operand, case: &Case, otherwise: Expression) {
        let (subject, pattern) = match (case, &subject.layout) {
            (Case::Constructor(union, constructor), _) => {
                let (name, ty) = &self.program.unions[*union].constructors[*constructor];
                let fields =
                    self.fields(subject.code, Constructor::Named(name.clone()), arity(ty), Some(otherwise));
                let value = self.convert(
                    Operand { code: payload_of(fields), layout: Layout::of(ty) },
                    self.layout(payload),
                );
                self.values.insert(payload, value);
                return;
            }
            (Case::Literal(Literal::Bool(truth)), _) => (subject.code, is_atom(&truth.to_string())),
            (Case::Literal(Literal::Integer(value)), _)
            | (Case::Literal(Literal::Bits(value, _)), Layout::Word(_)) => {
                (subject.code, Pattern::Integer(value.clone()))
            }
            (Case::Literal(other), layout) => {
                let other = self.convert(literal(other), layout);
                (binary(Primitive::Equal, subject.code, other), is_atom("true"))
            }
        };
        self.frames.push(Frame::Match(subject, pattern, Some(otherwise)));
    }

    fn split(&mut self, whole: Operand, fields: &[(Variable, Option<Value>)]) {
        let width =
            |field: Variable| if let Layout::Word(width) = self.layout(field) { Some(*width) } else { None };
        let widths: Vec<_> = fields.iter().map(|(field, _)| width(*field)).collect();
        if let (Layout::Word(all), Some(mut below)) =
            (&whole.layout, widths.iter().copied().sum::<Option<u64>>())
        {
            // Each is computed where it is used, so an arm that does not match computes only what it tests.
            for ((field, _), width) in fields.iter().zip(widths.into_iter().flatten()) {
                let is_top = below == *all;
                below -= width;
                let shifted = binary(Primitive::ShiftRight, whole.code.clone(), integer(below));
                self.values.insert(*field, if is_top { shifted } else { masked(shifted, integer(width)) });
            }
            return;
        }
        let formats = fields.iter().zip(widths).map(|((_, size), width)| match width {
            Some(width) => (Format::UNSIGNED, Some(integer(width))),
            None => (Format::Bits, size.as_ref().map(|size| self.operand(size).code)),
        });
        let (formats, whole) = (formats.collect(), self.convert(whole, &Layout::Plain));
        let values = self.segments(whole, formats);
        self.values.extend(fields.iter().map(|(field, _)| *field).zip(values));
    }

    /// A statement with branches, and more to follow. If they have one thing to pass on, it is their value.
    fn join(&mut self, step: &Step) {
        let (blocks, layout) = (step.statement.blocks(), self.layout(step.variable));
        let (mutables, has_value) = (self.assigned(blocks), *layout != Layout::Unit);
        let returns =
            steps(blocks).chain([step]).any(|inner| matches!(inner.statement, Statement::Return(_)));
        let (target, exit) = match mutables[..] {
            [] if !returns => (step.variable, Exit::Give(layout.clone())),
            [only] if !returns && !has_value => (only, Exit::Read(only)),
            _ => {
                let label = self.fresh("after");
                let exit = Exit::Jump(label.clone(), layout.clone(), mutables.clone());
                let start = self.enclosed(|this| this.control(step, &exit));
                let parameters = has_value
                    .then_some(step.variable)
                    .into_iter()
                    .chain(mutables)
                    .map(|it| self.rebind(it))
                    .collect();
                return self.frames.push(Frame::Label(label, parameters, start));
            }
        };
        let code = self.enclosed(|this| this.control(step, &exit));
        self.bind(target, Operand { code, layout: self.layout(target).clone() });
    }

    fn repeat(&mut self, blocks: &[Block; 2]) {
        let ([test, body], label, mutables) = (blocks, self.fresh("loop"), self.assigned(blocks));
        let again = Exit::Jump(label.clone(), Layout::Unit, mutables.clone());
        let start = self.leave(&Value::UNIT, &again);
        let parameters = mutables.into_iter().map(|it| self.rebind(it)).collect();
        self.frames.push(Frame::Label(label, parameters, start));
        test.steps.iter().for_each(|step| deep(|| self.step(step, None)));
        let goes_on = test.result.as_ref().map_or_else(|| atom("false"), |it| self.operand(it).code);
        let body = self.aside(std::slice::from_ref(body), |this| this.block(body, &again, None));
        self.frames.push(Frame::Match(goes_on, is_atom("false"), Some(body)));
    }
}
