//! The partial evaluator: it runs what it can of `Code`, and writes down the rest.
//!
//! An argument that is used once is evaluated where it is used, so only the branch taken computes it,
//! and a list that is built to be folded is never built. Any other is shared: evaluated once, where it
//! is bound. `optimise` then moves that work into the branches that need it.

mod calls;
mod data;
mod loops;
mod tables;
mod value;

use std::rc::Rc;

use rustc_hash::FxHashSet;

use self::value::{Closure, Data, Environment, Function, Partial, Recursion, Value};
use super::builder::{Builder, Place};
use super::code::{Code, Lambda, Node};
use super::compiler::Compiler;
use super::mode::{Mode, Strategy};
use super::residual::{Atom, Block, Body, Operation, Operator, Variable, atoms};
use super::{boundary, encoding};
use crate::base::stack::deep;

/// The steps for which copies may be made, for each node of a function and for the function itself.
const FUEL_FOR_NODE: usize = 16;
const FUEL_FOR_FUNCTION: usize = 4000;

/// A heavier argument is evaluated before its call, since waiting takes stack.
const HEAVY_WEIGHT: usize = 50_000;

/// The VM allows 255 parameters, and the back end adds some.
pub const MOST_PARAMETERS: usize = 200;

/// The arguments that wait for a function, the first last.
type Arguments = Vec<Value>;

/// The code of a function, and whether it is right only if no undecided type becomes data.
pub fn function(compiler: &mut Compiler<'_>, mode: Mode, code: &Code, arity: usize) -> (Body, bool) {
    let mut attempt = |fuel| {
        let mut builder = Builder::default();
        builder.uses_laws = mode.optimises;
        let mut specialiser = Specialiser {
            compiler,
            mode,
            builder,
            fuel,
            open_loops: 0,
            open_eliminators: Vec::new(),
            escaped: FxHashSet::default(),
            recursions: Vec::new(),
            needed_tables: FxHashSet::default(),
            is_undecided: false,
        };
        let parameters = specialiser.builder.variables(arity);
        let result = specialiser.evaluate(code, &Environment::default(), arguments(&parameters));
        let result = specialiser.reify(result);
        (specialiser.builder.finish(parameters, result), specialiser.is_undecided, specialiser.fuel)
    };
    let plenty = FUEL_FOR_FUNCTION.saturating_add(code.weight().saturating_mul(FUEL_FOR_NODE));
    let (body, is_undecided, _) = match attempt(if mode.optimises { plenty } else { 0 }) {
        // Code that uses all of its fuel grows without end when it is unfolded, so less of it is better.
        (_, _, 0) if mode.optimises => attempt(code.weight()),
        written => written,
    };
    (body, is_undecided)
}

/// It is never a branch of a `case`.
fn heavy_part(function: &Code, parts: &[Code]) -> Option<usize> {
    let is_heavy = |part: &Code| part.weight() > HEAVY_WEIGHT && matches!(part.node(), Node::Apply(..));
    let is_branch = |position: usize| {
        let Node::Reference(entry) = function.node() else { return false };
        entry
            .written
            .lambda()
            .and_then(|lambda| lambda.binders.get(position))
            .is_some_and(|binder| binder.is_branch)
    };
    (0..parts.len()).rfind(|position| is_heavy(&parts[*position]) && !is_branch(*position))
}

fn arguments(parameters: &[Variable]) -> Arguments {
    atoms(parameters).into_iter().rev().map(Value::Atom).collect()
}

struct Specialiser<'a, 's> {
    compiler: &'a mut Compiler<'s>,
    mode: Mode,
    builder: Builder,
    /// Without it nothing more is copied, which keeps the code in proportion to its source.
    fuel: usize,
    open_loops: usize,
    /// The open eliminators, each with how many arguments its result is certain to take.
    open_eliminators: Vec<(Code, usize)>,
    /// The loops whose result has been used without all the arguments that they were given.
    escaped: FxHashSet<Variable>,
    /// The open loops that stand in for tables, and those whose table has turned out to be needed at run time.
    recursions: Vec<Rc<Recursion>>,
    needed_tables: FxHashSet<Variable>,
    is_undecided: bool,
}

impl Specialiser<'_, '_> {
    fn evaluate(&mut self, code: &Code, environment: &Environment, arguments: Arguments) -> Value {
        self.fuel = self.fuel.saturating_sub(1);
        deep(|| self.step(code, environment, arguments))
    }

