//! Functions and expressions as Erlang text.

use pretty::{Arena, DocAllocator};
use rustc_hash::FxHashMap;

use super::bits::{Printed, bitstring};
use super::clauses::{self, Clause};
use super::layout::{Document, INDENT, bracketed, enclosed};
use super::scope::Scope;
use super::shapes::{self, Logic};
use crate::base::stack::deep;
use crate::beam::spelling::{self, atom};
use crate::ir::{
    Branch, Constructor, Expression, Field, Function, Lambda, Module, Name, Node, Pattern, Primitive,
    Segment, Variable,
};

/// The functions of module `erlang` that need no `erlang:` in any release, beside the type tests.
const IMPORTED: [(&str, usize); 12] = [
    ("abs", 1),
    ("element", 2),
    ("error", 1),
    ("hd", 1),
    ("is_function", 2),
    ("length", 1),
    ("list_to_tuple", 1),
    ("map_get", 2),
    ("max", 2),
    ("min", 2),
    ("tl", 1),
    ("tuple_size", 1),
];

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Or,
    And,
    Comparison,
    Append,
    Sum,
    Product,
    Prefix,
    Call,
    Primary,
}

type Uses = FxHashMap<u32, usize>;

pub struct Printer<'a> {
    arena: &'a Arena<'a>,
    module: &'a Module,
    /// The exported functions that are named like one of Erlang's own.
    shadowed: &'a [(&'a Name, usize)],
    scope: Scope,
    /// In the whole function.
    uses: Uses,
}

impl<'a> Printer<'a> {
    pub fn new(arena: &'a Arena<'a>, module: &'a Module, shadowed: &'a [(&'a Name, usize)]) -> Self {
        Self { arena, module, shadowed, scope: Scope::default(), uses: Uses::default() }
    }

    pub fn function(mut self, function: &Function) -> Document<'a> {
        shapes::count_uses(&function.body, &mut self.uses);
        let name = self.arena.text(atom(&function.name));
        let clauses = self.heads(&function.parameters, &function.body);
        let clauses = clauses.into_iter().map(|(head, body)| name.clone() + head + body.group());
        self.clauses(clauses) + "."
    }

    fn clauses(&self, clauses: impl IntoIterator<Item = Document<'a>>) -> Document<'a> {
        self.arena.intersperse(clauses, self.arena.text(";") + self.arena.hardline())
    }

    /// The clauses of a function or a fun, each as its head and its body.
    fn heads(&mut self, parameters: &[Variable], body: &Expression) -> Vec<(Document<'a>, Document<'a>)> {
        let mark = self.scope.mark();
        let clauses = clauses::of_function(parameters, body).into_iter().map(|clause| {
            let printed = self.clause(&clause, |printer, uses| {
                let arena = printer.arena;
                let parameters = parameters.iter().map(|name| printer.binder(name, &clause, uses));
                bracketed(arena, "(", parameters, ")")
            });
            self.scope.release(mark);
            printed
        });
        clauses.collect()
    }

    fn clause(
        &mut self,
        clause: &Clause,
        head: impl FnOnce(&mut Self, &Uses) -> Document<'a>,
    ) -> (Document<'a>, Document<'a>) {
        let mut uses = Uses::default();
        for part in clause.guards.iter().chain([&clause.body]) {
            shapes::count_uses(part, &mut uses);
        }
        let mut head = head(self, &uses);
        if !clause.guards.is_empty() {
            let guards: Vec<_> = clause.guards.iter().map(|guard| self.at(guard, Level::Or)).collect();
            let guards = self.arena.intersperse(guards, self.arena.text(",") + self.arena.line());
            head = head + " when " + guards.align().group();
        }
        (head + " ->", (self.arena.line() + self.statements(clause.body)).nest(INDENT))
    }

    fn binder(&mut self, name: &Variable, clause: &Clause, uses: &Uses) -> Document<'a> {
        let bound = uses.contains_key(&name.id).then(|| self.scope.bind(name));
        let pattern = clause.patterns.iter().find(|(id, _)| *id == name.id);
        match (pattern.map(|(_, pattern)| self.pattern(pattern, clause, uses)), bound) {
            (Some(pattern), Some(bound)) => pattern + " = " + bound,
            (Some(pattern), None) => pattern,
            (None, bound) => self.arena.text(bound.unwrap_or_else(|| "_".to_owned())),
        }
    }

    fn pattern(&mut self, pattern: &Pattern, clause: &Clause, uses: &Uses) -> Document<'a> {
        match pattern {
            Pattern::Any => self.arena.text("_"),
            Pattern::Integer(value) => self.arena.text(spelling::integer(value)),
            Pattern::Bitstring(segments) => {
                let mut uses = uses.clone();
                pattern.sizes().for_each(|size| shapes::count_uses(size, &mut uses));
                self.segments(segments, |printer, field| match field {
                    Field::Variable(name) => (printer.binder(name, clause, &uses), None),
                    Field::Integer(value) => (printer.arena.text(spelling::integer(value)), Some(value)),
                })
            }
            Pattern::Constructor(Constructor::Cons, _) => {
                let (mut cell, mut heads) = (clauses::fields(pattern), Vec::new());
                loop {
                    heads.push(self.binder(&cell[0], clause, uses));
                    let tail = &cell[1];
                    let inner =
                        clause.patterns.iter().find(|(id, _)| *id == tail.id && !uses.contains_key(id));
                    let tail = match inner {
                        Some((_, Pattern::Constructor(Constructor::Cons, next))) => {
                            cell = next;
                            continue;
                        }
                        Some((_, Pattern::Constructor(Constructor::Nil, _))) => None,
                        _ => Some(self.binder(tail, clause, uses)),
                    };
                    return self.list(heads, tail, self.arena.line());
                }
            }
            Pattern::Constructor(constructor, fields) => {
                let fields = fields.iter().map(|name| self.binder(name, clause, uses)).collect();
                self.data(constructor, fields)
            }
        }
    }

