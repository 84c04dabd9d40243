//! From the core to the IR. `statements` does control flow, `primitives` the library's operations, `boundary` the
//! functions that Erlang calls, and `code` has what they build with.

mod boundary;
mod code;
mod primitives;
mod specification;
mod statements;

use rustc_hash::FxHashMap;

use self::code::{Frame, atom, branch, integer, named, text, when};
use super::core::{self, Layout, Program};
use super::types::Type;
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::ir::interpreter::{Halt, Interpreter, Value, World};
use crate::ir::{
    self, Constructor, Expression, Function, FunctionId, Module, Node, Origin, Pattern, Variable,
};
use crate::jvc::{MAIN, Places};
use crate::kernel::Stop;
use crate::store::Store;

/// The function of an application that words the reason of a failure.
const EXPLAIN: &str = "format_error";

pub struct Lowered {
    pub module: Module,
    pub warnings: Vec<Diagnostic>,
}

struct Lowering<'p> {
    program: &'p Program,
    module: Module,
    /// The IR's function for each of the program's that has been called, and those that are yet to be lowered.
    functions: FxHashMap<usize, FunctionId>,
    pending: Vec<(usize, Span)>,
    /// What stands for each variable: an atomic expression, or one that is cheap to repeat.
    values: FxHashMap<core::Variable, Expression>,
    /// What encloses the code that comes next, the outermost first.
    frames: Vec<Frame>,
    /// The layout of the function's result.
    result: Layout,
    /// The place of the step under way, unless that is in the library.
    span: Option<Span>,
    next_id: u32,
}

/// A module that exports each function of the file.
pub fn library(store: &Store, program: &Program, name: String) -> Result<Lowered> {
    let (mut lowering, mut warnings) = (Lowering::new(store, program, name)?, Vec::new());
    for (position, function) in program.functions.iter().enumerate() {
        if function.origin == core::Origin::Own
            && function.definition.is_some()
            && let Err(reason) = lowering.export(position)
        {
            let warning =
                Diagnostic::rejected(format!("`{}` is not exported, since {reason}", function.name.form));
            warnings.push(warning.at(program.source.at(function.name.span)));
        }
    }
    Ok(Lowered { module: lowering.finish()?, warnings })
}

/// A module whose `main` performs the file's, and prints its value unless that is `()`.
pub fn application(store: &Store, program: &Program, name: String) -> Result<Module> {
    let is_main = |it: &core::Function| it.origin == core::Origin::Own && *it.name.form == *MAIN;
    let missing = || {
        Diagnostic::rejected(format!("{} has no function `main`", program.source.name)).coded(Code::NotFound)
    };
    let main = program.functions.iter().position(is_main).ok_or_else(missing)?;
    let core::Function { name: word, scheme, .. } = &program.functions[main];
    if !matches!(scheme.parameters[..], [Type::Unit]) || !scheme.binders.variables.is_empty() {
        let problem = Diagnostic::rejected("`main` must take `unit`, and have no `forall`");
        return Err(problem.coded(Code::TypeMismatch).at(program.source.at(word.span)));
    }
    let mut lowering = Lowering::new(store, program, name)?;
    lowering.span = Some(word.span);
    let body = lowering.enclosed(|this| {
        let call = this.call(main, vec![atom("ok")]);
        let value = this.name("value", call);
        if matches!(scheme.result, Type::Unit) {
            return value;
        }
        let shown =
            this.shown(code::Operand { code: value, layout: Layout::of(&scheme.result) }, &scheme.result);
        code::print(code::concatenation(vec![shown, text("\n")]))
    });
    lowering.add(MAIN, true, Vec::new(), body);
    let (reason, message) = (lowering.fresh("reason"), lowering.fresh("message"));
    let assertion = Node::Case(
        code::binary(ir::Primitive::Equal, code::read(&message), text("")),
        vec![
            when("true", text("an assertion fails")),
            when("false", code::concatenation(vec![text("an assertion fails: "), code::read(&message)])),
        ],
    );
    let wordings = vec![
        branch(
            Pattern::Constructor(Constructor::Named("assertion_failed".into()), vec![message]),
            assertion.into(),
        ),
        when("match_failure", text("no pattern matches")),
        when("division_by_zero", text("division by zero")),
        when("exit", text("the program calls `exit`")),
        branch(Pattern::Any, text("a value is too large for the VM")),
    ];
    lowering.add(EXPLAIN, true, vec![reason.clone()], Node::Case(code::read(&reason), wordings).into());
    lowering.finish()
}

/// Runs an application without Erlang.
pub fn interpret(program: &Program, module: &Module, world: &mut dyn World) -> Result<()> {
    let function =
        |name| module.exported(name).ok_or_else(|| Diagnostic::rejected(format!("{name} is missing")));
    let mut interpreter = Interpreter::new(module, world)?;
    match interpreter.call(function(MAIN)?, Vec::new()) {
        Err(Halt::Raised { reason, origin }) => match interpreter
            .call(function(EXPLAIN)?, vec![reason.clone()])?
        {
            Value::Bits(message) => {
                Err(Places::new(&program.source).failure(message.text().unwrap_or_default(), Some(&origin)))
            }
            _ => Err(Halt::Raised { reason, origin }.into()),
        },
        ending => Ok(ending.map(drop)?),
    }
}

