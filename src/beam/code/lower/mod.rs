//! From a prepared function to its graph: evaluation order, closures and control flow made explicit.

mod bitstring;
mod calls;
mod segments;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::segments::Cursor;
use super::builder::Builder;
use super::graph::{Callee, Code, Exit, Graph, Local, Operation, Value};
use super::instruction::{Import, Line, Opcode};
use super::matching::Arms;
use super::variants::{Special, Uses, is_used_once};
use crate::base::diagnostic::Result;
use crate::base::stack::deep;
use crate::beam::bug;
use crate::beam::term::Term;
use crate::ir::{Branch, Constructor, Expression, Function, Lambda, Node, Pattern, Primitive, Variable};

pub fn lower(function: &Function, special: &Special, uses: &Uses) -> Result<Graph> {
    let mut lowering = Lowering {
        builder: Builder::new((&function.origin).into()),
        values: FxHashMap::default(),
        uses,
        private: FxHashSet::default(),
        cursors: FxHashMap::default(),
        sub_binaries: Vec::new(),
        refusals: Vec::new(),
        is_broken: false,
    };
    let graph = lowering.function(&function.parameters, special, &function.body);
    if lowering.is_broken || !graph.free().is_empty() {
        return Err(bug(format!("a variable is out of scope in {}", function.origin.file)));
    }
    Ok(graph)
}

/// What becomes of an expression's value.
#[derive(Clone, Copy)]
enum Destination<'a> {
    Return,
    Block(usize),
    /// A `case` looks at it. This is how a comparison, or an inner `case`, jumps straight to a branch.
    Arms(&'a Arms),
}

/// How the VM does a primitive or a foreign call.
enum Means {
    Operation(Operation),
    Test(Opcode),
    /// A test that takes the arguments in the other order.
    Reversed(Opcode),
}

fn means_of_primitive(primitive: Primitive) -> Means {
    match primitive {
        Primitive::Less => Means::Test(Opcode::IS_LT),
        Primitive::LessOrEqual => Means::Reversed(Opcode::IS_GE),
        Primitive::Equal => Means::Test(Opcode::IS_EQ_EXACT),
        Primitive::IsInteger => Means::Test(Opcode::IS_INTEGER),
        Primitive::IsFunction => Means::Test(Opcode::IS_FUNCTION2),
        Primitive::IsBinary => Means::Test(Opcode::IS_BINARY),
        Primitive::IsBitstring => Means::Test(Opcode::IS_BITSTR),
        Primitive::Append => means_of_import(Import::erlang(primitive.name(), 2)),
        _ => Means::Operation(Operation::Arithmetic(primitive.name())),
    }
}

fn means_of_import(import: Import) -> Means {
    match (&*import.module, &*import.function, import.arity) {
        ("erlang", "is_atom", 1) => Means::Test(Opcode::IS_ATOM),
        ("erlang", "is_binary", 1) => Means::Test(Opcode::IS_BINARY),
        ("erlang", "is_boolean", 1) => Means::Test(Opcode::IS_BOOLEAN),
        ("erlang", "is_function", 1) => Means::Test(Opcode::IS_FUNCTION),
        ("erlang", "is_list", 1) => Means::Test(Opcode::IS_LIST),
        ("erlang", "is_tuple", 1) => Means::Test(Opcode::IS_TUPLE),
        ("erlang", "element", 2) => Means::Operation(Operation::Access("element")),
        ("erlang", "map_get", 2) => Means::Operation(Operation::Access("map_get")),
        ("erlang", "hd", 1) => Means::Operation(Operation::Access("hd")),
        ("erlang", "tl", 1) => Means::Operation(Operation::Access("tl")),
        _ => Means::Operation(Operation::Call(Callee::Import(import))),
    }
}