    fn step(&mut self, code: &Code, environment: &Environment, mut arguments: Arguments) -> Value {
        let is_native = self.mode.strategy == Strategy::Native;
        let head = match code.node() {
            Node::Variable(_) | Node::Erased => Value::delay(code, environment),
            Node::Apply(function, parts) if heavy_part(function, parts).is_some() => {
                return self.inside_out(code, environment, arguments);
            }
            Node::Apply(function, parts) => {
                arguments.extend(parts.iter().rev().map(|part| Value::delay(part, environment)));
                return self.evaluate(function, environment, arguments);
            }
            Node::Lambda(lambda) if arguments.len() >= lambda.binders.len() => {
                return self.enter(lambda, environment, arguments);
            }
            Node::Lambda(_) => {
                let (was_inlined, outlines, reified) = Default::default();
                let (code, environment, home) = (code.clone(), environment.clone(), self.builder.place());
                Value::Function(Function::Closure(Rc::new(Closure {
                    code,
                    environment,
                    home,
                    was_inlined,
                    outlines,
                    reified,
                })))
            }
            Node::Reference(entry) if arguments.len() >= entry.code(self.mode).arity() => {
                return self.call(entry, arguments);
            }
            Node::Reference(entry) => Value::global(entry, self.mode),
            Node::Eliminator(eliminator) => {
                Value::Function(Function::Eliminator(eliminator.clone(), eliminator.arity))
            }
            Node::Build(_, inner) | Node::Fold(_, inner) | Node::Undecided(inner) if !is_native => {
                return self.evaluate(inner, environment, arguments);
            }
            Node::Build(shape, inner) => self.build(shape, inner, environment),
            Node::Fold(shape, inner) => {
                arguments.push(Value::delay(inner, environment));
                Value::Function(Function::Fold(self.compiler.writer.encoding(shape)))
            }
            Node::Undecided(inner) => self.undecided(Value::delay(inner, environment)),
            Node::Number(number) => self.literal(Atom::Integer(number.clone().into()), encoding::number),
            Node::Integer(number) => Atom::number(*number).into(),
            Node::Text(text) => {
                let list = self.builder.simple(Operator::Text(text.clone()), Vec::new());
                self.literal(list, encoding::text)
            }
            Node::Construct(layout, position, fields) => {
                let fields = fields.iter().map(|field| Value::delay(field, environment));
                self.construct(&layout.0[*position], fields.collect())
            }
            Node::Match(layout, subject, branches) => {
                return self.matching(
                    layout,
                    Value::delay(subject, environment),
                    branches,
                    environment,
                    arguments,
                );
            }
            Node::Loop(function, first) => {
                let first = self.operands(first, environment);
                return self.looping(function, environment, first, arguments);
            }
            Node::Tabulated(tabulation, parts, call) => {
                return self.tabulated((tabulation, parts, call), environment, arguments);
            }
            Node::Shortcut(shortcut, operands, general) => {
                let operands = self.operands(operands, environment);
                match shortcut(&mut self.builder, &operands) {
                    Some(result) => result.into(),
                    None => return self.evaluate(general, environment, arguments),
                }
            }
            Node::Foreign(module, function, form) => {
                let converter = self.compiler.converter(self.mode.strategy);
                Value::Delayed(converter.foreign(module, function, form), Environment::default())
            }
            _ => self.instruction(code, environment).into(),
        };
        self.apply(head, arguments)
    }

    /// Evaluates a very deep nest of calls from its innermost argument, which takes no stack.
    fn inside_out(&mut self, mut code: &Code, environment: &Environment, mut arguments: Arguments) -> Value {
        let mut calls = Vec::new();
        while let Node::Apply(function, parts) = code.node()
            && let Some(position) = heavy_part(function, parts)
        {
            calls.push((function, parts, position));
            code = &parts[position];
        }
        let mut value = Value::delay(code, environment);
        while let Some((function, parts, position)) = calls.pop() {
            let mut given = if calls.is_empty() { std::mem::take(&mut arguments) } else { Vec::new() };
            let inner = self.share(value);
            let part = |(index, part)| {
                if index == position { inner.clone() } else { Value::delay(part, environment) }
            };
            given.extend(parts.iter().enumerate().rev().map(part));
            value = self.evaluate(function, environment, given);
        }
        value
    }

