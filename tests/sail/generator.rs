//! Programs of the paper's core, with their text in Sail.

use fastrand::Rng;

use super::reduction::{Expression, Name, Operator, Statement, Value};

#[derive(Clone, PartialEq)]
enum Base {
    Unit,
    Int,
    Bool,
    /// With its width, or of any.
    Bits(Option<usize>),
    Pair(Box<[Base; 2]>),
    Result(Box<[Base; 2]>),
}

const ANY_BITS: Base = Base::Bits(None);

pub struct Generator {
    rng: Rng,
    next: Name,
    immutables: Vec<(Name, Base)>,
    mutables: Vec<(Name, Base)>,
    /// The current program's functions, with the types of their parameters and results.
    callable: Vec<(Name, Base, Base)>,
    pub functions: Vec<(Name, Statement)>,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let (immutables, mutables, callable, functions) = Default::default();
        Self { rng: Rng::with_seed(seed), next: 0, immutables, mutables, callable, functions }
    }

    /// One line that defines `pN` and its helpers, and the body of that.
    pub fn program(&mut self, number: usize) -> (String, Statement) {
        let mut text = String::new();
        self.callable.clear();
        for _ in 0..self.rng.usize(..3) {
            let (name, from, to, function) = (self.name(), self.base(1), self.base(1), self.functions.len());
            let body = self.under(name, &from, |this| this.statement(&to, 3));
            text += &format!(
                "val f{function} : ({}) -> {} function f{function}(x{name}) = {} ",
                self.ty(&from),
                self.ty(&to),
                written(&body)
            );
            self.functions.push((name, body));
            self.callable.push((function, from, to));
        }
        let base = self.base(2);
        let main = self.statement(&base, 7);
        (format!("{text}function p{number}() -> {} = {}", self.ty(&base), written(&main)), main)
    }

    fn name(&mut self) -> Name {
        self.next += 1;
        self.next
    }

    fn base(&mut self, depth: u32) -> Base {
        match self.rng.u8(..if depth == 0 { 6 } else { 9 }) {
            0 | 1 => Base::Int,
            2 => Base::Bool,
            3 => ANY_BITS,
            4 | 5 => Base::Bits(self.rng.choice([1, 8, 8, 64, 70])),
            6 | 7 => Base::Pair([self.base(depth - 1), self.base(depth - 1)].into()),
            _ => Base::Result([self.base(depth - 1), self.base(depth - 1)].into()),
        }
    }

    fn ty(&mut self, base: &Base) -> String {
        match base {
            Base::Int if self.rng.u8(..6) == 0 => self.rng.choice(["nat", "range(-1, 9)"]).unwrap().into(),
            Base::Pair(parts) => format!("({}, {})", self.ty(&parts[0]), self.ty(&parts[1])),
            _ => plain_type(base),
        }
    }

    fn under<T>(&mut self, name: Name, base: &Base, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.immutables.push((name, base.clone()));
        let made = inside(self);
        self.immutables.pop();
        made
    }

    fn value(&mut self, base: &Base) -> Value {
        let fits = |own: &Base| own == base || (*base == ANY_BITS && matches!(own, Base::Bits(_)));
        let names = Vec::from_iter(self.immutables.iter().rev().filter(|(_, own)| fits(own)).take(3));
        match (self.rng.choice(names).filter(|_| self.rng.u8(..6) > 0), base) {
            (Some((name, _)), _) => Value::Variable(*name),
            (_, Base::Unit) => Value::Unit,
            (_, Base::Int) => Value::Int(self.rng.i128(-1..10)),
            (_, Base::Bool) => Value::Bool(self.rng.u8(..4) > 0),
            (_, Base::Bits(width)) => Value::Bits(
                (0..width.unwrap_or_else(|| self.rng.usize(..12))).map(|_| self.rng.bool()).collect(),
            ),
            (_, Base::Pair(parts)) => Value::Pair([self.value(&parts[0]), self.value(&parts[1])].into()),
            (_, Base::Result(parts)) => {
                let is_ok = self.rng.bool();
                Value::Constructor(is_ok, self.value(&parts[usize::from(!is_ok)]).into())
            }
        }
    }

    fn expression(&mut self) -> (Expression, Base) {
        let is_pair = |(_, base): &&(Name, Base)| matches!(base, Base::Pair(_));
        let pair = self.immutables.iter().rfind(is_pair).cloned();
        let (mutable, function) =
            (self.rng.choice(&self.mutables).cloned(), self.rng.choice(&self.callable).cloned());
        let (operator, operands, result) = match (self.rng.u8(..12), pair, mutable, function) {
            (0..3, _, Some((name, base)), _) => return (Expression::Mutable(name), base),
            (3..5, _, _, Some((function, from, to))) => (Operator::Call(function), vec![from], to),
            (5..7, Some((name, Base::Pair(parts))), ..) => {
                let (operator, position) =
                    if self.rng.bool() { (Operator::First, 0) } else { (Operator::Second, 1) };
                return (Expression::Apply(operator, vec![Value::Variable(name)]), parts[position].clone());
            }
            (0 | 7, ..) => (Operator::Plus, vec![Base::Int; 2], Base::Int),
            (1 | 8, ..) => (Operator::AtMost, vec![Base::Int; 2], Base::Bool),
            (2 | 9, ..) => (Operator::Concatenate, vec![ANY_BITS; 2], ANY_BITS),
            (10, ..) => (Operator::Split, vec![ANY_BITS, Base::Int], Base::Pair([ANY_BITS; 2].into())),
            (11, ..) => (Operator::Equal, vec![Base::Bits(Some(8)); 2], Base::Bool),
            _ => (Operator::Length, vec![ANY_BITS], Base::Int),
        };
        (Expression::Apply(operator, operands.iter().map(|base| self.value(base)).collect()), result)
    }

    fn statement(&mut self, base: &Base, size: u32) -> Statement {
        let (name, other) = (self.name(), self.base(1));
        let Some(less) = size.checked_sub(1) else {
            return match self.rng.choice(&self.mutables).cloned() {
                Some((name, own)) if *base == Base::Unit => Statement::Assign(name, self.value(&own)),
                _ if self.rng.u8(..40) == 0 => Statement::Abort,
                _ => Statement::Value(self.value(base)),
            };
        };
        match self.rng.u8(..16) {
            0 | 1 => {
                let (ty, first) = (self.ty(&other), self.statement(&other, size / 2));
                Statement::LetTyped(
                    name,
                    ty,
                    [first, self.under(name, &other, |this| this.statement(base, less))].into(),
                )
            }
            2 | 3 => Statement::If(
                self.value(&Base::Bool),
                [self.statement(base, size / 2), self.statement(base, less)].into(),
            ),
            4 | 5 => {
                let (ty, value) = (self.ty(&other), self.value(&other));
                self.mutables.push((name, other));
                let rest = self.statement(base, less);
                self.mutables.pop();
                Statement::Var(name, ty, value, rest.into())
            }
            6 => {
                let (parts, payload) = ([other, self.base(1)], self.name());
                let union = Base::Result(parts.clone().into());
                let subject = self.statement(&union, 1);
                let arms =
                    parts.map(|part| self.under(payload, &part, |this| this.statement(base, size / 2)));
                Statement::LetTyped(
                    name,
                    plain_type(&union),
                    [subject, Statement::Match(Value::Variable(name), payload, arms.into())].into(),
                )
            }
            7 | 8 => Statement::Sequence(
                [self.statement(&Base::Unit, size / 3), self.statement(base, less)].into(),
            ),
            9 => Statement::Sequence([self.counted_loop(name, size / 2), self.statement(base, less)].into()),
            10 if self.rng.bool() => {
                Statement::Assert(self.value(&Base::Bool), self.statement(base, less).into())
            }
            11 => self.guarded_split(base, less),
            _ => {
                let (expression, own) = self.expression();
                Statement::Let(
                    name,
                    expression,
                    self.under(name, &own, |this| this.statement(base, less)).into(),
                )
            }
        }
    }

    /// `if low <= n then if n + slack <= len v then let x = split v n in …`, which is right for some bounds.
    fn guarded_split(&mut self, base: &Base, size: u32) -> Statement {
        let [length, sum, is_above, is_below, pair] = [(); 5].map(|()| self.name());
        let (vector, count, variable) = (self.value(&ANY_BITS), self.value(&Base::Int), Value::Variable);
        let [low, slack] = [(); 2].map(|()| Value::Int(self.rng.choice([-1, 0, 0, 0, 0, 1]).unwrap()));
        let bind = |name, operator, operands: &[Value], rest| {
            Statement::Let(name, Expression::Apply(operator, operands.into()), Box::new(rest))
        };
        let inside = self.under(pair, &Base::Pair([ANY_BITS; 2].into()), |this| this.statement(base, size));
        let mut inner = bind(pair, Operator::Split, &[vector.clone(), count.clone()], inside);
        for test in [is_below, is_above] {
            inner = Statement::If(variable(test), [inner, self.statement(base, 0)].into());
        }
        inner = bind(is_below, Operator::AtMost, &[variable(sum), variable(length)], inner);
        inner = bind(is_above, Operator::AtMost, &[low, count.clone()], inner);
        bind(length, Operator::Length, &[vector], bind(sum, Operator::Plus, &[count, slack], inner))
    }

    fn counted_loop(&mut self, counter: Name, size: u32) -> Statement {
        let [seen, test, now, next] = [(); 4].map(|()| self.name());
        let with = |name, operator, read, constant, rest: Statement| {
            let operation = Expression::Apply(operator, vec![Value::Variable(read), Value::Int(constant)]);
            Statement::Let(
                read,
                Expression::Mutable(counter),
                Statement::Let(name, operation, rest.into()).into(),
            )
        };
        let condition =
            with(test, Operator::AtMost, seen, self.rng.i128(-1..3), Statement::Value(Value::Variable(test)));
        let work = self.under(now, &Base::Int, |this| this.statement(&Base::Unit, size));
        let body = with(
            next,
            Operator::Plus,
            now,
            1,
            Statement::Sequence([work, Statement::Assign(counter, Value::Variable(next))].into()),
        );
        Statement::Var(
            counter,
            "nat".into(),
            Value::Int(0),
            Statement::While([condition, body].into()).into(),
        )
    }
}

