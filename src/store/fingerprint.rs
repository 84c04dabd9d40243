//! The keys of the disk cache: hashes of the very terms that the kernel is given.
//!
//! A reference is hashed as all that the kernel can learn from it, so two terms with one key get one
//! verdict, whatever text they came from and whatever the parser or the elaborator made of it.

use std::sync::{Arc, Mutex, Weak};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::parallel::lock;
use crate::base::stack::deep;
use crate::kernel::{Definition, Node, Role, Term};

pub(super) type Key = [u8; 32];

pub(super) struct Fingerprints {
    /// All that a verdict depends on, apart from the terms.
    seed: Key,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    /// By the address of the definition, which the weak pointer keeps from being used again.
    keys: FxHashMap<usize, (Key, Weak<Definition>)>,
    /// The keys that constants have taken.
    constants: FxHashSet<Key>,
}

impl Fingerprints {
    pub fn new(seed: &str) -> Self {
        Self { seed: blake3::hash(seed.as_bytes()).into(), known: Mutex::default() }
    }

    /// The key of the claim that a closed term has this type, or some type.
    pub fn of_judgement(&self, ty: Option<&Term>, body: &Term) -> Key {
        let mut bytes = self.start(if ty.is_some() { b'A' } else { b'I' });
        ty.into_iter().chain([body]).for_each(|term| self.write(&mut bytes, term));
        blake3::hash(&bytes).into()
    }

    /// Notes the judgement that made a definition, which saves hashing its body again.
    pub fn insert(&self, definition: &Arc<Definition>, key: Key) {
        lock(&self.known).keys.insert(Arc::as_ptr(definition).addr(), (key, Arc::downgrade(definition)));
    }

    /// A constant's number is free again once it is dropped, since no term can then refer to it.
    pub fn forget_dropped(&self) {
        let Known { keys, constants } = &mut *lock(&self.known);
        for (_, (key, _)) in keys.extract_if(|_, (_, definition)| definition.strong_count() == 0) {
            constants.remove(&key);
        }
    }

    pub fn of_definition(&self, definition: &Arc<Definition>) -> Key {
        let address = Arc::as_ptr(definition).addr();
        if let Some((key, _)) = lock(&self.known).keys.get(&address) {
            return *key;
        }
        let mut key = deep(|| match definition.body() {
            Some(body) => self.of_judgement(Some(definition.ty()), body),
            None => self.describe(definition),
        });
        let Known { keys, constants } = &mut *lock(&self.known);
        let entry = keys.entry(address).or_insert_with(|| {
            // Two constants that are declared alike are still different, so they are numbered.
            if definition.body().is_none() {
                let description = key;
                for number in 0u64.. {
                    key = blake3::keyed_hash(&description, &number.to_le_bytes()).into();
                    if constants.insert(key) {
                        break;
                    }
                }
            }
            (key, Arc::downgrade(definition))
        });
        entry.0
    }

    /// A constant's type, and how it computes. Its name only keeps the numbering the same from run to run.
    fn describe(&self, constant: &Definition) -> Key {
        let mut bytes = self.start(b'C');
        write_counted(&mut bytes, constant.name().as_bytes());
        self.write(&mut bytes, constant.ty());
        match constant.role() {
            Some(Role::Constructor(family, index)) => {
                write_number(&mut bytes, b'c', *index as u64);
                bytes.extend(self.of_definition(&family.definition()));
            }
            Some(Role::Eliminator(eliminator)) => {
                write_number(&mut bytes, b'e', eliminator.family.parameters as u64);
                bytes.extend(self.of_definition(&eliminator.family.definition()));
                eliminator.rules.iter().for_each(|rule| self.write(&mut bytes, &rule.result));
            }
            Some(Role::Family(_) | Role::Postulate | Role::Foreign { .. }) | None => {}
        }
        blake3::hash(&bytes).into()
    }