impl<'p> Lowering<'p> {
    /// A module has no state, so the top-level `let`s are computed now, and become literals.
    fn new(store: &Store, program: &'p Program, name: String) -> Result<Self> {
        let (functions, pending, values, frames, span, next_id) = Default::default();
        let module = Module { name, ..Module::default() };
        let mut this = Self {
            program,
            module,
            functions,
            pending,
            values,
            frames,
            result: Layout::Plain,
            span,
            next_id,
        };
        for core::Constant { span, variables, body } in &program.constants {
            this.span = Some(*span);
            let body =
                this.body(body, Layout::tuple(variables.iter().map(|it| this.layout(*it).clone()).collect()));
            this.lower_pending()?;
            let (function, watch, mut fuel) =
                (this.add("constant", false, Vec::new(), body), store.watch(), store.options().fuel);
            let mut world = |steps| -> Result<()> {
                fuel = fuel.checked_sub(steps).ok_or(Stop::Fuel)?;
                Ok(watch()?)
            };
            let value =
                Interpreter::new(&this.module, &mut world)?.call(function, Vec::new()).map_err(|halt| {
                    Diagnostic::from(halt)
                        .at(program.source.at(*span))
                        .note("a top-level `let` is computed when the file is compiled")
                })?;
            this.module.functions.pop();
            if let Value::Tuple(values) = value {
                this.values.extend(variables.iter().copied().zip(values.iter().map(literal)));
            }
        }
        Ok(this)
    }

    /// Its column counts bytes, as `Places` wants.
    fn origin(&self) -> Origin {
        let (source, start) = (&self.program.source, self.span.unwrap_or_default().start);
        let column = start - source.text[..start].rfind('\n').map_or(0, |end| end + 1) + 1;
        Origin {
            file: source.name.as_str().into(),
            line: source.line_and_column(start).0 as u32,
            column: column as u32,
        }
    }

    fn add(&mut self, name: &str, exported: bool, parameters: Vec<Variable>, body: Expression) -> FunctionId {
        let (name, origin) = (name.into(), self.origin());
        self.module.functions.push(Function {
            name,
            exported,
            parameters,
            body,
            origin,
            signature: None,
            documentation: None,
        });
        FunctionId(self.module.functions.len() - 1)
    }

    fn call(&mut self, function: usize, arguments: Vec<Expression>) -> Expression {
        if !self.functions.contains_key(&function) {
            let id = self.add(&self.program.functions[function].name.form, false, Vec::new(), atom("ok"));
            self.functions.insert(function, id);
            self.pending.push((function, self.span.unwrap_or_default()));
        }
        Node::Call(self.functions[&function], arguments).into()
    }

    fn lower_pending(&mut self) -> Result<()> {
        while let Some((position, call)) = self.pending.pop() {
            let core::Function { name, scheme, origin, definition } = &self.program.functions[position];
            let Some((parameters, body)) = definition else {
                let problem = Diagnostic::rejected(format!(
                    "`{}` has a `val` but no `function`, so it cannot be run",
                    name.form
                ));
                let advice = "an external function is unsupported, unless the built-in library has one of that name and type";
                let problem = if *origin == core::Origin::External { problem.note(advice) } else { problem };
                let source = &self.program.source;
                return Err(problem
                    .coded(Code::NotFound)
                    .at(source.at(call))
                    .label(source.at(name.span), "declared here"));
            };
            self.span = (*origin != core::Origin::Library).then_some(name.span);
            let (origin, parameters) =
                (self.origin(), parameters.iter().map(|it| self.rebind(*it)).collect());
            let body = self.body(body, Layout::of(&scheme.result));
            let function = &mut self.module.functions[self.functions[&position].0];
            (function.origin, function.parameters, function.body) = (origin, parameters, body);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Module> {
        self.lower_pending()?;
        ir::simplify::module(&mut self.module);
        self.module.functions.iter_mut().for_each(|function| code::drop_unused(&mut function.body));
        Ok(self.module)
    }
}

/// The expression for a value that a top-level `let` can have.
fn literal(value: &Value) -> Expression {
    deep(|| match (value, value.integer()) {
        (_, Some(number)) => integer(number),
        (Value::Atom(name), _) => named(name, Vec::new()),
        (Value::Tuple(fields), _) => match value.named() {
            Some((name, fields)) => named(name, fields.iter().map(literal).collect()),
            None => code::tuple(fields.iter().map(literal).collect()),
        },
        (Value::Bits(bits), _) => code::bitstring(&bits.bytes(), bits.bit_size()),
        _ => atom("ok"),
    })
}