/// Its methods give `None` where control cannot get, as after a `Fail`.
struct Lowering<'a> {
    uses: &'a Uses,
    builder: Builder,
    values: FxHashMap<u32, Value>,
    /// The variables that stand for a place in a match, whether or not they have a value too.
    cursors: FxHashMap<u32, Cursor>,
    /// Those of them that have been given one on the way here.
    sub_binaries: Vec<u32>,
    /// The binaries that only one use can see, so that it may lengthen them.
    private: FxHashSet<Local>,
    /// Those of the function under way, each with the one block that raises it.
    refusals: Vec<(Refusal, usize)>,
    is_broken: bool,
}

#[derive(PartialEq)]
struct Refusal {
    options: Term,
    arguments: Option<Vec<Value>>,
    line: Line,
}

impl Lowering<'_> {
    fn function(&mut self, parameters: &[Variable], special: &Special, body: &Expression) -> Graph {
        let (values, outer) = self.builder.begin(parameters.len());
        self.private.extend(special.private.and_then(|parameter| values[parameter].local()));
        self.bind(parameters, values, body);
        if !special.contexts.is_empty() {
            self.receive(parameters, &special.contexts);
        }
        let others = std::mem::take(&mut self.refusals);
        self.send(body, Destination::Return);
        for (Refusal { options, arguments, line }, block) in std::mem::replace(&mut self.refusals, others) {
            self.builder.enter(block);
            let list = arguments.map_or(Term::atom("none").into(), |arguments| {
                let cons = |tail, head| self.construct(&Constructor::Cons, vec![head, tail]);
                arguments.into_iter().rfold(Term::Nil.into(), cons)
            });
            let error = Exit::Call(Callee::Import(Import::erlang("error", 3)), line);
            self.builder.end(error, vec![Term::atom("badarg").into(), list, options.into()]);
        }
        self.builder.finish(outer)
    }

    fn refuse(&mut self, refusal: Refusal) {
        let known = self.refusals.iter().find(|(other, _)| *other == refusal).map(|(_, block)| *block);
        let block = known.unwrap_or_else(|| self.builder.block());
        self.refusals.extend(known.is_none().then_some((refusal, block)));
        self.builder.jump(block, Vec::new());
    }

    fn bind(&mut self, names: &[Variable], values: Vec<Value>, scope: &Expression) {
        for (name, value) in names.iter().zip(values) {
            if let Some(local) = value.local()
                && self.private.contains(&local)
                && !is_used_once(name, scope)
            {
                self.private.remove(&local);
            }
            // Copying a large constant into others could double their size at each `let`.
            let value = match &value {
                Value::Constant(term) if term.is_immediate() => value,
                _ => self.builder.in_register(value),
            };
            self.values.insert(name.id, value);
        }
    }

    fn all(&mut self, expressions: &[Expression]) -> Option<Vec<Value>> {
        expressions.iter().map(|expression| self.value(expression)).collect()
    }

    fn value(&mut self, expression: &Expression) -> Option<Value> {
        deep(|| match expression.node() {
            Node::Variable(name) => {
                let value = self.values.get(&name.id).cloned().or_else(|| self.sub_binary(name));
                self.is_broken |= value.is_none();
                value.or(Some(Term::Nil.into()))
            }
            Node::Integer(value) => Some(Term::Integer(value.clone()).into()),
            Node::String(text) => Some(Term::Binary(text.as_bytes().into()).into()),
            Node::Bitstring(segments) => self.bitstring(segments),
            Node::Lambda(lambda) => Some(self.closure(lambda)),
            Node::Construct(constructor, fields) => {
                let fields = self.all(fields)?;
                Some(self.construct(constructor, fields))
            }
            _ => {
                let next = self.builder.block();
                self.send(expression, Destination::Block(next));
                self.builder.enter(next)?.pop()
            }
        })
    }

    /// Evaluates an expression, and ends every block that this takes.
    fn send(&mut self, expression: &Expression, destination: Destination) -> Option<()> {
        deep(|| {
            match expression.node() {
                Node::Apply(function, arguments) => {
                    let function = self.value(function)?;
                    let mut arguments = self.all(arguments)?;
                    arguments.push(function);
                    self.operate(Operation::Call(Callee::Fun), arguments, destination);
                }
                Node::Call(callee, arguments) => {
                    let (callee, arguments) = self.pass(*callee, arguments)?;
                    self.operate(Operation::Call(callee), arguments, destination);
                }
                Node::Foreign { module, function, arguments } => {
                    let (module, function) = (module.clone(), function.clone());
                    let import = Import { module, function, arity: arguments.len() };
                    self.perform(means_of_import(import), arguments, destination)?;
                }
                Node::Primitive(primitive, arguments) => {
                    self.perform(means_of_primitive(*primitive), arguments, destination)?;
                }
                Node::Fail(reason) => {
                    let error = means_of_import(Import::erlang("error", 1));
                    self.perform(error, std::slice::from_ref(reason), Destination::Return)?;
                }
                Node::Refuse { cause, arguments, formatter } => {
                    let options = Term::error_options(cause, formatter.as_ref());
                    self.is_broken |= options.is_none();
                    let arguments = match arguments {
                        Some(arguments) => Some(self.all(arguments)?),
                        None => None,
                    };
                    self.refuse(Refusal { options: options?, arguments, line: self.builder.line.clone() });
                }
                Node::Case(subject, branches) => self.case(subject, branches, destination),
                Node::Let(name, value, body) => {
                    let value = self.value(value)?;
                    self.bind(std::slice::from_ref(name), vec![value], body);
                    self.send(body, destination)?;
                }
                Node::At(origin, inner) => {
                    let outer = std::mem::replace(&mut self.builder.line, origin.into());
                    self.send(inner, destination);
                    self.builder.line = outer;
                }
                Node::Construct(constructor, fields) => {
                    let fields = self.all(fields)?;
                    self.send_constructor(constructor, fields, destination);
                }
                Node::Variable(_)
                | Node::Integer(_)
                | Node::String(_)
                | Node::Bitstring(_)
                | Node::Lambda(_) => {
                    let value = self.value(expression)?;
                    self.deliver(value, destination);
                }
                // `prepare` has lifted them all, so the members' names are unbound.
                Node::LetRec(..) => self.is_broken = true,
            }
            Some(())
        })
    }

    fn deliver(&mut self, value: Value, destination: Destination) {
        match destination {
            Destination::Return => self.builder.end(Exit::Return, vec![value]),
            Destination::Block(block) => self.builder.jump(block, vec![value]),
            Destination::Arms(arms) => match arms.for_value(&value) {
                Some(block) => self.builder.jump(block, Vec::new()),
                None => self.builder.jump(arms.unknown, vec![value]),
            },
        }
    }

    fn send_constructor(&mut self, constructor: &Constructor, fields: Vec<Value>, destination: Destination) {
        if let Destination::Arms(arms) = destination
            && let Some(block) = arms.for_constructor(constructor, fields.len())
        {
            return self.builder.jump(block, fields);
        }
        let value = self.construct(constructor, fields);
        self.deliver(value, destination);
    }

    fn operate(&mut self, operation: Operation, arguments: Vec<Value>, destination: Destination) {
        match (operation, destination) {
            (Operation::Call(callee), Destination::Return) => {
                self.builder.end(Exit::Call(callee, self.builder.line.clone()), arguments);
            }
            (operation, _) => {
                let value = self.builder.add(operation, arguments);
                self.deliver(value, destination);
            }
        }
    }

    fn perform(&mut self, means: Means, arguments: &[Expression], destination: Destination) -> Option<()> {
        let mut arguments = self.all(arguments)?;
        match means {
            Means::Operation(operation) => {
                if let (Operation::Access(_), Some(whole)) = (&operation, arguments.last_mut()) {
                    *whole = self.builder.in_register(whole.clone());
                }
                self.operate(operation, arguments, destination);
            }
            Means::Test(test) => self.test(test, arguments, destination),
            Means::Reversed(test) => {
                arguments.reverse();
                self.test(test, arguments, destination);
            }
        }
        Some(())
    }

    fn test(&mut self, test: Opcode, mut arguments: Vec<Value>, destination: Destination) {
        if test == Opcode::IS_EQ_EXACT && arguments[0].local().is_none() {
            arguments.reverse();
        }
        if arguments.iter().all(|argument| argument.local().is_none()) {
            arguments[0] = self.builder.in_register(arguments[0].clone());
        }
        let no = self.builder.test(test, arguments, Vec::new());
        self.deliver(Term::atom("true").into(), destination);
        self.builder.resume(no);
        self.deliver(Term::atom("false").into(), destination);
    }

    fn case(&mut self, subject: &Expression, branches: &[Branch], destination: Destination) {
        let arms = Arms::new(&mut self.builder, branches);
        let is_bits = |branch: &Branch| matches!(branch.pattern, Pattern::Bitstring(_));
        let mut opened = None;
        if branches.iter().any(is_bits) {
            let cursor = self.match_bits(subject, branches, &arms);
            if let Node::Variable(name) = subject.node()
                && !self.cursors.contains_key(&name.id)
            {
                opened = cursor.map(|cursor| (name.id, cursor));
            }
        } else {
            self.send(subject, Destination::Arms(&arms));
        }
        if let Some(subject) = self.builder.enter(arms.unknown).and_then(|mut values| values.pop()) {
            arms.dispatch(&mut self.builder, subject);
        }
        for (branch, &block) in branches.iter().zip(&arms.blocks) {
            let Some(fields) = self.builder.enter(block) else {
                continue;
            };
            if let Pattern::Constructor(_, names) = &branch.pattern {
                self.bind(names, fields, &branch.body);
            }
            self.cursors.extend(opened.clone().filter(|_| is_bits(branch)));
            self.on_one_path(|this| this.send(&branch.body, destination));
            if let Some((id, _)) = &opened {
                self.cursors.remove(id);
            }
        }
    }

    fn construct(&mut self, constructor: &Constructor, mut fields: Vec<Value>) -> Value {
        if fields.iter().all(|field| field.local().is_none()) {
            let terms = fields.into_iter().filter_map(|field| match field {
                Value::Constant(term) => Some(Rc::unwrap_or_clone(term)),
                Value::Local(_) => None,
            });
            return Term::construct(constructor, terms.collect()).into();
        }
        match constructor {
            Constructor::Cons => return self.builder.add(Operation::Cons, fields),
            Constructor::Named(tag) => fields.insert(0, Term::Atom(tag.clone()).into()),
            Constructor::Tuple | Constructor::Nil => {}
        }
        self.builder.add(Operation::Tuple, fields)
    }

    fn closure(&mut self, lambda: &Lambda) -> Value {
        // A match context changes, so a fun captures sub binaries instead.
        if !self.cursors.is_empty() {
            for node in lambda.body.nodes() {
                if let Node::Variable(name) = node
                    && !self.values.contains_key(&name.id)
                {
                    self.sub_binary(name);
                }
            }
        }
        let cursors = std::mem::take(&mut self.cursors);
        let mut graph =
            self.on_one_path(|this| this.function(&lambda.parameters, &Special::default(), &lambda.body));
        self.cursors = cursors;
        if let Some((code, captured)) = forwarded(&graph) {
            return self.builder.add(Operation::Closure(code), captured);
        }
        let free = graph.free();
        graph.blocks[0].parameters.extend(&free);
        let captured = free.into_iter().map(Value::Local).collect();
        self.builder.add(Operation::Closure(Code::Lambda(Box::new(graph))), captured)
    }
}

/// A lambda that only passes its parameters, then captured values, to a function needs no code: that
/// is how the VM calls a fun anyway.
fn forwarded(graph: &Graph) -> Option<(Code, Vec<Value>)> {
    let block = &graph.blocks[0];
    let Exit::Call(Callee::Function(function), _) = block.exit else {
        return None;
    };
    let (passed, captured) = block.arguments.split_at_checked(block.parameters.len())?;
    let is_forwarding = block.statements.is_empty()
        && passed.iter().map(Value::local).eq(block.parameters.iter().copied().map(Some))
        && captured.iter().all(|value| value.local().is_some_and(|local| !block.parameters.contains(&local)));
    is_forwarding.then(|| (Code::Function(function), captured.to_vec()))
}
