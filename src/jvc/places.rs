//! Between places in a source text and the IR's origins.

use std::sync::Arc;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Source, Span};
use crate::ir::{Module, Name, Node, Origin};

pub struct Places<'s> {
    source: &'s Arc<Source>,
    file: Name,
    line_starts: Vec<usize>,
}

impl<'s> Places<'s> {
    pub fn new(source: &'s Arc<Source>) -> Self {
        let line_starts = [0].into_iter().chain(source.text.match_indices('\n').map(|(end, _)| end + 1));
        Self { source, file: source.name.as_str().into(), line_starts: line_starts.collect() }
    }

    /// The origin of the code that every program shares.
    pub(super) fn nowhere() -> Origin {
        Origin { file: "support.jvc".into(), line: 1, column: 0 }
    }

    /// The column counts bytes, so that a long line need not be read again for each place on it.
    pub(super) fn origin(&self, span: Span) -> Origin {
        let line = self.line_starts.partition_point(|start| *start <= span.start);
        let column = span.start - self.line_starts[line - 1] + 1;
        Origin { file: self.file.clone(), line: line as u32, column: column as u32 }
    }

    /// A failure of the running program.
    pub fn failure(&self, message: String, origin: Option<&Origin>) -> Diagnostic {
        let Some(origin) = origin.filter(|origin| **origin != Self::nowhere()) else {
            return Diagnostic::rejected(message).note(format!("while running {}", self.file));
        };
        let start = self.line_starts[origin.line as usize - 1] + origin.column as usize - 1;
        Diagnostic::rejected(message).at(self.source.at(Span::new(start, start)))
    }
}

/// A stack trace of the VM has lines but no columns. This gives each place a line of its own: line n
/// stands for the n-th of the origins that come back.
pub fn number_places(module: &mut Module) -> Vec<Origin> {
    let mut origins = Vec::new();
    let mut number = |origin: &mut Origin| {
        origins.push(origin.clone());
        origin.line = origins.len() as u32;
    };
    for function in &mut module.functions {
        number(&mut function.origin);
        function.body.rewrite(&mut |node| {
            if let Node::At(origin, _) = node {
                number(origin);
            }
        });
    }
    origins
}
