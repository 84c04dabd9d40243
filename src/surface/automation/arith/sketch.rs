//! The plan of a proof that a term means some polynomial or formula. It is written out only if a refutation uses it.

use std::rc::Rc;

use crate::base::stack::free;
use crate::surface::term::Term;

#[derive(Clone)]
pub struct Sketch(Rc<Outline>);

pub enum Outline {
    Atom(usize),
    /// A lemma of `Std/Arith`, applied to the values of the atoms, to these terms and then to these parts.
    Lemma {
        name: &'static str,
        terms: Vec<Term>,
        parts: Vec<Sketch>,
    },
}

impl Sketch {
    pub fn atom(atom: usize) -> Self {
        Self(Rc::new(Outline::Atom(atom)))
    }

    pub fn lemma(name: &'static str, terms: &[Term], parts: &[&Self]) -> Self {
        let parts = parts.iter().copied().cloned().collect();
        Self(Rc::new(Outline::Lemma { name, terms: terms.to_vec(), parts }))
    }

    pub fn outline(&self) -> &Outline {
        &self.0
    }

    pub fn address(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }
}

impl Drop for Outline {
    fn drop(&mut self) {
        if let Self::Lemma { parts, .. } = self {
            free(std::mem::take(parts));
        }
    }
}
