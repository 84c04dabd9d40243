//! The value of a term as people write it. It is computed by the native code, on the IR's interpreter.

mod print;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::compile::native::{Closed, Form, Native};
use crate::core::{self, Style};
use crate::ir::interpreter::Interpreter;
use crate::kernel::{Node, Stop, Term};
use crate::store::{Item, Store};
use print::{Printer, Text};

/// What is not plain data, such as a function, a type or a proof, is shown as its normal form.
pub fn show(store: &Store, item: &Item, style: Style) -> Result<String> {
    let closed =
        Native::new(store).closed("value", "value", item)?.filter(|closed| print::is_printable(&closed.form));
    let Some(Closed { module, function, form, has_text }) = closed else {
        return Ok(core::print(&store.normalize(item, &item.term())?, style));
    };

    store.options().monitor.begin("evaluating", item.definition.name().clone());
    let (mut fuel, watch) = (store.options().fuel, store.watch());
    let mut spend = |steps: u64| {
        fuel = fuel.checked_sub(steps).ok_or(Stop::Fuel).map_err(|stop| item.stopped("evaluating", stop))?;
        watch().map_err(|stop| item.stopped("evaluating", stop))
    };
    let value = Interpreter::new(&module, &mut spend)?.call(function, Vec::new()).map_err(|halt| {
        let problem = Diagnostic::from(halt).at(item.source.at(item.span));
        match problem.fault {
            Fault::Rejected => {
                problem.note("a foreign function is called only by extracted code, or by `henk run`")
            }
            _ => problem,
        }
    })?;
    let text = text(store, item, &form, has_text)?;
    Printer::new(text, style, &mut spend).print(&form, &value)
}

/// A text is a list of numbers, so only the way that a term is written can tell them apart.
fn text(store: &Store, item: &Item, form: &Form, has_text: bool) -> Result<Text> {
    let is_literal = matches!(item.definition.body().map(|body| body.node()), Some(Node::Text(_)));
    let ty = store.folded_type(item)?;
    let is_named = ty.references().iter().any(|it| it.name().trim_end_matches("/@").ends_with("String"));
    Ok(match (is_literal || is_named, has_text || has_inductive_text(store, item)) {
        (true, _) if form.is_text() => Text::Always,
        (true, _) => Text::IfReadableOrEmpty,
        (false, true) => Text::IfReadable,
        (false, false) => Text::Never,
    })
}

/// A text at an inductive type is elaborated to constructors, so only the elaborator knows that it was one.
fn has_inductive_text(store: &Store, item: &Item) -> bool {
    let (mut pending, mut seen) = (vec![&item.definition], FxHashSet::default());
    while let Some(definition) = pending.pop() {
        if store.has_text(definition) {
            return true;
        }
        let mentioned = definition.body().map(Term::references).unwrap_or_default();
        pending.extend(mentioned.into_iter().filter(|other| seen.insert(Arc::as_ptr(other))));
    }
    false
}
