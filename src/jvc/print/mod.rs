//! Writes a module as JuvixCore. Functions become curried, and the module's data become the
//! constructors of one type. The file has no final term, so that one can be added to it.

mod library;
mod names;

use rustc_hash::FxHashMap;

use super::token::quoted;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stack::deep;
use crate::ir::{Branch, Constructor, Expression, Module, Node, Pattern, Primitive, Variable, components};
use library::{LIBRARY, definition_for};
use names::{Names, readable};

/// Deeper code is indented no further, so that the text stays in proportion to the module.
const DEEPEST_INDENT: usize = 20;

/// How tightly a term holds together. One that runs on to the right, such as a λ, is the loosest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Open,
    Comparison,
    Sum,
    Product,
    Application,
    Atom,
}

pub fn print(module: &Module) -> Result<String> {
    let mut printer = Printer::default();
    printer.name_globals(module);
    printer.data();
    printer.library();
    let calls: Vec<_> = module.functions.iter().map(crate::ir::Function::callees).collect();
    for component in components(&calls, 0..calls.len()) {
        for member in component.members.iter().skip(1) {
            printer.text += &format!("\ndef {};", printer.functions[*member]);
        }
        for member in component.members {
            let function = &module.functions[member];
            printer.names.leave_function();
            for line in function.documentation.iter().flat_map(|text| text.lines()) {
                printer.text += format!("\n-- {line}").trim_end();
            }
            printer.text += &format!("\ndef {} := ", printer.functions[member]);
            printer.parameters(&function.parameters);
            printer.indented(&function.body)?;
            printer.text += ";\n";
        }
    }
    Ok(printer.text.trim_start().into())
}

#[derive(Default)]
struct Printer {
    text: String,
    indent: usize,
    names: Names,
    functions: Vec<String>,
    /// By constructor and number of fields, and again in the order in which they were met.
    constructors: FxHashMap<(Constructor, usize), String>,
    declared: Vec<(String, usize)>,
    library: FxHashMap<&'static str, String>,
    variables: FxHashMap<u32, String>,
}

impl Printer {
    /// An export whose name JuvixCore can read keeps it; the rest give way.
    fn name_globals(&mut self, module: &Module) {
        self.functions = vec![String::new(); module.functions.len()];
        let mut order: Vec<_> = module.functions.iter().enumerate().collect();
        order.sort_by_cached_key(|(_, function)| {
            (!function.exported, readable(&function.name) != *function.name)
        });
        for (position, function) in order {
            self.functions[position] = self.names.global(&function.name);
        }
        for node in module.functions.iter().flat_map(|function| function.body.nodes()) {
            match node {
                Node::Construct(constructor, fields) => self.declare(constructor, fields.len()),
                Node::Case(_, branches) => {
                    for branch in branches {
                        if let Pattern::Constructor(constructor, fields) = &branch.pattern {
                            self.declare(constructor, fields.len());
                        }
                    }
                }
                _ => definition_for(node).into_iter().for_each(|name| self.need(name)),
            }
        }
    }

    fn declare(&mut self, constructor: &Constructor, fields: usize) {
        let key = (constructor.clone(), fields);
        if self.constructors.contains_key(&key) {
            return;
        }
        let hint = match constructor {
            Constructor::Named(name) if fields == 0 && matches!(&**name, "true" | "false") => {
                self.constructors.insert(key, name.to_string());
                return;
            }
            Constructor::Named(name) => name,
            Constructor::Tuple if fields == 2 => "pair",
            Constructor::Tuple => "tuple",
            Constructor::Nil => "nil",
            Constructor::Cons => "cons",
        };
        let name = self.names.global(hint);
        self.declared.push((name.clone(), fields));
        self.constructors.insert(key, name);
    }

    fn need(&mut self, name: &'static str) {
        if self.library.contains_key(name) {
            return;
        }
        self.library.insert(name, self.names.global(name));
        for (_, body) in LIBRARY.iter().filter(|(other, _)| *other == name) {
            if body.contains("$nil") {
                self.declare(&Constructor::Nil, 0);
                self.declare(&Constructor::Cons, 2);
            }
            let used = LIBRARY.iter().filter(|(other, _)| body.contains(&format!("${other}")));
            used.for_each(|(other, _)| self.need(other));
        }
    }

    fn data(&mut self) {
        if self.declared.is_empty() {
            return;
        }
        let data = self.names.global("Data");
        self.text += &format!("type {data} {{\n");
        for (name, fields) in &self.declared {
            self.text += &format!("  {name} : {}{data};\n", "Any -> ".repeat(*fields));
        }
        self.text += "};\n";
    }

