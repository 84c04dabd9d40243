//! Runs many small closed terms on the interpreter, compiling what they call only once. `henk test` runs its cases so.

use std::sync::Arc;

use num_bigint::BigInt;

use super::boundary::{self, Reading};
use super::compiler::Compiler;
use super::{Data, Native, Tag, definition};
use crate::base::diagnostic::Diagnostic;
use crate::base::watch::poll;
use crate::compile::shape::Class;
use crate::ir::interpreter::{Halt, Interpreter, Value};
use crate::ir::{Constructor, Module};
use crate::kernel::{Definition, Stop};
use crate::store::Item;

pub struct Runner<'a> {
    compiler: Compiler<'a>,
}

pub enum Run<T> {
    Gave(T),
    /// Checked code never does this, so it shows a fault in the compiler.
    Crashed(String),
    /// It ran out of fuel, or needs what the interpreter cannot do.
    Unfinished,
}

impl<'a> Runner<'a> {
    /// `callee` is never inlined, so its code is written without knowing the arguments.
    pub fn new(native: &'a Native<'a>, callee: &Item) -> Self {
        let mut compiler = Compiler::new(&native.library, callee.origin());
        compiler.never_inlined = Some(callee.definition.clone());
        Self { compiler }
    }

    /// The value of a definition, if that is a number and takes no more than this fuel.
    pub fn number(&mut self, definition: &Arc<Definition>, fuel: u64) -> Result<Option<BigInt>, Stop> {
        let run = self.run(definition, fuel, |data| data.layout.is_number(), |_, value| value.integer())?;
        Ok(if let Run::Gave(number) = run { Some(number) } else { None })
    }

    /// The position of the constructor that a definition gives, in a type whose constructors have no fields.
    pub fn constructor(&mut self, definition: &Arc<Definition>, fuel: u64) -> Result<Run<usize>, Stop> {
        let position = |data: &Data, value: &Value| {
            let tag = Tag::Data(Constructor::Named(value.named()?.0.into()), 0);
            data.layout.0.iter().position(|known| *known == tag)
        };
        self.run(definition, fuel, |_| true, position)
    }

    fn run<T>(
        &mut self,
        definition: &Arc<Definition>,
        mut fuel: u64,
        is_wanted: fn(&Data) -> bool,
        read: fn(&Data, &Value) -> Option<T>,
    ) -> Result<Run<T>, Stop> {
        let library = self.compiler.library;
        if library.class_afresh(definition)? != Class::Program {
            return Ok(Run::Unfinished);
        }
        let (Ok(signature), _) = boundary::signature(library, definition, Reading::Data)? else {
            return Ok(Run::Unfinished);
        };
        let Some(data) = signature.result.data().filter(|data| !signature.is_fun && is_wanted(data)) else {
            return Ok(Run::Unfinished);
        };
        // The library would keep the entry for good.
        let entry = Arc::new(definition::entry(library, definition)?);
        let Ok(exported) = self.compiler.export(&"value".into(), &entry, &signature)? else {
            return Ok(Run::Unfinished);
        };
        let mut module =
            Module { functions: std::mem::take(&mut self.compiler.writer.functions), ..Module::default() };
        let mut spend = |steps| {
            poll();
            fuel = fuel.checked_sub(steps).ok_or(Stop::Fuel)?;
            Ok(())
        };
        let outcome = Interpreter::new(&module, &mut spend)
            .map_err(Halt::Stopped)
            .and_then(|mut interpreter| interpreter.call(exported.id, Vec::new()));
        module.functions.truncate(exported.id.0);
        self.compiler.writer.functions = module.functions;
        Ok(match outcome {
            Ok(value) => read(data, &value)
                .map_or_else(|| Run::Crashed("the value has another type".into()), Run::Gave),
            Err(raised @ Halt::Raised { .. }) => Run::Crashed(Diagnostic::from(raised).message),
            Err(Halt::Stopped(_)) => Run::Unfinished,
        })
    }
}