    /// The nodes that evaluate all of their parts.
    fn instruction(&mut self, code: &Code, environment: &Environment) -> Atom {
        let (operator, operands) = match code.node() {
            Node::Primitive(primitive, parts) => {
                (Operator::Primitive(*primitive), self.operands(parts, environment))
            }
            Node::SignedAdd(parts) => (Operator::SignedAdd, self.operands(parts, environment)),
            Node::Bits(bits, parts) => (bits.clone().into(), self.operands(parts, environment)),
            Node::Call(module, function, parts) => {
                (Operator::Foreign(module.clone(), function.clone()), self.operands(parts, environment))
            }
            Node::Member(circle, member, parts) => {
                let (function, is_undecided) = self.compiler.member(circle.as_deref(), *member, self.mode);
                self.is_undecided |= is_undecided;
                (Operator::Call(function), self.operands(parts, environment))
            }
            Node::Invoke(function, parts) => {
                (Operator::Apply, self.operands([function].into_iter().chain(parts), environment))
            }
            Node::Fun(arity, function) => {
                let (parameters, block) =
                    self.abstraction(*arity, |this, given| this.evaluate(function, environment, given));
                return self.builder.add(Operation::Lambda(parameters, block));
            }
            Node::Test(form, subject) => {
                let subject = self.reify(Value::delay(subject, environment));
                let Compiler { writer, predicates, .. } = self.compiler;
                return boundary::test(writer, predicates, &mut self.builder, form, subject);
            }
            Node::Refuse(why) => (Operator::Refuse(why.clone()), Vec::new()),
            Node::Fail(cause) => (Operator::Fail(cause.clone()), Vec::new()),
            _ => (Operator::Fail(None), Vec::new()),
        };
        self.builder.simple(operator, operands)
    }

