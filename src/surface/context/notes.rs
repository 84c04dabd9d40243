//! What an editor may ask about a declaration, by place. A command takes no notes.

use rustc_hash::FxHashSet;

use super::{Context, Slot};
use crate::base::source::Span;
use crate::kernel::Name;
use crate::surface::syntax::is_name;
use crate::surface::term::{Node, Scope, Term, plain_name};

/// Its terms may have metavariables, so a note is taken back with them.
#[derive(Clone)]
pub enum Note {
    /// A binder, or the head of an application, and its type.
    Typed(Span, Term),
    /// The variable of a pattern, and its value.
    Matched(Span, Term),
    /// A place where any type may stand.
    Type(Span),
    /// The value of a `_`, or of an implicit argument that this head is not given.
    Inferred(Span, Option<Name>, Term),
    /// The name after a dot, and the value before it.
    Field(Span, Term),
    /// The name in `(name := value)`, and the function that is given it.
    Label(Span, Term),
    Goal(Goal),
    /// A `by` that has found its proof.
    Proved(Span),
    /// The start of a `case`, and a pattern for which it has no branch.
    Missing(Span, String),
    /// A name that has been chosen for a variable of the next such pattern.
    Chosen(Name),
}

/// A hole or a `by`.
#[derive(Clone)]
pub struct Goal {
    pub span: Span,
    /// With the arguments that follow it, of which `ty` is the result.
    pub whole: Span,
    /// The types of those arguments, as far as they are known.
    pub given: Option<Vec<Option<Term>>>,
    pub ty: Term,
    pub scope: Scope,
    /// What each name of the source stands for, the latest first.
    pub variables: Vec<(Name, Term)>,
}

impl Context<'_> {
    pub fn note(&mut self, note: impl FnOnce(&Self) -> Note) {
        if self.notes.is_some() {
            let note = note(self);
            self.notes.get_or_insert_default().push(note);
        }
    }

    pub fn note_goal(&mut self, [span, whole]: [Span; 2], ty: &Term, given: Option<Vec<Option<Term>>>) {
        self.note(|this| {
            let (names, mut seen) = (Vec::from_iter(this.slots.names()), FxHashSet::default());
            let names = names.into_iter().rev().filter(|name| is_name(name) && seen.insert(*name));
            let variables = names.filter_map(|name| Some((name.into(), this.slots.named(name)?))).collect();
            Note::Goal(Goal { span, whole, given, ty: ty.clone(), scope: this.scope.clone(), variables })
        });
    }

    /// What stands for any value in a pattern that is missing: `_` in a message, and a new name for an editor.
    pub fn wildcard(&mut self, slot: Slot) -> String {
        let value = self.slots.get(slot);
        let Some(local) = value.variable().filter(|_| self.notes.is_some()) else { return "_".into() };
        let chosen = self.notes.iter().flatten().rev().map_while(|note| match note {
            Note::Chosen(name) => Some(&**name),
            _ => None,
        });
        let name =
            self.new_name(&local.name, &local.ty, &chosen.chain(self.slots.names()).collect::<Vec<_>>());
        self.note(|_| Note::Chosen(name.as_str().into()));
        name
    }

    /// A name for a variable that hides nothing. One that was given none is called after its type.
    pub fn new_name(&self, wanted: &str, ty: &Term, taken: &[&str]) -> String {
        let initial = match self.instantiate(ty).head().node() {
            Node::Constant(ty) => plain_name(ty).to_lowercase().chars().take(1).collect(),
            _ => String::new(),
        };
        let stem = [wanted, &initial].into_iter().find(|stem| is_name(stem)).unwrap_or("x");
        let mut names = [stem.to_owned()].into_iter().chain((1..).map(|number| format!("{stem}{number}")));
        let is_free = |name: &String| !taken.contains(&&**name) && self.names.candidates(name).is_empty();
        names.find(is_free).unwrap_or_default()
    }
}
