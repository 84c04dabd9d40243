//! Tells the shell why a call was refused, through `error_info`.
//!
//! As in OTP's own functions, a refusal only names the test of each argument, and `format_error` runs those tests
//! again. So all the refusals of a function are one piece of code, and every bad argument is reported.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::test::{self, Predicates, Test};
use crate::base::stack::deep;
use crate::compile::native::bits::Unit;
use crate::compile::native::builder::Builder;
use crate::compile::native::form::{Form, Signature};
use crate::compile::native::layout::{Shape, Tag};
use crate::compile::native::residual::{Arm, Atom, Cause, Operation, Operator, Pattern, atoms};
use crate::compile::native::writer::Writer;
use crate::ir::{self, Constructor, Name, Primitive, Type};

/// What the shell calls, unless `error_info` names another function.
pub const FORMATTER: &str = "format_error";

/// The tests that a module's refusals name, in the order in which they were met.
#[derive(Default)]
pub struct Refusals {
    tests: Vec<(Name, Form)>,
    names: FxHashMap<Test, Name>,
    taken: FxHashSet<Name>,
}

impl Refusals {
    /// For a call in which some argument does not have its form.
    pub fn of_arguments(&mut self, signature: &Signature, omitted: &[usize]) -> Arc<Cause> {
        let given = signature.given(omitted).filter_map(|(_, parameter)| parameter.form.as_ref());
        let tested = (1..).zip(given).filter(|(_, form)| !matches!(form, Form::Variable(_)));
        Arc::new(Cause::Forms(tested.map(|(position, form)| (position, self.name(form))).collect()))
    }

    fn name(&mut self, form: &Form) -> Name {
        let name = self.names.entry(Test::of(form)).or_insert_with(|| {
            let stem = Some(test::name(form)).filter(|stem| !stem.is_empty()).unwrap_or("function".into());
            let mut name = Name::from(&*stem);
            if !self.taken.insert(name.clone()) {
                name = format!("{stem} {}", self.tests.len()).into();
            }
            self.tests.push((name.clone(), form.clone()));
            name
        });
        name.clone()
    }

    /// Exports the function that the shell calls with the reason and the stack trace.
    pub fn write_formatter(&self, writer: &mut Writer, predicates: &mut Predicates) {
        let mut builder = Builder::default();
        let parameters = named(&mut builder, ["Reason", "Stack"]);
        let frame = call(&mut builder, "erlang", "hd", [Atom::Variable(parameters[1])]);
        let arguments = call(&mut builder, "erlang", "element", [Atom::number(3), frame.clone()]);
        let location = call(&mut builder, "erlang", "element", [Atom::number(4), frame.clone()]);
        let info = call(&mut builder, "proplists", "get_value", [atom("error_info"), location]);
        let cause = call(&mut builder, "maps", "get", [atom("cause"), info]);
        let is_text = builder.simple(Primitive::IsBinary.into(), vec![cause.clone()]);
        let general = arm(&mut builder, Pattern::boolean(true), |builder| {
            let pair =
                builder.simple(Operator::Construct(Constructor::Tuple), vec![atom("general"), cause.clone()]);
            builder
                .simple(Operator::Construct(Constructor::Cons), vec![pair, Atom::Constant(Constructor::Nil)])
        });
        let listed = arm(&mut builder, Pattern::boolean(false), |_| cause);
        let suspects = builder.case(is_text, vec![general, listed]);
        let suspects = call(&mut builder, "maps", "from_list", [suspects]);
        builder.names.suggest(&frame, &"Frame".into());
        builder.names.suggest(&arguments, &"Arguments".into());

        let (pair, entry) = (named(&mut builder, ["Position", "Test"]), builder.enter());
        let (position, key) = (Atom::Variable(pair[0]), Atom::Variable(pair[1]));
        let mut arms = Vec::new();
        for (name, form) in &self.tests {
            let entry = builder.enter();
            let argument = call(&mut builder, "lists", "nth", [position.clone(), arguments.clone()]);
            let holds = test::test(writer, predicates, &mut builder, form, argument);
            let passed = arm(&mut builder, Pattern::boolean(true), |_| Atom::boolean(false));
            let failed = arm(&mut builder, Pattern::boolean(false), |builder| {
                let text =
                    builder.simple(Operator::Binary(format!("not {}", describe(form)).into()), Vec::new());
                kept(builder, text)
            });
            let verdict = builder.case(holds, vec![passed, failed]);
            let pattern = Pattern::Constructor(Constructor::Named(name.clone()), Vec::new());
            arms.push(Arm { pattern, block: builder.leave(entry, verdict) });
        }
        // In place of a test, a broken condition gives its text.
        arms.push(arm(&mut builder, Pattern::Any, |builder| kept(builder, key.clone())));
        let verdict = builder.case(key, arms);
        let block = builder.leave(entry, verdict);
        let judge = builder.add(Operation::Lambda(pair, block));
        let result = call(&mut builder, "maps", "filtermap", [judge, suspects]);

        let id = writer.declare(writer.formatter.clone().unwrap_or(FORMATTER.into()));
        writer.define(id, builder.finish(parameters, result));
        let (function, term) = (&mut writer.functions[id.0], Type::Builtin("term"));
        let parameters = vec![term.clone(), Type::List(Box::new(term))];
        function.signature = Some(ir::Signature { parameters, result: Type::Builtin("map") });
        function.documentation = Some("Tells the shell which argument of a refused call is wrong.".into());
        function.exported = true;
    }
}

