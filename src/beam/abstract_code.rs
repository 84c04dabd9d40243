//! A prepared module's functions in Erlang's abstract format, from which `cover` and `meck` compile it again.
//!
//! They are written straight into the external term format, in prefix order. As a tree they would take
//! longer to build than the bytecode does.

use std::io::Write;

use num_bigint::{BigInt, Sign};
use rustc_hash::FxHashMap;

use super::term::encode;
use crate::base::diagnostic::Result;
use crate::base::stack::deep;
use crate::ir::{
    Constructor, Expression, Field, Function, Module, Node, Pattern, Primitive, Segment, Variable,
};

const SMALL_INTEGER: u8 = 97;
const INTEGER: u8 = 98;
const SMALL_TUPLE: u8 = 104;
const NIL: u8 = 106;
const STRING: u8 = 107;
const LIST: u8 = 108;
const LARGE_BIG: u8 = 111;
const SMALL_ATOM: u8 = 119;
const VERSION: u8 = 131;

/// The term of a `Dbgi` chunk: `{debug_info_v1, erl_abstract_code, {Forms, []}}`.
pub struct Forms<'a>(Writer<'a>);

impl<'a> Forms<'a> {
    pub fn new(module: &'a Module) -> Self {
        let mut writer = Writer { module, bytes: vec![VERSION], line: 1, variables: FxHashMap::default() };
        writer.tuple(3).atom("debug_info_v1").atom("erl_abstract_code").tuple(2);
        Self(writer)
    }

    pub fn attribute(&mut self, form: &eetf::Term) -> Result<()> {
        self.0.cells(1).raw(&encode(form)?[1..]);
        Ok(())
    }

    pub fn function(&mut self, function: &Function) {
        let writer = &mut self.0;
        (writer.line, writer.variables) = (function.origin.line, FxHashMap::default());
        writer.cells(1).node("function", 3).atom(&function.name).number(function.parameters.len());
        writer.single_clause(&function.parameters, &function.body);
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.0.nil().nil();
        self.0.bytes
    }
}

struct Writer<'a> {
    module: &'a Module,
    bytes: Vec<u8>,
    line: u32,
    /// Erlang never shadows, so each variable gets a number. They start again in each function, as each is an atom.
    variables: FxHashMap<u32, usize>,
}

