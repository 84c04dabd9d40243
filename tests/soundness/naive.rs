//! The rules of a pure type system, as a textbook has them: substitution, and equality by normalising
//! both sides. It is slow and plain, which is the point.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::term::{
    Binder, Node, Term, alike, apply, bind, map_variables, parse, shift, size, substitute, variable,
};

/// The nodes that one question may build. A term that needs more is left out of the comparison.
const EFFORT: usize = 30_000;

const NUMBER: &str = "∀(Nat : *) → ∀(Succ : Nat → Nat) → ∀(Zero : Nat) → Nat";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    IllTyped,
    TooHard,
}

pub type Answer<T = Term> = Result<T, Failure>;

pub struct Checker {
    pub hierarchy: &'static str,
    /// The body and the type of each definition that has been accepted.
    pub definitions: BTreeMap<String, (Term, Term)>,
    effort: Cell<usize>,
}

impl Checker {
    pub fn new(hierarchy: &'static str) -> Self {
        Self { hierarchy, definitions: BTreeMap::new(), effort: Cell::new(0) }
    }

    /// `context` holds the types of the variables, the outermost first.
    pub fn type_of(&self, context: &[Term], term: &Term) -> Answer {
        self.effort.set(EFFORT);
        self.infer(&mut context.to_vec(), term)
    }

    pub fn normal_form(&self, term: &Term) -> Answer {
        self.effort.set(EFFORT);
        self.normalize(term)
    }

    /// What a reference or a literal stands for.
    pub fn meaning(&self, term: &Term) -> Option<Term> {
        match &**term {
            Node::Reference(name) => Some(self.definitions.get(name)?.0.clone()),
            Node::Number(number) => {
                let body = (0..*number).fold("Zero".to_owned(), |rest, _| format!("Succ ({rest})"));
                Some(parse(&format!("λ(Nat : *) → λ(Succ : Nat → Nat) → λ(Zero : Nat) → {body}")))
            }
            Node::Text(text) => {
                let cons = |rest, first| format!("Cons {} ({rest})", u32::from(first));
                let body = text.chars().rev().fold("Nil".to_owned(), cons);
                Some(parse(&format!(
                    "λ(List : *) → λ(Cons : ({NUMBER}) → List → List) → λ(Nil : List) → {body}"
                )))
            }
            _ => None,
        }
    }

    fn axiom(&self, level: u32) -> u32 {
        if self.hierarchy == "stratified" && level == 0 { 2 } else { level + 1 }
    }

    fn rule(&self, domain: u32, codomain: u32) -> u32 {
        match self.hierarchy {
            "impredicative" => codomain,
            "stratified" if codomain <= 1 => codomain,
            _ => domain.max(codomain),
        }
    }

    fn infer(&self, context: &mut Vec<Term>, term: &Term) -> Answer {
        match &**term {
            Node::Sort(level) => Ok(Node::Sort(self.axiom(*level)).into()),
            Node::Variable(index) => {
                Ok(shift(context.iter().nth_back(*index).ok_or(Failure::IllTyped)?, index + 1))
            }
            Node::Reference(name) => Ok(self.definitions.get(name).ok_or(Failure::IllTyped)?.1.clone()),
            Node::Number(_) | Node::Text(_) => self.infer(context, &self.meaning(term).unwrap()),
            Node::Bind(binder, name, domain, body) => {
                let from = self.sort_of(context, domain)?;
                context.push(domain.clone());
                let ty = match binder {
                    Binder::Pi => Node::Sort(self.rule(from, self.sort_of(context, body)?)).into(),
                    Binder::Lambda => bind(Binder::Pi, name, domain.clone(), self.infer(context, body)?),
                };
                context.pop();
                Ok(ty)
            }
            Node::Apply(function, argument) => {
                let ty = self.beta(&self.infer(context, function)?)?;
                let Node::Bind(Binder::Pi, _, domain, codomain) = &*ty else { return Err(Failure::IllTyped) };
                let found = self.infer(context, argument)?;
                if !alike(&self.normalize(domain)?, &self.normalize(&found)?) {
                    return Err(Failure::IllTyped);
                }
                Ok(substitute(codomain, argument))
            }
        }
    }

    fn sort_of(&self, context: &mut Vec<Term>, ty: &Term) -> Answer<u32> {
        match *self.beta(&self.infer(context, ty)?)? {
            Node::Sort(level) => Ok(level),
            _ => Err(Failure::IllTyped),
        }
    }

    fn normalize(&self, term: &Term) -> Answer {
        Ok(eta(&self.beta(term)?))
    }

    fn beta(&self, term: &Term) -> Answer {
        self.effort.set(self.effort.get().checked_sub(1).ok_or(Failure::TooHard)?);
        match &**term {
            Node::Sort(_) | Node::Variable(_) => Ok(term.clone()),
            Node::Bind(binder, name, domain, body) => {
                Ok(bind(*binder, name, self.beta(domain)?, self.beta(body)?))
            }
            Node::Apply(function, argument) => {
                let (function, argument) = (self.beta(function)?, self.beta(argument)?);
                match &*function {
                    Node::Bind(Binder::Lambda, _, _, body) if size(body) * size(&argument) > EFFORT * 10 => {
                        Err(Failure::TooHard)
                    }
                    Node::Bind(Binder::Lambda, _, _, body) => self.beta(&substitute(body, &argument)),
                    _ => Ok(apply(function, argument)),
                }
            }
            _ => self.beta(&self.meaning(term).ok_or(Failure::IllTyped)?),
        }
    }
}

fn eta(term: &Term) -> Term {
    match &**term {
        Node::Apply(function, argument) => apply(eta(function), eta(argument)),
        Node::Bind(binder, name, domain, body) => {
            let body = eta(body);
            match (binder, &*body) {
                (Binder::Lambda, Node::Apply(function, last))
                    if matches!(**last, Node::Variable(0)) && !mentions_innermost(function) =>
                {
                    substitute(function, last)
                }
                _ => bind(*binder, name, eta(domain), body),
            }
        }
        _ => term.clone(),
    }
}

fn mentions_innermost(term: &Term) -> bool {
    let mut found = false;
    map_variables(term, 0, &mut |index, depth| {
        found |= index == depth;
        variable(index)
    });
    found
}
