//! Random programs, mostly well typed, must do in every output what a naive interpreter does.

use fastrand::Rng;

use super::Batch;
use super::build::*;
use crate::base::stack::deep;
use crate::beam::spelling::{atom, binary, joined};
use crate::ir::{
    Constructor, Expression, Field, Lambda, Module, Node, Pattern, Primitive, Segment, Variable,
};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Boolean,
    List,
    Data,
    /// From so many numbers to a number.
    Fun(usize),
}

const KINDS: [Kind; 9] = [
    Kind::Number,
    Kind::Number,
    Kind::Number,
    Kind::Boolean,
    Kind::List,
    Kind::Data,
    Kind::Fun(0),
    Kind::Fun(1),
    Kind::Fun(2),
];
const HINTS: [&str; 10] = ["x", "x", "x1", "X", "_", "acc", "end", "it's", "größe", "(&&)"];
const SHAPES: [(&str, &[Kind]); 8] = [
    ("none", &[]),
    ("Red", &[]),
    ("end", &[]),
    ("just", &[Kind::Number]),
    ("left", &[Kind::Data]),
    ("just", &[Kind::Boolean, Kind::List]),
    ("Node", &[Kind::Data, Kind::Data]),
    ("call", &[Kind::Fun(1), Kind::Number, Kind::Number]),
];

struct Generator {
    random: Rng,
    scope: Vec<(Variable, Kind)>,
    /// The arities of the functions so far.
    callees: Vec<usize>,
    /// Whether one child gets nearly all of the size, which makes a program deep enough to be cut.
    is_deep: bool,
}

