//! Generated programs, full of effects and failures, must behave alike before and after simplifying.

use super::interpreter::{Halt, Interpreter, Value, World};
use super::*;
use crate::base::diagnostic::Result;

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Integer,
    Boolean,
    List,
    /// From an integer to an integer.
    Fun,
}

const SORTS: [Sort; 4] = [Sort::Integer, Sort::Boolean, Sort::List, Sort::Fun];

struct Generator {
    random: fastrand::Rng,
    scope: Vec<(Variable, Sort)>,
    /// Numbers variables, places and effects.
    count: u32,
    /// How many functions, each from a fun and an integer to an integer, may be called.
    functions: usize,
}

fn origin(line: u32) -> Origin {
    Origin { file: "generated".into(), line, column: 1 }
}

fn integer(number: impl Into<BigInt>) -> Expression {
    Node::Integer(number.into()).into()
}

fn truth(truth: bool) -> Constructor {
    Constructor::Named(truth.to_string().into())
}

impl Generator {
    fn next(&mut self) -> u32 {
        self.count += 1;
        self.count
    }

    fn under(&mut self, sorts: &[Sort], sort: Sort, depth: u32) -> Lambda {
        let parameters: Vec<_> =
            sorts.iter().map(|_| Variable { id: self.next(), name: "x".into() }).collect();
        self.scope.extend(parameters.iter().cloned().zip(sorts.iter().copied()));
        let body = self.expression(sort, depth);
        self.scope.truncate(self.scope.len() - sorts.len());
        Lambda { parameters, body }
    }

    fn several(&mut self, sorts: &[Sort], depth: u32) -> Vec<Expression> {
        sorts.iter().map(|sort| self.expression(*sort, depth)).collect()
    }

    fn leaf(&mut self, sort: Sort) -> Node {
        let fitting: Vec<_> = self.scope.iter().filter(|(_, other)| *other == sort).collect();
        match (self.random.choice(fitting).filter(|_| self.random.u8(..4) > 0), sort) {
            (Some((variable, _)), _) => Node::Variable(variable.clone()),
            (_, Sort::Integer) => Node::Integer(self.random.i8(-1..6).into()),
            (_, Sort::Boolean) => Node::Construct(truth(self.random.bool()), Vec::new()),
            (_, Sort::List) => Node::Construct(Constructor::Nil, Vec::new()),
            (_, Sort::Fun) => Node::Lambda(self.under(&[Sort::Integer], Sort::Integer, 0)),
        }
    }

    fn branch(&mut self, constructor: Constructor, fields: &[Sort], sort: Sort, depth: u32) -> Branch {
        let Lambda { parameters, body } = self.under(fields, sort, depth);
        Branch { pattern: Pattern::Constructor(constructor, parameters), body }
    }

    fn expression(&mut self, sort: Sort, depth: u32) -> Expression {
        use Primitive::{Add, Append, Divide, Equal, IsInteger, Length, Less, Multiply, Subtract};
        let Some(depth) = depth.checked_sub(self.random.u32(1..3)) else { return self.leaf(sort).into() };
        let other = SORTS[self.random.usize(..4)];
        let node = match (self.random.u8(..14), sort) {
            (0 | 1, _) => {
                let (value, mut rest) =
                    (self.expression(other, depth), self.under(&[other], sort, depth + 1));
                Node::Let(rest.parameters.remove(0), value, rest.body)
            }
            (2, _) => {
                let text = Node::String(format!("{} ", self.next()).into()).into();
                let effect = Node::Foreign {
                    module: "io".into(),
                    function: "put_chars".into(),
                    arguments: vec![text],
                };
                Node::Let(
                    Variable { id: self.next(), name: "_".into() },
                    effect.into(),
                    self.expression(sort, depth),
                )
            }
            (3, _) => {
                let sorts = [other, Sort::Integer];
                Node::Apply(Node::Lambda(self.under(&sorts, sort, depth)).into(), self.several(&sorts, depth))
            }
            (4 | 5, _) => {
                let branches = [true, false].map(|value| self.branch(truth(value), &[], sort, depth));
                Node::Case(self.expression(Sort::Boolean, depth + 1), branches.into())
            }
            (6, _) => {
                let mut branches =
                    vec![self.branch(Constructor::Cons, &[Sort::Integer, Sort::List], sort, depth)];
                if self.random.u8(..20) > 0 {
                    branches.push(self.branch(Constructor::Nil, &[], sort, depth));
                }
                Node::Case(self.expression(Sort::List, depth), branches)
            }
            (7, _) => {
                let patterns = [Pattern::Integer(self.random.u8(..3).into()), Pattern::Any];
                let branches = patterns.map(|pattern| Branch { pattern, body: self.expression(sort, depth) });
                Node::Case(self.expression(Sort::Integer, depth), branches.into())
            }
            (8, _) => {
                let first = self.under(&[Sort::Integer], Sort::Integer, depth);
                let mut rest = self.under(&[Sort::Fun], sort, depth);
                Node::LetRec(vec![(rest.parameters.remove(0), first)], rest.body)
            }
            (9, Sort::Integer) if self.functions > 0 => {
                let function = FunctionId(self.random.usize(..self.functions));
                Node::Call(function, self.several(&[Sort::Fun, Sort::Integer], depth))
            }
            (10 | 11, Sort::Integer) => {
                Node::Apply(self.expression(Sort::Fun, depth), self.several(&[sort], depth))
            }
            (12, Sort::Integer) if other == Sort::List => {
                Node::Primitive(Length, self.several(&[other], depth))
            }
            (_, Sort::Integer) => {
                let second = if self.random.u8(..40) == 0 { Sort::List } else { sort };
                let primitive = [Add, Add, Subtract, Multiply, Divide][self.random.usize(..5)];
                Node::Primitive(primitive, self.several(&[sort, second], depth))
            }
            (9, Sort::Boolean) => Node::Primitive(IsInteger, self.several(&[other], depth)),
            (10, Sort::Boolean) => Node::Primitive(Equal, self.several(&[Sort::List; 2], depth)),
            (_, Sort::Boolean) => Node::Primitive(Less, self.several(&[Sort::Integer; 2], depth)),
            (9, Sort::List) => Node::Primitive(Append, self.several(&[sort; 2], depth)),
            (_, Sort::List) => {
                Node::Construct(Constructor::Cons, self.several(&[Sort::Integer, sort], depth))
            }
            (_, Sort::Fun) => Node::Lambda(self.under(&[Sort::Integer], Sort::Integer, depth)),
        };
        Node::At(origin(self.next()), node.into()).into()
    }
}

