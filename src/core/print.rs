//! Terms as one line of text that parses back.

use std::ops::Range;

use super::{Scope, token};
use crate::base::stack::deep;
use crate::base::watch;
use crate::kernel::{Binder, Name, Node, Term};

/// More than a node usually prints. A term that shares its parts may print as far more than it takes.
const ROOM: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Style {
    #[default]
    Unicode,
    Ascii,
}

impl Style {
    pub fn lambda(self) -> &'static str {
        self.pick("λ", "\\")
    }

    pub fn pi(self) -> &'static str {
        self.pick("∀", "forall ")
    }

    pub fn arrow(self) -> &'static str {
        self.pick("→", "->")
    }

    pub fn sort(self, level: u32) -> String {
        match level {
            1 => "*".into(),
            2 => self.pick("□", "BOX").into(),
            _ => format!("*{level}"),
        }
    }

    fn pick(self, unicode: &'static str, ascii: &'static str) -> &'static str {
        if self == Self::Unicode { unicode } else { ascii }
    }
}

/// Prints a closed term.
pub fn print(term: &Term, style: Style) -> String {
    print_in(&[], term, style)
}

/// Prints a term under binders with these names, the outermost first.
pub fn print_in(names: &[Name], term: &Term, style: Style) -> String {
    print_marked(names, term, style, None).0
}

/// Also tells which bytes of the text are the part `marked`.
pub(super) fn print_marked(
    names: &[Name],
    term: &Term,
    style: Style,
    marked: Option<&Term>,
) -> (String, Option<Range<usize>>) {
    let mut printer =
        Printer { style, scope: names.iter().collect(), text: String::new(), marked, mark: None };
    printer.term(term, Position::Whole);
    (printer.text, printer.mark)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Position {
    Whole,
    /// Before an argument or an arrow.
    Left,
    Argument,
}

struct Printer<'a> {
    style: Style,
    scope: Scope,
    text: String,
    marked: Option<&'a Term>,
    mark: Option<Range<usize>>,
}

impl Printer<'_> {
    fn term(&mut self, term: &Term, position: Position) {
        let bracketed = match term.node() {
            Node::Lambda(_) | Node::Pi(_) => position > Position::Whole,
            Node::Apply(..) | Node::Let(..) => position > Position::Left,
            _ => false,
        };
        let start = self.text.len();
        watch::reserved(self.text.try_reserve(ROOM));
        self.text.extend(bracketed.then_some('('));
        deep(|| self.node(term.node()));
        self.text.extend(bracketed.then_some(')'));
        if self.is_marked(term) {
            self.mark = Some(start..self.text.len());
        }
    }

    fn is_marked(&self, term: &Term) -> bool {
        self.marked.is_some_and(|marked| std::ptr::eq(marked.node(), term.node()))
    }

    fn node(&mut self, node: &Node) {
        match node {
            Node::Sort(level) => self.text += &self.style.sort(*level),
            Node::Variable(index) => match self.scope.spelling(*index) {
                Some((name, 0)) => self.text += name,
                Some((name, skip)) => self.text += &format!("{name}@{skip}"),
                None => self.text += &format!("@{index}"),
            },
            Node::Pi(binder) if &*binder.name == "_" => {
                self.term(&binder.domain, Position::Left);
                self.body(binder);
            }
            Node::Pi(binder) => self.binder(self.style.pi(), binder),
            Node::Lambda(binder) => self.binder(self.style.lambda(), binder),
            Node::Apply(function, argument) => self.application(function, argument),
            // The core language has no `let`, and this computes the same.
            Node::Let(binder, value) => {
                self.text.push('(');
                self.binder(self.style.lambda(), binder);
                self.text += ") ";
                self.term(value, Position::Argument);
            }
            Node::Reference(definition) => self.text += definition.name(),
            Node::Number(number) => self.text += &number.to_string(),
            Node::Text(text) => self.text += &token::quoted(text, self.style == Style::Ascii),
        }
    }

    /// Loops on the argument, so a numeral or a list takes no stack.
    fn application(&mut self, function: &Term, mut argument: &Term) {
        self.term(function, Position::Left);
        let mut brackets = 0;
        while let Node::Apply(function, inner) = argument.node()
            && !self.is_marked(argument)
        {
            self.text += " (";
            self.term(function, Position::Left);
            (argument, brackets) = (inner, brackets + 1);
        }
        self.text.push(' ');
        self.term(argument, Position::Argument);
        self.text.extend(std::iter::repeat_n(')', brackets));
    }

    fn binder(&mut self, symbol: &str, binder: &Binder) {
        self.text.extend([symbol, "(", &binder.name, " : "]);
        self.term(&binder.domain, Position::Whole);
        self.text.push(')');
        self.body(binder);
    }

    fn body(&mut self, binder: &Binder) {
        self.text.extend([" ", self.style.arrow(), " "]);
        self.scope.push(&binder.name);
        self.term(&binder.body, Position::Whole);
        self.scope.pop();
    }
}