impl Generator {
    fn one_in(&mut self, odds: usize) -> bool {
        self.random.usize(..odds) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn is_faulty(&mut self) -> bool {
        self.one_in(if self.is_deep { 4000 } else { 120 })
    }

    /// A deep program's large part is one that is sure to run, if `sure` names any.
    fn sizes(&mut self, size: usize, count: usize, sure: std::ops::Range<usize>) -> Vec<usize> {
        let most = if self.is_deep { 4.min(size / count.max(1)) } else { 2 * size / count.max(1) };
        let mut sizes: Vec<usize> = (0..count).map(|_| self.random.usize(..=most).min(size)).collect();
        if self.is_deep && !sure.is_empty() {
            let rest = size - sizes.iter().sum::<usize>();
            sizes[self.random.usize(sure)] += rest;
        }
        sizes
    }

    fn all(&mut self, kinds: &[Kind], size: usize) -> Vec<Expression> {
        let sizes = self.sizes(size, kinds.len(), 0..kinds.len());
        kinds.iter().zip(sizes).map(|(&kind, size)| self.expression(kind, size)).collect()
    }

    fn under(&mut self, kinds: &[Kind], kind: Kind, size: usize) -> Lambda {
        let parameters: Vec<_> = kinds.iter().map(|_| name(self.pick(&HINTS))).collect();
        self.scope.extend(parameters.iter().cloned().zip(kinds.iter().copied()));
        let body = self.expression(kind, size);
        self.scope.truncate(self.scope.len() - kinds.len());
        Lambda { parameters, body }
    }

    fn variable(&mut self, kind: Kind) -> Option<Expression> {
        let reach = if self.one_in(2) { 6 } else { usize::MAX };
        let fitting: Vec<_> = self.scope.iter().rev().take(reach).filter(|entry| entry.1 == kind).collect();
        self.random.choice(fitting).map(|entry| get(&entry.0))
    }

    fn expression(&mut self, kind: Kind, size: usize) -> Expression {
        if size == 0
            && !self.one_in(5)
            && let Some(variable) = self.variable(kind)
        {
            return variable;
        }
        if self.is_faulty() {
            // Never a fun, as funs compare by where they are in the module.
            return match self.pick(&[None, Some(Kind::Number), Some(Kind::Boolean), Some(Kind::List)]) {
                Some(other) => self.expression(other, size),
                None => fail(self.expression(Kind::Number, size / 2)),
            };
        }
        deep(|| if size == 0 { self.leaf(kind) } else { self.compound(kind, size - 1) })
    }

    fn leaf(&mut self, kind: Kind) -> Expression {
        match kind {
            Kind::Number if self.one_in(8) => {
                int(self.pick(&[-1, 16, 2048, -32769, 1 << 59, -1 << 63, 1_i128 << 70]))
            }
            Kind::Number => int(self.random.u8(..4)),
            Kind::Boolean => data(self.pick(&["true", "false"]), []),
            Kind::List => nil(),
            Kind::Data if self.one_in(6) => Node::String("é\"".into()).into(),
            Kind::Data => data(self.pick(&SHAPES[..3]).0, []),
            Kind::Fun(_) => self.introduction(kind, 0),
        }
    }

    fn compound(&mut self, kind: Kind, size: usize) -> Expression {
        match self.random.usize(..16) {
            0..4 => {
                let (bound, sizes) = (self.pick(&KINDS), self.sizes(size, 2, 1..2));
                let value = self.expression(bound, sizes[0]);
                let Lambda { parameters, body } = self.under(&[bound], kind, sizes[1]);
                if self.one_in(8) {
                    apply(lambda(&parameters, body), [value])
                } else {
                    bind(&parameters[0], value, body)
                }
            }
            4..8 => self.case(kind, size),
            8 => self.recursion(kind, size),
            9 => foreign("henk_backend", "note", self.all(&[kind], size)),
            10 if self.one_in(2) => at("Other/file", self.random.u32(1..5000), self.expression(kind, size)),
            _ => self.introduction(kind, size),
        }
    }

    fn introduction(&mut self, kind: Kind, size: usize) -> Expression {
        use Primitive::*;
        const NUMBERS: [Kind; 3] = [Kind::Number; 3];
        match (kind, self.random.usize(..10)) {
            (Kind::Number, 0..3) => {
                let arity = self.random.usize(..3);
                let mut parts = self.all(&[&[Kind::Fun(arity)], &NUMBERS[..arity]].concat(), size);
                apply(parts.remove(0), parts)
            }
            (Kind::Number, 3) if !self.callees.is_empty() && !self.is_deep => {
                let callee = self.random.usize(..self.callees.len());
                call(callee, self.all(&NUMBERS[..self.callees[callee]], size))
            }
            (Kind::Number, 4) => primitive(Length, self.all(&[Kind::List], size)),
            (Kind::Number, 5) => {
                let operation = self.pick(&[Divide, Remainder, Multiply, ShiftLeft, ShiftRight]);
                let right = if self.is_faulty() { 0 } else { self.pick(&[-2, 1, 2, 3]) };
                primitive(operation, [self.expression(kind, size), int(right)])
            }
            (Kind::Number, _) => primitive(
                self.pick(&[Add, Add, Add, Subtract, BitAnd, BitOr, BitXor]),
                self.all(&NUMBERS[..2], size),
            ),
            (Kind::Boolean, 0..3) => {
                let any = self.pick(&KINDS);
                let value = self.expression(any, size);
                match self.pick(&[
                    "is_integer",
                    "is_function",
                    "is_list",
                    "is_tuple",
                    "is_atom",
                    "is_boolean",
                    "is_binary",
                ]) {
                    "is_integer" => primitive(IsInteger, [value]),
                    "is_function" if self.one_in(2) => primitive(IsFunction, [value, int(1)]),
                    test => foreign("erlang", test, [value]),
                }
            }
            (Kind::Boolean, 3) => primitive(Equal, self.all(&[Kind::List; 2], size)),
            (Kind::Boolean, _) => {
                primitive(self.pick(&[Less, LessOrEqual, Equal]), self.all(&NUMBERS[..2], size))
            }
            (Kind::List, 0) => primitive(Append, self.all(&[Kind::List; 2], size)),
            (Kind::List, _) => {
                Node::Construct(Constructor::Cons, self.all(&[Kind::Number, kind], size)).into()
            }
            (Kind::Data, 0..2) => tuple(self.all(&[Kind::Data, Kind::Number], size)),
            (Kind::Data, _) => {
                let (tag, fields) = self.pick(&SHAPES[3..]);
                data(tag, self.all(fields, size))
            }
            (Kind::Fun(arity), _) => Node::Lambda(self.under(&NUMBERS[..arity], Kind::Number, size)).into(),
        }
    }

    fn case(&mut self, kind: Kind, size: usize) -> Expression {
        let named = |tag: &str| Constructor::Named(tag.into());
        let constructor =
            |constructor, fields: &'static [Kind]| (Pattern::Constructor(constructor, Vec::new()), fields);
        let subject = self.pick(&[Kind::Number, Kind::Boolean, Kind::Boolean, Kind::List, Kind::Data]);
        let mut patterns = match subject {
            Kind::Boolean => vec![constructor(named("true"), &[]), constructor(named("false"), &[])],
            Kind::List => vec![
                constructor(Constructor::Nil, &[]),
                constructor(Constructor::Cons, &[Kind::Number, Kind::List]),
            ],
            Kind::Data => SHAPES.iter().map(|&(tag, fields)| constructor(named(tag), fields)).collect(),
            _ => {
                [0, 1, 2, 2, -1, 1_i128 << 70].map(|value| (Pattern::Integer(value.into()), &[][..])).to_vec()
            }
        };
        if subject == Kind::Data {
            patterns.push(constructor(Constructor::Tuple, &[Kind::Data, Kind::Data]));
            patterns.push((Pattern::Integer(1.into()), &[]));
        }
        self.random.shuffle(&mut patterns);
        if patterns.len() > 2 || self.one_in(4) {
            let most = if self.one_in(4) { patterns.len() } else { 2 };
            patterns.truncate(self.random.usize(..=most));
            if self.is_deep || !self.one_in(12) {
                patterns.push((Pattern::Any, &[]));
            }
        }
        let sure = if self.one_in(30) { patterns.len()..patterns.len() + 1 } else { 0..1 };
        let sizes = self.sizes(size, patterns.len() + 1, sure);
        let subject_size = if !self.is_deep && self.one_in(2) { sizes[0].min(1) } else { sizes[0] };
        let subject = self.expression(subject, subject_size);
        let mut branches = Vec::new();
        for ((mut pattern, kinds), &size) in patterns.into_iter().zip(&sizes[1..]) {
            let Lambda { parameters, body } = self.under(kinds, kind, size);
            if let Pattern::Constructor(_, fields) = &mut pattern {
                *fields = parameters;
            }
            branches.push((pattern, body));
        }
        case(subject, branches)
    }

    /// One or two functions that count down through each other, behind one that bounds the count.
    fn recursion(&mut self, kind: Kind, size: usize) -> Expression {
        let (count, sizes) = (self.random.usize(1..=2), self.sizes(size, 3, 2..3));
        let [entry, start] = names(["loop", "n"]);
        let functions = many(count);
        let mut members = Vec::new();
        for (index, function) in functions.iter().enumerate() {
            let [n, total] = names(["n", "total"]);
            self.scope.extend([(n.clone(), Kind::Number), (total.clone(), Kind::Number)]);
            let step = self.expression(Kind::Number, sizes[index]);
            self.scope.truncate(self.scope.len() - 2);
            let next = get(&functions[(index + 1) % count]);
            let again = if self.one_in(2) {
                apply(next, [less_one(&n), step])
            } else {
                add(step, apply(next, [less_one(&n), get(&total)]))
            };
            let body = if_zero(get(&n), get(&total), again);
            members.push((function.clone(), abstraction(&[n, total], body)));
        }
        let bounded =
            apply(get(&functions[0]), [primitive(Primitive::BitAnd, [get(&start), int(3)]), int(1)]);
        members.push((entry.clone(), abstraction(&[start], bounded)));
        self.scope.push((entry, Kind::Fun(1)));
        let body = self.expression(kind, sizes[2]);
        self.scope.pop();
        letrec(members, body)
    }
}

fn generate(seed: u64, functions: usize, size: usize, is_deep: bool) -> Module {
    let mut generator =
        Generator { random: Rng::with_seed(seed), scope: Vec::new(), callees: Vec::new(), is_deep };
    let functions = (0..functions).map(|index| {
        let arity = generator.random.usize(1..=3);
        let size = generator.random.usize(size / 8..size);
        let Lambda { parameters, body } = generator.under(&[Kind::Number; 3][..arity], Kind::Number, size);
        generator.callees.push(arity);
        export(&format!("f{index}"), &parameters, body)
    });
    module(&format!("generated_{seed}"), functions.collect::<Vec<_>>())
}

fn ids(names: &[Variable]) -> String {
    format!("[{}]", joined(names.iter().map(|name| name.id), ","))
}

fn quote_all<'a>(expressions: impl IntoIterator<Item = &'a Expression>) -> String {
    format!("[{}]", joined(expressions.into_iter().map(|expression| deep(|| quote(expression))), ","))
}