fn function(Lambda { parameters, body }: Lambda, exported: bool) -> Function {
    Function {
        name: "f".into(),
        exported,
        parameters,
        body,
        origin: origin(0),
        signature: None,
        documentation: None,
    }
}

fn generated(seed: u64) -> Module {
    let mut generator =
        Generator { random: fastrand::Rng::with_seed(seed), scope: Vec::new(), count: 0, functions: 0 };
    let mut module = Module::default();
    for depth in [2, 3, 4] {
        module
            .functions
            .push(function(generator.under(&[Sort::Fun, Sort::Integer], Sort::Integer, depth), false));
        generator.functions += 1;
    }
    module.functions.push(function(generator.under(&[Sort::Integer], Sort::Integer, 7), true));
    module
}

impl World for String {
    fn watch(&mut self, _: u64) -> Result<()> {
        Ok(())
    }

    fn write(&mut self, text: &str) -> Result<()> {
        self.push_str(text);
        Ok(())
    }
}

/// What the exported function writes, and then its value or its failure and the place of that.
fn behaviour(module: &Module, argument: i64) -> String {
    let mut written = String::new();
    let mut interpreter = Interpreter::new(module, &mut written).unwrap();
    let ending = match interpreter.call(module.exported("f").unwrap(), vec![Value::Small(argument)]) {
        Ok(value) => format!("gives {}", value.integer().unwrap()),
        Err(Halt::Raised { reason, origin }) => {
            format!("raises {} at {}", reason.named().unwrap().0, origin.line)
        }
        Err(Halt::Stopped(problem)) => problem.message,
    };
    written + &ending
}

fn size(module: &Module) -> usize {
    let nodes = module.functions.iter().flat_map(|function| function.body.nodes());
    nodes.filter(|node| !matches!(node, Node::At(..))).count()
}

#[test]
fn simplifying_keeps_values_effects_failures_and_their_places() {
    let (mut before, mut after, mut failures) = (0, 0, 0);
    for seed in 0..2000 {
        let module = generated(seed);
        let mut simple = module.clone();
        simplify::module(&mut simple);
        for argument in [0, 1, 4] {
            let expected = behaviour(&module, argument);
            assert_eq!(behaviour(&simple, argument), expected, "seed {seed}");
            failures += usize::from(expected.contains("raises"));
        }
        (before, after) = (before + size(&module), after + size(&simple));
    }
    assert!((600..4000).contains(&failures), "{failures} of the runs fail");
    assert!(2 * after < before, "{before} nodes became {after}");
}

#[test]
fn arithmetic_on_bits_is_the_vms_and_reads_back_from_text() {
    use Primitive::{BitAnd, BitOr, BitXor, Divide, Remainder, ShiftLeft, ShiftRight};
    let cases = [
        (BitAnd, 13, 7, "5"),
        (BitAnd, -3, 14, "12"),
        (BitAnd, -3, -6, "-8"),
        (BitOr, -7, 12, "-3"),
        (BitXor, -7, 12, "-11"),
        (ShiftLeft, 3, 70, "3541774862152233910272"),
        (ShiftLeft, -5, -1, "-3"),
        (ShiftRight, -5, 1, "-3"),
        (ShiftRight, 5, 100, "0"),
        (Divide, i64::MIN, -1, "9223372036854775808"),
        (Remainder, -7, 2, "-1"),
    ];
    for (primitive, left, right, expected) in cases {
        let parameter = Variable { id: 0, name: "let".into() };
        let body =
            Node::Primitive(primitive, vec![Node::Variable(parameter.clone()).into(), integer(right)]).into();
        let functions = vec![function(Lambda { parameters: vec![parameter], body }, true)];
        let module = Module { functions, ..Module::default() };
        assert_eq!(behaviour(&module, left), format!("gives {expected}"));

        let text = format!("{}f {left}", crate::jvc::print(&module).unwrap());
        let (program, mut written) =
            (crate::jvc::parse(crate::base::source::Source::new("", text)).unwrap(), String::new());
        crate::jvc::interpret(&program, &mut written).unwrap();
        assert_eq!(written.trim_end(), expected, "{primitive:?} as text");
    }
}
