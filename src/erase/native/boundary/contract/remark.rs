//! Says which conditions are left to the caller, in the names of the source.

use super::checker::{Checker, Written};
use crate::kernel::{Name, Node, Stop, Term, Thunk};
use crate::stack::deep;

impl<'t> Checker<'_, 't> {
    /// Remarks on a type if its test leaves a gap that no remark on one of its parts covers.
    pub fn remarking(&mut self, ty: &Thunk<'t>, test: impl FnOnce(&mut Self) -> Written) -> Written {
        let (answer, has_gap) = self.watching(test)?;
        if has_gap {
            self.remark(ty)?;
        }
        Ok(answer)
    }

    pub fn remark(&mut self, ty: &Thunk<'t>) -> Result<(), Stop> {
        let term = self.lowerer.machine.quote(self.context.depth(), ty.clone(), &|_| true)?;
        let text = show(&mut self.names, &term);
        if !self.untested.contains(&text) {
            self.untested.push(text);
        }
        Ok(())
    }
}

fn show(names: &mut Vec<Name>, term: &Term) -> String {
    deep(|| match term.node() {
        Node::Sort(0) => "Prop".into(),
        Node::Sort(1) => "Type".into(),
        Node::Sort(level) => format!("Type{level}"),
        Node::Variable(index) => names.iter().nth_back(*index as usize).map_or("_", |name| name).into(),
        Node::Number(number) => number.to_string(),
        Node::Text(text) => format!("{text:?}"),
        Node::Reference(definition) => match definition.short_name().trim_start_matches('#') {
            "@" => definition.name().to_string(),
            name if definition.name().starts_with("#Builtin/") => {
                name.trim_end_matches(|last: char| last.is_ascii_digit() || last == '_').into()
            }
            name => name.into(),
        },
        Node::Lambda(binder) | Node::Pi(binder) => {
            let start = match (term.node(), &*binder.name, binder.domain.node()) {
                (Node::Lambda(_), name, _) => format!("fun {name}"),
                (_, "_", Node::Pi(_)) => format!("({})", show(names, &binder.domain)),
                (_, "_", _) => show(names, &binder.domain),
                (_, name, _) => format!("({name} : {})", show(names, &binder.domain)),
            };
            names.push(binder.name.clone());
            let body = show(names, &binder.body);
            names.pop();
            format!("{start} -> {body}")
        }
        Node::Let(binder, value) => {
            let value = show(names, value);
            names.push(binder.name.clone());
            let body = show(names, &binder.body);
            names.pop();
            format!("let {} = {value} in {body}", binder.name)
        }
        Node::Apply(..) => {
            let (mut head, mut parts) = (term, Vec::new());
            while let Node::Apply(function, argument) = head.node() {
                parts.push(argument);
                head = function;
            }
            // A literal at an inductive type is the Church one, applied to the type and its constructors.
            if matches!((head.node(), parts.len()), (Node::Number(_), 3)) {
                return show(names, head);
            }
            let words = [head].into_iter().chain(parts.into_iter().rev()).map(|part| {
                let text = show(names, part);
                if text.contains(' ') { format!("({text})") } else { text }
            });
            words.collect::<Vec<_>>().join(" ")
        }
    })
}