fn plain_type(base: &Base) -> String {
    match base {
        Base::Unit => "unit".into(),
        Base::Int => "int".into(),
        Base::Bool => "bool".into(),
        Base::Bits(None) => "{'n. bits('n)}".into(),
        Base::Bits(Some(width)) => format!("bits({width})"),
        Base::Pair(parts) => format!("({}, {})", plain_type(&parts[0]), plain_type(&parts[1])),
        Base::Result(parts) => format!("result({}, {})", plain_type(&parts[0]), plain_type(&parts[1])),
    }
}

pub fn sail(value: &Value) -> String {
    match value {
        Value::Unit => "()".into(),
        Value::Int(number) => format!("({number})"),
        Value::Bool(truth) => truth.to_string(),
        Value::Bits(bits) if bits.is_empty() => "zeros(0)".into(),
        Value::Bits(bits) => {
            format!("0b{}", String::from_iter(bits.iter().map(|bit| if *bit { '1' } else { '0' })))
        }
        Value::Variable(name) => format!("x{name}"),
        Value::Pair(parts) => format!("({}, {})", sail(&parts[0]), sail(&parts[1])),
        Value::Constructor(is_ok, payload) => {
            format!("{}({})", if *is_ok { "Ok" } else { "Err" }, sail(payload))
        }
    }
}

