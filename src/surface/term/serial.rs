//! Terms as bytes, for the cache of found proofs. A part that is shared is written once.

use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Binder, Case, Local, Node, Term};
use crate::base::stack::deep;
use crate::kernel::Definition;

/// A node, whose parts are the positions of earlier nodes.
#[derive(Serialize, Deserialize)]
enum Entry<C> {
    Sort(u32),
    Bound(u32),
    /// By its depth.
    Local(u32),
    Constant(C),
    Apply(usize, usize),
    Lambda(String, usize, usize),
    Pi(String, usize, usize),
    Let(String, usize, usize, usize),
    Number(Vec<u32>),
    Text(String),
}

/// Some terms, with constants in the form `C`.
#[derive(Serialize, Deserialize)]
pub struct Serial<C> {
    entries: Vec<Entry<C>>,
    roots: Vec<usize>,
}

impl<C> Serial<C> {
    /// None, if a term has a metavariable or an error.
    pub fn new(terms: &[Term], constant: &dyn Fn(&Arc<Definition>) -> C) -> Option<Self> {
        let mut writer = Writer { entries: Vec::new(), positions: FxHashMap::default(), constant };
        let roots = terms.iter().map(|term| writer.write(term)).collect::<Option<_>>()?;
        Some(Self { entries: writer.entries, roots })
    }

    /// None, if a variable or a constant is not there to be had. `locals` are the outermost first.
    pub fn read(
        self,
        locals: &[Local],
        mut constant: impl FnMut(C) -> Option<Arc<Definition>>,
    ) -> Option<Vec<Term>> {
        let mut terms: Vec<Term> = Vec::new();
        for entry in self.entries {
            let part = |position: usize| terms.get(position).cloned();
            let binder = |name: String, domain, body| {
                Some(Binder { name: name.into(), implicit: false, domain: part(domain)?, body: part(body)? })
            };
            let node = match entry {
                Entry::Sort(level) => Node::Sort(level),
                Entry::Bound(index) => Node::Bound(index.min(u32::MAX - 1)),
                Entry::Local(depth) => Node::Local(locals.get((depth as usize).checked_sub(1)?)?.clone()),
                Entry::Constant(written) => Node::Constant(constant(written)?),
                Entry::Apply(function, argument) => Node::Apply(part(function)?, part(argument)?),
                Entry::Lambda(name, domain, body) => Node::Lambda(binder(name, domain, body)?),
                Entry::Pi(name, domain, body) => Node::Pi(binder(name, domain, body)?),
                Entry::Let(name, domain, body, value) => Node::Let(binder(name, domain, body)?, part(value)?),
                Entry::Number(digits) => Node::Number(BigUint::new(digits)),
                Entry::Text(text) => Node::Text(text.into()),
            };
            terms.push(node.into());
        }
        self.roots.iter().map(|root| terms.get(*root).filter(|term| term.loose() == 0).cloned()).collect()
    }
}

struct Writer<'a, C> {
    entries: Vec<Entry<C>>,
    /// By the address of the term, or of a constant's definition.
    positions: FxHashMap<usize, usize>,
    constant: &'a dyn Fn(&Arc<Definition>) -> C,
}

impl<C> Writer<'_, C> {
    fn write(&mut self, term: &Term) -> Option<usize> {
        let address = if let Node::Constant(definition) = term.node() {
            Arc::as_ptr(definition).addr()
        } else {
            term.address()
        };
        if let Some(position) = self.positions.get(&address) {
            return Some(*position);
        }
        let constant = self.constant;
        let mut part = |part| deep(|| self.write(part));
        let entry = match term.node() {
            Node::Sort(level) => Entry::Sort(*level),
            Node::Bound(index) => Entry::Bound(*index),
            Node::Local(local) => Entry::Local(local.depth),
            Node::Constant(definition) => Entry::Constant(constant(definition)),
            Node::Apply(function, argument) => Entry::Apply(part(function)?, part(argument)?),
            Node::Lambda(old) => Entry::Lambda(old.name.to_string(), part(&old.domain)?, part(&old.body)?),
            Node::Pi(old) => Entry::Pi(old.name.to_string(), part(&old.domain)?, part(&old.body)?),
            Node::Let(old, value) => {
                Entry::Let(old.name.to_string(), part(&old.domain)?, part(&old.body)?, part(value)?)
            }
            Node::Number(number) => Entry::Number(number.to_u32_digits()),
            Node::Text(text) => Entry::Text(text.to_string()),
            Node::Case(Case { elimination: inner, .. }) | Node::Branch(inner) => return part(inner),
            Node::Metavariable(_) | Node::Error => return None,
        };
        self.entries.push(entry);
        self.positions.insert(address, self.entries.len() - 1);
        Some(self.entries.len() - 1)
    }
}
