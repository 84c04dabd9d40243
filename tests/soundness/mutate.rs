//! Small changes to a term. Some keep its meaning, so that equal terms look different; the others
//! may or may not leave it well typed.

use fastrand::Rng;

use super::naive::Checker;
use super::term::{Binder, Node, Term, alike, apply, bind, shift, size, substitute, variable};

pub struct Mutator<'a> {
    pub checker: &'a Checker,
    pub random: &'a mut Rng,
}

impl Mutator<'_> {
    pub fn mutate(&mut self, term: &Term) -> Term {
        let position = self.random.usize(..size(term));
        self.at(&mut Vec::new(), term, position)
    }

    /// Changes the node that is this far into the term, counting in prefix order.
    fn at(&mut self, context: &mut Vec<Term>, term: &Term, position: usize) -> Term {
        match &**term {
            _ if position == 0 && self.random.bool() => {
                self.disguise(context, term).unwrap_or_else(|| term.clone())
            }
            _ if position == 0 => self.disturb(context, term),
            Node::Bind(binder, name, domain, body) if position <= size(domain) => {
                bind(*binder, name, self.at(context, domain, position - 1), body.clone())
            }
            Node::Bind(binder, name, domain, body) => {
                context.push(domain.clone());
                bind(*binder, name, domain.clone(), self.at(context, body, position - 1 - size(domain)))
            }
            Node::Apply(function, argument) if position <= size(function) => {
                apply(self.at(context, function, position - 1), argument.clone())
            }
            Node::Apply(function, argument) => {
                apply(function.clone(), self.at(context, argument, position - 1 - size(function)))
            }
            _ => unreachable!("a leaf has one position"),
        }
    }

    /// The same meaning in other words.
    fn disguise(&mut self, context: &[Term], term: &Term) -> Option<Term> {
        let (ty, name) = (self.checker.type_of(context, term).ok()?, self.name());
        match (self.random.u8(..6), &**term) {
            (0, _) => Some(apply(bind(Binder::Lambda, name, ty, variable(0)), term.clone())),
            (1, _) => {
                let unused = self.leaf(context);
                let domain = self.checker.type_of(context, &unused).ok()?;
                Some(apply(bind(Binder::Lambda, name, domain, shift(term, 1)), unused))
            }
            (2, _) => self.checker.normal_form(term).ok(),
            (3 | 4, Node::Reference(_) | Node::Number(_) | Node::Text(_)) => self.checker.meaning(term),
            (3 | 4, Node::Bind(binder, _, domain, body)) => {
                Some(bind(*binder, name, domain.clone(), body.clone()))
            }
            (3, Node::Apply(function, argument)) => match &**function {
                Node::Bind(Binder::Lambda, _, _, body) => Some(substitute(body, argument)),
                _ => None,
            },
            _ => match &*self.checker.normal_form(&ty).ok()? {
                Node::Bind(Binder::Pi, _, domain, _) => {
                    Some(bind(Binder::Lambda, name, domain.clone(), apply(shift(term, 1), variable(0))))
                }
                _ => None,
            },
        }
    }

    fn disturb(&mut self, context: &[Term], term: &Term) -> Term {
        match (self.random.u8(..8), &**term) {
            (0, _) => self.leaf(context),
            (1, _) => apply(term.clone(), self.leaf(context)),
            (_, Node::Sort(_)) => Node::Sort(self.random.u32(..4)).into(),
            (2..6, Node::Variable(_)) => self.peer(context, term).unwrap_or_else(|| term.clone()),
            (_, Node::Variable(_)) => variable(self.random.usize(..=context.len())),
            (_, Node::Number(_)) => Node::Number(self.random.u32(..7)).into(),
            (_, Node::Text(_)) => self.text(),
            (_, Node::Reference(_)) => self.reference(),
            (2 | 3, Node::Bind(Binder::Lambda, name, domain, body)) => {
                bind(Binder::Pi, name, domain.clone(), body.clone())
            }
            (2 | 3, Node::Bind(Binder::Pi, name, domain, body)) => {
                bind(Binder::Lambda, name, domain.clone(), body.clone())
            }
            // Without a shift, so that variables are captured by the wrong binders.
            (4, Node::Bind(_, _, _, body)) => body.clone(),
            (5, Node::Bind(binder, _, domain, _)) => bind(*binder, self.name(), domain.clone(), term.clone()),
            (_, Node::Bind(_, _, _, body)) => substitute(body, &self.leaf(context)),
            (2 | 3, Node::Apply(function, _)) => function.clone(),
            (4 | 5, Node::Apply(_, argument)) => argument.clone(),
            (_, Node::Apply(function, last)) => match &**function {
                Node::Apply(head, first) => apply(apply(head.clone(), last.clone()), first.clone()),
                _ => apply(function.clone(), term.clone()),
            },
        }
    }

    /// Another variable of the same type, which only conversion can tell from this one.
    fn peer(&mut self, context: &[Term], original: &Term) -> Option<Term> {
        let type_of = |term: &Term| self.checker.normal_form(&self.checker.type_of(context, term).ok()?).ok();
        let ty = type_of(original)?;
        let is_peer =
            |other: &Term| !alike(other, original) && type_of(other).is_some_and(|other| alike(&other, &ty));
        self.random.choice((0..context.len()).map(variable).filter(is_peer).collect::<Vec<_>>())
    }

    fn leaf(&mut self, context: &[Term]) -> Term {
        match self.random.u8(..8) {
            0 => Node::Sort(self.random.u32(..4)).into(),
            1 => Node::Number(self.random.u32(..4)).into(),
            2 => self.text(),
            3..6 if !context.is_empty() => variable(self.random.usize(..context.len())),
            _ => self.reference(),
        }
    }

    /// Few, so that they often shadow each other.
    fn name(&mut self) -> &'static str {
        self.random.choice(["x", "a", "_", "Nat"]).unwrap()
    }

    /// The code points are small, since the naive checker counts them out in unary.
    fn text(&mut self) -> Term {
        Node::Text(self.random.choice(["", "!", "$", "!$", "$!"]).unwrap().into()).into()
    }

    fn reference(&mut self) -> Term {
        Node::Reference(self.random.choice(self.checker.definitions.keys()).unwrap().clone()).into()
    }
}