fn written_expression(expression: &Expression) -> String {
    let (operator, operands) = match expression {
        Expression::Value(value) => return sail(value),
        Expression::Mutable(name) => return format!("u{name}"),
        Expression::Apply(operator, operands) => (operator, Vec::from_iter(operands.iter().map(sail))),
    };
    match operator {
        Operator::Plus => operands.join(" + "),
        Operator::AtMost => operands.join(" <= "),
        Operator::Equal => operands.join(" == "),
        Operator::Concatenate => operands.join(" @ "),
        Operator::Split => format!("split({})", operands.join(", ")),
        Operator::First => format!("match {} {{ (part, _) => part }}", operands[0]),
        Operator::Second => format!("{{ let (_, part) = {}; part }}", operands[0]),
        Operator::Length => format!("length({})", operands[0]),
        Operator::Call(function) => format!("f{function}({})", operands[0]),
    }
}

fn written(statement: &Statement) -> String {
    let both = |parts: &[Statement; 2]| parts.each_ref().map(written);
    let text = match statement {
        Statement::Value(value) => return sail(value),
        Statement::Let(name, expression, rest) => {
            format!("let x{name} = {}; {}", written_expression(expression), written(rest))
        }
        Statement::LetTyped(name, ty, parts) => format!("let x{name} : {ty} = {}", both(parts).join("; ")),
        Statement::If(test, parts) => format!("if {} then {}", sail(test), both(parts).join(" else ")),
        Statement::Var(name, ty, value, rest) => {
            format!("var u{name} : {ty} = {}; {}", sail(value), written(rest))
        }
        Statement::Assign(name, value) => format!("u{name} = {}", sail(value)),
        Statement::Match(subject, name, arms) => format!(
            "match {} {{ Ok(x{name}) => {} }}",
            sail(subject),
            both(arms).join(&format!(", Err(x{name}) => "))
        ),
        Statement::While(parts) => format!("while {}", both(parts).join(" do ")),
        Statement::Sequence(parts) => both(parts).join("; "),
        Statement::Assert(test, rest) => format!("assert({}); {}", sail(test), written(rest)),
        Statement::Abort => "exit()".into(),
    };
    format!("{{ {text} }}")
}