fn atom(name: &str) -> Atom {
    Atom::Constant(Constructor::Named(name.into()))
}

fn named(builder: &mut Builder, names: [&str; 2]) -> Vec<usize> {
    let variables = builder.variables(2);
    atoms(&variables)
        .iter()
        .zip(names)
        .for_each(|(variable, name)| builder.names.suggest(variable, &name.into()));
    variables
}

fn call<const N: usize>(builder: &mut Builder, module: &str, function: &str, arguments: [Atom; N]) -> Atom {
    builder.simple(Operator::Foreign(module.into(), function.into()), arguments.into())
}

fn arm(builder: &mut Builder, pattern: Pattern, write: impl FnOnce(&mut Builder) -> Atom) -> Arm {
    let entry = builder.enter();
    let result = write(builder);
    Arm { pattern, block: builder.leave(entry, result) }
}

/// `{true, Text}`, with which `maps:filtermap/2` keeps an entry.
fn kept(builder: &mut Builder, text: Atom) -> Atom {
    builder.simple(Operator::Construct(Constructor::Tuple), vec![Atom::boolean(true), text])
}

/// What a term of this form is, to follow "not".
pub fn describe(form: &Form) -> String {
    let part = |part| deep(|| describe(part));
    match form {
        Form::Variable(_) | Form::Enclosing(_) => "any term".into(),
        Form::Function(signature) if signature.is_fun => format!("a fun of arity {}", signature.arity()),
        Form::Function(signature) => part(&signature.result),
        Form::Data(data) => match (&data.layout.0[..], &form.parts()[..]) {
            _ if data.opaque.is_some() => format!("a value of the opaque type {}", data.name),
            _ if data.layout.is_natural() => "a non-negative integer".into(),
            _ if data.layout.is_signed() => "an integer".into(),
            ([_, Tag::First(Unit::Byte)], _) => "a binary".into(),
            ([_, Tag::First(Unit::Character)], _) => "a UTF-8 binary".into(),
            _ if data.layout == Shape::boolean().layout() => "a boolean".into(),
            _ if let Some(Form::Variable(_)) = form.element() => "a proper list".into(),
            _ if let Some(element) = form.element() => {
                format!("a list of which each element is {}", part(element))
            }
            ([Tag::Transparent], [value]) => part(value),
            ([Tag::Data(Constructor::Tuple, _)], [first, second]) => {
                format!("a pair of {} and {}", part(first), part(second))
            }
            _ => format!("a value of the type {}", data.name),
        },
    }
}
