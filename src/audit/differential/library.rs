//! The definitions and families that cases may mention, read from `library.txt`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::BUDGET;
use crate::core;
use crate::kernel::{Arena, Binder, Declaration, Definition, Machine, Name, Node, Role, Term, Universes};

pub struct Library {
    pub universes: Universes,
    /// The bodies of its definitions and references to them, for mutation.
    pub terms: Vec<Term>,
    definitions: FxHashMap<Name, Arc<Definition>>,
}

impl Library {
    /// Under any hierarchy but the stratified, what does not check is left out.
    pub fn new(universes: Universes) -> Self {
        let mut library = Self { universes, terms: Vec::new(), definitions: FxHashMap::default() };
        for line in
            include_str!("library.txt").lines().filter(|line| !line.is_empty() && !line.starts_with("--"))
        {
            let sorts = if line.contains('$') { 0..4 } else { 0..1 };
            for line in sorts.map(|sort| line.replace('$', &sort.to_string())) {
                let is_added = library.add(&line).is_some();
                assert!(
                    is_added || universes != Universes::Stratified,
                    "they disagree on the library: {line}"
                );
            }
        }
        library
    }

    fn add(&mut self, line: &str) -> Option<()> {
        let made = if let Some(text) = line.strip_prefix("data ") {
            let (declaration, arena) = (self.try_declaration(text)?, Arena::new());
            let family = Machine::new(&arena, self.universes, BUDGET).declare(&declaration).ok()?;
            let constructors = family.constructors.iter().map(|constructor| constructor.definition());
            constructors.chain([family.definition()]).collect()
        } else {
            let (name, text) = line.split_once(" = ").unwrap();
            self.terms.push(self.try_term(text)?);
            vec![self.define(name, text)?]
        };
        for definition in made {
            self.terms.push(Term::reference(&definition));
            self.definitions.insert(definition.name().clone(), definition);
        }
        Some(())
    }

    /// Replaces any definition of that name.
    pub fn define(&mut self, name: &str, text: &str) -> Option<Arc<Definition>> {
        let (name, term, arena) = (Name::from(format!("#{name}")), self.try_term(text)?, Arena::new());
        let definition = Machine::new(&arena, self.universes, BUDGET).define(name.clone(), &term).ok()?;
        self.definitions.insert(name, definition.clone());
        Some(definition)
    }

    pub fn term(&self, text: &str) -> Term {
        self.try_term(text).unwrap_or_else(|| panic!("this is no term: {text}"))
    }

    /// `Name parameters : type | Constructor : type | …`, where the constructors call the family `T`.
    pub fn declaration(&self, text: &str) -> Declaration {
        self.try_declaration(text).unwrap_or_else(|| panic!("this is no declaration: {text}"))
    }

    fn try_declaration(&self, text: &str) -> Option<Declaration> {
        let mut parts = text.split(" | ").map(|part| part.split_once(" : ").unwrap());
        let (head, ty) = parts.next()?;
        let (name, parameters) = head.split_once(' ')?;
        let constructors = parts.map(|(name, ty)| match self.try_term(&format!("λ(T : *) → {ty}"))?.node()
        {
            Node::Lambda(binder) => Some((format!("#{name}").into(), binder.body.clone())),
            _ => None,
        });
        Some(Declaration {
            name: format!("#{name}").into(),
            ty: self.try_term(ty)?,
            parameters: parameters.parse().ok()?,
            constructors: constructors.collect::<Option<_>>()?,
        })
    }

    fn try_term(&self, text: &str) -> Option<Term> {
        core::read(text, |reference| self.find(reference).as_ref().map(Term::reference))
            .ok()
            .as_ref()
            .map(with_lets)
    }

    /// `#N.elim1` and `#N.case1` are eliminators.
    fn find(&self, reference: &str) -> Option<Arc<Definition>> {
        let Some((family, suffix)) = reference.split_once('.') else {
            return self.definitions.get(reference).cloned();
        };
        let Role::Family(family) = self.definitions.get(family)?.role()? else { return None };
        family.eliminator(suffix[4..].parse().ok()?, suffix.starts_with("elim"), BUDGET).ok()
    }
}

/// The core language has no `let`, so `(λ(local… : A) → b) v` stands for one.
fn with_lets(term: &Term) -> Term {
    let binder = |Binder { name, domain, body }: &Binder| Binder {
        name: name.clone(),
        domain: with_lets(domain),
        body: with_lets(body),
    };
    match term.node() {
        Node::Apply(function, argument) => match function.node() {
            Node::Lambda(old) if old.name.starts_with("local") => {
                Node::Let(binder(old), with_lets(argument)).into()
            }
            _ => with_lets(function).apply([with_lets(argument)]),
        },
        Node::Lambda(old) => Node::Lambda(binder(old)).into(),
        Node::Pi(old) => Node::Pi(binder(old)).into(),
        _ => term.clone(),
    }
}
