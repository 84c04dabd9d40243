//! From a program to the IR. Types are data like any other, and annotations are dropped.
//!
//! A function whose λs are in sight takes all of their arguments at once. Nothing happens between
//! one λ and the next, so this changes neither effects nor their order.

mod matching;
mod operations;

use rustc_hash::FxHashMap;

use super::places::Places;
use super::tree::{BinderId, GlobalId, Kind, Program, Role, TermId};
use super::{EXPLAIN, MAIN};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::ir::{
    self, Branch, Constructor, Expression, Function, FunctionId, Lambda, Module, Name, Node, Pattern,
    Variable,
};

/// Which functions a module offers besides `main` and `format_error`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exports {
    Nothing,
    Definitions,
}

pub fn lower(program: &Program, name: String, exports: Exports) -> Module {
    let places = Places::new(&program.source);
    let mut lowering = Lowering { program, places, locals: FxHashMap::default(), next_id: 0 };
    // Each global has the function of its own position. Those of types and constructors are never called.
    let mut functions: Vec<_> =
        (0..program.globals.len()).map(|position| lowering.definition(GlobalId(position), exports)).collect();
    let main = program.main.map_or_else(
        || atom("ok"),
        |main| {
            let action = lowering.term(main);
            Node::Let(lowering.fresh("_"), lowering.support("finish", vec![action]), atom("ok")).into()
        },
    );
    let span = program.main.map_or(Span::default(), |main| program[main].span);
    functions.push(lowering.function(MAIN.into(), span, Lambda { parameters: Vec::new(), body: main }));
    functions[program.support["explain"].0].name = EXPLAIN.into();
    for position in [program.support["explain"].0, program.globals.len()] {
        functions[position].exported = true;
    }
    let mut module = Module { name, functions, ..Module::default() };
    ir::simplify::module(&mut module);
    module
}

struct Lowering<'p> {
    program: &'p Program,
    places: Places<'p>,
    locals: FxHashMap<BinderId, Local>,
    next_id: u32,
}

#[derive(Clone)]
enum Local {
    Value(Variable),
    /// A fun of so many arguments. With none, it computes a member of a `letrec` that is not a λ.
    Function(Variable, usize),
}

fn atom(name: &str) -> Expression {
    named(name, Vec::new())
}

fn named(name: &str, fields: Vec<Expression>) -> Expression {
    Node::Construct(Constructor::Named(name.into()), fields).into()
}

fn read(variable: &Variable) -> Expression {
    Node::Variable(variable.clone()).into()
}

fn when(name: &str, body: Expression) -> Branch {
    Branch { pattern: Pattern::Constructor(Constructor::Named(name.into()), Vec::new()), body }
}

fn otherwise(body: Expression) -> Branch {
    Branch { pattern: Pattern::Any, body }
}

fn with_bindings(bindings: Vec<(Variable, Expression)>, body: Expression) -> Expression {
    bindings.into_iter().rfold(body, |body, (variable, value)| Node::Let(variable, value, body).into())
}

