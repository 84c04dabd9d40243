//! Writes terms as the user would have: with short names, and without implicit arguments.

mod binaries;
mod operators;
mod variables;

use std::sync::Arc;

use super::resolve::Names;
use super::term::{Binder, Builtin, Library, Local, Node, Scope, Term, Variable, lift, plain_name};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::base::watch;
use crate::core::token;
use crate::kernel::{self, Definition, Eliminator, Name, Role};
use variables::Variables;

/// How many parts of one term a message shows.
const SIZE: usize = 150;

/// How many applied λs of one term are reduced. Any others are shown as they stand.
const REDUCTIONS: usize = 10_000;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Position {
    Whole,
    /// Before an arrow.
    Domain,
    /// Beside an operator: only one of this precedence or more needs no brackets.
    Operand(u8),
    /// Before a `*`.
    Factor,
    Argument,
}

#[derive(Default)]
pub struct Printed {
    pub text: String,
    /// Where the text names a definition.
    pub references: Vec<(Span, Arc<Definition>)>,
    /// Whether it has a form that the core language lacks, such as an implicit argument or a pair.
    pub has_sugar: bool,
}

pub struct Printer<'a> {
    library: &'a Library,
    names: &'a Names,
    variables: Variables,
    /// A result can be read back, and keeps its `let`s and the names of its binders. A message is brief.
    is_result: bool,
    shows_implicit: bool,
    /// How many more parts are shown, and how many more λs reduced.
    room: usize,
    reductions: usize,
    output: Printed,
}

impl<'a> Printer<'a> {
    /// For messages.
    pub fn new(library: &'a Library, names: &'a Names) -> Self {
        Self { is_result: false, ..Self::for_result(library, names, SIZE) }
    }

    /// Past `size` parts, the rest is left out.
    pub fn for_result(library: &'a Library, names: &'a Names, size: usize) -> Self {
        let (variables, output) = Default::default();
        Self {
            library,
            names,
            variables,
            is_result: true,
            shows_implicit: false,
            room: size,
            reductions: REDUCTIONS,
            output,
        }
    }

    pub fn with_implicit_arguments(self) -> Self {
        Self { shows_implicit: true, ..self }
    }

    /// The type of a definition, with its implicit binders.
    pub fn type_of(mut self, definition: &Arc<Definition>) -> Printed {
        self.term(&self.library.get(definition).ty, Position::Whole);
        self.output
    }

    /// A term of the kernel, whose free variables have these names, the outermost first.
    pub fn checked(mut self, free: &[Name], term: &kernel::Term) -> Printed {
        let mut scope = Scope::default();
        let locals: Vec<_> =
            free.iter().map(|name| scope.bind(Variable::new(name.clone(), Term::error())).term()).collect();
        let term = lift(term).instantiate(&locals);
        self.name_free_variables(&term);
        self.term(&term, Position::Whole);
        self.output
    }

    /// A variable has one name in all the terms that a printer is given.
    pub fn print(&mut self, term: &Term) -> String {
        let term = term.unmarked();
        self.room = SIZE;
        self.name_free_variables(&term);
        self.term(&term, Position::Whole);
        std::mem::take(&mut self.output).text
    }

    /// They are named first, so that a binder never takes a name that is in use under it.
    fn name_free_variables(&mut self, term: &Term) {
        term.visit(&mut |part| {
            if let Node::Local(local) = part.node() {
                self.name(local);
            }
            part.top() > 0
        });
    }

    pub fn name(&mut self, local: &Local) -> String {
        self.variables.name(local)
    }

    fn write(&mut self, text: &str) {
        self.output.text += text;
    }

    /// Writes a form that needs brackets in any position tighter than `tightest`.
    fn bracketed(&mut self, position: Position, tightest: Position, inside: impl FnOnce(&mut Self)) {
        let [open, close] = if position > tightest { ["(", ")"] } else { ["", ""] };
        self.write(open);
        inside(self);
        self.write(close);
    }

    fn term(&mut self, term: &Term, position: Position) {
        watch::checkpoint();
        let Some(room) = self.room.checked_sub(1) else { return self.write("…") };
        self.room = room;
        let (head, arguments) = (term.head(), term.arguments());
        deep(|| match head.node() {
            Node::Lambda(_) if !arguments.is_empty() && self.reductions > 0 => {
                self.reductions -= 1;
                self.term(&head.call(&arguments), position);
            }
            Node::Let(binder, value) if !self.is_result => {
                self.term(&binder.body.instantiate(std::slice::from_ref(value)).call(&arguments), position);
            }
            Node::Number(_) if term.numeral().is_some() => {
                self.output.has_sugar = true;
                self.head(head, position);
            }
            Node::Constant(definition)
                if self.special(definition, &arguments, position) || self.operator(term, position) =>
            {
                self.output.has_sugar = true
            }
            _ => self.application(head, &arguments, position),
        });
    }

