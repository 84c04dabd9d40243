//! The names that a file has defined or imported, and what a name in a term means.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::library::{binders, short_name};
use super::state::{Elaborator, Result};
use super::term::Term;
use crate::diagnostic::Diagnostic;
use crate::kernel::{Definition, Name, Role};
use crate::source::Span;
use crate::syntax::nearest;

const BUILT_IN: [&str; 5] = ["Id", "refl", "J", "fst", "snd"];

#[derive(Default)]
pub struct Names {
    /// A name that was declared but cannot be used has the reason.
    pub own: FxHashMap<Name, std::result::Result<Arc<Definition>, String>>,
    imported: FxHashMap<Name, Vec<Arc<Definition>>>,
    /// The addresses of the postulates that stand in for definitions whose bodies fail.
    pub stand_ins: FxHashSet<usize>,
}

impl Names {
    pub fn import(&mut self, definition: Arc<Definition>) {
        let namesakes = self.imported.entry(short_name(&definition).into()).or_default();
        if !namesakes.iter().any(|other| Arc::ptr_eq(other, &definition)) {
            namesakes.push(definition);
        }
    }

    /// What a name may mean: the file's own definition hides imported ones. A constructor may also
    /// be written after its type, as in `List.Nil`.
    pub fn candidates(&self, name: &str) -> Vec<Arc<Definition>> {
        let plain = |name| match self.own.get(name) {
            Some(own) => own.iter().cloned().collect(),
            None => self.imported.get(name).cloned().unwrap_or_default(),
        };
        let mut found: Vec<_> = plain(name);
        if let Some((ty, member)) = name.rsplit_once('.').filter(|_| found.is_empty()) {
            found.extend(plain(ty).iter().filter_map(|ty| constructor_named(&Term::constant(ty), member)));
        }
        found
    }
}

/// The constructor of this name in the family at the head of a type.
pub fn constructor_named(ty: &Term, name: &str) -> Option<Arc<Definition>> {
    let mut constructors = ty.family()?.constructors.iter().map(|constructor| &constructor.definition);
    constructors.find(|constructor| short_name(constructor) == name).cloned()
}

impl Elaborator<'_> {
    /// The value of a variable, or the function being defined.
    pub fn local_named(&self, name: &str) -> Option<Term> {
        let slot = self.named_slots.get(name).and_then(|slots| slots.last()).map(|slot| self.value(*slot));
        let function = self.recursion.as_ref().map(|recursion| &recursion.function);
        slot.or_else(|| function.filter(|function| &*function.name == name).map(|function| function.term()))
    }

    pub fn is_built_in(&self, name: &str) -> bool {
        BUILT_IN.contains(&name)
            && self.local_named(name).is_none()
            && !self.names.own.contains_key(name)
            && !self.names.imported.contains_key(name)
    }

    pub fn mention(&mut self, span: Span, definition: &Arc<Definition>) -> Term {
        self.mentions.push((span, definition.clone()));
        Term::constant(definition)
    }

    pub fn reference(&mut self, span: Span, reference: &str) -> Result<Term> {
        let definition =
            (self.host.resolve)(reference).map_err(|problem| problem.at(self.host.source.at(span)))?;
        Ok(self.mention(span, &definition))
    }

    /// Among constructors of one name, the expected type chooses.
    pub fn named(&mut self, span: Span, name: &str, expected: Option<&Term>) -> Result<Term> {
        if let Some(value) = self.local_named(name) {
            return Ok(value);
        }
        let candidates = self.names.candidates(name);
        let is_constructor = |found: &Arc<Definition>| matches!(found.role(), Some(Role::Constructor(..)));
        if let Some(expected) = expected.filter(|_| candidates.iter().any(is_constructor)) {
            let expected = self.expose(expected)?;
            if let Some(constructor) = constructor_named(binders(&expected).1, name) {
                return Ok(self.mention(span, &constructor));
            }
        }
        let problem = match (&candidates[..], self.names.own.get(name)) {
            ([definition], _) => return Ok(self.mention(span, definition)),
            (_, Some(Err(reason))) => self.error(span, format!("`{name}` cannot be used, since {reason}")),
            ([], _) => self.unbound(span, name),
            _ => {
                let choices: Vec<_> = candidates.iter().map(|found| format!("`{}`", found.name())).collect();
                self.error(span, format!("`{name}` is ambiguous"))
                    .note(format!("write {}", choices.join(" or ")))
            }
        };
        Err(problem.into())
    }

    fn unbound(&self, span: Span, name: &str) -> Diagnostic {
        let locals = self.slots.iter().filter_map(|(name, _)| name.as_ref());
        let known = locals.chain(self.names.own.keys()).chain(self.names.imported.keys());
        let note = match nearest(name, known.map(|name| &**name).chain(BUILT_IN)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "a name must be imported or declared before it is used, so declarations cannot be mutual"
                .into(),
        };
        self.error(span, format!("unknown name `{name}`")).note(note)
    }
}