impl Writer<'_> {
    fn single_clause(&mut self, parameters: &[Variable], body: &Expression) {
        self.cells(1).node("clause", 3).list(parameters, Self::variable).nil().body(body).nil();
    }

    /// A list of expressions: a match for each `let`, and then the result.
    fn body(&mut self, mut body: &Expression) -> &mut Self {
        while let Node::Let(name, value, rest) = body.node() {
            self.cells(1).node("match", 2).variable(name);
            self.expression(value);
            body = rest;
        }
        self.cells(1).expression(body);
        self.nil()
    }

    fn expression(&mut self, expression: &Expression) {
        deep(|| match expression.node() {
            Node::Variable(name) => self.variable(name),
            Node::Integer(value) => self.integer(value),
            Node::String(text) => self.binary(text),
            Node::Lambda(lambda) => {
                self.node("fun", 1).tuple(2).atom("clauses").single_clause(&lambda.parameters, &lambda.body);
            }
            Node::Apply(function, arguments) => {
                self.node("call", 2).expression(function);
                self.list(arguments, Self::expression);
            }
            Node::Call(callee, arguments) => match &*self.module.functions[callee.0].name {
                // The compiler expands this one itself, whoever defines it.
                "is_record" => self.remote(&self.module.name, "is_record", arguments),
                name => _ = self.node("call", 2).literal(name).list(arguments, Self::expression),
            },
            Node::Foreign { module, function, arguments } => self.remote(module, function, arguments),
            Node::Primitive(primitive, operands) => self.primitive(*primitive, operands),
            Node::Construct(constructor, fields) => self.data(constructor, fields, Self::expression),
            Node::Case(subject, branches) => {
                self.node("case", 2).expression(subject);
                self.list(branches, |this, branch| {
                    this.node("clause", 3).cells(1).pattern(&branch.pattern);
                    this.nil().nil().body(&branch.body);
                });
            }
            Node::Let(..) => _ = self.node("block", 1).body(expression),
            Node::Fail(reason) => self.remote("erlang", "error", std::slice::from_ref(reason)),
            Node::Refuse { cause, arguments, formatter } => {
                self.refusal(cause, arguments.as_deref(), formatter.as_deref());
            }
            Node::Bitstring(segments) => self.segments(segments, Self::expression),
            Node::At(origin, inner) => {
                let outer = std::mem::replace(&mut self.line, origin.line);
                self.expression(inner);
                self.line = outer;
            }
            // `prepare` leaves none.
            Node::LetRec(_, inner) => self.expression(inner),
        });
    }

    fn primitive(&mut self, primitive: Primitive, operands: &[Expression]) {
        if !primitive.is_operator() {
            return self.remote("erlang", primitive.name(), operands);
        }
        self.node("op", 3).atom(primitive.name());
        operands.iter().for_each(|operand| self.expression(operand));
    }

    fn refusal(&mut self, cause: &Expression, arguments: Option<&[Expression]>, formatter: Option<&str>) {
        self.node("call", 2).node("remote", 2).literal("erlang").literal("error").cells(3).literal("badarg");
        for argument in arguments.into_iter().flatten() {
            self.node("cons", 2).expression(argument);
        }
        if arguments.is_some() {
            self.node("nil", 0)
        } else {
            self.literal("none")
        };
        self.node("cons", 2).node("tuple", 1).cells(2).literal("error_info").node("map", 1);
        self.cells(1).node("map_field_assoc", 2).literal("cause").expression(cause);
        if let Some(formatter) = formatter {
            self.cells(1).node("map_field_assoc", 2).literal("function").literal(formatter);
        }
        self.nil().nil().node("nil", 0).nil();
    }

    fn segments<T>(&mut self, segments: &[Segment<T>], write: fn(&mut Self, &T)) {
        self.node("bin", 1).list(segments, |this, Segment { value, format, size }| {
            write(this.node("bin_element", 3), value);
            match size {
                Some(size) => this.expression(size),
                None => _ = this.atom("default"),
            }
            match format.specifiers() {
                [] => this.atom("default"),
                words => this.list(words, |this, word| _ = this.atom(word)),
            };
        });
    }

    fn remote(&mut self, module: &str, function: &str, arguments: &[Expression]) {
        self.node("call", 2).node("remote", 2).literal(module).literal(function);
        self.list(arguments, Self::expression);
    }

    fn pattern(&mut self, pattern: &Pattern) {
        match pattern {
            Pattern::Any => _ = self.node("var", 1).atom("_"),
            Pattern::Integer(value) => self.integer(value),
            Pattern::Bitstring(segments) => self.segments(segments, |this, field| match field {
                Field::Variable(name) => this.variable(name),
                Field::Integer(value) => this.integer(value),
            }),
            Pattern::Constructor(constructor, fields) => self.data(constructor, fields, Self::variable),
        }
    }

    fn data<T>(&mut self, constructor: &Constructor, fields: &[T], write: fn(&mut Self, &T)) {
        match constructor {
            Constructor::Named(name) if fields.is_empty() => self.literal(name),
            Constructor::Named(name) => self.node("tuple", 1).cells(1).literal(name).list(fields, write),
            Constructor::Tuple => self.node("tuple", 1).list(fields, write),
            Constructor::Nil => self.node("nil", 0),
            Constructor::Cons => {
                self.node("cons", 2);
                fields.iter().for_each(|field| write(self, field));
                self
            }
        };
    }

    /// The underscore keeps the compiler from warning of one that is unused.
    fn variable(&mut self, variable: &Variable) {
        let next = self.variables.len();
        let number = *self.variables.entry(variable.id).or_insert(next);
        let length = "_V".len() as u8 + number.max(1).ilog10() as u8 + 1;
        _ = write!(self.node("var", 1).raw(&[SMALL_ATOM, length]).bytes, "_V{number}");
    }

    fn integer(&mut self, value: &BigInt) {
        self.node("integer", 1);
        if let Ok(small) = i32::try_from(value) {
            self.raw(&[INTEGER]).raw(&small.to_be_bytes());
        } else {
            let (sign, digits) = value.to_bytes_le();
            self.sized(LARGE_BIG, digits.len()).raw(&[u8::from(sign == Sign::Minus)]).raw(&digits);
        }
    }

    fn binary(&mut self, text: &str) {
        self.node("bin", 1).cells(1).node("bin_element", 3).node("string", 1);
        match u16::try_from(text.len()) {
            Ok(length) => _ = self.raw(&[STRING]).raw(&length.to_be_bytes()).raw(text.as_bytes()),
            Err(_) => _ = self.list(text.as_bytes(), |this, byte| _ = this.number(usize::from(*byte))),
        }
        self.atom("default").atom("default").nil();
    }

    fn literal(&mut self, name: &str) -> &mut Self {
        self.node("atom", 1).atom(name)
    }

    /// `{Tag, Line, …}`, whose other `parts` follow.
    fn node(&mut self, tag: &str, parts: u8) -> &mut Self {
        let line = self.line as usize;
        self.tuple(parts + 2).atom(tag).number(line)
    }

    fn list<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) -> &mut Self {
        self.cells(items.len());
        items.iter().for_each(|item| write(self, item));
        self.nil()
    }

    /// The first elements of a list follow, and then its tail.
    fn cells(&mut self, count: usize) -> &mut Self {
        if count == 0 { self } else { self.sized(LIST, count) }
    }

    fn nil(&mut self) -> &mut Self {
        self.raw(&[NIL])
    }

    fn tuple(&mut self, size: u8) -> &mut Self {
        self.raw(&[SMALL_TUPLE, size])
    }

    /// `prepare` has held each name to 255 bytes.
    fn atom(&mut self, name: &str) -> &mut Self {
        self.raw(&[SMALL_ATOM, name.len() as u8]).raw(name.as_bytes())
    }

    fn number(&mut self, value: usize) -> &mut Self {
        match u8::try_from(value) {
            Ok(byte) => self.raw(&[SMALL_INTEGER, byte]),
            Err(_) => self.sized(INTEGER, value.min(i32::MAX as usize)),
        }
    }

    fn sized(&mut self, tag: u8, size: usize) -> &mut Self {
        self.raw(&[tag]).raw(&(size as u32).to_be_bytes())
    }

    fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes.extend_from_slice(bytes);
        self
    }
}