    fn application(&mut self, head: &Term, arguments: &[Term], position: Position) {
        let implicit =
            |ty: &Term| ty.binders().0.iter().take(arguments.len()).map(|binder| binder.implicit).collect();
        let implicit: Vec<_> = match head.node() {
            Node::Local(local) if !arguments.is_empty() => implicit(&local.ty),
            Node::Constant(definition) if !arguments.is_empty() => implicit(&self.library.get(definition).ty),
            _ => Vec::new(),
        };
        let marked = arguments.iter().zip(implicit.into_iter().chain(std::iter::repeat(false)));
        let shown: Vec<_> = marked.filter(|(_, implicit)| !implicit || self.shows_implicit).collect();
        self.output.has_sugar |= shown.len() < arguments.len();
        if shown.is_empty() {
            return self.head(head, position);
        }
        self.bracketed(position, Position::Factor, |this| {
            this.head(head, Position::Factor);
            for (argument, implicit) in shown.into_iter().take(this.room.max(SIZE)) {
                this.write(if implicit { " {" } else { " " });
                this.term(argument, if implicit { Position::Whole } else { Position::Argument });
                this.write(if implicit { "}" } else { "" });
            }
        });
    }

    /// A term that is no application.
    fn head(&mut self, head: &Term, position: Position) {
        let word = match head.node() {
            Node::Lambda(binder) => {
                return self.bracketed(position, Position::Whole, |this| this.function(binder));
            }
            Node::Let(binder, value) => {
                return self.bracketed(position, Position::Whole, |this| this.definition(binder, value));
            }
            Node::Pi(binder) => {
                let sides = [Position::Domain, Position::Whole];
                return self.bracketed(position, Position::Whole, |this| this.binding(binder, " -> ", sides));
            }
            Node::Constant(definition) => return self.constant(definition, position),
            Node::Sort(0) => "Prop".into(),
            Node::Sort(1) => "Type".into(),
            Node::Sort(level) => format!("Type{level}"),
            Node::Number(number) if self.is_result || number.bits() <= 1000 => number.to_string(),
            Node::Text(text) if self.is_result => token::quoted(text, false),
            Node::Text(text) => format!("{:.300}", token::quoted(text, false)),
            Node::Metavariable(metavariable) => {
                metavariable.hole.as_ref().map_or("_".into(), |name| format!("?{name}"))
            }
            Node::Error => "_".into(),
            Node::Local(local) => self.name(local),
            Node::Number(_) | Node::Bound(_) | Node::Apply(..) | Node::Case(_) | Node::Branch(_) => {
                "…".into()
            }
        };
        self.write(&word);
    }

    fn constant(&mut self, definition: &Arc<Definition>, position: Position) {
        if let Some(Role::Eliminator(eliminator)) = definition.role()
            && (eliminator.recursive || !self.is_result)
        {
            return self.bracketed(position, Position::Factor, |this| {
                this.write("elim ");
                this.constant(&eliminator.family.definition(), Position::Argument);
            });
        }
        self.output.has_sugar |= plain_name(definition) != definition.short_name();
        let start = self.output.text.len();
        self.write(if self.has_short_name(definition) { plain_name(definition) } else { definition.name() });
        self.output.references.push((Span::new(start, self.output.text.len()), definition.clone()));
    }

    /// Whether its short name means it here. Types choose among namesakes, unless nothing else tells two terms apart.
    fn has_short_name(&self, definition: &Arc<Definition>) -> bool {
        let name = plain_name(definition);
        let (candidates, is_built_in) = (self.names.candidates(name), name != definition.short_name());
        let is_constructor = matches!(definition.role(), Some(Role::Constructor(..)));
        let is_candidate = candidates.iter().any(|candidate| Arc::ptr_eq(candidate, definition));
        let is_meant = is_candidate
            && (is_constructor || candidates.len() == 1 || !self.shows_implicit && !self.is_result);
        match self.is_result {
            true => {
                (is_meant || is_built_in && self.names.is_built_in(name)) && !self.variables.is_taken(name)
            }
            false => is_meant || is_built_in || is_constructor,
        }
    }

