//! Rewrites a module so that the VM, and `erlc`, can take it as it stands.
//!
//! Afterwards there is no `LetRec`, every function is reachable and has a name of its own, no scope
//! holds more than 255 variables, and nothing but a constant list is more than a few hundred deep.

mod bits;
mod lift;
mod normalise;
mod split;

pub use self::normalise::reachable_branches;
use super::names::{self, Names};
use super::{bug, spelling};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stack::deep;
use crate::ir::{Expression, Function, FunctionId, Module, Name, Node, Origin, Variable};

pub const MAXIMUM_ARITY: usize = 255;
const ATOM_BYTES: usize = 255;
/// A file name holds 255 bytes, five of which are `.beam`.
const MODULE_BYTES: usize = 250;

pub fn prepare(module: &Module) -> Result<Module> {
    check_module_name(module)?;
    let mut program = Program::default();
    for function in &module.functions {
        let function = normalise::function(module, function, &mut program.variables)?;
        program.functions.push(function);
    }
    for index in 0..program.functions.len() {
        split::function(&mut program, FunctionId(index))?;
    }
    for index in 0..program.functions.len() {
        lift::function(&mut program, FunctionId(index));
    }
    let mut functions = reachable(program.functions);
    name(&mut functions)?;
    Ok(Module {
        name: module.name.clone(),
        functions,
        types: module.types.clone(),
        documentation: module.documentation.clone(),
    })
}

#[derive(Default)]
struct Program {
    functions: Vec<Function>,
    variables: Variables,
}

impl Program {
    /// Adds a local function.
    fn add(&mut self, name: Name, origin: &Origin, body: Expression) -> FunctionId {
        self.functions.push(Function {
            name,
            exported: false,
            parameters: Vec::new(),
            body,
            origin: origin.clone(),
            signature: None,
            documentation: None,
        });
        FunctionId(self.functions.len() - 1)
    }
}

/// Numbers variables across the module, so that code can move from one function to another.
#[derive(Default)]
struct Variables(u32);

impl Variables {
    fn fresh(&mut self, name: impl Into<Name>) -> Variable {
        self.0 += 1;
        Variable { id: self.0, name: name.into() }
    }
}

fn variable(variable: &Variable) -> Expression {
    Node::Variable(variable.clone()).into()
}

fn integer(value: impl Into<num_bigint::BigInt>) -> Expression {
    Node::Integer(value.into()).into()
}

fn foreign(module: &str, function: &str, arguments: Vec<Expression>) -> Expression {
    Node::Foreign { module: module.into(), function: function.into(), arguments }.into()
}

/// Refuses something that the VM has no room for, naming the file that asked for it.
pub fn refusal(origin: &Origin, message: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::rejected(format!("{}: {message}", origin.file))
}

fn check_atom(name: &str, what: &str, most: usize, origin: &Origin) -> Result<()> {
    let start: String = name.chars().take(24).collect();
    if name.len() > most {
        let length = name.len();
        let message = format!("the {what} `{start}…` is {length} bytes long, and Erlang allows {most}");
        return Err(refusal(origin, message).note("Give it a shorter name."));
    }
    if name.contains(spelling::is_unreadable) {
        let message = format!("the {what} `{start}` holds U+FFFE or U+FFFF, which Erlang cannot read");
        return Err(refusal(origin, message).note("Give it another name."));
    }
    Ok(())
}

/// Where a fault of the module as a whole is reported.
pub fn origin_of(module: &Module) -> Origin {
    let exported = module.functions.iter().find(|function| function.exported);
    exported.map_or_else(
        || Origin { file: module.name.as_str().into(), line: 1, column: 1 },
        |function| function.origin.clone(),
    )
}

fn check_module_name(module: &Module) -> Result<()> {
    let origin = origin_of(module);
    if module.name.is_empty() || module.name.contains(['/', '\0']) {
        let name = spelling::atom(&module.name);
        return Err(refusal(&origin, format!("no file can hold a module called {name}")));
    }
    check_atom(&module.name, "module name", MODULE_BYTES, &origin)
}

/// The exported functions, each followed by the local ones that it is the first to need.
pub fn reachable(functions: Vec<Function>) -> Vec<Function> {
    fn each_call(expression: &mut Expression, visit: &mut impl FnMut(&mut FunctionId)) {
        if let Node::Call(callee, _) = expression.node_mut() {
            visit(callee);
        }
        for child in expression.node_mut().children_mut() {
            deep(|| each_call(child, visit));
        }
    }

    let exported: Vec<bool> = functions.iter().map(|function| function.exported).collect();
    let mut waiting: Vec<_> = functions.into_iter().map(Some).collect();
    let mut stack: Vec<usize> = (0..waiting.len()).rev().filter(|&index| exported[index]).collect();
    let mut positions = vec![0; waiting.len()];
    let mut kept = Vec::new();
    while let Some(index) = stack.pop() {
        let Some(mut function) = waiting[index].take() else {
            continue;
        };
        let first = stack.len();
        each_call(&mut function.body, &mut |callee| {
            if !exported[callee.0] {
                stack.push(callee.0);
            }
        });
        stack[first..].reverse();
        positions[index] = kept.len();
        kept.push(function);
    }
    for function in &mut kept {
        each_call(&mut function.body, &mut |callee| callee.0 = positions[callee.0]);
    }
    kept
}

/// Checks the names of the exported functions, and chooses those of the local ones.
fn name(functions: &mut [Function]) -> Result<()> {
    let mut names = Names::default();
    for function in functions.iter().filter(|function| function.exported) {
        let Function { name, origin, .. } = function;
        let arity = function.parameters.len();
        check_atom(name, "name", ATOM_BYTES, origin)?;
        if &**name == "module_info" && arity <= 1 {
            let message = "`module_info` cannot be exported: every Erlang module has its own";
            return Err(refusal(origin, message).note("Give it another name."));
        }
        if !names.claim(name, arity) {
            return Err(refusal(origin, format!("`{name}/{arity}` is exported twice")));
        }
    }
    for function in functions.iter_mut().filter(|function| !function.exported) {
        function.name = names.near(&function.name, function.parameters.len(), |name| {
            names::is_built_in(name) || matches!(name, "module_info" | "record_info")
        });
    }
    Ok(())
}

fn unbound(name: &str, origin: &Origin) -> Diagnostic {
    bug(format!("the variable `{name}` is not in scope in {}", origin.file))
}