fn quote_lambda(Lambda { parameters, body }: &Lambda) -> String {
    format!("{{lambda,{},{}}}", ids(parameters), deep(|| quote(body)))
}

/// The expression as a term for the interpreter in `henk_backend.erl`.
fn quote(expression: &Expression) -> String {
    let parts = || quote_all(expression.node().children());
    let inner = |expression| deep(|| quote(expression));
    match expression.node() {
        Node::Variable(name) => format!("{{variable,{}}}", name.id),
        Node::Integer(value) => format!("{{constant,{value}}}"),
        Node::String(text) => format!("{{constant,{}}}", binary(text)),
        Node::Lambda(lambda) => quote_lambda(lambda),
        Node::Apply(..) => format!("{{apply,{}}}", parts()),
        Node::Call(callee, _) => format!("{{call,{},{}}}", callee.0, parts()),
        Node::Foreign { module, function, .. } => format!("{{foreign,{module},{function},{}}}", parts()),
        Node::Fail(_) => format!("{{foreign,erlang,error,{}}}", parts()),
        Node::Primitive(primitive, _) => format!("{{foreign,erlang,'{}',{}}}", primitive.name(), parts()),
        Node::Refuse { .. } => "{foreign,erlang,error,[{constant,badarg}]}".to_owned(),
        Node::Bitstring(segments) => format!("{{bits,{}}}", quote_segments(segments, quote)),
        Node::Construct(Constructor::Nil, _) => "{constant,[]}".to_owned(),
        Node::Construct(Constructor::Cons, _) => format!("{{cons,{}}}", parts()),
        Node::Construct(Constructor::Tuple, _) => format!("{{tuple,{}}}", parts()),
        Node::Construct(Constructor::Named(tag), fields) if fields.is_empty() => {
            format!("{{constant,{}}}", atom(tag))
        }
        Node::Construct(Constructor::Named(tag), _) => {
            format!("{{tuple,[{{constant,{}}}|{}]}}", atom(tag), parts())
        }
        Node::Case(subject, branches) => {
            let branches = branches
                .iter()
                .map(|branch| format!("{{{},{}}}", quote_pattern(&branch.pattern), inner(&branch.body)));
            format!("{{match,{},[{}]}}", inner(subject), joined(branches, ","))
        }
        Node::Let(name, value, body) => format!("{{bind,{},{},{}}}", name.id, inner(value), inner(body)),
        Node::LetRec(members, body) => {
            let members =
                members.iter().map(|(name, lambda)| format!("{{{},{}}}", name.id, quote_lambda(lambda)));
            format!("{{letrec,[{}],{}}}", joined(members, ","), inner(body))
        }
        Node::At(_, body) => inner(body),
    }
}

