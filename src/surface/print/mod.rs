//! Writes terms as the user would have: with short names, and without implicit arguments.

use std::sync::Arc;

use super::resolve::Names;
use super::term::{Binder, Builtin, Library, Local, Node, Scope, Term, plain_name};
use crate::kernel::{Definition, Eliminator, Role};
use crate::syntax::token;

/// How many parts of one term are shown.
const SIZE: usize = 150;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Position {
    Whole,
    /// Before an arrow.
    Domain,
    /// Before a `*`.
    Factor,
    Argument,
}

pub struct Printer<'a> {
    library: &'a Library,
    names: &'a Names,
    /// Namesakes are told apart by primes.
    named: Vec<(Local, String)>,
    shows_implicit: bool,
    room: usize,
}

impl<'a> Printer<'a> {
    pub fn new(library: &'a Library, names: &'a Names) -> Self {
        Self { library, names, named: Vec::new(), shows_implicit: false, room: 0 }
    }

    pub fn with_implicit_arguments(self) -> Self {
        Self { shows_implicit: true, ..self }
    }

    /// A variable has one name in all the terms that a printer is given.
    pub fn print(&mut self, term: &Term) -> String {
        self.room = SIZE;
        self.term(&term.unmarked(), Position::Whole)
    }

    pub fn name(&mut self, local: &Local) -> String {
        if let Some((_, name)) = self.named.iter().find(|(other, _)| other == local) {
            return name.clone();
        }
        let mut name = if &*local.name == "_" { "x".to_owned() } else { local.name.to_string() };
        while self.named.iter().any(|(_, other)| *other == name) {
            name.push('\'');
        }
        self.named.push((local.clone(), name.clone()));
        name
    }

    fn term(&mut self, term: &Term, position: Position) -> String {
        let Some(room) = self.room.checked_sub(1) else { return "…".into() };
        self.room = room;
        let (text, tightest) = self.unbracketed(term);
        if position > tightest { format!("({text})") } else { text }
    }

    /// The text, and the tightest position in which it needs no brackets.
    fn unbracketed(&mut self, term: &Term) -> (String, Position) {
        let (arguments, atom) = (term.arguments(), |text| (text, Position::Argument));
        let mut implicit = Vec::new();
        let head = match term.head().node() {
            Node::Lambda(binder) if arguments.is_empty() => {
                let (name, body) = self.under(binder, Position::Whole);
                return (format!("fun {} -> {body}", name.unwrap_or("_".into())), Position::Whole);
            }
            Node::Lambda(_) if self.room > 0 => {
                self.room -= 1;
                return self.unbracketed(&term.head().call(&arguments));
            }
            Node::Pi(binder) => {
                return (self.binding(binder, "->", [Position::Domain, Position::Whole]), Position::Whole);
            }
            Node::Sort(0) => "Prop".into(),
            Node::Sort(1) => "Type".into(),
            Node::Sort(level) => format!("Type{level}"),
            Node::Number(number) if number.bits() > 1000 => return atom("…".into()),
            Node::Number(number) if term.numeral().is_some() => return atom(number.to_string()),
            Node::Number(number) => number.to_string(),
            Node::Text(text) => format!("{:.300}", token::quoted(text, false)),
            Node::Let(binder, value) if self.room > 0 => {
                self.room -= 1;
                return self
                    .unbracketed(&binder.body.instantiate(std::slice::from_ref(value)).call(&arguments));
            }
            Node::Metavariable(metavariable) => {
                metavariable.hole.as_ref().map_or("_".into(), |name| format!("?{name}"))
            }
            Node::Error => "_".into(),
            Node::Bound(_)
            | Node::Apply(..)
            | Node::Lambda(_)
            | Node::Let(..)
            | Node::Case(_)
            | Node::Branch(_) => "…".into(),
            Node::Local(local) => {
                implicit.extend(local.ty.binders().0.iter().map(|binder| binder.implicit));
                self.name(local)
            }
            Node::Constant(definition) => {
                if let Some(special) = self.special(definition, &arguments) {
                    return special;
                }
                implicit
                    .extend(self.library.get(definition).ty.binders().0.iter().map(|binder| binder.implicit));
                self.constant(definition)
            }
        };
        let mut parts = vec![head];
        for (position, argument) in arguments.iter().enumerate().take(SIZE) {
            match implicit.get(position) {
                Some(true) if self.shows_implicit => {
                    parts.push(format!("{{{}}}", self.term(argument, Position::Whole)))
                }
                Some(true) => {}
                _ => parts.push(self.term(argument, Position::Argument)),
            }
        }
        (parts.join(" "), if parts.len() > 1 { Position::Factor } else { Position::Argument })
    }