    /// Writes a form that has a syntax of its own, if this is one.
    fn special(&mut self, head: &Arc<Definition>, arguments: &[Term], position: Position) -> bool {
        let is_pair = |family: &Arc<Definition>| matches!(Builtin::of(family), Some(Builtin::Sigma(..)));
        match (head.role(), arguments) {
            (Some(Role::Family(_)), [first, second]) if is_pair(head) => {
                let binder = Binder {
                    name: "_".into(),
                    implicit: false,
                    domain: first.clone(),
                    body: second.apply([Term::bound(0)]),
                };
                let binder = if let Node::Lambda(written) = second.node() { written } else { &binder };
                let is_open = binder.body.loose() > 0 || binder.body.pair_sorts().is_some();
                let sides = [Position::Factor, if is_open { Position::Domain } else { Position::Factor }];
                self.bracketed(position, Position::Domain, |this| this.binding(binder, " * ", sides));
            }
            (Some(Role::Constructor(family, _)), [_, _, first, second]) if is_pair(&family.definition()) => {
                for (before, part) in [("(", first), (", ", second)] {
                    self.write(before);
                    self.term(part, Position::Whole);
                }
                self.write(")");
            }
            (Some(Role::Eliminator(eliminator)), _)
                if !eliminator.recursive && arguments.len() >= eliminator.arity() =>
            {
                self.bracketed(position, Position::Whole, |this| this.case(eliminator, arguments));
            }
            _ => return false,
        }
        true
    }

    fn case(&mut self, eliminator: &Eliminator, arguments: &[Term]) {
        let (family, (own, passed)) = (&eliminator.family, arguments.split_at(eliminator.arity()));
        self.write("case ");
        self.term(&own[own.len() - 1], Position::Factor);
        for (constructor, method) in family.constructors.iter().zip(&own[family.parameters + 1..]) {
            let (mut body, mut fields) = (method.clone(), Vec::new());
            for implicit in self.library.get(&constructor.definition()).implicit_fields() {
                let Node::Lambda(binder) = body.node() else { break };
                let (local, inner) = Scope::default().open(binder, None);
                fields.extend((!implicit).then_some(local));
                body = inner;
            }
            let names: Vec<_> = fields.iter().map(|field| self.name(field)).collect();
            let pattern = match (Builtin::of(&family.definition()), &names[..]) {
                (Some(Builtin::Sigma(..)), [first, second]) => format!("({first}, {second})"),
                _ => names
                    .iter()
                    .fold(plain_name(&constructor.definition()).to_owned(), |all, name| all + " " + name),
            };
            self.write(&format!(" | {pattern} -> "));
            self.term(&body.call(passed), Position::Domain);
            fields.iter().for_each(|field| self.variables.remove(field));
        }
    }

    fn function(&mut self, binder: &Binder) {
        let name = (binder.body.loose() > 0).then(|| self.variables.fresh(&binder.name));
        self.write(&format!("fun {} -> ", name.as_deref().unwrap_or("_")));
        self.under(binder, name, Position::Whole);
    }

    fn definition(&mut self, binder: &Binder, value: &Term) {
        let name = self.variables.fresh(&binder.name);
        self.write(&format!("let {name} : "));
        self.term(&binder.domain, Position::Whole);
        self.write(" = ");
        self.term(value, Position::Whole);
        self.write(" in ");
        self.under(binder, Some(name), Position::Whole);
    }

    /// A function type or a type of pairs.
    fn binding(&mut self, binder: &Binder, symbol: &str, [left, right]: [Position; 2]) {
        let is_named = binder.implicit || binder.body.loose() > 0 || self.is_result && &*binder.name != "_";
        self.output.has_sugar |= binder.implicit;
        let name = is_named.then(|| self.variables.fresh(&binder.name));
        if let Some(name) = &name {
            let [open, close] = if binder.implicit { ["{", "}"] } else { ["(", ")"] };
            self.write(&format!("{open}{name} : "));
            self.term(&binder.domain, Position::Whole);
            self.write(close);
        } else {
            self.term(&binder.domain, left);
        }
        self.write(symbol);
        self.under(binder, name, right);
    }

    /// The body of a binder, whose variable has this name if it is shown.
    fn under(&mut self, binder: &Binder, name: Option<String>, position: Position) {
        let (local, body) = Scope::default().open(binder, None);
        name.into_iter().for_each(|name| self.variables.insert(&local, name));
        self.term(&body, position);
        self.variables.remove(&local);
    }
}