    /// `value` prints one, and gives it as a number if it is a literal.
    fn segments<T>(
        &mut self,
        segments: &[Segment<T>],
        value: impl for<'v> Fn(&mut Self, &'v T) -> (Document<'a>, Option<&'v num_bigint::BigInt>),
    ) -> Document<'a> {
        let printed = segments.iter().map(|segment| {
            let (value, literal) = value(self, &segment.value);
            Printed::new(segment, literal, value, segment.size.as_ref().map(|size| self.operand(size)))
        });
        let printed: Vec<_> = printed.collect();
        bitstring(self.arena, &printed)
    }

    /// The value or the size of a segment.
    fn operand(&mut self, expression: &Expression) -> Document<'a> {
        let is_bare =
            matches!(expression.node(), Node::Integer(value) if value.sign() != num_bigint::Sign::Minus);
        self.at(expression, if is_bare { Level::Prefix } else { Level::Primary })
    }

    fn refusal(
        &mut self,
        cause: &Expression,
        arguments: Option<&[Expression]>,
        formatter: Option<&str>,
    ) -> Document<'a> {
        let arena = self.arena;
        let arguments = arguments.map_or(arena.text("none"), |all| bracketed(arena, "[", self.all(all), "]"));
        let formatter = formatter.map(|name| arena.text(format!("function => {}", atom(name))));
        let keys = [arena.text("cause => ") + self.at(cause, Level::Or)].into_iter().chain(formatter);
        let options = bracketed(arena, "[{error_info, #{", keys, "}}]");
        arena.text("erlang:error") + bracketed(arena, "(", [arena.text("badarg"), arguments, options], ")")
    }

    /// Any constructor but `Cons`.
    fn data(&self, constructor: &Constructor, mut fields: Vec<Document<'a>>) -> Document<'a> {
        match constructor {
            Constructor::Named(name) if fields.is_empty() => return self.arena.text(atom(name)),
            Constructor::Named(name) => fields.insert(0, self.arena.text(atom(name))),
            Constructor::Tuple => {}
            Constructor::Nil | Constructor::Cons => return self.arena.text("[]"),
        }
        bracketed(self.arena, "{", fields, "}")
    }

    fn list(&self, heads: Vec<Document<'a>>, tail: Option<Document<'a>>, gap: Document<'a>) -> Document<'a> {
        let heads = self.arena.intersperse(heads, self.arena.text(",") + gap);
        let tail = tail.map(|tail| self.arena.line() + "| " + tail);
        enclosed(self.arena, "[", heads + tail, "]")
    }

    fn cons(&mut self, mut rest: &Expression) -> Document<'a> {
        let mut heads = Vec::new();
        while let Node::Construct(Constructor::Cons, cell) = rest.node() {
            heads.push(&cell[0]);
            rest = &cell[1];
        }
        let is_proper = matches!(rest.node(), Node::Construct(Constructor::Nil, _));
        if is_proper && let Some(text) = as_text(&heads) {
            return self.arena.text(spelling::string(&text));
        }
        let is_simple = heads.iter().all(|head| shapes::is_simple(head));
        let heads = heads.into_iter().map(|head| self.at(head, Level::Or)).collect();
        let tail = (!is_proper).then(|| self.at(rest, Level::Or));
        self.list(heads, tail, if is_simple { self.arena.softline() } else { self.arena.line() })
    }

    fn statements(&mut self, body: &Expression) -> Document<'a> {
        let mut lines = Vec::new();
        let result = self.bindings(body, &mut lines);
        lines.push(self.at(result, Level::Or));
        self.arena.intersperse(lines, self.arena.text(",") + self.arena.hardline())
    }

    /// Adds a line for each `let` around an expression, and gives what is inside them.
    fn bindings<'e>(
        &mut self,
        mut expression: &'e Expression,
        lines: &mut Vec<Document<'a>>,
    ) -> &'e Expression {
        while let Node::Let(name, value, body) = expression.node() {
            let value = deep(|| self.bindings(value, lines));
            let name = if self.uses.contains_key(&name.id) { self.scope.bind(name) } else { "_".to_owned() };
            let printed = self.at(value, Level::Or);
            let printed = match value.node() {
                Node::Case(..) | Node::Lambda(_) => (self.arena.line() + printed).nest(INDENT).group(),
                _ => self.arena.space() + printed,
            };
            lines.push(self.arena.text(name) + " =" + printed);
            expression = body;
        }
        expression
    }

    /// The expression, in brackets if it binds less tightly than `least`.
    fn at(&mut self, expression: &Expression, least: Level) -> Document<'a> {
        let (document, level) = deep(|| self.expression(expression));
        if level < least { document.nest(1).parens() } else { document }
    }

    fn expression(&mut self, expression: &Expression) -> (Document<'a>, Level) {
        let arena = self.arena;
        match expression.node() {
            Node::Variable(name) => (arena.text(self.scope.name(name)), Level::Primary),
            Node::Integer(value) => (arena.text(spelling::integer(value)), Level::Prefix),
            Node::String(text) => (arena.text(spelling::binary(text)), Level::Call),
            Node::Lambda(lambda) => (self.lambda(lambda), Level::Call),
            Node::Apply(function, arguments) => {
                let function = self.at(function, Level::Primary);
                self.call(function, arguments)
            }
            Node::Call(callee, arguments) => {
                let name = &self.module.functions[callee.0].name;
                // The compiler expands `is_record` itself, whoever defines it.
                let module = if &**name == "is_record" { "?MODULE:" } else { "" };
                self.call(arena.text(format!("{module}{}", atom(name))), arguments)
            }
            node @ Node::Foreign { module, function, arguments } => {
                let is_imported =
                    IMPORTED.contains(&(function, arguments.len())) || shapes::test(node).is_some();
                if &**module == "erlang" && is_imported {
                    return self.built_in(function, arguments);
                }
                self.call(arena.text(format!("{}:{}", atom(module), atom(function))), arguments)
            }
            Node::Primitive(primitive, operands) => self.primitive(*primitive, operands),
            Node::Construct(Constructor::Cons, _) => (self.cons(expression), Level::Call),
            Node::Construct(constructor, fields) => {
                let fields = self.all(fields);
                (self.data(constructor, fields), Level::Call)
            }
            node @ Node::Case(subject, branches) => match shapes::logic(node) {
                Some(logic) => self.logic(&logic),
                None => (self.case(subject, branches), Level::Call),
            },
            Node::Let(..) => {
                let inside = (arena.hardline() + self.statements(expression)).nest(INDENT);
                (arena.text("begin") + inside + arena.hardline() + "end", Level::Call)
            }
            Node::Fail(reason) => self.built_in("error", std::slice::from_ref(reason)),
            Node::Refuse { cause, arguments, formatter } => {
                (self.refusal(cause, arguments.as_deref(), formatter.as_deref()), Level::Call)
            }
            Node::Bitstring(segments) => {
                let whole = self.segments(segments, |printer, value| {
                    (
                        printer.operand(value),
                        if let Node::Integer(value) = value.node() { Some(value) } else { None },
                    )
                });
                (whole, Level::Call)
            }
            // `prepare` and `idioms` leave neither.
            Node::LetRec(_, inner) | Node::At(_, inner) => self.expression(inner),
        }
    }

    fn all(&mut self, expressions: &[Expression]) -> Vec<Document<'a>> {
        expressions.iter().map(|expression| self.at(expression, Level::Or)).collect()
    }

    fn call(&mut self, callee: Document<'a>, arguments: &[Expression]) -> (Document<'a>, Level) {
        let is_short = matches!(arguments, [only] if shapes::is_simple(only));
        let mut arguments = self.all(arguments);
        let arguments =
            if is_short { arguments.remove(0).parens() } else { bracketed(self.arena, "(", arguments, ")") };
        (callee + arguments, Level::Call)
    }

    fn built_in(&mut self, name: &str, arguments: &[Expression]) -> (Document<'a>, Level) {
        let is_shadowed =
            self.shadowed.iter().any(|&(other, arity)| &**other == name && arity == arguments.len());
        let module = if is_shadowed { "erlang:" } else { "" };
        self.call(self.arena.text(format!("{module}{name}")), arguments)
    }

    fn primitive(&mut self, primitive: Primitive, operands: &[Expression]) -> (Document<'a>, Level) {
        let level = match primitive {
            _ if !primitive.is_operator() => return self.built_in(primitive.name(), operands),
            Primitive::Less => return self.comparison(["<", ">"], operands),
            Primitive::LessOrEqual => return self.comparison(["=<", ">="], operands),
            Primitive::Equal => return self.comparison(["=:="; 2], operands),
            Primitive::Subtract if matches!(operands[0].node(), Node::Integer(zero) if zero.bits() == 0) => {
                return (self.arena.text("-") + self.at(&operands[1], Level::Call), Level::Prefix);
            }
            Primitive::Multiply | Primitive::Divide | Primitive::Remainder | Primitive::BitAnd => {
                Level::Product
            }
            Primitive::Append => Level::Append,
            _ => Level::Sum,
        };
        self.infix(&operands[0], primitive.name(), &operands[1], level)
    }

    /// With a constant on the right, where people put it. The second operator is for that order.
    fn comparison(&mut self, operators: [&'static str; 2], operands: &[Expression]) -> (Document<'a>, Level) {
        let swap = usize::from(matches!(operands[0].node(), Node::Integer(_)));
        self.infix(&operands[swap], operators[swap], &operands[1 - swap], Level::Comparison)
    }

    fn infix(
        &mut self,
        left: &Expression,
        operator: &'static str,
        right: &Expression,
        level: Level,
    ) -> (Document<'a>, Level) {
        let (left_level, right_level) = match level {
            Level::Or => (Level::And, level),
            Level::And => (Level::Comparison, level),
            Level::Comparison => (Level::Append, Level::Append),
            Level::Append => (Level::Sum, level),
            Level::Sum => (level, Level::Product),
            _ => (level, Level::Prefix),
        };
        let left = self.at(left, left_level);
        let right = (self.arena.line() + self.at(right, right_level)).nest(INDENT);
        (left + " " + operator + right.group(), level)
    }

    fn logic(&mut self, logic: &Logic) -> (Document<'a>, Level) {
        match *logic {
            Logic::And(left, right) => self.infix(left, "andalso", right, Level::And),
            Logic::Or(left, right) => self.infix(left, "orelse", right, Level::Or),
            Logic::Not(inner) => match inner.node() {
                Node::Primitive(Primitive::Equal, operands) => self.comparison(["=/="; 2], operands),
                Node::Primitive(Primitive::Less, operands) => self.comparison([">=", "=<"], operands),
                Node::Primitive(Primitive::LessOrEqual, operands) => self.comparison([">", "<"], operands),
                _ => (self.arena.text("not ") + self.at(inner, Level::Call), Level::Prefix),
            },
        }
    }

    fn case(&mut self, subject: &Expression, branches: &[Branch]) -> Document<'a> {
        let subject = self.at(subject, Level::Or);
        let mark = self.scope.mark();
        let (mut clauses, mut bound) = (Vec::new(), Vec::new());
        for branch in branches {
            for clause in clauses::of_branch(branch) {
                let (head, body) =
                    self.clause(&clause, |printer, uses| printer.pattern(&branch.pattern, &clause, uses));
                clauses.push(head + body.group());
                bound.append(&mut self.scope.release(mark));
            }
        }
        // What a branch binds lives on after the `case`.
        self.scope.take(bound);
        let arena = self.arena;
        let clauses = (arena.hardline() + self.clauses(clauses)).nest(INDENT);
        arena.text("case ") + subject.nest(INDENT) + " of" + clauses + arena.hardline() + "end"
    }

    fn lambda(&mut self, Lambda { parameters, body }: &Lambda) -> Document<'a> {
        let arena = self.arena;
        if let Node::Call(callee, arguments) = body.node()
            && arguments.len() == parameters.len()
            && arguments.iter().zip(parameters).all(|(argument, parameter)| {
                matches!(argument.node(), Node::Variable(name) if name.id == parameter.id)
            })
            && !crate::beam::names::is_built_in(&self.module.functions[callee.0].name)
        {
            return arena.text(format!("fun {}/{}", atom(&self.module.functions[callee.0].name), parameters.len()));
        }
        let mut clauses = self.heads(parameters, body);
        if clauses.len() == 1 {
            let (head, body) = clauses.remove(0);
            return (arena.text("fun") + head + body + arena.line() + "end").group();
        }
        let clauses = self.clauses(clauses.into_iter().map(|(head, body)| head + body.group()));
        arena.text("fun") + (arena.hardline() + clauses).nest(INDENT) + arena.hardline() + "end"
    }
}

/// The elements of a list as text, if that is what they look like.
fn as_text(elements: &[&Expression]) -> Option<String> {
    let letter = |element: &&Expression| match element.node() {
        Node::Integer(value) => char::from_u32(value.try_into().ok()?),
        _ => None,
    };
    let text: String = elements.iter().map(letter).collect::<Option<_>>()?;
    let is_printable = |letter: char| {
        (!letter.is_control() || matches!(letter, '\n' | '\t')) && !spelling::is_unreadable(letter)
    };
    // Large numbers are mostly characters of some script too, so it takes some ASCII to convince.
    let is_text = elements.len() > 1
        && text.chars().all(is_printable)
        && text.contains(|letter: char| letter.is_ascii_graphic() || letter == ' ');
    is_text.then_some(text)
}