    fn start(&self, tag: u8) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(1024);
        bytes.extend(self.seed.into_iter().chain([tag]));
        bytes
    }

    /// Writes a term in prefix order, without the names of binders. A part that has been written
    /// already is written as its position, since a term may be exponentially smaller than its tree.
    fn write(&self, bytes: &mut Vec<u8>, term: &Term) {
        let (mut pending, mut positions) = (vec![term], FxHashMap::default());
        while let Some(term) = pending.pop() {
            if term.is_shared() {
                let position = *positions.entry(std::ptr::from_ref(term.node())).or_insert(bytes.len());
                if position < bytes.len() {
                    write_number(bytes, b'^', position as u64);
                    continue;
                }
            }
            match term.node() {
                Node::Sort(level) => write_number(bytes, b'*', (*level).into()),
                Node::Variable(index) => write_number(bytes, b'x', (*index).into()),
                Node::Lambda(binder) | Node::Pi(binder) => {
                    bytes.push(if matches!(term.node(), Node::Lambda(_)) { b'L' } else { b'P' });
                    pending.extend([&binder.body, &binder.domain]);
                }
                Node::Apply(function, argument) => {
                    bytes.push(b'@');
                    pending.extend([argument, function]);
                }
                Node::Let(binder, value) => {
                    bytes.push(b'=');
                    pending.extend([&binder.body, value, &binder.domain]);
                }
                Node::Reference(definition) => {
                    bytes.push(b'#');
                    bytes.extend(self.of_definition(definition));
                }
                Node::Number(number) => {
                    bytes.push(b'N');
                    write_counted(bytes, &number.to_bytes_le());
                }
                Node::Text(text) => {
                    bytes.push(b'T');
                    write_counted(bytes, text.as_bytes());
                }
            }
        }
    }
}

/// Seven bits to a byte, and the eighth says that more follow.
fn write_number(bytes: &mut Vec<u8>, tag: u8, mut number: u64) {
    bytes.push(tag);
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn write_counted(bytes: &mut Vec<u8>, content: &[u8]) {
    write_number(bytes, b':', content.len() as u64);
    bytes.extend(content);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Arena, Budget, Machine, Universes};

    #[test]
    fn different_judgements_have_different_keys() {
        let arena = Arena::new();
        let machine =
            &mut Machine::new(&arena, Universes::Stratified, Budget { fuel: 1000, watch: &|| Ok(()) });
        let (sort, variable) = (Term::sort, Term::variable);
        let mut postulate =
            || Term::reference(&machine.postulate("A".into(), machine.hold(sort(1))).ok().unwrap());
        let mut terms =
            vec![postulate(), postulate(), sort(0), sort(1), sort(128), variable(0), variable(128)];
        for body in [sort(0), sort(1)] {
            terms.push(Term::reference(&machine.define("d".into(), machine.hold(body)).ok().unwrap()));
        }
        terms.extend([Node::Number(0u8.into()), Node::Number(48u8.into())].map(Term::from));
        terms.extend(["", "0"].map(|text| Node::Text(text.into()).into()));

        let (fingerprints, mut keys) = (Fingerprints::new(""), FxHashSet::default());
        for left in &terms {
            assert!(keys.insert(fingerprints.of_judgement(None, left)));
            for right in &terms {
                assert!(keys.insert(fingerprints.of_judgement(Some(left), right)));
                let (left, right) = (|| left.clone(), || right.clone());
                for term in [
                    Term::lambda("x", left(), right()),
                    Term::pi("x", left(), right()),
                    left().apply([right()]),
                    Term::lambda("x", left(), right()).apply([sort(7)]),
                    Term::binding("x", left(), right(), sort(7)),
                    Term::binding("x", left(), sort(7), right()),
                    Term::binding("x", sort(7), left(), right()),
                ] {
                    assert!(keys.insert(fingerprints.of_judgement(None, &term)), "{term:?}");
                }
            }
        }
    }

    #[test]
    fn a_term_is_hashed_as_a_graph_and_the_same_each_time() {
        let doubled = |leaf| (0..200).fold(Term::sort(leaf), |term, _| term.clone().apply([term]));
        let [first, again, other] =
            [0, 0, 1].map(|leaf| Fingerprints::new("").of_judgement(None, &doubled(leaf)));
        assert!(first == again && first != other);
    }
}
