//! Tells `IO`, `IOI` and the programs of `Std/IO` by their shapes, and gives them the names that the harness knows.

use std::sync::Arc;

use crate::compile::native::bits::Unit;
use crate::compile::native::form::{Data, Form, Parameter, Signature};
use crate::compile::native::layout::{Layout, Tag};
use crate::ir::Constructor;

impl Form {
    /// The argument and the result of a function of one argument.
    fn unary(&self) -> Option<(&Self, &Self)> {
        let Self::Function(signature) = self else { return None };
        let [Parameter { form: Some(argument), .. }] = &signature.parameters[..] else { return None };
        Some((argument, &signature.result))
    }

    fn reads_line_into(&self, next: &Self) -> bool {
        self.unary().is_some_and(|(line, result)| line.is_text() && result == next)
    }

    /// The result, if this is laid out as `IO` of `Std/IO`.
    fn result_on_text(&self) -> Option<&Self> {
        let data = self.data().filter(|data| data.has_tags(&["Pure", "ReadLine", "WriteLine"]))?;
        let [[Some(result)], [Some(read)], [Some(written), Some(Self::Enclosing(0))]] = data.fields()[..]
        else {
            return None;
        };
        let (line, Self::Enclosing(0)) = read.unary()? else { return None };
        let is_text =
            |form: &Self| form.data().is_some_and(|data| data.layout.unit() == Some(Unit::Character));
        (is_text(line) && is_text(written)).then_some(result)
    }

    pub fn is_io_on_text(&self) -> bool {
        self.result_on_text().is_some()
    }

    pub fn is_loop_on_text(&self) -> bool {
        self.data().is_some_and(|data| data.has_tags(&["loop"]) && endless(data).as_ref() == Some(data))
    }
}

impl Data {
    fn renamed(&self, name: &str, constructors: &[&str]) -> Self {
        let tags = self.variants.iter().zip(constructors);
        let tags = tags
            .map(|(variant, name)| Tag::Data(Constructor::Named((*name).into()), variant.stored().count()));
        Self { name: name.into(), layout: Arc::new(Layout(tags.collect())), ..self.clone() }
    }

    fn has_tags(&self, names: &[&str]) -> bool {
        self.variants.len() == names.len() && self.layout == self.renamed("", names).layout
    }

    fn fields(&self) -> Vec<&[Option<Form>]> {
        self.variants.iter().map(|variant| &variant.fields[..]).collect()
    }
}

/// `IO`, under the names that the harness knows.
pub fn finite(data: &Data) -> Option<Data> {
    let [[Some(get)], [Some(line), Some(Form::Enclosing(0))], [Some(result)]] = data.fields()[..] else {
        return None;
    };
    let fits = get.reads_line_into(&Form::Enclosing(0)) && line.is_text() && *result != Form::Enclosing(0);
    fits.then(|| data.renamed("IO", &["GetLine", "PutLine", "Pure"]))
}

/// `IOI` and `Loop`, likewise.
pub fn endless(data: &Data) -> Option<Data> {
    let [[None, Some(Form::Variable(None)), Some(step @ Form::Function(signature))]] = data.fields()[..]
    else {
        return None;
    };
    let (Form::Variable(None), Form::Data(action)) = step.unary()? else { return None };
    if let Some(turn) = signature.result.result_on_text().and_then(Form::data) {
        let fits = turn.has_tags(&["Continue", "Stop"])
            && matches!(turn.fields()[..], [[Some(Form::Variable(None))], [_]]);
        return fits.then(|| data.renamed("Loop", &["loop"]));
    }
    let [[Some(line), Some(Form::Variable(None))], [Some(get)], [Some(_)]] = action.fields()[..] else {
        return None;
    };
    let result = Form::Data(Arc::new(action.renamed("Action", &["PutLine", "GetLine", "Pure"])));
    let mut renamed = data.renamed("IOI", &["ioi"]);
    renamed.variants[0].fields[2] =
        Some(Form::Function(Arc::new(Signature { result, ..(**signature).clone() })));
    (line.is_text() && get.reads_line_into(&Form::Variable(None))).then_some(renamed)
}
