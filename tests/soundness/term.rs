//! Terms for the naive checker, with a parser and a printer that owe nothing to the product's.

use std::iter::Peekable;
use std::rc::Rc;

pub type Term = Rc<Node>;

#[derive(Debug)]
pub enum Node {
    Sort(u32),
    Variable(usize),
    Bind(Binder, String, Term, Term),
    Apply(Term, Term),
    Reference(String),
    Number(u32),
    Text(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binder {
    Lambda,
    Pi,
}

pub fn variable(index: usize) -> Term {
    Node::Variable(index).into()
}

pub fn bind(binder: Binder, name: &str, domain: Term, body: Term) -> Term {
    Node::Bind(binder, name.into(), domain, body).into()
}

pub fn apply(function: Term, argument: Term) -> Term {
    Node::Apply(function, argument).into()
}

pub fn size(term: &Term) -> usize {
    match &**term {
        Node::Bind(_, _, left, right) | Node::Apply(left, right) => 1 + size(left) + size(right),
        _ => 1,
    }
}

/// Replaces each variable, given its index and the number of binders passed on the way to it.
pub fn map_variables(term: &Term, depth: usize, change: &mut dyn FnMut(usize, usize) -> Term) -> Term {
    match &**term {
        Node::Variable(index) => change(*index, depth),
        Node::Bind(binder, name, domain, body) => {
            let domain = map_variables(domain, depth, change);
            bind(*binder, name, domain, map_variables(body, depth + 1, change))
        }
        Node::Apply(function, argument) => {
            apply(map_variables(function, depth, change), map_variables(argument, depth, change))
        }
        _ => term.clone(),
    }
}

pub fn shift(term: &Term, by: usize) -> Term {
    map_variables(term, 0, &mut |index, depth| variable(if index < depth { index } else { index + by }))
}

/// The body of a binder, with `value` for its variable.
pub fn substitute(body: &Term, value: &Term) -> Term {
    map_variables(body, 0, &mut |index, depth| match index.cmp(&depth) {
        std::cmp::Ordering::Less => variable(index),
        std::cmp::Ordering::Equal => shift(value, depth),
        std::cmp::Ordering::Greater => variable(index - 1),
    })
}

/// Equality up to the names of binders, for terms with no references or literals.
pub fn alike(left: &Term, right: &Term) -> bool {
    match (&**left, &**right) {
        (Node::Sort(left), Node::Sort(right)) => left == right,
        (Node::Variable(left), Node::Variable(right)) => left == right,
        (Node::Bind(binder, _, a, b), Node::Bind(other, _, c, d)) => {
            binder == other && alike(a, c) && alike(b, d)
        }
        (Node::Apply(a, b), Node::Apply(c, d)) => alike(a, c) && alike(b, d),
        _ => false,
    }
}

pub fn print(term: &Term) -> String {
    print_under(&mut Vec::new(), term)
}

fn print_under(names: &mut Vec<String>, term: &Term) -> String {
    let mut operand = |term: &Term, is_argument: bool| match &**term {
        Node::Apply(..) if !is_argument => print_under(names, term),
        Node::Apply(..) | Node::Bind(..) => format!("({})", print_under(names, term)),
        _ => print_under(names, term),
    };
    match &**term {
        Node::Sort(1) => "*".into(),
        Node::Sort(2) => "□".into(),
        Node::Sort(level) => format!("*{level}"),
        Node::Reference(name) => format!("#{name}"),
        Node::Number(number) => number.to_string(),
        Node::Text(text) => format!("\"{text}\""),
        Node::Apply(function, argument) => {
            format!("{} {}", operand(function, false), operand(argument, true))
        }
        Node::Variable(index) => {
            let Some(name) = names.iter().nth_back(*index) else { return "unbound".into() };
            match names.iter().rev().take(*index).filter(|other| *other == name).count() {
                0 => name.clone(),
                skip => format!("{name}@{skip}"),
            }
        }
        Node::Bind(binder, name, domain, body) => {
            let head = match binder {
                Binder::Pi if name == "_" => operand(domain, false),
                Binder::Pi => format!("∀({name} : {})", print_under(names, domain)),
                Binder::Lambda => format!("λ({name} : {})", print_under(names, domain)),
            };
            names.push(name.clone());
            let body = print_under(names, body);
            names.pop();
            format!("{head} → {body}")
        }
    }
}

/// Reads what `print` writes.
pub fn parse(text: &str) -> Term {
    let spaced = text.replace('(', " ( ").replace(')', " ) ");
    let mut parser = Parser { tokens: spaced.split_whitespace().peekable(), names: Vec::new() };
    let term = parser.term();
    assert_eq!(parser.tokens.next(), None, "{text}");
    term
}

struct Parser<'a> {
    tokens: Peekable<std::str::SplitWhitespace<'a>>,
    names: Vec<&'a str>,
}

impl<'a> Parser<'a> {
    fn term(&mut self) -> Term {
        if let Some(symbol) = self.tokens.next_if(|token| matches!(*token, "λ" | "∀")) {
            self.expect("(");
            let name = self.tokens.next().unwrap();
            self.expect(":");
            let domain = self.term();
            self.expect(")");
            return self.body(if symbol == "λ" { Binder::Lambda } else { Binder::Pi }, name, domain);
        }
        let mut term = self.atom();
        loop {
            match self.tokens.peek() {
                None | Some(&")") => return term,
                Some(&"→") => return self.body(Binder::Pi, "_", term),
                Some(_) => term = apply(term, self.atom()),
            }
        }
    }

    fn body(&mut self, binder: Binder, name: &'a str, domain: Term) -> Term {
        self.expect("→");
        self.names.push(name);
        let body = self.term();
        self.names.pop();
        bind(binder, name, domain, body)
    }

    fn atom(&mut self) -> Term {
        let token = self.tokens.next().unwrap();
        if token == "(" {
            let term = self.term();
            self.expect(")");
            return term;
        }
        Rc::new(match token.chars().next().unwrap() {
            '□' => Node::Sort(2),
            '*' => Node::Sort(token[1..].parse().unwrap_or(1)),
            '#' => Node::Reference(token[1..].into()),
            '"' => Node::Text(token.trim_matches('"').into()),
            '0'..='9' => Node::Number(token.parse().unwrap()),
            _ => {
                let (name, skip) = token.split_once('@').unwrap_or((token, "0"));
                let mut namesakes = self.names.iter().rev().enumerate().filter(|(_, other)| **other == name);
                Node::Variable(namesakes.nth(skip.parse().unwrap()).expect(token).0)
            }
        })
    }

    fn expect(&mut self, token: &str) {
        assert_eq!(self.tokens.next(), Some(token));
    }
}
