//! The paper's reduction rules, by substitution, and generated programs under them and on the BEAM.

use std::collections::BTreeMap;

use super::generator::{self, Generator};
use super::{check, hold_to_z3, on};
use crate::support::{Scratch, messages, seeds};

pub type Name = usize;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Unit,
    Int(i128),
    Bool(bool),
    Bits(Vec<bool>),
    Variable(Name),
    Pair(Box<[Value; 2]>),
    /// `Ok` or `Err`, of the library's `result`.
    Constructor(bool, Box<Value>),
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Plus,
    AtMost,
    Equal,
    Concatenate,
    Split,
    First,
    Second,
    Length,
    Call(Name),
}

#[derive(Clone, Debug)]
pub enum Expression {
    Value(Value),
    Mutable(Name),
    Apply(Operator, Vec<Value>),
}

/// The types are as Sail writes them, and no rule reads them.
#[derive(Clone, Debug)]
pub enum Statement {
    Value(Value),
    Let(Name, Expression, Box<Statement>),
    LetTyped(Name, String, Box<[Statement; 2]>),
    If(Value, Box<[Statement; 2]>),
    Var(Name, String, Value, Box<Statement>),
    Assign(Name, Value),
    Match(Value, Name, Box<[Statement; 2]>),
    While(Box<[Statement; 2]>),
    Sequence(Box<[Statement; 2]>),
    Assert(Value, Box<Statement>),
    Abort,
}

impl Value {
    fn substitute(&mut self, name: Name, value: &Self) {
        match self {
            Self::Variable(own) if *own == name => *self = value.clone(),
            Self::Pair(parts) => parts.iter_mut().for_each(|part| part.substitute(name, value)),
            Self::Constructor(_, payload) => payload.substitute(name, value),
            _ => {}
        }
    }
}

impl Statement {
    /// The value is closed. A name is bound inside a binding of itself only by the rule for `while`, later.
    fn substitute(&mut self, name: Name, value: &Value) {
        use std::slice::from_mut;
        let (values, inner): (&mut [Value], &mut [Self]) = match self {
            Self::Value(own) | Self::Assign(_, own) => (from_mut(own), &mut []),
            Self::Let(_, Expression::Value(own), rest)
            | Self::Var(_, _, own, rest)
            | Self::Assert(own, rest) => (from_mut(own), from_mut(rest)),
            Self::Let(_, Expression::Apply(_, operands), rest) => (operands, from_mut(rest)),
            Self::Let(_, Expression::Mutable(_), rest) => (&mut [], from_mut(rest)),
            Self::If(own, parts) | Self::Match(own, _, parts) => (from_mut(own), &mut parts[..]),
            Self::LetTyped(_, _, parts) | Self::While(parts) | Self::Sequence(parts) => {
                (&mut [], &mut parts[..])
            }
            Self::Abort => return,
        };
        values.iter_mut().for_each(|own| own.substitute(name, value));
        inner.iter_mut().for_each(|part| part.substitute(name, value));
    }

    fn with(mut self, name: Name, value: &Value) -> Self {
        self.substitute(name, value);
        self
    }
}

#[derive(Debug)]
enum Halt {
    Aborted,
    Stuck,
}

struct Machine<'p> {
    /// Each function's parameter and body.
    functions: &'p [(Name, Statement)],
    store: BTreeMap<Name, Value>,
}

impl Machine<'_> {
    fn step(&mut self, statement: Statement) -> Result<Statement, Halt> {
        use Statement::{Abort, Assert, Assign, If, Let, LetTyped, Match, Sequence, Var, While};
        const FRESH: Name = usize::MAX;
        Ok(match statement {
            If(Value::Bool(truth), branches) => branches[usize::from(!truth)].clone(),
            Let(name, Expression::Value(value), rest) => rest.with(name, &value),
            Let(name, Expression::Mutable(mutable), rest) => {
                Let(name, Expression::Value(self.store.get(&mutable).ok_or(Halt::Stuck)?.clone()), rest)
            }
            Let(name, Expression::Apply(Operator::Call(function), argument), rest) => {
                let (parameter, body) = self.functions[function].clone();
                LetTyped(name, String::new(), [body.with(parameter, &argument[0]), *rest].into())
            }
            Let(name, Expression::Apply(operator, operands), rest) => {
                Let(name, Expression::Value(apply(operator, &operands).ok_or(Halt::Stuck)?), rest)
            }
            LetTyped(name, ty, parts) => match *parts {
                [Statement::Value(value), rest] => rest.with(name, &value),
                [first, rest] => LetTyped(name, ty, [self.step(first)?, rest].into()),
            },
            // No function is recursive, so an earlier variable of this name is dead.
            Var(mutable, _, value, rest) => {
                self.store.insert(mutable, value);
                *rest
            }
            Assign(mutable, value) => {
                *self.store.get_mut(&mutable).ok_or(Halt::Stuck)? = value;
                Statement::Value(Value::Unit)
            }
            Sequence(parts) => match *parts {
                [Statement::Value(Value::Unit), rest] => rest,
                [first, rest] => Sequence([self.step(first)?, rest].into()),
            },
            Match(Value::Constructor(is_ok, payload), name, arms) => {
                arms[usize::from(!is_ok)].clone().with(name, &payload)
            }
            While(parts) => {
                let again = Sequence([parts[1].clone(), While(parts.clone())].into());
                let choice = If(Value::Variable(FRESH), [again, Statement::Value(Value::Unit)].into());
                LetTyped(FRESH, String::new(), [parts[0].clone(), choice].into())
            }
            Assert(Value::Bool(true), rest) => *rest,
            Assert(Value::Bool(false), _) | Abort => return Err(Halt::Aborted),
            _ => return Err(Halt::Stuck),
        })
    }

    fn run(&mut self, mut statement: Statement) -> Result<Value, Halt> {
        loop {
            statement = match statement {
                Statement::Value(value) => return Ok(value),
                other => self.step(other)?,
            };
        }
    }
}