fn quote_segments<T>(segments: &[Segment<T>], value: impl Fn(&T) -> String) -> String {
    let segments = segments.iter().map(|segment| {
        let size = segment.size.as_ref().map_or("none".to_owned(), quote);
        format!("{{{},{size},[{}]}}", deep(|| value(&segment.value)), segment.format.specifiers().join(","))
    });
    format!("[{}]", joined(segments, ","))
}

fn quote_pattern(pattern: &Pattern) -> String {
    match pattern {
        Pattern::Bitstring(segments) => {
            let field = |field: &Field| match field {
                Field::Variable(name) => format!("{{variable,{}}}", name.id),
                Field::Integer(value) => format!("{{constant,{value}}}"),
            };
            format!("bits,{}", quote_segments(segments, field))
        }
        Pattern::Any => "any,[]".to_owned(),
        Pattern::Integer(value) => format!("{{constant,{value}}},[]"),
        Pattern::Constructor(constructor, fields) => match constructor {
            Constructor::Nil => "{constant,[]},[]".to_owned(),
            Constructor::Cons => format!("cons,{}", ids(fields)),
            Constructor::Tuple => format!("tuple,{}", ids(fields)),
            Constructor::Named(tag) if fields.is_empty() => format!("{{constant,{}}},[]", atom(tag)),
            Constructor::Named(tag) => format!("{{tagged,{}}},{}", atom(tag), ids(fields)),
        },
    }
}

/// `erlc` is slow, so only the first `compiled` modules go through it.
pub fn compare(name: &str, compiled: usize, modules: impl Iterator<Item = Module>) {
    let batch = Batch::new(name);
    for (index, module) in modules.enumerate() {
        let functions = module.functions.iter().map(|function| {
            format!("{{{},{},{}}}", function.name, ids(&function.parameters), quote(&function.body))
        });
        let script = format!("henk_backend:agrees(Output, M, [{}])", joined(functions, ","));
        if index < compiled {
            batch.add(&module, &script)
        } else {
            batch.add_bytecode(&module, &script)
        }
        if index < compiled.div_ceil(2) {
            batch.add_forms(&module);
        }
    }
    batch.run();
}

#[test]
fn small_programs_agree_with_an_interpreter() {
    compare("small", 40, (0..200).map(|seed| generate(seed, 8, 30, false)));
}

#[test]
fn programs_that_are_cut_into_pieces_agree_with_an_interpreter() {
    compare("cut", 4, (1000..1030).map(|seed| generate(seed, 2, 1200, true)));
}

#[test]
fn the_same_module_gives_the_same_bytes() {
    // The two copies differ in their variables' numbers, which must not show.
    let [first, second] = [(); 2].map(|()| generate(7, 2, 1500, true));
    assert!(super::bytecode(&first).unwrap() == super::bytecode(&second).unwrap());
    assert!(super::erlang(&first).unwrap() == super::erlang(&second).unwrap());
}
