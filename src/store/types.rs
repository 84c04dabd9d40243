//! Types as users see them: in the `.hk` language if they come from it, and else in the core language.

use std::sync::Arc;

use super::{File, Item, Store};
use crate::base::diagnostic::Result;
use crate::core::{Style, print};
use crate::kernel::{Definition, Name, Node, Term};
use crate::surface::resolve::Names;
use crate::surface::{self, Printed, Printer};

impl Store {
    /// The whole type of an item. A definition has its short name if `scope` gives it one.
    pub fn show_type(&self, item: &Item, scope: Option<&File>, style: Style) -> Result<String> {
        // A name that would mean another term here must be unfolded.
        let is_exact = || !item.definition.ty().references().into_iter().any(|used| self.is_shadowed(used));
        match self.higher_type(item, scope, usize::MAX) {
            Some(printed) if is_exact() => Ok(printed.text),
            _ => Ok(self.show(&self.folded_type(item)?, scope, style)),
        }
    }

    /// The type of an item as it was written, unless it has nothing to do with the `.hk` language.
    /// Past `size` parts, the rest is left out.
    pub fn higher_type(&self, item: &Item, scope: Option<&File>, size: usize) -> Option<Printed> {
        // A core term that only names a definition has its type, with the implicit arguments.
        let definition = match item.definition.body().map(Term::node) {
            Some(Node::Reference(meant)) if !item.is_higher => meant,
            _ => &item.definition,
        };
        (item.is_higher || self.is_higher(definition) || self.uses_higher(definition.ty()))
            .then(|| self.with_printer(scope, size, |printer| printer.type_of(definition)))
    }

    /// The type of an assumption, with references in full. It is in the core language if that can say it as plainly.
    pub fn show_assumed(&self, definition: &Arc<Definition>, style: Style) -> String {
        let printed = self.with_printer(None, usize::MAX, |printer| printer.type_of(definition));
        if printed.has_sugar { printed.text } else { print(definition.ty(), style) }
    }

    /// A closed type, in the `.hk` language if it uses a definition from there.
    pub fn show(&self, ty: &Term, scope: Option<&File>, style: Style) -> String {
        match self.uses_higher(ty) {
            true => self.with_printer(scope, usize::MAX, |printer| printer.checked(&[], ty)).text,
            false => print(ty, style),
        }
    }

    /// A type with these free variables, in which each definition has its short name unless another has it too.
    pub fn show_briefly(&self, free: &[Name], ty: &Term) -> String {
        let mut names = Names::default();
        let named = ty.references().into_iter().filter(|used| used.short_name() != "@");
        named.for_each(|used| names.import_as(used.short_name().into(), used));
        Printer::for_result(&self.library, &names, usize::MAX).checked(free, ty).text
    }

    /// A type with these free variables, with the names and operators of the file that holds a definition.
    pub fn show_beside(&self, definition: &Arc<Definition>, free: &[Name], ty: &Term) -> String {
        let file = self.item_of(definition).and_then(|item| self.file_of(&item));
        match file.as_ref().and_then(|file| file.names.get()) {
            Some(names) => Printer::for_result(&self.library, names, usize::MAX).checked(free, ty).text,
            None => self.show_briefly(free, ty),
        }
    }

    fn uses_higher(&self, term: &Term) -> bool {
        term.references().into_iter().any(|used| self.is_higher(used))
    }

    /// The core language declares no constants.
    fn is_higher(&self, definition: &Arc<Definition>) -> bool {
        definition.body().is_none()
            || self
                .item_of(definition)
                .map_or_else(|| surface::builtin(definition.name()).is_some(), |item| item.is_higher)
    }

    fn with_printer(
        &self,
        scope: Option<&File>,
        size: usize,
        job: impl FnOnce(Printer<'_>) -> Printed,
    ) -> Printed {
        let none = Names::default();
        let names = scope.and_then(|file| file.names.get()).map_or(&none, Arc::as_ref);
        job(Printer::for_result(&self.library, names, size))
    }
}