    fn library(&mut self) {
        let list = [("nil", (Constructor::Nil, 0)), ("cons", (Constructor::Cons, 2))];
        let list = list.iter().filter_map(|(word, key)| Some((word, self.constructors.get(key)?)));
        let names: Vec<_> = list.chain(&self.library).collect();
        for (name, body) in LIBRARY.iter().filter_map(|(name, body)| Some((self.library.get(name)?, body))) {
            let body = names
                .iter()
                .fold(body.to_string(), |body, (word, name)| body.replace(&format!("${word}"), name));
            self.text += &format!("\ndef {name} := {body};\n");
        }
    }

    fn line(&mut self) {
        self.text.truncate(self.text.trim_end_matches(' ').len());
        self.text.push('\n');
        self.text += &"  ".repeat(self.indent.min(DEEPEST_INDENT));
    }

    fn bind(&mut self, variable: &Variable) -> String {
        let name = self.names.variable(&variable.name);
        self.variables.insert(variable.id, name.clone());
        name
    }

    fn parameters(&mut self, parameters: &[Variable]) {
        for parameter in parameters {
            let name = self.bind(parameter);
            self.text += &format!("\\{name} ");
        }
    }

    /// A fun of no arguments takes one that it ignores.
    fn lambda(&mut self, parameters: &[Variable], body: &Expression) -> Result<()> {
        if parameters.is_empty() {
            self.text += "\\_ ";
        }
        self.parameters(parameters);
        self.indented(body)
    }

    /// A body, on lines of its own if it has several.
    fn indented(&mut self, body: &Expression) -> Result<()> {
        if !matches!(body.bare(), Node::Let(..) | Node::LetRec(..) | Node::Case(..)) {
            return self.term(body, Level::Open);
        }
        self.indent += 1;
        self.line();
        self.term(body, Level::Open)?;
        self.indent -= 1;
        Ok(())
    }

    fn term(&mut self, expression: &Expression, needed: Level) -> Result<()> {
        let node = expression.bare();
        let level = match node {
            Node::Lambda(_) | Node::Let(..) | Node::LetRec(..) | Node::Case(..) => Level::Open,
            Node::Integer(number) if number.sign() == num_bigint::Sign::Minus => Level::Open,
            Node::Variable(_) | Node::Integer(_) | Node::String(_) => Level::Atom,
            Node::Call(_, arguments) | Node::Construct(_, arguments) if arguments.is_empty() => Level::Atom,
            Node::Primitive(primitive, _) => infix(*primitive).map_or(Level::Application, |(_, level)| level),
            _ => Level::Application,
        };
        let (open, close) = if level < needed { ("(", ")") } else { ("", "") };
        self.text += open;
        deep(|| self.node(node))?;
        self.text += close;
        Ok(())
    }

    fn call(&mut self, head: &str, arguments: &[Expression]) -> Result<()> {
        self.text += head;
        arguments.iter().try_for_each(|argument| {
            self.text.push(' ');
            self.term(argument, Level::Atom)
        })
    }

    fn node(&mut self, node: &Node) -> Result<()> {
        let defined = definition_for(node).map(|name| self.library[name].clone());
        match node {
            Node::Variable(variable) => self.call(&self.variables[&variable.id].clone(), &[]),
            Node::Integer(number) => self.call(&number.to_string(), &[]),
            Node::String(text) => self.call(&quoted(text), &[]),
            Node::Lambda(lambda) => self.lambda(&lambda.parameters, &lambda.body),
            Node::Apply(function, arguments) => {
                self.term(function, Level::Application)?;
                self.call(if arguments.is_empty() { " 0" } else { "" }, arguments)
            }
            Node::Call(function, arguments) => self.call(&self.functions[function.0].clone(), arguments),
            Node::Construct(constructor, fields) => {
                self.call(&self.constructors[&(constructor.clone(), fields.len())].clone(), fields)
            }
            Node::Foreign { module, function, arguments } => match (defined, &**module, &**function) {
                (Some(name), ..) => self.call(&name, arguments),
                (_, "erlang", "error") => self.call("fail", &arguments[..1]),
                _ => Err(Diagnostic::rejected(format!("JuvixCore has no way to call {module}:{function}"))),
            },
            Node::Primitive(Primitive::IsInteger, operands) => self.call("isInteger", operands),
            Node::Primitive(Primitive::IsFunction, operands) => self.call("isFunction", &operands[..1]),
            Node::Primitive(primitive, operands) => match infix(*primitive) {
                Some((symbol, level)) => {
                    self.term(&operands[0], if level == Level::Comparison { Level::Sum } else { level })?;
                    self.text += &format!(" {symbol} ");
                    self.term(
                        &operands[1],
                        if level == Level::Product { Level::Application } else { Level::Product },
                    )
                }
                None => self.call(&defined.ok_or_else(no_binaries)?, operands),
            },
            Node::Fail(reason) => self.call("fail", std::slice::from_ref(reason)),
            Node::Refuse { .. } => self.call("fail \"badarg\"", &[]),
            Node::Bitstring(_) => Err(no_binaries()),
            Node::At(_, body) => self.term(body, Level::Open),
            Node::Let(variable, value, body) => {
                let name = self.bind(variable);
                self.binding(&name, value)?;
                self.term(body, Level::Open)
            }
            Node::LetRec(functions, body) => {
                let names: Vec<_> = functions.iter().map(|(variable, _)| self.bind(variable)).collect();
                self.text += &format!("letrec[{}]", names.join(" "));
                self.indent += 1;
                for (name, (_, lambda)) in names.iter().zip(functions) {
                    self.line();
                    self.text += &format!("{name} := ");
                    self.lambda(&lambda.parameters, &lambda.body)?;
                    self.text.push(';');
                }
                self.indent -= 1;
                self.line();
                self.text += "in ";
                self.term(body, Level::Open)
            }
            Node::Case(subject, branches) => self.case(subject, branches),
        }
    }

