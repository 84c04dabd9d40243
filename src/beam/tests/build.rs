//! Short ways to write IR by hand.

use std::sync::atomic::{AtomicU32, Ordering};

use num_bigint::BigInt;

use crate::ir::{
    Branch, Constructor, Expression, Function, FunctionId, Lambda, Module, Node, Origin, Pattern, Primitive,
    Variable,
};

pub fn name(hint: &str) -> Variable {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    Variable { id: NEXT.fetch_add(1, Ordering::Relaxed), name: hint.into() }
}

pub fn names<const N: usize>(hints: [&str; N]) -> [Variable; N] {
    hints.map(name)
}

pub fn many(count: usize) -> Vec<Variable> {
    (0..count).map(|_| name("x")).collect()
}

pub fn get(name: &Variable) -> Expression {
    Node::Variable(name.clone()).into()
}

pub fn int(value: impl Into<BigInt>) -> Expression {
    Node::Integer(value.into()).into()
}

pub fn data(tag: &str, fields: impl Into<Vec<Expression>>) -> Expression {
    Node::Construct(Constructor::Named(tag.into()), fields.into()).into()
}

pub fn tuple(fields: impl IntoIterator<Item = Expression>) -> Expression {
    Node::Construct(Constructor::Tuple, fields.into_iter().collect()).into()
}

pub fn nil() -> Expression {
    Node::Construct(Constructor::Nil, Vec::new()).into()
}

pub fn cons(head: Expression, tail: Expression) -> Expression {
    Node::Construct(Constructor::Cons, vec![head, tail]).into()
}

pub fn list(elements: impl DoubleEndedIterator<Item = Expression>) -> Expression {
    elements.rfold(nil(), |tail, head| cons(head, tail))
}

pub fn primitive(primitive: Primitive, operands: impl Into<Vec<Expression>>) -> Expression {
    Node::Primitive(primitive, operands.into()).into()
}

pub fn add(left: Expression, right: Expression) -> Expression {
    primitive(Primitive::Add, [left, right])
}

pub fn less_one(number: &Variable) -> Expression {
    primitive(Primitive::Subtract, [get(number), int(1)])
}

pub fn abstraction(parameters: &[Variable], body: Expression) -> Lambda {
    Lambda { parameters: parameters.to_vec(), body }
}

pub fn lambda<'a>(parameters: impl IntoIterator<Item = &'a Variable>, body: Expression) -> Expression {
    Node::Lambda(Lambda { parameters: parameters.into_iter().cloned().collect(), body }).into()
}

pub fn apply(function: Expression, arguments: impl IntoIterator<Item = Expression>) -> Expression {
    Node::Apply(function, arguments.into_iter().collect()).into()
}

pub fn call(index: usize, arguments: impl IntoIterator<Item = Expression>) -> Expression {
    Node::Call(FunctionId(index), arguments.into_iter().collect()).into()
}

pub fn foreign(module: &str, function: &str, arguments: impl Into<Vec<Expression>>) -> Expression {
    Node::Foreign { module: module.into(), function: function.into(), arguments: arguments.into() }.into()
}

pub fn bind(name: &Variable, value: Expression, body: Expression) -> Expression {
    Node::Let(name.clone(), value, body).into()
}

pub fn letrec(members: impl Into<Vec<(Variable, Lambda)>>, body: Expression) -> Expression {
    Node::LetRec(members.into(), body).into()
}

pub fn fail(reason: Expression) -> Expression {
    Node::Fail(reason).into()
}

pub fn case(subject: Expression, branches: impl IntoIterator<Item = (Pattern, Expression)>) -> Expression {
    let branches = branches.into_iter().map(|(pattern, body)| Branch { pattern, body });
    Node::Case(subject, branches.collect()).into()
}

pub fn tagged(tag: &str, fields: &[Variable]) -> Pattern {
    Pattern::Constructor(Constructor::Named(tag.into()), fields.to_vec())
}

pub fn choose(condition: Expression, yes: Expression, no: Expression) -> Expression {
    case(condition, [(tagged("true", &[]), yes), (tagged("false", &[]), no)])
}

pub fn if_zero(number: Expression, yes: Expression, no: Expression) -> Expression {
    case(number, [(Pattern::Integer(0.into()), yes), (Pattern::Any, no)])
}

pub fn if_empty(list: Expression, yes: Expression, cell: [&Variable; 2], no: Expression) -> Expression {
    let cons = Pattern::Constructor(Constructor::Cons, cell.map(Variable::clone).to_vec());
    case(list, [(Pattern::Constructor(Constructor::Nil, Vec::new()), yes), (cons, no)])
}

pub fn origin(file: &str, line: u32) -> Origin {
    Origin { file: file.into(), line, column: 1 }
}

pub fn at(file: &str, line: u32, inner: Expression) -> Expression {
    Node::At(origin(file, line), inner).into()
}

pub fn export<'a>(
    name: &str,
    parameters: impl IntoIterator<Item = &'a Variable>,
    body: Expression,
) -> Function {
    Function {
        name: name.into(),
        exported: true,
        parameters: parameters.into_iter().cloned().collect(),
        body,
        origin: origin("Store/term", 1),
        signature: None,
        documentation: None,
    }
}

pub fn local<'a>(
    name: &str,
    parameters: impl IntoIterator<Item = &'a Variable>,
    body: Expression,
) -> Function {
    Function { exported: false, ..export(name, parameters, body) }
}

pub fn module(name: &str, functions: impl Into<Vec<Function>>) -> Module {
    Module { name: name.to_owned(), functions: functions.into(), ..Module::default() }
}
