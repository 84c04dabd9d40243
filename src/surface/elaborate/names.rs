//! Chooses among the candidates for a name, and says what may be meant by one that has none.

use std::sync::Arc;

use super::Elaborator;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::nearest;
use crate::kernel::Definition;
use crate::surface::context::{Note, Result};
use crate::surface::resolve::{Operator, is_in_brackets, is_operator};
use crate::surface::syntax::tree::{Argument, Expression, Fixity, Kind, Word};
use crate::surface::term::{Builtin, Term};

/// Operators as Erlang and other languages spell them, and as Std does.
const OTHER_SPELLINGS: [(&str, &str); 7] =
    [("=<", "<="), ("/=", "!="), ("=/=", "!="), ("=:=", "=="), ("===", "=="), ("!_", "not"), ("**", "^")];

impl Elaborator<'_> {
    /// The value of a variable, or a function being defined.
    fn local_named(&self, name: &str) -> Option<Term> {
        let function = self.functions.iter().find(|function| self.body.is_some() && &*function.name == name);
        self.slots.named(name).or_else(|| Some(function?.term()))
    }

    pub(super) fn is_built_in(&self, name: &str) -> bool {
        self.names.is_built_in(name) && self.local_named(name).is_none()
    }

    pub(super) fn is_unbound(&self, name: &str) -> bool {
        self.local_named(name).is_none()
            && self.names.candidates(name).is_empty()
            && !self.names.own.contains_key(name)
    }

    pub(super) fn occurrence(&mut self, span: Span, definition: &Arc<Definition>) -> Term {
        self.findings.occurrences.push((span, definition.clone()));
        Term::constant(definition)
    }

    pub(super) fn reference(&mut self, span: Span, reference: &str) -> Result<Term> {
        let definition =
            (self.host.resolve)(reference).map_err(|problem| problem.at(self.host.source.at(span)))?;
        Ok(self.occurrence(span, &definition))
    }

    /// An operator's declaration. `Id` is the one built-in name that it may stand for.
    pub fn operator(&mut self, symbol: &Word, fixity: Fixity, target: &Expression) -> Option<Operator> {
        let outcome = match &*target.kind {
            Kind::Name(name) if &**name == "Id" && self.is_built_in(name) => self.builtin(Builtin::Id(1)),
            Kind::Name(name) => self.named(target.span, name, None),
            Kind::Reference(reference) => self.reference(target.span, reference),
            _ => Ok(Term::error()),
        };
        let meaning = self.conclude(target.span, outcome)?.definition()?.clone();
        Some(Operator { symbol: symbol.text.clone(), fixity, meaning })
    }

    pub(super) fn named(&mut self, span: Span, name: &str, expected: Option<&Term>) -> Result<Term> {
        self.named_for(span, name, &[], expected)
    }

    /// What a name means where it is given these arguments.
    pub(super) fn named_for(
        &mut self,
        span: Span,
        name: &str,
        arguments: &[Argument],
        expected: Option<&Term>,
    ) -> Result<Term> {
        if let Some(value) = self.local_named(name) {
            return Ok(value);
        }
        if let Some(lemma) = self.lemma_named(span, name)? {
            return Ok(lemma);
        }
        if let Some(expected) = expected.filter(|_| self.names.constructor(name).is_some())
            && let Some(constructor) = self
                .whnf(expected)?
                .binders()
                .1
                .family()
                .and_then(|family| self.names.constructor_in(family, name))
        {
            return Ok(self.occurrence(span, &constructor));
        }
        let definition = match (&self.names.candidates(name)[..], self.names.own.get(name)) {
            ([definition], _) => definition.clone(),
            (_, Some(Err(reason))) => {
                return Err(self
                    .error(Code::Unusable, span, format!("`{name}` cannot be used, since {reason}"))
                    .into());
            }
            ([], _) => return self.dotted(span, name),
            _ => self.choose((span, name), arguments, expected)?,
        };
        Ok(self.occurrence(span, &definition))
    }

    /// A name that nothing has is a field, if it is `p.x` and something is called `p`.
    fn dotted(&mut self, span: Span, name: &str) -> Result<Term> {
        let is_known = |start: &str| !self.is_unbound(start);
        let (Some((start, field)), true) =
            (name.rsplit_once('.'), name.match_indices('.').any(|(dot, _)| is_known(&name[..dot])))
        else {
            return Err(self.unbound(span, name).into());
        };
        let dot = span.start + self.host.source.text[span.range()].rfind('.').unwrap_or_default();
        let value = deep(|| self.named(Span::new(span.start, dot), start, None))?;
        let ty = self.eventual_type(&value)?;
        self.note(|_| Note::Typed(Span::new(span.start, dot), ty.clone()));
        self.field(&(value, ty), &Word { text: field.into(), span: Span::new(dot + 1, span.end) })
    }

    fn unknown_operator(&self, span: Span, name: &str) -> Diagnostic {
        if is_in_brackets(span) {
            return self
                .error(Code::UnknownName, span, "there is no type of lists here")
                .note("add `import Std/List`");
        }
        let symbol = name.trim_end_matches('_');
        if let Some((_, ours)) = OTHER_SPELLINGS.iter().find(|(theirs, _)| *theirs == name) {
            return self
                .error(Code::UnknownName, span, format!("unknown operator `{symbol}`"))
                .note(format!("write `{ours}`"));
        }
        let (place, example) =
            if symbol == name { ("", "infixl 6") } else { (" before an operand", "prefix 7") };
        let imports: Vec<_> =
            (self.host.modules_with)(name).iter().map(|module| format!("`import {module}`")).collect();
        self.error(Code::UnknownName, span, format!("unknown operator `{symbol}`{place}")).note(match imports
            .is_empty()
        {
            true => format!("an operator is declared like this: `{example} {symbol} := name`"),
            false => format!(
                "it is declared in a module that this file does not import: add {}",
                imports.join(" or ")
            ),
        })
    }

    fn unbound(&self, span: Span, name: &str) -> Diagnostic {
        if is_operator(name) {
            return self.unknown_operator(span, name);
        }
        let problem = self.error(Code::UnknownName, span, format!("unknown name `{name}`"));
        if name == "by" {
            return problem.note(
                "automation is `by arith`, `by simp` or `by auto`; as an argument it stands in brackets",
            );
        }
        if let Some(later) = self.names.declared.get(name).filter(|declared| declared.start > span.start) {
            return problem
                .label(self.host.source.at(*later), "declared here")
                .note(format!("`{name}` is declared further down; a name must be declared before it is used, unless both stand between `mutual` and `end`"));
        }
        let imports: Vec<_> =
            (self.host.modules_with)(name).iter().map(|module| format!("`import {module}`")).collect();
        let import = (!imports.is_empty()).then(|| {
            format!("it is declared in a module that this file does not import: add {}", imports.join(" or "))
        });
        let near = || {
            Some(format!("did you mean `{}`?", nearest(name, self.slots.names().chain(self.names.all()))?))
        };
        problem.note(
            import
                .or_else(near)
                .unwrap_or_else(|| "a name must be imported or declared before it is used".into()),
        )
    }
}