    fn binding(&mut self, name: &str, value: &Expression) -> Result<()> {
        self.text += &format!("let {name} := ");
        self.indented(value)?;
        self.text += " in";
        self.line();
        Ok(())
    }

    fn case(&mut self, subject: &Expression, branches: &[Branch]) -> Result<()> {
        let is_integer = |branch: &Branch| matches!(branch.pattern, Pattern::Integer(_));
        if !branches.iter().any(is_integer) {
            self.text += "match ";
            self.term(subject, Level::Comparison)?;
            return self.arms(branches.iter());
        }
        // There are no patterns for integers. None overlaps a constructor's, so they can be tried first.
        let name = if let Node::Variable(variable) = subject.bare() {
            self.variables[&variable.id].clone()
        } else {
            let name = self.names.variable("subject");
            self.binding(&name, subject)?;
            name
        };
        let default = branches.iter().position(|branch| matches!(branch.pattern, Pattern::Any));
        let branches = &branches[..default.map_or(branches.len(), |last| last + 1)];
        for Branch { pattern, body } in branches {
            if let Pattern::Integer(number) = pattern {
                self.text += &format!("if {name} = {number} then ");
                self.indented(body)?;
                self.line();
                self.text += "else ";
            }
        }
        match branches.iter().filter(|branch| !is_integer(branch)).collect::<Vec<_>>()[..] {
            [Branch { pattern: Pattern::Any, body }] => self.indented(body),
            ref rest => {
                self.text += &format!("match {name}");
                self.arms(rest.iter().copied())
            }
        }
    }

    fn arms<'b>(&mut self, branches: impl Iterator<Item = &'b Branch>) -> Result<()> {
        self.text += " with {";
        self.indent += 1;
        for Branch { pattern, body } in branches {
            self.line();
            let words = match pattern {
                Pattern::Constructor(constructor, fields) => {
                    let name = self.constructors[&(constructor.clone(), fields.len())].clone();
                    [name].into_iter().chain(fields.iter().map(|field| self.bind(field))).collect()
                }
                Pattern::Bitstring(_) => return Err(no_binaries()),
                _ => vec!["_".into()],
            };
            self.text += &format!("{} := ", words.join(" "));
            self.indented(body)?;
            self.text.push(';');
        }
        self.indent -= 1;
        self.line();
        self.text.push('}');
        Ok(())
    }
}

fn no_binaries() -> Diagnostic {
    Diagnostic::rejected("JuvixCore has no binaries, and this program uses them")
}

fn infix(primitive: Primitive) -> Option<(&'static str, Level)> {
    Some(match primitive {
        Primitive::Add => ("+", Level::Sum),
        Primitive::Subtract => ("-", Level::Sum),
        Primitive::Multiply => ("*", Level::Product),
        Primitive::Divide => ("/", Level::Product),
        Primitive::Remainder => ("%", Level::Product),
        Primitive::Less => ("<", Level::Comparison),
        Primitive::LessOrEqual => ("<=", Level::Comparison),
        Primitive::Equal => ("=", Level::Comparison),
        _ => return None,
    })
}