    /// Its short name, if that means it here.
    fn constant(&self, definition: &Arc<Definition>) -> String {
        if let Some(Role::Eliminator(eliminator)) = definition.role() {
            return format!("elim {}", plain_name(&eliminator.family.definition()));
        }
        let name = plain_name(definition);
        let candidates = self.names.candidates(name);
        let is_meant = matches!(&candidates[..], [only] if Arc::ptr_eq(only, definition));
        let is_constructor = matches!(definition.role(), Some(Role::Constructor(..)));
        if is_meant || is_constructor || name != definition.short_name() {
            name.into()
        } else {
            definition.name().to_string()
        }
    }

    /// The forms with a syntax of their own.
    fn special(&mut self, head: &Arc<Definition>, arguments: &[Term]) -> Option<(String, Position)> {
        let is_pair = |family: &Arc<Definition>| matches!(Builtin::of(family), Some(Builtin::Sigma(..)));
        Some(match (head.role()?, arguments) {
            (Role::Family(_), [first, second]) if is_pair(head) => {
                let binder = Binder {
                    name: "x".into(),
                    implicit: false,
                    domain: first.clone(),
                    body: second.apply([Term::bound(0)]),
                };
                let binder = if let Node::Lambda(written) = second.node() { written } else { &binder };
                (self.binding(binder, "*", [Position::Factor, Position::Domain]), Position::Domain)
            }
            (Role::Constructor(family, _), [_, _, first, second]) if is_pair(&family.definition()) => {
                let parts = [first, second].map(|part| self.term(part, Position::Whole));
                (format!("({})", parts.join(", ")), Position::Argument)
            }
            (Role::Eliminator(eliminator), _)
                if !eliminator.recursive && arguments.len() >= eliminator.arity() =>
            {
                (self.case(eliminator, arguments), Position::Whole)
            }
            _ => return None,
        })
    }

    fn case(&mut self, eliminator: &Eliminator, arguments: &[Term]) -> String {
        let (family, (own, passed)) = (&eliminator.family, arguments.split_at(eliminator.arity()));
        let mut text = format!("case {}", self.term(&own[own.len() - 1], Position::Factor));
        for (index, method) in own[family.parameters + 1..].iter().take(family.constructors.len()).enumerate()
        {
            let named = self.named.len();
            let (mut pattern, mut body) =
                (plain_name(&family.constructors[index].definition()).to_owned(), method.clone());
            for implicit in self.library.get(&family.constructors[index].definition()).implicit_fields() {
                let Node::Lambda(binder) = body.node() else { break };
                let (local, inner) = Scope::default().open(binder, None);
                if !implicit {
                    pattern += &format!(" {}", self.name(&local));
                }
                body = inner;
            }
            text += &format!(" | {pattern} -> {}", self.term(&body.call(passed), Position::Domain));
            self.named.truncate(named);
        }
        text
    }

    fn binding(&mut self, binder: &Binder, symbol: &str, [left, right]: [Position; 2]) -> String {
        let is_named = binder.implicit || binder.body.loose() > 0;
        let domain = self.term(&binder.domain, if is_named { Position::Whole } else { left });
        match self.under(binder, right) {
            (name, body) if binder.implicit => {
                format!("{{{} : {domain}}} {symbol} {body}", name.unwrap_or(binder.name.to_string()))
            }
            (Some(name), body) => format!("({name} : {domain}) {symbol} {body}"),
            (None, body) => format!("{domain} {symbol} {body}"),
        }
    }

    /// The name of a binder's variable, if it is used, and its body.
    fn under(&mut self, binder: &Binder, position: Position) -> (Option<String>, String) {
        // Free variables are named first, so that a binder never takes a name that is in use under it.
        binder.body.visit(&mut |term| {
            if let Node::Local(local) = term.node() {
                self.name(local);
            }
            term.top() > 0 && self.named.len() <= SIZE
        });
        let named = self.named.len();
        let (local, body) = Scope::default().open(binder, None);
        let name = (binder.body.loose() > 0).then(|| self.name(&local));
        let body = self.term(&body, position);
        self.named.truncate(named);
        (name, body)
    }
}
