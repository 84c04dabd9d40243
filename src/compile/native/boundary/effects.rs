//! Tells `IO` and `IOI` by their shapes, and gives them the names that the harness knows.

use std::sync::Arc;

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
}

impl Data {
    fn renamed(&self, name: &str, constructors: &[&str]) -> Self {
        let tags = self.variants.iter().zip(constructors);
        let tags = tags
            .map(|(variant, name)| Tag::Data(Constructor::Named((*name).into()), variant.stored().count()));
        Self { name: name.into(), layout: Arc::new(Layout(tags.collect())), ..self.clone() }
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

/// `IOI`, likewise.
pub fn endless(data: &Data) -> Option<Data> {
    let [[None, Some(Form::Variable(None)), Some(step @ Form::Function(signature))]] = data.fields()[..]
    else {
        return None;
    };
    let (Form::Variable(None), Form::Data(action)) = step.unary()? else { return None };
    let [[Some(line), Some(Form::Variable(None))], [Some(get)], [Some(_)]] = action.fields()[..] else {
        return None;
    };
    let result = Form::Data(Arc::new(action.renamed("Action", &["PutLine", "GetLine", "Pure"])));
    let mut renamed = data.renamed("IOI", &["ioi"]);
    renamed.variants[0].fields[2] =
        Some(Form::Function(Arc::new(Signature { result, ..(**signature).clone() })));
    (line.is_text() && get.reads_line_into(&Form::Variable(None))).then_some(renamed)
}