fn apply(operator: Operator, operands: &[Value]) -> Option<Value> {
    Some(match (operator, operands) {
        (Operator::Plus, [Value::Int(left), Value::Int(right)]) => Value::Int(left + right),
        (Operator::AtMost, [Value::Int(left), Value::Int(right)]) => Value::Bool(left <= right),
        (Operator::Equal, [left, right]) => Value::Bool(left == right),
        (Operator::Concatenate, [Value::Bits(left), Value::Bits(right)]) => {
            Value::Bits([&left[..], right].concat())
        }
        (Operator::Split, [Value::Bits(bits), Value::Int(count)]) => {
            let (first, rest) = bits.split_at_checked(usize::try_from(*count).ok()?)?;
            Value::Pair([first, rest].map(|part| Value::Bits(part.into())).into())
        }
        (Operator::First, [Value::Pair(parts)]) => parts[0].clone(),
        (Operator::Second, [Value::Pair(parts)]) => parts[1].clone(),
        (Operator::Length, [Value::Bits(bits)]) => Value::Int(bits.len() as i128),
        _ => return None,
    })
}

fn erlang(value: &Value) -> String {
    match value {
        Value::Unit | Value::Variable(_) => "ok".into(),
        Value::Int(number) => number.to_string(),
        Value::Bool(truth) => truth.to_string(),
        Value::Bits(bits) => format!(
            "<<{}>>",
            Vec::from_iter(bits.iter().map(|bit| format!("{}:1", u8::from(*bit)))).join(",")
        ),
        Value::Pair(parts) => format!("{{{},{}}}", erlang(&parts[0]), erlang(&parts[1])),
        Value::Constructor(is_ok, payload) => {
            format!("{{'{}',{}}}", if *is_ok { "Ok" } else { "Err" }, erlang(payload))
        }
    }
}

/// Sail that fails unless its subject is this value. A vector's type may not say its width.
fn assertion(subject: &str, value: &Value) -> String {
    let (first, second) = (format!("{subject}a"), format!("{subject}b"));
    match value {
        Value::Pair(parts) => format!(
            "let ({first}, {second}) = {subject}; {} {}",
            assertion(&first, &parts[0]),
            assertion(&second, &parts[1])
        ),
        Value::Constructor(is_ok, payload) => format!(
            "let {}({first}) = {subject}; {}",
            if *is_ok { "Ok" } else { "Err" },
            assertion(&first, payload)
        ),
        Value::Bits(_) => format!("assert(bits_str({subject}) == bits_str({}));", generator::sail(value)),
        _ => format!("assert({subject} == {});", generator::sail(value)),
    }
}

/// The generator gets base types right and only guesses at refinements, so the checker chooses the programs.
#[test]
fn what_checks_never_gets_stuck_and_gives_the_same_on_the_beam() {
    const PROGRAMS: usize = 150;
    for seed in seeds() {
        let (scratch, mut generator, mut scripts) = (Scratch::new(), Generator::new(seed), Vec::new());
        let programs: Vec<_> = (0..PROGRAMS).map(|number| generator.program(number)).collect();
        let lines: Vec<_> = programs.iter().map(|(text, _)| text.as_str()).collect();
        let checked = check(&scratch, &lines.join("\n"), &mut scripts);
        let problems = messages(&checked);
        assert!(problems.iter().all(|problem| problem["kind"] == "unproved"), "{}", checked.stderr);
        let (mut accepted, mut matches, mut comparisons, mut stuck) =
            (String::new(), String::new(), String::new(), 0);
        for (number, (text, main)) in programs.iter().enumerate() {
            let ending =
                Machine { functions: &generator.functions, store: BTreeMap::new() }.run(main.clone());
            if problems.iter().any(|problem| problem["line"] == number + 1) {
                stuck += usize::from(matches!(ending, Err(Halt::Stuck)));
                continue;
            }
            accepted += &format!("{text}\n");
            matches += &match ending {
                Ok(value) => {
                    comparisons +=
                        &format!("if true then {{ let v = p{number}(); {} }};\n", assertion("v", &value));
                    format!("{{{number}, {}}} = {{{number}, case_api:p{number}()}},\n", erlang(&value))
                }
                Err(Halt::Aborted) => format!(
                    "{{'EXIT', {{Why{number}, _}}}} = (catch case_api:p{number}()), true = Why{number} =:= exit orelse element(1, Why{number}) =:= assertion_failed,\n"
                ),
                Err(Halt::Stuck) => panic!("seed {seed}: this checks, and gets stuck: {text}"),
            };
        }
        assert!(
            accepted.lines().count() > PROGRAMS / 3 && stuck > 0,
            "{} check, {stuck} get stuck",
            accepted.lines().count()
        );
        on(&scratch, &["eval"], &format!("{accepted}function main() -> unit = {{ {comparisons} }}")).output();
        scratch.extract(&["--file", "case.sail"]);
        scratch.write("matches.txt", format!("{matches} ok."));
        scratch.erl(r#"{ok, ok} = file:script("matches.txt")"#).output();
        hold_to_z3(&scratch, &scripts);
    }
}