impl Lowering<'_> {
    fn fresh(&mut self, name: &str) -> Variable {
        self.next_id += 1;
        Variable { id: self.next_id, name: name.into() }
    }

    /// Evaluates expressions in order, and gives `body` a variable for each.
    fn naming(
        &mut self,
        values: Vec<Expression>,
        body: impl FnOnce(&mut Self, &[Variable]) -> Expression,
    ) -> Expression {
        let variables: Vec<_> = values.iter().map(|_| self.fresh("value")).collect();
        let body = body(self, &variables);
        with_bindings(variables.into_iter().zip(values).collect(), body)
    }

    fn at(&self, site: TermId, node: Node) -> Expression {
        if site < self.program.first_own_term {
            return node.into();
        }
        Node::At(self.places.origin(self.program[site].span), node.into()).into()
    }

    /// The reasons are those of `Reason` in `support.jvc`.
    fn fail(&self, site: TermId, reason: &str, details: Vec<Expression>) -> Expression {
        self.at(site, Node::Fail(named(reason, details)))
    }

    fn support(&self, name: &str, arguments: Vec<Expression>) -> Expression {
        Node::Call(FunctionId(self.program.support[name].0), arguments).into()
    }

    fn function(&self, name: Name, span: Span, Lambda { parameters, body }: Lambda) -> Function {
        let origin = self.places.origin(span);
        Function { name, exported: false, parameters, body, origin, signature: None, documentation: None }
    }

    fn definition(&mut self, id: GlobalId, exports: Exports) -> Function {
        let global = &self.program[id];
        let span = if global.is_support { Span::default() } else { global.span };
        let Role::Definition(Some(body)) = global.role else {
            return self.function(
                global.name.clone(),
                span,
                Lambda { parameters: Vec::new(), body: atom("ok") },
            );
        };
        let lambda = self.uncurried(body);
        let is_taken = matches!(
            (&*global.name, lambda.parameters.len()),
            (MAIN, 0) | (EXPLAIN, 1) | ("module_info", 0 | 1)
        );
        let mut function = self.function(global.name.clone(), span, lambda);
        function.exported = exports == Exports::Definitions && !global.is_support && !is_taken;
        if global.is_support {
            function.origin = Places::nowhere();
        }
        function
    }

    fn bind(&mut self, binder: BinderId) -> Variable {
        let variable = self.fresh(&self.program[binder].name);
        self.locals.insert(binder, Local::Value(variable.clone()));
        variable
    }

    fn bind_function(&mut self, binder: BinderId, arity: usize) -> Variable {
        let variable = self.fresh(&self.program[binder].name);
        self.locals.insert(binder, Local::Function(variable.clone(), arity));
        variable
    }

    fn uncurried(&mut self, term: TermId) -> Lambda {
        let (binders, body) = self.program.lambdas(term);
        Lambda {
            parameters: binders.into_iter().map(|binder| self.bind(binder)).collect(),
            body: self.term(body),
        }
    }

    fn constructor(&self, id: GlobalId) -> Constructor {
        let global = &self.program[id];
        match (global.is_support, &*global.name) {
            (true, "end") => Constructor::Nil,
            (true, "link") => Constructor::Cons,
            // No name in a program has a colon, so its own constructors are never taken for these.
            (true, "return" | "bind" | "write" | "readLn" | "written") => {
                Constructor::Named(format!("io:{}", global.name).into())
            }
            _ => Constructor::Named(global.name.clone()),
        }
    }

    fn term(&mut self, term: TermId) -> Expression {
        deep(|| match self.program.kind(term) {
            Kind::Local(_) | Kind::Global(_) | Kind::Operation(_) | Kind::Apply(..) => self.application(term),
            Kind::Integer(number) => Node::Integer(number.clone()).into(),
            Kind::String(text) => Node::String(text.clone()).into(),
            Kind::Lambda(binder, body) => {
                Node::Lambda(Lambda { parameters: vec![self.bind(*binder)], body: self.term(*body) }).into()
            }
            Kind::Let(binder, body) => self.binding(*binder, *body),
            Kind::LetRec(binders, body) => self.recursive(binders, *body),
            Kind::If(condition, yes, no) => self.conditional(*condition, *yes, *no),
            Kind::Match(matching) => self.matching(term, matching),
            Kind::Annotated(inner, _) => self.term(*inner),
            Kind::Bottom(_) => self.fail(term, "reached_bottom", Vec::new()),
            Kind::Pi(..) => atom("<function type>"),
            Kind::Universe(0) => atom("Type"),
            Kind::Universe(level) => named("Type", vec![Node::Integer((*level).into()).into()]),
            Kind::Base(base) => atom(&format!("{base:?}")),
        })
    }

    fn binding(&mut self, binder: BinderId, body: TermId) -> Expression {
        let Some(value) = self.program[binder].value else { return self.term(body) };
        let lambda = self.uncurried(value);
        let (variable, value) = match lambda.parameters.len() {
            0 => (self.bind(binder), lambda.body),
            arity => (self.bind_function(binder, arity), Node::Lambda(lambda).into()),
        };
        Node::Let(variable, value, self.term(body)).into()
    }

    /// As in the paper, a member that is not a λ is computed at each use inside the group, and once,
    /// in order, for the body.
    fn recursive(&mut self, binders: &[BinderId], body: TermId) -> Expression {
        let program = self.program;
        let members: Vec<_> =
            binders.iter().filter_map(|binder| Some((*binder, program[*binder].value?))).collect();
        let variables: Vec<_> = members
            .iter()
            .map(|(binder, value)| self.bind_function(*binder, program.lambdas(*value).0.len()))
            .collect();
        let functions: Vec<_> = variables
            .into_iter()
            .zip(&members)
            .map(|(variable, (_, value))| (variable, self.uncurried(*value)))
            .collect();
        let mut values = Vec::new();
        for ((variable, lambda), (binder, _)) in functions.iter().zip(members) {
            if lambda.parameters.is_empty() {
                values.push((self.bind(binder), Node::Apply(read(variable), Vec::new()).into()));
            }
        }
        Node::LetRec(functions, with_bindings(values, self.term(body))).into()
    }

    fn conditional(&mut self, condition: TermId, yes: TermId, no: TermId) -> Expression {
        let subject = self.term(condition);
        let (yes, no) = (when("true", self.term(yes)), self.term(no));
        if self.is_test(condition) {
            return Node::Case(subject, vec![yes, when("false", no)]).into();
        }
        self.naming(vec![subject], |this, subject| {
            let failure = this.fail(condition, "not_a_boolean", vec![read(&subject[0])]);
            Node::Case(read(&subject[0]), vec![yes, when("false", no), otherwise(failure)]).into()
        })
    }

    fn application(&mut self, whole: TermId) -> Expression {
        let (head, arguments) = self.program.spine(whole);
        let arity = match *self.program.kind(head) {
            Kind::Local(binder) => match self.locals[&binder] {
                Local::Function(_, arity) => arity,
                Local::Value(_) => 0,
            },
            Kind::Global(global) => match self.program[global].role {
                Role::Definition(body) => body.map_or(0, |body| self.program.lambdas(body).0.len()),
                Role::Type { parameters } => parameters.max(arguments.len()),
                Role::Constructor { fields, .. } => fields,
            },
            Kind::Operation(operation) => operation.arity().unwrap_or(arguments.len()),
            _ => 0,
        };
        let mut arguments: Vec<_> = arguments.into_iter().map(|argument| self.term(argument)).collect();
        if arguments.len() < arity {
            return self.naming(arguments, |this, given| {
                let missing: Vec<_> = (given.len()..arity).map(|_| this.fresh("argument")).collect();
                let call = this.saturated(head, given.iter().chain(&missing).map(read).collect());
                missing
                    .into_iter()
                    .rfold(call, |body, last| Node::Lambda(Lambda { parameters: vec![last], body }).into())
            });
        }
        let extra = arguments.split_off(arity);
        let function = self.saturated(head, arguments);
        extra
            .into_iter()
            .fold(function, |function, argument| self.at(whole, Node::Apply(function, vec![argument])))
    }

    /// The head of an application, with just as many arguments as it takes.
    fn saturated(&mut self, head: TermId, arguments: Vec<Expression>) -> Expression {
        match *self.program.kind(head) {
            Kind::Local(binder) => match &self.locals[&binder] {
                Local::Value(variable) => read(variable),
                Local::Function(variable, _) => Node::Apply(read(variable), arguments).into(),
            },
            Kind::Global(global) => match self.program[global].role {
                Role::Definition(Some(_)) => Node::Call(FunctionId(global.0), arguments).into(),
                Role::Definition(None) => {
                    self.fail(head, "undefined", vec![Node::String(self.program[global].name.clone()).into()])
                }
                _ => Node::Construct(self.constructor(global), arguments).into(),
            },
            Kind::Operation(operation) => self.operation(head, operation, arguments),
            _ => self.term(head),
        }
    }
}