    fn operands<'c>(
        &mut self,
        parts: impl IntoIterator<Item = &'c Code>,
        environment: &Environment,
    ) -> Vec<Atom> {
        parts.into_iter().map(|part| self.reify(Value::delay(part, environment))).collect()
    }

    fn literal(&mut self, native: Atom, encode: fn() -> Code) -> Value {
        match self.mode.strategy {
            Strategy::Native => native.into(),
            Strategy::Church => self.evaluate(&encode(), &Environment::default(), vec![native.into()]),
        }
    }

    fn enter(&mut self, lambda: &Lambda, environment: &Environment, mut arguments: Arguments) -> Value {
        let mut environment = environment.clone();
        let given = arguments.split_off(arguments.len() - lambda.binders.len());
        for (binder, mut value) in lambda.binders.iter().zip(given.into_iter().rev()) {
            // A Church value that stays a function may be entered often, whatever its λs say.
            let is_used_once = binder.mentions == 1
                && !binder.is_captured
                && (self.mode.strategy == Strategy::Native || binder.is_branch);
            if binder.mentions > 0 && !is_used_once {
                value = self.share(value);
            }
            // `λ_ → rest` gains nothing from its argument. Were its first call inlined, `rest` would stand twice,
            // and a nest of such λs, as a `case` with many rows gives, would double at each level.
            if let Value::Function(Function::Closure(closure)) = &value
                && binder.mentions > 1
                && closure.code.lambda().is_some_and(|it| it.binders.iter().all(|own| own.mentions == 0))
            {
                closure.was_inlined.set(true);
            }
            if let Value::Atom(atom) = &value {
                self.builder.names.suggest(atom, &binder.name);
            }
            environment = environment.push(value);
        }
        self.evaluate(&lambda.body, &environment, arguments)
    }

    fn force(&mut self, value: Value) -> Value {
        self.apply(value, Vec::new())
    }

    fn apply(&mut self, mut function: Value, mut arguments: Arguments) -> Value {
        if let Value::Delayed(code, environment) = &function {
            return self.evaluate(code, environment, arguments);
        }
        match function.missing() {
            Some(missing) if arguments.len() < missing => {
                let (pairs, open_loop) =
                    (arguments.into_iter().rev().zip((0..missing).rev()), function.open_loop());
                return pairs.fold(function, |function, (argument, missing)| {
                    Value::Partial(Rc::new(Partial {
                        function,
                        argument,
                        missing,
                        open_loop,
                        home: None,
                        reified: Default::default(),
                    }))
                });
            }
            None if arguments.is_empty() => return function,
            _ => {}
        }
        while let Value::Partial(partial) = function {
            arguments.push(partial.argument.clone());
            function = partial.function.clone();
        }
        match function {
            Value::Function(Function::Closure(closure)) => self.call_closure(&closure, arguments),
            Value::Function(Function::Global(entry, _)) => self.call(&entry, arguments),
            Value::Function(Function::Fold(encoding)) => self.fold(&encoding, arguments),
            Value::Function(Function::Eliminator(eliminator, _)) => self.eliminate(&eliminator, arguments),
            Value::Function(Function::Loop(function, arity)) => self.jump(function, arity, arguments),
            Value::Function(Function::Table(recursion)) => {
                let subjects = arguments.split_off(arguments.len() - recursion.tabulation.subjects);
                let table = self.table(&recursion, subjects);
                self.apply(table, arguments)
            }
            unknown => {
                let start = self.reify(unknown);
                Value::Atom(arguments.into_iter().rev().fold(start, |function, argument| {
                    let operands = vec![function, self.reify(argument)];
                    self.builder.simple(Operator::Apply, operands)
                }))
            }
        }
    }

    /// Does all of a value's work now, so that it can be used any number of times.
    fn share(&mut self, value: Value) -> Value {
        match self.native(value) {
            Value::Data(data) if data.home.is_none() => {
                let fields = data.fields.iter().map(|field| deep(|| self.share(field.clone()))).collect();
                let (constructor, home) = (data.constructor.clone(), Some(self.builder.place()));
                Value::Data(Rc::new(Data { constructor, fields, home, reified: Default::default() }))
            }
            Value::Partial(partial) if partial.home.is_none() => {
                let [function, argument] =
                    [&partial.function, &partial.argument].map(|part| deep(|| self.share(part.clone())));
                let (missing, open_loop, home) =
                    (partial.missing, partial.open_loop, Some(self.builder.place()));
                Value::Partial(Rc::new(Partial {
                    function,
                    argument,
                    missing,
                    open_loop,
                    home,
                    reified: Default::default(),
                }))
            }
            shared => shared,
        }
    }

    /// The value at run time. A function there takes one argument at a time.
    fn reify(&mut self, value: Value) -> Atom {
        deep(|| match self.native(value) {
            Value::Atom(atom) => atom,
            Value::Data(data) => {
                let make = |this: &mut Self| {
                    let fields = data.fields.iter().map(|field| this.reify(field.clone())).collect();
                    this.builder.simple(Operator::Construct(data.constructor.clone()), fields)
                };
                match data.home {
                    Some(home) => data.reified.get_or_init(|| self.at(home, make)).clone(),
                    None => make(self),
                }
            }
            Value::Function(Function::Closure(closure)) => {
                let function = Value::Function(Function::Closure(closure.clone()));
                closure
                    .reified
                    .get_or_init(|| self.at(closure.home, |this| this.reify_function(function)))
                    .clone()
            }
            Value::Partial(partial) if partial.home.is_some() => {
                let (function, home) =
                    (Value::Partial(partial.clone()), partial.home.unwrap_or(self.builder.place()));
                partial.reified.get_or_init(|| self.at(home, |this| this.reify_function(function))).clone()
            }
            Value::Table(recursion, _) => {
                // The loop that is being written will be thrown away, and this with it.
                self.needed_tables.insert(recursion.function);
                Atom::ERASED
            }
            function => self.reify_function(function),
        })
    }

    fn reify_function(&mut self, function: Value) -> Atom {
        let code = if let Value::Function(Function::Global(entry, _)) = &function {
            Some(entry.code(self.mode))
        } else {
            function.code()
        };
        self.is_undecided |= code.and_then(Code::lambda).is_some_and(|lambda| lambda.is_undecided);
        self.escaped.extend(function.open_loop());
        let function = self.share(function);
        let (parameters, block) = self.abstraction(1, |this, given| this.apply(function, given));
        self.builder.add(Operation::Lambda(parameters, block))
    }

    fn abstraction(
        &mut self,
        arity: usize,
        body: impl FnOnce(&mut Self, Arguments) -> Value,
    ) -> (Vec<Variable>, Block) {
        let (parameters, entry) = (self.builder.variables(arity), self.builder.enter());
        let result = body(self, arguments(&parameters));
        let result = self.reify(result);
        (parameters, self.builder.leave(entry, result))
    }

    fn at<T>(&mut self, place: Place, write: impl FnOnce(&mut Self) -> T) -> T {
        let previous = self.builder.move_to(place);
        let result = write(self);
        self.builder.move_to(previous);
        result
    }
}
